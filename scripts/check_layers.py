"""usage: check_layers.py BUILD

Fails if a folder of host/ includes one that comes later in docs/architecture.md's table, or if the
build's files call each other in a circle.
"""

import collections
import graphlib
import json
import pathlib
import re
import shlex
import subprocess
import sys

ROOT = pathlib.Path(__file__).resolve().parent.parent


def upward_includes() -> list[str]:
    table = (ROOT / "docs" / "architecture.md").read_text().split("## Host")[1].split("\n## ")[0]
    order = [name for cell in re.findall(r"^\| (`.*?) \|", table, re.M) for name in re.findall(r"\w+", cell)]
    faults = []
    for path in sorted((ROOT / "host").rglob("*.[ch]")):
        own = path.relative_to(ROOT).parts[1]
        if own not in order:
            faults.append(f"host/{own} is not in docs/architecture.md")
            continue
        for used in re.findall(r'#include "host/(\w+)/', path.read_text()):
            if used not in order[: order.index(own) + 1]:
                faults.append(f"{path.relative_to(ROOT)} includes host/{used}, which comes later")
    return faults


def circles(build: pathlib.Path) -> list[str]:
    defined_in: dict[str, str] = {}
    needs: dict[str, set[str]] = collections.defaultdict(set)
    for entry in json.loads((build / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"])
        compiled = pathlib.Path(entry["directory"], words[words.index("-o") + 1])
        if "/host/" not in entry["file"] or not compiled.exists():
            continue
        for line in subprocess.check_output(["nm", "--extern-only", compiled], text=True).splitlines():
            kind, symbol = line.split()[-2:]
            if kind in "Uw":
                needs[entry["file"]].add(symbol)
            else:
                defined_in[symbol] = entry["file"]
    calls = {file: {defined_in[s] for s in symbols if s in defined_in} for file, symbols in needs.items()}
    try:
        graphlib.TopologicalSorter(calls).prepare()
    except graphlib.CycleError as error:
        return ["these call each other in a circle: " + " <- ".join(error.args[1])]
    return [] if calls else [f"{build} has not been built"]


if __name__ == "__main__":
    sys.exit("\n".join(upward_includes() + circles(pathlib.Path(sys.argv[1]))) or 0)
