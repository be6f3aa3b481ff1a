"""Fails unless two back ends tracked and registered within a millimetre of each other."""

import json
import math
import sys
from pathlib import Path

LIMIT_MM = 1.0


def positions(folder: Path) -> dict[str, list[list[float]]]:
    """Each camera position of the trajectory, and the translation of the registration."""
    lines = (folder / "trajectory.txt").read_text().splitlines()
    matrix = json.loads((folder / "register.json").read_text())["target_from_source"]
    return {
        "trajectory": [[float(value) for value in line.split()[1:4]] for line in lines if line[0] != "#"],
        "registration": [[row[3] for row in matrix[:3]]],
    }


def main() -> None:
    first, second = (positions(Path(folder)) for folder in sys.argv[1:])
    for name in first:
        worst_mm = 1e3 * max(math.dist(a, b) for a, b in zip(first[name], second[name], strict=True))
        print(f"{name}: the back ends differ by at most {worst_mm:.3f} mm")
        if not worst_mm <= LIMIT_MM:
            sys.exit(f"error: the limit is {LIMIT_MM} mm")


if __name__ == "__main__":
    main()
