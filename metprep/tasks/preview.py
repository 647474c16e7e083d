"""The first rows of a table, and what the reader takes each of its columns for.

A preview is wanted most when the table cannot be read, so each step here settles for less than the
reader does.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from metprep.core.errors import MetprepError, one_line
from metprep.core.notices import redirect_warnings
from metprep.formats.files.source import Source, open_file
from metprep.formats.options import ReadOptions
from metprep.formats.readers import READERS
from metprep.formats.table.cells import Layout, possible_layouts
from metprep.formats.table.column_units import with_units
from metprep.formats.table.columns import TableHeader, candidate_columns, choose_columns
from metprep.formats.table.dialects import Dialect, dialect_of, known_dialects
from metprep.formats.table.headings import Column
from metprep.formats.table.own_dialects import own_dialects
from metprep.formats.table.quantities import QUANTITIES, unit_of
from metprep.formats.table.structure import DataTable, find_table, is_data

SHOWN_ROWS = 5
_SEARCHED_ROWS = 300
_HEADING_ROWS = 4  # above the data, among which the headings are looked for
_LONGEST_CELL = 60  # characters


class PreviewColumn(NamedTuple):
    """A column's first cells, and how it is read."""

    heading: str
    name: str  # what names it in the option `columns`
    cells: list[str]
    quantity: str | None  # None if it is not read
    unit: str  # one of `units`; empty if it has none, or none that is known
    units: list[str]  # those on offer for its quantity
    is_unit_assumed: bool


class TablePreview(NamedTuple):
    """The top of the table in a file or a sheet."""

    name: str
    columns: list[PreviewColumn]


def preview_tables(paths: Iterable[Path], options: ReadOptions) -> Iterator[TablePreview]:
    """A preview of each of the files that is read as a table and has rows of data."""
    for path in paths:
        preview = None
        # Reading the file gives the same errors and notices, in their proper place.
        with suppress(MetprepError), redirect_warnings(lambda notice: None):
            source = _table_source(path, options)
            table = _best_table(source, options) if source else None
            if table:
                preview = _preview(table, options)
        if preview:
            yield preview


def _table_source(path: Path, options: ReadOptions) -> Source | None:
    """The file, or its first member, unless it is in a format other than a table."""
    members, _ = open_file(path)
    sources = [source for source in members if source.first_lines]
    formats = {
        options.format or next((name for name in READERS if READERS[name].recognises(source)), None)
        for source in sources
    }
    return sources[0] if formats == {"table"} else None


def _best_table(source: Source, options: ReadOptions) -> DataTable | None:
    """The table that the reader finds, or else the longest block of data."""
    with suppress(MetprepError):
        return find_table(source, options)
    blocks = filter(None, (_data_block(layout, options) for layout in possible_layouts(source)))
    # Blanks also stand inside of cells, so any other separator goes first.
    return max(
        blocks,
        key=lambda table: (table.layout.separator != " ", any(table.header.headings)),
        default=None,
    )


def _data_block(layout: Layout, options: ReadOptions) -> DataTable | None:
    """The rows of data of the commonest width, under the row that is likeliest to head them."""
    rows = _first_rows(layout, 1, _SEARCHED_ROWS)
    widths = Counter(len(row) for _, row in rows if len(row) > 1 and is_data(row))
    if not widths:
        return None
    width = max(widths, key=lambda width: widths[width])
    start = next(k for k, (_, row) in enumerate(rows) if len(row) == width and is_data(row))
    first_line, _ = rows[start]
    before = rows[max(start - _HEADING_ROWS, 0) : start]
    above = [row for _, row in before if abs(len(row) - width) <= 1]
    headings = max(above, key=lambda row: len(set(filter(None, row))), default=[""] * width)
    header = TableHeader(
        headings, headings, notes=above[above.index(headings) + 1 :] if above else ()
    )
    dialects = [*own_dialects(options.dialect), *known_dialects()]
    dialect = dialect_of(headings, layout.name, among=dialects) if above else Dialect()
    found = candidate_columns(header, dialect, options)
    return DataTable(
        layout,
        header,
        found,
        dialect,
        preamble=layout.name,
        first_line=first_line,
        is_followed_by_data=True,
    )


def _first_rows(layout: Layout, first_line: int, count: int) -> list[tuple[int, list[str]]]:
    """So many rows from a line on, each as its line's number and its cells."""
    rows: list[tuple[int, list[str]]] = []
    with suppress(MetprepError):  # with the wrong separator, a quote may seem unclosed
        rows.extend(islice((row for row in layout.rows() if row[0] >= first_line), count))
    return rows


def _preview(table: DataTable, options: ReadOptions) -> TablePreview:
    rows = [row for _, row in _first_rows(table.layout, table.first_line, SHOWN_ROWS)]
    read = {column.index_in_row: (key, column) for key, column in _read_columns(table, options)}
    columns = []
    for index, heading in enumerate(table.header.headings):
        key, column = read.get(index, (None, Column(index, heading)))
        unit, units, is_assumed = _units(key, column, table, options) if key else ("", [], False)
        cells = [one_line(row[index], _LONGEST_CELL) if index < len(row) else "" for row in rows]
        columns.append(
            PreviewColumn(
                heading=one_line(heading, _LONGEST_CELL),
                name=table.header.name_of(Column(index, heading)),
                cells=cells,
                quantity=key,
                unit=unit,
                units=units,
                is_unit_assumed=is_assumed,
            )
        )
    return TablePreview(table.name, columns)


def _read_columns(table: DataTable, options: ReadOptions) -> Iterable[tuple[str, Column]]:
    """The reader's choice, or else the columns without a rival; and all that the user named."""
    unrivalled = {key: rivals[0] for key, rivals in table.found.items() if len(rivals) == 1}
    try:
        columns = choose_columns(table.found, table.header, table.dialect, options, table.name)
    except MetprepError:
        columns = unrivalled
    return (columns | {k: c for k, c in unrivalled.items() if k in options.columns}).items()


def _units(
    key: str, column: Column, table: DataTable, options: ReadOptions
) -> tuple[str, list[str], bool]:
    """A column's unit, the units on offer, and whether the first is only assumed."""
    usual = [name for name in QUANTITIES[key].units if name != "code"]
    if not usual:
        return "", [], False
    try:
        column = with_units({key: column}, table, options)[key]
    except (MetprepError, KeyError):
        return "", usual, False
    unit = unit_of(column.unit, key)
    is_assumed = column.unit_from in ("guess", "default")
    for name in usual:
        offered = unit_of(name, key)
        if unit and offered and offered.equals(unit):
            return name, usual, is_assumed
    written = one_line(column.unit.strip("[]"), _LONGEST_CELL)
    return written, [*usual, written], is_assumed
