"""The figures that every report has."""

import math
from functools import cache
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator

from metprep.core.arrays import Integers, Times, as_floats
from metprep.core.flags import Flag
from metprep.core.language import Language
from metprep.core.rules import CLASS_NAMES
from metprep.plot.style import BLUE, LINES, RED, colour_shades, label_axes, many_bars
from metprep.plot.wind_rose import draw_rose, rose_title, step_names
from metprep.quality.records import Rose
from metprep.report.canvas import WIDTH, Margins, as_svg, legend_strip, one_panel
from metprep.report.document import Picture
from metprep.report.numbers import Numbers
from metprep.report.series_numbers import ListedRose, RainNumbers
from metprep.series.axis import HOUR
from metprep.series.raw_wind import SPEED_STEPS

# From the lightest colour to the darkest; of an hour's flags, the last one listed shows.
_TREATMENTS = (
    ("#f2f2f2", ()),
    ("#f5d76e", (Flag.MINIMUM_SPEED,)),
    ("#56a7e0", (Flag.CALM, Flag.VARIABLE_DIRECTION)),
    ("#c8480b", (Flag.GAP_FILLED,)),
    ("#111111", (Flag.INVALID,)),
)
_MOST_STRIPS = 12
_MOST_NAMED_BARS = 24
_DAY = np.timedelta64(1, "D")


def cover_rose(data: Numbers, locale: Language) -> str:
    """The rose of all hours with its legend, small enough for the first page."""

    def draw(figure: Figure) -> None:
        ax = figure.add_subplot(polar=True)
        draw_rose(ax, _counted(data["wind"]["roses"]["all"]), "", locale)
        figure.legend(
            title="m/s", loc="center right", frameon=False, fontsize=6.5,
            title_fontsize=6.5, handlelength=1, borderaxespad=0, borderpad=0,
        )  # fmt: skip

    return as_svg(draw, width=3.0, height=2.55, margins=Margins(0.2, 0.46, 0.9, 0.2))


def rose_picture(data: Numbers, locale: Language) -> Picture:
    """All hours, and weak wind."""
    weak = rose_title(locale, None, data["wind"]["weak_rose_speed"])
    return _roses(data, {"all": rose_title(locale, None, None), "weak": weak}, "roses", locale)


def class_rose_picture(data: Numbers, locale: Language) -> Picture:
    """A rose for each class."""
    titles = {name: rose_title(locale, code, None) for code, name in enumerate(CLASS_NAMES, 1)}
    return _roses(data, titles, "class_roses", locale)


def _roses(data: Numbers, titles: dict[str, str], caption: str, locale: Language) -> Picture:
    across = min(len(titles), 3)

    def panel(key: str) -> str:
        counted = _counted(data["wind"]["roses"][key])
        return one_panel(
            lambda ax: draw_rose(ax, counted, titles[key], locale),
            across=across,
            height=2.95 if across == 2 else 2.25,
            margins=Margins(0.2, 0.48, 0.2, 0.42),
            polar=True,
        )

    return Picture(
        list(map(panel, titles)), locale(f"wind.{caption}"), across, _speed_legend(locale.code)
    )


@cache
def _speed_legend(language: str) -> str:
    locale = Language(language)
    keys = [Patch(facecolor=colour) for colour in colour_shades(SPEED_STEPS, "viridis")]
    return legend_strip(keys, step_names(locale), per_row=5, title=locale("axis.speed"))


def distribution_picture(data: Numbers, locale: Language) -> Picture:
    """Shares of the speed steps, with the Weibull fit, and of the classes."""
    wind = data["wind"]
    total = wind["roses"]["all"]["hours"]

    def speeds(ax: Axes) -> None:
        shares = 100 * as_floats(wind["speed_steps"]) / total
        ax.bar(range(SPEED_STEPS), shares, color="#9dc3e2", label=locale("legend.observed"))
        fit = wind["weibull"]
        if fit:
            # A step's limit is its last speed with one decimal. The fit is of the hours with wind.
            edges = np.array([0, *as_floats(wind["speed_step_limits"]) + 0.05, np.inf])
            calm = wind["roses"]["all"]["calm"] / total
            fitted = -(1 - calm) * np.diff(np.exp(-((edges / fit["scale"]) ** fit["shape"])))
            fitted[0] += calm
            ax.plot(100 * fitted, "D", color=RED, markersize=4, label=locale("legend.weibull"))
            ax.legend(
                frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, borderaxespad=0
            )
        _label_bars(ax, locale, "speed", "share", step_names(locale), rotation=45)

    def classes(ax: Axes) -> None:
        shares = 100 * as_floats(list(data["classes"]["hours"].values())) / total
        ax.bar(range(len(CLASS_NAMES)), shares, color=colour_shades(len(CLASS_NAMES), "cividis"))
        _label_bars(ax, locale, "class", "share", list(CLASS_NAMES))

    margins = Margins(0.52, 0.73, top=0.24)
    panels = [one_panel(draw, across=2, height=2.5, margins=margins) for draw in (speeds, classes)]
    return Picture(panels, locale("wind.distributions"), across=2)


def cycle_picture(data: Numbers, locale: Language) -> Picture:
    """Shares of the classes by hour of the day and by month."""
    colours = colour_shades(len(CLASS_NAMES), "cividis")

    def panel(key: str, by_class: dict[str, list[int]], names: list[str], rotation: int) -> str:
        counts = as_floats(list(by_class.values()))
        shares = 100 * counts / np.maximum(counts.sum(axis=0), 1)

        def draw(ax: Axes) -> None:
            sides = np.arange(len(names))[:, np.newaxis] + [-0.5, 0.5, 0.5, -0.5]
            for share, top, colour in zip(shares, shares.cumsum(axis=0), colours, strict=True):
                ends = np.column_stack([top - share, top - share, top, top])
                style = {"facecolor": colour, "edgecolor": "white", "linewidth": 0.4}
                ax.add_artist(many_bars(sides, ends, **style))
            _label_bars(ax, locale, key, "share", names, rotation)
            ax.set(ylim=(0, 100), xlim=(-0.5, len(names) - 0.5))

        return one_panel(draw, across=2, height=2.2, margins=Margins(0.52, 0.55))

    hours = [str(hour) if hour % 3 == 0 else "" for hour in range(24)]
    panels = [
        panel("hour", data["classes"]["by_hour"], hours, rotation=0),
        panel("month", data["classes"]["by_month"], locale.words("format.months"), rotation=45),
    ]
    keys = [Patch(facecolor=colour) for colour in colours]
    legend = legend_strip(keys, list(CLASS_NAMES), per_row=6, title=locale("axis.class"))
    return Picture(panels, locale("wind.cycles"), across=2, legend=legend)


def rain_picture(rain: RainNumbers, locale: Language) -> Picture:
    """Sums by month, or for a long series by year."""
    if len(rain["by_month"]) <= _MOST_NAMED_BARS:
        period, sums = "month", rain["by_month"]
        names = [month_name(month, locale) for month in sums]
    else:
        period, sums = "year", rain["by_year"]
        step = math.ceil(len(sums) / _MOST_NAMED_BARS)
        names = [year if index % step == 0 else "" for index, year in enumerate(sums)]

    def draw(ax: Axes) -> None:
        ax.bar(range(len(sums)), as_floats(list(sums.values())), color=BLUE)
        _label_bars(ax, locale, period, "rain", names, rotation=45)
        ax.set_ylim(bottom=0)

    panel = one_panel(draw, height=2.0, margins=Margins(0.6, 0.78))
    return Picture([panel], locale("wind.rain_figure"))


def month_name(month: str, locale: Language) -> str:
    """A month such as "2021-03" in words, with its year."""
    year, number = month.split("-")
    return f"{locale.words('format.months')[int(number) - 1]} {year}"


def profile_picture(data: Numbers, locale: Language) -> Picture:
    """Speed, turning and K by class."""
    layer = data["boundary_layer"]
    profiles = {name: values["profile"] for name, values in layer["by_class"].items()}
    styles: dict[str, dict[str, Any]] = {
        name: LINES[CLASS_NAMES.index(name)] | {"markersize": 3, "linewidth": 1.1}
        for name in profiles
    }

    def panel(key: Literal["speed", "veer", "viscosity"]) -> str:
        def draw(ax: Axes) -> None:
            for name, profile in profiles.items():
                ax.plot(
                    as_floats(profile[key]),
                    layer["profile_heights"],
                    markevery=(16, 5),
                    **styles[name],
                )
            if key == "viscosity":
                ax.set_xscale("log")
                ax.xaxis.set_major_locator(LogLocator(numticks=4))
                ax.minorticks_off()
            label_axes(ax, locale, key, "height")
            ax.set_ylim(0, layer["profile_heights"][-1])
            ax.xaxis.label.set_fontsize(7)

        return one_panel(draw, across=3, height=2.9, margins=Margins(0.52, 0.42, 0.12))

    panels = [panel("speed"), panel("veer")]
    if all(profile["viscosity"] for profile in profiles.values()):
        panels.append(panel("viscosity"))
    keys = [Line2D([], [], **style) for style in styles.values()]
    legend = legend_strip(keys, list(styles), per_row=6, title=locale("axis.class"))
    return Picture(panels, locale("layer.profiles"), across=3, legend=legend)


def treatment_picture(data: Numbers, locale: Language) -> Picture:
    """Day by hour: one strip, or for a longer series a strip per calendar year."""
    first, last = (
        np.datetime64(time, "h") for time in (data["period"]["first"], data["period"]["last"])
    )
    levels = np.zeros((last - first) // HOUR + 1)
    for level, (_, flags) in enumerate(_TREATMENTS):
        for flag in flags:
            marked = np.array(data["availability"]["flags"][flag.label]["hours"], "M8[h]")
            levels[(marked - first) // HOUR] = level
    strips = _strips(first, last)
    colours = [colour for colour, _ in _TREATMENTS]

    def draw(figure: Figure) -> None:
        axes = figure.subplots(len(strips), squeeze=False)[:, 0]
        for ax, days in zip(axes, strips, strict=True):
            rows = (days - first) // HOUR + np.arange(24)[:, np.newaxis]
            cells = np.where(
                (rows >= 0) & (rows < levels.size), levels.take(rows, mode="clip"), np.nan
            )
            scale: dict[str, Any] = {
                "cmap": ListedColormap(colours),
                "vmin": 0,
                "vmax": len(colours) - 1,
            }
            ax.imshow(cells, origin="lower", aspect="auto", interpolation="nearest", **scale)
            ticks = _tick_days(days)
            ax.set_xticks(ticks, [day.item().strftime(locale("format.day")) for day in days[ticks]])
            ax.set_yticks([0, 6, 12, 18] if len(strips) < 4 else [0, 12])
        figure.supylabel(locale("axis.hour"), fontsize="medium")
        figure.supxlabel(locale("axis.date"), fontsize="medium")

    keys = [Patch(facecolor=colour, edgecolor="#888888", linewidth=0.4) for colour in colours]
    height = 0.3 + min(1.5 * len(strips), max(0.72 * len(strips), 3), 7.5)
    legend = legend_strip(keys, locale.words("legend.treatment"), per_row=3)
    return Picture([as_svg(draw, WIDTH, height)], locale("availability.picture"), legend=legend)


def _label_bars(
    ax: Axes, locale: Language, x: str, y: str, names: list[str], rotation: int = 0
) -> None:
    """Label a bar chart, whose bars stand at 0, 1, 2 and so on. One without a name has no tick."""
    label_axes(ax, locale, x, y)
    ax.grid(False, axis="x")
    named = {place: name for place, name in enumerate(names) if name}
    ax.set_xticks(
        list(named),
        named.values(),
        rotation=rotation,
        rotation_mode="anchor",
        ha="right" if rotation else "center",
    )


def _counted(listed: ListedRose) -> Rose:
    return Rose(np.array(listed["counts"]), listed["calm"], listed["variable"])


def _strips(first: np.datetime64, last: np.datetime64) -> list[Times]:
    """The days of each strip."""
    days = np.arange(first.astype("M8[D]"), last.astype("M8[D]") + _DAY)
    if days.size <= 367:
        return [days]
    # A last stamp at midnight on New Year closes the old year, and needs no strip of its own.
    years = np.unique(days[:-1].astype("M8[Y]"))
    span = math.ceil(years.size / _MOST_STRIPS)
    return [year.astype("M8[D]") + np.arange(int(365.25 * span) + 2) for year in years[::span]]


def _tick_days(days: Times) -> Integers:
    """Up to six of the days: firsts of a month if there are several."""
    ticks = np.arange(max(int(0.93 * days.size), 1))  # a label at the very end would be cut
    firsts = ticks[(days == days.astype("M8[M]"))[ticks]]
    ticks = firsts if firsts.size >= 3 else ticks
    return ticks[:: math.ceil(ticks.size / 6)]
