"""The `.met` time series of the model GRAL: date, time, speed, direction and class."""

import re
from pathlib import Path

import numpy as np

from metprep.core.arrays import Array, Times, as_floats, round_half_up, wrap_direction
from metprep.core.errors import quote_input
from metprep.core.flags import Flag
from metprep.core.messages import message
from metprep.core.notices import note, warn
from metprep.formats.files.numbers import (
    count_fields,
    decimal_in,
    format_rows,
    keep_complete,
    number_in,
    parse_numbers,
    select_lines,
)
from metprep.formats.files.source import MOST_HOURS, Source
from metprep.formats.files.text import write_lines
from metprep.formats.files.zones import to_utc
from metprep.formats.options import ReadOptions, WriteOptions
from metprep.formats.stations.resaved import (
    cells_of,
    parse_service_stamps,
    semicolon_rows,
    with_semicolons,
)
from metprep.series.averaging import means_of, to_full_hours
from metprep.series.axis import HOUR, calendar_fields, require_rising
from metprep.series.model import (
    FineRecords,
    Series,
    Values,
    make_series,
    reject_impossible,
    within_bounds,
)
from metprep.series.origin import Origin
from metprep.series.raw_wind import direction_with_calms
from metprep.series.station import Station, prevailing_value, varies_by_hour

_GRAL_CLASSES = np.array([7, 6, 4, 3, 2, 1])  # for I to V
_SLIGHTLY_STABLE = 5  # has no counterpart among the six classes
_OUR_CLASSES = as_floats([np.nan, 6, 5, 4, 3, 2, 2, 1])  # by GRAL's
_FIELDS = 5
_STAMP = re.compile(r"\d{1,4}[-./]\d\d?[-./]\d{2,4} \d\d?(:\d\d){0,2}", re.ASCII)
_HEIGHT = re.compile(r'\s*"?//\s*Z\s*=(.*)', re.IGNORECASE)


def recognises(source: Source) -> bool:
    """Whether the file begins, after any comments, with a row of five such fields."""
    rows = [line for line in source.first_lines if not _is_comment(line)][:1]
    row = "".join(with_semicolons(rows))
    if _is_marked(source):  # without a mark, a row with further cells is a table's
        row = _without_spare_cells(row)
    fields = [field.strip() for field in row.split(";")]
    return (
        len(fields) == _FIELDS
        and _STAMP.fullmatch(" ".join(fields[:2])) is not None
        and number_in(fields[4]) in range(1, _OUR_CLASSES.size)
    )


def read(source: Source, options: ReadOptions) -> Series:
    """The series, whose stamps are taken as ends of intervals, and any sensor height."""
    lines, origin = source.lines(options, MOST_HOURS)
    comments = np.array([_is_comment(line) for line in lines], dtype=bool)
    height = _sensor_height(*select_lines(lines, origin, comments))
    if not (comments.any() or options.format or _is_marked(source)):
        warn("gral_assumed", file=source.name)
    lines, origin = semicolon_rows(*select_lines(lines, origin, ~comments))
    lines = list(map(_without_spare_cells, lines))
    fields = count_fields(lines, ";")
    lines, origin = keep_complete(lines, origin, fields, fields == _FIELDS, _FIELDS)
    table = parse_numbers(lines, origin, (2, 3, 4), ";", decimal_comma=True)
    dates, clocks = (cells_of(lines, column, ";") for column in (0, 1))
    texts = [f"{date} {clock}" for date, clock in zip(dates, clocks, strict=True)]
    stamps = parse_service_stamps(texts, origin, options.date_order)
    marked = table[:, 0] < 0  # GRAL's own interface passes over such rows
    if marked.any():
        warn("gral_negative_speed", place=origin.locate(int(marked.argmax())), count=marked.sum())
        table[marked] = np.nan
    speed, direction = table[:, :2].T
    records = {
        "anemometer_speed": speed,
        "anemometer_from_direction": direction_with_calms(speed, direction),
    } | _classes(table[:, 2], lines, origin)
    records = within_bounds(len(lines), records, origin)

    rows = np.flatnonzero(stamps.readable)
    origin.require_records(rows.size)
    if options.timezone:
        note("gral_stamps", file=source.name, zone=options.timezone)
    else:
        warn("gral_zone_assumed", file=source.name)
    times, clear = to_utc(stamps.times[rows], options.timezone or "UTC", origin.take(rows))
    rows = rows[clear]
    values = {name: column[rows] for name, column in records.items()}
    return _by_the_hour(times[clear], values, height, origin.take(rows))


def _is_comment(line: str) -> bool:
    return line.lstrip().removeprefix('"').startswith("//")


def _is_marked(source: Source) -> bool:
    """Whether its name or a comment shows that the file is meant for GRAL."""
    return ".met" in source.name.lower() or any(map(_is_comment, source.first_lines))


def _without_spare_cells(row: str) -> str:
    """The row without the empty cells that a spreadsheet may add after the class."""
    return row.rstrip("; ") if row.count(";") >= _FIELDS else row


def _sensor_height(comments: list[str], origin: Origin) -> Values:
    for row, line in enumerate(comments):
        match = _HEIGHT.match(line)
        if match:
            height = decimal_in(match[1].strip(' ,;\t"'))
            where = Origin(origin.name, origin.lines[[row]])
            where.refuse(np.isnan([height]), message("gral_height_line", line=quote_input(line)))
            reject_impossible("sensor_height", as_floats([height]), where)
            return {"sensor_height": as_floats(height)}
    return {}


def _classes(codes: Array, lines: list[str], origin: Origin) -> Values:
    known = np.isin(codes, range(1, _OUR_CLASSES.size))
    rejected = origin.reject(
        ~known & ~np.isnan(codes),
        lambda row: message("gral_class_unknown", cell=quote_input(lines[row].split(";")[4])),
    )
    slightly_stable = codes == _SLIGHTLY_STABLE
    if slightly_stable.any():
        warn("gral_class_5", file=origin.name, count=slightly_stable.sum())
    return {
        "stability_class": _OUR_CLASSES[np.where(known, codes, 0).astype(np.int64)],
        "quality_flag": rejected * Flag.VALUE_REJECTED,
    }


def _by_the_hour(times: Times, values: Values, station: Values, origin: Origin) -> Series:
    """The records as they are or, if most are less than an hour apart, their hourly means."""
    origin.require_records(times.size)
    require_rising(times, origin)
    step = float(np.median(np.diff(times) / HOUR)) if times.size > 1 else 1.0
    if step >= 1:
        return make_series(to_full_hours(times, origin.name), values | station, origin)
    fine = FineRecords(times, values, step)
    hours, means = means_of(fine)
    return make_series(hours, means | station, Origin(origin.name), fine)


def write(series: Series, path: Path, options: WriteOptions) -> None:
    """Write the valid hours of a treated series; GRAL has no mark for the others.

    The stamp stays as it is: the end of an hour in UTC is also its start in CET.
    """
    valid = series.known("anemometer_speed") & series.known("anemometer_from_direction")
    valid &= series.known("stability_class")
    year, month, day, hour = calendar_fields(series.times[valid])
    speed = round_half_up(series["anemometer_speed"][valid], 1)
    direction = wrap_direction(round_half_up(series["anemometer_from_direction"][valid]))
    classes = _GRAL_CLASSES[series["stability_class"][valid].astype(np.int64) - 1]
    template = "%02d.%02d.%04d,%02d:00,%.1f,%d,%d"
    rows = format_rows(template, day, month, year, hour, speed, direction, classes)
    write_lines(path, [*_height_line(series), *rows])


def _height_line(series: Series) -> list[str]:
    """The comment from which GRAL's interface takes the height [m] of the wind."""
    height = prevailing_value(series, "sensor_height")
    if not height:
        height = prevailing_value(series, "anemometer_height")
    listed = Station.of(series).listed_heights
    if height is None and listed is not None and np.ptp(listed) == 0:
        height = float(listed[0])
    if height is None:
        warn("gral_without_height")
        return []
    if varies_by_hour(series["sensor_height"]):
        warn("gral_one_height", height=height)
    return [f"//Z={height:g}"]
