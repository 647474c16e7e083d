"""Units, parsed from however they are spelled, and the way from them to ours.

Pint and UDUNITS read `ms-1` as per millisecond and know no `Knoten` or `Achtel`, and Pint's
registry would double the start-up time. So this is a small parser of its own.
"""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from metprep.core.arrays import Array, as_floats
from metprep.core.errors import quote_input
from metprep.core.messages import error_of
from metprep.core.variables import VARIABLES

_SECONDS, _KILOGRAMS = 1, 2  # places in `Unit.powers`


class Unit(NamedTuple):
    """A value in this unit is `scale` * value + `offset` in m, s, kg, K and degrees of angle."""

    scale: float = 1.0
    powers: tuple[int, ...] = (0, 0, 0, 0, 0)
    offset: float = 0.0

    def times(self, other: "Unit", power: int = 1) -> "Unit":
        """This unit times a power of another."""
        powers = tuple(a + power * b for a, b in zip(self.powers, other.powers, strict=True))
        return Unit(self.scale * other.scale**power, powers)

    def equals(self, other: "Unit") -> bool:
        """Whether both are one unit, but for rounding."""
        same_kind = self.powers == other.powers and self.offset == other.offset
        return same_kind and math.isclose(self.scale, other.scale)

    @property
    def is_rate(self) -> bool:
        """Whether time divides in it."""
        return self.powers[_SECONDS] < 0


def _unit(scale: float, m: int = 0, s: int = 0, kg: int = 0, k: int = 0, angle: int = 0) -> Unit:
    return Unit(scale, (m, s, kg, k, angle))


_NAMED = {
    "m meter metre": _unit(1, m=1),
    "km kilometer kilometre": _unit(1000, m=1),
    "cm centimeter centimetre zentimeter": _unit(0.01, m=1),
    "mm millimeter millimetre": _unit(0.001, m=1),
    "ft foot feet": _unit(0.3048, m=1),
    "in inch inche": _unit(0.0254, m=1),
    "mi mile": _unit(1609.344, m=1),
    "l liter litre": _unit(0.001, m=3),
    "s sec sek second sekunde": _unit(1, s=1),
    "min minute": _unit(60, s=1),
    "h hr hour std stunde": _unit(3600, s=1),
    "d day": _unit(86400, s=1),
    "kn kt knot knoten": _unit(1852 / 3600, m=1, s=-1),
    "mps": _unit(1, m=1, s=-1),
    "fps": _unit(0.3048, m=1, s=-1),
    "kph kmph": _unit(1 / 3.6, m=1, s=-1),
    "mph": _unit(0.44704, m=1, s=-1),
    "kg": _unit(1, kg=1),
    "w watt": _unit(1, m=2, s=-3, kg=1),
    "j joule": _unit(1, m=2, s=-2, kg=1),
    "pa pascal": _unit(1, m=-1, s=-2, kg=1),
    "hpa mb mbar millibar hectopascal": _unit(100, m=-1, s=-2, kg=1),
    "kpa": _unit(1000, m=-1, s=-2, kg=1),
    "mmhg": _unit(133.322, m=-1, s=-2, kg=1),
    "inhg": _unit(3386.39, m=-1, s=-2, kg=1),
    "sqm qm": _unit(1, m=2),
    "k kelvin": _unit(1, k=1),
    "deg degree grad": _unit(1, angle=1),
    "dekagrad zehnergrad decadegree": _unit(10, angle=1),
    "rad radian": _unit(180 / math.pi, angle=1),
    "fraction": _unit(1),
    "pct percent prozent": _unit(0.01),
    "tenth zehntel": _unit(0.1),
    "okta octa eighth achtel": _unit(0.125),
}
_WORDS = {word: unit for words, unit in _NAMED.items() for word in words.split()}
_DEGREE = r"(?:deg(?:rees?)?|grad)[ _]?"
# These are read as a whole, since their parts mean something else.
_WHOLE = {
    rf"(?:{_DEGREE})?c(?:elsius)?": _unit(1, k=1)._replace(offset=273.15),
    rf"(?:{_DEGREE})?f(?:ahrenheit)?": _unit(5 / 9, k=1)._replace(offset=459.67 * 5 / 9),
    rf"{_DEGREE}k(?:elvin)?": _WORDS["k"],
    rf"{_DEGREE}(?:from[ _])?(?:n|north|e|east|t|true)": _WORDS["deg"],
    r"0 ?- ?1": Unit(),
}
_FACTOR = re.compile(
    r"[ *._]*(?P<over>/|per |pro )?[ *._]*(?:(?P<number>\d+(?:[.,]\d+)?(?:e-?\d\d?)?)"
    r"|(?P<word>[a-z]+)(?:\*\*|\^)?(?P<power>[-+]?\d)?)",
    re.ASCII,
)
# In "10s deg" and "100's of ft", the s is no second.
_MULTIPLE = re.compile(r"^(10+)(?:'s|s(?= of | ?deg))(?: of)?")
_LEADING_FACTORS = {"tens of": "10", "hundreds of": "100", "tenths of": "0.1", "1/10": "0.1"}
_LONGEST = 40  # characters; a longer text is no unit
_WATER_DENSITY = _unit(1000, m=-3, kg=1)


@lru_cache(maxsize=256)
def parse_unit(text: str) -> Unit | None:
    """The unit that `text` spells, such as 'm s**-1', 'Metres/Second' or '0.1 mm'; else None."""
    for sign, word in (("°", "deg"), ("º", "deg"), ("%", "pct"), ("·", " ")):
        text = text.replace(sign, word)
    text = unicodedata.normalize("NFKC", text).lower().replace("\N{MINUS SIGN}", "-")
    text = re.sub("[{}]", "", text).strip(" []()")
    if not 0 < len(text) <= _LONGEST:
        return None
    text = _MULTIPLE.sub(r"\1", text)
    for words, number in _LEADING_FACTORS.items():
        text = re.sub(f"^{words}(?: an?(?= ))? ?(?=[a-z])", f"{number} ", text)
    for pattern, whole in _WHOLE.items():
        if re.fullmatch(pattern, text):
            return whole
    return _product_of_factors(text)


def in_our_unit(name: str, values: Array, unit_text: str) -> Array:
    """`values` of the variable `name`, converted from `unit_text` to the unit that we use."""
    our_text = VARIABLES[name].units
    if our_text is None or unit_text == our_text or not unit_text.strip():
        return values
    theirs = parse_unit(unit_text)
    if theirs is None or not unit_suits(theirs, name):
        raise error_of(
            "unit_not_convertible", name=name, unit=quote_input(unit_text), ours=our_text
        )
    return convert_values(name, values, theirs)


def unit_suits(unit: Unit, name: str) -> bool:
    """Whether the variable `name` can be in `unit`."""
    return (_as_rain_rate(unit) if name == "precipitation" else unit).powers == _ours(name).powers


def convert_values(name: str, values: Array, unit: Unit) -> Array:
    """`values` of the variable `name`, from a unit that fits it to the one that we use."""
    ours = _ours(name)
    theirs = _as_rain_rate(unit) if name == "precipitation" else unit
    if theirs.equals(ours):
        return values
    if name == "cloud_cover":
        return tenths_in_eighths(np.round(10 * theirs.scale * values, 10))
    # Rounded, or noise in the last digit would set equal records apart.
    return as_floats(np.round((values * theirs.scale + theirs.offset) / ours.scale, 10))


def tenths_in_eighths(tenths: Array) -> Array:
    """Cloud cover by WMO code 2700: only a clear sky is 0, and only a closed one is 8."""
    partly = (tenths > 0) & (tenths < 10)
    return as_floats(np.where(partly, np.clip(np.floor(0.8 * tenths + 0.5), 1, 7), 0.8 * tenths))


def _ours(name: str) -> Unit:
    return parse_unit(VARIABLES[name].units or "") or Unit()


def _product_of_factors(text: str) -> Unit | None:
    """The unit of a text in lower case such as 'mm/10min'; None if a factor is unknown."""
    unit, position, power = Unit(), 0, 1
    while position < len(text):
        match = _FACTOR.match(text, position)
        factor = _factor(match) if match else None
        if match is None or factor is None:
            return None
        if match["over"]:
            power = -1
        unit = unit.times(factor, power)
        position = match.end()
        if not match["number"]:  # in mm/10min, the minutes divide too
            power = 1
    return unit


def _factor(match: re.Match[str]) -> Unit | None:
    if match["number"]:
        scale = float(match["number"].replace(",", "."))
        return Unit(scale) if scale else None
    word, power = match["word"], int(match["power"] or 1)
    whole = _word(word)
    if whole:
        return Unit().times(whole, power)
    # Two symbols without a gap, as in ms-1, kmh or Wm2, are always a quotient in this field.
    for cut in range(len(word) - 1, 0, -1):
        above, below = _WORDS.get(word[:cut]), _WORDS.get(word[cut:])
        if above and below:
            return above.times(below, -abs(power))
    return None


def _word(word: str) -> Unit | None:
    is_plural = word.endswith("s") and (len(word) > 3 or word in ("kts", "hrs"))
    return _WORDS.get(word) or (_WORDS.get(word[:-1]) if is_plural else None)


def _as_rain_rate(unit: Unit) -> Unit:
    """A mass per area is a depth of water, and an hour's amount is its rate."""
    if unit.powers[_KILOGRAMS] == 1:
        unit = unit.times(_WATER_DENSITY, -1)
    return unit.times(_WORDS["h"], -1) if unit.powers[_SECONDS] == 0 else unit
