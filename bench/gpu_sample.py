"""One window of a workload on the test double, and the whole run that it stands for."""

import collections
import json
import pathlib
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import virtual_clock
from gpu_workloads import Workload
from harness import BUILD, plain
from virtual_clock import Event, total

DOUBLE = {"SLIPSWEEP_CUDA_PLUGIN": str(BUILD / "tests" / "libslipsweep_double.so")}
WAITING_BYTES = 24e6  # as in host/schedule/schedule.c
ARENA_BYTES = 1 << 20  # an allocation this large is a stream's own; a smaller one is a constant that all share
REPLAYED_WINDOWS = 4  # for each worker; the rest of a longer run is taken to go as its last does


@dataclass
class Machine:
    profile: str
    cores: int


@dataclass
class Sample:
    facts: dict[str, float]
    first: list[Event]  # of a worker's first window, with what is set up
    last: list[Event]


def sample(workload: Workload, machine: Machine, backend: str, cases: int, turns: int = 1) -> Sample:
    """The back end is cpu, ptx or c: the last runs the device's kernels quickly, but does not meter them."""
    with tempfile.TemporaryDirectory() as scratch:
        path, trace = pathlib.Path(scratch, "sweep.json"), pathlib.Path(scratch, "trace")
        path.write_text(json.dumps(workload.sweep(grown=True), default=plain))
        words = (path, "cpu" if backend == "cpu" else "cuda", machine.cores, cases, turns)
        settings = {"DOUBLE_PROFILE": machine.profile, "DOUBLE_CODE": backend, "DOUBLE_TRACE": str(trace)}
        command = [str(own) for own in (BUILD / "tests" / "sample_window", *words)]
        done = subprocess.run(command, env=DOUBLE | workload.env | settings, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(done.stderr)
        events = virtual_clock.read_trace(trace)[0] if backend != "cpu" else []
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


def priced(as_c: Sample, metered: Sample) -> Sample:
    """Gives each block of a whole window's launches the mean cost that it had in a smaller, metered one."""
    by_name = collections.defaultdict(list)
    for event in metered.last:
        by_name[event["name"]].append(event)
    block_work = {name: total(own, "work") / max(1, total(own, "blocks")) for name, own in by_name.items()}
    least_span = {name: total(own, "span") / len(own) for name, own in by_name.items()}

    def price(event: Event) -> Event:
        work = event["blocks"] * block_work[event["name"]]
        return event | {"work": work, "span": max(work, least_span[event["name"]])}

    first = [price(own) if own["kind"] == "kernel" else own for own in as_c.first]
    return Sample(as_c.facts, first, [own for own in first if own["kind"] != "setup"])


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
    return virtual_clock.Projection(
        **{key: whole[key] + (turns - replayed) * (whole[key] - shorter[key]) for key in whole}
    )


def host_megabytes(as_c: Sample) -> float:
    """What outlasts the window is shared, unless it is pinned. The double keeps device memory in the host's."""

    def held(taken: str, given_back: str) -> float:
        return float(sum(own["bytes"] * {taken: 1, given_back: -1}.get(own["name"], 0) for own in as_c.first))

    shared = as_c.facts["lasting_bytes"] - held("allocate", "free") - held("pin", "unpin")
    each = as_c.facts["peak_bytes"] - as_c.facts["lasting_bytes"] + held("pin", "unpin")
    return (shared + as_c.facts["workers"] * each + WAITING_BYTES) / 1e6
