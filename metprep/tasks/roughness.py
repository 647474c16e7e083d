"""The roughness length of a site from land cover, and of a station from that or from its series."""

import textwrap
from pathlib import Path

import xarray as xr

from metprep.austal.plant import HIGHEST_SOURCE
from metprep.austal.project import Project, ProjectOptions
from metprep.austal.roughness import SiteRoughness, Sources, Survey, survey_land_cover
from metprep.core.arrays import as_floats
from metprep.core.errors import look_up_choice
from metprep.core.language import Language
from metprep.core.messages import error_of
from metprep.core.notices import Notice, StoredNotice, distinct_notices, record_notices
from metprep.core.rules import DEFAULT_RULES, edition_name, rules_named
from metprep.core.variables import within_limits
from metprep.formats.files.atomic import replacing, require_writable, suffix_of
from metprep.formats.files.source import Paths, as_paths
from metprep.formats.land_cover.cutting import DEGREES, Points
from metprep.formats.land_cover.reading import Classes, MapFacts, read_land_cover
from metprep.quality.overview import ListedInput, listed_inputs
from metprep.series.door import admit_dataset
from metprep.series.model import Series
from metprep.series.station import prevailing_value, warn_of_changes
from metprep.site.station_roughness import (
    FETCH,
    WIND_METHODS,
    SectorEstimate,
    SensorPeriod,
    from_land_cover,
    from_wind,
)
from metprep.tasks.request import PathLike
from metprep.version import __version__

FORMAT_VERSION = 1  # of `StationRoughness`
_FROM_THE_MAP = "land-cover"  # the method beside `WIND_METHODS`
_MAP_SUFFIXES = (".png", ".svg", ".pdf")


class StationRoughness(SectorEstimate):
    """All that `metprep station-roughness` finds. Of several periods, it is the fullest one's."""

    format_version: int
    metprep_version: str
    method: str
    periods: list[SensorPeriod]  # none from land cover
    inputs: list[ListedInput]
    land_cover: MapFacts | None
    rules: str | None  # whose table the land cover was read with
    notices: list[StoredNotice]


def site_roughness(
    land_cover: Paths,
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
    lacks_a_value = austal is None and None in stack
    has_both = austal is not None and stack != (None, None, None)
    if lacks_a_value or has_both:
        raise error_of("sources_one_way")
    if crs is not None and austal is None:
        raise error_of("crs_without_project")
    locale = Language(language)
    if output is not None:
        require_writable(Path(output))
        suffix_of(Path(output), _MAP_SUFFIXES)
    if austal is None:
        sources = one_stack(*as_floats(stack))
        found = survey_land_cover(land_cover, sources, rules or DEFAULT_RULES, classes)
    else:
        project = Project(ProjectOptions(Path(austal), rules=rules, crs=crs, classes=classes))
        found = project.survey_of(*as_paths(land_cover))
        found.numbers["notices"][:0] = [notice.stored() for notice in project.notices]
    if output is not None:
        _save_map(found, Path(output), locale)
    return found.numbers


def one_stack(latitude: float, longitude: float, height: float) -> Sources:
    """One source, by its position [degrees north and east] and its height [m]."""
    if not 0 <= height <= HIGHEST_SOURCE:
        raise error_of("stack_height_range", most=HIGHEST_SOURCE, height=height)
    return Sources(_point_in_degrees(latitude, longitude), as_floats([height]))


def _point_in_degrees(latitude: float, longitude: float) -> Points:
    within_limits("station_latitude", latitude, "the latitude")
    within_limits("station_longitude", longitude, "the longitude")
    if longitude > 180:
        longitude -= 360
    return Points(DEGREES, as_floats([longitude]), as_floats([latitude]))


def _save_map(found: Survey, output: Path, locale: Language) -> None:
    from matplotlib.figure import Figure

    from metprep.plot.land_cover import draw_land_cover
    from metprep.plot.style import DRAWING_LOCK, GREY, save_figure

    numbers, facts = found.numbers, found.land.facts
    mean, z0 = locale.number(numbers["mean"], 3), locale.number(numbers["z0"])
    estimate = Notice("roughness_estimated").text(locale.code) if facts["estimate"] else ""
    lines = filter(None, (facts["name"], estimate, facts["credit"]))
    with DRAWING_LOCK:
        canvas = Figure((8, 5.8), layout="compressed")
        ax = canvas.add_subplot(title=f"z₀ = {mean} m → {z0} m, {edition_name(numbers['rules'])}")
        draw_land_cover(ax, found.land.window, found.land.legend, numbers, locale)
        caption = "\n".join(textwrap.fill(line, 160) for line in lines)
        canvas.supxlabel(caption, fontsize="x-small", color=GREY, parse_math=False)
        with replacing(output) as draft:
            save_figure(canvas, draft, output.suffix[1:].lower())


def station_roughness(
    series: xr.Dataset | None = None,
    *,
    method: str | None = None,
    land_cover: Paths | None = None,
    classes: Classes | None = None,
    rules: str = DEFAULT_RULES,
    latitude: float | None = None,
    longitude: float | None = None,
) -> StationRoughness:
    """Estimate the effective roughness length of a station, in twelve sectors and as a whole.

    No independent check of the gust method was found.

    Parameters
    ----------
    series
        The station's hours. Those above 5 m/s are used, and weight the sectors.
    method
        "gusts" uses `gust_speed`, "sigma" uses `speed_deviation`, and "land-cover" uses the map.
        By default the last if there is a map, and otherwise the first.
    land_cover, classes, rules
        The map and the meaning of its codes, as in `site_roughness`.
    latitude, longitude
        The station's position on the map [degrees north and east]; by default the series'.

    Returns
    -------
    dict
        The station's `z0` [m], its `sectors`, and the `notices`. If the station moved or changed
        its sensor, `periods` has an estimate for each time, and `z0` is that with the most hours.

    References
    ----------
    The gust method is that of the DWD's leaflet by Koßmann and Namyslo (2019), after Verkaik
    (2000) and Beljaars (1987). It is known only at second hand; austaltools 2.17.1 returns the same
    values. The mean of the land cover follows a description of the US EPA's AERSURFACE. Neither
    was compared with the original texts.

    Examples
    --------
    >>> import metprep
    >>> series = metprep.read("example.akterm", sensor_height=10)
    >>> series["gust_speed"] = 1.6 * series["anemometer_speed"]
    >>> round(station_roughness(series)["z0"], 3)
    0.125
    """
    records = None if series is None else admit_dataset(series)
    return estimate_station_roughness(
        records,
        method=method,
        land_cover=land_cover,
        classes=classes,
        rules=rules,
        latitude=latitude,
        longitude=longitude,
    )


def estimate_station_roughness(
    series: Series | None,
    *,
    method: str | None,
    rules: str,
    land_cover: Paths | None = None,
    classes: Classes | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
) -> StationRoughness:
    """`station_roughness` for records that are read and checked already."""
    method = method or ("gusts" if land_cover is None else _FROM_THE_MAP)
    look_up_choice(dict.fromkeys([*WIND_METHODS, _FROM_THE_MAP]), method, "method")
    rules_named(rules)
    if (method == _FROM_THE_MAP) != (land_cover is not None) or (classes and land_cover is None):
        raise error_of("method_and_map")
    periods, facts = [], None
    with record_notices("site", series.already_told if series else ()) as notices:
        if land_cover is not None:
            where = _station_point(series, latitude, longitude)
            land = read_land_cover(land_cover, where, FETCH, rules, classes)
            found = from_land_cover(land.window, land.legend, rules, series)
            facts = land.facts
        elif series is not None:
            periods = from_wind(series, method)
            found = max(periods, key=lambda period: period["hours"])
        else:
            raise error_of("station_z0_needs_input")
        if series is not None:
            warn_of_changes(series)
    of_reading = [notice for notice in series.notices if notice.step == "read"] if series else []
    return StationRoughness(
        format_version=FORMAT_VERSION,
        metprep_version=__version__,
        method=method,
        z0=found["z0"],
        hours=found["hours"],
        sectors=found["sectors"],
        periods=periods,
        inputs=listed_inputs(series) if series else [],
        land_cover=facts,
        rules=rules if facts else None,
        notices=[notice.stored() for notice in distinct_notices([*of_reading, *notices])],
    )


def _station_point(
    series: Series | None, latitude: float | None, longitude: float | None
) -> Points:
    """The position that is given, or else that of the series."""
    if series is not None and (latitude, longitude) == (None, None):
        latitude = prevailing_value(series, "station_latitude")
        longitude = prevailing_value(series, "station_longitude")
    if latitude is None or longitude is None:
        raise error_of("station_position_unknown")
    return _point_in_degrees(latitude, longitude)
