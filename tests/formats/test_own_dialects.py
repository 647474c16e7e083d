"""A user's own file of dialects, written by hand or saved by `check`."""

import json
from pathlib import Path

import numpy as np
import pytest
from fuzzing import TABLES
from numpy.testing import assert_allclose
from support import SAMPLES, assert_same_records, cli, clock, quiet, refused, saved, warns
from table_support import DIRECTION, SPEED, hourly, read

import metprep
from metprep.formats.options import ReadOptions
from metprep.formats.saved_dialect import write_dialect

pytestmark = quiet

LOGGER = "Stempel;A1 (roh);A2;N\n01/06/2021 02:00;18;90;731\n01/06/2021 03:00;-1;180;732\n"
DIALECT = r"""version = 1
[Logger]
headings = ["Stempel", "A1"]
zone = "CET"
stamps = "start"
date_order = "dmy"
station = { sensor_height = 12 }
codes.speed = { "-1" = nan }
[Logger.columns]
time = { Stempel = "" }
speed = { 'A1_\(roh\)' = "km/h" }
direction = { A2 = "deg" }
cloud_cover = {}
"""
KNOTS = {"speed": "kn"}
TOLD = {
    "columns": {"time": "Stempel", "speed": "A1 (roh)", "direction": "3", "cloud_cover": "none"},
    "units": KNOTS,
    "timezone": "Europe/Berlin",
    "stamps": "start",
    "date_order": "mdy",
    "sensor_height": 12,
    "latitude": 52.5,
}


def test_a_dialect_of_ones_own_takes_the_place_of_the_options():
    series = read(LOGGER, dialect=saved("own.toml", DIALECT))
    assert clock(series) == ["2021-06-01T02:00", "2021-06-01T03:00"]
    assert_allclose(series[SPEED], [5, np.nan])
    assert_allclose(series["sensor_height"], 12)
    assert "cloud_cover" not in series


def test_an_option_goes_before_the_dialect():
    series = read(LOGGER, dialect=saved("own.toml", DIALECT), units={"speed": "m/s"})
    assert series[SPEED][0] == 18


def test_a_group_that_a_pattern_shares_with_its_qualifiers_is_refused():
    text = DIALECT.replace("zone =", "qualifiers = ['(?P<unit>x)?']\nzone =")
    with refused("names a group that the `qualifiers` name too"):
        read(LOGGER, dialect=saved("own.toml", text.replace("A2 =", "'A2(?P<unit>y)?' =")))


def test_a_dialect_may_be_like_a_known_one():
    own = saved(
        "own.toml", 'version = 1\n[Mine]\nlike = "KNMI"\ncolumns.speed = { FF = "0.1 m/s" }'
    )
    series = metprep.read(TABLES / "knmi.txt", dialect=own)
    assert_allclose(series[SPEED], [3, 7, 2])
    assert_allclose(series[DIRECTION], [230, 260, 90])


def test_the_dialect_is_listed_among_the_inputs():
    series = read(LOGGER, dialect=saved("own.toml", DIALECT))
    assert [item["name"] for item in json.loads(series.attrs["inputs"])] == ["mast.csv", "own.toml"]


def test_a_dialect_that_does_not_fit_is_said_to_be_unused():
    with warns("no dialect in own.toml fits the header of mast.csv"):
        series = read(hourly("WG;WR", "3;90"), dialect=saved("own.toml", DIALECT))
    assert series[SPEED].item() == 3
    with refused("no dialect in own.toml fits its header"):
        read(LOGGER.replace("Stempel", "Wann"), dialect="own.toml")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("version = 1", "", "no file of dialects of version 1"),
        ("version = 1", "version = 2", "no file of dialects of version 1"),
        ("[Logger]\n", "", "must stand under a dialect's name"),
        ('"CET"', "CET", "own.toml, line 4: this is not TOML"),
        ("zone =", "timezone =", r"\[Logger\]: 'timezone' is none of like, headings"),
        ('"CET"', '"Mars"', "`zone` must be a zone"),
        ('"start"', "[]", "`stamps` must be one of start, middle, end"),
        ('"A1"]', '"A1("]', "`headings` must be a list of regular expressions"),
        ('{ A2 = "deg" }', '"A2"', "`columns` must be a table"),
        ("direction =", "richtung =", "'richtung' is none of date"),
        ('"km/h"', '"mm"', "'mm' is no unit of speed"),
        ("= nan", '= "windy"', "'windy' is no value of speed"),
        ("= 12", "= -12", "`station` must be"),
        ("zone =", 'like = "Nobody"\nzone =', "`like` must be one of KNMI"),
    ],
)
def test_a_fault_in_a_dialect_is_named(old, new, words):
    with refused(words):
        read(LOGGER, dialect=saved("own.toml", DIALECT.replace(old, new, 1)))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (LOGGER.replace("-1", "4"), TOLD),
        (
            "2021-06-01 01:00;7;18;90\n2021-06-01 02:00;7;9;90",
            {"columns": {"time": "1", "speed": "3", "direction": "4"}, "timezone": "CET"},
        ),
        (hourly("WG;WG;WR", "3;4;90"), {"columns": {"speed": "3"}}),
        (hourly("WG [m/s];WR", "18;90"), {"units": {"speed": "km/h"}}),
        (hourly("WG;WR;u;v", "3;90;0;18"), {"columns": {"u": "4", "v": "5"}, "units": KNOTS}),
        (hourly("it's \\ [a+b] ü;WR", "3;90"), {"columns": {"speed": "2"}, "units": KNOTS}),
        (
            "time,kanal,value\n2021-06-01T01:00Z,S1,3\n2021-06-01T01:00Z,wd,90",
            {"columns": {"parameter": "kanal", "speed": "S1"}},
        ),
        ((TABLES / "aermet.pfl").read_text(), {"timezone": "UTC-5", "sensor_height": 60}),
        ((TABLES / "knmi.txt").read_text(), {"columns": {"speed": "FF"}}),
        ((TABLES / "ameriflux.csv").read_text(), {"timezone": "CET"}),
        ((TABLES / "meteostat-bulk.csv").read_text(), {"timezone": "CET"}),
    ],
    ids=[
        "all", "no header", "equal headings", "against the file", "components", "odd heading",
        "rows by quantity", "rows by height", "known source", "with qualifiers", "known rows",
    ],
)  # fmt: skip
def test_a_saved_dialect_reads_as_the_options_did(text, options):
    expected = read(text, **options)
    write_dialect([Path("mast.csv")], ReadOptions(**options), Path("first.toml"))
    assert_same_records(read(text, dialect="first.toml"), expected)
    write_dialect([Path("mast.csv")], ReadOptions(dialect=Path("first.toml")), Path("again.toml"))
    assert_same_records(read(text, dialect="again.toml"), expected)


def test_check_saves_a_dialect_that_a_batch_takes():
    Path("work").mkdir()
    saved("work/mast.csv", "Zeit;A1;WR;AK\n01.06.2021 02:00;18;90;3\n01.06.2021 03:00;9;90;3")
    told = "--column speed=A1 --unit speed=km/h --timezone CET"
    assert "own.toml" in cli(f"check work/mast.csv {told} --save-dialect work/own.toml").stdout
    saved("work/jobs.csv", "inputs;output;z0;dialect\nmast.csv;mast.nc;0,2;own.toml")
    assert cli("batch work/jobs.csv").exit_code == 0
    assert_allclose(metprep.read("work/mast.nc")[SPEED], [5, 2.5], atol=0.06)


def test_without_a_table_no_dialect_is_saved():
    result = cli("check {} --save-dialect own.toml", SAMPLES / "small.akterm")
    assert "none of the inputs is a table" in result.stderr
    assert not Path("own.toml").exists()


@pytest.mark.parametrize(
    ("written", "degrees"),
    [("33°54'S", -33.9), ("-33°54'", -33.9), ("-0°30'", -0.5), ("-33.9S", -33.9), ("33°54'", 33.9)],
)
def test_the_sign_of_a_position_holds_for_its_minutes_too(written, degrees):
    dialect = DIALECT.replace('zone = "CET"', "zone = 'CET'\nfacts = ['Breite (?P<latitude>\\S+)']")
    series = read(f"Breite {written}\n\n{LOGGER}", dialect=saved("own.toml", dialect))
    assert_allclose(series["station_latitude"], degrees)
