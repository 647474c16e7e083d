"""3D fields on a map grid over flat ground, and the particle models that read them."""

import shutil
import socket
import warnings
from contextlib import chdir
from datetime import timedelta
from pathlib import Path
from types import SimpleNamespace

import netCDF4
import numpy as np
import pyproj
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from support import (
    EXAMPLE,
    SAMPLES,
    SITE,
    cf_errors,
    cli,
    largest_angle,
    notice_codes,
    refused,
    saved,
    series_of,
    warns,
)

import metprep
from metprep import grid
from metprep.formats.netcdf import estimated_size, layout

PLACE = "--z0 0.2 --crs EPSG:25832 --origin 565000,5943000 --cell 50"
ZONE_EDGE = grid.Grid("EPSG:25832", (690000, 5930000), 1000, (30, 20))  # near 12 degrees east
ONE_CELL = grid.Grid("EPSG:25832", (690000, 5930000), 1000, (1, 1))
LARGE = grid.Grid("EPSG:25832", (565000, 5943000), 50, (150, 150))
AUSTAL = (SAMPLES / "austal.txt").read_text("utf-8")


@pytest.fixture(scope="module")
def one_day(tmp_path_factory):
    """The command's file for one day of a week, which lies beside it."""
    with chdir(folder := tmp_path_factory.mktemp("grid")):
        lines = EXAMPLE.read_bytes().splitlines(keepends=True)
        first = next(row for row, line in enumerate(lines) if line.startswith(b"AK"))
        saved("week.akterm", b"".join(lines[: first + 7 * 24]))
        period = "--start 2021-01-05 --end 2021-01-05"
        assert cli(f"grid week.akterm {PLACE} --size 4,3 {period} -o f.nc").exit_code == 0
    return folder / "f.nc"


@pytest.fixture(scope="module")
def one_day_read(one_day):
    return metprep.read(one_day)


@pytest.fixture(scope="module")
def profiles():
    """Three hours at three heights."""
    return metprep.profiles(series_of([3, 4, 5], 240), SITE, [10, 50, 90])


def test_the_commands_file_follows_cf(one_day):
    assert cf_errors(one_day) == []


def test_each_hour_is_a_chunk_of_the_file(one_day):
    with netCDF4.Dataset(one_day) as file:
        assert file["u"].dimensions == ("time", "height", "y", "x")
        assert file["u"].chunking() == [1, 20, 3, 4]


def test_the_file_names_its_projection_and_the_wind_along_its_axes(one_day):
    with netCDF4.Dataset(one_day) as file:
        assert [file[name].standard_name for name in "uv"] == ["x_wind", "y_wind"]
        assert pyproj.CRS.from_cf(vars(file[file["u"].grid_mapping])).to_epsg() == 25832


def test_the_coordinates_are_the_centres_of_the_cells(one_day_read):
    assert_array_equal(one_day_read["x_bounds"][0], [565000, 565050])
    assert_array_equal(one_day_read["y"], [5943025, 5943075, 5943125])
    corner = one_day_read.isel(x=0, y=0)
    assert_allclose([corner["latitude"], corner["longitude"]], [53.632, 9.983], atol=1e-3)


def test_flat_ground_has_no_vertical_wind(one_day_read):
    assert (one_day_read["w"] == 0).all()


def test_a_period_has_the_random_numbers_of_the_whole_run(one_day, one_day_read):
    whole = metprep.profiles(metprep.read(one_day.with_name("week.akterm")), SITE)
    assert_allclose(one_day_read["k_w"][..., 2, 3], whole["k_w"].sel(time="2021-01-05"), rtol=1e-6)


@pytest.mark.parametrize(
    "cells",
    [
        ZONE_EDGE,
        grid.Grid("EPSG:32756", (200000, 6200000), 500, (3, 2)),
        grid.Grid("EPSG:31467", (3400000, 5500000), 50, (2, 3)),
    ],
)
def test_the_components_follow_the_grids_axes(cells):
    flat = metprep.profiles(
        series_of([3, 5], [20, 240]), metprep.Site(0.2, latitude=cells.latitude), [10]
    )
    field = grid.fields(flat, cells, ["u", "v"]).load()
    factors = pyproj.Proj(cells.crs).get_factors(
        field["longitude"].values, field["latitude"].values
    )
    assert np.abs(factors.meridian_convergence).min() > 1
    on_grid = np.degrees(np.arctan2(-field["u"], -field["v"]))
    true = flat["wind_from_direction"].values[..., np.newaxis, np.newaxis]
    assert largest_angle(on_grid, true - factors.meridian_convergence) < 1e-3


def test_only_the_wanted_variables_are_included_and_none_is_computed_yet(profiles):
    field = grid.fields(profiles, ZONE_EDGE, ["u", "k_w"])
    assert [name for name in field if field[name].ndim == 4 and field[name].chunks] == ["u", "k_w"]
    assert "v" not in field


def test_tiles_join_up(profiles, monkeypatch):
    whole = grid.fields(profiles, ZONE_EDGE, ["u", "w"]).compute()
    monkeypatch.setattr(layout, "_TILE", 16)
    tiled = grid.fields(profiles, ZONE_EDGE, ["u", "w"])
    assert tiled["u"].data.numblocks[2:] == (2, 2)
    metprep.write(tiled, "f.nc")
    xr.testing.assert_allclose(metprep.read("f.nc"), whole)


def test_an_invalid_hour_is_nan_even_in_w():
    with warns("availability"):
        flat = metprep.profiles(series_of([3, 4, np.nan]), SITE, [10])
    missing = grid.fields(flat, ZONE_EDGE, ["u", "w"])[["u", "w"]].to_dataarray().isnull()
    assert missing.mean(["variable", "height", "y", "x"]).values.tolist() == [0, 0, 1]


@pytest.mark.parametrize(
    "edit",
    [
        lambda flat: flat.assign(u=(3.6 * flat["u"]).assign_attrs(units="km/h")),
        lambda flat: flat.transpose(),
    ],
    ids=["another unit", "transposed"],
)
def test_edited_profiles_give_the_same_wind(profiles, edit):
    expected = grid.fields(profiles, ZONE_EDGE, ["u"])["u"]
    assert_allclose(grid.fields(edit(profiles), ZONE_EDGE, ["u"])["u"], expected, rtol=1e-6)


def test_a_users_own_variable_is_put_into_every_cell(profiles):
    own = xr.full_like(profiles["u"], 7).drop_attrs().assign_attrs(units="ppb")
    field = grid.fields(profiles.assign(ozone=own), ZONE_EDGE)["ozone"]
    assert (field.shape, field.attrs["units"], field.values.min()) == ((3, 3, 20, 30), "ppb", 7)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda flat: flat.isel(time=0), r"isel\(time=\[0\]\)"),
        (lambda flat: flat.isel(height=[]), "a grid is made from profiles"),
        (lambda flat: grid.fields(flat, ZONE_EDGE, ["u", "v"]).isel(x=0, y=0), "turned twice"),
    ],
    ids=["one hour", "no height", "a cell of a grid"],
)
def test_what_is_no_set_of_profiles_is_refused(profiles, edit, message):
    with refused(message):
        grid.fields(edit(profiles), ZONE_EDGE)


def test_the_estimated_size_is_a_little_above_that_of_the_file(fields):
    field = grid.fields(fields.isel(time=slice(3)), LARGE, ["u", "v", "k_w"])
    metprep.write(field, "f.nc")
    assert 1 < estimated_size(field) / Path("f.nc").stat().st_size < 6


def test_what_does_not_fit_on_the_disk_is_refused_before_writing(fields, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=2e6))
    with refused("only 2.0 MB free.*\n.*fewer hours, heights, variables or cells"):
        metprep.write(grid.fields(fields, LARGE, ["u"]), "f.nc")


def test_an_austal_project_gives_its_finest_grid_and_its_heights():
    assert grid.from_austal(SAMPLES / "austal.txt") == (
        grid.Grid("EPSG:25832", (564840, 5942920), 16, (20, 10)),
        [0, 3, 6, 10, 50],
    )


def test_an_austal_project_in_gauss_krueger_gives_the_system_of_its_strip():
    text = AUSTAL.replace("ux 32", "gx 3").replace("uy", "gy").replace("hh", "-hh")
    assert grid.from_austal(saved("austal.txt", text), level=2) == (
        grid.Grid("EPSG:31467", (3564360, 5942680), 32, (40, 20)),
        None,
    )


def test_the_command_takes_a_grid_and_the_heights_from_a_project():
    paths = SAMPLES / "small.akterm", SAMPLES / "austal.txt"
    assert (
        cli("grid {} --z0 0.2 --austal {} --level 2 --variables u -o f.nc", *paths).exit_code == 0
    )
    assert metprep.read("f.nc")["u"].shape[1:] == (5, 20, 40)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ux 32", "ux 18", "crs="),
        ("dd 16 32", "dd 16", "differ in"),
        ("nx 20 40\n", "", "does not give nx"),
        ("dd 16", "dd x", "line 5"),
    ],
)
def test_a_bad_austal_txt_is_refused_with_its_cause(old, new, message):
    with refused(message):
        grid.from_austal(saved("austal.txt", AUSTAL.replace(old, new)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--size 0,5", "the size must be"),
        ("--size 5", "not two numbers"),
        ("--size 2,2 --cell -1", "cell size"),
        ("--size 2,2 --crs EPSG:4326", "not a map projection"),
        ("--size 2,2 --crs nowhere", "unknown coordinate system"),
        ("--size 2,2 --origin 32565000,5943000", "without its zone number"),
        ("--size 2,2 --variables u,speed", "unknown variable 'speed'"),
    ],
)
def test_impossible_options_of_a_grid_are_refused(options, message):
    result = cli(f"grid {{}} {PLACE} {options} -o f.nc", SAMPLES / "small.akterm")
    assert result.exit_code == 1
    assert message in result.stderr


@pytest.mark.parametrize("origin", [(565000,), (565000, 5943000, 12), "Hamburg"])
def test_an_origin_must_be_two_numbers(origin):
    with refused("the origin must be an easting and a northing"):
        grid.Grid("EPSG:25832", origin, 50, (2, 2))


SYDNEY = grid.Grid("EPSG:32756", (334000, 6252000), 50, (2, 2))


def test_northern_profiles_on_a_southern_grid_are_remarked(profiles):
    with warns(
        "Coriolis parameter of 0.00011 1/s, which does not fit the grid's latitude of -33.9"
    ):
        assert notice_codes(grid.fields(profiles, SYDNEY, ["u"]))[-1] == "coriolis_unlike_grid"


def test_without_a_latitude_the_command_takes_that_of_a_distant_grid():
    place = "--crs EPSG:32756 --origin 334000,6252000 --cell 50 --size 2,2 --variables u"
    result = cli(f"grid {{}} --z0 0.2 {place} -o f.nc", SAMPLES / "small.akterm")
    assert "-8.126e-05 1/s, from the latitude of the grid" in result.stdout
    assert metprep.read("f.nc")["coriolis_parameter"] == pytest.approx(-8.126e-5, rel=1e-3)
    assert notice_codes(metprep.read("f.nc")) == ["coriolis_from_grid"]


def test_swapped_coordinates_warn():
    with warns("easting, then northing"):
        grid.Grid("EPSG:25832", (5943000, 565000), 50, (2, 2))


def test_a_particle_in_opendrift_drifts_as_the_wind_says(monkeypatch):
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("it must run offline"))
    profiles = metprep.profiles(series_of([3] * 3, 240), SITE)  # the anemometer is at 10 m
    metprep.write(grid.fields(profiles, ZONE_EDGE, ["u", "v"]), "f.nc")
    with warnings.catch_warnings(action="ignore"):
        pytest.importorskip("opendrift", reason="needs the extra `opendrift`")
        from opendrift.models.windblow import WindBlow
        from opendrift.readers.reader_netCDF_CF_generic import Reader

        model, reader = WindBlow(loglevel=50), Reader("f.nc")
        model.add_reader(reader)
        longitude, latitude = reader.xy2lonlat(695000, 5935000)
        model.seed_elements(lon=longitude, lat=latitude, z=10, time=reader.start_time)
        model.run(duration=timedelta(hours=1), time_step=120)
    heading, _, distance = pyproj.Geod(ellps="GRS80").inv(
        longitude, latitude, model.elements.lon[0], model.elements.lat[0]
    )
    assert np.degrees(np.abs(ZONE_EDGE.north(np.array([695000]), np.array([5935000])))) > 2
    assert distance == pytest.approx(3 * 3600, rel=0.01)
    assert heading == pytest.approx(60, abs=0.5)


@pytest.mark.parametrize(
    ("crs", "origin", "longitude", "latitude"),
    [
        ("EPSG:27572", (600000, 2200000), 2.33722917, 46.8),  # 52 grads, on the meridian of Paris
        ("EPSG:31252", (0, -5000000), 13 + 1 / 3, 0),  # 31 degrees east of Ferro
    ],
)
@pytest.mark.filterwarnings("ignore:.*easting, then northing")
def test_positions_are_in_degrees_from_greenwich(crs, origin, longitude, latitude):
    cells = grid.Grid(crs, origin, 50, (2, 2))
    corner = cells.lonlat(cells.edges(0)[:1], cells.edges(1)[:1])
    assert np.ravel(corner) == pytest.approx([longitude, latitude], abs=1e-6)
    assert cells.north(cells.edges(0)[:1], cells.edges(1)[:1]) == pytest.approx(0, abs=1e-6)
