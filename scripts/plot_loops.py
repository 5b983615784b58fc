"""usage: PYTHONPATH=bench scripts/plot_loops.py

Draws docs/loops.png: each law in a stiff oscillator that is driven to an amplitude of about 3.
"""

from typing import Any

import matplotlib.pyplot as plt

from harness import ROOT, run

SLIDING: dict[str, Any] = {"stiffness": 1, "slip_force": 1}
LAWS: dict[str, dict[str, Any]] = {
    "jenkins": SLIDING,
    "ren": SLIDING | {"spread": 2},
    "shoukry": SLIDING,
    "burdekin": SLIDING,
    "iwan4": SLIDING | {"chi": -0.5, "beta": 0.1},
    "rotary": SLIDING | {"spread": 2},
    "root": {"bending_stiffness": 0.5, "length": 1, "shear_limit": 3},
    "bilinear": {"stiffness": [1, 0.3], "slip_force": [0.4, 0.5], "residual_stiffness": 0.05},
    "polynomial": {"coefficients": [0.7, -0.05], "limit": 2},
    "table": {"displacement": [0, 0.3, 1, 2.5], "force": [0, 0.4, 0.8, 1]},
    "linear": {"stiffness": 0.3, "damping": 0.1},
    "cubic": {"stiffness": 0.04},
    "gap": {"stiffness": 0.5, "gap": 1},
    "tanh": {"slip_force": 1, "velocity": 1},
    "dahl": SLIDING,
    "lugre": SLIDING | {"stiction": 0.5, "velocity": 2, "damping": 0.05},
    "contact": {"normal": 1, "tangent": 1, "stiffness": 1, "normal_stiffness": 0.5, "friction": 0.4, "preload": 2},
}


def main() -> None:
    figure, axes = plt.subplots(3, 6, figsize=(10, 4.8), sharex=True, sharey=True, layout="constrained")
    for axis in axes.flat[len(LAWS) :]:
        axis.set_axis_off()
    for axis, (law, keys) in zip(axes.flat, LAWS.items(), strict=False):
        sweep = {
            "model": {"mass": [[0.1]], "stiffness": [[100]], "damping": {"modal": 0.5}},
            "joints": [{"name": "j", "law": law} | ({} if law == "contact" else {"at": 1}) | keys],
            "loads": [{"at": 1, "amplitude": 300}],
            "probes": [{"name": "x", "at": 1}],
            "analysis": {"type": "hhb", "frequency_hz": 0.16},
            "output": {"waveforms": [0]},
        }
        waveform = run(sweep).tables["waveforms"]
        force = waveform[[name for name in waveform if name.endswith("force")][-1]]
        axis.plot([*waveform["x"], waveform["x"][0]], [*force, force[0]], color="#0072b2")
        axis.set_title(law, fontsize=10)
    figure.supxlabel("motion", fontsize=10)
    figure.supylabel("force", fontsize=10)
    figure.savefig(ROOT / "docs" / "loops.png", dpi=80)


if __name__ == "__main__":
    main()
