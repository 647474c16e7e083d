"""The files in a wind library of any program: what their names mean, and their values."""

import gzip
import math
import re
import zlib
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from metprep.core.errors import one_line
from metprep.core.messages import error_of
from metprep.flow.mesh import Extent, Field
from metprep.formats.austal.dmna_header import Header, split_at_stars
from metprep.formats.files.numbers import all_numbers, long_text
from metprep.formats.files.source import Source

MOST_FILES = 50_000  # 36 directions of 6 classes on 9 grids, with turbulence, make 12,000
_MOST_CELLS = (300, 300, 100)
_VALUES = {"w": 4, "v": 4, "k": 2}  # at each point, by the name's first letter
_NAME = re.compile(r"([wvk])(\w)(\w)(\w\w)([ad])(\d\d)\.dmna", re.ASCII | re.IGNORECASE)
_BESIDE_THE_FIELDS = re.compile(r".*\.log|z[gp]\d\d\.dmn[ab]", re.IGNORECASE)
_DATA = re.compile(r"(.*)\.dmn[bt](\.gz)?", re.IGNORECASE)
_ORDER = re.compile(r"([ijk])([-+]?)")


class FieldFile(NamedTuple):
    """A field, as far as its name tells."""

    path: Path
    kind: str  # "w" for the wind; "v" and "k" for the turbulence of buildings
    case: str  # the four characters that tell it from the others on its grid
    grid: str  # "00" for a single grid; else from "11", the coarsest

    @property
    def direction(self) -> int | None:
        """The direction [degrees] that TALdia and metprep put into the name."""
        tens = {"sn": "18", "we": "27"}.get(self.case[2:], self.case[2:])
        return 10 * int(tens) if tens.isdecimal() and int(tens) <= 36 else None


class StoredField(NamedTuple):
    """What a field's files hold."""

    header: Header
    extent: Extent
    values: Field  # (i, j, k, value)

    @property
    def wind(self) -> Field:
        """A wind field in the order of `metprep.flow.mesh`."""
        return self.values[..., 1:].T


def list_fields(library: Path, takes_gzip: bool) -> tuple[list[FieldFile], list[str]]:
    """The fields in a library's folder, and the names of the files at which AUSTAL stops."""
    paths = sorted(library.iterdir())
    if len(paths) > MOST_FILES:
        raise error_of("library_too_many_files", most=MOST_FILES)
    fields, strays = [], []
    for path in paths:
        name, data = _NAME.fullmatch(path.name), _DATA.fullmatch(path.name)
        if name:
            case = "".join(name.group(2, 3, 4)).lower()
            fields.append(FieldFile(path, name[1].lower(), case, name[6]))
        elif data and _NAME.fullmatch(f"{data[1]}.dmna") and (takes_gzip or not data[2]):
            continue
        elif not _BESIDE_THE_FIELDS.fullmatch(path.name):
            strays.append(one_line(path.name))
    return fields, strays


def read_field(file: FieldFile) -> StoredField:
    """A field in text or binary form. Its size is checked before any value is read."""
    name = file.path.name
    if not file.path.is_file():
        raise error_of("field_without_data", file=name)
    header = Header.of(Source.on_disk(file.path))

    def required(key: str, size: int = 1) -> list[float]:
        numbers = header.numbers(key, size)
        if numbers is None:
            raise error_of("field_lacks_key", file=name, key=key)
        return list(numbers.tolist())

    cells = required("hghb", 3)
    fits = all(n % 1 == 0 and 0 < n <= most for n, most in zip(cells, _MOST_CELLS, strict=True))
    if not fits or any(required("lowb", 3)) or required("size") != [4 * _VALUES[file.kind]]:
        raise error_of("field_of_odd_shape", file=name)
    x0, y0, cell = (required(key)[0] for key in ("xmin", "ymin", "delta"))
    points = dict(zip("ijk", (int(n) + 1 for n in cells), strict=True))
    order = _ORDER.findall(header.text("sequ") or "i,j,k")
    axes = [axis for axis, _ in order]
    if sorted(axes) != list("ijk"):
        raise error_of("field_of_odd_shape", file=name)
    shape = [*(points[axis] for axis in axes), _VALUES[file.kind]]
    values = _values(file.path, header, math.prod(shape)).reshape(shape)
    values = values[tuple(slice(None, None, -1 if sign == "-" else 1) for _, sign in order)]
    extent = Extent(x0, y0, cell, points["i"] - 1, points["j"] - 1)
    return StoredField(header, extent, values.transpose(*map(axes.index, "ijk"), 3))


def _values(path: Path, header: Header, count: int) -> Field:
    """A field's `count` numbers in the order of its file: below the header, or beside it."""
    if header.text("mode") == "binary":
        source = _data_beside(path, ".dmnb")
        if source is None:
            raise error_of("field_without_data", file=path.name)
        try:
            with source.opener() as stream:
                data = stream.read(4 * count + 1)
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise error_of("field_damaged", file=source.name) from None
        if len(data) != 4 * count:
            raise error_of("field_of_other_size", file=source.name, values=count)
        return np.frombuffer(data, "<f4")
    source = _data_beside(path, ".dmnt")
    lines, origin = long_text(source or Source.on_disk(path))
    before_star, after_star = split_at_stars(lines)
    body = before_star if source else after_star  # a file of data has no header
    numbers = all_numbers(lines[body], origin.take(body))
    if numbers.size != count:
        raise error_of("field_of_other_size", file=path.name, values=count)
    with np.errstate(over="ignore"):
        return (numbers / (header.number("fact") or 1)).astype(np.float32)


def _data_beside(path: Path, suffix: str) -> Source | None:
    plain = path.with_suffix(suffix.upper() if path.suffix.isupper() else suffix)
    if plain.is_file():
        return Source.on_disk(plain)
    packed = plain.with_name(f"{plain.name}.gz")
    return Source(packed.name, partial(gzip.GzipFile, packed)) if packed.is_file() else None
