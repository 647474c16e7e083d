"""The job that answers every change: what was read, the site that follows, and the downloads."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace

import numpy as np

from metprep.austal import lines
from metprep.austal.project import Project
from metprep.austal.site import ProjectRun
from metprep.core.errors import MetprepError
from metprep.core.notices import Notice
from metprep.formats import writing
from metprep.formats.austal.amendments import Amendments, entries_for
from metprep.layer.estimate import refuse_for_permit
from metprep.quality import wording as findings
from metprep.quality.records import ReportedHours, count_rose
from metprep.series.availability import shown_availability
from metprep.series.axis import format_stamp, hours_in_year
from metprep.series.model import Series
from metprep.series.station import prevailing_value
from metprep.tasks import outputs
from metprep.tasks.preview import TablePreview, preview_tables
from metprep.web.choices import OUTPUT_FIELDS, READING
from metprep.web.downloads import commands_of, dmna_options, outputs_of
from metprep.web.job import Job
from metprep.web.plan import (
    Plan,
    add_site_files,
    plan_for_series,
    require_terrain_files,
    run_in_project,
)
from metprep.web.problems import FieldError, TaskError, errors_at, problem_of
from metprep.web.rose import rose_shapes

Obstacle = FieldError | TaskError

_OUTPUTS_OF_THE_SITE = ("dmna", "netcdf", "report", "library")
_MOST_PREVIEWS = 3
_SITE_NOTICES = ("z0_rounded",)  # they come up in reading, but belong beside the site's fields
_SITE_VALUES = (
    "roughness_length",
    "displacement_height",
    "anemometer_height",
    "coriolis_parameter",
)


def review_choices(job: Job) -> None:
    """Show all that follows from the files and the fields, each part as soon as it is known.

    Only an error in reading ends the job. Any other holds up just the outputs that it concerns.
    """
    obstacles: dict[str, Obstacle] = {}  # by the key of the output
    plan = plan_for_series(job, job.values(*READING))
    with _holding_up(job, obstacles, "akterm", *_OUTPUTS_OF_THE_SITE):
        plan.values = job.values(*OUTPUT_FIELDS)
        add_site_files(job, plan)
    job.begin("reading")
    try:
        with errors_at("series"):
            told = _show_reading(job, plan)
    finally:
        _show_tables(job, plan)
    if plan.unused_map_error:
        job.show_problem(plan.unused_map_error)
    if plan.roughness:
        is_used = plan.z0_source == "land_cover"
        job.show("roughness", job.wording.results.roughness(plan.roughness, is_used))

    hours = run = None
    has_terrain = False
    if not obstacles:
        with _holding_up(job, obstacles, *_OUTPUTS_OF_THE_SITE), errors_at("site"):
            run = run_in_project(job, plan, plan.project) if plan.project else None
            hours = _show_site(job, plan, run, told)
        if hours is None and not _has_akterm(job, plan):
            obstacles["akterm"] = obstacles["dmna"]
    if hours is not None:
        with _holding_up(job, obstacles, "dmna"), errors_at("downloads"):
            _show_austal_lines(job, plan, run, hours)
    with _holding_up(job, obstacles, "report", "library"), errors_at("project"):
        has_terrain = plan.project is not None and _show_terrain(job, plan.project)
    _show_downloads(job, plan, has_terrain, obstacles)
    job.send({"has_terrain": has_terrain and hours is not None})


@contextmanager
def _holding_up(job: Job, obstacles: dict[str, Obstacle], *keys: str) -> Iterator[None]:
    """Show an error of the block, and note it as what these outputs are waiting for."""
    try:
        yield
    except (FieldError, TaskError) as error:
        job.show_problem(error)
        for key in keys:
            obstacles.setdefault(key, error)


def _show_reading(job: Job, plan: Plan) -> list[Notice]:
    """Show the station, the rose and the checks; return the notices that were shown."""
    request, shared = plan.request, job.wording.shared
    # The years are sent first, as they are needed to mend the choice of a year that is not there.
    with suppress(MetprepError) if request.options.year else nullcontext():
        whole = job.records(request.paths, replace(request.options, year=None))
        job.send({"years": _year_labels(job, whole)})
    records = job.records(request.paths, request.options)
    series, overview = outputs.check_records(records, request.site, request.model)
    reported = ReportedHours(series)
    rose = count_rose(reported)
    checks = [
        {
            "name": check["name"],
            "status": check["status"],
            "value": findings.value_text(check, shared),
            "limit": findings.limit_text(check, shared),
            "where": findings.where_text(check, shared),
        }
        for check in overview["checks"]
    ]
    html = job.wording.results.reading(
        overview,
        reported.station,
        availability=shown_availability(overview["availability"]["percent"]),
        mean_speed=float(np.nanmean(reported.speed)) if rose.hours else None,
        rose=rose,
        shapes=rose_shapes(rose),
        checks=checks,
        verdict=findings.verdict_text(overview["verdict"], overview["checks"], shared),
    )
    job.show("reading", html)
    told = [notice for notice in series.notices if notice.code not in _SITE_NOTICES]
    job.show_notices("reading-notices", told)
    return told


def _year_labels(job: Job, records: Series) -> dict[str, str]:
    """Each calendar year that has wind, with the share of its hours that do."""
    with_wind = records.times[records.known("anemometer_speed")]
    years, counts = np.unique(with_wind.astype("M8[Y]").astype(str), return_counts=True)
    return {
        year: job.wording(
            "field.year.share", year=year, percent=100 * n // hours_in_year(int(year))
        )
        for year, n in zip(years.tolist(), counts.tolist(), strict=True)
    }


def _show_tables(job: Job, plan: Plan) -> None:
    """Show the first rows of the tables; of several with the same headings, only of the first."""

    def distinct_tables() -> list[TablePreview]:
        by_headings: dict[tuple[str, ...], TablePreview] = {}
        for table in preview_tables(plan.inputs, options):
            by_headings.setdefault(tuple(column.heading for column in table.columns), table)
        return list(by_headings.values())[:_MOST_PREVIEWS]

    options = replace(plan.request.options, year=None, timezone=None)
    tables = job.remembered("tables", options, distinct_tables)
    is_corrected = bool(options.columns or options.units)
    job.show("tables", job.wording.results.tables(tables, is_corrected))


def _show_site(job: Job, plan: Plan, run: ProjectRun | None, told: list[Notice]) -> Series:
    """Show the values that the run uses, and return its hours."""
    job.begin("site")
    request = plan.request
    fitted = run or request.run(job.records(request.paths, request.options))
    hours = fitted.hours.with_site_by_hour()
    values = {name: prevailing_value(hours, name) for name in _SITE_VALUES}
    z0_source = plan.z0_source if run or "z0" in plan.values else "input"
    job.show("site", job.wording.results.site(values, hours.attrs, z0_source))
    notices = [*plan.notices, *(notice for notice in hours.notices if notice not in told)]
    job.show_notices("site-notices", notices)

    valid = hours.times[hours.known("friction_velocity")]
    noons = valid[valid.astype("M8[h]").astype(np.int64) % 24 == 12]
    usual = next(times for times in (noons, valid, hours.times) if times.size)
    span = {"first": hours.times[0], "last": hours.times[-1], "usual": usual[usual.size // 2]}
    job.send({"hours": {name: format_stamp(time) for name, time in span.items()}})
    return hours


def _show_downloads(
    job: Job, plan: Plan, has_terrain: bool, obstacles: dict[str, Obstacle]
) -> None:
    """Show what can be downloaded, what each of the rest is waiting for, and the commands."""
    results, found = job.wording.results, outputs_of(job, plan, has_terrain)
    waiting = {
        key: problem_of(obstacles[key], job.wording).field for key in found if key in obstacles
    }
    job.show("downloads", results.downloads(found, waiting, has_terrain))
    if ready := [output for key, output in found.items() if key not in waiting]:
        job.show("commands", results.commands(commands_of(job, plan, ready)))


def _has_akterm(job: Job, plan: Plan) -> bool:
    """Whether an AKTerm can be written, which needs no site."""
    request = plan.request
    with suppress(MetprepError):
        records = job.records(request.paths, request.options)
        writing.prepare_for_format(records, ".akterm", request.site, request.model)
        return True
    return False


def _show_terrain(job: Job, project: Project) -> bool:
    """Show the ground and the grids, and return whether the project has terrain."""
    if not project.has_terrain:
        return False
    require_terrain_files(job, project)
    job.begin("terrain")
    ground = np.concatenate([mesh.ground.ravel() for mesh in project.domain.meshes])
    lowest, highest = float(ground.min()), float(ground.max())
    job.show("terrain", job.wording.results.terrain(project.domain, lowest, highest))
    return True


def _show_austal_lines(job: Job, plan: Plan, run: ProjectRun | None, hours: Series) -> None:
    """Show what `austal.txt` needs for the DMNA file, if that can be written."""
    options, project = dmna_options(plan), plan.project
    refuse_for_permit("a .dmna file", plan.request.model.chosen_wind, hours)
    writing.write_prepared(hours, job.scratch / "trial.dmna", options)
    entries = entries_for(hours, options.with_mixing_height)
    changes = Amendments(entries, [])
    if project and run:
        needed = lines.site_lines(project, run) + lines.grid_lines(project)
        changes = Amendments.of(project.entries, entries | {n.key: n.value for n in needed})
    job.show("austal-lines", job.wording.results.austal_lines(changes, project and project.file))
