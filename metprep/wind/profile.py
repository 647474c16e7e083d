"""The result of a wind calculation, the conventions for directions, and shared checks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from metprep.core.arrays import Array, Complex, as_floats, require_positive, wrap_direction
from metprep.core.errors import MetprepError, one_line


@dataclass(frozen=True)
class WindProfile:
    """The wind profiles of one hour or of many.

    A field by height has the shape of the hours, followed by that of the heights. A field that the
    model does not have is None. Directions are those from which the wind blows, clockwise from
    north, in (0, 360].

    Attributes
    ----------
    wind_speed
        Wind speed [m/s] by height.
    wind_from_direction
        Wind direction [degrees] by height.
    eddy_viscosity
        Exchange coefficient for momentum K [m2/s] by height.
    friction_velocity
        Friction velocity u* [m/s].
    mixing_height
        Mixing height [m].
    geostrophic_speed
        Speed [m/s] of the geostrophic wind.
    geostrophic_from_direction
        Direction [degrees] of the geostrophic wind.

    Examples
    --------
    >>> from metprep import wind
    >>> west = wind.solve([10, 50, 100], z0=0.1, speed=[4, 8], direction=270, anemometer_height=10)
    >>> west.wind_speed.shape
    (2, 3)
    >>> west.u[:, 0].round(3).tolist()
    [4.0, 8.0]
    """

    wind_speed: Array
    wind_from_direction: Array
    eddy_viscosity: Array | None
    friction_velocity: Array
    mixing_height: Array | None
    geostrophic_speed: Array | None
    geostrophic_from_direction: Array | None

    @property
    def u(self) -> Array:
        """Eastward component [m/s] by height."""
        return self._component(np.sin)

    @property
    def v(self) -> Array:
        """Northward component [m/s] by height."""
        return self._component(np.cos)

    def _component(self, projection: np.ufunc) -> Array:
        # In place, since fresh memory for each step would cost as much as the sine itself.
        component = np.empty(np.broadcast(self.wind_speed, self.wind_from_direction).shape)
        np.multiply(self.wind_from_direction, np.pi / 180, out=component)
        projection(component, out=component)
        component *= self.wind_speed
        return np.negative(component, out=component)


def profile_from_geostrophic(
    relative: Complex,
    at_surface: Complex,
    speed: ArrayLike,
    direction: ArrayLike,
    eddy_viscosity: Array,
    friction_velocity: ArrayLike,
) -> WindProfile:
    """The profile whose wind over the geostrophic wind is `relative`, as u + iv by height.

    `speed` [m/s] and `direction` [degrees] are the geostrophic wind's. Where there is no wind, the
    direction is that of `at_surface`.
    """
    heading = np.where(relative == 0, at_surface, relative)
    return WindProfile(
        wind_speed=as_floats(speed) * np.abs(relative),
        wind_from_direction=wrap_direction(as_floats(direction) - np.degrees(np.angle(heading))),
        eddy_viscosity=eddy_viscosity,
        friction_velocity=as_floats(friction_velocity),
        mixing_height=None,
        geostrophic_speed=as_floats(speed),
        geostrophic_from_direction=wrap_direction(direction),
    )


def veer_between(vector: Complex, reference: Complex) -> Array:
    """Degrees by which `vector` (u + iv) lies clockwise of `reference`."""
    return as_floats(np.degrees(np.angle(reference) - np.angle(vector)))


def the_one_driver(
    speed: ArrayLike | None,
    anemometer_height: ArrayLike | None,
    friction_velocity: ArrayLike | None,
    geostrophic_speed: ArrayLike | None,
) -> tuple[str, Array]:
    """Name and value [m/s] of the one velocity that was given to drive a profile."""
    drivers = {
        "speed": speed,
        "friction_velocity": friction_velocity,
        "geostrophic_speed": geostrophic_speed,
    }
    given = {name: value for name, value in drivers.items() if value is not None}
    if len(given) != 1:
        raise MetprepError(
            f"give exactly one of {', '.join(drivers)}; got {' and '.join(given) or 'none'}"
        )
    if speed is not None and anemometer_height is None:
        raise MetprepError("a measured speed needs its anemometer_height")
    name, value = given.popitem()
    return name, require_positive(value, name)


def single_positive(value: ArrayLike, name: str) -> float:
    """An argument that must be one known number above zero, since it shapes the whole solution."""
    number = require_positive(value, name)
    if number.size != 1 or np.isnan(number).any():
        raise MetprepError(f"{name} must be one number, not {one_line(value, 60)}")
    return float(number.item())


def single_coriolis_size(coriolis: float) -> float:
    """|f| [1/s] of a solution that takes one Coriolis parameter, which must not be 0."""
    return single_positive(np.abs(as_floats(coriolis)), "the size of the Coriolis parameter")
