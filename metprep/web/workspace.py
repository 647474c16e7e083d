"""Each tab's files, in a folder of its own below the server's temporary one."""

import asyncio
import itertools
import json
import os
import secrets
import shutil
import time
from collections.abc import AsyncIterable, AsyncIterator, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from metprep.web.files import Limits, StoredFile, comparable, files_of_listing, is_hidden, placed
from metprep.web.problems import FieldError

_KEPT_DOWNLOADS = 3  # a browser may still be fetching an earlier one
_LONGEST_LISTING = 2**23  # bytes


class Workspace:
    """A tab's input files, which lie as the shown commands expect them."""

    def __init__(self, folder: Path, limits: Limits) -> None:
        self.folder = folder
        self.inputs = folder / "in"
        self._limits = limits
        self.inputs.mkdir(parents=True)
        self.files: list[StoredFile] = []
        self.revision = 0  # rises with every change of the files
        self.downloads: dict[str, Path] = {}
        self.lock = asyncio.Lock()  # held by whatever reads or changes the files
        self.is_open = True
        self.last_used = time.monotonic()
        self.predecessor: str | None = None  # the key of the workspace that this one relieves
        self._numbers = itertools.count()

    def new_scratch(self) -> Path:
        """An empty folder for one upload or job."""
        folder = self.folder / str(next(self._numbers))
        folder.mkdir()
        return folder

    async def receive(
        self, role: str, name: str, declared_size: int, chunks: AsyncIterable[bytes]
    ) -> tuple[StoredFile, bool]:
        """Store an upload; return it, and whether it took the place of one of the same name."""
        new = placed(name, role, self.files)
        # The example must never be merged with real files.
        gone = [old for old in self.files if old.is_example and new.role in ("series", old.role)]
        namesakes = self._namesakes_of([new])
        kept = [file for file in self.files if file not in gone + namesakes]
        self._limits.require_room(new._replace(size=declared_size), kept)
        with self._storing(new.role, name) as scratch:
            with _new_file(scratch, new).open("wb") as stream:
                async for chunk in chunks:
                    new = new._replace(size=new.size + len(chunk))
                    self._limits.require_room(new, kept)
                    stream.write(chunk)
            self._exchange(gone + namesakes, [new], scratch)
        return new, any(file not in gone for file in namesakes)

    async def receive_folder(self, name: str, chunks: AsyncIterable[bytes]) -> None:
        """Take a project as a whole or not at all.

        The upload is a line of JSON with each file's path and size, and then their contents.
        """
        upload = _Upload(chunks)
        listing = await upload.listing()
        shown = [(path, size) for path, size in listing if not is_hidden(path)]
        files = {file.name: file for file in files_of_listing(name, shown, self._limits)}
        with self._storing("project", name) as scratch:
            for path, size in listing:
                target = _new_file(scratch, files[path]) if path in files else Path(os.devnull)
                with target.open("wb") as stream:
                    async for chunk in upload.next_bytes(size):
                        stream.write(chunk)
            self.adopt(list(files.values()), scratch, ["project"])

    def adopt(self, files: list[StoredFile], scratch: Path, replaced_roles: Iterable[str]) -> None:
        """Take the files that a job has made, in place of those of some roles and any example."""
        gone = [old for old in self.files if old.role in replaced_roles or old.is_example]
        self._exchange(gone + self._namesakes_of(files), files, scratch)

    def remove(self, role: str, name: str | None) -> None:
        """Remove one file of a role, or those of a folder whose name ends in a slash, or all."""

        def is_meant(other: str) -> bool:
            return name is None or other == name or (name.endswith("/") and other.startswith(name))

        gone = [file for file in self.files if file.role == role and is_meant(file.name)]
        self._exchange(gone, [], self.folder)

    def copy_files_of(self, other: "Workspace") -> None:
        """Start with another tab's files."""
        copy_files(other.files, other.inputs, self.inputs)
        self.files = list(other.files)

    def offer(self, path: Path) -> str:
        """Keep a job's result, and return the key under which it can be downloaded."""
        self.downloads[path.parent.name] = path
        for key in list(self.downloads)[:-_KEPT_DOWNLOADS]:
            remove_folder(self.downloads.pop(key).parent)
        return path.parent.name

    def _namesakes_of(self, files: Iterable[StoredFile]) -> list[StoredFile]:
        names = {comparable(file.name) for file in files}
        return [old for old in self.files if comparable(old.name) in names]

    @contextmanager
    def _storing(self, role: str, name: str) -> Iterator[Path]:
        scratch = self.new_scratch()
        try:
            yield scratch
        except OSError as error:
            raise FieldError(role, "not_stored", name=name, reason=error.strerror) from error
        finally:
            remove_folder(scratch)

    def _exchange(self, gone: Iterable[StoredFile], new: list[StoredFile], source: Path) -> None:
        """Delete the files that are `gone`, and move in the new ones from the folder `source`."""
        self.revision += 1
        names = {file.name for file in gone}
        self.files = [file for file in self.files if file.name not in names]
        for name in names:
            (self.inputs / name).unlink(missing_ok=True)
            for folder in Path(name).parents[:-1]:
                with suppress(OSError):  # an empty `lib` would still pass for a library
                    (self.inputs / folder).rmdir()
        for file in new:
            (source / file.name).replace(_new_file(self.inputs, file))
            self.files.append(file)


class Workspaces:
    """The workspaces of all tabs, by keys that no other tab can guess."""

    def __init__(self, folder: Path, limits: Limits) -> None:
        self._folder, self.limits = folder, limits
        self._by_key: dict[str, Workspace] = {}

    def get(self, key: str) -> Workspace:
        """The workspace of a tab that is making a request."""
        workspace = self._by_key.get(key)
        if workspace is None:
            raise FieldError("job", "expired", 410)
        workspace.is_open = True
        workspace.last_used = time.monotonic()
        # Only now is it certain that the page has the new key, and needs the old one no more.
        old_key = workspace.predecessor or ""
        workspace.predecessor = None
        old = self._by_key.get(old_key)
        if old and not (old.is_open or old.lock.locked()):
            self._give_up(old_key)
        return workspace

    def open(self, previous_key: str) -> tuple[str, Workspace]:
        """Make a workspace, and return it with its key.

        A tab that was reloaded cannot be told from one that was duplicated. Both get a workspace of
        their own, with the files of the previous one.
        """
        key = secrets.token_hex(8)
        workspace = Workspace(self._folder / key, self.limits)
        previous = self._by_key.get(previous_key)
        if previous:
            workspace.copy_files_of(previous)
            workspace.predecessor = None if previous.is_open else previous_key
        if len(self._by_key) >= self.limits.tabs:
            others = [other for other in self._by_key if other != previous_key] or [previous_key]
            self._give_up(min(others, key=lambda other: _worth(self._by_key[other])))
        self._by_key[key] = workspace
        return key, workspace

    def _give_up(self, key: str) -> None:
        remove_folder(self._by_key.pop(key).folder)


def copy_files(files: Iterable[StoredFile], source: Path, target: Path) -> None:
    """No file is ever changed in place, so links will do where the disk has them."""
    for file in files:
        copy = _new_file(target, file)
        try:
            os.link(source / file.name, copy)
        except OSError:
            shutil.copyfile(source / file.name, copy)


def remove_folder(folder: Path) -> None:
    """What Windows still holds open stays until the server's whole folder is removed."""
    shutil.rmtree(folder, ignore_errors=True)


class _Upload:
    """A stream of chunks, read in parts of known lengths."""

    def __init__(self, chunks: AsyncIterable[bytes]) -> None:
        self._chunks = aiter(chunks)
        self._rest = b""

    async def listing(self) -> list[tuple[str, int]]:
        while b"\n" not in self._rest and len(self._rest) < _LONGEST_LISTING:
            self._rest += await self._next_chunk()
        line, _, self._rest = self._rest.partition(b"\n")
        with suppress(ValueError, TypeError, RecursionError):
            listing = [(path, size) for path, size in json.loads(line)]
            if all(isinstance(p, str) and isinstance(n, int) and n >= 0 for p, n in listing):
                return listing
        raise FieldError("project", "bad_request")

    async def next_bytes(self, count: int) -> AsyncIterator[bytes]:
        while count > 0:
            chunk = self._rest or await self._next_chunk()
            part, self._rest = chunk[:count], chunk[count:]
            count -= len(part)
            yield part

    async def _next_chunk(self) -> bytes:
        chunk = await anext(self._chunks, None)
        if chunk is None:
            raise FieldError("project", "bad_request")
        return chunk


def _new_file(folder: Path, file: StoredFile) -> Path:
    """The path of a file below a folder, with the folders between them made."""
    path = folder / file.name
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def _worth(workspace: Workspace) -> tuple[bool, bool, float]:
    """Of too many workspaces, that with the least worth is given up."""
    is_in_use = workspace.is_open and workspace.predecessor is None
    return workspace.lock.locked(), is_in_use, workspace.last_used
