"""Cold air in a project: whether to screen it, and `night.nc` as a part of the plan."""

import tempfile
from pathlib import Path
from typing import Literal, NamedTuple, TypedDict

from metprep.austal.plan import Plan
from metprep.austal.project import Project
from metprep.austal.record import digest_of
from metprep.core.errors import MetprepError
from metprep.core.messages import message
from metprep.core.notices import note, restore_notice, tell_again, unspoken_notices
from metprep.flow.cold_air import Night, flat_around
from metprep.flow.slopes import Emitter
from metprep.formats import netcdf
from metprep.formats.files.source import Source
from metprep.formats.options import Progress, WriteOptions
from metprep.grid.cold_air.domain import DrainageDomain, Land, domain_around
from metprep.grid.cold_air.drainage import USUAL_HOURS, Drainage
from metprep.grid.cold_air.numbers import ColdAirNumbers, cold_air_numbers
from metprep.series.model import Series
from metprep.version import __version__

NIGHT_FILE = "night.nc"
LOW_SOURCE = 50.0  # m; our own limit, about the depth that the layer has after its first hour
_RECIPE = "metprep_recipe"  # the attribute that says what the file was made from

Status = Literal["screened", "recommended", "high_sources", "flat", "no_terrain", "unknown"]


class ProjectColdAir(TypedDict):
    """What a report says about cold air."""

    status: Status
    screening: ColdAirNumbers | None


class ColdAir(NamedTuple):
    """The numbers for a report, and the night for its maps."""

    numbers: ProjectColdAir
    drainage: Drainage | None = None

    @classmethod
    def unscreened(cls, project: Project) -> "ColdAir":
        """Only whether a screening is called for."""
        return cls(ProjectColdAir(status=need_of(project), screening=None))


def need_of(project: Project) -> Status:
    """Whether the ground of AUSTAL's grids and a low source call for a screening."""
    if not project.has_terrain:
        return "no_terrain"
    try:
        outer = project.domain.grounds[0]
    except MetprepError:  # whoever needs the ground is told
        return "unknown"
    if flat_around(outer.cell_ground, outer.cell).all():
        return "flat"
    if not project.sources:
        return "unknown"
    is_low = any(source.base_height <= LOW_SOURCE for source in project.sources)
    return "recommended" if is_low else "high_sources"


def domain_of_project(project: Project) -> DrainageDomain:
    """The domain that holds the catchment of the project's sources."""
    project.settings.require("hq", hint=message("give_source_heights"))
    if project.land_cover_paths:
        project.require_crs()
    cover, classes = project.land_cover_paths, project.options.classes
    land = Land(project.frame, project.terrain_files, cover, classes, project.rules)
    # Cold air reaches the bottom of a source first.
    sources = [Emitter(source.x, source.y, source.base_height) for source in project.sources]
    return domain_around(sources, land)


def plan_cold_air(
    plan: Plan, project: Project, classified: Series, *, wanted: bool, progress: Progress | None
) -> ColdAir:
    """Screen if that is wanted and the land is not flat; else remove an earlier night of ours."""
    path = plan.folder / NIGHT_FILE
    found = ColdAir.unscreened(project)
    if wanted and project.has_terrain:
        with unspoken_notices():  # they only hold if there is a screening
            domain = domain_of_project(project)
        if not flat_around(domain.surface.ground, domain.extent.cell).all():
            tell_again(domain.notices)
            drainage = _plan_night(plan, path, domain, progress)
            numbers = cold_air_numbers(drainage, classified)
            tell_again(map(restore_notice, numbers["notices"]), aloud=False)
            return ColdAir(ProjectColdAir(status="screened", screening=numbers), drainage)
        found = ColdAir(ProjectColdAir(status="flat", screening=None))
    if wanted:
        note("cold_air_flat")
    elif found.numbers["status"] == "recommended":
        note("cold_air_recommended", height=min(source.base_height for source in project.sources))
    if path.is_file() and plan.is_ours(path):
        plan.remove(path)
    return found


def _plan_night(
    plan: Plan, path: Path, domain: DrainageDomain, progress: Progress | None
) -> Drainage:
    """Keep the file if it is of this very ground. One night serves every series."""
    notices = [notice.stored() for notice in domain.notices]
    recipe = digest_of(__version__, domain.extent, domain.frame, domain.surface, notices)
    if plan.is_ours(path):
        with netcdf.open_netcdf(Source.on_disk(path)) as stored:
            if stored.attrs.get(_RECIPE) == recipe:
                plan.keep(path)
                return Drainage(domain, Night(*(stored[name].to_numpy() for name in Night._fields)))
    drainage = Drainage.solve(domain, USUAL_HOURS, progress)
    with tempfile.TemporaryDirectory(prefix="metprep-") as folder:
        draft = Path(folder, NIGHT_FILE)
        netcdf.write(drainage.dataset().assign_attrs({_RECIPE: recipe}), draft, WriteOptions())
        plan.put(path, draft.read_bytes())
    return drainage
