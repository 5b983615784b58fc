"""What a person at a terminal sees of a long study."""

import fcntl
import os
import pty
import re
import struct
import subprocess
import termios

import pytest

from harness import PROGRAM, ROOT
from support import chain, checked, friction

SLIP = {"from": 0.1, "to": 1}


def test_check_gives_a_long_sweeps_time_in_fitting_units():
    sweep = chain(
        [friction(slip_force="slip")],
        {"type": "hhb", "frequency_hz": [2, 3]},
        parameters={"slip": SLIP | {"count": 10**11}},
    )
    assert re.search(r"Expected time: about [\d.]+ (days|years) on", checked(sweep))


def test_check_estimates_a_case_that_it_cannot_wait_for():
    analysis = {
        "type": "transient",
        "duration": 4000,
        "step": 1e-6,
        "initial": {"velocity": [{"at": 3, "value": 1}]},
    }
    sweep = chain([friction(slip_force="slip")], analysis, parameters={"slip": SLIP | {"count": 100000}}) | {
        "loads": []
    }
    assert re.search(r"Expected time: roughly [\d.]+ (hours|days) on", checked(sweep))


@pytest.mark.parametrize("columns", [20, 50, 100])
def test_the_bar_fits_the_terminal(columns, tmp_path):
    reader, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, columns, 0, 0))
    sweep = ROOT / "sweeps" / "starters" / "hhb.json"
    subprocess.run(
        [PROGRAM, "run", sweep, "--out", tmp_path], stderr=terminal, stdout=subprocess.DEVNULL, check=True
    )
    lines = os.read(reader, 1 << 16).decode().replace("\033[K", "").split("\r")
    assert "100 %" in "".join(lines) and max(map(len, lines)) < columns
    assert ("#" in "".join(lines)) == (columns > 20)
