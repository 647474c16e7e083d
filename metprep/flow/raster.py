"""Heights on a regular lattice, read window by window, and their resampling to a mesh.

Tiles are joined and small holes are filled on the way. `Shore` tells the sea from false zeros.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from metprep.core.arrays import Array, Integers, Mask, as_floats
from metprep.core.errors import MetprepError
from metprep.core.messages import error_of
from metprep.flow.mesh import Point

LOWEST_GROUND, HIGHEST_GROUND = -500.0, 9000.0  # m; anything else marks a void
WIDEST_HOLE = 75.0  # m between the heights on its two sides, as under a large building
_DOUBTFUL_STEP, _IMPOSSIBLE_STEP = 10.0, 100.0  # m, from a zero to the point next to it
_ZONE = 1e6  # m; the number of a zone may stand in the millions of an easting
_WINDOW = 2**22  # points that are read at once
_MOST_IN_A_HOLE = 300  # points across it, which limits the memory for very fine rasters
_MOST_SAMPLES = 4  # along a cell, from a raster in another system
_ON_A_POINT = 0.01  # of a step; places that are nearer to each other count as the same

Transform = Callable[[Array, Array], tuple[Array, Array]]


class Box(NamedTuple):
    """A rectangle on a map. Two are compared as if their eastings began with the same zone."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, points: Array) -> "Box":
        """The smallest that holds the points (2, number)."""
        return cls(*points.min(axis=1).tolist(), *points.max(axis=1).tolist())

    def grown(self, margin: float) -> "Box":
        """The same with a margin on each side."""
        return Box(self.west - margin, self.south - margin, self.east + margin, self.north + margin)

    def distance_to(self, other: "Box") -> float:
        """The wider of the gaps along the two axes; 0 if they touch or overlap."""
        gap = max(self.south - other.north, other.south - self.north, 0)
        ahead = (other.east - self.west) % _ZONE
        widths = self.east - self.west + other.east - other.west
        return max(gap, min(ahead - widths, _ZONE - ahead)) if widths < _ZONE else gap

    def meets(self, other: "Box") -> bool:
        """Whether they touch or overlap."""
        return self.distance_to(other) == 0

    def holds(self, other: "Box") -> bool:
        """Whether the other lies within this one."""
        corners = (other.west, other.south), (other.east, other.north)
        return all(self.meets(Box(*corner, *corner)) for corner in corners)


@dataclass(frozen=True, eq=False)
class Raster:
    """Heights on a lattice, which may be turned against the map's axes.

    `read(rows, columns)` gives a window of them [m above sea level], with NaN for a void.
    """

    name: str
    origin: Point  # the first point of the first row
    steps: Array  # (2, 2): the change of x and y from one column, and from one row, to the next
    shape: tuple[int, int]  # rows, columns
    read: Callable[[slice, slice], Array]
    crs: str | None = None  # None if the format cannot name one
    # From the mesh's coordinates to the raster's, if they are not the same.
    transform: Transform | None = None
    unit: str = ""  # of the heights, as the file names it; its reader brings them to metres

    @classmethod
    def upright(
        cls,
        name: str,
        south_west: Point,
        spacing: Point,
        shape: tuple[int, int],
        values: Callable[[], Array],
    ) -> "Raster":
        """A raster whose `values` run from the north west corner, row by row."""
        origin = south_west[0], south_west[1] + (shape[0] - 1) * spacing[1]
        steps = np.diag([spacing[0], -spacing[1]])
        return cls(name, origin, steps, shape, lambda rows, columns: values()[rows, columns])

    @property
    def corners(self) -> Array:
        """x and y (2, 4) of the outermost points."""
        rows, columns = (size - 1 for size in self.shape)
        places = [[0, columns, 0, columns], [0, 0, rows, rows]]
        return as_floats(self.steps @ places + as_floats(self.origin)[:, np.newaxis])

    @property
    def spacing(self) -> float:
        """The longer of its two steps."""
        return float(np.hypot(*self.steps).max())

    def shifted(self, east: float, north: float) -> "Raster":
        """The same heights, moved by these distances on the map."""
        return replace(self, origin=(self.origin[0] + east, self.origin[1] + north))

    def indices_of(self, x: Array, y: Array) -> Array:
        """The fractional column and row (2, points) of some of the mesh's points."""
        points = as_floats(self.transform(x, y) if self.transform else (x, y))
        points[~np.isfinite(points)] = np.nan
        return as_floats(
            np.linalg.inv(self.steps) @ (points - as_floats(self.origin)[:, np.newaxis])
        )

    def contains(self, places: Array, margin: float) -> Mask:
        """Which results of `indices_of` lie on the raster, or within `margin` steps of it."""
        last = as_floats(self.shape[::-1])[:, np.newaxis] - 1
        return np.asarray(((places >= -margin) & (places <= last + margin)).all(axis=0))

    def heights(self, rows: slice, columns: slice) -> Array:
        """A window, in which a value that no ground can have is a void too."""
        values = as_floats(self.read(rows, columns))
        return np.where((values >= LOWEST_GROUND) & (values <= HIGHEST_GROUND), values, np.nan)


@dataclass
class Shore:
    """The steps from heights of exactly 0 to their neighbours, in the windows that it is shown.

    Land comes down to the sea somewhere. Zeros that a program wrote for want of data lie at the
    foot of a wall all along.
    """

    steps: int = 0
    doubtful: int = 0
    impossible: int = 0

    def add(self, values: Array) -> None:
        """Count the steps in a window."""
        is_zero = values == 0
        if not is_zero.any():
            return
        for heights, zeros in ((values, is_zero), (values.T, is_zero.T)):
            at_shore = zeros[1:] != zeros[:-1]
            steps = np.abs(heights[1:][at_shore] + heights[:-1][at_shore])
            self.steps += int((steps > 0).sum())
            self.doubtful += int((steps > _DOUBTFUL_STEP).sum())
            self.impossible += int((steps > _IMPOSSIBLE_STEP).sum())

    @property
    def is_a_wall(self) -> bool:
        """Whether the zeros cannot be ground."""
        return 0 < self.steps == self.impossible

    @property
    def is_steep(self) -> bool:
        """Whether the zeros are either a cliff's foot or no ground."""
        return self.doubtful > self.steps / 2


class GapError(Exception):
    """There is no height at a point (x, y) that the mesh needs."""

    def __init__(self, x: float, y: float) -> None:
        super().__init__(x, y)
        self.point = x, y


def join_tiles(tiles: Sequence[Raster]) -> list[Raster]:
    """One raster for each set of tiles on one lattice. Where tiles overlap, the first counts."""
    lattices: list[Raster] = []
    lattice_of: dict[Raster, Raster] = {}
    # A sliver that is one point wide cannot tell its lattice, but can lie on another's.
    for tile in sorted(tiles, key=lambda tile: min(tile.shape) == 1):
        fitting = (other for other in lattices if _lattice_offset(other, tile) is not None)
        lattice_of[tile] = next(fitting, tile)
        if lattice_of[tile] is tile:
            lattices.append(tile)
    groups: dict[Raster, list[Raster]] = {}
    for tile in tiles:
        groups.setdefault(lattice_of[tile], []).append(tile)
    return [_mosaic(first, group) if len(group) > 1 else first for first, group in groups.items()]


def resample_to_corners(rasters: Sequence[Raster], x: Array, y: Array) -> tuple[Array, float]:
    """The ground at the corners (y, x) as AUSTAL finds it, and the area [m²] of filled holes.

    Each corner gets the mean of the points at the distances δx and δy from it, with the weights
    max(0, 1 - |δx|/R) max(0, 1 - |δy|/R). R is the cell size, or the raster's spacing if that is
    larger. A void that lies in no hole raises `GapError`.
    """
    cell = float(x[1] - x[0])
    raster = rasters[0]
    if len(rasters) > 1 or raster.transform or raster.steps[0, 1] or raster.steps[1, 0]:
        raster = _sampled_along_axes(rasters, x, y)
    corners = np.array(np.meshgrid(x[[0, -1]], y[[0, -1]])).reshape(2, -1)
    inside = raster.contains(raster.indices_of(*corners), _ON_A_POINT)
    if not inside.all():
        raise GapError(*corners[:, inside.argmin()])
    columns = _tent_weights(raster, 0, x, cell)
    rows = _tent_weights(raster, 1, y, cell)

    sums, weights = np.zeros((2, y.size, x.size))
    filled = 0
    rows_at_once = max(_WINDOW // columns.points.size, 1)
    for start in range(0, rows.points.size, rows_at_once):
        strip = slice(start, min(start + rows_at_once, rows.points.size))
        window = slice(rows.window.start + start, rows.window.start + strip.stop), columns.window
        values = raster.heights(*window)
        holes = np.isnan(values) & np.outer(rows.needed[strip], columns.needed)
        if holes.any():
            values = np.where(holes, _with_holes_filled(raster, *window), values)
            filled += int(holes.sum())
            gaps = holes & np.isnan(values)
            if gaps.any():
                row, column = np.unravel_index(gaps.argmax(), gaps.shape)
                raise GapError(columns.points[column], rows.points[start + row])
        known = ~np.isnan(values)
        touched = rows.weights[:, strip].any(axis=1)
        of_rows = rows.weights[touched, strip]
        sums[touched] += of_rows @ np.where(known, values, 0) @ columns.weights.T
        weights[touched] += of_rows @ known @ columns.weights.T
    return as_floats(sums / weights), filled * abs(float(np.linalg.det(raster.steps)))


def _with_holes_filled(raster: Raster, rows: slice, columns: slice) -> Array:
    """A window of an upright raster. The far side of a hole may lie beyond it."""
    spacing = abs(raster.steps[1, 1]), abs(raster.steps[0, 0])
    wider, inner = [], []
    for part, step, size in zip((rows, columns), spacing, raster.shape, strict=True):
        margin = min(int(WIDEST_HOLE / step), _MOST_IN_A_HOLE)
        start = max(part.start - margin, 0)
        wider.append(slice(start, min(part.stop + margin, size)))
        inner.append(slice(part.start - start, part.stop - start))
    return heights_in_holes(raster.heights(*wider), spacing)[inner[0], inner[1]]


def heights_in_holes(values: Array, spacing: tuple[float, float]) -> Array:
    """The heights, with each void interpolated that lies in a hole; any other stays a void.

    A void lies in a hole if its row or its column has heights on both sides, at most `WIDEST_HOLE`
    apart. If both have, each counts by the inverse of that width. `spacing` [m] is that of the rows
    and of the columns.
    """
    voids = np.isnan(values)
    rows, columns = np.nonzero(voids)
    total, weights = np.zeros((2, rows.size))
    for lines, is_void, line, place, step in (
        (values.T, voids.T, columns, rows, spacing[0]),
        (values, voids, rows, columns, spacing[1]),
    ):
        before = _last_known(is_void)[line, place]
        after = lines.shape[1] - 1 - _last_known(is_void[:, ::-1])[:, ::-1][line, place]
        width = np.maximum(after - before, 1)
        share = (place - before) / width
        height = (1 - share) * lines[line, before] + share * lines[line, after]
        is_bridged = ~np.isnan(height) & (width * step <= WIDEST_HOLE)
        total += np.where(is_bridged, height / (width * step), 0)
        weights += is_bridged / (width * step)
    filled = values.copy()
    filled[rows, columns] = total / np.where(weights > 0, weights, np.nan)
    return filled


def _last_known(is_void: Mask) -> Integers:
    """For each point, the last column up to it that has a height; 0 if there is none."""
    columns = np.arange(is_void.shape[1], dtype=np.int32)
    return np.maximum.accumulate(np.where(is_void, 0, columns), axis=1).astype(np.int64)


def resample_to_centres(rasters: Sequence[Raster], x: Array, y: Array) -> Array:
    """The ground of the cells with these centres (y, x); NaN where no raster has it.

    Each cell gets a mean of the points in it, with weights that fall to zero at its sides.
    """
    raster = _sampled_along_axes(rasters, x, y)
    half_a_cell = float(x[1] - x[0]) / 2
    columns = _tent_weights(raster, 0, x, half_a_cell)
    rows = _tent_weights(raster, 1, y, half_a_cell)
    values = raster.heights(rows.window, columns.window)
    weights = rows.weights @ ~np.isnan(values) @ columns.weights.T
    sums = rows.weights @ np.nan_to_num(values) @ columns.weights.T
    return as_floats(sums / np.where(weights > _ON_A_POINT, weights, np.nan))


class _Tents(NamedTuple):
    """The points of a raster that count for a mesh, along one axis."""

    window: slice
    points: Array  # their coordinates [m]
    weights: Array  # (corner, point)
    needed: Mask  # which must not be void


def _tent_weights(raster: Raster, axis: int, corners: Array, cell: float) -> _Tents:
    """Weights that fall linearly from 1 at each corner to 0 at a distance of `cell` or one step.

    The points beyond the mesh count if they are there, as they do for AUSTAL.
    """
    step = float(raster.steps[axis, axis])
    reach = max(cell, abs(step))
    ends = (as_floats([corners[0] - reach, corners[-1] + reach]) - raster.origin[axis]) / step
    first, last = max(int(ends.min()), 0), min(int(ends.max()), raster.shape[1 - axis] - 1)
    points = raster.origin[axis] + step * np.arange(first, last + 1)
    weights = np.maximum(1 - np.abs(np.subtract.outer(corners, points)) / reach, 0)
    margin = (1 - _ON_A_POINT) * abs(step)
    needed = (points > corners[0] - margin) & (points < corners[-1] + margin)
    return _Tents(slice(first, last + 1), points, weights, needed)


def _lattice_offset(first: Raster, other: Raster) -> tuple[int, int] | None:
    """The row and column of `first` at which `other` begins, if they share a lattice."""
    places = np.linalg.solve(first.steps, other.corners - as_floats(first.origin)[:, np.newaxis])
    start = np.round(places[:, :1])
    rows, columns = (size - 1 for size in other.shape)
    expected = start + as_floats([[0, columns, 0, columns], [0, 0, rows, rows]])
    if other.transform is not first.transform or np.abs(places - expected).max() > _ON_A_POINT:
        return None
    return int(start[1, 0]), int(start[0, 0])


def _mosaic(lattice: Raster, tiles: list[Raster]) -> Raster:
    """One raster for tiles that share a lattice. A window reads only the tiles that it touches."""
    starts = np.array([_lattice_offset(lattice, tile) for tile in tiles])
    corner = starts.min(axis=0)
    starts -= corner
    stops = starts + [tile.shape for tile in tiles]

    def read(rows: slice, columns: slice) -> Array:
        low, high = np.array([rows.start, columns.start]), np.array([rows.stop, columns.stop])
        values = np.full(high - low, np.nan)
        for tile, start, stop in zip(tiles, starts, stops, strict=True):
            first, last = np.maximum(low, start), np.minimum(high, stop)
            if (first < last).all():
                part = values[tuple(map(slice, first - low, last - low))]
                window = map(slice, (first - start).tolist(), (last - start).tolist())
                np.copyto(part, tile.read(*window), where=np.isnan(part))
        return values

    whole = lattice.shifted(*lattice.steps @ corner[::-1])
    return replace(whole, shape=tuple(stops.max(axis=0).tolist()), read=read)


def _sampled_along_axes(rasters: Sequence[Raster], x: Array, y: Array) -> Raster:
    """Bilinear samples of the rasters on a lattice along the mesh's axes, about as fine as they."""
    cell = float(x[1] - x[0])
    probes = x[0] + as_floats([0, cell, 0]), y[0] + as_floats([0, 0, cell])
    indices = [raster.indices_of(*probes) for raster in rasters]
    spans = [np.hypot(*(found[:, 1:] - found[:, :1])) for found in indices]
    points_per_cell = max(float(np.nan_to_num(spans).max()), 1.0)
    samples = min(int(np.ceil(points_per_cell - _ON_A_POINT)), _MOST_SAMPLES)
    step = cell / samples
    beyond = int(WIDEST_HOLE / step)  # these are read only to fill a hole
    at_x, at_y = (
        c[0] + step * np.arange(1 - samples - beyond, c.size * samples + beyond) for c in (x, y)
    )
    # The samples are taken in square blocks, each of which needs at most one window of a raster.
    side = max(int(_WINDOW**0.5 * samples / points_per_cell / 2), 1)

    def read(rows: slice, columns: slice) -> Array:
        east, north = np.meshgrid(at_x[columns], at_y[rows])
        values = np.full(east.shape, np.nan)
        for row in range(0, east.shape[0], side):
            for column in range(0, east.shape[1], side):
                block = np.s_[row : row + side, column : column + side]
                for raster in rasters:
                    unknown = np.isnan(values[block])
                    values[block][unknown] = _bilinear(
                        raster, raster.indices_of(east[block][unknown], north[block][unknown])
                    )
        return values

    return Raster(
        name="",
        origin=(at_x[0], at_y[0]),
        steps=np.diag([step, step]),
        shape=(at_y.size, at_x.size),
        read=read,
    )


def _bilinear(raster: Raster, places: Array) -> Array:
    """The heights at fractional indices, with NaN outside of the raster.

    It reaches half a step beyond its points, so that tiles on different lattices leave no seam.
    """
    values = np.full(places.shape[1], np.nan)
    inside = raster.contains(places, 0.5)
    if inside.any():
        places = np.clip(places[:, inside], 0, as_floats(raster.shape[::-1])[:, np.newaxis] - 1)
        lower, upper = np.floor(places).astype(int), np.ceil(places).astype(int)
        right, down = places - lower
        start = lower.min(axis=1, keepdims=True)
        columns, rows = map(slice, start[:, 0].tolist(), (upper.max(axis=1) + 1).tolist())
        window = raster.heights(rows, columns)
        (i, j), (next_i, next_j) = lower - start, upper - start
        above, below = ((1 - right) * window[k, i] + right * window[k, next_i] for k in (j, next_j))
        values[inside] = (1 - down) * above + down * below
    return values


def require_spacing(name: str, *spacings: float) -> None:
    """Refuse a lattice whose points coincide, or lie further apart than any map's."""
    if not all(1e-9 < spacing < 1e6 for spacing in spacings):
        raise error_of("raster_spacing", file=name)


def count_error(name: str, count: int, shape: tuple[int, int]) -> MetprepError:
    """The error for a file with more or fewer heights than its header says."""
    return error_of("raster_count", file=name, count=count, columns=shape[1], rows=shape[0])
