"""Structures that enclose a fluid, against Huang's equations 2.5 as they stand and a duct in closed form."""

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse
from numpy.testing import assert_allclose

from cavities import AIR, FLUID, MICROPHONES, WALLS, box, coupled_response, duct, state_matrix
from harness import run
from support import DOUBLE, checked, double_with, first_harmonic, friction, needs_ptx, refused, solved, warnings_of

HZ = [40, 95, 171, 260, 345]
LINEAR = {"type": "hhb", "frequency_hz": HZ, "harmonics": [1], "refine_peak": False}
SEAL = friction(stiffness=2e4, slip_force=0.3)


@pytest.mark.sanitized
@pytest.mark.parametrize("ratio", [0, 0.03])
@pytest.mark.parametrize("fixed", [[], [7]], ids=["closed", "open"])
def test_the_response_is_that_of_the_uncondensed_equations(ratio, fixed):
    points = solved(box(LINEAR, damping=ratio, fixed=fixed)).points
    motion, pressure = map(np.array, zip(*[coupled_response(hz, ratio, fixed) for hz in HZ], strict=True))
    assert_allclose(first_harmonic(points), motion[:, 2], rtol=1e-6)
    assert_allclose(first_harmonic(points, "ear"), pressure[:, 5], rtol=1e-6)
    assert_allclose(first_harmonic(points, "mid"), (pressure[:, 1] + pressure[:, 2]) / 2, rtol=1e-6)


def test_the_pressure_follows_from_the_walls_by_huangs_damped_modes():
    probes = [{"name": f"u{i}", "at": i + 1} for i in range(3)] + MICROPHONES
    points = solved(box(LINEAR, damping=0.05) | {"probes": probes}).points
    values, shapes = scipy.linalg.eigh(FLUID["stiffness"], FLUID["mass"])
    natural = np.sqrt(np.abs(values)) * (np.arange(7) > 0)
    walls = np.array([first_harmonic(points, f"u{i}") for i in range(3)])
    omega = 2 * np.pi * np.array(HZ)
    gain = omega**2 / (natural[:, None] ** 2 - omega**2 + 0.1j * natural[:, None] * omega)
    assert_allclose(
        first_harmonic(points, "ear"), shapes[5] @ (gain * (shapes.T @ FLUID["coupling"].T @ walls)), rtol=1e-6
    )


@pytest.mark.parametrize("fluid", [AIR, (1000.0, 1480.0)], ids=["air", "water"])
def test_a_piston_in_a_duct_follows_the_closed_form_on_a_few_modes(fluid, tmp_path):
    density, speed = fluid
    hz = speed * np.array([0.11, 0.37, 0.62, 1.21])
    mass, stiffness = duct(400, fluid)
    for name, matrix in [("m", mass), ("k", stiffness)]:
        scipy.io.mmwrite(tmp_path / f"{name}.mtx", scipy.sparse.coo_matrix(matrix))
    coupling = np.zeros((1, 401))
    coupling[0, 0] = 0.01
    sweep = {
        "model": {
            "mass": [[0.02]],
            "stiffness": [[8000]],
            "damping": {"matrix": [[20]]},
            "cavity": {
                "mass": tmp_path / "m.mtx",
                "stiffness": tmp_path / "k.mtx",
                "coupling": coupling,
                "modes": 10,
            },
        },
        "loads": [{"at": 1, "amplitude": 1}],
        "probes": [{"name": "x", "at": 1}, {"name": "face", "at": "cavity:1"}, {"name": "end", "at": "cavity:401"}],
        "analysis": LINEAR | {"frequency_hz": hz},
    }
    points = solved(sweep).points

    # The coupling is positive, so a positive motion widens the duct.
    omega = 2 * np.pi * hz
    spring = density * speed * omega / np.tan(omega / speed)
    motion = 1 / (8000 - 0.02 * omega**2 + 20j * omega + 0.01 * spring)
    assert_allclose(first_harmonic(points), motion, rtol=1e-3)
    assert_allclose(first_harmonic(points, "face"), -spring * motion, rtol=1e-3)
    assert_allclose(first_harmonic(points, "end"), -spring * motion / np.cos(omega / speed), rtol=1e-3)


def test_too_few_modes_of_the_fluid_are_warned_of():
    mass, stiffness = duct(80)
    coupling = np.zeros((3, 81))
    coupling[1, 0] = 0.01
    analysis = {"type": "hhb", "frequency_hz": [700, 900], "refine_peak": False}
    sweep = box(analysis, mass=mass, stiffness=stiffness, coupling=coupling, damping=0.01)
    assert "modes" not in warnings_of(solved(sweep))
    sweep["model"]["cavity"]["modes"] = 2
    assert "modes" in warnings_of(solved(sweep))


def test_the_modes_are_those_of_the_coupled_system():
    cases = solved(box({"type": "modes", "count": 6})).cases
    roots = np.linalg.eigvals(state_matrix())
    roots = roots[roots.imag > 1]
    roots = roots[np.argsort(np.abs(roots))][:6]
    assert cases["rigid_modes"][0] == 0
    assert_allclose([cases[f"mode{i + 1}_hz"][0] for i in range(6)], roots.imag / (2 * np.pi), rtol=1e-6)
    assert_allclose([cases[f"mode{i + 1}_zeta"][0] for i in range(6)], -roots.real / np.abs(roots), rtol=1e-4)


def test_a_transient_begins_with_the_fluid_at_rest_in_its_changed_volume():
    analysis = {
        "type": "transient",
        "duration": 0.02,
        "tolerance": 0.001,
        "initial": {"displacement": [{"at": 2, "value": 1e-4}]},
    }
    waves = solved(box(analysis) | {"loads": [], "output": {"waveforms": [0]}}).tables["waveforms"]
    state = np.zeros(20)
    state[1] = 1e-4
    state[3:10] = -1e-4 * FLUID["coupling"][1].sum() / FLUID["mass"].sum()
    exact = np.array([scipy.linalg.expm(state_matrix() * time) @ state for time in waves["time"][::40]])
    assert_allclose(waves["ear"][::40], exact[:, 8], atol=0.005 * np.abs(exact[:, 8]).max())
    assert_allclose(waves["x"][::40], exact[:, 2], atol=0.005 * np.abs(exact[:, 2]).max())


@pytest.mark.parametrize("solver", ["dense", "iterative", "static"])
def test_a_closed_cavity_is_a_spring_to_a_static_load(solver):
    areas = FLUID["coupling"].sum(axis=1)
    motion = np.linalg.solve(WALLS["stiffness"] + np.outer(areas, areas) / FLUID["mass"].sum(), [0, 0, 5])
    pressure = -areas @ motion / FLUID["mass"].sum()
    if solver == "static":
        cases = solved(box({"type": "static"}) | {"loads": [{"at": 3, "amplitude": 5}]}).cases
        assert_allclose([cases["x_max"][0], cases["ear_max"][0]], np.abs([motion[2], pressure]), rtol=1e-6)
        return
    loads = [{"at": 3, "amplitude": 5, "harmonic": 0}, {"at": 3, "amplitude": 1}]
    joints = [{"name": "j", "law": "cubic", "at": 1, "stiffness": 1e-3}]
    sweep = box(LINEAR | {"harmonics": [0, 1]}, joints, damping=0.01) | {"loads": loads}
    points = solved(sweep, env={"SLIPSWEEP_BALANCE": solver}).points
    assert_allclose(points["x_mean"], motion[2], rtol=1e-6)
    assert_allclose(points["ear_mean"], pressure, rtol=1e-6)


@pytest.mark.parametrize("other", ["two", "one", "iterative"])
def test_the_solvers_agree_on_a_friction_joint(other):
    band = {"frequency_hz": [60, 130, 175], "tolerance": 0.002, "refine_peak": False}
    balanced = solved(box({"type": "hhb"} | band, [SEAL], damping=0.02)).points
    analysis = {"type": "hhb"} if other == "iterative" else {"type": "steady", "method": other}
    env = {"SLIPSWEEP_BALANCE": "iterative"} if other == "iterative" else {}
    points = solved(box(analysis | band, [SEAL], damping=0.02), env=env).points
    assert balanced["j_energy"].max() > 0
    for probe in ("x", "ear"):
        assert_allclose(first_harmonic(points, probe), first_harmonic(balanced, probe), rtol=0.004)


def test_stability_counts_the_fluid():
    joints = [{"name": "j", "law": "cubic", "at": 1, "stiffness": 1e-3}]
    points = solved(box(LINEAR | {"stability": True, "frequency_hz": [95]}, joints)).points
    roots = np.linalg.eigvals(state_matrix())
    assert_allclose(points["multiplier"], np.exp(roots[np.abs(roots) > 1].real.max() / 95), rtol=0.005)


def test_a_nonlinear_mode_is_the_coupled_one_while_its_joint_sticks():
    modes = solved(box({"type": "modes", "count": 2}, [SEAL], damping=0.01)).cases
    points = solved(box({"type": "nonlinear_mode", "mode": 2, "amplitude": [1e-8]}, [SEAL], damping=0.01)).points
    assert_allclose(points["frequency_hz"], modes["mode2_hz"], rtol=1e-3)
    assert_allclose(points["zeta"], modes["mode2_zeta"], rtol=0.01)


def test_damping_of_the_fluid_and_of_the_structure_can_be_swept():
    sweep = box(LINEAR, damping="fluid") | {"parameters": {"fluid": [0.01, 0.04, -1], "walls": [0.01, 0.03]}}
    sweep["model"]["damping"] = {"modal": ["walls", 0.05]}
    result = run(sweep)
    assert list(result.cases["status"]) == 4 * ["ok"] + 2 * ["invalid"]
    single = box(LINEAR, damping=0.04)
    single["model"]["damping"] = {"modal": [0.03, 0.05]}
    assert_allclose(result.points["ear_h1"][result.points["case"] == 3], solved(single).points["ear_h1"], rtol=1e-9)


@pytest.mark.parametrize(
    "env", [DOUBLE, pytest.param(double_with(profile="a100"), marks=needs_ptx)], ids=["double", "ptx"]
)
@pytest.mark.parametrize(
    "analysis",
    [
        LINEAR | {"harmonics": [1, 3]},
        {"type": "steady", "frequency_hz": [130], "steps_per_period": 64, "periods": 30},
    ],
    ids=["hhb", "steady"],
)
def test_the_back_ends_agree(analysis, env):
    sweep = box(analysis, [SEAL], damping=0.02)
    assert_allclose(
        run(sweep, "--backend", "cuda", env=env).points["ear_h1"], run(sweep).points["ear_h1"], rtol=1e-6
    )


def test_levels_are_those_of_the_standard():
    weighting = {31.62: -39.4, 100: -19.1, 251.2: -8.6, 1000: 0, 3981: 1.0, 10000: -2.5}  # IEC 61672, table 3
    means = [{"name": "room", "probes": ["ear", "mid"]}, {"name": "wall", "probes": ["x"]}]
    result = solved(box(LINEAR | {"frequency_hz": list(weighting)}, damping=0.02) | {"means": means})
    points, cases = result.points, result.cases
    assert_allclose(points["ear_db"], 20 * np.log10(points["ear_h1"] / np.sqrt(2) / 2e-5), atol=1e-6)
    assert_allclose(points["ear_dba"] - points["ear_db"], list(weighting.values()), atol=0.06)
    assert_allclose(points["room_h1"], np.hypot(points["ear_h1"], points["mid_h1"]) / np.sqrt(2), rtol=1e-9)
    assert_allclose(
        10 ** (points["room_db"] / 10), (10 ** (points["ear_db"] / 10) + 10 ** (points["mid_db"] / 10)) / 2
    )
    for level in ("ear", "room"):
        for unit in ("db", "dba"):
            assert_allclose(cases[f"{level}_max_{unit}"], points[f"{level}_{unit}"].max())
            assert_allclose(
                10 ** (cases[f"{level}_band_{unit}"] / 10), np.mean(10 ** (points[f"{level}_{unit}"] / 10))
            )
    assert_allclose(cases["wall_band"], np.sqrt(np.mean(points["x_h1"] ** 2)))


def test_the_greatest_level_is_that_of_the_solved_peak():
    analysis = {"type": "hhb", "frequency_hz": [40, 400], "harmonics": [1]}
    cases = solved(box(analysis, damping=0.01) | {"output": {"points": "none"}}).cases
    near = max(range(40, 400), key=lambda hz: abs(coupled_response(hz, 0.01)[1][5]))
    highest = max(abs(coupled_response(hz, 0.01)[1][5]) for hz in near + np.linspace(-1, 1, 41))
    assert_allclose(cases["ear_max_db"], 20 * np.log10(highest / np.sqrt(2) / 2e-5), atol=0.02)


def test_a_level_can_be_optimised():
    analysis = {"type": "hhb", "frequency_hz": {"from": 40, "to": 200, "count": 20}, "harmonics": [1]}
    sweep = box(analysis, [SEAL | {"slip_force": "slip"}], damping=0.01)
    span = {"from": 0.02, "to": 20, "scale": "log"}
    grid = solved(sweep | {"parameters": {"slip": span | {"count": 40}}}).cases
    design = {"type": "optimise", "minimise": "ear_max_dba", "population": 10, "generations": 8}
    best = solved(sweep | {"parameters": {"slip": span}, "design": design}).tables["optimum"]
    assert best["ear_max_dba"][0] < grid["ear_max_dba"].min() + 0.05 < grid["ear_max_dba"].max() - 1


@pytest.mark.parametrize("kind", ["mtx", "npy", "fortran.npy", "csv", "pandas.csv"])
def test_the_coupling_may_be_a_file(kind, tmp_path):
    path, coupling = tmp_path / f"c.{kind}", FLUID["coupling"]
    if kind == "mtx":
        scipy.io.mmwrite(path, scipy.sparse.coo_matrix(coupling))
    elif kind.endswith("npy"):
        np.save(path, np.asarray(coupling, order="F" if "fortran" in kind else "C"))
    elif kind == "csv":
        np.savetxt(path, coupling, delimiter=",")
    else:
        path.write_text(
            ",0,1,2,3,4,5,6\n" + "".join(f"{i},{','.join(map(str, row))}\n" for i, row in enumerate(coupling))
        )
    assert_allclose(solved(box(LINEAR, coupling=str(path))).points["ear_h1"], solved(box(LINEAR)).points["ear_h1"])


def test_check_describes_it():
    said = checked(box(LINEAR))
    assert "Rigid-body modes: 0" in said and "Cavity: 7 DOFs, condensed to 7 modes" in said
    assert "Cavity's frequencies (Hz): 0 17" in said


@pytest.mark.sanitized
@pytest.mark.parametrize(
    ("cavity", "change", "message"),
    [
        ({"coupling": FLUID["coupling"].T}, {}, "is 7 by 3, but must be 3 by 7"),
        ({"coupling": [[1, 2], [3]]}, {}, "a list of 2 numbers, as the first row is"),
        ({"coupling": np.zeros((3, 7))}, {}, "is zero at every DOF that moves"),
        ({"stiffness": -FLUID["stiffness"]}, {}, "negative"),
        ({"modes": 8}, {}, "model.cavity.modes"),
        ({"damping": -0.1}, {}, "model.cavity.damping"),
        ({}, {"probes": [{"name": "p", "at": "cavity:8"}]}, "DOF 8 is out of range"),
        ({}, {"probes": [{"name": "p", "between": ["cavity:1", 2]}]}, "name the part too"),
        ({}, {"probes": [{"name": "p", "at": "cavity:1", "quantity": "velocity"}]}, "gives the pressure"),
        ({}, {"loads": [{"at": "cavity:1", "amplitude": 1}]}, "only a probe can lie in the cavity"),
        ({}, {"loads": [{"base": {"at": 1}, "amplitude": 1}]}, "cannot shake a cavity"),
        ({}, {"means": [{"name": "m", "probes": ["ear", "x"]}]}, 'is another quantity than "ear"'),
        ({}, {"means": [{"name": "m", "probes": ["eer"]}]}, 'did you mean "ear"'),
    ],
)
def test_bad_input_is_refused(cavity, change, message):
    assert message in refused(box(LINEAR, **cavity) | change)
