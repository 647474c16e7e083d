"""Where a project's folder is not what a run computes, or is not fit for AUSTAL."""

import codecs
import re
from contextlib import suppress
from math import isclose
from pathlib import Path
from typing import Any, NamedTuple

from metprep.austal.grids import MOST_AUSTAL_CELLS
from metprep.austal.project import Project
from metprep.austal.site import SAME_VALUE
from metprep.core.errors import one_line
from metprep.core.notices import warn
from metprep.core.rules import CLASS_NAMES, STANDARD_CORIOLIS
from metprep.flow.mesh import Extent
from metprep.flow.models import DEFAULT_FLOW
from metprep.formats.austal import library
from metprep.formats.austal.amendments import hides_first_line
from metprep.formats.austal.ground import ground_difference, ground_file_name
from metprep.formats.austal.library import (
    LaterRecordError,
    LibraryRecord,
    foreign_files,
    read_library_record,
)
from metprep.formats.files.source import Source, files_named
from metprep.grid.building_numbers import digest_of_solid_cells
from metprep.grid.study import mean_speeds
from metprep.layer.hours import Hours
from metprep.site.place import fits_latitude

# The notices by which a library of ours was made for something else than the project now has.
STALE_LIBRARY = (
    "library_unlike_run",
    "library_of_another_site",
    "library_of_another_series",
    "library_lacks_classes",
    "library_outdated",
    "library_of_other_buildings",
)
RAIN_FILES = ("niederschlag.dmna", "precipitation.dmna")
# The names of a site's values in messages, and in `Site`.
_SITE_KEYS = {"z0": "z0", "d0": "d0", "ha": "anemometer_height", "coriolis": "coriolis"}
# A class's mean speed may differ by this share, since a DMNA file rounds each hour's speed.
_SAME_MEAN_SPEED = 0.01


class _LibraryBasis(NamedTuple):
    """All that the fields of a library on disk depend on, but for the ground."""

    models: dict[str, str]  # by the option that chooses each
    site: dict[str, float]  # by the attribute of `Site`
    speeds: dict[str, float]  # the mean speed [m/s], by the name of the class
    grids: list[Extent]  # from coarse to fine


def warn_of_faults(project: Project, *, is_edited: bool = False) -> None:
    """Warn of what is wrong with the input file, whatever the weather is."""
    settings, content = project.settings, project.file.read_bytes()
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        warn("input_file_not_text", file=project.name)
    if hides_first_line(content) and not is_edited:
        warn("first_line_skipped", file=project.name)
    if "hh" in settings and not settings.is_nonstandard:
        warn("levels_need_nostandard", file=project.name)
    interval = re.search(r"Interval[= ]+(\d{1,9})", settings.text("os") or "")
    if interval and settings.is_nonstandard and int(interval[1]) != 3600:
        warn("interval_not_an_hour", seconds=int(interval[1]), file=project.name)
    if project.has_automatic_grids and project.layout.widest > MOST_AUSTAL_CELLS:
        warn("automatic_grid_too_large", cells=project.layout.widest, most=MOST_AUSTAL_CELLS)
    for path in files_named(project.folder, RAIN_FILES):
        warn("rain_file_present", file=path.name)


def warn_of_other_files(project: Project, hours: Hours) -> None:
    """Warn where the project's `zg` files or its library are not what this run computes."""
    has_same_ground = not project.has_terrain or all(
        warn_of_other_ground(project, index) for index in range(len(project.domain.grounds))
    )
    warn_of_other_library(project, hours, project.flow, compares_ground=has_same_ground)


def warn_of_other_ground(project: Project, index: int) -> bool:
    """Warn, and return False, if a mesh has a `zg` file with another ground than the run's."""
    grounds = project.domain.grounds
    path = project.folder / ground_file_name(index, len(grounds))
    if not path.is_file():
        return True
    found = ground_difference(Source.on_disk(path), grounds[index], project.settings.reference())
    if found is None:
        warn("ground_file_unfit", file=path.name, project=project.name)
        return False
    metres = round(found, 1)
    if metres > library.ALTITUDE_TOLERANCE:
        warn("ground_unlike_project", file=path.name, metres=metres, project=project.name)
        return False
    return True


def warn_of_other_library(
    project: Project, hours: Hours, flow: str, *, compares_ground: bool = True
) -> None:
    """Warn where the project's library, if it has one, is not that of these hours."""
    record = _record_of_library(project.folder / library.FOLDER)
    if record is not None:
        warn_of_other_basis(record, project, hours, flow, compares_ground=compares_ground)


def warn_of_other_basis(
    record: LibraryRecord,
    project: Project,
    hours: Hours,
    flow: str,
    *,
    compares_ground: bool = True,
) -> None:
    """Warn where a library's record tells of other models, site, hours, ground or buildings."""
    try:
        basis = _parse_basis(record.run)
    except (AttributeError, KeyError, TypeError, ValueError):
        warn("library_of_another_program")
        return
    _compare_options(basis, hours, flow, project.domain.latitude)
    _compare_series(basis, mean_speeds(hours.series))
    is_on_these_grids = basis.grids == project.layout.grids[::-1]
    if compares_ground and not (
        is_on_these_grids and library.has_altitudes_of(project.folder, project.domain.meshes)
    ):
        warn("library_outdated")
    _compare_buildings(record, project)


def flow_of_library(folder: Path) -> str:
    """The flow model of the library in a project's folder; without one, the default."""
    with suppress(LaterRecordError, KeyError):
        record = read_library_record(folder / library.FOLDER)
        if record:
            return one_line(record.run["flow"])
    return DEFAULT_FLOW


def changed_files(folder: Path, record: LibraryRecord) -> list[str]:
    """The files of our library that are not as we wrote them. AUSTAL passes over a log."""
    return [name for name in foreign_files(folder, record) if not name.endswith(".log")]


def _record_of_library(folder: Path) -> LibraryRecord | None:
    """The record of a library that is just as we wrote it. For any other, a warning and None."""
    try:
        if not any(folder.glob("[wW]*")):
            return None
        record = read_library_record(folder)
        if record is not None and not changed_files(folder, record):
            missing = [name for name in record.fields if not (folder / name).exists()]
            if not missing:
                return record
            warn("library_incomplete", file=one_line(missing[0]))
            return None
    except LaterRecordError:
        warn("library_of_a_later_version")
        return None
    except OSError:
        pass
    warn("library_of_another_program")
    return None


def _parse_basis(run: dict[str, Any]) -> _LibraryBasis:
    site = {
        "z0": run["roughness_length"],
        "d0": run["displacement_height"],
        "anemometer_height": run["anemometer"]["ha"],
        "coriolis": run["coriolis_parameter"],
    }
    return _LibraryBasis(
        {option: one_line(run[option]) for option in ("flow", "rules", "wind")},
        {name: float(value) for name, value in site.items()},
        {name: float(inflow["speed"]) for name, inflow in run["classes"].items()},
        [Extent(g["x0"], g["y0"], g["dd"], g["nx"], g["ny"]) for g in reversed(run["grids"])],
    )


def _compare_options(basis: _LibraryBasis, hours: Hours, flow: str, latitude: float | None) -> None:
    for key, model in (("flow", flow), ("rules", hours.rules), ("wind", hours.wind)):
        if basis.models[key] != model:
            warn("library_unlike_run", key=key, ours=model, theirs=basis.models[key])
    keys = dict(_SITE_KEYS)
    # Release 1.1.0 took the standard value wherever it fits, and the fields hardly differ.
    is_standard = (
        basis.site["coriolis"] == STANDARD_CORIOLIS and hours.site.coriolis_source == "site"
    )
    if is_standard and latitude is not None and fits_latitude(STANDARD_CORIOLIS, latitude):
        del keys["coriolis"]
    for key, name in keys.items():
        exact = getattr(hours.site, name), basis.site[name]
        if not isclose(*exact, rel_tol=SAME_VALUE):
            ours, theirs = (float(f"{value:.4g}") for value in exact)
            warn("library_of_another_site", key=key, ours=ours, theirs=theirs, name=name)


def _compare_series(basis: _LibraryBasis, speeds: dict[int, float]) -> None:
    """A series enters the fields only through its classes and their mean speeds."""
    ours = {CLASS_NAMES[code - 1]: speed for code, speed in speeds.items()}
    lacking = [name for name in ours if name not in basis.speeds]
    if lacking:
        warn("library_lacks_classes", names=lacking)
        return
    name = max(ours, key=lambda name: abs(basis.speeds[name] / ours[name] - 1))
    if not isclose(ours[name], basis.speeds[name], rel_tol=_SAME_MEAN_SPEED):
        warn("library_of_another_series", name=name, ours=ours[name], theirs=basis.speeds[name])


def _compare_buildings(record: LibraryRecord, project: Project) -> None:
    """Warn if a library of ours has other solid cells than the project, or none."""
    recorded = record.run.get("buildings")
    theirs = recorded.get("solid_cells_sha256") if isinstance(recorded, dict) else None
    if theirs != (digest_of_solid_cells(project.domain) if project.buildings else None):
        warn("library_of_other_buildings")
