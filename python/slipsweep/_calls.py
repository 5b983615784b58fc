"""Long calls run on a thread of their own, so that this one can answer Ctrl-C and draw the progress."""

import math
import shutil
import sys
import threading
from collections.abc import Callable
from typing import TypeVar

from ._native import OnPhase, OnProgress, decode

Returned = TypeVar("Returned")
PAUSE = 0.1  # seconds between two looks at a call
PATIENCE = 2.0  # for a cancelled call to save its work; only solving answers so soon
BAR_WIDTH = 30


class Progress:
    """A line on standard error. The library's threads only leave their news here."""

    def __init__(self) -> None:
        self.phase = "starting"
        self.done, self.cases, self.seconds_left = 0, 0, math.nan
        self.drawn = ""
        self.on_progress = OnProgress(self.note_progress)
        self.on_phase = OnPhase(self.note_phase)

    def note_progress(self, _: object, done: int, cases: int, seconds_left: float) -> None:
        self.done, self.cases, self.seconds_left = done, cases, seconds_left

    def note_phase(self, _: object, phase: bytes) -> None:
        self.phase = decode(phase)

    def line(self, room: int) -> str:
        if self.phase != "solving" or not self.cases:
            return self.phase
        words = f"{100 * self.done // self.cases} %: {self.done} of {self.cases} cases"
        if math.isfinite(self.seconds_left):
            minutes, seconds = divmod(math.ceil(self.seconds_left), 60)
            words += f", {minutes}:{seconds:02} left"
        width = min(BAR_WIDTH, room - len(f"[] {words}"))
        return f"[{'#' * (width * self.done // self.cases):{width}}] {words}" if width > 0 else words

    def draw(self) -> None:
        room = shutil.get_terminal_size().columns - 1
        line = self.line(room)[:room]
        # A notebook stores all that is printed, so a line is not drawn twice.
        if line == self.drawn:
            return
        print(f"\r{line.ljust(len(self.drawn))}", end="", file=sys.stderr, flush=True)
        self.drawn = line

    def erase(self) -> None:
        if self.drawn:
            print(f"\r{' ' * len(self.drawn)}\r", end="", file=sys.stderr, flush=True)


def is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def wait_for(
    call: Callable[[], Returned], cancel: Callable[[], None] | None = None, progress: Progress | None = None
) -> Returned:
    """After Ctrl-C, a call that does not answer is left to end by itself. It keeps alive what it uses."""
    returned: list[Returned] = []
    ended = threading.Event()

    def work() -> None:
        try:
            returned.append(call())
        finally:
            ended.set()

    threading.Thread(target=work, daemon=True).start()
    try:
        while not ended.wait(PAUSE):
            if progress:
                progress.draw()
    except BaseException:
        if cancel and not ended.is_set():
            cancel()
            ended.wait(PATIENCE)
        raise
    finally:
        if progress:
            progress.erase()
    return returned[0]
