"""What each code of a land-cover map stands for: its roughness length, and its cooling at night."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from metprep.core.arrays import Array, Integers, as_floats
from metprep.core.errors import look_up_choice
from metprep.core.rules import ROUGHNESS_CLASSES

NO_DATA = -1  # the code of a cell that a map leaves empty


class Legend(NamedTuple):
    """A map's codes with their z0 [m]. Any other code counts as no data."""

    name: str  # register, corine, worldcover or table
    z0: Mapping[int, float]
    borrowed: frozenset[int] = frozenset()  # codes whose z0 is not from the edition's own table
    credit: str = ""

    def lengths(self, codes: Integers) -> Array:
        """The z0 [m] of each code; NaN where there is none."""
        known = np.array(sorted(self.z0))
        place = np.searchsorted(known, codes).clip(max=known.size - 1)
        lengths = as_floats([self.z0[code] for code in known])
        return np.where(known[place] == codes, lengths[place], np.nan)


# The CORINE codes of each roughness class, from 0.01 m to 2 m.
_TA_LUFT = {
    "ta-luft-2021": (
        (331, 512),
        (333, 421, 423, 511, 522),
        (131, 132, 142, 335, 521),
        (124, 211, 231, 334, 411, 412, 523),
        (122, 141, 221, 321, 322, 332),
        (123, 222, 324),
        (112, 121, 133),
        (312, 313),
        (111, 311),
    ),
    "ta-luft-2002": (
        (331, 512),
        (132, 231, 321, 333, 421, 423, 511, 522),
        (131, 142, 211, 335, 521),
        (124, 411, 412, 523),
        (122, 141, 221, 242, 243, 322, 332),
        (123, 222, 324),
        (112, 121, 133, 312),
        (311, 313),
        (111,),
    ),
}
# For codes that an edition lacks: 242 and 243 as in 2002, the others as in a Portuguese register.
_BORROWED = {
    212: 0.1, 213: 0.1, 223: 0.5, 241: 0.1, 242: 0.2, 243: 0.2, 244: 0.5, 323: 0.5, 334: 0.2,
    422: 0.02,
}  # fmt: skip

# AUSTAL counts the digit 0, which marks what lies outside the mapped area, as 0.05 m.
REGISTER = Legend("register", {0: 0.05} | dict(enumerate(ROUGHNESS_CLASSES, 1)))

# No table from these codes to the classes of TA Luft is published. This one is our own.
WORLDCOVER = Legend(
    "worldcover",
    {
        10: 1.5,  # trees
        20: 0.5,  # shrubs
        30: 0.1,  # grass
        40: 0.1,  # crops
        50: 1.0,  # built-up
        60: 0.02,  # bare
        70: 0.05,  # snow and ice
        80: 0.01,  # water
        90: 0.1,  # wetland
        95: 1.5,  # mangroves
        100: 0.02,  # moss and lichen
    },
    credit="© ESA WorldCover project / Contains modified Copernicus Sentinel data processed by "
    "ESA WorldCover consortium",
)


def corine_legend(rules: str) -> Legend:
    """CORINE's three-digit codes under an edition of TA Luft."""
    rows = zip(ROUGHNESS_CLASSES, look_up_choice(_TA_LUFT, rules, "rules"), strict=True)
    own = {code: z0 for z0, codes in rows for code in codes}
    return Legend("corine", _BORROWED | own, frozenset(_BORROWED.keys() - own.keys()))


# Many CORINE rasters hold 1 to 44, the ranks of these codes.
CORINE_CODES = tuple(sorted(corine_legend("ta-luft-2021").z0))


class Cover(NamedTuple):
    """A kind of land, as cold air feels it.

    The rates, and the roughness of open land and forest, are recalled like the constants of
    `flow/cold_air.py`. The other roughness lengths, and which code is of which kind, are our own.
    """

    cooling: float  # W/m²
    z0: float  # m


OPEN_LAND = Cover(30.0, 0.05)
FOREST = Cover(17.0, 0.4)
LOOSE_HOUSING = Cover(8.0, 0.4)
DENSE_HOUSING = Cover(0.0, 0.4)
WATER = Cover(0.0, 0.01)

# Any other code of these legends is open land.
COVER_CODES = {
    "corine": {
        FOREST: (311, 312, 313, 324),
        LOOSE_HOUSING: (112, 122, 133),
        DENSE_HOUSING: (111, 121, 123),
        WATER: (511, 512, 521, 522, 523),
    },
    "worldcover": {FOREST: (10, 95), LOOSE_HOUSING: (50,), WATER: (80,)},
}


def covers_of(legend: Legend) -> dict[int, Cover]:
    """The kind of land of each code. If the legend has only z0, the kind is guessed from that."""
    if legend.name not in COVER_CODES:
        return {code: _guessed_from(z0) for code, z0 in legend.z0.items()}
    named = {code: cover for cover, codes in COVER_CODES[legend.name].items() for code in codes}
    return {code: named.get(code, OPEN_LAND) for code in legend.z0}


def _guessed_from(z0: float) -> Cover:
    if z0 > 1:
        return FOREST
    if z0 > 0.5:
        return LOOSE_HOUSING
    return OPEN_LAND if z0 > WATER.z0 else WATER


def abridged_codes(codes: Collection[int]) -> str:
    """The first dozen of some codes, for a message."""
    listed = ", ".join(map(str, sorted(codes)[:12]))
    return f"{listed}, ..." if len(codes) > 12 else listed
