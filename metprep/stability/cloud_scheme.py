"""Klug/Manier classes from wind, cloud and sun, following VDI 3782 Part 6 (2017).

The guideline was not at hand. Three programs and a published excerpt agree on the tables and on the
rules a to d; the limits of the cirrus height are those of austaltools alone.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from metprep.core.arrays import (
    Array,
    Integers,
    Mask,
    Times,
    as_floats,
    require_positive,
    round_half_up,
)
from metprep.core.errors import MetprepError, one_line
from metprep.stability.roughness import MEETING_HEIGHT, height_in_roughness_lengths
from metprep.stability.sun import hours_since_sunrise, zone_time

STANDARD_HEIGHT = 10.0  # m
STANDARD_Z0 = 0.1  # m

I, II, III1, III2, IV, V = range(1, 7)  # noqa: E741

_SPEED_LIMITS = (12, 23, 33, 43)  # 0.1 m/s, inclusive; they make the rows of the next three tables
# Columns: 0-6 and 7-8 eighths.
_NIGHT = np.array([(I, II), (I, II), (II, III1), (III1, III1), (III1, III1)])
# Columns: 0-2, 3-5 and 6-8 eighths.
_DAY = np.array(
    [(IV, IV, IV), (IV, IV, III2), (IV, IV, III2), (IV, III2, III2), (III2, III1, III1)]
)
# Columns: night, 1-3 h after sunrise, day, the last 2 h before sunset.
_WITHOUT_CLOUD = np.array(
    [(I, II, III2, III1), (I, II, III2, III1), (II, III1, III2, III1), (III1,) * 4, (III1,) * 4]
)
# Rule c, by night class and day class. Columns: the second and the third hour after sunrise, the
# last but one and the last hour before sunset, the first hour after it.
_TWILIGHT = np.zeros((V + 1, V + 1, 5), dtype=np.int64)
_TWILIGHT[I, IV] = I, II, II, II, I
_TWILIGHT[I, III2] = II, II, III1, III1, I
_TWILIGHT[II, IV] = II, III1, III1, II, II
_TWILIGHT[II, III2] = III1, III1, III1, III1, II
_TWILIGHT[III1, IV] = III1, III2, III2, III1, III1
_TWILIGHT[III1, III2] = III1, III1, III2, III2, III1
_TWILIGHT[III1, III1] = III1
_LAST_HOUR_OF_DAY = 3  # its column

_CIRRUS_TYPES = (0, 1, 2)  # Ci, Cc and Cs in WMO code 0500
_ELEVATION_LIMITS = (600, 1200, 2100)  # m, inclusive
_CIRRUS_BASES = np.array([5400, 5100, 4800, 4200])  # m


class _Clock(NamedTuple):
    """Each hour's place in the year and in the day."""

    month: Integers  # shifted by half a year in the south
    hour: Array  # zone time
    is_day: Mask
    windows: list[Mask]  # for each column of `_TWILIGHT`, the hours that lie in it


def klug_manier(
    time: ArrayLike,
    speed: ArrayLike,
    cloud_cover: ArrayLike,
    latitude: ArrayLike,
    longitude: ArrayLike,
    *,
    sensor_height: ArrayLike = STANDARD_HEIGHT,
    station_z0: ArrayLike = STANDARD_Z0,
    cloud_type: ArrayLike = np.nan,
    cloud_base: ArrayLike = np.nan,
    elevation: ArrayLike = 0.0,
) -> Array:
    """Derive the Klug/Manier class from the time, the position, the wind and the cloud.

    The scheme is meant for Central Europe. Elsewhere it goes by the nearest meridian's time zone,
    and in the south its seasons are shifted by half a year. All arguments broadcast together.

    Parameters
    ----------
    time
        Time stamps in UTC, as `numpy.datetime64` or as text such as "2021-07-01T12:00".
    speed
        Measured wind speed [m/s].
    cloud_cover
        Total cloud cover [eighths]. Where it is NaN, the table for missing cloud applies.
    latitude
        Latitude [degrees] of the station, positive in the north.
    longitude
        Longitude [degrees] of the station, positive in the east.
    sensor_height
        Height [m] of the station's anemometer.
    station_z0
        Roughness length [m] around the station.
    cloud_type
        Type of the lowest cloud in WMO code 0500. A sky of cirrus counts three eighths less.
    cloud_base
        Base [m] of the lowest cloud. It tells of cirrus where the type is not known.
    elevation
        Height [m] of the station above sea level, on which the lowest base of cirrus depends.

    Returns
    -------
    The class, from 1 (I, very stable) to 6 (V, very unstable); NaN without a time, a position or a
    speed.

    References
    ----------
    It follows VDI 3782 Part 6 (2017), but was not checked against that text.

    Examples
    --------
    >>> noon_and_night = ["2010-07-01T12:00", "2010-01-15T01:00"]
    >>> klug_manier(noon_and_night, speed=2, cloud_cover=2, latitude=52.2, longitude=14.1).tolist()
    [6.0, 1.0]
    """
    cover = round_half_up(cloud_cover)
    if ((cover < 0) | (cover > 8)).any():
        raise MetprepError("cloud cover must be 0 to 8 eighths, or NaN where it is unknown")
    cover = np.where(is_cirrus(cloud_type, cloud_base, elevation), np.maximum(cover - 3, 0), cover)
    speed = require_positive(speed, "the wind speed", or_zero=True)
    # The 1e-9 rounds an exact half up even where the product falls just short of it.
    tenths = round_half_up(10 * speed * standard_speed_factor(sensor_height, station_z0) + 1e-9)
    time, latitude, longitude = _as_times(time), as_floats(latitude), as_floats(longitude)
    if (np.abs(latitude) > 90).any() or np.isinf(longitude).any():
        raise MetprepError("a latitude must be between -90 and 90, and a longitude finite")
    unknown = np.isnan(tenths) | np.isnat(time) | np.isnan(latitude) | np.isnan(longitude)
    any_time = np.where(np.isnat(time), np.datetime64(0, "s"), time)
    clock = _clock(any_time, np.nan_to_num(latitude), np.nan_to_num(longitude))
    row = np.searchsorted(_SPEED_LIMITS, tenths)
    classes = np.where(
        np.isnan(cover), _without_cloud(clock, row), _with_cloud(clock, row, tenths, cover)
    )
    return np.where(unknown, np.nan, classes)


def standard_speed_factor(sensor_height: ArrayLike, station_z0: ArrayLike) -> Array:
    """Factor from the measured speed to that at 10 m over z0 = 0.1 m; VDI 3782 Part 6.

    Two neutral profiles meet at H = max(100 m, h). For a sensor at h [m] over z0 [m], and with
    n(z, z0) = (z - 6 z0) / z0:

        factor = (ln n(H, z0) / ln n(h, z0)) (ln n(10 m, 0.1 m) / ln n(H, 0.1 m))

    The formula is as austaltools restates it.
    """
    reference = np.maximum(MEETING_HEIGHT, as_floats(sensor_height))

    def gain(height: ArrayLike, z0: ArrayLike) -> Array:
        low, high = (np.log(height_in_roughness_lengths(h, z0)) for h in (height, reference))
        return as_floats(high / low)

    return gain(sensor_height, station_z0) / gain(STANDARD_HEIGHT, STANDARD_Z0)


def is_cirrus(cloud_type: ArrayLike, cloud_base: ArrayLike, elevation: ArrayLike) -> Mask:
    """Whether the lowest cloud is cirrus: by its type if that is known, else by its base."""
    level = np.searchsorted(_ELEVATION_LIMITS, np.nan_to_num(as_floats(elevation)))
    high = as_floats(cloud_base) >= _CIRRUS_BASES[level]
    genus = as_floats(cloud_type)
    return np.where(np.isnan(genus), high, np.isin(genus, _CIRRUS_TYPES))


def _as_times(time: ArrayLike) -> Times:
    """`time` as stamps. NumPy alone would take a number for seconds since 1970."""
    given = np.asarray(time)
    if given.dtype.kind not in "iuf" or not given.size:
        with suppress(ValueError):
            return np.asarray(time, "M8[s]")
    raise MetprepError(
        f"{one_line(time, 60)} is not a date with a time", "write it as in '2021-07-01T12:00'"
    )


def _clock(time: Times, latitude: Array, longitude: Array) -> _Clock:
    """The place of UTC stamps in the year and in the day of a station."""
    local = zone_time(time, latitude, longitude)
    months_since_1970 = local.astype("M8[M]").astype(np.int64)
    month = (months_since_1970 + np.where(latitude < 0, 6, 0)) % 12 + 1
    hour = (local - local.astype("M8[D]")) / np.timedelta64(1, "h")
    since_sunrise, day_length = hours_since_sunrise(local, latitude, longitude)
    since_sunset = since_sunrise - day_length
    sun_sets = (day_length > 0) & (day_length < 24)
    is_day = ((since_sunrise > 1) & (since_sunset <= 0)) | (day_length >= 24)

    def hour_after(elapsed: Array, start: int) -> Mask:
        return (elapsed > start) & (elapsed <= start + 1) & sun_sets

    windows = [hour_after(since_sunrise, start) & is_day for start in (1, 2)]
    windows += [hour_after(since_sunset, start) & is_day for start in (-2, -1)]
    windows += [hour_after(since_sunset, 0)]
    return _Clock(month, hour, is_day, windows)


def _with_cloud(clock: _Clock, row: Integers, tenths: Array, cover: Array) -> Integers:
    """The classes by the base tables and the rules a to d; `tenths` is the speed in 0.1 m/s."""
    night = _NIGHT[row, (cover >= 7).astype(int)]
    day = _DAY[row, (cover >= 3).astype(int) + (cover >= 6)]
    winter, summer = np.isin(clock.month, (12, 1, 2)), np.isin(clock.month, (6, 7, 8))

    def between(first: int, last: int) -> Mask:
        return (clock.hour >= first) & (clock.hour <= last)

    rule_a1 = summer & between(10, 16) & ((cover <= 6) | ((cover == 7) & (tenths <= 23)))
    rule_a2 = summer & between(12, 15) & (cover <= 5)
    rule_b = np.isin(clock.month, (5, 9)) & between(11, 15) & (cover <= 6)
    classes = np.where(clock.is_day, np.minimum(day + rule_a1 + rule_a2 + rule_b, V), night)

    # Rule c and its two notes. On days shorter than five hours the windows overlap; the later wins.
    for column, window in enumerate(clock.windows):
        twilight = _TWILIGHT[night, day, column]
        twilight = np.where((twilight == I) & ~winter & (tenths >= 13), II, twilight)
        if column == _LAST_HOUR_OF_DAY:
            twilight = np.where(winter & (tenths <= 12) & (cover <= 6), I, twilight)
        classes = np.where(window, twilight, classes)
    return np.where(winter & (classes == IV), III2, classes)  # rule d


def _without_cloud(clock: _Clock, row: Integers) -> Integers:
    """The classes by the table for missing cloud, in the `row` of each hour's speed."""
    second, third, last_but_one, last, _ = clock.windows
    morning, evening = second | third, last_but_one | last
    column = np.select([evening, morning, clock.is_day], [3, 1, 2], default=0)
    return np.asarray(_WITHOUT_CLOUD[row, column])
