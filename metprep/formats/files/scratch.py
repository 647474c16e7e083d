"""A store for more arrays than fit into memory."""

import os
import tempfile
import threading
import weakref
from collections.abc import Hashable
from functools import cached_property
from typing import IO

import numpy as np
from numpy.typing import NDArray

from metprep.core.messages import error_of, system_reason

IN_MEMORY = 384 * 2**20  # bytes


class Scratch:
    """Arrays by key. Beyond `IN_MEMORY` they go to a temporary file that leaves no trace."""

    def __init__(self) -> None:
        self._room = IN_MEMORY
        self._kept: dict[Hashable, NDArray[np.float32]] = {}
        self._filed: dict[Hashable, tuple[int, tuple[int, ...]]] = {}
        self._lock = threading.Lock()

    def __setitem__(self, key: Hashable, values: NDArray[np.float32]) -> None:
        with self._lock:
            if values.nbytes <= self._room:
                self._room -= values.nbytes
                self._kept[key] = values
                return
            try:
                self._filed[key] = self._file.seek(0, os.SEEK_END), values.shape
                self._file.write(np.ascontiguousarray(values).data)
                self._file.flush()
            except OSError as error:
                folder = tempfile.gettempdir()
                raise error_of(
                    "scratch_full", folder=folder, reason=system_reason(error)
                ) from error

    def __getitem__(self, key: Hashable) -> NDArray[np.float32]:
        if key in self._kept:
            return self._kept[key]
        offset, shape = self._filed[key]
        values = np.empty(shape, np.float32)
        with self._lock:
            self._file.seek(offset)
            self._file.readinto(values.data)  # type: ignore[attr-defined]
        return values

    @cached_property
    def _file(self) -> IO[bytes]:
        file = tempfile.TemporaryFile(prefix="metprep-")  # noqa: SIM115
        weakref.finalize(self, file.close)
        return file
