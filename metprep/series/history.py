"""What was done to each hour of a dataset, and which of its values metprep derived.

Our datasets say so themselves: `treated` marks the hours that have had the treatment of TA Luft,
and each `derived_*` variable is a copy of what was derived, so that an edit shows. Files of format
1 and subsets of the variables lack these marks. There a value counts as derived only if deriving it
again gives the same value.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from metprep import stability
from metprep.core.arrays import Array, Mask, Times
from metprep.core.flags import (
    DERIVED_CLASS,
    INCOMPLETE,
    OF_THE_TREATMENT,
    OWN_OBUKHOV_LENGTH,
    Flag,
)
from metprep.core.notices import warn
from metprep.core.rules import ROUGHNESS_CLASSES, RULES
from metprep.core.variables import WIND_AND_CLASS
from metprep.series.availability import with_missing_flags
from metprep.series.model import Series, Values
from metprep.series.provenance import GROUND, Contents
from metprep.series.stability_source import has_position
from metprep.series.station import varies_by_hour
from metprep.series.treatment import SUBSTITUTE_SPEED
from metprep.stability.obukhov import SHORTEST_OBUKHOV_LENGTH, LengthTable

_MARKED = ("stability_class", "obukhov_length", "mixing_height")
_RESULTS = ("friction_velocity", "geostrophic_speed", "geostrophic_from_direction")
_OF_THE_CLASS = DERIVED_CLASS | Flag.CIRRUS_CORRECTED
_OF_THE_LENGTH = OWN_OBUKHOV_LENGTH | Flag.OBUKHOV_LENGTH_LIMITED
_OF_A_CALM = (
    Flag.CALM | Flag.CALM_DIRECTION_INTERPOLATED | Flag.CALM_DIRECTION_DRAWN | Flag.MINIMUM_SPEED
)
_WHY_INVALID = INCOMPLETE | Flag.FIT_FAILED
_FROM_THE_STATION = ("header", "effective", "sensor")  # sources of the anemometer height
_SINGLE_PRECISION = 1e-5  # relative; format 1 holds results as float32
_FEWEST_FOR_A_PATTERN = 100  # hours


class _Comparison(NamedTuple):
    """How the hours of a variable compare with its `derived_*` copy."""

    comparable: Mask  # there is a copy
    derived: Mask  # the value equals it
    edited: Mask  # the value was derived, and has been changed since


def marks_of_derived(series: Series) -> Values:
    """The variables `derived_*` of a series whose flags tell the truth, for those that it has.

    They are 0 where a value was given. NaN there would make `dropna` discard a valid hour.
    """
    derived = {
        "stability_class": series.flagged(DERIVED_CLASS | OWN_OBUKHOV_LENGTH),
        "obukhov_length": ~series.flagged(Flag.OBUKHOV_LENGTH_GIVEN),
        "mixing_height": ~series.flagged(Flag.MIXING_HEIGHT_GIVEN)
        & series.known("friction_velocity"),
    }
    return {
        f"derived_{name}": np.where(hours | ~series.known(name), series[name], 0)
        for name, hours in derived.items()
        if name in series and ((hours & series.known(name)).any() or series.treated.any())
    }


def with_true_flags(
    times: Times, values: Values, attrs: dict[str, Any], contents: Contents | None
) -> Series:
    """A dataset's values with `treated`, and with flags that fit them after whatever edits.

    Afterwards the flags alone tell which classes, Obukhov lengths and mixing heights were given.
    """
    flags = values.get("quality_flag", np.full(times.size, np.nan))
    has_flags = np.isfinite(flags)
    whole_flags = np.where(has_flags, flags, 0).astype(np.int32)
    series = Series(times, values | {"quality_flag": whole_flags}, attrs)
    marked = series.known("treated")
    # The layout of a result in format 1, which nothing built by hand has.
    fitted = has_flags & series.known("friction_velocity") & series.known("coriolis_parameter")
    series = series.with_values(treated=_treated(series, fitted, contents))
    is_result = series.treated & (fitted | (str(attrs.get("rules")) in RULES))
    if not marked.any():
        _warn_of_coarse_steps(series)

    series = _with_true_ground(series, contents)
    series = _with_true_lengths(series, marked, is_result)
    series = _with_true_classes(series, marked)
    series = _with_true_mixing_heights(series, marked, is_result)
    series = _with_given_site(series, marked)
    series = _with_true_wind(series)
    series = _with_true_validity(series)
    return series.without(*(name for name in values if name.startswith("derived_")))


def records_of(series: Series) -> Series:
    """The series without all that can be derived from it again, as a run starts from it."""
    raw = ~series.treated
    has_fluxes = "heat_flux" in series and "measured_friction_velocity" in series
    fluxes_again = series.flagged(Flag.OBUKHOV_LENGTH_FROM_FLUXES) & raw & has_fluxes
    own_length = series.has_own_length & ~fluxes_again
    # A treated hour has lost the wind that was reported, so its Klug/Manier class must stand.
    has_sky = series.flagged(Flag.CLASS_WITHOUT_CLOUD) | ("cloud_cover" in series)
    sky_again = series.flagged(DERIVED_CLASS) & raw & has_sky & has_position(series)
    given = {
        "stability_class": ~(sky_again | fluxes_again | own_length),
        "obukhov_length": own_length,
        "mixing_height": series.flagged(Flag.MIXING_HEIGHT_GIVEN),
    }
    kept = {name: np.where(given[name], series[name], np.nan) for name in _MARKED if name in series}
    still_limited = np.abs(series["obukhov_length"]) == SHORTEST_OBUKHOV_LENGTH
    flags = _cleared(series.flags, ~own_length, _OF_THE_LENGTH)
    flags = _cleared(flags, ~still_limited, Flag.OBUKHOV_LENGTH_LIMITED)
    flags = _cleared(flags, ~series.flagged(Flag.ENERGY_BALANCE), Flag.CLOUD_ASSUMED)
    kept["quality_flag"] = _cleared(flags, raw, Flag.MIXING_HEIGHT_GIVEN)  # the fit sets it
    for name in ("anemometer_height", "coriolis_parameter"):
        if f"given_{name}" in series:
            kept[name] = series[f"given_{name}"]
    if "friction_velocity" in series and "measured_friction_velocity" not in series:
        kept["measured_friction_velocity"] = np.where(raw, series["friction_velocity"], np.nan)
    of_the_run = [name for name in series.values if name.startswith(("given_", "hourly_"))]
    empty = [name for name, column in kept.items() if np.isnan(column).all()]
    return series.with_values(**kept).without(*_RESULTS, *of_the_run, *empty)


def _treated(series: Series, fitted: Mask, contents: Contents | None) -> Array:
    """The variable `treated`: 1 or 0 for each hour that has a record, and NaN for the others."""
    inferred = fitted | series.flagged(OF_THE_TREATMENT)
    if "treated" not in series and np.array_equal(series.attrs.get("conditioned", 0), 1):
        inferred |= contents.covers(series.times) if contents else True
    has_record = series.known("anemometer_speed") | series.known("anemometer_from_direction")
    inferred = np.where(has_record | inferred, inferred, np.nan)
    treated = np.where(series.known("treated"), series["treated"], inferred)
    # Whatever its mark says, a calm that has no direction still needs the treatment.
    calm = (series["anemometer_speed"] == 0) & (series["anemometer_from_direction"] == 0)
    return np.where(calm, 0, treated)


def _warn_of_coarse_steps(series: Series) -> None:
    """Warn if the directions lie on tens of degrees, although the series names no such step."""
    unspread = ~series.treated & ~series.known("direction_resolution")
    directions = series["anemometer_from_direction"][unspread & (series["anemometer_speed"] > 0)]
    directions = directions[~np.isnan(directions)]
    has_many = directions.size >= _FEWEST_FOR_A_PATTERN and np.unique(directions).size > 8
    if has_many and not (directions % 10).any():
        warn("steps_unknown_but_coarse")


def _compare_with_copy(series: Series, name: str, marked: Mask) -> _Comparison:
    """Compare a variable with its copy, in the hours that are `marked` as metprep's."""
    if f"derived_{name}" not in series:
        return _Comparison(np.zeros_like(marked), np.zeros_like(marked), np.zeros_like(marked))
    value, copy = series[name], series[f"derived_{name}"]
    same = marked & (value == copy)
    was_derived = marked & ~np.isnan(value) & (np.abs(copy) > 0)
    if (was_derived & ~same).any():  # single precision changes the last digits
        same = marked & np.isclose(value, copy, rtol=1e-6, atol=0)
    return _Comparison(comparable=marked, derived=same, edited=was_derived & ~same)


def _with_true_ground(series: Series, contents: Contents | None) -> Series:
    """A result's displacement height belongs to its z0, and goes if only that was changed."""
    if contents is None or contents.site.keys() != set(GROUND):
        return series
    z0, d0 = (contents.site[name] for name in GROUND)
    stale = (series["roughness_length"] != z0) & (series["displacement_height"] == d0)
    stale &= contents.covers(series.times) & series.known("roughness_length")
    return series.with_values(
        displacement_height=np.where(stale, np.nan, series["displacement_height"])
    )


def _with_true_lengths(series: Series, marked: Mask, is_result: Mask) -> Series:
    """Flag the Obukhov lengths that were given or edited, and no others, as given."""
    zero = series["obukhov_length"] == 0
    if zero.any():
        warn("zero_lengths", hours=zero.sum())
        series = series.with_values(obukhov_length=np.where(zero, np.nan, series["obukhov_length"]))
    has_length = series.known("obukhov_length")
    if not has_length.any():
        if (series.flagged(Flag.OBUKHOV_LENGTH_GIVEN) & series.known("stability_class")).any():
            warn("variables_dropped", names=["obukhov_length"])
        return series
    comparable, derived, edited = _compare_with_copy(series, "obukhov_length", marked)
    derived |= ~comparable & series.flagged(Flag.OBUKHOV_LENGTH_FROM_FLUXES | Flag.ENERGY_BALANCE)
    classes = series["stability_class"]
    unsure = has_length & ~comparable & is_result & ~series.flagged(OWN_OBUKHOV_LENGTH)
    if unsure.any():
        listed = _classes_of_listed_lengths(series, unsure)
        classes = np.where(unsure & ("stability_class" not in series), listed, classes)
        derived |= unsure & (listed == classes)
    if edited.any():
        warn("edits_used", names=["obukhov_length"], hours=edited.sum())
    given = has_length & ~derived
    flags = _cleared(series.flags, given, Flag.OBUKHOV_LENGTH_FROM_FLUXES | _OF_THE_CLASS)
    flags = _cleared(flags, derived, Flag.OBUKHOV_LENGTH_GIVEN)
    flags[given] |= Flag.OBUKHOV_LENGTH_GIVEN
    # To blank the length of an hour that had one is to blank its stability.
    blanked = ~has_length & (
        series.flagged(OWN_OBUKHOV_LENGTH) | (series.known("friction_velocity") & series.treated)
    )
    classes = np.where(blanked, np.nan, classes)
    return series.with_values(quality_flag=flags, stability_class=classes)


def _classes_of_listed_lengths(series: Series, among: Mask) -> Array:
    """Each length's class in the earlier run's column of the table, or NaN if it is not in it."""
    lengths, classes = series["obukhov_length"], series["stability_class"]
    own = series["roughness_length"][among & series.known("roughness_length")]
    roughnesses = np.unique(own).tolist() or ROUGHNESS_CLASSES
    listed = np.full(lengths.size, np.nan)
    columns = [
        LengthTable(rules, length).classes(lengths) for rules in RULES for length in roughnesses
    ]
    if "stability_class" not in series:
        return max(columns, key=lambda column: int(np.sum(among & ~np.isnan(column))))
    for column in columns:
        listed[column == classes] = classes[column == classes]
    return listed


def _with_true_classes(series: Series, marked: Mask) -> Series:
    """An edited class loses the flags of its derivation, and so counts as given."""
    edited = _compare_with_copy(series, "stability_class", marked).edited
    own_length = series.has_own_length
    overruled = edited & own_length
    if overruled.any():
        warn("class_edit_overruled", hours=overruled.sum())
    used = edited & ~own_length
    if used.any():
        warn("edits_used", names=["stability_class"], hours=used.sum())
    series = series.with_values(quality_flag=_cleared(series.flags, edited, _OF_THE_CLASS))
    # Without a copy, only deriving the classes again can show an edit; `classify` compares them.
    unsure = series.flagged(DERIVED_CLASS) & ~(marked & ("derived_stability_class" in series))
    if unsure.any():
        return series.with_values(earlier_class=np.where(unsure, series["stability_class"], np.nan))
    return series


def _with_true_mixing_heights(series: Series, marked: Mask, is_result: Mask) -> Series:
    """Flag the mixing heights that were given or edited, and no others, as given."""
    has_height, flagged = series.known("mixing_height"), series.flagged(Flag.MIXING_HEIGHT_GIVEN)
    if not has_height.any():
        if flagged.any():
            warn("variables_dropped", names=["mixing_height"])
        return series
    comparable, derived, edited = _compare_with_copy(series, "mixing_height", marked)
    unsure = has_height & ~comparable & is_result & ~flagged
    if unsure.any():
        checkable, follows_rules = _mixing_heights_by_the_rules(series)
        derived |= unsure & (follows_rules | ~checkable)
        edited |= unsure & ~derived
        if (unsure & ~checkable).any():
            warn("mixing_heights_unverified")
    if edited.any():
        warn("edits_used", names=["mixing_height"], hours=edited.sum())
    flags = series.flags & ~Flag.MIXING_HEIGHT_GIVEN
    flags[has_height & ~derived] |= Flag.MIXING_HEIGHT_GIVEN
    return series.with_values(quality_flag=flags.astype(np.int32))


def _mixing_heights_by_the_rules(series: Series) -> tuple[Mask, Mask]:
    """The hours whose mixing height can be derived again, and those where that gives the same."""

    def unless_zero(name: str) -> Array:
        return np.where(series[name] == 0, np.nan, series[name])

    friction, length = unless_zero("friction_velocity"), unless_zero("obukhov_length")
    z0, coriolis = unless_zero("roughness_length"), unless_zero("coriolis_parameter")
    classes = series["stability_class"]
    classes = np.where(np.isin(classes, range(1, 7)), classes, np.nan)
    checkable = (friction > 0) & (z0 > 0) & np.isfinite(friction + z0 + coriolis)
    friction, z0, coriolis = (
        np.where(checkable, value, np.nan) for value in (friction, z0, coriolis)
    )
    same = np.zeros(length.size, dtype=bool)
    for rules in RULES:
        # The length may have been edited since, and a neutral wind model ignores it.
        for earlier in (length, stability.obukhov_length(classes, z0, rules), np.inf):
            height = stability.mixing_height(friction, earlier, z0, coriolis, rules)
            same |= np.isclose(series["mixing_height"], height, rtol=_SINGLE_PRECISION)
    return checkable, same


def _with_given_site(series: Series, marked: Mask) -> Series:
    """Add `given_*` for the anemometer height and the Coriolis parameter: NaN where derived."""
    moved = varies_by_hour(series["effective_heights"]) or varies_by_hour(series["sensor_height"])
    was_derived = str(series.attrs.get("anemometer_height_source")) in _FROM_THE_STATION
    for name in filter(series.__contains__, ("anemometer_height", "coriolis_parameter")):
        comparable, derived, _ = _compare_with_copy(series, name, marked)
        if name == "anemometer_height" and moved and was_derived:
            derived |= ~comparable  # one height cannot stand for a station that changes
        given = np.where(derived, series[f"given_{name}"], series[name])
        series = series.with_values(**{f"given_{name}": given})
    if "hourly_anemometer_height" not in series:
        return series
    given, hourly = series["given_anemometer_height"], series["hourly_anemometer_height"]
    return series.with_values(anemometer_height=np.where(np.isnan(given), hourly, given))


def _with_true_wind(series: Series) -> Series:
    """An hour that was given a wind by hand is no longer calm, variable or absent."""
    raw, speed = series["treated"] == 0, series["anemometer_speed"]
    has_direction = series.known("anemometer_from_direction")
    flags = _cleared(series.flags, raw & has_direction, Flag.VARIABLE_DIRECTION)
    flags = _cleared(flags, raw & ~np.isnan(speed), Flag.RECORD_ABSENT)
    flags = _cleared(flags, speed > SUBSTITUTE_SPEED + 1e-6, _OF_A_CALM)
    return series.with_values(quality_flag=flags)


def _with_true_validity(series: Series) -> Series:
    """An hour that was blanked or flagged by hand is invalid; one that was filled in is not."""
    invalid, explained = series.flagged(Flag.INVALID), series.flagged(_WHY_INVALID)
    by_hand = invalid & ~explained
    if by_hand.any():
        blanked = {name: np.where(by_hand, np.nan, series[name]) for name in WIND_AND_CLASS}
        series = series.with_values(**blanked)
    as_it_is = series.with_values(quality_flag=series.flags & ~(Flag.INVALID | INCOMPLETE))
    lacks = with_missing_flags(as_it_is) & INCOMPLETE
    filled_in = invalid & (lacks == 0)
    flags = _cleared(series.flags, filled_in, Flag.INVALID | _WHY_INVALID | Flag.RECORD_ABSENT)
    flags = _cleared(flags, by_hand & ~series.treated, Flag.INVALID)
    lost = (lacks != 0) & ~(invalid & explained) & (series["treated"] != 0) & series.treated.any()
    flags = np.where(lost, flags & ~OF_THE_TREATMENT | lacks | Flag.INVALID, flags)
    flags = _cleared(flags, (series["treated"] == 0) & ~invalid, OF_THE_TREATMENT | INCOMPLETE)
    return series.with_values(quality_flag=flags.astype(np.int32))


def _cleared(flags: NDArray[np.integer], hours: Mask, bits: int) -> NDArray[np.int32]:
    """A copy of the flags without `bits` in those hours."""
    return np.asarray(np.where(hours, flags & ~np.int32(bits), flags), np.int32)
