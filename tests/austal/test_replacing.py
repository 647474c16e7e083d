"""A library appears whole or not at all, and nothing that a user put there is lost."""

import errno
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import cli, quiet, refused, saved, series_of, warns
from terrain_support import (
    REFERENCE,
    WITH_PROJECT,
    akterm,
    arcinfo,
    contents,
    hill,
    in_a_new_folder,
    project,
    write_library,
)

from metprep.austal import plan
from metprep.formats.austal import library
from metprep.formats.files import atomic
from metprep.formats.files.atomic import claim_draft


@pytest.fixture(scope="module")
def earlier_run(tmp_path_factory):
    with in_a_new_folder(tmp_path_factory) as folder:
        project()
        akterm()
        write_library(series_of([2, 5], 90, [2, 3]))
    return folder


@pytest.fixture(autouse=True)
def _a_project_with_a_library(earlier_run, tmp_path):
    shutil.copytree(earlier_run, tmp_path, dirs_exist_ok=True)


def lower_the_hill():
    arcinfo("ground.grid", lambda x, y: hill(x, y, 30))


def refuse_to_rename(monkeypatch, is_open):
    """As Windows does for a file that is open, and for its folder."""
    rename = plan.rename_patiently

    def unless_open(source, target):
        if is_open(source, target):
            raise PermissionError(errno.EACCES, "in use")
        rename(source, target)

    monkeypatch.setattr(plan, "rename_patiently", unless_open)


def test_our_own_library_is_replaced_whole():
    write_library()
    fields = {f"lib/w30{direction}a00.dmn{kind}" for direction in (18, 27) for kind in "ab"}
    others = {"austal.txt", "ground.grid", "met.akterm", "zg00.dmna", "lib", "lib/metprep.log"}
    assert set(contents()) == fields | others | {"metprep-record.json"}


@pytest.mark.parametrize(
    "meddle",
    [
        lambda: Path("lib/metprep.log").unlink(),
        lambda: saved("lib/metprep.log", "[]"),
        lambda: saved("lib/metprep.log", '{"format_version": "x"}'),
        lambda: saved("lib/notes.txt", "mine"),
        lambda: Path("lib/old").mkdir(),
        lambda: shutil.copy(REFERENCE / "sample-binary" / "w3027a00.dmna", "lib"),
    ],
    ids=["no record", "damaged record", "no version", "a note", "a folder", "TALdia's field"],
)
def test_a_library_with_anything_foreign_is_left_as_it_is(meddle):
    meddle()
    before = contents()
    with refused("which metprep did not write"):
        write_library()
    assert contents() == before


def test_a_library_of_a_later_format_is_left_as_it_is_and_named():
    saved("lib/metprep.log", json.dumps({"format_version": 2, "metprep_version": "3.0.0"}))
    before = contents()
    with refused("lib was written by metprep 3.0.0 in format 2.*\n.*upgrade metprep"):
        write_library()
    assert contents() == before


def test_our_own_terrain_file_is_replaced_without_a_backup():
    earlier = Path("zg00.dmna").read_bytes()
    lower_the_hill()
    write_library()
    assert Path("zg00.dmna").read_bytes() != earlier
    assert not list(Path().glob("*.bak"))


def test_a_foreign_terrain_file_with_another_ground_is_kept_as_a_backup():
    theirs = Path(shutil.copy(REFERENCE / "accepted" / "zg00.dmna", ".")).read_bytes()
    with warns("kept as zg00.dmna.bak"):
        write_library()
    assert Path("zg00.dmna.bak").read_bytes() == theirs != Path("zg00.dmna").read_bytes()


def test_the_same_ground_under_a_header_that_austal_would_refuse_is_replaced():
    text = Path("zg00.dmna").read_text()
    saved("zg00.dmna", text.replace("xmin  -800", "xmin  0").replace("32500000", "32499200"))
    with warns("kept as"):
        write_library()
    assert Path("zg00.dmna").read_text() == text


def test_a_foreign_terrain_file_with_the_same_ground_is_not_touched():
    theirs = b'prgm "another"\r\n' + Path("zg00.dmna").read_bytes()
    saved("zg00.dmna", theirs)
    write_library()
    assert Path("zg00.dmna").read_bytes() == theirs
    assert not list(Path().glob("*.bak"))


def test_a_folder_in_the_place_of_the_terrain_file_is_refused():
    Path("zg00.dmna").unlink()
    Path("zg00.dmna").mkdir()
    with refused("zg00.dmna is a folder"):
        write_library()


@pytest.mark.parametrize(
    ("entries", "options"),
    [({"gh": '"*"'}, {}), ({"gh": "gone.grid"}, {}), ({}, {"terrain": "zg00.dmna"})],
)
@quiet
def test_our_own_terrain_file_is_kept_if_it_was_the_input(entries, options):
    whole = Path("zg00.dmna").read_bytes()
    project(None, nx=14, **entries)
    write_library(**options)
    assert [path.read_bytes() for path in Path().glob("*.bak")] == [whole]


@pytest.mark.parametrize("trouble", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_failure_halfway_leaves_the_earlier_library_and_its_ground(trouble, monkeypatch):
    lower_the_hill()
    before, write_bytes = contents(), Path.write_bytes

    def fail(path, content):
        if path.name == "w3027a00.dmnb":
            raise trouble
        write_bytes(path, content)

    monkeypatch.setattr(Path, "write_bytes", fail)
    result = cli(f"terrain {WITH_PROJECT}")
    assert result.exit_code != 0
    assert ("is unchanged" in result.stderr, contents()) == (True, before)


def test_a_field_that_does_not_reach_the_disk_leaves_the_earlier_library(monkeypatch):
    lower_the_hill()
    before = contents()

    def fail(path):
        if path.name == "w3027a00.dmnb":
            raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr("metprep.formats.austal.library._flush", fail)
    result = cli(f"terrain {WITH_PROJECT}")
    assert (result.exit_code, "is unchanged" in result.stderr, contents()) == (1, True, before)


@pytest.mark.parametrize("failing", range(5))
@pytest.mark.parametrize("is_foreign", [False, True], ids=["our ground", "with a backup"])
@quiet
def test_if_one_file_cannot_be_renamed_all_are_put_back(failing, is_foreign, monkeypatch):
    lower_the_hill()
    if is_foreign:
        shutil.copy(REFERENCE / "accepted" / "zg00.dmna", ".")
    before, attempts = contents(), iter(range(99))
    refuse_to_rename(monkeypatch, lambda source, target: next(attempts) == failing)
    with refused("cannot write .*: in use; the project is unchanged"):
        write_library()
    assert contents() == before


def test_a_library_that_cannot_be_put_back_is_not_called_unchanged(monkeypatch):
    refuse_to_rename(monkeypatch, lambda source, target: target.name == "lib")
    with refused("nor put the earlier lib back: in use"):
        write_library()


def test_a_path_that_is_too_long_for_windows_is_named_as_the_cause(monkeypatch):
    def as_on_windows(path, content):
        raise FileNotFoundError(errno.ENOENT, "No such file or directory", str(path))

    monkeypatch.setattr(library, "write_to_disk", as_on_windows)
    monkeypatch.setattr(atomic, "ON_WINDOWS", True)
    monkeypatch.setattr(atomic, "LONGEST_WINDOWS_PATH", len(str(Path("zg00.dmna").absolute())))
    with refused(r"with its draft, the path is longer than \d+ characters"):
        write_library()


def test_the_draft_of_a_killed_run_is_tidied_away():
    script = """
import os, pathlib
from metprep.formats.files.atomic import claim_draft
with claim_draft(pathlib.Path(), "lib") as drafts:
    (drafts / "new").mkdir(parents=True)
    os._exit(9)
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 9
    assert len(list(Path().glob(".metprep*"))) == 2
    write_library()
    assert not list(Path().glob(".metprep*"))


def test_the_draft_of_a_running_job_is_left_alone():
    with claim_draft(Path(), "lib") as in_use:
        in_use.mkdir()
        write_library()
        assert set(Path().glob(".metprep*")) == {in_use, in_use.with_suffix(".lock")}


def test_until_all_is_written_a_kill_would_leave_only_drafts(monkeypatch):
    lower_the_hill()
    before, seen = contents(), {}
    refuse_to_rename(monkeypatch, lambda source, target: not seen and seen.update(contents()))
    write_library()
    assert any(name.startswith(".metprep-") and name.endswith("/metprep.log") for name in seen)
    assert {name: seen[name] for name in seen if not name.startswith(".metprep-")} == before
