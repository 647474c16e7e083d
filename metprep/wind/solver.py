"""Any wind model, driven by a measured wind, the friction velocity or the geostrophic wind."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from metprep.core.arrays import (
    Array,
    Cases,
    Complex,
    Integers,
    as_floats,
    common_shape,
    find_roots,
    require_positive,
    wrap_direction,
)
from metprep.core.errors import look_up_choice
from metprep.core.messages import error_of
from metprep.core.rules import (
    DEFAULT_RULES,
    DISPLACEMENT_PER_ROUGHNESS,
    STANDARD_CORIOLIS,
    rules_named,
)
from metprep.stability.mixed_layer import MixingRule
from metprep.wind.janicke import surface_layer_speed
from metprep.wind.layer import (
    RAMP_PER_ROUGHNESS,
    TYPICAL_GEOSTROPHIC_DRAG,
    BoundaryLayer,
    Wind,
    WindModel,
)
from metprep.wind.models import WIND_MODELS
from metprep.wind.profile import WindProfile, the_one_driver, veer_between

_TOLERANCE = 1e-8  # relative, in the speed

# From a trial u* [m/s] and the numbers of its cases to their layer.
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
    guess = TYPICAL_GEOSTROPHIC_DRAG * speed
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
    """The u* for which the vector that `fitted` picks from the wind has the speed `target`."""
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


def solve(
    heights: ArrayLike,
    *,
    z0: ArrayLike,
    obukhov_length: ArrayLike = np.inf,
    speed: ArrayLike | None = None,
    friction_velocity: ArrayLike | None = None,
    geostrophic_speed: ArrayLike | None = None,
    direction: ArrayLike = 270.0,
    anemometer_height: ArrayLike | None = None,
    mixing_height: ArrayLike | None = None,
    d0: ArrayLike | None = None,
    coriolis: ArrayLike = STANDARD_CORIOLIS,
    wind: str | None = None,
    rules: str = DEFAULT_RULES,
) -> WindProfile:
    """Compute steady wind profiles over flat ground with any of the wind models.

    Exactly one of `speed`, `friction_velocity` and `geostrophic_speed` drives the profile. All
    numeric keywords broadcast together, so that one call solves many hours.

    Parameters
    ----------
    heights
        Heights [m] above ground.
    z0
        Roughness length [m]. It is used as it is, and not rounded to a class.
    obukhov_length
        Obukhov length L [m]: positive if stable, negative if unstable, and infinite if neutral.
    speed
        Measured wind speed [m/s] at `anemometer_height`, above zero. u* is fitted to it.
    friction_velocity
        Friction velocity u* [m/s].
    geostrophic_speed
        Speed [m/s] of the geostrophic wind. u* is fitted to it.
    direction
        Direction [degrees] from which the wind blows. It is that of the geostrophic wind if that
        drives the profile. Otherwise it holds at `anemometer_height`, or without one at the ground.
    anemometer_height
        Height [m] of the anemometer above ground.
    mixing_height
        Mixing height [m]. Where it is None or NaN, it follows the `rules`.
    d0
        Displacement height [m]; by default 6 z0.
    coriolis
        Coriolis parameter f [1/s], negative in the southern hemisphere.
    wind
        The model: "two-layer", "numerical", "ta-luft-2002", "etling" or "ekman-dns"; by default
        that of the `rules`. The last two are neutral, and ignore the Obukhov length.
    rules
        The edition of TA Luft: "ta-luft-2021" or "ta-luft-2002".

    Returns
    -------
    The profiles. An hour with a NaN among its values, or whose fit fails, is NaN.

    References
    ----------
    U. Janicke, L. Janicke (2017): Accurate numerical solution and analytical approximation for the
    wind profile over flat terrain. Reports on Environmental Physics 8, edition 2.

    Examples
    --------
    >>> night = solve([10, 100], z0=0.2, obukhov_length=83, speed=2.0, anemometer_height=10)
    >>> night.wind_speed.round(1).tolist()
    [2.0, 5.6]
    >>> night.wind_from_direction.round().tolist()
    [270.0, 287.0]
    """
    model = look_up_choice(WIND_MODELS, wind or rules_named(rules).wind, "wind model")
    driver, value = the_one_driver(speed, anemometer_height, friction_velocity, geostrophic_speed)
    levels = require_positive(heights, "a height", or_zero=True)
    z0 = require_positive(z0, "z0")
    length = as_floats(obukhov_length)
    if model.neutral:
        length = np.where(np.isnan(length), np.nan, np.inf)
    direction = as_floats(direction)
    # The direction only turns a profile, so hours that differ in nothing else are one case.
    # A NaN would drop its hour, so 0 stands for a height that is not given.
    cases = Cases(
        np.broadcast_to(value, common_shape(value, direction)),
        _height_or_zero(anemometer_height, "anemometer_height"),
        length,
        np.nan_to_num(_height_or_zero(mixing_height, "mixing_height")),
        z0,
        DISPLACEMENT_PER_ROUGHNESS * z0 if d0 is None else require_positive(d0, "d0", or_zero=True),
        coriolis,
    )
    velocity, reference_height, length, given_mixing_height, z0, d0, coriolis = cases.parameters
    layer_at = _layer_by_friction_velocity(rules, length, given_mixing_height, z0, d0, coriolis)
    fit = Fit(velocity)
    if driver != "friction_velocity":
        fit_to = fit_to_anemometer if driver == "speed" else fit_to_geostrophic
        fit = fit_to(model, layer_at, velocity, reference_height)
    solved = ~np.isnan(fit.friction_velocity)
    layer = layer_at(fit.friction_velocity[solved], np.flatnonzero(solved))
    cases.keep(solved)

    # The last row is the height at which the direction is given.
    every_level = np.broadcast_to(levels.reshape(-1, 1), (levels.size, layer.z0.size))
    above_d0, ramp = model_height(layer, np.vstack([every_level, reference_height[solved]]))
    # Without heights only that row is left, and the fit has computed it already.
    result = fit.wind if fit.wind and not levels.size else model.wind(layer, above_d0)
    reference = geostrophic_of(result) if driver == "geostrophic_speed" else result.at_heights[-1]
    vectors = result.at_heights[:-1]
    tables = [np.abs(vectors) * ramp[:-1], veer_between(vectors, reference)]
    if model.eddy_viscosity:
        tables.append(model.eddy_viscosity(layer, above_d0[:-1]) if levels.size else every_level)

    # From the cases back to the hours, each turned to its own direction.
    wind_speed, turn, *viscosity = cases.expand(
        *(table.reshape(*levels.shape, layer.z0.size) for table in tables)
    )
    turn += direction.reshape(direction.shape + (1,) * levels.ndim)
    friction_by_hour, mixing_by_hour = cases.expand(layer.friction_velocity, layer.mixing_height)
    speed_aloft, from_aloft = _geostrophic_by_hour(cases, result.geostrophic, reference, direction)
    return WindProfile(
        wind_speed=wind_speed,
        wind_from_direction=_wrap_in_place(turn),
        eddy_viscosity=viscosity[0] if viscosity else None,
        friction_velocity=friction_by_hour,
        mixing_height=mixing_by_hour,
        geostrophic_speed=speed_aloft,
        geostrophic_from_direction=from_aloft,
    )


def _height_or_zero(height: ArrayLike | None, name: str) -> ArrayLike:
    """An optional height [m], checked; 0 if it is not given."""
    return 0.0 if height is None else require_positive(height, name)


def _layer_by_friction_velocity(
    rules: str, length: Array, given_mixing_height: Array, z0: Array, d0: Array, coriolis: Array
) -> LayerAt:
    """The function that completes the cases' layer for a trial u*. Lengths are in m."""
    rule = MixingRule.of(length, z0, coriolis, rules).unless_given(given_mixing_height)

    def layer_at(friction_velocity: Array, rows: Integers) -> BoundaryLayer:
        mixing = rule.take(rows)
        height = mixing.height(friction_velocity)
        return BoundaryLayer(
            friction_velocity, mixing.inverse_length, height, z0[rows], d0[rows], coriolis[rows]
        )

    return layer_at


def _geostrophic_by_hour(
    cases: Cases, aloft: Complex | None, reference: Complex, direction: Array
) -> tuple[Array, Array] | tuple[None, None]:
    """Speed [m/s] and direction [degrees] of `aloft`, if `reference` blows from `direction`."""
    if aloft is None:
        return None, None
    speed, turn = cases.expand(np.abs(aloft), veer_between(aloft, reference))
    return speed, wrap_direction(turn + direction)


def _wrap_in_place(direction: Array) -> Array:
    """`wrap_direction` for a large field, of which only a few values have passed north."""
    outside = (direction <= 0) | (direction > 360)
    direction[outside] = wrap_direction(direction[outside])
    return direction
