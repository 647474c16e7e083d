"""`project --cold-air`: the night as a part of the plan, the advice, and the report's chapter."""

import json
from pathlib import Path

import pytest
from project_support import SERIES, flat_project, hilly_project, run, set_lines, weather
from terrain_support import project

from metprep.grid.cold_air import drainage

NIGHT = Path("night.nc")
SCREEN = "--cold-air --no-library"


@pytest.fixture
def solved(monkeypatch):
    """The number of hours of each run of the model."""
    calls, drain = [], drainage.drain
    monkeypatch.setattr(drainage, "drain", lambda *given: calls.append(given[1]) or drain(*given))
    return calls


def cold_air():
    return json.loads(Path("report.json").read_text("utf-8"))["cold_air"]


def test_the_night_is_solved_once_for_every_series_and_language(solved):
    hilly_project(hq=2, xq=-400, yq=0)
    run(SCREEN)
    first, night = cold_air(), NIGHT.read_bytes()
    assert (first["status"], first["screening"]["sources"][0]["verdict"]) == ("screened", "matters")
    run(SCREEN)
    assert cold_air() == first
    weather("01 1[01]")
    run(f"{SCREEN} --language de")
    assert (solved, NIGHT.read_bytes()) == ([8], night)


def test_a_higher_source_gets_a_new_verdict_from_the_same_night(solved):
    hilly_project(hq=2, xq=-400, yq=0)
    run(SCREEN)
    set_lines(hq=300)
    run(SCREEN)
    assert (solved, cold_air()["screening"]["sources"][0]["verdict"]) == ([8], "above")


def test_other_ground_is_solved_anew(solved):
    hilly_project()
    run(SCREEN)
    project(lambda x, y: 200 + 0.05 * x, ha=None, z0=0.2)
    run(SCREEN)
    source = cold_air()["screening"]["sources"][0]
    assert (solved, source["hours"][1]["from_direction"]) == ([8, 8], 90)


def test_the_screening_changes_neither_series_nor_library():
    hilly_project()
    run()
    before = {path: path.read_bytes() for path in (SERIES, *Path("lib").iterdir())}
    run("--cold-air")
    assert NIGHT.exists()
    assert {path: path.read_bytes() for path in before} == before


def test_a_run_without_the_option_removes_our_night_but_not_a_users():
    hilly_project()
    run(SCREEN)
    run("--no-library")
    assert not NIGHT.exists()
    NIGHT.write_text("the user's")
    run("--no-library")
    assert NIGHT.read_text() == "the user's"


def test_a_dry_run_writes_no_night():
    hilly_project()
    assert "night.nc" in run(f"{SCREEN} --dry-run")
    assert not NIGHT.exists()


@pytest.mark.parametrize(("height", "status"), [(50, "recommended"), (51, "high_sources")])
def test_it_is_recommended_for_a_low_source_in_hills(height, status):
    hilly_project(hq=height)
    printed = run("--no-library")
    assert cold_air() == {"status": status, "screening": None}
    assert ("screen this with --cold-air" in printed) == (status == "recommended")


def test_on_flat_land_the_report_says_why_there_is_none(solved):
    flat_project(hq=2)
    run("--cold-air --report report.html")
    assert "the project takes the land for flat" in Path("report.html").read_text("utf-8")
    project(lambda x, y: 200 + 0.002 * x, ha=None, z0=0.2, hq=2)
    run(f"{SCREEN} --report report.html")
    assert "because the land is flat" in Path("report.html").read_text("utf-8")
    assert (solved, NIGHT.exists()) == ([], False)


@pytest.mark.parametrize(
    ("language", "words"),
    [
        ("en", ["Cold-air drainage", "Source 5 (2 m high): cold air matters", "three times too"]),
        ("de", ["Kaltluftabflüsse", "Quelle 5 (2 m hoch): Kaltluft ist von", "dreimal zu schnell"]),
    ],
)
def test_the_chapter_has_every_source_and_the_limits(language, words):
    hilly_project(hq="90 80 70 60 2", xq="-400 " * 5, yq="0 " * 5)
    run(f"{SCREEN} --report report.html --language {language}")
    page = Path("report.html").read_text("utf-8")
    assert [phrase for phrase in words if phrase not in page] == []
