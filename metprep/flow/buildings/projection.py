"""The potential flow that leads a wind around the solid cells and frees it of divergence.

As in TALdia, the wind becomes 0 on all faces of solid cells, and then loses the gradient of a
potential φ [m²/s]. All directions weigh the same. The solver is our own.

φ solves A φ = -D div, where D is a layer's thickness and A is -D div grad. In an empty box, A
separates into modes along each axis.

Closing faces with the conductances W and the differences G gives A - G W Gᵀ. Its inverse is
A⁻¹ + A⁻¹ G C⁻¹ Gᵀ A⁻¹, with the capacitance matrix C = W⁻¹ - Gᵀ A⁻¹ G. So C is inverted once,
and each field takes two solutions in the empty box and no iteration.
"""

import numpy as np

from metprep.core.arrays import Array, Integers, as_floats
from metprep.core.messages import error_of
from metprep.flow.buildings.plant import Solids
from metprep.flow.mesh import FLUX, Field, Mesh, U, V
from metprep.flow.position import label_regions

_MOST_ROUNDS = 6  # each removes what single precision has left
_PAIRS_AT_ONCE = 2**16


class SolidProjection:
    """The solver for one mesh. Several threads may use it at once.

    The top is open, with φ = 0 on it. So are the sides, unless they are `fixed`.
    """

    def __init__(self, solids: Solids, *, fixed: bool) -> None:
        mesh = solids.mesh
        self._box = _EmptyBox(mesh, fixed)
        self._cell = mesh.cell
        self._depth = solids.depth
        self._thickness = np.diff(mesh.levels).astype(np.float32)[:, None, None]
        self._spacing = self._box.spacing.astype(np.float32)[:, None, None]
        self._fixed = fixed

        self._is_open = np.ones_like(mesh.new_field()[:, : solids.depth + 1])
        layer, j, i = np.nonzero(solids.cells)
        for face in (0, 1):
            self._is_open[U, layer + 1, j + 1, i + face] = 0
            self._is_open[V, layer + 1, j + face, i + 1] = 0
            self._is_open[FLUX, layer + face, j + 1, i + 1] = 0
        self._is_open[FLUX, 0] = 0

        air, solid = _closed_faces(solids)
        self._air, self._solid = (np.ravel_multi_index(c, solids.cells.shape) for c in (air, solid))
        is_roof = air[0] != solid[0]
        resistance = np.where(
            is_roof, self._box.spacing[solid[0]], mesh.cell**2 / np.diff(mesh.levels)[air[0]]
        )
        self._inverse = _inverse_capacitance(self._box, air, solid, resistance)

    def __call__(self, field: Field, tolerance: float) -> float:
        """Change the field in place, until divergence times cell size is below `tolerance` [m/s].

        Returns the largest such value that is left.
        """
        for _ in range(_MOST_ROUNDS):
            field[:, : self._depth + 1] *= self._is_open
            u, v, flux = field[U, 1:, 1:], field[V, 1:, :, 1:], field[FLUX, :, 1:, 1:]
            inflow = u[:, :, :-1] - u[:, :, 1:]
            inflow += v[:, :-1]
            inflow -= v[:, 1:]
            inflow += (flux[:-1] - flux[1:]) * (self._cell / self._thickness)
            left = float(max(inflow.max(), -inflow.min()))
            if left <= tolerance:
                return left
            inflow *= self._thickness / self._cell
            potential = self._potential(inflow)
            flux[1:] += potential / self._spacing
            flux[1:-1] -= potential[1:] / self._spacing[:-1]
            potential /= self._cell
            for faces, values in ((u, potential), (v.swapaxes(1, 2), potential.swapaxes(1, 2))):
                faces[:, :, 1:-1] -= values[:, :, 1:] - values[:, :, :-1]
                if not self._fixed:
                    faces[:, :, 0] -= 2 * values[:, :, 0]
                    faces[:, :, -1] += 2 * values[:, :, -1]
        raise error_of("flow_around_buildings_not_converging")

    def _potential(self, sources: Field) -> Field:
        """φ for the sources -D div. The closed faces correct it by dipoles in the low layers."""
        modes = self._box.modes(sources)
        layers = self._depth + 1
        in_empty_box = self._box.potential(modes, layers).ravel()
        jumps = self._inverse @ (in_empty_box[self._air] - in_empty_box[self._solid])
        dipoles = np.zeros(in_empty_box.size, np.float32)
        np.add.at(dipoles, self._air, jumps)
        np.subtract.at(dipoles, self._solid, jumps)
        modes += self._box.modes(dipoles.reshape(layers, *sources.shape[1:]))
        return self._box.potential(modes, len(sources))


class _EmptyBox:
    """A⁻¹ by its modes: sines between open sides, cosines between fixed ones."""

    def __init__(self, mesh: Mesh, fixed: bool) -> None:
        self.spacing = np.diff([*mesh.layers, mesh.levels[-1]])  # from each centre to the next
        thickness = np.diff(mesh.levels)
        step = np.eye(thickness.size, k=1) - np.eye(thickness.size)
        scaled = step / np.sqrt(thickness)
        along_z, vectors = np.linalg.eigh(scaled.T @ (scaled / self.spacing[:, np.newaxis]))
        self.vertical = vectors / np.sqrt(thickness)[:, np.newaxis]  # (layer, mode)
        self.mirror_sign = 1 if fixed else -1
        first_mode = 0 if fixed else 1
        self._wavenumbers = [np.pi * (np.arange(n) + first_mode) / n for n in mesh.size]
        wave = np.cos if fixed else np.sin
        waves = [wave(np.outer(np.arange(k.size) + 0.5, k)) for k in self._wavenumbers]
        self._norms = [np.linalg.norm(values, axis=0) for values in waves]
        along_x, along_y = ((2 - 2 * np.cos(k)) / mesh.cell**2 for k in self._wavenumbers)
        self._gain = 1 / (along_z[:, None, None] + along_y[:, None] + along_x)
        x, y = (values / norm for values, norm in zip(waves, self._norms, strict=True))
        self._as_float32 = [a.astype(np.float32) for a in (x, y, self.vertical, self._gain)]

    def modes(self, sources: Field) -> Field:
        """The modes of the potential, for sources in the lowest layers."""
        x, y, z, gain = self._as_float32
        planes = y.T @ (sources.reshape(-1, len(x)) @ x).reshape(sources.shape)
        modes = (z[: len(sources)].T @ planes.reshape(len(sources), -1)).reshape(gain.shape)
        return np.asarray(modes * gain)

    def potential(self, modes: Field, layers: int) -> Field:
        """The potential in the lowest layers."""
        x, y, z, _ = self._as_float32
        planes = y @ (z[:layers] @ modes.reshape(len(z), -1)).reshape(layers, len(y), len(x))
        return np.asarray(planes.reshape(-1, len(x)) @ x.T).reshape(planes.shape)

    def kernel(self) -> Array:
        """For each vertical mode, the potential by distance (y, x) from a source or its image."""
        x, y = (
            np.cos(np.outer(np.arange(2 * k.size), k)) / (2 * norm**2)
            for k, norm in zip(self._wavenumbers, self._norms, strict=True)
        )
        return as_floats(y @ self._gain @ x.T)


def _closed_faces(solids: Solids) -> tuple[Integers, Integers]:
    """The air's cell and the solid one (3, faces) at each wall and roof, from the lowest.

    One roof face of each building stays open, or the potential within would be undetermined. No
    air flows through it, since it has nowhere to go.
    """
    j, i = np.nonzero(solids.layers)
    _, left_open = np.unique(label_regions(solids.layers > 0)[j, i], return_index=True)
    above = np.delete([solids.layers[j, i], j, i], left_open, axis=1)
    air = np.hstack([solids.walls.cell, above])
    solid = np.hstack([solids.walls.cell - solids.walls.normal, above - [[1], [0], [0]]])
    order = np.argsort(air[0] + solid[0], kind="stable")
    return air[:, order], solid[:, order]


def _inverse_capacitance(
    box: _EmptyBox, air: Integers, solid: Integers, resistance: Array
) -> Field:
    """C⁻¹. Only one triangle of C is filled, and it is inverted in place."""
    from scipy.linalg import lapack

    count = resistance.size
    kernel = box.kernel()
    matrix = np.zeros((count, count), np.float32)
    np.fill_diagonal(matrix, resistance)
    at_once = max(_PAIRS_AT_ONCE // count, 1)
    layers = int(air[0].max()) + 1
    air, solid = air.astype(np.int32), solid.astype(np.int32)
    for layer in range(layers):
        table = np.tensordot(box.vertical[:layers] * box.vertical[layer], kernel, 1)
        for cells, sign in ((air, 1), (solid, -1)):
            faces = np.flatnonzero(cells[0] == layer)
            for start in range(0, faces.size, at_once):
                rows = faces[start : start + at_once]
                end = rows[-1] + 1
                at_air, at_solid = (
                    _response(table, cells[:, rows], other[:, :end], box.mirror_sign)
                    for other in (air, solid)
                )
                matrix[rows, :end] -= sign * (at_air - at_solid)
    factor, failure = lapack.spotrf(matrix.T, overwrite_a=True, clean=False)
    if failure:
        raise error_of("flow_around_buildings_not_converging")
    inverse: Field = lapack.spotri(factor, overwrite_c=True)[0].T
    for row in range(count):
        inverse[row, row:] = inverse[row:, row]
    return inverse


def _response(table: Array, sources: Integers, cells: Integers, mirror_sign: int) -> Array:
    """The potential (source, cell) in the empty box: that of a source and of its three images."""
    _, source_j, source_i = sources[:, :, np.newaxis]
    layer, j, i = cells
    _, ny, nx = table.shape
    row, mirrored_row = ((layer * ny + y) * nx for y in (np.abs(j - source_j), j + source_j + 1))
    column, mirrored_column = np.abs(i - source_i), i + source_i + 1
    once = table.take(mirrored_row + column) + table.take(row + mirrored_column)
    twice = table.take(mirrored_row + mirrored_column)
    return as_floats(table.take(row + column) + mirror_sign * once + twice)
