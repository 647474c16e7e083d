"""Where a table stands in its file: the search for its header."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from heapq import nlargest
from itertools import islice, takewhile, zip_longest

from metprep.core.errors import MetprepError, quote_input
from metprep.core.messages import error_of, message, message_of
from metprep.core.notices import warn
from metprep.formats.files.source import Source
from metprep.formats.options import ReadOptions
from metprep.formats.table.cells import Cells, Layout, Row, possible_layouts
from metprep.formats.table.columns import (
    Found,
    TableHeader,
    candidate_columns,
    has_wind,
    indexes_in,
)
from metprep.formats.table.dialects import Dialect, dialect_of, known_dialects, unwritten_header
from metprep.formats.table.headings import Column, interpret_heading, is_filler, statistic_named_in
from metprep.formats.table.own_dialects import own_dialects
from metprep.formats.table.quantities import is_measured
from metprep.formats.table.sheets import MOST_COLUMNS
from metprep.series.origin import Origin

_LONGEST_PREAMBLE = 3000  # rows
_MOST_PREAMBLE_CELLS = 20_000
_LONGEST_HEADING = 200  # characters
_MOST_NOTE_ROWS = 4  # between the header and the data
_ROWS_OF_DATA_TO_STOP = 100  # no header is looked for below so many
_END_OF_A_FILE = 5000  # characters in which a legend may stand
# A spreadsheet's #NV or #DIV/0! is a value, and so is the #### of a column that is too narrow.
COMMENT = re.compile(r"#(?!(NV|N/A|DIV/0!|[A-Z]+[!?]|#{3,})\s*$)")
_JSON = re.compile(r'\s*(?:\{\s*"|\[\s*[\[{])')
_SEPARATOR_IN_A_WORD = re.compile(r"[^\W\d][,;][^\W\d]")
_DATA = re.compile(r"\d[-./: ]+\d+[-./:]\d|^[-+]?[\d.,]{2,}$|\d{4}")  # and not a unit like 1/8
_NUMBER_OR_STAMP = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?$|\d+[-./:]\s?\w+[-./:]\s?\d|\d+:\d\d")


@dataclass(frozen=True)
class DataTable:
    """A header that has a time and something to measure."""

    layout: Layout
    header: TableHeader
    found: Found
    dialect: Dialect
    preamble: str  # the file's name and the rows above the header
    first_line: int  # the first that can hold data
    is_followed_by_data: bool
    # The cells by column and the origin of the rows, unless they are those of the layout's text.
    body: tuple[dict[int, Cells], Origin] | None = None

    @property
    def name(self) -> str:
        """The name of the file, and of the sheet."""
        return self.layout.name

    @property
    def remarks(self) -> str:
        """The lines above the header and below it, and the comments at the end of the file."""
        comments = re.findall(r"^#.*", self.layout.text[-_END_OF_A_FILE:], re.MULTILINE)
        notes = map(" ".join, self.header.notes)
        return "\n".join([self.preamble.partition("\n")[2], *notes, *comments])

    def said_of(self, column: Column) -> str:
        """A column's heading, the cells below it, and its entries in a legend."""
        below = self.header.under(column.index_in_row)
        return " ; ".join([column.heading, *below, self.legend_of(column)])

    def legend_of(self, column: Column) -> str:
        """What lines above or below the table say of a column, as in 'wdsp: Mean Wind Speed'."""
        text = f"{self.preamble}\n{self.layout.text[-_END_OF_A_FILE:]}"
        heading, flags = re.escape(column.heading), re.MULTILINE | re.IGNORECASE
        # Without a sign after the heading, a line is an entry only if it ends like one with a unit.
        entries = re.findall(rf"^[#\" ]*{heading}(?: *[:=]| +- | (?=.*\)$))(.*)", text, flags)
        if "long_name" in self.preamble.lower():
            entries += self._declarations(column)
        return " ; ".join(entries)

    def _declarations(self, column: Column) -> list[str]:
        """What BADC-CSV says in a row of long_name, heading, description and unit."""
        above = takewhile(lambda row: row.line < self.first_line, self.layout.rows())
        rows = (list(filter(None, cells)) for _, cells in above)
        start = ["long_name", column.heading.lower()]
        return [
            f"{row[2]} ({row[-1]})"
            for row in rows
            if len(row) > 3 and [cell.lower() for cell in row[:2]] == start
        ]

    @property
    def lacks(self) -> str | None:
        """The half of the wind that has no column; None if both halves have one, or neither."""
        if has_wind(self.found) or self.found.keys().isdisjoint(("speed", "direction")):
            return None
        return "direction" if "speed" in self.found else "speed"

    @property
    def merit(self) -> tuple[bool, bool, bool, int]:
        """What ranks the tables of a file. The one with the greatest merit is read."""
        return self.is_followed_by_data, has_wind(self.found), not self.lacks, len(self.found)


def find_table(source: Source, options: ReadOptions) -> DataTable:
    """The best table of the file."""
    if _JSON.match("\n".join(source.first_lines[:3])):
        raise error_of("json_not_read", file=source.name)
    dialects = [*own_dialects(options.dialect), *known_dialects()]
    tables: list[DataTable] = []
    heads = []
    for layout in possible_layouts(source):
        # If an earlier separator fits, a later one would only cut headings into words.
        if not any(t.name == layout.name and t.is_followed_by_data and not t.lacks for t in tables):
            heads.append(_head(layout))
            possible = _tables(layout, heads[-1], dialects, options)
            tables += nlargest(1, possible, key=lambda table: table.merit)
    if not tables:
        raise _with_unfit_dialect(_no_table(source.name, heads, options), options)
    best = max(tables, key=lambda table: table.merit)
    if best.lacks:
        error = half_a_wind(best, best.lacks)
        raise error if best.dialect.is_own else _with_unfit_dialect(error, options)
    others = [t.name for t in tables if t.name != best.name and has_wind(t.found)]
    if others:
        warn("other_sheets", file=best.name, others=others)
    return best


def _head(layout: Layout) -> list[Row]:
    """The first rows, as far down as a header may stand."""
    head: list[Row] = []
    cells = rows_of_data = 0
    # With a wrong separator, a quote may seem unclosed. A real fault is reported with the data.
    with suppress(MetprepError):
        for line, row in islice(layout.rows(), _LONGEST_PREAMBLE):
            head.append(Row(line, [cell[:_LONGEST_HEADING] for cell in row[:MOST_COLUMNS]]))
            cells += sum(map(bool, row)) + len(row) // 100
            rows_of_data = rows_of_data + 1 if is_data(head[-1].cells) else 0
            if cells > _MOST_PREAMBLE_CELLS or rows_of_data > _ROWS_OF_DATA_TO_STOP:
                break
    return head


def is_data(row: list[str]) -> bool:
    """Whether more than a third of the cells are numbers or stamps."""
    cells = list(filter(None, row))
    return 3 * sum(bool(_NUMBER_OR_STAMP.match(cell)) for cell in cells) > len(cells)


def _tables(
    layout: Layout, head: list[Row], dialects: list[Dialect], options: ReadOptions
) -> Iterator[DataTable]:
    """A table for each row that could be its header, down to the first data under one of them."""
    preamble, end = layout.name, len(head)
    for place, (_, row) in enumerate(head):
        if place >= end:
            return
        table = _table_at(layout, head, place, preamble, dialects, options)
        if table:
            yield table
            if table.is_followed_by_data:
                end = min(end, place + 1 + len(table.header.notes))
        preamble += "\n" + " ".join(" ".join(row).split())


def _table_at(
    layout: Layout,
    head: list[Row],
    place: int,
    preamble: str,
    dialects: list[Dialect],
    options: ReadOptions,
) -> DataTable | None:
    """The table that begins with a row: its header, or its first data if it has no header."""
    row = head[place].cells
    before = head[place - 1] if place else Row(0, [])
    if is_data(row) and not _names_quantities(row):
        if len(before.cells) == len(row) and is_data(before.cells):
            return None  # rows above it would be lost
        by_number = options.columns.get("speed", "").isdigit()
        headings = (None if by_number else unwritten_header(row, dialects)) or [""] * len(row)
        header, following = TableHeader(headings), head[place:]
        below = [row]
    elif layout.separator == " " and sum(map(bool, map(_SEPARATOR_IN_A_WORD.search, row))) > 1:
        return None  # the blanks stand within the headings
    else:
        following = head[place + 1 : place + 1 + _ROWS_OF_DATA_TO_STOP]
        below = [cells for _, cells in following[: _MOST_NOTE_ROWS + 1]]
        header = _header_at(layout, before, head[place], below)
    if len(row) < 2 or not (any(header.headings) or options.columns):
        return None
    dialect = dialect_of(header.headings, preamble, below[0] if below else (), dialects)
    if dialect.is_named_in(" ".join(header.above)):
        header = TableHeader(row, row)  # the row above is about the file, not the columns
    found = candidate_columns(header, dialect, options)
    if not _has_stamps(found, dialect):
        return None
    notes = _note_rows(below, found)
    if notes:  # they may show that a column is a maximum
        rows, following = following[: len(notes)], following[len(notes) :]
        if header.headings == row:
            notes = [
                r.cells if r.cells[0] == "#" else _aligned(layout, r, head[place]) for r in rows
            ]
        header = replace(header, notes=notes)
        found = candidate_columns(header, dialect, options)
    header = replace(header, sample=[cells for _, cells in following if is_data(cells)])
    first_line = following[0].line if following else _line_after(head[place])
    table = DataTable(
        layout, header, found, dialect, preamble, first_line, is_followed_by_data=notes is not None
    )
    return table if _measures(found) else None


def _line_after(row: Row) -> int:
    """The first line below a row, whose cells in quotes may go on over several lines."""
    return row.line + 1 + "".join(row.cells).count("\n")


def _names_quantities(row: list[str]) -> bool:
    """Whether a row is a header, although many of its headings are numbers."""
    words = [cell for cell in row if not _NUMBER_OR_STAMP.match(cell)]
    return row[0] in words and len({interpret_heading(word).key for word in words} - {None}) > 2


def _has_stamps(keys: Collection[str], dialect: Dialect) -> bool:
    has_day = ("month" in keys and "day" in keys) or "day_of_year" in keys
    return "date" in keys or "time" in keys or (has_day and bool("year" in keys or dialect.year))


def _measures(found: Found) -> bool:
    if "parameter" in found and "value" in found:
        return True
    return has_wind(found) or any(map(is_measured, found.keys() - {"u", "v"}))


def _note_rows(below: list[list[str]], found: Found) -> list[list[str]] | None:
    """The rows of units and the like under a header; None if no data follow them."""
    indexes = indexes_in(found)
    for count, row in enumerate(below):
        cells = [row[index] for index in indexes if index < len(row)]
        if not COMMENT.match(row[0]) and any(map(_DATA.search, cells)):
            return below[:count]
    return None


def _header_at(layout: Layout, before: Row, at: Row, below: list[list[str]]) -> TableHeader:
    """The header of a row, with what stands right above it."""
    line, row = at
    headings = _headings_between_blanks(row) if layout.separator == " " else row
    if headings != row:
        return TableHeader(headings, row)
    is_right_above = _line_after(before) == line and bool(before.cells)
    has_above = is_right_above and len(row) > 1 and not is_data(before.cells)
    above = _aligned(layout, before, at) if has_above else []
    return _stacked(row, above, below[0] if below else [])


def _headings_between_blanks(words: list[str]) -> list[str]:
    """The words without a leading #, and with each unit in brackets joined to its heading."""
    headings: list[str] = []
    for word in words[1:] if words[0] == "#" else words:
        if headings and re.fullmatch(r"[(\[].*[)\]]", word):
            headings[-1] += f" {word}"
        else:
            headings.append(word)
    return headings


def _aligned(layout: Layout, remarks: Row, header: Row) -> list[str]:
    """For each heading, what stands above or below it in another row."""
    if layout.separator != " " or len(remarks.cells) >= len(header.cells):
        return remarks.cells
    # Columns of a fixed width: each word belongs to the heading that it overlaps most.
    words, headings = (
        list(re.finditer(r"\S+", next(islice(layout.lines(), line - 1, None))[:2000]))
        for line, _ in (remarks, header)
    )
    cells = [""] * len(headings)
    for word in words:
        overlaps = [min(word.end(), h.end()) - max(word.start(), h.start()) for h in headings]
        if max(overlaps, default=0) > 0:
            cells[overlaps.index(max(overlaps))] = word[0]
    return cells


def _stacked(row: list[str], above: list[str], below: list[str]) -> TableHeader:
    """The header of a row, whose headings may begin in the row above or span several columns."""
    headings: list[str] = []
    for index, (cell, over) in enumerate(zip_longest(row, above[: len(row)], fillvalue="")):
        under = below[index] if index < len(below) else ""
        both = f"{over} {cell}".strip()
        if over and interpret_heading(both).key:
            cell = both
        elif not cell and headings and under and (statistic_named_in(under) or is_filler(under)):
            cell = headings[-1]
        headings.append(re.sub(r"\s*\n\s*", " ", cell))
    return TableHeader(headings, row, above)


def _with_unfit_dialect(error: MetprepError, options: ReadOptions) -> MetprepError:
    if options.dialect is None:
        return error
    return error_of("dialect_fits_no_header", fault=message_of(error), file=options.dialect.name)


def half_a_wind(table: DataTable, lacks: str) -> MetprepError:
    """The error for a table that has only one of speed and direction."""
    has = "speed" if lacks == "direction" else "direction"
    heading = quote_input(table.found[has][0].heading)
    fault = message("half_a_wind", file=table.name, has=has, heading=heading, lacks=lacks)
    if lacks == "speed" and "gust" in table.found:
        gust = quote_input(table.found["gust"][0].heading)
        return error_of("gust_is_no_mean", fault=fault, heading=gust)
    return fault.as_error()


def _is_statistic(head: list[Row]) -> bool:
    """Whether this is an AKS: five lines that name the classes, then rows of 36 frequencies."""
    title = " ".join(cell for _, row in head[:5] for cell in row)
    return "KLUG" in title.upper() and [len(row) for _, row in head[5:7]] == [36, 36]


def _no_table(name: str, heads: list[list[Row]], options: ReadOptions) -> MetprepError:
    """The error for a file without a table, which names the row that came nearest to a header."""
    if any(_is_statistic(head) for head in heads):
        return error_of("statistic_has_no_hours", file=name)
    for _, row in (head[0] for head in heads if head):
        stamps = ["date", "time"] if ":" in "".join(row[1:2]) else ["time"]
        if len(row) >= len(stamps) + 2 and is_data(row) and _DATA.search(row[0]):
            keys = [*stamps, "speed", "direction"]
            places = {key: str(number) for number, key in enumerate(keys, start=1)}
            return error_of("table_without_header", file=name, places=places)
    fault = nearest = message("no_table", file=name)
    most = 0
    for line, row in (row for head in heads for row in head if not is_data(row.cells)):
        found = candidate_columns(TableHeader(row), Dialect(), options)
        known = [message("term", term=key) for key in found]
        if len(known) > most:
            most = len(known)
            shown = list(map(quote_input, row[:12]))
            nearest = message("nearest_header", fault=fault, line=line, cells=shown, known=known)
    return nearest.as_error()
