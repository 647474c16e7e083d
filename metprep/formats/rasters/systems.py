"""A raster's coordinate system and the unit of its heights, wherever they are stated."""

import re
from dataclasses import replace
from functools import lru_cache

import pyproj

from metprep.core.errors import one_line
from metprep.core.messages import error_of
from metprep.core.notices import note, warn
from metprep.flow.raster import Raster
from metprep.formats.files.text import decode_text
from metprep.formats.rasters import gdal
from metprep.formats.rasters.delivery import Delivered

# How the name of a unit begins, and that unit in metres.
_UNITS = {
    r"m|met(er|re)s?": 1.0,
    r"us[ _-]?(survey[ _-]?)?(ft|foot|feet)|(ft|foot|feet)[ _-]?us": 1200 / 3937,
    r"ft|foot|feet|fu(ß|ss)": 0.3048,
    r"dm|de[cz]imet(er|re)s?": 0.1,
    r"cm|[cz]entimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
}
_GEOCENTRIC_AXIS = 6378137.0  # m, of GRS 80 and WGS 84
_LONGEST_PRJ = 2**16  # bytes


def with_prj(raster: Raster, file: Delivered) -> Raster:
    """A raster without a system of its own, in that of any `.prj` file beside it."""
    prj = None if raster.crs else file.beside(".prj")
    text = decode_text(prj.start(_LONGEST_PRJ)).strip() if prj else ""
    if prj is None or not text:
        return raster
    unit = re.search(r"^\s*zunits\s+(?!no\b)(\S+)", text, re.IGNORECASE | re.MULTILINE)
    if re.match(r"projection\s+unknown", text, re.IGNORECASE):
        system = None
    elif re.search(r"^\s*projection\s", text, re.IGNORECASE | re.MULTILINE):
        system = gdal.system_from_keywords(prj.name, text)
    else:
        system = _well_known_text(text)
        if system is None:
            raise error_of("prj_unreadable", file=prj.name)
    return replace(raster, crs=system, unit=raster.unit or (unit[1] if unit else ""))


def named_system(name: str) -> str:
    """The well-known text of the system that the user gives the terrain."""
    system = _well_known_text(name)
    if system is None:
        raise error_of("terrain_crs_unknown", crs=one_line(name, 60))
    return system


def system_of(name: str, text: str) -> pyproj.CRS:
    """The horizontal part of the system that a file of that name states."""
    return _parsed(name, text)[0]


def in_metres(raster: Raster) -> Raster:
    """The heights by their own unit, or else by their system's. Without either they are metres."""
    metres = metres_in(raster.unit)
    if raster.unit and metres is None:
        warn("terrain_unit_unknown", file=raster.name, unit=one_line(raster.unit, 40))
    if metres is None and raster.crs:
        horizontal, metres = _parsed(raster.name, raster.crs)
        axis = horizontal.axis_info[0] if horizontal.is_projected else None
        if metres is None and not raster.unit and axis and axis.unit_conversion_factor != 1:
            warn("terrain_unit_missing", file=raster.name, unit=one_line(axis.unit_name, 40))
    if metres is None or metres == 1:
        return raster
    note("terrain_unit_converted", file=raster.name, metres=metres)
    return replace(raster, read=lambda rows, columns: raster.read(rows, columns) * metres, unit="m")


def metres_in(unit: str) -> float | None:
    """The length [m] of the unit with which a text begins; None if it begins with none."""
    for pattern, metres in _UNITS.items():
        if re.match(rf"({pattern})(?![a-z/])", unit.strip(), re.IGNORECASE):
            return metres
    return None


def lacks_datum_shift(transformer: pyproj.Transformer) -> bool:
    """Whether PROJ knows no shift between two datums that may lie hundreds of metres apart.

    Datums on the ellipsoid of satellite geodesy differ by a metre or two, with or without one.
    """
    if "ballpark" not in transformer.description.lower():
        return False
    systems = (transformer.source_crs, transformer.target_crs)
    ellipsoids = [crs.ellipsoid if crs else None for crs in systems]
    return not all(found and found.semi_major_metre == _GEOCENTRIC_AXIS for found in ellipsoids)


@lru_cache(maxsize=16)
def _well_known_text(text: str) -> str | None:
    try:
        system = pyproj.CRS.from_user_input(text)
    except pyproj.exceptions.CRSError:
        return None
    return None if system.is_vertical and not system.is_compound else str(system.to_wkt())


def _parsed(name: str, text: str) -> tuple[pyproj.CRS, float | None]:
    try:
        return _horizontal_and_unit(text)
    except pyproj.exceptions.CRSError:
        raise error_of("raster_system_unknown", file=name, system=one_line(text, 60)) from None


@lru_cache(maxsize=16)
def _horizontal_and_unit(text: str) -> tuple[pyproj.CRS, float | None]:
    """The horizontal system, and the unit [m] of the vertical one if there is any."""
    system = pyproj.CRS.from_wkt(text)
    units = (axis.unit_conversion_factor for axis in system.axis_info if axis.direction == "up")
    return system.to_2d(), next(units, None)
