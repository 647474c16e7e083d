"""From station files to 3D fields on a map grid, or to the wind library of an AUSTAL project."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from metprep import pipeline
from metprep.core.notices import notices_from_attribute, record_notices, warn
from metprep.flow.models import DEFAULT_FLOW
from metprep.formats import writing
from metprep.formats.austal.settings import Settings
from metprep.formats.options import Progress
from metprep.grid import Grid, fields, study, terrain_fields
from metprep.grid.agreement import flow_of_library
from metprep.grid.austal_txt import require_northern
from metprep.grid.domain import Domain, Project
from metprep.grid.wind_library import LibraryNumbers, write_library_of_records
from metprep.layer.fields import Levels, with_fields
from metprep.layer.hours import Hours
from metprep.series.axis import Period
from metprep.series.model import Series
from metprep.tasks.request import Request

_SOLVING = 0.3  # of the work on fields over terrain; the rest is writing


class GridSelection(NamedTuple):
    """What to write. The period is cut out afterwards, so its hours are those of the whole run."""

    period: Period
    variables: Sequence[str] | None = None


def write_flat_fields(
    request: Request,
    cells: Grid,
    levels: Levels,
    output: Path,
    part: GridSelection,
    progress: Progress | None = None,
    austal: Path | None = None,
    crs_is_guessed: bool = False,
) -> Series:
    """Write the flat fields as NetCDF, and return their hours. `austal` is the grid's source."""
    request.check_output(output, [writing.NETCDF])
    hours = pipeline.run_pipeline(request.records(), request.site, request.model, cells.latitude)[1]
    if austal is not None and crs_is_guessed:
        require_northern(Settings.read(austal), hours.site.coriolis)
    with record_notices("output") as notices:
        if austal is not None and "gh" in Settings.read(austal):
            warn("terrain_left_out", file=austal.name, flow=flow_of_library(austal.parent))
    hours = replace(hours, series=hours.series.with_notices(notices))
    rows = part.period.rows(hours.series.times)
    on_map = fields(with_fields(hours, levels).isel(time=rows), cells, part.variables)
    return _write_and_describe(on_map, hours, rows, output, progress)


def write_terrain_fields(
    request: Request,
    domain: Domain,
    levels: Levels,
    output: Path,
    part: GridSelection,
    *,
    flow: str = DEFAULT_FLOW,
    level: int = 1,
    progress: Progress | None = None,
) -> tuple[Series, study.Study]:
    """Write the fields over terrain on one of the domain's grids, counted from 1, the finest."""
    request.check_output(output, [writing.NETCDF])
    terrain_fields.require_below_top(domain, levels)
    solving, storing = study.split_progress(progress, _SOLVING)
    found = study.study_records(
        request.records(), request.site, request.model, domain, flow, solving
    )[1]
    rows = part.period.rows(found.hours.series.times)
    on_map = terrain_fields.fields_of(
        found, len(domain.meshes) - level, levels, rows, part.variables
    )
    return _write_and_describe(on_map, found.hours, rows, output, storing), found


def write_library_files(
    request: Request,
    project: Project,
    output: Path | None = None,
    progress: Progress | None = None,
) -> tuple[Series, LibraryNumbers]:
    """Write `lib` and the terrain files into `output`, or else beside the `austal.txt`."""
    found, numbers = write_library_of_records(
        request.records(), request.site, request.model, project, output, progress
    )
    return found.hours.with_site_by_hour(), numbers


def _write_and_describe(
    on_map: xr.Dataset, hours: Hours, rows: slice, output: Path, progress: Progress | None
) -> Series:
    """Write the file, and return its hours with all notices, for the summary."""
    writing.write(on_map, output, progress=progress)
    notices = notices_from_attribute(on_map.attrs.get("notices"))
    return hours.with_site_by_hour().take(rows).with_notices(notices)
