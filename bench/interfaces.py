"""usage: interfaces.py UNKNOWNS

The cost of harmonic balance on the lap joints of ../shared/assemblies, for speed.py. Run by itself, it prints the
seconds that LAPACK takes for one dense Newton step.
"""

import os
import pathlib
import subprocess
import sys
import time

import numpy as np

from harness import BUILD, SHARED, call, markdown, measure

ASSEMBLIES = BUILD / "assemblies"
LIMITS = {39: 3e8, 175: 3e9, 637: 4e10}  # flops a listed point, by the count of contacts
LISTED_POINTS = 16 * 25
UNKNOWNS_A_CONTACT = 3 * 7  # directions, and the numbers in the harmonics 0 to 3


def dense_step_seconds(unknowns: int) -> float:
    matrix = np.random.default_rng(0).random((unknowns, unknowns))
    start = time.perf_counter()
    np.linalg.solve(matrix, matrix[0])
    return time.perf_counter() - start


def export_assemblies() -> pathlib.Path:
    if not (ASSEMBLIES / "workloads").is_dir():
        subprocess.run(
            [sys.executable, SHARED / "assemblies" / "make", ASSEMBLIES], check=True, capture_output=True
        )
    return ASSEMBLIES / "workloads"


def cost_table(peak: float) -> str:
    """`peak` is in flops a second."""
    rows = []
    for contacts, limit in LIMITS.items():
        sweep = export_assemblies() / f"hhb-lap{contacts}.json"
        call("check", sweep)  # fills the cache of condensed models
        own = measure("run", sweep, "--backend=cpu", "--threads=1")
        single = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
        command = [sys.executable, __file__, str(contacts * UNKNOWNS_A_CONTACT)]
        dense = float(subprocess.check_output(command, env=single))
        costs = [f"{cost:.1e}" for cost in (own.seconds * peak / LISTED_POINTS, limit, dense * peak)]
        rows.append([sweep.stem, f"{own.seconds:.1f}", *costs, f"{own.megabytes:.0f}"])
    return markdown(["workload", "s", "cost of a listed point", "limit", "one dense Newton step", "MB"], rows)


if __name__ == "__main__":
    print(dense_step_seconds(int(sys.argv[1])))
