"""Which hours came with direction, speed and stability, and their share."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from metprep.core.arrays import Mask
from metprep.core.flags import INCOMPLETE, Flag
from metprep.core.rules import REQUIRED_AVAILABILITY
from metprep.series.model import Series


class Availability(NamedTuple):
    """Counts of hours. A filled hour is valid, but does not count as available."""

    hours: int
    complete: int
    filled: int

    @property
    def invalid(self) -> int:
        """The hours that are neither complete nor filled."""
        return self.hours - self.complete - self.filled

    @property
    def share(self) -> float:
        """The availability, from 0 to 1."""
        return self.complete / self.hours


def count_availability(series: Series) -> Availability:
    """The counts for all hours."""
    return _counted(complete_hours(series), series.flagged(Flag.GAP_FILLED))


def availability_by(series: Series, unit: str) -> dict[str, Availability]:
    """The counts for each year ("Y") or month ("M"), by names such as "2021" or "2021-07"."""
    periods, starts = np.unique(series.times.astype(f"M8[{unit}]"), return_index=True)
    complete, filled = (
        np.split(hours, starts[1:])
        for hours in (complete_hours(series), series.flagged(Flag.GAP_FILLED))
    )
    return {
        str(period): _counted(its_complete, its_filled)
        for period, its_complete, its_filled in zip(periods, complete, filled, strict=True)
    }


def complete_hours(series: Series, needed: int = INCOMPLETE) -> Mask:
    """The hours that came with direction, speed and stability, or with those that are `needed`."""
    return np.asarray(with_missing_flags(series) & needed == 0)


def with_missing_flags(series: Series) -> NDArray[np.int32]:
    """The quality flags, with what each hour lacks added. An invalid hour already has its own."""
    has_direction = series.known("anemometer_from_direction")
    has_direction |= series.flagged(Flag.VARIABLE_DIRECTION) & ~series.treated
    has_stability = series.known("stability_class") | series.has_own_length
    lacks = (
        np.where(has_direction, 0, Flag.DIRECTION_MISSING)
        | np.where(series.known("anemometer_speed"), 0, Flag.SPEED_MISSING)
        | np.where(has_stability, 0, Flag.STABILITY_MISSING)
    )
    lacks[series.flagged(Flag.INVALID)] = 0
    return np.asarray(series.flags | lacks, np.int32)


def shown_availability(percent: float) -> float:
    """To one decimal, but never rounded up to the limit that it misses."""
    limit = 100 * REQUIRED_AVAILABILITY
    return round(percent if percent >= limit else min(percent, limit - 0.1), 1)


def _counted(complete: Mask, filled: Mask) -> Availability:
    return Availability(complete.size, int(complete.sum()), int((filled & ~complete).sum()))
