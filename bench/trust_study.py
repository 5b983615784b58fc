"""How often an `ok` number is wrong with no warning, on seeded random systems of the kinds that invite it.

usage: trust_study.py all|KIND [SYSTEMS [FIRST_SEED]]
"""

import pathlib
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from os import cpu_count
from typing import Any, NamedTuple

import numpy as np

import judge
from harness import Result, Sweep, markdown, run

TOLERANCE = 0.01
SYSTEMS = 150
FIRST_SEED = 1000  # beyond those that the tests use
SPRING = 1e4
WAVEFORM_PARTS = 16  # in each of which a waveform's RMS error is taken


class Verdict(NamedTuple):
    seed: int
    ok: bool
    warned: bool
    error: float  # in tolerances; NaN if the judge has no answer


def chain(rng: np.random.Generator, size: int, least_zeta: float = 0.01) -> Sweep:
    stretch = np.eye(size) - np.eye(size, k=-1)
    return {
        "model": {
            "mass": np.diag(rng.uniform(0.5, 2, size)),
            "stiffness": stretch.T @ np.diag(SPRING * rng.uniform(0.5, 2, size)) @ stretch,
            "damping": {"modal": least_zeta * rng.uniform(1, 3)},
        },
        "joints": [],
        "loads": [{"at": int(rng.integers(1, size + 1)), "amplitude": 1}],
        "probes": [{"name": "x", "at": size}],
    }


def first_hz(sweep: Sweep) -> float:
    return float(judge.structure_of(sweep).frequencies[0] / (2 * np.pi))


def slider(rng: np.random.Generator, size: int) -> dict[str, Any]:
    stiffness = SPRING * 10 ** rng.uniform(-1, 0.7)
    place = int(rng.integers(1, size + 1))
    return {"law": "jenkins", "at": place, "stiffness": stiffness, "slip_force": 10 ** rng.uniform(-0.5, 0.7)}


def folding_system(seed: int) -> Sweep:
    """One to three masses with a cubic spring, a stop, or contacts, and perhaps a slider beside them."""
    rng = np.random.default_rng([seed, 2])
    size = int(rng.integers(2 if seed % 3 == 2 else 1, 4))
    sweep = chain(rng, size)
    place = int(rng.integers(1, size + 1))
    stiffness = SPRING * 10 ** rng.uniform(-0.5, 1)
    joints: list[dict[str, Any]]
    if seed % 3 == 0:
        joints = [{"law": "cubic", "at": place, "stiffness": SPRING**3 * 10 ** rng.uniform(-2.5, 0.5)}]
    elif seed % 3 == 1:
        joints = [{"law": "gap", "at": place, "stiffness": stiffness, "gap": rng.uniform(0, 3) / SPRING}]
    else:
        places = {"normal": place, "tangent": place % size + 1}
        springs = {"stiffness": stiffness, "normal_stiffness": stiffness * rng.uniform(0.5, 2)}
        pressing = {"friction": rng.uniform(0.1, 0.7), "preload": 10 ** rng.uniform(-0.5, 1)}
        joints = [{"law": "contact"} | places | springs | pressing]
    joints += [slider(rng, size) for _ in range(rng.integers(2))]
    hz = first_hz(sweep) * np.sort(rng.uniform(0.7, 3.5, 4))
    return sweep | {"joints": joints, "analysis": {"frequency_hz": hz, "refine_peak": False}}


def solve(sweep: Sweep, **analysis: object) -> Result:
    settings = sweep.get("analysis", {}) | {"tolerance": TOLERANCE} | analysis
    result = run(sweep | {"analysis": settings}, "--threads", 1, "--backend", "cpu")
    if result.status not in (0, 3):
        raise RuntimeError(result.stderr)
    return result


def warning(result: Result, kind: str) -> str:
    return "".join(item["text"] for item in result.record.get("warnings", []) if item["kind"] == kind)


def judge_points(seed: int, system: Sweep, result: Result) -> list[Verdict]:
    """The motion from rest must be among a frequency's solutions. A caution counts only at its own frequency."""
    points = result.points
    verdicts = []
    for hz in np.unique(points["frequency_hz"]):
        own = points["frequency_hz"] == hz
        cautioned = hz in result.tables.get("cautions", {}).get("frequency_hz", [])
        error = np.abs(points["x_amp"][own] / judge.orbit(system, hz).amplitude - 1).min()
        ok = bool(np.all(points["status"][own] == "ok"))
        warned = cautioned or f"{hz:.6g} Hz" in warning(result, "from_rest") or bool(warning(result, "modes"))
        verdicts.append(Verdict(seed, ok, warned, error / TOLERANCE))
    return verdicts


def from_rest(seed: int) -> list[Verdict]:
    sweep = folding_system(seed)
    return judge_points(seed, sweep, solve(sweep, type="steady"))


def balanced(seed: int) -> list[Verdict]:
    sweep = folding_system(seed)
    return judge_points(seed, sweep, solve(sweep, type="hhb"))


def isolated_peak(seed: int) -> list[Verdict]:
    """A joint with stiction, under a load between its two limits. No motion from a kick may top the peak."""
    rng = np.random.default_rng([seed, 3])
    sweep = chain(rng, int(rng.integers(1, 3)), 0.003)
    size = sweep["probes"][0]["at"]
    hz = first_hz(sweep)
    limits = {"slip_force": rng.uniform(0.4, 0.75), "stiction": rng.uniform(0.3, 1)}
    rates = {"stiffness": SPRING * rng.uniform(3, 15), "velocity": rng.uniform(1, 4) * 2 * np.pi * hz / SPRING}
    sweep["joints"] = [{"law": "lugre", "at": size} | limits | rates]
    sweep["loads"][0]["at"] = size
    cases = solve(sweep, type="hhb", frequency_hz={"from": 0.7 * hz, "to": 2 * hz, "count": 14}).cases
    kick = np.full(size, 2 * np.pi * hz / SPRING / sweep["model"]["damping"]["modal"])
    shortfall = 1 - cases["x_peak"][0] / judge.orbit(sweep, hz, kick).amplitude
    return [Verdict(seed, cases["status"][0] == "ok", False, np.maximum(0, shortfall) / TOLERANCE)]


def condensed(seed: int) -> list[Verdict]:
    """Sixteen masses, of whose modes two to six are kept. A third have no residual vectors, and a third "auto"."""
    rng = np.random.default_rng([seed, 4])
    sweep = chain(rng, 16, 0.02)
    sweep["joints"] = [slider(rng, 16)]
    sweep["probes"][0] |= {"at": int(rng.integers(1, 17)), "quantity": rng.choice(["displacement", "acceleration"])}
    modes = int(rng.integers(2, 7))
    sweep["condense"] = {"modes": "auto" if seed % 3 == 2 else modes, "residual": seed % 3 != 1}
    hz = first_hz(sweep) * np.sort(rng.uniform(0.7, 6, 3))
    return judge_points(seed, sweep, solve(sweep, type="hhb", frequency_hz=hz, refine_peak=False))


def measured(seed: int) -> list[Verdict]:
    """A model that is given as FRFs, on lines from a half to a thirtieth of its first frequency apart."""
    rng = np.random.default_rng([seed, 5])
    system = chain(rng, 4)
    system["joints"] = [slider(rng, 4)]
    structure = judge.structure_of(system)
    hz = first_hz(system)
    rows = ["response,reference,frequency_hz,real,imag"]
    lines = np.arange(0, 160 * hz, hz * 10 ** rng.uniform(-1.5, -0.3))
    omega = 2 * np.pi * lines[:, None, None]
    frfs = np.linalg.inv(structure.stiffness - omega**2 * np.diag(structure.mass) + 1j * omega * structure.damping)
    for i, j in zip(*np.triu_indices(4), strict=True):
        rows += [f"{i + 1},{j + 1},{f},{h.real},{h.imag}" for f, h in zip(lines, frfs[:, i, j], strict=True)]
    with tempfile.TemporaryDirectory() as scratch:
        path = pathlib.Path(scratch, "frfs.csv")
        path.write_text("\n".join(rows))
        sweep = system | {"model": {"frf": {"file": path, "quantity": "receptance"}}}
        result = solve(sweep, type="hhb", frequency_hz=hz * np.sort(rng.uniform(0.9, 3.2, 4)), refine_peak=False)
    return judge_points(seed, system, result)


def waveform(seed: int) -> list[Verdict]:
    """A ring-down of 20 to 200 swings, of a chain with a slider and perhaps a cubic spring."""
    rng = np.random.default_rng([seed, 6])
    size = int(rng.integers(1, 4))
    sweep = chain(rng, size, 0.001) | {"loads": [], "output": {"waveforms": [0], "samples": 2000}}
    cubic = {"law": "cubic", "at": size, "stiffness": SPRING**3 * 1e-5}
    sweep["joints"] = [slider(rng, size), cubic][: 1 + seed % 2]
    duration = rng.uniform(20, 200) / first_hz(sweep)
    speed = 10 ** rng.uniform(-1, 0.3)
    result = solve(sweep, type="transient", duration=duration, initial={"velocity": [{"at": size, "value": speed}]})

    found = result.tables["waveforms"]
    interval = found["time"][1]
    every = 8 * int(np.ceil(interval / judge.longest_step(sweep)))
    records = range(0, every * len(found["time"]), every)
    truth = judge.motion(sweep, 0, interval / every, records, speed * np.eye(size)[-1])
    error = max(np.sqrt(2 * np.mean(part**2)) for part in np.array_split(found["x"] - truth, WAVEFORM_PARTS))
    return [Verdict(seed, result.status == 0, False, error / np.abs(truth).max() / TOLERANCE)]


KINDS: dict[str, Callable[[int], list[Verdict]]] = {
    kind.__name__: kind for kind in (from_rest, balanced, isolated_peak, condensed, measured, waveform)
}


class Findings(NamedTuple):
    points: int
    flagged: int
    rightly_flagged: int  # those of them that are beyond the tolerance, or that the judge cannot answer
    warned: int  # of those that are ok
    rightly_warned: int
    judged: int  # of those that are ok with no warning
    wrong_seeds: list[int]  # one for each of those that is beyond twice the tolerance
    worst: float


def study(kind: str, seeds: range) -> Findings:
    with ThreadPoolExecutor(cpu_count()) as pool:
        verdicts = [verdict for own in pool.map(KINDS[kind], seeds) for verdict in own]
    warned = [v for v in verdicts if v.ok and v.warned]
    judged = [v for v in verdicts if v.ok and not v.warned and np.isfinite(v.error)]
    return Findings(
        points=len(verdicts),
        flagged=sum(not v.ok for v in verdicts),
        rightly_flagged=sum(not v.ok and not v.error <= 1 for v in verdicts),
        warned=len(warned),
        rightly_warned=sum(not v.error <= 1 for v in warned),
        judged=len(judged),
        wrong_seeds=[v.seed for v in judged if v.error > 2],
        worst=max((v.error for v in judged), default=0),
    )


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1] not in ["all", *KINDS]:
        sys.exit(f"{__doc__}\nThe kinds are {', '.join(KINDS)}.")
    systems = int(sys.argv[2]) if len(sys.argv) > 2 else SYSTEMS
    first = int(sys.argv[3]) if len(sys.argv) > 3 else FIRST_SEED
    rows = []
    for kind in KINDS if sys.argv[1] == "all" else sys.argv[1:2]:
        f = study(kind, range(first, first + systems))
        wrong = f"{len(f.wrong_seeds)} {f.wrong_seeds or ''}"
        doubted = [f"{f.flagged} ({f.rightly_flagged})", f"{f.warned} ({f.rightly_warned})"]
        rows.append([kind, f.points, *doubted, f.judged, wrong, f"{f.worst:.2f}"])
    header = ["kind", "points", "flagged (and off)", "warned (and off)", "judged", "beyond twice [seeds]", "worst"]
    print(markdown(header, rows))


if __name__ == "__main__":
    main()
