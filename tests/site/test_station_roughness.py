"""The station's z0 from gusts, from the standard deviation and from land cover."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from maps import halves, raster, reference
from support import cli, notice_codes, quiet, real, refused, saved, series_of, warns

import metprep
from metprep import station_roughness
from metprep.site.roughness import Window
from metprep.site.station_roughness import z0_from_gust_factor, z0_from_land_cover

MAST = {"latitude": 51.0, "longitude": 9.0}


def gusty(factor, direction=270, hours=40, speed=8.0, **more):
    """`hours` hours with each of the gust factors and directions."""
    factor, direction, speed = (
        np.repeat(x, hours) for x in np.broadcast_arrays(factor, direction, speed)
    )
    return series_of(speed, direction, gust_speed=speed * factor, **more)


def gust_file(series, name="gusty.nc"):
    metprep.write(series, name)
    return name


def by_direction(found, key="z0"):
    return {sector["direction"]: sector[key] for sector in found["sectors"] if sector[key]}


def test_gust_factors_give_the_tabulated_lengths():
    lengths = z0_from_gust_factor(np.array([1.4, 1.5, 1.6, 1.8, 2]), 10)
    assert lengths == pytest.approx([0.0155, 0.0551, 0.1248, 0.3199, 0.5197], abs=5e-5)


def test_the_gust_factor_is_averaged_in_a_sector_and_z0_over_the_sectors():
    found = station_roughness(gusty([1.4, 1.6, 2], [345, 14.9, 15]))
    assert by_direction(found) == pytest.approx({0: 0.0551, 30: 0.5197}, abs=5e-5)
    assert found["z0"] == pytest.approx((2 * 0.0551 + 0.5197) / 3, abs=5e-5)


def test_only_hours_above_five_metres_a_second_count():
    found = station_roughness(gusty([1.5, 3], speed=[5.1, 5]))
    assert (found["hours"], by_direction(found, "ratio")) == (40, {270: pytest.approx(1.5)})


def test_the_standard_deviation_gives_back_the_z0_of_a_logarithmic_profile():
    friction_velocity = 0.4 * 8 / np.log((10 - 6 * 0.2) / 0.2)
    deviation = np.r_[np.full(39, 0.9 * 2.4 * friction_velocity), 7]  # the median ignores the last
    found = station_roughness(series_of(8, speed_deviation=deviation), method="sigma")
    assert found["z0"] == pytest.approx(0.2)


@quiet
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("STATIONS_ID;MESS_DATUM;FF_10;DD_10;SLO_10;SLA_10", "42;{:%Y%m%d%H%M};{};90;0.8;0.1"),
        ("time,ws_10m,wd,ws_std_10m,ws_std_40m,wd_std", "{:%Y-%m-%dT%H:%MZ},{},90,0.8,0.1,12"),
    ],
)
def test_an_hours_deviation_includes_that_between_its_ten_minute_means(header, row):
    times = pd.date_range("2021-06-01 00:10", periods=6, freq="10min")
    rows = map(row.format, times, [5.4, 6.6] * 3)
    series = metprep.read(saved("a.txt", "\n".join([header, *rows])))
    assert series["speed_deviation"].item() == pytest.approx(np.hypot(0.8, 0.6))


def test_each_sensor_has_an_estimate_of_its_own():
    series = gusty([1.5, 1.5, 1.5], sensor_height=np.repeat([10, 20, 20], 40)).drop_attrs()
    with warns("height of the wind sensor"):
        found = station_roughness(series)
    assert [period["z0"] for period in found["periods"]] == pytest.approx(
        [0.0551, 0.1102], abs=1e-4
    )
    assert found["z0"] == found["periods"][1]["z0"]


@pytest.mark.parametrize(
    ("series", "warning"),
    [
        (gusty([1.5, 0.9]), "does not fit the mean speed in 40 hours of the 80"),
        (gusty([1.5, 3.6], [0, 90]), "from 90 degrees is so gusty"),
        (gusty(1.5, [0, 0, 90], hours=20), "33 % of the station's z0 rests on sectors with fewer"),
        (gusty([1.5]).drop_attrs(), "estimated for 10 m"),
    ],
)
def test_what_is_doubtful_is_warned_of(series, warning):
    with warns(warning):
        station_roughness(series)


@pytest.mark.parametrize(
    ("series", "problem"),
    [
        (series_of([8] * 40), "lacks the highest gust"),
        (gusty([1.5], hours=29), "needs 30 hours above 5 m/s"),
        (gusty([1.0]), "too steady"),
        (None, "needs its series"),
    ],
)
def test_a_series_that_cannot_give_a_z0_is_refused(series, problem):
    with refused(problem):
        station_roughness(series)


def test_reading_with_gusts_equals_reading_with_the_value_that_the_notice_gives():
    path = gust_file(gusty([1.6]))
    estimated = metprep.read(path, station_z0="gusts")
    assert "z0 of 0.125 m is estimated" in estimated.attrs["notices"]
    assert "no independent check" in estimated.attrs["notices"]
    assert estimated.equals(metprep.read(path, station_z0=0.125))


@quiet
def test_a_period_with_too_few_gusts_borrows_the_nearest_z0():
    series = gusty([1.5, 1.6, np.nan], sensor_since=np.repeat([2001, 2002, 2003], 40))
    read = metprep.read(gust_file(series), station_z0="gusts")
    assert read["station_z0"].values[::40].tolist() == [0.0551, 0.125, 0.125]
    assert "station_z0_borrowed" in notice_codes(read)


def test_the_command_in_a_report_repeats_the_estimate():
    result = cli(f"report {gust_file(gusty([1.6]))} --z0 0.5 --station-z0 Gusts -o a.json")
    assert "z0 of 0.125 m" in result.stdout
    first = json.loads(Path("a.json").read_text())
    assert first["station"]["z0"] == 0.125
    assert "--station-z0 gusts" in first["provenance"]["command"]
    Path("a.json").unlink()
    cli(first["provenance"]["command"].removeprefix("metprep"))
    assert json.loads(Path("a.json").read_text()) == first


def test_another_word_for_the_stations_z0_is_refused():
    assert cli("check a.nc --station-z0 guess").exit_code == 2
    with refused("unknown source of the station's z0"):
        metprep.read("a.nc", station_z0="guess")


def test_the_command_lists_the_sectors():
    printed = cli(f"station-roughness {gust_file(gusty([1.6]))}").stdout
    assert "  270 deg     0.1248      40  1.600\n" in printed
    assert "station z0    0.125 m" in printed


def test_the_command_prints_what_the_function_returns():
    path = gust_file(gusty([1.6]))
    printed = json.loads(cli(f"station-roughness {path} --json").stdout)
    assert printed["sectors"] == station_roughness(metprep.read(path))["sectors"]
    assert printed["format_version"] == 1


def test_land_cover_counts_in_the_sector_from_which_the_wind_comes():
    path = raster(halves(211, 311))
    with warns("all sectors count equally"):
        found = station_roughness(land_cover=path, **MAST)
    lengths = by_direction(found)
    assert [lengths[k] for k in (270, 90, 0)] == pytest.approx([0.1, 2, np.sqrt(0.2)])
    assert found["z0"] == pytest.approx(np.mean(list(lengths.values())))


def test_the_sectors_of_the_land_cover_count_from_true_north():
    # One cell 500 m along the map's x axis. True north is 30 degrees clockwise of its y axis.
    cell = Window(np.ones((1, 1), int), np.array([495.0, -5.0]), 10 * np.eye(2), north=30)
    by_sector = z0_from_land_cover(cell, np.full((1, 1), 0.5))
    assert (30 * np.flatnonzero(~np.isnan(by_sector))).tolist() == [60]


def test_a_cell_counts_by_its_inverse_distance_which_is_at_least_half_a_cell():
    # Two cells of 100 m to the east, with their centres at 30 m and 130 m.
    cells = Window(np.ones((1, 2), int), np.array([-20.0, -50.0]), 100 * np.eye(2))
    east = z0_from_land_cover(cells, np.array([[1.0, 0.1]]))[3]
    assert east == pytest.approx(0.1 ** ((1 / 130) / (1 / 50 + 1 / 130)))


def test_the_strong_winds_of_a_series_weight_the_land_cover():
    series = gusty(
        1.5, [90, 270, 270, 90], speed=[8, 8, 8, 2], station_latitude=51, station_longitude=9
    )
    found = station_roughness(series, land_cover=raster(halves(211, 311)))
    assert found["z0"] == pytest.approx((2 + 2 * 0.1) / 3)


def test_a_map_does_not_go_with_the_gust_method():
    with refused("no other method takes a map"):
        station_roughness(gusty([1.5]), method="gusts", land_cover="map.tif")


@quiet
@pytest.mark.parametrize("name", ["clc-aachen_clipped.tif", "clc-aachen_clipped-unflipped.tif"])
def test_real_corine_gives_the_reference_sectors(name):
    places = {row["place"]: row for row in reference("aachen-site-z0.csv")}
    for row in reference("aachen-sector-z0.csv"):
        place = {key: float(places[row["place"]][key]) for key in MAST}
        found = station_roughness(land_cover=real(f"land/{name}"), **place)
        expected = {k: float(row[str(k)]) for k in range(0, 360, 30)}
        assert by_direction(found) == pytest.approx(expected, abs=1e-4)


@quiet
def test_the_gusts_of_de_bilt_give_the_reference_sectors():
    found = station_roughness(metprep.read(real("knmi/uurgeg_260_2000.txt.gz"), sensor_height=10))
    for sector, row in zip(found["sectors"], reference("de-bilt-gust-z0.csv"), strict=True):
        assert sector["hours"] == int(row["hours"])
        assert sector["z0"] == pytest.approx(float(row["z0"]), abs=1e-4)
    assert found["z0"] == pytest.approx(0.349, abs=5e-4)
