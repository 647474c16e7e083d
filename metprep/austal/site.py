"""A series at a project's site: where z0, d0, the anemometer's height and f come from.

| Value | Comes from, in this order |
|---|---|
| z0 | The option; the project; land cover; the input. It is rounded where AUSTAL would round it |
| d0 | The option; a line of the user's own; 6 z0 |
| Anemometer height | The option; the input, carried over to z0; the user's `ha` |
| Coriolis parameter | The option; the site's position; the station's; the standard value |
"""

from dataclasses import replace
from math import isclose
from typing import Any, Literal, NamedTuple

from metprep import pipeline
from metprep.austal.placement import require_northern
from metprep.austal.project import Project
from metprep.core.errors import MetprepError
from metprep.core.messages import error_of, message, message_of
from metprep.core.notices import note, record_notices, warn
from metprep.core.rules import DISPLACEMENT_PER_ROUGHNESS, ROUGHNESS_CLASSES
from metprep.layer.hours import Hours
from metprep.series.model import Series
from metprep.series.station import Station, prevailing_value
from metprep.site.geography import NEAR_STATION, Position
from metprep.site.place import Site, coriolis_at, require_site
from metprep.stability.roughness import roughness_class

SAME_VALUE = 1e-3  # relative; two lengths this near are the same, but for rounding


class Roughness(NamedTuple):
    """A z0 [m] before AUSTAL rounds it, and where it came from."""

    z0: float
    source: Literal["option", "project", "land_cover", "input"]


class ProjectRun(NamedTuple):
    """A series at a project's site."""

    classified: pipeline.Classified
    hours: Hours
    given: Site  # what the user said
    site: Site  # with which the pipeline gives the same hours without the project
    roughness: Roughness


def run_at_project(
    project: Project,
    records: Series,
    given: Site,
    model: pipeline.Model,
    *,
    moves_station: bool = True,
) -> ProjectRun:
    """The pipeline under the project's rules and at its site.

    A position in `given` replaces that of the records, unless `moves_station` is off.
    """
    require_site(given)
    with record_notices("site") as notices:
        roughness = find_roughness(project, given, records)
        if roughness is None:
            raise no_roughness_error(project)
        z0 = z0_in_austal(project, roughness.z0)
        if z0 != roughness.z0:
            warn("z0_rounded_by_austal", given=roughness.z0, z0=z0, file=project.name)
        site = replace(given, z0=z0, exact_z0=z0 not in ROUGHNESS_CLASSES)
        site = _with_displacement(project, site, z0)
        site = _with_height(project, site, records)
        site = _with_position(project, site, records, moves_station)
        classified, hours = pipeline.run_pipeline(
            records, site, model._replace(rules=project.rules)
        )
        _warn_of_an_overruled_height(project, given, hours)
    hours = _with_sources(hours, site, given)
    series = replace(hours.series, notices=())
    series = series.with_notices([*project.notices, *notices, *hours.series.notices])
    return ProjectRun(classified, replace(hours, series=series), given, site, roughness)


def find_roughness(project: Project, given: Site, records: Series | None) -> Roughness | None:
    """The site's z0, if anything tells it."""
    survey, ours = project.survey, project.our_lines.get("z0")
    if given.z0 is not None:
        return Roughness(given.z0, "option")
    of_input = None if records is None else prevailing_value(records, "roughness_length")
    # A line of ours gives way to land cover, and to a new input if it came from an input.
    is_renewed = ours and (survey or (ours.made_from == "input" and of_input))
    stated = project.entries.number("z0")
    if stated is not None and not is_renewed:
        _with_entry(Site(), project, "z0", z0=stated)  # refuses an impossible value
        _note_entry(project, "z0", "z0")
        return Roughness(stated, "project")
    if survey:
        z0 = survey.numbers["mean"] if given.exact_z0 else survey.numbers["z0"]
        note("project_z0_mapped", z0=z0, mean=survey.numbers["mean"])
        return Roughness(z0, "land_cover")
    if of_input:
        note("project_z0_of_input", z0=of_input, file=project.name)
        return Roughness(of_input, "input")
    return None


def z0_in_austal(project: Project, z0: float) -> float:
    """The z0 [m] with which AUSTAL computes if its line says this."""
    return float(z0 if project.settings.is_nonstandard or z0 <= 0 else roughness_class(z0))


def site_position(project: Project, given: Site) -> Position | None:
    """The position that the user gave, or else the project's."""
    if given.latitude is not None and given.longitude is not None:
        return Position(given.latitude, given.longitude)
    return project.position


def no_roughness_error(project: Project) -> MetprepError:
    """The error for a project that has neither z0 nor land cover."""
    return error_of("project_without_z0", file=project.name)


def _with_displacement(project: Project, site: Site, z0: float) -> Site:
    if site.d0 is not None:
        return site
    d0, stated_z0 = project.settings.number("d0"), project.entries.number("z0")
    # A d0 of 6 z0 is no choice of the user's, and must follow if another z0 is used.
    usual = [z0] if stated_z0 is None else [z0, stated_z0, z0_in_austal(project, stated_z0)]
    if d0 is None or any(_is_usual_for(d0, other) for other in usual):
        return replace(site, d0=round(DISPLACEMENT_PER_ROUGHNESS * z0, 9))
    site = _with_entry(site, project, "d0", d0=d0)
    _note_entry(project, "d0", "d0")
    for other in ROUGHNESS_CLASSES:
        if _is_usual_for(d0, other):
            warn("d0_of_another_z0", d0=d0, other=other, z0=z0, file=project.name)
    return site


def _is_usual_for(d0: float, z0: float) -> bool:
    return isclose(d0, DISPLACEMENT_PER_ROUGHNESS * z0)


def _with_height(project: Project, site: Site, records: Series) -> Site:
    """`ha` may be left from another station, so it counts only if the records have no height."""
    height = project.settings.number("ha")
    if height is None or site.anemometer_height is not None:
        return site
    stated = _with_entry(site, project, "ha", anemometer_height=height)
    of_another_z0 = records.known("roughness_length") & (records["roughness_length"] != site.z0)
    has_height = records.known("sensor_height") | records.known("effective_heights")
    if (has_height | (records.known("anemometer_height") & ~of_another_z0)).any():
        return site
    _note_entry(project, "ha", "anemometer_height")
    return stated


def _warn_of_an_overruled_height(project: Project, given: Site, hours: Hours) -> None:
    stated, used = project.settings.number("ha"), hours.site.anemometer_height
    if stated and given.anemometer_height is None and not isclose(stated, used, rel_tol=SAME_VALUE):
        warn("height_overruled", stated=stated, height=float(f"{used:.4g}"), file=project.name)


def _with_position(project: Project, site: Site, records: Series, moves_station: bool) -> Site:
    """The site with its own Coriolis parameter, and with its position if the records lack one."""
    position, station = site_position(project, site), Station.of(records)
    latitude = position.latitude if position and site.latitude is None else site.latitude
    if latitude is not None and site.coriolis is None:
        site = replace(site, coriolis=float(f"{coriolis_at(latitude):.6g}"))
    is_given = site.latitude is not None
    if position is None or (is_given and moves_station):
        return site
    site = replace(site, latitude=None, longitude=None)
    if not is_given:
        require_northern(project.settings, project.frame, station.latitude)
        note(
            "project_position",
            latitude=position.latitude,
            longitude=position.longitude,
            coriolis=coriolis_at(position.latitude),
            file=project.name,
        )
    if station.latitude is None:
        return replace(site, latitude=position.latitude, longitude=position.longitude)
    if station.longitude is not None:
        distance = position.kilometres_to(station.latitude, station.longitude)
        if distance > NEAR_STATION:
            warn("station_far", station=station.id, name=station.name, distance=distance)
        else:
            note("station_distance", distance=distance)
    return site


def _with_sources(hours: Hours, site: Site, given: Site) -> Hours:
    """The pipeline took all of `site` for the user's options. Say what came from the project."""
    sources: dict[str, Any] = {}
    if site.anemometer_height != given.anemometer_height:
        sources["anemometer_height_source"] = "project"
    if site.coriolis != given.coriolis:
        sources["coriolis_source"] = "site"
    series = hours.series.with_attrs(**sources)
    return replace(hours, series=series, site=hours.site._replace(**sources))


def _note_entry(project: Project, key: str, option: str) -> None:
    value = project.entries.number(key)
    note("site_from_project", key=key, value=value, file=project.name, option=option)


def _with_entry(site: Site, project: Project, key: str, **value: Any) -> Site:
    """The site with a value from the input file. The error for an impossible one names its line."""
    try:
        return replace(site, **value)
    except MetprepError as error:
        problem = message("entry_impossible", problem=message_of(error))
        raise project.entries.error(key, problem) from None
