"""From a table's stamps to the UTC ends of its intervals."""

import re
from collections.abc import Collection

import numpy as np

from metprep.arrays import Integers, Times
from metprep.errors import MetprepError, warn
from metprep.formats.options import ReadOptions
from metprep.formats.table.headings import Column, marks_start
from metprep.formats.table.stamps import parse_stamps
from metprep.formats.zones import fixed_offset, to_utc
from metprep.series.axis import HOUR, require_rising
from metprep.series.origin import Origin

_ZONE_IN_HEADING = re.compile(
    r"(?<![a-z])((?:utc|gmt)(?: ?[-+]\d\d?(?::\d\d)?)?|mesz|mez|cest|cet)(?![a-z])", re.IGNORECASE
)
_MIDNIGHT = " 00:00:00"


def has_stamps(keys: Collection[str]) -> bool:
    """Whether columns of these quantities can tell the time."""
    return "date" in keys or "time" in keys or all(key in keys for key in ("year", "month", "day"))


def interval_ends(
    cells: dict[str, list[str]], columns: dict[str, Column], origin: Origin, options: ReadOptions
) -> tuple[Times, Integers, np.timedelta64]:
    """The rising ends of the intervals in UTC, the row of each, and the interval's length."""
    local, offset, readable = parse_stamps(_stamp_texts(cells), origin, options.date_order)
    rows = np.flatnonzero(readable)
    origin.require_records(rows.size)
    if (local[rows][1:] < local[rows][:-1]).sum() > (rows.size - 1) / 2:
        rows = rows[::-1]  # newest first
    local, offset = local[rows], offset[rows]
    stamps = [columns[key] for key in ("time", "date", "hour") if key in columns]

    times = local - np.nan_to_num(offset).astype(np.int64) * np.timedelta64(1, "m")
    clear, bare = np.ones(rows.size, dtype=bool), np.isnan(offset)
    if bare.any():
        zone = _zone(stamps, origin.place(int(rows[bare][0])), options)
        times[bare], clear[bare] = to_utc(local[bare], zone, origin.take(rows[bare]))
    times, rows = times[clear], rows[clear]
    require_rising(
        times,
        origin.take(rows),
        "keep one row for each time, in order; with summer time, give --timezone Europe/Berlin",
    )
    steps, counts = np.unique(np.diff(times), return_counts=True)
    step = min(steps[counts.argmax()], HOUR) if steps.size else HOUR
    at_start = options.stamps == "start" if options.stamps else any(map(marks_start, stamps))
    return times + step if at_start else times, rows, step


def _stamp_texts(cells: dict[str, list[str]]) -> list[str]:
    """Date and time of each row as one text, from whichever columns hold them."""
    if all(key in cells for key in ("year", "month", "day")) and "date" not in cells:
        parts = zip(cells["year"], cells["month"], cells["day"], strict=True)
        dates = [f"{day}.{month}.{year}" for year, month, day in parts]
    else:
        dates = cells.get("date") or cells.get("day") or []
    clocks = cells.get("time") or cells.get("hour") or []
    if "time" not in cells and "hour" in cells and "minute" in cells:
        clocks = [f"{h}:{m:0>2}" for h, m in zip(cells["hour"], cells["minute"], strict=True)]
    if not dates or not clocks or any(re.search(r"\d[-./]\d+[-./]\d", text) for text in clocks[:9]):
        return clocks or dates
    # A spreadsheet's date is a time at midnight.
    return [f"{d.removesuffix(_MIDNIGHT)} {c or '?'}" for d, c in zip(dates, clocks, strict=True)]


def _zone(stamps: list[Column], place: str, options: ReadOptions) -> str:
    written = {
        zone.upper() for c in stamps for zone in _ZONE_IN_HEADING.findall(f"{c.heading} {c.unit}")
    }
    if options.timezone is None and len(written) == 1:
        return str(written.pop())
    if options.timezone is None:
        raise MetprepError(
            f"{place}: the time has no zone",
            "give --timezone: UTC, CET (UTC+1 all year), or Europe/Berlin (with summer time)",
        )
    if len(written) == 1 and fixed_offset(options.timezone) != fixed_offset(next(iter(written))):
        warn(f"the heading says {written.pop()}, but --timezone {options.timezone} is used")
    return options.timezone
