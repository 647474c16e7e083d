"""Writing NetCDF of any size in bounded memory.

Compressing is most of the work. ISA-L makes the same zlib streams as the library's own filter, in a
fifth of the time. Only h5py can put a finished chunk into a file, so the NetCDF library defines the
file and h5py fills it.
"""

import itertools
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from metprep.core.messages import error_of, message
from metprep.formats.files.text import readable_size
from metprep.formats.netcdf.layout import LIBRARY_LOCK, FileContent
from metprep.formats.options import WriteOptions

_SLAB = 2**28  # bytes
_FEWEST_FOR_OWN_COMPRESSION = 2**12  # values; for fewer, loading h5py does not pay
_LEVEL = 2  # of ISA-L's 0 to 3; the size is near that of zlib's level 1
_CODE_PAGE = "mbcs" if sys.platform == "win32" else None  # in which the library takes a path
_BYTE_FOR_BYTE = "latin-1"


def write(dataset: xr.Dataset, path: Path, options: WriteOptions) -> None:
    """Write any of metprep's datasets. Lazy fields pass through memory a block at a time."""
    _require_space(dataset, path.parent)
    content = FileContent.of(dataset)
    report = options.progress or (lambda share: None)
    with LIBRARY_LOCK:
        with _new_netcdf_file(path) as file:
            targets = {name: _Target(v) for name, v in content.define_in(file).items()}
            large, streamed = {}, []
            for name, array in content.variables.items():
                if _is_lazy(array) and array.dims[0] == "time":
                    streamed.append((array, targets[name]))
                elif _is_lazy(array):
                    _store([(array, targets[name])], slice(None))
                elif _is_worth_own_compression(name, array, file):
                    large[name] = targets[name].without_nan_in_codes(array.values)
                else:
                    targets[name][...] = array.values
            report(0)
            for hours in _slabs([array for array, _ in streamed]):
                _store(streamed, hours)
                report(hours.stop / dataset.sizes["time"])
        if large:
            _fill_compressed(path, large)
    report(1)


def estimated_size(dataset: xr.Dataset) -> int:
    """Bytes on disk, on the safe side: only fields that say by how much are expected to shrink."""
    return sum(
        int(4 * array.size * array.encoding.get("compressed_share", 1))
        for array in dataset.variables.values()
    )


def _is_worth_own_compression(name: str, array: xr.Variable, file: netCDF4.Dataset) -> bool:
    # HDF5 may know an axis, or a variable with an umlaut, by another name than NetCDF does.
    has_one_name = name.isascii() and name not in file.dimensions
    return array.size >= _FEWEST_FOR_OWN_COMPRESSION and has_one_name and _can_compress()


def _is_lazy(array: xr.Variable) -> bool:
    return bool(getattr(array.data, "chunks", None))


class _Target:
    """A variable of the file, which takes values of any type."""

    def __init__(self, variable: "netCDF4.Variable[Any]") -> None:
        self._variable = variable

    def __setitem__(self, key: Any, values: NDArray[Any]) -> None:
        values = self.without_nan_in_codes(values)
        self._variable[key] = values.astype(self._variable.dtype, copy=False)

    def without_nan_in_codes(self, values: NDArray[Any]) -> NDArray[Any]:
        """The values, with -1 for a missing one if the file holds them as whole numbers."""
        is_code = values.dtype.kind == "f" and self._variable.dtype.kind == "i"
        return np.nan_to_num(values, nan=-1) if is_code else values


def _store(pairs: list[tuple[xr.Variable, _Target]], rows: slice) -> None:
    """In one go, so that what the fields have in common is computed once."""
    import dask.array

    sources, targets = [array.data[rows] for array, _ in pairs], [target for _, target in pairs]
    dask.array.store(sources, targets, regions=(rows,), lock=False, scheduler="synchronous")


def _slabs(arrays: list[xr.Variable]) -> Iterator[slice]:
    """Runs of hours that end where Dask's blocks do. One graph for all would outgrow memory."""
    if arrays and arrays[0].chunks:
        ends = np.cumsum(arrays[0].chunks[0])
        slab_of_block = (ends - 1) * sum(array.nbytes for array in arrays) // ends[-1] // _SLAB
        ends = ends[np.append(np.diff(slab_of_block) > 0, True)]
        yield from itertools.starmap(slice, itertools.pairwise([0, *ends.tolist()]))


def _require_space(dataset: xr.Dataset, folder: Path) -> None:
    needed, free = estimated_size(dataset), shutil.disk_usage(folder).free
    if needed > free:
        fault = message(
            "output_exceeds_disk", needed=readable_size(needed), free=readable_size(free)
        )
        if "x" in dataset.dims:
            fault = message("fields_exceed_disk", problem=fault)
        raise fault.as_error()


def _can_compress() -> bool:
    """Whether both packages load. Some builds of h5py have clashed with netCDF4's own HDF5."""
    try:
        import h5py  # noqa: F401
        import isal.isal_zlib  # noqa: F401
    except ImportError:
        return False
    return True


def _fill_compressed(path: Path, variables: Mapping[str, NDArray[Any]]) -> None:
    """Store the values of variables that a closed file defines with zlib compression."""
    import h5py
    from isal import isal_zlib

    # Through Python's own file, any name works on Windows, and a full disk is a plain OSError.
    with path.open("r+b") as stream, h5py.File(stream, "r+") as file:
        for name, values in variables.items():
            target = h5py.Dataset(h5py.h5d.open(file.id, name.encode()))
            shape, kind, shuffle = target.chunks, target.dtype, target.shuffle
            for corner in itertools.product(*map(range, [0] * values.ndim, values.shape, shape)):
                chunk = _chunk_at(corner, shape, kind, values)
                data = chunk.view(np.uint8).reshape(-1, kind.itemsize)
                # HDF5's shuffle puts the first bytes of all values first, then the second ones.
                ordered = np.ascontiguousarray(data.T) if shuffle else data
                target.id.write_direct_chunk(corner, isal_zlib.compress(ordered.data, _LEVEL))


def _chunk_at(
    corner: tuple[int, ...], shape: tuple[int, ...], kind: np.dtype[Any], values: NDArray[Any]
) -> NDArray[Any]:
    """The values from `corner` on. A chunk at the edge has its full shape too, padded with 0."""
    part = values[tuple(slice(at, at + size) for at, size in zip(corner, shape, strict=True))]
    if part.shape == shape:
        return np.ascontiguousarray(part, kind)
    chunk = np.zeros(shape, kind)
    chunk[tuple(map(slice, part.shape))] = part
    return chunk


@contextmanager
def _new_netcdf_file(path: Path) -> Iterator[netCDF4.Dataset]:
    """A file to fill. If the library cannot spell its folder, it is made elsewhere and copied."""
    file = _create_by_name(path)
    if file is not None:
        with file:
            yield file
        return
    # The temporary folder holds the user's name on Windows, but the public one does not.
    for parent in filter(None, (tempfile.gettempdir(), os.environ.get("PUBLIC"))):
        with tempfile.TemporaryDirectory(prefix="metprep-", dir=parent) as folder:
            detour = Path(folder, "draft.nc")
            file = _create_by_name(detour)
            if file is not None:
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
