"""The time axis: UTC, unbroken, each stamp the end of its hour."""

import calendar
import re
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from metprep.core.arrays import Integers, Mask, Times
from metprep.core.messages import Message, error_of, message
from metprep.core.notices import warn
from metprep.series.origin import Origin

HOUR = np.timedelta64(1, "h")
CET = HOUR  # all year: neither AUSTAL nor Klug/Manier knows summer time
FIRST_YEAR, LAST_YEAR = 1800, 2200
LONGEST_SPAN_YEARS = 150
LONGEST_GAP_YEARS = 30
_GERMAN_DATE = re.compile(r"^(\d\d?)\.(\d\d?)\.(\d{4})")
# Outside these, a time in nanoseconds overflows and becomes another without a word.
_EARLIEST, _LATEST = np.datetime64("1678-01-01", "s"), np.datetime64("2261-12-31T23", "s")
_YEAR = np.timedelta64(8766, "h")


def format_stamp(time: np.datetime64) -> str:
    """'2020-02-10 06:00'."""
    return str(np.datetime_as_string(time, unit="m")).replace("T", " ")


def format_span(times: Times) -> str:
    """The first and the last time, as in '2021-01-01 00:00 to 2021-12-31 23:00 UTC'."""
    return f"{format_stamp(times[0])} to {format_stamp(times[-1])} UTC"


def span_of(times: Times) -> Message:
    """`format_span` for a message to quote."""
    return message("time_span", first=format_stamp(times[0]), last=format_stamp(times[-1]))


def format_stamps(times: Times) -> list[str]:
    """Many times, each like '2020-02-10 06:00'."""
    return [text.replace("T", " ") for text in np.datetime_as_string(times, unit="m").tolist()]


def times_from_fields(
    year: ArrayLike, month: ArrayLike, day: ArrayLike, hour: ArrayLike, last_hour: int = 23
) -> Times:
    """Times from calendar fields; NaT where there is no such date or hour."""
    year, month, day, hour = (np.asarray(field, np.int64) for field in (year, month, day, hour))
    possible = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12)
    possible &= (day >= 1) & (day <= 31) & (hour >= 0) & (hour <= last_hour)
    # Impossible fields count as 0 until they become NaT, so that they cannot overflow.
    months = np.where(possible, (year - 1970) * 12 + month - 1, 0).astype("M8[M]")
    days = months.astype("M8[D]") + np.where(possible, day - 1, 0)
    possible &= days.astype("M8[M]") == months
    times: Times = days.astype("M8[s]") + np.where(possible, hour, 0) * HOUR
    times[~possible] = np.datetime64("NaT", "s")
    return times


def calendar_fields(times: Times) -> tuple[Integers, Integers, Integers, Integers]:
    """Year, month, day and hour."""
    months, days = times.astype("M8[M]"), times.astype("M8[D]")
    year, month = np.divmod(months.astype(np.int64), 12)
    day = (days - months).astype(np.int64) + 1
    return year + 1970, month + 1, day, ((times - days) // HOUR).astype(np.int64)


def require_rising(times: Times, origin: Origin) -> None:
    """Refuse a stamp that repeats, goes back or lies decades ahead."""
    step = np.diff(times, prepend=times[:1] - HOUR)
    zero = np.timedelta64(0, "s")

    def problem(row: int) -> Message:
        if step[row] == zero:
            return message("time_repeats", time=format_stamp(times[row]))
        return message("time_goes_back", span=span_of(times[row - 1 : row + 1]))

    origin.refuse(step <= zero, problem)
    origin.refuse(
        step > LONGEST_GAP_YEARS * _YEAR,
        lambda row: message(
            "gap_of_decades",
            time=format_stamp(times[row]),
            previous=format_stamp(times[row - 1]),
            years=LONGEST_GAP_YEARS,
        ),
    )


def hourly_axis(first: np.datetime64, last: np.datetime64) -> Times:
    """Every hour from `first` to `last`."""
    if first.astype("M8[s]") < _EARLIEST or last.astype("M8[s]") > _LATEST:
        raise error_of(
            "years_impossible",
            first=format_stamp(first),
            last=format_stamp(last),
            earliest=str(_EARLIEST)[:4],
            latest=str(_LATEST)[:4],
        )
    if last - first > LONGEST_SPAN_YEARS * _YEAR:
        raise error_of(
            "span_too_long",
            first=format_stamp(first),
            last=format_stamp(last),
            years=LONGEST_SPAN_YEARS,
        )
    start, stop = (time.astype("M8[h]").astype("M8[ns]") for time in (first, last + HOUR))
    return np.arange(start, stop, HOUR.astype("m8[ns]"))


def austal_axis(times: Times) -> Times:
    """The axis widened to what AUSTAL accepts: from hour 0, and at least a day long."""
    midnight = times[0].astype("M8[D]")
    return hourly_axis(midnight, max(times[-1], midnight + 23 * HOUR))


def austal_year_axis(times: Times) -> Times:
    """The `austal_axis`, cut to a year if only its widening makes it longer than that.

    A year stamped from 01:00 to 00:00 is such a case. The end that costs fewer hours is cut.
    """
    axis = austal_axis(times)
    if exceeds_a_year(times) or not exceeds_a_year(axis):
        return axis
    next_midnight = times[0].astype("M8[D]") + np.timedelta64(1, "D")
    early = axis[axis < _anniversary(axis[0])]
    late = times[times >= next_midnight]
    return early if np.sum(times <= early[-1]) >= late.size else late


def exceeds_a_year(times: Times) -> bool:
    """Whether the last stamp is a calendar year or more after the first."""
    return bool(times[-1] >= _anniversary(times[0]))


def _anniversary(time: np.datetime64) -> np.datetime64:
    month = time.astype("M8[M]")
    a_year_on = (month + np.timedelta64(12, "M")).astype("M8[h]")
    anniversary: np.datetime64 = a_year_on + (time - month)
    return anniversary


def hours_in_year(year: int) -> int:
    """8760 or 8784."""
    return 24 * (365 + calendar.isleap(year))


def rows_of_year(times: Times, year: int) -> slice:
    """The hours whose UTC stamp lies in `year`, as in an AKTerm of that year."""
    years, _, _, _ = calendar_fields(times)
    rows = np.flatnonzero(years == year)
    if not rows.size:
        raise error_of("year_absent", year=year, span=span_of(times))
    if rows.size < hours_in_year(year) - 24:
        warn("partial_year", hours=rows.size, of_year=hours_in_year(year), year=year)
    return slice(rows[0], rows[-1] + 1)


class Period(NamedTuple):
    """The stamps from `start` to `end`, both included; a date means its whole day."""

    start: str | None = None
    end: str | None = None

    def rows(self, times: Times) -> slice:
        """Those of `times` that lie in the period."""
        first = times[0] if self.start is None else _parse_time(self.start)
        last = times[-1]
        if self.end is not None:
            last = _parse_time(self.end)
            if len(self.end) <= len("YYYY-MM-DD"):
                last += 23 * HOUR
        rows = np.flatnonzero((times.astype("M8[s]") >= first) & (times.astype("M8[s]") <= last))
        if not rows.size:
            raise error_of(
                "period_absent",
                first=format_stamp(first),
                last=format_stamp(last),
                span=span_of(times),
            )
        return slice(rows[0], rows[-1] + 1)


def _parse_time(text: str) -> np.datetime64:
    """An ISO time, whose date may be German, in UTC. Without an offset it is UTC already."""
    try:
        iso = _GERMAN_DATE.sub(lambda date: f"{date[3]}-{date[2]:0>2}-{date[1]:0>2}", text)
        time = datetime.fromisoformat(iso)
        return np.datetime64(time.replace(tzinfo=None) - (time.utcoffset() or timedelta()), "s")
    except (ValueError, OverflowError):
        raise error_of("not_a_time", text=repr(text)) from None


def unbroken_stretches(mask: Mask) -> tuple[Integers, Integers]:
    """Start and length of each unbroken stretch in which `mask` holds."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2] - edges[::2]
