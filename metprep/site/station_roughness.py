"""The effective roughness length of a station, by sector and as a whole.

It follows from the gusts, from the standard deviation of the speed, or from the land cover upwind.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple, TypedDict

import numpy as np

from metprep.core.arrays import Array, Integers, Mask, as_floats
from metprep.core.messages import error_of
from metprep.core.notices import note, warn
from metprep.core.rules import DISPLACEMENT_PER_ROUGHNESS, KAPPA
from metprep.core.variables import VARIABLES
from metprep.series.axis import format_stamp
from metprep.series.model import Series
from metprep.series.station import changes_of_station, prevailing_value
from metprep.site.geography import (
    COMPASS_SECTORS,
    SECTOR_CENTRES,
    compass_sector,
    hours_by_compass_sector,
)
from metprep.site.legends import Legend
from metprep.site.roughness import Window, require_listed, warn_of_doubtful_codes, warn_of_gaps
from metprep.stability.cloud_scheme import STANDARD_HEIGHT

STRONG_WIND = 5.0  # m/s; above it, the air is taken to be neutral
FETCH = 1000.0  # m; how far upwind the land cover counts

_NORMALISED_GUST = 2.99  # by how many standard deviations an hour's highest gust exceeds its mean
_DAMPING = 0.9  # the share of the fluctuations that the anemometer and its recorder pass on
_DEVIATION_PER_FRICTION_VELOCITY = 2.4  # along the wind, over an hour

# These limits are our own.
FEWEST_HOURS = 30  # of a sector whose z0 can be relied on
_MOST_UNCERTAIN = 0.1  # share of the hours that may lie in sectors with fewer
_OBSTACLE = 0.1  # z0 over the sensor's height; the methods cannot exceed 1/7
_SMOOTHEST = 1e-5  # m; smoother than ice

# A change in any of these starts a new period.
_EXPOSURE = ("station_latitude", "station_longitude", "sensor_height", "sensor_since")


def z0_from_intensity(intensity: Array, height: float) -> Array:
    """The z0 [m] under a sensor at the `height` z [m] that measures the ratio I = sigma_u / U.

    z0 = z / (exp(A C kappa / I) + 6), with the damping A = 0.9 and C = sigma_u / u* = 2.4. This
    is our own rearrangement of the formula for gusts.
    """
    with np.errstate(divide="ignore", over="ignore"):
        logarithm = _DAMPING * _DEVIATION_PER_FRICTION_VELOCITY * KAPPA / intensity
        return as_floats(height / (np.exp(logarithm) + DISPLACEMENT_PER_ROUGHNESS))


def z0_from_gust_factor(factor: Array, height: float) -> Array:
    """The z0 [m] under a sensor at the `height` z [m] whose hourly gusts are G times the mean.

    z0 = z / (exp(2.99 A C kappa / (G - 1)) + 6), with A and C as in `z0_from_intensity`. This is
    the DWD's method (Koßmann and Namyslo 2019, after Verkaik 2000 and Beljaars 1987). None of
    these texts was at hand; its values agree with those of austaltools 2.17.1.
    """
    return z0_from_intensity((factor - 1) / _NORMALISED_GUST, height)


class WindMethod(NamedTuple):
    """A way from the ratio of a measured variable to the mean speed to z0."""

    variable: str
    possible: tuple[float, float]  # the ratio's range in a strong wind
    typical: Callable[[Array], float]  # of the ratios in one sector
    z0: Callable[[Array, float], Array]


WIND_METHODS = {
    "gusts": WindMethod("gust_speed", (1, np.inf), lambda x: x.mean(), z0_from_gust_factor),
    "sigma": WindMethod("speed_deviation", (1e-3, 1), np.median, z0_from_intensity),
}


def z0_from_land_cover(window: Window, lengths: Array) -> Array:
    """Each sector's z0 [m] around the window's origin, from that of its cells; NaN without any.

    Over the cells whose centres are within `FETCH`, at distances d of at least half a cell:

        ln z0 = sum(ln z0_cell / d) / sum(1 / d)

    This is the method ZORAD of the US EPA's AERSURFACE, known here second-hand from a port of it.
    """
    x, y = window.centres()
    distance = np.hypot(x, y)
    counts = (distance <= FETCH) & ~np.isnan(lengths)
    which = compass_sector(np.degrees(np.arctan2(x, y))[counts] - window.north)
    weights = 1 / np.maximum(distance[counts], window.cell_size / 2)
    logarithms = np.bincount(which, weights * np.log(lengths[counts]), COMPASS_SECTORS)
    with np.errstate(invalid="ignore"):
        return as_floats(np.exp(logarithms / np.bincount(which, weights, COMPASS_SECTORS)))


class Sector(TypedDict):
    """The wind from within 15 degrees of one direction."""

    direction: int
    hours: int  # of strong wind; they are the sector's weight
    ratio: float | None  # of the gust, or of the standard deviation, to the mean speed
    z0: float | None  # m


class SectorEstimate(TypedDict):
    """The z0 [m] of a station as a whole, and by sector."""

    z0: float
    hours: int
    sectors: list[Sector]


class SensorPeriod(SectorEstimate):
    """The estimate for a time in which the station kept its place and its sensor."""

    first: str  # of the hours that it rests on
    last: str
    sensor_height: float  # m


def from_wind(series: Series, method: str) -> list[SensorPeriod]:
    """An estimate for each period that has enough hours of strong wind."""
    return [period for _, period in _periods(series, method) if period]


def hourly_station_z0(series: Series, method: str) -> Array:
    """The z0 [m] of each hour's period. A period with too few hours borrows its neighbour's."""
    lengths = np.full(series.times.size, np.nan)
    periods = _periods(series, method)
    known = [(rows, period["z0"]) for rows, period in periods if period]
    for rows, period in periods:
        # A period's gap to itself is negative, so one with an estimate takes its own.
        gaps = [max(other.start - rows.stop, rows.start - other.stop) for other, _ in known]
        _, nearest_z0 = known[int(np.argmin(gaps))]
        # Rounded as the notice shows it, so that giving that number gives the same run.
        z0 = float(f"{nearest_z0:.3g}")
        lengths[rows] = z0
        if period is None:
            first, last = map(format_stamp, series.times[rows][[0, -1]])
            warn("station_z0_borrowed", z0=z0, first=first, last=last)
    return lengths


def from_land_cover(
    window: Window, legend: Legend, rules: str, series: Series | None
) -> SectorEstimate:
    """The estimate for the window's origin. The strong winds of a series weight the sectors."""
    near = window.around(np.zeros(2), FETCH)
    lengths, areas = legend.lengths(near.codes), near.areas_within(FETCH)
    codes = np.unique(near.codes[np.hypot(*near.centres()) <= FETCH]).tolist()
    require_listed(legend, codes)
    z0 = z0_from_land_cover(near, lengths)
    if np.isnan(z0).all():
        raise error_of("no_land_cover_at_station", radius=FETCH)
    warn_of_gaps(100 * areas[~np.isnan(lengths)].sum() / (np.pi * FETCH**2))
    warn_of_doubtful_codes(legend, codes, rules)
    hours = np.zeros(COMPASS_SECTORS, np.int64)
    if series is not None:
        hours = hours_by_compass_sector(series["anemometer_from_direction"][_strong_wind(series)])
    if hours[~np.isnan(z0)].sum() < FEWEST_HOURS:
        hours[:] = 0
        warn("sectors_weighted_equally", speed=STRONG_WIND)
    estimate = _estimate(z0, hours, np.full(COMPASS_SECTORS, np.nan))
    note("station_z0_from_land_cover", z0=estimate["z0"], fetch=FETCH)
    return estimate


def _periods(series: Series, name: str) -> list[tuple[slice, SensorPeriod | None]]:
    """The hours between the station's changes, each with its estimate if it has one."""
    method = WIND_METHODS[name]
    usable = _usable_hours(series, method)
    times = [change.time for change in changes_of_station(series) if change.variable in _EXPOSURE]
    bounds = sorted({0, series.times.size, *np.searchsorted(series.times, times).tolist()})
    periods = [
        (rows, _period(series.take(rows), usable[rows], name))
        for rows in (slice(*pair) for pair in pairwise(bounds))
    ]
    if not any(period for _, period in periods):
        raise error_of(
            "too_little_strong_wind", fewest=FEWEST_HOURS, speed=STRONG_WIND, hours=usable.sum()
        )
    return periods


def _usable_hours(series: Series, method: WindMethod) -> Mask:
    """The hours of strong wind that have a possible value of the method's variable."""
    if not series.known(method.variable).any():
        raise error_of("station_z0_lacks_variable", name=VARIABLES[method.variable].long_name)
    usable = _strong_wind(series) & series.known(method.variable)
    low, high = (limit * series["anemometer_speed"][usable] for limit in method.possible)
    values = series[method.variable][usable]
    impossible = (values < low) | (values > high)
    if impossible.any():
        warn("ratios_impossible", names=[method.variable], hours=impossible.sum(), of=values.size)
    usable[usable] = ~impossible
    return usable


def _period(series: Series, usable: Mask, name: str) -> SensorPeriod | None:
    """The estimate from a period's `usable` hours; None if no sector has enough of them."""
    method = WIND_METHODS[name]
    direction = series["anemometer_from_direction"][usable]
    which, hours = compass_sector(direction), hours_by_compass_sector(direction)
    if hours.max() < FEWEST_HOURS:
        return None
    height = prevailing_value(series, "sensor_height")
    if height is None:
        height = STANDARD_HEIGHT
        warn("station_z0_height_assumed", height=height)
    ratios = series[method.variable][usable] / series["anemometer_speed"][usable]
    typical = as_floats(
        [method.typical(ratios[which == k]) if n else np.nan for k, n in enumerate(hours)]
    )
    z0 = method.z0(typical, height)
    first, last = map(format_stamp, series.times[usable][[0, -1]])
    period = SensorPeriod(
        first=first, last=last, sensor_height=height, **_estimate(z0, hours, typical)
    )
    if period["z0"] < _SMOOTHEST:
        raise error_of(
            "wind_too_steady", first=first, last=last, name=VARIABLES[method.variable].long_name
        )
    obstacles = (z0 > _OBSTACLE * height) & (hours >= FEWEST_HOURS)
    if obstacles.any():
        warn("sectors_obstructed", directions=SECTOR_CENTRES[obstacles])
    uncertain = hours[hours < FEWEST_HOURS].sum() / hours.sum()
    if uncertain > _MOST_UNCERTAIN:
        warn("sectors_uncertain", percent=100 * uncertain, fewest=FEWEST_HOURS)
    basis = {key: period[key] for key in ("z0", "hours", "first", "last")}
    if name == "gusts":
        note("station_z0_from_gusts", speed=STRONG_WIND, **basis)
    else:
        note("station_z0_from_sigma", speed=STRONG_WIND, **basis)
    return period


def _strong_wind(series: Series) -> Mask:
    return (series["anemometer_speed"] > STRONG_WIND) & series.known("anemometer_from_direction")


def _estimate(z0: Array, hours: Integers, ratios: Array) -> SectorEstimate:
    """The arithmetic mean of the sectors, weighted by their hours if they have any."""
    known = ~np.isnan(z0)
    mean = np.average(z0[known], weights=hours[known] if hours.any() else None)
    sectors = [
        Sector(direction=int(direction), hours=int(n), ratio=_or_none(ratio), z0=_or_none(length))
        for direction, n, ratio, length in zip(SECTOR_CENTRES, hours, ratios, z0, strict=True)
    ]
    return SectorEstimate(z0=float(mean), hours=int(hours.sum()), sectors=sectors)


def _or_none(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
