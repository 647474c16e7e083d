"""The cell or the station of another program's NetCDF file that is nearest to a position."""

import numpy as np
import xarray as xr

from metprep.core.arrays import Array, angle_between, as_floats
from metprep.core.messages import Message, error_of, message
from metprep.formats.options import ReadOptions

_NEAR = 0.25  # degrees; the step of ERA5's grid


def position_names(dataset: xr.Dataset) -> dict[str, str]:
    """The names of the variables for "latitude" and "longitude", as far as there are any."""
    names: dict[str, str] = {}
    for axis in ("latitude", "longitude"):
        for name, variable in dataset.variables.items():
            is_named = str(name).lower() in (axis, axis[:3])
            is_described = str(variable.attrs.get("standard_name")) == axis
            if (is_named or is_described) and variable.size and variable.dtype.kind in "fiu":
                names.setdefault(axis, str(name))
    return names


def nearest_cell(dataset: xr.Dataset, file: str, options: ReadOptions) -> xr.Dataset:
    """The cell at the given position, or the only one. The grid may be regular, rotated or none."""
    names = position_names(dataset)
    wanted = {"latitude": options.latitude, "longitude": options.longitude}
    absent = [axis for axis in wanted if axis not in names]
    if absent:
        raise error_of("netcdf_without_axis", file=file, axis=absent[0])
    arrays = xr.broadcast(*(dataset[names[axis]] for axis in wanted))
    grids = {axis: as_floats(array) for axis, array in zip(wanted, arrays, strict=True)}
    blank = [axis for axis in wanted if np.isnan(grids[axis]).all()]
    if blank:
        raise error_of("netcdf_without_axis", file=file, axis=blank[0])
    offsets = {}
    for axis, grid in grids.items():
        position = wanted[axis]
        if position is None and np.nanmax(grid) > np.nanmin(grid):
            raise error_of("several_cells", file=file, extent=_extent(axis, grid))
        offsets[axis] = np.abs(
            angle_between(grid, np.nanmax(grid) if position is None else position)
        )
    east = offsets["longitude"] * np.cos(np.radians(options.latitude or 0))
    distance = np.nan_to_num(np.hypot(offsets["latitude"], east), nan=np.inf)
    index = np.unravel_index(distance.argmin(), distance.shape)
    for axis, grid in grids.items():
        if offsets[axis][index] > max(_NEAR, _largest_step(grid) / 2):
            extent = _extent(axis, grid)
            raise error_of(
                "point_outside_cells", axis=axis, position=wanted[axis], file=file, extent=extent
            )
    return dataset.isel(dict(zip(arrays[0].dims, map(int, index), strict=True)))


def _largest_step(grid: Array) -> float:
    """In degrees, between neighbouring cells. A list of stations has no neighbours."""
    if grid.ndim < 2:
        return 0
    steps = [angle_between(np.diff(grid, axis=k), 0).ravel() for k in range(grid.ndim)]
    return float(np.nanmax(np.abs(np.concatenate(steps)), initial=0))


def _extent(axis: str, grid: Array) -> Message:
    return message("axis_extent", axis=axis, low=np.nanmin(grid), high=np.nanmax(grid))
