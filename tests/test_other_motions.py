"""Systems with more than one motion: what is listed is true, and what may mislead is said."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import judge
import trust_study
from harness import run
from support import on_double, solved, warnings_of

CUBIC = {"law": "cubic", "stiffness": 40}
STOP = {"law": "gap", "stiffness": 400, "gap": 0}
STICTION = {"law": "lugre", "stiffness": 400, "slip_force": 1, "stiction": 1, "velocity": 0.4}


def one_hertz(joint, force, zeta=0.02, **analysis):
    return {
        "model": {"mass": [[1]], "stiffness": [[39.48]], "damping": {"modal": zeta}},
        "joints": [{"name": "j", "at": 1} | joint],
        "loads": [{"at": 1, "amplitude": force}],
        "probes": [{"name": "x", "at": 1}],
        "analysis": analysis,
    }


@pytest.mark.sanitized
@pytest.mark.parametrize("runner", [run, on_double])
def test_a_subharmonic_that_coarse_steps_miss(runner):
    """Up to 256 steps a period all lead from rest to an amplitude of 0.909."""
    result = runner(one_hertz(CUBIC, 400, type="steady", frequency_hz=[3.576]))
    assert_allclose(result.points["x_amp"], 1.7554, 0.01)
    assert result.status == 0 and list(result.tables["cautions"]["load_periods"]) == [2]
    assert set(warnings_of(result)) == {"subharmonic"}


def test_a_motion_of_three_periods():
    sweep = trust_study.folding_system(42)
    hz = sweep["analysis"]["frequency_hz"][-1]
    result = trust_study.solve(sweep, type="steady", frequency_hz=[hz])
    assert list(result.tables["cautions"]["load_periods"]) == [3]
    assert_allclose(result.points["x_amp"], judge.orbit(sweep, hz).amplitude, 0.01)


def test_a_peak_at_a_jump_is_not_ok_and_hhb_finds_the_true_one():
    band = {"from": 0.5, "to": 4, "count": 21}
    stepped = run(one_hertz(CUBIC, 10, type="steady", frequency_hz=band))
    assert list(stepped.cases["status"]) == ["inaccurate"] and set(stepped.points["status"]) == {"ok"}
    assert "may jump" in stepped.stdout and len(stepped.tables["optimum"]["case"]) == 0
    assert_allclose(solved(one_hertz(CUBIC, 10, type="hhb", frequency_hz=band)).cases["x_peak"], 2.6336, 0.01)


def test_a_peak_that_only_leans_is_ok():
    band = {"from": 0.5, "to": 2, "count": 7}
    stepped, balanced = (solved(one_hertz(CUBIC, 0.2, type=kind, frequency_hz=band)) for kind in ("steady", "hhb"))
    assert_allclose(stepped.cases["x_peak"], balanced.cases["x_peak"], 0.01)
    assert not warnings_of(stepped) and not warnings_of(balanced)


@pytest.mark.sanitized
@pytest.mark.parametrize("runner", [run, on_double])
def test_an_isolated_branch_counts_in_the_points_and_the_peak(runner):
    sweep = one_hertz(STICTION, 1.6, 0.002, type="hhb", frequency_hz={"from": 0.7, "to": 4, "count": 34})
    result = runner(sweep)
    at_resonance = result.points["x_amp"][np.isclose(result.points["frequency_hz"], 1)]
    assert_allclose(at_resonance.max(), judge.orbit(sweep, 1, [6]).amplitude, 0.01)
    assert at_resonance.min() < 0.01 and result.cases["x_peak"][0] >= at_resonance.max()
    assert "isolated" in warnings_of(result)


def test_unstable_orbits_are_found_without_being_asked_for():
    result = solved(one_hertz(STOP, 10, type="hhb", frequency_hz=[3, 3.1, 4.6], refine_peak=False))
    assert_allclose(result.tables["cautions"]["multiplier"], [3.07, 3.14, 1.98], 0.03)
    assert "unstable" in warnings_of(result)


def test_fixed_harmonics_get_no_checks():
    sweep = one_hertz(STOP, 10, type="hhb", frequency_hz=[3], harmonics=[0, 1, 2, 3], samples=64)
    assert not warnings_of(solved(sweep))


def test_a_motion_from_rest_that_hhb_does_not_list():
    sweep = trust_study.folding_system(100)
    result = trust_study.solve(sweep, type="hhb")
    hz = result.points["frequency_hz"][0]
    assert judge.orbit(sweep, hz).amplitude > 1.5 * result.points["x_amp"][0]
    assert "1 of 4 sampled points" in warnings_of(result)["from_rest"]
    assert f"case 0 at {hz:.6g} Hz" in warnings_of(result)["from_rest"]


@pytest.mark.parametrize("kind", ["hhb", "steady"])
def test_a_stuck_slider_beside_a_stop_makes_history_matter(kind):
    sweep = one_hertz(STOP, 1, type=kind, frequency_hz=[0.7], refine_peak=False)
    sweep["joints"].append({"name": "slider", "at": 1, "law": "jenkins", "stiffness": 100, "slip_force": 3})
    kicked = [judge.orbit(sweep, 0.7, [speed]).amplitude for speed in (-1, -0.3, 0, 0.3, 1)]
    assert max(kicked) > 1.05 * min(kicked)
    assert "offset" in warnings_of(solved(sweep))

    sweep["joints"][1]["slip_force"] = 0.02  # it now slips in every period
    assert "offset" not in warnings_of(solved(sweep))


def test_an_undamped_mode_that_no_probe_sees_is_named():
    sweep = {
        "model": {"mass": np.eye(2), "stiffness": np.diag([40, 90]), "damping": {"matrix": np.diag([1, 0])}},
        "loads": [{"at": 1, "amplitude": 1}, {"at": 2, "amplitude": 1}],
        "joints": [{"name": "j", "at": 1} | CUBIC],
        "probes": [{"name": "x", "at": 1}],
        "analysis": {"type": "steady", "frequency_hz": [0.7 + 0.01 * np.pi]},
    }
    result = run(sweep)
    assert result.status == 3 and "a mode that has no damping may keep ringing" in result.stdout


@pytest.mark.parametrize("kind", trust_study.KINDS)
def test_a_quick_version_of_the_trust_study(kind):
    findings = trust_study.study(kind, range(3))
    assert findings.judged > 0 and findings.worst <= 2


def test_the_judge_meets_closed_forms():
    linear = one_hertz({"law": "jenkins", "stiffness": 10, "slip_force": 1e9}, 1)
    omega = 2 * np.pi * 1.1
    exact = 1 / abs(49.48 - omega**2 + 0.04j * np.sqrt(39.48) * omega)
    assert_allclose(judge.orbit(linear, 1.1).amplitude, exact, 5e-4)
    # A stop with no gap: half a swing on each spring.
    swings = judge.motion(one_hertz(STOP, 0, 0), 0, 1e-4, range(10000), [1])
    assert_allclose([swings.max(), -swings.min()], np.array([439.48, 39.48]) ** -0.5, 1e-5)
