"""The workloads of ../shared, and the example of the blade, grown to the size of a GPU's job."""

import math
import pathlib
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from harness import BUILD, ROOT, Sweep, read_json, workload


def with_absolute_paths(value: Any, folder: pathlib.Path) -> Any:
    if isinstance(value, dict):
        return {key: with_absolute_paths(own, folder) for key, own in value.items()}
    if isinstance(value, list):
        return [with_absolute_paths(own, folder) for own in value]
    return str((folder / value).resolve()) if isinstance(value, str) and (folder / value).is_file() else value


def read_sweep(path: pathlib.Path) -> Sweep:
    sweep: Sweep = with_absolute_paths(read_json(path), path.parent)
    return sweep


def without_label(axis: Any) -> Any:
    """A list that has a label or a unit stands under "values"."""
    return axis.get("values", axis) if isinstance(axis, dict) else axis


def axis_length(axis: Any) -> int:
    return int(axis["count"]) if isinstance(axis, dict) else len(axis) if isinstance(axis, list) else 1


@dataclass
class Workload:
    name: str
    path: pathlib.Path
    counts: dict[str, int]  # of the grown axes, over the same ranges
    analysis: dict[str, Any] = field(default_factory=dict)
    model: dict[str, Any] = field(default_factory=dict)
    keys: dict[str, Any] = field(default_factory=dict)  # that replace the sweep's own
    env: dict[str, str] = field(default_factory=dict)
    # A whole window may be too long to meter. If every warp does the same, those of counted_cases are scaled to
    # it; otherwise they price the blocks of its launches.
    window: Literal["metered", "scaled", "priced"] = "metered"
    usual: bool = True  # it is quick enough to run unasked
    counted_cases: int = 16  # of the window whose counts CI holds to their limits
    weighs_quickly: bool = True  # so that CI can take the memory of a whole window too
    repeats: int = 3  # of the CPU's timing

    def sweep(self, grown: bool) -> Sweep:
        sweep = read_sweep(self.path)
        sweep |= self.keys
        sweep["analysis"] |= self.analysis
        sweep["model"] |= self.model
        sweep["parameters"] = {name: without_label(axis) for name, axis in sweep["parameters"].items()}
        for name, count in self.counts.items() if grown else ():
            axis = sweep["parameters"][name]
            ends = axis if isinstance(axis, dict) else {"from": axis[0], "to": axis[-1]}
            sweep["parameters"][name] = ends | {"count": count}
        return sweep

    @property
    def given_cases(self) -> int:
        return math.prod(map(axis_length, self.sweep(grown=False)["parameters"].values()))

    @property
    def steps(self) -> int:
        """For each point; 1 in harmonic balance."""
        analysis = self.sweep(grown=False)["analysis"]
        return int(analysis.get("steps_per_period", 1) * analysis.get("periods", 1))


def balance(law: str, frequencies: int, suffix: str = "", **more: Any) -> Workload:
    analysis = {"frequency_hz": {"from": 15, "to": 70, "count": frequencies}}
    return Workload(
        f"{law}-{frequencies}{suffix}", workload(f"hhb-{law}"), {"slip": 256, "k": 128}, analysis, **more
    )


def stepping(name: str, law: str, counts: dict[str, int]) -> Workload:
    return Workload(
        name, workload(f"steady-{law}"), counts, window="scaled", counted_cases=8, weighs_quickly=False, repeats=2
    )


def lap_joint(name: str, **more: Any) -> Workload:
    path = BUILD / "assemblies" / "workloads" / "hhb-lap175.json"
    counts = {"mu": 32, "force": 32}
    return Workload(
        name, path, counts, window="priced", counted_cases=1, weighs_quickly=False, repeats=1, usual=False, **more
    )


def blade(name: str, example: str, **more: Any) -> Workload:
    return Workload(name, ROOT / "sweeps" / f"blade-{example}.json", {"contact": 32, "clamp": 256}, **more)


def chain_of_modes(modes: int) -> dict[str, Any]:
    """What takes the place of the two beams, for a system too large for a thread's registers."""
    stiffness = 1e6 * (2 * np.eye(modes) - np.eye(modes, k=1) - np.eye(modes, k=-1))
    return {
        "model": {
            "mass": (0.01 * np.eye(modes)).tolist(),
            "stiffness": stiffness.tolist(),
            "damping": {"modal": 0.2},
        },
        "condense": {"method": "free", "modes": modes},
    }


FIXED_STEPS = {
    "type": "steady",
    "frequency_hz": [165, 215],
    "steps_per_period": 512,
    "periods": 100,
    "periodic_tolerance": 0.5,
    "refine_peak": False,
}

GPU_WORKLOADS = {
    own.name: own
    for own in (
        lap_joint("lap175"),
        lap_joint("lap175-2", analysis={"frequency_hz": [166, 166.5]}),
        *(balance(law, frequencies) for law in ("jenkins", "ren") for frequencies in (221, 23)),
        balance("jenkins", 221, "-libraries", env={"SLIPSWEEP_FUSED": "0"}, weighs_quickly=False),
        Workload(
            "mistuned",
            ROOT / "sweeps" / "wheel-mistuned.json",
            {"pattern": 1000},
            keys={
                "parameters": {
                    "rpm": 9000,
                    "grams": 2.8,
                    "force": 4,
                    "pattern": {"from": 1, "to": 1000, "count": 28},
                }
            },
            window="priced",
            counted_cases=1,
            weighs_quickly=False,
            repeats=1,
            usual=False,
        ),
        blade("blade", "clamping", keys={"output": {}}),
        blade(
            "blade-steady",
            "steady",
            keys={"analysis": FIXED_STEPS},
            model={"damping": {"modal": 0.05}},
            window="scaled",
            weighs_quickly=False,
        ),
        stepping("steady-jenkins", "jenkins", {"slip": 256, "k": 128}),
        stepping("steady-ren", "ren", {"slip": 256, "k": 128}),
        stepping("steady-jenkins-few", "jenkins", {}),
        replace(
            stepping("steady-100-modes-few", "jenkins", {}),
            keys=chain_of_modes(100),
            analysis={"periods": 20, "periodic_tolerance": 0.5, "refine_peak": False},
        ),
    )
}
