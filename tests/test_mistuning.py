"""Mistuned wheels, against the same written out in full, and against Whitehead's bound."""

import json

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

from harness import ROOT, call, plain, run
from support import DOUBLE, HAS_PTX, double_with, first_harmonic, instruction_sets, refused, solved
from wheels import BLADE, DAMPER, SHROUD, SHROUD_HIGH, Wheel, lumped

FACTORS = np.array([0.06, -0.04, 0.01, 0.08, -0.1])
FIXED = {"type": "hhb", "frequency_hz": [2.6, 3.1], "harmonics": [0, 1, 2], "samples": 60, "refine_peak": False}
BAND = {"type": "hhb", "frequency_hz": {"from": 135, "to": 185, "count": 11}, "harmonics": [1], "engine_order": 3}
RANDOM = {"blade": [2], "deviation": "sigma", "seed": "pattern"}


def cantilevered(wheel):
    """The stiffness of the blade's motion against its root."""
    rows = slice(3 * BLADE - 3, 3 * SHROUD_HIGH)
    return wheel.stiffness[:, rows] @ np.linalg.solve(wheel.stiffness[rows, rows], wheel.stiffness[rows])


@pytest.mark.sanitized
@pytest.mark.parametrize("kind", ["sector", "matrix", "blade", "frequencies"])
def test_the_worst_sector_and_its_amplification(kind, tmp_path):
    wheel = Wheel(tmp_path)
    mistuning, matrix = {
        "sector": ({"factors": FACTORS}, wheel.stiffness),
        "matrix": ({"factors": FACTORS, "matrix": 500 * wheel.other}, 500 * wheel.other),
        "blade": ({"factors": FACTORS, "blade": "BLADE"}, cantilevered(wheel)),
        "frequencies": (
            {"frequencies_hz": 80 * np.sqrt(1 + FACTORS), "nominal_hz": 80, "blade": "BLADE"},
            cantilevered(wheel),
        ),
    }[kind]
    analysis = {"type": "hhb", "frequency_hz": [2.6, 3.1], "refine_peak": False, "engine_order": -2}
    result = solved(wheel.sector(analysis, damping={"matrix": wheel.other}, mistuning=mistuning))
    added = wheel.assemble(matrix, FACTORS)
    expected = np.array([wheel.linear_response(hz, -2, added, wheel.other) for hz in (2.6, 3.1)])
    tuned = max(abs(wheel.linear_response(hz, -2, 0, wheel.other)[0]) for hz in (2.6, 3.1))
    worst = abs(expected).argmax(axis=1)
    assert list(result.points["x_sector"]) == list(worst)
    assert_allclose(first_harmonic(result.points), expected[[0, 1], worst], rtol=1e-6)
    assert_allclose(result.cases["x_amplification"], abs(expected).max() / tuned, rtol=1e-4)
    assert result.cases["x_sector"] == abs(expected).max(axis=0).argmax()


def test_a_mistuned_wheels_modes(tmp_path):
    wheel = Wheel(tmp_path)
    cases = solved(wheel.sector({"type": "modes", "count": 12}, [], {"modal": 0}, {"factors": FACTORS})).cases
    expected = wheel.frequencies(wheel.assemble(wheel.stiffness, FACTORS))[:12]
    assert_allclose([cases[f"mode{m}_hz"][0] for m in range(1, 13)], expected, rtol=1e-9)


@pytest.mark.parametrize("kind", ["dense", "iterative"])
def test_contacts_whose_friction_and_preload_differ_by_sector(kind, tmp_path):
    wheel, env = Wheel(tmp_path), {"SLIPSWEEP_BALANCE": kind}
    mistuning = {"factors": FACTORS, "friction": 4 * FACTORS[::-1], "preload": -3 * FACTORS}
    sweep = wheel.sector(FIXED | {"engine_order": 2}, [wheel.shroud(preload=0.6)], mistuning=mistuning)
    joints = [
        wheel.whole_shroud(
            j, preload=0.6 * (1 - 3 * FACTORS[j]), friction=SHROUD["friction"] * (1 + 4 * FACTORS[4 - j])
        )
        for j in range(5)
    ]
    whole = solved(wheel.whole(FIXED, 2, joints, added=wheel.assemble(wheel.stiffness, FACTORS)), env=env).points
    for options, more in [((), {}), (("--backend", "cuda"), DOUBLE)]:
        points = solved(sweep, *options, env=env | more).points
        assert_allclose(points["x_amp"], np.max([whole[f"x{j}_amp"] for j in range(5)], axis=0), rtol=1e-4)
        energy = np.mean([whole[f"shroud{j}_energy"] for j in range(5)], axis=0)
        assert_allclose(points["shroud_energy"], energy, rtol=1e-3)


def test_a_scattered_preload_scales_the_static_loads():
    analysis = {"type": "hhb", "frequency_hz": [1], "harmonics": [0, 1], "refine_peak": False}
    contact = {
        "law": "contact",
        "normal": 2,
        "tangent": 1,
        "stiffness": 1e-6,
        "normal_stiffness": 1e-6,
        "friction": 0,
    }
    sweep = lumped(analysis, 3, [contact], 1e-6, mistuning={"preload": [0.5, 0.5, 0.5]})
    sweep["loads"].append({"at": 2, "amplitude": 2, "harmonic": 0})
    assert_allclose(solved(sweep).points["x_mean"], 3 * (1 / 1e6 + 1 / 5e6), rtol=1e-6)


def test_time_stepping_agrees_on_a_mistuned_wheel():
    analysis = {"frequency_hz": [150, 160], "engine_order": 1, "refine_peak": False, "tolerance": 0.003}
    mistuning = {"deviation": 0.05, "friction": 0.3, "seed": "pattern"}
    sweeps = [
        lumped(
            analysis | {"type": kind}, 5, [DAMPER], damping=40, mistuning=mistuning, parameters={"pattern": [1, 2]}
        )
        for kind in ("hhb", "steady")
    ]
    balanced, stepped = map(solved, sweeps)
    assert_allclose(stepped.points["x_amp"], balanced.points["x_amp"], rtol=0.006)
    assert_allclose(stepped.cases["x_amplification"], balanced.cases["x_amplification"], rtol=0.01)
    assert list(stepped.points["x_sector"]) == list(balanced.points["x_sector"])


@pytest.mark.parametrize("sectors", [7, 16])
def test_linear_responses_stay_under_whiteheads_bound(sectors):
    parameters = {"sigma": [0, 0.005, 0.02, 0.08], "pattern": {"from": 1, "to": 40, "count": 40}}
    cases = solved(lumped(BAND, sectors, damping=1, mistuning=RANDOM, parameters=parameters)).cases
    amplification = cases["x_amplification"]
    assert_allclose(amplification[:40], 1, rtol=1e-4)
    assert 1.3 < max(amplification) <= (1 + np.sqrt(sectors)) / 2


def drawn_factors(sweep, folder, *changes):
    (folder / "sweep.json").write_text(json.dumps({"format": 1} | sweep, default=plain))
    said = call("check", folder / "sweep.json", *(f"--set={change}" for change in changes)).stdout
    return np.array(said.split("Mistuning factors:")[1].splitlines()[0].split(), float)


def test_a_random_pattern_is_the_one_that_check_prints_and_its_peak_is_the_true_one(tmp_path):
    sweep = lumped(BAND, 12, damping=1, mistuning=RANDOM, parameters={"sigma": 0.02, "pattern": [6, 7, 8]})
    factors = drawn_factors(sweep, tmp_path, "pattern=8")
    ring = 2 * np.eye(12) - np.roll(np.eye(12), 1, 0) - np.roll(np.eye(12), -1, 0)
    blade, mass = 1e6 * np.diag(1 + factors), np.diag([3.0] * 12 + [1] * 12)
    values, shapes = scipy.linalg.eigh(
        np.block([[5e6 * np.eye(12) + 2e7 * ring + blade, -blade], [-blade, blade]]), mass
    )
    omega = 2 * np.pi * np.linspace(135, 185, 50001)[:, None]
    force = np.exp(-2j * np.pi * 3 * np.arange(12) / 12) @ shapes[12:]
    response = abs(force / (values - omega**2 + 1j * omega) @ shapes[12:].T)
    cases = solved(sweep).cases
    assert_allclose(cases["x_peak"][2], response.max(), rtol=1e-3)
    assert cases["x_sector"][2] == response.max(axis=0).argmax()


def test_random_factors_have_their_deviation(tmp_path):
    sweep = lumped(BAND, 150, mistuning=RANDOM, parameters={"sigma": 0.02, "pattern": 1})
    first, second = (drawn_factors(sweep, tmp_path, f"pattern={seed}") for seed in (1, 2))
    assert abs(np.std([first, second]) / 0.02 - 1) < 0.12 and abs(np.corrcoef(first, second)[0, 1]) < 0.25


def test_patterns_do_not_depend_on_the_schedule_or_the_back_end():
    parameters = {"pattern": {"from": 1, "to": 40, "count": 40}, "sigma": [0.01, -1]}
    sweep = lumped(
        BAND | {"harmonics": [1, 3], "samples": 64}, 4, [DAMPER], mistuning=RANDOM, parameters=parameters
    )
    first = run(sweep, "--threads", 1, "--batch", 3)
    assert list(first.cases["status"]) == ["ok", "invalid"] * 40
    assert run(sweep).files["cases.csv"] == first.files["cases.csv"]
    for fused in "01":
        cases = run(sweep, "--backend", "cuda", env=DOUBLE | {"SLIPSWEEP_FUSED": fused}).cases
        assert_allclose(cases["x_amplification"], first.cases["x_amplification"], rtol=1e-3)


@pytest.mark.sanitized
@pytest.mark.parametrize("accuracy", [{"harmonics": [1, 3], "samples": 64}, {"tolerance": 0.02}])
def test_many_joints_with_carried_modes_are_the_wheel_written_out(accuracy, tmp_path):
    wheel = Wheel(tmp_path)
    analysis = {"type": "hhb", "frequency_hz": [2.6, 3.1], "refine_peak": False} | accuracy
    laws = [
        ({"law": "jenkins", "stiffness": 200, "slip_force": 0.1}, {f"{BLADE}.1": 1, f"next:{BLADE}.2": -1}),
        ({"law": "linear", "stiffness": 50, "damping": 2}, {f"{BLADE}.3": 1}),
    ]
    joints = [law | {"weights": place} for law, place in laws]
    sweep = wheel.sector(analysis | {"engine_order": 2}, joints, mistuning={"factors": FACTORS})
    joints = [law | {"weights": wheel.place(j, place)} for law, place in laws for j in range(5)]
    whole = solved(wheel.whole(analysis, 2, joints, added=wheel.assemble(wheel.stiffness, FACTORS))).points
    back_ends = [((), {"SLIPSWEEP_ISA": isa}) for isa in instruction_sets()]
    back_ends += [(("--backend", "cuda"), DOUBLE | {"SLIPSWEEP_FUSED": "0"})]
    if HAS_PTX:
        back_ends += [(("--backend", "cuda"), double_with(profile="a100") | {"SLIPSWEEP_FUSED": "0"})]
    for options, env in back_ends:
        points = solved(sweep, *options, env=env).points
        assert_allclose(points["x_amp"], np.max([whole[f"x{j}_amp"] for j in range(5)], axis=0), rtol=1e-5)
        assert_allclose(points["error"], whole["error"], rtol=1e-2)


def test_the_summary_has_the_percentiles_of_each_setting():
    parameters = {"sigma": [0.01, 0.04], "pattern": {"from": 1, "to": 200, "count": 200}}
    result = solved(lumped(BAND, 6, mistuning=RANDOM, parameters=parameters))
    lines = result.stdout.split("across pattern:\n")[1].splitlines()
    assert lines[0].split() == ["sigma", "patterns", "median", "p95", "p99", "greatest"]
    for line, drawn in zip(lines[1:3], result.cases["x_amplification"].reshape(2, -1), strict=True):
        expected = np.percentile(drawn, [50, 95, 99, 100], method="inverted_cdf")
        assert_allclose(np.array(line.split()[1:], float), [200, *expected], rtol=1e-3)


def test_a_setting_is_judged_at_its_worst_pattern():
    parameters = {"force": [0.1, 3, 300], "pattern": [1, 2, 3], "sigma": 0.03}
    result = solved(lumped(BAND, 6, [DAMPER | {"slip_force": "force"}], mistuning=RANDOM, parameters=parameters))
    assert "at its worst over pattern" in result.stdout
    assert result.tables["optimum"]["x_peak"] == result.cases["x_peak"].reshape(3, 3).max(axis=1).min()


@pytest.mark.parametrize(
    ("mistuning", "message"),
    [
        ({"factors": [0.1, 0.2]}, "has 2 values, but the wheel has 12 sectors"),
        ({"seed": 1}, 'needs "factors"'),
        ({"friction": 0.1}, "no joint has a friction to scatter"),
        ({"deviation": 0.1, "blade": "BLADE"}, "need the DOFs' labels"),
        ({"deviation": 0.1, "part": "blade"}, "no such part"),
        ({"deviation": 0.1, "matrix": [[1]]}, "has 1 DOFs but"),
        ({"deviation": 0.1, "matrix": np.eye(3), "blade": [2]}, "not both"),
    ],
)
def test_bad_mistuning_is_refused(mistuning, message):
    assert message in refused(lumped(BAND, mistuning=mistuning))


def test_the_tutorials_figures():
    best = solved(ROOT / "sweeps" / "wheel-damper.json").tables["optimum"]
    assert_allclose([best["grams"], 1e3 * best["tip_peak"]], [[1.4, 2.8, 5.7], [0.067, 0.134, 0.268]], rtol=0.012)
    worst = solved(ROOT / "sweeps" / "wheel-mistuned.json", "--set=grams=[2,2.8]", "--set=pattern=[68,94]").cases
    assert_allclose(1e3 * worst["tip_peak"].reshape(2, 2).max(axis=1), [0.284, 0.302], rtol=2e-3)
