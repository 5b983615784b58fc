"""The two promises: what a release stored still opens, and what it offered is still there.

tests/released/format-1 was written by release 0.1.0 itself, and never changes.
"""

import io
import json
import os
import shutil
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose

from harness import BUILD, PROGRAM, ROOT, SHARED, call, read_table, run
from offered import offered
from support import needs_shared

RELEASED = ROOT / "tests" / "released"
VERSION = call("--version").stdout.split()[1]


@pytest.fixture(params=["own", pytest.param("shared", marks=needs_shared)])
def stored(request, tmp_path):
    source = {"own": RELEASED, "shared": SHARED / "released"}[request.param] / "format-1"
    shutil.copytree(source, tmp_path / "stored")
    for path in [tmp_path / "stored", *(tmp_path / "stored").rglob("*")]:
        path.chmod(0o755)
    return tmp_path / "stored"


@pytest.fixture
def own(tmp_path):
    return shutil.copytree(RELEASED / "format-1", tmp_path / "stored")


def succeeds(*words):
    done = call(*words)
    assert done.returncode in (0, 3), done.stdout + done.stderr
    return done.stdout


def stretches(folder):
    return [tuple(item.values()) for item in json.loads((folder / "run.json").read_text())["solved_by"]]


@pytest.mark.sanitized
def test_a_stored_folder_gives_its_report_and_predictions(stored):
    tables = {path.name: path.read_bytes() for path in (stored / "sampled").glob("[cp]*")}
    predicted = succeeds("predict", stored / "sampled", stored / "at.csv")
    expected = (stored / "predicted.csv").read_text()
    assert predicted.split("\n")[0] == expected.split("\n")[0]
    assert_allclose(*(np.loadtxt(io.StringIO(t), delimiter=",", skiprows=1) for t in (predicted, expected)), 1e-9)
    succeeds("report", stored / "sampled")
    assert '"responses":[{' in (stored / "sampled" / "report.html").read_text()
    assert tables == {name: (stored / "sampled" / name).read_bytes() for name in tables}


@pytest.mark.sanitized
def test_stored_shards_merge_with_each_other_and_with_new_ones(stored):
    succeeds("merge", stored / "shard-1", stored / "shard-0", "--out", stored / "old")
    assert stretches(stored / "old") == [("0.1.0", "0/2", 0, 2), ("0.1.0", "1/2", 0, 2)]
    succeeds("run", stored / "grid.json", "--shard", "1/2", "--out", stored / "new-1")
    said = succeeds("merge", stored / "shard-0", stored / "new-1", "--out", stored / "mixed")
    assert "2 of the cases were solved by slipsweep 0.1.0" in said
    assert stretches(stored / "mixed") == [("0.1.0", "0/2", 0, 2), (VERSION, "1/2", 0, 2)]
    now = run(stored / "grid.json").points
    for folder in "old", "mixed":
        assert_allclose(read_table(stored / folder / "points.csv")["x_amp"], now["x_amp"], 1e-6)


@pytest.mark.sanitized
def test_a_stored_condensed_model_loads(stored):
    assert_allclose(*(run(stored / name).points["x_h1"] for name in ("from-condensed.json", "grid.json")), 1e-6)


def test_a_stopped_run_resumes_and_records_who_solved_what(stored):
    checkpoint = json.loads((stored / "stopped" / "checkpoint.json").read_text())
    begun = (stored / "stopped" / "cases.csv.part").read_bytes()[: checkpoint["bytes"]["cases"]]
    before, whole = checkpoint["cases"], run(stored / "long.json").cases
    assert f"Resumed after {before} cases" in succeeds("run", stored / "long.json", "--out", stored / "stopped")
    assert (stored / "stopped" / "cases.csv").read_bytes().startswith(begun)
    assert_allclose(read_table(stored / "stopped" / "cases.csv")["x_peak"], whole["x_peak"], 1e-6)
    rest = len(whole["case"]) - before
    assert stretches(stored / "stopped") == [("0.1.0", "0/1", 0, before), (VERSION, "0/1", before, rest)]


def test_a_finished_folder_is_not_solved_again(stored):
    said = succeeds("run", stored / "sampled.json", "--out", stored / "sampled")
    assert "was complete already" in said and "solved by slipsweep 0.1.0" in said


def test_a_run_that_was_stopped_in_a_tagged_default_folder_is_found_there(own):
    shutil.copytree(own / "sampled", own / "results" / "long")
    shutil.copytree(own / "stopped", own / "results" / (own / "tagged.txt").read_text().strip())
    done = subprocess.run([PROGRAM, "run", "long.json"], capture_output=True, text=True, cwd=own)
    assert "Resumed after" in done.stdout


@pytest.mark.sanitized
def test_a_stopped_run_is_not_continued_with_other_inputs_or_columns(own):
    part = own / "stopped" / "cases.csv.part"
    part.write_text(part.read_text().replace("x_peak_hz", "x_peak_Hz"))
    changed = part.read_bytes()
    done = call("run", own / "long.json", "--out", own / "stopped")
    assert done.returncode == 2 and "cases.csv.part:1: has other columns" in done.stderr
    (own / "k.csv").write_text("30001,-10000\n-10000,10000\n")
    done = call("run", own / "long.json", "--out", own / "stopped")
    assert done.returncode == 2 and "another sweep" in done.stderr and part.read_bytes() == changed


def test_a_program_that_was_built_on_the_old_header_runs_on_this_library(own):
    command = [
        "cc",
        RELEASED / "uses_format_1.c",
        "-I",
        own,
        "-L",
        BUILD,
        "-l:libslipsweep.so.0",
        "-o",
        own / "old",
    ]
    subprocess.run(command, check=True)
    (own / "curve.csv").write_text("".join(f"{u},{min(2 * u, 1)}\n" for u in np.linspace(0, 1, 30)))
    environment = os.environ | {"LD_LIBRARY_PATH": str(BUILD)}
    done = subprocess.run([own / "old", "curve.csv"], capture_output=True, text=True, cwd=own, env=environment)
    assert done.returncode == 0, done.stderr
    assert_allclose(np.array(done.stdout.split(), float), read_table(own / "merged" / "cases.csv")["x_peak"], 1e-4)


def test_every_key_flag_file_column_and_field_is_still_there():
    now = offered(PROGRAM)
    for name, words in json.loads((RELEASED / "format-1" / "offered.json").read_text()).items():
        assert name in now and set(words.split()) <= set(now[name]), name
        if name.startswith("columns"):
            assert now[name][: len(words.split())] == words.split(), f"{name} have moved"
