"""Profiles as 3D fields on a map grid, over flat terrain."""

from metprep.grid.austal_txt import from_austal
from metprep.grid.geometry import Grid
from metprep.grid.lazy import fields

__all__ = ["Grid", "fields", "from_austal"]
