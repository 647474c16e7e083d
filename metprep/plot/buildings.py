"""A map and a vertical section of the wind around buildings, with their recirculation."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.patches import Patch, PathPatch

from metprep.core.arrays import Array, Complex
from metprep.core.language import Language
from metprep.flow.buildings.plant import Plant, Solids
from metprep.flow.inflow import downwind_vector
from metprep.flow.mesh import FLUX, Point, linear_weights, midpoints, wind_at_centres
from metprep.flow.views import Snapshot, along_a_line
from metprep.plot.style import RED, label_axes
from metprep.plot.terrain import (
    MARKS,
    ON_TOP,
    STREAMLINES,
    Landmarks,
    add_legend,
    colour_bar,
    fill_mesh,
    finish_map,
    set_case_title,
)

_SOLID, _BELOW = "#4d4d4d", "#4d4d4d55"
_COLOURS = ("#4a8fc2", "#74add1", "#9ccae1", "#c6e0ee", "#e4f0f6", "#fbfbf8", "#fde9b8", "#f9c56b")
_SCALE: dict[str, Any] = {
    "cmap": ListedColormap(_COLOURS),
    "norm": BoundaryNorm([0, 20, 40, 60, 80, 90, 110, 130], len(_COLOURS), extend="max"),
}
_REVERSE: dict[str, Any] = {"edgecolor": RED, "facecolor": "none", "hatch": "////", "linewidth": 1}
_SECTION_TOP = 2.5  # times the highest roof
_SECTION_HEIGHTS = 120


def draw_buildings_map(
    ax: Axes,
    snapshot: Snapshot,
    plant: Plant,
    solids: Solids,
    marks: Landmarks,
    locale: Language,
    height: float | None = None,
) -> None:
    """The wind in the finest mesh's layer at a height [m]; by default, half way up most roofs."""
    mesh = solids.mesh
    if height is None:
        height = float(np.median(solids.roofs[solids.layers > 0])) / 2 if solids.depth else 0
    layer = int(np.clip(np.searchsorted(mesh.levels, height) - 1, 0, mesh.layers.size - 1))
    wind = wind_at_centres(snapshot.fields[-1])[layer]
    is_solid = solids.cells[layer]
    free = _free_wind(snapshot)[layer]
    fill_mesh(ax, mesh, 100 * np.abs(wind / free), **_SCALE)
    x, y = midpoints(mesh.x), midpoints(mesh.y)
    in_air = np.ma.masked_array(wind, is_solid)
    ax.streamplot(x, y, in_air.real, in_air.imag, density=1.5, zorder=2, **STREAMLINES)
    _hatch_reverse_flow(ax, x, y, np.where(is_solid, 0, (wind / free).real))

    roofs = np.ma.masked_array(is_solid, solids.layers == 0)
    fill_mesh(ax, mesh, roofs, cmap=ListedColormap([_BELOW, _SOLID]), vmin=0, vmax=1, zorder=3)
    keys = _keys(locale)
    if (solids.layers > 0).sum() > is_solid.sum():
        keys.insert(1, Patch(facecolor=_BELOW, label=locale("buildings.below")))
    if not plant.is_raster:
        outlines = [np.column_stack([b.outline.real, b.outline.imag]) for b in plant.buildings]
        style: dict[str, Any] = {"facecolor": "none", "edgecolor": "black", "linewidth": 0.9}
        ax.add_collection(PolyCollection(outlines, zorder=4, **style))
        keys.append(Patch(label=locale("buildings.outline"), **style))
    colour_bar(ax, _SCALE, locale("buildings.speed"), locale)
    above = locale("terrain.above_ground", height=float(mesh.layers[layer]))
    set_case_title(ax, snapshot, above, locale)
    anemometer = marks.anemometer
    on_the_map = Landmarks(
        sources=[source for source in marks.sources if mesh.contains(source.point)],
        anemometer=anemometer if anemometer and mesh.contains(anemometer) else None,
        substitute=None,
    )
    finish_map(ax, [mesh], on_the_map, locale, "#777777", keys)


def draw_buildings_section(
    ax: Axes, snapshot: Snapshot, plant: Plant, solids: Solids, locale: Language
) -> None:
    """The wind in a vertical plane along the inflow, by height above ground."""
    mesh, field = solids.mesh, snapshot.fields[-1]
    downwind = complex(downwind_vector(snapshot.direction))
    through = _section_point(plant, solids, downwind)
    distance, points, roofs = _line_through(solids, through, downwind)
    top = min(_SECTION_TOP * max(solids.roofs.max(), mesh.levels[2]), mesh.levels[-1])
    heights = np.linspace(0, top, _SECTION_HEIGHTS)

    wind = wind_at_centres(field)
    to_heights = linear_weights(heights, mesh.layers)
    relative = wind / _free_wind(snapshot)[:, np.newaxis, np.newaxis]
    along, speed, forward = (
        to_heights @ along_a_line(mesh, values, points)
        for values in ((wind / downwind).real, 100 * np.abs(relative), relative.real)
    )
    flux = along_a_line(mesh, field[FLUX, :, 1:, 1:], points)
    upward = linear_weights(heights, mesh.levels) @ flux
    is_solid = heights[:, np.newaxis] < roofs
    ax.pcolormesh(distance, heights, speed, rasterized=True, **_SCALE)
    u, w = (np.ma.masked_array(values, is_solid) for values in (along, upward))
    ax.streamplot(distance, heights, u, w, density=(1.6, 0.8), zorder=2, **STREAMLINES)
    _hatch_reverse_flow(ax, distance, heights, np.where(is_solid, 0, forward))
    ax.fill_between(distance, 0, roofs, step="mid", color=_SOLID, linewidth=0, zorder=4)

    keys: list[Any] = _keys(locale)
    places = [((complex(s.x, s.y) - complex(*through)) / downwind, s.height) for s in plant.sources]
    near = [(at.real, z) for at, z in places if abs(at.imag) <= mesh.cell and z <= top]
    if near:
        name = locale("terrain.mark_source")
        keys += ax.plot(*np.array(near).T, label=name, **MARKS["source"], **ON_TOP)
    label_axes(ax, locale, "downwind", "height")
    ax.grid(False)
    ax.set(xlim=distance[[0, -1]], ylim=(0, top))
    place = locale("terrain.through", x=through[0], y=through[1])
    set_case_title(ax, snapshot, place, locale)
    colour_bar(ax, _SCALE, locale("buildings.speed"), locale)
    add_legend(ax, keys)


def _free_wind(snapshot: Snapshot) -> Complex:
    """u + iv in each layer of the finest mesh, over flat ground without buildings."""
    in_layers = snapshot.inflow.over_flat_ground(snapshot.meshes[-1].levels)
    return in_layers * downwind_vector(snapshot.direction)


def _keys(locale: Language) -> list[Patch]:
    return [
        Patch(facecolor=_SOLID, label=locale("buildings.solid")),
        Patch(label=locale("buildings.reverse"), **_REVERSE),
    ]


def _hatch_reverse_flow(ax: Axes, x: Array, y: Array, forward: Array) -> None:
    """Mark where the wind runs against the free one, of which `forward` is its share."""
    least = forward.min()
    if least < -0.01:
        area = ax.contourf(x, y, forward, [least - 1, -0.01], colors="none", zorder=2.5)
        for path in area.get_paths():
            ax.add_patch(PathPatch(path, zorder=2.5, **_REVERSE))
        area.remove()


def _section_point(plant: Plant, solids: Solids, downwind: complex) -> Point:
    """The first source whose plane meets a building, or else the middle of the highest one."""
    for source in plant.sources:
        point = source.x, source.y
        _, _, roofs = _line_through(solids, point, downwind)
        if solids.mesh.contains(point) and roofs.any():
            return point
    highest = np.argwhere(solids.layers == solids.depth)
    j, i = highest[np.abs(highest - np.median(highest, axis=0)).sum(axis=1).argmin()]
    return float(midpoints(solids.mesh.x)[i]), float(midpoints(solids.mesh.y)[j])


def _line_through(solids: Solids, point: Point, downwind: complex) -> tuple[Array, Complex, Array]:
    """Along the wind across the mesh: the distance from a point, x + iy, and the roofs [m]."""
    mesh = solids.mesh
    reach = mesh.cell * float(np.hypot(*mesh.size))
    distance = np.arange(-reach, reach, mesh.cell / 4)
    points = complex(*point) + distance * downwind
    roofs = solids.roofs_at(points)
    inside = ~np.isnan(roofs)
    return distance[inside], points[inside], roofs[inside]
