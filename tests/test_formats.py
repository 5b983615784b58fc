"""The readers: on real users' files in ../shared, and on files that are written here."""

import json
import re
import struct
import subprocess

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_allclose

from harness import BUILD, SHARED, run
from support import MASS, STIFFNESS, chain, needs_shared, receptance, solved

pytestmark = pytest.mark.sanitized
DATA = SHARED / "data"


def facts(*words):
    done = subprocess.run(
        [BUILD / "tests" / "file_facts", *words], capture_output=True, text=True, errors="replace"
    )
    assert done.returncode in (0, 2), done.stderr
    return json.loads(done.stdout) if done.returncode == 0 else done.stderr


def dense(path, role="stiffness", *name):
    found = facts("matrix", path, role, *name)
    matrix = np.zeros(found["shape"], complex)
    for part, unit in (("real", 1), ("imag", 1j)):
        for row, column, value in found[part]:
            matrix[row, column] += unit * value
    lone = matrix.shape[0] == matrix.shape[1] and not np.any(np.triu(matrix, 1) * matrix.T)
    return matrix + matrix.T - np.diag(np.diag(matrix)) if lone else matrix


def listed(heading):
    """The text under a heading of the data's README, and the rows of its table."""
    text = (DATA / "README.md").read_text().split(f"### {heading}\n")[1].split("\n#")[0]
    return text, [
        [cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines() if line.startswith("| ")
    ][1:]


PAIRS = [
    ("BCSSTK01 / BCSSTM01", "matrix_market/bcsstk01.mtx", "matrix_market/bcsstm01.mtx"),
    ("BCSSTK01 / BCSSTM01", "harwell_boeing/bcsstk01.rsa", "matrix_market/bcsstm01.mtx"),
    ("BCSSTK01 / BCSSTM01", "harwell_boeing/bcsstk01.rb", "matrix_market/bcsstm01.mtx"),
    ("LUND A / LUND B", "matrix_market/LUNDA.mtx", "matrix_market/lund_b.mtx"),
    ("LUND A / LUND B", "harwell_boeing/lund_a.rsa", "harwell_boeing/lund_b.rsa"),
    (
        "Ansys rotor, Matrix Market export",
        "matrix_market/rotorAnsysStiffnessMatrixSparse.txt",
        "matrix_market/rotorAnsysMassMatrixSparse.txt",
    ),
    ("5-column: one B33 beam", "abaqus/b33_model_STIF1.mtx", "abaqus/b33_model_MASS1.mtx"),
    ("Coordinate: rotor", "abaqus/rotorDiscTestSTIF1.mtx", "abaqus/rotorDiscTestMASS1.mtx"),
    ("Twisted blade", "calculix/blade.sti.gz", "calculix/blade.mas.gz"),
    *((name, f"nastran_op4/{name}", f"nastran_op4/{name}") for name in ("inboard_mk.op4", "se_test_n11.op4")),
    *(
        (name, f"nastran_dmig/{name}", f"nastran_dmig/{name}")
        for name in ("test_case.pch", "sol103_swept_plane.pch", "dmig.pch")
    ),
    ("beam.mat", "matlab/beam.mat", "matlab/beam.mat"),
]


@needs_shared
@pytest.mark.parametrize(("heading", "stiffness", "mass"), PAIRS)
def test_real_exports_read_to_their_listed_answers(heading, stiffness, mass):
    text, rows = listed(heading)
    for row, path, role in zip(
        rows[:3], (stiffness, mass, stiffness), ("stiffness", "mass", "damping"), strict=False
    ):
        if row[1][0].isdigit() and "x" in row[1]:
            matrix = dense(DATA / path, role)
            # A file that names its DOFs has only those of its entries; the model gives it the rest.
            assert ("x".join(map(str, matrix.shape)) == row[1] or "dmig" in path) and np.count_nonzero(
                matrix
            ) == int(row[3])
            assert_allclose(
                [matrix.trace().real, np.linalg.norm(matrix)], [float(row[4]), float(row[5])], rtol=1e-9
            )
    cases = solved(
        {"model": {"stiffness": DATA / stiffness, "mass": DATA / mass}, "analysis": {"type": "modes", "count": 5}}
    ).cases
    expected = [float(hz) for hz in re.search(r"Hz: \*\*(.*?)\*\*", text)[1].split(",")[:5]]
    assert_allclose([cases[f"mode{m}_hz"][0] for m in range(1, 6)], expected, rtol=2e-7)
    assert cases["rigid_modes"] == int((re.search(r"(\d) zero-frequency", text) or [0, 0])[1])


@needs_shared
def test_every_op4_layout_holds_the_same_matrices():
    folder = DATA / "nastran_op4"
    reference = scipy.io.loadmat(folder / "r_c_rc.mat")
    for path in [*folder.glob("double*"), *folder.glob("single*"), folder / "r_c_rc.mat"]:
        for name in ("rmat", "cmat", "rcmat"):
            assert_allclose(
                dense(path, "mass", name + "s" * path.name.startswith("single")), reference[name], rtol=1e-7
            )


@needs_shared
def test_every_universal_file_reads_to_its_listed_answers():
    rows = [
        row
        for heading in (
            "UFF58B.FRF",
            "FRF and coherence",
            "pyuff measurement",
            "Storage cases 3, 4, 7, 8",
            "Small odd files",
        )
        for row in listed(heading)[1]
    ]
    assert {row[0] for row in rows} == {path.name for path in (DATA / "uff").iterdir()}
    for name, _, record, kind, pair, _, _, points, start, _, end, first, last, peak in rows:
        found = facts("functions", DATA / "uff" / name)[int(record) - 1]
        x, real, imag = np.array(found["rows"]).T
        value = real + 1j * imag
        assert (found["type"], found["pair"], len(x)) == (int(kind), pair, int(points))
        assert_allclose(
            [x[0], x[-1], value[0], value[-1]], [float(start), float(end), complex(first), complex(last)], rtol=1e-7
        )
        assert_allclose(
            [abs(value).max(), x[abs(value).argmax()]], [float(part) for part in peak.split(" at ")], rtol=1e-5
        )


@needs_shared
@pytest.mark.parametrize(
    "name",
    sorted({pair[1] for pair in PAIRS} - {"calculix/blade.sti.gz"}) + ["uff/UFF58B.FRF", "uff/measurement.uff"],
)
def test_a_real_file_that_is_cut_off_is_refused_or_still_right(name, tmp_path):
    """A cut may fall after the matrices that are wanted, or take only a line end."""
    data, cut = (DATA / name).read_bytes(), tmp_path / "cut"
    mass = next((pair[2] for pair in PAIRS if pair[1] == name), None)

    def outcome(path):
        if not mass:
            found = facts("functions", path)
            return None if isinstance(found, str) else found[0]
        result = run(
            {
                "model": {"stiffness": path, "mass": path if mass == name else DATA / mass},
                "analysis": {"type": "modes", "count": 2},
            }
        )
        assert result.status in (0, 2)
        return result.files.get("cases.csv")

    whole = outcome(DATA / name)
    for share in (0.02, 0.31, 0.62, 0.93):
        cut.write_bytes(data[: int(len(data) * share)])
        assert outcome(cut) in (None, whole)


def hbmat(matrix):
    lower = scipy.sparse.csc_matrix(np.tril(matrix))
    head = f"{'Stiffness matrix from ANSYS FULL file':72}\n{0:14}{4:14}{lower.nnz:14}{lower.nnz:14}{3:14}\n"
    head += f"RSA{'':11}{3:14}{3:14}{lower.nnz:14}{0:14}\n"
    head += f"{'(I14)':16}{'(I14)':16}{'(d25.15)':20}{'(d25.15)':20}\nF{'':13}{1:14}{3:14}\n"
    whole = "".join(f"{i + 1:14}\n" for i in [*lower.indptr, *lower.indices])
    return head + whole + "".join(f"{value:25.15E}\n".replace("E", "D") for value in [*lower.data, 0, 0, 0])


def substructure():
    text = "*USER ELEMENT, NODES=         2, LINEAR\n** ELEMENT NODES\n**        7,        9\n"
    text += "         1,         2\n         2,         2\n"
    for kind, matrix in (("STIFFNESS", STIFFNESS), ("MASS", MASS)):
        text += f"*MATRIX,TYPE={kind}\n" + "".join(
            ", ".join(f"{v:.13E}" for v in matrix[i, : i + 1]) + ",\n" for i in range(3)
        )
    return text


def free_dmig():
    text = "$ written by hand\n"
    for name, matrix in (("KGG", STIFFNESS), ("MGG", MASS)):
        text += f"DMIG,{name},0,6,1,0\n"
        for c in range(3):
            text += f"DMIG,{name},{c + 7},2,,{c + 7},2,{matrix[c, c] / 1000:.4f}+3\n" + (
                f",{c + 6},2,{matrix[c - 1, c]:.1f}\n" if c else ""
            )
    return text


def write_model(kind, folder):
    """Returns the model, and a name of its last DOF."""
    k, m = folder / "k", folder / "m"
    model = {"stiffness": k, "mass": m}
    for path, matrix in ((k, STIFFNESS), (m, MASS)):
        with open(path, "wb") as file:
            if kind.startswith("npy"):
                np.save(file, matrix if kind == "npy" else np.asfortranarray(matrix.astype(">f4")))
            elif kind == "csv":
                np.savetxt(file, matrix, delimiter=",")
            elif kind == "spreadsheet":
                file.write(
                    (
                        "sep=;\r\nroot;mid;tip\r\n"
                        + "".join(";".join(f"{v:.2f}" for v in row) + "\r\n" for row in matrix)
                    )
                    .replace(".", ",")
                    .encode("utf-16")
                )
            elif kind == "array":
                scipy.io.mmwrite(file, matrix)
            elif kind == "hbmat":
                file.write(hbmat(matrix).encode())
    if kind == "hbmat":
        (folder / "map").write_text(
            "    Matrix Eqn          Node    DOF\n     1    4    UY\n     2    5    UY\n     3    5  ROTZ\n"
        )
        return model | {"dofs": folder / "map"}, "5.rotz"
    if kind == "mat":
        scipy.io.savemat(
            k,
            {"fe": {"note": "x", "K": scipy.sparse.csc_matrix(STIFFNESS), "heavy": MASS}, "M2": 2 * MASS},
            appendmat=False,
            do_compression=True,
        )
        return {"stiffness": k, "mass": {"file": k, "name": "fe.heavy"}}, 3
    if kind in ("substructure", "dmig"):
        k.write_text(substructure() if kind == "substructure" else free_dmig())
        return {"stiffness": k, "mass": k}, "9.2"
    return model, "tip" if kind == "spreadsheet" else 3


@pytest.mark.parametrize(
    "kind", ["npy", "npy-other", "csv", "spreadsheet", "array", "hbmat", "mat", "substructure", "dmig"]
)
def test_written_files(kind, tmp_path):
    model, tip = write_model(kind, tmp_path)
    points = solved(
        chain([], {"type": "hhb", "frequency_hz": 3}, model=model, probes=[{"name": "x", "at": tip}])
    ).points
    assert_allclose(points["x_h1"], abs(receptance(3)[2, 2]), rtol=1e-8)


def test_abaqus_constraints_and_dofs_that_only_one_file_names(tmp_path):
    (tmp_path / "k").write_text(
        "1,1, 1,1, 1e36\n2,1, 1,1, -4.\n2,1, 2,1, 8.\n3,1, 2,1, -4.\n3,1, 3,1, 4.\n4,6, 4,6, 0.\n"
    )
    (tmp_path / "m").write_text("3,1, 3,1, 2.\n")
    cases = solved(
        {"model": {"stiffness": tmp_path / "k", "mass": tmp_path / "m"}, "analysis": {"type": "modes", "count": 1}}
    ).cases
    assert_allclose(cases["mode1_hz"], 1 / (2 * np.pi))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (
            b"\x93NUMPY\x01\x00\x50\x00"
            + b"{'descr': '<f8', 'fortran_order': False, 'shape': (900000, 900000), }".ljust(80),
            "cut off",
        ),
        (
            hbmat(STIFFNESS).replace(f"{3:14}{3:14}{5:14}", f"{3:14}{3:14}{5000000000:14}").encode(),
            "more than the file holds",
        ),
        (
            struct.pack("<5i8si", 24, 3, 3, 6, 2, b"KAA     ", 24) + struct.pack("<4i", 2000000000, 1, 1, 6),
            "byte 32",
        ),
        (free_dmig().replace("KGG", "K1").replace("MGG", "K2").encode(), "which is the stiffness matrix?"),
        (b"1,2,3,4\n2,1,0,0\n3,0,inf,0\n4,0,0,1\n", ":3: column 3"),
    ],
)
def test_false_headers_and_bad_numbers(data, message, tmp_path):
    (tmp_path / "k").write_bytes(data)
    assert message in facts("matrix", tmp_path / "k", "stiffness")
