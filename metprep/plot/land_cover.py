"""The map of the roughness around a site."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Circle, Patch
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Affine2D

from metprep.core.language import Language
from metprep.core.rules import ROUGHNESS_CLASSES
from metprep.plot.style import colour_shades, localise_ticks
from metprep.site.legends import Legend
from metprep.site.roughness import SiteMean, SourceMean, Window

_MARGIN = 1.25  # the map reaches this many radii from a source
_MOST_NUMBERED = 12  # sources
_OUTLINE = [withStroke(linewidth=3, foreground="white")]


def draw_land_cover(
    ax: Axes, window: Window, legend: Legend, site: SiteMean, locale: Language
) -> None:
    """Draw each cell's z0, each source's circle, and a legend with the shares in the circles."""
    centres = np.array([(source["x"], source["y"]) for source in site["sources"]])
    reach = _MARGIN * np.array([[source["radius"]] for source in site["sources"]])
    low, high = (centres - reach).min(axis=0), (centres + reach).max(axis=0)
    lengths = legend.lengths(window.codes)
    # The classes of TA Luft have the same colours on every map.
    classes = sorted(set(legend.z0.values())) if legend.name == "table" else ROUGHNESS_CLASSES
    colours = colour_shades(len(classes), "viridis")[::-1]
    to_metres = Affine2D(np.vstack([np.column_stack([window.steps, window.corner]), (0, 0, 1)]))
    ax.imshow(
        np.ma.masked_array(np.searchsorted(classes, lengths), np.isnan(lengths)),
        cmap=ListedColormap(colours),
        vmin=-0.5,
        vmax=len(classes) - 0.5,
        origin="lower",
        extent=(0, lengths.shape[1], 0, lengths.shape[0]),
        interpolation="nearest",
        transform=to_metres + ax.transData,
    )
    _draw_sources(ax, site["sources"])
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set(xlabel="x (m)", ylabel="y (m)")
    localise_ticks(ax.xaxis, locale)
    localise_ticks(ax.yaxis, locale)

    x, y = window.centres()
    rim = window.cell_size / 2
    in_view = (x > low[0] - rim) & (x < high[0] + rim) & (y > low[1] - rim) & (y < high[1] + rim)
    shares = {
        share["z0"]: f"  ({locale.number(share['percent'], 1)} %)" for share in site["shares"]
    }
    patches = [
        Patch(facecolor=colour, label=f"{locale.number(z0)} m{shares.get(z0, '')}")
        for z0, colour in zip(classes, colours, strict=True)
        if z0 in shares or (lengths[in_view] == z0).any()
    ]
    ax.legend(
        handles=patches[::-1],
        title="z₀",
        loc="center left",
        bbox_to_anchor=(1.02, 0.5),
        frameon=False,
        ncols=1 + len(patches) // 19,
    )


def _draw_sources(ax: Axes, sources: Sequence[SourceMean]) -> None:
    for number, source in enumerate(sources, 1):
        centre = (source["x"], source["y"])
        ax.add_artist(Circle(centre, source["radius"], fill=False, path_effects=_OUTLINE))
        ax.plot(*centre, "k+", markersize=8, path_effects=_OUTLINE)
        if 1 < len(sources) <= _MOST_NUMBERED:
            ax.annotate(
                str(number), centre, (4, 4), textcoords="offset points", path_effects=_OUTLINE
            )
