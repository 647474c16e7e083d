"""`metprep audit`."""

from pathlib import Path
from typing import Annotated

from metprep.cli.console import Summary, console_language, json_text
from metprep.cli.help import with_examples
from metprep.cli.options import ProjectFolder, Shared, argument, output_option, switch
from metprep.tasks.options import (
    COVER,
    INPUT,
    LAND_COVER,
    MODEL,
    RULES_OF_A_PROJECT,
    SITE,
    TERRAIN,
    Values,
    among,
    project_options_of,
    request_of,
    without,
)

_LANGUAGE = COVER["language"]._replace(
    help="Language of the findings; default METPREP_LANGUAGE, else en.", default=None
)
_OPTIONS = (
    {"language": _LANGUAGE}
    | LAND_COVER
    | without(TERRAIN, "flow")
    | among(SITE, ["latitude", "longitude"])
    | INPUT
    | RULES_OF_A_PROJECT
    | among(MODEL, ["stability", "seed", "no_spread"])
)


@with_examples(
    "plant",
    "plant station.akterm --land-cover z0-utm.dmna",
    "plant --language de -o pruefung.pdf",
)
def audit(
    folder: ProjectFolder,
    inputs: Annotated[
        list[Path] | None, argument("INPUT", "The station's files; default those in the folder.")
    ] = None,
    *,
    output: Annotated[
        Path | None, output_option("OUT", "Also write the findings as .pdf, .html or .json.")
    ] = None,
    as_json: Annotated[
        bool, switch(None, "--json", "Print everything as JSON, with every differing hour.")
    ] = False,
    given: Annotated[Values, Shared(_OPTIONS)],
) -> Summary:
    """Check an AUSTAL project of any program, and change nothing.

    It tells whether AUSTAL will start, whether the series, the ground and the wind library belong
    to the project, and whether the log is of these files. The exit status is 1 if a check fails.
    """
    from metprep.cli import describe
    from metprep.tasks.audit import audit_folder

    language = given.get("language") or console_language()
    options = project_options_of(folder, given)
    found = audit_folder(options, request_of(inputs or [], given), language, output)
    failed = found["verdict"] == "fail"
    if as_json:
        return Summary(text=json_text(found), failed=failed)
    rows = describe.audit_rows(found, language) + describe.output_rows(output)
    return Summary(rows, failed=failed)
