"""The grids and levels on which AUSTAL computes: those of the input file, or its own choice.

The rules of that choice are those of AUSTAL2000 2.6.11, and were checked against its logs.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from metprep.austal.plant import Building, EmissionSource
from metprep.core.arrays import as_floats
from metprep.core.messages import error_of, message
from metprep.core.rules import DEFAULT_HEIGHTS
from metprep.flow.buildings.plant import WAKE_HEIGHTS
from metprep.flow.mesh import Extent
from metprep.formats.austal.settings import Settings

EXTENT_KEYS = ("dd", "x0", "y0", "nx", "ny")
GRID_KEYS = (*EXTENT_KEYS, "nz")
MOST_AUSTAL_CELLS = 300  # along an axis
MOST_GRIDS, MOST_LAYERS = 9, 100
_FEWEST_NESTED_CELLS = 6
_MOST_AUTOMATIC_GRIDS, _MOST_AUTOMATIC_LEVELS = 10, 99
_HIGHEST_LEVEL = 20_000  # m
# By the quality `qb`: the finest cell, and the step between the levels among the buildings [m].
_BUILDING_CELLS = {-3: 32, -2: 16, -1: 8, 0: 4, 1: 2}
_BUILDING_STEPS = {-3: 6, -2: 4, -1: 3, 0: 3, 1: 2}


class Layout(NamedTuple):
    """The grids in the order of the file, which is from the finest outwards, and their levels."""

    grids: list[Extent]
    levels: list[float]  # m above ground
    layers: list[int]  # of each grid
    is_automatic: bool  # whether AUSTAL's rules chose the grids
    has_turbulence_on_second_grid: bool  # that of the buildings

    @property
    def widest(self) -> int:
        """The most cells along an axis."""
        return max(max(grid.nx, grid.ny) for grid in self.grids)

    def entries(self) -> dict[str, str]:
        """The layout as the input file would state it."""
        x0, y0, cell, nx, ny = zip(*self.grids, strict=True)
        columns: tuple[Sequence[float], ...] = (cell, x0, y0, nx, ny, self.layers, self.levels)
        return {
            key: " ".join(f"{value:z.10g}" for value in column)
            for key, column in zip((*GRID_KEYS, "hh"), columns, strict=True)
        }


class _Box(NamedTuple):
    """A rectangle along the axes [m]."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, circles: Iterable[tuple[complex, float]]) -> "_Box":
        """The smallest box that reaches so far from each centre."""
        edges = [(c.real - r, c.imag - r, c.real + r, c.imag + r) for c, r in circles]
        west, south, east, north = zip(*edges, strict=True)
        return cls(min(west), min(south), max(east), max(north))

    def joined(self, other: "_Box") -> "_Box":
        """The smallest box that holds both."""
        return _Box(
            min(self.west, other.west),
            min(self.south, other.south),
            max(self.east, other.east),
            max(self.north, other.north),
        )

    def holds(self, other: "_Box") -> bool:
        return self.joined(other) == self

    def grown(self, by: float) -> "_Box":
        return _Box(self.west - by, self.south - by, self.east + by, self.north + by)

    def rounded(self, step: float, ignored: float = 1e-9) -> "_Box":
        """With its edges moved outward to multiples of `step`, unless only `ignored` steps over."""
        return _Box(
            step * math.floor(self.west / step + ignored),
            step * math.floor(self.south / step + ignored),
            step * math.ceil(self.east / step - ignored),
            step * math.ceil(self.north / step - ignored),
        )

    def in_cells(self, cell: float) -> Extent:
        nx = round((self.east - self.west) / cell)
        ny = round((self.north - self.south) / cell)
        return Extent(float(self.west), float(self.south), float(cell), nx, ny)


def are_automatic(settings: Settings) -> bool:
    """Whether the file has sources, and leaves all of the grid to AUSTAL."""
    return "hq" in settings and not any(key in settings for key in GRID_KEYS)


def layout_of(
    settings: Settings, sources: Sequence[EmissionSource], buildings: Sequence[Building]
) -> Layout:
    """The layout that AUSTAL takes for these entries."""
    is_automatic = are_automatic(settings)
    grids = (
        _automatic_grids(settings, sources, buildings) if is_automatic else _given_grids(settings)
    )
    levels = _levels(settings, buildings)
    layers = [len(levels) - 1] * len(grids)
    has_turbulence_on_second_grid = False
    if buildings and len(grids) > 1:
        top = 2 * max(building.height for building in buildings)
        lowest_top = int(np.searchsorted(levels, top))
        given = settings.numbers("nz")
        layers[0] = min(max(lowest_top, 0 if given is None else int(given[0])), layers[0])
        holds_the_wakes = _box_of(grids[0]).holds(_around_buildings(buildings, WAKE_HEIGHTS))
        has_turbulence_on_second_grid = not (holds_the_wakes or settings.has_option("-NESTING"))
    return Layout(grids, levels, layers, is_automatic, has_turbulence_on_second_grid)


def require_austal_takes(layout: Layout, settings: Settings) -> None:
    """Refuse a layout that AUSTAL would refuse, or for which no library can be written."""
    grids, levels = layout.grids, as_floats(layout.levels)
    for key in ("x0", "y0", "dd", "hh"):
        values = as_floats(settings.numbers(key) if key in settings else 0)
        if np.abs(values - np.round(values, 1)).max() > 1e-6:
            raise settings.error(key, message("more_than_one_decimal"))
    rises = levels[0] == 0 and (np.diff(levels) > 0).all() and levels[-1] <= _HIGHEST_LEVEL
    if not rises or not 2 < levels.size <= MOST_LAYERS + 1:
        raise settings.error("hh", message("levels_must_rise", most=MOST_LAYERS))
    if len(grids) > MOST_GRIDS:
        raise settings.error("dd", message("too_many_grids", most=MOST_GRIDS))
    for grid in grids:
        if grid.cell <= 0:
            raise settings.error("dd", message("cell_not_above_zero"))
        if max(grid.nx, grid.ny) <= MOST_AUSTAL_CELLS:
            continue
        if layout.is_automatic:
            size = {"nx": grid.nx, "ny": grid.ny, "most": MOST_AUSTAL_CELLS}
            raise error_of("automatic_grid_refused", file=settings.name, **size)
        key = "nx" if grid.nx > MOST_AUSTAL_CELLS else "ny"
        raise settings.error(key, message("too_many_cells_for_austal", most=MOST_AUSTAL_CELLS))
    for fine, coarse in pairwise(grids):
        _require_nested(fine, coarse, settings)


def _given_grids(settings: Settings) -> list[Extent]:
    settings.require(*EXTENT_KEYS, hint=message("give_all_of_the_grid"))
    cell, x0, y0, nx, ny = (np.asarray(settings.numbers(key)) for key in EXTENT_KEYS)
    if len({column.size for column in (cell, x0, y0, nx, ny)}) > 1:
        raise error_of("grid_lists_differ", file=settings.name, keys=list(EXTENT_KEYS))
    for key, counts in (("nx", nx), ("ny", ny)):
        if (counts % 1).any() or (counts < 1).any():
            raise settings.error(key, message("cell_counts_not_whole"))
    rows = np.column_stack([x0, y0, cell, nx, ny]).tolist()
    return [Extent(row[0], row[1], row[2], int(row[3]), int(row[4])) for row in rows]


def _require_nested(fine: Extent, coarse: Extent, settings: Settings) -> None:
    if abs(coarse.cell - 2 * fine.cell) > 1e-6:
        raise settings.error("dd", message("cells_must_double"))
    for name, offset, cells, coarse_cells in (
        ("x", fine.x0 - coarse.x0, fine.nx, coarse.nx),
        ("y", fine.y0 - coarse.y0, fine.ny, coarse.ny),
    ):
        start = offset / coarse.cell
        if cells % 2 or cells < _FEWEST_NESTED_CELLS:
            problem = message("inner_grid_not_even", least=_FEWEST_NESTED_CELLS, cell=fine.cell)
            raise settings.error(f"n{name}", problem)
        if abs(start - round(start)) > 1e-6:
            raise settings.error(f"{name}0", message("inner_grid_off_the_lines", cell=fine.cell))
        if round(start) < 0 or round(start) + cells // 2 > coarse_cells:
            raise settings.error(f"{name}0", message("inner_grid_outside", cell=fine.cell))


def _automatic_grids(
    settings: Settings, sources: Sequence[EmissionSource], buildings: Sequence[Building]
) -> list[Extent]:
    """AUSTAL2000's grids, from the finest: one, or nested ones for buildings or with NESTING.

    The sources call for cells of the lowest one's height, at least 16 m, and for a domain that
    reaches 50 stack heights from each, at least 1000 m. Each nested grid doubles the cell, until
    one holds that domain.
    """
    source_cell = max(16, math.floor(min(source.height for source in sources)))
    domain = _Box.around((complex(s.x, s.y), max(1000, 50 * s.base_height)) for s in sources)
    cell = _BUILDING_CELLS[_quality(settings)] if buildings else source_cell
    if settings.has_option("-NESTING") or not (buildings or settings.has_option("NESTING")):
        box = domain.joined(_around_buildings(buildings, 10)) if buildings else domain
        return [box.rounded(cell, 0.001).in_cells(cell)]

    # The grids around the buildings are fixed at once. The first free one must hold `core`.
    boxes: list[_Box] = []
    core = None
    reach = 20.0  # cells from each low source
    if buildings:
        near, far = _around_buildings(buildings, 5), _around_buildings(buildings, 10)
        if 2 * cell > source_cell:
            reach, core = 20 * source_cell / cell, near
        elif 4 * cell > source_cell:
            boxes, reach, core = [near.rounded(2 * cell)], 10 * source_cell / cell, far
        else:
            boxes = [near.rounded(2 * cell), far.rounded(4 * cell)]
    domain = domain.rounded(source_cell, 0.001)
    while len(boxes) < _MOST_AUTOMATIC_GRIDS:
        inner = core or (boxes[-1] if boxes else None)
        boxes.append(_next_box(sources, cell * 2 ** len(boxes), reach, inner, domain))
        core = None
        if boxes[-1].holds(domain):
            break

    # Each inner grid gets a rim of two cells, which the outermost must still hold.
    boxes = [box.grown(2 * cell * 2**index) for index, box in enumerate(boxes[:-1])] + boxes[-1:]
    if len(boxes) > 1 and boxes[-2].holds(boxes[-1]):
        boxes.pop()
    elif len(boxes) > 1:
        boxes[-1] = boxes[-1].joined(boxes[-2])
    return [box.in_cells(cell * 2**index) for index, box in enumerate(boxes)]


def _next_box(
    sources: Sequence[EmissionSource], cell: float, reach: float, inner: _Box | None, domain: _Box
) -> _Box:
    """A grid that reaches so many cells from each low source, and holds `inner`."""
    step = 2 * cell
    low = [(complex(s.x, s.y), reach * cell + s.radius) for s in sources if s.height < step]
    box = _Box.around([(complex(sources[0].x, sources[0].y), 0), *low]).rounded(step)
    # An edge beyond the domain's, or nearly there, moves to it.
    nearly, outer = domain.grown(-step), domain.rounded(step)
    box = _Box(
        outer.west if box.west <= nearly.west else box.west,
        outer.south if box.south <= nearly.south else box.south,
        outer.east if box.east >= nearly.east else box.east,
        outer.north if box.north >= nearly.north else box.north,
    )
    return box if inner is None else box.joined(inner.rounded(step))


def _levels(settings: Settings, buildings: Sequence[Building]) -> list[float]:
    """The levels [m]. Without NOSTANDARD, AUSTAL takes no `hh`.

    Among buildings they are evenly spaced up to twice the highest. Above that, each step is 1.5
    times the last, until they meet the standard levels.
    """
    if "hh" in settings and settings.is_nonstandard:
        return list(as_floats(settings.numbers("hh")).tolist())
    standard = list(map(float, DEFAULT_HEIGHTS))
    if not buildings:
        return standard
    step = _BUILDING_STEPS[_quality(settings)]
    highest = max(building.height for building in buildings)
    evenly_up_to = step * math.floor(2 * highest / step + 0.5)
    levels = [0.0, 3.0]
    while levels[-1] < evenly_up_to and len(levels) <= _MOST_AUTOMATIC_LEVELS:
        levels.append(levels[-1] + step)
    above = [level for level in standard if level >= levels[-1]]
    if above[0] - levels[-1] < step:
        levels.append(levels[-1] + step)
        del above[0]
    step = math.floor(1.5 * step)
    while above[0] - levels[-1] >= 2 * step:
        levels.append(levels[-1] + step)
        step = math.floor(1.5 * step)
    if len(levels + above) > _MOST_AUTOMATIC_LEVELS:
        most = _MOST_AUTOMATIC_LEVELS
        raise error_of("too_many_levels", file=settings.name, height=highest, most=most)
    return levels + above


def _quality(settings: Settings) -> int:
    quality = settings.number("qb") or 0
    if quality not in _BUILDING_CELLS:
        raise settings.error("qb", message("building_quality_range"))
    return int(quality)


def _around_buildings(buildings: Sequence[Building], heights: float) -> _Box:
    """The box that reaches so many of its own heights beyond each building."""
    return _Box.around((b.centre, b.radius + heights * b.height) for b in buildings)


def _box_of(grid: Extent) -> _Box:
    return _Box(grid.x0, grid.y0, grid.x0 + grid.nx * grid.cell, grid.y0 + grid.ny * grid.cell)
