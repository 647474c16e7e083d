"""One verdict on the series and the project together, and the findings that it rests on."""

from collections import Counter
from collections.abc import Iterable, Iterator

from metprep.austal.audit.findings import Audit, StoredFinding, doubted
from metprep.austal.audit.site import rain_of
from metprep.core.language import Language
from metprep.core.messages import Message, message
from metprep.core.notices import Notice
from metprep.quality.checks import Status, worst_status
from metprep.report.numbers import Numbers
from metprep.series.model import Series

# Notices that a reviewer must not overlook, by their topic.
_TO_DECIDE = {
    "series": ("best_estimate", "best_estimate_uncalibrated", "calibrated", "energy_balance"),
    "start": ("site_unlike_project", "site_not_in_project", "grids_outdated", "height_overruled"),
    "site": ("project_z0_of_input",),
}
# The checks of the series say these more exactly.
_AMONG_THE_CHECKS = ("audit_availability", "audit_short_series", "audit_weak_wind")


def findings_of_run(series: Series, language: str, *, has_project: bool) -> list[StoredFinding]:
    """What needs a decision in the run itself. With a project, the audit judges the rain."""
    found = [
        doubted(notice.coded).stored(topic, language)
        for topic, codes in _TO_DECIDE.items()
        for notice in series.notices
        if notice.code in codes
    ]
    if not has_project:
        found += [finding.stored("series", language) for finding in rain_of(series)]
    return found


def add_audit(data: Numbers, audit: Audit, further: Iterable[Notice], language: str) -> None:
    """Give the numbers a project's audit, with any notices on its library that this lacks."""
    codes = {finding["code"] for finding in audit["findings"]}
    data["audit"] = audit
    data["findings"] += [
        doubted(notice.coded).stored("library", language)
        for notice in further
        if notice.code not in codes
    ]
    data["findings"] += [doubted(what).stored("cold_air", language) for what in _of_cold_air(data)]
    data["verdict"] = overall_verdict(data)


def _of_cold_air(data: Numbers) -> Iterator[Message]:
    """What needs a decision about cold air."""
    found = data["cold_air"]
    if found is None:
        return
    if found["status"] == "recommended":
        yield message("audit_cold_air_open")
    screening = found["screening"]
    if screening is None:
        return
    sides = screening["domain"]["cut_sides"]
    if sides:
        yield message("cold_air_catchment_cut", sides=sides)
    sources = enumerate(screening["sources"], start=1)
    numbers = [n for n, source in sources if source["verdict"] in ("matters", "doubtful")]
    if numbers:
        yield message("audit_cold_air_matters", numbers=numbers)


def all_findings(data: Numbers) -> list[StoredFinding]:
    """All that is judged beside the checks of the series."""
    of_audit = data["audit"]["findings"] if data["audit"] else []
    return [f for f in of_audit if f["code"] not in _AMONG_THE_CHECKS] + data["findings"]


def overall_verdict(data: Numbers) -> Status:
    """The worst status of any check or finding."""
    return worst_status(_statuses(data))


def verdict_text(data: Numbers, locale: Language) -> str:
    """The verdict in words."""
    count = Counter(_statuses(data))
    subject = "project" if data["audit"] else "series"
    verdict = locale(f"overall.{subject}_{data['verdict']}")
    if count["fail"]:
        key = "overall.failed_and_points" if count["warn"] else "overall.failed"
        return f"{verdict} {locale(key, fail=count['fail'], warn=count['warn'])}"
    if count["warn"]:
        key = "overall.points" if count["warn"] > 1 else "overall.one_point"
        return f"{locale(key, warn=count['warn'])} {verdict}"
    return verdict


def _statuses(data: Numbers) -> list[Status]:
    return [check["status"] for check in data["checks"]] + [f["status"] for f in all_findings(data)]
