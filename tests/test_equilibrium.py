"""Every analysis works about the static equilibrium, also for bodies that only contacts hold."""

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

import random_study
from harness import run
from random_contacts import contact_system
from support import DOUBLE, MASS, STIFFNESS, chain, first_harmonic, friction, oscillator, receptance, solved

WEIGHT = {"at": 1, "amplitude": 1, "harmonic": 0}
STOP = {"law": "gap", "stiffness": 3, "gap": 0.1}
SAG = (1 + 3 * 0.1) / 4


def test_modes_are_about_the_equilibrium():
    sweep = oscillator([STOP], {"type": "modes", "count": 1}, loads=[WEIGHT | {"amplitude": "w"}])
    cases = solved(sweep | {"parameters": {"w": [0.05, 1, -1]}}).cases
    assert_allclose(2 * np.pi * cases["mode1_hz"], [1, 2, 1])


def test_a_nonlinear_mode_starts_from_the_tangent_stiffness():
    analysis = {"type": "nonlinear_mode", "amplitude": [1e-4], "harmonics": [0, 1]}
    points = solved(
        oscillator([{"law": "cubic", "stiffness": 1}], analysis, loads=[WEIGHT | {"amplitude": 10}])
    ).points
    assert_allclose([points["x_mean"][0], 2 * np.pi * points["frequency_hz"][0]], [2, np.sqrt(13)], rtol=1e-6)


def test_a_transient_starts_at_rest_unless_its_load_has_a_start():
    analysis = {"type": "transient", "duration": 10, "tolerance": 0.001}
    resting = solved(oscillator([STOP], analysis, loads=[WEIGHT])).cases
    assert_allclose([resting["x_max"], resting["x_rms"]], SAG, rtol=1e-9)
    kicked = analysis | {"initial": {"velocity": [{"at": 1, "value": 0.02}]}}
    assert_allclose(solved(oscillator([STOP], kicked, loads=[WEIGHT])).cases["x_max"] - SAG, 0.01, rtol=0.002)

    # Dropped, it goes on until the load's work is all in the springs.
    dropped = solved(oscillator([STOP], analysis, loads=[WEIGHT | {"start": 0}])).cases
    assert_allclose(dropped["x_max"], np.roots([2, -1.3, 0.015]).max(), rtol=0.002)


def test_a_body_that_nothing_holds_falls_in_a_transient_and_is_flagged_elsewhere():
    loads = [WEIGHT, {"type": "pulse", "at": 1, "amplitude": 0, "duration": 1}]
    falling = solved(oscillator([], {"type": "transient", "duration": 2}, stiffness=0, loads=loads))
    assert_allclose(falling.cases["x_max"], 2, rtol=0.01)
    forced = oscillator(
        [], {"type": "hhb", "frequency_hz": 1}, stiffness=0, loads=[WEIGHT, {"at": 1, "amplitude": 1}]
    )
    result = run(forced)
    assert result.status == 3 and "case 0: the static loads do not balance" in result.stdout
    assert list(result.points["status"]) == ["not_converged"]
    assert "do not balance" in result.record["first_not_converged"]


def seated_wedge(seed, analysis):
    """The sweep, under so small a load that both faces stick; and its stiffness then."""
    sweep = contact_system(seed)
    stiffness = sweep["model"]["stiffness"].copy()
    for joint in sweep["joints"]:
        joint["friction"] = 2
        for place in ("normal", "tangent"):
            weights = np.zeros(len(stiffness))
            for dof, weight in joint[place]["weights"].items():
                weights[int(dof) - 1] = weight
            stiffness += joint["stiffness"] * np.outer(weights, weights)
    sweep["model"]["damping"] = {"rayleigh": {"mass": 3}}
    return sweep | {"parameters": {"force": 1e-3}, "analysis": analysis}, stiffness


@pytest.mark.parametrize("seed", [2, 5, 8])
def test_a_floating_wedge_is_linear_while_it_sticks(seed):
    sweep, stiffness = seated_wedge(seed, {"type": "modes", "count": 2})
    mass, (shaking, weight), probe = sweep["model"]["mass"], sweep["loads"], sweep["probes"][0]["at"] - 1
    cases = solved(sweep).cases
    damped = np.sqrt(scipy.linalg.eigvalsh(stiffness, mass)[:2] - 1.5**2) / (2 * np.pi)
    assert_allclose([cases["mode1_hz"][0], cases["mode2_hz"][0]], damped, rtol=1e-8)
    assert list(cases["rigid_modes"]) == [0]

    omega = 2 * np.pi * 0.9 * damped[0]
    expected = 1e-3 * np.linalg.inv(stiffness + (3j * omega - omega**2) * mass)[probe, shaking["at"] - 1]
    sag = weight["amplitude"] * np.linalg.inv(stiffness)[probe, -1]
    for kind, balance, tolerance in (("hhb", "dense", 1e-7), ("hhb", "iterative", 1e-6), ("steady", "", 0.01)):
        sweep["analysis"] = {"type": kind, "frequency_hz": 0.9 * damped[0], "refine_peak": False}
        points = solved(sweep, env={"SLIPSWEEP_BALANCE": balance}).points
        assert_allclose(first_harmonic(points), expected, rtol=tolerance)
        assert_allclose(points["x_mean"], sag, rtol=1e-6)


def test_a_wedge_that_is_pulled_out_is_flagged_with_the_reason():
    sweep, _ = seated_wedge(2, {"type": "hhb", "frequency_hz": 5})
    sweep["loads"][1]["amplitude"] *= -1
    result = run(sweep)
    assert result.status == 3 and "no static equilibrium was found" in result.stdout


@pytest.mark.parametrize("balance", ["dense", "iterative"])
@pytest.mark.parametrize("backend", ["cpu", "cuda"])
def test_a_contact_that_slid_into_place_is_stuck_for_a_faint_vibration(balance, backend):
    contact = {
        "law": "contact",
        "normal": 1,
        "tangent": 2,
        "stiffness": 900,
        "normal_stiffness": 500,
        "friction": 0.1,
    }
    analysis = {"type": "hhb", "frequency_hz": [2.5], "harmonics": [0, 1, 2, 3], "refine_peak": False}
    loads = [{"at": 3, "amplitude": "f"}, {"at": 1, "amplitude": 20, "harmonic": 0}]
    forces = np.logspace(-8, -3, 6)
    sweep = chain([contact], analysis, {"rayleigh": {"mass": 1}}, loads=loads, parameters={"f": forces})
    points = solved(sweep, "--backend", backend, env=DOUBLE | {"SLIPSWEEP_BALANCE": balance}).points
    stuck = receptance(2.5, MASS, STIFFNESS + np.diag([500, 900, 0]), MASS)[2, 2]
    assert_allclose(first_harmonic(points) / forces, stuck, rtol=1e-3)


def test_a_quick_version_of_the_random_study_of_contacts():
    findings = random_study.study(range(6), contact_system)["hhb"]
    assert findings.points == findings.ok and findings.within == findings.judged > 0.8 * findings.points


@pytest.mark.parametrize("backend", ["cpu", "cuda"])
def test_a_stiff_contact_sticks_and_slips_in_a_static_analysis(backend):
    """Its stick is a ten-thousandth of its slip, and the loop is Coulomb's."""
    contact = {"name": "c", "law": "contact", "normal": 1, "tangent": 2, "friction": 0.5, "preload": 4}
    sweep = {
        "model": {"mass": np.eye(2), "stiffness": 1e3 * np.eye(2)},
        "joints": [contact | {"stiffness": 1e7, "normal_stiffness": 1e7}],
        "loads": [{"at": 1, "amplitude": 2}, {"at": 2, "amplitude": 10}],
        "probes": [{"name": "x", "at": 2}],
        "analysis": {"type": "static"},
    }
    cases = solved(sweep, "--backend", backend, env=DOUBLE).cases
    assert_allclose(cases["x_max"], (10 - 0.5 * 2) / 1e3, rtol=1e-3)


def test_a_stiff_stop_is_followed_to_its_peak():
    """The upper branch is that of time stepping, from a start near it."""
    stop = {"law": "gap", "stiffness": 100, "gap": 1}
    band = {"type": "hhb", "frequency_hz": [0.1, 0.2, 0.3]}
    result = solved(oscillator([stop], band, damping=0.04, force=0.1))
    assert len(result.points["x_amp"]) == 5 and result.cases["x_peak_resolved"] == 1
    start = {"displacement": [{"at": 1, "value": -1.5}]}
    sweep = oscillator(
        [stop], {"type": "transient", "duration": 400, "step": 0.005, "initial": start}, damping=0.04
    )
    sweep["loads"] = [{"at": 1, "amplitude": 0.1, "frequency_hz": 0.2, "phase_deg": 180}]
    motion = solved(sweep | {"output": {"waveforms": [0], "samples": 40000}}).tables["waveforms"]["x"][-1000:]
    assert_allclose(result.points["x_amp"][1:4].max(), np.ptp(motion) / 2, rtol=0.01)


def test_zero_frequency_and_zero_stiffness_are_limits():
    slider = {"law": "jenkins", "stiffness": "k", "slip_force": 0.25}
    sweep = oscillator([slider], {"type": "hhb", "frequency_hz": [0, 0.05], "tolerance": 0.005}, damping=0.02)
    points = solved(sweep | {"parameters": {"k": [0, 3]}}).points
    assert list(points["frequency_hz"]) == [0, 0.05] * 2
    assert_allclose(points["x_amp"][::2], [1, 0.75], rtol=0.005)


def test_a_resonance_that_friction_cannot_limit_is_flagged():
    """Den Hartog: it is unbounded from a load of 4 / pi times the slip force."""
    slider = {"law": "jenkins", "stiffness": 3, "slip_force": 1}
    sweep = oscillator(
        [slider], {"type": "steady", "frequency_hz": {"from": 0.1, "to": 0.4, "count": 7}}, force="f"
    )
    result = run(sweep | {"parameters": {"f": [0.8, 1.5]}})
    assert list(result.cases["status"]) == ["ok", "not_periodic"]
    assert "case 1: a resonance grows without bound" in result.stdout


@pytest.mark.parametrize("law", ["jenkins", "ren", "dahl", "shoukry"])
def test_a_static_load_that_exceeds_a_floating_bodys_friction_is_flagged(law):
    joint = friction(law, at=1, stiffness=917.3, slip_force=0.53)
    sweep = oscillator([joint], {"type": "static"}, mass=0.37, stiffness=0, force="f")
    cases = run(sweep | {"parameters": {"f": [0.001, 0.54, 3]}}).cases
    assert list(cases["status"]) == ["ok", "not_converged", "not_converged"]
    assert_allclose(cases["x_max"][0], 0.001 / 917.3, rtol=0.003)
