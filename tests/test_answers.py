"""The answer of a study says what it can and cannot claim, and every warning takes the same ways out."""

import ctypes
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from harness import BUILD, call, formulas, plain, read_table, run
from support import oscillator, refused, solved, warnings_of

UNIT = {"from": 0, "to": 1}
TENTHS = UNIT | {"count": 11}
NORMAL = {"distribution": "normal", "mean": 0, "deviation": 1}
AT_THE_EDGE = formulas({"y": "1 + k"}, {"k": TENTHS}, design={"type": "grid", "choose": ["k"]})


def study(formula, parameters, kind="grid", **design):
    return solved(formulas({"y": formula}, parameters, design={"type": kind} | design))


def save(folder, sweep):
    (folder / "sweep.json").write_text(json.dumps({"format": 1} | sweep, default=plain))
    return folder / "sweep.json"


@pytest.mark.sanitized
def test_a_warning_is_a_line_and_an_entry_and_changes_the_status_only_if_strict(tmp_path):
    result = solved(AT_THE_EDGE)
    assert f"\nWarning: {warnings_of(result)['edge']}\n" in result.stdout and "k at its least" in result.stdout
    words = ["run", save(tmp_path, AT_THE_EDGE), "--out", tmp_path / "out"]
    first, again = call(*words, "--strict"), call(*words, "--strict")
    assert (first.returncode, again.returncode, call(*words).returncode) == (3, 3, 0)
    assert "complete already" in again.stdout and "Warning: the best" in again.stdout
    assert run(formulas({"y": "a"}, {"a": 1}), "--strict").status == 0


def test_a_warning_reaches_the_c_api():
    library = ctypes.CDLL(str(BUILD / "libslipsweep.so"))
    library.ssw_warning.restype = ctypes.c_char_p
    library.ssw_load_text.restype = ctypes.c_void_p
    kind, error = ctypes.c_char_p(), ctypes.create_string_buffer(2048)
    text = json.dumps({"format": 1} | formulas({"y": "1"}, {"idle": [1, 2]})).encode()
    sweep = ctypes.c_void_p(library.ssw_load_text(text, b"text", error))
    assert library.ssw_run(sweep, error) == 0
    assert library.ssw_warning(sweep, 0, ctypes.byref(kind)).startswith(b"idle: swept") and kind.value == b"unused"
    assert library.ssw_warning(sweep, 1, None) is None
    library.ssw_free(sweep)


@pytest.mark.sanitized
def test_shards_merge_their_cautions_and_warnings(tmp_path):
    analysis = {"type": "hhb", "frequency_hz": [0.48], "refine_peak": False}
    stop = {"law": "gap", "stiffness": "k", "gap": 0}
    sweep = save(tmp_path, oscillator([stop], analysis, damping=0.04, parameters={"k": [0.01, 9, 10, 11]}))
    call("run", sweep, "--out", tmp_path / "whole")
    for shard in range(2):
        call("run", sweep, "--shard", f"{shard}/2", "--out", tmp_path / f"s{shard}")
    merged = call("merge", tmp_path / "s0", tmp_path / "s1", "--out", tmp_path / "all", "--strict")
    assert merged.returncode == 3 and "Warning: 3 cases have an unstable orbit" in merged.stdout
    assert (tmp_path / "all" / "cautions.csv").read_bytes() == (tmp_path / "whole" / "cautions.csv").read_bytes()
    assert set(read_table(tmp_path / "all" / "cautions.csv")["case"]) == {1, 2, 3}


def test_an_inner_optimum_has_no_warning_and_a_tie_has():
    assert not warnings_of(study("1 + (k - 0.3)^2", {"k": TENTHS}, choose=["k"]))
    assert "10 others" in warnings_of(study("1 + 0 * k", {"k": TENTHS}, choose=["k"]))["tie"]


def test_an_unused_parameter_is_not_recommended():
    result = study("1 + (k - 0.3)^2", {"k": TENTHS, "idle": [1, 2]}, choose=["k"])
    assert set(warnings_of(result)) == {"unused"}
    assert "idle" not in result.stdout.split("Cases:")[0]


def test_a_grid_names_its_objective_and_what_is_chosen():
    """The other parameter is then taken at its worst: the least of 3 / (1 + (k - s)^2) is greatest midway."""
    parameters = {"k": TENTHS, "s": {"from": 0.2, "to": 0.6, "count": 3}}
    sweep = formulas({"first": "1 + k", "y": "3"}, parameters)
    sweep["joints"] = [{"name": "tuned", "at": 2, "law": "linear", "stiffness": "(k - s)^2"}]
    result = solved(sweep | {"design": {"type": "grid", "maximise": "y_max", "choose": ["k"]}})
    assert_allclose([result.tables["optimum"][name][0] for name in ("k", "y_max")], [0.4, 3 / 1.04], 1e-6)
    assert "greatest y_max, at its worst over s" in result.stdout


def test_random_draws_are_not_recommended():
    parameters = {"k": TENTHS, "draw": NORMAL}
    result = study("2 + (k - 0.5 - draw / 10)^2", parameters, "lhs", count=40, choose=["k"])
    assert_allclose(result.tables["optimum"]["k"], 0.5)
    assert "at its worst over draw" in result.stdout and not warnings_of(result)
    assert "luck" in warnings_of(study("5 + k + draw", {"k": UNIT, "draw": NORMAL}, "lhs", count=40, choose=["k"]))


@pytest.mark.sanitized
def test_an_optimisation_picks_from_a_list_or_says_that_it_scatters():
    sweep = formulas({"y": "1 + (a - 0.3)^2"}, {"a": UNIT, "n": [4, 1, 2.5, 2]})
    sweep["joints"] = [{"name": "j", "at": 1, "law": "linear", "stiffness": "1 / (1 + (n - 2)^2)"}]
    design = {"type": "optimise", "minimise": "y_max"}
    best = solved(sweep | {"design": design | {"choose": ["n"]}}).tables["optimum"]
    assert_allclose([best["n"][0], best["a"][0], best["y_max"][0]], [2, 0.3, 0.5], 0.03)
    assert (
        "n: an optimisation takes a list as scatter" in warnings_of(solved(sweep | {"design": design}))["scatter"]
    )
    assert not warnings_of(solved(sweep | {"design": design | {"robust": {"over": ["n"]}}}))


def test_a_robust_percentile_is_that_of_fresh_scenarios():
    errors = []
    for seed in range(6):
        robust = {"count": 10, "statistic": 90}
        design = {"minimise": "y_max", "robust": robust, "seed": seed, "generations": 6}
        best = study("10 + (a - 0.5)^2 + draw", {"a": UNIT, "draw": NORMAL}, "optimise", **design).tables["optimum"]
        truth = 10 + (best["a"][0] - 0.5) ** 2 + 1.28155
        errors.append([best[name][0] - truth for name in ("robust_y_max", "searched_y_max")])
    fresh, searched = np.abs(errors).max(axis=0)
    assert fresh < 0.03 < searched


@pytest.mark.parametrize(
    ("design", "words"),
    [
        ({"choose": ["kk"]}, "is not a parameter"),
        ({"choose": [3]}, "choose"),
        ({"choose": ["draw"]}, "cannot be chosen"),
        ({"minimise": ["y_max", "y_rms"]}, "several objectives"),
        ({"minimise": "y_mx"}, "y_max"),
    ],
)
def test_a_bad_choice_or_objective_is_refused(design, words):
    sweep = formulas({"y": "k + draw"}, {"k": TENTHS, "draw": NORMAL}, design={"type": "lhs", "count": 4} | design)
    assert words in refused(sweep)
