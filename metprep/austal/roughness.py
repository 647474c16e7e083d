"""The roughness length around a project's sources, from a map of land cover."""

from typing import NamedTuple

from metprep.core.arrays import Array
from metprep.core.messages import error_of
from metprep.core.notices import Notice, StoredNotice, record_notices, warn
from metprep.formats.files.source import Paths
from metprep.formats.land_cover.cutting import Points
from metprep.formats.land_cover.reading import Classes, LandCover, MapFacts, read_land_cover
from metprep.site.roughness import Circle, SiteMean, radius_for, site_mean
from metprep.stability.roughness import roughness_class
from metprep.version import __version__

FORMAT_VERSION = 1
_REACH = 1.35  # radii; a little more than the figure shows
MOST_SOURCES = 10_000
_MOST_CELLS_IN_CIRCLES = 500_000_000  # of all sources together


class SiteRoughness(SiteMean):
    """All that `metprep roughness` finds. A source's x and y count from the first source."""

    format_version: int
    metprep_version: str
    rules: str
    land_cover: MapFacts
    notices: list[StoredNotice]


class Sources(NamedTuple):
    """Where the middle of each source is, and its height [m]."""

    points: Points
    heights: Array
    stated_z0: float | None = None  # m; what their austal.txt says


class Survey(NamedTuple):
    """The site's roughness in numbers, the map that it is from, and what was assumed."""

    numbers: SiteRoughness
    land: LandCover
    notices: tuple[Notice, ...]


def survey_land_cover(
    land_cover: Paths, sources: Sources, rules: str, classes: Classes | None = None
) -> Survey:
    """The roughness around the sources under an edition of TA Luft."""
    if sources.heights.size > MOST_SOURCES:
        raise error_of("too_many_circles", count=sources.heights.size, most=MOST_SOURCES)
    radii = [radius_for(height, rules) for height in sources.heights.tolist()]
    with record_notices("site") as notices:
        land = read_land_cover(land_cover, sources.points, _REACH * max(radii), rules, classes)
        cells = round(sum((2 * radius / land.window.cell_size) ** 2 for radius in radii))
        if cells > _MOST_CELLS_IN_CIRCLES:
            raise error_of(
                "map_too_many_cells",
                file=land.facts["name"],
                cells=cells,
                most=_MOST_CELLS_IN_CIRCLES,
            )
        circles = [Circle(x, y, r) for (x, y), r in zip(land.points.tolist(), radii, strict=True)]
        site = site_mean(land.window, land.legend, circles, rules)
        stated = sources.stated_z0
        if stated is not None and stated > 0 and roughness_class(stated) != site["z0"]:
            warn("stated_z0_differs", stated=stated, z0=site["z0"])
    numbers = SiteRoughness(
        format_version=FORMAT_VERSION,
        metprep_version=__version__,
        rules=rules,
        **site,
        land_cover=land.facts,
        notices=[notice.stored() for notice in notices],
    )
    return Survey(numbers, land, tuple(notices))
