"""No command loses a file, trusts a damaged one, or solves again what a folder already holds."""

import json
import resource
import shutil
import subprocess
import zlib

import numpy as np
import pytest
from numpy.testing import assert_allclose

from harness import PROGRAM, ROOT, call, formulas, plain, read_table
from resilience import tables
from support import DOUBLE, STIFFNESS, chain, friction, solved

BAND = {"type": "hhb", "frequency_hz": {"from": 2, "to": 4, "count": 12}}
PIVOT = {"result": "x_peak", "rows": "slip"}
UNIT = {"from": 0.1, "to": 2}


def save(folder, name="sweep.json", **more):
    joints = [friction(slip_force="slip", stiffness="k")]
    sweep = {"format": 1} | chain(joints, BAND, parameters={"slip": [0.1, 0.4, 2], "k": [600, 900]}) | more
    (folder / name).write_text(json.dumps(sweep, default=plain))
    return folder / name


def says(*words, env=None):
    done = call(*words, env=env)
    assert done.returncode in (0, 3), done.stderr
    return done.stdout


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def harmless(folder, *words):
    """The message of a command that is refused, and changes nothing."""
    before = contents(folder)
    done = call(*words)
    assert done.returncode == 2 and contents(folder) == before, done.stdout + done.stderr
    return done.stderr


def record(folder):
    return json.loads((folder / "run.json").read_text())


def stop_on_a_full_disk(sweep, out, size=40000):
    done = subprocess.run(
        [PROGRAM, "run", sweep, "--out", out, "--batch", "4"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)),
        capture_output=True,
    )
    assert done.returncode == 1 and (out / "checkpoint.json").exists()


def spoil(path):
    """Changes one digit in the second row, so that the table is still well formed."""
    data = bytearray(path.read_bytes())
    at = data.index(b"ok,", data.index(b"\n")) + 6
    data[at] = ord("1") if data[at] != ord("1") else ord("2")
    path.write_bytes(data)


@pytest.mark.sanitized
def test_no_command_writes_over_its_input(tmp_path):
    np.savetxt(tmp_path / "k.csv", STIFFNESS)
    sweep = save(tmp_path, model={"mass": np.eye(3), "stiffness": "k.csv", "damping": {"modal": 0.02}})
    (tmp_path / "link.json").symlink_to(sweep)
    for name in "sweep.json", "k.csv", "link.json":
        assert "is an input" in harmless(tmp_path, "condense", sweep, "--out", tmp_path / name)

    (tmp_path / "fit.csv").write_text("".join(f"{u},{min(u, 9)}\n" for u in range(20)))
    assert "is an input" in harmless(tmp_path, "fit", tmp_path / "fit.csv", "--out", tmp_path)
    assert "is an input" in harmless(tmp_path, "run", save(tmp_path, "run.json"), "--out", tmp_path, "--overwrite")

    says("run", sweep, "--out", tmp_path / "out")
    assert "is an input" in harmless(tmp_path, "merge", tmp_path / "out", "--out", tmp_path / "out", "--overwrite")
    (tmp_path / "out" / "cases.csv").write_text("slip\n1\n")
    again = save(tmp_path, design={"type": "table", "file": "out/cases.csv"})
    assert "cases.csv: is an input" in harmless(tmp_path, "run", again, "--out", tmp_path / "out", "--overwrite")


@pytest.mark.parametrize(
    "name", ["cases.csv", "pivot-1.csv", "report.html", "run.json", "audit.csv", "cases.csv.part"]
)
def test_a_users_file_is_never_replaced(name, tmp_path):
    sweep = save(tmp_path, output={"pivots": [PIVOT]})
    (tmp_path / name).write_text("case,mine\n1,2\n")
    for options in [], ["--overwrite"]:
        message = harmless(tmp_path, "run", sweep, "--out", tmp_path, *options)
        assert f"{name}: was not written by slipsweep" in message


def test_only_what_slipsweep_wrote_is_replaced(tmp_path):
    (tmp_path / "pivot-2.csv").write_text("mine")
    (tmp_path / "notes.json").write_text("{}")
    says("run", save(tmp_path, output={"pivots": [PIVOT]}), "--out", tmp_path)
    sweep = save(tmp_path)
    says("run", sweep, "--out", tmp_path, "--overwrite")
    assert (tmp_path / "pivot-2.csv").read_text() == "mine" and not (tmp_path / "pivot-1.csv").exists()

    assert "is not a model" in harmless(tmp_path, "condense", sweep, "--out", tmp_path / "notes.json")
    (tmp_path / "loop.csv").write_text("".join(f"{u},{min(u, 9)}\n" for u in range(20)))
    for _ in range(2):
        says("condense", sweep, "--out", tmp_path / "model.json")
        says("fit", tmp_path / "loop.csv", "--law", "jenkins", "--out", tmp_path)
    for name, words in ("fit.csv", ["fit", tmp_path / "loop.csv", "--out"]), ("report.html", ["report"]):
        (tmp_path / name).write_text((tmp_path / name).read_text() + "my remark")
        assert name in harmless(tmp_path, *words, tmp_path)


def test_a_fit_that_was_cut_short_does_not_block_the_next(tmp_path):
    loop, out = tmp_path / "loop.csv", tmp_path / "out"
    words = ["fit", loop, "--law", "jenkins", "--out", out]
    loop.write_text("".join(f"{u},{min(u, 9)}\n" for u in range(20)))
    says(*words)

    loop.write_text("".join(f"{u},{min(u, 900)}\n" for u in range(2000)))
    room = 8000  # enough for the record, but not for the table
    full = subprocess.run(
        [PROGRAM, *words],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        capture_output=True,
        text=True,
    )
    assert full.returncode == 1 and "fit.csv: cannot be written" in full.stderr
    says(*words)
    assert len((out / "fit.csv").read_text().splitlines()) == 2001


@pytest.mark.parametrize("points", ["csv", "npy"])
def test_the_checksums_are_crc_32(points, tmp_path):
    sweep, out = save(tmp_path, output={"pivots": [PIVOT], "points": points}), tmp_path / "out"
    for words in ["run", sweep, "--audit", 2, "--out"], ["report"]:
        says(*words, out)
        files = {path.name: data for path, data in contents(out).items() if path.name != "run.json"}
        sums = {name: {"bytes": len(data), "crc32": f"{zlib.crc32(data):08x}"} for name, data in files.items()}
        assert record(out)["files"] == sums


@pytest.mark.sanitized
@pytest.mark.parametrize(
    "damage", [spoil, lambda path: path.write_bytes(path.read_bytes().rsplit(b"\n", 2)[0] + b"\n")]
)
def test_a_damaged_table_is_not_called_complete(damage, tmp_path):
    sweep, out = save(tmp_path), tmp_path / "out"
    says("run", sweep, "--out", out)
    whole = tables(out)
    damage(out / "cases.csv")
    for words in ["run", sweep, "--out", out], ["report", out], ["merge", out, "--out", tmp_path / "all"]:
        assert "cases.csv: is cut off, damaged or changed" in harmless(tmp_path, *words)
    says("run", sweep, "--out", out, "--overwrite")
    assert tables(out) == whole


def test_a_cut_off_table_of_release_0_1(tmp_path):
    old = shutil.copytree(ROOT / "tests" / "released" / "format-1", tmp_path / "old")
    assert "Audit by" in says(
        "run", old / "sampled.json", "--out", shutil.copytree(old / "sampled", old / "copy"), "--audit", 2
    )
    table = old / "sampled" / "cases.csv"
    table.write_text("".join(table.read_text().splitlines(True)[:-1]))
    assert "is cut off" in harmless(old, "run", old / "sampled.json", "--out", old / "sampled")


def miscount(path):
    checkpoint = json.loads(path.read_text())
    path.write_text(json.dumps(checkpoint | {"cases": checkpoint["cases"] + 1}))


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("points.csv.part", spoil),
        ("checkpoint.json", miscount),
        ("checkpoint.json", lambda path: path.write_text("{\0")),
    ],
)
def test_damage_between_a_stop_and_the_resume_is_named(name, damage, tmp_path):
    sweep, out = save(tmp_path, parameters={"slip": UNIT | {"count": 60}, "k": 900}), tmp_path / "out"
    stop_on_a_full_disk(sweep, out)
    damage(out / name)
    message = harmless(tmp_path, "run", sweep, "--out", out)
    assert name in message and "damaged" in message
    assert "Cases: 60 ok" in says("run", sweep, "--out", out, "--overwrite")


def test_a_refusal_names_what_differs(tmp_path):
    np.savetxt(tmp_path / "k.csv", STIFFNESS)
    words = ["run", save(tmp_path, model={"mass": np.eye(3), "stiffness": "k.csv"}), "--out", tmp_path / "out"]
    says(*words)
    assert 'they differ in "analysis"' in harmless(tmp_path, *words, "--set", "analysis.tolerance=0.1")
    assert "it is shard 0/1" in harmless(tmp_path, *words, "--shard", "1/2")
    assert "has all its cases" in harmless(tmp_path, *words, "--set", "k=600")
    np.savetxt(tmp_path / "k.csv", 2 * STIFFNESS)
    assert "the file k.csv has changed" in harmless(tmp_path, *words)


@pytest.mark.sanitized
def test_a_new_title_pivot_surface_objective_or_audit_solves_nothing(tmp_path):
    parameters, design = {"slip": UNIT, "k": 900}, {"type": "sobol", "count": 16}
    out = tmp_path / "out"
    says("run", save(tmp_path, parameters=parameters, design=design), "--out", out)
    written = (out / "cases.csv").stat().st_mtime_ns
    output = {"pivots": [PIVOT], "surface": {"results": ["j_slip"]}}
    sweep = save(
        tmp_path, parameters=parameters, design=design | {"maximise": "j_slip"}, output=output, title="Anew"
    )
    assert "greatest j_slip" in says("run", sweep, "--out", out)
    assert "4 of 4 points were ok" in says("run", sweep, "--out", out, "--audit", 4)
    assert "up to date" not in says("run", sweep, "--out", out)
    says("run", sweep, "--out", tmp_path / "fresh", "--audit", 4)
    assert (out / "cases.csv").stat().st_mtime_ns == written and "Anew" in (out / "report.html").read_text()
    for name in "optimum.csv", "pivot-1.csv", "surface.json":
        assert (out / name).read_bytes() == (tmp_path / "fresh" / name).read_bytes()
    assert_allclose(*(read_table(own / "audit.csv")["x_audit_amp"] for own in (out, tmp_path / "fresh")), 1e-6)

    says("run", sweep, "--out", out, "--set", "output.pivots=null")
    assert not (out / "pivot-1.csv").exists() and len(read_table(out / "audit.csv")["case"]) == 4


def test_a_stopped_run_goes_on_under_a_new_title(tmp_path):
    sweep, out = save(tmp_path, parameters={"slip": UNIT | {"count": 60}, "k": 900}), tmp_path / "out"
    stop_on_a_full_disk(sweep, out)
    said = says("run", sweep, "--out", out, "--set", "title=Anew", "--audit", 12)
    assert "Resumed after" in said and "12 of 12 points were ok" in said


def assert_same_results(a, b):
    """The middle of a design sets reference stiffnesses, which move the rounding."""
    assert record(a)["counts"] == record(b)["counts"] and {p.name for p in a.iterdir()} == {
        p.name for p in b.iterdir()
    }
    for path in a.glob("*.csv"):
        own, other = read_table(path), read_table(b / path.name)
        for name in {"case", "slip", "k", "time", "x", "x_amp", "x_peak"} & set(own):
            assert_allclose(own[name], other[name], 1e-6, 1e-12)


@pytest.mark.sanitized
@pytest.mark.parametrize(
    ("before", "after", "more", "kept"),
    [
        ({}, {"parameters": {"slip": [0.1, 0.2, 0.4, 2, 3], "k": [300, 600, 900]}}, {}, 6),
        ({}, {"parameters": {"slip": [2, -1, 0.4, 0.1], "k": [900, 600]}}, {"output": {"points": "npy"}}, 6),
        ({}, {"parameters": {"slip": [0.1, 0.4, 2], "k": [300, 600, 900]}}, {"output": {"waveforms": [1]}}, 4),
        ({}, {"parameters": {"slip": [0.1, 0.4, 2, 3], "k": [600, 900]}}, {"output": {"points": "none"}}, 6),
        (
            {"design": {"type": "sobol", "count": 8}},
            {"design": {"type": "sobol", "count": 20}},
            {"parameters": {"slip": UNIT, "k": [600, 900]}},
            16,
        ),
    ],
)
def test_a_design_that_grows_keeps_its_cases(before, after, more, kept, tmp_path):
    says("run", save(tmp_path, **before, **more), "--out", tmp_path / "out")
    sweep = save(tmp_path, **after, **more)
    assert f"Kept {kept} cases" in says("run", sweep, "--out", tmp_path / "out")
    says("run", sweep, "--out", tmp_path / "fresh")
    assert_same_results(tmp_path / "out", tmp_path / "fresh")


def test_a_table_that_grows_on_a_gpu_in_the_default_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sweep = save(tmp_path, parameters={}, design={"type": "table", "file": "t.csv"})
    (tmp_path / "t.csv").write_text("slip,k\n1,600\n-1,900\n1,600\n")
    says("run", sweep)
    (tmp_path / "t.csv").write_text("slip,k\n3,600\n1,600\n-1,900\n2,600\n1,600\n1,600\n")
    said = says("run", sweep, "--backend", "cuda", env=DOUBLE)
    assert "Kept 3 cases" in said and "invalid one is case 2" in said and "Results: results/sweep\n" in said


def test_an_extension_that_is_stopped_loses_nothing(tmp_path):
    out = tmp_path / "out"
    says("run", save(tmp_path, parameters={"slip": UNIT | {"count": 41}, "k": 900}), "--out", out)
    sweep = save(tmp_path, parameters={"slip": UNIT | {"count": 81}, "k": 900})
    stop_on_a_full_disk(sweep, out)
    said = says("run", sweep, "--out", out)
    assert "Kept 41 cases" in said and "Resumed after" in said
    says("run", sweep, "--out", tmp_path / "fresh")
    assert tables(out) == tables(tmp_path / "fresh") and not (out / "earlier.part").exists()


@pytest.mark.sanitized
@pytest.mark.parametrize("statistic", ["worst", 50])
def test_a_pivot_has_every_value_that_was_solved(statistic):
    parameters = {"a": {"from": 1, "to": 2, "count": 201}, "b": {"from": 1, "to": 3, "count": 170}}
    pivots = [{"result": "y_max", "rows": "a", "columns": "b", "statistic": statistic}]
    output = {"pivots": pivots, "waveforms": [], "report": False}
    pivot = solved(formulas({"y": "a * b"}, parameters, output=output)).tables["pivot-1"]
    assert_allclose(
        np.array(list(pivot.values())[1:]), np.outer(np.linspace(1, 3, 170), np.linspace(1, 2, 201)), 1e-9
    )


def test_a_pivot_over_a_sample_says_that_it_has_bins():
    output = {"pivots": [{"result": "y_max", "rows": "a"}]}
    result = solved(formulas({"y": "a"}, {"a": UNIT}, design={"type": "lhs", "count": 64}, output=output))
    assert "a is sampled, so a pivot gathers it in 16 bins" in result.stdout
