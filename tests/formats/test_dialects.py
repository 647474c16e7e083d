"""Tables of known sources. All samples hold the same three invented hours."""

import json

import numpy as np
import pandas as pd
import pytest
from fuzzing import DIALECT_OPTIONS, TABLES
from numpy.testing import assert_allclose
from support import (
    ROOT,
    WIND,
    assert_same_records,
    cli,
    clock,
    has,
    notice_codes,
    quiet,
    read_quietly,
    real,
    refused,
    saved,
    warns,
)

import metprep
from metprep import Flag
from metprep.formats.table.dialects import known_dialects

NAN = np.nan
HOURS = {
    "anemometer_speed": [5, 2.5, 10],
    "anemometer_from_direction": [230, 260, 90],
    "gust_speed": [10, 5, 15],
    "precipitation": [0, 0.4, 0],
    "cloud_cover": [4, 8, NAN],
    "obukhov_length": [120.5] * 3,
    "station_latitude": [52.5] * 3,
    "station_longitude": [6.25] * 3,
}
GUST, RAIN, CLOUD, LENGTH, *POSITION = list(HOURS)[2:]
# The dialect of each sample, and what it has beside the wind.
SAMPLES = {
    "knmi.txt": ("KNMI", GUST, RAIN, CLOUD, *POSITION),
    "meteostat.csv": ("Meteostat", GUST, RAIN, CLOUD),
    "meteostat-bulk.csv": ("Meteostat bulk data", GUST, RAIN),
    "open-meteo.csv": ("Open-Meteo", GUST, RAIN, CLOUD, *POSITION),
    "open-meteo-frame.csv": ("Open-Meteo data frame", RAIN),
    "visual-crossing.csv": ("Visual Crossing", GUST, RAIN, CLOUD),
    "meteoswiss.csv": ("MeteoSwiss", GUST, RAIN),
    "dwd-poi.csv": ("DWD POI", GUST, RAIN, CLOUD),
    "dwd-try.dat": ("DWD test reference year", CLOUD),
    "eddypro.csv": ("EddyPro", GUST, LENGTH),
    "ameriflux.csv": ("FLUXNET or AmeriFlux", GUST, RAIN, LENGTH),
    "toa5.dat": ("Campbell TOA5", GUST, RAIN),
    "nrg.txt": ("NRG SymphoniePRO", GUST, *POSITION),
    "windographer.txt": ("Windographer", GUST, *POSITION),
    "davis.txt": ("Davis WeatherLink", GUST, RAIN),
    "iowa-asos.csv": ("Iowa ASOS", GUST, RAIN, CLOUD, *POSITION),
    "ghcnh.psv": ("GHCNh", GUST, RAIN, CLOUD, *POSITION),
    "era5.csv": ("ERA5", GUST, RAIN, CLOUD, *POSITION),
    "noaa-lcd.csv": ("NOAA LCD", GUST, RAIN, CLOUD, *POSITION),
    "noaa-lcd-2.csv": ("NOAA LCD 2", GUST, RAIN, CLOUD, *POSITION),
    "noaa-lcd-cut.csv": ("NOAA LCD, cut",),
    "tmy3.csv": ("TMY3", CLOUD, *POSITION),
    "nasa-power.csv": ("NASA POWER", RAIN, CLOUD, *POSITION),
    "midas.csv": ("Met Office MIDAS", CLOUD, *POSITION),
    "aermet.pfl": ("AERMET profile",),
}


def text(name):
    return (TABLES / name).read_text("utf-8")


def read(name, content=None, **options):
    path = TABLES / name if content is None else saved(name, content)
    zone = {"timezone": "UTC-5"} if name.startswith(("noaa", "aermet")) else {}
    return metprep.read(path, **zone | DIALECT_OPTIONS.get(name, {}) | options)


@quiet
@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_gives_its_three_hours(name):
    dialect, *variables = SAMPLES[name]
    series = read(name)
    assert json.loads(series.attrs["notices"])[0]["values"]["dialect"] == dialect
    assert clock(series) == [f"2023-06-13T0{hour}:00" for hour in (1, 2, 3)]
    for variable in (*WIND, *variables):
        assert_allclose(series[variable], HOURS[variable], rtol=2e-4, err_msg=variable)


@quiet
@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_may_have_a_title_and_be_saved_in_capitals_as_utf_16(name):
    again = f"Ausgabe vom Montag\n\n{text(name)}".upper().replace("\n", "\r\n").encode("utf-16")
    assert_same_records(read(name, again), read(name))


def test_every_dialect_has_a_sample_and_a_row_in_the_manual():
    names = [dialect.name for dialect in known_dialects()]
    assert names == [sample[0] for sample in SAMPLES.values()]
    manual = (ROOT / "docs" / "tables.md").read_text("utf-8")
    assert [name for name in names if f"| {name} |" not in manual] == []


@quiet
@pytest.mark.parametrize(
    ("name", "variable", "value"),
    [
        ("dwd-try.dat", "station_latitude", 52),  # the origin of EPSG:3034
        ("dwd-try.dat", "station_longitude", 10),
        ("dwd-try.dat", "station_elevation", 186),
        ("knmi.txt", "station_elevation", -3.3),
        ("knmi.txt", "direction_resolution", 10),
        ("nrg.txt", "sensor_height", 40),
        ("era5.csv", "sensor_height", 10),
        ("era5.csv", "station_z0", 0.03),
        ("ameriflux.csv", "temperature", 264.15),
        ("ameriflux.csv", "pressure", 100000),
        ("iowa-asos.csv", "cloud_base", 304.8),
    ],
)
def test_a_source_gives_more_than_the_weather(name, variable, value):
    assert read(name)[variable][0] == pytest.approx(value)


@quiet
def test_a_named_column_keeps_the_unit_of_its_dialect():
    assert_allclose(read("knmi.txt", columns={"speed": "FF"})["anemometer_speed"], [3, 7, 2])


def test_the_direction_is_that_of_the_named_level():
    series = read("ameriflux.csv", columns={"speed": "WS_1_2_1"})
    assert_allclose(series["anemometer_from_direction"], [200, 210, 220])
    assert "gust_speed" not in series


def test_gap_filled_fluxes_are_not_taken_as_measured():
    assert_allclose(read("ameriflux.csv")["heat_flux"], [-20, NAN, -20])


@pytest.mark.parametrize(("first", "second"), [(1, 2), (2, 9)], ids=["0 to 2", "1 to 9"])
def test_fluxes_of_the_worst_grade_get_a_warning(first, second):
    graded = text("eddypro.csv").replace("-20.0,0,", f"-20.0,{first},", 1)
    with warns(f"line 5: .* worst quality grade, {second}, as in 1 of 3 rows"):
        series = read("eddypro.csv", graded.replace("-20.0,0,", f"-20.0,{second},"))
    assert_allclose(series["obukhov_length"], 120.5)


@quiet
def test_a_source_that_offers_several_units_gets_a_warning():
    with warns("Wind Speed, which names no unit.* m/s is assumed"):
        read("davis.txt", units={})


@quiet
def test_a_unit_against_that_of_the_dialect_gets_a_warning():
    with warns("'wspd' is in km/h, but the given unit m/s is used"):
        read("meteostat.csv", units={"speed": "m/s"})


def test_a_zone_against_that_of_the_dialect_gets_a_warning():
    with warns("the table is in UTC, but the given zone CET is used"):
        read("meteoswiss.csv", timezone="CET")


def test_a_source_that_offers_any_zone_needs_it_given():
    with refused("the time has no zone"):
        read("iowa-asos.csv", timezone=None)


@quiet
@pytest.mark.parametrize(("name", "code"), [("knmi.txt", " 990"), ("dwd-try.dat", " 999")])
def test_a_sources_code_for_variable_wind_sets_the_flag(name, code):
    series = read(name, text(name).replace(" 260", code))
    assert has(series, Flag.VARIABLE_DIRECTION).tolist() == [False, True, False]


@quiet
def test_a_reference_year_is_placed_in_the_year_of_its_name():
    assert clock(read("TRY2045_1.dat", text("dwd-try.dat")))[0] == "2045-06-13T01:00"


@quiet
def test_the_daily_block_of_open_meteo_is_left_out():
    with warns("line 9: another header begins"):
        series = read("open-meteo.csv", text("open-meteo.csv") + "\ntime,sunrise\n2023-06-13,x\n")
    assert series.sizes["time"] == 3


@quiet
def test_the_rain_of_era5_land_is_parted_into_hours():
    times = pd.date_range("2023-06-13 01:00", periods=8, freq="h")
    sums = np.array([0, 2, 4, 6, 6, 6, 6, 6]) / 1000
    table = pd.DataFrame({"valid_time": times, "u10": 1, "v10": 1, "tp": sums})
    assert_allclose(read("land.csv", table.to_csv())["precipitation"], [0, 2, 2, 2, 0, 0, 0, 0])


def test_a_file_without_a_header_is_not_recognised_from_its_second_row_on():
    with refused("it has no header"):
        read("a.csv", text("meteostat-bulk.csv").replace("1015.3", "15.3", 1))


def test_several_cells_of_a_grid_are_refused():
    second = "".join(text("era5.csv").splitlines(True)[1:]).replace("6.25", "6.5")
    with refused("line 5: the station '52.5 6.5' stands in one table with '52.5 6.25'"):
        read("era5.csv", text("era5.csv") + second)


def test_convert_says_what_it_took():
    printed = cli("convert {} --z0 0.2 -o a.akterm", TABLES / "knmi.txt").stdout
    for words in ("dialect KNMI", "from the column FH, in 0.1 m/s", "YYYYMMDD, HH, in UTC"):
        assert words in printed


def test_a_clean_table_notes_its_assumptions_without_a_warning():
    series = metprep.read(saved("a.csv", "time,ws,wd,class\n2021-06-01T01:00Z,3,90,3\n"))
    assert {"unit_assumed", "stamps_assumed_at_end"} <= set(notice_codes(series))


@pytest.mark.parametrize(
    ("name", "options", "hours", "mean"),
    [
        ("knmi/uurgeg_260_2000.txt.gz", {}, 8262, 3.943),
        ("tables/TRY2015_507931060546_Jahr.dat", {}, 8760, 3.329),
        ("tables/10315-BEOB.csv", {}, 25, 5.256),
        ("tables/eddypro-full-output.csv", {"timezone": "CET"}, 234, 2.948),
        ("tables/windographer_demo_data1.txt", {"columns": {"speed": "Spd40mN"}}, 31, 8.637),
        ("tables/nrg-symphonie.txt", {}, 6, 0.35),
    ],
)
def test_a_real_file_has_its_known_hours_and_mean(name, options, hours, mean):
    wind = read_quietly(real(name), **options)[WIND].dropna("time")
    assert wind.sizes["time"] == hours
    assert wind["anemometer_speed"].mean() == pytest.approx(mean, abs=0.0005)
