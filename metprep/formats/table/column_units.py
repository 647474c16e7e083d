"""The unit of each column: the user's, else the file's, else the dialect's or ours."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from metprep.core.arrays import Array
from metprep.core.errors import MetprepError, quote_input
from metprep.core.messages import Message, error_of, message
from metprep.core.notices import note, warn
from metprep.formats.options import ReadOptions
from metprep.formats.table.dialects import suggested_by
from metprep.formats.table.headings import (
    BEAUFORT,
    Column,
    is_filler,
    is_rate,
    split_height,
    statistic_named_in,
)
from metprep.formats.table.quantities import (
    EXTRA_KEYS,
    OF_THE_SPEED,
    QUANTITIES,
    is_measured,
    letters_and_digits,
    unit_of,
)
from metprep.formats.table.structure import DataTable

_OTHER_SPEED_UNIT = re.compile(
    r"km(?:/?h| h-1)|kph|mph|knoten|knots?(?![a-z])|(?:(?<![a-z])|(?<=speed))(?:kts?|kn)(?![a-z])"
    r"|(?:miles|kilomet(?:er|re)s?) ?(?:/|per|pro) ?(?:hour|stunde)"
    r"|(?:cm|ft)/s|(?<![\d.,])(?:0[.,]1|1/10|zehntel|tenths of(?: a)?) ?m/s",
    re.IGNORECASE,
)
_UNIT_IN_A_LEGEND = re.compile(r"[\[(](?:in )?([^\[\]()]{1,40})[\])]|\bin ([^\[\]();]{1,40})")
_ENGLISH_UNITS = re.compile(r"units\W+(?:english|imperial)", re.IGNORECASE)
_WIND_FORCE = re.compile("sta?e?rke|force|kracht")
_FEWEST_FOR_A_STEP = 12  # distinct speeds; by chance, each lies on a step in 3 of 10 cases


def with_units(
    columns: Mapping[str, Column], table: DataTable, options: ReadOptions
) -> dict[str, Column]:
    """The columns with their units. One that is not needed is left out if its unit is unknown."""
    _require_units_in_place(columns, table, options)
    result: dict[str, Column] = {}
    for key, column in columns.items():
        if not is_measured(key):
            # What stands under a stamp's heading may name the zone, or say "start".
            notes = [column.unit, *table.header.under(column.index_in_row)]
            result[key] = column._replace(unit=" ".join(notes))
            continue
        column = _with_unit(key, column, table, options)
        column = with_unit_of_the_speed(key, column, result)
        if unit_of(column.unit, key):
            result[key] = column
        elif key in EXTRA_KEYS and key not in (*options.columns, *options.units):
            heading, unit = quote_input(column.heading), quote_input(column.unit)
            warn("column_unit_unknown", heading=heading, unit=unit)
        else:
            raise _unknown_unit(column.unit, key, table.name)
    used = result.keys() | {"speed"} if "u" in result else result.keys()
    for key in sorted(options.units.keys() - used):
        note("unit_unused", file=table.name, key=key)
    return result


def given_unit(key: str, options: ReadOptions) -> str | None:
    """The unit that the user gives a quantity. That of the speed also holds for u and v."""
    if key in ("u", "v"):
        return options.units.get(key) or options.units.get("speed")
    return options.units.get(key)


def with_unit_of_the_speed(key: str, column: Column, read: Mapping[str, Column]) -> Column:
    """A gust, a deviation or a second component without a unit has that of the speed or of u."""
    speed = read.get("speed") or read.get("u")
    if speed and key in (*OF_THE_SPEED, "v") and column.is_unit_assumed:
        return column._replace(unit=speed.unit, unit_from="default")
    return column


def question_assumed_speed_unit(
    column: Column, speeds: Array, others: Iterable[Column], table: DataTable
) -> None:
    """Refuse to assume a unit if the file shows another, and warn if something hints at one.

    `speeds` [m/s] are the column's values, and `others` the columns that are read with it.
    """
    if not column.is_unit_assumed:
        return
    heading, headings = quote_input(column.heading), table.header.headings
    stated = [other.unit for other in others if other.unit_from == "file"]
    remarks = " ; ".join([column.heading, table.remarks, table.layout.shown_units, *stated])
    in_cells = filter(None, map(_OTHER_SPEED_UNIT.fullmatch, _first_row(table)))
    # A cell of two letters, such as KN, is more likely a station than a unit.
    other = _OTHER_SPEED_UNIT.search(remarks) or next((m for m in in_cells if m.end() > 2), None)
    if other:
        sign = message("file_speaks_of", file=table.name, unit=other[0])
        raise _unit_in_doubt(sign, heading, other[0])
    system = _ENGLISH_UNITS.search(table.remarks)
    if system:
        sign = message("file_speaks_of", file=table.name, unit=system[0])
        raise _unit_in_doubt(sign, heading, "mph")
    source = suggested_by(headings, column)
    if source and source.is_certain:
        sign = message("file_has_columns_of", file=table.name, source=source.name)
        raise _unit_in_doubt(sign, heading, source.unit)
    if column.unit == "m/s" and _are_converted_to_kilometres_per_hour(speeds):
        raise _unit_in_doubt(message("speeds_on_kmh_steps", file=table.name), heading, "km/h")

    nearby = _OTHER_SPEED_UNIT.search(" ; ".join([table.name, *headings]))
    if BEAUFORT.search(remarks) or _WIND_FORCE.search(letters_and_digits(column.heading)):
        warn("may_be_beaufort", heading=heading, unit=column.unit)
    elif source:
        warn(
            "unit_of_likely_source",
            source=source.name,
            likely=source.unit,
            heading=heading,
            unit=column.unit,
        )
    elif nearby and column.unit_from == "default":  # a guess has a warning of its own
        warn("other_unit_nearby", likely=nearby[0], heading=heading, unit=column.unit)


def _first_row(table: DataTable) -> list[str]:
    return next((row for line, row in table.layout.rows() if line >= table.first_line), [])


def _are_converted_to_kilometres_per_hour(numbers: Array) -> bool:
    """Whether all are tenths of m/s or whole knots, converted to km/h and given to one decimal."""
    distinct = np.unique(numbers[numbers > 0])
    return distinct.size >= _FEWEST_FOR_A_STEP and any(
        (np.abs(distinct - step * np.round(distinct / step)) < 0.0501).all()
        for step in (0.36, 1.852)
    )


def _unit_in_doubt(sign: Message, heading: str, likely: str) -> MetprepError:
    return error_of("speed_unit_in_doubt", sign=sign, heading=heading, likely=likely)


def _unknown_unit(unit: str, key: str, name: str) -> MetprepError:
    """The error for an unknown unit. Its hint proposes none, as any would be a guess."""
    usual = ", ".join(QUANTITIES[key].units)
    fault = message("no_unit_of", file=name, unit=quote_input(unit), key=key, usual=usual)
    if BEAUFORT.search(unit):
        return error_of("unit_is_beaufort", fault=fault, usual=usual)
    return fault.as_error()


def _with_unit(key: str, column: Column, table: DataTable, options: ReadOptions) -> Column:
    """The column with its unit, and with where that came from."""
    usual, is_guess = column.usual_unit.rstrip("?"), column.usual_unit.endswith("?")
    fixed = "" if is_guess else usual
    written = _in_header(key, column, table) or ("" if fixed else _in_legend(key, column, table))
    holds_rates = key == "precipitation" and is_rate(column.heading)
    given = given_unit(key, options)
    if given:
        _warn_if_overridden(key, column, written or fixed, given)
        if holds_rates and not written and _is_amount(given):
            _warn_if_overridden(key, column, f"{given}/h", given)
        return column._replace(unit=given, unit_from="user")
    _require_one_unit(key, column, table)
    if holds_rates and not written:
        return column._replace(unit="mm/h", unit_from="default")
    if holds_rates and _is_amount(written):
        written = written.strip("[]()") + "/h"
        warn("rate_per_hour", heading=quote_input(column.heading), unit=written)
    if written:
        return column._replace(unit=written)
    if usual:
        return column._replace(unit=usual, unit_from="guess" if is_guess else "dialect")
    return column._replace(unit=QUANTITIES[key].units[0], unit_from="default")


def _require_units_in_place(
    columns: Mapping[str, Column], table: DataTable, options: ReadOptions
) -> None:
    """Refuse a row of units that suits more of the columns when it is moved sideways."""

    def suited(row: list[str], shift: int) -> list[str]:
        places = {key: column.index_in_row + shift for key, column in columns.items()}
        return [key for key, k in places.items() if 0 <= k < len(row) and unit_of(row[k], key)]

    for row in table.header.notes if table.body is None else ():
        shift = max((0, 1, -1, 2, -2), key=lambda shift: len(suited(row, shift)))
        keys = suited(row, shift)
        if shift and len(keys) > 1 and not options.units.keys() >= set(keys):
            column = columns[keys[0]]
            raise error_of(
                "units_slipped",
                file=table.name,
                unit=quote_input(row[column.index_in_row + shift]),
                heading=quote_input(column.heading),
                side=message("to_the_right") if shift > 0 else message("to_the_left"),
                units={key: row[columns[key].index_in_row + shift] for key in keys},
            )


def _require_one_unit(key: str, column: Column, table: DataTable) -> None:
    """Refuse a heading whose unit the row of units contradicts."""
    in_heading = unit_of(column.unit, key)
    for cell in table.header.under(column.index_in_row):
        below = unit_of(cell, key)
        if in_heading and below and not below.equals(in_heading):
            raise error_of(
                "two_units_in_header",
                file=table.name,
                heading=quote_input(column.heading),
                below=quote_input(cell),
                first={key: cell},
                second={key: column.unit},
            )


def _is_amount(text: str) -> bool:
    unit = unit_of(text, "precipitation")
    return unit is not None and not unit.is_rate


def _warn_if_overridden(key: str, column: Column, stated: str, given: str) -> None:
    theirs, ours, heading = unit_of(stated, key), unit_of(given, key), quote_input(column.heading)
    if ours and stated and theirs is None:
        warn("unknown_unit_overridden", heading=heading, written=quote_input(stated), unit=given)
    elif ours and theirs and not theirs.equals(ours):
        warn("unit_overridden", heading=heading, written=stated, unit=given, key=key)


def _in_header(key: str, column: Column, table: DataTable) -> str:
    """The unit in or around a heading, whether we know it or not."""
    under, over = table.header.under(column.index_in_row), table.header.over(column.index_in_row)
    if key == "direction" and re.search(r"\(\d\)$", column.heading):
        # A logger gives all elements of a wind vector the unit of the first, which is the speed.
        under = [cell for cell in under if not unit_of(cell, "speed")]
    known = [cell for cell in under + over if unit_of(cell, key)]
    unknown = [
        cell
        for cell in under
        if not is_filler(split_height(cell)[1]) and not statistic_named_in(cell)
    ]
    # What stands in a heading's brackets may be a remark, with the unit in a row of its own.
    texts = [column.unit] if unit_of(column.unit, key) else [*known, column.unit, *unknown]
    return next(filter(None, texts), "")


def _in_legend(key: str, column: Column, table: DataTable) -> str:
    """The unit in a line above or below the table, such as 'wdsp: Mean Wind Speed (knot)'."""
    entries = table.legend_of(column)
    texts = ["".join(groups).strip(' .,"\r\t') for groups in _UNIT_IN_A_LEGEND.findall(entries)]
    known = {unit_of(text, key): text for text in texts if unit_of(text, key)}
    if not known and key in ("speed", "gust"):
        return next(filter(BEAUFORT.search, texts), "")
    return known.popitem()[1] if len(known) == 1 else ""
