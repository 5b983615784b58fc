"""usage: python3 read_results.py FOLDER RESULT

Prints the case of a finished sweep that has the least value of a result, such as tip_peak.
"""

import csv
import json
import pathlib
import sys


def main(folder: pathlib.Path, result: str) -> None:
    record = json.loads((folder / "run.json").read_text(encoding="utf-8"))  # only a finished run has one
    with open(folder / "cases.csv", newline="", encoding="utf-8") as file:
        trusted = (row for row in csv.DictReader(file) if row["status"] == "ok")
        best = min(trusted, key=lambda row: float(row[result]))
    print(f"The best of {record['cases']} cases:")
    for name, value in best.items():
        print(f"  {name} = {value}")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(pathlib.Path(sys.argv[1]), sys.argv[2])
