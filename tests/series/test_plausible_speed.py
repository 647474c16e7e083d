import re

import numpy as np
import pytest
from support import SITE, cli, notice_codes, quiet, read_quietly, real, saved, series_of, warns

import metprep


def table(speed):
    times = np.arange("2021-06-01T00", "2021-06-08T00", dtype="M8[h]")
    return "time,speed,direction,class\n" + "".join(f"{t}:00Z,{speed},93,3\n" for t in times)


@pytest.mark.parametrize("speed", [10.8, 30])
def test_convert_names_the_unit_and_its_advice_works(speed):
    command = f"convert {saved('mast.csv', table(speed))} --z0 0.2 -o out.dmna"
    advice = re.search(r"likely cause is the unit.* (--unit .*)", cli(command).stderr)[1]
    assert "implausibly" not in cli(f"{command} {advice}").stderr
    assert metprep.read("out.dmna")["anemometer_speed"][0] == 3


def test_the_same_mean_is_plausible_higher_up():
    hours = metprep.hourly_parameters(series_of([10.8] * 168).assign_attrs(sensor_height=100), SITE)
    assert "mean_speed_too_high" not in notice_codes(hours)


@quiet
@pytest.mark.parametrize(("speed", "too_high"), [(15.7, False), (15.8, True)])
def test_the_limit_grows_with_the_tenth_root_of_the_height(speed, too_high):
    # For one day at 100 m it is (8.5 + 4) m/s * 10^0.1 = 15.74 m/s.
    hours = metprep.hourly_parameters(series_of([speed] * 24).assign_attrs(sensor_height=100), SITE)
    assert ("mean_speed_too_high" in notice_codes(hours)) == too_high


def test_a_few_stormy_hours_are_plausible():
    assert "mean_speed_too_high" not in notice_codes(
        metprep.hourly_parameters(series_of([18] * 3), SITE)
    )


def test_a_mean_that_is_far_too_low_is_told():
    with warns("0.30 m/s is implausibly low"):
        metprep.hourly_parameters(series_of([0.3] * 240), SITE)


@pytest.mark.parametrize("name", ["00722_19560101_20231231", "02115_19590101_20231231"])
def test_the_brocken_and_helgoland_are_plausible(name):
    series = read_quietly(real(f"dwd/stundenwerte_FF_{name}_hist.zip"), year=1990)
    assert series["anemometer_speed"].mean() > 8
    assert "mean_speed_too_high" not in notice_codes(series)
