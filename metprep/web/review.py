"""The jobs that answer every change: what was read, the site, the downloads, and the plan."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from metprep.austal.project import Project
from metprep.core.errors import MetprepError
from metprep.core.language import Language
from metprep.core.notices import Notice
from metprep.core.rules import edition_name
from metprep.formats.austal import emissions
from metprep.formats.austal.amendments import Amendments, entries_for
from metprep.quality import wording as findings
from metprep.quality.overview import Overview
from metprep.quality.records import ReportedHours, count_rose
from metprep.series.availability import shown_availability
from metprep.series.axis import format_stamp, hours_in_year
from metprep.series.model import Series
from metprep.series.station import Station, prevailing_value
from metprep.tasks import outputs
from metprep.tasks.options import among, request_of
from metprep.tasks.preview import TablePreview, preview_tables
from metprep.web import downloads, renewal
from metprep.web.choices import RUN
from metprep.web.job import Job
from metprep.web.problems import FieldError, Obstacle, TaskError, errors_at, problem_of
from metprep.web.project_files import require_terrain
from metprep.web.setup import Setup
from metprep.web.shapes import rose_shapes

_MOST_PREVIEWS = 3
_FROM_CLOUD = {"klug-manier", "klug-manier-without-cloud", "energy-balance"}  # sources of stability
_SITE_NOTICES = ("z0_rounded",)  # they come up in reading, but belong beside the site's fields
_SITE_VALUES = (
    "roughness_length",
    "displacement_height",
    "anemometer_height",
    "coriolis_parameter",
)


def review_choices(job: Job) -> None:
    """Show all that follows from the files and the fields, each part as soon as it is known.

    Only an error in reading ends the job. Any other holds up just the outputs that need that part.
    """
    setup = Setup(job)
    for fault in setup.faults.values():
        job.show_problem(fault)
    job.begin("reading")
    if not setup.has_own_weather:
        job.show("own-weather", job.wording.results.own_weather(setup.paths))
    try:
        with errors_at("series"):
            told = _show_reading(setup)
    finally:
        _show_tables(setup)
    with _shown_as_problem(job):
        if setup.survey:
            is_used = "z0" not in setup.typed and _z0_source_if_known(setup) == "land_cover"
            job.show("roughness", job.wording.results.roughness(setup.survey.numbers, is_used))
        if setup.unused_map_error:
            job.show_problem(setup.unused_map_error)
    has_hours = False
    with _shown_as_problem(job):
        _show_site(setup, told)
        has_hours = True
    figures: list[str] = []
    with _shown_as_problem(job), errors_at("project"):
        figures = _show_ground(job, setup.project) if setup.project else []
    ready = _show_downloads(setup)
    if "dmna" in ready and not job.has_project:
        _show_austal_lines(setup)
    figures = figures if has_hours else []
    has_plan = "project" in ready
    job.send({"has_terrain": "speed-up" in figures, "figures": figures, "has_plan": has_plan})


def review_plan(job: Job) -> None:
    """Show what `metprep project` changes. That can take long, as it solves the flow."""
    setup = Setup(job)
    project = setup.require_project()
    try:
        hours, done = renewal.dry_run(setup, project)
    except TaskError as error:
        _show_downloads(setup, dict.fromkeys(("project", "report"), error))
        return

    def within(path: str) -> str:
        return Path(path).relative_to(project.folder).as_posix()

    changes = []
    for change in done["changes"]:
        backup = within(change["backup"]) if change["backup"] else None
        changes.append((change["action"], within(change["path"]), backup))
    job.show("plan", job.wording.results.plan(changes, done, project.name))
    told = setup.run.hours.series.notices
    job.show_notices("plan-notices", (notice for notice in hours.notices if notice not in told))


@contextmanager
def _shown_as_problem(job: Job) -> Iterator[None]:
    try:
        yield
    except (FieldError, TaskError) as error:
        job.show_problem(error)


def _show_reading(setup: Setup) -> list[Notice]:
    """Show the station, the rose and the checks; return the notices that were shown."""
    job = setup.job
    # The years are sent first, as they are needed to mend the choice of a year that is not there.
    with suppress(MetprepError) if setup.reading.year else nullcontext():
        whole = job.records(setup.paths, replace(setup.reading, year=None))
        job.send({"years": _year_labels(job, whole)})
    values = among(setup.typed, RUN)
    is_at_the_site = False
    with _shown_as_problem(job):
        if setup.project_alone is not None:
            values["rules"] = setup.project_alone.rules
            if Station.of(setup.records).latitude is None and setup.station_position:
                values["latitude"] = setup.station_position.latitude
                values["longitude"] = setup.station_position.longitude
                is_at_the_site = True
    request = request_of(setup.paths, values)
    series, overview = outputs.check_records(setup.records, request.site, request.model)
    reported = ReportedHours(series)
    has_wind = series.known("anemometer_speed")
    # Without the sun's height there is no stability yet, and no hour would count as available.
    is_placed = None not in (reported.station.latitude, reported.station.longitude)
    has_stability = series.known("stability_class") | series.known("akterm_record")
    lacks_position = not is_placed and has_wind.any() and not has_stability.any()
    if lacks_position:
        job.show_problem(FieldError("latitude", "station_position_needed"))
    rose = count_rose(reported)
    html = job.wording.results.reading(
        overview,
        reported.station,
        availability=shown_availability(overview["availability"]["percent"]),
        shares={
            name: 100 * float(series.known(name).mean())
            for name in ("anemometer_speed", "cloud_cover", "precipitation")
        },
        lacks_position=lacks_position,
        is_at_the_site=is_at_the_site,
        needs_cloud=lacks_position or not _FROM_CLOUD.isdisjoint(overview["stability_sources"]),
        is_own_station=any(f.role == "series" and not f.command for f in job.files),
        mean_speed=float(np.nanmean(reported.speed)) if rose.hours else None,
        rose=rose,
        shapes=rose_shapes(rose),
        checks=_worded_checks(overview, job.wording.shared),
        verdict=findings.verdict_text(overview["verdict"], overview["checks"], job.wording.shared),
    )
    job.show("reading", html)
    elsewhere = (*_SITE_NOTICES, "no_stability") if lacks_position else _SITE_NOTICES
    told = [notice for notice in series.notices if notice.code not in elsewhere]
    job.show_notices("reading-notices", told)
    return told


def _worded_checks(overview: Overview, locale: Language) -> list[dict[str, str]]:
    return [
        {
            "name": check["name"],
            "status": check["status"],
            "value": findings.value_text(check, locale),
            "limit": findings.limit_text(check, locale),
            "where": findings.where_text(check, locale),
        }
        for check in overview["checks"]
    ]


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


def _show_tables(setup: Setup) -> None:
    """Show the first rows of the tables; of several with the same headings, only of the first."""
    job = setup.job
    options = replace(setup.reading, year=None, timezone=None)

    def distinct_tables() -> list[TablePreview]:
        by_headings: dict[tuple[str, ...], TablePreview] = {}
        for table in preview_tables(setup.paths, options):
            by_headings.setdefault(tuple(column.heading for column in table.columns), table)
        return list(by_headings.values())[:_MOST_PREVIEWS]

    tables = job.remembered("tables", options, distinct_tables)
    is_corrected = bool(options.columns or options.units)
    job.show("tables", job.wording.results.tables(tables, is_corrected))


def _z0_source_if_known(setup: Setup) -> str:
    with suppress(FieldError, TaskError):
        return setup.z0_source
    return "land_cover"


def _show_site(setup: Setup, told: list[Notice]) -> None:
    """Show the values that the run uses."""
    job = setup.job
    job.begin("site")
    hours = setup.run.hours.with_site_by_hour()
    valid = hours.times[hours.known("friction_velocity")]
    noons = valid[valid.astype("M8[h]").astype(np.int64) % 24 == 12]
    usual = next(times for times in (noons, valid, hours.times) if times.size)
    span = {"first": hours.times[0], "last": hours.times[-1], "usual": usual[usual.size // 2]}
    stamps = {name: format_stamp(time) for name, time in span.items()}

    values = {name: prevailing_value(hours, name) for name in _SITE_VALUES}
    edition = edition_name(setup.run.hours.rules)
    job.show(
        "site", job.wording.results.site(values, hours.attrs, setup.z0_source, edition, stamps)
    )
    notices = [*(setup.survey.notices if setup.survey else ()), *hours.notices]
    job.show_notices("site-notices", (notice for notice in notices if notice not in told))
    job.send({"hours": stamps})


def _show_ground(job: Job, project: Project) -> list[str]:
    """Show the terrain and the buildings, and return the kinds of figure that their flow has."""
    if not project.has_flow:
        return []
    if project.has_terrain:
        require_terrain(project)
    job.begin("terrain")
    domain = project.domain
    ground = np.concatenate([mesh.ground.ravel() for mesh in domain.meshes])
    heights = (float(ground.min()), float(ground.max())) if project.has_terrain else None
    job.show("terrain", job.wording.results.terrain(domain, heights, bool(project.buildings)))
    of_buildings = ["buildings", "buildings-section"] if project.buildings else []
    return of_buildings + (["speed-up", "terrain-section"] if project.has_terrain else [])


def _show_downloads(
    setup: Setup, known: dict[str, TaskError] | None = None
) -> dict[str, downloads.Output]:
    """Show what can be downloaded, what each of the rest is waiting for, and the commands."""
    job = setup.job
    keys = downloads.offered_outputs(setup)
    ready: dict[str, downloads.Output] = {}
    obstacles: dict[str, Obstacle] = dict(known or {})
    for key in keys:
        try:
            if key not in obstacles:
                ready[key] = downloads.output_of(setup, key)
        except (FieldError, TaskError) as error:
            obstacles[key] = error
    for obstacle in obstacles.values():
        job.show_problem(obstacle)
    waiting = {key: problem_of(error, job.wording).field for key, error in obstacles.items()}
    names = {key: downloads.free_name(job, key) for key in keys}
    job.show("downloads", job.wording.results.downloads(names, waiting))
    if ready:
        lacks_chapter = "report" in ready and not job.has_project and setup.survey is not None
        scripts = downloads.commands_of(setup, ready.values())
        job.show("commands", job.wording.results.commands(scripts, job.has_project, lacks_chapter))
    return ready


def _show_austal_lines(setup: Setup) -> None:
    """Without a project, show what an `austal.txt` needs for the DMNA file."""
    options = downloads.dmna_options(setup)
    hours = setup.run.hours.with_site_by_hour()
    changes = Amendments(entries_for(hours, options.with_mixing_height), [])
    setup.job.show("austal-lines", setup.job.wording.results.austal_lines(changes))
    earlier = options.emissions
    if earlier is not None:
        columns = emissions.columns_in(earlier)
        setup.job.show("terrain", setup.job.wording.results.emissions(earlier.name, columns))
