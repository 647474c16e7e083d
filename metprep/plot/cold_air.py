"""Maps of the cold air over the relief, with the path downstream of each source."""

import io
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from metprep.core.arrays import as_floats
from metprep.core.language import Language
from metprep.flow.mesh import Field
from metprep.grid.cold_air.domain import centres_of
from metprep.grid.cold_air.drainage import STILL, Drainage
from metprep.plot.style import DRAWING_LOCK, RED, label_axes, lighting, save_figure

_NEAR = 3000.0  # m around the sources
_ARROWS_PER_INCH = 5  # of the figure's shorter side
_MOST_NUMBERED = 9  # sources
_DEPTHS = (0, 5, 10, 20, 40, 60, 100, 150, 200)  # m
_FLUXES = (0, 5, 10, 20, 50, 100, 200, 500)  # m²/s
_OUTLINED = [withStroke(linewidth=2.6, foreground="white")]
_CONTOURS: dict[str, Any] = {"colors": "#555555", "linewidths": 0.25, "linestyles": "solid"}
_BESIDE: dict[str, Any] = {"textcoords": "offset points", "path_effects": _OUTLINED, "zorder": 6}


class View(NamedTuple):
    """The part of the map that a figure shows [m], in the order of Matplotlib's `extent`."""

    west: float
    east: float
    south: float
    north: float


def draw_depth(ax: Axes, drainage: Drainage, hour: int, locale: Language) -> None:
    """The depth and the flow around the sources in an hour after sunset, counted from 1."""
    scale = _steps(_DEPTHS, "Blues")
    depth = drainage.night.depth[hour - 1]
    _draw_map(ax, drainage, hour, depth, scale, view_of_sources(drainage), locale)
    _colour_bar(ax, scale, locale("cold_air.depth"))


def draw_flux(ax: Axes, drainage: Drainage, hour: int, locale: Language) -> None:
    """The volume flux and the flow on the whole domain."""
    scale = _steps(_FLUXES, "Purples")
    flux = drainage.night.volume_flux[hour - 1]
    _draw_map(ax, drainage, hour, flux, scale, view_of_domain(drainage), locale)
    _colour_bar(ax, scale, locale("cold_air.flux"))


MAPS = {"depth": draw_depth, "flux": draw_flux}


def map_as_png(
    drainage: Drainage,
    kind: str,
    hour: int,
    locale: Language,
    size: tuple[float, float] | None = None,
) -> bytes:
    """One of `MAPS` as a figure of its own, with its size in inches."""
    stream = io.BytesIO()
    with DRAWING_LOCK:
        figure = Figure(size or (6.4, 5.2), layout="constrained")
        MAPS[kind](figure.add_subplot(), drainage, hour, locale)
        save_figure(figure, stream, "png")
    return stream.getvalue()


def view_of_domain(drainage: Drainage) -> View:
    """All cells."""
    x0, y0, cell, nx, ny = drainage.domain.extent
    return View(west=x0, east=x0 + nx * cell, south=y0, north=y0 + ny * cell)


def view_of_sources(drainage: Drainage) -> View:
    """The cells within 3 km of the sources; all if there is none."""
    whole = view_of_domain(drainage)
    if not drainage.domain.sources:
        return whole
    x, y, _ = as_floats(drainage.domain.sources).T
    return View(
        west=max(whole.west, x.min() - _NEAR),
        east=min(whole.east, x.max() + _NEAR),
        south=max(whole.south, y.min() - _NEAR),
        north=min(whole.north, y.max() + _NEAR),
    )


def _steps(edges: tuple[int, ...], name: str) -> dict[str, Any]:
    """A colour scale in steps. It lacks the darkest colours, which would hide the arrows."""
    colours = ListedColormap(mpl.colormaps[name](np.linspace(0, 0.8, len(edges))))
    return {"cmap": colours, "norm": BoundaryNorm(edges, len(edges), extend="max")}


def _draw_map(
    ax: Axes,
    drainage: Drainage,
    hour: int,
    values: Field,
    scale: dict[str, Any],
    view: View,
    locale: Language,
) -> None:
    """The values on the shaded relief, with contours, arrows, paths and sources."""
    domain, ground = drainage.domain, drainage.domain.surface.ground
    along_y, along_x = np.gradient(ground, domain.extent.cell)
    light = lighting(along_x, along_y, ambient=0.7, direct=0.4)
    colours = ScalarMappable(**scale).to_rgba(values)[..., :3] * light
    ax.imshow(colours, origin="lower", extent=view_of_domain(drainage), interpolation="none")
    if np.ptp(ground) >= 1:
        ax.contour(*centres_of(domain.extent), ground, 7, **_CONTOURS)
    _draw_arrows(ax, drainage, hour, view)
    for path in drainage.paths(hour):
        ax.plot(*path, color=RED, linewidth=1.4, path_effects=_OUTLINED, zorder=4)
    for number, (x, y, _) in enumerate(domain.sources, start=1):
        ax.plot(x, y, "k^", markersize=7, markeredgecolor="white", zorder=5)
        if 1 < len(domain.sources) <= _MOST_NUMBERED:
            ax.annotate(str(number), (x, y), (5, 3), **_BESIDE)
    label_axes(ax, locale, "x", "y")
    ax.grid(False)
    ax.spines[:].set_visible(True)
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    ax.set(xlim=(view.west, view.east), ylim=(view.south, view.north))
    ax.set_title(locale("cold_air.hour_title", hour=hour), fontsize="medium")


def _draw_arrows(ax: Axes, drainage: Drainage, hour: int, view: View) -> None:
    """Arrows that grow with the root of the speed, so that slow air still shows its direction."""
    extent = drainage.domain.extent
    count = min(ax.figure.bbox.size) / ax.figure.dpi * _ARROWS_PER_INCH
    every = max(round(max(view.east - view.west, view.north - view.south) / count / extent.cell), 1)
    some = np.s_[every // 2 :: every, every // 2 :: every]
    x, y = (centres[some] for centres in np.meshgrid(*centres_of(extent)))
    u, v = drainage.night.u[hour - 1][some], drainage.night.v[hour - 1][some]
    speed = np.hypot(u, v)
    in_view = (x > view.west) & (x < view.east) & (y > view.south) & (y < view.north)
    shown = in_view & (speed >= STILL)
    length = 0.6 * every * extent.cell / np.sqrt(speed[shown])
    ax.quiver(
        x[shown], y[shown], u[shown] * length, v[shown] * length,
        angles="xy", scale_units="xy", scale=1, pivot="middle", color="#1a1a1a",
        units="inches", width=0.008, headwidth=4, zorder=3,
    )  # fmt: skip


def _colour_bar(ax: Axes, scale: dict[str, Any], name: str) -> None:
    """Beside the map, or below it in an upright figure such as a phone's."""
    width, height = ax.figure.bbox.size
    if width < height:
        where: dict[str, Any] = {"ax": ax, "location": "bottom", "pad": 0.03}
    else:
        where = {"cax": ax.inset_axes((1.03, 0, 0.035, 1))}
    ax.figure.colorbar(ScalarMappable(**scale), label=name, **where)
