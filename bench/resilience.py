"""usage: bench/resilience.py [KILLS]

Kills a run with SIGKILL at random moments, running the same command again each time, and compares its tables with
those of an unbroken run.
"""

import contextlib
import pathlib
import random
import subprocess
import sys
import tempfile
import time

from harness import PROGRAM, ROOT


def tables(folder: pathlib.Path) -> dict[str, bytes]:
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.suffix in (".csv", ".npy")}


def run_with_kills(words: list[str], out: pathlib.Path, waits: list[float]) -> int:
    """Kills the run after each wait, in seconds, and then lets it finish. Returns how many kills struck."""
    command, kills = [str(PROGRAM), "run", *words, "--out", str(out), "--quiet"], 0
    for wait in waits:
        with subprocess.Popen(command) as process:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(wait)
            process.kill()
        kills += process.returncode < 0
    subprocess.run(command, check=True)
    return kills


def main(kills: int) -> None:
    clamps = f'clamp={{"from": 5, "to": 2000, "count": {24 * kills}, "scale": "log"}}'
    words = [str(ROOT / "sweeps" / "blade-clamping.json"), "--backend", "cpu", "--set", clamps]
    draw = random.Random(1)
    with tempfile.TemporaryDirectory() as scratch:
        whole, broken = pathlib.Path(scratch, "whole"), pathlib.Path(scratch, "broken")
        start = time.perf_counter()
        run_with_kills(words, whole, [])
        mean = (time.perf_counter() - start) / kills
        struck = run_with_kills(words, broken, [draw.uniform(0, mean + 1.5) for _ in range(kills)])
        same = tables(whole) == tables(broken)
    print(f"{struck} kills; the tables are {'identical' if same else 'DIFFERENT'}")
    sys.exit(not same)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 50)
