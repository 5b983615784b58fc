"""Runs slipsweep on a sweep that is given as a dictionary, and reads its tables: for benchmarks and tests."""

import csv
import json
import os
import pathlib
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

ROOT = pathlib.Path(__file__).resolve().parent.parent
BUILD = pathlib.Path(os.environ.get("SLIPSWEEP_BUILD", ROOT / "build")).resolve()
PROGRAM = BUILD / "slipsweep"
SHARED = ROOT.parent / "shared"
TIMEOUT = float(os.environ.get("SLIPSWEEP_TIMEOUT", "600"))
REPEATS = 3  # of a timing, of which the least counts

# Each speed workload's unit, how many there are, and the cost that is aimed at.
WORKLOADS = {
    "steady-jenkins": ("case-step", 4096 * 256 * 400, 500),
    "steady-ren": ("case-step", 4096 * 256 * 400, 1100),
    "hhb-jenkins": ("point", 1024 * 221, 750_000),
    "hhb-ren": ("point", 1024 * 221, 1_200_000),
}

Sweep = dict[str, Any]
Table = dict[str, npt.NDArray[Any]]


def workload(name: str) -> pathlib.Path:
    return SHARED / "workloads" / f"{name}.json"


def read_json(path: pathlib.Path) -> Any:
    """Of a file whose comments have lines of their own."""
    return json.loads("".join(line for line in path.read_text().splitlines() if not line.lstrip().startswith("//")))


def read_table(path: pathlib.Path) -> Table:
    """The columns of a result table. An empty number is NaN."""
    with open(path, newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    return {
        name: np.array(
            [row[i] if name in ("status", "law", "result", "parameter") else float(row[i] or "nan") for row in rows]
        )
        for i, name in enumerate(header)
    }


def call(*words: object, env: Mapping[str, str] | None = None) -> subprocess.CompletedProcess[str]:
    command = [str(PROGRAM), *map(str, words)]
    return subprocess.run(
        command,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=TIMEOUT,
        env={**os.environ, **(env or {})},
    )


@dataclass
class Result:
    status: int
    stdout: str
    stderr: str
    seconds: float
    tables: dict[str, Table]
    files: dict[str, bytes]

    @property
    def points(self) -> Table:
        return self.tables["points"]

    @property
    def cases(self) -> Table:
        return self.tables["cases"]

    @property
    def record(self) -> Any:
        return json.loads(self.files["run.json"])


def run(
    sweep: Sweep | pathlib.Path, *options: object, env: Mapping[str, str] | None = None, read: bool = True
) -> Result:
    """Runs the sweep in a scratch folder. Paths in a dictionary must be absolute."""
    with tempfile.TemporaryDirectory() as scratch:
        path, out = pathlib.Path(scratch, "sweep.json"), pathlib.Path(scratch, "out")
        if isinstance(sweep, dict):
            path.write_text(json.dumps({"format": 1, **sweep}, indent=1, default=plain))
        start = time.perf_counter()
        done = call("run", path if isinstance(sweep, dict) else sweep, "--out", out, *options, env=env)
        seconds = time.perf_counter() - start
        tables = {file.stem: read_table(file) for file in out.glob("*.csv") if read}
        return Result(
            done.returncode,
            done.stdout,
            done.stderr,
            seconds,
            tables,
            {f.name: f.read_bytes() for f in out.glob("*")},
        )


def formulas(results: Mapping[str, str], parameters: Mapping[str, Any], **more: Any) -> Sweep:
    """A sweep whose columns NAME_max are the moduli of formulas: each is the load on a unit spring."""
    identity = np.eye(len(results)).tolist()
    return {
        "model": {"mass": identity, "stiffness": identity},
        "loads": [{"at": i + 1, "amplitude": text} for i, text in enumerate(results.values())],
        "probes": [{"name": name, "at": i + 1} for i, name in enumerate(results)],
        "parameters": dict(parameters),
        "analysis": {"type": "static", "path": [1], "steps": 2},
    } | more


def plain(value: Any) -> Any:
    return str(value) if isinstance(value, pathlib.Path) else value.tolist()


class Measurement(NamedTuple):
    seconds: float
    megabytes: float
    record: Any


def measure(*words: object, env: Mapping[str, str] | None = None) -> Measurement:
    """The time, peak memory and run.json of one whole process, which writes its results to a scratch folder."""
    with tempfile.TemporaryDirectory() as scratch:
        # The memory of a child of this process would count ours too; that of a child of `time` does not.
        command = [
            "time",
            "-f",
            "%M",
            "-o",
            f"{scratch}/peak",
            str(PROGRAM),
            *map(str, words),
            "--out",
            f"{scratch}/out",
            "--quiet",
        ]
        start = time.perf_counter()
        done = subprocess.run(command, capture_output=True, text=True, env={**os.environ, **(env or {})})
        seconds = time.perf_counter() - start
        if done.returncode != 0:
            raise RuntimeError(f"{words}: exit status {done.returncode}: {done.stderr}")
        megabytes = int(pathlib.Path(scratch, "peak").read_text()) / 1024
        return Measurement(seconds, megabytes, json.loads(pathlib.Path(scratch, "out", "run.json").read_text()))


def markdown(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)
