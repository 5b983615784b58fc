"""The C API of slipsweep.h, through ctypes, which releases the GIL for each call."""

import ctypes
import os
import pathlib
from ctypes import POINTER, c_bool, c_char_p, c_double, c_int, c_longlong, c_size_t, c_void_p
from typing import Any

OK, FAILED, BAD_INPUT, FLAGGED, CANCELLED = range(5)


class Error(RuntimeError):
    """Any failure of slipsweep, with the program's own message."""


class BadInput(Error, ValueError):
    """The message names the file, the place and the cause."""


class Outcome(ctypes.Structure):
    _fields_ = [("code", c_int), ("message", ctypes.c_char * 1024)]

    def check(self) -> None:
        if self.code not in (OK, FLAGGED):
            raise (BadInput if self.code == BAD_INPUT else Error)(decode(self.message))


class Matrix(ctypes.Structure):
    _fields_ = [
        ("rows", c_int),
        ("columns", c_int),
        ("entries", c_size_t),
        ("row", c_void_p),
        ("column", c_void_p),
        ("value", c_void_p),
    ]


class Table(ctypes.Structure):
    _fields_ = [
        ("name", c_char_p),
        ("columns", c_int),
        ("rows", c_longlong),
        ("names", POINTER(c_char_p)),
        ("values", POINTER(c_double)),
    ]


class FitOptions(ctypes.Structure):
    _fields_ = [("out", c_char_p), ("law", c_char_p), ("slip_force", c_double), ("backend", c_char_p)]


class FitColumns(ctypes.Structure):
    _fields_ = [("displacement", c_char_p), ("force", c_char_p), ("time", c_char_p)]


OnProgress = ctypes.CFUNCTYPE(None, c_void_p, c_longlong, c_longlong, c_double)
OnPhase = ctypes.CFUNCTYPE(None, c_void_p, c_char_p)

OUTCOME = POINTER(Outcome)
# Each function's result, and then its arguments. Text that the caller frees is a plain pointer.
SIGNATURES: dict[str, list[Any]] = {
    "version": [c_char_p],
    "status_name": [c_char_p, c_int],
    "load_file": [c_void_p, c_char_p, OUTCOME],
    "load_text": [c_void_p, c_char_p, c_char_p, OUTCOME],
    "free": [None, c_void_p],
    "set": [c_bool, c_void_p, c_char_p, c_char_p, OUTCOME],
    "option": [c_bool, c_void_p, c_char_p, c_char_p, OUTCOME],
    "attach_matrix": [c_bool, c_void_p, c_char_p, POINTER(Matrix), OUTCOME],
    "attach_numbers": [c_bool, c_void_p, c_char_p, c_void_p, c_size_t, OUTCOME],
    "on_progress": [None, c_void_p, OnProgress, c_void_p],
    "on_phase": [None, c_void_p, OnPhase, c_void_p],
    "run": [c_int, c_void_p, OUTCOME],
    "cancel": [None, c_void_p],
    "check": [c_bool, c_void_p, OUTCOME],
    "summary": [c_char_p, c_void_p],
    "warning": [c_char_p, c_void_p, c_int, POINTER(c_char_p)],
    "prepare": [c_bool, c_void_p, OUTCOME],
    "parameter": [c_char_p, c_void_p, c_int, POINTER(c_double)],
    "solve": [c_int, c_void_p, c_void_p, c_longlong, OUTCOME],
    "solved_table": [c_bool, c_void_p, c_int, POINTER(Table)],
    "predict": [c_void_p, c_char_p, c_char_p, POINTER(c_void_p), OUTCOME],
    "fit_record": [c_void_p, c_char_p, POINTER(FitOptions), POINTER(FitColumns), OUTCOME],
}


def open_library() -> ctypes.CDLL:
    """SLIPSWEEP_LIBRARY names another than the package's own, such as that of a build."""
    own = pathlib.Path(__file__).parent / "native" / "libslipsweep.so"
    opened = ctypes.CDLL(os.environ.get("SLIPSWEEP_LIBRARY") or str(own))
    for name, (result, *arguments) in SIGNATURES.items():
        function = getattr(opened, f"ssw_{name}")
        function.restype = result
        function.argtypes = arguments
    return opened


def decode(text: bytes) -> str:
    return text.decode(errors="replace")


library = open_library()
free = ctypes.CDLL(None).free
free.argtypes = [c_void_p]
STATUSES = [decode(library.ssw_status_name(status)) for status in range(5)]


def version() -> str:
    return decode(library.ssw_version())


def take_text(pointer: int | None) -> str:
    text = decode(ctypes.string_at(pointer)) if pointer else ""
    free(pointer)
    return text
