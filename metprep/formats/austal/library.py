"""AUSTAL's wind library: the folder `lib`, and the terrain files that belong to it."""

import os
import shutil
from collections.abc import Collection, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np

from metprep.core.errors import MetprepError, one_line
from metprep.core.notices import warn
from metprep.flow.base_fields import BaseFields, FieldKey, thread_count
from metprep.flow.mesh import Field, Mesh
from metprep.formats.austal.ground import (
    ground_file_name,
    ground_lines,
    has_ground_of,
    placement_lines,
)
from metprep.formats.austal.library_record import (
    RECORD_NAME,
    fingerprint,
    foreign_files,
    read_record,
    record_content,
)
from metprep.formats.austal.settings import Reference
from metprep.formats.files.atomic import (
    LONGEST_WINDOWS_PATH,
    ON_WINDOWS,
    claim_draft,
    remove_abandoned,
    rename_patiently,
)
from metprep.formats.files.source import Source
from metprep.formats.files.text import readable_size
from metprep.formats.options import Progress
from metprep.version import __version__

FOLDER = "lib"
ALTITUDE_TOLERANCE = 0.2  # m; AUSTAL allows this much between its ground and a library's
_VALUES = 4  # at each point: the altitude and the field's three


class GroundFile(NamedTuple):
    """A terrain file that is to be written, and the name under which an old one is to be kept."""

    path: Path
    mesh: Mesh  # before the blending of nested grids
    backup: Path | None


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


def require_no_foreign_library(project: Path) -> None:
    """Refuse a `lib` with anything in it that we did not write."""
    folder = project / FOLDER
    try:
        if project.exists() and not project.is_dir():
            raise MetprepError(f"{project} is a file", "name a folder to write into")
        if folder.exists() and not folder.is_dir():
            raise MetprepError(f"{folder} is a file, where AUSTAL needs a folder", "move it away")
        foreign = foreign_files(folder, read_record(folder))
    except OSError as error:
        raise MetprepError(f"cannot read {folder}: {error.strerror}") from error
    if foreign:
        more = f" and {len(foreign) - 1} more" if len(foreign) > 1 else ""
        raise MetprepError(
            f"{folder} holds {one_line(foreign[0])}{more}, which metprep did not write",
            "AUSTAL would mix old fields with new ones: move that folder away, or name another "
            "with `output=...`",
        )


def plan_ground_files(
    project: Path,
    grounds: Sequence[Mesh],
    reference: Reference | None,
    inputs: Collection[str | None],
) -> list[GroundFile]:
    """The terrain files that must be written. One that already has this ground stays as it is.

    A file of our own needs no backup, unless its SHA-256 is among those of the run's `inputs`: it
    may then be the only ground there is.
    """
    record, planned = read_record(project / FOLDER), []
    for index, mesh in enumerate(grounds):
        path = project / ground_file_name(index, len(grounds))
        if path.is_dir():
            raise MetprepError(f"{path} is a folder, where AUSTAL needs a file", "move it away")
        try:
            digest = fingerprint(path)
        except OSError as error:
            raise MetprepError(f"cannot read {path}: {error.strerror}") from error
        is_ours = record is not None and record.terrain.get(path.name) == digest
        if not path.is_file() or (is_ours and digest not in inputs):
            planned.append(GroundFile(path, mesh, None))
        elif not has_ground_of(Source.on_disk(path), mesh, reference):
            names = (path.with_name(f"{path.name}.{n}.bak") for n in count(1))
            backup = next(name for name in names if not name.exists())
            warn("ground_file_replaced", file=path.name, backup=backup.name)
            planned.append(GroundFile(path, mesh, backup))
    return planned


def write_library(
    project: Path,
    base: BaseFields,
    ground_files: Sequence[GroundFile],
    reference: Reference | None,
    numbers: Mapping[str, object],
    progress: Progress | None = None,
) -> None:
    """Write `lib` and the planned terrain files: all of them, or none."""
    try:
        project.mkdir(parents=True, exist_ok=True)
        final = (project / FOLDER).resolve()  # it may be a link to another disk
        # This comes first, since an abandoned draft may hold the space that is needed.
        for place in {project, final.parent}:
            remove_abandoned(place)
        _require_space(final.parent, size_on_disk(base))
        with (
            claim_draft(final.parent, FOLDER) as drafts,
            claim_draft(project, "zg") as ground_drafts,
        ):
            draft, ground = drafts / "new", {}
            draft.mkdir(parents=True)
            ground_drafts.mkdir()
            away, into_place = [(final, drafts / "old")], [(draft, final)]
            for path, mesh, backup in ground_files:
                ground[path.name] = ground_drafts / path.name
                _write_to_disk(ground[path.name], _text(ground_lines(mesh, reference)))
                away.append((path, backup or ground_drafts / f"{path.name}.old"))
                into_place.append((ground[path.name], path))
            _write_fields(draft, base, reference, progress)
            _write_to_disk(draft / RECORD_NAME, record_content(draft, ground, numbers))
            require_no_foreign_library(
                project
            )  # another program may have written there in the meantime
            # `lib` is the first to go and the last to come, so it never stands by another ground.
            _rename_all([move for move in away if move[0].exists()] + into_place[::-1])
    except OSError as error:
        raise _write_error(project, error) from error


def _write_error(project: Path, error: OSError) -> MetprepError:
    cause, advice = (
        error.strerror,
        (
            "check the free space and that you may write there, and close every program that uses "
            "the library or the zg files, such as AUSTAL or a file manager"
        ),
    )
    # Windows reports a path that is too long as one that does not exist.
    if ON_WINDOWS and len(str(Path(error.filename or "").absolute())) > LONGEST_WINDOWS_PATH:
        cause = f"the path of its draft is longer than {LONGEST_WINDOWS_PATH} characters"
        advice = "move the project to a shorter path, or switch on long paths in Windows"
    return MetprepError(
        f"cannot write {project / FOLDER}: {cause}; any earlier library is unchanged", advice
    )


def _grid_digits(mesh: int, meshes: int) -> str:
    """Unlike the terrain files, nested fields count from the coarsest grid."""
    return f"{mesh + 1}1" if meshes > 1 else "00"


def _require_space(folder: Path, needed: int) -> None:
    if needed > (free := shutil.disk_usage(folder).free):
        raise MetprepError(
            f"the library needs {readable_size(needed)}, but the disk has only "
            f"{readable_size(free)} free; any earlier library is unchanged",
            "free some space, or write to another disk",
        )


def _rename_all(moves: Sequence[tuple[Path, Path]]) -> None:
    """Rename each source to its target. If one fails, as an open file does on Windows, undo all."""
    begun: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            begun.append((source, target))
            rename_patiently(source, target)
    except BaseException:
        for source, target in reversed(begun):
            try:
                if not source.exists():
                    rename_patiently(target, source)
            except OSError as error:
                raise MetprepError(
                    f"cannot replace the library, nor put the earlier one back: {error.strerror}",
                    "close every program that uses the project's folder, and run this again",
                ) from error
        raise


def _write_fields(
    folder: Path, base: BaseFields, reference: Reference | None, progress: Progress | None
) -> None:
    headers = [_text(_header_lines(mesh, reference)) for mesh in base.meshes]
    altitudes = [_altitudes(mesh) for mesh in base.meshes]

    def write_field(key: FieldKey) -> None:
        path = folder / field_name(key, len(base.meshes))
        _write_to_disk(path.with_suffix(".dmna"), headers[key.mesh])
        _write_to_disk(
            path.with_suffix(".dmnb"), _in_file_order(altitudes[key.mesh], base[key]).data
        )

    # One thread can wait for the disk while the others reorder their values.
    pool = ThreadPoolExecutor(thread_count(base.meshes) + 1)
    try:
        for done, _ in enumerate(pool.map(write_field, base), start=1):
            if progress:
                progress(done / len(base))
    finally:
        pool.shutdown(cancel_futures=True)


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


def _text(lines: list[str]) -> bytes:
    return "".join(f"{line}\r\n" for line in lines).encode("ascii")


def _write_to_disk(path: Path, content: bytes | memoryview) -> None:
    """The content is on the disk, and the file is closed, before anything is renamed."""
    with path.open("wb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())
