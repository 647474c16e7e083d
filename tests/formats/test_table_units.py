"""Units and sums that would give a wrong number if they were taken at face value."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import refused, warns
from table_support import DIRECTION, SPEED, first_hour, hourly, options_in, read, table


def rain(heading, amounts, step="h"):
    text = table(f"ws;wd;{heading}", [f"3;90;{amount}" for amount in amounts], step)
    return read(text, columns={"precipitation": heading})


def test_a_heading_may_give_tens_of_degrees():
    assert read(table("Wind Spd (km/h);Wind Dir (10s deg)", ["18;27"]))[DIRECTION] == 270


@pytest.mark.parametrize("heading", ["WG (Bft)", "wind_speed_bft", "WG [Stück]"])
def test_no_unit_is_proposed_in_place_of_an_unknown_one(heading):
    with refused("is no unit of speed") as caught:
        read(table(f"{heading};WR", ["4;90"]))
    assert "`units={" not in caught.value.hint


def test_overriding_an_unknown_unit_gets_a_warning():
    with warns("states 'Bft', which metprep does not know"):
        read(table("WG (Bft);WR", ["4;90"]), units={"speed": "m/s"})


def test_a_wind_force_without_a_unit_gets_a_warning():
    with warns("may hold Beaufort forces"):
        read(table("Windstärke;WR", ["4;90"]), columns={"speed": "Windstärke"})


@pytest.mark.parametrize(
    ("heading", "speed"),
    [
        ("wind_speed_cm_s", 0.1),
        ("ws_km_h-1", 10 / 3.6),
        ("WS_ft_per_sec", 3.048),
        ("ws_miles_per_hour", 4.4704),
    ],
)
def test_a_unit_may_be_written_with_underscores(heading, speed):
    assert_allclose(read(table(f"{heading};wd", ["10;90"]))[SPEED], speed)


@pytest.mark.parametrize(
    "legend",
    ["ws:  -  Mean Wind Speed (knot)\n{}", "# WS = speed in kt\n{}", "{}\nws: wind [kn]\nEnd\n"],
)
def test_a_unit_may_stand_in_a_legend(legend):
    assert_allclose(read(legend.format(table("ws;wd", ["9;90"] * 2)))[SPEED], [4.63, 4.63])


def test_overriding_a_legend_gets_a_warning():
    with warns("is in knot, but the given unit m/s"):
        read("ws: speed (knot)\n" + table("ws;wd", ["9;90"]), units={"speed": "m/s"})


def test_a_part_of_a_meteostat_table_is_not_read_in_metres_per_second():
    with refused("(?s)has the columns of Meteostat.*'speed': 'km/h'"):
        read(hourly("temp;wdir;wspd;pres", "10;270;10.8;1010"))


def test_a_heading_like_meteostats_gets_a_warning():
    with warns("like those of Meteostat.*'speed': 'km/h'"):
        read(hourly("wspd;wdir", "10.8;270"))


@pytest.mark.parametrize("step", [0.36, 1.852], ids=["from m/s", "from knots"])
def test_speeds_on_the_steps_of_kilometres_per_hour_are_not_read_in_metres_per_second(step):
    with refused("lie on steps of km/h"):
        read(table("ws;wd", [f"{step * k:.1f};90" for k in range(1, 13)]))


def test_speeds_in_tenths_lie_on_no_such_steps():
    assert read(table("ws;wd", [f"{k / 10};90" for k in range(1, 13)]))[SPEED].max() == 1.2


@pytest.mark.parametrize(
    "text",
    [
        hourly("ws;wd\n# speeds in km/h", "18;90"),
        hourly("ws;wd", "18;90") + "# speeds in km/h\n",
        hourly("WG;Bemerkung;WR", "18;km/h;90"),
        hourly("WG;WR;Böe [km/h]", "18;90;36"),
        "FF ist in Zehntel m/s\n" + hourly("FF;DD", "50;90"),
    ],
    ids=["below the header", "below the table", "in a column", "of the gust", "in words"],
)
def test_a_unit_elsewhere_in_the_file_is_asked_about(text):
    with refused("speaks of") as caught:
        read(text)
    assert first_hour(text, **options_in(caught.value.hint)[0])[SPEED] == 5


def test_a_unit_in_the_files_name_gets_a_warning():
    with warns("name or another heading speaks of kmh"):
        read(hourly("WG;WR", "18;90"), "wind_kmh.csv")


def test_the_second_component_has_the_unit_of_the_first():
    assert first_hour(hourly("u [km/h];v", "10.8;14.4"))[SPEED] == 5


def test_the_gust_has_the_unit_in_the_cells_of_the_speed():
    assert first_hour(hourly("WG;WR;Böe", "18 km/h;90;36"))["gust_speed"] == 10


@pytest.mark.parametrize(("unit", "step"), [("10 deg", 1), ("rad", np.pi / 18)])
def test_directions_that_are_not_in_degrees_get_advice_that_works(unit, step):
    text = table("ws;wd", [f"3;{step * k:.4f}" for k in range(1, 37)])
    with warns(f"'direction': '{unit}'"):
        read(text)
    directions = read(text, units={"direction": unit})[DIRECTION]
    assert_allclose(directions, np.arange(10, 361, 10), atol=0.01)


def test_sixteen_sectors_are_not_said_to_be_tens_of_degrees():
    with warns("never exceeds 16; it may hold"):
        read(table("ws;wd", [f"3;{k % 16 + 1}" for k in range(48)]))


def test_a_few_northerly_hours_are_degrees():
    assert read(table("ws;wd", [f"3;{k}" for k in range(25, 37)]))[DIRECTION].max() == 36


@pytest.mark.parametrize(
    "heading", ["Precipitation (Accumulated) [mm]", "Regen kumuliert", "dailyrainin", "rain_24h"]
)
def test_a_running_total_is_left_out(heading):
    with warns("sums the precipitation of more than one row"):
        assert "precipitation" not in rain(heading, [0, 5, 5])


def test_the_amount_of_a_row_goes_before_a_running_total():
    text = table("ws;wd;Precipitation (Accumulated) [mm];Rain [mm]", ["3;90;5;1"])
    assert read(text)["precipitation"] == 1


def test_rain_that_only_rises_gets_a_warning():
    with warns("like a running total"):
        rain("rain", [k % 24 / 5 for k in range(48)])


@pytest.mark.parametrize("heading", ["Niederschlagsintensität", "rain_rate", "ri"])
def test_an_intensity_is_not_summed(heading):
    assert_allclose(rain(heading, [1.2] * 6, "10min")["precipitation"], 1.2)


def test_an_intensity_in_millimetres_is_per_hour():
    with warns("names no time; mm/h is assumed"):
        assert_allclose(rain("Rain rate [mm]", [1.2] * 6, "10min")["precipitation"], 1.2)


@pytest.mark.parametrize(
    "heading", ["rain_1h", "Regen (letzte Stunde) [mm]", "precip_accum_one_hour"]
)
def test_the_rain_of_the_past_hour_counts_once(heading):
    series = rain(heading, [0, 0, 1, 2, 2, 2, 2, 2, 1, 0, 0, 0], "10min")
    assert_allclose(series["precipitation"], [2, 0])


def poi(cloud, direction):
    return (
        "surface observations;Parameter description;cloud;direction;speed\n10147;Unit;%;Grad;km/h\n"
        "Datum;Uhrzeit (UTC);Wolkenbedeckung;Windrichtung;Windgeschwindigkeit\n"
        f"14.06.21;23:00;{cloud};{direction};18\n"
    )


def test_a_poi_direction_of_zero_with_wind_gets_a_warning():
    with warns("only one of speed and direction is 0"):
        read(poi(88, 0))


@pytest.mark.parametrize("code", [113, 126])
def test_a_cloud_code_in_per_cent_is_missing(code):
    assert read(poi(code, 250))["cloud_cover"].isnull()


def test_an_element_of_a_wind_vector_can_be_named_as_the_direction():
    text = (
        "TOA5,mast,CR1000\nTIMESTAMP,WS_WVc(1),WS_WVc(2)\nTS,miles/hour,miles/hour\n,WVc,WVc\n"
        "2021-06-13 01:00:00,10,270\n"
    )
    series = read(text, timezone="UTC", columns={"direction": "WS_WVc(2)"})
    assert_allclose([series[SPEED], series[DIRECTION]], [[4.4704], [270]])
