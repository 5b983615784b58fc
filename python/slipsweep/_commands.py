"""The program's commands as functions."""

import ctypes
import io
import json
import os
import pathlib
import tempfile
import warnings
from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

import pandas as pd

from ._calls import is_watched, wait_for
from ._native import OK, FitColumns, FitOptions, Outcome, library, take_text
from ._result import Fit, PathLike, Result
from ._sweep import Sweep, SweepLike

Backend = Literal["auto", "cpu", "cuda"]
TableLike: TypeAlias = PathLike | pd.DataFrame | Mapping[str, Any]


class Text(str):
    """A string that a prompt or a notebook shows as lines."""

    def __repr__(self) -> str:
        return str(self)


def run(
    sweep: SweepLike,
    out: PathLike | None = None,
    *,
    set: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    backend: Backend = "auto",
    threads: int | None = None,
    batch: int | None = None,
    shard: str | None = None,
    audit: int | None = None,
    progress: bool | None = None,
) -> Result:
    """Solves every case. The options are the command's, and `set` maps a parameter or a key's path to its value.

    Without `out` the files last only as long as the result. Flagged cases raise nothing: see `Result.ok`.
    """
    scratch = None if out else tempfile.TemporaryDirectory(prefix="slipsweep-", ignore_cleanup_errors=True)
    folder = os.path.join(scratch.name, "results") if scratch else os.fspath(out or "")
    own = Sweep(
        sweep,
        set,
        out=folder,
        overwrite=overwrite,
        backend=backend,
        threads=threads,
        batch=batch,
        shard=shard,
        audit=audit,
    )
    if is_watched() if progress is None else progress:
        own.show_progress()
    own.perform("run")
    return Result(folder, own.summary, scratch)


def check(sweep: SweepLike, *, set: Mapping[str, Any] | None = None) -> Text:
    """Validates a sweep, and describes its model, its frequencies and its expected time."""
    own = Sweep(sweep, set)
    own.perform("check", truth=True)
    return Text(own.summary)


def as_file(table: TableLike, scratch: str) -> bytes:
    if isinstance(table, str | os.PathLike):
        return os.fsencode(table)
    path = os.path.join(scratch, "table.csv")
    pd.DataFrame(table).to_csv(path, index=False)
    return os.fsencode(path)


def predict(results: Result | PathLike, points: TableLike) -> pd.DataFrame:
    """The fitted surfaces at each row of the points. A poor surface, or a row outside the sampled range, warns."""
    folder = os.fsencode(results.folder if isinstance(results, Result) else results)
    outcome, notes = Outcome(), ctypes.c_void_p()
    with tempfile.TemporaryDirectory() as scratch:
        path = as_file(points, scratch)
        text = take_text(wait_for(lambda: library.ssw_predict(folder, path, notes, outcome)))
    said = take_text(notes.value)
    outcome.check()
    for line in said.splitlines():
        if line.startswith("Warning: "):
            warnings.warn(line.removeprefix("Warning: "), stacklevel=2)
    return pd.read_csv(io.StringIO(text), float_precision="round_trip")


def fit(
    data: TableLike,
    out: PathLike | None = None,
    *,
    law: str | None = None,
    slip_force: float | None = None,
    displacement: str | None = None,
    force: str | None = None,
    time: str | None = None,
    backend: Backend = "auto",
) -> Fit:
    """Identifies a joint from a record of displacement and force, or as a fit file says.

    `displacement`, `force` and `time` name the record's columns, if they are called otherwise.
    """
    outcome = Outcome()
    columns = FitColumns(*(name and name.encode() for name in (displacement, force, time)))
    with tempfile.TemporaryDirectory() as scratch:
        path = as_file(data, scratch)
        folder = pathlib.Path(out or os.path.join(scratch, "fit"))
        options = FitOptions(os.fsencode(folder), law and law.encode(), slip_force or 0, backend.encode())
        summary = take_text(wait_for(lambda: library.ssw_fit_record(path, options, columns, outcome)))
        outcome.check()
        return Fit(
            json.loads((folder / "fit.json").read_bytes()),
            pd.read_csv(folder / "fit.csv"),
            outcome.code == OK,
            summary,
        )
