"""The domain of a flow model: its nested meshes, and their place on the map."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from metprep.core.arrays import as_floats
from metprep.core.messages import error_of
from metprep.core.notices import Notice, record_notices
from metprep.core.rules import DEFAULT_HEIGHTS
from metprep.flow.buildings.plant import Plant, Solids, solids_of
from metprep.flow.mesh import Extent, Mesh, Point, blend_grounds
from metprep.flow.slopes import Emitter
from metprep.formats.rasters import open_terrain
from metprep.grid.geometry import Grid, as_map_point
from metprep.grid.ground import MapFrame, read_ground

MOST_CELLS, MOST_ALONG_AN_AXIS = 250_000, 2000  # of a map grid over terrain


@dataclass(frozen=True, eq=False)
class Domain:
    """Meshes from coarse to fine. Their coordinates count from the frame's origin."""

    grounds: list[Mesh]  # as the terrain files give them, each with all levels
    frame: MapFrame
    files: list[tuple[str, str | None]]  # the terrain files' names and SHA-256; none if flat
    anemometer: Point | None = None
    sources: Sequence[Emitter] = ()
    notices: Sequence[Notice] = ()
    plant: Plant | None = None  # if there are buildings
    _grids: dict[int, Grid] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def meshes(self) -> list[Mesh]:
        """The meshes as AUSTAL computes on them."""
        *outer, finest = blend_grounds(self.grounds)
        if self.plant is not None:
            finest = replace(finest, levels=finest.levels[: self.plant.finest_layers + 1])
        return [*outer, finest]

    @cached_property
    def solids(self) -> dict[int, Solids]:
        """By the index of the mesh, the solid cells of the two finest; none without buildings."""
        if self.plant is None:
            return {}
        indices = range(len(self.meshes))[-2:]
        return {index: solids_of(self.plant.buildings, self.meshes[index]) for index in indices}

    @cached_property
    def modelled_solids(self) -> dict[int, Solids]:
        """The `solids` of the meshes that get wakes: the finest, and perhaps the second finest."""
        found = dict(self.solids)
        second = len(self.meshes) - 2
        solids = found.pop(second, None)
        if solids and self.plant and self.plant.has_turbulence_on_second_grid:
            # On this mesh, TALdia overlooks the northernmost row.
            found[second] = replace(solids, layers=np.pad(solids.layers[:-1], ((0, 1), (0, 0))))
        return found

    @property
    def has_terrain(self) -> bool:
        """Whether the ground comes from files. Otherwise it is flat, at the altitude 0."""
        return bool(self.files)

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
            west, east = self.grid(0).edges(0)[[0, -1]]
            south, north = self.grid(0).edges(1)[[0, -1]]
            span = {"west": west, "east": east, "south": south, "north": north}
            raise error_of("anemometer_off_map_grid", x=on_map[0], y=on_map[1], **span)
        return replace(self, anemometer=point)


def domain_of_grid(grid: Grid, terrain: Sequence[Path], terrain_crs: str | None = None) -> Domain:
    """The domain of a map grid, with AUSTAL's standard levels."""
    nx, ny = grid.size
    if not terrain:
        raise error_of("ground_not_known")
    if nx * ny > MOST_CELLS or max(nx, ny) > MOST_ALONG_AN_AXIS:
        raise error_of(
            "too_many_cells_for_flow", nx=nx, ny=ny, most=MOST_CELLS, along=MOST_ALONG_AN_AXIS
        )
    frame = MapFrame.of_grid(grid)
    extent = Extent(*grid.origin, grid.cell, nx, ny)
    with record_notices("output") as notices:
        ground = read_ground(open_terrain(terrain, terrain_crs), frame, [extent])
    mesh = Mesh(*grid.origin, grid.cell, ground.heights[0], as_floats(DEFAULT_HEIGHTS))
    return Domain([mesh], frame, ground.files, notices=notices)
