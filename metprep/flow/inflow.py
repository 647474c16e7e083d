"""The wind over flat ground that drives the fields of a stability class.

As in TALdia, the profile U(h) [m/s] at the height h [m] is split into a neutral surface layer F
and an outer wind G:

    F(h) = ln((h - d0)/z0) / ln((200 m - d0)/z0)
    G(h) = U(h) / F(h)

F is 1 above 200 m. Below d0 + 6 z0 it falls in a straight line to 0 at the ground.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from metprep.core.arrays import Array, Complex, as_floats, from_polar
from metprep.flow.mesh import midpoints

SURFACE_LAYER = 200.0  # m
_RAMP_PER_ROUGHNESS = 6.0
# By class, the gradient of potential temperature [K/100 m] that TALdia derives from KTA 1508, for
# 0, 1, 2... m/s at 10 m. A class's last value holds for all higher speeds. IV and V have none.
_GRADIENTS = {
    1: (1.83, 2.17, 2.30, 2.37, 2.44, 2.51, 2.51, 2.51),
    2: (1.205, 1.45, 1.545, 1.61, 1.675, 1.74, 1.13, 1.13),
    3: (0.36, 0.435, 0.435, 0.45, 0.46, 0.47, 0.46, 0.0),
    4: (0.03, 0.02, 0.0),
}


@dataclass(frozen=True, eq=False)
class Inflow:
    """A class's profile, for a wind that blows along x at the anemometer. Units are m and s."""

    stability_class: int
    speed: float  # at the anemometer
    anemometer_height: float
    z0: float
    d0: float
    wind_at: Callable[[Array], Complex]  # u + iv at heights above ground

    @property
    def temperature_gradient(self) -> float:
        """The gradient of potential temperature [K/m], which is the same at all heights.

        It is TALdia's for the class and for the speed at 10 m, rounded down to whole m/s:
        u_a ln(10 m/z0) / ln((h_a - d0)/z0) + 0.05 m/s, from the speed u_a at the anemometer h_a.
        """
        at_ten_metres = self.speed * np.log(10 / self.z0) / self._logarithm(self.anemometer_height)
        row = _GRADIENTS.get(self.stability_class, (0.0,))
        return row[min(int(at_ten_metres + 0.05), len(row) - 1)] / 100

    def surface_factor(self, heights: Array) -> Array:
        """F at these heights: the share of the outer wind that a neutral surface layer leaves."""
        return np.minimum(self._logarithm(heights) / self._logarithm(SURFACE_LAYER), 1)

    def outer_wind(self, levels: Array) -> Complex:
        """G on the levels. The ground takes that of the first level above it."""
        above_ground = np.maximum(levels, levels[1])
        return np.asarray(self.wind_at(above_ground) / self.surface_factor(above_ground))

    def over_flat_ground(self, levels: Array) -> Complex:
        """The wind in each layer, as the flow models give it without hills.

        It is the mean of G on the layer's two levels, times F at its middle.
        """
        return np.asarray(
            midpoints(self.outer_wind(levels)) * self.surface_factor(midpoints(levels))
        )

    def _logarithm(self, heights: ArrayLike) -> Array:
        """ln((h - d0) / z0), which below d0 + 6 z0 falls in a straight line to 0 at the ground."""
        lowest = self.d0 + _RAMP_PER_ROUGHNESS * self.z0
        above_d0 = np.maximum(heights, lowest) - self.d0
        return as_floats(np.log(above_d0 / self.z0) * np.minimum(as_floats(heights) / lowest, 1))


def downwind_vector(direction: ArrayLike) -> Complex:
    """The unit vector u + iv of a wind that comes from `direction` [degrees]."""
    return from_polar(1, np.radians(270 - as_floats(direction)))
