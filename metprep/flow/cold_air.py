"""A shallow layer of cold air that drains down the ground after sunset, and where it comes from.

The state is the layer's heat deficit E and its mean wind v, both 0 at sunset. The air is too cold
by ΔT (1 - z/H)² at the height z, with ΔT = 3 K √(H / 10 m). With e = E / 12060 J/m²:

    H = 10 m e^(2/3)                    the depth
    b = (9.81 / 283) e^(1/3) m/s²       the mean buoyancy
    η = z_g + (5/12) H                  the head, over the ground z_g [m]
    c = (0.8 / ln max(2.718, (5/48) H / z0))²       the drag coefficient

    ∂E/∂t = P - div(E v)                P [W/m²] is the cooling
    ∂v/∂t = -b grad η - c |v| v / H

There is no advection of momentum, no entrainment, no canopy, no Coriolis force, and no wind above
the layer. The constants are recalled from descriptions of the DWD's KLAM_21, and were not checked
against its documentation. This is not that model, and none of them was fitted.

E lies at the cells' centres, and each component of v on the faces across it.

`flat_around` and `catchment_of` judge the ground alone, so that a domain can be chosen for a run.
"""

import heapq
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from metprep.core.arrays import Array, Mask
from metprep.flow.mesh import Field

Cells: TypeAlias = NDArray[Any]  # a value for each cell or face, in any precision

HOUR = 3600.0  # s
UNIT_DEFICIT = 12060.0  # J/m², of a layer of 10 m
_UNIT_DEPTH = 10.0  # m
_UNIT_BUOYANCY = 9.81 / 283  # m/s²
_HEAD_PER_DEPTH = 5 / 12
_PEAK_PER_DEPTH = 5 / 48  # the height at which the wind is strongest
_THINNEST = 0.01  # m
_LONGEST_STEP = 30.0  # s
_COURANT = 0.7
_TINY = 1e-30

# For flat land and for catchments. All of these are our own choices.
FLAT_RELIEF, FLAT_SPAN = 20.0, 2000.0  # m; land is flat with at most this relief within this span
_DOWNHILL, _ASIDE = 2000.0, 500.0  # m; how far from a place its valley is looked for
_DEEPEST = 200.0  # m below the place; air that passes further down does not reach it
_SILL = 20.0  # m; see `_drainage_tree`


class Surface(NamedTuple):
    """The ground that cools the air, on square cells (y, x)."""

    cell: float  # m
    ground: Cells  # m above sea level
    cooling: Cells  # P, in W/m²
    z0: Cells  # m


class Night(NamedTuple):
    """The means of each hour after sunset (hour, y, x)."""

    depth: Field  # m
    u: Field  # m/s along x
    v: Field  # m/s along y
    volume_flux: Field  # m²/s; the size of the mean of H v


def drain(surface: Surface, hours: int, progress: Callable[[float], None] | None = None) -> Night:
    """The layer in the first hours after sunset."""
    # Once glibc has freed so large a block, it stops returning each step's arrays to the system.
    np.empty(2**24, np.uint8)
    layer = ColdLayer(surface)
    means = []
    for hour in range(hours):
        # By the trapezoidal rule, a state counts for half of the steps before and after it.
        sums = np.zeros((5, layer.depth.size), np.float32)
        left, last_step = HOUR, 0.0
        while left > 0:
            step = min(layer.stable_step(), left)
            _add_state(sums, layer, (last_step + step) / 2)
            layer.advance(step)
            left -= step
            last_step = step
            if progress:
                progress((hour + 1 - left / HOUR) / hours)
        _add_state(sums, layer, last_step / 2)
        depth, u, v, flux_x, flux_y = (layer.as_map(total / HOUR) for total in sums)
        means.append([depth, u, v, np.hypot(flux_x, flux_y)])
    return Night(*np.stack(means, axis=1))


class ColdLayer:
    """The layer at one moment. Air leaves across the edges, and none comes in.

    NumPy is quickest on unbroken arrays, so all rows lie end to end. After each comes one spare
    cell, in which the air that leaves to the east or the west is lost.
    """

    def __init__(self, surface: Surface, precision: type[np.floating[Any]] = np.float32) -> None:
        self.cell = float(surface.cell)
        self._precision = precision
        self._width = surface.ground.shape[1] + 1
        self.cooling = self.in_rows(surface.cooling / UNIT_DEFICIT)
        self._peak_per_z0 = self.in_rows(_PEAK_PER_DEPTH / surface.z0)
        ground = np.pad(surface.ground, ((0, 0), (0, 1)), "edge").ravel()
        self._faces = [_Faces(ground, stride, precision) for stride in (1, self._width)]
        self.u, self.v = np.zeros((2, ground.size), precision)  # m/s, at the centres
        self._fastest_outflow = 0.0
        self.fill(np.zeros(ground.size, precision))

    def in_rows(self, on_the_map: Cells) -> Cells:
        """Values on (y, x), in the layer's own order."""
        return np.pad(on_the_map, ((0, 0), (0, 1))).astype(self._precision).ravel()

    def as_map(self, in_rows: Cells) -> Cells:
        """A view of the layer's values on (y, x)."""
        return in_rows.reshape(-1, self._width)[:, :-1]

    def fill(self, deficit: Cells) -> None:
        """Set e, the heat deficit in units of `UNIT_DEFICIT`."""
        deficit[self._width - 1 :: self._width] = 0
        root = np.cbrt(deficit)
        self.deficit = deficit
        self.depth = _UNIT_DEPTH * root * root
        self.buoyancy = _UNIT_BUOYANCY * root

    def stable_step(self) -> float:
        """A time step [s] in which neither the wind nor a wave on the layer crosses a cell.

        Δt = min(30 s, 0.7 Δ / (o + √((5/9) b H))), for the cell size Δ and the largest of each:
        the sum o of a cell's outward speeds, b and H.
        """
        wave = float(np.sqrt(5 / 9 * self.buoyancy.max() * self.depth.max()))
        return min(_LONGEST_STEP, _COURANT * self.cell / (self._fastest_outflow + wave + _TINY))

    def advance(self, seconds: float) -> None:
        """One step: first the wind, and then the heat that it carries."""
        pull = self.buoyancy * (seconds / self.cell)
        drag = self.drag_coefficient() * seconds / _at_least(self.depth, _THINNEST)
        head = _HEAD_PER_DEPTH * self.depth
        along_x, along_y = self._faces
        along_x.accelerate(self.v, head, pull, drag)
        along_y.accelerate(self.u, head, pull, drag)
        _open_edges(along_x.wind[:-1].reshape(-1, self._width).T)
        _open_edges(along_y.wind.reshape(-1, self._width))
        self.u, self.v = along_x.at_centres(), along_y.at_centres()
        self._carry_heat(seconds)

    def drag_coefficient(self) -> Cells:
        """c, from a logarithmic wind below its peak."""
        logarithm = np.log(_at_least(self.depth * self._peak_per_z0, 2.718))
        return np.asarray(np.square(0.8 / logarithm))

    def _carry_heat(self, seconds: float) -> None:
        """Each face carries the upwind cell's deficit. No cell gives more than it holds."""
        (west, east), (south, north) = (faces.outward_speeds() for faces in self._faces)
        outflow = west + east + south + north
        self._fastest_outflow = float(self.as_map(outflow).max())
        emptying = self.cell / seconds  # the outflow that would leave nothing
        per_speed = self.deficit / _at_least(outflow, emptying)
        deficit = _at_least(self.deficit - per_speed * outflow, 0) + self.cooling * seconds
        for stride, backward, forward in ((1, west, east), (self._width, south, north)):
            deficit[stride:] += (per_speed * forward)[:-stride]
            deficit[:-stride] += (per_speed * backward)[stride:]
        self.fill(deficit)


class _Faces:
    """The wind along one axis. Face k lies between the cells k - stride and k."""

    def __init__(self, ground: Cells, stride: int, precision: type[np.floating[Any]]) -> None:
        self.before, self.after = slice(None, -stride), slice(stride, None)
        self.wind = np.zeros(ground.size + stride, precision)
        self._inner = self.wind[stride:-stride]
        # As differences, the heights keep their digits in single precision.
        self._ground_fall = (ground[self.before] - ground[self.after]).astype(precision)

    def accelerate(self, across: Cells, head: Cells, pull: Cells, drag: Cells) -> None:
        """Renew the wind, with implicit drag. All arguments lie at the centres.

        `across` is the other component, and `head` counts from the ground. `pull` is b Δt/Δ, and
        `drag` is k = c Δt/H. Without drag the wind would become f, and with it f / (1 + k S). S is
        the old speed, or the root of S (1 + k S) = |f| if that is larger.
        """
        before, after, wind = self.before, self.after, self._inner
        fall = head[before] - head[after] + self._ground_fall
        # Taking both from the side with the higher head keeps a lake at rest, shore included.
        forward = (fall > 0).astype(fall.dtype)  # weights are three times as quick as np.where
        backward = 1 - forward
        pull = forward * pull[before] + backward * pull[after]
        drag = forward * drag[before] + backward * drag[after]
        free = wind + pull * fall
        old_speed = np.sqrt(np.square(wind) + np.square(0.5 * (across[before] + across[after])))
        at_the_root = 0.5 + np.sqrt(0.25 + drag * np.abs(free))
        np.divide(free, np.maximum(1 + drag * old_speed, at_the_root), out=wind)

    def at_centres(self) -> Cells:
        """The mean of each cell's two faces."""
        return np.asarray(0.5 * (self.wind[self.before] + self.wind[self.after]))

    def outward_speeds(self) -> tuple[Cells, Cells]:
        """With which air leaves each cell backward and forward along the axis."""
        forward = _at_least(self.wind, 0)
        return (forward - self.wind)[self.before], forward[self.after]


def _at_least(values: Cells, lowest: float) -> Cells:
    """Twice as quick as `np.maximum` with a number."""
    return np.asarray(values.clip(lowest, np.inf))


def _add_state(sums: Cells, layer: ColdLayer, seconds: float) -> None:
    """Add H, u, v, H u and H v to the five `sums`, each times `seconds`."""
    depth = layer.depth * seconds
    terms = depth, layer.u * seconds, layer.v * seconds, depth * layer.u, depth * layer.v
    for total, term in zip(sums, terms, strict=True):
        total += term


def _open_edges(wind: Cells) -> None:
    """The first and the last row of faces copy the next one, where that blows outwards."""
    wind[0], wind[-1] = np.minimum(wind[1], 0), np.maximum(wind[-2], 0)


def flat_around(ground: Array, cell: float) -> Mask:
    """The cells around which the heights differ by at most 20 m within a square of 2 km."""
    size = 2 * round(FLAT_SPAN / cell / 2) + 1
    relief = ndimage.maximum_filter(ground, size) - ndimage.minimum_filter(ground, size)
    return np.asarray(relief <= FLAT_RELIEF)


def catchment_of(ground: Array, cell: float, places: Sequence[tuple[int, int]]) -> Mask:
    """The cells that drain to the valleys of some places, given as row and column.

    Cold air is deep and wide, so it need not pass through a place's own cell. It counts if it
    passes within 500 m of the place, or of the first 2 km of the way downhill from there.
    """
    receiver, order = _drainage_tree(ground)
    valleys = np.zeros(ground.shape, bool)
    for place in set(places):
        way = [int(np.ravel_multi_index(place, ground.shape))]
        for _ in range(round(_DOWNHILL / cell)):
            way.append(receiver[way[-1]])
        is_off_the_way = np.ones(ground.shape, bool)
        is_off_the_way.flat[way] = False
        is_near = cell * ndimage.distance_transform_edt(is_off_the_way) <= _ASIDE
        valleys |= is_near & (ground > ground[place] - _DEEPEST)
    inside = valleys.ravel().tolist()
    for index in order:
        inside[index] = inside[index] or inside[receiver[index]]
    return np.reshape(inside, ground.shape)


def rim_of(ground: Array) -> Mask:
    """The cells that have ground, but lie at the edge or beside a cell without."""
    known = ~np.isnan(ground)
    return np.asarray(known & ~ndimage.binary_erosion(known, np.ones((3, 3), bool)))


def _drainage_tree(ground: Array) -> tuple[list[int], list[int]]:
    """For each cell the one into which it drains, and all cells with the downstream ones first.

    The ground is flooded from its rim, so hollows spill over their lowest sill. An outlet drains
    into itself. All but the lowest outlet lie behind a sill of 20 m; else a bridge or a row of
    trees would turn a river back to where it enters.
    """
    ny, nx = ground.shape
    heights = ground.ravel().tolist()
    rim = np.flatnonzero(rim_of(ground)).tolist()
    lowest = min(rim, key=heights.__getitem__)
    # The level of the flood; a count, which spreads it evenly over a lake; the cell; its receiver.
    queue = [(heights[k] + _SILL, 0, k, k) for k in rim] + [(heights[lowest], 0, lowest, lowest)]
    heapq.heapify(queue)
    receiver = list(range(ground.size))
    order: list[int] = []
    is_reached = np.isnan(ground).ravel().tolist()
    is_queued = is_reached.copy()
    while queue:
        level, _, index, downstream = heapq.heappop(queue)
        if is_reached[index]:
            continue
        is_reached[index] = True
        receiver[index] = downstream
        order.append(index)
        row, column = divmod(index, nx)
        for j in range(max(row - 1, 0), min(row + 2, ny)):
            for k in range(j * nx + max(column - 1, 0), j * nx + min(column + 2, nx)):
                if not is_queued[k]:
                    is_queued[k] = True
                    heapq.heappush(queue, (max(level, heights[k]), len(order), k, index))
    return receiver, order
