"""The map projection of a grid over terrain, as it is given, told by a file, or guessed."""

from pathlib import Path

import numpy as np
import pyproj
import pytest
from support import cli, notice_codes, saved, series_of, warns
from terrain_support import EAST, NORTH, WITH_PROJECT, akterm, arcinfo, project, read_project

import metprep
from metprep.grid.domain import domain_of_grid

PREFIXED = [("EPSG:4647", 32), ("EPSG:5650", 33), ("EPSG:5652", 32)]
IN_THE_SOUTH = f"{WITH_PROJECT} --z0 0.1 --latitude -33.9"
COMMANDS = [
    "grid -o a.nc --variables u --flow mass-consistent",
    "grid -o a.nc --variables u",
    "terrain",
    "report -o r.json",
]


def name_the_system(crs):
    saved("ground.prj", pyproj.CRS(crs).to_wkt())


def grid_around(crs, east):
    return metprep.grid.Grid(crs, (east - 500, NORTH - 500), 100, (10, 10))


def ground_on(crs, east):
    return domain_of_grid(grid_around(crs, east), [Path("ground.grid")]).meshes[0].ground


@pytest.fixture
def _near_cape_town():
    akterm()
    project(None, ux=34_300_000, uy=6_250_000)
    arcinfo("ground.grid", east=300_000, north=6_250_000)


@pytest.mark.parametrize(("crs", "zone"), PREFIXED)
@pytest.mark.parametrize("file_has_the_zone", [False, True])
def test_a_grid_may_have_the_zone_in_its_eastings(crs, zone, file_has_the_zone):
    east = zone * 10**6 + EAST
    arcinfo("ground.grid", east=east if file_has_the_zone else EAST)
    np.testing.assert_allclose(ground_on(crs, east), ground_on(f"EPSG:258{zone}", EAST))


@pytest.mark.parametrize(("crs", "zone"), PREFIXED)
@pytest.mark.parametrize("is_given", [False, True])
def test_a_system_with_the_zone_in_its_eastings_gives_a_project_the_same_ground(
    crs, zone, is_given
):
    east = zone * 10**6 + EAST
    austal = project(None, ux=east)
    arcinfo("ground.grid", east=east)
    unnamed = read_project(austal).domain
    name_the_system(crs)
    named = read_project(austal, crs=crs if is_given else None).domain
    np.testing.assert_array_equal(named.meshes[0].ground, unnamed.meshes[0].ground)
    assert named.latitude == pytest.approx(unnamed.latitude)


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.usefixtures("_near_cape_town")
def test_a_southern_site_in_a_guessed_system_is_asked_for_its_own(command):
    result = cli(f"{command} {IN_THE_SOUTH}")
    assert (result.exit_code, "--crs EPSG:32734" in result.stderr) == (1, True)


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.usefixtures("_near_cape_town")
def test_a_southern_site_runs_in_the_system_that_is_given(command):
    result = cli(f"{command} {IN_THE_SOUTH} --crs EPSG:32734")
    assert (result.exit_code, "Coriolis" in result.stderr) == (0, False)


@pytest.mark.usefixtures("_near_cape_town")
def test_a_terrain_file_tells_a_field_its_southern_system():
    name_the_system("EPSG:32734")
    result = cli(f"grid {WITH_PROJECT} --flow mass-consistent --variables u -o a.nc")
    assert (result.exit_code, "EPSG:32734" in result.output) == (0, True)


def test_a_projection_that_distorts_the_slopes_is_told():
    grid, ground = grid_around("EPSG:3857", EAST), arcinfo("a.grid", east=EAST)
    options = {"anemometer_position": (EAST, NORTH), "variables": ["u"]}
    # At 44.9 degrees north, Web Mercator stretches lengths by 1 / cos(44.9).
    with warns("Pseudo-Mercator distorts lengths here by 41 %"):
        field = metprep.grid.over_terrain(
            series_of([5, 5]), metprep.Site(z0=0.1), grid, ground, [10], **options
        )
    assert "map_distorts_lengths" in notice_codes(field)
