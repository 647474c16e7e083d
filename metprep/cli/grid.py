"""`metprep grid`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from metprep.cli.console import Summary, progress_bar, worded
from metprep.cli.help import with_examples
from metprep.cli.options import (
    Inputs,
    PeriodOptions,
    Shared,
    number,
    option,
)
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
    from metprep.grid.geometry import Grid
    from metprep.grid.study import Study

_GRID = "Grid"
_OF_A_PROJECT = PROJECT | {name: PROJECT[name]._replace(topic=_GRID) for name in ("austal", "crs")}

T = TypeVar("T")


@with_examples(
    "station.akterm --z0 0.2 --crs EPSG:25832 --origin 565000,5943000 --cell 50 --size 200,200 "
    "--start 2021-07-01 --end 2021-07-02 --variables u,v,k_w -o field.nc",
    "station.akterm --z0 0.2 --austal austal.txt --level 2 --end 2021-01-07 -o field.nc",
    "station.akterm --austal austal.txt --terrain dgm.tif --end 2021-01-07 -o hills.nc",
)
def grid(
    inputs: Inputs,
    *,
    output: Annotated[Path, option(None, "OUT.nc", "The file to write.", "--output", "-o")],
    origin: Annotated[
        str | None, option(_GRID, "X,Y", "Lower left corner in m: east, north.")
    ] = None,
    cell: Annotated[float | None, number(_GRID, "M", "Width of a cell, in m.")] = None,
    size: Annotated[str | None, option(_GRID, "NX,NY", "Number of cells.")] = None,
    level: Annotated[
        int, option(_GRID, "N", "Which of its nested grids; default 1, the finest.")
    ] = 1,
    variables: Annotated[str | None, option(_GRID, "LIST", "Such as u,v,k_w; default all.")] = None,
    anemometer_position: Annotated[
        str | None,
        option(
            "Terrain", "X,Y", "East, north in m; default xa, ya, or else a substitute position."
        ),
    ] = None,
    period: PeriodOptions,
    given: Annotated[Values, Shared(_OF_A_PROJECT | SITE | MODEL | PROFILES | INPUT)],
) -> Summary:
    """Write 3D fields on a map grid, flat or over terrain."""
    from metprep.cli import describe
    from metprep.grid import domain as domains
    from metprep.tasks import grid as task

    request, ground_rows = request_of(inputs, given), []
    project, terrain = request.project, given.get("terrain", ())
    if project is None:
        level = 1
    cells = grid_of_options(given, origin, cell, size)
    if project is not None:
        cells = project.grid(level)
    assert cells is not None

    names = [name.strip() for name in variables.split(",")] if variables else None
    wanted = levels_of(given, request.model.rules, project.heights if project else None)
    with progress_bar("grid") as progress:
        part = task.GridSelection(period.for_tasks(), names)
        if terrain or "flow" in given or anemometer_position:
            domain = project.domain if project else domains.domain_of_grid(cells, terrain)
            if anemometer_position:
                point = _pair(anemometer_position, float, "--anemometer-position")
                domain = domain.with_anemometer_at(point)
            flow = given.get("flow", DEFAULT_FLOW)
            hours, study = task.write_terrain_fields(
                request, domain, wanted, output, part, flow=flow, level=level, progress=progress
            )
            ground_rows = _ground_rows(study)
        else:
            hours = task.write_flat_fields(request, cells, wanted, output, part, progress)
    shape = "{} x {} cells of {:g} m, {} heights".format(
        *cells.size, cells.cell, wanted.heights.size
    )
    rows = [*describe.run_rows(hours, wanted.turbulence), ("grid", f"{shape}, {cells.crs}")]
    return Summary(rows + ground_rows + describe.output_rows(output), notices=hours.notices)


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


def _ground_rows(study: "Study") -> list[tuple[str, str]]:
    found = study.assessment
    shares = f"{found.share_gentle:.1%} steeper than 1:20, {found.share_steep:.1%} than 1:5"
    return [
        ("ground", f"{found.lowest:.0f} to {found.highest:.0f} m; {shares.replace('%', ' %')}"),
        ("flow", study.flow),
        ("position", "{:.10g},{:.10g}".format(*study.domain.on_map(study.anemometer))),
    ]


def _pair(text: str, kind: Callable[[str], T], flag: str) -> tuple[T, T]:
    try:
        first, second = map(kind, text.split(","))
    except ValueError:
        raise error_of("not_two_numbers", flag=flag, text=text) from None
    return first, second
