"""Voids in a raster of heights: small holes that can be filled, and zeros that stand for none."""

from dataclasses import dataclass

import numpy as np

from metprep.core.arrays import Array, Integers, Mask

WIDEST_HOLE = 75.0  # m between the heights on its two sides, as under a large building
_DOUBTFUL_STEP, _IMPOSSIBLE_STEP = 10.0, 100.0  # m, from a zero to the point next to it


def heights_in_holes(values: Array, spacing: tuple[float, float]) -> Array:
    """The heights, with each void interpolated that lies in a hole; any other stays a void.

    It does so if its row or its column has heights on both sides, at most `WIDEST_HOLE` apart. If
    both have, each counts by the inverse of that width. `spacing` [m] is that of rows and columns.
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
