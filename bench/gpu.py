"""usage: bench/gpu.py [--profile a100|h100|l4] [--cores N] [--counts | --measure] [WORKLOAD...]

Prints what the CUDA back end does on each workload, and its projected time beside the CPU's measured one. It needs
the CUDA Toolkit and a build with the tests, but no GPU: the test double runs and meters one window's PTX, and
virtual_clock.py replays that for a whole run. By default it takes every workload whose files are here, but
for the lap joints.

--counts meters smaller windows, and fails if a count is worse than its limit in gpu_limits.json.
--measure also runs each whole workload on this machine's GPU, and on all its cores.
"""

import argparse
import concurrent.futures
import json
import os
import pathlib
import re
import sys
import tempfile
from collections.abc import Mapping, Sequence
from typing import Any

import virtual_clock
from gpu_sample import Machine, Sample, host_megabytes, priced, project_run, sample
from gpu_workloads import GPU_WORKLOADS, Workload
from harness import ROOT, call, markdown, measure, plain
from virtual_clock import Event, total

CORES = 32
PROFILES = ("a100", "h100", "l4")
LIMITS = json.loads((ROOT / "bench" / "gpu_limits.json").read_text())
PROJECTED = "projected time, s"

Figures = dict[str, float]


def count(workload: Workload, metered: Sample, on_cpu: Sample) -> Figures:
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


def project(metered: Sample, on_cpu: Sample) -> Figures:
    projected = project_run(metered)
    return {
        "cases": metered.facts["all_cases"],
        PROJECTED: projected.seconds,
        "device busy, %": 100 * projected.device_seconds / projected.seconds,
        "driver busy, %": 100 * projected.driver_seconds / projected.seconds,
        "host's own work, core-s": projected.host_seconds,
        "`auto`'s forecast for the GPU, s": metered.facts["forecast"],
        "`auto`'s forecast for the CPU, s": on_cpu.facts["forecast"],
    }


def survey(workload: Workload, machine: Machine, counts_only: bool) -> tuple[Figures, list[Event]]:
    whole_window = workload.window == "metered" and not counts_only
    turns = 1 if counts_only or workload.window == "priced" else 2
    metered = sample(workload, machine, "ptx", 0 if whole_window else workload.counted_cases, turns)
    on_cpu = sample(workload, machine, "cpu", int(metered.facts["cases"]))
    figures = count(workload, metered, on_cpu)
    window = metered
    if workload.weighs_quickly or not (counts_only or workload.window == "scaled"):
        as_c = sample(workload, machine, "c", 0)
        figures["host memory, MB"] = host_megabytes(as_c)
        if workload.window == "priced":
            window = priced(as_c, metered)
    return figures if counts_only else figures | project(window, on_cpu), metered.last


def solving_seconds(workload: Workload, grown: bool, *options: str) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        path = pathlib.Path(scratch, "sweep.json")
        path.write_text(json.dumps(workload.sweep(grown), default=plain))
        records = [measure("run", path, *options, env=workload.env).record for _ in range(workload.repeats)]
    return float(min(own["timings"]["solve_s"] for own in records))


def compare_with_cores(workload: Workload, cores: int, figures: Figures) -> Figures:
    """The workload as it is given, on one thread; then for all the cases, shared perfectly among the cores."""
    one_core = solving_seconds(workload, False, "--backend=cpu", "--threads=1")
    seconds = one_core * figures["cases"] / workload.given_cases / cores
    return {
        f"one core's measured time / {cores}, s": seconds,
        f"projected speed, against {cores} cores": seconds / figures[PROJECTED],
    }


def measure_machine(workload: Workload, cores: int, figures: Figures) -> Figures:
    on_gpu, on_cpu = (
        solving_seconds(workload, True, f"--backend={own}", f"--threads={cores}") for own in ("cuda", "cpu")
    )
    return {
        "measured on the device, with its start, s": on_gpu,
        "measured over projected": on_gpu / figures[PROJECTED],
        f"measured on {cores} cores, s": on_cpu,
        f"measured speed, against {cores} cores": on_cpu / on_gpu,
    }


def faults_of(name: str, figures: Mapping[str, float]) -> list[str]:
    return [
        f"{name}: {key} is {figures[key]:.4g}, and its limit {limit:.4g}"
        for key, limit in LIMITS[name].items()
        if not (figures[key] >= limit if key.startswith("lanes busy") else figures[key] <= limit)
    ]


def shown(value: Any) -> str:
    return "" if value is None else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def table(figures: Mapping[str, Mapping[str, float]]) -> str:
    keys = dict.fromkeys(key for own in figures.values() for key in own)
    return markdown(["", *figures], [[key, *(shown(own.get(key)) for own in figures.values())] for key in keys])


def find_device() -> str:
    devices = call("devices").stdout
    found = re.search("^cuda 0: (.*)", devices, re.MULTILINE)
    if not found:
        sys.exit(f"--measure needs a GPU, and there are only:\n{devices}")
    return found[1]


def choose_workloads(names: Sequence[str], counts_only: bool) -> list[Workload]:
    known = list(LIMITS if counts_only else GPU_WORKLOADS)
    present = [name for name in known if GPU_WORKLOADS[name].path.exists()]
    if not set(names) <= set(present):
        sys.exit(f"The workloads whose files are here are: {' '.join(present)}")
    return [GPU_WORKLOADS[name] for name in names or present if names or counts_only or GPU_WORKLOADS[name].usual]


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__.removeprefix("usage: "))
    parser.add_argument("--profile", choices=PROFILES)
    parser.add_argument("--cores", type=int)
    way = parser.add_mutually_exclusive_group()
    way.add_argument("--counts", action="store_true")
    way.add_argument("--measure", action="store_true")
    parser.add_argument("workloads", nargs="*")
    options = parser.parse_args()
    workloads = choose_workloads(options.workloads, options.counts)
    device = find_device() if options.measure else ""
    own_cores = len(os.sched_getaffinity(0))
    profile = next((own for own in PROFILES if re.search(rf"\b{own}\b", device, re.IGNORECASE)), PROFILES[0])
    machine = Machine(options.profile or profile, options.cores or (own_cores if options.measure else CORES))

    # The CPU is timed last, when nothing else runs.
    with concurrent.futures.ThreadPoolExecutor(own_cores) as pool:
        surveyed = list(pool.map(lambda own: survey(own, machine, options.counts), workloads))
    found = {}
    for workload, (figures, events) in zip(workloads, surveyed, strict=True):
        print(f"One window of {workload.name}:\n\n{virtual_clock.operations_table(events)}", flush=True)
        if not options.counts:
            figures |= compare_with_cores(workload, machine.cores, figures)
        if options.measure:
            figures |= measure_machine(workload, machine.cores, figures)
        found[workload.name] = figures

    print(table(found))
    print("Counts are for a point, or for a case-step in time stepping.")
    print(f"Projections are for the profile {machine.profile}.")
    print(f"The device that was measured is: {device}" if device else "No GPU has produced these figures.")
    if options.counts:
        sys.exit("\n".join(fault for name, figures in found.items() for fault in faults_of(name, figures)) or None)


if __name__ == "__main__":
    main()
