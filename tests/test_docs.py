"""The manual against the product: its sweeps run, the figures that it quotes are theirs, and its links hold."""

import re
import subprocess
import sys

import numpy as np
import pytest

from harness import PROGRAM, ROOT, call, read_table, run
from support import solved
from test_python import ENVIRONMENT

PAGES = {path.name: path.read_text() for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
NUMBER = r"-?\d(?:[\d,]*\d)?(?:\.\d+)?(?:e[-+]?\d+)?"
# A whole sweep, and what follows it as far as the next.
SWEEPS = {
    f"{name}-{number}": found
    for name, page in PAGES.items()
    for number, found in enumerate(
        re.findall(r'```json\n(\{\n  "format": 1,\n  "model".*?)```(.*?)(?=```json|\Z)', page, re.S)
    )
}


def rounds_to(values, quoted):
    """To one unit of its last digit, since machines round differently."""
    mantissa, _, exponent = quoted.replace(",", "").partition("e")
    unit = 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2]))
    return np.abs(np.asarray(values, float) - float(quoted.replace(",", ""))) <= unit


def assert_printed(quoted, printed):
    for line in quoted.splitlines():
        words = [re.escape(" ".join(part.split())) for part in re.split(NUMBER, line.removesuffix(" ..."))]
        pattern = rf" ?({NUMBER}) ?".join(words)
        matches = (re.match(pattern, " ".join(own.split())) for own in printed.splitlines())
        assert any(own and all(map(rounds_to, own.groups(), re.findall(NUMBER, line))) for own in matches), line


@pytest.mark.parametrize("name", SWEEPS)
def test_a_sweep_gives_the_figures_that_follow_it(name, tmp_path):
    text, rest = SWEEPS[name]
    (tmp_path / "sweeps").symlink_to(ROOT / "sweeps")
    (tmp_path / "s.json").write_text(text)
    done = call("run", tmp_path / "s.json", "--out", tmp_path / "out", "--strict")
    assert done.returncode == 0, done.stdout + done.stderr
    for quoted in re.findall(r"```text\n(.*?)```", rest, re.S):
        assert_printed(quoted, call("check", tmp_path / "s.json").stdout + done.stdout)
    tables = [
        read_table(path)
        for table in ("optimum", "cases", "points")
        if (path := tmp_path / "out" / f"{table}.csv").exists()
    ]
    for column, quoted in re.findall(rf"`(\w+)` is\s({NUMBER})", rest.split("\n## ")[0]):
        assert rounds_to(next(table[column] for table in tables if len(table.get(column, ()))), quoted).any(), (
            column
        )


def test_a_wrong_figure_is_noticed():
    assert len(SWEEPS) > 12
    assert_printed("Free (Hz): 194.4 ...", "Free (Hz): 194.4019 873")
    with pytest.raises(AssertionError):
        assert_printed("Free (Hz): 187 ...", "Free (Hz): 194.4019 873")


def quoted_rows(page, heading):
    section = PAGES[page].split(heading)[1].split("\n## ")[0]
    return [re.findall(NUMBER, line) for line in section.splitlines() if re.match(r"\| \d", line)]


def test_the_dampers_tutorial():
    best = solved(ROOT / "sweeps" / "wheel-damper.json").tables["optimum"]
    for i, (_, grams, peak) in enumerate(quoted_rows("damper.md", "## 3.")):
        assert rounds_to(best["grams"][i], grams) and rounds_to(1000 * best["tip_peak"][i], peak)
    cases = solved(ROOT / "sweeps" / "wheel-mistuned.json").cases
    for grams, *quoted in quoted_rows("damper.md", "## 4."):
        found = np.sort(cases["tip_amplification"][cases["grams"] == float(grams)])[[49, 94, 98]]
        assert all(map(rounds_to, found, quoted)), grams


def test_the_lap_joints_tutorial():
    quoted = re.search(r"Interface lap.*", PAGES["lap-joint.md"])[0]
    assert_printed(quoted, call("check", ROOT / "sweeps" / "lap-joint.json").stdout)


def test_the_python_on_its_page(tmp_path):
    script = "".join(re.findall(r"```python\n(.*?)```", PAGES["python.md"], re.S)) + "assert len(peaks) == 3"
    assert b"tip_peak" in subprocess.check_output([sys.executable, "-c", script], env=ENVIRONMENT, cwd=tmp_path)


@pytest.mark.parametrize("kind", sorted(path.stem for path in (ROOT / "sweeps" / "starters").iterdir()))
def test_a_starter_runs_without_a_warning(kind, tmp_path):
    path = tmp_path / "first.json"
    assert kind in call("init").stderr and call("init", kind, "--out", path).returncode == 0
    assert "//" in path.read_text() and run(path, "--strict").status == 0
    path.write_text("mine")
    assert call("init", kind, "--out", path).returncode == 2 and path.read_text() == "mine"


@pytest.mark.parametrize("name", ["quiet-duct", "plate-modes", "plate-clamp", "blade-root"])
def test_an_example_runs_without_a_warning(name):
    solved(ROOT / "sweeps" / f"{name}.json", "--strict")


def test_the_reference_of_keys_is_up_to_date():
    written = subprocess.check_output([sys.executable, ROOT / "scripts" / "key_reference.py", PROGRAM], text=True)
    assert written == PAGES["keys.md"], "run scripts/key_reference.py"


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    folder = ROOT if name == "README.md" else ROOT / "docs"
    for target, heading in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", PAGES[name]):
        path = folder / (target or name)
        assert path.exists(), target
        titles = re.findall(r"^#+ (.*)", path.read_text(), re.M) if heading else []
        assert not heading or heading in [
            re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles
        ], heading
    for path in re.findall(r"`((?:sweeps|scripts|bench|examples)/[\w./-]+)`", PAGES[name]):
        assert (ROOT / path).exists(), path
