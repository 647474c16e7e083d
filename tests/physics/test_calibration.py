"""A campaign at a site whose wind aloft is known, from its table to the calibrated profiles."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support import (
    EXAMPLE,
    cli,
    clock,
    largest_angle,
    notice_codes,
    quiet,
    real,
    refused,
    saved,
    warns,
)

import metprep
from metprep import Site, validation
from metprep.core.arrays import angle_between
from metprep.stability.energy_balance import Sky
from metprep.wind.best_estimate.corrections import _ridge_regression
from metprep.wind.best_estimate.regression import local_veer_terms, terms_of

SITE = Site(0.2, latitude=52, longitude=10)
OPTIONS = "--z0 0.2 --latitude 52 --longitude 10"
SPRING, REST = slice("2021-03", "2021-05"), slice("2021-06", None)
pytestmark = quiet


@pytest.fixture(scope="module")
def station():
    return metprep.read(EXAMPLE).sel(time=slice("2021-03", "2021-08"))


@pytest.fixture(scope="module")
def mast(station):
    """A site with a faster wind from the west, turned by 12 degrees, and a noise of 0.4 m/s."""
    wind = metprep.profiles(station, SITE, [60, 120], wind="best-estimate", spread=False)
    random, shape = np.random.default_rng(5), wind["u"].shape
    west = np.maximum(-np.sin(np.radians(wind["anemometer_from_direction"])), 0)
    speed = wind["wind_speed"] * (0.8 + 0.5 * west) + random.normal(0, 0.4, shape)
    direction = (wind["wind_from_direction"] + random.normal(12, 5, shape)) % 360
    return xr.Dataset(
        {"wind_speed": speed.clip(0.1), "wind_from_direction": direction}
    ).drop_attrs()


@pytest.fixture(scope="module")
def calibration(station, mast):
    return validation.calibrate(station, mast.sel(time=SPRING), SITE)


def score(calibration, model, height=120):
    return next(s for s in calibration.scores if (s.model, s.height) == (model, height))


def as_table(mast, name="mast.csv"):
    table = mast.to_dataframe().unstack().round(2)
    table.columns = [f"{'ws' if 'speed' in what else 'wd'}{z:.0f}" for what, z in table.columns]
    table.to_csv(name, date_format="%Y-%m-%dT%H:%MZ")


def test_a_quarter_teaches_the_next_quarter(station, mast, calibration):
    before, after = (
        validation.compare(
            station, mast.sel(time=REST), SITE, models=["best-estimate"], calibration=given
        ).sel(stability="all")
        for given in (None, calibration)
    )
    assert after["speed_rmse"].max() < 0.6 < 1.2 < before["speed_rmse"].min()
    assert after["direction_mae"].max() < 4.5 < 11 < before["direction_mae"].min()


def mast_faster_by(extra, station):
    """A mast at 120 m whose wind is that of open land, plus `extra` m/s."""
    wind = metprep.profiles(station, SITE, [120], wind="best-estimate", spread=False)
    return wind[["wind_from_direction"]].assign(wind_speed=wind["wind_speed"] + extra).drop_attrs()


def mean_change(station, calibration):
    """By how much [m/s] a calibration raises the speed at 120 m, in winds that are not light."""
    before, after = (
        metprep.profiles(
            station, SITE, [120], wind="best-estimate", calibration=given, spread=False
        )
        for given in (None, calibration)
    )
    change = after["wind_speed"] - before["wind_speed"]
    return change.where(before["wind_speed"] > 4).mean().item()


def test_a_small_correction_from_one_quarter_is_kept_for_a_quarter(station):
    calibration = validation.calibrate(station, mast_faster_by(0.3, station).sel(time=SPRING), SITE)
    assert mean_change(station, calibration) == pytest.approx(0.3 / 4, abs=0.03)
    assert "campaign_correction_reduced" in [notice.code for notice in calibration.notices]


def test_a_small_correction_from_a_whole_year_is_kept_whole():
    year = metprep.read(EXAMPLE)
    calibration = validation.calibrate(year, mast_faster_by(0.3, year), SITE)
    assert mean_change(year, calibration) == pytest.approx(0.3, abs=0.06)


def test_a_large_correction_from_one_quarter_is_kept_whole(station):
    calibration = validation.calibrate(station, mast_faster_by(3, station).sel(time=SPRING), SITE)
    assert mean_change(station, calibration) == pytest.approx(3, rel=0.1)


def turn_by_height(station, degrees, heights):
    """The mean turn that a quarter teaches, of a mast at 120 m whose vane is off by `degrees`."""
    mast = mast_faster_by(0, station).sel(time=SPRING)
    mast["wind_from_direction"] = (mast["wind_from_direction"] + degrees) % 360
    before, after = (
        metprep.profiles(station, SITE, heights, wind="best-estimate", calibration=given)
        for given in (None, validation.calibrate(station, mast, SITE))
    )
    return np.nanmean(angle_between(*(run["wind_from_direction"] for run in (before, after))), 0)


def test_a_small_turn_from_one_quarter_is_kept_for_a_quarter(station):
    assert turn_by_height(station, 2, [120]) == pytest.approx(2 / 4, abs=0.1)


def test_above_the_mast_a_correction_levels_off(station):
    # From the anemometer, 11.9 m above d0, it grows with ln z, and above the mast by a tanh.
    at_mast, above = turn_by_height(station, 30, [120, 200])
    rise, further = np.log(118.8 / 11.9), 0.5 * np.tanh(np.log(198.8 / 118.8) / 0.5)
    assert above / at_mast == pytest.approx(1 + further / rise, rel=2e-3)


def test_a_correction_that_fails_in_cross_validation_is_dropped(station):
    mast = mast_faster_by(0, station).sel(time=SPRING).copy(deep=True)
    mast["wind_speed"][: mast.sizes["time"] // 6] += 6
    assert abs(mean_change(station, validation.calibrate(station, mast, SITE))) < 0.05


def test_its_intervals_cover_nine_tenths_of_other_hours(station, mast, calibration):
    fields = metprep.profiles(station, SITE, [60, 120], calibration=calibration, spread=False)
    fields = fields.where(fields["anemometer_speed"] >= 1, drop=True).sel(time=REST)
    speed, direction = (mast[name].sel(time=fields["time"]) for name in mast)
    turn = abs(angle_between(direction, fields["wind_from_direction"]))
    inside = (fields["wind_speed_lower"] <= speed) & (speed <= fields["wind_speed_upper"])
    assert 0.85 < inside.mean() < 0.94
    assert 0.85 < (turn <= fields["wind_from_direction_half_width"]).mean() < 0.94


def test_cross_validation_does_not_reward_learning_a_block_by_heart(station, mast):
    spring = mast.sel(time=SPRING).copy(deep=True)
    spring["wind_speed"][: spring.sizes["time"] // 6] += 6
    found = score(validation.calibrate(station, spring, SITE), "calibrated")
    # A fit that had seen all hours would halve the difference, and have no bias in that block.
    assert found.speed_rmse > 6 * np.sqrt(1 / 6)


def test_the_calibrated_profile_still_passes_through_the_anemometer(station, calibration):
    at = (
        metprep.profiles(station, SITE, [13.1], calibration=calibration)
        .dropna("time", subset=["u"])
        .squeeze()
    )
    np.testing.assert_allclose(at["wind_speed"], at["anemometer_speed"])
    assert largest_angle(at["wind_from_direction"], at["anemometer_from_direction"]) < 1e-6


def test_a_sound_campaign_is_not_doubted(station, calibration):
    codes = notice_codes(metprep.profiles(station, SITE, [100], calibration=calibration))
    assert [code for code in codes if "calibrat" in code] == ["calibrated"]


def test_heights_beyond_the_mast_are_warned_of(station, calibration):
    with warns("reaches up to 120 m"):
        metprep.profiles(station, SITE, [150], calibration=calibration)


def test_another_site_is_warned_of(station, calibration):
    with warns("made with z0 = 0.2 m"):
        metprep.hourly_parameters(station, Site(0.5, latitude=52), calibration=calibration)


def test_another_wind_model_takes_no_calibration(station, calibration):
    with refused("not for numerical"):
        metprep.profiles(station, SITE, wind="numerical", calibration=calibration)


def test_a_later_run_without_it_is_no_longer_called_calibrated(station, calibration):
    result = metprep.hourly_parameters(station, SITE, calibration=calibration)
    again = metprep.hourly_parameters(result, SITE, wind="best-estimate")
    assert "calibration" in result.attrs.keys() - again.attrs.keys()
    assert "best_estimate_uncalibrated" in notice_codes(again)


def test_a_short_campaign_is_warned_of_also_when_it_is_applied(station, mast):
    with warns("learns the weather of those weeks"):
        short = validation.calibrate(station, mast.sel(time="2021-03"), SITE)
    with warns("when the calibration was made: only"):
        metprep.hourly_parameters(station, SITE, calibration=short)


def test_one_height_that_was_selected_will_do(station, mast):
    found = validation.calibrate(station, mast.sel(time=SPRING, height=120), SITE)
    assert {score.height for score in found.scores} == {120}


def test_two_days_are_refused(station, mast):
    with refused("has 100 usable hours"):
        validation.calibrate(station, mast.isel(time=slice(48)), SITE)


def test_empty_sectors_are_warned_of_and_stay_sane(station, mast):
    direction = station["anemometer_from_direction"]
    with warns("came from 45, 90, 135 degrees in fewer"):
        west = validation.calibrate(station, mast.where((direction < 20) | (direction > 160)), SITE)
    east = (direction > 60) & (direction < 120)
    plain, calibrated = (
        metprep.profiles(station, SITE, [120], wind="best-estimate", calibration=given)[
            "wind_speed"
        ]
        for given in (None, west)
    )
    assert 0.7 < (calibrated[east].mean() / plain[east].mean()) < 1.3


@pytest.mark.parametrize(("hours", "words"), [(1, "back by 1 hour"), (-2, "forward by 2 hours")])
def test_a_clock_offset_is_warned_of(station, mast, hours, words):
    late = mast.assign_coords(time=mast["time"] + np.timedelta64(hours, "h"))
    with warns(words):
        validation.calibrate(station, late.sel(time="2021-04"), SITE)


def test_speeds_in_another_unit_are_warned_of(station, mast):
    knots = mast.assign(wind_speed=mast["wind_speed"] * 1.94)
    with warns("a unit or a height seems wrong"):
        validation.calibrate(station, knots.sel(time="2021-03"), SITE)


def test_a_code_for_missing_is_refused(station, mast):
    with refused("-999 is outside"):
        validation.calibrate(station, mast.fillna(-999), SITE)


def test_without_directions_only_the_speed_is_calibrated(station, mast):
    blind = mast.assign(wind_from_direction=mast["wind_from_direction"] * np.nan)
    found = validation.calibrate(station, blind.sel(time=SPRING), SITE)
    assert score(found, "calibrated").direction_mae is None
    plain, calibrated = (
        metprep.profiles(station, SITE, [120], wind="best-estimate", calibration=given)
        for given in (None, found)
    )
    assert calibrated["wind_from_direction"].equals(plain["wind_from_direction"])


def test_a_sector_has_the_weight_1_over_e_at_35_degrees_from_its_centre():
    noon = Sky(sun=np.ones(1), cloud=np.zeros(1))
    terms = terms_of(np.array([5.0]), np.array([35.0]), noon, z0=0.1, hemisphere=1)
    north, north_east = local_veer_terms(terms)[0, 5:7]  # after four terms and the constant
    assert (north, north_east) == pytest.approx([1 / np.e, np.exp(-((10 / 35) ** 2))])


def test_the_penalty_weighs_as_much_as_30_hours_that_need_no_correction():
    constant, sectors = np.ones((1, 90)), np.zeros((16, 90))
    fitted = _ridge_regression(np.vstack([constant, sectors]), target=np.full(90, 8.0))
    assert fitted[0] == pytest.approx(8 * 90 / (90 + 30))


def test_its_file_gives_it_back(calibration):
    validation.write_calibration(calibration, "site.json")
    assert validation.read_calibration("site.json") == calibration


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text[:500], "cut short"),
        (lambda text: "[]", "not a calibration"),
        (lambda text: text.replace('version": 1', 'version": 2'), "of version 2"),
        (lambda text: text.replace("0.699", "NaN"), "speed is not a number"),
        (lambda text: text.replace("0.699,", ""), "must have 6 numbers"),
        (lambda text: text.replace('"level"', '"x"'), "'level' is missing"),
        (lambda text: re.sub(r'(?<="speed_bias": )[^,]+', "NaN", text), "is damaged"),
        (lambda text: re.sub(r'(?<="speed_rmse": )[^,]+', "1e999", text), "is damaged"),
    ],
)
def test_a_damaged_file_is_refused(calibration, damage, words):
    validation.write_calibration(calibration, "site.json")
    with refused(words):
        validation.read_calibration(saved("bad.json", damage(Path("site.json").read_text())))


@pytest.fixture(scope="module")
def calibrated_by_command(station, mast, tmp_path_factory):
    """The folder in which `metprep calibrate` ran on in.akterm, and what it printed."""
    folder = tmp_path_factory.mktemp("campaign")
    metprep.write(station, folder / "in.akterm")
    as_table(mast.sel(time=SPRING), folder / "mast.csv")
    files = (folder / name for name in ("in.akterm", "mast.csv", "site.json"))
    return folder, cli(f"calibrate {{}} {OPTIONS} --observed {{}} -o {{}}", *files).stdout


def with_calibration(folder, command):
    files = folder / "in.akterm", folder / "site.json"
    return cli(f"{command} {{}} {OPTIONS} --calibration {{}}", *files)


@pytest.mark.parametrize("model", ["log-law", "two-layer", "calibrated"])
def test_the_command_prints_each_models_error(calibrated_by_command, calibration, model):
    assert f"{score(calibration, model).speed_rmse:.2f}" in calibrated_by_command[1]


def test_the_command_draws_the_errors_beside_the_calibration(calibrated_by_command):
    assert (calibrated_by_command[0] / "site-errors.png").read_bytes().startswith(b"\x89PNG")


def test_a_notice_about_the_masts_table_names_the_masts_option(calibrated_by_command):
    notice = "mast or lidar: the table's stamps .*; if not, give --observed-stamps start"
    assert re.search(notice, calibrated_by_command[1])


def test_the_commands_file_gives_the_profiles_of_python(
    calibrated_by_command, station, calibration
):
    with_calibration(calibrated_by_command[0], "profiles --heights 90 -o out.nc")
    direct = metprep.profiles(station, SITE, [90], calibration=calibration)
    np.testing.assert_allclose(metprep.read("out.nc")["u"], direct["u"], atol=0.05)


def test_a_reports_command_names_the_calibration(calibrated_by_command):
    with_calibration(calibrated_by_command[0], "report -o r.json")
    command = json.loads(Path("r.json").read_text("utf-8"))["provenance"]["command"]
    assert re.search(r"--calibration .*site\.json", command)


def test_convert_refuses_a_calibration_for_a_permit(calibrated_by_command):
    refusal = with_calibration(calibrated_by_command[0], "convert -o z.dmna")
    assert "goes into a permit" in refusal.stderr


def test_swapped_arguments_of_write_calibration_are_refused(calibration):
    with refused("give it first"):
        validation.write_calibration("site.json", calibration)


def test_an_anemometer_among_the_roughness_elements_gives_a_file_that_can_be_read(station, mast):
    town = Site(1.5, anemometer_height=10, latitude=52, longitude=10)
    found = validation.calibrate(station, mast.sel(time="2021-03"), town)
    validation.write_calibration(found, "town.json")
    assert validation.read_calibration("town.json") == found


def test_a_german_table_of_ten_minutes_becomes_hours_by_height():
    rows = [f"01.06.2021 01:{k}0;18,0;36,0;54,0;{80 + 4 * k};180;7,5" for k in range(6)]
    header = "Zeit;WG 40 m [km/h];WG 80 m [km/h];WG 120 m [km/h];WR 38 m;WR 120 m;Temperatur"
    table = saved("mast.csv", "\n".join([header, *rows]))
    hour = validation.read_observed(table, timezone="CET", stamps="start").sel(time="2021-06-01T01")
    assert hour["height"].values.tolist() == [40, 80, 120]
    assert hour["wind_speed"].values.ravel() == pytest.approx([5, 10, 15])
    assert hour["wind_from_direction"].values.ravel() == pytest.approx(
        [90, np.nan, 180], nan_ok=True
    )


def test_tables_of_several_months_are_joined(mast):
    as_table(mast.sel(time="2021-03-31"), "a.csv")
    as_table(mast.sel(time="2021-04-01"), "b.csv")
    assert dict(validation.read_observed("b.csv", "a.csv").sizes) == {"time": 48, "height": 2}


def test_a_height_without_any_speed_is_left_out():
    table = saved("a.csv", "time,ws80,wd80,ws200,wd200\n2021-06-01T01:00Z,3,90,,")
    assert validation.read_observed(table)["height"].values.tolist() == [80]


def test_a_hint_about_the_table_names_the_tables_option():
    saved("a.csv", "time,ws80 [furlongs],wd80\n2021-06-01T01:00Z,3,90")
    result = cli(f"calibrate {{}} {OPTIONS} --observed a.csv -o site.json", EXAMPLE)
    assert "--observed-unit" in result.stderr


def test_a_dialect_gives_the_masts_table_its_zone():
    saved("a.toml", 'version = 1\n[Lidar]\nheadings = ["ws80"]\nzone = "CET"\n')
    table = saved("a.csv", "time,ws80,wd80\n2021-06-01 01:00,3,90\n2021-06-01 02:00,4,90")
    assert clock(validation.read_observed(table, dialect="a.toml"))[0] == "2021-06-01T00:00"


def test_an_error_in_the_masts_dialect_names_that_file():
    saved("a.csv", "time,ws80,wd80\n2021-06-01T01:00Z,3,90")
    saved("broken.toml", "[Lidar")
    options = f"{OPTIONS} --observed a.csv --observed-dialect broken.toml -o site.json"
    assert "broken.toml" in cli(f"calibrate {{}} {options}", EXAMPLE).stderr


def test_a_table_that_names_no_height_is_refused():
    with refused("whose headings name a height"):
        validation.read_observed(saved("a.csv", "time,speed,direction\n2021-06-01T01:00Z,3,90"))


def test_a_quarter_at_m5_beats_the_log_law_in_all_other_hours():
    path = real("masts/nrel-m5.csv.gz")
    site = Site(0.05, anemometer_height=10, latitude=39.91, longitude=-105.225)
    series, observed = metprep.read(path, sensor_height=10), validation.read_observed(path)
    observed = observed.sel(height=[122])
    found = validation.calibrate(series, observed.sel(time=slice("2013-01", "2013-03")), site)
    errors = validation.compare(
        series,
        observed.sel(time=slice("2013-04", None)),
        site,
        models=["best-estimate", "log-law"],
        calibration=found,
    )
    ours, log_law = errors["speed_rmse"].sel(stability="all", height=122).values
    assert ours < 1.05 < log_law
