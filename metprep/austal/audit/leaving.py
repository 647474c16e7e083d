"""The audit with which `project` ends: of the folder as its plan will leave it."""

from pathlib import Path

from metprep.austal.audit import run
from metprep.austal.audit.evidence import Evidence, Planned
from metprep.austal.audit.findings import Audit, Finding, StoredFinding, doubted, failed
from metprep.austal.audit.verdict import CHECKS, audit_of, outcomes
from metprep.austal.plan import Plan
from metprep.austal.project import Project
from metprep.core.messages import message
from metprep.core.notices import Notice, warn
from metprep.formats.austal.amendments import Amendments
from metprep.formats.austal.log import run_log_in

# The run itself hands these on to the user, so they are no fault of the project that it leaves.
_NEXT_STEPS = ("audit_lines_pending", "audit_columns_empty")
# Without these AUSTAL stops, or ignores the terrain. For any other line it has a default.
_COMPULSORY_KEYS = ("xa", "ya", "gh")


def evidence_of_plan(
    plan: Plan, project: Project, amendments: Amendments, *, edit: bool, library_recipe: str | None
) -> Evidence:
    """The planned files, and the input file with its lines, whoever is to put them in."""
    files: dict[Path, bytes | None] = {
        change.path: change.content if isinstance(change.content, bytes) else None
        for change in plan.changes
        if isinstance(change.content, bytes) or change.action == "remove"
    }
    amended = amendments.applied(project.file.read_bytes())
    if edit:
        files[project.file] = amended
    planned = Planned(files, library_recipe)
    return Evidence(project.as_it_stands(amended), planned=planned, mapped_as=project)


def audit_of_plan(evidence: Evidence, pending: Amendments | None, language: str) -> Audit:
    """The audit of the planned folder, with a finding for the lines that are still `pending`.

    AUSTAL is run afterwards, so an earlier run's log gets a warning and no finding.
    """
    further = []
    if pending is not None and any(pending):
        further.append(_pending_lines(evidence.mapped, pending).stored("start", language))
    else:
        _warn_of_an_old_log(evidence)
    left_out = [check for check in CHECKS["run"] if check is not run.run_of_library]
    return audit_of(evidence, language, left_out=left_out, further=further)


def _pending_lines(project: Project, pending: Amendments) -> Finding:
    """It fails if the file has a wrong value, or lacks a line that AUSTAL cannot do without."""
    lines = [*pending.lines, *(message("line_retired", key=key) for key in pending.retired)]
    what = message("audit_lines_pending", file=project.name, lines=lines)
    is_decisive = any(key in project.entries or key in _COMPULSORY_KEYS for key in pending.entries)
    return failed(what) if is_decisive else doubted(what)


def _warn_of_an_old_log(evidence: Evidence) -> None:
    log = run_log_in(evidence.project.folder, evidence.project.file.name)
    if log and any(finding.status == "fail" for finding in outcomes(run.last_run, evidence)):
        warn("audit_log_outdated", log=log.name)


def says_the_same(audit: Audit, earlier: Audit) -> bool:
    """Whether two audits agree, but for the anemometer, whose rating needs the solved flow."""

    def findings(found: Audit) -> list[StoredFinding]:
        return [finding for finding in found["findings"] if finding["topic"] != "anemometer"]

    return audit["files"] == earlier["files"] and findings(audit) == findings(earlier)


def obstacles_in(audit: Audit) -> list[Notice]:
    """The failures with which AUSTAL stops, or computes something else, until the user acts."""
    return [
        Notice(finding["code"], finding["values"])
        for finding in audit["findings"]
        if finding["status"] == "fail"
        and finding["topic"] != "site"
        and finding["code"] not in _NEXT_STEPS
    ]
