"""usage: python3 with_scipy.py

SciPy's differential evolution tunes a friction damper. Each of its generations is one call of the solver.
"""

from typing import Any

import numpy as np
import scipy.optimize

import slipsweep

study = slipsweep.Study(
    {
        "model": {
            "mass": np.diag([1, 0.5]),
            "stiffness": 2e4 * np.array([[3, -1], [-1, 1]]),
            "damping": {"modal": 0.005},
        },
        "joints": [{"name": "damper", "at": 1, "law": "jenkins", "stiffness": "k", "slip_force": "slip"}],
        "loads": [{"at": 2, "amplitude": 1}],
        "probes": [{"name": "tip", "at": 2}],
        "parameters": {"slip": {"from": 1, "to": 100}, "k": {"from": 1e4, "to": 6e4}},
        "analysis": {"type": "hhb", "frequency_hz": np.linspace(18, 34, 9)},
    }
)


def peaks(candidates: Any) -> Any:
    cases = study.solve(slip=candidates[0], k=candidates[1]).cases
    return cases["tip_peak"].where(cases["status"] == "ok", np.inf).to_numpy()


best = scipy.optimize.differential_evolution(
    peaks, [(1, 100), (1e4, 6e4)], vectorized=True, updating="deferred", polish=False, seed=1
)
print(f"The least peak is {best.fun:.3g}, with slip = {best.x[0]:.3g} and k = {best.x[1]:.3g}")
