"""The mass-consistent model, by the two-step method of AUSTAL's TALdia.

The wind above the surface layer is fitted to the ground first, with stable air resisting vertical
motion. Then the surface layer is put back, and the divergence that this causes is removed.
"""

from collections.abc import Iterator, Sequence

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
    """A typical height and length [m] of the hills."""
    ground, rows, columns = mesh.ground, *(np.ones(size) for size in mesh.ground.shape)
    rows[[0, -1]] = columns[[0, -1]] = 0.5
    weights = np.outer(rows, columns)
    anomaly = ground - np.average(ground, weights=weights)
    height = 4 * float(np.sqrt(np.average(anomaly**2, weights=weights)))
    corners = np.array([ground[1:, 1:], ground[1:, :-1], ground[:-1, 1:], ground[:-1, :-1]])
    slope = float(np.sqrt(4 * corners.var(axis=0).mean())) / mesh.cell
    return height, height / (2 * slope) if slope else 0.0


def vertical_resistance(mesh: Mesh, inflow: Inflow) -> Array:
    """How strongly the air on each level resists rising over the hills: 1 if it is neutral."""
    height, length = hill_scales(mesh)
    speed = np.maximum(np.abs(inflow.outer_wind(mesh.levels)), 1)
    half_strouhal_squared = _BUOYANCY * inflow.temperature_gradient * height * length / speed**2 / 2
    return as_floats(
        np.minimum(half_strouhal_squared + np.hypot(1, half_strouhal_squared), _LARGEST_RESISTANCE)
    )


def nested_projections(meshes: Sequence[Mesh], weights: Array) -> list[Projection]:
    """A solver for each of the nested meshes. The inner ones take their sides from outside."""
    return [Projection(mesh, weights, fixed=index > 0) for index, mesh in enumerate(meshes)]


class MassConsistent:
    """The fields of one class on nested meshes. They are linear in the inflow."""

    def __init__(self, meshes: Sequence[Mesh], inflow: Inflow, neutral: list[Projection]) -> None:
        levels, weights = meshes[0].levels, vertical_resistance(meshes[0], inflow)
        self._meshes, self._inflow = meshes, inflow
        self._outer_wind = midpoints(inflow.outer_wind(levels))
        self._first = neutral if (weights == 1).all() else nested_projections(meshes, weights)
        self._second = neutral
        in_layers = [0, *inflow.surface_factor(midpoints(levels))]
        factors = np.array([in_layers, in_layers, inflow.surface_factor(levels)], np.float32)
        self._surface_layer = factors[:, :, np.newaxis, np.newaxis]

    def fields(self, direction: float) -> Iterator[tuple[Field, float]]:
        """From coarse to fine, each field with its largest divergence times cell size [m/s]."""
        speed = self._inflow.speed
        coarser: tuple[Mesh, Field, Field] | None = None
        for mesh, first, second in zip(self._meshes, self._first, self._second, strict=True):
            outer = level_flow(mesh, self._outer_wind * downwind_vector(direction))
            if coarser:
                copy_sides(coarser[0], coarser[1], mesh, outer)
            outer[FLUX, :, 1:, 1:] = -_uphill(mesh, outer)
            first(outer, _FIRST_TOLERANCE * speed)
            field = outer * self._surface_layer
            if coarser:
                copy_sides(coarser[0], coarser[2], mesh, field)
            yield field, second(field, TOLERANCE * speed)
            coarser = mesh, outer, field


def level_flow(mesh: Mesh, wind: Array) -> Field:
    """A field that has each layer's wind u + iv [m/s] in all of its cells."""
    field = mesh.new_field()
    field[U, 1:, 1:] = wind.real[:, np.newaxis, np.newaxis]
    field[V, 1:, :, 1:] = wind.imag[:, np.newaxis, np.newaxis]
    return field


def _uphill(mesh: Mesh, field: Field) -> Field:
    """The w [m/s] on the levels that air has if it follows the ground."""
    along_x, along_y = mesh.slopes.astype(np.float32)
    rise = along_x * midpoints(field[U, 1:, 1:], 2) + along_y * midpoints(field[V, 1:, :, 1:], 1)
    return np.tensordot(linear_weights(mesh.levels, mesh.layers).astype(np.float32), rise, 1)
