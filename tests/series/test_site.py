import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import notice_codes, refused, series_of, warns

import metprep
from metprep import Site
from metprep.site.place import fits_latitude


def used(series, site):
    hours = metprep.hourly_parameters(series, site)
    return {name: array.item() for name, array in hours.items() if not array.ndim} | hours.attrs


@pytest.mark.parametrize(("given", "rounded", "length"), [(0.3, 0.2, 1160), (2.01, 2, 5110)])
def test_z0_is_rounded_and_the_user_is_told(given, rounded, length):
    with warns(f"rounded to the class {rounded}"):
        hours = metprep.hourly_parameters(series_of([3]), Site(given, anemometer_height=30))
    assert hours["roughness_length"] == rounded
    assert_allclose(hours["displacement_height"], 6 * rounded)
    assert hours["obukhov_length"] == length


def test_an_exact_z0_is_not_rounded():
    assert used(series_of([3]), Site(0.3, exact_z0=True))["roughness_length"] == 0.3


def height_and_source(series, **site):
    found = used(series, Site(0.5, **site))
    return found["anemometer_height"], found["anemometer_height_source"]


def test_a_given_anemometer_height_outranks_the_header(two_days):
    assert height_and_source(two_days, anemometer_height=22) == (22, "option")


def test_the_header_gives_the_anemometer_height_of_the_sites_z0(two_days):
    assert height_and_source(two_days) == (19.0, "header")


def test_the_sensor_height_is_carried_over_from_the_stations_z0():
    assert height_and_source(series_of([3]).assign_attrs(station_z0=0.04)) == (23.3, "effective")


def test_without_the_stations_z0_the_sensor_height_stands():
    assert height_and_source(series_of([3])) == (10, "sensor")


def test_without_any_height_one_is_assumed():
    with warns("assuming 10 m \\+ d0"):
        assert height_and_source(series_of([3]).drop_attrs()) == (13, "default")


def test_an_anemometer_among_the_roughness_elements_warns(two_days):
    with warns("below d0 \\+ 6 z0"):
        height_and_source(two_days, anemometer_height=5)


@pytest.mark.parametrize(
    ("site", "coriolis"),
    [({}, 1.1e-4), ({"latitude": -30}, -7.2921e-5), ({"latitude": -30, "coriolis": 1e-4}, 1e-4)],
    ids=["standard", "by latitude", "given"],
)
def test_the_coriolis_parameter_comes_from_the_best_source(site, coriolis):
    assert_allclose(used(series_of([3]), Site(0.2, **site))["coriolis_parameter"], coriolis)


def test_near_the_equator_the_coriolis_parameter_is_that_of_25_degrees():
    with warns("equator"):
        assert used(series_of([3]), Site(0.2, latitude=-3))["coriolis_parameter"] == -6.1618e-5


@pytest.mark.parametrize("z0", ["0.2", [0.2], np.array([0.2, 0.5])])
def test_a_z0_that_is_not_one_number_is_refused(z0):
    with refused("must be one number"):
        Site(z0)


@pytest.mark.parametrize(
    "nonsense",
    [
        {"z0": 0},
        {"z0": np.nan},
        {"d0": -1},
        {"anemometer_height": 0},
        {"latitude": 91},
        {"coriolis": 1.1},
    ],
)
def test_nonsense_is_refused(nonsense):
    with refused("must be between"):
        Site(**nonsense)


def test_z0_is_needed():
    with refused("Site\\(z0="):
        metprep.profiles(series_of([3]))


def test_a_single_hour_equals_that_hour_of_a_series():
    site = Site(0.2, anemometer_height=10)
    hour = metprep.profile(site, speed=3, direction=250, stability_class="iii/2")
    same = metprep.profiles(series_of([3], 250, 4), site).isel(time=0, drop=True)
    assert len(hour) == 27
    for name in hour:
        assert_allclose(hour[name], same[name], rtol=1e-7, err_msg=name)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"speed": 3}, "exactly one of stability_class"),
        ({"speed": [3, 4], "stability_class": 3}, "speed must be one number"),
    ],
)
def test_a_single_hour_needs_one_speed_and_one_stability(values, message):
    with refused(message):
        metprep.profile(Site(0.2, anemometer_height=10), **values)


@pytest.mark.filterwarnings("ignore::metprep.MetprepWarning")
@pytest.mark.parametrize(
    ("height", "z0", "too_low"),
    [(4, 0.1, False), (3.9, 0.1, True), (6, 0.5, False), (5.9, 0.5, True)],
)
def test_klug_manier_asks_for_a_sensor_at_4_m_and_at_12_z0(height, z0, too_low):
    series = series_of([3], stability_class=np.nan, cloud_cover=4, station_z0=z0)
    site = Site(0.1, latitude=52, longitude=10)
    hours = metprep.hourly_parameters(series.assign_attrs(sensor_height=height), site)
    assert ("sensor_too_low" in notice_codes(hours)) == too_low


def test_the_standard_coriolis_parameter_fits_from_41_to_62_degrees_north():
    fits = [fits_latitude(1.1e-4, latitude) for latitude in (40, 41, 62, 63)]
    assert fits == [False, True, True, False]
