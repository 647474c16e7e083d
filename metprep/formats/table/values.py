"""A column's numbers as values in our units, without those that are missing or impossible."""

import re
from collections.abc import Collection

import numpy as np

from metprep.core.arrays import Array, Mask
from metprep.core.errors import quote_input
from metprep.core.messages import Message, error_of, message
from metprep.core.notices import note, warn
from metprep.core.units import Unit, convert_values
from metprep.core.variables import CODES, VARIABLES
from metprep.formats.table.cells import Cells
from metprep.formats.table.headings import Column
from metprep.formats.table.quantities import QUANTITIES, letters_and_digits, unit_of
from metprep.formats.table.spelling import (
    CALM,
    LARGE_MARKS,
    NUMBER,
    OBSCURED,
    VARIABLE_WIND,
    Spelling,
    numbers_in_cells,
    parse_number,
)
from metprep.series.origin import Origin

_SPECIAL = {"direction": (VARIABLE_WIND, CALM), "cloud_cover": (OBSCURED,)}
_ALWAYS_MISSING = (
    -777, -999, -999.9, -999.99, -6999, -7999, -9900, -9999, -9999.9, -9999.99, -32767, -32768,
    -99999, -999999,
)  # fmt: skip
_NINES = (99, 99.9, 99.99, 999, 999.9, 9999, 9999.9, 99999)
_MISSING_IF_IMPOSSIBLE = (-9, -9.9, -99, -99.9, 9, *_NINES)
_SAME_IN_ANY_UNIT = (0, -9, -99, -99.9, *_ALWAYS_MISSING, 999, 999.9, 9999, 9999.9, 99999)
_FASTEST = VARIABLES["anemometer_speed"].limits[1]  # m/s
# Nines above these values, in our units, are a missing mark if no other value comes near them.
_EXTREME = {"speed": 20, "gust": 25, "u": 20, "v": 20, "precipitation": 50}
# These quantities can have the value of a mark such as -99.9 or 999.
_WIDE_RANGING = ("obukhov_length", "heat_flux", "latent_heat_flux", "mixing_height")
_NO_COVER_IN_PERCENT = (112, 112.5, 113, 125, 126)  # the codes 9 and 10, scaled like eighths
_FEWEST_DIRECTIONS, _FEWEST_DISTINCT = 24, 6  # to tell that they are not in degrees
_MINUS_ONE_IS_MISSING = ("class", "cloud_cover", "cloud_type", "cloud_base", "precipitation")
_WITH_UNIT = re.compile(r"([-+]?[\d.,]{1,30}) ?([^\d\s.,].{0,9}|/8)", re.ASCII)


def parse_column(
    cells: Cells, key: str, column: Column, spelling: Spelling, needed: Mask, origin: Origin
) -> tuple[Array, Mask, Column]:
    """A column in our units with NaN for missing, its bad cells, and the column with its unit.

    A bad cell is an error only in the rows in which the column is `needed`.
    """
    bare, column = _without_unit_in_cells(cells, key, column, origin)
    written, unreadable = numbers_in_cells(bare, key, column.heading, spelling, origin)
    if column.unit_from == "default":
        column = column._replace(unit=_unit_by_size(written, key) or column.unit)
    if key == "cloud_cover":
        written = np.round(written, 3)  # packing leaves values like 1.0000001
        _require_fitting_cloud(written[written != OBSCURED], column, origin)
    if key == "direction" and column.unit_from == "default":
        _question_degrees(written, column)
    values = _in_our_unit(written, key, column)

    variable = str(QUANTITIES[key].variable)
    low, high = (-_FASTEST, _FASTEST) if key in ("u", "v") else VARIABLES[variable].limits
    impossible = (values < low) | (values > high)
    special = np.isin(written, _SPECIAL.get(key, ()))
    missing = _marked_missing(written, impossible, key) & ~special
    if not column.usual_unit.strip("?"):  # a known source has its own marks, and 99 km/h is a wind
        possible = np.where(missing | impossible, np.nan, [written, values])
        marks = _likely_marks(possible[0], possible[1], key, spelling.missing_marks)
        if marks.any():
            first, heading = float(written[marks][0]), quote_input(column.heading)
            note("nines_missing", mark=first, heading=heading, count=marks.sum())
        missing |= marks
    impossible &= ~missing & ~special
    fractional = (values > np.floor(values)) & ~missing & (variable in CODES)

    def problem(row: int) -> Message:
        if unreadable[row]:
            cell, heading = quote_input(cells[row]), quote_input(column.heading)
            return message("cell_unreadable", cell=cell, heading=heading, key=key)
        return _impossible_cell(cells[row], key, column, low, high)

    bad = unreadable | impossible | fractional
    origin.reject(bad & needed, problem)
    idle = bad & ~needed
    if idle.any():
        row = int(idle.argmax())
        warn("unneeded_values", place=origin.locate(row), problem=problem(row), count=idle.sum())
    return np.where(missing | bad, np.nan, np.where(special, written, values)), bad, column


def _in_our_unit(written: Array, key: str, column: Column) -> Array:
    """The numbers in the unit of their variable, without what rounding has put past its limits."""
    unit = unit_of(column.unit, key) or Unit()
    with np.errstate(divide="ignore", over="ignore"):
        if key == "inverse_obukhov_length":
            return 1 / (written * unit.scale)
        values = convert_values(str(QUANTITIES[key].variable), written, unit)
    if key == "precipitation":
        return np.where((values < 0) & (values > -0.001), 0, values)  # left by packing
    if key == "direction" and unit.scale > 1:
        return np.where((values > 360) & (values < 361), 360, values)  # 2 pi, rounded up
    return values


def _impossible_cell(cell: str, key: str, column: Column, low: float, high: float) -> Message:
    variable = str(QUANTITIES[key].variable)
    name, _, unit = VARIABLES[variable].long_name.partition(" in ")
    facts = {"name": name, "key": key, "cell": cell, "heading": quote_input(column.heading)}
    if variable in CODES:
        return message("cell_is_no_code", **facts, low=low, high=high)
    if low < 0:
        span = message("signed_span", low=low, high=high)
    else:
        span = message("plain_span", low=low, high=high)
    return message(
        "cell_is_impossible",
        **facts,
        span=span,
        our_unit=unit or VARIABLES[variable].units,
        unit=column.unit,
    )


def _marked_missing(written: Array, impossible: Mask, key: str) -> Mask:
    """The cells that stand for no value. Marks are judged as they are written, in any unit."""
    missing = np.isin(written, _ALWAYS_MISSING)
    missing |= impossible & np.isin(written, _MISSING_IF_IMPOSSIBLE)
    if key in _MINUS_ONE_IS_MISSING:
        missing |= written == -1
    if key == "class":
        missing |= written == 0
    if key == "cloud_cover":
        missing |= impossible & np.isin(written, _NO_COVER_IN_PERCENT)
    return np.asarray(missing)


def _likely_marks(written: Array, values: Array, key: str, known: Collection[float]) -> Mask:
    """The nines that would be possible values, but stand out from the others of their column.

    Both arrays are NaN where a cell is missing or impossible. `known` are the table's marks.
    """
    if key in _EXTREME:
        nines, sizes = np.isin(np.abs(written), _NINES), np.abs(values)
        largest = np.nanmax(sizes[~nines], initial=0)
        return np.asarray(nines & (sizes > max(_EXTREME[key], 1.3 * largest)))
    if key not in _WIDE_RANGING or not np.isin(written, LARGE_MARKS).any():
        return np.zeros(written.size, dtype=bool)
    numbers, counts = np.unique(written[~np.isnan(written)], return_counts=True)
    is_mark = np.isin(numbers, LARGE_MARKS)
    frequent = numbers[is_mark & (counts > 2 * counts[~is_mark].max(initial=1))]
    return np.isin(written, [*known, *frequent])


def _unit_by_size(written: Array, key: str) -> str | None:
    """The unit of a temperature, a pressure or scaled eighths, which leave no doubt about it."""
    usual = written[(written > -90) & ~np.isin(written, _NINES)]
    size = np.median(usual) if usual.size else np.nan
    if key == "cloud_cover":
        for unit, eighth in (("fraction", 0.125), ("percent", 12.5)):
            eighths = usual[usual >= 0] / eighth
            if np.isin(eighths, range(9)).all() and (eighths % 2 == 1).any():
                return unit
    if key == "pressure" and size > 2000:
        return "Pa"
    if key == "pressure" and size < 200:
        return "kPa"
    return "K" if key == "temperature" and size > 150 else None


def _question_degrees(written: Array, column: Column) -> None:
    """Warn if directions without a unit never leave the first tenth of the circle."""
    usual = written[(written > 0) & ~np.isin(written, (*_NINES, VARIABLE_WIND))]
    if usual.size < _FEWEST_DIRECTIONS or usual.max() > 36:
        return
    if np.unique(usual).size < _FEWEST_DISTINCT:
        return
    heading = quote_input(column.heading)
    most = float(usual.max())
    are_whole = not (usual % 1).any()
    if are_whole and most > 32:  # smaller numbers may count the points of a compass
        warn("directions_in_other_unit", heading=heading, most=most, likely="10 deg")
    elif are_whole:
        warn("directions_in_sectors", heading=heading, most=most)
    elif most <= 6.3:
        warn("directions_in_other_unit", heading=heading, most=most, likely="rad")


def _require_fitting_cloud(written: Array, column: Column, origin: Origin) -> None:
    """Refuse cloud cover that is plainly not in the unit that was assumed, or in per cent."""
    usual = written[(written >= 0) & ((written < 99) | (written == 100))]
    is_fraction = (usual <= 1).all() and (usual % 1 > 0).any()
    is_percent = unit_of(column.unit, "cloud_cover") == unit_of("%", "cloud_cover")
    are_eighths_assumed = column.unit_from == "default" and column.unit == "eighths"
    if are_eighths_assumed and (is_fraction or (usual > 9).any()):
        expected = message("in_eighths")
    elif column.unit_from == "file" and is_percent and is_fraction:
        expected = message("in_per_cent")  # a workbook stores 75 % as 0.75
    else:
        return
    likely = "percent" if usual.max() > 10 else "tenths"
    raise error_of(
        "cloud_in_other_unit",
        file=origin.name,
        heading=quote_input(column.heading),
        expected=expected,
        likely="fraction" if is_fraction else likely,
        units=list(QUANTITIES["cloud_cover"].units),
    )


def _without_unit_in_cells(
    cells: Cells, key: str, column: Column, origin: Origin
) -> tuple[Cells, Column]:
    """Cells like '18 km/h' or '75 %' as bare numbers, if the whole column is in their unit."""
    matches = filter(None, map(_WITH_UNIT.fullmatch, cells.distinct))
    found = {
        match[0]: match
        for match in matches
        if not NUMBER.fullmatch(match[0]) and unit_of(match[2], key)
    }
    if len({letters_and_digits(match[2]) for match in found.values()}) != 1:
        return cells, column
    unit = min(match[2] for match in found.values())
    stated = column.unit_from in ("file", "user")
    has_bare_numbers = any(
        parse_number(cell, ".") not in (None, *_SAME_IN_ANY_UNIT) for cell in cells.distinct
    )
    ours, theirs = unit_of(unit, key), unit_of(column.unit, key)
    if (stated or has_bare_numbers) and not (ours and theirs and ours.equals(theirs)):
        rival = message("column_is_in", unit=column.unit) if stated else message("has_bare_numbers")
        origin.refuse(
            cells.where(found.get),
            lambda row: message(
                "cell_in_other_unit",
                cell=quote_input(cells[row]),
                heading=quote_input(column.heading),
                rival=rival,
                unit=unit,
                choice={key: unit},
            ),
        )
    bare = cells.replaced(found[cell][1] if cell in found else cell for cell in cells.distinct)
    return bare, column._replace(unit=unit, unit_from="file")
