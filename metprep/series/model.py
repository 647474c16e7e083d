"""The one kind of series that every reader returns and every later step works on."""

import functools
import re
import zlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Concatenate, NamedTuple, ParamSpec

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metprep.core.arrays import Array, Mask, Times, any_in_row, as_floats
from metprep.core.flags import OWN_OBUKHOV_LENGTH, Flag
from metprep.core.messages import message
from metprep.core.notices import Notice, Step, distinct_notices, record_notices
from metprep.core.variables import CODES, VARIABLES
from metprep.series.axis import HOUR, format_stamp, hourly_axis, require_rising, rows_of_year
from metprep.series.origin import Origin

Values = dict[str, NDArray[Any]]

P = ParamSpec("P")


class FineRecords(NamedTuple):
    """Checked records that are finer than an hour, stamped at their end in UTC."""

    times: Times
    values: Values
    duration: Array | float  # hours that each stands for


@dataclass(frozen=True)
class Series:
    """Checked hours on an unbroken UTC axis, in our units. No step changes its arrays in place.

    All that steers a computation is in `values`, hour by hour. They always include `quality_flag`.
    """

    times: Times
    values: Values
    attrs: dict[str, Any] = field(default_factory=dict)  # these only describe
    notices: tuple[Notice, ...] = ()
    already_told: tuple[Notice, ...] = ()  # what `read` has warned of, and a run need not repeat
    as_read: bool = False  # whether its input files and options would give it again
    changed: bool = False  # whether it came as a dataset that is no longer what we handed out
    # What a reader averaged, kept until the merge: another file may hold the rest of an hour.
    fine: FineRecords | None = None

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def __getitem__(self, name: str) -> Array:
        """An hourly variable; all NaN if the series does not have it."""
        return self.values[name] if name in self.values else np.full(self.times.size, np.nan)

    @property
    def flags(self) -> NDArray[np.int32]:
        """The bits of `quality_flag`."""
        return self.values["quality_flag"]

    @property
    def treated(self) -> Mask:
        """The hours that have had the treatment of TA Luft."""
        return np.asarray(self["treated"] == 1)

    @property
    def has_own_length(self) -> Mask:
        """The hours whose Obukhov length was given, or follows from given fluxes."""
        return self.flagged(OWN_OBUKHOV_LENGTH) & self.known("obukhov_length")

    def known(self, name: str) -> Mask:
        """The hours in which a variable has a value."""
        if name not in self.values:
            return np.zeros(self.times.size, dtype=bool)
        values = self.values[name]
        return ~np.isnan(values if values.ndim == 1 else values[:, 0])

    def with_default(self, name: str, default: float | None) -> Array:
        """A new array of a variable, with `default` in the hours that lack it."""
        return np.where(self.known(name), self[name], np.nan if default is None else default)

    def flagged(self, flags: int) -> Mask:
        """The hours that have any of `flags`."""
        return np.asarray(self.flags & int(flags) != 0)

    def with_values(self, **values: NDArray[Any]) -> "Series":
        """A series with variables added or replaced."""
        return replace(self, values=self.values | values)

    def without(self, *names: str) -> "Series":
        """A series without these variables."""
        return replace(self, values={k: v for k, v in self.values.items() if k not in names})

    def with_attrs(self, **attrs: Any) -> "Series":
        """A series with attributes added or replaced."""
        return replace(self, attrs=self.attrs | attrs)

    def with_notices(self, notices: Iterable[Notice]) -> "Series":
        """A series with more notices."""
        return replace(self, notices=distinct_notices([*self.notices, *notices]))

    def take(self, rows: slice) -> "Series":
        """A stretch of the hours."""
        values = {name: column[rows] for name, column in self.values.items()}
        return replace(self, times=self.times[rows], values=values)

    def of_year(self, year: int) -> "Series":
        """The hours of a calendar year."""
        return self.take(rows_of_year(self.times, year)).with_attrs(year=year)

    def on_axis(self, axis: Times) -> "Series":
        """The series on another hourly axis. Hours without a record are NaN, and flagged."""
        return replace(self, times=axis, values=_on_axis(axis, self.times, self.values))


SeriesStep = Callable[Concatenate[Series, P], Series]


def pipeline_step(step: Step) -> Callable[[SeriesStep[P]], SeriesStep[P]]:
    """Make a function from series to series add the notices that it raises to its result."""

    def decorate(function: SeriesStep[P]) -> SeriesStep[P]:
        @functools.wraps(function)
        def run(series: Series, /, *arguments: P.args, **keywords: P.kwargs) -> Series:
            with record_notices(step, series.already_told) as notices:
                return function(series, *arguments, **keywords).with_notices(notices)

        return run

    return decorate


def make_series(
    times: Times,
    values: Mapping[str, ArrayLike],
    origin: Origin,
    fine: FineRecords | None = None,
    /,
    **attrs: Any,
) -> Series:
    """Check records and put them on an unbroken axis. A scalar value holds for every record.

    If the records are the result of `averaging.means_of(fine)`, pass `fine` along.
    """
    require_hourly(times, origin)
    marks: dict[str, ArrayLike] = {"treated": 0}
    if attrs.get("station_id"):
        marks["station_number"] = station_number(attrs["station_id"])
    records = within_bounds(times.size, marks | dict(values), origin)
    return Series(times, records, attrs, fine=fine).on_axis(hourly_axis(times[0], times[-1]))


def station_number(identifier: str) -> float:
    """A station's identifier as a number that can stand in each hour; negative for a checksum."""
    if re.fullmatch(r"\d{1,15}", identifier, re.ASCII):
        return float(identifier)
    return -1.0 - zlib.crc32(identifier.encode(errors="replace"))


def require_hourly(times: Times, origin: Origin) -> None:
    """Refuse stamps that do not rise, or lie off the full hour."""
    origin.require_records(times.size)
    require_rising(times, origin)
    origin.refuse(
        times != times.astype("M8[h]"),
        lambda row: message("not_a_full_hour", time=format_stamp(times[row])),
    )


def within_bounds(size: int, values: Mapping[str, ArrayLike], origin: Origin) -> Values:
    """`values` as new arrays of `size` records, none of them outside its variable's limits."""
    origin.require_records(size)
    flags = np.zeros(size, np.int32) | np.asarray(values.get("quality_flag", 0), np.int32)
    records: Values = {"quality_flag": flags}
    for name in [name for name in values if name != "quality_flag"]:
        column = as_floats(values[name])
        column = np.array(np.broadcast_to(column, (size, *column.shape[1:])), order="C")
        rejected = reject_impossible(name, column, origin)
        if rejected.any():
            column[rejected] = np.nan
            flags[rejected] |= Flag.VALUE_REJECTED
        records[name] = column
    return records


def reject_impossible(name: str, column: Array, origin: Origin) -> Mask:
    """Refuse the records in which a variable has a value that it cannot have, or return them."""
    long_name, units, _, (low, high) = VARIABLES[name]
    rejected = np.zeros(len(column), dtype=bool)
    rows = column.reshape(len(column), -1)
    if np.fmin.reduce(column, None) < low or np.fmax.reduce(column, None) > high:
        outside = (rows < low) | (rows > high)
        unit = f" {units}" if units and units[0].isalpha() else ""
        rejected |= origin.reject(
            any_in_row(outside),
            lambda row: message(
                "value_outside_limits",
                name=long_name,
                value=rows[row][outside[row]][0],
                low=low,
                high=high,
                unit=unit,
            ),
        )
    if name in CODES:
        rejected |= origin.reject(
            (column > np.floor(column)) & ~rejected,
            lambda row: message("code_not_whole", name=long_name, value=column[row]),
        )
    return rejected


def _on_axis(axis: Times, times: Times, values: Values) -> Values:
    """The `values` at `times`, moved to their hours of `axis`; those outside it are dropped."""
    if times.size == axis.size and times[0] == axis[0] and times[-1] == axis[-1]:
        return dict(values)
    slots = (times - axis[0]) // HOUR
    inside = (slots >= 0) & (slots < axis.size)
    result = {}
    for name, column in values.items():
        filler = Flag.RECORD_ABSENT if name == "quality_flag" else np.nan
        result[name] = np.full((axis.size, *column.shape[1:]), filler, column.dtype)
        result[name][slots[inside]] = column[inside]
    return result
