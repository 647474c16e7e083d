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
from metprep.core.messages import error_of, message, message_of
from metprep.core.notices import Notice, note, record_notices, tell_again, warn
from metprep.core.rules import rules_named
from metprep.flow.mesh import Point
from metprep.formats.austal.library import FOLDER, record_is_intact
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
from metprep.tasks.last_run import SAID_ONCE, EarlierRun, Outcome, run_as_left
from metprep.tasks.request import Request
from metprep.tasks.weather import (
    Inputs,
    Search,
    Weather,
    find_weather,
    plan_downloads,
    position_for_search,
    require_site_for_fetching,
    run_one_year,
)
from metprep.version import __version__
from metprep.wind.models import WIND_MODELS

REPORT = "metprep-report.pdf"


class Order(NamedTuple):
    """All that the user asks of a project; `metprep.project` describes it."""

    inputs: Inputs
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
    """One run of `project`. Each step adds its files to the plan."""

    run: ProjectRun
    weather: Weather
    model: pipeline.Model  # as it was run
    series: PlannedSeries
    cold_air: ColdAir
    obstacles: list[Notice]

    def __init__(self, project: Project, order: Order, watcher: Watcher | None) -> None:
        self.project, self.order, self.watcher = project, order, watcher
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
        """Work out all changes."""
        project, order, plan = self.project, self.order, self.plan
        with record_notices("site") as notices:
            has_ground = self._load_ground()
            agreement.warn_of_faults(project, order.edit)
            self._plan_series(has_ground)
            self._plan_ground(has_ground)
            classified = self.run.classified.series
            of_night = _progress_of(NIGHT_FILE, self.watcher)
            self.cold_air = plan_cold_air(plan, project, classified, order.cold_air, of_night)
            needed = self._lines_of_the_site(has_ground)
        self._add_notices(notices)
        outcome = self._plan_library_and_report(has_ground, needed)
        needed += lines.ground_lines(project, outcome.anemometer)
        amendments = lines.plan_lines(plan, project, needed, order.edit)
        edited = any(change.path == project.file for change in plan.changes)
        return {
            "austal": str(project.file),
            "series": str(self.series.paths[0]),
            "library": str(self.lib.path) if self.writes_library else None,
            "downloads": list(map(str, self.weather.kept_in(project.folder))),
            "report": str(self.report),
            "lines": amendments.lines,
            "retired": amendments.retired,
            "edited": edited and not order.dry_run,
            "changes": [
                {"action": action, "path": str(path), "backup": str(backup) if backup else None}
                for action, path, _, backup in plan.changes
            ],
            "up_to_date": plan.changes_nothing,
            "obstacles": [notice.code for notice in self.obstacles],
            "numbers": outcome.numbers,
        }

    def _check_order(self) -> None:
        order = self.order
        wind = order.model.chosen_wind or rules_named(self.project.rules).wind
        look_up_choice(WIND_MODELS, wind, "wind model for a permit")
        look_up_choice(dict.fromkeys(STABILITY_METHODS), order.model.stability, "stability method")
        Language(order.cover.language)
        request = Request(list(order.inputs.paths), order.inputs.options, order.site, order.model)
        request.check_output(self.report, rendering.SUFFIXES)
        if self.report.name.lower() == RECORD_FILE:
            raise error_of("report_named_as_record", file=RECORD_FILE)

    def _load_ground(self) -> bool:
        """Whether there are grids to compute on. Only our own library cannot do without."""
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

    def _plan_series(self, has_ground: bool) -> None:
        project, order, plan = self.project, self.order, self.plan
        paths = hourly.series_paths(project, order.series_name)
        plan.snapshot.take(*paths, *order.inputs.paths)
        originals = [hourly.original_input(project, path) for path in order.inputs.paths]
        inputs = replace(order.inputs, paths=originals)
        has_heights = has_ground and project.has_terrain
        position = position_for_search(project, inputs, order.search, order.site, has_heights)
        locale = Language(order.cover.language)
        if not inputs.have_wind:
            require_site_for_fetching(project, order.site)
        self.weather = find_weather(inputs, order.search, position, locale, self.watcher)
        self.model, self.run = run_one_year(project, self.weather, inputs, order.site, order.model)
        plan_downloads(plan, self.weather, order.inputs.paths)
        hours = self.run.hours.with_site_by_hour()
        plan.record.inputs = [item.sha256 for item in inputs_of(hours.attrs) if item.sha256]
        self.series = hourly.plan_series(plan, project, hours, paths, order.series_name is not None)
        if self.series.has_own_rain:  # the report describes what AUSTAL will read
            self.run = hourly.with_rain_of(self.series, self.run)

    def _plan_ground(self, has_ground: bool) -> None:
        """The `zg` files, and a library that this run does not write."""
        project, plan = self.project, self.plan
        if has_ground:
            plan_ground_files(plan, project, replaces_foreign=self.writes_library)
        elif not project.has_terrain:
            remove_ground_files(plan)
        if not self.writes_library:
            library.plan_earlier_library(plan, project, self.lib, self.run.hours, has_ground)

    def _lines_of_the_site(self, has_ground: bool) -> list[Line]:
        """All that the input file needs, but for an anemometer that the flow model places."""
        project, rain = self.project, self.series.rain
        needed = lines.site_lines(project, self.run)
        if rain is not None and (rain > 0).any() and "ri" not in project.settings:
            if project.rules == "ta-luft-2002":  # plain AUSTAL2000 does not know this key
                note("project_wet_deposition")
            else:
                needed.append(Line("ri", "?", "input"))
        needed += lines.grid_lines(project) + lines.level_lines(project)
        if has_ground or not project.has_flow or project.anemometer:
            return needed
        earlier = [line for key, line in project.our_lines.items() if key in ("xa", "ya")]
        if not earlier:
            warn("project_needs_position", file=project.name)
        return needed + earlier

    def _plan_library_and_report(self, has_ground: bool, needed: list[Line]) -> Outcome:
        """Keep both if they are of this very state. Otherwise solve the flow, and renew them."""
        project, order, plan = self.project, self.order, self.plan
        needs_flow = has_ground and (order.library or project.anemometer is None)
        recipe = flow_recipe(project, self.run.hours, self.flow) if needs_flow else ""
        renews_library = self.writes_library
        if (
            self.writes_library
            and self.lib.is_made_from(recipe)
            and record_is_intact(self.lib.path)
        ):
            renews_library = False
            plan.keep(self.lib.path)
        state = self._state(recipe)
        form = state, order.cover, self.report.suffix.lower()
        last = Outcome.unsealed(project.record.last_run, *form, plan.digest_on_disk(self.report))
        if last and not renews_library and self._still_holds(last, needed, recipe):
            plan.keep(self.report)
            return last

        if not order.dry_run:
            require_overwritable(self.report)
        told = self.run.hours.series.notices
        study = self._solve(renews_library) if needs_flow else None
        if study and renews_library:
            library.plan_library(plan, project, study, [])
        of_the_flow = [n for n in self.run.hours.series.notices if n not in told]
        anemometer = study.anemometer if study else None
        audit = self._audit(needed, anemometer, recipe, study)
        self._tell_obstacles(audit)
        numbers = self._plan_report(study if order.library else None, audit, state)
        outcome = Outcome(numbers, anemometer, of_the_flow)
        made = EarlierRun.of_run(order.inputs, self._original(), audit)
        sealed = outcome.sealed(*form, plan.digest_after(self.report))
        plan.record.last_run = sealed | {"made": made.stored()}
        return outcome

    def _still_holds(self, last: Outcome, needed: list[Line], recipe: str) -> bool:
        """Whether an audit finds what the last one did. If so, its notices are told again."""
        earlier = last.numbers["audit"]
        if not earlier or not leaving.says_the_same(
            self._audit(needed, last.anemometer, recipe), earlier
        ):
            return False
        with record_notices("output") as notices:
            tell_again(last.notices)
        self._add_notices(notices)
        self._tell_obstacles(earlier)
        return True

    def _original(self) -> Original:
        return Original.of(self.weather.records, run_as_left(self.run, self.order.edit), self.model)

    def _audit(
        self, needed: list[Line], anemometer: Point | None, recipe: str, study: Study | None = None
    ) -> Audit:
        """The audit of the folder as the plan will leave it."""
        project, edit = self.project, self.order.edit
        amendments = lines.amendments_for(project, needed + lines.ground_lines(project, anemometer))
        of_library = recipe if self.writes_library else None
        evidence = leaving.evidence_of_plan(self.plan, project, amendments, edit, of_library)
        evidence.find_original, evidence.study = lambda _: self._original(), study
        pending = None if edit else amendments
        return leaving.audit_of_plan(evidence, pending, self.order.cover.language)

    def _tell_obstacles(self, audit: Audit) -> None:
        self.obstacles = leaving.obstacles_in(audit)
        told = {notice.code for notice in self.run.hours.series.notices}
        with record_notices("output") as notices:
            tell_again(notice for notice in self.obstacles if notice.code not in told)
        self._add_notices(notices)

    def _solve(self, for_library: bool) -> Study:
        problem = self.project, self.run.hours, self.flow, self.solving
        if for_library:
            study = library.solve_library(self.plan, *problem, dry_run=self.order.dry_run)
        else:
            study = solve_flow(*problem)
        with record_notices("output") as notices:
            if not for_library:
                study.warn_of_a_wake()
            if self.project.anemometer is None:
                x, y = study.anemometer
                note("project_substitute_position", x=x, y=y)
        study = study.with_notices(notices)
        self.run = self.run._replace(hours=study.hours)
        return study

    def _plan_report(self, study: Study | None, audit: Audit, state: str) -> Numbers:
        project, order, plan = self.project, self.order, self.plan
        name = order.cover.project or project.settings.text("ti") or ""
        cover = order.cover._replace(project=name).in_one_line()
        command = run_numbers.audit_command(project)
        numbers, maps = compose.project_numbers(
            project,
            self._original(),
            study,
            self.cold_air,
            audit,
            cover,
            Commands(command, command),
        )
        screening = self.weather.screening
        numbers["screening"] = screening.numbers if screening else None
        suffix = self.report.suffix.lower()
        content = b"" if order.dry_run else rendering.render_report(numbers, maps, suffix, cover)
        in_the_folder = plan.name_of(self.report)
        plan.put(self.report, content, backup=None if in_the_folder else False)
        present = {file for file, _ in plan.record.files}
        reports = plan.record.reports | ({in_the_folder: state} if in_the_folder else {})
        plan.record.reports = {file: made for file, made in reports.items() if file in present}
        if outdated := [file for file, made in plan.record.reports.items() if made != state]:
            warn("project_report_outdated", files=outdated)
        return numbers

    def _state(self, flow_recipe: str) -> str:
        """A digest of all that a report on the project says."""
        hours, survey, screening = self.run.hours, self.project.survey, self.weather.screening
        warnings = [n for n in hours.series.notices if n.level == "warning"]
        return digest_of(
            [__version__, flow_recipe, self.order.library, hours.rules, hours.wind],
            [hours.site.scalars(), hours.series.times, hours.series.values],
            [self.plan.record.inputs, self.model[2:6], self.order.inputs.options],
            [self.project.domain.files if flow_recipe else None, self.project.settings.text("ti")],
            [survey.numbers["sources"], survey.numbers["land_cover"]] if survey else None,
            [screening.numbers if screening else None, self.cold_air.numbers],
            sorted(digest_of(n.code, n.values) for n in warnings if n.code not in SAID_ONCE),
        )

    def _add_notices(self, notices: Sequence[Notice]) -> None:
        hours = self.run.hours
        series = hours.series.with_notices([*self.project.notices, *notices])
        self.run = self.run._replace(hours=replace(hours, series=series))


def _progress_of(name: str, watcher: Watcher | None) -> Progress | None:
    return None if watcher is None else lambda share: watcher(name, share)
