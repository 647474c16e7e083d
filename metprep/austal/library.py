"""A project's wind library: solving it, and planning to write, keep or remove `lib`."""

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from metprep import pipeline
from metprep.austal import lines
from metprep.austal.audit import agreement
from metprep.austal.ground_files import plan_ground_files, remove_solid_files
from metprep.austal.plan import NewFolder, Plan, require_space
from metprep.austal.project import Project, ProjectOptions
from metprep.austal.project_flow import (
    flow_recipe,
    require_that_austal_runs,
    run_over_terrain,
    solve_flow,
)
from metprep.austal.record import Line, read_record
from metprep.core.errors import one_line
from metprep.core.messages import Message, error_of, message, system_reason
from metprep.core.notices import StoredNotice, note, record_notices, unspoken_notices, warn
from metprep.core.rules import DEFAULT_SEED, RULES_BY_DEFAULT
from metprep.flow.models import DEFAULT_FLOW
from metprep.formats.austal import library
from metprep.formats.austal.amendments import says
from metprep.formats.files.source import Paths, as_paths
from metprep.formats.options import Progress
from metprep.grid import study as studies
from metprep.grid.study import Study
from metprep.grid.terrain_numbers import TerrainNumbers, numbers_of_study
from metprep.layer.estimate import refuse_for_permit
from metprep.layer.hours import Hours
from metprep.series.door import admit_dataset
from metprep.series.history import records_of
from metprep.series.model import Series
from metprep.site.place import Site
from metprep.stability.energy_balance import KLUG_MANIER
from metprep.version import __version__


class LibraryNumbers(TerrainNumbers):
    """What `metprep terrain --json` prints, and what the library's record keeps."""

    format_version: int
    metprep_version: str
    rules: str
    wind: str
    roughness_length: float
    displacement_height: float
    coriolis_parameter: float
    bytes: int
    missing_lines: list[str]  # what `austal.txt` still needs
    notices: list[StoredNotice]


class LibraryOnDisk(NamedTuple):
    """What a project's `lib` holds."""

    path: Path
    record: library.LibraryRecord | None
    foreign: list[str]  # the names of the files that metprep did not write

    @classmethod
    def of(cls, plan: Plan) -> "LibraryOnDisk":
        """The library in a plan's folder, which must then stay as it is."""
        path = plan.folder / library.FOLDER
        plan.snapshot.take(path)
        try:
            if path.exists() and not path.is_dir():
                raise error_of("library_is_a_file", path=str(path))
            record = library.read_library_record(path)
            return cls(path, record, library.foreign_files(path, record))
        except OSError as error:
            raise error_of(
                "library_unreadable", path=str(path), reason=system_reason(error)
            ) from error

    def require_ours(self, advice: Message) -> None:
        """Refuse to replace anything that we did not write."""
        if self.foreign:
            files: Message | str = one_line(self.foreign[0])
            if len(self.foreign) > 1:
                files = message("file_and_more", file=files, count=len(self.foreign) - 1)
            raise error_of("library_not_ours", path=str(self.path), files=files, advice=advice)

    @property
    def holds_a_field_of_ours(self) -> bool:
        """Whether any field is still as metprep wrote it."""
        names = self.record.fields if self.record else ()
        return any(name not in self.foreign and (self.path / name).exists() for name in names)

    def is_made_from(self, recipe: str) -> bool:
        """Whether it is whole, and the one of this `flow_recipe`."""
        if self.record is None or self.foreign or self.record.made_from != recipe:
            return False
        is_complete = all((self.path / name).exists() for name in self.record.fields)
        return is_complete and library.record_is_intact(self.path)


def write_wind_library(
    series: xr.Dataset,
    site: Site | None,
    austal: str | os.PathLike[str],
    *,
    terrain: Paths = (),
    flow: str = DEFAULT_FLOW,
    output: str | os.PathLike[str] | None = None,
    crs: str | None = None,
    rules: str = RULES_BY_DEFAULT,
    wind: str | None = None,
    seed: int = DEFAULT_SEED,
    spread: bool = True,
    stability: str = KLUG_MANIER,
    terrain_crs: str | None = None,
) -> LibraryNumbers:
    r"""Write AUSTAL's wind library `lib` for terrain and buildings, if AUSTAL's checks pass.

    Parameters
    ----------
    series, rules, wind, seed, spread, stability
        As in `metprep.hourly_parameters`. The library has the classes that occur in these hours,
        so give the same options as for the series that AUSTAL is to read. Unless `rules` is
        given, an `austal2000.txt` implies TA Luft 2002.
    site
        The site, or None. What it leaves open comes from the project, as in `metprep.project`.
    austal
        The project's `austal.txt`.
    terrain
        A terrain file, several tiles or their folder; by default what `gh` names.
    flow
        The flow model: "mass-consistent" or "jackson-hunt".
    output
        The folder to write into; by default the project's.
    crs
        The project's map projection, if its easting does not name a European zone.
    terrain_crs
        The coordinate system of terrain files that name none.

    Returns
    -------
    dict
        The slopes, the buildings, the classes, the anemometer position and the notices, as in the
        JSON of `metprep terrain --json`. Lengths are in m and speeds in m/s.

    Raises
    ------
    MetprepError
        If AUSTAL would stop on this library, or if `lib` holds files that metprep did not write.
        Nothing is written then.

    References
    ----------
    Jackson, P. S. and Hunt, J. C. R. (1975): Turbulent wind flow over a low hill. Quarterly
    Journal of the Royal Meteorological Society 101, 929-955. The flow model "jackson-hunt" is
    metprep's own form of that theory.

    Examples
    --------
    >>> import metprep
    >>> _ = Path("slope.xyz").write_text("0 0 300\n2000 0 320\n0 2000 300\n2000 2000 320")
    >>> lines = "gh slope.xyz, z0 0.2, dd 100, x0 0, y0 0, nx 20, ny 20, xa 950, ya 950"
    >>> _ = Path("project.txt").write_text(lines.replace(", ", "\n"))
    >>> write_wind_library(metprep.read("example.akterm"), None, "project.txt")["fields"]
    12
    """
    options = ProjectOptions(
        Path(austal),
        rules=rules,
        crs=crs,
        terrain=as_paths(terrain),
        flow=flow,
        terrain_crs=terrain_crs,
    )
    project = Project(options)
    model = pipeline.Model(wind=wind, seed=seed, spread=spread, stability=stability)
    records = records_of(admit_dataset(series))
    folder = Path(output) if output else None
    _, numbers = write_library_of_records(project, records, site or Site(), model, folder)
    return numbers


def write_library_of_records(
    project: Project,
    records: Series,
    site: Site,
    model: pipeline.Model,
    folder: Path | None = None,
    progress: Progress | None = None,
) -> tuple[Study, LibraryNumbers]:
    """`write_wind_library` for records that are read and checked already; with the solved flow."""
    refuse_for_permit("the wind library", model.chosen_wind, records)
    folder = folder or project.folder
    is_own_folder = folder.resolve() == project.folder.resolve()
    plan = Plan(folder, project.record if is_own_folder else read_record(folder), project.snapshot)
    LibraryOnDisk.of(plan).require_ours(message("move_library_or_output"))
    solving, writing = studies.split_progress(progress, solving_share(project))
    run = run_over_terrain(project, records, site, model)
    with record_notices("output") as notices:
        agreement.warn_of_faults(project)
        missing = lines.warn_of_other_values(project, run)
        study = solve_library(plan, project, run.hours, project.flow, solving)
        missing += _warn_of_missing_ground_lines(project, study)
        plan_ground_files(plan, project, with_library=True)
    study = study.with_notices(notices)
    numbers = plan_library(plan, project, study, lines.as_text(missing))
    plan.apply(writing)
    return study, numbers


def solving_share(project: Project) -> float:
    """The share of the work on a library that is not writing."""
    return 0.5 if project.buildings else 0.85


def solve_library(
    plan: Plan,
    project: Project,
    hours: Hours,
    flow: str,
    progress: Progress | None,
    *,
    dry_run: bool = False,
) -> Study:
    """The fields of a library that the plan's disk has room for, and on which AUSTAL will run.

    A `dry_run` solves only those fields among buildings that the checks need.
    """
    of_ground, of_buildings = studies.split_progress(progress, 0.1 if project.buildings else 1)
    study = solve_flow(project, hours, flow, of_ground)
    require_space(plan.folder / library.FOLDER, library.size_on_disk(study.base))
    if not dry_run:
        study.base.prepare(progress=of_buildings)
    with record_notices("output") as notices:
        require_that_austal_runs(study)
    return study.with_notices(notices)


def plan_library(
    plan: Plan, project: Project, study: Study, missing_lines: Sequence[str]
) -> LibraryNumbers:
    """Put `lib` into a plan that has the `zg` files already."""
    hours = study.hours
    numbers: LibraryNumbers = {
        "format_version": library.FORMAT_VERSION,
        "metprep_version": __version__,
        "rules": hours.rules,
        "wind": hours.wind,
        "roughness_length": hours.site.z0,
        "displacement_height": hours.site.d0,
        "coriolis_parameter": hours.site.coriolis,
        **numbers_of_study(study, []),
        "bytes": library.size_on_disk(study.base),
        "missing_lines": list(missing_lines),
        "notices": [notice.stored() for notice in hours.series.notices],
    }
    files = sorted(plan.record.files)
    ground = {name: digest for name, digest in files if name.startswith(("zg", "volout"))}
    recipe = flow_recipe(project, hours, study.flow)
    record = library.LibraryRecord(fields={}, terrain=ground, run=dict(numbers), made_from=recipe)
    fill = partial(library.write_library, study.base, project.settings.reference(), record)
    plan.put_folder(plan.folder / library.FOLDER, NewFolder(numbers["bytes"], fill))
    return numbers


def plan_earlier_library(
    plan: Plan, project: Project, lib: LibraryOnDisk, hours: Hours, *, has_ground: bool
) -> None:
    """For a run that writes no library: ours goes if it is stale, and another's is left alone."""
    if not lib.path.exists():
        remove_solid_files(plan)
        return
    is_read = project.has_flow  # otherwise AUSTAL ignores it
    is_stale = not is_read or lib.record is None
    if has_ground and not is_stale:
        flow = project.options.flow or agreement.flow_of_library(project.folder)
        with unspoken_notices() as differences:
            agreement.warn_of_other_library(project, hours, flow)
        is_stale = bool(differences)
    if is_stale and not lib.foreign:
        note("library_removed")
        plan.remove(lib.path)
        remove_solid_files(plan)
        return
    plan.keep(lib.path)
    if not is_read or (has_ground and not is_stale):
        return
    if lib.foreign and lib.holds_a_field_of_ours:
        warn("library_stale_but_foreign", file=one_line(lib.foreign[0]))
    else:
        warn("project_old_library")


def _warn_of_missing_ground_lines(project: Project, study: Study) -> list[Line]:
    needed = lines.ground_lines(project, study.anemometer)
    keys = [line.key for line in needed if not says(project.entries, line.key, line.value)]
    if "gh" in keys:
        warn("library_needs_gh", file=project.name)
    if "xa" in keys or "ya" in keys:
        x, y = study.anemometer
        warn("library_needs_position", file=project.name, x=x, y=y)
    return [line for line in needed if line.key in keys]
