"""`austal.txt`, read as AUSTAL reads it."""

import pytest
from support import refused, saved, warns

from metprep import grid
from metprep.formats.austal.settings import Settings

PLAIN = "ux 32565000\nuy 5943000\ndd 50\nx0 -500\nnx 20\ny0 -500\nny 20\n"
GRID = grid.Grid("EPSG:25832", (564500, 5942500), 50, (20, 20))


def settings(text):
    return Settings.read(saved("austal.txt", text))


def grid_of(text, **options):
    return grid.from_austal(saved("austal.txt", text), **options)[0]


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN + " dd 100\n-x0 -1000\n' y0 -1000\n",
        PLAIN.replace(" ", "="),
        PLAIN.replace(" ", "\t;").upper(),
        "gx 0\ngy 0\n" + PLAIN,
    ],
)
def test_every_spelling_gives_the_same_grid(text):
    assert grid_of(text) == GRID


def test_quotes_keep_separators_and_apostrophes():
    assert settings("gh \"it's a=b;c.grid\" ' ground\n").text("gh") == "it's a=b;c.grid"


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("+NOSTANDARD", True),
        ('"Kmax=3;NONSTANDARD"', True),
        ('"-NOSTANDARD"', True),
        ("nostandard", False),
        ("NESTING", False),
    ],
)
def test_nostandard_counts_anywhere_in_the_options_as_it_is_spelled(options, expected):
    assert settings(f"os {options}\n").is_nonstandard == expected


def test_a_key_that_is_only_indented_is_pointed_out():
    with refused("(?s)does not give dd.*remove the leading blanks, as in austal.txt, line 3"):
        grid_of(PLAIN.replace("dd", " dd"))


def test_a_word_in_place_of_a_number_is_quoted():
    with refused("austal.txt, line 2: `hq` has '2o' in place of a number"):
        settings("xq 1 2\nhq 10 2o\n").numbers("hq")


@pytest.mark.parametrize(
    ("reference", "crs", "east"),
    [
        ("ux 32565000", "EPSG:4647", 32564500),
        ("ux 32565000", "EPSG:32632", 564500),
        ("ux 32565000", "+proj=utm +zone=32 +ellps=GRS80 +towgs84=0,0,0", 564500),
        ("ux 565000", "EPSG:25833", 564500),
        ("gy 5943000\ngx 3565000", "EPSG:5677", 3564500),
    ],
)
def test_the_zones_number_stays_only_in_a_system_that_has_it(reference, crs, east):
    assert grid_of(PLAIN.replace("ux 32565000", reference), crs=crs).origin[0] == east


@pytest.mark.parametrize(
    ("reference", "crs"),
    [
        ("ux 32565000", "EPSG:25833"),
        ("ux 32565000", "EPSG:31467"),
        ("ux 32565000", "EPSG:3035"),
        ("gy 5943000\ngx 3565000", "EPSG:25832"),
    ],
)
def test_a_system_that_contradicts_the_zone_is_refused(reference, crs):
    with refused("contradicts"):
        grid_of(PLAIN.replace("ux 32565000", reference), crs=crs)


def test_the_system_that_a_hint_names_is_taken():
    text = PLAIN.replace("32565000", "18565000")
    with refused("`crs='EPSG:32618'`"):
        grid_of(text)
    assert grid_of(text, crs="EPSG:32618").origin == GRID.origin


def test_an_easting_without_a_zone_lies_in_zone_32():
    with warns("like AUSTAL, metprep takes zone 32"):
        assert grid_of(PLAIN.replace("32565000", "565000")) == GRID
