"""The ground from which cold air can drain to a place. Cells without ground are NaN."""

import heapq
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from metprep.core.arrays import Array, Mask

# All of these are our own choices.
FLAT_RELIEF, FLAT_SPAN = 20.0, 2000.0  # m
_DOWNHILL, _ASIDE = 2000.0, 500.0  # m; how far from a place its valley is looked for
_DEEPEST = 200.0  # m below the place; air that passes further down does not reach it
_SILL = 20.0  # m


def flat_around(ground: Array, cell: float) -> Mask:
    """The cells around which the heights differ by at most 20 m within a square of 2 km."""
    size = 2 * round(FLAT_SPAN / cell / 2) + 1
    relief = ndimage.maximum_filter(ground, size) - ndimage.minimum_filter(ground, size)
    return np.asarray(relief <= FLAT_RELIEF)


def catchment_of(ground: Array, cell: float, places: Sequence[tuple[int, int]]) -> Mask:
    """The cells that drain to the valleys of some places, given as row and column.

    Cold air is deep and wide, so it need not pass through a place's own cell. It counts if it
    passes within 500 m of the place, or of the first 2 km of the way downhill from there.
    """
    receiver, order = _drainage_tree(ground)
    valleys = np.zeros(ground.shape, bool)
    for place in set(places):
        way = [int(np.ravel_multi_index(place, ground.shape))]
        for _ in range(round(_DOWNHILL / cell)):
            way.append(receiver[way[-1]])
        is_off_the_way = np.ones(ground.shape, bool)
        is_off_the_way.flat[way] = False
        is_near = cell * ndimage.distance_transform_edt(is_off_the_way) <= _ASIDE
        valleys |= is_near & (ground > ground[place] - _DEEPEST)
    inside = valleys.ravel().tolist()
    for index in order:
        inside[index] = inside[index] or inside[receiver[index]]
    return np.reshape(inside, ground.shape)


def rim_of(ground: Array) -> Mask:
    """The cells that have ground, but lie at the edge or beside a cell without."""
    known = ~np.isnan(ground)
    return np.asarray(known & ~ndimage.binary_erosion(known, np.ones((3, 3), bool)))


def _drainage_tree(ground: Array) -> tuple[list[int], list[int]]:
    """For each cell the one into which it drains, and all cells with the downstream ones first.

    The ground is flooded from its rim, so hollows spill over their lowest sill. An outlet drains
    into itself. All but the lowest outlet lie behind a sill of 20 m; else a bridge or a row of
    trees would turn a river back to where it enters.
    """
    ny, nx = ground.shape
    heights, rim = ground.ravel().tolist(), np.flatnonzero(rim_of(ground)).tolist()
    lowest = min(rim, key=heights.__getitem__)
    # The level of the flood; a count, which spreads it evenly over a lake; the cell; its receiver.
    queue = [(heights[k] + _SILL, 0, k, k) for k in rim] + [(heights[lowest], 0, lowest, lowest)]
    heapq.heapify(queue)
    receiver, order = list(range(ground.size)), list[int]()
    is_reached = np.isnan(ground).ravel().tolist()
    is_queued = is_reached.copy()
    while queue:
        level, _, index, downstream = heapq.heappop(queue)
        if is_reached[index]:
            continue
        is_reached[index], receiver[index] = True, downstream
        order.append(index)
        row, column = divmod(index, nx)
        for j in range(max(row - 1, 0), min(row + 2, ny)):
            for k in range(j * nx + max(column - 1, 0), j * nx + min(column + 2, nx)):
                if not is_queued[k]:
                    is_queued[k] = True
                    heapq.heappush(queue, (max(level, heights[k]), len(order), k, index))
    return receiver, order
