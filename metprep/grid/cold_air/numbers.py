"""What the screening of cold air finds, as its JSON and the report have it.

No measurement tests the limits of the verdicts. Directions say where the air comes from, and
count from the grid's north, as AUSTAL's do.
"""

from typing import Literal, NamedTuple, TypedDict

import numpy as np

from metprep.core.arrays import Array, Integers, angle_between, as_floats, wrap_direction
from metprep.core.flags import Flag
from metprep.core.notices import StoredNotice, record_notices, warn
from metprep.flow.cold_air import flat_around
from metprep.flow.slopes import Emitter
from metprep.formats.land_cover.reading import MapFacts
from metprep.grid.cold_air.domain import cell_at
from metprep.grid.cold_air.drainage import FORMAT_VERSION, STILL, Drainage
from metprep.series.axis import exceeds_a_year
from metprep.series.model import Series
from metprep.series.station import Station
from metprep.site.geography import SECTOR_CENTRES, Position, hours_by_compass_sector
from metprep.stability.sun import hours_since_sunrise, zone_time

Verdict = Literal["matters", "doubtful", "above", "flat"]
_BY_WEIGHT: tuple[Verdict, ...] = ("matters", "doubtful", "above", "flat")
SAME_DIRECTION = 45.0  # degrees
_MIDDLE_OF_GERMANY = Position(51.0, 10.0)
_HOURS_OF_A_YEAR = 8766


class HourAtSource(TypedDict):
    """The means of one hour after sunset."""

    hour: int
    depth: float  # m
    speed: float  # m/s
    from_direction: int | None  # degrees; None if the air is still
    volume_flux: float  # m²/s
    path_end: list[int]  # x and y [m] after an hour's travel, or where the path leaves the domain
    verdict: Verdict


class AirAtSource(TypedDict):
    """The cold air at one source. x and y [m] count from the project's reference point."""

    x: float
    y: float
    height: float  # m above ground
    verdict: Verdict  # the weightiest of any hour
    from_hour: int  # the first that has it
    hours: list[HourAtSource]
    # Of the series' hours of class I: in how many the cold air matters; and in what percentage of
    # those with a direction the station's wind is within 45 degrees of the cold air's.
    hours_in_cold_air: int | None
    percent_alike: float | None


class ClassNumbers(TypedDict):
    """The hours of one class from one hour after sunset until sunrise."""

    hours: int
    percent: float  # of the hours that have a class
    hours_per_year: int | None  # only if the series is longer than a year
    nights: int
    without_direction: int  # calm, variable or not reported
    by_sector: list[int]  # twelve, north first
    commonest_sector: int | None  # its middle, in degrees


class NightsNumbers(TypedDict):
    """How often the series has such nights."""

    hours_with_class: int
    classes: dict[str, ClassNumbers]  # I, and apart from it II


class DomainNumbers(TypedDict):
    """The cells. x0 and y0 [m] are the lower left corner on the map."""

    crs: str | None
    x0: float
    y0: float
    cell: float
    nx: int
    ny: int
    lowest: float
    highest: float
    is_flat: bool
    cut_sides: list[str]  # at which the sources' catchment goes on
    files: list[dict[str, str | None]]
    land_cover: MapFacts | None


class ColdAirNumbers(TypedDict):
    """All that `metprep cold-air` finds."""

    format_version: int
    hours: int
    domain: DomainNumbers
    sources: list[AirAtSource]
    nights: NightsNumbers | None
    notices: list[StoredNotice]


class _NightHours(NamedTuple):
    """The night hours of one class in a series."""

    hour: Integers  # after sunset, from 1
    night: Integers  # the same number for all hours of a night
    direction: Array  # the station's; NaN if there is none


def cold_air_numbers(drainage: Drainage, classified: Series | None) -> ColdAirNumbers:
    """The findings at each source. With a series, also how often its nights have such hours.

    The series must have its classes, but not yet TA Luft's treatment of calms.
    """
    domain = drainage.domain
    nights = of_class_one = None
    with record_notices("output") as notices:
        if classified is not None:
            position = domain.position or _position_of_station(classified)
            of_class_one, of_class_two = (_night_hours(classified, k, position) for k in (1, 2))
            classes = {"I": of_class_one, "II": of_class_two}
            nights = NightsNumbers(
                hours_with_class=int(classified.known("stability_class").sum()),
                classes={name: _counted(hours, classified) for name, hours in classes.items()},
            )
    x0, y0, cell, nx, ny = domain.extent
    ground = domain.surface.ground
    return ColdAirNumbers(
        format_version=FORMAT_VERSION,
        hours=drainage.hours,
        domain=DomainNumbers(
            crs=domain.frame.crs,
            x0=x0 + domain.frame.east,
            y0=y0 + domain.frame.north,
            cell=cell,
            nx=nx,
            ny=ny,
            lowest=round(float(ground.min()), 1),
            highest=round(float(ground.max()), 1),
            is_flat=bool(flat_around(ground, cell).all()),
            cut_sides=domain.cut_sides,
            files=[{"name": name, "sha256": digest} for name, digest in domain.files],
            land_cover=domain.land_cover,
        ),
        sources=_at_sources(drainage, of_class_one),
        nights=nights,
        notices=[notice.stored() for notice in (*domain.notices, *notices)],
    )


def _at_sources(drainage: Drainage, of_class_one: _NightHours | None) -> list[AirAtSource]:
    domain = drainage.domain
    is_flat = flat_around(domain.surface.ground, domain.extent.cell)
    paths = [drainage.paths(hour) for hour in range(1, drainage.hours + 1)]
    found = []
    for index, source in enumerate(domain.sources):
        depth, u, v, flux = drainage.at(source.point)
        speed = np.hypot(u, v)
        direction = wrap_direction(np.degrees(np.arctan2(-u, -v)).round())
        # On a plain the layer is deep too, but only air that comes from hills is drainage.
        is_still_plain = is_flat[cell_at(domain.extent, source.point)] and speed.max() < STILL
        hours = [
            HourAtSource(
                hour=k + 1,
                depth=round(float(depth[k]), 1),
                speed=round(float(speed[k]), 2),
                from_direction=int(direction[k]) if speed[k] >= STILL else None,
                volume_flux=round(float(flux[k]), 1),
                path_end=paths[k][index][:, -1].round().astype(int).tolist(),
                verdict="flat" if is_flat.all() or is_still_plain else _verdict(depth[k], source),
            )
            for k in range(drainage.hours)
        ]
        weightiest = min(hours, key=lambda hour: _BY_WEIGHT.index(hour["verdict"]))
        count, percent = (None, None) if of_class_one is None else _compared(hours, of_class_one)
        found.append(
            AirAtSource(
                x=source.x,
                y=source.y,
                height=source.height,
                verdict=weightiest["verdict"],
                from_hour=weightiest["hour"],
                hours=hours,
                hours_in_cold_air=count,
                percent_alike=percent,
            )
        )
    return found


def _verdict(depth: float, source: Emitter) -> Verdict:
    if depth > source.height:
        return "matters"
    return "doubtful" if depth >= source.height / 2 else "above"


def _compared(hours: list[HourAtSource], series: _NightHours) -> tuple[int, float | None]:
    """`hours_in_cold_air` and `percent_alike` of `AirAtSource`.

    Each of the series' hours takes the layer of its time since sunset, or else the last one.
    """
    which = np.minimum(series.hour, len(hours)) - 1
    matters = np.array([hour["verdict"] == "matters" for hour in hours])[which]
    direction = as_floats([hour["from_direction"] for hour in hours])[which]
    angles = np.abs(angle_between(direction, series.direction))[matters]
    angles = angles[~np.isnan(angles)]
    percent = round(100 * float(np.mean(angles <= SAME_DIRECTION)), 1) if angles.size else None
    return int(matters.sum()), percent


def _position_of_station(series: Series) -> Position:
    """The place whose sunset counts if the site is not on a map."""
    station = Station.of(series)
    if station.latitude is not None and station.longitude is not None:
        return Position(station.latitude, station.longitude)
    north, east, _ = _MIDDLE_OF_GERMANY
    warn("cold_air_sunset_assumed", north=north, east=east)
    return _MIDDLE_OF_GERMANY


def _night_hours(series: Series, stability_class: int, position: Position) -> _NightHours:
    """The hours of a class whose middle lies between one hour after sunset and sunrise."""
    latitude, longitude, _ = position
    middle = zone_time(series.times - np.timedelta64(30, "m"), latitude, longitude)
    since_sunrise, day_length = hours_since_sunrise(middle, latitude, longitude)
    since_sunset = since_sunrise - day_length
    chosen = (series["stability_class"] == stability_class) & (since_sunset >= 1)
    night = (middle - np.timedelta64(12, "h")).astype("M8[D]").astype(np.int64)
    direction = series["anemometer_from_direction"]
    has_direction = (series["anemometer_speed"] > 0) & (direction > 0)
    has_direction &= ~series.flagged(Flag.VARIABLE_DIRECTION)
    direction = np.where(has_direction, direction, np.nan)
    return _NightHours(since_sunset[chosen].astype(np.int64) + 1, night[chosen], direction[chosen])


def _counted(hours: _NightHours, series: Series) -> ClassNumbers:
    share = hours.hour.size / max(int(series.known("stability_class").sum()), 1)
    by_sector = hours_by_compass_sector(hours.direction)
    commonest = None
    if by_sector.any():
        commonest = int(wrap_direction(SECTOR_CENTRES[by_sector.argmax()]))
    return ClassNumbers(
        hours=hours.hour.size,
        percent=round(100 * share, 1),
        hours_per_year=round(share * _HOURS_OF_A_YEAR) if exceeds_a_year(series.times) else None,
        nights=np.unique(hours.night).size,
        without_direction=int(np.isnan(hours.direction).sum()),
        by_sector=by_sector.tolist(),
        commonest_sector=commonest,
    )
