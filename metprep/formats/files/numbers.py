"""Numbers from lines of text and back: fast if all is well, and exact about what is not."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from itertools import compress, pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from metprep.core.arrays import Array, Integers, Mask, Times, any_in_row, as_floats
from metprep.core.errors import quote_input
from metprep.core.flags import Flag
from metprep.core.messages import Message, message
from metprep.core.variables import VARIABLES
from metprep.formats.files.source import Source
from metprep.formats.files.text import NEWLINE
from metprep.formats.options import ReadOptions
from metprep.series.axis import FIRST_YEAR, LAST_YEAR, times_from_fields
from metprep.series.model import Values
from metprep.series.origin import Origin

_NUMBER = re.compile(r"\s*[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d{1,3})?\s*", re.ASCII)
_LARGEST = 1e100
_BLANKS = ("", "NA", "NAN", "<NA>", "N/A", "#N/A", "#NV", "NULL")  # of R, pandas and spreadsheets
_CELLS_IN_A_BLOCK = 200_000
_CHARACTERS_IN_A_BLOCK = 2**20
_MOST_LINES = 20_000_000  # of a raster
_MOST_RAIN_DECIMALS = 6
_MOST_DIGITS = 9  # of a 32-bit integer
_FIELD_OF_A_TEMPLATE = re.compile(r"[^%]*%[^a-zA-Z]*[a-zA-Z](?:[^%]*$)?")


def number_in(text: str) -> float:
    """The number that a text spells in plain digits; NaN if it is anything else."""
    return float(text) if _NUMBER.fullmatch(text) else np.nan


def decimal_in(text: str) -> float:
    """Like `number_in`, but the decimal mark may also be a comma."""
    return number_in(text.replace(",", "."))


def count_fields(lines: list[str], delimiter: str | None = None) -> Integers:
    """How many fields each line has; without a delimiter, blanks split them."""
    if delimiter is None:
        return np.array([len(line.split()) for line in lines], np.int64)
    return np.array([line.count(delimiter) + 1 for line in lines], np.int64)


def keep_complete(
    lines: list[str],
    origin: Origin,
    fields: Integers,
    complete: Mask,
    expected: Message | int,
) -> tuple[list[str], Origin]:
    """The lines that have the `expected` number of fields; any other is invalid."""
    origin.reject(
        ~complete,
        lambda row: message(
            "field_count", count=fields[row], expected=expected, line=quote_input(lines[row])
        ),
    )
    return select_lines(lines, origin, complete)


def select_lines(lines: list[str], origin: Origin, keep: Mask) -> tuple[list[str], Origin]:
    """Some of the lines, with their origin."""
    if keep.all():
        return lines, origin
    return list(compress(lines, keep.tolist())), origin.take(keep)


def parse_numbers(
    lines: list[str],
    origin: Origin,
    columns: Sequence[int],
    delimiter: str | None = None,
    *,
    decimal_comma: bool = False,
    blank: float | None = None,
) -> Array:
    """The given columns as finite numbers (line, column); the row of a skipped line is all NaN.

    `blank` is the value of a field that is empty or says so, as NA does; by default it is invalid.
    """
    origin.require_records(len(lines))
    table = np.zeros((len(lines), len(columns)))
    size = max(_CELLS_IN_A_BLOCK // len(columns), 1)
    for start in range(0, len(lines), size):
        block = lines[start : start + size]
        block = [line.replace(",", ".") for line in block] if decimal_comma else block
        numbers = _block_of_numbers(block, columns, delimiter, blank)
        table[start : start + size] = numbers
        if not origin.skip_invalid and np.isnan(numbers).any():
            break
    unreadable = np.isnan(table)
    if unreadable.any():

        def problem(row: int) -> Message:
            cell = lines[row].split(delimiter)[columns[int(unreadable[row].argmax())]]
            return message("not_a_number", cell=quote_input(cell))

        table[origin.reject(any_in_row(unreadable), problem)] = np.nan
    return table


def _block_of_numbers(
    lines: list[str], columns: Sequence[int], delimiter: str | None, blank: float | None
) -> Array:
    """NaN marks what is unreadable. Only a block with such a field is read field by field."""
    with suppress(ValueError):
        table = np.loadtxt(lines, delimiter=delimiter, usecols=columns, comments=None, ndmin=2)
        if len(table) == len(lines) and (np.abs(table) < _LARGEST).all():
            return table

    @cache
    def number(cell: str) -> float:
        if blank is not None and cell.strip().upper() in _BLANKS:
            return blank
        value = number_in(cell)
        return value if abs(value) < _LARGEST else np.nan

    rows = (line.split(delimiter, max(columns) + 1) for line in lines)
    return as_floats([[number(cells[column]) for column in columns] for cells in rows])


def whole_numbers(data: bytes) -> NDArray[np.signedinteger] | None:
    """The table (line, column) of a text that holds only whole numbers, as many in each line.

    Any other text gives None. This is the quick way through a flawless file.
    """
    if not data.strip() or data.translate(None, b"0123456789- \t\r\n"):
        return None  # some versions of NumPy would cut a fraction to a whole number
    table = _right_aligned_numbers(data)
    if table is not None:
        return table
    try:
        lines = data.rstrip().split(b"\n")
        table = np.loadtxt(lines, np.int64, comments=None, ndmin=2)
    except ValueError:
        return None
    return table if len(table) == len(lines) else None  # NumPy has skipped a blank line


def _right_aligned_numbers(data: bytes) -> NDArray[np.signedinteger] | None:
    """If the numbers of all lines end at the same places, each place is read for all at once."""
    width = data.find(b"\n") + 1
    if not width or len(data) % width:
        return None
    by_place = np.frombuffer(data, np.uint8).reshape(-1, width).T.copy()
    is_blank, is_minus = by_place <= ord(" "), by_place == ord("-")
    is_last = ~is_blank[:-1] & is_blank[1:]
    edges = np.append(0, np.flatnonzero(is_last[:, 0]) + 1)
    places = [
        start + np.flatnonzero(~is_blank[start:stop].all(axis=1)) for start, stop in pairwise(edges)
    ]
    if (
        (by_place[-1] != ord("\n")).any()  # lines of unequal length
        or (is_last != is_last[:, :1]).any()  # numbers that end at other places
        or (by_place[: edges[-1]] < ord(" ")).any()  # a tab or a line break among the numbers
        or (is_minus[:-1] & is_last).any()  # a minus without digits after it
        or (is_minus[1:] & ~is_blank[:-1]).any()  # a minus within a number
        or max(map(len, places)) > _MOST_DIGITS
    ):
        return None
    digits = (by_place - ord("0")) * ~(is_blank | is_minus)
    columns = np.zeros((len(places), by_place.shape[1]), np.int32)
    for column, own in zip(columns, places, strict=True):
        for place in own:
            column *= 10
            column += digits[place]
        np.negative(column, out=column, where=is_minus[own].any(axis=0))
    return columns.T


def long_text(source: Source) -> tuple[list[str], Origin]:
    """The lines of a text that may be much longer than a station's record."""
    return source.lines(ReadOptions(), _MOST_LINES)


def with_blanks_and_points(line: str) -> str:
    """A line with blanks between its values and with decimal points."""
    return line.replace(";", " ").replace('"', " ").replace(",", ".")


def all_numbers(lines: list[str], origin: Origin) -> Array:
    """Every number of the lines, in order, however they are broken. A comma is a decimal mark."""
    length = max(_CHARACTERS_IN_A_BLOCK // max(map(len, lines), default=1), 1)
    blocks = [np.empty(0)]
    for start in range(0, len(lines), length):
        stop = min(start + length, len(lines))
        text = with_blanks_and_points(" ".join(lines[start:stop])).strip()
        if not text:
            continue
        try:
            blocks.append(np.loadtxt([text], comments=None, ndmin=1))
        except ValueError:
            blocks += [_by_word(lines, origin, row) for row in range(start, stop)]
    return np.concatenate(blocks)


def _by_word(lines: list[str], origin: Origin, row: int) -> Array:
    words = with_blanks_and_points(lines[row]).split()
    values = np.array([number_in(word) for word in words])
    for word, value in zip(words, values, strict=True):
        if np.isnan(value) and word.lower() != "nan":
            raise message("not_a_number", cell=quote_input(word)).at(origin.locate(row)).as_error()
    return values


def within_bounds_as_written(
    values: Values, origin: Origin, **cells: Callable[[int], str]
) -> Values:
    """Check the named variables, whose units were converted, and quote a bad one as it stands.

    Each of `cells` gives the text of its variable in a record.
    """
    for name, cell in cells.items():
        rejected = _reject_as_written(name, values[name], cell, origin)
        flags = values.get("quality_flag", 0) | rejected * Flag.VALUE_REJECTED
        values = values | {name: np.where(rejected, np.nan, values[name]), "quality_flag": flags}
    return values


def _reject_as_written(
    name: str, column: Array, cell: Callable[[int], str], origin: Origin
) -> Mask:
    low, high = VARIABLES[name].limits
    return origin.reject(
        (column < low) | (column > high),
        lambda row: message(
            "cell_outside_limits",
            cell=quote_input(cell(row)),
            name=VARIABLES[name].long_name,
            value=column[row],
            low=low,
            high=high,
        ),
    )


def parse_times(fields: Array, origin: Origin, last_hour: int = 23) -> tuple[Times, Mask]:
    """Times from rows of year, month, day and hour, and the rows that have one."""
    is_whole = (np.floor(fields) == fields) & (np.abs(fields) < 1e6)
    year, month, day, hour = np.where(is_whole, fields, -1).T
    times = times_from_fields(year, month, day, hour, last_hour)
    origin.reject(
        np.isnat(times) & ~np.isnan(fields).any(axis=1),
        lambda row: message(
            "no_such_date_and_hour",
            date="{:g}-{:02g}-{:02g}".format(*fields[row, :3]),
            first_year=FIRST_YEAR,
            last_year=LAST_YEAR,
            last_hour=last_hour,
            hour=fields[row, 3],
        ),
    )
    return times, ~np.isnat(times)


def format_rows(template: str, *columns: ArrayLike) -> list[str]:
    """One line per row, by a %-template that has a field for each column."""
    return format_block(template, *columns).split(NEWLINE) if np.size(columns[0]) else []


def format_block(template: str, *columns: ArrayLike) -> str:
    """The lines of `format_rows` as one text, which `write_lines` takes in their place."""
    fields = _FIELD_OF_A_TEMPLATE.findall(template + NEWLINE)
    cells = [
        _formatted_cells(field, np.asarray(column))
        for field, column in zip(fields, columns, strict=True)
    ]
    rows = np.empty(len(cells[0]), [("", column.dtype) for column in cells])
    for name, column in zip(rows.dtype.names or (), cells, strict=True):
        rows[name] = column
    # NumPy pads the shorter cells of a column with zero bytes.
    return rows.tobytes().replace(b"\0", b"").decode().removesuffix(NEWLINE)


def _formatted_cells(field: str, column: NDArray[Any]) -> NDArray[np.bytes_]:
    """Hourly values repeat, so each distinct one is formatted only once."""
    # Floats are told apart by their bits, since 0.0 and -0.0 are written differently.
    keys = column.view(f"i{column.itemsize}") if column.dtype.kind in "fM" else column
    place, distinct = pd.factorize(keys)
    values = np.asarray(distinct, keys.dtype).view(column.dtype).tolist()
    texts = [(field % value).encode() for value in values]
    return np.array(texts, np.bytes_)[place]


def decimals_for_rain(rates: Array, fewest: int) -> int:
    """The decimals that hold these rates [mm/h] to a thousandth, and make no drizzle a dry hour."""
    wet = np.unique(rates[rates > 0])
    for decimals in range(fewest, _MOST_RAIN_DECIMALS):
        written = np.round(wet, decimals)
        if (written > 0).all() and (np.abs(written - wet) <= 0.0005001).all():
            return decimals
    return _MOST_RAIN_DECIMALS
