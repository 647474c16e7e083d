"""Velocity fluctuations and their time scales, by VDI 3783 Part 8 and with meander."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from metprep.core.arrays import Array, Cases, as_floats, common_shape, require_positive
from metprep.core.errors import MetprepError, look_up_choice
from metprep.core.rules import DEFAULT_RULES, DISPLACEMENT_PER_ROUGHNESS, KAPPA, rules_named
from metprep.stability.obukhov import invert_length

__all__ = ["Turbulence", "solve"]

_KOLMOGOROV = 5.7  # the constant C0 of the Lagrangian structure function
_LONGEST_TIME_SCALE = 1200.0  # s
_MEANDER = 0.45  # m/s, fitted to 20 days at Cabauw
_MEANDER_TIME_SCALE = 300.0  # s


class Turbulence(NamedTuple):
    """The turbulence along the local wind (u), across it (v) and upward (w).

    Each field has the shape of the hours, followed by that of the heights.

    Attributes
    ----------
    sigma_u, sigma_v, sigma_w
        Standard deviation [m/s] of that component of the velocity.
    tl_u, tl_v, tl_w
        Lagrangian time scale [s] of that component.
    k_u, k_v, k_w
        Diffusivity [m2/s] in that direction, sigma^2 times the time scale.
    dissipation
        Dissipation rate [m2/s3] of the turbulent kinetic energy.

    Examples
    --------
    >>> day = solve(50, z0=0.2, friction_velocity=0.4, obukhov_length=-49, mixing_height=1100)
    >>> bool(np.isclose(day.k_w, day.sigma_w**2 * day.tl_w))
    True
    """

    sigma_u: Array
    sigma_v: Array
    sigma_w: Array
    tl_u: Array
    tl_v: Array
    tl_w: Array
    k_u: Array
    k_v: Array
    k_w: Array
    dissipation: Array


class Conditions(NamedTuple):
    """What a scheme is given, as arrays that broadcast together. Units are m and s."""

    height: Array  # above ground
    friction_velocity: Array
    inverse_length: Array
    mixing_height: Array
    z0: Array
    d0: Array
    wind_speed: Array = as_floats(np.nan)  # at the height, or at d0 + 6 z0 if that is higher
    geostrophic_speed: Array = as_floats(np.nan)

    @property
    def z(self) -> Array:
        """The height above d0, held between 6 z0 and twice the mixing height."""
        return np.maximum(np.minimum(self.height - self.d0, 2 * self.mixing_height), 6 * self.z0)

    @property
    def convection(self) -> Array:
        """W = (w*/u*)^3 = -h_m / (kappa L) in unstable air, and otherwise 0."""
        return -self.mixing_height / KAPPA * np.minimum(self.inverse_length, 0)


class Scheme(NamedTuple):
    """A turbulence scheme, and which speeds of the `Conditions` it needs."""

    turbulence: Callable[[Conditions], Turbulence]
    needs: tuple[str, ...] = ()


def _vdi_2002(given: Conditions, lateral: float, decay_rate: float) -> Turbulence:
    """VDI 3783 Part 8 (2002) as in AUSTAL2000, with a = z/h_m and W = (w*/u*)^3:

    sigma_u = 2.4 u* (1 + 0.01486 W)^(1/3) exp(-decay_rate a)
    sigma_v = lateral u* (1 + 0.03522 W)^(1/3) exp(-decay_rate a)
    T_L = 2 sigma^2 / (5.7 dissipation)

    The sigmas are in m/s, and T_L in s. AUSTAL2000's option PRFMOD changes the two parameters.
    """
    z, convection, friction_velocity = given.z, given.convection, given.friction_velocity
    decay = np.exp(-decay_rate * (z / given.mixing_height))
    sigmas = [
        2.4 * friction_velocity * np.cbrt(1 + 0.01486 * convection) * decay,
        lateral * friction_velocity * np.cbrt(1 + 0.03522 * convection) * decay,
        _sigma_w(given, z, decay),
    ]
    dissipation = _dissipation(given, z)
    time_scales = [2 * sigma**2 / (_KOLMOGOROV * dissipation) for sigma in sigmas]
    return _with_limited_time_scales(given, sigmas, time_scales, dissipation)


def _vdi_2017(given: Conditions) -> Turbulence:
    """VDI 3783 Part 8 (2017), reconstructed from memory; no text of its formulas was at hand.

    With a = z/h_m and the wind speed U; the sigmas are in m/s, K in m2/s and T_L in s:

    sigma_u = ((2.4 u*)^3 + (0.59 w*)^3)^(1/3) exp(-0.3 a)
    sigma_v = ((2.0 u*)^3 + (0.59 w*)^3)^(1/3) exp(-0.3 a)
    K_u = 0.009 h_m (U/u*) sigma_u, and K_v likewise
    K_w = kappa u* z exp(-1.8 a) / (1 + 5 z/L)                            1/L >= 0
    K_w = kappa u* z (exp(-3.6 a) - 9 (z/L) max(1 - 0.8 a, 0)^4)^(1/2)    1/L < 0
    T_L = K / sigma^2
    """
    z, friction_velocity = given.z, given.friction_velocity
    a = z / given.mixing_height
    stability = z * given.inverse_length
    decay = np.exp(-0.3 * a)
    sigma_u, sigma_v = (
        friction_velocity * np.cbrt(neutral**3 + 0.59**3 * given.convection) * decay
        for neutral in (2.4, 2.0)
    )
    sigma_w = _sigma_w(given, z, decay)
    length = 0.009 * given.mixing_height * given.wind_speed / friction_velocity
    buoyant = -9 * np.minimum(stability, 0) * np.maximum(1 - 0.8 * a, 0) ** 4
    shape = np.sqrt(np.exp(-3.6 * a) + buoyant) / (1 + 5 * np.maximum(stability, 0))
    k_w = KAPPA * friction_velocity * z * shape
    time_scales = [length / sigma_u, length / sigma_v, k_w / sigma_w**2]
    sigmas = [sigma_u, sigma_v, sigma_w]
    return _with_limited_time_scales(given, sigmas, time_scales, _dissipation(given, z))


def _with_meander(given: Conditions) -> Turbulence:
    """The scheme of 2017, and a wind that wanders within the hour. This is metprep's own.

    With m = 0.45 m/s min(U/g, 1), each horizontal variance grows by m^2, and its K by m^2 300 s.
    """
    steady = _vdi_2017(given)
    variance = (_MEANDER * np.minimum(given.wind_speed / given.geostrophic_speed, 1)) ** 2
    sigma_u, sigma_v = (np.sqrt(sigma**2 + variance) for sigma in (steady.sigma_u, steady.sigma_v))
    k_u, k_v = (k + variance * _MEANDER_TIME_SCALE for k in (steady.k_u, steady.k_v))
    tl_u, tl_v = k_u / sigma_u**2, k_v / sigma_v**2
    return steady._replace(sigma_u=sigma_u, sigma_v=sigma_v, tl_u=tl_u, tl_v=tl_v, k_u=k_u, k_v=k_v)


def _sigma_w(given: Conditions, z: Array, decay: Array) -> Array:
    """sigma_w [m/s] = 1.3 u* (decay^3 + a W max(1 - 0.8 a, 0)^3)^(1/3), in every scheme."""
    a = z / given.mixing_height
    plume = np.maximum(1 - 0.8 * a, 0)
    cubed = decay * decay * decay + a * given.convection * plume * plume * plume
    return as_floats(1.3 * given.friction_velocity * np.cbrt(cubed))


def _dissipation(given: Conditions, z: Array) -> Array:
    """The dissipation rate [m2/s3] of VDI 3783 Part 8 (2002), as in AUSTAL2000; a = z/h_m.

    L > 0:  u*^3 / (kappa z) (1 + 4 z/L)
    L < 0:  u*^3 / (kappa z) max(1, a + max(1 - a, 0)^2 - (z/L) max(1.5 - 1.3 a^(1/3), 0))
    """
    a, inverse_length = z / given.mixing_height, given.inverse_length
    buoyant = -z * inverse_length * np.maximum(1.5 - 1.3 * np.cbrt(a), 0)
    unstable = a + np.maximum(1 - a, 0) ** 2 + buoyant
    shape = np.where(inverse_length < 0, np.maximum(unstable, 1), 1 + 4 * z * inverse_length)
    return as_floats(given.friction_velocity**3 / (KAPPA * z) * shape)


def _with_limited_time_scales(
    given: Conditions, sigmas: list[Array], time_scales: list[Array], dissipation: Array
) -> Turbulence:
    """T_L is at least z0/u* and at most 1200 s, and K = sigma^2 T_L."""
    shortest = given.z0 / given.friction_velocity
    limited = [np.clip(scale, shortest, _LONGEST_TIME_SCALE) for scale in time_scales]
    diffusivities = [sigma**2 * scale for sigma, scale in zip(sigmas, limited, strict=True)]
    return Turbulence._make([*sigmas, *limited, *diffusivities, dissipation])


SCHEMES = {
    "vdi-2002": Scheme(partial(_vdi_2002, lateral=1.8, decay_rate=1.0)),
    "vdi-2002-prfmod": Scheme(partial(_vdi_2002, lateral=2.0, decay_rate=0.3)),
    "vdi-2017-reconstructed": Scheme(_vdi_2017, needs=("wind_speed",)),
    "with-meander": Scheme(_with_meander, needs=("wind_speed", "geostrophic_speed")),
}


def solve(
    heights: ArrayLike,
    *,
    z0: ArrayLike,
    friction_velocity: ArrayLike,
    obukhov_length: ArrayLike,
    mixing_height: ArrayLike,
    d0: ArrayLike | None = None,
    turbulence: str = rules_named(DEFAULT_RULES).turbulence,
    wind_speed: ArrayLike | None = None,
    geostrophic_speed: ArrayLike | None = None,
) -> Turbulence:
    """Compute velocity fluctuations, their time scales and the diffusivities by height.

    All numeric keywords broadcast together, so that one call solves many hours.

    Parameters
    ----------
    heights
        Heights [m] above ground.
    z0
        Roughness length [m].
    friction_velocity
        Friction velocity u* [m/s].
    obukhov_length
        Obukhov length L [m]: positive if stable, negative if unstable, and infinite if neutral.
    mixing_height
        Mixing height [m].
    d0
        Displacement height [m]; by default 6 z0.
    turbulence
        The scheme: "vdi-2002"; "vdi-2002-prfmod", whose fluctuations fall more slowly with height;
        "vdi-2017-reconstructed", with longer horizontal time scales; or "with-meander", which adds
        the wandering of the wind to that.
    wind_speed
        Only for the last two schemes: the wind speed [m/s], with the shape of the hours and then
        that of the heights. For a height below d0 + 6 z0, give the speed at d0 + 6 z0.
    geostrophic_speed
        Only for "with-meander": the speed [m/s] of the geostrophic wind.

    Returns
    -------
    The turbulence. An hour with a NaN among its values is NaN.

    References
    ----------
    VDI 3783 Part 8 (2002), as AUSTAL2000 2.6.11 applies it. The scheme of the edition of 2017 is
    reconstructed from memory, and reproduces AUSTAL 3's plume widths in two situations. The
    meander is metprep's own.

    Examples
    --------
    >>> hour = {"friction_velocity": 0.4, "obukhov_length": np.inf, "mixing_height": 800}
    >>> solve([10, 400], z0=0.2, **hour).sigma_w.round(2).tolist()
    [0.52, 0.45]
    >>> newer = solve(10, z0=0.2, **hour, turbulence="vdi-2017-reconstructed", wind_speed=3.8)
    >>> round(float(newer.tl_v))
    86
    """
    scheme = look_up_choice(SCHEMES, turbulence, "turbulence scheme")
    levels = require_positive(heights, "a height", or_zero=True)
    z0 = require_positive(z0, "z0")
    by_hour = [
        require_positive(friction_velocity, "friction_velocity"),
        invert_length(obukhov_length),
        require_positive(mixing_height, "mixing_height"),
        z0,
        DISPLACEMENT_PER_ROUGHNESS * z0 if d0 is None else require_positive(d0, "d0", or_zero=True),
    ]
    if not scheme.needs:
        cases = Cases(*by_hour)
        tables = scheme.turbulence(Conditions(levels[..., np.newaxis], *cases.parameters))
        return Turbulence(*cases.expand(*tables))

    speeds = {"wind_speed": wind_speed, "geostrophic_speed": geostrophic_speed}
    missing = [name for name in scheme.needs if speeds[name] is None]
    if missing:
        raise MetprepError(
            f"the scheme {turbulence} needs {' and '.join(missing)}",
            "take it from metprep.wind.solve(), or use metprep.profile()",
        )
    by_height = (..., *[np.newaxis] * levels.ndim)  # an index that appends the heights' axes
    given = Conditions(levels, *(values[by_height] for values in by_hour))
    given = given._replace(wind_speed=require_positive(as_floats(wind_speed), "wind_speed"))
    if "geostrophic_speed" in scheme.needs:
        aloft = require_positive(as_floats(geostrophic_speed), "geostrophic_speed")
        given = given._replace(geostrophic_speed=aloft[by_height])
    common_shape(*given)
    # The horizontal time scales depend on all that is given, so they show every NaN.
    found = scheme.turbulence(given)
    return Turbulence._make(np.where(np.isnan(found.tl_v), np.nan, field) for field in found)
