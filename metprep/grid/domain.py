"""The domain of a flow model: its nested meshes, from an AUSTAL project or from a map grid."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

import numpy as np
import pyproj

from metprep.core.arrays import Array, as_floats, round_half_up
from metprep.core.errors import MetprepError
from metprep.core.notices import Notice, record_notices, warn
from metprep.core.rules import DEFAULT_HEIGHTS
from metprep.flow.mesh import Mesh, Point, blend_grounds
from metprep.flow.models import DEFAULT_FLOW
from metprep.flow.raster import Raster
from metprep.flow.slopes import Emitter
from metprep.formats.austal.ground import ground_file_name
from metprep.formats.austal.settings import Level, Settings, source_centres
from metprep.formats.rasters import TerrainFile, open_terrain
from metprep.grid.austal_txt import reference_on_map
from metprep.grid.geometry import ZONE_PREFIX, Grid, as_map_point
from metprep.grid.ground import MapFrame, ground_of, place_in_frame, system_of

MOST_AUSTAL_CELLS = 300  # along an axis
MOST_CELLS, MOST_ALONG_AN_AXIS = 250_000, 2000  # of a map grid over terrain
MOST_GRIDS, MOST_LAYERS = 9, 100
_FEWEST_NESTED_CELLS = 6


TerrainPaths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


class Project(NamedTuple):
    """An `austal.txt`, and what the user says about its terrain."""

    austal: Path
    terrain: Sequence[Path] = ()
    flow: str = DEFAULT_FLOW
    crs: str | None = None


@dataclass(frozen=True, eq=False)
class Domain:
    """Meshes from coarse to fine. Their coordinates count from the frame's origin."""

    grounds: list[Mesh]  # as the terrain files give them
    frame: MapFrame
    files: list[tuple[str, str | None]]  # the terrain files' names and SHA-256
    anemometer: Point | None = None
    sources: Sequence[Emitter] = ()
    settings: Settings | None = None  # of an AUSTAL project
    folder: Path | None = None  # of that project
    notices: Sequence[Notice] = ()
    _grids: dict[int, Grid] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def meshes(self) -> list[Mesh]:
        """The meshes as AUSTAL computes on them."""
        return blend_grounds(self.grounds)

    @cached_property
    def latitude(self) -> float | None:
        """The latitude [degrees] of the middle, if the map projection is known."""
        return None if self.frame.crs is None else self.grid(0).latitude

    @property
    def top(self) -> float:
        """The height [m] above ground at which the meshes end."""
        return float(self.grounds[0].levels[-1])

    def grid(self, index: int) -> Grid:
        """One of the meshes as a grid on the map."""
        if index not in self._grids:
            mesh = self.grounds[index]
            origin = self.on_map((mesh.x0, mesh.y0))
            self._grids[index] = Grid(str(self.frame.crs), origin, mesh.cell, mesh.size)
        return self._grids[index]

    def on_map(self, point: Point) -> Point:
        """A point's easting and northing [m]."""
        return point[0] + self.frame.east, point[1] + self.frame.north

    def with_anemometer_at(self, on_map: Point) -> "Domain":
        """The same with the anemometer at an easting and a northing [m]."""
        on_map = as_map_point(on_map, "the anemometer's position")
        point = on_map[0] - self.frame.east, on_map[1] - self.frame.north
        if not self.grounds[0].contains(point):
            (west, east), (south, north) = (self.grid(0).edges(axis)[[0, -1]] for axis in (0, 1))
            raise MetprepError(
                "the anemometer at {:.10g}, {:.10g} lies outside the grid, ".format(*on_map)
                + f"which spans {west:.10g} to {east:.10g} and {south:.10g} to {north:.10g}",
                "give `anemometer_position=...` in these coordinates, or leave it out to have a "
                "substitute position found",
            )
        return replace(self, anemometer=point)


def as_paths(terrain: TerrainPaths) -> list[Path]:
    """The paths of one terrain file or of several."""
    return [Path(terrain)] if isinstance(terrain, str | os.PathLike) else list(map(Path, terrain))


def domain_of_grid(grid: Grid, terrain: Sequence[Path]) -> Domain:
    """The domain of a map grid, with AUSTAL's standard levels."""
    nx, ny = grid.size
    if not terrain:
        raise MetprepError("the ground is not known", "name its file with `terrain=...`")
    if nx * ny > MOST_CELLS or max(nx, ny) > MOST_ALONG_AN_AXIS:
        raise MetprepError(
            f"{nx} x {ny} cells are too many for a flow model",
            f"use at most {MOST_CELLS:,} cells, and {MOST_ALONG_AN_AXIS} along an axis",
        )
    zone = _utm_zone(grid.projection) or int(grid.origin[0] // ZONE_PREFIX)
    frame, level = MapFrame(grid.crs, 0.0, 0.0, zone), Level(*grid.origin, grid.cell, nx, ny)
    with record_notices("output") as notices:
        files = open_terrain(terrain)
        ground = ground_of(place_in_frame(_rasters(files), frame, grid.origin), level, frame)
    mesh = Mesh(*grid.origin, grid.cell, ground, as_floats(DEFAULT_HEIGHTS))
    return Domain([mesh], frame, [file[:2] for file in files], notices=notices)


def domain_of_project(project: Project) -> Domain:
    """The grids of an `austal.txt`, with the ground from `terrain` or else from its `gh`."""
    with record_notices("output") as notices:
        return replace(_of_project(project.austal, project.terrain, project.crs), notices=notices)


def _of_project(austal: Path, terrain: Sequence[Path], crs: str | None) -> Domain:
    settings = Settings.read(austal)
    levels, heights = _nested_levels(settings), _level_heights(settings)
    anemometer, sources = _given_anemometer(settings), _emitters(settings)
    named = list(terrain) or _named_terrain(settings, austal.parent)
    own = [austal.parent / ground_file_name(n, len(levels)) for n in range(len(levels))]
    if not named and (missing := [path.name for path in own if not path.is_file()]):
        problem = f"`gh` names no file, and {missing[0]} is missing" if "gh" in settings else ""
        raise MetprepError(
            f"{settings.name}: {problem or 'there is no `gh`, so the terrain is not known'}",
            "name the terrain file with `gh`, or with `terrain=...`",
        )
    files = open_terrain(named or own)
    frame = _frame_of_project(settings, crs, _rasters(files))
    tiles = place_in_frame(_rasters(files), frame, levels[0][:2])
    meshes = []
    for index, level in enumerate(levels):
        ground = ground_of(tiles if named else [tiles[index]], level, frame)
        meshes.append(Mesh(level.x0, level.y0, level.cell, round_half_up(ground, 1), heights))
    digests = [file[:2] for file in files]
    return Domain(meshes, frame, digests, anemometer, sources, settings, austal.parent)


def has_buildings(settings: Settings) -> bool:
    """Whether the project has buildings, as boxes or as a raster."""
    return any(settings.text(key) for key in ("xb", "yb", "ab", "bb", "cb", "rb"))


def _rasters(files: Sequence[TerrainFile]) -> list[Raster]:
    return [raster for file in files for raster in file.rasters]


def _named_terrain(settings: Settings, folder: Path) -> list[Path]:
    """The file of `gh`; or none for the `zg` files, which AUSTAL takes whatever `gh` says."""
    name = settings.text("gh") or "*"
    path = folder / PureWindowsPath(name).as_posix()
    if name == "*" or re.fullmatch(r"zg0\d\.dmna", name, re.IGNORECASE):
        return []
    # Unlike `Path.exists`, this raises no error for a name that the system refuses.
    if not os.path.exists(path) and any(folder.glob("zg0?.dmna")):  # noqa: PTH110
        warn("ground_from_project", name=name)
        return []
    return [path]


def _frame_of_project(settings: Settings, crs: str | None, rasters: Sequence[Raster]) -> MapFrame:
    """The project's place on the map.

    The projection is the first of: `crs`; the terrain's, if it is of the same UTM zone; the
    European one of that zone; the terrain's, with a warning. Else it stays unknown.
    """
    reference = settings.reference()
    east, north = (reference.east, reference.north) if reference else (0.0, 0.0)
    zone = max(int(east // ZONE_PREFIX), 0)
    if crs is not None:
        return MapFrame(*reference_on_map(settings, crs), zone)
    system = system_of(rasters[0])
    in_metres = system and system.is_projected and system.axis_info[0].unit_conversion_factor == 1
    if system and in_metres and _utm_zone(system) == zone:
        return MapFrame(*reference_on_map(settings, system.to_string()), zone)
    try:
        return MapFrame(*reference_on_map(settings), zone, is_guessed=True)
    except MetprepError:
        if not system or not in_metres:
            return MapFrame(None, east, north, zone)
    warn("project_system_assumed", file=settings.name, crs=system.name)
    return MapFrame(system.to_string(), east, north, zone)


def _utm_zone(system: pyproj.CRS) -> int | None:
    """The number of a UTM zone, which pyproj gives as '32N' or '32N WITH PREFIX'."""
    number = re.match(r"\d+", system.utm_zone or "")
    return int(number[0]) if number else None


def _nested_levels(settings: Settings) -> list[Level]:
    """The grids from coarse to fine, if AUSTAL would take them."""
    levels = settings.levels()[::-1]
    for key in ("x0", "y0", "dd"):
        _require_one_decimal(settings, key)
    if len(levels) > MOST_GRIDS:
        raise settings.error("dd", f"gives more than {MOST_GRIDS} grids", "use fewer")
    for level in levels:
        if level.cell <= 0:
            raise settings.error("dd", "must be above 0", "mend the line")
        if max(level.nx, level.ny) > MOST_AUSTAL_CELLS:
            key = "nx" if level.nx > MOST_AUSTAL_CELLS else "ny"
            limit = f"is more than the {MOST_AUSTAL_CELLS} cells that AUSTAL takes"
            raise settings.error(key, limit, "use larger cells, or nested grids")
    for coarse, fine in pairwise(levels):
        if abs(coarse.cell - 2 * fine.cell) > 1e-6:
            hint = "list the grids from the finest outward, each with one cell size of its own"
            raise settings.error("dd", "must double from each grid to the next", hint)
        for axis, name in enumerate("xy"):
            cells, start = fine[3 + axis], (fine[axis] - coarse[axis]) / coarse.cell
            which = f"for the grid of {fine.cell:g} m"
            if cells % 2 or cells < _FEWEST_NESTED_CELLS:
                problem = f"must be even and at least {_FEWEST_NESTED_CELLS} {which}"
                raise settings.error(f"n{name}", problem, "AUSTAL needs that of an inner grid")
            if abs(start - round(start)) > 1e-6:
                problem = f"{which} is not on a line of the next coarser grid"
                raise settings.error(f"{name}0", problem, "AUSTAL needs that of an inner grid")
            if round(start) < 0 or round(start) + cells // 2 > coarse[3 + axis]:
                problem = f"{which} puts it partly outside the next coarser grid"
                raise settings.error(f"{name}0", problem, "move it, or enlarge the outer grid")
    return levels


def _level_heights(settings: Settings) -> Array:
    """The levels [m] above ground on which AUSTAL computes."""
    heights = settings.numbers("hh")
    if heights is not None and not settings.has_option("NOSTANDARD"):
        warn("levels_ignored", file=settings.name)
    elif heights is not None:
        _require_one_decimal(settings, "hh")
        rises = heights[0] == 0 and (np.diff(heights) > 0).all() and heights[-1] <= 20000
        if not rises or not 2 < heights.size <= MOST_LAYERS + 1:
            problem = f"must rise from 0 in 2 to {MOST_LAYERS} steps, to at most 20000 m"
            raise settings.error("hh", problem, "mend the line")
        return heights
    return as_floats(DEFAULT_HEIGHTS)


def _require_one_decimal(settings: Settings, key: str) -> None:
    values = as_floats(settings.numbers(key))
    if np.abs(values - np.round(values, 1)).max() > 1e-6:
        raise settings.error(key, "has more than one decimal", "round it, as AUSTAL would")


def _given_anemometer(settings: Settings) -> Point | None:
    if "xa" not in settings and "ya" not in settings:
        return None
    settings.require("xa", "ya", hint="give both, or neither to have a substitute position found")
    x, y = (round(settings.number(key) or 0.0, 1) for key in ("xa", "ya"))
    return x, y


def _emitters(settings: Settings) -> list[Emitter]:
    if "hq" not in settings:
        return []
    return [Emitter(*source) for source in np.column_stack(source_centres(settings)).tolist()]
