"""Files as people and their programs write them are read rightly, or the doubt is named."""

import io
import json
import struct
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_allclose

from harness import call, run
from support import oscillator, refused, solved, warnings_of

pytestmark = pytest.mark.sanitized

K = np.array([[2100.0, -1000, 0, -50], [-1000, 2200, -900, 0], [0, -900, 2300, -800], [-50, 0, -800, 1500]])
LOWER = [(r, c, K[r, c]) for r in range(4) for c in range(r + 1) if K[r, c]]


def lines(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def triplets(first=1, delimiter=" "):
    return lines([(r + first, c + first, value) for r, c, value in LOWER], delimiter)


def written(save, *arguments, **named):
    file = io.BytesIO()
    save(file, *arguments, **named)
    return file.getvalue()


def hdf5(file, user_block=0, **arrays):
    with h5py.File(file, "w", userblock_size=user_block) as out:
        for name, array in arrays.items():
            out.create_dataset(name.replace("_", "/"), data=array, compression="gzip")


def matlab_73(**arrays):
    header = b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM"
    return header + written(hdf5, 512, **arrays)[len(header) :]


def op4_64(order):
    def record(data):
        return struct.pack(f"{order}i", len(data)) + data + struct.pack(f"{order}i", len(data))

    columns = [record(struct.pack(f"{order}3q4d", c + 1, 1, 4, *K[:, c])) for c in range(4)]
    header = record(struct.pack(f"{order}4q", 4, 4, 6, 2) + b"KAA".ljust(16))
    return header + b"".join(columns) + record(struct.pack(f"{order}3qd", 5, 1, 1, 1))


def dmig(delimiter):
    cards = [("DMIG", "KAAX", c + 1, 1, "", r + 1, 1, value) for r, c, value in LOWER]
    return lines([("DMIG", "KAAX", 0, 6, 2, 0), *cards], delimiter)


SPARSE = scipy.sparse.csc_matrix(K)
MATRICES = {
    "a title": "Stiffness\n\n" + lines(K),
    "metadata": "Exported by,our code\nDOFs,4\n,,,\n" + lines(K),
    "pandas": lines([["", 0, 1, 2, 3], *([r, *row] for r, row in enumerate(K))]),
    "pandas without its index": lines([range(4), *K]),
    "named rows": lines([["", *"abcd"], *([name, *row] for name, row in zip("abcd", K, strict=True))]),
    "decimal commas": "K in N/m\n" + lines(K, ";").replace(".", ","),
    "a lower triangle": lines(np.tril(K)),
    "a ragged triangle": lines(row[: r + 1] for r, row in enumerate(K)),
    "an upper triangle with empty cells": lines([""] * r + list(row[r:]) for r, row in enumerate(K)),
    "a general triangle": written(scipy.io.mmwrite, scipy.sparse.tril(K), symmetry="general"),
    "a triangle in npy": written(np.save, np.triu(K)),
    "a triangle in mat": written(scipy.io.savemat, {"K": np.triu(K)}),
    "triplets from 0": triplets(0),
    "triplets from 0, backwards": "".join(reversed(triplets(0).splitlines(True))),
    "triplets backwards": "".join(reversed(triplets().splitlines(True))),
    "triplets under a size": f"4 4 {len(LOWER)}\n" + triplets(),
    "triplets from 0 under a size": f"4 4 {len(LOWER)}\n" + triplets(0),
    "triplets under a header": "row;col;value\n" + triplets(0, ";").replace(".", ","),
    "triplets in named columns": "value,note,col,row\n" + lines((v, "x", c, r) for r, c, v in LOWER),
    "dmig with tabs": dmig("\t"),
    "dmig with tabs and spaces": dmig(" \t"),
    "op4 of 64 bits": op4_64("<"),
    "op4 of 64 bits, big-endian": op4_64(">"),
    **{
        f"npz of {form}": written(scipy.sparse.save_npz, SPARSE.asformat(form))
        for form in ("csr", "csc", "coo", "dia")
    },
    "npz of arrays": written(np.savez_compressed, M=np.eye(4), K=K.astype(np.int16), nodes=np.arange(4)),
    "hdf5": written(hdf5, model_M=np.eye(4), model_K=K.astype(np.float32)),
    "sparse hdf5": written(hdf5, K_data=SPARSE.data, K_indices=SPARSE.indices, K_indptr=SPARSE.indptr),
    "mat 7.3": matlab_73(K=K, M=np.eye(4)),
    "sparse mat 7.3": matlab_73(fe_K_data=SPARSE.data, fe_K_ir=SPARSE.indices, fe_K_jc=SPARSE.indptr),
}


def saved(folder, data, name="file"):
    (folder / name).write_bytes(data if isinstance(data, bytes) else data.encode())
    return folder / name


def modes_of(stiffness, mass=None):
    model = {"stiffness": stiffness, "mass": np.eye(4) if mass is None else mass}
    return {"model": model, "analysis": {"type": "modes", "count": 4}}


@pytest.mark.parametrize("kind", MATRICES)
def test_matrices(kind, tmp_path):
    cases = solved(modes_of(saved(tmp_path, MATRICES[kind]))).cases
    found = [2 * np.pi * cases[f"mode{m}_hz"][0] for m in (1, 2, 3, 4)]
    assert_allclose(found, np.sqrt(np.linalg.eigvalsh(K)), 1e-9)


def workbook(file):
    with zipfile.ZipFile(file, "w") as out:
        out.writestr("xl/workbook.xml", "<workbook/>")


UNREADABLE = {
    "workbook; save the sheet as CSV": written(workbook),
    "Ansys binary file": struct.pack("<4i", 100, 0, 4, -1) + bytes(400),
    "Lagrange multiplier": lines([[2, -1, 0, 1], [-1, 2, -1, 0], [0, -1, 2, 0], [1, 0, 0, 0]]),
    "entries follow and not 30": "4 4 30\n" + triplets(),
    "has no stiffness matrix, only MAAX": dmig(",").replace("KAAX", "MAAX"),
    "as csr, csc or coo": written(scipy.sparse.save_npz, SPARSE.tobsr((2, 2))),
    "archive is damaged or cut off": MATRICES["npz of csr"][:-40],
    "HDF5 cannot open it": MATRICES["hdf5"][:600],
    "complex": written(hdf5, K=K * (1 + 0.1j)),
    "which is the stiffness matrix": written(hdf5, A=K, Z=K),
    "not symmetric": lines(np.tril(K) + np.eye(4, k=2)),
}


@pytest.mark.parametrize("words", UNREADABLE)
def test_what_is_not_read_is_named(words, tmp_path):
    assert words in refused(modes_of(saved(tmp_path, UNREADABLE[words])))


def test_a_mass_that_is_zero_or_is_the_stiffness(tmp_path):
    assert "give the material a density" in refused(modes_of(K, saved(tmp_path, lines(0 * K))))
    path = saved(tmp_path, triplets())
    assert "is the stiffness matrix again" in refused(modes_of(path, path))


def test_a_damping_matrix_counts_from_0_if_the_stiffness_does(tmp_path):
    sweep = modes_of(saved(tmp_path, triplets(0)))
    sweep["model"]["damping"] = {"matrix": saved(tmp_path, "2 2 3.5\n", "c")}
    found = solved(sweep).cases["mode1_zeta"]
    sweep["model"]["damping"] = {"matrix": np.diag([0, 0, 3.5, 0])}
    assert_allclose(found, solved(sweep).cases["mode1_zeta"], 1e-9)


def test_labels_that_numpy_wrote(tmp_path):
    model = {"stiffness": K, "dofs": saved(tmp_path, written(np.savetxt, [1.1, 1.3, 408.1, 408.3]))}
    sweep = {"model": model, "loads": [{"at": "1.3", "amplitude": 1}], "probes": [{"name": "x", "at": "408.3"}]}
    assert_allclose(solved(sweep | {"analysis": {"type": "static"}}).cases["x_max"], np.linalg.inv(K)[3, 1], 1e-6)


def test_an_oversized_matrix_is_refused_from_its_header(tmp_path):
    """The file is a hole of 12 GB, which is within the limit of a file."""
    path = saved(
        tmp_path, "%%MatrixMarket matrix coordinate real symmetric\n20000000 20000000 9\n" + "1 1 1\n" * 20000
    )
    with path.open("r+b") as file:
        file.truncate(12 << 30)
    assert "a size of 20000000 by 20000000" in refused(modes_of(path))


TIMES, VALUES = [0.0, 0.1, 0.2, 0.3], [0.0, 1.25, -2.5, 0.5]
RECORD = list(zip(TIMES, VALUES, strict=True))
IN_MS = [(1000 * time, value) for time, value in RECORD]
PEER = "PEER RECORD\nMade up\nACCELERATION IN UNITS OF G\n{}\n .0000E+00 .1250E+01-.2500E+01\n .5000E+00\n"
HISTORIES = {
    "metadata": ("Rig 4\nOperator,nobody\nSample rate,10\n\ntime,value\n" + lines(RECORD), {}, set()),
    "metadata and no header": ("Rate,10,Hz\n" + lines(RECORD), {}, set()),
    "units": ("Time,Axial force\nS,kN\n" + lines(RECORD), {}, set()),
    "spaces": ("Time (s)   Force (N)\n" + lines(RECORD, "   "), {}, set()),
    "time second": (
        "Force;Elapsed time\n" + lines([row[::-1] for row in RECORD], ";").replace(".", ","),
        {},
        set(),
    ),
    "pandas": (",t,f\n" + lines((i, *row) for i, row in enumerate(RECORD)), {}, set()),
    "pandas' numbers": ("0,1\n" + lines(RECORD), {}, set()),
    "ms in the header": ("Time (ms),value\n" + lines(IN_MS), {}, {"time_unit"}),
    "ms in a row": ("time,value\n[ms],[N]\n" + lines(IN_MS), {}, {"time_unit"}),
    "ms in the name": ("time_ms,value\n" + lines(IN_MS), {}, {"time_unit"}),
    "ms that are confirmed": ("Time (ms),value\n" + lines(IN_MS), {"time_scale": 0.001}, set()),
    "one column": ("force\n" + lines([value] for value in VALUES), {"step": 0.1}, set()),
    "one column with an index": (",f\n" + lines(enumerate(VALUES)), {"step": 0.1}, set()),
    "peer": (PEER.format("NPTS=    4, DT=   .1000 SEC"), {}, {"gravity"}),
    "old peer": (PEER.format("   4   0.10000   NPTS, DT"), {"amplitude": 1}, set()),
}


def driven_by(path, **keys):
    load = {"type": "history", "at": 1, "file": path} | keys
    return oscillator([], {"type": "transient", "duration": 0.3, "step": 1e-4}, stiffness=0, loads=[load])


@pytest.mark.parametrize("kind", HISTORIES)
def test_histories(kind, tmp_path):
    """A free mass moves by the double integral of its force."""
    text, keys, warnings = HISTORIES[kind]
    result = solved(driven_by(saved(tmp_path, text), **keys))
    force = np.interp(np.arange(0.5, 3000) * 1e-4, TIMES, VALUES)
    assert_allclose(result.cases["x_max"], np.abs(np.cumsum(np.cumsum(force))).max() * 1e-8, 2e-3)
    assert set(warnings_of(result)) == warnings


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("1\n2\n3\n", {}, 'give the time between its rows as "step"'),
        (lines(RECORD), {"step": 1}, "has a column of times"),
        ("time,Force (N),force (kN)\n0,1,2\n1,2,3\n", {"column": "force"}, 'two columns could be "force"'),
        ("0,1\n0.5,1.0\n1.0,2.5\n1.5,2.0\n", {}, "the header that pandas writes"),
        ("time,value\n0,0\nn/a,n/a\n1,1\n2,2\n", {}, 'file:3: column 1: "n/a"'),
        ("about 0,5\n1,1\n2,2\n", {}, 'file:1: column 1: "about 0"'),
        ("nan,5\n1,1\n2,2\n", {}, 'file:1: column 1: "nan"'),
        (PEER.format("NPTS= 5, DT= .1"), {}, "cut off after 4 of 5 values"),
    ],
)
def test_a_doubtful_history_is_refused(text, keys, words, tmp_path):
    assert words in refused(driven_by(saved(tmp_path, text), **keys))


def test_a_record_outside_the_run(tmp_path):
    assert "lie outside the run" in warnings_of(solved(driven_by(saved(tmp_path, "100,0\n101,5\n"))))["record"]


def designed(folder, text):
    joint = {"law": "jenkins", "stiffness": "k", "slip_force": "slip_force"}
    design = {"type": "table", "file": saved(folder, text)}
    return oscillator([joint], {"type": "modes", "count": 1}, parameters={"k": 5, "slip_force": 2}, design=design)


@pytest.mark.parametrize("column", ["slipforce", "Slip frce (N)"])
def test_a_misspelt_column_of_a_design(column, tmp_path):
    assert column in warnings_of(solved(designed(tmp_path, f"k,{column}\n3,4\n")))["column"]


def test_a_design_with_labels_and_units(tmp_path):
    text = "Study,spring\nRuns,2,of,9\nname,k,Slip force\n-,N/m,N\nsoft,3,4\nstiff,8,5\n"
    result = solved(designed(tmp_path, text))
    assert (list(result.cases["k"]), list(result.cases["slip_force"])) == ([3, 8], [4, 5])
    assert "file:3" in refused(designed(tmp_path, "name,k\na,1\nb,n/a\nc,3\n"))


HZ = np.arange(1.0, 21)


def receptance_of(factor):
    return factor / (15000 - (2 * np.pi * HZ) ** 2 + 6j * np.pi * HZ)


def universal(response, reference, factor, units=("m/s^2", "N")):
    """An accelerance, between two (component, node)."""
    values = (-((2 * np.pi * HZ) ** 2) * receptance_of(factor)).view(float)
    places = "".join(f" {name:<10}{node:10}{3:4}" for name, node in (response, reference))
    axes = [
        f"{kind:10}{0:5}{0:5}{0:5} {'NONE':20} {unit}"
        for kind, unit in zip((18, 12, 13, 0), ("Hz", *units, ""), strict=True)
    ]
    head = ["    -1", "    58", *["NONE"] * 5, f"{4:5}{0:10}{0:5}{0:10}{places}", "6 20 1 1.0 1.0 0.0", *axes]
    return "\n".join([*head, *(f"{value:20.12E}" for value in values), "    -1\n"])


def measured(path, load, *probes, **keys):
    return {
        "model": {"frf": {"file": path} | keys},
        "loads": [{"at": load, "amplitude": 1}],
        "probes": [{"name": f"p{i}", "at": at} for i, at in enumerate(probes)],
        "analysis": {"type": "hhb", "frequency_hz": [10], "harmonics": [1]},
    }


def factors(sweep):
    points = solved(sweep).points
    return [points[f"p{i}_h1"][0] / abs(receptance_of(1)[9]) for i in range(len(sweep["probes"]))]


def test_universal_files_in_g_and_in_mixed_units(tmp_path):
    one, two, three = (("NONE", node) for node in (1, 2, 3))
    in_g = universal(two, one, 2 / 9.80665, ("g", "N"))
    mixed = saved(tmp_path, in_g + universal(one, one, 1) + universal(three, one, 3e6, ("mm/s^2", "kN")))
    assert_allclose(factors(measured(mixed, "1.3", "1.3", "2.3", "3.3")), [1, 2, 3], 1e-6)
    assert 'one "scale" cannot suit both' in refused(measured(mixed, "1.3", "2.3", scale=9.80665))
    for keys in {}, {"scale": 9.80665}:
        assert_allclose(factors(measured(saved(tmp_path, in_g), "1.3", "2.3", **keys)), 2, 1e-6)
    assert "386.09" in refused(measured(saved(tmp_path, universal(two, one, 1, ("g", "lbf"))), "1.3", "2.3"))


def test_components_of_a_universal_file(tmp_path):
    a, b = ("left", 1), ("right", 1)
    path = saved(tmp_path, universal(a, a, 1) + universal(b, a, 2) + universal(("right", 5), a, 3))
    assert_allclose(factors(measured(path, "left:1.3", "left:1.3", "right:1.3", "5.3")), [1, 2, 3], 1e-6)
    assert "left:1.3" in refused(measured(path, "1.3", "1.3"))
    path = saved(tmp_path, universal(("sensor", 1), ("hammer", 1), 4))
    assert_allclose(factors(measured(path, "1.3", "1.3", components=False)), 4, 1e-6)


def test_tables_of_frfs_and_labels_that_are_numbers(tmp_path):
    rows = [
        (f"{label:e}", "2.0", hz / 1000, value.real, value.imag)
        for label in (2, 3)
        for hz, value in zip(HZ, receptance_of(label), strict=True)
    ]
    path = saved(tmp_path, "Test,7\nResponse,Reference,Frequency,Real,Imag\n-,-,khz,m/N,m/N\n" + lines(rows))
    assert_allclose(factors(measured(path, "2", "2", 3, "3.0", quantity="receptance")), [2, 3, 3], 1e-6)
    assert 'may be the label "2" or row 2' in refused(measured(path, 2, "2", quantity="receptance"))


def test_a_table_of_frfs_with_points_in_its_labels_and_decimal_commas(tmp_path):
    numbers = lines(zip(HZ, receptance_of(2).real, receptance_of(2).imag, strict=True), ";").replace(".", ",")
    text = "response;reference;frequency_hz;real;imag\n" + "".join(f"1.3;1.3;{row}\n" for row in numbers.split())
    assert_allclose(factors(measured(saved(tmp_path, text), "1.3", "1.3", quantity="receptance")), 2, 1e-6)


def test_fit_takes_the_names_of_columns_and_keeps_their_units(tmp_path):
    rows = [(i, u, 2 * u, min(8000 * u, 1250)) for i, u in enumerate(np.linspace(0, 0.5, 40))]
    path = saved(tmp_path, "Time,Axial Displacement,Ram Displacement,Axial Force\ns,mm,mm,N\n" + lines(rows))
    words = ["fit", path, "--law", "jenkins", "--out", tmp_path / "out"]
    assert 'two columns could be "displacement"' in call(*words).stderr
    assert "displacement in mm, force in N" in call(*words, "--displacement", "axial displacement").stdout
    record = json.loads((tmp_path / "out" / "fit.json").read_text())
    assert record["units"] == {"displacement": "mm", "force": "N", "time": "s"}
    assert_allclose([record["joint"]["stiffness"], record["joint"]["slip_force"]], [8000, 1250], 1e-6)


def test_an_unknown_key_with_nothing_near_lists_the_keys():
    message = refused(oscillator([{"law": "jenkins", "coulomb_limit": 1}], {"type": "modes"}))
    assert "the keys here are:" in message and "slip_force" in message and "spread" not in message


def test_set_takes_the_paths_of_errors_and_adds_keys():
    sweep = oscillator([{"law": "linear", "stiffness": True}], {"type": "hhb", "frequency_hz": [1e-6]})
    path = refused(sweep).split(": ")[1]
    settings = [f"{path}=k", "parameters.k=1,3", "title=1, 2", "probes[1].name=y", "probes[1].weights.1=2"]
    settings += ["output.pivots[0].result=y_peak", "output.pivots[0].rows=k"]
    result = run(sweep, *(f"--set={text}" for text in settings))
    assert path == "joints[0].stiffness" and result.record["study"]["title"] == "1, 2"
    assert_allclose(result.tables["pivot-1"]["y_peak"], [1, 0.5], 1e-6)
