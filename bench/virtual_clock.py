"""usage: bench/virtual_clock.py TRACE

Projects the time of a run from the test double's DOUBLE_TRACE, and prints what each kernel would cost.

Each host thread works for as long as it was seen to, and the driver takes one call at a time. A stream's operations
run in order. Those of different streams share the device: each wants work / span of it, and where they want more
than there is, all slow down alike. Copies share the link in the same way.
"""

import collections
import json
import math
import pathlib
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from harness import markdown

LAUNCH_SECONDS = 5e-6  # as in host/backend/projection.h
GAP_SECONDS = 3e-6  # between two operations of a stream
WAKING_SECONDS = 10e-6  # of a thread that has waited

Event = dict[str, Any]


def read_trace(path: pathlib.Path) -> list[list[Event]]:
    """Each host thread's calls, in its order."""
    threads = collections.defaultdict(list)
    for event in sorted(map(json.loads, path.read_text().splitlines()), key=lambda own: own["number"]):
        threads[event["thread"]].append(event)
    return list(threads.values())


@dataclass(eq=False)
class Operation:
    unit: str  # the device, or one way of the link
    share: float
    left: float
    done: bool = False


@dataclass(eq=False)
class Thread:
    events: Iterator[Event]
    streams: dict[int, collections.deque[Operation]] = field(default_factory=dict)
    awaited: list[Operation] = field(default_factory=list)
    time: float = 0


@dataclass
class Projection:
    seconds: float = 0
    device_seconds: float = 0  # for which the whole device is busy
    driver_seconds: float = 0
    host_seconds: float = 0  # of all the threads' own work


class Clock:
    def __init__(self, threads: Iterable[Iterable[Event]]) -> None:
        self.threads = [Thread(iter(own)) for own in threads]
        self.total = Projection()
        self.now = 0.0
        self.driver_free = 0.0
        self.running: list[collections.deque[Operation]] = []

    def hold_driver(self, seconds: float) -> float:
        self.driver_free = max(self.driver_free, self.now) + seconds
        self.total.driver_seconds += seconds
        return self.driver_free

    def enqueue(self, thread: Thread, event: Event) -> None:
        span = event["span"] + GAP_SECONDS
        unit = event["kind"] if event["link_bytes"] else "device"
        stream = thread.streams.setdefault(event["stream"], collections.deque())
        if not stream:
            self.running.append(stream)
        stream.append(Operation(unit, event["work"] / span, span))
        self.total.device_seconds += event["work"] * (unit == "device")

    def steps(self, thread: Thread) -> Iterator[float]:
        """Yields the time at which the thread goes on; infinity while it waits for the device."""
        for event in thread.events:
            self.total.host_seconds += event["host"]
            yield self.now + event["host"]
            if event["kind"] == "setup":
                yield self.hold_driver(event["span"])
            elif event["kind"] == "wait":
                own = thread.streams.setdefault(event["stream"], collections.deque())
                streams = self.running if event["name"] == "device" else [own]
                thread.awaited = [stream[-1] for stream in streams if stream]
                if thread.awaited:
                    yield math.inf
            else:
                yield self.hold_driver(LAUNCH_SECONDS)
                self.enqueue(thread, event)

    def advance(self, until: float) -> None:
        """Goes on to a time, or to the end of an operation if that is sooner."""
        wanted: dict[str, float] = collections.defaultdict(float)
        for stream in self.running:
            wanted[stream[0].unit] += stream[0].share
        slowing = [max(1.0, wanted[stream[0].unit]) for stream in self.running]
        needed = [stream[0].left * factor for stream, factor in zip(self.running, slowing, strict=True)]
        step = min([until - self.now, *needed])
        self.now = until if step == until - self.now else self.now + step
        for stream, factor, own in zip(self.running, slowing, needed, strict=True):
            stream[0].left -= step / factor
            if own <= step:
                stream.popleft().done = True
        self.running = [stream for stream in self.running if stream]

    def run(self) -> Projection:
        steps = {thread: self.steps(thread) for thread in self.threads}
        while steps:
            self.advance(min(thread.time for thread in steps))
            for thread in list(steps):
                if thread.awaited and all(own.done for own in thread.awaited):
                    thread.awaited = []
                    thread.time = self.now + WAKING_SECONDS
                elif thread.time <= self.now:
                    thread.time = next(steps[thread], -1.0)
                    if thread.time < 0:
                        del steps[thread]
        self.total.seconds = self.now
        return self.total


def project(threads: Iterable[Iterable[Event]]) -> Projection:
    return Clock(threads).run()


def total(events: Iterable[Event], key: str, *kinds: str) -> float:
    return float(sum(own.get(key, 0) for own in events if not kinds or own["kind"] in kinds))


def operations_table(events: Sequence[Event]) -> str:
    by_name = collections.defaultdict(list)
    for event in events:
        if event["kind"] not in ("setup", "wait"):
            by_name[event["name"]].append(event)
    rows = [
        [
            f"`{name}`",
            len(own),
            f"{total(own, 'warp_instructions'):.3g}",
            f"{total(own, 'thread_instructions'):.3g}",
            min(event.get("resident_warps", 0) for event in own) or "",
            f"{(total(own, 'bytes') + total(own, 'link_bytes')) / 1e6:.3g}",
            f"{1e3 * total(own, 'work'):.3g}",
            f"{1e3 * total(own, 'span'):.3g}",
        ]
        for name, own in sorted(by_name.items(), key=lambda item: -total(item[1], "work"))
    ]
    header = ["operation", "calls", "warp instructions", "thread instructions", "resident warps", "MB moved"]
    return markdown([*header, "projected work, ms", "projected span, ms"], rows)


if __name__ == "__main__":
    traced = read_trace(pathlib.Path(sys.argv[1]))
    projected = project(traced)
    print(operations_table([event for thread in traced for event in thread]))
    print(f"Projected, not measured: {projected.seconds:.3g} s, {projected.device_seconds:.3g} s of them busy.")
