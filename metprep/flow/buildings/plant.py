"""A plant's sources and buildings, and the cells that these fill. Lengths are in m."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from metprep.core.arrays import Array, Complex, Integers, Mask
from metprep.flow.mesh import Mesh

WAKE_HEIGHTS = 10  # building heights; further away, AUSTAL takes the wind for undisturbed
_TOWER_SIDES = 12
_ON_THE_EDGE = 1e-6  # m
_SOLID_SCORE = 6  # see `solids_of`
_CLOSE = 10.0  # m; `clearance` gathers the buildings on a lattice of this spacing


class EmissionSource(NamedTuple):
    """A point, line, area or volume source, by its middle."""

    x: float
    y: float
    height: float  # of the middle
    base_height: float  # `hq`
    radius: float  # half the diagonal of its base
    length: float = 0.0
    width: float = 0.0
    angle: float = 0.0  # degrees anticlockwise


class Building(NamedTuple):
    """A box by its corner, or a cooling tower by its centre."""

    x: float
    y: float
    length: float
    width: float  # below 0, it is minus a tower's diameter
    height: float
    angle: float  # degrees anticlockwise about the corner
    radius: float  # of the circle by which AUSTAL lays out its grids

    @property
    def is_tower(self) -> bool:
        """Whether it is a cooling tower."""
        return self.width < 0

    @property
    def centre(self) -> complex:
        """x + iy of the middle."""
        if self.is_tower:
            return complex(self.x, self.y)
        diagonal = complex(self.length, self.width) * cmath.rect(1, math.radians(self.angle))
        return complex(self.x, self.y) + diagonal / 2

    @property
    def outline(self) -> Complex:
        """x + iy of the corners, anticlockwise. A tower has twelve."""
        if self.is_tower:
            angles = 2 * np.pi * (np.arange(_TOWER_SIDES) + 0.5) / _TOWER_SIDES
            return np.asarray(complex(self.x, self.y) - self.width / 2 * np.exp(1j * angles))
        corners = np.array([0, self.length, complex(self.length, self.width), 1j * self.width])
        return np.asarray(complex(self.x, self.y) + corners * np.exp(1j * np.radians(self.angle)))


class Plant(NamedTuple):
    """What stands on nested meshes, and how AUSTAL treats these for it."""

    buildings: Sequence[Building]
    sources: Sequence[EmissionSource]
    finest_layers: int  # with several meshes, the finest ends low
    has_turbulence_on_second_grid: bool
    is_raster: bool = False  # whether each building is only a cell of a raster


class Faces(NamedTuple):
    """Faces between a solid cell and the air, by the air's cell and the normal into it."""

    cell: Integers  # (3, faces): layer, j, i
    normal: Integers  # (3, faces): along z, y, x


@dataclass(frozen=True, eq=False)
class Solids:
    """The solid cells of a mesh. They form columns that stand on the ground."""

    mesh: Mesh
    layers: Integers  # (ny, nx), the number of solid cells in each column

    @cached_property
    def depth(self) -> int:
        """The number of layers that hold a solid cell."""
        return int(self.layers.max())

    @cached_property
    def cells(self) -> Mask:
        """Which cells (nz, ny, nx) are solid."""
        return np.arange(self.mesh.layers.size)[:, np.newaxis, np.newaxis] < self.layers

    @cached_property
    def roofs(self) -> Array:
        """The height of each column's roof, or 0."""
        return self.mesh.levels[self.layers]

    @cached_property
    def walls(self) -> Faces:
        """The upright faces."""
        cells, normals = [], []
        beyond = np.pad(self.cells[: self.depth], ((0, 0), (1, 1), (1, 1)))
        for normal in ((0, 0, 1), (0, 0, -1), (0, 1, 0), (0, -1, 0)):
            is_behind = np.roll(beyond, normal, axis=(0, 1, 2))[:, 1:-1, 1:-1]
            cells.append(np.argwhere(is_behind & ~self.cells[: self.depth]))
            normals.append(np.broadcast_to(normal, cells[-1].shape))
        return Faces(np.concatenate(cells).T, np.concatenate(normals).T)

    @property
    def face_count(self) -> int:
        """The number of wall and roof faces, on which the model's cost depends."""
        steps = sum(int(np.abs(np.diff(self.layers, axis=axis)).sum()) for axis in (0, 1))
        return steps + int(np.count_nonzero(self.layers))

    def roofs_at(self, points: Complex) -> Array:
        """The height of the roof, or 0, at points x + iy; NaN off the mesh."""
        mesh = self.mesh
        i, j = np.floor(np.array([points.real - mesh.x0, points.imag - mesh.y0]) / mesh.cell)
        is_on_mesh = (i >= 0) & (i < mesh.size[0]) & (j >= 0) & (j < mesh.size[1])
        roofs = np.full(points.shape, np.nan)
        roofs[is_on_mesh] = self.roofs[j[is_on_mesh].astype(int), i[is_on_mesh].astype(int)]
        return roofs

    def lowest_within(self, reach: int) -> Integers:
        """The fewest solid cells in any column up to so many cells from each column."""
        lowest = np.pad(self.layers, reach)
        for axis in (0, 1):
            windows = np.lib.stride_tricks.sliding_window_view(lowest, 2 * reach + 1, axis)
            lowest = windows.min(axis=-1)
        return lowest


def solids_of(buildings: Sequence[Building], mesh: Mesh) -> Solids:
    """The cells that count as solid, by TALdia's rule.

    A cell has nine probes. Its centre scores 2, and each of the eight points a quarter of the cell
    away along all axes scores 1, if they lie in or on a building. A cell is solid from 6 points.
    """
    x, y = (
        start + mesh.cell / 4 * np.arange(4 * cells)
        for start, cells in zip((mesh.x0, mesh.y0), mesh.size, strict=True)
    )
    heights = _building_heights(buildings, x, y) + _ON_THE_EDGE
    quarters = np.array([heights[j::4, i::4] for j in (1, 3) for i in (1, 3)])
    layers = np.zeros(mesh.size[::-1], np.int64)
    for centre, thickness in zip(mesh.layers, np.diff(mesh.levels), strict=True):
        score = 2 * (heights[2::4, 2::4] >= centre)
        for height in (centre - thickness / 4, centre + thickness / 4):
            score += (quarters >= height).sum(axis=0)
        is_solid = score >= _SOLID_SCORE
        if not is_solid.any():
            break
        layers += is_solid
    return Solids(mesh, layers)


def clearance(buildings: Sequence[Building], places: Complex) -> Array:
    """How far [m] each place x + iy lies beyond the reach of all wakes; below 0 within it."""
    reaches: dict[complex, float] = {}
    for building in buildings:  # those that stand close together, as in a raster, count as one
        centre = building.centre
        near = _CLOSE * complex(round(centre.real / _CLOSE), round(centre.imag / _CLOSE))
        reach = abs(centre - near) + building.radius + WAKE_HEIGHTS * building.height
        reaches[near] = max(reach, reaches.get(near, 0))
    least = np.full(places.shape, np.inf)
    for centre, reach in reaches.items():
        np.minimum(least, np.abs(places - centre) - reach, out=least)
    return least


def _building_heights(buildings: Sequence[Building], x: Array, y: Array) -> Array:
    """The height of the highest building at each point (y, x) of a lattice, or 0."""
    heights = np.zeros((y.size, x.size))
    for building in buildings:
        if building.width == 0 or (building.width > 0 and building.length == 0):
            continue
        corners = building.outline
        rows, columns = _span(y, corners.imag), _span(x, corners.real)
        window = heights[rows, columns]
        is_inside: Mask | bool = True
        if building.angle or building.is_tower:
            points = x[columns] + 1j * y[rows, np.newaxis]
            for corner, side in zip(corners, np.roll(corners, -1) - corners, strict=True):
                is_inside &= ((points - corner) * abs(side) / side).imag >= -_ON_THE_EDGE
        np.maximum(window, building.height, out=window, where=is_inside)
    return heights


def _span(axis: Array, values: Array) -> slice:
    """The part of a rising axis from the least of some values to the greatest."""
    return slice(*np.searchsorted(axis, [values.min() - _ON_THE_EDGE, values.max() + _ON_THE_EDGE]))
