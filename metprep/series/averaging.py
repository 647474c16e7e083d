"""Hourly means of records that are finer than an hour."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metprep.core.arrays import Array, Mask, Times, as_floats, round_half_up, wrap_direction
from metprep.core.flags import Flag
from metprep.core.notices import warn
from metprep.series.axis import HOUR
from metprep.series.model import FineRecords, Values

MINIMUM_COVERAGE = 2 / 3


def hour_ending(times: Times) -> Times:
    """The end of the hour to which each stamp belongs; a full hour ends its own."""
    return np.asarray((times - np.timedelta64(1, "s")).astype("M8[h]") + HOUR)


def to_full_hours(times: Times, name: str) -> Times:
    """Hourly stamps moved to the nearest full hour of UTC, with a warning if any had to move."""
    hours: Times = hour_ending(times - np.timedelta64(30, "m") + np.timedelta64(1, "s"))
    if (np.abs(hours - times) > np.timedelta64(1, "m")).any():
        warn("stamps_moved", file=name)
    return hours


def hourly_means(times: Times, values: Values, duration: Array | float) -> tuple[Times, Values]:
    """The result of `means_of`, for records that no other file can complete."""
    fine = FineRecords(times, values, duration)
    hours, means = means_of(fine)
    if "anemometer_speed" in means:
        warn_of_sparse_hours([fine], hours[np.isnan(means["anemometer_speed"])])
    return hours, means


def warn_of_sparse_hours(records: Sequence[FineRecords], gaps: Times) -> None:
    """Say how many of the hours without a mean speed have some records with a speed."""
    sparse = np.zeros(gaps.size, dtype=bool)
    for times, values, _ in records:
        if "anemometer_speed" in values:
            hours = hour_ending(times[~np.isnan(values["anemometer_speed"])])
            sparse |= np.isin(gaps.astype("M8[h]"), hours)
    if sparse.any():
        warn("sparse_hours", hours=sparse.sum())


def means_of(fine: FineRecords) -> tuple[Times, Values]:
    """Hourly means: the speed as a scalar, the direction as a vector, and L as 1/L.

    A mean needs records for two thirds of its hour. The gust is the highest of the hour, and the
    standard deviation includes how much the records' speeds differ from each other.
    """
    times, values, duration = fine
    hours, slot = np.unique(hour_ending(times), return_inverse=True)

    def total(summands: Array | Mask) -> Array:
        return as_floats(np.bincount(slot, summands, hours.size))

    def mean(column: Array) -> Array:
        known = ~np.isnan(column)
        enough = total(known * duration) >= MINIMUM_COVERAGE - 1e-9
        return np.where(enough, total(np.nan_to_num(column)) / np.maximum(total(known), 1), np.nan)

    def highest(name: str) -> Array:
        result = np.full(hours.size, np.nan)
        np.fmax.at(result, slot, values[name])
        return result

    flags = np.where(np.bincount(slot) > 1, Flag.AVERAGED, 0).astype(np.int32)
    np.bitwise_or.at(flags, slot, values["quality_flag"] & ~Flag.VARIABLE_DIRECTION)
    means = {name: mean(as_floats(column)) for name, column in values.items()}
    if "gust_speed" in means:
        means["gust_speed"] = np.where(np.isnan(means["gust_speed"]), np.nan, highest("gust_speed"))
    if "speed_deviation" in values:
        variance = values["speed_deviation"] ** 2
        if "anemometer_speed" in values:
            variance += (values["anemometer_speed"] - means["anemometer_speed"][slot]) ** 2
        means["speed_deviation"] = np.sqrt(mean(variance))
    with np.errstate(divide="ignore", over="ignore"):
        if "obukhov_length" in values:
            means["obukhov_length"] = 1 / mean(1 / values["obukhov_length"])
    if "stability_class" in means:
        means["stability_class"] = round_half_up(means["stability_class"])
    if "cloud_type" in means:
        means["cloud_type"] = highest("cloud_type")  # cirrus only if always so

    if "anemometer_speed" in values and "anemometer_from_direction" in values:
        speed = values["anemometer_speed"]
        angle = np.radians(values["anemometer_from_direction"])
        variable = values["quality_flag"] & Flag.VARIABLE_DIRECTION != 0
        east = mean(np.where(variable, 0, speed * np.sin(angle)))
        north = mean(np.where(variable, 0, speed * np.cos(angle)))
        direction = wrap_direction(np.round(np.degrees(np.arctan2(east, north)), 9))
        calm = means["anemometer_speed"] == 0
        aimless = (np.hypot(east, north) < 1e-9) & ~calm
        flags[aimless] |= Flag.VARIABLE_DIRECTION
        means["anemometer_from_direction"] = np.select([calm, aimless], [0, np.nan], direction)
    return hours, means | {"quality_flag": flags}


def pool_records(records: Sequence[FineRecords], hour: np.datetime64) -> FineRecords:
    """The records of one hour from several files. Of two with one stamp, the first counts."""
    rows = [np.flatnonzero((fine.times > hour - HOUR) & (fine.times <= hour)) for fine in records]

    def joined(columns: Sequence[ArrayLike]) -> NDArray[Any]:
        """From a column or a single value for each file, the rows of that hour."""
        return np.concatenate(
            [
                np.broadcast_to(column, fine.times.shape)[own]
                for column, fine, own in zip(columns, records, rows, strict=True)
            ]
        )

    times, first = np.unique(joined([fine.times for fine in records]), return_index=True)
    names = dict.fromkeys(name for fine in records for name in fine.values)
    values = {name: joined([f.values.get(name, np.nan) for f in records])[first] for name in names}
    return FineRecords(times, values, joined([fine.duration for fine in records])[first])
