"""With METPREP_LANGUAGE=de, what the command line says about a faulty file is wholly German."""

import errno
import os
import re

import pytest
from german import english_words_in
from project_support import flat_project
from support import SAMPLES, cli, saved

from metprep.formats.files import source

DWD = "produkt_ff_stunde_00042.txt"

# A sample, a piece of it, the fault that takes its place, and what the error says.
FAULTS_OF_ONE_ROW = [
    ("small.akterm", "0 0  36   1", "0 0  3x   1", "Zeile 4: '3x' ist keine Zahl"),
    ("small.akterm", "0 0  36   1", "0 0  37   1", "Zeile 4: Windrichtung 37 liegt außerhalb"),
    ("small.akterm", "0 0  36   1", "0 5  36   1", "Zeile 4: QFF=5 ist kein Qualitätsbyte"),
    ("small.akterm", "0 0  36   1", "0 0  36", "Zeile 4: 17 Felder, erwartet werden 16, mit"),
    ("small.akterm", "06 01 01", "06 31 01", "Zeile 4: das Datum 2021-06-31 mit der Stunde 1"),
    ("series.dmna", "75   1.3", "75  99.5", "Zeile 15: Windgeschwindigkeit 99,5 liegt außerhalb"),
    ("series.dmna", "15.02:00", "15.02:30", "Zeile 15: '2021-06-15.02:30:00' ist keine volle"),
    ("gral.met", "260,6", "260,8", "Zeile 3: '8' ist keine der GRAL-Klassen 1 bis 7"),
    ("isd-lite.txt", "360    46", "361    46", "Zeile 4: Windrichtung 361 liegt außerhalb"),
    ("isd.txt", "2021061511504+52400", "defekt", "ist kein ISD-Datensatz"),
    (DWD, "3.6; 270", "3.6; West", "Zeile 3: 'West' ist keine Zahl"),
    (DWD, "2003083121", "2003083221", "Zeile 3: '2003083221' ist kein Datum mit Uhrzeit"),
    ("weather.epw", "2.0,5,5", "2.0,15,5", "Zeile 10: '15' ergibt 12 und liegt damit außerhalb"),
    ("surface.sfc", "2.60  220.0", "2.60  420.0", "Zeile 3: Windrichtung 420 liegt außerhalb"),
    ("mast.csv", "5.0,292.5", "5.0,492.5", "Zeile 3: Windrichtung 492.5 in der Spalte"),
    ("mast.csv", "5.0,292.5", "defekt,292.5", "Zeile 3: 'defekt' in der Spalte 'wind_speed'"),
]
FAULTS_OF_THE_FILE = [
    (
        "small.akterm",
        "06 01 01",
        "06 01 00",
        "Zeile 4: die Zeit 01.06.2021 00:00 UTC kommt zweimal",
    ),
    ("small.akterm", "   40   45", "   40", "endet nicht mit neun Höhen über 0"),
    ("series.dmna", "z0  0.50", "z0  50", "Zeile 5: `z0` in m muss zwischen 1e-06 und 10 liegen"),
    ("series.dmna", "***", "", "die Datei endet ohne die Zeilen `*` und `***`"),
    (DWD, "42;2003083121", "43;2003083121", "Zeile 3: hier beginnt eine zweite Station"),
]


@pytest.fixture(autouse=True)
def in_german(monkeypatch):
    monkeypatch.setenv("METPREP_LANGUAGE", "de")


def said_of(sample, good, bad, options=""):
    text = (SAMPLES / sample).read_text("latin-1")
    assert good in text
    saved(sample, text.replace(good, bad, 1), "latin-1")
    site = "--z0 0.2 --latitude 52 --longitude 10 --timezone UTC"
    return cli(f"convert {sample} {site} -o out.csv {options}").stderr


@pytest.mark.parametrize(("sample", "good", "bad", "words"), FAULTS_OF_ONE_ROW + FAULTS_OF_THE_FILE)
def test_an_error_and_its_hint_are_german(sample, good, bad, words):
    said = said_of(sample, good, bad)
    error, hint = said.splitlines()[-2:]
    assert error.startswith(f"Fehler: {sample}, Zeile ")
    assert words in error
    assert hint
    assert english_words_in(said) == []


@pytest.mark.parametrize(("sample", "good", "bad", "words"), FAULTS_OF_ONE_ROW)
def test_the_warning_about_a_skipped_row_gives_the_reason_in_german(sample, good, bad, words):
    said = said_of(sample, good, bad, "--skip-invalid")
    (warning,) = (line for line in said.splitlines() if words in line)
    assert warning.endswith("; 1 solcher Fall übersprungen")
    assert english_words_in(said) == []


def test_the_systems_own_reason_is_german(monkeypatch):
    def forbidden(path):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))

    monkeypatch.setattr(source, "sha256_of", forbidden)
    said = cli("convert {} --z0 0.2 -o a.csv", SAMPLES / "small.akterm").stderr
    assert "small.akterm lässt sich nicht lesen: Zugriff verweigert" in said


@pytest.mark.parametrize(("option", "word"), [("", "Prüfung"), ("--language en", "check")])
def test_the_audit_is_german_unless_its_option_says_otherwise(option, word):
    flat_project()
    assert word in cli(f"audit . {option}").stdout.splitlines()[-1]


@pytest.mark.parametrize("command", ["check met.akterm", "project . met.akterm --report r.json"])
def test_every_verdict_is_german(command):
    flat_project()
    (verdict,) = re.findall(r"^verdict +(.*)", cli(command).stdout, re.M)
    assert english_words_in(verdict) == []


def test_english_is_told_from_german():
    assert english_words_in("or give `skip_invalid=True`, die Zeile 'the'") == ["give", "or"]
