"""The smallest weighted change that frees a wind field of divergence.

The change (δu, δv, δw) [m/s] minimises

    Σ D a (δu² + δv²) + Σ E r δw²

over all faces. r is a level's resistance, and E [m] the distance between the middles of the layers
around it. D [m] is a layer's thickness, and a the mean of 1/r on its two levels. These weights are
TALdia's; the solver is our own.

With the field x, the constraints B x = 0 (no divergence, no flux through the ground) and the
weights M, the change is M⁻¹ Bᵀ λ, where B M⁻¹ Bᵀ λ = -B x. The multiplier λ has the shape of one
component of a field; its level 0 belongs to the ground. Conjugate gradients find it, and the same
operator for flat ground, which separates into modes, preconditions them.

The index 0 along x and y holds zeros. Read as one long row, an array therefore has a zero beyond
each of its four sides, and every horizontal difference is one pass over contiguous memory.
"""

from collections.abc import Callable

import numpy as np

from metprep.core.arrays import Array, as_floats
from metprep.core.messages import error_of
from metprep.flow.mesh import FLUX, Field, Mesh, U, V, linear_weights, midpoints

_MOST_ITERATIONS = 3000
_MOST_ROUNDS = 6  # of restarting the iteration
_SHORTEST_FFT = 150  # cells; below this, a matrix product is as fast
_WEAK_COUPLING = 1 / 8  # of a vertical mode to its horizontal neighbours


class Projection:
    """The solver for one mesh and one stratification. Several threads may use it at once.

    `resistance` says, for each level, how much a change of w weighs; changes of u and v weigh its
    inverse. The top is open. The sides are open too, unless they are `fixed`.
    """

    def __init__(self, mesh: Mesh, resistance: Array, *, fixed: bool) -> None:
        self._shape = mesh.levels.size, *mesh.ground.shape
        self._fixed = fixed
        self._slopes = _as_float32(np.pad(mesh.slopes, ((0, 0), (1, 0), (1, 0))))

        # All that couples the levels is in small matrices. An "ease" is a part of M⁻¹, and is 0
        # for layer 0, which does not exist.
        thickness = np.diff(mesh.levels)
        spacing = np.diff([0, *mesh.layers, mesh.layers[-1] + thickness[-1]])
        layer_ease = np.diag([0, *1 / (thickness * midpoints(1 / resistance))])
        level_ease = np.diag(1 / (spacing * resistance))
        aspect = np.diag([0, *thickness / mesh.cell])
        step = np.eye(mesh.levels.size) - np.eye(mesh.levels.size, k=-1)
        # The mean of a cell's two faces, carried from the layers to the levels.
        to_levels = np.pad(linear_weights(mesh.levels, mesh.layers), ((0, 0), (1, 0))) / 2
        tilt = step @ to_levels
        vertical = step @ level_ease @ step.T

        self._to_faces = _as_float32(np.vstack([layer_ease @ aspect, layer_ease @ tilt.T]))
        self._to_constraints = _as_float32(np.hstack([aspect, -tilt, vertical]))
        self._to_flux = _as_float32(np.hstack([-to_levels, level_ease @ step.T]))
        self._imbalance = _as_float32(np.hstack([aspect, step]))
        self._to_speed = mesh.cell / as_floats([thickness[0], *thickness])

        # On average the slopes act like more coupling in the vertical, which saves iterations.
        steepness = float(np.mean(mesh.slopes**2)) * 2
        self._flat = _FlatInverse(
            mesh.size,
            horizontal=aspect @ layer_ease @ aspect,
            vertical=vertical + 4 * steepness * tilt @ layer_ease @ tilt.T,
            fixed=fixed,
        )

    def __call__(self, field: Field, tolerance: float) -> float:
        """Change the field in place, until divergence times cell size is below `tolerance` [m/s].

        Returns the largest such value that is left.
        """
        work = _Workspace(self._shape)
        # The running residual drifts in single precision, so each round starts from the true one.
        for _ in range(_MOST_ROUNDS):
            self._sum_over_faces(field[:FLUX], work)
            work.tilt[...] = field[FLUX]
            _by_level(-self._imbalance, work.terms[:2], work.residual)
            _clear_rim(work.residual)
            left = self._largest_divergence(work.residual)
            if left <= tolerance:
                # The flux through the ground is within the tolerance of 0, but must be exactly 0.
                field[FLUX, 0] = 0
                return left
            self._solve(work, 0.9 * tolerance)
            work.direction[...] = work.solution
            self._apply_operator(work)
            field[:FLUX] += work.faces
            _by_level(self._to_flux, work.terms[1:], work.scratch)
            field[FLUX, :, 1:, 1:] += work.scratch[:, 1:, 1:]
        raise error_of("flow_not_converging")

    def _solve(self, work: "_Workspace", tolerance: float) -> None:
        """Preconditioned conjugate gradients, from the residual to the solution."""
        solution, residual, direction = work.solution, work.residual, work.direction
        solution[...] = direction[...] = 0
        previous = 1.0
        for _ in range(_MOST_ITERATIONS):
            self._flat(residual, work.image, work.scratch)
            product = float(np.vdot(residual, work.image))
            direction *= product / previous
            direction += work.image
            self._apply_operator(work)
            length = product / float(np.vdot(direction, work.image))
            previous = product
            solution += np.multiply(direction, length, out=work.scratch)
            residual -= np.multiply(work.image, length, out=work.image)
            if self._largest_divergence(residual) <= tolerance:
                return
        raise error_of("flow_not_converging")

    def _apply_operator(self, work: "_Workspace") -> None:
        """B M⁻¹ Bᵀ, from the direction to the image. The change of u and v stays in the faces."""
        _by_level(self._to_faces, work.direction, work.pair)
        # What a cell's λ does to its faces where the ground is level, and per unit of slope.
        if_level, per_slope = work.pair
        for faces, slope, stride in zip(work.faces, self._slopes, work.strides, strict=True):
            ahead = np.multiply(per_slope, slope, out=work.scratch)
            np.subtract(if_level, ahead, out=faces)
            ahead += if_level
            faces.reshape(-1)[:-stride] -= ahead.reshape(-1)[stride:]
        if self._fixed:
            work.faces[U, :, :, 0] = work.faces[U, :, :, -1] = 0
            work.faces[V, :, 0] = work.faces[V, :, -1] = 0
        self._sum_over_faces(work.faces, work)
        _by_level(self._to_constraints, work.terms, work.image)
        _clear_rim(work.image)

    def _sum_over_faces(self, faces: Field, work: "_Workspace") -> None:
        """For each cell, what leaves through its sides, and how much of it runs uphill."""
        u, v = faces.reshape(2, -1)
        outflow, tilt, along_y = (a.reshape(-1) for a in (work.outflow, work.tilt, work.scratch))
        row = work.strides[V]
        np.add(u, v, out=outflow)
        outflow[1:] -= u[:-1]
        outflow[row:] -= v[:-row]
        np.add(u[1:], u[:-1], out=tilt[1:])
        np.add(v[row:], v[:-row], out=along_y[row:])
        work.tilt *= self._slopes[U]
        work.scratch *= self._slopes[V]
        tilt += along_y

    def _largest_divergence(self, residual: Field) -> float:
        """The largest divergence times cell size [m/s]."""
        planes = residual.reshape(len(residual), -1)
        return float(np.max(np.maximum(planes.max(axis=1), -planes.min(axis=1)) * self._to_speed))


class _Workspace:
    """The arrays of one solution, so that the iteration allocates nothing."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        block = np.zeros((11, *shape), np.float32)
        self.terms, self.faces, self.pair = block[:3], block[3:5], block[5:7]
        self.outflow, self.tilt, self.direction = self.terms
        self.solution, self.residual, self.image, self.scratch = block[7:]
        self.strides = 1, shape[-1]


class _FlatInverse:
    """The inverse of the operator for flat ground, by its modes along z, y and x."""

    def __init__(
        self, size: tuple[int, int], *, horizontal: Array, vertical: Array, fixed: bool
    ) -> None:
        whitening = np.linalg.inv(np.linalg.cholesky(vertical))
        coupling, vectors = np.linalg.eigh(whitening @ horizontal @ whitening.T)
        modes = whitening.T @ vectors
        # Modes that change quickly with height hardly feel their horizontal neighbours, so they
        # need no transform. They come first.
        is_local = coupling < _WEAK_COUPLING
        self._local = int(is_local.sum())
        scale = np.where(is_local, 1 / (1 + 2 * coupling), 1)
        self._to_modes, self._from_modes = _as_float32(modes.T), _as_float32(modes * scale)
        self._x, self._y = _Waves(size[0], -1, fixed), _Waves(size[1], -2, fixed)
        curvature = np.add.outer(self._y.curvature, self._x.curvature)
        self._gain = _as_float32(1 / (1 + np.multiply.outer(coupling[self._local :], curvature)))

    def __call__(self, residual: Field, out: Field, scratch: Field) -> None:
        _by_level(self._to_modes, residual, scratch)
        modes, other = scratch[self._local :], out[self._local :]
        self._x.forward(modes, other)
        self._y.forward(other, modes)
        modes *= self._gain
        self._y.backward(modes, other)
        self._x.backward(other, modes)
        _by_level(self._from_modes, scratch, out)


class _Waves:
    """The modes along one horizontal axis: sines between open sides, cosines between fixed ones."""

    forward: Callable[[Field, Field], None]
    backward: Callable[[Field, Field], None]

    def __init__(self, cells: int, axis: int, fixed: bool) -> None:
        self._axis = axis
        count = np.arange(cells)
        # An FFT is fast only for a length without prime factors other than 2, 3 and 5.
        has_small_factors = (2 * 3 * 5) ** cells.bit_length() % cells == 0
        by_fft = cells >= _SHORTEST_FFT and has_small_factors
        if fixed:
            wavenumbers = np.pi * (count / cells)
        else:
            # The FFT's sines vanish half a cell too early, which costs a preconditioner little.
            between_zeros = cells if by_fft else cells + 1
            wavenumbers = np.pi * ((count + 1) / between_zeros)
        self.curvature = np.pad(2 - 2 * np.cos(wavenumbers), (1, 0))
        if by_fft:
            from scipy import fft

            there, back = (fft.dct, fft.idct) if fixed else (fft.dst, fft.idst)
            self.forward, self.backward = self._by_fft(there), self._by_fft(back)
        else:
            phase = np.outer(count + (0.5 if fixed else 1), wavenumbers)
            waves = np.cos(phase) if fixed else np.sin(phase)
            waves = np.pad(waves / np.linalg.norm(waves, axis=0), (1, 0))
            self.forward, self.backward = self._by_matrix(waves), self._by_matrix(waves.T)

    def _by_fft(self, transform: Callable[..., Field]) -> Callable[[Field, Field], None]:
        def apply(values: Field, out: Field) -> None:
            out[:, 1:, 1:] = transform(values[:, 1:, 1:], axis=self._axis, overwrite_x=True)
            _clear_rim(out)

        return apply

    def _by_matrix(self, waves: Array) -> Callable[[Field, Field], None]:
        matrix = _as_float32(waves if self._axis == -1 else waves.T)

        def apply(values: Field, out: Field) -> None:
            if self._axis == -1:
                np.matmul(values.reshape(-1, len(matrix)), matrix, out=out.reshape(-1, len(matrix)))
            else:
                np.matmul(matrix, values, out=out)

        return apply


def _by_level(matrix: Field, values: Field, out: Field) -> None:
    """Apply a matrix along the levels, over every cell."""
    np.matmul(matrix, values.reshape(matrix.shape[1], -1), out=out.reshape(len(matrix), -1))


def _clear_rim(values: Field) -> None:
    """Restore the zeros at the index 0 along x and y."""
    values[:, 0] = values[:, :, 0] = 0


def _as_float32(values: Array) -> Field:
    return np.ascontiguousarray(values, np.float32)
