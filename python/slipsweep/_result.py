"""Results, as pandas frames."""

import html
import json
import os
import pathlib
import tempfile
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ._native import BadInput

PathLike = str | os.PathLike[str]
RESULTS_FORMAT = 1
REPORT_HEIGHT = 900  # pixels, in a notebook


class SweepWarning(NamedTuple):
    """Why rows that are ok may still mislead. docs/warnings.md lists the kinds."""

    kind: str
    text: str


class Tables:
    """Frames by name: `cases`, `points` and the others are attributes, and `tables["pivot-1"]` serves for any."""

    def __init__(self, frames: dict[str, pd.DataFrame], warnings: list[SweepWarning], summary: str) -> None:
        self._frames = frames
        self.names = list(frames)
        self.warnings = warnings
        self.summary = summary

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self.names:
            raise KeyError(f"there is no table {name}, only {', '.join(self.names)}")
        return self._frames[name]

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name.startswith("_") or name not in self.names:
            raise AttributeError(
                name if name.startswith("_") else f"there is no table {name}, only {', '.join(self.names)}"
            )
        return self[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.names]

    def __repr__(self) -> str:
        return self.summary

    @property
    def ok(self) -> bool:
        """Whether every case is."""
        return bool((self["cases"]["status"] == "ok").all())


def read_table(path: pathlib.Path) -> pd.DataFrame:
    if path.suffix == ".csv":
        return pd.read_csv(path, float_precision="round_trip")
    frame = pd.DataFrame(np.load(path))
    return frame.assign(case=frame["case"].astype(np.int64), status=frame["status"].str.decode("ascii"))


class Result(Tables):
    """A finished folder. Each table is read when it is first used. A notebook shows its report."""

    def __init__(
        self, folder: PathLike, summary: str = "", scratch: "tempfile.TemporaryDirectory[str] | None" = None
    ) -> None:
        self.folder = pathlib.Path(folder).absolute()
        self._scratch = scratch  # the folder lasts as long as this
        self.record: dict[str, Any] = read_record(self.folder)
        files = self.record.get("files") or [path.name for path in self.folder.iterdir()]
        self._paths = {
            path.stem: path for path in map(self.folder.joinpath, files) if path.suffix in (".csv", ".npy")
        }
        warnings = [SweepWarning(item["kind"], item["text"]) for item in self.record.get("warnings", [])]
        counts = ", ".join(f"{count} {status}" for status, count in self.record["counts"]["cases"].items() if count)
        super().__init__(
            {}, warnings, summary or "\n".join([f"Cases: {counts}", *(f"Warning: {own.text}" for own in warnings)])
        )
        self.names = list(self._paths)

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name in self._paths and name not in self._frames:
            self._frames[name] = read_table(self._paths[name])
        return super().__getitem__(name)

    @property
    def report(self) -> str | None:
        """The page's HTML, if one was written."""
        path = self.folder / "report.html"
        return path.read_text(encoding="utf-8") if path.exists() else None

    def _repr_html_(self) -> str | None:
        page = self.report
        frame = f'sandbox="allow-scripts allow-downloads" style="width: 100%; height: {REPORT_HEIGHT}px; border: 0"'
        return page and f'<iframe {frame} srcdoc="{html.escape(page)}"></iframe>'


def read_record(folder: pathlib.Path) -> Any:
    path = folder / "run.json"
    if not path.exists() and (folder / "checkpoint.json").exists():
        raise BadInput(f"{folder}: its run is not finished; run the same sweep again to finish it")
    if not path.exists():
        raise BadInput(f"{folder}: holds no results (there is no run.json)")
    try:
        record = json.loads(path.read_bytes())
        newer = record["format"] > RESULTS_FORMAT
    except (ValueError, KeyError, TypeError) as cause:
        raise BadInput(f"{path}: is damaged: {cause}") from cause
    if newer:
        raise BadInput(f"{path}: format {record['format']} needs a newer slipsweep")
    for name, facts in record.get("files", {}).items():
        own = folder / name
        if own.stem in ("cases", "points") and (not own.exists() or own.stat().st_size != facts["bytes"]):
            raise BadInput(f"{own}: is missing, or has changed since slipsweep wrote it")
    return record


def load(folder: PathLike) -> Result:
    """The results of a finished run, from Python or from the command."""
    return Result(folder)


@dataclass(repr=False)
class Fit:
    """`record` is fit.json, and `table` fit.csv. `ok` is false if it is poor, or leaves an unknown open."""

    record: dict[str, Any]
    table: pd.DataFrame
    ok: bool
    summary: str

    def __repr__(self) -> str:
        return self.summary
