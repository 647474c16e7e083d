"""From any eddy viscosity to its wind profile, and from any wind profile back to its viscosity."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from metprep.core.arrays import (
    Array,
    Complex,
    as_floats,
    common_shape,
    from_polar,
    require_positive,
    wrap_direction,
)
from metprep.core.errors import MetprepError
from metprep.core.notices import warn
from metprep.core.rules import STANDARD_CORIOLIS
from metprep.wind.profile import (
    WindProfile,
    single_coriolis_size,
    single_positive,
    the_one_driver,
    veer_between,
)
from metprep.wind.sweep import DEFAULT_STEPS, sweep_downward

_TOLERANCE, _WORTH_A_WARNING = 1e-6, 1e-4  # of the geostrophic speed
_MOST_STEPS = 2**14
_GRID_ORIGIN = 1e-6  # depth below the ground, as a share of `top`, from which ln(height) counts
_FEWEST_LEVELS = 4
_NO_SHEAR = 1e-9  # of the geostrophic speed, per unit of ln(height)


def solve_ekman(
    heights: ArrayLike,
    eddy_viscosity: Callable[[Array], ArrayLike],
    *,
    top: float,
    speed: ArrayLike | None = None,
    friction_velocity: ArrayLike | None = None,
    geostrophic_speed: ArrayLike | None = None,
    direction: ArrayLike = 270.0,
    anemometer_height: float | None = None,
    coriolis: float = STANDARD_CORIOLIS,
    steps: int | None = None,
) -> WindProfile:
    """Solve the Ekman equations (K w')' = i f (w - g) for an eddy viscosity K(z) of your own.

    w is the wind u + iv, and g the geostrophic wind. Exactly one of `speed`, `friction_velocity`
    and `geostrophic_speed` drives the profile. It and `direction` may be arrays.

    Parameters
    ----------
    heights
        Heights [m] above the level of no slip.
    eddy_viscosity
        A function from an array of such heights to K [m2/s], which must be above zero.
    top
        Height [m] above which K stays constant.
    speed
        Measured wind speed [m/s] at `anemometer_height`.
    friction_velocity
        Friction velocity u* [m/s].
    geostrophic_speed
        Speed [m/s] of the geostrophic wind.
    direction
        Direction [degrees] from which the wind blows, as in `metprep.wind.solve`.
    anemometer_height
        Height [m] of the anemometer.
    coriolis
        Coriolis parameter f [1/s], negative in the southern hemisphere.
    steps
        The number of steps from the ground to `top`. The error falls with its fourth power. By
        default it is doubled until the wind changes by less than 1e-6 of the geostrophic speed.

    Returns
    -------
    The profiles, without a mixing height.

    References
    ----------
    U. Janicke, L. Janicke (2017): Accurate numerical solution and analytical approximation for the
    wind profile over flat terrain. Reports on Environmental Physics 8, edition 2, Section 2.

    Examples
    --------
    A constant K gives Ekman's spiral, which turns by 45 degrees.

    >>> spiral = solve_ekman([0, 3000], lambda z: 5.0, top=1000, geostrophic_speed=10)
    >>> spiral.wind_from_direction.round().tolist()
    [225.0, 270.0]
    """
    driver, value = the_one_driver(speed, anemometer_height, friction_velocity, geostrophic_speed)
    levels = require_positive(heights, "a height", or_zero=True)
    origin = as_floats([single_positive(top, "top") * _GRID_ORIGIN])
    single_coriolis_size(coriolis)
    if anemometer_height is not None:
        single_positive(anemometer_height, "anemometer_height")
    if steps is not None and single_positive(steps, "steps") < 1:
        raise MetprepError(f"steps must be 1 or more, not {steps:g}")
    if not callable(eddy_viscosity):
        raise MetprepError(
            "the eddy viscosity must be a function of height", "a constant K is `lambda z: 5.0`"
        )
    if np.isnan(levels).any():
        raise MetprepError("a height is missing", "leave it out")
    wanted = np.append(levels, anemometer_height or 0.0)

    def viscosity(height: Array) -> Array:
        return _positive_viscosity(eddy_viscosity, np.clip(height, 0, top))

    def solution(steps: int) -> tuple[Complex, Complex]:
        """w/g at the wanted heights, of which the last is the anemometer's; and the stress / g."""
        relative, stress = sweep_downward(
            lambda height: viscosity(height - origin),
            height=wanted[:, np.newaxis] + origin,
            ground=origin,
            top=top + origin,
            coriolis=as_floats([coriolis]),
            steps=int(steps),
        )
        return np.where(wanted > 0, relative[:, 0], 0), stress[0]

    relative, stress = _refine_until_converged(solution) if steps is None else solution(steps)
    heading = np.where(wanted > 0, relative, stress)  # at the ground, that of the stress
    reference = np.asarray(1 + 0j) if driver == "geostrophic_speed" else heading[-1]
    # The equations are linear in g, so each driver gives the geostrophic speed by a division.
    if driver == "speed":
        value = value / np.abs(relative[-1])
    elif driver == "friction_velocity":
        value = value**2 / np.abs(stress)  # Eq. 63
    aloft, turn = np.broadcast_arrays(value, as_floats(direction))
    veering = veer_between(heading[:-1], reference).reshape(levels.shape)
    return WindProfile(
        wind_speed=np.multiply.outer(aloft, np.abs(relative[:-1]).reshape(levels.shape)),
        wind_from_direction=wrap_direction(np.add.outer(turn, veering)),
        eddy_viscosity=np.multiply.outer(np.ones_like(aloft), viscosity(levels)),
        friction_velocity=np.sqrt(aloft * np.abs(stress)),
        mixing_height=None,
        geostrophic_speed=aloft,
        geostrophic_from_direction=wrap_direction(
            turn + veer_between(np.asarray(1 + 0j), reference)
        ),
    )


def _positive_viscosity(eddy_viscosity: Callable[[Array], ArrayLike], height: Array) -> Array:
    """The caller's K [m2/s] at `height` [m], refused unless it is finite and above zero."""
    flat = height.ravel()
    values = np.broadcast_to(as_floats(eddy_viscosity(flat)), flat.shape)
    bad = ~(np.isfinite(values) & (values > 0))
    if bad.any():
        raise MetprepError(
            f"the eddy viscosity is {values[bad][0]:g} m2/s at {flat[bad][0]:g} m",
            "K must be finite and above zero from the ground up to `top`",
        )
    return values.reshape(height.shape)


def _refine_until_converged(
    solution: Callable[[int], tuple[Complex, Complex]],
) -> tuple[Complex, Complex]:
    """The wind and the stress, with the number of steps doubled until they no longer change."""
    steps, changes = DEFAULT_STEPS, [np.inf]
    relative, stress = solution(steps)
    # At a jump in K, one agreement may be luck. So it takes two, on nodes that do not nest.
    while max(changes[-2:]) > _TOLERANCE and steps < _MOST_STEPS:
        steps = 2 * steps + 1
        coarse, coarse_stress = relative, stress
        relative, stress = solution(steps)
        changes.append(
            max(np.abs(relative - coarse).max(), np.abs(coarse_stress / stress - 1).max())
        )
    error = max(changes[-2:])
    if error > _WORTH_A_WARNING:
        warn("rough_viscosity", steps=steps, error=error)
    return relative, stress


def eddy_viscosity_from_wind(
    heights: ArrayLike,
    wind_speed: ArrayLike,
    wind_from_direction: ArrayLike,
    *,
    geostrophic_speed: float,
    geostrophic_from_direction: float,
    coriolis: float = STANDARD_CORIOLIS,
) -> Array:
    """Recover the eddy viscosity K(z) from one steady wind profile.

    It uses the integrated balance K w' = -i f * (integral of w - g from z upward), which needs only
    first derivatives. Above the last height, w - g is taken to go on decaying as it does there. The
    profile should therefore reach up to where the wind is nearly geostrophic.

    Parameters
    ----------
    heights
        Four or more rising heights [m], above zero.
    wind_speed
        Wind speed [m/s] at each height.
    wind_from_direction
        Wind direction [degrees] at each height.
    geostrophic_speed
        Speed [m/s] of the geostrophic wind g.
    geostrophic_from_direction
        Direction [degrees] of the geostrophic wind.
    coriolis
        Coriolis parameter f [1/s], negative in the southern hemisphere.

    Returns
    -------
    K [m2/s] at each height; NaN where the wind has no shear.

    Examples
    --------
    >>> z = np.geomspace(1, 3000, 100)
    >>> spiral = solve_ekman(z, lambda z: 5.0, top=1000, geostrophic_speed=10)
    >>> aloft = {"geostrophic_speed": 10, "geostrophic_from_direction": 270}
    >>> k = eddy_viscosity_from_wind(z, spiral.wind_speed, spiral.wind_from_direction, **aloft)
    >>> round(float(k[50]), 2)
    5.0
    """
    from scipy.interpolate import CubicSpline

    z = require_positive(heights, "a height")
    speed = require_positive(wind_speed, "wind_speed", or_zero=True)
    direction = as_floats(wind_from_direction)
    aloft = single_positive(geostrophic_speed, "geostrophic_speed")
    single_coriolis_size(coriolis)
    rising = z.ndim == 1 and z.size >= _FEWEST_LEVELS and not (np.diff(z) <= 0).any()
    if not rising or common_shape(speed, direction) != z.shape:
        raise MetprepError(f"give speed and direction at {_FEWEST_LEVELS} or more rising heights")
    # This is u + iv turned by a right angle, which the balance does not notice.
    wind = from_polar(speed, -np.radians(direction))
    deficit = wind - from_polar(aloft, -np.radians(geostrophic_from_direction))
    if not np.isfinite(z + deficit).all():
        raise MetprepError("the profile has missing values", "leave those heights out")

    # The wind is nearly linear in ln z, so the splines are taken over that.
    log_z = np.log(z)
    shear = CubicSpline(log_z, deficit)(log_z, 1) / z
    from_below = CubicSpline(log_z, deficit * z).antiderivative()(log_z)
    beyond = 0j
    if 0 < abs(deficit[-1]) < abs(deficit[-2]):
        beyond = deficit[-1] * (z[-1] - z[-2]) / np.log(deficit[-2] / deficit[-1])
    stress = -1j * coriolis * (from_below[-1] - from_below + beyond)
    sheared = np.abs(shear * z) > _NO_SHEAR * geostrophic_speed
    return np.where(sheared, (stress / np.where(sheared, shear, 1)).real, np.nan)
