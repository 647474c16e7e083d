"""An hour's field as the sum of two base fields, by AUSTAL's rules and within its limits.

With a_1 and a_2 the winds of two fields of the hour's class at the anemometer, the factors solve
f_1 a_1 + f_2 a_2 = the hour's wind. The hour's field is f_1 field_1 + f_2 field_2 on every mesh.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from metprep.core.arrays import Array, Complex, Integers, Mask, as_floats
from metprep.flow.base_fields import BaseFields, FieldKey, weigh_neighbours
from metprep.flow.inflow import Inflow
from metprep.flow.mesh import (
    Field,
    Point,
    continuity_flux,
    finest_containing,
    linear_weights,
    midpoints,
)

# AUSTAL stops outside these limits.
WEAKEST_BASE_WIND = 0.5  # m/s, of any base field at the anemometer
SMALLEST_FACTOR, LARGEST_FACTOR = 0.05, 10.0  # of `Mixture.factor_size`
LARGEST_FLUX = 50.0  # m/s

# A way to find the wind at some heights from that in the layers. It takes a class's inflow, the
# levels and the heights [m], and gives a matrix (height, layer).
LayerWeights = Callable[[Inflow, Array, Array], Array | Complex]


class HourlyWinds(NamedTuple):
    """The hours at the anemometer. An invalid hour has the class 0."""

    wind: Complex  # u + iv along the mesh's axes [m/s]
    stability_class: Integers
    height: Array  # m


class WeakestWind(NamedTuple):
    """The least wind that any base field has at the anemometer."""

    speed: float  # m/s
    key: FieldKey


class Mixture(NamedTuple):
    """For each hour, two fields of its class. An invalid hour has the class 0 and NaN factors."""

    stability_class: Integers
    directions: Integers  # (hours, 2)
    factors: Array  # (hours, 2)
    weakest: WeakestWind | None = None

    @property
    def factor_size(self) -> Array:
        """√(f_1² + f_2²) of each hour, which AUSTAL wants between 0.05 and 10."""
        return as_floats(np.hypot(*self.factors.T))

    def field(self, base: BaseFields | Mapping[FieldKey, Field], hour: int, mesh: int) -> Field:
        """The field of a valid hour."""
        first, second = (
            factor * base[FieldKey(int(self.stability_class[hour]), direction, mesh)]
            for direction, factor in zip(
                self.directions[hour].tolist(), self.factors[hour].tolist(), strict=True
            )
        )
        return np.asarray(first + second)


def austal_layer_weights(inflow: Inflow | None, levels: Array, heights: Array) -> Array:
    """AUSTAL's way, which needs no inflow: a blend of two straight lines.

    One runs through the centres of the height's layer and of the layer below, and the other
    through those of the height's layer and of the layer above. With these as A and B, the wind at
    the height h is (1 - t) A(h) + t B(h), where t rises from 0 to 1 through the layer.
    """
    layers = midpoints(levels)
    # Below the ground stands the first layer's mirror image, with the opposite wind.
    centres = np.append(-layers[0], layers)
    units = np.eye(layers.size)
    units = np.vstack([-units[0], units])

    def line(lower: int, height: float) -> Array:
        share = (height - centres[lower]) / (centres[lower + 1] - centres[lower])
        return as_floats((1 - share) * units[lower] + share * units[lower + 1])

    rows = []
    for height in heights.tolist():
        layer = int(np.clip(np.searchsorted(levels, height), 1, layers.size))
        share = (height - levels[layer - 1]) / (levels[layer] - levels[layer - 1])
        below, above = line(layer - 1, height), line(min(layer, layers.size - 1), height)
        rows.append((1 - share) * below + share * above)
    return as_floats(rows)


def profile_layer_weights(inflow: Inflow, levels: Array, heights: Array) -> Complex:
    """The flat profile at each height, times the ratio to flat ground in the layers around it.

    Straight lines would cut the profile's curve near the ground, by 8 % at 3 m over z0 = 0.1 m.
    """
    weights = linear_weights(heights, midpoints(levels)) / inflow.over_flat_ground(levels)
    return np.asarray(inflow.wind_at(heights)[:, np.newaxis] * weights)


def mix_hours(base: BaseFields, point: Point, hours: HourlyWinds, weights: LayerWeights) -> Mixture:
    """Choose and weigh each hour's two fields, so that their sum has its wind at the point."""
    index = finest_containing(base.meshes, point) or 0
    mesh = base.meshes[index]
    directions = np.zeros((hours.wind.size, 2), np.int64)
    factors = np.full((hours.wind.size, 2), np.nan)
    weakest: list[WeakestWind] = []
    base.prepare_winds(index)
    for code in np.unique(hours.stability_class[hours.stability_class > 0]).tolist():
        keys = [FieldKey(code, direction, index) for direction in base.directions[code]]
        in_layers = np.column_stack([base.layer_winds(key, point) for key in keys])
        rows = hours.stability_class == code
        heights, which = np.unique(hours.height[rows], return_inverse=True)
        at_anemometer = weights(base.inflows[code], mesh.levels, heights) @ in_layers
        chosen, factors[rows] = weigh_neighbours(hours.wind[rows], at_anemometer[which])
        directions[rows] = np.array(base.directions[code])[chosen]
        weakest += map(WeakestWind, np.abs(at_anemometer).min(axis=0).tolist(), keys)
    return Mixture(hours.stability_class, directions, factors, min(weakest))


def exceeds_flux(base: BaseFields, mixture: Mixture) -> Mask:
    """The hours in which the flux through a level passes AUSTAL's limit anywhere."""
    exceeds = np.zeros(mixture.stability_class.size, bool)
    pairs = np.column_stack([mixture.stability_class, mixture.directions])
    usable = np.isfinite(mixture.factor_size)
    for code, *directions in np.unique(pairs[usable], axis=0).tolist():
        hours = np.flatnonzero(usable & (pairs == [code, *directions]).all(axis=1))
        for index, mesh in enumerate(base.meshes):
            keys = [FieldKey(code, direction, index) for direction in directions]
            # An upper bound rules out most hours, and then most cells, before any sum is formed.
            bound = np.abs(mixture.factors[hours]) @ [base.largest_flux[key] for key in keys]
            doubtful = hours[bound > 0.99 * LARGEST_FLUX]
            if doubtful.size:
                fluxes = np.array([continuity_flux(mesh, base[key]).ravel() for key in keys])
                largest = np.abs(mixture.factors[doubtful]).max(axis=0)
                fluxes = fluxes[:, largest @ np.abs(fluxes) > LARGEST_FLUX]
                for hour in doubtful:
                    exceeds[hour] |= (np.abs(mixture.factors[hour] @ fluxes) > LARGEST_FLUX).any()
    return exceeds
