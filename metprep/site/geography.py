"""Positions on the globe, and the twelve sectors of the compass in which sites are judged."""

from math import asin, cos, radians, sin, sqrt
from typing import NamedTuple

import numpy as np

from metprep.core.arrays import Array, Integers
from metprep.core.messages import error_of
from metprep.core.variables import within_limits
from metprep.series.raw_wind import sector_number

COMPASS_SECTORS = 12
SECTOR_WIDTH = 360 // COMPASS_SECTORS  # degrees
SECTOR_CENTRES = SECTOR_WIDTH * np.arange(COMPASS_SECTORS)  # degrees, north first
NEAR_STATION = 50.0  # km; a station further from the site is warned of
_EARTH_RADIUS = 6371.0  # km


class Position(NamedTuple):
    """Degrees north and east, and the height [m] above sea level if it is known."""

    latitude: float
    longitude: float
    elevation: float | None = None

    @classmethod
    def if_given(
        cls, latitude: float | None, longitude: float | None, elevation: float | None = None
    ) -> "Position | None":
        """The position that a user gave, if any."""
        within_limits("station_latitude", latitude, "the latitude", "latitude")
        within_limits("station_longitude", longitude, "the longitude", "longitude")
        within_limits("station_elevation", elevation, "the elevation [m]", "elevation")
        if latitude is not None and longitude is not None:
            height = None if elevation is None else float(elevation)
            return cls(float(latitude), float(longitude), height)
        if (latitude, longitude, elevation) != (None, None, None):
            raise error_of("half_a_position")
        return None

    def kilometres_to(self, latitude: float, longitude: float) -> float:
        """The distance [km] along a sphere of the radius R, which is good to 0.5 %.

        It is 2 R arcsin(sqrt(sin^2(dlat / 2) + cos(lat1) cos(lat2) sin^2(dlon / 2))).
        """
        north, east = radians(latitude - self.latitude), radians(longitude - self.longitude)
        across = cos(radians(self.latitude)) * cos(radians(latitude))
        haversine = sin(north / 2) ** 2 + across * sin(east / 2) ** 2
        return 2 * _EARTH_RADIUS * asin(min(sqrt(haversine), 1))


def compass_sector(direction: Array) -> Integers:
    """The number of each direction's sector, from 0 for the one centred on north."""
    return sector_number(direction, COMPASS_SECTORS)


def hours_by_compass_sector(direction: Array) -> Integers:
    """How many of the directions [degrees] lie in each sector. NaN lies in none."""
    return np.bincount(compass_sector(direction[~np.isnan(direction)]), minlength=COMPASS_SECTORS)
