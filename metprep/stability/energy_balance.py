"""Heat flux and Obukhov length over grass from sun, cloud and wind.

The scheme is that of Holtslag and van Ulden (1983) by day, and of van Ulden and Holtslag (1985)
with the root of Venkatram (1980) by night. Their papers were not at hand; docs/best-estimate.md
says which constants were checked against what.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from metprep.core.arrays import Array, as_floats
from metprep.core.rules import KAPPA
from metprep.stability.obukhov import GRAVITY

KLUG_MANIER, ENERGY_BALANCE = "klug-manier", "energy-balance"
STABILITY_METHODS = (KLUG_MANIER, ENERGY_BALANCE)

REFERENCE_HEIGHT = 10.0  # m above the displacement plane
USUAL_CLOUD = 5 / 8
USUAL_TEMPERATURE = 283.0  # K
HEAT_CAPACITY = 1230.0  # J/(m3 K)
_STEFAN_BOLTZMANN = 5.67e-8  # W/(m2 K4)
_LOWEST_SPEED = 0.3  # m/s
_LOWEST_HEAT_FLUX = -60.0  # W/m2
_SHORTEST_LENGTH = 5.0  # m
_LARGEST_Z0 = 2.0  # m; any rougher, and no logarithmic layer is left at the reference height
_ROUNDS = 8


class Sky(NamedTuple):
    """The sun and the cloud of some hours, which heat and cool the ground."""

    sun: Array  # sine of its elevation in the middle of the hour
    cloud: Array  # 0 to 1


class Surface(NamedTuple):
    """The state of the surface layer."""

    heat_flux: Array  # W/m2, upward
    inverse_length: Array  # 1/m


def neutral_shape(height: ArrayLike, z0: ArrayLike) -> Array:
    """kappa U / u* = ln(height / z0) of the neutral log law, but at least 1; lengths in m."""
    return as_floats(np.maximum(np.log(as_floats(height) / np.minimum(z0, _LARGEST_Z0)), 1))


def usable_displacement(anemometer_height: ArrayLike, d0: ArrayLike) -> Array:
    """As much of `d0` [m] as leaves the anemometer at or above the reference height."""
    return as_floats(np.clip(as_floats(anemometer_height) - REFERENCE_HEIGHT, 0, d0))


def reference_speed(speed: ArrayLike, height: ArrayLike, z0: ArrayLike) -> Array:
    """The speed [m/s] at 10 m from that at the `height` z [m]: U ln(10 m / z0) / ln(z / z0)."""
    return as_floats(
        as_floats(speed) * neutral_shape(REFERENCE_HEIGHT, z0) / neutral_shape(height, z0)
    )


def night_factor(cloud: Array) -> Array:
    """1 - N^2 / 2: the share of a clear night's cooling that is left under the `cloud` N (0-1)."""
    return as_floats(1 - 0.5 * cloud**2)


def surface_fluxes(
    speed: ArrayLike, sky: Sky, z0: ArrayLike, temperature: ArrayLike = USUAL_TEMPERATURE
) -> Surface:
    """The surface layer under `speed` [m/s] at the reference height; z0 in m, temperature in K."""
    supply, speed, shape, temperature, cloud = np.broadcast_arrays(
        _heat_supply(sky, as_floats(temperature)),
        np.maximum(as_floats(speed), _LOWEST_SPEED),
        neutral_shape(REFERENCE_HEIGHT, z0),
        as_floats(temperature),
        sky.cloud,
    )
    day = supply > 0
    night = ~day
    heat_flux, inverse_length = np.empty(supply.shape), np.empty(supply.shape)
    heat_flux[day], inverse_length[day] = _heated_surface(
        supply[day], speed[day], shape[day], temperature[day]
    )
    loss = np.maximum(supply[night], _LOWEST_HEAT_FLUX)
    heat_flux[night], inverse_length[night] = _cooled_surface(
        loss, speed[night], shape[night], temperature[night], cloud[night]
    )
    return Surface(heat_flux, inverse_length)


def _heat_supply(sky: Sky, temperature: Array) -> Array:
    """The share H [W/m2] of the net radiation Q that neither the soil nor evaporation takes.

    After Holtslag and van Ulden (1983), with the sunshine K [W/m2], the sun's elevation phi, the
    cloud fraction N and the temperature T [K]:

        K = max(990 sin phi - 30, 0) (1 - 0.75 N^3.4)
        Q = (0.77 K + 5.31e-13 T^6 - sigma T^4 + 60 N) / 1.12
        H = 0.9 Q / (1 + exp(0.055 (T - 279))) - 20
    """
    sunshine = np.maximum(990 * sky.sun - 30, 0) * (1 - 0.75 * sky.cloud**3.4)
    long_wave = 5.31e-13 * temperature**6 - _STEFAN_BOLTZMANN * temperature**4 + 60 * sky.cloud
    net_radiation = (0.77 * sunshine + long_wave) / 1.12
    return as_floats(0.9 * net_radiation / (1 + np.exp(0.055 * (temperature - 279))) - 20)


def _heated_surface(heat_flux: Array, speed: Array, shape: Array, temperature: Array) -> Surface:
    """L by iteration with the Businger-Dyer profile between z0 and the reference height z.

    u* = kappa U / (ln(z / z0) - psi(z / L) + psi(z0 / L)), where x = (1 - 16 z / L)^(1/4) and
    psi = ln((1 + x)^2 (1 + x^2)) - 2 arctan x, apart from a constant.
    """
    ground = np.exp(-shape)  # z0 in units of the reference height
    friction = KAPPA * speed / shape
    for _ in range(_ROUNDS):
        inverse = _inverse_length(heat_flux, friction, temperature)
        x, x0 = (np.sqrt(np.sqrt(1 - 16 * REFERENCE_HEIGHT * z * inverse)) for z in (1, ground))
        psi = np.log(((1 + x) / (1 + x0)) ** 2 * (1 + x**2) / (1 + x0**2))
        psi -= 2 * np.arctan((x - x0) / (1 + x * x0))
        friction = KAPPA * speed / (shape - psi)
    inverse = _inverse_length(heat_flux, friction, temperature)
    return Surface(np.where(np.isnan(inverse), np.nan, heat_flux), inverse)


def _cooled_surface(
    supply: Array, speed: Array, shape: Array, temperature: Array, cloud: Array
) -> Surface:
    """The surface layer at night, when the log-linear profile is a quadratic equation for u*.

    Its temperature scale [K] is the smallest that the sky, the wind and the `supply` H [W/m2]
    allow (van Ulden and Holtslag 1985; the root is that of Venkatram 1980). With the speed U [m/s]
    at the reference height z, and c = kappa / ln(z / z0):

        theta* = min(0.09 (1 - N^2 / 2),  T c U^2 / (20 z g),  -H / (rho cp u*))
        u* = (c U / 2) (1 + sqrt(1 - 20 z g theta* / (T c U^2)))
    """
    neutral = KAPPA * speed / shape
    critical = temperature * neutral * speed / (20 * REFERENCE_HEIGHT * GRAVITY)
    largest = np.minimum(0.09 * night_factor(cloud), critical)
    friction = neutral
    for _ in range(_ROUNDS):
        scale = np.minimum(largest, -supply / (HEAT_CAPACITY * friction))
        friction = neutral / 2 * (1 + np.sqrt(1 - scale / critical))
    heat_flux = -HEAT_CAPACITY * friction * scale
    return Surface(heat_flux, _inverse_length(heat_flux, friction, temperature))


def _inverse_length(heat_flux: Array, friction: Array, temperature: Array) -> Array:
    """1/L = -kappa g H / (rho cp T u*^3) [1/m], within its limits; H in W/m2, u* in m/s, T in K."""
    cube = friction * friction * friction
    inverse = -KAPPA * GRAVITY * heat_flux / (HEAT_CAPACITY * temperature * cube)
    return as_floats(np.clip(inverse, -1 / _SHORTEST_LENGTH, 1 / _SHORTEST_LENGTH))
