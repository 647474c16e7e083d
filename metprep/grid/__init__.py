"""3D fields on a map grid, over flat ground or over terrain, and AUSTAL's wind library."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from metprep.grid.flat_fields import fields
from metprep.grid.geometry import Grid
from metprep.grid.points import Air, Flow, open_flow
from metprep.grid.terrain_fields import over_terrain

if TYPE_CHECKING:
    from metprep.austal.library import write_wind_library
    from metprep.austal.project import from_austal

__all__ = [
    "Air",
    "Flow",
    "Grid",
    "fields",
    "from_austal",
    "open_flow",
    "over_terrain",
    "write_wind_library",
]

# These take a project, which builds on this package. So they are imported on first use.
_HOMES = {"from_austal": "austal.project", "write_wind_library": "austal.library"}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _HOMES:
            return getattr(import_module(f"metprep.{_HOMES[name]}"), name)
        raise AttributeError(f"module 'metprep.grid' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
