"""The roughness length of a site: the mean of a land-cover map in a circle around each source.

`Window` is the geometry of the map's cells, which the station's roughness uses too.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, TypedDict

import numpy as np

from metprep.core.arrays import Array, Integers, as_floats
from metprep.core.errors import look_up_choice
from metprep.core.messages import error_of
from metprep.core.notices import note, warn
from metprep.core.rules import ROUGHNESS_CLASSES, edition_name
from metprep.site.legends import NO_DATA, Legend, abridged_codes
from metprep.stability.roughness import roughness_class

RADIUS_PER_HEIGHT = {"ta-luft-2021": 15.0, "ta-luft-2002": 10.0}
LOWEST_SOURCE = 10.0  # m; a lower source counts as this high
NEAR_A_LIMIT = 0.05  # relative; our own choice
_DECIMALS = 9  # enough to keep rounding noise from deciding a tie
_CORNERS = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])  # in columns and rows


@dataclass(frozen=True)
class Window:
    """Cells on a plane whose coordinates x and y are metres on the ground.

    The cells are equal parallelograms, so the map may be mirrored, turned or in degrees.
    """

    codes: Integers  # on (row, column)
    corner: Array  # x and y [m] of the outer corner of the first cell
    steps: Array  # 2 x 2; turns a number of columns and rows into x and y [m]
    north: float = 0.0  # the angle [degrees] by which true north lies clockwise of the y axis

    @property
    def cell_area(self) -> float:
        """The area [m²] of one cell."""
        return abs(float(np.linalg.det(self.steps)))

    @property
    def cell_size(self) -> float:
        """The width [m] of a square as large as a cell."""
        return float(np.sqrt(self.cell_area))

    def around(self, centre: Array, radius: float) -> "Window":
        """The cells that a circle [m] can touch, with x and y counted from its centre."""
        place = as_floats(np.linalg.solve(self.steps, centre - self.corner))
        rows, columns = cells_within(self.steps, place[np.newaxis], radius, self.codes.shape)
        corner = self.corner + self.steps @ (columns.start, rows.start) - centre
        return replace(self, codes=self.codes[rows, columns], corner=corner)

    def centres(self) -> tuple[Array, Array]:
        """The x and y [m] of each cell's centre."""
        row, column = np.ix_(*(np.arange(size) + 0.5 for size in self.codes.shape))
        x, y = (self.corner[k] + self.steps[k, 0] * column + self.steps[k, 1] * row for k in (0, 1))
        return x, y

    def areas_within(self, radius: float) -> Array:
        """The exact area [m²] of each cell inside a circle of `radius` [m] around the origin."""
        x, y = self.centres()
        corners = _CORNERS @ self.steps.T @ (1, 1j)
        distance = np.hypot(x, y)
        areas = np.where(distance < radius, self.cell_area, 0.0)
        cut = np.abs(distance - radius) < np.abs(corners).max()
        outlines = (x[cut] + 1j * y[cut])[:, np.newaxis] + corners
        shared = np.abs(_swept_area(outlines, np.roll(outlines, -1, axis=1), radius).sum(axis=1))
        # For a cell that only comes near the circle, rounding leaves a trace.
        areas[cut] = np.where(shared > 1e-12 * radius**2, shared, 0.0)
        return areas


def cells_within(
    steps: Array, places: Array, reach: float, shape: tuple[int, ...]
) -> tuple[slice, slice]:
    """The rows and columns of a map within `reach` [m] of some places, given as column and row."""
    # The places and `margin` have the column first, and `shape` the row.
    margin = reach * np.linalg.norm(np.linalg.inv(steps), axis=1)
    first = np.floor(places.min(axis=0) - margin).clip(0, shape[::-1]).astype(int)
    end = np.ceil(places.max(axis=0) + margin).clip(0, shape[::-1]).astype(int)
    columns, rows = map(slice, first.tolist(), end.tolist())
    return rows, columns


def _swept_area(start: Array, end: Array, radius: float) -> Array:
    """The signed area [m²] that a circle shares with the triangle from its centre to an edge.

    Points are complex numbers. The part of the edge inside the circle bounds a triangle, and the
    parts before and after it bound sectors.
    """
    edge = end - start
    nearest = -(start / edge).real
    half_chord = np.sqrt(np.maximum(radius**2 - np.abs(start + nearest * edge) ** 2, 0))
    enters, leaves = (
        start + np.clip(nearest + side * half_chord / np.abs(edge), 0, 1) * edge for side in (-1, 1)
    )
    angle = _angle(start, enters) + _angle(leaves, end)
    return as_floats((radius**2 * angle + (np.conj(enters) * leaves).imag) / 2)


def _angle(first: Array, second: Array) -> Array:
    """The turn [rad] between two points as seen from the origin; none if they are the same."""
    return np.where(np.abs(second - first) < 1e-9, 0.0, np.angle(np.conj(first) * second))


class Circle(NamedTuple):
    """The circle around a source: its centre [m] in the window, and its radius [m]."""

    x: float
    y: float
    radius: float


class ClassShare(TypedDict):
    """The part of the area that has one roughness length [m], and the map's codes for it."""

    z0: float
    percent: float
    codes: list[int]


class SourceMean(TypedDict):
    """One source's circle [m], its mean z0 [m], and its weight in the site's mean."""

    x: float
    y: float
    radius: float
    mean: float
    weight_percent: float
    covered_percent: float  # of the circle, by cells that have a z0


class SiteMean(TypedDict):
    """The site's z0 [m] before and after rounding, and what it is made of."""

    mean: float
    z0: float
    near_limit: float | None  # the limit [m] between two classes, if the mean is close to one
    shares: list[ClassShare]
    sources: list[SourceMean]


def radius_for(height: float, rules: str) -> float:
    """The radius [m] of the circle around a source of that height [m], which counts from 10 m.

    It is 15 heights by TA Luft 2021, Annex 2 no. 6, and 10 by TA Luft 2002, Annex 3 no. 5.
    """
    return look_up_choice(RADIUS_PER_HEIGHT, rules, "rules") * max(height, LOWEST_SOURCE)


def site_mean(window: Window, legend: Legend, circles: Sequence[Circle], rules: str) -> SiteMean:
    """The site's z0 [m], from the arithmetic mean by area in each source's circle.

    The sources are weighted as in AUSTAL2000 2.6.11: z0 = sum(h^2 z0_source) / sum(h^2), where the
    height h is proportional to the radius. That TA Luft 2021 means the same is recalled, not read.
    """
    weights = as_floats([circle.radius**2 for circle in circles])
    sources: list[SourceMean] = []
    shares: dict[int, float] = defaultdict(float)
    for number, (circle, weight) in enumerate(zip(circles, weights / weights.sum(), strict=True)):
        areas = _areas_by_code(window, legend, circle)
        covered = sum(areas.values())
        if not covered:
            raise error_of("no_land_cover_at_source", radius=circle.radius, number=number + 1)
        for code, area in areas.items():
            shares[code] += weight * area / covered
        mean = sum(legend.z0[code] * area for code, area in areas.items()) / covered
        sources.append(
            SourceMean(
                x=round(circle.x, 3),
                y=round(circle.y, 3),
                radius=circle.radius,
                mean=round(mean, _DECIMALS),
                weight_percent=_percent(weight),
                covered_percent=_percent(covered / (np.pi * circle.radius**2)),
            )
        )
    mean = round(float(sum(legend.z0[code] * share for code, share in shares.items())), _DECIMALS)
    warn_of_gaps(min(source["covered_percent"] for source in sources))
    warn_of_doubtful_codes(legend, shares, rules)
    if len(circles) > 1:
        note("sources_weighted", sources=len(circles))
    return SiteMean(
        mean=mean,
        z0=float(roughness_class(mean)),
        near_limit=_near_limit(mean),
        shares=_by_class(legend, shares),
        sources=sources,
    )


def warn_of_gaps(covered_percent: float) -> None:
    """Say if a part of a circle has no land cover."""
    if covered_percent < 99.95:
        warn("land_cover_incomplete", percent=100 - covered_percent)


def warn_of_doubtful_codes(legend: Legend, codes: Collection[int], rules: str) -> None:
    """Say which of the codes that count have a z0 that is not from TA Luft."""
    if legend.name == "worldcover":
        warn("roughness_estimated")
    elif legend.name == "table":
        note("own_class_table")
    elif legend.name == "register" and 0 in codes:
        warn("register_unmapped", z0=legend.z0[0])
    borrowed = sorted(legend.borrowed.intersection(codes))
    if borrowed:
        warn("classes_borrowed", codes=borrowed, edition=edition_name(rules))


def _areas_by_code(window: Window, legend: Legend, circle: Circle) -> dict[int, float]:
    """The area [m²] of each code in the circle, as far as the codes have a z0."""
    near = window.around(as_floats([circle.x, circle.y]), circle.radius)
    areas = near.areas_within(circle.radius)
    codes, which = np.unique(near.codes[areas > 0], return_inverse=True)
    totals = dict(zip(codes.tolist(), np.bincount(which, areas[areas > 0]).tolist(), strict=True))
    require_listed(legend, totals)
    return {code: area for code, area in totals.items() if code in legend.z0}


def require_listed(legend: Legend, codes: Collection[int]) -> None:
    """Refuse codes that a user's table lacks, since leaving them out would shift the mean."""
    absent = sorted(set(codes) - legend.z0.keys() - {NO_DATA})
    if legend.name == "table" and absent:
        raise error_of("class_table_lacks_codes", codes=abridged_codes(absent))


def _by_class(legend: Legend, shares: dict[int, float]) -> list[ClassShare]:
    """The `shares` of the codes, added up for each z0."""
    codes: dict[float, list[int]] = {}
    for code in sorted(shares):
        codes.setdefault(legend.z0[code], []).append(code)
    return [
        ClassShare(z0=z0, percent=_percent(sum(shares[code] for code in group)), codes=group)
        for z0, group in sorted(codes.items())
    ]


def _near_limit(mean: float) -> float | None:
    """The limit [m] between two classes that the mean is close to, with a warning; else None."""
    for lower, upper in pairwise(ROUGHNESS_CLASSES):
        limit = round((lower + upper) / 2, _DECIMALS)
        if abs(mean / limit - 1) <= NEAR_A_LIMIT:
            warn("z0_near_limit", mean=mean, limit=limit, lower=lower, upper=upper)
            return limit
    return None


def _percent(share: float) -> float:
    return round(100 * float(share), 6)
