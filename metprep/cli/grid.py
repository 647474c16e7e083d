"""`metprep grid`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

import metprep
from metprep.cli.console import Summary, progress_bar
from metprep.cli.groups import number, option
from metprep.cli.help import with_examples
from metprep.cli.options import (
    FieldOptions,
    InputOptions,
    Inputs,
    ModelOptions,
    PeriodOptions,
    SiteOptions,
    request_from,
)
from metprep.cli.terrain import TERRAIN, TerrainOptions
from metprep.core.errors import MetprepError
from metprep.core.rules import DEFAULT_HEIGHTS
from metprep.flow.models import DEFAULT_FLOW

if TYPE_CHECKING:
    from metprep.grid.study import Study

_GRID = "Grid"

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
    crs: Annotated[
        str | None, option(_GRID, "NAME", "Map projection, such as EPSG:25832.", "--crs")
    ] = None,
    origin: Annotated[
        str | None, option(_GRID, "X,Y", "Lower left corner in m: east, north.")
    ] = None,
    cell: Annotated[float | None, number(_GRID, "M", "Width of a cell, in m.")] = None,
    size: Annotated[str | None, option(_GRID, "NX,NY", "Number of cells.")] = None,
    austal: Annotated[
        Path | None, option(_GRID, "FILE", "Take grid and heights from an austal.txt.")
    ] = None,
    level: Annotated[
        int, option(_GRID, "N", "Which of its nested grids; default 1, the finest.")
    ] = 1,
    variables: Annotated[str | None, option(_GRID, "LIST", "Such as u,v,k_w; default all.")] = None,
    ground: TerrainOptions,
    anemometer_position: Annotated[
        str | None,
        option(TERRAIN, "X,Y", "East, north in m; default xa, ya, or else a substitute position."),
    ] = None,
    period: PeriodOptions,
    site: SiteOptions,
    model: ModelOptions,
    levels: FieldOptions,
    reading: InputOptions,
) -> Summary:
    """Write 3D fields on a map grid, flat or over terrain."""
    from metprep.cli import describe
    from metprep.grid import domain as domains
    from metprep.tasks import grid as task

    heights, domain = None, None
    over_terrain = ground.terrain or ground.flow or anemometer_position
    if austal is not None and (origin, cell, size) == (None, None, None):
        if over_terrain:  # the terrain file may tell the projection
            domain = domains.domain_of_project(ground.project(austal, crs))
            crs = domain.frame.crs
        cells, heights = metprep.grid.from_austal(austal, level=level, crs=crs)
    elif austal is None and crs and origin and size and cell is not None:
        cells = metprep.grid.Grid(
            crs, _pair(origin, float, "--origin"), cell, _pair(size, int, "--size")
        )
    else:
        raise typer.BadParameter("give either --crs, --origin, --cell and --size, or --austal")

    names = [name.strip() for name in variables.split(",")] if variables else None
    wanted = levels.checked(model.rules, heights or DEFAULT_HEIGHTS)
    job, ground_rows = request_from(inputs, reading, site, model), []
    with progress_bar("grid") as progress:
        part = task.GridSelection(period.for_tasks(), names)
        if over_terrain:
            domain = domain or domains.domain_of_grid(cells, ground.terrain or ())
            if anemometer_position:
                point = _pair(anemometer_position, float, "--anemometer-position")
                domain = domain.with_anemometer_at(point)
            flow = ground.flow or DEFAULT_FLOW
            hours, study = task.write_terrain_fields(
                job,
                domain,
                wanted,
                output,
                part,
                flow=flow,
                level=level if austal else 1,
                progress=progress,
            )
            ground_rows = _ground_rows(study)
        else:
            hours = task.write_flat_fields(
                job, cells, wanted, output, part, progress, austal, crs is None
            )
    shape = "{} x {} cells of {:g} m, {} heights".format(
        *cells.size, cells.cell, wanted.heights.size
    )
    rows = [*describe.run_rows(hours, wanted.turbulence), ("grid", f"{shape}, {cells.crs}")]
    return Summary(rows + ground_rows + describe.output_rows(output), notices=hours.notices)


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
        raise MetprepError(f"{flag} {text} is not two numbers with a comma between them") from None
    return first, second
