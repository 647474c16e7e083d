"""The flow model on a project's grids, and whether AUSTAL would run on its fields."""

from dataclasses import replace
from functools import reduce

from metprep import pipeline
from metprep.austal import lines
from metprep.austal.audit import agreement
from metprep.austal.placement import require_northern
from metprep.austal.project import Project
from metprep.austal.record import digest_of
from metprep.austal.site import ProjectRun, run_at_project
from metprep.core.messages import Message, error_of, message
from metprep.core.notices import record_notices, warn
from metprep.formats.austal.amendments import says
from metprep.formats.options import Progress
from metprep.grid import study as studies
from metprep.grid.study import Study
from metprep.layer.hours import Hours
from metprep.series.model import Series
from metprep.series.station import varies_by_hour
from metprep.site.place import Site
from metprep.version import __version__

# The variables of a series that the fields, and AUSTAL's checks of them, depend on.
_OF_THE_FLOW = ("anemometer_speed", "anemometer_from_direction", "stability_class", "quality_flag")


def run_over_terrain(
    project: Project, records: Series, site: Site, model: pipeline.Model
) -> ProjectRun:
    """`run_at_project`, for hours that a flow model is to take."""
    studies.require_steady_wind(model)
    _ = project.domain  # so that a fault of the ground is found first
    return run_at_project(project, records, site, model)


def describe_flow(project: Project, run: ProjectRun, progress: Progress | None = None) -> Study:
    """The flow for a figure or fields, with warnings where the project's own files differ."""
    with record_notices("output") as notices:
        agreement.warn_of_faults(project)
        lines.warn_of_other_values(project, run)
    with record_notices("output") as disagreements:
        agreement.warn_of_other_files(project, run.hours)
    study = solve_flow(project, run.hours, project.flow, progress)
    return replace(study, disagreements=disagreements).with_notices([*notices, *disagreements])


def solve_flow(project: Project, hours: Hours, flow: str, progress: Progress | None) -> Study:
    """The flow model on the project's grids."""
    require_northern(project.settings, project.frame, hours.site.coriolis)
    with record_notices("output") as notices:
        _warn_of_ignored_lines(project)
    return studies.study_hours(hours, project.domain, flow, progress).with_notices(notices)


def flow_recipe(project: Project, hours: Hours, flow: str) -> str:
    """A digest of all that `solve_flow`, and AUSTAL's checks of its result, depend on."""
    domain, site = project.domain, hours.site
    return digest_of(
        [__version__, flow, hours.rules, hours.wind, site.scalars(), site.hourly_anemometer_height],
        [hours.series[name] for name in _OF_THE_FLOW],
        [project.layout.grids, project.layout.levels, [mesh.ground for mesh in domain.grounds]],
        [project.settings.reference(), domain.anemometer, domain.sources, domain.plant],
    )


def require_that_austal_runs(study: Study) -> None:
    """Refuse fields on which AUSTAL would stop, and warn of what is doubtful in others."""
    objections = study.objections(study.anemometer)
    if objections:
        reasons = reduce(_both, (notice.coded for notice in objections))
        raise error_of("austal_would_stop", reasons=reasons, advice=_advice_on_position(study))
    study.warn_of_a_wake()
    site = study.hours.site
    if varies_by_hour(site.hourly_anemometer_height):
        warn("one_anemometer_height", height=site.anemometer_height)


def _warn_of_ignored_lines(project: Project) -> None:
    """Warn of an `nz`, or of the buildings' constants in `os`, that the flow does not follow."""
    settings = project.settings
    if "nz" in settings and not says(settings, "nz", project.layout.entries()["nz"]):
        warn("layers_not_followed", file=project.name)
    options = (settings.text("os") or "").lower()
    if project.buildings and settings.is_nonstandard and "dmkp" in options:
        warn("building_constants_ignored", file=project.name)


def _advice_on_position(study: Study) -> Message:
    """The lines of the substitute position, if AUSTAL would run with the anemometer there."""
    substitute = study.substitute
    if not substitute or study.objections(substitute.position):
        return message("no_substitute_passes")
    x_line, y_line = lines.as_text(lines.position_lines(substitute.position))
    return message("substitute_passes", x_line=x_line, y_line=y_line)


def _both(first: Message, second: Message) -> Message:
    return message("two_reasons", first=first, second=second)
