"""The parts of the page that need no server: texts, fields, commands, and the table's preview."""

import re
import shutil
import subprocess
from pathlib import Path
from string import Formatter

import pytest
from page_support import TABLE, short_akterm
from support import saved

from metprep.core.language import message_texts
from metprep.core.messages import error_of, message
from metprep.core.notices import Notice
from metprep.formats.options import ReadOptions
from metprep.formats.readers import READERS
from metprep.formats.table.quantities import QUANTITIES
from metprep.tasks.preview import preview_tables
from metprep.web import problems
from metprep.web.choices import FIELDS, parse_form
from metprep.web.downloads import scripts_by_shell
from metprep.web.problems import TaskError, problem_event, shown_notice, worded
from metprep.web.wording import Wording

ENGLISH, GERMAN = Wording.of("en"), Wording.of("de")


def placeholders(texts):
    if isinstance(texts, dict):
        return {key: placeholders(entry) for key, entry in texts.items()}
    return {(name, form) for _, name, form, _ in Formatter().parse(texts) if name}


def test_both_languages_have_the_same_keys_and_placeholders():
    assert placeholders(GERMAN.texts) == placeholders(ENGLISH.texts)


def test_every_quantity_of_a_table_can_be_chosen():
    assert ENGLISH.texts["quantity"].keys() == QUANTITIES.keys()


def test_every_format_can_be_chosen():
    assert set(FIELDS["format"].words) == READERS.keys()


@pytest.mark.parametrize("name", [name for name in FIELDS if FIELDS[name].kind == "number"])
def test_decimal_comma_works_in_every_field(name):
    typed, number = ("1,1e-4", 1.1e-4) if name == "coriolis" else (" 1,5 ", 1.5)
    assert parse_form({name: typed}, [name]) == {name: number}


@pytest.mark.parametrize("typed", ["10; 50,5;100", "10 50.5 100", "10, 50,5, 100"])
def test_list_of_heights_takes_decimal_commas(typed):
    assert parse_form({"heights": typed}, ["heights"]) == {"heights": [10, 50.5, 100]}


def test_advice_names_fields_in_place_of_options():
    error = TaskError(error_of("project_without_z0", file="austal.txt"), "site")
    problem = problem_event(error, GERMAN)["problem"]
    assert problem["field"] == "z0"
    assert re.findall(r'data-field="(\w+)">([^<]+)', problem["html"]) == [
        ("z0", "„Rauigkeitslänge z₀“"),
        ("land_cover", "„Landbedeckung“"),
    ]


def test_advice_that_needs_an_option_of_the_command_line_is_left_out():
    words = worded(message("output_is_input", output="a.nc"), ENGLISH)
    assert (words.text[0].text, words.advice) == ("The output a.nc is also an input", [])


def test_notice_links_to_the_field_of_its_advice():
    words = shown_notice(Notice("sensor_height_assumed", {"height": 12.5}), GERMAN).words
    assert "12,5 m" in words.text[0].text
    assert [link[:2] for link in words.advice if link.field] == [("„Geberhöhe“", "sensor_height")]


def test_every_code_that_the_page_knows_is_in_a_catalogue():
    codes = {*ENGLISH.texts["advice"], *problems._FIELD_OF_CODE, *problems._REQUESTS}
    assert codes - message_texts().keys() - ENGLISH.texts["problem"].keys() == set()


def test_spaces_and_umlauts_are_quoted_alike_for_all_shells():
    scripts = scripts_by_shell([["check", "Görlitz Süd (neu) & alt.csv", "--unit", "speed=km/h"]])
    assert scripts == {"any": 'metprep check "Görlitz Süd (neu) & alt.csv" --unit speed=km/h'}


@pytest.mark.parametrize(
    ("word", "cmd", "powershell"),
    [
        ("$a b", '"$a b"', "'$a b'"),
        ("%PATH% b", '%"PATH"%" b"', "'%PATH% b'"),
        ("„Nord“'s", '"„Nord“\'s"', "'„Nord“''s'"),
        ('a "b" c\\', '"a ""b"" c\\\\"', "'a \"b\" c\\'"),
    ],
)
def test_signs_that_shells_expand_are_quoted_for_each(word, cmd, powershell):
    scripts = scripts_by_shell([[word]])
    assert (scripts["cmd"], scripts["powershell"]) == (f"metprep {cmd}", f"metprep {powershell}")


@pytest.mark.skipif(shutil.which("sh") is None, reason="needs a POSIX shell")
def test_posix_shell_gives_back_every_word():
    words = ["a b", "$HOME", "`id`", 'it\'s "x"', "a\\b!", "*", "#1", "ä;ö"]
    script = re.sub("^metprep", r"printf '%s\\n'", scripts_by_shell([words])["posix"])
    printed = subprocess.run(["/bin/sh", "-c", script], capture_output=True, encoding="utf-8")
    assert printed.stdout.splitlines() == words


def columns_of(text, **options):
    (table,) = preview_tables([Path(saved("a.csv", text))], ReadOptions(**options))
    return [(column.name, column.quantity, column.unit) for column in table.columns]


def test_preview_shows_what_the_reader_takes():
    assert columns_of(TABLE.replace("Kanal 1", "WG [Knoten]").replace("Kanal 2", "WR")) == [
        ("Zeit", "time", ""),
        ("WG [Knoten]", "speed", "kn"),
        ("WR", "direction", "deg"),
        ("Bedeckung", "cloud_cover", "eighths"),
    ]


def test_preview_shows_corrections_of_a_table_that_cannot_be_read_yet():
    columns = columns_of(TABLE, columns={"speed": "Kanal 1"}, units={"speed": "km/h"})
    assert columns[1:3] == [("Kanal 1", "speed", "km/h"), ("Kanal 2", None, "")]


def test_preview_names_columns_without_a_header_by_number():
    assert [name for name, _, _ in columns_of(TABLE.partition("\n")[2])] == ["1", "2", "3", "4"]


def test_preview_leaves_rival_columns_open():
    text = TABLE.replace("Kanal 1", "WG").replace("Kanal 2", "WR").replace("Bedeckung", "FF")
    assert [quantity for _, quantity, _ in columns_of(text)] == ["time", None, "direction", None]


def test_other_formats_have_no_preview():
    assert list(preview_tables([short_akterm()], ReadOptions())) == []
