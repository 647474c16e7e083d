"""A project with buildings: its library, its `volout` files, the checks and the figures."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import cli, quiet, refused, saved, series_of, warns
from terrain_support import (
    WITH_PROJECT,
    akterm,
    contents,
    in_a_new_folder,
    project,
    stored_field,
    study_of_the_project,
    write_library,
)

from metprep.flow.buildings.fields import BuildingFields
from metprep.formats.austal import library

# One box of 3 x 2 x 3 cells, whose south-west cell is (i, j) = (9, 8) on the finest grid.
PLANT = {"gh": None, "ux": None, "uy": None, "xa": -70, "ya": -60, "hq": 12}
PLANT |= {"dd": "4 8", "x0": "-32 -80", "y0": "-32 -72", "nx": "20 22", "ny": "18 20"}
PLANT |= {"xb": 0, "yb": -4, "ab": 12, "bb": 8, "cb": 9}
ONE_GRID = {"dd": 4, "x0": -60, "y0": -48, "nx": 32, "ny": 24, "xa": -55, "ya": -43}


def plant(**entries):
    return project(None, **(PLANT | entries))


def codes(numbers):
    return [notice["code"] for notice in numbers["notices"]]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    with in_a_new_folder(tmp_path_factory) as folder:
        plant()
        return folder, write_library()


def test_each_grid_has_36_directions_of_wind_and_turbulence(written):
    folder, numbers = written
    expected = {
        f"{kind}30{direction:02d}{role}{grid}.{suffix}"
        for kind, role in ("wa", "vd", "kd")
        for direction in range(1, 37)
        for grid in (11, 21)
        for suffix in ("dmna", "dmnb")
    }
    assert {path.name for path in (folder / "lib").iterdir()} == expected | {"metprep.log"}
    assert numbers["bytes"] == sum(path.stat().st_size for path in folder.glob("lib/*.dmnb"))


def test_flat_ground_gets_no_terrain_file_and_lies_at_zero(written):
    folder, numbers = written
    assert (list(folder.glob("zg*")), numbers["missing_lines"]) == ([], [])
    altitudes = stored_field(folder / "lib" / "w3027a21.dmna")[5, 5, :, 0]
    assert altitudes.tolist() == [0, 3, 6, 9, 12, 15, 18]  # up to twice the building


def test_only_the_finest_grid_marks_the_lower_level_of_each_solid_cell(written):
    fine, coarse = (stored_field(written[0] / "lib" / f"w3027a{n}.dmna") for n in (21, 11))
    expected = np.zeros(fine.shape[:3], bool)
    expected[9:12, 8:10, :3] = True
    assert np.array_equal(fine[..., 3] == -99, expected)
    assert not fine[9:12, 8:10, 3, 3].any()
    assert not coarse[..., 3].any()


@pytest.mark.parametrize(("name", "towards"), [("3027", 1), ("3004", -np.exp(1j * np.radians(50)))])
def test_an_outer_field_blows_from_the_direction_in_its_name(written, name, towards):
    _, u, v, _ = stored_field(written[0] / "lib" / f"w{name}a11.dmna")[3, 3, 4]  # at 10.5 m
    assert complex(u, v) == pytest.approx(5 * towards, abs=0.1)


def test_turbulence_files_hold_sigma_thrice_and_k_twice_in_the_lee(written):
    lib = written[0] / "lib"
    sigma = stored_field(lib / "v3027d21.dmna")
    diffusion = np.fromfile(lib / "k3027d21.dmnb", "<f4").reshape(21, 19, 7, 2)
    assert (sigma[..., :3] == sigma[..., :1]).all()
    assert not sigma[..., 3].any()
    assert (diffusion[..., 0] == diffusion[..., 1]).all()
    assert min(sigma[12, 8, 1, 0], diffusion[12, 8, 1, 0]) > 0.1
    assert not sigma[:8].any()
    header = (lib / "k3027d21.dmna").read_text().splitlines()
    assert {'artp  "K"', 'vldf  "PP"', "size  8", "hghb  20 18 6"} <= set(header)


def test_volout_lists_each_layer_from_the_north(written):
    header, body = (written[0] / "volout01.dmna").read_text().split("\n*\n")
    assert {"delt  4", "lowb  1 1 1", "hghb  20 18 6"} <= set(header.splitlines())
    expected = np.zeros((6, 18, 20))
    expected[:3, 9:11, 8:11] = 1
    assert np.array_equal(np.array(body.split()[:-1], float), expected.ravel())


def test_a_changed_byte_in_the_librarys_record_is_found(written):
    Path("lib").mkdir()
    record = Path(shutil.copy(written[0] / "lib" / "metprep.log", "lib"))
    assert library.record_is_intact(Path("lib"))
    record.write_bytes(record.read_bytes().replace(b'"ha": 10', b'"ha": 11'))
    assert not library.record_is_intact(Path("lib"))


def test_volout_follows_the_grids_and_goes_with_the_buildings(written):
    shutil.copytree(written[0], ".", dirs_exist_ok=True)
    plant(**ONE_GRID)
    write_library()
    assert [path.name for path in Path().glob("volout*")] == ["volout00.dmna"]
    project()
    write_library()
    assert list(Path().glob("volout*")) == []


def test_another_programs_volout_is_kept_as_a_backup():
    plant()
    saved("volout01.dmna", "TALdia's")
    assert "solid_file_replaced" in codes(write_library())
    assert Path("volout01.dmna.bak").read_text() == "TALdia's"


def test_a_full_disk_is_found_before_any_field_is_solved(monkeypatch):
    plant()
    before, usage = contents(), shutil.disk_usage(".")
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage._replace(free=1000))
    monkeypatch.delattr(BuildingFields, "_solve")
    with refused("the disk has only"):
        write_library()
    assert contents() == before


def test_a_figure_solves_only_the_field_that_it_shows():
    plant()
    akterm()
    study = study_of_the_project()
    study.snapshot(3, 240, with_buildings=True)
    assert study.objections(study.anemometer) == []
    assert study.base._solved == {(3, 240, 1)}


@pytest.mark.parametrize(
    ("entries", "warning"),
    [
        ({"bb": 1}, "building at 6, -3.5 is too thin or too low for cells of 4 m: only 0 %"),
        ({"xb": 60}, "building at 66, 0 lies wholly or partly outside the finest grid"),
        ({"xq": 6, "hq": 7}, r"a source lies in solid cells \(number 1\)"),
        ({"xq": 6, "yq": 4, "bb": 16, "hq": 2}, "more than 4 m deep .* AUSTAL would stop"),
        (
            {"xa": 26, "ya": 0, "cb": 15, "hq": 20},
            r"at the anemometer by up to \d\d %",
        ),
        ({"os": '"NOSTANDARD;DMKp={5;1;0.3;0.05;0.7;1.2;15;0.5;0.3}"'}, "ignores DMKp"),
    ],
)
def test_what_austal_passes_over_is_warned_of(entries, warning):
    plant(**entries)
    with warns(warning):
        write_library()


def test_a_thin_building_in_a_raster_is_found_beside_a_solid_one():
    rows = ["9 " * 12 + "0 " * 7 + "9"] * 8
    header = "x0 -8\ny0 -4\ndd 1\ndz 1\ndims 2\nlowb 1 1\nhghb 20 8\nsequ j-,i+\n*"
    saved("houses.dmna", "\n".join([header, *rows, "***"]))
    plant(rb="houses.dmna", **dict.fromkeys(["xb", "yb", "ab", "bb", "cb"]))
    with warns("building at 11.5, 0 is too thin"):
        assert [b["percent_solid"] for b in write_library()["buildings"]["buildings"]] == [100, 0]


@quiet
def test_an_anemometer_in_a_building_is_refused_and_nothing_written():
    plant(xa=6, ya=0, cb=15)
    with refused("AUSTAL would stop.*the anemometer has only 0"):
        write_library()
    assert list(contents()) == ["austal.txt"]


def test_on_flat_ground_the_substitute_position_is_the_farthest_from_the_buildings():
    plant(xa=None, ya=None, xb=10, yb=10)
    with warns("substitute position xa -52, ya -44"):  # three cells from the edges
        write_library()


@pytest.mark.parametrize("flow", ["mass-consistent", "jackson-hunt"])
@quiet
def test_over_terrain_the_substitute_position_keeps_clear_of_the_wakes(flow):
    project(xa=None, ya=None)
    x, y = (write_library(flow=flow)["substitute_position"][key] for key in ("xa", "ya"))
    project(xa=None, ya=None, xb=x - 50, yb=y - 50, ab=100, bb=100, cb=12)
    found = write_library(series_of([4], [100]), flow=flow)["substitute_position"]
    assert np.hypot(found["xa"] - x, found["ya"] - y) >= 71 + 10 * 12


def test_the_command_tells_whether_the_buildings_count():
    plant()
    akterm()
    said = cli(f"terrain {WITH_PROJECT}").stdout
    assert "1, as 18 solid cells with 36 faces" in said
    assert "source 1: the buildings count, and a diagnostic model may serve (recalled)" in said
    assert json.loads(Path("lib/metprep.log").read_text())["run"]["buildings"]["solid_cells"] == 18


@pytest.mark.parametrize("kind", ["buildings", "buildings-section"])
def test_a_figure_of_the_buildings_hatches_their_reverse_flow(kind):
    plant(ab=8, bb=24, yb=-12)
    akterm()
    assert cli(f"plot {WITH_PROJECT} --kind {kind} --direction 270 -o f.svg").exit_code == 0
    assert Path("f.svg").read_text().count("fill: url(#h") == 2  # the area, and its key


@pytest.mark.parametrize(
    ("make", "kind", "error"),
    [(plant, "speed-up", "has no terrain"), (project, "buildings", "has no buildings")],
)
def test_a_figure_of_what_the_project_lacks_is_refused(make, kind, error):
    make()
    akterm()
    assert error in cli(f"plot {WITH_PROJECT} --kind {kind} -o f.png").stderr
