"""usage: bench/peers.py jax|jax-whole|numba|pyharm RESULT.npz

The Jenkins workloads in other tools, at one stiffness; jax-whole takes all sixteen, to fill a GPU. Saves the least
seconds of a few runs without compilation, and the answers.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.io
import scipy.linalg

from harness import REPEATS, SHARED

STEPS, PERIODS, MODES, HZ = 256, 400, 10, [24, 36, 44, 50]
STIFFNESS, SLIP_FORCES = 1e6, np.geomspace(0.1, 10, 64)
BALANCE_SLIP_FORCE = 0.4


def fastest(solve: Callable[[], Any]) -> tuple[float, Any]:
    seconds = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        found = solve()
        seconds.append(time.perf_counter() - start)
    return min(seconds), found


def two_beams() -> tuple[Any, Any, Any, Any]:
    """Mass, stiffness, circular frequencies and mass-normalised shapes."""
    mass, stiffness = (scipy.io.mmread(SHARED / "cases" / "models" / f"two_beams_{m}.mtx").toarray() for m in "MK")
    values, shapes = scipy.linalg.eigh(stiffness, mass)
    return mass, stiffness, np.sqrt(values), shapes


def stepping_arrays(stiffnesses: Any) -> list[Any]:
    """For each point, the operators of Algorithm Two in the diagonal-plus-joints form; then the shared arrays."""
    omega, shapes = (array[..., :MODES] for array in two_beams()[2:])
    joints, probe = np.stack([shapes[4] - shapes[12], shapes[6]], axis=1), shapes[4].copy()
    slip, k, hz = (grid.ravel() for grid in np.meshgrid(SLIP_FORCES, stiffnesses, HZ, indexing="ij"))
    rate = (hz * STEPS)[:, None]
    d2, d0 = (rate**2 + sign * 0.01 * omega * rate + omega**2 / 3 for sign in (1, -1))
    d1 = 2 * rate**2 - omega**2 / 3
    inverse = np.linalg.inv(np.eye(2) + np.einsum("mi,pm,mj->pij", joints, k[:, None] / 3 / d2, joints))
    angle = 2 * np.pi * np.arange(STEPS) / STEPS
    load = np.cos(angle) * (1 + 2 * np.cos(2 * np.pi / STEPS)) / 3
    return [1 / d2, d1 / d2, -d0 / d2, inverse, slip, k, joints, probe, load]


def with_jax(stiffnesses: Any) -> tuple[float, Any]:
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    *points, joints, probe, load = stepping_arrays(stiffnesses)

    def solve(c2: Any, c1: Any, c0: Any, inverse: Any, slip: Any, k: Any) -> Any:
        def step(state: Any, force: Any) -> Any:
            x0, x1, u0, u1, f = state
            y = force * probe * c2 + c1 * x1 + c0 * x0
            g = (inverse * (f + k / 3 * (y @ joints - 2 * u1 + u0))).sum(axis=1)
            x2 = y - (joints @ g) * c2
            u2 = x2 @ joints
            return (x1, x2, u1, u2, jnp.clip(f + k * (u2 - u1), -slip, slip)), x2 @ probe

        rest = (jnp.zeros(MODES), jnp.zeros(MODES), jnp.zeros(2), jnp.zeros(2), jnp.zeros(2))
        late = jax.lax.fori_loop(1, PERIODS, lambda _, state: jax.lax.scan(step, state, load)[0], rest)
        return jnp.ptp(jax.lax.scan(step, late, load)[1]) / 2

    compiled = jax.jit(jax.vmap(solve)).lower(*points).compile()
    return fastest(lambda: np.asarray(compiled(*points)))


def step_all(
    c2: Any, c1: Any, c0: Any, inverse: Any, slip: Any, joints: Any, probe: Any, load: Any, periods: int
) -> Any:
    """For Numba. The point is the last index, so that every inner loop is vectorised."""
    count = slip.size
    x0, x1, seen = np.zeros((MODES, count)), np.zeros((MODES, count)), np.zeros((STEPS, count))
    u0, u1, f, g, w = np.zeros((5, 2, count))
    for t in range(periods * STEPS):
        w[:] = 0
        for m in range(MODES):
            force, first, second = load[t % STEPS] * probe[m], joints[m, 0], joints[m, 1]
            for p in range(count):
                x0[m, p] = y = force * c2[m, p] + c1[m, p] * x1[m, p] + c0[m, p] * x0[m, p]
                w[0, p] += first * y
                w[1, p] += second * y
        for p in range(count):
            a = f[0, p] + STIFFNESS / 3 * (w[0, p] - 2 * u1[0, p] + u0[0, p])
            b = f[1, p] + STIFFNESS / 3 * (w[1, p] - 2 * u1[1, p] + u0[1, p])
            g[0, p] = inverse[0, 0, p] * a + inverse[1, 0, p] * b
            g[1, p] = inverse[0, 1, p] * a + inverse[1, 1, p] * b
        u0[:] = 0
        for m in range(MODES):
            first, second = joints[m, 0], joints[m, 1]
            for p in range(count):
                x0[m, p] = x = x0[m, p] - (first * g[0, p] + second * g[1, p]) * c2[m, p]
                u0[0, p] += first * x
                u0[1, p] += second * x
        x0, x1, u0, u1 = x1, x0, u1, u0
        for j in range(2):
            for p in range(count):
                f[j, p] = min(slip[p], max(-slip[p], f[j, p] + STIFFNESS * (u1[j, p] - u0[j, p])))
        if t >= (periods - 1) * STEPS:
            seen[t % STEPS] = probe @ x1
    return seen


def with_numba() -> tuple[float, Any]:
    import numba

    *points, _, joints, probe, load = stepping_arrays(STIFFNESS)
    compiled = numba.njit(step_all, fastmath=True)
    # Blocks of 64 points stay in the first cache.
    blocks = [[array[i : i + 64].T.copy() for array in points] for i in range(0, len(points[0]), 64)]
    compiled(*blocks[0], joints, probe, load, 1)
    return fastest(
        lambda: np.concatenate(
            [np.ptp(compiled(*block, joints, probe, load, PERIODS), axis=0) / 2 for block in blocks]
        )
    )


def with_pyharm() -> tuple[float, Any]:
    """Some points of one case's branch, once. The answers are the frequencies in Hz and the first harmonics."""
    import pyHarm

    mass, stiffness, omega, shapes = two_beams()
    damping = mass @ shapes @ np.diag(0.02 * omega) @ shapes.T @ mass
    friction = {"type": "Jenkins", "dirs": [0], "k": STIFFNESS, "mu": BALANCE_SLIP_FORCE, "N0": 1.0}
    steps = {"puls_inf": 95.0, "puls_sup": 140.0, "ds0": 1.5, "ds_min": 1e-3, "ds_max": 1.5, "verbose": False}
    solver = pyHarm.Maestro(
        {
            "analysis": {"frf": {"study": "frf", "solver": "scipyroot"} | steps},
            "system": {"type": "Base", "nh": 9, "nti": 256, "adim": {"status": True, "lc": 1e-6, "wc": 1.0}},
            "substructures": {
                "beams": {"matrix": {"M": mass, "C": damping, "K": stiffness, "G": 0 * mass}, "ndofs": 1}
            },
            "connectors": {
                "load": {"type": "CosinusForcing", "connect": {"beams": [4]}, "dirs": [0], "amp": 1.0},
                "platform": friction | {"connect": {"beams": [4], "INTERNAL": [12]}},
                "root": friction | {"connect": {"beams": [6]}},
            },
        }
    )
    for element in solver.system.LE:  # compiles
        element.evalResidual(np.ones(solver.system.ndofs), 100.0)
        element.evalJacobian(np.ones(solver.system.ndofs), 100.0)
    start = time.perf_counter()
    solver.operate()
    seconds = time.perf_counter() - start
    first = solver.getIndex("beams", 4, 0)[1:3]
    solved = [point.x for point in solver.nls["frf"].SolList if point.flag_accepted]
    return seconds, np.array([[x[-1] / (2 * np.pi), 1e-6 * np.hypot(*x[first])] for x in solved])


if __name__ == "__main__":
    peers: dict[str, Callable[[], tuple[float, Any]]] = {
        "jax": lambda: with_jax(STIFFNESS),
        "jax-whole": lambda: with_jax(np.geomspace(5e5, 2e6, 16)),
        "numba": with_numba,
        "pyharm": with_pyharm,
    }
    taken, answers = peers[sys.argv[1]]()
    np.savez(sys.argv[2], seconds=taken, answers=answers)
