"""The report's figures as SVG, drawn at the size in which they are printed."""

import io
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import dates
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from metprep.arrays import Integers, floats
from metprep.flags import Flag
from metprep.language import Language
from metprep.plot.style import BLUE, LINES, RED, label, save, shades
from metprep.plot.wind_rose import draw_rose, rose_title, step_names
from metprep.quality.rose import Rose
from metprep.report.blocks import Data, Picture
from metprep.rules import CLASS_NAMES
from metprep.series.axis import HOUR
from metprep.series.distributions import SPEED_STEPS

_WIDTH = 6.7  # inches, of the page's text
_STYLE = {"font.size": 8, "axes.titlesize": 9, "font.family": "DejaVu Sans"}
# From the lightest colour to the darkest; of an hour's flags, the last one listed shows.
_TREATMENTS = (
    ("#f2f2f2", ()),
    ("#f5d76e", (Flag.MINIMUM_SPEED,)),
    ("#56a7e0", (Flag.CALM, Flag.VARIABLE_DIRECTION)),
    ("#c8480b", (Flag.GAP_FILLED,)),
    ("#111111", (Flag.INVALID,)),
)
_MOST_STRIPS = 12


def treatment(data: Data, say: Language) -> Picture:
    """Day by hour, a strip for each year; for very long series, for several years."""
    first, last = (np.datetime64(data["period"][key], "h") for key in ("first", "last"))
    start = first.astype("M8[D]")
    days = int((last.astype("M8[D]") - start).astype(int)) + 1
    cells = np.full(24 * days, np.nan)
    cells[(first - start) // HOUR : (last - start) // HOUR + 1] = 0
    for level, (_, flags) in enumerate(_TREATMENTS):
        for flag in flags:
            marked = np.array(data["availability"]["flags"][flag.label]["hours"], "M8[h]")
            cells[(marked - start) // HOUR] = level
    strips = np.array_split(np.arange(days), min(max(round(days / 366), 1), _MOST_STRIPS))
    colours = [colour for colour, _ in _TREATMENTS]

    def draw(figure: Figure) -> None:
        for ax, strip in zip(
            figure.subplots(len(strips), squeeze=False)[:, 0], strips, strict=True
        ):
            left = float(dates.date2num(start + strip[0]))
            ax.imshow(
                cells.reshape(days, 24)[strip].T, ListedColormap(colours),
                vmin=0, vmax=len(colours) - 1,
                origin="lower", aspect="auto", interpolation="nearest",
                extent=(left, left + strip.size, -0.5, 23.5),
            )  # fmt: skip
            ticks = start + _tick_days(start, strip)
            ax.set_xticks(
                dates.date2num(ticks) + 0.5,
                [day.item().strftime(say("format.day")) for day in ticks],
            )
            ax.set_yticks([0, 6, 12, 18] if len(strips) < 4 else [0, 12])
        figure.supylabel(say("axis.hour"), fontsize="medium")
        figure.supxlabel(say("axis.date"), fontsize="medium")

    keys = [Patch(facecolor=colour, edgecolor="#888888", linewidth=0.4) for colour in colours]
    height = 0.3 + min(1.5 * len(strips), max(0.72 * len(strips), 3), 7.5)
    legend = _legend(keys, say.words("legend.treatment"), columns=3)
    return Picture([_svg(draw, _WIDTH, height)], say("availability.picture"), legend=legend)


def roses(data: Data, say: Language) -> list[Picture]:
    """All hours and weak wind, and then each class."""
    wind = data["wind"]

    def panel(key: str, title: str, across: int) -> str:
        listed = wind["roses"][key]
        counted = Rose(np.array(listed["counts"]), listed["calm"], listed["variable"])
        return _panel(
            lambda ax: draw_rose(ax, counted, title, say),
            across,
            _WIDTH / across + 0.25,
            polar=True,
        )

    main = [
        panel("all", rose_title(say, None, None), 2),
        panel("weak", rose_title(say, None, wind["weak_rose_speed"]), 2),
    ]
    by_class = [
        panel(name, rose_title(say, code, None), 3) for code, name in enumerate(CLASS_NAMES, 1)
    ]
    keys = [Patch(facecolor=colour) for colour in shades(SPEED_STEPS, "viridis")]
    legend = _legend(keys, step_names(say), columns=5, title=say("axis.speed"))
    return [
        Picture(main, say("wind.roses"), 2, legend),
        Picture(by_class, say("wind.class_roses"), 3),
    ]


def distributions(data: Data, say: Language) -> Picture:
    """Shares of the speed steps, with the Weibull fit, and of the classes."""
    wind = data["wind"]
    total = wind["roses"]["all"]["hours"]

    def speeds(ax: Axes) -> None:
        shares = 100 * floats(wind["speed_steps"]) / total
        ax.bar(range(SPEED_STEPS), shares, color="#9dc3e2", label=say("legend.observed"))
        if fit := wind["weibull"]:
            edges = np.array([0, *floats(wind["speed_step_limits"]) + 0.05, np.inf])
            calm = wind["roses"]["all"]["calm"] / total
            fitted = -(1 - calm) * np.diff(np.exp(-((edges / fit["scale"]) ** fit["shape"])))
            fitted[0] += calm
            ax.plot(100 * fitted, "D", color=RED, markersize=4, label=say("legend.weibull"))
            ax.legend(
                frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, borderaxespad=0
            )
        _name_bars(ax, say, "speed", "share", step_names(say), rotation=45)

    def classes(ax: Axes) -> None:
        shares = 100 * floats(list(data["classes"]["hours"].values())) / total
        ax.bar(range(len(CLASS_NAMES)), shares, color=shades(len(CLASS_NAMES), "cividis"))
        _name_bars(ax, say, "class", "share", list(CLASS_NAMES))

    return Picture([_panel(speeds, 2, 2.5), _panel(classes, 2, 2.5)], say("wind.distributions"), 2)


def cycles(data: Data, say: Language) -> Picture:
    """Shares of the classes by hour of the day and by month."""
    colours = shades(len(CLASS_NAMES), "cividis")

    def panel(key: str, names: list[str], rotation: int) -> str:
        counts = floats(list(data["classes"][f"by_{key}"].values()))
        shares = 100 * counts / np.maximum(counts.sum(axis=0), 1)

        def draw(ax: Axes) -> None:
            for share, top, colour in zip(shares, shares.cumsum(axis=0), colours, strict=True):
                ax.bar(
                    range(len(names)),
                    share,
                    1,
                    top - share,
                    color=colour,
                    edgecolor="white",
                    linewidth=0.4,
                )
            _name_bars(ax, say, key, "share", names, rotation)
            ax.set(ylim=(0, 100), xlim=(-0.5, len(names) - 0.5))

        return _panel(draw, 2, 2.2)

    hours = [str(hour) * (hour % 3 == 0) for hour in range(24)]
    panels = [panel("hour", hours, 0), panel("month", say.words("format.months"), 45)]
    keys = [Patch(facecolor=colour) for colour in colours]
    return Picture(
        panels, say("wind.cycles"), 2, _legend(keys, list(CLASS_NAMES), 6, say("axis.class"))
    )


def precipitation(data: Data, say: Language) -> Picture:
    """Sums by month."""

    def draw(ax: Axes) -> None:
        ax.bar(range(12), data["precipitation"]["by_month"], color=BLUE)
        _name_bars(ax, say, "month", "rain", say.words("format.months"))
        ax.set_ylim(bottom=0)

    return Picture([_panel(draw, 1, 1.7)], say("wind.rain_figure"))


def typical_profiles(data: Data, say: Language) -> Picture:
    """Speed, turning and K by class."""
    layer = data["boundary_layer"]
    profiles = {name: values["profile"] for name, values in layer["by_class"].items()}
    styles: dict[str, dict[str, Any]] = {
        name: LINES[CLASS_NAMES.index(name)] | {"markersize": 3, "linewidth": 1.1}
        for name in profiles
    }

    def panel(key: str) -> str:
        def draw(ax: Axes) -> None:
            for name, profile in profiles.items():
                ax.plot(profile[key], layer["profile_heights"], markevery=(16, 5), **styles[name])
            if key == "viscosity":
                ax.set_xscale("log")
                ax.minorticks_off()
            label(ax, say, key, "height")
            ax.set_ylim(0, layer["profile_heights"][-1])
            ax.xaxis.label.set_fontsize(7)

        return _panel(draw, 3, 2.9)

    panels = [panel(key) for key, values in next(iter(profiles.values())).items() if values]
    keys = [Line2D([], [], **style) for style in styles.values()]
    return Picture(
        panels, say("layer.profiles"), 3, _legend(keys, list(styles), 6, say("axis.class"))
    )


def _tick_days(start: np.datetime64, strip: Integers) -> Integers:
    """Of the days of a strip, up to six: firsts of a month if it has several."""
    days = start + strip
    firsts = strip[days == days.astype("M8[M]")]
    firsts = firsts[firsts < strip[-1] - strip.size / 20]  # a label at the very end would be cut
    ticks = firsts if firsts.size >= 3 else strip[: max(int(0.93 * strip.size), 1)]
    return ticks[:: -(-ticks.size // 6)]


def _name_bars(
    ax: Axes, say: Language, x: str, y: str, names: list[str], rotation: int = 0
) -> None:
    label(ax, say, x, y)
    ax.grid(False, axis="x")
    ax.set_xticks(
        range(len(names)),
        names,
        rotation=rotation,
        rotation_mode="anchor",
        ha="right" if rotation else "center",
    )


def _legend(
    keys: Sequence[Artist], names: list[str], columns: int, title: str | None = None
) -> str:
    rows = -(-len(names) // columns)
    # Matplotlib fills a legend column by column, but people read it row by row.
    order = sorted(range(len(names)), key=lambda k: k % columns)

    def draw(figure: Figure) -> None:
        figure.legend(
            [keys[k] for k in order], [names[k] for k in order], title=title,
            loc="center", ncols=columns, frameon=False, columnspacing=1.2,
        )  # fmt: skip

    return _svg(draw, 0.8 * _WIDTH, 0.1 + 0.17 * (rows + bool(title)))


def _panel(draw: Callable[[Axes], None], across: int, height: float, polar: bool = False) -> str:
    return _svg(lambda figure: draw(figure.add_subplot(polar=polar)), _WIDTH / across, height)


def _svg(draw: Callable[[Figure], None], width: float, height: float) -> str:
    # From Matplotlib's defaults, so that a user's own style does not change an official document.
    with matplotlib.style.context(["default", _STYLE]):
        figure = Figure((width, height), layout="constrained")
        draw(figure)
        save(figure, stream := io.BytesIO(), "svg")
    return stream.getvalue().decode()
