"""The map of station and site."""

from functools import partial
from math import cos, radians, sin
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from metprep.core.arrays import Array, as_floats
from metprep.core.language import Language
from metprep.plot.style import BLUE, GRID, RED, label_axes
from metprep.report.canvas import Margins, one_panel
from metprep.report.document import Picture
from metprep.report.run_numbers import LocationNumbers

_KILOMETRES_PER_DEGREE = 111.2
_OVERVIEW = 480.0  # km from the middle to the edge, which holds all of Germany


def location_pictures(found: LocationNumbers, locale: Language) -> list[Picture]:
    """The overview if a place is known, and beside it the way between them if both are."""
    if not (found["station"] or found["site"]):
        return []
    drawings = [partial(_draw_overview, found=found, locale=locale)]
    distance, bearing = found["distance"], found["bearing"]
    if distance is not None and bearing is not None:
        drawings.append(partial(_draw_distance, distance=distance, bearing=bearing, locale=locale))
    across, margins = len(drawings), Margins(0.6, 0.42)
    panels = [one_panel(draw, across=across, height=2.6, margins=margins) for draw in drawings]
    return [Picture(panels, locale("place.map"), across=across)]


def _draw_overview(ax: Axes, found: LocationNumbers, locale: Language) -> None:
    """Both places among the coasts and borders, which are known only in Europe."""
    both = {"station": found["station"], "site": found["site"]}
    places = {key: place for key, place in both.items() if place}
    points = as_floats([[place["longitude"], place["latitude"]] for place in places.values()])
    east, north = points.mean(axis=0)
    reach = max(_OVERVIEW, 0.75 * (found["distance"] or 0)) / _KILOMETRES_PER_DEGREE
    stretch = 1 / max(cos(radians(north)), 0.1)
    borders = _borders()
    is_shown = (np.abs(borders - [east, north]) < [2 * stretch * reach, 2 * reach]).all(axis=1)
    borders[~is_shown] = np.nan
    ax.plot(*borders.T, color="#8a8a8a", linewidth=0.5)
    ax.plot(*points.T, color="black", linewidth=0.8)
    for key, point in zip(places, points, strict=True):
        _mark(ax, key, point, locale)
    ax.set(
        xlim=(east - stretch * reach, east + stretch * reach),
        ylim=(north - reach, north + reach),
        aspect=stretch,
        axisbelow=True,
    )
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(lambda value, _: f"{locale.number(round(value, 3))}°")
    ax.grid(**GRID)  # type: ignore[arg-type]
    ax.legend(loc="upper left", fontsize=7, framealpha=0.9, borderpad=0.3, handletextpad=0.2)


def _draw_distance(ax: Axes, distance: float, bearing: float, locale: Language) -> None:
    """The station in its true direction and distance [km] from the site."""
    station = distance * as_floats([sin(radians(bearing)), cos(radians(bearing))])
    ax.plot([0, station[0]], [0, station[1]], color="black", linewidth=0.8)
    _mark(ax, "station", station, locale)
    _mark(ax, "site", np.zeros(2), locale)
    middle, reach = station / 2, max(0.75 * distance, 0.5)
    words = f"{locale.number(distance, 1)} km"
    ax.text(
        middle[0],
        middle[1],
        words,
        ha="center",
        va="center",
        bbox={"facecolor": "white", "linewidth": 0},
    )
    label_axes(ax, locale, "km_east", "km_north")
    ax.set(
        xlim=(middle[0] - reach, middle[0] + reach),
        ylim=(middle[1] - reach, middle[1] + reach),
        aspect=1,
    )


def _mark(ax: Axes, key: str, point: Array, locale: Language) -> None:
    marker, colour = ("o", BLUE) if key == "station" else ("^", RED)
    label = locale(f"cover.{key}")
    ax.plot(*point, marker, color=colour, markersize=8, markeredgecolor="white", label=label)


def _borders() -> Array:
    """Longitudes and latitudes, with a row of NaN after each line."""
    lines = Path(__file__).with_name("borders.txt").read_text("ascii").splitlines()
    parts = []
    for line in lines:
        if line.startswith("#"):
            continue
        steps = as_floats(line.split()).reshape(-1, 2)  # in hundredths of a degree
        parts += [steps.cumsum(axis=0) / 100, np.full((1, 2), np.nan)]
    return np.concatenate(parts)
