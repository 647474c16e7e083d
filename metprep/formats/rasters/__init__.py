"""Terrain files: GeoTIFF, Arcinfo grids, XYZ tables and DMNA grids."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pyproj

from metprep.core.errors import MetprepError, one_line
from metprep.core.messages import error_of
from metprep.flow.raster import Raster
from metprep.formats.austal import ground as dmna
from metprep.formats.files.source import LARGEST_INPUT, Source, open_file, sha256_of
from metprep.formats.rasters import arcinfo, geotiff, xyz


class RasterFormat(NamedTuple):
    """A format's functions, and the suffixes by which its tiles are found in a folder or a zip."""

    recognises: Callable[[Source], bool]
    read: Callable[[Source], Raster]
    suffixes: tuple[str, ...]


class TerrainFile(NamedTuple):
    """A file as it was named, and its rasters. One too large to read whole has no checksum."""

    name: str
    sha256: str | None
    rasters: list[Raster]
    path: Path


FORMATS = {
    "GeoTIFF": RasterFormat(geotiff.recognises, geotiff.read, (".tif", ".tiff")),
    "Arcinfo grid": RasterFormat(arcinfo.recognises, arcinfo.read, (".asc", ".grid", ".grd")),
    "DMNA": RasterFormat(dmna.recognises, dmna.read, (".dmna",)),
    "XYZ": RasterFormat(xyz.recognises, xyz.read, (".xyz",)),
}
_SUFFIXES = tuple(suffix for entry in FORMATS.values() for suffix in entry.suffixes)
_PACKED = (".zip", *(f"{suffix}.gz" for suffix in _SUFFIXES))


def open_terrain(paths: Sequence[Path], crs: str | None = None) -> list[TerrainFile]:
    """The files, or the tiles in a folder. `crs` is the system of those that name none."""
    files: list[TerrainFile] = []
    for path in paths:
        try:
            files += map(_open_terrain_file, _tiles_in(path) if path.is_dir() else [path])
        except OSError as error:
            raise MetprepError(f"cannot read {one_line(path)}: {error.strerror}") from error
    if crs is not None:
        try:
            system = pyproj.CRS.from_user_input(crs).to_wkt()
        except pyproj.exceptions.CRSError:
            raise error_of("terrain_crs_unknown", crs=one_line(crs, 60)) from None
        for file in files:
            file.rasters[:] = [replace(r, crs=r.crs or system) for r in file.rasters]
    return files


def rasters_of(files: Sequence[TerrainFile]) -> list[Raster]:
    """The rasters of all files."""
    return [raster for file in files for raster in file.rasters]


def _tiles_in(folder: Path) -> list[Path]:
    names = (*_SUFFIXES, *_PACKED)
    files = sorted(p for p in folder.glob("[!.]*") if p.name.lower().endswith(names))
    if not files:
        raise MetprepError(
            f"{folder} holds no terrain file", f"their names end in {', '.join(_SUFFIXES)}"
        )
    return files


def _open_terrain_file(path: Path) -> TerrainFile:
    if path.is_file() and geotiff.recognises(source := Source.on_disk(path)):
        is_small = path.stat().st_size <= LARGEST_INPUT
        return TerrainFile(
            source.name, sha256_of(path) if is_small else None, [_read_raster(source)], path
        )
    if path.is_file() and path.stat().st_size > LARGEST_INPUT:
        raise MetprepError(
            f"{path.name} has more than {LARGEST_INPUT // 2**20} MiB",
            "cut it into tiles, or convert it to GeoTIFF, which may have any size",
        )
    sources, digest = open_file(path)
    if len(sources) != 1:
        sources = [source for source in sources if source.name.lower().endswith(_SUFFIXES)]
    if not sources:
        raise MetprepError(f"{path.name} holds no terrain file", "unpack it, and name the file")
    return TerrainFile(
        Source.on_disk(path).name, digest, [_read_raster(source) for source in sources], path
    )


def _read_raster(source: Source) -> Raster:
    if not source.head:
        raise MetprepError(f"{source.name} is empty", "copy or download it again")
    for entry in FORMATS.values():
        if entry.recognises(source):
            return entry.read(source)
    raise MetprepError(
        f"{source.name} is no terrain file that metprep knows",
        f"give the ground as one of: {', '.join(FORMATS)}",
    )
