"""From a map of land cover and the sources to the roughness length of the site."""

import textwrap
from pathlib import Path

from metprep.austal.plant import HIGHEST_SOURCE
from metprep.austal.project import Project, ProjectOptions
from metprep.austal.roughness import SiteRoughness, Sources, Survey, survey_land_cover
from metprep.core.arrays import as_floats
from metprep.core.language import Language
from metprep.core.messages import error_of
from metprep.core.notices import Notice
from metprep.core.rules import DEFAULT_RULES, edition_name
from metprep.core.variables import within_limits
from metprep.formats.files.atomic import replacing, require_writable, suffix_of
from metprep.formats.land_cover.cutting import DEGREES, Points
from metprep.formats.land_cover.reading import Classes, MapPaths, map_paths
from metprep.tasks.request import PathLike

_MAP_SUFFIXES = (".png", ".svg", ".pdf")


def site_roughness(
    land_cover: MapPaths,
    *,
    austal: PathLike | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
    stack_height: float | None = None,
    rules: str | None = None,
    classes: Classes | None = None,
    crs: str | None = None,
    output: PathLike | None = None,
    language: str = "en",
) -> SiteRoughness:
    """Find the roughness length of a site from a map of land cover.

    Parameters
    ----------
    land_cover
        AUSTAL's register, or a raster of CORINE, of ESA WorldCover or with codes of your own.
        A list names the tiles of one raster.
    austal
        An `austal.txt` or `austal2000.txt`, whose sources are used.
    latitude, longitude, stack_height
        In place of that, the position [degrees north and east] and height [m] of one stack.
    rules
        "ta-luft-2021" or "ta-luft-2002". By default the first, except for an `austal2000.txt`.
    classes
        What a raster's codes mean: "corine", "worldcover", a mapping from code to z0 [m], or a
        CSV file of these two columns. By default the first two are recognised.
    crs
        The map projection of `austal`, if its reference point does not name its zone.
    output
        A .png, .svg or .pdf file in which to draw the map.
    language
        Of the map: "en" or "de".

    Returns
    -------
    dict
        The unrounded `mean` and its class `z0` [m], the `shares` [%] of the classes, the mean
        around each of the `sources`, and the `notices`.

    References
    ----------
    TA Luft 2021, Annex 2 no. 6; TA Luft 2002, Annex 3 no. 5. Several sources are weighted by the
    square of their height, as AUSTAL2000 2.6.11 does it.

    Examples
    --------
    >>> found = site_roughness("z0-utm.dmna", latitude=50.59, longitude=9.02, stack_height=20)
    >>> round(found["mean"], 2), found["z0"]
    (0.69, 0.5)
    """
    stack = (latitude, longitude, stack_height)
    if stack.count(None) != (0 if austal is None else len(stack)):
        raise error_of("sources_one_way")
    if crs is not None and austal is None:
        raise error_of("crs_without_project")
    locale = Language(language)
    if output is not None:
        require_writable(Path(output))
        suffix_of(Path(output), _MAP_SUFFIXES)
    if austal is None:
        sources = _one_stack(*as_floats(stack))
        found = survey_land_cover(land_cover, sources, rules or DEFAULT_RULES, classes)
    else:
        project = Project(ProjectOptions(Path(austal), rules, crs, classes=classes))
        found = project.survey_of(*map_paths(land_cover))
        found.numbers["notices"][:0] = [notice.stored() for notice in project.notices]
    if output is not None:
        _save_map(found, Path(output), locale)
    return found.numbers


def point_in_degrees(latitude: float, longitude: float) -> Points:
    """One place, given in degrees north and east."""
    within_limits("station_latitude", latitude, "the latitude")
    within_limits("station_longitude", longitude, "the longitude")
    return Points(DEGREES, as_floats([longitude - 360 * (longitude > 180)]), as_floats([latitude]))


def _one_stack(latitude: float, longitude: float, height: float) -> Sources:
    if not 0 <= height <= HIGHEST_SOURCE:
        raise error_of("stack_height_range", most=HIGHEST_SOURCE, height=height)
    return Sources(point_in_degrees(latitude, longitude), as_floats([height]))


def _save_map(found: Survey, output: Path, locale: Language) -> None:
    from matplotlib.figure import Figure

    from metprep.plot.land_cover import draw_land_cover
    from metprep.plot.style import DRAWING_LOCK, GREY, save_figure

    numbers, facts = found.numbers, found.land.facts
    mean, z0 = locale.number(numbers["mean"], 3), locale.number(numbers["z0"])
    estimate = Notice("roughness_estimated").text(locale.code) * facts["estimate"]
    lines = filter(None, (facts["name"], estimate, facts["credit"]))
    with DRAWING_LOCK:
        canvas = Figure((8, 5.8), layout="compressed")
        ax = canvas.add_subplot(title=f"z₀ = {mean} m → {z0} m, {edition_name(numbers['rules'])}")
        draw_land_cover(ax, found.land.window, found.land.legend, numbers, locale)
        caption = "\n".join(textwrap.fill(line, 160) for line in lines)
        canvas.supxlabel(caption, fontsize="x-small", color=GREY, parse_math=False)
        with replacing(output) as draft:
            save_figure(canvas, draft, output.suffix[1:].lower())
