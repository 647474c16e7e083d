"""The TA Luft treatment of a series, in AUSTAL's order and with its random numbers.

The steps are those of AUSTAL2000 2.6.11, whose results they were compared with.
"""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metprep.core.arrays import (
    Array,
    Integers,
    Mask,
    angle_between,
    as_floats,
    round_half_up,
    wrap_direction,
)
from metprep.core.errors import MetprepError
from metprep.core.flags import INCOMPLETE, OWN_OBUKHOV_LENGTH, Flag
from metprep.core.messages import error_of
from metprep.core.notices import note, warn
from metprep.core.rules import CLASS_NAMES, DEFAULT_SEED, REQUIRED_AVAILABILITY
from metprep.core.variables import WIND_AND_CLASS
from metprep.series.availability import count_availability, shown_availability, with_missing_flags
from metprep.series.axis import HOUR, austal_axis, unbroken_stretches
from metprep.series.model import Series, Values, pipeline_step
from metprep.series.provenance import describe_inputs
from metprep.series.raw_wind import SECTORS, sector_number

_CALM_ROSE_SPEED = 1.25  # m/s; calms take their directions from winds up to this speed
_LONGEST_FILLED_GAP = 2  # hours
_LOWEST_SPEED = 0.75  # m/s; a lower speed is replaced
SUBSTITUTE_SPEED = 0.7  # m/s
_OF_THE_OLD_STABILITY = OWN_OBUKHOV_LENGTH | Flag.OBUKHOV_LENGTH_LIMITED
_STEPS = ("speed_resolution", "direction_resolution")

# Of the random generator: state = (multiplier state + increment) mod 2^48.
_MULTIPLIER = 0x5DEECE66D
_INCREMENT = np.uint64(11)
_LOW_48_BITS = 2**48 - 1


class RandomStream:
    """Uniform numbers in [0, 1) as AUSTAL draws them, by the generator of `java.util.Random`."""

    def __init__(self, seed: int) -> None:
        self._state = np.uint64((seed ^ _MULTIPLIER) & _LOW_48_BITS)

    def draw(self, size: int) -> Array:
        """The next `size` numbers."""
        # After n steps the state is a^n s + c (1 + a + ... + a^(n-1)). Unsigned overflow drops
        # only bits above the 48 that count, so the whole run needs no loop.
        powers = np.cumprod(np.full(size, _MULTIPLIER, np.uint64))
        sums = np.cumsum(powers) - powers + np.uint64(1)
        states = (powers * self._state + sums * _INCREMENT) & np.uint64(_LOW_48_BITS)
        if size:
            self._state = states[-1]
        return as_floats(states >> np.uint64(24)) / 2**24


@dataclass
class _Hours:
    """The series while it is worked on. Missing values are 0, as in AUSTAL."""

    speed: Array
    direction: Array
    stability_class: Array
    flags: NDArray[np.int32]

    @property
    def valid(self) -> Mask:
        return np.asarray(self.flags & Flag.INVALID.value == 0)


@pipeline_step("treat")
def apply_treatment(series: Series, seed: int = DEFAULT_SEED, spread: bool = True) -> Series:
    """Spread, fill short gaps, give calms a direction, raise weak winds, and flag all of it.

    An hour that has been through this already only has a weak wind raised. The other hours come
    out as they would without it.
    """
    if not isinstance(seed, Integral):
        raise MetprepError(f"the seed must be a whole number, not {seed!r}")
    if spread not in (True, False):
        raise MetprepError(f"spread must be True or False, not {spread!r}")
    hours = _start(series)
    done = series.treated
    pending = np.flatnonzero(series["treated"] == 0 if done.any() else ~done)
    if pending.size:
        rows = pending[0] + np.flatnonzero(~done[pending[0] : pending[-1] + 1])
        _treat_rows(hours, series, rows, RandomStream(int(seed)), spread)
        series = series.with_attrs(seed=seed, spread=int(spread))
    if done.any():
        note("already_treated", hours=done.sum())
        used = (series.attrs.get("seed", DEFAULT_SEED), series.attrs.get("spread", 1))
        if (seed, spread) != (DEFAULT_SEED, True) and not np.array_equal(used, (seed, spread)):
            warn("treatment_options_unused")
    _raise_weak_winds(hours)
    series = _finish(hours, series).with_attrs(conditioned=1)
    _judge_availability(series)
    return series


def as_reported(series: Series) -> Values:
    """Wind and class without what the treatment made up: filled hours, and directions of calms."""
    filled, calm, variable = map(
        series.flagged, (Flag.GAP_FILLED, Flag.CALM, Flag.VARIABLE_DIRECTION)
    )
    speed, direction, classes = (series[name] for name in WIND_AND_CLASS)
    speed = np.where(calm, 0, speed)
    direction = np.select([calm, variable], [0, np.nan], direction)
    reported = (np.where(filled, np.nan, column) for column in (speed, direction, classes))
    return dict(zip(WIND_AND_CLASS, reported, strict=True))


def _start(series: Series) -> _Hours:
    """The hours to work on. Those that lack a value, and were not filled before, are invalid."""
    flags = with_missing_flags(series)
    flags[(flags & INCOMPLETE != 0) & (flags & Flag.GAP_FILLED == 0)] |= Flag.INVALID
    speed, direction, stability_class = (series.with_default(name, 0) for name in WIND_AND_CLASS)
    return _Hours(speed, direction, stability_class, flags)


def _treat_rows(
    hours: _Hours, series: Series, rows: Integers, stream: RandomStream, spread: bool
) -> None:
    """Treat some of the hours in place, as a series of their own in which all others are absent."""
    # AUSTAL draws from hour 0 on. Doing the same makes a written AKTerm give the same hours.
    axis = austal_axis(series.times[rows])
    slots = rows - rows[0] + (series.times[rows[0]] - axis[0]) // HOUR

    def on_axis(column: NDArray[Any], absent: int = 0) -> NDArray[Any]:
        padded = np.full(axis.size, absent, column.dtype)
        padded[slots] = column[rows]
        return padded

    speed, direction, classes = map(on_axis, (hours.speed, hours.direction, hours.stability_class))
    part = _Hours(speed, direction, classes, on_axis(hours.flags, Flag.INVALID | INCOMPLETE))
    speed_step, direction_step = (on_axis(series.with_default(name, 0)) for name in _STEPS)
    unknown = part.valid & (speed_step == 0)
    if spread and unknown.any():
        note("steps_unknown", hours=unknown.sum())
    _treat(part, speed_step, direction_step, stream, spread)
    for name, column in vars(part).items():
        getattr(hours, name)[rows] = column[slots]


def _treat(
    hours: _Hours, speed_step: Array, direction_step: Array, stream: RandomStream, spread: bool
) -> None:
    """AUSTAL's steps, in place. The reporting steps are in m/s and degrees, and 0 if unknown."""
    direction_step[hours.flags & Flag.DIRECTION_MISSING != 0] = 0
    unrounded = (hours.valid & (speed_step == 0)) | (not spread or not speed_step.any())

    _spread(hours, speed_step / 2, direction_step / 2, stream, spread)
    roses = _weak_wind_roses(hours)
    _fill_short_gaps(hours)
    _direct_calms(hours, roses, stream)
    _raise_weak_winds(hours)
    hours.speed = np.where(unrounded, hours.speed, round_half_up(hours.speed, 1))
    hours.direction = np.where(unrounded, hours.direction, round_half_up(hours.direction))


def _spread(
    hours: _Hours, speed_half: Array, direction_half: Array, stream: RandomStream, enabled: bool
) -> None:
    """Spread each value x to x + s (2 r - 1), where s is half its reporting step and r a draw.

    Each hour draws once for its direction and then, if its speed exceeds s, for its speed. A
    variable wind gets the direction 360 r.
    """
    fast = (hours.speed > speed_half) & (speed_half > 0)
    last_draw = np.cumsum(1 + fast) - 1
    draws = stream.draw(int(last_draw[-1]) + 1)
    for_direction, for_speed = draws[last_draw - fast], draws[last_draw]
    variable = hours.flags & Flag.VARIABLE_DIRECTION != 0
    if enabled:
        hours.direction = (hours.direction + direction_half * (2 * for_direction - 1)) % 360
        hours.speed = hours.speed + fast * speed_half * (2 * for_speed - 1)
        hours.flags[(direction_half > 0) & ~variable] |= Flag.DIRECTION_SPREAD
        hours.flags[fast] |= Flag.SPEED_SPREAD
    hours.direction[variable] = 360 * for_direction[variable]


def _weak_wind_roses(hours: _Hours) -> Array:
    """For each class, the cumulative share of its weak winds over the sectors."""
    weak = hours.valid & (hours.speed > 0) & (hours.speed <= _CALM_ROSE_SPEED)
    rows = hours.stability_class[weak].astype(int) - 1
    cells = rows * SECTORS + sector_number(hours.direction[weak])
    counts = np.bincount(cells, minlength=len(CLASS_NAMES) * SECTORS).reshape(-1, SECTORS)
    counts[counts.sum(axis=1) == 0] = 1
    return as_floats(np.cumsum(counts, axis=1) / counts.sum(axis=1, keepdims=True))


def _fill_short_gaps(hours: _Hours) -> None:
    """Interpolate speed, direction and class linearly over gaps of one or two hours."""
    gap, before, after, share = _short_stretches(~hours.valid, anchors=hours.valid)
    speed, direction, classes = hours.speed, hours.direction, hours.stability_class
    # A calm has no direction to start from, so it takes that of the other side.
    start = np.where(speed[before] == 0, direction[after], direction[before])
    end = np.where(speed[after] == 0, start, direction[after])
    direction[gap] = (start + share * angle_between(start, end)) % 360
    speed[gap] = speed[before] + share * (speed[after] - speed[before])
    classes[gap] = round_half_up(classes[before] + share * (classes[after] - classes[before]))
    replaced = Flag.INVALID | Flag.DIRECTION_SPREAD | Flag.SPEED_SPREAD | _OF_THE_OLD_STABILITY
    hours.flags[gap] = (hours.flags[gap] & ~replaced) | Flag.GAP_FILLED


def _direct_calms(hours: _Hours, roses: Array, stream: RandomStream) -> None:
    """Give calms a direction: interpolated for one or two hours, else drawn from `roses`."""
    calm = hours.valid & (hours.speed == 0)
    hours.flags[calm] = (hours.flags[calm] & ~Flag.DIRECTION_SPREAD) | Flag.CALM
    brief, before, after, share = _short_stretches(calm, anchors=hours.valid & ~calm)
    start, end = hours.direction[before], hours.direction[after]
    nudge = np.where(after - before == 2, 0.5, 0)  # AUSTAL adds it to a single calm only
    hours.direction[brief] = (start + share * angle_between(start, end) + nudge) % 360
    hours.flags[brief] |= Flag.CALM_DIRECTION_INTERPOLATED

    calm[brief] = False
    for_sector, for_spreading = stream.draw(2 * int(calm.sum())).reshape(-1, 2).T
    rose = roses[hours.stability_class[calm].astype(int) - 1]
    drawn = np.sum(rose < for_sector[:, np.newaxis], axis=1)
    # One sector clockwise of the one that was counted. AUSTAL does so, and results must agree.
    hours.direction[calm] = (10 * (drawn + 1) + 5 * (2 * for_spreading - 1)) % 360
    hours.flags[calm] |= Flag.CALM_DIRECTION_DRAWN


def _short_stretches(mask: Mask, anchors: Mask) -> tuple[Integers, Integers, Integers, Array]:
    """The hours in stretches of `mask` that are at most two long and lie between two anchors.

    With each come the anchors before and after it, and its share of the way between them.
    """
    start, length = unbroken_stretches(mask)
    before, after = np.repeat(start - 1, length), np.repeat(start + length, length)
    anchored = np.append(anchors, False)  # the added element answers for both ends of the series
    short = anchored[before] & anchored[after] & (after - before <= _LONGEST_FILLED_GAP + 1)
    rows, before, after = np.flatnonzero(mask)[short], before[short], after[short]
    return rows, before, after, (rows - before) / (after - before)


def _raise_weak_winds(hours: _Hours) -> None:
    weak = hours.valid & (hours.speed < _LOWEST_SPEED)
    hours.flags[weak & (hours.speed != SUBSTITUTE_SPEED)] |= Flag.MINIMUM_SPEED
    hours.speed[weak] = SUBSTITUTE_SPEED


def _finish(hours: _Hours, series: Series) -> Series:
    """The series with the hours put back, and NaN in all that is invalid."""
    valid, direction = hours.valid, wrap_direction(hours.direction)
    columns = (hours.speed, direction, hours.stability_class)
    values: Values = {
        name: np.where(valid, column, np.nan)
        for name, column in zip(WIND_AND_CLASS, columns, strict=True)
    }
    if "obukhov_length" in series:
        own = valid & (hours.flags & OWN_OBUKHOV_LENGTH != 0)
        values["obukhov_length"] = np.where(own, series["obukhov_length"], np.nan)
    for name, column in (("leftover_speed", hours.speed), ("leftover_direction", direction)):
        values[name] = np.where(valid, np.nan, np.where(series.known(name), series[name], column))
    values |= {"quality_flag": hours.flags, "treated": np.ones(valid.size)}
    return series.without("akterm_record", *_STEPS).with_values(**values)


def _judge_availability(series: Series) -> None:
    """Refuse a series without any complete hour, and warn of one below 90 %."""
    share = count_availability(series).share
    if share == 0:
        raise error_of("no_valid_hour", files=describe_inputs(series.attrs))
    if share < REQUIRED_AVAILABILITY:
        required = 100 * REQUIRED_AVAILABILITY
        warn("low_availability", percent=shown_availability(100 * share), required=required)
