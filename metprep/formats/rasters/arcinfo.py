"""Arcinfo's ASCII grid: a short header, then the cells' heights row by row from the north."""

from functools import cache
from itertools import takewhile

import numpy as np

from metprep.core.arrays import Array
from metprep.core.messages import error_of, message
from metprep.flow.raster import Raster, count_error, require_spacing
from metprep.formats.austal.entries import Entries, words_of
from metprep.formats.files.numbers import all_numbers, decimal_in
from metprep.formats.files.source import Source
from metprep.formats.rasters.delivery import Delivered, text_blocks
from metprep.series.origin import Origin

_MOST_POINTS = 100_000_000
_KEYS = {
    "ncols", "nrows", "cellsize", "dx", "dy", "nodata_value",
    "xllcorner", "yllcorner", "xllcenter", "yllcenter",
}  # fmt: skip


def recognises(source: Source) -> bool:
    """Whether the file begins with such a header."""
    return any(map(_is_header, source.first_lines[:1]))


def read(file: Delivered) -> Raster:
    """The grid. GDAL could read it too, but takes a damaged number for a sound one."""
    head = list(takewhile(_is_header, file.source().first_lines))
    header = Entries(head, Origin(file.name, np.arange(len(head)) + 1))

    def number(*keys: str) -> float:
        for key in keys:
            value = header.number(key)
            if value is not None:
                return value
        raise error_of("raster_header_lacks", file=file.name, key=keys[0])

    def count(key: str) -> int:
        value = number(key)
        if value < 1 or value % 1:
            raise header.error(key, message("entry_no_count"))
        return int(value)

    def first_centre(axis: str, step: float) -> float:
        start = number(f"{axis}llcorner", f"{axis}llcenter")
        return start + step / 2 if f"{axis}llcorner" in header else start

    shape = count("nrows"), count("ncols")
    spacing = number("cellsize", "dx"), number("cellsize", "dy")
    require_spacing(file.name, *spacing)
    east, north = first_centre("x", spacing[0]), first_centre("y", spacing[1])
    # The mark may be NaN or -3.4e38, which `header.number` would refuse.
    void = decimal_in(header.text("nodata_value") or "")

    @cache
    def values() -> Array:
        if shape[0] * shape[1] > _MOST_POINTS:
            raise error_of("raster_too_many_points", file=file.name, most=_MOST_POINTS)
        heights = np.empty(shape[0] * shape[1])
        found = 0
        in_header = len(head)  # the lines that are still to be skipped
        for lines, origin in text_blocks(file):
            numbers = all_numbers(lines[in_header:], origin.take(slice(in_header, None)))
            room = heights[found : found + numbers.size]
            room[:] = numbers[: room.size]
            found += numbers.size
            in_header = max(in_header - len(lines), 0)
        if found != heights.size:
            raise count_error(file.name, found, shape)
        heights[heights == void] = np.nan
        return heights.reshape(shape)

    return Raster.upright(file.name, (east, north), spacing, shape, values)


def _is_header(line: str) -> bool:
    return any(word.lower() in _KEYS for word in words_of(line[:100])[:1])
