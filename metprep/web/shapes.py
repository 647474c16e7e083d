"""The wind rose and one hour's profile as shapes for an SVG, which is there at once and sharp."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from metprep.core.arrays import Array
from metprep.core.rules import SPEED_STEP_LIMITS
from metprep.layer.state import Layer
from metprep.quality.records import Rose

# The rose. All lengths are in the units of the SVG.
_RADIUS = 100  # of the outermost ring
_WEDGE = 0.88  # of a sector's width
_RING_STEPS = (1, 2, 5, 10, 25)  # %
_MOST_RINGS = 5
_LABEL_SECTORS = (3, 15, 21, 33)  # near north and south, where labels stack without touching

# The profile
_WIDTH, _HEIGHT = 112, 190  # of a panel's frame
_POINTS = 80  # on a curve, denser near the ground
_MOST_LABELS = 4  # across a panel
_NARROWEST_TURN = 10.0  # degrees; a wind that does not turn still gets an axis


class Ring(NamedTuple):
    """A circle at a share of the hours, and the place of its label."""

    percent: int
    radius: float
    x: float
    y: float


class RoseShapes(NamedTuple):
    """The wedges and the rings of a wind rose, as the template draws them."""

    paths: list[str]  # one for each step of speed
    rings: list[Ring]
    main_direction: int | None  # degrees
    speed_limits: tuple[float, ...] = SPEED_STEP_LIMITS  # m/s


def rose_shapes(rose: Rose) -> RoseShapes:
    """Wedges whose length is the share of all hours, with north at the top."""
    outer = np.cumsum(100 * rose.counts / max(rose.hours, 1), axis=0)
    longest = max(float(outer.max()), 1)  # %
    width = 360 / outer.shape[1]  # degrees
    step = next(step for step in _RING_STEPS if longest <= step * _MOST_RINGS)
    percents = range(step, int(np.ceil(longest / step - 1e-9)) * step + 1, step)
    scale = _RADIUS / percents[-1]
    paths = []
    for inside, outside in pairwise([np.zeros_like(outer[0]), *outer]):
        wedges = (
            _wedge(width * k, _WEDGE * width / 2, scale * inside[k], scale * outside[k])
            for k in np.flatnonzero(outside > inside).tolist()
        )
        paths.append("".join(wedges))
    free = min(_LABEL_SECTORS, key=lambda sector: outer[-1, sector - 2 : sector + 3].max())
    rings = [Ring(p, round(scale * p, 1), *_point(width * free, scale * p)) for p in percents]
    main = round(width * outer[-1].argmax()) or 360
    return RoseShapes(paths, rings, main if rose.counts.any() else None)


def _wedge(direction: float, half_width: float, inner: float, outer: float) -> str:
    corners = ((-1, inner), (-1, outer), (1, outer), (1, inner))
    points = (_point(direction + side * half_width, radius) for side, radius in corners)
    return "M" + "L".join(f"{x:g} {y:g}" for x, y in points) + "Z"


def _point(direction: float, radius: float) -> tuple[float, float]:
    angle = np.radians(direction)
    return round(float(radius * np.sin(angle)), 1), round(float(-radius * np.cos(angle)), 1)


class Tick(NamedTuple):
    """A value, and where it stands along its axis."""

    value: float
    place: float


class Panel(NamedTuple):
    """One quantity over height. `measured` is the anemometer's place across, if it has one."""

    axis: str  # its key in the catalogue
    points: str
    ticks: list[Tick]
    measured: float | None


class ProfileShapes(NamedTuple):
    """The panels, and the places down from their top that they share."""

    panels: list[Panel]
    heights: list[Tick]
    mixing_height: float
    anemometer: float
    width: int = _WIDTH
    height: int = _HEIGHT


def profile_shapes(hour: Layer, turbulence: str) -> ProfileShapes:
    """The hour by its own wind model, with the values that the NetCDF file has."""
    depth = hour.mixing_height.item()
    anemometer = np.ravel(hour.anemometer_height).item()
    levels = _round_values(0, max(1.2 * depth, 2 * anemometer), 5)
    heights = levels[-1] * np.linspace(0, 1, _POINTS) ** 2
    fields = {name: np.ravel(field) for name, field in hour.fields(heights, turbulence).items()}

    def down(height: float) -> float:
        return round(float(_HEIGHT * (1 - height / levels[-1])), 1)

    def panel(axis: str, values: Array, low: float, high: float, measured: float | None) -> Panel:
        ticks = _round_values(low, high, 3)

        def across(value: float) -> float:
            return round(float(_WIDTH * (value - ticks[0]) / (ticks[-1] - ticks[0])), 1)

        known = zip(values[np.isfinite(values)], heights[np.isfinite(values)], strict=True)
        marked = ticks if ticks.size <= _MOST_LABELS else ticks[::2]
        shown = marked % 360 if axis == "direction" else marked
        return Panel(
            axis,
            " ".join(f"{across(value)},{down(height)}" for value, height in known),
            [Tick(label, across(tick)) for label, tick in zip(shown.tolist(), marked, strict=True)],
            None if measured is None else across(measured),
        )

    speed = fields["wind_speed"]
    at_the_mast = hour.direction.item()
    # Within 180 degrees of the measured direction, so that the curve does not jump at north.
    direction = at_the_mast + (fields["wind_from_direction"] - at_the_mast + 180) % 360 - 180
    low, high = np.nanmin(direction), np.nanmax(direction)
    panels = [
        panel("speed", speed, 0, np.nanmax(speed), hour.speed.item()),
        panel("direction", direction, low, max(high, low + _NARROWEST_TURN), at_the_mast),
    ]
    if "eddy_viscosity" in fields:
        viscosity = fields["eddy_viscosity"]
        panels.append(panel("viscosity", viscosity, 0, np.nanmax(viscosity), None))
    ticks = [Tick(level, down(level)) for level in levels.tolist()]
    return ProfileShapes(panels, ticks, down(depth), down(anemometer))


def _round_values(low: float, high: float, steps: int) -> Array:
    """Round values for an axis that covers this range in about so many steps."""
    return np.round(MaxNLocator(steps, steps=[1, 2, 5, 10]).tick_values(low, high), 9)
