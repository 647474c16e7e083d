"""From station files to 3D fields on a map grid."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from metprep import pipeline
from metprep.austal.audit.agreement import flow_of_library
from metprep.austal.placement import require_northern
from metprep.austal.project import Project
from metprep.austal.project_flow import describe_flow, run_over_terrain
from metprep.core.notices import notices_from_attribute, record_notices, warn
from metprep.core.rules import DEFAULT_HEIGHTS
from metprep.flow.mesh import Extent
from metprep.flow.models import DEFAULT_FLOW
from metprep.formats import writing
from metprep.formats.options import Progress
from metprep.grid import Grid, compact, fields, terrain_fields
from metprep.grid.domain import Domain
from metprep.grid.ground import MapFrame
from metprep.grid.study import Study, split_progress, study_records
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
    level: int = 1  # of the nested grids, from the finest


class WrittenFields(NamedTuple):
    """What a file holds, for the summary."""

    hours: Series  # with all notices
    grids: str  # in words
    study: Study | None


def write_dense(
    request: Request,
    place: Grid | Project | Domain,
    levels: Levels,
    output: Path,
    part: GridSelection,
    flow: str = DEFAULT_FLOW,
    progress: Progress | None = None,
) -> WrittenFields:
    """Write every cell of one grid: over a domain's terrain, or else over flat ground."""
    request.check_output(output, [writing.NETCDF])
    project = request.project
    if project is not None:
        cells = project.grid(part.level)
    else:
        cells = place if isinstance(place, Grid) else place.grid(0)
    with record_notices("output") as left_out:
        if project and project.has_terrain and not isinstance(place, Domain):
            warn("terrain_left_out", file=project.name, flow=flow_of_library(project.folder))
        if project and project.buildings:
            warn("buildings_left_out", file=project.name)
    if isinstance(place, Domain):
        terrain_fields.require_below_top(place, levels)
        solving, progress = split_progress(progress, _SOLVING)
        study = _study(request, place, flow, solving).with_notices(left_out)
        study = replace(study, domain=replace(place, plant=None), base=study.base.undisturbed)
        hours = study.hours
        mesh_index = len(place.meshes) - part.level  # the meshes begin with the coarsest
        rows = part.period.rows(hours.series.times)
        dataset = terrain_fields.fields_of(study, mesh_index, levels, rows, part.variables)
    else:
        study = None
        hours = _flat_hours(request, cells.latitude)
        hours = hours.with_notices(left_out)
        rows = part.period.rows(hours.series.times)
        dataset = fields(with_fields(hours, levels).isel(time=rows), cells, part.variables)
    writing.write(dataset, output, progress=progress)
    grids = f"{_in_words(cells.size, cells.cell)}, {levels.heights.size} heights, {cells.crs}"
    return WrittenFields(_written_hours(dataset, hours, rows), grids, study)


def write_compact(
    request: Request,
    place: Grid | Project | Domain,
    levels: Levels,
    output: Path,
    part: GridSelection,
    flow: str = DEFAULT_FLOW,
    progress: Progress | None = None,
) -> WrittenFields:
    """Write the compact file of all grids: of a domain's flow, or else of flat ground."""
    request.check_output(output, [writing.NETCDF])
    if isinstance(place, Domain):
        by_class, further = split_progress(progress, _SOLVING)
        domain = place
        study = _study(request, place, flow, by_class)
        hours = study.hours
        rows = part.period.rows(hours.series.times)
        dataset = compact.of_a_study(study, levels.turbulence, rows, further)
    else:
        domain = _flat_domain(place)
        study = None
        hours = _flat_hours(request, domain.latitude)
        rows = part.period.rows(hours.series.times)
        dataset = compact.over_flat_ground(hours, domain, levels.turbulence, rows)
    writing.write(dataset, output)
    words = [_in_words(mesh.size, mesh.cell) for mesh in reversed(domain.grounds)]
    grids = ", ".join(filter(None, [*words, f"up to {domain.top:g} m", domain.frame.crs]))
    return WrittenFields(_written_hours(dataset, hours, rows), grids, study)


def _flat_domain(place: Grid | Project) -> Domain:
    if isinstance(place, Project):
        return compact.flat_domain(place.layout.grids[::-1], place.frame, place.layout.levels[-1])
    extent = Extent(*place.origin, place.cell, *place.size)
    frame = MapFrame(place.crs, east=0, north=0, zone=0)
    return compact.flat_domain([extent], frame, DEFAULT_HEIGHTS[-1])


def _flat_hours(request: Request, latitude: float | None) -> Hours:
    """The hours at the project's site, or else at a grid's latitude."""
    project = request.project
    if project is None:
        return pipeline.run_pipeline(request.records(), request.site, request.model, latitude).hours
    hours = request.run().hours
    require_northern(project.settings, project.frame, hours.site.coriolis)
    return hours


def _study(request: Request, domain: Domain, flow: str, progress: Progress) -> Study:
    records = request.records()
    site, model = request.site, request.model
    if request.project is None:
        return study_records(records, site, model, domain, flow, progress)
    run = run_over_terrain(request.project, records, site, model)
    return replace(describe_flow(request.project, run, progress), domain=domain)


def _written_hours(dataset: xr.Dataset, hours: Hours, rows: slice) -> Series:
    notices = notices_from_attribute(dataset.attrs.get("notices"))
    return hours.with_site_by_hour().take(rows).with_notices(notices)


def _in_words(size: tuple[int, int], cell: float) -> str:
    return "{} x {} cells of {:g} m".format(*size, cell)
