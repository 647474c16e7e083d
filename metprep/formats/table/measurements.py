"""From a table's columns to the variables of a series, row by row.

Some columns only mark the values of others: as doubted, as modelled, or with a grade.
"""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from metprep.core.arrays import Array, Mask, Times, as_floats, wrap_direction
from metprep.core.errors import one_line, quote_input
from metprep.core.flags import Flag
from metprep.core.messages import error_of
from metprep.core.notices import note, warn
from metprep.formats.files.numbers import number_in
from metprep.formats.stations.era5_sums import are_sums_since_midnight, hourly_sums
from metprep.formats.table.cells import Cells
from metprep.formats.table.clock import Intervals
from metprep.formats.table.column_units import question_assumed_speed_unit, with_unit_of_the_speed
from metprep.formats.table.columns import has_wind
from metprep.formats.table.dialects import Dialect
from metprep.formats.table.headings import Column, is_hourly_sum, is_reversed, without_brackets
from metprep.formats.table.quantities import (
    EXTRA_KEYS,
    QUANTITIES,
    WIND_KEYS,
    letters_and_digits,
    unit_of,
)
from metprep.formats.table.spelling import CALM, OBSCURED, VARIABLE_WIND, Spelling
from metprep.formats.table.structure import DataTable
from metprep.formats.table.values import parse_column
from metprep.series.averaging import hour_ending
from metprep.series.model import Values
from metprep.series.origin import Origin
from metprep.series.raw_wind import direction_with_calms, warn_of_half_calms

_WORST_GRADES = (2, 5, 9)  # of the three scales that EddyPro offers
_SOURCE_WORDS = ("source", "quelle", "herkunft")
_MODEL = re.compile(
    r"forecast|fcst|mosmix|model|vorhersage|prognose|reanalys|era5|merra"
    r"|(?<![a-z])(?:nwp|gfs|icon|ecmwf|cosmo|wrf)(?![a-z])",
    re.IGNORECASE,
)
_OTHER_SCHEME = re.compile(
    r"(?<![a-z])(?:pasquill|gifford|turner|gral\b|pg(?=.?class))", re.IGNORECASE
)
_ANTICLOCKWISE = re.compile(r"mathemat|(?:anti|counter).?clock|gegen den uhrzeiger", re.IGNORECASE)
# An hour takes its stability from the first of these that it has, and needs none after that.
_STABILITY_SOURCES = (
    ("obukhov_length",),
    ("inverse_obukhov_length",),
    ("friction_velocity", "heat_flux"),
    ("class",),
    ("cloud_cover",),
)


def indexes_needed(table: DataTable, columns: Mapping[str, Column]) -> set[int]:
    """The indexes of these columns, with those of further cloud layers and of marks."""
    parts = [part for key, column in columns.items() for part in _parts(table, key, column)]
    return {part.index_in_row for part in parts} | _mark_indexes(table, parts)


def read_measurements(
    table: DataTable, columns: Mapping[str, Column], cells: Mapping[int, Cells], origin: Origin
) -> tuple[Values, dict[str, Column]]:
    """The variables in our units, and the columns with the units that their cells showed."""
    by_key = {key: cells[column.index_in_row] for key, column in columns.items()}
    spelling = Spelling.of(by_key, table.dialect.codes)
    flags = np.zeros(len(next(iter(cells.values()))), np.int32)
    numbers: dict[str, Array] = {}
    as_read: dict[str, Column] = {}
    for key in _in_order_of_need(columns):
        _require_values(table, key, columns[key], by_key[key])
        if key == "class":
            _require_klug_manier(table, columns[key])
        if key == "direction":
            _require_compass_angles(table, columns[key])
        needed = _needed(key, numbers, flags.size)
        layers = []
        for part in _parts(table, key, with_unit_of_the_speed(key, columns[key], as_read)):
            trusted = _without_doubted(table, part, cells)
            lines = cells[part.index_in_row].lines
            own_origin = origin if lines is None else replace(origin, lines=lines)
            values, bad, part = parse_column(trusted, key, part, spelling, needed, own_origin)
            _warn_of_model_values(table, part, cells)
            as_read.setdefault(key, part)
            flags[bad] |= Flag.VALUE_REJECTED
            layers.append(values)
        # The layers of a report add up from below, so the largest is the total.
        numbers[key] = np.fmax.reduce(layers)
        if is_reversed(key, table.said_of(columns[key])):
            numbers[key] = _turned_round(key, numbers[key], columns[key])
        if key == "cloud_cover":
            numbers[key][np.any(np.equal(layers, OBSCURED), axis=0)] = np.nan
        if key == "obukhov_length":
            numbers[key][numbers[key] == 0] = np.nan  # as in AUSTAL's series
    variables = {str(QUANTITIES[k].variable): numbers[k] for k in columns if k not in WIND_KEYS}
    lead = "speed" if "speed" in numbers else "u"
    if lead in numbers:
        question_assumed_speed_unit(as_read[lead], numbers[lead], as_read.values(), table)
    if "obukhov_length" in numbers or "heat_flux" in numbers:
        _warn_of_unfit_fluxes(table, cells, origin)
    wind = _wind(numbers, flags, table.dialect, origin)
    return {"quality_flag": flags} | wind | variables, as_read


def _in_order_of_need(columns: Mapping[str, Column]) -> list[str]:
    first = [*WIND_KEYS, *(key for source in _STABILITY_SOURCES for key in source)]
    return [key for key in dict.fromkeys([*first, *columns]) if key in columns]


def _needed(key: str, earlier: Mapping[str, Array], size: int) -> Mask:
    """The rows whose hours would rest on this quantity."""
    if key in WIND_KEYS or not has_wind(earlier):
        return np.full(size, key not in EXTRA_KEYS)
    needed = ~np.isnan(earlier["speed" if "speed" in earlier else "u"])
    if key == "mixing_height":
        return needed
    for source in _STABILITY_SOURCES:
        if key in source:
            return needed
        if all(part in earlier for part in source):
            needed &= np.isnan([earlier[part] for part in source]).any(axis=0)
    return np.zeros(size, dtype=bool)


def _wind(
    numbers: Mapping[str, Array], flags: NDArray[np.int32], dialect: Dialect, origin: Origin
) -> Values:
    """Speed and direction, with calms and variable winds as a series marks them."""
    if "u" in numbers:
        speed = np.hypot(numbers["u"], numbers["v"])
        direction = wrap_direction(np.degrees(np.arctan2(-numbers["u"], -numbers["v"])))
    elif "speed" in numbers:
        speed, direction = numbers["speed"], numbers["direction"]
    else:
        return {}
    speed = np.where((direction == CALM) & np.isnan(speed), 0, speed)
    aimless = np.isin(direction, (VARIABLE_WIND, CALM))
    direction = np.where(aimless, np.nan, direction)
    if dialect.calm_is_two_zeros or dialect.reports:
        warn_of_half_calms(speed, direction, origin)
    variable = aimless & ((speed != 0) | dialect.calm_is_two_zeros)
    return {
        "quality_flag": np.where(variable, flags | Flag.VARIABLE_DIRECTION, flags),
        "anemometer_speed": speed,
        "anemometer_from_direction": np.where(
            variable, np.nan, direction_with_calms(speed, direction)
        ),
    }


def _require_values(table: DataTable, key: str, column: Column, cells: Cells) -> None:
    if key == "speed" and not any(cells.distinct):
        raise error_of("column_empty", file=table.name, heading=quote_input(column.heading))
    if column.index_in_row in table.layout.unstored_formulas:
        warn("formulas_unstored", file=table.name, heading=quote_input(column.heading))


def _require_klug_manier(table: DataTable, column: Column) -> None:
    """Refuse the classes of another scheme, whose numbers run from unstable to stable."""
    text = f"{table.said_of(column)} {table.remarks}"
    scheme = _OTHER_SCHEME.search(text)
    if scheme and not re.search("klug|manier", text.lower()):
        raise error_of(
            "classes_of_other_scheme",
            file=table.name,
            scheme=scheme[0],
            heading=quote_input(column.heading),
        )


def _require_compass_angles(table: DataTable, column: Column) -> None:
    if _ANTICLOCKWISE.search(table.said_of(column)):
        raise error_of("angles_anticlockwise", file=table.name, heading=quote_input(column.heading))


def _turned_round(key: str, values: Array, column: Column) -> Array:
    """The direction [degrees] that the wind comes from, or the upward heat flux [W/m2]."""
    if key != "direction":
        warn("flux_downward", heading=quote_input(column.heading))
        return -values
    warn("direction_towards", heading=quote_input(column.heading))
    return np.where(np.isin(values, (VARIABLE_WIND, CALM)), values, wrap_direction(values + 180))


def _parts(table: DataTable, key: str, column: Column) -> list[Column]:
    """The column, or all the layers of a report's cloud."""
    if not (table.dialect.reports and key == "cloud_cover"):
        return [column]
    layers = [layer for layer in table.found[key] if layer.rank == column.rank]
    return [column._replace(index_in_row=c.index_in_row, heading=c.heading) for c in layers]


def rain_rates(
    amounts: Array, column: Column, rows: Intervals, table: DataTable, are_reports: bool
) -> Array:
    """For each row a rate [mm/h] whose hourly mean is the hour's amount [mm]."""
    unit = unit_of(column.unit, "precipitation")
    dialect, times = table.dialect, rows.ends
    if unit is None or unit.is_rate:
        return amounts
    if are_reports:
        overlap = dialect.reports or is_hourly_sum(column.heading)
        amounts = _of_the_whole_hour(times, amounts, np.maximum if overlap else np.add)
    elif is_hourly_sum(column.heading) and (rows.hours < 1).any():
        note("rain_of_last_hour", heading=quote_input(column.heading))
        hours = hour_ending(times)
        return as_floats(amounts[np.searchsorted(hours, hours, side="right") - 1])
    elif dialect.rain_may_add_up and are_sums_since_midnight(times, amounts / 1000, []):
        note("rain_adds_up", file=table.name)
        amounts = np.maximum(hourly_sums(times, amounts), 0)
    elif _seems_to_add_up(amounts):
        warn("may_be_running_total", heading=quote_input(column.heading))
    return amounts / rows.hours


def _of_the_whole_hour(times: Times, amounts: Array, combine: np.ufunc) -> Array:
    """For each report the rain [mm] of all in its hour, so that their mean is that too."""
    _, slot = np.unique(hour_ending(times), return_inverse=True)
    known = ~np.isnan(amounts)
    whole = np.zeros(slot.max() + 1)
    combine.at(whole, slot[known], amounts[known])
    return np.where(known, whole[slot], np.nan)


def _seems_to_add_up(amounts: Array) -> bool:
    """Whether the amounts hardly ever fall. Those of single rows fall as often as they rise."""
    change = np.diff(amounts)
    rises, falls, wet = (change > 0).sum(), (change < 0).sum(), (amounts > 0).sum()
    return bool(rises > max(10, 2 * falls) and wet > 8 * falls)


def _mark_indexes(table: DataTable, columns: list[Column]) -> set[int]:
    """The indexes of the columns that say something of these."""
    own = [find(table, column) for column in columns for find in (_quality_index, _source_index)]
    return {*_grade_indexes(table), *(index for index in own if index is not None)}


def _without_doubted(table: DataTable, column: Column, cells: Mapping[int, Cells]) -> Cells:
    """The column's cells, empty where the source doubts them or did not measure them."""
    own = cells[column.index_in_row]
    index = _quality_index(table, column)
    if index is None or index not in cells:
        return own
    doubted = cells[index].where(re.compile(table.dialect.quality["doubted"]).fullmatch)
    doubted &= own.where(bool)
    if doubted.any():
        note("doubted_values", heading=quote_input(column.heading), count=doubted.sum())
    codes = np.where(doubted, len(own.distinct), own.codes)
    return Cells([*own.distinct, ""], codes).take(np.arange(len(own)))


def _warn_of_model_values(table: DataTable, column: Column, cells: Mapping[int, Cells]) -> None:
    """Say how many of a column's values a model has given, and which. They are kept."""
    index = _source_index(table, column)
    if index is None or index not in cells:
        return
    has_value = cells[column.index_in_row].where(bool)
    modelled = has_value & cells[index].where(_MODEL.search)
    if modelled.any():
        models = sorted({one_line(name, 40) for name in cells[index].take(modelled).distinct})
        warn(
            "model_values",
            file=table.name,
            heading=quote_input(column.heading),
            count=modelled.sum(),
            values=has_value.sum(),
            models=models[:5],
        )


def _warn_of_unfit_fluxes(table: DataTable, cells: Mapping[int, Cells], origin: Origin) -> None:
    """Say how many fluxes have the worst grade of their scale.

    They are kept. Such grades gather in weak wind and at small fluxes, so that gaps in their place
    would bias the series.
    """
    indexes = [index for index in _grade_indexes(table) if index in cells]
    if not indexes:
        return
    grades = np.nan_to_num([cells[index].numbers(number_in) for index in indexes]).max(axis=0)
    worst = next((top for top in _WORST_GRADES if top >= grades.max()), np.nan)
    unfit = grades == worst
    if unfit.any():
        place = origin.locate(int(unfit.argmax()))
        warn("fluxes_unfit", place=place, grade=worst, count=unfit.sum(), rows=unfit.size)


def _grade_indexes(table: DataTable) -> list[int]:
    names = {name.lower() for name in table.dialect.flux_grades}
    return [k for k, heading in enumerate(table.header.headings) if heading.lower() in names]


def _quality_index(table: DataTable, column: Column) -> int | None:
    quality = table.dialect.quality
    return _index_of(table, [column.heading + quality["suffix"]]) if quality else None


def _source_index(table: DataTable, column: Column) -> int | None:
    """The column that names the source of this one's values, or else that of whole rows."""
    own = [without_brackets(column.heading) + word for word in _SOURCE_WORDS]
    return _index_of(table, [*own, *_SOURCE_WORDS])


def _index_of(table: DataTable, names: list[str]) -> int | None:
    """The index of the first of these headings that the table has."""
    headings = list(map(letters_and_digits, table.header.headings))
    present = (name for name in map(letters_and_digits, names) if name in headings)
    return next(map(headings.index, present), None)
