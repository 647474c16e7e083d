"""`metprep grid --compact` and `open_flow`: what the file holds, and what particles find in it."""

import datetime
import re
import runpy
import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import EXAMPLE, ROOT, cf_errors, cli, notice_codes, quiet, refused, saved, series_of
from terrain_support import (
    EAST,
    LEVELS,
    NESTED,
    NORTH,
    akterm,
    arcinfo,
    hill,
    in_a_new_folder,
    project,
)

import metprep
from metprep.flow.inflow import downwind_vector
from metprep.grid import open_flow
from metprep.wind.models import WIND_MODELS

pytestmark = quiet

TURBULENCE = [f"{kind}_{axis}" for kind in ("sigma", "tl") for axis in "uvw"]
GRID = metprep.grid.Grid("EPSG:25832", (EAST - 800, NORTH - 600), 100, (16, 12))
ON_THE_MAP = f"--crs EPSG:25832 --origin {EAST - 800},{NORTH - 600} --cell 100 --size 16,12"
# Three speeds of each class, and then three invalid hours between two valid ones.
SPEEDS = np.outer([1.3, 2.0, 5.0, 3.5, 2.6, 2.2], [0.6, 1, 1.5]).ravel()
WEATHER = series_of(
    [*SPEEDS, *[np.nan] * 3, 4],
    (231 + 47 * np.arange(22)) % 360,
    [*np.repeat(range(1, 7), 3), 3, 3, 3, 3],
)
INVALID = 19
HALL = {"xb": -20, "yb": -12, "ab": 40, "bb": 24, "cb": 12, "wb": 20, "xq": 0, "yq": 0}
AROUND_THE_HALL = {
    "dd": "4 8 16",
    "x0": "-64 -112 -160",
    "y0": "-48 -96 -128",
    "xa": -140,
    "ya": 100,
}
AROUND_THE_HALL |= {"nx": "32 28 20", "ny": "24 24 16"}


def compact(options, series=WEATHER, name="flow.nc"):
    metprep.write(series, "weather.nc")
    result = cli(f"grid weather.nc --no-spread --compact {options} -o {name}")
    assert result.exit_code == 0, result.output
    return Path(name).absolute()


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Flat ground; a hill on three grids, by both flow models; and a hall on a slope."""
    with in_a_new_folder(tmp_path_factory):
        found = {"flat": compact(f"--z0 0.1 {ON_THE_MAP}", name="flat.nc")}
        project(**NESTED)
        found["hill"] = compact("--austal austal.txt", name="hill.nc")
        options = "--austal austal.txt --flow jackson-hunt"
        found["circle"] = compact(options, WEATHER.isel(time=slice(4, 9)), "circle.nc")
        project(**HALL, **AROUND_THE_HALL)
        found["hall"] = compact("--austal austal.txt", WEATHER.isel(time=slice(5, 8)), "hall.nc")
    return found


@pytest.fixture(scope="module")
def flows(files):
    return {name: open_flow(path) for name, path in files.items()}


@pytest.fixture(scope="module")
def plume():
    return runpy.run_path(ROOT / "examples" / "plume.py")


def valid_hours(flow):
    hours = flow.hours
    return [hours.isel(time=row) for row in np.flatnonzero(hours["friction_velocity"].notnull())]


def scattered(extent, heights, count, seed=1):
    """Points (x, y, height; point), even over an area and between two heights."""
    west, south, east, north = extent
    corners = [west, south, heights[0]], [east, north, heights[1]]
    return np.random.default_rng(seed).uniform(*corners, (count, 3)).T


def mean_motion(air):
    return np.array([air.u, air.v, air.height_rate])


def assert_the_flat_profiles(flow, profiles, x=EAST, y=NORTH):
    """On the central meridian, the grid's axes point east and north."""
    for time in profiles["time"][profiles["friction_velocity"].notnull()]:
        air, flat = flow.at(time, x, y, profiles["height"]), profiles.sel(time=time)
        error = np.hypot(air.u - flat["u"].values, air.v - flat["v"].values)
        assert (error <= 0.01 * flat["wind_speed"].values).all()
        for name in TURBULENCE:
            assert_allclose(getattr(air, name), flat[name], rtol=0.01, err_msg=name)
        assert_allclose(air.sigma_w**2 * air.tl_w, flat["k_w"], rtol=0.01)
        assert_allclose(air.sigma_v**2 * air.tl_v, flat["k_v"], rtol=0.01)
        assert np.abs(air.w).max() < 1e-4


EVERY_HEIGHT = [0, *np.geomspace(0.01, 1500, 900)]


@pytest.mark.parametrize(
    ("z0", "wind", "scheme"),
    [
        (0.01, "two-layer", "vdi-2002-prfmod"),
        (2.0, "two-layer", "vdi-2017-reconstructed"),
        (0.2, "best-estimate", "with-meander"),
        (0.5, "ta-luft-2002", "vdi-2002"),
        *((0.1, wind, "with-meander") for wind in WIND_MODELS),
    ],
)
def test_flat_ground_gives_the_profiles_at_every_height_and_hour(z0, wind, scheme):
    place = f"--latitude 50.5 --longitude 9 {ON_THE_MAP}"
    flow = open_flow(compact(f"--z0 {z0} --wind {wind} --turbulence {scheme} {place}"))
    site = metprep.Site(z0, latitude=50.5, longitude=9)
    options = {"wind": wind, "turbulence": scheme, "spread": False}
    assert_the_flat_profiles(flow, metprep.profiles(WEATHER, site, EVERY_HEIGHT, **options))


@pytest.mark.parametrize("model", ["mass-consistent", "jackson-hunt"])
def test_level_terrain_gives_each_hour_its_own_profile(model):
    arcinfo("level.grid", lambda x, y: 77.0)
    options = f"--terrain level.grid --flow {model} --anemometer-position {EAST},{NORTH}"
    flow = open_flow(compact(f"--z0 0.1 {ON_THE_MAP} {options}"))
    profiles = metprep.profiles(WEATHER, metprep.Site(0.1), EVERY_HEIGHT, spread=False)
    assert_the_flat_profiles(flow, profiles, EAST + 333, NORTH - 222)


def test_flat_ground_turns_the_wind_to_the_grids_axes():
    grid = metprep.grid.Grid("EPSG:25832", (700_000, NORTH), 100, (3, 3))
    flow = open_flow(
        compact(f"--z0 0.1 --crs EPSG:25832 --origin 700000,{NORTH} --cell 100 --size 3,3")
    )
    dense = metprep.grid.fields(
        metprep.profiles(WEATHER, metprep.Site(0.1), [10], spread=False), grid
    )
    cell = dense.isel(time=7, x=1, y=1, height=0)
    air = flow.at(cell["time"], cell["x"], cell["y"], 10)
    assert_allclose([air.u, air.v], [cell["u"], cell["v"]], atol=0.005)


@pytest.mark.parametrize("name", ["hill", "circle", "hall"])
def test_the_anemometer_is_met_in_every_hour(flows, name):
    for hour in valid_hours(flows[name]):
        place = (hour[f"anemometer_{axis}"] for axis in ("x", "y", "height"))
        air = flows[name].at(hour["time"], *place)
        measured = float(hour["anemometer_speed"]) * downwind_vector(
            hour["anemometer_from_direction"]
        )
        assert abs(air.u + 1j * air.v - measured) < 1e-4 * abs(measured)


def test_each_hour_meets_the_anemometer_at_its_own_height():
    project()
    series = series_of([4, 4], anemometer_height=[7.7, 31], roughness_length=0.1)
    saved("austal.txt", Path("austal.txt").read_text().replace("ha 10\n", ""))
    flow = open_flow(compact("--austal austal.txt", series))
    for time, height in zip(flow.hours["time"], (7.7, 31), strict=True):
        air = flow.at(time, EAST + 50, NORTH + 50, height)
        assert np.hypot(air.u, air.v) == pytest.approx(4, rel=1e-4)


def test_from_80_m_up_an_hour_is_near_its_direct_solution():
    """Alone in its series, an hour has base fields of its own speed."""
    ground, mast = arcinfo("hill.grid", lambda x, y: hill(x, y, 70)), (EAST - 650, NORTH + 450)
    options = f"--terrain hill.grid --anemometer-position {mast[0]},{mast[1]}"
    speeds = np.outer([1.3, 2.0, 5.0, 3.5], [0.55, 0.75, 1, 1.25, 1.6]).ravel()
    series = series_of(speeds, 47 * np.arange(20) % 360 + 1, np.repeat([1, 2, 3, 6], 5))
    flow, site = open_flow(compact(f"--z0 0.1 {ON_THE_MAP} {options}", series)), metprep.Site(0.1)
    heights = np.array([80, 100, 175, 450])
    for row in [0, 1, 3, 5, 6, 8, 9, 11, 19]:
        hour = series.isel(time=[row])
        direct = metprep.grid.over_terrain(
            hour, site, GRID, ground, heights, anemometer_position=mast, variables=["u", "v"]
        ).isel(time=0)
        air = flow.at(direct["time"], direct["x"], GRID.centres(1)[:, None], heights[:, None, None])
        error = np.hypot(air.u - direct["u"].values, air.v - direct["v"].values)
        flat = metprep.profiles(hour, site, heights)["wind_speed"].values[0]
        assert (np.sqrt(np.mean(error**2, axis=(1, 2))) <= 0.035 * flat).all()


@pytest.mark.parametrize(("name", "rows"), [("hill", range(0, 18, 3)), ("circle", [4])])
def test_a_parcel_keeps_its_volume_for_500_m(flows, name, rows):
    """It is a tetrahedron, formed anew at each step so that the shear cannot draw it out."""
    flow, edges = flows[name], 4e-6 * np.eye(3, 4, 1)[..., np.newaxis]
    x, y, _ = scattered(flow.extents[0], (0, 0), 60)
    for time in flow.hours["time"].values[rows]:
        position, volume = np.array([x, y, np.repeat([0.5, 1.5, 5, 20, 80, 400], 10)]), 1
        for _ in range(200):
            start = position[:, np.newaxis] + edges
            rates = mean_motion(flow.at(time, *start))
            step = 2.5 / np.maximum(np.hypot(*rates[:2, 0]), 0.3)
            way = np.nan_to_num(mean_motion(flow.at(time, *start + rates * step / 2)) * step)
            before = start[:, 1:] - start[:, :1]
            volume *= np.linalg.det((before + way[:, 1:] - way[:, :1]).T) / np.linalg.det(before.T)
            position = position + way[:, 0]
        assert np.median(np.hypot(position[0] - x, position[1] - y)) > 400
        assert np.abs(volume - 1).max() < 0.01


@pytest.mark.parametrize("name", ["hill", "circle", "hall"])
def test_the_wind_has_no_divergence_anywhere(flows, name):
    flow, step = flows[name], 1e-5
    points = np.hstack(
        [scattered(area, (0.01, top), 500) for area in flow.extents for top in (30, 1400)]
    )
    for hour in valid_hours(flow):
        here = flow.at(hour["time"], *points)
        ahead = [flow.at(hour["time"], *(points + step * axis[:, None])) for axis in np.eye(3)]
        rise = ahead[2].height_rate - here.height_rate
        assert (
            np.abs(ahead[0].u - here.u + ahead[1].v - here.v + rise).max()
            < 1e-3 * np.abs(rise).max()
        )


@pytest.mark.parametrize("name", ["hill", "circle", "hall"])
def test_what_leaves_a_nested_grid_enters_the_next(flows, name):
    flow = flows[name]
    for hour in valid_hours(flow):
        for west, south, east, north in flow.extents[:-1]:
            x, y, height = scattered((west, south, east, north), (0, 1), 200)
            either_side, height = np.array([[-1e-6], [1e-6]]), 1500 * height**4
            for edge in (west, east):
                assert_allclose(*flow.at(hour["time"], edge + either_side, y, height).u, atol=1e-3)
            for edge in (south, north):
                assert_allclose(*flow.at(hour["time"], x, edge + either_side, height).v, atol=1e-3)


def unevenness_of_a_tracer(flow, row, plume):
    """In each of AUSTAL's 19 layers, how far an even tracer is from even after 45 s.

    It is counted on 660 m by 500 m, over the summit and the two inner grids' edges, and released
    upwind on 900 m by 740 m. Each layer gets 5000 particles, whose mass goes with its thickness.
    """
    time, thickness = flow.hours["time"].values[row], np.diff(LEVELS)
    layer = np.repeat(np.arange(19), 5000)
    x, y, share = scattered((EAST - 500, NORTH - 370, EAST + 400, NORTH + 370), (0, 1), layer.size)
    height = LEVELS[layer] + share * thickness[layer]
    wind = flow.at(time, EAST - 400, NORTH, height)
    start = np.array([x - 45 * wind.u, y - 45 * wind.v, height])
    seconds, random = np.full(layer.size, 45.0), np.random.default_rng(2)
    x, y, height = plume["advance"](flow, time, start, seconds, random)
    counted = (np.abs(x - EAST + 50) < 330) & (np.abs(y - NORTH) < 250)
    mass, _ = np.histogram(height[counted], LEVELS, weights=thickness[layer][counted])
    return mass / (5000 * thickness * (660 * 500) / (900 * 740)) - 1


@pytest.mark.parametrize("row", [0, 6, 16], ids=["very stable", "neutral", "very unstable"])
def test_a_well_mixed_tracer_stays_so_over_a_hill_and_across_nested_grids(flows, plume, row):
    assert np.abs(unevenness_of_a_tracer(flows["hill"], row, plume)).max() < 0.1


@pytest.mark.parametrize(("row", "has_drift"), [(4, True), (16, True), (16, False)])
def test_only_with_the_drift_does_the_mixed_layer_stay_well_mixed(flows, plume, row, has_drift):
    class Column:
        """Flat ground without end."""

        def at(self, time, x, y, height):
            air = flows["flat"].at(time, np.full_like(x, EAST), np.full_like(y, NORTH), height)
            air.sigma_w_slope[...] *= has_drift
            return air

    hour = flows["flat"].hours.isel(time=row)
    top, random = float(hour["mixing_height"]), np.random.default_rng(1)
    start = np.outer([0, 0, 1], np.linspace(0, top, 5000))
    height = plume["advance"](Column(), hour["time"].values, start, np.full(5000, 300.0), random)[2]
    unevenness = np.abs(np.histogram(height, 5, (0, top))[0] / 1000 - 1).max()
    assert (unevenness < 0.08) == has_drift


@pytest.mark.parametrize(("name", "row", "top"), [("hill", 0, 3), ("hall", 0, 16), ("hall", 2, 16)])
def test_no_particle_of_the_mean_flow_enters_the_ground_or_a_building(flows, name, row, top):
    flow = flows[name]
    time, start = flow.hours["time"][row], scattered(flow.extents[0], (0, top), 3000)
    solid = flow.at(time, *start).solid
    assert solid.any() == (name == "hall")
    position, travelled = start[:, ~solid], 0
    spacing = np.array([[4], [4], [3]])  # of the hall's faces; a longer step could cut a corner
    for _ in range(200):
        air = flow.at(time, *position)
        assert not air.solid.any()
        assert (position[2] >= 0).all()
        position, rates = position[:, ~air.outside], mean_motion(air)[:, ~air.outside]
        ahead = (-np.sign(rates) * position) % spacing + 1e-6
        step = (ahead / np.maximum(np.abs(rates), 1e-9)).min(axis=0).clip(max=0.4)
        position, travelled = position + rates * step, travelled + step.mean()
    assert travelled > 40


def test_a_building_is_solid_up_to_its_roof_and_has_no_wind_inside(flows):
    air = flows["hall"].at(flows["hall"].hours["time"][2], EAST - 4, NORTH + 6, [0, 11.9, 12, 12.1])
    assert air.solid.tolist() == [True, True, False, False]
    assert np.abs([air.u[:3], air.v[:3], air.height_rate[:3]]).max() == 0
    assert np.hypot(air.u[3], air.v[3]) > 1


def test_only_hours_of_the_same_scales_share_their_turbulence():
    mixing_heights = [900, 900, 900, 900, 500]
    series = series_of([3, 5, 3, 3, 3], [90, 90, 200, 90, 90], [5, 5, 5, 6, 5])
    series["mixing_height"] = "time", mixing_heights
    path = compact(f"--z0 0.1 {ON_THE_MAP}", series)
    with netCDF4.Dataset(path) as file:
        first, faster, turned, other_class, lower = file["first_row"][:].tolist()
    assert first == turned
    assert len({first, faster, other_class, lower}) == 4
    flow = open_flow(path)
    site = metprep.Site(0.1, coriolis=float(flow.hours["coriolis_parameter"]))
    assert_the_flat_profiles(flow, metprep.profiles(series, site, [10, 100, 450], spread=False))


def test_a_wake_adds_the_librarys_turbulence_to_that_of_the_hour():
    project(None, gh=None, **HALL, **AROUND_THE_HALL)
    west_wind = series_of([5, 5])
    metprep.grid.write_wind_library(west_wind, None, "austal.txt", spread=False)
    flow = open_flow(compact("--austal austal.txt", west_wind))
    sigma, k = (
        np.fromfile(f"lib/{kind}3027d31.dmnb", "<f4").reshape(33, 25, -1, size)[:, :, 2, 0]
        for kind, size in (("v", 4), ("k", 2))
    )
    x, y = EAST - 64 + 4 * np.arange(33)[:, None], NORTH - 48 + 4 * np.arange(25)
    wake, free = (flow.at(flow.hours["time"][0], *at, 6) for at in ((x, y), (EAST - 150, NORTH)))
    assert sigma.max() > 0.5
    for c in "uvw":
        sigmas, scales = (
            [getattr(air, f"{n}_{c}") for air in (wake, free)] for n in ("sigma", "tl")
        )
        assert_allclose(sigmas[0] ** 2 - sigmas[1] ** 2, sigma**2, rtol=0.04, atol=1e-3)
        assert_allclose(
            sigmas[0] ** 2 * scales[0] - sigmas[1] ** 2 * scales[1], k, rtol=0.04, atol=5e-3
        )


def test_the_disturbance_of_a_hall_dies_away_above_the_finest_grids_top():
    project(None, gh=None, **HALL, **AROUND_THE_HALL)
    flow = open_flow(compact("--austal austal.txt", series_of([5, 5], 240)))
    x, y, _ = scattered(flow.extents[0], (0, 0), 2000)
    at_the_top, aloft = np.abs(flow.at(flow.hours["time"][0], x, y, [[24], [300]]).w).max(axis=1)
    assert at_the_top > 0.3
    assert aloft < 0.1 * at_the_top


@pytest.mark.parametrize("name", ["hill", "hall"])
def test_w_and_the_slope_of_sigma_w_are_the_derivatives_that_they_claim_to_be(flows, name):
    flow, step = flows[name], 1e-5
    time, (x, y, height) = flow.hours["time"][1], scattered(flow.extents[0], (0, 25), 300)
    air = flow.at(time, x, y, height)
    rise = (
        flow.at(time, x + step * air.u, y + step * air.v, 0).surface_altitude - air.surface_altitude
    )
    assert_allclose(air.w, air.height_rate + rise / step, atol=1e-3)
    slope = (flow.at(time, x, y, height + step).sigma_w - air.sigma_w) / step
    assert_allclose(air.sigma_w_slope, slope, atol=1e-4)
    assert_allclose(air.surface_altitude, hill(x - EAST, y - NORTH), atol=1.5)


@pytest.mark.parametrize("name", ["flat", "hill", "circle", "hall"])
def test_the_manuals_formulas_give_the_same_with_netcdf4_and_numpy_alone(files, flows, name):
    (program,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/flow-file.md").read_text("utf-8"), re.S
    )
    assert re.findall(r"^\s*(?:import|from) (\w+)", program, re.M) == ["netCDF4", "numpy"]
    exec(program, manual := {})
    flow = flows[name]
    points = [scattered(area, (0, top), 2) for area in flow.extents for top in (20, 1500)]
    around_the_hall = scattered((EAST - 30, NORTH - 25, EAST + 30, NORTH + 25), (0, 14), 8)
    for number, point in enumerate(np.hstack([*points, around_the_hall]).T):
        air = flow.at(flow.hours["time"][number % 3], *point)
        for variable, value in manual["air_at"](files[name], number % 3, *point).items():
            assert getattr(air, variable) == pytest.approx(value, rel=1e-5, abs=1e-4), variable


def test_points_outside_are_marked_and_nan(flows):
    x = [EAST + 800, EAST + 800.1, EAST, EAST, EAST, np.nan, np.inf]
    air = flows["hill"].at("2021-06-01T03:00", x, NORTH, [0, 0, -0.1, 1500, 1500.1, 5, 5])
    assert air.outside.tolist() == [False, True, True, False, True, True, True]
    assert not air.solid.any()
    for name in ["u", "v", "w", "height_rate", "surface_altitude", *TURBULENCE]:
        assert np.isnan(getattr(air, name)).tolist() == air.outside.tolist()


@pytest.mark.parametrize("name", ["flat", "hill"])
def test_an_invalid_hour_says_so_and_is_nan(flows, name):
    air = flows[name].at(flows[name].hours["time"][INVALID], EAST, NORTH, [10, 2000])
    assert (air.valid, air.outside.tolist()) == (False, [False, True])
    assert np.isnan([getattr(air, name) for name in ["u", "v", "w", *TURBULENCE]]).all()
    assert flows[name].at(flows[name].hours["time"][-1], EAST, NORTH, 10).valid


@pytest.mark.parametrize(
    ("time", "row"),
    [
        ("2021-06-01T02:00", 2),
        ("2021-06-01 02:00:01", 3),
        ("2021-05-31T23:01", 0),
        ("2021-06-01T04:00+02:00", 2),
        (datetime.datetime(2021, 6, 1, 1, 30), 2),
        (np.datetime64("2021-06-01T21"), 21),
    ],
)
def test_a_moment_belongs_to_the_hour_that_ends_at_or_after_it(flows, time, row):
    air = flows["flat"].at(time, EAST, NORTH, flows["flat"].hours["anemometer_height"])
    assert np.hypot(air.u, air.v) == pytest.approx(
        WEATHER["anemometer_speed"].values[row], rel=0.005
    )


@pytest.mark.parametrize(
    ("time", "message"),
    [
        ("2021-05-31T23:00", "no hour that holds 2021-05-31 23:00"),
        ("2021-06-01T21:01", "no hour that holds"),
        (np.datetime64("NaT"), "no hour that holds"),
        ("noon", "one moment"),
        (["2021-06-01T01:00", "2021-06-01T02:00"], "one moment"),
    ],
)
def test_a_moment_that_the_file_lacks_is_refused(flows, time, message):
    with refused(message):
        flows["flat"].at(time, EAST, NORTH, 10)


def test_many_points_give_what_each_gives_alone(files):
    points = scattered(open_flow(files["hall"]).extents[-1], (-1, 30), 20_000)
    together = open_flow(files["hall"]).at("2021-06-01T06:00", *points)
    for number in (0, 8191, 8192, 19_999):
        alone = open_flow(files["hall"]).at("2021-06-01T06:00", *points[:, number])
        for name in ("u", "w", "tl_w", "solid", "outside"):
            assert_allclose(getattr(alone, name), getattr(together, name)[number], atol=1e-6)


def test_a_period_is_a_part_of_the_whole_run(flows):
    project(**NESTED)
    part = open_flow(compact("--austal austal.txt --start 2021-06-01T04:00 --end 2021-06-01T06:00"))
    points = scattered(part.extents[1], (0, 200), 50)
    assert part.hours.sizes["time"] == 3
    for time in part.hours["time"]:
        assert_allclose(part.at(time, *points).w, flows["hill"].at(time, *points).w, atol=1e-5)


def test_large_fields_are_written_one_at_a_time(flows, monkeypatch):
    monkeypatch.setattr("metprep.grid.compact._LARGEST_IN_MEMORY", 0)
    project(**HALL, **AROUND_THE_HALL)
    flow = open_flow(compact("--austal austal.txt", WEATHER.isel(time=slice(5, 8))))
    points = "2021-06-01T07:00", *scattered(flow.extents[1], (0, 40), 500)
    for name in ("w", "tl_w"):
        assert_allclose(*(getattr(f.at(*points), name) for f in (flow, flows["hall"])), atol=1e-3)


def test_a_year_on_100_by_100_cells_takes_at_most_40_mb():
    def rolling(x, y):
        return 300 + 25 * np.sin(x / 310 + 1) * np.cos(y / 420) + 9 * np.sin((x + 2 * y) / 260)

    arcinfo("rolling.grid", rolling, reach=2600)
    grid = f"--crs EPSG:25832 --origin {EAST - 2500},{NORTH - 2500} --cell 50 --size 100,100"
    assert (
        cli(
            f"grid {{}} --z0 0.01 {grid} --terrain rolling.grid --compact -o y.nc", EXAMPLE
        ).exit_code
        == 0
    )
    assert open_flow("y.nc").hours.sizes["time"] == 8760
    assert Path("y.nc").stat().st_size <= 40e6


def test_the_file_follows_cf(files):
    assert cf_errors(files["hall"]) == []


def test_the_file_can_be_read_as_a_series_and_holds_the_notices(files):
    stored = metprep.read(files["hill"])
    assert "profiles_by_hour" in notice_codes(stored)
    assert "profiles_by_class" not in notice_codes(stored)
    again = metprep.profiles(stored, metprep.Site(0.1), [10], spread=False)
    assert_allclose(again["anemometer_speed"], WEATHER["anemometer_speed"])
    assert {"compact_version", "row_count", "u_1"}.isdisjoint(again.variables)


def test_a_project_that_is_on_no_map_keeps_its_own_coordinates():
    saved("austal.txt", "z0 0.1\nha 10\nhq 20\ndd 50\nx0 -100\ny0 -200\nnx 8\nny 6\n")
    flow = open_flow(compact("--austal austal.txt"))
    assert flow.extents == [(-100, -200, 300, 100)]
    assert "flow_not_on_a_map" in notice_codes(flow.hours)


def test_a_wide_flat_grid_is_told_that_north_turns():
    path = compact(f"--z0 0.1 --crs EPSG:25832 --origin {EAST},{NORTH} --cell 10000 --size 20,20")
    assert "north_turns_across_grid" in notice_codes(open_flow(path).hours)


def test_a_sheltered_anemometer_is_told():
    project(lambda x, y: hill(x, y, -60))
    path = compact("--austal austal.txt", series_of([0.8, 1.6, 2.4], [30, 130, 250], 1))
    assert "anemometer_sheltered" in notice_codes(open_flow(path).hours)


@pytest.mark.parametrize(("language", "words"), [("en", "too weak"), ("de", "in 2 Stunden")])
def test_an_anemometer_in_a_building_is_refused(monkeypatch, language, words):
    monkeypatch.setenv("METPREP_LANGUAGE", language)
    project(**HALL, **AROUND_THE_HALL)
    inside = f"--anemometer-position {EAST - 4},{NORTH + 6}"
    result = cli(f"grid {akterm()} --austal austal.txt {inside} --compact -o a.nc")
    assert (result.exit_code, words in result.stderr) == (1, True)


@pytest.mark.parametrize("flow", ["", "--flow mass-consistent"])
def test_dense_fields_say_that_they_leave_the_buildings_out(flow):
    project(**HALL, **AROUND_THE_HALL)
    result = cli(
        f"grid {akterm()} --austal austal.txt {flow} --heights 3,500 --variables u -o a.nc"
    )
    assert "--compact would give the flow around them" in result.stderr
    dense = metprep.read("a.nc")
    assert "buildings_left_out" in notice_codes(dense)
    assert np.abs(dense["u"].isel(time=1)).min() > 1


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (f"{ON_THE_MAP} --heights 10", 2, "leave out --heights"),
        (f"{ON_THE_MAP} --variables u", 2, "leave out --variables"),
        (f"{ON_THE_MAP} --level 2", 2, "leave out --level"),
        (f"{ON_THE_MAP} --size 3000,3000 --cell 1", 1, "give a larger --cell"),
        (f"{ON_THE_MAP} --start 2021-06-01T18:00 --end 2021-06-01T20:00", 1, "no valid hour"),
    ],
)
def test_what_a_compact_file_cannot_hold_is_refused(options, status, message):
    metprep.write(WEATHER, "weather.nc")
    result = cli(f"grid weather.nc --z0 0.1 --compact {options} -o a.nc")
    assert (result.exit_code, Path("a.nc").exists()) == (status, False)
    assert message in " ".join(result.stderr.split())


def test_other_files_are_refused_by_what_they_are(files):
    metprep.write(WEATHER, "series.nc")
    saved("cut.nc", files["flat"].read_bytes()[:5000])
    with netCDF4.Dataset(shutil.copy(files["flat"], "later.nc"), "a") as file:
        file["compact_version"][...] = 2
    for name, message in {
        "series.nc": "not a compact file",
        "cut.nc": "not readable as NetCDF",
        "later.nc": "version 2 of the compact format",
        "absent.nc": "does not exist",
    }.items():
        with refused(message):
            open_flow(name)


def test_the_file_may_be_removed_once_it_is_open(files):
    flow = open_flow(shutil.copy(files["hill"], "Höhe ü.nc"))
    Path("Höhe ü.nc").unlink()
    assert flow.at("2021-06-01T07:00", EAST, NORTH, 50).u != 0


def test_the_plume_example_draws_from_the_file(files, plume):
    plume["main"](files["hall"], "plume.png", 14, 40, particles=20)
    assert Path("plume.png").read_bytes().startswith(b"\x89PNG")


def test_the_wake_of_a_hall_brings_the_examples_plume_to_the_ground(flows, plume):
    flow, random = flows["hall"], np.random.default_rng(1)
    time, shares = flow.hours["time"][0], []
    for x, y in ((EAST - 4, NORTH + 6), (EAST + 100, NORTH - 100)):
        source = np.tile([[x], [y], [14.0]], 400)
        end = plume["advance"](flow, time, source, np.full(400, 25.0), random, stride=1)
        assert not flow.at(time, *end).solid.any()
        shares.append(np.mean(end[2] < 6))
    assert shares[0] > 3 * shares[1]


def test_no_step_of_the_example_cuts_the_edge_of_a_building(flows, plume):
    flow, random = flows["hall"], np.random.default_rng(1)
    time = flow.hours["time"].values[2]
    start = scattered((EAST - 32, NORTH - 20, EAST + 24, NORTH + 28), (6, 14), 20_000)
    air = flow.at(time, *start)
    start = start[:, ~air.solid & (air.tl_w > 3)]  # these take a quarter of a second in one step
    end = plume["advance"](flow, time, start, np.full(start.shape[1], 0.25), random)
    on_the_way = np.linspace(start, end, 20, axis=1)
    assert np.mean((end != start).any(axis=0)) > 0.9
    assert not flow.at(time, *on_the_way).solid.any()
