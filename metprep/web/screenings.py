"""The jobs that judge a project on request: its audit, and its cold-air drainage."""

from pathlib import Path

from metprep.austal.audit.findings import Audit, message_in, with_status
from metprep.austal.project import Project
from metprep.core.notices import restore_notice
from metprep.tasks.audit import audit_folder
from metprep.tasks.options import Values, request_of
from metprep.web.choices import READING
from metprep.web.figures import as_address, canvas_size
from metprep.web.job import Job
from metprep.web.problems import FieldError, errors_at, worded
from metprep.web.project_files import require_terrain
from metprep.web.setup import Setup

_OF_THE_TREATMENT = ("seed", "no_spread", "stability")


def show_audit(job: Job) -> None:
    """Judge the project as it was given, before any change."""
    from metprep.report.audit_chapter import verdict_text

    setup, wording = Setup(job), job.wording
    job.begin("audit")
    found = audit(setup, None)
    findings = with_status(found["findings"], "fail", "warn", "not-checked", "pass")
    html = wording.results.audit(
        found["verdict"],
        verdict_text(found, wording.shared),
        [finding | {"words": worded(message_in(finding), wording)} for finding in findings],
        has_inputs=bool(_inputs(setup)),
    )
    job.show("audit", html)


def audit(setup: Setup, output: Path | None) -> Audit:
    """The audit. Any station files of the tab are taken for the source of the project's series."""
    options = _project(setup).options
    with errors_at("audit"):
        request = request_of(_inputs(setup), _treatment(setup))
        return audit_folder(options, request, setup.job.wording.code, output)


def show_cold_air(job: Job) -> None:
    """Say for each source whether cold air matters, and draw one hour of the night."""
    from metprep.austal.cold_air import domain_of_project
    from metprep.grid.cold_air import wording
    from metprep.plot.cold_air import map_as_png
    from metprep.tasks.cold_air import screen_cold_air

    setup, locale = Setup(job), job.wording.shared
    project, chosen = _project(setup), job.values("night_hour", "night_map")
    require_terrain(project)
    hour, kind = int(chosen.get("night_hour", 8)), chosen.get("night_map", "depth")
    request = request_of(setup.paths, setup.plain_values).in_project(project)
    key, progress = (project.options, setup.plain_values, setup.paths), job.begin("cold_air")
    with errors_at("cold-air"):
        drainage, numbers = job.remembered(
            "cold air",
            key,
            lambda: screen_cold_air(request, domain_of_project(project), progress=progress),
        )
        image = map_as_png(drainage, kind, hour, locale, canvas_size(job))
    sources = [
        {
            "verdict": source["verdict"],
            "text": wording.verdict_text(number, source, locale),
            "rows": wording.hourly_table(source, locale),
        }
        for number, source in enumerate(numbers["sources"], 1)
    ]
    job.show("cold-air", job.wording.figures.cold_air(as_address(image), kind, hour, sources))
    told = setup.run.hours.series.notices
    notices = map(restore_notice, numbers["notices"])
    job.show_notices("cold-air-notices", (notice for notice in notices if notice not in told))


def _project(setup: Setup) -> Project:
    if setup.project is None:
        raise FieldError("job", "bad_request")
    return setup.project


def _inputs(setup: Setup) -> list[Path]:
    return setup.paths if setup.has_own_weather else []


def _treatment(setup: Setup) -> Values:
    """Without the files that they are about, these fields would overrule the project's record."""
    return setup.values(*READING, *_OF_THE_TREATMENT) if setup.has_own_weather else {}
