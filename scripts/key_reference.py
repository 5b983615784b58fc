"""usage: python3 scripts/key_reference.py PROGRAM > docs/keys.md

Writes the reference of the sweep file's keys from the program's schema.
"""

import json
import re
import subprocess
import sys
from typing import Any

HEAD = """# Every key of the sweep file

`scripts/key_reference.py` writes this page from the parser's own table. [Examples](examples.md) shows the keys
at work. A key with no default is optional, and adds nothing when it is left out. Where a number may be text, that
is an [expression](sweep-file.md) or, for a DOF, a label. Words before a colon are the types or the laws that a
key belongs to.
"""
TYPES = {"string": "text", "boolean": "true or false", "array": "list"}
PLACE = ("at", "between", "point", "part", "weights")
DEFAULT = re.compile(r" ?\(default:? ([^()]*)\)")
Schema = dict[str, Any]


def inner_of(schema: Schema) -> Schema | None:
    for own in (schema, schema.get("items", {})):
        if "properties" in own:
            return dict(own)
    return None


def keys_of(schema: Schema) -> Schema:
    others = schema["additionalProperties"]
    return {**schema["properties"], **({"NAME": others} if others else {})}


def anchor(path: str) -> str:
    return re.sub(r"[^a-z_]", "", path.lower())


class Reference:
    def __init__(self) -> None:
        self.sections: list[str] = []
        self.known: dict[str, str] = {}  # the path under which an object was described

    def row(self, path: str, name: str, key: Schema, required: bool) -> str:
        found = DEFAULT.search(key["description"])
        meaning = DEFAULT.sub("", key["description"]).replace("|", "\\|")
        kinds = " or ".join(TYPES.get(kind, kind) for kind in key["type"])
        if "enum" in key:
            kinds = ", ".join(f"`{word}`" for word in key["enum"])
        if inner := inner_of(key):
            kinds = f"[{kinds}](#{anchor(self.describe(f'{path}.{name}'.lstrip('.'), inner))})"
        return f"| `{name}` | {kinds} | {'required' if required else found[1] if found else ''} | {meaning} |"

    def describe(self, path: str, schema: Schema) -> str:
        keys = keys_of(schema)
        identity = json.dumps(keys)
        if identity in self.known:
            return self.known[identity]
        self.known[identity] = path
        position = len(self.sections)
        self.sections.append("")
        rows = []
        if set(PLACE) < set(keys):
            place = inner_of(
                {"properties": {name: keys.pop(name) for name in PLACE}, "additionalProperties": False}
            )
            rows.append(f"| a [place](#{anchor(self.describe('place', place or {}))}) | | | |")
        rows += [self.row(path, name, key, name in schema.get("required", ())) for name, key in keys.items()]
        table = ["| key | type | default | meaning |", "| --- | --- | --- | --- |", *rows]
        self.sections[position] = "\n".join([f"## {path or 'The sweep'}", "", *table, ""])
        return path


def main(program: str) -> None:
    reference = Reference()
    reference.describe("", json.loads(subprocess.check_output([program, "schema"])))
    print(HEAD, *reference.sections, sep="\n", end="")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
