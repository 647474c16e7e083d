"""`metprep terrain`: what the library holds, and what AUSTAL would not run on."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import readmet
from support import cli, quiet, refused, series_of, warns
from terrain_support import (
    LEVELS,
    NESTED,
    REFERENCE,
    WITH_PROJECT,
    akterm,
    contents,
    hill,
    in_a_new_folder,
    project,
    read_project,
    stored_field,
    write_library,
)

import metprep
from metprep.austal.library import write_library_of_records
from metprep.core.rules import CLASS_NAMES
from metprep.formats.options import ReadOptions
from metprep.formats.reading import read_records
from metprep.pipeline import Model

COMMAND = f"terrain {WITH_PROJECT}"


def header_keys(path):
    return {line.split()[0] for line in Path(path).read_text().partition("*")[0].splitlines()}


@pytest.fixture(scope="module")
def single(tmp_path_factory):
    """The folder of a project with one grid, and its library for the classes II and III/1."""
    with in_a_new_folder(tmp_path_factory) as folder:
        project()
        write_library(series_of([2, 5], 90, [2, 3]))
    return folder


@pytest.fixture(scope="module")
def nested(tmp_path_factory):
    """The folder of a project with three grids, and its library."""
    with in_a_new_folder(tmp_path_factory) as folder:
        project(**NESTED)
        write_library()
    return folder


@pytest.fixture(scope="module")
def accepted(tmp_path_factory):
    """The project on which AUSTAL ran, with our library for it in the folder `new`."""
    with in_a_new_folder(tmp_path_factory) as folder:
        shutil.copytree(REFERENCE / "accepted", ".", dirs_exist_ok=True)
        result = cli("terrain met.akterm --austal austal2000.txt --rules ta-luft-2002 -o new")
    assert result.exit_code == 0
    return folder


@pytest.fixture(scope="module")
def without_position(tmp_path_factory):
    """The printed JSON and the record of a run on a project without `xa` and `ya`."""
    with in_a_new_folder(tmp_path_factory):
        project(xa=None, ya=None)
        akterm()
        printed = json.loads(cli(f"{COMMAND} --json").stdout)
        return printed, json.loads(Path("lib/metprep.log").read_text())


def test_the_library_has_two_fields_for_each_class_that_occurs(single):
    names = {f"w{c}0{d}a00.dmn{s}" for c in (2, 3) for d in (18, 27) for s in "ab"}
    assert set(contents(single / "lib")) == names | {"metprep.log"}


def test_the_headers_have_every_key_that_austal_accepted(accepted):
    theirs = header_keys(accepted / "w1009a00.dmna")
    assert header_keys(accepted / "new/lib/w1018a00.dmna") == theirs


def test_the_terrain_file_is_the_one_that_austal_accepted(accepted):
    theirs = (accepted / "zg00.dmna").read_text().split()
    assert (accepted / "new/zg00.dmna").read_text().split() == theirs


def test_readmet_reads_a_field(single):
    path = single / "lib/w3027a00.dmna"
    theirs = readmet.dmna.DataFile(str(path)).data
    values = np.stack([theirs[name] for name in ("Zp", "Vx", "Vy", "Vs")], axis=-1)
    np.testing.assert_array_equal(values, stored_field(path))


def test_readmet_reads_the_terrain_file(single):
    (ground,) = readmet.dmna.DataFile(str(single / "zg00.dmna")).data.values()
    lowest_level = stored_field(single / "lib/w3027a00.dmna")[:, :, 0, 0]
    np.testing.assert_allclose(np.squeeze(ground), lowest_level, atol=1e-4)


def test_a_field_holds_the_altitude_of_each_corner(single):
    x, y = np.meshgrid(np.arange(-800, 801, 100), np.arange(-600, 601, 100), indexing="ij")
    altitude = stored_field(single / "lib/w3027a00.dmna")[..., 0]
    np.testing.assert_allclose(altitude, np.add.outer(hill(x, y), LEVELS), atol=1.2)


def test_the_field_of_the_west_wind_blows_along_x(single):
    assert (stored_field(single / "lib/w3027a00.dmna")[:, 1:, 1:, 1] > 0).all()


def test_the_unused_values_of_a_field_are_zero(single):
    _, u, v, flux = np.moveaxis(stored_field(single / "lib/w3027a00.dmna"), -1, 0)
    unused = u[:, 0], u[:, :, 0], v[0], v[:, :, 0], flux[0], flux[:, 0], flux[:, :, 0]
    assert not any(map(np.any, unused))


def test_a_field_has_no_divergence_by_austals_formula(single):
    _, u, v, flux = np.moveaxis(stored_field(single / "lib/w3027a00.dmna"), -1, 0)
    outflow = np.diff(u, axis=0)[:, 1:, 1:] + np.diff(v, axis=1)[1:, :, 1:]
    assert np.abs(outflow + 100 * np.diff(flux[1:, 1:]) / np.diff(LEVELS)).max() / 5 < 1e-3


@pytest.mark.parametrize(
    ("terrain_file", "suffix", "cell"), [("zg01", 31, 25), ("zg02", 21, 50), ("zg03", 11, 100)]
)
def test_the_two_numberings_of_nested_grids_run_against_each_other(
    nested, terrain_file, suffix, cell
):
    assert f"delta  {cell}\n" in (nested / f"{terrain_file}.dmna").read_text()
    assert f"delta  {cell}\n" in (nested / f"lib/w3018a{suffix}.dmna").read_text()


def test_nested_fields_hold_the_ground_as_austal_alters_it(nested):
    middle, outer = (stored_field(nested / f"lib/w3018a{n}.dmna")[:, :, 0, 0] for n in (21, 11))
    np.testing.assert_allclose(middle[0, ::2], outer[4, 3:10], atol=1e-4)


def test_nested_terrain_files_hold_the_unaltered_ground(nested):
    given = np.loadtxt(nested / "zg02.dmna", skiprows=14, comments="*")[::-1].T
    np.testing.assert_allclose(given, given.round(1))
    assert np.abs(stored_field(nested / "lib/w3018a21.dmna")[:, :, 0, 0] - given).max() > 0.2


def test_a_nested_project_runs_again_from_its_own_terrain_files(nested):
    for path in nested.glob("zg0?.dmna"):
        shutil.copy(path, ".")
    project(None, gh='"*"', **NESTED)
    write_library()
    first = stored_field(nested / "lib/w3018a31.dmna")
    np.testing.assert_array_equal(stored_field("lib/w3018a31.dmna"), first)


def test_a_missing_terrain_file_gives_way_to_the_projects_own_with_a_warning(single):
    shutil.copy(single / "zg00.dmna", ".")
    project(None)
    with warns("there is no file ground.grid"):
        assert write_library()["files"][0]["name"] == "zg00.dmna"


def test_the_json_and_the_record_have_a_version(without_position):
    assert [content["format_version"] for content in without_position] == [1, 1]


def test_the_record_holds_the_json(without_position):
    printed, record = without_position
    assert record["run"] == printed


def test_without_a_position_the_lines_of_the_substitute_are_missing(without_position):
    printed, position = without_position[0], without_position[0]["substitute_position"]
    assert printed["anemometer"]["is_substitute"]
    assert printed["missing_lines"] == [f"xa {position['xa']:g}", f"ya {position['ya']:g}"]


def test_the_json_has_the_notices(without_position):
    codes = {notice["code"] for notice in without_position[0]["notices"]}
    assert codes >= {"library_needs_position", "terrain_system_assumed", "site_from_project"}


def test_a_position_that_would_stop_austal_is_refused_and_the_offered_one_runs():
    project(lambda x, y: hill(x, y, -120))
    akterm([1, 1], speed=1.6)
    before = contents()
    result = cli(COMMAND)
    assert (result.exit_code, contents()) == (1, before)
    assert "where AUSTAL asks for 0.5" in result.stderr
    _, x, _, y, _ = result.stderr.splitlines()[-1].split("`")
    project(None, xa=x.split()[1], ya=y.split()[1])
    assert cli(COMMAND).exit_code == 0


@quiet
@pytest.mark.parametrize(
    ("height", "xa", "speeds", "message"),
    [
        (50, 900, [3, 3], r"lies outside the grid\n.*write `xa "),
        (50, 50, [0.7] * 30 + [20], "in 1 hour, first at 2021-06-02 06:00, .* need a factor"),
        (50, 50, [0.7] + [30] * 30, "in 1 hour, first at 2021-06-01 00:00, .* need a factor"),
        (250, -750, [8, 8, 8, 45], "in 1 hour, .* limit of 50 m/s"),
    ],
    ids=["outside", "large factor", "small factor", "flux"],
)
def test_austals_other_checks_are_applied_to_every_hour(height, xa, speeds, message):
    project(lambda x, y: hill(x, y, height), xa=xa)
    with refused(message):
        write_library(series_of(speeds))
    assert not Path("lib").exists()


@quiet
def test_invalid_hours_count_for_nothing():
    project()
    classes = write_library(series_of([4, *[np.nan] * 5, 6], 90, [3, 1, 1, 1, 1, 1, 3]))["classes"]
    assert list(classes) == ["III/1"]
    assert (classes["III/1"]["hours"], classes["III/1"]["speed"]) == (2, 5)


@quiet
def test_the_library_has_the_classes_of_the_chosen_stability_method():
    project()
    night = series_of([2, 2], stability_class=6, cloud_cover=0)
    site = metprep.Site(z0=0.1, latitude=50.5, longitude=9)
    hours = metprep.hourly_parameters(night, site, stability="energy-balance")
    (code,) = set(hours["stability_class"].values.tolist())
    numbers = write_library(night, site, stability="energy-balance")
    assert list(numbers["classes"]) == [CLASS_NAMES[int(code) - 1]] != ["V"]


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"nx": 301}, "`nx` is more than the 300 cells"),
        ({"dd": 23.44}, "`dd` has more than one decimal"),
        ({"ya": None}, "does not give ya"),
        ({"gh": None}, "there is no `gh`"),
        ({"gh": '"*"'}, "zg00.dmna is missing"),
        ({"gh": "x" * 300}, "cannot read xxx|xxx does not exist"),
        ({"z0": 99}, "`z0` is impossible"),
        ({"hh": "0 5 3", "os": "NOSTANDARD"}, "`hh` must rise"),
        ({"hh": "0 3 6", "os": "NOSTANDARD"}, "above the grid's top"),
        (NESTED | {"dd": "20 50 100"}, "`dd` must double"),
        (NESTED | {"nx": "11 14 16"}, "`nx` must be even"),
        (NESTED | {"y0": "-110 -300 -600"}, "`y0` for the grid of 25 m is not on a line"),
        (NESTED | {"x0": "50 -400 -800"}, "partly outside"),
    ],
)
def test_a_project_that_cannot_have_a_library_is_refused(entries, message):
    project(**entries)
    with refused(message):
        write_library()


@pytest.mark.parametrize(
    ("entries", "options", "message"),
    [
        ({"gh": None}, {"terrain": "ground.grid"}, "silently ignores the library"),
        ({"hh": "0 10 50"}, {}, "without the option NOSTANDARD, at which AUSTAL stops"),
        ({}, {"site": metprep.Site(z0=0.5)}, "AUSTAL will use the 0.1 m"),
        (
            {"name": "austal2000.txt"},
            {"austal": "austal2000.txt", "rules": "ta-luft-2021"},
            "rules of 2002",
        ),
        ({"ground": lambda x, y: hill(x, y, 100)}, {}, r"\d % of the area is steeper than 1:5"),
        ({"xq": 500000, "yq": 0}, {}, "source at xq 500000, yq 0 lies outside the grid"),
    ],
)
def test_what_the_user_must_know_is_a_warning(entries, options, message):
    project(**entries)
    with warns(message):
        write_library(**options)


def test_the_projects_own_site_and_levels_are_used():
    project(z0=0.5, d0=2, ha=17, hh="0 10 30 100 300", os='"NOSTANDARD;SCINOTAT"')
    numbers = write_library(series_of([4, 6], [100, 250]).drop_attrs())  # it names no height
    assert (numbers["roughness_length"], numbers["displacement_height"]) == (0.5, 2)
    assert (numbers["anemometer"]["ha"], stored_field("lib/w3027a00.dmna").shape[2]) == (17, 5)


@pytest.mark.parametrize(
    ("entries", "options", "line"),
    [
        ({"ha": None}, "--anemometer-height 30", "ha 30"),
        ({}, "--d0 2", "d0 2"),
        ({"z0": None}, "--z0 0.2", "z0 0.2"),
    ],
)
def test_a_site_that_austal_would_not_find_gets_its_line(entries, options, line):
    project(**entries)
    akterm()
    result = cli(f"{COMMAND} {options}")
    assert f"add the line `{line}`" in result.stderr
    assert result.stdout.endswith(f"Add to austal.txt:\n{line}\n")
    assert "only for this run's" in result.output


def test_a_site_that_the_project_states_too_is_not_remarked():
    project(ha=30, d0=2, z0=0.2)
    akterm()
    result = cli(f"{COMMAND} --anemometer-height 30 --d0 2 --z0 0.2")
    assert (result.exit_code, result.stderr, "this run's" in result.stdout) == (0, "", False)


def test_what_austal_finds_by_itself_needs_no_line():
    project(ha=None)
    akterm()  # its header has 10 m
    result = cli(f"{COMMAND} --anemometer-height 10 --d0 0.6 --json")
    assert json.loads(result.stdout)["missing_lines"] == []


def test_a_series_without_a_header_needs_its_height_in_the_project():
    project(ha=None)
    with warns("add the line `ha 10`"):
        assert write_library()["missing_lines"] == ["ha 10"]


def test_fields_that_outgrow_memory_give_the_same_library(monkeypatch):
    project(dd="50 100", x0="-400 -800", y0="-300 -600", nx="6 16", ny="6 12")
    write_library(flow="jackson-hunt", output="in-memory")
    monkeypatch.setattr("metprep.formats.files.scratch.IN_MEMORY", 20_000)
    write_library(flow="jackson-hunt", output="on-disk")
    assert contents("on-disk") == contents("in-memory")


def test_progress_rises_to_one_with_each_field_that_is_solved_or_written():
    records, shares = read_records([akterm([2, 3])], ReadOptions()), []
    write_library_of_records(
        read_project(project()), records, metprep.Site(), Model(), progress=shares.append
    )
    assert (len(set(shares)) >= 8, shares[-1]) == (True, 1)
    assert shares == sorted(shares)
