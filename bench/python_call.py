"""Prints the milliseconds of one call of a prepared study that has next to nothing to solve, for speed.py."""

import time

import slipsweep

CALLS = 500

study = slipsweep.Study(
    {
        "model": {"mass": [[1]], "stiffness": [[1000]], "damping": {"modal": 0.01}},
        "joints": [{"at": 1, "law": "jenkins", "stiffness": 1000, "slip_force": "slip"}],
        "loads": [{"at": 1, "amplitude": 1}],
        "probes": [{"name": "x", "at": 1}],
        "parameters": {"slip": {"from": 1, "to": 10}},
        "analysis": {"type": "hhb", "frequency_hz": [5], "harmonics": [1]},
    }
)
start = time.perf_counter()
for _ in range(CALLS):
    study.solve(slip=2)
print(1000 * (time.perf_counter() - start) / CALLS)
