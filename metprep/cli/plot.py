"""`metprep plot`."""

from pathlib import Path
from typing import Annotated

from metprep.cli.console import Summary, progress_bar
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
from metprep.tasks.options import (
    INPUT,
    MODEL,
    PROFILES,
    PROJECT,
    SITE,
    Values,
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
