"""Interfaces from meshes and tables of pairs: their areas, normals and gaps, and what is refused."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from harness import ROOT, call
from meshes import AREA, block, node_set, sprung, stacked
from support import refused, solved

pytestmark = pytest.mark.sanitized
TURN = Rotation.from_rotvec([0.3, -0.8, 0.5])


@pytest.mark.parametrize(("kind", "count"), [("C3D8", 9), ("C3D20", 21), ("C3D4", 9), ("C3D10", 25)])
def test_areas_normals_and_gaps_of_each_element(kind, count, tmp_path):
    """Under an interference each pair is a spring in series with its nodes' own, whichever way the face looks."""
    text, at = stacked(kind, TURN.apply, lift=lambda point: -0.002)
    contacts = solved(sprung(tmp_path, text, at)).tables["contacts"]
    area = contacts["contact_area"]
    assert len(area) == count and area.min() > 0
    assert_allclose(area.sum(), AREA)
    assert_allclose(contacts["rest_pressure"], 1000 * 0.002 / (1 + 2 * 1000 * area / 100), rtol=1e-8)
    apart = [at[int(b)] - at[int(a)] for a, b in zip(contacts["node_a"], contacts["node_b"], strict=True)]
    assert_allclose(apart, [TURN.apply([0, 0, -0.002])] * count, atol=1e-12)

    # Uniform pressure must act through the middle of the face. Linear faces share it out exactly so.
    centre = [area @ contacts[f"position_{axis}"] / AREA for axis in "xyz"]
    assert_allclose(centre, TURN.apply([1.5, 1, 1]), atol=1e-9)


def test_a_gap_that_varies_over_the_face_closes_part_of_it(tmp_path):
    text, at = stacked("C3D8", lift=lambda point: 1e-3 * (point[0] - 2))
    result = solved(sprung(tmp_path, text, at))
    contacts = result.tables["contacts"]
    assert list(contacts["contact_state"]) == list(np.where(contacts["position_x"] < 2, 0, 2))
    assert_allclose([result.cases[f"face_{state}_share"][0] for state in ("stick", "open")], [2 / 3, 1 / 3], 1e-6)


def test_parts_instances_and_includes(tmp_path):
    text, at, _, top = block("C3D8")
    (tmp_path / "block.inp").write_text(text + node_set("Top", top))
    assembly = """*Heading
*Part, name=Block
*Include, input=block.inp
*End Part
*Assembly, name=All
*Instance, name=Low, part=Block
*End Instance
*Instance, name=High, part=Block
0, 0, 1.
*End Instance
*Nset, nset=Under, instance=High, generate
1, 17, 2
*End Assembly
"""
    names = [f"{instance}.{n}" for instance in ("Low", "High") for n in at]
    sweep = sprung(tmp_path, assembly, names, interface={"sides": ["low.top", "UNDER"]}, preload=3)

    # Springs along the lines between nodes are free of stress in a rotation, as a real mesh is.
    points = [at[n] + np.array([0, 0, up]) for up in (0, 1) for n in at]
    stiffness = np.zeros((3 * len(points),) * 2)
    for a, b in zip(*np.triu_indices(len(points), 1), strict=True):
        if a // len(at) == b // len(at):
            stretch = np.zeros(len(stiffness))
            stretch[3 * a : 3 * a + 3], stretch[3 * b : 3 * b + 3] = points[a] - points[b], points[b] - points[a]
            stiffness += 100 * np.outer(stretch, stretch)
    sweep["model"]["stiffness"] = stiffness
    result = solved(sweep)
    assert_allclose(result.tables["contacts"]["contact_area"].sum(), AREA)
    assert_allclose(result.tables["contacts"]["rest_pressure"], 3)
    assert list(result.cases["rigid_modes"]) == [6]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("NSET=UPPER", "NSET=UPPERS", 'has no node set "UPPER"; did you mean "UPPERS"'),
        ("1009, 1, 0.5, 1\n", "1009, 1.2, 0.5, 1\n", "node 1009 of UPPER has no partner"),
        ("NSET=UPPER\n", "NSET=UPPER\n1002,\n", "node 1002 of the set UPPER has no area"),
        ("NSET=UPPER\n", "NSET=UPPER\n77777,\n", "node 77777, which is not defined"),
        ("1009, 1, 0.5, 1\n", "1009, 1, O.5, 1\n", 'mesh.inp:34: "O.5" is not a number'),
        ("*NSET, NSET=LOWER", "*INCLUDE, INPUT=mesh.inp\n*NSET, NSET=LOWER", "includes itself"),
        ("*NSET, NSET=LOWER", "*INCLUDE, INPUT=lost.inp\n*NSET, NSET=LOWER", "lost.inp"),
        ("*NSET, NSET=LOWER", "*TRANSFORM, NSET=UPPER\n*NSET, NSET=LOWER", "local axes"),
    ],
)
def test_a_bad_mesh_is_refused_by_name(old, new, message, tmp_path):
    text, at = stacked("C3D8")
    assert text.count(old) == 1
    assert message in refused(sprung(tmp_path, text.replace(old, new), at))


PAIRS = "node_a,node_b,area,nx,ny,nz,gap,preload\n1,2,0.5,0,0.6,0.8,-0.01,0\n3,ground,2,1,0,0,0,7\n"


def paired(folder, table, **interface):
    (folder / "pairs.csv").write_text(table)
    sweep = sprung(folder, "", [1, 2, 3], interface={"file": folder / "pairs.csv"} | interface)
    del sweep["model"]["mesh"]
    return sweep


def test_a_table_of_pairs_with_gaps_and_preloads_that_are_swept(tmp_path):
    sweep = paired(tmp_path, PAIRS, gap_scale="s", preload_scale="s")
    contacts = solved(sweep | {"parameters": {"s": [1, 3]}, "output": {"contacts": [1]}}).tables["contacts"]
    assert list(contacts["case"]) == [1, 1]
    assert_allclose(contacts["rest_pressure"], [1000 * 0.03 / 11, 21])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",0.5,", ",-0.5,", "pairs.csv:2: the area must be positive"),
        ("0.6,0.8", "6,8", "pairs.csv:2: nx, ny and nz must make a unit vector"),
        ("3,ground", "9,ground", 'pairs.csv:3: no DOF\'s label has the node "9"'),
        ("3,ground,2,1,0,0", "1,2,2,0,0.6,0.8", "pairs.csv:3: repeats the pair on line 2"),
        ("node_b", "node_c", "pairs.csv:1: a table of pairs has the columns"),
    ],
)
def test_a_bad_table_of_pairs_is_refused_by_line(old, new, message, tmp_path):
    assert message in refused(paired(tmp_path, PAIRS.replace(old, new)))


def test_check_gives_the_area_the_contacts_and_the_mass_without_inner_nodes():
    said = call("check", ROOT / "sweeps" / "lap-joint.json").stdout
    assert "Interface lap: 65 contacts, area 0.001728;" in said and "Preloaded frequencies (Hz): 39." in said

    # The clamped nodes keep two thirds of the first row of elements, which is 21 mm long.
    mass = float(said.split("Mass along z, of the DOFs that move: ")[1].split()[0])
    assert_allclose(mass, 7850 * 0.024 * 0.008 * (0.48 - 0.021 * 2 / 3), rtol=1e-5)
