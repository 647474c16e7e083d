"""What ISD's groups and quality codes mean, and ISD as CSV."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from support import SAMPLES, assert_same_records, quiet, refused, saved

import metprep

NAN = np.nan
pytestmark = quiet


def report(clock="1200", groups="", kind="FM-15", wind="2401N00201"):
    station = f"000012345699999{20210615}{clock}4+52400+010500{kind}+005599999V020"
    return f"{station}{wind}{'9' * 35}ADD{groups}\n"


def read(*reports):
    return metprep.read(saved("a.isd", "".join(reports)))


def total(code):
    return f"GF1{code:02d}991{'9' * 18}"


def test_the_csv_gives_what_the_fixed_columns_give():
    assert_same_records(metprep.read(SAMPLES / "isd.csv"), metprep.read(SAMPLES / "isd.txt"))


@pytest.mark.parametrize("dialect", [{}, {"sep": ";", "decimal": ","}])
def test_the_csv_may_be_saved_again_by_pandas(dialect):
    pd.read_csv(SAMPLES / "isd.csv", parse_dates=["DATE"]).to_csv("a.csv", **dialect)
    assert_same_records(metprep.read("a.csv"), metprep.read(SAMPLES / "isd.txt"))


def test_a_title_may_stand_above_the_csv():
    saved("a.csv", "sep=,\nAirport\n" + (SAMPLES / "isd.csv").read_text())
    assert_same_records(metprep.read("a.csv"), metprep.read(SAMPLES / "isd.txt"))


def test_a_synops_total_cover_outweighs_the_metars_of_its_hour():
    series = read(
        report("1120", total(0)), report("1200", total(8), "FM-12"), report("1220", total(2))
    )
    assert_array_equal(series["cloud_cover"], [8, 2])


@pytest.mark.parametrize(
    ("groups", "cover", "genus", "base"),
    [
        ("GA1071+070001001", 7, 0, 7000),
        ("GA1071+070003001", 7, 0, NAN),  # the base is erroneous
        ("GA1071+070001002", 7, NAN, 7000),  # the genus is suspect
        ("GA1073+006001061GA2021+070001001", NAN, 6, 600),  # the thick layer's cover is doubted
        ("GD14991+0060019" + total(99), 8, NAN, 600),
        ("GD11991+0060019GD23051+0120019", 5, NAN, 600),
        ("GD15991+0003019", NAN, NAN, 30),  # obscured
        ("GD14997+0060079", NAN, NAN, NAN),
    ],
)
def test_the_sky_follows_the_groups_and_their_quality_codes(groups, cover, genus, base):
    sky = read(report(groups=groups))[["cloud_cover", "cloud_type", "cloud_base"]]
    assert_array_equal(sky.to_dataarray().squeeze(), [cover, genus, base])


def test_type_c_without_a_speed_is_a_calm_only_where_speeds_are_reported():
    calm = report("1100", wind="9999C99999")
    assert read(calm)["anemometer_speed"].isnull()
    assert_array_equal(read(calm, report())["anemometer_speed"], [0, 2])


def test_a_doubted_calm_is_missing():
    series = read(report("1100", wind="9999C00003"), report())
    assert_array_equal(series["anemometer_speed"], [NAN, 2])


def test_an_impossible_speed_is_quoted_as_it_stands():
    with refused("line 1: '0850' stands for a wind speed of 85"):
        read(report(wind="2401N08501"))
    with refused("line 1: '999' stands for a wind speed of 99.9"):
        metprep.read(saved("lite", "2021 06 15 12 100 50 10130 240 999 4 0 0\n"))


def test_a_station_that_was_saved_as_a_float_keeps_its_number():
    text = (SAMPLES / "isd.csv").read_text().replace("12345699999", "12345699999.0")
    assert metprep.read(saved("a.csv", text)).attrs["station_id"] == "123456-99999"
