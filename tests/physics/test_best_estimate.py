"""The best estimate's profile, its intervals, and where it may not go."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support import (
    EXAMPLE,
    ROOT,
    SAMPLES,
    SITE,
    cf_errors,
    cli,
    has,
    largest_angle,
    notice_codes,
    quiet,
    real,
    refused,
    saved,
    series_of,
    warns,
)

import metprep
from metprep import Flag, Site
from metprep.core.arrays import angle_between
from metprep.layer import fields as fields_module
from metprep.stability.energy_balance import Sky, surface_fluxes
from metprep.wind.best_estimate.coefficients import OPEN_LAND
from metprep.wind.best_estimate.profile import BestEstimate, LevelScale
from metprep.wind.best_estimate.regression import Anchor, past_mean, terms_of

HOURS = 240
NORTH = {"latitude": 52, "longitude": 0}
PLACE = Site(0.1, **NORTH)
INTERVALS = ["wind_speed_lower", "wind_speed_upper", "wind_from_direction_half_width"]
pytestmark = quiet


def ten_days():
    random = np.random.default_rng(2)
    direction = np.cumsum(random.normal(0, 25, HOURS)) % 360
    speed, cloud = 0.2 + 4 * random.weibull(2, HOURS), random.integers(0, 9, HOURS)
    return series_of(speed, direction, np.nan, cloud_cover=cloud)


@pytest.fixture
def station():
    return ten_days()


@pytest.fixture(scope="module")
def result():
    return estimate(ten_days(), [100])


@pytest.fixture(scope="module")
def sources(result, tmp_path_factory):
    """The two ways to ask a command for a best estimate: by its option, and by a stored result."""
    folder = tmp_path_factory.mktemp("sources")
    path, akterm = folder / "best.nc", folder / "in.akterm"
    metprep.write(result, path)
    metprep.write(metprep.read(EXAMPLE).isel(time=slice(48)), akterm)
    return {"option": ("{} --wind best-estimate", akterm), "stored": ("{}", path)}


def estimate(series, heights, site=PLACE, **options):
    return metprep.profiles(series, site, heights, wind="best-estimate", **options)


def test_the_memory_weighs_hours_by_their_age_and_skips_gaps():
    mean = past_mean(np.array([4, np.nan, 1]), 2)
    assert mean == pytest.approx([4, np.nan, (1 + 4 / np.e) / (1 + 1 / np.e)], nan_ok=True)


def test_a_steady_noon_has_only_the_logarithmic_term():
    noon = metprep.profiles(
        series_of([5.0], start="2021-06-01T12"), PLACE, [100], wind="best-estimate"
    )
    expected = 5 * (1 + OPEN_LAND.speed[0] * np.log(10) / np.log(100))
    assert noon["wind_speed"].item() == pytest.approx(expected, rel=1e-3)
    assert noon["wind_from_direction"].item() == 270


@pytest.mark.parametrize(
    ("z0", "height"), [(0.1, 10), (0.01, 4), (0.05, 44), (1, 10), (2, 30), (0.1, 300)]
)
def test_it_passes_through_the_anemometer_with_no_doubt_there(station, z0, height):
    at = estimate(station, [height], Site(z0, anemometer_height=height, **NORTH)).squeeze("height")
    for name in ("wind_speed", "wind_speed_lower", "wind_speed_upper"):
        np.testing.assert_allclose(at[name], at["anemometer_speed"], rtol=1e-6)
    assert largest_angle(at["wind_from_direction"], at["anemometer_from_direction"]) < 1e-6


def test_it_passes_through_an_anemometer_that_moves(station):
    station["sensor_height"] = ("time", np.where(np.arange(HOURS) < 100, 6.0, 25.0))
    fields = estimate(station, [6, 25])
    at = fields["wind_speed"].sel(height=fields["hourly_anemometer_height"])
    np.testing.assert_allclose(at, fields["anemometer_speed"], rtol=1e-6)


def test_the_south_mirrors_the_north(station):
    # Without a position the sky follows from the classes, and so is the same in both.
    station["stability_class"][:] = np.arange(HOURS) // 4 % 6 + 1
    mirrored = station.assign(anemometer_from_direction=360 - station["anemometer_from_direction"])
    north = estimate(station, [3, 80, 600], Site(0.1, coriolis=1e-4))
    south = estimate(mirrored, [3, 80, 600], Site(0.1, coriolis=-1e-4))
    xr.testing.assert_allclose(south[["wind_speed", *INTERVALS]], north[["wind_speed", *INTERVALS]])
    assert largest_angle(south["wind_from_direction"], -north["wind_from_direction"]) < 1e-6
    turn = angle_between(north["anemometer_from_direction"], north["wind_from_direction"][:, 1])
    assert turn.mean() > 2


@pytest.mark.parametrize("join", [10, 200])
def test_neither_the_wind_nor_its_gradient_jumps_at_a_join(station, join):
    fields = estimate(station, join + 1e-3 * np.arange(-1, 2))
    for name in ("u", "v"):
        below, above = np.diff(fields[name]).T / 1e-3
        np.testing.assert_allclose(below, above, atol=1e-4)


@pytest.mark.parametrize(
    "site", [PLACE, Site(2, **NORTH), Site(10, 60, 140, exact_z0=True, **NORTH)]
)
def test_it_vanishes_at_the_ground_and_is_bounded_aloft(station, site):
    speed, physical = (
        metprep.profiles(station, site, [0, 200, 8000, 20000], wind=wind)["wind_speed"].to_numpy()
        for wind in ("best-estimate", "two-layer")
    )
    assert (speed[:, 0] == 0).all()
    assert (speed[:, 3] / speed[:, 1] < 1.3 * physical[:, 3] / physical[:, 1]).all()
    np.testing.assert_allclose(speed[:, 3] / speed[:, 2], physical[:, 3] / physical[:, 2])


def test_the_intervals_hold_the_estimate_and_widen_with_height(station):
    fields = estimate(station, [2, 20, 80, 200, 800])
    assert (fields["wind_speed_lower"] >= 0).all()
    assert (fields["wind_speed_lower"] <= fields["wind_speed"]).all()
    assert (fields["wind_speed"] <= fields["wind_speed_upper"]).all()
    width = (fields["wind_speed_upper"] - fields["wind_speed_lower"]).mean("time")
    assert (np.diff(width) > 0).all()


def test_a_gap_stays_one_and_spoils_no_other_hour(station):
    station["anemometer_speed"][50:60] = np.nan
    station["cloud_cover"][100:110] = np.nan
    fields = estimate(station, [5, 100, 400])
    for name in ("u", *INTERVALS):
        assert np.flatnonzero(fields[name].isnull().any("height")).tolist() == [*range(50, 60)]
    assert np.flatnonzero(has(fields, Flag.CLOUD_ASSUMED)).tolist() == [*range(100, 110)]


def test_a_calm_has_wind_aloft_from_any_direction(station):
    station["anemometer_speed"][20:26] = station["anemometer_from_direction"][20:26] = 0
    calm = estimate(station, [150]).isel(time=slice(20, 26))
    assert (calm["wind_speed"] > 0).all()
    assert (calm["wind_from_direction_half_width"] == 180).all()


def test_the_wind_aloft_outlasts_a_dying_wind_at_night():
    night = Sky(np.full(6, -1.0), np.zeros(6))
    steady, dying = (
        terms_of(np.array([*[before] * 5, 2.0]), np.full(6, 270.0), night, 0.1, 1).of_speed[-1]
        for before in (2, 5)
    )
    assert dying[-1] > steady[-1] == pytest.approx(0)


def test_lazy_blocks_give_the_same_wherever_they_are_cut(station, monkeypatch):
    whole = estimate(station, [5, 100, 400])
    monkeypatch.setattr(fields_module, "_LARGEST_IN_MEMORY", 0)
    monkeypatch.setattr(fields_module, "_BLOCK", 3 * 37)
    lazy = estimate(station, [5, 100, 400])
    assert len(lazy["u"].chunks[0]) == 7
    xr.testing.assert_allclose(lazy.compute(), whole, rtol=1e-12, atol=1e-12)


def test_it_leaves_the_hours_and_the_turbulence_to_the_rules(station):
    names = ["obukhov_length", "friction_velocity", "mixing_height", "k_w", "eddy_viscosity"]
    xr.testing.assert_allclose(
        estimate(station, [50, 400])[names], metprep.profiles(station, PLACE, [50, 400])[names]
    )


def test_it_says_that_it_holds_for_open_land_only(station):
    with warns("flat, open land only"):
        assert "best_estimate_uncalibrated" in notice_codes(estimate(station, [100]))


def test_without_a_position_it_says_that_it_goes_by_the_classes(two_days):
    with warns("takes sun and cloud from the classes"):
        assert estimate(two_days, [100], SITE)["wind_speed"].notnull().all()


@pytest.mark.parametrize("stability_class", [1, 2])
def test_without_a_position_a_stable_class_stands_for_a_night_of_three_eighths(stability_class):
    hours = series_of([2, 3, 4], 270, stability_class, start="2021-12-21", cloud_cover=3)
    by_class = estimate(hours, [100], Site(0.1))
    polar_night = estimate(hours, [100], Site(0.1, latitude=80, longitude=0))
    np.testing.assert_allclose(by_class["wind_speed"], polar_night["wind_speed"])


def test_without_a_position_an_unstable_class_has_only_the_logarithmic_term():
    fields = estimate(series_of(5, 270, [4, 5, 6]), [100], Site(0.1))
    expected = 5 * (1 + 0.699 * np.log(10) / np.log(100))
    np.testing.assert_allclose(fields["wind_speed"], expected, rtol=1e-3)


def test_a_single_hour_has_no_best_estimate():
    with refused("needs a series"):
        metprep.profile(SITE, speed=3, stability_class=3, wind="best-estimate")


def test_its_netcdf_passes_the_cf_checker(station):
    metprep.write(estimate(station, [100], stability="energy-balance"), "best.nc")
    assert cf_errors("best.nc") == []


def stored(result):
    metprep.write(result, "best.nc")
    return metprep.read("best.nc")


ROUTES = {
    "as it is": lambda result: result,
    "stored": stored,
    "sliced": lambda result: stored(result.isel(time=slice(30, 60)).drop_attrs()),
    "without flags": lambda result: result.drop_vars("quality_flag"),
    "with only its intervals": lambda result: result.drop_vars("quality_flag").drop_attrs(),
}


@pytest.mark.parametrize("name", ["zeitreihe.dmna", "statistics.aks", "meteo.def"])
@pytest.mark.parametrize("route", ROUTES)
def test_a_result_is_refused_for_a_permit(result, route, name):
    with refused("goes into a permit"):
        metprep.write(ROUTES[route](result), name)
    assert not Path(name).exists()


@pytest.mark.parametrize("name", ["zeitreihe.dmna", "statistics.aks", "meteo.def"])
@pytest.mark.parametrize("source", ["option", "stored"])
def test_convert_refuses_it_for_a_permit(sources, source, name):
    words, path = sources[source]
    result = cli(f"convert {words} --z0 0.1 -o {name}", path)
    assert (result.exit_code, Path(name).exists()) == (1, False)
    assert "goes into a permit" in result.stderr


def test_a_new_run_by_the_rules_is_fit_for_a_permit_again(station):
    metprep.write(metprep.hourly_parameters(estimate(station, [100]), PLACE), "again.dmna")
    metprep.write(metprep.hourly_parameters(station, PLACE), "direct.dmna")
    assert Path("again.dmna").read_bytes() == Path("direct.dmna").read_bytes()


def test_a_report_says_so_before_its_first_section(station):
    metprep.report.write(station, PLACE, "r.html", wind="best-estimate", language="de")
    page = Path("r.html").read_text("utf-8")
    assert page.index("nicht für Genehmigungsverfahren") < page.index("<h2")


def test_it_says_that_it_is_not_for_a_permit(station):
    with warns("not for use in a permit"):
        estimate(station, [100])


def test_an_hours_wind_does_not_depend_on_the_hours_it_is_computed_with(station, monkeypatch):
    whole = estimate(station, [5, 100, 400])
    monkeypatch.setattr("metprep.wind.best_estimate.profile._VALUES_AT_ONCE", 3 * 37)
    xr.testing.assert_equal(estimate(station, [5, 100, 400]), whole)


def test_a_reports_command_repeats_the_stability(two_days):
    metprep.write(two_days, "in.akterm")
    options = "--z0 0.2 --latitude 52 --longitude 9 --stability energy-balance --wind best-estimate"
    cli(f"report in.akterm {options} -o r.json")
    first = Path("r.json").read_text()
    Path("r.json").unlink()
    cli(json.loads(first)["provenance"]["command"].removeprefix("metprep"))
    assert (
        json.loads(Path("r.json").read_text())["boundary_layer"]
        == json.loads(first)["boundary_layer"]
    )


def test_the_coefficients_are_those_that_the_script_fits(monkeypatch, capsys):
    folder = real("masts/cabauw-2009-2014.csv.gz").parent
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    runpy.run_path(ROOT / "benchmarks" / "fit_best_estimate.py")["main"](folder)
    printed = capsys.readouterr().out
    assert printed.startswith("OPEN_LAND = ")
    source = (ROOT / "metprep/wind/best_estimate/coefficients.py").read_text("utf-8")
    assert set(printed.splitlines()) <= set(source.splitlines())


@pytest.mark.parametrize("source", ["option", "stored"])
def test_the_wind_library_is_refused(sources, source):
    words, path = sources[source]
    saved("austal.txt", (SAMPLES / "austal.txt").read_bytes())
    result = cli(f"terrain {words} --austal austal.txt -o out", path)
    assert "the wind library goes into a permit" in result.stderr
    assert not Path("out").exists()


def by_the_manual(speed, direction, sky, hour, height):
    """The equations of docs/best-estimate.md for one hour over z0 = 0.1 m, number by number."""
    flux, inverse_length = surface_fluxes(speed, sky, 0.1)

    def mean(values, tau, step=-1):
        ages = np.arange(6 * tau + 1)
        return np.average(values[hour + step * ages], weights=np.exp(-ages / tau))

    def t(w):
        return 2 * w.imag / (abs(w) + v)

    scale, s, n = speed / np.log(100), 100 / (100 + 1 / inverse_length), 1 - 0.5 * sky.cloud**2
    level, v, s3, s8, n3 = np.log(height / 10), scale[hour], mean(s, 3), mean(s, 8), mean(n, 3)
    b = (-flux[hour] * 9.81 * 100 / (1230 * 283)) ** (1 / 3)
    vector = scale * np.exp(1j * np.radians(direction - direction[hour]))
    p, q = mean(vector, 2), mean(vector, 2, step=1)
    memory = 0.749 * (mean(scale, 2, step=1) - v) * s3 + 1.21 * (p.real - v) * s8
    u = speed[hour] + level * (0.699 * v + 1.73 * b * s[hour])
    u += level**2 * (0.434 * v * s3 + 0.849 * b * n3 + memory)
    veer = level * (5.78 * min(b / v, 2) * n3 + 19.4 * t(p) * s3)
    veer += level**2 * (4.18 * s3 + 4.91 * t(q) * s8)
    width = level * (0.339 + 0.132 * v) + 0.315 * level**2 * s3
    direction_width = 0.778 * level + level**2 * (3.55 + 26.5 * s3) / max(u, 1)
    lowered = u * (1 - 0.7 * np.exp(-((u / (1.38 * width)) ** 2)))
    return lowered, direction[hour] + veer, u + width, direction_width


@pytest.mark.parametrize("mean_speed", [0.7, 3.0])
def test_an_hour_of_a_long_night_follows_the_equations_of_the_manual(mean_speed):
    hours, hour, height = np.arange(80), 60, np.array([150.0])
    speed, direction = mean_speed * (1 + 0.3 * np.sin(hours / 2)), 200 + 40 * np.sin(hours / 3)
    sky = Sky(np.full(80, -0.3), 0.5 + 0.4 * np.cos(hours / 4))
    terms, anchor = terms_of(speed, direction, sky, 0.1, 1), Anchor(0 * speed, speed, direction)
    best = BestEstimate(terms, anchor, hours >= 0, LevelScale(0), OPEN_LAND).take(hour)
    wind = best.wind(height, np.ones((1, 1)), np.ones((1, 1)))
    found = [getattr(wind, name).item() for name in ("wind_speed", "wind_from_direction")]
    found += [wind.wind_speed_upper.item(), wind.wind_from_direction_half_width.item()]
    assert found == pytest.approx(by_the_manual(speed, direction, sky, hour, 150), rel=1e-4)


def test_far_above_200_m_the_regression_is_asked_at_244_m():
    assert LevelScale(0).levels_and_stand_ins(np.array([1500.0]))[1] == pytest.approx(244.28, 1e-4)


def test_above_200_m_the_interval_widens_by_half_of_each_further_level(station):
    widths = estimate(station, [750, 1500], Site(0.1, d0=0, anemometer_height=10, **NORTH))
    low, high = widths["wind_from_direction_half_width"].min("time").values
    assert high / low == pytest.approx(
        (1 + np.log(1500 / 244.28) / 2) / (1 + np.log(750 / 244.28) / 2), 1e-3
    )
