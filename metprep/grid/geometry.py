"""A grid of square cells in a map projection."""

import math
import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from metprep.core.arrays import Array, as_floats
from metprep.core.errors import MetprepError
from metprep.core.messages import error_of
from metprep.core.notices import warn

MOST_CELLS_ALONG_AN_AXIS = 100_000
ZONE_PREFIX = 1e6  # m; the number of a zone or strip stands in the millions of an easting
_NORTHWARD_STEP = 1e-5  # degrees, about a metre
_AREA_MARGIN = 4.0  # degrees; zones are commonly stretched, as UTM 32 is over all of Germany


@dataclass(frozen=True)
class Grid:
    """A grid of square cells along the axes of a map projection.

    Parameters
    ----------
    crs
        A projection in metres, in any form that pyproj reads, such as "EPSG:25832".
    origin
        Easting and northing [m] of the lower left corner.
    cell
        The width of a cell [m].
    size
        The number of cells along x and along y, each at most 100,000.

    Examples
    --------
    >>> grid = Grid("EPSG:25832", origin=(565000, 5943000), cell=50, size=(200, 100))
    >>> grid.size
    (200, 100)
    """

    crs: str
    """The map projection."""
    origin: tuple[float, float]
    """Easting and northing [m] of the lower left corner."""
    cell: float
    """The width of a cell [m]."""
    size: tuple[int, int]
    """The number of cells along x and along y."""

    def __post_init__(self) -> None:
        if not 0 < self.cell < np.inf:
            raise error_of("map_cell_not_positive", cell=self.cell)
        counts = as_floats(self.size)
        is_count = (counts >= 1) & (counts <= MOST_CELLS_ALONG_AN_AXIS) & (counts == counts.round())
        if counts.shape != (2,) or not is_count.all():
            raise error_of("map_size_unusable", most=MOST_CELLS_ALONG_AN_AXIS, size=str(self.size))
        # They become tuples, whatever was given, since grids are used as keys.
        object.__setattr__(self, "size", tuple(int(count) for count in self.size))
        object.__setattr__(self, "origin", as_map_point(self.origin, "the origin"))
        if not np.isfinite(_corners_in_degrees(self)).all():
            raise error_of("map_grid_off_its_system", origin=str(self.origin), crs=str(self.crs))
        warn_if_misplaced(self)

    @cached_property
    def latitude(self) -> float:
        """The latitude [degrees] of the grid's middle.

        Examples
        --------
        >>> round(Grid("EPSG:25832", (565000, 5943000), 50, (200, 100)).latitude, 2)
        53.65
        """
        middle = [self.edges(axis)[[0, -1]].mean(keepdims=True) for axis in (0, 1)]
        return float(self.lonlat(*middle)[1].item())

    @cached_property
    def projection(self) -> pyproj.CRS:
        """The coordinate system as pyproj's object.

        Examples
        --------
        >>> Grid("EPSG:25832", (565000, 5943000), 50, (2, 2)).projection.name
        'ETRS89 / UTM zone 32N'
        """
        return map_projection(self.crs)

    def edges(self, axis: int) -> Array:
        """List the boundaries of the cells along an axis.

        Parameters
        ----------
        axis
            0 for x, and 1 for y.

        Returns
        -------
        numpy.ndarray
            Eastings or northings [m], one more than there are cells.

        Examples
        --------
        >>> Grid("EPSG:25832", (565000, 5943000), 50, (2, 2)).edges(0).tolist()
        [565000.0, 565050.0, 565100.0]
        """
        return as_floats(self.origin[axis] + self.cell * np.arange(self.size[axis] + 1))

    def centres(self, axis: int) -> Array:
        """List the centres of the cells along an axis.

        Parameters
        ----------
        axis
            0 for x, and 1 for y.

        Returns
        -------
        numpy.ndarray
            Eastings or northings [m].

        Examples
        --------
        >>> Grid("EPSG:25832", (565000, 5943000), 50, (2, 2)).centres(1).tolist()
        [5943025.0, 5943075.0]
        """
        return self.edges(axis)[:-1] + self.cell / 2

    def lonlat(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Convert a lattice of points to longitude and latitude, on the projection's own datum.

        Parameters
        ----------
        x
            The lattice's eastings [m].
        y
            Its northings [m].

        Returns
        -------
        longitude : numpy.ndarray
            Degrees east of Greenwich, on (y, x).
        latitude : numpy.ndarray
            Degrees north, on (y, x).

        Examples
        --------
        >>> grid = Grid("EPSG:25832", (565000, 5943000), 50, (1, 1))
        >>> np.round(grid.lonlat(grid.centres(0), grid.centres(1)), 3).ravel().tolist()
        [9.983, 53.632]
        """
        longitude, latitude = self._to_angles.transform(*np.meshgrid(x, y))
        # Some systems count in grads, and some from Paris, Ferro or Rome.
        angles = self.projection.geodetic_crs or self.projection
        unit = round(math.degrees(angles.axis_info[0].unit_conversion_factor), 12)
        meridian = angles.prime_meridian
        radians = meridian.longitude * float(meridian.unit_conversion_factor) if meridian else 0
        return longitude * unit + math.degrees(radians), latitude * unit

    def north(self, x: Array, y: Array) -> Array:
        """Find the direction of true north at a lattice of points.

        Parameters
        ----------
        x
            The lattice's eastings [m].
        y
            Its northings [m].

        Returns
        -------
        numpy.ndarray
            The angle [rad] by which true north lies clockwise of the y axis, on (y, x).

        Examples
        --------
        >>> grid = Grid("EPSG:25832", (565000, 5943000), 50, (1, 1))
        >>> np.degrees(grid.north(grid.centres(0), grid.centres(1))).round(2).item()
        -0.79
        """
        longitude, latitude = self._to_angles.transform(*np.meshgrid(x, y))
        (x0, y0), (x1, y1) = (
            self._to_angles.transform(
                longitude, np.clip(latitude + step, -90, 90), direction="INVERSE"
            )
            for step in (-_NORTHWARD_STEP, _NORTHWARD_STEP)
        )
        return as_floats(np.arctan2(x1 - x0, y1 - y0))

    @cached_property
    def _to_angles(self) -> pyproj.Transformer:
        return pyproj.Transformer.from_crs(
            self.projection, self.projection.geodetic_crs, always_xy=True
        )


def as_map_point(point: ArrayLike, called: str) -> tuple[float, float]:
    """A user's easting and northing [m] as two plain numbers."""
    try:
        east, north = as_floats(point).tolist()
        return float(east), float(north)
    except (TypeError, ValueError):
        raise MetprepError(f"{called} must be an easting and a northing, not {point!r}") from None


def warn_if_misplaced(grid: Grid) -> None:
    """Say if the grid lies far outside the area for which its projection is meant."""
    area = grid.projection.area_of_use
    if area is None or area.west >= area.east:
        return
    longitude, latitude = _corners_in_degrees(grid)
    inside = (longitude > area.west - _AREA_MARGIN) & (longitude < area.east + _AREA_MARGIN)
    inside &= (latitude > area.south - _AREA_MARGIN) & (latitude < area.north + _AREA_MARGIN)
    if not inside.all():
        corner = {"latitude": latitude[0, 0], "longitude": longitude[0, 0]}
        warn("grid_outside_its_system", crs=str(grid.crs), **corner)


def length_distortion(grid: Grid) -> float:
    """The share by which the grid's sides are longer or shorter on the map than on the ground."""
    longitude, latitude = _corners_in_degrees(grid)
    ellipsoid = grid.projection.get_geod() or pyproj.Geod(ellps="WGS84")
    on_the_ground = [
        ellipsoid.line_length(longitude[side], latitude[side]) for side in (np.s_[0], np.s_[:, 0])
    ]
    return float(np.abs(grid.cell * as_floats(grid.size) / on_the_ground - 1).max())


def _corners_in_degrees(grid: Grid) -> tuple[Array, Array]:
    return grid.lonlat(grid.edges(0)[[0, -1]], grid.edges(1)[[0, -1]])


def utm_zone_of(system: pyproj.CRS) -> int | None:
    """The number of a UTM zone, which pyproj gives as '32N' or '32N WITH PREFIX'."""
    number = re.match(r"\d+", system.utm_zone or "")
    return int(number[0]) if number else None


def map_projection(name: str) -> pyproj.CRS:
    """A coordinate system as pyproj's object, if it is one in metres east and north."""
    try:
        crs = pyproj.CRS.from_user_input(name)
    except pyproj.exceptions.CRSError:
        raise error_of("map_crs_unknown", name=repr(name)) from None
    directions = {axis.direction for axis in crs.axis_info}
    in_metres = all(axis.unit_conversion_factor == 1 for axis in crs.axis_info)
    if not crs.is_projected or not in_metres or directions == {"west", "south"}:
        raise error_of("map_crs_not_metric", name=str(name))
    return crs
