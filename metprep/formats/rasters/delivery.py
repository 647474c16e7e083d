"""The files of a delivery, in folders, zips and gzips, of which none is read before it is needed.

Terrain has limits of its own: a state's tiles are far more and larger than any station's records.
"""

import gzip
import hashlib
import io
import os
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, cast

from metprep.core.errors import MetprepError, one_line
from metprep.core.messages import error_of, system_reason
from metprep.formats.files.source import DAMAGE, Source, damage_error, lines_with_text, sha256_of
from metprep.formats.files.text import decode_text
from metprep.series.origin import Origin

LARGEST_FILE = 2**30  # bytes, of a text or of a packed file
MOST_FILES = 500_000  # in a folder or a zip; Bavaria has some 72,000 square kilometres
_MOST_LINES = 50_000_000
_LARGEST_HASHED_ZIP = 2**26  # bytes; of a larger one, the tiles are hashed one by one
_BLOCK, _LONGEST_LINE = 2**21, 2**26  # bytes
_SIDECARS = (".prj", ".aux.xml", ".tfw", ".tifw", ".tiffw", ".wld", ".msk", ".dmnb")

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


@dataclass(frozen=True, eq=False)
class Delivered:
    """One file of a delivery."""

    name: str  # for messages, with any archive's name in front
    key: PurePosixPath  # its place among its neighbours, in lower case and without `.gz`
    path: Path  # on disk: itself, or the archive that holds it
    opener: Opener
    neighbours: dict[PurePosixPath, "Delivered"] = field(default_factory=dict)
    unpacked_size: int | None = None  # bytes; None if it lies on disk as it is
    zips: int = 0  # how many lie around it

    @property
    def size(self) -> int:
        """Its bytes."""
        return self.path.stat().st_size if self.unpacked_size is None else self.unpacked_size

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The bytes as a stream. A failure to read them becomes an error that names the file."""
        try:
            with self.opener() as stream:
                yield stream
        except MetprepError:
            raise
        except FileNotFoundError:
            raise error_of("input_absent", path=str(self.path)) from None
        except DAMAGE as error:
            if self.unpacked_size is None and isinstance(error, OSError):
                raise unreadable_error(self.path, error) from error
            raise damage_error(self.name, error) from error

    def start(self, size: int) -> bytes:
        """The first bytes."""
        with self.open() as stream:
            return stream.read(size)

    def data(self, largest: int = LARGEST_FILE) -> bytes:
        """All bytes."""
        self.require_size(self.size, largest)
        with self.open() as stream:
            blocks, size = [], 0
            while block := stream.read(_BLOCK):
                blocks.append(block)
                size += len(block)
                self.require_size(size, largest)
        return b"".join(blocks)

    def require_size(self, size: int, largest: int = LARGEST_FILE) -> None:
        """Refuse the file if it has, or has so far unpacked to, too many bytes."""
        if size > largest:
            raise error_of("raster_too_large", file=self.name, mebibytes=largest / 2**20)

    def source(self) -> Source:
        """The same for the readers of small texts."""
        opener = cast("Callable[[], IO[bytes]]", self.open)
        return Source(self.name, opener, self.path if self.unpacked_size is None else None)

    def beside(self, *suffixes: str) -> "Delivered | None":
        """The first neighbour with one of the suffixes, in place of this file's or after it."""
        names = (stem + suffix for suffix in suffixes for stem in (self.key.stem, self.key.name))
        found = (self.neighbours.get(self.key.parent / name) for name in names)
        return next(filter(None, found), None)

    def sidecars(self) -> list["Delivered"]:
        """The neighbours that may say where it lies or what its values mean."""
        return list(filter(None, map(self.beside, _SIDECARS)))


def checksums(files: Sequence[Delivered]) -> list[tuple[str, str | None]]:
    """The names and SHA-256 that identify the files. A huge GeoTIFF is not read whole for that."""
    found: dict[Path | Delivered, tuple[str, str | None]] = {}
    for file in files:
        on_disk = file.path.stat().st_size
        if file.zips and on_disk > _LARGEST_HASHED_ZIP:
            with file.open() as stream:
                digest = hashlib.file_digest(cast("io.BufferedReader", stream), "sha256")
            found[file] = file.name, digest.hexdigest()
        elif file.path not in found:
            name = one_line(file.path.name, 255)
            found[file.path] = name, sha256_of(file.path) if on_disk <= LARGEST_FILE else None
    return list(found.values())


def named_files(paths: Sequence[Path]) -> list[Delivered]:
    """Files that the user named. Each folder that holds one is listed once, for their sidecars."""
    folders: dict[Path, dict[PurePosixPath, Delivered]] = {}
    for folder in {path.parent for path in paths}:
        folders[folder] = {}
        with suppress(OSError):  # the file itself may still be readable
            for path in folder.iterdir():
                if path.name.lower().endswith(_SIDECARS):
                    folders[folder][_key(path.name)] = _on_disk(path, {})
    return [_on_disk(path, folders[path.parent]) for path in paths]


def files_in_folder(folder: Path) -> list[Delivered]:
    """The files of a folder and of those below it, without hidden ones."""

    def refuse(error: OSError) -> None:
        raise unreadable_error(Path(error.filename), error) from error

    files: list[Delivered] = []
    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = sorted(filter(_is_visible, folders))
        if len(files) + len(names) > MOST_FILES:
            raise error_of("delivery_too_many_files", file=str(folder), most=MOST_FILES)
        neighbours: dict[PurePosixPath, Delivered] = {}
        for name in sorted(filter(_is_visible, names)):
            files.append(_on_disk(Path(parent, name), neighbours))
            neighbours[files[-1].key] = files[-1]
    return files


def is_zip(file: Delivered) -> bool:
    """Whether it is a zip to look into. A zip within a zip is, but none that lies deeper."""
    return file.zips < 2 and file.start(4) == b"PK\x03\x04"


@contextmanager
def files_in_zip(file: Delivered) -> Iterator[list[Delivered]]:
    """The members. Within the block they share one open archive; later each opens it anew."""
    with file.open() as stream, zipfile.ZipFile(stream) as shared:

        @contextmanager
        def member(entry: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
            with ExitStack() as stack:
                archive = shared
                if shared.fp is None:
                    archive = zipfile.ZipFile(stack.enter_context(file.open()))
                yield stack.enter_context(archive.open(entry))

        if len(shared.infolist()) > MOST_FILES:
            raise error_of("delivery_too_many_files", file=file.name, most=MOST_FILES)
        files: list[Delivered] = []
        neighbours: dict[PurePosixPath, Delivered] = {}
        for entry in shared.infolist():
            place = PurePosixPath(entry.filename.replace("\\", "/"))
            if place.name and not entry.is_dir() and _is_visible(place.name):
                delivered = Delivered(
                    name=f"{file.name}/{one_line(place.name)}",
                    key=_key(str(place)),
                    path=file.path,
                    opener=partial(member, entry),
                    neighbours=neighbours,
                    unpacked_size=entry.file_size,
                    zips=file.zips + 1,
                )
                files.append(delivered)
                neighbours[delivered.key] = delivered
        yield files


def without_gzip(file: Delivered) -> Delivered:
    """What a gzip file holds; any other file as it is."""
    if file.start(2) != b"\x1f\x8b":
        return file
    file.require_size(file.size)
    with file.open() as stream:
        stream.seek(max(file.size - 4, 0))
        size = int.from_bytes(stream.read(4), "little")

    @contextmanager
    def opener() -> Iterator[IO[bytes]]:
        with file.open() as packed, gzip.GzipFile(fileobj=packed) as unpacked:
            yield cast("IO[bytes]", unpacked)

    # The last bytes of a file that was cut short are no size, and deflate packs 1032:1 at best.
    return replace(file, opener=opener, unpacked_size=size if size < 1100 * file.size else 0)


def text_blocks(file: Delivered) -> Iterator[tuple[list[str], Origin]]:
    """The lines that are not blank and where each stands, some megabytes at a time."""
    file.require_size(file.size)
    lines_before = 0
    for data in _whole_lines(file):
        text = decode_text(data)
        breaks = text.count("\n")
        if lines_before + breaks > _MOST_LINES:
            raise error_of("raster_too_many_lines", file=file.name, most=_MOST_LINES)
        if text.strip():
            lines, origin = lines_with_text(text.split("\n"), file.name, False)
            yield lines, replace(origin, lines=origin.lines + lines_before)
        lines_before += breaks


def unreadable_error(path: Path, error: OSError) -> MetprepError:
    """The error for a file or folder that the system does not let us read."""
    return error_of("input_unreadable", path=one_line(path), reason=system_reason(error))


def _whole_lines(file: Delivered) -> Iterator[bytes]:
    if b"\0" in file.start(200):  # UTF-16 or -32, which cannot be cut at any byte
        yield file.data(_LONGEST_LINE)
        return
    rest, size = b"", 0
    with file.open() as stream:
        while block := stream.read(_BLOCK):
            size += len(block)
            file.require_size(size)
            rest += block
            # A last CR may be the first half of a CRLF.
            end = rest.rfind(b"\n") + 1 or rest.rstrip(b"\r").rfind(b"\r") + 1
            if len(rest) - end > _LONGEST_LINE:
                raise error_of("raster_line_too_long", file=file.name, most=_LONGEST_LINE)
            yield rest[:end]
            rest = rest[end:]
    yield rest


def _on_disk(path: Path, neighbours: dict[PurePosixPath, Delivered]) -> Delivered:
    name = path.name
    return Delivered(one_line(name, 255), _key(name), path, lambda: path.open("rb"), neighbours)


def _key(name: str) -> PurePosixPath:
    """Such files come from Windows, where the case of a name does not count."""
    return PurePosixPath(name.lower().removesuffix(".gz"))


def _is_visible(name: str) -> bool:
    return not name.startswith((".", "$", "__MACOSX"))
