"""The ground from terrain files, brought into a grid's coordinates."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyproj

from metprep.core.arrays import Array, as_floats
from metprep.core.errors import MetprepError, one_line
from metprep.core.notices import note, warn
from metprep.flow.mesh import Extent, Point
from metprep.flow.raster import (
    GapError,
    Raster,
    Transform,
    join_tiles,
    resample_to_centres,
    resample_to_corners,
)
from metprep.formats.rasters import TerrainFile, rasters_of
from metprep.grid.geometry import ZONE_PREFIX

_SAME_PLACE = 0.01  # m
_PROBES = as_floats([[0, 1e4, 0], [0, 0, 1e4]])  # m, around the grid


class MapFrame(NamedTuple):
    """Where a domain's coordinates count from, in the map projection `crs` if that is known."""

    crs: str | None
    east: float
    north: float
    zone: int  # the number that may or may not lead an easting; 0 if there is none
    is_guessed: bool = False  # whether only the easting tells `crs`


class Ground(NamedTuple):
    """The ground of some grids, and the files that it was taken from."""

    heights: list[Array]  # m, at the corners (y, x) of each grid
    files: list[tuple[str, str | None]]  # their names and SHA-256
    paths: list[Path]


def read_ground(files: Sequence[TerrainFile], frame: MapFrame, grids: Sequence[Extent]) -> Ground:
    """The ground of each grid, from the files of `open_terrain`."""
    tiles = place_in_frame(rasters_of(files), frame, grids[0][:2])
    heights = [ground_of(tiles, grid, frame) for grid in grids]
    return Ground(heights, [file[:2] for file in files], [file.path for file in files])


def read_ground_of_cells(files: Sequence[TerrainFile], frame: MapFrame, grid: Extent) -> Ground:
    """The ground of a grid's cells in place of its corners, with NaN where the files have none."""
    x = grid.x0 + grid.cell * (np.arange(grid.nx) + 0.5)
    y = grid.y0 + grid.cell * (np.arange(grid.ny) + 0.5)
    tiles = join_tiles(place_in_frame(rasters_of(files), frame, grid[:2]))
    return Ground(
        [resample_to_centres(tiles, x, y)], [f[:2] for f in files], [f.path for f in files]
    )


def system_of(raster: Raster) -> pyproj.CRS | None:
    """The horizontal coordinate system that a raster names."""
    try:
        return None if raster.crs is None else _parse_wkt(raster.crs)
    except pyproj.exceptions.CRSError:
        raise MetprepError(
            f"{raster.name} names an unknown coordinate system: {one_line(raster.crs, 60)}",
            "assign the system in a GIS, and save the file again",
        ) from None


def place_in_frame(rasters: Sequence[Raster], frame: MapFrame, near: Point) -> list[Raster]:
    """The rasters, made readable by the frame's coordinates around the point `near`.

    One whose system differs from the frame's only by an offset is shifted, and so is resampled
    exactly as by AUSTAL. Any other gets the transformation from the frame to its own system.
    """
    transforms: dict[str | None, Transform] = {}
    result = []
    for raster in rasters:
        if raster.crs not in transforms:
            transforms[raster.crs] = _transform_into(raster, frame)
        probes = _PROBES + as_floats(near)[:, np.newaxis]
        with np.errstate(invalid="ignore"):  # the grid may lie outside the raster's system
            shifts = as_floats(transforms[raster.crs](*probes)) - probes
            is_shifted = np.ptp(shifts, axis=1).max() < _SAME_PLACE
        if not is_shifted:
            result.append(replace(raster, transform=transforms[raster.crs]))
            continue
        moved = raster.shifted(*-np.round(shifts[:, 0], 3))
        # Of the raster and the grid, only one may have the zone's number in its eastings.
        zones = round((moved.corners[0].mean() - near[0]) / ZONE_PREFIX)
        result.append(moved.shifted(-zones * ZONE_PREFIX, 0) if abs(zones) == frame.zone else moved)
    return result


def ground_of(tiles: Sequence[Raster], grid: Extent, frame: MapFrame) -> Array:
    """The heights [m] at the corners of a grid, from the tiles of `place_in_frame`."""
    x = grid.x0 + grid.cell * np.arange(grid.nx + 1)
    y = grid.y0 + grid.cell * np.arange(grid.ny + 1)
    try:
        return resample_to_corners(join_tiles(tiles), x, y)
    except GapError as gap:
        east, north = (as_floats([value]) for value in gap.args)
        place = f"{east.item() + frame.east:.0f}, {north.item() + frame.north:.0f}"
    for tile in tiles:
        if tile.contains(tile.indices_of(east, north), 0).item():
            raise MetprepError(
                f"{tile.name} has a void at {place}, where the grid needs a height",
                "fill the voids in a GIS, or add a file that has this place",
            )
    needed = _describe_extent(as_floats([x[[0, -1]] + frame.east, y[[0, -1]] + frame.north]))
    cover = f"{tiles[0].name} does" if len(tiles) == 1 else f"the {len(tiles)} terrain files do"
    hint = f"add the missing tiles, or check that the grid lies in {one_line(frame.crs, 60)}"
    if not any(tile.transform for tile in tiles):
        origin = as_floats([[frame.east], [frame.north]])
        given = _describe_extent(origin + np.hstack([tile.corners for tile in tiles]))
        hint = f"the points span {given}; check their coordinate system, or add tiles"
    raise MetprepError(f"{cover} not cover the grid at {place}; it spans {needed}", hint)


def _describe_extent(points: Array) -> str:
    (west, south), (east, north) = points.min(axis=1), points.max(axis=1)
    return f"{west:.10g} to {east:.10g} east and {south:.10g} to {north:.10g} north"


@cache
def _parse_wkt(text: str) -> pyproj.CRS:
    return pyproj.CRS.from_wkt(text).to_2d()


def _transform_into(raster: Raster, frame: MapFrame) -> Transform:
    system = system_of(raster)
    if system is None:
        note("terrain_system_assumed", file=raster.name)
        return lambda x, y: (x + frame.east, y + frame.north)
    if frame.crs is None:
        raise MetprepError(
            f"{raster.name} lies in {one_line(system.name)}, but the project's system is not known",
            "give it, as in `crs='EPSG:25832'`",
        )
    try:
        transformer = pyproj.Transformer.from_crs(frame.crs, system, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise MetprepError(
            f"{raster.name} lies in {one_line(system.name)}, which has no place on the map",
            "assign its real coordinate system in a GIS, and save the file again",
        ) from None
    if "ballpark" in transformer.description.lower():
        warn("terrain_datum_unknown", file=raster.name)
    return lambda x, y: transformer.transform(x + frame.east, y + frame.north)
