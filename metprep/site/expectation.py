"""What a user expects of the wind at a site, and how that is written."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypedDict

import numpy as np

from metprep.core.errors import quote_input
from metprep.core.messages import error_of
from metprep.site.geography import COMPASS_SECTORS, SECTOR_WIDTH, compass_sector

REFERENCE_Z0 = 0.03  # m; open country, to which speeds are reduced unless the user names another
_GERMAN = ("N", "NNO", "ONO", "O", "OSO", "SSO", "S", "SSW", "WSW", "W", "WNW", "NNW")
_TO = re.compile(r"\s*(?:-|\N{EN DASH}|\bto\b|\bbis\b)\s*", re.IGNORECASE)

Sectors = str | float | Sequence[float]
Range = str | float | tuple[float, float]


class ExpectedFeatures(TypedDict):
    """Sectors are named by their centres [degrees]; an empty list expects nothing."""

    source: Literal["numbers", "series"]
    main_maximum: list[int]
    secondary_maximum: list[int]
    minimum: list[int]
    mean_speed: list[float]  # from and to [m/s], reduced like the candidates'
    weak_wind: list[float]  # from and to [%]


@dataclass(frozen=True)
class Expectation:
    """The wind that is expected at a site. Whatever is None is not compared.

    Parameters
    ----------
    main_maximum, secondary_maximum, minimum
        The sectors of 30 degrees in which the wind rose should have that feature: one or several
        directions [degrees], or a text such as "WSW", "SSW-W" or "210-270; 90". A range runs
        clockwise. East is "O" or "E".
    mean_speed
        The mean speed [m/s] at 10 m over the reference roughness of `metprep.screen`: a number, a
        pair, or a text such as "3.3-4.1".
    weak_wind
        The share [%] of speeds below 1 m/s, written in the same ways. It is shown, but not graded.

    Examples
    --------
    >>> Expectation(main_maximum="SSW-W", mean_speed=(3.3, 4.1)).main_maximum
    'SSW-W'
    """

    main_maximum: Sectors | None = None
    secondary_maximum: Sectors | None = None
    minimum: Sectors | None = None
    mean_speed: Range | None = None
    weak_wind: Range | None = None

    def __post_init__(self) -> None:
        as_numbers(self)


def as_numbers(given: Expectation) -> ExpectedFeatures | None:
    """The expectation in sectors and ranges; None if it expects nothing."""
    expected: ExpectedFeatures = {
        "source": "numbers",
        "main_maximum": _sectors(given.main_maximum),
        "secondary_maximum": _sectors(given.secondary_maximum),
        "minimum": _sectors(given.minimum),
        "mean_speed": _range(given.mean_speed, 30, "m/s"),
        "weak_wind": _range(given.weak_wind, 100, "%"),
    }
    return expected if has_graded_part(expected) or expected["weak_wind"] else None


def has_graded_part(expected: ExpectedFeatures | None) -> bool:
    """Whether candidates can be graded and ranked by it. The weak wind is only shown."""
    return expected is not None and any(
        expected[key] for key in ("main_maximum", "secondary_maximum", "minimum", "mean_speed")
    )


def _sectors(given: Sectors | None) -> list[int]:
    """The centres [degrees] of the sectors that are named, singly or as clockwise ranges."""
    if given is None:
        return []
    parts = _listed_parts(given) if isinstance(given, str) else map(str, np.ravel(given))
    found: list[int] = []
    for part in parts:
        ends = [_sector(word) for word in _TO.split(part.strip(), maxsplit=1)]
        first, last = ends[0], ends[-1]
        count = (last - first) % COMPASS_SECTORS + 1
        found += [(first + k) % COMPASS_SECTORS for k in range(count)]
    return [SECTOR_WIDTH * number for number in dict.fromkeys(found)]


def _listed_parts(text: str) -> list[str]:
    """A comma separates directions, but in 247,5 it is a decimal mark."""
    if re.search(r"\d,0(?!\d)", text):
        raise error_of("sectors_ambiguous", text=quote_input(text))
    return re.split("[,;]", re.sub(r"(?<=\d),(?=\d(?!\d))", ".", text))


def _sector(word: str) -> int:
    """The number of the sector that a compass point or a direction in degrees names."""
    name = word.upper().replace("E", "O")
    if name in _GERMAN:
        return _GERMAN.index(name)
    degrees = word.rstrip("° ")
    if re.fullmatch(r"\d{1,3}(\.\d+)?", degrees) and float(degrees) <= 360:
        return int(compass_sector(np.array(float(degrees))))
    raise error_of("sector_unknown", word=quote_input(word), names=_GERMAN)


def _range(given: Range | None, highest: float, unit: str) -> list[float]:
    """From and to, within 0 and `highest`. A single number is both, and None gives no range."""
    if given is None:
        return []
    try:
        if isinstance(given, str):
            ends = list(map(float, _TO.split(given.removesuffix(unit).replace(",", "."))))
        else:
            ends = list(map(float, np.ravel(given)))
    except (ValueError, TypeError):
        ends = []
    if len(ends) not in (1, 2) or not 0 <= ends[0] <= ends[-1] <= highest:
        raise error_of("range_unusable", text=quote_input(str(given)), highest=highest, unit=unit)
    return [ends[0], ends[-1]]
