"""The whole profile: the regression where it was fitted, and a physical shape above and below."""

from typing import NamedTuple

import numpy as np

from metprep.core.arrays import Array, Integers, Mask, as_floats, wrap_direction
from metprep.stability.energy_balance import REFERENCE_HEIGHT
from metprep.wind.best_estimate.coefficients import HIGHEST_FITTED, Coefficients
from metprep.wind.best_estimate.regression import (
    Anchor,
    Terms,
    expected_wind,
    level_off,
    light_wind_reach,
    with_light_winds,
)

_JOIN = 0.2  # levels over which the regression hands over to the physical profile
_VALUES_AT_ONCE = 2**15
_ANY_DIRECTION = 180.0  # degrees, as a half-width


class EstimatedWind(NamedTuple):
    """By hour and height, in m/s and degrees. The names are those of a result's variables."""

    wind_speed: Array
    wind_from_direction: Array
    wind_speed_lower: Array
    wind_speed_upper: Array
    wind_from_direction_half_width: Array


class LevelScale(NamedTuple):
    """How heights become levels, and the heights up to which the regression holds."""

    displacement: float  # m
    top: float = HIGHEST_FITTED  # m above ground

    def level(self, heights: Array) -> Array:
        """ln(z / 10 m) of heights [m] above ground."""
        return as_floats(np.log(np.maximum(heights - self.displacement, 1e-3) / REFERENCE_HEIGHT))

    def levels_and_stand_ins(self, heights: Array) -> tuple[Array, Array]:
        """The level at which the regression is asked for each height [m], and its stand-in.

        The stand-in is the height [m] of that level. Within the regression's range it is the height
        itself; beyond, it levels off.
        """
        level, top = self.level(heights), self.level(as_floats(self.top))
        asked = level_off(level, 0, top, _JOIN)
        stand_in = self.displacement + REFERENCE_HEIGHT * np.exp(asked)
        return asked, np.where(asked == level, heights, stand_in)

    def asked_of_physical(self, heights: Array) -> Array:
        """`heights` [m], followed by the stand-ins of those beyond the regression's range."""
        _, stand_ins = self.levels_and_stand_ins(heights)
        return np.append(heights, stand_ins[stand_ins != heights])


class BestEstimate(NamedTuple):
    """All that the best estimate needs for some hours, at any height."""

    terms: Terms
    anchor: Anchor
    has_direction: Mask  # False where the treatment drew it at random
    frame: LevelScale
    model: Coefficients

    def take(self, rows: int | slice | Integers | Mask) -> "BestEstimate":
        """The same for some of the hours. One hour keeps its axis."""
        picked = np.array([rows]) if isinstance(rows, int | np.integer) else rows
        return self._replace(
            terms=self.terms.take(picked),
            anchor=Anchor._make(column[picked] for column in self.anchor),
            has_direction=self.has_direction[picked],
        )

    def wind(self, heights: Array, speeds: Array, directions: Array) -> EstimatedWind:
        """The wind at `heights` [m], from the physical one at `frame.asked_of_physical(heights)`.

        Beyond its range the regression is asked at a height that levels off. The physical profile
        carries the wind from there, so that neither the speed nor its gradient jumps.
        """
        fields = np.empty((len(EstimatedWind._fields), len(speeds), heights.size))
        # The many steps are several times faster on arrays that stay in the processor's cache.
        length = max(_VALUES_AT_ONCE // max(heights.size, 1), 1)
        for start in range(0, len(speeds), length):
            rows = slice(start, start + length)
            part = self.take(rows)._wind_by_height(heights, speeds[rows].T, directions[rows].T)
            for field, values in zip(fields, part, strict=True):
                field[rows] = values.T
        return EstimatedWind(*fields)

    def _wind_by_height(self, heights: Array, speeds: Array, directions: Array) -> EstimatedWind:
        """The same with the heights along the first axis, and the hours along the second."""
        levels, stand_ins = self.frame.levels_and_stand_ins(heights)
        wind = expected_wind(self.terms, self.anchor, levels, self.model)
        speed = with_light_winds(wind, light_wind_reach(levels, self.model)[:, np.newaxis])
        centre, direction, speed_width, direction_width = wind
        # Nothing was measured above the top, so the intervals go on widening.
        doubt = 1 + np.maximum(self.frame.level(heights) - levels, 0) / 2
        # In `speeds` and `directions`, the rows of the stand-ins follow those of the heights.
        for stand_in, row in enumerate(np.flatnonzero(stand_ins != heights), start=heights.size):
            ratio = speeds[row] / speeds[stand_in]
            speed[row] *= ratio
            centre[row] *= ratio
            direction[row] += directions[row] - directions[stand_in]
            speed_width[row] *= ratio * doubt[row]
            direction_width[row] *= doubt[row]
        direction_width[:, ~self.has_direction] = _ANY_DIRECTION
        return EstimatedWind(
            wind_speed=speed,
            wind_from_direction=wrap_direction(direction),
            wind_speed_lower=np.maximum(centre - speed_width, 0),
            wind_speed_upper=centre + speed_width,
            wind_from_direction_half_width=np.minimum(direction_width, _ANY_DIRECTION),
        )
