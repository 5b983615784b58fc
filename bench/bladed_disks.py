"""The cost of cyclic sectors and of mistuning, for speed.py."""

import csv
import json
import pathlib
import tempfile

from gpu_workloads import read_sweep
from harness import REPEATS, ROOT, Measurement, Sweep, markdown, measure, plain, run
from interfaces import ASSEMBLIES, export_assemblies

ONE_THREAD = ("--backend=cpu", "--threads=1")
BAND = (0.8, 1.05)  # of the stuck frequency: slip only lowers the resonance


def timed(sweep: Sweep, *changes: str, repeats: int = REPEATS) -> Measurement:
    with tempfile.TemporaryDirectory() as scratch:
        path = pathlib.Path(scratch, "sweep.json")
        path.write_text(json.dumps(sweep, default=plain))
        words = ("run", path, *ONE_THREAD, *(f"--set={change}" for change in changes))
        return min((measure(*words) for _ in range(repeats)), key=lambda own: own.seconds)


def rounds(own: Measurement) -> float:
    return float(own.record["kernels"]["busy_lane_rounds"])


def grounded_joint(joint: Sweep, folder: pathlib.Path) -> Sweep:
    if "interface" not in joint:
        return joint | {"weights": {dof: weight for dof, weight in joint["weights"].items() if "next:" not in dof}}
    with open(joint["interface"]["file"], newline="", encoding="utf-8") as file:
        pairs = [pair | {"node_b": "ground"} for pair in csv.DictReader(file)]
    with open(folder / "grounded.csv", "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(pairs[0]))
        writer.writeheader()
        writer.writerows(pairs)
    return joint | {"interface": {"file": folder / "grounded.csv"}}


def grounded(wheel: Sweep, folder: pathlib.Path) -> Sweep:
    """The sector by itself, whose joints act against the ground."""
    return wheel | {
        "model": {key: value for key, value in wheel["model"].items() if key != "cyclic"},
        "joints": [grounded_joint(joint, folder) for joint in wheel["joints"]],
        "analysis": {key: value for key, value in wheel["analysis"].items() if key != "engine_order"},
    }


def around_resonance(sweep: Sweep, frequencies: int) -> Sweep:
    """The two models resonate at different frequencies, so each gets the band around its own first mode."""
    order = sweep["analysis"].get("engine_order")
    modes = {"type": "modes", "count": 1} | ({} if order is None else {"nodal_diameter": order})
    stuck_hz = run(sweep | {"analysis": modes}).cases["mode1_hz"][0]
    band = {"from": BAND[0] * stuck_hz, "to": BAND[1] * stuck_hz, "count": frequencies}
    return sweep | {"analysis": sweep["analysis"] | {"frequency_hz": band}}


def over_loads(sweep: Sweep, low: float, high: float, cases: int, **parameters: float) -> Sweep:
    forces = {"from": low, "to": high, "count": cases, "scale": "log"}
    loads = [sweep["loads"][0] | {"amplitude": "force"}]
    return sweep | {"loads": loads, "parameters": parameters | {"force": forces}, "output": {"points": "npy"}}


def sector_table() -> str:
    export_assemblies()
    damper, shroud = read_sweep(ROOT / "sweeps" / "wheel-damper.json"), read_sweep(ASSEMBLIES / "wheel-shroud.json")
    wheels = {
        "a damper, at 1 to 16 N": (over_loads(damper, 1, 16, 8192, rpm=9000, grams=2.8), 100),
        "a shroud of 21 contacts, at 2.5 to 6 N": (over_loads(shroud, 2.5, 6, 128, order=3), 25),
        "the same at 2.5 to 40 N": (over_loads(shroud, 2.5, 40, 16, order=3), 25),
    }
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for name, (wheel, frequencies) in wheels.items():
            alone = grounded(wheel, pathlib.Path(scratch))
            cyclic, single = (timed(around_resonance(own, frequencies)) for own in (wheel, alone))
            figures = (
                cyclic.seconds,
                single.seconds,
                cyclic.seconds / single.seconds,
                rounds(cyclic) / rounds(single),
            )
            rows.append([name, *(f"{figure:.2f}" for figure in figures)])
    return markdown(["24 sectors with", "the wheel, s", "its sector, s", "ratio", "ratio of Newton steps"], rows)


def mistuning_table() -> str:
    sweep, rows = read_sweep(ROOT / "sweeps" / "wheel-mistuned.json"), []
    for patterns, peaks in ((100, "true"), (1000, "true"), (1000, "false")):
        seeds = f'pattern={{"from": 1, "to": {patterns}, "count": {patterns}}}'
        own = timed(sweep, "grams=2.8", seeds, f"analysis.refine_peak={peaks}", repeats=1)
        rows.append(
            [f"{patterns:,}", peaks, f"{own.seconds:.0f}", f"{rounds(own) / patterns:.0f}", f"{own.megabytes:.0f}"]
        )
    return markdown(["patterns", "`refine_peak`", "s", "Newton steps a pattern", "MB"], rows)
