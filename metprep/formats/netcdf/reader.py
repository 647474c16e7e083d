"""Opening NetCDF files, and reading ours back: whole, or a part at a time."""

import io
import mmap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from metprep.core.errors import MetprepError, one_line
from metprep.core.messages import error_of, system_reason
from metprep.core.notices import warn
from metprep.core.variables import SECOND_DIMENSION, WIND
from metprep.formats.files import atomic
from metprep.formats.files.source import Source, is_netcdf, open_file
from metprep.formats.netcdf.layout import FORMAT_VERSION, LIBRARY_LOCK, TIME_ATTRIBUTES
from metprep.formats.options import ReadOptions
from metprep.series.axis import exceeds_a_year
from metprep.series.door import admit_dataset, as_opened
from metprep.series.history import records_of
from metprep.series.model import Series
from metprep.series.provenance import emission_names

_LARGEST_LOADED = 2**28  # bytes
# What the NetCDF library, h5py and xarray raise for a damaged file.
_FAILURES = (OSError, RuntimeError, ValueError, KeyError, AttributeError, OverflowError, EOFError)


def recognises(source: Source) -> bool:
    """Whether this is a NetCDF file of ours, or one of our datasets as xarray has stored it."""
    if not is_netcdf(source):
        return False
    with open_netcdf(source) as dataset:
        return "metprep_format_version" in dataset.attrs or _has_a_series(dataset)


def read(source: Source, options: ReadOptions) -> Series:
    """The records in the file, without what its run derived."""
    with open_netcdf(source) as dataset:
        version = _version(dataset, source)
        series = admit_dataset(_as_we_wrote_it(dataset, version))
    if version == 1 and options.year and series.treated.any() and exceeds_a_year(series.times):
        warn("year_of_format_1", file=source.name, year=options.year)
    return records_of(series)


def read_whole(source: Source) -> xr.Dataset:
    """All that the file holds; as Dask arrays if it is large."""
    with open_netcdf(source) as dataset:
        version = _version(dataset, source)
        lazy = dataset.nbytes > _LARGEST_LOADED and source.path is not None
        whole = _from_disk(source).chunk({"time": "auto"}) if lazy else dataset.load()
        return _as_we_wrote_it(whole, version)


@contextmanager
def open_netcdf(source: Source) -> Iterator[xr.Dataset]:
    """Any NetCDF file as a lazy dataset, with the library's failures as our own error."""
    with _library_in_use(source.name), _open(source) as dataset:
        yield dataset


def names_other_files(source: Source) -> bool:
    """Whether a NetCDF file takes values from other files, which the library would then read.

    NetCDF-4 rests on HDF5, which has external links, external storage and virtual variables for
    that. Programs that write NetCDF use none of them.
    """
    if not source.head.startswith(b"\x89HDF"):
        return False
    import h5py

    def leads_elsewhere(name: str, link: object) -> bool | None:
        item = file[name] if isinstance(link, h5py.HardLink) else None
        if isinstance(item, h5py.Dataset):
            return bool(item.external or item.is_virtual) or None  # None goes on to the next link
        return isinstance(link, h5py.ExternalLink) or None

    with _library_in_use(source.name), h5py.File(io.BytesIO(source.data())) as file:
        return bool(file.visititems_links(leads_elsewhere))


@contextmanager
def _library_in_use(name: str) -> Iterator[None]:
    """Hold the library's lock, and turn its failures into an error that names the file."""
    try:
        with LIBRARY_LOCK:
            yield
    except MetprepError:
        raise
    except _FAILURES as error:
        raise error_of("netcdf_unreadable", file=name, reason=system_reason(error)) from error


def _open(source: Source) -> xr.Dataset:
    # From memory where that is possible: the library then notices if a classic file was cut
    # short, and never meets a name that it cannot spell on Windows.
    if source.path is not None and source.path.stat().st_size > _LARGEST_LOADED:
        return _from_disk(source)
    store = xr.backends.NetCDF4DataStore(netCDF4.Dataset("memory", memory=source.data()))
    return xr.open_dataset(store, decode_timedelta=False)


def _has_a_series(dataset: xr.Dataset) -> bool:
    return set(WIND) <= set(dataset.variables)


def _version(dataset: xr.Dataset, source: Source) -> int:
    unversioned = FORMAT_VERSION if _has_a_series(dataset) else "none"
    version = dataset.attrs.get("metprep_format_version", unversioned)
    for known in range(1, FORMAT_VERSION + 1):
        if np.array_equal(version, known):
            return known
    raise error_of(
        "netcdf_version_unknown", file=source.name, version=one_line(version), latest=FORMAT_VERSION
    )


def _as_we_wrote_it(dataset: xr.Dataset, version: int) -> xr.Dataset:
    dataset = dataset.drop_vars("time_bounds", errors="ignore").copy()  # the writer adds them
    for variable in dataset.variables.values():
        variable.encoding = {}
        variable.attrs = {
            k: v for k, v in variable.attrs.items() if k not in TIME_ATTRIBUTES or k == "units"
        }
    for name, axis in SECOND_DIMENSION.items():
        if name in dataset and dataset.variables[name].dims == (axis, "time"):
            dataset[name] = dataset.variables[name].T
    names = emission_names(dataset.attrs)
    if version > 1 and len(names) == dataset.sizes.get("emission"):
        dataset = dataset.assign_coords(emission=names)
    return as_opened(dataset)


def _from_disk(source: Source) -> xr.Dataset:
    """A file too large for memory. Its chunks are read on demand, by the file's full path."""
    assert source.path is not None
    name = str(source.path.absolute())
    if not atomic.ON_WINDOWS or (name.isascii() and len(name) <= atomic.LONGEST_WINDOWS_PATH):
        return xr.open_dataset(name, engine="netcdf4", decode_timedelta=False)
    store = xr.backends.NetCDF4DataStore(xr.backends.CachingFileManager(_mapped_file, name))
    return xr.open_dataset(store, decode_timedelta=False)


def _mapped_file(name: str) -> netCDF4.Dataset:
    """The file mapped into memory by Python, which can spell any name on Windows."""
    with Path(name).open("rb") as stream:
        mapped = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
    return netCDF4.Dataset("memory", memory=mapped)


class FileInMemory:
    """A file's bytes, still compressed. The file itself may be replaced or removed meanwhile."""

    def __init__(self, path: Path) -> None:
        sources, _ = open_file(path)
        self.name = path.name
        self._whole: dict[str, NDArray[Any]] = {}
        with _library_in_use(self.name), sources[0].opener() as stream:
            store = xr.backends.NetCDF4DataStore(netCDF4.Dataset("memory", memory=stream.read()))
            self._dataset = xr.open_dataset(store, cache=False, decode_timedelta=False)

    def __contains__(self, name: str) -> bool:
        return name in self._dataset.variables

    def __getitem__(self, name: str) -> NDArray[Any]:
        """A whole variable, which is unpacked only once."""
        if name not in self._whole:
            with _library_in_use(self.name):
                self._whole[name] = self._dataset.variables[name].to_numpy()
        return self._whole[name]

    def part(self, name: str, index: int) -> NDArray[Any]:
        """A variable at one index of its first axis."""
        with _library_in_use(self.name):
            return self._dataset.variables[name][index].to_numpy()

    def by_hour(self) -> xr.Dataset:
        """The scalars, and the variables that have no axis but time."""
        with _library_in_use(self.name):
            return self._dataset.drop_dims(set(self._dataset.dims) - {"time"}).compute()
