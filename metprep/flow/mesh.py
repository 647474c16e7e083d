"""AUSTAL's staggered grid, whose levels follow the ground, and the wind fields on it.

A field is an array (3, nz + 1, ny + 1, nx + 1). Cell (k, j, i) counts from 1 along each axis, and
holds u on its east face, v on its north face, and the flux through its upper level per horizontal
area. The faces on the grid's west side, south side and ground have the index 0 along their own
axis. All other entries with an index 0 are unused, and hold zeros.

Over the ground z_g, with the cell size Δ and a layer's thickness D, all in m and m/s:

    w = flux + u ∂z_g/∂x + v ∂z_g/∂y
    div = (u_east - u_west + v_north - v_south) / Δ + (flux_upper - flux_lower) / D

A list of nested meshes always runs from the coarsest to the finest.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from metprep.core.arrays import Array, Complex, Mask, as_floats

Field: TypeAlias = NDArray[np.float32]
Point: TypeAlias = tuple[float, float]

U, V, FLUX = range(3)
_BLENDED_RINGS = 3  # of a fine mesh's corners, which take the coarse mesh's ground


class Extent(NamedTuple):
    """A grid without its ground: the lower left corner and cell size [m], and the cell counts."""

    x0: float
    y0: float
    cell: float
    nx: int
    ny: int


@dataclass(frozen=True, eq=False)
class Mesh:
    """Square cells over a piece of ground. All lengths are in m."""

    x0: float  # the lower left corner
    y0: float
    cell: float
    ground: Array  # above sea level, at the corners (ny + 1, nx + 1), from the south
    levels: Array  # above ground, from 0

    @property
    def size(self) -> tuple[int, int]:
        """The number of cells along x and y."""
        return self.ground.shape[1] - 1, self.ground.shape[0] - 1

    @property
    def x(self) -> Array:
        """The corners along x."""
        return as_floats(self.x0 + self.cell * np.arange(self.ground.shape[1]))

    @property
    def y(self) -> Array:
        """The corners along y."""
        return as_floats(self.y0 + self.cell * np.arange(self.ground.shape[0]))

    @property
    def layers(self) -> Array:
        """The middle of each layer, above ground."""
        return midpoints(self.levels)

    @cached_property
    def cell_ground(self) -> Array:
        """The ground at the cells' centres (ny, nx)."""
        return midpoints(midpoints(self.ground, 0), 1)

    @cached_property
    def slopes(self) -> Array:
        """The rise of the ground along x and along y (2, ny, nx), from each cell's corners."""
        along_x, along_y = np.diff(self.ground, axis=1), np.diff(self.ground, axis=0)
        return as_floats([midpoints(along_x, 0), midpoints(along_y, 1)]) / as_floats(self.cell)

    def contains(self, point: Point) -> bool:
        """Whether the point lies on the mesh, or on its edge."""
        return bool(self.x0 <= point[0] <= self.x[-1] and self.y0 <= point[1] <= self.y[-1])

    def contains_lattice(self, x: Array, y: Array) -> Mask:
        """Which points (y, x) of a lattice lie on the mesh, or on its edge."""
        return np.outer((y >= self.y0) & (y <= self.y[-1]), (x >= self.x0) & (x <= self.x[-1]))

    def sample(self, at_corners: NDArray[Any], x: Array, y: Array) -> NDArray[Any]:
        """Bilinear values (..., y, x). Beyond the edge, those of the edge hold."""
        rows = interpolate_along(at_corners, (y - self.y0) / self.cell, -2)
        return interpolate_along(rows, (x - self.x0) / self.cell, -1)

    def new_field(self) -> Field:
        """A field of air at rest."""
        return np.zeros((3, self.levels.size, *self.ground.shape), np.float32)


def midpoints(values: NDArray[Any], axis: int = 0) -> NDArray[Any]:
    """The means of neighbours along an axis."""
    swapped = values.swapaxes(axis, 0)
    return np.asarray(((swapped[1:] + swapped[:-1]) / 2).swapaxes(0, axis))


def interpolate_along(values: NDArray[Any], places: Array, axis: int) -> NDArray[Any]:
    """Linear values at fractional indices along a negative axis; constant beyond its ends."""
    last = values.shape[axis] - 1
    places = np.clip(places, 0, last)
    lower = places.astype(int)
    later_axes = tuple(range(1, -axis))
    share = np.expand_dims((places - lower).astype(values.real.dtype), later_axes)
    below, above = values.take(lower, axis), values.take(np.minimum(lower + 1, last), axis)
    return np.asarray(below + share * (above - below))


def linear_weights(heights: Array, known: Array) -> Array:
    """The matrix (heights, known) that interpolates linearly, and is constant beyond the ends."""
    return np.column_stack([np.interp(heights, known, unit) for unit in np.eye(known.size)])


def wind_at_centres(field: Field, layers: slice = slice(None)) -> NDArray[np.complex64]:
    """The horizontal wind u + iv at the cells' centres (layer, ny, nx), with layers from 0."""
    u, v = field[U, 1:][layers], field[V, 1:][layers]
    return np.asarray(midpoints(u[:, 1:], 2) + 1j * midpoints(v[:, :, 1:], 1))


def layer_winds_at(mesh: Mesh, field: Field, point: Point) -> Complex:
    """The wind u + iv in each layer over a point: u is linear in x within its cell, and v in y."""
    x, y = (point[0] - mesh.x0) / mesh.cell, (point[1] - mesh.y0) / mesh.cell
    i, j = min(int(x), mesh.size[0] - 1), min(int(y), mesh.size[1] - 1)
    u = field[U, 1:, j + 1, i : i + 2] @ [i + 1 - x, x - i]
    v = field[V, 1:, j : j + 2, i + 1] @ [j + 1 - y, y - j]
    return np.asarray(u + 1j * v)


def continuity_flux(mesh: Mesh, field: Field) -> Field:
    """The flux (nz + 1, ny, nx) that leaves no divergence, summed upward as AUSTAL does."""
    outflow = np.diff(field[U, :, 1:], axis=2) + np.diff(field[V, :, :, 1:], axis=1)
    outflow *= (np.diff(mesh.levels, prepend=0) / -mesh.cell).astype(np.float32)[:, None, None]
    for level in range(1, len(outflow)):  # several times faster than cumsum along this axis
        outflow[level] += outflow[level - 1]
    return outflow


def finest_containing(meshes: Sequence[Mesh], point: Point) -> int | None:
    """The index of the finest mesh that contains a point; None if none does."""
    return max((index for index, mesh in enumerate(meshes) if mesh.contains(point)), default=None)


def ground_at(meshes: Sequence[Mesh], x: Array, y: Array) -> Array:
    """The ground (y, x), each point from the finest mesh that holds it."""
    ground = meshes[0].sample(meshes[0].ground, x, y)
    for mesh in meshes[1:]:
        ground = np.where(mesh.contains_lattice(x, y), mesh.sample(mesh.ground, x, y), ground)
    return ground


def offset_within(coarse: Mesh, fine: Mesh) -> tuple[int, int]:
    """The coarse corner (i, j) at which the fine mesh begins."""
    return round((fine.x0 - coarse.x0) / coarse.cell), round((fine.y0 - coarse.y0) / coarse.cell)


def blend_grounds(meshes: Sequence[Mesh]) -> list[Mesh]:
    """Nested meshes with their grounds fitted to each other, as AUSTAL does after reading them.

    From fine to coarse, each coarse corner within a fine mesh becomes a weighted mean of the nine
    fine ones around it. Then, from coarse to fine, the three outer rings of fine corners become
    bilinear in the coarse ground.
    """
    meshes = [replace(mesh, ground=mesh.ground.copy()) for mesh in meshes]
    pairs = list(pairwise(meshes))
    for coarse, fine in reversed(pairs):
        smooth = fine.ground[1:-1, 1:-1]
        for axis in (0, 0, 1, 1):  # the weights (1, 2, 1) along each axis
            smooth = midpoints(smooth, axis)
        i, j = offset_within(coarse, fine)
        nx, ny = fine.size
        coarse.ground[j + 1 : j + ny // 2, i + 1 : i + nx // 2] = smooth[::2, ::2]
    for coarse, fine in pairs:
        rim = np.ones(fine.ground.shape, bool)
        rim[_BLENDED_RINGS:-_BLENDED_RINGS, _BLENDED_RINGS:-_BLENDED_RINGS] = False
        fine.ground[rim] = coarse.sample(coarse.ground, fine.x, fine.y)[rim]
    return meshes


def copy_sides(coarse: Mesh, outer: Field, fine: Mesh, inner: Field) -> None:
    """Give each face on the sides of the fine field the wind of the coarse face that holds it."""
    i, j = offset_within(coarse, fine)
    nx, ny = fine.size
    rows, columns = j + 1 + np.arange(ny) // 2, i + 1 + np.arange(nx) // 2
    for side, step in ((0, 0), (-1, 1)):
        inner[U, :, 1:, side] = outer[U][:, rows, i + step * nx // 2]
        inner[V, :, side, 1:] = outer[V][:, j + step * ny // 2, columns]
