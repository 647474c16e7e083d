"""Roughness classes, and the anemometer height that carries a wind to another roughness."""

import numpy as np
from numpy.typing import ArrayLike

from metprep.core.arrays import Array, Integers, as_floats, require_positive
from metprep.core.messages import error_of
from metprep.core.rules import DISPLACEMENT_PER_ROUGHNESS, ROUGHNESS_CLASSES

MEETING_HEIGHT = 100.0  # m
LOWEST_ANEMOMETER = 4.0  # m

_CLASSES = np.array(ROUGHNESS_CLASSES)
_LOG_CLASSES = np.log(_CLASSES)
# Rounded, because (0.1 + 0.2) / 2 lies just above 0.15 and that tie must go up.
_LIMITS = np.round((_CLASSES[:-1] + _CLASSES[1:]) / 2, 6)


def roughness_index(z0: ArrayLike) -> Integers:
    """Position 0 to 8 of the roughness class nearest to `z0` [m]."""
    return np.asarray(np.searchsorted(_LIMITS, require_positive(z0, "z0"), side="right"))


def roughness_class(z0: ArrayLike) -> Array:
    """Round a roughness length to the nearest class of TA Luft.

    Parameters
    ----------
    z0
        Roughness length [m].

    Returns
    -------
    One of 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 1.5 and 2 m. A tie goes up, and NaN gives NaN.

    Examples
    --------
    >>> roughness_class([0.149, 0.15, 9]).tolist()
    [0.1, 0.2, 2.0]
    """
    return np.where(np.isnan(as_floats(z0)), np.nan, _CLASSES[roughness_index(z0)])


def interpolate_in_roughness(z0: ArrayLike, by_class: ArrayLike) -> Array:
    """A value tabulated for the nine classes, linear in ln z0 and constant outside the table.

    A table of several rows gives a result for each row.
    """
    position, table = np.log(require_positive(z0, "z0")), as_floats(by_class)
    rows = [np.interp(position, _LOG_CLASSES, row) for row in np.atleast_2d(table)]
    return as_floats(rows if table.ndim > 1 else rows[0])


def effective_anemometer_height(
    z0: ArrayLike,
    sensor_height: ArrayLike,
    station_z0: ArrayLike,
    reference_height: float = MEETING_HEIGHT,
) -> Array:
    """Find the height over another roughness at which the wind equals that of a station.

    It assumes two neutral logarithmic profiles with d0 = 6 z0, which meet at the reference height.
    With n(z, z0) = (z - 6 z0) / z0, the sensor's height hs over z0s and the reference height H:

        h = z0 (6 + n(H, z0)^p),  where  p = ln n(hs, z0s) / ln n(H, z0s)

    Parameters
    ----------
    z0
        Roughness length [m] of the site.
    sensor_height
        Height [m] of the station's anemometer, which must be above 7 `station_z0`.
    station_z0
        Roughness length [m] around the station.
    reference_height
        Height [m] at which the wind no longer depends on the ground below.

    Returns
    -------
    Height [m] above the site's ground, but at least 4 m.

    Examples
    --------
    >>> effective_anemometer_height([0.1, 1], sensor_height=10, station_z0=0.04).round(1).tolist()
    [13.4, 30.4]
    """
    sensor = height_in_roughness_lengths(sensor_height, station_z0)
    exponent = np.log(sensor) / np.log(height_in_roughness_lengths(reference_height, station_z0))
    site = height_in_roughness_lengths(reference_height, z0) ** exponent
    return as_floats(
        np.maximum(as_floats(z0) * (DISPLACEMENT_PER_ROUGHNESS + site), LOWEST_ANEMOMETER)
    )


def height_in_roughness_lengths(height: ArrayLike, z0: ArrayLike) -> Array:
    """(height - 6 z0) / z0, whose logarithm is the shape of the neutral profile."""
    height, z0 = np.broadcast_arrays(
        require_positive(height, "the sensor height"), require_positive(z0, "z0")
    )
    ratio = height / z0 - DISPLACEMENT_PER_ROUGHNESS
    low = ratio <= 1
    if low.any():
        raise error_of("sensor_within_roughness", height=height[low][0], z0=z0[low][0])
    return as_floats(ratio)
