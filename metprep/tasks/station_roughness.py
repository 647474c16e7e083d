"""From a station's series, or from the land cover around it, to its roughness length."""

import xarray as xr

from metprep.core.errors import look_up_choice
from metprep.core.messages import error_of
from metprep.core.notices import StoredNotice, distinct_notices, record_notices
from metprep.core.rules import DEFAULT_RULES, rules_named
from metprep.formats.land_cover.reading import Classes, MapFacts, MapPaths, read_land_cover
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
from metprep.tasks.roughness import point_in_degrees
from metprep.version import __version__

FORMAT_VERSION = 1
LAND_COVER = "land-cover"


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


def station_roughness(
    series: xr.Dataset | None = None,
    *,
    method: str | None = None,
    land_cover: MapPaths | None = None,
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
    (2000) and Beljaars (1987). The mean of the land cover is that of the US EPA's AERSURFACE. Both
    follow other programs' accounts, and were not compared with the original texts.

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
        records, method, land_cover, classes, rules, (latitude, longitude)
    )


def estimate_station_roughness(
    series: Series | None,
    method: str | None,
    land_cover: MapPaths | None,
    classes: Classes | None,
    rules: str,
    place: tuple[float | None, float | None],
) -> StationRoughness:
    """`station_roughness` for records that are read and checked already."""
    method = method or ("gusts" if land_cover is None else LAND_COVER)
    look_up_choice(dict.fromkeys([*WIND_METHODS, LAND_COVER]), method, "method")
    rules_named(rules)
    if (method == LAND_COVER) != (land_cover is not None) or (classes and land_cover is None):
        raise error_of("method_and_map")
    periods, facts = [], None
    with record_notices("site", series.already_told if series else ()) as notices:
        if land_cover is not None:
            where = point_in_degrees(*_position(series, *place))
            land = read_land_cover(land_cover, where, FETCH, rules, classes)
            found, facts = from_land_cover(land.window, land.legend, rules, series), land.facts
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


def _position(
    series: Series | None, latitude: float | None, longitude: float | None
) -> tuple[float, float]:
    if series is not None and (latitude, longitude) == (None, None):
        latitude, longitude = (
            prevailing_value(series, f"station_{x}") for x in ("latitude", "longitude")
        )
    if latitude is None or longitude is None:
        raise error_of("station_position_unknown")
    return latitude, longitude
