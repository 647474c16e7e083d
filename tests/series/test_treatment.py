import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import DATA, SITE, WIND, has, quiet, real, refused, series_of, warns

import metprep
from metprep import Flag
from metprep.core import arrays
from metprep.series.treatment import RandomStream

NAN = np.nan


def hours_of(series, **options):
    return metprep.hourly_parameters(series, SITE, **options)


def test_the_random_stream_is_javas():
    stream = RandomStream(42)
    assert_allclose(
        [*stream.draw(1), *stream.draw(0), *stream.draw(2)],
        [0.7275637, 0.0546652, 0.6832234],
        atol=1e-7,
    )


@pytest.mark.parametrize(("name", "percent"), [("stress", 96.8), ("akterm/knots-2000", 99.6)])
def test_every_hour_equals_austal2000s(name, percent):
    find = real if "/" in name else DATA.joinpath
    fields = metprep.profiles(metprep.read(find(f"{name}.akterm")), SITE)
    lines = find(f"{name}.series.dmna").read_text().splitlines()
    direction, speed, length = np.loadtxt(lines[13:-2], usecols=(1, 2, 3), unpack=True)
    assert_array_equal(fields["anemometer_speed"], np.where(length, speed, NAN))
    assert_array_equal(fields["anemometer_from_direction"], np.where(length, direction, NAN))
    assert round(100 * fields.attrs["availability"], 1) == percent


@quiet
def test_short_gaps_are_filled_and_long_ones_are_not():
    speed = [NAN, 2, NAN, NAN, 5, NAN, NAN, NAN, 3]
    hours = hours_of(series_of(speed, [0, 350, 0, 0, 20, 0, 0, 0, 9], [1, 1, 1, 1, 6, 1, 1, 1, 3]))
    assert_allclose(hours["anemometer_speed"], [NAN, 2, 3, 4, 5, NAN, NAN, NAN, 3])
    assert_allclose(hours["anemometer_from_direction"][1:5], [350, 360, 10, 20])
    assert_array_equal(hours["stability_class"][1:5], [1, 3, 4, 6])
    assert_array_equal(np.flatnonzero(has(hours, Flag.GAP_FILLED)), [2, 3])
    assert_array_equal(has(hours, Flag.INVALID), hours["friction_velocity"].isnull())
    assert_array_equal(has(hours, Flag.SPEED_MISSING), np.isnan(speed))


def test_calms_get_a_direction_and_the_minimum_speed():
    hours = hours_of(
        series_of([2, 0, 2, 0, 0, 2, 0, 0, 0, 0.74, 0.75], [10, 0, 30, 0, 0, 60, 0, 0, 0, 5, 5])
    )
    assert_allclose(hours["anemometer_from_direction"][:6], [10, 20.5, 30, 40, 50, 60])
    assert_allclose(hours["anemometer_speed"][6:], [0.7, 0.7, 0.7, 0.7, 0.75])
    assert_array_equal(np.flatnonzero(has(hours, Flag.CALM_DIRECTION_INTERPOLATED)), [1, 3, 4])
    assert_array_equal(np.flatnonzero(has(hours, Flag.CALM_DIRECTION_DRAWN)), [6, 7, 8])
    assert_array_equal(np.flatnonzero(has(hours, Flag.MINIMUM_SPEED)), [1, 3, 4, 6, 7, 8, 9])
    # The one weak wind is in sector 1, and AUSTAL lands one sector clockwise of it.
    assert (np.abs(hours["anemometer_from_direction"][6:9] - 20) <= 5).all()


def test_an_unknown_resolution_is_neither_spread_nor_rounded():
    series = series_of([1.234, 5.678], [12.34, 345.67])
    hours = hours_of(series)
    assert_array_equal(hours[WIND].to_dataarray(), series[WIND].to_dataarray())
    assert not hours["quality_flag"].any()


def test_the_seed_decides_the_directions(two_days):
    usual, other = hours_of(two_days), hours_of(two_days, seed=1)
    assert usual.identical(hours_of(two_days))
    assert (usual["anemometer_from_direction"] != other["anemometer_from_direction"]).mean() > 0.5


@pytest.mark.parametrize("option", [{"seed": 1.5}, {"seed": None}, {"spread": "no"}], ids=str)
def test_an_option_of_the_wrong_kind_is_refused(two_days, option):
    with refused(f"{next(iter(option))} must be"):
        hours_of(two_days, **option)


def test_without_spreading_the_wind_stays_as_reported(two_days):
    plain = hours_of(two_days, spread=False)
    windy = two_days["anemometer_speed"] > 0.7
    assert_array_equal(
        plain[WIND].to_dataarray()[:, windy], two_days[WIND].to_dataarray()[:, windy]
    )
    assert not has(plain, Flag.DIRECTION_SPREAD | Flag.SPEED_SPREAD).any()


def test_the_input_is_left_alone(two_days):
    before = two_days.copy(deep=True)
    metprep.profiles(two_days, SITE)
    assert two_days.identical(before)


def test_an_availability_of_90_percent_is_enough():
    assert hours_of(series_of([3] * 90 + [NAN] * 10)).attrs["availability"] == 0.9


@pytest.mark.parametrize(("valid", "missing", "shown"), [(89, 11, "89.0"), (4499, 501, "89.9")])
def test_a_lower_availability_warns_and_is_never_rounded_up_to_90(valid, missing, shown):
    with warns(f"availability is {shown} %"):
        hours_of(series_of([3] * valid + [NAN] * missing))


def test_a_series_without_a_valid_hour_is_refused():
    with refused("no valid hour"):
        hours_of(series_of([NAN] * 5))


def test_own_lengths_and_mixing_heights_are_kept_and_flagged():
    series = series_of(
        [3] * 4, obukhov_length=[0.2, -300, np.inf, NAN], mixing_height=[NAN, 1234, NAN, NAN]
    )
    with warns("AUSTAL ignores them"):
        hours = hours_of(series)
    assert_array_equal(hours["obukhov_length"], [1, -300, np.inf, 1160])
    assert_array_equal(hours["stability_class"], [1, 3, 3, 3])
    assert hours["mixing_height"][1] == 1234
    assert has(hours, Flag.OBUKHOV_LENGTH_LIMITED).tolist() == [True, False, False, False]
    assert has(hours, Flag.MIXING_HEIGHT_GIVEN).tolist() == [False, True, False, False]


def test_an_hour_that_does_not_converge_is_flagged_and_never_guessed(monkeypatch):
    monkeypatch.setattr(arrays, "_MAX_ITERATIONS", 1)
    with warns("no u\\* fits the wind in 1 hour"):
        hours = hours_of(series_of([1, 3], stability_class=[1, 5]))
    assert (
        has(hours, Flag.FIT_FAILED).tolist() == has(hours, Flag.INVALID).tolist() == [True, False]
    )
    assert (
        hours.isel(time=0)[[*WIND, "friction_velocity", "obukhov_length"]]
        .to_dataarray()
        .isnull()
        .all()
    )


@pytest.mark.parametrize(
    ("series", "message"),
    [
        (series_of([3, -3]), "wind speed -3 is outside"),
        (series_of([3, 3]).isel(time=[0, 0]), "stands twice"),
        (series_of([3], quality_flag=-9999), "-9999 is outside"),
        ("station.akterm", "a series is an xarray.Dataset"),
    ],
)
def test_a_series_built_by_hand_is_checked(series, message):
    with refused(message):
        hours_of(series)
