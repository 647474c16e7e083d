"""The numbers about the series itself: availability, wind, classes, rain and its years."""

from typing import TypedDict

import numpy as np

from metprep.core.arrays import Array, Integers, as_floats, find_roots
from metprep.core.errors import MetprepError
from metprep.core.flags import Flag
from metprep.core.rules import CLASS_NAMES, SPEED_STEP_LIMITS
from metprep.quality.overview import Gap, longest_gaps
from metprep.quality.records import ReportedHours, Rose, count_rose
from metprep.series.availability import Availability, availability_by, count_availability
from metprep.series.axis import format_stamps
from metprep.series.model import Series
from metprep.series.raw_wind import SECTORS, SPEED_STEPS, speed_step
from metprep.series.representative import Ranking, rank_years
from metprep.site.geography import SECTOR_WIDTH, hours_by_compass_sector

WEAK_ROSE_SPEED = 2.3  # m/s, the first three steps
_FEWEST_FOR_WEIBULL = 100


class Tally(TypedDict):
    hours: int
    complete: int
    filled: int
    invalid: int
    percent: float


class FlaggedHours(TypedDict):
    count: int
    hours: list[str]


class AvailabilityNumbers(Tally):
    by_year: dict[str, Tally]
    by_month: dict[str, Tally]
    longest_gaps: list[Gap]
    flags: dict[str, FlaggedHours]


class ListedRose(TypedDict):
    hours: int
    calm: int
    variable: int
    counts: list[list[int]]  # by speed step and sector


class Weibull(TypedDict):
    scale: float  # m/s
    shape: float


class MainDirection(TypedDict):
    """The fullest of twelve sectors."""

    centre: int  # degrees
    percent: float  # of all hours


class WindNumbers(TypedDict):
    mean_speed: float
    main_direction: MainDirection | None
    weibull: Weibull | None
    speed_step_limits: list[float]
    speed_steps: list[int]
    sector_centres: list[int]
    weak_rose_speed: float
    roses: dict[str, ListedRose]


class HoursByClass(TypedDict):
    """Each entry is by the name of the class."""

    hours: dict[str, int]
    by_speed_step: dict[str, list[int]]
    by_hour: dict[str, list[int]]
    by_month: dict[str, list[int]]


class RainNumbers(TypedDict):
    """Amounts in mm."""

    hours: int
    wet_hours: int
    total: float
    largest: float
    by_year: dict[str, float | None]
    by_month: dict[str, float | None]


class YearNumbers(TypedDict):
    method_a: int | None
    method_b: int
    left_out: dict[str, float]  # the availability, in %
    years: dict[str, dict[str, float]]  # each year's scores, by their names


def availability_numbers(hours: Series, reported: ReportedHours) -> AvailabilityNumbers:
    """Hours by month, the longest gaps, and the hours behind every flag."""

    def tally(found: Availability) -> Tally:
        return {
            "hours": found.hours,
            "complete": found.complete,
            "filled": found.filled,
            "invalid": found.invalid,
            "percent": 100 * found.share,
        }

    def by_period(unit: str) -> dict[str, Tally]:
        return {period: tally(found) for period, found in availability_by(hours, unit).items()}

    marked = {flag.label: hours.times[hours.flagged(flag)] for flag in Flag}
    return {
        **tally(count_availability(hours)),
        "by_year": by_period("Y"),
        "by_month": by_period("M"),
        "longest_gaps": longest_gaps(reported),
        "flags": {
            name: {"count": found.size, "hours": format_stamps(found)}
            for name, found in marked.items()
        },
    }


def wind_numbers(reported: ReportedHours) -> WindNumbers:
    """Roses and the distribution of the speed, of the complete hours as reported."""
    speed = reported.speed[reported.complete]

    def listed(rose: Rose) -> ListedRose:
        return {
            "hours": rose.hours,
            "calm": rose.calm,
            "variable": rose.variable,
            "counts": rose.counts.tolist(),
        }

    return {
        "mean_speed": float(speed.mean()),
        "main_direction": _main_direction(reported),
        "weibull": _weibull(speed[speed > 0]),
        "speed_step_limits": list(SPEED_STEP_LIMITS),
        "speed_steps": np.bincount(speed_step(speed), minlength=SPEED_STEPS).tolist(),
        "sector_centres": [360 // SECTORS * k for k in range(SECTORS)],
        "weak_rose_speed": WEAK_ROSE_SPEED,
        "roses": {
            "all": listed(count_rose(reported)),
            "weak": listed(count_rose(reported, highest_speed=WEAK_ROSE_SPEED)),
            **{
                name: listed(count_rose(reported, code)) for code, name in enumerate(CLASS_NAMES, 1)
            },
        },
    }


def class_numbers(reported: ReportedHours) -> HoursByClass:
    """Complete hours by class; and for each class by speed step, hour of the day and month."""
    _, month, _, hour = reported.calendar

    def by(bins: Integers, size: int) -> dict[str, list[int]]:
        return {
            name: np.bincount(
                bins[reported.complete & (reported.classes == code)], minlength=size
            ).tolist()
            for code, name in enumerate(CLASS_NAMES, start=1)
        }

    by_hour = by(hour, 24)
    return {
        "hours": {name: sum(counts) for name, counts in by_hour.items()},
        "by_speed_step": by(speed_step(reported.speed), SPEED_STEPS),
        "by_hour": by_hour,
        "by_month": by(month - 1, 12),
    }


def rain_numbers(series: Series) -> RainNumbers | None:
    """Sums by month and year, if the series has any precipitation."""
    amount = series["precipitation"]
    if np.isnan(amount).all():
        return None

    def sums(unit: str) -> dict[str, float | None]:
        periods, which = np.unique(series.times.astype(f"M8[{unit}]"), return_inverse=True)
        totals = np.bincount(which, np.nan_to_num(amount))
        known = np.bincount(which, ~np.isnan(amount))
        return {
            str(p): float(t) if k else None for p, t, k in zip(periods, totals, known, strict=True)
        }

    return {
        "hours": int(np.sum(~np.isnan(amount))),
        "wet_hours": int(np.sum(amount > 0)),
        "total": float(np.nansum(amount)),
        "largest": float(np.nanmax(amount)),
        "by_year": sums("Y"),
        "by_month": sums("M"),
    }


def year_numbers(series: Series, ranking: Ranking | None) -> YearNumbers | None:
    """The rankings, if the series has two usable years or more."""
    try:
        ranking = ranking or rank_years(series)
    except MetprepError:
        return None
    scores = {
        "chi_square": as_floats(ranking.chi_square),
        "hits": as_floats(ranking.hits),
        "direction_score": ranking.direction_score,
        "speed_score": ranking.speed_score,
        "score": ranking.score,
    }
    return {
        "method_a": ranking.by_method_a,
        "method_b": ranking.by_method_b,
        "left_out": {str(year): 100 * share for year, share in ranking.left_out.items()},
        "years": {
            str(year): {name: float(values[row]) for name, values in scores.items()}
            for row, year in enumerate(ranking.years)
        },
    }


def _main_direction(reported: ReportedHours) -> MainDirection | None:
    direction = reported.direction[reported.complete]
    counts = hours_by_compass_sector(direction)
    if not counts.any():
        return None
    return {
        "centre": SECTOR_WIDTH * int(counts.argmax()),
        "percent": 100 * int(counts.max()) / direction.size,
    }


def _weibull(speed: Array) -> Weibull | None:
    """Scale c [m/s] and shape k by maximum likelihood; None for few or nearly equal speeds.

    k solves sum(u^k ln u) / sum(u^k) - mean(ln u) - 1/k = 0, and c = mean(u^k)^(1/k).
    """
    if speed.size < _FEWEST_FOR_WEIBULL or speed.std() < 0.02 * speed.mean():
        return None
    relative = speed / speed.max()
    logs = np.log(relative)

    def score(log_shape: Array, rows: Integers) -> Array:
        shape = np.exp(log_shape)
        return as_floats(np.average(logs, weights=relative**shape) - logs.mean() - 1 / shape)

    shape = float(np.exp(find_roots(score, np.log([2.0]), 1e-10)[0]))
    return {"scale": float(speed.max() * np.mean(relative**shape) ** (1 / shape)), "shape": shape}
