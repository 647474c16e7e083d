"""Array types and the few array tools that the physics shares."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metprep.core.messages import error_of

Array: TypeAlias = NDArray[np.float64]
Complex: TypeAlias = NDArray[np.complex128]
Mask: TypeAlias = NDArray[np.bool_]
Integers: TypeAlias = NDArray[np.int64]
Times: TypeAlias = NDArray[np.datetime64]


def as_floats(values: ArrayLike | Sequence[object] | None) -> Array:
    """`values` as an array of doubles; None and masked values become NaN."""
    if hasattr(values, "mask") and isinstance(values, np.ma.MaskedArray):
        return np.asarray(np.ma.filled(values.astype(np.float64), np.nan))
    return np.asarray(values, dtype=np.float64)


def from_polar(length: ArrayLike, angle: ArrayLike) -> Complex:
    """The vector u + iv of that length, `angle` [rad] anticlockwise from the u axis."""
    return np.asarray(as_floats(length) * np.exp(1j * as_floats(angle)), dtype=np.complex128)


def any_in_row(table: Mask) -> Mask:
    """For each row, whether it holds a True."""
    return np.asarray(table.any(axis=1))


def require_positive(values: ArrayLike, name: str, *, or_zero: bool = False) -> Array:
    """`values` as doubles, refused unless finite and above zero. NaN passes as "missing"."""
    array = as_floats(values)
    bad = np.isinf(array) | (array < 0 if or_zero else array <= 0)
    if bad.any() and or_zero:
        raise error_of("below_zero", name=name, value=array[bad][0])
    if bad.any():
        raise error_of("not_above_zero", name=name, value=array[bad][0])
    return array


def round_half_up(values: ArrayLike, decimals: int = 0) -> Array:
    """Round as AUSTAL and the guidelines do; NumPy would round halves to even."""
    scale = 10.0**decimals
    return as_floats(np.floor(as_floats(values) * scale + 0.5) / scale)


def wrap_direction(degrees: ArrayLike) -> Array:
    """Directions brought into (0, 360]: north is 360, since 0 marks a calm in station records."""
    angle = as_floats(degrees)
    return as_floats(angle - 360 * (np.ceil(angle / 360) - 1))


def angle_between(start: ArrayLike, end: ArrayLike) -> Array:
    """Turn [degrees] from `start` to `end` along the shorter arc, clockwise positive."""
    turn = as_floats(end) - as_floats(start)
    return as_floats(turn - 360 * np.round(turn / 360))
