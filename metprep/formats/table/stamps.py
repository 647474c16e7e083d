"""Dates and times as people write them. What could mean two things is refused."""

import re
from calendar import isleap
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import date as calendar_date
from functools import partial
from operator import itemgetter
from typing import Literal, NamedTuple

import numpy as np

from metprep.core.arrays import Array, Mask, Times, as_floats
from metprep.core.errors import quote_input
from metprep.core.messages import Place, error_of, message
from metprep.core.notices import note, warn
from metprep.formats.files.zones import fixed_offset
from metprep.formats.options import DATE_ORDERS
from metprep.formats.table.cells import Cells
from metprep.series.axis import FIRST_YEAR, LAST_YEAR, times_from_fields
from metprep.series.origin import Origin

_MONTHS = "jan feb mar|mär|mrz|mae apr may|mai jun jul aug sep oct|okt nov dec|dez"
_MONTH_NUMBERS = {
    name: number for number, names in enumerate(_MONTHS.split(), 1) for name in names.split("|")
}
_DATE_AND_REST = re.compile(
    r"(?:(?:mo|di|mi|do|fr|sa|so|tu|we|th|su)[a-z]*\.?,? )?"
    r"(\d{1,4}[-./] ?\d\d?[-./] ?\d{1,4}|\d{8}|\d\d?[-. ]+[a-zä]{3,9}[-., ]+\d{2,4}"
    r"|[a-z]{3,9}\.? \d\d?,? \d{4})[t ,_.:]*(.*)",
    re.ASCII,
)
_CLOCK = re.compile(
    r"(\d\d?)(?:[:.h]?([0-5]\d)(?::?([0-5]\d)(?:[.,]\d+)?)?)?"
    r" ?(?:uhr|h)? ?([ap])?(?:(?<=[ap])\.?m\.?)? ?([-+a-z][-+:\w ]*)?",
    re.ASCII,
)
_RANGE = re.compile(
    r"((\d\d?)(?::(\d\d))?) ?(?:-|\N{EN DASH}|bis|to) ?(\d\d?)(?(3):(\d\d))(?: ?(?:uhr|h))?",
    re.ASCII,
)
_DAY_NUMBER = re.compile(r"(?:2[5-9]|[3-7]\d)\d{3}(?:[.,]\d{1,20})?", re.ASCII)  # from 1968 on
_DAY_OF_YEAR = re.compile(r"(\d{4}) (\d{1,3}(?:[.,]\d{1,20})?)", re.ASCII)
_DECIMAL = re.compile(r"\d\d?(?:[.,]\d{1,20})?", re.ASCII)
# 12.30 is 12:30, and 12.5 and 12.75 are decimal. 12.3 could be either, and is refused.
_MAY_BE_MINUTES = re.compile(r"([0-5]\d)?")
# Programs put such a date before a time of day that has none.
_PLACEHOLDER_DATE = re.compile(
    r"^(?:(?:1899|1900|1904)-\d\d-\d\d|\d\d?[./]\d\d?[./](?:1899|1900)|1970-01-01)"
)
_SPREADSHEET_EPOCH = np.datetime64("1899-12-30", "s")
_DAY = 86400  # seconds
_LONGEST_STAMP = 80  # characters
_UNREADABLE = (np.nan,) * 4


class Stamps(NamedTuple):
    """The stamps of a table's rows."""

    local: Times
    offset: Array  # minutes east of UTC, where a stamp names its zone
    readable: Mask
    are_ranges: bool  # such as 12:00-13:00, of which `local` is the start


def as_written(cells: Mapping[str, Cells], row: int) -> str:
    """A row's stamp for a message."""
    return quote_input(" ".join(column[row] for key, column in cells.items() if key != "zone"))


def date_and_clock(text: str) -> tuple[str, tuple[float, ...]]:
    """The date in one cell, if any, and its time of day as `_clock` gives it."""
    date, rest = _date_and_rest(text)
    return date, _clock(rest if date else _tidy(text))


def parse_stamps(
    cells: Mapping[str, Cells],
    origin: Origin,
    date_order: str | None,
    years_of: Callable[[Array, Array, Array], Array] | None = None,
) -> Stamps:
    """The stamps in the columns that hold their parts. `years_of` may change their years."""
    dates, clocks = _dates_and_clocks({key: _as_whole(part) for key, part in cells.items()})
    clocks, are_ranges = _starts_of_ranges(clocks)
    hour, seconds, offset, has_clock = clocks.numbers(_clock).T
    distinct = list(filter(None, dates.distinct))
    order = date_order or _infer_order(distinct, origin.locate(int(dates.where(bool).argmax())))
    year, month, day = dates.numbers(partial(_calendar, order=order)).T
    year = years_of(year, month, day) if years_of else year
    times = times_from_fields(year, month, day, np.nan_to_num(hour, nan=-1), last_hour=24)
    unreadable = origin.reject(
        np.isnat(times),
        lambda row: message(
            "no_stamp", written=as_written(cells, row), first=FIRST_YEAR, last=LAST_YEAR
        ),
    )
    if not unreadable.all() and not has_clock[~unreadable].any():
        raise error_of("dates_without_clock", file=origin.name)
    if "zone" in cells:  # a stamp's own zone goes first
        zones = cells["zone"]
        is_open = np.isnan(offset) & ~unreadable
        offset = np.where(is_open, zones.numbers(lambda text: fixed_offset(_tidy(text))), offset)
        unreadable |= origin.reject(
            is_open & np.isnan(offset) & zones.where(bool),
            lambda row: message("cell_is_no_zone", cell=quote_input(zones[row])),
        )
    return Stamps(times + np.nan_to_num(seconds).astype("m8[s]"), offset, ~unreadable, are_ranges)


def in_one_year(year: Array, month: Array, day: Array, file: str, wanted: int | None) -> Array:
    """The years of the dates or, for a typical year made of the months of several, one for all.

    Its months follow each other, and its years change only with them and go back at least once.
    """
    known = month > 0
    years, months = np.diff(year[known]), np.diff(month[known])
    if not ((years < 0).any() and np.isin(months, (0, 1)).all() and months[years != 0].all()):
        return year
    has_leap_day = bool(((month == 2) & (day == 29)).any())
    first = int(year[known][0])
    chosen = wanted or next(y for y in range(first, first + 9) if isleap(y) == has_leap_day)
    warn("typical_year", file=file, year=chosen)
    return np.full_like(year, chosen)


def _as_whole(cells: Cells) -> Cells:
    """Without the .0 that a program appends to whole numbers if a column has gaps."""
    if not re.fullmatch(r"\d+\.0", cells.distinct[0]):
        return cells
    return cells.replaced(text.removesuffix(".0") for text in cells.distinct)


def _dates_and_clocks(cells: Mapping[str, Cells]) -> tuple[Cells, Cells]:
    """Each row's date and time of day, from whichever columns hold them."""
    clocks = cells.get("time") or cells.get("hour")
    if "time" not in cells and "hour" in cells and "minute" in cells:
        minutes = cells["minute"].replaced(text.zfill(2) for text in cells["minute"].distinct)
        clocks = cells["hour"].joined(minutes, ":")
    days = _day_column(cells)
    if days is None or clocks is None:
        return _split(days or cells["time"])
    if _PLACEHOLDER_DATE.search(clocks.distinct[0]):
        _, clocks = _split(clocks)
    elif any(
        re.search(r"\d[-./]\d+[-./]\d", text[:_LONGEST_STAMP]) for text in clocks.distinct[:9]
    ):
        return _split(clocks)
    # A day's date may stand in its first row only.
    last_filled = np.maximum.accumulate(np.arange(len(days)) * days.where(bool))
    dates, rest = _split(days.take(last_filled))
    if "date" in cells and "time" not in cells and rest.where(lambda t: t.strip("0:")).any():
        return dates, rest  # the hour only repeats what the date says
    # A spreadsheet's date is a time at midnight. A day of the year may count its hours too.
    is_idle = [("day_of_year" in cells or not text.strip("0:")) for text in rest.distinct]
    rest = rest.replaced("" if idle else "?" for idle in is_idle)
    return dates, rest.joined(_bare_clocks(clocks), "")


def _day_column(cells: Mapping[str, Cells]) -> Cells | None:
    """Each row's day as a date, made of its parts if need be; None if only the time holds it."""
    if "date" in cells:
        return cells["date"]
    if all(key in cells for key in ("year", "month", "day")):
        years = cells["year"].replaced(map(_with_century, cells["year"].distinct))
        if all(text.isdigit() or not text for text in cells["month"].distinct):
            return years.joined(cells["month"], "-").joined(cells["day"], "-")
        return cells["day"].joined(cells["month"], ".").joined(years, ".")
    if "year" in cells and "day_of_year" in cells:
        days = cells["year"].joined(cells["day_of_year"], " ")
        return days.replaced(map(_from_day_of_year, days.distinct))
    return cells.get("day")


def _with_century(year: str) -> str:
    if not re.fullmatch(r"\d\d?", year, re.ASCII):
        return year
    return str(int(year) + (2000 if int(year) < 60 else 1900))


def _from_day_of_year(text: str) -> str:
    """The stamp for a year and a day of it, such as '2021 152.5'; '?' if there is none."""
    match = _DAY_OF_YEAR.fullmatch(text)
    if match:
        days = float(match[2].replace(",", ".")) - 1
        time = np.datetime64(match[1], "s") + np.timedelta64(60 * round(days * 1440), "s")
        # The last interval of a year may end in the first moment of the next.
        if str(time).startswith(match[1]) or ("." in text and str(time).endswith("01-01T00:00:00")):
            return str(time)
    return "?"


def _split(stamps: Cells) -> tuple[Cells, Cells]:
    """The date in each text, and what follows it."""
    texts = _from_counts(stamps.distinct)
    # Mostly all dates are equally long. Cut there, and few distinct texts are left to search.
    cut = len(_date_and_rest(texts[0])[0]) + 1
    heads = stamps.replaced(map(itemgetter(slice(cut)), texts))
    tails = stamps.replaced(map(itemgetter(slice(cut, None)), texts))
    parts = list(map(_date_and_rest, heads.distinct))
    if all(date and not rest and len(date) == cut - 1 for date, rest in parts):
        clocks = (_tidy(tail).lstrip("t ,_.:") for tail in tails.distinct)
        return heads.replaced(date for date, _ in parts), tails.replaced(clocks)
    parts = list(map(_date_and_rest, texts))
    return stamps.replaced(date for date, _ in parts), stamps.replaced(rest for _, rest in parts)


def _date_and_rest(text: str) -> tuple[str, str]:
    match = _DATE_AND_REST.match(_tidy(text))
    return (match[1], match[2]) if match else ("", "?")


def _tidy(text: str) -> str:
    return " ".join(text[:_LONGEST_STAMP].lower().split())


def _from_counts(texts: list[str]) -> list[str]:
    """Stamps in place of a spreadsheet's day numbers, or of Unix time."""
    sample = list(filter(None, texts[:100]))
    if 2 * sum(bool(_DAY_NUMBER.fullmatch(text)) for text in sample) > len(sample):
        note("day_numbers")
        days = as_floats(
            [t.replace(",", ".") if _DAY_NUMBER.fullmatch(t) else np.nan for t in texts]
        )
        times = _SPREADSHEET_EPOCH + np.round(np.nan_to_num(days) * _DAY).astype("m8[s]")
        unit: Literal["s", "D"] = "s" if (days % 1 > 0).any() else "D"
        return list(np.where(np.isnan(days), "?", np.datetime_as_string(times, unit)).tolist())
    # As YYYYMMDDHH, these would lie before 1900 and could not all be whole minutes.
    if len(texts) > 1 and all(
        re.fullmatch(r"1[0-8]\d{8}", t, re.ASCII) and int(t) % 60 == 0 for t in texts
    ):
        return [f"{np.datetime64(int(text), 's')}Z" for text in texts]
    return texts


def _bare_clocks(clocks: Cells) -> Cells:
    """A column of times of day, in which numbers may be HHMM, decimal hours or parts of a day."""
    texts = [_tidy(text) or "?" for text in clocks.distinct]
    whole = [int(text) for text in texts if text.isascii() and text.isdigit()]
    fractions = [
        text.replace(",", ".").partition(".")[2] for text in texts if _DECIMAL.fullmatch(text)
    ]
    if sum(number > 24 for number in whole) > len(whole) / 4:
        digits = 4 if np.median(whole) <= 2400 else 6
        texts = [text.zfill(digits) if text.isdigit() else text for text in texts]
    elif _are_decimals(set(fractions)):
        hours = as_floats([t.replace(",", ".") if _DECIMAL.fullmatch(t) else np.nan for t in texts])
        if np.nanmax(hours) <= 1 and max(map(len, fractions)) > 2:
            note("day_fractions")
            hours *= 24
        else:
            note("decimal_hours")
        seconds = np.round(3600 * hours)
        texts = [f"{s // 3600:.0f}:{s // 60 % 60:02.0f}:{s % 60:02.0f}" for s in seconds.tolist()]
    return clocks.replaced(texts)


def _are_decimals(fractions: set[str]) -> bool:
    """Whether the digits after the points of times such as 12.50 are decimals, and not minutes."""
    if fractions in ({"00", "50"}, {"", "50"}):  # half hours
        return True
    return not all(map(_MAY_BE_MINUTES.fullmatch, fractions)) and fractions.isdisjoint(("1", "3"))


def _starts_of_ranges(clocks: Cells) -> tuple[Cells, bool]:
    """The starts of stamps like 12:00-13:00 or 12-13. Unlike a zone, their second part moves on."""
    matches = [_RANGE.fullmatch(text) for text in clocks.distinct]
    spans = [[int(part or 0) for part in m.groups()[1:]] for m in matches if m]
    minutes = [(60 * (h2 - h1) + m2 - m1) % 1440 for h1, m1, h2, m2 in spans]
    if len(minutes) < 2 or not all(0 < length <= 60 for length in minutes):
        return clocks, False
    starts = (m[1] if m else text for m, text in zip(matches, clocks.distinct, strict=True))
    return clocks.replaced(starts), True


def _clock(text: str) -> tuple[float, ...]:
    """Hour, seconds into it, the zone's minutes, and whether a time was written at all."""
    if not text:
        return 0, 0, np.nan, False
    match = _CLOCK.fullmatch(text.strip())
    if match is None:
        return _UNREADABLE
    hour, minute, second, half, zone = match.groups()
    offset = np.nan if zone is None else fixed_offset(re.sub(r"(?<=\d) utc$", "", zone))
    hours, seconds = int(hour), 60 * int(minute or 0) + int(second or 0)
    if offset is None or (half and not 1 <= hours <= 12):
        return _UNREADABLE
    if half:
        hours = hours % 12 + (12 if half == "p" else 0)
    return hours, seconds, offset, True


def _parts(date: str) -> list[str]:
    return [date[:4], date[4:6], date[6:]] if date.isdigit() else re.findall(r"[^-./, ]+", date)


def _infer_order(dates: list[str], place: Place) -> str:
    """The order of the dates that are all numbers and do not start with a year."""
    open_dates = [d for d in dates if len(_parts(d)[0]) < 4 and not re.search("[a-zä]", d)]
    parts = [_parts(date) for date in open_dates]
    first, second = (max((int(part[k]) for part in parts), default=0) for k in (0, 1))
    # Points are the German way, unless the last number behaves like a day.
    year_leads = len({part[2] for part in parts}) > len({part[0] for part in parts})
    year_leads &= all(len(part[2]) <= 2 for part in parts)
    if all("." in date for date in open_dates) and second <= 12 and not year_leads:
        return "dmy"
    spans = {order: _span(open_dates, order) for order in DATE_ORDERS}
    likeliest = min(spans, key=spans.__getitem__)
    if first <= 12 < second:
        return "mdy"
    # If years have two digits, a first number above 12 may be one of them.
    if second <= 12 < first and all(len(part[2]) == 4 for part in parts):
        return "dmy"
    if spans[likeliest] == len(open_dates) > 1 and sorted(spans.values())[1] > len(open_dates):
        warn("date_order_inferred", first=open_dates[0], second=open_dates[1], order=likeliest)
        return likeliest
    others = [order for order in DATE_ORDERS if order != likeliest]
    fault = message(
        "date_order_unclear",
        date=quote_input(open_dates[0]),
        order=likeliest,
        second=others[0],
        third=others[1],
    )
    raise fault.at(place).as_error()


def _span(dates: list[str], order: str) -> float:
    """The days from the first date to the last in this order; infinite if one is impossible."""
    with suppress(ValueError):
        days = [calendar_date(*_calendar(date, order)).toordinal() for date in dates]
        return max(days) - min(days) + 1
    return np.inf


def _calendar(date: str, order: str) -> tuple[int, int, int]:
    """Year, month and day; the month is 0 if there is none."""
    parts = _parts(date)
    if not parts:
        return 0, 0, 0
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif not all(part.isdigit() for part in parts):
        order = "dmy" if parts[0].isdigit() else "mdy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    number = int(month) if month.isdigit() else _MONTH_NUMBERS.get(month[:3], 0)
    return int(_with_century(year)), number, int(day)
