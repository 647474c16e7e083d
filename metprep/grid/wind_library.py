"""From a series and an AUSTAL project to a wind library that AUSTAL will run on."""

import os
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from metprep import pipeline
from metprep.core.errors import MetprepError
from metprep.core.notices import StoredNotice, record_notices, warn
from metprep.core.rules import DEFAULT_RULES, DEFAULT_SEED
from metprep.flow.models import DEFAULT_FLOW
from metprep.formats.austal import library
from metprep.formats.austal.library_record import FORMAT_VERSION
from metprep.formats.austal.settings import Reference, Settings
from metprep.formats.options import Progress
from metprep.grid import study as studies
from metprep.grid.domain import Project, TerrainPaths, as_paths, domain_of_project, has_buildings
from metprep.grid.study import Study
from metprep.grid.terrain_numbers import TerrainNumbers, numbers_of_study
from metprep.layer.estimate import refuse_for_permit
from metprep.series.door import admit_dataset
from metprep.series.history import records_of
from metprep.series.model import Series
from metprep.series.station import varies_by_hour
from metprep.site.place import Site
from metprep.stability.energy_balance import KLUG_MANIER
from metprep.version import __version__

_SOLVING = 0.85  # of the work; the rest is writing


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


class CheckedLibrary(NamedTuple):
    """A library that has passed AUSTAL's checks, and where it is to go."""

    study: Study
    numbers: LibraryNumbers
    folder: Path
    reference: Reference | None
    ground_files: list[library.GroundFile]

    def write(self, progress: Progress | None) -> None:
        """Write `lib` and the terrain files."""
        library.write_library(
            self.folder, self.study.base, self.ground_files, self.reference, self.numbers, progress
        )


def write_wind_library(
    series: xr.Dataset,
    site: Site | None,
    austal: str | os.PathLike[str],
    *,
    terrain: TerrainPaths = (),
    flow: str = DEFAULT_FLOW,
    output: str | os.PathLike[str] | None = None,
    crs: str | None = None,
    rules: str = DEFAULT_RULES,
    wind: str | None = None,
    seed: int = DEFAULT_SEED,
    spread: bool = True,
    stability: str = KLUG_MANIER,
) -> LibraryNumbers:
    r"""Write AUSTAL's wind library `lib` and its terrain files, if AUSTAL's checks pass.

    Parameters
    ----------
    series, rules, wind, seed, spread, stability
        As in `metprep.hourly_parameters`. The library has the classes that occur in these hours,
        so give the same options as for the series that AUSTAL is to read.
    site
        The site, or None. What it leaves open comes from the project's `z0`, `d0` and `ha`.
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

    Returns
    -------
    dict
        The slopes, the classes, the anemometer position and the notices, as in the JSON of
        `metprep terrain --json`. Lengths are in m and speeds in m/s.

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
    project = Project(Path(austal), as_paths(terrain), flow, crs)
    model = pipeline.Model(rules, wind, seed, spread, stability=stability)
    folder = Path(output) if output else None
    return write_library_of_records(
        records_of(admit_dataset(series)), site or Site(), model, project, folder
    )[1]


def write_library_of_records(
    records: Series,
    site: Site,
    model: pipeline.Model,
    project: Project,
    folder: Path | None = None,
    progress: Progress | None = None,
) -> tuple[Study, LibraryNumbers]:
    """`write_wind_library` for records that have come through the door."""
    refuse_for_permit("the wind library", model.chosen_wind, records)
    folder, settings = folder or project.austal.parent, Settings.read(project.austal)
    if has_buildings(settings):
        raise MetprepError(
            f"{settings.name} has buildings, and AUSTAL would miss the flow around them",
            "metprep models terrain only; let AUSTAL make this library itself",
        )
    library.require_no_foreign_library(folder)
    domain = domain_of_project(project)
    solving, writing = studies.split_progress(progress, _SOLVING)
    study = studies.study_records(
        records, site, model, domain, project.flow, solving, for_a_library=True
    )[1]
    checked = check_library(study, settings, folder)
    checked.write(writing)
    return checked.study, checked.numbers


def check_library(study: Study, settings: Settings, folder: Path) -> CheckedLibrary:
    """Apply AUSTAL's checks, and plan the files. Nothing is written yet."""
    _require_that_austal_runs(study)
    with record_notices("output") as notices:
        missing = _missing_lines(study, settings)
        if varies_by_hour(study.hours.site.hourly_anemometer_height):
            warn("one_anemometer_height", height=study.hours.site.anemometer_height)
        inputs = [digest for _, digest in study.domain.files]
        ground_files = library.plan_ground_files(
            folder, study.domain.grounds, settings.reference(), inputs
        )
    study = study.with_notices(notices)
    numbers: LibraryNumbers = {
        "format_version": FORMAT_VERSION,
        "metprep_version": __version__,
        "rules": study.hours.rules,
        "wind": study.hours.wind,
        "roughness_length": study.hours.site.z0,
        "displacement_height": study.hours.site.d0,
        "coriolis_parameter": study.hours.site.coriolis,
        **numbers_of_study(study, []),
        "bytes": library.size_on_disk(study.base),
        "missing_lines": missing,
        "notices": [notice.stored() for notice in study.hours.series.notices],
    }
    return CheckedLibrary(study, numbers, folder, settings.reference(), ground_files)


def _position_lines(point: tuple[float, float]) -> list[str]:
    """The lines of `austal.txt` that put the anemometer there."""
    return [f"xa {point[0]:z.10g}", f"ya {point[1]:z.10g}"]


def _require_that_austal_runs(study: Study) -> None:
    if not (objections := study.objections(study.anemometer)):
        return
    substitute = study.substitute
    if substitute and not study.objections(substitute.position):
        hint = "the substitute position passes all checks: write `{}` and `{}`".format(
            *_position_lines(substitute.position)
        )
    else:
        hint = "no substitute position passes either; try an open hilltop, or larger cells"
    raise MetprepError(
        f"AUSTAL would stop, so nothing is written: {'; '.join(n.text() for n in objections)}", hint
    )


def _missing_lines(study: Study, settings: Settings) -> list[str]:
    lines = list(study.site_lines)
    if "gh" not in settings:
        warn("library_needs_gh", file=settings.name)
        lines.append('gh "*"')
    if study.domain.anemometer is None:
        x, y = study.anemometer
        warn("library_needs_position", file=settings.name, x=x, y=y)
        lines += _position_lines(study.anemometer)
    return lines
