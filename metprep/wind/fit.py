"""The friction velocity that gives a wanted wind; Janicke & Janicke (2017), Section 3.3."""

from collections.abc import Callable

import numpy as np

from metprep.arrays import Array, Complex, Integers, floats
from metprep.errors import MetprepError
from metprep.wind.layer import RAMP_PER_ROUGHNESS, BoundaryLayer, Wind, WindModel
from metprep.wind.roots import find_roots
from metprep.wind.surface_layer import surface_layer_speed

_TOLERANCE = 1e-8  # relative, in the speed
_TYPICAL_GEOSTROPHIC_DRAG = 0.04  # u*/g, as a first guess

LayerAt = Callable[[Array, Integers], BoundaryLayer]


def model_height(layer: BoundaryLayer, height: Array) -> tuple[Array, Array]:
    """The height [m] above d0 at which a model is asked, and the factor on its speed.

    Below d0 + 6 z0 the speed falls linearly to the ground, and all else stays as it is there.
    """
    lowest = RAMP_PER_ROUGHNESS * layer.z0
    return np.maximum(height - layer.d0, lowest), np.minimum(height / (layer.d0 + lowest), 1)


def fit_to_anemometer(model: WindModel, layer_at: LayerAt, speed: Array, height: Array) -> Array:
    """u* [m/s] for which `model` has `speed` [m/s] at `height` [m]; NaN where none is found.

    `layer_at(u*, rows)` completes the layer at each trial: a stable mixing height depends on u*.
    """
    unit_layer = layer_at(np.ones_like(speed), np.arange(speed.size))
    above_d0, ramp = model_height(unit_layer, height)
    target = speed / ramp

    def at_anemometer(layer: BoundaryLayer, rows: Integers) -> Array:
        return floats(np.abs(model.wind(layer, above_d0[np.newaxis, rows]).at_heights[0]))

    return _fit(at_anemometer, layer_at, target, target / surface_layer_speed(unit_layer, above_d0))


def fit_to_geostrophic(model: WindModel, layer_at: LayerAt, speed: Array) -> Array:
    """u* [m/s] for which `model` has the geostrophic `speed` [m/s]; NaN where none is found."""

    def aloft(layer: BoundaryLayer, rows: Integers) -> Array:
        return floats(np.abs(geostrophic_of(model.wind(layer, np.empty((0, rows.size))))))

    return _fit(aloft, layer_at, speed, _TYPICAL_GEOSTROPHIC_DRAG * speed)


def geostrophic_of(wind: Wind) -> Complex:
    """The geostrophic wind of a model that must have one."""
    if wind.geostrophic is None:
        raise MetprepError(
            "this wind model has no geostrophic wind",
            "drive it by a measured speed or by the friction velocity",
        )
    return wind.geostrophic


def _fit(
    modelled: Callable[[BoundaryLayer, Integers], Array],
    layer_at: LayerAt,
    target: Array,
    guess: Array,
) -> Array:
    # In logarithms the problem is nearly a straight line of slope 1.
    def misfit(log_friction_velocity: Array, rows: Integers) -> Array:
        layer = layer_at(np.exp(log_friction_velocity), rows)
        return floats(np.log(modelled(layer, rows) / target[rows]))

    return np.exp(find_roots(misfit, np.log(guess), _TOLERANCE))
