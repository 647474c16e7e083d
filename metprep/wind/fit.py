"""The friction velocity that gives a wanted wind; Janicke & Janicke (2017), Section 3.3."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from metprep.core.arrays import Array, Complex, Integers, as_floats
from metprep.core.messages import error_of
from metprep.wind.janicke import surface_layer_speed
from metprep.wind.layer import RAMP_PER_ROUGHNESS, BoundaryLayer, Wind, WindModel
from metprep.wind.roots import find_roots

_TOLERANCE = 1e-8  # relative, in the speed
_TYPICAL_GEOSTROPHIC_DRAG = 0.04  # u*/g, as a first guess

LayerAt = Callable[[Array, Integers], BoundaryLayer]


class Fit(NamedTuple):
    """u* [m/s], NaN where none was found; and the wind at the anemometer of the hours with one."""

    friction_velocity: Array
    wind: Wind | None = None


def model_height(layer: BoundaryLayer, height: Array) -> tuple[Array, Array]:
    """The height [m] above d0 at which a model is asked, and the factor on its speed.

    Below d0 + 6 z0 the speed falls linearly to the ground, and all else stays as it is there.
    """
    lowest = RAMP_PER_ROUGHNESS * layer.z0
    return np.maximum(height - layer.d0, lowest), np.minimum(height / (layer.d0 + lowest), 1)


def fit_to_anemometer(model: WindModel, layer_at: LayerAt, speed: Array, height: Array) -> Fit:
    """The u* for which `model` has `speed` [m/s] at `height` [m].

    `layer_at(u*, rows)` completes the layer at each trial: a stable mixing height depends on u*.
    """
    unit_layer = layer_at(np.ones_like(speed), np.arange(speed.size))
    above_d0, ramp = model_height(unit_layer, height)
    guess = speed / ramp / surface_layer_speed(unit_layer, above_d0)
    return _fit(model, layer_at, above_d0, lambda wind: wind.at_heights[0], speed / ramp, guess)


def fit_to_geostrophic(model: WindModel, layer_at: LayerAt, speed: Array, height: Array) -> Fit:
    """The u* for which `model` has the geostrophic `speed` [m/s]."""
    guess = _TYPICAL_GEOSTROPHIC_DRAG * speed
    above_d0, _ = model_height(layer_at(guess, np.arange(speed.size)), height)
    return _fit(model, layer_at, above_d0, geostrophic_of, speed, guess)


def geostrophic_of(wind: Wind) -> Complex:
    """The geostrophic wind of a model that must have one."""
    if wind.geostrophic is None:
        raise error_of("no_geostrophic_wind")
    return wind.geostrophic


def _fit(
    model: WindModel,
    layer_at: LayerAt,
    height: Array,
    fitted: Callable[[Wind], Complex],
    target: Array,
    guess: Array,
) -> Fit:
    at_height, aloft = np.full((2, target.size), np.nan, dtype=complex)

    # In logarithms the problem is nearly a straight line of slope 1.
    def misfit(log_friction_velocity: Array, rows: Integers) -> Array:
        wind = model.wind(layer_at(np.exp(log_friction_velocity), rows), height[np.newaxis, rows])
        at_height[rows] = wind.at_heights[0]
        aloft[rows] = np.nan if wind.geostrophic is None else wind.geostrophic
        return as_floats(np.log(np.abs(fitted(wind)) / target[rows]))

    friction_velocity = np.exp(find_roots(misfit, np.log(guess), _TOLERANCE))
    found = ~np.isnan(friction_velocity)
    if not found.any():
        return Fit(friction_velocity)
    # Each hour's last trial was its root.
    geostrophic = None if np.isnan(aloft).all() else aloft[found]
    return Fit(friction_velocity, Wind(at_height[np.newaxis, found], geostrophic))
