"""What a column is, from its German or English heading."""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

from metprep.formats.table.quantities import QUANTITIES, is_measured, letters_and_digits, unit_of

_BY_NAME = {name: key for key, quantity in QUANTITIES.items() for name in quantity.names.split()}
AT_A_HEIGHT = ("speed", "direction", "gust", "sigma", "u", "v", "temperature")
_STAMP_NOTES = re.compile(
    r"start|beginn?|anfang|von|from|ende?|bis|to|utc|gmt|mesz|mez|cest|cet|local|lokal|of|hour|intervall?"
)
_BRACKETS = re.compile(r"[\[({]([^\])}]*)[\])}]")
_HEIGHT_IN_METRES = re.compile(
    r"(?:\b(?:at|in) )?(?<![\d.,])(\d{1,3}(?:[.,]\d{1,2})?) ?m(?![a-z/]| ?s[-*^⁻])", re.IGNORECASE
)
_MINUTES = re.compile(r"(?<![/\da-z])\d+[- _]?min(?:ute[ns]?)?(?![a-z])", re.IGNORECASE)
_NUMBERED = re.compile(r"(.+?)(\d{1,3})")
_LOWEST_BARE_HEIGHT = 10  # ws10 is at 10 m, but WG1 is the first sensor
_QUOTIENT = re.compile(r"/?\w{1,3}/\w{1,3}")
_SNAKE_QUOTIENT = re.compile(  # as in wind_speed_m_s
    r"(?<=_)([kcm]?m|ft|mi|in|(?:kilo)?met(?:er|re)s?|miles|feet)_(?:per_|pro_)?"
    r"(s|sec|second|(?<=mm_)min|h|hr|hour)(?:-1)?(?![a-z])",
    re.IGNORECASE,
)
_ELEMENT = re.compile(r"(?<=\w)\(\d\)$")  # of a logger's array, as in WS_WVc(2)
BEAUFORT = re.compile(r"(?<![a-z])(?:bft|beaufort)(?![a-z])", re.IGNORECASE)
_AGGREGATE = re.compile(
    r"avg|mean|mittel|mittelwert|mw|tot|sum|summe|smp|wvc|wvt|s|d1|\d+min|stundenmittel|"
    r"letztestunde|lasthour|ue?bergrund|agl|average|amount|hourly|"
)
_PEAK = r"max(?:imum|imal(?:er?|wert)?)?|hi(?:gh(?:est)?)?|peak|gusts?|boe?en?|spitzen?(?:wert)?"
_PEAK_IN_A_REMARK = re.compile(r"max|(?<!au)gust|boe|spitze|peak|ho?e?chst|^hi(gh(est)?)?$")
_LOW_OR_DEVIATION = re.compile(
    r"min(im\w+)?|low|sd1?|std(dev)?|stdev|stabw|\w*abweichung|deviation|sigma|tm[xn]"
)
_PERIOD = re.compile(r"\d+[- _]?(?:min|std)\w*", re.IGNORECASE)
_PEAK_IN_A_NAME = re.compile(rf"^(?:{_PEAK})|(?:{_PEAK})(?=\d*$)")
_LONGER_THAN_AN_HOUR = re.compile(
    r"(?<![\d.,/])(?:[2-9]|\d\d) ?(?:h|std|stunden|hours?)\b|(?<!/)\b(?:tag|tages\w*|day|daily)\b",
    re.IGNORECASE,
)
_ADDS_UP = re.compile(r"a[ck]{2}um|[ck]umul|(?<![a-z])[ck]um(?![a-z])|aufsummiert|running|counter")
_OF_A_LONGER_TIME = re.compile(r"since|seit|daily|today|tages|heute|week|month|monats|year|event")
_OF_AN_HOUR = re.compile(
    r"(?<![\d/])0?1 ?(?:h|std)|60 ?min|hourly|(?:last|past|one) ?hour|letzte ?stunde|stundensumme"
)
_OF_ONE_ROW = re.compile(r"\d ?min|interval")

# By quantity, the words that say that it counts the other way, and those that deny it.
_DOWNWARD = r"downward|abwärts|towards? the (?:surface|ground)", r"upward|aufwärts|negativ"
_REVERSED = {
    "direction": (
        r"(?:(?:wind|blow\w*|going|dir|direction)[ (\[]+to|towards?)\b"
        r"(?! \d| (?:the |true |magnetic )?(?:north|east))|downwind|wohin|weht nach",
        r"\bfrom\b(?! (?:true )?north)|\baus\b|woher",
    ),
    "heat_flux": _DOWNWARD,
    "latent_heat_flux": _DOWNWARD,
}


class Column(NamedTuple):
    """A recognised column."""

    index_in_row: int
    heading: str
    unit: str = ""  # as written; empty if none is
    height: float | None = None  # m, if the heading names one
    sensor: str = ""  # what tells it from others at its height
    rank: int = 0  # of several, a dialect prefers the lowest
    usual_unit: str = ""  # the dialect's; it ends in ? if the source lets its users choose
    unit_from: Literal["file", "user", "dialect", "guess", "default"] = "file"

    @property
    def is_unit_assumed(self) -> bool:
        """Whether neither the file, nor its source, nor the user has settled the unit."""
        return self.unit_from in ("guess", "default")


class Meaning(NamedTuple):
    """What a heading says."""

    key: str | None
    unit: str = ""
    height: float | None = None


@lru_cache(maxsize=2**12)
def interpret_heading(heading: str, given: str | None = None) -> Meaning:
    """Quantity, unit and height of a heading such as 'WG 10 m [km/h]' or 'wind_speed_kmh'.

    If the quantity is `given`, only its unit and height are looked for.
    """
    height, rest = split_height(_MINUTES.sub(" ", _SNAKE_QUOTIENT.sub(r"\1/\2", heading)))
    notes = [part.strip() for note in _BRACKETS.findall(rest) for part in note.split(", ")]
    notes = [note for note in notes if not is_filler(note) and ":" not in note]
    if given and _ELEMENT.search(heading) and not unit_of(heading[-2], given):
        notes = notes[:-1]
    bare = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|/(?=°)", " ", without_brackets(rest))
    words = [word for word in re.findall(r"[^\s_,]+", bare) if not is_filler(word)]
    if not given and bare.lstrip().startswith("/"):
        return Meaning(None)  # a quotient such as (z-d)/L

    for name, word in _readings(words):
        letters = letters_and_digits("".join(part for part in name if part.lower() != "in"))
        key, bare_height = _name_and_height(letters)
        key = given or key
        # A unit that we do not know must be refused later, not overlooked here.
        is_unknown_unit = _QUOTIENT.fullmatch(word) or BEAUFORT.fullmatch(word)
        if key and (not word or unit_of(word, key) or is_unknown_unit):
            unit = _unit_among([*notes, word], key)
            return Meaning(given or quantity_given_remarks(key, notes), unit, height or bare_height)
    return Meaning(_kind_of_stamp(heading, words))


def quantity_given_remarks(key: str, remarks: list[str]) -> str | None:
    """What a column of that quantity really holds, given the remarks in and around its heading."""
    if not is_measured(key):
        return key
    remarks = [remark for remark in remarks if not unit_of(remark, key)]
    if any(remark.lower() in ("vertical", "vertikal") for remark in remarks):
        return None
    statistics = set(map(statistic_named_in, remarks))
    if "other" in statistics:
        return key if key == "sigma" else None
    if key in ("precipitation", "gust") and any(map(_LONGER_THAN_AN_HOUR.search, remarks)):
        return None
    if "peak" in statistics:
        return "gust" if key in ("speed", "gust") else None
    return key


def statistic_named_in(text: str) -> Literal["peak", "other"] | None:
    """Whether a remark says that a column is a maximum, or else a minimum or a deviation."""
    words = [letters_and_digits(word) for word in re.split(r"[\s_,.-]+", _PERIOD.sub(" ", text))]
    if any(map(_PEAK_IN_A_REMARK.search, words)):
        return "peak"
    return "other" if any(map(_LOW_OR_DEVIATION.fullmatch, words)) else None


def is_running_total(heading: str) -> bool:
    """Whether a heading says that its rain is summed over more than its own row."""
    text = heading.lower().replace("_", " ")
    if _LONGER_THAN_AN_HOUR.search(text) or _OF_A_LONGER_TIME.search(text):
        return not is_rate(heading)
    return bool(_ADDS_UP.search(text)) and not (_OF_ONE_ROW.search(text) or is_hourly_sum(text))


def is_reversed(key: str, description: str) -> bool:
    """Whether a direction is where the wind blows to, or a heat flux counts downward."""
    if key not in _REVERSED:
        return False
    words = re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", description).lower()
    says_so, denies_it = (re.search(pattern, words) for pattern in _REVERSED[key])
    return bool(says_so and not denies_it)


def is_hourly_sum(heading: str) -> bool:
    """Whether a heading says that its rain is that of the past hour, however long the rows are."""
    return bool(_OF_AN_HOUR.search(heading.lower().replace("_", " ")))


def is_rate(heading: str) -> bool:
    """Whether a heading says that its rain is an intensity. AUSTAL calls that ri."""
    return bool(re.search("intensit|rate(?!d)|^ri$", letters_and_digits(heading)))


def split_height(text: str) -> tuple[float | None, str]:
    """The height [m] that a text names, and the rest of it."""
    match = _HEIGHT_IN_METRES.search(text)
    if match:
        return float(match[1].replace(",", ".")), text.replace(match[0], " ")
    return None, text


def without_brackets(heading: str) -> str:
    """The heading without its units and remarks."""
    return _BRACKETS.sub(" ", heading)


def unit_in_brackets(heading: str) -> str:
    """What stands in a heading's first brackets."""
    return "".join(_BRACKETS.findall(heading)[:1]).strip()


def marks_start(column: Column) -> bool:
    """Whether a heading says that its stamps are the start of their interval."""
    text = letters_and_digits(column.heading + column.unit)
    return bool(re.search("start|begin|anfang|von|from", text))


def marks_middle(column: Column) -> bool:
    """Whether a heading says that its stamps are the middle of their interval."""
    text = letters_and_digits(column.heading + column.unit)
    return bool(re.search("middle|midpoint|cent(er|re)|mitte(?!l)", text))


def marks_end(column: Column) -> bool:
    """Whether a heading says that its stamps are the end of their interval."""
    text = letters_and_digits(column.heading + column.unit)
    return bool(re.search("(?<!kal)(?<!cal)end|bis", text))


def is_filler(text: str) -> bool:
    """Whether `text` only says that a column is a mean, a sum or above ground, or says nothing."""
    return _AGGREGATE.fullmatch(letters_and_digits(text)) is not None


def _readings(words: list[str]) -> list[tuple[list[str], str]]:
    """The ways to part the words into a name and a unit. Any word but the first may be the unit."""
    if len(words) > 12:
        return [(words, "")]
    single = [(words[:k] + words[k + 1 :], words[k]) for k in reversed(range(1, len(words)))]
    # A unit of several words, such as "0.1 m/s" or "m s-1", stands last.
    starts = [k for k in range(1, len(words) - 1) if words[k] != "in" and not words[k].isdigit()]
    return [*((words[:k], " ".join(words[k:])) for k in starts), *single, (words, "")]


def _unit_among(texts: list[str], key: str) -> str:
    """The first text that is a unit of the quantity; else the first that might be meant as one."""
    known = (text for text in texts if unit_of(text, key))
    unknown = (text for text in texts if text and not statistic_named_in(text))
    return next(known, "") or next(unknown, "")


def _kind_of_stamp(heading: str, words: list[str]) -> str | None:
    """'date' or 'time' for a heading such as 'Datum von', 'Time UTC+1' or just 'UTC'."""
    stem = _STAMP_NOTES.sub("", letters_and_digits("".join(words)).rstrip("0123456789"))
    if not stem:
        return "time" if _STAMP_NOTES.match(letters_and_digits(heading)) else None
    key = _BY_NAME.get(stem)
    return key if key in ("date", "time") else None


def _name_and_height(name: str) -> tuple[str | None, float | None]:
    """The quantity and the height [m] in a name of letters and digits, such as 'wsmax10'."""
    if name in _BY_NAME:
        return _BY_NAME[name], None
    mean = _PEAK_IN_A_NAME.sub("", name)
    if mean != name:
        key, height = _name_and_height(mean)
        return "gust" if key in ("speed", "gust") or mean == "wind" else None, height
    match = _NUMBERED.fullmatch(name)
    if match is None or _BY_NAME.get(match[1]) not in AT_A_HEIGHT:
        return None, None
    return _BY_NAME[match[1]], float(match[2]) if int(match[2]) >= _LOWEST_BARE_HEIGHT else None
