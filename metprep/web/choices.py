"""The page's fields, and the values that the user typed into them."""

import re
from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import Any

from metprep.core.errors import one_line
from metprep.core.rules import CLASS_NAMES
from metprep.flow.models import DEFAULT_FLOW
from metprep.tasks.options import (
    COVER,
    INPUT,
    LEGENDS,
    MODEL,
    PROFILES,
    RULES_OF_A_PROJECT,
    SERIES_NAMES,
    SITE,
    TERRAIN,
    Option,
    Values,
    without,
)
from metprep.web.problems import FieldError

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d{1,2})?", re.ASCII | re.IGNORECASE)
_BETWEEN_NUMBERS = re.compile(r",?[;\s]+")
_UNCLEAR_IN_A_LIST = re.compile(r"[1-9]\d*(,\d\d.*|\.\d{3})|.*,.*,.*")  # as in 10,50 or 1.000
_LONGEST_TEXT, _LONGEST_LIST = 200, 2000  # characters
# Those of `formats.readers`, which would load libraries that only the workers need.
_FORMATS = (
    "akterm", "dwd", "table", "dmna", "netcdf", "era5", "cf", "epw", "aermet", "isd", "isd-lite",
    "gral",
)  # fmt: skip
_LATITUDE, _LONGITUDE = SITE["latitude"], SITE["longitude"]

READING = INPUT | {
    "format": Option("choice", words=_FORMATS),
    "latitude": _LATITUDE,
    "longitude": _LONGITUDE,
}
# What every command takes. The page has no place for a calibration.
RUN = READING | SITE | without(MODEL, "calibration") | RULES_OF_A_PROJECT
STACK = {
    "stack_latitude": _LATITUDE,
    "stack_longitude": _LONGITUDE,
    "stack_height": Option("number", limits=(0, 1000)),
}
OF_THE_PROJECT = without(TERRAIN, "terrain")
OF_THE_PROJECT["flow"] = TERRAIN["flow"]._replace(default=DEFAULT_FLOW)
OUTPUT_FIELDS = {
    **RUN,
    **STACK,
    "classes": Option("choice", words=LEGENDS),
    **OF_THE_PROJECT,
    "no_library": Option("switch"),
    "cold_air": Option("switch"),
    "series_name": Option("choice", words=SERIES_NAMES),
    # Single outputs
    "with_mixing_height": Option("switch"),
    **PROFILES,
    "title": COVER["title"],
    "project_name": COVER["project"],  # `project` is the field of its files
    "author": COVER["author"],
    "signature": COVER["signature"],
}
FIELDS = OUTPUT_FIELDS | {
    # The search for a station
    "search_latitude": _LATITUDE,
    "search_longitude": _LONGITUDE,
    "search_year": INPUT["year"]._replace(words=()),
    # The figures
    "day": Option("text"),
    "hour": Option("integer", limits=(0, 23)),
    "width": Option("number", limits=(0, 100_000)),  # px that a figure may take
    "figure": Option(
        "choice", words=("speed-up", "terrain-section", "buildings", "buildings-section")
    ),
    "night_hour": Option("choice", words=tuple("12345678"), default="8"),  # after sunset
    "night_map": Option("choice", words=("depth", "flux")),
    "direction": Option("number", limits=(0, 360)),
    "height": Option("number"),
    "stability_class": Option("choice", words=CLASS_NAMES),
}


def parse_form(form: Mapping[str, Any], names: Collection[str]) -> Values:
    """The values of some fields. None may name a file, which could be any of the machine's."""
    typed = [name for name in names if form.get(name) and FIELDS[name].kind != "file"]
    values = {name: _parse_field(name, form[name]) for name in typed}
    return {
        name: value for name, value in values.items() if value not in ("", FIELDS[name].default)
    }


def _parse_field(name: str, typed: object) -> object:
    field = FIELDS[name]
    if field.kind == "switch":
        return True
    if field.kind == "by_quantity":
        if not isinstance(typed, dict):
            raise FieldError("job", "bad_request")
        return {key: one_line(text, _LONGEST_TEXT) for key, text in typed.items()}
    text = one_line(typed, _LONGEST_LIST if field.kind == "numbers" else _LONGEST_TEXT)
    if field.kind == "text" or not text or text in field.words:
        return text
    if text.lower() in field.words:
        return text.lower()
    if field.kind == "choice":
        raise FieldError(name, "no_choice", text=text)
    if field.kind == "numbers":
        parts = _BETWEEN_NUMBERS.split(text.rstrip(";,"))
        for part in parts:
            if _UNCLEAR_IN_A_LIST.fullmatch(part):
                raise FieldError(name, "unclear_list", text=part)
        return [_parse_number(name, part) for part in parts]
    number = _parse_number(name, text)
    if field.kind == "integer" and not number.is_integer():
        raise FieldError(name, "no_integer", text=text)
    return int(number) if field.kind == "integer" else number


def _parse_number(name: str, text: str) -> float:
    """A number with either decimal mark."""
    text = text.replace("\N{MINUS SIGN}", "-")
    if not _NUMBER.fullmatch(text):
        raise FieldError(name, "no_number", text=text)
    number = float(text.replace(",", "."))
    low, high = FIELDS[name].limits
    if not low <= number <= high:
        key = "too_small" if high == float("inf") else "out_of_range"
        raise FieldError(name, key, low=Decimal(str(low)), high=Decimal(str(high)))
    return number
