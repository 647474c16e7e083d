"""Which cells a wall sees.

A wall's eye lies half a cell downwind of its centre. TALdia samples the straight line from there to
each cell's centre every 0.4 cells, and one sample in a solid cell hides that cell. Here only the
nearest cells are tested so. A further one is seen if it stands above the horizon in its bearing.
Horizontal lengths are in cells, and heights in m.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from metprep.core.arrays import Integers, Mask
from metprep.flow.buildings.plant import Solids
from metprep.flow.buildings.shadow import STEP

_NEAR = 4  # cells to each side, in which every line is sampled
_BEARINGS = 360
_COMPASS = np.exp(2j * np.pi * np.arange(_BEARINGS) / _BEARINGS)
# The horizon up to here follows the eye as the wind turns. The rest is found once for each wall.
_NEAR_STEPS = 11

Window = tuple[slice, slice]  # rows and columns of a mesh


class Sight:
    """The view from the walls of a mesh. Several threads may use it at once."""

    def __init__(self, solids: Solids, reach: int) -> None:
        self._solids, self._reach = solids, reach
        self._centres = solids.mesh.layers[: solids.depth].astype(np.float32)
        rim = _NEAR + 2
        self._roofs = np.pad(solids.roofs, rim).astype(np.float32)
        self._solid = np.pad(solids.cells[: solids.depth], ((0, 0), (rim, rim), (rim, rim)))
        _, j, i = solids.walls.cell
        self._places = (j + rim) * self._roofs.shape[1] + i + rim  # in both padded arrays
        self._polar: dict[complex, tuple[Integers, NDArray[np.float32]]] = {}
        self._lowest = self._lowest_layers_seen_afar()

    def offsets(self, wall: int, window: Window) -> Window:
        """Where a window of the mesh lies in a table of the offsets from a wall's air cell."""
        (rows, columns), (_, j, i) = window, self._wall_cells[wall]
        south, west = self._reach - j, self._reach - i
        return (
            slice(rows.start + south, rows.stop + south),
            slice(columns.start + west, columns.stop + west),
        )

    def views(self, walls: Integers, eye: complex, window: Window) -> Iterator[Mask]:
        """The cells (layer, y, x) of a window that each of some walls in one layer sees.

        `eye` is x + iy from the centre of a wall's air cell.
        """
        layer = self._wall_cells[walls[0]][0]
        bearings, distances = self._polar_table(eye)
        rises = (self._centres - self._centres[layer])[:, np.newaxis, np.newaxis]
        layers = np.arange(rises.size, dtype=np.uint8)[:, np.newaxis, np.newaxis]
        horizons, near = self._near_horizons(walls, layer, eye), self._near_views(walls, layer, eye)
        for wall, horizon, close in zip(walls.tolist(), horizons, near, strict=True):
            offsets = self.offsets(wall, window)
            is_seen = rises > horizon.take(bearings[offsets]) * distances[offsets]
            is_seen &= layers >= self._lowest[wall][window]
            (rows, close_rows), (columns, close_columns) = map(self._overlap, offsets)
            is_seen[:, rows, columns] = close[:, close_rows, close_columns]
            yield is_seen

    @cached_property
    def _wall_cells(self) -> list[list[int]]:
        return list(self._solids.walls.cell.T.tolist())

    def _overlap(self, offsets: slice) -> tuple[slice, slice]:
        """The near cells among some offsets: where they lie in these, and among the near ones."""
        first = self._reach - _NEAR
        start = max(offsets.start, first)
        stop = max(min(offsets.stop, first + 2 * _NEAR + 1), start)
        return slice(start - offsets.start, stop - offsets.start), slice(
            start - first, stop - first
        )

    def _polar_table(self, eye: complex) -> tuple[Integers, NDArray[np.float32]]:
        """The bearing and the distance from the eye, for each offset."""
        if eye not in self._polar:
            offsets = np.arange(-self._reach, self._reach + 1, dtype=np.float32)
            x, y = offsets - eye.real, offsets[:, np.newaxis] - eye.imag
            bearings = np.rint(np.arctan2(y, x) * (_BEARINGS / (2 * np.pi))).astype(np.intp)
            self._polar[eye] = bearings % _BEARINGS, np.sqrt(x * x + y * y)
        return self._polar[eye]

    def _near_horizons(self, walls: Integers, layer: int, eye: complex) -> NDArray[np.float32]:
        """The steepest rise to a roof nearby (wall, bearing), in m per cell."""
        distances = STEP * np.arange(1, _NEAR_STEPS + 1, dtype=np.float32)[:, np.newaxis]
        samples = eye + distances * _COMPASS
        roofs = self._roofs.take(self._places[walls, None, None] + self._flat_offsets(samples))
        roofs -= self._centres[layer]
        roofs /= distances
        return np.asarray(roofs.max(axis=1))

    def _near_views(self, walls: Integers, layer: int, eye: complex) -> Mask:
        """Which of the near cells (wall, layer, y, x) are seen, by sampling each line."""
        mesh, offsets = self._solids.mesh, np.arange(-_NEAR, _NEAR + 1)
        lines = (offsets + 1j * offsets[:, np.newaxis] - eye).astype(np.complex64)
        rises = (self._centres - self._centres[layer])[:, np.newaxis, np.newaxis]
        lengths = np.maximum(np.hypot(np.abs(lines), rises / mesh.cell), 1e-6)
        distances = np.arange(0, lengths.max(), STEP, dtype=np.float32)
        shares = distances[:, np.newaxis, np.newaxis, np.newaxis] / lengths
        shares[shares >= 1] = 0  # the eye itself is in the air
        # A sample on a level belongs to the layer below.
        layers = np.searchsorted(mesh.levels[1:], self._centres[layer] + shares * rises - 1e-4)
        samples = layers * self._roofs.size + self._flat_offsets(eye + shares * lines)
        # All walls are looked up at once, as the bits of one small neighbourhood.
        cells, which = np.unique(samples, return_inverse=True)
        is_solid = self._solid.take(cells[:, np.newaxis] + self._places[walls])
        hidden = np.bitwise_or.reduce(np.packbits(is_solid, axis=1).take(which, axis=0), axis=0)
        return np.moveaxis(~np.unpackbits(hidden, axis=-1, count=walls.size).view(bool), -1, 0)

    def _flat_offsets(self, points: NDArray[np.complexfloating]) -> Integers:
        """The cells that hold some points x + iy, as steps through the padded arrays."""
        rows, columns = np.floor(points.imag + 0.5), np.floor(points.real + 0.5)
        return np.asarray(rows * self._roofs.shape[1] + columns, np.intp)

    def _lowest_layers_seen_afar(self) -> NDArray[np.uint8]:
        """For each wall and column, the lowest layer that the distant roofs leave in sight."""
        solids = self._solids
        (layer, j, i), (ny, nx) = solids.walls.cell, solids.layers.shape
        built_j, built_i = np.nonzero(solids.layers)
        farthest = np.hypot(np.ptp(built_j), np.ptp(built_i)) + 3
        distances = STEP * np.arange(_NEAR_STEPS, max(farthest / STEP, _NEAR_STEPS + 1))
        samples = np.outer(distances, _COMPASS)
        margin = int(distances[-1]) + 2
        roofs = np.pad(solids.roofs, margin).astype(np.float32)
        steps = (np.rint(samples.imag) * roofs.shape[1] + np.rint(samples.real)).astype(np.intp)
        bearings, lengths = self._polar_table(0j)
        last_step = np.clip(np.searchsorted(distances, lengths) - 1, 0, None)
        in_horizon = last_step * _BEARINGS + bearings
        inverse = (1 / distances[:, np.newaxis]).astype(np.float32)
        lowest = np.zeros((layer.size, ny, nx), np.uint8)
        for column in np.unique(j * nx + i).tolist():
            walls = np.flatnonzero(j * nx + i == column)
            along = roofs.take(
                (j[walls[0]] + margin) * roofs.shape[1] + i[walls[0]] + margin + steps
            )
            offsets = self.offsets(walls[0], (slice(0, ny), slice(0, nx)))
            eyes = self._centres[layer[walls], np.newaxis, np.newaxis]
            horizons = (along[:, np.newaxis] - eyes[:, 0]) * inverse[:, np.newaxis]
            for step in range(1, len(horizons)):  # faster than `accumulate` along this axis
                np.maximum(horizons[step], horizons[step - 1], out=horizons[step])
            by_wall = horizons.swapaxes(0, 1).reshape(walls.size, -1)
            hidden_up_to = eyes + by_wall.take(in_horizon[offsets], axis=1) * lengths[offsets]
            lowest[walls] = sum((hidden_up_to >= height).view(np.uint8) for height in self._centres)
        return lowest
