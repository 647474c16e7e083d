"""The page's fields, and the user's choices as both a call and the options of a command."""

import re
from collections.abc import Collection, Mapping
from dataclasses import fields
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from metprep.core.errors import one_line
from metprep.core.rules import CLASS_NAMES, DEFAULT_RULES, DEFAULT_SEED, RULES
from metprep.core.spelling import option_words
from metprep.core.variables import VARIABLES
from metprep.flow.models import DEFAULT_FLOW, FLOWS
from metprep.formats.options import DATE_ORDERS, FROM_THE_WIND, REPRESENTATIVE, STAMPS, ReadOptions
from metprep.stability.energy_balance import KLUG_MANIER, STABILITY_METHODS
from metprep.turbulence import SCHEMES
from metprep.web.problems import FieldError
from metprep.wind.best_estimate.coefficients import BEST_ESTIMATE
from metprep.wind.models import WIND_MODELS

if TYPE_CHECKING:
    from metprep.tasks.request import Request

Values = dict[str, Any]  # by the field's name; only what differs from the default

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d{1,2})?", re.ASCII | re.IGNORECASE)
_BETWEEN_NUMBERS = re.compile(r",?[;\s]+")
_UNCLEAR_IN_A_LIST = re.compile(r"[1-9]\d*(,\d\d.*|\.\d{3})|.*,.*,.*")  # as in 10,50 or 1.000
_LONGEST_TEXT = 200  # characters
# Those of `formats.readers`, which would load libraries that only the workers need.
_FORMATS = (
    "akterm", "dwd", "table", "dmna", "netcdf", "era5", "epw", "aermet", "isd", "isd-lite", "gral",
)  # fmt: skip


class Field(NamedTuple):
    """One field. Where a command has an option for it, the two have the same name."""

    kind: Literal["number", "integer", "numbers", "text", "choice", "switch", "by_quantity"]
    limits: tuple[float, float] = (-float("inf"), float("inf"))
    words: Collection[str] = ()  # those of a choice, or what may stand in place of a number
    default: object = None


def _number_like(variable: str, *words: str) -> Field:
    return Field("number", VARIABLES[variable].limits, words)


_LATITUDE, _LONGITUDE = _number_like("station_latitude"), _number_like("station_longitude")
_YEARS = (1000, 9999)

READING = {
    "timezone": Field("text"),
    "stamps": Field("choice", words=STAMPS),
    "date_order": Field("choice", words=DATE_ORDERS),
    "format": Field("choice", words=_FORMATS),
    "columns": Field("by_quantity"),
    "units": Field("by_quantity"),
    "skip_invalid": Field("switch"),
    "latitude": _LATITUDE,
    "longitude": _LONGITUDE,
    "sensor_height": _number_like("sensor_height"),
    "station_z0": _number_like("station_z0", *FROM_THE_WIND),
    "year": Field("integer", _YEARS, [REPRESENTATIVE]),
}
_RUN = READING | {
    "z0": _number_like("roughness_length"),
    "exact_z0": Field("switch"),
    "d0": _number_like("displacement_height"),
    "anemometer_height": _number_like("anemometer_height"),
    "coriolis": _number_like("coriolis_parameter"),
    "rules": Field("choice", words=RULES, default=DEFAULT_RULES),
    "wind": Field("choice", words=[*WIND_MODELS, BEST_ESTIMATE]),
    "stability": Field("choice", words=STABILITY_METHODS, default=KLUG_MANIER),
    "seed": Field("integer", default=DEFAULT_SEED),
    "no_spread": Field("switch"),
}
OUTPUT_FIELDS = _RUN | {
    # The roughness from land cover
    "stack_latitude": _LATITUDE,
    "stack_longitude": _LONGITUDE,
    "stack_height": Field("number", (0, float("inf"))),
    "classes": Field("choice", words=("corine", "worldcover")),
    # Terrain
    "flow": Field("choice", words=FLOWS, default=DEFAULT_FLOW),
    "crs": Field("text"),
    # Single outputs
    "with_mixing_height": Field("switch"),
    "heights": Field("numbers"),
    "turbulence": Field("choice", words=SCHEMES),
    "title": Field("text"),
    "project_name": Field("text"),
    "author": Field("text"),
    "signature": Field("switch"),
}
FIELDS = OUTPUT_FIELDS | {
    # The search for a station
    "search_latitude": _LATITUDE,
    "search_longitude": _LONGITUDE,
    "search_year": Field("integer", _YEARS),
    # The figures
    "day": Field("text"),
    "hour": Field("integer", (0, 23)),
    "direction": Field("number", (0, 360)),
    "height": Field("number"),
    "stability_class": Field("choice", words=CLASS_NAMES),
}


def parse_form(form: Mapping[str, Any], names: Collection[str]) -> Values:
    """The values of some fields, from what the user has typed."""
    values = {name: _parse_field(name, form[name]) for name in names if form.get(name)}
    return {
        name: value for name, value in values.items() if value not in ("", FIELDS[name].default)
    }


def options_of(values: Values, *names: str) -> list[str]:
    """The words that give a command the values of these fields."""
    return [
        word
        for name in names
        if name in values
        for word in option_words(name, _as_option(values[name]))
    ]


def run_options(values: Values) -> list[str]:
    """The words that make a command build the same as `run_request`."""
    return options_of(values, *_RUN)


def run_request(paths: list[Path], values: Values) -> "Request":
    """The request that every task starts from."""
    from metprep import pipeline
    from metprep.site.place import Site
    from metprep.tasks.request import Request

    run = {name: values[name] for name in _RUN if name in values}
    site = Site(**{field.name: run[field.name] for field in fields(Site) if field.name in run})
    reading = {name: value for name, value in run.items() if name in READING}
    model = pipeline.Model(
        **{name: run[name] for name in ("rules", "wind", "seed", "stability") if name in run},
        spread="no_spread" not in run,
        representative=run.get("year") == REPRESENTATIVE,
    )
    options = ReadOptions(**reading, fallback_sensor_height=site.anemometer_height)
    return Request(paths, options, site, model)


def _parse_field(name: str, typed: object) -> object:
    field = FIELDS[name]
    if field.kind == "switch":
        return True
    if field.kind == "by_quantity":
        if not isinstance(typed, dict):
            raise FieldError("job", "bad_request")
        return {key: one_line(text, _LONGEST_TEXT) for key, text in typed.items()}
    text = one_line(typed, 2000 if field.kind == "numbers" else _LONGEST_TEXT)
    if field.kind == "text" or not text or text in field.words:
        return text
    if text.lower() in field.words:
        return text.lower()
    if field.kind == "choice":
        raise FieldError(name, "no_choice", text=text)
    if field.kind == "numbers":
        parts = _BETWEEN_NUMBERS.split(text.rstrip(";,"))
        if unclear := next(filter(_UNCLEAR_IN_A_LIST.fullmatch, parts), None):
            raise FieldError(name, "unclear_list", text=unclear)
        return [_parse_number(name, part) for part in parts]
    number = _parse_number(name, text)
    if field.kind == "integer" and not number.is_integer():
        raise FieldError(name, "no_integer", text=text)
    return int(number) if field.kind == "integer" else number


def _parse_number(name: str, text: str) -> float:
    """A number with either decimal mark."""
    if not _NUMBER.fullmatch(text := text.replace("\N{MINUS SIGN}", "-")):
        raise FieldError(name, "no_number", text=text)
    number, (low, high) = float(text.replace(",", ".")), FIELDS[name].limits
    if not low <= number <= high:
        key = "too_small" if high == float("inf") else "out_of_range"
        raise FieldError(name, key, low=Decimal(str(low)), high=Decimal(str(high)))
    return number


def _as_option(value: object) -> object:
    """Numbers with all their digits, but without a needless '.0'."""
    if isinstance(value, list):
        return ",".join(str(_as_option(item)) for item in value)
    return repr(value).removesuffix(".0") if isinstance(value, float) else value
