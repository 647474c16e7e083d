"""Meteorological preprocessor for AUSTAL- and LASAT-style dispersion models."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from metprep.core.errors import MetprepError, MetprepWarning
from metprep.core.flags import Flag
from metprep.version import __version__

if TYPE_CHECKING:
    from metprep import grid, plot, report, stability, turbulence, validation, wind
    from metprep.formats.reading import read
    from metprep.formats.writing import write
    from metprep.layer.single_hour import profile
    from metprep.pipeline import hourly_parameters, profiles
    from metprep.site.expectation import Expectation
    from metprep.site.place import Site
    from metprep.tasks.audit import audit
    from metprep.tasks.opendata import fetch, stations
    from metprep.tasks.project import project
    from metprep.tasks.roughness import site_roughness, station_roughness
    from metprep.tasks.screening import screen

__all__ = [
    "Expectation",
    "Flag",
    "MetprepError",
    "MetprepWarning",
    "Site",
    "__version__",
    "audit",
    "fetch",
    "grid",
    "hourly_parameters",
    "plot",
    "profile",
    "profiles",
    "project",
    "read",
    "report",
    "screen",
    "site_roughness",
    "stability",
    "station_roughness",
    "stations",
    "turbulence",
    "validation",
    "wind",
    "write",
]

# Imported on first use, so that `metprep --help` does not wait for xarray.
_HOMES = {
    "Expectation": "site.expectation",
    "Site": "site.place",
    "audit": "tasks.audit",
    "fetch": "tasks.opendata",
    "hourly_parameters": "pipeline",
    "profile": "layer.single_hour",
    "profiles": "pipeline",
    "project": "tasks.project",
    "read": "formats.reading",
    "screen": "tasks.screening",
    "site_roughness": "tasks.roughness",
    "station_roughness": "tasks.roughness",
    "stations": "tasks.opendata",
    "write": "formats.writing",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _HOMES:
            return getattr(import_module(f"metprep.{_HOMES[name]}"), name)
        if name in __all__:
            return import_module(f"metprep.{name}")
        raise AttributeError(f"module 'metprep' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
