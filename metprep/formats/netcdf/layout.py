"""How a dataset lies in the file: types, chunks, time and attributes."""

import math
import re
import threading
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import netCDF4
import numpy as np
import xarray as xr

from metprep.core.errors import MetprepError, quote_input
from metprep.core.flags import INCOMPLETE, Flag
from metprep.core.messages import error_of
from metprep.core.variables import SECOND_DIMENSION, VARIABLES
from metprep.series.axis import HOUR
from metprep.series.door import unpack_variable, utc_times, with_named_emissions
from metprep.series.provenance import NOT_STORED
from metprep.version import __version__

# Format 2 adds the station and the history by hour, and holds hourly values in double precision.
# A file of format 1 opens as it is; series/door.py and series/history.py supply what it lacks.
FORMAT_VERSION = 2
# The NetCDF and HDF5 libraries crash if two threads are inside them at once.
LIBRARY_LOCK = threading.RLock()
_EPOCH = np.datetime64("1970-01-01T00", "h")
TIME_ATTRIBUTES = {
    "units": "hours since 1970-01-01 00:00:00",
    "calendar": "standard",
    "units_metadata": "leap_seconds: none",
    "bounds": "time_bounds",
}
_INTEGERS = {"quality_flag": np.int32, "stability_class": np.int8, "treated": np.int8}
_NAME = re.compile(r"[\w\x80-\U0010ffff][^/\x00-\x1f\x7f]*(?<! )")
_CHUNK = 2**18  # values
_TILE = 512  # cells


class FileContent(NamedTuple):
    """A dataset as the file can hold it: whole codes, flags in every hour, and no names."""

    variables: dict[str, xr.Variable]
    auxiliary: list[str]  # the coordinates that are no axis
    attrs: dict[str, Any]

    @classmethod
    def of(cls, dataset: xr.Dataset) -> "FileContent":
        """The content for any of metprep's datasets."""
        variables = {
            str(name): _storable_variable(str(name), array)
            for name, array in dataset.variables.items()
            if name != "time_bounds"
        }
        attrs = {str(key): value for key, value in dataset.attrs.items()}
        if "emission" in dataset.coords:
            attrs = with_named_emissions(dataset, attrs)
            del variables["emission"]
        if "time" in variables:
            variables |= _time_and_bounds(dataset)
        auxiliary = [
            str(name) for name in dataset.coords if name in variables and name not in dataset.dims
        ]
        return cls(variables, auxiliary, _global_attributes(attrs))

    def define_in(self, file: netCDF4.Dataset) -> "dict[str, netCDF4.Variable[Any]]":
        """Give an empty file the attributes, dimensions and variables, and return the last."""
        file.setncatts(self.attrs)
        sizes = {
            dim: size for array in self.variables.values() for dim, size in array.sizes.items()
        }
        for dimension, size in sizes.items():
            file.createDimension(str(dimension), size)
        return {name: self._define_variable(file, name) for name in self.variables}

    def _define_variable(self, file: netCDF4.Dataset, name: str) -> "netCDF4.Variable[Any]":
        array = self.variables[name]
        is_coordinate = name in self.auxiliary or name in file.dimensions
        is_geometry = is_coordinate or name.endswith("_bounds") or array.ndim == 0
        is_field = "height" in array.dims and not is_geometry
        is_code = _holds_codes(name, array)
        kind: Any = array.dtype
        fill: Any = False
        if is_code:
            kind = _INTEGERS[name]
            fill = -1 if kind is np.int8 else False
        elif array.dtype.kind == "f":
            # Hourly values keep full precision, so that a run on the file equals the direct run.
            kind = np.float32 if is_field or array.dtype == np.float32 else np.float64
            fill = np.nan
        target = file.createVariable(
            name,
            kind,
            tuple(map(str, array.dims)),
            fill_value=False if is_geometry else fill,
            **_storage(array, shuffle=is_field or is_geometry or kind is np.float32),
        )
        target.set_auto_maskandscale(False)
        target.set_var_chunk_cache(size=2**22)  # chunks are written once, in order
        attrs = _storable_attributes(array.attrs)
        if name in _INTEGERS and not is_code:
            attrs = {key: value for key, value in attrs.items() if not key.startswith("flag_")}
        for key in {"flag_values", "flag_masks"} & attrs.keys():
            attrs[key] = np.array(attrs[key], kind)
        own = [key for key in self.auxiliary if set(self.variables[key].dims) <= set(array.dims)]
        if own and not is_geometry:
            attrs["coordinates"] = " ".join(own)
        target.setncatts(attrs)
        return target


def _holds_codes(name: str, array: xr.Variable) -> bool:
    """Whether a variable still has its codes. A mean or a difference of them has not."""
    if name not in _INTEGERS:
        return False
    values, (low, high) = array.values, VARIABLES[name].limits
    return not ((values < low) | (values > high) | (values > np.floor(values))).any()


def _storage(array: xr.Variable, shuffle: bool) -> dict[str, Any]:
    """Compression and chunks: many hours of profiles to a chunk, but only one hour of a map.

    Shuffling the bytes helps smooth values. Hourly ones recur whole, and shrink better without.
    """
    if array.ndim == 0:
        return {}
    compression = {"zlib": True, "complevel": 1, "shuffle": shuffle}
    if array.dims[-2:] == ("y", "x"):
        *outer, rows, columns = array.shape
        chunks = map_chunk(outer[-1] if outer else 1, rows, columns)[-array.ndim :]
        return compression | {"shuffle": True, "chunksizes": chunks}
    chunks = (math.ceil(array.shape[0] / math.ceil(array.size / _CHUNK)), *array.shape[1:])
    return compression | {"chunksizes": chunks}


def map_chunk(levels: int, rows: int, columns: int) -> tuple[int, ...]:
    """The chunk of a 3D field: one hour, a tile of the map, and levels up to 1 MiB."""
    rows, columns = min(rows, _TILE), min(columns, _TILE)
    return 1, int(np.clip(_TILE**2 // (rows * columns), 1, levels)), rows, columns


def _time_and_bounds(dataset: xr.Dataset) -> dict[str, xr.Variable]:
    """The time in hours, and the start and end of each hour."""
    time = dataset.variables["time"]
    hours = (utc_times(dataset).reshape(time.shape) - _EPOCH) / HOUR
    bounds = np.stack([hours - 1, hours], axis=-1)
    return {  # without the fast path, xarray would import Dask
        "time": xr.Variable(
            time.dims, np.asarray(hours), time.attrs | TIME_ATTRIBUTES, fastpath=True
        ),
        "time_bounds": xr.Variable((*time.dims, "bounds"), bounds, fastpath=True),
    }


def _storable_variable(name: str, array: xr.Variable) -> xr.Variable:
    _require_storable_name(name)
    array = unpack_variable(array)
    if array.dtype.kind not in "fiu" and name not in ("time", "emission"):
        raise MetprepError(
            f"{name} holds {array.dtype}, but metprep's NetCDF holds only numbers",
            "convert or drop it, or use the dataset's own to_netcdf()",
        )
    if name == "quality_flag" and array.dtype.kind == "f":  # `where` has blanked some hours
        return array.copy(data=array.fillna(Flag.INVALID | INCOMPLETE).data)
    # CF wants other axes before that of time.
    return array.T if array.dims == ("time", SECOND_DIMENSION.get(name)) else array


def _global_attributes(attrs: dict[str, Any]) -> dict[str, Any]:
    """The dataset's attributes, with those that CF and our format ask for."""
    defaults = {"title": "Meteorology for dispersion models"}
    own = {
        "Conventions": "CF-1.11",
        "history": f"Written by metprep {__version__}",  # no date: the same run, the same file
        "metprep_version": __version__,
        "metprep_format_version": np.int32(FORMAT_VERSION),
    }
    given = _storable_attributes({key: attrs[key] for key in attrs if key not in NOT_STORED})
    return (
        defaults
        | {key: value for key, value in given.items() if np.size(value) and str(value)}
        | own
    )


def _storable_attributes(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    for name in attrs:
        _require_storable_name(str(name))
    return {str(name): _number_or_text(value) for name, value in attrs.items()}


def _number_or_text(value: Any) -> Any:
    """An attribute holds a text or a row of numbers. Anything else becomes its text."""
    if isinstance(value, bool):
        return int(value)
    with suppress(ValueError):  # the rows of a nested list may differ in length
        array = np.asarray(value)
        if array.dtype.kind in "iuf" and array.ndim <= 1:
            return value
    return str(value)


def _require_storable_name(name: str) -> None:
    # The library would take a slash for a group, in which the variable is not found again.
    if not _NAME.fullmatch(name):
        raise error_of("netcdf_name_unusable", name=quote_input(name))
