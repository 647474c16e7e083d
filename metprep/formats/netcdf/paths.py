"""Paths for the NetCDF library, which takes bytes and on Windows reads them in the code page."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import netCDF4

from metprep.core.messages import error_of

_CODE_PAGE = "mbcs" if sys.platform == "win32" else None
_BYTE_FOR_BYTE = "latin-1"


@contextmanager
def new_netcdf_file(path: Path) -> Iterator[netCDF4.Dataset]:
    """A file to fill. If the library cannot spell its folder, it is made elsewhere and copied."""
    if (file := _create_by_name(path)) is not None:
        with file:
            yield file
        return
    # The temporary folder holds the user's name on Windows, but the public one does not.
    for parent in filter(None, (tempfile.gettempdir(), os.environ.get("PUBLIC"))):
        with tempfile.TemporaryDirectory(prefix="metprep-", dir=parent) as folder:
            detour = Path(folder, "draft.nc")
            if (file := _create_by_name(detour)) is not None:
                with file:
                    yield file
                shutil.copyfile(detour, path)
                return
    raise error_of("netcdf_not_created", folder=path.parent)


def _create_by_name(path: Path) -> netCDF4.Dataset | None:
    """A new file; None if the library can create it by none of its names."""
    for name in _names_of(path):
        # The library's error message fails in turn if the name is no UTF-8.
        with suppress(OSError, UnicodeDecodeError):
            return netCDF4.Dataset(name.decode(_BYTE_FOR_BYTE), "w", encoding=_BYTE_FOR_BYTE)
    return None


def _names_of(path: Path) -> list[bytes]:
    """The ways to spell a path for the library, the surest first."""
    if _CODE_PAGE is None:
        return [os.fsencode(path)]
    names = [str(path), _short_name(path)]
    with suppress(ValueError):  # it is on another drive
        names.append(os.path.relpath(path))
    spelled = []
    for name in sorted(dict.fromkeys(names), key=lambda name: not name.isascii()):
        with suppress(UnicodeEncodeError):
            spelled.append(name.encode(_CODE_PAGE))
    return spelled


def _short_name(path: Path) -> str:
    """The path with the 8.3 name of its folder, where Windows keeps one."""
    if sys.platform == "win32":
        import ctypes

        short = ctypes.create_unicode_buffer(32768)
        if ctypes.windll.kernel32.GetShortPathNameW(str(path.parent), short, len(short)):
            return str(Path(short.value, path.name))
    return str(path)
