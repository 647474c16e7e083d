"""The steps from a project's folder to its files, in the order that finds a fault soonest."""

import json
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypedDict

from metprep import pipeline
from metprep.core.errors import MetprepError, look_up_choice
from metprep.core.language import Language
from metprep.core.notices import Notice, note, record_notices, warn
from metprep.core.rules import rules_named
from metprep.core.spelling import command_line
from metprep.flow.models import DEFAULT_FLOW, FLOWS
from metprep.formats.austal import library
from metprep.formats.austal.amendments import OTHER_WEATHER
from metprep.formats.files.atomic import require_folder
from metprep.formats.land_cover.reading import Classes
from metprep.formats.options import Progress
from metprep.grid import study as studies
from metprep.grid import wind_library
from metprep.grid.domain import Domain, Project, domain_of_project, has_buildings
from metprep.grid.terrain_numbers import numbers_of_study
from metprep.layer.estimate import refuse_for_permit
from metprep.layer.hours import Hours
from metprep.opendata.server import Watcher
from metprep.report import compose, run_numbers
from metprep.report.compose import Cover
from metprep.report.numbers import Numbers
from metprep.series.model import Series
from metprep.site.geography import Position
from metprep.site.place import Site
from metprep.stability.energy_balance import STABILITY_METHODS
from metprep.tasks import roughness
from metprep.tasks.project import files, weather
from metprep.tasks.project import folder as folders
from metprep.tasks.project.folder import Folder
from metprep.tasks.request import Request
from metprep.wind.models import WIND_MODELS

REPORT = "metprep-report.pdf"
_SOLVING = 0.85  # of the work on the library; the rest is writing


class Ground(NamedTuple):
    """What the user says about land cover and terrain."""

    land_cover: Path | None = None
    classes: Classes | None = None
    crs: str | None = None
    terrain: tuple[Path, ...] = ()
    flow: str | None = None
    library: bool = True


class Order(NamedTuple):
    """All that the user asks of a project; `metprep.project` describes it."""

    folder: Path
    inputs: weather.Inputs
    search: weather.Search
    site: Site
    rules: str | None  # these replace the model's
    model: pipeline.Model
    ground: Ground
    cover: Cover
    report: Path | None
    edit: bool


class ProjectResult(TypedDict):
    """What `metprep.project` returns."""

    austal: str
    series: str
    library: str | None
    downloads: list[str]
    report: str
    lines: list[str]  # those that the input file needs
    retired: list[str]  # the keys that it must not have
    edited: bool
    numbers: Numbers


class _Setting(NamedTuple):
    """All that is known before any weather is read."""

    folder: Folder
    report: Path
    site: Site
    position: Position | None
    survey: roughness.Survey | None
    hills: Project | None
    domain: Domain | None


class _Computed(NamedTuple):
    """The weather, and what became of it."""

    weather: weather.Weather
    site: Site
    model: pipeline.Model
    classified: pipeline.Classified
    hours: Hours
    library: wind_library.CheckedLibrary | None = None


def run_project(order: Order, watcher: Watcher | None = None) -> tuple[Series, ProjectResult]:
    """Write the series, the wind library and the report, or nothing; return the hours too."""
    solving, writing = studies.split_progress(_of_the_library(watcher), _SOLVING)
    with record_notices("site") as notices:
        setting = _setting(order)
        order, folder = _without_position(order), setting.folder
        done = _hours(order, setting, watcher)
        series = done.hours.with_site_by_hour()
        contents = files.with_backup(folder.series, files.series_file(folder, series))
        done = _with_library(done, setting, solving)
        missing = done.library.numbers["missing_lines"] if done.library else []
        changes = files.needed_amendments(folder, series, missing)
        if edited := order.edit and any(changes):
            amended = changes.applied(folder.austal.read_bytes())
            contents |= files.with_backup(folder.austal, amended)
    for part in (setting.survey, done.weather.screening):
        notices += part.notices if part else ()
    done = done._replace(hours=_with_notices(done.hours, notices))
    kept = [folder.path / files.DOWNLOADS / path.name for path in done.weather.downloads]
    data, contents[setting.report] = _report(order, setting, done, kept)

    files.write_project_files(contents, done.weather.downloads, folder, done.library, writing)
    return done.hours.with_site_by_hour(), {
        "austal": str(folder.austal),
        "series": str(folder.series),
        "library": str(folder.path / library.FOLDER) if done.library else None,
        "downloads": list(map(str, kept)),
        "report": str(setting.report),
        "lines": changes.lines,
        "retired": changes.retired,
        "edited": edited,
        "numbers": data,
    }


def _setting(order: Order) -> _Setting:
    folder = folders.open_folder(order.folder, order.rules)
    wind = order.model.chosen_wind or rules_named(folder.rules).wind
    look_up_choice(WIND_MODELS, wind, "wind model for a permit")
    look_up_choice(dict.fromkeys(STABILITY_METHODS), order.model.stability, "stability method")
    report = order.report or folder.path / REPORT
    _require_outputs(order, folder, report)
    hills = _hills(folder, order.ground)
    domain = domain_of_project(hills) if hills else None
    survey = _survey(folder, order.ground)
    own_site = _without_position(order).site
    site = folders.with_roughness(folder, own_site, survey, order.inputs.have_wind)
    for key in OTHER_WEATHER:
        if key in folder.settings and not order.inputs.have_wind:
            warn("project_other_weather", key=key, file=folder.settings.name)
    return _Setting(folder, report, site, _position(order, folder, domain), survey, hills, domain)


def _without_position(order: Order) -> Order:
    """The order without a position that only serves to find a station, which has its own."""
    if order.inputs.have_wind:
        return order
    options = replace(order.inputs.options, latitude=None, longitude=None)
    site = replace(order.site, latitude=None, longitude=None)
    return order._replace(inputs=replace(order.inputs, options=options), site=site)


def _hours(order: Order, setting: _Setting, watcher: Watcher | None) -> _Computed:
    locale = Language(order.cover.language)
    found = weather.find_weather(order.inputs, order.search, setting.position, locale, watcher)
    site = folders.complete_site(setting.folder, setting.site, found.records, setting.position)
    records, representative = weather.of_one_year(found.records, order.inputs.options.year)
    model = order.model._replace(rules=setting.folder.rules, representative=representative)
    refuse_for_permit("the series of a project", model.chosen_wind, records)
    classified, hours = pipeline.run_pipeline(records, site, model)
    if ranking := classified.ranking:
        note("project_year", year=ranking.chosen, years=ranking.years)
    return _Computed(found, site, model._replace(wind=hours.wind), classified, hours)


def _with_library(done: _Computed, setting: _Setting, progress: Progress) -> _Computed:
    if setting.hills is None or setting.domain is None:
        return done
    study = studies.study_hours(
        done.hours, done.model, setting.domain, setting.hills.flow, progress
    )
    checked = wind_library.check_library(study, setting.folder.settings, setting.folder.path)
    return done._replace(hours=checked.study.hours, library=checked)


def _report(
    order: Order, setting: _Setting, done: _Computed, kept: list[Path]
) -> tuple[Numbers, bytes]:
    name = order.cover.project or setting.folder.settings.text("ti") or ""
    cover, survey = order.cover._replace(project=name).in_one_line(), setting.survey
    as_run = order._replace(model=done.model, cover=cover)
    command = _command(as_run, done.classified.series, kept, setting.hills)
    data = compose.report_numbers(
        done.classified, done.hours, done.site, done.model, cover, command
    )
    study = done.library.study if done.library else None
    data["terrain"] = numbers_of_study(study, []) if study else None
    data["roughness"] = survey.numbers if survey else None
    data["screening"] = done.weather.screening.numbers if done.weather.screening else None
    maps = compose.Maps(study, survey.draw if survey else None)
    return data, compose.render_report(data, maps, setting.report.suffix.lower(), cover)


def _require_outputs(order: Order, folder: Folder, report: Path) -> None:
    """Refuse an output that could not be written."""
    request = Request(list(order.inputs.paths), order.inputs.options, order.site, order.model)
    request.check_output(folder.series, [".dmna"])
    request.check_output(report, compose.SUFFIXES)
    for path in (folder.series, report, *[folder.austal] * order.edit):
        files.require_overwritable(path)
    if not order.inputs.have_wind:
        require_folder(folder.path / files.DOWNLOADS)


def _hills(folder: Folder, ground: Ground) -> Project | None:
    """The terrain to write a library for, if there is any and we can."""
    settings, flow = folder.settings, ground.flow or DEFAULT_FLOW
    look_up_choice(FLOWS, flow, "flow model")
    has_terrain = "gh" in settings or bool(ground.terrain)
    if has_terrain and ground.library and not has_buildings(settings):
        try:
            library.require_no_foreign_library(folder.path)
        except MetprepError as error:
            hint = "move that folder away, or leave it as it is with `library=False`"
            raise MetprepError(error.message, hint) from error
        if ground.flow is None:
            note("project_flow", flow=flow)
        return Project(folder.austal, ground.terrain, flow, ground.crs)
    if not has_terrain:
        note("project_flat", file=settings.name)
    elif ground.library:
        warn("project_buildings", file=settings.name)
    if (has_terrain or has_buildings(settings)) and (folder.path / library.FOLDER).exists():
        warn("project_old_library")
    return None


def _survey(folder: Folder, ground: Ground) -> roughness.Survey | None:
    if (path := ground.land_cover) is None:
        if ground.classes is not None:
            raise MetprepError("`classes=...` needs a map", "name it with `land_cover=...`")
        return None
    if not path.exists() and (folder.path / path).exists():
        path = folder.path / path
    sources = roughness.sources_of(folder.settings, ground.crs)
    return roughness.survey_land_cover(path, sources, folder.rules, ground.classes)


def _position(order: Order, folder: Folder, domain: Domain | None) -> Position | None:
    """The site's position; None if the project is not on a map and no station is looked for."""
    try:
        return folders.site_position(folder, order.site, domain, order.ground.crs)
    except MetprepError as error:
        if not weather.needs_position(order.inputs, order.search):
            return None
        raise MetprepError(
            f"no station can be found near the site: {error.message}",
            f"{error.hint or 'mend it'}; or give `Site(latitude=...)` and `Site(longitude=...)`, "
            "or `station=...`",
        ) from error


def _of_the_library(watcher: Watcher | None) -> Progress | None:
    return None if watcher is None else lambda share: watcher(library.FOLDER, share)


def _with_notices(hours: Hours, notices: list[Notice]) -> Hours:
    """The hours with the project's notices in front of their own."""
    series = replace(hours.series, notices=()).with_notices([*notices, *hours.series.notices])
    return replace(hours, series=series)


def _command(order: Order, series: Series, kept: list[Path], hills: Project | None) -> str | None:
    """The command that repeats the run from the files that the project keeps."""
    if order.inputs.records is not None:
        return None
    ground, paths = order.ground, [*kept, *order.inputs.paths]
    further = {
        "station_z0": order.inputs.options.station_z0,
        "land_cover": ground.land_cover,
        "classes": ground.classes,
        "library": None if ground.library else False,
        "crs": None if hills else ground.crs,
        **order.cover._asdict(),
    }
    named = series.with_attrs(input_paths=json.dumps([path.as_posix() for path in paths]))
    words = run_numbers.repeating_words(named, order.site, order.model, further)
    if words is None or not isinstance(ground.classes, str | Path | None):
        return None
    words += run_numbers.terrain_words(hills) if hills else []
    return command_line(["metprep", "project", order.folder.as_posix(), *words])
