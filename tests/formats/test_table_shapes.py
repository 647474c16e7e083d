"""Tables in other shapes than a row for each time, and stamps in parts or twice."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import SAMPLES, clock, notice_codes, quiet, refused, saved, warns
from table_support import DIRECTION, SPEED, UTC, first_hour, hourly, options_in, read

from metprep import validation
from metprep.core.messages import message_of
from metprep.formats.options import ReadOptions
from metprep.formats.table.mast import read_mast

pytestmark = quiet

BY_QUANTITY = """station;parameter;time;value;unit
7;wind_direction;2021-06-01T01:00Z;90;deg
7;wind_direction;2021-06-01T03:00Z;270;deg
7;wind_speed;2021-06-01T01:00Z;18;km/h
7;wind_speed;2021-06-01T02:00Z;9;km/h
7;wind_speed;2021-06-01T03:00Z;36;km/h
7;humidity;2021-06-01T01:00Z;80;%
7;cloud_cover_total;2021-06-01T02:00Z;50;%
"""
BY_HEIGHT = """Zeit;Höhe [m];WG [km/h];WR;Niederschlag
2021-06-01T01:00Z;12;18;90;0,4
2021-06-01T01:00Z;60;36;100;
2021-06-01T02:00Z;12;9;180;0
2021-06-01T02:00Z;60;27;190;
"""


def test_rows_by_quantity_are_joined_by_their_stamps():
    series = read(BY_QUANTITY)
    assert_allclose(series[SPEED], [5, 2.5, 10])
    assert_allclose(series[DIRECTION], [90, np.nan, 270])
    assert_allclose(series["cloud_cover"], [np.nan, 4, np.nan])


def test_a_quantity_in_rows_can_be_named_like_a_column():
    text = BY_QUANTITY.replace("wind_speed", "S1").replace("parameter", "channel")
    series = read(text, columns={"speed": "S1", "parameter": "channel"})
    assert_allclose(series[SPEED], [5, 2.5, 10])


def test_a_bad_value_among_rows_by_quantity_is_named_with_its_own_line():
    with refused("line 6: 'x7' in the column 'wind_speed'"):
        read(BY_QUANTITY.replace(";36;", ";x7;"))


def test_a_unit_that_changes_between_rows_is_refused():
    with refused("line 5: the unit changes from 'km/h' to 'kn'"):
        read(BY_QUANTITY.replace("9;km/h", "9;kn"))


def test_rows_by_quantity_of_two_stations_are_refused():
    with refused("stands in one table with"):
        read(BY_QUANTITY + BY_QUANTITY.replace("7;", "8;").partition("\n")[2])


def test_rows_by_quantity_without_a_known_one_are_listed():
    with refused("no quantity that metprep can use among .*'S1'"):
        read("time,parameter,value\n2021-06-01T01:00Z,S1,3\n2021-06-01T02:00Z,S1,4")


def test_a_speed_in_rows_needs_its_direction():
    with refused("has a wind speed, 'wind_speed', but no direction"):
        read(BY_QUANTITY.replace("wind_direction", "D1"))


def test_the_repeated_hour_of_autumn_keeps_its_order_in_rows_by_quantity():
    clocks = ["01:00", "02:00", "02:00", "03:00"]
    rows = [f"31.10.2021 {at};WR;{10 * k}" for k, at in enumerate(clocks[1:], 2)]
    rows += [f"31.10.2021 {at};WG;{k}" for k, at in enumerate(clocks, 1)]
    series = read("\n".join(["Zeit;Messgröße;Wert", *rows]), timezone="Europe/Berlin")
    assert_allclose(series[SPEED], [1, 2, 3, 4])
    assert_allclose(series[DIRECTION], [np.nan, 20, 30, 40])


@pytest.mark.parametrize(("height", "speeds"), [(12, [5, 2.5]), (60, [10, 7.5])])
def test_the_sensor_height_picks_among_rows_by_height(height, speeds):
    series = read(BY_HEIGHT, sensor_height=height)
    assert_allclose(series[SPEED], speeds)
    assert_allclose(series["precipitation"], [0.4, 0])


def test_rows_by_height_without_a_choice_list_their_heights():
    with refused("several heights: 12, 60 m") as caught:
        read(BY_HEIGHT)
    assert options_in(caught.value.hint) == [{"sensor_height": 12}]


def test_a_row_without_its_height_is_refused():
    with refused("line 2: 'ca. 12' in the column 'Höhe .m.' is no height"):
        read(BY_HEIGHT.replace(";12;", ";ca. 12;", 1), sensor_height=12)


def test_rows_may_go_by_both_height_and_quantity():
    rows = [("ws", 10, 3), ("wd", 10, 90), ("ws", 80, 6), ("wd", 80, 120)]
    text = "time,variable,z,value\n" + "".join(
        f"2021-06-01T01:00Z,{n},{z},{v}\n" for n, z, v in rows
    )
    assert first_hour(text, sensor_height=80).items() >= {SPEED: 6, DIRECTION: 120}.items()


def test_the_elevation_of_a_station_is_no_sensor_height():
    assert "sensor_height" not in read(hourly("Höhe;WG;WR", "350;3;90", "350;4;90"))


def test_a_mast_may_have_a_row_for_each_height():
    observed = validation.read_observed(saved("lidar.csv", BY_HEIGHT))
    assert observed["height"].values.tolist() == [12, 60]
    assert_allclose(observed["wind_speed"], [[5, 10], [2.5, 7.5]])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("WG;Einheit;WR;Einheit", "18;km/h;90;Grad"),
        ("unit;WR;WG", "km/h;90;18"),
        ("wind_speed;wind_direction;wind_speed_unit", "18;90;km/h"),
        ("Speed;Speed unit (mph, kph, mps);Direction", "5;mps;90"),
    ],
)
def test_a_unit_may_have_a_column_of_its_own(header, row):
    series = read(hourly(header, row))
    assert series[SPEED].item() == 5
    assert "other_unit_nearby" not in notice_codes(series)


def test_an_unknown_unit_in_a_column_of_its_own_is_refused():
    with refused("'Bft' is no unit of speed"):
        read(hourly("WG;Einheit;WR", "3;Bft;90"))


@pytest.mark.parametrize(("units", "side"), [("km/h;Grad;mm", "left"), (";;km/h;Grad;mm", "right")])
def test_a_row_of_units_that_has_slipped_is_named(units, side):
    text = hourly(f"WG;WR;Regen\n{units}", "18;90;0")
    with refused(f"slipped against the headings; 'km/h' belongs to 'WG', .* {side}") as caught:
        read(text)
    assert first_hour(text, **options_in(caught.value.hint)[0])[SPEED] == 5


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("Year,m,d,Time", "2021,6,1,01:00"),
        ("YEAR,MO,DY,HR", "2021,6,1,1"),
        ("#YY,MM,DD,hh,mm", "21,06,01,01,00"),
        ("TT,MM,JJJJ,Std", "1,6,2021,1"),
        ("Date/Time,Year,Month,Day,Time", "2021-06-01 01:00,2021,06,01,01:00"),
        ("Time (local),Time (UTC)", "2021-06-01 03:00,2021-06-01 01:00"),
        ("Ortszeit,timestamp", "01.06.2021 03:00,2021-06-01T03:00+02:00"),
        ("Date,Time,Date (UTC),Time (UTC)", "2021-05-31,20:00,2021-06-01,01:00"),
        ("Date (MM/DD/YYYY),Time", "06/01/2021,01:00"),
    ],
)
def test_a_stamp_may_stand_in_parts_or_twice(header, stamp):
    series = read(f"{header},WSPD,WDIR\n{stamp},3,90", **UTC)
    assert clock(series) == ["2021-06-01T01:00"]
    assert series[DIRECTION].item() == 90


def test_the_order_of_dates_does_not_swap_columns_of_month_and_day():
    series = read("year,month,day,hour,ws,wd\n21,6,1,1,3,90", date_order="mdy", **UTC)
    assert clock(series) == ["2021-06-01T01:00"]


@pytest.mark.parametrize(
    "stamps", ["2021-06-01T00:00Z,2021-06-01T01:00Z", "2021-06-01 00:00,2021-06-01 01:00"]
)
def test_two_stamps_that_differ_are_asked_about(stamps):
    with refused("could each be the time"):
        read(f"time,valid_time,ws,wd\n{stamps},3,90", **UTC)


@pytest.mark.parametrize(
    ("line", "hour"),
    [
        ("timezone=UTC+1", "11"),
        ("# Zeitzone: MEZ (ohne Sommerzeit)", "11"),
        ("Time zone;Europe/Berlin", "10"),
        ("All times are in UTC.", "12"),
    ],
)
def test_a_zone_above_the_table_is_used(line, hour):
    assert clock(read(f"{line}\n\nZeit;WG;WR\n01.06.2021 12:00;3;90")) == [f"2021-06-01T{hour}:00"]


@pytest.mark.parametrize(
    "line",
    [
        "Time zone offset from UTC: -5",
        "Zeitzone: MEZ/MESZ",
        "Zeitzone: MEZ\nmit Sommerzeit",
        "Time zone: (UTC+01:00) Amsterdam, Berlin",
        "Time zone: UTC\nZeitzone: MEZ",
        "Time zone: LST",
    ],
)
def test_an_unclear_zone_above_the_table_is_asked_about(line):
    with refused("the time has no zone"):
        read(f"{line}\n\nZeit;WG;WR\n01.06.2021 12:00;3;90")


TYPICAL = "date,time,ws,wd\n1994-01-31,24:00,1,90\n1988-02-01,01:00,2,90\n1988-02-28,24:00,3,90\n"


@pytest.mark.parametrize(("options", "year"), [({}, 1994), ({"year": 2021}, 2021)])
def test_the_months_of_a_typical_year_are_placed_in_one(options, year):
    with warns(f"are all placed in {year}"):
        series = read(TYPICAL + "2003-03-01,01:00,4,90", **UTC, **options)
    assert_allclose(series[SPEED].sel(time=slice(f"{year}-03-01", None)), [3, 4])


def test_months_of_rising_years_keep_them():
    series = read("time,ws,wd\n2020-01-31T23:00Z,1,90\n2021-02-01T00:00Z,2,90")
    assert clock(series)[-1] == "2021-02-01T00:00"


def test_a_heading_may_have_a_line_break():
    text = 'Zeit;"Wind-\ngeschwindigkeit\n[km/h]";"WR\n[Grad]"\n2021-06-01T01:00Z;18;90\n'
    assert first_hour(text)[SPEED] == 5
    with refused("line 6: 'x3'"):
        read(text + "2021-06-01T02:00Z;x3;90")


def test_amounts_and_averages_are_known_by_their_quantity():
    header = "Average Speed;Average Direction;Cloud amount (1/8);Precip. Amount (mm)"
    hour = first_hour(hourly(header, "3;90;6;1.4"))
    assert [hour[name] for name in (SPEED, "cloud_cover", "precipitation")] == [3, 6, 1.4]


@pytest.mark.parametrize(
    "cells", [("0.875", "0.5"), ("87.5", "50"), ("Cloudy (7/8)", "Fair (4/8)")]
)
def test_eighths_are_known_in_other_spellings(cells):
    series = read(hourly("ws;wd;cloud", *(f"3;90;{cell}" for cell in cells)))
    assert_allclose(series["cloud_cover"], [7, 4])


def test_an_amount_of_rain_goes_before_its_intensity():
    header = "ws;wd;Precipitation intensity (mm/h);Precipitation amount (mm)"
    assert first_hour(hourly(header, "3;90;2.5;0.4"))["precipitation"] == 0.4


def test_an_h_after_the_day_may_be_the_heat_flux():
    text = "Year,Month,Day,H,Time,ws,wd,ustar\n2021,6,1,-20,01:00,3,90,0.3"
    assert first_hour(text, **UTC)["heat_flux"] == -20


@pytest.mark.parametrize(
    "line", ["long_name,ws,speed,knots", '"long_name", "ws", "mean, 10 min", "kn"']
)
def test_a_unit_may_be_declared_as_in_badc_csv(line):
    text = f"{line}\ndata\nob_time,ws,wd\n2021-06-01T01:00Z,10,90\nend data\n"
    assert first_hour(text)[SPEED] == pytest.approx(5.144, abs=1e-3)


def test_english_units_in_the_preamble_are_asked_about():
    with refused("speaks of Units English"):
        read("Units;English\n\n" + hourly("Average Speed;Average Direction", "3;90"))


def test_values_of_a_model_are_counted_and_named():
    rows = "3;metar;90", "4;dwd_mosmix;90", "5;metno_forecast;90", ";dwd_mosmix;90"
    with warns(r"2 of the 3 values of 'ws' come from a model \(dwd_mosmix, metno_forecast\)"):
        series = read(hourly("ws;ws_source;wd", *rows))
    assert_allclose(series[SPEED], [3, 4, 5, np.nan])


def test_measured_sources_are_not_mentioned():
    assert "model_values" not in notice_codes(read(hourly("ws;source;wd", "3;synop;90")))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"weather": [{"time": "2021-06-01T01:00Z", "wind_speed": 3}]}', "is JSON"),
        ('[\n  {\n    "time": 1\n  }\n]', "is JSON"),
        ("Ort\n2021\nKLUG/MANIER (TA-LUFT)\nJAHR\nALLE FAELLE\n" + (" 12" * 36 + "\n") * 54, "AKS"),
    ],
    ids=["JSON", "JSON in lines", "AKS"],
)
def test_what_is_no_table_of_hours_is_called_by_its_name(text, words):
    with refused(words):
        read(text)


@pytest.mark.parametrize(
    ("row", "german"),
    [
        ("02:00Z;x3;90", "'x3' in der Spalte 'WG' ist kein Wert für „Windgeschwindigkeit“"),
        (
            "02:00Z;3;400",
            "Windrichtung 400 in der Spalte 'WR', gelesen in Grad, "
            "liegt außerhalb von 0 bis 360 Grad",
        ),
        ("02:00Z;3;90;1", "4 Zellen stehen unter 3 Überschriften"),
        ("25:00Z;3;90", "'2021-06-01T25:00Z' ist kein Datum mit Uhrzeit"),
        ("01:00Z;3;90", "die Zeit 01.06.2021 01:00 UTC kommt zweimal vor, als '2021-06-01T01:00Z'"),
    ],
)
def test_a_fault_in_a_row_is_told_in_german_with_file_line_and_value(row, german):
    with refused("mast.csv, line 3") as caught:
        read(hourly("WG;WR", "3;90") + f"2021-06-01T{row}")
    assert message_of(caught.value).text("de") == f"mast.csv, Zeile 3: {german}"


def test_rain_of_nines_in_an_aermet_file_is_missing():
    text = (SAMPLES / "surface.sfc").read_text().replace("   1.50 ", " 999.00 ")
    assert_allclose(read(text, "a.sfc", timezone="UTC-6")["precipitation"][:2], [0, np.nan])


def test_a_masts_u_is_not_paired_with_the_v_of_another_height():
    path = Path(saved("mast.csv", "time;u 10 m;v 10 m;u 100 m\n2021-06-01T01:00Z;3;4;12\n"))
    mast = read_mast([path], ReadOptions())
    assert mast["height"].values.tolist() == [10]
    assert mast["wind_speed"].item() == 5
    assert "mast_height_empty" in mast.attrs["notices"]
