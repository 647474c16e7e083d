"""Programs and files made with a released version keep working."""

import json
import shutil
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
import record_release
import xarray as xr
from project_support import column, entries, set_lines
from support import DATA, SAMPLES, SITE, cli, has, quiet, saved, series_of, warns
from surface import surface

import metprep

RELEASED = record_release.RELEASED  # those of 1.0.0 lie here, and later ones in a folder each
LATER_RELEASES = sorted(path for path in RELEASED.iterdir() if path.is_dir())
each_later_release = pytest.mark.parametrize("release", LATER_RELEASES, ids=lambda path: path.name)


def stored_files(pattern, but=()):
    paths = sorted(path for path in RELEASED.rglob(pattern) if path.name not in but)
    return [pytest.param(path, id=path.relative_to(RELEASED).as_posix()) for path in paths]


each_stored_result = pytest.mark.parametrize(
    "path", stored_files("*.nc", but=("flow.nc", "night.nc"))
)
each_stored_project = pytest.mark.parametrize("record", stored_files("plant/metprep-record.json"))


@pytest.mark.parametrize(
    "record", sorted(RELEASED.glob("surface-*.json")), ids=lambda path: path.stem
)
def test_every_released_name_argument_and_option_is_still_there(record):
    now = surface()
    for name, released in json.loads(record.read_text()).items():
        assert {key: now[name].get(key) for key in released} == released, name
        added = [key for key in now[name] if key not in released and "required" in now[name][key]]
        assert added == [], f"{name} needs more than it did"


def test_this_versions_surface_is_recorded_whole():
    record = RELEASED / f"surface-{metprep.__version__}.json"
    if "dev" in metprep.__version__:
        pytest.skip("this is no release")
    assert json.loads(record.read_text()) == surface()


@each_stored_result
def test_a_stored_netcdf_file_opens_whole(path):
    opened = metprep.read(path)
    with xr.open_dataset(path) as stored:
        # CF wants time after a variable's other dimension, and users get it first.
        as_stored = stored.drop_vars("time_bounds").transpose("time", ...)
        xr.testing.assert_equal(opened, as_stored)
        assert stored.attrs.keys() <= opened.attrs.keys()


@each_stored_result
def test_a_stored_netcdf_file_serves_as_input(path):
    output = "out.csv" if path.stem == "calibrated" else "out.dmna"  # that wind is for no permit
    assert cli(f"convert {{}} --z0 0.2 -o {output}", path).exit_code == 0


@pytest.mark.parametrize("path", stored_files("profiles*.nc"))
def test_the_same_input_still_gives_the_stored_values(path):
    stored = metprep.read(path)
    fresh = metprep.profiles(metprep.read(SAMPLES / "small.akterm"), SITE, stored["height"])
    xr.testing.assert_allclose(fresh[list(stored)], stored, rtol=1e-6, atol=1e-7)


def keys_in(data, path=""):
    """The path to every value of a JSON text."""
    if isinstance(data, list):
        return set().union(*(keys_in(item, path) for item in data))
    items = data.items() if isinstance(data, dict) else ()
    return {path}.union(*(keys_in(value, f"{path}/{key}") for key, value in items))


def lost_keys(released, fresh):
    then, now = (keys_in(json.loads(Path(path).read_text("utf-8"))) for path in (released, fresh))
    return then - now


def test_the_reports_json_keeps_the_keys_of_the_first_release():
    cli("report {} --z0 0.2 -o report.json", SAMPLES / "small.akterm")
    assert lost_keys(RELEASED / "report-1.json", "report.json") == set()


def test_the_checks_json_keeps_the_keys_of_the_first_release():
    saved("check.json", cli("check {} --json", SAMPLES / "small.akterm").stdout)
    assert lost_keys(RELEASED / "check-1.json", "check.json") == set()


@each_later_release
def test_every_commands_json_keeps_its_keys(release, dwd):
    record_release.write_inputs()
    names = record_release.write_json_outputs(dwd.address)
    lost = {name: lost_keys(release / name, name) for name in names if (release / name).exists()}
    assert len(lost) >= 7
    assert lost == {name: set() for name in lost}


@each_later_release
@quiet
def test_a_stored_calibration_still_gives_the_stored_wind(release):
    calibration = metprep.validation.read_calibration(release / "calibration.json")
    hours, site = record_release.campaign_hours(), record_release.CAMPAIGN_SITE
    fresh = metprep.profiles(hours, site, [100], calibration=calibration)
    stored = metprep.read(release / "calibrated.nc")
    xr.testing.assert_allclose(fresh[list(stored)], stored, rtol=1e-5, atol=1e-6)


@each_later_release
def test_a_stored_wind_library_still_agrees_with_its_project(release):
    shutil.copytree(release / "hill", "hill")
    record_release.output_of(f"report {record_release.ON_THE_HILL} -o report.json")
    assert json.loads(Path("report.json").read_text("utf-8"))["terrain"]["disagreements"] == []


@each_later_release
def test_a_stored_wind_library_is_still_known_as_ours_and_replaced(release):
    shutil.copytree(release / "hill", "hill")
    record_release.output_of(f"terrain {record_release.ON_THE_HILL} --flow jackson-hunt")
    assert json.loads(Path("hill/lib/metprep.log").read_text())["run"]["flow"] == "jackson-hunt"
    assert list(Path("hill").glob("*.bak")) == []


@pytest.mark.parametrize("path", stored_files("flow.nc"))
def test_a_stored_compact_file_still_gives_the_stored_air(path):
    air = record_release.air_in(path)
    for name, stored in json.loads(path.with_name("air.json").read_text()).items():
        assert air[name] == pytest.approx(stored, rel=1e-5, abs=1e-7), name


@pytest.mark.parametrize("path", stored_files("dialect.toml"))
@quiet
def test_a_stored_dialect_still_reads_its_table(path):
    series = metprep.read(path.with_name("logger.csv"), dialect=path)
    assert series["time"][0] == np.datetime64("2021-06-01T00:00")  # it began at midnight in CET
    assert series["anemometer_speed"].values.tolist() == pytest.approx([5, 2.5])
    assert series["anemometer_from_direction"].values.tolist() == [270, 225]
    assert series["stability_class"].values.tolist() == [3, 2]


@each_stored_project
def test_a_stored_project_still_passes_its_audit(record):
    findings = metprep.audit(record.parent)["findings"]
    assert [f["code"] for f in findings if f["status"] == "fail"] == []
    passed = {f["code"] for f in findings if f["status"] == "pass"}
    assert {"audit_as_in_report", "audit_hours_agree"} <= passed
    assert "audit_input_unlike_report" not in {f["code"] for f in findings}


@each_stored_project
def test_a_stored_record_still_vouches_for_a_series_without_its_source(record):
    shutil.copytree(record.parent, "plant", ignore=shutil.ignore_patterns("*.akterm"))
    assert "audit_weather_as_written" in {f["code"] for f in metprep.audit("plant")["findings"]}


@each_stored_project
def test_a_stored_record_still_tells_what_is_ours_and_what_is_the_users(record):
    shutil.copytree(record.parent, "plant", ignore=shutil.ignore_patterns("*.bak"))
    set_lines("plant/austal.txt", z0=0.5)
    record_release.output_of(record_release.UPDATE_THE_PLANT)
    assert entries("plant/austal.txt")["d0"] == "3"
    assert column("01.so2", "plant/zeitreihe.dmna") == record_release.EMISSIONS
    assert [path.name for path in Path("plant").glob("*.bak")] == ["austal.txt.bak"]


@pytest.mark.parametrize("path", stored_files("night.nc"))
def test_a_new_night_of_cold_air_has_the_variables_of_a_stored_one(path):
    shutil.copytree(path.parent, "plant", ignore=shutil.ignore_patterns(path.name))
    record_release.output_of(record_release.UPDATE_THE_PLANT)
    with xr.open_dataset(path) as stored, xr.open_dataset("plant/night.nc") as fresh:
        xr.testing.assert_allclose(fresh[list(stored)], stored, rtol=1e-3, atol=1e-3)


def test_a_result_of_format_1_runs_like_its_source_at_another_site():
    rough = metprep.Site(z0=1)
    again = metprep.profiles(metprep.read(RELEASED / "profiles-1.nc"), rough)
    direct = metprep.profiles(metprep.read(SAMPLES / "small.akterm"), rough)
    xr.testing.assert_equal(again.drop_vars("given_coriolis_parameter"), direct)


def test_a_series_of_format_1_runs_like_its_source():
    again = metprep.profiles(metprep.read(RELEASED / "series-1.nc"), SITE)
    direct = metprep.profiles(metprep.read(SAMPLES / "small.akterm"), SITE)
    xr.testing.assert_equal(again, direct)


@pytest.mark.parametrize(("name", "value"), [("obukhov_length", -30), ("mixing_height", 1500)])
@quiet
def test_an_edit_of_a_result_of_format_1_is_kept(name, value):
    stored = metprep.read(RELEASED / "profiles-1.nc")
    untouched = metprep.hourly_parameters(stored)
    stored[name][3] = value
    hours = metprep.hourly_parameters(stored)
    assert hours[name][3] == value
    assert hours["friction_velocity"][4:].equals(untouched["friction_velocity"][4:])


def test_a_file_of_format_1_that_is_stored_again_runs_as_before():
    stored = metprep.read(RELEASED / "profiles-1.nc")
    metprep.write(stored, "again.nc")
    xr.testing.assert_equal(metprep.profiles(metprep.read("again.nc")), metprep.profiles(stored))


def test_a_year_of_a_longer_result_of_format_1_is_doubted():
    with xr.open_dataset(RELEASED / "profiles-1.nc") as stored:
        later = stored.assign_coords(time=stored["time"] + np.timedelta64(400, "D"))
        xr.concat([stored, later], "time", "minimal").drop_vars(
            "time_bounds"
        ).drop_encoding().to_netcdf("two.nc")
    with (
        warns("stored only the station and the anemometer height that held longest"),
        warns("covers only"),
    ):
        metprep.read("two.nc", year=2022)


# What programs did with the datasets of the first release


def test_a_result_has_one_row_for_each_hour(two_days):
    assert len(metprep.hourly_parameters(two_days, SITE).to_dataframe()) == 48


def test_profiles_at_one_height_become_a_table(fields):
    assert len(fields.sel(height=10).to_pandas()) == 48


@pytest.mark.parametrize("name", ["stress.akterm", "stress.series.dmna"])
@quiet
def test_dropna_keeps_every_valid_hour_of_the_profiles(name):
    fields = metprep.profiles(metprep.read(DATA / name), SITE, [10])
    valid = ~has(fields, metprep.Flag.INVALID)
    assert 0 < valid.sum() == fields.dropna("time").sizes["time"]


@quiet
def test_dropna_keeps_a_filled_hour_that_had_no_record():
    series = series_of([3, 3, 3]).assign(sensor_height=("time", [10.0] * 3)).isel(time=[0, 2])
    assert metprep.profiles(series, SITE, [10]).dropna("time").sizes["time"] == 3


@pytest.mark.parametrize(
    "statistic", [lambda result: result.mean("time"), lambda result: result - result]
)
def test_means_and_differences_of_results_are_stored_as_they_are(fields, statistic):
    expected = statistic(fields)
    metprep.write(expected, "out.nc")
    with xr.open_dataset("out.nc") as stored:
        xr.testing.assert_equal(stored["stability_class"], expected["stability_class"])


@pytest.mark.parametrize("number", [xr.DataArray(52.0), np.float32(52), Decimal(52)], ids=type)
@quiet
def test_a_setting_may_be_any_kind_of_number(number):
    series = metprep.read(SAMPLES / "small.akterm", latitude=number, sensor_height=number)
    hours = metprep.hourly_parameters(series, metprep.Site(0.2, latitude=number, longitude=number))
    assert (hours.attrs["station_latitude"], hours.attrs["sensor_height"]) == (52, 52)
