"""Array types and shared array tools: angles, rounding, distinct cases, and a root finder."""

from collections.abc import Callable, Sequence
from itertools import compress
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metprep.core.errors import MetprepError
from metprep.core.messages import error_of

Array: TypeAlias = NDArray[np.float64]
Complex: TypeAlias = NDArray[np.complex128]
Mask: TypeAlias = NDArray[np.bool_]
Integers: TypeAlias = NDArray[np.int64]
Times: TypeAlias = NDArray[np.datetime64]

_LARGEST_IN_KEY = 1e6  # an infinite Obukhov length would drown the other parameters
_MAX_ITERATIONS = 100  # of `find_roots`
_SECANT_ITERATIONS = 8  # after these, every other step bisects, which guarantees progress
_LONGEST_STEP = 2.0


def as_floats(values: ArrayLike | Sequence[object] | None) -> Array:
    """`values` as an array of doubles; None and masked values become NaN."""
    # Asking for the attribute first spares the import of numpy.ma.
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


def height_interval(heights: Array, height: Array) -> tuple[Integers, Array]:
    """For each height, the one of the `heights` below it, and the share of the way to the next."""
    below = np.searchsorted(heights[1:-1], height)
    return below, (height - heights[below]) / np.diff(heights)[below]


class Cases:
    """The distinct combinations among the values of some hours, and the way back to the hours.

    Station records come in steps, so a year has only some hundred distinct pairs of speed and
    class. The `parameters` broadcast together. An hour with a NaN among them belongs to no case.
    """

    def __init__(self, *parameters: ArrayLike) -> None:
        arrays = [as_floats(parameter) for parameter in parameters]
        self.shape = common_shape(*arrays)
        # A NaN differs from itself, so a parameter that holds one counts as varying.
        varies = [bool((array != array.flat[:1]).any()) for array in arrays]
        varies[0] = True  # so that there is always something to group by
        by_hour = np.array([np.broadcast_to(a, self.shape) for a in compress(arrays, varies)])
        distinct, self._case_of_hour = _distinct_hours(by_hour.reshape(len(by_hour), -1))
        by_case = iter(distinct)
        self.parameters = [
            next(by_case) if varying else array.flat[:1].repeat(distinct.shape[1])
            for array, varying in zip(arrays, varies, strict=True)
        ]

    def keep(self, wanted: Mask) -> None:
        """Drop all but the `wanted` cases. The hours of the others then belong to no case."""
        self.parameters = [values[wanted] for values in self.parameters]
        new_number = np.where(wanted, np.cumsum(wanted) - 1, -1)
        self._case_of_hour = np.append(new_number, -1)[self._case_of_hour]

    def expand(self, *tables: Array) -> list[Array]:
        """Tables of one shape (..., cases) as arrays of shape (*hours, ...); NaN without a case."""
        *inner, count = tables[0].shape
        padded = np.full((len(tables), count + 1, *inner), np.nan)
        np.stack(tables, out=np.moveaxis(padded[:, :-1], 1, -1))
        # The system hands out one large block of memory much faster than several small ones.
        block = padded.take(self._case_of_hour, axis=1).reshape(len(tables), *self.shape, *inner)
        return [block[number, ...] for number in range(len(tables))]


def common_shape(*arrays: Array) -> tuple[int, ...]:
    """The shape to which the arrays broadcast, or an error that names their shapes."""
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError:
        shapes = " and ".join(dict.fromkeys(str(array.shape) for array in arrays if array.ndim))
        raise MetprepError(
            f"arrays of the shapes {shapes} do not fit together",
            "give each argument as one number, or with one value for every hour",
        ) from None


def _distinct_hours(table: Array) -> tuple[Array, Integers]:
    """A table (parameters, hours) cut to its cases, and each hour's case; -1 if it has a NaN."""
    # Sorting by one mixed key is several times faster than by each parameter in turn. Should two
    # cases share a key, the comparison below still tells them apart, and one is solved twice.
    weights = np.pi ** -np.arange(len(table))[:, np.newaxis]
    key = (weights * table.clip(-_LARGEST_IN_KEY, _LARGEST_IN_KEY)).sum(axis=0)
    hours = np.flatnonzero(~np.isnan(key))
    hours = hours[np.argsort(key[hours])]
    in_order = table.take(hours, axis=1)
    is_new = np.ones(hours.size, dtype=bool)
    is_new[1:] = (in_order[:, 1:] != in_order[:, :-1]).any(axis=0)
    case_of_hour = np.full(key.size, -1)
    case_of_hour[hours] = np.cumsum(is_new) - 1
    return in_order.compress(is_new, axis=1), case_of_hour


def find_roots(
    residual: Callable[[Array, Integers], Array], guess: Array, tolerance: float
) -> Array:
    """The x with |residual| <= `tolerance` for each element, or NaN where none was found.

    `residual(x, rows)` is asked only for the rows that have not converged. The method is a
    secant iteration kept inside a bracket; it starts best if the slope is near 1. SciPy has an
    equal, but importing `scipy.optimize` takes longer than fitting a whole year.
    """
    roots = np.full(guess.size, np.nan)
    rows = np.arange(guess.size)
    x = guess
    last_x, last_value = np.full_like(roots, np.nan), np.full_like(roots, np.nan)
    low, high = np.full_like(roots, -np.inf), np.full_like(roots, np.inf)
    for iteration in range(_MAX_ITERATIONS if rows.size else 0):
        value = residual(x, rows)
        done = np.abs(value) <= tolerance
        roots[rows[done]] = x[done]
        go_on = np.flatnonzero(np.abs(value) > tolerance)  # which leaves out a NaN, too
        if not go_on.size:
            break
        rows, x, value = rows[go_on], x[go_on], value[go_on]
        low, high = np.where(value < 0, x, low[go_on]), np.where(value > 0, x, high[go_on])
        with np.errstate(divide="ignore", invalid="ignore"):
            slope = (value - last_value[go_on]) / (x - last_x[go_on]) if iteration else 1.0
            step = np.where(slope > 0, -value / slope, -np.sign(value) * _LONGEST_STEP)
            middle = (low + high) / 2
        trial = x + step.clip(-_LONGEST_STEP, _LONGEST_STEP)
        overdue = iteration > _SECANT_ITERATIONS and iteration % 2 == 1
        bisect = np.isfinite(middle) & (overdue | (trial <= low) | (trial >= high))
        x, last_x, last_value = np.where(bisect, middle, trial), x, value
    return roots
