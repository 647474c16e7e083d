"""`metprep cold-air` on invented ground."""

import json
from pathlib import Path

import numpy as np
import pyproj
import pytest
import xarray as xr
from maps import halves, raster
from support import EXAMPLE, cf_errors, cli, saved

from metprep.flow.cold_air import catchment_of

# The maps of `maps.raster` have their middle here.
EAST, NORTH = 500_000, round(pyproj.Proj("EPSG:25832")(9, 51)[1], -2)
GRID = f"--crs EPSG:25832 --origin {EAST - 1000},{NORTH - 1000} --cell 100 --size 20,20"


def valley(x, y):
    """It falls to the east from a crest at x = -4000, and the land falls away beyond its sides."""
    sides = 150 * (1 - np.exp(-((y / 800) ** 2))) - 0.05 * np.maximum(np.abs(y) - 1800, 0)
    return 400 - 0.02 * np.abs(x + 4000) + sides


def ground(height, x=(-7000, 4000), y=(-4000, 4000), step=100):
    east, north = np.meshgrid(*(np.arange(low + step / 2, high, step) for low, high in (x, y)))
    header = f"ncols {east.shape[1]}\nnrows {east.shape[0]}\nxllcorner {EAST + x[0]}\n"
    header += f"yllcorner {NORTH + y[0]}\ncellsize {step}\nNODATA_value -9999"
    heights = np.nan_to_num(height(east, north) + 0 * east, nan=-9999)
    np.savetxt("ground.asc", heights[::-1], "%.4f", header=header, comments="")


def project(sources="hq 5"):
    saved("austal.txt", f"gh ground.asc\nux {32_000_000 + EAST}\nuy {NORTH}\n{sources}\n")


def screened(options="--austal austal.txt", hours=1):
    result = cli(f"cold-air {options} --hours {hours} -o night.nc --json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def codes(found):
    return {notice["code"]: notice["values"] for notice in found["notices"]}


def test_the_file_has_the_prototypes_valley_and_follows_cf():
    def prototypes_valley(x, y):
        return 0.02 * (6000 - x) + 150 * (1 - np.exp(-((y / 800) ** 2)))

    ground(prototypes_valley, (0, 6000), (-2050, 2050))
    grid = f"--crs EPSG:25832 --origin {EAST},{NORTH - 2050} --cell 100 --size 60,41"
    screened(f"{grid} --terrain ground.asc", hours=2)
    night = xr.load_dataset("night.nc")
    assert {night[name].dims for name in ("depth", "u", "v", "volume_flux")} == {("hour", "y", "x")}
    floor, side = (night.sel(hour=2, x=EAST + x, y=NORTH + y) for x, y in ((4550, 0), (3050, 700)))
    found = [floor["depth"], floor["u"], floor["volume_flux"], side["v"]]
    assert np.array(found) == pytest.approx([104.857, 2.9497, 309.301, -1.5039], rel=0.005)
    assert night.attrs["metprep_cold_air_version"] == 1
    assert cf_errors("night.nc") == []


def test_each_source_gets_its_verdict_and_its_path_down_the_valley():
    ground(valley)
    project("hq 5 150 400\nxq 0 0 0\nyq 0 0 0")
    low, middle, high = screened(hours=2)["sources"]
    assert [low["verdict"], middle["verdict"], high["verdict"]] == ["matters", "doubtful", "above"]
    second = low["hours"][1]
    assert (second["from_direction"], low["from_hour"], middle["from_hour"]) == (270, 1, 2)
    assert second["path_end"] == pytest.approx([3000, 0], abs=110)  # where the domain ends


def test_the_domain_holds_the_catchment_and_no_more():
    ground(valley, x=(-12000, 9000))
    project()
    found = screened()
    assert -5000 <= found["domain"]["x0"] - EAST <= -4400
    assert found["domain"]["cut_sides"] == []
    assert "cold_air_catchment_cut" not in codes(found)


def test_a_catchment_that_the_terrain_cuts_off_is_warned_of_by_its_side():
    ground(valley, x=(-2500, 4000))
    project()
    found = screened()
    assert found["domain"]["x0"] == EAST - 2500
    assert codes(found)["cold_air_catchment_cut"] == {"sides": ["west"]}


def test_the_domain_stops_short_of_a_ragged_edge():
    ground(lambda x, y: np.where(x > -2500 + 0.1 * y, valley(x, y), np.nan))
    project()
    found = screened()
    assert found["domain"]["x0"] - EAST == pytest.approx(-2200, abs=100)
    assert found["domain"]["cut_sides"] == ["west"]


def test_a_long_valley_is_followed_for_20_km_on_larger_cells():
    ground(lambda x, y: valley(-4000 + 0 * x, y) - 0.01 * x, x=(-30000, 4000), step=200)
    project()
    found = screened()
    assert found["domain"]["x0"] - EAST == pytest.approx(-20000, abs=200)
    assert found["domain"]["cell"] == 100
    assert codes(found)["cold_air_catchment_long"]["sides"] == ["west"]


def test_a_bridge_does_not_end_a_catchment():
    x, y = np.meshgrid(200.0 * np.arange(60), 200.0 * np.arange(-5, 6))
    river = 0.1 * np.abs(y) - 0.001 * x + 15 * (x == 6000)
    assert catchment_of(river, 200, [(5, 45)])[5, :45].all()


def test_flat_land_is_not_flagged_though_the_layer_is_deep():
    ground(lambda x, y: 50 + 0.002 * x + np.sin(y / 200), x=(-1500, 1500), y=(-1500, 1500))
    project()
    found = screened()
    assert found["sources"][0]["hours"][0]["depth"] > 20
    assert (found["sources"][0]["verdict"], found["domain"]["cut_sides"]) == ("flat", [])


def test_a_still_lake_in_a_basin_matters():
    ground(lambda x, y: 1e-4 * (x**2 + y**2), x=(-1500, 1500), y=(-1500, 1500))
    project()
    source = screened()["sources"][0]
    assert (source["verdict"], source["hours"][0]["from_direction"]) == ("matters", None)


def test_the_nights_are_counted_from_one_hour_after_sunset_until_sunrise():
    # On 20 March at 51 N, 9 E the sun sets at 17:30 UTC, and it rises at 05:30. So the middles of
    # the hours that end at 20:00 to 05:00 count, and neither 18:00 nor 07:00 does.
    hours = [(20, 18, 1, 270), (20, 20, 1, 280), (20, 21, 1, 90), (20, 22, 2, 180)]
    hours += [(20, 23, 3, 180), (21, 2, 1, 90), (21, 5, 1, 0), (21, 7, 1, 270), (21, 21, 1, 90)]
    lines = [
        f"AK 10999 2021 03 {day} {hour:02} 00 1 1 {direction} {10 * bool(direction)} 1 {k} 1 -999 9"
        for day, hour, k, direction in hours
    ]
    saved("station.akterm", "\n".join(lines))
    ground(valley, x=(-2000, 2000), y=(-1500, 1500))
    project()
    found = screened("station.akterm --austal austal.txt")
    first, second = found["nights"]["classes"].values()
    assert (first["hours"], first["nights"], first["without_direction"]) == (5, 2, 1)
    assert (first["commonest_sector"], second["hours"], second["commonest_sector"]) == (90, 1, 180)
    source = found["sources"][0]
    assert (source["hours_in_cold_air"], source["percent_alike"]) == (5, 25)


def test_the_summary_tells_each_hour_and_leaves_the_project_as_it_is():
    ground(valley, x=(-2000, 2000), y=(-1500, 1500))
    project()
    result = cli("cold-air {} --austal austal.txt --hours 2 -o night.nc", EXAMPLE)
    assert "Source 1 (5 m high): cold air matters" in result.stdout
    assert result.stdout.count("270°, to the E") == 2
    assert "warning: the terrain ends within the sources' catchment" in result.stderr
    assert {path.name for path in Path().iterdir()} == {"austal.txt", "ground.asc", "night.nc"}


@pytest.mark.parametrize(
    ("classes", "cooling", "z0"),
    [((312, 211), [17, 30], [0.4, 0.05]), ((112, 512), [8, 0], [0.4, 0.01])],
)
def test_land_cover_sets_cooling_and_roughness(classes, cooling, z0):
    ground(valley)
    screened(f"{GRID} --terrain ground.asc --land-cover {raster(halves(*classes))}")
    west_and_east = xr.load_dataset("night.nc").isel(x=[0, -1], y=0)
    assert west_and_east["cooling"].values == pytest.approx(cooling)
    assert west_and_east["z0"].values == pytest.approx(z0)


def test_ground_beyond_the_land_cover_counts_as_open_land():
    ground(valley)
    forest = raster(halves(312, 312), shift=(2000, 0))
    found = screened(f"{GRID} --terrain ground.asc --land-cover {forest}")
    assert codes(found)["cold_air_cover_missing"]["share"] == pytest.approx(50)
    assert xr.load_dataset("night.nc")["cooling"][0, [0, -1]].values.tolist() == [30, 17]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (GRID, "cold air follows the ground, which is not known"),
        (f"{GRID} --terrain ground.asc --hours 0", "a night has 1 to 16 hours, not 0"),
        (f"{GRID} --terrain ground.asc --size 501,500", "the limit is 250,000"),
        (f"{GRID} --terrain ground.asc --size 2,20", "needs 3 along each axis"),
        (f"{GRID} --terrain ground.asc --cell 1", "takes cells of 10 to 500 m"),
        (f"{GRID} --terrain ground.asc --size 60,20", "does not cover 200 of the 1200 cells"),
        ("--austal austal.txt", "no height at the source at 509000"),
    ],
)
def test_what_cannot_be_screened_is_refused(options, words):
    ground(valley)
    project("hq 5\nxq 9000")
    result = cli(f"cold-air {options} -o night.nc")
    assert (result.exit_code, Path("night.nc").exists()) == (1, False)
    assert words in result.stderr
