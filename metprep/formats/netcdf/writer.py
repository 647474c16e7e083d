"""Writing NetCDF of any size in bounded memory."""

import itertools
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from metprep.core.messages import message
from metprep.formats.files.text import readable_size
from metprep.formats.netcdf.chunks import can_compress, fill_compressed
from metprep.formats.netcdf.layout import LIBRARY_LOCK, FileContent
from metprep.formats.netcdf.paths import new_netcdf_file
from metprep.formats.options import WriteOptions

_SLAB = 2**28  # bytes
_FEWEST_FOR_OWN_COMPRESSION = 2**12  # values; for fewer, loading h5py does not pay


def write(dataset: xr.Dataset, path: Path, options: WriteOptions) -> None:
    """Write any of metprep's datasets. Lazy fields pass through memory a block at a time."""
    _require_space(dataset, path.parent)
    content = FileContent.of(dataset)
    report = options.progress or (lambda share: None)
    with LIBRARY_LOCK:
        with new_netcdf_file(path) as file:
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
            fill_compressed(path, large)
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
    return array.size >= _FEWEST_FOR_OWN_COMPRESSION and has_one_name and can_compress()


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
