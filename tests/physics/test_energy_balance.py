"""The Obukhov length from sun, cloud and wind, and how a run marks it."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import SITE, cli, has, notice_codes, quiet, refused, series_of, warns

import metprep
from metprep import Flag, Site
from metprep.series.door import admit_dataset
from metprep.series.stability_source import sky_of
from metprep.stability.energy_balance import Sky, surface_fluxes
from metprep.stability.sun import sine_of_elevation

BALANCE = {"stability": "energy-balance"}
PLACE = Site(0.1, latitude=52, longitude=0)
NIGHT, NOON = (Sky(np.array(sun), np.array(0.0)) for sun in (-0.5, 0.8))
pytestmark = quiet


def days(**more):
    speed = 3 + 2 * np.sin(np.arange(72) / 5)
    return series_of(speed, stability_class=np.nan, **{"cloud_cover": 2} | more)


def test_the_sun_stands_overhead_at_the_tropic_on_midsummer_noon():
    noon = np.array(["2021-06-21T04:02", "2021-06-21T16:02"], "M8[m]")
    assert sine_of_elevation(noon, 23.44, 120) == pytest.approx([1, -0.684], abs=2e-3)


def test_an_hour_has_the_sun_of_its_middle():
    # On 15 April the sun culminates at Greenwich at 12:00, so at 11:30 and 12:30 it stands at
    # sin 52 sin 9.7 + cos 52 cos 9.7 cos 7.5 = 0.734.
    hours = series_of([3, 3], start="2021-04-15T12", station_latitude=52, station_longitude=0)
    assert sky_of(admit_dataset(hours)).sun == pytest.approx([0.734, 0.734], abs=3e-3)


def test_the_heat_flux_of_a_clear_noon_is_that_worked_by_hand():
    # K = 762, Q = (586.7 + 272.8 - 363.7) / 1.12 = 442.7, H = 0.9 Q / 2.246 - 20
    assert surface_fluxes(3, NOON, 0.1).heat_flux == pytest.approx(157.4, abs=0.1)


def test_the_heat_flux_under_six_eighths_is_that_worked_by_hand():
    # K = 762 (1 - 0.75 * 0.376) = 547.1, Q = (421.3 + 272.8 - 363.7 + 45) / 1.12 = 335.2
    cloudy = NOON._replace(cloud=np.array(0.75))
    assert surface_fluxes(3, cloudy, 0.1).heat_flux == pytest.approx(114.3, abs=0.1)


def test_the_heat_flux_of_a_clear_night_is_that_worked_by_hand():
    # c U = 0.3474, and theta* = 0.09 is below T c U^2 / (20 z g) = 0.2004. So u* = 0.3026.
    assert surface_fluxes(4, NIGHT, 0.1).heat_flux == pytest.approx(-1230 * 0.3026 * 0.09, abs=0.02)


@pytest.mark.parametrize("sky", [NOON, NIGHT])
@pytest.mark.parametrize("speed", [2.5, 4, 12])
def test_flux_and_length_give_back_the_wind_by_businger_dyer(sky, speed):
    heat, inverse = surface_fluxes(speed, sky, 0.1)
    friction = np.cbrt(-0.4 * 9.81 * heat / (1230 * 283 * inverse))
    z = np.geomspace(0.1, 10, 4001)
    shear = (1 - 16 * z * inverse) ** -0.25 if inverse < 0 else 1 + 5 * z * inverse
    assert friction / 0.4 * np.trapezoid(shear, np.log(z)) == pytest.approx(speed, rel=6e-3)


def test_a_calm_counts_as_0_3_m_per_second():
    # c U = 0.02606, so theta* = T c U^2 / (20 z g) = 0.001128 and u* = c U / 2.
    expected = -1230 * 0.01303 * 0.001128
    assert surface_fluxes(0, NIGHT, 0.1).heat_flux == pytest.approx(expected, rel=1e-3)


def test_a_night_grows_less_stable_with_wind():
    inverse = surface_fluxes(np.linspace(0, 20, 200), NIGHT, 0.1).inverse_length
    assert inverse.min() > 0
    assert (np.diff(inverse) < 1e-12).all()


def test_a_night_grows_less_stable_with_cloud():
    assert (
        surface_fluxes(5, NIGHT._replace(cloud=np.array(1.0)), 0.1)[1]
        < surface_fluxes(5, NIGHT, 0.1)[1]
    )


def test_the_ground_loses_at_most_60_watts():
    assert surface_fluxes(25, NIGHT, 0.1, temperature=260).heat_flux == pytest.approx(-60)


def test_no_length_is_shorter_than_5_m():
    assert surface_fluxes(0, NOON, 0.1).inverse_length == -1 / 5


def test_every_hour_gets_a_length_of_its_own_and_a_flag():
    with warns("not from the Klug/Manier classes"):
        hours = metprep.hourly_parameters(days(), PLACE, **BALANCE)
    assert np.unique(hours["obukhov_length"]).size > 50
    assert has(hours, Flag.ENERGY_BALANCE).all()
    assert not has(hours, Flag.CLASS_FROM_CLOUD | Flag.OBUKHOV_LENGTH_GIVEN).any()
    nearest = metprep.stability.stability_class(hours["obukhov_length"], 0.1)
    assert (hours["stability_class"] == nearest).all()


def test_it_is_not_the_default():
    assert not has(metprep.hourly_parameters(days(), PLACE), Flag.ENERGY_BALANCE).any()


def test_day_and_night_follow_the_sun_outside_europe():
    hours = metprep.hourly_parameters(days(), Site(0.1, latitude=-30, longitude=150), **BALANCE)
    assert hours["obukhov_length"][2] < 0 < hours["obukhov_length"][14]
    assert "outside_central_europe" not in notice_codes(hours)


def test_warm_air_leaves_less_of_the_sun_for_heating():
    cool, warm = (
        metprep.hourly_parameters(days(temperature=kelvin), PLACE, **BALANCE)["obukhov_length"][12]
        for kelvin in (283, 303)
    )
    assert warm < cool < 0


def test_missing_cloud_is_five_eighths_and_flagged():
    with warns("no cloud cover in 72 hours"):
        without = metprep.hourly_parameters(days(cloud_cover=np.nan), PLACE, **BALANCE)
    usual = metprep.hourly_parameters(days(cloud_cover=5), PLACE, **BALANCE)
    assert without["obukhov_length"].equals(usual["obukhov_length"])
    assert has(without, Flag.CLOUD_ASSUMED).all()
    assert not has(usual, Flag.CLOUD_ASSUMED).any()


def test_it_needs_a_position(example):
    with refused("needs the sun"):
        metprep.hourly_parameters(example, SITE, **BALANCE)


def test_given_classes_give_way_with_a_warning(two_days):
    with warns("own classes are replaced"):
        hours = metprep.hourly_parameters(two_days, PLACE, **BALANCE)
    assert has(hours, Flag.ENERGY_BALANCE).all()


def test_an_edited_length_is_kept_and_no_longer_the_balances():
    hours = metprep.hourly_parameters(days(), PLACE, **BALANCE)
    hours["obukhov_length"][5] = 77
    with warns("used in 1 hour, and not the energy balance"):
        again = metprep.hourly_parameters(hours, PLACE, **BALANCE)
    assert again["obukhov_length"][5] == 77
    assert np.flatnonzero(~has(again, Flag.ENERGY_BALANCE)).tolist() == [5]


@pytest.mark.parametrize("lost", [[], ["derived_obukhov_length"], ["quality_flag"]])
def test_its_length_is_not_taken_for_a_given_one_on_the_way_back(lost):
    hours = metprep.hourly_parameters(days(), PLACE, **BALANCE).drop_vars(lost).drop_attrs()
    again = metprep.hourly_parameters(hours, PLACE)
    assert not has(again, Flag.OBUKHOV_LENGTH_GIVEN).any()
    assert np.unique(again["obukhov_length"]).size <= 6
    assert {"balance_classes_kept", "variables_dropped"} & {*notice_codes(again)}


def test_an_edited_cloud_cover_takes_effect():
    hours = metprep.hourly_parameters(days(), PLACE, **BALANCE)
    hours["cloud_cover"][:] = 8
    again, direct = (
        metprep.hourly_parameters(data, PLACE, **BALANCE) for data in (hours, days(cloud_cover=8))
    )
    xr.testing.assert_equal(again, direct)


@pytest.mark.parametrize("route", [lambda hours: hours, xr.Dataset.drop_attrs])
def test_a_part_of_a_result_is_written_with_its_own_lengths(route):
    part = metprep.hourly_parameters(days(), PLACE, **BALANCE).isel(time=slice(5, 50))
    metprep.write(route(part), "part.csv")
    written = pd.read_csv("part.csv")["obukhov_length [m]"]
    np.testing.assert_allclose(written, part["obukhov_length"], atol=0.051)


def test_an_akterm_gets_its_classes(two_days):
    metprep.write(two_days, "in.akterm")
    options = "--latitude 52 --longitude 180 --stability energy-balance"
    assert cli(f"convert in.akterm {options} -o out.akterm").exit_code == 0
    classes = metprep.read("out.akterm")["stability_class"]
    assert classes[0] >= 4 > classes[12]
