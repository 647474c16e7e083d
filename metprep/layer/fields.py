"""The fields by hour and height, evaluated from the hourly parameters."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from metprep.core.arrays import Array, as_floats
from metprep.core.errors import MetprepError, look_up_choice
from metprep.core.messages import error_of
from metprep.core.notices import record_notices
from metprep.core.rules import rules_named
from metprep.core.variables import ONLY_FOR_DMNA
from metprep.layer.estimate import tell_of_heights
from metprep.layer.hours import Hours
from metprep.layer.state import Layer
from metprep.turbulence import SCHEMES

HIGHEST_LEVEL = 20000.0  # m
MOST_LEVELS = 5000
_LARGEST_IN_MEMORY = 2**21  # values per field: 16 MiB, and 240 MiB for all fields
_BLOCK = 2**19  # values per field in a block of a larger result


class Levels(NamedTuple):
    """Where the fields are wanted, and by which turbulence scheme."""

    heights: Array  # m above ground, rising
    turbulence: str

    @classmethod
    def checked(cls, heights: ArrayLike, turbulence: str | None, rules: str) -> "Levels":
        """The user's choice, refused before any work is done if it is none."""
        scheme = turbulence or rules_named(rules).turbulence
        look_up_choice(SCHEMES, scheme, "turbulence scheme")
        return cls(_checked_heights(heights), scheme)


def with_fields(hours: Hours, levels: Levels) -> xr.Dataset:
    """The result with wind and turbulence by height; lazily, in blocks of hours, if it is large."""
    small = hours.series.times.size * levels.heights.size <= _LARGEST_IN_MEMORY
    fields = hours.layer.fields(*levels) if small else _lazy_fields(hours.layer, levels)
    series = hours.series.without(*ONLY_FOR_DMNA).with_attrs(turbulence=levels.turbulence)
    with record_notices("fit") as notices:
        if hours.estimate:
            tell_of_heights(hours.estimate, levels.heights[-1])
    hours = replace(hours, series=series.with_notices(notices))
    return hours.dataset({"height": levels.heights} | fields)


def _checked_heights(heights: ArrayLike) -> Array:
    """Heights [m] in rising order, each once."""
    levels = np.unique(_as_numbers(heights))
    bad = levels[~((levels >= 0) & (levels <= HIGHEST_LEVEL))]
    if bad.size:
        raise error_of("height_outside_limits", height=bad[0], highest=HIGHEST_LEVEL)
    if not 0 < levels.size <= MOST_LEVELS:
        raise error_of("height_count", most=MOST_LEVELS, count=levels.size)
    return levels


def _as_numbers(heights: ArrayLike) -> Array:
    try:
        return as_floats(heights)
    except (TypeError, ValueError):
        raise MetprepError(f"heights must be numbers, not {heights!r}") from None


def _lazy_fields(layer: Layer, levels: Levels) -> dict[str, Any]:
    import dask
    import dask.array

    length = max(_BLOCK // levels.heights.size, 1)
    # Rows by number are copies, so that a later edit of the result cannot reach its fields.
    rows = np.arange(layer.speed.size)
    blocks = [layer.take(part) for part in np.split(rows, rows[length::length])]
    # As a partial, the block is opaque to Dask, which would otherwise walk and hash it.
    tasks = [dask.delayed(partial(block.fields, *levels), pure=False)() for block in blocks]
    return {
        name: dask.array.concatenate(
            [
                dask.array.from_delayed(task[name], (block.speed.size, levels.heights.size), float)
                for task, block in zip(tasks, blocks, strict=True)
            ]
        )
        for name in layer.take(slice(1)).fields(*levels)
    }
