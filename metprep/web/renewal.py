"""`metprep project` for a tab: its plan, its report, its run on a copy, and its command line."""

from contextlib import chdir
from pathlib import Path

from metprep.austal.project import Project
from metprep.core.spelling import file_word, option_words
from metprep.formats.options import Progress
from metprep.opendata.server import Watcher
from metprep.series.model import Series
from metprep.tasks.options import COVER, Values, among, cover_of
from metprep.tasks.project import run_project
from metprep.tasks.project_update import Order, ProjectResult, ProjectUpdate
from metprep.tasks.weather import Search, WeatherInputs
from metprep.web.choices import OF_THE_PROJECT, RUN
from metprep.web.problems import errors_at
from metprep.web.project_files import require_terrain
from metprep.web.setup import Setup
from metprep.web.workspace import copy_files

_OF_THE_FOLDER = ("no_library", "series_name", "cold_air")


def cover_values(setup: Setup) -> Values:
    """The options of the report's first page."""
    cover = among(setup.typed, COVER) | {"language": setup.job.wording.code}
    if "project_name" in setup.typed:
        cover["project"] = setup.typed["project_name"]
    return cover


def order_of(setup: Setup, project: Project, *, with_library: bool = True) -> Order:
    """What the tab asks of its project. A fault that is known already is raised here."""
    _ = setup.run  # this raises unless the files have wind, so no station will be fetched
    request = setup.request
    values = setup.values(*_OF_THE_FOLDER)
    library = with_library and "no_library" not in values
    if library and project.has_terrain:
        require_terrain(project)
    return Order(
        WeatherInputs(request.paths, request.options),
        Search(),
        request.site,
        request.model,
        cover_of(cover_values(setup)),
        library=library,
        edit=True,
        series_name=values.get("series_name"),
        cold_air="cold_air" in values,
    )


def command_of(setup: Setup, project: Project) -> list[str]:
    """The words of the command that makes these changes in the user's own folder."""
    given = project.options._asdict()
    options = setup.values(*RUN, *OF_THE_PROJECT, *_OF_THE_FOLDER)
    options |= among(given, ("terrain", "land_cover", "classes")) | cover_values(setup)
    paths = map(file_word, [project.folder, *setup.paths])
    return ["project", *paths, *option_words(options), "--edit"]


def dry_run(setup: Setup, project: Project) -> tuple[Series, ProjectResult]:
    """Work out the changes, and make none."""
    order = order_of(setup, project)._replace(dry_run=True)
    with errors_at("project"):
        return run_project(project.options, order, _watcher(setup.job.begin("plan")))


def run_on_a_copy(
    setup: Setup, project: Project, order: Order, copy: Path, progress: Progress
) -> tuple[Series, ProjectResult]:
    """Copy the tab's files into a folder, and change the project there."""
    copy_files(setup.job.files, setup.job.inputs, copy)
    with chdir(copy), errors_at("project"):
        return run_project(project.options, order, _watcher(progress))


def write_report(project: Project, order: Order, output: Path, progress: Progress) -> Series:
    """Write only the report of a plan, and return its hours.

    A dry run will not do. It renders no report, and among buildings it solves only some fields,
    while the report states the largest divergence of all.
    """
    with errors_at("project"):
        update = ProjectUpdate(Project(project.options), order, _watcher(progress))
        update.plan_all()
    (content,) = (change.content for change in update.plan.changes if change.path == update.report)
    # A report that is up to date has no new content.
    output.write_bytes(content if isinstance(content, bytes) else update.report.read_bytes())
    return update.run.hours.with_site_by_hour()


def _watcher(progress: Progress) -> Watcher:
    return lambda _, share: progress(share)
