"""Every command takes the same edition, z0, d0, anemometer and f from a project."""

import codecs
import json
import shutil
from pathlib import Path

import pytest
from project_support import entries, flat_project, hilly_project, run, set_lines, table_of
from support import DATA, cli, quiet, saved
from terrain_support import EAST, WITH_PROJECT, arcinfo

import metprep

CASES = DATA / "projects"
F_AT_THE_SITE = 1.12619e-4  # 2 Omega sin(50.552 degrees)


def site_in_report(path="report.json"):
    data = json.loads(Path(path).read_text("utf-8"))
    return data["provenance"]["rules"], *list(data["site"].values())[1:5]


def summary_of(command):
    rows = [line.split("  ", 1) for line in cli(command).stdout.splitlines() if "  " in line]
    found = {label: text.strip() for label, text in rows}
    return found["model"][:12], found["z0, d0"], found["anemometer"], found["Coriolis f"]


@pytest.mark.parametrize(
    ("name", "lines", "options", "expected"),
    [
        ("austal2000.txt", {"ha": 25}, "", ("ta-luft-2002", 0.2, 1.2, 13.1)),
        ("austal2000.txt", {}, "--rules ta-luft-2021", ("ta-luft-2021", 0.2, 1.2, 13.1)),
        ("austal.txt", {"z0": 0.3}, "--exact-z0", ("ta-luft-2021", 0.2, 1.2, 13.1)),
        ("austal.txt", {"d0": 1.2, "ha": 13.1}, "--z0 0.5", ("ta-luft-2021", 0.5, 3, 19)),
        ("austal.txt", {"d0": 2}, "--anemometer-height 20", ("ta-luft-2021", 0.2, 2, 20)),
    ],
)
def test_all_commands_agree(name, lines, options, expected):
    hilly_project(name=name, **lines)
    given = f"met.akterm --austal {name} {options}"
    commands = [
        f"project . met.akterm {options} --report report.json",
        f"terrain {given}",
        f"report {given} -o second.json",
        f"grid {given} --variables u -o flat.nc",
        f"grid {given} --flow mass-consistent --variables u -o hills.nc",
    ]
    assert len(set(map(summary_of, commands))) == 1
    assert site_in_report() == site_in_report("second.json") == (*expected, F_AT_THE_SITE)


@quiet
def test_python_takes_the_edition_from_the_files_name_unless_it_is_given(two_days):
    austal = hilly_project(name="austal2000.txt")
    by_name = metprep.grid.write_wind_library(two_days, None, austal)
    given = metprep.grid.write_wind_library(two_days, None, austal, rules="ta-luft-2021")
    report = metprep.report.write(two_days, metprep.Site(), "r.json", austal=austal)
    found = by_name["rules"], given["rules"], report["provenance"]["rules"]
    assert found == ("ta-luft-2002", "ta-luft-2021", "ta-luft-2002")


def test_a_flat_project_gives_a_report_and_a_figure_their_site():
    flat_project(z0=0.5)
    assert cli(f"report {WITH_PROJECT} -o report.json").exit_code == 0
    assert site_in_report()[1:4] == (0.5, 3, 19)
    figure = cli(f"plot {WITH_PROJECT} --kind profile --time 2021-07-08T12:00 -o hour.svg")
    assert "z0 = 0.5 m is taken from austal.txt" in figure.stdout


def test_z0_is_rounded_as_by_austal_and_its_line_stays():
    flat_project(z0=0.3)
    assert "rounded to the class 0.2 m, as AUSTAL does" in run("--exact-z0")
    assert (table_of().header.number("z0"), entries()["z0"], entries()["d0"]) == (0.2, "0.3", "1.2")


def test_with_nostandard_z0_is_not_rounded():
    flat_project(z0=0.3, os="NOSTANDARD")
    run()
    assert (table_of().header.number("z0"), entries()["z0"], entries()["d0"]) == (0.3, "0.3", "1.8")


def test_z0_from_a_series_header_is_printed_as_a_choice():
    shutil.copytree(CASES / "z0_from_series", "x")
    printed = cli("project x x/other-site.dmna --report r.json").stdout
    assert (
        "choice        austal.txt has no z0 of its own, so z0 = 0.1 m is taken from the" in printed
    )


def test_a_height_of_the_users_that_is_overruled_is_warned_of():
    flat_project(ha=25)
    assert "the input's 13.1 m, and not ha = 25 m" in run()
    assert "ha 25" in Path("austal.txt.bak").read_text()


def test_a_d0_that_looks_left_over_is_used_and_warned_of():
    flat_project(z0=1, d0=1.2)
    assert "may be left from another z0" in run()
    assert entries()["d0"] == "1.2"


@quiet
def test_a_far_station_is_warned_of_and_f_is_the_sites(two_days):
    flat_project()
    hamburg = two_days.assign_attrs(station_latitude=53.63, station_longitude=9.99)
    numbers = metprep.project(".", hamburg, report="r.json")["numbers"]
    (far,) = (notice for notice in numbers["notices"] if notice["code"] == "station_far")
    assert far["values"]["distance"] == pytest.approx(349, abs=1)
    assert numbers["site"]["coriolis_parameter"] == F_AT_THE_SITE
    assert numbers["station"]["latitude"] == 53.63


@pytest.mark.parametrize("east", [EAST, 32_000_000 + EAST], ids=["without", "with the zone"])
def test_an_easting_without_a_zone_gives_the_zg_file_zone_32(east):
    hilly_project(ux=EAST)
    arcinfo("ground.grid", east=east)
    run()
    assert "refx  32500000" in Path("zg00.dmna").read_text()


def test_levels_count_with_nostandard_in_any_spelling():
    hilly_project(os="+NOSTANDARD", hh="0 10 50 200")
    run()
    assert "sk  0 10 50 200" in Path("lib/w3027a00.dmna").read_text()


@pytest.mark.parametrize(
    ("lines", "warning"),
    [
        ({"hh": "0 10 50"}, "hh without the option NOSTANDARD"),
        ({"os": '"NOSTANDARD;Interval=1800"'}, "sets Interval=1800"),
    ],
)
def test_what_stops_austal_is_told_and_ends_with_status_1(lines, warning):
    flat_project(**lines)
    for printed in (run(status=1), run(status=1)):
        assert warning in printed
        assert "has all the lines" not in printed


def test_a_first_line_behind_a_byte_order_mark_is_moved_to_where_austal_reads_it():
    rest = flat_project(z0=None).read_bytes()
    saved("austal.txt", codecs.BOM_UTF8 + b"z0 0.5\n" + rest)
    unedited = cli("project . met.akterm --report report.json")
    assert (unedited.exit_code, "skips its first line" in unedited.stderr) == (1, True)
    run()
    assert Path("austal.txt").read_bytes().splitlines()[1] == b"z0 0.5"


def test_a_rain_file_of_austal_3_is_mentioned():
    flat_project()
    saved("Niederschlag.dmna", "")
    assert "is said to take its rain from Niederschlag.dmna" in run()


def test_without_a_library_the_anemometers_position_is_still_asked_for():
    hilly_project(xa=None, ya=None)
    run("--no-library")
    assert entries().keys() >= {"xa", "ya"}
    assert not Path("lib").exists()


def test_among_buildings_the_anemometer_stands_far_from_them():
    flat_project(xb=100, yb=100, ab=20, bb=20, cb=10)
    run("--no-library")
    place = complex(float(entries()["xa"]), float(entries()["ya"]))
    assert abs(place - (110 + 110j)) > 10 * 10 + 15  # ten heights beyond its corners
    set_lines(cb=0)
    run("--no-library")
    assert "xa" not in entries()
