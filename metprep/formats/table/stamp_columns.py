"""Which columns hold the stamps, where a table gives them in parts or more than once."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from metprep.formats.files.zones import fixed_offset
from metprep.formats.table.clock import zones_in
from metprep.formats.table.headings import Column, interpret_heading, without_brackets
from metprep.formats.table.quantities import QUANTITIES, letters_and_digits
from metprep.formats.table.stamps import date_and_clock

# These mean a part of the stamp only in a row with the others: alone, DD is a direction.
_SHORT_NAMES = {
    "year": "y yy yr j jj",
    "month": "m mm mo mon mn",
    "day": "d dd dy da t tt",
    "hour": "h hr",
    "minute": "m mm mi mn",
}
_DATE_ORDERS = (("year", "month", "day"), ("day", "month", "year"), ("month", "day", "year"))
_MINUTES_A_DAY = 1440


class _Sample(NamedTuple):
    """What the first rows of a column of stamps show."""

    column: Column
    dates: list[list[int]]  # the numbers in each, sorted; none if there is only a time of day
    minutes: list[float]  # of the day, in UTC if the zone is known
    has_zone: bool
    is_whole: bool  # with both date and time of day


def parts_in_a_row(headings: Sequence[str]) -> dict[int, str]:
    """By index, the parts of a stamp in a run of headings such as YEAR MO DY HR."""
    names = [letters_and_digits(without_brackets(heading)) for heading in headings]
    has_clock = any(interpret_heading(heading).key == "time" for heading in headings)

    def is_part(index: int, key: str) -> bool:
        name = "".join(names[index : index + 1])
        if name in QUANTITIES[key].names.split():
            return True
        # Beside a column of times, an H after the day is a heat flux.
        return name in _SHORT_NAMES[key].split() and not (key == "hour" and has_clock)

    for start in range(len(names)):
        for order in _DATE_ORDERS:
            if all(is_part(index, key) for index, key in enumerate(order, start)):
                parts = dict(enumerate(order, start))
                for index, key in enumerate(("hour", "minute"), start + len(order)):
                    if not is_part(index, key):
                        break
                    parts[index] = key
                return parts
    return {}


def pair_with_a_zone(
    dates: list[Column], times: list[Column], timezone: str | None
) -> dict[str, list[Column]]:
    """Of dates and times that are both given twice, the one pair whose headings name a zone."""
    zoned_dates, zoned_times = (
        [column for column in columns if _offset_in_heading(column, timezone) is not None]
        for columns in (dates, times)
    )
    offsets = {_offset_in_heading(column, timezone) for column in zoned_dates + zoned_times}
    if len(zoned_dates) == len(zoned_times) == len(offsets) == 1:
        return {"date": zoned_dates, "time": zoned_times}
    return {}


def without_repetitions(
    rivals: list[Column], rows: Sequence[list[str]], timezone: str | None
) -> list[Column]:
    """The column that says the most, if in these rows the others only repeat its stamps."""
    if len(rivals) < 2 or not rows:
        return rivals
    samples = [_sample(column, rows, timezone) for column in rivals]
    best = max(samples, key=lambda sample: (sample.is_whole, sample.has_zone))
    return [best.column] if all(_repeats(sample, best) for sample in samples) else rivals


def _offset_in_heading(column: Column, timezone: str | None) -> int | None:
    """The minutes east of UTC that a heading names, unless the user means another zone."""
    offsets = {fixed_offset(zone) for zone in zones_in(column.heading)}
    if len(offsets) != 1 or (timezone and fixed_offset(timezone) not in offsets):
        return None
    return offsets.pop()


def _sample(column: Column, rows: Sequence[list[str]], timezone: str | None) -> _Sample:
    cells = ["".join(row[column.index_in_row : column.index_in_row + 1]) for row in rows]
    dates, clocks = zip(*map(date_and_clock, cells), strict=True)
    hour, seconds, offset, has_clock = np.array(clocks, float).T
    in_heading = _offset_in_heading(column, timezone)
    offset = np.where(np.isnan(offset), np.nan if in_heading is None else in_heading, offset)
    return _Sample(
        column,
        [sorted(map(int, re.findall(r"\d+", date))) for date in dates],
        ((60 * hour + seconds // 60 - np.nan_to_num(offset)) % _MINUTES_A_DAY).tolist(),
        has_zone=not np.isnan(offset).any(),
        is_whole=all(dates) and bool((has_clock == 1).all()),
    )


def _repeats(other: _Sample, best: _Sample) -> bool:
    """Whether a column has the moments of the best one, perhaps in another zone."""
    shifts = set((np.subtract(other.minutes, best.minutes) % _MINUTES_A_DAY).tolist())
    if best.is_whole and best.has_zone:
        is_local_time = len(shifts) <= 2 and all(shift % 15 == 0 for shift in shifts)
        return shifts == {0} or (is_local_time and not other.has_zone)
    same_zones = zones_in(other.column.heading) == zones_in(best.column.heading)
    return shifts == {0} and same_zones and (other.dates == best.dates or not any(other.dates))
