"""The time-height section."""

import re
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import dates
from matplotlib.axes import Axes

from metprep.core.arrays import as_floats
from metprep.core.errors import MetprepError, look_up_choice
from metprep.core.language import Language, language_texts
from metprep.plot.style import axes_or_new, label_axes, localise_ticks
from metprep.series.axis import HOUR


def section(
    fields: xr.Dataset,
    variable: str = "wind_speed",
    *,
    language: str = "en",
    ax: Axes | None = None,
) -> Axes:
    """Draw one variable over time and height. Invalid hours stay white.

    For up to a month, a line shows the mixing height.

    Parameters
    ----------
    fields
        What `metprep.profiles` returns, or a part of it.
    variable
        The name of a variable on `time` and `height`.
    language
        Of the labels: "en" or "de".
    ax
        The axes to draw on; by default those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import metprep
    >>> day = metprep.read("example.akterm").sel(time="2021-07-01")
    >>> section(metprep.profiles(day, metprep.Site(z0=0.2)), "sigma_w").get_ylabel()
    'Height above ground (m)'
    """
    locale = Language(language)
    names = [str(name) for name, array in fields.items() if set(array.dims) == {"time", "height"}]
    if not names or 0 in (fields.sizes["time"], fields.sizes["height"]):
        raise MetprepError(
            "a section needs values over time and height",
            "give what `metprep.profiles` returns, with at least one hour and one height",
        )
    look_up_choice(dict.fromkeys(names), variable, "variable")
    field = fields[variable].sortby("height").transpose("height", "time")
    values, times, heights = field.to_numpy(), field["time"].to_numpy(), as_floats(field["height"])
    edges = np.concatenate([heights[:1], (heights[1:] + heights[:-1]) / 2, heights[-1:] + 0.5])
    colours: dict[str, Any] = {"cmap": "viridis"}
    if variable == "wind_from_direction":
        colours = {"cmap": "twilight", "vmin": 0, "vmax": 360}

    ax = axes_or_new(ax, size=(9, 4.5))
    mesh = ax.pcolormesh(
        np.append(times[0] - HOUR, times), edges, values, rasterized=True, **colours
    )
    label_axes(ax, locale, "time", "height")
    ax.grid(False)
    clock = "\n%H:%M" if times.size <= 24 * 5 else ""
    ax.xaxis.set_major_locator(dates.AutoDateLocator("UTC", minticks=3, maxticks=7))
    ax.xaxis.set_major_formatter(dates.DateFormatter(locale("format.day") + clock, "UTC"))
    # Over longer periods the line would hide the field.
    if times.size <= 24 * 31 and "mixing_height" in fields:
        ax.step(
            times,
            fields["mixing_height"],
            "w",
            where="pre",
            linewidth=1,
            label=locale("legend.mixing_height"),
        )
        ax.legend(loc="upper right", facecolor="#777777", labelcolor="white", framealpha=0.9)
    ax.set_ylim(edges[0], edges[-1])
    localise_ticks(
        ax.figure.colorbar(mesh, ax=ax, label=_field_name(variable, locale)).ax.yaxis, locale
    )
    return ax


def _field_name(variable: str, locale: Language) -> str:
    """The name and the unit of one of our variables; for a user's own, just its name."""
    if turbulent := re.fullmatch("(sigma|tl|k)_([uvw])", variable):
        return locale(f"field.{turbulent[1]}", axis=turbulent[2])
    return (
        locale(f"field.{variable}")
        if variable in language_texts(locale.code)["field"]
        else variable
    )
