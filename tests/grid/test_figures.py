"""The figures of the terrain, the report's chapter on it, and the hilly example."""

import json
import shlex
from pathlib import Path

import numpy as np
import pypdf
import pytest
from support import cli, saved
from terrain_support import (
    NESTED,
    WITH_PROJECT,
    akterm,
    arcinfo,
    hill,
    in_a_new_folder,
    project,
    report_numbers,
)

from metprep.core.language import Language
from metprep.report.terrain_chapter import library_text

ODD_NAME = "{x} & 'b'.grid"


@pytest.fixture(autouse=True)
def _a_nested_project(_in_a_folder_of_its_own):
    project(**NESTED)
    akterm()


@pytest.fixture
def drawn(monkeypatch):
    """The figures that `metprep plot` would save."""
    figures = []
    monkeypatch.setattr(
        "metprep.tasks.figure.save_figure", lambda figure, *_: figures.append(figure)
    )
    return figures


@pytest.fixture(scope="module")
def german_report(tmp_path_factory):
    """The cover's text and the rest, for a steep hollow whose library is of another series."""
    with in_a_new_folder(tmp_path_factory):
        project(None, gh=f'"{ODD_NAME}"')
        arcinfo(ODD_NAME, lambda x, y: hill(x, y, -120))
        akterm()
        assert cli(f"terrain {WITH_PROJECT}").exit_code == 0
        akterm([1, 1], speed=1.6)
        assert cli(f"report {WITH_PROJECT} --language de -o a.pdf").exit_code == 0
        pages = [" ".join(page.extract_text().split()) for page in pypdf.PdfReader("a.pdf").pages]
    return pages[0], " ".join(pages[1:])


@pytest.mark.parametrize("kind", ["relief", "speed-up", "terrain-section", "anemometer"])
def test_each_figure_is_drawn_even_of_flat_ground(kind):
    arcinfo("ground.grid", lambda x, y: 5.0)
    assert cli(f"plot {WITH_PROJECT} --kind {kind} --language de -o a.svg").exit_code == 0
    assert "<image" in Path("a.svg").read_text("utf-8")


def test_the_map_shows_the_speed_up_on_the_summit(drawn):
    cli(f"plot {WITH_PROJECT} --kind speed-up --direction 180 --height 20 -o a.png")
    ax = drawn[0].axes[0]
    assert ax.get_title() == "Class III/1, wind from 180°, 20 m above ground"
    percent = ax.images[0].get_array()
    assert np.unravel_index(percent.argmax(), percent.shape) == (5, 8)
    assert 10 < percent.max() < 40


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--kind relief", "needs a project"),
        ("--austal austal.txt --flow jackson-hunt", "a rose shows no terrain"),
        ("--austal austal.txt --kind speed-up --height 0", "--height must be above 0"),
        ("--austal austal.txt --kind speed-up --time 2021-06-01T01:00", "not some of its hours"),
        ("--austal austal.txt --kind speed-up --stability-class V", "no hour of class V"),
    ],
)
def test_a_figure_with_the_wrong_options_is_refused(options, message):
    assert message in cli(f"plot met.akterm {options} -o a.png").stderr


def test_the_reports_numbers_are_those_of_the_library():
    library = json.loads(cli(f"terrain {WITH_PROJECT} --json").stdout)
    report = report_numbers()
    assert report["terrain"].items() <= library.items()
    assert report["notices"] == library["notices"]


def test_the_reports_command_repeats_it():
    project()
    first = report_numbers("--terrain ground.grid --flow jackson-hunt")
    Path("report.json").unlink()
    cli(shlex.join(shlex.split(first["provenance"]["command"])[1:]))
    assert json.loads(Path("report.json").read_text("utf-8")) == first


@pytest.mark.parametrize(
    "words",
    [
        "ist so nicht verwendbar",
        "% der Fläche sind steiler als 1:5",
        "Der Windfeldbibliothek fehlen je zwei Felder für die Klassen I",
    ],
)
def test_the_cover_tells_what_a_reviewer_must_not_miss(german_report, words):
    assert words in german_report[0]


@pytest.mark.parametrize(
    "words",
    ["daher zu berücksichtigen", "AUSTAL würde abbrechen: in Klasse I", "Gütemaß jeder Zelle"],
)
def test_the_chapter_tells_its_findings_in_german(german_report, words):
    assert words in german_report[1]


def test_a_files_name_stays_text_in_the_chapter(german_report):
    assert ODD_NAME in german_report[1]


@pytest.mark.parametrize(
    ("speed", "words"), [(5.0, "passes the checks of AUSTAL2000"), (7.0, "for another series")]
)
def test_the_chapter_calls_austals_checks_passed_only_for_the_projects_own_library(speed, words):
    project(az="met.akterm")
    cli(f"terrain {WITH_PROJECT}")
    akterm(speed=speed)
    text = library_text(report_numbers(), Language("en"))
    assert words in text
    assert ("passes the checks" in text) == (speed == 5)


def test_the_hilly_example_runs_as_it_says():
    following = cli("example --hilly").stdout.partition("Next: metprep ")[2]
    result = cli(following)
    assert (result.exit_code, result.stderr) == (0, "")
    assert "terrain counts" in result.stdout


def test_the_hilly_example_overwrites_no_project():
    Path("mine").mkdir()
    saved("mine/austal.txt", "mine")
    assert cli("example --hilly -o mine").exit_code == 1
    assert [path.read_text() for path in Path("mine").iterdir()] == ["mine"]
