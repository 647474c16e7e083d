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
_FIELDS, _SPEED, _RAIN = 12, 8, 10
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
    times, (lines, origin) = times[keep], select_lines(lines, origin, keep)
    direction, tenths, sky, rain = np.where(table == _MISSING, np.nan, table)[keep, 7:11].T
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
