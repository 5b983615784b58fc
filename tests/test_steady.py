import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

from harness import ROOT, run
from support import (
    DOUBLE,
    MASS,
    STIFFNESS,
    chain,
    first_harmonic,
    friction,
    modal_damping,
    oscillator,
    receptance,
    ren_curve,
    ren_sliders,
    solved,
)


def steady(hz, **more):
    return {"type": "steady", "frequency_hz": hz} | more


DAMPERS = np.array([[3.0, -1, 0], [-1, 1, 0], [0, 0, 0]])
DAMPINGS = [
    ({"modal": [0.01, 0.05]}, modal_damping(MASS, STIFFNESS, [0.01, 0.05, 0.05])),
    ({"rayleigh": {"mass": 0.3, "stiffness": 1e-3}}, 0.3 * MASS + 1e-3 * STIFFNESS),
    ({"matrix": DAMPERS}, DAMPERS),
    (
        {"matrix": DAMPERS + 0.2 * np.eye(3), "modal": 0.01},
        DAMPERS + 0.2 * np.eye(3) + modal_damping(MASS, STIFFNESS, [0.01] * 3),
    ),
]


@pytest.mark.parametrize("analysis", [{"type": "steady"}, {"type": "steady", "method": "one"}, {"type": "hhb"}])
@pytest.mark.parametrize(("damping", "matrix"), DAMPINGS)
def test_a_linear_structure_has_its_closed_form(analysis, damping, matrix):
    hz, place = [1.0, 2.6, 6.5], np.array([1.0, 0, -1])
    joint = {"between": [1, 3], "law": "linear", "stiffness": 150, "damping": 0.4}
    loads = [
        {"at": 3, "amplitude": 2, "phase_deg": 30},
        {"weights": {"1": 1, "2": -0.5}, "amplitude": 0.01, "omega_power": 2},
    ]
    points = solved(chain([joint], analysis | {"frequency_hz": hz, "tolerance": 1e-4}, damping, loads=loads)).points
    spring = np.outer(place, place)
    force = [
        np.array([1, -0.5, 0]) * 0.01 * (2 * np.pi * f) ** 2 + np.array([0, 0, 2 * np.exp(1j * np.pi / 6)])
        for f in hz
    ]
    motion = np.array(
        [
            receptance(f, MASS, STIFFNESS + 150 * spring, matrix + 0.4 * spring) @ p
            for f, p in zip(hz, force, strict=True)
        ]
    )
    assert_allclose(first_harmonic(points), motion[:, 2], rtol=1e-4)
    assert_allclose(points["x_amp"], abs(motion[:, 2]), rtol=1e-4)
    assert_allclose(
        points["joint1_energy"], 2 * np.pi**2 * np.array(hz) * 0.4 * abs(motion @ place) ** 2, rtol=3e-4
    )


def test_it_is_rens_dense_scheme_to_rounding():
    """Ren 3.34 with 3.47 as printed, on the physical DOFs, from rest."""
    steps, periods, hz, spring, limit, a = 40, 6, 3.0, 900.0, 0.5, 1 / 3
    dt, place, load = 1 / (hz * steps), np.array([0.0, 1, 0]), np.array([0.0, 0, 1])
    stiffness, damping = STIFFNESS + spring * np.outer(place, place), modal_damping(MASS, STIFFNESS, [0.02] * 3)
    before, now, force, tip = np.zeros(3), np.zeros(3), 0.0, []
    for n in range(steps * periods):
        tip.append(now[2])
        drive = sum(weight * np.cos(2 * np.pi * (n + i) / steps) for i, weight in ((-1, a), (0, 1 - 2 * a), (1, a)))
        side = load * drive - place * (force - spring * now[1]) + (2 * MASS / dt**2 - (1 - 2 * a) * stiffness) @ now
        side += (-MASS / dt**2 + damping / (2 * dt) - a * stiffness) @ before
        before, now = now, np.linalg.solve(MASS / dt**2 + damping / (2 * dt) + a * stiffness, side)
        force = np.clip(force + spring * (now[1] - before[1]), -limit, limit)
    result = run(chain([friction()], steady(hz, steps_per_period=steps, periods=periods)))
    assert_allclose(first_harmonic(result.points), np.fft.rfft(tip[-steps:])[1] * 2 / steps, rtol=1e-10)
    assert result.status == 3 and result.points["status"] == "not_periodic"


@pytest.mark.parametrize("method", ["two", "one"])
def test_the_error_falls_fourfold_when_the_step_is_halved(method):
    def first(steps):
        return first_harmonic(
            solved(
                chain(
                    [friction("ren")], steady(2.6, method=method, steps_per_period=steps, periodic_tolerance=1e-10)
                )
            ).points
        )[0]

    errors = np.abs([first(steps) for steps in (128, 256, 512, 1024)] - first(16384))
    assert_allclose(np.polyfit(range(4), -np.log2(errors), 1)[0], 2, atol=0.1)


@pytest.mark.parametrize(("share", "stable"), [(1, True), (0.76, True), (0.72, False), (0, False)])
def test_stability_needs_the_effective_parameter_of_ren_3_44_to_reach_a_quarter(share, stable):
    """The joint never slips, and is far stiffer than the structure and the step: a_e = share / 3."""
    analysis = steady(0.05, steps_per_period=16, periods=150, reference_stiffness=share, periodic_tolerance=0.5)
    amplitude = run(oscillator([friction(stiffness=1e4, slip_force=1e300, at=1)], analysis, damping=0.1)).points[
        "x_amp"
    ][0]
    assert (amplitude < 1e-3) == stable


@pytest.mark.parametrize("force", [0.05, 0.3, 3])
def test_the_loop_has_the_area_of_ren_2_10_and_the_work_balances(force):
    sweep = oscillator(
        [friction("ren", 50, 0.5, at=1)], steady(1.5, tolerance=1e-4), stiffness=60, damping=0.2, force=force
    )
    points = solved(sweep | {"output": {"waveforms": [0], "samples": 2048}})
    point, wave = points.points, points.tables["waveforms"]
    half = point["j_slip"][0]
    area = 8 * quad(lambda u: ren_curve(u, 50, 0.5, 3), 0, half, epsrel=1e-9, limit=200)[0] - 4 * half * ren_curve(
        half, 50, 0.5, 3
    )
    assert_allclose(point["j_energy"], area, rtol=2e-4)
    viscous = 0.2 * np.sum((np.roll(wave["x"], -1) - wave["x"]) ** 2) / wave["time"][1]
    assert_allclose(point["j_energy"] + viscous, -np.pi * force * first_harmonic(point).imag, rtol=3e-4)


@pytest.mark.parametrize("analysis", ["steady", "hhb"])
def test_nested_loops_close_as_sliders_would(analysis):
    loads = [
        {"at": 3, "amplitude": 1},
        {"at": 2, "amplitude": 4, "harmonic": 5},
        {"at": 2, "amplitude": 9, "harmonic": 13},
    ]
    sweep = chain(
        [friction("ren", 300, 0.4)],
        {"type": analysis, "frequency_hz": 1.1},
        loads=loads,
        output={"waveforms": [0], "samples": 100000},
    )
    wave = solved(sweep).tables["waveforms"]
    u = wave["j_motion"]
    assert np.count_nonzero(np.diff(np.sign(np.diff(u)))) >= 10
    expected = ren_sliders(np.tile(u, 2), 300, 0.4, 3, 4000)[len(u) :]
    # The start-up may lock in a mean force, which the sliders know nothing of.
    assert np.ptp(wave["j_force"] - expected) < 2e-4


def test_a_slow_transient_is_not_taken_for_the_limit():
    """At resonance with 0.01 % damping the amplitude grows by under 0.1 % a period long before its end."""
    points = solved(oscillator([], steady(1 / (2 * np.pi), tolerance=0.002), damping=2e-4)).points
    assert_allclose(points["x_amp"], 5000, rtol=0.002)


def test_a_motion_that_grows_without_end_is_flagged():
    result = run(
        oscillator(
            [friction(stiffness=1, slip_force=0.1, at=1)],
            steady(1 / (2 * np.pi), steps_per_period=4096, periods=300),
        )
    )
    assert result.status == 3 and result.cases["status"] == "not_periodic"


def test_a_stiff_joint_comes_out_as_den_hartogs_coulomb_damper():
    ratio, friction_share = 0.8, 0.3
    exact = np.sqrt(1 / (1 - ratio**2) ** 2 - (friction_share * np.tan(np.pi / (2 * ratio)) / ratio) ** 2)
    result = solved(
        oscillator(
            [friction(stiffness=1e5, slip_force=friction_share, at=1)],
            steady(ratio / (2 * np.pi), tolerance=0.002),
            damping=1e-4,
        )
    )
    assert_allclose(result.points["x_amp"], exact, rtol=0.002)


def test_a_joint_too_stiff_for_any_rung_is_flagged():
    result = run(oscillator([friction(stiffness=1e16, slip_force=0.3, at=1)], steady(0.12, periods=2), damping=0.1))
    assert result.status == 3


def test_a_coarse_range_still_finds_a_narrow_peak_and_a_list_says_that_it_did_not():
    zeta = 0.002
    cases = solved(
        oscillator([], steady({"from": 0.05, "to": 0.4, "count": 3}, tolerance=0.003), damping=2 * zeta)
    ).cases
    assert_allclose(cases["x_peak"], 1 / (2 * zeta), rtol=0.003)
    assert_allclose([cases["x_peak_hz"][0], cases["x_peak_zeta"][0]], [1 / (2 * np.pi), zeta], rtol=0.002)
    assert cases["x_peak_resolved"] == 1
    assert solved(oscillator([], steady([0.05, 0.2, 0.4]), damping=2 * zeta)).cases["x_peak_resolved"] == 0
    edge = solved(oscillator([], steady({"from": 0.05, "to": 0.1, "count": 3}), damping=2 * zeta)).cases
    assert edge["x_peak_resolved"] == 0 and edge["x_peak_hz"] == 0.1


def test_both_analyses_find_the_same_peaks():
    sweep = chain([friction("ren", slip_force="slip")], {}, {"modal": 0.003}, parameters={"slip": [0.2, 1, 5, 50]})
    band = {"frequency_hz": {"from": 1.5, "to": 5, "count": 4}, "tolerance": 0.002}
    stepped, balanced = (solved(sweep | {"analysis": band | {"type": kind}}).cases for kind in ("steady", "hhb"))
    assert_allclose(stepped["x_peak"], balanced["x_peak"], rtol=0.003)
    for column in ("x_peak_zeta", "j_share", "j_slip"):
        assert_allclose(stepped[column], balanced[column], rtol=0.03, atol=1e-6)
    assert all(stepped["x_peak_resolved"]) and all(balanced["x_peak_resolved"])


def stiff_beams(**joint):
    sweep = json.loads((ROOT / "sweeps" / "two-beams.json").read_text())
    sweep["joints"] = [{"stiffness": 1e8, "slip_force": 0.4, "each": sweep["joints"][0]["each"]} | joint]
    return sweep


def test_a_ringing_joint_does_not_overflow_the_corner_stack():
    """With no spread Ren's law is the Jenkins element, which needs no corners."""
    more = {
        "parameters": {"force": [0.3, 0.5, 1, 3]},
        "analysis": steady(list(range(16, 64, 4)), steps_per_period=1024, periods=100, refine_peak=False),
    }
    exact, stacked = (
        run(stiff_beams(**law) | more).points for law in ({"law": "jenkins"}, {"law": "ren", "spread": 0})
    )
    assert (exact["status"] == "ok").sum() > 15
    assert list(stacked["status"]) == list(exact["status"])
    assert_allclose(stacked["mid_amp"], exact["mid_amp"], rtol=1e-7)


def test_both_algorithms_reach_a_tight_tolerance_on_stiff_joints():
    sweep = stiff_beams(law="ren", spread=0) | {"parameters": {"force": 1}}
    one, two = (solved(sweep | {"analysis": steady(24, tolerance=1e-3, method=m)}).points for m in ("one", "two"))
    assert_allclose(one["mid_amp"], two["mid_amp"], rtol=2e-3)


@pytest.mark.parametrize("law", ["jenkins", "ren"])
@pytest.mark.parametrize("joints", [1, 2])
@pytest.mark.parametrize("modes", [2, 3, 5, 9, 10, 11])
def test_each_copy_of_the_loop_for_small_systems_agrees_with_the_general_one(modes, joints, law):
    """A second load, of nothing, takes the general loop."""
    sweep = {
        "model": {
            "mass": np.eye(modes),
            "stiffness": 1e3 * (2 * np.eye(modes) - np.eye(modes, k=1) - np.eye(modes, k=-1)),
            "damping": {"modal": 0.02},
        },
        "joints": [friction(law, name=f"j{j}", at=1 + j, slip_force=0.2) for j in range(joints)],
        "loads": [{"at": modes, "amplitude": 1}],
        "probes": [{"name": "x", "at": modes}, {"name": "a", "at": 1, "quantity": "acceleration"}],
        "analysis": steady([1.5, 3, 6], steps_per_period=64, periods=5, refine_peak=False),
    }
    general = run(sweep | {"loads": [*sweep["loads"], {"at": 1, "amplitude": 0}]}).points
    for small in (run(sweep).points, run(sweep, "--backend=cuda", env=DOUBLE).points):
        for column in ("x_amp", "x_h1", "a_amp", "j0_slip"):
            assert_allclose(small[column], general[column], rtol=1e-9, equal_nan=False)
