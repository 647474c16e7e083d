"""Candidate stations side by side."""

import json
import shutil

import numpy as np
import pytest
from dwd_server import STATION_Z0
from pdf_text import pages_of
from support import EXAMPLE, cli, quiet, read_quietly, real, refused, series_of, warns

import metprep
from metprep import Expectation
from metprep.core.language import Language
from metprep.quality.wording import conclusion_text
from metprep.site.expectation import as_numbers
from metprep.site.geography import Position
from metprep.site.screening import rose_features

HOURS = 8760
STEPS = {"speed_resolution": 0.1, "direction_resolution": 10}
PLACES = (("far", 53), ("near", 52))
WESTERLY = [2, 4, 8, 12, 6, 4, 8, 14, 20, 12, 6, 4]  # % by sector, north first


def station(name, shares=WESTERLY, turn=0, speed=4.0, hours=HOURS, start="2021-01-01", **attrs):
    """A series that repeats its rose every hundred hours."""
    directions = np.repeat(30 * np.arange(12), shares) + turn
    series = series_of(speed, np.resize((directions - 1) % 360 + 1, hours), start=start, **STEPS)
    return series.assign_attrs({"station_name": name, "station_z0": 0.03} | attrs)


def names(found):
    return [candidate["name"] for candidate in found["candidates"]]


@pytest.mark.parametrize(
    ("shares", "expected"),
    [
        (WESTERLY, (240, 90, 0)),
        ([1, 2, 3, 4, 5, 6, 7, 8, 20, 6, 4, 2], (240, None, 0)),
        ([1, 2, 3, 2, 2, 2, 19, 8, 20, 6, 4, 2], (240, 60, 0)),  # the peak at 180 is too near
        ([20, 5, 4, 3, 2, 1, 2, 3, 4, 9, 8, 19], (0, 270, 150)),
    ],
)
def test_the_maxima_and_the_minimum_of_a_rose_are_found(shares, expected):
    assert rose_features(np.array(shares, float)) == expected


@pytest.mark.parametrize(
    ("given", "centres"),
    [
        ("WSW", [240]),
        ("ssw - w", [210, 240, 270]),
        ("NNW bis NNO", [330, 0, 30]),
        ("ENE, 255°", [60, 270]),
        ("345-14", [0]),
        ("247,5", [240]),
        ("202,5-247,5; 90", [210, 240, 90]),
        ("240,90", [240, 90]),
        (360, [0]),
        ([90, 240.0], [90, 240]),
    ],
)
def test_sectors_are_understood_by_name_by_degrees_and_as_ranges(given, centres):
    assert as_numbers(Expectation(main_maximum=given))["main_maximum"] == centres


@pytest.mark.parametrize("given", ["3,3-4,1", "3.3 to 4.1 m/s", (3.3, 4.1)])
def test_a_range_is_understood_in_any_usual_spelling(given):
    assert as_numbers(Expectation(mean_speed=given))["mean_speed"] == [3.3, 4.1]


@pytest.mark.parametrize(
    "given",
    [
        {"minimum": "SW"},
        {"minimum": 400},
        {"minimum": ""},
        {"mean_speed": "4-3"},
        {"weak_wind": "x"},
    ],
)
def test_an_expectation_that_makes_no_sense_is_refused(given):
    with refused("twelve sectors|rising range"):
        Expectation(**given)


def test_a_zero_that_may_be_a_decimal_or_north_is_refused():
    with refused("may be a decimal or a direction"):
        Expectation(main_maximum="240,0")


@pytest.mark.parametrize("expected", [Expectation(weak_wind="8-15"), Expectation(minimum=[])])
def test_an_expectation_that_grades_nothing_ranks_nothing(expected):
    far, near = (station(name, station_latitude=y, station_longitude=10) for name, y in PLACES)
    found = metprep.screen(far, near, expected=expected, latitude=52, longitude=10)
    assert names(found) == ["far", "near"]
    assert "no rank" in conclusion_text(found, Language("en"))


def test_a_reference_roughness_beyond_the_classes_is_refused():
    with refused("reference z0 must be at most 2 m"):
        metprep.screen(station("a"), reference_z0=10)


def test_without_an_expectation_there_is_no_verdict():
    found = metprep.screen(station("turned", turn=90), station("plain"))
    assert names(found) == ["turned", "plain"]
    assert [candidate["grades"] for candidate in found["candidates"]] == [{}, {}]


def test_the_overlap_of_two_roses_is_the_sum_of_the_smaller_shares():
    found = metprep.screen(station("turned", turn=90), station("plain"))
    common = np.minimum(WESTERLY, np.roll(WESTERLY, 3)).sum()
    assert found["candidates"][0]["overlaps"] == pytest.approx([100, common], abs=0.5)


@quiet
@pytest.mark.parametrize(("turn", "grade"), [(0, "good"), (-30, "sufficient"), (60, "poor")])
def test_a_feature_is_graded_by_its_distance_in_sectors(turn, grade):
    found = metprep.screen(station("a", turn=turn), expected=Expectation("WSW", "O", "N"))
    assert list(found["candidates"][0]["grades"].values()) == [grade] * 3


@quiet
@pytest.mark.parametrize(
    ("speed", "grade"), [(2.8, "good"), (4.6, "good"), (4.7, "sufficient"), (2.2, "poor")]
)
def test_the_speed_is_graded_by_its_distance_from_the_range(speed, grade):
    found = metprep.screen(station("a", speed=speed), expected=Expectation(mean_speed=(3.3, 4.1)))
    assert found["candidates"][0]["grades"] == {"mean_speed": grade}


def test_the_main_maximum_outranks_the_overlap_and_that_the_speed():
    flatter = [6, 7, 8, 9, 8, 7, 8, 10, 12, 10, 8, 7]
    shifted = [2, 4, 8, 12, 6, 4, 8, 18, 16, 12, 6, 4]
    candidates = [
        station("other maximum", shifted),
        station("other rose", flatter),
        station("other speed", speed=4.8),
        station("same"),
    ]
    found = metprep.screen(*candidates, expected=station("model"))
    assert names(found) == ["same", "other speed", "other rose", "other maximum"]


def test_a_poor_first_is_warned_of():
    with warns("even the first in the screening's ranking, a, is poor"):
        metprep.screen(station("a"), expected=Expectation(main_maximum="N"))


def test_the_speed_is_reduced_through_60_m():
    found = metprep.screen(station("a", sensor_height=15.0, station_z0=0.3))["candidates"][0]
    # ln 200 / ln 50 up to 60 m, and ln 333.3 / ln 2000 down again
    assert found["reduced_speed"] == pytest.approx(4 * 5.2983 / 3.9120 * 5.8091 / 7.6009, rel=1e-4)


def test_a_modelled_speed_is_reduced_from_its_height_above_the_displacement_plane():
    modelled = series_of(
        [4.0] * HOURS, start="2021-01-01", roughness_length=0.5, anemometer_height=13
    )
    found = metprep.screen(station("a"), expected=modelled)["expected_series"]
    # 13 m is 10 m above d0 = 3 m: ln 120 / ln 20 up to 60 m, and ln 333.3 / ln 2000 down again
    assert found["reduced_speed"] == pytest.approx(4 * 4.7875 / 2.9957 * 5.8091 / 7.6009, rel=1e-4)


@pytest.mark.parametrize(
    ("start", "end", "arc"), [((50, 8), (51, 8), 1), ((0, 8), (0, 10), 2), ((60, 0), (60, 180), 60)]
)
def test_a_distance_is_111_km_for_each_degree_of_the_great_circle(start, end, arc):
    assert Position(*start).kilometres_to(*end) == pytest.approx(111.195 * arc, rel=1e-5)


def test_an_akterm_and_its_dmna_reduce_to_nearly_the_same_speed(example):
    metprep.write(metprep.hourly_parameters(example, metprep.Site(z0=0.5)), "model.dmna")
    found = metprep.screen(example, expected=metprep.read("model.dmna"))
    speeds = found["candidates"][0]["reduced_speed"], found["expected_series"]["reduced_speed"]
    assert speeds[0] == pytest.approx(speeds[1], rel=0.05)
    assert found["expected_series"]["name"] == "model.dmna"


def test_calms_count_in_the_speeds_but_not_in_the_rose():
    series = station("a", [0] * 11 + [100], speed=np.resize([0, 0.5, 4, 4], HOURS))
    found = metprep.screen(series)["candidates"][0]
    assert (found["calm"], found["weak_wind"], found["mean_speed"]) == (25, 50, 2.125)
    assert found["sectors"][11] == 100


def test_the_last_whole_years_in_common_are_compared():
    found = metprep.screen(
        station("a", hours=3 * HOURS), station("b", hours=2 * HOURS, start="2022-07-01")
    )
    assert (found["first"], found["last"]) == ("2023-01-01 00:00", "2023-12-31 23:00")


def test_candidates_without_a_common_period_are_refused():
    with refused("no day in common: b begins at 2023-01-01 00:00, and a ends at 2021-12-31"):
        metprep.screen(station("a"), station("b", start="2023-01-01"))


def test_less_than_a_year_is_warned_of():
    with warns("only 30 days"):
        metprep.screen(station("a", hours=720))


@quiet
@pytest.mark.parametrize(
    ("name", "mean", "weak", "main"),
    [
        ("01490_19650101", 3.601, 3.03, (30, 29.06)),
        ("02115_19590101", 6.572, 0.61, (240, 14.02)),
    ],
)
def test_real_stations_give_the_reference_statistics(name, mean, weak, main):
    series = read_quietly(real(f"dwd/stundenwerte_FF_{name}_20231231_hist.zip"), year=2022)
    found = metprep.screen(series)["candidates"][0]
    assert found["mean_speed"] == pytest.approx(mean, abs=0.005)
    assert found["weak_wind"] == pytest.approx(weak, abs=0.01)
    assert (found["main_maximum"], max(found["sectors"])) == pytest.approx(main, abs=0.05)


def test_stations_near_the_site_are_ranked_and_described(dwd):
    found = metprep.screen(
        latitude=52, longitude=10, elevation=100, count=3, year=2020, expected=Expectation("WNW")
    )
    described = [(c["id"], c["height_difference"], c["has_cloud"]) for c in found["candidates"]]
    assert described == [("102", 20, False), ("101", -10, True), ("107", 50, False)]
    assert found["candidates"][0]["z0"] == pytest.approx(STATION_Z0, rel=0.05)


@quiet
def test_only_wind_and_gusts_are_fetched_for_a_screening(dwd):
    metprep.screen(stations=[101], year=2022)
    assert [name.split("_")[1] for name in dwd.downloads()] == ["FF", "FX"]


def test_a_near_station_that_cannot_be_fetched_is_left_out(dwd):
    dwd.faults["FF_00101_20190101_20211231_hist.zip"] = [404]
    with warns("00101 Feldheim .* is left out of the screening: .* 404"):
        found = metprep.screen(latitude=52, longitude=10, count=2, year=2020)
    assert names(found) == ["107 Talgrund"]


def test_a_named_station_that_cannot_be_fetched_stops_the_screening(dwd):
    dwd.faults["FF_00101_20190101_20211231_hist.zip"] = [404]
    with refused("404"):
        metprep.screen(stations=[101, 107], year=2020)


def test_a_near_station_whose_file_holds_less_than_its_name_says_is_left_out(dwd):
    name = "hourly/wind/historical/stundenwerte_FF_00107_20190101_20211231_hist.zip"
    dwd.files[name] = (107, "FF", "2020-01-01", "2020-01-03")
    with warns("00107 Talgrund is left out of the screening: it lacks most of the year"):
        found = metprep.screen(latitude=52, longitude=10, count=2, year=2020)
    assert (found["first"], found["last"]) == ("2020-01-01 00:00", "2020-12-31 23:00")


def test_files_of_ones_own_are_screened_without_going_online(dwd):
    result = cli("screen {} --latitude 52 --longitude 10 --main-maximum SSW-W", EXAMPLE)
    assert "not an expert opinion" in result.stdout
    assert (result.exit_code, result.stderr, dwd.requests) == (0, "", [])


def test_the_dwds_files_of_one_station_are_one_candidate(dwd):
    files = metprep.fetch("out", station=101, year=2020)
    found = json.loads(cli(f"screen --json --year 2021 {'{} ' * 6}", *files, EXAMPLE).stdout)
    assert [candidate["id"] for candidate in found["candidates"]] == ["101", "99999"]


def test_an_input_is_never_the_output():
    shutil.copy(EXAMPLE, "a.json")
    assert "is also an input" in cli("screen a.json -o a.json").stderr


def test_nothing_to_screen_is_refused():
    with refused("nothing to screen"):
        metprep.screen()


def test_the_document_calls_itself_a_screening_and_keeps_names_as_text():
    odd = "<b>$x_$</b> #Süd"
    metprep.screen(station(odd), station("b"), expected=station("m"), output="s.pdf", language="de")
    text = " ".join(pages_of("s.pdf"))
    assert f"An erster Stelle steht {odd}." in text
    assert "Es ist kein Gutachten" in text
