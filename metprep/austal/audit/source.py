"""Whether the series is what its source gives, hour by hour."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from metprep import pipeline
from metprep.austal.audit.evidence import WEATHER_COLUMNS, Evidence, Original
from metprep.austal.audit.findings import Finding, doubted, failed, passed, unchecked
from metprep.core.arrays import Array, Mask, Times, angle_between
from metprep.core.flags import Flag
from metprep.core.messages import message
from metprep.formats.austal import dmna
from metprep.formats.austal.dmna import Table
from metprep.series.axis import format_stamp
from metprep.series.model import Series
from metprep.series.treatment import SUBSTITUTE_SPEED

# What the columns' last digits leave open: degrees, m/s, m and mm/h.
_DIRECTION, _SPEED, _LENGTH, _RAIN = 0.51, 0.051, 0.051, 0.051
_SAME_HEIGHT = 0.051  # m
# Of the hours that depend on the random numbers, more than this share agree only by the same ones.
_SAME_RANDOM_NUMBERS = 0.6
_MADE_UP = Flag.CALM | Flag.VARIABLE_DIRECTION

Differences = dict[str, Mask]  # by column, the hours in which it differs


class _Wind(NamedTuple):
    """A series' wind on the rows of the table."""

    direction: Array
    speed: Array


def hours_of_source(evidence: Evidence) -> Iterator[Finding]:
    """Direction, speed and Obukhov length of each hour; and the rain."""
    if (table := evidence.table) is None or "lm" not in table.columns:
        return
    name, original = table.header.name, evidence.original
    if original is None:
        if evidence.has_our_weather:
            yield passed(message("audit_weather_as_written", file=name))
        elif evidence.project.record.columns:
            yield failed(message("audit_weather_changed", file=name))
        yield unchecked(message("audit_no_source", file=name))
        return
    names = {"file": name, "source": original.names[:3]}
    treated = dmna.on_austal_year(original.run.hours.series)
    theirs = {key: column.values for key, column in table.columns.items()}
    ours = dmna.weather_columns(treated.on_axis(table.times))
    has_more = (treated.known("obukhov_length") & ~np.isin(treated.times, table.times)).sum()
    if has_more:
        yield doubted(message("audit_hours_left_out", hours=has_more, **names))

    differences, is_exact = _differences(theirs, ours), True
    if _in_any(differences).any() and (has_more or not _has_our_draws(table, ours, original)):
        differences, is_exact = _beyond_spreading(table, ours, original), False
    if (differing := _in_any(differences)).any():
        columns = [key for key, hours in differences.items() if hours.any()]
        times = table.times[differing]
        first, last = format_stamp(times[0]), format_stamp(times[-1])
        where = {"hours": times.size, "first": first, "last": last, "columns": columns}
        yield failed(message("audit_hours_differ", **where, **names), times)
    elif is_exact:
        yield passed(message("audit_hours_agree", hours=table.times.size, **names))
    else:
        yield passed(message("audit_hours_agree_roughly", hours=table.times.size, **names))

    if "ri" in theirs and "ri" in ours:
        other_rain = np.abs(np.maximum(theirs["ri"], 0) - np.maximum(ours["ri"], 0)) > _RAIN
        if (times := table.times[other_rain & (theirs["lm"] != 0)]).size:
            first = format_stamp(times[0])
            yield doubted(
                message("audit_rain_differs", hours=times.size, first=first, **names), times
            )


def height_of_source(evidence: Evidence) -> Iterator[Finding]:
    """The height at which AUSTAL applies the wind, against that at which the source has it."""
    z0, table = evidence.likely_z0, evidence.table
    if z0 is None or (original := evidence.original) is None:
        return
    used, site = evidence.project.entries.number("ha"), original.run.hours.site
    if used is None and table is not None:
        used = table.header.anemometer_height(z0)
    is_stated = site.anemometer_height_source in ("input", "header", "effective")
    if used is not None and is_stated and abs(used - site.anemometer_height) > _SAME_HEIGHT:
        values = {"used": used, "stated": site.anemometer_height, "source": original.names[:3]}
        yield doubted(message("audit_height_unlike_source", **values))


def _differences(theirs: dict[str, Array], ours: dict[str, Array]) -> Differences:
    """AUSTAL ignores the wind of an hour whose length is 0."""
    valid = (theirs["lm"] != 0) & (ours["lm"] != 0)
    differences = (
        valid & (np.abs(angle_between(theirs["ra"], ours["ra"])) > _DIRECTION),
        valid & (np.abs(theirs["ua"] - ours["ua"]) > _SPEED),
        np.abs(theirs["lm"] - ours["lm"]) > _LENGTH,
    )
    return dict(zip(WEATHER_COLUMNS, differences, strict=True))


def _in_any(differences: Differences) -> Mask:
    return np.asarray(np.any(list(differences.values()), axis=0))


def _has_our_draws(table: Table, ours: dict[str, Array], original: Original) -> bool:
    """Whether the series was made with AUSTAL's random numbers, so that it must agree exactly."""
    other = _treated_wind(
        original, original.model._replace(seed=original.model.seed + 1), table.times
    )
    by_chance = _in_any(_differences(ours | {"ra": other.direction, "ua": other.speed}, ours))
    if not by_chance.any():
        return True
    theirs = {key: table.columns[key].values for key in ("ra", "ua")}
    differing = _in_any(_differences(ours | theirs, ours))
    return bool(np.mean(~differing[by_chance]) > _SAME_RANDOM_NUMBERS)


def _beyond_spreading(table: Table, ours: dict[str, Array], original: Original) -> Differences:
    """What no other random numbers explain, nor another way to treat calms and short gaps."""
    theirs = {key: table.columns[key].values for key in WEATHER_COLUMNS}
    reported: Series = original.run.classified.series.on_axis(table.times)
    treated = original.run.hours.series.on_axis(table.times)
    plain = _treated_wind(original, original.model._replace(spread=False), table.times)
    measured = ~treated.flagged(Flag.GAP_FILLED)
    valid = measured & (theirs["lm"] != 0) & (ours["lm"] != 0)
    half_angle = reported.with_default("direction_resolution", 0) / 2
    half_speed = reported.with_default("speed_resolution", 0) / 2
    turn = np.abs(angle_between(theirs["ra"], plain.direction))
    change = np.abs(np.maximum(theirs["ua"], SUBSTITUTE_SPEED) - plain.speed)
    differences = (
        valid & ~treated.flagged(_MADE_UP) & (turn > half_angle + _DIRECTION),
        valid & (change > half_speed + _SPEED),
        measured & (np.abs(theirs["lm"] - ours["lm"]) > _LENGTH),
    )
    return dict(zip(WEATHER_COLUMNS, differences, strict=True))


def _treated_wind(original: Original, model: pipeline.Model, times: Times) -> _Wind:
    treated = pipeline.treat_classified(original.run.classified.series, model).on_axis(times)
    return _Wind(treated["anemometer_from_direction"], treated["anemometer_speed"])
