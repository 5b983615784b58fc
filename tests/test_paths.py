"""Transmission paths, against the parts' own matrices."""

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

from cavities import DASHPOTS, FLUID, WALLS, box
from harness import ROOT, run
from support import DOUBLE, first_harmonic, friction, refused, solved

HZ = [2.0, 5.5, 9.0]
LINEAR = {"type": "hhb", "frequency_hz": HZ, "harmonics": [1], "paths": True}
NAMES = ["cabin", "frame", "engine"]
SIZE = 4
# Each joins two DOFs of all the parts together, counted from 0; None is the ground.
SPRINGS = {
    "left": (0, 4, 700),
    "right": (3, 5, 400),
    "mount": (7, 8, 900),
    "strut": (6, 9, 300),
    "foot": (11, None, 500),
}
CUT_OF = {"left": 1, "right": 1, "mount": 2, "strut": 2, "foot": 3}


def part(seed):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(SIZE, SIZE))
    return {"mass": np.diag(rng.uniform(0.5, 2, SIZE)), "stiffness": 500 * (root @ root.T + np.eye(SIZE))}


PARTS = {name: part(seed) for seed, name in enumerate(NAMES)}
MASS, STIFFNESS = (scipy.linalg.block_diag(*(own[key] for own in PARTS.values())) for key in ("mass", "stiffness"))


def dof(index):
    return f"{NAMES[index // SIZE]}:{index % SIZE + 1}"


def place(first, second):
    return {"at": dof(first)} if second is None else {"between": [dof(first), dof(second)]}


def vehicle(analysis=LINEAR, parts=PARTS, loads=(10,), **laws):
    linear = {"law": "linear", "loss_factor": 0.1}
    return {
        "model": {"parts": parts, "damping": {"loss_factor": 0.04}},
        "joints": [
            {"name": name, "stiffness": k} | place(a, b) | laws.get(name, linear)
            for name, (a, b, k) in SPRINGS.items()
        ],
        "loads": [{"at": dof(index), "amplitude": 1} for index in loads],
        "probes": [{"name": "x", "at": dof(1)}],
        "analysis": analysis,
    }


def stretch(name):
    first, second, _ = SPRINGS[name]
    return np.eye(12)[first] - (0 if second is None else np.eye(12)[second])


def impedance(hz, cut=np.inf):
    """With the joints inside a cut."""
    joints = sum(
        SPRINGS[name][2] * np.outer(stretch(name), stretch(name)) for name in SPRINGS if CUT_OF[name] < cut
    )
    return STIFFNESS * (1 + 0.04j) + joints * (1 + 0.1j) - (2 * np.pi * hz) ** 2 * MASS


def contributions(paths):
    return paths["path_re"] + 1j * paths["path_im"]


def assert_cuts_add_up(result, probe="x", rtol=1e-6):
    paths, points = result.tables["paths"], result.points
    for hz, response in zip(points["frequency_hz"], first_harmonic(points, probe), strict=True):
        for cut in set(paths["cut"]):
            for kind in ("joint", "part") if cut else ("part",):
                rows = (
                    (paths["frequency_hz"] == hz)
                    & (paths["at_peak"] == 0)
                    & (paths["cut"] == cut)
                    & ~np.isnan(paths[kind])
                )
                assert_allclose(contributions(paths)[rows].sum(), response, rtol=rtol)


@pytest.mark.sanitized
def test_a_joint_brings_its_force_times_the_receptance_of_what_it_drives():
    result = solved(vehicle())
    for i, hz in enumerate(HZ):
        motion = np.linalg.solve(impedance(hz), np.eye(12)[10])
        for name, cut in CUT_OF.items():
            force = -SPRINGS[name][2] * (1 + 0.1j) * (stretch(name) @ motion)
            expected = np.linalg.solve(impedance(hz, cut), stretch(name))[1] * force
            assert_allclose(result.points[f"{name}_path_amp"][i], abs(expected), rtol=1e-6)
            assert_allclose(result.points[f"{name}_path_share"][i], (expected / motion[1]).real, rtol=1e-6)
    assert_allclose(result.cases["left_path_share"] + result.cases["right_path_share"], 1, rtol=1e-6)


def test_the_probes_own_part_brings_its_modal_response():
    paths = solved(vehicle()).tables["paths"]
    values, shapes = scipy.linalg.eigh(PARTS["cabin"]["stiffness"], PARTS["cabin"]["mass"])
    motion = np.linalg.solve(impedance(5.5), np.eye(12)[10])[:SIZE]
    rows = (paths["frequency_hz"] == 5.5) & (paths["at_peak"] == 0) & (paths["part"] == 0)
    assert_allclose(paths["mode_hz"][rows], np.sqrt(values) / (2 * np.pi), rtol=1e-8)
    assert_allclose(contributions(paths)[rows], shapes[1] * (shapes.T @ PARTS["cabin"]["mass"] @ motion), rtol=1e-6)


SLIDING = {"left": {"law": "jenkins", "slip_force": 0.02}, "mount": {"law": "ren", "slip_force": 0.1, "spread": 2}}
VARIATIONS = {
    "loads on every part": vehicle(loads=(2, 6, 10)),
    "equal parts": vehicle(parts=dict.fromkeys(NAMES, PARTS["cabin"])),
    "a free part": vehicle(parts=PARTS | {"frame": {"mass": np.eye(4), "stiffness": 800 * (4 * np.eye(4) - 1)}}),
    "friction": vehicle(LINEAR | {"harmonics": [1, 3, 5]}, **SLIDING),
    "a tolerance": vehicle({"type": "hhb", "frequency_hz": HZ, "paths": "x"}, **SLIDING),
    "few modes": vehicle() | {"condense": {"modes": 3}},
    "an acceleration": vehicle() | {"probes": [{"name": "x", "at": dof(1), "quantity": "acceleration"}]},
    "a probe on two parts": vehicle() | {"probes": [{"name": "x"} | place(1, 9)]},
}


@pytest.mark.parametrize("name", VARIATIONS)
def test_each_cut_adds_up_to_the_response(name):
    assert_cuts_add_up(solved(VARIATIONS[name]), rtol=1e-5)


@pytest.mark.parametrize(
    ("options", "env"),
    [(["--backend", "cuda"], DOUBLE), ([], {"SLIPSWEEP_BALANCE": "iterative"})],
    ids=["cuda", "iterative"],
)
def test_the_other_solvers_give_the_same_paths(options, env):
    sweep = VARIATIONS["friction"]
    other, usual = solved(sweep, *options, env=env), solved(sweep)
    assert usual.points["left_energy"].max() > 0
    for column in ("left_path_share", "strut_path_amp", "cabin_to_joints_criterion"):
        assert_allclose(other.points[column], usual.points[column], rtol=1e-3)


def test_tracing_leaves_the_response_as_it_is():
    sweep = VARIATIONS["friction"]
    plain = solved(sweep | {"analysis": sweep["analysis"] | {"paths": False}})
    assert "paths" not in plain.tables
    assert_allclose(solved(sweep).points["x_h1"], plain.points["x_h1"], rtol=1e-6)


@pytest.mark.sanitized
def test_a_pressure_arrives_through_the_cavitys_modes_and_its_walls():
    sweep = box({"type": "hhb", "frequency_hz": [95, 171], "harmonics": [1, 3], "paths": "ear"}, damping=0.02)
    walls = WALLS | {"damping": {"matrix": DASHPOTS}}
    cavity = sweep["model"]["cavity"] | {"coupling": np.vstack([FLUID["coupling"], np.zeros(7)])}
    sweep["model"] = {"parts": {"walls": walls, "motor": {"mass": [[0.1]], "stiffness": [[2e4]]}}, "cavity": cavity}
    sweep["joints"] = [friction(stiffness=3e4, slip_force=0.2, between=["motor:1", "walls:2"])]
    sweep |= {
        "loads": [{"at": "motor:1", "amplitude": 1}],
        "probes": sweep["probes"][1:],
        "analysis": sweep["analysis"] | {"refine_peak": False},
    }
    result = run(sweep)
    assert set(result.tables["paths"]["cut"]) == {0, 1, 2}
    assert_cuts_add_up(result, "ear", 1e-5)
    assert np.isfinite(result.points["walls_to_cavity_criterion"]).all()


def test_the_criteria_are_huangs_on_craig_and_bamptons_components():
    parts = {"cabin": PARTS["cabin"], "frame": PARTS["frame"]}
    sweep = vehicle(parts=parts, loads=(7,))
    sweep["joints"] = sweep["joints"][:2]
    points = solved(sweep).points
    mass, stiffness = MASS[:8, :8], STIFFNESS[:8, :8]
    inner, junction, load = [1, 2, 6], [0, 3, 4, 5], [7]

    def static(moved):
        shapes = np.eye(8)[:, moved]
        shapes[inner] = -np.linalg.solve(stiffness[np.ix_(inner, inner)], stiffness[np.ix_(inner, moved)])
        return shapes

    def modes(shapes):
        return (
            shapes
            @ scipy.linalg.eigh(shapes.T @ impedance(0, 2).real[:8, :8] @ shapes, shapes.T @ mass @ shapes)[1]
        )

    spaces = {
        "cabin": modes(np.eye(8)[:, [1, 2]]),
        "frame": modes(np.eye(8)[:, [6]]),
        "joints": modes(static(junction)),
        "load": modes(static(load)),
    }
    for i, hz in enumerate(HZ):
        for source, driven in [("load", "joints"), ("cabin", "joints"), ("frame", "joints"), ("joints", "cabin")]:
            gain = (2 * np.pi * hz) ** 2 / np.diag(spaces[driven].T @ impedance(hz, 2)[:8, :8] @ spaces[driven])
            coupling = np.linalg.norm(spaces[driven].T @ mass @ spaces[source], axis=1)
            expected = np.log10(np.sum(np.abs(gain * coupling) ** 4)) / 4
            assert_allclose(points[f"{source}_to_{driven}_criterion"][i], expected, atol=1e-4)


def test_huangs_two_plates():
    result = solved(ROOT / "sweeps" / "two-plates.json", "--set", "design.generations=3")
    cases = result.cases
    assert_allclose(sum(cases[f"layer{i}_path_share"] for i in range(1, 7)), 1, rtol=1e-5)
    assert len(result.tables["optimum"]["case"]) > 3 and "surface.json" in result.files


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"analysis": LINEAR | {"paths": "y"}}, 'did you mean "x"'),
        ({"analysis": LINEAR | {"paths": False}, "output": {"paths": [0]}}, 'has no "paths"'),
        ({"output": {"paths": [1]}}, "there is no case 1"),
        (
            {"analysis": LINEAR | {"harmonics": [2]}, "loads": [{"at": dof(9), "amplitude": 1, "harmonic": 2}]},
            "no load has that",
        ),
    ],
)
def test_bad_input_is_refused(change, message):
    assert message in refused(vehicle() | change)
