"""A table as a series: find the header, read the columns, average to hours, and say so."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from metprep.core.arrays import Times
from metprep.core.errors import one_line, quote_input
from metprep.core.messages import error_of, message
from metprep.core.notices import note, warn
from metprep.core.variables import CODES, VARIABLES, WIND
from metprep.formats.files.numbers import decimal_in, number_in
from metprep.formats.files.source import Source, is_workbook
from metprep.formats.files.text import decode_text
from metprep.formats.options import STAMPS, ReadOptions
from metprep.formats.table.body import data_cells
from metprep.formats.table.cells import Cells
from metprep.formats.table.clock import (
    Convention,
    Intervals,
    row_intervals,
    stamps_in,
    warn_of_another_zone,
    zone_in,
)
from metprep.formats.table.column_units import with_units
from metprep.formats.table.columns import choose_columns
from metprep.formats.table.dialects import Dialect
from metprep.formats.table.headings import Column
from metprep.formats.table.long_rows import widened
from metprep.formats.table.measurements import indexes_needed, rain_rates, read_measurements
from metprep.formats.table.quantities import (
    LAYOUT_KEYS,
    PLACE_KEYS,
    QUANTITIES,
    STAMP_KEYS,
    is_measured,
)
from metprep.formats.table.spelling import parse_number
from metprep.formats.table.structure import DataTable, find_table
from metprep.series.averaging import means_of, to_full_hours
from metprep.series.model import FineRecords, Series, Values, make_series, within_bounds
from metprep.series.origin import Origin
from metprep.series.raw_wind import with_resolution

# A side of the globe, degrees, minutes and again a side; all but the degrees may be absent.
_DEGREES = re.compile(r"([NSEW] )?(\S+?)(?:[^\d.,](\d\d?)')?([NSEWO])?", re.IGNORECASE)


def recognises(source: Source) -> bool:
    """Whether this is a workbook or any text. It is the last format to be asked."""
    return is_workbook(source) or "\0" not in decode_text(source.head)


def read(source: Source, options: ReadOptions) -> Series:
    """The series in the best table that has a time and something to measure."""
    return series_in(widened(find_table(source, options), options), options)


def series_in(table: DataTable, options: ReadOptions) -> Series:
    """The series in a table that has a row for each time."""
    dialect = table.dialect
    if dialect.name:
        note("table_dialect", file=table.name, dialect=dialect.name)
    if options.dialect and not dialect.is_own:
        warn("dialect_unused", file=table.name, dialect=one_line(options.dialect.name))
    columns = columns_to_read(table, options)
    options = _with_own_dialect(options, table, columns)
    columns = with_units(columns, table, options)
    measured = {key: column for key, column in columns.items() if is_measured(key)}
    for_values = indexes_needed(table, measured)
    indexes = {column.index_in_row for column in columns.values()} | for_values
    by_index, origin = data_cells(table, indexes, options)
    cells = {key: by_index[column.index_in_row] for key, column in columns.items()}

    station = cells["station"][0] if "station" in cells else ""
    facts = {"station": station} | dialect.facts_in(table.preamble, station)
    rows = _intervals(table, columns, cells, facts, origin, options)
    origin = origin.take(rows.rows)
    in_order = {index: by_index[index].take(rows.rows) for index in for_values & by_index.keys()}
    values, measured = read_measurements(table, measured, in_order, origin)
    speed = measured.get("speed") or measured.get("u")
    _note_columns_read(measured)

    values = within_bounds(rows.ends.size, values, origin)
    times, values, fine = _hourly(table, rows, values, measured)
    if dialect.in_steps and "anemometer_speed" in values:
        values |= with_resolution(
            times, values["anemometer_speed"], values["anemometer_from_direction"]
        )
    constants: dict[str, ArrayLike] = {**_station_values(dialect, facts, cells)}
    if speed and speed.height:
        constants["sensor_height"] = options.sensor_height or speed.height
        if options.sensor_height is None:
            note("height_from_heading", heading=one_line(speed.heading), height=speed.height)
    attrs = {"table_columns": _columns_attribute(table, columns | measured, indexes)}
    if dialect.name and facts["station"]:
        attrs["station_id"] = one_line(facts["station"], 40)
    origin = Origin(table.name, skip_invalid=options.skip_invalid) if fine else origin
    return make_series(times, {**values, **constants}, origin, fine, **attrs)


def columns_to_read(table: DataTable, options: ReadOptions) -> dict[str, Column]:
    """One column for each quantity that is of use."""
    told = _with_own_dialect(options, table, {})
    named = {key: name for key, name in told.columns.items() if key not in LAYOUT_KEYS}
    told = replace(told, columns=named)
    columns = choose_columns(table.found, table.header, table.dialect, told, table.name)
    if not any(map(is_measured, columns)):
        headings = [quote_input(heading) for heading in table.header.headings if heading]
        raise error_of("nothing_to_read", file=table.name, headings=headings[:20])
    return columns


def _with_own_dialect(
    options: ReadOptions, table: DataTable, chosen: Mapping[str, Column]
) -> ReadOptions:
    """The options with what a user's own dialect says in place of those that were not given."""
    dialect = table.dialect
    if not dialect.is_own:
        return options
    found = {key: table.found.get(key, []) for key in dialect.columns}
    named = {key: columns[0].heading for key, columns in found.items() if len(columns) == 1}
    units = {key: column.usual_unit for key, column in chosen.items() if column.usual_unit}
    return replace(
        options,
        timezone=options.timezone or dialect.zone,
        stamps=options.stamps or (dialect.stamps if dialect.stamps in STAMPS else None),
        date_order=options.date_order or dialect.date_order,
        sensor_height=options.sensor_height or dialect.station.get("sensor_height"),
        columns={**named, **options.columns},
        units={**{k: unit for k, unit in units.items() if not unit.endswith("?")}, **options.units},
    )


def _intervals(
    table: DataTable,
    columns: Mapping[str, Column],
    cells: Mapping[str, Cells],
    facts: Mapping[str, str],
    origin: Origin,
    options: ReadOptions,
) -> Intervals:
    """The times of the rows, with what the dialect and the preamble add to their stamps."""
    dialect = table.dialect
    stamp_columns = {key: columns[key] for key in STAMP_KEYS if key in columns}
    stamps = {key: cells[key] for key in stamp_columns}
    if cells.keys() & {"station", "latitude"}:
        whole = reduce(lambda first, second: first.joined(second, " "), stamps.values())
        _require_one_station(cells, whole, origin)
    if dialect.year and "year" not in stamps:
        year = str(options.calendar_year or facts.get("year") or dialect.year)
        rows = len(next(iter(stamps.values())))
        stamps["year"] = Cells([year], np.zeros(rows, np.int64))
        note("year_assumed", file=table.name, year=year)
    zone = _zone_among(facts) or dialect.zone or zone_in(table.remarks)
    points = {"start": "start", "beginning": "start", "middle": "middle", "end": "end"}
    marked = points.get(facts.get("stamps", "").lower(), dialect.stamps)
    convention = Convention(zone, marked or stamps_in(table.remarks), dialect.reports)
    if options.timezone and zone is None:
        warn_of_another_zone(table.remarks, options.timezone)
    return row_intervals(stamps, stamp_columns, convention, origin, options)


def _zone_among(facts: Mapping[str, str]) -> str | None:
    """The zone that a preamble gives, as an offset or by its name."""
    for name, minutes_each in (("offset_seconds", 1 / 60), ("offset_hours", 60)):
        offset = decimal_in(facts.get(name, "")) * minutes_each
        if np.isfinite(offset):
            hours, minutes = divmod(round(abs(offset)), 60)
            return f"UTC{'-' if offset < 0 else '+'}{hours}:{minutes:02d}"
    return facts.get("zone")


def _hourly(
    table: DataTable, rows: Intervals, values: Values, columns: Mapping[str, Column]
) -> tuple[Times, Values, FineRecords | None]:
    """The hours of the rows, and the rows themselves if they had to be averaged."""
    times, dialect = rows.ends, table.dialect
    nearest = (times + np.timedelta64(30, "m")).astype("M8[h]")
    has_extra_rows = (rows.hours == 1).all() and (nearest[1:] == nearest[:-1]).any()
    are_reports = dialect.reports or has_extra_rows
    if are_reports:
        times = times if dialect.reports else _with_routine_rows_nearest(times, table.name)
        note("reports_averaged", file=table.name)
    if "precipitation" in columns:
        rows = rows._replace(ends=times)
        amounts, column = values["precipitation"], columns["precipitation"]
        rates = rain_rates(amounts, column, rows, table, are_reports)
        values = values | {"precipitation": rates}
    if are_reports or (rows.hours < 1).any():
        fine = FineRecords(times, values, rows.hours)
        return *means_of(fine), fine
    return to_full_hours(times, table.name), values, None


def _with_routine_rows_nearest(times: Times, name: str) -> Times:
    """The stamps, moved back if the hourly ones among them lie just after the full hour."""
    past_the_hour = np.bincount((times - times.astype("M8[h]")).astype(np.int64)).argmax()  # s
    if not 0 < past_the_hour < 1800:
        return times
    warn("stamps_moved", file=name)
    return times - np.timedelta64(past_the_hour, "s")


def _note_columns_read(columns: Mapping[str, Column]) -> None:
    for key, column in columns.items():
        heading = one_line(column.heading)
        unit = one_line(column.unit.strip("[]"))
        names = list(WIND) if key in ("u", "v") else [str(QUANTITIES[key].variable)]
        if column.unit_from == "guess":
            warn("unit_guessed", heading=heading, names=names, unit=unit, key=key)
        elif names[0] in CODES:
            note("code_column_read", heading=heading, names=names)
        elif column.unit_from == "default":
            note("unit_assumed", heading=heading, names=names, unit=unit)
        else:
            note("column_read", heading=heading, names=names, unit=unit)


def _columns_attribute(table: DataTable, columns: Mapping[str, Column], used: set[int]) -> str:
    """As JSON, the heading that was read for each quantity, and those that were not read."""
    in_order = sorted(columns.items(), key=lambda item: item[1].index_in_row)
    read_as = {key: one_line(column.heading) for key, column in in_order}
    if "speed" in columns:
        read_as["speed"] += f", taken as {one_line(columns['speed'].unit)}"
    headings = table.header.headings[:100]
    unused = [one_line(h) for k, h in enumerate(headings) if h and k not in used]
    if unused:
        read_as["not read"] = ", ".join(unused)
    return json.dumps(read_as)


def _require_one_station(cells: Mapping[str, Cells], stamps: Cells, origin: Origin) -> None:
    """Refuse a table that holds several stations, or several cells of a grid, side by side."""
    if "station" in cells:
        names = cells["station"]
    elif "latitude" in cells and "longitude" in cells:
        names = cells["latitude"].joined(cells["longitude"], " ")
    else:
        return
    rows = np.flatnonzero(names.where(str.strip))
    codes = names.codes[rows]
    changes = rows[1:][codes[1:] != codes[:-1]]
    if not changes.size:
        return
    first, second = quote_input(names[rows[0]]), quote_input(names[changes[0]])
    take_turns = changes.size >= np.unique(codes).size
    times = stamps.unique_codes()
    place = origin.locate(changes[0])
    if take_turns or np.isin(times[changes[0] :], times[: changes[0]]).any():
        raise message("stations_in_one_table", first=first, second=second).at(place).as_error()
    warn("station_changes_in_table", place=place, first=first, second=second)


def _station_values(
    dialect: Dialect, facts: Mapping[str, str], cells: Mapping[str, Cells]
) -> dict[str, float]:
    """The station's variables: position, elevation, and what always holds for the source."""
    place = {key: _degrees(facts[key]) for key in PLACE_KEYS if key in facts}
    for key in cells.keys() & PLACE_KEYS:
        # The reports of one station give its position with differing precision.
        numbers = cells[key].numbers(_degrees)
        place[key] = np.nan if np.isnan(numbers).all() else float(np.nanmedian(numbers))
    east, north = (number_in(facts.get(key, "")) for key in ("easting", "northing"))
    if dialect.crs and not np.isnan([east, north]).any():
        from pyproj import Transformer

        to_degrees = Transformer.from_crs(dialect.crs, "EPSG:4326", always_xy=True)
        longitude, latitude = to_degrees.transform(east, north)
        place |= {"latitude": round(latitude, 4), "longitude": round(longitude, 4)}
    if place.get("latitude") == place.get("longitude") == 0:
        place = {}  # what a program writes if nobody entered the position
    values = {}
    for key in PLACE_KEYS:
        low, high = VARIABLES[f"station_{key}"].limits
        if key in place and low <= place[key] <= high:
            values[f"station_{key}"] = place[key]
    values |= dialect.station
    for name, value in values.items():
        unit = " m" if VARIABLES[name].units == "m" else "°"
        note("station_from_table", names=[name], value=float(value), unit=unit)
    return values


def _degrees(text: str) -> float:
    """A number, which may have minutes and a side of the globe, as in S 33.9 or 53°32'N."""
    match = _DEGREES.fullmatch(text[:40])
    number = parse_number(match[2].replace(",", "."), ".") if match else None
    if match is None or number is None:
        return np.nan
    side = (match[1] or match[4] or "N").strip().upper()
    size = abs(number) + int(match[3] or 0) / 60
    return -size if side in "SW" or match[2].startswith("-") else size
