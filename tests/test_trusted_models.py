"""What a model loses on its way to the solver is counted, or warned of."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from harness import run
from support import oscillator, receptance, refused, solved, warnings_of

SIZE = 40
STRETCH = np.eye(SIZE) - np.eye(SIZE, k=-1)
ROD = {"mass": np.eye(SIZE), "stiffness": 1e4 * STRETCH.T @ STRETCH, "damping": {"rayleigh": {"mass": 0.5}}}
HZ = [0.5, 2.4, 4.9]  # the modes are near 0.62, 1.85, 3.08 and 4.3 Hz
PULSE = {
    "loads": [{"type": "pulse", "at": SIZE, "amplitude": 1, "duration": 0.3}],
    "probes": [{"name": "x", "at": SIZE, "quantity": "acceleration"}],
    "analysis": {"type": "transient", "duration": 1},
}


def rod(**condense):
    return {
        "model": ROD,
        "condense": condense,
        "loads": [{"at": SIZE, "amplitude": 1}],
        "probes": [{"name": "x", "at": SIZE}],
        "analysis": {"type": "hhb", "frequency_hz": HZ, "refine_peak": False},
    }


def rod_error(result):
    exact = [abs(receptance(hz, ROD["mass"], ROD["stiffness"], 0.5 * ROD["mass"])[-1, -1]) for hz in HZ]
    return np.abs(result.points["x_amp"] / exact - 1).max()


@pytest.mark.sanitized
@pytest.mark.parametrize(
    ("condense", "enough"),
    [({"modes": 2}, False), ({"modes": 12, "residual": False}, False), ({"modes": 12}, True)],
)
def test_a_run_warns_just_when_its_basis_is_too_poor(condense, enough):
    result = solved(rod(**condense))
    assert (rod_error(result) < 0.01) == enough
    assert ("modes" not in warnings_of(result)) == enough


@pytest.mark.sanitized
def test_auto_keeps_enough_modes_for_a_response_and_for_a_transient():
    result = solved(rod(modes="auto"))
    assert rod_error(result) < 0.01 and not warnings_of(result) and '"auto" kept' in result.stdout
    whole, auto, few = (solved(rod(modes=modes) | PULSE) for modes in (SIZE, "auto", 2))
    assert_allclose(auto.cases["x_max"], whole.cases["x_max"], 0.015)
    assert not warnings_of(auto) and "x_" in warnings_of(few)["modes"]


def test_the_recommended_case_is_always_checked():
    """The last of 200 cases is the answer, and a sample of them would not take it."""
    sweep = rod(modes=8, residual=False) | {"parameters": {"a": {"from": 0, "to": 1, "count": 200}}}
    sweep["loads"] = [{"at": SIZE, "amplitude": "2 - a"}]
    sweep["design"] = {"type": "grid", "choose": ["a"]}
    assert "of case 199 " in warnings_of(solved(sweep))["modes"]


def test_the_audit_covers_transients():
    poor, rich = (solved(rod(modes=modes) | PULSE, "--audit", 1) for modes in (2, SIZE))
    assert "audit" in warnings_of(poor) and not warnings_of(rich)
    assert_allclose(rich.tables["audit"]["x_audit_max"], rich.cases["x_max"], 0.0125)


def test_a_repeated_pair_is_kept_whole():
    """A round rod, whose two directions are mixed in the matrices."""
    turn = np.kron(np.eye(SIZE), [[0.8, 0.6], [-0.6, 0.8]])
    stiffness = turn @ np.kron(ROD["stiffness"], np.eye(2)) @ turn.T
    sweep = rod(modes=3, residual=False) | {"loads": [{"at": 2 * SIZE, "amplitude": 1}]}
    sweep["model"] = ROD | {"mass": np.eye(2 * SIZE), "stiffness": (stiffness + stiffness.T) / 2}
    sweep["probes"] = [{"name": "x", "at": 2 * SIZE}, {"name": "across", "at": 2 * SIZE - 1}]
    points = solved(sweep).points
    assert np.all(points["across_amp"] < 1e-8 * points["x_amp"])


@pytest.mark.parametrize("elements", [1, 3])
def test_a_base_load_includes_the_mass_beside_the_supports(elements):
    """A clamped beam under its own weight deflects by rho A L^4 / 384 E I."""
    frame = {
        "sections": {"s": {"young": 2e11, "density": 8000, "area": 1e-4, "inertia": 1e-9}},
        "nodes": {"a": [0, 0], "m": [0.25, 0], "b": [0.5, 0]},
        "members": [{"from": a, "to": b, "section": "s", "elements": elements} for a, b in ("am", "mb")],
        "supports": {"a": ["x", "y", "r"], "b": ["x", "y", "r"]},
    }
    sweep = {
        "model": {"frame": frame},
        "loads": [{"base": {"direction": "y"}, "amplitude": 1}],
        "probes": [{"name": "x", "at": "m.y"}],
        "analysis": {"type": "hhb", "frequency_hz": [0.01]},
    }
    assert_allclose(solved(sweep).points["x_amp"], 0.8 * 0.5**4 / (384 * 200), 1e-6)


def free_beam(elements=40):
    """Of unit length, mass and rigidity. Its first mode is at 22.373 rad/s."""
    h = 1 / elements
    scale = np.outer([1, h, 1, h], [1, h, 1, h])
    bending = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]) * scale / h**3
    inertia = (
        np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) * scale * h / 420
    )
    mass, stiffness = np.zeros((2, 2 * elements + 2, 2 * elements + 2))
    for first in range(0, 2 * elements, 2):
        mass[first : first + 4, first : first + 4] += inertia
        stiffness[first : first + 4, first : first + 4] += bending
    return mass, stiffness


@pytest.mark.parametrize("digits", [10, 12, 17])
@pytest.mark.parametrize("seed", range(3))
def test_a_rounded_free_beam_has_two_rigid_modes(digits, seed):
    factor = np.random.default_rng(seed).uniform(1, 10)
    mass, stiffness = free_beam()
    rounded = np.vectorize(lambda value: float(f"{value:.{digits}g}"))(factor * stiffness)
    cases = solved({"model": {"mass": mass, "stiffness": rounded}, "analysis": {"type": "modes", "count": 1}}).cases
    assert cases["rigid_modes"] == 2
    assert_allclose(2 * np.pi * cases["mode1_hz"], 22.373 * np.sqrt(factor), 1e-3)


def test_a_stiff_body_on_a_soft_suspension_has_no_rigid_modes():
    mass, stiffness = free_beam()
    hung = 1.2345678912345e5 * stiffness + (2 * np.pi * 2) ** 2 * mass
    cases = solved({"model": {"mass": mass, "stiffness": hung}, "analysis": {"type": "modes", "count": 2}}).cases
    assert cases["rigid_modes"] == 0
    assert_allclose([cases["mode1_hz"], cases["mode2_hz"]], 2, 1e-3)


def test_a_stiffening_table_is_refused_if_it_creates_energy_and_else_warned_of():
    def table(*force):
        joint = {"law": "table", "displacement": [1, 2, 3], "force": force}
        return oscillator([joint], {"type": "hhb", "frequency_hz": [0.1]}, damping=0.1)

    assert "stiffens" in refused(table(1, 1.1, 4))
    assert "stiffening" in warnings_of(solved(table(1, 1.2, 2)))
    assert not warnings_of(solved(table(1, 1.2, 1.3)))


def test_the_bolt_that_bears_is_a_slider_and_two_stops():
    stop = {"law": "gap", "stiffness": 5, "gap": 1}
    sweep = oscillator(
        [{"law": "jenkins", "stiffness": 20, "slip_force": 1}], {"type": "steady"}, damping=0.1, force=6
    )
    sweep["joints"] += [stop | {"name": "ahead", "at": 1}, stop | {"name": "behind", "weights": {"1": -1}}]
    sweep["analysis"]["frequency_hz"] = [0.25]
    points = solved(sweep).points
    assert points["x_amp"] > 1
    assert_allclose(points["j_energy"], 4 * (points["x_amp"] - 1 / 20), 0.01)


@pytest.mark.sanitized
@pytest.mark.parametrize(("spacing", "enough"), [(0.7, False), (0.01, True)])
def test_coarse_lines_of_frfs_are_flagged(spacing, enough, tmp_path):
    def exact(hz):
        return receptance(hz, ROD["mass"], ROD["stiffness"], 0.5 * ROD["mass"])[-1, -1]

    lines = np.arange(0, 60, spacing)
    rows = [f"1,1,{hz},{value.real},{value.imag}" for hz, value in zip(lines, map(exact, lines), strict=True)]
    (tmp_path / "frf.csv").write_text("\n".join(["response,reference,frequency_hz,real,imag", *rows]))
    sweep = {
        "model": {"frf": {"file": tmp_path / "frf.csv", "quantity": "receptance"}},
        "loads": [{"at": 1, "amplitude": 1}],
        "probes": [{"name": "x", "at": 1}],
        "analysis": {"type": "hhb", "frequency_hz": {"from": 1.003, "to": 4.5, "count": 30}, "refine_peak": False},
    }
    points = run(sweep).points
    errors = np.abs(points["x_amp"] / np.abs([exact(hz) for hz in points["frequency_hz"]]) - 1)
    assert (errors.max() < 0.02) == enough and np.all(points["status"] == "ok") == enough
    assert np.all(errors[points["status"] == "ok"] < 0.02)


def test_a_waveform_keeps_its_phase_through_many_swings():
    analysis = {"type": "transient", "duration": 600, "initial": {"velocity": [{"at": 1, "value": 1}]}}
    wave = solved(oscillator([], analysis, loads=[], output={"waveforms": [0]})).tables["waveforms"]
    assert_allclose(wave["x"], np.sin(wave["time"]), atol=0.01)
