"""`metprep report`."""

from pathlib import Path
from typing import Annotated

import typer

from metprep.cli.console import Summary, progress_bar, worded
from metprep.cli.help import with_examples
from metprep.cli.options import (
    Inputs,
    Shared,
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
    PROJECT,
    SITE,
    Values,
    cover_of,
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
