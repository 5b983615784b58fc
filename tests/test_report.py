"""report.html, as headless Chromium draws it."""

import json
import re
import subprocess
import urllib.parse
from xml.etree import ElementTree

import numpy as np
import pytest

from harness import ROOT, call, formulas, run
from support import chain, friction, solved
from wheels import lumped

UNIT = {"from": 0, "to": 1}


def drawn(result, folder, script=""):
    """The headings and the whole text of the page, once its script has run without an error."""
    page = folder / "report.html"
    page.write_bytes(result.files["report.html"] + f"<script>{script}</script>".encode())
    assert not re.search(rb"(src|href)=.?http|@import|url\(", page.read_bytes())
    options = [
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--enable-logging=stderr",
        "--dump-dom",
        "--virtual-time-budget=2000",
    ]
    options += [
        "--disable-background-networking",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={folder}",
    ]
    done = subprocess.run(["chromium", *options, page.as_uri()], capture_output=True, text=True, timeout=120)
    assert "CONSOLE" not in done.stderr and 'data-drawn="yes"' in done.stdout, done.stderr
    shown = re.sub(r"<script.*?</script>", "", done.stdout, flags=re.S)
    assert "NaN" not in shown and "undefined" not in shown
    return " | ".join(re.findall(r"<h2>(.*?)</h2>", shown)).lower(), shown


def test_the_flagships_report(tmp_path):
    headings, shown = drawn(solved(ROOT / "sweeps" / "blade-clamping.json"), tmp_path)
    assert re.search(r"the peak tip motion is \d+( to \d+)? times lower than without the damper", shown)
    assert re.search("answer.*surface.*frequency response.*damper.*loop", headings)


@pytest.mark.parametrize(
    ("more", "heading"),
    [
        ({"design": {"type": "lhs", "count": 40}}, "sensitivit"),
        ({"design": {"type": "optimise", "minimise": ["f_max", "g_max"]}}, "pareto"),
    ],
)
def test_the_sections_of_studies(more, heading, tmp_path):
    sweep = formulas({"f": "1 + a^2 + b", "g": "2 - a + b"}, {"a": UNIT, "b": UNIT}, **more)
    assert heading in drawn(solved(sweep), tmp_path)[0]


def test_flagged_cases_are_shown_and_users_text_stays_text(tmp_path):
    title = "</script><img src=x onerror=console.error(1)> & <!--"
    analysis = {"type": "hhb", "frequency_hz": [2, 3]}
    result = run(chain([friction(slip_force="s")], analysis, parameters={"s": [-1, 1]}, title=title))
    headings, shown = drawn(result, tmp_path)
    assert "flagged" in headings and "<img" not in shown and "&lt;/script&gt;&lt;img" in shown


def test_a_million_cases_make_a_small_report():
    grid = UNIT | {"count": 100}
    result = run(formulas({"y": "1 + a * b + c"}, dict.fromkeys("abc", grid)), "--quiet", read=False)
    assert result.record["cases"] == 10**6 and len(result.files["report.html"]) < 5e6


def test_report_writes_a_page_that_was_not_asked_for_at_first(tmp_path):
    call("run", ROOT / "sweeps" / "portal-frame.json", "--out", tmp_path, "--set", "output.report=false")
    assert not (tmp_path / "report.html").exists()
    assert call("report", tmp_path).returncode == 0
    assert "mode1_hz" in (tmp_path / "report.html").read_text()


def test_an_interface_has_its_three_maps(tmp_path):
    narrowed = ["--set=bolt=1000", "--set=mu=0.2", "--set=output.contacts=[0]", "--set=analysis.amplitude=[0.001]"]
    headings, shown = drawn(solved(ROOT / "sweeps" / "lap-joint.json", *narrowed), tmp_path)
    assert "interface maps" in headings and "1 cases were solved" in shown
    assert all(title in shown for title in ("Pressure at rest", "State: sticks", "Dissipation for each"))
    assert shown.count('stroke-width="0.5"') == 3 * 65


def test_a_wheels_diagrams_and_where_an_engine_order_crosses_a_mode(tmp_path):
    sweep = ROOT / "sweeps" / "wheel-modes.json"
    headings, _ = drawn(solved(sweep), tmp_path)
    assert "frequency against nodal diameter" in headings and "campbell diagram" in headings
    _, shown = drawn(solved(sweep, "--set=diameter=4"), tmp_path)
    rpm = float(re.search(r"<td>4</td><td>1</td><td>([\d,.]+)</td>", shown)[1].replace(",", ""))
    crossing = solved(sweep, "--set=diameter=4", f"--set=rpm={rpm}").cases
    assert crossing["mode1_hz"][0] == pytest.approx(4 * rpm / 60, rel=2e-3)


def test_the_spread_under_mistuning(tmp_path):
    analysis = {"type": "hhb", "frequency_hz": [135, 185], "harmonics": [1], "engine_order": 2}
    mistuning = {"blade": [2], "deviation": 0.03, "seed": "pattern"}
    parameters = {"pattern": {"from": 1, "to": 200, "count": 200}}
    result = solved(lumped(analysis, 6, mistuning=mistuning, parameters=parameters))
    headings, shown = drawn(result, tmp_path)
    assert "mistuning" in headings
    for percent in (95, 99):
        expected = np.percentile(result.cases["x_amplification"], percent, method="inverted_cdf")
        assert float(re.search(rf"{percent}th: ([\d.]+)", shown)[1]) == pytest.approx(expected, rel=1e-3)


def test_warnings_come_first(tmp_path):
    result = solved(formulas({"f": "1 + a"}, {"a": UNIT | {"count": 5}, "idle": [1, 2]}))
    headings, shown = drawn(result, tmp_path)
    assert headings.startswith("warnings | the answer") and "Warning: idle: swept, but never used" in shown


def test_the_paths_of_two_plates(tmp_path):
    headings, shown = drawn(solved(ROOT / "sweeps" / "two-plates.json", "--set", "design.generations=2"), tmp_path)
    assert "transmission paths" in headings and "pareto" in headings
    assert "Through the modes of front" in shown and "Through the joints that act on back" in shown


def starter(kind, *options):
    return solved(ROOT / "sweeps" / "starters" / f"{kind}.json", *options)


@pytest.mark.parametrize(
    ("kind", "first", "said"),
    [
        ("hhb", "frequency responses", "slip force = 2.263 N. That is 14 times lower than without the damper."),
        ("transient", "time history | damping against amplitude", "amplitude of tip motion, m"),
        ("modes", "frequencies | mode shapes", "The lowest mode is at 12.55 Hz."),
        ("sampled", "fitted surface", "over its two most influential parameters"),
        ("optimise", "the search", "The 95th percentile of peak tip motion is best"),
        ("static", "hysteresis loops", "greatest tip motion"),
        ("nonlinear_mode", "backbones", "damping ratio"),
    ],
)
def test_each_kind_leads_with_its_own_picture(kind, first, said, tmp_path):
    headings, shown = drawn(starter(kind), tmp_path)
    assert headings.startswith(f"the answer | {first}") and said in shown
    assert kind != "hhb" or "error of the peak, %" in shown
    assert kind != "optimise" or "<th>friction</th>" not in shown


def test_the_baseline_is_the_structure_without_its_damper():
    baseline = starter("hhb").record["pictures"]["baseline"]
    assert baseline["cases"][0][1] == pytest.approx(
        starter("hhb", "--set", "joints=[]", "--set", "slip=1").cases["tip_peak"][0], rel=1e-3
    )


def test_a_beams_mode_is_drawn_as_a_sine():
    frame = {
        "sections": {"s": {"young": 2e11, "density": 7800, "area": 1e-4, "inertia": 1e-9}},
        "nodes": {"a": [0, 0], "b": [0.6, 0.8]},
        "members": [{"from": "a", "to": "b", "section": "s", "elements": 6}],
        "supports": {"a": ["x", "y"], "b": ["x", "y"]},
    }
    result = solved({"model": {"frame": frame}, "analysis": {"type": "modes", "count": 2}})
    shapes = result.record["pictures"]["shapes"]
    along = np.reshape(shapes["points"], (-1, 4))[:, 0] / 0.6
    across = np.reshape(shapes["modes"][1]["motion"], (-1, 3)) @ [-0.8, 0.6, 0]
    assert np.abs(across) == pytest.approx(np.sqrt(2 / 0.78) * np.abs(np.sin(2 * np.pi * along)), abs=0.01)
    assert f"{result.cases['mode2_hz'][0]:.6g}" in result.stdout


def test_the_fitted_surface_is_over_the_parameters_that_matter():
    sweep = formulas(
        {"f": "1 + 0.01 * a + 2 * b + 5 * c"}, dict.fromkeys("abc", UNIT), design={"type": "lhs", "count": 30}
    )
    page = solved(sweep).files["report.html"].decode()
    fitted = json.loads(re.search(r'type="application/json">(.*?)</script>', page)[1])["fitted"]["surfaces"][0]
    assert fitted["over"] == [2, 1]
    assert np.reshape(fitted["slice"], (32, 32))[8, 24] == pytest.approx(
        1.005 + 2 * 24.5 / 32 + 5 * 8.5 / 32, rel=0.03
    )


def test_a_chart_has_its_peak_and_its_grids_ticks_and_can_be_saved(tmp_path):
    script = """
      const link = document.querySelector("a.save");
      link.onclick();
      add(document.body, "pre", {}, link.href);
      const points = [...document.querySelector("svg").querySelectorAll("circle")];
      add(document.body, "output", {}, points.length);"""
    result = starter("hhb", "--set", 'slip={"values": [1, 3, 7, 13], "label": "slip"}')
    _, shown = drawn(result, tmp_path, script)
    assert "<output>34</output>" in shown
    assert all(f'text-anchor="middle">{value}</text>' in shown for value in (1, 3, 7, 13))
    saved = ElementTree.fromstring(
        urllib.parse.unquote(re.search(r"<pre>data:image/svg\+xml,(.*?)</pre>", shown)[1])
    )
    assert saved.tag == "{http://www.w3.org/2000/svg}svg" and "slip 3" in "".join(saved.itertext())


def test_text_keeps_its_size_on_a_phone(tmp_path):
    script = """
      if (window === top) add(document.body, "iframe", { width: 390, height: 9000, src: "report.html" });
      const sizes = [...document.querySelectorAll("svg")].map((svg) => svg.clientWidth / svg.viewBox.baseVal.width);
      const width = document.documentElement.scrollWidth;
      if (window !== top) top.postMessage(`${Math.min(...sizes) > 0.95} ${width}`, "*");
      onmessage = (event) => add(document.body, "output", {}, event.data);"""
    assert "<output>true 390</output>" in drawn(starter("sampled"), tmp_path, script)[1]


def test_a_label_changes_no_table(tmp_path):
    sweep = ROOT / "sweeps" / "starters" / "hhb.json"
    call("run", sweep, "--out", tmp_path)
    done = call("run", sweep, "--out", tmp_path, "--set", "probes.tip.label=wobble")
    assert "complete already" in done.stdout and "wobble" in (tmp_path / "report.html").read_text()
    call("report", tmp_path)
    assert "wobble" in (tmp_path / "report.html").read_text() and "baseline" in (tmp_path / "run.json").read_text()
