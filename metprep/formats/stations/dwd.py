"""The open data of the Deutscher Wetterdienst: wind, gusts, cloud, cloud layers and rain."""

import re
from operator import methodcaller
from typing import NamedTuple

import numpy as np

from metprep.core.arrays import Array, Mask, Times, as_floats
from metprep.core.errors import one_line
from metprep.core.flags import Flag
from metprep.core.messages import error_of, message
from metprep.core.notices import note, warn
from metprep.formats.files.numbers import count_fields, keep_complete, parse_numbers
from metprep.formats.files.source import Source
from metprep.formats.files.zones import fixed_offset, to_utc
from metprep.formats.options import ReadOptions
from metprep.formats.stations.dwd_metadata import (
    Metadata,
    MetadataPeriod,
    by_period,
    error_for_metadata,
)
from metprep.formats.stations.resaved import (
    MINUTE,
    ServiceStamps,
    cells_of,
    header_row,
    headings_in,
    parse_service_stamps,
    semicolon_rows,
)
from metprep.series.averaging import means_of
from metprep.series.axis import format_stamp, require_rising
from metprep.series.model import FineRecords, Series, Values, make_series, within_bounds
from metprep.series.origin import Origin
from metprep.series.raw_wind import warn_of_half_calms, with_resolution

_STATION, _STAMP = "STATIONS_ID", "MESS_DATUM"
_KEYS = {_STATION, _STAMP}
_MISSING, _VARIABLE = -999, 990
_HOURLY_COLUMNS = {
    "F": "anemometer_speed",
    "FF": "anemometer_speed",
    "D": "anemometer_from_direction",
    "DD": "anemometer_from_direction",
    "FX_911": "gust_speed",
    "V_N": "cloud_cover",
    "V_S1_CS": "cloud_type",
    "V_S1_HHS": "cloud_base",
    "R1": "precipitation",
    # The headings of older downloads, which the urban stations still have.
    "WINDGESCHWINDIGKEIT": "anemometer_speed",
    "WINDRICHTUNG": "anemometer_from_direction",
    "GESAMT_BEDECKUNGSGRAD": "cloud_cover",
    "NIEDERSCHLAGSHOEHE": "precipitation",
}
_TEN_MINUTE_COLUMNS = {
    "FF_10": "anemometer_speed",
    "DD_10": "anemometer_from_direction",
    "FX_10": "gust_speed",
    "SLO_10": "speed_deviation",  # along the wind
}
_COLUMNS = _HOURLY_COLUMNS | _TEN_MINUTE_COLUMNS
_NO_VALUE = {"cloud_cover": (-1, 9), "cloud_type": (-1,), "cloud_base": (-1,)}  # sky obscured
_GEOGRAPHY = {
    "station_latitude": "geogr.breite",
    "station_longitude": "geogr.laenge",
    "station_elevation": "stationshoehe",
}
_DAY = re.compile(r"\d{4}-?\d\d-?\d\d", re.ASCII)
_CET = 60  # minutes east of UTC
_TEN_MINUTES_IN_UTC_SINCE = np.datetime64("2000-01-01")
_PRODUCTS = message("dwd_readable_products")


class _Rows(NamedTuple):
    """A product's column names in capitals, and its complete rows with `;` between the fields."""

    names: list[str]
    lines: list[str]
    origin: Origin


def recognises(source: Source) -> bool:
    """Whether this is a `produkt_*.txt`, or a file of the DWD's that is mistaken for one."""
    is_product = header_row(source.first_lines, _KEYS) is not None
    return is_product or error_for_metadata(source) is not None


def read(source: Source, options: ReadOptions) -> Series:
    """One product, by the hour in UTC and with the station as it was in each hour."""
    error = error_for_metadata(source)
    if error:
        raise error
    rows = _split_rows(*source.lines(options))
    columns = _wanted_columns(rows)
    station, stamps, values, origin = _records(rows, columns, options.date_order)
    del rows
    metadata = Metadata(source, station)
    has_wind = "anemometer_speed" in values and "anemometer_from_direction" in values
    if has_wind:
        values |= _wind(values, origin)

    fine, assumed = None, 0
    if columns[0] in _HOURLY_COLUMNS:
        if has_wind:
            speed, direction = values["anemometer_speed"], values["anemometer_from_direction"]
            values |= with_resolution(stamps.clock, speed, direction)
            values |= _station(metadata, stamps.clock)
        offset = _zone_in_the_metadata(metadata, columns[0], stamps.clock)
        times, keep, assumed = _in_utc(stamps, offset, origin, options.timezone)
        values = {name: column[keep] for name, column in values.items()}
        times, origin = times[keep], origin.take(keep)
    else:
        fine = _ten_minutes(stamps, values, origin, options.timezone)
        times, values = means_of(fine)
        if has_wind:
            values |= _station(metadata, times)
        origin = Origin(source.name, skip_invalid=options.skip_invalid)
    places = metadata.periods("Geographie")
    if not has_wind:  # the station's 10-minute wind, which has no metadata, may need its position
        values |= _position(places, times)
    return make_series(
        times,
        values,
        origin,
        fine,
        assumed_utc_hours=assumed,
        station_id=station,
        station_name=one_line(places[-1].text("stationsname")) if places else "",
    )


def _split_rows(lines: list[str], origin: Origin) -> _Rows:
    """The header and the rows, as downloaded or as saved again by R, pandas or a spreadsheet."""
    row = header_row(lines, _KEYS)
    if row is None:
        raise error_of("dwd_no_header", file=origin.name, station=_STATION, stamp=_STAMP)
    # The R package rdwd adds a description, as in `F.Windgeschwindigkeit`.
    names = [name.partition(".")[0] for name in headings_in(lines[row])]
    lines, origin = semicolon_rows(lines[row:], origin.take(slice(row, None)))
    lines, origin = lines[1:], origin.take(slice(1, None))
    origin.require_records(len(lines))
    fields = count_fields(lines, ";")
    usual = int(np.bincount(fields).argmax())
    if usual == len(names) + 1 and names[-1] == "EOR" == lines[0].rpartition(";")[2].upper():
        names.insert(0, "")  # R's write.table gives the column of row names no heading
    elif usual == len(names) - 1 and names[-1] == "EOR":
        names.pop()
    complete = fields == len(names)
    return _Rows(names, *keep_complete(lines, origin, fields, complete, len(names)))


def _wanted_columns(rows: _Rows) -> list[str]:
    """The names of the columns to read, all of one time step."""
    for known in (_TEN_MINUTE_COLUMNS, _HOURLY_COLUMNS):
        wanted = [name for name in rows.names if name in known]
        if wanted:
            variables = [known[name] for name in wanted]
            if len(set(variables)) < len(variables):
                raise error_of("dwd_quantity_twice", file=rows.origin.name, columns=wanted[:20])
            return wanted
    raise error_of(
        "dwd_columns_unknown", file=rows.origin.name, columns=list(_COLUMNS), products=_PRODUCTS
    )


def _records(
    rows: _Rows, columns: list[str], date_order: str | None
) -> tuple[str, ServiceStamps, Values, Origin]:
    """The station's number, and the stamps, values and origin of the readable rows."""
    names, lines, origin = rows
    origin.require_records(len(lines))
    texts = cells_of(lines, names.index(_STAMP), ";")
    if all(map(_DAY.fullmatch, texts)):
        raise error_of("dwd_daily_values", file=origin.name, products=_PRODUCTS)
    stamps = parse_service_stamps(texts, origin, date_order)
    del texts
    indices = [names.index(name) for name in (_STATION, *columns)]
    table = parse_numbers(lines, origin, indices, ";", decimal_comma=True, blank=_MISSING)
    keep = stamps.readable & ~np.isnan(table[:, 0])
    table, origin = table[keep], origin.take(keep)
    stamps = ServiceStamps(stamps.clock[keep], stamps.offset[keep])
    origin.require_records(len(table))
    origin.refuse(table[:, 0] != table[0, 0], message("second_station"))
    require_rising(stamps.times, origin)
    values: Values = {}
    for name, column in zip(columns, table[:, 1:].T, strict=True):
        marks = (_MISSING, *_NO_VALUE.get(_COLUMNS[name], ()))
        values[_COLUMNS[name]] = np.where(np.isin(column, marks), np.nan, column)
    return f"{table[0, 0]:.0f}", stamps, values, origin


def _wind(values: Values, origin: Origin) -> Values:
    """The direction and the flags, with calms and variable winds as a series marks them."""
    speed, direction = values["anemometer_speed"], values["anemometer_from_direction"]
    variable = (direction == _VARIABLE) & (speed != 0)
    direction = np.where(direction == _VARIABLE, np.nan, direction)
    direction[(speed == 0) & np.isnan(direction)] = 0
    warn_of_half_calms(speed, direction, origin)
    return {
        "anemometer_from_direction": direction,
        "quality_flag": variable * Flag.VARIABLE_DIRECTION,
    }


def _position(places: list[MetadataPeriod], times: Times) -> Values:
    values = {
        name: by_period(places, times, methodcaller("number", column))
        for name, column in _GEOGRAPHY.items()
    }
    return {name: column for name, column in values.items() if not np.isnan(column).all()}


def _station(metadata: Metadata, times: Times) -> Values:
    """By hour, the position, the sensor's height, and since when its type has been in use."""
    sensors = metadata.periods("Geraete_Windgeschwindigkeit")
    values = _position(metadata.periods("Geographie"), times)
    values["sensor_height"] = by_period(sensors, times, methodcaller("number", "geberhoehe"))
    since: dict[str, float] = {}
    for period in sensors:
        since.setdefault(period.text("geraetetyp"), period.number("von_datum"))
    values["sensor_since"] = by_period(sensors, times, lambda p: since[p.text("geraetetyp")])
    return {name: column for name, column in values.items() if not np.isnan(column).all()}


def _ten_minutes(
    stamps: ServiceStamps, values: Values, origin: Origin, timezone: str | None
) -> FineRecords:
    """The records in UTC. These products have one rule for their zone, whatever the station."""
    origin.refuse(
        stamps.clock.astype("M8[s]").astype(np.int64) % 600 != 0,
        lambda row: message("dwd_not_ten_minutes", time=format_stamp(stamps.clock[row])),
    )
    offset = as_floats(np.where(stamps.clock < _TEN_MINUTES_IN_UTC_SINCE, _CET, 0))
    if np.isnan(stamps.offset).any():
        note("dwd_ten_minutes", file=origin.name)
        if timezone and (offset != fixed_offset(timezone)).any():
            warn("dwd_zone_kept", file=origin.name)
    times, keep, _ = _in_utc(stamps, offset, origin, None)
    records = within_bounds(times.size, values, origin)
    return FineRecords(times[keep], {name: x[keep] for name, x in records.items()}, 10 / 60)


def _zone_in_the_metadata(metadata: Metadata, column: str, clock: Times) -> Array:
    """The minutes east of UTC of each stamp; NaN where the metadata do not say."""

    def minutes_east(remark: str) -> float:
        if "UTC" in remark:
            return 0
        return _CET if "MEZ" in remark else np.nan

    rows = [row for row in metadata.periods("Parameter") if row.fields.get("parameter") == column]
    return by_period(rows, clock, lambda row: minutes_east(row.text("zusatz-info")))


def _in_utc(
    stamps: ServiceStamps, offset: Array, origin: Origin, timezone: str | None
) -> tuple[Times, Mask, int]:
    """The stamps in UTC, the records to keep, and for how many the zone had to be assumed.

    A zone in the stamp counts first, then the DWD's `offset` [minutes], then the user's.
    """
    # R and pandas are often told that all stamps are UTC, though the older ones are not.
    relabelled = (stamps.offset == 0) & (offset == _CET)
    if relabelled.any():
        place = origin.locate(int(relabelled.argmax()))
        warn("dwd_stamps_say_utc", place=place, count=relabelled.sum())
    offset = np.where(np.isnan(stamps.offset), offset, stamps.offset)
    unknown = np.isnan(offset)
    times = stamps.clock - np.nan_to_num(offset).astype(np.int64) * MINUTE
    keep = np.ones(times.size, dtype=bool)
    if unknown.any() and timezone:
        times[unknown], keep[unknown] = to_utc(times[unknown], timezone, origin.take(unknown))
    elif unknown.any():
        warn("utc_assumed", file=origin.name, hours=unknown.sum())
    # Where the zone changes from UTC to CET, two records fall on one hour. The first stays.
    keep[1:] &= times[1:] > times[:-1]
    return times, keep, 0 if timezone else int(unknown.sum())
