"""An output appears whole or not at all, also by the rules of Windows, which are imitated."""

import errno
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest
import xarray as xr
from support import DATA, EXAMPLE, METPREP, SAMPLES, cli, posix, refused, saved
from terrain_support import akterm, project

import metprep
from metprep.formats.files import atomic
from metprep.formats.netcdf import reader


def assert_only_the_earlier_output_is_left(name):
    assert [path.name for path in Path().iterdir()] == [name]
    assert Path(name).read_text() == "earlier"


@posix
@pytest.mark.parametrize(
    ("command", "name", "limit"),
    [
        ("profiles", "out.nc", 100_000),  # bytes; while the file is defined
        ("profiles", "out.nc", 1_000_000),  # while it is filled
        ("convert", "out.dmna", 100_000),
        ("report", "out.json", 100_000),
    ],
)
def test_a_write_that_fails_halfway_keeps_the_earlier_file(command, name, limit):
    import resource

    saved(name, "earlier")
    run = subprocess.run(
        [*METPREP, command, EXAMPLE, "--z0", "0.2", "-o", name], capture_output=True, text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )  # fmt: skip
    assert run.returncode == 1
    assert run.stderr.startswith(f"error: cannot write {name}")
    assert len(run.stderr.splitlines()) == 2
    assert_only_the_earlier_output_is_left(name)


@pytest.mark.parametrize(
    ("code", "message"),
    [(errno.ENOSPC, "the disk is full"), (errno.EACCES, "a folder that you may write to")],
)
def test_a_full_disk_and_a_read_only_folder_are_named(monkeypatch, code, message):
    def fail(descriptor):
        raise OSError(code, os.strerror(code))

    saved("out.aks", "earlier")
    monkeypatch.setattr(atomic.os, "fsync", fail)
    assert message in cli("convert {} -o out.aks", EXAMPLE).stderr
    assert_only_the_earlier_output_is_left("out.aks")


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_during_the_write_keeps_the_earlier_file(name):
    saved("out.nc", "earlier")
    command = [
        *METPREP,
        "profiles",
        EXAMPLE,
        "--z0",
        "0.2",
        "--heights",
        "0:1000:1",
        "-o",
        "out.nc",
    ]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not any(
            path.stat().st_size > 1e6 for path in Path().glob(".*.part")
        ):
            time.sleep(0.02)
        process.send_signal(getattr(signal, name))
        message = process.stderr.read()
    if name == "SIGKILL":
        assert Path("out.nc").read_text() == "earlier"
        assert cli("profiles {} --z0 0.2 -o out.nc", SAMPLES / "small.akterm").exit_code == 0
        assert [path.name for path in Path().iterdir()] == ["out.nc"]
    else:
        assert (process.returncode, message) == (
            130,
            "error: interrupted; any earlier output is unchanged\n",
        )
        assert_only_the_earlier_output_is_left("out.nc")


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(atomic, "ON_WINDOWS", True)
    monkeypatch.setattr(atomic, "_RENAME_PAUSES", (0, 0))


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("nul.aks", "keeps the name nul for a device"),
        ("COM1.old.aks", "keeps the name COM1 for a device"),
        ("12:00.aks", "allows no ':' in a name"),
        ("which?.aks", "allows no '?' in a name"),
    ],
)
@pytest.mark.usefixtures("windows")
def test_a_name_that_windows_would_lose_is_refused(name, reason):
    assert reason in cli("convert {} -o {}", EXAMPLE, name).stderr
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize("name", ["null.aks", "com10.nc", "Süd [2].nc", "console.txt", ".."])
def test_an_ordinary_name_is_fine_on_windows(name):
    assert atomic.refused_by_windows(name) is None


def block_renaming(monkeypatch, times):
    """Fail as Windows does while another program has the file open."""
    replace, attempts = Path.replace, iter(range(times))

    def blocked(source, target):
        if next(attempts, None) is not None:
            raise PermissionError(errno.EACCES, "The file is used by another process")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", blocked)


@pytest.mark.usefixtures("windows")
def test_a_rename_that_a_virus_scanner_blocks_is_tried_again(monkeypatch):
    block_renaming(monkeypatch, times=2)
    with atomic.replacing(Path("out.txt")) as draft:
        draft.write_text("new")
    assert Path("out.txt").read_text() == "new"


@pytest.mark.usefixtures("windows")
def test_a_file_that_is_open_in_excel_stays_as_it_is(monkeypatch):
    block_renaming(monkeypatch, times=3)
    saved("out.csv", "earlier")
    result = cli("convert {} --z0 0.2 -o out.csv", SAMPLES / "small.akterm")
    assert "close the file in other programs" in result.stderr
    assert_only_the_earlier_output_is_left("out.csv")


@pytest.mark.usefixtures("windows")
def test_a_path_that_is_too_long_for_windows_is_named_as_the_cause():
    folder = Path("x" * 230)
    folder.mkdir()
    with refused("longer than 259 characters"), atomic.replacing(folder / "a.nc"):
        raise FileNotFoundError(errno.ENOENT, "The system cannot find the path specified")


@pytest.mark.usefixtures("windows")
def test_a_large_netcdf_file_with_umlauts_is_read_without_its_name(fields, monkeypatch):
    metprep.write(fields, "Süd.nc")
    expected = metprep.read("Süd.nc")
    monkeypatch.setattr(reader, "_LARGEST_LOADED", 0)
    open_dataset = xr.open_dataset

    def open_as_on_windows(store, **options):
        assert not isinstance(store, str), "the library would misspell this name"
        return open_dataset(store, **options)

    monkeypatch.setattr(xr, "open_dataset", open_as_on_windows)
    lazy = metprep.read("Süd.nc")
    assert lazy["wind_speed"].chunks
    xr.testing.assert_identical(lazy.load(), expected)


def test_an_output_never_replaces_the_calibration_of_its_run():
    stored = shutil.copy(DATA / "released" / "1.1.0" / "calibration.json", "site.json")
    result = cli(f"report {{}} --z0 0.2 --calibration {stored} -o {stored}", EXAMPLE)
    assert (result.exit_code, "is also an input" in result.stderr) == (1, True)


def test_an_output_never_replaces_the_terrain_of_its_run():
    akterm(), project()
    delivery = Path(shutil.make_archive("tiles", "zip", base_dir="ground.grid")).name
    result = cli(f"report met.akterm --austal austal.txt --terrain {delivery} -o {delivery}")
    assert (result.exit_code, "is also an input" in result.stderr) == (1, True)
