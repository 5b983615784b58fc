"""Parameters in the damping, the matrices and the band, against the same models given as numbers."""

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse
from numpy.testing import assert_allclose

from harness import run
from support import (
    DOUBLE,
    MASS,
    STIFFNESS,
    chain,
    first_harmonic,
    friction,
    oscillator,
    receptance,
    refused,
    solved,
    warnings_of,
)
from wheels import DAMPER, lumped

SOFTENING = np.array([[-300.0, 100, 0], [100, 50, 0], [0, 0, -100]])
CONTACT = {"name": "j", "law": "contact", "normal": 1, "tangent": 2, "stiffness": 900, "normal_stiffness": 500}
BAND = {"frequency_hz": [2.2, 2.9], "refine_peak": False}
KICK = {"velocity": [{"at": 3, "value": 0.1}], "displacement": [{"at": 2, "value": 0.003, "shape": "static"}]}
ANALYSES = {
    "hhb": ({"type": "hhb", "harmonics": [0, 1, 2, 3]} | BAND, "points", "x_h1"),
    "stability": ({"type": "hhb", "harmonics": [0, 1, 2, 3], "stability": True} | BAND, "points", "multiplier"),
    "steady": ({"type": "steady", "steps_per_period": 128, "periods": 80} | BAND, "points", "x_h1"),
    "transient": ({"type": "transient", "duration": 1, "step": 0.002, "initial": KICK}, "cases", "x_rms"),
    "static": ({"type": "static"}, "cases", "x_max"),
    "modes": ({"type": "modes", "count": 2}, "cases", "mode2_decay_hz"),
    "nonlinear_mode": ({"type": "nonlinear_mode", "amplitude": [0.001, 0.003]}, "points", "zeta"),
}


def preloaded(analysis, model, **more):
    loads = [{"at": 3, "amplitude": 1}, {"at": 1, "amplitude": 20, "harmonic": 0}]
    if analysis["type"] == "transient":
        loads.pop(0)
    return chain([CONTACT | {"friction": 0.1}], analysis, **more) | {"model": model, "loads": loads}


@pytest.mark.sanitized
@pytest.mark.parametrize(
    ("name", "balance"),
    [*((name, "dense") for name in ANALYSES), ("hhb", "iterative"), ("nonlinear_mode", "iterative")],
)
def test_each_analysis_takes_swept_matrices_and_damping(name, balance):
    analysis, table, column = ANALYSES[name]
    env, dashpot = {"SLIPSWEEP_BALANCE": balance}, np.diag([0, 0.3, 0])
    model = {
        "stiffness": {"sum": [{"matrix": STIFFNESS}, {"matrix": SOFTENING, "factor": "a"}]},
        "mass": {"sum": [{"matrix": MASS}, {"at": 3, "factor": "0.2 * a^2"}]},
        "damping": {"modal": [0.04, "0.02 + 0.02 * a"], "rayleigh": {"mass": "a / 5"}, "matrix": dashpot},
    }
    sweep = preloaded(analysis, model, parameters={"a": [0, 1, 2]})
    expected = []
    for a in (0, 1, 2):
        damping = {"modal": [0.04, 0.02 + 0.02 * a], "rayleigh": {"mass": a / 5}, "matrix": dashpot}
        fixed = {
            "stiffness": STIFFNESS + a * SOFTENING,
            "mass": MASS + np.diag([0, 0, 0.2 * a**2]),
            "damping": damping,
        }
        expected.extend(solved(preloaded(analysis, fixed), env=env).tables[table][column])
    assert_allclose(solved(sweep, env=env).tables[table][column], expected, rtol=1e-4)
    assert_allclose(solved(sweep, "--backend", "cuda", env=env | DOUBLE).tables[table][column], expected, rtol=1e-4)


@pytest.mark.parametrize("name", ["steady", "hhb"])
def test_more_structures_than_a_run_keeps_are_forgotten_and_never_mixed_up(name):
    analysis = ANALYSES[name][0] | {"frequency_hz": [2.5]}
    env = {"SLIPSWEEP_BALANCE": "iterative"}
    sweep = chain([friction(slip_force=1e3)], analysis, parameters={"e": {"from": 0.5, "to": 2, "count": 50}})
    sweep["model"] |= {
        "stiffness": {"sum": [{"matrix": STIFFNESS, "factor": "e"}]},
        "damping": {"rayleigh": {"mass": 3}},
    }
    spring = np.diag([0, 900, 0])
    expected = [abs(receptance(2.5, MASS, e * STIFFNESS + spring, 3 * MASS)[2, 2]) for e in np.linspace(0.5, 2, 50)]
    first = solved(sweep, "--batch", 3, env=env)
    assert solved(sweep, "--threads", 1, env=env).files["points.csv"] == first.files["points.csv"]
    for result in first, solved(sweep, "--batch", 3, "--backend", "cuda", env=env | DOUBLE):
        assert_allclose(result.points["x_h1"], expected, rtol=0.01)


def test_a_loss_factor_and_a_band_that_follows_the_resonance():
    band = {"from": "0.5 * sqrt(k) / (2 * pi)", "to": "2 * sqrt(k) / (2 * pi)", "count": 4}
    sweep = oscillator(
        [], {"type": "hhb", "frequency_hz": band}, parameters={"k": [1, 1e4], "eta": [0.01, -1, 0.1]}
    )
    sweep["model"] = {"mass": [[1]], "stiffness": {"sum": [{"matrix": [[1]], "factor": "k"}]}}
    sweep["model"]["damping"] = {"loss_factor": "eta"}
    result = run(sweep)
    assert list(result.cases["status"]) == ["ok", "invalid", "ok"] * 2 and "loss factor must be" in result.stdout
    assert_allclose(result.cases["x_peak"], [100, np.nan, 10, 0.01, np.nan, 0.001], rtol=1e-3)
    assert_allclose(result.points["frequency_hz"][-4:], np.array([50, 100, 150, 200]) / (2 * np.pi))
    assert "cannot take a loss factor" in refused(sweep, "--set", "analysis.type=steady")


def test_the_audit_finds_each_cases_own_frequencies():
    analysis = {"type": "hhb", "frequency_hz": ["f", "2 * f", 3], "refine_peak": False}
    result = run(chain([friction()], analysis, {"modal": "z"}, parameters={"f": [2, 2.4], "z": 0.05}), "--audit", 6)
    assert list(result.tables["audit"]["frequency_hz"]) == [2, 4, 3, 2.4, 4.8, 3] and not warnings_of(result)
    assert list(run(chain([], analysis, parameters={"f": [-1, 2]})).cases["status"]) == ["invalid", "ok"]


def spinning(rpm):
    return STIFFNESS * (1 + (rpm / 5e3) ** 2) + SOFTENING * (rpm / 9e3) ** 4


@pytest.mark.parametrize("speeds", [(0, 5000, 9000), (0, 2000, 3000, 7000, 9000)])
def test_matrices_are_interpolated_in_the_square_of_the_speed(speeds):
    rpm = [0, 1000, 2500, 6000, 9000, 9100]
    stiffness = {"speeds": [{"rpm": speed, "matrix": spinning(speed)} for speed in speeds]}
    sweep = {
        "model": {"mass": MASS, "stiffness": stiffness, "speed_rpm": "rpm"},
        "parameters": {"rpm": rpm},
        "analysis": {"type": "modes", "count": 3},
    }
    result = run(sweep)
    expected = [np.sqrt(scipy.linalg.eigvalsh(spinning(speed), MASS)[1]) / (2 * np.pi) for speed in rpm[:-1]]
    assert_allclose(result.cases["mode2_hz"][:-1], expected, rtol=1e-9)
    assert result.cases["status"][-1] == "invalid" and "outside the speeds" in result.stdout


def rod(folder, size=500):
    """A long chain, whose outer half has a modulus of its own and whose tip carries a mass."""
    stretch = scipy.sparse.eye(size) - scipy.sparse.eye(size, k=-1)
    halves = [stretch.T @ scipy.sparse.diags(1e6 * (np.arange(size) // (size // 2) == h)) @ stretch for h in (0, 1)]
    for name, matrix in zip(("inner", "outer", "mass"), [*halves, scipy.sparse.eye(size)], strict=True):
        scipy.io.mmwrite(folder / f"{name}.mtx", matrix)
    model = {
        "stiffness": {"sum": [{"matrix": folder / "inner.mtx"}, {"matrix": folder / "outer.mtx", "factor": "e"}]},
        "mass": {"sum": [{"matrix": folder / "mass.mtx"}, {"at": size, "factor": "m"}]},
    }
    return model, [half.toarray() for half in halves]


def test_one_basis_serves_the_whole_range(tmp_path):
    model, halves = rod(tmp_path)
    parameters = {"e": [0.05, 0.3, 1, 4, 20], "m": [0, 30, 600]}
    analysis = {"type": "modes", "count": 3}
    result = solved({"model": model, "condense": {"modes": 4}, "parameters": parameters, "analysis": analysis})
    assert not warnings_of(result)
    for e, m, hz in list(zip(*(result.cases[name] for name in ("e", "m", "mode3_hz")), strict=True))[::2]:
        values = scipy.linalg.eigvalsh(halves[0] + e * halves[1], np.diag([1.0] * 499 + [1 + m]))
        assert_allclose(hz, np.sqrt(values[2]) / (2 * np.pi), rtol=1e-3)


def test_the_check_of_condensation_sees_the_ends_of_the_range(tmp_path):
    sweep = {
        "model": rod(tmp_path)[0] | {"damping": {"modal": 0.02}},
        "condense": {"modes": 2},
        "loads": [{"at": 500, "amplitude": 1}],
        "probes": [{"name": "x", "at": 500}],
        "parameters": {"e": {"from": 0.0002, "to": 1}, "m": 0},
        "design": {"type": "lhs", "count": 3},
        "analysis": {"type": "hhb", "frequency_hz": [0.3], "harmonics": [1]},
    }
    assert "of the case with e = 0.0002" in warnings_of(solved(sweep))["modes"]
    sweep["parameters"]["e"]["from"] = 0.5
    assert "modes" not in warnings_of(solved(sweep))


@pytest.mark.parametrize(
    "mistuning", [None, {"factors": [0.05, 0, -0.03, 0.02, 0], "matrix": np.diag([0, 1e6, 0])}]
)
@pytest.mark.parametrize("balance", ["dense", "iterative"])
def test_a_sector_whose_matrices_are_swept(mistuning, balance):
    analysis = {
        "type": "hhb",
        "frequency_hz": [150, 165],
        "harmonics": [1, 3],
        "refine_peak": False,
        "engine_order": 2,
    }
    sweep, env = lumped(analysis, 5, [DAMPER], mistuning=mistuning), {"SLIPSWEEP_BALANCE": balance}
    model, across = sweep["model"], np.array([0, 1, -1])
    expected = []
    for a in (0, 0.5, 1):
        stiffness = model["stiffness"] + a * 2e5 * np.outer(across, across)
        fixed = model | {"stiffness": stiffness, "mass": model["mass"] + np.diag([0, 0.1 * a, 0])}
        expected.extend(first_harmonic(solved(sweep | {"model": fixed}, env=env).points))
    swept = model | {
        "stiffness": {"sum": [{"matrix": model["stiffness"]}, {"between": [2, 3], "factor": "2e5 * a"}]},
        "mass": {"sum": [{"matrix": model["mass"]}, {"at": 2, "factor": "0.1 * a"}]},
    }
    points = solved(sweep | {"model": swept, "parameters": {"a": [0, 0.5, 1]}}, env=env).points
    assert_allclose(first_harmonic(points), expected, rtol=1e-5)


def test_a_structure_that_is_impossible_spoils_only_its_case():
    sweep = chain([], {"type": "modes", "count": 1}, parameters={"a": [0, 1, 30], "m": [-3, 0, 1]})
    sweep["model"] |= {
        "stiffness": {"sum": [{"matrix": STIFFNESS}, {"matrix": SOFTENING, "factor": "a"}]},
        "mass": {"sum": [{"matrix": MASS}, {"at": 3, "factor": "m"}]},
    }
    assert list(run(sweep).cases["status"]) == ["invalid", "ok", "ok"] * 2 + ["invalid"] * 3


@pytest.mark.parametrize("kind", ["hhb", "steady"])
def test_a_negative_spring_while_the_structure_stays_stable(kind):
    analysis = {"type": kind, "frequency_hz": [0.1], "tolerance": 0.002}
    joints = [{"law": "linear", "stiffness": "k"}]
    result = run(oscillator(joints, analysis, damping=0.2, parameters={"k": [-0.5, -0.9, -1, -1.5]}))
    omega = 0.2 * np.pi
    assert_allclose(result.points["x_h1"][:2], 1 / abs(np.array([0.5, 0.1]) - omega**2 + 0.2j * omega), rtol=0.002)
    assert list(result.cases["status"][2:]) == ["invalid"] * 2 and "unstable" in result.stdout


def test_a_negative_spring_may_buckle_a_nodal_diameter_that_is_not_driven():
    spring = {"law": "linear", "between": [2, "next:2"], "stiffness": "k"}
    sweep = lumped({"type": "hhb", "frequency_hz": 100}, 4, [spring], parameters={"k": [-2e5, -3e5]})
    assert list(run(sweep).cases["status"]) == ["ok", "invalid"]


@pytest.mark.parametrize(
    ("stiffness", "message"),
    [
        ({"sum": [{"at": 1}]}, 'needs at least one "matrix"'),
        ({"sum": [{"matrix": STIFFNESS, "at": 1}]}, "not both"),
        ({"sum": [{"matrix": STIFFNESS}, {"matrix": [[1]]}]}, "has 1 DOFs but"),
        ({"sum": [{"matrix": STIFFNESS, "factor": "q"}]}, 'unknown name "q"'),
        ({"sum": [{"matrix": STIFFNESS, "factor": -1}]}, "not positive semi-definite"),
        ({"speeds": [{"rpm": 0, "matrix": STIFFNESS}]}, 'needs the model\'s "speed_rpm"'),
        ({"name": "K"}, 'needs one of "file", "sum" and "speeds"'),
    ],
)
def test_bad_sums_are_refused(stiffness, message):
    sweep = chain([], {"type": "modes", "count": 1})
    sweep["model"]["stiffness"] = stiffness
    assert message in refused(sweep)
