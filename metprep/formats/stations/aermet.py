"""The surface file (`.SFC`) of the US EPA's AERMET."""

import re

import numpy as np
from numpy.typing import ArrayLike

from metprep.core.arrays import Array
from metprep.core.errors import one_line
from metprep.core.messages import error_of, message
from metprep.core.notices import note
from metprep.core.units import tenths_in_eighths
from metprep.formats.files.numbers import (
    count_fields,
    decimal_in,
    keep_complete,
    parse_numbers,
    parse_times,
    select_lines,
)
from metprep.formats.files.source import MOST_HOURS, Source
from metprep.formats.files.zones import to_utc
from metprep.formats.options import ReadOptions
from metprep.series.averaging import to_full_hours
from metprep.series.model import Series, make_series
from metprep.series.origin import Origin
from metprep.series.raw_wind import direction_with_calms

_DEGREES = r"(\d{1,3}(?:[.,]\d{0,12})?)"
_HEADER = re.compile(
    rf"\s*{_DEGREES}([NS])\s+{_DEGREES}([EW])\s.*?SF_ID:\s*(\d*)", re.ASCII | re.IGNORECASE
)
# Year, month, day, hour; convective and mechanical mixing height, L, z0; speed, direction, height.
_COLUMNS = (0, 1, 2, 4, 9, 10, 11, 12, 15, 16, 17)
_RAIN, _CLOUD = 21, 24  # older files end before these
_FEWEST_FIELDS = 20
_MOST_RAIN = 900  # mm/h; larger numbers mark a missing value
_LOWEST_MIXING_HEIGHT = 5  # m


def recognises(source: Source) -> bool:
    """Whether the first line gives a position and the surface station."""
    return any(_HEADER.match(line) for line in source.first_lines[:1])


def read(source: Source, options: ReadOptions) -> Series:
    """Wind, Obukhov length and mixing height. The file's local standard time needs a zone."""
    lines, origin = source.lines(options, MOST_HOURS)
    header = _HEADER.match(lines[0]) if lines else None
    if header is None:
        raise error_of("aermet_without_position", file=source.name)
    latitude = decimal_in(header[1]) * (1 if header[2] in "Nn" else -1)
    longitude = decimal_in(header[3]) * (1 if header[4] in "Ee" else -1)
    if options.timezone is None:
        hours_east = ((longitude + 180) % 360 - 180) / 15
        raise error_of("local_standard_time", file=source.name, zone=f"UTC{hours_east:+z.0f}")
    table, origin = _numbers(lines, origin)
    local, keep = parse_times(table[:, :4], origin, last_hour=24)
    table, origin = table[keep], origin.take(keep)
    times, keep = to_utc(local[keep], options.timezone, origin)
    convective, mechanical, length, z0, speed, direction, height = table[keep, 4:11].T

    speed = np.where((speed < 0) | (speed >= 99), np.nan, speed)
    direction = np.where((direction < 0) | (direction >= 999), np.nan, direction)
    length = np.where(length <= -99990, np.nan, length)
    values: dict[str, ArrayLike] = {
        "anemometer_speed": speed,
        "anemometer_from_direction": direction_with_calms(speed, direction),
        "obukhov_length": length,
        "mixing_height": _mixing_height(convective, mechanical, length, source.name),
        "sensor_height": np.where(height > 0, height, np.nan),
        "station_latitude": latitude,
        "station_longitude": longitude,
    }
    if (z0 > 0).any():
        values["station_z0"] = np.round(np.exp(np.log(z0[z0 > 0]).mean()), 4)
        if np.ptp(z0[z0 > 0]) > 0 and options.station_z0 is None:
            note("aermet_mean_z0", file=source.name, z0=values["station_z0"])
    if table.shape[1] > len(_COLUMNS):
        rain, tenths = table[keep, len(_COLUMNS) :].T
        values |= _rain_and_cloud(rain, tenths)
    times = to_full_hours(times[keep], source.name)
    return make_series(times, values, origin.take(keep), station_id=one_line(header[5]))


def _numbers(lines: list[str], origin: Origin) -> tuple[Array, Origin]:
    """The records' `_COLUMNS`, with full years. Rain and cloud follow if the file has them."""
    # Files of several years are often joined with their headers.
    is_record = np.array([not _HEADER.match(line) for line in lines])
    lines, origin = select_lines(lines, origin, is_record)
    fields = count_fields(lines)
    has_cloud = bool((fields > _CLOUD).any())
    fewest = _CLOUD + 1 if has_cloud else _FEWEST_FIELDS
    expected = message("at_least", count=fewest)
    lines, origin = keep_complete(lines, origin, fields, fields >= fewest, expected)
    columns = (*_COLUMNS, _RAIN, _CLOUD) if has_cloud else _COLUMNS
    table = parse_numbers(lines, origin, columns, decimal_comma=True)
    table[:, 0] += np.select([table[:, 0] < 50, table[:, 0] < 100], [2000, 1900], 0)
    return table, origin


def _mixing_height(convective: Array, mechanical: Array, length: Array, file: str) -> Array:
    """As AERMOD takes it [m]: the mechanical height when stable, else the larger of the two.

    Without a sounding there is no convective height, and the mechanical one would be far too low.
    """
    unstable = np.where(convective > 0, np.maximum(convective, mechanical), np.nan)
    height = np.select([length > 0, length < 0], [mechanical, unstable], np.nan)
    no_sounding = (length < 0) & (convective <= 0)
    if no_sounding.any():
        note("aermet_no_convective_height", file=file, hours=no_sounding.sum())
    return np.where(height > 0, np.maximum(height, _LOWEST_MIXING_HEIGHT), np.nan)


def _rain_and_cloud(rain: Array, tenths: Array) -> dict[str, Array]:
    """The cloud cover in eighths, which gives a class to a calm without L; and any rain [mm/h]."""
    cover = np.where((tenths < 0) | (tenths > 10), np.nan, tenths_in_eighths(tenths))
    has_rain = (rain >= 0) & (rain <= _MOST_RAIN)
    if not has_rain.any():
        return {"cloud_cover": cover}
    return {"cloud_cover": cover, "precipitation": np.where(has_rain, rain, np.nan)}
