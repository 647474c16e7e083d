"""A table of easting, northing and height, for the points of a regular lattice in any order."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from metprep.core.arrays import Array, Integers, as_floats
from metprep.core.errors import MetprepError, quote_input
from metprep.core.messages import error_of, message
from metprep.flow.raster import Box, Raster, require_spacing
from metprep.formats.files.numbers import (
    all_numbers,
    count_fields,
    number_in,
    with_blanks_and_points,
)
from metprep.formats.files.source import Source, lines_with_text
from metprep.formats.files.text import decode_text
from metprep.formats.rasters.delivery import Delivered, text_blocks
from metprep.formats.rasters.systems import metres_in
from metprep.series.origin import Origin

_MOST_HEADING_LINES = 20
# How the headings of easting, northing and height begin.
_HEADINGS = (
    r"x|e|east\w*|ost\w*|rechts\w*|rw|lon|longitude",
    r"y|n|north\w*|nord\w*|hoch\w*|hw|lat|latitude",
    r"z|h|h(ö|oe)he\w*|height|elev\w*|alt\w*",
)
_OFF_THE_LATTICE = 0.05  # of a step; coordinates are often rounded
_MOST_POINTS_PER_GIVEN, _MOST_POINTS = 20, 200_000_000  # of the lattice, with its voids
_LARGEST_COORDINATE = 1e9  # m
_FIRST_POINTS, _FIRST_ROWS = 2**12, 2**18  # bytes
_LONGEST_SIDE = 4  # of a tile, in sides of a square with as many points
_LINES_VARY = 1.1  # the length of the first lines tells the number of all only so well
# Schleswig-Holstein's server appends one to each tile.
_WEB_PAGE = re.compile(r"^\s*<[!?a-z]|<!doctype|<html", re.IGNORECASE)


class _Layout(NamedTuple):
    """How a file writes its points."""

    first_line: int = 0
    unit: str = ""
    has_commas: bool = False  # between the values
    heading: str | None = None  # only if the columns must be picked by it


def recognises(source: Source) -> bool:
    """Whether one of the first lines names the three columns, or is a point."""
    head = source.first_lines[:_MOST_HEADING_LINES]
    return any(_named_columns(line) or _is_point(line) for line in head)


class PointTable:
    """A file of points. It has no header, so its first lines must tell roughly where it lies."""

    def __init__(self, file: Delivered) -> None:
        self._file = file
        self._layout = _layout_of(*lines_with_text(self._start(2**14)[0], file.name, False))
        points, self.count = self._first_points(_FIRST_POINTS)
        first = Raster.upright(
            file.name, tuple(points[0, :2]), (1, 1), (1, 1), lambda: np.empty((1, 1))
        )
        self.first_point = replace(first, unit=self._layout.unit)  # in place of a header
        steps = np.abs(np.diff(points[:, :2], axis=0)).max(axis=1)
        self._step = float(np.median(steps)) if steps.size else 0.0
        self._farthest = Box.around(points[:, :2].T).grown(
            _LONGEST_SIDE * self._step * self.count**0.5
        )

    def may_reach(self, area: Box) -> bool:
        """Whether it is likely to have points in an area. This reads only its first rows."""
        return self._farthest.meets(area) and self._extent_by_rows.grown(self._step).meets(area)

    def read(self) -> Raster:
        """All points, with those that are left out as voids."""
        name = self._file.name
        blocks = list(self._blocks())
        count = sum(len(points) for points, _ in blocks)
        Origin(name).require_records(count)
        x, y = (np.unique(np.concatenate([np.unique(p[:, k]) for p, _ in blocks])) for k in (0, 1))
        # A sliver at the border of a delivery may be only one point wide.
        dx, dy = _spacing(name, x), _spacing(name, y)
        dx, dy = dx or dy or 1.0, dy or dx or 1.0
        shape = int(_indices(y[-1:], y[0], dy)[0]) + 1, int(_indices(x[-1:], x[0], dx)[0]) + 1
        if shape[0] * shape[1] > min(_MOST_POINTS_PER_GIVEN * count, _MOST_POINTS):
            raise error_of("points_irregular", file=name)
        values = np.full(shape, np.nan)
        while blocks:
            points, origin = blocks.pop()
            places = _indices(points[:, 1], y[0], dy), _indices(points[:, 0], x[0], dx)
            later, heights = values[places], points[:, 2]
            values[places] = np.where(np.isnan(later), heights, later)
            origin.refuse((values[places] != heights) & ~np.isnan(heights), message("point_twice"))
        raster = Raster.upright(name, (x[0], y[0]), (dx, dy), shape, lambda: values[::-1])
        # A grid may need hundreds of tiles, and their centimetres fit into half the memory.
        small = np.clip(values[::-1], -1e9, 1e9).astype(np.float32)
        if not np.array_equal(_centimetres(small), values[::-1], equal_nan=True):
            return raster
        return replace(raster, read=lambda rows, columns: _centimetres(small[rows, columns]))

    @cached_property
    def _extent_by_rows(self) -> Box:
        """If the first rows are alike, the rectangle that they begin; else its whole reach."""
        try:
            points, count = self._first_points(_FIRST_ROWS)
        except MetprepError:  # it is told if the points are needed
            return self._farthest
        if len(points) == count:
            return Box.around(points[:, :2].T)
        for along, across in ((0, 1), (1, 0)):
            length = int(np.argmax(points[:, across] != points[0, across]))
            if length < 2 or len(points) < 2 * length:
                continue
            rows = points[: len(points) // length * length, :2].reshape(-1, length, 2)
            if (rows[..., along] == rows[0, :, along]).all():
                last = rows[0, -1] + (rows[1, 0] - rows[0, 0]) * count / length * _LINES_VARY
                return Box.around(as_floats([rows[0, 0], last]).T)
        return self._farthest

    def _start(self, size: int) -> tuple[list[str], float]:
        """The whole lines in the first bytes, and their share of the file."""
        data = self._file.start(size)
        lines = decode_text(data).split("\n")
        if len(data) < size:
            return lines, 1.0
        return lines[:-1], size / max(self._file.size, size + 1)

    def _first_points(self, size: int) -> tuple[Array, float]:
        """The points in the first bytes, and about how many there are in all."""
        lines, share = self._start(size)
        lines, origin = lines_with_text(lines, self._file.name, False)
        before = _before_web_page(lines)
        points, _ = _points(lines if before is None else before, origin, self._layout)
        if not len(points) and share < 1 and size < _FIRST_ROWS:
            return self._first_points(_FIRST_ROWS)
        origin.require_records(len(points))
        return points, len(points) / share

    def _blocks(self) -> Iterator[tuple[Array, Origin]]:
        for lines, origin in text_blocks(self._file):
            before = _before_web_page(lines)
            yield _points(lines if before is None else before, origin, self._layout)
            if before is not None:
                return


def _centimetres(heights: ArrayLike) -> Array:
    return np.round(as_floats(heights), 2)


def _before_web_page(lines: list[str]) -> list[str] | None:
    """The lines up to a web page, which may begin right after a point; None if there is none."""
    if "<" in "".join(lines):
        for row, line in enumerate(lines):
            page = _WEB_PAGE.search(line)
            if page:
                last = line[: page.start()]
                return [*lines[:row], last] if last.strip() else lines[:row]
    return None


def _layout_of(lines: list[str], origin: Origin) -> _Layout:
    """Find the first point, below any title, heading and row of units."""
    for row, line in enumerate(lines[:_MOST_HEADING_LINES]):
        if _is_point(line):
            return _Layout(int(origin.lines[row]), has_commas=_has_commas_between(line))
        columns = _named_columns(line)
        if columns:
            has_units = not re.search(r"\d", "".join(lines[row + 1 : row + 2]))
            first = row + 2 if has_units else row + 1
            if first >= len(lines):
                break
            rows = [_cells(text, line) for text in lines[row:first]]
            above_heights = [cells[columns[2]] for cells in rows if columns[2] < len(cells)]
            layout = _Layout(int(origin.lines[first]), _unit_in(" ".join(above_heights)))
            if columns == [0, 1, 2] and _is_point(lines[first]):
                return layout._replace(has_commas=_has_commas_between(lines[first]))
            return layout._replace(heading=line)
    raise error_of("no_record", file=origin.name)


def _unit_in(heading: str) -> str:
    """The unit that a heading such as `z [ft]` or `elev_ft` names, if any."""
    starts = (word.start() for word in re.finditer(r"[^\W_]+", heading))
    return next((heading[start:] for start in starts if metres_in(heading[start:])), "")


def _points(lines: list[str], origin: Origin, layout: _Layout) -> tuple[Array, Origin]:
    """Easting, northing and height (point, 3) in the first lines of `origin`."""
    body = slice(int(np.searchsorted(origin.lines, layout.first_line)), len(lines))
    lines, origin = lines[body], origin.take(body)
    if layout.heading is not None:
        lines = _three_columns(lines, origin, layout.heading)
    elif layout.has_commas:
        lines = [line.replace(",", " ") for line in lines]
    points = _flawless_points(lines)
    if points is None:
        plain = [with_blanks_and_points(line) for line in lines]
        points = _flawless_points(plain)
    if points is None:
        fields = count_fields(plain)
        origin.refuse(
            (fields != 3) & (fields != 0),
            lambda row: message("no_point", line=quote_input(lines[row])),
        )
        points, origin = all_numbers(lines, origin).reshape(-1, 3), origin.take(fields == 3)
    x, y = np.abs(points[:, :2].T)
    origin.refuse(~(np.maximum(x, y) < _LARGEST_COORDINATE), message("point_off_map"))
    return points, origin


def _flawless_points(lines: list[str]) -> Array | None:
    """The quick way, if each line is three plain numbers."""
    if lines and lines[0].strip():
        with suppress(ValueError):
            points = np.loadtxt(lines, comments=None, ndmin=2)
            return points if points.shape == (len(lines), 3) else None
    return None


def _three_columns(lines: list[str], origin: Origin, heading: str) -> list[str]:
    """Each line as easting, northing and height, picked from the columns that a heading names."""
    columns = _named_columns(heading) or []
    separator = _separator(heading)
    expected = len(_cells(heading, heading))
    rows = [line.split(separator) for line in lines]
    uneven = np.array([len(cells) != expected for cells in rows])
    origin.refuse(uneven, message("point_columns", count=expected))
    return [" ".join(cells[column] for column in columns) for cells in rows]


def _cells(line: str, heading: str) -> list[str]:
    """The cells of a heading or of a row of units. Among blanks, `z [m]` is still one."""
    separator = _separator(heading)
    if separator:
        return line[:1000].split(separator)
    return re.sub(r"(?<=\w)\s+(?=[\[(])", "", line[:1000]).split()


def _separator(heading: str) -> str | None:
    return next((mark for mark in ";\t," if mark in heading), None)


def _named_columns(line: str) -> list[int] | None:
    """Where a heading has easting, northing and height; None if the line is no such heading."""
    names = _cells(line, line)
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
    if _has_commas_between(line):
        line = line.replace(",", " ")
    words = with_blanks_and_points(line).split()
    return len(words) == 3 and np.isnan([number_in(word) for word in words]).sum() <= 1


def _spacing(name: str, distinct: Array) -> float | None:
    """The spacing [m] of the lattice on which some coordinates lie; None if there is only one."""
    if distinct.size < 2:
        return None
    gaps = np.diff(distinct)
    usual = np.sort(gaps)[(gaps.size - 1) // 2]
    require_spacing(name, usual)
    spacing = float(gaps.sum() / np.round(gaps / usual).sum())
    places = (distinct - distinct[0]) / spacing
    if np.abs(places - np.round(places)).max() > _OFF_THE_LATTICE:
        raise error_of("points_irregular", file=name)
    return spacing


def _indices(coordinates: Array, first: float, spacing: float) -> Integers:
    return np.round((coordinates - first) / spacing).astype(np.int64)
