"""Whether the treatment fits the site. Most of this asks for a decision, and is no failure."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from metprep.austal.audit.evidence import Evidence
from metprep.austal.audit.findings import Finding, doubted, failed, findings_of, passed, unchecked
from metprep.core.arrays import as_floats
from metprep.core.messages import message
from metprep.core.rules import REQUIRED_AVAILABILITY, WEAK_WIND_SHARE
from metprep.flow.mesh import ground_at
from metprep.flow.slopes import assess_slopes
from metprep.grid.building_numbers import numbers_of_buildings, warn_of_buildings
from metprep.quality import measures
from metprep.quality.records import ReportedHours
from metprep.series.availability import shown_availability
from metprep.series.model import Series
from metprep.series.station import Station
from metprep.site.geography import NEAR_STATION
from metprep.stability.roughness import roughness_class

SIMILAR_ELEVATION = 150.0  # m between station and site; a limit of our own
_UNRATED_MARGIN = 3  # cells along each edge, as in the search for a substitute position
_POOR_POSITION = 0.5  # of the best cell's quality; a limit of our own


def weather(evidence: Evidence) -> Iterator[Finding]:
    """Availability, length and weak wind: of the station's records if they are at hand."""
    original = evidence.original
    run = original.run if original else evidence.run
    if run is None:
        return
    reported = ReportedHours(run.classified.series)
    percent = measures.availability_percent(reported).value
    limit = 100 * REQUIRED_AVAILABILITY
    what = message("audit_availability", percent=shown_availability(percent), limit=limit)
    yield passed(what) if percent >= limit else failed(what)
    days = measures.length_in_days(reported).value
    if days < 365:
        yield doubted(message("audit_short_series", days=days))
    weak = measures.weak_wind(reported)
    if weak is not None:
        what = message("audit_weak_wind", percent=weak.value)
        yield passed(what) if weak.value < 100 * WEAK_WIND_SHARE else doubted(what)


def rain(evidence: Evidence) -> Iterator[Finding]:
    """The share of the hours in which the rain that AUSTAL reads is known."""
    if evidence.run is not None:
        yield from rain_of(evidence.run.hours.series)


def rain_of(series: Series) -> Iterator[Finding]:
    """The share of a series' hours with known rain, if any. AUSTAL runs on where it is missing."""
    known = series.known("precipitation")
    if known.any():
        percent = shown_availability(100 * float(known.mean()))
        if known.mean() >= REQUIRED_AVAILABILITY:
            yield passed(message("audit_rain_known", percent=percent))
        else:
            yield doubted(message("audit_rain_missing", percent=percent), series.times[~known])


def station(evidence: Evidence) -> Iterator[Finding]:
    """How far from the site, and how much higher or lower, the wind was measured."""
    original = evidence.original
    place = original.station if original else None
    if original is None or place is None or place.latitude is None or place.longitude is None:
        yield unchecked(message("audit_station_unplaced"))
        return
    position = original.site_position(evidence.mapped)
    if position is None:
        yield unchecked(message("audit_site_unplaced", file=evidence.project.name))
        return
    distance = position.kilometres_to(place.latitude, place.longitude)
    if distance > NEAR_STATION:
        yield doubted(message("audit_station_far", distance=distance, limit=NEAR_STATION))
    else:
        yield passed(message("station_distance", distance=distance))
    yield from _elevation(evidence, place)


def _elevation(evidence: Evidence, place: Station) -> Iterator[Finding]:
    if place.elevation is None or not evidence.mapped.has_terrain:
        yield unchecked(message("audit_elevation_unknown"))
        return
    meshes, sources = evidence.domain.meshes, evidence.project.sources
    x, y = (sources[0].x, sources[0].y) if sources else (meshes[0].x.mean(), meshes[0].y.mean())
    site = ground_at(meshes, as_floats([x]), as_floats([y])).item()
    what = message("audit_elevations", station=place.elevation, site=site)
    yield doubted(what) if abs(site - place.elevation) > SIMILAR_ELEVATION else passed(what)


def slopes(evidence: Evidence) -> Iterator[Finding]:
    """Whether the terrain counts, and whether a diagnostic model may describe it."""
    if not evidence.mapped.has_terrain:
        yield unchecked(message("audit_ground_unknown", file=evidence.project.name))
        return
    found = assess_slopes(evidence.domain.meshes, evidence.domain.sources)
    if "gh" not in evidence.project.entries:
        if found.counts:
            metres = found.height_difference
            yield failed(
                message("audit_terrain_left_out", metres=metres, file=evidence.project.name)
            )
        elif found.counts is False:
            yield passed(message("terrain_does_not_count"))
    elif found.share_steep > 0:
        percent = max(round(100 * found.share_steep, 1), 0.1)
        yield doubted(message("audit_too_steep", percent=percent))
    else:
        yield passed(message("audit_slopes_gentle"))


def buildings(evidence: Evidence) -> Iterator[Finding]:
    """Whether the buildings count for each source, and whether the grid takes them."""
    if not evidence.project.buildings:
        yield unchecked(message("audit_no_buildings", file=evidence.project.name))
        return
    domain = evidence.domain
    assert domain.plant is not None
    numbers = numbers_of_buildings(domain, domain.plant, evidence.project.rules)
    check = partial(warn_of_buildings, numbers, domain.meshes[-1].cell)
    found = findings_of(check, failing=["source_deep_in_building"])
    yield from found or [passed(message("audit_buildings_fit"))]


def anemometer(evidence: Evidence) -> Iterator[Finding]:
    """How much the buildings and the terrain disturb the wind where the series applies."""
    point = evidence.project.anemometer
    if point is None or not evidence.needs_fields:
        return
    study = evidence.solved_flow()
    if study is None:
        return
    mesh, best = study.domain.meshes[0], study.substitute
    if not mesh.contains(point):
        return
    if evidence.project.buildings:
        in_a_wake = findings_of(study.warn_of_a_wake, failing=["anemometer_in_wake"])
        yield from in_a_wake or [passed(message("audit_clear_of_wakes"))]
    if best is None or "gh" not in evidence.project.entries:
        return
    nx, ny = mesh.size
    i = min(int((point[0] - mesh.x0) // mesh.cell), nx - 1)
    j = min(int((point[1] - mesh.y0) // mesh.cell), ny - 1)
    x, y = best.position
    quality = float(best.quality[j, i])
    if min(i, j, nx - 1 - i, ny - 1 - j) < _UNRATED_MARGIN:
        yield unchecked(message("audit_position_at_edge", x=x, y=y))
    elif np.isnan(quality):
        if not evidence.project.buildings:  # near those, the search rates no cell
            yield doubted(message("audit_position_disturbed", x=x, y=y))
    else:
        what = message("audit_position_quality", quality=quality, best=best.best, x=x, y=y)
        yield doubted(what) if quality < _POOR_POSITION * best.best else passed(what)


def roughness(evidence: Evidence) -> Iterator[Finding]:
    """The project's z0 against that of the land cover."""
    survey = evidence.mapped.survey
    if survey is None:
        yield unchecked(message("audit_no_land_cover"))
    elif evidence.likely_z0 is not None:
        used = evidence.likely_z0
        values = {"used": used, "z0": survey.numbers["z0"], "mean": survey.numbers["mean"]}
        if roughness_class(used) == survey.numbers["z0"]:
            yield passed(message("audit_z0_fits", **values))
        else:
            yield doubted(message("audit_z0_differs", **values))
