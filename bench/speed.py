"""usage: bench/speed.py [SECTION...]

Times whole processes, output included, and prints the tables of docs/performance.md. The sections are workloads,
vectors, accuracy, sizes, scale, gpu and peers; the last needs bench/requirements.txt.
"""

import os
import pathlib
import subprocess
import sys
import tempfile
from collections.abc import Callable

import numpy as np

from harness import BUILD, ROOT, WORKLOADS, Sweep, call, markdown, measure, run, workload

ONE_THREAD = ("--backend", "cpu", "--threads", 1)


def workloads() -> str:
    subprocess.run(["cmake", "--build", BUILD, "--target", "peak"], check=True, capture_output=True)
    peak, rows = float(subprocess.check_output([BUILD / "peak"])), []
    for name, (unit, count, target) in WORKLOADS.items():
        seconds, megabytes = measure("run", workload(name), *ONE_THREAD)
        cost = seconds * peak * 1e9 / count
        rows.append([name, f"{seconds:.1f}", f"{megabytes:.0f}", unit, f"{cost:,.0f}", f"{target:,}"])
    return f"Peak: {peak} GFLOP/s\n\n" + markdown(["workload", "s", "MB", "unit", "flops a unit", "target"], rows)


def vectors() -> str:
    sets, rows = call("devices").stdout.split("it runs: ")[1].split(")")[0].split(), []
    for name in WORKLOADS:
        words = ["run", workload(name), *ONE_THREAD, "--set", "k=1e6"]
        seconds = [measure(*words, env={"SLIPSWEEP_ISA": isa})[0] for isa in sets]
        rows.append([name, *(f"{seconds[0] / own:.1f}" for own in seconds[1:])])
    return markdown(["times the scalar build", *sets[1:]], rows)


def accuracy() -> str:
    blade = [ROOT / "sweeps" / "blade-clamping.json", "contact=1e6", "force=1"]
    stiff = [ROOT / "sweeps" / "two-beams.json", "type=1", "force=1", "analysis.frequency_hz=24"]
    rows = []
    for name, (path, *changes) in {"blade, 64 cases with peaks": blade, "stiff joints, one point": stiff}.items():
        for kind in ("hhb", "steady"):
            rows.append([name, kind])
            for tolerance in (0.01, 0.001):
                settings = [*changes, f"analysis.type={kind}", f"analysis.tolerance={tolerance}"]
                result = run(pathlib.Path(str(path)), *ONE_THREAD, *(f"--set={change}" for change in settings))
                rows[-1].append(f"{result.seconds:.2f}" + (" (flagged)" if result.status else ""))
    return markdown(["seconds", "analysis", "to 1 %", "to 0.1 %"], rows)


def chain_cost(kind: str, modes: int = 64, joints: int = 2, top: int = 5) -> str:
    """For a chain of masses: nanoseconds a case-step, or microseconds a point."""
    stiffness = 1e4 * modes**2 * (2 * np.eye(modes) - np.eye(modes, k=1) - np.eye(modes, k=-1))
    places = [{"at": 1 + (2 * j + 1) * modes // (2 * joints)} for j in range(joints)]
    fixed: Sweep = (
        {"steps_per_period": 256, "periods": 20} if kind == "steady" else {"harmonics": [*range(1, top + 1, 2)]}
    )
    cases = 64 if kind == "steady" else max(8, 512 // (joints * top))
    result = run(
        {
            "model": {"mass": np.eye(modes), "stiffness": stiffness, "damping": {"modal": 0.01}},
            "joints": [
                {"law": "jenkins", "stiffness": 1e6 / joints, "slip_force": f"slip / {joints}", "each": places}
            ],
            "loads": [{"at": modes // 3, "amplitude": 1}],
            "probes": [{"name": "x", "at": modes // 2}],
            "parameters": {"slip": {"from": 0.3, "to": 10, "count": cases, "scale": "log"}},
            "analysis": {"type": kind, "frequency_hz": [*range(40, 80)], "refine_peak": False} | fixed,
        },
        *ONE_THREAD,
        read=False,
    )
    # Twenty periods are for timing, and do not reach the periodic limit.
    flag = " (flagged)" if result.status and kind == "hhb" else ""
    return f"{result.seconds / (cases * 40) * (1e9 / (256 * 20) if kind == 'steady' else 1e6):,.0f}{flag}"


def sizes() -> str:
    rows = []
    for key, counts in {"modes": [10, 50, 200], "joints": [1, 2, 8, 32, 64], "top": [1, 7, 15, 63]}.items():
        for count in counts:
            name = f"harmonics to {count}" if key == "top" else f"{count} {key}"
            rows.append(
                [
                    name,
                    "" if key == "top" else chain_cost("steady", **{key: count}),
                    chain_cost("hhb", **{key: count}),
                ]
            )
    return markdown(["chain", "steady, ns a case-step", "hhb, µs a point"], rows)


def scale() -> str:
    model = [
        "run",
        workload("hhb-jenkins"),
        "--backend",
        "cpu",
        "--set=analysis.harmonics=[1]",
        "--set=analysis.samples=32",
    ]
    model += ["--set=analysis.refine_peak=false", "--set=analysis.frequency_hz=[20,21,22,23,24,25,26,27,28,29]"]
    rows = []
    for points in (10**5, 10**6, 10**7):
        grid = f'--set=slip={{"from": 0.1, "to": 10, "count": {points // 160}}}'
        seconds, megabytes = measure(*model, grid, "--set=output.points=csv")
        rows.append([f"{points:,}", f"{points // 10:,}", f"{1e6 * seconds / points:.2f}", f"{megabytes:.0f}"])
    blade = ["run", ROOT / "sweeps" / "blade-clamping.json", "--backend", "cpu", "--threads"]
    stepping = ["run", workload("steady-jenkins"), "--backend", "cpu", "--threads"]
    gains = [measure(*words, 1)[0] / measure(*words, 2)[0] for words in (stepping, blade)]
    start = min(measure("run", ROOT / "sweeps" / "two-masses.json", "--set=normal=5")[0] for _ in range(10))
    return (
        markdown(["points, as CSV", "cases", "µs a point", "MB"], rows)
        + f"\nTwo threads over one: {gains[0]:.2f} on steady-jenkins, {gains[1]:.2f} on the blade."
        + f"\nA small sweep: {1e3 * start:.0f} ms.\n"
    )


def gpu() -> str:
    small = run(workload("hhb-jenkins"), "--backend=cuda", "--set=k=1e6", "--set=slip=1")
    if small.status:
        return small.stderr
    times = {
        name: [measure("run", workload(name), "--backend", b)[0] for b in ("cuda", "cpu")] for name in WORKLOADS
    }
    return markdown(
        ["workload", "GPU, s", "times the CPU"], [[n, f"{g:.2f}", f"{c / g:.1f}"] for n, (g, c) in times.items()]
    )


def peers() -> str:
    rows = []
    for name in ("jax", "numba", "pyharm"):
        with tempfile.NamedTemporaryFile(suffix=".npz") as file:
            one_core = ["taskset", "--cpu-list", str(min(os.sched_getaffinity(0)))]
            command = [*one_core, sys.executable, str(ROOT / "bench" / "peers.py"), name, file.name]
            subprocess.run(command, check=True, capture_output=True)
            seconds, answers = (np.load(file.name)[key] for key in ("seconds", "answers"))
        path, points = (
            (workload("hhb-jenkins"), 64 * 221) if name == "pyharm" else (workload("steady-jenkins"), 256)
        )
        ours = measure("run", path, *ONE_THREAD, "--set=k=1e6")[0] / points
        same = (
            [f"--set=analysis.frequency_hz={answers[:, 0].tolist()}", "--set=slip=0.4"] if name == "pyharm" else []
        )
        table = run(path, "--set=k=1e6", "--set=output.points=csv", *same).points
        ratios = answers[:, 1] / table["mid_h1"] if name == "pyharm" else answers / table["mid_amp"]
        rows.append([name, f"{seconds / len(answers) / ours:,.1f}", f"{np.abs(ratios - 1).max():.1e}"])
    return markdown(["peer", "its time a point over ours", "worst difference"], rows)


if __name__ == "__main__":
    sections: list[Callable[[], str]] = [workloads, vectors, accuracy, sizes, scale, gpu, peers]
    for section in sections:
        if section.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            print(f"## {section.__name__}\n\n{section()}", flush=True)
