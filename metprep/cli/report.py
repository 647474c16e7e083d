"""`metprep report` and `metprep plot`."""

from pathlib import Path
from typing import Annotated

import typer

from metprep.cli.console import Summary, progress_bar, worded
from metprep.cli.help import with_examples
from metprep.cli.options import (
    Inputs,
    Language,
    PeriodOptions,
    Shared,
    choice,
    number,
    option,
    require_project_for_terrain,
)
from metprep.cli.roughness import MAP, Classes
from metprep.cli.terrain import terrain_rows
from metprep.core.messages import message
from metprep.tasks.options import (
    COVER,
    INPUT,
    MODEL,
    PROFILES,
    PROJECT,
    SITE,
    Values,
    cover_of,
    levels_of,
    request_of,
)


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
        option(
            None,
            "OUT",
            ".pdf, .html, .json, or .zip for single figures and tables.",
            "--output",
            "-o",
        ),
    ],
    land_cover: Annotated[
        list[Path] | None, option(MAP, "FILE", "With --austal: the register or a raster, for z0.")
    ] = None,
    classes: Classes = None,
    given: Annotated[Values, Shared(COVER | PROJECT | SITE | MODEL | INPUT)],
) -> Summary:
    """Write the QA report for a permit application."""
    from metprep.cli import describe
    from metprep.tasks import outputs

    require_project_for_terrain(given)
    if (land_cover or classes) and "austal" not in given:
        raise typer.BadParameter(worded(message("report_land_cover_without_project")))
    given = given | {"land_cover": land_cover, "classes": classes}
    with progress_bar("report"):
        hours, numbers = outputs.report_on_files(request_of(inputs, given), output, cover_of(given))
    rows = describe.run_rows(hours) + (
        terrain_rows(numbers["terrain"], hours) if numbers["terrain"] else []
    )
    rows += describe.report_rows(numbers, hours.notices) + describe.output_rows(output)
    return Summary(rows, notices=hours.notices)


_KINDS = ("rose", "profile", "hodograph", "section")
_TERRAIN_KINDS = (
    "relief",
    "speed-up",
    "terrain-section",
    "anemometer",
    "buildings",
    "buildings-section",
)
_FIGURE, _TERRAIN = "Figure", "Terrain"


@with_examples(
    "station.akterm -o rose.png",
    'station.akterm --kind profile --z0 0.2 --time "2021-07-01 12:00" -o hour.svg',
    "station.akterm --kind section --z0 0.2 --start 2021-07-01 --end 2021-07-07 -o week.pdf",
    "station.akterm --kind speed-up --austal austal.txt --direction 240 --height 10 -o map.png",
)
def plot(
    inputs: Inputs,
    *,
    output: Annotated[Path, option(None, "OUT", "Ends in .png, .svg or .pdf.", "--output", "-o")],
    language: Language = "en",
    kind: Annotated[
        str, choice(_FIGURE, _KINDS + _TERRAIN_KINDS, "What to draw; default rose.")
    ] = "rose",
    time: Annotated[
        str | None, option(_FIGURE, "TIME", "End of the hour of a profile or hodograph, in UTC.")
    ] = None,
    variable: Annotated[
        str, option(_FIGURE, "NAME", "Of a section; default wind_speed.")
    ] = "wind_speed",
    stability_class: Annotated[
        str | None,
        option(_FIGURE, "CLASS", "Of a rose, or of the wind over terrain: 1 to 6, or I to V."),
    ] = None,
    highest_speed: Annotated[float | None, number(_FIGURE, "M/S", "A rose of weak winds.")] = None,
    direction: Annotated[
        float | None, number(_TERRAIN, "DEG", "Of the inflow; default the class's commonest.")
    ] = None,
    height: Annotated[
        float | None,
        number(_TERRAIN, "M", "Of a map of the wind, above ground."),
    ] = None,
    period: PeriodOptions,
    given: Annotated[Values, Shared(PROJECT | SITE | MODEL | PROFILES | INPUT)],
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
