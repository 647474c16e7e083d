"""Wind and turbulence at any points, from a compact file."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from metprep.core.arrays import Array, Mask, as_floats, common_shape
from metprep.core.errors import one_line
from metprep.core.messages import error_of
from metprep.formats.netcdf.reader import FileInMemory
from metprep.grid.compact import COMPACT_VERSION
from metprep.grid.evaluation import NUMBERS, StoredGrid, StoredHour
from metprep.series.axis import HOUR, format_stamp

_POINTS_AT_ONCE = 2**13  # so that the working arrays stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Air:
    """The air at some points. Each array has the shape of the points.

    Outside, all numbers are NaN. In an invalid hour, so are all but `surface_altitude`.

    Attributes
    ----------
    u, v
        The mean wind [m/s] along the map's x and y axes.
    w
        The mean vertical wind [m/s].
    height_rate
        The change [m/s] of a parcel's height above ground: `w`, less the ground's rise along its
        path. Particles move by `u`, `v` and this, which together have no divergence.
    sigma_u, sigma_v, sigma_w
        Standard deviation [m/s] of the velocity along the local wind, across it and upward.
    tl_u, tl_v, tl_w
        Their Lagrangian time scales [s]. A diffusivity is sigma^2 times the time scale.
    sigma_w_slope
        The change of `sigma_w` with height [1/s], for the drift of a Langevin model.
    surface_altitude
        The ground's height above sea level [m]; 0 where the ground is taken for flat.
    solid
        Whether the point lies in a building. There the mean wind is 0.
    outside
        Whether it lies beyond the largest grid, below the ground or above the top, or is NaN.
    mixing_height
        The hour's mixing height [m], one number.
    valid
        Whether the hour has a wind at all.

    Examples
    --------
    >>> air = open_flow("flow.nc").at("2021-07-01T12:00", 565500, [5943500, 0], 10)
    >>> air.valid, air.outside.tolist(), np.isnan(air.u).tolist()
    (True, [False, True], [False, True])
    """

    u: Array
    v: Array
    w: Array
    height_rate: Array
    sigma_u: Array
    sigma_v: Array
    sigma_w: Array
    tl_u: Array
    tl_v: Array
    tl_w: Array
    sigma_w_slope: Array
    surface_altitude: Array
    solid: Mask
    outside: Mask
    mixing_height: float
    valid: bool


class Flow:
    """The hours of a compact file, as `open_flow` returns them. Several threads may use it.

    Attributes
    ----------
    hours : xarray.Dataset
        The file's hourly variables, with those of `metprep.hourly_parameters`.
    extents : list of tuple
        West, south, east and north [m] of each grid, from the finest.
    top : float
        The height [m] above ground at which the fields end.

    Examples
    --------
    >>> flow = open_flow("flow.nc")
    >>> flow.extents, flow.top
    ([(565000.0, 5943000.0, 566000.0, 5944000.0)], 1500.0)
    """

    def __init__(self, file: FileInMemory) -> None:
        self._file = file
        self._heights = as_floats(file["height"])
        self._grids: list[StoredGrid] = []
        while f"u_{len(self._grids) + 1}" in file:
            self._grids.append(StoredGrid(file, len(self._grids) + 1))
        self.hours: xr.Dataset = file.by_hour()
        self.extents = [grid.extent for grid in self._grids]
        self.top = float(self._heights[-1])
        self._times = self.hours["time"].to_numpy()
        self._last: StoredHour | None = None

    def at(self, time: Any, x: ArrayLike, y: ArrayLike, height: ArrayLike) -> Air:
        """Find the wind and the turbulence at some points, each from the finest grid that has it.

        Parameters
        ----------
        time
            One moment, as a text, a datetime or a datetime64; in UTC unless it names its zone. The
            air is steady within each hour, and a full hour belongs to the hour that it ends.
        x, y
            Eastings and northings [m] in the file's `crs`, like `extents`. For a project, add its
            reference point to `xq` and `yq`. `ux` counts without its zone's number, unless the
            `crs` has that in its eastings: `ux 32500000` and `xq 450` give 500450 in EPSG:25832.
            `gx` keeps its strip's number. A project on no map keeps its own coordinates.
        height
            Heights [m] above ground, also over a roof. The three arrays broadcast together.

        Returns
        -------
        Air
            The air at the points, with the turbulence that buildings add.

        Examples
        --------
        >>> air = open_flow("flow.nc").at("2021-07-01T11:30", 565500, 5943500, [10, 100])
        >>> np.hypot(air.u, air.v).round(1).tolist()
        [6.1, 8.6]
        """
        number = self._number_of(time)
        hour = self._last  # read once, since another thread may replace it
        if hour is None or hour.number != number:
            hour = self._last = StoredHour(self._file, number, self._heights, self._grids)
        given = [as_floats(values) for values in (x, y, height)]
        shape = common_shape(*given)
        x, y, height = (np.broadcast_to(values, shape).ravel() for values in given)
        numbers = np.full((len(NUMBERS), x.size), np.nan)
        solid, outside = np.zeros(x.size, bool), np.ones(x.size, bool)
        for start in range(0, x.size, _POINTS_AT_ONCE):
            part = slice(start, start + _POINTS_AT_ONCE)
            left = (height[part] >= 0) & (height[part] <= self.top)
            for grid in self._grids:
                here = left & grid.contains(x[part], y[part])
                if here.any():
                    at = part if here.all() else start + np.flatnonzero(here)
                    numbers[:, at], solid[at] = hour.air(grid, x[at], y[at], height[at])
                    outside[at] = False
                    left &= ~here
        return Air(
            **{name: row.reshape(shape) for name, row in zip(NUMBERS, numbers, strict=True)},
            solid=solid.reshape(shape),
            outside=outside.reshape(shape),
            mixing_height=hour.mixing_height,
            valid=hour.valid,
        )

    def _number_of(self, time: Any) -> int:
        """The number of the hour that holds a moment."""
        try:
            one: Any = str(time) if isinstance(time, str) else np.asarray(time)[()]
            moment = pd.Timestamp(one)
            stamp = moment.to_datetime64()
        except (TypeError, ValueError):
            raise error_of("not_one_moment", value=one_line(repr(time), 60)) from None
        number = int(np.searchsorted(self._times, stamp))
        if number == self._times.size or not stamp > self._times[number] - HOUR:
            first, last = (format_stamp(self._times[end]) for end in (0, -1))
            raise error_of(
                "moment_not_in_flow",
                file=self._file.name,
                moment=str(moment),
                first=first,
                last=last,
            )
        return number


def open_flow(path: str | os.PathLike[str]) -> Flow:
    """Open a file of `metprep grid --compact`, to evaluate it at any points.

    Parameters
    ----------
    path
        The file. It is read into memory as it is, compressed, and is not kept open.

    Returns
    -------
    Flow
        Its method `at` gives the wind and the turbulence.

    Examples
    --------
    >>> flow = open_flow("flow.nc")
    >>> air = flow.at(flow.hours["time"][0], 565500, 5943500, 10)
    >>> float(air.height_rate), bool(air.solid)
    (0.0, False)
    """
    file = FileInMemory(Path(path))
    if "compact_version" not in file:
        raise error_of("not_a_compact_file", file=file.name)
    version = file["compact_version"]
    if not np.array_equal(version, COMPACT_VERSION):
        raise error_of("compact_version_unknown", file=file.name, version=one_line(version))
    return Flow(file)
