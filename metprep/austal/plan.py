"""The one way to change a project: a plan of what to write, keep and remove, applied as a whole.

Everything is first written as a draft, and then renamed into place. A failure takes the renames
back. A kill cannot, so the record is marked unfinished while they last, and a user's file is only
ever replaced in one step, after its backup stands.
"""

import hashlib
import os
import shutil
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple

from metprep.austal.record import RECORD_FILE, Record
from metprep.core.messages import error_of, message, system_reason
from metprep.core.notices import warn
from metprep.formats.austal.settings import input_files_in
from metprep.formats.files.atomic import (
    backup_name,
    backups_of,
    claim_draft,
    remove_abandoned,
    rename_patiently,
    require_folder,
    require_writable,
    write_error,
    write_to_disk,
)
from metprep.formats.files.source import sha256_of
from metprep.formats.files.text import readable_size
from metprep.formats.options import Progress

Action = Literal["write", "replace", "remove", "keep"]
_LARGEST_HASHED = 2**24  # bytes; a larger file is watched by its size and time


class NewFolder(NamedTuple):
    """A folder that is too large to be held in memory."""

    size: int  # bytes
    fill: Callable[[Path, Progress | None], None]


class Change(NamedTuple):
    """What happens to one file or folder."""

    action: Action
    path: Path
    content: bytes | NewFolder | None = None
    backup: Path | None = None  # where the earlier file is kept


class Snapshot:
    """Files and folders as they were when they were first looked at."""

    def __init__(self) -> None:
        self._states: dict[Path, tuple[bool, object]] = {}

    def take(self, *paths: Path, by_content: bool = True) -> None:
        """Remember the present state of those that are new. Call this before reading them."""
        for path in paths:
            if path not in self._states:
                self._states[path] = by_content, _state_of(path, by_content)

    def require_unchanged(self, *paths: Path) -> None:
        """Stop if one of these, or by default of all, has changed since."""
        for path in paths or self._states:
            by_content, state = self._states[path]
            if _state_of(path, by_content) != state:
                raise error_of("changed_while_running", path=path)


class Plan:
    """The changes to a folder, and its record after them."""

    def __init__(self, folder: Path, record: Record, snapshot: Snapshot) -> None:
        require_folder(folder)
        self.folder, self.snapshot = folder, snapshot
        self.changes: list[Change] = []
        self._earlier_record = record
        self.record = replace(record.copy(), is_unfinished=False)
        if record.is_unfinished:
            warn("project_unfinished")

    @property
    def changes_nothing(self) -> bool:
        """Whether all files stay as they are."""
        return all(change.action == "keep" for change in self.changes)

    def name_of(self, path: Path) -> str | None:
        """A path as the record has it; None if it lies outside the folder."""
        place, folder = path.parent.resolve(), self.folder.resolve()
        if not place.is_relative_to(folder):
            return None
        return (place / path.name).relative_to(folder).as_posix()

    def is_ours(self, path: Path) -> bool:
        """Whether a file is there, and as metprep wrote it."""
        return (self.name_of(path), self.digest_on_disk(path)) in self._earlier_record.files

    def digest_on_disk(self, path: Path) -> str | None:
        """The SHA-256 of a file, which must then stay as it is; None if there is none."""
        self.snapshot.take(path)
        try:
            if path.is_dir():
                raise error_of("folder_in_place_of_file", path=path)
            return sha256_of(path) if path.exists() else None
        except OSError as error:
            raise error_of("project_unreadable", path=path, cause=system_reason(error)) from error

    def digest_after(self, path: Path) -> str | None:
        """The SHA-256 that a file will have."""
        for change in self.changes:
            if change.path == path and isinstance(change.content, bytes):
                return hashlib.sha256(change.content).hexdigest()
        return self.digest_on_disk(path)

    def put(
        self, path: Path, content: bytes, *, backup: bool | None = None, becomes_ours: bool = True
    ) -> Change:
        """Give a file this content. By default, an earlier one gets a backup unless it is ours."""
        earlier = self.digest_on_disk(path)
        digest = hashlib.sha256(content).hexdigest()
        if earlier == digest:
            change = Change("keep", path)
        elif earlier is None:
            change = Change("write", path, content)
        else:
            wants_backup = not self.is_ours(path) if backup is None else backup
            change = Change("replace", path, content, _backup_for(path) if wants_backup else None)
        self._forget(path)
        name = self.name_of(path)
        if becomes_ours and name:
            self.record.files.add((name, digest))
        return self._add(change)

    def put_folder(self, path: Path, content: NewFolder) -> None:
        """Make a folder anew. Any earlier one must be ours."""
        self._add(Change("replace" if path.exists() else "write", path, content))

    def keep(self, path: Path) -> None:
        """Leave a file or folder as it is."""
        self._add(Change("keep", path))

    def remove(self, path: Path) -> None:
        """Remove a file or folder of ours. Of a link, only the link goes."""
        self._forget(path)
        self._add(Change("remove", path))

    def apply(self, progress: Progress | None = None) -> None:
        """Make all changes, or none."""
        path = self.folder / RECORD_FILE
        record = self.record.content()
        if self.changes_nothing and self.digest_on_disk(path) == hashlib.sha256(record).hexdigest():
            remove_abandoned(self.folder)
            return
        changes = [change for change in self.changes if change.action != "keep"]
        unfinished = replace(self._earlier_record.joined(self.record), is_unfinished=True)
        self.snapshot.take(path)
        with _Transaction(self.folder, self.snapshot) as transaction:
            transaction.add_file(path, unfinished.content())
            # A folder is the first to go and the last to come, so that a library never stands
            # beside another ground or series.
            for change in changes:
                if not isinstance(change.content, bytes) and change.action != "write":
                    transaction.add_removal(change.path, is_replaced=change.content is not None)
            for change in changes:
                if isinstance(change.content, bytes):
                    transaction.add_file(change.path, change.content, change.backup)
            for change in changes:
                if isinstance(change.content, NewFolder):
                    transaction.add_folder(change.path, change.content, progress)
            transaction.add_file(path, record, again=True)
            transaction.commit()

    def _add(self, change: Change) -> Change:
        self.snapshot.take(change.path)
        if change.content is not None:
            _tell_of_a_link(change.path, self.folder)
        self.changes.append(change)
        return change

    def _forget(self, path: Path) -> None:
        name = self.name_of(path)
        self.record.files = {file for file in self.record.files if file[0] != name}


def require_overwritable(path: Path) -> None:
    """Refuse now what could not be written later, such as a PDF that is open on Windows."""
    require_writable(path)
    try:
        if path.exists():
            path.open("r+b").close()
        elif not os.access(path.parent, os.W_OK):
            raise error_of("project_read_only", folder=path.parent)
    except OSError as error:
        raise error_of("project_file_in_use", path=path, cause=system_reason(error)) from error


def require_space(path: Path, size: int) -> None:
    """Refuse a new file or folder of so many bytes, if its disk has no room for it."""
    place = next(parent for parent in path.resolve().parents if parent.exists())
    remove_abandoned(place)  # the draft of a killed run may hold the space that is needed
    free = shutil.disk_usage(place).free
    if size > free:
        needed, left = readable_size(size), readable_size(free)
        raise error_of("project_disk_too_small", path=path, needed=needed, free=left)


class _Move(NamedTuple):
    """One rename, and what takes it back."""

    source: Path
    target: Path
    shown: Path  # the name that the user knows
    earlier: Path | None = None  # a copy of the file that it replaces
    is_checked: bool = True  # whether `shown` must still be as in the snapshot


class _Transaction(ExitStack):
    """Drafts, and the renames that put them in place. Leaving the block removes the drafts."""

    def __init__(self, folder: Path, snapshot: Snapshot) -> None:
        super().__init__()
        self._folder, self._snapshot = folder, snapshot
        self._moves: list[_Move] = []
        self._draft_folders: dict[Path, Path] = {}
        self._drafts = 0
        self._after_drafts = self.enter_context(ExitStack())

    def add_file(
        self, path: Path, content: bytes, backup: Path | None = None, *, again: bool = False
    ) -> None:
        """Draft a file. With `again`, it replaces one that an earlier move puts in place."""
        final = path.resolve()
        earlier = None
        with _errors_of(path):
            draft = self._draft_beside(final)
            write_to_disk(draft, content)
            if final.exists() and not again:
                earlier = self._draft_beside(final)
                shutil.copy2(final, earlier)
                if os.name == "posix":
                    shutil.copymode(final, draft)
            if backup and not backup.exists():
                copy = self._draft_beside(backup)
                write_to_disk(copy, final.read_bytes())
                self._snapshot.take(backup)
                self._moves.append(_Move(copy, backup, shown=backup))
        self._moves.append(_Move(draft, final, shown=path, earlier=earlier, is_checked=not again))

    def add_folder(self, path: Path, content: NewFolder, progress: Progress | None) -> None:
        final = path.resolve()  # it may be a link to another disk
        with _errors_of(path):
            draft = self._draft_beside(final)
            require_space(path, content.size)
            draft.mkdir()
            content.fill(draft, progress)
        self._moves.append(_Move(draft, final, shown=path, is_checked=False))

    def add_removal(self, path: Path, *, is_replaced: bool) -> None:
        """Move a file or folder among the drafts, so that it goes with them."""
        final = path.resolve() if is_replaced else path
        if path.parent != self._folder:
            self.callback(_remove_if_empty, path.parent)
        with _errors_of(path):
            self._moves.append(_Move(final, self._draft_beside(final), shown=path))

    def commit(self) -> None:
        """Rename all. If one fails, as an open file does on Windows, undo the others."""
        self._snapshot.require_unchanged()
        self._after_drafts.enter_context(_interrupts_deferred())
        begun: list[_Move] = []
        try:
            for move in self._moves:
                if move.is_checked:
                    self._snapshot.require_unchanged(move.shown)
                begun.append(move)
                with _errors_of(move.shown):
                    rename_patiently(move.source, move.target)
        except BaseException:
            _undo(begun)
            raise

    def _draft_beside(self, path: Path) -> Path:
        """A free name on the same disk, so that a rename can put the draft in place."""
        place = path.parent
        if place not in self._draft_folders:
            for missing in reversed([p for p in (place, *place.parents) if not p.exists()]):
                missing.mkdir()
                self.callback(_remove_if_empty, missing)
            remove_abandoned(place)
            self._draft_folders[place] = self.enter_context(claim_draft(place, "plan"))
            self._draft_folders[place].mkdir()
        self._drafts += 1
        return self._draft_folders[place] / str(self._drafts)


def _undo(begun: list[_Move]) -> None:
    """Take the renames back, the last first."""
    for move in reversed(begun):
        try:
            if os.path.lexists(move.source):  # this rename did not happen
                continue
            if move.earlier:
                rename_patiently(move.earlier, move.target)
            elif move.is_checked or move.target.is_dir():
                rename_patiently(move.target, move.source)
        except OSError as error:
            cause = system_reason(error)
            raise error_of("changes_not_taken_back", path=move.shown, cause=cause) from error


@contextmanager
def _errors_of(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise write_error(path, error, message("project_unchanged")) from error


@contextmanager
def _interrupts_deferred() -> Iterator[None]:
    """Hold back Ctrl-C until the block has ended. Only the main thread gets signals."""
    received: list[int] = []
    with ExitStack() as handlers:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) is signal.default_int_handler:
                    signal.signal(number, lambda number, frame: received.append(number))
                    handlers.callback(signal.signal, number, signal.default_int_handler)
        yield
    if received:
        raise KeyboardInterrupt(message("interrupted_after_changes"))


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _backup_for(path: Path) -> Path:
    """A backup that has the file's content already, or else a free name for one."""
    digest = sha256_of(path)
    return next((old for old in backups_of(path) if sha256_of(old) == digest), backup_name(path))


def _tell_of_a_link(path: Path, folder: Path) -> None:
    """Writing through a link changes a file elsewhere, which must not be another project's."""
    final = path.resolve()
    if final.parent in (path.parent.resolve(), folder.resolve()):
        return
    if final.parent.is_dir() and input_files_in(final.parent):
        raise error_of("link_into_other_project", path=path, other=final.parent)
    warn("written_through_link", file=path.name, target=str(final))


def _state_of(path: Path, by_content: bool) -> object:
    """Anything that changes when the file, or a file in the folder, does; None if it is absent."""
    try:
        if path.is_dir():
            return {
                entry.name: (entry.stat().st_size, entry.stat().st_mtime_ns)
                for entry in path.iterdir()
            }
        facts = path.stat()
        is_small = path.is_file() and facts.st_size <= _LARGEST_HASHED
        return sha256_of(path) if by_content and is_small else (facts.st_size, facts.st_mtime_ns)
    except (OSError, ValueError):
        return None
