"""The formulas of docs/flow-file.md, for many points of one hour and one grid.

A point lies at ξ and η, from 0 to 1, in a cell of the size Δ [m], and at the height h [m] above
the ground z_g. The wind [m/s] on each face is linear in h between the file's heights:

    u = (1 - ξ) u_west + ξ u_east
    v = (1 - η) v_south + η v_north
    dh/dt = -∫ (u_east - u_west + v_north - v_south) / Δ dh,  from the ground to h
    w = dh/dt + u ∂z_g/∂x + v ∂z_g/∂y

So (u, v, dh/dt) has no divergence. This way to interpolate is our own.
"""

from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metprep.core.arrays import Array, Integers, Mask, as_floats, height_interval
from metprep.formats.netcdf.reader import FileInMemory
from metprep.layer.fields import TABULATED

_CELLS_AT_ONCE = 2**10
_FIELDS_KEPT = 48
_WEST, _EAST, _SOUTH, _NORTH, _RATE = range(5)  # the values of a cell at one height
NUMBERS = ("u", "v", "w", "height_rate", *TABULATED, "sigma_w_slope", "surface_altitude")
# Places among the `NUMBERS`. The turbulence is three sigmas and then three time scales.
_WIND, _TURBULENCE, _SIGMA_W_SLOPE, _GROUND = slice(4), slice(4, 10), 10, 11
_W = 2  # among the three sigmas


class StoredGrid:
    """One grid of the file. Its cells are numbered row by row, and so are its corners."""

    def __init__(self, file: FileInMemory, number: int) -> None:
        x, y = (as_floats(file[f"{axis}_edge_{number}"]) for axis in "xy")
        self.extent = float(x[0]), float(y[0]), float(x[-1]), float(y[-1])
        self.nx, self.ny = x.size - 1, y.size - 1
        self.cell = float(x[-1] - x[0]) / self.nx
        self.ground = as_floats(file[f"surface_altitude_{number}"]).ravel()
        self.roofs = as_floats(file[f"roof_height_{number}"]).ravel()
        self.shares = as_floats(file[f"share_{number}"])
        has_wakes = f"level_{number}" in file
        self.levels = as_floats(file[f"level_{number}"]) if has_wakes else None

        @lru_cache(_FIELDS_KEPT)
        def field(name: str, index: int) -> NDArray[np.float32]:
            """A stored field by place and then by layer or level."""
            values = file.part(f"{name}_{number}", index)
            return np.ascontiguousarray(values.reshape(len(values), -1).T)

        self.field = field

    def contains(self, x: Array, y: Array) -> Mask:
        """Which points lie on the grid, or on its edge."""
        west, south, east, north = self.extent
        return (x >= west) & (x <= east) & (y >= south) & (y <= north)

    def corners(self, cell: Integers) -> tuple[Integers, Integers, Integers, Integers]:
        """The south-west, south-east, north-west and north-east corners of some cells."""
        first = cell + cell // self.nx
        return first, first + 1, first + self.nx + 1, first + self.nx + 2


class _Columns:
    """One hour's wind on one grid. A cell's column is mixed when a point first lies in it."""

    def __init__(self, grid: StoredGrid, heights: Array, factors: Array, layers: Array) -> None:
        """The `factors` (base field, height) and `layers` (layer, height) weigh the fields."""
        self._grid = grid
        self._heights = heights
        self._weights = {
            index: (of_stored * layers).astype(np.float32)
            for index, of_stored in enumerate(grid.shares.T @ factors)
            if of_stored.any()
        }
        # By cell and height: the wind on the four faces, and the height rate.
        self._table = np.empty((grid.roofs.size, heights.size, 5), np.float32)
        self._is_mixed = np.zeros(grid.roofs.size, bool)

    def at(self, cell: Integers, height: Array, along_x: Array, along_y: Array) -> list[Array]:
        """u, v and the height rate, at places from 0 to 1 within their cells."""
        missing = np.unique(cell[~self._is_mixed[cell]])
        for start in range(0, missing.size, _CELLS_AT_ONCE):
            self._mix(missing[start : start + _CELLS_AT_ONCE])
        node, share = height_interval(self._heights, height)
        rows = self._table.reshape(-1, 5)
        row = cell * self._heights.size + node
        below, above = (np.array(rows.take(r, axis=0).T, float, order="C") for r in (row, row + 1))
        faces = below[:_RATE] + share * (above[:_RATE] - below[:_RATE])
        outflow = (_outflow(below) + _outflow(faces)) / 2
        return [
            (1 - along_x) * faces[_WEST] + along_x * faces[_EAST],
            (1 - along_y) * faces[_SOUTH] + along_y * faces[_NORTH],
            below[_RATE] - outflow * (height - self._heights[node]) / self._grid.cell,
        ]

    def _mix(self, cell: Integers) -> None:
        """Fill the table for some cells."""
        grid = self._grid
        west = cell + cell // grid.nx  # each row has one more face across x than it has cells
        sides = [("u", west), ("u", west + 1), ("v", cell), ("v", cell + grid.nx)]
        columns = np.zeros((5, cell.size, self._heights.size), np.float32)
        for column, (name, face) in zip(columns, sides, strict=False):
            for index, weights in self._weights.items():
                # Unlike a matrix product, this gives equal faces equal sums, bit for bit.
                column += np.einsum("cl,lh->ch", grid.field(name, index)[face], weights)
        outflow = _outflow(columns)
        per_step = (outflow[:, 1:] + outflow[:, :-1]) * (np.diff(self._heights) / (2 * grid.cell))
        columns[_RATE, :, 1:] -= per_step.cumsum(axis=1)
        self._table[cell] = np.moveaxis(columns, 0, -1)
        self._is_mixed[cell] = True


class StoredHour:
    """One hour of the file: its factors and its table of turbulence."""

    def __init__(
        self, file: FileInMemory, number: int, heights: Array, grids: list[StoredGrid]
    ) -> None:
        self.number = number
        self.mixing_height = float(file["mixing_height"][number])
        first, count = (int(file[name][number]) for name in ("first_row", "row_count"))
        self.valid = count > 0
        if not self.valid:
            return
        rows = slice(first, first + count)
        self._row_heights = as_floats(file["row_height"][rows])
        self._turbulence = as_floats([file[name][rows] for name in TABULATED])
        self._slopes = np.diff(self._turbulence) / np.diff(self._row_heights)

        factors = np.zeros((len(grids[0].shares), heights.size))
        for side in "ab":
            field, factor = (file[f"{name}_{side}"][number] for name in ("field", "factor"))
            factors[field, np.arange(heights.size)] += factor
        self._columns = cache(lambda grid: _Columns(grid, heights, factors, file["layer_weight"]))

        @cache
        def added(grid: StoredGrid, name: str) -> Array:
            """The buildings' sigma or K by corner and level."""
            parts = (
                float(file[f"wake_factor_{side}"][number])
                * grid.field(name, int(file[f"wake_field_{side}"][number]))
                for side in "ab"
            )
            return as_floats(np.maximum(np.asarray(sum(parts)), 0))

        self._added = added

    def air(self, grid: StoredGrid, x: Array, y: Array, height: Array) -> tuple[Array, Mask]:
        """The `NUMBERS` of points on a grid, and which of the points are solid."""
        west, south, _, _ = grid.extent
        x, y = (x - west) / grid.cell, (y - south) / grid.cell
        i, j = np.minimum(x.astype(int), grid.nx - 1), np.minimum(y.astype(int), grid.ny - 1)
        cell = j * grid.nx + i
        along_x, along_y = x - i, y - j
        corners = grid.corners(cell)
        south_west, south_east, north_west, north_east = (grid.ground[at] for at in corners)
        south_rise, north_rise = south_east - south_west, north_east - north_west
        rise_x = south_rise + along_y * (north_rise - south_rise)
        rise_y = north_west - south_west + along_x * (north_rise - south_rise)
        numbers = np.full((len(NUMBERS), cell.size), np.nan)
        numbers[_GROUND] = south_west + along_x * south_rise + along_y * rise_y
        if self.valid:
            u, v, rate = self._columns(grid).at(cell, height, along_x, along_y)
            w = rate + (u * rise_x + v * rise_y) / grid.cell
            numbers[_WIND] = u, v, w, rate
            row = np.searchsorted(self._row_heights[1:-1], height)
            slopes = self._slopes.take(row, axis=1)
            numbers[_TURBULENCE] = self._turbulence.take(row, axis=1)
            numbers[_TURBULENCE] += slopes * (height - self._row_heights[row])
            numbers[_SIGMA_W_SLOPE] = slopes[_W]
            if grid.levels is not None:
                self._add_wakes(numbers, grid, corners, height, along_x, along_y)
        return numbers, height < grid.roofs[cell]

    def _add_wakes(
        self,
        numbers: Array,
        grid: StoredGrid,
        corners: tuple[Integers, ...],
        height: Array,
        along_x: Array,
        along_y: Array,
    ) -> None:
        """Add the buildings' sigma_b [m/s] and K_b [m2/s] to the `numbers`, in place.

        As in AUSTAL, sigma² grows by sigma_b², and K = sigma² T_L by K_b. The new time scale T_L
        and the slope of sigma_w follow from these sums.
        """
        levels = as_floats(grid.levels)
        level, share = height_interval(levels, height)
        is_low = height <= levels[-1]
        weights = [a * b * is_low for b in (1 - along_y, along_y) for a in (1 - along_x, along_x)]

        def on_level(name: str, level: Integers) -> Array:
            values = self._added(grid, name)
            return as_floats(
                sum(w * values[at, level] for w, at in zip(weights, corners, strict=True))
            )

        below, above = on_level("added_sigma", level), on_level("added_sigma", level + 1)
        sigma = below + share * (above - below)
        slope = (above - below) / np.diff(levels)[level]
        k = (1 - share) * on_level("added_k", level) + share * on_level("added_k", level + 1)
        sigmas, time_scales = np.split(numbers[_TURBULENCE], 2)
        sigma_w_slope = numbers[_SIGMA_W_SLOPE]
        variances = sigmas**2 + sigma**2
        sigma_w_slope[:] = (sigmas[_W] * sigma_w_slope + sigma * slope) / np.sqrt(variances[_W])
        time_scales[:] = (sigmas**2 * time_scales + k) / variances
        sigmas[:] = np.sqrt(variances)


def _outflow(faces: NDArray[Any]) -> NDArray[Any]:
    """The horizontal divergence times the cell size [m/s]."""
    return np.asarray((faces[_EAST] - faces[_WEST]) + (faces[_NORTH] - faces[_SOUTH]))
