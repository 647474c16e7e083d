"""The records for a project: which station, which of its years, and how rough its ground is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from metprep import pipeline
from metprep.austal.plan import Plan
from metprep.austal.project import Project
from metprep.austal.site import (
    ProjectRun,
    find_roughness,
    no_roughness_error,
    run_at_project,
    site_position,
)
from metprep.core.arrays import Mask
from metprep.core.errors import MetprepError
from metprep.core.flags import Flag
from metprep.core.language import Language
from metprep.core.messages import error_of, message, message_of
from metprep.core.notices import note, tell_again, warn
from metprep.core.rules import REQUIRED_AVAILABILITY
from metprep.formats.austal import dmna
from metprep.formats.austal.amendments import OTHER_WEATHER
from metprep.formats.files.atomic import require_folder
from metprep.formats.files.source import open_file
from metprep.formats.options import REPRESENTATIVE, ReadOptions
from metprep.formats.reading import read_records
from metprep.layer.estimate import refuse_for_permit
from metprep.opendata import choice
from metprep.opendata.access import Access
from metprep.opendata.catalogue import Catalogue, DwdStation, station_id
from metprep.opendata.server import Server, Watcher
from metprep.opendata.supply import Supply
from metprep.series.availability import complete_hours
from metprep.series.axis import (
    austal_axis,
    calendar_fields,
    exceeds_a_year,
    format_stamp,
    hours_in_year,
)
from metprep.series.model import Series
from metprep.series.representative import last_years
from metprep.series.station import Station, with_given_station
from metprep.site.geography import Position
from metprep.site.place import Site
from metprep.site.screening import has_cloud_or_stability
from metprep.site.station_roughness import hourly_station_z0
from metprep.tasks import screening
from metprep.tasks.opendata import CREDIT, CREDIT_FILE, calendar_year
from metprep.tasks.screening import Candidates, Screened, Yardstick

DOWNLOADS = "dwd"  # the folder in the project that gets the station's files
DEFAULT_COUNT = 4  # stations in the screening, the chosen one among them


class Search(NamedTuple):
    """What the user says about the choice of a station."""

    station: str | int | None = None
    how_many: int | None = None  # stations to screen
    yardstick: Yardstick = Yardstick()
    access: Access = Access()


@dataclass(frozen=True)
class WeatherInputs:
    """The user's files and how to read them, or records that are read and checked already."""

    paths: Sequence[Path]
    options: ReadOptions
    records: Series | None = None

    @cached_property
    def have_wind(self) -> bool:
        """Whether no station is needed. Files that hold only rain still need one."""
        return self.records is not None or not all(map(_holds_only_rain, self.paths))

    @property
    def year(self) -> int | None:
        """The calendar year that the user asks for."""
        year = self.options.year
        return None if year in (None, REPRESENTATIVE) else calendar_year(year)


class Weather(NamedTuple):
    """The records, the downloads in the cache that they are from, and any screening."""

    records: Series
    downloads: list[Path]
    screening: Screened | None

    def kept_in(self, folder: Path) -> list[Path]:
        """Where a project keeps its copies of the downloads."""
        return [folder / DOWNLOADS / path.name for path in self.downloads]


def position_for_search(
    project: Project, inputs: WeatherInputs, search: Search, site: Site, has_ground: bool
) -> Position | None:
    """The site's position, with its height if there is ground. Only a search cannot do without."""
    position = site_position(project, site)
    if position:
        return position._replace(elevation=_height_at_the_sources(project) if has_ground else None)
    if (search.how_many or 0) <= 1 and (inputs.have_wind or search.station):
        return None
    try:
        project.require_crs()
        problem = message("reference_point_off_map", file=project.name)
    except MetprepError as error:
        problem = message_of(error)
    refusal = message("no_station_without_site", problem=problem)
    raise replace(refusal, alternative=message("give_site_or_station")).as_error()


def require_site_for_fetching(project: Project, site: Site) -> None:
    """Refuse, before anything is downloaded, what would fail afterwards."""
    require_folder(project.folder / DOWNLOADS)
    if find_roughness(project, site, None) is None:
        raise no_roughness_error(project)
    for key in OTHER_WEATHER:
        if key in project.settings:
            warn("project_other_weather", key=key, file=project.name)


def run_one_year(
    project: Project, weather: Weather, inputs: WeatherInputs, site: Site, model: pipeline.Model
) -> tuple[pipeline.Model, ProjectRun]:
    """One year of the records at the project's site, and the model as it was run."""
    records, representative = _of_one_year(weather.records, inputs.options.year)
    model = model._replace(representative=representative)
    refuse_for_permit("the series of a project", model.chosen_wind, records)
    run = run_at_project(project, records, site, model, moves_station=inputs.have_wind)
    ranking = run.classified.ranking
    if ranking:
        note("project_year", year=ranking.chosen, years=ranking.years)
    if weather.screening:
        tell_again(weather.screening.notices, aloud=False)
    return model._replace(rules=run.hours.rules, wind=run.hours.wind), run


def plan_downloads(plan: Plan, weather: Weather, inputs: Sequence[Path]) -> None:
    """Keep the fetched files in the project. Earlier ones go, unless they are this run's inputs."""
    kept = weather.kept_in(plan.folder)
    credit = plan.folder / DOWNLOADS / CREDIT_FILE
    for download, copy in zip(weather.downloads, kept, strict=True):
        plan.put(copy, download.read_bytes())
    if kept:
        plan.put(credit, CREDIT)
    used = {path.resolve() for path in (*kept, *inputs)}
    ours = [plan.folder / name for name, _ in sorted(plan.record.files)]
    ours = [path for path in ours if path.parent == credit.parent]
    is_in_use = any(path.resolve() in used for path in ours)
    for path in ours:
        if path.resolve() not in used and not (path == credit and is_in_use):
            plan.remove(path)


def find_weather(
    inputs: WeatherInputs,
    search: Search,
    position: Position | None,
    locale: Language,
    progress: Watcher | None,
) -> Weather:
    """The user's own records, or else those of a DWD station."""
    count = search.how_many
    if count is None:
        count = 1 if inputs.have_wind or position is None else DEFAULT_COUNT
    screening.require_comparable(count, count, search.yardstick)
    number = None if search.station is None else station_id(search.station)
    if inputs.have_wind and number:
        raise error_of("files_or_station")
    year = inputs.year

    def screened(found: Candidates) -> Screened | None:
        if search.yardstick.expected is None and len(found.series) < 2:
            return None
        return screening.screen_candidates(found, search.yardstick, position, locale)

    if inputs.have_wind and (count == 1 or position is None):
        records = _recent_records(inputs)
        return Weather(records, [], screened(Candidates([records], {})))

    server = Server(search.access, progress)
    catalogue = Catalogue.of(server)

    def candidates(places: Sequence[DwdStation], first: Sequence[Series] = ()) -> Candidates:
        return screening.with_dwd_candidates(server, catalogue, year, first, near=places)

    if inputs.have_wind and position:
        records = _recent_records(inputs)
        near = choice.nearby_candidates(catalogue, position, year)
        near = [place for place in near if place.id != Station.of(records).id.zfill(5)]
        return Weather(records, [], screened(candidates(near[: count - 1], [records])))

    ranking = None
    if position and not number and search.yardstick.gives_a_ranking and count > 1:
        ranking = screened(candidates(choice.nearby_candidates(catalogue, position, year)[:count]))
    supply = Supply(server, catalogue)
    place = _chosen_station(catalogue, supply, number, ranking, position, year)
    files = supply.files_for_a_run(place, year, with_rain=not inputs.paths)
    downloads = supply.paths(files.sources)
    # The position served to find the station, which has its own.
    options = replace(inputs.options, latitude=None, longitude=None)
    records = _recent_records(WeatherInputs([*downloads, *inputs.paths], options))
    if ranking:
        return Weather(records, downloads, ranking)
    others = choice.comparable_stations(catalogue, position, place, year) if position else []
    found = candidates(others[: count - 1], [records])
    found.own_cloud[Station.of(records).id] = files.has_own_cloud
    return Weather(records, downloads, screened(found))


def _of_one_year(records: Series, year: int | str | None) -> tuple[Series, bool]:
    """The records to run, and whether the representative year is still to be chosen among them."""
    if year not in (None, REPRESENTATIVE):
        return records, False
    has_wind = complete_hours(records, Flag.SPEED_MISSING | Flag.DIRECTION_MISSING)
    years = _full_years(records, has_wind)
    usable = _full_years(records, has_wind & has_cloud_or_stability(records))
    if usable:
        lacking = [y for y in years if not usable[0] <= y <= usable[-1]]
        if lacking:
            note("project_years_without_cloud", years=lacking)
            year_by_hour, *_ = calendar_fields(records.times)
            rows = np.flatnonzero(np.isin(year_by_hour, usable))
            records = records.take(slice(rows[0], rows[-1] + 1))
        years = [y for y in years if y not in lacking]
    if len(years) > 1 or year == REPRESENTATIVE:
        return records, True
    if exceeds_a_year(austal_axis(records.times)):
        records = records.of_year(years[0]) if years else _last_365_days(records)
    note(
        "project_only_period",
        first=format_stamp(records.times[0]),
        last=format_stamp(records.times[-1]),
    )
    return records, False


def _chosen_station(
    catalogue: Catalogue,
    supply: Supply,
    number: str | None,
    ranking: Screened | None,
    position: Position | None,
    year: int | None,
) -> DwdStation:
    """The station that the user named, else the first of a ranking, else the nearest."""
    if number or position is None:
        place = choice.named_station(catalogue, number or "", year)
    elif ranking:
        place = catalogue.places[station_id(ranking.numbers["candidates"][0]["id"])]
        note("project_station_screened", **_described(place, position))
    else:
        place = supply.nearest_station(position, year)
        note("project_station_nearest", **_described(place, position))
    return place


def _recent_records(inputs: WeatherInputs) -> Series:
    """The last years, with the station's z0 from those years alone."""
    options = inputs.options
    whole = inputs.records
    method = options.station_z0 if isinstance(options.station_z0, str) else None
    if whole is None:
        whole = read_records(inputs.paths, replace(options, station_z0=None) if method else options)
    else:
        whole = whole if inputs.year is None else whole.of_year(inputs.year)
        if options.station_z0 is not None and not method:
            whole = with_given_station(whole, station_z0=float(options.station_z0))
    records = last_years(whole)
    if records.times.size < whole.times.size:
        note("project_last_years", first=format_stamp(records.times[0]))
    if method:
        return with_given_station(records, station_z0=hourly_station_z0(records, method))
    if screening.lacks_roughness(records):
        try:
            records = with_given_station(records, station_z0=hourly_station_z0(records, "gusts"))
            note("project_station_z0")
        except MetprepError as error:
            warn("project_gusts_unusable", problem=message_of(error))
    return records


def _holds_only_rain(path: Path) -> bool:
    sources, _ = open_file(path)
    return all(map(dmna.holds_only_rain, sources))


def _full_years(records: Series, hours: Mask) -> list[int]:
    """The calendar years of which these hours make up the share that TA Luft requires."""
    year_by_hour, *_ = calendar_fields(records.times[hours])
    years, counts = np.unique(year_by_hour, return_counts=True)
    return [
        year
        for year, count in zip(years.tolist(), counts.tolist(), strict=True)
        if count >= REQUIRED_AVAILABILITY * hours_in_year(year)
    ]


def _last_365_days(records: Series) -> Series:
    """The last 365 days up to the last wind; whole ones, as AUSTAL's series begins at midnight."""
    has_wind = np.flatnonzero(records.known("anemometer_speed"))
    last = has_wind[-1] if has_wind.size else records.times.size - 1
    *_, hour_of_day = calendar_fields(records.times[[last]])
    of_a_broken_day = (hour_of_day.item() + 1) % 24  # hours after the last whole day
    end = last + 1
    if end > of_a_broken_day:
        end -= of_a_broken_day
    return records.take(slice(max(end - 365 * 24, 0), end))


def _height_at_the_sources(project: Project) -> float:
    """The ground's height [m] at the first source, on the coarsest grid."""
    mesh = project.domain.grounds[0]
    x, y = project.sources[0][:2] if project.sources else (mesh.x.mean(), mesh.y.mean())
    return float(mesh.ground[abs(mesh.y - y).argmin(), abs(mesh.x - x).argmin()])


def _described(place: DwdStation, position: Position) -> dict[str, object]:
    return {
        "station": place.id,
        "name": place.name,
        "distance": choice.kilometres_to_station(position, place),
    }
