"""A mast's or a lidar's table, with a column per height, as the wind by hour and height."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from metprep.core.errors import quote_input
from metprep.core.messages import error_of
from metprep.core.notices import Notice, distinct_notices, note, notices_attribute, record_notices
from metprep.core.variables import WIND, cf_attributes
from metprep.formats.files.source import Source, open_file
from metprep.formats.options import ReadOptions
from metprep.formats.table.body import data_cells
from metprep.formats.table.columns import IGNORE, candidate_columns
from metprep.formats.table.headings import Column
from metprep.formats.table.long_rows import widened
from metprep.formats.table.quantities import LAYOUT_KEYS, QUANTITIES, is_measured
from metprep.formats.table.reader import recognises, series_in
from metprep.formats.table.structure import find_table
from metprep.series.axis import hourly_axis
from metprep.series.merge import merge_inputs
from metprep.series.model import Series

MOST_HEIGHTS = 60
_NEAR = 0.1  # a vane serves the anemometers within this share of their height
_BY_COLUMN = ("column_read", "unit_assumed")  # notes that would come twice for every height

Level = tuple[Column, Column]  # speed and direction, or u and v


def read_mast(paths: Sequence[Path], options: ReadOptions) -> xr.Dataset:
    """`wind_speed` and `wind_from_direction` on `time` and `height`, with the notices of reading.

    Each height is read as a table of its own, so that units, stamps and means are a station's.
    """
    parts: dict[float, list[tuple[str, Series]]] = {}
    with record_notices("read") as notices:
        for source in (source for path in paths for source in open_file(path)[0]):
            for height, series in _by_height(source, options).items():
                parts.setdefault(height, []).append((source.name, series))
        levels = {height: merge_inputs(parts[height]) for height in sorted(parts)}
        assumed = [notice.values for notice in notices if notice.code == "unit_assumed"]
        for unit in dict.fromkeys(values["unit"] for values in assumed):
            headings = [values["heading"] for values in assumed if values["unit"] == unit]
            note("mast_unit_assumed", headings=headings, unit=unit)
    return _dataset(levels, [notice for notice in notices if notice.code not in _BY_COLUMN])


def _by_height(source: Source, options: ReadOptions) -> dict[float, Series]:
    if not source.first_lines or not recognises(source):
        raise error_of("mast_not_a_table", file=source.name)
    table = widened(find_table(source, options), options)
    found = table.found
    keys = ("speed", "direction") if "speed" in found else ("u", "v")
    first, second = ([c for c in found.get(key, []) if c.height] for key in keys)
    heights = sorted({column.height for column in first if column.height})
    if keys == ("u", "v"):  # unlike a vane, the v of another height cannot stand in
        first = [u for u in first if any(v.height == u.height for v in second)]
    if not first or not second:
        raise error_of("mast_without_heights", file=source.name)
    if len(heights) > MOST_HEIGHTS:
        raise error_of(
            "mast_too_many_heights", file=source.name, heights=len(heights), most=MOST_HEIGHTS
        )
    unread = dict.fromkeys(filter(is_measured, QUANTITIES), IGNORE)
    others = {
        key: name for key, name in options.columns.items() if key not in (*keys, *LAYOUT_KEYS)
    }
    cells, _ = data_cells(table, [column.index_in_row for column in first], options)
    # A lidar's highest ranges may have no value at all. If none has, the reader says why.
    first = [column for column in first if any(cells[column.index_in_row].distinct)] or first
    levels = {}
    for height in heights:
        if height not in (column.height for column in first):
            note("mast_height_empty", file=source.name, height=height)
            continue
        level = _columns_at(height, first, second)
        named = {key: str(column.index_in_row + 1) for key, column in zip(keys, level, strict=True)}
        of_level = replace(options, columns={**unread, **others, **named}, sensor_height=height)
        found = candidate_columns(table.header, table.dialect, of_level)
        series = series_in(replace(table, found=found), of_level)
        is_near = abs((level[1].height or 0) / height - 1) <= _NEAR
        levels[height] = series if is_near else _without_direction(series)
    return levels


def _columns_at(height: float, speeds: list[Column], directions: list[Column]) -> Level:
    """The first anemometer at a height [m], and its own vane or the nearest."""
    rivals = sorted((c for c in speeds if c.height == height), key=lambda column: column.rank)
    speed = rivals[0]
    if len(rivals) > 1:
        note("mast_first_of_several", heading=quote_input(speed.heading), height=height)
    return speed, min(
        directions, key=lambda c: (abs((c.height or 0) - height), c.sensor != speed.sensor, c.rank)
    )


def _without_direction(series: Series) -> Series:
    """Blank the directions of a distant vane, since the wind turns between the two heights."""
    if series.fine:
        blank = {"anemometer_from_direction": np.full(series.fine.times.size, np.nan)}
        series = replace(series, fine=series.fine._replace(values=series.fine.values | blank))
    return series.with_values(anemometer_from_direction=np.full(series.times.size, np.nan))


def _dataset(levels: dict[float, Series], notices: list[Notice]) -> xr.Dataset:
    axis = hourly_axis(
        min(series.times[0] for series in levels.values()),
        max(series.times[-1] for series in levels.values()),
    )
    on_axis = [series.on_axis(axis) for series in levels.values()]
    wind = {
        name: (("time", "height"), np.column_stack([s[of] for s in on_axis]), cf_attributes(name))
        for name, of in zip(("wind_speed", "wind_from_direction"), WIND, strict=True)
    }
    axes = {"time": axis, "height": list(levels)}
    coordinates = {name: (name, values, cf_attributes(name)) for name, values in axes.items()}
    return xr.Dataset(wind, coordinates, {"notices": notices_attribute(distinct_notices(notices))})
