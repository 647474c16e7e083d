"""The cells downwind of the solid ones, found by horizontal rays.

Rays start in each solid cell at three points: its centre, and 0.3 cells to either side across the
wind. They are sampled every 0.4 cells. Lengths are in cells here.
"""

import numpy as np
from numpy.typing import NDArray

from metprep.core.arrays import Mask
from metprep.flow.buildings.plant import Solids

STEP = 0.4
_STARTS = np.array([-0.3, 0.0, 0.3])
_HALF_ANGLE = 15  # degrees
_BINS = 2880  # of the wind's direction; each is one bit of a table
_CORE_GAP = 3  # weak cells, at which the core ends
_CORE_RIM = 4  # cells; rays from deeper within a building only repeat those from its rim
_STEPS_AT_ONCE = 24
_STRONG, _WEAK, _OUTSIDE, _SOLID = 0, 1, _CORE_GAP, _CORE_GAP + 1

Winds = NDArray[np.complex64]  # u + iv at the centres of the layers that hold solid cells


class Shadow:
    """The shadow and its core for any wind. Several threads may use it at once."""

    def __init__(self, solids: Solids, fan: "Fan") -> None:
        depth, (ny, nx) = solids.depth, solids.layers.shape
        self._air = ~solids.cells[:depth]
        # For each cell and direction, whether any solid cell's fan reaches it. What is solid in
        # one layer is so in all below, so a new table is needed only where a roof is passed.
        is_rim = solids.lowest_within(1) < solids.layers
        roofs = np.unique(solids.layers[is_rim])
        self._tables = np.zeros((roofs.size, _BINS // 64, ny, nx), np.uint64)
        nearest, distance = np.zeros((roofs.size, ny, nx), np.intp), np.full((ny, nx), np.inf)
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
        start = (i + 1.5 + 1j * (j + 1.5) + 1j * np.outer(_STARTS, along)).ravel()
        step = np.tile(STEP * along, _STARTS.size)
        rays = np.array([start.real, start.imag, step.real, step.imag], np.float32)
        plane = np.tile(layer * ny * nx, _STARTS.size).astype(np.int32)
        gaps, has_left = np.zeros(plane.size, np.int8), np.zeros(plane.size, bool)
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
        self._reach, size = reach, 2 * reach + 1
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
