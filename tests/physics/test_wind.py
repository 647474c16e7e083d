"""Properties of the wind models over the whole range of inputs."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import largest_angle, refused, warns

import metprep
from metprep import wind
from metprep.wind import janicke, sweep
from metprep.wind.janicke import surface_layer_top
from metprep.wind.layer import BoundaryLayer
from metprep.wind.models import WIND_MODELS

HEIGHTS = [0, 0.01, 1, 10, 100, 1000, 20000]


def random_hours(size):
    random = np.random.default_rng(7)

    def between(low, high):
        values = np.exp(random.uniform(np.log(low), np.log(high), size))
        return np.where(random.random(size) < 0.2, random.choice([low, high], size), values)

    z0 = between(0.01, 2)
    length = random.choice([-1, 1], size) * np.where(
        random.random(size) < 0.05, np.inf, between(1, 1e6)
    )
    of_a_class = metprep.stability.obukhov_length(random.integers(1, 7, size), z0)
    return {
        "z0": z0,
        "speed": between(0.7, 60),
        "direction": random.uniform(0, 360, size),
        "anemometer_height": between(2, 200),
        "obukhov_length": np.where(random.random(size) < 0.3, of_a_class, length),
        "mixing_height": np.where(random.random(size) < 0.2, between(5, 9000), np.nan),
        "coriolis": between(6.2e-5, 1.45e-4),
    }


@pytest.mark.parametrize("rules", ["ta-luft-2021", "ta-luft-2002"])
@pytest.mark.parametrize("model", WIND_MODELS)
def test_the_profile_is_finite_and_passes_through_the_measurement(model, rules):
    hours = random_hours(3000)
    fitted = wind.solve(HEIGHTS, wind=model, rules=rules, **hours)
    assert all(np.isfinite(field).all() for field in vars(fitted).values() if field is not None)
    assert (fitted.wind_speed[:, 0] == 0).all()
    some = {name: values[:300] for name, values in hours.items()}
    at_anemometers = wind.solve(some["anemometer_height"], wind=model, rules=rules, **some)
    assert_allclose(at_anemometers.wind_speed.diagonal(), some["speed"], rtol=1e-6)
    assert largest_angle(at_anemometers.wind_from_direction.diagonal(), some["direction"]) < 1e-6


@pytest.mark.parametrize("model", WIND_MODELS)
def test_the_south_mirrors_the_north(model):
    hours = random_hours(500) | {"direction": 180}
    north = wind.solve(HEIGHTS, wind=model, **hours)
    south = wind.solve(HEIGHTS, wind=model, **hours | {"coriolis": -hours["coriolis"]})
    assert_allclose(south.wind_speed, north.wind_speed, rtol=1e-9)
    assert largest_angle(south.wind_from_direction, -north.wind_from_direction) < 1e-7
    assert np.median(north.wind_from_direction[:, -1]) > 182  # it veers in the north


@pytest.mark.parametrize("model", ["two-layer", "numerical"])
def test_the_profile_is_smooth_at_h1(model):
    hours = random_hours(1000)
    fitted = wind.solve([], wind=model, **hours)
    z0, inverse = hours["z0"], 1 / hours["obukhov_length"]
    layer = BoundaryLayer(
        fitted.friction_velocity, inverse, fitted.mixing_height, z0, 6 * z0, hours["coriolis"]
    )
    joint = surface_layer_top(layer) + z0
    below, at, above = WIND_MODELS[model].wind(layer, joint * (1 + 1e-6 * np.c_[-1:2])).at_heights
    assert (np.abs(above - 2 * at + below) < 1e-3 * np.abs(above - at) + 1e-13 * np.abs(at)).all()


def test_the_default_steps_are_enough_over_the_whole_range(monkeypatch):
    hours = random_hours(400) | {"mixing_height": None}
    usual = wind.solve(HEIGHTS, wind="numerical", **hours)
    monkeypatch.setattr(janicke, "sweep_downward", partial(sweep.sweep_downward, steps=1024))
    fine = wind.solve(HEIGHTS, wind="numerical", **hours)
    error = np.hypot(usual.u - fine.u, usual.v - fine.v) / fine.geostrophic_speed[:, np.newaxis]
    assert 0 < error.max() < 1e-4


@pytest.mark.parametrize("model", ["two-layer", "numerical", "etling", "ekman-dns"])
def test_the_three_drivers_agree(model):
    hours = random_hours(200)
    measured = wind.solve(HEIGHTS, wind=model, **hours)
    del hours["speed"]
    by_stress = wind.solve(
        HEIGHTS, wind=model, friction_velocity=measured.friction_velocity, **hours
    )
    hours["direction"] = measured.geostrophic_from_direction
    from_aloft = wind.solve(
        HEIGHTS, wind=model, geostrophic_speed=measured.geostrophic_speed, **hours
    )
    for other in (by_stress, from_aloft):
        assert_allclose(other.u + 1j * other.v, measured.u + 1j * measured.v, rtol=1e-6)


def test_one_hour_at_one_height_has_no_axes():
    assert wind.solve(50, z0=0.1, friction_velocity=0.3).wind_speed.shape == ()


def test_the_hours_broadcast_and_the_heights_come_last():
    solved = wind.solve([10, 50], z0=[[0.1], [0.5]], speed=[3, 4, 5], anemometer_height=10)
    assert solved.wind_speed.shape == (2, 3, 2)
    assert_allclose(solved.wind_speed[..., 0], [[3, 4, 5], [3, 4, 5]])


def test_a_missing_hour_spoils_no_other():
    solved = wind.solve(10, z0=0.1, speed=[3, np.nan, 5], anemometer_height=10)
    assert_allclose(solved.wind_speed, [3, np.nan, 5])


@pytest.mark.parametrize("model", WIND_MODELS)
def test_with_no_known_hour_all_is_missing(model):
    assert np.isnan(wind.solve([10], z0=0.1, friction_velocity=np.nan, wind=model).u).all()


def test_directions_are_wrapped_with_north_as_360():
    solved = wind.solve(10, z0=0.1, speed=4, direction=[0, -90, 725], anemometer_height=10)
    assert solved.wind_from_direction.tolist() == [360, 270, 5]


def test_a_west_wind_blows_eastward():
    solved = wind.solve(10, z0=0.1, speed=4, direction=270, anemometer_height=10)
    assert_allclose([solved.u, solved.v], [4, 0], atol=1e-7)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "exactly one of"),
        ({"speed": 3, "friction_velocity": 0.3}, "exactly one of"),
        ({"speed": 3}, "anemometer_height"),
        ({"friction_velocity": -1}, "above zero"),
        ({"friction_velocity": 1, "obukhov_length": 0}, "must not be 0"),
        ({"friction_velocity": 1, "coriolis": 0}, "Coriolis"),
        ({"friction_velocity": 1, "coriolis": 52}, "it is not the latitude"),
        ({"friction_velocity": [1, 2], "d0": [1, 2, 3]}, r"\(2,\) and \(3,\) do not fit"),
        ({"friction_velocity": 1, "wind": "breeze"}, "unknown wind model"),
        ({"geostrophic_speed": 9, "wind": "ta-luft-2002"}, "no geostrophic wind"),
    ],
)
def test_impossible_requests_are_refused(arguments, message):
    with refused(message):
        wind.solve([10], z0=0.1, **arguments)


def spiral_error(coriolis, steps):
    """Against Eq. 37, in units of the geostrophic speed."""
    z = np.linspace(0, 2000, 41)
    solved = wind.solve_ekman(
        z, lambda z: 5.0, top=1000, geostrophic_speed=1, coriolis=coriolis, steps=steps
    )
    exact = 1 - np.exp(-(1 + 1j * np.sign(coriolis)) * np.sqrt(abs(coriolis) / 10) * z)
    return np.abs(solved.u + 1j * solved.v - exact).max()


@pytest.mark.parametrize("coriolis", [1.1e-4, -8e-5])
def test_constant_k_gives_the_ekman_spiral_at_fourth_order(coriolis):
    assert spiral_error(coriolis, None) < 1e-6
    errors = np.array([spiral_error(coriolis, steps) for steps in (64, 128, 256)])
    assert_allclose(np.log2(errors[:-1] / errors[1:]), 4, atol=0.3)


def test_any_k_can_be_driven_in_all_three_ways():
    def solve(**driver):
        return wind.solve_ekman(
            [0, 10, 200], lambda z: 0.02 + 0.1 * z * np.exp(-z / 300), top=2000, **driver
        )

    aloft = solve(geostrophic_speed=[10, 5], direction=[270, 20])
    measured = solve(
        speed=aloft.wind_speed[:, 1],
        direction=aloft.wind_from_direction[:, 1],
        anemometer_height=10,
    )
    stress = solve(
        friction_velocity=aloft.friction_velocity, direction=aloft.wind_from_direction[:, 0]
    )
    for other in (measured, stress):
        assert_allclose(other.geostrophic_speed, [10, 5], rtol=1e-6)
        assert largest_angle(other.geostrophic_from_direction, [270, 20]) < 1e-5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"eddy_viscosity": lambda z: 5 - z}, "eddy viscosity is -"),
        ({"eddy_viscosity": 5}, "must be a function of height"),
        ({"heights": [10, np.nan]}, "a height is missing"),
        ({"top": np.nan}, "top must be one number"),
        ({"anemometer_height": [10, 20]}, "anemometer_height must be one number"),
        ({"steps": 0.5}, "steps must be 1 or more"),
    ],
)
def test_impossible_requests_for_any_k_are_refused(arguments, message):
    usual = {"heights": [10], "eddy_viscosity": lambda z: 5.0, "top": 100, "geostrophic_speed": 10}
    with refused(message):
        wind.solve_ekman(**usual | arguments)


def test_a_jump_in_k_is_warned_of():
    with warns("not smooth"):
        wind.solve_ekman([10], lambda z: np.where(z < 77, 0.5, 20), top=500, geostrophic_speed=10)
