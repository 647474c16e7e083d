"""How steep the ground is, and whether it counts under TA Luft.

The thresholds are those that consultants' pages restate from TA Luft. Measuring each slope across
one cell is our own choice.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from metprep.core.arrays import Array, as_floats
from metprep.flow.mesh import Mesh, Point, ground_at, midpoints

GENTLE, STEEP = 1 / 20, 1 / 5
HEIGHT_PER_STACK = 0.7  # differences in the ground count from this share of a stack's height


class Emitter(NamedTuple):
    """An emission source's position, and its height above ground [m]."""

    x: float
    y: float
    height: float

    @property
    def point(self) -> Point:
        """x and y."""
        return self.x, self.y


class SlopeAssessment(NamedTuple):
    """What TA Luft asks about the ground. Heights are in m, and shares are of the domain's area."""

    lowest: float
    highest: float
    steepest: float
    share_gentle: float  # steeper than 1:20
    share_steep: float  # steeper than 1:5
    # The source for which the terrain matters most, and the most that the ground differs from
    # that at its foot. Without sources, these three are None.
    source: Emitter | None = None
    height_difference: float | None = None
    counts: bool | None = None  # whether the terrain must be taken into account


def cell_steepness(mesh: Mesh) -> Array:
    """The size of the slope in each cell (ny, nx)."""
    return as_floats(np.hypot(*mesh.slopes))


def share_steeper(meshes: Sequence[Mesh], slope: float) -> float:
    """The share of the area that is steeper, each part of it on its finest mesh."""
    area = 0.0
    for mesh, finer in zip(meshes, [*meshes[1:], None], strict=True):
        steeper = cell_steepness(mesh) > slope + 1e-9
        if finer is not None:
            steeper &= ~finer.contains_lattice(midpoints(mesh.x), midpoints(mesh.y))
        area += int(steeper.sum()) * mesh.cell**2
    return area / (meshes[0].cell_ground.size * meshes[0].cell ** 2)


def assess_slopes(meshes: Sequence[Mesh], sources: Sequence[Emitter]) -> SlopeAssessment:
    """Terrain counts if slopes exceed 1:20, and heights differ by over 0.7 of a stack's height."""
    lowest = min(float(mesh.ground.min()) for mesh in meshes)
    highest = max(float(mesh.ground.max()) for mesh in meshes)
    gentle, steep = (share_steeper(meshes, slope) for slope in (GENTLE, STEEP))
    steepest = max(float(cell_steepness(mesh).max()) for mesh in meshes)
    found = SlopeAssessment(
        lowest=lowest, highest=highest, steepest=steepest, share_gentle=gentle, share_steep=steep
    )
    if not sources:
        return found

    def difference(source: Emitter) -> float:
        foot = ground_at(meshes, as_floats([source.x]), as_floats([source.y])).item()
        return float(max(highest - foot, foot - lowest))

    def excess(source: Emitter) -> float:
        return difference(source) - HEIGHT_PER_STACK * source.height

    source = max(sources, key=excess)
    counts = excess(source) > 0 and gentle > 0
    return found._replace(source=source, height_difference=difference(source), counts=counts)
