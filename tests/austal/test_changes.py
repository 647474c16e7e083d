"""A project is changed and run again: what is ours follows, and what is the user's stays."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from project_support import (
    RUN,
    SERIES,
    entries,
    flat_project,
    hilly_project,
    run,
    set_lines,
    table_of,
    weather,
)
from support import DATA, METPREP, cli, posix, quiet, saved
from terrain_support import WITH_PROJECT, arcinfo, contents, hill

import metprep
from metprep.austal import plan
from metprep.grid import study

HALL = {"xb": 100, "yb": 100, "ab": 20, "bb": 20, "cb": 10}
RECORD = Path("metprep-record.json")


def lower_the_hill():
    arcinfo("ground.grid", lambda x, y: hill(x, y, 30))


def states():
    return {path: path.stat().st_mtime_ns for path in Path().rglob("*")}


@pytest.fixture
def _solving_fails(monkeypatch):
    monkeypatch.setattr(study, "study_hours", lambda *_: pytest.fail("the flow was solved"))


@pytest.mark.parametrize("edit", ["--edit", ""])
def test_a_second_run_solves_and_writes_nothing(edit, request):
    hilly_project(xa=None, ya=None, az="met.akterm", ha=25, so2="?")
    command = f"project . met.akterm {edit} --report report.json"
    first, before = cli(command), states()
    request.getfixturevalue("_solving_fails")
    again = cli(command)
    assert "The project is up to date" in again.stdout
    assert "up to date" not in first.stdout
    assert "hold only zeros" in again.stderr
    assert states() == before


@quiet
def test_an_unchanged_run_returns_the_numbers_of_the_first():
    hilly_project()
    first, again = (metprep.project(".", "met.akterm", report="r.json") for _ in range(2))
    assert (first["up_to_date"], again["up_to_date"]) == (False, True)
    assert again["numbers"] == first["numbers"]


def test_a_new_title_renews_only_the_report():
    hilly_project()
    run()
    before = contents()
    run("--title Anlage")
    assert {n for n, data in contents().items() if before[n] != data} == {
        "report.json",
        RECORD.name,
    }


def test_a_dry_run_shows_the_plan_and_writes_nothing():
    hilly_project()
    run()
    set_lines(z0=1)
    before = contents()
    shown = run("--dry-run")
    assert contents() == before
    for row in ("replace zeitreihe.dmna", "keep zg00.dmna", "replace lib", "back up austal.txt.2"):
        assert f"would {row}" in shown
    assert "would get these lines: d0 6 ha 25.9" in shown


def test_our_d0_and_height_follow_a_new_z0():
    flat_project()
    run()
    set_lines(z0=1.0)
    assert "warning" not in run()
    assert (entries()["d0"], entries()["ha"], table_of().header.number("d0")) == ("6", "25.9", 6)


def test_lines_that_the_user_pasted_follow_too():
    flat_project()
    cli("project . met.akterm --report report.json")
    set_lines(d0=1.2, ha=13.1, z0=1.0)
    run()
    assert entries()["d0"] == "6"


@pytest.mark.parametrize("way", ["line", "option"])
def test_the_users_d0_stays(way):
    flat_project(d0=2.5 if way == "line" else None)
    run("--d0 2.5" if way == "option" else "")
    set_lines(z0=1.0)
    run()
    assert entries()["d0"] == "2.5"


@quiet
def test_our_z0_follows_the_land_cover_and_holds_without_it():
    shutil.copytree(DATA / "site", ".", dirs_exist_ok=True)
    flat_project(z0=None, ux=32503020, uy=5602470)
    run("--land-cover z0-utm.dmna")
    first = entries()["z0"]
    set_lines(xq=500, yq=500)
    run()
    assert entries()["z0"] == first
    run("--land-cover z0-utm.dmna")
    found = metprep.site_roughness("z0-utm.dmna", austal="austal.txt")["z0"]
    assert float(entries()["z0"]) == found != float(first)


@pytest.mark.parametrize("keeps_backup", [True, False])
def test_a_project_that_release_1_1_0_edited_is_recognised(keeps_backup):
    shutil.copytree(DATA / "projects" / "edited-by-1.1.0", ".", dirs_exist_ok=True)
    if not keeps_backup:
        Path("austal.txt.bak").unlink()
    set_lines(z0=1.0)
    weather(year=2022)
    arcinfo("ground.grid", lambda x, y: hill(x, y, 30), reach=600, step=100)
    printed = run()
    assert (entries()["d0"], entries()["ha"]) == ("6", "25.9")
    assert json.loads(Path("lib/metprep.log").read_text())["run"]["displacement_height"] == 6
    assert not list(Path().glob("zg*.bak"))
    assert ("and not ha = 13.1" in printed) != keeps_backup


@pytest.mark.parametrize("first", [RUN, f"terrain {WITH_PROJECT}"])
def test_without_a_library_our_ground_is_renewed_and_our_stale_library_goes(first):
    hilly_project()
    cli(first)
    earlier = Path("zg00.dmna").read_bytes()
    lower_the_hill()
    run("--no-library")
    assert Path("zg00.dmna").read_bytes() != earlier
    assert not Path("lib").exists()


def test_a_library_that_still_fits_stays_without_being_written():
    hilly_project()
    run("--flow jackson-hunt")
    assert "unchanged lib" in run("--no-library")


def test_without_a_library_anothers_old_ground_is_a_finding():
    hilly_project()
    run("--no-library")
    theirs = saved("zg00.dmna", b'prgm "TALdia"\r\n' + Path("zg00.dmna").read_bytes()).read_bytes()
    lower_the_hill()
    assert "from that of zg00.dmna, which AUSTAL takes" in run("--no-library", status=1)
    assert Path("zg00.dmna").read_bytes() == theirs


def test_new_buildings_end_our_library_even_if_none_is_written():
    hilly_project()
    run()
    set_lines(**HALL)
    run("--no-library")
    assert not Path("lib").exists()


def test_new_buildings_renew_our_library_with_their_turbulence():
    hilly_project()
    run()
    set_lines(**HALL, xa=-550, ya=-350)
    run()
    assert Path("lib/v3027d00.dmna").is_file()
    assert json.loads(Path("report.json").read_text())["terrain"]["slopes"]["highest"] > 240


def test_a_stale_library_with_a_file_of_the_users_ends_with_status_1():
    hilly_project()
    run()
    saved("lib/notes.log", "mine")
    set_lines(**HALL)
    assert "but also notes.log" in run("--no-library", status=1)
    assert Path("lib/notes.log").exists()


def test_a_project_that_becomes_flat_loses_our_ground_and_library():
    hilly_project(xa=None, ya=None)
    run()
    set_lines(gh=None)
    run()
    assert [name for name in contents() if name.startswith(("lib", "zg"))] == []
    assert "xa" not in entries()


def test_any_changed_byte_of_our_library_is_noticed():
    hilly_project()
    run()
    with Path("lib/w3027a00.dmnb").open("r+b") as field:
        field.seek(5000)
        field.write(b"\x07")
    assert "holds w3027a00.dmnb, which metprep did not write" in run(status=1)


def test_a_report_that_the_user_changed_is_kept():
    flat_project()
    run()
    saved("report.json", "signed")
    run()
    assert Path("report.json.bak").read_text() == "signed"


def test_an_earlier_report_under_another_name_is_called_outdated():
    flat_project()
    run()
    assert "earlier state" not in run("--report bericht.json --language de")
    set_lines(z0=1)
    assert "earlier state of the project: bericht.json" in run()


def test_fetched_files_of_an_earlier_station_go(dwd):
    flat_project(ux=32568650, uy=5761500)
    for station in (101, 102):
        cli(f"project . --station {station} --year 2022 --count 1 --report r.json")
    assert {path.name[16:21] for path in Path("dwd").glob("*_FF_*")} == {"00102"}


def test_a_damaged_record_is_told_and_made_anew():
    flat_project()
    run()
    saved(RECORD, RECORD.read_text()[:200])
    assert "is damaged" in run()
    assert "up to date" in run()


def test_a_record_of_a_later_format_is_refused():
    flat_project()
    saved(RECORD, '{"format_version": 2, "metprep_version": "3.0.0"}')
    assert "written by metprep 3.0.0 in format 2" in run(status=1)


def test_a_record_cannot_have_a_file_elsewhere_removed():
    victim = saved("keep.txt", "mine").absolute()
    Path("plant").mkdir()
    os.chdir("plant")
    flat_project()
    run()
    record = json.loads(RECORD.read_text())
    digest = plan.sha256_of(victim)
    record["files"] += [
        {"name": name, "sha256": digest} for name in ("dwd/../../keep.txt", str(victim))
    ]
    saved(RECORD, json.dumps(record))
    run()
    assert victim.exists()


@pytest.mark.parametrize("name", ["austal.txt", "zeitreihe.dmna", "met.akterm", "ground.grid"])
def test_a_file_that_is_saved_during_the_run_stops_it(name, monkeypatch):
    hilly_project()
    run()
    set_lines(z0=1)
    solve, expected = study.study_hours, {}

    def save_and_solve(*arguments):
        saved(name, Path(name).read_bytes() + b"\n")
        expected.update(contents())
        return solve(*arguments)

    monkeypatch.setattr(study, "study_hours", save_and_solve)
    assert f"{name} was changed while metprep ran" in run(status=1)
    assert contents() == expected


def changed_project():
    """One in which the next run makes nine renames, of every kind of file."""
    hilly_project()
    run()
    set_lines(z0=1)
    lower_the_hill()


def before_rename(monkeypatch, number, action):
    rename, counted = plan.rename_patiently, iter(range(99))

    def act_and_rename(source, target):
        if next(counted) == number:
            action()
        rename(source, target)

    monkeypatch.setattr(plan, "rename_patiently", act_and_rename)


@pytest.mark.parametrize("number", range(9))
def test_a_rename_that_fails_leaves_everything_as_it_was(number, monkeypatch):
    def as_with_an_open_file():
        raise PermissionError(errno.EACCES, "in use")

    changed_project()
    before = contents()
    before_rename(monkeypatch, number, as_with_an_open_file)
    assert "in use; the project is unchanged" in run(status=1)
    assert contents() == before


@posix
def test_ctrl_c_during_the_renames_lets_them_finish_and_says_so(monkeypatch):
    changed_project()
    before_rename(monkeypatch, 4, lambda: signal.raise_signal(signal.SIGINT))
    # A shell starts a background job, such as this test run, with Ctrl-C ignored.
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert "interrupted; the project had been changed as a whole" in run(status=130)
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert "up to date" in run()


@pytest.mark.parametrize("number", [2, 7])
def test_after_a_kill_during_the_renames_the_next_run_says_so_and_mends_all(number):
    changed_project()
    script = f"""
import itertools, os, sys
from metprep.austal import plan
from metprep.cli.app import main
rename, counted = plan.rename_patiently, itertools.count()
plan.rename_patiently = lambda *paths: os._exit(9) if next(counted) == {number} else rename(*paths)
main()
"""
    assert subprocess.run([sys.executable, "-c", script, *RUN.split()], check=False).returncode == 9
    set_lines(z0=0.5)
    assert "an earlier run was killed" in run()
    assert entries()["d0"] == "3"
    assert [
        name for name in contents() if name.startswith((".", "zg00.dmna.", "zeitreihe.dmna."))
    ] == []


@posix
@pytest.mark.parametrize("name", ["lib", "zeitreihe.dmna", "austal.txt"])
def test_a_link_into_another_project_is_refused(name):
    hilly_project()
    run()
    shutil.copytree(".", "variant")
    os.chdir("variant")
    shutil.rmtree(name) if name == "lib" else Path(name).unlink()
    Path(name).symlink_to(Path("..", name))
    before = contents("..")
    assert "is a link into the project" in run("--z0 1", status=1)
    assert contents("..") == before


@posix
def test_a_link_to_another_disk_is_followed_and_told():
    hilly_project()
    Path("disk/fields").mkdir(parents=True)
    Path("lib").symlink_to("disk/fields")
    assert "lib is a link" in run()
    assert Path("disk/fields/w3027a00.dmnb").exists()
    assert Path("lib").is_symlink()


@posix
def test_a_limit_on_the_size_of_files_gives_a_plain_error():
    import resource

    flat_project()
    before = contents()
    done = subprocess.run(
        [*METPREP, *RUN.split()],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 1
    assert "File too large; the project is unchanged" in done.stderr
    assert contents() == before
    assert not SERIES.exists()


def test_the_report_does_not_replace_the_terrain_that_an_option_names():
    hilly_project()
    shutil.make_archive("tiles", "zip", base_dir="ground.grid")
    before = contents()
    assert cli("project . met.akterm --terrain tiles.zip --report tiles.zip").exit_code == 1
    assert contents() == before
