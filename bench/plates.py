"""The cost of Yang's plate, for speed.py."""

from bladed_disks import timed
from gpu_workloads import read_sweep
from harness import ROOT, markdown

THREE_MODES = ('condense={"modes": 3, "residual": false}', "pressure=5e5")
VARIANTS = {
    "harmonic 1, as Yang": ("analysis.harmonics=[1]",),
    "harmonics 1, 3 and 5": ("analysis.harmonics=[1, 3, 5]",),
    "a tolerance of 1 %": ("analysis.harmonics=null",),
}


def plates() -> str:
    sweep = read_sweep(ROOT / "sweeps" / "plate-clamp.json")
    rows = []
    for name, changes in VARIANTS.items():
        own = timed(sweep, *THREE_MODES, *changes)
        rows.append([name, f"{own.record['timings']['solve_s']:.2f}", f"{own.seconds:.2f}"])
    return markdown(["one case with", "solving, s", "the whole run, s"], rows)
