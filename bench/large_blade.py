"""Condenses a CalculiX blade of about 100,000 DOFs to 30 modes, beside CalculiX's own frequency step.

Needs Debian's calculix-ccx. Both programs get one thread.
"""

import itertools
import json
import os
import pathlib
import re
import subprocess
import tempfile
import time

import numpy as np

from harness import call, markdown, measure, read_table

CELLS, MODES = (96, 24, 3), 30
CORNERS = [(0, 0, 0), (2, 0, 0), (2, 2, 0), (0, 2, 0), (0, 0, 2), (2, 0, 2), (2, 2, 2), (0, 2, 2)]
EDGES = [(0, 1), (1, 2), (2, 3), (3, 0), (4, 5), (5, 6), (6, 7), (7, 4), (0, 4), (1, 5), (2, 6), (3, 7)]


def mesh() -> tuple[str, dict[tuple[int, ...], int]]:
    """The blade of the examples in twenty-node bricks: 150 by 40 mm, 4 to 2.4 mm thick, twisted by 20 degrees."""
    offsets = np.array(CORNERS + [tuple((np.add(CORNERS[a], CORNERS[b]) // 2).tolist()) for a, b in EDGES])
    nodes: dict[tuple[int, ...], int] = {}
    elements = "*ELEMENT,TYPE=C3D20,ELSET=ALL\n"
    for number, cell in enumerate(itertools.product(*map(range, CELLS)), 1):
        own = [
            str(nodes.setdefault(tuple(place), len(nodes) + 1)) for place in (2 * np.array(cell) + offsets).tolist()
        ]
        elements += f"{number},{','.join(own[:15])},\n{','.join(own[15:])}\n"
    text = "*NODE\n"
    for place, number in nodes.items():
        span, chord, depth = np.array(place) / (2 * np.array(CELLS)) - [0, 0.5, 0.5]
        across = complex(0.04 * chord, (0.004 - 0.0016 * span) * depth) * np.exp(1j * np.radians(20) * span)
        text += f"{number},{0.15 * span:.9e},{across.real:.9e},{across.imag:.9e}\n"
    text += (
        elements + "*BOUNDARY\n" + "".join(f"{number},1,3\n" for place, number in nodes.items() if place[0] == 0)
    )
    return (
        text
        + "*MATERIAL,NAME=STEEL\n*ELASTIC\n210e9,0.3\n*DENSITY\n7850\n*SOLID SECTION,ELSET=ALL,MATERIAL=STEEL\n",
        nodes,
    )


def calculix(folder: pathlib.Path, name: str, deck: str) -> float:
    (folder / f"{name}.inp").write_text(deck)
    start = time.perf_counter()
    subprocess.run(
        ["ccx", name],
        cwd=folder,
        check=True,
        capture_output=True,
        env={**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
    )
    return time.perf_counter() - start


def main() -> None:
    deck, nodes = mesh()
    with tempfile.TemporaryDirectory() as scratch:
        folder = pathlib.Path(scratch)
        calculix(folder, "blade", deck + f"*STEP\n*FREQUENCY,SOLVER=MATRIXSTORAGE\n{MODES}\n*END STEP\n")
        theirs = calculix(folder, "modes", deck + f"*STEP\n*FREQUENCY\n{MODES}\n*END STEP\n")
        rows = re.findall(r"^ +\d+ +\S+E\S+ +\S+ +(\S+) +\S+$", (folder / "modes.dat").read_text(), re.MULTILINE)
        sweep = {
            "format": 1,
            "model": {"stiffness": "blade.sti", "mass": "blade.mas", "dofs": "blade.dof"},
            "condense": {"modes": MODES},
            "loads": [{"at": f"{nodes[2 * CELLS[0], CELLS[1], 0]}.3", "amplitude": 1}],
            "analysis": {"type": "modes", "count": MODES},
        }
        (folder / "sweep.json").write_text(json.dumps(sweep))
        cache = {"SLIPSWEEP_CACHE": str(folder / "cache")}
        ours, megabytes, _ = measure("run", folder / "sweep.json", "--threads", 1, env=cache)
        cached = measure("run", folder / "sweep.json", "--threads", 1, env=cache).seconds
        call("run", folder / "sweep.json", "--out", folder / "out", env=cache)
        cases = read_table(folder / "out" / "cases.csv")
        difference = max(abs(cases[f"mode{m + 1}_hz"][0] / float(rows[m]) - 1) for m in range(MODES))
        dofs = len((folder / "blade.dof").read_text().split())
    header = [
        "DOFs",
        "ccx",
        "slipsweep",
        "ratio",
        "peak memory",
        "from the cache",
        "largest difference in frequency",
    ]
    print(
        markdown(
            header,
            [
                [
                    dofs,
                    f"{theirs:.1f} s",
                    f"{ours:.1f} s",
                    f"{ours / theirs:.2f}",
                    f"{megabytes:.0f} MB",
                    f"{cached:.1f} s",
                    f"{difference:.0e}",
                ]
            ],
        )
    )


if __name__ == "__main__":
    main()
