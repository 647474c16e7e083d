"""The 3D dataset over flat ground, as Dask arrays whose blocks are made when they are wanted."""

import zlib
from collections.abc import Callable, Sequence
from functools import cache, lru_cache, partial
from typing import Any
from uuid import uuid4

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from metprep.core.arrays import Array, as_floats
from metprep.core.errors import MetprepError, look_up_choice
from metprep.core.notices import (
    distinct_notices,
    notices_attribute,
    notices_from_attribute,
    record_notices,
    redirect_warnings,
    warn,
)
from metprep.core.units import in_our_unit
from metprep.core.variables import VARIABLES, cf_attributes
from metprep.formats.netcdf.layout import map_chunk
from metprep.grid.geometry import Grid, warn_if_misplaced
from metprep.series.station import commonest_row
from metprep.site.place import fits_latitude

FieldBlock = NDArray[np.float32]

_DIMS = ("time", "height", "y", "x")
_BLOCK = 2**22  # values
_ON_GRID_AXES = {"u": "x_wind", "v": "y_wind"}
_MARGIN = 1.25  # on the estimate of the size on disk


def fields(profiles: xr.Dataset, grid: Grid, variables: Sequence[str] | None = None) -> xr.Dataset:
    """Put profiles into every cell of a map grid over flat ground.

    Parameters
    ----------
    profiles
        What `metprep.profiles` returns, or some of its hours and heights.
    grid
        The cells on the map.
    variables
        The 3D fields to include; by default all.

    Returns
    -------
    xarray.Dataset
        The fields on `time`, `height`, `y` and `x`, as Dask arrays that are computed only when
        they are used. `u` and `v` [m/s] follow the grid's axes, which the meridian convergence
        turns against east and north. `w` and `height_rate` are 0. `wind_from_direction` still
        counts from true north.

    Examples
    --------
    >>> import metprep
    >>> day = metprep.read("example.akterm").sel(time="2021-07-01")
    >>> profiles = metprep.profiles(day, metprep.Site(z0=0.2), [10, 50])
    >>> grid = Grid("EPSG:25832", origin=(565000, 5943000), cell=50, size=(40, 30))
    >>> fields(profiles, grid, ["u", "v"])["u"].shape
    (24, 2, 30, 40)
    """
    import dask.array  # it takes half a second, which the wind library need not wait for

    by_height = _variables_by_height(profiles)
    known = dict.fromkeys(["u", "v", "w", "height_rate", *by_height])
    wanted = as_names(variables) or list(known)
    for name in wanted:
        look_up_choice(known, name, "variable")

    nx, ny = grid.size
    _, levels, rows, columns = map_chunk(profiles.sizes["height"], ny, nx)
    # A block is made of whole chunks of the file, or they would be compressed twice.
    levels *= max(_BLOCK // (levels * rows * columns), 1)
    hours = max(_BLOCK // (profiles.sizes["height"] * rows * columns), 1)
    x = dask.array.from_array(grid.centres(0), columns)
    y = dask.array.from_array(grid.centres(1), rows)
    share_if_uniform, share_if_turned = _compressed_shares(grid, rows, columns)

    @cache
    def source(name: str) -> Any:
        return by_height[name].astype(np.float32).chunk({"time": hours, "height": levels}).data

    def on_grid(name: str) -> xr.Variable:
        function: Callable[..., FieldBlock]
        if name in _ON_GRID_AXES:
            function, sources = partial(_along_grid_axis, grid, name), [source("u"), source("v")]
        elif name in ("w", "height_rate"):
            function, sources = _no_wind, [source("u")]
        else:
            function, sources = _in_every_cell, [source(name)]
        arguments = [item for array in sources for item in (array, "tz")]
        data = lazy_blocks(function, "tzyx", np.float32, y, "y", x, "x", *arguments)
        ours = _ON_GRID_AXES.get(name, name)
        described = cf_attributes(ours) if ours in VARIABLES else by_height[name].attrs
        attrs = described | {"grid_mapping": "crs"}
        share = share_if_turned if name in _ON_GRID_AXES else share_if_uniform
        return xr.Variable(_DIMS, data, attrs, encoding={"compressed_share": share})

    on_map = {name: on_grid(name) for name in wanted}
    result = (
        profiles.drop_vars(list(by_height))
        .assign(on_map)
        .assign(crs=((), np.int32(0), grid.projection.to_cf()))
    )
    return with_notices_of_the_map(_with_coordinates(result, grid, x, y), grid)


def as_names(variables: Sequence[str] | None) -> list[str]:
    """Each wanted variable once, also if only one name is given; none stands for all."""
    return [variables] if isinstance(variables, str) else list(dict.fromkeys(variables or ()))


def _variables_by_height(profiles: xr.Dataset) -> dict[str, xr.Variable]:
    """The profiles on (time, height) in our units, whatever a user has done to them."""
    found = {
        str(name): array.variable.transpose("time", "height")
        for name, array in profiles.items()
        if set(array.dims) == {"time", "height"} and array.dtype.kind in "fiub"
    }
    if "u" not in found or "v" not in found or not profiles.sizes["height"]:
        raise MetprepError(
            "a grid is made from profiles, with u and v on time and height",
            "pass the result of metprep.profiles(); for one hour, write isel(time=[0])",
        )
    if found["u"].attrs.get("standard_name") == _ON_GRID_AXES["u"]:
        raise MetprepError(
            "these u and v follow the axes of a grid already, and would be turned twice",
            "pass the result of metprep.profiles()",
        )
    for name in found.keys() & VARIABLES.keys():
        unit = str(found[name].attrs.get("units", ""))
        if unit not in ("", VARIABLES[name].units):
            found[name] = found[name].copy(data=in_our_unit(name, as_floats(found[name]), unit))
    return found


def with_notices_of_the_map(dataset: xr.Dataset, grid: Grid) -> xr.Dataset:
    """The dataset, saying if the grid does not fit its projection or the Coriolis parameter."""
    with record_notices("output") as notices:
        with redirect_warnings(lambda notice: None):  # the user heard this when the grid was made
            warn_if_misplaced(grid)
        coriolis = commonest_row(as_floats(dataset.get("coriolis_parameter", np.nan)).ravel())
        if coriolis is not None and not fits_latitude(coriolis.item(), grid.latitude):
            warn("coriolis_unlike_grid", coriolis=coriolis.item(), latitude=grid.latitude)
    if not notices:
        return dataset
    earlier = notices_from_attribute(dataset.attrs.get("notices"))
    return dataset.assign_attrs(notices=notices_attribute(distinct_notices([*earlier, *notices])))


def _with_coordinates(dataset: xr.Dataset, grid: Grid, x: Any, y: Any) -> xr.Dataset:
    for axis, name in enumerate(("x", "y")):
        edges = grid.edges(axis)
        attrs = cf_attributes(name) | {"bounds": f"{name}_bounds"}
        dataset = dataset.assign_coords({name: (name, grid.centres(axis), attrs)})
        dataset[f"{name}_bounds"] = (name, "bounds"), np.column_stack([edges[:-1], edges[1:]])
    for axis, name in enumerate(("longitude", "latitude")):
        data = lazy_blocks(
            partial(_longitude_or_latitude, grid, axis), "yx", np.float64, y, "y", x, "x"
        )
        dataset = dataset.assign_coords({name: (("y", "x"), data, cf_attributes(name))})
    return dataset


def lazy_blocks(
    function: Callable[..., Any], dims: str, dtype: Any, *arguments: Any, **new_axes: int
) -> Any:
    """A Dask array whose blocks `function` makes from those of the arguments."""
    import dask.array

    meta = np.empty((0,) * len(dims), dtype)
    name = f"metprep-{uuid4().hex}"
    return dask.array.blockwise(
        function, dims, *arguments, meta=meta, new_axes=new_axes, align_arrays=False, name=name
    )


def _compressed_shares(grid: Grid, rows: int, columns: int) -> tuple[float, float]:
    """How much of a uniform and of a turned field is left on disk, by trial on one tile."""
    x, y = grid.centres(0)[:columns], grid.centres(1)[:rows]
    # A wind across the axis is the worst case: all its digits come from the convergence.
    calm, strong = np.zeros((1, 1), np.float32), np.full((1, 1), np.pi, np.float32)

    def share(tile: FieldBlock) -> float:
        shuffled = tile.view(np.uint8).reshape(-1, tile.itemsize).T.tobytes()
        return _MARGIN * len(zlib.compress(shuffled, 1)) / tile.nbytes

    uniform = _in_every_cell(y, x, strong)
    turned = _along_grid_axis(grid, "u", y, x, u=calm, v=strong)
    return share(uniform), share(turned)


def _longitude_or_latitude(grid: Grid, axis: int, y: Array, x: Array) -> Array:
    return grid.lonlat(x, y)[axis]


def _in_every_cell(y: Array, x: Array, profile: FieldBlock) -> FieldBlock:
    return np.tile(profile[:, :, np.newaxis, np.newaxis], (y.size, x.size))


def _no_wind(y: Array, x: Array, u: FieldBlock) -> FieldBlock:
    """0 m/s, but NaN in an invalid hour."""
    return _in_every_cell(y, x, np.where(np.isnan(u), u, np.float32(0)))


def _along_grid_axis(
    grid: Grid, name: str, y: Array, x: Array, u: FieldBlock, v: FieldBlock
) -> FieldBlock:
    """The wind [m/s] along the grid's x axis (`name` is "u") or its y axis ("v").

    With true north at the angle n clockwise of the y axis, they are u cos n + v sin n and
    v cos n - u sin n, where u blows east and v north.
    """
    cosine, sine = _rotation(grid, x.tobytes(), y.tobytes())
    along, across = (u, v) if name == "u" else (v, -u)
    block: FieldBlock = np.multiply.outer(along, cosine)
    block += np.multiply.outer(across, sine)
    return block


@lru_cache(maxsize=16)
def _rotation(grid: Grid, x: bytes, y: bytes) -> tuple[FieldBlock, FieldBlock]:
    """The cosine and sine of the angle to true north. x and y are bytes for the cache's sake."""
    north = grid.north(np.frombuffer(x), np.frombuffer(y))
    return np.cos(north).astype(np.float32), np.sin(north).astype(np.float32)
