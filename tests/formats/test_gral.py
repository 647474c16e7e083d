"""GRAL's series as an input."""

import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import SAMPLES, WIND, assert_same_records, clock, quiet, refused, saved, warns

import metprep

TEXT = (SAMPLES / "gral.met").read_text()


def read(text, name="a.met", timezone="UTC", **options):
    return metprep.read(saved(name, text), timezone=timezone, **options)


def test_the_classes_run_the_other_way():
    assert_array_equal(read(TEXT)["stability_class"], [1, 2, 3, 4, 5, 6])


def test_the_wind_and_its_height_are_read():
    series = read(TEXT)
    assert_array_equal(series["anemometer_from_direction"][:4], [230, 260, 360, 0])
    assert (series["anemometer_speed"][0], series["sensor_height"][0]) == (3.9, 35)


def test_without_a_zone_the_stamps_are_as_we_write_them():
    with warns("names no time zone.*confirm it by `timezone='UTC'`"):
        assert clock(read(TEXT, timezone=None))[0] == "2023-06-10T01:00"
    assert clock(read(TEXT, timezone="CET"))[0] == "2023-06-10T00:00"


@quiet
def test_what_we_write_comes_back(two_days):
    hours = metprep.hourly_parameters(two_days, metprep.Site(z0=0.2))
    metprep.write(hours, "a.met")
    names = [*WIND, "stability_class"]
    assert metprep.read("a.met")[names].equals(hours[names])


def test_semicolons_and_decimal_commas_give_the_same_series():
    german = TEXT.replace(",", ";").replace("3.9", "3,9")
    assert_same_records(read(german), read(TEXT))


def test_half_hours_are_averaged():
    series = read("10.06.2023,0:30,2,90,4\n10.06.2023,1:00,4,90,4\n")
    assert clock(series) == ["2023-06-10T01:00"]
    assert_allclose(series["anemometer_speed"], [3])


def test_slightly_stable_is_class_two_with_a_warning():
    with warns("class 5, slightly stable"):
        assert read("10.06.2023,01:00,2,90,5\n")["stability_class"] == 2


def test_under_another_suffix_the_format_is_said_to_be_assumed():
    with warns("taken as a GRAL series.*`format='gral'`"):
        read("10.06.2023,01:00,2,90,4\n", "a.csv")
    assert read("10.06.2023,01:00,2,90,4\n", "a.csv", format="gral")["stability_class"] == 3


def test_a_bad_class_is_refused_or_skipped():
    bad = TEXT.replace("260,6", "260,8")
    with refused("(?s)line 3: '8' is none of GRAL's classes.*skip_invalid=True"):
        read(bad)
    with warns("skipped 1"):
        assert read(bad, skip_invalid=True)["stability_class"].count() == 5


@pytest.mark.parametrize("height", ["hoch", "-3"])
def test_a_bad_height_is_refused(height):
    with refused(f"line 1: .*{height}"):
        read(TEXT.replace("35", height))


def test_a_negative_speed_marks_a_gap():
    with warns(r"line \d: a negative speed marks a row without wind"):
        series = read(TEXT.replace(",3.9,", ",-1,"))
    assert series[WIND].isnull().isel(time=0).to_array().all()
    assert series["anemometer_speed"].count() == 5


@pytest.mark.parametrize("name", ["a.met", "a.csv"])
@pytest.mark.parametrize(
    "resaved",
    [lambda line: f"{line},,", lambda line: '"' + line.replace(",", '","') + '"'],
    ids=["empty cells after the class", "every cell in quotes"],
)
def test_a_spreadsheet_may_have_saved_the_file_again(resaved, name):
    series = read("\n".join(map(resaved, TEXT.splitlines())), name)
    assert_array_equal(series["anemometer_speed"], [3.9, 6.2, 2, 0, 1.5, 1.2])
    assert series["sensor_height"][0] == 35
