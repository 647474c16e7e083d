"""The hourly fields over terrain: `over_terrain` and `metprep grid --terrain`."""

import pickle

import numpy as np
import pytest
import xarray as xr
from support import (
    cf_errors,
    cli,
    largest_angle,
    notice_codes,
    quiet,
    refused,
    series_of,
    warns,
)
from terrain_support import (
    EAST,
    NESTED,
    NORTH,
    WITH_PROJECT,
    akterm,
    arcinfo,
    hill,
    hours,
    in_a_new_folder,
    project,
    stored_field,
)

import metprep
from metprep.flow.inflow import downwind_vector

SITE = metprep.Site(z0=0.1, anemometer_height=10)
GRID = metprep.grid.Grid("EPSG:25832", (EAST - 800, NORTH - 600), 100, (16, 12))
MAST = {"x": EAST + 50, "y": NORTH + 50}
ON_THE_MAP = (
    f"--z0 0.1 --crs EPSG:25832 --origin {EAST - 800},{NORTH - 600} --cell 100 --size 16,12"
)
NEUTRAL = series_of([4, 5, 6], [30, 150, 250])
WIND = ["u", "v", "w", "wind_speed", "wind_from_direction"]


def lazy_fields(series=NEUTRAL, ground=hill, heights=(0, 10, 50), site=SITE, **options):
    defaults = {"anemometer_position": tuple(MAST.values()), "spread": False, "variables": WIND}
    path = arcinfo("a.grid", ground)
    return metprep.grid.over_terrain(series, site, GRID, path, heights, **defaults | options)


def fields(*arguments, **options):
    return lazy_fields(*arguments, **options).load()


def assert_the_anemometers_wind(at_the_mast):
    speed, direction = at_the_mast["anemometer_speed"], at_the_mast["anemometer_from_direction"]
    np.testing.assert_allclose(at_the_mast["wind_speed"], speed, rtol=1e-5)
    assert largest_angle(at_the_mast["wind_from_direction"], direction) < 1e-3


@pytest.fixture(scope="module")
def all_classes(tmp_path_factory):
    """All variables, for a day with all classes."""
    with in_a_new_folder(tmp_path_factory):
        return fields(hours(), variables=None)


@pytest.fixture(scope="module")
def command_file(tmp_path_factory):
    """What the command writes for three hours, beside its inputs."""
    with in_a_new_folder(tmp_path_factory) as folder:
        akterm([3, 3, 3])
        arcinfo("ground.grid")
        options = "--terrain ground.grid --heights 10 --variables u,w,wind_from_direction,k_w"
        assert cli(f"grid met.akterm {ON_THE_MAP} {options} -o a.nc").exit_code == 0
    return folder / "a.nc"


@pytest.fixture(scope="module")
def nested_project(tmp_path_factory):
    """The folder of a project with three grids, and its library."""
    with in_a_new_folder(tmp_path_factory) as folder:
        project(**NESTED)
        akterm([3, 3, 3])
        assert cli(f"terrain {WITH_PROJECT}").exit_code == 0
    return folder


def test_each_mass_consistent_hour_passes_through_the_anemometers_wind(all_classes):
    assert_the_anemometers_wind(all_classes.sel(height=10, **MAST))


def test_each_jackson_hunt_hour_passes_through_the_anemometers_wind():
    series = hours().assign(stability_class=("time", np.resize([2.0, 3.0], 24)))
    assert_the_anemometers_wind(fields(series, flow="jackson-hunt").sel(height=10, **MAST))


def test_each_hour_uses_its_own_anemometer_height():
    series = series_of([4, 4], anemometer_height=[10, 50], roughness_length=0.1)
    with warns("changes"):
        mast = fields(series, site=None).sel(**MAST)
    np.testing.assert_allclose(np.diag(mast["wind_speed"][:, 1:]), 4, rtol=1e-5)


@pytest.mark.parametrize(
    ("flow", "crs", "east"),
    [("mass-consistent", "EPSG:32732", 300_000), ("jackson-hunt", "EPSG:25832", 720_000)],
)
@quiet
def test_flat_terrain_gives_the_flat_fields(flow, crs, east):
    grid = metprep.grid.Grid(crs, (east - 400, NORTH - 400), 100, (8, 7))
    series = series_of([1.5, 2.5, 5, 3.5, 2.6, 2.2], [10, 80, 150, 220, 290, 350], range(1, 7))
    site = metprep.Site(z0=0.1, anemometer_height=10, latitude=grid.latitude)
    ground = arcinfo("a", lambda x, y: 77.0, east)
    ours = metprep.grid.over_terrain(series, site, grid, ground, flow=flow, variables=WIND).load()
    flat = metprep.grid.fields(metprep.profiles(series, site), grid, WIND).load()
    np.testing.assert_allclose(ours["surface_altitude"], 77)
    assert largest_angle(ours["wind_from_direction"], flat["wind_from_direction"]) < 0.02
    flat = flat.drop_vars("wind_from_direction")
    xr.testing.assert_allclose(ours[list(flat)], flat, atol=0.004)


def test_the_true_w_makes_the_wind_free_of_divergence_on_level_axes():
    field = fields(series_of([5, 5], 240), heights=np.arange(20, 200, 10)).isel(time=0)
    ground, rise = field["surface_altitude"], field["w"].differentiate("height")
    outflow = sum(
        field[name].differentiate(axis)
        - ground.differentiate(axis) * field[name].differentiate("height")
        for name, axis in (("u", "x"), ("v", "y"))
    )
    inner = {"x": slice(1, -1), "y": slice(1, -1)}
    assert (outflow + rise)[inner].std() < 0.2 * rise[inner].std()


def test_the_height_rate_is_w_less_the_rise_of_the_ground():
    field = fields(ground=lambda x, y: 200 + 0.06 * x - 0.02 * y, variables=[*WIND, "height_rate"])
    rise = 0.06 * field["u"] - 0.02 * field["v"]
    assert np.abs(field["height_rate"]).max() > 0.005
    np.testing.assert_allclose(field["height_rate"], field["w"] - rise, atol=1e-4)


def test_near_the_ground_the_air_follows_the_slope():
    field = fields(series_of([5, 5]), lambda x, y: 200 + 0.06 * x, heights=[3])
    np.testing.assert_allclose(field["w"], 0.06 * field["u"], rtol=0.05)


@quiet
def test_an_invalid_hour_is_nan_and_only_that():
    field = fields(series_of([4, *[np.nan] * 3, 6]), variables=[*WIND, "k_w"])
    for name in [*WIND, "k_w"]:
        assert field[name].isnull().mean(["height", "y", "x"]).values.tolist() == [0, 1, 1, 1, 0]


def test_the_turbulence_is_that_of_flat_ground(all_classes):
    flat = metprep.profiles(hours(), SITE, [0, 10, 50], spread=False)
    np.testing.assert_allclose(all_classes["sigma_w"].sel(**MAST), flat["sigma_w"], rtol=1e-6)


def test_flat_profiles_made_from_the_fields_say_nothing_of_terrain(all_classes):
    again = metprep.profiles(all_classes, SITE, [10])
    assert "profiles_by_class" not in notice_codes(again)
    assert {"surface_altitude", "anemometer_x"}.isdisjoint(again.variables)


@quiet
def test_the_hours_have_the_classes_of_the_chosen_stability_method():
    night = series_of([2, 2], stability_class=6, cloud_cover=0)
    site = metprep.Site(z0=0.1, latitude=50.5, longitude=9)
    field = lazy_fields(night, site=site, stability="energy-balance", variables="u")
    assert field.attrs["stability"] == "energy-balance"
    assert (field["stability_class"] <= 2).all()


@pytest.mark.parametrize(
    ("wanted", "names"),
    [(["k_w"], {"k_w"}), (["v", "u"], {"u", "v"}), ("wind_speed", {"wind_speed"})],
)
def test_only_the_wanted_variables_are_included(wanted, names):
    field = lazy_fields(variables=wanted)
    assert {name for name in field if field[name].ndim == 4} == names


def test_blocks_of_hours_and_heights_fit_together(monkeypatch):
    whole = fields(variables=["u", "w"])
    monkeypatch.setattr("metprep.grid.flat_fields._BLOCK", 200)
    monkeypatch.setattr("metprep.formats.netcdf.layout._TILE", 10)
    in_blocks = lazy_fields(variables=["u", "w"])
    assert in_blocks["u"].data.numblocks[0] == 3
    xr.testing.assert_allclose(in_blocks, whole, atol=1e-4)


def test_the_fields_can_be_sent_to_another_process(monkeypatch):
    monkeypatch.setattr("metprep.formats.files.scratch.IN_MEMORY", 0)
    field = lazy_fields(variables=["w"])
    xr.testing.assert_identical(pickle.loads(pickle.dumps(field)).compute(), field.compute())


def test_without_a_position_the_substitute_is_used_and_told():
    with warns("applies at the substitute position"):
        field = fields(anemometer_position=None)
    place = {axis: field[f"anemometer_{axis}"].item() for axis in "xy"}
    assert_the_anemometers_wind(field.sel(height=10, **place))


@quiet
def test_a_position_in_weak_wind_is_told_with_its_substitute():
    stable = series_of([1.6, 1.6], [30, 250], 1)
    codes = notice_codes(lazy_fields(stable, lambda x, y: hill(x, y, -130), variables="u"))
    assert {"base_wind_too_weak", "substitute_position_offered"} <= set(codes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"anemometer_position": (50, 50)}, "outside the grid, which spans 499200 to 500800"),
        ({"anemometer_position": (EAST,)}, "position must be an easting and a northing"),
        ({"heights": [10, 2000]}, "above the flow model's top"),
        ({"flow": "les"}, "unknown flow model"),
        ({"variables": ["q"]}, "unknown variable"),
        ({"series": series_of([0.7] * 30 + [20])}, "too alike .* first at 2021-06-02 06:00"),
    ],
)
@quiet
def test_what_would_give_a_wrong_hour_is_refused(options, message):
    with refused(message):
        lazy_fields(**options)


def test_too_many_cells_are_refused_before_any_file_is_read():
    grid = metprep.grid.Grid("EPSG:25832", (EAST, NORTH), 1, (600, 600))
    with refused("too many for a flow model"):
        metprep.grid.over_terrain(NEUTRAL, SITE, grid, "none")


def test_the_commands_file_follows_cf(command_file):
    assert cf_errors(command_file) == []


def test_the_commands_file_holds_the_notices(command_file):
    expected = {"substitute_position_used", "terrain_system_assumed", "profiles_by_class"}
    assert expected <= set(notice_codes(metprep.read(command_file)))


def test_a_period_is_a_part_of_the_whole_run(command_file):
    options = "--heights 10 --variables u,w,wind_from_direction,k_w --start 2021-06-01T01:00"
    inputs = command_file.with_name("met.akterm"), command_file.with_name("ground.grid")
    cli(f"grid {{}} --terrain {{}} {ON_THE_MAP} {options} -o part.nc", *inputs)
    xr.testing.assert_equal(metprep.read("part.nc"), metprep.read(command_file).isel(time=[1, 2]))


@pytest.mark.parametrize(("level", "suffix"), [(1, 31), (3, 11)])
def test_an_hour_is_what_austal_mixes_from_the_library(nested_project, level, suffix):
    options = f"--flow mass-consistent --level {level} --heights 52.5 --variables u -o a.nc"
    inputs = nested_project / "met.akterm", nested_project / "austal.txt"
    cli(f"grid {{}} --austal {{}} {options}", *inputs)
    hour = metprep.read("a.nc").isel(time=2, height=0)
    finest, on_this_grid = (
        [stored_field(nested_project / f"lib/w30{d}a{n}.dmna") for d in (18, 27)]
        for n in (31, suffix)
    )
    # The anemometer stands on a corner, at the level between the layers at 8 and at 13 m.
    at_mast = [[f[8, 7, 3:5, 1] @ [0.6, 0.4], f[9, 6, 3:5, 2] @ [0.6, 0.4]] for f in finest]
    speed, direction = hour["anemometer_speed"].item(), hour["anemometer_from_direction"].item()
    wind = speed * downwind_vector(direction)
    factors = np.linalg.solve(np.transpose(at_mast), [wind.real, wind.imag])
    on_faces = np.tensordot(factors, on_this_grid, 1)[:, 1:, 7, 1]
    np.testing.assert_allclose(hour["u"].T, (on_faces[1:] + on_faces[:-1]) / 2, rtol=0.015)


def test_flat_fields_for_a_project_with_terrain_get_a_warning():
    project()
    akterm()
    result = cli(f"grid {WITH_PROJECT} --z0 0.1 --variables u -o a.nc")
    assert "--flow mass-consistent would" in result.stderr
    assert "terrain_left_out" in notice_codes(metprep.read("a.nc"))


@pytest.mark.parametrize("option", ["--flow jackson-hunt", "--anemometer-position 1,2"])
def test_an_option_of_terrain_needs_the_ground(option):
    result = cli(f"grid {akterm()} {ON_THE_MAP} {option} -o a.nc")
    assert (result.exit_code, "name its file with --terrain" in result.stderr) == (1, True)
