"""Reading AKTerm, the DWD's hourly series of wind and stability class, in its three layouts."""

import re
from itertools import pairwise

import numpy as np
import xarray as xr

from metprep.arrays import Array, floats
from metprep.errors import warn
from metprep.flags import Flag
from metprep.formats.akterm.codes import MISSING, Field, decode, reject_impossible
from metprep.formats.numbers import (
    count_fields,
    keep_complete,
    parse_numbers,
    parse_times,
    select,
)
from metprep.formats.options import ReadOptions
from metprep.formats.source import Source
from metprep.formats.text import one_line, quoted
from metprep.series.build import make_series
from metprep.series.origin import Origin
from metprep.series.raw_wind import warn_of_half_calms

_FIELDS, _FIELDS_WITH_PRECIPITATION = 16, 18
_FIXED_RECORD = re.compile(r"[0-9 ]{8}\d[0-9 ]{5,30}", re.ASCII)
_HEIGHT = re.compile(r"0*[1-9]\d{0,3}", re.ASCII)
PRECIPITATION_WORD = re.compile("niederschlag|precipitation", re.IGNORECASE)
# Widths of station, year, month, day, hour, one unused digit, DD, FF and KM.
_WIDTHS_UNTIL_1998 = (3, 2, 2, 2, 2, 1, 2, 2, 1)
_WIDTHS_FROM_1998 = (5, 4, 2, 2, 2, 1, 2, 2, 1)
_LENGTH_UNTIL_1998 = 20


def recognises(source: Source) -> bool:
    """Whether the first lines hold an AKTerm record or its header of heights."""
    lines = source.first_lines[:200]
    records = [line for line in lines if line.lstrip()[0] not in "*+"]
    if any(line.upper().split()[0] == "AK" for line in records):
        return True
    if not records:
        return any(line.lstrip().startswith("+") for line in lines)
    return _FIXED_RECORD.fullmatch(records[0].rstrip()) is not None


def read(source: Source, options: ReadOptions) -> xr.Dataset:
    """The series of an AKTerm of any length."""
    every_line, everywhere = source.lines(options)
    marks = np.array([line.lstrip()[0] for line in every_line], dtype="U1")
    lines, origin = select(every_line, everywhere, (marks != "*") & (marks != "+"))
    leading = every_line[: every_line.index(lines[0])] if lines else []
    comments = [one_line(line.lstrip()[1:], 1000) for line in leading if line.lstrip()[0] == "*"]

    fixed = bool(lines) and _FIXED_RECORD.fullmatch(lines[0].rstrip()) is not None
    stations, table, origin = (_fixed_columns if fixed else _separated_fields)(lines, origin)
    times, dated = parse_times(table[:, :4], origin)
    station = _the_one_station(stations, origin)
    times, record, origin = times[dated], table[dated, 4:], origin.take(dated)
    origin.refuse(record[:, Field.MINUTE] != 0, "the minute is not 0", "AKTerm holds full hours")

    rejected = reject_impossible(record, origin)
    values = decode(record)
    values["akterm_record"] = record
    values["quality_flag"] |= rejected * Flag.VALUE_REJECTED
    warn_of_half_calms(values["anemometer_speed"], values["anemometer_from_direction"], origin)
    if np.isnan(values["mixing_height"]).all():
        del values["mixing_height"]
    if np.isnan(record[:, Field.QPP]).all():
        del values["precipitation"]
    elif not PRECIPITATION_WORD.search(" ".join(comments)):
        warn(f"{source.name} has precipitation, which AUSTAL would ignore: no comment names it")
    if (marks == "+").any():
        values["effective_heights"] = _heights(
            *select(every_line, everywhere, marks == "+"), origin
        )
    return make_series(times, values, origin, station_id=station, comments="\n".join(comments))


def _separated_fields(lines: list[str], origin: Origin) -> tuple[list[str], Array, Origin]:
    foreign = origin.reject(
        np.array([line.lstrip()[:2].upper() != "AK" for line in lines], dtype=bool),
        lambda row: f"{quoted(lines[row])} is no AKTerm record",
        "start a record with AK and a comment with *",
    )
    lines, origin = select(lines, origin, ~foreign)
    fields = count_fields(lines)
    complete = np.isin(fields, (_FIELDS, _FIELDS_WITH_PRECIPITATION))
    if fields[-2:].tolist() == [_FIELDS_WITH_PRECIPITATION, _FIELDS]:
        complete[-1] = False  # cut off just before its precipitation
    lines, origin = keep_complete(lines, origin, fields, complete, "16, or 18 with precipitation")
    wet = fields[complete] == _FIELDS_WITH_PRECIPITATION
    table = np.full((len(lines), _FIELDS_WITH_PRECIPITATION - 2), np.nan)
    table[:, : _FIELDS - 2] = parse_numbers(lines, origin, range(2, _FIELDS))
    if wet.any():
        table[wet, -2:] = parse_numbers(*select(lines, origin, wet), (_FIELDS, _FIELDS + 1))
    fractional = (table != np.floor(table)) & ~np.isnan(table) | (np.abs(table) > 99999)
    bad = origin.reject(
        fractional.any(axis=1),
        lambda row: f"{table[row][fractional[row]][0]:g} is no whole number of at most five digits",
        "mend the value",
    )
    table[bad] = np.nan
    return [line.split(None, 2)[1] for line in lines], table, origin


def _fixed_columns(lines: list[str], origin: Origin) -> tuple[list[str], Array, Origin]:
    lines = [line.rstrip() for line in lines]
    recent = max(map(len, lines)) > _LENGTH_UNTIL_1998
    edges = np.cumsum((0, *(_WIDTHS_FROM_1998 if recent else _WIDTHS_UNTIL_1998)))
    unreadable = np.array([_FIXED_RECORD.fullmatch(line) is None for line in lines])
    unreadable[-1] |= len(lines[-1]) < edges[-1]
    origin.reject(
        unreadable,
        lambda row: f"{quoted(lines[row])} is no complete record in fixed columns",
        "the file may be cut short; mend the line",
    )
    lines, origin = select(lines, origin, ~unreadable)
    cells = [
        " ".join(line.ljust(edges[-1])[a:b].replace(" ", "0") for a, b in pairwise(edges))
        for line in lines
    ]
    station, year, month, day, hour, _, dd, ff, km = parse_numbers(cells, origin, range(9)).T
    record = np.zeros((len(lines), len(Field)))
    record[:, [Field.DD, Field.FF, Field.KM]] = np.column_stack([dd, ff, km])
    record[:, Field.HM :] = -999, MISSING, np.nan, np.nan
    year = year if recent else year + np.where(year < 30, 2000, 1900)
    return [f"{s:.0f}" for s in station], np.column_stack([year, month, day, hour, record]), origin


def _the_one_station(stations: list[str], origin: Origin) -> str:
    names = {name: name.lstrip("0") or "0" for name in set(stations)}
    first = names[stations[0]]
    if len(set(names.values())) > 1:
        origin.refuse(
            np.array([names[name] != first for name in stations]),
            lambda row: f"station {quoted(stations[row])} follows station {quoted(stations[0])}",
            "a series is of one station; split the file",
        )
    return one_line(first)


def _heights(headers: list[str], where: Origin, records: Origin) -> Array:
    """For each record, the nine heights [m] of the last `+` line before it."""
    cells = [re.split(r"[:)]", line.lstrip()[1:])[-1].split() for line in headers]
    cells = [row[-9:] if row and not row[0][0].isdigit() and len(row) > 9 else row for row in cells]
    where.refuse(
        np.array([len(row) != 9 or not all(_HEIGHT.fullmatch(c) for c in row) for row in cells]),
        lambda row: f"{quoted(headers[row])} does not end in nine heights above 0",
        "give one whole number, in 0.1 m, for each roughness class, or remove the line",
    )
    return floats(cells)[np.maximum(np.searchsorted(where.lines, records.lines) - 1, 0)] / 10
