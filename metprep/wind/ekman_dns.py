"""The profile of neutral turbulent Ekman flow that Ansorge and Wurps fitted to their simulations.

Velocities are in units of u*. U points along the wind just above the surface, and V across it
toward the geostrophic wind G. Heights are z+ = z u*/nu near the wall and z- = z f/u* aloft, and the
Reynolds number is Re_D = G sqrt(2 / (nu f)).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from metprep.core.arrays import (
    Array,
    Complex,
    Integers,
    as_floats,
    find_roots,
    from_polar,
    require_positive,
)
from metprep.core.errors import MetprepError
from metprep.wind.layer import BoundaryLayer, Wind, WindModel

__all__ = ["Drag", "drag_law", "laminar_spiral", "smooth_wall"]

_KARMAN, _LOG_LAW_OFFSET = 0.416, 5.4605  # the authors' own fit; the usual kappa is 0.4
_LOWEST_REYNOLDS = 400.0
_A_REAL, _A_IMAGINARY, _C5 = 4.79823, 5.79645, -57.7728  # of Spalart's drag law


class Drag(NamedTuple):
    """What the drag law gives for a Reynolds number.

    Attributes
    ----------
    geostrophic_speed
        Z = G / u*, the geostrophic speed in units of the friction velocity.
    surface_angle
        Angle [degrees] between the surface and the geostrophic wind.
    friction_reynolds
        Re_tau = u*^2 / (nu f), which is z+ at the height z- = 1.

    Examples
    --------
    >>> round(float(drag_law(1000).surface_angle), 1)
    19.0
    """

    geostrophic_speed: Array
    surface_angle: Array
    friction_reynolds: Array


def drag_law(reynolds: ArrayLike, *, shortcut: bool = False) -> Drag:
    """Compute the surface drag and angle by Spalart's drag law with Ansorge's constants.

    With kappa = 0.416, C = 5.4605, Ar = 4.79823, Ai = 5.79645 and C5 = -57.7728:

        sqrt(Z^2 - Ai^2) = ln(Re_D^2 / (2 Z^2)) / kappa + C - Ar
        angle [rad] = arcsin(Ai / Z) - C5 Z^2 / Re_D^2

    Parameters
    ----------
    reynolds
        The Reynolds number Re_D = G sqrt(2 / (nu f)), from 400 on.
    shortcut
        Whether Z = 4 ln(Re_D) - 8 stands in for the root of the law.

    Returns
    -------
    Z = G / u*, the surface angle [degrees] and Re_tau, each in the shape of `reynolds`.

    References
    ----------
    C. Ansorge, H. Wurps: Profiles of wind direction and speed in turbulent Ekman flow (draft). The
    constants are those of the authors' program.

    Examples
    --------
    >>> drag_law([1000, 150000]).geostrophic_speed.round(2).tolist()
    [18.97, 39.1]
    """
    reynolds = require_positive(reynolds, "the Reynolds number")
    if (reynolds < _LOWEST_REYNOLDS).any():
        raise MetprepError(
            f"Re_D = {np.nanmin(reynolds):g} is below {_LOWEST_REYNOLDS:g}, "
            "where the flow is not turbulent enough for this model"
        )
    speed = 4 * np.log(reynolds) - 8

    def misfit(trial: Array, rows: Integers) -> Array:
        log_law = np.log(reynolds.ravel()[rows] ** 2 / (2 * trial**2)) / _KARMAN + _LOG_LAW_OFFSET
        return as_floats(np.sqrt(trial**2 - _A_IMAGINARY**2) - log_law + _A_REAL)

    if not shortcut:
        speed = find_roots(misfit, np.ravel(speed), 1e-12).reshape(reynolds.shape)
    angle = np.arcsin(_A_IMAGINARY / speed) - _C5 * (speed / reynolds) ** 2
    return Drag(speed, np.degrees(angle), (reynolds / speed) ** 2 / 2)


def laminar_spiral(
    heights: ArrayLike,
    *,
    geostrophic_speed: float,
    depth: float,
    match_height: float = 0.0,
    match_wind: tuple[float, float] = (0.0, 0.0),
) -> tuple[Array, Array]:
    """Compute the laminar Ekman spiral above an inner layer, in the northern hemisphere.

    As u + iv, the wind is w = G + (w_m - G) exp(-(1 + i) (z - z_m) / depth), where G is the
    geostrophic speed and w_m the wind at the matching height z_m.

    Parameters
    ----------
    heights
        Heights [m] above ground.
    geostrophic_speed
        Speed [m/s] of the geostrophic wind.
    depth
        The height [m] over which the spiral decays by a factor of e, sqrt(2 K / f).
    match_height
        Height [m] at which the spiral begins.
    match_wind
        The wind [m/s] there, along and to the left of the geostrophic wind.

    Returns
    -------
    The components [m/s] along and to the left of the geostrophic wind; NaN below `match_height`.

    References
    ----------
    C. Ansorge, H. Wurps: Profiles of wind direction and speed in turbulent Ekman flow (draft), Eq.
    9-11, with their signs corrected.

    Examples
    --------
    >>> along, across = laminar_spiral(200, geostrophic_speed=10, depth=200)
    >>> round(float(along), 2), round(float(across), 2)
    (8.01, 3.1)
    """
    rise = (as_floats(heights) - match_height) / require_positive(depth, "depth")
    rise = np.where(rise < 0, np.nan, rise)
    deficit = complex(*match_wind) - geostrophic_speed
    vector = geostrophic_speed + deficit * from_polar(np.exp(-rise), -rise)
    return vector.real, vector.imag


def smooth_wall(
    z_plus: ArrayLike, reynolds: ArrayLike, *, draft: bool = False
) -> tuple[Array, Array]:
    """Compute the profile of turbulent Ekman flow over a smooth wall.

    For land, use the wind model "ekman-dns" of `metprep.wind.solve`, which has no viscous layer.

    Parameters
    ----------
    z_plus
        Heights in wall units, z+ = z u* / nu.
    reynolds
        The Reynolds number Re_D = G sqrt(2 / (nu f)), from 400 on.
    draft
        Whether to use the form of the authors' draft, which their later manuscript supersedes.

    Returns
    -------
    U+ and V+ in units of u*: along the surface wind, and across it toward the geostrophic wind.

    References
    ----------
    C. Ansorge, H. Wurps: Profiles of wind direction and speed in turbulent Ekman flow (draft); and
    their revised manuscript of 2025, Wind veer and speed in turbulent Ekman flow part I.

    Examples
    --------
    >>> along, across = smooth_wall([5, 100], reynolds=1000)
    >>> along.round(2).tolist(), across.round(2).tolist()
    ([4.78, 16.53], [0.12, 2.04])
    """
    z_plus = require_positive(z_plus, "z_plus", or_zero=True)
    drag = drag_law(reynolds)
    profile = _draft_profile if draft else _smooth_profile
    along, across = profile(np.maximum(z_plus, 1e-30), as_floats(reynolds), drag)
    return np.where(z_plus == 0, 0, along), np.where(z_plus == 0, 0, across)


def _smooth_profile(z_plus: Array, reynolds: Array, drag: Drag) -> tuple[Array, Array]:
    """U+ and V+ of the manuscript of 2025; where the authors' program differs, with its numbers.

    The inner profile, which `_joined_to_spiral` blends into the outer one, is

        z+ < 40:   U+ = z+ / (1 + 0.00185 z+^2) + 0.4 exp(-0.035 (z+ - 22)^2)
                        + (0.195 z+ - 3.569861) (1 + tanh(0.2 (z+ - 22))) / 2
        else:      U+ = ln(z+) / kappa + C
        z+ < 9:    V+ = 18.8525 (Z / Re_tau) (0.2353 z+ - 1 + exp(-0.2353 z+))
        else:      V+ = V+(9) + b ln(z+ / 9) + c (z+ - 9)

    b and c keep the slope of V+ at z+ = 9, and make it meet the spiral at the blending height.
    """
    aloft = from_polar(drag.geostrophic_speed, np.radians(drag.surface_angle))
    z_minus = z_plus / drag.friction_reynolds
    blending = _blending_height(reynolds)
    buffer = (
        z_plus / (1 + 0.00185 * z_plus**2)
        + (0.195 * z_plus - 3.569861) * (1 + np.tanh(0.2 * (z_plus - 22))) / 2
        + 0.4 * np.exp(-0.035 * (z_plus - 22) ** 2)
    )
    along = np.where(z_plus < 40, buffer, np.log(z_plus) / _KARMAN + _LOG_LAW_OFFSET)

    # Across: a viscous form up to z1, then a log-linear one that meets the spiral at z2.
    size = 18.8525 * drag.geostrophic_speed / drag.friction_reynolds
    rate = 0.2353
    z1, z2 = 9.0, blending * drag.friction_reynolds
    near = np.minimum(z_plus, z1)
    v1 = size * (rate * z1 + np.expm1(-rate * z1))
    slope = -size * rate * np.expm1(-rate * z1)
    b = (_outer_spiral(blending, aloft).imag - v1 - slope * (z2 - z1)) / (
        np.log(z2 / z1) - z2 / z1 + 1
    )
    across = np.where(
        z_plus < z1,
        size * (rate * near + np.expm1(-rate * near)),
        v1 + b * np.log(z_plus / z1) + (slope - b / z1) * (z_plus - z1),
    )
    inner = along + 1j * across
    vector = _joined_to_spiral(inner, z_minus, blending, aloft)
    return vector.real, vector.imag


def rough_surface_wind(layer: BoundaryLayer, height: Array) -> Wind:
    """Our own form for land: the smooth wall without its viscous parts.

    With Ro = u* / (|f| z0), the constants of `drag_law` and the blending height zb:

        aloft:  U+ = ln(Ro) / kappa - Ar      V+ = Ai
        inner:  U+ = ln(z / z0) / kappa       V+ = (z- / zb) times the spiral's V+ at zb

    It is NaN for Ro < 7.4, where U+ aloft would not be positive.
    """
    scale = layer.friction_velocity / np.abs(layer.coriolis)
    along_aloft = np.log(scale / layer.z0) / _KARMAN - _A_REAL
    aloft = np.where(along_aloft > 0, along_aloft, np.nan) + 1j * _A_IMAGINARY
    # The Reynolds number of the smooth wall whose z0 = exp(-kappa C) nu/u* is the same.
    reynolds = np.abs(aloft) * np.sqrt(2 * np.exp(-_KARMAN * _LOG_LAW_OFFSET) * scale / layer.z0)
    blending = _blending_height(np.maximum(reynolds, _LOWEST_REYNOLDS))
    z_minus = height / scale
    across = _outer_spiral(blending, aloft).imag * z_minus / blending
    inner = np.log(height / layer.z0) / _KARMAN + 1j * across
    vectors = _joined_to_spiral(inner, z_minus, blending, aloft)

    def in_our_frame(vector: Complex) -> Complex:
        """V points to the right of the surface wind in the north."""
        return from_polar(
            layer.friction_velocity * np.abs(vector), -np.sign(layer.coriolis) * np.angle(vector)
        )

    return Wind(in_our_frame(vectors), in_our_frame(aloft))


def _joined_to_spiral(inner: Complex, z_minus: Array, blending: Array, aloft: Complex) -> Complex:
    """U+ + i V+, which passes from `inner` to the outer spiral around z- = `blending`."""
    return inner + _blending_weight(z_minus, blending) * (_outer_spiral(z_minus, aloft) - inner)


def _blending_weight(x: Array, centre: Array | float, sharpness: float = 2.0) -> Array:
    """(1 + erf(sharpness ln(x / centre))) / 2, which rises from 0 to 1; Eq. 7c of the draft."""
    from scipy.special import erf

    return as_floats((1 + erf(sharpness * np.log(x / centre))) / 2)


def _outer_spiral(z_minus: Array, aloft: Complex) -> Complex:
    """U+ + i V+ of the outer layer, as in the manuscript of 2025.

    It is G - 8.4 exp(-t) exp(i (t + a)), with t = 2 pi 0.66 (z- + 0.12). G is the geostrophic wind
    `aloft`, and a its angle.
    """
    phase = 2 * np.pi * 0.66 * (z_minus + 0.12)
    return aloft - from_polar(8.4 * np.exp(-phase), phase + np.angle(aloft))


def _blending_height(reynolds: Array) -> Array:
    """zb = 0.28 - 2.25 / sqrt(Re_D), the z- around which the inner layer yields to the spiral."""
    return as_floats(0.28 - 2.25 / np.sqrt(reynolds))


def _draft_profile(z_plus: Array, reynolds: Array, drag: Drag) -> tuple[Array, Array]:
    """U+ and V+ of the draft, Eq. 4b-4c and 7a-8f, which the authors' later paper supersedes."""
    return _draft_along(z_plus, reynolds, drag), _draft_across(z_plus, reynolds, drag)


def _draft_along(z_plus: Array, reynolds: Array, drag: Drag) -> Array:
    """U+ of the draft: a viscous form, the log law and a spiral, blended in turn.

        viscous:  (z+ + g4 z+^4 + g6 z+^6) / (1 + g6 z+^6 / 12.7796), Eq. 4b, up to about z+ = 19
        log law:  ln(z+) / kappa + C, Eq. 4c, up to about z- = 0.24 - 70 / Re_D
        spiral:   Z (cos a - 0.53 exp(-t) cos(t + a)), with t = 1.4 pi (z- + 0.13)

    The constants that the draft lacks are those of the authors' program.
    """
    g4, g6, plateau = -3.825e-4, 6.32e-6, 12.7796
    viscous = (z_plus + g4 * z_plus**4 + g6 * z_plus**6) / (1 + g6 / plateau * z_plus**6)
    log_law = np.log(z_plus) / _KARMAN + _LOG_LAW_OFFSET
    inner = viscous + _blending_weight(z_plus, 19, sharpness=2.03) * (log_law - viscous)
    z_minus = z_plus / drag.friction_reynolds
    angle = np.radians(drag.surface_angle)
    phase = 1.4 * np.pi * (z_minus + 0.13)
    outer = drag.geostrophic_speed * (np.cos(angle) - 0.53 * np.exp(-phase) * np.cos(phase + angle))
    return as_floats(inner + _blending_weight(z_minus, 0.24 - 70 / reynolds) * (outer - inner))


def _draft_across(z_plus: Array, reynolds: Array, drag: Drag) -> Array:
    """V+ of the draft, Eq. 7a-8f. With the surface angle a, it tends to VG = Z sin a.

        z- < 0.06:  b1 + b2 sqrt(z+), through 750 sin a / (Z sqrt(Re_tau)) at z+ = 10
        z- > 0.13:  ln(z- / 0.4) / kV + 0.906 VG, blended into VG around z- = 0.4 exp(0.074 kV VG)

    Here kV = 0.836 (1 + 150 / Re_D) kappa. The root law is linear below z+ = 5, and b2 aims it at
    the log law's value at z- = 0.1.
    """
    depth = drag.friction_reynolds
    sine = np.sin(np.radians(drag.surface_angle))
    aloft = drag.geostrophic_speed * sine
    kappa = 0.836 * (1 + 150 / reynolds) * _KARMAN

    def outer(z_minus: Array | float) -> Array:
        log_law = np.log(z_minus / 0.4) / kappa + 0.906 * aloft
        blend = _blending_weight(as_floats(z_minus), 0.4 * np.exp(0.074 * kappa * aloft))
        return as_floats(log_law + blend * (aloft - log_law))

    at_10 = 750 * sine / (drag.geostrophic_speed * np.sqrt(depth))
    b2 = (outer(0.1) - at_10) / (np.sqrt(depth / 10) - np.sqrt(10))

    def inner(z: Array) -> Array:
        root_law = at_10 + b2 * (np.sqrt(np.maximum(z, 5)) - np.sqrt(10))
        return as_floats(root_law * np.minimum(z / 5, 1))

    # A parabola bridges the two, leaving the inner one with its slope.
    low, high = 0.06 * depth, 0.13 * depth
    x = (z_plus - low) / (high - low)
    rise = outer(0.13) - inner(low)
    linear = b2 * (high - low) / (2 * np.sqrt(low) * rise)
    bridge = inner(low) + rise * (linear * x + (1 - linear) * x**2)
    return np.select([x < 0, x > 1], [inner(z_plus), outer(z_plus / depth)], bridge)


EKMAN_DNS = WindModel(rough_surface_wind, neutral=True)
