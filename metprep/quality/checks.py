"""The checks: each a measure, its limits and their source."""

import operator
from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple, TypedDict

from metprep.core.rules import REQUIRED_AVAILABILITY, WEAK_WIND_SHARE
from metprep.quality import measures
from metprep.quality.measures import CheckValue
from metprep.quality.records import ReportedHours
from metprep.series.axis import format_stamps

Status = Literal["pass", "warn", "fail", "not-checked"]

_RELATIONS = {"<": operator.lt, "<=": operator.le, ">=": operator.ge}


class Check(NamedTuple):
    """The value must stand in `relation` to `limit`, or warns; and to `fail_limit`, or fails."""

    measure: Callable[[ReportedHours], CheckValue | None]
    unit: str
    relation: str
    limit: float
    fail_limit: float | None = None
    source: Literal["ta-luft", "own"] = "own"


_AVAILABILITY = 100 * REQUIRED_AVAILABILITY
CHECKS = {
    "availability": Check(
        measures.availability_percent,
        "%",
        ">=",
        _AVAILABILITY,
        fail_limit=_AVAILABILITY,
        source="ta-luft",
    ),
    "weak_wind": Check(measures.weak_wind, "%", "<", 100 * WEAK_WIND_SHARE, source="ta-luft"),
    "length": Check(measures.length_in_days, "d", ">=", 365),
    "whole_years": Check(measures.whole_years, "d", "<=", 2),
    "out_of_bounds": Check(measures.out_of_bounds, "h", "<=", 0),
    "stuck_speed": Check(measures.stuck_speed, "h", "<=", 24, fail_limit=96),
    "stuck_direction": Check(measures.stuck_direction, "h", "<=", 36, fail_limit=144),
    "long_calm": Check(measures.long_calm, "h", "<=", 48, fail_limit=192),
    "speed_jump": Check(measures.speed_jump, "m/s", "<=", 12),
    "empty_sector": Check(measures.empty_sector, "", ">=", 0.4),
    "overfull_sector": Check(measures.overfull_sector, "", "<=", 2),
    "north_peak": Check(measures.north_peak, "", "<=", 2.5),
    "inconsistent_calms": Check(measures.inconsistent_calms, "%", "<=", 0.1),
    "class_against_sun": Check(measures.class_against_sun, "%", "<=", 3, fail_limit=15),
    "class_clock": Check(measures.class_clock, "h", "<=", 0.7, fail_limit=3),
    "wind_clock": Check(measures.wind_clock, "h", "<=", 3),
    "class_against_speed": Check(measures.class_against_speed, "%", "<=", 0.5),
    "without_cloud": Check(measures.without_cloud, "%", "<=", 10),
    "speed_break": Check(measures.speed_break, "%", "<=", 20),
    "direction_break": Check(measures.direction_break, "°", "<=", 20),
    "station_changes": Check(measures.station_changes, "", "<=", 0),
}


class CheckResult(TypedDict):
    """The outcome of one check. `where` and `hours` are filled only if it did not pass."""

    name: str
    status: Status
    value: float | None
    unit: str
    relation: str
    limit: float
    fail_limit: float | None
    source: str
    where: str
    hours: list[str]


def run_checks(reported: ReportedHours) -> list[CheckResult]:
    """Every check, in the order of the table."""
    return [_run(name, check, reported) for name, check in CHECKS.items()]


def worst_status(statuses: Iterable[Status]) -> Status:
    """The worst of these. What was not checked counts as passed."""
    found = set(statuses)
    if "fail" in found:
        return "fail"
    return "warn" if "warn" in found else "pass"


def _run(name: str, check: Check, reported: ReportedHours) -> CheckResult:
    measured = check.measure(reported)
    holds = _RELATIONS[check.relation]
    status: Status = "not-checked"
    where, hours = "", []
    if measured is not None and holds(measured.value, check.limit):
        status = "pass"
    elif measured is not None:
        fails = check.fail_limit is not None and not holds(measured.value, check.fail_limit)
        status = "fail" if fails else "warn"
        where = measured.where
        if measured.hours is not None:
            hours = format_stamps(reported.times[measured.hours])
    return CheckResult(
        name=name,
        status=status,
        value=None if measured is None else measured.value,
        unit=check.unit,
        relation=check.relation,
        limit=check.limit,
        fail_limit=check.fail_limit,
        source=check.source,
        where=where,
        hours=hours,
    )
