"""Fields and stamps of a weather service's file, however a spreadsheet, R or pandas saved it."""

import re
from typing import NamedTuple

import numpy as np

from metprep.core.arrays import Array, Mask, Times
from metprep.core.errors import quote_input
from metprep.core.messages import message
from metprep.formats.files.numbers import decimal_in, select_lines
from metprep.formats.files.source import MOST_CELLS, limit_error
from metprep.formats.table import stamps as table_stamps
from metprep.formats.table.cells import Cells
from metprep.series.axis import FIRST_YEAR, LAST_YEAR, times_from_fields
from metprep.series.origin import Origin

_MOST_TITLE_LINES = 10
_LONGEST_HEADER = 10_000  # characters
MINUTE = np.timedelta64(1, "m")
_NO_TIME = np.datetime64("NaT", "s")


def with_semicolons(lines: list[str]) -> list[str]:
    """Lines with `;` between their fields and no quotes, whatever separates those of the first."""
    outside_quotes = "".join(lines[0].split('"')[::2]) if lines else ""
    if '"' in "".join(lines[:1]) and not re.search(r"[;\t|, ]", outside_quotes):
        # A spreadsheet that did not split the lines has saved each as one cell.
        return with_semicolons([line.replace('"', "") for line in lines])
    counts = {mark: outside_quotes.count(mark) for mark in ";\t|,"}
    separator = max(counts, key=counts.__getitem__) if any(counts.values()) else " "

    if separator == ";" and not any('"' in line for line in lines):
        return lines

    def rewritten(line: str) -> str:
        if '"' not in line:
            return line.replace(separator, ";")
        parts = line.split('"')
        parts[::2] = [part.replace(separator, ";") for part in parts[::2]]
        parts[1::2] = [part.replace(";", ",") for part in parts[1::2]]
        return "".join(parts)

    return list(map(rewritten, lines))


def semicolon_rows(lines: list[str], origin: Origin) -> tuple[list[str], Origin]:
    """The lines with semicolons, without the rows of empty fields that a spreadsheet leaves."""
    if sum(line.count('"') for line in lines if '"' in line) > MOST_CELLS // 2:
        raise limit_error(origin.name, MOST_CELLS // 4, "cells in quotes")
    lines = with_semicolons(lines)
    return select_lines(
        lines, origin, np.array([bool(line.strip("; ")) for line in lines], dtype=bool)
    )


def headings_in(line: str) -> list[str]:
    """The fields of a header in capitals, with `_` between their words."""
    fields = with_semicolons([line[:_LONGEST_HEADER].upper()])[0].split(";")
    return ["_".join(field.split()) for field in fields]


def header_row(lines: list[str], keys: set[str]) -> int | None:
    """Which of the first lines has all these headings; a title may stand above it."""
    word = min(keys).partition("_")[0]
    for row, line in enumerate(lines[:_MOST_TITLE_LINES]):
        # Files of all formats come by here, and finding a word is quicker than splitting a line.
        if word in line.upper() and keys.issubset(headings_in(line)):
            return row
    return None


def cells_of(lines: list[str], column: int, delimiter: str) -> list[str]:
    """One field of each line, as text."""
    return [line.split(delimiter, column + 1)[column].strip() for line in lines]


class ServiceStamps(NamedTuple):
    """Clock times, NaT where one was skipped, and the minutes east of UTC that they name."""

    clock: Times
    offset: Array  # NaN where a stamp names no zone

    @property
    def readable(self) -> Mask:
        """The stamps that are times."""
        return ~np.isnat(self.clock)

    @property
    def times(self) -> Times:
        """In UTC where a stamp names its zone, and elsewhere as it stands."""
        return self.clock - np.nan_to_num(self.offset).astype(np.int64) * MINUTE


def parse_service_stamps(texts: list[str], origin: Origin, date_order: str | None) -> ServiceStamps:
    """Numbers like 2020013113 or 202001311350, or any other stamps that a table may have."""
    if not any(decimal_in(text) >= FIRST_YEAR * 1e6 for text in texts[:10]):
        stamps = table_stamps.parse_stamps({"time": Cells.of(texts)}, origin, date_order)
        return ServiceStamps(np.where(stamps.readable, stamps.local, _NO_TIME), stamps.offset)
    try:
        numbers = np.fromiter(map(float, texts), float, len(texts))
    except ValueError:
        numbers = np.fromiter(map(decimal_in, texts), float, len(texts))
    numbers[~(np.abs(numbers) < 1e12) | (numbers != np.floor(numbers))] = 0
    with_minutes = np.where(numbers < 1e10, 100 * numbers, numbers).astype(np.int64)
    hours, minute = np.divmod(with_minutes, 100)  # `hours` is YYYYMMDDhh
    clock = times_from_fields(hours // 10**6, hours // 10**4 % 100, hours // 100 % 100, hours % 100)
    clock = np.where(minute < 60, clock + minute * MINUTE, _NO_TIME)
    origin.reject(
        np.isnat(clock),
        lambda row: message(
            "service_stamp_unreadable",
            cell=quote_input(texts[row]),
            first_year=FIRST_YEAR,
            last_year=LAST_YEAR,
        ),
    )
    return ServiceStamps(clock, np.full(len(texts), np.nan))
