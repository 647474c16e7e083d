"""The domain on which cold air drains: a user's grid, or one that holds the sources' catchment."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from metprep.core.arrays import Array, Mask, as_floats
from metprep.core.messages import error_of
from metprep.core.notices import Notice, note, record_notices, warn
from metprep.flow.cold_air import Surface, catchment_of, flat_around, rim_of
from metprep.flow.mesh import Extent, Point
from metprep.flow.slopes import Emitter
from metprep.formats.land_cover.cutting import Points
from metprep.formats.land_cover.reading import Classes, MapFacts, cover_at
from metprep.formats.rasters import TerrainFile
from metprep.grid.domain import MOST_CELLS
from metprep.grid.geometry import Grid
from metprep.grid.ground import MapFrame, read_ground_of_cells
from metprep.site.geography import Position
from metprep.site.legends import COVER_CODES, OPEN_LAND, covers_of

CELL_LIMITS = (10.0, 500.0)  # m
FEWEST_CELLS = 3  # along an axis
REACH = 20_000.0  # m from the sources; about as far as cold air gets in a night
_CELL_SIZES = (50.0, 100.0, 150.0, 200.0)  # m
_USUAL_COUNT = 40_000  # of cells; a domain gets the smallest size that needs no more
_AROUND_SOURCES, _AROUND_CATCHMENT = 3000.0, 600.0  # m
_WIDEST_PLANT = 20_000.0  # m
_COVER_SAMPLES = 3  # along a cell
# Each side's cells, and all cells but those.
_SIDES: dict[str, tuple[Any, Any]] = {
    "south": (np.s_[0], np.s_[1:]),
    "north": (np.s_[-1], np.s_[:-1]),
    "west": (np.s_[:, 0], np.s_[:, 1:]),
    "east": (np.s_[:, -1], np.s_[:, :-1]),
}


class Land(NamedTuple):
    """The files that describe the ground, and the frame in which they are read."""

    frame: MapFrame
    terrain: Sequence[TerrainFile]
    cover: tuple[Path, ...]
    classes: Classes | None
    rules: str


@dataclass(frozen=True, eq=False)
class DrainageDomain:
    """Cells whose coordinates count from the frame's origin."""

    extent: Extent
    frame: MapFrame
    surface: Surface
    sources: Sequence[Emitter]
    cut_sides: list[str]  # at which the sources' catchment goes on
    files: list[tuple[str, str | None]]  # the terrain files' names and SHA-256
    land_cover: MapFacts | None
    notices: Sequence[Notice]

    @cached_property
    def grid(self) -> Grid | None:
        """The cells on the map; None if the projection is not known."""
        x0, y0, cell, nx, ny = self.extent
        frame = self.frame
        if frame.crs is None:
            return None
        return Grid(frame.crs, (frame.east + x0, frame.north + y0), cell, (nx, ny))

    @property
    def position(self) -> Position | None:
        """Where the middle lies on the globe, if that is known."""
        if self.grid is None:
            return None
        middle = (self.grid.edges(axis).mean(keepdims=True) for axis in (0, 1))
        longitude, latitude = self.grid.lonlat(*middle)
        return Position(latitude.item(), longitude.item())


def centres_of(extent: Extent) -> tuple[Array, Array]:
    """x and y [m] of the cells' centres."""
    x0, y0, cell, nx, ny = extent
    return x0 + cell * (np.arange(nx) + 0.5), y0 + cell * (np.arange(ny) + 0.5)


def cell_at(extent: Extent, point: Point) -> tuple[int, int]:
    """The row and column of the cell that holds a point."""
    return int((point[1] - extent.y0) // extent.cell), int((point[0] - extent.x0) // extent.cell)


def domain_on(extent: Extent, land: Land) -> DrainageDomain:
    """The domain of exactly these cells."""
    _require_within_limits(extent)
    with record_notices("output") as notices:
        ground = read_ground_of_cells(land.terrain, land.frame, extent)
        surface, facts = _surface_of(extent, ground.heights[0], land)
        note("cold_air_given_grid")
    return DrainageDomain(
        extent=extent,
        frame=land.frame,
        surface=surface,
        sources=[],
        cut_sides=[],
        files=ground.files,
        land_cover=facts,
        notices=notices,
    )


def domain_around(sources: Sequence[Emitter], land: Land) -> DrainageDomain:
    """The domain that holds the sources' catchment, as far as the terrain files reach."""
    points = as_floats([source.point for source in sources])
    if np.ptp(points, axis=0).max() > _WIDEST_PLANT:
        raise error_of("cold_air_sources_apart", most=_WIDEST_PLANT / 1000)
    with record_notices("output") as notices:
        search = _extent_around(points, REACH, _CELL_SIZES[-1])
        coarse = read_ground_of_cells(land.terrain, land.frame, search).heights[0]
        places = _places_of(sources, search, coarse, land.frame)
        catchment = catchment_of(coarse, search.cell, places)

        wanted = _extent_holding(points, search, catchment, ~np.isnan(coarse))
        ground = read_ground_of_cells(land.terrain, land.frame, wanted)
        kept = _places_of(sources, wanted, ground.heights[0], land.frame)
        extent, heights = _without_empty_sides(wanted, ground.heights[0], kept)
        _require_within_limits(extent)
        surface, facts = _surface_of(extent, heights, land)

        cut_sides = []
        if not flat_around(heights, extent.cell).all():
            # What lies below all sources is where the air leaves.
            upstream = catchment & (coarse > min(coarse[place] for place in places))
            cut_sides = _sides_that_cut(extent, search, upstream, rim_of(coarse))
    return DrainageDomain(
        extent=extent,
        frame=land.frame,
        surface=surface,
        sources=sources,
        cut_sides=cut_sides,
        files=ground.files,
        land_cover=facts,
        notices=notices,
    )


def _require_within_limits(extent: Extent) -> None:
    _, _, cell, nx, ny = extent
    if nx * ny > MOST_CELLS:
        raise error_of("cold_air_too_many_cells", nx=nx, ny=ny, most=MOST_CELLS)
    if min(nx, ny) < FEWEST_CELLS:
        raise error_of("cold_air_too_few_cells", nx=nx, ny=ny, fewest=FEWEST_CELLS)
    if not CELL_LIMITS[0] <= cell <= CELL_LIMITS[1]:
        raise error_of("cold_air_cell_size", cell=cell, low=CELL_LIMITS[0], high=CELL_LIMITS[1])


def _places_of(
    sources: Sequence[Emitter], extent: Extent, ground: Array, frame: MapFrame
) -> list[tuple[int, int]]:
    """The sources' cells, which must have ground."""
    places = [cell_at(extent, source.point) for source in sources]
    for source, place in zip(sources, places, strict=True):
        if np.isnan(ground[place]):
            east, north = source.x + frame.east, source.y + frame.north
            raise error_of("cold_air_source_without_ground", east=east, north=north)
    return places


def _extent_around(points: Array, margin: float, cell: float) -> Extent:
    """Cells up to `margin` beyond the points (n, 2), with corners at multiples of their size."""
    first = np.floor((points.min(axis=0) - margin) / cell)
    nx, ny = (np.ceil((points.max(axis=0) + margin) / cell) - first).astype(int).tolist()
    return Extent(float(cell * first[0]), float(cell * first[1]), cell, nx, ny)


def _extent_holding(points: Array, search: Extent, catchment: Mask, known: Mask) -> Extent:
    """The finest usual cells for the sources and their catchment, where there is ground."""
    centres = np.stack(np.meshgrid(*centres_of(search)), axis=-1)
    wanted = np.vstack(
        [points + side * _AROUND_SOURCES for side in (-1, 1)]
        + [centres[catchment] + side * _AROUND_CATCHMENT for side in (-1, 1)]
    )
    # The ground may reach almost to the centre of the next cell of the search.
    ends = centres[known].min(axis=0) - search.cell, centres[known].max(axis=0) + search.cell
    extents = [_extent_around(wanted.clip(*ends), 0, cell) for cell in _CELL_SIZES]
    return next((one for one in extents if one.nx * one.ny <= _USUAL_COUNT), extents[-1])


def _without_empty_sides(
    extent: Extent, ground: Array, kept: Sequence[tuple[int, int]]
) -> tuple[Extent, Array]:
    """Peel off the emptiest side until all four have ground, but keep the cells `kept`."""
    is_kept = np.zeros(ground.shape, bool)
    is_kept[tuple(np.transpose(kept))] = True
    x, y = np.meshgrid(*centres_of(extent))
    while True:
        empty_share = {
            name: 0.0 if is_kept[side].any() else float(np.isnan(ground[side]).mean())
            for name, (side, _) in _SIDES.items()
        }
        emptiest = max(empty_share, key=empty_share.__getitem__)
        if empty_share[emptiest] == 0:
            x0, y0 = (float(centres[0, 0] - extent.cell / 2) for centres in (x, y))
            return Extent(x0, y0, extent.cell, ground.shape[1], ground.shape[0]), ground
        _, rest = _SIDES[emptiest]
        x, y, ground, is_kept = (cells[rest] for cells in (x, y, ground, is_kept))


def _sides_that_cut(extent: Extent, search: Extent, upstream: Mask, rim: Mask) -> list[str]:
    """The sides of the domain beyond which the catchment goes on, with a warning that says why."""
    x, y = np.meshgrid(*centres_of(search))
    west, south, cell, nx, ny = extent
    room = {"south": y - south, "north": south + ny * cell - y}
    room |= {"west": x - west, "east": west + nx * cell - x}
    least_room = np.min(list(room.values()), axis=0)
    cut_off = upstream & (rim | (least_room < 0))
    sides = [name for name in _SIDES if (cut_off & (room[name] == least_room)).any()]
    too_far = [name for name, (side, _) in _SIDES.items() if name in sides and upstream[side].any()]
    without_ground = [name for name in sides if name not in too_far]
    if without_ground:
        warn("cold_air_catchment_cut", sides=without_ground)
    if too_far:
        warn("cold_air_catchment_long", sides=too_far, reach=REACH / 1000)
    return sides


def _surface_of(extent: Extent, ground: Array, land: Land) -> tuple[Surface, MapFacts | None]:
    """The ground with its cooling and its roughness, and the map that these are from.

    A cell has the mean cooling of nine samples of the land cover, and their geometric mean of z0.
    """
    gaps = np.argwhere(np.isnan(ground)).tolist()
    if gaps:
        row, column = gaps[0]
        x, y = centres_of(extent)
        east, north = x[column] + land.frame.east, y[row] + land.frame.north
        raise error_of("cold_air_gap", east=east, north=north, count=len(gaps), cells=ground.size)
    if not land.cover:
        if land.classes is not None:
            raise error_of("classes_without_map")
        note("cold_air_open_land")
        cooling, z0 = (np.full(ground.shape, value) for value in OPEN_LAND)
        return Surface(extent.cell, ground, cooling, z0), None

    x0, y0, cell, nx, ny = extent
    n = _COVER_SAMPLES
    x, y = np.meshgrid(*centres_of(Extent(x0, y0, cell / n, nx * n, ny * n)))
    points = Points(str(land.frame.crs), land.frame.east + x.ravel(), land.frame.north + y.ravel())
    codes, legend, facts = cover_at(land.cover, points, land.rules, land.classes)
    covers = covers_of(legend)
    present, which = np.unique(codes, return_inverse=True)
    samples = as_floats([covers.get(code, OPEN_LAND) for code in present.tolist()])[which]
    cooling, z0 = samples.T.reshape(2, ny, n, nx, n)
    unmapped = float(np.isin(codes, list(covers), invert=True).mean())
    if unmapped > 0:
        warn("cold_air_cover_missing", file=facts["name"], share=max(100 * unmapped, 0.1))
    if legend.name not in COVER_CODES:
        warn("cold_air_cover_guessed", file=facts["name"])
    mean_z0 = np.exp(np.log(z0).mean(axis=(1, 3)))
    return Surface(cell, ground, cooling.mean(axis=(1, 3)), mean_z0), facts
