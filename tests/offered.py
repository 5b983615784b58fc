"""usage: tests/offered.py PROGRAM > tests/released/format-N/offered.json

What a build offers to the programs around it: its keys, commands, flags, columns and records.
"""

import json
import pathlib
import re
import subprocess
import sys
import tempfile

BASE = {
    "format": 1,
    "model": {"mass": [[1, 0], [0, 2]], "stiffness": [[3e4, -1e4], [-1e4, 1e4]], "damping": {"modal": 0.05}},
    "joints": [
        {"name": "j", "law": "jenkins", "at": 2, "stiffness": 8e3, "slip_force": "slip"},
        {"name": "c", "law": "contact", "normal": 1, "tangent": 2, "stiffness": 100, "normal_stiffness": 100}
        | {"friction": 0.3, "preload": 50},
    ],
    "loads": [{"at": 2, "amplitude": 1}],
    "probes": [{"name": "x", "at": 2}],
    "parameters": {"slip": [0.5, 1]},
}
WAVEFORMS = {"output": {"waveforms": [0], "pivots": [{"result": "case", "rows": "slip"}]}}
SWEEPS = {
    "steady": {"analysis": {"type": "steady", "frequency_hz": [9]}} | WAVEFORMS,
    "hhb": {"analysis": {"type": "hhb", "frequency_hz": [9], "stability": True}} | WAVEFORMS,
    "nonlinear_mode": {"analysis": {"type": "nonlinear_mode", "amplitude": [1e-5, 1e-4]}},
    "modes": {"analysis": {"type": "modes", "count": 2}},
    "static": {"analysis": {"type": "static"}},
    "transient": {
        "analysis": {"type": "transient", "duration": 0.5, "ring_down": True},
        "loads": [{"type": "pulse", "at": 2, "amplitude": 1, "duration": 0.02}],
    }
    | WAVEFORMS,
    "sampled": {
        "analysis": {"type": "steady", "frequency_hz": [9]},
        "parameters": {"slip": {"from": 0.5, "to": 2}},
        "design": {"type": "lhs", "count": 8},
    },
}


def keys(schema, path=""):
    """Each key with each of its types and choices, as words. One that may be left out says so too."""
    kinds = schema.get("type", [])
    found = {path: ([kinds] if isinstance(kinds, str) else kinds) + [f"={word}" for word in schema.get("enum", [])]}
    for name, inner in schema.get("properties", {}).items():
        found |= keys(inner, f"{path}.{name}")
        found[f"{path}.{name}"] += [] if name in schema["required"] else ["optional"]
    for name, inner in [("[]", schema.get("items")), (".*", schema.get("additionalProperties"))]:
        found |= keys(inner, path + name) if isinstance(inner, dict) else {}
    return found


def fields(record, path=""):
    items = record.items() if isinstance(record, dict) else enumerate(record) if isinstance(record, list) else []
    named = [(f"{path}.{key}" if isinstance(key, str) else f"{path}[]", inner) for key, inner in items]
    return {name for name, _ in named}.union(*(fields(inner, name) for name, inner in named))


def offered(program):
    def output(*words):
        return subprocess.run([program, *words], capture_output=True, text=True).stdout

    usage = output("--help")
    found = {f"key {path}": words for path, words in keys(json.loads(output("schema"))).items()}
    found["commands"] = re.findall(r"^  slipsweep (\w+)", usage, re.M)
    found["flags"] = sorted(set(re.findall(r"--[a-z-]+", usage)))
    for name, sweep in SWEEPS.items():
        with tempfile.TemporaryDirectory() as scratch:
            path, out = pathlib.Path(scratch, "sweep.json"), pathlib.Path(scratch, "out")
            path.write_text(json.dumps(BASE | sweep))
            output("run", path, "--out", out, "--backend=cpu", f"--audit={int(name in ('steady', 'hhb'))}")
            found[f"files {name}"] = sorted(file.name for file in out.iterdir())
            for table in sorted(out.glob("*.csv")):
                found[f"columns {name} {table.name}"] = table.read_text().split("\n")[0].split(",")
            for record in sorted(out.glob("*.json")) if name == "sampled" else []:
                found[f"fields {record.name}"] = sorted(fields(json.loads(record.read_text())))
    return found


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(' '.join(words))}" for name, words in offered(sys.argv[1]).items()]
    print("{\n" + ",\n".join(lines) + "\n}")
