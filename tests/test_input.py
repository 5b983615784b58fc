import gzip
import json

import jsonschema
import numpy as np
import pytest
from numpy.testing import assert_allclose

from harness import ROOT, call, plain, read_json, run
from support import chain, friction, oscillator, refused, solved

pytestmark = pytest.mark.sanitized

SWEEP = """{
  "format": 1,
  "model": {"mass": [[1, 0], [0, 1]], "stiffness": "K.mtx", "damping": {"modal": 0.05}},
  "joints": [
    {"name": "j", "at": 2, "law": "jenkins", "stiffness": 20,
     "slip_force": "mu * 2"}
  ],
  "loads": [{"at": 1, "amplitude": 1}],
  "probes": [{"name": "x", "at": 2}],
  "parameters": {"mu": [0.1, 0.2]},
  "analysis": {"type": "hhb", "frequency_hz": [2, 3]}
}
"""
MATRIX = "%%MatrixMarket matrix coordinate real symmetric\n2 2 3\n1 1 1.0e3\n2 1 -4.0e2\n2 2 4.0e2\n"


def saved(folder, sweep=SWEEP, matrix=MATRIX):
    for name, data in (("s.json", sweep), ("K.mtx", matrix)):
        (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)
    return folder / "s.json"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("slip_force", "slip_forse", 's.json:6: joints[0].slip_forse: unknown key; did you mean "slip_force"?'),
        ('"amplitude": 1', '"amplitude": 1,\n"at": 2', "s.json:9: loads[0].at: repeated key; it is also on line 8"),
        (
            '"x", "at": 2',
            '"x", "at": 3',
            "s.json:9: probes[0].at: DOF 3 is out of range; the model has DOFs 1 to 2",
        ),
        ('"x", "at": 2', '"x", "at": "4.3"', "is a label, but the model has none"),
        ("mu * 2", "nu * 2", 's.json:6: joints[0].slip_force: unknown name "nu"; did you mean "mu"?'),
        ("mu * 2", "mu * (2", ") is expected at character 8"),
        ("mu * 2", "(" * 200 + "1", "nested deeper"),
        ("jenkins", "jenkin", 'unknown law "jenkin"; did you mean "jenkins"?'),
        ('"stiffness": 20,', "", 's.json:5: joints[0]: "stiffness" is missing'),
        ("[[1, 0], [0, 1]]", "[[1]]", "has 1 DOFs but"),
        ("[[1, 0], [0, 1]]", "[[1, 0.5], [0, 1]]", "not symmetric"),
        ("[[1, 0], [0, 1]]", "[[1, 0], [0]]", "s.json:3: model.mass[1]: must be a list of 2 numbers"),
        ("K.mtx", "none.mtx", "s.json:3: model.stiffness: there is no file"),
        ('"format": 1', '"format": 2', "needs a newer slipsweep"),
        ("[2, 3]}", '[2, 3], "periods": 3}', "belongs to: steady"),
        ("[2, 3]}", "[2, -1]}", "must be positive"),
        ("[2, 3]}", '[2], "harmonics": [3]}', "is not among analysis.harmonics"),
        ("[2, 3]}", '[2], "harmonics": [1, 9], "samples": 16}', "needs more than 18 samples"),
        ("[0.1, 0.2]", '{"from": 0, "to": 1}', '"count" is missing'),
        ("[0.1, 0.2]", '{"from": 0, "to": 1, "count": 1e15}', "above the limit"),
        ("[0.1, 0.2]", "[1e999]", "finite"),
        ('"mu": [', '"x_amp": 1, "mu": [', 'two columns would be named "x_amp"'),
        ('"name": "x"', '"name": "=cmd()"', "cannot begin with"),
        ('"amplitude": 1', '"type": "pulse", "amplitude": 1', '"hhb" cannot take a pulse load'),
        ('"loads"', "'loads'", "s.json:8: not valid JSON"),
        ("[2, 3]}\n}", "[2, 3", "ends too early"),
        ("[2, 3]", "[" * 5000, "nested deeper"),
    ],
)
def test_a_bad_sweep_is_refused_with_its_place_and_cause(old, new, message, tmp_path):
    assert old in SWEEP
    assert message in refused(saved(tmp_path, SWEEP.replace(old, new)))


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (MATRIX[:-10], "K.mtx:4: the file is cut off: it ends after 2 of 3 entries"),
        (MATRIX[:-3], "K.mtx:5: the file is cut off in its last number"),
        (MATRIX + "1 1 3\n", "K.mtx:6: more entries"),
        (MATRIX.replace("2 1 -4", "3 1 -4"), "K.mtx:4: the entry (3, 1) lies outside"),
        (MATRIX.replace("-4.0e2", "nan"), "K.mtx:4: expected a row, a column and a finite value"),
        (MATRIX.replace("-4.0e2", "-9e2"), "too large for the diagonal"),
        (MATRIX.replace("2 2 3", "2000000000 2000000000 3"), "K.mtx:2: a size of"),
        (MATRIX.replace("2 2 3", "2 2 3000000000000"), "cut off"),
        (gzip.compress(MATRIX.encode(), mtime=0)[:-12], "gzip data is cut off"),
        ("1 1 1e3\n1 2 -4e2\n", "cut off"),
        ("", "empty"),
        ("hello", "not a matrix in a known format"),
    ],
)
def test_a_bad_matrix_is_refused(matrix, message, tmp_path):
    assert message in refused(saved(tmp_path, matrix=matrix))


def test_laws_and_damping_that_an_analysis_cannot_take_are_named():
    tanh = [{"at": 2, "law": "tanh", "slip_force": 1, "velocity": 1}]
    assert 'cannot take the law "tanh"' in refused(
        chain(tanh, {"type": "steady", "frequency_hz": 1, "method": "two"})
    )
    assert 'cannot take the law "tanh"' in refused(chain(tanh, {"type": "static"}))
    assert "cannot take a loss factor" in refused(
        chain([], {"type": "steady", "frequency_hz": 1}, {"loss_factor": 0.1})
    )


@pytest.mark.parametrize(
    "options",
    [
        ["--threads", "0"],
        ["--backend", "gpu"],
        ["--shard", "2/2"],
        ["--set", "nu=1"],
        ["--set", "mu"],
        ["--frobnicate", "1"],
        ["extra.json"],
        ["--batch"],
    ],
)
def test_bad_usage(options, tmp_path):
    assert refused(saved(tmp_path), *options)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: (
            text.replace('"format": 1,', '"format": 1, // 20 \N{DEGREE SIGN}C\n/* "x": [ */')
            .replace("0.2]", "0.2,]")
            .encode("cp1252")
        ),
    ],
)
def test_files_as_people_save_them(save, tmp_path):
    clean = solved(saved(tmp_path)).files["points.csv"]
    assert (
        solved(saved(tmp_path, save(SWEEP), save(MATRIX)), env={"LC_ALL": "de_DE.UTF-8"}).files["points.csv"]
        == clean
    )


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2 + 5", 1),
        ("2^3^2 / 128", 4),
        ("1 - 2 - -3", 2),
        ("12 / 3 / 2", 2),
        ("2 ** -1", 0.5),
        ("sqrt(a) * cos(pi) + exp(log(7))", 4),
        ("1.5e1*sin(pi/6)", 7.5),
    ],
)
def test_expressions(text, value):
    sweep = oscillator([], {"type": "static", "path": [1], "steps": 2}, force=text, parameters={"a": 9})
    assert_allclose(solved(sweep).tables["waveforms"]["x"][-1], value, rtol=1e-12)


def test_set_and_the_order_of_a_grid(tmp_path):
    path = saved(
        tmp_path, SWEEP.replace('"mu": [', '"first": {"from": 1, "to": 100, "count": 3, "scale": "log"}, "mu": [')
    )
    points = solved(
        path, "--set", "mu=3,4", "--set=analysis.frequency_hz=5", "--set", "joints.j.stiffness=first"
    ).points
    assert [list(points[key]) for key in ("case", "first", "mu")] == [
        [0, 1, 2, 3, 4, 5],
        [1, 1, 10, 10, 100, 100],
        [3, 4] * 3,
    ]
    assert set(points["frequency_hz"]) == {5} and len(set(points["x_amp"])) == 3


@pytest.mark.parametrize("kind", ["steady", "hhb"])
def test_an_impossible_case_is_invalid_and_harms_no_other(kind):
    sweep = chain([friction("ren", "k", "sqrt(s)")], {"type": kind, "frequency_hz": [2, 3]})
    mixed = run(sweep | {"parameters": {"k": [900, -1], "s": [-1, 0.25]}})
    alone = solved(sweep | {"parameters": {"k": 900, "s": 0.25}})
    assert mixed.status == 3 and "case 0: j: slip_force must be finite" in mixed.stdout
    assert list(mixed.cases["status"]) == ["invalid", "ok", "invalid", "invalid"]
    assert (
        list(mixed.points["x_amp"][2:4]) == list(alone.points["x_amp"])
        and np.isnan(np.delete(mixed.points["x_amp"], [2, 3])).all()
    )
    assert mixed.record["counts"]["points"] == {
        "ok": 2,
        "inaccurate": 0,
        "not_periodic": 0,
        "not_converged": 0,
        "invalid": 6,
    }


def test_the_schema_takes_the_examples_and_refuses_what_the_parser_does():
    schema = json.loads(call("schema").stdout)
    for path in sorted((ROOT / "sweeps").glob("*.json")):
        jsonschema.validate(read_json(path), schema)
    jsonschema.validate(
        json.loads(json.dumps({"format": 1} | chain([friction()], {"type": "static"}), default=plain)), schema
    )
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(json.loads(SWEEP.replace("slip_force", "slip_forse")), schema)


def test_help_version_and_check(tmp_path):
    assert "--backend" in call("--help").stdout and call("--version").stdout.startswith("slipsweep 0.")
    assert call().returncode == call("dance").returncode == 2
    said = call("check", saved(tmp_path)).stdout
    assert (
        "Free frequencies (Hz): 2.250791 5.513289" in said
        and "2 cases at 2 frequencies" in said
        and "Expected time" in said
    )
