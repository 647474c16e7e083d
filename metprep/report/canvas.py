"""Figures as SVG, drawn at the size in which they are printed."""

import io
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from metprep.plot.style import DOTS_PER_INCH, DRAWING_LOCK, REPEATABLE_SVG

WIDTH = 6.7  # inches, of the page's text
_STYLE = {"font.size": 8, "axes.titlesize": 9, "font.family": "DejaVu Sans"}


class Margins(NamedTuple):
    """The room [inches] around the axes for their labels.

    Where the labels are known in advance, fixed margins halve the time to draw a figure.
    """

    left: float
    bottom: float
    right: float = 0.08
    top: float = 0.08


def one_panel(
    draw: Callable[[Axes], None],
    *,
    height: float,
    across: int = 1,
    margins: Margins | None = None,
    polar: bool = False,
) -> str:
    """One of `across` panels in a row, `height` inches high."""
    return as_svg(
        lambda figure: draw(figure.add_subplot(polar=polar)), WIDTH / across, height, margins
    )


def legend_strip(
    keys: Sequence[Artist], names: list[str], per_row: int, title: str | None = None
) -> str:
    """A legend of its own, for several panels."""
    rows = math.ceil(len(names) / per_row)
    # Matplotlib fills a legend from top to bottom, but people read it row by row.
    order = sorted(range(len(names)), key=lambda k: k % per_row)

    def draw(figure: Figure) -> None:
        figure.legend(
            [keys[k] for k in order], [names[k] for k in order], title=title,
            loc="center", ncols=per_row, frameon=False, columnspacing=1.2,
        )  # fmt: skip

    lines = rows + 1 if title else rows
    return as_svg(draw, width=0.8 * WIDTH, height=0.1 + 0.17 * lines)


def as_svg(
    draw: Callable[[Figure], None], width: float, height: float, margins: Margins | None = None
) -> str:
    """A figure of that size in inches. Without `margins`, Matplotlib measures the labels."""
    # From Matplotlib's defaults, so that a user's own style does not change an official document.
    with DRAWING_LOCK, matplotlib.style.context(["default", _STYLE, REPEATABLE_SVG]):
        figure = Figure((width, height), layout=None if margins else "constrained")
        if margins:
            left, bottom, right, top = margins
            figure.subplots_adjust(
                left / width, bottom / height, 1 - right / width, 1 - top / height
            )
        draw(figure)
        figure.set_dpi(DOTS_PER_INCH)
        stream = io.StringIO()
        # Unlike `savefig`, this draws the figure only once.
        FigureCanvasSVG(figure).print_svg(stream, metadata={"Date": None})
    return stream.getvalue()
