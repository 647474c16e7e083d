"""The one door for datasets: built by hand, edited, merged, or stored by any released version.

`admit_dataset` converts time, units and coordinates, checks the limits, and brings each hour's
flags into line with its values. Behind the door, code trusts its input.
"""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from metprep.core.arrays import Array, Times, as_floats
from metprep.core.errors import MetprepError, one_line, quote_input
from metprep.core.flags import Flag
from metprep.core.messages import error_of, message
from metprep.core.notices import Notice, note, notices_from_attribute, record_notices, warn
from metprep.core.rules import ROUGHNESS_CLASSES
from metprep.core.units import in_our_unit
from metprep.core.variables import (
    EFFECTIVE_HEIGHT_BY_CLASS,
    HOURLY,
    SECOND_DIMENSION,
    SITE_VARIABLES,
    STATION_VARIABLES,
    VARIABLES,
    WIND,
)
from metprep.series.axis import format_stamp, hourly_axis
from metprep.series.history import with_true_flags
from metprep.series.model import Series, Values, reject_impossible, require_hourly, station_number
from metprep.series.origin import Origin
from metprep.series.provenance import (
    CONTENTS,
    Contents,
    content_checksums,
    describe_inputs,
    emission_forms,
    emission_names,
    inputs_of,
)
from metprep.series.station import with_true_name

_ALIASES = {
    "station_latitude": ("latitude", "lat"),
    "station_longitude": ("longitude", "lon"),
}
_WIDTHS = {"effective_heights": len(ROUGHNESS_CLASSES), "akterm_record": 12}
_PACKING = ("_FillValue", "missing_value", "scale_factor", "add_offset")
_OF_AN_EARLIER_RUN = ("comment", "turbulence", "title", "history", CONTENTS)
# The loss of a variable whose name starts so needs no warning. Either a run does not depend on it,
# or history.py can tell by the flags whether it does. "@" starts the checksum of an attribute.
_DISPENSABLE = (
    "time", "treated", "station_number", "sensor_since", "akterm_record", "leftover_", "derived_",
    "hourly_", "geostrophic_", "friction_velocity", "emissions", "stability_class",
    "obukhov_length", "mixing_height", "@", "anemometer_height", "coriolis_parameter",
)  # fmt: skip
_ORIGIN = Origin("the series", skip_invalid=None)


def admit_dataset(dataset: xr.Dataset) -> Series:
    """The hours of any dataset as they stand, including what an earlier run derived."""
    if not isinstance(dataset, xr.Dataset) or not set(dataset.variables) >= {"time", *WIND}:
        raise error_of("not_a_series", names=sorted(WIND))
    times = utc_times(dataset)
    require_hourly(times, _ORIGIN)
    contents = Contents.of(dataset.attrs)
    with record_notices("read") as notices:
        found = _hourly_values(dataset)
        attributes = _station_attributes(dataset.attrs)
        unchanged = contents is not None and contents.checksums == content_checksums(
            times, found, attributes
        )
        values = {name: _by_hour(name, column, times.size) for name, column in found.items()}
        values |= _from_attributes(attributes, values, times, contents)
        if not unchanged:
            _tell_what_changed(dataset, values, contents)
            values |= _edited_hourly_heights(times, values, contents)
        attrs = _description(dataset)
        identifier = str(attrs.get("station_id", ""))
        if identifier and "station_number" not in values:
            own = contents.covers(times) if contents else np.ones(times.size, dtype=bool)
            values["station_number"] = np.where(own, station_number(identifier), np.nan)
        if "emission" in dataset.coords:
            attrs = with_named_emissions(dataset, attrs)
        if "emissions" in values and values["emissions"].shape[1] != len(emission_forms(attrs)):
            warn("emissions_unnamed")
            del values["emissions"]
        if "quality_flag" in values:  # before they become integers, which would hide it
            reject_impossible("quality_flag", values["quality_flag"], _ORIGIN)
        series = with_true_flags(times, values, attrs, contents)
        _require_possible(series)
        _warn_of_what_is_not_used(dataset, series)
        series = with_true_name(series.on_axis(hourly_axis(times[0], times[-1])))
    # A result or a stored file may be old news to its user; what `read` has just said is not.
    is_fresh = contents is not None and not contents.site and "opened_from" not in dataset.attrs
    earlier = notices_from_attribute(dataset.attrs.get("notices"))
    return replace(
        series,
        notices=_still_true(earlier, series),
        already_told=earlier if is_fresh else (),
        changed=not unchanged,
        as_read=unchanged and (is_fresh or "opened_from" in dataset.attrs),
    ).with_notices(notices)


def as_opened(dataset: xr.Dataset) -> xr.Dataset:
    """A stored dataset with its present contents on record, so that later changes will show."""
    if not set(dataset.variables) >= {"time", *WIND}:
        return dataset
    try:
        with record_notices("read"):
            times = utc_times(dataset)
            now = content_checksums(
                times, _hourly_values(dataset), _station_attributes(dataset.attrs)
            )
    except MetprepError:
        return dataset  # it opens all the same, and is refused only as an input
    earlier = Contents.of(dataset.attrs) or Contents(
        format_stamp(times[0]), format_stamp(times[-1]), checksums={}, varying=[], site={}
    )
    # Variables that it lost before it was stored stay on record.
    lost = {name: 0 for name in earlier.checksums if name not in now and _matters(name)}
    return dataset.assign_attrs({CONTENTS: earlier._replace(checksums=now | lost).attribute()})


def utc_times(dataset: xr.Dataset) -> Times:
    """The stamps of a dataset in UTC. Those without a zone are taken to be in UTC already."""
    time = dataset.variables["time"]
    times = np.atleast_1d(time.values)  # `to_numpy` would import Dask
    if times.dtype == object and "time" in dataset.indexes:
        # An older xarray gives a zone-aware index as bare numbers, but keeps the index itself.
        times = dataset.indexes["time"].to_numpy()
    if times.dtype == object and times.ndim == 1 and all(hasattr(t, "tzinfo") for t in times):
        times = pd.to_datetime(times, utc=True).tz_convert(None).to_numpy()
    if times.dtype.kind != "M" or times.ndim > 1 or np.isnat(times).any():
        raise error_of("series_time_unusable")
    return times


def values_in_our_unit(name: str, variable: xr.Variable) -> Array:
    """A variable's values as doubles in our unit for `name`, with NaN for missing."""
    variable = unpack_variable(variable)
    data = variable.data
    unit = str(getattr(data, "units", None) or variable.attrs.get("units", ""))
    values = data if type(data) is np.ndarray else variable.to_numpy()
    if values.dtype == object:  # as pandas' nullable types arrive
        values = np.array(np.where(pd.isna(values), np.nan, values).tolist())
    if values.dtype.kind not in "fiu":
        raise error_of("series_not_numbers", name=name)
    if values.dtype == np.float32 and values.ndim < 3:
        values = values.astype(str)  # 2.3 must become the double 2.3, and not 2.2999999523
    doubles = as_floats(values)
    converted = in_our_unit(name, doubles, unit)
    if converted is not doubles:
        note("unit_converted", names=[name], unit=one_line(unit))
    return converted


def unpack_variable(variable: xr.Variable) -> xr.Variable:
    """A variable with its true values, if its attributes name a fill value or a scale."""
    if not any(key in variable.attrs for key in _PACKING):
        return variable
    return xr.decode_cf(xr.Dataset({"packed": variable})).variables["packed"]


def with_named_emissions(dataset: xr.Dataset, attrs: dict[str, Any]) -> dict[str, Any]:
    """`attrs` with a `dmna_form` that lists the dataset's emission columns in their order."""
    forms = str(attrs.get("dmna_form", "")).split()
    listed = emission_forms(attrs)
    by_name = dict(zip(emission_names(attrs), listed, strict=True))
    names = map(str, np.atleast_1d(dataset["emission"].to_numpy()))
    present = [by_name.get(name, f"{name}%10.3e") for name in names]
    if present == listed:
        return attrs
    return attrs | {"dmna_form": " ".join([form for form in forms if form not in listed] + present)}


def _hourly_values(dataset: xr.Dataset) -> Values:
    """Each variable or coordinate that we know, with the hours first. A scalar stays one."""
    present = dict(dataset.variables)
    time = present["time"].dims
    variables = {name: present[name] for name in HOURLY if name in present}
    for name, aliases in _ALIASES.items():
        for variable in (present[key] for key in aliases if key in present):
            if name not in dataset.attrs and (variable.size == 1 or variable.dims == time):
                variables.setdefault(name, variable)
    values = {name: _without_other_axes(name, array, time) for name, array in variables.items()}
    if EFFECTIVE_HEIGHT_BY_CLASS.keys() <= present.keys():
        by_class = [
            _without_other_axes("anemometer_height", present[name], time)
            for name in EFFECTIVE_HEIGHT_BY_CLASS
        ]
        heights = np.atleast_2d(np.stack(np.broadcast_arrays(*by_class), axis=-1))
        # A result that was joined with a series has each part's heights in that part's form.
        other = values.setdefault("effective_heights", heights)
        if other is not heights and other.shape[1:] == heights.shape[1:]:
            values["effective_heights"] = np.where(np.isnan(other), heights, other)
    return values


def _without_other_axes(name: str, variable: xr.Variable, time: tuple[Hashable, ...]) -> Array:
    """A variable's values on time and on its own second axis, if it has one.

    `where` and `concat` repeat a variable along axes that it does not depend on. Those are dropped,
    and it is an error if the values differ along them.
    """
    others = [dim for dim in variable.dims if dim not in time]
    own = others[:1] if name in SECOND_DIMENSION else []
    if SECOND_DIMENSION.get(name) in others:
        own = [SECOND_DIMENSION[name]]
    kept = [dim for dim in (*time, *own) if dim in variable.dims]
    others = [dim for dim in others if dim not in own]
    values = values_in_our_unit(
        name, variable.transpose(*kept, *others) if variable.ndim > 1 else variable
    )
    if others:
        axes = tuple(range(len(kept), values.ndim))
        lowest, values = np.fmin.reduce(values, axes), np.fmax.reduce(values, axes)
        if (lowest < values).any():
            raise error_of("series_further_axis", name=name, axis=str(others[0]))
    return values[np.newaxis] if own and len(kept) == 1 else values


def _by_hour(name: str, column: Array, size: int) -> Array:
    """A new array of `size` hours from a variable that may be a scalar; its width is checked."""
    width = column.shape[1:]
    if name in SECOND_DIMENSION and (not width or width[0] != _WIDTHS.get(name, width[0])):
        raise error_of(
            "series_width", name=name, count=_WIDTHS.get(name, message("its_own_number"))
        )
    return np.array(np.broadcast_to(column, (size, *width)), order="C")


def _station_attributes(attrs: Mapping[Hashable, Any]) -> Values:
    """The variables of station and site that the attributes give, as numbers."""
    found = {}
    for name in filter(attrs.__contains__, STATION_VARIABLES + SITE_VARIABLES):
        try:
            found[name] = as_floats(attrs[name]).reshape(
                (1, _WIDTHS[name]) if name in _WIDTHS else ()
            )
        except (TypeError, ValueError):
            raise error_of(
                "series_attribute",
                name=name,
                value=quote_input(str(attrs[name])),
                count=_WIDTHS.get(name, message("number_one")),
                unit=VARIABLES[name].units,
            ) from None
    return found


def _from_attributes(
    attributes: Values, values: Values, times: Times, contents: Contents | None
) -> Values:
    """The station where only attributes give it, as in format 1 and in datasets built by hand."""
    taken = {}
    varying = contents.varying if contents else []
    for name, value in attributes.items():
        if name not in values or np.isnan(values[name]).all():
            taken[name] = _by_hour(name, value, times.size)
        elif name not in varying and not _occurs(value, values[name]):
            warn("attribute_overruled", name=name)
    ours = [name for name in taken if contents and f"@{name}" in contents.checksums]
    has_new_hours = contents is not None and not contents.covers(times).all()
    doubtful = [
        name for name in ours if name != "sensor_since" and (has_new_hours or name in varying)
    ]
    if doubtful:
        warn("attributes_doubtful", names=doubtful)
    # A subset of a result has lost the ground to which its lengths and its height belong.
    if contents:
        for name, ground in contents.site.items():
            if name not in values | taken:
                taken[name] = np.where(contents.covers(times), ground, np.nan)
    return taken


def _occurs(value: Array, hourly: Array) -> bool:
    """Whether some hour has that value. Mostly the first one does."""
    return bool((hourly[0] == value).any() or np.isclose(hourly, value).any())


def _tell_what_changed(dataset: xr.Dataset, values: Values, contents: Contents | None) -> None:
    """Note that a dataset was edited, and warn of lost variables and of hours from other data."""
    attrs = dataset.attrs
    if inputs_of(attrs):
        note("dataset_changed", files=describe_inputs(attrs))
    # Without attributes, the mark of the treatment still shows that the flags were once there.
    implied = ["quality_flag"] if "treated" in values else []
    had = contents.checksums if contents else implied
    lost = [name for name in had if name not in values and _matters(name)]
    if lost:
        warn("variables_dropped", names=lost)
    if "treated" in values:
        foreign = np.isnan(values["treated"]) & ~np.isnan(values["anemometer_speed"])
        unit = one_line(dataset["anemometer_speed"].attrs.get("units", "m/s"))
        # Hours that were absent and have been filled in by hand are no part of their own.
        foreign &= np.isnan(values.get("quality_flag", np.nan))
        if foreign.any():
            warn("joined_with_other_data", hours=foreign.sum(), unit=unit)


def _edited_hourly_heights(times: Times, values: Values, contents: Contents | None) -> Values:
    """Anemometer heights that were edited hour by hour count as given."""
    name = "hourly_anemometer_height"
    if contents is None or name not in values or np.isnan(values[name]).any():
        return {}
    now = content_checksums(times, {name: values[name]}, {})
    same_hours = now["time"] == contents.checksums.get("time")
    is_edited = same_hours and now[name] != contents.checksums.get(name)
    return {"given_anemometer_height": values[name]} if is_edited else {}


def _warn_of_what_is_not_used(dataset: xr.Dataset, series: Series) -> None:
    """Say where two things in the dataset contradict each other, or one is known to be wrong."""
    if (series.known("sensor_height") & series.known("effective_heights")).any():
        warn("sensor_height_overruled")
    # The latitude and longitude of a grid's cell are not meant for the station.
    station_aliases = {} if "crs" in dataset else _ALIASES
    for name, aliases in station_aliases.items():
        for alias in filter(dataset.variables.__contains__, aliases):
            other = dataset.variables[alias]
            comparable = other.size == 1 and other.dtype.kind in "fiu" and series.known(name).any()
            if comparable and not np.isclose(series[name], other.to_numpy().item()).any():
                warn("position_overruled", name=alias, variable=name)
    is_format_1 = np.array_equal(dataset.attrs.get("metprep_format_version", 0), 1)
    from_era5 = any(item.format == "era5" for item in inputs_of(dataset.attrs))
    if is_format_1 and from_era5 and series.flagged(Flag.OBUKHOV_LENGTH_FROM_FLUXES).any():
        warn("era5_of_format_1")


def _matters(name: str) -> bool:
    """Whether the loss of that variable needs a warning."""
    return not name.startswith(_DISPENSABLE)


def _description(dataset: xr.Dataset) -> dict[str, Any]:
    """The dataset's attributes, without those that describe only an earlier run."""
    attrs = {
        str(key): value for key, value in dataset.attrs.items() if key not in _OF_AN_EARLIER_RUN
    }
    if "opened_from" in attrs:  # the input is now that file, and no longer what went into it
        attrs |= {"inputs": attrs.pop("opened_from"), "read_options": "{}"}
    return attrs


def _require_possible(series: Series) -> None:
    for name, column in series.values.items():
        if name == "mixing_height":  # the rules of 2002 derive lower ones than anyone measures
            column = np.where(series.flagged(Flag.MIXING_HEIGHT_GIVEN), column, np.nan)
        reject_impossible(name, column, _ORIGIN)


def _still_true(earlier: tuple[Notice, ...], series: Series) -> tuple[Notice, ...]:
    """The notices of the steps that a new run will not repeat."""
    lasting = ("read", "classify", "treat") if series.treated.any() else ("read",)
    return tuple(notice for notice in earlier if notice.step in lasting)
