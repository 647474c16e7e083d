"""`metprep report` and `metprep plot`."""

from pathlib import Path
from typing import Annotated

import typer

from metprep.cli.console import Summary, progress_bar, worded
from metprep.cli.help import with_examples
from metprep.cli.options import (
    Inputs,
    OutputLanguage,
    PeriodOptions,
    Shared,
    choice,
    number,
    option,
    output_option,
    require_project_for_terrain,
)
from metprep.cli.terrain import terrain_rows
from metprep.core.messages import message
from metprep.tasks.options import (
    COVER,
    INPUT,
    LAND_COVER,
    MODEL,
    PROFILES,
    PROJECT,
    SITE,
    Values,
    cover_of,
    levels_of,
    request_of,
)

_KINDS = ("rose", "profile", "hodograph", "section")
_TERRAIN_KINDS = (
    "relief",
    "speed-up",
    "terrain-section",
    "anemometer",
    "buildings",
    "buildings-section",
)
_FIGURE = "Figure"


@with_examples(
    "station.akterm --z0 0.2 -o report.pdf",
    'station.akterm --z0 0.2 --language de --project "Werk Nord" --signature -o anlage.pdf',
    "station.akterm --austal austal.txt -o with-terrain.pdf",
)
def report(
    inputs: Inputs,
    *,
    output: Annotated[
        Path,
        output_option(
            "OUT", "The report: .pdf, .html, .json, or a .zip of single figures and tables."
        ),
    ],
    given: Annotated[Values, Shared(SITE | COVER | INPUT | PROJECT | LAND_COVER | MODEL)],
) -> Summary:
    """Write the QA report for a permit application.

    With --austal it covers that project too. The options on terrain and land cover need --austal.
    """
    from metprep.cli import describe
    from metprep.tasks import outputs

    require_project_for_terrain(given)
    if given.keys() & LAND_COVER and "austal" not in given:
        raise typer.BadParameter(worded(message("report_land_cover_without_project")))
    with progress_bar("report"):
        hours, numbers = outputs.report_on_files(request_of(inputs, given), output, cover_of(given))
    rows = describe.run_rows(hours)
    if numbers["terrain"]:
        rows += terrain_rows(numbers["terrain"], hours)
    rows += describe.report_rows(numbers, hours.notices) + describe.output_rows(output)
    return Summary(rows, notices=hours.notices)


@with_examples(
    "station.akterm -o rose.png",
    'station.akterm --kind profile --z0 0.2 --time "2021-07-01 12:00" -o hour.svg',
    "station.akterm --kind section --z0 0.2 --start 2021-07-01 --end 2021-07-07 -o week.pdf",
    "station.akterm --kind speed-up --austal austal.txt --direction 240 --height 10 -o map.png",
)
def plot(
    inputs: Inputs,
    *,
    output: Annotated[Path, output_option("OUT", "The figure: .png, .svg or .pdf.")],
    language: OutputLanguage = "en",
    kind: Annotated[
        str, choice(_FIGURE, _KINDS + _TERRAIN_KINDS, "What to draw; default rose.")
    ] = "rose",
    time: Annotated[
        str | None, option(_FIGURE, "TIME", "End of the hour of a profile or hodograph, in UTC.")
    ] = None,
    variable: Annotated[
        str, option(_FIGURE, "NAME", "What a section shows; default wind_speed.")
    ] = "wind_speed",
    stability_class: Annotated[
        str | None,
        option(
            _FIGURE, "CLASS", "Class of a rose, or of the wind over terrain: 1 to 6, or I to V."
        ),
    ] = None,
    highest_speed: Annotated[
        float | None, number(_FIGURE, "M/S", "Draw a rose of only the winds up to this speed.")
    ] = None,
    direction: Annotated[
        float | None,
        number(
            _FIGURE, "DEG", "Direction of the wind over terrain; default the class's commonest."
        ),
    ] = None,
    height: Annotated[
        float | None, number(_FIGURE, "M", "Height above ground of a map of the wind, in m.")
    ] = None,
    period: PeriodOptions,
    given: Annotated[Values, Shared(SITE | PROJECT | MODEL | PROFILES | INPUT)],
) -> Summary:
    """Draw a wind rose, a profile, a section, the terrain or the wind around buildings."""
    from metprep.cli import describe
    from metprep.tasks.figure import Subject, write_figure

    require_project_for_terrain(given)
    request = request_of(inputs, given)
    subject = Subject(
        kind=kind,
        period=period.for_tasks(),
        time=time,
        variable=variable,
        stability_class=stability_class,
        highest_speed=highest_speed,
        levels=levels_of(given, request.model.rules),
        language=language,
        direction=direction,
        height=height,
    )
    with progress_bar("plot") as progress:
        series = write_figure(request, subject, output, progress)
    return Summary(describe.output_rows(output), notices=series.notices)
