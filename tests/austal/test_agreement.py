"""A report or a field says so if it does not describe the project's own library and ground."""

import json
import re
import shutil
from pathlib import Path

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
    study_of_the_project,
)


def lower_hill(x, y):
    return hill(x, y, 30)


def disagreements():
    return [notice.code for notice in study_of_the_project().disagreements]


def edit_the_record(**changes):
    record = json.loads(Path("lib/metprep.log").read_text())
    saved("lib/metprep.log", json.dumps(record | changes))


@pytest.fixture(scope="module")
def earlier_run(tmp_path_factory):
    with in_a_new_folder(tmp_path_factory) as folder:
        project()
        akterm()
        assert cli(f"terrain {WITH_PROJECT}").exit_code == 0
    return folder


@pytest.fixture(autouse=True)
def _a_project_with_a_library(earlier_run, tmp_path):
    shutil.copytree(earlier_run, tmp_path, dirs_exist_ok=True)


def test_the_run_that_wrote_the_library_agrees_with_it():
    assert disagreements() == []


def test_the_dmna_file_of_the_same_hours_is_no_other_series():
    cli("convert met.akterm --z0 0.1 -o zeitreihe.dmna")
    assert study_of_the_project("zeitreihe.dmna").disagreements == []


@pytest.mark.parametrize(
    "options",
    ["--flow jackson-hunt", "--rules ta-luft-2002", "--anemometer-height 30", "--coriolis -0.0001"],
)
def test_the_advice_leads_to_the_options_of_the_library(options):
    cli(f"terrain {WITH_PROJECT} {options} --crs EPSG:25832")
    told = " ".join(cli(f"report {WITH_PROJECT} -o report.json").stderr.split())
    advised = re.findall(r"give `?(--[\w-]+ [\w.-]+)`? to .metprep report", told)
    assert advised[0] == options
    assert report_numbers(f"{' '.join(advised)} --crs EPSG:25832")["terrain"]["disagreements"] == []


def test_flat_fields_are_led_to_the_flow_model_of_the_library():
    edit_the_record(run={"flow": "jackson-hunt"})
    result = cli(f"grid {WITH_PROJECT} --z0 0.1 --variables u -o a.nc")
    assert "--flow jackson-hunt" in result.stderr


def test_fields_over_terrain_are_compared_with_the_library():
    result = cli(f"grid {WITH_PROJECT} --flow jackson-hunt --variables u -o a.nc")
    assert "written with mass-consistent" in result.stderr


def test_another_ground_than_that_of_the_zg_file_is_told():
    project(lower_hill)
    assert disagreements() == ["ground_unlike_project"]


def test_another_ground_than_that_of_nested_zg_files_is_told():
    project(**NESTED)
    cli(f"terrain {WITH_PROJECT}")
    assert disagreements() == []
    project(lower_hill, **NESTED)
    assert disagreements() == ["ground_unlike_project"]


def test_taking_the_ground_from_the_zg_file_ends_the_warning():
    project(lower_hill, gh='"*"')
    assert disagreements() == []


def test_writing_the_library_anew_ends_the_warning():
    project(lower_hill)
    assert cli(f"terrain {WITH_PROJECT}").stderr == ""
    assert disagreements() == []


def replace_the_ground(ground):
    Path("zg00.dmna").unlink()
    arcinfo("ground.grid", ground)


def with_a_knoll(x, y):
    """It changes neither the lowest nor the highest point."""
    return hill(x, y) + 8 * ((abs(x - 500) < 99) & (abs(y - 400) < 99))


CHANGES = {
    "fewer cells": (lambda: project(nx=14), "ground_file_unfit"),
    "other levels": (lambda: project(hh="0 10 50 200", os="NOSTANDARD"), "library_outdated"),
    "a lower hill": (lambda: replace_the_ground(lower_hill), "library_outdated"),
    "a knoll": (lambda: replace_the_ground(with_a_knoll), "library_outdated"),
    "stronger wind": (lambda: akterm(speed=5.5), "library_of_another_series"),
    "one more class": (lambda: akterm([3, 3, 5]), "library_lacks_classes"),
    "a lost field": (lambda: Path("lib/w3018a00.dmnb").unlink(), "library_incomplete"),
    "no record": (lambda: Path("lib/metprep.log").unlink(), "library_of_another_program"),
    "odd record": (lambda: edit_the_record(run={"anemometer": 1}), "library_of_another_program"),
    "later format": (lambda: edit_the_record(format_version=2), "library_of_a_later_version"),
}


@pytest.mark.parametrize(("change", "code"), CHANGES.values(), ids=CHANGES)
def test_files_that_belong_to_another_run_are_told(change, code):
    change()
    assert disagreements() == [code]


def test_the_report_names_the_mean_speeds_of_the_two_series():
    cli(f"terrain {WITH_PROJECT} --no-spread")
    akterm(speed=7.0)
    numbers = report_numbers("--no-spread")
    assert numbers["terrain"]["disagreements"] == ["library_of_another_series"]
    texts = " ".join(notice["text"] for notice in numbers["notices"])
    assert "class III/1 has a mean speed of 5.00 m/s and not of 7.00 m/s" in texts


def summary_of_the_report():
    return " ".join(cli(f"report {WITH_PROJECT} -o report.json").stdout.split())


def test_the_summary_says_that_the_checks_pass_for_the_projects_own_library():
    assert "AUSTAL's checks pass in every hour substitute" in summary_of_the_report()


def test_the_summary_says_so_if_austal_would_use_other_fields():
    akterm(speed=7.0)
    assert "but the project's files give it others" in summary_of_the_report()


def test_the_summary_says_so_if_austal_may_take_another_site():
    project(None, z0=None)
    result = cli(f"report {WITH_PROJECT} --z0 0.1 -o report.json")
    assert "but only for this run's z0, d0 and ha" in " ".join(result.stdout.split())
