"""AKTerm, the DWD's hourly series of wind and stability class."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from metprep.core.arrays import Array, as_floats
from metprep.core.errors import one_line, quote_input
from metprep.core.flags import Flag
from metprep.core.messages import message
from metprep.core.notices import warn
from metprep.formats.austal.akterm_codes import (
    MISSING,
    AktermField,
    decode_records,
    encode_records,
    reject_impossible_codes,
)
from metprep.formats.files.numbers import (
    count_fields,
    format_block,
    keep_complete,
    parse_numbers,
    parse_times,
    select_lines,
    whole_numbers,
)
from metprep.formats.files.source import MOST_HOURS, Source, lines_with_text
from metprep.formats.files.text import decode_lines, write_lines
from metprep.formats.options import ReadOptions, WriteOptions
from metprep.series.axis import austal_axis, calendar_fields, exceeds_a_year
from metprep.series.model import Series, make_series
from metprep.series.origin import Origin
from metprep.series.provenance import describe_inputs
from metprep.series.raw_wind import warn_of_half_calms
from metprep.series.station import Station, prevailing_value
from metprep.series.treatment import as_reported
from metprep.stability.roughness import MEETING_HEIGHT

_FIELDS, _FIELDS_WITH_PRECIPITATION = 16, 18
_FIXED_RECORD = re.compile(r"[0-9 ]{8}\d[0-9 ]{5,30}", re.ASCII)
# Widths of station, year, month, day, hour, one unused digit, DD, FF and KM.
_WIDTHS_UNTIL_1998 = (3, 2, 2, 2, 2, 1, 2, 2, 1)
_WIDTHS_FROM_1998 = (5, 4, 2, 2, 2, 1, 2, 2, 1)
_LENGTH_UNTIL_1998 = 20
_LARGEST = 99999  # of any field
_MARK = b"\nAK "
_HEIGHT = re.compile(r"0*[1-9]\d{0,3}", re.ASCII)  # in 0.1 m
_PRECIPITATION_WORD = re.compile("niederschlag|precipitation", re.IGNORECASE)

Lines = tuple[list[str], Origin]


class _Records(NamedTuple):
    """The lines of data, as numbers."""

    stations: Sequence[str]  # of each record, or one for all
    table: Array  # year, month, day, hour and the fields of `AktermField`
    origin: Origin


def recognises(source: Source) -> bool:
    """Whether the first lines hold an AKTerm record or its header of heights."""
    lines = source.first_lines[:200]
    records = [line for line in lines if line.lstrip()[0] not in "*+"]
    if any(line.upper().split()[0] == "AK" for line in records):
        return True
    if not records:
        return any(line.lstrip().startswith("+") for line in lines)
    return _FIXED_RECORD.fullmatch(records[0].rstrip()) is not None


def read(source: Source, options: ReadOptions) -> Series:
    """The series of an AKTerm of any length."""
    (others, where), records = _flawless_file(source, options) or _line_by_line(source, options)
    stations, table, origin = records
    times, dated = parse_times(table[:, :4], origin)
    station = _the_one_station(stations, origin)
    if not dated.all():
        times, table, origin = times[dated], table[dated], origin.take(dated)
    record = table[:, 4:]
    origin.refuse(record[:, AktermField.MINUTE] != 0, message("akterm_minute"))

    is_comment = np.array([line.lstrip()[0] == "*" for line in others], dtype=bool)
    leading, _ = select_lines(others, where, is_comment & (where.lines < records.origin.lines[0]))
    comments = [one_line(line.lstrip()[1:], 1000) for line in leading]

    rejected = reject_impossible_codes(record, origin)
    values = decode_records(record)
    values["akterm_record"] = record
    values["quality_flag"] |= rejected * Flag.VALUE_REJECTED
    warn_of_half_calms(values["anemometer_speed"], values["anemometer_from_direction"], origin)
    if np.isnan(values["mixing_height"]).all():
        del values["mixing_height"]
    if np.isnan(record[:, AktermField.QPP]).all():
        del values["precipitation"]
    elif not _PRECIPITATION_WORD.search(" ".join(comments)):
        warn("akterm_rain_unnamed", file=source.name)
    if not is_comment.all():
        values["effective_heights"] = _heights(*select_lines(others, where, ~is_comment), origin)
    return make_series(times, values, origin, station_id=station, comments="\n".join(comments))


def _flawless_file(source: Source, options: ReadOptions) -> tuple[Lines, _Records] | None:
    """The usual file in one pass: its leading lines and its records.

    None if any line needs a closer look.
    """
    head, _, rest = (b"\n" + source.lines_as_bytes(MOST_HOURS)).partition(_MARK)
    unmarked = rest.replace(_MARK, b"\n")
    marks = 1 + (len(rest) - len(unmarked)) // (len(_MARK) - 1)
    numbers = whole_numbers(unmarked)
    if numbers is None or numbers.shape[1] + 1 not in (_FIELDS, _FIELDS_WITH_PRECIPITATION):
        return None
    before = decode_lines(head[1:] + b"\n")[:-1] if head else []
    leading, where = lines_with_text(before, source.name, options.skip_invalid)
    station = numbers[:, 0]
    if (
        marks != len(numbers)
        or any(line.lstrip()[0] not in "*+" for line in leading)
        or (station != station[0]).any()
        or not -_LARGEST <= numbers.min() <= numbers.max() <= _LARGEST
    ):
        return None
    table = np.full((len(numbers), _FIELDS_WITH_PRECIPITATION - 2), np.nan, order="F")
    table[:, : numbers.shape[1] - 1] = numbers[:, 1:]
    origin = replace(where, lines=len(before) + 1 + np.arange(len(table)))
    return (leading, where), _Records([str(station[0])], table, origin)


def _line_by_line(source: Source, options: ReadOptions) -> tuple[Lines, _Records]:
    """The comments and headers, wherever they stand, and the records of any layout."""
    lines, origin = source.lines(options, MOST_HOURS)
    is_record = np.array([line.lstrip()[0] not in "*+" for line in lines], dtype=bool)
    others = select_lines(lines, origin, ~is_record)
    lines, origin = select_lines(lines, origin, is_record)
    origin.require_records(len(lines))
    if _FIXED_RECORD.fullmatch(lines[0].rstrip()):
        return others, _fixed_columns(lines, origin)
    return others, _separated_fields(lines, origin)


def _separated_fields(lines: list[str], origin: Origin) -> _Records:
    """Today's layout: `AK` and numbers between blanks."""
    foreign = origin.reject(
        np.array([line.lstrip()[:2].upper() != "AK" for line in lines], dtype=bool),
        lambda row: message("akterm_foreign_line", line=quote_input(lines[row])),
    )
    lines, origin = select_lines(lines, origin, ~foreign)
    fields = count_fields(lines)
    complete = np.isin(fields, (_FIELDS, _FIELDS_WITH_PRECIPITATION))
    if fields[-2:].tolist() == [_FIELDS_WITH_PRECIPITATION, _FIELDS]:
        complete[-1] = False  # cut off just before its precipitation
    lines, origin = keep_complete(lines, origin, fields, complete, message("akterm_field_counts"))
    wet = fields[complete] == _FIELDS_WITH_PRECIPITATION
    table = np.full((len(lines), _FIELDS_WITH_PRECIPITATION - 2), np.nan)
    table[:, : _FIELDS - 2] = parse_numbers(lines, origin, range(2, _FIELDS))
    if wet.any():
        table[wet, -2:] = parse_numbers(*select_lines(lines, origin, wet), (_FIELDS, _FIELDS + 1))
    fractional = (table != np.floor(table)) & ~np.isnan(table) | (np.abs(table) > _LARGEST)
    bad = origin.reject(
        fractional.any(axis=1),
        lambda row: message(
            "akterm_not_whole", cell=lines[row].split()[2 + int(fractional[row].argmax())][:60]
        ),
    )
    table[bad] = np.nan
    return _Records([line.split(None, 2)[1] for line in lines], table, origin)


def _fixed_columns(lines: list[str], origin: Origin) -> _Records:
    """The two older layouts, in tens of degrees and knots. A blank stands for a zero."""
    lines = [line.rstrip() for line in lines]
    recent = max(map(len, lines)) > _LENGTH_UNTIL_1998
    edges = np.cumsum((0, *(_WIDTHS_FROM_1998 if recent else _WIDTHS_UNTIL_1998)))
    unreadable = np.array([_FIXED_RECORD.fullmatch(line) is None for line in lines])
    unreadable[-1] |= len(lines[-1]) < edges[-1]
    origin.reject(
        unreadable, lambda row: message("akterm_fixed_incomplete", line=quote_input(lines[row]))
    )
    lines, origin = select_lines(lines, origin, ~unreadable)
    cells = [
        " ".join(line.ljust(edges[-1])[a:b].replace(" ", "0") for a, b in pairwise(edges))
        for line in lines
    ]
    station, year, month, day, hour, _, dd, ff, km = parse_numbers(cells, origin, range(9)).T
    record = np.zeros((len(lines), len(AktermField)))
    record[:, [AktermField.DD, AktermField.FF, AktermField.KM]] = np.column_stack([dd, ff, km])
    record[:, AktermField.HM :] = -999, MISSING, np.nan, np.nan  # no mixing height, and no rain
    year = year if recent else year + np.where(year < 30, 2000, 1900)
    table = np.column_stack([year, month, day, hour, record])
    return _Records([f"{number:.0f}" for number in station], table, origin)


def _the_one_station(stations: Sequence[str], origin: Origin) -> str:
    """The station's number without leading zeros. A second station is refused."""
    names = {name: name.lstrip("0") or "0" for name in set(stations)}
    first = names[stations[0]]
    if len(set(names.values())) > 1:
        origin.refuse(
            np.array([names[name] != first for name in stations]),
            lambda row: message(
                "akterm_second_station",
                station=quote_input(stations[row]),
                first=quote_input(stations[0]),
            ),
        )
    return one_line(first)


def _heights(headers: list[str], where: Origin, records: Origin) -> Array:
    """For each record, the nine heights [m] of the last `+` line before it."""
    cells = [re.split(r"[:)]", line.lstrip()[1:])[-1].split() for line in headers]
    # Without a colon, the words still stand before the numbers.
    cells = [row[-9:] if len(row) > 9 and not row[0][0].isdigit() else row for row in cells]
    where.refuse(
        np.array([len(row) != 9 or not all(_HEIGHT.fullmatch(c) for c in row) for row in cells]),
        lambda row: message("akterm_heights", line=quote_input(headers[row])),
    )
    last_before = np.maximum(np.searchsorted(where.lines, records.lines) - 1, 0)
    return (as_floats(cells) / 10).take(last_before, axis=0)


def write(series: Series, path: Path, options: WriteOptions) -> None:
    """Write the records as they were reported, from hour 0 on and with no hour left out."""
    if series.treated.any():
        warn("akterm_spread_twice")
        series = series.with_values(**as_reported(series))
    axis = austal_axis(series.times)
    if exceeds_a_year(axis):
        warn("akterm_too_long")
    wet = "precipitation" in series
    rain = series["precipitation"]
    record = encode_records(series.on_axis(axis).values).astype(np.int64)
    rounded, traces = np.sum((rain > 1) & (rain % 1 > 0)), np.sum((rain > 0) & (rain < 0.05))
    if rounded or traces:
        warn("akterm_rain_rounded", hours=rounded, traces=traces)
    station = Station.of(series)
    number = int(station.id) if re.fullmatch(r"\d{1,5}", station.id, re.ASCII) else 99999
    template = f"AK {number:05d} %4d %02d %02d %02d %02d %d %d %3d %3d %d %d %d %4d %d"
    fields = [*calendar_fields(axis), *record.T[: len(AktermField) if wet else AktermField.PP]]
    rows = format_block(f"{template} %3d %d" if wet else template, *fields)
    write_lines(path, [*_header(series, station, wet), rows])


def _header(series: Series, station: Station, wet: bool) -> list[str]:
    """The comments and the line of heights. `wet` says whether the records have precipitation."""
    if "comments" in series.attrs:
        comments = str(series.attrs["comments"]).splitlines()
    else:
        comments = [
            f"AKTerm of station {station.label or 'unknown'}, times in UTC",
            f"Made by metprep from {describe_inputs(series.attrs)}",
        ]
    # Without its umlaut, since other programs read an AKTerm in any encoding.
    credits = [notice.text("de") for notice in series.notices if notice.code == "dwd_attribution"]
    comments += [credit.replace("ä", "ae") for credit in credits]
    heights = station.effective_heights
    site_height = prevailing_value(series, "anemometer_height")
    if heights is not None and site_height not in (None, station.sensor_height):
        warn("akterm_has_no_site")
    if heights is None:
        warn("akterm_without_heights")
    elif station.listed_heights is None and station.z0 is None:
        warn("akterm_sensor_heights")
        comments.append(f"Sensor at {station.sensor_height:g} m, roughness at the station unknown")
    elif station.listed_heights is None:
        comments.append(
            f"Effective heights for hs = {station.sensor_height:g} m, z0s = {station.z0:g} m, "
            f"H = {MEETING_HEIGHT:g} m"
        )
    # This word in a comment is what makes AUSTAL read two more columns, so it must tell the truth.
    if not wet:
        comments = [
            _PRECIPITATION_WORD.sub(lambda word: word[0][:6] + ".", line) for line in comments
        ]
    elif not _PRECIPITATION_WORD.search(" ".join(comments)):
        # In the first line and in German, where other readers look for it.
        comments[:1] = [", ".join([*comments[:1], "mit Niederschlag"])]
    lines = [f"* {one_line(line, 1000)}".rstrip() for line in comments]
    if heights is not None:
        tenths = "".join(f" {10 * height:4.0f}" for height in heights)
        lines.append(f"+ Anemometerhoehen (0.1 m):{tenths}")
    return lines
