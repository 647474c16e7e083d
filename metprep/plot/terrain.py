"""Maps of the terrain and of the wind over it, and a vertical section."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, Normalize, to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import MaxNLocator

from metprep.core.arrays import Array, as_floats
from metprep.core.language import Language
from metprep.core.rules import CLASS_NAMES
from metprep.flow.mesh import Mesh, Point, midpoints
from metprep.flow.position import Substitute
from metprep.flow.slopes import GENTLE, STEEP, Emitter, cell_steepness
from metprep.flow.views import Snapshot, VerticalSection
from metprep.plot.style import BLUE, label_axes, lighting, localise_ticks

_SLOPE_COLOURS = ("#f4f4f0", "#f5d76e", "#c8501e")
MARKS: dict[str, dict[str, Any]] = {
    "source": {"marker": "^", "color": "black", "markersize": 7},
    "anemometer": {"marker": "o", "color": BLUE, "markersize": 7},
    "substitute": {"marker": "*", "color": "#c2185b", "markersize": 12},
}
ON_TOP: dict[str, Any] = {"linestyle": "none", "markeredgecolor": "white", "zorder": 5}
STREAMLINES: dict[str, Any] = {"color": "#222222", "linewidth": 0.5, "arrowsize": 0.7}
_SECTION_HEIGHTS = 60
_NARROW = 4.5  # inches, as on a phone


class Landmarks(NamedTuple):
    """What every map marks."""

    sources: Sequence[Emitter]
    anemometer: Point | None
    substitute: Substitute | None


def draw_relief(ax: Axes, meshes: Sequence[Mesh], marks: Landmarks, locale: Language) -> None:
    """Shaded relief and contours, coloured by TA Luft's classes of slope."""
    for mesh in meshes:
        classes = np.digitize(cell_steepness(mesh), (GENTLE, STEEP), right=True)
        along_x, along_y = mesh.slopes
        light = lighting(along_x, along_y, ambient=0.55, direct=0.6)
        colours = as_floats([to_rgb(colour) for colour in _SLOPE_COLOURS])[classes]
        fill_mesh(ax, mesh, colours * light)
    names = locale.words("terrain.slope_classes")
    keys = [
        Patch(facecolor=colour, edgecolor="#999999", linewidth=0.5, label=name)
        for colour, name in zip(_SLOPE_COLOURS, names, strict=True)
    ]
    finish_map(ax, meshes, marks, locale, "#444444", keys)


def draw_speed_up(
    ax: Axes, snapshot: Snapshot, height: float, marks: Landmarks, locale: Language
) -> None:
    """The change of speed against flat ground at a height [m] above ground, with streamlines."""
    heights, meshes = as_floats([height]), snapshot.meshes
    winds = [snapshot.wind(index, heights) for index in range(len(meshes))]
    changes = [100 * snapshot.speed_up(wind, heights)[0] for wind in winds]
    scale = _diverging(max(float(np.abs(change).max()) for change in changes))
    for mesh, change in zip(meshes, changes, strict=True):
        fill_mesh(ax, mesh, change, **scale)
    outer, wind = meshes[0], winds[0][0]
    if min(outer.size) > 1:
        x, y = midpoints(outer.x), midpoints(outer.y)
        ax.streamplot(x, y, wind.real, wind.imag, density=0.9, zorder=3, **STREAMLINES)
    colour_bar(ax, scale, locale("terrain.speed_up"), locale)
    set_case_title(ax, snapshot, locale("terrain.above_ground", height=height), locale)
    finish_map(ax, meshes, marks, locale, "#777777")


def draw_section(ax: Axes, snapshot: Snapshot, through: Point, locale: Language) -> None:
    """The speed-up and the streamlines in the vertical plane along the inflow."""
    meshes = snapshot.meshes
    top = min(max(2.5 * float(np.ptp(meshes[0].ground)), 200), float(meshes[0].levels[-1]))
    cut = snapshot.section(through, top * np.linspace(0.03, 1, _SECTION_HEIGHTS) ** 2)
    altitudes = cut.ground + cut.heights[:, np.newaxis]
    bottom = float(cut.ground.min())
    # The extremes lie in a thin layer at the ground, and would leave all the rest white.
    scale = _diverging(100 * float(np.percentile(np.abs(cut.speed_up), 95)))
    distances = np.broadcast_to(cut.distance, altitudes.shape)
    ax.pcolormesh(
        distances, altitudes, 100 * cut.speed_up, shading="gouraud", rasterized=True, **scale
    )
    _draw_streamlines(ax, cut, top)
    floor = bottom - 0.06 * top
    ax.fill_between(cut.distance, floor, cut.ground, color="#8a8378", linewidth=0, zorder=4)
    label_axes(ax, locale, "downwind", "altitude")
    ax.grid(False)
    ax.set(xlim=cut.distance[[0, -1]], ylim=(floor, bottom + top))
    set_case_title(ax, snapshot, locale("terrain.through", x=through[0], y=through[1]), locale)
    colour_bar(ax, scale, locale("terrain.speed_up"), locale, extend="both")


def _draw_streamlines(ax: Axes, cut: VerticalSection, depth: float) -> None:
    """Streamlines that start at the upwind edge, up to `depth` [m] above the lowest ground."""
    altitudes = cut.ground + cut.heights[:, np.newaxis]
    bottom = float(cut.ground.min())
    # Streamlines need a lattice at fixed altitudes, which the ground masks.
    lattice = np.linspace(bottom, bottom + depth, 4 * _SECTION_HEIGHTS)

    def on_lattice(wind: Array) -> Array:
        columns = zip(altitudes.T, wind.T, strict=True)
        values = np.column_stack([np.interp(lattice, z, w, left=np.nan) for z, w in columns])
        return np.ma.masked_invalid(values)

    clear_of_the_ground = altitudes[0, :3].max() + 2
    starts = [(cut.distance[1], z) for z in lattice[6::16] if z > clear_of_the_ground]
    if starts:
        ax.streamplot(
            cut.distance,
            lattice,
            on_lattice(cut.along),
            on_lattice(cut.upward),
            start_points=starts,
            broken_streamlines=False,
            density=2,
            **STREAMLINES,
        )


def draw_quality(ax: Axes, meshes: Sequence[Mesh], marks: Landmarks, locale: Language) -> None:
    """How well each cell would serve as the anemometer's position."""
    ax.set_facecolor("#dddddd")
    if marks.substitute is not None:
        quality = marks.substitute.quality
        lowest = min(np.floor(20 * float(np.nanpercentile(quality, 2))) / 20, 0.95)
        scale = {"cmap": "YlGn", "norm": Normalize(lowest, 1)}
        fill_mesh(ax, meshes[0], quality, **scale)
        colour_bar(ax, scale, locale("terrain.quality"), locale, extend="min")
        ax.set_title(locale("terrain.above_ground", height=marks.substitute.height))
    ruled_out = Patch(facecolor="#dddddd", label=locale("terrain.ruled_out"))
    finish_map(ax, meshes, marks, locale, "#333333", [ruled_out])


def set_case_title(ax: Axes, snapshot: Snapshot, place: str, locale: Language) -> None:
    """The class, the direction, and where the figure cuts through the wind."""
    name = CLASS_NAMES[snapshot.inflow.stability_class - 1]
    case = locale("terrain.case", name=name, direction=float(snapshot.direction))
    if _is_narrow(ax):
        ax.set_title(f"{case},\n{place}", fontsize="medium")
    else:
        ax.set_title(f"{case}, {place}")


def add_legend(ax: Axes, handles: Sequence[Any]) -> None:
    """The legend below all else. A narrow figure also gets fewer ticks."""
    layout: dict[str, Any] = {"ncols": 4}
    if _is_narrow(ax):
        layout = {"ncols": 2, "fontsize": "small", "columnspacing": 1}
        ax.locator_params(nbins=4)
    if handles:
        ax.figure.legend(handles=handles, loc="outside lower center", frameon=False, **layout)


def _is_narrow(ax: Axes) -> bool:
    return bool(ax.figure.bbox.width / ax.figure.dpi < _NARROW)


def fill_mesh(ax: Axes, mesh: Mesh, values: Array, **colours: Any) -> None:
    """Colour each cell by its value."""
    extent = mesh.x0, float(mesh.x[-1]), mesh.y0, float(mesh.y[-1])
    ax.imshow(values, origin="lower", extent=extent, interpolation="nearest", **colours)


def _diverging(largest: float) -> dict[str, Any]:
    """Steps [%] around zero, of which the middle one is white."""
    steps = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(0, max(largest, 5))
    edges = np.array([steps[1] / 2, *steps[1:]])
    return {"cmap": "RdBu_r", "norm": BoundaryNorm([*-edges[::-1], *edges], 256)}


def colour_bar(ax: Axes, scale: dict[str, Any], name: str, locale: Language, **more: Any) -> None:
    """The key to a `scale` of cmap and norm."""
    if isinstance(scale["norm"], BoundaryNorm):
        more["ticks"] = scale["norm"].boundaries
    if _is_narrow(ax):
        more |= {"ax": ax, "location": "bottom", "pad": 0.02}
        more["ticks"] = more["ticks"][::2] if "ticks" in more else MaxNLocator(4)
    else:
        more["cax"] = ax.inset_axes((1.03, 0, 0.03, 1))
    bar = ax.figure.colorbar(ScalarMappable(**scale), label=name, **more)
    localise_ticks(bar.ax.xaxis if _is_narrow(ax) else bar.ax.yaxis, locale)


def finish_map(
    ax: Axes,
    meshes: Sequence[Mesh],
    marks: Landmarks,
    locale: Language,
    ink: str,
    keys: Sequence[Patch] = (),
) -> None:
    """Contours, the inner grids, the landmarks, the axes and the legend."""
    outer = meshes[0]
    if np.ptp(outer.ground) >= 1:
        lines = ax.contour(
            outer.x, outer.y, outer.ground, 8, colors=ink, linewidths=0.35, linestyles="solid"
        )
        ax.clabel(lines, as_floats(list(lines.levels))[::2], fmt=locale.number, fontsize=6)
    handles: list[Any] = list(keys)
    for mesh in meshes[1:]:
        width, height = (count * mesh.cell for count in mesh.size)
        frame = Rectangle((mesh.x0, mesh.y0), width, height, fill=False, ls="--", lw=0.7, zorder=4)
        ax.add_patch(frame)
    if len(meshes) > 1:
        handles.append(
            Line2D([], [], color="k", ls="--", lw=0.7, label=locale("terrain.inner_grid"))
        )
    points = {
        "source": [source.point for source in marks.sources],
        "anemometer": [marks.anemometer] if marks.anemometer else [],
        "substitute": [marks.substitute.position] if marks.substitute else [],
    }
    for kind, places in points.items():
        if places:
            name = locale(f"terrain.mark_{kind}")
            handles += ax.plot(*as_floats(places).T, label=name, **MARKS[kind], **ON_TOP)
    label_axes(ax, locale, "x", "y")
    ax.grid(False)
    ax.spines[:].set_visible(True)
    ax.set(xlim=outer.x[[0, -1]], ylim=outer.y[[0, -1]], aspect="equal")
    add_legend(ax, handles)
