"""A table as a series: find the header, read the columns, average to hours."""

import json
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
import xarray as xr

from metprep.errors import MetprepError, warn
from metprep.flags import Flag
from metprep.formats.options import ReadOptions
from metprep.formats.source import Source
from metprep.formats.table.cells import Row, layouts
from metprep.formats.table.clock import has_stamps, interval_ends
from metprep.formats.table.headings import Column, candidates, plain, settle
from metprep.formats.table.quantities import QUANTITIES
from metprep.formats.table.values import CALM, VARIABLE_WIND, decimal_mark, parse_column
from metprep.formats.text import decode, one_line, quoted
from metprep.series.averaging import hourly_means, to_full_hours
from metprep.series.axis import HOUR
from metprep.series.build import Values, make_series, within_bounds
from metprep.series.origin import Origin
from metprep.series.raw_wind import settle_calms

_LONGEST_PREAMBLE = 100  # rows
_DATA = re.compile(r"\d[-./: ]+\d+[-./:]\d|^[-+]?[\d.,]{2,}$|\d{4}")  # and not a unit like 1/8


class _Table(NamedTuple):
    name: str
    headings: list[str]
    found: dict[str, list[Column]]
    rows: Iterator[Row]


def recognises(source: Source) -> bool:
    """Whether this is a workbook or any text. It is the last format to be asked."""
    return source.head.startswith(b"PK\x03\x04") or "\0" not in decode(source.head)


def read(source: Source, options: ReadOptions) -> xr.Dataset:
    """The series in the first table that has a time and something to measure."""
    table = _find_table(source, options)
    columns, rows = _with_units(settle(table.found, options, table.name), table.rows, options)
    cells, origin = _cells(table, columns, rows, options)
    times, order, step = interval_ends(cells, columns, origin, options)
    measured = {
        key: [cells[key][row] for row in order] for key in cells if QUANTITIES[key].variable
    }
    origin = origin.take(order)
    values = within_bounds(order.size, _values(measured, columns, origin), origin)
    if step < HOUR:
        if "precipitation" in values and "h" not in plain(columns["precipitation"].unit)[2:]:
            values["precipitation"] *= HOUR / step  # amounts per interval, as rates
        times, values = hourly_means(times, values, float(HOUR / step))
        origin = Origin(table.name, skip_invalid=options.skip_invalid)
    else:
        times = to_full_hours(times, table.name)
    if "speed" in columns and columns["speed"].height:
        values["sensor_height"] = np.array(columns["speed"].height)
    read_as = {key: one_line(column.heading) for key, column in columns.items()}
    return make_series(times, values, origin, table_columns=json.dumps(read_as))


def _find_table(source: Source, options: ReadOptions) -> _Table:
    tables, nearest = [], (0, "")
    for name, layout in layouts(source):
        rows = layout()
        for line, headings in islice(rows, _LONGEST_PREAMBLE):
            found = candidates(headings[:500], options)
            measured = {key for key in found if QUANTITIES[key].variable}
            if (
                has_stamps(found)
                and measured
                and ("speed" in measured) == ("direction" in measured)
            ):
                tables.append(_Table(name, headings, found, rows))
                break
            if len(found) > nearest[0]:
                shown = ", ".join(map(quoted, headings[:12]))
                nearest = (
                    len(found),
                    f"; line {line} has {shown}, of which it knows {', '.join(found)}",
                )
    if not tables:
        raise MetprepError(
            f"{source.name} is in no format that metprep knows, nor a table with columns for "
            f"time, speed and direction{nearest[1]}",
            "name the columns, as in --column speed=HEADING, or force a --format",
        )
    best = max(tables, key=lambda table: ("speed" in table.found, len(table.found)))
    if others := [t.name for t in tables if t.name != best.name and "speed" in t.found]:
        warn(
            f"only {best.name} is read, not {' or '.join(others)}; save those as files of their own"
        )
    return best


def _with_units(
    columns: dict[str, Column], rows: Iterator[Row], options: ReadOptions
) -> tuple[dict[str, Column], Iterator[Row]]:
    """Take the units from the rows without data below the header, if there are any."""
    for index, row in enumerate(rows):
        cells = {key: "".join(row[1][c.index_in_row :][:1]) for key, c in columns.items()}
        if index == 3 or any(map(_DATA.search, cells.values())):
            rows = chain([row], rows)
            break
        if index == 0:
            columns = {k: c._replace(unit=c.unit or cells[k]) for k, c in columns.items()}
    return {k: c._replace(unit=options.units.get(k, c.unit)) for k, c in columns.items()}, rows


def _cells(
    table: _Table, columns: dict[str, Column], rows: Iterator[Row], options: ReadOptions
) -> tuple[dict[str, list[str]], Origin]:
    """The wanted columns of the rows that hold data."""
    cells: dict[str, list[str]] = {key: [] for key in columns}
    lines, widths, filled = [], [], []
    for line, row in rows:
        if not row[0].startswith("#") and row != table.headings:
            lines.append(line)
            widths.append(len(row))
            filled.append(any(row[len(table.headings) :]))
            for key, column in columns.items():
                cells[key].append(
                    row[column.index_in_row] if column.index_in_row < len(row) else ""
                )
    origin = Origin(table.name, np.array(lines, np.int64), options.skip_invalid)
    origin.require_records(len(lines))
    ragged = np.array(filled, dtype=bool)
    # Programs may leave out empty last cells, but one short row at the very end was cut off.
    ragged[-1] |= widths[-1] < min([*widths[:-1], len(table.headings)])
    origin.reject(
        ragged,
        lambda row: f"{widths[row]} cells stand under {len(table.headings)} headings",
        "the file may be cut short, or use commas both between and in numbers; mend it",
    )
    keep = np.flatnonzero(~ragged)
    return {key: [column[row] for row in keep] for key, column in cells.items()}, origin.take(keep)


def _values(cells: dict[str, list[str]], columns: dict[str, Column], origin: Origin) -> Values:
    mark = decimal_mark(list(cells.values()))
    flags = np.zeros(origin.lines.size, np.int32)
    values: Values = {"quality_flag": flags}
    for key, column in cells.items():
        numbers, skipped = parse_column(column, key, columns[key], mark, origin)
        values[str(QUANTITIES[key].variable)] = numbers
        flags[skipped] |= Flag.VALUE_REJECTED
    if "speed" in cells:
        speed, direction = values["anemometer_speed"], values["anemometer_from_direction"]
        speed[(direction == CALM) & np.isnan(speed)] = 0
        aimless = np.isin(direction, (VARIABLE_WIND, CALM))
        flags[aimless & (speed != 0)] |= Flag.VARIABLE_DIRECTION
        values["anemometer_from_direction"] = settle_calms(
            speed, np.where(aimless, np.nan, direction)
        )
    if "obukhov_length" in values:
        values["obukhov_length"][values["obukhov_length"] == 0] = np.nan  # as in AUSTAL's series
    return values
