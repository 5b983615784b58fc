"""usage: bench/gpu.py [--profile a100|h100|l4] [--counts] [WORKLOAD...]

Prints what the CUDA back end does on each workload, and its projected time beside the CPU's measured one. Fails if
a count is worse than its limit in gpu_limits.json. It needs the CUDA Toolkit and a build with the tests, but no GPU:
the test double runs and meters one window's PTX, and virtual_clock.py replays that for a whole run.

--counts leaves out the CPU's time, and meters smaller windows.
"""

import argparse
import concurrent.futures
import json
import pathlib
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import virtual_clock
from gpu_workloads import GPU_WORKLOADS, Workload
from harness import BUILD, ROOT, markdown, measure, plain
from virtual_clock import Event, total

CORES = 32
DOUBLE = {"SLIPSWEEP_CUDA_PLUGIN": str(BUILD / "tests" / "libslipsweep_double.so")}
LIMITS = ROOT / "bench" / "gpu_limits.json"
WAITING_BYTES = 24e6  # as in host/schedule/schedule.c
ARENA_BYTES = 1 << 20  # an allocation this large is a stream's own; a smaller one is a constant that all share
REPLAYED_WINDOWS = 4  # for each worker; the rest of a longer run is taken to go as its last does


@dataclass
class Sample:
    facts: dict[str, float]
    first: list[Event]  # of a worker's first window, with what is set up
    last: list[Event]


def sample(workload: Workload, backend: str, cases: int, env: Mapping[str, str], turns: int = 1) -> Sample:
    with tempfile.TemporaryDirectory() as scratch:
        path, trace = pathlib.Path(scratch, "sweep.json"), pathlib.Path(scratch, "trace")
        path.write_text(json.dumps(workload.sweep(grown=True), default=plain))
        command = [str(own) for own in (BUILD / "tests" / "sample_window", path, backend, CORES, cases, turns)]
        done = subprocess.run(
            command, env={**DOUBLE, **workload.env, **env, "DOUBLE_TRACE": str(trace)}, capture_output=True, text=True
        )
        if done.returncode:
            raise RuntimeError(done.stderr)
        events = virtual_clock.read_trace(trace)[0] if backend == "cuda" else []
    facts = json.loads(done.stdout)
    if facts["ok"] < facts["cases"]:
        raise RuntimeError(f"{workload.name}: only {facts['ok']} of {facts['cases']} cases are ok on {backend}")
    return Sample(facts, *split_turns(events, turns))


def end_of_last_download(events: Sequence[Event]) -> int:
    """With the wait for it."""
    return 2 + max((i for i, own in enumerate(events) if own["kind"] == "download"), default=0)


def split_turns(events: Sequence[Event], turns: int) -> tuple[list[Event], list[Event]]:
    """The first and the last, which launch the same kernels. A later turn begins by writing the rows before it."""
    kernels = [i for i, own in enumerate(events) if own["kind"] == "kernel"]
    end = end_of_last_download(events)
    if turns == 1 or not kernels:
        return list(events[:end]), list(events[:end])
    middle = end_of_last_download(events[: kernels[len(kernels) // 2]])
    return list(events[:middle]), list(events[middle:end])


def without_shared_setup(window: Sequence[Event]) -> Iterator[Event]:
    """The first worker pays for what all share, and each of the others for its own streams."""
    for event in window:
        own = event["name"] in ("pin", "handle") or event["bytes"] >= ARENA_BYTES
        shared = (event["kind"] == "setup" and not own) or event["name"] == "device"
        yield {"kind": "wait", "name": "stream", "stream": 0, "host": event["host"]} if shared else event


def enlarged(window: Sequence[Event], factor: float) -> list[Event]:
    """For more warps: no more calls and no warp longer, but more to prepare and to write."""
    prepared = next(i for i, own in enumerate(window) if own["name"] == "set")
    return [
        own
        | {
            "work": own["work"] * factor,
            "span": max(own["work"] * factor, own["span"]),
            "host": own["host"] * (factor if i <= prepared else 1),
        }
        for i, own in enumerate(window)
    ]


def project_run(metered: Sample) -> virtual_clock.Projection:
    factor = metered.facts["window"] / metered.facts["cases"]
    later = enlarged(metered.last, factor)
    setup = [own for own in metered.first if own["kind"] == "setup"]
    first = metered.first if factor == 1 else [*setup, *later]
    starts = [first, *[list(without_shared_setup(first))] * (int(metered.facts["workers"]) - 1)]
    turns = metered.facts["all_cases"] / metered.facts["window"] / len(starts)
    replayed = max(2, min(REPLAYED_WINDOWS, round(turns)))
    whole, shorter = (
        vars(virtual_clock.project([*start, *later * (count - 1)] for start in starts))
        for count in (replayed, replayed - 1)
    )
    return virtual_clock.Projection(**{key: whole[key] + (turns - replayed) * (whole[key] - shorter[key]) for key in whole})


def host_megabytes(as_c: Sample) -> float:
    """The double keeps the device's memory in the host's, so that is taken away."""
    held = [own["bytes"] * {"allocate": 1, "free": -1}.get(own["name"], 0) for own in as_c.first]
    each = as_c.facts["bytes_grown"] - sum(held)
    return float(as_c.facts["bytes_before"] + as_c.facts["workers"] * each + WAITING_BYTES) / 1e6


def count(workload: Workload, metered: Sample, on_cpu: Sample) -> dict[str, float]:
    events = metered.last
    units = metered.facts["points"] * workload.steps
    calls = [own for own in events if own["kind"] not in ("setup", "wait")]
    return {
        "lanes busy, %": 100 * metered.facts["busy_rounds"] / metered.facts["lane_rounds"],
        "rounds, against the CPU's": metered.facts["busy_rounds"] / on_cpu.facts["busy_rounds"],
        "downloaded, bytes": total(events, "link_bytes", "download") / metered.facts["points"],
        "thread instructions": total(events, "thread_instructions") / units,
        "warp instructions": total(events, "warp_instructions") / units,
        "traffic, bytes": total(calls, "bytes") / units,
        "calls in a window": len(calls),
        "registers spilled, bytes": max(own.get("spilled", 0) for own in events),
        "stack of the busiest kernel, bytes": max(events, key=lambda own: own["work"]).get("stack", 0),
    }


def cpu_seconds(workload: Workload, cases: float) -> float:
    """The workload as it is given, on one thread; then for so many cases, shared perfectly among CORES."""
    with tempfile.TemporaryDirectory() as scratch:
        path = pathlib.Path(scratch, "sweep.json")
        path.write_text(json.dumps(workload.sweep(grown=False), default=plain))
        records = [measure("run", path, "--backend=cpu", "--threads=1").record for _ in range(workload.repeats)]
    return float(min(own["timings"]["solve_s"] for own in records) * cases / workload.given_cases / CORES)


def survey(workload: Workload, profile: str, counts_only: bool) -> tuple[dict[str, float], list[Event]]:
    env = {"DOUBLE_PROFILE": profile}
    metered = sample(workload, "cuda", workload.counted_cases if counts_only or workload.scaled else 0, env, 1 if counts_only else 2)
    on_cpu = sample(workload, "cpu", int(metered.facts["cases"]), {})
    figures = count(workload, metered, on_cpu)
    if workload.weighs_quickly or not (counts_only or workload.scaled):
        figures["host memory, MB"] = host_megabytes(sample(workload, "cuda", 0, env | {"DOUBLE_CODE": "c"}))
    if not counts_only:
        projected = project_run(metered)
        figures["cases"] = metered.facts["all_cases"]
        figures["projected time, s"] = projected.seconds
        figures["device busy, %"] = 100 * projected.device_seconds / projected.seconds
        figures["driver busy, %"] = 100 * projected.driver_seconds / projected.seconds
        figures["host's own work, core-s"] = projected.host_seconds
        figures["`auto`'s forecast for the GPU, s"] = metered.facts["forecast"]
        figures["`auto`'s forecast for the CPU, s"] = on_cpu.facts["forecast"]
    return figures, metered.last


def faults_of(name: str, figures: Mapping[str, float]) -> list[str]:
    limits: dict[str, float] = json.loads(LIMITS.read_text())[name]
    return [
        f"{name}: {key} is {figures[key]:.4g}, and its limit {limit:.4g}"
        for key, limit in limits.items()
        if not (figures[key] >= limit if key.startswith("lanes busy") else figures[key] <= limit)
    ]


def shown(value: Any) -> str:
    return "" if value is None else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def table(figures: Mapping[str, Mapping[str, float]]) -> str:
    keys = dict.fromkeys(key for own in figures.values() for key in own)
    return markdown(["", *figures], [[key, *(shown(own.get(key)) for own in figures.values())] for key in keys])


def survey_all(names: Sequence[str], profile: str, counts_only: bool) -> dict[str, tuple[dict[str, float], list[Event]]]:
    """The CPU is timed last, when nothing else runs."""
    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        found = dict(zip(names, pool.map(lambda own: survey(GPU_WORKLOADS[own], profile, counts_only), names), strict=True))
    for name, (figures, _) in found.items():
        if not counts_only:
            seconds = cpu_seconds(GPU_WORKLOADS[name], figures["cases"])
            figures[f"one core's measured time / {CORES}, s"] = seconds
            figures[f"projected speed, against {CORES} cores"] = seconds / figures["projected time, s"]
    return found


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--profile", default="a100", choices=("a100", "h100", "l4"))
    parser.add_argument("--counts", action="store_true")
    parser.add_argument("workloads", nargs="*", default=list(GPU_WORKLOADS))
    options = parser.parse_args()
    found = survey_all(options.workloads, options.profile, options.counts)
    for name, (_, events) in found.items():
        print(f"One window of {name}:\n\n{virtual_clock.operations_table(events)}")
    print(table({name: figures for name, (figures, _) in found.items()}))
    print("Counts are for a point, or for a case-step in time stepping. No GPU has produced these figures.")
    if options.counts:
        sys.exit("\n".join(fault for name, (figures, _) in found.items() for fault in faults_of(name, figures)) or None)


if __name__ == "__main__":
    main()
