import json
import subprocess

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose
from scipy.integrate import quad, solve_ivp, trapezoid
from scipy.optimize import brentq, lsq_linear

from harness import BUILD, call, plain, run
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
    ren_curve,
    ren_sliders,
    solved,
)

SLIDING = {"at": 2, "stiffness": 900, "slip_force": 0.5}
CONTACT = {"law": "contact", "normal": 1, "tangent": 2, "stiffness": 900, "normal_stiffness": 500, "friction": 0.4}
LAWS = {
    "jenkins": SLIDING,
    "ren": SLIDING | {"spread": 3},
    "shoukry": SLIDING,
    "burdekin": SLIDING,
    "iwan4": SLIDING | {"chi": -0.5, "beta": 0.1},
    "rotary": SLIDING | {"spread": 2, "radius_ratio": 0.4},
    "root": {"at": 2, "bending_stiffness": 300, "length": 1, "shear_limit": 2},
    "bilinear": {"at": 2, "stiffness": [500, 300], "slip_force": [0.1, 0.4], "residual_stiffness": 50},
    "table": {"at": 2, "displacement": [0, 2e-4, 6e-4, 2e-3], "force": [0, 0.2, 0.4, 0.5]},
    "polynomial": {"at": 2, "coefficients": [700, -1.5e8], "limit": 1.2e-3, "residual_stiffness": 20},
    "contact": CONTACT | {"preload": 1},
    "contact that lifts off": CONTACT | {"preload": 0.1, "spread": 2, "sliders": 4},
    "contact with a gap": CONTACT | {"gap": 2e-4},
    "contact in a plane": CONTACT | {"preload": 1, "second_tangent": {"between": [3, 1]}},
    "dahl": SLIDING,
    "lugre": SLIDING | {"stiction": 0.1, "velocity": 0.01, "bristle_damping": 0.5, "damping": 0.2},
    "tanh": {"at": 2, "slip_force": 0.5, "velocity": 0.01},
    "cubic": {"at": 2, "stiffness": 2e7},
    "gap": {"at": 2, "stiffness": 300, "gap": 1e-3},
    "linear": {"at": 2, "stiffness": 300, "damping": 2},
}


def with_law(name, analysis, **more):
    return chain([{"name": "j", "law": name} | LAWS[name]], analysis, {"modal": 0.05}, **more)


def test_the_table_has_every_law():
    known = json.loads(call("schema").stdout)["properties"]["joints"]["items"]["properties"]["law"]["enum"]
    assert set(known) == {name.split()[0] for name in LAWS}


@pytest.mark.parametrize("name", LAWS)
def test_every_law(name, tmp_path):
    path = tmp_path / "sweep.json"
    for harmonics, size in [([1, 3, 5, 9], 1e-3), ([0, 1, 2, 5], 3e-4), ([1, 2], 2e-5)] * (name != "linear"):
        path.write_text(
            json.dumps(
                {"format": 1}
                | with_law(name, {"type": "hhb", "frequency_hz": 2, "harmonics": harmonics, "samples": 64}),
                default=plain,
            )
        )
        assert float(subprocess.check_output([BUILD / "tests" / "jacobian_error", path, str(size), "1"])) < 1e-6

    band = {"frequency_hz": [1.9, 3.1], "tolerance": 0.002, "refine_peak": False}
    balanced = solved(with_law(name, band | {"type": "hhb"})).points
    assert np.all(balanced["j_energy"] >= 0) and (balanced["j_energy"].max() > 0) == (name not in ("cubic", "gap"))
    for method in ["one"] + ["two"] * (name not in ("tanh", "lugre")):
        stepped = solved(with_law(name, band | {"type": "steady", "method": method})).points
        assert_allclose(first_harmonic(stepped), first_harmonic(balanced), rtol=0.004)
        assert_allclose(stepped["x_amp"], balanced["x_amp"], rtol=0.004)
        assert_allclose(stepped["j_energy"], balanced["j_energy"], rtol=0.02, atol=1e-9)

    ringing = {
        "type": "transient",
        "duration": 2,
        "step": 0.002,
        "initial": {"velocity": [{"at": 3, "value": 0.1}]},
    }
    for sweep, column in [
        (
            with_law(
                name,
                {
                    "type": "hhb",
                    "frequency_hz": 1.9,
                    "harmonics": [0, 1, 2, 3],
                    "samples": 32,
                    "refine_peak": False,
                },
            ),
            "x_peak",
        ),
        (with_law(name, {"type": "steady", "frequency_hz": 1.9, "steps_per_period": 64, "periods": 60}), "x_peak"),
        (with_law(name, ringing, loads=[]), "x_rms"),
    ]:
        cpu, double = solved(sweep, "--backend", "cpu").cases, solved(sweep, "--backend", "cuda", env=DOUBLE).cases
        assert_allclose(double[column], cpu[column], rtol=1e-9)
    assert cpu["j_energy"] >= 0


def driven(joint, path, steps=50, size=1.0):
    """The joint beside a spring so stiff that the load sets its motion: `size` times the path."""
    sweep = oscillator(
        [joint],
        {"type": "static", "path": path, "steps": steps},
        stiffness=1e6 * joint.get("stiffness", 1),
        force=1e6 * joint.get("stiffness", 1) * size,
    )
    wave = solved(sweep).tables["waveforms"]
    return wave["j_motion"], wave["j_force"]


def iwan4_curve(u, chi=-0.3, beta=0.4):
    """Segalman's density of sliders, integrated."""
    top = (1 + beta) / (beta + (chi + 1) / (chi + 2))
    density, lump = (chi + 1) / ((1 + beta) * top ** (chi + 1)), beta / (1 + beta)
    return quad(lambda p: density * p**chi * min(p, u), 0, top, points=[min(u, top)])[0] + lump * min(u, top)


def rotary_curve(angle, inner=0.4):
    per_area, stress = 2 / (np.pi * (1 - inner**4)), 3 / (2 * np.pi * (1 - inner**3))
    return quad(lambda r: 2 * np.pi * r**2 * ren_curve(r * angle, per_area, stress, 2), inner, 1, limit=200)[0]


UNIT = {"stiffness": 1, "slip_force": 1}


@pytest.mark.parametrize(
    ("joint", "curve"),
    [
        ({"law": "jenkins"} | UNIT, lambda u: min(u, 1)),
        ({"law": "ren", "spread": 0} | UNIT, lambda u: min(u, 1)),
        ({"law": "shoukry"} | UNIT, lambda u: 1 - np.exp(-u)),
        ({"law": "dahl"} | UNIT, lambda u: 1 - np.exp(-u)),
        ({"law": "burdekin"} | UNIT, lambda u: u - u**2 / 4 if u < 2 else 1),
        ({"law": "iwan4", "chi": -0.3, "beta": 0.4} | UNIT, iwan4_curve),
        ({"law": "rotary", "spread": 2, "radius_ratio": 0.4} | UNIT, rotary_curve),
        (
            {"law": "table", "displacement": [1, 2, 3], "force": [1, 1.2, 2], "force_scale": 2},
            lambda u: 2 * np.interp(u, [0, 1, 2, 3], [0, 1, 1.2, 2]),
        ),
        (
            {"law": "polynomial", "coefficients": [1, -0.05], "limit": 2, "residual_stiffness": 0.1},
            lambda u: u - 0.05 * u**3 if u < 2 else 1.4 + 0.1 * u,
        ),
    ],
)
def test_first_loading_curves(joint, curve):
    motion, force = driven(joint, [7])
    assert_allclose(force, [curve(u) for u in motion], atol=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_masing_memory_along_random_paths(seed):
    rng = np.random.default_rng(seed)
    motion, force = driven(friction("ren", 1, 1, at=1), rng.normal(size=60) * np.abs(np.sin(np.arange(60) / 6)), 5)
    assert_allclose(force, ren_sliders(motion, 1, 1, 3), atol=1e-7)


def test_a_full_stack_errs_little_and_only_where_the_motion_grows_back():
    decay = [(-0.99) ** n * 2 for n in range(300)]
    motion, force = driven(friction("ren", 1, 1, at=1), [*decay, 2.5], 40)
    error = np.abs(force - ren_sliders(motion, 1, 1, 3, 2000))
    assert error[:-40].max() < 1e-6 and error[-1] < 1e-6 and error.max() < 0.005


def test_algorithm_a_converges_to_b():
    def loop(joint):
        model = {"stiffness": np.eye(2) * 1e6}
        sweep = {
            "model": model,
            "joints": [{"name": "j"} | joint],
            "loads": [{"at": 2, "amplitude": 2e6}],
            "probes": [{"name": "x", "at": 2}],
        }
        return solved(sweep | {"analysis": {"type": "static", "path": [1, -0.7, 0.4, -0.2, 1.2]}}).tables[
            "waveforms"
        ]["j_force"]

    exact = loop(friction("ren", 1, 1))
    sliders = CONTACT | {"stiffness": 1, "friction": 0.5, "preload": 2, "spread": 3}
    errors = [np.abs(loop(sliders | {"sliders": count}) - exact).max() for count in (4, 16, 64)]
    assert errors[0] > 10 * errors[1] > 100 * errors[2] and errors[2] < 5e-4


def test_the_friction_limit_follows_the_normal_load_in_any_direction():
    loads = [{"at": 1, "amplitude": -3e6}, {"weights": [0, 3, 4], "amplitude": 1e8}]
    joint = CONTACT | {"name": "j", "stiffness": 1, "normal_stiffness": 1, "preload": 2, "second_tangent": 3}
    sweep = {
        "model": {"stiffness": np.eye(3) * 1e6},
        "joints": [joint],
        "loads": loads,
        "probes": [{"name": "x", "at": 2}],
    }
    wave = solved(sweep | {"analysis": {"type": "static", "path": [1]}}).tables["waveforms"]
    normal = np.maximum(0, 2 + wave["j_normal_motion"])
    assert normal[-1] == 0
    assert_allclose(wave["j_normal_force"], normal - 2, atol=1e-9)
    assert_allclose(
        [wave["j_force"][1:], wave["j_second_force"][1:]], 0.4 * np.outer([0.6, 0.8], normal[1:]), atol=1e-9
    )


def test_a_stuck_contact_carries_a_static_load_as_its_spring_would():
    loads = [{"at": 3, "amplitude": 0.01}, {"at": 2, "amplitude": 1, "harmonic": 0}]
    points = solved(chain([CONTACT | {"preload": 100}], {"type": "hhb", "frequency_hz": 1}, loads=loads)).points
    assert_allclose(points["x_mean"], np.linalg.inv(STIFFNESS + np.diag([500, 900, 0]))[2, 1], rtol=1e-6)


def test_lugre_against_its_differential_equations():
    def rates(_, state):
        x, v, z = state
        slip = v - 900 * abs(v) * z / (0.5 + 0.1 * np.exp(-((v / 0.01) ** 2)))
        return [v, -400 * x - 900 * z - 0.5 * slip - 0.2 * v, slip]

    analysis = {
        "type": "transient",
        "duration": 1,
        "tolerance": 1e-5,
        "initial": {"velocity": [{"at": 1, "value": 0.2}]},
    }
    wave = solved(
        oscillator(
            [LAWS["lugre"] | {"law": "lugre", "at": 1}],
            analysis,
            stiffness=400,
            loads=[],
            output={"waveforms": [0]},
        )
    ).tables["waveforms"]
    assert_allclose(
        wave["x"],
        solve_ivp(rates, (0, 1), [0, 0.2, 0], "LSODA", wave["time"], rtol=1e-10, atol=1e-13).y[0],
        atol=1e-6,
    )


# a, b, k and the slip limit, from the rows of Ren's tables 2.1 and 2.4.
REN_TABLES = [
    (3.43e-8, 2.79, 5.82e7, 10.95),
    (2.18e-8, 3.90, 8.51e7, 23.00),
    (3.19e-8, 3.59, 4.20e7, 13.19),
    (1.33e-8, 3.75, 9.12e7, 13.55),
    (1.04e-8, 4.856, 9.49e11, 2.59e5),
    (1.61e-8, 4.292, 11.34e11, 3.08e5),
    (1.75e-8, 4.267, 15.41e11, 4.44e5),
    (0.77e-8, 4.329, 22.20e11, 2.95e5),
]


@pytest.mark.parametrize(("a", "b", "k", "limit"), REN_TABLES)
def test_rens_slip_limits_put_the_onset_and_the_end_of_microslip_where_his_tables_do(a, b, k, limit):
    motion, force = driven(friction("ren", k, limit, at=1, spread=b), [1, np.exp(b)], size=a)
    assert_allclose(force[:51], k * motion[:51], rtol=1e-4)
    assert_allclose(force[-1], k * a * np.expm1(b) / b, rtol=0.012)
    assert force[-10] < force[-1] * (1 - 1e-3)


def test_a_bar_on_jenkins_joints_converges_to_menqs_solution():
    """Ren 2.39 and 2.43 with a free far end, for EA = L = 1, a foundation of 9 and a slip stress of 1."""
    slipped, lam = 0.5, 3.0
    held = np.tanh(lam * (1 - slipped)) / lam
    pull, exact = slipped + held, (1 + lam**2 * slipped * (slipped / 2 + held)) / lam**2

    def tip(count):
        stretch, share = np.diff(np.eye(count + 1), axis=0), np.r_[0.5, np.ones(count - 1), 0.5] / count
        each = [{"at": i + 1, "stiffness": 9 * s, "slip_force": s} for i, s in enumerate(share)]
        sweep = {
            "model": {"stiffness": count * stretch.T @ stretch},
            "joints": [{"law": "jenkins", "each": each}],
            "probes": [{"name": "x", "at": count + 1}],
        }
        return sweep | {
            "loads": [{"at": count + 1, "amplitude": "pull"}],
            "parameters": {"pull": [pull, 1.01]},
            "analysis": {"type": "static", "path": [1], "steps": 20},
        }

    results = [run(tip(count)).cases for count in (4, 8, 32)]
    errors = [abs(cases["x_max"][0] / exact - 1) for cases in results]
    assert errors[0] > 3 * errors[1] > 30 * errors[2] and errors[2] < 1e-3
    assert list(results[0]["status"]) == ["ok", "not_converged"]  # the second pull is more than the joints can hold


def test_a_table_from_a_file_and_many_joints_at_once(tmp_path):
    (tmp_path / "curve.csv").write_text("Test 4\nForce (N);Displacement (m)\n0,2;2e-4\n0,4;6e-4\n0,5;2e-3\n")
    analysis = {"type": "hhb", "frequency_hz": 2.5}
    listed = [LAWS["table"] | {"law": "table", "name": f"pad{i}", "at": i} for i in (1, 2)]
    short = [{"name": "pad", "law": "table", "file": tmp_path / "curve.csv", "each": [1, {"at": 2}]}]
    first, second = (solved(chain(joints, analysis)).points for joints in (listed, short))
    assert_allclose(
        [first[key] for key in ("x_amp", "pad2_energy")],
        [second[key] for key in ("x_amp", "pad2_energy")],
        rtol=1e-9,
    )


def beam_on_sliders(path, bending, length, shear, depth, sliders=400):
    """The force at the tip along a path of its motion. Each step finds the sliders' forces of least energy."""
    at = np.append((np.arange(sliders) + 0.5) * depth / sliders, depth + length)
    near, far = np.minimum.outer(at, at), np.maximum.outer(at, at)
    flexibility = near**2 * (3 * far - near) / (6 * bending)
    coupling, tip = flexibility[:-1, -1], flexibility[-1, -1]
    inner = flexibility[:-1, :-1] - np.outer(coupling, coupling) / tip
    limit = shear * depth / sliders
    factor = scipy.linalg.cholesky(inner + 1e-13 * inner.max() * np.eye(sliders))
    slip, forces = np.zeros(sliders), []
    for u in path:
        target = scipy.linalg.solve_triangular(factor, coupling * u / tip - slip, trans="T")
        scale = abs(factor).max() * limit
        friction = limit * lsq_linear(factor * limit / scale, target / scale, (-1, 1), "bvls", tol=1e-14).x
        slip = coupling * u / tip - inner @ friction
        forces.append((u + coupling @ friction) / tip)
    return np.array(forces)


def tip_with_two_zones(force, bending, length, shear):
    """By virtual work, with the inner zone's length found from the balance of moments about the stuck point."""

    def moment(x, inner):
        whole = 2 * inner + force / shear
        outer_zone = (max(whole - x, 0) ** 2 - max(inner - x, 0) ** 2) / 2
        return force * (whole + length - x) - shear * (outer_zone - max(inner - x, 0) ** 2 / 2)

    inner = brentq(lambda inner: moment(0, inner), 0, 100 * length, xtol=1e-15)
    tip = 2 * inner + force / shear + length
    return quad(lambda x: moment(x, inner) * (tip - x) / bending, 0, tip, points=[inner, tip - length])[0]


@pytest.mark.parametrize(("shear", "reach", "depth"), [(2000, 0.004, 0.2), (30, 0.05, 1.2)])
def test_a_bending_root_against_its_two_zones_and_a_beam_on_many_sliders(shear, reach, depth):
    law = {"law": "root", "bending_stiffness": 40, "length": 0.3, "shear_limit": shear}
    sweep = oscillator(
        [law], {"type": "static", "path": [1, -1, 1], "steps": 12}, stiffness=1e12, force=1e12 * reach
    )
    wave = solved(sweep).tables["waveforms"]
    motion, force = wave["j_motion"], wave["j_force"]
    assert force[12] < 0.7 * 3 * 40 / 0.3**3 * reach
    assert_allclose(motion[1:13], [tip_with_two_zones(own, 40, 0.3, shear) for own in force[1:13]], rtol=1e-6)

    # The true beam has further zones, ever shorter, and is a little stiffer. docs/laws.md quotes these bounds.
    beam = beam_on_sliders(motion, 40, 0.3, shear, depth, 100)
    assert np.all(beam[1:13] > force[1:13]) and np.all(beam[1:13] < 1.04 * force[1:13])
    assert_allclose(trapezoid(force[12:], motion[12:]), trapezoid(beam[12:], motion[12:]), rtol=0.1)


@pytest.mark.parametrize("balance", ["dense", "iterative"])
def test_a_linear_joints_loss_factor(balance):
    layer = {"name": "layer", "law": "linear", "between": [1, 3], "stiffness": 700, "loss_factor": "eta"}
    analysis = {"type": "hhb", "frequency_hz": [2.5, 7], "refine_peak": False}
    sweep = chain([layer, friction(slip_force=1e3)], analysis, {"modal": 0}, parameters={"eta": [0.05, 0.3]})
    across = np.array([1, 0, -1])
    stiffness = [
        STIFFNESS + np.diag([0, 900, 0]) + 700 * (1 + 1j * eta) * np.outer(across, across) for eta in (0.05, 0.3)
    ]
    motion = np.array([receptance(hz, MASS, own)[2] for own in stiffness for hz in (2.5, 7)])
    for backend in ("cpu", "cuda"):
        points = solved(sweep, "--backend", backend, env=DOUBLE | {"SLIPSWEEP_BALANCE": balance}).points
        assert_allclose(first_harmonic(points), motion[:, 2], rtol=1e-5)
        assert_allclose(points["layer_energy"][2:], np.pi * 210 * abs(motion[2:] @ across) ** 2, rtol=1e-4)
    root = np.sort(np.sqrt(scipy.linalg.eigvals(stiffness[1], MASS)))[0]
    cases = solved(sweep | {"analysis": {"type": "modes", "count": 1}}).cases
    assert_allclose(cases["mode1_hz"][1] + 1j * cases["mode1_decay_hz"][1], root / (2 * np.pi), rtol=1e-8)
    assert "joints[0].loss_factor" in refused(sweep, "--set", "analysis.type=steady")
