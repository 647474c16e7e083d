"""`metprep cold-air`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from metprep.cli.console import Rows, Summary, aligned_table, json_text, progress_bar
from metprep.cli.grid import GRID_TOPIC, PROJECT_AS_GRID, Origin, grid_of_options
from metprep.cli.help import with_examples
from metprep.cli.options import AsJson, Shared, argument, number, option, output_option
from metprep.core.language import Language
from metprep.core.notices import restore_notice
from metprep.tasks.options import INPUT, LAND_COVER, MODEL, SITE, Values, among, request_of, without

if TYPE_CHECKING:
    from metprep.grid.cold_air.numbers import ColdAirNumbers

_SHARED = (
    without(PROJECT_AS_GRID, "flow")
    | LAND_COVER
    | among(SITE, ["z0", "latitude", "longitude"])
    | among(MODEL, ["rules", "stability"])
    | INPUT
)


@with_examples(
    "station.akterm --austal austal.txt -o night.nc",
    "--crs EPSG:25832 --origin 678000,5641000 --cell 100 --size 80,80 --terrain dgm.tif "
    "--land-cover corine.tif -o night.nc",
)
def cold_air(
    inputs: Annotated[
        list[Path] | None,
        argument("INPUT", "A station's files, to count the nights with cold air."),
    ] = None,
    *,
    output: Annotated[Path, output_option("OUT.nc", "The NetCDF file to write.")],
    hours: Annotated[int, option(None, "N", "Hours after sunset, up to 16; default 8.")] = 8,
    as_json: AsJson = False,
    origin: Origin = None,
    cell: Annotated[float | None, number(GRID_TOPIC, "M", "Width of a cell, 10 to 500 m.")] = None,
    size: Annotated[
        str | None, option(GRID_TOPIC, "NX,NY", "Number of cells; at most 250,000 in all.")
    ] = None,
    given: Annotated[Values, Shared(_SHARED)],
) -> Summary:
    """Screen whether cold air drains past the sources at night.

    It finds where the air flows; its speeds can be wrong by a factor of three. It follows no
    guideline, and changes neither the series nor the wind library. The land cover sets the
    cooling; without a map, all is open land.
    """
    from metprep.cli import describe
    from metprep.tasks import cold_air as task

    grid = grid_of_options(given, origin, cell, size)
    request = request_of(inputs or [], given)
    with progress_bar("cold air") as progress:
        numbers = task.write_night(request, grid, given, hours, output, progress)
    if as_json:
        return Summary(text=json_text(numbers))
    rows = [*cold_air_rows(numbers), *describe.output_rows(output)]
    return Summary(rows, _tables(numbers), notices=list(map(restore_notice, numbers["notices"])))


def cold_air_rows(numbers: "ColdAirNumbers") -> Rows:
    """The domain and the verdicts, for a summary."""
    from metprep.grid.cold_air import wording

    locale = Language("en")
    rows = [("cold air", wording.domain_text(numbers, locale))]
    for count, source in enumerate(numbers["sources"], start=1):
        rows.append(("", wording.verdict_text(count, source, locale)))
    return rows


def _tables(numbers: "ColdAirNumbers") -> str:
    """Each source by hour, the station's nights by sector, and the limits of the method."""
    from metprep.grid.cold_air import wording

    locale = Language("en")
    parts = []
    for count, source in enumerate(numbers["sources"], start=1):
        table = aligned_table(wording.hourly_table(source, locale), right=(0, 1, 3, 4))
        parts.append(f"{locale('cold_air.hour_table', number=count, **source)}\n{table}")
    if numbers["nights"]:
        classes = numbers["nights"]["classes"]
        lines = [wording.nights_text(name, found, locale) for name, found in classes.items()]
        table = aligned_table(wording.sector_table(classes, locale), right=range(1, 14))
        parts.append("\n".join([*lines, locale("cold_air.sector_table"), table]))
    return "\n\n".join([*parts, locale("cold_air.in_short")])
