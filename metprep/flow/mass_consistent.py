"""The mass-consistent model, by the two-step method of AUSTAL's TALdia.

The wind above the surface layer is fitted to the ground first, with stable air resisting vertical
motion. Then the surface layer is put back, and the divergence that this causes is removed:

1. Every column gets the outer wind G of `inflow`, and w = 0.
2. This is projected, with the weights of `vertical_resistance`.
3. All three components are multiplied by the surface layer's F.
4. That is projected again, with the weight 1.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from metprep.core.arrays import Array, as_floats
from metprep.flow.inflow import Inflow, downwind_vector
from metprep.flow.mesh import FLUX, Field, Mesh, U, V, copy_sides, linear_weights, midpoints
from metprep.flow.projection import Projection

TOLERANCE = 1e-4  # of divergence times cell size, over the speed at the anemometer
# The second step removes the divergence that the first leaves, so the first may stop early.
# That changes the wind by about 0.1 %.
_FIRST_TOLERANCE = 1e-2
_BUOYANCY = 9.81 / 283  # m/(s2 K)
_LARGEST_RESISTANCE = 10.0


def hill_scales(mesh: Mesh) -> tuple[float, float]:
    """A typical height H and length Λ [m] of the hills, as TALdia finds them.

        H = 4 times the standard deviation of the ground
        Λ = H / (2 s),  s² = the mean over the cells of Σ (z - z_m)² / Δ²

    Σ runs over the heights z of a cell's four corners, z_m is their mean, and Δ the cell size.
    """
    ground = mesh.ground
    rows, columns = (np.ones(size) for size in ground.shape)
    rows[[0, -1]] = columns[[0, -1]] = 0.5
    weights = np.outer(rows, columns)
    anomaly = ground - np.average(ground, weights=weights)
    height = 4 * float(np.sqrt(np.average(anomaly**2, weights=weights)))
    corners = np.array([ground[1:, 1:], ground[1:, :-1], ground[:-1, 1:], ground[:-1, :-1]])
    slope = float(np.sqrt(4 * corners.var(axis=0).mean())) / mesh.cell
    length = height / (2 * slope) if slope else 0.0
    return height, length


def vertical_resistance(mesh: Mesh, inflow: Inflow) -> Array:
    """How strongly the air on each level resists rising over the hills: 1 if it is neutral.

        q = ½ (9.81 m/s² / 283 K) (dθ/dz) H Λ / max(|G|, 1 m/s)²    half a squared Strouhal number
        resistance = min(10, q + √(1 + q²))

    H and Λ [m] are the `hill_scales`, and dθ/dz [K/m] is the inflow's `temperature_gradient`.
    """
    height, length = hill_scales(mesh)
    speed = np.maximum(np.abs(inflow.outer_wind(mesh.levels)), 1)
    q = _BUOYANCY * inflow.temperature_gradient * height * length / speed**2 / 2
    return as_floats(np.minimum(q + np.hypot(1, q), _LARGEST_RESISTANCE))


def nested_projections(meshes: Sequence[Mesh], weights: Array) -> list[Projection]:
    """A solver for each of the nested meshes. The inner ones take their sides from outside."""
    return [Projection(mesh, weights, fixed=index > 0) for index, mesh in enumerate(meshes)]


class _Solved(NamedTuple):
    """A mesh with its field after each of the two steps. The next finer one takes its sides."""

    mesh: Mesh
    outer: Field
    field: Field


class MassConsistent:
    """The fields of one class on nested meshes. They are linear in the inflow."""

    def __init__(self, meshes: Sequence[Mesh], inflow: Inflow, neutral: list[Projection]) -> None:
        levels = meshes[0].levels
        weights = vertical_resistance(meshes[0], inflow)
        self._meshes = meshes
        self._inflow = inflow
        self._outer_wind = midpoints(inflow.outer_wind(levels))
        self._first = neutral if (weights == 1).all() else nested_projections(meshes, weights)
        self._second = neutral
        in_layers = [0, *inflow.surface_factor(midpoints(levels))]
        factors = np.array([in_layers, in_layers, inflow.surface_factor(levels)], np.float32)
        self._surface_layer = factors[:, :, np.newaxis, np.newaxis]

    def fields(self, direction: float) -> Iterator[tuple[Field, float]]:
        """From coarse to fine, each field with its largest divergence times cell size [m/s]."""
        speed = self._inflow.speed
        coarser: _Solved | None = None
        for mesh, first, second in zip(self._meshes, self._first, self._second, strict=True):
            outer = level_flow(mesh, self._outer_wind * downwind_vector(direction))
            if coarser:
                copy_sides(coarser.mesh, coarser.outer, mesh, outer)
            outer[FLUX, :, 1:, 1:] = -_uphill(mesh, outer)  # so that w = 0
            first(outer, _FIRST_TOLERANCE * speed)
            field = outer * self._surface_layer
            if coarser:
                copy_sides(coarser.mesh, coarser.field, mesh, field)
            yield field, second(field, TOLERANCE * speed)
            coarser = _Solved(mesh, outer, field)


def level_flow(mesh: Mesh, wind: Array) -> Field:
    """A field that has each layer's wind u + iv [m/s] in all of its cells."""
    field = mesh.new_field()
    field[U, 1:, 1:] = wind.real[:, np.newaxis, np.newaxis]
    field[V, 1:, :, 1:] = wind.imag[:, np.newaxis, np.newaxis]
    return field


def _uphill(mesh: Mesh, field: Field) -> Field:
    """u ∂z_g/∂x + v ∂z_g/∂y on the levels: the w [m/s] of air that follows the ground z_g."""
    along_x, along_y = mesh.slopes.astype(np.float32)
    rise = along_x * midpoints(field[U, 1:, 1:], 2) + along_y * midpoints(field[V, 1:, :, 1:], 1)
    return np.tensordot(linear_weights(mesh.levels, mesh.layers).astype(np.float32), rise, 1)
