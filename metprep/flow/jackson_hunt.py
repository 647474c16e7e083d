"""What a mass-consistent field lacks near the ground: linear hill theory, and shelter in the lee.

A sheared surface layer responds more strongly than potential flow, and further upwind. The form of
this response is our own, after Jackson and Hunt (1975), and has no fitted constant.

Let ĥ be the Fourier transform of the ground. A wave vector [1/m] of the size K has the part a along
the wind, and b to its left. At y = max(h - d0, 6 z0) [m], for the height h above ground:

    l max(1, ln(l/z0)) = 2 κ²/|a|                  l [m] is the depth of the inner layer
    I = K₀(2 √(i sgn(a) y/l)) / K₀(2 √(i sgn(a) z0/l))      K₀ is the modified Bessel function
    T = ln²(K z0) (exp(-K y) - I) / (ln(max(y, l)/z0) ln(y/z0)) - exp(-K y)

The wind changes along and to the left, as a share of the flat speed at h, by the inverse transform
of (a, b) (a/K) T ĥ.

The shelter is our own too. With the unit vector e pointing downwind, and the ground z_g [m]:

    d = max over r ≥ 0 of (z_g(x - r e) - 0.2 r) - z_g(x)       the wake's depth [m] at x
    factor on the wind = 1 - 0.5 d / (d + h)
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from metprep.core.arrays import Array, Complex, as_floats
from metprep.core.rules import KAPPA
from metprep.flow.inflow import downwind_vector
from metprep.flow.mesh import Field, Mesh, U, V, ground_at, interpolate_along, midpoints

# A wake's upper edge falls with this slope, and deep in a wake the wind loses this share of its
# speed. Both were chosen with Askervein and Big Southern Butte in view.
_WAKE_SLOPE = 0.2
_WAKE_DEFICIT = 0.5

_PADDING = 1.5  # the FFT takes the ground for periodic, so it is padded to this multiple
_LOWEST_PER_ROUGHNESS = 6.0  # the theory is not evaluated nearer to d0 than this many z0
# The inner layer is computed for few wavenumbers, and interpolated into a table that is looked up.
_COMPUTED_STEPS, _TABLE_STEPS = 200, 4096
_UPWIND_GROWTH = 0.15  # of the distance, from one sample of the ground to the next

Response = NDArray[np.complex64]  # a change of u + iv, per flat wind along x
OnFaces: TypeAlias = tuple[NDArray[Any], NDArray[Any]]  # of u and of v, by layer


class JacksonHunt:
    """The corrections on nested meshes, over a roughness `z0` and a displacement `d0` [m].

    Each method yields its result for one mesh after another, from coarse to fine.
    """

    def __init__(self, meshes: Sequence[Mesh], z0: float, d0: float) -> None:
        self._meshes = meshes
        # The theory is linear. A fine mesh adds the response to what the coarser one lacks, and
        # so it still feels the hills outside of it.
        details = [meshes[0].ground] + [
            fine.ground - coarse.sample(coarse.ground, fine.x, fine.y)
            for coarse, fine in pairwise(meshes)
        ]
        heights = np.maximum(meshes[0].layers - d0, _LOWEST_PER_ROUGHNESS * z0)
        self._theories = [
            LinearTheory(detail, mesh.cell, heights, z0)
            for mesh, detail in zip(meshes, details, strict=True)
        ]

    def responses(self, direction: float) -> Iterator[OnFaces]:
        """The change of the wind beyond potential flow; see `LinearTheory.response`."""
        return self._nested(theory.response(direction) for theory in self._theories)

    def surpluses(self, direction: float, outer_speed: Array) -> Iterator[OnFaces]:
        """What a mass-consistent field has beyond potential flow; see `LinearTheory.surplus`."""
        levels = self._meshes[0].levels
        return self._nested(t.surplus(direction, levels, outer_speed) for t in self._theories)

    def shelters(self, direction: float) -> Iterator[OnFaces]:
        """The factor on the wind, which is 1 outside the wakes."""
        layers = self._meshes[0].layers.astype(np.float32)[:, np.newaxis, np.newaxis]
        for count in range(1, len(self._meshes) + 1):
            depth = wake_depth(self._meshes[:count], direction).astype(np.float32)
            yield _on_faces(1 - _WAKE_DEFICIT * depth / (depth + layers))

    def _nested(self, parts: Iterable[Response]) -> Iterator[OnFaces]:
        """Each mesh's own part, plus all that the coarser meshes have there."""
        coarser: tuple[Mesh, Response] | None = None
        for mesh, response in zip(self._meshes, parts, strict=True):
            if coarser is not None:
                coarse_mesh, coarse_response = coarser
                response += coarse_mesh.sample(coarse_response, mesh.x, mesh.y)
            yield _on_faces(response)
            coarser = mesh, response


def add_response(field: Field, response: OnFaces, flat_wind: Complex) -> None:
    """Add the response to u and v in place. `flat_wind` is each layer's, for a wind along x."""
    for layer, wind in enumerate(flat_wind.tolist()):
        field[U, layer + 1, 1:] += (wind * response[U][layer]).real
        field[V, layer + 1, :, 1:] += (wind * response[V][layer]).imag


def apply_shelter(field: Field, shelter: OnFaces) -> None:
    """Multiply u and v, in place, by the factors of `JacksonHunt.shelters`."""
    field[U, 1:, 1:] *= shelter[U]
    field[V, 1:, :, 1:] *= shelter[V]


def _on_faces(at_corners: NDArray[Any]) -> OnFaces:
    return midpoints(at_corners, 1), midpoints(at_corners, 2)


class LinearTheory:
    """The response to a ground (y, x) of spacing `cell`, at `heights` above d0; all in m."""

    def __init__(self, ground: Array, cell: float, heights: Array, z0: float) -> None:
        from scipy import fft  # loading it takes longer than a small mass-consistent library

        edge = np.concatenate([ground[0], ground[-1], ground[1:-1, 0], ground[1:-1, -1]])
        extra = [fft.next_fast_len(int(np.ceil(_PADDING * n)), real=True) - n for n in ground.shape]
        padded = np.pad(ground - edge.mean(), [(n // 2, n - n // 2) for n in extra], "linear_ramp")
        self._inside_y, self._inside_x = (
            slice(n // 2, n // 2 + size) for n, size in zip(extra, ground.shape, strict=True)
        )
        along_y, along_x = (2 * np.pi * fft.fftfreq(n, cell) for n in padded.shape)
        self._waves = along_x + 1j * along_y[:, np.newaxis]
        self._size = size = np.abs(self._waves)  # K
        size[0, 0] = size[0, 1]  # the mean height has no effect, whatever stands here
        spectrum = fft.fft2(padded)
        for axis, n in enumerate(padded.shape):
            if n % 2 == 0:  # the shortest wave has no sign, and would mix u with v
                np.moveaxis(spectrum, axis, 0)[n // 2] = 0
        self._forcing = spectrum * self._waves / size
        self._shear = (np.log(size * z0) ** 2).astype(np.float32)
        self._decay = np.exp(-np.multiply.outer(heights, size)).astype(np.float32)

        # Waves that lie almost along the wind have almost no effect, so the table can end there.
        self._ends = float(np.log(size.min() / 100)), float(np.log(size.max()))  # of ln |a|
        weight, inner = _inner_layer(np.exp(np.linspace(*self._ends, _COMPUTED_STEPS)), heights, z0)
        places = np.linspace(0, _COMPUTED_STEPS - 1, _TABLE_STEPS)
        weight, inner = (interpolate_along(table, places, -1) for table in (weight, weight * inner))
        # The second half of each table is for waves that run against the wind.
        self._weight = np.hstack([weight, weight]).astype(np.float32)
        self._inner = np.hstack([inner, inner.conj()]).astype(np.complex64)

    def response(self, direction: float) -> Response:
        """The change of u + iv at the corners (height, y, x), per flat wind along x."""
        along = (self._waves / downwind_vector(direction)).real
        logarithm = np.log(np.maximum(np.abs(along), np.exp(self._ends[0])))
        place = np.rint(np.interp(logarithm, self._ends, (0, _TABLE_STEPS - 1))).astype(int)
        place += _TABLE_STEPS * (along < 0)
        # The last term takes out potential flow, which the mass-consistent field has already.
        transfers = (
            self._shear * (decay * weight.take(place) - inner.take(place)) - decay
            for decay, weight, inner in zip(self._decay, self._weight, self._inner, strict=True)
        )
        return self._at_the_corners(along, transfers)

    def surplus(self, direction: float, levels: Array, outer_speed: Array) -> Response:
        """What a mass-consistent field has beyond potential flow, if its outer wind has shear.

        A wave of the ground then feels the faster air up to about its own length. The response
        holds the effect of shear as well, so this part would otherwise be counted twice. Its
        transfer function is T = exp(-K y) max(G_K/G - 1, 0), where G is the layer's `outer_speed`,
        and G_K the mean of G over all heights h with the weight exp(-K h).
        """
        sizes = np.geomspace(self._size.min(), self._size.max(), _COMPUTED_STEPS)
        weights = -np.diff(np.exp(-np.multiply.outer(levels, sizes)), axis=0)
        felt = np.interp(self._size, sizes, outer_speed @ weights / weights.sum(axis=0))
        felt = felt.astype(np.float32)
        transfers = (
            decay * np.maximum(felt / speed - 1, 0)
            for decay, speed in zip(self._decay, outer_speed.tolist(), strict=True)
        )
        return self._at_the_corners((self._waves / downwind_vector(direction)).real, transfers)

    def _at_the_corners(self, along: Array, transfers: Iterable[NDArray[Any]]) -> Response:
        """The ground's spectrum times each height's transfer function, transformed back."""
        from scipy import fft

        forcing = (along * self._forcing).astype(np.complex64)
        response = []
        for transfer in transfers:
            rows = fft.ifft(transfer * forcing, axis=0, overwrite_x=True)[self._inside_y]
            response.append(fft.ifft(rows, axis=1, overwrite_x=True)[:, self._inside_x])
        return np.array(response, np.complex64)


def _inner_layer(wavenumbers: Array, heights: Array, z0: float) -> tuple[Array, Complex]:
    """1 / (ln(max(y, l)/z0) ln(y/z0)), and I, both by height y [m] and by wavenumber a > 0."""
    from scipy import special

    height = heights[:, np.newaxis]
    reach = 2 * KAPPA**2 / wavenumbers
    # l ln(l/z0) = reach has the root reach / W(reach/z0), with Lambert's W(x) = ω(ln x).
    depth = reach / np.maximum(special.wrightomega(np.log(reach / z0)), 1)
    at_height, at_z0 = 2 * np.sqrt(1j * height / depth), 2 * np.sqrt(1j * z0 / depth)
    inner = special.kve(0, at_height) / special.kve(0, at_z0) * np.exp(at_z0 - at_height)
    return as_floats(1 / (np.log(np.maximum(height, depth) / z0) * np.log(height / z0))), inner


def wake_depth(meshes: Sequence[Mesh], direction: float) -> Array:
    """How far [m] each corner of the finest mesh lies below the shadow of the ground upwind."""
    mesh = meshes[-1]
    downwind = complex(downwind_vector(direction))
    relief = max(float(outer.ground.max()) for outer in meshes) - float(mesh.ground.min())
    shadow = mesh.ground
    distance = mesh.cell
    while distance * _WAKE_SLOPE < relief:
        x, y = mesh.x - distance * downwind.real, mesh.y - distance * downwind.imag
        shadow = np.maximum(shadow, ground_at(meshes, x, y) - _WAKE_SLOPE * distance)
        distance += max(mesh.cell, _UPWIND_GROWTH * distance)
    return as_floats(shadow - mesh.ground)
