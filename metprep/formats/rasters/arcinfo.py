"""Arcinfo's ASCII grid: a short header, then the cells' heights row by row from the north."""

from dataclasses import replace
from functools import cache
from itertools import takewhile
from pathlib import PurePosixPath

import numpy as np

from metprep.core.arrays import Array
from metprep.core.errors import MetprepError
from metprep.flow.raster import Raster, require_spacing
from metprep.formats.austal.entries import Entries, words_of
from metprep.formats.files.numbers import all_numbers, long_text, number_in
from metprep.formats.files.source import Source
from metprep.formats.files.text import decode_text
from metprep.series.origin import Origin

_KEYS = {
    *("ncols", "nrows", "cellsize", "dx", "dy", "nodata_value"),
    *("xllcorner", "yllcorner", "xllcenter", "yllcenter"),
}


def recognises(source: Source) -> bool:
    """Whether the file begins with such a header."""
    return any(map(_is_header, source.first_lines[:1]))


def read(source: Source) -> Raster:
    """The grid, in the system of the `.prj` file beside it if there is one."""
    head = list(takewhile(_is_header, source.first_lines))
    header = Entries(head, Origin(source.name, np.arange(len(head)) + 1))

    def number(*keys: str) -> float:
        for key in keys:
            if (value := header.number(key)) is not None:
                return value
        raise MetprepError(f"{source.name} does not give {keys[0]}", "mend its header")

    def count(key: str) -> int:
        if (value := number(key)) < 1 or value % 1:
            raise header.error(key, "must be a whole number above 0", "mend the line")
        return int(value)

    shape = count("nrows"), count("ncols")
    spacing = number("cellsize", "dx"), number("cellsize", "dy")
    require_spacing(source.name, *spacing)
    east, north = (
        number(f"{axis}llcorner", f"{axis}llcenter") + step / 2 * (f"{axis}llcorner" in header)
        for axis, step in zip("xy", spacing, strict=True)
    )
    # The mark may be NaN or -3.4e38, which `header.number` would refuse.
    void = number_in((header.text("nodata_value") or "").replace(",", "."))

    @cache
    def values() -> Array:
        lines, origin = long_text(source)
        heights = all_numbers(lines[len(head) :], origin.take(slice(len(head), None)))
        if heights.size != shape[0] * shape[1]:
            raise MetprepError(
                f"{source.name} has {heights.size} heights, not {shape[1]} x {shape[0]}",
                "it may be cut short, or its header may be wrong",
            )
        heights[heights == void] = np.nan
        return heights.reshape(shape)

    raster = Raster.upright(source.name, (east, north), spacing, shape, values)
    return replace(raster, crs=_system_beside(source))


def _is_header(line: str) -> bool:
    return any(word.lower() in _KEYS for word in words_of(line[:100])[:1])


def _system_beside(source: Source) -> str | None:
    """The well-known text of the `.prj` file. The keyword list of old ones is not read."""
    # Such files come from Windows, where the case of a name does not count.
    stem = PurePosixPath(source.name.lower().removesuffix(".gz")).stem
    others = source.siblings
    if not others and (path := source.path or source.archive):
        others = [Source.on_disk(other) for other in path.parent.glob("*.[pP][rR][jJ]")]
    beside = [other for other in others if PurePosixPath(other.name.lower()).name == f"{stem}.prj"]
    text = decode_text(beside[0].head).strip() if beside else ""
    return text if "[" in text else None
