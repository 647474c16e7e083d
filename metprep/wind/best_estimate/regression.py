"""Speed, veer and their intervals as a regression on the station's wind and sky, with memory.

The form is metprep's own. U and D are the wind at 10 m, N is the cloud fraction, and H and L come
from the energy balance. <x>3 is the mean of the past hours with the weights exp(-age / 3 h), and
<x>2+ looks ahead. With the level l = ln(z / 10 m):

    V = U / ln(10 m / z0)      s = 100 m / (100 m + L) if L > 0, else 0
    n = 1 - N^2 / 2  and  B = (-H g 100 m / (rho cp T))^(1/3)  if H < 0, else both 0
    p = <V exp(iD)>2 exp(-iD)      q = <V exp(iD)>2+ exp(-iD)      t(w) = 2 Im w / (|w| + V)

    u    = U + l (a1 V + a2 B s)
             + l^2 (a3 V <s>3 + a4 B <n>3 + a5 (<V>2+ - V) <s>3 + a6 (Re p - V) <s>8)
    veer = l (b1 min(B / V, 2) <n>3 + b2 t(p) <s>3) + l^2 (b3 <s>3 + b4 t(q) <s>8)

In the results, levels run along the first axis and hours along the second.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metprep.core.arrays import Array, Integers, Mask, angle_between, as_floats
from metprep.stability import energy_balance
from metprep.stability.energy_balance import REFERENCE_HEIGHT, Sky
from metprep.stability.obukhov import GRAVITY
from metprep.wind.best_estimate.coefficients import Coefficients

# The power of the level, ln(z / 10 m), by which each term grows with height.
SPEED_POWERS = np.array([1, 1, 2, 2, 2, 2])
VEER_POWERS = np.array([1, 1, 2, 2])
_DEPTH = 100.0  # m, a typical stable layer
_REACH = 6  # time constants; a finite memory keeps an edit from changing hours far away
LOWEST_SPEED = 0.3  # m/s
SECTORS = 45.0 * np.arange(8)  # degrees, their centres
_MOST_LOWERED = 0.7  # the share that the lightest winds lose
_SECTOR_WIDTH = 35.0  # degrees
_CORRECTION_REACH = 0.5  # levels by which a correction may go on growing beyond the mast


class Terms(NamedTuple):
    """Arrays with a row per hour. The memory is in them, so any rows may be taken out."""

    speed: Array  # m/s at the reference height
    direction: Array  # degrees
    scale: Array  # m/s, the neutral u* / kappa
    stable: Array  # how stable the last hours were, from 0 to 1
    of_speed: Array  # m/s; the six terms of the speed, a column each
    of_veer: Array  # the four terms of the clockwise turning, which the south mirrors

    def take(self, rows: int | slice | Integers | Mask) -> "Terms":
        """The same for one hour or for some."""
        return Terms._make(column[rows] for column in self)


class Anchor(NamedTuple):
    """The wind of each hour that the regression must pass through."""

    level: Array
    speed: Array  # m/s
    direction: Array  # degrees


class ExpectedWind(NamedTuple):
    """The expected wind and the half-widths of its intervals, in m/s and degrees."""

    speed: Array
    direction: Array  # not wrapped
    speed_width: Array
    direction_width: Array


def terms_of(speed: Array, direction: Array, sky: Sky, z0: float, hemisphere: float) -> Terms:
    """The terms of consecutive hours, from `speed` [m/s] at the reference height; NaN is a gap."""
    # A suffix such as _3 is the memory in hours.
    heat_flux, inverse_length = energy_balance.surface_fluxes(speed, sky, z0)
    scale = speed / energy_balance.neutral_shape(REFERENCE_HEIGHT, z0)
    stable = 1 - 1 / (1 + _DEPTH * np.maximum(inverse_length, 0))
    night = np.heaviside(-heat_flux, 0) * energy_balance.night_factor(sky.cloud)
    heat_content = energy_balance.HEAT_CAPACITY * energy_balance.USUAL_TEMPERATURE
    cooling = np.cbrt(np.maximum(-heat_flux, 0) * GRAVITY * _DEPTH / heat_content)
    stable_3, stable_8, night_3 = past_mean(stable, 3), past_mean(stable, 8), past_mean(night, 3)

    # In stable air the wind aloft follows the station's neighbouring hours more than this one.
    heading = np.exp(1j * np.radians(direction))
    before, after = (mean(scale * heading, 2) * heading.conj() for mean in (past_mean, coming_mean))
    turn_before, turn_after = (2 * wind.imag / (np.abs(wind) + scale) for wind in (before, after))
    of_speed = [
        scale,
        cooling * stable,
        scale * stable_3,
        cooling * night_3,
        (coming_mean(scale, 2) - scale) * stable_3,
        (before.real - scale) * stable_8,
    ]
    of_veer = [
        hemisphere * np.minimum(cooling / scale, 2) * night_3,
        turn_before * stable_3,
        hemisphere * stable_3,
        turn_after * stable_8,
    ]
    return Terms(
        speed, direction, scale, stable_3, np.column_stack(of_speed), np.column_stack(of_veer)
    )


def past_mean(values: NDArray[Any], hours: int) -> NDArray[Any]:
    """The mean of each hour and those before it, with weights that fall by 1/e in `hours`."""
    weights = np.exp(-np.arange(_REACH * hours + 1) / hours)
    known = ~np.isnan(values)
    total = np.convolve(np.where(known, values, 0), weights)[: values.size]
    weight = np.convolve(as_floats(known), weights)[: values.size]
    return np.where(known, total / np.maximum(weight, 1), np.nan)


def coming_mean(values: NDArray[Any], hours: int) -> NDArray[Any]:
    """The same of each hour and those after it."""
    return past_mean(values[::-1], hours)[::-1]


def expected_wind(terms: Terms, anchor: Anchor, levels: Array, model: Coefficients) -> ExpectedWind:
    """The wind at `levels`, with a site's corrections if the model has any."""
    here, at_levels = anchor.level, levels[:, np.newaxis]
    gain = _parabola_in_level(terms.of_speed, model.speed, SPEED_POWERS)
    veer = _parabola_in_level(terms.of_veer, model.veer, VEER_POWERS)

    def unanchored_speed(at: Array) -> Array:
        return np.maximum(terms.speed + gain(at), terms.speed / 2)

    speed = unanchored_speed(at_levels) * (anchor.speed / unanchored_speed(here))
    direction = veer(at_levels) + (anchor.direction - veer(here))
    if model.corrections:
        for_speed, for_veer = (_between_levels(levels, model, name) for name in ("speed", "veer"))
        highest = np.maximum(model.corrections[-1].level - here, 0)
        rise = level_off(at_levels - here, 0, highest, _CORRECTION_REACH)
        speed += rise * np.einsum("hk,lk->lh", local_speed_terms(terms), for_speed)
        direction += rise * np.einsum("hk,lk->lh", local_veer_terms(terms), for_veer)
    np.maximum(speed, LOWEST_SPEED, out=speed)
    speed_width = _beyond_anchor(
        partial(speed_half_width, terms, model.speed_width), here, at_levels
    )
    direction_width = _beyond_anchor(
        partial(direction_half_width, terms, model.direction_width, speed), here, at_levels
    )
    if model.corrections:
        speed_width *= _between_levels(at_levels, model, "speed_width")
        direction_width *= _between_levels(at_levels, model, "direction_width")
    return ExpectedWind(speed, direction, speed_width, direction_width)


def light_wind_reach(levels: Array, model: Coefficients) -> Array:
    """The `reach` of `with_light_winds` at each level."""
    if model.corrections:
        return _between_levels(levels, model, "light_wind")
    return np.full(levels.shape, model.light_wind)


def with_light_winds(wind: ExpectedWind, reach: float | Array) -> Array:
    """The speed [m/s], lowered where it is within `reach` half-widths of a calm.

    An expected value u is light less often than the real wind, and so would overstate dilution.
    With the half-width w, it becomes u (1 - 0.7 exp(-(u / (reach w))^2)).
    """
    nearness = wind.speed / np.maximum(reach * wind.speed_width, wind.speed / 10)
    return np.maximum(wind.speed * (1 - _MOST_LOWERED * np.exp(-nearness * nearness)), LOWEST_SPEED)


def speed_half_width(terms: Terms, weights: Sequence[float], levels: Array) -> Array:
    """Of the speed's interval [m/s], for an anemometer at 10 m: l (c1 + c2 V) + c3 l^2 <s>3."""
    constant, by_scale, when_stable = weights
    rise = np.abs(levels)
    return as_floats(
        rise * (constant + by_scale * terms.scale + rise * (when_stable * terms.stable))
    )


def direction_half_width(
    terms: Terms, weights: Sequence[float], speed: Array, levels: Array
) -> Array:
    """The same for the direction [degrees]: d1 l + l^2 (d2 + d3 <s>3) / max(u, 1 m/s)."""
    constant, when_light, when_stable = weights
    slack = levels**2 * (when_light + when_stable * terms.stable) / np.maximum(speed, 1)
    return as_floats(constant * np.abs(levels) + slack)


def local_speed_terms(terms: Terms) -> Array:
    """What a campaign regresses the speed on: the six terms, then those of the sectors."""
    return np.hstack([terms.of_speed, _by_sector(terms) * terms.scale[:, np.newaxis]])


def local_veer_terms(terms: Terms) -> Array:
    """The same for the veer: the four terms, a constant, then those of the sectors."""
    return np.column_stack([terms.of_veer, np.ones(terms.speed.size), _by_sector(terms)])


def level_off(value: Array, low: ArrayLike, high: ArrayLike, reach: float) -> Array:
    """`value` within its bounds. An excess x beyond them becomes reach tanh(x / reach)."""
    inside = np.clip(value, as_floats(low), as_floats(high))
    return as_floats(inside + reach * np.tanh((value - inside) / reach))


def _by_sector(terms: Terms) -> Array:
    """The weight exp(-(offset / 35 degrees)^2) of each sector; then the same times <s>3."""
    offset = angle_between(SECTORS, terms.direction[:, np.newaxis])
    weights = np.exp(-((offset / _SECTOR_WIDTH) ** 2))
    return np.hstack([weights, weights * terms.stable[:, np.newaxis]])


def _between_levels(levels: Array, model: Coefficients, field: str) -> Array:
    """A field of the corrections at each level: linear between theirs, and constant beyond."""
    measured = [correction.level for correction in model.corrections]
    rows = as_floats([getattr(correction, field) for correction in model.corrections])
    return as_floats(
        np.apply_along_axis(lambda column: np.interp(levels, measured, column), 0, rows)
    )


def _parabola_in_level(
    columns: Array, weights: Sequence[float], powers: Array
) -> Callable[[Array], Array]:
    """The weighted sum of terms that grow with those `powers` of the level, as its function."""
    # einsum avoids BLAS, whose last digit depends on how many hours it is given at once.
    linear, square = (
        np.einsum("hk,k->h", columns, np.where(powers == power, weights, 0)) for power in (1, 2)
    )
    return lambda level: level * (linear + level * square)


def _beyond_anchor(half_width_at: Callable[[Array], Array], here: Array, levels: Array) -> Array:
    """The half-width left once the wind at the level `here` is known; variances subtract."""
    return as_floats(np.sqrt(np.abs(half_width_at(levels) ** 2 - half_width_at(here) ** 2)))
