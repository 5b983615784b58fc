import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq, minimize_scalar

import random_study
from harness import ROOT, run
from support import (
    BLADE,
    MASS,
    STIFFNESS,
    chain,
    first_harmonic,
    friction,
    modal_damping,
    oscillator,
    receptance,
    solved,
)


def hhb(hz, **more):
    return {"type": "hhb", "frequency_hz": hz} | more


def test_a_loss_factor_and_a_static_load():
    loads = [{"at": 3, "amplitude": 1}, {"at": 2, "amplitude": 5, "harmonic": 0}]
    points = solved(
        chain([friction(slip_force=1e6)], hhb([2.0, 3.0], harmonics=[0, 1, 2]), {"loss_factor": 0.04}, loads=loads)
    ).points
    spring = np.diag([0, 900, 0])
    assert_allclose(
        first_harmonic(points),
        [receptance(f, MASS, STIFFNESS * (1 + 0.04j) + spring)[2, 2] for f in (2, 3)],
        rtol=1e-7,
    )
    assert_allclose(points["x_mean"], 5 * np.linalg.inv(STIFFNESS + spring)[2, 1], rtol=1e-7)


def test_one_harmonic_is_the_jenkins_elements_describing_function():
    def mismatch(amplitude, omega):
        angle = np.arccos(1 - 2 * min(1, 0.2 / (3 * amplitude)))
        spring = 3 / np.pi * (angle - np.sin(2 * angle) / 2 + 1j * np.sin(angle) ** 2)
        return amplitude * abs(1 - omega**2 + 0.02j * omega + spring) - 0.22

    omegas = np.array([0.5, 1.0, 1.3, 2.0])
    sweep = oscillator(
        [friction(stiffness=3, slip_force=0.2, at=1)],
        hhb(omegas / (2 * np.pi), harmonics=[1], samples=4096),
        damping=0.02,
        force=0.22,
    )
    assert_allclose(solved(sweep).points["x_h1"], [brentq(mismatch, 1e-6, 100, (w,)) for w in omegas], rtol=1e-5)


def duffing_amplitudes(omega, cubic, damping, force):
    detuning, hardening = 1 - omega**2, 0.75 * cubic
    roots = np.roots([hardening**2, 2 * detuning * hardening, detuning**2 + (damping * omega) ** 2, -(force**2)])
    return np.sqrt(np.sort(roots[abs(roots.imag) < 1e-9].real))


@pytest.mark.sanitized
@pytest.mark.parametrize(
    ("cubic", "damping", "omegas"),
    [
        (0.1, 0.05, np.linspace(0.5, 1.6, 45)),
        (0.1, 0.05, [1.2]),  # the band lies wholly between the folds
        (0.1, 0.004, [0.9, 1.3, 1.5]),  # the upper fold is far beyond it
        (-0.02, 0.06, np.linspace(0.7, 1.2, 51)),
    ],
)
def test_every_solution_of_duffings_oscillator_is_reported(cubic, damping, omegas):
    sweep = oscillator(
        [{"law": "cubic", "stiffness": cubic}],
        hhb(np.array(omegas) / (2 * np.pi), harmonics=[1], samples=8),
        damping=damping,
        force=0.18,
    )
    points = solved(sweep).points
    for omega in omegas:
        here = np.isclose(points["frequency_hz"], omega / (2 * np.pi))
        exact = [a for a in duffing_amplitudes(omega, cubic, damping, 0.18) if cubic > 0 or a < 3.5]
        order = np.argsort(points["x_h1"][here])
        assert_allclose(points["x_h1"][here][order], exact, rtol=1e-6)
        assert list(points["between_folds"][here][order]) == ([0, 1, 0] if len(exact) == 3 else [0])
    assert any(points["between_folds"])


def test_a_tolerance_holds_on_every_branch():
    def amplitudes(**more):
        sweep = oscillator(
            [{"law": "cubic", "stiffness": 1}], hhb([0.05, 0.1, 0.3, 0.35], **more), damping=0.1, force=0.6
        )
        result = solved(sweep)
        return np.append(result.points["x_amp"], result.cases["x_peak"])

    assert_allclose(amplitudes(tolerance=1e-4), amplitudes(harmonics=list(range(1, 40, 2))), rtol=1e-4)


@pytest.mark.parametrize("zeta", [0.05, 1e-3, 1e-6])
@pytest.mark.parametrize("law", [friction(slip_force=1e9), {"at": 2, "law": "cubic", "stiffness": 1e-12}])
def test_the_peak_does_not_depend_on_the_grid(zeta, law):
    stiffness, damping = (
        STIFFNESS + np.diag([0, 900 * (law["law"] == "jenkins"), 0]),
        modal_damping(MASS, STIFFNESS, [zeta] * 3),
    )
    natural = np.sqrt(np.sort(np.linalg.eigvals(np.linalg.solve(MASS, stiffness)))[0]) / (2 * np.pi)
    exact = minimize_scalar(
        lambda x: -abs(receptance(natural * (1 + zeta * x), MASS, stiffness, damping)[2, 2]),
        bounds=(-3, 3),
        method="bounded",
    )
    cases = solved(chain([law], hhb([0.7, 11]), {"modal": zeta})).cases
    assert_allclose(cases["x_peak"], -exact.fun, rtol=2e-4)
    assert_allclose(cases["x_peak_hz"], natural * (1 + zeta * exact.x), rtol=0.05 * zeta)
    assert cases["x_peak_resolved"] == 1


def test_no_point_of_a_fine_grid_is_above_the_peak_of_a_coarse_one():
    slips = {"slip": {"from": 0.05, "to": 200, "count": 12, "scale": "log"}}
    joints = [friction(slip_force="slip"), friction("ren", 400, "2 * slip", between=[1, 3], name="k")]
    coarse, fine = (
        solved(
            chain(
                joints,
                hhb({"from": 0.8, "to": 10, "count": n}, harmonics=[1, 3, 5]),
                {"modal": 0.002},
                parameters=slips,
            )
        )
        for n in (2, 9001)
    )
    highest = fine.points["x_amp"].reshape(12, -1).max(axis=1)
    assert np.all(coarse.cases["x_peak"] > highest * (1 - 1e-4))
    assert_allclose(coarse.cases["x_peak"], fine.cases["x_peak"], rtol=1e-3)
    assert np.all(coarse.cases["j_share"] + coarse.cases["k_share"] < 1)


def test_a_peak_without_bound_is_flagged():
    result = run(oscillator([friction(stiffness=1, slip_force=0.1, at=1)], hhb([0.1, 0.3], harmonics=[1])))
    assert result.status == 3 and result.cases["x_peak_resolved"] == 0
    assert list(result.points["status"]) == ["ok", "ok"]


@pytest.mark.parametrize("kind", ["hhb", "steady"])
def test_metres_and_millimetres_give_the_same_answer(kind):
    def response(length):
        joints = [
            friction("ren", 900 / length, 0.5),
            friction(stiffness=5000 / length, slip_force=0.2, between=[1, 3], name="k"),
        ]
        model = {"mass": MASS / length, "stiffness": STIFFNESS / length, "damping": {"modal": 0.01}}
        result = solved(
            chain(joints, {"type": kind, "frequency_hz": {"from": 2, "to": 4, "count": 5}}, model=model)
        )
        return np.append(result.points["x_amp"], result.cases["x_peak"]) / length

    assert_allclose(response(1000), response(1), rtol=1e-6 if kind == "hhb" else 1e-3)


def test_a_structure_that_only_its_joint_holds():
    sweep = oscillator([friction("ren", 100, 2, at=1)], {}, stiffness=0, damping=0.5)
    balanced, stepped = (
        solved(sweep | {"analysis": {"type": kind, "frequency_hz": [0.5, 1.4], "tolerance": 1e-3}}).points
        for kind in ("hhb", "steady")
    )
    assert_allclose(balanced["x_amp"], stepped["x_amp"], rtol=2e-3)


def test_thirty_two_joints_agree_with_time_stepping():
    stretch = np.eye(32) - np.eye(32, k=-1)
    sweep = {
        "model": {"mass": np.eye(32), "stiffness": 1e5 * stretch.T @ stretch, "damping": {"modal": 0.02}},
        "joints": [{"law": "ren", "stiffness": 300, "slip_force": 0.02, "spread": 2, "each": list(range(1, 33))}],
        "loads": [{"at": 32, "amplitude": 1}],
        "probes": [{"name": "x", "at": 32}],
    }
    balanced, stepped = (
        solved(sweep | {"analysis": {"type": kind, "frequency_hz": 2.7, "tolerance": 0.003}}).points
        for kind in ("hhb", "steady")
    )
    assert_allclose(balanced["x_amp"], stepped["x_amp"], rtol=0.004)
    assert balanced["joint132_energy"] > 0


def test_the_audit_sees_too_few_modes_and_passes_enough():
    def audit(**condense):
        sweep = chain(
            [friction("ren", 1e6, 5, at="144.3")],
            hhb([170, 200, 230], tolerance=0.004),
            condense=condense,
            model=BLADE | {"damping": {"modal": 0.005}},
        )
        result = solved(
            sweep | {"loads": [{"at": "408.3", "amplitude": 1}], "probes": [{"name": "x", "at": "408.3"}]},
            "--audit",
            2,
        )
        assert "Audit by steady" in result.stdout and len(result.tables["audit"]["case"]) == 2
        return result.tables["audit"]["difference"].max()

    assert audit(modes=12) < 0.005 < audit(modes=1, residual=False) / 4


def test_a_quick_version_of_the_random_study():
    for findings in random_study.study(range(8, 13)).values():
        assert findings.converged == findings.points == findings.judged == findings.within


def test_two_levels_that_agree_by_chance_are_not_trusted():
    """Up to the 5th and to the 11th harmonic differ by 0.6 %, and both are over 2 % off."""
    sweep = random_study.random_system(0)
    sweep["parameters"]["force"], sweep["analysis"]["frequency_hz"] = (
        sweep["parameters"]["force"][2],
        sweep["analysis"]["frequency_hz"][1],
    )
    assert_allclose(random_study.solve(sweep, type="hhb")["x_amp"], 8.9574e-4, rtol=0.01)


def test_the_flagship_has_its_optimum_inside_the_range():
    result = solved(ROOT / "sweeps" / "blade-clamping.json", "--set", "contact=1e6")
    best = result.tables["optimum"]
    assert list(best["force"]) == [0.5, 1, 2, 4] and all(result.cases["tip_peak_resolved"])
    # A Masing law has no scale but its slip force, so the best clamp and the peak grow in step with the load.
    assert_allclose(best["clamp"] / best["force"], best["clamp"][1], rtol=0.1)
    assert_allclose(best["tip_peak"] / best["force"], best["tip_peak"][1], rtol=0.003)


@pytest.mark.parametrize(("contact", "clamp", "hz"), [(1e6, 9.73, 169), (4e6, 10.7, 171), (4e6, 8.04, 150)])
def test_a_late_harmonic_that_meets_a_mode_of_the_blade_is_not_left_out(contact, clamp, hz):
    """Up to the 11th harmonic all seems settled; the 13th or the 17th then moves the answer by 1 to 3 %."""
    settings = ["force=1", f"contact={contact}", f"clamp={clamp}", f"analysis.frequency_hz={hz}"]
    options = [
        ROOT / "sweeps" / "blade-clamping.json",
        *(word for setting in settings for word in ("--set", setting)),
    ]
    stepped = solved(*options, "--set", "analysis.type=steady", "--set", "analysis.tolerance=0.001").points
    assert_allclose(solved(*options).points["tip_amp"], stepped["tip_amp"], rtol=0.005)


def test_a_system_large_enough_for_lapack_agrees_with_one_just_below():
    def amplitudes(harmonics):
        analysis = hhb([2.4, 6.0], harmonics=list(range(1, 2 * harmonics, 2)), samples=2048, refine_peak=False)
        joints = [friction(), friction("ren", name="k", at=1, slip_force=0.2)]
        return solved(chain(joints, analysis)).points["x_amp"]

    assert_allclose(amplitudes(128), amplitudes(127), rtol=1e-7)
