"""The ground from terrain files, brought into a grid's coordinates."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
import pyproj

from metprep.core.arrays import Array, as_floats
from metprep.core.errors import MetprepError, one_line
from metprep.core.messages import Message, error_of, message
from metprep.core.notices import Notice, note, tell_again, unspoken_notices, warn
from metprep.flow.mesh import Extent, Point
from metprep.flow.raster import (
    WIDEST_HOLE,
    Box,
    GapError,
    Raster,
    Shore,
    Transform,
    join_tiles,
    resample_to_centres,
    resample_to_corners,
)
from metprep.formats.rasters import Area, TerrainFile, known_tiles, warn_of_files_passed_over
from metprep.formats.rasters.delivery import checksums
from metprep.formats.rasters.systems import lacks_datum_shift, system_of
from metprep.formats.rasters.tile import Tile
from metprep.grid.geometry import ZONE_PREFIX, Grid, map_projection, utm_zone_of

# Of the terrain within one grid. A model of 1 m has as many in 1000 km², and along 50 km.
MOST_POINTS, MOST_POINTS_ALONG_AN_AXIS = 1_000_000_000, 50_000
_SECOND_LOOK = 8  # tiles near a gap that are read, in case their first lines have misled
_SAME_PLACE = 0.01  # m
_PROBES = as_floats([[0, 1e4, 0], [0, 0, 1e4]])  # m, around the grid
_NOWHERE = Box(1e15, 1e15, 1e15, 1e15)

T = TypeVar("T")


class MapFrame(NamedTuple):
    """Where a domain's coordinates count from, in the map projection `crs` if that is known."""

    crs: str | None
    east: float
    north: float
    zone: int  # the number that may or may not lead an easting; 0 if there is none
    is_guessed: bool = False  # whether only the easting tells `crs`

    @classmethod
    def of_grid(cls, grid: Grid) -> "MapFrame":
        """The frame of a map grid, whose coordinates are the projection's own."""
        zone = utm_zone_of(grid.projection) or int(grid.origin[0] // ZONE_PREFIX)
        return cls(grid.crs, east=0.0, north=0.0, zone=zone)


class Ground(NamedTuple):
    """The ground of some grids, and the files that it was taken from."""

    heights: list[Array]  # m, at the corners (y, x) of each grid
    files: list[tuple[str, str | None]]  # their names and SHA-256
    paths: list[Path]


def read_ground(files: Sequence[TerrainFile], frame: MapFrame, grids: Sequence[Extent]) -> Ground:
    """The ground of each grid, from the files of `open_terrain`."""
    terrain = _TerrainInFrame(files, frame, near=(grids[0].x0, grids[0].y0))
    return terrain.result([terrain.at_corners(grid) for grid in grids])


def read_ground_of_cells(files: Sequence[TerrainFile], frame: MapFrame, grid: Extent) -> Ground:
    """The ground of a grid's cells in place of its corners, with NaN where the files have none."""
    terrain = _TerrainInFrame(files, frame, near=(grid.x0, grid.y0))
    return terrain.result([terrain.at_centres(grid)])


class _TerrainInFrame:
    """Terrain files, seen in a frame's coordinates around the point `near`."""

    def __init__(self, files: Sequence[TerrainFile], frame: MapFrame, near: Point) -> None:
        self._files = files
        self._frame = frame
        self._near = near
        self._transforms: dict[str | None, Transform] = {}
        self._without_datum_shift: set[str | None] = set()
        self._without_strip: set[Tile] = set()
        self._used: dict[Tile, None] = {}  # a set that keeps its order

    def at_corners(self, grid: Extent) -> Array:
        """The heights [m] at a grid's corners."""
        x, y = _edges(grid)
        tiles = self._likely_tiles(grid)
        for is_last_try in (False, True):
            rasters = self._rasters_for(grid, tiles)
            try:
                return self._resampled(rasters, x, y)
            except GapError as error:
                gap = error.point
            more = [] if is_last_try else self._tiles_near(gap, tiles)
            if not more:
                break
            chosen = {*tiles, *more}
            tiles = [tile for tile in known_tiles(self._files) if tile in chosen]
        warn_of_files_passed_over(self._files)
        raise self._gap_error(gap, rasters, grid)

    def at_centres(self, grid: Extent) -> Array:
        """The heights [m] of a grid's cells, with NaN where there are none."""
        x, y = (edges[1:] - grid.cell / 2 for edges in _edges(grid))
        rasters = self._rasters_for(grid, self._likely_tiles(grid))
        if not rasters:
            return np.full((grid.ny, grid.nx), np.nan)
        return _without_false_zeros(rasters, lambda joined: resample_to_centres(joined, x, y))

    def result(self, heights: list[Array]) -> Ground:
        """The ground with the files that gave it. Each kind of doubt is told once, for one file."""
        warn_of_files_passed_over(self._files)
        doubts: dict[str, Notice] = {}
        for tile in self._used:
            with unspoken_notices() as notices:
                if tile.crs is None:
                    note("terrain_system_assumed", file=tile.file.name)
                if tile in self._without_strip:
                    warn("terrain_without_strip", file=tile.file.name, strip=self._frame.zone)
                if tile.crs in self._without_datum_shift:
                    warn("terrain_datum_unknown", file=tile.file.name)
            for notice in [*tile.doubts, *notices]:
                doubts.setdefault(notice.code, notice)
        tell_again(doubts.values())
        files = [tile.file for tile in self._used]
        paths = dict.fromkeys(other.path for file in files for other in [file, *file.sidecars()])
        return Ground(heights, checksums(files), list(paths))

    def _likely_tiles(self, grid: Extent) -> list[Tile]:
        """The tiles that may reach the grid, as far as their headers or first lines tell."""
        area = self._area(_outline(grid))
        tiles = known_tiles(self._files, area)
        if len(tiles) > 1:
            tiles = [tile for tile in tiles if tile.may_reach(area(tile))]
        _require_few_points(sum(tile.points_to_parse for tile in tiles), along_an_axis=0)
        return tiles

    def _tiles_near(self, gap: Point, tried: list[Tile]) -> list[Tile]:
        """Those of the untried text tiles nearest to a gap that can be read."""
        area = self._area(as_floats([gap]).T)
        others = [tile for tile in known_tiles(self._files) if tile.points_to_parse]
        others.sort(key=lambda tile: tile.box.distance_to(area(tile)))
        untried = [tile for tile in others if tile not in tried]
        found = []
        for tile in untried[:_SECOND_LOOK]:
            with suppress(MetprepError):  # a broken file is no error unless the grid needs it
                tile.raster  # noqa: B018
                found.append(tile)
        return found

    def _rasters_for(self, grid: Extent, tiles: list[Tile]) -> list[Raster]:
        """Those of the tiles that reach the grid, placed in the frame."""
        rasters = []
        points = 0.0
        for tile in tiles:
            raster = self._placed(tile)
            places = raster.indices_of(*_outline(grid))
            places = places[:, np.isfinite(places).all(axis=0)]
            if not places.size:
                continue
            first = np.maximum(places.min(axis=1), 0)
            sides = np.minimum(places.max(axis=1), as_floats(raster.shape[::-1]) - 1) - first + 1
            if (sides > 0).all():
                points += sides.prod()
                _require_few_points(points, sides.max())
                rasters.append(raster)
                self._used[tile] = None
        return rasters

    def _resampled(self, rasters: list[Raster], x: Array, y: Array) -> Array:
        if not rasters:
            raise GapError(x[0], y[0])
        heights, holes = _without_false_zeros(
            rasters, lambda joined: resample_to_corners(joined, x, y)
        )
        if not heights.any() and not rasters[0].name.lower().endswith(".dmna"):
            warn("terrain_all_zero", file=rasters[0].name)
        if holes:
            warn("terrain_holes_filled", area=holes, width=WIDEST_HOLE, cell=x[1] - x[0])
        return heights

    def _area(self, points: Array) -> Area:
        """The box around some points of the frame, in the system of any tile."""
        boxes: dict[str | None, Box] = {}

        def area(tile: Tile) -> Box:
            if tile.crs not in boxes:
                there = as_floats(self._transform(tile)(*points))
                there = there[:, np.isfinite(there).all(axis=0)]
                boxes[tile.crs] = Box.around(there) if there.size else _NOWHERE
            return boxes[tile.crs]

        return area

    def _placed(self, tile: Tile) -> Raster:
        """The tile's raster, readable by the frame's coordinates.

        One whose system differs from the frame's only by an offset is shifted, and so is resampled
        exactly as by AUSTAL. Any other gets the transformation from the frame to its own system.
        """
        raster = replace(tile.raster, read=tile.raster.heights)
        transform = self._transform(tile)
        probes = _PROBES + as_floats(self._near)[:, np.newaxis]
        there = as_floats(transform(*probes))
        with np.errstate(invalid="ignore"):  # the grid may lie outside the raster's system
            is_shifted = np.ptp(there - probes, axis=1).max() < _SAME_PLACE
        # Of the raster and its system, only one may have the zone's number in its eastings.
        zones = np.round((raster.corners[0].mean() - there[0, 0]) / ZONE_PREFIX)
        is_zone_of_frame = is_shifted and abs(zones) == self._frame.zone
        if zones and (is_zone_of_frame or abs(zones) == _zone_of(tile.crs)):
            raster = raster.shifted(-zones * ZONE_PREFIX, 0)
            if tile.crs is None and zones < 0 and self._is_gauss_krueger:
                self._without_strip.add(tile)
        if is_shifted:
            return raster.shifted(*-np.round((there - probes)[:, 0], 3))
        return replace(raster, transform=transform)

    @cached_property
    def _is_gauss_krueger(self) -> bool:
        return self._frame.crs is not None and not utm_zone_of(map_projection(self._frame.crs))

    def _transform(self, tile: Tile) -> Transform:
        """From the frame to a tile's system. Tiles of one system share one, which joins them."""
        if tile.crs not in self._transforms:
            east, north = self._frame.east, self._frame.north
            convert = (
                self._transformer(tile.file.name, tile.crs).transform if tile.crs else _as_it_is
            )
            self._transforms[tile.crs] = lambda x, y: convert(x + east, y + north)
        return self._transforms[tile.crs]

    def _transformer(self, name: str, crs: str) -> pyproj.Transformer:
        system = system_of(name, crs)
        if self._frame.crs is None:
            raise error_of("project_system_needed", file=name, system=one_line(system.name))
        try:
            transformer = pyproj.Transformer.from_crs(self._frame.crs, system, always_xy=True)
        except pyproj.exceptions.ProjError:
            raise error_of(
                "terrain_system_off_map", file=name, system=one_line(system.name)
            ) from None
        if lacks_datum_shift(transformer):
            self._without_datum_shift.add(crs)
        return transformer

    def _gap_error(self, gap: Point, rasters: list[Raster], grid: Extent) -> MetprepError:
        """The error for a point without ground: false zeros, a void, or files that end short."""
        origin = as_floats([[self._frame.east], [self._frame.north]])
        point = as_floats([gap]).T
        place = "{:.0f}, {:.0f}".format(*(point + origin)[:, 0])
        for raster in rasters:
            places = raster.indices_of(*point)
            if raster.contains(places, 0).item():
                columns, rows = (slice(math.floor(k), math.ceil(k) + 1) for k in places[:, 0])
                around = raster.heights(rows, columns)
                if (around == 0).any() and not np.isnan(around).any():
                    return error_of("terrain_zeros", file=raster.name, place=place)
                return error_of("terrain_void", file=raster.name, place=place, width=WIDEST_HOLE)
        tiles = known_tiles(self._files)
        remedy = message("terrain_check_grid", crs=one_line(self._frame.crs, 60))
        if all(tile.crs is None for tile in tiles):
            corners = as_floats([tile.box for tile in tiles]).reshape(-1, 2).T
            zones = np.round((corners[0] - point[0] - origin[0]) / ZONE_PREFIX)
            corners[0] -= np.where(abs(zones) == self._frame.zone, zones * ZONE_PREFIX, 0)
            remedy = message("terrain_check_system", span=_span(corners))
        needed = _span(as_floats([edges[[0, -1]] for edges in _edges(grid)]) + origin)
        who = message("terrain_does", file=tiles[0].file.name)
        if len(tiles) > 1:
            who = message("terrain_files_do", count=sum(file.count for file in self._files))
        return error_of("terrain_gap", who=who, place=place, span=needed, remedy=remedy)


def _without_false_zeros(rasters: list[Raster], resample: Callable[[list[Raster]], T]) -> T:
    """Resample the rasters; and again with their zeros as voids, if those are no ground."""
    shore = Shore()

    def watched(raster: Raster) -> Raster:
        def read(rows: slice, columns: slice) -> Array:
            values = raster.read(rows, columns)
            shore.add(values)
            return values

        return replace(raster, read=read)

    def without_zeros(raster: Raster) -> Raster:
        def read(rows: slice, columns: slice) -> Array:
            values = raster.read(rows, columns)
            return np.where(values == 0, np.nan, values)

        return replace(raster, read=read)

    result = resample([watched(raster) for raster in join_tiles(rasters)])
    if shore.is_a_wall:
        result = resample(join_tiles([without_zeros(raster) for raster in rasters]))
        warn("terrain_zeros_left_out")
    elif shore.is_steep:
        warn("terrain_zeros_doubtful")
    return result


def _require_few_points(points: float, along_an_axis: float) -> None:
    if points > MOST_POINTS or along_an_axis > MOST_POINTS_ALONG_AN_AXIS:
        raise error_of("terrain_too_fine", most=MOST_POINTS, along=MOST_POINTS_ALONG_AN_AXIS)


def _edges(grid: Extent) -> tuple[Array, Array]:
    x = grid.x0 + grid.cell * np.arange(grid.nx + 1)
    y = grid.y0 + grid.cell * np.arange(grid.ny + 1)
    return x, y


def _outline(grid: Extent) -> Array:
    """Points (2, number) over the grid and one cell beyond, which is as far as heights count."""
    x, y = (np.linspace(edges[0] - grid.cell, edges[-1] + grid.cell, 9) for edges in _edges(grid))
    return as_floats(np.meshgrid(x, y)).reshape(2, -1)


@lru_cache(maxsize=16)
def _zone_of(crs: str | None) -> int:
    """The number of a UTM zone or of a Gauss-Krüger strip; 0 for any other system."""
    if crs is None:
        return 0
    system = system_of("", crs)
    projected = system
    if system.is_bound and system.source_crs:  # it is wrapped, with a datum shift
        projected = system.source_crs
    conversion = projected.coordinate_operation
    parameters = conversion.params if conversion else []
    false_easting = sum(float(p.value) for p in parameters if p.name == "False easting")
    return utm_zone_of(system) or int(false_easting // ZONE_PREFIX)


def _as_it_is(x: Array, y: Array) -> tuple[Array, Array]:
    return x, y


def _span(points: Array) -> Message:
    return message("map_span", **Box.around(points)._asdict())
