"""Terrain as a two-dimensional DMNA file, such as AUSTAL's `zg00.dmna`."""

import re
from pathlib import Path

import numpy as np

from metprep.core.arrays import Array, as_floats
from metprep.core.errors import MetprepError
from metprep.core.messages import Message, error_of, message
from metprep.flow.mesh import Mesh
from metprep.flow.raster import Raster, count_error, require_spacing
from metprep.formats.austal.dmna_header import Header, split_at_stars
from metprep.formats.austal.settings import Reference
from metprep.formats.files.numbers import all_numbers, long_text
from metprep.formats.files.source import Source
from metprep.series.origin import Origin

_SEQUENCE = re.compile(r"([ij])([-+]?)[,:](?!\1)([ij])([-+]?)")
_SYSTEMS = {"ux": "UTM", "gx": "GK"}
_SAME_GROUND = 0.051  # m; AUSTAL rounds to 0.1 m


def ground_file_name(mesh: int, meshes: int) -> str:
    """Such as 'zg01.dmna'. AUSTAL counts from the finest grid, and `mesh` from 0, the coarsest."""
    return f"zg{meshes - mesh if meshes > 1 else 0:02d}.dmna"


def ground_files_in(folder: Path) -> list[Path]:
    """A project's terrain files, for whatever grids."""
    return sorted(folder.glob("zg0[0-9].dmna"))


def recognises(source: Source) -> bool:
    """Whether the file has a header that gives the bounds of an array."""
    return any(line.lstrip().lower().startswith("hghb") for line in source.first_lines[:200])


def read(source: Source) -> Raster:
    """The heights, at their coordinates on the map."""
    kind = message("kind_terrain_file")
    header, values = read_array(source, kind)
    spacing, west, south = (_required(header, key, 1, kind)[0] for key in ("delta", "xmin", "ymin"))
    require_spacing(source.name, spacing)
    # The letter V marks values that stand for a cell, and not for a point.
    shift = spacing / 2 if header.text("vldf") == "V" else 0
    east = west + (header.number("refx") or 0) + shift
    north = south + (header.number("refy") or 0) + shift
    shape = values.shape[0], values.shape[1]
    return Raster.upright(source.name, (east, north), (spacing, spacing), shape, lambda: values)


def read_array(source: Source, kind: Message) -> tuple[Header, Array]:
    """The header of a file with two dimensions, and its rows from the north."""
    lines, origin = long_text(source)
    head, body = split_at_stars(lines)
    header = Header(lines[head], origin)
    if _required(header, "dims", 1, kind) != [2]:
        raise header.error("dims", message("dims_not_two", kind=kind))
    counts = as_floats(_required(header, "hghb", 2, kind)) - _required(header, "lowb", 2, kind) + 1
    if (counts < 1).any() or (counts % 1).any():
        raise header.error("hghb", message("bounds_not_whole"))
    values = _values(source, header, lines[body], origin.take(body))
    return header, _from_the_north(values, header, (int(counts[1]), int(counts[0])))


def has_ground_of(source: Source, mesh: Mesh, reference: Reference | None) -> bool:
    """Whether AUSTAL would take the file for this mesh, and find this ground in it."""
    found = ground_difference(source, mesh, reference)
    return found is not None and found <= _SAME_GROUND


def ground_difference(source: Source, mesh: Mesh, reference: Reference | None) -> float | None:
    """By how much [m] the file's ground differs at most; None if AUSTAL would not take the file."""
    east, north = (reference.east, reference.north) if reference else (0, 0)
    wanted = {"xmin": mesh.x0, "ymin": mesh.y0, "delta": mesh.cell, "refx": east, "refy": north}
    try:
        header = Header.of(source)
        heights = read(source).heights(slice(None), slice(None))[::-1]
        is_placed = all((header.number(key) or 0) == value for key, value in wanted.items())
    except MetprepError:
        return None
    if not is_placed or heights.shape != mesh.ground.shape or np.isnan(heights).any():
        return None
    return float(np.abs(heights - mesh.ground).max())


def placement_lines(mesh: Mesh, reference: Reference | None) -> list[str]:
    """The header lines that say where a grid lies."""
    entries = {"xmin": mesh.x0, "ymin": mesh.y0, "delta": mesh.cell}
    if reference is not None:
        entries |= {"refx": reference.east, "refy": reference.north}
    lines = [f"{key}  {value:z.12g}" for key, value in entries.items()]
    return lines if reference is None else [*lines, f'ggcs  "{_SYSTEMS[reference.key]}"']


def ground_lines(mesh: Mesh, reference: Reference | None) -> list[str]:
    """The lines of the terrain file for a mesh."""
    row = " ".join(["%7.2f"] * mesh.ground.shape[1])
    return [
        *placement_lines(mesh, reference),
        'form  "%8.2f"',
        'mode  "text"',
        'sequ  "j-,i+"',
        "dims  2",
        "size  4",
        "lowb  0 0",
        "hghb  {} {}".format(*mesh.size),
        "*",
        *(" " + row % tuple(heights) for heights in mesh.ground[::-1].tolist()),
        "***",
    ]


def _required(header: Header, key: str, size: int, kind: Message) -> list[float]:
    values = header.numbers(key, size)
    if values is None:
        raise error_of("array_lacks_key", file=header.name, key=key, kind=kind)
    return list(values.tolist())


def _values(source: Source, header: Header, lines: list[str], origin: Origin) -> Array:
    if header.text("mode") != "binary":
        return all_numbers(lines, origin) / (header.number("fact") or 1)
    path = source.path.with_suffix(".dmnb") if source.path else None
    if path is None or not path.is_file():
        raise header.error("mode", message("binary_data_absent"))
    data = Source.on_disk(path).data()
    return as_floats(np.frombuffer(data, "<f4", len(data) // 4))


def _from_the_north(values: Array, header: Header, shape: tuple[int, int]) -> Array:
    """The values as rows from the north, whatever their order in the file."""
    order = _SEQUENCE.fullmatch((header.text("sequ") or "i,j").replace(" ", ""))
    if order is None:
        raise header.error("sequ", message("no_order_of_indices"))
    if values.size != shape[0] * shape[1]:
        raise count_error(header.name, values.size, shape)
    signs = {order[1]: order[2], order[3]: order[4]}
    rows = values.reshape(shape) if order[1] == "j" else values.reshape(shape[::-1]).T
    if signs["j"] != "-":  # the file begins in the south
        rows = rows[::-1]
    return rows[:, ::-1] if signs["i"] == "-" else rows
