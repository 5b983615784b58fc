"""Backbones and Floquet multipliers."""

import json

import numpy as np
import pytest
import scipy.special
from numpy.testing import assert_allclose, assert_array_equal

from harness import ROOT, run
from support import DOUBLE, MASS, STIFFNESS, chain, friction, modal_damping, oscillator, refused, solved

HUANG = json.loads((ROOT / "sweeps" / "two-masses.json").read_text())


def mode(amplitude, **more):
    return {"type": "nonlinear_mode", "amplitude": amplitude} | more


def test_the_greatest_damping_does_not_depend_on_the_normal_load():
    cases = solved(HUANG).cases
    assert cases["zeta_max_resolved"].all()
    assert_allclose(cases["zeta_max"], cases["zeta_max"][0], 1e-5)
    assert_allclose(cases["zeta_max_amplitude"] / cases["normal"], cases["zeta_max_amplitude"][0] / 5, 3e-3)


def test_forced_peaks_lie_on_the_backbone_and_are_synthesised():
    band = {"type": "hhb", "frequency_hz": [2.1, 2.5], "harmonics": [1], "samples": 1024}
    forced, modal = solved(HUANG | {"analysis": band}).cases, solved(HUANG, "--audit", 5)
    assert_allclose(modal.cases["x_peak"], forced["x_peak"], 3e-3)
    assert_allclose(modal.cases["x_peak_hz"], forced["x_peak_hz"], 1e-3)
    assert len(modal.tables["audit"]["case"]) == 5 and modal.tables["audit"]["difference"].max() < 0.01
    point = solved(HUANG | {"analysis": mode(0.3)}, "--set", "normal=5").points
    flanks = [point["forced_low_hz"][0], point["forced_high_hz"][0]]
    assert_allclose(
        solved(HUANG | {"analysis": band | {"frequency_hz": flanks}}, "--set", "normal=5").points["x_h1"], 0.3, 0.03
    )


@pytest.mark.parametrize("number", [1, 2, 3])
def test_one_harmonic_is_the_complex_eigenvalue(number):
    amplitude, reach = np.array([1e-4, 1e-3, 1e-2, 1]), 0.5 / 900
    sweep = chain([friction()], mode(amplitude, mode=number, samples=4096), {}, probes=[{"name": "x", "at": 2}])
    points = solved(sweep).points
    for size, hz, zeta in zip(amplitude, points["frequency_hz"], points["zeta"], strict=True):
        angle = np.arccos(1 - 2 * min(1, reach / size))
        joint = 900 / np.pi * (angle - np.sin(2 * angle) / 2 + 1j * np.sin(angle) ** 2)
        root = np.sort(np.linalg.eigvals(np.linalg.solve(MASS, STIFFNESS + np.diag([0, joint, 0]))))[number - 1]
        assert_allclose([hz, zeta], [np.sqrt(root.real) / (2 * np.pi), root.imag / root.real / 2], 1e-3, 1e-8)


def test_many_harmonics_give_the_exact_period_of_duffings_oscillator():
    analysis = mode([0.1, 1, 5], harmonics=[1, 3, 5, 7, 9, 11])
    points = solved(oscillator([{"law": "cubic", "stiffness": 1}], analysis)).points
    square = points["x_amp"] ** 2
    exact = np.sqrt(1 + square) / (4 * scipy.special.ellipk(square / (2 + 2 * square)))
    assert_allclose(points["frequency_hz"], exact, 1e-5)
    assert_allclose(points["zeta"], 0, atol=1e-8)


@pytest.mark.sanitized
def test_the_double_gives_the_same_backbone():
    sweep = chain([friction("ren")], mode([1e-4, 1e-3], harmonics=[0, 1, 2, 3], samples=64))
    cpu, gpu = solved(sweep).points, solved(sweep, "--backend", "cuda", env=DOUBLE).points
    assert_allclose([gpu["frequency_hz"], gpu["zeta"]], [cpu["frequency_hz"], cpu["zeta"]], 1e-6)


def test_a_mode_that_cannot_be_held_is_refused_or_flagged():
    assert "only 3 modes" in refused(chain([friction()], mode(1, mode=4)))
    assert "must include 1" in refused(chain([friction()], mode(1, harmonics=[3])))
    apart = {"model": {"mass": np.eye(3), "stiffness": np.diag([1, 4, 9])}}
    assert run(chain([friction(at=1, stiffness=1)], mode(1)) | apart).cases["status"] == ["not_converged"]


def stability(hz, **more):
    return {"type": "hhb", "frequency_hz": hz, "stability": True, "refine_peak": False} | more


@pytest.mark.sanitized
@pytest.mark.parametrize("law", ["none", "linear", "jenkins", "contact"])
def test_the_multipliers_of_a_linear_system(law):
    joints = {
        "none": [],
        "linear": [{"law": "linear", "at": 2, "stiffness": 900, "damping": 2}],
        "jenkins": [friction(slip_force=1e3)],
        "contact": [
            {
                "law": "contact",
                "normal": 1,
                "tangent": 2,
                "stiffness": 900,
                "normal_stiffness": 1e-6,
                "friction": 1,
                "preload": 1e3,
            }
        ],
    }[law]
    stiffness = STIFFNESS + np.diag([0, 900 * (law != "none"), 0])
    damping = modal_damping(MASS, STIFFNESS, 0.02) + np.diag([0, 2 * (law == "linear"), 0])
    state = np.block([[np.zeros((3, 3)), np.eye(3)], [-np.linalg.solve(MASS, np.hstack([stiffness, damping]))]])
    points = solved(chain(joints, stability([2, 7]))).points
    assert_allclose(
        points["multiplier"], np.exp(np.linalg.eigvals(state).real.max() / points["frequency_hz"]), 1e-4
    )


def test_only_the_middle_branch_of_duffings_oscillator_is_unstable():
    sweep = oscillator(
        [{"law": "cubic", "stiffness": 0.5}], stability(np.linspace(0.15, 0.3, 31)), damping=0.05, force=0.1
    )
    points = solved(sweep).points
    assert points["between_folds"].sum() > 2
    assert_array_equal(points["stable"], 1 - points["between_folds"])


@pytest.mark.parametrize(
    ("law", "keys"), [("jenkins", {}), ("ren", {"spread": 2}), ("dahl", {}), ("tanh", {"velocity": 1})]
)
def test_a_disturbance_dies_away_at_the_rate_of_the_multiplier(law, keys):
    """The period map, by brute force on sliders, from two disturbed copies of the settled motion."""
    joint = {"law": law, "slip_force": 0.1} | keys | ({} if law == "tanh" else {"stiffness": 0.3})
    hz, steps = 0.15, 2000
    found = solved(oscillator([joint], stability(hz, tolerance=1e-3), damping=0.02, force=0.3)).points["multiplier"]
    reach = np.exp(2 * (np.arange(100) + 0.5) / 100) if law == "ren" else np.ones(1)
    reach *= 0.1 / 0.3 / reach.mean()
    x, v, stretch, step = np.zeros(3), np.zeros(3), np.zeros((3, len(reach))), 1 / (hz * steps)
    for period in range(32):
        if period == 30:
            x, v = x + [0, 1e-4, 0], v + [0, 0, 1e-4]
        if period == 31:
            before = np.array([x[1:] - x[0], v[1:] - v[0]])
        for t in range(steps):
            force = 0.1 * np.tanh(v) if law == "tanh" else 0.3 * stretch.mean(axis=1)
            v = v + step * (0.3 * np.cos(2 * np.pi * t / steps) - x - 0.02 * v - force)
            x, travel = x + step * v, step * v[:, None]
            stretch = np.clip(stretch + travel - (law == "dahl") * np.abs(travel) * stretch / reach, -reach, reach)
    period_map = np.array([x[1:] - x[0], v[1:] - v[0]]) @ np.linalg.inv(before)
    assert_allclose(found, np.abs(np.linalg.eigvals(period_map)).max(), 0.01)
