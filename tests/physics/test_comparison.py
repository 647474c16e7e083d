"""The wind models against observations that are known."""

import numpy as np
import pytest
import xarray as xr
from support import quiet, refused, series_of

from metprep import Site, validation

SITE = Site(0.1, d0=0, anemometer_height=10)
STATION = series_of([2, 4, 6])
pytestmark = quiet


def mast(speed=(3, 6, 9), direction=280):
    """By default the log law's speeds at 100 m, and 10 degrees more than the station."""
    wind = {"wind_speed": speed, "wind_from_direction": direction}
    return xr.Dataset(
        {name: ("time", np.full(3, values, float)) for name, values in wind.items()},
        {"time": STATION["time"], "height": 100},
    )


def log_law_errors(observed, site=SITE):
    return validation.errors(STATION, observed, site, models="log-law").squeeze()


def test_an_error_is_model_minus_observation():
    found = log_law_errors(mast(speed=[3, 5, 11]))
    assert found["speed_error"].values == pytest.approx([0, 1, -2])
    assert found["direction_error"].values == pytest.approx([-10, -10, -10])


def test_a_direction_need_not_be_wrapped():
    assert log_law_errors(mast(direction=-80))["direction_error"].values == pytest.approx(-10)


def test_one_selected_hour_will_do():
    assert log_law_errors(mast().isel(time=1))["speed_error"].item() == pytest.approx(0)


@pytest.mark.parametrize(("lowest_speed", "hours"), [(0, 3), (0.5, 2), (0.7, 1)])
def test_the_lowest_speed_applies_to_the_wind_as_it_was_reported(lowest_speed, hours):
    station = series_of([0.3, 0.6, 4])  # the treatment raises the first two to 0.7 m/s
    found = validation.errors(station, mast(), SITE, models="log-law", lowest_speed=lowest_speed)
    assert found["time"].values.tolist() == station["time"].values[-hours:].tolist()


def test_the_log_law_passes_through_an_anemometer_among_the_roughness_elements():
    at_the_anemometer = mast(speed=[2, 4, 6]).assign_coords(height=10)
    found = log_law_errors(at_the_anemometer, Site(2, anemometer_height=10))
    assert found["speed_error"].values == pytest.approx([0, 0, 0])


@pytest.mark.parametrize(
    ("observed", "message"),
    [
        (mast(speed=[3, -999, 9]), "-999 is outside"),
        (mast(direction=[280, 999, 280]), "999 is outside"),
        (mast().isel(time=[0, 1, 1]), "2021-06-01 01:00 more than once"),
        (mast().expand_dims(boom=2), "not on time and height"),
    ],
)
def test_faulty_observations_are_refused(observed, message):
    with refused(message):
        log_law_errors(observed)


def test_an_empty_list_of_models_is_refused():
    with refused("no model was named"):
        validation.compare(STATION, mast(), SITE, models=[])
