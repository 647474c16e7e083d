"""The wind rose."""

from itertools import pairwise
from typing import cast

import numpy as np
import xarray as xr
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator

from metprep import pipeline
from metprep.core.arrays import Array
from metprep.core.language import Language
from metprep.core.rules import CLASS_NAMES, SPEED_STEP_LIMITS
from metprep.plot.style import GREY, axes_or_new, colour_shades, many_bars
from metprep.quality.records import ReportedHours, Rose, count_rose
from metprep.series.door import admit_dataset
from metprep.series.history import records_of
from metprep.series.model import Series
from metprep.series.raw_wind import SECTORS, SPEED_STEPS
from metprep.series.stability_source import require_classes
from metprep.site.place import Site
from metprep.stability.obukhov import class_code


def rose(
    series: xr.Dataset,
    *,
    stability_class: int | str | None = None,
    highest_speed: float | None = None,
    language: str = "en",
    ax: Axes | None = None,
) -> Axes:
    """Draw the wind rose of the hours as reported, in 36 sectors and TA Luft's steps of speed.

    Calms and variable wind have no direction. Their shares are stated below the rose.

    Parameters
    ----------
    series
        What `metprep.read` returns, or a result.
    stability_class
        Draw only the hours of this Klug/Manier class: 1 to 6, or "I" to "V".
    highest_speed
        Draw only the hours up to this speed [m/s].
    language
        Of the labels: "en" or "de".
    ax
        The axes to draw on; by default those of a new pyplot figure. Axes that are not polar
        are replaced by polar ones.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import metprep
    >>> ax = rose(metprep.read("example.akterm"), stability_class="I")
    >>> ax.get_title()
    'Class I'
    >>> ax.figure.savefig("rose.png")
    """
    reported = admit_dataset(series)
    # A result's classes were found for its own site and rules.
    if not reported.treated.all() or "stability_class" not in reported:
        reported = pipeline.classify_records(records_of(reported), Site(), pipeline.Model()).series
    return rose_of(reported, stability_class, highest_speed, Language(language), ax)


def rose_of(
    series: Series,
    stability_class: int | str | None,
    highest_speed: float | None,
    locale: Language,
    ax: Axes | None,
) -> Axes:
    """`rose` for a series that is classified already."""
    code = None if stability_class is None else class_code(stability_class)
    if code is not None:
        require_classes(series)
    counted = count_rose(ReportedHours(series), code, highest_speed)
    ax = axes_or_new(ax, polar=True)
    draw_rose(ax, counted, rose_title(locale, code, highest_speed), locale)
    ax.legend(title="m/s", loc="center left", bbox_to_anchor=(1.1, 0.5), frameon=False)
    return ax


def rose_title(locale: Language, stability_class: int | None, highest_speed: float | None) -> str:
    """Which hours a rose shows."""
    parts = []
    if stability_class is not None:
        parts.append(f"{locale('word.class')} {CLASS_NAMES[stability_class - 1]}")
    if highest_speed is not None:
        parts.append(locale("legend.up_to", speed=float(highest_speed)))
    return ", ".join(parts) or locale("legend.all_hours")


def step_names(locale: Language) -> list[str]:
    """The speed steps as ranges in m/s."""
    limits = SPEED_STEP_LIMITS
    inner = [
        f"{locale.number(a + 0.1, 1)}\N{EN DASH}{locale.number(b, 1)}" for a, b in pairwise(limits)
    ]
    return [f"≤ {locale.number(limits[0], 1)}", *inner, f"> {locale.number(limits[-1], 1)}"]


def draw_rose(ax: Axes, counted: Rose, title: str, locale: Language) -> None:
    """Draw counted hours on polar axes."""
    total = max(counted.hours, 1)
    outer = np.cumsum(100 * counted.counts / total, axis=0)
    inner = outer - 100 * counted.counts / total
    angles = np.radians(360 / SECTORS * np.arange(SECTORS)[:, np.newaxis] + [-4.4, 4.4, 4.4, -4.4])
    colours = colour_shades(SPEED_STEPS, "viridis")
    for step, name in enumerate(step_names(locale)):
        radii = np.column_stack([inner[step], inner[step], outer[step], outer[step]])
        shown = counted.counts[step] > 0
        style = {"facecolor": colours[step], "linewidth": 0, "label": name}
        ax.add_artist(many_bars(angles[shown], radii[shown], **style))

    rings = rings_up_to(outer.max() or 1, 5)
    draw_compass(ax, rings, title, locale)
    if counted.counts.any():
        _label_free_rings(ax, rings, outer[-1], locale)
    else:
        text = locale("legend.no_wind")
        ax.text(0.5, 0.55, text, transform=ax.transAxes, ha="center", fontsize="small")
    calm, variable = (locale.number(100 * n / total, 1) for n in (counted.calm, counted.variable))
    note = (
        locale("legend.rose_note", hours=counted.hours),
        locale("legend.rose_undrawn", calm=calm, variable=variable),
    )
    ax.set_xlabel("\n".join(note), fontsize="small", labelpad=1)


def rings_up_to(largest: float, most: int) -> Array:
    """At most `most` round shares [%], of which the last is at least `largest`."""
    return np.asarray(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(0, largest))[1:]


def draw_compass(axes: Axes, rings: Array, title: str, locale: Language) -> None:
    """Give polar axes north at the top, the four points of the compass, and rings [%]."""
    ax = cast(PolarAxes, axes)
    ax.set_theta_zero_location("N")
    ax.set_theta_direction(-1)
    ax.set(ylim=(0, rings[-1]), axisbelow=True)
    # A title may be a station's name. Its place is given, since finding one is slow.
    ax.set_title(title, y=1, pad=2.3 * rcParams["font.size"], parse_math=False)
    ax.set_xticks(np.radians([0, 90, 180, 270]), locale.words("format.compass"))
    ax.set_yticks(rings)
    ax.tick_params(axis="x", pad=-2)
    ax.tick_params(axis="y", labelleft=False)
    ax.grid(color="#cccccc", linewidth=0.5)
    ax.spines["polar"].set_color("#cccccc")


def label_rings(ax: Axes, rings: Array, direction: float, locale: Language) -> None:
    """Write each ring's share [%] on it, towards a direction [degrees]."""
    angle = np.radians(direction)
    for ring in rings:
        text = f"{locale.number(round(ring, 6))} %"
        ax.text(angle, ring, text, color=GREY, fontsize="x-small", ha="center", va="center")


def _label_free_rings(ax: Axes, rings: Array, shares: Array, locale: Language) -> None:
    """Put the labels where the rose is shortest, so that they cover no bar."""
    # For each sector, the longest bar within two sectors of it.
    crowding = [np.roll(shares, 2 - k)[:5].max() for k in range(SECTORS)]
    # Near north and south, labels stack without touching each other.
    sector = min((2, 3, 15, 16, 20, 21, 33, 34), key=crowding.__getitem__)
    free = (rings > crowding[sector] + 0.08 * rings[-1]) | (rings == rings[-1])
    label_rings(ax, rings[free], 360 / SECTORS * sector, locale)
