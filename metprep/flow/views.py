"""Cuts through the wind of one class and one direction, for figures."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from metprep.core.arrays import Array, Complex, as_floats
from metprep.flow.base_fields import BaseFields, FieldKey
from metprep.flow.inflow import Inflow, downwind_vector
from metprep.flow.mesh import (
    Field,
    Mesh,
    Point,
    continuity_flux,
    interpolate_along,
    linear_weights,
    midpoints,
    wind_at_centres,
)
from metprep.flow.mixing import profile_layer_weights


class VerticalSection(NamedTuple):
    """A vertical plane along the inflow. Arrays by height are (height, distance), in m and m/s."""

    distance: Array  # downwind of the point through which it runs
    ground: Array
    heights: Array  # above ground
    along: Array
    upward: Array
    speed_up: Array


class Snapshot(NamedTuple):
    """The fields on nested meshes for an inflow from `direction` [degrees]."""

    meshes: Sequence[Mesh]
    fields: Sequence[Field]
    inflow: Inflow
    direction: float

    @classmethod
    def of(cls, base: BaseFields, stability_class: int, direction: float) -> "Snapshot":
        """The fields for any direction, mixed from the two whose inflows are nearest."""
        shares = base.shares(stability_class, direction)

        def field(index: int) -> Field:
            parts = (share * base[FieldKey(stability_class, d, index)] for d, share in shares)
            return np.asarray(sum(parts))

        fields = [field(index) for index in range(len(base.meshes))]
        return cls(base.meshes, fields, base.inflows[stability_class], direction)

    def wind(self, index: int, heights: Array) -> Complex:
        """u + iv at the cells' centres of one mesh (height, y, x)."""
        weights = profile_layer_weights(self.inflow, self.meshes[index].levels, heights)
        return np.tensordot(weights, wind_at_centres(self.fields[index]), 1)

    def speed_up(self, wind: Complex, heights: Array) -> Array:
        """The speed over that of flat ground at the same height, less 1."""
        return as_floats(np.abs(wind) / np.abs(self.inflow.wind_at(heights))[:, None, None] - 1)

    def section(self, through: Point, heights: Array) -> VerticalSection:
        """The plane through a point, each part of it from the finest mesh that holds it."""
        outer = self.meshes[0]
        downwind = complex(downwind_vector(self.direction))
        reach = outer.cell * float(np.hypot(*outer.size))
        distance = np.arange(-reach, reach, max(self.meshes[-1].cell / 2, reach / 2000))
        points = complex(*through) + distance * downwind
        # A row for the ground, and then three quantities with a row for each height.
        values = np.full((1 + 3 * heights.size, distance.size), np.nan)
        for index, mesh in enumerate(self.meshes):
            wind = self.wind(index, heights)
            upward = vertical_wind(mesh, self.fields[index], wind, heights)
            layers = [
                mesh.cell_ground[np.newaxis],
                (wind / downwind).real,
                upward,
                self.speed_up(wind, heights),
            ]
            inside = np.array(
                [mesh.contains((point.real, point.imag)) for point in points.tolist()]
            )
            values[:, inside] = along_a_line(mesh, np.concatenate(layers), points[inside])
        known = ~np.isnan(values[0])
        along, upward, speed_up = np.split(values[1:, known], 3)
        return VerticalSection(distance[known], values[0, known], heights, along, upward, speed_up)


def vertical_wind(mesh: Mesh, field: Field, wind: Complex, heights: Array) -> Array:
    """The true w = flux + u ∂z_g/∂x + v ∂z_g/∂y [m/s] (height, y, x), over the ground z_g.

    The flux through the levels is that of the `field`, and u + iv is `wind`.
    """
    weights = linear_weights(heights, mesh.levels).astype(np.float32)
    along_x, along_y = mesh.slopes.astype(np.float32)
    flux = np.tensordot(weights, continuity_flux(mesh, field), 1)
    return np.asarray(flux + wind.real * along_x + wind.imag * along_y)


def along_a_line(mesh: Mesh, values: NDArray[Any], points: Complex) -> Array:
    """Bilinear values (layer, point) from those at the cells' centres."""
    places = (points - complex(midpoints(mesh.x)[0], midpoints(mesh.y)[0])) / mesh.cell
    rows, columns = (
        interpolate_along(np.eye(cells), place, -1)
        for cells, place in zip(mesh.size[::-1], (places.imag, places.real), strict=True)
    )
    return as_floats(np.einsum("kjp,jp->kp", values @ columns, rows))
