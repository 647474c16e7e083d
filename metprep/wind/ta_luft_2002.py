"""The wind profile of TA Luft 2002, Annex 3, as AUSTAL2000 computes it."""

import numpy as np

from metprep.core.arrays import Array, as_floats, from_polar
from metprep.core.rules import KAPPA
from metprep.wind.janicke import surface_layer_speed
from metprep.wind.layer import RAMP_PER_ROUGHNESS, BoundaryLayer, Wind, WindModel


def ta_luft_2002_wind(layer: BoundaryLayer, height: Array) -> Wind:
    """A similarity profile with a prescribed turning. It has no geostrophic wind.

    Up to z/L = 0.5 its speed is that of `surface_layer_speed`, in unstable air too.
    """
    speed = surface_layer_speed(layer, height) + _very_stable_correction(layer, height)
    return Wind(from_polar(speed, -np.radians(_prescribed_veer(layer, height))), None)


def _very_stable_correction(layer: BoundaryLayer, height: Array) -> Array:
    """What the branches for x = z/L >= 0.5 add [m/s] to the log-linear profile.

    With x0 = z0/L, the whole of kappa u / u* is

        x < 10:     8 ln(2 x) + 4.25 / x - 0.5 / x^2 - ln(2 x0) - 5 x0 - 4
        otherwise:  0.7585 x + 8 ln 20 - 11.165 - ln(2 x0) - 5 x0
    """
    x = np.maximum(height * layer.inverse_obukhov_length, 0.5)
    shape = np.where(
        x < 10,
        8 * np.log(2 * x) + 4.25 / x - 0.5 / x**2 - 4,
        0.7585 * x + 8 * np.log(20) - 11.165,
    )
    return as_floats(layer.friction_velocity / KAPPA * (shape - np.log(2 * x) - 5 * x))


def _prescribed_veer(layer: BoundaryLayer, height: Array) -> Array:
    """Clockwise turning [degrees], apart from a constant; mirrored in the south.

    It is -1.23 D exp(-1.75 z / hm), with D = 45 for L > 0, and max(45 + 4.5 hm / L, 0) for L < 0.
    """
    instability = np.minimum(layer.inverse_obukhov_length, 0)
    total = np.maximum(45 + 4.5 * layer.mixing_height * instability, 0)
    # The turning ends at h_m above the ground, not above the displacement plane.
    last = np.maximum(layer.mixing_height - layer.d0, RAMP_PER_ROUGHNESS * layer.z0)
    remaining = np.exp(-1.75 * np.minimum(height, last) / layer.mixing_height)
    return as_floats(-1.23 * total * remaining * np.sign(layer.coriolis))


TA_LUFT_2002 = WindModel(ta_luft_2002_wind)
