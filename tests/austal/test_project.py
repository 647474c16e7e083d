"""From a project's folder to its series, its wind library and its report."""

import json
import re
import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from dwd_server import STATION_Z0, DwdServer
from pdf_text import pages_of
from support import DATA, EXAMPLE, cli, quiet, refused, saved, series_of
from typer.testing import Result

import metprep

pytestmark = quiet

# 52.0 N, 10.0 E, among the server's stations.
AUSTAL = """\
' Antrag Süd
ti "Werk Süd"
ux 32568650
uy 5761500
xq 0   ' der Kamin
hq 20
so2 1
"""
GRID = "dd 100\nx0 -1000\ny0 -1000\nnx 20\nny 20\n"
TERRAIN = f'gh "hill.grid"\n{GRID}'
OWN_GRID = ["dd 20", "x0 -1000", "y0 -1000", "nx 100", "ny 100"]  # AUSTAL's for a stack of 20 m
SHORT_YEAR = 2022  # the server has only two months of it, which are quick to read
QUICK = {"count": 1, "report": "r.json"}


def plant(*lines, name="austal.txt"):
    Path("plant").mkdir(exist_ok=True)
    return saved(f"plant/{name}", AUSTAL + "".join(f"{line}\n" for line in lines), "cp1252")


def hilly_plant(*lines):
    x = np.arange(-1200, 1201, 100)
    ground = 80 + 40 * np.exp(-(x**2 + x[:, np.newaxis] ** 2) / 400**2)
    header = "ncols 25\nnrows 25\nxllcorner 32567400\nyllcorner 5760250\ncellsize 100"
    plant(TERRAIN, *lines)
    np.savetxt("plant/hill.grid", ground, "%.1f", header=header, comments="")


def register():
    """The test register, moved under the plant."""
    shutil.copy(DATA / "site" / "z0-utm.dmnt.gz", ".")
    header = (DATA / "site" / "z0-utm.dmna").read_text()
    saved("z0-utm.dmna", header.replace("32500000", "32566000").replace("5600000", "5759000"))


def contents(folder="plant"):
    return {path: path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


def notices(done):
    return {notice["code"]: notice["values"] for notice in done["numbers"]["notices"]}


def with_emissions(path):
    """Give a series the column 01.so2, which counts its rows."""
    head, rows = path.read_text().split("*\n", 1)
    rows = [f"{row} {k}" for k, row in enumerate(rows.splitlines()) if row.strip("* ")]
    form, rest = head.split("\n", 1)
    path.write_text("\n".join([f'{form} "01.so2%10.3e"', f"{rest}*", *rows, "***"]))


class Run(NamedTuple):
    result: Result
    folder: Path
    server: str
    austal_before: bytes


@pytest.fixture(scope="module")
def one_command(tmp_path_factory):
    """The command on a folder that holds only austal.txt and its terrain."""
    server, folder = DwdServer(), tmp_path_factory.mktemp("one-command")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setenv("no_proxy", "*")
        patch.setenv("METPREP_SERVER", server.address)
        patch.setenv("METPREP_CACHE", "cache")
        hilly_plant()
        register()
        before = Path("plant/austal.txt").read_bytes()
        result = cli("project plant --land-cover z0-utm.dmna")
    server.stop()
    assert result.exit_code == 0, result.output
    return Run(result, folder / "plant", server.address, before)


@pytest.fixture
def summer():
    """Two days of the example with some rain, for tests in which the length does not matter."""
    lines = EXAMPLE.read_text().splitlines()
    days = [line for line in lines if not line.startswith("AK") or re.search("2021 07 0[89]", line)]
    return saved("summer.akterm", "\n".join(days))


def test_the_command_says_that_it_goes_online(one_command):
    assert f"going online: {one_command.server}" in one_command.result.stderr


@pytest.mark.parametrize(
    "flag", ["rules", "latitude", "z0", "station", "station-z0", "year", "flow"]
)
def test_each_choice_is_told_with_the_option_that_changes_it(one_command, flag):
    assert re.search(f"^choice .*; --{flag} ", one_command.result.stdout, re.MULTILINE)


def test_the_representative_year_is_one_of_the_stations_whole_years(one_command):
    assert "is the representative year of 2019, 2020, 2021" in one_command.result.stdout


def test_the_maps_z0_is_in_the_series_and_among_the_needed_lines(one_command):
    folder = one_command.folder
    z0 = metprep.site_roughness(folder.parent / "z0-utm.dmna", austal=folder / "austal.txt")["z0"]
    assert f"    z0 {z0:g}\n" in one_command.result.stdout
    assert metprep.read(folder / "zeitreihe.dmna")["roughness_length"][0] == z0


def test_terrain_gives_a_library_and_a_position_for_the_anemometer(one_command):
    assert len(list(one_command.folder.glob("lib/*.dmnb"))) == 12
    assert "\n    xa " in one_command.result.stdout


def test_the_input_file_is_not_edited_unasked(one_command):
    assert (one_command.folder / "austal.txt").read_bytes() == one_command.austal_before


def test_the_report_names_project_station_and_source_and_has_every_chapter(one_command):
    cover, listing = pages_of(one_command.folder / "metprep-report.pdf", 2)
    for text in ("Werk Süd", "101 Feldheim", "Deutscher Wetterdienst"):
        assert text in cover
    for chapter in ("Roughness of the site", "Terrain", "Screening of stations", "Representative"):
        assert chapter.replace(" ", "") in listing.replace(" ", "")  # kerning may read as a blank


def test_the_series_is_that_of_the_single_commands(one_command):
    folder = one_command.folder
    files = [
        path
        for code in ("FF", "N", "CS", "RR", "FX")
        for path in sorted(folder.glob(f"dwd/*_{code}_*.zip"))
    ]
    z0 = re.search(r"^    z0 (.*)", one_command.result.stdout, re.MULTILINE)[1]
    options = f"--z0 {z0} --station-z0 gusts --year representative"
    cli(f"convert {'{} ' * len(files)} {options} -o single.dmna", *files)
    assert (folder / "zeitreihe.dmna").read_bytes() == Path("single.dmna").read_bytes()


def test_the_stations_z0_comes_from_its_gusts(dwd):
    plant("z0 0.5")
    done = metprep.project("plant", year=SHORT_YEAR, **QUICK)
    assert done["numbers"]["station"]["z0"] == pytest.approx(STATION_Z0, rel=0.05)


def test_the_reports_command_verifies_the_folder_offline_and_changes_nothing(dwd, monkeypatch):
    plant("z0 0.5")
    options = {"station": 102, "year": SHORT_YEAR, "seed": 7, "edit": True}
    done = metprep.project("plant", **options, report="plant/report.json")
    dwd.requests.clear()
    monkeypatch.chdir("plant")
    handed_in = contents(".")
    result = cli(done["numbers"]["provenance"]["command"].removeprefix("metprep"))
    assert "zeitreihe.dmna agrees exactly with stundenwerte_FF_00102" in result.stdout
    assert (contents("."), dwd.requests) == (handed_in, [])
    assert notices(done)["cloud_of_neighbour"]["name"] == "Feldheim (Flugplatz)"


def test_an_expectation_chooses_the_station(dwd):
    plant("z0 0.5")
    expected = metprep.Expectation(main_maximum="WNW")
    done = metprep.project("plant", expected=expected, count=3, year=SHORT_YEAR, report="r.json")
    assert done["numbers"]["station"]["id"] == "102"
    assert len(done["numbers"]["screening"]["candidates"]) == 3


def test_an_expectation_that_grades_nothing_leaves_the_nearest_station(dwd):
    plant("z0 0.5")
    expected = metprep.Expectation(weak_wind="8-15")
    done = metprep.project("plant", expected=expected, count=2, year=SHORT_YEAR, report="r.json")
    assert notices(done)["project_station_nearest"]["station"] == "00101"


def test_a_far_station_is_warned_of_although_a_screening_chose_it(dwd):
    plant("z0 0.5")
    wishes = {"site": metprep.Site(latitude=53.5, longitude=10), "year": SHORT_YEAR, "count": 2}
    done = metprep.project("plant", expected=metprep.Expectation("WNW"), report="r.json", **wishes)
    assert notices(done)["station_far"]["distance"] == pytest.approx(136, abs=1)


def test_a_file_of_rain_replaces_the_stations_own(dwd):
    plant("z0 0.5")
    saved("rain.dmna", 'form "te%20lt" "ri%5.1f"\n*\n2022-01-01.03:00:00 7.5\n***\n')
    done = metprep.project("plant", "rain.dmna", year=SHORT_YEAR, **QUICK)
    assert done["numbers"]["precipitation"]["total"] == 7.5
    assert "project_rain_incomplete" in notices(done)
    assert not any("_RR_" in name for name in dwd.downloads())


def test_years_without_cloud_are_not_chosen():
    plant("z0 0.5")
    cloud = np.repeat([np.nan, 4], [8760, 8784 + 8760])
    series = series_of(3, start="2019-01-01", cloud_cover=cloud).drop_vars("stability_class")
    found = notices(metprep.project("plant", series, **QUICK))
    assert found["project_years_without_cloud"] == {"years": [2019]}
    assert found["project_year"]["years"] == [2020, 2021]


def test_inputs_keep_it_offline_and_each_step_runs_once(dwd, monkeypatch, summer):
    hilly_plant("z0 0.5", "xa 0", "ya 0")
    calls, steps = [], ["classify_stability", "apply_treatment", "fit_hours"]
    for name in steps:
        step = getattr(metprep.pipeline, name)
        counted = lambda *a, step=step, name=name, **k: calls.append(name) or step(*a, **k)  # noqa: E731
        monkeypatch.setattr(metprep.pipeline, name, counted)
    result = cli("project plant {} --report r.json", summer)
    assert (result.exit_code, dwd.requests, "online" in result.output) == (0, [], False)
    assert calls == steps


def test_an_austal2000_txt_implies_the_rules_of_2002(summer):
    plant("z0 0.5", name="AUSTAL2000.TXT")
    done = metprep.project("plant", summer, **QUICK)
    assert done["numbers"]["provenance"]["rules"] == "ta-luft-2002"
    assert done["lines"] == ["d0 3", "ha 19", *OWN_GRID]  # plain AUSTAL2000 knows no ri


def test_the_users_rules_count_before_those_of_the_files_name(summer):
    plant("z0 0.5", name="austal2000.txt")
    cli("project plant {} --rules ta-luft-2021 --report r.json", summer)
    assert json.loads(Path("r.json").read_text())["provenance"]["rules"] == "ta-luft-2021"


def test_the_projects_z0_counts_before_the_maps(summer):
    plant("z0 2")
    register()
    done = metprep.project("plant", summer, land_cover="z0-utm.dmna", **QUICK)
    assert done["numbers"]["site"]["roughness_length"] == 2
    assert "stated_z0_differs" in notices(done)


@pytest.mark.parametrize(("d0", "expected"), [(1.2, ["d0 3"]), (4, [])])
def test_what_an_earlier_run_left_in_the_file_follows_the_new_z0(d0, expected, summer):
    plant("z0 0.2", f"d0 {d0}", "ha 13.1", "ri ?", GRID)
    done = metprep.project("plant", summer, site=metprep.Site(z0=0.5), **QUICK)
    assert done["lines"] == ["z0 0.5", *expected, "ha 19"]


def test_the_file_is_edited_on_request_with_a_backup_and_only_once(summer):
    before = plant(GRID, "z0 0.5", 'az "old.akterm"').read_bytes()
    for _ in range(2):
        result = cli("project plant {} --edit --report r.json", summer)
    after = before.replace(b"az", b"' az") + b"d0 3\nha 19\nri ?\n"
    assert Path("plant/austal.txt").read_bytes() == after
    assert [path.read_bytes() for path in Path("plant").glob("*.bak")] == [before]
    assert "has all the lines that it needs" in result.stdout


@pytest.mark.parametrize("name", ["zeitreihe.dmna", "series.dmna"])
def test_emission_columns_are_carried_over(name, summer):
    plant("z0 0.5")
    cli(f"convert {{}} --z0 0.2 -o plant/{name}", summer)
    with_emissions(series := Path("plant", name))
    earlier = series.read_bytes()
    metprep.project("plant", summer, **QUICK)
    new = metprep.read(series)
    assert new["emissions"].values.ravel().tolist() == list(range(48))
    assert new["roughness_length"][0] == 0.5
    assert Path(f"{series}.bak").read_bytes() == earlier


def test_emissions_of_other_hours_stop_the_run_before_it_writes(dwd, summer):
    hilly_plant("z0 0.5")
    cli("convert {} --z0 0.5 -o plant/zeitreihe.dmna", summer)
    with_emissions(Path("plant/zeitreihe.dmna"))
    before = contents()
    with refused("runs from 2021-07-08 .* nothing was written\nhint: the columns 01.so2"):
        metprep.project("plant", year=SHORT_YEAR, count=1, edit=True)
    assert contents() == before


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["z0 0.5", "xa 5000", "ya 0"], "AUSTAL would stop"),
        ([], "has no z0"),
        (["z0 -1"], "line 15: `z0` is impossible"),
    ],
)
def test_a_project_that_cannot_run_stays_as_it_is(lines, message, summer):
    hilly_plant(*lines)
    before = contents()
    with refused(message):
        metprep.project("plant", summer, edit=True)
    assert contents() == before


def test_a_failed_download_leaves_the_project_as_it_is(dwd):
    plant("z0 0.5")
    dwd.faults["RR_00101_akt.zip"] = [403]
    with refused("403"):
        metprep.project("plant", year=SHORT_YEAR)
    assert [path.name for path in contents()] == ["austal.txt"]


def test_a_missing_z0_is_refused_before_going_online(dwd):
    plant()
    with refused("has no z0"):
        metprep.project("plant")
    assert dwd.requests == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"wind": "best-estimate"}, "wind model for a permit"),
        ({"report": "nowhere/r.pdf"}, "does not exist"),
        ({"stability": "guess"}, "unknown stability method"),
        ({"language": "fr"}, "unknown language"),
    ],
)
def test_a_bad_option_is_refused_before_going_online(dwd, options, message):
    plant("z0 0.5")
    with refused(message):
        metprep.project("plant", **options)
    assert dwd.requests == []


def test_a_foreign_library_is_refused_before_going_online(dwd):
    hilly_plant("z0 0.5")
    Path("plant/lib").mkdir()
    saved("plant/lib/w1018a00.dmna", "TALdia's")
    assert "leave it as it is with --no-library" in cli("project plant").stderr
    assert dwd.requests == []


def test_classes_without_a_map_are_refused(summer):
    plant("z0 0.5")
    with refused("needs a map"):
        metprep.project("plant", summer, classes="corine")


def test_the_stability_can_come_from_the_energy_balance():
    plant("z0 0.5")
    cloudy = series_of([3] * 48, cloud_cover=4)
    done = metprep.project("plant", cloudy, stability="energy-balance", **QUICK)
    assert done["numbers"]["provenance"]["stability_sources"] == {"energy-balance": 48}


def test_the_stations_z0_may_be_a_numpy_number():
    plant("z0 0.5")
    done = metprep.project("plant", series_of([3] * 24), station_z0=np.float32(0.5), **QUICK)
    assert done["numbers"]["station"]["z0"] == 0.5


def test_the_hours_of_a_best_estimate_do_not_get_into_a_project(two_days):
    plant("z0 0.5")
    hours = metprep.hourly_parameters(two_days, metprep.Site(z0=0.5), wind="best-estimate")
    with refused("goes into a permit"):
        metprep.project("plant", hours, **QUICK)


def test_a_project_off_the_map_cannot_find_a_station():
    saved("austal.txt", "z0 0.5\nhq 20\n")
    assert "--latitude and --longitude, or --station" in cli("project .").stderr


def test_a_project_off_the_map_runs_with_inputs(summer):
    saved("austal.txt", "z0 0.5\nhq 20\n")
    assert metprep.project(".", summer, **QUICK)["lines"] == ["d0 3", "ha 19", "ri ?", *OWN_GRID]


def test_a_named_station_is_taken_however_far_it_is(dwd):
    saved("austal.txt", "z0 0.5\n")
    site = metprep.Site(latitude=46, longitude=10)
    done = metprep.project(".", station=102, site=site, year=SHORT_YEAR, report="r.json")
    assert notices(done)["station_far"]["distance"] > 600


def test_a_position_finds_the_station_but_does_not_move_it(dwd):
    saved("austal.txt", "z0 0.5\n")
    cli("project . --latitude 52.3 --longitude 10.3 --year 2022 --count 1 --report r.json")
    station = json.loads(Path("r.json").read_text())["station"]
    assert (station["id"], station["longitude"]) == ("102", 10.4)


def test_hourly_values_that_the_project_expects_but_lacks_are_warned_of(summer):
    plant("z0 0.5", "nox ?", "ri ?")
    found = notices(metprep.project("plant", summer, **QUICK))
    assert found["project_emissions_wanted"]["keys"] == ["nox"]


def test_a_table_without_a_position_or_a_height_gets_those_of_the_project():
    plant("z0 0.5", "ha 14")
    rows = (f"2021-06-01T{hour:02d}:00Z,3,270,2" for hour in range(24))
    saved("mast.csv", "\n".join(["time,speed,direction,cloud cover (okta)", *rows]))
    data = metprep.project("plant", "mast.csv", **QUICK)["numbers"]
    assert data["station"]["latitude"] == pytest.approx(52, abs=0.001)
    assert data["site"]["anemometer_height"] == 14


@pytest.mark.parametrize("hours_without_wind", [0, 2000])
def test_without_a_whole_calendar_year_the_last_365_days_of_wind_are_taken(hours_without_wind):
    plant("z0 0.5")
    hours = (np.datetime64("2022-09-04T06") - np.datetime64("2021-03-01T00")).astype(int)
    speed = np.append(np.full(hours, 3), np.full(hours_without_wind, np.nan))
    done = metprep.project("plant", series_of(speed, start="2021-03-01"), **QUICK)
    assert done["numbers"]["period"] == {"first": "2021-09-04 00:00", "last": "2022-09-03 23:00"}


@pytest.mark.parametrize("name", ["anemometer_from_direction", "stability_class"])
def test_of_two_years_the_only_complete_one_is_taken(name):
    plant("z0 0.5")
    series = series_of([3] * 2 * 8760, start="2021-01-01")
    series[name][:2000] = np.nan
    done = metprep.project("plant", series, **QUICK)
    assert done["numbers"]["period"] == {"first": "2022-01-01 00:00", "last": "2022-12-31 23:00"}


def test_a_folder_without_a_project_is_refused():
    with refused("neither holds nor is an austal.txt"):
        metprep.project(".")
