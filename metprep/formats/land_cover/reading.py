"""Any map of land cover, recognised by its content, with the legend that fits it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypedDict

import numpy as np

from metprep.core.arrays import Array, Integers, as_floats
from metprep.core.errors import one_line
from metprep.core.messages import error_of
from metprep.core.notices import note, warn
from metprep.flow.raster import Raster, join_tiles
from metprep.formats.files.source import Paths, Source, as_paths, sha256_of
from metprep.formats.land_cover import class_table, register
from metprep.formats.land_cover.cutting import Map, Points, cut_window, pick_cells
from metprep.formats.rasters import arcinfo, delivery, gdal
from metprep.formats.rasters.delivery import Delivered
from metprep.formats.rasters.systems import system_of, with_prj
from metprep.site.legends import (
    CORINE_CODES,
    NO_DATA,
    REGISTER,
    WORLDCOVER,
    Legend,
    abridged_codes,
    corine_legend,
)
from metprep.site.roughness import Window

Classes = str | os.PathLike[str] | Mapping[int, float]

_CORINE_NO_DATA = {0, 48, 49, 50, 128, 255, 990, 995, 999}
_CORINE_CELLS = (50, 260)  # m; it is published with 100 m, and formerly with 250 m
_FEW_CLASSES = 11  # codes up to this are more likely someone's own than CORINE's ranks
_MOST_NAMED = 3  # tiles, in the name of their map


class MapFile(TypedDict):
    """One of the files that a result was made from."""

    name: str
    sha256: str


class MapFacts(TypedDict):
    """Which map a result rests on."""

    name: str
    legend: str  # register, corine, worldcover or table
    estimate: bool  # whether the legend is our own, so that the result is not TA Luft's z0
    cell_size: float  # m
    checksum: str | None  # of a register, as AUSTAL logs it
    credit: str
    files: list[MapFile]


class LandCover(NamedTuple):
    """The piece of a map around some points."""

    window: Window
    legend: Legend
    points: Array  # x and y [m] in the window
    facts: MapFacts


def read_land_cover(
    land_cover: Paths, points: Points, reach: float, rules: str, classes: Classes | None = None
) -> LandCover:
    """The land cover within `reach` [m] of the points. `classes` names the legend of a raster."""
    chosen = _open_map(land_cover, rules, classes)
    window, places = cut_window(chosen.land, points, reach)
    window, legend, facts = _with_legend(chosen, window, rules)
    return LandCover(window, legend, places, facts)


def cover_at(
    land_cover: Paths, points: Points, rules: str, classes: Classes | None = None
) -> tuple[Integers, Legend, MapFacts]:
    """The code at each of many points, which is `NO_DATA` off the map."""
    chosen = _open_map(land_cover, rules, classes)
    window, legend, facts = _with_legend(chosen, pick_cells(chosen.land, points), rules)
    return window.codes[0], legend, facts


class _OpenMap(NamedTuple):
    land: Map
    legend: Legend | None  # None if its codes must show it
    files: list[Path]
    tags: dict[str, str]
    checksum: str | None = None  # of a register


def _open_map(land_cover: Paths, rules: str, classes: Classes | None) -> _OpenMap:
    paths = list(dict.fromkeys(map(_header_beside, as_paths(land_cover))))
    if not paths:
        raise error_of("map_not_named")
    for path in paths:
        if path.is_dir():
            raise error_of("map_is_folder", path=str(path))
        if not path.is_file():
            raise error_of("map_absent", path=str(path))
    legend, tables = _named_legend(classes, rules)
    registers = [path for path in paths if register.recognises(Source.on_disk(path))]
    if not registers:
        land, tags = _read_raster(paths)
        return _OpenMap(land, legend, [*paths, *tables], tags)
    if len(paths) > 1:
        raise error_of("register_among_maps", file=registers[0].name)
    if legend is not None:
        raise error_of("register_with_classes", file=paths[0].name)
    land, checksum, files = register.read(paths[0])
    return _OpenMap(land, REGISTER, files, {}, checksum)


def _with_legend(chosen: _OpenMap, window: Window, rules: str) -> tuple[Window, Legend, MapFacts]:
    """The cells in the codes of their legend, that legend, and what a result says of the map."""
    if chosen.checksum is not None:
        _say_which_edition(chosen.checksum, rules)
    legend = chosen.legend or _recognised(chosen.land.name, chosen.tags, window, rules)
    legend = legend._replace(credit=one_line(chosen.tags.get("copyright", legend.credit)))
    if legend.name == "corine":
        window = replace(window, codes=_three_digit_codes(window.codes))
    facts = MapFacts(
        name=chosen.land.name,
        legend=legend.name,
        estimate=legend.name == WORLDCOVER.name,
        cell_size=round(window.cell_size, 3),
        checksum=chosen.checksum,
        credit=legend.credit,
        files=[MapFile(name=one_line(f.name, 255), sha256=sha256_of(f)) for f in chosen.files],
    )
    return window, legend, facts


def _header_beside(path: Path) -> Path:
    """A register's header in place of the file with its rows; any other file as it is."""
    stem, found, rest = path.name.rpartition(".dmnt")
    return path.with_name(f"{stem}.dmna") if found and rest in ("", ".gz") else path


def _named_legend(classes: Classes | None, rules: str) -> tuple[Legend | None, list[Path]]:
    """The legend that the user asks for, and the file that it is in."""
    if classes is None:
        return None, []
    if isinstance(classes, Mapping):
        return class_table.from_mapping(classes), []
    if str(classes).lower() == "corine":
        return corine_legend(rules), []
    if str(classes).lower() == "worldcover":
        return WORLDCOVER, []
    return class_table.read(Path(classes), rules), [Path(classes)]


def _recognised(name: str, tags: dict[str, str], window: Window, rules: str) -> Legend:
    """The legend that a raster's name or codes show. Small codes alone could be anyone's."""
    codes = set(np.unique(window.codes).tolist()) - {NO_DATA, 0}
    if not codes:
        raise error_of("map_empty_here", file=name)
    fits_worldcover = codes <= WORLDCOVER.z0.keys()
    if fits_worldcover and "worldcover" in f"{name} {tags.get('title')}".lower():
        return WORLDCOVER
    mapped = codes - _CORINE_NO_DATA
    if mapped and mapped <= set(CORINE_CODES):
        return corine_legend(rules)
    is_coarse = _CORINE_CELLS[0] <= window.cell_size <= _CORINE_CELLS[1]
    fits_ranks = is_coarse and 0 < max(mapped, default=0) <= len(CORINE_CODES)
    if fits_ranks and any(word in name.lower() for word in ("clc", "corine")):
        return corine_legend(rules)
    if fits_worldcover and not is_coarse:
        warn("legend_assumed", file=name, legend="ESA WorldCover")
        return WORLDCOVER
    if fits_ranks and not fits_worldcover and max(mapped) > _FEW_CLASSES:
        warn("legend_assumed", file=name, legend="CORINE")
        return corine_legend(rules)
    raise error_of("map_codes_unknown", file=name, codes=abridged_codes(codes))


def _three_digit_codes(codes: Integers) -> Integers:
    """CORINE's codes, if the raster has their ranks."""
    if np.isin(codes, CORINE_CODES).any():
        return codes
    is_rank = (codes >= 1) & (codes <= len(CORINE_CODES))
    return np.where(is_rank, np.take(CORINE_CODES, codes - 1, mode="clip"), NO_DATA)


def _say_which_edition(checksum: str, rules: str) -> None:
    """Say if a register may be of another edition than the rules. Its classes stay as they are."""
    if checksum not in register.CHECKSUMS_OF_2002:
        note("register_edition_unknown", checksum=checksum)
    elif rules != "ta-luft-2002":
        warn("register_of_2002")


def _read_raster(paths: Sequence[Path]) -> tuple[Map, dict[str, str]]:
    """The map that these files or their members form, and the tags that describe the first."""
    found = [tile for file in delivery.named_files(paths) for tile in _tiles_in(file)]
    tiles = [tile for tile, _ in found]
    systems = [system_of(tile.name, tile.crs or "") for tile in tiles]
    raster, *others = join_tiles(tiles)
    others += [tile for tile, system in zip(tiles, systems, strict=True) if system != systems[0]]
    if others:
        raise error_of("map_tiles_unlike", file=tiles[0].name, other=others[0].name)
    names = [tile.name for tile in tiles]
    name = ", ".join(names if len(names) <= _MOST_NAMED else [names[0], "...", names[-1]])

    def codes(rows: slice, columns: slice) -> Integers:
        return _codes(name, raster.read(rows, columns))

    corner = as_floats(raster.origin) - raster.steps @ (0.5, 0.5)
    _, tags = found[0]
    return Map(name, systems[0], corner, raster.steps, raster.shape, codes), tags


def _tiles_in(named: Delivered) -> list[tuple[Raster, dict[str, str]]]:
    file = delivery.without_gzip(named)
    if delivery.is_zip(file):
        with delivery.files_in_zip(file) as members:
            # An overview or a mask is a TIFF too.
            tiles = [_tile(m) for m in members if m.key.suffix not in (".ovr", ".msk")]
    else:
        tiles = [_tile(file)]
    if not any(tiles):
        raise error_of("map_format_unknown", file=file.name)
    return list(filter(None, tiles))


def _tile(file: Delivered) -> tuple[Raster, dict[str, str]] | None:
    source = file.source()
    if gdal.recognises(source):
        band = gdal.read_band(file)
        if band.bands > 1:
            raise error_of("map_is_picture", file=file.name, bands=band.bands)
        raster, tags = band.raster, band.tags
    elif arcinfo.recognises(source):
        raster, tags = arcinfo.read(file), {}
    else:
        return None
    raster = with_prj(raster, file)
    if raster.crs is None:
        raise error_of("map_without_system", file=file.name)
    return raster, tags


def _codes(name: str, cells: Array) -> Integers:
    known = (cells >= 0) & (cells < 2**31)
    if (cells[known] % 1).any():
        raise error_of("map_has_fractions", file=name)
    return np.where(known, cells, NO_DATA).astype(np.int64)
