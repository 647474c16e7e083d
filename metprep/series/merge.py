"""Several inputs as one series."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from metprep.core.arrays import Integers, Mask, Times, wrap_direction
from metprep.core.flags import DERIVED_CLASS, OWN_OBUKHOV_LENGTH, Flag
from metprep.core.messages import error_of
from metprep.core.notices import distinct_notices, warn
from metprep.core.variables import ONLY_FOR_DMNA, SITE_VARIABLES, STATION_VARIABLES, WIND
from metprep.series.averaging import means_of, pool_records, warn_of_sparse_hours
from metprep.series.axis import format_stamp, hourly_axis
from metprep.series.model import Series, Values
from metprep.series.station import IDENTITY, prevailing_value, with_true_name

# These belong to the wind record of their hour, and are never mixed from two inputs.
_WITH_THE_WIND = {
    *WIND,
    *STATION_VARIABLES,
    *SITE_VARIABLES,
    *ONLY_FOR_DMNA,
    "station_number",
    "speed_resolution",
    "direction_resolution",
    "akterm_record",
    "treated",
    "earlier_class",
    "quality_flag",
}
_POSITION = ("station_latitude", "station_longitude", "station_elevation")
_FLAGS_OF = {
    "stability_class": DERIVED_CLASS | Flag.CIRRUS_CORRECTED | Flag.CLASS_UNDETERMINED,
    "obukhov_length": OWN_OBUKHOV_LENGTH | Flag.OBUKHOV_LENGTH_LIMITED,
}

Part = tuple[str, Series]  # a file's name and its records


def merge_inputs(parts: Sequence[Part]) -> Series:
    """Merge named series by time, over the period that has wind. The first value found counts."""
    merged = _merged([(name, _with_split_hours_joined(part, parts)) for name, part in parts])
    averaged = [part.fine for _, part in parts if part.fine]
    warn_of_sparse_hours(averaged, merged.times[~merged.known("anemometer_speed")])
    return replace(merged, fine=None)


def _with_split_hours_joined(series: Series, parts: Sequence[Part]) -> Series:
    """The first and last hour averaged anew, if other files of the same sensor add records."""
    if series.fine is None:
        return series
    sensor = _sensor(series)
    for row in (0, -1):
        hour = series.times[row].astype("M8[s]")
        sharing = [
            part.fine
            for _, part in parts
            if part.fine and part.times[0] <= hour <= part.times[-1] and _sensor(part) == sensor
        ]
        whole = pool_records(sharing, hour)
        if series.fine and whole.times.size > pool_records([series.fine], hour).times.size:
            _, means = means_of(whole)
            values = {name: series.values[name].copy() for name in series.fine.values}
            for name, column in values.items():
                column[row] = means[name][0]
            series = series.with_values(**values)
    return series


def _sensor(series: Series) -> tuple[object, ...]:
    """What two inputs must have in common for their records to be averaged together."""
    measures = WIND if "anemometer_speed" in series else series.values.keys()
    return measures, series.attrs.get("station_id"), prevailing_value(series, "sensor_height")


def _merged(parts: Sequence[Part]) -> Series:
    """The inputs on one axis, refused if their winds do not belong together."""
    with_wind = [(name, part) for name, part in parts if all(key in part for key in WIND)]
    if not with_wind:
        raise error_of("no_wind", files=[name for name, _ in parts])
    if len(parts) == 1:
        return parts[0][1]
    stations = _differing(with_wind, "station_id")
    if stations:
        raise error_of("wind_of_several_stations", files=stations)
    forms = _differing(with_wind, "dmna_form")
    if forms:
        raise error_of("dmna_columns_differ", files=forms)
    if len({bool(part.treated.any()) for _, part in with_wind}) > 1:
        raise error_of("raw_and_treated_merged")
    axis = hourly_axis(
        min(part.times[0] for _, part in with_wind), max(part.times[-1] for _, part in with_wind)
    )
    attrs = {key: value for _, part in reversed(with_wind) for key, value in part.attrs.items()}
    merged: Values = {"quality_flag": np.full(axis.size, Flag.RECORD_ABSENT, np.int32)}
    disputed = np.zeros(axis.size, dtype=bool)
    _warn_of_other_stations(parts, attrs.get("station_id"))
    for name, part in parts:
        part = part.on_axis(axis)
        if part.flagged(Flag.RECORD_ABSENT).all():
            warn("no_common_hour", file=name)
        disputed |= _disagreement(name, axis, merged, part.values)
        is_windless = not all(key in part for key in WIND)
        _add(merged, part.without(*_POSITION).values if is_windless else part.values)
    windless = [part.on_axis(axis) for _, part in parts if "anemometer_speed" not in part]
    _add_position(merged, windless)
    attrs["disputed_hours"] = int(disputed.sum())
    attrs["assumed_utc_hours"] = sum(
        part.attrs.get("assumed_utc_hours", 0) for _, part in with_wind
    )
    if "station_number" in merged and np.isnan(merged["station_number"]).all():
        # The named station is outdone in every hour, so the wind is all from an unnamed one.
        attrs = {k: v for k, v in attrs.items() if k not in IDENTITY}
    notices = distinct_notices(notice for _, part in parts for notice in part.notices)
    return with_true_name(Series(axis, merged, attrs, notices))


def _warn_of_other_stations(parts: Sequence[Part], wind_station: str | None) -> None:
    """Warn once of each station that is not the wind's, and name all that its files hold."""
    others: dict[str, list[Part]] = {}
    for name, part in parts:
        station = part.attrs.get("station_id")
        if wind_station and station and station != wind_station:
            others.setdefault(station, []).append((name, part))
    for station, files in others.items():
        first_file, _ = files[0]
        held = dict.fromkeys(key for _, part in files for key in part.values)
        names = [key for key in held if key not in _WITH_THE_WIND]
        warn(
            "other_station",
            station=station,
            file=first_file,
            names=names,
            wind_station=wind_station,
        )


def _differing(parts: Sequence[Part], key: str) -> list[str]:
    """A file for each value of an attribute, as 'name (value)'; none if they all agree."""
    found = {str(part.attrs[key]): name for name, part in parts if part.attrs.get(key)}
    return [f"{name} ({value})" for value, name in found.items()] if len(found) > 1 else []


def _add(merged: Values, values: Values) -> None:
    """Add an input to `merged` in place: its wind where that is more complete, the rest in gaps."""
    better = _wind_quality(values) > _wind_quality(merged)
    old, new = merged["quality_flag"], values["quality_flag"]
    flags = np.where(better, new, old) | ((old | new) & Flag.VALUE_REJECTED)
    for name, column in values.items():
        target = merged.setdefault(name, np.full(column.shape, np.nan))
        if name in _FLAGS_OF:  # these flags go with the value, wherever the wind is from
            source = np.where(np.isnan(target) & (better | ~np.isnan(column)), new, old)
            flags = (flags & ~_FLAGS_OF[name]) | (source & _FLAGS_OF[name])
        if name not in _WITH_THE_WIND:
            np.copyto(target, column, where=np.isnan(target))
    for name in _WITH_THE_WIND & merged.keys():
        merged[name][better] = values[name][better] if name in values else np.nan
    merged["quality_flag"] = flags


def _add_position(merged: Values, windless: list[Series]) -> None:
    """Wind without a position takes it from the cloud or the rain of the same station."""
    for part in windless:
        same = part["station_number"] == merged.get("station_number", np.nan)
        if not same.any():
            continue
        for name in filter(part.__contains__, _POSITION):
            own = merged.get(name, np.full(same.size, np.nan))
            merged[name] = np.where(same & np.isnan(own), part[name], own)


def _wind_quality(values: Values) -> Integers:
    """0 without a wind record, 1 for an empty one, and 1 more for each of speed and direction."""
    flags = values["quality_flag"]
    if not all(name in values for name in WIND):
        return np.zeros(flags.size, np.int64)
    speed, direction = (~np.isnan(values[name]) for name in WIND)
    direction |= flags & Flag.VARIABLE_DIRECTION != 0
    return np.asarray(np.sum([flags & Flag.RECORD_ABSENT == 0, speed, direction], axis=0))


def _disagreement(source: str, axis: Times, merged: Values, values: Values) -> Mask:
    """The hours in which an input contradicts the earlier ones, with a warning."""
    hours, names = np.zeros(axis.size, dtype=bool), []
    for name in values:
        if name in merged and (name in WIND or name not in _WITH_THE_WIND):
            old, new = merged[name], values[name]
            if name == "anemometer_from_direction":
                old, new = wrap_direction(old), wrap_direction(new)
            differ = ~np.isclose(old, new) & ~np.isnan(old) & ~np.isnan(new)
            if differ.any():
                hours |= differ
                names.append(name)
    if names:
        first = format_stamp(axis[hours.argmax()])
        warn("inputs_disagree", file=source, names=names, hours=hours.sum(), first=first)
    return hours
