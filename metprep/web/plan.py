"""From a tab's files and fields to one plan, which gives both the calls and the commands.

Some files name other files. This is also where the page makes sure that none of those is read.
"""

import re
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path

from metprep.austal.project import Project
from metprep.austal.roughness import SiteRoughness
from metprep.austal.site import ProjectRun, find_roughness, run_at_project
from metprep.core.notices import Notice, restore_notice, unspoken_notices
from metprep.core.spelling import file_word, option_words
from metprep.formats.files.source import open_file
from metprep.formats.netcdf.reader import names_other_files
from metprep.formats.stations.dwd_metadata import metadata_beside
from metprep.tasks.options import PROJECT, Values, among, project_options_of, request_of
from metprep.tasks.request import Request
from metprep.tasks.roughness import site_roughness
from metprep.web.choices import OUTPUT_FIELDS, RUN
from metprep.web.job import Job
from metprep.web.problems import FieldError, TaskError, errors_at
from metprep.web.workspace import is_plain_name

_STACK = ("stack_latitude", "stack_longitude", "stack_height")
_COMPANIONS = (".prj", ".dmnb", ".dmnt", ".dmnt.gz", ".tfw", ".xml", ".ovr", ".dbf", ".cpg")
_OWN_GROUND = re.compile(r"zg0\d\.dmna", re.IGNORECASE)


@dataclass
class Plan:
    """What every output starts from."""

    inputs: list[Path]
    values: Values  # what was typed, and the z0 of a map
    project: Project | None = None
    roughness: SiteRoughness | None = None
    roughness_command: list[str] = field(default_factory=list)
    z0_source: str = "option"  # or "land_cover", "project" or "input"
    unused_map_error: TaskError | None = None  # why a map gave no z0, where one was given anyway
    notices: list[Notice] = field(default_factory=list)
    of_the_project: Values = field(default_factory=dict)  # the options that stand for it

    @property
    def request(self) -> Request:
        """The request for a task that takes a project."""
        request = request_of(self.inputs, self.values)
        return request.in_project(self.project) if self.project else request

    @property
    def plain_request(self) -> Request:
        """The same hours for a task that takes none."""
        return request_of(self.inputs, self.values | self.of_the_project)

    def command(self, name: str, *more: str) -> list[str]:
        """The words of a command that makes the plain request."""
        options = among(self.values | self.of_the_project, RUN)
        return [name, *map(file_word, self.inputs), *option_words(options), *more]

    def project_command(self, name: str, *more: str) -> list[str]:
        """The words of a command that makes the request with its project."""
        options = among(self.values, RUN)
        if self.project is not None:
            given = self.project.options
            options |= {"austal": given.path} | among(given._asdict(), PROJECT)
        return [name, *map(file_word, self.inputs), *option_words(options), *more]


def plan_for_series(job: Job, values: Values) -> Plan:
    """A plan for the station's files, as yet without land cover and project."""
    paths = job.paths("series")
    if not paths:
        raise FieldError("series", "no_files")
    with errors_at("series"):
        job.remembered("self-contained", None, lambda: _require_self_contained(paths))
    # The readers find the DWD's metadata themselves, and refuse them as inputs.
    beside = {other for path in paths for other in metadata_beside(path) if other != path}
    return Plan([path for path in paths if path not in beside] or paths, values)


def add_site_files(job: Job, plan: Plan) -> None:
    """Add the project and the land cover."""
    if paths := job.paths("project"):
        with errors_at("project"):
            plan.project = _project_of(job, paths, plan.values)
    if job.paths("land_cover"):
        try:
            _add_land_cover(job, plan)
        except TaskError as error:
            if not _has_z0(plan):
                raise
            plan.unused_map_error = error


def run_in_project(job: Job, plan: Plan, project: Project) -> ProjectRun:
    """Run the series at the project's site, and note the options that give the same without it."""
    request = plan.request
    with errors_at("series"):
        records = job.records(request.paths, request.options)
    with errors_at("site"):
        run = run_at_project(project, records, request.site, request.model)
    site = {name: value for name, value in asdict(run.site).items() if value not in (None, False)}
    plan.of_the_project = site | {"d0": run.site.d0, "rules": project.rules}
    if plan.z0_source != "land_cover":
        plan.z0_source = run.roughness.source
    return run


def whole_plan(job: Job) -> Plan:
    """The plan for all of the tab's files and fields."""
    plan = plan_for_series(job, job.values(*OUTPUT_FIELDS))
    add_site_files(job, plan)
    return plan


def require_terrain_files(job: Job, project: Project) -> None:
    """Ask for the terrain that `gh` names, if no file was given for it."""
    others = [path for path in _main_files(job.paths("project")) if path != project.file]
    named = project.settings.text("gh") or "*"
    if not project.options.terrain and not (others and (named == "*" or is_plain_name(named))):
        raise FieldError("project", "terrain_needed", file=project.name, name=named[:150])


def _project_of(job: Job, paths: list[Path], values: Values) -> Project:
    """`gh` and `rb` may name any file of the machine. Only one that was given is opened."""
    austal = _austal_file(paths)
    options = project_options_of(austal, among(values, ("rules", "crs", "flow")))
    options = options._replace(may_open=is_plain_name)
    with unspoken_notices():
        settings = Project(options).settings
    others = [
        path for path in _main_files(paths) if path.name not in (austal.name, settings.text("rb"))
    ]
    terrain = tuple(path for path in others if not _OWN_GROUND.fullmatch(path.name))
    if settings.text("gh") not in [path.name for path in terrain]:
        options = options._replace(terrain=terrain)
    return job.remembered("project", options, partial(Project, options))


def _has_z0(plan: Plan) -> bool:
    """Whether one was typed, or stands in the project."""
    if plan.project is None:
        return "z0" in plan.values
    with errors_at("project"), unspoken_notices():
        return find_roughness(plan.project, plan.request.site, None) is not None


def _add_land_cover(job: Job, plan: Plan) -> None:
    paths, values = _main_files(job.paths("land_cover")), plan.values
    tables = [path for path in paths if path.suffix.lower() == ".csv"]
    maps = [path for path in paths if path not in tables]
    if len(maps) != 1 or len(tables) > 1:
        raise FieldError("land_cover", "one_map")
    given: Values = {name: values[name] for name in ("rules", "classes") if name in values}
    given |= {"classes": file_word(tables[0])} if tables else {}
    if plan.project is not None:
        given = {"austal": plan.project.file} | given | among(values, ["crs"])
    elif missing := [name for name in _STACK if name not in values]:
        if "z0" in values:
            return
        raise FieldError(missing[0], "stack_needed")
    else:
        latitude, longitude, height = (values[name] for name in _STACK)
        given |= {"latitude": latitude, "longitude": longitude, "stack_height": height}
    job.begin("land_cover")
    with errors_at("land_cover"):
        found = job.remembered("roughness", given, lambda: site_roughness(maps[0], **given))
    plan.roughness = found
    plan.notices += map(restore_notice, found["notices"])
    if not _has_z0(plan):
        values["z0"], plan.z0_source = float(found["z0"]), "land_cover"
        plan.roughness_command = ["roughness", *option_words({"land_cover": maps[0]} | given)]


def _austal_file(paths: list[Path]) -> Path:
    texts = [path for path in paths if path.suffix.lower() == ".txt"]
    likeliest = [path for path in texts if path.name.lower().startswith("austal")] or texts
    if len(likeliest) != 1:
        raise FieldError("project", "one_austal")
    return likeliest[0]


def _main_files(paths: list[Path]) -> list[Path]:
    """The files that a command names; the readers find those that only accompany them."""
    return [path for path in paths if not path.name.lower().endswith(_COMPANIONS)]


def _require_self_contained(paths: list[Path]) -> None:
    """Refuse a NetCDF file that may take its values from other files."""
    for path in paths:
        for source in open_file(path)[0]:
            if names_other_files(source):
                raise FieldError("series", "not_self_contained", name=path.name)
