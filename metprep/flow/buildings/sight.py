"""Which cells a wall sees.

A wall's eye lies half a cell downwind of its centre. TALdia samples the straight line from there to
each cell's centre every 0.4 cells, and one sample in a solid cell hides that cell. Here only the
nearest cells are tested so. A further one is seen if it stands above the horizon in its bearing.
Horizontal lengths are in cells, and heights in m.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from metprep.core.arrays import Integers, Mask
from metprep.flow.buildings.plant import Solids
from metprep.flow.buildings.shadow import STEP
from metprep.flow.mesh import Field

_NEAR = 8  # cells to each side, in which every line is sampled
_BEARINGS = 720
_COMPASS = np.exp(2j * np.pi * np.arange(_BEARINGS) / _BEARINGS).astype(np.complex64)
# The horizon up to here follows the eye as the wind turns. The rest is found once for each wall.
_NEAR_STEPS = 21
_AROUND = _NEAR + 1  # cells to each side, which hold all of these samples
_SIDE = 2 * _AROUND + 1
_STEPS_PER_METRE = 64  # of the table that tells the layer of a height
_COLUMNS_AT_ONCE = 2**16

Window = tuple[slice, slice]  # rows and columns of a mesh


class Sight:
    """The view from the walls of a mesh. Several threads may use it at once."""

    def __init__(self, solids: Solids, reach: int) -> None:
        self._solids, self._reach = solids, reach
        self._centres = solids.mesh.layers[: solids.depth].astype(np.float32)
        _, j, i = solids.walls.cell
        around = sliding_window_view(np.pad(solids.layers, _AROUND), (_SIDE, _SIDE))[j, i]
        self._around = around.reshape(j.size, -1)  # each wall's neighbouring solid layers
        heights = np.arange(_STEPS_PER_METRE * self._centres[-1] + 2) / _STEPS_PER_METRE
        self._layers_below = np.searchsorted(self._centres, heights, "right").astype(np.uint8)
        # By the lowest layer that is seen: 1 in the layers that are.
        self._seen = np.triu(np.ones((solids.depth + 1, solids.depth), np.float32))
        self._lowest = self._lowest_layers_seen_afar()

    def views(
        self, walls: Integers, eye: complex, window: Window
    ) -> Iterator[tuple[Window, Field]]:
        """For some walls of one layer: 1 in the cells (y, x, layer) of a window that each sees.

        With that comes the window's place in a table of the offsets from the wall's air cell.
        `eye` is x + iy from that cell's centre.
        """
        (rows, columns), (layers, j, i) = window, self._solids.walls.cell[:, walls]
        shape, layer = (rows.stop - rows.start, columns.stop - columns.start), int(layers[0])
        south, west = self._reach - j + rows.start, self._reach - i + columns.start
        bearings, distances = (sliding_window_view(a, shape) for a in self._polar_table(eye))
        horizons, near = self._near_horizons(walls, layer, eye), self._near_views(walls, layer, eye)
        at_once = _COLUMNS_AT_ONCE // (shape[0] * shape[1]) + 1
        for start in range(0, walls.size, at_once):
            some = slice(start, start + at_once)
            places = bearings[south[some], west[some]]
            places += _BEARINGS * np.arange(len(places))[:, np.newaxis, np.newaxis]
            rises = horizons[some].take(places) * distances[south[some], west[some]]
            lowest = np.maximum(
                self._lowest_above(rises, self._centres[layer]), self._lowest[walls[some], *window]
            )
            starts = zip(south[some].tolist(), west[some].tolist(), strict=True)
            for (y, x), in_columns, close in zip(starts, lowest, near[some], strict=True):
                is_seen = self._seen.take(in_columns, axis=0)
                _paste(close, is_seen, self._reach - _NEAR - y, self._reach - _NEAR - x)
                yield (slice(y, y + shape[0]), slice(x, x + shape[1])), is_seen

    def _lowest_above(self, rises: Field, eye_height: Field) -> NDArray[np.uint8]:
        """The lowest layer whose centre lies more than so much [m] above the eye."""
        steps = ((rises + eye_height) * _STEPS_PER_METRE).astype(np.int32)
        return self._layers_below.take(steps, mode="clip")

    def _polar_table(self, eye: complex) -> tuple[Integers, Field]:
        """The bearing and the distance from the eye, for each offset."""
        offsets = np.arange(-self._reach, self._reach + 1, dtype=np.float32)
        x, y = offsets - eye.real, offsets[:, np.newaxis] - eye.imag
        bearings = np.rint(np.arctan2(y, x) * (_BEARINGS / (2 * np.pi)))
        bearings += _BEARINGS * (bearings < 0).astype(np.float32)
        return bearings.astype(np.intp), np.sqrt(x * x + y * y)

    def _near_horizons(self, walls: Integers, layer: int, eye: complex) -> Field:
        """The steepest rise to a roof nearby (wall, bearing), in m per cell."""
        distances = STEP * np.arange(1, _NEAR_STEPS + 1, dtype=np.float32)[:, np.newaxis]
        samples = eye + distances * _COMPASS
        roofs = self._solids.mesh.levels[self._around[walls]].astype(np.float32)
        rises = (roofs - self._centres[layer]).take(_neighbour(samples.real, samples.imag), axis=1)
        rises *= 1 / distances
        return np.asarray(rises.max(axis=1))

    def _near_views(self, walls: Integers, layer: int, eye: complex) -> Mask:
        """Which of the near cells (wall, y, x, layer) are seen, by sampling each line."""
        mesh, offsets = self._solids.mesh, np.arange(-_NEAR, _NEAR + 1, dtype=np.float32)
        x, y = offsets[:, None] - eye.real, offsets[:, None, None] - eye.imag
        rises = self._centres - self._centres[layer]
        lengths = np.maximum(np.sqrt(x * x + y * y + (rises / mesh.cell) ** 2), 1e-6)
        shares = np.arange(0, lengths.max(), STEP, dtype=np.float32)[:, None, None, None] / lengths
        shares *= shares < 1  # a sample beyond the end moves to the eye, which is in the air
        # A sample on a level belongs to the layer below.
        levels = (mesh.levels[1 : rises.size] - self._centres[layer] + 1e-4).astype(np.float32)
        samples = np.searchsorted(levels, shares * rises) * _SIDE**2
        samples += _neighbour(eye.real + shares * x, eye.imag + shares * y)
        # All walls are looked up at once, each as one bit.
        is_solid = np.arange(rises.size)[:, None, None] < self._around[walls].T
        bits = np.packbits(is_solid.reshape(-1, walls.size), axis=1)
        hidden = np.bitwise_or.reduce(bits.take(samples, axis=0), axis=0)
        return np.moveaxis(~np.unpackbits(hidden, axis=-1, count=walls.size).view(bool), -1, 0)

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
            south, west = self._reach - j[walls[0]], self._reach - i[walls[0]]
            offsets = slice(south, south + ny), slice(west, west + nx)
            eyes = self._centres[layer[walls], np.newaxis, np.newaxis]
            horizons = (along[:, np.newaxis] - eyes[:, 0]) * inverse[:, np.newaxis]
            for step in range(1, len(horizons)):  # faster than `accumulate` along this axis
                np.maximum(horizons[step], horizons[step - 1], out=horizons[step])
            by_wall = horizons.swapaxes(0, 1).reshape(walls.size, -1)
            rises = by_wall.take(in_horizon[offsets], axis=1) * lengths[offsets]
            lowest[walls] = self._lowest_above(rises, eyes)
        return lowest


def _neighbour(x: NDArray[np.floating], y: NDArray[np.floating]) -> NDArray[np.int32]:
    """Which of the cells around a wall's air cell holds each point."""
    return (y + (_AROUND + 0.5)).astype(np.int32) * _SIDE + (x + (_AROUND + 0.5)).astype(np.int32)


def _paste(patch: Mask, into: Field, row: int, column: int) -> None:
    """Copy a patch to a place that may lie partly or wholly outside the array."""
    part = into[
        max(row, 0) : max(row + len(patch), 0), max(column, 0) : max(column + len(patch), 0)
    ]
    part[...] = patch[max(-row, 0) :, max(-column, 0) :][: part.shape[0], : part.shape[1]]
