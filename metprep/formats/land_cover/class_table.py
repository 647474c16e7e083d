"""The user's own table from the codes of a raster to roughness lengths."""

import csv
import re
from collections.abc import Mapping
from pathlib import Path

from metprep.core.errors import MetprepError, quote_input
from metprep.core.messages import error_of, message, message_of
from metprep.core.rules import ROUGHNESS_CLASSES
from metprep.core.variables import within_limits
from metprep.formats.files.numbers import decimal_in
from metprep.formats.files.source import is_workbook, open_file
from metprep.formats.options import ReadOptions
from metprep.site.legends import Legend

_MOST_ROWS = 10_000
_LONGEST_ROW = 10_000  # characters; the rest is ignored
# The likeliest first. A class of roughness is a number too, but no length.
_Z0_HEADINGS = (r"z_?[0₀]", r"rough|\brauh?(?:ig|heit)|bodenrau")
_CLASS_HEADING = re.compile(r"class|klasse|index", re.IGNORECASE)
_UNIT = re.compile(r"(?<![a-z])[cm]m(?![a-z])", re.IGNORECASE)
_ANY_UNIT = re.compile(r"(?<![a-z])[cm]?m(?![a-z])|met(er|re)", re.IGNORECASE)
_METRES = {"cm": 0.01, "mm": 0.001}
_CODE_HEADING = re.compile(r"code|value|wert", re.IGNORECASE)


def from_mapping(lengths: Mapping[int, float]) -> Legend:
    """A legend of these codes and their z0 [m]."""
    try:
        table = {int(code): float(z0) for code, z0 in lengths.items()}
    except (TypeError, ValueError):
        table = {}
    if not table or min(table) < 0:
        raise MetprepError("the classes must lead from whole numbers of 0 or more to z0 in metres")
    for code, z0 in table.items():
        within_limits("roughness_length", z0, message("z0_of_code", code=code))
    return Legend("table", table)


def read(path: Path, rules: str) -> Legend:
    """A text with the code and z0 in its first two columns, or in those that a heading names."""
    sources, _ = open_file(path)
    if len(sources) != 1 or is_workbook(sources[0]):
        raise error_of("classes_not_text", file=path.name)
    lines, origin = sources[0].lines(ReadOptions(), _MOST_ROWS)
    headings: list[str] = []
    table: dict[int, float] = {}
    has_unit = False
    for row, cells in enumerate(_cells(lines)):
        if not cells or cells[0].startswith("#"):
            continue
        if not table and not any(decimal_in(cell) >= 0 for cell in cells):
            headings = cells
            continue
        try:
            code, z0 = _entry(cells, headings, rules)
            has_unit = has_unit or any(re.fullmatch(r"[\d.,]+ ?m", cell) for cell in cells)
            if table.setdefault(code, z0) != z0:
                raise error_of("class_twice", code=code)
        except MetprepError as error:
            raise message_of(error).at(origin.locate(row)).as_error() from None
    if not table:
        raise error_of("classes_none", file=path.name)
    column = _z0_column(headings, rules)
    heading = _cell_at(headings, 1 if column is None else column)
    if not has_unit and _are_class_numbers(list(table.values()), heading):
        raise error_of("classes_are_numbers", file=path.name)
    return Legend("table", table)


def _cells(lines: list[str]) -> list[list[str]]:
    """The cells of each line, without the empty ones around the table."""
    last = next((line for line in reversed(lines) if re.match(r"[^#]*\d", line)), "").strip()
    separator = next((mark for mark in ";\t|" if mark in last), None)
    if separator is None and re.match(r"[^\s,]+\s+[\d\"]", last):
        return [line.replace('"', "").split() for line in lines]
    mark = separator or ","
    trimmed = (line.rstrip(mark + " ")[:_LONGEST_ROW].replace("\0", "") for line in lines)
    rows = [next(csv.reader([line], delimiter=mark, skipinitialspace=True)) for line in trimmed]
    margin = min(
        (next((k for k, cell in enumerate(row) if cell), 0) for row in rows if row), default=0
    )
    return [[cell.strip() for cell in row[margin:]] for row in rows]


def _entry(cells: list[str], headings: list[str], rules: str) -> tuple[int, float]:
    """The code and the z0 [m] of a row."""
    z0_column = _z0_column(headings, rules)
    if z0_column is None or len(headings) < 2:
        code_column, z0_column, spare = 0, 1, cells[2:]
    else:
        others = [k for k in range(len(headings)) if k != z0_column]
        code_column = next((k for k in others if _CODE_HEADING.search(headings[k])), others[0])
        spare = cells[len(headings) :]
    # This also catches a decimal comma in a row that commas separate.
    if any(decimal_in(cell) >= 0 for cell in spare):
        raise error_of("class_row_too_long")
    code, z0 = _cell_at(cells, code_column), _cell_at(cells, z0_column)
    if not (0 <= decimal_in(code) < 2**31 and decimal_in(code).is_integer()):
        raise error_of("class_code", cell=quote_input(code))
    length = decimal_in(z0.removesuffix("m"))
    if not length >= 0:
        raise error_of("class_length", cell=quote_input(z0))
    unit = _UNIT.search(_cell_at(headings, z0_column))
    if unit:
        length = round(length * _METRES[unit[0].lower()], 9)
    within_limits("roughness_length", length, "z0 [m]")
    return int(decimal_in(code)), length


def _are_class_numbers(values: list[float], heading: str) -> bool:
    """Whether a column without a unit may number the classes, as AUSTAL's register does."""
    if _ANY_UNIT.search(heading) or not all(value.is_integer() for value in values):
        return False
    return bool(_CLASS_HEADING.search(heading)) or max(values) > ROUGHNESS_CLASSES[-1]


def _z0_column(headings: list[str], rules: str) -> int | None:
    """The index of the heading that names z0. One that also speaks of a class comes last."""
    named = [
        (bool(_CLASS_HEADING.search(heading)), rank, index)
        for rank, pattern in enumerate(_Z0_HEADINGS)
        for index, heading in enumerate(headings)
        if re.search(pattern, heading, re.IGNORECASE)
    ]
    best = [index for *likelihood, index in named if likelihood == list(min(named)[:2])]
    if len(best) > 1:
        year = rules.rpartition("-")[2]
        of_edition = [index for index in best if year in headings[index]]
        if len(of_edition) != 1:
            names = [quote_input(headings[index]) for index in best]
            raise error_of("classes_several_columns", names=names, year=year)
        return of_edition[0]
    return best[0] if best else None


def _cell_at(cells: list[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""
