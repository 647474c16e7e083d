"""From a tab's files and fields to one plan, which gives both the calls and the commands.

Some files name other files. This is also where the page makes sure that none of those is read.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from metprep.core.notices import Notice, record_notices, restore_notice
from metprep.core.rules import DEFAULT_RULES
from metprep.flow.models import DEFAULT_FLOW
from metprep.formats.austal.settings import Settings
from metprep.formats.files.source import open_file
from metprep.formats.netcdf.reader import names_other_files
from metprep.formats.stations.dwd_metadata import metadata_beside
from metprep.grid.agreement import site_of
from metprep.grid.domain import Project
from metprep.site.place import Site
from metprep.tasks.request import Request
from metprep.tasks.roughness import SiteRoughness, site_roughness
from metprep.web.choices import OUTPUT_FIELDS, Values, options_of, run_options, run_request
from metprep.web.job import Job
from metprep.web.problems import FieldError, TaskError, errors_at
from metprep.web.shells import file_word
from metprep.web.workspace import is_plain_name

_STACK = ("stack_latitude", "stack_longitude", "stack_height")
_COMPANIONS = (".prj", ".dmnb", ".dmnt", ".dmnt.gz", ".tfw", ".xml", ".ovr", ".dbf", ".cpg")
_OWN_GROUND = re.compile(r"zg0\d\.dmna", re.IGNORECASE)


@dataclass
class Plan:
    """What every output starts from."""

    inputs: list[Path]
    values: Values
    austal: Path | None = None
    settings: Settings | None = None
    roughness: SiteRoughness | None = None
    roughness_command: list[str] = field(default_factory=list)
    z0_source: str = "typed"  # or "land_cover" or "project"
    has_projects_height: bool = False
    unused_map_error: TaskError | None = None  # why a map gave no z0, where one was typed anyway
    notices: list[Notice] = field(default_factory=list)

    @property
    def request(self) -> Request:
        """The request for any task."""
        return run_request(self.inputs, self.values)

    def command(self, name: str, *more: str) -> list[str]:
        """The words of the command that makes the same request."""
        return [name, *_file_words(self.inputs), *run_options(self.values), *more]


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
    """Complete the site: what was typed comes first, then the land cover, then `austal.txt`."""
    if paths := job.paths("project"):
        plan.austal = _austal_file(paths)
        with errors_at("project"):
            plan.settings = Settings.read(plan.austal)
    if job.paths("land_cover"):
        try:
            _add_land_cover(job, plan)
        except TaskError as error:
            if "z0" not in plan.values:
                raise
            plan.unused_map_error = error
    if plan.settings is not None:
        given: Values = {name: plan.values.get(name) for name in ("z0", "d0", "anemometer_height")}
        with errors_at("project"), record_notices("site") as notices:
            site = site_of(plan.settings, Site(**given))
        if given["z0"] is None and site.z0 is not None:
            plan.z0_source = "project"
        plan.has_projects_height = site.anemometer_height != given["anemometer_height"]
        plan.values |= {name: value for name in given if (value := getattr(site, name)) is not None}
        plan.notices += notices


def whole_plan(job: Job) -> Plan:
    """The plan for all of the tab's files and fields."""
    plan = plan_for_series(job, job.values(*OUTPUT_FIELDS))
    add_site_files(job, plan)
    return plan


def terrain_project(job: Job, plan: Plan) -> Project | None:
    """The project with its terrain, or None if it is flat.

    `gh` may name any file of the machine. It is followed only to a file that was given.
    """
    if plan.austal is None or plan.settings is None:
        return None
    others = [path for path in _main_files(job.paths("project")) if path != plan.austal]
    terrain = [path for path in others if not _OWN_GROUND.fullmatch(path.name)]
    named = plan.settings.text("gh") or "*"
    if not others and "gh" not in plan.settings:
        return None
    if not terrain and not (others and (named == "*" or is_plain_name(named))):
        raise FieldError("project", "terrain_needed", file=plan.austal.name, name=named[:150])
    if named in (path.name for path in terrain):
        terrain = []
    flow, crs = plan.values.get("flow", DEFAULT_FLOW), plan.values.get("crs")
    return Project(plan.austal, terrain, flow, crs)


def project_options(project: Project, values: Values) -> list[str]:
    """The words that give a command this project."""
    terrain = [word for name in _file_words(project.terrain) for word in ("--terrain", name)]
    austal = file_word(project.austal.name)
    return ["--austal", austal, *terrain, *options_of(values, "flow", "crs")]


def _add_land_cover(job: Job, plan: Plan) -> None:
    paths, values = _main_files(job.paths("land_cover")), plan.values
    tables = [path for path in paths if path.suffix.lower() == ".csv"]
    maps = [path for path in paths if path not in tables]
    if len(maps) != 1 or len(tables) > 1:
        raise FieldError("land_cover", "one_map")
    given: Values = {name: values[name] for name in ("rules", "classes") if name in values}
    given |= {"classes": file_word(tables[0].name)} if tables else {}
    if plan.austal is not None:
        # Left open, the rules would follow the name of the project's file.
        given = {"austal": file_word(plan.austal.name), "rules": DEFAULT_RULES} | given
        given |= {"crs": values["crs"]} if "crs" in values else {}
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
    if "z0" not in values:
        values["z0"], plan.z0_source = float(found["z0"]), "land_cover"
        map_name = file_word(maps[0].name)
        plan.roughness_command = ["roughness", "--land-cover", map_name, *options_of(given, *given)]


def _austal_file(paths: list[Path]) -> Path:
    texts = [path for path in paths if path.suffix.lower() == ".txt"]
    likeliest = [path for path in texts if path.name.lower().startswith("austal")] or texts
    if len(likeliest) != 1:
        raise FieldError("project", "one_austal")
    return likeliest[0]


def _main_files(paths: list[Path]) -> list[Path]:
    """The files that a command names; the readers find those that only accompany them."""
    return [path for path in paths if not path.name.lower().endswith(_COMPANIONS)]


def _file_words(paths: Iterable[Path]) -> list[str]:
    return [file_word(path.name) for path in paths]


def _require_self_contained(paths: list[Path]) -> None:
    """Refuse a NetCDF file that may take its values from other files."""
    for path in paths:
        for source in open_file(path)[0]:
            if names_other_files(source):
                raise FieldError("series", "not_self_contained", name=path.name)
