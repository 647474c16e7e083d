"""Candidate stations side by side. The method and all its limits are our own."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict

import numpy as np

from metprep.core.arrays import Array, Mask, angle_between, as_floats
from metprep.core.messages import error_of
from metprep.core.notices import note, warn
from metprep.core.rules import DISPLACEMENT_PER_ROUGHNESS, REQUIRED_AVAILABILITY
from metprep.series.axis import HOUR, format_stamp, hourly_axis, span_of
from metprep.series.model import Series
from metprep.series.raw_wind import weak_wind_share
from metprep.series.representative import YEARS_COMPARED
from metprep.series.station import Station, changes_of_station, prevailing_value
from metprep.series.treatment import as_reported
from metprep.site.expectation import ExpectedFeatures, has_graded_part
from metprep.site.geography import (
    SECTOR_CENTRES,
    SECTOR_WIDTH,
    Position,
    hours_by_compass_sector,
)
from metprep.stability.cloud_scheme import STANDARD_HEIGHT
from metprep.stability.roughness import interpolate_in_roughness

FEATURES = ("main_maximum", "secondary_maximum", "minimum")
_BLENDING_HEIGHT = 60.0  # m, at which the wind is taken to have forgotten the ground below
_GOOD_SPEED, _SUFFICIENT_SPEED = 0.5, 1.0  # m/s outside the expected range
_APART = 3  # sectors between the main and the secondary maximum, at least
_FEWEST_HOURS = 24

Grade = Literal["good", "sufficient", "poor"]
_GRADES: tuple[Grade, ...] = ("good", "sufficient", "poor")


class WindClimate(TypedDict):
    """A series over the period compared. Sectors are named by their centres [degrees]."""

    name: str
    first: str
    last: str
    availability: float  # % of the hours have a speed
    sectors: list[float]  # % of the hours with a direction, north first
    calm: float  # %
    weak_wind: float  # % below 1 m/s, calms included
    main_maximum: int
    secondary_maximum: int | None
    minimum: int
    mean_speed: float  # m/s, calms included
    reduced_speed: float  # m/s at 10 m over the reference roughness
    sensor_height: float | None  # m
    z0: float | None  # m


class Candidate(WindClimate):
    """A station's wind, how it lies to the site, and how it meets the expectation."""

    id: str
    distance: float | None  # km from the site
    elevation: float | None  # m
    height_difference: float | None  # m above the site
    station_changes: int
    has_cloud: bool  # or a stability of its own
    overlaps: list[float]  # % with each candidate, in their order
    overlap: float | None  # % with the expected series
    grades: dict[str, Grade]  # by feature, and for "mean_speed"


class Screening(TypedDict):
    """The candidates are ranked, the best first, only if a graded feature is expected."""

    first: str
    last: str
    reference_z0: float  # m
    expected: ExpectedFeatures | None
    expected_series: WindClimate | None
    candidates: list[Candidate]


def compare_candidates(
    candidates: Sequence[Series],
    expected: ExpectedFeatures | Series | None,
    site: Position | None,
    reference_z0: float,
    own_cloud: Mapping[str, bool],
) -> Screening:
    """Compare named series over their common period, with each other and with the expectation.

    `own_cloud` says by their ids which stations observe cloud, where their series do not show it.
    """
    first, last = common_period(candidates)
    found = [_candidate(_cut(s, first, last), site, reference_z0) for s in candidates]
    for candidate in found:
        candidate["has_cloud"] = own_cloud.get(candidate["id"], candidate["has_cloud"])
    modelled = None
    if isinstance(expected, Series):
        modelled = wind_climate(_for_comparison(expected, first, last), reference_z0)
        expected = _expected_of(modelled)
    if expected and has_graded_part(expected):
        for candidate in found:
            candidate["grades"] = _grades(candidate, expected)
            candidate["overlap"] = rose_overlap(candidate, modelled) if modelled else None
        found.sort(key=lambda candidate: _rank(candidate, expected))
        if any(found[0]["grades"].get(key) == "poor" for key in ("main_maximum", "mean_speed")):
            warn("no_candidate_fits", name=found[0]["name"])
    for candidate in found:
        candidate["overlaps"] = [rose_overlap(candidate, other) for other in found]
    return {
        "first": format_stamp(first),
        "last": format_stamp(last),
        "reference_z0": reference_z0,
        "expected": expected,
        "expected_series": modelled,
        "candidates": found,
    }


def name_of(series: Series) -> str:
    """What a candidate is called."""
    return Station.of(series).label


def has_cloud_or_stability(series: Series) -> Mask:
    """The hours whose stability need not be derived from wind and sun alone."""
    names = ("cloud_cover", "stability_class", "obukhov_length", "heat_flux")
    return np.asarray(np.any([series.known(name) for name in names], axis=0))


def common_period(candidates: Sequence[Series]) -> tuple[np.datetime64, np.datetime64]:
    """The last whole years that all have, at most ten, so that no season counts twice."""
    youngest = max(candidates, key=lambda series: series.times[0])
    oldest = min(candidates, key=lambda series: series.times[-1])
    first, last = youngest.times[0], oldest.times[-1]
    if last - first < (_FEWEST_HOURS - 1) * HOUR:
        raise error_of(
            "candidates_share_no_day",
            youngest=name_of(youngest),
            first=format_stamp(first),
            oldest=name_of(oldest),
            last=format_stamp(last),
        )
    days = (last - first + HOUR) / np.timedelta64(1, "D")
    if days < 364:
        warn("screening_short", days=round(days))
        return first, last
    years = min(int((days + 2) / 365.25), YEARS_COMPARED)
    month = (last + HOUR).astype("M8[M]")
    start = (month - np.timedelta64(12 * years, "M")).astype("M8[h]") + (last + HOUR - month)
    return max(first, start), last


def wind_climate(series: Series, reference_z0: float) -> WindClimate:
    """The rose in twelve sectors, its three features, and the speeds."""
    reported, name = as_reported(series), name_of(series)
    speed, direction = reported["anemometer_speed"], reported["anemometer_from_direction"]
    directed = (speed > 0) & ~np.isnan(direction)
    if not directed.any():
        raise error_of("candidate_without_wind", name=name, span=span_of(series.times))
    shares = 100 * hours_by_compass_sector(direction[directed]) / directed.sum()
    known = ~np.isnan(speed)
    if known.mean() < REQUIRED_AVAILABILITY:
        warn("candidate_incomplete", name=name, percent=100 * known.mean())
    main, secondary, minimum = rose_features(shares)
    return {
        "name": name,
        "first": format_stamp(series.times[0]),
        "last": format_stamp(series.times[-1]),
        "availability": 100 * float(known.mean()),
        "sectors": shares.tolist(),
        "calm": 100 * float(np.mean(speed[known] == 0)),
        "weak_wind": 100 * weak_wind_share(speed),
        "main_maximum": main,
        "secondary_maximum": secondary,
        "minimum": minimum,
        "mean_speed": float(speed[known].mean()),
        "reduced_speed": float(np.mean((speed * _reduction(series, reference_z0))[known])),
        "sensor_height": prevailing_value(series, "sensor_height"),
        "z0": prevailing_value(series, "station_z0"),
    }


def rose_features(shares: Array) -> tuple[int, int | None, int]:
    """The centres [degrees] of the main maximum, the secondary one if any, and the minimum."""
    main, before, after = int(shares.argmax()), np.roll(shares, 1), np.roll(shares, -1)
    peaks = (shares >= np.maximum(before, after)) & (shares > np.minimum(before, after))
    peaks &= _sectors_between(as_floats(SECTOR_CENTRES), SECTOR_WIDTH * main) >= _APART
    secondary = SECTOR_WIDTH * int(np.where(peaks, shares, -1).argmax()) if peaks.any() else None
    return SECTOR_WIDTH * main, secondary, SECTOR_WIDTH * int(shares.argmin())


def rose_overlap(first: WindClimate, second: WindClimate) -> float:
    """The share [%] that two roses have in common: the sum of min(p, q) over the sectors."""
    return float(np.minimum(first["sectors"], second["sectors"]).sum())


def reduction_factor(height: Array, z0: Array, reference_z0: float) -> Array:
    """Speed at 10 m over `reference_z0` per speed at `height` over `z0` [all m], in neutral air.

    The two log laws meet at 60 m, as in WMO-No. 8, which is known here only second-hand:

        factor = ln(60 / z0) ln(10 / reference_z0) / (ln(height / z0) ln(60 / reference_z0))
    """
    up = np.log(_BLENDING_HEIGHT / z0) / np.log(height / z0)
    down = np.log(STANDARD_HEIGHT / reference_z0) / np.log(_BLENDING_HEIGHT / reference_z0)
    return as_floats(up * down)


def _reduction(series: Series, reference_z0: float) -> Array:
    """Each hour's factor, from the best that the series knows of its anemometer."""

    def hourly(name: str, default: float) -> Array:
        usual = prevailing_value(series, name)
        return series.with_default(name, default if usual is None else usual)

    station = Station.of(series)
    site_height = prevailing_value(series, "anemometer_height")
    site_z0 = prevailing_value(series, "roughness_length")
    z0 = hourly("station_z0", reference_z0)
    if station.sensor_height and station.z0:
        height = hourly("sensor_height", STANDARD_HEIGHT)
    elif site_height and site_z0:  # a modelled series, in which heights count from the ground
        z0 = as_floats(site_z0)
        height = site_height - hourly("displacement_height", DISPLACEMENT_PER_ROUGHNESS * site_z0)
    elif station.listed_heights is not None:
        z0 = as_floats(reference_z0)
        height = interpolate_in_roughness(z0, station.listed_heights)
        height = height - DISPLACEMENT_PER_ROUGHNESS * z0
    else:
        height = hourly("sensor_height", STANDARD_HEIGHT)
        if station.z0 is None:
            note("candidate_z0_unknown", name=name_of(series), z0=reference_z0)
        if station.sensor_height is None:
            warn("candidate_height_unknown", name=name_of(series), height=STANDARD_HEIGHT)
    if np.any(height <= 2 * z0):
        raise error_of("candidate_anemometer_too_low", name=name_of(series))
    return reduction_factor(height, z0, reference_z0)


def _candidate(series: Series, site: Position | None, reference_z0: float) -> Candidate:
    """A station's entry, still without its overlaps and grades."""
    station = Station.of(series)
    distance = higher = None
    if site and station.latitude is not None and station.longitude is not None:
        distance = site.kilometres_to(station.latitude, station.longitude)
    if site and site.elevation is not None and station.elevation is not None:
        higher = station.elevation - site.elevation
    return {
        **wind_climate(series, reference_z0),
        "id": station.id,
        "distance": distance,
        "elevation": station.elevation,
        "height_difference": higher,
        "station_changes": len({change.time for change in changes_of_station(series)}),
        "has_cloud": bool(has_cloud_or_stability(series).mean() > 0.5),
        "overlaps": [],
        "overlap": None,
        "grades": {},
    }


def _cut(series: Series, first: np.datetime64, last: np.datetime64) -> Series:
    return series.on_axis(hourly_axis(first, last))


def _for_comparison(modelled: Series, first: np.datetime64, last: np.datetime64) -> Series:
    """A modelled series often stands for a typical year, and then has a period of its own."""
    day = 24 * HOUR
    if modelled.times[0] <= first + day and modelled.times[-1] >= last - day:
        return _cut(modelled, first, last)
    note(
        "expected_period",
        first=format_stamp(modelled.times[0]),
        last=format_stamp(modelled.times[-1]),
    )
    return _cut(modelled, *common_period([modelled]))


def _expected_of(modelled: WindClimate) -> ExpectedFeatures:
    """What a modelled series leads one to expect. Its speeds are ranges without a width."""
    secondary = modelled["secondary_maximum"]
    return {
        "source": "series",
        "main_maximum": [modelled["main_maximum"]],
        "secondary_maximum": [] if secondary is None else [secondary],
        "minimum": [modelled["minimum"]],
        "mean_speed": [modelled["reduced_speed"]] * 2,
        "weak_wind": [modelled["weak_wind"]] * 2,
    }


def _grades(candidate: Candidate, expected: ExpectedFeatures) -> dict[str, Grade]:
    """A feature is good in an expected sector, sufficient next to one, and otherwise poor."""
    grades: dict[str, Grade] = {}
    for feature, found, wanted in (
        ("main_maximum", candidate["main_maximum"], expected["main_maximum"]),
        ("secondary_maximum", candidate["secondary_maximum"], expected["secondary_maximum"]),
        ("minimum", candidate["minimum"], expected["minimum"]),
    ):
        if wanted:
            off = 2 if found is None else _sectors_between(as_floats(wanted), found).min()
            grades[feature] = _GRADES[min(int(off), 2)]
    if expected["mean_speed"]:
        miss = round(_speed_miss(candidate, expected), 9)
        grades["mean_speed"] = _GRADES[bisect_left((_GOOD_SPEED, _SUFFICIENT_SPEED), miss)]
    return grades


def _rank(candidate: Candidate, expected: ExpectedFeatures) -> tuple[float, ...]:
    """The smallest wins. Numbers give no rose to overlap with, so their other features stand in."""
    main, *others = (_GRADES.index(candidate["grades"].get(key, "good")) for key in FEATURES)
    shape = sum(others) if candidate["overlap"] is None else -candidate["overlap"]
    return main, shape, _speed_miss(candidate, expected), candidate["distance"] or 0


def _speed_miss(candidate: Candidate, expected: ExpectedFeatures) -> float:
    """By how much [m/s] the reduced speed lies outside the expected range."""
    low, high = expected["mean_speed"] or (0, np.inf)
    return max(low - candidate["reduced_speed"], candidate["reduced_speed"] - high, 0)


def _sectors_between(first: Array, second: float) -> Array:
    """By how many sectors the directions [degrees] differ, along the shorter arc."""
    return as_floats(np.abs(angle_between(second, first)) / SECTOR_WIDTH)
