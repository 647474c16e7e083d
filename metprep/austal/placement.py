"""Where a project lies on the map."""

from collections.abc import Sequence

import pyproj

from metprep.core.errors import MetprepError
from metprep.core.messages import error_of, message
from metprep.core.notices import warn
from metprep.flow.mesh import Point
from metprep.flow.raster import Box
from metprep.formats.austal.settings import Reference, Settings
from metprep.formats.land_cover.cutting import DEGREES
from metprep.formats.rasters import TerrainFile, known_tiles
from metprep.formats.rasters.systems import system_of
from metprep.grid.geometry import ZONE_PREFIX, map_projection, utm_zone_of
from metprep.grid.ground import MapFrame
from metprep.site.geography import Position

_GAUSS_KRUEGER = {2: "EPSG:31466", 3: "EPSG:31467", 4: "EPSG:31468", 5: "EPSG:31469"}
_ETRS89_ZONES = range(28, 38)
_UTM_ZONES = 60
_WGS84_NORTH, _WGS84_SOUTH = 32600, 32700  # EPSG's codes of the UTM zones count up from these
_EUROPE = (27, 81)  # degrees north
_UTM_SCALE = 0.9996
_MERIDIAN, _SCALE, _FALSE_EASTING = "8802", "8805", "8806"  # EPSG's codes of these parameters


def frame_of(settings: Settings, crs: str | None, terrain: Sequence[TerrainFile]) -> MapFrame:
    """The project's place on the map.

    The projection is the first of: `crs`; the terrain's, if it is of the same UTM zone; the
    European one of that zone; the terrain's, with a warning. Else it stays unknown.
    """
    reference = settings.reference()
    east, north = (reference.east, reference.north) if reference else (0.0, 0.0)
    zone = max(int(east // ZONE_PREFIX), 0)
    lacks_zone = reference is not None and reference.lacks_zone
    if crs is not None:
        if lacks_zone:
            zone = utm_zone_of(map_projection(crs)) or zone
        return MapFrame(*reference_on_map(settings, crs), zone)
    system = _projection_of(terrain)
    if system and utm_zone_of(system) == zone:
        return MapFrame(*reference_on_map(settings, system.to_string()), zone)
    if lacks_zone:
        east %= ZONE_PREFIX
    if not (system and lacks_zone and _any_holds(terrain, (east, north))):
        try:
            frame = MapFrame(*reference_on_map(settings), zone, is_guessed=True)
        except MetprepError:
            if not system:
                return MapFrame(None, east, north, zone)
        else:
            if lacks_zone:
                warn("zone_assumed", zone=zone)
            return frame
    warn("project_system_assumed", file=settings.name, crs=system.name)
    return MapFrame(system.to_string(), east, north, zone)


def position_in(frame: MapFrame, point: Point) -> Position | None:
    """Where a point of the project lies on the globe; None if that is not known."""
    if frame.crs is None:
        return None
    to_degrees = pyproj.Transformer.from_crs(map_projection(frame.crs), DEGREES, always_xy=True)
    longitude, latitude = to_degrees.transform(frame.east + point[0], frame.north + point[1])
    south, north = _EUROPE if frame.is_guessed else (-90, 90)
    return Position(round(latitude, 6), round(longitude, 6)) if south <= latitude <= north else None


def reference_on_map(settings: Settings, crs: str | None = None) -> tuple[str, float, float]:
    """The project's map projection, and the easting and northing [m] of its reference point."""
    reference = settings.reference()
    if reference is None:
        hint = message("give_reference_point")
        if "gx" not in settings:
            settings.require("ux", "uy", hint=hint)
        if crs is None:
            raise error_of("reference_point_zero", file=settings.name, remedy=hint)
        return crs, 0.0, settings.number("gy") or settings.number("uy") or 0.0
    zone = int(reference.east // ZONE_PREFIX)
    if reference.key == "ux":
        crs = crs or (f"EPSG:258{zone}" if zone in _ETRS89_ZONES else None)
    else:
        crs = crs or _GAUSS_KRUEGER.get(zone)
    if crs is None:
        problem = message("zone_not_european")
        if reference.key == "ux" and 0 < zone <= _UTM_ZONES:
            problem = message("utm_zone_not_european", code=_WGS84_NORTH + zone)
        raise settings.error(reference.key, problem)
    easting = _easting_in(crs, reference, zone)
    if easting is None:
        system = message("utm_zone") if reference.key == "ux" else message("gauss_krueger_strip")
        problem = message("zone_contradicts_crs", system=system, zone=zone, crs=crs)
        raise settings.error(reference.key, problem)
    return crs, easting, reference.north


def require_northern(settings: Settings, frame: MapFrame, latitude: float | None) -> None:
    """Refuse a southern site in a projection that was guessed, and is therefore a European one.

    Only the sign of `latitude` counts, so a Coriolis parameter will do.
    """
    if not frame.is_guessed or (latitude or 0) >= 0:
        return
    reference = settings.reference()
    if reference is None:
        return
    problem = message("site_southern", crs=frame.crs)
    if reference.key == "ux":
        code = _WGS84_SOUTH + int(reference.east // ZONE_PREFIX)
        problem = message("utm_site_southern", crs=frame.crs, code=code)
    raise settings.error(reference.key, problem)


def _projection_of(terrain: Sequence[TerrainFile]) -> pyproj.CRS | None:
    """The first tile's coordinate system, if it is a map projection in metres."""
    first = next(iter(known_tiles(terrain)), None)
    system = system_of(first.file.name, first.crs) if first and first.crs else None
    if system and system.is_projected and system.axis_info[0].unit_conversion_factor == 1:
        return system
    return None


def _any_holds(terrain: Sequence[TerrainFile], point: Point) -> bool:
    place = Box(*point, *point)
    return any(tile.may_reach(place) for tile in known_tiles(terrain, lambda _: place))


def _easting_in(crs: str, reference: Reference, zone: int) -> float | None:
    """The easting [m], with the zone's number only if `crs` has it; None if it is of another."""
    if zone <= 0:
        return reference.east
    projection = map_projection(crs).to_2d()
    if projection.is_bound and projection.source_crs:  # as with +towgs84 in a PROJ string
        projection = projection.source_crs
    conversion = projection.coordinate_operation
    parameters = (
        {entry.code: float(entry.value) for entry in conversion.params} if conversion else {}
    )
    is_utm = reference.key == "ux"
    meridian, scale = (6 * zone - 183, _UTM_SCALE) if is_utm else (3 * zone, 1.0)
    prefix = parameters.get(_FALSE_EASTING, 0) // ZONE_PREFIX
    is_of_the_zone = (parameters.get(_MERIDIAN), parameters.get(_SCALE)) == (meridian, scale)
    if is_of_the_zone or reference.lacks_zone:
        return reference.east + (prefix - zone) * ZONE_PREFIX
    # Other national grids are given as `gx` too, and their millions are no strip's number.
    is_zoned = parameters.get(_FALSE_EASTING, 0) % ZONE_PREFIX == ZONE_PREFIX / 2
    return None if is_zoned or is_utm else reference.east
