"""`metprep audit`."""

from pathlib import Path
from typing import Annotated

import typer

from metprep.cli.console import Summary, console_language, json_text
from metprep.cli.help import with_examples
from metprep.cli.options import ProjectFolder, Shared, option, switch
from metprep.cli.roughness import MAP, Classes
from metprep.tasks.options import (
    COVER,
    INPUT,
    MODEL,
    SITE,
    TERRAIN,
    Values,
    among,
    project_options_of,
    request_of,
)

_OPTIONS = (
    among(COVER, ["language"])
    | {name: option for name, option in TERRAIN.items() if name != "flow"}
    | among(MODEL, ["stability", "seed", "no_spread"])
    | {"rules": MODEL["rules"]._replace(default=None)}
    | among(SITE, ["latitude", "longitude"])
    | INPUT
)


@with_examples(
    "plant",
    "plant station.akterm --land-cover z0-utm.dmna",
    "plant --language de -o pruefung.pdf",
)
def audit(
    folder: ProjectFolder,
    inputs: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="INPUT",
            help="The station's files; by default those that the folder has.",
            show_default=False,
        ),
    ] = None,
    *,
    output: Annotated[
        Path | None, option(None, "OUT", "Also write a .pdf, .html or .json.", "--output", "-o")
    ] = None,
    json: Annotated[bool, switch(None, "--json", "Print JSON, with every differing hour.")] = False,
    land_cover: Annotated[
        list[Path] | None, option(MAP, "FILE", "AUSTAL's register or a raster, to check z0.")
    ] = None,
    classes: Classes = None,
    given: Annotated[Values, Shared(_OPTIONS)],
) -> Summary:
    """Check an AUSTAL project of any program, and change nothing.

    It tells whether AUSTAL will start, whether the series, the ground and the wind library belong
    to the project, and whether the log is of these files. The exit status is 1 if a check fails.
    """
    from metprep.cli import describe
    from metprep.tasks.audit import audit_folder

    language = given.get("language") or console_language()
    options = project_options_of(folder, given | {"land_cover": land_cover, "classes": classes})
    found = audit_folder(options, request_of(inputs or [], given), language, output)
    failed = found["verdict"] == "fail"
    if json:
        return Summary(text=json_text(found), failed=failed)
    rows = describe.audit_rows(found, language) + (describe.output_rows(output) if output else [])
    return Summary(rows, failed=failed)
