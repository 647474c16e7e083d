"""The jobs that judge a project on request: its audit, and its cold-air drainage."""

from pathlib import Path

from metprep.austal.audit.findings import Audit, message_in, with_status
from metprep.core.notices import restore_notice
from metprep.tasks.audit import audit_folder
from metprep.tasks.options import Values, request_of
from metprep.web.choices import FIELDS, READING
from metprep.web.figures import canvas_size, data_url
from metprep.web.job import Job
from metprep.web.problems import errors_at, worded
from metprep.web.project_files import require_terrain
from metprep.web.setup import Setup

_OF_THE_TREATMENT = ("seed", "no_spread", "stability")


def show_audit(job: Job) -> None:
    """Judge the project as it was given, before any change."""
    from metprep.report.audit_chapter import verdict_text

    setup = Setup(job)
    wording = job.wording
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
    options = setup.require_project().options
    with errors_at("audit"):
        request = request_of(_inputs(setup), _treatment(setup))
        return audit_folder(options, request, setup.job.wording.code, output)


def show_cold_air(job: Job) -> None:
    """Say for each source whether cold air matters, and draw one hour of the night."""
    from metprep.austal.cold_air import domain_of_project
    from metprep.grid.cold_air import wording
    from metprep.plot.cold_air import map_as_png
    from metprep.tasks.cold_air import screen_cold_air

    setup = Setup(job)
    locale = job.wording.shared
    project = setup.require_project()
    chosen = job.values("night_hour", "night_map")
    require_terrain(project)
    hour = int(chosen.get("night_hour", FIELDS["night_hour"].default))
    kind = chosen.get("night_map", "depth")
    request = request_of(setup.paths, setup.plain_values).in_project(project)
    key = (project.options, setup.plain_values, setup.paths)
    progress = job.begin("cold_air")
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
    job.show("cold-air", job.wording.figures.cold_air(data_url(image), kind, hour, sources))
    told = setup.run.hours.series.notices
    notices = map(restore_notice, numbers["notices"])
    job.show_notices("cold-air-notices", (notice for notice in notices if notice not in told))


def _inputs(setup: Setup) -> list[Path]:
    return setup.paths if setup.has_own_weather else []


def _treatment(setup: Setup) -> Values:
    """The options for the tab's own station files. Without such files, the record's count."""
    return setup.values(*READING, *_OF_THE_TREATMENT) if setup.has_own_weather else {}
