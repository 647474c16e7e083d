"""The screening of cold-air drainage, for a project's sources or on a map grid."""

from dataclasses import replace
from pathlib import Path

from metprep import pipeline
from metprep.austal.cold_air import domain_of_project
from metprep.core.errors import MetprepError
from metprep.core.messages import error_of
from metprep.flow.mesh import Extent
from metprep.formats import writing
from metprep.formats.files.source import as_paths
from metprep.formats.options import Progress
from metprep.formats.rasters import open_terrain
from metprep.grid.cold_air.domain import DrainageDomain, Land, domain_on
from metprep.grid.cold_air.drainage import USUAL_HOURS, Drainage, require_hours
from metprep.grid.cold_air.numbers import ColdAirNumbers, cold_air_numbers
from metprep.grid.geometry import Grid
from metprep.grid.ground import MapFrame
from metprep.series.model import Series
from metprep.series.stability_source import require_classes
from metprep.series.station import Station
from metprep.tasks.options import Values
from metprep.tasks.request import Request


def write_night(
    request: Request,
    grid: Grid | None,
    values: Values,
    hours: int,
    output: Path,
    progress: Progress | None = None,
) -> ColdAirNumbers:
    """Screen the grid, or else the request's project, and write the night as NetCDF."""
    require_hours(hours)
    request.check_output(output, [writing.NETCDF])
    if grid is not None:
        domain = _domain_of_grid(grid, values, request.model.rules)
    elif request.project is not None:
        domain = domain_of_project(request.project)
    else:
        raise MetprepError("the screening needs a grid or a project")
    drainage, numbers = screen_cold_air(request, domain, hours, progress)
    writing.write(drainage.dataset(), output)
    return numbers


def _domain_of_grid(grid: Grid, values: Values, rules: str) -> DrainageDomain:
    """The domain of a map grid, with the terrain and the land cover that the options name."""
    if "terrain" not in values:
        raise error_of("cold_air_needs_terrain")
    land = Land(
        MapFrame.of_grid(grid),
        open_terrain(values["terrain"], values.get("terrain_crs")),
        as_paths(values.get("land_cover")),
        values.get("classes"),
        rules,
    )
    return domain_on(Extent(*grid.origin, grid.cell, *grid.size), land)


def screen_cold_air(
    request: Request,
    domain: DrainageDomain,
    hours: int = USUAL_HOURS,
    progress: Progress | None = None,
) -> tuple[Drainage, ColdAirNumbers]:
    """The night, and what it means for the sources and for the request's series, if it has one."""
    classified = _classified(request, domain) if request.paths else None
    drainage = Drainage.solve(domain, hours, progress)
    numbers = cold_air_numbers(drainage, classified)
    earlier = [*(request.project.notices if request.project else ())]
    earlier += classified.notices if classified else ()
    numbers["notices"][:0] = [n.stored() for n in earlier if n not in domain.notices]
    return drainage, numbers


def _classified(request: Request, domain: DrainageDomain) -> Series:
    """The records with their classes. Unlike a whole run, these seldom need the site's z0."""
    records = request.records()
    site = request.site
    z0 = request.project.entries.number("z0") if request.project else None
    if site.latitude is None and Station.of(records).latitude is None and domain.position:
        site = replace(site, latitude=domain.position.latitude, longitude=domain.position.longitude)
    series = pipeline.classify_records(records, site, request.model, z0).series
    require_classes(series)
    return series
