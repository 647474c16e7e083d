"""What `metprep check` says about a series, as its JSON has it."""

from typing import TypedDict

import numpy as np

from metprep.core.notices import StoredNotice
from metprep.quality.checks import CheckResult, Status, run_checks, worst_status
from metprep.quality.records import ReportedHours
from metprep.series.availability import count_availability
from metprep.series.axis import format_stamp, unbroken_stretches
from metprep.series.model import Series
from metprep.series.provenance import inputs_of, json_attribute
from metprep.series.stability_source import stability_sources
from metprep.version import __version__

FORMAT_VERSION = 1  # of the JSON of `check` and of `report`; added keys do not change it
_LISTED_GAPS = 5


class TimeRange(TypedDict):
    first: str
    last: str


class Gap(TimeRange):
    hours: int


class Gaps(TypedDict):
    count: int
    longest: list[Gap]


class HourShare(TypedDict):
    hours: int
    percent: float


class ListedInput(TypedDict):
    name: str
    format: str
    sha256: str


class CommonFacts(TypedDict):
    """What the JSON of `check` and that of `report` both begin with."""

    format_version: int
    metprep_version: str
    verdict: Status
    period: TimeRange
    checks: list[CheckResult]
    notices: list[StoredNotice]


class Overview(CommonFacts):
    inputs: list[ListedInput]
    table_columns: dict[str, str]
    station: dict[str, str]
    availability: HourShare
    stability_sources: dict[str, int]
    gaps: Gaps
    calms: HourShare


def overview_of(series: Series) -> Overview:
    """The description of a classified series, with all findings."""
    reported = ReportedHours(series)
    hours = series.times.size
    gap_starts, _ = unbroken_stretches(~reported.complete)
    calms = int(np.sum(reported.speed == 0))
    return {
        **common_facts(reported, [notice.stored() for notice in series.notices]),
        "inputs": listed_inputs(series),
        "table_columns": json_attribute(series.attrs, "table_columns", dict),
        "station": {"id": reported.station.id, "name": reported.station.name},
        "availability": {"hours": hours, "percent": 100 * count_availability(series).share},
        "stability_sources": stability_sources(series),
        "gaps": {"count": gap_starts.size, "longest": longest_gaps(reported)},
        "calms": {"hours": calms, "percent": 100 * calms / hours},
    }


def common_facts(reported: ReportedHours, notices: list[StoredNotice]) -> CommonFacts:
    """The period, the checks and the notices."""
    findings = run_checks(reported)
    return {
        "format_version": FORMAT_VERSION,
        "metprep_version": __version__,
        "verdict": worst_status(finding["status"] for finding in findings),
        "period": {
            "first": format_stamp(reported.times[0]),
            "last": format_stamp(reported.times[-1]),
        },
        "checks": findings,
        "notices": notices,
    }


def listed_inputs(series: Series) -> list[ListedInput]:
    """The input files; none if the series was changed since, as they no longer vouch for it."""
    inputs = inputs_of(series.attrs) if series.as_read else []
    return [{"name": name, "format": kind, "sha256": digest} for name, kind, digest in inputs]


def longest_gaps(reported: ReportedHours) -> list[Gap]:
    """The five longest runs of incomplete hours."""
    start, length = unbroken_stretches(~reported.complete)
    longest = np.argsort(-length, kind="stable")[:_LISTED_GAPS]
    return [
        {
            "first": format_stamp(reported.times[s]),
            "last": format_stamp(reported.times[s + n - 1]),
            "hours": int(n),
        }
        for s, n in zip(start[longest], length[longest], strict=True)
    ]
