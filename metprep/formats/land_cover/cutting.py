"""What all maps have in common, and cutting the piece around some points out of one."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyproj

from metprep.core.arrays import Array, Integers, as_floats
from metprep.core.errors import MetprepError
from metprep.core.messages import error_of, message
from metprep.core.notices import warn
from metprep.formats.rasters.systems import lacks_datum_shift
from metprep.site.legends import NO_DATA
from metprep.site.roughness import Window, cells_within

DEGREES = "EPSG:4326"
MOST_CELLS = 16_000_000
_MOST_IN_STRIPS, _STRIP = 400_000_000, 2**22  # cells, if they are not held at once
_FEWEST_CELLS = 50  # to each side, so that the codes show what kind of map it is
_TRUE_TO_SCALE = 0.01  # relative
_EARTH = pyproj.Geod(ellps="WGS84")


class Map(NamedTuple):
    """A raster of codes, of which only the part that is needed is read."""

    name: str
    crs: pyproj.CRS
    corner: Array  # the map coordinates of the outer corner of the first cell
    steps: Array  # 2 x 2; turns a number of columns and rows into map coordinates
    shape: tuple[int, int]  # rows and columns
    read: Callable[[slice, slice], Integers]


class Points(NamedTuple):
    """Places in a coordinate system, as easting and northing or as longitude and latitude."""

    crs: str
    x: Array
    y: Array


def cut_window(land: Map, points: Points, reach: float) -> tuple[Window, Array]:
    """The map within `reach` [m] of the points, and their x and y [m] from the first of them."""
    on_map, places = _places_on(land, points)
    inside = ((places >= 0) & (places <= land.shape[::-1])).all(axis=1)
    if not inside.all():
        raise _outside(land, points, int(inside.argmin()))
    to_metres, north = _scale(land, on_map[0])
    steps = to_metres @ land.steps
    reach = max(reach, _FEWEST_CELLS * float(np.linalg.norm(steps, axis=0).min()))
    rows, columns = cells_within(steps, places, reach, land.shape)
    _require_few_cells(land, (rows.stop - rows.start) * (columns.stop - columns.start), MOST_CELLS)
    corner = steps @ ((columns.start, rows.start) - places[0])
    return Window(land.read(rows, columns), corner, steps, north), (places - places[0]) @ steps.T


def pick_cells(land: Map, points: Points) -> Window:
    """The codes at the points as one row of cells, with `NO_DATA` for those off the map."""
    on_map, places = _places_on(land, points)
    inside = np.flatnonzero(((places >= 0) & (places < land.shape[::-1])).all(axis=1))
    if not inside.size:
        raise _outside(land, Points(points.crs, points.x[:1], points.y[:1]), 0)
    column, row = places[inside].astype(np.int64).T
    columns = slice(int(column.min()), int(column.max()) + 1)
    width = columns.stop - columns.start
    first, last = int(row.min()), int(row.max())
    _require_few_cells(land, width * (last + 1 - first), _MOST_IN_STRIPS)
    codes = np.full(points.x.size, NO_DATA)
    height = max(_STRIP // width, 1)
    for start in range(first, last + 1, height):
        strip = land.read(slice(start, min(start + height, last + 1)), columns)
        here = (row >= start) & (row < start + height)
        codes[inside[here]] = strip[row[here] - start, column[here] - columns.start]
    to_metres, north = _scale(land, on_map[inside[0]])
    return Window(codes[np.newaxis], np.zeros(2), to_metres @ land.steps, north)


def _places_on(land: Map, points: Points) -> tuple[Array, Array]:
    """The points' map coordinates, and their fractional columns and rows."""
    if lacks_datum_shift(_transformer(points.crs, land.crs)):
        warn("map_datum_unknown", file=land.name)
    on_map = np.column_stack(_converted(points.crs, land.crs, points.x, points.y))
    with np.errstate(invalid="ignore"):
        return on_map, (on_map - land.corner) @ np.linalg.inv(land.steps).T


def _require_few_cells(land: Map, cells: int, most: int) -> None:
    if cells > most:
        raise error_of("map_too_many_cells", file=land.name, cells=cells, most=most)


@lru_cache(maxsize=16)
def _transformer(source: pyproj.CRS | str, target: pyproj.CRS | str) -> pyproj.Transformer:
    """Finding the way between two systems takes far longer than converting a few points."""
    try:
        return pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise error_of("map_system_off_earth") from None


def _converted(
    source: pyproj.CRS | str, target: pyproj.CRS | str, x: Array, y: Array
) -> tuple[Array, Array]:
    east, north = _transformer(source, target).transform(x.tolist(), y.tolist())
    return as_floats(east), as_floats(north)


def _scale(land: Map, point: Array) -> tuple[Array, float]:
    """What turns map coordinates near a point into metres, and the angle [degrees] of north.

    A map that is nearly true to scale keeps its own metres, as in AUSTAL. Any other, such as one
    in degrees, in feet or in Web Mercator, is measured on the ground.
    """
    step = 1e-5 if land.crs.is_geographic else 1.0
    x, y = (point + np.array([(0, 0), (step, 0), (0, step)])).T
    longitude, latitude = _converted(land.crs, DEGREES, x, y)
    azimuth, _, length = _EARTH.inv(
        longitude[[0, 0]], latitude[[0, 0]], longitude[1:], latitude[1:]
    )
    ground = as_floats([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))]) * length / step
    if np.abs(np.linalg.svdvals(ground) - 1).max() > _TRUE_TO_SCALE:
        return ground, 0.0
    return np.eye(2), float(np.degrees(np.arctan2(*np.linalg.solve(ground, (0, 1)))))


def _outside(land: Map, points: Points, index: int) -> MetprepError:
    """The error for a point that lies off the map."""
    longitude, latitude = _converted(points.crs, DEGREES, points.x, points.y)
    rows, columns = land.shape
    in_cells = np.array([(0, 0), (columns, 0), (0, rows), (columns, rows)])
    corners = land.corner + in_cells @ land.steps.T
    east, north = _converted(land.crs, DEGREES, *corners.T)
    which = (
        message("the_source", number=index + 1) if points.x.size > 1 else message("the_position")
    )
    return error_of(
        "outside_map",
        which=which,
        latitude=latitude[index],
        longitude=longitude[index],
        file=land.name,
        south=north.min(),
        north=north.max(),
        west=east.min(),
        east=east.max(),
    )
