"""An hour with its own profile: two base fields, mixed anew at each height.

AUSTAL mixes them once for all heights, so its hours have the profile of their class. Here, with
P(h) the hour's wind u + iv over flat ground and F_1, F_2 those of two base fields, the factors
solve f_1 F_1(h) + f_2 F_2(h) = c P(h). The one complex c makes the sum meet the anemometer.
The method is our own; docs/flow-file.md gives its errors.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from metprep.core.arrays import Array, Complex, Integers, as_floats
from metprep.flow.base_fields import factors_of, weigh_neighbours
from metprep.flow.inflow import downwind_vector
from metprep.flow.mesh import Field, Mesh, U, V, continuity_flux, linear_weights, midpoints
from metprep.flow.mixing import HourlyWinds

_STEP = 0.001  # m, within which the wind passes from one layer's to the next among buildings


class Nodes(NamedTuple):
    """The heights at which the fields are mixed, and the layers that give their wind there."""

    heights: Array  # m, rising from 0 to the top
    weights: Array  # (height, layer)

    @classmethod
    def blended(cls, heights: Array, levels: Array) -> "Nodes":
        """Nodes at these heights and more, with fields that are linear between layers' middles."""
        heights = np.union1d(heights, midpoints(levels))
        return cls(heights, linear_weights(heights, midpoints(levels)))

    @classmethod
    def by_layer(cls, heights: Array, levels: Array) -> "Nodes":
        """The same with fields that are constant in each layer, which keeps the walls closed."""
        heights = np.unique(np.concatenate([heights, levels, levels[1:-1] + _STEP]))
        return cls(heights, np.eye(levels.size - 1)[np.searchsorted(levels[1:-1], heights)])


class Family(NamedTuple):
    """Base fields that differ only in the direction of their inflow."""

    directions: Integers  # degrees, rising
    flat: Complex  # in each layer, the wind u + iv over flat ground of an inflow along x


class Pairs(NamedTuple):
    """Two fields of each hour's family, by their directions [degrees], and their factors."""

    directions: Integers  # (hour, ..., 2)
    factors: Array


def pairs_at_anemometer(
    families: Mapping[int, Family], nodes: Nodes, winds: Mapping[int, Complex], hours: HourlyWinds
) -> Pairs:
    """The pair that gives each hour's wind, from the fields' `winds` (layer, direction) there.

    Here and below, the hours are valid, and have the number of their family in place of the class.
    """
    pairs = Pairs(np.empty((hours.wind.size, 2), np.int64), np.empty((hours.wind.size, 2)))
    for number, family in families.items():
        rows = hours.stability_class == number
        at_nodes = nodes.weights @ winds[number]
        candidates = at_nodes[np.searchsorted(nodes.heights, hours.height[rows])]
        chosen, pairs.factors[rows] = weigh_neighbours(hours.wind[rows], candidates)
        pairs.directions[rows] = family.directions[chosen]
    return pairs


def mix_by_height(
    families: Mapping[int, Family],
    nodes: Nodes,
    profiles: Complex,
    hours: HourlyWinds,
    at_anemometer: Pairs,
) -> tuple[Pairs, Complex]:
    """The pairs (hour, node) for the flat winds `profiles` (hour, node), and each hour's c."""
    anemometer_node = np.searchsorted(nodes.heights, hours.height)
    wanted = (at_anemometer.factors * downwind_vector(at_anemometer.directions)).sum(axis=1)
    pairs = Pairs(np.empty((*profiles.shape, 2), np.int64), np.empty((*profiles.shape, 2)))
    scale = np.empty_like(wanted)
    for number, family in families.items():
        rows = np.flatnonzero(hours.stability_class == number)
        # At each node, the inflow that would give the hour's wind over flat ground.
        inflow = profiles[rows] / (nodes.weights @ family.flat)
        scale[rows] = wanted[rows] / inflow[np.arange(rows.size), anemometer_node[rows]]
        inflow *= scale[rows, np.newaxis]
        pairs.directions[rows], pairs.factors[rows] = enclosing_pairs(inflow, family.directions)
    # At the anemometer the pair is known already. The one found above differs from it only where
    # the ground turns neighbouring fields past each other.
    each_hour = np.arange(len(profiles))
    pairs.directions[each_hour, anemometer_node] = at_anemometer.directions
    pairs.factors[each_hour, anemometer_node] = at_anemometer.factors
    return pairs, scale


def enclosing_pairs(inflow: Complex, directions: Integers) -> Pairs:
    """For each inflow u + iv, the two of the rising `directions` whose unit winds add up to it."""
    first = np.zeros(inflow.shape, np.int64)
    if directions.size > 2:
        comes_from = (270 - np.degrees(np.angle(inflow))) % 360
        first = np.searchsorted(directions, comes_from) - 1  # -1 is the last, before north
    second = (first + 1) % directions.size
    units = downwind_vector(directions)
    factors = factors_of(inflow, units[first], units[second])
    return Pairs(directions[np.stack([first, second], axis=-1)], factors)


def continued_upward(mesh: Mesh, low: Field, undisturbed: Field, levels: Array) -> Field:
    """A field among buildings on a mesh with a low top, continued through all `levels`.

    The buildings drive air through that top. Above it, each cosine wave of this flux dies away as
    in potential flow, and the air leaves sideways. For the wave number K [1/m]:

        flux(h) = flux(top) exp(-K (h - top))
        (u, v) = undisturbed + grad φ,  with  φ = (d flux/dh) / K²
    """
    from scipy import fft

    top = mesh.levels.size
    field = undisturbed.copy()
    field[:, :top] = low
    flux = continuity_flux(mesh, low - undisturbed[:, :top])[-1]
    along_x, along_y = (2 - 2 * np.cos(np.pi * np.arange(count) / count) for count in mesh.size)
    wave_number = np.sqrt(np.add.outer(along_y, along_x)) / mesh.cell
    wave_number[0, 0] = 1  # there is no mean flux, since the sides keep the undisturbed wind
    above = as_floats(levels[top - 1 :] - levels[top - 1])[:, np.newaxis, np.newaxis]
    divergence = -np.diff(np.exp(-wave_number * above), axis=0) / np.diff(above, axis=0)
    potential = fft.idctn(-fft.dctn(flux) * divergence / wave_number**2, axes=(1, 2))
    field[U, top:, 1:, 1:-1] += np.diff(potential, axis=2) / mesh.cell
    field[V, top:, 1:-1, 1:] += np.diff(potential, axis=1) / mesh.cell
    return field
