"""usage: bench/kernel_resources.py

Prints what the CUDA kernels of the workloads need, and fails if one of them breaks a limit. It needs the CUDA
Toolkit and a build with the tests, but no GPU: ptxas gives registers, stack and spills, and the test double meters
the accesses to device memory.
"""

import collections
import concurrent.futures
import pathlib
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass

from harness import BUILD, ROOT, WORKLOADS, markdown, run, workload

ARCHITECTURES = (80, 90)
BLOCK_THREADS, WARP = 128, 32
MOST_LAUNCHES = {"steady-jenkins": 2, "steady-ren": 2, "hhb-jenkins": 16, "hhb-ren": 19}
# These read and write each job's record and control, which are a thread's own.
STEERING = ("steer_spans", "steer_lanes")
LEAST_COALESCED = 0.6  # an array with each lane's numbers together would give 0.25


@dataclass
class Compiled:
    registers: int
    stack: int
    spilled: int

    @property
    def occupancy(self) -> float:
        """Both architectures have 65,536 registers for 64 warps, and give a thread a multiple of eight."""
        blocks = 65536 // (BLOCK_THREADS * -(-self.registers // 8) * 8)
        return min(1.0, blocks * BLOCK_THREADS / (64 * WARP))


@dataclass
class Traffic:
    launches: float = 0  # in a round
    moved: float = 0  # bytes a lane, in the busiest round
    sectors: int = 0
    least: int = 0


def nvcc() -> str:
    """The compiler that the build found."""
    found = re.search(r"^CMAKE_CUDA_COMPILER:\w+=(.+)$", (BUILD / "CMakeCache.txt").read_text(), re.MULTILINE)
    if not found:
        raise FileNotFoundError("the build found no CUDA Toolkit")
    return found[1]


def compile_for(architecture: int) -> dict[str, Compiled]:
    """A function that a kernel calls counts against it."""
    command = [nvcc(), "-std=c++17", "-O2", "-I.", "-Iinclude", f"-arch=sm_{architecture}", "-cubin", "-Xptxas=-v"]
    done = subprocess.run(
        [*command, "-o", "/dev/null", "kernels/cuda/kernels.cu"],
        cwd=ROOT,
        capture_output=True,
        text=True,
        check=True,
    )
    found = {}
    for part in done.stderr.split("Compiling entry function '")[1:]:
        registers, stack, spilled = (
            [int(n) for n in re.findall(pattern, part)]
            for pattern in (
                r"Used (\d+) registers",
                r"(\d+) bytes (?:stack frame|cumulative stack)",
                r"(\d+) bytes spill stores",
            )
        )
        found[part.split("'")[0]] = Compiled(registers[0], max(stack), sum(spilled))
    return found


def meter(name: str) -> tuple[dict[str, Traffic], float]:
    """One warp of cases, sliding to stuck: each kernel's traffic, and a round's launches and library calls."""
    settings = ['slip={"from": 0.1, "to": 10, "count": 32, "scale": "log"}', "k=1e6", "analysis.refine_peak=false"]
    settings += (
        ["analysis.frequency_hz=36", "analysis.periods=3"]
        if "steady" in name
        else ["analysis.frequency_hz=[30,30.25]"]
    )
    with tempfile.TemporaryDirectory() as scratch:
        files = {"DOUBLE_METER": f"{scratch}/meter", "DOUBLE_LOG": f"{scratch}/log"}
        env = files | {"SLIPSWEEP_CUDA_PLUGIN": str(BUILD / "tests" / "libslipsweep_meter.so")}
        result = run(workload(name), "--backend=cuda", *(f"--set={own}" for own in settings), env=env, read=False)
        if "run.json" not in result.files:
            raise RuntimeError(result.stderr)
        warps, log = (
            [line.split() for line in pathlib.Path(path).read_text().splitlines()] for path in files.values()
        )
    calls = collections.Counter(call for *_, call in log if call not in ("upload", "download", "set"))
    rounds = sum(calls[kernel] for kernel in STEERING)
    traffic: dict[str, Traffic] = collections.defaultdict(Traffic)
    this_round: collections.Counter[str] = collections.Counter()
    for kernel, moved, sectors, least in warps:
        if kernel in STEERING:
            this_round.clear()
        this_round[kernel] += int(moved)
        own = traffic[kernel]
        own.launches, own.moved = calls[kernel] / rounds, max(own.moved, this_round[kernel] / WARP)
        own.sectors, own.least = own.sectors + int(sectors), own.least + int(least)
    return traffic, calls.total() / rounds


def faults_of(kernel: str, compiled: list[Compiled], traffic: Traffic) -> list[str]:
    limits = {
        "spills registers": any(own.spilled for own in compiled),
        "keeps some of a step's state on the stack": kernel.startswith("step_")
        and any(own.stack for own in compiled),
        "is not coalesced": kernel not in STEERING and traffic.least < LEAST_COALESCED * traffic.sectors,
    }
    return [f"{kernel} {fault}" for fault, broken in limits.items() if broken]


def survey() -> tuple[str, list[str]]:
    """The table, and the limits that are broken. A kernel has the figures of the last workload that uses it."""
    subprocess.run(["cmake", "--build", BUILD, "--target", "slipsweep_meter"], check=True, capture_output=True)
    with concurrent.futures.ThreadPoolExecutor() as pool:
        built, metered = pool.map(compile_for, ARCHITECTURES), pool.map(meter, WORKLOADS)
        architectures, workloads = list(built), dict(zip(WORKLOADS, metered, strict=True))
    rows, faults = {}, []
    for name, (kernels, launches) in workloads.items():
        faults += [f"a round of {name} takes {launches:g} launches"] * (launches > MOST_LAUNCHES[name])
        for kernel, traffic in kernels.items():
            compiled = [own[kernel] for own in architectures]
            faults += faults_of(kernel, compiled, traffic)
            figures = [(own.registers, own.stack, own.spilled, f"{100 * own.occupancy:.0f}") for own in compiled]
            rows[kernel] = [f"`{kernel}`", *(", ".join(map(str, both)) for both in zip(*figures, strict=True))]
            rows[kernel] += [
                f"{traffic.launches:g}",
                f"{traffic.moved:,.0f}",
                f"{100 * traffic.least / traffic.sectors:.0f}",
            ]
    header = [
        "kernel",
        "registers",
        "stack, bytes",
        "spilled",
        "occupancy, %",
        "launches",
        "bytes a lane",
        "coalesced, %",
    ]
    totals = [
        [name, f"{launches:g}", f"{sum(own.moved for own in kernels.values()):,.0f}"]
        for name, (kernels, launches) in workloads.items()
    ]
    return markdown(header, list(rows.values())) + "\n" + markdown(
        ["a round of", "launches and library calls", "bytes a lane"], totals
    ), faults


if __name__ == "__main__":
    table, broken = survey()
    print(table)
    sys.exit("\n".join(broken) or None)
