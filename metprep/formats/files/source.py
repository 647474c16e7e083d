"""An input as bytes and text, whether it is a plain file or lies in a gzip or zip archive."""

import gzip
import hashlib
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import compress
from pathlib import Path, PurePosixPath
from typing import IO

import numpy as np

from metprep.core.errors import MetprepError, one_line
from metprep.core.messages import Message, error_of, message, system_reason
from metprep.formats.files.text import decode_lines, decode_text
from metprep.formats.options import ReadOptions
from metprep.series.origin import Origin

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]  # a file, or its tiles

LARGEST_INPUT = 512 * 2**20  # bytes, of a file and of all that an archive unpacks to
MOST_MEMBERS = 1000
# Limits for a text, or for all texts of an archive. Thirty years of 10-minute rows are 1.6 million.
MOST_ROWS = 3_000_000
MOST_HOURS = 1_400_000  # for a format with one row an hour; 150 years have 1.3 million
MOST_CELLS = 100_000_000
LONGEST_LINE = 1_000_000  # bytes
_HEAD = 2**16  # bytes from which a format is recognised
_BLOCK = 2**20  # bytes
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}  # .xlsx, .xlsb, .ods
# What reading a damaged file or archive may raise.
DAMAGE = (OSError, EOFError, RuntimeError, ValueError, zlib.error, lzma.LZMAError, zipfile.error)


@dataclass
class Source:
    """One file, read when it is first needed. Nothing is ever unpacked to disk."""

    name: str
    opener: Callable[[], IO[bytes] | gzip.GzipFile]
    path: Path | None = None  # only if the bytes lie on disk as they are
    siblings: list["Source"] = field(default_factory=list)  # all files of its archive
    archive: Path | None = None  # the zip or gzip file on disk that holds it
    _archive_size: int = 0  # bytes that its zip archive unpacks to
    _rows: int = 0  # once it was read as text

    @classmethod
    def on_disk(cls, path: Path) -> "Source":
        """A plain file."""
        return cls(one_line(path.name, 255), lambda: path.open("rb"), path)

    @cached_property
    def head(self) -> bytes:
        """The first bytes."""
        return self._read(_HEAD)

    @cached_property
    def first_lines(self) -> list[str]:
        """The first lines that are not blank."""
        return list(filter(str.strip, decode_text(self.head).split("\n")))

    def data(self) -> bytes:
        """All bytes."""
        if self.path is not None and self.path.stat().st_size > LARGEST_INPUT:
            raise size_error(self.name)
        data = self._read(LARGEST_INPUT + 1)
        if len(data) > LARGEST_INPUT:
            raise size_error(self.name)
        return data

    def text_data(self, most_rows: int = MOST_ROWS) -> bytes:
        """All bytes of a text, if neither the number nor the length of its lines is too great."""
        return self._within_limits(self.data(), most_rows)

    def lines(self, options: ReadOptions, most_rows: int = MOST_ROWS) -> tuple[list[str], Origin]:
        """The lines that are not blank, and where each stands."""
        lines = decode_lines(self.lines_as_bytes(most_rows))
        return lines_with_text(lines, self.name, options.skip_invalid)

    def lines_as_bytes(self, most_rows: int) -> bytes:
        """All bytes of a text that is small enough to be split into lines."""
        largest = LARGEST_INPUT // 2  # lines take more memory than their bytes
        if self._archive_size > largest:
            raise size_error(self.name, largest)
        data = self.data()
        if len(data) > largest:
            raise size_error(self.name, largest)
        return self._within_limits(data, most_rows)

    def _within_limits(self, data: bytes, most_rows: int) -> bytes:
        if len(data) > most_rows or self.siblings:
            feeds = data.count(b"\n")
            self._rows = max(feeds, data.count(b"\r") - feeds)
        if self._rows > most_rows:
            raise limit_error(self.name, most_rows, "lines")
        if sum(source._rows for source in self.siblings) > MOST_ROWS:
            raise limit_error(message("archive_of", file=self.name), MOST_ROWS, "lines")
        start = 0
        while len(data) - start > LONGEST_LINE:
            end = max(data.rfind(mark, start, start + LONGEST_LINE + 1) for mark in (b"\n", b"\r"))
            if end < 0:
                raise limit_error(self.name, LONGEST_LINE, "characters in one line")
            start = end + 1
        return data

    def _read(self, size: int) -> bytes:
        """Up to `size` bytes. One read would reserve them all, which is slow on Windows."""
        blocks = []
        try:
            with self.opener() as stream:
                while block := stream.read(min(size, _BLOCK)):
                    blocks.append(block)
                    size -= len(block)
        except DAMAGE as error:
            raise damage_error(self.name, error) from error
        return b"".join(blocks)


def lines_with_text(lines: list[str], name: str, skip_invalid: bool) -> tuple[list[str], Origin]:
    """Those of a file's lines that are not blank, and where each stands."""
    has_text = np.fromiter(map(bool, map(str.strip, lines)), bool, len(lines))
    origin = Origin(name, np.flatnonzero(has_text) + 1, skip_invalid)
    return list(compress(lines, has_text.tolist())), origin


def open_file(path: Path) -> tuple[list[Source], str]:
    """The file, or the files in it if it is an archive, and its SHA-256."""
    try:
        if path.is_dir():
            raise error_of("input_is_folder", path=path)
        source = Source.on_disk(path)
        if path.stat().st_size > LARGEST_INPUT and not is_netcdf(source):
            raise size_error(path.name)
        digest = sha256_of(path)
    except FileNotFoundError:
        raise error_of("input_absent", path=path) from None
    except PermissionError as error:
        raise error_of("input_forbidden", path=path, reason=system_reason(error)) from error
    except OSError as error:
        raise error_of("input_unreadable", path=path, reason=system_reason(error)) from error
    if source.head.startswith(b"\x1f\x8b"):
        source = Source(source.name, partial(gzip.GzipFile, path), archive=path)
    if is_zip(source):
        return _members(source, path), digest
    return [source], digest


def as_paths(given: Paths | None) -> tuple[Path, ...]:
    """The paths of no file, of one, or of several."""
    if isinstance(given, str | os.PathLike):
        return (Path(given),)
    return () if given is None else tuple(map(Path, given))


def files_named(folder: Path, names: Iterable[str]) -> list[Path]:
    """Those of these files that a folder has. If it comes from Windows, they may be in any case."""
    files = {file.name.lower(): file for file in sorted(folder.iterdir()) if file.is_file()}
    return [files[name] for name in names if name in files]


def sha256_of(path: Path) -> str:
    """The checksum of a file, in hexadecimal."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def is_zip(source: Source) -> bool:
    """Whether the file starts like a zip archive, which a workbook is too."""
    return source.head.startswith(b"PK\x03\x04")


def is_workbook(source: Source) -> bool:
    """Whether a source that `open_file` gave is an .xlsx, .xlsb, .ods or old .xls workbook."""
    return is_zip(source) or source.head.startswith(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")


def is_netcdf(source: Source) -> bool:
    """Whether the file starts like NetCDF 3 or 4."""
    return source.head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))


def size_error(name: str, limit: int | None = None) -> MetprepError:
    """The error for an input beyond a limit in bytes, by default the general one."""
    return error_of("input_too_large", file=name, mebibytes=(limit or LARGEST_INPUT) / 2**20)


def limit_error(name: Message | str, most: int, things: str) -> MetprepError:
    """The error for an input with more than `most` of some things, a term such as 'columns'."""
    return error_of("input_beyond_limit", file=name, most=most, things=things)


def damage_error(name: str, error: Exception) -> MetprepError:
    """The error for an input whose reading raised one of `DAMAGE`."""
    return error_of("input_damaged", file=name, reason=system_reason(error))


def _members(source: Source, path: Path) -> list[Source]:
    """The visible files in a zip archive. A workbook is left whole."""
    data = source.data()
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except DAMAGE as error:
        raise damage_error(source.name, error) from error
    entries = archive.infolist()
    if len(entries) > MOST_MEMBERS:
        raise error_of("archive_too_many_files", file=source.name, most=MOST_MEMBERS)
    # The declared sizes can be trusted: zipfile reads no further than they say.
    size = sum(entry.file_size for entry in entries)
    if size > LARGEST_INPUT:
        raise size_error(source.name)
    if _WORKBOOK_PARTS.intersection(archive.namelist()):
        return [source]
    members: list[Source] = []
    for entry in entries:
        name = PurePosixPath(entry.filename).name
        if not entry.filename.endswith("/") and not name.startswith("."):
            member = Source(
                f"{source.name}/{one_line(name)}",
                partial(archive.open, entry),
                siblings=members,
                archive=path,
                _archive_size=size,
            )
            members.append(member)
    return members
