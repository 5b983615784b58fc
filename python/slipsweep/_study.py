"""A study that is prepared once, for optimisers and samplers to drive."""

import ctypes
import math
import threading
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ._commands import Backend
from ._native import STATUSES, BadInput, Table, decode, library
from ._result import Tables
from ._sweep import Sweep, SweepLike

STATUS_WORDS = np.array(STATUSES, dtype=object)


def frame_of(table: Table) -> pd.DataFrame:
    names = [decode(name) for name in table.names[: table.columns]]
    shape = (table.rows, table.columns)
    values = np.ctypeslib.as_array(table.values, shape) if table.rows else np.empty(shape)
    columns: dict[str, Any] = dict(zip(names, values.T, strict=True))
    columns["case"] = columns["case"].astype(np.int64)
    if "status" in columns:
        columns["status"] = STATUS_WORDS[columns["status"].astype(int)]
    return pd.DataFrame(columns, copy=True)


class Study:
    """Condenses and checks a sweep's model once. Its ranges need no count, and its design is not used."""

    def __init__(
        self,
        sweep: SweepLike,
        *,
        set: Mapping[str, Any] | None = None,
        backend: Backend = "auto",
        threads: int | None = None,
    ) -> None:
        self._sweep = Sweep(sweep, set, backend=backend, threads=threads)
        self._turn = threading.Lock()
        self._sweep.perform("prepare", truth=True)
        self.warnings = self._sweep.warnings
        self._fixed: dict[str, float] = {}  # NaN for one that is swept
        fixed = ctypes.c_double()
        while name := library.ssw_parameter(self._sweep.handle, len(self._fixed), fixed):
            self._fixed[decode(name)] = fixed.value

    @property
    def parameters(self) -> list[str]:
        return list(self._fixed)

    def _values(self, given: dict[str, Any]) -> Any:
        for name in given:
            if name not in self._fixed:
                raise BadInput(f"{name} is no parameter; the sweep has: {', '.join(self._fixed)}")
        for name, fixed in self._fixed.items():
            if name not in given and math.isnan(fixed):
                raise BadInput(f"{name} is swept, so the cases must give it")
        try:
            columns = [np.asarray(given.get(name, fixed), float).ravel() for name, fixed in self._fixed.items()]
            return np.ascontiguousarray(
                np.column_stack(np.broadcast_arrays(*columns)) if columns else np.empty((1, 0))
            )
        except (TypeError, ValueError) as cause:
            raise BadInput(f"each parameter needs one number, or one for each case: {cause}") from cause

    def solve(self, cases: pd.DataFrame | Mapping[str, Any] | None = None, /, **columns: Any) -> Tables:
        """Solves a case for each row. A single number serves every row, as does one that the sweep fixes."""
        values = self._values({**({} if cases is None else dict(cases.items())), **columns})
        frames: dict[str, pd.DataFrame] = {}
        table = Table()
        with self._turn:
            self._sweep.perform("solve", values.ctypes, len(values))
            while library.ssw_solved_table(self._sweep.handle, len(frames), table):
                frames[decode(table.name)] = frame_of(table)
            return Tables(frames, self.warnings + self._sweep.warnings, self._sweep.summary)
