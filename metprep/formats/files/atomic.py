"""Writing so that an earlier output is only ever replaced by a complete one."""

import errno
import hashlib
import itertools
import os
import re
import secrets
import shutil
import sys
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from metprep.core.errors import MetprepError
from metprep.core.messages import Message, error_of, message, system_reason

_NEARLY_FULL = 2**20  # bytes
_DRAFT = ".metprep-"
_DRAFT_NAME_LENGTH = 35  # characters
LONGEST_WINDOWS_PATH = 259  # characters, unless long paths are switched on
_WINDOWS_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[1-9¹²³]) *(\..*)?", re.I)
_RENAME_PAUSES = (0.05, 0.2, 0.5, 1.0)  # s
ON_WINDOWS = sys.platform == "win32"


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A draft to write to, which takes the place of `target` if the block ends well."""
    require_writable(target)
    try:
        final = target.resolve()
        label = hashlib.sha256(os.fsencode(final.name)).hexdigest()[:12]
        remove_abandoned(final.parent, label)
        with claim_draft(final.parent, label) as draft:
            draft.touch()
            yield draft
            with draft.open("r+b") as stream:
                os.fsync(stream.fileno())
            # On Windows the only mode is read-only, and such a draft could not be removed.
            if final.exists() and not ON_WINDOWS:
                shutil.copymode(final, draft)
            rename_patiently(draft, final)
    except (OSError, RuntimeError) as error:  # netCDF4 reports a failed write as RuntimeError
        raise write_error(target, error, message("earlier_file_unchanged")) from error


def write_to_disk(path: Path, content: bytes | memoryview) -> None:
    """Write a file, and wait until it is on the disk."""
    with path.open("wb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())


def backups_of(path: Path) -> list[Path]:
    """A file's backups, the oldest first."""
    numbered = re.compile(rf"{re.escape(path.name)}(?:\.(\d{{1,9}}))?\.bak")
    matches = filter(None, (numbered.fullmatch(other.name) for other in path.parent.iterdir()))
    ordered = sorted(matches, key=lambda match: int(match[1] or 0))
    return list(filter(Path.is_file, (path.with_name(match[0]) for match in ordered)))


def backup_name(path: Path) -> Path:
    """The first free name for a backup. An earlier one may be the only copy, so it is kept."""
    suffixes = itertools.chain([".bak"], (f".{number}.bak" for number in itertools.count(2)))
    names = (Path(f"{path}{suffix}") for suffix in suffixes)
    return next(name for name in names if not name.exists())


def rename_patiently(source: Path, target: Path) -> None:
    """Rename a file or folder. On Windows, a virus scanner holds a new file open for a moment."""
    for pause in _RENAME_PAUSES if ON_WINDOWS else ():
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


@contextmanager
def claim_draft(folder: Path, label: str) -> Iterator[Path]:
    """A name for a draft file or folder, which is in use until this block ends or its process dies.

    The claim is a file of its own, because HDF5 locks the draft itself.
    """
    draft = folder / f"{_DRAFT}{label}-{secrets.token_hex(4)}.part"
    claim = draft.with_suffix(".lock")
    try:
        with claim.open("wb") as stream:
            with suppress(OSError):  # some network drives have no locks
                _lock(stream)
            yield draft
    finally:
        for path in (draft, claim):
            with suppress(OSError):
                _remove(path)


def remove_abandoned(folder: Path, label: str = "*") -> None:
    """Remove the drafts that killed runs have left in a folder."""
    for draft in folder.glob(f"{_DRAFT}{label}-*.part"):
        _remove_if_abandoned(draft)


def _remove_if_abandoned(draft: Path) -> None:
    claim = draft.with_suffix(".lock")
    with suppress(OSError):  # the claim holds, or nobody can tell
        with suppress(FileNotFoundError):
            with claim.open("r+b") as stream:
                _lock(stream)
            claim.unlink()
        _remove(draft)


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink()


def _lock(stream: BinaryIO) -> None:
    """Raise OSError if another holds the file. On Windows an open file cannot be removed anyway."""
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)


def refused_by_windows(name: str) -> Message | None:
    """Why Windows cannot give a file this name, if it cannot.

    It does not always fail: `nul.dmna` may vanish, and `12:00.png` is hidden in a file `12`.
    """
    forbidden = re.search(r'[<>:"/\\|?*\0-\x1f]', name)
    if forbidden:
        return message("windows_character", character=repr(forbidden[0]))
    if _WINDOWS_DEVICE.fullmatch(name):
        return message("windows_device", name=name.partition(".")[0].strip())
    if name.endswith((".", " ")) and name not in (".", ".."):
        return message("windows_name_ending")
    return None


def _require_allowed_name(path: Path) -> None:
    reason = refused_by_windows(path.name) if ON_WINDOWS else None
    if reason:
        raise error_of("name_not_allowed", path=path, reason=reason)


def require_writable(target: Path) -> None:
    """Refuse a target that cannot become a file."""
    _require_allowed_name(target)
    try:
        if target.is_dir():
            raise error_of("target_is_folder", target=target)
        if not target.parent.is_dir():
            raise error_of("folder_absent", folder=target.parent)
    except OSError as error:
        raise error_of("target_unwritable", target=target, reason=system_reason(error)) from error


def require_folder(folder: Path, make: bool = False) -> None:
    """Refuse a path that cannot become a folder; and with `make`, let it become one."""
    _require_allowed_name(folder)
    try:
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not existing.is_dir():
            raise error_of("folder_is_file", path=existing)
        if make:
            folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise error_of("folder_not_made", folder=folder, reason=system_reason(error)) from error


def write_error(target: Path, error: Exception, outcome: Message) -> MetprepError:
    """The error for a failed write. `outcome` says what has become of the earlier files."""
    return error_of("write_failed", target=target, cause=_cause_of(error, target), outcome=outcome)


def _cause_of(error: Exception, target: Path) -> Message:
    full = getattr(error, "errno", None) == errno.ENOSPC
    with suppress(OSError):
        if not isinstance(error, OSError):  # netCDF4 does not pass the cause on
            full = shutil.disk_usage(target.parent).free < _NEARLY_FULL
    if full:
        return message("disk_full")
    if isinstance(error, PermissionError):
        return message("write_forbidden", reason=system_reason(error))
    if ON_WINDOWS and _longest_path(target, error) > LONGEST_WINDOWS_PATH:
        return message("path_too_long", longest=LONGEST_WINDOWS_PATH)
    return message("write_failed_otherwise", reason=system_reason(error))


def _longest_path(target: Path, error: Exception) -> int:
    """The characters in the full path of the target or of its draft.

    Windows reports a path that is too long as one that does not exist.
    """
    beside = len(str(target.absolute().parent)) + 1 + max(len(target.name), _DRAFT_NAME_LENGTH)
    return max(beside, len(str(Path(getattr(error, "filename", None) or "").absolute())))


def suffix_of(target: Path, known: Collection[str]) -> str:
    """The suffix, in lower case, that names the format to write."""
    if target.suffix.lower() not in known:
        raise error_of("suffix_unknown", target=target, known=list(known))
    return target.suffix.lower()
