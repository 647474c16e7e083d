"""The record in a project's folder: which files, columns and lines are metprep's.

All are known by their content, so whatever a user changes becomes the user's. Later releases must
read this file: a key may be added, but any other change needs a new `FORMAT_VERSION`.
"""

import hashlib
import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from math import isclose
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np

from metprep.core.errors import MetprepError
from metprep.core.notices import warn
from metprep.core.rules import DISPLACEMENT_PER_ROUGHNESS
from metprep.formats.austal import dmna, library
from metprep.formats.austal.amendments import says
from metprep.formats.austal.dmna_header import Header
from metprep.formats.austal.settings import Settings
from metprep.formats.files.atomic import backups_of
from metprep.formats.files.source import Source, sha256_of
from metprep.version import __version__

RECORD_FILE = "metprep-record.json"
FORMAT_VERSION = 1
_LARGEST_RECORD = 2**26  # bytes


class Line(NamedTuple):
    """An entry of the input file, and what its value follows from."""

    key: str
    value: str
    made_from: str  # "input", "land_cover", "z0", "sources", "buildings", "terrain" or "option"


@dataclass
class Record:
    """What is metprep's. Files are pairs of a name within the folder and a SHA-256."""

    files: set[tuple[str, str]] = field(default_factory=set)
    columns: set[str] = field(default_factory=set)  # the digests of columns of the series
    lines: set[Line] = field(default_factory=set)  # also those that the user was asked to put in
    inputs: list[str] = field(default_factory=list)  # the SHA-256 of the series' input files
    reports: dict[str, str] = field(default_factory=dict)  # by name, the state that each describes
    # What the last report states: the SHA-256 by file, and `Project.digests_of_parts`.
    reported_files: dict[str, str] = field(default_factory=dict)
    reported_parts: dict[str, str] = field(default_factory=dict)
    series: dict[str, Any] = field(default_factory=dict)  # how it was made, as `EarlierRun` has it
    last_run: dict[str, str] = field(default_factory=dict)  # a cache of one release: its `Outcome`
    is_unfinished: bool = False  # while files are being replaced, both old and new ones are listed

    def copy(self) -> "Record":
        """One that can be changed without changing this."""
        return replace(self.joined(Record()), reports=dict(self.reports))

    def joined(self, other: "Record") -> "Record":
        """This record, with all that is ours by the other."""
        return replace(
            self,
            files=self.files | other.files,
            columns=self.columns | other.columns,
            lines=self.lines | other.lines,
            inputs=list(dict.fromkeys(self.inputs + other.inputs)),
        )

    def content(self) -> bytes:
        """The record's file."""
        content = {
            "format_version": FORMAT_VERSION,
            "metprep_version": __version__,
            "unfinished": self.is_unfinished,
            "files": [{"name": name, "sha256": digest} for name, digest in sorted(self.files)],
            "columns": sorted(self.columns),
            "lines": [line._asdict() for line in sorted(self.lines)],
            "inputs": self.inputs,
            "reports": self.reports,
            "reported_files": self.reported_files,
            "reported_parts": self.reported_parts,
            "series": self.series,
            "last_run": self.last_run,
        }
        return json.dumps(content, indent=1).encode()


def read_record(folder: Path, input_file: Path | None = None) -> Record:
    """The record of a folder, cut down to the files that are still as metprep wrote them.

    Release 1.1.0 kept none, so its lines in `input_file` are told by its other traces.
    """
    record = _stored_record(folder / RECORD_FILE)
    if record is None:
        record = Record(lines=set(_lines_without_a_record(input_file)) if input_file else set())
    with suppress(library.LaterRecordError):  # whoever needs that library is told
        of_library = library.read_library_record(folder / library.FOLDER)
        if of_library:
            record.files |= {(name, str(digest)) for name, digest in of_library.terrain.items()}
    record.files = {
        (name, digest) for name, digest in record.files if _has_file(folder, name, digest)
    }
    return record


def digest_of(*parts: object) -> str:
    """A SHA-256 of numbers, texts, arrays, and lists and dictionaries of these.

    Stored records know their columns by it, so its method must not change.
    """

    def plain(value: Any) -> object:
        if isinstance(value, np.ndarray):
            return [value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        return value.item() if isinstance(value, np.generic) else str(value)

    return hashlib.sha256(json.dumps(parts, default=plain, sort_keys=True).encode()).hexdigest()


def _has_file(folder: Path, name: str, digest: str) -> bool:
    """Whether the file has this SHA-256. A stranger's name is followed only within the folder."""
    is_inside = not any(mark in name for mark in ("..", "\\", ":")) and not name.startswith("/")
    with suppress(OSError, ValueError):
        path = folder / PurePosixPath(name)
        return is_inside and path.is_file() and sha256_of(path) == digest
    return False


def _stored_record(path: Path) -> Record | None:
    if not path.exists():
        return None
    try:
        with path.open("rb") as stream:
            content = json.loads(stream.read(_LARGEST_RECORD))
        library.require_known_format(path, content, FORMAT_VERSION)
        record = Record(
            files={(str(file["name"]), str(file["sha256"])) for file in content["files"]},
            columns=set(map(str, content["columns"])),
            lines={Line(*(str(line[name]) for name in Line._fields)) for line in content["lines"]},
            inputs=list(map(str, content["inputs"])),
            reports=_texts(content["reports"]),
            reported_files=_texts(content.get("reported_files", {})),
            reported_parts=_texts(content.get("reported_parts", {})),
            series=dict(content.get("series", {})),
            last_run=_texts(content["last_run"]),
            is_unfinished=bool(content["unfinished"]),
        )
        json.dumps(record.series, indent=1)  # one that is nested too deeply could not be written
    except library.LaterRecordError:
        raise
    except (OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError):
        warn("record_damaged", file=path.name)
        return None
    return record


def _texts(stored: dict[str, Any]) -> dict[str, str]:
    return {name: str(value) for name, value in stored.items()}


def _lines_without_a_record(input_file: Path) -> Iterator[Line]:
    """The lines that repeat a series' header or our library, and that the oldest backup lacks."""
    folder = input_file.parent
    original = None
    with suppress(MetprepError):
        original = next(map(Settings.read, backups_of(input_file)), None)
    candidates = [] if original is None else [Line("ri", "?", "input")]
    for header in _series_headers(folder):
        with suppress(MetprepError):
            z0, d0 = header.number("z0"), header.number("d0")
            if z0 and d0 and isclose(d0, DISPLACEMENT_PER_ROUGHNESS * z0, rel_tol=1e-3):
                candidates.append(Line("d0", f"{d0:.6g}", "z0"))
            height = header.anemometer_height(z0) if z0 and original else None
            if height:
                candidates.append(Line("ha", f"{height:.6g}", "input"))
    with suppress(MetprepError, KeyError, TypeError, ValueError):
        of_library = library.read_library_record(folder / library.FOLDER)
        if original and of_library and of_library.run["anemometer"]["is_substitute"]:
            place = of_library.run["anemometer"]
            candidates += [Line(key, f"{place[key]:z.10g}", "terrain") for key in ("xa", "ya")]
    return (line for line in candidates if not (original and says(original, line.key, line.value)))


def _series_headers(folder: Path) -> Iterator[Header]:
    for path in dmna.series_files_in(folder):
        for file in (path, *backups_of(path)):
            with suppress(MetprepError):
                yield Header.of(Source.on_disk(file))
