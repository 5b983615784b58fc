"""usage: bench/ren_case_a.py

Identifies the joint of Ren's case A (6.6.1) from FRFs with 5 % noise, and prints the error for each weighting.
Two free beams, of three and two elements, are joined by a massless element of the same stiffness.
"""

import json
import pathlib
import tempfile
from typing import Any

import numpy as np

from harness import call, markdown, plain

L, HZ = 0.3, np.linspace(400, 1000, 31)
ARMS = np.outer([1, L, 1, L], [1, L, 1, L])
JOINT_STIFFNESS = 1490.4 / L**3 * ARMS * [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]
MASS = 4.5282 * L / 420 * ARMS * [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]
JOINT = [7, 8, 9, 10]


def write_frfs(path: pathlib.Path, joined: bool, noise: float, rng: np.random.Generator) -> None:
    mass, stiffness = np.zeros((2, 14, 14))
    for element in range(6):
        span = slice(2 * element, 2 * element + 4)
        mass[span, span] += MASS * (element != 3)
        stiffness[span, span] += JOINT_STIFFNESS * (element != 3 or joined)
    found = np.linalg.inv(stiffness * (1 + 0.001j) - (2 * np.pi * HZ[:, None, None]) ** 2 * mass)
    found *= 1 + noise * (rng.uniform(-1, 1, found.shape) + 1j * rng.uniform(-1, 1, found.shape))
    rows = [
        f"{i + 1},{j + 1},{hz},{h.real:.17g},{h.imag:.17g}\n"
        for i, j in np.ndindex(14, 14)
        for hz, h in zip(HZ, found[:, i, j], strict=True)
    ]
    path.write_text("response,reference,frequency_hz,real,imag\n" + "".join(rows))


def identify(folder: pathlib.Path, noise: float, seed: int = 0, **options: Any) -> tuple[Any, Any, Any]:
    """The stiffness and loss matrices by method one, the same refined, and the whole record."""
    rng = np.random.default_rng(seed)
    request: dict[str, Any] = {
        "measured": [str(dof) for dof in range(1, 15) if dof not in JOINT],
        "joint": [*map(str, JOINT)],
    }
    for name in ("substructures", "assembly"):
        write_frfs(folder / f"{name}.csv", name == "assembly", noise, rng)
        request[name] = {"frf": {"file": f"{name}.csv", "quantity": "receptance"}}
    request |= {"terms": ["stiffness", "loss"]} | options
    (folder / "fit.json").write_text(json.dumps({"format": 1, "impedance": request}, default=plain))
    done = call("fit", folder / "fit.json", "--out", folder / "out")
    if done.returncode not in (0, 3):
        raise RuntimeError(done.stderr)
    record = json.loads((folder / "out" / "fit.json").read_text())
    refined = {name: unknown["value"] for name, unknown in record["unknowns"].items()}
    names = [[f"{min(i, j)},{max(i, j)}" for i in range(1, 5)] for j in range(1, 5)]
    direct, better = (
        np.array(
            [
                [[values.get(f"{term}[{name}]", 0) for name in row] for row in names]
                for term in ("stiffness", "loss")
            ]
        )
        for values in (record["method_one"], refined)
    )
    return direct, better, record


def coverage(folder: pathlib.Path, trials: int) -> float:
    held = []
    for seed in range(trials):
        found = identify(folder, 0.05, seed)[2]["unknowns"]
        for i, j in zip(*np.triu_indices(4), strict=True):
            interval = found[f"stiffness[{i + 1},{j + 1}]"]
            held.append(interval["lower"] < JOINT_STIFFNESS[i, j] < interval["upper"])
    return float(np.mean(held))


def main() -> None:
    rows = []
    for weighting in ("none", "frequency", "row", "equation"):
        with tempfile.TemporaryDirectory() as scratch:
            found = np.array(
                [identify(pathlib.Path(scratch), 0.05, seed, weighting=weighting)[:2] for seed in range(5)]
            )
        errors = np.sqrt(np.mean((found[:, :, 0] / JOINT_STIFFNESS - 1) ** 2, axis=(0, 2, 3)))
        rows.append([weighting, *(f"{100 * error:.1f} %" for error in errors)])
    print(markdown(["weighting", "RMS error of the stiffnesses", "refined"], rows))
    with tempfile.TemporaryDirectory() as scratch:
        print(f"The 95 % intervals held the truth in {100 * coverage(pathlib.Path(scratch), 30):.0f} % of cases")


if __name__ == "__main__":
    main()
