"""Solves a sweep's system by tests/judge/leapfrog.c, which shares no code with slipsweep.

The system has inline diagonal masses, modal damping, at most one load, and places that are single DOFs.
"""

import subprocess
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from harness import BUILD, Sweep

Array = npt.NDArray[np.float64]

MOST_MASSES, MOST_JOINTS = 32, 4  # as in leapfrog.c
STEPS_A_CYCLE = 200  # of the highest locked mode
LEAST_STEPS = 1024  # in a period of the load
SAMPLES = 256  # that are recorded of a period
WINDOW = 24  # periods over which an amplitude is taken, and again
TIME_CONSTANTS = 12  # of the slowest mode, before that
AGREEMENT = 0.002  # between two steps, and between two windows


def padded(values: npt.ArrayLike) -> Array:
    array = np.asarray(values, float)
    return np.pad(array, (0, MOST_MASSES - len(array))).ravel()


def place(dof: int | None) -> Array:
    return np.array(np.arange(1, MOST_MASSES + 1) == dof, float)


def joint_numbers(joint: dict[str, Any]) -> Array:
    law = joint["law"]
    if law == "gap":
        joint = {"normal": joint["at"], "normal_stiffness": joint["stiffness"], "gap": joint["gap"]}
    if law in ("jenkins", "lugre"):
        joint = joint | {"friction": 1, "preload": joint["slip_force"]}
    keys = ("stiffness", "normal_stiffness", "friction", "preload", "gap", "stiction", "velocity")
    numbers = [{"cubic": 1, "lugre": 2}.get(law, 0), *(joint.get(key, 0) for key in keys)]
    return np.concatenate([numbers, place(joint.get("normal")), place(joint.get("tangent", joint.get("at")))])


class Structure(NamedTuple):
    mass: Array  # the diagonal
    stiffness: Array
    damping: Array
    frequencies: Array  # in rad/s, without the joints


def structure_of(sweep: Sweep) -> Structure:
    model = sweep["model"]
    mass = np.diag(np.asarray(model["mass"], float))
    stiffness = np.asarray(model["stiffness"], float)
    root = np.outer(np.sqrt(mass), np.sqrt(mass))
    squares, shapes = np.linalg.eigh(stiffness / root)
    damping = root * (shapes * 2 * model["damping"]["modal"] * np.sqrt(squares) @ shapes.T)
    return Structure(mass, stiffness, damping, np.sqrt(squares))


def longest_step(sweep: Sweep) -> float:
    structure = structure_of(sweep)
    springs = sum(j["stiffness"] + j.get("normal_stiffness", 0) for j in sweep["joints"] if j["law"] != "cubic")
    highest = np.sqrt(structure.frequencies[-1] ** 2 + springs / structure.mass.min())
    return float(2 * np.pi / highest / STEPS_A_CYCLE)


def motion(sweep: Sweep, hz: float, step: float, records: range, velocity: npt.ArrayLike = (0,)) -> Array:
    """The first probe at the steps in `records`, from the given velocities."""
    structure = structure_of(sweep)
    size = len(structure.mass)
    load = sum((item["amplitude"] * place(item["at"]) for item in sweep.get("loads", [])), place(None))
    joints = [*sweep["joints"], *[{"law": "none"}] * MOST_JOINTS][:MOST_JOINTS]
    timing = [step, records[-1], records.start, records.step, 2 * np.pi * hz]
    vectors = [
        padded(structure.mass),
        load,
        padded(velocity),
        padded(structure.stiffness),
        padded(structure.damping),
    ]
    numbers = np.concatenate([[size, len(sweep["joints"]), *timing], *vectors, *map(joint_numbers, joints)])
    done = subprocess.run([BUILD / "tests" / "leapfrog"], input=numbers.tobytes(), capture_output=True, check=True)
    probe = sweep["probes"][0]
    accelerates = int(probe.get("quantity") == "acceleration")
    return np.frombuffer(done.stdout).reshape(-1, 2, size)[:, accelerates, probe["at"] - 1]


class Orbit(NamedTuple):
    amplitude: float  # NaN if two steps or two windows disagree, as in chaos
    period_one: bool


def orbit(sweep: Sweep, hz: float, velocity: npt.ArrayLike = (0,)) -> Orbit:
    decay = sweep["model"]["damping"]["modal"] * structure_of(sweep).frequencies[0]
    waited = int(TIME_CONSTANTS * hz / decay)
    every = int(np.ceil(max(LEAST_STEPS, 1 / (hz * longest_step(sweep))) / SAMPLES))
    amplitudes = []
    for stride in (every, 2 * every):
        steps = stride * SAMPLES
        records = range(waited * steps, (waited + 2 * WINDOW) * steps, stride)
        periods = motion(sweep, hz, 1 / (hz * steps), records, velocity).reshape(-1, SAMPLES)
        amplitudes += [np.ptp(periods[:WINDOW]) / 2, np.ptp(periods[WINDOW:]) / 2]
    amplitude = float(amplitudes[-1])
    repeats = np.abs(periods[-1] - periods[-2]).max() < 2 * AGREEMENT * amplitude
    return Orbit(amplitude if np.ptp(amplitudes) < AGREEMENT * amplitude else np.nan, bool(repeats))
