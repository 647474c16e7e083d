"""A series as the checks see it: as reported, before any spreading or filling."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from metprep.arrays import Array, Integers, Mask, Times
from metprep.flags import Flag
from metprep.series.axis import decompose
from metprep.series.build import column, flagged
from metprep.series.conditioning import complete_hours
from metprep.series.station import Station


@dataclass(frozen=True)
class Records:
    """The arrays of a classified series, each computed once."""

    series: xr.Dataset

    @cached_property
    def times(self) -> Times:
        return self.series["time"].to_numpy()

    @cached_property
    def station(self) -> Station:
        return Station.of(self.series)

    @cached_property
    def calendar(self) -> tuple[Integers, Integers, Integers, Integers]:
        """Year, month, day and hour, in UTC."""
        return decompose(self.times)

    @cached_property
    def complete(self) -> Mask:
        return complete_hours(self.series)

    @cached_property
    def speed(self) -> Array:
        """In m/s. What an earlier run filled in is missing again, and its calms are 0."""
        return np.where(self.has(Flag.CALM), 0, self._reported("anemometer_speed"))

    @cached_property
    def direction(self) -> Array:
        """In degrees; NaN also for a calm and for variable wind."""
        aimless = (self.speed == 0) | self.has(Flag.VARIABLE_DIRECTION)
        return np.where(aimless, np.nan, self._reported("anemometer_from_direction"))

    @cached_property
    def classes(self) -> Array:
        return self._reported("stability_class")

    def has(self, flags: int) -> Mask:
        """The hours with any of `flags`."""
        return flagged(self.series, flags)

    def _reported(self, name: str) -> Array:
        return np.where(self.has(Flag.GAP_FILLED), np.nan, column(self.series, name))
