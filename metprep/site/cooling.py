"""How strongly each kind of land cools the air at night, and how rough it is for cold air.

The rates, and the roughness of open land and forest, are recalled like the constants of
`flow/cold_air.py`. The other roughness lengths, and which code is of which kind, are our own.
"""

from typing import NamedTuple

from metprep.site.legends import Legend


class Cover(NamedTuple):
    """A kind of land."""

    cooling: float  # W/m²
    z0: float  # m


OPEN_LAND = Cover(30.0, 0.05)
FOREST = Cover(17.0, 0.4)
LOOSE_HOUSING = Cover(8.0, 0.4)
DENSE_HOUSING = Cover(0.0, 0.4)
WATER = Cover(0.0, 0.01)

# Any other code of these legends is open land.
CODES = {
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
    if legend.name not in CODES:
        return {code: _guessed_from(z0) for code, z0 in legend.z0.items()}
    named = {code: cover for cover, codes in CODES[legend.name].items() for code in codes}
    return {code: named.get(code, OPEN_LAND) for code in legend.z0}


def _guessed_from(z0: float) -> Cover:
    if z0 > 1:
        return FOREST
    if z0 > 0.5:
        return LOOSE_HOUSING
    return OPEN_LAND if z0 > WATER.z0 else WATER
