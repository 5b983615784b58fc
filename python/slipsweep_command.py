"""The `slipsweep` command. It lies outside the package, so that it does not wait for pandas to load."""

import os
import pathlib
import signal
import sys


def main() -> None:
    program = pathlib.Path(__file__).parent / "slipsweep" / "native" / "slipsweep"
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and the program would inherit that
    os.execv(program, ["slipsweep", *sys.argv[1:]])
