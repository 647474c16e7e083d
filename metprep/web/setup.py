"""From a tab's files and fields to what the tasks take, and to the commands that say the same."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar

from metprep import pipeline
from metprep.austal.project import Project
from metprep.austal.roughness import Survey, survey_land_cover
from metprep.austal.site import ProjectRun, find_roughness
from metprep.core.notices import record_notices, unspoken_notices
from metprep.core.rules import DEFAULT_RULES
from metprep.core.spelling import file_word, option_words
from metprep.formats.files.source import open_file
from metprep.formats.netcdf.reader import names_other_files
from metprep.formats.options import ReadOptions
from metprep.series.axis import calendar_fields, exceeds_a_year
from metprep.series.model import Series
from metprep.series.station import Station, varies_by_hour
from metprep.site.geography import Position
from metprep.tasks.options import Values, among, request_of
from metprep.tasks.request import Request
from metprep.tasks.roughness import one_stack
from metprep.tasks.weather import Search, WeatherInputs, find_weather, run_one_year
from metprep.web import project_files
from metprep.web.choices import OF_THE_PROJECT, OUTPUT_FIELDS, READING, RUN, STACK
from metprep.web.job import Job
from metprep.web.problems import FieldError, TaskError, errors_at

T = TypeVar("T")


def _once(compute: Callable[["Setup"], T]) -> Callable[["Setup"], T]:
    """Keep a part's value, or its error, since several outputs ask for each."""

    @wraps(compute)
    def kept(setup: "Setup") -> T:
        if compute not in setup.outcomes:
            try:
                setup.outcomes[compute] = compute(setup)
            except (FieldError, TaskError) as error:
                setup.outcomes[compute] = error
        outcome = setup.outcomes[compute]
        if isinstance(outcome, Exception):
            raise outcome
        value: T = outcome
        return value

    return kept


class Setup:
    """A tab's station files, project, site and hours, as its files and fields describe them.

    Each part is worked out when it is first asked for, so a fault stops only what needs it.
    """

    def __init__(self, job: Job) -> None:
        self.job = job
        self.outcomes: dict[object, Any] = {}
        self.typed: Values = {}  # of the fields that hold a valid value
        self.faults: dict[str, FieldError] = {}  # of the others
        self.unused_map_error: TaskError | None = None  # of a map that z0 does not depend on
        for name in OUTPUT_FIELDS:
            try:
                self.typed |= job.values(name)
            except FieldError as error:
                self.faults[name] = error
        dialects = [Path(file.name) for file in job.files if file.is_dialect]
        if dialects:
            self.typed["dialect"] = dialects[0]
        if len(dialects) > 1:
            self.faults["dialect"] = FieldError("series", "one_dialect")

    def require_valid(self, *names: str) -> None:
        """Raise the fault of the first of these fields that has one."""
        for name in names:
            if name in self.faults:
                raise self.faults[name]

    def values(self, *names: str) -> Values:
        """What was typed into these fields, which must all be valid."""
        self.require_valid(*names)
        return among(self.typed, names)

    def require_project(self) -> Project:
        """The project, for a job that the page offers only with one."""
        if self.project is None:
            raise FieldError("job", "bad_request")
        return self.project

    @property
    def has_own_weather(self) -> bool:
        """Whether a station's files were given, apart from any in the project."""
        return bool(self._own_paths)

    @property
    @_once
    def paths(self) -> list[Path]:
        """The station's files; without any, those that the project has its weather from."""
        paths = self._own_paths
        if not paths and self.project_alone:
            paths = project_files.weather_of(self.project_alone)
        if not paths:
            raise FieldError(
                "series", "only_companions" if self.job.paths("series") else "no_files"
            )
        with errors_at("series"):
            self.job.remembered("self-contained", paths, lambda: _require_self_contained(paths))
        return paths

    @property
    @_once
    def reading(self) -> ReadOptions:
        """How the station's files are read."""
        self.require_valid(*READING)
        with errors_at("series"):
            return request_of([], among(self.typed, [*READING, "anemometer_height"])).options

    @property
    @_once
    def records(self) -> Series:
        """What the station's files hold."""
        with errors_at("series"):
            return self.job.records(self.paths, self.reading)

    @property
    def station_position(self) -> Position | None:
        """Where the wind was measured. A mast without a position stands at the project's site."""
        station = Station.of(self.records)
        position = Position.if_given(station.latitude, station.longitude)
        if position:
            return position
        with errors_at("project"), unspoken_notices():
            return self.project_alone.position if self.project_alone else None

    @property
    @_once
    def project_alone(self) -> Project | None:
        """The project without the land cover."""
        with errors_at("project"):
            return project_files.project_of(self.job, among(self.typed, ["rules", *OF_THE_PROJECT]))

    @property
    @_once
    def project(self) -> Project | None:
        """The project with the land cover, unless that fails and nothing depends on it."""
        self.require_valid("rules", *OF_THE_PROJECT)
        project = self.project_alone
        if project is None or not self._map:
            return project
        options = project.options._replace(**self._map)
        try:
            self.job.begin("land_cover")
            with errors_at("land_cover"):
                mapped = self.job.remembered("mapped", options, lambda: Project(options))
                _ = mapped.survey  # read the map now, so that its errors show at its field
        except TaskError as error:
            with errors_at("project"), unspoken_notices():
                if find_roughness(project, request_of([], among(self.typed, ["z0"])).site, None):
                    self.unused_map_error = error
                    return project
            raise
        return mapped

    @property
    @_once
    def survey(self) -> Survey | None:
        """The roughness by the land cover, around the project's sources or around the one stack."""
        if self.project is not None:
            return self.project.survey
        if not self._map:
            return None
        has_z0 = "z0" in self.typed
        stack = among(self.typed, STACK)
        if len(stack) < len(STACK):
            if has_z0:
                return None
            self.require_valid(*STACK)
            raise FieldError(next(name for name in STACK if name not in stack), "stack_needed")
        latitude, longitude, height = (stack[name] for name in STACK)
        rules = self.typed.get("rules", DEFAULT_RULES)

        def surveyed() -> Survey:
            sources = one_stack(latitude, longitude, height)
            paths, classes = self._map["land_cover"], self._map.get("classes")
            return survey_land_cover(paths, sources, rules, classes)

        try:
            self.job.begin("land_cover")
            with errors_at("land_cover"):
                return self.job.remembered("survey", (self._map, stack, rules), surveyed)
        except TaskError as error:
            if not has_z0:
                raise
            self.unused_map_error = error
            return None

    @property
    @_once
    def request(self) -> Request:
        """The station's files with all that was typed, and without a project the map's z0."""
        with errors_at("site"):
            return request_of(self.paths, self._run_values)

    @property
    @_once
    def run(self) -> pipeline.Run | ProjectRun:
        """The hours at the site. In a project, they are those that `metprep project` takes."""
        request, records, project = self.request, self.records, self.project
        if project is None:
            with errors_at("site"):
                return request.run(records)
        # The records are in memory, and they have wind, so no station is looked for.
        reading = request.options
        if isinstance(reading.station_z0, str):
            records = self.job.records(self.paths, replace(reading, station_z0=None))
        inputs = WeatherInputs(project_files.as_inputs(project, self.paths), reading, records)
        if inputs.paths != self.paths:
            inputs = replace(inputs, records=None)
        with errors_at("site"), record_notices("site") as notices:
            locale = self.job.wording.shared
            weather = find_weather(inputs, Search(), position=None, locale=locale, progress=None)
            _, run = run_one_year(project, weather, inputs, request.site, request.model)
        return run._replace(hours=run.hours.with_notices(notices))

    @property
    def z0_source(self) -> str:
        """Where z0 is from, in the words of `Roughness.source`."""
        if isinstance(self.run, ProjectRun):
            return self.run.roughness.source
        if "z0" in self.typed:
            return "option"
        return "land_cover" if self.survey else "input"

    @property
    def plain_values(self) -> Values:
        """The options that give the same hours to a command that takes no project."""
        run = self.run
        values = dict(self._run_values)
        if not isinstance(run, ProjectRun):
            return values
        site = {k: v for k, v in asdict(run.site).items() if v is not None and v is not False}
        values |= site | {"rules": run.hours.rules}
        year_by_hour, *_ = calendar_fields(run.hours.series.times)
        years = set(year_by_hour.tolist())
        if len(years) == 1 and (run.classified.ranking or exceeds_a_year(self.records.times)):
            values["year"] = years.pop()
        if any(notice.code == "project_station_z0" for notice in run.hours.series.notices):
            values["station_z0"] = "gusts"
        # The project estimates the station's z0 from several years, and a command from its one.
        is_estimated = isinstance(values.get("station_z0"), str)
        if is_estimated and not varies_by_hour(run.hours.site.hourly_anemometer_height):
            values["anemometer_height"] = float(run.hours.site.anemometer_height)
        return values

    @property
    def roughness_command(self) -> list[str]:
        """The command that finds the z0 which the other commands are given; empty if none does."""
        if self.project is not None or "z0" in self.typed or self.survey is None:
            return []
        stack = dict(zip(("latitude", "longitude", "stack_height"), STACK, strict=True))
        options = {option: self.typed[field] for option, field in stack.items()}
        return ["roughness", *option_words(self._map | options | among(self.typed, ["rules"]))]

    def command(self, name: str, values: Values) -> list[str]:
        """The words of a command on the station's files."""
        return [name, *map(file_word, self.paths), *option_words(values)]

    @property
    def _own_paths(self) -> list[Path]:
        given = (file for file in self.job.files if file.role == "series")
        return [Path(file.name) for file in given if not (file.is_companion or file.is_dialect)]

    @property
    def _run_values(self) -> Values:
        values = self.values(*RUN)
        if self.project is None and "z0" not in values and self.survey:
            values["z0"] = float(self.survey.numbers["mean" if "exact_z0" in values else "z0"])
        return values

    @property
    def _map(self) -> Values:
        """The options that name the land cover; empty if there is none."""
        paths = project_files.main_files(self.job.paths("land_cover"))
        tables = [path for path in paths if path.suffix.lower() == ".csv"]
        tiles = tuple(path for path in paths if path not in tables)
        if not self.job.paths("land_cover"):
            return {}
        if not tiles or len(tables) > 1:
            raise FieldError("land_cover", "one_map")
        classes = {"classes": file_word(tables[0])} if tables else self.values("classes")
        return {"land_cover": tiles} | classes


def _require_self_contained(paths: list[Path]) -> None:
    """Refuse a NetCDF file that may take its values from other files."""
    for path in paths:
        sources, _ = open_file(path)
        if any(map(names_other_files, sources)):
            raise FieldError("series", "not_self_contained", name=path.name)
