"""`metprep project`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from metprep.cli.cold_air import cold_air_rows
from metprep.cli.console import Rows, Summary, worded
from metprep.cli.help import with_examples
from metprep.cli.opendata import OnlineOptions
from metprep.cli.options import ProjectFolder, Shared, argument, choice, option, switch
from metprep.cli.screen import ExpectationOptions, screening_text
from metprep.cli.terrain import terrain_rows
from metprep.core.messages import message
from metprep.tasks.options import (
    COVER,
    INPUT,
    LAND_COVER,
    MODEL_FOR_A_PERMIT,
    RULES_OF_A_PROJECT,
    SERIES_NAMES,
    SITE,
    TERRAIN,
    Values,
    cover_of,
    project_options_of,
    request_of,
)

if TYPE_CHECKING:
    from metprep.series.model import Series
    from metprep.tasks.project_update import ListedChange, ProjectResult

_OPTIONS = LAND_COVER | SITE | INPUT | TERRAIN | COVER | MODEL_FOR_A_PERMIT | RULES_OF_A_PROJECT
# The notices that say what was chosen for the user, in the order in which the summary lists them.
_CHOICES = (
    "project_rules",
    "project_position",
    "site_from_project",
    "project_z0_mapped",
    "project_z0_of_input",
    "project_station_nearest",
    "project_station_screened",
    "project_station_z0",
    "project_last_years",
    "project_years_without_cloud",
    "project_year",
    "project_only_period",
    "project_series_name",
    "project_series_in_both_names",
    "grids_automatic",
    "project_substitute_position",
    "project_flow",
    "project_flat",
)
# By the action: its label once it is done, and in a dry run.
_LABELS = {
    "write": ("output", "would write"),
    "replace": ("output", "would replace"),
    "remove": ("removed", "would remove"),
    "keep": ("unchanged", "would keep"),
}


@with_examples(
    "plant --land-cover z0-utm.dmna",
    "plant --station 1975 --year 2021 --language de --edit",
    "plant station.akterm --edit --dry-run",
)
def project(
    folder: ProjectFolder,
    inputs: Annotated[
        list[Path] | None,
        argument("INPUT", "A station's files. Without them, a DWD station is fetched."),
    ] = None,
    *,
    edit: Annotated[
        bool, switch(None, "--edit", "Put the needed lines into austal.txt, and keep a backup.")
    ] = False,
    dry_run: Annotated[
        bool, switch(None, "--dry-run", "Show what would change, and write nothing.")
    ] = False,
    station: Annotated[
        str | None,
        option(None, "ID", "The DWD's number of the station; default the nearest suitable one."),
    ] = None,
    report: Annotated[
        Path | None,
        option(
            None,
            "OUT",
            "The report: .pdf, .html, .json or .zip; default FOLDER/metprep-report.pdf.",
        ),
    ] = None,
    series_name: Annotated[
        str | None,
        choice(None, SERIES_NAMES, "Name of the series, for the German or the English AUSTAL."),
    ] = None,
    count: Annotated[
        int | None,
        option(None, "N", "Number of stations to compare; default 4, or 1 if there are inputs."),
    ] = None,
    given: Annotated[Values, Shared(_OPTIONS)],
    no_library: Annotated[
        bool, switch("Terrain", "--no-library", "Write no wind library.")
    ] = False,
    cold_air: Annotated[
        bool,
        switch(
            "Terrain", "--cold-air", "Screen cold-air drainage at the sources, and write night.nc."
        ),
    ] = False,
    expecting: ExpectationOptions,
    online: OnlineOptions,
) -> Summary:
    """Write all the meteorology of an AUSTAL project.

    That is its time series, its wind library if it has terrain or buildings, and the report.
    Without inputs, this command goes online and fetches a station of the DWD. The exit status is 1
    if AUSTAL would still stop, or compute something else, for a reason that only you can mend.
    """
    from metprep.tasks.project import run_project
    from metprep.tasks.project_update import Order
    from metprep.tasks.weather import Search, WeatherInputs

    request = request_of(inputs or [], given)
    order = Order(
        WeatherInputs(request.paths, request.options),
        Search(station, count, expecting.for_tasks(), online.for_tasks()),
        request.site,
        request.model,
        cover_of(given),
        report=report,
        library=not no_library,
        edit=edit,
        dry_run=dry_run,
        series_name=series_name,
        cold_air=cold_air,
    )
    with online.watching() as progress:
        hours, done = run_project(project_options_of(folder, given), order, progress)
    return _summary(hours, done, edit=edit, dry_run=dry_run)


def _summary(hours: "Series", done: "ProjectResult", *, edit: bool, dry_run: bool) -> Summary:
    """First what needs the user's attention, then the choices, the run and the files."""
    from metprep.cli import describe
    from metprep.series.station import Station

    data = done["numbers"]
    night = data["cold_air"]["screening"] if data["cold_air"] else None
    choices = [notice for code in _CHOICES for notice in hours.notices if notice.code == code]
    rows = [
        *reversed(describe.report_rows(data, hours.notices)),
        *(("choice", worded(notice.coded)) for notice in choices),
        ("station", Station.of(hours).label or "unknown"),
        *describe.run_rows(hours),
        *(terrain_rows(data["terrain"], hours) if data["terrain"] else []),
        *(cold_air_rows(night) if night else []),
        *(row for change in done["changes"] for row in _change_rows(change, dry_run)),
    ]
    parts = [screening_text(data["screening"])] if data["screening"] else []
    parts += [_lines_text(done, edit), _outcome_text(done, dry_run)]
    text = "\n\n".join(filter(None, parts))
    others = [notice for notice in hours.notices if notice not in choices]
    return Summary(rows, text, failed=bool(done["obstacles"]), notices=others)


def _change_rows(change: "ListedChange", dry_run: bool) -> Rows:
    from metprep.cli import describe

    when_done, when_planned = _LABELS[change["action"]]
    label = when_planned if dry_run else when_done
    path = Path(change["path"])
    has_a_size = label == "output" and path.is_file()
    rows = describe.output_rows(path) if has_a_size else [(label, str(path))]
    if change["backup"]:
        rows.append(("would back up" if dry_run else "backup", change["backup"]))
    return rows


def _lines_text(done: "ProjectResult", edit: bool) -> str:
    """What the input file has got, would get, or still needs."""
    file = Path(done["austal"]).name
    lines = [f"    {line}" for line in done["lines"]]
    keys = [f"`{key}`" for key in done["retired"]]
    if not lines and not keys:
        return "" if done["obstacles"] else worded(message("lines_complete", file=file))
    if done["edited"]:
        above = message("lines_put_in", file=file)
        below = message("lines_retired", keys=keys)
    elif edit:
        above = message("lines_planned", file=file)
        below = message("lines_to_be_retired", keys=keys)
    else:
        above = message("lines_needed", file=file)
        below = message("lines_to_remove", keys=keys, file=file)
    text = [worded(above), *lines] if lines else []
    if keys:
        text.append(worded(below))
    if not edit:
        text.append(worded(message("lines_by_edit")))
    return "\n".join(text)


def _outcome_text(done: "ProjectResult", dry_run: bool) -> str:
    sentences = []
    if done["up_to_date"] and (done["lines"] or done["retired"]):
        sentences.append(message("project_lacks_only_lines"))
    elif done["up_to_date"]:
        sentences.append(message("project_up_to_date"))
    elif dry_run:
        sentences.append(message("project_dry_run"))
    if done["obstacles"]:
        sentences.append(message("project_not_ready"))
    return " ".join(map(worded, sentences))
