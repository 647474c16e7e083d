"""Solid cells as AUSTAL's files hold them: in `volout`, and as marks in a library's wind."""

from pathlib import Path

import numpy as np

from metprep.core.arrays import Mask
from metprep.flow.buildings.plant import Solids
from metprep.formats.austal.ground import placement_lines
from metprep.formats.austal.settings import Reference

SOLID_MARK = -99.0  # in place of Vs, on the lower level of a solid cell


def solid_file_name(mesh: int, meshes: int) -> str:
    """Such as 'volout01.dmna'. AUSTAL counts from the finest grid, and `mesh` from the coarsest."""
    return f"volout{meshes - mesh if meshes > 1 else 0:02d}.dmna"


def solid_files_in(folder: Path) -> list[Path]:
    """A project's files of solid cells, for whatever grids."""
    return sorted(folder.glob("volout0[0-2].dmna"))


def solid_lines(solids: Solids, reference: Reference | None) -> list[str]:
    """The lines of `volout`: layer by layer from the ground, each from the north."""
    mesh = solids.mesh
    lines = [
        *(line.replace("delta", "delt") for line in placement_lines(mesh, reference)),
        *(() if reference else ("refx  0", "refy  0")),
        "hh  " + " ".join(f"{level:g}" for level in mesh.levels),
        *('vldf  "V"', 'form  "%2.0f"', 'mode  "text"', 'sequ  "k+,j-,i+"'),
        *("dims  3", "size  4", "lowb  1 1 1"),
        "hghb  {} {} {}".format(*mesh.size, mesh.layers.size),
        "*",
    ]
    for layer in solids.cells:
        lines += [*map(_row, layer[::-1]), ""]
    return [*lines, "***"]


def _row(is_solid: Mask) -> str:
    return np.where(is_solid, b"  1", b"  0").tobytes().decode()
