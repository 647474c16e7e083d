"""A tab's files, as far as their names tell: their roles, their limits, and the project's folder.

A name is a path below the tab's folder, with slashes. The shown commands name each file that way.
"""

import posixpath
import re
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import PurePosixPath
from typing import NamedTuple

from metprep.formats.files.atomic import refused_by_windows
from metprep.web.problems import FieldError

ROLES = ("series", "land_cover", "project")  # also the names of the page's three file fields
FETCHED = "dwd"  # the folder of the files that the page has fetched

_MIB = 2**20
_LONGEST_NAME = 150  # bytes; with the temporary folder, a path stays within Windows's 260
_NO_PLAIN_NAME = re.compile(r"^[. ]|[/\\\x00-\x1f\x7f-\x9f\u2028\u2029]|^[a-zA-Z]:")
_INPUT_FILE = re.compile(r"austal(2000)?\.txt", re.IGNORECASE)
_RENAMED_INPUT_FILE = re.compile(r"(?P<stem>austal2000|austal).*\.txt", re.IGNORECASE)
_SERIES_FILE = re.compile(r"(zeitreihe|series)\.dmna", re.IGNORECASE)
_OF_THE_SYSTEM = re.compile(r"\.[^.].*|__MACOSX")  # hidden, and no part of a project
# What is dropped among a station's files but cannot be one.
_ROLES_BY_NAME = {
    "land_cover": re.compile(r"z0-.*\.dmn[at](\.gz)?|.*(clc|corine|worldcover).*\.tiff?"),
    "project": re.compile(
        r"austal.*\.(txt|log)|taldia\.log|zg0\d\.dmn[ab]|metprep-(record\.json|report\.pdf)"
        r"|\w+-[jtsy]\d\d[zsi]\d*\.dmna|.*\.(tiff?|grid|grd|xyz|hgt)"
    ),
}
# What comes with the DWD's measurements. The readers find the metadata that they need.
_COMPANION = re.compile(
    r"metadaten_.*\.(txt|html)|meta_daten_zehn_min_.*\.zip|(beschreibung|description)_.*\.pdf"
    r"|.*_beschreibung_stationen\.txt|dwd-source\.txt",
    re.IGNORECASE,
)


class Limits(NamedTuple):
    """What the page takes. A project has its own limits, since its library can be large."""

    file_bytes: int = 256 * _MIB
    tab_bytes: int = 1024 * _MIB
    tab_files: int = 200
    tabs: int = 20
    project_bytes: int = 4096 * _MIB
    project_files: int = 20_000

    def in_words(self) -> dict[str, float]:
        """The values for the texts that state the limits."""
        return {
            "file_size": self.file_bytes / _MIB,
            "tab_size": self.tab_bytes / _MIB,
            "files": self.tab_files,
            "project_size": self.project_bytes / _MIB,
            "project_files": self.project_files,
        }

    def require_room(self, new: "StoredFile", kept: Sequence["StoredFile"]) -> None:
        """Refuse a file that is too large, or one too many."""
        is_of_project = new.role == "project"
        sizes = [new.size, *(f.size for f in kept if (f.role == "project") == is_of_project)]
        if is_of_project:
            self.require_room_for_project(new.name, sizes)
        elif new.size > self.file_bytes:
            raise FieldError(new.role, "file_too_large", 413, name=new.name, **self.in_words())
        elif sum(sizes) > self.tab_bytes or len(sizes) > self.tab_files:
            raise FieldError(new.role, "tab_full", 413, name=new.name, **self.in_words())

    def require_room_for_project(self, name: str, sizes: Sequence[int]) -> None:
        """Refuse a project of files of these sizes, if it is too large."""
        if sum(sizes) > self.project_bytes or len(sizes) > self.project_files:
            raise FieldError("project", "project_too_large", 413, name=name, **self.in_words())


class StoredFile(NamedTuple):
    """A file of a tab. One that the page made itself has the command that makes it again."""

    name: str
    role: str
    size: int  # bytes
    command: list[str] | None = None  # empty for a fetched file that no command fetches alone
    came_in_folder: bool = False

    @property
    def base_name(self) -> str:
        """Its name without any folder."""
        return posixpath.basename(self.name)

    @property
    def is_example(self) -> bool:
        """Whether it is invented."""
        return self.command is not None and self.command[:1] == ["example"]

    @property
    def is_fetched(self) -> bool:
        """Whether the page has it from the DWD."""
        return self.command is not None and not self.is_example

    @property
    def is_dialect(self) -> bool:
        """Whether it says how the tables are read."""
        return self.role == "series" and self.name.lower().endswith(".toml")

    @property
    def is_companion(self) -> bool:
        """Whether it came with a station's files, but holds no measurements."""
        return self.role == "series" and bool(_COMPANION.fullmatch(self.base_name))


class Entry(NamedTuple):
    """A row in a list of files: one file, a folder, or the rest of a project, which has no name."""

    name: str
    files: list[StoredFile]


def is_plain_name(name: str) -> bool:
    """Whether this names a file within a folder and nothing else: no path, stream or device."""
    return (
        0 < len(name.encode(errors="replace")) <= _LONGEST_NAME
        and not _NO_PLAIN_NAME.search(name)
        and not (sys.platform == "win32" and refused_by_windows(name))
    )


def is_input_file(name: str) -> bool:
    """Whether it is an `austal.txt` or `austal2000.txt`."""
    return bool(_INPUT_FILE.fullmatch(posixpath.basename(name)))


def is_hidden(name: str) -> bool:
    """Whether it is, or lies in, something that the operating system or a tool keeps to itself."""
    return any(map(_OF_THE_SYSTEM.fullmatch, name.split("/")))


def comparable(name: str) -> str:
    """The same for all names that Windows or macOS would take for one."""
    return unicodedata.normalize("NFC", name).casefold()


def input_file_among(files: Iterable[StoredFile]) -> PurePosixPath | None:
    """The project's input file. Any in a folder further down belongs to another project."""
    names = [file.name for file in files if file.role == "project" and is_input_file(file.name)]
    return min(map(PurePosixPath, names), key=lambda p: (len(p.parts), p.name), default=None)


def project_folder(files: Sequence[StoredFile]) -> PurePosixPath:
    """Where the input file lies, or would lie."""
    input_file = input_file_among(files)
    if input_file:
        return input_file.parent
    tops = (file.name.partition("/")[0] for file in files if file.came_in_folder)
    return PurePosixPath(next(tops, "."))


def placed(name: str, role: str, files: Sequence[StoredFile]) -> StoredFile:
    """Where a single upload belongs among the tab's files. Its size is still unknown."""
    if not is_plain_name(name):
        raise FieldError(role, "bad_name", name=name[:_LONGEST_NAME])
    has_project = input_file_among(file for file in files if not file.is_example) is not None
    if role == "series":
        fitting = (r for r, names in _ROLES_BY_NAME.items() if names.fullmatch(name.lower()))
        role = "project" if has_project and _SERIES_FILE.fullmatch(name) else next(fitting, role)
    if role != "project":
        return StoredFile(name, role, size=0)
    renamed = _RENAMED_INPUT_FILE.fullmatch(name)
    if renamed and not has_project and not is_input_file(name):
        name = f"{renamed['stem'].lower()}.txt"  # AUSTAL reads no other name
    return StoredFile(str(project_folder(files) / name), role, size=0)


def files_of_listing(
    name: str, listing: Sequence[tuple[str, int]], limits: Limits
) -> list[StoredFile]:
    """The files of a folder or a zip, from their paths and sizes. Nothing may lead outside."""
    limits.require_room_for_project(name, [size for _, size in listing])
    seen: set[str] = set()
    for path, _ in listing:
        if not all(map(is_plain_name, path.split("/"))) or comparable(path) in seen:
            raise FieldError("project", "bad_path", name=name, path=path[:_LONGEST_NAME])
        seen.add(comparable(path))
    files = [StoredFile(path, "project", size, came_in_folder=True) for path, size in listing]
    input_file = input_file_among(files)
    if input_file is None:
        raise FieldError("project", "one_austal")
    folders = {PurePosixPath(path).parent for path, _ in listing if is_input_file(path)}
    rivals = sorted(str(f) for f in folders if not f.is_relative_to(input_file.parent))
    if rivals:
        both = [str(input_file.parent), *rivals[:3]]
        raise FieldError("project", "several_projects", name=name, folders=both)
    return files


def entries_of(role: str, files: Sequence[StoredFile]) -> list[Entry]:
    """The rows of a role's list. Of a folder, only what metprep may change has a row of its own."""
    folder = project_folder(files)
    rows: dict[str, list[StoredFile]] = {}
    for file in files:
        if file.role == role:
            rows.setdefault(_row_of(file, folder), []).append(file)
    # A station's files count in their order, which that of a folder's is not.
    names = sorted(rows, key=lambda name: (name == "", name)) if role == "project" else rows
    return [Entry(name, rows[name]) for name in names]


def _row_of(file: StoredFile, folder: PurePosixPath) -> str:
    """The name of the `Entry` that a file is listed in."""
    path = PurePosixPath(file.name)
    is_notable = is_input_file(path.name) or _SERIES_FILE.fullmatch(path.name)
    if not file.came_in_folder or (path.parent == folder and is_notable):
        return file.name
    return f"{folder / 'lib'}/" if path.is_relative_to(folder / "lib") else ""
