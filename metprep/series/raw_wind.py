"""Wind as stations report it: calms, reporting steps, TA Luft's bins, and a plausible mean."""

import numpy as np

from metprep.core.arrays import Array, Integers, Mask, Times, round_half_up
from metprep.core.notices import warn
from metprep.core.rules import SPEED_STEP_LIMITS, WEAK_WIND_SPEED
from metprep.series.model import Series
from metprep.series.origin import Origin
from metprep.series.station import prevailing_value
from metprep.stability.cloud_scheme import STANDARD_HEIGHT

SECTORS = 36
SPEED_STEPS = len(SPEED_STEP_LIMITS) + 1
KNOT = 0.514  # m/s, as AUSTAL rounds it
_KNOT_MISFIT = 0.075  # m/s by which whole knots may be off once they are listed in 0.1 m/s
_FEWEST_FOR_A_PATTERN = 100  # hours with wind in a month

# The limits of a plausible mean speed are our own. They lie above the windiest German stations:
# Helgoland's mean is near 8 m/s, and the Brocken's near 11 m/s.
_HIGHEST_LONG_MEAN = 8.5  # m/s at 10 m
_STORMY_DAY = 4.0  # m/s more for a single day; this falls with the root of the length
_SHEAR_EXPONENT = 0.1  # that of the sea, where the wind at 10 m is highest
_MOUNTAIN = 800.0  # m above sea level
_ALLOWANCE = 1.7  # a factor on the limit for a summit, and for a format that fixes the unit
_LOWEST_MEAN = 0.4  # m/s at 10 m
_HOURS_FOR_A_LOW_MEAN = 240
_TYPICAL_MEAN = 3.5  # m/s at 10 m
_LIKELY_UNITS = {"km/h": 1 / 3.6, "0.1 m/s": 0.1}


def direction_with_calms(speed: Array, direction: Array) -> Array:
    """Directions with 0 for a calm and only for a calm, whatever the source wrote for it."""
    return np.select([speed == 0, direction == 0], [0, 360], direction)


def half_calms(speed: Array, direction: Array) -> Mask:
    """The hours in which only one of speed and direction is 0."""
    return np.asarray(((speed == 0) & (direction > 0)) | ((speed > 0) & (direction == 0)))


def warn_of_half_calms(speed: Array, direction: Array, origin: Origin) -> None:
    """Warn of hours with one zero, in a format that codes a calm as two."""
    half = half_calms(speed, direction)
    if half.any():
        warn("half_calms", place=origin.locate(int(half.argmax())), hours=half.sum())


def with_resolution(times: Times, speed: Array, direction: Array) -> dict[str, Array]:
    """The wind variables of a weather service's records, which are listed in 0.1 m/s and degrees.

    Month by month, values that all lie on whole knots, whole m/s or tens of degrees were
    measured in those steps.
    """
    _, month = np.unique(times.astype("M8[M]"), return_inverse=True)

    def all_month(holds: Mask, values: Array, fewest: int) -> Mask:
        """The hours of months with `fewest` or more values above 0, for all of which it `holds`."""
        counted = values > 0
        without_exception = np.bincount(month, counted & ~holds) == 0
        return np.asarray((without_exception & (np.bincount(month, counted) >= fewest))[month])

    whole_knots = round_half_up(speed / KNOT) * KNOT
    in_metres = all_month(speed % 1 == 0, speed, _FEWEST_FOR_A_PATTERN)
    in_knots = all_month(np.abs(speed - whole_knots) < _KNOT_MISFIT, speed, _FEWEST_FOR_A_PATTERN)
    in_knots &= ~in_metres
    return {
        "anemometer_speed": np.where(in_knots, whole_knots, speed),
        "anemometer_from_direction": direction,
        "speed_resolution": np.select([in_metres, in_knots], [1, KNOT], 0.1),
        "direction_resolution": np.where(all_month(direction % 10 == 0, direction, 0), 10.0, 1.0),
    }


def sector_number(direction: Array, sectors: int = SECTORS) -> Integers:
    """Number of the sector, from 0 for the one centred on north."""
    return np.floor(direction * (sectors / 360) + 0.5).astype(np.int64) % sectors


def speed_step(speed: Array) -> Integers:
    """Number of the speed step, from 0; the limits apply to speeds rounded to 0.1 m/s."""
    return np.asarray(np.searchsorted(SPEED_STEP_LIMITS, round_half_up(speed, 1)))


def weak_wind_share(speed: Array) -> float:
    """Share of the known speeds that lie below 1 m/s."""
    return float(np.sum(speed < WEAK_WIND_SPEED) / max(np.sum(~np.isnan(speed)), 1))


def warn_of_implausible_speed(series: Series) -> None:
    """Say if the mean speed is too high or too low to be in m/s."""
    speeds = series["anemometer_speed"][series.known("anemometer_speed")]
    if not speeds.size:
        return
    mean = float(speeds.mean())
    height = prevailing_value(series, "sensor_height") or STANDARD_HEIGHT
    at_10_m = mean * (STANDARD_HEIGHT / height) ** _SHEAR_EXPONENT
    highest = _HIGHEST_LONG_MEAN + _STORMY_DAY * np.sqrt(24 / speeds.size)
    is_coded = series.known("speed_resolution").any() or series.treated.any()
    if is_coded or (prevailing_value(series, "station_elevation") or 0) > _MOUNTAIN:
        highest *= _ALLOWANCE
    if at_10_m > highest:
        unit = min(
            _LIKELY_UNITS,
            key=lambda name: abs(np.log(at_10_m * _LIKELY_UNITS[name] / _TYPICAL_MEAN)),
        )
        warn("mean_speed_too_high", mean=mean, height=height, unit=unit)
    elif 0 < at_10_m < _LOWEST_MEAN and speeds.size >= _HOURS_FOR_A_LOW_MEAN:
        warn("mean_speed_too_low", mean=mean, height=height)
