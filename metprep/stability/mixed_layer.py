"""The mixing height of TA Luft."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from metprep.core.arrays import Array, Integers, as_floats, require_positive
from metprep.core.errors import MetprepError
from metprep.core.rules import CLASS_NAMES, DEFAULT_RULES, STANDARD_CORIOLIS, rules_named
from metprep.stability.obukhov import invert_length, stability_class

_NEUTRAL_CAP = 800.0  # m, at the standard Coriolis parameter
_CONVECTIVE_EXCESS = 300.0  # m
_LARGEST_CORIOLIS = 0.01  # 1/s
_FIRST_CONVECTIVE_CLASS = CLASS_NAMES.index("IV") + 1


class MixingRule(NamedTuple):
    """All that the mixing height of some hours depends on, apart from u*, which a fit varies."""

    inverse_length: Array  # 1/m
    coriolis: Array  # its size, 1/s
    lowest: Array  # m; equal to `highest` where u* has no say
    highest: Array  # m

    @classmethod
    def of(
        cls, obukhov_length: ArrayLike, z0: ArrayLike, coriolis: ArrayLike, rules: str
    ) -> "MixingRule":
        """The rule of TA Luft for L [m], z0 [m] and f [1/s]."""
        inverse = invert_length(obukhov_length)
        tables = rules_named(rules)
        f = require_positive(np.abs(as_floats(coriolis)), "the size of the Coriolis parameter")
        if (f > _LARGEST_CORIOLIS).any():
            raise MetprepError(
                f"a Coriolis parameter of {np.nanmax(f):g} 1/s is far beyond that of the Earth",
                "it is not the latitude, but 1.458e-4 1/s times its sine",
            )
        if tables.mixing_coriolis is None:
            cap = _NEUTRAL_CAP * (STANDARD_CORIOLIS / f)
        else:
            cap, f = np.full_like(f, _NEUTRAL_CAP), np.full_like(f, tables.mixing_coriolis)
        classes = stability_class(obukhov_length, z0, rules)
        convective = np.where(np.isnan(classes), np.nan, classes >= _FIRST_CONVECTIVE_CLASS)
        highest = np.where(inverse < 0, cap + _CONVECTIVE_EXCESS * convective, cap)
        lowest = np.where(inverse < 0, highest, tables.lowest_mixing_height)
        return cls(inverse, f, lowest, highest)

    def unless_given(self, given: Array) -> "MixingRule":
        """The same rule, but with the `given` height [m] wherever that is above zero."""
        return self._replace(
            lowest=np.where(given > 0, given, self.lowest),
            highest=np.where(given > 0, given, self.highest),
        )

    def take(self, rows: Integers) -> "MixingRule":
        """The same for some of the hours."""
        return MixingRule(*(field[rows] for field in self))

    def height(self, friction_velocity: Array) -> Array:
        """h_m [m] = 0.3 (u*/f) min(1, sqrt(f L / u*)) for that u* [m/s], within the limits."""
        rotation_scale = friction_velocity / self.coriolis
        stable = 0.3 * rotation_scale / np.sqrt(np.maximum(rotation_scale * self.inverse_length, 1))
        return np.where(
            self.lowest == self.highest, self.highest, np.clip(stable, self.lowest, self.highest)
        )


def mixing_height(
    friction_velocity: ArrayLike,
    obukhov_length: ArrayLike,
    z0: ArrayLike,
    coriolis: ArrayLike = STANDARD_CORIOLIS,
    rules: str = DEFAULT_RULES,
) -> Array:
    """Compute the mixing height by the rules of TA Luft.

    In stable and neutral air it is 0.3 (u*/f) min(1, sqrt(f L / u*)), up to a cap of 800 m. In
    unstable air it is the cap, and 300 m more in the classes IV and V. The rules of 2021 scale the
    cap with 1/f, and keep the height at 20 m or more. Those of 2002 always take f = 1e-4 1/s.

    Parameters
    ----------
    friction_velocity
        Friction velocity u* [m/s].
    obukhov_length
        Obukhov length L [m]: positive if stable, negative if unstable, and infinite if neutral.
    z0
        Roughness length [m], with which L gives the class.
    coriolis
        Coriolis parameter f [1/s], negative in the southern hemisphere.
    rules
        The edition of TA Luft: "ta-luft-2021" or "ta-luft-2002".

    Returns
    -------
    Mixing height [m].

    References
    ----------
    TA Luft 2002, Annex 3, as AUSTAL2000 2.6.11 applies it. The rule of 2021 follows a published
    port of AUSTAL 3.3, and was not checked against the text.

    Examples
    --------
    >>> mixing_height(0.2, obukhov_length=[83, -49], z0=0.2).round(1).tolist()
    [116.5, 1100.0]
    """
    friction_velocity = require_positive(friction_velocity, "the friction velocity")
    return MixingRule.of(obukhov_length, z0, coriolis, rules).height(friction_velocity)
