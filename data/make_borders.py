"""Make the coasts and borders of Europe for the report's map.

They are Natural Earth's (1:50 million, public domain), from the npm package world-atlas 2.0.2:

    python data/make_borders.py countries-50m.json
"""

import json
import sys
from itertools import groupby
from pathlib import Path

import numpy as np

WEST, SOUTH, EAST, NORTH = -20, 32, 40, 72
TARGET = Path(__file__).parents[1] / "metprep" / "report" / "borders.txt"
HEAD = """\
# Coasts and borders from Natural Earth, 1:50 million (public domain); see data/make_borders.py.
# A line gives longitude and latitude in 0.01 degrees, and then the steps from point to point.
"""


def is_in_europe(point: list[int]) -> bool:
    return 100 * WEST <= point[0] <= 100 * EAST and 100 * SOUTH <= point[1] <= 100 * NORTH


def main(path: str) -> None:
    topology = json.loads(Path(path).read_text("utf-8"))
    scale, shift = topology["transform"]["scale"], topology["transform"]["translate"]
    lines = []
    for arc in topology["arcs"]:
        points = np.round(100 * (np.cumsum(arc, axis=0) * scale + shift)).astype(int).tolist()
        for is_inside, group in groupby(points, is_in_europe):
            part = np.array(list(group))
            if is_inside and len(part) > 1:
                steps = np.diff(part, axis=0, prepend=[[0, 0]])
                lines.append(" ".join(map(str, steps.ravel())) + "\n")
    TARGET.write_text(HEAD + "".join(lines), "ascii", newline="\n")


if __name__ == "__main__":
    main(sys.argv[1])
