"""One run of `project`: all changes to the folder, worked out in the order that fails soonest."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypedDict

from metprep import pipeline
from metprep.austal import hourly, library, lines
from metprep.austal.audit import agreement, leaving
from metprep.austal.audit.evidence import Original
from metprep.austal.audit.findings import Audit
from metprep.austal.cold_air import NIGHT_FILE, ColdAir, plan_cold_air
from metprep.austal.ground_files import plan_ground_files, remove_ground_files
from metprep.austal.hourly import PlannedSeries
from metprep.austal.library import LibraryOnDisk
from metprep.austal.plan import Action, Plan, require_overwritable
from metprep.austal.project import Project
from metprep.austal.project_flow import flow_recipe, solve_flow
from metprep.austal.record import RECORD_FILE, Line, digest_of
from metprep.austal.site import ProjectRun
from metprep.core.errors import MetprepError, look_up_choice
from metprep.core.language import Language
from metprep.core.messages import Message, error_of, message, message_of
from metprep.core.notices import Notice, note, record_notices, tell_again, unspoken_notices, warn
from metprep.core.rules import chosen_rules, rules_named
from metprep.flow.mesh import Point
from metprep.formats.austal.amendments import Amendments
from metprep.formats.austal.library import FOLDER
from metprep.formats.options import Progress
from metprep.grid.study import Study, split_progress
from metprep.opendata.server import Watcher
from metprep.report import compose, rendering, run_numbers
from metprep.report.numbers import Numbers
from metprep.report.rendering import Cover
from metprep.report.run_numbers import Commands
from metprep.series.provenance import inputs_of
from metprep.site.place import Site
from metprep.stability.energy_balance import STABILITY_METHODS
from metprep.tasks.last_run import EarlierRun, Outcome
from metprep.tasks.request import Request
from metprep.tasks.weather import (
    Search,
    Weather,
    WeatherInputs,
    find_weather,
    plan_downloads,
    position_for_search,
    require_site_for_fetching,
    run_one_year,
)
from metprep.version import __version__
from metprep.wind.models import WIND_MODELS

REPORT = "metprep-report.pdf"

# Warnings about what one run changes. The next run lacks them, and yet its report is the same.
_WARNINGS_OF_CHANGES = (
    "ground_file_replaced",
    "height_overruled",
    "project_options_dropped",
    "project_other_weather",
    "project_rain_replaced",
    "record_damaged",
    "written_through_link",
)
# A report states the project as it is left, so it has neither those warnings nor these notices.
_NOT_IN_THE_REPORT = (
    *_WARNINGS_OF_CHANGES,
    "library_removed",
    "project_emissions",
    "project_series_in_both_names",
    "project_series_name",
    "project_two_files",
    "project_unfinished",
    "solid_file_replaced",
)


class Order(NamedTuple):
    """All that the user asks of a project; `metprep.project` describes it."""

    inputs: WeatherInputs
    search: Search
    site: Site
    model: pipeline.Model
    cover: Cover
    report: Path | None = None
    library: bool = True
    edit: bool = False
    dry_run: bool = False
    series_name: str | None = None
    cold_air: bool = False


class ListedChange(TypedDict):
    """What happens to one file or folder."""

    action: Action
    path: str
    backup: str | None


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
    changes: list[ListedChange]
    up_to_date: bool
    obstacles: list[str]
    numbers: Numbers


class ProjectUpdate:
    """One run of `project`. Each step of `plan_all` adds its files to the plan."""

    # The steps set these, in this order.
    has_ground: bool  # whether the grids and their ground are loaded, so that a flow can be solved
    weather: Weather
    model: pipeline.Model  # as it was run
    run: ProjectRun  # its hours gather the notices of all steps
    series: PlannedSeries
    cold_air: ColdAir
    site_lines: list[Line]  # all that the input file needs, but for `lines.ground_lines`
    obstacles: list[Notice]

    def __init__(self, project: Project, order: Order, watcher: Watcher | None) -> None:
        self.project = project
        self.order = order
        self.watcher = watcher
        self.report = order.report or project.folder / REPORT
        of_library = _progress_of(FOLDER, watcher)
        self.solving, self.writing = split_progress(of_library, library.solving_share(project))
        self._check_order()
        self.plan = Plan(project.folder, project.record, project.snapshot)
        self.lib = LibraryOnDisk.of(self.plan)
        self.writes_library = order.library and project.has_flow
        if self.writes_library:
            self.lib.require_ours(message("move_library_or_leave_it"))
        self.flow = project.flow
        if not self.writes_library and project.options.flow is None:
            self.flow = agreement.flow_of_library(project.folder)

    def plan_all(self) -> ProjectResult:
        """Work out all changes, and make none."""
        project, order, plan = self.project, self.order, self.plan
        with record_notices("site") as notices:
            self.has_ground = self._load_ground()
            agreement.warn_of_faults(project, is_edited=order.edit)
            self._plan_series()
            self._plan_ground()
            self._plan_cold_air()
            self.site_lines = self._find_site_lines()
        self._add_notices(notices)
        outcome = self._plan_library_and_report()
        needed = self._needed_lines(outcome.anemometer)
        amendments = lines.plan_lines(plan, project, needed, edit=order.edit)
        return self._result(outcome.numbers, amendments)

    def _check_order(self) -> None:
        """Refuse an unknown choice or an impossible report, before anything is read or fetched."""
        order = self.order
        wind = order.model.chosen_wind or rules_named(self.project.rules).wind
        look_up_choice(WIND_MODELS, wind, "wind model for a permit")
        look_up_choice(dict.fromkeys(STABILITY_METHODS), order.model.stability, "stability method")
        Language(order.cover.language)
        request = Request(list(order.inputs.paths), order.inputs.options, order.site, order.model)
        request.in_project(self.project).check_output(self.report, rendering.SUFFIXES)
        if self.report.name.lower() == RECORD_FILE:
            raise error_of("report_named_as_record", file=RECORD_FILE)

    def _load_ground(self) -> bool:
        """Whether there are grids to compute on. A fault in them stops only a library."""
        project = self.project
        if not project.has_terrain:
            note("project_flat", file=project.name)
        elif self.writes_library and project.options.flow is None:
            note("project_flow", flow=self.flow)
        if not project.has_flow:
            return False
        try:
            return bool(project.domain.grounds)
        except MetprepError as error:
            if self.writes_library:
                raise
            warn("project_ground_unread", problem=message_of(error))
            return False

    def _plan_series(self) -> None:
        """The station's records, any downloads, and the series' files."""
        project, order, plan = self.project, self.order, self.plan
        paths = hourly.series_paths(project, order.series_name)
        plan.snapshot.take(*paths, *order.inputs.paths)
        originals = [hourly.original_input(project, path) for path in order.inputs.paths]
        inputs = replace(order.inputs, paths=originals)
        self.weather = self._find_weather(inputs)
        self.model, self.run = run_one_year(project, self.weather, inputs, order.site, order.model)
        plan_downloads(plan, self.weather, order.inputs.paths)
        hours = self.run.hours.with_site_by_hour()
        plan.record.inputs = [item.sha256 for item in inputs_of(hours.attrs) if item.sha256]
        self._warn_of_dropped_options()
        is_named = order.series_name is not None
        self.series = hourly.plan_series(plan, project, hours, paths, only_first=is_named)
        if self.series.has_own_rain:  # the report describes what AUSTAL will read
            self.run = hourly.with_rain_of(self.series, self.run)

    def _find_weather(self, inputs: WeatherInputs) -> Weather:
        project, order = self.project, self.order
        has_heights = self.has_ground and project.has_terrain
        position = position_for_search(project, inputs, order.search, order.site, has_heights)
        if not inputs.have_wind:
            require_site_for_fetching(project, order.site)
        locale = Language(order.cover.language)
        weather = find_weather(inputs, order.search, position, locale, self.watcher)
        records = hourly.with_backups_named_as_series(project, weather.records)
        return weather._replace(records=records)

    def _warn_of_dropped_options(self) -> None:
        """A run that repeats the last one's inputs but not its options may have forgotten them."""
        project, order = self.project, self.order
        earlier, inputs = EarlierRun.of(project), set(self.plan.record.inputs)
        if earlier is None or not inputs or inputs != set(project.record.inputs):
            return
        dropped = earlier.options_lacking_in(order.inputs.options, order.model)
        if chosen_rules(project.options.rules) is None and earlier.model.rules != project.rules:
            dropped["rules"] = earlier.model.rules
        if dropped:
            options = [_option(name, value) for name, value in dropped.items()]
            warn("project_options_dropped", options=options)

    def _plan_ground(self) -> None:
        """The `zg` and `volout` files, and a library that this run does not write."""
        project, plan = self.project, self.plan
        if self.has_ground:
            plan_ground_files(plan, project, with_library=self.writes_library)
        elif not project.has_terrain:
            remove_ground_files(plan)
        if not self.writes_library:
            library.plan_earlier_library(
                plan, project, self.lib, self.run.hours, has_ground=self.has_ground
            )

    def _plan_cold_air(self) -> None:
        self.cold_air = plan_cold_air(
            self.plan,
            self.project,
            self.run.classified.series,
            wanted=self.order.cold_air,
            progress=_progress_of(NIGHT_FILE, self.watcher),
        )

    def _find_site_lines(self) -> list[Line]:
        """The lines for the site, the rain, the grids and the levels."""
        project, rain = self.project, self.series.rain
        needed = lines.site_lines(project, self.run)
        if rain is not None and (rain > 0).any() and "ri" not in project.settings:
            if project.rules == "ta-luft-2002":  # plain AUSTAL2000 does not know this key
                note("project_wet_deposition")
            else:
                needed.append(Line("ri", "?", "input"))
        needed += lines.grid_lines(project) + lines.level_lines(project)
        if self.has_ground or not project.has_flow or project.anemometer:
            return needed
        # Without the ground, no anemometer can be placed. One that an earlier run placed stays.
        earlier = [line for key, line in project.our_lines.items() if key in ("xa", "ya")]
        if not earlier:
            warn("project_needs_position", file=project.name)
        return needed + earlier

    def _needed_lines(self, anemometer: Point | None) -> list[Line]:
        return self.site_lines + lines.ground_lines(self.project, anemometer)

    def _plan_library_and_report(self) -> Outcome:
        """Keep both if they are of this very state. Otherwise solve the flow, and renew them."""
        project, order, plan = self.project, self.order, self.plan
        needs_flow = self.has_ground and (order.library or project.anemometer is None)
        recipe = flow_recipe(project, self.run.hours, self.flow) if needs_flow else ""
        renews_library = self.writes_library and not self.lib.is_made_from(recipe)
        if self.writes_library and not renews_library:
            plan.keep(self.lib.path)

        state = self._state(recipe)
        report_recipe = [state, order.cover, self.report.suffix.lower()]
        on_disk = plan.digest_on_disk(self.report)
        last = Outcome.unsealed(project.record.last_run, [*report_recipe, on_disk])
        if last and not renews_library and self._audit_agrees_with(last, recipe):
            self._tell_again(last)
            plan.keep(self.report)
            return last

        if not order.dry_run:
            require_overwritable(self.report)
        told = self.run.hours.series.notices
        study = self._solve(for_library=renews_library) if needs_flow else None
        if study and renews_library:
            library.plan_library(plan, project, study, missing_lines=[])
        of_the_flow = [notice for notice in self.run.hours.series.notices if notice not in told]
        anemometer = study.anemometer if study else None
        audit = self._audit(anemometer, recipe, study)
        self._tell_obstacles(audit)
        numbers = self._plan_report(study if order.library else None, audit, state)
        outcome = Outcome(numbers, anemometer, of_the_flow)
        plan.record.last_run = outcome.sealed([*report_recipe, plan.digest_after(self.report)])
        self._record_for_audits(audit, anemometer)
        return outcome

    def _state(self, flow_recipe: str) -> str:
        """A digest of all that a report on the project says, but for its audit and its cover."""
        project, model, hours = self.project, self.model, self.run.hours
        survey, screening = project.survey, self.weather.screening
        warnings = [
            digest_of(notice.code, notice.values)
            for notice in hours.series.notices
            if notice.level == "warning" and notice.code not in _WARNINGS_OF_CHANGES
        ]
        return digest_of(
            [__version__, flow_recipe, self.order.library, hours.rules, hours.wind],
            [hours.site.scalars(), hours.series.times, hours.series.values],
            [self.plan.record.inputs, self.order.inputs.options],
            [model.seed, model.spread, model.representative, model.stability],
            [project.domain.files if flow_recipe else None, project.settings.text("ti")],
            [survey.numbers["sources"], survey.numbers["land_cover"]] if survey else None,
            [screening.numbers if screening else None, self.cold_air.numbers],
            [project.digests_of_parts(), sorted(warnings)],
        )

    def _audit_agrees_with(self, last: Outcome, flow_recipe: str) -> bool:
        earlier = last.numbers["audit"]
        if earlier is None:
            return False
        return leaving.says_the_same(self._audit(last.anemometer, flow_recipe), earlier)

    def _tell_again(self, last: Outcome) -> None:
        """Say what the flow model and the audit said in the last run."""
        self._tell(last.notices)
        assert last.numbers["audit"] is not None
        self._tell_obstacles(last.numbers["audit"])

    def _solve(self, *, for_library: bool) -> Study:
        """The flow. Only for a library must it pass AUSTAL's checks."""
        project, hours = self.project, self.run.hours
        if for_library:
            study = library.solve_library(
                self.plan, project, hours, self.flow, self.solving, dry_run=self.order.dry_run
            )
        else:
            study = solve_flow(project, hours, self.flow, self.solving)
        with record_notices("output") as notices:
            if not for_library:
                study.warn_of_a_wake()
            if project.anemometer is None:
                x, y = study.anemometer
                note("project_substitute_position", x=x, y=y)
        study = study.with_notices(notices)
        self.run = self.run._replace(hours=study.hours)
        return study

    def _audit(
        self, anemometer: Point | None, flow_recipe: str, study: Study | None = None
    ) -> Audit:
        """The audit of the folder as the plan will leave it."""
        edit = self.order.edit
        amendments = lines.amendments_for(self.project, self._needed_lines(anemometer))
        evidence = leaving.evidence_of_plan(
            self.plan,
            self.project,
            amendments,
            edit=edit,
            library_recipe=flow_recipe if self.writes_library else None,
        )
        evidence.find_original = lambda _: self._original()
        evidence.study = study
        pending = None if edit else amendments
        return leaving.audit_of_plan(evidence, pending, self.order.cover.language)

    def _original(self) -> Original:
        """The station's records and their run, without the notices of what this run changes."""
        left_out = set(_NOT_IN_THE_REPORT)
        if not self.order.edit:  # the user's `ha` is still in the file
            left_out.remove("height_overruled")
        hours = self.run.hours
        notices = tuple(notice for notice in hours.series.notices if notice.code not in left_out)
        hours = replace(hours, series=replace(hours.series, notices=notices))
        return Original.of(self.weather.records, self.run._replace(hours=hours), self.model)

    def _plan_report(self, study: Study | None, audit: Audit, state: str) -> Numbers:
        project, order, plan = self.project, self.order, self.plan
        name = order.cover.project or project.settings.text("ti") or ""
        cover = order.cover._replace(project=name).in_one_line()
        command = run_numbers.audit_command(project)
        numbers, maps = compose.project_numbers(
            project,
            self._original(),
            study=study,
            cold_air=self.cold_air,
            audit=audit,
            cover=cover,
            commands=Commands(repeating=command, checking=command),
        )
        screening = self.weather.screening
        numbers["screening"] = screening.numbers if screening else None
        suffix = self.report.suffix.lower()
        content = b"" if order.dry_run else rendering.render_report(numbers, maps, suffix, cover)
        # The record cannot tell whether a report elsewhere is ours, so that gets no backup.
        plan.put(self.report, content, backup=None if plan.name_of(self.report) else False)
        self._record_report(state)
        return numbers

    def _record_report(self, state: str) -> None:
        """Note the state that the report describes, and warn of our reports on another."""
        record, name = self.plan.record, self.plan.name_of(self.report)
        if name:
            record.reports[name] = state
        present = {file for file, _ in record.files}
        record.reports = {file: made for file, made in record.reports.items() if file in present}
        outdated = [file for file, made in record.reports.items() if made != state]
        if outdated:
            warn("project_report_outdated", files=outdated)

    def _record_for_audits(self, audit: Audit, anemometer: Point | None) -> None:
        """Note how the series was made, and what the report states of the folder."""
        project, record = self.project, self.plan.record
        record.series = EarlierRun.of_run(self.order.inputs, self._original()).stored()
        record.reported_files = {
            file["name"]: file["sha256"] or ""
            for file in audit["files"]
            if file["role"] in ("series", "ground", "library")
        }
        amendments = lines.amendments_for(project, self._needed_lines(anemometer))
        as_left = project.as_it_stands(amendments.applied(project.file.read_bytes()))
        with unspoken_notices():
            record.reported_parts = as_left.digests_of_parts()

    def _tell_obstacles(self, audit: Audit) -> None:
        self.obstacles = leaving.obstacles_in(audit)
        told = {notice.code for notice in self.run.hours.series.notices}
        self._tell([notice for notice in self.obstacles if notice.code not in told])

    def _tell(self, notices: Sequence[Notice]) -> None:
        """Raise these notices, and keep them with the hours."""
        with record_notices("output") as told:
            tell_again(notices)
        self._add_notices(told)

    def _add_notices(self, notices: Sequence[Notice]) -> None:
        hours = self.run.hours.with_notices([*self.project.notices, *notices])
        self.run = self.run._replace(hours=hours)

    def _result(self, numbers: Numbers, amendments: Amendments) -> ProjectResult:
        project, plan = self.project, self.plan
        changes = [
            ListedChange(
                action=change.action,
                path=str(change.path),
                backup=str(change.backup) if change.backup else None,
            )
            for change in plan.changes
        ]
        edits_input = any(change.path == project.file for change in plan.changes)
        return {
            "austal": str(project.file),
            "series": str(self.series.paths[0]),
            "library": str(self.lib.path) if self.writes_library else None,
            "downloads": list(map(str, self.weather.kept_in(project.folder))),
            "report": str(self.report),
            "lines": amendments.lines,
            "retired": amendments.retired,
            "edited": edits_input and not self.order.dry_run,
            "changes": changes,
            "up_to_date": plan.changes_nothing,
            "obstacles": [notice.code for notice in self.obstacles],
            "numbers": numbers,
        }


def _option(name: str, value: object) -> Message:
    """An option with its value, which each front end spells in its own way."""
    if name == "spread":
        return message("option_no_spread")
    if isinstance(value, str):
        return message("option_with_text", option=name, value=value)
    return message("option_with_value", option=name, value=value)


def _progress_of(name: str, watcher: Watcher | None) -> Progress | None:
    return None if watcher is None else lambda share: watcher(name, share)
