"""Wind and turbulence by hour and height, evaluated from the hourly parameters.

`with_fields` gives them at the user's heights. `wind_heights` and `turbulence_table` choose the
heights themselves, such that a reader of the compact file may interpolate linearly.
"""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from metprep.core.arrays import Array, Integers, as_floats, height_interval
from metprep.core.errors import MetprepError, look_up_choice
from metprep.core.messages import error_of
from metprep.core.notices import record_notices
from metprep.core.rules import rules_named
from metprep.core.variables import ONLY_FOR_DMNA
from metprep.layer.estimate import tell_of_heights
from metprep.layer.hours import Hours
from metprep.layer.state import Layer
from metprep.stability.obukhov import invert_length
from metprep.turbulence import SCHEMES, Conditions
from metprep.wind.layer import RAMP_PER_ROUGHNESS

HIGHEST_LEVEL = 20000.0  # m
MOST_LEVELS = 5000
_LARGEST_IN_MEMORY = 2**21  # values per field: 16 MiB, and 240 MiB for all fields
_BLOCK = 2**19  # values per field in a block of a larger result

TABULATED = ("sigma_u", "sigma_v", "sigma_w", "tl_u", "tl_v", "tl_w")
# From one height to the next, the height above d0 grows by these factors.
_WIND_GROWTH, _FIRST_TURBULENCE_GROWTH = 1.08, 1.2
_SPEED_GROWTH = 1.03  # for the speed that a scheme takes, whose error doubles in K
# The error allowed halfway between two rows. Beside a kink, it may be twice that elsewhere.
_TOLERANCE = 0.003
_MOST_HALVINGS = 12


class Levels(NamedTuple):
    """Where the fields are wanted, and by which turbulence scheme."""

    heights: Array  # m above ground, rising
    turbulence: str

    @classmethod
    def checked(cls, heights: ArrayLike, turbulence: str | None, rules: str) -> "Levels":
        """The user's heights and scheme, checked before any work is done."""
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


class TurbulenceTable(NamedTuple):
    """The rows of all hours in one list. Each hour's rows rise from the ground to the top."""

    hour: Integers
    height: Array  # m
    values: Array  # (name in TABULATED, row)


def wind_heights(layer: Layer, top: float) -> Array:
    """Heights [m] from 0 to `top`, between which the wind of any hour is as good as linear."""
    return _growing_heights(layer, top, _WIND_GROWTH)


def turbulence_table(layer: Layer, scheme: str, top: float) -> TurbulenceTable:
    """The turbulence of valid hours, with the sigmas, T_L and K within 1 % between the rows.

    The profiles have kinks at heights that differ from hour to hour. So each hour's intervals are
    halved until a straight line fits.
    """
    speed_heights = _growing_heights(layer, top, _SPEED_GROWTH)
    speeds = layer.speeds_for_turbulence(speed_heights) if SCHEMES[scheme].needs else None
    length = np.broadcast_to(layer.scales()["obukhov_length"], layer.speed.shape)
    inverse_length, z0, d0 = invert_length(length), as_floats(layer.z0), as_floats(layer.d0)

    def rows_at(hour: Integers, height: Array) -> TurbulenceTable:
        friction_velocity, mixing_height = layer.friction_velocity[hour], layer.mixing_height[hour]
        given = Conditions(height, friction_velocity, inverse_length[hour], mixing_height, z0, d0)
        if speeds:
            given = given._replace(
                wind_speed=_between(speed_heights, speeds["wind_speed"], hour, height),
                geostrophic_speed=speeds["geostrophic_speed"][hour],
            )
        found = SCHEMES[scheme].turbulence(given)
        return TurbulenceTable(hour, height, np.array([getattr(found, n) for n in TABULATED]))

    heights = _growing_heights(layer, top, _FIRST_TURBULENCE_GROWTH)
    hours = layer.speed.size
    parts = [rows_at(np.arange(hours).repeat(heights.size), np.tile(heights, hours))]
    below = np.flatnonzero(parts[0].height < top)
    lower, upper = _taken(parts[0], below), _taken(parts[0], below + 1)
    for _ in range(_MOST_HALVINGS):
        middle = rows_at(lower.hour, (lower.height + upper.height) / 2)
        error = (lower.values + upper.values) / (2 * middle.values) - 1
        of_sigma, of_time_scale = np.split(error, 2)
        error_of_k = 2 * of_sigma + of_time_scale  # since K = sigma^2 T_L
        worst = np.maximum(np.abs(error).max(axis=0), np.abs(error_of_k).max(axis=0))
        bent = np.flatnonzero(worst > _TOLERANCE)
        parts.append(_taken(middle, bent))
        lower = _joined([_taken(lower, bent), parts[-1]])
        upper = _joined([parts[-1], _taken(upper, bent)])
    table = _joined(parts)
    return _taken(table, np.argsort(table.hour * (2 * top) + table.height, kind="stable"))


def _growing_heights(layer: Layer, top: float, growth: float) -> Array:
    """0, then d0 + 6 z0 growth^k for k = 0, 1, ..., and `top`; in m above ground."""
    lowest = RAMP_PER_ROUGHNESS * layer.z0
    steps = np.arange(np.log(top / lowest) / np.log(growth))
    heights = layer.d0 + lowest * growth**steps
    return as_floats([0, *heights[heights < top], top])


def _between(heights: Array, table: Array, hour: Integers, height: Array) -> Array:
    """Linear values from a table (hour, height)."""
    below, share = height_interval(heights, height)
    return as_floats((1 - share) * table[hour, below] + share * table[hour, below + 1])


def _taken(table: TurbulenceTable, rows: Integers) -> TurbulenceTable:
    return TurbulenceTable._make(column.take(rows, axis=-1) for column in table)


def _joined(tables: list[TurbulenceTable]) -> TurbulenceTable:
    return TurbulenceTable._make(np.concatenate(parts, -1) for parts in zip(*tables, strict=True))
