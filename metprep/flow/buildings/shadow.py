"""The cells downwind of the solid ones, and the cells that a wall sees.

The shadow is found by horizontal rays. They start in each solid cell at three points: its centre,
and 0.3 cells to either side across the wind. They are sampled every 0.4 cells.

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
from metprep.flow.mesh import Field

STEP = 0.4  # cells, between the samples of a ray or of a line of sight

# The shadow.
_STARTS = np.array([-0.3, 0.0, 0.3])  # cells, across the wind
_HALF_ANGLE = 15  # degrees
_BINS = 2880  # of the wind's direction; each is one bit of a table of 64-bit words
_CORE_GAP = 3  # weak cells, at which the core ends
_CORE_RIM = 4  # cells; rays from deeper within a building only repeat those from its rim
_STEPS_AT_ONCE = 24
# What a cell adds to a ray's count of weak cells. The last two end the ray at once.
_STRONG, _WEAK, _OUTSIDE, _SOLID = 0, 1, _CORE_GAP, _CORE_GAP + 1

# The sight.
_NEAR = 8  # cells to each side, in which every line is sampled
_BEARINGS = 720
_COMPASS = np.exp(2j * np.pi * np.arange(_BEARINGS) / _BEARINGS).astype(np.complex64)
# The horizon up to here follows the eye as the wind turns. The rest is found once for each wall.
_NEAR_STEPS = 21
_AROUND = _NEAR + 1  # cells to each side, which hold all of these samples
_SIDE = 2 * _AROUND + 1
_STEPS_PER_METRE = 64  # of the table that tells the layer of a height
_COLUMNS_AT_ONCE = 2**16

Winds = NDArray[np.complex64]  # u + iv at the centres of the layers that hold solid cells
Window = tuple[slice, slice]  # rows and columns of a mesh


class Shadow:
    """The shadow and its core for any wind. Several threads may use it at once."""

    def __init__(self, solids: Solids, fan: "Fan") -> None:
        depth = solids.depth
        ny, nx = solids.layers.shape
        self._air = ~solids.cells[:depth]
        # For each cell and direction, whether any solid cell's fan reaches it. What is solid in
        # one layer is so in all below, so a new table is needed only where a roof is passed.
        is_rim = solids.lowest_within(1) < solids.layers
        roofs = np.unique(solids.layers[is_rim])
        self._tables = np.zeros((roofs.size, _BINS // 64, ny, nx), np.uint64)
        nearest = np.zeros((roofs.size, ny, nx), np.intp)  # each cell's nearest solid one
        distance = np.full((ny, nx), np.inf)  # to that one, squared
        for table in reversed(range(roofs.size)):
            for j, i in np.argwhere(is_rim & (solids.layers == roofs[table])).tolist():
                self._tables[table] |= fan.around(j, i, ny, nx)
                squared = np.add.outer((np.arange(ny) - j) ** 2, (np.arange(nx) - i) ** 2)
                nearest[table][squared < distance] = j * nx + i
                distance = np.minimum(distance, squared)
            if table:
                self._tables[table - 1], nearest[table - 1] = self._tables[table], nearest[table]
        of_layer = np.searchsorted(roofs, np.arange(depth), "right")
        self._nearest = nearest[of_layer] + ny * nx * np.arange(depth)[:, None, None]
        self._first_word = np.add.outer(of_layer * self._tables[0].size, np.arange(ny * nx))
        is_near_air = np.arange(depth)[:, None, None] >= solids.lowest_within(_CORE_RIM)
        self._origins = np.nonzero(~self._air & is_near_air)

    def cells(self, wind: Winds) -> Mask:
        """The air cells that a ray reaches, if rays fan out by 15 degrees to either side.

        Over terrain, a cell is judged by the wind's direction in the nearest solid cell.
        """
        turns = np.arctan2(wind.imag, wind.real) * np.float32(_BINS / (2 * np.pi))
        bins = (np.rint(turns).astype(np.int32) % _BINS).take(self._nearest)
        # A bin lies in the word bin // 64, at the bit bin % 64.
        words = self._first_word.reshape(wind.shape) + (bins >> 6) * wind[0].size
        bits = self._tables.take(words) >> (bins & 63).astype(np.uint64)
        return np.asarray((bits & np.uint64(1)).astype(bool) & self._air)

    def core(self, wind: Winds, is_strong: Mask) -> Mask:
        """The strong cells that an unturned ray reaches before its third weak one.

        A ray passes through solid cells until it finds air, and ends at the next solid cell.
        """
        kinds = np.where(self._air, np.where(is_strong, _STRONG, _WEAK), _SOLID).astype(np.int8)
        kinds = np.pad(kinds, ((0, 0), (1, 1), (1, 1)), constant_values=_OUTSIDE)
        _, ny, nx = kinds.shape
        layer, j, i = self._origins
        along = np.exp(1j * np.angle(wind[self._origins]))
        # With the padding, a cell's centre lies 1.5 beyond its index.
        start = (i + 1.5 + 1j * (j + 1.5) + 1j * np.outer(_STARTS, along)).ravel()
        step = np.tile(STEP * along, _STARTS.size)
        rays = np.array([start.real, start.imag, step.real, step.imag], np.float32)
        plane = np.tile(layer * ny * nx, _STARTS.size).astype(np.int32)
        gaps = np.zeros(plane.size, np.int8)  # each ray's count of weak cells
        has_left = np.zeros(plane.size, bool)  # whether it has found air yet
        steps = np.arange(_STEPS_AT_ONCE + 1, dtype=np.float32)[:, np.newaxis]
        reached = np.zeros(kinds.size, bool)
        while plane.size:
            x = np.clip(rays[0] + steps * rays[2], 0, nx - 1).astype(np.int32)
            y = np.clip(rays[1] + steps * rays[3], 0, ny - 1).astype(np.int32)
            cells = plane + y * nx + x
            kind = kinds.take(cells[1:])
            is_air = kind != _SOLID
            counts = kind * (cells[1:] != cells[:-1])  # each cell counts once
            for row, in_air in zip(counts, is_air, strict=True):
                has_left |= in_air
                row *= has_left
                row += gaps
                gaps = row
            reached[cells[1:][counts < _CORE_GAP]] = True
            goes_on = gaps < _CORE_GAP
            rays, plane = rays[:, goes_on], plane[goes_on]
            gaps, has_left = gaps[goes_on], has_left[goes_on]
            steps = steps + _STEPS_AT_ONCE
        return np.asarray(reached.reshape(kinds.shape)[:, 1:-1, 1:-1] & is_strong)


class Fan:
    """For each offset from a solid cell, the directions of the wind in which its rays reach it."""

    def __init__(self, reach: int) -> None:
        self._reach = reach
        size = 2 * reach + 1
        distances = STEP * np.arange(1, 1.5 * (reach + 1) / STEP, dtype=np.float32)
        turns = np.exp(1j * np.radians(np.arange(-_HALF_ANGLE, _HALF_ANGLE + 1)))
        samples = (1j * _STARTS[:, None, None] + np.outer(turns, distances)).ravel()
        along, across = samples.real.astype(np.float32), samples.imag.astype(np.float32)
        # One quarter of the circle is traced, and the others are its turned copies. A rim takes
        # the samples that lie beyond the reach.
        quarter = np.zeros((_BINS // 32, size + 2, size + 2), np.uint8)
        for index in range(_BINS // 4):
            angle = np.float32(2 * np.pi * index / _BINS)
            cos, sin = np.cos(angle), np.sin(angle)
            x = np.clip(along * cos - across * sin + (reach + 1.5), 0, size + 1).astype(np.int32)
            y = np.clip(along * sin + across * cos + (reach + 1.5), 0, size + 1).astype(np.int32)
            is_hit = np.zeros(quarter[0].size, np.uint8)
            is_hit[y * (size + 2) + x] = 1 << index % 8
            quarter[index // 8] |= is_hit.reshape(size + 2, -1)
        circle = np.concatenate([np.rot90(quarter[:, 1:-1, 1:-1], -n, (1, 2)) for n in range(4)])
        by_word = np.moveaxis(circle.reshape(-1, 8, size, size), 1, -1)
        self._bits = np.ascontiguousarray(by_word).view("<u8")[..., 0]

    def around(self, j: int, i: int, ny: int, nx: int) -> NDArray[np.uint64]:
        """The bits (word, y, x) of all cells of a mesh, for the solid cell (j, i)."""
        south, west = self._reach - j, self._reach - i
        return self._bits[:, south : south + ny, west : west + nx]


class Sight:
    """The view from the walls of a mesh. Several threads may use it at once."""

    def __init__(self, solids: Solids, reach: int) -> None:
        self._solids = solids
        self._reach = reach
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
        rows, columns = window
        shape = rows.stop - rows.start, columns.stop - columns.start
        layers, j, i = self._solids.walls.cell[:, walls]
        layer = int(layers[0])
        south, west = self._reach - j + rows.start, self._reach - i + columns.start
        bearings, distances = (sliding_window_view(a, shape) for a in self._polar_table(eye))
        horizons = self._near_horizons(walls, layer, eye)
        near = self._near_views(walls, layer, eye)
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
        mesh = self._solids.mesh
        offsets = np.arange(-_NEAR, _NEAR + 1, dtype=np.float32)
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
        layer, j, i = solids.walls.cell
        ny, nx = solids.layers.shape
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
            wall_j, wall_i = divmod(column, nx)
            along = roofs.take((wall_j + margin) * roofs.shape[1] + wall_i + margin + steps)
            south, west = self._reach - wall_j, self._reach - wall_i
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
