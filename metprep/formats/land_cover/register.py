"""AUSTAL's roughness register, `z0-utm.dmna` or `z0-gk.dmna`: one digit for each cell."""

import zlib
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

import numpy as np
import pyproj

from metprep.core.arrays import Integers, any_in_row, as_floats
from metprep.core.errors import one_line, quote_input
from metprep.core.messages import error_of, message
from metprep.core.notices import warn
from metprep.formats.austal.dmna_header import Header, split_at_stars
from metprep.formats.austal.entries import words_of
from metprep.formats.files.numbers import decimal_in
from metprep.formats.files.source import Source, open_file
from metprep.formats.land_cover.cutting import Map
from metprep.formats.options import ReadOptions
from metprep.series.origin import Origin
from metprep.site.legends import REGISTER

DEFAULT_ZONE = 32  # AUSTAL's, for an easting without the number of its UTM zone
ZONE_PREFIX = 1e6  # m; the number of a zone or strip stands in the millions of an easting
CHECKSUMS_OF_2002 = ("3b0d22a5", "7e0adae7")  # the two registers that came with AUSTAL2000


class Register(NamedTuple):
    """The map, the checksum that AUSTAL logs for it, and the files that it was read from."""

    map: Map
    checksum: str
    files: list[Path]


def recognises(source: Source) -> bool:
    """Whether the file begins like any DMNA file."""
    keys = {word.lower() for line in source.first_lines[:200] for word in words_of(line[:99])[:1]}
    return len(keys & {"dims", "form", "hghb", "lowb", "sequ", "ggcs"}) > 1


def read(path: Path) -> Register:
    """The register whose header is in this file."""
    lines, origin = _lines(path)
    head, body = split_at_stars(lines)
    header = Header(lines[head], origin.take(head))
    crs, west, south, cell = _placement(header)
    _warn_of_other_classes(header)
    data_file = _data_file(path, header)
    if data_file:
        lines, origin = _lines(data_file)
        body, _ = split_at_stars(lines)  # it has no header
    lines, origin = lines[body], origin.take(body)
    rows = _rows(header, lines, origin)

    def digits(some_rows: slice, columns: slice) -> Integers:
        text = [row[columns] for row in rows[some_rows]]
        data = np.frombuffer("".join(text).encode("ascii", "replace"), np.uint8)
        codes = data.reshape(len(text), -1).astype(np.int64) - ord("0")
        origin.take(some_rows).refuse(
            any_in_row((codes < 0) | (codes > 9)),
            message("register_cell"),
        )
        return codes

    checksum = 0
    for row in reversed(rows):
        checksum = zlib.crc32(row.encode("ascii", "replace") + b"\0", checksum)
    corner = as_floats([west, south + cell * len(rows)])
    steps = np.diag([cell, -cell])
    land = Map(header.name, crs, corner, steps, (len(rows), len(rows[0])), digits)
    files = [path, data_file] if data_file else [path]
    return Register(land, f"{checksum:08x}", files)


def _lines(path: Path) -> tuple[list[str], Origin]:
    sources, _ = open_file(path)
    if len(sources) != 1:
        raise error_of("register_in_archive", file=path.name)
    return sources[0].lines(ReadOptions())


def _placement(header: Header) -> tuple[pyproj.CRS, float, float, float]:
    """The coordinate system, the west and south edge [m] in it, and the cell size [m]."""
    size_key = "delta" if "delta" in header else "delt"
    west, south, cell = (header.number(key) for key in ("xmin", "ymin", size_key))
    if west is None or south is None or cell is None or "ggcs" not in header:
        raise error_of("no_register", file=header.name)
    if not 0.001 <= cell <= ZONE_PREFIX:
        raise header.error(size_key, message("register_cell_size"))
    if (header.text("sequ") or "j-,i+").replace(" ", "") != "j-,i+":
        raise header.error("sequ", message("register_order"))
    system, zone = (header.text("ggcs") or "").upper(), int(west // ZONE_PREFIX)
    if system == "GK" and 2 <= zone <= 5:
        return pyproj.CRS.from_epsg(31464 + zone), west, south, cell  # strip 2 is EPSG:31466
    if system == "UTM" and 0 <= zone <= 60:
        zone = zone or DEFAULT_ZONE
        family = 25800 if 28 <= zone <= 37 else 32600  # ETRS89 in Europe, else WGS 84
        return pyproj.CRS.from_epsg(family + zone), west % ZONE_PREFIX, south, cell
    if system in ("GK", "UTM"):
        raise header.error("xmin", message("register_zone"))
    raise header.error("ggcs", message("register_system", system=quote_input(system)))


def _warn_of_other_classes(header: Header) -> None:
    lengths = map(decimal_in, (header.text("clsd") or "").replace("m", " ").split())
    pairs = zip((header.text("clsi") or "").split(), lengths, strict=False)
    ours = {str(digit): z0 for digit, z0 in REGISTER.z0.items() if digit}
    digits = [digit for digit, z0 in pairs if digit in ours and ours[digit] != z0]
    if digits:
        warn("register_classes_differ", file=header.name, digits=digits)


def _data_file(path: Path, header: Header) -> Path | None:
    """The file beside the header that holds the rows; None if they follow the header."""
    named = header.text("data") or "*"
    is_packed = (header.number("cmpr") or 0) > 0
    if named == "*" and not is_packed:
        return None
    name = f"{path.stem}.dmnt" if named == "*" else PureWindowsPath(named).name
    # Someone may have unpacked the rows without changing the header.
    names = [f"{name}.gz", name] if is_packed else [name]
    present = {item.name.lower(): item for item in path.parent.iterdir()}
    for candidate in names:
        if candidate.lower() in present:
            exact = path.parent / candidate
            return exact if exact.exists() else present[candidate.lower()]
    raise error_of("register_rows_absent", file=path.name, rows=one_line(names[0]))


def _rows(header: Header, lines: list[str], origin: Origin) -> list[str]:
    """The rows from north to south, without their quotes."""
    rows = [line.strip(' \t";') for line in lines]
    first, last, size = header.numbers("lowb", 2), header.numbers("hghb", 2), header.number("size")
    if first is None or last is None:
        raise error_of("register_lacks_bounds", file=header.name)
    named = last[1] - first[1] + 1
    if not rows or len(rows) != named:
        raise error_of("register_row_count", file=origin.name, count=len(rows), named=named)
    width = len(rows[0]) if size is None else size - 1
    origin.refuse(
        np.array([len(row) != width for row in rows]),
        lambda row: message("register_row_length", count=len(rows[row]), width=width),
    )
    return rows
