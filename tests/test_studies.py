"""Designs, pivots, surfaces and optimisation, on a unit spring whose static response is any formula."""

import json

import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal

from harness import ROOT, call, formulas, run
from support import chain, friction, refused, solved

UNIT = {"from": 0, "to": 1}


def sampled(kind, count, parameters, seed=1, **results):
    design = {"type": kind, "count": count, "seed": seed}
    return formulas(results or {"y": "1"}, parameters, design=design, output={"surface": bool(results)})


def rows(result, name):
    return [line.split(",") for line in result.files[name].decode().splitlines()]


@pytest.mark.sanitized
@pytest.mark.parametrize("kind", ["lhs", "sobol", "random"])
def test_samples_follow_their_distributions_and_their_seed(kind):
    parameters = {
        "flat": {"from": 2, "to": 5},
        "wide": {"from": 1, "to": 100, "scale": "log"},
        "bell": {"mean": 3, "deviation": 0.5},
        "skew": {"distribution": "lognormal", "mean": 0.4, "deviation": 0.1},
    }
    cases = solved(sampled(kind, 1024, parameters)).cases
    sigma = np.sqrt(np.log1p(0.25**2))
    laws = {
        "flat": scipy.stats.uniform(2, 3),
        "wide": scipy.stats.loguniform(1, 100),
        "bell": scipy.stats.norm(3, 0.5),
        "skew": scipy.stats.lognorm(sigma, scale=0.4 * np.exp(-(sigma**2) / 2)),
    }
    unit = np.array([law.cdf(cases[name]) for name, law in laws.items()])
    for values in unit:
        assert scipy.stats.kstest(values, "uniform").pvalue > 0.001
        assert kind == "random" or len(set((1024 * values).astype(int))) == 1024
    assert np.abs(np.corrcoef(unit) - np.eye(4)).max() < (0.1 if kind == "random" else 0.02)
    assert_array_equal(solved(sampled(kind, 1024, parameters), "--batch", 7).cases["bell"], cases["bell"])
    assert not np.array_equal(solved(sampled(kind, 1024, parameters, seed=2)).cases["bell"], cases["bell"])


def test_a_latin_hypercube_fills_space_better_than_a_plain_one():
    cases = solved(sampled("lhs", 60, dict.fromkeys("abc", UNIT))).cases
    ours = scipy.stats.qmc.discrepancy(np.array([cases[name] for name in "abc"]).T)
    plain = [scipy.stats.qmc.discrepancy(scipy.stats.qmc.LatinHypercube(3, seed=s).random(60)) for s in range(20)]
    assert ours < np.median(plain)


def test_a_grid_crosses_the_scatter():
    cases = solved(sampled("lhs", 10, {"grid": [1, 2, 3], "a": UNIT})).cases
    assert_array_equal(cases["grid"], np.repeat([1, 2, 3], 10))
    assert_array_equal(cases["a"], np.tile(cases["a"][:10], 3))


@pytest.mark.parametrize(
    "saved",
    [
        b"a,b\n1.5,2\n3,0.25\n",
        "My runs\r\n\r\nA;B\r\n1,5;2\r\n;\r\n3;0,25\r\n".encode("utf-16"),
        "Größen\n\nb\ta\n2\t1.5\n0.25\t3".encode("cp1252"),
    ],
)
def test_a_table_design(saved, tmp_path):
    (tmp_path / "runs.csv").write_bytes(saved)
    design = {"type": "table", "file": tmp_path / "runs.csv"}
    assert_allclose(solved(formulas({"y": "a * b"}, {"a": 0, "b": 0}, design=design)).cases["y_max"], [3, 0.75])


@pytest.mark.sanitized
@pytest.mark.parametrize(
    ("statistic", "reduce"),
    [("worst", np.max), ("best", np.min), ("mean", np.mean), (90, lambda v, axis: np.sort(v, axis)[..., 44])],
)
def test_pivots(statistic, reduce):
    parameters = {"a": [1, 2, 3], "b": [0.5, 4], "c": {"from": 0, "to": 6, "count": 50}}
    pivot = {"result": "y_max", "rows": "a", "columns": "b", "statistic": statistic}
    result = solved(formulas({"y": "a + b * (1 + sin(c * a))"}, parameters, output={"pivots": [pivot]}))
    header, *body = rows(result, "pivot-1.csv")
    assert header == ["a", "b=0.5", "b=4"]
    assert_allclose(np.array(body, float)[:, 1:], reduce(result.cases["y_max"].reshape(3, 2, 50), axis=2), 1e-10)


def test_a_flagged_case_leaves_the_worst_unknown_and_stays_out_of_the_surface():
    output = {"pivots": [{"result": "y_max", "rows": "a"}], "surface": True}
    parameters = {"a": [0, 1, 2, 3], "b": {"from": -0.5, "to": 2, "count": 6}}
    result = run(formulas({"y": "1 + sqrt(a + b)"}, parameters, output=output))
    assert result.status == 3
    assert [row[1] == "" for row in rows(result, "pivot-1.csv")[1:]] == [True, False, False, False]
    assert "1 flagged" in result.stdout


def test_the_sobol_indices_of_the_ishigami_function():
    parameters = dict.fromkeys("abc", {"from": -np.pi, "to": np.pi})
    result = solved(sampled("sobol", 256, parameters, y="12 + sin(a) + 7 * sin(b)^2 + 0.1 * c^4 * sin(a)"))
    indices = np.array([row[2:] for row in rows(result, "sensitivity.csv")[1:]], float)
    assert_allclose(indices[:, 0], [0.3139, 0.4424, 0], atol=0.02)
    assert_allclose(indices[:, 3], [0.5576, 0.4424, 0.2437], atol=0.02)
    assert np.all((indices[:, 4] < indices[:, 3]) & (indices[:, 3] < indices[:, 5]))


@pytest.mark.sanitized
@pytest.mark.parametrize(("kind", "error"), [("quadratic", 1e-8), ("kriging", 2e-3)])
def test_predict_with_duplicate_points(kind, error, tmp_path):
    points = np.random.default_rng(0).uniform(size=(40, 2))
    np.savetxt(tmp_path / "runs.csv", np.tile(points, (2, 1)), delimiter=",", header="a,b", comments="")
    design, output = {"type": "table", "file": "runs.csv"}, {"surface": {"type": kind}}
    sweep = formulas({"y": "2 + a * b - b^2"}, {"a": 0, "b": 0}, design=design, output=output)
    (tmp_path / "sweep.json").write_text(json.dumps({"format": 1} | sweep))
    assert "cross-validated" in call("run", tmp_path / "sweep.json", "--out", tmp_path / "out").stdout
    (tmp_path / "at.csv").write_text("b,a\n0.5,0.3\n0.5,1.2\n")
    done = call("predict", tmp_path / "out", tmp_path / "at.csv")
    inside, outside = np.array([line.split(",") for line in done.stdout.splitlines()[1:]], float)
    assert_allclose(inside, [0.3, 0.5, 1.9, 0], atol=error)
    assert outside[-1] == 1 and "outside" in done.stderr


def test_noise_gives_a_large_cross_validated_error():
    result = solved(sampled("random", 100, {"a": UNIT, "b": UNIT}, y="2 + sin(1e6 * a * b)"))
    assert "poor" in result.stdout


def optimised(results, parameters, **design):
    return solved(formulas(results, parameters, design={"type": "optimise"} | design))


@pytest.mark.sanitized
def test_a_constrained_optimum_is_a_solved_case():
    results, bound = {"y": "1 + a^2 + b^2", "g": "a + b"}, [{"result": "g_max", "min": 1}]
    result = optimised(results, {"a": UNIT, "b": UNIT}, minimise="y_max", constraints=bound)
    best = result.tables["optimum"]
    assert best["g_max"][0] >= 1
    assert_allclose(best["y_max"], [1.5], 0.005)
    assert result.cases["y_max"][int(best["case"][0])] == best["y_max"][0]


def test_constraints_that_nothing_meets_give_no_optimum():
    design = {"type": "optimise", "minimise": "y_max", "constraints": [{"result": "y_max", "max": 0.5}]}
    result = run(formulas({"y": "1 + a"}, {"a": UNIT}, design=design))
    assert len(result.tables["optimum"]["case"]) == 0


def test_the_pareto_front_is_found():
    results = {"f": "1 + a^2 + b", "g": "1 + (a - 1)^2 + b"}
    front = optimised(results, {"a": {"from": -1, "to": 2}, "b": UNIT}, minimise=["f_max", "g_max"]).tables[
        "optimum"
    ]
    assert front["b"].max() < 0.05 and front["a"].min() < 0.03 and front["a"].max() > 0.97
    f, g = front["f_max"], front["g_max"]
    assert not np.any((f[:, None] < f) & (g[:, None] < g))


def test_the_robust_optimum_balances_the_worst_cases():
    # The nominal optimum is at a = 1.25 (for s = 0.5); the worst case is least half-way between s^2 = 0 and 1.
    robust = {"over": ["s"], "count": 64}
    result = optimised(
        {"y": "1 + (a - 1 - s^2)^2"}, {"a": {"from": 0, "to": 3}, "s": UNIT}, minimise="y_max", robust=robust
    )
    assert_allclose(result.tables["optimum"]["a"], [1.5], atol=0.02)
    assert_allclose(result.tables["optimum"]["robust_y_max"], [1.25], atol=0.02)


def test_an_unknown_objective_is_refused():
    design = {"type": "optimise", "minimise": "y_mx"}
    assert "y_max" in refused(formulas({"y": "a"}, {"a": UNIT}, design=design))


def test_the_blade_examples_agree_with_its_grid():
    """On the grid of blade-clamping.json, the least peak at 1 N is 2.023e-4, at a clamp near 28."""
    front = solved(ROOT / "sweeps" / "blade-pareto.json").tables["optimum"]
    assert_allclose(front["tip_peak"].min(), 2.023e-4, 0.005)
    options = ["--set", "design.generations=4", "--set", "design.robust.count=20"]
    robust = solved(ROOT / "sweeps" / "blade-robust.json", *options)
    best = robust.tables["optimum"]
    same = robust.cases["clamp"] == best["clamp"][0]
    assert_allclose(best["searched_tip_peak"], np.sort(robust.cases["tip_peak"][same][:20])[18], 1e-9)


def test_a_surface_copes_with_ten_thousand_rows():
    result = solved(sampled("random", 10000, dict.fromkeys("abc", UNIT), y="2 + sin(4 * a) * b + c^2"))
    (surface,) = json.loads(result.files["surface.json"])["surfaces"]
    assert surface["points"] == 10000 and surface["cv_rmse"] < 1e-4


def test_of_settings_that_differ_only_by_rounding_the_first_is_the_best():
    # The joint never slips, so its slip force changes nothing but the rounding.
    sweep = chain([friction("ren", slip_force="slip")], {"type": "hhb", "frequency_hz": [2, 3]})
    sweep["parameters"] = {"slip": {"from": 1e3, "to": 1e4, "count": 40}}
    assert list(solved(sweep).tables["optimum"]["case"]) == [0]
