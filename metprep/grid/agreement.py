"""Whether a run describes what AUSTAL will compute in the project."""

from contextlib import suppress
from dataclasses import replace
from math import isclose
from pathlib import Path
from typing import Any, NamedTuple

from metprep.core.errors import MetprepError, one_line
from metprep.core.notices import note, warn
from metprep.core.rules import CLASS_NAMES, DISPLACEMENT_PER_ROUGHNESS
from metprep.flow.models import DEFAULT_FLOW
from metprep.formats.austal import library
from metprep.formats.austal.ground import ground_difference, ground_file_name
from metprep.formats.austal.library_record import LaterRecordError, foreign_files, read_record
from metprep.formats.austal.settings import Level, Settings
from metprep.formats.files.source import Source
from metprep.grid.domain import Domain
from metprep.layer.hours import Hours
from metprep.site.place import Site
from metprep.stability.roughness import interpolate_in_roughness, roughness_class

_SITE_KEYS = {"z0": "z0", "d0": "d0", "ha": "anemometer_height"}  # AUSTAL's names, and ours
_SAME_VALUE = 1e-3  # relative
# A class's mean speed may differ by this share, since a DMNA file rounds each hour's speed.
_SAME_MEAN_SPEED = 0.01


class _LibraryBasis(NamedTuple):
    """All that the fields of a library on disk depend on, but for the ground."""

    models: dict[str, str]  # by the option that chooses each
    site: dict[str, float]  # by the attribute of `Site`
    speeds: dict[str, float]  # the mean speed [m/s], by the name of the class
    grids: list[Level]  # from coarse to fine


def site_of(settings: Settings, site: Site) -> Site:
    """The site, completed by the `z0`, `d0` and `ha` that AUSTAL will compute with."""
    for key, name in _SITE_KEYS.items():
        if (value := settings.number(key)) is not None and getattr(site, name) is None:
            try:
                site = replace(site, **{name: value})  # type: ignore[arg-type]
            except MetprepError as error:
                raise settings.error(key, f"is impossible: {error}", "mend the line") from None
            note("site_from_project", key=key, value=value, file=settings.name)
    return site


def site_lines(settings: Settings, hours: Hours) -> list[str]:
    """Warn where AUSTAL would take another z0, d0 or height; return the lines that are missing."""
    z0, lines = hours.site.z0, []
    if (rounded := float(roughness_class(z0))) != z0:
        warn("z0_between_classes", z0=z0, rounded=rounded)
    # What AUSTAL takes without a line. Its z0 then comes from a register that we do not have.
    defaults = {"d0": DISPLACEMENT_PER_ROUGHNESS * z0, "ha": _height_in_the_header(hours)}
    for key, name in _SITE_KEYS.items():
        ours, theirs = float(f"{getattr(hours.site, name):.4g}"), settings.number(key)
        if theirs is None:
            default = defaults.get(key)
            if default is None or not isclose(ours, default, rel_tol=_SAME_VALUE):
                warn("site_not_in_project", key=key, ours=ours, file=settings.name)
                lines.append(f"{key} {ours:g}")
            continue
        is_rounded_to_ours = key == "z0" and theirs > 0 and roughness_class(theirs) == z0
        if not is_rounded_to_ours and not isclose(ours, theirs, rel_tol=_SAME_VALUE):
            warn("site_unlike_project", key=key, ours=ours, theirs=theirs, file=settings.name)
    return lines


def warn_of_other_files(domain: Domain, hours: Hours, flow: str, speeds: dict[int, float]) -> None:
    """Warn where the project's `zg` files or its library are not what this run computes.

    `speeds` are the run's mean speeds [m/s] by class.
    """
    if domain.folder is None or domain.settings is None:
        return
    has_same_ground = _compare_terrain_files(domain, domain.settings, domain.folder)
    if (basis := _basis_of_library(domain.folder / library.FOLDER)) is None:
        return
    _compare_options(basis, hours, flow)
    _compare_series(basis, speeds)
    grids = [Level(mesh.x0, mesh.y0, mesh.cell, *mesh.size) for mesh in domain.meshes]
    if has_same_ground and not (
        basis.grids == grids and library.has_altitudes_of(domain.folder, domain.meshes)
    ):
        warn("library_outdated")


def flow_of_library(project: Path) -> str:
    """The flow model of the library in a project's folder; without one, the default."""
    with suppress(LaterRecordError, KeyError):
        if record := read_record(project / library.FOLDER):
            return one_line(record.run["flow"])
    return DEFAULT_FLOW


def _basis_of_library(folder: Path) -> _LibraryBasis | None:
    """None if there is no library; and with a warning, if it is not all and only as we wrote it."""
    try:
        if not any(folder.glob("[wW]*")):
            return None
        record = read_record(folder)
        if record is not None and not foreign_files(folder, record):
            if not (missing := [name for name in record.fields if not (folder / name).exists()]):
                return _parse_basis(record.run)
            warn("library_incomplete", file=one_line(missing[0]))
            return None
    except LaterRecordError:
        warn("library_of_a_later_version")
        return None
    except (OSError, AttributeError, KeyError, TypeError, ValueError):
        pass  # the record is not as metprep wrote it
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
        [Level(g["x0"], g["y0"], g["dd"], g["nx"], g["ny"]) for g in reversed(run["grids"])],
    )


def _compare_options(basis: _LibraryBasis, hours: Hours, flow: str) -> None:
    for key, model in (("flow", flow), ("rules", hours.rules), ("wind", hours.wind)):
        if (other := basis.models[key]) != model:
            warn("library_unlike_run", key=key, ours=model, theirs=other, option=f"{key}={other!r}")
    for key, name in (_SITE_KEYS | {"coriolis": "coriolis"}).items():
        exact = getattr(hours.site, name), basis.site[name]
        if not isclose(*exact, rel_tol=_SAME_VALUE):
            ours, theirs = (float(f"{value:.4g}") for value in exact)
            option = f"Site({name}={theirs:g})"
            warn("library_unlike_run", key=key, ours=ours, theirs=theirs, option=option)


def _compare_series(basis: _LibraryBasis, speeds: dict[int, float]) -> None:
    """A series enters the fields only through its classes and their mean speeds."""
    ours = {CLASS_NAMES[code - 1]: speed for code, speed in speeds.items()}
    if lacking := [name for name in ours if name not in basis.speeds]:
        warn("library_lacks_classes", names=lacking)
        return
    name = max(ours, key=lambda name: abs(basis.speeds[name] / ours[name] - 1))
    if not isclose(ours[name], theirs := basis.speeds[name], rel_tol=_SAME_MEAN_SPEED):
        warn("library_of_another_series", name=name, ours=ours[name], theirs=theirs)


def _compare_terrain_files(domain: Domain, settings: Settings, folder: Path) -> bool:
    """Say, and return, whether AUSTAL finds the run's ground in the `zg` files that exist."""
    differences = {}
    for index, mesh in enumerate(domain.grounds):
        if (path := folder / ground_file_name(index, len(domain.grounds))).is_file():
            found = ground_difference(Source.on_disk(path), mesh, settings.reference())
            if found is None:
                warn("ground_file_unfit", file=path.name, project=settings.name)
                return False
            differences[path.name] = round(found, 1)
    name = max(differences, key=differences.__getitem__, default=None)
    if name is None or differences[name] <= library.ALTITUDE_TOLERANCE:
        return True
    warn("ground_unlike_project", file=name, metres=differences[name], project=settings.name)
    return False


def _height_in_the_header(hours: Hours) -> float | None:
    """The anemometer height [m] that AUSTAL finds in the series' file, which has one header."""
    if not (listed := hours.series.known("effective_heights")).any():
        return None
    heights = hours.series["effective_heights"][listed][0]
    return float(interpolate_in_roughness(hours.site.z0, heights))
