"""Von Karman plates and their clamps, against closed forms, a Ritz solution, energy and the other solver."""

import copy
import json
import subprocess

import numpy as np
import pytest
import scipy.integrate
import scipy.linalg
from numpy.polynomial import Legendre
from numpy.testing import assert_allclose

from harness import BUILD, plain, run
from support import DOUBLE, double_with, first_harmonic, needs_ptx, refused, solved, warnings_of

STEEL = {"length": 0.6, "width": 0.4, "thickness": 0.002, "young": 2.1e11, "poisson": 0.3, "density": 7800}
ENDS = {"left": "clamped", "right": "clamped"}
HALF = {"left": "clamped", "right": {"type": "clamped", "from": 0.2}}
CLAMP = {"name": "clamp", "edge": "right", "law": "jenkins", "stiffness": 1e10, "slip_force": 600, "sliders": 3}
MIDDLE = {"point": [0.3, 0.2]}
SLIPPING = {"frequency_hz": [31.4], "refine_peak": False}


def yang(analysis, joints=(CLAMP,), modes=1, force=3, damping=0.005, **plate):
    return {
        "model": {"plate": STEEL | {"elements": [12, 8], "edges": ENDS} | plate, "damping": {"modal": damping}},
        "condense": {"modes": modes, "residual": False},
        "joints": list(joints),
        "loads": [MIDDLE | {"amplitude": force}],
        "probes": [MIDDLE | {"name": "x"}],
        "analysis": analysis,
    }


def backbone(amplitudes, *joints, **more):
    return solved(yang({"type": "nonlinear_mode", "amplitude": amplitudes}, joints, **more)).points


def frequencies(count, **plate):
    cases = solved(yang({"type": "modes", "count": count}, [], count + 2, damping=0, **plate)).cases
    return np.array([cases[f"mode{i + 1}_hz"][0] for i in range(count)])


def plate_speed(poisson=0.3):
    """The root of the bending stiffness over the mass per area."""
    return 0.002 * np.sqrt(2.1e11 / (12 * (1 - poisson**2) * 7800))


def ritz_frequencies(count, terms=14):
    """Of Yang's plate, on Legendre polynomials."""
    points, weights = np.polynomial.legendre.leggauss(30)

    def integrals(size, factor):
        shapes = [factor * Legendre.basis(n) for n in range(terms)]
        slopes = [np.array([shape.deriv(d)(points) for shape in shapes]) * (2 / size) ** d for d in range(3)]
        return lambda a, b: slopes[a] * weights @ slopes[b].T

    x, y = integrals(0.6, Legendre.fromroots([-1, -1, 1, 1])), integrals(0.4, 1)
    cross = np.kron(x(2, 0), y(0, 2))
    stiffness = (
        np.kron(x(2, 2), y(0, 0))
        + np.kron(x(0, 0), y(2, 2))
        + 0.3 * (cross + cross.T)
        + 1.4 * np.kron(x(1, 1), y(1, 1))
    )
    values = scipy.linalg.eigh(stiffness, np.kron(x(0, 0), y(0, 0)), eigvals_only=True)
    return np.sqrt(values[:count]) * plate_speed() / (2 * np.pi)


def test_yangs_frequencies():
    found = frequencies(6, elements=[24, 16])
    assert_allclose(found, ritz_frequencies(6), rtol=1e-3)
    assert_allclose(found[[0, 3]], [30.86, 98.19], rtol=0.01)
    assert 1.04 < 88.45 / found[2] < 1.05  # his second is above the converged one


@pytest.mark.parametrize("elements", [[12, 8], [200, 4]], ids=["usual", "longest"])
def test_a_pinned_plate_has_naviers_frequencies(elements):
    edges = dict.fromkeys(["left", "right", "bottom", "top"], "pinned")
    exact = [np.pi / 2 * ((m / 0.6) ** 2 + (n / 0.4) ** 2) * plate_speed() for m, n in [(1, 1), (2, 1)]]
    assert_allclose(frequencies(2, edges=edges, elements=elements, stretches=False), exact, rtol=3e-4)


@pytest.mark.parametrize("spring", [None, 1e8])
def test_a_clamped_strip_hardens_as_a_beam(spring):
    root = 4.730040745
    x = np.linspace(0, 1, 20001)
    ratio = (np.cosh(root) - np.cos(root)) / (np.sinh(root) - np.sin(root))
    shape = np.cosh(root * x) - np.cos(root * x) - ratio * (np.sinh(root * x) - np.sin(root * x))
    shape /= shape.max()
    slope = np.trapz(np.gradient(shape, x) ** 2, x)
    cubic = 6 / 0.002**2 * slope**2 / (root**4 * np.trapz(shape**2, x))
    if spring:
        cubic /= 1 + 2.1e11 * 0.4 * 0.002 / 0.6 / spring
    joints = [{"edge": "right", "law": "linear", "stiffness": spring}] if spring else []
    amplitudes = np.array([5e-4, 1e-3, 2e-3])
    points = backbone(amplitudes, *joints, poisson=0, elements=[24, 4], damping=0)
    assert_allclose(points["hardening"], 0.75 * cubic * amplitudes**2, rtol=1e-3)
    assert_allclose(points["modal_amplitude"], amplitudes * np.sqrt(3.744 * np.trapz(shape**2, x)), rtol=1e-4)


def test_a_pinned_square_hardens_a_little_more_than_chu_and_herrmanns():
    """Their edges may slide along themselves, and ours may not."""
    edges = dict.fromkeys(["left", "right", "bottom", "top"], "pinned")
    points = backbone([0.001], width=0.6, elements=[10, 10], edges=edges, damping=0)
    middle = 0.001 / np.sin(np.pi / 3)
    theirs = 0.75 * 0.75 * (2 * (3 - 0.3**2) + 4 * 0.3) / 4 * (middle / 0.002) ** 2
    assert 1 < points["hardening"][0] / theirs < 1.04


@pytest.mark.parametrize(
    "analysis",
    [{"type": "hhb", "harmonics": [1, 3, 5], "samples": 1024}, {"type": "steady", "tolerance": 0.001}],
    ids=["hhb", "steady"],
)
def test_the_clamp_dissipates_what_the_load_puts_in(analysis):
    points = solved(yang(analysis | SLIPPING, modes=2, damping=0, force=4, edges=ENDS)).points
    assert points["clamp_energy"][0] > 0.01
    assert_allclose(points["clamp_energy"], -np.pi * 4 * first_harmonic(points).imag, rtol=0.005)


def test_slip_softens_and_damps_and_a_harder_clamp_delays_both():
    amplitudes = [3e-4, 2e-3, 4e-3]
    held, loose, tight = (
        backbone(amplitudes),
        backbone(amplitudes, CLAMP),
        backbone(amplitudes, CLAMP | {"slip_force": 2400}),
    )
    assert_allclose(loose["hardening"][0], held["hardening"][0], rtol=0.04)
    assert loose["joint_loss_factor"][0] == 0 < loose["joint_loss_factor"][1]
    assert all(loose["hardening"][1:] < tight["hardening"][1:]) and all(
        tight["hardening"][1:] < held["hardening"][1:]
    )
    assert loose["hardening"][2] < loose["hardening"][1]
    assert tight["joint_loss_factor"][1] < loose["joint_loss_factor"][1]


def test_the_loss_factor_is_twice_the_damping_ratio_at_the_linear_frequency():
    points = backbone([2e-3, 4e-3], CLAMP, damping=0)
    assert_allclose(points["joint_loss_factor"], 2 * points["zeta"] * (1 + points["hardening"]), rtol=0.01)


def test_a_half_clamp_couples_the_modes_and_an_uneven_pressure_hardly_does():
    clamp = CLAMP | {"sliders": 5}
    whole, half = (backbone([4e-3], clamp, modes=3, edges=edges) for edges in (ENDS, HALF))
    uneven = backbone([4e-3], clamp | {"pressure": [1, 1, 2, 2]}, modes=3)
    assert whole["participation_1"][0] == 1
    assert abs(whole["participation_2"][0]) < 1e-9 < abs(uneven["participation_2"][0]) < 0.02
    assert abs(half["participation_2"][0]) > 0.05


def test_only_the_shape_of_the_pressure_matters():
    clamp = CLAMP | {"sliders": 5}
    even, scaled = (backbone([3e-3], clamp | more) for more in ({}, {"pressure": [7, 7]}))
    assert_allclose(scaled["zeta"], even["zeta"], rtol=1e-9)
    low, high = (backbone([3e-3], clamp | {"pressure": pressure}) for pressure in ([2, 0, 0], [0, 0, 2]))
    assert_allclose(low["zeta"], high["zeta"], rtol=1e-6)
    assert abs(low["zeta"][0] / even["zeta"][0] - 1) > 0.01


def test_clamps_that_creep_for_many_cycles_have_settled():
    joints = [
        CLAMP | {"name": "a", "edge": "bottom", "stiffness": 8e11, "slip_force": 1300},
        CLAMP | {"edge": "left", "stiffness": 2e11, "slip_force": 160},
    ]
    edges = {"left": "clamped", "right": "pinned", "bottom": "clamped"}
    balanced, stepped = (
        solved(
            yang(
                analysis | {"frequency_hz": [30], "refine_peak": False}, joints, 1, 26, 0.05, edges=edges, poisson=0
            )
        ).points
        for analysis in (
            {"type": "hhb", "harmonics": [1, 3], "samples": 128},
            {"type": "steady", "steps_per_period": 256},
        )
    )
    assert_allclose(balanced["x_amp"], stepped["x_amp"], rtol=0.005)


def test_many_sliders_follow_the_edge_where_it_turns():
    coarse, fine = (
        backbone([2e-3], CLAMP | {"sliders": count}, modes=3, edges=HALF, elements=[12, 32]) for count in (9, 17)
    )
    assert_allclose(fine["zeta"], coarse["zeta"], rtol=0.01)


@pytest.mark.parametrize("method", ["two", "one"])
def test_time_stepping_agrees_with_harmonic_balance(method):
    balance = {"type": "hhb", "harmonics": [1, 3, 5, 7], "samples": 512}
    balanced = solved(yang(balance | SLIPPING, modes=3, force=5)).points
    steps = {"type": "steady", "method": method, "steps_per_period": 1024}
    stepped = solved(yang(steps | SLIPPING, modes=3, force=5)).points
    assert_allclose(first_harmonic(stepped), first_harmonic(balanced), rtol=0.006)
    for column in ("clamp_energy", "clamp_slip"):
        assert_allclose(stepped[column], balanced[column], rtol=0.015)


def test_algorithm_one_passes_over_a_mode_that_only_rounding_moves():
    analysis = {
        "type": "steady",
        "steps_per_period": 512,
        "periods": 30,
        "periodic_tolerance": 0.5,
        "frequency_hz": [30],
        "refine_peak": False,
    }
    one, two = (
        run(yang(analysis | {"method": method}, [CLAMP | {"sliders": 9}], 3)).points for method in ("one", "two")
    )
    assert_allclose(one["x_amp"], two["x_amp"], rtol=2e-3, equal_nan=False)


def test_a_ring_down_follows_the_nonlinear_mode():
    initial = {"velocity": [MIDDLE | {"value": 0.8, "mode": 1}]}
    analysis = {"type": "transient", "duration": 0.4, "tolerance": 0.002, "ring_down": True, "initial": initial}
    decay = solved(yang(analysis) | {"loads": []}).tables["ring_down"]
    chosen = (decay["amplitude"] > 1.8e-3) & (decay["amplitude"] < 3e-3)
    amplitudes = decay["amplitude"][chosen][::-1]
    points = backbone(amplitudes, CLAMP)
    assert len(amplitudes) >= 1
    assert_allclose(decay["zeta"][chosen][::-1], points["zeta"], rtol=0.1)
    assert_allclose(decay["frequency_hz"][chosen][::-1], points["frequency_hz"], rtol=0.01)


def test_a_static_load_stiffens_the_plate_by_its_slope():
    def deflection(force):
        return solved(yang({"type": "static", "path": [1], "steps": 10}, [], force=force)).cases["x_max"][0]

    preloaded = yang({"type": "modes", "count": 1}, [], damping=0) | {
        "loads": [MIDDLE | {"amplitude": 200, "harmonic": 0}]
    }
    stiffening = deflection(1e-3) / 1e-3 * 2 / (deflection(201) - deflection(199))
    assert stiffening > 2
    assert_allclose(solved(preloaded).cases["mode1_hz"], frequencies(1) * np.sqrt(stiffening), rtol=1e-4)


def test_the_branch_between_the_folds_is_unstable():
    analysis = {
        "type": "hhb",
        "frequency_hz": [28, 35, 60],
        "harmonics": [1, 3],
        "stability": True,
        "refine_peak": False,
    }
    points = solved(yang(analysis, [])).points
    assert list(points["stable"][points["frequency_hz"] == 35]) == [1, 0, 1]


def test_a_clamp_that_sticks_is_warned_of_for_what_it_may_hold():
    assert "offset" in warnings_of(solved(yang({"type": "hhb", "frequency_hz": [30], "refine_peak": False})))


@pytest.mark.sanitized
@pytest.mark.parametrize(("harmonics", "size"), [([1, 3], 3e-4), ([1, 3], 3e-3), ([0, 1, 2], 3e-3)])
def test_the_jacobian_matches_finite_differences(harmonics, size, tmp_path):
    sweep = yang({"type": "hhb", "harmonics": harmonics, "samples": 32} | SLIPPING, modes=3, edges=HALF)
    (tmp_path / "s.json").write_text(json.dumps({"format": 1} | sweep, default=plain))
    done = subprocess.run(
        [BUILD / "tests" / "jacobian_error", tmp_path / "s.json", str(size), "1"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert float(done.stdout) < 1e-5


FIXED = {
    "hhb": {"type": "hhb", "harmonics": [1], "samples": 16} | SLIPPING,
    "two": {"type": "steady", "steps_per_period": 32, "periods": 6, "periodic_tolerance": 0.5} | SLIPPING,
    "one": {"type": "steady", "method": "one", "steps_per_period": 32, "periods": 6, "periodic_tolerance": 0.5}
    | SLIPPING,
}


@pytest.mark.parametrize(
    "env", [DOUBLE, pytest.param(double_with(profile="a100"), marks=needs_ptx)], ids=["double", "ptx"]
)
@pytest.mark.parametrize("analysis", FIXED)
def test_the_back_ends_agree(analysis, env):
    sweep = yang(FIXED[analysis], [CLAMP | {"slip_force": "slip"}], 2, 20, 0.1, edges=HALF) | {
        "parameters": {"slip": [40]}
    }
    gpu, cpu = run(sweep, "--backend", "cuda", env=env).points, run(sweep).points
    assert cpu["clamp_energy"].min() > 0
    for column in ("x_h1", "clamp_energy", "clamp_slip"):
        assert_allclose(gpu[column], cpu[column], rtol=1e-6)


@pytest.mark.sanitized
@pytest.mark.parametrize("analysis", FIXED)
def test_a_case_does_not_depend_on_its_neighbours(analysis):
    sweep = yang(FIXED[analysis], [CLAMP | {"slip_force": "slip"}], 2, 20) | {
        "parameters": {"slip": [100, 1e6, -1, 400, 0]}
    }
    together, alone = run(sweep), run(sweep, "--batch", "1", "--threads", "1")
    assert together.files["points.csv"] == alone.files["points.csv"]
    assert together.cases["status"][2] == "invalid"


MASS, STIFFNESS = np.diag([1.0, 2]), np.array([[900.0, -200], [-200, 3000]])
# The energy 1000 x1^2 x2 + 5000 x1^4 + 30000 x1^2 x2^2.
QUADRATIC = [[1, 1, 2, 2000], [2, 1, 1, 1000]]
CUBIC = [[1, 1, 1, 1, 20000], [1, 1, 2, 2, 60000], [2, 1, 1, 2, 60000]]


def modal(analysis, **membrane):
    own = {"coordinates": [1, 2], "quadratic": QUADRATIC, "cubic": CUBIC} | membrane
    return {
        "model": {"mass": MASS, "stiffness": STIFFNESS, "damping": {"rayleigh": {"mass": 4}}, "membrane": own},
        "loads": [{"at": 1, "amplitude": 25}],
        "probes": [{"name": "x", "at": 1}, {"name": "y", "at": 2}],
        "analysis": analysis,
    }


@pytest.mark.sanitized
@pytest.mark.parametrize("kind", ["hhb", "steady"])
def test_a_users_own_stiffnesses_follow_their_equations(kind):
    def rates(time, state):
        x, y = state[:2]
        force = [
            2000 * x * y + 20000 * x**3 + 60000 * x * y**2 - 25 * np.cos(8 * np.pi * time),
            1000 * x**2 + 60000 * x**2 * y,
        ]
        return [*state[2:], *(-(STIFFNESS @ state[:2] + force) / np.diag(MASS) - 4 * state[2:])]

    times = 8 + np.arange(500) / 2000
    x, y = scipy.integrate.solve_ivp(rates, [0, 8.25], np.zeros(4), "DOP853", times, rtol=1e-9, atol=1e-12).y[:2]
    points = solved(modal({"type": kind, "frequency_hz": [4], "tolerance": 0.001, "refine_peak": False})).points
    assert_allclose(
        [points["x_amp"][0], points["y_amp"][0], points["y_mean"][0]],
        [np.ptp(x) / 2, np.ptp(y) / 2, y.mean()],
        rtol=0.003,
    )


def test_stiffnesses_may_be_files_and_have_a_factor(tmp_path):
    analysis = {"type": "hhb", "frequency_hz": [4], "harmonics": [0, 1, 2], "refine_peak": False}
    for name, rows, header in [("quadratic", QUADRATIC, "i,j,k,value"), ("cubic", CUBIC, "i,j,k,l,value")]:
        np.savetxt(
            tmp_path / name, [[*row[:-1], row[-1] / 2] for row in rows], "%g", ",", header=header, comments=""
        )
    filed = modal(analysis, quadratic=tmp_path / "quadratic", cubic=tmp_path / "cubic", factor=2)
    assert_allclose(solved(filed).points["y_amp"], solved(modal(analysis)).points["y_amp"], rtol=1e-9)


def changed(sweep, path, value):
    sweep = owner = copy.deepcopy(sweep)
    for key in path[:-1]:
        owner = owner[key]
    owner[path[-1]] = value
    return sweep


PLATE, OWN = ("model", "plate"), ("model", "membrane")


@pytest.mark.sanitized
@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ((*PLATE, "elements"), [101, 100], "10000"),
        ((*PLATE, "elements"), [201, 2], "200"),
        ((*PLATE, "poisson"), 0.6, "poisson"),
        ((*PLATE, "thickness"), 0, "thickness"),
        ((*PLATE, "edges"), {"left": "clamp"}, "clamped"),
        ((*PLATE, "edges"), {"left": {"type": "clamped", "from": 0.21}}, "node"),
        ((*PLATE, "stretches"), False, "that stretches"),
        (("probes", 0, "point"), [0.7, 0.2], "point"),
        (("joints", 0, "law"), "dahl", "jenkins"),
        (("joints", 0, "sliders"), 12, "covers only 9 nodes"),
        ((*OWN, "cubic"), [[1, 1, 2, 2, 60000]], "not the slopes of one energy"),
        ((*OWN, "cubic"), [[1, 1, 3, 2, 1]], "from 1 to 2"),
    ],
)
def test_bad_input_is_refused(path, value, message):
    sweep = (modal if path[:2] == OWN else yang)(FIXED["hhb"])
    assert message in refused(changed(sweep, path, value))
