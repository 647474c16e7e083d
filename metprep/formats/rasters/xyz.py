"""A table of easting, northing and height, for the points of a regular lattice in any order."""

import re

import numpy as np

from metprep.core.arrays import Array, Integers
from metprep.core.errors import MetprepError, quote_input
from metprep.flow.raster import Raster, require_spacing
from metprep.formats.files.numbers import (
    all_numbers,
    count_fields,
    long_text,
    number_in,
    with_blanks_and_points,
)
from metprep.formats.files.source import Source
from metprep.series.origin import Origin

_MOST_HEADING_LINES = 20
# How the headings of easting, northing and height begin.
_HEADINGS = (
    r"x|e|east\w*|ost\w*|rechts\w*|rw",
    r"y|n|north\w*|nord\w*|hoch\w*|hw",
    r"z|h|h(ö|oe)he\w*|height|elev\w*|alt\w*",
)
_OFF_THE_LATTICE = 0.05  # of a step; coordinates are often rounded
_MOST_POINTS_PER_GIVEN = 20
_LARGEST_COORDINATE = 1e9  # m


def recognises(source: Source) -> bool:
    """Whether one of the first lines names the three columns, or is a point."""
    head = source.first_lines[:_MOST_HEADING_LINES]
    return any(_named_columns(line) or _is_point(line) for line in head)


def read(source: Source) -> Raster:
    """The points, with those that are left out as voids."""
    lines, origin = _three_columns(*long_text(source))
    fields = count_fields([with_blanks_and_points(line) for line in lines])
    origin.refuse(
        (fields != 3) & (fields != 0),
        lambda row: f"{quote_input(lines[row])} is not easting, northing and height",
        "the file may be cut short; mend the line",
    )
    table, origin = all_numbers(lines, origin).reshape(-1, 3), origin.take(fields == 3)
    x, y, heights = table.T
    origin.require_records(heights.size)
    origin.refuse(
        ~(np.maximum(np.abs(x), np.abs(y)) < _LARGEST_COORDINATE),
        "this is no place on a map",
        "mend the line",
    )

    (columns, dx), (rows, dy) = _lattice_indices(source.name, x), _lattice_indices(source.name, y)
    shape = int(rows.max()) + 1, int(columns.max()) + 1
    if shape[0] * shape[1] > _MOST_POINTS_PER_GIVEN * heights.size:
        raise _irregular_error(source.name)
    values = np.full(shape, np.nan)
    values[rows, columns] = heights
    origin.refuse(
        (values[rows, columns] != heights) & ~np.isnan(heights),
        "a later line gives this point another height",
        "remove one of the two",
    )
    return Raster.upright(source.name, (x.min(), y.min()), (dx, dy), shape, lambda: values[::-1])


def _three_columns(lines: list[str], origin: Origin) -> tuple[list[str], Origin]:
    """The lines below any title, each with easting, northing and height in this order."""
    for row, line in enumerate(lines[:_MOST_HEADING_LINES]):
        if columns := _named_columns(line):
            has_units = not re.search(r"\d", "".join(lines[row + 1 : row + 2]))
            below = slice(row + 1 + has_units, None)
            lines, origin = lines[below], origin.take(below)
            origin.require_records(len(lines))
            if columns == [0, 1, 2] and _is_point(lines[0]):
                break
            separator = _separator(line)
            cells = [other.split(separator) for other in lines]
            expected = len(line.split(separator))
            uneven = np.array([len(found) != expected for found in cells])
            origin.refuse(uneven, f"this is not {expected} columns", "mend the line")
            return [" ".join(found[column] for column in columns) for found in cells], origin
        if _is_point(line):
            lines, origin = lines[row:], origin.take(slice(row, None))
            break
    if _has_commas_between(lines[0]):
        lines = [line.replace(",", " ") for line in lines]
    return lines, origin


def _separator(heading: str) -> str | None:
    return next((mark for mark in ";\t," if mark in heading), None)


def _named_columns(line: str) -> list[int] | None:
    """Where a heading has easting, northing and height; None if the line is no such heading."""
    names = line[:1000].split(_separator(line))
    found = [
        [k for k, name in enumerate(names) if re.match(rf"\W*({start})(\W|_|$)", name, re.I)]
        for start in _HEADINGS
    ]
    return [places[0] for places in found] if all(len(places) == 1 for places in found) else None


def _has_commas_between(line: str) -> bool:
    """Whether commas separate the values of a line, and are no decimal marks."""
    return len(with_blanks_and_points(line).split()) != 3 or bool(re.search(r',[\s"]', line))


def _is_point(line: str) -> bool:
    """Whether a line has three numbers.

    One may be bad, so that a damaged first point is refused and not passed over as a title.
    """
    words = with_blanks_and_points(
        line.replace(",", " ") if _has_commas_between(line) else line
    ).split()
    return len(words) == 3 and np.isnan([number_in(word) for word in words]).sum() <= 1


def _lattice_indices(name: str, coordinates: Array) -> tuple[Integers, float]:
    """Each coordinate's index, and the spacing [m]."""
    distinct = np.unique(coordinates)
    if distinct.size < 2:
        raise _irregular_error(name)
    gaps = np.diff(distinct)
    require_spacing(name, usual := np.sort(gaps)[(gaps.size - 1) // 2])
    spacing = float(gaps.sum() / np.round(gaps / usual).sum())
    places = (coordinates - distinct[0]) / spacing
    if np.abs(places - np.round(places)).max() > _OFF_THE_LATTICE:
        raise _irregular_error(name)
    return np.round(places).astype(np.int64), spacing


def _irregular_error(name: str) -> MetprepError:
    return MetprepError(
        f"the points of {name} do not form a regular grid",
        "export them with one spacing along x and one along y",
    )
