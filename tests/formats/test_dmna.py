import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import (
    DATA,
    EXAMPLE,
    SAMPLES,
    SITE,
    WIND,
    assert_same_records,
    cli,
    clock,
    quiet,
    real,
    refused,
    saved,
    series_of,
    warns,
)  # fmt: skip

import metprep
from metprep.formats.austal import dmna
from metprep.formats.files.source import Source

CLEAN = (SAMPLES / "series.dmna").read_text()


def read(text):
    return metprep.read(saved("in.dmna", text))


def rows_of(path):
    lines = Path(path).read_text().splitlines()
    return [line for line in lines[lines.index("*") + 1 :] if line.strip(" *")]


@pytest.mark.parametrize(
    ("name", "z0"), [("stress", 0.2), ("stress-rain", 1), ("akterm/knots-2000", 0.2)]
)
def test_the_file_equals_austal2000s_character_for_character(name, z0):
    find = real if "/" in name else DATA.joinpath
    result = cli(f"convert {{}} --z0 {z0} --rules ta-luft-2002 -o out.dmna", find(f"{name}.akterm"))
    assert Path("out.dmna").read_text() == find(f"{name}.series.dmna").read_text()
    assert Path("out.dmna").read_bytes().endswith(b"\r\n***\r\n")
    assert ("ri ?" in result.stdout) == ("rain" in name)


def test_the_user_is_told_what_austal_needs():
    result = cli("convert {} --z0 0.5 --with-mixing-height -o zeitreihe.dmna", EXAMPLE)
    for text in (
        "z0 0.5\n",
        "d0 3\n",
        "ha 19\n",
        "hm ?\n",
        "ri ?\n",
        "zeitreihe.dmna",
        "series.dmna",
    ):
        assert text in result.stdout
    hours = metprep.hourly_parameters(metprep.read(EXAMPLE), metprep.Site(z0=0.5))
    assert_allclose(
        metprep.read("zeitreihe.dmna")["mixing_height"], hours["mixing_height"], atol=0.05
    )


def test_a_short_or_late_series_is_padded_with_invalid_hours():
    with warns("added 22 invalid hours"):
        metprep.write(metprep.profiles(series_of([3, 4], start="2021-06-01T05"), SITE), "out.dmna")
    rows = [row.split() for row in rows_of("out.dmna")]
    assert rows[0] == ["2021-06-01.01:00:00", "360", "0.0", "0.0"]
    assert rows[5] == ["2021-06-01.06:00:00", "270", "3.0", "1160.0"]
    assert len(rows) == 24


def test_more_than_a_year_is_refused():
    with refused("year=2021"):
        metprep.write(
            metprep.hourly_parameters(series_of([3] * 8761, start="2021-01-01"), SITE), "out.dmna"
        )


@quiet
@pytest.mark.parametrize(
    "start",
    ["2021-01-01T01", "2020-12-31T23"],
    ids=["01:00 to 00:00 UTC", "00:00 to 23:00 CET"],
)
def test_a_year_that_does_not_start_at_midnight_loses_one_hour_and_says_so(start):
    hours = metprep.hourly_parameters(series_of([3] * 8760, start=start), SITE)
    with warns("left out 1 hour: .* from 2021-01-01 00:00 to 2021-12-31"):
        metprep.write(hours, "out.dmna")
    rows = [row.split() for row in rows_of("out.dmna")]
    assert rows[0][0] == "2021-01-01.01:00:00"
    assert [row[3] for row in rows].count("1160.0") == 8759


def test_raw_records_are_refused():
    with refused("hourly_parameters"):
        metprep.write(series_of([3]), "out.dmna")


def test_as_input_it_brings_its_site_and_is_not_spread_again():
    series = read(CLEAN)
    assert clock(series)[0] == "2021-06-15T00:00"
    with warns("mixing heights are used"):
        fields = metprep.profiles(series)
    assert fields[WIND].equals(series[WIND])
    assert_array_equal(fields["obukhov_length"][:3], [1890, -80, 28])
    assert_array_equal(fields["stability_class"][:3], [3, 5, 1])
    site = [
        fields[name] for name in ("roughness_length", "displacement_height", "anemometer_height")
    ]
    assert site == [0.5, 2, 15.2]
    assert fields["u"][22].isnull().all()  # a lone invalid hour, which AUSTAL would not fill either


@quiet
def test_another_z0_keeps_the_lengths_and_says_so():
    with warns("Obukhov lengths are for z0 = 0.5 m"):
        assert metprep.profiles(read(CLEAN), SITE)["anemometer_height"] == 10.4


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace('"C"', '"german"')
        .replace(".5", ",5")
        .replace(".0 ", ",0 ")
        .replace("%5,", "%5."),
        CLEAN.replace("  ", "\t"),
        CLEAN.replace(' "01.so2', '\nform "01.so2'),
        CLEAN.replace("-15.", "-15T").replace("-16.", "-16T").replace(":00:00", ":00:00+0100"),
        "\n".join(reversed(CLEAN.split("\n")[:12]))
        + "\ntmzn GMT+01:00\n"
        + CLEAN[CLEAN.index("*") :],
    ],
    ids=range(5),
)
def test_other_spellings_read_like_the_clean_file(text):
    assert_same_records(read(text), read(CLEAN))


@quiet
def test_the_anemometer_height_of_an_exact_z0_survives(two_days):
    hours = metprep.hourly_parameters(two_days, metprep.Site(0.3, exact_z0=True))
    metprep.write(hours, "out.dmna")
    again = metprep.hourly_parameters(metprep.read("out.dmna"))
    assert_allclose(again["anemometer_height"], hours["anemometer_height"], rtol=1e-6)


@quiet
def test_a_header_without_z0_still_gives_its_displacement_height():
    assert metprep.profiles(read(CLEAN.replace("z0  0.50", "")), SITE)["displacement_height"] == 2


def test_a_stated_zone_is_obeyed():
    assert clock(read('tmzn "GMT"\n' + CLEAN))[0] == "2021-06-15T01:00"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("hghb  24", "hghb  25", "line 12: `hghb` announces 25 rows, but 24 follow"),
        (' "hm%7.1f"', "", "line 14: 6 fields where the 5 of `form` are expected"),
        ("***", "", "line 37: the file ends without"),
        (
            '"ra%5.0f" "ua%5.1f"',
            '"ua%5.1f" "ra%5.0f"',
            "line 1: `form` does not begin with te ra ua lm",
        ),
        ("z0  0.50", "z0  -1", "line 5: `z0` in m must be between"),
        ("  29.1", "", "line 4: `ha` must be followed by 9"),
        ("15.03:00:00", "15.02:00:00", "line 16: the time 2021-06-15 01:00 UTC stands twice"),
        ("15.03:00:00", "15.03:30:00", "line 16: '2021-06-15.03:30:00' is no full hour"),
        ("   38   1.0", "  380   1.0", "line 14: wind direction 380 is outside"),
    ],
)
def test_a_disagreement_names_its_line(old, new, message):
    with refused(message):
        read(CLEAN.replace(old, new))


@pytest.mark.parametrize("name", ["series.dmna", "akterm/zeitreihe-with-emissions.dmna"])
def test_emissions_survive_a_round_trip(name):
    source = real(name) if "/" in name else SAMPLES / name
    assert cli("convert {} -o out.dmna", source).exit_code == 0
    assert rows_of("out.dmna") == rows_of(source)
    assert_same_records(metprep.read("out.dmna"), metprep.read(source))


def test_an_invalid_hour_does_not_become_a_calm_in_an_akterm():
    cli("convert {} -o out.akterm", DATA / "stress.series.dmna")
    before, after = metprep.read(DATA / "stress.series.dmna"), metprep.read("out.akterm")
    assert after["anemometer_speed"].isnull().sum() == 18
    assert after[[*WIND, "stability_class"]].equals(before[[*WIND, "stability_class"]])


lengths = st.integers(10, 999990).flatmap(lambda n: st.sampled_from([n / 10, -n / 10]))
hours = st.tuples(
    st.integers(1, 360),
    st.integers(8, 600),
    lengths | st.just(0),
    st.integers(-1, 300),
    st.floats(0, 1e30),
)


@quiet
@settings(max_examples=20)
@given(st.lists(hours, min_size=24, max_size=24))
def test_any_rows_survive_a_round_trip(table):
    rows = [
        f"2021-06-15.{h:02d}:00:00 {ra} {ua / 10} {lm if h > 1 else 50} "
        f"{ri / 10 if ri >= 0 else -1} {q!r}"
        for h, (ra, ua, lm, ri, q) in enumerate(table, start=1)
    ]
    form = 'form "te%20lt" "ra%5.0f" "ua%5.1f" "lm%7.1f" "ri%5.1f" "01.xx%10.3e"'
    series = read("\n".join([form, "z0 0.2", "*", *rows, "***"]))
    metprep.write(series, "out.dmna")
    assert_same_records(metprep.read("out.dmna"), series)


def test_readmet_reads_our_file_to_the_same_values(example):
    hours = metprep.hourly_parameters(example, SITE)
    metprep.write(hours, "out.dmna")
    with warnings.catch_warnings(action="ignore"):
        from readmet import dmna

        theirs = dmna.DataFile("out.dmna").data
    valid = hours["friction_velocity"].notnull().values
    ours = {"ua": WIND[0], "ra": WIND[1], "lm": "obukhov_length", "ri": "precipitation"}
    for column, name in ours.items():
        assert_allclose(np.asarray(theirs[column], float)[valid], hours[name][valid])
    assert (np.asarray(theirs["lm"])[~valid] == 0).all()
    assert str(theirs["te"].iloc[0]).startswith("2021-01-01 01:00")


@quiet
@pytest.mark.parametrize("suffix", ["dmna", "csv"])
def test_drizzle_does_not_vanish(suffix):
    rain = [0.04, 0.0004, 12.5, 0]
    hours = metprep.hourly_parameters(series_of([3] * 4, precipitation=rain), SITE)
    metprep.write(hours, f"out.{suffix}")
    assert_array_equal(metprep.read(f"out.{suffix}")["precipitation"][:4], rain)


PLAIN = """form "te%20lt" "ra%5.0f" "ua%5.1f" "lm%7.1f"
z0 0.2
hghb 2
*
2021-07-10.01:00:00 240 3 200
2021-07-10.02:00:00 120 4 -60
***
"""


def weather_in(text):
    series = metprep.read(saved("a.dmna", text))
    return series[[*WIND, "obukhov_length"]].to_dataarray().values.T.tolist()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("z0 0.2", "z0 0.2 ' from the map"),
        ("z0 0.2", "z0=0.2;"),
        ("form ", "form="),
        (" 240 3 200", ";240;3;200"),
        (" 200\n", " 200 ' checked\n' a line of its own\n"),
    ],
)
@quiet
def test_comments_and_other_separators_change_nothing(old, new):
    assert weather_in(PLAIN.replace(old, new)) == [[3, 240, 200], [4, 120, -60]]
    assert metprep.read("a.dmna")["roughness_length"].max() == 0.2


@quiet
def test_stored_values_are_the_true_ones_times_fact():
    assert weather_in(PLAIN.replace("z0 0.2", "fact 2")) == [[1.5, 120, 100], [2, 60, -30]]


@quiet
def test_a_value_that_fact_makes_impossible_is_quoted_as_it_stands():
    with refused("line 5: '240' stands for a wind direction of 480"):
        weather_in(PLAIN.replace("z0 0.2", "fact 0.5"))


@quiet
def test_the_direction_999_makes_a_gap_and_is_written_as_an_invalid_hour():
    with warns("line 5: the direction 999 marks no direction"):
        series = metprep.read(saved("a.dmna", PLAIN.replace("240", "999")))
    hours = metprep.hourly_parameters(series, metprep.Site(z0=0.2))
    assert hours["friction_velocity"].notnull().values.tolist() == [False, True]
    metprep.write(hours, "b.dmna")
    assert metprep.read("b.dmna")["obukhov_length"].count() == 1


@quiet
def test_a_calm_without_a_direction_gets_the_same_one_by_command_and_in_python():
    source = saved("a.dmna", PLAIN.replace("240 3", "0 0"))
    cli("convert a.dmna -o b.dmna")
    drawn = metprep.hourly_parameters(metprep.read(source))["anemometer_from_direction"][0]
    assert metprep.read("b.dmna")["anemometer_from_direction"][0] == drawn.round() != 360


RAIN = """form "te%20lt" "ri%5.2f"
hghb 3
*
2021-06-01.02:00:00 0,25
2021-06-01.03:00:00 -1
2021-06-01.04:00:00 2.5
***
"""


def test_a_file_of_rain_alone_merges_with_a_stations_wind():
    metprep.write(series_of([3.0, 3.5, 4.0, 4.5, 5.0], 271, station_z0=0.1), "wind.akterm")
    series = metprep.read(saved("niederschlag.dmna", RAIN), "wind.akterm")
    # The file's stamps are in CET, and the series begins at 00:00 UTC.
    np.testing.assert_array_equal(series["precipitation"][:5], [np.nan, 0.25, np.nan, 2.5, np.nan])
    assert series["anemometer_speed"].equals(metprep.read("wind.akterm")["anemometer_speed"])


def test_a_file_of_rain_alone_is_no_series():
    with refused("no wind speed and direction in niederschlag.dmna"):
        metprep.read(saved("niederschlag.dmna", RAIN))


@quiet
def test_an_hour_that_is_all_nines_is_a_gap():
    text = 'form "te%20lt" "ra%5.0f" "ua%5.1f" "lm%7.1f"\n*\n{}\n{}\n***\n'.format(
        "2022-09-14.01:00:00 999 999.0 -99999.0", "2022-09-14.02:00:00 190 1.5 99999.0"
    )
    speeds = metprep.read(saved("a.dmna", text))["anemometer_speed"]
    assert speeds.fillna(-1).values.tolist() == [-1, 1.5]


@pytest.mark.parametrize("blank", [" ", ""])
def test_the_whole_form_may_be_one_string(blank):
    wind, rain = blank.join(["te%20lt", "ra%5.0f", "ua%5.1f", "lm%7.1f"]), f"te%20lt{blank}ri%5.1f"
    series = metprep.read(
        saved("a.dmna", f'form "{wind}"\n*\n2022-09-14.01:00:00 190 1.5 99999.0\n***\n'),
        saved("b.dmna", f'form "{rain}"\n*\n2022-09-14.01:00:00 0.4\n***\n'),
    )
    assert (series["anemometer_speed"].item(), series["precipitation"].item()) == (1.5, 0.4)
    assert dmna.holds_only_rain(Source.on_disk(Path("b.dmna")))
    assert not dmna.holds_only_rain(Source.on_disk(Path("a.dmna")))


@quiet
@pytest.mark.parametrize(
    ("entries", "cells"),
    [
        ('form "te%20lt" "ra%5.0f" "ua%4.0f" "lm%7.0f" "ri%4.0f"\nfact 10', "2700 34 -125 4"),
        ('form "te%20lt" "ra%5.0f" "ua%4d" "lm%8.1e" "ri%4.0f"', "270 3.4 -12.5 0.4"),
    ],
    ids=["stored in tenths", "more digits than the form"],
)
def test_a_coarse_form_of_the_input_does_not_round_the_weather(entries, cells):
    metprep.write(read(f"{entries}\n*\n2022-09-14.01:00:00 {cells}\n***\n"), "out.dmna")
    assert rows_of("out.dmna")[0].split()[1:] == ["270", "3.4", "-12.5", "0.4"]


@quiet
def test_a_coarse_form_that_loses_nothing_is_kept():
    form = 'form "te%20lt" "ra%5.0f" "ua%4.0f" "lm%7.0f"'
    metprep.write(read(f"{form}\n*\n2022-09-14.01:00:00 270 3 -12\n***\n"), "out.dmna")
    assert rows_of("out.dmna")[0].split()[1:] == ["270", "3", "-12"]
