"""The grids and levels that AUSTAL chooses itself."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from project_support import entries, flat_project, hilly_project, run, set_lines
from support import DATA, cli, refused, saved
from terrain_support import arcinfo, read_project

import metprep
from metprep.core.rules import DEFAULT_HEIGHTS

LOGGED = json.loads((DATA / "buildings" / "automatic-grids.json").read_text())
NO_GRID = dict.fromkeys(("dd", "x0", "y0", "nx", "ny"))
HALL = {"xb": -35, "yb": -28, "ab": 60, "bb": 26, "cb": 11}


@pytest.mark.parametrize("logged", LOGGED.values(), ids=LOGGED)
def test_automatic_grids_are_those_that_taldia_logged(logged):
    layout = read_project(saved("austal.txt", "\n".join(logged["input"]))).layout
    found = {key: list(map(float, text.split())) for key, text in layout.entries().items()}
    assert found == {key: logged.get(key, list(DEFAULT_HEIGHTS)) for key in found}
    assert layout.has_turbulence_on_second_grid == logged["turbulence_on_second_grid"]


def test_a_second_grid_below_the_sources_cell_reaches_twenty_of_those_cells():
    # Cells of 8 m for the building and 20 m for the source. The grid of 16 m reaches 400 m, is
    # rounded outward to 13 steps of 32 m, and gets a rim of two cells.
    lines = "hq 20\nqb -1\nxb -5\nyb -5\nab 10\nbb 10\ncb 10"
    second = read_project(saved("austal.txt", lines)).layout.grids[1]
    assert (second.cell, second.x0, second.nx) == (16, -448, 56)


def test_a_raster_of_buildings_gives_the_levels_that_taldia_used():
    folder = DATA / "buildings" / "courtyard"
    levels = read_project(folder).layout.levels
    assert levels == np.load(folder / "taldia.npz")["levels_00"].tolist()


def test_fields_without_a_grid_lie_on_austals_own():
    folder = DATA / "projects"
    paths = folder / "day.akterm", folder / "no_grid" / "austal2000.txt"
    assert cli("grid {} --austal {} --variables u --heights 10 -o f.nc", *paths).exit_code == 0
    x = metprep.read("f.nc")["x"]
    assert (x.size, x[0], x[1] - x[0]) == (100, 523000 - 1000 + 10, 20)


def test_terrain_without_a_grid_gets_a_library_and_the_lines_that_pin_it():
    hilly_project(hq=40, **NO_GRID)
    arcinfo("ground.grid", reach=2100, step=100)
    run()
    pinned = {"dd": "40", "x0": "-2000", "y0": "-2000", "nx": "100", "ny": "100"}
    assert entries().items() >= pinned.items()
    assert "hghb  100 100 19" in Path("lib/w3027a00.dmna").read_text()


def test_pinned_lines_follow_the_sources():
    flat_project(**NO_GRID)
    run()
    set_lines(hq=40)
    run()
    assert (entries()["dd"], entries()["x0"]) == ("40", "-2000")


def test_pinned_lines_become_the_users_once_one_is_changed():
    flat_project(**NO_GRID)
    run()
    set_lines(hq=40, nx=120)
    run()
    assert (entries()["dd"], entries()["nx"]) == ("20", "120")


@pytest.mark.parametrize(("options", "is_pinned"), [("NOSTANDARD", True), ("SCINOTAT", False)])
def test_levels_among_buildings_are_pinned_only_where_austal_takes_them(options, is_pinned):
    flat_project(os=options, **HALL)
    assert "hh 0 3 6 9 12 15 18 21 25 40 65" in run()
    assert ("hh" in entries()) == is_pinned


def test_an_automatic_grid_that_austal_would_refuse_is_told():
    flat_project(hq="5 100", xq="0 0", **NO_GRID)
    assert "626 cells along an axis" in run(status=1)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("ab 5 5\ncb 5", "`cb` has 1 value"),
        ("ab -5\ncb 5", "`ab` must not be below 0"),
        ("ab 5\nbb -5\ncb 5", "must be 0 for a cooling tower"),
        ("ab 5\ncb 5\nqb 2", "`qb` must be a whole number from -3 to 1"),
        ("ab 5\ncb 5000", "more than the 99 levels"),
        ("cb 5\nrb houses.dmna", "`rb` stands beside `cb`"),
    ],
)
def test_impossible_buildings_are_refused(lines, message):
    shutil.copy(DATA / "buildings" / "courtyard" / "houses.dmna", ".")
    with refused(message):
        _ = read_project(saved("austal.txt", f"hq 20\n{lines}")).layout


def test_buildings_without_height_are_none():
    assert read_project(saved("austal.txt", "ab 10\nbb 10\ncb 0")).buildings == []
