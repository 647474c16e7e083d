"""Any NetCDF series of wind, by its CF names or by the option `columns`.

It is read as a table whose headings are the variables' names, so that heights, units, missing
values and hourly means are treated as in any other.
"""

import re
from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from metprep.core.arrays import Times
from metprep.core.errors import one_line
from metprep.core.messages import error_of, message
from metprep.core.units import parse_unit
from metprep.formats.files.source import MOST_ROWS, Source, is_netcdf, limit_error
from metprep.formats.netcdf import open_netcdf
from metprep.formats.netcdf.cell import nearest_cell, position_names
from metprep.formats.options import ReadOptions
from metprep.formats.stations import era5
from metprep.formats.table.cells import Cells, Layout
from metprep.formats.table.columns import (
    IGNORE,
    Found,
    TableHeader,
    at_useful_heights,
    candidate_columns,
    has_wind,
    indexes_in,
)
from metprep.formats.table.dialects import Dialect, dialect_of, pattern_for
from metprep.formats.table.headings import AT_A_HEIGHT, Column, interpret_heading
from metprep.formats.table.own_dialects import own_dialects
from metprep.formats.table.quantities import QUANTITIES, WIND_KEYS, is_measured
from metprep.formats.table.reader import series_in
from metprep.formats.table.sheets import MOST_COLUMNS
from metprep.formats.table.structure import DataTable
from metprep.series.model import Series
from metprep.series.origin import Origin

_BY_STANDARD_NAME = {
    "wind_speed": "speed",
    "wind_from_direction": "direction",
    "wind_to_direction": "direction",
    "eastward_wind": "u",
    "northward_wind": "v",
    "wind_speed_of_gust": "gust",
    "atmosphere_obukhov_length": "obukhov_length",
    "atmosphere_boundary_layer_thickness": "mixing_height",
    "cloud_area_fraction": "cloud_cover",
    "precipitation_amount": "precipitation",
    "precipitation_flux": "precipitation",
    "lwe_precipitation_rate": "precipitation",
    "lwe_thickness_of_precipitation_amount": "precipitation",
    "rainfall_amount": "precipitation",
    "rainfall_rate": "precipitation",
    "surface_upward_sensible_heat_flux": "heat_flux",
    "surface_downward_sensible_heat_flux": "heat_flux",
    "surface_upward_latent_heat_flux": "latent_heat_flux",
    "surface_downward_latent_heat_flux": "latent_heat_flux",
    "air_temperature": "temperature",
    "surface_air_pressure": "pressure",
}
# Whatever such a variable is called, it is not the wind towards the east and the north.
_NO_TRUE_WIND = re.compile(r"^(?:[xy]_wind|grid_)|sea_water|sea_ice|wave|platform")
_METRES = re.compile(r"(?<=\d)[-_ ]?met(?:er|re)s?", re.IGNORECASE)
_HEIGHT_NAMES = re.compile(r"z|(?:height|hoehe)\w*", re.IGNORECASE)
_STATISTIC = re.compile(r"time: (maximum|minimum|standard_deviation)")
_FILL_VALUES = 1e14  # from here on; many files do not declare theirs
_HALF_AN_HOUR = np.timedelta64(30, "m")


class _Variable(NamedTuple):
    """A variable, or one height of it."""

    name: str
    array: xr.DataArray
    height: float | None  # m

    def attribute(self, name: str) -> str:
        """An attribute as text; empty if it is absent."""
        return one_line(self.array.attrs.get(name, ""))

    @property
    def long_name(self) -> str:
        """With a height spelled as in a heading: '10 m wind speed' for '10 metre wind speed'."""
        return _METRES.sub(" m", self.attribute("long_name"))


def recognises(source: Source) -> bool:
    """Whether this is a NetCDF file that is not ERA5's; in an archive, only one with wind."""
    if not is_netcdf(source):
        return False
    with open_netcdf(source) as dataset:
        if era5.has_wind_names(dataset):
            return False
        variables = [_Variable(str(name), dataset[name], None) for name in dataset.data_vars]
        has_own_wind = has_wind({_quantity_of(variable) or "" for variable in variables})
        return has_own_wind or not (era5.has_weather(dataset) or len(source.siblings) > 1)


def is_wind_named(dataset: xr.Dataset, options: ReadOptions) -> bool:
    """Whether the user has named variables of this dataset as its wind."""
    names = list(map(str, dataset.variables))
    dialect = dialect_of(names, "", among=own_dialects(options.dialect))
    return any(options.columns.get(key) in names or key in dialect.columns for key in WIND_KEYS)


def read(source: Source, options: ReadOptions) -> Series:
    """The series at the given position, or the only one."""
    return series_in(table_in(source, options), options)


def table_in(source: Source, options: ReadOptions) -> DataTable:
    """The variables that depend on time, as a table with the time in its first column."""
    with open_netcdf(source) as dataset:
        time = _time_of(dataset, source.name)
        cell, station = _at_one_place(dataset, time.dims[0], source.name, options)
        variables = list(_variables(cell, time, source.name))
        header = _header(str(time.name), variables)
        times, marked = _stamps(dataset, time)
        dialect = _dialect(header, variables, marked, station, options)
        found = _found(header, variables, dialect, options)
        _require_weather(found, variables, source.name, options)
        cells = {0: Cells.of(np.datetime_as_string(times).tolist())}
        for index in indexes_in(found) - {0}:
            cells[index] = _cells(variables[index - 1], time.dims[0], source.name)
    legend = [f"{variable.name}: {variable.attribute('standard_name')}" for variable in variables]
    return DataTable(
        Layout(source.name, "", ","),
        header,
        found,
        dialect,
        preamble="\n".join([source.name, *legend]),
        first_line=1,
        is_followed_by_data=True,
        body=(cells, Origin(source.name, skip_invalid=options.skip_invalid)),
    )


def _time_of(dataset: xr.Dataset, file: str) -> xr.DataArray:
    """The variable with the times. Of a forecast, these are the times that it is valid for."""
    arrays = (dataset[name] for name in dataset.variables)
    times = [array for array in arrays if array.dtype.kind == "M" and array.ndim == 1]
    time = max(
        times,
        key=lambda array: (array.size, array.name == "valid_time", array.name in dataset.dims),
        default=None,
    )
    if time is not None and time.size > MOST_ROWS:
        raise limit_error(file, MOST_ROWS, "times")
    if time is None or not time.size or time.isnull().any():
        raise error_of("netcdf_without_time", file=file)
    return time


def _stamps(dataset: xr.Dataset, time: xr.DataArray) -> tuple[Times, str | None]:
    """The stamps in whole seconds, and the point of its interval that each marks, if that shows."""
    bounds = dataset.get(str(time.attrs.get("bounds")))
    has_bounds = bounds is not None and bounds.dtype.kind == "M" and bounds.shape == (time.size, 2)
    exact = bounds.to_numpy().max(axis=1) if bounds is not None and has_bounds else time.to_numpy()
    times = (exact + np.timedelta64(500, "ms")).astype("M8[s]")
    if has_bounds:
        return times, "end"
    # Hourly means, such as MERRA-2's, are stamped at half past.
    return times, "middle" if (times - times.astype("M8[h]") == _HALF_AN_HOUR).all() else None


def _at_one_place(
    dataset: xr.Dataset, time_axis: Hashable, file: str, options: ReadOptions
) -> tuple[xr.Dataset, dict[str, float]]:
    """The dataset at the given position or its only one, and that position as a station's."""
    names = position_names(dataset)
    if len(names) < 2 or any(time_axis in dataset[name].dims for name in names.values()):
        return dataset, {}
    if any(dataset[name].size > 1 for name in names.values()):
        dataset = nearest_cell(dataset, file, options)
    position = {f"station_{axis}": round(dataset[name].item(), 4) for axis, name in names.items()}
    return dataset, position if np.isfinite(list(position.values())).all() else {}


def _variables(cell: xr.Dataset, time: xr.DataArray, file: str) -> Iterator[_Variable]:
    """Each variable of numbers on the time axis, once for each of its heights."""
    count = 0
    for name, array in cell.data_vars.items():
        if time.dims[0] not in array.dims or array.dtype.kind not in "fiu":
            continue
        heights = _heights_of(array, cell)
        count += 1 if heights is None else heights.size
        if count > MOST_COLUMNS:
            raise limit_error(file, MOST_COLUMNS, "columns")
        if heights is None:
            yield _Variable(str(name), array, None)
            continue
        for level, height in enumerate(np.atleast_1d(heights).tolist()):
            at_height = array.isel(dict.fromkeys(heights.dims, level))
            yield _Variable(str(name), at_height, round(height, 2) if height > 0 else None)


def _heights_of(array: xr.DataArray, cell: xr.Dataset) -> xr.DataArray | None:
    """The heights [m] above ground at which a variable is given, if a coordinate names them."""
    listed = str(array.encoding.get("coordinates", "")).split()
    for name, coordinate in array.coords.items():
        standard_name = str(coordinate.attrs.get("standard_name", ""))
        is_height = standard_name == "height" or (
            not standard_name and _HEIGHT_NAMES.fullmatch(str(name))
        )
        # xarray hands a single height to all variables, also to those that do not list it.
        is_its_own = coordinate.ndim == 1 or name in listed
        is_fixed = coordinate.dtype.kind in "fiu" and coordinate.size <= MOST_COLUMNS
        in_metres = parse_unit(str(coordinate.attrs.get("units", "m"))) == parse_unit("m")
        if is_height and is_its_own and is_fixed and in_metres:
            along_time = any(cell[axis].dtype.kind == "M" for axis in coordinate.dims)
            return None if along_time else coordinate
    return None


def _header(time_name: str, variables: list[_Variable]) -> TableHeader:
    """The names, and under each its unit and whether it is an extreme or a deviation."""
    units, statistics = [""], [""]
    for variable in variables:
        is_share = variable.attribute("units") == "1" and _quantity_of(variable) == "cloud_cover"
        units.append("fraction" if is_share else variable.attribute("units"))
        statistics.append("".join(_STATISTIC.findall(variable.attribute("cell_methods"))[:1]))
    headings = [time_name, *(variable.name for variable in variables)]
    return TableHeader(headings, headings, notes=[units, statistics])


def _quantity_of(variable: _Variable) -> str | None:
    """What a variable holds: by its standard name, else by its name, else by its long name."""
    standard_name = variable.attribute("standard_name")
    if _NO_TRUE_WIND.search(standard_name):
        return None
    by_name = interpret_heading(variable.name).key
    if by_name not in AT_A_HEIGHT and len(variable.name) < 4:
        by_name = None  # here n is more likely a count than the cloud cover
    key = (
        _BY_STANDARD_NAME.get(standard_name) or by_name or interpret_heading(variable.long_name).key
    )
    return key if key and is_measured(key) else None


def _dialect(
    header: TableHeader,
    variables: list[_Variable],
    marked: str | None,
    station: dict[str, float],
    options: ReadOptions,
) -> Dialect:
    """What the file says of itself, under any dialect of the user's that fits it."""
    names: dict[str, list[str]] = {}
    for variable in variables:
        key = _BY_STANDARD_NAME.get(variable.attribute("standard_name"))
        if key:
            names.setdefault(key, []).append(pattern_for(variable.name))
    columns = {key: {"|".join(patterns): ""} for key, patterns in names.items()}
    own = dialect_of(header.headings, "", among=own_dialects(options.dialect))
    return replace(
        own,
        columns={**columns, **own.columns},
        zone=own.zone or "UTC",
        stamps=own.stamps or marked,
        station={**station, **own.station},
    )


def _found(
    header: TableHeader, variables: list[_Variable], dialect: Dialect, options: ReadOptions
) -> Found:
    """The columns that might be each quantity."""
    by_heading = candidate_columns(header, dialect, options)
    _, statistics = header.notes
    found: Found = {"time": [Column(0, header.headings[0])]}
    for key in filter(is_measured, QUANTITIES):
        if key in options.columns or key in dialect.columns:
            columns = [column for column in by_heading.get(key, []) if column.index_in_row]
        else:
            columns = [
                _column(index, variable, key)
                for index, variable in enumerate(variables, 1)
                if _quantity_of(variable) == key and not statistics[index]
            ]
        columns = [_with_height(c, variables[c.index_in_row - 1], key) for c in columns]
        if columns:
            found[key] = at_useful_heights(key, columns)
    return found


def _column(index: int, variable: _Variable, key: str) -> Column:
    meaning = interpret_heading(variable.name, key)
    return Column(index, variable.name, meaning.unit, meaning.height)


def _with_height(column: Column, variable: _Variable, key: str) -> Column:
    described = interpret_heading(variable.long_name, key)
    return column._replace(height=variable.height or column.height or described.height)


def _require_weather(
    found: Found, variables: list[_Variable], file: str, options: ReadOptions
) -> None:
    """Refuse a file with half a wind, or with nothing to read. A named variable is missed later."""
    has_part_of_a_wind = not has_wind(found) and not found.keys().isdisjoint(WIND_KEYS)
    is_missed = any(key not in found and name != IGNORE for key, name in options.columns.items())
    if (has_part_of_a_wind or len(found) == 1) and not is_missed:
        held = one_line(", ".join(dict.fromkeys(variable.name for variable in variables)))
        raise error_of("cf_without_wind", file=file, held=held or message("no_variable"))


def _cells(variable: _Variable, time_axis: Hashable, file: str) -> Cells:
    others = [axis for axis in variable.array.dims if axis != time_axis]
    several = [axis for axis in others if variable.array.sizes[axis] != 1]
    if several:
        raise error_of(
            "several_values_an_hour",
            file=file,
            variable=one_line(variable.name),
            dimension=one_line(several[0]),
        )
    values = variable.array.squeeze(others).to_numpy()
    numbers, codes = np.unique(values, return_inverse=True)
    return Cells(np.where(np.abs(numbers) < _FILL_VALUES, numbers.astype(str), "").tolist(), codes)
