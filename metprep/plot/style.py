"""The look that all figures share. Colours differ in lightness, so they survive grey print."""

import threading
from os import PathLike
from typing import IO, Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LightSource
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter

from metprep.core.arrays import Array
from metprep.core.language import Language

# Matplotlib's settings and its font cache belong to the whole process.
DRAWING_LOCK = threading.RLock()

DOTS_PER_INCH = 200
# Without a salt, the ids in an SVG are random. Text as outlines needs no font in the viewer.
REPEATABLE_SVG: dict[Any, str] = {"svg.hashsalt": "metprep", "svg.fonttype": "path"}

BLUE, GREEN, RED, GREY = "#0b4f8a", "#1b9e77", "#d55e00", "#6b6b6b"
GRID = {"color": "#dddddd", "linewidth": 0.6}
# For several lines in one figure, told apart by colour, dash and marker alike.
LINES: list[dict[str, Any]] = [
    {"color": "#08306b", "linestyle": "-", "marker": "o"},
    {"color": "#3f8fcb", "linestyle": "--", "marker": "s"},
    {"color": "#222222", "linestyle": ":", "marker": "^"},
    {"color": "#1b9e77", "linestyle": "-.", "marker": "v"},
    {"color": "#e69f00", "linestyle": "--", "marker": "D"},
    {"color": "#b2360b", "linestyle": "-", "marker": "x"},
]


def colour_shades(number: int, name: str) -> list[Any]:
    """Colours from dark to light."""
    return list(mpl.colormaps[name](np.linspace(0.02, 0.98, number)))


def axes_or_new(
    ax: Axes | None, size: tuple[float, float] = (6.4, 5.2), polar: bool = False
) -> Axes:
    """`ax`, made polar in its place if it must be; without one, a new pyplot figure's axes."""
    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(figsize=size, layout="constrained").add_subplot(polar=polar)
    if polar and ax.name != "polar":
        figure, place = ax.figure, ax.get_subplotspec() or ax.get_position().bounds
        ax.remove()
        add: Any = figure.add_axes if isinstance(place, tuple) else figure.add_subplot
        ax = add(place, polar=True)
    return ax


def label_axes(ax: Axes, locale: Language, x: str, y: str) -> None:
    """Name both axes by their keys in the catalogue, and give them a quiet frame and grid."""
    ax.set(xlabel=locale(f"axis.{x}"), ylabel=locale(f"axis.{y}"), axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(**GRID)  # type: ignore[arg-type]
    localise_ticks(ax.xaxis, locale)
    localise_ticks(ax.yaxis, locale)


def lighting(along_x: Array, along_y: Array, *, ambient: float, direct: float) -> Array:
    """The brightness (y, x, 1), up to 1, of ground with these slopes, lit from the north-west."""
    normals = np.dstack([-2 * along_x, -2 * along_y, np.ones_like(along_x)])  # twice as steep
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    light: Array = np.clip(ambient + direct * normals @ LightSource().direction, 0, 1)
    return light[..., np.newaxis]


def many_bars(x: Array, y: Array, **style: Any) -> PathPatch:
    """Many bars as one artist, which draws far faster. Each row has the four corners of a bar."""
    outlines = Path.make_compound_path_from_polys(np.stack([x, y], axis=-1))
    return PathPatch(outlines, clip_on=False, in_layout=False, **style)


def localise_ticks(axis: Axis, locale: Language) -> None:
    """Tick labels with the language's decimal mark, whatever the machine's locale."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: locale.number(round(value, 10))))


def save_figure(figure: Figure, target: PathLike[str] | IO[bytes], format: str) -> None:
    """Write the figure without a date or random ids, so that the same data give the same file."""
    undated: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    with DRAWING_LOCK, mpl.rc_context(REPEATABLE_SVG):
        figure.savefig(target, format=format, dpi=DOTS_PER_INCH, metadata=undated.get(format))
