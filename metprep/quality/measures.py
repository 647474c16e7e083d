"""What each check measures. A measure is None where the series is too short to tell.

The table in `checks.py` gives the units, and `[definition]` in `en.toml` the definitions.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from metprep.core.arrays import Array, Mask, angle_between, as_floats
from metprep.core.flags import DERIVED_CLASS, OWN_OBUKHOV_LENGTH, Flag
from metprep.core.rules import DEFAULT_RULES
from metprep.quality.records import ReportedHours
from metprep.series.availability import count_availability
from metprep.series.axis import unbroken_stretches
from metprep.series.raw_wind import SECTORS, half_calms, sector_number, weak_wind_share
from metprep.series.stability_source import tables_of_given_lengths
from metprep.series.station import changes_of_station
from metprep.series.treatment import SUBSTITUTE_SPEED
from metprep.stability.sun import hours_since_sunrise, zone_time

HIGHEST_SPEED = 35.0  # m/s, as an hourly mean
HEAVIEST_RAIN = 80.0  # mm/h
STRONG_WIND = 7.0  # m/s, at which the air is too well mixed for the classes I and V
CENTRE_OF_GERMANY = (51.0, 10.5)  # stands in for an unknown position
_DAYS_IN_A_YEAR = 365.25
_HOURS_FOR_A_ROSE = 2000
_HOURS_FOR_A_YEAR = 7000
_HOURS_FOR_A_SECTOR = 20  # in a rarer direction, a few hours more or less are chance
_HOURS_FOR_A_NORTH_PEAK = 30  # in the five sectors around north
_NORTH_PEAK_SPEED = 1.5  # m/s
_TWILIGHT = 2.0  # h around sunrise and sunset in which any class may occur
# The hours after solar noon around which, in real series, these stamps are centred.
_CLASS_LAG = 0.9  # of the unstable hours by Klug/Manier
_FLUX_LAG = 0.3  # of the unstable hours by measured fluxes
_WIND_LAG = 1.5  # of the strongest wind
_LOW_SENSOR = 40.0  # m; up to here, the wind is strongest by day
_WEAKEST_CYCLE = 0.08  # of the standard deviation; a smaller first harmonic is no daily cycle
_VERY_STABLE, _NEUTRAL_TO_UNSTABLE, _UNSTABLE, _VERY_UNSTABLE = 1, 4, 5, 6  # codes of classes


class CheckValue(NamedTuple):
    """A value, and what it points at: hours, or a label such as a sector or a year."""

    value: float
    hours: Mask | None = None
    where: str = ""


def availability_percent(reported: ReportedHours) -> CheckValue:
    return CheckValue(100 * count_availability(reported.series).share)


def length_in_days(reported: ReportedHours) -> CheckValue:
    # Stamps at either end of the hour and zones may cost a whole year a few hours.
    return CheckValue(round(reported.times.size / 24))


def whole_years(reported: ReportedHours) -> CheckValue | None:
    """Days off a whole number of years. Less than one year is a finding of `length`."""
    days = length_in_days(reported).value
    if days < 365:
        return None
    return CheckValue(int(abs(days - _DAYS_IN_A_YEAR * round(days / _DAYS_IN_A_YEAR))))


def weak_wind(reported: ReportedHours) -> CheckValue | None:
    if np.isnan(reported.speed).all():
        return None
    return CheckValue(100 * weak_wind_share(reported.speed))


def out_of_bounds(reported: ReportedHours) -> CheckValue:
    odd = (reported.speed > HIGHEST_SPEED) | (reported.series["precipitation"] > HEAVIEST_RAIN)
    odd |= reported.has(Flag.VALUE_REJECTED)
    return CheckValue(int(odd.sum()), odd)


def stuck_speed(reported: ReportedHours) -> CheckValue:
    # The treatment raises all weak winds to one speed, which is no sign of a stuck sensor.
    floor = np.where(reported.series.treated, SUBSTITUTE_SPEED, 0)
    return _longest_repeat(np.where(reported.speed > floor, reported.speed, np.nan))


def stuck_direction(reported: ReportedHours) -> CheckValue:
    return _longest_repeat(reported.direction)


def long_calm(reported: ReportedHours) -> CheckValue:
    return _longest_repeat(np.where(reported.speed == 0, 0, np.nan))


def speed_jump(reported: ReportedHours) -> CheckValue | None:
    jump = np.nan_to_num(np.abs(np.diff(reported.speed, prepend=np.nan)), nan=-1)
    return None if jump.max() < 0 else CheckValue(float(jump.max()), jump == jump.max())


def empty_sector(reported: ReportedHours) -> CheckValue | None:
    return _extreme_sector(reported, largest=False)


def overfull_sector(reported: ReportedHours) -> CheckValue | None:
    return _extreme_sector(reported, largest=True)


def north_peak(reported: ReportedHours) -> CheckValue | None:
    """Weak winds from due north against those of the two sectors on either side."""
    counts = _sector_counts(reported.direction[reported.speed <= _NORTH_PEAK_SPEED])
    around = counts[[-2, -1, 0, 1, 2]]
    if around.sum() < _HOURS_FOR_A_NORTH_PEAK:
        return None
    return CheckValue(float(counts[0] / max((around.sum() - counts[0]) / 4, 1)))


def inconsistent_calms(reported: ReportedHours) -> CheckValue | None:
    direction = reported.series["anemometer_from_direction"]
    raw = ~np.isnan(reported.speed) & ~reported.series.treated
    return _share(half_calms(reported.speed, direction), raw)


def class_against_sun(reported: ReportedHours) -> CheckValue | None:
    """Of the hours in the classes I, IV and V: unstable ones at night, very stable ones by day."""
    latitude, longitude = _position(reported)
    local = zone_time(reported.times, latitude, longitude)
    since_sunrise, day_length = hours_since_sunrise(local, latitude, longitude)
    night = (since_sunrise > day_length + _TWILIGHT) & (since_sunrise < 24 - _TWILIGHT / 2)
    day = (since_sunrise > 1.5 * _TWILIGHT) & (since_sunrise < day_length - _TWILIGHT)
    classes = _own_classes(reported)
    unstable, very_stable = classes >= _UNSTABLE, classes == _VERY_STABLE
    return _share((unstable & night) | (very_stable & day), unstable | very_stable)


def class_clock(reported: ReportedHours) -> CheckValue | None:
    """Hours by which the middle of the unstable classes' day is off."""
    classes = _own_classes(reported)
    by_day = np.where(np.isnan(classes), np.nan, classes >= _NEUTRAL_TO_UNSTABLE)
    measured = reported.has(OWN_OBUKHOV_LENGTH).any() and not tables_of_given_lengths(
        reported.series, DEFAULT_RULES
    )
    return _lag_of_daily_peak(reported, by_day, _FLUX_LAG if measured else _CLASS_LAG)


def wind_clock(reported: ReportedHours) -> CheckValue | None:
    """Hours by which the wind's daily maximum is off; near the ground it follows noon."""
    height = reported.station.sensor_height
    if height is not None and height > _LOW_SENSOR:
        return None
    return _lag_of_daily_peak(reported, reported.speed, _WIND_LAG)


def class_against_speed(reported: ReportedHours) -> CheckValue | None:
    odd = np.isin(reported.classes, (_VERY_STABLE, _VERY_UNSTABLE)) & (
        reported.speed >= STRONG_WIND
    )
    return _share(odd, reported.complete)


def without_cloud(reported: ReportedHours) -> CheckValue | None:
    without = reported.has(Flag.CLASS_WITHOUT_CLOUD | Flag.CLOUD_ASSUMED)
    measured = _share(without, reported.has(DERIVED_CLASS))
    return None if measured is None else CheckValue(measured.value)


def speed_break(reported: ReportedHours) -> CheckValue | None:
    """The largest change of the mean speed, in %, from one year to the next."""
    means = {
        year: np.nanmean(reported.speed[hours]) for year, hours in _full_years(reported).items()
    }
    steps = {
        f"{a}/{b}": 200 * abs(means[b] - means[a]) / max(means[a] + means[b], 1e-9)
        for a, b in pairwise(means)
    }
    return _largest(steps)


def direction_break(reported: ReportedHours) -> CheckValue | None:
    """The largest turn, in degrees, that makes one year's rose fit the next one's best."""
    roses = {
        year: _sector_counts(reported.direction[hours])
        for year, hours in _full_years(reported).items()
    }
    turns = {}
    for a, b in pairwise(roses):
        fits = [np.dot(np.roll(roses[a], shift), roses[b]) for shift in range(SECTORS)]
        turns[f"{a}/{b}"] = abs(float(angle_between(0, 360 / SECTORS * np.argmax(fits))))
    return _largest(turns)


def station_changes(reported: ReportedHours) -> CheckValue | None:
    times = np.array([change.time for change in changes_of_station(reported.series)], "M8[ns]")
    changed = np.isin(reported.times, times)
    # Without the station's history, finding no change would prove nothing.
    has_history = changed.any() or "sensor_since" in reported.series
    return CheckValue(int(changed.sum()), changed) if has_history else None


def _own_classes(reported: ReportedHours) -> Array:
    """The classes that came with the input. Derived ones always agree with the time stamps."""
    return np.where(reported.has(DERIVED_CLASS), np.nan, reported.classes)


def _position(reported: ReportedHours) -> tuple[float, float]:
    latitude, longitude = reported.station.latitude, reported.station.longitude
    return CENTRE_OF_GERMANY if latitude is None or longitude is None else (latitude, longitude)


def _share(odd: Mask, among: Mask) -> CheckValue | None:
    """The per cent of the hours `among` that are `odd`."""
    if not among.any():
        return None
    return CheckValue(100 * float((odd & among).sum() / among.sum()), odd & among)


def _largest(values: dict[str, float]) -> CheckValue | None:
    label = max(values, key=values.__getitem__, default=None)
    return None if label is None else CheckValue(float(values[label]), where=label)


def _longest_repeat(values: Array) -> CheckValue:
    """The longest run of hours with one value. NaN breaks a run."""
    start, repeats = unbroken_stretches(values[1:] == values[:-1])
    hours = np.zeros(values.size, dtype=bool)
    if repeats.size:
        first = start[repeats.argmax()]
        hours[first : first + repeats.max() + 1] = True
    else:  # a single hour is a run too
        hours[np.flatnonzero(~np.isnan(values))[:1]] = True
    return CheckValue(int(hours.sum()), hours)


def _sector_counts(direction: Array) -> Array:
    return as_floats(np.bincount(sector_number(direction[~np.isnan(direction)]), minlength=SECTORS))


def _extreme_sector(reported: ReportedHours, *, largest: bool) -> CheckValue | None:
    """A sector's hours over the mean of its two neighbours'."""
    counts = _sector_counts(reported.direction)
    if counts.sum() < _HOURS_FOR_A_ROSE:
        return None
    neighbours = (np.roll(counts, 1) + np.roll(counts, -1)) / 2
    is_frequent = np.maximum(counts, neighbours) >= _HOURS_FOR_A_SECTOR
    ratio = np.where(is_frequent, counts / np.maximum(neighbours, 1), 1)
    worst = int(ratio.argmax() if largest else ratio.argmin())
    return CheckValue(float(ratio[worst]), where=f"{10 * worst or 360}°")


def _lag_of_daily_peak(reported: ReportedHours, values: Array, usual: float) -> CheckValue | None:
    """How far, in hours, the first daily harmonic peaks from `usual` hours after solar noon."""
    known = ~np.isnan(values)
    if known.sum() < _HOURS_FOR_A_ROSE:
        return None
    _, _, _, hour = reported.calendar
    anomaly = values[known] - values[known].mean()
    harmonic = np.mean(anomaly * np.exp(2j * np.pi * hour[known] / 24))
    if abs(harmonic) <= _WEAKEST_CYCLE * anomaly.std():
        return None
    _, longitude = _position(reported)
    expected = 12 - longitude / 15 + usual  # h, UTC; the sun moves 15 degrees in an hour
    return CheckValue(abs(float(angle_between(15 * expected, np.degrees(np.angle(harmonic))))) / 15)


def _full_years(reported: ReportedHours) -> dict[int, Mask]:
    """The hours with a speed, of each calendar year that has enough of them."""
    year, _, _, _ = reported.calendar
    hours = {int(y): (year == y) & ~np.isnan(reported.speed) for y in np.unique(year)}
    return {y: mask for y, mask in hours.items() if mask.sum() >= _HOURS_FOR_A_YEAR}
