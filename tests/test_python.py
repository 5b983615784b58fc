"""The Python package, against the command and closed forms."""

import itertools
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose

from harness import BUILD, ROOT, run
from support import DOUBLE, MASS, STIFFNESS, chain, friction, modal_damping, receptance

# The sanitizers' build has no shared library.
if not (BUILD / "libslipsweep.so").exists():
    pytest.skip("this build has no shared library", allow_module_level=True)

import pandas as pd
import scipy.sparse

import slipsweep

BAND = {"type": "hhb", "frequency_hz": np.linspace(2, 4, 5)}
SWEEP = chain([friction(slip_force="slip")], BAND, parameters={"slip": np.array([0.1, 0.5, -1, 2])})
ENVIRONMENT = os.environ | {"PYTHONPATH": f"{ROOT / 'python'}:{ROOT / 'tests'}:{ROOT / 'bench'}"}


def test_a_dict_gives_the_commands_tables():
    result, command = slipsweep.run(SWEEP), run(SWEEP)
    assert list(result.cases["status"]) == ["ok", "ok", "invalid", "ok"] and not result.ok
    assert_allclose(result.points["x_amp"], command.points["x_amp"], rtol=1e-12)
    assert result.optimum["slip"][0] == command.tables["optimum"]["slip"][0]
    assert "1 invalid" in repr(result) and "srcdoc" in result._repr_html_()
    with pytest.raises(AttributeError, match="no table ring_down, only"):
        result.ring_down  # noqa: B018


@pytest.mark.parametrize(
    "form",
    [np.array, np.asfortranarray, scipy.sparse.csr_matrix, scipy.sparse.csc_array, scipy.sparse.triu, pd.DataFrame],
)
def test_matrices_may_be_any_array(form):
    sweep = chain([], {"type": "hhb", "frequency_hz": (2, np.float32(3)), "refine_peak": np.False_})
    sweep["model"] |= {"mass": form(MASS), "stiffness": form(STIFFNESS.astype(int))}
    exact = [abs(receptance(hz, damping=modal_damping(MASS, STIFFNESS, 0.02))[2, 2]) for hz in (2, 3)]
    assert_allclose(slipsweep.run(sweep, audit=1).points["x_h1"], exact, rtol=1e-7)


def test_a_folder_knows_its_arrays(tmp_path):
    first = slipsweep.run(SWEEP, tmp_path)
    assert "complete already" in slipsweep.run(SWEEP, tmp_path).summary
    assert slipsweep.load(tmp_path).cases.equals(first.cases)
    with pytest.raises(slipsweep.BadInput, match="overwrite"):
        slipsweep.run(SWEEP, tmp_path, set={"model.mass": 2 * MASS})
    assert not slipsweep.run(SWEEP, tmp_path, set={"model.mass": 2 * MASS}, overwrite=True).cases.equals(
        first.cases
    )
    with open(tmp_path / "cases.csv", "r+b") as file:
        file.truncate(200)
    with pytest.raises(slipsweep.BadInput, match="has changed"):
        slipsweep.load(tmp_path)


def test_a_path_takes_changes_and_gives_its_warnings():
    changes = {"force": 1, "clamp": np.geomspace(5, 20, 4), "contact": [1e6], "output": {"points": "npy"}}
    result = slipsweep.run(ROOT / "sweeps" / "blade-clamping.json", set=changes)
    assert len(result.cases) == 4 and set(result.points["status"]) == {"ok"}
    assert "edge" in [warning.kind for warning in result.warnings]
    assert "Free frequencies (Hz): 2.3" in slipsweep.check(SWEEP)


def test_what_release_one_stored_is_loaded():
    folders = [path.parent for path in (ROOT / "tests" / "released").rglob("run.json")]
    assert folders and all(len(slipsweep.load(folder).cases) for folder in folders)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"joints": [friction(slip_forse=1)]}, 'did you mean "slip_force"'),
        ({"model": {"mass": MASS, "stiffness": STIFFNESS + np.eye(3, k=1)}}, "array:model.stiffness.*symmetric"),
        ({"model": {"mass": MASS, "stiffness": STIFFNESS * np.nan}}, "array:model.stiffness.*not finite"),
        ({"model": {"mass": MASS, "stiffness": STIFFNESS * 1j}}, "must be real"),
        ({"model": {"mass": np.eye(2), "stiffness": STIFFNESS}}, "has 2 DOFs"),
        ({"parameters": {"slip": np.array([1, np.inf])}}, "parameters.slip: its number 1 is not finite"),
        ({"title": object()}, "title: a sweep cannot hold"),
    ],
)
def test_errors_are_exceptions(change, message):
    with pytest.raises(slipsweep.BadInput, match=message):
        slipsweep.run(SWEEP | change)


def test_a_study_solves_any_cases_again_and_again():
    study = slipsweep.Study(SWEEP | {"parameters": {"slip": {"from": 0.1, "to": 1}, "unused": 3}})
    whole = slipsweep.run(SWEEP)
    for _ in range(2):
        solved = study.solve(pd.DataFrame({"slip": [0.1, 0.5, -1, 2]}))
        assert list(solved.cases["status"]) == list(whole.cases["status"]) and set(solved.cases["unused"]) == {3}
        assert_allclose(solved.points["x_amp"], whole.points["x_amp"], rtol=1e-10)
    assert_allclose(study.solve(slip=0.5).cases["x_peak"], whole.cases["x_peak"][1], rtol=1e-10)
    assert len(solved.cases) == 4
    for cases, message in [
        ({}, "slip is swept"),
        ({"slip": 1, "slop": 1}, "slop is no parameter"),
        ({"slip": []}, "no cases"),
        ({"slip": np.nan}, "not finite"),
    ]:
        with pytest.raises(slipsweep.BadInput, match=message):
            study.solve(cases)


def test_a_study_keeps_to_the_range_that_it_was_condensed_for():
    sweep = chain([], {"type": "modes", "count": 1}, {}, parameters={"e": {"from": 1, "to": 4}})
    sweep["model"]["stiffness"] = {"sum": [{"matrix": scipy.sparse.csr_matrix(STIFFNESS), "factor": "e"}]}
    study = slipsweep.Study(sweep)
    hz = study.solve(e=[1, 4]).cases["mode1_hz"]
    assert_allclose(hz[1], 2 * hz[0])
    with pytest.raises(slipsweep.BadInput, match="condensed for 1 to 4"):
        study.solve(e=5)


def test_a_study_runs_on_the_gpu_too():
    study = "slipsweep.Study(test_python.SWEEP, backend='cuda')"
    script = f"import slipsweep, test_python; print({study}.solve(slip=0.5).cases.x_peak[0])"
    said = subprocess.check_output([sys.executable, "-c", script], env=ENVIRONMENT | DOUBLE)
    assert_allclose(float(said), run(SWEEP).cases["x_peak"][1], rtol=1e-4)


def test_scipy_drives_a_study():
    said = subprocess.check_output(
        [sys.executable, ROOT / "examples" / "with_scipy.py"], env=ENVIRONMENT, text=True
    )
    assert said.startswith("The least peak is 0.00") and "e+04" in said


def test_predict_and_fit():
    sampled = chain(
        [friction(slip_force="slip")],
        BAND,
        parameters={"slip": {"from": 0.5, "to": 2}},
        design={"type": "lhs", "count": 30},
    )
    result = slipsweep.run(sampled)
    with pytest.warns(UserWarning, match="outside"):
        predicted = slipsweep.predict(result, {"slip": [1, 9]})
    assert_allclose(predicted["x_peak"][0], slipsweep.Study(sampled).solve(slip=1).cases["x_peak"], rtol=0.02)
    motion = np.sin(np.linspace(0, 13, 400))
    force = np.zeros(400)
    for i in range(1, 400):
        force[i] = np.clip(force[i - 1] + 5 * (motion[i] - motion[i - 1]), -2, 2)
    found = slipsweep.fit({"u": motion, "f": force}, law="jenkins", displacement="u", force="f")
    assert found.ok and "jenkins" in found.summary and len(found.table)


LONG = SWEEP | {"parameters": {"slip": {"from": 0.1, "to": 1, "count": 10_000_000}}, "output": {"points": "none"}}


def test_ctrl_c_saves_the_work_and_other_threads_run_meanwhile(tmp_path, capsys):
    def interrupt():
        while not (tmp_path / "checkpoint.json").exists():
            time.sleep(0.01)
        time.sleep(0.5)
        os.kill(os.getpid(), signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        slipsweep.run(LONG, tmp_path, progress=True)
    signal.signal(signal.SIGINT, previous)
    drawn = [line.rstrip() for line in capsys.readouterr().err.split("\r") if line.strip()]
    assert any("of 10000000 cases" in line for line in drawn)
    assert all(line != before for before, line in itertools.pairwise(drawn))
    with pytest.raises(slipsweep.BadInput, match="not finished"):
        slipsweep.load(tmp_path)
