"""AUSTAL's wind library: the fields in the folder `lib`, and the record that lists them.

AUSTAL stops at any file in `lib` that is no field, unless its name ends in `.log`. So the record
has that suffix, although it holds JSON. It stays in `lib`, since a library is moved as a whole.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from metprep.core.errors import MetprepError, one_line
from metprep.flow.base_fields import BaseFields, FieldKey, thread_count
from metprep.flow.mesh import Field, Mesh
from metprep.formats.austal.ground import placement_lines
from metprep.formats.austal.settings import Reference
from metprep.formats.files.atomic import write_to_disk
from metprep.formats.files.source import sha256_of
from metprep.formats.files.text import encode_lines
from metprep.formats.options import Progress
from metprep.version import __version__

FOLDER, RECORD_NAME = "lib", "metprep.log"
# The record holds the JSON of `metprep terrain --json`, so one version covers both.
FORMAT_VERSION = 1
ALTITUDE_TOLERANCE = 0.2  # m; AUSTAL allows this much between its ground and a library's
_VALUES = 4  # at each point: the altitude and the field's three


class LibraryRecord(NamedTuple):
    """What metprep wrote, and from what. Files are listed by name, with their SHA-256."""

    fields: dict[str, str]  # for a large data file, release 1.1.0 gave only the size
    terrain: dict[str, str]
    run: dict[str, Any]  # that run's numbers
    made_from: str  # a digest of all that the fields depend on; empty for release 1.1.0


class LaterRecordError(MetprepError):
    """A later version of metprep wrote a record, in a format that this one cannot read."""


def field_name(key: FieldKey, meshes: int) -> str:
    """The name of a field's files without their suffix, such as 'w3027a00'."""
    return f"w{key.stability_class}0{key.direction // 10:02d}a{_grid_digits(key.mesh, meshes)}"


def size_on_disk(base: BaseFields) -> int:
    """The bytes of all fields."""
    meshes = (base.meshes[key.mesh] for key in base)
    return sum(4 * _VALUES * mesh.levels.size * mesh.ground.size for mesh in meshes)


def has_altitudes_of(project: Path, meshes: Sequence[Mesh]) -> bool:
    """Whether the project's library lies on the ground and the levels of these meshes."""
    for index, mesh in enumerate(meshes):
        paths = (project / FOLDER).glob(f"w????a{_grid_digits(index, len(meshes))}.dmnb")
        try:
            stored = np.fromfile(min(paths), "<f4")[::_VALUES]
            difference = np.abs(stored - _altitudes(mesh).ravel()).max()
        except (OSError, ValueError):  # there is no such field, or it has another size
            return False
        if not difference <= ALTITUDE_TOLERANCE:
            return False
    return True


def write_library(
    base: BaseFields,
    reference: Reference | None,
    record: LibraryRecord,
    folder: Path,
    progress: Progress | None,
) -> None:
    """Fill an empty folder with the fields, and with the record that then lists them."""
    content = {
        "format_version": FORMAT_VERSION,
        "metprep_version": __version__,
        **record._asdict(),
        "fields": _write_fields(folder, base, reference, progress),
    }
    write_to_disk(folder / RECORD_NAME, json.dumps(content, indent=1).encode())


def read_library_record(library: Path) -> LibraryRecord | None:
    """The record in a library's folder; None if it is missing or damaged."""
    try:
        content = json.loads((library / RECORD_NAME).read_bytes())
        require_known_format(library, content, FORMAT_VERSION)
        fields, terrain, run = (dict(content[key]) for key in ("fields", "terrain", "run"))
    except LaterRecordError:
        raise
    except (OSError, ValueError, TypeError, KeyError, RecursionError):
        return None
    return LibraryRecord(fields, terrain, run, str(content.get("made_from", "")))


def require_known_format(path: Path, content: Mapping[str, Any], known: int) -> None:
    """Refuse a record of a later format."""
    if (version := content["format_version"]) > known:
        writer = one_line(content.get("metprep_version", "?"), 20)
        raise LaterRecordError(
            f"{path} was written by metprep {writer} in format {version}, but this version "
            f"knows only format {known}",
            "upgrade metprep, or move that away",
        )


def foreign_files(library: Path, record: LibraryRecord | None) -> list[str]:
    """The names in a library's folder that the record does not vouch for."""
    paths = sorted(library.iterdir()) if library.exists() else []
    if record is None:
        return [path.name for path in paths]

    def is_ours(path: Path) -> bool:
        listed = record.fields.get(path.name)
        if listed is None or not path.is_file():
            return path.name == RECORD_NAME
        return listed == str(path.stat().st_size) or listed == sha256_of(path)

    with ThreadPoolExecutor(4) as pool:
        verdicts = list(pool.map(is_ours, paths))
    return [path.name for path, ours in zip(paths, verdicts, strict=True) if not ours]


def _grid_digits(mesh: int, meshes: int) -> str:
    """Unlike the terrain files, nested fields count from the coarsest grid."""
    return f"{mesh + 1}1" if meshes > 1 else "00"


def _write_fields(
    folder: Path, base: BaseFields, reference: Reference | None, progress: Progress | None
) -> dict[str, str]:
    """Write the fields' files, and return the SHA-256 of each."""
    headers = [encode_lines(_header_lines(mesh, reference)) for mesh in base.meshes]
    altitudes = [_altitudes(mesh) for mesh in base.meshes]

    def write_field(key: FieldKey) -> dict[str, str]:
        name = field_name(key, len(base.meshes))
        files: dict[str, bytes | memoryview] = {
            f"{name}.dmna": headers[key.mesh],
            f"{name}.dmnb": _in_file_order(altitudes[key.mesh], base[key]).data,
        }
        for file, content in files.items():
            write_to_disk(folder / file, content)
        return {file: hashlib.sha256(content).hexdigest() for file, content in files.items()}

    # One thread can wait for the disk while the others reorder their values.
    pool, digests = ThreadPoolExecutor(thread_count(base.meshes) + 1), {}
    try:
        for done, written in enumerate(pool.map(write_field, base), start=1):
            digests.update(written)
            if progress:
                progress(done / len(base))
    finally:
        pool.shutdown(cancel_futures=True)
    return digests


def _header_lines(mesh: Mesh, reference: Reference | None) -> list[str]:
    return [
        f'prgm  "metprep_{__version__}"',
        *('artp  "W"', 'vldf  "PXYS"', 'form  "Zp%7.2f" "Vx%7.3f" "Vy%7.3f" "Vs%7.3f"'),
        *placement_lines(mesh, reference),
        "sk  " + " ".join(f"{level:g}" for level in mesh.levels),
        *('mode  "binary"', 'locl  "C"', 'sequ  "i,j,k"', 'axes  "xyz"'),
        *("dims  3", f"size  {4 * _VALUES}", "lowb  0 0 0"),
        "hghb  {} {} {}".format(*mesh.size, mesh.levels.size - 1),
        "*",
    ]


def _altitudes(mesh: Mesh) -> Field:
    """The height [m] above sea level of each corner (i, j, k)."""
    return np.add.outer(mesh.ground.T, mesh.levels).astype(np.float32)


def _in_file_order(altitude: Field, field: Field) -> Field:
    """The values in the order of the file: (i, j, k), each with Zp, Vx, Vy and Vs."""
    records = np.empty((*altitude.shape, _VALUES), "<f4")
    records[..., 0] = altitude
    for row in range(0, altitude.shape[1], 16):  # a few rows at a time stay in the cache
        for component, values in enumerate(field[:, :, row : row + 16], start=1):
            records[:, row : row + 16, :, component] = values.T
    return records
