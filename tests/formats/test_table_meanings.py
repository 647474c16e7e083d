"""What the general reader makes of headings and marks, and that its hints work."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import assert_same_records, clock, has, notice_codes, quiet, refused, saved, warns
from table_support import DIRECTION, SPEED, UTC, first_hour, hourly, options_in, read

import metprep
from metprep import Flag

NAN = np.nan


@pytest.mark.parametrize(
    "header",
    [
        "WG (max) [m/s];WG [m/s]",
        "Windgeschwindigkeit (max. Böe der letzten Stunde) [m/s];Windgeschwindigkeit",
        "wind_speed_max;wind_speed",
        "Max Wind Speed;Avg Wind Speed",
        "WGmax;WG",
        "Böe;WG",
        "ws10_max;ws10",
        "WG;WG;WR\n;Max;Mittel",
        "WG;;WR\n;Max;Mittel",
    ],
)
def test_a_maximum_is_the_gust(header):
    hour = first_hour(hourly(header if "\n" in header else f"{header};WR", "9;3;90"))
    assert (hour["anemometer_speed"], hour["gust_speed"]) == (3, 9)


@pytest.mark.parametrize(
    "heading", ["WG (min) [m/s]", "WG [m/s] (Std)", "ws10_min", "WG_sd", "WG (vertikal) [m/s]"]
)
def test_a_minimum_a_deviation_or_a_vertical_wind_is_no_speed(heading):
    with refused("but no speed"):
        read(hourly(f"{heading};WR", "1;90"))


def test_a_gust_alone_is_no_speed():
    with refused(r"but no speed: 'WG \(max\)' is a gust"):
        read(hourly("WG (max);WR", "9;90"))


def test_a_gust_that_is_named_as_the_speed_gets_a_warning():
    with warns("'Böe' holds gusts or maxima"):
        read(hourly("Böe;WR", "9;90"), columns={"speed": "Böe"})


def test_the_rain_of_several_hours_is_not_that_of_one():
    text = hourly("WG;WR;Regen (letzte 3 Stunden) [mm];Regen [mm]", "3;90;5;1")
    assert first_hour(text)["precipitation"] == 1


@pytest.mark.parametrize(
    ("heading", "speed"),
    [
        ("WG [m+1s-1]", 18),
        ("WG (Metres/Second)", 18),
        ("WG km h-1", 5),
        ("wind_speed_km_h", 5),
        ("WG in 0.1 m/s", 1.8),
        ("WG [cm/s]", 0.18),
        ("WG (10 min) [km/h]", 5),
        ("WG [Kilometer pro Std]", 5),
    ],
)
def test_a_unit_is_parsed(heading, speed):
    assert first_hour(hourly(f"{heading};WR", "18;90"))["anemometer_speed"] == speed


def test_a_bracket_is_not_always_the_unit():
    assert first_hour(hourly("WG (Mast Süd);WR\n;km/h;°", "18;90"))["anemometer_speed"] == 5


def test_of_precipitation_and_rain_the_total_counts():
    assert first_hour(hourly("WG;WR;Regen;Niederschlag", "3;90;1;2"))["precipitation"] == 2


def test_blanks_may_part_the_thousands():
    assert first_hour(hourly("WG;WR;hm", "3;90;1 200,5"))["mixing_height"] == 1200.5


def test_a_remark_beside_the_table_is_no_row():
    assert read(hourly("WG;WR;Notiz", "3;90;") + ";;;geprüft\n").sizes["time"] == 1


def test_a_unit_against_the_heading_gets_a_warning():
    with warns("is in km/h, but the given unit m/s is used"):
        hour = first_hour(hourly("WG [km/h];WR", "18;90"), units={"speed": "m/s"})
    assert hour["anemometer_speed"] == 18


def test_another_spelling_of_the_headings_unit_gets_none():
    hour = first_hour(hourly("WG [km/h];WR", "18;90"), units={"speed": "kph"})
    assert hour["anemometer_speed"] == 5


@pytest.mark.parametrize("unit", ["kn", "km/h", "mph", "m/s"])
@pytest.mark.parametrize("mark", ["99.9", "99", "-9", "999"])
def test_a_missing_mark_is_judged_as_it_is_written(unit, mark):
    series = read(hourly(f"WG [{unit}];WR", "10;90", f"{mark};90"))
    assert series["anemometer_speed"].isnull().values.tolist() == [False, True]


@quiet
@pytest.mark.parametrize(
    ("unit", "cells", "speed"), [("km/h", ("90", "99"), 27.5), ("0.1 m/s", ("20", "99"), 9.9)]
)
def test_a_real_99_is_kept(unit, cells, speed):
    series = read(hourly(f"WG [{unit}];WR", *(f"{cell};90" for cell in cells)))
    assert series["anemometer_speed"][1] == pytest.approx(speed)


def test_minus_nine_degrees_is_a_temperature():
    series = read(hourly("WG;WR;ustar;H;T", "3;90;0.3;-9;-9", "3;90;0.3;-9;9999", "3;90;1;1;-99"))
    assert_allclose(series["temperature"], [264.15, NAN, NAN])


def test_components_give_speed_and_direction():
    series = read(hourly("u [km/h];v [km/h]", "18;0", "0;-36", "0;0"))
    assert_allclose(series["anemometer_speed"], [5, 10, 0])
    assert_allclose(series["anemometer_from_direction"], [270, 360, 0])


def test_the_unit_of_the_speed_holds_for_its_components():
    assert first_hour(hourly("u;v", "18;0"), units={"speed": "km/h"})["anemometer_speed"] == 5


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("WG;WR;AK;Regen", "3;90;3;defekt"),
        ("WG;WR;AK;Böe", "3;90;3;500"),
        ("WG;WR;AK;Bedeckung [%]", "3;90;3;150"),
        ("WG;WR;L;ustar;H", "3;90;50;0.3;9000"),
    ],
)
def test_a_bad_value_that_the_hour_does_not_need_stops_nothing(header, row):
    with warns("line 2: .* the hour does not need it"):
        series = read(hourly(header, row))
    assert series["anemometer_speed"] == 3
    assert has(series, Flag.VALUE_REJECTED).all()


def test_a_bad_value_that_the_hour_needs_is_refused():
    with refused("line 3: cloud cover 150 is outside 0-8 eighths"):
        read(hourly("WG;WR;AK;Bedeckung [%]", "3;90;3;50", "3;90;;150"))


def test_a_message_quotes_the_value_as_it_is_written():
    with refused("wind speed 300,50 is outside 0-75 m s-1, .* read in km/h"):
        read(hourly("WG [km/h];WR", "300,50;90"))


def test_a_message_quotes_the_stamp_as_it_is_written():
    with refused("stands twice, as '01.06.2021 02:00'"):
        read("Zeit;WG;WR\n" + "01.06.2021 02:00;3;90\n" * 2, timezone="CET")


def test_a_row_that_begins_with_a_spreadsheets_error_is_no_comment():
    text = "AK;time;WG;WR\n3;2021-06-01T01:00Z;1;90\n# note\n#NV;2021-06-01T02:00Z;2;90\n"
    assert_allclose(read(text)["anemometer_speed"], [1, 2])


def test_lines_are_counted_past_a_cell_of_several_lines():
    with refused("line 6: 'x3'"):
        read(hourly("WG;WR;note", "3;90;", '3;90;"a\nb"', "3;90;", "x3;90;"))


def test_a_short_row_between_blanks_is_refused():
    rows = ["2021-06-01 01:00 3 9 4", "2021-06-01 02:00   9 4", "2021-06-01 03:00 3 9 4"]
    with refused("line 3: 4 cells stand under 5 headings"):
        read("\n".join(["date time ws wd class", *rows]), **UTC)


def test_a_header_is_found_far_down():
    assert first_hour("Kanal;Geber\n" * 1000 + hourly("WG;WR", "3;90"))["anemometer_speed"] == 3


def test_a_heading_may_begin_in_the_row_above():
    hour = first_hour(";Wind;Wind\n" + hourly("Geschw. [km/h];Richtung", "18;90"))
    assert hour["anemometer_speed"] == 5


def test_a_file_without_a_header_keeps_its_first_row():
    columns = {"time": "1", "speed": "3", "direction": "2"}
    series = read("2021-06-01T01:00Z,90,1\n2021-06-01T02:00Z,90,2\n", columns=columns)
    assert_allclose(series["anemometer_speed"], [1, 2])


def test_extra_reports_count_for_their_hour():
    stamps = ["00:53", "01:21", "01:53", "02:53", "03:53"]
    rows = [f"2021-06-01T{stamp}Z,{k},90,1" for k, stamp in enumerate(stamps, start=1)]
    series = read("\n".join(["time,ws,wd,rain", *rows]))
    assert clock(series)[0] == "2021-06-01T01:00"
    assert_allclose(series["anemometer_speed"], [1, 2.5, 4, 5])
    assert_allclose(series["precipitation"], [1, 2, 1, 1])


def test_rows_a_minute_off_the_hour_keep_their_own_rain():
    text = hourly("WG;WR;Regen", "3;90;1", "3;90;2", "3;90;0", "3;90;0")
    series = read(text.replace("T01:00", "T01:01"))
    assert_allclose(series["precipitation"], [1, 2, 0, 0])


TEN_MINUTES = pd.DataFrame(
    {
        "time": pd.date_range("2021-06-01 00:10Z", periods=18, freq="10min"),
        "ws": np.arange(1, 19),
        "wd": 10 * np.arange(18),
        "gust": np.arange(18) % 5 + 20,
        "rain": 0.1,
    }
)


def test_the_gust_of_an_hour_is_its_highest():
    assert_allclose(read(TEN_MINUTES.to_csv())["gust_speed"], 24)


@pytest.mark.parametrize(("end", "start"), [(7, 7), (9, 9), (11, 11), (10, 8), (12, 9)])
def test_an_hour_that_is_split_over_two_files_is_whole(end, start):
    early, late = TEN_MINUTES[:end].to_csv(), TEN_MINUTES[start:].to_csv()
    series = metprep.read(saved("b.csv", late), saved("a.csv", early))
    assert_same_records(series, read(TEN_MINUTES.to_csv()))


@quiet
def test_the_records_of_two_heights_are_not_averaged_together():
    early = saved("a.csv", TEN_MINUTES[:9].rename(columns={"ws": "ws10"}).to_csv())
    late = saved("b.csv", TEN_MINUTES[9:].rename(columns={"ws": "ws40"}).to_csv())
    with warns("1 hour had wind for less than two thirds"):
        assert np.isnan(metprep.read(early, late)["anemometer_speed"][1])


def test_two_stations_side_by_side_are_refused():
    with refused("line 3: the station 'B' stands in one table with 'A'"):
        read("station,time,ws,wd\nA,2021-06-01T01:00Z,3,90\nB,2021-06-01T01:00Z,3,90\n")


def test_one_station_after_another_gets_a_warning():
    with warns("line 3: the station changes from 'A' to 'B'"):
        read(hourly("station;WG;WR", "A;3;90", "B;3;90"))


AUTUMN = "Zeit;WG;WR\n" + "".join(f"31.10.2021 0{hour}:00;3;90\n" for hour in (1, 2, 2, 3))
HINTED = {
    "no header": ("2021-06-01T01:00Z,3,90\n", {}),
    "no header, date apart": ("01.06.2021;01:00;3;90\n", UTC),
    "two speeds": (hourly("WG;ws;WR", "3;4;90"), {}),
    "two equal headings": (hourly("WG;WG;WR", "3;4;90"), {}),
    "two units": (hourly("WG;WG [km/h];WR", "3;4;90"), {}),
    "several heights": (hourly("ws40;ws80;wd40;wd80", "3;4;90;90"), {}),
    "two stamps": (hourly("Zeit;WG;WR", "2021-06-01T01:07Z;3;90"), {}),
    "a unit in the title": ("Wind in Knoten\n" + hourly("WG;WR", "3;90"), {}),
    "a unit against the heading": (hourly("WS_ms_Avg;WR\n;miles/hour;deg", "3;90"), {}),
    "a unit in one cell": (hourly("WG [m/s];WR", "3 km/h;90"), {}),
    "cloud as a fraction": (hourly("WG;WR;N", "3;90;0,5"), {}),
    "cloud in tenths": (hourly("WG;WR;N", "3;90;10"), {}),
    "cloud in per cent": (hourly("WG;WR;N", "3;90;50"), {}),
    "per cent as a fraction": (hourly("WG;WR;N [%]", "3;90;0,5"), {}),
    "day or year first": ("time,ws,wd\n30/06/21 01:00,3,90\n", UTC),
    "year first": ("time,ws,wd\n99/06/30 01:00,3,90\n", UTC),
    "summer time": (AUTUMN, {"timezone": "CET"}),
    "no summer time": (
        "Zeit;WG;WR\n28.03.2021 01:00;3;90\n28.03.2021 02:00;3;90\n",
        {"timezone": "Europe/Berlin"},
    ),
    "a word": (hourly("WG;WR", "3;90", "viel;90"), {}),
    "too fast": (hourly("WG;WR", "3;90", "80;90"), {}),
    "half a class": (hourly("WG;WR;AK", "3;90;3", "3;90;2,5"), {}),
    "no date": (hourly("WG;WR", "3;90") + "2021-06-31T01:00Z;3;90\n", {}),
    "cut short": (hourly("WG;WR", "3;90", "3"), {}),
}


@quiet
@pytest.mark.parametrize("fault", HINTED)
def test_a_hint_that_is_followed_works(fault):
    text, options = HINTED[fault]
    with refused("hint") as caught:
        read(text, **options)
    offers = options_in(caught.value.hint)
    assert offers
    for offer in offers:
        assert read(text, **options | offer)["anemometer_speed"].notnull().any()


@pytest.mark.parametrize(
    "text",
    [
        hourly("wind_speed_100m;wind_direction_100m;temperature_2m", "3;90;9"),
        "time,ws,wd\n01/09/2021 23:00Z,3,90\n01/10/2021 00:00Z,3,90\n",
    ],
    ids=["guessed unit", "date order"],
)
def test_advice_that_is_followed_ends_its_warning(text):
    with warns("`") as caught:
        read(text)
    (offer,) = options_in(str(caught[0].message))
    assert read(text, **offer)["anemometer_speed"][0] == 3


def test_summer_time_is_not_advised_where_it_would_not_help():
    with refused("stands twice") as caught:
        read(AUTUMN.replace("31.10", "31.07"), timezone="CET")
    assert not options_in(caught.value.hint)


def test_a_speed_without_a_direction_can_be_left_out():
    rain, wind = saved("rain.csv", hourly("WG;Regen", "9;1")), saved("a.csv", hourly("u;v", "3;0"))
    with refused("has a wind speed, 'WG', but no direction") as caught:
        metprep.read(wind, rain)
    series = metprep.read(wind, rain, **options_in(caught.value.hint)[-1])
    assert (series["anemometer_speed"], series["precipitation"]) == (3, 1)


def test_a_long_table_keeps_every_value_in_its_row():
    speeds = np.arange(12_000) % 9_000 / 1000  # more distinct texts than are remembered
    times = pd.date_range("2021-01-01 00:00Z", periods=speeds.size, freq="h")
    series = read(pd.DataFrame({"time": times, "ws": speeds, "wd": 90}).to_csv())
    assert_allclose(series["anemometer_speed"], speeds)


@pytest.mark.parametrize(
    "heading", ["wind_to_direction", "Wind direction (blowing towards) [deg]", "WR (wohin) [°]"]
)
def test_a_direction_that_the_wind_blows_to_is_turned_round(heading):
    with warns("turned by 180 degrees"):
        series = read(hourly(f"ws;{heading}", "3;90", "3;180", "0;0", "3;VRB"))
    assert_allclose(series[DIRECTION], [270, 360, 0, NAN])


@pytest.mark.parametrize(
    "legend", ["from north towards east", "direction to true north", "from the sea towards land"]
)
def test_other_uses_of_the_word_to_turn_nothing(legend):
    assert first_hour(f"wd: {legend}\n" + hourly("ws;wd", "3;90"))[DIRECTION] == 90


def test_of_both_directions_the_one_that_the_wind_comes_from_is_read():
    text = hourly("ws;wind_to_direction;wind_from_direction", "3;270;90")
    assert first_hour(text)[DIRECTION] == 90


def test_a_downward_heat_flux_changes_its_sign():
    with warns("counts the heat flux downward"):
        hour = first_hour(hourly("ws;wd;ustar;H (positive downward) [W/m2]", "3;90;0.3;100"))
    assert hour["heat_flux"] == -100


def test_o_beside_e_is_the_west():
    with warns("O is taken as west"):
        series = read(hourly("ws;Direction", "3;O", "3;E", "3;SO"))
    assert_allclose(series[DIRECTION], [270, 90, 225])


@pytest.mark.parametrize(
    "text",
    [hourly("ws;wd;Pasquill class", "3;90;1"), "Export für GRAL\n" + hourly("ws;wd;AK", "3;90;1")],
    ids=["heading", "title"],
)
def test_classes_that_may_run_the_other_way_are_refused(text):
    with refused("whose classes run the other way"):
        read(text, columns={"class": "4"})


def test_a_heading_can_confirm_that_the_classes_are_klug_maniers():
    text = "Export für GRAL\n" + hourly("ws;wd;Klug/Manier", "3;90;1")
    assert first_hour(text)["stability_class"] == 1


def test_a_word_in_another_script_is_no_empty_cell():
    with refused("'Штиль' in the column 'ws' is no speed"):
        read(hourly("ws;wd", "Штиль;90"))


@pytest.mark.parametrize(
    "rows",
    [["-99.9;90;-99.9", "3;90;-99.9"], ["3;90;9999"] * 3, ["3;90;-999.99"]],
    ids=["as in the speed", "frequent", "always"],
)
def test_a_mark_for_missing_is_no_obukhov_length(rows):
    lengths = read(hourly("ws;wd;L", "3;90;50", *rows))["obukhov_length"]
    assert_allclose(lengths, [50] + [NAN] * len(rows))


def test_a_single_length_of_nines_is_kept():
    assert_allclose(read(hourly("ws;wd;L", "3;90;50", "3;90;-99"))["obukhov_length"], [50, -99])


@pytest.mark.parametrize("cell", ["1.200", "1,200"])
def test_a_length_that_may_have_decimals_or_thousands_is_refused(cell):
    with refused(f"line 2: '{cell}' in 'L' may have decimals or thousands"):
        read(hourly("ws;wd;L", f"3;90;{cell}", "3;90;50"))


def test_a_column_may_have_a_decimal_mark_of_its_own():
    series = read(hourly("ws;wd;L", "3,5;90,5;12.345", "3,6;90;20.5"))
    assert_allclose(series["obukhov_length"], [12.345, 20.5])


@pytest.mark.parametrize(
    "header",
    [
        "Date Time WS (km/h) WD (deg) T RH",
        "# Date Time WS[km/h] WD T RH",
        "Date       Time  WS   WD T  RH\n                 km/h deg",
    ],
)
def test_headings_between_blanks_stand_over_their_own_columns(header):
    hour = first_hour(f"{header}\n" + "2021-06-01 01:00 18   90 15 60\n", **UTC)
    assert (hour[SPEED], hour[DIRECTION]) == (5, 90)


def test_a_heading_of_two_words_between_blanks_is_refused():
    with refused("7 headings between blanks, but its rows have 6 cells"):
        read("Date Time Air Temp WS WD RH\n2021-06-01 01:00 15 3 40 60\n", **UTC)


def test_more_headings_than_cells_get_a_warning():
    with warns("6 headings, but no row has more than 5 cells"):
        read(hourly("Temp; C;ws;wd;rh", "15;3;4;60", "15;3;4;60"))


def test_a_height_from_a_heading_is_noted():
    assert "height_from_heading" in notice_codes(read(hourly("ws_30;wd", "3;90")))


def test_headings_that_are_lined_up_with_tabs_are_refused():
    with refused("empty cells between its headings"):
        read("Zeit\t\tWG\tWR\tT\n01.06.2021 01:00\t3\t40\t15\n", **UTC)


def test_a_height_above_the_header_holds_for_its_group_of_columns():
    hour = first_hour(";10 m;;40 m\n" + hourly("WG;WR;WG;WR", "3;90;5;100"), sensor_height=40)
    assert (hour[SPEED], hour[DIRECTION]) == (5, 100)


def test_mathematical_angles_are_refused():
    with refused("count its angles anticlockwise"):
        read(hourly("WG;WR (mathematisch) [°]", "3;90"))
