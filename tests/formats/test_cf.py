"""NetCDF series of other programs. The layouts are those of real products, the values invented."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from support import clock, quiet, refused, warns
from table_support import DIRECTION, SPEED

import metprep
from metprep.formats.options import ReadOptions
from metprep.formats.saved_dialect import write_dialect

pytestmark = quiet

HOURS = pd.date_range("2021-06-01T01:00", periods=2, freq="h")


def variable(values, standard_name, units, dims="time", **more):
    return dims, np.asarray(values, "f4"), {"standard_name": standard_name, "units": units, **more}


def station(**more):
    wind = {
        "a": variable([18, 9], "wind_speed", "km h-1"),
        "b": variable([90, 180], "wind_from_direction", "degree"),
    }
    return xr.Dataset(wind | more, {"time": HOURS, "lat": 52.5, "lon": 6.25})


def read(dataset, **options):
    dataset.to_netcdf("other.nc")
    return metprep.read("other.nc", **options)


def test_a_station_is_read_by_its_standard_names():
    series = read(
        station(
            c=variable([0.5, np.nan], "cloud_area_fraction", "1"),
            d=variable([0, 1e-4], "precipitation_flux", "kg m-2 s-1"),
            e=variable([36, 18], "wind_speed", "km h-1", cell_methods="time: maximum"),
            tp=variable([1, 2], "something_else", "1"),
        )
    )
    assert clock(series) == ["2021-06-01T01:00", "2021-06-01T02:00"]
    assert_allclose(series[SPEED], [5, 2.5])
    assert_allclose(series[DIRECTION], [90, 180])
    assert_allclose(series["cloud_cover"], [4, np.nan])
    assert_allclose(series["precipitation"], [0, 0.36])
    assert_allclose(series["station_latitude"], 52.5)


def test_a_fill_value_that_is_not_declared_is_missing():
    series = read(station(a=variable([3, 9.96921e36], "wind_speed", "m/s")))
    assert_allclose(series[SPEED], [3, np.nan])


def test_a_count_is_not_taken_for_cloud():
    assert "cloud_cover" not in read(station(n=("time", [6, 6])))


def test_a_direction_towards_is_turned():
    with warns("turned by 180"):
        series = read(station(b=variable([90, 200], "wind_to_direction", "degree")))
    assert_allclose(series[DIRECTION], [270, 20])


def test_hourly_means_stamped_at_half_past_belong_to_the_hour_around_them():
    u = np.zeros((2, 2, 2))
    u[:, 1, 0] = 3, 4
    axes = {"time": HOURS - pd.Timedelta("30min"), "lat": [51, 51.5], "lon": [10, 10.625]}
    winds = {"U10M": u, "V10M": 0 * u, "U50M": 2 * u, "V50M": 0 * u}
    grid = xr.Dataset(
        {name: (list(axes), x, {"units": "m s-1"}) for name, x in winds.items()}, axes
    )
    series = read(grid, latitude=51.4, longitude=10.1)
    assert clock(series) == ["2021-06-01T01:00", "2021-06-01T02:00"]
    assert_allclose(series[SPEED], [3, 4])
    assert_allclose(series[DIRECTION], 270)
    assert_allclose(read(grid, latitude=51.4, longitude=10.1, sensor_height=50)[SPEED], [6, 8])
    with refused("holds several cells"):
        read(grid)
    with refused("latitude 55 is outside"):
        read(grid, latitude=55, longitude=10)


def test_a_mast_with_bounds_and_heights_is_averaged_to_hours():
    starts = pd.date_range("2021-06-01", periods=6, freq="10min")
    speeds = np.column_stack([np.full(6, 9), [1, 2, 3, 4, 5, 6]])
    mast = xr.Dataset(
        {
            "F": variable(speeds, "wind_speed", "m s-1", ("time", "z")),
            "D": variable([[100, 90]] * 6, "wind_from_direction", "degree", ("time", "z")),
            "time_bnds": (
                ("time", "nv"),
                np.column_stack([starts, starts + pd.Timedelta("10min")]),
            ),
        },
        {"time": ("time", starts, {"bounds": "time_bnds"}), "z": ("z", [80, 20], {"units": "m"})},
    )
    mast["time"].encoding["units"] = "minutes since 2021-06-01"
    series = read(mast, sensor_height=20)
    assert clock(series) == ["2021-06-01T01:00"]
    assert (series[SPEED].item(), series[DIRECTION].item()) == (3.5, 90)
    with refused("several heights: 20, 80 m"):
        read(mast)


def test_the_nearest_cell_of_a_rotated_grid_is_read():
    dims, speeds = ("time", "y", "x"), np.arange(8).reshape(2, 2, 2)
    grid = xr.Dataset(
        {
            "si10": (dims, speeds, {"long_name": "10 metre wind speed", "units": "m s**-1"}),
            "wdir10": (dims, 0 * speeds + 90, {"units": "Degree true"}),
            "t2m": (dims, 0 * speeds + 280, {"units": "K"}),
        },
        {
            "time": HOURS,
            "latitude": (dims[1:], [[50, 50.1], [50.2, 50.3]]),
            "longitude": (dims[1:], [[8, 8.2], [7.9, 8.1]]),
        },
    )
    series = read(grid, latitude=50.21, longitude=7.92)
    assert_allclose(series[SPEED], [2, 6])
    assert_allclose(series["sensor_height"], 10)


def test_the_nearest_of_several_stations_is_read():
    dims = ("station", "time")
    stations = xr.Dataset(
        {"ws": (dims, [[1, 2], [3, 4]]), "wd": (dims, [[90, 90], [90, 90]])},
        {"time": HOURS, "lat": ("station", [50, 53]), "lon": ("station", [8, 10])},
    )
    assert_allclose(read(stations, latitude=53.1, longitude=10)[SPEED], [3, 4])


@pytest.mark.parametrize("others", [{}, {"t2m": ("time", [280, 281])}], ids=["alone", "like ERA5"])
def test_variables_without_known_names_can_be_named(others):
    dataset = xr.Dataset(
        {"q": ("time", [18, 9]), "r": ("time", [90, 90]), **others}, {"time": HOURS}
    )
    told = {"columns": {"speed": "q", "direction": "r"}, "units": {"speed": "km/h"}}
    assert_allclose(read(dataset, **told)[SPEED], [5, 2.5])
    write_dialect([Path("other.nc")], ReadOptions(**told), Path("own.toml"))
    assert_allclose(read(dataset, dialect="own.toml")[SPEED], [5, 2.5])


def test_wind_along_the_axes_of_a_grid_is_not_taken_for_east_and_north():
    winds = {"u": variable([1, 2], "x_wind", "m/s"), "v": variable([1, 2], "y_wind", "m/s")}
    with refused("has no wind under the names of CF or ERA5; it holds u, v"):
        read(xr.Dataset(winds, {"time": HOURS}))


def test_members_of_an_ensemble_are_refused():
    with refused("several values for each hour, along member"):
        read(station().expand_dims(member=2))


def test_an_impossible_value_is_named_with_its_record():
    with refused("other.nc, record 2: wind direction 400"):
        read(station(b=variable([90, 400], "wind_from_direction", "degree")))
