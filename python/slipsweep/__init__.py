"""Parametric sweeps of structures with friction joints. docs/python.md is the manual."""

from ._commands import Text, check, fit, predict, run
from ._native import BadInput, Error, version
from ._result import Fit, Result, SweepWarning, Tables, load
from ._study import Study

__version__ = version()
__all__ = [
    "BadInput",
    "Error",
    "Fit",
    "Result",
    "Study",
    "SweepWarning",
    "Tables",
    "Text",
    "check",
    "fit",
    "load",
    "predict",
    "run",
]
