"""What a wind model is given, and what it gives back.

Inside this package the hours run along the last axis and the heights along the first, so that
an hour's parameters broadcast against its heights.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from metprep.core.arrays import Array, Complex, Integers

RAMP_PER_ROUGHNESS = 6.0  # below d0 + 6 z0 the speed falls linearly to zero
TYPICAL_GEOSTROPHIC_DRAG = 0.04  # u* over the geostrophic speed, as a fit's first guess


class BoundaryLayer(NamedTuple):
    """The state of some hours, each field of shape (hours,)."""

    friction_velocity: Array  # m/s
    inverse_obukhov_length: Array  # 1/m
    mixing_height: Array  # m
    z0: Array  # m
    d0: Array  # m
    coriolis: Array  # 1/s, negative in the south

    def take(self, rows: Integers | slice) -> "BoundaryLayer":
        """The same for some of the hours."""
        return BoundaryLayer(*(field[rows] for field in self))


class Wind(NamedTuple):
    """Wind vectors u + iv [m/s], in any frame that does not turn with height."""

    at_heights: Complex  # (heights, hours)
    geostrophic: Complex | None  # (hours,); None if the model has none


@dataclass(frozen=True)
class WindModel:
    """A profile theory. Its functions take heights [m] above d0, none of them below 6 z0."""

    wind: Callable[[BoundaryLayer, Array], Wind]
    eddy_viscosity: Callable[[BoundaryLayer, Array], Array] | None = None
    neutral: bool = False  # if so, it is handed 1/L = 0 whatever the hour's stability
