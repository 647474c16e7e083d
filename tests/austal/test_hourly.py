"""The series of a project: its names, the columns for each `?`, and the user's own."""

import json
import shutil
from pathlib import Path

import pytest
from project_support import (
    SERIES,
    column,
    entries,
    flat_project,
    run,
    set_column,
    set_lines,
    table_of,
    weather,
)
from support import DATA, cli, saved
from terrain_support import akterm, contents

COUNTING = list(range(48))


def test_a_question_mark_gets_the_column_that_austal_itself_writes():
    shutil.copytree(DATA / "audit" / "template", ".", dirs_exist_ok=True)
    by_austal = Path("series.dmna").read_bytes()
    Path("series.dmna").unlink()
    assert "01.vq, 01.so2, 01.nh3, 02.nh3, 02.odor_075 of" in run()
    assert Path("series.dmna").read_text().splitlines() == by_austal.decode().splitlines()


def test_columns_of_zeros_follow_the_year_and_the_question_marks():
    flat_project(so2="?")
    run()
    weather(year=2022)
    set_lines(so2=1, nox="?")
    run()
    assert list(table_of().columns) == ["ra", "ua", "lm", "ri", "01.nox"]


def test_filled_columns_are_kept_and_no_longer_warned_of():
    flat_project(so2="?")
    assert "hold only zeros" in run()
    set_column("01.so2", [value + 0.123456 for value in COUNTING])
    set_lines(z0=0.5)
    assert "hold only zeros" not in run()
    assert column("01.so2") == [value + 0.123456 for value in COUNTING]


@pytest.mark.parametrize("has_record", [True, False])
def test_the_users_rain_stays_and_is_the_one_reported(has_record):
    flat_project(ri="?")
    run() if has_record else cli("convert met.akterm --z0 0.2 -o zeitreihe.dmna")
    set_column("ri", [2.5] * 48)
    assert "your own column ri" in run()
    assert column("ri") == [2.5] * 48
    assert json.loads(Path("report.json").read_text())["precipitation"]["total"] == 120


def test_the_stations_rain_follows_the_station():
    flat_project(ri="?")
    run()
    before = column("ri")
    weather("01 0[12]")
    run()
    assert column("ri") != before


def test_our_line_for_rain_goes_with_the_rain():
    flat_project()
    run()
    assert entries()["ri"] == "?"
    akterm([3] * 24)
    run()
    assert "ri" not in entries()


def test_rain_that_the_user_asks_for_but_nobody_has_ends_with_status_1():
    flat_project(ri="?")
    akterm([3] * 24)
    assert "expects precipitation" in run(status=1)


def test_the_users_mixing_heights_stay_and_ours_follow_the_site():
    flat_project(os="NOSTANDARD", hm="?")
    run()
    ours = column("hm")
    set_lines(z0=1)
    run()
    assert column("hm") != ours
    set_column("hm", [333.25] * 48)
    set_lines(z0=0.5)
    run()
    assert column("hm") == [333.25] * 48


def test_a_series_with_240_columns_allows_its_long_lines():
    keys = ("so2", "nox", "no2", "nh3", "odor_050", "odor_075")
    flat_project(hq="20 " * 40, **dict.fromkeys(keys, "? " * 40))
    run()
    lines = SERIES.read_bytes().splitlines()
    assert lines[0].startswith(b"buff")
    assert 4000 < max(map(len, lines)) < int(lines[0].split()[1])


def test_the_users_buff_stays():
    flat_project()
    run()
    saved(SERIES, "buff 90000\n" + SERIES.read_text())
    set_lines(z0=0.5)
    run()
    assert SERIES.read_text().startswith("buff  90000\n")


def test_both_series_are_renewed_and_share_the_users_columns():
    flat_project(so2="?")
    run()
    shutil.copy(SERIES, "series.dmna")
    set_column("01.so2", COUNTING, "series.dmna")
    set_lines(z0=1)
    run()
    assert SERIES.read_bytes() == Path("series.dmna").read_bytes()
    assert (table_of().header.number("z0"), column("01.so2")) == (1, COUNTING)


def test_two_series_with_rival_columns_each_keep_their_own():
    flat_project(so2="?", az="met.akterm")
    run()
    set_column("01.so2", COUNTING)
    set_column("01.so2", [7] * 48, "series.dmna")
    assert "differ between the two series" in run()
    assert (column("01.so2"), column("01.so2", "series.dmna")) == (COUNTING, [7] * 48)


@pytest.mark.parametrize(
    ("az", "option", "expected"),
    [
        (None, "", ["zeitreihe.dmna"]),
        ("met.akterm", "", ["series.dmna", "zeitreihe.dmna"]),
        ("met.akterm", "--series-name series.dmna", ["series.dmna"]),
    ],
)
def test_a_project_that_ran_in_either_language_goes_on_doing_so(az, option, expected):
    flat_project(az=az)
    run(option)
    assert sorted(path.name for path in Path().glob("*.dmna")) == expected


def test_a_new_name_takes_our_series_along():
    flat_project()
    run()
    run("--series-name series.dmna")
    assert [path.name for path in Path().glob("*.dmna*")] == ["series.dmna"]


def test_an_unreadable_series_with_columns_of_the_users_stops_the_run():
    flat_project()
    saved(SERIES, 'form "te%20lt" "ra%5.0f" "ua%5.1f" "lm%7.1f" "01.so2%10.3e"\n*\n')
    before = contents()
    assert "so that its columns 01.so2 can be kept" in run(status=1)
    assert contents() == before


def test_the_projects_own_series_can_be_the_input():
    shutil.copytree(DATA / "projects" / "own_series", ".", dirs_exist_ok=True)
    set_column("01.so2", range(24), "series.dmna")
    original, command = Path("series.dmna").read_bytes(), "project . series.dmna --report r.json"
    assert cli(command).exit_code == 0
    assert Path("series.dmna.bak").read_bytes() == original
    assert column("01.so2", "series.dmna") == list(range(24))
    assert "is up to date" in cli(command).stdout
    set_lines(ha=12)  # the height that we wrote into the header must not pass for the station's
    cli(command)
    assert table_of("series.dmna").header.words("ha") == ["12.0"] * 9
    assert column("01.so2", "series.dmna") == list(range(24))


@pytest.mark.parametrize("given", ["series.dmna", "series.dmna.bak"])
def test_a_series_that_was_its_own_input_keeps_its_name_in_later_reports(given):
    shutil.copytree(DATA / "projects" / "own_series", ".", dirs_exist_ok=True)
    cli("project . series.dmna --report r.json")
    assert "is up to date" in cli(f"project . {given} --report r.json").stdout
    set_lines(ha=12)
    cli(f"project . {given} --report r.json")
    assert ".bak" not in Path("r.json").read_text("utf-8")
    assert '"audit_hours_agree"' in cli("audit . --json").stdout


def test_columns_that_a_removed_source_leaves_behind_are_warned_of_and_kept():
    flat_project(xq="0 60", yq="0 0", hq="30 20", so2="? 0.5", nox="? ?")
    run()
    for name in ("01.so2", "01.nox", "02.nox"):
        set_column(name, COUNTING)
    assert "asks for the filled columns" not in run()
    set_lines(xq=60, yq=0, hq=20, so2=0.5, nox="?")
    assert "asks for the filled columns 01.so2, 02.nox of" in run()
    assert column("01.so2") == column("02.nox") == COUNTING
    findings = json.loads(cli("audit . --json").stdout)["findings"]
    assert [f["status"] for f in findings if f["code"] == "columns_unasked"] == ["warn"]
