"""The rows of a table that hold data, as columns of cells."""

import re
from array import array
from collections.abc import Collection, Iterator, Sequence
from operator import itemgetter

import numpy as np

from metprep.core.arrays import Integers
from metprep.core.messages import error_of, message
from metprep.core.notices import warn
from metprep.formats.options import ReadOptions
from metprep.formats.table.cells import Cells, Collector
from metprep.formats.table.structure import COMMENT, DataTable, is_data
from metprep.series.origin import Origin

_SUMMARY = re.compile(
    r"(mittel(wert)?|mean|average|sum(me)?|total|gesamt|min|max)(imum)?\W*"
    r"|end( (of )?(data|file))?",
    re.IGNORECASE,
)


def data_cells(
    table: DataTable, indexes: Collection[int], options: ReadOptions
) -> tuple[dict[int, Cells], Origin]:
    """The cells of the columns with these indexes, and the line of each row."""
    if table.body is not None:
        return table.body
    table.layout.require_few_cells()
    headings = len(table.header.headings)
    collectors = {index: Collector() for index in indexes}
    lines, widths = array("q"), array("q")
    for numbers, rows in _data_rows(table):
        lines.extend(numbers)
        if set(map(len, rows)) == {headings}:
            widths += array("q", [headings]) * len(rows)
        else:
            widths.extend(_width(row, headings) for row in rows)
            rows = [row + [""] * (headings - len(row)) for row in rows]
        for index, collector in collectors.items():
            collector.add(map(itemgetter(index), rows))
    origin = Origin(table.name, np.array(lines, np.int64), options.skip_invalid)
    origin.require_records(len(lines))

    width = np.array(widths)
    _question_surplus_headings(table, width)
    ragged = width > headings
    # Programs may leave out empty last cells, but one short row at the very end was cut off.
    ragged[-1] |= width[-1] < width[:-1].min(initial=headings)
    if table.layout.separator == " ":
        # An empty cell leaves no trace here, and those after it would move to the left.
        ragged |= width < np.median(width)
    origin.reject(ragged, lambda row: message("ragged_row", cells=widths[row], headings=headings))
    cells = {index: collector.cells().stripped() for index, collector in collectors.items()}
    # A row may hold nothing but a remark, in a column that is not read.
    keep = ~ragged & np.any([column.where(bool) for column in cells.values()], axis=0)
    origin.require_records(int(keep.sum()))
    return {index: column.take(keep) for index, column in cells.items()}, origin.take(keep)


def _question_surplus_headings(table: DataTable, width: Integers) -> None:
    """Refuse, or warn of, more headings than cells, as when a heading holds the separator."""
    headings = table.header.headings
    named = max((index + 1 for index, heading in enumerate(headings) if heading), default=0)
    if table.layout.separator == " " and np.median(width) < named:
        raise error_of(
            "headings_of_several_words", file=table.name, headings=named, cells=np.median(width)
        )
    if width.max() == sum(map(bool, headings)) < named:
        raise error_of("gaps_between_headings", file=table.name)
    if width.size > 1 and width.max() < named:
        warn("surplus_headings", file=table.name, headings=named, cells=width.max())


def _width(row: list[str], headings: int) -> int:
    """The number of cells, but for empty ones beyond the headings."""
    return len(row) if "".join(row[headings:]).strip() else min(len(row), headings)


def _data_rows(table: DataTable) -> Iterator[tuple[Sequence[int], list[list[str]]]]:
    """Batches of rows and their lines, without comments, summaries, legends and headers."""
    header = table.header
    repeated = [list(filter(None, row)) for row in header.rows]
    starts = {row[0] for row in header.rows} | {""}
    legend_starts = tuple(f"{heading}: " for heading in header.headings)
    in_legend = False
    for lines, rows in table.layout.batches(table.first_line):
        if min(rows) >= ["0"] and max(rows) < [":"]:  # each begins with a digit
            yield lines, rows
            continue
        kept_lines: list[int] = []
        kept_rows: list[list[str]] = []
        for line, row in zip(lines, rows, strict=True):
            first = row[0].strip() if row else ""
            if first in starts:
                cells = [cell.strip() for cell in row if cell.strip()]
                if not cells or cells in repeated:
                    continue
                if first == header.headings[0] != "" and not is_data(cells):
                    warn("second_header", place=(table.name, "line", line))
                    yield kept_lines, kept_rows
                    return
            # A legend under the table goes on until a row of data follows.
            in_legend = first.startswith(legend_starts) or (
                in_legend and not (len(row) > 2 and is_data(row))
            )
            if not (in_legend or COMMENT.match(first) or _SUMMARY.fullmatch(first)):
                kept_lines.append(line)
                kept_rows.append(row)
        yield kept_lines, kept_rows
