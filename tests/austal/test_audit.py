"""Projects that AUSTAL2000 and TALdia made pass the audit, and each single alteration is found."""

import gzip
import json
import random
import re
import shutil
from pathlib import Path

import numpy as np
import pdf_text
import pytest
from project_support import column, set_column, set_lines
from support import DATA, cli, real, refused, saved
from terrain_support import arcinfo, contents, hill, stored_field

import metprep
from metprep.formats.austal import log

REFERENCE = DATA / "audit"
INPUT = "austal2000.txt"
SERIES = "series.dmna"
AKTERM = REFERENCE / "akterm" / "met.akterm"


def copy_of(name, *without):
    shutil.copytree(REFERENCE / name, ".", dirs_exist_ok=True)
    for file in without:
        Path(file).unlink()


def found(status, *inputs, **options):
    findings = metprep.audit(".", *inputs, **options)["findings"]
    return {finding["code"]: finding for finding in findings if finding["status"] == status}


def replace_in(path, old, new):
    content = Path(path).read_bytes()
    assert old.encode() in content
    Path(path).write_bytes(content.replace(old.encode(), new.encode("latin-1")))


def change_field(name, change):
    """`change` alters the array (i, j, k, value) in place."""
    values = stored_field(f"lib/{name}.dmna")
    change(values)
    values.tofile(f"lib/{name}.dmnb")


def turn(values):
    values[..., 1:3] = np.stack([-values[..., 2], values[..., 1]], axis=-1)


def remove(pattern):
    for path in Path().glob(pattern):
        path.unlink()


@pytest.mark.parametrize("name", ["akterm", "series", "hill"])
def test_a_consistent_run_only_has_its_three_days_against_it(name):
    copy_of(name)
    assert (found("fail"), list(found("warn"))) == ({}, ["audit_short_series"])


@pytest.mark.parametrize(("name", "logged"), [("akterm", "7ead0e67"), ("series", "a6073dcf")])
def test_the_check_sum_is_the_one_in_austals_log(name, logged):
    assert metprep.audit(REFERENCE / name)["files"][0]["austal_sum"] == logged


def test_taldias_library_is_within_a_per_cent_of_ours():
    copy_of("hill")
    assert 0.5 < found("pass")["audit_library_difference"]["values"]["percent"] < 0.75


def test_austals_series_is_that_of_its_akterm_in_every_hour():
    copy_of("series")
    assert found("pass", AKTERM)["audit_hours_agree"]["values"]["hours"] == 72


def test_a_whole_year_of_austals_with_calms_and_gaps_is_that_of_its_akterm():
    saved(INPUT, "z0 0.2\n")
    shutil.copy(real("akterm/knots-2000.series.dmna"), SERIES)
    assert "audit_hours_agree" in found("pass", real("akterm/knots-2000.akterm"))


def test_the_audit_changes_no_file():
    copy_of("hill")
    before = contents()
    assert cli("audit .").exit_code == 0
    assert contents() == before


def test_what_was_not_checked_names_the_file_that_would_allow_it():
    copy_of("series", "austal2000.log")
    unchecked = found("not-checked")
    assert unchecked["audit_no_log"]["advice"] == "austal2000.log would show it"
    assert "AKTerm" in unchecked["audit_no_source"]["advice"]


def test_the_zeros_of_austals_template_fail():
    result = cli("audit {}", REFERENCE / "template")
    assert result.exit_code == 1
    assert "01.vq, 01.so2, 01.nh3, 02.nh3, 02.odor_075 of series.dmna hold only" in result.stdout


HARMLESS = {
    "CRLF in the AKTerm": lambda: replace_in("met.akterm", "\n", "\r\n"),
    "CRLF in the log": lambda: replace_in("austal2000.log", "\n", "\r\n"),
    "a German log": lambda: replace_in("austal2000.log", "Check sum", "Prüfsumme"),
    "a comment": lambda: replace_in(INPUT, "z0 0.1", "' Rauigkeit\nz0   0.10  ' für Wiese"),
    "an earlier run": lambda: saved(
        "austal2000.log",
        (REFERENCE / "series/austal2000.log").read_bytes() + Path("austal2000.log").read_bytes(),
    ),
    "a log in lib": lambda: saved("lib/taldia.log", "anything"),
    "no library yet": lambda: shutil.rmtree("lib"),
    "a field's scale": lambda: change_field("w3027a00", lambda v: v[..., 1:].__imul__(1.5)),
    "sn for 18": lambda: [p.rename(str(p).replace("018a", "0sna")) for p in Path().glob("lib/w*")],
}


@pytest.mark.parametrize("change", HARMLESS.values(), ids=HARMLESS)
def test_what_austal_does_not_mind_raises_no_alarm(change):
    copy_of("hill")
    change()
    assert (found("fail"), list(found("warn"))) == ({}, ["audit_short_series"])


def test_a_field_as_text_in_another_order_is_the_same_field():
    copy_of("hill")
    values = stored_field("lib/w1018a00.dmna").transpose(2, 1, 0, 3)[:, ::-1]
    header = Path("lib/w1018a00.dmna").read_text().replace('"binary"', '"text"')
    rows = "\n".join(" ".join(f"{x:.4f}" for x in row) for row in values.reshape(-1, 52))
    saved("lib/w1018a00.dmna", header.replace('"i,j,k"', '"k+,j-,i+"') + f"\n{rows}\n***\n")
    Path("lib/w1018a00.dmnb").unlink()
    assert found("pass")["audit_library_difference"]["values"]["percent"] < 0.75


@pytest.mark.parametrize(("name", "fails"), [(INPUT, True), ("austal.txt", False)])
def test_compressed_fields_stop_only_austal2000(name, fails):
    copy_of("hill", "austal2000.log")
    Path(INPUT).rename(name)
    saved("lib/w3027a00.dmnb.gz", gzip.compress(Path("lib/w3027a00.dmnb").read_bytes()))
    Path("lib/w3027a00.dmnb").unlink()
    assert bool(found("fail")) == fails


def lines(**values):
    return lambda: set_lines(INPUT, **values)


# Each is made without the logs, which would give most of them away.
ALTERED_HILL = {
    "two classes turned": (
        lambda: [change_field(f"w{c}0{d}a00", turn) for c in (1, 2) for d in (18, 27)],
        "audit_fields_turned",
    ),
    "one field turned": (lambda: change_field("w5027a00", turn), "audit_fields_turned"),
    "a slowed layer": (
        lambda: change_field("w3018a00", lambda v: v[:, :, 8, 1:3].__imul__(0.3)),
        "audit_library_difference",
    ),
    "a weak field": (
        lambda: change_field("w1018a00", lambda v: v[..., 1:].__imul__(0.2)),
        "audit_field_too_weak",
    ),
    "twice the same field": (
        lambda: shutil.copy("lib/w4018a00.dmnb", "lib/w4027a00.dmnb"),
        "factors_out_of_range",
    ),
    "a NaN": (
        lambda: change_field("w3018a00", lambda v: v[5, 5, 5].fill(np.nan)),
        "audit_library_unfit",
    ),
    "a lost class": (lambda: remove("lib/w6*"), "audit_classes_missing"),
    "a lost direction": (lambda: remove("lib/w6018*"), "audit_classes_missing"),
    "lost values": (lambda: remove("lib/w6018a00.dmnb"), "audit_library_unfit"),
    "cut values": (lambda: saved("lib/w6018a00.dmnb", bytes(1600)), "audit_library_unfit"),
    "an empty lib": (lambda: remove("lib/*"), "audit_library_unfit"),
    "a stray file": (lambda: saved("lib/Thumbs.db", ""), "audit_library_stray"),
    "a moved field": (
        lambda: replace_in("lib/w2018a00.dmna", "xmin  -600", "xmin  -500"),
        "audit_library_unfit",
    ),
    "a higher top": (lambda: replace_in("zg00.dmna", "248.50", "249.00"), "audit_library_unfit"),
    "no ground": (lambda: remove("zg00.dmna"), "audit_no_ground"),
    "another grid": (lines(nx=14), "ground_file_unfit"),
    "other levels": (lines(hh="0 10 50 200", os="NOSTANDARD"), "audit_library_unfit"),
    "levels alone": (lines(hh="0 10 50 200"), "levels_need_nostandard"),
    "a new building": (lines(xb=0, yb=0, ab=150, bb=150, cb=3), "audit_library_unfit"),
    "no anemometer": (lines(xa=None, ya=None), "project_needs_position"),
    "an anemometer outside": (lines(xa=900), "anemometer_outside"),
    "no weather": (lines(az=None), "audit_no_weather"),
    "a lost AKTerm": (lambda: remove("met.akterm"), "audit_file_missing"),
    "hourly values without a series": (lines(so2="?"), "audit_columns_missing"),
    "rain without any": (lines(ri="?"), "project_rain_wanted"),
    "one xq too many": (lines(xq="0 0"), "audit_would_stop"),
}


@pytest.mark.parametrize(("change", "code"), ALTERED_HILL.values(), ids=ALTERED_HILL)
def test_an_alteration_of_the_hill_fails_even_without_logs(change, code):
    copy_of("hill", "austal2000.log", "taldia.log")
    change()
    assert code in found("fail")


def test_turned_fields_of_another_model_are_a_point_to_decide():
    copy_of("hill")
    for header in Path().glob("lib/w*.dmna"):
        replace_in(header, "TALdia_2.6.5", "other")
    change_field("w2018a00", turn)
    assert found("warn")["audit_fields_turned"]["values"]["file"] == "w2018a00.dmna"


def doubled_speeds():
    set_column("ua", [2 * speed for speed in column("ua", SERIES)], SERIES)


ALTERED_SERIES = {
    "another z0": (lines(z0=0.5), "audit_lengths_of_other_table"),
    "another edition": (lambda: Path(INPUT).rename("austal.txt"), "audit_lengths_of_other_table"),
    "another header": (lambda: replace_in(SERIES, "z0  0.10", "z0  0.50"), "audit_header_differs"),
    "another d0": (lines(d0=2), "audit_header_differs"),
    "another anemometer": (lines(ha=11), "audit_header_differs"),
    "one odd length": (
        lambda: replace_in(SERIES, "01.02:00:00    48   3.0    60.0", "01.02:00:00 48 3.0 61.0"),
        "audit_lengths_odd",
    ),
    "one more column": (lines(vq="? ?"), "audit_columns_missing"),
    "a lost hour": (
        lambda: replace_in(SERIES, "2000-01-04.00:00:00", "2000-01-04.05:00:00"),
        "audit_hours_skipped",
    ),
    "a cut file": (lambda: replace_in(SERIES, "***", ""), "audit_weather_unreadable"),
    "a rival": (
        lambda: [shutil.copy(SERIES, "zeitreihe.dmna"), doubled_speeds()],
        "audit_two_series",
    ),
}


@pytest.mark.parametrize(("change", "code"), ALTERED_SERIES.values(), ids=ALTERED_SERIES)
def test_an_alteration_of_the_series_fails_even_without_log_and_source(change, code):
    copy_of("series", "austal2000.log")
    change()
    assert code in found("fail")


def test_another_z0_is_not_told_again_as_another_d0_and_height():
    copy_of("series", "austal2000.log")
    replace_in(SERIES, "  10.0" * 9, "  4.0  4.5  6.1  10.0  10.4  15.2  20.8  25.3  29.1")
    set_lines(INPUT, z0=0.5)
    findings = metprep.audit(".")["findings"]
    assert [f["values"]["key"] for f in findings if f["code"] == "audit_header_differs"] == ["z0"]


def test_a_z0_of_zero_fails_against_the_header():
    copy_of("series", "austal2000.log")
    set_lines(INPUT, z0=0)
    assert "audit_header_differs" in found("fail")


def test_a_check_that_cannot_be_made_advises_no_option_of_another_command():
    copy_of("hill", "austal2000.log")
    set_lines(INPUT, ha=290, os="NOSTANDARD", hh="0 10 30 60 100")
    finding = found("not-checked")["audit_not_checked"]
    assert ("above the grid's top" in finding["text"], finding["advice"]) == (True, "")


def test_a_height_that_is_only_rounded_to_whole_metres_needs_a_decision():
    copy_of("series", "austal2000.log")
    replace_in(SERIES, "  10.0" * 9, "  10.4" * 9)
    values = found("warn")["audit_header_differs"]["values"]
    assert (values["stated"], values["used"], found("fail")) == (10.4, 10, {})


def test_a_header_whose_z0_and_d0_austal_rounds_to_the_projects_fits():
    copy_of("series", "austal2000.log")
    replace_in(SERIES, "z0  0.10", "z0  0.12")
    replace_in(SERIES, "d0  0.60", "d0  0.72")
    assert found("pass")["audit_header_fits"]["values"]["keys"] == ["z0", "d0", "ha"]


@pytest.mark.parametrize("seed", range(8))
def test_one_changed_value_is_named_by_the_source_and_shown_by_the_log(seed):
    copy_of("series")
    draw = random.Random(seed)
    name, step = draw.choice([("ra", 1), ("ua", 0.1), ("lm", 1)])
    values, row = column(name, SERIES), draw.randrange(72)
    values[row] = round(values[row] - step, 1)
    set_column(name, values, SERIES)
    failures = found("fail", AKTERM)
    assert failures["audit_hours_differ"]["hours"] == [
        f"2000-01-0{1 + row // 24} {row % 24:02d}:00"
    ]
    assert "audit_sum_differs" in failures


@pytest.mark.parametrize("seed", range(6))
def test_any_changed_line_of_the_input_is_shown_by_the_log(seed):
    copy_of("series")
    key, _, value = random.Random(seed).choice(Path(INPUT).read_text().splitlines()).partition(" ")
    set_lines(INPUT, **{key: re.sub(r"\S+$", "2", value)})
    assert found("fail")["audit_input_unlike_log"]["values"]["keys"] == [key]


def test_doubled_speeds_differ_in_every_hour_but_one_that_stays_within_its_step():
    copy_of("series", "austal2000.log")
    doubled_speeds()
    assert len(found("fail", AKTERM)["audit_hours_differ"]["hours"]) == 71


def test_a_changed_akterm_differs_from_its_log_and_from_the_original():
    copy_of("akterm")
    replace_in("met.akterm", "01 01 02 00 2 3  85  55", "01 01 02 00 2 3  85  75")
    failures = found("fail", AKTERM)
    assert "audit_sum_differs" in failures
    assert failures["audit_hours_differ"]["hours"] == ["2000-01-01 02:00"]


def test_another_check_sum_in_a_log_of_austal_3_is_only_a_doubt():
    copy_of("akterm")
    Path(INPUT).rename("austal.txt")
    Path("austal2000.log").rename("austal.log")
    replace_in("austal.log", "7ead0e67", "7ead0e68")
    assert (found("fail"), "audit_sum_differs_perhaps" in found("warn")) == ({}, True)


def test_taldias_log_shows_a_library_of_another_z0():
    copy_of("hill", "austal2000.log")
    set_lines(INPUT, z0=0.5, so2=7)
    assert found("fail")["audit_library_unlike_log"]["values"]["keys"] == ["z0"]


@pytest.mark.parametrize("options", ["--seed 5", "--no-spread"])
def test_other_random_numbers_are_no_alteration_but_a_change_beyond_them_is(options):
    saved(INPUT, "z0 0.2\n")
    stress = DATA / "stress.akterm"
    cli(f"convert {{}} --z0 0.2 --rules ta-luft-2002 {options} -o {SERIES}", stress)
    assert "audit_hours_agree_roughly" in found("pass", stress)
    speeds = column("ua", SERIES)
    speeds[np.flatnonzero(column("lm", SERIES))[0]] += 1
    set_column("ua", speeds, SERIES)
    assert len(found("fail", stress)["audit_hours_differ"]["hours"]) == 1


def test_the_series_is_found_among_the_years_of_a_longer_source():
    saved(INPUT, "z0 0.2\n")
    rows = [line for line in AKTERM.read_text().splitlines(True) if line.startswith("AK")]
    saved(
        "long.akterm",
        "".join(row.replace(" 2000 ", f" {y} ") for y in (2000, 2015) for row in rows),
    )
    cli(f"convert {{}} --z0 0.2 --rules ta-luft-2002 -o {SERIES}", AKTERM)
    assert "audit_hours_agree" in found("pass", "long.akterm")


def test_a_flat_project_fails_on_ground_that_counts():
    copy_of("akterm")
    arcinfo("hill.grid", hill, east=0, north=0)
    assert "audit_terrain_left_out" in found("fail", terrain="hill.grid")


def test_zg_files_of_other_ground_than_the_terrain_fail():
    copy_of("hill")
    arcinfo("hill.grid", hill, east=0, north=0)
    assert "ground_unlike_project" in found("fail", terrain="hill.grid")


def test_a_log_beyond_the_limit_is_not_read(monkeypatch):
    copy_of("akterm")
    monkeypatch.setattr(log, "LARGEST_LOG", 1000)
    assert "austal2000.log has more than" in found("not-checked")["audit_not_checked"]["text"]


def test_a_field_that_announces_a_huge_grid_is_not_read():
    copy_of("hill")
    replace_in("lib/w1018a00.dmna", "hghb  12  10  19", "hghb  99999  99999  19")
    assert "describes no field" in found("fail")["audit_library_unfit"]["text"]


def test_a_missing_input_is_an_error_and_no_finding():
    with refused("absent.akterm does not exist"):
        metprep.audit(REFERENCE / "series", "absent.akterm")


def test_the_json_has_a_version_and_the_status_follows_the_verdict():
    result = cli("audit {} --json", REFERENCE / "template")
    data = json.loads(result.stdout)
    assert (data["format_version"], data["verdict"], result.exit_code) == (1, "fail", 1)


def test_the_german_pdf_names_the_failure_and_the_hours():
    copy_of("series")
    doubled_speeds()
    assert cli("audit . {} --language de -o a.pdf", AKTERM).exit_code == 1
    text = " ".join(pdf_text.pages_of(Path("a.pdf").absolute()))
    assert "series.dmna weicht in 71 Stunden von met.akterm ab" in text
    assert "01.01.2000 00:00 02.01.2000 23:00 48" in text
