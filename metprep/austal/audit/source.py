"""Whether the series is what its source gives, hour by hour."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from metprep import pipeline
from metprep.austal.audit.evidence import Evidence, Original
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

# What the last digit of a column, or of the header's heights, leaves open.
_SAME_DIRECTION = 0.51  # degrees
_SAME_SPEED = 0.051  # m/s
_SAME_LENGTH = 0.051  # m
_SAME_HEIGHT = 0.051  # m
_SAME_RAIN = 0.051  # mm/h
_SAME_RAIN_IN_AKTERM = 0.51  # mm/h; it holds whole millimetres from 1 on
# Of the hours that depend on the random numbers, more than this share agree only by the same ones.
_SAME_RANDOM_NUMBERS = 0.6
_RANDOM_DIRECTION = Flag.CALM | Flag.VARIABLE_DIRECTION
_MOST_NAMED = 3  # of the source's files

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
    theirs = _hours_to_compare(evidence, original)
    if theirs is None:
        return
    names = {"file": theirs.file, "source": _names_of(original)}
    treated = dmna_writing.on_austal_year(original.run.hours.series)
    ours = dmna_writing.weather_columns(treated.on_axis(theirs.times))
    left_out = (treated.known("obukhov_length") & ~np.isin(treated.times, theirs.times)).sum()
    if left_out:
        yield doubted(message("audit_hours_left_out", hours=left_out, **names))

    differences = _differences(theirs.columns, ours)
    # Another stretch of hours gets other random numbers, and an AKTerm is rounded once more.
    may_be_exact = evidence.table is not None and not left_out
    is_exact = not _in_any(differences).any() or (
        may_be_exact and _has_our_draws(theirs, ours, original)
    )
    if not is_exact:
        differences = _beyond_spreading(theirs, ours, original)
    times = theirs.times[_in_any(differences)]
    if times.size:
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

    times = _with_other_rain(theirs, ours, _SAME_RAIN if evidence.table else _SAME_RAIN_IN_AKTERM)
    if times.size:
        first = format_stamp(times[0])
        yield doubted(message("audit_rain_differs", hours=times.size, first=first, **names), times)


def height_of_source(evidence: Evidence) -> Iterator[Finding]:
    """The height at which AUSTAL applies the wind, against that at which the source has it."""
    z0, table = evidence.likely_z0, evidence.table
    if z0 is None or evidence.original is None:
        return
    used = evidence.project.entries.number("ha")
    if used is None and table is not None:
        used = table.header.anemometer_height(z0)
    site = evidence.original.run.hours.site
    stated = site.anemometer_height
    is_the_sources = site.anemometer_height_source in ("input", "header", "effective")
    if used is not None and is_the_sources and abs(used - stated) > _SAME_HEIGHT:
        source = _names_of(evidence.original)
        yield doubted(
            message("audit_height_unlike_source", used=used, stated=stated, source=source)
        )


def _names_of(original: Original) -> list[str]:
    """The first of the source's files. A series that was built in Python has none."""
    return original.names[:_MOST_NAMED] or ["Python"]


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
    table = evidence.table
    if table is not None:
        columns = {name: column.values for name, column in table.columns.items()}
        return _Hours(table.header.name, table.times, columns) if "lm" in columns else None
    path, inputs = evidence.named("az"), inputs_of(original.run.classified.series.attrs)
    if path is None or evidence.run is None or [i.sha256 for i in inputs] == [sha256_of(path)]:
        return None
    hours = evidence.run.hours.series
    plain = _treated_wind(evidence.run, pipeline.Model(spread=False), hours.times)
    return _Hours(path.name, hours.times, dmna_writing.weather_columns(hours) | plain)


def _differences(theirs: Columns, ours: Columns) -> Differences:
    """What rounding does not explain. AUSTAL ignores the wind of an hour whose length is 0."""
    valid = (theirs["lm"] != 0) & (ours["lm"] != 0)
    return {
        "ra": valid & (np.abs(angle_between(theirs["ra"], ours["ra"])) > _SAME_DIRECTION),
        "ua": valid & (np.abs(theirs["ua"] - ours["ua"]) > _SAME_SPEED),
        "lm": np.abs(theirs["lm"] - ours["lm"]) > _SAME_LENGTH,
    }


def _with_other_rain(theirs: _Hours, ours: Columns, tolerance: float) -> Times:
    """The valid hours whose rain differs by more than so many mm/h. Unknown rain counts as none."""
    if "ri" not in theirs.columns or "ri" not in ours:
        return theirs.times[:0]
    apart = np.abs(np.maximum(theirs.columns["ri"], 0) - np.maximum(ours["ri"], 0))
    differs: Mask = (apart > tolerance) & (theirs.columns["lm"] != 0)
    return theirs.times[differs]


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
    return {
        "ra": valid & ~treated.flagged(_RANDOM_DIRECTION) & (turn > half_angle + _SAME_DIRECTION),
        "ua": valid & (change > half_speed + _SAME_SPEED),
        "lm": measured & (np.abs(theirs["lm"] - ours["lm"]) > _SAME_LENGTH),
    }


def _treated_wind(run: ProjectRun, model: pipeline.Model, times: Times) -> Columns:
    treated = pipeline.treat_classified(run.classified.series, model).on_axis(times)
    return {"ra": treated["anemometer_from_direction"], "ua": treated["anemometer_speed"]}
