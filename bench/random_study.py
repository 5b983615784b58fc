"""Harmonic balance against finely stepped time integration, on seeded random systems.

usage: random_study.py friction|contacts [SYSTEMS [FIRST_SEED]]
"""

import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from os import cpu_count
from typing import Any

import numpy as np
import numpy.typing as npt

from harness import Sweep, Table, markdown, run
from random_contacts import contact_system

TOLERANCE = 0.01
REFERENCE_TOLERANCE = 0.002


def random_system(seed: int) -> Sweep:
    """A chain of 3 to 6 masses on springs, with 1 to 4 joints, under four loads at four frequencies."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(3, 7))
    mass = np.diag(rng.uniform(0.5, 2, size))
    stretch = np.eye(size) - np.eye(size, k=-1)
    stiffness = stretch.T @ np.diag(1e4 * rng.uniform(0.5, 2, size)) @ stretch
    locked = stiffness.copy()
    joints: list[dict[str, Any]] = []
    for index in range(rng.integers(1, 5)):
        first, second = rng.choice(size, 2, replace=False)
        grounded = rng.random() < 0.5
        place = np.eye(size)[first] - (0 if grounded else np.eye(size)[second])
        joint: dict[str, Any] = {
            "name": f"j{index}",
            "stiffness": 1e4 * 10 ** rng.uniform(-2, 2),
            "slip_force": rng.uniform(0.5, 2),
        }
        joint |= {"at": first + 1} if grounded else {"between": [first + 1, second + 1]}
        joint["law"] = "jenkins" if rng.random() < 0.5 else "ren"
        if joint["law"] == "ren":
            joint["spread"] = rng.uniform(1, 4)
        locked += joint["stiffness"] * np.outer(place, place)
        joints.append(joint)
    free_hz, locked_hz = (
        np.sqrt(np.sort(np.linalg.eigvals(np.linalg.solve(mass, k)).real)) / (2 * np.pi)
        for k in (stiffness, locked)
    )
    # Near the first free and locked resonances, somewhere between them, and anywhere up to the second mode.
    near = [hz[0] * rng.uniform(0.99, 1.01) for hz in (free_hz, locked_hz)]
    hz = [
        *near,
        rng.uniform(free_hz[0], locked_hz[0]),
        free_hz[0] * rng.uniform(0.3, 1.2 * free_hz[1] / free_hz[0]),
    ]
    return {
        "model": {
            "mass": mass,
            "stiffness": stiffness,
            "damping": {"modal": 10 ** rng.uniform(np.log10(5e-4), np.log10(5e-2))},
        },
        "joints": joints,
        "loads": [{"at": rng.integers(1, size + 1), "amplitude": "force"}],
        "probes": [{"name": "x", "at": size}],
        "parameters": {"force": 10 ** (np.array([-2.5, -1.25, 0, 1.25]) + rng.uniform(-0.6, 0.6))},
        "analysis": {"frequency_hz": hz, "refine_peak": False},
    }


def solve(sweep: Sweep, **analysis: object) -> Table:
    return run(sweep | {"analysis": sweep["analysis"] | analysis}, "--threads", 1, "--backend", "cpu").points


def errors(found: Table, reference: Table) -> npt.NDArray[np.float64]:
    """Of each point of the reference: that of the nearest of the solutions at its frequency."""
    same = np.equal.outer(reference["case"], found["case"])
    same &= np.equal.outer(reference["frequency_hz"], found["frequency_hz"])
    apart = np.max([np.abs(found[name] / reference[name][:, None] - 1) for name in ("x_amp", "x_h1")], axis=0)
    return np.where(same, apart, np.inf).min(axis=1)  # type: ignore[no-any-return]


def all_of_each(found: Table, holds: npt.NDArray[np.bool_]) -> npt.NDArray[np.bool_]:
    """Whether it holds for every solution at each point."""
    starts = np.diff(found["frequency_hz"], prepend=0) != 0
    return np.logical_and.reduceat(holds, np.flatnonzero(starts))


def compare(sweep: Sweep, seed: int) -> npt.NDArray[np.float64]:
    """For each point: seed; whether hhb converged and is ok; whether steady and the reference are ok; errors."""
    balance = solve(sweep, type="hhb", tolerance=TOLERANCE)
    steady = solve(sweep, type="steady", tolerance=TOLERANCE)
    reference = solve(sweep, type="steady", tolerance=REFERENCE_TOLERANCE)
    flags = [
        all_of_each(balance, balance["status"] != "not_converged"),
        *(all_of_each(table, table["status"] == "ok") for table in (balance, steady, reference)),
    ]
    return np.column_stack(
        [np.full(len(flags[0]), seed), *flags, errors(balance, reference), errors(steady, reference)]
    )


@dataclass
class Findings:
    points: int
    converged: int
    ok: int
    judged: int
    within: int
    worst: float
    worst_seed: int


def study(seeds: range, draw: Callable[[int], Sweep] = random_system) -> dict[str, Findings]:
    with ThreadPoolExecutor(cpu_count()) as pool:
        seed, converged, balance_ok, steady_ok, reference_ok, *error = np.concatenate(
            list(pool.map(compare, map(draw, seeds), seeds))
        ).T
    findings = {}
    for name, solved, ok, own in (
        ("hhb", converged, balance_ok, error[0]),
        ("steady", np.isfinite(error[1]), steady_ok, error[1]),
    ):
        judged = np.where(ok * reference_ok > 0, own / TOLERANCE, -1)
        counts = [int(np.sum(x)) for x in (solved, ok, judged >= 0, (judged >= 0) & (judged <= 1))]
        findings[name] = Findings(
            len(seed), counts[0], counts[1], counts[2], counts[3], judged.max(), int(seed[judged.argmax()])
        )
    return findings


def main() -> None:
    kinds = {"friction": (random_system, 2000), "contacts": (contact_system, 50)}
    if len(sys.argv) < 2 or sys.argv[1] not in kinds:
        sys.exit(__doc__)
    draw, systems = kinds[sys.argv[1]]
    systems = int(sys.argv[2]) if len(sys.argv) > 2 else systems
    first = int(sys.argv[3]) if len(sys.argv) > 3 else 0
    rows = [
        [
            name,
            f.points,
            f"{100 * f.converged / f.points:.3f} %",
            f"{100 * f.ok / f.points:.3f} %",
            f.judged,
            f"{100 * f.within / f.judged:.3f} %",
            f"{f.worst:.2f} (seed {f.worst_seed})",
        ]
        for name, f in study(range(first, first + systems), draw).items()
    ]
    print(
        markdown(
            ["analysis", "points", "converged", "`ok`", "judged", "within tolerance", "worst error / tolerance"],
            rows,
        )
    )


if __name__ == "__main__":
    main()
