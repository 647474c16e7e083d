"""The sun's course by the formulas of VDI 3782 Part 6, and the time zone that they use.

The guideline was not at hand: they are as the program austaltools restates them.
"""

import numpy as np
from numpy.typing import ArrayLike

from metprep.core.arrays import Array, Mask, Times, as_floats


def in_central_europe(latitude: ArrayLike, longitude: ArrayLike) -> Mask:
    """Whether the place lies in the region that Klug/Manier's seasons are meant for."""
    latitude, longitude = as_floats(latitude), as_floats(longitude)
    return (latitude >= 44) & (latitude <= 58) & (longitude >= 2) & (longitude <= 24)


def zone_offset(latitude: ArrayLike, longitude: ArrayLike) -> Array:
    """Hours east of UTC: CET in Central Europe, elsewhere the nearest meridian's zone."""
    return np.where(
        in_central_europe(latitude, longitude), 1, np.round(_signed_longitude(longitude) / 15)
    )


def zone_time(time: Times, latitude: ArrayLike, longitude: ArrayLike) -> Times:
    """UTC stamps in the place's standard time."""
    local: Times = time + zone_offset(latitude, longitude).astype(np.int64) * np.timedelta64(1, "h")
    return local


def sunrise_and_day_length(
    day_of_year: ArrayLike, latitude: ArrayLike, longitude: ArrayLike
) -> tuple[Array, Array]:
    """Sunrise [h, zone time] and day length [h; 0 in polar night, 24 in polar day].

    For the centre of the sun on the geometric horizon, without refraction. With angles in degrees,
    the declination delta and the equation of time E [h]:

        half the day = arccos(-tan(delta) tan(latitude)) / 15
        noon = 12 + zone offset - longitude / 15 - E
    """
    declination, equation_of_time = _orbit(day_of_year)
    cosine = np.clip(-np.tan(declination) * np.tan(np.radians(as_floats(latitude))), -1, 1)
    half_day = np.degrees(np.arccos(cosine)) / 15
    noon = (
        12 + zone_offset(latitude, longitude) - _signed_longitude(longitude) / 15 - equation_of_time
    )
    return noon - half_day, 2 * half_day


def hours_since_sunrise(
    local: Times, latitude: ArrayLike, longitude: ArrayLike
) -> tuple[Array, Array]:
    """For stamps in zone time: hours since the last sunrise, in (0, 24], and the day's length."""
    days = local.astype("M8[D]")
    day_of_year = (days - local.astype("M8[Y]")).astype(np.int64) + 1
    sunrise, day_length = sunrise_and_day_length(day_of_year, latitude, longitude)
    hour = (local - days) / np.timedelta64(1, "h")
    return 24 - (sunrise - hour) % 24, day_length


def sine_of_elevation(time: Times, latitude: ArrayLike, longitude: ArrayLike) -> Array:
    """The sine of the sun's elevation at UTC instants; negative at night.

    It is sin(latitude) sin(declination) + cos(latitude) cos(declination) cos(hour angle). The
    hour angle is 15 degrees times (UTC + longitude / 15 + equation of time - 12), all in hours.
    """
    days = time.astype("M8[D]")
    days_gone = (days - days.astype("M8[Y]")).astype(np.int64)
    declination, equation_of_time = (table[days_gone] for table in _orbit(np.arange(1, 367)))
    solar_time = (
        (time - days) / np.timedelta64(1, "h") + as_floats(longitude) / 15 + equation_of_time
    )
    north = np.radians(as_floats(latitude))
    hour_angle = np.radians(15 * (solar_time - 12))
    return as_floats(
        np.sin(north) * np.sin(declination)
        + np.cos(north) * np.cos(declination) * np.cos(hour_angle)
    )


def _orbit(day_of_year: ArrayLike) -> tuple[Array, Array]:
    """The sun's declination delta [rad] and the equation of time E [h] on the day J of the year.

    With x = 0.9856 J - 2.72, and all angles in degrees:

        sin delta = 0.3978 sin(x - 77.51 + 1.92 sin x)
        E = -0.1277 sin x - 0.1645 sin(2 x + 24.99 + 3.83 sin x)
    """
    x = np.radians(0.9856 * as_floats(day_of_year) - 2.72)
    declination = np.arcsin(0.3978 * np.sin(x - np.radians(77.51 - 1.92 * np.sin(x))))
    equation_of_time = -0.1277 * np.sin(x) - 0.1645 * np.sin(
        2 * x + np.radians(24.99 + 3.83 * np.sin(x))
    )
    return declination, equation_of_time


def _signed_longitude(longitude: ArrayLike) -> Array:
    """The longitude [degrees] within -180 to 180."""
    return as_floats((as_floats(longitude) + 180) % 360 - 180)
