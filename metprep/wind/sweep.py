"""The Ekman equations for any K(z), solved in one sweep from the top down.

With the deficit D = w - g and the stress S = K dw/dz, Eq. 13-14 of Janicke & Janicke (2017) read

    dD/dz = S / K        dS/dz = i f D

so K needs no derivative. Going down, the solution that decays upward is the one that grows, and
errors die out. Only the ratio S/D and the factor by which D shrinks over each step are kept, so
nothing overflows. Steps are fourth-order Magnus steps in ln(height).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from metprep.arrays import Array, Complex

DEFAULT_STEPS = 64
_GAUSS_OFFSET = np.sqrt(3) / 6
_CROWDING = 0.8  # draws the nodes closer toward the top, where K changes fastest
_LARGEST_EXPONENT = 200.0  # the deficit is long gone, and exp(-200) can still be divided by


class _Step(NamedTuple):
    """A step's propagator, divided by cosh of its exponent: [[1 - a, -b], [-c, 1 + a]]."""

    a: Complex
    b: Complex
    c: Complex
    sech: Complex

    def shrinkage(self, ratio_above: Complex) -> Complex:
        """D at the upper end over D at the lower, given S/D at the upper."""
        return self.sech / (1 - self.a - self.b * ratio_above)


def sweep(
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
    nodes = fraction[:, np.newaxis] * span

    def step_between(lower: Array, upper: Array) -> _Step:
        return _magnus_step(viscosity, ground, coriolis, lower, upper)

    viscosity_aloft = viscosity(top[np.newaxis])[0]
    decay_aloft = np.sqrt(1j * coriolis / viscosity_aloft)
    step = step_between(nodes[:-1], nodes[1:])
    ratio = np.empty(nodes.shape, dtype=complex)
    ratio[-1] = -viscosity_aloft * decay_aloft
    upper_left, lower_right = 1 - step.a, 1 + step.a
    for k in reversed(range(steps)):
        above = ratio[k + 1]
        ratio[k] = (lower_right[k] * above - step.c[k]) / (upper_left[k] - step.b[k] * above)
    deficit = np.cumprod(step.shrinkage(ratio[1:]), axis=0)  # at nodes[1:], as a share of -g

    # Each wanted height is reached by part of a step from the node above it.
    level = np.log(np.minimum(height, top) / ground)
    cell = np.clip(np.searchsorted(fraction, level / span) - 1, 0, steps - 1), np.arange(span.size)
    part = step_between(level, nodes[1:][cell])
    remaining = deficit[cell] / part.shrinkage(ratio[1:][cell])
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
    exponent = np.sqrt(1j * (p * q) - d**2) + 1e-30  # a step of no width must not give 0/0
    fading = np.exp(-np.minimum(exponent.real, _LARGEST_EXPONENT) - 1j * exponent.imag)
    sech = 2 * fading / (1 + fading**2)
    tanh_ratio = np.tanh(exponent) / exponent
    return _Step(1j * d * tanh_ratio, p * tanh_ratio, 1j * q * tanh_ratio, sech)
