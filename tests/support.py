"""Models and references that the tests share. Nothing here uses slipsweep's own arithmetic."""

import json
import tempfile

import numpy as np
import pytest
import scipy.linalg

from harness import BUILD, ROOT, SHARED, call, plain, run

DOUBLE = {"SLIPSWEEP_CUDA_PLUGIN": str(BUILD / "tests" / "libslipsweep_double.so")}
HAS_PTX = (BUILD / "tests" / "slipsweep_double_translated.c").exists()
needs_ptx = pytest.mark.skipif(not HAS_PTX, reason="this build has no CUDA Toolkit")
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is not there")

MASS = np.diag([1.0, 1.5, 0.5])
STIFFNESS = np.array([[2000.0, -1000, 0], [-1000, 1600, -600], [0, -600, 600]])
BLADE = {
    key: ROOT / "sweeps" / "blade" / f"blade.{end}"
    for key, end in [("stiffness", "sti.gz"), ("mass", "mas.gz"), ("dofs", "dof")]
}


def instruction_sets():
    return call("devices").stdout.split("it runs: ")[1].split(")")[0].split()


def chain(joints, analysis, damping=None, **more):
    """Three masses on springs, loaded and probed at the free end. Its modes are near 2.3, 6.1 and 8.1 Hz."""
    return {
        "model": {"mass": MASS, "stiffness": STIFFNESS, "damping": {"modal": 0.02} if damping is None else damping},
        "joints": joints,
        "loads": [{"at": 3, "amplitude": 1}],
        "probes": [{"name": "x", "at": 3}],
        "analysis": analysis,
    } | more


def oscillator(joints, analysis, mass=1.0, stiffness=1.0, damping=0.0, force=1.0, **more):
    return {
        "model": {"mass": [[mass]], "stiffness": [[stiffness]], "damping": {"matrix": [[damping]]}},
        "joints": [{"name": "j", "at": 1} | joint for joint in joints],
        "loads": [{"at": 1, "amplitude": force}],
        "probes": [{"name": "x", "at": 1}],
        "analysis": analysis,
    } | more


def friction(law="jenkins", stiffness=900, slip_force=0.5, **more):
    place = {} if {"at", "between"} & set(more) else {"at": 2}
    return (
        {"name": "j", "law": law, "stiffness": stiffness, "slip_force": slip_force}
        | ({"spread": 3} if law == "ren" else {})
        | place
        | more
    )


# A sweep for comparing back ends and schedules. A third of its cases are invalid.
GRID = {"slip": {"from": 0.05, "to": 5, "count": 13, "scale": "log"}, "k": [100, -1, 3000]}
ANALYSES = {
    "steady": {"type": "steady", "frequency_hz": {"from": 2, "to": 4, "count": 3}},
    "one": {"type": "steady", "frequency_hz": [2.5], "method": "one"},
    "hhb": {"type": "hhb", "frequency_hz": {"from": 2, "to": 4, "count": 7}},
    "transient": {"type": "transient", "duration": 2, "initial": {"velocity": [{"at": 3, "value": 0.1}]}},
}
FIXED = {
    "steady": {"type": "steady", "frequency_hz": [2, 3], "steps_per_period": 32, "periods": 60},
    "hhb": {"type": "hhb", "frequency_hz": [2, 2.1], "harmonics": [1, 3], "samples": 32, "refine_peak": False},
}


def sweep_of(analysis):
    joints = [friction("ren", slip_force="slip"), friction(stiffness="k", between=[1, 3], name="stiff")]
    loads = {"loads": []} if analysis["type"] == "transient" else {}
    return chain(joints, analysis, {"modal": 0.05}, parameters=GRID) | loads


def double_with(**settings):
    """The environment for the test double; tests/double/double.h lists the settings."""
    return DOUBLE | {f"DOUBLE_{key.upper()}": str(value) for key, value in settings.items()}


def on_double(sweep, *options, env=None, **settings):
    return run(sweep, "--backend", "cuda", *options, env=double_with(**settings) | (env or {}))


def solved(sweep, *options, **keywords):
    result = run(sweep, *options, **keywords)
    assert result.status == 0, result.stdout + result.stderr
    return result


def refused(sweep, *options):
    result = run(sweep, *options)
    assert result.status == 2, result.stdout + result.stderr
    assert not result.files
    return result.stderr


def checked(sweep):
    with tempfile.NamedTemporaryFile("w", suffix=".json") as file:
        json.dump({"format": 1} | sweep, file, default=plain)
        file.flush()
        return call("check", file.name).stdout


def warnings_of(result):
    return {warning["kind"]: warning["text"] for warning in result.record.get("warnings", [])}


def modal_damping(mass, stiffness, ratios):
    values, shapes = scipy.linalg.eigh(stiffness, mass)
    return mass @ shapes @ np.diag(2 * np.asarray(ratios) * np.sqrt(values)) @ shapes.T @ mass


def receptance(hz, mass=MASS, stiffness=STIFFNESS, damping=0):
    omega = 2 * np.pi * hz
    return np.linalg.inv(stiffness - omega**2 * mass + 1j * omega * damping)


def first_harmonic(points, probe="x"):
    return points[f"{probe}_h1"] * np.exp(1j * np.radians(points[f"{probe}_phase_deg"]))


def ren_curve(u, stiffness, slip_force, spread):
    """Ren 2.60."""
    onset = slip_force * spread / (stiffness * np.expm1(spread))
    micro = np.clip(u, onset, onset * np.exp(spread))
    return np.where(
        u < onset, stiffness * u, stiffness * (micro - onset + micro * (spread - np.log(micro / onset))) / spread
    )


def ren_sliders(path, stiffness, slip_force, spread, count=20000):
    """The force along a path, from many Jenkins elements side by side."""
    reach = np.exp(spread * (np.arange(count) + 0.5) / count)
    reach *= slip_force / (stiffness * reach.mean())
    position, forces = np.zeros(count), []
    for u in path:
        position = np.clip(position, u - reach, u + reach)
        forces.append(stiffness * np.mean(u - position))
    return np.array(forces)
