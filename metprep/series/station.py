"""What a series says about its station, which may have changed over time."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from metprep.core.arrays import Array, Integers, Mask, any_in_row, as_floats, round_half_up
from metprep.core.flags import DERIVED_CLASS, Flag
from metprep.core.notices import note, warn
from metprep.core.rules import ROUGHNESS_CLASSES
from metprep.core.variables import SITE_VARIABLES, STATION_VARIABLES
from metprep.series.axis import format_stamp
from metprep.series.model import Series
from metprep.stability import effective_anemometer_height

_HEIGHTS = ("sensor_height", "effective_heights", "anemometer_height")
IDENTITY = ("station_id", "station_name", "comments")  # the attributes that name a station


@dataclass(frozen=True)
class Station:
    """The station as it was for most of the hours. None means unknown."""

    id: str
    name: str
    latitude: float | None
    longitude: float | None
    elevation: float | None
    z0: float | None
    sensor_height: float | None
    listed_heights: Array | None  # for the nine roughness classes, from a file's header

    @classmethod
    def of(cls, series: Series) -> "Station":
        """The station of a series."""
        return cls(
            id=str(series.attrs.get("station_id", "")),
            name=str(series.attrs.get("station_name", "")),
            latitude=prevailing_value(series, "station_latitude"),
            longitude=prevailing_value(series, "station_longitude"),
            elevation=prevailing_value(series, "station_elevation"),
            z0=prevailing_value(series, "station_z0"),
            sensor_height=prevailing_value(series, "sensor_height"),
            listed_heights=commonest_row(series["effective_heights"]),
        )

    @property
    def effective_heights(self) -> Array | None:
        """Anemometer heights [m] for the nine roughness classes."""
        if self.listed_heights is not None or self.sensor_height is None:
            return self.listed_heights
        if self.z0 is None:
            return np.full(len(ROUGHNESS_CLASSES), self.sensor_height)
        return carried_height(ROUGHNESS_CLASSES, self.sensor_height, self.z0)

    @property
    def label(self) -> str:
        """Number and name, as far as they are known."""
        return f"{self.id} {self.name}".strip()


class Change(NamedTuple):
    """A station variable that takes a new value at `time`."""

    time: np.datetime64
    variable: str
    before: Array
    after: Array


def carried_height(z0: ArrayLike, sensor_height: ArrayLike, station_z0: ArrayLike) -> Array:
    """The sensor's height [m], carried over from the station's roughness to `z0` [m]."""
    # Rounded as in an AKTerm's header, so that the way through that file changes nothing.
    return round_half_up(effective_anemometer_height(z0, sensor_height, station_z0), 1)


def prevailing_value(series: Series, name: str) -> float | None:
    """The value that a variable has in most hours; None if it has none."""
    row = commonest_row(series[name]) if name in series else None
    return None if row is None else float(row[0])


def commonest_row(column: Array) -> Array | None:
    """The row that an hourly variable has in most hours; None if it has none."""
    if _is_one_known_row(column):
        return as_floats(column[0]).flatten()
    _, values = _known_rows(column)
    if not len(values):
        return None
    # A station seldom changes, so only the first row of each unchanged stretch is sorted.
    starts = np.append(0, _steps(values))
    if starts.size == 1:
        return as_floats(values[0].copy())
    distinct, which = np.unique(values[starts], axis=0, return_inverse=True)
    hours = np.bincount(which.ravel(), np.diff(starts, append=len(values)))
    return as_floats(distinct[hours.argmax()])


def varies_by_hour(column: Array) -> bool:
    """Whether an hourly variable has more than one value."""
    if _is_one_known_row(column):
        return False
    _, values = _known_rows(column)
    return _steps(values).size > 0


def _is_one_known_row(column: Array) -> bool:
    """The usual case, which needs no sorting."""
    return bool((column[1:] == column[:-1]).all() and not np.isnan(column[0]).any())


def changes_of_station(series: Series) -> list[Change]:
    """Every move of the station and every change of its sensor, in time order."""
    found = []
    for name in filter(series.__contains__, STATION_VARIABLES + SITE_VARIABLES):
        rows, values = _known_rows(series[name])
        found += [
            Change(series.times[rows[k]], name, values[k - 1], values[k]) for k in _steps(values)
        ]
    return sorted(found, key=lambda change: change.time)


def warn_of_changes(series: Series) -> None:
    """Say if the station is not the same in all hours."""
    has_wind = _measured(series)
    for name in filter(series.__contains__, _HEIGHTS):
        known = series.known(name)[has_wind]
        if known.any() and not known.all():
            warn("height_partly_known", names=[name], known=known.sum(), hours=known.size)
    found = [change for change in changes_of_station(series) if change.variable != "sensor_since"]
    if found:
        names = list(dict.fromkeys(change.variable for change in found))
        warn("station_changes", names=names, first=format_stamp(found[0].time))


def with_given_station(series: Series, **station: float | Array | None) -> Series:
    """The series with what the user says of its station, by variable, in place of its own."""
    given = {name: value for name, value in station.items() if value is not None}
    new = {name: value for name, value in given.items() if (series[name] != value).any()}
    for name, value in new.items():
        if (series.known(name) & (series[name] != value)).any():
            note("station_replaced", names=[name])
    if new and (series.flagged(DERIVED_CLASS) & series.known("stability_class")).any():
        warn("classes_kept")
    # What a header or an earlier run made of the station no longer holds.
    if "sensor_height" in given or ("station_z0" in given and series.known("sensor_height").any()):
        series = series.without("effective_heights", "anemometer_height")
    if "station_latitude" in given:
        series = series.without("coriolis_parameter")
    size = series.times.size
    return series.with_values(**{name: np.full(size, value, float) for name, value in new.items()})


def with_true_name(series: Series) -> Series:
    """The series under its station's number and name only if all its wind is from there."""
    numbers = series["station_number"][_measured(series)]
    if np.isnan(numbers).all():
        return series
    first = numbers[~np.isnan(numbers)][0]
    named = series.attrs.get("station_id", f"{first:.0f}" if first >= 0 else "")
    if (numbers == first).all():
        return series.with_attrs(station_id=named) if named else series
    warn("mixed_stations", station=str(named) or "?")
    attrs = {key: value for key, value in series.attrs.items() if key not in IDENTITY}
    return replace(series, attrs=attrs)


def _measured(series: Series) -> Mask:
    """The hours whose wind a station gave."""
    return series.known("anemometer_speed") & ~series.flagged(Flag.GAP_FILLED)


def _known_rows(column: Array) -> tuple[Integers, Array]:
    """The numbers of the hours that have a value, and those values with a row for each."""
    values = column.reshape(len(column), -1)
    rows = np.flatnonzero(~np.isnan(values[:, 0]))
    return rows, values if rows.size == len(values) else values[rows]


def _steps(values: Array) -> Integers:
    """The rows that differ from the one before."""
    differs = values[1:] != values[:-1]
    return np.flatnonzero(any_in_row(differs)) + 1 if differs.any() else np.empty(0, np.int64)
