"""How a cell spells its number: decimal marks, compass points, classes and other words."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from metprep.core.arrays import Array, Mask
from metprep.core.errors import quote_input
from metprep.core.messages import message
from metprep.core.notices import warn
from metprep.core.rules import CLASS_NAMES
from metprep.formats.table.cells import Cells
from metprep.formats.table.quantities import letters_and_digits
from metprep.series.origin import Origin

VARIABLE_WIND, CALM = 990.0, -990.0  # what the words for them become in a column of directions
OBSCURED = -8.0  # likewise, in a column of cloud
# Marks for a missing value that are possible values of some quantities.
LARGE_MARKS = (-99, -99.9, -99.99, 99.9, 999, 999.9, 9999, 9999.9)
_MISSING_WORDS = {"", "na", "nan", "null", "none", "nil", "ka", "missing", "fehlt", "x", "m", "mm"}
NUMBER = re.compile(r"[-+]?(\d[\d.,']{0,30}|[.,]\d{1,30})(e[-+]?\d\d?)?", re.ASCII | re.IGNORECASE)
# By the decimal mark, the numbers that have the other mark between their thousands.
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{other}\d{{3}})+(\{mark}\d*)?")
    for mark, other in (",.", ".,")
}
_GROUPED_BY_BLANKS = re.compile(r"[-+]?[1-9]\d{0,2}( \d{3})+([.,]\d*)?")
_WORDS_WITH_EIGHTHS = re.compile(r"\D+\((\d)/8\)", re.ASCII)  # as in Cloudy (8/8)
_COMPASS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
_POINT_NAMES = (
    "nord nordost ost sudost sud sudwest west nordwest",
    "north northeast east southeast south southwest west northwest",
)
_METAR_SKY = {"clr": 0, "skc": 0, "few": 2, "sct": 4, "bkn": 7, "ovc": 8}
WORDS: dict[str, dict[str, float]] = {
    "direction": {
        **{p: 22.5 * k or 360 for k, p in enumerate(_COMPASS.split())},
        **{p.replace("e", "o"): 22.5 * k or 360 for k, p in enumerate(_COMPASS.split())},
        **{p: 45 * k or 360 for names in _POINT_NAMES for k, p in enumerate(names.split())},
        **dict.fromkeys(("vrb", "var", "variable", "variabel", "umlaufend"), VARIABLE_WIND),
        **dict.fromkeys(("c", "calm", "still", "windstill", "windstille"), CALM),
    },
    "speed": dict.fromkeys(("calm", "still", "windstill", "windstille"), 0),
    "class": {letters_and_digits(name): code for code, name in enumerate(CLASS_NAMES, start=1)},
    "obukhov_length": {"inf": np.inf, "infinity": np.inf},
    "cloud_cover": {
        **_METAR_SKY,
        **{f"{word}0{eighths}": eighths for word in _METAR_SKY for eighths in range(9)},
        **dict.fromkeys(("vv", "vv09", "x10"), OBSCURED),
        **dict.fromkeys(("nsc", "ncd", "cavok"), np.nan),  # these leave high cloud open
    },
}


class Spelling(NamedTuple):
    """How a table writes its numbers."""

    decimal_mark: str | None  # None if no number shows it
    codes: Mapping[str, Mapping[str, float | str]]  # as in a dialect
    missing_marks: Collection[float]  # those of `LARGE_MARKS` that stand in place of a speed

    @classmethod
    def of(
        cls, columns: Mapping[str, Cells], codes: Mapping[str, Mapping[str, float | str]]
    ) -> "Spelling":
        """The spelling of these columns, which are given by their quantity."""
        mark = _decimal_mark({cell for column in columns.values() for cell in column.distinct})
        speeds = columns.get("speed") or columns.get("u")
        nines = [cell for cell in speeds.distinct if "99" in cell] if speeds else []
        numbers = {parse_number(cell, mark or ".") for cell in nines}
        return cls(mark, codes, [number for number in LARGE_MARKS if number in numbers])


def _decimal_mark(texts: Iterable[str]) -> str | None:
    """The commoner mark among the numbers in which it cannot be a thousands separator."""
    numbers = [match[0] for match in map(NUMBER.match, texts) if match]
    commas = sum("," in number and not _GROUPED["."].fullmatch(number) for number in numbers)
    points = sum("." in number and not _GROUPED[","].fullmatch(number) for number in numbers)
    if commas > points:
        return ","
    return "." if points else None


def _decimal_mark_of(
    cells: Cells, key: str, heading: str, usual: str | None, origin: Origin
) -> str:
    """The mark that a column's own numbers show, else the `usual` one of its table."""
    mark = _decimal_mark(cells.distinct) or usual
    if mark:
        return mark
    # An Obukhov length of 1.2 m is as possible as one of 1200 m.
    if key == "obukhov_length" and any(re.fullmatch(r"-?[1-9]\d+", c) for c in cells.distinct):
        origin.refuse(
            cells.where(lambda cell: any(form.fullmatch(cell) for form in _GROUPED.values())),
            lambda row: message(
                "decimals_or_thousands", cell=quote_input(cells[row]), heading=quote_input(heading)
            ),
        )
    return "," if any("," in cell for cell in cells.distinct) else "."


def parse_number(text: str, mark: str) -> float | None:
    """The number that `text` is, if it is one."""
    text = text.replace(" ", "") if _GROUPED_BY_BLANKS.fullmatch(text) else text
    if not NUMBER.fullmatch(text):
        return None
    if _GROUPED[mark].fullmatch(text):
        text = text.replace("." if mark == "," else ",", "")
    try:
        return float(text.replace("'", "").replace(",", "."))
    except ValueError:
        return None


def numbers_in_cells(
    cells: Cells, key: str, heading: str, spelling: Spelling, origin: Origin
) -> tuple[Array, Mask]:
    """The number that each cell spells, with NaN for none, and the cells that are unreadable."""
    if key == "direction":
        cells = _with_west_as_w(cells, heading)
    mark = _decimal_mark_of(cells, key, heading, spelling.decimal_mark, origin)
    parsed = {cell: _parse(cell, key, mark, spelling.codes.get(key)) for cell in cells.distinct}
    return cells.numbers(parsed.get), cells.where(lambda cell: parsed[cell] is None)


def _with_west_as_w(cells: Cells, heading: str) -> Cells:
    """O is the east in German. Beside E and without W, it is the west of French or Spanish."""
    points = [cell for cell in cells.distinct if re.fullmatch("[NESWO]{1,3}", cell.upper())]
    letters = set("".join(points).upper())
    if "W" in letters or not {"E", "O"} <= letters:
        return cells
    warn("o_is_west", heading=quote_input(heading))
    return cells.replaced(c.upper().replace("O", "W") if c in points else c for c in cells.distinct)


def _parse(cell: str, key: str, mark: str, codes: Mapping[str, float | str] | None) -> float | None:
    """The number in a cell; NaN if it is marked as missing, and None if it is unreadable."""
    text = cell.lstrip("'")
    if text.startswith("#"):  # a spreadsheet's #DIV/0! or #NV
        return np.nan
    number = parse_number(text, mark)
    if codes:
        plain = text if number is None else f"{number:g}"
        fitting = (codes[code] for code in codes if re.fullmatch(code, plain, re.IGNORECASE))
        meaning = next(fitting, None)
        if isinstance(meaning, str):
            return WORDS[key][meaning]
        number = number if meaning is None else meaning
    if number is not None or len(text) > 40:
        return number
    eighths = _WORDS_WITH_EIGHTHS.fullmatch(text) if key == "cloud_cover" else None
    if eighths:
        return float(eighths[1])
    word = letters_and_digits(text)
    if not word and any(map(str.isalpha, text)):
        return None  # a word in another script is no empty cell
    return WORDS.get(key, {}).get(word, np.nan if word in _MISSING_WORDS else None)
