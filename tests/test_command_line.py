import contextlib
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import typer
from project_support import flat_project
from support import EXAMPLE, METPREP, ROOT, SAMPLES, cli, posix, refused, saved
from typer.testing import CliRunner

import metprep
from metprep.cli.app import app, require_closed_quotes, with_paths_expanded

COMMANDS = list(typer.main.get_command(app).commands)


def test_the_example_says_that_it_is_synthetic():
    assert "synthetic" in cli("example").stdout
    assert "SYNTHETIC" in Path("example.akterm").read_text()


def test_the_summary_names_period_availability_site_and_output():
    result = cli("profiles {} --z0 0,2 --heights 10", EXAMPLE)
    assert (result.exit_code, result.stderr) == (0, "")
    for text in (
        "2021-01-01 00:00 to 2021-12-31 23:00",
        "98.8 %",
        "0.2 m, 1.2 m",
        "13.1 m, from the input's header",
        "example.nc",
    ):
        assert text in result.stdout


def test_heights_and_ranges_are_joined_and_sorted():
    cli("profiles {} --z0 0.2 --heights 100,0:20:10", SAMPLES / "small.akterm")
    assert metprep.read("small.nc")["height"].values.tolist() == [0, 10, 20, 100]


def test_the_example_is_what_its_script_makes(example):
    made = runpy.run_path(ROOT / "data" / "make_example.py")["example_year"]()
    for name in made:
        known = example[name].notnull()
        np.testing.assert_allclose(made[name][known], example[name][known], err_msg=name)


def test_version_prints_the_packages_version():
    assert cli("--version").stdout == f"metprep {metprep.__version__}\n"


def test_help_imports_no_heavy_library():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "metprep", "--help"],
        capture_output=True,
        encoding="utf-8",
        check=True,
    )
    imported = set(re.findall(r"\| +(\w+)", run.stderr))
    assert "typer" in imported
    heavy = {"xarray", "scipy", "matplotlib", "pandas", "netCDF4", "dask", "starlette", "uvicorn"}
    assert imported & heavy == set()


def test_help_lists_the_commands_by_purpose():
    page = cli("--help").stdout
    assert re.findall(r"^  (\S+)  ", page, re.M)[: len(COMMANDS)] == COMMANDS
    assert re.search(r"Write input for a dispersion model:\n  convert ", page)


@pytest.mark.parametrize("command", ["project", "terrain"])
def test_the_help_hides_an_option_that_no_permit_can_use(command):
    assert "--calibration" in cli("profiles --help").stdout
    assert "--calibration" not in cli(f"{command} --help").stdout


def test_the_help_of_project_has_the_usual_topics_first():
    topics = re.findall(r"^(\w+).*:$", cli("project --help").stdout, re.M)
    assert topics[:5] == ["Arguments", "Options", "Land", "Site", "Input"]
    assert topics[-4:] == ["Model", "CSV", "Online", "Examples"]


def test_the_hilly_example_suggests_the_command_project():
    following = cli("example --hilly -o plant").stdout.splitlines()[-1]
    assert following == "Next: metprep project plant plant/example.akterm --edit"


def test_a_projects_summary_tells_of_empty_columns_once():
    flat_project(so2="?")
    assert cli("project . met.akterm --edit --report r.json").output.count("hold only zeros") == 1


def test_calibrate_refuses_a_folder_as_its_output():
    result = cli("calibrate {} --z0 0.2 --observed mast.csv -o .", SAMPLES / "small.akterm")
    assert (result.exit_code, result.stderr.splitlines()[0]) == (1, "error: . is a folder")


@pytest.mark.parametrize("command", COMMANDS)
def test_a_commands_help_ends_with_examples(command):
    assert f"metprep {command}" in cli(f"{command} --help").stdout.partition("Examples:")[2]


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_shows_no_python_types(command):
    assert re.findall(r"<\S+>|\{[A-Z]+\}|\bNone\b", cli(f"{command} --help").stdout) == []


@pytest.mark.parametrize(
    "usage",
    ["convert INPUT... -o OUT [OPTIONS]", "project FOLDER [INPUT]... [OPTIONS]"],
)
def test_usage_shows_what_a_command_needs(usage):
    assert cli(f"{usage.split()[0]} -h").stdout.splitlines()[0].endswith(usage)


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("sta", ["stations", "station-roughness"]),
        ("convert --sk", ["--skip-invalid"]),
        ("convert --rules ta-luft-200", ["ta-luft-2002"]),
    ],
)
def test_the_shell_completes_commands_options_and_names(typed, offered):
    request = {"COMP_WORDS": f"metprep {typed}", "COMP_CWORD": str(len(typed.split()))}
    environment = request | {"_METPREP_COMPLETE": "complete_bash"}
    assert CliRunner().invoke(app, env=environment, prog_name="metprep").stdout.split() == offered


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("--z0 0", 1, "z0 [m] must be between"),
        ("--z0 nan", 1, "not nan"),
        ("", 1, "give --z0"),
        ("--z0 0.2 --heights -5,10", 1, "height -5 is outside"),
        ("--z0 0.2 --heights 0:100", 1, "'0:100' is neither"),
        ("--z0 0.2 --heights 0:1e9:0.001", 1, "is neither"),
        ("--z0 0.2 -o in.akterm", 1, "also an input"),
        ("--z0 0.2 -o out.txt", 1, "end it in .nc"),
        ("--z0 0.2 -o nowhere/out.nc", 1, "does not exist"),
        ("absent.akterm --z0 0.2", 1, "absent.akterm does not exist"),
        ("--z0 rough", 2, "not a number"),
        ("--z0 0.2 --wind breeze", 2, "breeze"),
        ("--z0 0.2 --column speed", 2, "speed=VALUE"),
    ],
)
def test_a_nonsense_option_is_named_and_nothing_is_written(options, status, message):
    path = saved("in.akterm", (SAMPLES / "small.akterm").read_bytes())
    result = cli(f"profiles in.akterm {options}")
    assert result.exit_code == status
    assert message in result.stderr
    assert list(Path().iterdir()) == [path]


def test_paths_locale_and_time_zone_do_not_matter():
    folder = Path("Prüfung Süd [2021]")
    folder.mkdir()
    source = saved(folder / "Mast ü.csv", (SAMPLES / "mast.csv").read_bytes())
    for name, environment in {
        "a": {"LC_ALL": "C", "TZ": "Pacific/Auckland"},
        "b": {"LC_ALL": "de_DE.UTF-8", "TZ": "UTC", "PYTHONIOENCODING": "ascii"},
    }.items():
        command = [
            *METPREP,
            "profiles",
            source,
            "--timezone",
            "CET",
            "--z0",
            "0.2",
            "-o",
            folder / f"{name} ö.nc",
        ]
        subprocess.run(command, env=os.environ | environment, check=True, capture_output=True)
    assert (folder / "a ö.nc").read_bytes() == (folder / "b ö.nc").read_bytes()


@posix
def test_a_terminal_shows_a_progress_bar():
    import pty

    ours, theirs = pty.openpty()
    with subprocess.Popen(
        [*METPREP, "profiles", EXAMPLE, "--z0", "0.2"],
        stderr=theirs,
        stdout=subprocess.DEVNULL,
        env=os.environ | {"TERM": "xterm"},
    ):
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    assert b"100%" in shown


@pytest.mark.parametrize(
    ("command", "status", "said"),
    [
        ("convert", 2, "Fehler: die Angabe INPUT fehlt\nAbhilfe: `"),
        ("convert a.akterm", 2, "Fehler: die Angabe --output fehlt"),
        ("convert a.akterm --z9 1", 2, "Fehler: die Option --z9 gibt es nicht"),
        ("convert a.akterm -o", 2, "Fehler: bei -o fehlt der Wert"),
        ("convert a.akterm -o a.dmna --seed x", 2, "Fehler: --seed verlangt eine ganze Zahl"),
        ("example more", 2, "Fehler: der Befehl hat zu viele Angaben"),
        ("konvertiere", 2, "Fehler: der Befehl fehlt oder ist unbekannt"),
        ("project .", 1, "Fehler: . ist keine austal.txt oder austal2000.txt"),
    ],
)
def test_errors_follow_the_chosen_language(command, status, said, monkeypatch):
    monkeypatch.setenv("METPREP_LANGUAGE", "de")
    result = cli(command)
    assert (result.exit_code, result.stderr[: len(said)]) == (status, said)


def test_warnings_and_notes_follow_the_chosen_language(monkeypatch):
    monkeypatch.setenv("METPREP_LANGUAGE", "de_DE.UTF-8")
    result = cli("profiles {} --z0 0.3", SAMPLES / "small.akterm")
    assert "Warnung: z₀ = 0,3 m wird auf die Klasse 0,2 m gerundet" in result.stderr


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("Mast[1].txt", ["Mast[1].txt"]),
        ("Mast[2].txt", ["Mast[2].txt"]),
        ("Mast?.txt", ["Mast1.txt", "Mast2.txt"]),
        ("Mast[1]*", ["Mast[1].txt"]),
        ("*.csv", ["*.csv"]),
    ],
)
def test_on_windows_only_stars_and_question_marks_in_inputs_are_expanded(typed, expected):
    for name in ("Mast1.txt", "Mast2.txt", "Mast[1].txt"):
        Path(name).touch()
    values = {"inputs": [Path(typed)], "title": "* %PATH%", "output": Path("*.txt")}
    assert with_paths_expanded(values) == values | {"inputs": list(map(Path, expected))}


@pytest.mark.parametrize("argument", ['C:\\Werk Süd"', 'Werk Süd" mast.csv --edit'])
def test_a_quoted_folder_that_ends_in_a_backslash_gets_a_hint(argument):
    Path("Werk Süd").mkdir()
    with refused("ends in a backslash.*\nhint: leave the last backslash out"):
        require_closed_quotes(["project", argument])


def test_a_quote_in_a_title_is_no_cut_off_folder():
    assert require_closed_quotes(["--title", 'Rohr 5" Nord', 'Werk "Süd"']) is None
