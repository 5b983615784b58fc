"""usage: tidy_database.py COMPILE_COMMANDS FOLDER

Writes a compilation database with one entry for each C file, and prints the files.
"""

import json
import pathlib
import sys


def main() -> None:
    entries = {}
    for entry in json.loads(pathlib.Path(sys.argv[1]).read_text()):
        other_build = (
            "slipsweep_cuda.dir" in entry["command"]
            or entry["file"].endswith("_translated.c")
            or "page_" in entry["file"]
            or ("-DISA=" in entry["command"] and "=scalar" not in entry["command"])
        )
        if entry["file"].endswith(".c") and not other_build:
            entries[entry["file"]] = entry
    folder = pathlib.Path(sys.argv[2])
    folder.mkdir(exist_ok=True)
    (folder / "compile_commands.json").write_text(json.dumps(list(entries.values())))
    print("\n".join(entries))


if __name__ == "__main__":
    main()
