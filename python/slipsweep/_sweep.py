"""A sweep in the library: from a file, or from a dict whose arrays are handed over as they are."""

import ctypes
import json
import os
import threading
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ._calls import Progress, wait_for
from ._native import BadInput, Matrix, Outcome, decode, library
from ._result import PathLike, SweepWarning

SweepLike = PathLike | Mapping[str, Any]
MATRIX_KEYS = ("mass", "stiffness", "matrix", "coupling")


class Arrays:
    """Stands a name in for each array of a sweep. It is the array's path, and so shows in messages."""

    def __init__(self) -> None:
        self.matrices: dict[str, Any] = {}
        self.lists: dict[str, Any] = {}

    def plain(self, value: Any, path: str) -> Any:
        if hasattr(value, "tocoo") or (getattr(value, "ndim", 0) == 2 and path.endswith(MATRIX_KEYS)):
            self.matrices[f"array:{path}"] = value
            return f"array:{path}"
        if getattr(value, "ndim", 0) == 1 and np.asarray(value).dtype.kind in "fiu":
            self.lists[f"array:{path}"] = value
            return f"array:{path}"
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if isinstance(value, Mapping):
            return {
                str(key): self.plain(item, f"{path}.{key}".lstrip("."))
                for key, item in value.items()
                if item is not None
            }
        if hasattr(value, "__array__"):
            return self.plain(np.asarray(value).tolist(), path)
        if isinstance(value, Iterable) and not isinstance(value, str):
            return [self.plain(item, f"{path}[{index}]") for index, item in enumerate(value)]
        if not isinstance(value, str | int | float | None) or (isinstance(value, float) and not np.isfinite(value)):
            raise BadInput(f"{path}: a sweep cannot hold {value!r}")
        return value


def entries_of(name: str, matrix: Any) -> tuple[Any, Any, Any]:
    if hasattr(matrix, "tocoo"):
        sparse = matrix.tocoo()
        row, column, value = sparse.row, sparse.col, sparse.data
    else:
        row, column = np.nonzero(np.asarray(matrix))
        value = np.asarray(matrix)[row, column]
    if value.dtype.kind not in "fiub":
        raise BadInput(f"{name}: the matrix must be real; for a complex one give its real part, and a loss_factor")
    return (
        np.ascontiguousarray(row, np.intc),
        np.ascontiguousarray(column, np.intc),
        np.ascontiguousarray(value, float),
    )


class Sweep:
    handle: int | None = None

    def __init__(self, sweep: SweepLike, changes: Mapping[str, Any] | None, **options: object) -> None:
        arrays = Arrays()
        outcome = Outcome()
        if isinstance(sweep, Mapping):
            text = json.dumps(arrays.plain({"format": 1, **sweep}, ""), indent=1)
            self.handle = library.ssw_load_text(text.encode(), b"sweep", outcome)
        else:
            self.handle = library.ssw_load_file(os.fsencode(sweep), outcome)
        if not self.handle:
            outcome.check()
        self.busy = threading.Lock()
        self.progress: Progress | None = None

        for name, value in (changes or {}).items():
            self.send("set", name.encode(), json.dumps(arrays.plain(value, name)).encode())
        self.attach(arrays)
        for name, value in options.items():
            if value is not None and value is not False:
                self.send("option", name.encode(), os.fsencode("true" if value is True else str(value)))

    def __del__(self) -> None:
        library.ssw_free(self.handle)

    def send(self, function: str, *arguments: object) -> None:
        outcome = Outcome()
        if not getattr(library, f"ssw_{function}")(self.handle, *arguments, outcome):
            outcome.check()

    def attach(self, arrays: Arrays) -> None:
        for name, matrix in arrays.matrices.items():
            entries = entries_of(name, matrix)
            given = Matrix(*matrix.shape, len(entries[0]), *(array.ctypes.data for array in entries))
            self.send("attach_matrix", name.encode(), given)
        for name, values in arrays.lists.items():
            numbers = np.ascontiguousarray(values, float)
            self.send("attach_numbers", name.encode(), numbers.ctypes.data, len(numbers))

    def show_progress(self) -> None:
        self.progress = Progress()
        library.ssw_on_progress(self.handle, self.progress.on_progress, None)
        library.ssw_on_phase(self.handle, self.progress.on_phase, None)

    def perform(self, function: str, *arguments: object, truth: bool = False) -> None:
        """A long call, whose result is a code; or with `truth`, whether it succeeded."""
        outcome = Outcome()

        def call() -> Any:
            with self.busy:
                return getattr(library, f"ssw_{function}")(self.handle, *arguments, outcome)

        if not (wait_for(call, lambda: library.ssw_cancel(self.handle), self.progress) and truth):
            outcome.check()

    @property
    def summary(self) -> str:
        return decode(library.ssw_summary(self.handle))

    @property
    def warnings(self) -> list[SweepWarning]:
        found: list[SweepWarning] = []
        kind = ctypes.c_char_p()
        while text := library.ssw_warning(self.handle, len(found), kind):
            found.append(SweepWarning(decode(kind.value or b""), decode(text)))
        return found
