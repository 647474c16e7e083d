"""From station files to 3D fields on a map grid."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from metprep import pipeline
from metprep.austal.agreement import flow_of_library
from metprep.austal.library import describe_flow, run_over_terrain
from metprep.austal.placement import require_northern
from metprep.core.notices import notices_from_attribute, record_notices, warn
from metprep.flow.models import DEFAULT_FLOW
from metprep.formats import writing
from metprep.formats.options import Progress
from metprep.grid import Grid, fields, study, terrain_fields
from metprep.grid.domain import Domain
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
) -> Series:
    """Write the flat fields as NetCDF, and return their hours."""
    request.check_output(output, [writing.NETCDF])
    with record_notices("output") as notices:
        if (project := request.project) is None:
            records = request.records()
            hours = pipeline.run_pipeline(
                records, request.site, request.model, cells.latitude
            ).hours
        else:
            hours = request.run().hours
            require_northern(project.settings, project.frame, hours.site.coriolis)
            if project.has_terrain:
                warn("terrain_left_out", file=project.name, flow=flow_of_library(project.folder))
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
    """Write the fields over terrain on one of the domain's grids, counted from 1, the finest.

    For a project, `domain` is its own, perhaps with the anemometer moved.
    """
    request.check_output(output, [writing.NETCDF])
    terrain_fields.require_below_top(domain, levels)
    solving, storing = study.split_progress(progress, _SOLVING)
    records, site, model = request.records(), request.site, request.model
    if request.project is None:
        found = study.study_records(records, site, model, domain, flow, solving)
    else:
        run = run_over_terrain(request.project, records, site, model)
        found = replace(describe_flow(request.project, run, solving), domain=domain)
    rows = part.period.rows(found.hours.series.times)
    on_map = terrain_fields.fields_of(
        found, len(domain.meshes) - level, levels, rows, part.variables
    )
    return _write_and_describe(on_map, found.hours, rows, output, storing), found


def _write_and_describe(
    on_map: xr.Dataset, hours: Hours, rows: slice, output: Path, progress: Progress | None
) -> Series:
    """Write the file, and return its hours with all notices, for the summary."""
    writing.write(on_map, output, progress=progress)
    notices = notices_from_attribute(on_map.attrs.get("notices"))
    return hours.with_site_by_hour().take(rows).with_notices(notices)
