"""Land cover in GeoTIFFs or Arcinfo grids, which may be the tiles of one map."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from metprep.core.arrays import Array, Integers, as_floats
from metprep.core.messages import error_of
from metprep.flow.raster import Raster, join_tiles
from metprep.formats.land_cover.cutting import Map
from metprep.formats.rasters import arcinfo, delivery, gdal
from metprep.formats.rasters.delivery import Delivered
from metprep.formats.rasters.systems import system_of, with_prj
from metprep.site.legends import NO_DATA

_MOST_NAMED = 3  # tiles, in the name of their map


def read(paths: Sequence[Path]) -> tuple[Map, dict[str, str]]:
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
