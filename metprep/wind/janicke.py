"""The wind models `two-layer` and `numerical`, with their surface layer and eddy viscosity.

Equation numbers are those of Janicke & Janicke (2017). Heights are above the displacement plane,
and so are the paper's z + z0.
"""

from functools import partial

import numpy as np

from metprep.core.arrays import Array, Integers, as_floats, find_roots
from metprep.core.rules import KAPPA
from metprep.wind.layer import BoundaryLayer, Wind, WindModel
from metprep.wind.sweep import sweep_downward

ALPHA = 0.3  # the paper's alpha
_TOP_FRACTION = 0.02  # f_k of Eq. 65
_HOURS_PER_SWEEP = 10_000  # this bounds the memory


def two_layer_wind(layer: BoundaryLayer, height: Array) -> Wind:
    """A steadily turning surface layer, joined smoothly at h1 to an Ekman spiral.

    This is the analytical approximation of Eq. 79-106. It takes Eq. 81-82 in complex form, which
    covers both hemispheres (Eq. 85-86 and 96-97). With w = u + iv [m/s], the surface layer's speed
    u1, the height z1 = h1 + z0 of the joint, s = sign f and A = sqrt(|f| / (2 K(z1))) [1/m]:

        z <= z1:  w = u1(z) exp(i a (z - z1)),  where a = -0.2 s A
        z > z1:   w = g - (w'(z1) / k) exp(-k (z - z1)),  where k = (1 + i s) A

    The geostrophic wind is g = w(z1) + w'(z1) / k.
    """
    joint = surface_layer_top(layer) + layer.z0
    hemisphere = np.sign(layer.coriolis)
    wavenumber = np.sqrt(np.abs(layer.coriolis) / (2 * exchange_coefficient(layer, joint)))
    turning = -0.2 * hemisphere * wavenumber  # a of Eq. 105-106, in rad/m
    decay = (1 + 1j * hemisphere) * wavenumber

    # The frame is that of the wind at the joint.
    speeds = surface_layer_speed(layer, np.vstack([height, joint]))
    speed, speed_at_joint = speeds[:-1], speeds[-1]
    deficit = (surface_layer_shear(layer, joint) + 1j * turning * speed_at_joint) / decay
    geostrophic = speed_at_joint + deficit
    # Each height lies in one layer only, so one exponential serves both.
    is_lower = height <= joint
    change = np.exp(np.where(is_lower, 1j * turning, -decay) * (height - joint))
    return Wind(np.where(is_lower, speed * change, geostrophic - deficit * change), geostrophic)


def numerical_wind(layer: BoundaryLayer, height: Array) -> Wind:
    """The solution of (K w')' = i f (w - g), Eq. 13-14, with |K w'| = u*^2 at z0 (Eq. 63)."""
    top = exchange_top(layer)
    relative = np.empty(height.shape, dtype=complex)
    stress = np.empty(top.shape, dtype=complex)
    for start in range(0, top.size, _HOURS_PER_SWEEP):
        rows = slice(start, start + _HOURS_PER_SWEEP)
        hours = layer.take(rows)
        relative[:, rows], stress[rows] = sweep_downward(
            partial(exchange_coefficient, hours),
            height=height[:, rows],
            ground=hours.z0,
            top=top[rows],
            coriolis=hours.coriolis,
        )
    geostrophic = np.asarray(layer.friction_velocity**2 / stress, dtype=complex)
    return Wind(relative * geostrophic, geostrophic)


def surface_layer_speed(layer: BoundaryLayer, height: Array) -> Array:
    """Speed [m/s] at the `height` z [m] above d0; Eq. 98-101.

    kappa u / u* = ln(z / z0) + 5 (z - z0) / L if L > 0. If L < 0, it is ln(z / z0) - psi, with
    psi = ln(((1 + X) / (1 + X0))^2 (1 + X^2) / (1 + X0^2)) - 2 (arctan X - arctan X0), where
    X = (1 - 15 z / L)^(1/4), and X0 is X at z0.
    """
    stable = np.maximum(layer.inverse_obukhov_length, 0)
    x, x0 = _convective_factor(layer, height), _convective_factor(layer, layer.z0)
    psi = np.log(((1 + x) / (1 + x0)) ** 2 * (1 + x**2) / (1 + x0**2))
    psi -= 2 * (np.arctan(x) - np.arctan(x0))
    shape = np.log(height / layer.z0) + 5 * (height - layer.z0) * stable - psi
    return as_floats(layer.friction_velocity / KAPPA * shape)


def surface_layer_shear(layer: BoundaryLayer, height: Array) -> Array:
    """du/dz [1/s] = u* phi / (kappa z), with phi = 1 + 5 z / L if L > 0, else 1 / X; Eq. 102."""
    stable = np.maximum(layer.inverse_obukhov_length, 0)
    phi = (1 + 5 * height * stable) / _convective_factor(layer, height)
    return as_floats(layer.friction_velocity / (KAPPA * height) * phi)


def _convective_factor(layer: BoundaryLayer, height: Array) -> Array:
    """X = (1 - 15 z / L)^(1/4) of Eq. 101; 1 unless the hour is unstable."""
    return np.sqrt(np.sqrt(1 - 15 * height * np.minimum(layer.inverse_obukhov_length, 0)))


def capped_viscosity(layer: BoundaryLayer, height: Array) -> Array:
    """K [m2/s] at `height` [m]: Eq. 64, held constant above the height of Eq. 65."""
    return exchange_coefficient(layer, np.minimum(height, exchange_top(layer)))


def exchange_coefficient(layer: BoundaryLayer, height: Array) -> Array:
    """K [m2/s] at the `height` z [m]; Eq. 64. With d = (z - z0) / h_m:

        L > 0:  K = kappa u* z exp(-6 alpha d) / (1 + 5 z / L)
        L < 0:  K = kappa u* z (exp(-24 alpha d) - 15 (z / L) (1 - 0.8 d)^8)^(1/4)

    The convective term ends at 1.25 h_m. As printed it would grow again from there, and Eq. 65
    would have no solution.
    """
    inverse_length = layer.inverse_obukhov_length
    depth = (height - layer.z0) / layer.mixing_height
    # In place, since the numerical model spends a third of its time here.
    viscosity = _eighth_power(_plume(depth))
    viscosity *= height
    viscosity *= -15 * np.minimum(inverse_length, 0)
    viscosity += np.exp(-24 * ALPHA * depth)
    np.sqrt(np.sqrt(viscosity, out=viscosity), out=viscosity)
    viscosity *= KAPPA * layer.friction_velocity
    viscosity /= 1 / height + 5 * np.maximum(inverse_length, 0)
    return viscosity


def surface_layer_top(layer: BoundaryLayer) -> Array:
    """h1 [m] above d0 + z0, where the surface layer hands over to the Ekman spiral; Eq. 103.

    L > 0:  h1 = (L / 20) (sqrt(1 + 10 h_m / (3 alpha L)) - 1)
    L < 0:  h1 = h_m / (12 alpha)
    """
    stability = np.maximum(layer.inverse_obukhov_length, 0) * layer.mixing_height
    # Rationalised, so that the neutral limit needs no branch.
    return as_floats(
        layer.mixing_height / (6 * ALPHA) / (1 + np.sqrt(1 + 10 * stability / (3 * ALPHA)))
    )


def exchange_top(layer: BoundaryLayer) -> Array:
    """The height [m] above its maximum at which K has fallen to 2 % of it; Eq. 65."""
    peak = _peak_height(layer)
    threshold = _TOP_FRACTION * exchange_coefficient(layer, peak)

    def shortfall(log_rise: Array, rows: Integers) -> Array:
        hours = layer.take(rows)
        height = peak[rows] + hours.mixing_height * np.exp(log_rise)
        return as_floats(np.log(threshold[rows] / exchange_coefficient(hours, height)) / 4)

    # Searched as ln((top - peak) / h_m), so that no trial lands below the peak.
    log_rise = find_roots(shortfall, np.full_like(peak, 1.0), tolerance=1e-11)
    return as_floats(peak + layer.mixing_height * np.exp(log_rise))


def _peak_height(layer: BoundaryLayer) -> Array:
    """The height [m] at which K is largest: exactly 2 h1 unless unstable, and then a little lower.

    In unstable air, let S be the convective term's share of the bracket in Eq. 64, r = z / h_m and
    B = 1 + 0.8 z0 / h_m. Then dK/dz = 0 reads

        4 + S = 24 alpha (1 - S) r + 6.4 S r / (B - 0.8 r)

    which is a quadratic equation for r, if S is taken at the last estimate.
    """
    peak = 2 * surface_layer_top(layer)
    instability = -15 * np.minimum(layer.inverse_obukhov_length, 0)
    for _ in range(5):  # the maximum is flat, so five rounds settle its value to twelve digits
        depth = (np.maximum(peak, layer.z0) - layer.z0) / layer.mixing_height
        mechanical = np.exp(-24 * ALPHA * depth)
        convective = instability * peak * _eighth_power(_plume(depth))
        share = convective / (convective + mechanical)
        base = 1 + 0.8 * layer.z0 / layer.mixing_height
        b = 24 * ALPHA * (1 - share) * base + 6.4 * share + 0.8 * (4 + share)
        c = (4 + share) * base
        relative = 2 * c / (b + np.sqrt(b**2 - 4 * 0.8 * 24 * ALPHA * (1 - share) * c))
        peak = np.where(instability > 0, relative * layer.mixing_height, peak)
    return np.maximum(peak, layer.z0)


def _plume(depth: Array) -> Array:
    """max(1 - 0.8 d, 0), the base of the convective term in Eq. 64."""
    return np.maximum(1 - 0.8 * depth, 0)


def _eighth_power(x: Array) -> Array:
    return np.square(np.square(np.square(x)))  # several times faster than x**8


TWO_LAYER = WindModel(two_layer_wind, capped_viscosity)
NUMERICAL = WindModel(numerical_wind, capped_viscosity)
