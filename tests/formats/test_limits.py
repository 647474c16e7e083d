"""Inputs beyond the limits are refused before they are parsed."""

import gzip
import zipfile

import pytest
from support import SAMPLES, refused, saved

import metprep
from metprep.formats.files import source, text

RECORD = "AK 1 2021 06 01 00 00 1 1 270 40 1 3 1 -999 9\n"


@pytest.mark.parametrize("end", ["\n", "\r", "\r\n"])
def test_too_many_lines_are_refused(end):
    content = (RECORD + end * (source.MOST_HOURS + 5)).encode()
    with refused("more than 1,400,000 lines"):
        metprep.read(saved("a.gz", gzip.compress(content)))


def test_the_lines_of_an_archive_count_together():
    with zipfile.ZipFile("a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in "abc":
            archive.writestr(name, RECORD + "\n" * 1_100_000)
    with refused("archive of a.zip/c has more than 3,000,000 lines"):
        metprep.read("a.zip")


def test_too_long_a_line_is_refused():
    with refused("more than 1,000,000 characters in one line"):
        metprep.read(saved("a.akterm", RECORD + "1" * 1_000_001))


@pytest.mark.parametrize(
    ("name", "old"), [("surface.sfc", "4.10"), ("weather.epw", "3.4"), ("gral.met", "260")]
)
def test_a_very_long_field_is_no_number(name, old):
    content = (SAMPLES / name).read_text("utf-8").replace(old, "1" * 500_000 + "x")
    with refused("'1111.*' is not a number"):
        metprep.read(saved(name, content), timezone="UTC")


@pytest.mark.parametrize("end", ["\n", "\r", "\r\n", "\r\r\n"])
def test_decoding_in_blocks_keeps_every_line(monkeypatch, end):
    monkeypatch.setattr(text, "_BLOCK", 16)
    lines = [f"Böe {number}" for number in range(20)]
    assert text.decode_lines(end.join(lines).encode()) == lines


def test_a_byte_order_mark_goes_although_the_first_bytes_end_within_a_character():
    assert text.decode_text("\ufeffLOCATION ü".encode()[:-1]).startswith("LOCATION")
