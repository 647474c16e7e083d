"""AUSTAL's wind library: the fields in the folder `lib`, their record, and the solid cells.

AUSTAL stops at any file in `lib` that is no field, unless its name ends in `.log`. So the record
has that suffix, although it holds JSON. It stays in `lib`, since a library is moved as a whole.
"""

import hashlib
import json
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from metprep.core.errors import MetprepError, one_line
from metprep.core.messages import message
from metprep.flow.base_fields import BaseFields, FieldKey, job_runner
from metprep.flow.buildings.plant import Solids
from metprep.flow.mesh import Field, Mesh
from metprep.formats.austal.ground import placement_lines
from metprep.formats.austal.settings import Reference
from metprep.formats.files.atomic import write_to_disk
from metprep.formats.files.source import sha256_of
from metprep.formats.files.text import encode_lines
from metprep.formats.options import Progress
from metprep.version import __version__

FOLDER, RECORD_NAME = "lib", "metprep.log"
SOLID_MARK = -99.0  # in place of Vs, on the lower level of a solid cell
# The record holds the JSON of `metprep terrain --json`, so one version covers both.
FORMAT_VERSION = 1
ALTITUDE_TOLERANCE = 0.2  # m; AUSTAL allows this much between its ground and a library's
_FLUSHING_THREADS = 16


class _Kind(NamedTuple):
    """The files of one initial letter."""

    role: str  # in the name: "a" stands alone, and "d" is added to the ambient turbulence
    places: str  # of the values: P at a corner, X and Y on the sides, S on the level
    forms: str

    @property
    def values(self) -> int:
        return len(self.places)


_KINDS = {
    "w": _Kind("a", "PXYS", '"Zp%7.2f" "Vx%7.3f" "Vy%7.3f" "Vs%7.3f"'),
    "v": _Kind("d", "PPPP", '"Su%6.2f" "Sv%6.2f" "Sw%6.2f" "Th%6.2f"'),
    "k": _Kind("d", "PP", '"Kh%6.2f" "Kv%6.2f"'),
}


class LibraryRecord(NamedTuple):
    """What metprep wrote, and from what. Files are listed by name, with their SHA-256."""

    fields: dict[str, str]  # for a large data file, release 1.1.0 gave only the size
    terrain: dict[str, str]
    run: dict[str, Any]  # that run's numbers
    made_from: str  # a digest of all that the fields depend on; empty for release 1.1.0


class LaterRecordError(MetprepError):
    """A later version of metprep wrote a record, in a format that this one cannot read."""


def field_name(key: FieldKey, meshes: int, kind: str = "w") -> str:
    """The name of a field's files without their suffix, such as 'w3027a00' or 'k3027d00'."""
    case = f"{key.stability_class}0{key.direction // 10:02d}"
    return f"{kind}{case}{_KINDS[kind].role}{grid_digits(key.mesh, meshes)}"


def solid_file_name(mesh: int, meshes: int) -> str:
    """Such as 'volout01.dmna'. AUSTAL counts from the finest grid, and `mesh` from the coarsest."""
    return f"volout{meshes - mesh if meshes > 1 else 0:02d}.dmna"


def solid_files_in(folder: Path) -> list[Path]:
    """A project's files of solid cells, for whatever grids."""
    return sorted(folder.glob("volout0[0-2].dmna"))


def solid_lines(solids: Solids, reference: Reference | None) -> list[str]:
    """The lines of `volout`: layer by layer from the ground, each from the north."""
    mesh = solids.mesh
    lines = [line.replace("delta", "delt") for line in placement_lines(mesh, reference)]
    if reference is None:
        lines += ["refx  0", "refy  0"]
    lines += [
        "hh  " + " ".join(f"{level:g}" for level in mesh.levels),
        'vldf  "V"',
        'form  "%2.0f"',
        'mode  "text"',
        'sequ  "k+,j-,i+"',
        "dims  3",
        "size  4",
        "lowb  1 1 1",
        "hghb  {} {} {}".format(*mesh.size, mesh.layers.size),
        "*",
    ]
    for layer in solids.cells:
        lines += [np.where(row, b"  1", b"  0").tobytes().decode() for row in layer[::-1]]
        lines.append("")
    return [*lines, "***"]


def size_on_disk(base: BaseFields) -> int:
    """The bytes of all fields. None of them needs to be solved for this."""
    size = 0
    for key in base:
        mesh = base.meshes[key.mesh]
        kinds = "wvk" if key.mesh in base.turbulent_meshes else "w"
        size += sum(4 * _KINDS[kind].values for kind in kinds) * mesh.levels.size * mesh.ground.size
    return size


def has_altitudes_of(project: Path, meshes: Sequence[Mesh]) -> bool:
    """Whether the project's library lies on the ground and the levels of these meshes."""
    for index, mesh in enumerate(meshes):
        paths = (project / FOLDER).glob(f"w????a{grid_digits(index, len(meshes))}.dmnb")
        try:
            stored = np.fromfile(min(paths), "<f4")[:: _KINDS["w"].values]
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
        "fields": _FieldWriter(folder, base, reference).write_all(progress),
    }
    write_to_disk(folder / RECORD_NAME, _sealed(content))


def record_is_intact(library: Path) -> bool:
    """Whether the record is byte for byte as it was written. That of release 1.1.0 cannot tell."""
    try:
        written = (library / RECORD_NAME).read_bytes()
        content = dict(json.loads(written))
    except (OSError, ValueError, TypeError, RecursionError):
        return False
    if content.keys().isdisjoint(("made_from", "seal")):
        return True
    return written == _sealed({key: value for key, value in content.items() if key != "seal"})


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
    version = content["format_version"]
    if version > known:
        writer = one_line(content.get("metprep_version", "?"), 20)
        said = message(
            "record_of_later_format", path=str(path), writer=writer, version=version, known=known
        )
        error = LaterRecordError(said.text(), said.advice())
        error.coded = said
        raise error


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


def _sealed(content: dict[str, Any]) -> bytes:
    """The record's file, which ends with a SHA-256 of all before it."""
    seal = hashlib.sha256(json.dumps(content, indent=1).encode()).hexdigest()
    return json.dumps(content | {"seal": seal}, indent=1).encode()


def grid_digits(mesh: int, meshes: int) -> str:
    """Unlike the terrain files, nested fields count from the coarsest grid."""
    return f"{mesh + 1}1" if meshes > 1 else "00"


class _FieldWriter:
    """Writes a library's fields. Each is put into the order of its file only as it is written."""

    def __init__(self, folder: Path, base: BaseFields, reference: Reference | None) -> None:
        self._folder, self._base = folder, base
        self._altitudes = [_altitudes(mesh) for mesh in base.meshes]
        self._headers = [
            {kind: encode_lines(_header_lines(kind, mesh, reference)) for kind in _KINDS}
            for mesh in base.meshes
        ]
        self._digests: dict[str, str] = {}
        # The disk takes each file while the next ones are made.
        self._flusher = ThreadPoolExecutor(_FLUSHING_THREADS)
        self._flushes: list[Future[None]] = []

    def write_all(self, progress: Progress | None) -> dict[str, str]:
        """Write all files, and return the SHA-256 of each."""
        base = self._base
        base.prepare()
        jobs: list[Callable[[], None]] = []
        sums: dict[tuple[FieldKey, ...], list[tuple[FieldKey, list[float]]]] = {}
        for key in base:
            terms = base.terms(key)
            if terms:
                parts, factors = zip(*sorted(terms), strict=True)
                sums.setdefault(parts, []).append((key, list(factors)))
            else:
                jobs.append(partial(self._write_wind, key))
            if key.mesh in base.turbulent_meshes:
                jobs.append(partial(self._write_turbulence, key))
        # The long jobs are spread among the short ones, so that the progress is even.
        for place, (parts, fields) in enumerate(sums.items()):
            jobs.insert(place * len(jobs) // len(sums), partial(self._write_sums, parts, fields))
        try:
            with job_runner(base.meshes, len(jobs), progress) as run:
                run(jobs)
            for flush in self._flushes:
                flush.result()
        finally:
            self._flusher.shutdown(cancel_futures=True)
        return dict(sorted(self._digests.items()))

    def _write_wind(self, key: FieldKey) -> None:
        records = _in_file_order(self._altitudes[key.mesh], self._base[key])
        if self._base.solids is not None:
            records[1:, 1:, :-1, 3][self._base.solids.cells.T] = SOLID_MARK
        self._write("w", key, records)

    def _write_sums(
        self, parts: Sequence[FieldKey], fields: Sequence[tuple[FieldKey, list[float]]]
    ) -> None:
        """Fields that are sums of the same undisturbed ones, which are reordered only once."""
        altitude, base = self._altitudes[parts[0].mesh], self._base
        terms = np.zeros((len(parts) + 1, *altitude.shape, 4), "<f4")
        terms[0, ..., 0] = altitude
        for term, part in zip(terms[1:], parts, strict=True):
            term[..., 1:] = base.undisturbed[part][:, : altitude.shape[2]].T
        records = np.empty(terms[0].size, "<f4")
        for key, factors in fields:
            np.dot(np.array([1, *factors], "<f4"), terms.reshape(len(terms), -1), out=records)
            self._write("w", key, records)

    def _write_turbulence(self, key: FieldKey) -> None:
        turbulence = self._base.turbulence(key)
        assert turbulence is not None
        sigma, diffusivity = turbulence[0], turbulence[1]
        levels = int(np.flatnonzero(sigma.any(axis=(1, 2))).max(initial=0)) + 1  # all above is 0
        # One value serves as Su, Sv and Sw, and one as Kh and Kv.
        for kind, values, copies in (("v", sigma, 3), ("k", diffusivity, 2)):
            records = np.zeros((*values.T.shape, _KINDS[kind].values), "<f4")
            for column in range(copies):
                records[:, :, :levels, column] = values[:levels].T
            self._write(kind, key, records)

    def _write(self, kind: str, key: FieldKey, records: Field) -> None:
        name = field_name(key, len(self._base.meshes), kind)
        files: dict[str, bytes | memoryview] = {
            f"{name}.dmna": self._headers[key.mesh][kind],
            f"{name}.dmnb": records.data,
        }
        for file, content in files.items():
            (self._folder / file).write_bytes(content)
            self._flushes.append(self._flusher.submit(_flush, self._folder / file))
            self._digests[file] = hashlib.sha256(content).hexdigest()


def _flush(path: Path) -> None:
    """Wait until the disk has a file, and free its memory in the system's cache for the next."""
    with path.open("r+b") as stream:
        os.fsync(stream.fileno())
        if sys.platform == "linux":
            os.posix_fadvise(stream.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def _header_lines(kind: str, mesh: Mesh, reference: Reference | None) -> list[str]:
    layout = _KINDS[kind]
    return [
        f'prgm  "metprep_{__version__}"',
        f'artp  "{kind.upper()}"',
        f'vldf  "{layout.places}"',
        f"form  {layout.forms}",
        *placement_lines(mesh, reference),
        "sk  " + " ".join(f"{level:g}" for level in mesh.levels),
        'mode  "binary"',
        'locl  "C"',
        'sequ  "i,j,k"',
        'axes  "xyz"',
        "dims  3",
        f"size  {4 * layout.values}",
        "lowb  0 0 0",
        "hghb  {} {} {}".format(*mesh.size, mesh.levels.size - 1),
        "*",
    ]


def _altitudes(mesh: Mesh) -> Field:
    """The height [m] above sea level of each corner (i, j, k)."""
    return np.add.outer(mesh.ground.T, mesh.levels).astype(np.float32)


def _in_file_order(altitude: Field, field: Field) -> Field:
    """The values in the order of the file: (i, j, k), each with Zp, Vx, Vy and Vs."""
    records = np.empty((*altitude.shape, 4), "<f4")
    records[..., 0] = altitude
    for row in range(0, altitude.shape[1], 16):  # a few rows at a time stay in the cache
        for component, values in enumerate(field[:, :, row : row + 16], start=1):
            records[:, row : row + 16, :, component] = values.T
    return records
