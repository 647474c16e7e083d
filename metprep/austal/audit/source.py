"""Whether the series is what its source gives, hour by hour."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from metprep import pipeline
from metprep.austal.audit.evidence import WEATHER_COLUMNS, Evidence, Original
from metprep.austal.audit.findings import Finding, doubted, failed, passed, unchecked
from metprep.austal.site import ProjectRun
from metprep.core.arrays import Array, Mask, Times, angle_between
from metprep.core.flags import DERIVED_CLASS, Flag
from metprep.core.messages import message
from metprep.formats.austal import dmna_writing
from metprep.formats.files.source import sha256_of
from metprep.series.axis import format_stamp
from metprep.series.provenance import inputs_of
from metprep.series.treatment import SUBSTITUTE_SPEED

# What the columns' last digits leave open: degrees, m/s, m and mm/h.
_DIRECTION, _SPEED, _LENGTH, _RAIN = 0.51, 0.051, 0.051, 0.051
_RAIN_IN_AKTERM = 0.51  # mm/h; it holds whole millimetres from 1 on
_SAME_HEIGHT = 0.051  # m
# Of the hours that depend on the random numbers, more than this share agree only by the same ones.
_SAME_RANDOM_NUMBERS = 0.6
_MADE_UP = Flag.CALM | Flag.VARIABLE_DIRECTION

Columns = dict[str, Array]
Differences = dict[str, Mask]  # by column, the hours in which it differs


class _Hours(NamedTuple):
    """The weather that AUSTAL reads, under the names of a series' columns."""

    file: str
    times: Times
    columns: Columns


def hours_of_source(evidence: Evidence) -> Iterator[Finding]:
    """Direction, speed and Obukhov length of each hour; and the rain."""
    original = evidence.original
    if original is None:
        yield from _without_source(evidence)
        return
    if (theirs := _hours_to_compare(evidence, original)) is None:
        return
    names = {"file": theirs.file, "source": original.names[:3] or ["Python"]}
    treated = dmna_writing.on_austal_year(original.run.hours.series)
    ours = dmna_writing.weather_columns(treated.on_axis(theirs.times))
    left_out = (treated.known("obukhov_length") & ~np.isin(treated.times, theirs.times)).sum()
    if left_out:
        yield doubted(message("audit_hours_left_out", hours=left_out, **names))

    differences, is_exact = _differences(theirs.columns, ours), True
    # Another stretch of hours gets other random numbers, and an AKTerm is rounded once more.
    may_be_exact = evidence.table is not None and not left_out
    if _in_any(differences).any() and not (may_be_exact and _has_our_draws(theirs, ours, original)):
        differences, is_exact = _beyond_spreading(theirs, ours, original), False
    if (times := theirs.times[_in_any(differences)]).size:
        columns = [key for key, hours in differences.items() if hours.any()]
        first, last = format_stamp(times[0]), format_stamp(times[-1])
        where = {"hours": times.size, "first": first, "last": last, "columns": columns}
        derived = original.run.classified.series.on_axis(theirs.times).flagged(DERIVED_CLASS)
        is_anothers = not evidence.project.record.columns and not evidence.planned
        if is_anothers and columns == ["lm"] and derived.any():
            yield doubted(message("audit_classes_differ", **where, **names), times)
        else:
            yield failed(message("audit_hours_differ", **where, **names), times)
    elif is_exact:
        yield passed(message("audit_hours_agree", hours=theirs.times.size, **names))
    else:
        yield passed(message("audit_hours_agree_roughly", hours=theirs.times.size, **names))

    if "ri" in theirs.columns and "ri" in ours:
        apart = np.abs(np.maximum(theirs.columns["ri"], 0) - np.maximum(ours["ri"], 0))
        limit = _RAIN if evidence.table else _RAIN_IN_AKTERM
        if (times := theirs.times[(apart > limit) & (theirs.columns["lm"] != 0)]).size:
            first = format_stamp(times[0])
            yield doubted(
                message("audit_rain_differs", hours=times.size, first=first, **names), times
            )


def _without_source(evidence: Evidence) -> Iterator[Finding]:
    if evidence.table is None:
        return
    name = evidence.table.header.name
    if evidence.has_our_weather:
        yield passed(message("audit_weather_as_written", file=name))
    elif evidence.project.record.columns:
        yield failed(message("audit_weather_changed", file=name))
    yield unchecked(message("audit_no_source", file=name))


def _hours_to_compare(evidence: Evidence, original: Original) -> _Hours | None:
    """The series; or the AKTerm before any spreading, unless that is itself the source."""
    if (table := evidence.table) is not None:
        columns = {name: column.values for name, column in table.columns.items()}
        return _Hours(table.header.name, table.times, columns) if "lm" in columns else None
    path, inputs = evidence.named("az"), inputs_of(original.run.classified.series.attrs)
    if path is None or evidence.run is None or [i.sha256 for i in inputs] == [sha256_of(path)]:
        return None
    hours = evidence.run.hours.series
    plain = _treated_wind(evidence.run, pipeline.Model(spread=False), hours.times)
    return _Hours(path.name, hours.times, dmna_writing.weather_columns(hours) | plain)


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
        values = {
            "used": used,
            "stated": site.anemometer_height,
            "source": original.names[:3] or ["Python"],
        }
        yield doubted(message("audit_height_unlike_source", **values))


def _differences(theirs: Columns, ours: Columns) -> Differences:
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


def _has_our_draws(theirs: _Hours, ours: Columns, original: Original) -> bool:
    """Whether the series was made with AUSTAL's random numbers, so that it must agree exactly."""
    reseeded = original.model._replace(seed=original.model.seed + 1)
    other = _treated_wind(original.run, reseeded, theirs.times)
    by_chance = _in_any(_differences(ours | other, ours))
    if not by_chance.any():
        return True
    differing = _in_any(_differences(theirs.columns | {"lm": ours["lm"]}, ours))
    return bool(np.mean(~differing[by_chance]) > _SAME_RANDOM_NUMBERS)


def _beyond_spreading(hours: _Hours, ours: Columns, original: Original) -> Differences:
    """What no other random numbers explain, nor another way to treat calms and short gaps."""
    theirs, run = hours.columns, original.run
    reported, treated = (s.on_axis(hours.times) for s in (run.classified.series, run.hours.series))
    plain = _treated_wind(run, original.model._replace(spread=False), hours.times)
    measured = ~treated.flagged(Flag.GAP_FILLED)
    valid = measured & (theirs["lm"] != 0) & (ours["lm"] != 0)
    half_angle = reported.with_default("direction_resolution", 0) / 2
    half_speed = reported.with_default("speed_resolution", 0) / 2
    turn = np.abs(angle_between(theirs["ra"], plain["ra"]))
    change = np.abs(np.maximum(theirs["ua"], SUBSTITUTE_SPEED) - plain["ua"])
    differences = (
        valid & ~treated.flagged(_MADE_UP) & (turn > half_angle + _DIRECTION),
        valid & (change > half_speed + _SPEED),
        measured & (np.abs(theirs["lm"] - ours["lm"]) > _LENGTH),
    )
    return dict(zip(WEATHER_COLUMNS, differences, strict=True))


def _treated_wind(run: ProjectRun, model: pipeline.Model, times: Times) -> Columns:
    treated = pipeline.treat_classified(run.classified.series, model).on_axis(times)
    return {"ra": treated["anemometer_from_direction"], "ua": treated["anemometer_speed"]}
