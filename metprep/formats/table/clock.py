"""From a table's stamps to the UTC ends of its intervals."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from metprep.core.arrays import Array, Integers, Times, as_floats
from metprep.core.errors import MetprepError, one_line
from metprep.core.messages import Message, Place, error_of, message
from metprep.core.notices import note, warn
from metprep.formats.files.zones import fixed_offset, is_zone, to_utc
from metprep.formats.options import ReadOptions
from metprep.formats.table.cells import Cells
from metprep.formats.table.headings import Column, marks_end, marks_middle, marks_start
from metprep.formats.table.stamps import as_written, in_one_year, parse_stamps
from metprep.series.axis import HOUR, format_stamp, require_rising
from metprep.series.origin import Origin

# A zone's name with all that could be part of its offset, so that no offset is half read.
_ZONE_IN_HEADING = re.compile(
    r"(?<![a-z])(?:utc|gmt|mesz|mez|cest|cet)(?:[-+\s_]*\d[\d:.,]*\s?h?)?(?![a-z])", re.IGNORECASE
)
_SUMMER_TIME = re.compile(
    r"\b(?:mit|with|incl|inkl)\W+(?:sommer|summer|dst|daylight)", re.IGNORECASE
)
_ABOUT_THE_ZONE = re.compile(
    r"(?:zeitzone|time ?zone|zeitbezug|zeitangaben|times are).*", re.IGNORECASE
)
# A line that names the zone and says nothing else, as "offset from UTC: -5" would.
_ZONE_STATED = re.compile(
    r"^\W*(?:(?:all|alle|data|logger)\W)?(?:zeitzone|time[ _]?zone|zeitbezug|zeitangaben|times)"
    r"(?:\W+(?:are|sind))?(?:\W+in)?[ :=\"]+"
    r"(?P<zone>[a-z]{3,4} ?(?:[-+] ?[\d:]+h?)?|[a-z]+/[a-z_]+)"
    r"(?:[ (,]+(?:no|ohne|keine|without) (?:dst|sommerzeit|summer time|daylight saving)\)?)?"
    r"[ .\"]*$",
    re.IGNORECASE | re.MULTILINE,
)
_ORDER_IN_HEADING = re.compile(r"\b(dd|tt|mm|yy|jj)[-./](dd|tt|mm)[-./](?:dd|tt|yy|jj)")
_ABOUT_STAMPS = re.compile(
    r"^(?=.*(?:zeitstempel|zeitangabe|time ?stamp)).*(?:interval|period|mitte)"
)
_POINTS = {"start": "begin|anfang|start", "middle": r"middle|mitte\b", "end": r"ende\b|\bend"}
_USUAL_LENGTHS = np.array([5, 10, 15, 20, 30, 60], "m8[m]")
_CIVIL_TIME = "Europe/Berlin"
_ROWS_FOR_A_STEP = 12  # fewer in a day may be the remains of finer rows
_MOST_ZONES = 3  # standard time, summer time and UTC
_MINUTE = np.timedelta64(1, "m")


class Convention(NamedTuple):
    """What a dialect or a preamble says of the stamps."""

    zone: str | None = None
    stamps: str | None = None  # "start", "middle" or "end"
    reports: bool = False  # they are the times of spot readings, several of which may share one


class Intervals(NamedTuple):
    """The rows that have a time, in its order."""

    rows: Integers
    ends: Times  # UTC
    hours: Array  # the length of each


def row_intervals(
    cells: Mapping[str, Cells],
    columns: Mapping[str, Column],
    convention: Convention,
    origin: Origin,
    options: ReadOptions,
) -> Intervals:
    """The interval that each row stands for. `cells` and `columns` are those of the stamps."""
    stamps = [columns[key] for key in ("time", "date", "hour") if key in columns]
    order = options.date_order or _date_order_in(stamps)
    years_of = partial(in_one_year, file=origin.name, wanted=options.calendar_year)
    local, offset, readable, are_ranges = parse_stamps(cells, origin, order, years_of)
    rows = np.flatnonzero(readable)
    origin.require_records(rows.size)
    if (local[rows][1:] < local[rows][:-1]).sum() > (rows.size - 1) / 2:
        rows = rows[::-1]  # newest first
    local, offset = local[rows], offset[rows]
    if np.unique(offset[~np.isnan(offset)]).size > _MOST_ZONES:
        raise error_of("many_zones", file=origin.name, most=_MOST_ZONES)
    headings = [one_line(column.heading) for column in columns.values()]

    times = local - np.nan_to_num(offset).astype(np.int64) * _MINUTE
    clear = np.ones(rows.size, dtype=bool)
    bare = np.isnan(offset)  # the stamps that name no zone
    if bare.any():
        zone = _zone(stamps, convention.zone, origin.locate(int(rows[bare][0])), options)
        times[bare], clear[bare] = to_utc(local[bare], zone, origin.take(rows[bare]))
        note("stamps_read", headings=headings, zone=zone)
    else:
        note("zoned_stamps_read", headings=headings)
    times, local, rows = times[clear], local[clear], rows[clear]
    origin.require_records(rows.size)
    _require_order(times, local, rows, cells, origin, may_repeat=convention.reports)
    if convention.reports:
        return Intervals(rows, times, np.ones(rows.size))

    times = _without_jitter(times, origin.name)
    step = _interval_lengths(times)
    if times.size >= _ROWS_FOR_A_STEP:
        apart = np.diff(times).min() / HOUR
        if apart > 1.5:
            warn("coarse_rows", file=origin.name, hours=round(apart))
    marked = "start" if are_ranges else _marked(stamps, convention, options)
    to_the_end = {"start": step, "middle": step // 2, "end": 0 * step}[marked]
    return Intervals(rows, times + to_the_end, as_floats(step / HOUR))


def stamps_in(remarks: str) -> str | None:
    """The point of its interval that a stamp marks, if a line above the table says so."""
    lines = [line for line in remarks.lower().split("\n") if _ABOUT_STAMPS.search(line)]
    text = " ".join(line for line in lines if not re.search(r"\d{4}|\d\d:\d\d", line))
    points = [point for point, words in _POINTS.items() if re.search(words, text)]
    return points[0] if len(points) == 1 else None


def zone_in(remarks: str) -> str | None:
    """The zone that a line such as 'Zeitzone: MEZ' states, if no other line speaks of another."""
    stated = {match["zone"].strip() for match in _ZONE_STATED.finditer(remarks)}
    spoken_of = zones_in(" ; ".join(_ABOUT_THE_ZONE.findall(remarks)))
    is_clear = len({*map(_comparable, [*stated, *spoken_of])}) == 1
    if not stated or not is_clear or _SUMMER_TIME.search(remarks):
        return None
    return next(filter(is_zone, sorted(stated)), None)


def warn_of_another_zone(remarks: str, timezone: str) -> None:
    """Warn if a line such as 'Zeitzone: MEZ' contradicts the given zone."""
    lines = " ; ".join(_ABOUT_THE_ZONE.findall(remarks))
    offsets = {fixed_offset(zone): zone for zone in zones_in(lines)}
    if len(offsets) == 1:
        offset, written = offsets.popitem()
        if offset not in (None, fixed_offset(timezone)):
            warn("zone_overridden", written=written, timezone=timezone)


def _comparable(zone: str) -> int | str:
    offset = fixed_offset(zone)
    return zone.lower() if offset is None else offset


def _date_order_in(stamps: list[Column]) -> str | None:
    """The order that a heading such as 'Date (MM/DD/YYYY)' shows."""
    said = " ; ".join(f"{column.heading} {column.unit}" for column in stamps).lower()
    match = _ORDER_IN_HEADING.search(said)
    return {"d": "dmy", "t": "dmy", "m": "mdy"}.get(match[1][0], "ymd") if match else None


def _without_jitter(times: Times, name: str) -> Times:
    """The stamps on their usual step, if they scatter around it.

    A logger's clock may wander, and day numbers with few decimals are minutes off.
    """
    if times.size < 2:
        return times
    steps = np.diff(times)
    for step in (_usual_length(np.sort(steps)[steps.size // 2]), _MINUTE):
        seconds = int(step / np.timedelta64(1, "s"))
        errors = (times.astype("M8[s]").astype(np.int64) + seconds // 2) % seconds - seconds // 2
        moved, largest = times - errors.astype("m8[s]"), np.abs(errors).max()
        scatters = np.ptp(errors) > 0 and largest <= seconds / 5
        is_seconds_off = step == _MINUTE and np.median(steps) >= 4 * _MINUTE
        if (scatters or is_seconds_off) and (moved[1:] > moved[:-1]).all():
            if largest > 60:
                warn("stamps_scatter", file=name, minutes=seconds // 60)
            return np.asarray(moved)
    return times


def _usual_length(step: np.timedelta64) -> np.timedelta64:
    """The interval of a logger that is within a tenth of this step, if any; at most an hour."""
    near = (usual for usual in _USUAL_LENGTHS if abs(step / usual - 1) <= 0.1)
    divides_an_hour = HOUR % step == np.timedelta64(0)
    return step if divides_an_hour else next(near, min(step, HOUR))


def _require_order(
    times: Times,
    local: Times,
    rows: Integers,
    cells: Mapping[str, Cells],
    origin: Origin,
    may_repeat: bool,
) -> None:
    """Refuse a stamp that repeats or goes back. Summer time is advised only if it is the cure."""
    step = np.diff(times, prepend=times[:1] - HOUR).astype(np.int64)
    wrong = step < 0 if may_repeat else step <= 0

    def problem(k: int) -> Message:
        written = as_written(cells, rows[k])
        if step[k] == 0:
            fault = message("row_time_twice", time=format_stamp(times[k]), written=written)
        else:
            fault = message(
                "row_time_goes_back", before=as_written(cells, rows[k - 1]), after=written
            )
        if _rises_in_civil_time(local, origin):
            return message("clock_keeps_summer_time", fault=fault, zone=_CIVIL_TIME)
        return fault

    origin.take(rows).refuse(wrong, problem)
    require_rising(times[step > 0], origin.take(rows[step > 0]))


def _rises_in_civil_time(local: Times, origin: Origin) -> bool:
    try:
        civil, _ = to_utc(local, _CIVIL_TIME, replace(origin, skip_invalid=False))
    except MetprepError:
        return False
    return bool((civil[1:] > civil[:-1]).all())


def _interval_lengths(times: Times) -> NDArray[np.timedelta64]:
    """For each stamp the usual step of its day, as a logger may be reset; at most an hour."""

    def commonest(part: Times) -> tuple[np.timedelta64, float]:
        steps, counts = np.unique(np.diff(part), return_counts=True)
        return _usual_length(steps[counts.argmax()]), counts.max() / counts.sum()

    def usual(day: Times) -> np.timedelta64:
        step, share = commonest(day) if day.size >= _ROWS_FOR_A_STEP else (overall, 1)
        # Reports between the routine ones make many steps, of which none is the rule.
        return step if share >= 0.5 else overall

    overall, regular = commonest(times) if times.size > 1 else (HOUR, 1)
    if regular == 1:
        return np.full(times.size, overall, "m8[s]")
    days = np.split(times, np.flatnonzero(np.diff(times.astype("M8[D]")).astype(np.int64)) + 1)
    return np.repeat(np.array([usual(day) for day in days], "m8[s]"), [day.size for day in days])


def _marked(stamps: list[Column], convention: Convention, options: ReadOptions) -> str:
    """Which point of its interval a stamp marks."""
    tests = {"start": marks_start, "end": marks_end, "middle": marks_middle}
    in_headings = (point for point, marks in tests.items() if any(map(marks, stamps)))
    stated = next(in_headings, convention.stamps)
    if options.stamps and stated and options.stamps != stated:
        warn("stamps_overridden", stamps=options.stamps)
    marked = options.stamps or stated
    if marked is None:
        note("stamps_assumed_at_end")
    elif marked == "start":
        note("stamps_at_start")
    elif marked == "middle":
        note("stamps_at_middle")
    else:
        note("stamps_at_end")
    return marked or "end"


def _zone(stamps: list[Column], of_source: str | None, place: Place, options: ReadOptions) -> str:
    """The zone of stamps that name none: the user's, else the headings', else the source's."""
    said = " ; ".join(f"{column.heading} {column.unit}" for column in stamps)
    named = zones_in(said)
    is_clear = len(set(map(fixed_offset, named))) <= 1 and not _SUMMER_TIME.search(said)
    written = next(iter(named), of_source) if is_clear else None
    if written is not None and not is_zone(written):
        written = None
    if options.timezone and written and _comparable(options.timezone) != _comparable(written):
        warn("zone_overridden", written=written, timezone=options.timezone)
    zone = options.timezone or written
    if not zone:
        raise message("zone_missing").at(place).as_error()
    return str(zone)


def zones_in(text: str) -> list[str]:
    """The fixed zones that a text names."""
    for word, sign in (("\N{EN DASH}|_?minus_?", "-"), ("_?plus_?", "+")):
        text = re.sub(word, sign, text, flags=re.IGNORECASE)
    return [zone.upper() for zone in _ZONE_IN_HEADING.findall(text)]
