"""The recirculation and the added turbulence that follow from the walls' field E."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from metprep.core.arrays import Mask
from metprep.flow.buildings.charges import Charges
from metprep.flow.buildings.plant import Solids
from metprep.flow.buildings.shadow import Fan, Shadow, Winds
from metprep.flow.mesh import FLUX, Field, U, V, midpoints, wind_at_centres

# TALdia's constants, with the names of its option DMKp.
_STRENGTH = 6.0  # a1
_ALIGNMENT = 1.0  # a2
_LARGEST_FIELD = 0.3  # a3
_WEAKEST_FIELD = 0.05  # a4
_VERTICAL_DAMPING = 0.7  # a5
_TURBULENT_HEIGHT = 1.2  # hs, over the top of the shadow
_SIGMA_FACTOR, _DIFFUSION_FACTOR = 0.5, 0.3  # fs, fk


class Wake(NamedTuple):
    """One wind's wake. Arrays of cells hold only the layers with solid cells."""

    wind: Winds  # undisturbed
    shadow: Mask
    field: Field  # (3, shadow cells): E after shaping
    size: Field  # (layer, y, x): e = |E|
    in_shadow: Field  # (3, shadow cells): the undisturbed wind U
    mean_wind: Field  # (3, y, x): U_m, the mean of U in each column, weighted with e
    mean_height: Field  # (y, x): z_m, the same of the height above the roof


class Wakes:
    """The wakes of a mesh's solid cells, of which there must be some. Threads may share it."""

    def __init__(self, solids: Solids, fan: Fan) -> None:
        self._solids, self._shadow = solids, Shadow(solids, fan)
        self._charges = Charges(solids, reach_of(solids))
        mesh = solids.mesh
        self._centres = mesh.layers.astype(np.float32)
        self._thickness = np.diff(mesh.levels).astype(np.float32)
        # The share of the turbulence at the shadow's top that is left, by layer and by that top.
        tops = mesh.levels[1 : solids.depth + 1]
        left = (_TURBULENT_HEIGHT * tops - mesh.layers[:, None]) / ((_TURBULENT_HEIGHT - 1) * tops)
        left = np.tril(np.maximum(left, 0), -1)
        turbulent_layers = max(
            solids.depth, int(np.sum(mesh.layers < _TURBULENT_HEIGHT * tops[-1]))
        )
        self._fading = left[: turbulent_layers + 1].astype(np.float32)

    def of(self, undisturbed: Sequence[Field]) -> Iterator[Wake]:
        """The wake in each of some fields. Similar winds share most of the work."""
        layers = slice(self._solids.depth)
        winds = [wind_at_centres(field, layers) for field in undisturbed]
        shadows = [self._shadow.cells(wind) for wind in winds]
        at_walls = [self._charges.wind_at_walls(field) for field in undisturbed]
        charges = self._charges.fields(at_walls, shadows)
        for field, wind, shadow, charge in zip(undisturbed, winds, shadows, charges, strict=True):
            cells = np.flatnonzero(shadow)
            upward = midpoints(field[FLUX, : layers.stop + 1, 1:, 1:]).take(cells)
            along = wind.take(cells)
            in_shadow = np.array([along.real, along.imag, upward])
            layer, column = np.divmod(cells, wind[0].size)
            shaped = _shaped(charge.reshape(3, -1).take(column * len(wind) + layer, 1), in_shadow)
            yield self._with_column_means(wind, shadow, shaped, in_shadow)

    def add_recirculation(self, wake: Wake, field: Field) -> None:
        """Add R = U_m - U - a1 |U_m| E in the shadow's core, half to each of a cell's two faces."""
        core = self._shadow.core(wake.wind, wake.size >= _WEAKEST_FIELD)
        layer, j, i = np.nonzero(core)
        mean, of_shadow = wake.mean_wind[:, j, i], core[wake.shadow]
        back = _STRENGTH * np.linalg.norm(mean, axis=0) * wake.field[:, of_shadow]
        u, v, w = (mean - wake.in_shadow[:, of_shadow] - back) / 2
        nx, ny = self._solids.mesh.size
        for face in (0, 1):
            # A face on the mesh's edge has only this cell.
            field[U, layer + 1, j + 1, i + face] += np.where(i + face == face * nx, 2 * u, u)
            field[V, layer + 1, j + face, i + 1] += np.where(j + face == face * ny, 2 * v, v)
            field[FLUX, layer + face, j + 1, i + 1] += w

    def turbulence(self, wake: Wake) -> Field:
        """sigma [m/s] and K [m2/s] (2, level, y, x) at the corners, up to where they end.

        With f = min(√e, a3), sigma = fs f |U_m| and K = 2 fk z_m sigma. Each of f, |U_m| and z_m
        is the mean over the air around the corner, in the columns that have any shadow.
        """
        depth, has_shadow = self._solids.depth, np.logical_or.reduce(wake.shadow)
        root = np.sqrt(wake.size)
        strength = np.minimum(root, _LARGEST_FIELD) * (root >= _WEAKEST_FIELD)
        top = (wake.shadow * np.arange(depth, dtype=np.uint8)[:, None, None]).max(axis=0)
        in_cells = self._fading.take(top, axis=1) * np.take_along_axis(strength, top[None], 0)
        in_cells[:depth] += strength
        is_counted = has_shadow & ~self._solids.cells[: len(in_cells)]
        strength = _sum_at_corners(in_cells) / np.maximum(_sum_at_corners(is_counted.view("u1")), 1)
        columns = np.maximum(_sum_at_corners(has_shadow.view(np.uint8)), 1)
        speed = _sum_at_corners(np.linalg.norm(wake.mean_wind, axis=0)) / columns
        height = _sum_at_corners(wake.mean_height) / columns
        sigma = strength * (_SIGMA_FACTOR * speed)
        return np.array([sigma, sigma * (2 * _DIFFUSION_FACTOR * height)])

    def _with_column_means(self, wind: Winds, shadow: Mask, field: Field, in_shadow: Field) -> Wake:
        roofs, size = self._solids.roofs, np.zeros(shadow.shape, np.float32)
        size[shadow] = sizes = np.sqrt((field * field).sum(axis=0))
        layer, column = np.divmod(np.flatnonzero(shadow), roofs.size)
        weights = sizes * self._thickness[layer] * (sizes >= 0.01 * _WEAKEST_FIELD**2)
        total = np.maximum(np.bincount(column, weights, roofs.size), 1e-30)
        values = *in_shadow, self._centres[layer] - roofs.take(column)
        means = [np.bincount(column, weights * value, roofs.size) / total for value in values]
        by_column = np.array(means, np.float32).reshape(4, *roofs.shape)
        return Wake(wind, shadow, field, size, in_shadow, by_column[:3], by_column[3])


def reach_of(solids: Solids) -> int:
    """The most cells along an axis between the air beside a wall and any other cell."""
    places, shape = np.argwhere(solids.layers), np.array(solids.layers.shape)
    return int(np.maximum(places + 1, shape - places).max(initial=0))


def _shaped(field: Field, wind: Field) -> Field:
    """E (3, cells), flattened, damped by C^(a2/|E|) for its cosine C with U, and cut to a3."""
    field[2] *= 1 - _VERTICAL_DAMPING
    size = np.maximum(np.sqrt((field * field).sum(axis=0)), 1e-12)
    speed = np.maximum(np.sqrt((wind * wind).sum(axis=0)), 1e-12)
    cosine = np.clip((field * wind).sum(axis=0) / (size * speed), 1e-30, 1)
    exponent = np.log(cosine) * _ALIGNMENT / size
    # Left to underflow, the factor would be a subnormal number, and those are slow.
    factor = np.exp(np.maximum(exponent, -20)) * (exponent > -20)
    return np.asarray(field * np.minimum(factor, _LARGEST_FIELD / size))


def _sum_at_corners(in_cells: np.ndarray) -> np.ndarray:
    """For each corner, the sum over the cells that touch it."""
    for axis in range(in_cells.ndim):
        cells = in_cells.swapaxes(0, axis)
        shape = [size + (index == axis) for index, size in enumerate(in_cells.shape)]
        in_cells = np.zeros(shape, cells.dtype)
        corners = in_cells.swapaxes(0, axis)
        corners[1:] = cells
        corners[:-1] += cells
    return in_cells
