"""What AUSTAL does not check about buildings, and whether they count for a source."""

from collections.abc import Sequence
from itertools import product
from typing import Literal, NamedTuple

import numpy as np

from metprep.core.arrays import Array, Complex, as_floats
from metprep.core.messages import error_of
from metprep.flow.base_fields import FieldKey
from metprep.flow.buildings.fields import BuildingFields
from metprep.flow.buildings.plant import Building, EmissionSource, Plant, Solids
from metprep.flow.mesh import Point
from metprep.flow.mixing import austal_layer_weights
from metprep.flow.position import label_regions

MOST_FACES = 12_000  # of walls and roofs; the capacitance matrix then takes 0.6 GB
MOST_CELLS = 2_000_000  # up to the highest roof
MOST_SIGHT_LINES = 2_000_000_000  # wall faces times those cells
LEAST_RESOLVED = 0.5  # of a building's volume
LARGEST_DISTURBANCE = 0.1  # of the wind at the anemometer

_REACH = 6  # heights of a stack or a building
_LOW_STACK, _HIGH_STACK = 1.2, 1.7  # times a building's height
_LOWEST_STACK = 10  # m; in AUSTAL's warning, a lower stack has the reach of this one
_SAMPLES = 24  # along each side of a building or a source

Treatment = Literal["none", "roughness", "diagnostic", "not_covered"]


class Resolution(NamedTuple):
    """How the finest mesh takes a building. Of a raster, the cells that touch are one building."""

    centre: complex
    height: float
    share_on_mesh: float  # of its volume
    share_solid: float


class Verdict(NamedTuple):
    """What TA Luft asks for one source."""

    treatment: Treatment
    building_height: float | None  # of the highest building that counts
    austal_warns: bool


def require_solvable(solids: Solids, *, is_finest: bool) -> None:
    """Refuse solid cells on which TALdia would stop, or which are beyond the limits."""
    mesh, layers = solids.mesh, solids.layers
    on_rim = layers > 0
    on_rim[1:-1, 1:-1] = False
    if is_finest and on_rim.any():
        j, i = np.argwhere(on_rim)[0]
        x, y = (float(corner + mesh.cell / 2) for corner in (mesh.x[i], mesh.y[j]))
        raise error_of("building_on_edge", x=x, y=y)
    if solids.depth >= mesh.layers.size:
        raise error_of("building_reaches_top", top=float(mesh.levels[-1]))
    if solids.face_count > MOST_FACES:
        raise error_of("too_many_faces", faces=solids.face_count, cell=mesh.cell, most=MOST_FACES)
    walls = solids.face_count - int(np.count_nonzero(layers))
    cells = solids.depth * layers.size
    most = min(MOST_CELLS, MOST_SIGHT_LINES // max(walls, 1))
    if cells > most:
        raise error_of("too_many_cells_among_buildings", cells=cells, cell=mesh.cell, most=most)


def resolutions(plant: Plant, solids: Solids) -> list[Resolution]:
    """For each building with any volume, how much of it lies on the mesh and in solid cells."""
    if plant.is_raster:
        parts = _buildings_of_raster(plant.buildings)
    else:
        parts = [_sampled(building) for building in plant.buildings if building.height]
    found = []
    for points, heights in parts:
        roofs = solids.roofs_at(points)
        on_mesh = heights[~np.isnan(roofs)].sum() / heights.sum()
        solid = np.nansum(np.minimum(roofs, heights)) / heights.sum()
        centre, height = complex(points.mean()), float(heights.max())
        found.append(Resolution(centre, height, float(on_mesh), float(solid)))
    return found


def share_in_solid_cells(source: EmissionSource, solids: Solids) -> tuple[float, bool]:
    """How much of a source lies in solid cells, and whether any is over one cell from the air.

    AUSTAL moves a particle out of a solid cell by at most one cell's width, and else stops.
    """
    cell = solids.mesh.cell
    middle = complex(source.x, source.y)
    points = _points_in_rectangle(middle, source.length, source.width, source.angle)
    thickness = 2 * (source.height - source.base_height)
    heights = source.height + thickness * _even_steps()[:, np.newaxis]
    is_inside = heights < solids.roofs_at(points)
    in_cell = (points - complex(solids.mesh.x0, solids.mesh.y0)) / cell
    # The distance to the air over the point's own cell, or over one of the eight around it.
    way_out = np.full(is_inside.shape, np.inf)
    for east, north in product((-1, 0, 1), repeat=2):
        along_x, along_y = (
            cell * abs(step) * np.abs((step > 0) - place % 1)
            for step, place in ((east, in_cell.real), (north, in_cell.imag))
        )
        upward = np.maximum(solids.roofs_at(points + cell * complex(east, north)) - heights, 0)
        way_out = np.fmin(way_out, np.hypot(np.hypot(along_x, along_y), upward))
    return float(is_inside.mean()), bool((way_out[is_inside] > cell).any())


def verdicts(plant: Plant, rules: str) -> list[Verdict]:
    """For each source, how its buildings are to be treated.

    TA Luft 2002 (Annex 3 No. 10; from a public copy) judges the buildings within six stack heights,
    unless one within six of its own heights is over 1/1.2 of the stack's height. TA Luft 2021
    (Annex 2 No. 11; recalled, not checked) judges those within six times the greater of both
    heights. In both, z0 and d0 suffice for a stack that is over 1.7 times as high as these.

    AUSTAL itself only warns: of a stack below 1.2 times a building's height, if the circles around
    both are less than 6 max(stack height, 10 m) apart.
    """
    buildings = [building for building in plant.buildings if building.height]
    heights, radii = as_floats([(building.height, building.radius) for building in buildings]).T
    centres = np.array([building.centre for building in buildings])
    sizes = as_floats([(building.length, building.width) for building in buildings]).T
    is_tower = np.array([building.is_tower for building in buildings])
    turns = np.exp(1j * np.radians([building.angle for building in buildings]))
    found = []
    for source in plant.sources:
        stack = source.height
        offsets = (complex(source.x, source.y) - centres) / turns  # along each building's sides
        beside = np.maximum(np.abs([offsets.real, offsets.imag]) - sizes / 2, 0)
        distances = np.where(is_tower, np.abs(offsets) - radii, np.hypot(*beside))
        if rules == "ta-luft-2002":
            is_too_high = (stack <= _LOW_STACK * heights) & (distances <= _REACH * heights)
            is_uncovered = bool(is_too_high.any())
            counts = is_too_high | (distances < _REACH * stack)
        else:
            is_uncovered = False
            counts = distances <= _REACH * np.maximum(heights, stack)
        highest = float(heights[counts].max()) if counts.any() else None
        treatment: Treatment = "none"
        if is_uncovered:
            treatment = "not_covered"
        elif highest is not None:
            treatment = "roughness" if stack > _HIGH_STACK * highest else "diagnostic"
        is_near = np.abs(offsets) - radii - source.radius < _REACH * max(stack, _LOWEST_STACK)
        warns = bool((is_near & (stack < _LOW_STACK * heights)).any())
        found.append(Verdict(treatment, highest, warns))
    return found


def disturbance_at(base: BuildingFields, point: Point, height: float) -> tuple[float, FieldKey]:
    """The most that the buildings change the wind at a point of the finest mesh.

    Returns that change as a share of the wind, and the field that has it.
    """
    index = len(base.meshes) - 1
    weights = austal_layer_weights(None, base.meshes[index].levels, as_floats([height]))[0]
    base.prepare_winds(index)

    def change(key: FieldKey) -> float:
        free = weights @ base.undisturbed_layer_winds(key, point)
        return float(abs(weights @ base.layer_winds(key, point) - free) / max(abs(free), 1e-6))

    return max((change(key), key) for key in base if key.mesh == index)


def _even_steps() -> Array:
    """The middles of equal steps from -1/2 to 1/2."""
    return (np.arange(_SAMPLES) + 0.5) / _SAMPLES - 0.5


def _buildings_of_raster(cells: Sequence[Building]) -> list[tuple[Complex, Array]]:
    """For each group of a raster's cells that touch: x + iy of their centres, and their heights."""
    points = np.array([cell.centre for cell in cells])
    heights = as_floats([cell.height for cell in cells])
    places = (points - complex(points.real.min(), points.imag.min())) / cells[0].width
    j, i = np.rint([places.imag, places.real]).astype(int)
    is_built = np.zeros((j.max() + 1, i.max() + 1), bool)
    is_built[j, i] = True
    labels = label_regions(is_built)[j, i]
    return [(points[labels == n], heights[labels == n]) for n in np.unique(labels)]


def _sampled(building: Building) -> tuple[Complex, Array]:
    """x + iy of points that are spread evenly over a building's base, and its height at each."""
    if building.is_tower:
        disc = _points_in_rectangle(0j, 1, 1, 0)
        # A little less than half the diameter, since the tower's base is a polygon in its circle.
        points = building.centre - building.width * disc[np.abs(disc) < 0.48]
    else:
        points = _points_in_rectangle(
            building.centre, building.length, building.width, building.angle
        )
    return points, np.full(points.size, building.height)


def _points_in_rectangle(centre: complex, length: float, width: float, angle: float) -> Complex:
    """x + iy of evenly spread points. `angle` is in degrees anticlockwise."""
    steps = _even_steps()
    upright = (length * steps[:, np.newaxis] + 1j * width * steps).ravel()
    return np.asarray(centre + upright * np.exp(1j * np.radians(angle)))
