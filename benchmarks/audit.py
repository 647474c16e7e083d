"""The audit of a project with terrain, against making that project."""

import shutil
from pathlib import Path

from terrain import _ground, _write_project
from timing import EXAMPLE, METPREP, process_cost, show


def speed() -> None:
    """A year over 100 x 100 cells. The audit reads the source, and solves the flow anew."""
    making = []
    for _ in range(3):
        shutil.rmtree("lib", ignore_errors=True)
        for path in Path().iterdir():
            path.unlink()
        _write_project(_ground(), 100)
        making.append(process_cost(*METPREP, "project", ".", EXAMPLE, "--edit").seconds)
    cost = process_cost(*METPREP, "audit", ".", EXAMPLE, repeats=3)
    detail = f"{cost.seconds:.1f} s against {min(making):.1f} s, {cost.mebibytes:.0f} MiB"
    show("audit: time / that of project", cost.seconds / min(making), "<=", 1.5, detail)
