"""Etling's neutral profile: a logarithmic Prandtl layer under an Ekman spiral of constant K.

Equation numbers are those of Ansorge (2023), Notes on Etling velocity profile.
"""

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
from metprep.core.rules import KAPPA, STANDARD_CORIOLIS
from metprep.wind.layer import TYPICAL_GEOSTROPHIC_DRAG, BoundaryLayer, Wind, WindModel
from metprep.wind.profile import (
    WindProfile,
    profile_from_geostrophic,
    single_coriolis_size,
    single_positive,
)

__all__ = ["profile"]

_PRANDTL_SHARE = 0.1  # z_P as a share of u*/f


def profile(
    heights: ArrayLike,
    *,
    geostrophic_speed: float,
    z0: float,
    direction: float = 270.0,
    coriolis: float = STANDARD_CORIOLIS,
    surface_angle: float | None = None,
    prandtl_height: float | None = None,
) -> WindProfile:
    """Compute Etling's neutral profile under a geostrophic wind.

    Parameters
    ----------
    heights
        Heights [m] above the displacement plane.
    geostrophic_speed
        Speed [m/s] of the geostrophic wind.
    z0
        Roughness length [m].
    direction
        Direction [degrees] from which the geostrophic wind blows.
    coriolis
        Coriolis parameter f [1/s], negative in the southern hemisphere.
    surface_angle
        Angle [degrees] between the surface and the geostrophic wind, between 0 and 45. By default
        it is the angle with which the shear is continuous at the Prandtl height.
    prandtl_height
        Top [m] of the logarithmic layer; by default 0.1 u*/f.

    Returns
    -------
    The profile, without a mixing height.

    References
    ----------
    C. Ansorge (2023): Notes on Etling velocity profile for Ekman/Prandtl layer, Eq. 1-4 and 7c.

    Examples
    --------
    >>> neutral = profile([10, 5000], geostrophic_speed=10, z0=0.1, surface_angle=25)
    >>> neutral.wind_from_direction.round().tolist()
    [245.0, 270.0]
    """
    z0 = single_positive(z0, "z0")
    levels = np.maximum(require_positive(heights, "a height", or_zero=True), z0)
    target = single_positive(geostrophic_speed, "geostrophic_speed")
    single_coriolis_size(coriolis)
    if surface_angle is not None and not 0 < surface_angle < 45:
        raise MetprepError(f"the surface angle must lie between 0 and 45, not {surface_angle:g}")
    if prandtl_height is not None and single_positive(prandtl_height, "prandtl_height") <= z0:
        raise MetprepError(f"the Prandtl layer of {prandtl_height:g} m must reach above z0")

    angle = None if surface_angle is None else np.radians(as_floats(surface_angle))

    def top_for(friction_velocity: Array) -> Array:
        return as_floats(prandtl_height or _prandtl_height(friction_velocity, z0, coriolis))

    def winds(friction_velocity: Array, height: Array) -> tuple[Complex, Complex]:
        top = top_for(friction_velocity)
        return _log_law_under_spiral(height, friction_velocity, z0, coriolis, top, angle)

    def misfit(log_friction_velocity: Array, rows: Integers) -> Array:
        _, aloft = winds(np.exp(log_friction_velocity), as_floats(z0))
        return as_floats(np.log(np.abs(aloft) / target))

    guess = TYPICAL_GEOSTROPHIC_DRAG * target
    friction_velocity = np.exp(find_roots(misfit, np.log([guess]), tolerance=1e-12))[0]
    vectors, aloft = winds(friction_velocity, levels)
    return profile_from_geostrophic(
        vectors / aloft,
        at_surface=from_polar(1, -np.angle(aloft)),
        speed=target,
        direction=direction,
        eddy_viscosity=KAPPA * friction_velocity * np.minimum(levels, top_for(friction_velocity)),
        friction_velocity=friction_velocity,
    )


def etling_wind(layer: BoundaryLayer, height: Array) -> Wind:
    """The profile with z_P = 0.1 u*/f and a continuous shear."""
    top = _prandtl_height(layer.friction_velocity, layer.z0, layer.coriolis)
    vectors, aloft = _log_law_under_spiral(
        height, layer.friction_velocity, layer.z0, layer.coriolis, top, angle=None
    )
    return Wind(vectors, aloft)


def etling_viscosity(layer: BoundaryLayer, height: Array) -> Array:
    """K = kappa u* z [m2/s] in the Prandtl layer, and constant above it (Eq. 4)."""
    top = _prandtl_height(layer.friction_velocity, layer.z0, layer.coriolis)
    return as_floats(KAPPA * layer.friction_velocity * np.minimum(height, top))


def _prandtl_height(friction_velocity: Array, z0: Array | float, coriolis: Array | float) -> Array:
    """z_P [m] = 0.1 u* / |f|, the top of the logarithmic layer."""
    # The floor keeps the logarithm positive in near calms over the roughest ground.
    return as_floats(np.maximum(_PRANDTL_SHARE * friction_velocity / np.abs(coriolis), 2 * z0))


def _log_law_under_spiral(
    height: Array,
    friction_velocity: Array,
    z0: Array | float,
    coriolis: Array | float,
    top: Array,
    angle: Array | None,
) -> tuple[Complex, Complex]:
    """The wind w and the geostrophic wind g [m/s], as u + iv with u along the surface wind.

    With z_P = `top`, the surface `angle` a [rad] and s = sign f (Eq. 1-4 and 7c):

        z < z_P:  w = (u* / kappa) ln(z / z0)
        else:     w = g + (w(z_P) - g) exp(-(1 + i s) (z - z_P) / D)
        D = sqrt(2 kappa u* z_P / |f|)      g = w(z_P) exp(-i s a) / (sqrt(2) sin(pi/4 - a))

    Without an `angle`, our own closure makes the shear continuous at z_P:
    tan a = 1 / (1 + 2 (z_P / D) ln(z_P / z0)).
    """
    depth = np.sqrt(2 * KAPPA * friction_velocity * top / np.abs(coriolis))
    if angle is None:
        # The note's iteration cannot find the angle, as its Eq. 6a and 6b are one equation.
        angle = np.arctan(1 / (1 + 2 * top / depth * np.log(top / z0)))
    hemisphere = np.sign(coriolis)
    at_top = friction_velocity / KAPPA * np.log(top / z0)
    aloft = from_polar(at_top / (np.sqrt(2) * np.sin(np.pi / 4 - angle)), -hemisphere * angle)
    above = np.maximum(height - top, 0) / depth
    spiral = aloft + (at_top - aloft) * from_polar(np.exp(-above), -hemisphere * above)
    return np.where(height < top, friction_velocity / KAPPA * np.log(height / z0), spiral), aloft


ETLING = WindModel(etling_wind, etling_viscosity, neutral=True)
