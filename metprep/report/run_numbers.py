"""What went into a report: inputs, settings, station and site, and the command that repeats it."""

import re
from collections.abc import Mapping
from dataclasses import asdict
from math import atan2, cos, degrees, radians, sin
from pathlib import Path
from typing import NamedTuple, TypedDict

from metprep.austal.project import Project
from metprep.core.errors import one_line
from metprep.core.rules import ROUGHNESS_CLASSES, chosen_rules
from metprep.core.spelling import command_line, flag_of, option_words
from metprep.formats.austal.settings import input_files_in
from metprep.formats.files.source import as_paths
from metprep.formats.options import REPRESENTATIVE
from metprep.layer.hours import Hours
from metprep.pipeline import Model
from metprep.quality.overview import ListedInput, listed_inputs
from metprep.series.axis import format_stamp
from metprep.series.model import Series
from metprep.series.provenance import inputs_of, json_attribute
from metprep.series.stability_source import stability_sources
from metprep.series.station import Station, changes_of_station
from metprep.site.geography import Position
from metprep.site.place import Site
from metprep.stability.energy_balance import KLUG_MANIER

_NAME_IN_A_COMMENT = re.compile(r"\bstation\b[ :]+(?:\d+[ :]+)?([^\W\d][^,;:()]*)", re.IGNORECASE)


class Provenance(TypedDict):
    inputs: list[ListedInput]
    changed_after_reading: bool
    comments: list[str]
    command: str | None
    checking_command: str | None  # the one that the document prints; it overwrites nothing
    rules: str
    wind: str
    already_conditioned: bool
    seed: int
    spread: bool
    steps_known: bool
    year: int | None
    read_options: dict[str, object]
    disputed_hours: int
    assumed_utc_hours: int
    stability_sources: dict[str, int]


class Commands(NamedTuple):
    """The command that makes a report again, and one that checks it without changing it."""

    repeating: str | None
    checking: str | None


class StationChange(TypedDict):
    time: str
    variable: str
    before: list[float]
    after: list[float]


class StationNumbers(TypedDict):
    id: str
    name: str
    latitude: float | None
    longitude: float | None
    elevation: float | None
    z0: float | None
    sensor_height: float | None
    roughness_classes: list[float]
    effective_heights: list[float] | None
    changes: list[StationChange]


class Place(TypedDict):
    latitude: float
    longitude: float


class LocationNumbers(TypedDict):
    station_label: str  # its number and name, as far as the input tells them
    station: Place | None
    site: Place | None
    distance: float | None  # km
    bearing: float | None  # degrees from north, of the station as seen from the site


class SiteNumbers(TypedDict):
    given_z0: float | None
    roughness_length: float
    displacement_height: float
    anemometer_height: float
    coriolis_parameter: float
    anemometer_height_source: str
    coriolis_source: str


def provenance_numbers(
    series: Series, hours: Hours, model: Model, commands: Commands
) -> Provenance:
    """The inputs and the settings."""

    def whole_number(name: str) -> int:
        text = str(series.attrs.get(name, ""))
        return int(text) if text.isdecimal() else 0

    return {
        "inputs": listed_inputs(series),
        "changed_after_reading": bool(inputs_of(series.attrs)) and not series.as_read,
        "comments": str(series.attrs.get("comments", "")).splitlines(),
        "command": commands.repeating,
        "checking_command": commands.checking,
        "rules": hours.rules,
        "wind": hours.wind,
        "already_conditioned": bool(series.treated.any() and not (series["treated"] == 0).any()),
        "seed": int(model.seed),
        "spread": bool(model.spread),
        "steps_known": bool((series["speed_resolution"] > 0).any()),
        "year": whole_number("year") or None,
        "read_options": json_attribute(series.attrs, "read_options", dict),
        "disputed_hours": whole_number("disputed_hours"),
        "assumed_utc_hours": whole_number("assumed_utc_hours"),
        "stability_sources": stability_sources(series),
    }


def report_commands(
    series: Series,
    site: Site,
    model: Model,
    cover: Mapping[str, object],
    output: str,
    project: Project | None = None,
) -> Commands:
    """The commands for a report that `metprep report` wrote to the file of this name."""
    if project is not None:
        cover = {**cover, "austal": project.options.path, **_project_options(project)}
    words = _repeating_words(series, site, model, cover)
    if words is None:
        return Commands(None, None if project is None else audit_command(project))
    repeating = command_line(["metprep", "report", *words, "-o", output])
    if project is not None:
        return Commands(repeating, audit_command(project))
    # The document prints no absolute path, and its command writes a file of another name.
    paths = set(json_attribute(series.attrs, "input_paths", list))
    if model.calibration and model.calibration.path:
        paths.add(Path(model.calibration.path).as_posix())
    words = [Path(w).name if w in paths and Path(w).is_absolute() else w for w in words]
    copy = Path(output).with_stem("check" if Path(output).stem == "copy" else "copy")
    return Commands(repeating, command_line(["metprep", "report", *words, "-o", copy.name]))


def audit_command(project: Project) -> str:
    """The audit, for whoever has the project's folder and runs it there."""
    is_alone = input_files_in(project.folder) == [project.file]
    options = option_words(
        {"rules": chosen_rules(project.options.rules), "crs": project.options.crs}
    )
    return command_line(["metprep", "audit", "." if is_alone else project.file.name, *options])


def _project_options(project: Project) -> dict[str, object]:
    """The options that give the same project. The rules are left to it, unless they were chosen."""
    given = project.options
    return {
        "rules": chosen_rules(given.rules),
        "terrain": given.terrain,
        "flow": project.flow if project.has_terrain else None,
        "crs": given.crs,
        "terrain_crs": given.terrain_crs,
        "land_cover": as_paths(given.land_cover),
        "classes": given.classes if isinstance(given.classes, str | Path) else None,
    }


def _repeating_words(
    series: Series, site: Site, model: Model, further: Mapping[str, object]
) -> list[str] | None:
    """The inputs and the options that give the same run; None if there are none."""
    reading = json_attribute(series.attrs, "read_options", dict)
    paths = json_attribute(series.attrs, "input_paths", list)
    if not series.as_read or not paths or (model.calibration and not model.calibration.path):
        return None
    # On the command line, the site also has a say in which cell or which column is read.
    moved = any(
        getattr(site, key) not in (None, reading.get(key)) for key in ("latitude", "longitude")
    )
    if moved and any(item.format in ("era5", "cf") for item in inputs_of(series.attrs)):
        return None
    if site.anemometer_height not in (None, reading.get("fallback_sensor_height")):
        for notice in series.notices:
            if notice.code == "several_heights":
                reading["sensor_height"] = notice.values["height"]
    given = {
        **asdict(site),
        "year": REPRESENTATIVE if model.representative else None,
        "rules": model.rules,
        "wind": model.wind,
        "calibration": model.calibration.path if model.calibration else None,
        "stability": None if model.stability == KLUG_MANIER else model.stability,
        "seed": model.seed,
        "no_spread": not model.spread,
        **further,
    }
    options = reading | {key: value for key, value in given.items() if value not in (None, "")}
    by_flag = {flag_of(key): option_words({key: value}) for key, value in options.items()}
    return [*map(str, paths), *(word for words in by_flag.values() for word in words)]


def station_facts(series: Series) -> StationNumbers:
    """The station as it was for most hours, and its changes."""
    known = Station.of(series)
    heights = known.effective_heights
    return {
        "id": known.id,
        "name": known.name,
        "latitude": known.latitude,
        "longitude": known.longitude,
        "elevation": known.elevation,
        "z0": known.z0,
        "sensor_height": known.sensor_height,
        "roughness_classes": list(ROUGHNESS_CLASSES),
        "effective_heights": None if heights is None else heights.tolist(),
        "changes": [
            {
                "time": format_stamp(time),
                "variable": name,
                "before": old.tolist(),
                "after": new.tolist(),
            }
            for time, name, old, new in changes_of_station(series)
        ],
    }


def site_facts(hours: Hours, given: Site) -> SiteNumbers:
    """The site as it was used."""
    used = hours.site
    return {
        "given_z0": given.z0,
        "roughness_length": used.z0,
        "displacement_height": used.d0,
        "anemometer_height": used.anemometer_height,
        "coriolis_parameter": used.coriolis,
        "anemometer_height_source": used.anemometer_height_source,
        "coriolis_source": used.coriolis_source,
    }


def location_numbers(station: Station, comments: str, site: Position | None) -> LocationNumbers:
    """Where the station and the site are. An AKTerm names its station only in a comment."""
    commented = _NAME_IN_A_COMMENT.search(comments.replace("\n", ";"))
    name = station.name or (one_line(commented[1], 60) if commented else "")
    found = LocationNumbers(
        station_label=f"{station.id} {'' if name == 'unknown' else name}".strip(),
        station=None,
        site=None if site is None else Place(latitude=site.latitude, longitude=site.longitude),
        distance=None,
        bearing=None,
    )
    if station.latitude is not None and station.longitude is not None:
        found["station"] = Place(latitude=station.latitude, longitude=station.longitude)
        if site is not None:
            found["distance"] = site.kilometres_to(station.latitude, station.longitude)
            found["bearing"] = _bearing(site, station.latitude, station.longitude)
    return found


def _bearing(start: Position, latitude: float, longitude: float) -> float:
    """Degrees from north in which the great circle to a place leaves `start`."""
    here, there = radians(start.latitude), radians(latitude)
    apart = radians(longitude - start.longitude)
    east = sin(apart) * cos(there)
    north = cos(here) * sin(there) - sin(here) * cos(there) * cos(apart)
    return degrees(atan2(east, north)) % 360
