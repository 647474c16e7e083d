"""`metprep grid`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from metprep.cli.console import Rows, Summary, progress_bar, worded
from metprep.cli.help import with_examples
from metprep.cli.options import Inputs, PeriodOptions, Shared, number, option, output_option, switch
from metprep.core.messages import error_of, message
from metprep.flow.models import DEFAULT_FLOW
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

if TYPE_CHECKING:
    from metprep.austal.project import Project
    from metprep.grid.domain import Domain
    from metprep.grid.geometry import Grid
    from metprep.grid.study import Study

T = TypeVar("T")

GRID_TOPIC = "Grid (give --austal, or else --crs, --origin, --cell and --size)"
PROJECT_AS_GRID = PROJECT | {
    "austal": PROJECT["austal"]._replace(topic=GRID_TOPIC),
    "crs": PROJECT["crs"]._replace(
        topic=GRID_TOPIC, help="Map projection, such as EPSG:25832; default that of austal.txt."
    ),
}
Origin = Annotated[str | None, option(GRID_TOPIC, "X,Y", "Lower left corner in m: east, north.")]


@with_examples(
    "station.akterm --z0 0.2 --crs EPSG:25832 --origin 565000,5943000 --cell 50 --size 200,200 "
    "--start 2021-07-01 --end 2021-07-02 --variables u,v,k_w -o field.nc",
    "station.akterm --z0 0.2 --austal austal.txt --level 2 --end 2021-01-07 -o field.nc",
    "station.akterm --austal austal.txt --terrain dgm.tif --end 2021-01-07 -o hills.nc",
    "station.akterm --austal austal.txt --compact -o year.nc",
)
def grid(
    inputs: Inputs,
    *,
    output: Annotated[Path, output_option("OUT.nc", "The NetCDF file to write.")],
    variables: Annotated[
        str | None, option(None, "LIST", "The fields to write, such as u,v,k_w; default all.")
    ] = None,
    compact: Annotated[
        bool, switch(None, "--compact", "Write all grids and any buildings in one small file.")
    ] = False,
    origin: Origin = None,
    cell: Annotated[float | None, number(GRID_TOPIC, "M", "Width of a cell, in m.")] = None,
    size: Annotated[str | None, option(GRID_TOPIC, "NX,NY", "Number of cells.")] = None,
    level: Annotated[
        int, option(GRID_TOPIC, "N", "Which of a project's nested grids; default 1, the finest.")
    ] = 1,
    period: PeriodOptions,
    given: Annotated[Values, Shared(SITE | PROJECT_AS_GRID | MODEL | PROFILES | INPUT)],
    anemometer_position: Annotated[
        str | None,
        option(
            "Terrain", "X,Y", "East, north in m; default xa, ya, or else a substitute position."
        ),
    ] = None,
) -> Summary:
    """Write 3D fields on a map grid: flat, over terrain, or around buildings."""
    from metprep.cli import describe
    from metprep.tasks import grid as task

    request = request_of(inputs, given)
    project = request.project
    place = grid_of_options(given, origin, cell, size) or project
    assert place is not None
    levels = levels_of(given, request.model.rules, project.heights if project else None)
    if compact:
        _refuse_a_selection(heights="heights" in given, variables=bool(variables), level=level != 1)
    # Dense fields take a project's ground only if an option asks for it.
    asks_for_flow = given.get("terrain") or "flow" in given or anemometer_position
    domain = None
    if asks_for_flow or (compact and project and project.has_flow):
        domain = _domain(place, given, anemometer_position)
    names = [name.strip() for name in variables.split(",")] if variables else None
    part = task.GridSelection(period.for_tasks(), names, level if project else 1)
    write = task.write_compact if compact else task.write_dense
    flow = given.get("flow", DEFAULT_FLOW)
    with progress_bar("grid") as progress:
        written = write(request, domain or place, levels, output, part, flow, progress)
    rows = [*describe.run_rows(written.hours, levels.turbulence), ("grid", written.grids)]
    rows += _flow_rows(written.study) if written.study else []
    return Summary(rows + describe.output_rows(output), notices=written.hours.notices)


def grid_of_options(
    given: Values, origin: str | None, cell: float | None, size: str | None
) -> "Grid | None":
    """The grid that the options describe; None if they name a project instead."""
    from metprep.grid.geometry import Grid

    if "austal" in given and (origin, cell, size) == (None, None, None):
        return None
    if "austal" in given or "crs" not in given or not origin or not size or cell is None:
        raise typer.BadParameter(worded(message("map_grid_or_project")))
    return Grid(given["crs"], _pair(origin, float, "--origin"), cell, _pair(size, int, "--size"))


def _domain(place: "Project | Grid", given: Values, position: str | None) -> "Domain":
    """The domain of a project or of a grid, with the anemometer at any `position`."""
    from metprep.grid.domain import domain_of_grid
    from metprep.grid.geometry import Grid

    if isinstance(place, Grid):
        domain = domain_of_grid(place, given.get("terrain", ()), given.get("terrain_crs"))
    else:
        domain = place.domain
    if position:
        return domain.with_anemometer_at(_pair(position, float, "--anemometer-position"))
    return domain


def _refuse_a_selection(**is_given: bool) -> None:
    """Refuse any of these options that is given, since a compact file holds everything."""
    for name, given in is_given.items():
        if given:
            raise typer.BadParameter(worded(message("compact_holds_all", option=name)))


def _flow_rows(study: "Study") -> Rows:
    east, north = study.domain.on_map(study.anemometer)
    position = ("position", f"{east:.10g},{north:.10g}")
    if not study.domain.has_terrain:
        return [position]
    found = study.assessment
    shares = f"{found.share_gentle:.1%} steeper than 1:20, {found.share_steep:.1%} than 1:5"
    ground = f"{found.lowest:.0f} to {found.highest:.0f} m; {shares.replace('%', ' %')}"
    return [("ground", ground), ("flow", study.flow), position]


def _pair(text: str, kind: Callable[[str], T], flag: str) -> tuple[T, T]:
    try:
        first, second = map(kind, text.split(","))
    except ValueError:
        raise error_of("not_two_numbers", flag=flag, text=text) from None
    return first, second
