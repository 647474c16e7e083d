"""The Ekman equations for any K(z), solved in one sweep from the top down.

With the deficit D = w - g and the stress S = K dw/dz, Eq. 13-14 of Janicke & Janicke (2017) read

    dD/dz = S / K        dS/dz = i f D

so K needs no derivative. Going down, the solution that decays upward is the one that grows, and
errors die out. Only the ratio S/D and the factor by which D shrinks over each step are kept, so
nothing overflows. Steps are fourth-order Magnus steps in ln(height).
"""

from collections.abc import Callable
from math import factorial
from typing import NamedTuple

import numpy as np

from metprep.core.arrays import Array, Complex

DEFAULT_STEPS = 64
_GAUSS_OFFSET = np.sqrt(3) / 6
_CROWDING = 0.8  # draws the nodes closer toward the top, where K changes fastest
_LARGEST_EXPONENT = 200.0  # the deficit is long gone, and exp(-200) can still be divided by
_CACHED = 4096  # values worked on at once, so that the arrays stay in the cache
_SERIES_LIMIT = 0.25  # of x^2; up to here, five terms are good to 3e-10
_COSH_SERIES = [1 / factorial(n) for n in (8, 6, 4, 2, 0)]
_SINH_SERIES = [1 / factorial(n) for n in (9, 7, 5, 3, 1)]


class _Step(NamedTuple):
    """A step's propagator, divided by cosh of its exponent: [[1 - a, -b], [-c, 1 + a]]."""

    a: Complex
    b: Complex
    c: Complex
    sech: Complex

    def down(self, ratio: Complex, row: int | slice = slice(None)) -> tuple[Complex, Complex]:
        """From S/D at the upper end: S/D at the lower, and D at the upper over D at the lower."""
        a = self.a[row]
        scale = 1 / (1 - a - self.b[row] * ratio)
        return (ratio + a * ratio - self.c[row]) * scale, self.sech[row] * scale


def sweep_downward(
    viscosity: Callable[[Array], Array],
    height: Array,
    ground: Array,
    top: Array,
    coriolis: Array,
    steps: int = DEFAULT_STEPS,
) -> tuple[Complex, Complex]:
    """The wind w/g at `height` (heights, hours), and the ground's stress over g [m/s].

    Heights [m] count from a point `ground` > 0 below the level of no slip. `viscosity` gives
    K [m2/s] there, and K is taken as constant above `top` (Eq. 38-42).
    """
    fraction = np.linspace(0, 1, steps + 1)
    fraction += _CROWDING * fraction * (1 - fraction)
    span = np.log(top / ground)

    def step_between(lower: Array, upper: Array) -> _Step:
        return _magnus_step(viscosity, ground, coriolis, lower, upper)

    viscosity_aloft = viscosity(top[np.newaxis])[0]
    decay_aloft = np.sqrt(1j * coriolis / viscosity_aloft)
    ratio, deficit = np.empty((2, steps + 1, span.size), dtype=complex)  # S/D and D, at the nodes
    ratio[-1], deficit[0] = -viscosity_aloft * decay_aloft, 1
    at_once = max(_CACHED // span.size, 1)
    for first in reversed(range(0, steps, at_once)):
        nodes = fraction[first : first + at_once + 1, np.newaxis] * span
        step = step_between(nodes[:-1], nodes[1:])
        for k in reversed(range(len(nodes) - 1)):
            ratio[first + k], deficit[first + k + 1] = step.down(ratio[first + k + 1], k)
    np.cumprod(deficit, axis=0, out=deficit)

    # Each wanted height is reached by part of a step from the node above it.
    level = np.log(np.minimum(height, top) / ground)
    above = np.clip(np.searchsorted(fraction, level / span), 1, steps)
    node = above, np.arange(span.size)
    _, shrinking = step_between(level, fraction[above] * span).down(ratio[node])
    remaining = deficit[node] / shrinking
    remaining *= np.exp(-decay_aloft * np.maximum(height - top, 0))
    return 1 - remaining, -ratio[0]


def _magnus_step(
    viscosity: Callable[[Array], Array], ground: Array, coriolis: Array, lower: Array, upper: Array
) -> _Step:
    """The step down from `upper` to `lower`, both as ln(height / ground)."""
    width = upper - lower
    z1 = ground * np.exp(lower + (0.5 - _GAUSS_OFFSET) * width)
    z2 = ground * np.exp(lower + (0.5 + _GAUSS_OFFSET) * width)
    p1, p2 = z1 / viscosity(z1), z2 / viscosity(z2)
    # Magnus's matrix is [[i d, p], [i q, -i d]]; its square is a multiple of the identity.
    p = width / 2 * (p1 + p2)
    q = width / 2 * (z1 + z2) * coriolis
    d = _GAUSS_OFFSET / 2 * width**2 * (p2 * z1 - p1 * z2) * coriolis
    square = np.empty(p.shape, dtype=complex)
    square.real, square.imag = -(d**2), p * q
    sech, tanh_ratio = _hyperbolic(square)
    return _Step(1j * d * tanh_ratio, p * tanh_ratio, 1j * q * tanh_ratio, sech)


def _hyperbolic(square: Complex) -> tuple[Complex, Complex]:
    """sech(x) and tanh(x)/x, given x^2."""
    # Nearly all steps are small, and a short series costs a fraction of the complex functions.
    large = np.abs(square.imag) - square.real > _SERIES_LIMIT
    small = np.where(large, 0, square)
    cosh, sinh_ratio = (_horner(series, small) for series in (_COSH_SERIES, _SINH_SERIES))
    sech = 1 / cosh
    tanh_ratio = sinh_ratio * sech
    x = np.sqrt(square[large])
    fading = np.exp(-np.minimum(x.real, _LARGEST_EXPONENT) - 1j * x.imag)
    sech[large] = 2 * fading / (1 + fading**2)
    tanh_ratio[large] = (1 - fading**2) / (1 + fading**2) / x
    return sech, tanh_ratio


def _horner(coefficients: list[float], x: Complex) -> Complex:
    """The polynomial with these coefficients, the highest power first."""
    value = coefficients[0] * x
    for coefficient in coefficients[1:-1]:
        value += coefficient
        value *= x
    value += coefficients[-1]
    return value
