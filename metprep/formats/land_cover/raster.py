"""Land cover in a GeoTIFF or an Arcinfo grid."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyproj

from metprep.core.arrays import Array, Integers, as_floats
from metprep.core.errors import MetprepError
from metprep.core.messages import error_of
from metprep.flow.raster import Raster, join_tiles
from metprep.formats.files.source import Source, open_file
from metprep.formats.land_cover.cutting import Map
from metprep.formats.rasters import arcinfo, geotiff
from metprep.site.legends import NO_DATA


def read(paths: Sequence[Path]) -> tuple[Map, dict[str, str]]:
    """The map that these tiles form, and the tags that describe the first."""
    tiles, tags = zip(*map(_tile, paths), strict=True)
    crs = _system(tiles[0].name, tiles[0].crs)
    raster, *others = join_tiles(tiles, of_heights=False)
    if others := others or [tile for tile in tiles if _system(tile.name, tile.crs) != crs]:
        raise error_of("map_tiles_unlike", file=raster.name, other=others[0].name)

    def codes(rows: slice, columns: slice) -> Integers:
        return _codes(raster.name, raster.read(rows, columns))

    corner = as_floats(raster.origin) - raster.steps @ (0.5, 0.5)
    name = ", ".join(tile.name for tile in tiles)
    return Map(name, crs, corner, raster.steps, raster.shape, codes), tags[0]


def _tile(path: Path) -> tuple[Raster, dict[str, str]]:
    """The map in the file or in its archive, and the tags that describe it."""
    on_disk = Source.on_disk(path)
    # A GeoTIFF is read in pieces, so it may be larger than any other input.
    sources = [on_disk] if geotiff.recognises(on_disk) else open_file(path)[0]
    maps = [item for item in sources if geotiff.recognises(item) or arcinfo.recognises(item)]
    if len(maps) > 1:
        raise MetprepError(f"{path.name} holds several rasters", "unpack it, and name one")
    if not maps:
        raise MetprepError(
            f"{path.name} is neither a raster nor AUSTAL's register",
            "name a GeoTIFF, an Arcinfo grid, or z0-utm.dmna",
        )
    if geotiff.recognises(source := maps[0]):
        with geotiff.open_geotiff(source) as file:
            tags, bands = file.tags(), file.count
        if bands > 1:
            raise MetprepError(
                f"{source.name} has {bands} bands, as a picture of a map has",
                "use the raster that has one band with the codes of the classes",
            )
        return geotiff.read(source, of_classes=True), tags
    return arcinfo.read(source), {}


def _system(name: str, text: str | None) -> pyproj.CRS:
    try:
        return pyproj.CRS.from_wkt(text or "")
    except pyproj.exceptions.CRSError:
        raise MetprepError(
            f"{name} does not say in which coordinate system it lies",
            "put its .prj file beside it, or save it as GeoTIFF",
        ) from None


def _codes(name: str, cells: Array) -> Integers:
    known = (cells >= 0) & (cells < 2**31)
    if (cells[known] % 1).any():
        raise MetprepError(
            f"{name} holds fractions, not codes of land cover",
            "if it was resampled, do that again by the nearest neighbour",
        )
    return np.where(known, cells, NO_DATA).astype(np.int64)
