"""Figures by height: one hour's profiles, the time-height section, and the errors of the models."""

import re
from itertools import cycle
from typing import Any, Literal

import numpy as np
import xarray as xr
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from metprep.core.arrays import Array, as_floats
from metprep.core.errors import MetprepError, look_up_choice
from metprep.core.language import Language, language_texts
from metprep.layer.single_hour import layer_of
from metprep.layer.state import Layer
from metprep.plot.style import (
    BLUE,
    GREEN,
    GREY,
    LINES,
    RED,
    axes_or_new,
    label_axes,
    localise_ticks,
)
from metprep.series.axis import HOUR, format_stamp, hourly_axis
from metprep.wind import WindProfile

_DASHES: dict[str, Literal["-", "--"]] = {"numerical": "-", "two-layer": "--"}
_MARKED_HEIGHTS = (10, 20, 50, 100, 200, 500, 1000)  # m


def profile(hour: xr.Dataset, *, language: str = "en", ax: Axes | None = None) -> Axes:
    """Draw speed, direction and the exchange coefficient K of one hour over height.

    The figure always compares the numerical solution with the two-layer approximation, both
    fitted to the hour's wind at the anemometer, whichever wind model the hour was made with.

    Parameters
    ----------
    hour
        What `metprep.profile` returns, or one hour of `metprep.profiles`.
    language
        Of the labels: "en" or "de".
    ax
        The axes to draw on; by default those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    References
    ----------
    U. Janicke, L. Janicke (2017): Accurate numerical solution and analytical approximation for the
    wind profile over flat terrain. Reports on Environmental Physics 8.

    Examples
    --------
    >>> import metprep
    >>> site = metprep.Site(z0=0.2, anemometer_height=10)
    >>> hour = metprep.profile(site, friction_velocity=0.3, obukhov_length=100)
    >>> profile(hour).get_xlabel()
    'Wind speed (m/s)'
    """
    locale, layer = Language(language), layer_of(hour)
    heights, solutions = _solve_both(layer)
    ax = axes_or_new(ax, size=(6.4, 6.4))
    label_axes(ax, locale, "speed", "height")
    turning, mixing = ax.twiny(), ax.twiny()
    mixing.spines["top"].set_position(("outward", 36))
    for model, solution in solutions.items():
        dash = _DASHES[model]
        ax.plot(solution.wind_speed, heights, dash, color=BLUE)
        direction = np.unwrap(solution.wind_from_direction, period=360)
        direction += 360 * np.round((layer.direction - direction[0]) / 360)
        turning.plot(direction, heights, dash, color=GREEN, marker="s", markersize=3, markevery=25)
    mixing.plot(
        as_floats(solutions["numerical"].eddy_viscosity), heights, ":", color=RED, linewidth=2
    )
    for axes, key, colour in (
        (ax, "speed", BLUE),
        (turning, "direction", GREEN),
        (mixing, "viscosity", RED),
    ):
        axes.set_xlabel(locale(f"axis.{key}"), color=colour)
        axes.tick_params(axis="x", colors=colour)
        axes.spines["right"].set_visible(False)
        localise_ticks(axes.xaxis, locale)
    turning.xaxis.set_major_formatter(lambda value, _: locale.number(round(value, 6) % 360))
    mixing.set_xlim(left=0)
    ax.set(xlim=(0, None), ylim=(0, heights[-1]))

    top = ax.axhline(float(layer.mixing_height), color=GREY, linewidth=0.8)
    (measured,) = ax.plot(layer.speed, layer.anemometer_height, "ko", clip_on=False)
    keys = [Line2D([], [], color="black", linestyle=dash) for dash in _DASHES.values()]
    names = [locale(f"legend.{key}") for key in (*_DASHES, "mixing_height", "anemometer")]
    ax.legend(
        [*keys, top, measured],
        names,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.12),
        ncols=2,
        frameon=False,
        title=_caption(hour, locale),
    )
    return ax


def hodograph(hour: xr.Dataset, *, language: str = "en", ax: Axes | None = None) -> Axes:
    """Draw the path of the tip of one hour's wind vector, from the ground upward.

    Like `profile`, it compares the numerical solution with the two-layer approximation.

    Parameters
    ----------
    hour
        What `metprep.profile` returns, or one hour of `metprep.profiles`.
    language
        Of the labels: "en" or "de".
    ax
        The axes to draw on; by default those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    References
    ----------
    U. Janicke, L. Janicke (2017): Accurate numerical solution and analytical approximation for the
    wind profile over flat terrain. Reports on Environmental Physics 8.

    Examples
    --------
    >>> import metprep
    >>> site = metprep.Site(z0=0.2, anemometer_height=10)
    >>> hour = metprep.profile(site, friction_velocity=0.3, obukhov_length=100)
    >>> hodograph(hour).get_title()
    'z₀ = 0.2 m, L = 100 m'
    """
    locale, layer = Language(language), layer_of(hour)
    heights, solutions = _solve_both(layer)
    ax = axes_or_new(ax)
    label_axes(ax, locale, "east", "north")
    for model, solution in solutions.items():
        colour = BLUE if model == "numerical" else RED
        ax.plot(
            solution.u, solution.v, _DASHES[model], color=colour, label=locale(f"legend.{model}")
        )
    exact = solutions["numerical"]
    last = 0j
    for height in [h for h in _MARKED_HEIGHTS if h <= heights[-1]]:
        tip = complex(np.interp(height, heights, exact.u + 1j * exact.v))
        if abs(tip - last) > 0.1 * exact.wind_speed.max():  # or the labels would collide
            ax.plot(tip.real, tip.imag, "o", color=BLUE, markersize=4)
            ax.annotate(
                f"{height} m",
                (tip.real, tip.imag),
                (5, 5),
                textcoords="offset points",
                fontsize="small",
            )
            last = tip
    angle = np.radians(as_floats(exact.geostrophic_from_direction))
    line = np.array([0, -1]) * as_floats(exact.geostrophic_speed)
    name = locale("legend.geostrophic")
    ax.plot(line * np.sin(angle), line * np.cos(angle), ":", color=GREY, label=name)
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.12)
    ax.set_title(_caption(hour, locale), fontsize="medium")
    ax.legend(frameon=False)
    return ax


def _solve_both(layer: Layer) -> tuple[Array, dict[str, WindProfile]]:
    """The heights [m] to draw, closer near the ground, and both models' profiles at them."""
    depth = float(layer.mixing_height)
    top = max(min(4 * depth, depth + 500), 2 * float(layer.anemometer_height))
    heights = top * np.linspace(0, 1, 301) ** 2
    return heights, {model: layer.fitted(heights, model) for model in _DASHES}


def _caption(hour: xr.Dataset, locale: Language) -> str:
    z0, length = hour["roughness_length"].item(), hour["obukhov_length"].item()
    text = f"z₀ = {locale.number(z0)} m, L = {locale.number(length, 0).replace('inf', '∞')} m"
    if "time" in hour.coords:
        text = f"{locale.time(format_stamp(hour['time'].to_numpy().ravel()[0]))} UTC, {text}"
    return text


def section(
    fields: xr.Dataset,
    variable: str = "wind_speed",
    *,
    language: str = "en",
    ax: Axes | None = None,
) -> Axes:
    """Draw one variable over time and height. Invalid and absent hours stay white.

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
    fields = _with_every_hour(fields)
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
    bar = ax.figure.colorbar(mesh, ax=ax, label=_field_name(variable, locale))
    localise_ticks(bar.ax.yaxis, locale)
    return ax


def _with_every_hour(fields: xr.Dataset) -> xr.Dataset:
    """Hourly fields with NaN in the hours that were cut out. Daily means, say, stay as they are."""
    times = fields["time"].to_numpy()
    steps = np.diff(times)
    if steps.size == 0 or steps.min() != HOUR or steps.max() == HOUR:
        return fields
    return fields.reindex(time=hourly_axis(times[0], times[-1]))


def _field_name(variable: str, locale: Language) -> str:
    """The name and the unit of one of our variables; for a user's own, just its name."""
    turbulent = re.fullmatch("(?P<kind>sigma|tl|k)_(?P<axis>[uvw])", variable)
    if turbulent:
        return locale(f"field.{turbulent['kind']}", axis=turbulent["axis"])
    if variable in language_texts(locale.code)["field"]:
        return locale(f"field.{variable}")
    return variable


def comparison(
    statistics: xr.Dataset,
    measure: str = "speed_rmse",
    *,
    stability: str = "all",
    language: str = "en",
    ax: Axes | None = None,
) -> Axes:
    """Draw one measure of the wind models' errors over height, with a line for each model.

    Parameters
    ----------
    statistics
        What `metprep.validation.compare` returns.
    measure
        "speed_bias" or "speed_rmse" [m/s], or "direction_bias" or "direction_mae" [degrees].
    stability
        "all", or the name of a Klug/Manier class, such as "III/1".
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
    >>> series, site = metprep.read("example.akterm").isel(time=slice(48)), metprep.Site(z0=0.2)
    >>> mast = metprep.profiles(series, site, heights=[40, 100])  # in place of measurements
    >>> comparison(metprep.validation.compare(series, mast, site)).get_xlabel()
    'RMSE of the speed (m/s)'
    """
    locale = Language(language)
    values = look_up_choice(
        {str(k): v for k, v in statistics.items() if k != "hours"}, measure, "measure"
    )
    look_up_choice(dict.fromkeys(values["stability"].to_numpy().tolist()), stability, "stability")
    ax = axes_or_new(ax)
    for line, style in zip(values.sel(stability=stability), cycle(LINES), strict=False):
        ax.plot(line, line["height"], label=line["model"].item(), markersize=4, **style)
    label_axes(ax, locale, measure, "height")
    if measure.endswith("bias"):
        ax.axvline(0, color="black", linewidth=0.6)
    else:
        ax.set_xlim(left=0)
    ax.set_ylim(bottom=0)
    ax.set_title(
        locale("legend.all_hours") if stability == "all" else f"{locale('word.class')} {stability}"
    )
    ax.legend(
        frameon=False, fontsize="small", loc="best" if measure.endswith("bias") else "upper left"
    )
    return ax
