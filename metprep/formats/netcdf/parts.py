"""Reading a NetCDF file of ours a part at a time, without keeping it open on disk."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import xarray as xr
from numpy.typing import NDArray

from metprep.core.messages import error_of, system_reason
from metprep.formats.files.source import open_file
from metprep.formats.netcdf.layout import LIBRARY_LOCK


class FileInMemory:
    """A file's bytes, still compressed. The file itself may be replaced or removed meanwhile."""

    def __init__(self, path: Path) -> None:
        sources, _ = open_file(path)
        self.name, self._whole = path.name, dict[str, NDArray[Any]]()
        with self._library_in_use(), sources[0].opener() as stream:
            store = xr.backends.NetCDF4DataStore(netCDF4.Dataset("memory", memory=stream.read()))
            self._dataset = xr.open_dataset(store, cache=False, decode_timedelta=False)

    def __contains__(self, name: str) -> bool:
        return name in self._dataset.variables

    def __getitem__(self, name: str) -> NDArray[Any]:
        """A whole variable, which is unpacked only once."""
        if name not in self._whole:
            with self._library_in_use():
                self._whole[name] = self._dataset.variables[name].to_numpy()
        return self._whole[name]

    def part(self, name: str, index: int) -> NDArray[Any]:
        """A variable at one index of its first axis."""
        with self._library_in_use():
            return self._dataset.variables[name][index].to_numpy()

    def by_hour(self) -> xr.Dataset:
        """The scalars, and the variables that have no axis but time."""
        with self._library_in_use():
            return self._dataset.drop_dims(set(self._dataset.dims) - {"time"}).compute()

    @contextmanager
    def _library_in_use(self) -> Iterator[None]:
        try:
            with LIBRARY_LOCK:
                yield
        except (OSError, RuntimeError, ValueError, KeyError, AttributeError, EOFError) as error:
            reason = system_reason(error)
            raise error_of("netcdf_unreadable", file=self.name, reason=reason) from error
