"""Lyons's exact Ekman layers, in which the eddy viscosity K varies with height.

Wind and K follow from the ageostrophic speed rho as a function of s, the integral of dz/K. The five
families are derived here from their rho(s), since the printed closed forms have misprints. In their
formulas, w is the tangent of the surface angle.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from metprep.core.arrays import Array, Complex, Mask, as_floats, from_polar, require_positive
from metprep.core.errors import MetprepError
from metprep.core.rules import STANDARD_CORIOLIS
from metprep.wind.profile import (
    WindProfile,
    profile_from_geostrophic,
    single_coriolis_size,
    single_positive,
)

__all__ = [
    "ExactSolution",
    "airy",
    "from_ageostrophic_speed",
    "gaussian",
    "power_law",
    "slow_exponential",
    "square_root",
]

_NEGLIGIBLE = 1e-12  # share of rho or K at which the layer counts as ended
_NEGATIVE_K = "K would be negative at the ground"
_LARGEST_AIRY_ARGUMENT = 1e4


class Decay(NamedTuple):
    """How rho falls at some s [s/m]."""

    rate: Array  # -rho'/rho
    curvature: Array  # rho''/rho
    curvature_slope: Array  # its derivative

    def viscosity_times_f(self) -> Array:
        """f K = (rho^2 tau')'/rho^2 with tau' = -sqrt(rho''/rho); Lyons, Eq. 13-14."""
        turning = np.sqrt(self.curvature)
        return as_floats(2 * self.rate * turning - self.curvature_slope / (2 * turning))


class ExactSolution:
    """An exact Ekman layer with no slip at z = 0. The functions of this module make one.

    Attributes
    ----------
    surface_angle
        Angle [degrees] between the surface and the geostrophic wind.
    depth
        The lowest height [m] at which the wind has the geostrophic wind's direction. It is `top` if
        K vanishes before that, and NaN if samples of rho end before that.
    top
        Height [m] at which the solution ends. Above it the wind is geostrophic, and K constant.

    References
    ----------
    T. Lyons: Variable eddy viscosities in the atmospheric boundary layer from ageostrophic
    wind-speed profiles.

    Examples
    --------
    >>> layer = gaussian(35, velocity_scale=0.02)
    >>> round(layer.surface_angle), round(layer.depth)
    (35, 2327)
    """

    def __init__(self, decay: Callable[[Array], Decay], coriolis: float, last_s: float = np.inf):
        from scipy.integrate import solve_ivp

        self._decay, self._coriolis = decay, coriolis
        self._f = single_coriolis_size(coriolis)
        ground = decay(as_floats(0))
        # The stress at the ground over the geostrophic wind [m/s]: -rho'/rho + i sqrt(rho''/rho).
        self._stress = complex(ground.rate + 1j * np.sign(coriolis) * np.sqrt(ground.curvature))
        self.surface_angle = abs(float(np.degrees(np.angle(self._stress))))
        smallest_viscosity = _NEGLIGIBLE * self._viscosity(as_floats(0))

        def slopes(z: float, state: Array) -> Array:
            """The derivatives of s, of the spiral's angle and of -ln(rho) with height."""
            s, _, _ = state
            here = decay(np.clip(s, 0, last_s))
            per_s = as_floats([1, np.sqrt(here.curvature), here.rate])
            return as_floats(per_s * self._f / here.viscosity_times_f())

        def aligned(z: float, state: Array) -> float:
            """0 where the wind has the direction of the geostrophic wind."""
            _, angle, _ = state
            return float(angle - np.pi)

        def ended(z: float, state: Array) -> float:
            """0 where rho or K has become negligible, or the samples end."""
            s, _, fading = state
            thin = self._viscosity(np.clip(s, 0, last_s)) / smallest_viscosity - 1
            return float(min(-np.log(_NEGLIGIBLE) - fading, thin, last_s - s))

        ended.terminal = True  # type: ignore[attr-defined]
        path = solve_ivp(
            slopes, (0, np.inf), [0, 0, 0], "DOP853", dense_output=True,
            events=[aligned, ended], rtol=1e-11, atol=1e-13,
        )  # fmt: skip
        if not path.success or path.sol is None or path.t_events is None:
            raise MetprepError(f"this ageostrophic speed has no Ekman layer: {path.message}")
        self._path = path.sol
        self.top = float(path.t[-1])
        # At steep angles K vanishes before the wind has turned all the way, and the layer ends
        # there. If samples of rho stop that early, the depth is not known.
        unturned = self.top if np.isinf(last_s) else np.nan
        aligned_heights, _ = path.t_events
        self.depth = float(aligned_heights[0]) if aligned_heights.size else unturned

    def eddy_viscosity(self, heights: ArrayLike) -> Array:
        """Compute the eddy viscosity by height.

        Parameters
        ----------
        heights
            Heights [m] above ground.

        Returns
        -------
        K [m2/s].

        Examples
        --------
        >>> round(float(power_law(50, surface_viscosity=5).eddy_viscosity(0)), 3)
        5.0
        """
        s, _, _ = self._state(heights)
        return self._viscosity(s)

    def deflection(self, heights: ArrayLike) -> Array:
        """Compute the angle of the wind from the geostrophic wind by height.

        Parameters
        ----------
        heights
            Heights [m] above ground.

        Returns
        -------
        The angle [degrees], positive toward low pressure.

        Examples
        --------
        >>> gaussian(35, 0.02).deflection([0, 500]).round().tolist()
        [35.0, 16.0]
        """
        relative = self._relative(heights)
        angle = np.angle(np.where(relative == 0, self._stress, relative))
        return as_floats(np.sign(self._coriolis) * np.degrees(angle))

    def wind(
        self, heights: ArrayLike, geostrophic_speed: float, direction: float = 270.0
    ) -> WindProfile:
        """Compute the wind profile under a geostrophic wind.

        Parameters
        ----------
        heights
            Heights [m] above ground.
        geostrophic_speed
            Speed [m/s] of the geostrophic wind.
        direction
            Direction [degrees] from which the geostrophic wind blows.

        Returns
        -------
        The profile, without a mixing height.

        Examples
        --------
        >>> gaussian(35, 0.02).wind([100, 1000], geostrophic_speed=15).wind_speed.round(1).tolist()
        [5.9, 15.4]
        """
        speed = require_positive(geostrophic_speed, "geostrophic_speed")
        return profile_from_geostrophic(
            self._relative(heights),
            at_surface=np.asarray(self._stress),
            speed=speed,
            direction=direction,
            eddy_viscosity=self.eddy_viscosity(heights),
            friction_velocity=np.sqrt(speed * abs(self._stress)),
        )

    def _viscosity(self, s: Array) -> Array:
        return self._decay(s).viscosity_times_f() / self._f

    def _state(self, heights: ArrayLike) -> Array:
        """s [s/m], the spiral's angle [rad] and -ln(rho) at `heights` [m]."""
        levels = np.minimum(require_positive(heights, "a height", or_zero=True), self.top)
        states = self._path(levels.ravel()) if levels.size else np.empty(0)
        return as_floats(states).reshape(3, *levels.shape)

    def _relative(self, heights: ArrayLike) -> Complex:
        """The wind over the geostrophic wind at `heights` [m]."""
        _, angle, fading = self._state(heights)
        deficit = from_polar(np.exp(-fading), -np.sign(self._coriolis) * angle)
        return np.where(as_floats(heights) > self.top, 1, 1 - deficit)


def from_ageostrophic_speed(
    s: ArrayLike, rho: ArrayLike, coriolis: float = STANDARD_CORIOLIS
) -> ExactSolution:
    """Make the exact layer for samples of an ageostrophic speed of your own.

    K needs the third derivative of rho, so the samples must be dense and free of noise. They must
    reach to where rho is negligible, since the solution ends with them.

    Parameters
    ----------
    s
        Ten or more rising values [s/m] of the integral of dz/K, from 0 on.
    rho
        The ageostrophic speed at each `s`, in any unit. It must be smooth, falling and convex.
    coriolis
        Coriolis parameter f [1/s], negative in the southern hemisphere.

    Returns
    -------
    The layer.

    References
    ----------
    T. Lyons: Variable eddy viscosities in the atmospheric boundary layer from ageostrophic
    wind-speed profiles, Eq. 13-14.

    Examples
    --------
    An exponential gives Ekman's spiral, with its surface angle of 45 degrees.

    >>> s = np.linspace(0, 500, 50)
    >>> round(from_ageostrophic_speed(s, np.exp(-0.02 * s)).surface_angle)
    45
    """
    from scipy.interpolate import make_interp_spline

    s, rho = as_floats(s), require_positive(rho, "rho")
    usable = s.ndim == 1 and s.shape == rho.shape and s.size >= 10 and np.isfinite(s + rho).all()
    if not usable or s[0] != 0 or (np.diff(s) <= 0).any():
        raise MetprepError("give at least ten finite samples of rho, at rising s from 0 on")
    log_rho = make_interp_spline(s, np.log(rho), k=7)

    def decay(s: Array) -> Decay:
        first, second, third = (as_floats(log_rho(s, order)) for order in (1, 2, 3))
        return Decay(-first, first**2 + second, 2 * first * second + third)

    sampled = decay(s)
    _require_of_samples(sampled.rate > 0, s, "rho does not fall")
    _require_of_samples(sampled.curvature > 0, s, "rho is not convex")
    _require_of_samples(sampled.viscosity_times_f() > 0, s, "rho would need a negative K")
    return ExactSolution(decay, coriolis, float(s[-1]))


def _require_of_samples(is_met: Mask, s: Array, problem: str) -> None:
    if not is_met.all():
        raise MetprepError(f"{problem} at s = {s[~is_met][0]:g}")


def power_law(
    surface_angle: float, surface_viscosity: float, coriolis: float = STANDARD_CORIOLIS
) -> ExactSolution:
    """Make the exact layer whose ageostrophic speed rho falls as a power.

    rho = (1 + a b s)^(-1/a), with a = w^2 - 1. K falls as a parabola from the ground to zero. Here
    s is the integral of dz/K, and w the tangent of the surface angle.

    Parameters
    ----------
    surface_angle
        Angle [degrees] between the surface and the geostrophic wind, between 45 and 90.
    surface_viscosity
        K [m2/s] at the ground, which settles b.
    coriolis
        Coriolis parameter f [1/s], negative in the southern hemisphere.

    Returns
    -------
    The layer.

    References
    ----------
    T. Lyons: Variable eddy viscosities in the atmospheric boundary layer from ageostrophic
    wind-speed profiles, Section 3.1.

    Examples
    --------
    >>> round(power_law(46, surface_viscosity=5).depth)
    851
    """
    w = _tangent(
        surface_angle, 45, "rho would not decay as a power of s", 90, "the wind would oppose g"
    )
    a = w**2 - 1
    viscosity = single_positive(surface_viscosity, "surface_viscosity")
    b = np.sqrt(abs(coriolis) * viscosity / (w * (a + 2)))

    def decay(s: Array) -> Decay:
        rate = b / (1 + a * b * s)
        return Decay(rate, w**2 * rate**2, -2 * a * w**2 * rate**3)

    return ExactSolution(decay, coriolis)


def gaussian(
    surface_angle: float, velocity_scale: float, coriolis: float = STANDARD_CORIOLIS
) -> ExactSolution:
    """Make the exact layer whose ageostrophic speed rho falls as a Gaussian.

    ln rho = -(w0 s)^2/2 - w0 s / sqrt(1 - w^2). Here s is the integral of dz/K, and w the tangent
    of the surface angle.

    Parameters
    ----------
    surface_angle
        Angle [degrees] between the surface and the geostrophic wind, between 30 and 45.
    velocity_scale
        w0 [m/s].
    coriolis
        Coriolis parameter f [1/s], negative in the southern hemisphere.

    Returns
    -------
    The layer.

    References
    ----------
    T. Lyons: Variable eddy viscosities in the atmospheric boundary layer from ageostrophic
    wind-speed profiles, Section 3.2.

    Examples
    --------
    >>> round(gaussian(35, velocity_scale=0.02).depth)
    2327
    """
    w = _tangent(surface_angle, 30, _NEGATIVE_K, 45, "rho would not be a Gaussian")
    w0 = single_positive(velocity_scale, "velocity_scale")

    def decay(s: Array) -> Decay:
        rate = w0**2 * s + w0 / np.sqrt(1 - w**2)
        return Decay(rate, rate**2 - w0**2, 2 * rate * w0**2)

    return ExactSolution(decay, coriolis)


def slow_exponential(
    surface_angle: float, velocity_scale: float, coriolis: float = STANDARD_CORIOLIS
) -> ExactSolution:
    """Make the exact layer whose ageostrophic speed rho falls as a logistic curve.

    rho is proportional to 1 / (1 + exp(a s + b)), with exp(-b) = 1 - w^2. Here s is the integral of
    dz/K, and w the tangent of the surface angle.

    Parameters
    ----------
    surface_angle
        Angle [degrees] between the surface and the geostrophic wind, between 31.4 and 54.7.
    velocity_scale
        a [m/s].
    coriolis
        Coriolis parameter f [1/s], negative in the southern hemisphere.

    Returns
    -------
    The layer.

    References
    ----------
    T. Lyons: Variable eddy viscosities in the atmospheric boundary layer from ageostrophic
    wind-speed profiles, Section 3.3.

    Examples
    --------
    >>> round(slow_exponential(35, velocity_scale=0.02).depth)
    944
    """
    # K vanishes at the ground for w^2 = (sqrt(33) - 5) / 2, and rho stops falling at w^2 = 2.
    lowest, highest = np.degrees(np.arctan(np.sqrt([(np.sqrt(33) - 5) / 2, 2])))
    w = _tangent(surface_angle, lowest, _NEGATIVE_K, highest, "rho would rise with height")
    a = single_positive(velocity_scale, "velocity_scale")

    def decay(s: Array) -> Decay:
        x = (1 - w**2) * np.exp(-a * s)
        return Decay(a / (1 + x), a**2 * (1 - x) / (1 + x) ** 2, a**3 * x * (3 - x) / (1 + x) ** 3)

    return ExactSolution(decay, coriolis)


def square_root(
    surface_angle: float, velocity_scale: float, coriolis: float = STANDARD_CORIOLIS
) -> ExactSolution:
    """Make the exact layer whose ageostrophic speed rho falls as the exponential of a square root.

    ln rho = -sqrt(a s + b), with w^2 = 1 + 1/sqrt(b). Here s is the integral of dz/K, and w the
    tangent of the surface angle.

    Parameters
    ----------
    surface_angle
        Angle [degrees] between the surface and the geostrophic wind, between 45 and 90.
    velocity_scale
        a [m/s].
    coriolis
        Coriolis parameter f [1/s], negative in the southern hemisphere.

    Returns
    -------
    The layer.

    References
    ----------
    T. Lyons: Variable eddy viscosities in the atmospheric boundary layer from ageostrophic
    wind-speed profiles, Section 3.4.

    Examples
    --------
    >>> round(square_root(50, velocity_scale=0.02).depth)
    186
    """
    w = _tangent(surface_angle, 45, "sqrt(b) would be negative", 90, "the wind would oppose g")
    a = single_positive(velocity_scale, "velocity_scale")

    def decay(s: Array) -> Decay:
        x = np.sqrt(a * s + 1 / (w**2 - 1) ** 2)
        rate = a / (2 * x)
        return Decay(rate, (1 + 1 / x) * rate**2, -(rate**3) * (2 / x + 3 / x**2))

    return ExactSolution(decay, coriolis)


def airy(
    surface_angle: float, velocity_scale: float, coriolis: float = STANDARD_CORIOLIS
) -> ExactSolution:
    """Make the exact layer whose ageostrophic speed rho falls as an Airy function.

    rho''/rho = a s + b, where the surface angle settles b. Here s is the integral of dz/K.

    Parameters
    ----------
    surface_angle
        Angle [degrees] between the surface and the geostrophic wind, between 31.5 and 45.
    velocity_scale
        The cube root of a [m/s].
    coriolis
        Coriolis parameter f [1/s], negative in the southern hemisphere.

    Returns
    -------
    The layer.

    References
    ----------
    T. Lyons: Variable eddy viscosities in the atmospheric boundary layer from ageostrophic
    wind-speed profiles, Section 4.

    Examples
    --------
    >>> round(airy(38, velocity_scale=0.02).depth)
    1544
    """
    from scipy.optimize import brentq
    from scipy.special import airye

    def steepness(x: Array | float) -> Array:
        """-Ai'(x) / Ai(x)."""
        ai, ai_slope, _, _ = airye(x)
        return as_floats(-ai_slope / ai)

    def angle(x: float) -> float:
        return float(np.degrees(np.arctan(np.sqrt(x) / steepness(x))))

    least = brentq(lambda x: float(4 * x * steepness(x) - 1), 0, 1)  # where K is 0
    highest = angle(_LARGEST_AIRY_ARGUMENT)
    _tangent(surface_angle, angle(least), _NEGATIVE_K, highest, "b would be infinite")
    start = brentq(lambda x: angle(x) - surface_angle, least, _LARGEST_AIRY_ARGUMENT, xtol=1e-14)
    scale = single_positive(velocity_scale, "velocity_scale")

    def decay(s: Array) -> Decay:
        x = start + scale * s
        return Decay(scale * steepness(x), scale**2 * x, scale**3 * np.ones_like(x))

    return ExactSolution(decay, coriolis)


def _tangent(angle: float, lowest: float, if_lower: str, highest: float, if_higher: str) -> float:
    """The tangent of a surface angle [degrees], which is refused outside a family's range."""
    if not lowest < angle < highest:
        raise MetprepError(
            f"this family needs a surface angle between {lowest:.3g} and {highest:.3g} degrees: "
            f"at {angle:g}, {if_higher if angle >= highest else if_lower}"
        )
    return float(np.tan(np.radians(angle)))
