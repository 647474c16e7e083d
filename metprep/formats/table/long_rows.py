"""Tables with a row for each height or quantity, and with units in columns of their own.

They are turned into the usual kind: a row for each time, and a column for each quantity and
height with its unit under the heading. The new columns follow the file's, which keep their numbers.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from metprep.core.arrays import Integers
from metprep.core.errors import quote_input
from metprep.core.messages import message
from metprep.core.notices import unspoken_notices
from metprep.core.units import parse_unit
from metprep.formats.files.source import limit_error
from metprep.formats.options import ReadOptions
from metprep.formats.table.body import data_cells
from metprep.formats.table.cells import Cells
from metprep.formats.table.columns import (
    Found,
    TableHeader,
    at_useful_heights,
    candidate_columns,
    indexes_in,
)
from metprep.formats.table.headings import Column, split_height, without_brackets
from metprep.formats.table.quantities import (
    LAYOUT_KEYS,
    QUANTITIES,
    STAMP_KEYS,
    WIND_KEYS,
    is_measured,
    letters_and_digits,
    unit_of,
)
from metprep.formats.table.spelling import parse_number
from metprep.formats.table.stamps import parse_stamps
from metprep.formats.table.structure import DataTable, half_a_wind
from metprep.series.origin import Origin

MOST_SERIES = 500  # pairs of quantity and height
_UNIT_WORDS = QUANTITIES["unit"].names.split()
_METRE = parse_unit("m")


class _Part(NamedTuple):
    """The rows of one quantity at one height, which become a column."""

    source: Column  # the file's column with their values
    heading: str
    height: float | None  # m
    rows: Integers


def widened(table: DataTable, options: ReadOptions) -> DataTable:
    """The table with a row for each time, and with all units in its header."""
    found = table.found
    by_quantity = "parameter" in found and "value" in found and found.keys().isdisjoint(WIND_KEYS)
    units = _unit_columns(table, by_quantity)
    plain = replace(table, found={k: v for k, v in found.items() if k not in LAYOUT_KEYS})
    if not (by_quantity or units or "height" in found):
        return plain
    cells, origin = data_cells(table, indexes_in(found) | set(units.values()), options)
    moments = _moments(found, cells)
    heights = _heights(table, cells, moments, origin, options)
    if not by_quantity and heights is None:
        row = [
            _one_unit(cells[index], cells[units[index]], origin) if index in units else ""
            for index in range(len(table.header.headings))
        ]
        return replace(plain, header=replace(table.header, notes=[*table.header.notes, row]))

    # The new columns
    names = cells[found["parameter"][0].index_in_row] if by_quantity else None
    series = _series_numbers(names, heights, table.name)
    sources = found["value"][:1] if by_quantity else _measured(found)
    parts = _parts(sources, series, names, heights, cells)
    header = _header(table, parts, {index: cells[units[index]] for index in units}, cells, origin)
    measured = _found_among(parts, header, table, by_quantity, options)

    # The new rows
    when_and_where = {key: columns for key, columns in plain.found.items() if not is_measured(key)}
    places, first_rows = _places(moments, series, when_and_where, cells, origin, options)
    by_index = {index: column.take(first_rows) for index, column in cells.items()}
    for index in indexes_in(measured):
        part = parts[index - len(table.header.headings)]
        by_index[index] = _spread(cells[part.source.index_in_row], part.rows, places, origin)
    body = by_index, origin.take(first_rows)
    table = replace(table, header=header, found=when_and_where | measured, body=body)
    if table.lacks:
        raise half_a_wind(table, table.lacks)
    return table


def _measured(found: Found) -> list[Column]:
    return [column for key in found if is_measured(key) for column in found[key]]


def _unit_columns(table: DataTable, by_quantity: bool) -> dict[int, int]:
    """By the index of a column of values, that of the column with their unit."""
    found = table.found
    headings = [letters_and_digits(without_brackets(text)) for text in table.header.headings]
    general = [column.index_in_row for column in found.get("unit", [])]
    if by_quantity:
        return {found["value"][0].index_in_row: general[0]} if general else {}
    keys = {column.index_in_row: key for key in found if is_measured(key) for column in found[key]}
    units = {}
    for index in general:
        texts = {row[index] for row in table.header.sample if index < len(row)}
        fitting = [k for k, key in keys.items() if any(unit_of(text, key) for text in texts)]
        if index - 1 in keys and any(map(str.isalpha, "".join(texts))):
            fitting = fitting or [index - 1]  # a unit that we do not know must be refused
        if fitting:
            units[min(fitting, key=lambda k: (abs(k - index), k > index))] = index
    for index in keys:
        name = headings[index]
        for spelling in (text for word in _UNIT_WORDS for text in (name + word, word + name)):
            if name and spelling in headings:
                units[index] = headings.index(spelling)
    return units


def _one_unit(values: Cells, units: Cells, origin: Origin) -> str:
    """The unit that all rows with a value name."""
    counts = values.where(bool) & units.where(bool)
    if not counts.any():
        return ""
    first = units[int(counts.argmax())]
    unit = parse_unit(first)
    differs = units.where(lambda text: parse_unit(text) != unit if unit else text != first)
    origin.refuse(
        counts & differs,
        lambda row: message(
            "unit_changes", first=quote_input(first), second=quote_input(units[row])
        ),
    )
    return first


def _moments(found: Found, cells: Mapping[int, Cells]) -> Integers:
    """For each row a number that it shares with the rows of the same stamp and station."""
    keys = [key for key in (*STAMP_KEYS, "station", "latitude", "longitude") if key in found]
    columns = [cells[found[key][0].index_in_row] for key in keys]
    return _numbered([column.unique_codes() for column in columns])


def _numbered(columns: list[Integers]) -> Integers:
    """Numbers for the distinct rows of these columns, in the order of their first appearance."""

    def of_pairs(first: Integers, second: Integers) -> Integers:
        return np.asarray(pd.factorize(first * (second.max() + 1) + second)[0])

    return reduce(of_pairs, columns, np.zeros_like(columns[0]))


def _heights(
    table: DataTable,
    cells: Mapping[int, Cells],
    moments: Integers,
    origin: Origin,
    options: ReadOptions,
) -> Cells | None:
    """The height [m] of each row, if the table has a row for each.

    A column of that name may also hold the station's elevation, so the rows must show it.
    """
    if "height" not in table.found:
        return None
    column = table.found["height"][0]
    unit = parse_unit(column.unit or "m")
    if unit is None or _METRE is None or unit.powers != _METRE.powers:
        return None

    def in_metres(text: str) -> str:
        number = split_height(text)[0] or parse_number(text.replace(",", "."), ".")
        return f"{number * unit.scale:.2f}" if number is not None else ""

    own = cells[column.index_in_row]
    heights = own.replaced(map(in_metres, own.distinct))
    is_named = "height" in options.columns or "height" in table.dialect.columns
    share_their_stamps = _numbered([moments, heights.codes]).max() > 1.2 * moments.max()
    if not (is_named or share_their_stamps):
        return None
    # A quantity such as rain may have no height, but a row of wind without one would be lost.
    may_lack = own.where(lambda text: not any(map(str.isdigit, text))) & ("value" in table.found)
    heading = quote_input(column.heading)
    origin.reject(
        ~heights.where(bool) & ~may_lack,
        lambda row: message("cell_is_no_height", cell=quote_input(own[row]), heading=heading),
    )
    return heights


def _series_numbers(names: Cells | None, heights: Cells | None, file: str) -> Integers:
    """For each row the number of its pair of quantity and height."""
    series = _numbered([cells.unique_codes() for cells in (names, heights) if cells is not None])
    if series.max() >= MOST_SERIES:
        raise limit_error(file, MOST_SERIES, "columns")
    return series


def _parts(
    sources: list[Column],
    series: Integers,
    names: Cells | None,
    heights: Cells | None,
    cells: Mapping[int, Cells],
) -> list[_Part]:
    """The columns to be, without those that would be empty."""
    has_value = {source: cells[source.index_in_row].where(bool) for source in sources}
    parts = []
    for rows in np.split(np.argsort(series, kind="stable"), np.cumsum(np.bincount(series))[:-1]):
        metres = float(heights[rows[0]] or 0) if heights else 0
        height = metres if metres > 0 else None
        parts += [
            _Part(source, names[rows[0]] if names else source.heading, height, rows)
            for source in sources
            if has_value[source][rows].any()
        ]
    return parts


def _header(
    table: DataTable,
    parts: list[_Part],
    units: Mapping[int, Cells],
    cells: Mapping[int, Cells],
    origin: Origin,
) -> TableHeader:
    """The file's header with the new columns. Under each stand its source's notes and its unit."""

    def unit(part: _Part) -> str:
        index = part.source.index_in_row
        if index not in units:
            return part.source.unit
        values, names = cells[index].take(part.rows), units[index].take(part.rows)
        return _one_unit(values, names, origin.take(part.rows))

    old = table.header
    width = len(old.headings)
    sources = [part.source.index_in_row for part in parts]
    replaced = {c.index_in_row for key in LAYOUT_KEYS for c in table.found.get(key, [])}
    replaced.update(sources)
    padded = [(row + [""] * width)[:width] for row in old.notes]
    notes = [row + [row[index] for index in sources] for row in padded]
    notes.append([""] * width + [unit(part) for part in parts])
    kept = ["" if index in replaced else heading for index, heading in enumerate(old.headings)]
    return replace(old, headings=kept + [part.heading for part in parts], notes=notes)


def _found_among(
    parts: list[_Part],
    header: TableHeader,
    table: DataTable,
    by_quantity: bool,
    options: ReadOptions,
) -> Found:
    """The new columns that might be each quantity."""
    start = len(table.header.headings)
    if by_quantity:
        only_new = replace(header, headings=[""] * start + header.headings[start:])
        found = candidate_columns(only_new, table.dialect, options)
    else:
        found = {
            key: [
                part.source._replace(index_in_row=index)
                for index, part in enumerate(parts, start)
                if part.source in columns
            ]
            for key, columns in table.found.items()
        }
    result = {}
    for key in filter(is_measured, found):
        new = [(c, parts[c.index_in_row - start]) for c in found[key] if c.index_in_row >= start]
        columns = [column._replace(height=part.height or column.height) for column, part in new]
        if columns:
            result[key] = at_useful_heights(key, columns)
    return result


def _places(
    moments: Integers,
    series: Integers,
    found: Found,
    cells: Mapping[int, Cells],
    origin: Origin,
    options: ReadOptions,
) -> tuple[Integers, Integers]:
    """For each of the file's rows the new row that it goes to, and the first that goes to each.

    A stamp that a series has twice, as when summer time ends, gets two rows.
    """
    repetition = np.asarray(pd.Series(series).groupby([series, moments]).cumcount(), np.int64)
    places = _numbered([moments, repetition])
    first_rows = np.unique(places, return_index=True)[1]
    if not (pd.Series(places).groupby(series).diff() < 0).any():
        return places, first_rows
    # A later series has times that an earlier one lacks, and these must be sorted in.
    stamps = {k: cells[found[k][0].index_in_row].take(first_rows) for k in STAMP_KEYS if k in found}
    any_year = {"year": Cells(["2000"], np.zeros_like(first_rows))}
    with unspoken_notices():  # they come again when the stamps are read
        local, offset, *_ = parse_stamps(
            any_year | stamps, origin.take(first_rows), options.date_order
        )
    times = local - np.nan_to_num(offset).astype("m8[m]")
    order = np.lexsort((times, repetition[first_rows], times.astype("M8[h]")))
    return np.argsort(order)[places], first_rows[order]


def _spread(values: Cells, rows: Integers, places: Integers, origin: Origin) -> Cells:
    """Some of the file's rows as a new column, which is empty at the times that they lack."""
    size = places.max() + 1
    codes, lines = np.full(size, len(values.distinct)), np.zeros(size, np.int64)
    codes[places[rows]], lines[places[rows]] = values.codes[rows], origin.lines[rows]
    return Cells([*values.distinct, ""], codes, lines).take(np.arange(size))
