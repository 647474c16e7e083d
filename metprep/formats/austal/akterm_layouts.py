"""The three layouts of AKTerm records, all brought into one table of numbers."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from metprep.core.arrays import Array
from metprep.core.errors import quote_input
from metprep.core.messages import message
from metprep.formats.austal.akterm_codes import MISSING, AktermField
from metprep.formats.files.numbers import (
    count_fields,
    keep_complete,
    parse_numbers,
    select_lines,
    whole_numbers,
)
from metprep.formats.files.source import MOST_HOURS, Source, lines_with_text
from metprep.formats.files.text import decode_lines
from metprep.formats.options import ReadOptions
from metprep.series.origin import Origin

_FIELDS, _FIELDS_WITH_PRECIPITATION = 16, 18
FIXED_RECORD = re.compile(r"[0-9 ]{8}\d[0-9 ]{5,30}", re.ASCII)
# Widths of station, year, month, day, hour, one unused digit, DD, FF and KM.
_WIDTHS_UNTIL_1998 = (3, 2, 2, 2, 2, 1, 2, 2, 1)
_WIDTHS_FROM_1998 = (5, 4, 2, 2, 2, 1, 2, 2, 1)
_LENGTH_UNTIL_1998 = 20
_LARGEST = 99999
_MARK = b"\nAK "

Lines = tuple[list[str], Origin]
# The stations that are named; a table of year, month, day, hour and the coded fields; its origin.
Records = tuple[Sequence[str], Array, Origin]


def flawless_records(source: Source, options: ReadOptions) -> tuple[Lines, Records] | None:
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
    return (leading, where), ([str(station[0])], table, origin)


def parse_records(lines: list[str], origin: Origin) -> Records:
    """The records of any layout, with an error or a notice for each faulty line."""
    origin.require_records(len(lines))
    if FIXED_RECORD.fullmatch(lines[0].rstrip()):
        return _fixed_columns(lines, origin)
    return _separated_fields(lines, origin)


def _separated_fields(lines: list[str], origin: Origin) -> Records:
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
    return [line.split(None, 2)[1] for line in lines], table, origin


def _fixed_columns(lines: list[str], origin: Origin) -> Records:
    lines = [line.rstrip() for line in lines]
    recent = max(map(len, lines)) > _LENGTH_UNTIL_1998
    edges = np.cumsum((0, *(_WIDTHS_FROM_1998 if recent else _WIDTHS_UNTIL_1998)))
    unreadable = np.array([FIXED_RECORD.fullmatch(line) is None for line in lines])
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
    record[:, AktermField.HM :] = -999, MISSING, np.nan, np.nan
    year = year if recent else year + np.where(year < 30, 2000, 1900)
    return [f"{s:.0f}" for s in station], np.column_stack([year, month, day, hour, record]), origin
