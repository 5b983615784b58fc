"""usage: bench/speed.py [--write] [SECTION...]

Times whole processes, output included, and prints the tables of docs/performance.md and docs/benchmarks.md.
--write puts them into those pages. The sections are workloads, interfaces, sectors, mistuning, plates, vectors,
peers, numba, from_python, accuracy, sizes, scale, threads and gpu_peer. Interfaces and sectors need CalculiX. The
peers need bench/requirements.txt, and on a GPU JAX's CUDA build.
"""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from bladed_disks import mistuning_table, sector_table
from harness import BUILD, REPEATS, ROOT, WORKLOADS, Measurement, Sweep, call, markdown, measure, run, workload
from interfaces import cost_table
from plates import plates

ONE_THREAD = ("--backend", "cpu", "--threads", 1)
PAGES = [ROOT / "docs" / "performance.md", ROOT / "docs" / "benchmarks.md"]


def fastest(*words: object, env: Mapping[str, str] | None = None, repeats: int = REPEATS) -> Measurement:
    return min((measure("run", *words, env=env) for _ in range(repeats)), key=lambda own: own.seconds)


def settings(*changes: str) -> list[str]:
    return [f"--set={change}" for change in changes]


def percent_outside(own: Measurement) -> str:
    return f"{100 * (1 - own.record['kernels']['seconds'] / own.seconds):.0f}"


def peak_gigaflops() -> float:
    subprocess.run(["cmake", "--build", BUILD, "--target", "peak"], check=True, capture_output=True)
    return max(float(subprocess.check_output([BUILD / "peak"])) for _ in range(REPEATS))


def interfaces() -> str:
    peak = peak_gigaflops()
    return f"The peak is {peak:.1f} GFLOP/s.\n\n" + cost_table(1e9 * peak)


def sectors() -> str:
    return sector_table()


def mistuning() -> str:
    return mistuning_table()


def workloads() -> str:
    peak = peak_gigaflops()
    rows = []
    for name, (unit, count, target) in WORKLOADS.items():
        runs = sorted(
            (measure("run", workload(name), *ONE_THREAD) for _ in range(REPEATS)), key=lambda own: own.seconds
        )
        best, text = runs[0], measure("run", workload(name), *ONE_THREAD, *settings("output.points=csv"))
        least, most = (float(f"{own.seconds * peak * 1e9 / count:.3g}") for own in (best, runs[-1]))
        lanes = best.record["kernels"]
        rows.append(
            [
                name,
                f"{best.seconds:.1f}",
                unit,
                f"{least:,.0f} ({most:,.0f})",
                f"{target:,}",
                f"{100 * lanes['busy_lane_rounds'] / lanes['lane_rounds']:.0f}",
                f"{percent_outside(best)}, {percent_outside(text)}",
                f"{best.megabytes:.0f}",
            ]
        )
    header = [
        "workload",
        "s",
        "unit",
        "cost (slowest run)",
        "target",
        "lanes busy, %",
        "outside the kernels, %: NPY, CSV",
        "MB",
    ]
    return f"The peak is {peak:.1f} GFLOP/s.\n\n" + markdown(header, rows)


def vectors() -> str:
    sets, rows = call("devices").stdout.split("it runs: ")[1].split(")")[0].split(), []
    for name in WORKLOADS:
        seconds = [
            fastest(workload(name), *ONE_THREAD, *settings("k=1e6"), env={"SLIPSWEEP_ISA": isa}).seconds
            for isa in sets
        ]
        rows.append([name, *(f"{seconds[0] / own:.1f}" for own in seconds[1:])])
    return markdown(["times the scalar build", *sets[1:]], rows)


def run_peer(name: str, platform: str) -> tuple[float, Any]:
    """On the CPU it is given one core."""
    launcher = ["taskset", "--cpu-list", str(min(os.sched_getaffinity(0)))] if platform == "cpu" else []
    with tempfile.NamedTemporaryFile(suffix=".npz") as file:
        command = [*launcher, sys.executable, str(ROOT / "bench" / "peers.py"), name, file.name]
        # pyHarm leaves a folder of its own wherever it is run.
        with tempfile.TemporaryDirectory() as scratch:
            environment = {**os.environ, "JAX_PLATFORMS": platform}
            subprocess.run(command, check=True, capture_output=True, env=environment, cwd=scratch)
        return float(np.load(file.name)["seconds"]), np.load(file.name)["answers"]


def peer_row(name: str, seconds: float, ours: float, ratios: Any) -> list[str]:
    return [name, f"{float(f'{seconds / len(ratios) / ours:.2g}'):,g}", f"{np.abs(ratios - 1).max():.0e}"]


PEER_HEADER = ["peer", "its time a point over ours", "worst difference"]


ONE_STIFFNESS = ("k=1e6", "output.points=csv")


def stepping_peer(name: str, title: str) -> list[str]:
    same = settings(*ONE_STIFFNESS)
    ours = fastest(workload("steady-jenkins"), *ONE_THREAD, *same).seconds / (64 * 4)
    amplitudes = run(workload("steady-jenkins"), *same).points["mid_amp"]
    seconds, answers = run_peer(name, "cpu")
    return peer_row(title, seconds, ours, answers / amplitudes)


def numba() -> str:
    return markdown(PEER_HEADER, [stepping_peer("numba", "Numba")])


def from_python() -> str:
    """It needs pandas."""
    script = ROOT / "bench" / "python_call.py"
    environment = {
        **os.environ,
        "PYTHONPATH": str(ROOT / "python"),
        "SLIPSWEEP_LIBRARY": str(BUILD / "libslipsweep.so"),
    }
    milliseconds = float(subprocess.check_output([sys.executable, str(script)], env=environment))
    return f"A call of `solve` takes {milliseconds:.1f} ms.\n"


def peers() -> str:
    same = settings(*ONE_STIFFNESS)
    rows = [stepping_peer("jax", "JAX (vmap, scan, float64)"), stepping_peer("numba", "Numba")]
    seconds, answers = run_peer("pyharm", "cpu")
    ours = fastest(workload("hhb-jenkins"), *ONE_THREAD, *same).seconds / (64 * 221)
    table = run(
        workload("hhb-jenkins"), *same, *settings(f"analysis.frequency_hz={answers[:, 0].tolist()}", "slip=0.4")
    ).points
    return markdown(PEER_HEADER, [*rows, peer_row("pyHarm", seconds, ours, answers[:, 1] / table["mid_h1"])])


def accuracy() -> str:
    problems = {
        "blade, 64 cases with peaks": ("blade-clamping.json", ["contact=1e6", "force=1"]),
        "two beams with stiff joints, one point": (
            "two-beams.json",
            ["type=1", "force=1", "analysis.frequency_hz=24"],
        ),
    }
    methods = {
        "`hhb`": ["type=hhb"],
        "`steady`, Algorithm Two": ["type=steady"],
        "`steady`, Algorithm One": ["type=steady", "method=one"],
    }
    rows = []
    for name, (file, changes) in problems.items():
        for method, keys in methods.items():
            rows.append([name, method])
            for tolerance in (0.01, 0.001):
                own = settings(*changes, *(f"analysis.{key}" for key in [*keys, f"tolerance={tolerance}"]))
                rows[-1].append(f"{fastest(ROOT / 'sweeps' / file, *ONE_THREAD, *own).seconds:.2f}")
    return markdown(["seconds", "analysis", "to 1 %", "to 0.1 %"], rows)


def chain_cost(kind: str, modes: int = 64, joints: int = 2, top: int = 5) -> str:
    """For a chain of masses: nanoseconds a case-step, or microseconds a point."""
    stiffness = 1e4 * modes**2 * (2 * np.eye(modes) - np.eye(modes, k=1) - np.eye(modes, k=-1))
    places = [{"at": 1 + (2 * j + 1) * modes // (2 * joints)} for j in range(joints)]
    fixed: Sweep = (
        {"steps_per_period": 256, "periods": 20} if kind == "steady" else {"harmonics": [*range(1, top + 1, 2)]}
    )
    cases = 64 if kind == "steady" else max(8, 512 // (joints * top))
    sweep = {
        "model": {"mass": np.eye(modes), "stiffness": stiffness, "damping": {"modal": 0.01}},
        "joints": [{"law": "jenkins", "stiffness": 1e6 / joints, "slip_force": f"slip / {joints}", "each": places}],
        "loads": [{"at": modes // 3, "amplitude": 1}],
        "probes": [{"name": "x", "at": modes // 2}],
        "parameters": {"slip": {"from": 0.3, "to": 10, "count": cases, "scale": "log"}},
        "analysis": {"type": kind, "frequency_hz": [*range(40, 80)], "refine_peak": False} | fixed,
    }
    result = min((run(sweep, *ONE_THREAD, read=False) for _ in range(REPEATS)), key=lambda own: own.seconds)
    # Twenty periods are for timing, and do not reach the periodic limit.
    flag = " (flagged)" if result.status and kind == "hhb" else ""
    return f"{result.seconds / (cases * 40) * (1e9 / (256 * 20) if kind == 'steady' else 1e6):,.0f}{flag}"


def sizes() -> str:
    rows = []
    for key, counts in {"modes": [10, 50, 200], "joints": [1, 2, 8, 32, 64], "top": [1, 7, 15, 63]}.items():
        listed = ", ".join(map(str, counts))
        costs = [
            "; ".join(chain_cost(kind, **{key: count}) for count in counts if (kind, key) != ("steady", "top"))
            for kind in ("steady", "hhb")
        ]
        rows.append([f"harmonics to {listed}" if key == "top" else f"{listed} {key}", *costs])
    return markdown(["chain", "`steady`, ns a case-step", "`hhb`, µs a point"], rows)


def scale() -> str:
    light = ["harmonics=[1]", "samples=32", "refine_peak=false", f"frequency_hz={[*range(20, 30)]}"]
    rows = []
    for points in (10**5, 10**6, 10**7):
        grid = f'slip={{"from": 0.1, "to": 10, "count": {points // 160}}}'
        own = measure(
            "run",
            workload("hhb-jenkins"),
            *ONE_THREAD,
            *settings(*(f"analysis.{key}" for key in light), grid, "output.points=csv"),
        )
        rows.append(
            [f"{points:,}", f"{points // 10:,}", f"{1e6 * own.seconds / points:.1f}", f"{own.megabytes:.0f}"]
        )
    return markdown(["points, as CSV", "cases", "µs a point", "MB"], rows)


def rate(path: object, processes: int, threads: int) -> float:
    """Runs a second, of so many at once."""
    with ThreadPoolExecutor(processes) as pool:
        runs = pool.map(lambda _: measure("run", path, "--backend=cpu", "--threads", threads), range(processes))
        return processes / max(own.seconds for own in runs)


def threads() -> str:
    """Separate processes show what the machine itself allows. Ratios are noisy, so all take five turns."""
    cores, rows = len(os.sched_getaffinity(0)), []
    for path in (workload("steady-jenkins"), workload("hhb-jenkins"), ROOT / "sweeps" / "blade-clamping.json"):
        turns = [[rate(path, *shape) for shape in ((1, 1), (1, cores), (cores, 1))] for _ in range(5)]
        one, *more = np.max(turns, axis=0)
        rows.append([path.stem, *(f"{own / one:.2f}" for own in more)])
    small = fastest(
        workload("hhb-jenkins"),
        "--backend=cpu",
        *settings("k=1e6", "slip=1", "analysis.frequency_hz=[20,30,40]"),
        repeats=20,
    )
    table = markdown(["times one thread", f"{cores} threads", f"{cores} separate processes"], rows)
    return (
        table
        + f"\nA sweep of one case at three frequencies takes {1e3 * small.seconds:.0f} ms from start to exit.\n"
    )


def gpu_peer() -> str:
    if "cuda 0:" not in call("devices").stdout:
        return "This machine has no GPU on which to compare with JAX.\n"
    try:
        seconds, answers = run_peer("jax-whole", "cuda")
    except subprocess.CalledProcessError:
        return "JAX did not run on the GPU: install its CUDA build.\n"
    ours = fastest(workload("steady-jenkins"), "--backend=cuda").seconds / len(answers)
    amplitudes = run(workload("steady-jenkins"), "--backend=cuda", *settings("output.points=csv")).points["mid_amp"]
    return markdown(PEER_HEADER, [peer_row("JAX on the GPU", seconds, ours, answers / amplitudes)])


def write_section(name: str, text: str) -> None:
    marked = re.compile(rf"(?<=<!-- {name} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    pages = [page for page in PAGES if marked.search(page.read_text())]
    if not pages:
        sys.exit(f"no page has a place marked for {name}")
    pages[0].write_text(marked.sub(lambda _: f"\n{text}\n", pages[0].read_text(), count=1))


def main() -> None:
    known: list[Callable[[], str]] = [
        workloads,
        interfaces,
        sectors,
        mistuning,
        plates,
        vectors,
        peers,
        numba,
        from_python,
        accuracy,
        sizes,
        scale,
        threads,
        gpu_peer,
    ]
    sections = {section.__name__: section for section in known}
    names = [word for word in sys.argv[1:] if word != "--write"] or list(sections)
    if not set(names) <= set(sections):
        sys.exit(__doc__)
    for name in names:
        text = sections[name]()
        print(f"## {name}\n\n{text}", flush=True)
        if "--write" in sys.argv:
            write_section(name, text)


if __name__ == "__main__":
    main()
