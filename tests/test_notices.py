"""Assumptions are data: stored with the result, and worded for whoever reads them."""

import html
import json
from pathlib import Path

import pytest
from support import (
    SAMPLES,
    SITE,
    cli,
    notice_codes,
    quiet,
    read_quietly,
    saved,
    warns,
)

import metprep
from metprep.cli.console import worded
from metprep.core.messages import OptionMention
from metprep.core.notices import restore_notice
from metprep.core.spelling import as_on_the_command_line
from metprep.series import export, stability_source

MAST = """time,speed,direction
2021-06-01T01:20Z,3,90
2021-06-01T02:20Z,x3,90
2021-06-01T03:20Z,3,90
"""
DMNA_WITH_A_WORD = """form "te%20lt" "ra%5.0f" "ua%5.1f" "lm%7.1f"
*
2022-09-14.01:00:00 190 1.5 99999.0
2022-09-14.02:00:00 190 x 99999.0
***
"""
OPTIONS = "mast.csv --z0 0.3 --latitude 52 --longitude 10 --skip-invalid"
EXPECTED = {
    "records_skipped", "stamps_moved", "z0_rounded", "sensor_height_assumed", "station_z0_assumed",
    "no_cloud", "steps_unknown", "low_availability", "anemometer_height_assumed",
}  # fmt: skip


@pytest.mark.parametrize(
    ("keyword", "value", "shell"),
    [
        ("z0", ..., "--z0"),
        ("skip_invalid", True, "--skip-invalid"),
        ("library", False, "--no-library"),
        ("timezone", "UTC+1", "--timezone UTC+1"),
        ("year", 2021, "--year 2021"),
        ("columns", {"speed": "v mean"}, '--column "speed=v mean"'),
    ],
)
def test_an_option_is_respelled_for_the_command_line(keyword, value, shell):
    assert as_on_the_command_line(OptionMention(keyword, value, "")) == shell


def test_every_notice_of_a_run_is_in_its_netcdf():
    saved("mast.csv", MAST)
    result = cli(f"profiles {OPTIONS}")
    stored = json.loads(metprep.read("mast.nc").attrs["notices"])
    assert {notice["code"] for notice in stored} >= EXPECTED
    for notice in stored:
        stream = result.stderr if notice["level"] == "warning" else result.stdout
        assert stream.count(worded(restore_notice(notice).coded)) == 1
    assert result.stderr.count("warning: ") == sum(n["level"] == "warning" for n in stored)


def test_every_notice_of_a_run_is_in_its_report_in_its_language():
    saved("mast.csv", MAST)
    for suffix in ("json", "html"):
        cli(f"report {OPTIONS} --language de -o r.{suffix}")
    notices = {n["code"]: n for n in json.loads(Path("r.json").read_text())["notices"]}
    assert notices.keys() >= EXPECTED
    assert notices["z0_rounded"]["values"] == {"given": 0.3, "z0": 0.2}
    assert notices["z0_rounded"]["text"] == "z₀ = 0,3 m wird auf die Klasse 0,2 m gerundet"
    assert notices["records_skipped"]["text"].startswith("mast.csv, Zeile 3: 'x3' ")
    page = html.unescape(Path("r.html").read_text("utf-8"))
    assert [code for code, notice in notices.items() if notice["text"] not in page] == []


def test_the_json_of_check_has_the_notices():
    saved("mast.csv", MAST)
    notices = json.loads(cli(f"check {OPTIONS} --json").stdout)["notices"]
    assert {"records_skipped", "no_cloud"} <= {notice["code"] for notice in notices}


def test_what_read_has_said_is_stored_but_not_said_again():
    hours = metprep.hourly_parameters(read_quietly(SAMPLES / "weather.epw").isel(time=[0, 1]), SITE)
    assert "station_z0_assumed" in notice_codes(hours)


def test_a_notice_that_no_longer_holds_is_dropped(two_days):
    with warns("is rounded to the class"):
        rounded = metprep.hourly_parameters(two_days, metprep.Site(z0=0.3))
    assert "z0_rounded" in notice_codes(rounded)
    assert "z0_rounded" not in notice_codes(metprep.hourly_parameters(rounded, SITE))


def test_a_notice_of_another_version_keeps_its_words(two_days):
    foreign = {"code": "new", "level": "warning", "step": "read", "values": {}, "text": "Mind {x}"}
    data = metprep.report.write(
        two_days.assign_attrs(notices=json.dumps([foreign])), SITE, "r.json"
    )
    assert data["notices"][0]["text"] == "Mind {x}"


@pytest.mark.parametrize(
    ("command", "line"),
    [
        ("profiles", "0.00011 1/s, the standard value"),
        ("convert --latitude -30 -o a.dmna", "-7.292e-05 1/s, from the latitude"),
    ],
)
def test_the_summary_shows_the_coriolis_parameter_and_its_source(command, line):
    assert line in cli(f"{command} --z0 0.2 {{}}", SAMPLES / "small.akterm").stdout


@quiet
@pytest.mark.parametrize(
    ("command", "datasets"),
    [
        ("profiles -o a.nc", 1),
        ("convert -o a.dmna", 0),
        ("convert -o a.aks", 0),
        ("report -o a.json", 0),
    ],
)
def test_a_run_derives_the_stability_once_and_builds_no_dataset_in_between(
    monkeypatch, command, datasets
):
    calls = []

    def counted(module, name):
        function = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, **k: calls.append(name) or function(*a, **k))

    counted(stability_source.stability, "klug_manier")
    counted(export, "marks_of_derived")
    assert cli(f"{command} --z0 0.2 {{}}", SAMPLES / "isd.txt").exit_code == 0
    assert calls == ["klug_manier"] + ["marks_of_derived"] * datasets


def test_a_stored_notice_keeps_the_english_of_what_it_quotes_and_still_turns_german():
    with warns("skipped 1 such case"):
        series = metprep.read(saved("a.dmna", DMNA_WITH_A_WORD), skip_invalid=True)
    (stored,) = (n for n in json.loads(series.attrs["notices"]) if n["code"] == "records_skipped")
    assert stored["values"]["problem"] == "'x' is not a number"
    assert restore_notice(stored).text("de") == (
        "a.dmna, Zeile 4: 'x' ist keine Zahl; 1 solcher Fall übersprungen"
    )


def test_a_notice_that_was_stored_with_only_the_english_of_its_problem_keeps_its_code():
    values = {"place": ["a.csv", "line", 3], "problem": "'x' is odd", "count": 2}
    old = {"code": "records_skipped", "level": "warning", "step": "read", "values": values}
    notice = restore_notice(old | {"text": ""})
    assert notice.code == "records_skipped"
    assert notice.message == "a.csv, line 3: 'x' is odd; skipped 2 such cases"
