"""A file as rows of text cells, in each of the ways in which it might be split."""

import csv
import io
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain, compress, count, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from metprep.core.arrays import Array, Integers, Mask, as_floats
from metprep.core.errors import one_line
from metprep.core.messages import message
from metprep.formats.files.source import MOST_CELLS, Source, is_workbook, limit_error
from metprep.formats.files.text import decode_text
from metprep.formats.table.workbook import read_sheets

_SEPARATORS = ";\t,| "
_LONGEST_LINE = 100_000  # characters, so that the cells of a batch fit into memory
_MOST_REMEMBERED = 2**13  # distinct texts
_BATCH = 256  # rows; more would outlive the young generation of the garbage collector
_BLOCK = 2**16  # characters that are split into lines at a time


class Row(NamedTuple):
    """The cells of a row, and the number of the line on which it begins."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Layout:
    """A text with one separator, or a workbook's sheet as such a text."""

    name: str
    text: str
    separator: str
    shown_units: str = ""  # what a workbook's formats show beside numbers, in cells unknown to us
    unstored_formulas: Sequence[int] = ()  # the columns that have formulas without results

    def lines(self) -> Iterator[str]:
        """The lines, without holding all of them at once."""
        return chain.from_iterable(map(io.StringIO, self._blocks()))

    def batches(self, first_line: int = 1) -> Iterator[tuple[Sequence[int], list[list[str]]]]:
        """The rows from a line on, some at a time, with their lines. Cells may end in blanks."""
        lines = islice(self.lines(), first_line - 1, None)
        reader = csv.reader(
            (line.strip() + "\n" for line in lines) if self.separator == " " else lines,
            delimiter=self.separator,
            skipinitialspace=True,
        )
        start, size = first_line, 1  # small at first, as a header is mostly found at once
        try:
            while rows := list(islice(reader, size)):
                end = first_line + reader.line_num
                if end - start == len(rows):
                    yield range(start, end), rows
                else:  # a cell in quotes goes on over several lines
                    spans = (1 + "".join(row).count("\n") for row in rows[:-1])
                    yield list(accumulate(spans, initial=start)), rows
                start, size = end, min(2 * size, _BATCH)
        except csv.Error as error:
            place = self.name, "line", first_line - 1 + reader.line_num
            fault = message("row_not_split", reason=str(error))
            raise fault.at(place).as_error() from None

    def rows(self) -> Iterator[Row]:
        """The rows that are not blank, without blanks around their cells."""
        for lines, rows in self.batches():
            for line, row in zip(lines, rows, strict=True):
                if any(map(str.strip, filter(None, row))):
                    yield Row(line, [cell.strip() for cell in row])

    def require_few_cells(self) -> None:
        """Refuse a text that would take too long to split."""
        # Blanks also pad, so that several of them go to a cell.
        if self.text.count(self.separator) > MOST_CELLS * (2 if self.separator == " " else 1):
            raise limit_error(self.name, MOST_CELLS, "cells")

    def _blocks(self) -> Iterator[str]:
        start = 0
        while start < len(self.text):
            end = self.text.find("\n", start + _BLOCK) + 1 or len(self.text)
            yield self.text[start:end]
            start = end


def possible_layouts(source: Source) -> list[Layout]:
    """Each sheet of a workbook, or the text split at each usual separator."""
    if not is_workbook(source):
        text = decode_text(source.text_data())
        _require_short_lines(text, source.name)
        return [Layout(source.name, text, separator) for separator in _SEPARATORS]
    return [
        Layout(f"{source.name}, sheet {one_line(title)}", text, "\t", units, formulas)
        for title, text, units, formulas in read_sheets(source)
    ]


def _require_short_lines(text: str, name: str) -> None:
    start = 0
    while len(text) - start > _LONGEST_LINE:
        start = text.rfind("\n", start, start + _LONGEST_LINE + 1) + 1
        if not start:
            raise limit_error(name, _LONGEST_LINE, "characters in one line")


@dataclass(frozen=True)
class Cells:
    """A column of texts. Most of them repeat, and are then held and parsed once."""

    distinct: list[str]
    codes: Integers  # for each row, its place in `distinct`
    lines: Integers | None = None  # of each cell, if the cells of a row stand in several

    @classmethod
    def of(cls, texts: Iterable[str]) -> "Cells":
        """The column of these texts."""
        collector = Collector()
        collector.add(texts)
        return collector.cells()

    def __getitem__(self, row: int) -> str:
        return self.distinct[int(self.codes[row])]

    def __len__(self) -> int:
        return self.codes.size

    def take(self, rows: Integers | Mask) -> "Cells":
        """Some of the rows."""
        codes = self.codes[rows]
        lines = None if self.lines is None else self.lines[rows]
        used = np.bincount(codes, minlength=len(self.distinct)) > 0
        if used.all():
            return Cells(self.distinct, codes, lines)
        distinct = list(compress(self.distinct, used.tolist()))
        return Cells(distinct, (np.cumsum(used) - 1)[codes], lines)

    def replaced(self, texts: Iterable[str]) -> "Cells":
        """The column with a new text for each distinct one."""
        new = Cells.of(texts)
        return Cells(new.distinct, new.codes[self.codes])

    def unique_codes(self) -> Integers:
        """For each row a number that is equal wherever the texts are, which `codes` need not be."""
        return self.replaced(self.distinct).codes

    def stripped(self) -> "Cells":
        """The column without blanks around its texts."""
        texts = list(map(str.strip, self.distinct))
        return self if texts == self.distinct else self.replaced(texts)

    def joined(self, other: "Cells", separator: str) -> "Cells":
        """Both columns' texts in each row."""
        size = len(other.distinct)
        pairs, codes = np.unique(self.codes * size + other.codes, return_inverse=True)
        texts = [
            self.distinct[pair // size] + separator + other.distinct[pair % size]
            for pair in pairs.tolist()
        ]
        return Cells(texts, codes)

    def numbers(self, parse: Callable[[str], object]) -> Array:
        """What `parse` makes of each row: a number, or a tuple of them."""
        return as_floats([parse(text) for text in self.distinct])[self.codes]

    def where(self, test: Callable[[str], object]) -> Mask:
        """The rows whose text passes `test`."""
        return np.fromiter(map(bool, map(test, self.distinct)), bool)[self.codes]


class Collector:
    """A column that is being read.

    Stamps hardly repeat, and looking each up among all earlier ones would take long. So a text
    may be held again once many others have come between.
    """

    def __init__(self) -> None:
        self._places: dict[str, int] = defaultdict(count().__next__)
        self._earlier: list[str] = []
        self._codes: list[NDArray[np.int32]] = []

    def add(self, texts: Iterable[str]) -> None:
        """Append the cells of some rows."""
        if len(self._places) > _MOST_REMEMBERED:
            self._earlier += self._places
            self._places.clear()
        self._codes.append(np.fromiter(map(self._places.__getitem__, texts), np.int32))

    def cells(self) -> Cells:
        """All that was added."""
        return Cells([*self._earlier, *self._places], np.concatenate(self._codes, dtype=np.int64))
