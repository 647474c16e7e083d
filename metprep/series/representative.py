"""The representative year, by VDI 3783 Part 20, Annex A3, as austaltools describes it."""

from dataclasses import dataclass

import numpy as np

from metprep.core.arrays import Array, Integers, Mask, as_floats
from metprep.core.flags import INCOMPLETE, Flag
from metprep.core.messages import error_of, message
from metprep.core.rules import CLASS_NAMES, REQUIRED_AVAILABILITY
from metprep.series.availability import complete_hours
from metprep.series.axis import calendar_fields, hours_in_year
from metprep.series.model import Series
from metprep.series.raw_wind import SPEED_STEPS, sector_number, speed_step
from metprep.series.stability_source import own_roughness
from metprep.stability import stability_class
from metprep.stability.cloud_scheme import STANDARD_Z0

YEARS_COMPARED = 10  # our own limit, where we choose the period: older wind may be outdated
_SECTORS = 12
_WEIGHTS_A = {"direction": 0.36, "night": 0.15, "speed": 0.24, "class": 0.25}
_NIGHT_WIND_LIMIT = 2.0  # m/s
_SHORTLIST = 3
_NEARLY_WHOLE = np.timedelta64(36, "D")  # a year that ends this early may still have its 90 %


@dataclass(frozen=True)
class Ranking:
    """Each usable year's scores. Those of method A are None if the series has no classes."""

    years: list[int]
    left_out: dict[int, float]  # year: availability
    chi_square: Array | None
    hits: Array | None
    direction_score: Array
    speed_score: Array

    @property
    def score(self) -> Array:
        """Method B's weighted deviation; the smallest wins."""
        return 0.75 * self.direction_score + 0.25 * self.speed_score

    @property
    def by_method_a(self) -> int | None:
        """The smallest chi-square among the three years with the most hits."""
        if self.chi_square is None or self.hits is None:
            return None
        # Sorted by the hits, most first; the chi-square breaks a tie.
        shortlist = np.lexsort([self.chi_square, -np.round(self.hits, 9)])[:_SHORTLIST]
        return self.years[int(shortlist[self.chi_square[shortlist].argmin()])]

    @property
    def by_method_b(self) -> int:
        """The year nearest to the whole period in direction and speed."""
        return self.years[int(self.score.argmin())]

    @property
    def chosen(self) -> int:
        """Method A's year, or without classes method B's."""
        return self.by_method_a or self.by_method_b


def last_years(series: Series) -> Series:
    """The series from the start of its last ten whole calendar years."""
    current = (series.times[-1] + _NEARLY_WHOLE).astype("M8[Y]")
    start = current - np.timedelta64(YEARS_COMPARED, "Y")
    return series.take(slice(int(np.searchsorted(series.times, start.astype("M8[ns]"))), None))


def rank_years(series: Series) -> Ranking:
    """Compare the calendar years of at least 90 % availability, by their records as reported."""
    year, _, _, hour = calendar_fields(series.times)
    speed, direction = series["anemometer_speed"], series["anemometer_from_direction"]
    # Over the input's own roughness and not the site's, so that every command chooses alike.
    length = series["obukhov_length"]
    by_length = stability_class(length, own_roughness(series) or STANDARD_Z0)
    classes = np.where(np.isnan(length), series["stability_class"], by_length)
    has_classes = not np.isnan(classes).all()
    needed = INCOMPLETE if has_classes else INCOMPLETE & ~Flag.STABILITY_MISSING
    usable = complete_hours(series, needed)
    usable &= ~series.flagged(Flag.INVALID)
    share = {
        int(y): float(usable[year == y].sum() / hours_in_year(int(y))) for y in np.unique(year)
    }
    years = [y for y in share if share[y] >= REQUIRED_AVAILABILITY]
    if len(years) < 2:
        raise error_of(
            "too_few_years",
            years=[
                message("year_and_share", year=y, percent=100 * part) for y, part in share.items()
            ],
        )

    def counts(bins: Integers, size: int, hours: Mask) -> Array:
        return as_floats([np.bincount(bins[hours & (year == y)], minlength=size) for y in years])

    directed = usable & (speed > 0) & ~np.isnan(direction)
    weak_at_night = directed & (speed <= _NIGHT_WIND_LIMIT) & ((hour >= 18) | (hour <= 6))
    sectors = sector_number(np.nan_to_num(direction), _SECTORS)
    tables = {
        "direction": counts(sectors, _SECTORS, directed),
        "night": counts(sectors, _SECTORS, weak_at_night),
        "speed": counts(speed_step(speed), SPEED_STEPS, usable),
        "class": counts(np.nan_to_num(classes - 1).astype(np.int64), len(CLASS_NAMES), usable),
    }
    chi_square, hits = np.sum(
        [weight * _method_a(tables[name]) for name, weight in _WEIGHTS_A.items()], axis=0
    )
    return Ranking(
        years=years,
        left_out={y: value for y, value in share.items() if y not in years},
        chi_square=chi_square if has_classes else None,
        hits=hits if has_classes else None,
        direction_score=_method_b(tables["direction"]),
        speed_score=_method_b(tables["speed"]),
    )


def _method_a(counts: Array) -> Array:
    """Chi-square and hits of each year in one distribution (years, bins).

    With a year's hours x in a bin, their mean M over the years, and the share m of M in its
    distribution, chi-square is the sum of m (x - M)^2 / M. A hit is a bin where |x - M| is below
    the standard deviation of x.
    """
    counts = counts[:, counts.any(axis=0)]
    mean = counts.mean(axis=0)
    chi_square = np.sum((mean / max(mean.sum(), 1)) * (counts - mean) ** 2 / mean, axis=1)
    hits = np.sum(np.abs(counts - mean) < counts.std(axis=0, ddof=1), axis=1)
    return as_floats([chi_square, hits])


def _method_b(counts: Array) -> Array:
    """Each year's deviation in one distribution (years, bins), scaled so that the best has 100.

    It is the sum of (p - P)^2 over the bins, with a bin's share p of the year and P of all years.
    """
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    distance = np.sum((shares - counts.sum(axis=0) / max(counts.sum(), 1)) ** 2, axis=1)
    distance = np.maximum(distance, 1e-12)  # identical years must not divide by zero
    return as_floats(100 * distance / distance.min())
