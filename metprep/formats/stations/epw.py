"""EnergyPlus weather files."""

import calendar

import numpy as np

from metprep.core.arrays import Array, Times
from metprep.core.errors import one_line
from metprep.core.messages import error_of, message
from metprep.core.notices import note, warn
from metprep.core.units import tenths_in_eighths
from metprep.formats.files.numbers import (
    count_fields,
    keep_complete,
    parse_numbers,
    parse_times,
    select_lines,
    within_bounds_as_written,
)
from metprep.formats.files.source import MOST_HOURS, Source
from metprep.formats.options import ReadOptions
from metprep.formats.stations.resaved import semicolon_rows, with_semicolons
from metprep.series.averaging import hourly_means, to_full_hours
from metprep.series.axis import require_rising
from metprep.series.model import Series, Values, make_series, within_bounds
from metprep.series.origin import Origin
from metprep.series.raw_wind import direction_with_calms

_DIRECTION, _SPEED, _CLOUD = 20, 21, 22
_LOCATION_FIELDS = 10
_SENSOR_HEIGHT = 10.0  # m, by the format's convention


def recognises(source: Source) -> bool:
    """Whether the file starts with a LOCATION line."""
    fields = "".join(with_semicolons(source.first_lines[:1])).split(";")
    return fields[0].strip().upper() == "LOCATION" and len(fields) >= _LOCATION_FIELDS


def read(source: Source, options: ReadOptions) -> Series:
    """Wind and cloud, with the position and the time zone of the header."""
    if not recognises(source):
        raise error_of("epw_no_location", file=source.name)
    lines, origin = semicolon_rows(*source.lines(options, MOST_HOURS))
    location, header = lines[0].split(";"), Origin(source.name, origin.lines[:1])
    place = parse_numbers(lines[:1], header, range(6, 10), ";", decimal_comma=True)
    latitude, longitude, zone, elevation = place[0]
    header.refuse(np.array([abs(zone) > 14]), message("epw_zone", zone=zone))
    is_heading = np.array([line.lstrip()[:1].isalpha() for line in lines])
    per_hour = _records_per_hour(*select_lines(lines, origin, is_heading))

    local, values, origin = _records(*select_lines(lines, origin, ~is_heading))
    times = to_full_hours(local - np.timedelta64(round(60 * zone), "m"), source.name)
    if per_hour > 1:
        times, values = _hourly_means(times, values, per_hour, origin)
        origin = Origin(source.name, skip_invalid=options.skip_invalid)
    station = {
        "station_latitude": latitude,
        "station_longitude": longitude,
        "station_elevation": elevation,
        "sensor_height": _SENSOR_HEIGHT,
    }
    if options.sensor_height is None:
        note("epw_sensor_height", file=source.name, height=_SENSOR_HEIGHT)
    names = {"station_id": one_line(location[5]), "station_name": one_line(location[1])}
    return make_series(times, values | station, origin, **names)


def _records_per_hour(headings: list[str], origin: Origin) -> int:
    for row, line in enumerate(headings):
        if line.lstrip().upper().startswith("DATA PERIODS") and line.count(";") >= 2:
            where = Origin(origin.name, origin.lines[[row]])
            number = parse_numbers([line], where, [2], ";", blank=1)[0]
            where.refuse(
                ~np.isin(number, range(1, 61)), message("epw_records_per_hour", count=number[0])
            )
            return int(number[0])
    return 1


def _records(lines: list[str], origin: Origin) -> tuple[Times, Values, Origin]:
    """The end of each record's hour in local time, its values, and its origin."""
    fields = count_fields(lines, ";")
    expected = max(int(fields[0]) if lines else 0, _CLOUD + 2)
    lines, origin = keep_complete(lines, origin, fields, fields >= expected, expected)
    columns = (0, 1, 2, 3, _DIRECTION, _SPEED, _CLOUD)
    table = parse_numbers(lines, origin, columns, ";", decimal_comma=True)
    table[:, 0] = _years(table, origin.name)
    local, keep = parse_times(table[:, :4], origin, last_hour=24)
    lines, origin = select_lines(lines, origin, keep)
    direction, speed, tenths = table[keep, 4:].T
    speed = np.where(speed >= 999, np.nan, speed)
    direction = np.where(direction >= 999, np.nan, direction)
    values: Values = {
        "anemometer_speed": speed,
        "anemometer_from_direction": direction_with_calms(speed, direction),
        "cloud_cover": np.where(tenths >= 99, np.nan, tenths_in_eighths(tenths)),
    }
    values = within_bounds_as_written(
        values, origin, cloud_cover=lambda row: lines[row].split(";")[_CLOUD]
    )
    return local[keep], values, origin


def _hourly_means(
    hours: Times, values: Values, per_hour: int, origin: Origin
) -> tuple[Times, Values]:
    """Programs differ in how they fill the minute field, so the hour field alone groups records."""
    values = within_bounds(hours.size, values, origin)
    starts = np.append(True, hours[1:] != hours[:-1])
    require_rising(hours[starts], origin.take(starts))
    origin.take(slice(per_hour, None)).refuse(
        hours[per_hour:] == hours[:-per_hour], message("epw_surplus_records", count=per_hour)
    )
    return hourly_means(hours, values, 1 / per_hour)


def _years(table: Array, name: str) -> Array:
    """The file's years or, if its months come from different ones, a single year for all."""
    year, month, day = table[:, 0], table[:, 1], table[:, 2]
    known = ~np.isnan(year)
    if np.isin(np.diff(12 * year[known] + month[known]), (0, 1)).all() or np.ptp(year[known]) == 0:
        return year
    has_leap_day = bool(((month == 2) & (day == 29)).any())
    first = int(np.clip(year[known][0], 0, 9999))
    chosen = next(y for y in range(first, first + 9) if calendar.isleap(y) == has_leap_day)
    warn("epw_years_joined", file=name, year=chosen)
    return np.where(known, chosen, np.nan)
