"""NOAA's ISD-Lite: one report per hour, in twelve columns."""

import re

import numpy as np

from metprep.core.notices import note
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
from metprep.formats.stations.isd import sky_code_in_eighths
from metprep.series.model import Series, make_series
from metprep.series.raw_wind import direction_with_calms, with_resolution

_RECORD = re.compile(r"\s*\d{4}(\s+\d\d?){3}(\s+-?\d+){8}\s*", re.ASCII)
_FIELDS = 12
_DIRECTION, _SPEED, _SKY, _RAIN = 7, 8, 9, 10  # columns; speed and rain are in 0.1 m/s and 0.1 mm
_MISSING, _TRACE = -9999, -1


def recognises(source: Source) -> bool:
    """Whether the first line is a date, an hour and eight whole numbers."""
    return any(_RECORD.fullmatch(line) for line in source.first_lines[:1])


def read(source: Source, options: ReadOptions) -> Series:
    """Wind, cloud and rain. The file says nothing of its station."""
    lines, origin = source.lines(options, MOST_HOURS)
    fields = count_fields(lines)
    lines, origin = keep_complete(lines, origin, fields, fields == _FIELDS, _FIELDS)
    table = parse_numbers(lines, origin, range(_FIELDS))
    times, keep = parse_times(table[:, :4], origin)
    times, table = times[keep], table[keep]
    lines, origin = select_lines(lines, origin, keep)
    table[table == _MISSING] = np.nan
    direction, tenths, sky, rain = table[:, [_DIRECTION, _SPEED, _SKY, _RAIN]].T
    values = within_bounds_as_written(
        {"anemometer_speed": tenths / 10, "precipitation": np.where(rain == _TRACE, 0, rain / 10)},
        origin,
        anemometer_speed=lambda row: lines[row].split()[_SPEED],
        precipitation=lambda row: lines[row].split()[_RAIN],
    )
    values |= with_resolution(
        times, values["anemometer_speed"], direction_with_calms(tenths, direction)
    )
    values["cloud_cover"] = sky_code_in_eighths(sky)
    if np.isnan(rain).all():
        del values["precipitation"]
    note("spot_values", file=source.name)
    return make_series(times, values, origin)
