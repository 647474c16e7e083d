"""What `project` leaves passes the audit, and its report states that final state."""

import csv
import io
import json
import random
import shutil
import warnings
import zipfile
from pathlib import Path

import pytest
from project_support import column, flat_project, hilly_project, run, set_column, set_lines, weather
from support import DATA, EXAMPLE, SITE, cli, quiet, saved, series_of
from terrain_support import NESTED, arcinfo, hill, in_a_new_folder, project

import metprep

HALL = {"xb": 100, "yb": 50, "ab": 100, "bb": 100, "cb": 10, "xa": -550, "ya": -350}
NO_GRID = dict.fromkeys(["dd", "x0", "y0", "nx", "ny"])


def codes(status, found=None):
    return [f["code"] for f in (found or metprep.audit("."))["findings"] if f["status"] == status]


def report():
    return json.loads(Path("report.json").read_text("utf-8"))


PROJECTS = {
    "flat": (flat_project, ""),
    "automatic grid": (lambda: flat_project(**NO_GRID), ""),
    "options": (flat_project, "--seed 3 --z0 1 --d0 4 --rules ta-luft-2002 --wind numerical"),
    "unrounded z0": (lambda: flat_project(z0=0.3, os="NOSTANDARD"), "--no-spread"),
    "nested": (lambda: hilly_project(**NESTED), "--coriolis 0.0001 --anemometer-height 20"),
    "hill theory": (hilly_project, "--flow jackson-hunt"),
    "no library": (lambda: hilly_project(xa=None, ya=None), "--no-library"),
    "buildings": (lambda: flat_project(**HALL), ""),
}


@pytest.mark.parametrize(("make", "options"), PROJECTS.values(), ids=PROJECTS)
def test_what_project_leaves_passes_hour_by_hour_with_the_reports_check_sums(make, options):
    make()
    run(options)
    found = metprep.audit(".")
    assert (codes("fail", found), "audit_hours_agree" in codes("pass", found)) == ([], True)
    assert found["files"] == report()["audit"]["files"]


def test_one_of_two_inputs_of_the_same_name_is_not_taken_for_the_whole_source():
    flat_project()
    Path("later").mkdir()
    weather("07 1[01]")
    Path("met.akterm").rename("later/met.akterm")
    weather("07 0[89]")
    assert cli("project . met.akterm later/met.akterm --edit --report report.json").exit_code == 0
    assert (codes("fail"), "audit_no_source" in codes("not-checked")) == ([], True)


def test_an_option_of_the_audit_leaves_the_other_recorded_ones_in_force():
    flat_project()
    run("--seed 3 --stability energy-balance")
    found = json.loads(cli("audit . --json --seed 3").stdout)
    assert "audit_hours_agree" in codes("pass", found)


def test_the_record_tells_how_the_series_was_made_with_only_the_options_given():
    flat_project()
    run("--seed 3 --skip-invalid")
    made = json.loads(Path("metprep-record.json").read_text())["series"]
    assert (list(made["inputs"]), made["reading"]) == (["met.akterm"], {"skip_invalid": True})
    assert made["model"] == {
        "rules": "ta-luft-2021",
        "seed": 3,
        "spread": True,
        "stability": "klug-manier",
    }


@pytest.fixture(scope="module")
def made_once(tmp_path_factory):
    with in_a_new_folder(tmp_path_factory) as folder:
        hilly_project(az="met.akterm")
        run()
    return folder


@pytest.fixture
def ours(made_once):
    shutil.copytree(made_once, ".", dirs_exist_ok=True)


@pytest.mark.parametrize("seed", range(10))
def test_any_changed_byte_of_our_library_fails(ours, seed):
    draw = random.Random(seed)
    path = Path("lib/metprep.log") if seed < 4 else draw.choice(sorted(Path("lib").iterdir()))
    content = bytearray(path.read_bytes())
    content[draw.randrange(len(content))] ^= 1
    path.write_bytes(content)
    assert "audit_library_changed" in codes("fail")


def test_project_renews_a_library_whose_list_was_changed(ours):
    saved("lib/metprep.log", Path("lib/metprep.log").read_text().replace('"hours": ', '"hours": 1'))
    assert "up to date" not in run()
    assert codes("fail") == []


def doubled_speeds():
    for name in ("zeitreihe.dmna", "series.dmna"):
        set_column("ua", [2 * speed for speed in column("ua", name)], name)


ALTERED = {
    "doubled speeds": (doubled_speeds, "audit_hours_differ"),
    "the same without the source": (
        lambda: [doubled_speeds(), Path("met.akterm").unlink()],
        "audit_weather_changed",
    ),
    "our own ha": (lambda: set_lines(ha=25), "audit_header_differs"),
    "our own d0": (lambda: set_lines(d0=6), "library_of_another_site"),
    "another hill": (
        lambda: arcinfo("ground.grid", lambda x, y: hill(x, y, 30)),
        "ground_unlike_project",
    ),
    "a new building": (lambda: set_lines(**HALL), "audit_library_unfit"),
    "a lost field": (lambda: next(Path().glob("lib/*.dmnb")).unlink(), "library_incomplete"),
}


@pytest.mark.parametrize(("change", "code"), ALTERED.values(), ids=ALTERED)
def test_an_alteration_of_our_project_fails(ours, change, code):
    change()
    assert code in codes("fail")


@pytest.mark.parametrize(
    ("lines", "part"),
    [
        ({"xa": -450}, "the anemometer's position"),
        ({"hq": 35}, "the sources' places or heights"),
        ({"xq": 40}, "the sources' places or heights"),
        ({"nx": 14}, "the grids"),
        ({**HALL, "xa": None, "ya": None}, "the buildings"),
    ],
)
def test_a_change_of_what_the_report_describes_needs_a_decision(ours, lines, part):
    set_lines(**lines)
    findings = metprep.audit(".")["findings"]
    (finding,) = [f for f in findings if f["code"] == "audit_input_unlike_report"]
    assert (finding["status"], part in finding["text"]) == ("warn", True)


def test_a_library_that_is_gone_since_the_report_needs_a_decision(ours):
    shutil.rmtree("lib")
    findings = metprep.audit(".")["findings"]
    assert [f["values"] for f in findings if "since_report" in f["code"]] == [{"files": ["lib"]}]


def test_emissions_titles_and_comments_outdate_no_report(ours):
    set_lines(so2=3, ti='"Another"', qs=2, **{"'": "a comment"})
    assert codes("warn") == ["audit_short_series", "audit_weak_wind"]


@quiet
@pytest.mark.parametrize("more", [{}, NO_GRID], ids=["given grid", "automatic grid"])
def test_pasting_the_printed_lines_outdates_no_report(more):
    flat_project(**HALL | {"xa": None, "ya": None, "qb": -3} | more)
    done = metprep.project(".", "met.akterm", report="report.json")["lines"]
    set_lines(**dict(line.split(" ", 1) for line in done))
    assert [code for code in codes("warn") if "report" in code] == []


def test_another_run_settles_a_source_that_has_changed_in_a_flat_project():
    flat_project()
    run()
    set_lines(hq=35)
    assert "audit_input_unlike_report" in codes("warn")
    run()
    assert "audit_input_unlike_report" not in codes("warn")


def test_a_renamed_source_is_found_by_its_content():
    flat_project()
    run()
    Path("met.akterm").rename("renamed.akterm")
    assert "audit_hours_agree" in codes("pass")


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ("--year 2021", "--year 2021"),
        ("--station-z0 0.1 --seed 3", "--station-z0 0.1, --seed 3"),
        ("--rules ta-luft-2002", "--rules ta-luft-2002"),
        ("--column speed=u", "--column speed=u"),
        ("--no-spread", "the spreading turned off"),
    ],
)
def test_options_that_a_run_no_longer_has_are_named_once(options, named):
    flat_project()
    run(options)
    assert "the last run" not in run(options)
    assert f"on these inputs had {named}, and this" in run()
    assert "the last run" not in run()
    assert "up to date" in run()


def steep_and_nested():
    hilly_project()
    project(lambda x, y: hill(x, y, 100), ha=None, z0=0.2, **NESTED)


@pytest.mark.parametrize(
    "make",
    [lambda: flat_project(**HALL), steep_and_nested],
    ids=["buildings", "steep and nested"],
)
def test_fields_that_pass_for_taldias_raise_no_alarm(make):
    make()
    run()
    Path("lib/metprep.log").unlink()
    for header in Path().glob("lib/*.dmna"):
        header.write_bytes(header.read_bytes().replace(b"metprep_", b"TALdia_"))
    findings = metprep.audit(".")["findings"]
    assert [f["status"] for f in findings if f["topic"] == "library"] == ["pass"] * 3


def test_a_moved_building_is_found_without_our_record_of_the_library():
    flat_project(**HALL)
    run()
    Path("lib/metprep.log").unlink()
    set_lines(xb=200)
    failures = [f["text"] for f in metprep.audit(".")["findings"] if f["status"] == "fail"]
    assert "was made for other buildings" in failures[0]


def test_the_audit_does_not_overwrite_the_report_that_it_judges(ours):
    before = Path("report.json").read_bytes()
    assert "one of the files that the audit judges" in cli("audit . -o report.json").stderr
    assert Path("report.json").read_bytes() == before


def test_the_report_tells_of_no_chore_backup_or_absolute_path():
    flat_project(ha=25, az="met.akterm")
    saved("zeitreihe.dmna", "an old file")
    here = Path.cwd()
    assert (
        cli("project {} {} --edit --report report.json", here, here / "met.akterm").exit_code == 0
    )
    text = Path("report.json").read_text("utf-8")
    assert [word for word in (".bak", here.name, "overruled", "pending") if word in text] == []


def test_lines_that_are_only_printed_keep_the_status_0_but_stand_in_the_report():
    hilly_project(xa=None, ya=None)
    assert cli("project . met.akterm --report report.json").exit_code == 0
    assert (report()["verdict"], codes("fail", report()["audit"])) == (
        "fail",
        ["audit_lines_pending"],
    )
    run()
    assert codes("fail", report()["audit"]) == []


def test_filled_columns_renew_the_check_sum_in_the_report():
    flat_project(so2="?")
    run()
    assert codes("fail", report()["audit"]) == ["audit_columns_empty"]
    set_column("01.so2", [1.5] * 48)
    assert "audit_changed_since_report" in codes("warn")
    run()
    assert codes("fail", report()["audit"]) == []
    assert report()["audit"]["files"] == metprep.audit(".")["files"]


def test_a_log_of_an_earlier_state_is_no_obstacle():
    flat_project()
    shutil.copy(DATA / "audit/akterm/austal2000.log", "austal.log")
    assert "the last run in austal.log is of an earlier state" in run()


def test_the_report_accuses_no_untouched_project_of_another_program():
    shutil.copytree(DATA / "audit/hill", ".", dirs_exist_ok=True)
    result = cli("report met.akterm --austal austal2000.txt -o report.json")
    assert (result.stderr, report()["terrain"]["disagreements"]) == ("", [])
    assert codes("warn", report()["audit"]) == ["audit_short_series"]


def test_the_report_on_a_project_with_doubled_speeds_fails(ours):
    doubled_speeds()
    cli("report met.akterm --austal austal.txt -o again.json")
    again = json.loads(Path("again.json").read_text("utf-8"))
    assert (again["series_verdict"], again["verdict"]) == ("warn", "fail")


@pytest.fixture(scope="module")
def doubtful(tmp_path_factory):
    """Page one and the numbers for steep ground, half a year of rain, and a distant station."""
    with in_a_new_folder(tmp_path_factory), warnings.catch_warnings(action="ignore"):
        project(lambda x, y: hill(x, y, 120), ha=None, hq=60)
        example = metprep.read(EXAMPLE)
        rain = example["precipitation"].where(example["time"].dt.month > 6)
        station = {"station_name": "Hamburg", "station_latitude": 53.6, "station_longitude": 10.0}
        series = example.assign(precipitation=rain).assign_attrs(station)
        numbers = metprep.project(".", series, edit=True, report="r.html")["numbers"]
        return Path("r.html").read_text("utf-8").partition("<nav>")[0], numbers


@pytest.mark.parametrize(
    "words",
    [
        "3 points need a decision",
        "steeper than 1:5",
        "in only 50.4 %",
        "is 346 km",
        "99999 Hamburg",
    ],
)
def test_page_one_tells_what_needs_a_decision(doubtful, words):
    assert words in doubtful[0]


def test_the_verdict_covers_the_project_and_that_of_the_series_is_kept(doubtful):
    assert (doubtful[1]["verdict"], doubtful[1]["series_verdict"]) == ("warn", "pass")


def test_the_station_lies_north_by_east_of_the_site(doubtful):
    assert doubtful[1]["location"]["bearing"] == pytest.approx(11, abs=0.5)


@quiet
def test_a_station_is_named_by_a_comment_of_its_akterm():
    series = series_of([3] * 24).assign_attrs(station_id="10147", comments="Station Hamburg, 2021")
    assert (
        metprep.report.write(series, SITE, "r.json")["location"]["station_label"] == "10147 Hamburg"
    )


@quiet
def test_figures_and_tables_come_as_single_files_and_a_users_text_is_no_formula():
    metprep.report.write(series_of([3.5] * 24), SITE, "r.zip", language="de", project="=1+1")
    with zipfile.ZipFile("r.zip") as parts:
        assert parts.read("abbildung-01.png").startswith(b"\x89PNG")
        assert "Abbildung 1: Windrosen" in parts.read("text.txt").decode()
        facts = parts.read("tabelle-00-2.csv").decode("utf-8-sig")
    rows = dict(csv.reader(io.StringIO(facts), delimiter=";"))
    assert (rows["Projekt"], rows["Mittlerer Wind"]) == ("'=1+1", "3,50 m/s")
