"""A series as the dataset that users get, with all that lets it come back in through the door."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from metprep.core.flags import Flag
from metprep.core.notices import notices_attribute, notices_from_attribute
from metprep.core.variables import (
    EFFECTIVE_HEIGHT_BY_CLASS,
    SECOND_DIMENSION,
    SITE_VARIABLES,
    STATION_VARIABLES,
    cf_attributes,
)
from metprep.series.axis import format_stamp
from metprep.series.history import marks_of_derived
from metprep.series.model import Series
from metprep.series.provenance import CONTENTS, GROUND, Contents, content_checksums, emission_names
from metprep.series.station import commonest_row, varies_by_hour


def as_dataset(
    series: Series,
    site: Mapping[str, float] | None = None,
    by_height: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """The dataset of a series or, with the scalar variables of its `site`, of a result.

    `by_height` holds the coordinate `height` and the fields (hour, height).
    """
    site = site or {}
    values: dict[str, Any] = series.values | marks_of_derived(series) | dict(site)
    values["quality_flag"] = series.flags.astype(np.int32, copy=False)
    if site:
        values = _with_station_in_filled_hours(values, series)
    stored = _on_time_alone(values) if site else values
    variables = {}
    for name, data in stored.items():
        dims = ("time", SECOND_DIMENSION.get(name))
        variables[name] = _variable(name, dims[: np.ndim(data)], data)
    coordinates: dict[str, Any] = {
        "time": ("time", pd.DatetimeIndex(series.times), cf_attributes("time"))
    }
    for name, field in (by_height or {}).items():
        if name == "height":
            coordinates[name] = (name, pd.Index(field), cf_attributes(name))
        else:
            variables[name] = _variable(name, ("time", "height"), field)
    if "emissions" in series:
        coordinates["emission"] = emission_names(series.attrs)

    # A result repeats its station in attributes, where a reader of the file finds it at once.
    attrs = {k: v for k, v in series.attrs.items() if k not in STATION_VARIABLES + SITE_VARIABLES}
    rows = {
        name: commonest_row(series[name])
        for name in filter(series.__contains__, STATION_VARIABLES)
        if site or name in series.attrs
    }
    station = {name: row.squeeze().tolist() for name, row in rows.items() if row is not None}
    contents = Contents(
        first=format_stamp(series.times[0]),
        last=format_stamp(series.times[-1]),
        checksums=content_checksums(series.times, values, station),
        varying=[name for name in station if varies_by_hour(series[name])],
        site={name: site[name] for name in GROUND if name in site},
    )
    if series.notices or notices_from_attribute(attrs.get("notices")):
        attrs["notices"] = notices_attribute(series.notices)
    return xr.Dataset(variables, coordinates, attrs | station | {CONTENTS: contents.attribute()})


def _variable(name: str, dims: tuple[Any, ...], data: Any) -> xr.Variable:
    # xarray's check of other data would import Dask and SciPy, a third of a command's time.
    array = data if np.ndim(data) else np.asarray(data)
    return xr.Variable(dims, array, cf_attributes(name), fastpath=True)


def _on_time_alone(values: dict[str, Any]) -> dict[str, Any]:
    """A result's variables without the axis of roughness classes, so that an hour is one row."""
    if "effective_heights" not in values:
        return values
    by_class = zip(EFFECTIVE_HEIGHT_BY_CLASS, values["effective_heights"].T, strict=True)
    return {k: v for k, v in values.items() if k != "effective_heights"} | dict(by_class)


def _with_station_in_filled_hours(values: dict[str, Any], series: Series) -> dict[str, Any]:
    """A filled gap has no record, but is a valid hour. It gets the station of the hour before."""
    filled = series.flagged(Flag.GAP_FILLED) & series.flagged(Flag.RECORD_ABSENT)
    if not filled.any():
        return values
    rows = np.maximum.accumulate(np.where(filled, 0, np.arange(filled.size)))
    names = filter(values.__contains__, ("station_number", *STATION_VARIABLES))
    return values | {name: values[name][rows] for name in names}
