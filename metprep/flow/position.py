"""The substitute anemometer position: where the terrain disturbs the wind least.

The steps follow austaltools 2.17.1's account of VDI 3783 Part 16, 6.1, not the guideline's text.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from metprep.core.arrays import Array, Complex, Integers, Mask, as_floats
from metprep.flow.base_fields import (
    EVERY_30_DEGREES,
    LINEAR_DIRECTIONS,
    BaseFields,
    FieldKey,
    combine_for_direction,
)
from metprep.flow.buildings.plant import Plant, clearance
from metprep.flow.inflow import downwind_vector
from metprep.flow.mesh import Mesh, Point, midpoints, wind_at_centres
from metprep.flow.mixing import WEAKEST_BASE_WIND

_MARGIN = 3  # cells along each edge
_HIGHEST_LAYER = 100.0  # m

# One class's wind u + iv by rising direction of the inflow: in every cell (direction, y, x), and
# undisturbed (direction).
InflowCircle = tuple[Complex, Complex]


class Substitute(NamedTuple):
    """The position on the coarsest mesh, and the map from which it was chosen."""

    position: Point
    height: float  # m, the middle of the layer that was searched
    best: float  # the quality at the position
    quality: Array  # (ny, nx), from 0 to 1; NaN where a cell is ruled out


def find_substitute(
    base: BaseFields, anemometer_height: float, plant: Plant | None = None
) -> Substitute | None:
    """The result in the layer nearest to the anemometer that has one; None if none has.

    With a `plant`, `base` holds the fields without its buildings, and their wakes are avoided.
    """
    mesh = base.meshes[0]
    for layer in np.argsort(np.abs(mesh.layers - anemometer_height), kind="stable").tolist():
        if mesh.layers[layer] <= _HIGHEST_LAYER:
            found = position_quality(_inflow_circle(base, code, layer) for code in base.inflows)
            if not np.isnan(found).all():
                found = found if plant is None else _clear_of_wakes(mesh, found, plant)
                return best_position(mesh, found, float(mesh.layers[layer]))
    return None


def position_quality(classes: Iterable[InflowCircle]) -> Array:
    """How well the wind in each cell follows the undisturbed wind, from 0 to 1.

    The quality is r² min(β, 1/β). Over all classes and directions, r is Pearson's correlation of
    the two winds' components, and β the mean ratio of their speeds. A cell gets NaN if it lies near
    the edge, if any field has less than 0.5 m/s there, or if its wind turns against the inflow.
    """
    count = 0
    usable: Mask = np.ones((1, 1), bool)
    sums: Array = np.zeros((6, 1, 1))
    for wind, undisturbed in classes:
        flat = undisturbed[:, np.newaxis, np.newaxis]
        speed, flat_speed = np.abs(wind), np.abs(flat)
        is_strong = np.minimum(speed, flat_speed) >= WEAKEST_BASE_WIND
        turns_with_the_inflow = (wind[:-1] * wind[1:].conj()).imag >= 0
        usable = usable & is_strong.all(axis=0) & turns_with_the_inflow.all(axis=0)
        terms = (
            wind.real + wind.imag,
            speed**2,
            flat.real + flat.imag,
            flat_speed**2,
            (wind * flat.conj()).real,
            speed / flat_speed,
        )
        sums = sums + np.array(np.broadcast_arrays(*(term.sum(axis=0) for term in terms)))
        count += len(wind)
    # Pearson's correlation runs over both components, so there are two values for each field.
    mean, square, flat_mean, flat_square, product = sums[:-1] / (2 * count)
    speed_ratio = sums[-1] / count
    with np.errstate(invalid="ignore", divide="ignore"):
        correlation = (product - mean * flat_mean) ** 2
        correlation /= (square - mean**2) * (flat_square - flat_mean**2)
        found = np.where(usable, correlation * np.minimum(speed_ratio, 1 / speed_ratio), np.nan)
    result = np.full(found.shape, np.nan)
    result[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN] = found[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]
    return result


def best_position(mesh: Mesh, found: Array, height: float) -> Substitute:
    """The best cell of the connected region with the largest sum of quality."""
    regions = label_regions(~np.isnan(found))
    sums = np.bincount(regions.ravel(), np.nan_to_num(found).ravel())
    candidates = np.where(regions == 1 + sums[1:].argmax(), found, -1)
    j, i = np.unravel_index(candidates.argmax(), found.shape)
    x, y = np.round(as_floats([midpoints(mesh.x)[i], midpoints(mesh.y)[j]]), 1).tolist()
    return Substitute((x, y), height, float(found[j, i]), found)


def label_regions(cells: Mask) -> Integers:
    """A number above 0 for each region of cells that share edges, and 0 elsewhere.

    SciPy can do this too, but loading it would make a small library a sixth slower.
    """
    # Each unbroken run of cells along x gets a number. Runs that touch then take the lower one.
    starts = cells & ~np.pad(cells, ((0, 0), (1, 0)))[:, :-1]
    runs = np.cumsum(starts).reshape(cells.shape) * cells
    touching = cells[1:] & cells[:-1]
    pairs = np.array([runs[1:][touching], runs[:-1][touching]])
    region = np.arange(runs.max() + 1)
    while np.ptp(ends := region[pairs], axis=0).any():
        np.minimum.at(region, ends.max(axis=0), ends.min(axis=0))
        region = region[region]
    return np.asarray(region[runs])


def _clear_of_wakes(mesh: Mesh, found: Array, plant: Plant) -> Array:
    """Rule out the cells in reach of a wake.

    If that would leave none, or if flat ground makes all alike, only the farthest one remains.
    """
    places = midpoints(mesh.x) + 1j * midpoints(mesh.y)[:, np.newaxis]
    beyond = np.where(np.isnan(found), -np.inf, clearance(plant.buildings, places))
    needed = min(0, beyond.max()) if np.ptp(mesh.ground) else beyond.max()
    return np.where(beyond >= needed, found, np.nan)


def _inflow_circle(base: BaseFields, code: int, layer: int) -> InflowCircle:
    """A class's winds in one layer of the coarsest mesh, all round the compass."""

    def wind(direction: int) -> Complex:
        field = base[FieldKey(code, direction, 0)]
        return np.array(wind_at_centres(field, slice(layer, layer + 1))[0], complex)

    directions = base.directions[code]
    if base.is_linear(code):
        directions = EVERY_30_DEGREES  # its own two would hardly test the turning
        south, west = map(wind, LINEAR_DIRECTIONS)
        winds = [combine_for_direction(south, west, direction) for direction in directions]
    else:
        winds = [wind(direction) for direction in directions]
    flat = base.inflows[code].over_flat_ground(base.meshes[0].levels)[layer]
    return np.array(winds), flat * downwind_vector(directions)
