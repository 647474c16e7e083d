"""NOAA's Integrated Surface Database, in fixed columns or as CSV; several reports an hour."""

from collections.abc import Callable

import numpy as np

from metprep.core.arrays import Array, Times, as_floats, round_half_up, wrap_direction
from metprep.core.errors import one_line, quote_input
from metprep.core.flags import Flag
from metprep.core.messages import message
from metprep.core.notices import note
from metprep.formats.files.numbers import select_lines, within_bounds_as_written
from metprep.formats.files.source import Source
from metprep.formats.options import ReadOptions
from metprep.formats.stations.isd_reports import (
    CSV_KEYS,
    DOUBTED,
    EIGHTHS,
    Report,
    csv_parser,
    from_fixed_columns,
)
from metprep.formats.stations.resaved import (
    header_row,
    headings_in,
    parse_service_stamps,
    semicolon_rows,
)
from metprep.series.averaging import hour_ending, hourly_means
from metprep.series.axis import require_rising
from metprep.series.model import Series, Values, make_series, within_bounds
from metprep.series.origin import Origin
from metprep.series.raw_wind import direction_with_calms, with_resolution

_MOST_REPORTS = 1_000_000  # three an hour for 38 years
_SUMMARIES = ("SOD", "SOM")
_SYNOPS = ("FM-12", "FM-13", "FM-14", "SY-", "S-S-A")  # also those merged with another report
_POSITION = ("station_latitude", "station_longitude", "station_elevation")


def recognises(source: Source) -> bool:
    """Whether the file begins with ISD's control and mandatory sections, or its CSV header."""
    lines = source.first_lines
    return any(map(from_fixed_columns, lines[:1])) or header_row(lines, CSV_KEYS) is not None


def read(source: Source, options: ReadOptions) -> Series:
    """Hourly means of all reports. Values that NOAA marks as suspect or wrong count as missing."""
    reports, times, origin = _reports(source, options)
    values = within_bounds(times.size, _wind(reports, times, origin) | _sky(reports, times), origin)
    # Reports are spot readings, so one is enough for its hour.
    hours, values = hourly_means(times, values, 1)
    note("isd_reports_averaged", file=source.name)
    speed = round_half_up(values["anemometer_speed"], 1)
    direction = wrap_direction(round_half_up(values["anemometer_from_direction"]))
    values |= with_resolution(hours, speed, direction_with_calms(speed, direction))
    # The reports of one station give its position with differing precision.
    position = zip(_POSITION, as_floats([report.position for report in reports]).T, strict=True)
    values |= {name: np.nanmedian(x) for name, x in position if not np.isnan(x).all()}
    station = one_line(f"{reports[0].station[:6]}-{reports[0].station[6:]}")
    return make_series(hours, values, Origin(source.name), station_id=station)


def sky_code_in_eighths(code: Array) -> Array:
    """Cloud cover from ISD's coverage code; NaN if that is missing or the sky is obscured."""
    known = (code >= 0) & (code < EIGHTHS.size)
    return np.where(known, EIGHTHS[np.where(known, code, 0).astype(np.int64)], np.nan)


def _reports(source: Source, options: ReadOptions) -> tuple[list[Report], Times, Origin]:
    """The reports of single times, in time order."""
    lines, origin = source.lines(options, _MOST_REPORTS)
    parse: Callable[[str], Report | None] = from_fixed_columns
    top = header_row(lines, CSV_KEYS)
    if top is not None:
        parse = csv_parser(headings_in(lines[top]))
        lines, origin = semicolon_rows(lines[top:], origin.take(slice(top, None)))
        # Files of several years are often joined with their headers.
        lines, origin = select_lines(lines, origin, np.array([line != lines[0] for line in lines]))
    parsed = list(map(parse, lines))
    origin.reject(
        np.array([report is None for report in parsed], dtype=bool),
        lambda row: message("isd_foreign_line", line=quote_input(lines[row])),
    )
    kept = {row: r for row, r in enumerate(parsed) if r and not r.kind.startswith(_SUMMARIES)}
    origin.require_records(len(kept))
    reports, origin = list(kept.values()), origin.take(np.array(list(kept)))
    others = np.array([report.station != reports[0].station for report in reports])
    origin.refuse(others, message("second_station"))

    stamps = parse_service_stamps([report.stamp for report in reports], origin, options.date_order)
    order = np.flatnonzero(stamps.readable)
    order = order[np.argsort(stamps.times[order], kind="stable")]
    origin.require_records(order.size)
    times, origin = stamps.times[order], origin.take(order)
    distinct = np.unique(times, return_index=True)[1]  # two kinds of report may share a minute
    require_rising(times[distinct], origin.take(distinct))
    return [reports[row] for row in order], times, origin


def _wind(reports: list[Report], times: Times, origin: Origin) -> Values:
    """Speed [m/s], direction and flags of each report."""
    # Each text is dddqtssssq: direction, quality, type, speed in 0.1 m/s, quality.
    winds = [report.wind for report in reports]
    kind = np.array([wind[4] for wind in winds])
    direction = as_floats([np.nan if w[3] in DOUBTED else int(w[:3]) for w in winds])
    tenths = as_floats([np.nan if w[9] in DOUBTED else int(w[5:9]) for w in winds])
    direction[direction == 999] = np.nan
    # A station without an anemometer sends type C too, but then it never reports a speed.
    months = times.astype("M8[M]")
    measures = np.isin(months, months[tenths < 9999])
    speed = np.where(tenths == 9999, np.nan, tenths / 10)
    speed[(kind == "C") & ~np.isnan(tenths) & measures] = 0
    variable = (kind == "V") & np.isnan(direction) & (speed > 0)
    values: Values = {
        "anemometer_speed": speed,
        "anemometer_from_direction": direction_with_calms(speed, direction),
        "quality_flag": variable * Flag.VARIABLE_DIRECTION,
    }
    return within_bounds_as_written(values, origin, anemometer_speed=lambda row: winds[row][5:9])


def _sky(reports: list[Report], times: Times) -> Values:
    """The cloud of each report. METAR leaves out high cloud, so a SYNOP's total overrules it."""
    cover, genus, base, is_total = as_floats([report.sky for report in reports]).T
    is_synop = np.array([report.kind.startswith(_SYNOPS) for report in reports])
    complete = is_synop & (is_total == 1) & ~np.isnan(cover)
    hours = hour_ending(times)
    counts = complete | ~np.isin(hours, hours[complete])
    sky = {"cloud_cover": cover, "cloud_type": genus, "cloud_base": base}
    return {name: np.where(counts, column, np.nan) for name, column in sky.items()}
