"""usage: bench/surfaces.py

Kriging beside SMT, Sobol indices beside their closed form, and NSGA-II beside pymoo. Needs bench/requirements.txt.
"""

import json
import pathlib
import tempfile
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.indicators.hv import HV
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from smt.surrogate_models import KRG

from harness import call, formulas, markdown, read_table, run

# Each is a formula over the unit cube, and the number of samples.
ISHIGAMI = "12 + sin(2*pi*a - pi) * (1 + 0.1 * (2*pi*c - pi)^4) + 7 * sin(2*pi*b - pi)^2"
BRANIN = "10 + (15*b - 5.1 * (15*a - 5)^2 / (4 * pi^2) + 5 * (15*a - 5) / pi - 6)^2 + 9.602 * cos(15*a - 5)"
RESONANCE = "1 / sqrt((1 - (0.6 + 0.8*a)^2 / (0.8 + 0.4*b))^2 + (0.15 + 0.2*c)^2) * (1 + 0.3*d + 0.1*e)"
FUNCTIONS = {
    "Branin": (BRANIN, "ab", 40),
    "Ishigami": (ISHIGAMI, "abc", 200),
    "resonance": (RESONANCE, "abcde", 200),
}
UNIT = {"from": 0, "to": 1}


def evaluate(formula: str, names: str, points: Any) -> Any:
    functions: dict[str, Callable[[Any], Any] | float] = {
        "sin": np.sin,
        "cos": np.cos,
        "sqrt": np.sqrt,
        "pi": np.pi,
    }
    return eval(formula.replace("^", "**"), functions | dict(zip(names, points.T, strict=True)))


def kriging_trial(name: str, seed: int, folder: pathlib.Path) -> list[float]:
    """The RMS errors and the seconds: ours, then SMT's."""
    formula, names, count = FUNCTIONS[name]
    sweep = formulas(
        {"y": formula}, dict.fromkeys(names, UNIT), design={"type": "lhs", "count": count, "seed": seed}
    )
    (folder / "sweep.json").write_text(json.dumps({"format": 1} | sweep))
    start = time.perf_counter()
    call("run", folder / "sweep.json", "--out", folder / name, "--overwrite")
    our_seconds = time.perf_counter() - start
    cases, checks = (
        read_table(folder / name / "cases.csv"),
        np.random.default_rng(0).uniform(size=(2000, len(names))),
    )
    np.savetxt(folder / "at.csv", checks, delimiter=",", header=",".join(names), comments="")
    (folder / "found.csv").write_text(call("predict", folder / name, folder / "at.csv").stdout)
    peer = KRG(print_global=False)
    peer.set_training_values(np.array([cases[key] for key in names]).T, cases["y_max"])
    start = time.perf_counter()
    peer.train()
    peer_seconds = time.perf_counter() - start
    truth = evaluate(formula, names, checks)
    ours, theirs = (
        np.sqrt(np.mean((found - truth) ** 2))
        for found in (read_table(folder / "found.csv")["y_max"], peer.predict_values(checks).ravel())
    )
    return [ours, theirs, our_seconds, peer_seconds]


def kriging_row(name: str, folder: pathlib.Path) -> list[str]:
    trials = np.array([kriging_trial(name, seed, folder) for seed in range(5)])
    ours, theirs, our_seconds, peer_seconds = trials.mean(axis=0)
    worst = (trials[:, 0] / trials[:, 1]).max()
    return [
        name,
        str(FUNCTIONS[name][2]),
        f"{ours / theirs:.2f}",
        f"{worst:.2f}",
        f"{our_seconds / peer_seconds:.3f}",
    ]


def ishigami_error() -> float:
    sweep = formulas({"y": ISHIGAMI}, dict.fromkeys("abc", UNIT), design={"type": "sobol", "count": 256})
    indices = run(sweep).tables["sensitivity"]
    return float(
        np.abs(np.r_[indices["first"], indices["total"]] - [0.3139, 0.4424, 0, 0.5576, 0.4424, 0.2437]).max()
    )


def hypervolumes(seed: int, population: int = 100, generations: int = 200) -> tuple[float, float]:
    names = [f"x{i}" for i in range(30)]
    g = f"(1 + 9 * ({' + '.join(names[1:])}) / 29)"
    design = {
        "type": "optimise",
        "minimise": ["f_max", "h_max"],
        "population": population,
        "generations": generations,
    }
    sweep = formulas(
        {"f": "x0", "h": f"{g} - sqrt(x0 * {g})"}, dict.fromkeys(names, UNIT), design=design | {"seed": seed}
    )
    front = run(sweep).tables["optimum"]
    theirs = minimize(
        get_problem("zdt1"), NSGA2(pop_size=population), ("n_eval", population * generations), seed=seed
    )
    volume = HV(ref_point=np.array([1.1, 1.1]))
    return volume(np.array([front["f_max"], front["h_max"]]).T), volume(theirs.F)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        rows = [kriging_row(name, pathlib.Path(scratch)) for name in FUNCTIONS]
    print(markdown(["function", "samples", "error / SMT's", "worst of five seeds", "whole run / SMT's fit"], rows))
    print(f"Ishigami, 256 samples: the worst Sobol index is off by {ishigami_error():.4f}")
    ours, theirs = np.mean([hypervolumes(seed) for seed in range(3)], axis=0)
    print(f"ZDT1, 20,000 evaluations, three seeds: hypervolume {ours:.4f}, {ours / theirs:.4f} of pymoo's")


if __name__ == "__main__":
    main()
