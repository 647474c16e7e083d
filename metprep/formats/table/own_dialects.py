"""A user's own file of dialects, in the form of `dialects.toml` and with a version."""

import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from metprep.core.errors import MetprepError, one_line, quote_input
from metprep.core.messages import Message, error_of, message
from metprep.core.variables import VARIABLES
from metprep.formats.files.source import open_file, size_error
from metprep.formats.files.text import decode_text
from metprep.formats.files.zones import is_zone
from metprep.formats.options import DATE_ORDERS
from metprep.formats.table.dialects import Dialect, dialect_from, known_dialects
from metprep.formats.table.quantities import QUANTITIES, unit_of
from metprep.formats.table.spelling import WORDS

VERSION = 1
STATION_KEYS = (
    "sensor_height",
    "station_z0",
    "station_latitude",
    "station_longitude",
    "station_elevation",
)
_LARGEST = 2**17  # bytes

Test = Callable[[Any], object]


def own_dialects(path: Path | None) -> list[Dialect]:
    """The dialects in a user's file, checked; none without a file."""
    if path is None:
        return []
    name = one_line(path.name)
    entries = _entries(path)
    version = entries.pop("version", None)
    if version != VERSION or isinstance(version, bool):
        raise error_of("dialect_version", file=name, version=VERSION)
    if not entries or not all(isinstance(entry, dict) for entry in entries.values()):
        raise error_of("dialect_without_section", file=name)
    dialects: list[Dialect] = []
    for title, entry in entries.items():
        earlier = [*known_dialects(), *dialects]
        fault = _fault_in(entry, [dialect.name for dialect in earlier])
        if fault:
            raise error_of("dialect_fault", file=name, name=one_line(title, 60), fault=fault)
        dialect = dialect_from(one_line(title, 60), entry, earlier)
        joined = [
            f"(?:{p}){q}" for c in dialect.columns.values() for p in c for q in dialect.qualifiers
        ]
        if not all(map(_is_pattern, joined)):  # both may name the same group
            raise error_of("dialect_groups_clash", file=name, name=dialect.name)
        dialects.append(replace(dialect, is_own=True))
    return dialects


def _entries(path: Path) -> dict[str, Any]:
    data = b"".join(source.data() for source in open_file(path)[0])
    if len(data) > _LARGEST:
        raise size_error(path.name, _LARGEST)
    try:
        return tomllib.loads(decode_text(data))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise _not_toml(one_line(path.name), error) from None


def _not_toml(name: str, error: Exception) -> MetprepError:
    line = re.search(r"line (\d+)", str(error))
    fault = message("dialect_not_toml", reason=one_line(error))
    return fault.at((name, "line", int(line[1])) if line else name).as_error()


def _fault_in(entry: Mapping[str, Any], earlier: list[str]) -> Message | None:
    """What is wrong with the first key that has no fitting value."""
    rules = _rules(earlier)
    for key, value in entry.items():
        if key not in rules:
            return message("dialect_key_unknown", key=quote_input(key), keys=list(rules))
        test, expected = rules[key]
        if not test(value):
            return message("dialect_value_unfit", key=key, expected=expected)
    for key in (*entry.get("columns", ()), *entry.get("codes", ())):
        if key not in QUANTITIES:
            return message("dialect_key_unknown", key=quote_input(key), keys=list(QUANTITIES))
    for key, units in entry.get("columns", {}).items():
        for unit in units.values():
            if unit and not unit_of(unit.rstrip("?"), key):
                return message("dialect_unit_unfit", unit=quote_input(unit), key=key)
    for key, codes in entry.get("codes", {}).items():
        for word in codes.values():
            if isinstance(word, str) and word not in WORDS.get(key, ()):
                return message("dialect_code_unfit", word=quote_input(word), key=key)
    return None


def _rules(earlier: list[str]) -> dict[str, tuple[Test, Message]]:
    """For each key of a dialect the test of its value, and what it must be in words."""

    def choice(*words: str) -> tuple[Test, Message]:
        return lambda value: value in words, message("expected_choice", choices=list(words))

    pattern = _is_pattern, message("expected_pattern")
    patterns = _are_patterns, message("expected_patterns")
    switch = (lambda value: isinstance(value, bool)), message("expected_switch")
    text = _is_text, message("expected_text")
    return {
        "like": choice(*earlier),
        "headings": patterns,
        "preamble": pattern,
        "unwritten_header": text,
        "first_row": pattern,
        "telltale": text,
        "all_headings": text,
        "columns": (_by_quantity(_is_text), message("expected_columns")),
        "qualifiers": (
            lambda value: value != [] and _are_patterns(value),
            message("expected_patterns"),
        ),
        "codes": (_by_quantity(lambda v: _is_text(v) or _is_number(v)), message("expected_codes")),
        "quality": (_is_quality, message("expected_quality")),
        "flux_grades": patterns,
        "zone": (lambda value: _is_text(value) and is_zone(value), message("expected_zone")),
        "stamps": choice("start", "middle", "end"),
        "date_order": choice(*DATE_ORDERS),
        "year": (lambda value: type(value) is int, message("expected_year")),
        "reports": switch,
        "in_steps": switch,
        "calm_is_two_zeros": switch,
        "rain_may_add_up": switch,
        "station": (_is_station, message("expected_station", keys=list(STATION_KEYS))),
        "facts": patterns,
        "crs": (_is_crs, message("expected_crs")),
    }


def _is_text(value: object) -> bool:
    return isinstance(value, str)


def _is_number(value: object) -> bool:
    return type(value) in (int, float)


def _is_pattern(value: object) -> bool:
    """Patterns are joined with others, so each must also hold within brackets."""
    try:
        return isinstance(value, str) and all(map(re.compile, (value, f"(?:{value})")))
    except (re.error, OverflowError, RecursionError):
        return False


def _are_patterns(value: object) -> bool:
    return isinstance(value, list) and all(map(_is_pattern, value))


def _by_quantity(test: Test) -> Test:
    """The test of a table that has, for each quantity, patterns with values that pass `test`."""
    return lambda value: (
        isinstance(value, dict)
        and all(
            isinstance(entry, dict)
            and all(_is_pattern(key) and test(v) for key, v in entry.items())
            for entry in value.values()
        )
    )


def _is_quality(value: object) -> bool:
    return (
        isinstance(value, dict)
        and value.keys() == {"suffix", "doubted"}
        and _is_text(value["suffix"])
        and _is_pattern(value["doubted"])
    )


def _is_station(value: object) -> bool:
    return isinstance(value, dict) and all(
        name in STATION_KEYS
        and _is_number(number)
        and VARIABLES[name].limits[0] <= number <= VARIABLES[name].limits[1]
        for name, number in value.items()
    )


def _is_crs(value: object) -> bool:
    import pyproj

    try:
        return isinstance(value, str) and pyproj.CRS(value).is_projected
    except pyproj.exceptions.CRSError:
        return False
