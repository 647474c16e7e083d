"""The site as the user describes it, and as a run completes it from the series."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from metprep.core.arrays import Array, Cases, Mask, as_floats
from metprep.core.errors import MetprepError
from metprep.core.messages import error_of
from metprep.core.notices import note, warn
from metprep.core.rules import DISPLACEMENT_PER_ROUGHNESS, STANDARD_CORIOLIS
from metprep.core.variables import store_as_floats, within_limits
from metprep.series.model import Series, pipeline_step
from metprep.series.station import (
    carried_height,
    commonest_row,
    prevailing_value,
    with_given_station,
)
from metprep.stability.cloud_scheme import STANDARD_HEIGHT
from metprep.stability.roughness import interpolate_in_roughness, roughness_class
from metprep.wind.layer import RAMP_PER_ROUGHNESS

EARTH_ROTATION = 7.2921e-5  # rad/s
SMALLEST_CORIOLIS = 6.1618e-5  # 1/s, that of 25 degrees
_CORIOLIS_TOLERANCE = 0.15  # relative; the standard value fits from 41 to 62 degrees north

# By a field of `Site`: the variable whose limits it has, and what an error calls it.
_LIMITED = {
    "z0": ("roughness_length", "z0 [m]"),
    "d0": ("displacement_height", "d0 [m]"),
    "anemometer_height": ("anemometer_height", "the anemometer height [m]"),
    "latitude": ("station_latitude", "the latitude"),
    "longitude": ("station_longitude", "the longitude"),
    "coriolis": ("coriolis_parameter", "the Coriolis parameter [1/s]"),
}


@dataclass(frozen=True)
class Site:
    """What the user says about the site. Whatever is None comes from the input or from TA Luft.

    Parameters
    ----------
    z0
        Roughness length [m]. It is rounded to the nearest class of TA Luft.
    d0
        Displacement height [m]; by default 6 z0.
    anemometer_height
        Height [m] at which the measured wind applies at the site.
    latitude
        Latitude [degrees north]. It replaces the station's, so it also sets the sun for
        Klug/Manier classes.
    longitude
        Longitude [degrees east]. It replaces the station's too.
    coriolis
        Coriolis parameter [1/s], negative in the south; by default from the latitude.
    exact_z0
        Use `z0` as it is given.

    Examples
    --------
    >>> Site(z0=0.2, latitude=52.5).z0
    0.2
    """

    z0: float | None = None
    d0: float | None = None
    anemometer_height: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    coriolis: float | None = None
    exact_z0: bool = False

    def __post_init__(self) -> None:
        for option, (variable, called) in _LIMITED.items():
            within_limits(variable, getattr(self, option), called, option)
        store_as_floats(self, *_LIMITED)


class ResolvedSite(NamedTuple):
    """The values that a run uses, and where the two that are easy to get wrong came from."""

    z0: float
    d0: float
    anemometer_height: float  # the one that held longest
    coriolis: float
    anemometer_height_source: str  # option, input, header, effective, sensor, project or default
    coriolis_source: str  # option, site, input, latitude, grid or standard
    hourly_anemometer_height: Array
    given_anemometer_height: Array  # by hour; NaN where it follows from the station

    def scalars(self) -> dict[str, float]:
        """The scalar variables of a result."""
        return {
            "roughness_length": self.z0,
            "displacement_height": self.d0,
            "anemometer_height": self.anemometer_height,
            "coriolis_parameter": self.coriolis,
        }


@pipeline_step("site")
def seen_from(records: Series, site: Site) -> Series:
    """The records with the site's position; and with its anemometer height, if they name none."""
    require_site(site)
    warn_if_rounded(site)
    has_height = records.known("sensor_height").any() or records.known("effective_heights").any()
    return with_given_station(
        records,
        station_latitude=site.latitude,
        station_longitude=site.longitude,
        sensor_height=None if has_height else site.anemometer_height,
    )


def require_site(site: object) -> None:
    """Refuse anything else in the place of a `Site`."""
    if not isinstance(site, Site):
        raise MetprepError(f"the site must be a metprep.Site, not {site!r}", "as in Site(z0=0.2)")


def site_z0(site: Site, series: Series) -> float | None:
    """The roughness length [m] to compute with, if the site or the input has one."""
    if site.z0 is None:
        return prevailing_value(series, "roughness_length")
    return _given_z0(site, site.z0)


def warn_if_rounded(site: Site) -> None:
    """Say if the site's z0 is not used as it was given."""
    if site.z0 is None:
        return
    z0 = _given_z0(site, site.z0)
    if z0 != site.z0:
        warn("z0_rounded", given=float(site.z0), z0=z0)


def require_z0(site: Site, series: Series) -> float:
    """The roughness length [m] to compute with, or an error if there is none."""
    z0 = site_z0(site, series)
    if z0 is None:
        raise error_of("z0_missing")
    return z0


def resolve_site(site: Site, series: Series, grid_latitude: float | None = None) -> ResolvedSite:
    """Complete a site from what the series knows, and warn of every assumption."""
    z0 = require_z0(site, series)
    # A DMNA file or an earlier result names a site of its own, which holds for its z0 only.
    other_site = series.known("roughness_length") & (series["roughness_length"] != z0)
    own_d0, own_heights = (
        np.where(other_site, np.nan, series[name])
        for name in ("displacement_height", "anemometer_height")
    )
    inherited_d0 = commonest_row(own_d0)
    if site.d0 is not None:
        d0 = float(site.d0)
    elif inherited_d0 is not None:
        d0 = inherited_d0.item()
    else:
        d0 = round(DISPLACEMENT_PER_ROUGHNESS * z0, 9)

    if site.anemometer_height is not None:
        own_heights = np.full(own_heights.size, float(site.anemometer_height))
    elif _loses_a_given_height(series, other_site):
        warn("height_of_other_z0")
    heights, height, source = _anemometer_heights(series, own_heights, z0, d0)
    ramp = round(d0 + RAMP_PER_ROUGHNESS * z0, 9)
    if heights.min() < ramp:
        warn("anemometer_too_low", height=heights.min(), lowest=ramp)
    coriolis, coriolis_source = _coriolis(site, series, grid_latitude)
    if abs(coriolis) < SMALLEST_CORIOLIS:
        warn("near_equator")
    return ResolvedSite(
        z0=z0,
        d0=d0,
        anemometer_height=height,
        coriolis=_at_least_that_of_25_degrees(coriolis),
        anemometer_height_source=source if site.anemometer_height is None else "option",
        coriolis_source=coriolis_source,
        hourly_anemometer_height=heights,
        given_anemometer_height=own_heights,
    )


def fits_latitude(coriolis: float, latitude: float) -> bool:
    """Whether a Coriolis parameter [1/s] is near that of a latitude [degrees]."""
    there = _at_least_that_of_25_degrees(coriolis_at(latitude))
    return abs(coriolis / there - 1) <= _CORIOLIS_TOLERANCE


def _given_z0(site: Site, z0: float) -> float:
    """The user's z0 [m], rounded to its class unless the site wants it exact."""
    return float(z0 if site.exact_z0 else roughness_class(z0))


def _anemometer_heights(
    series: Series, given: Array, z0: float, d0: float
) -> tuple[Array, float, str]:
    """Each hour's height [m] from the best source that it has; the commonest, and its source."""
    heights, hours = np.full(given.size, np.nan), {}
    sources = {"input": lambda: given} | _heights_of_the_station(series, z0)
    for source, find in sources.items():
        unknown = np.isnan(heights)
        if unknown.any():
            heights = np.where(unknown, find(), heights)
            hours[source] = unknown & ~np.isnan(heights)
    usual = commonest_row(heights)
    if usual is None:
        warn("anemometer_height_assumed", height=STANDARD_HEIGHT)
        return np.full(given.size, STANDARD_HEIGHT + d0), STANDARD_HEIGHT + d0, "default"
    if "sensor" in hours and hours["sensor"].any():
        note("height_not_carried_over")
    source = max(hours, key=lambda name: int(np.sum(hours[name] & (heights == usual))))
    return np.where(np.isnan(heights), usual, heights), usual.item(), source


def _heights_of_the_station(series: Series, z0: float) -> dict[str, Callable[[], Array]]:
    """The ways from the station to the anemometer height [m] over `z0`, the best first."""
    return {
        "header": lambda: _listed_heights(series, z0),
        "effective": lambda: carried_height(z0, series["sensor_height"], series["station_z0"]),
        "sensor": lambda: series["sensor_height"],
    }


def _loses_a_given_height(series: Series, other_site: Mask) -> bool:
    """Whether hours of another z0 have a height that does not just follow from their station."""
    lost = other_site & series.known("anemometer_height")
    for z0 in np.unique(series["roughness_length"][lost]).tolist():
        for find in _heights_of_the_station(series, z0).values():
            lost &= ~np.isclose(series["anemometer_height"], find())
    return bool(lost.any())


def _listed_heights(series: Series, z0: float) -> Array:
    """Each hour's entry for `z0` [m] among the nine heights of a header."""
    listed = series["effective_heights"].reshape(series.times.size, -1)
    if np.isnan(listed[:, 0]).all():
        return listed[:, 0]
    if (listed == listed[0]).all():
        return np.full(len(listed), interpolate_in_roughness(z0, listed[0]))
    headers = Cases(*listed.T)
    rows = np.transpose(headers.parameters)
    return headers.expand(as_floats([interpolate_in_roughness(z0, row) for row in rows]))[0]


def _coriolis(site: Site, series: Series, grid_latitude: float | None) -> tuple[float, str]:
    """The Coriolis parameter [1/s] from the best source there is, and that source's name."""
    if site.coriolis is not None:
        return float(site.coriolis), "option"
    own = prevailing_value(series, "coriolis_parameter")
    if own is not None:
        return own, "input"
    latitude = prevailing_value(series, "station_latitude")
    if latitude is not None:
        return coriolis_at(latitude), "latitude"
    if grid_latitude is None or fits_latitude(STANDARD_CORIOLIS, grid_latitude):
        note("coriolis_assumed", coriolis=STANDARD_CORIOLIS)
        return STANDARD_CORIOLIS, "standard"
    warn("coriolis_from_grid", latitude=grid_latitude)
    return coriolis_at(grid_latitude), "grid"


def coriolis_at(latitude: float) -> float:
    """f = 2 Omega sin(latitude) [1/s], for degrees north."""
    return float(2 * EARTH_ROTATION * np.sin(np.radians(latitude)))


def _at_least_that_of_25_degrees(coriolis: float) -> float:
    return float(np.copysign(max(abs(coriolis), SMALLEST_CORIOLIS), coriolis))
