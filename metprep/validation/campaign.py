"""Calibrate the best estimate by a campaign: read the mast, fit, and store the result."""

import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from metprep import pipeline
from metprep.core.arrays import Array, Mask, Times, angle_between, as_floats, from_polar
from metprep.core.errors import MetprepError
from metprep.core.messages import error_of
from metprep.core.notices import (
    distinct_notices,
    note,
    notices_from_attribute,
    record_notices,
    warn,
)
from metprep.core.rules import DEFAULT_RULES
from metprep.formats.files.atomic import replacing, suffix_of
from metprep.formats.files.source import open_file
from metprep.formats.files.text import decode_text
from metprep.formats.options import ReadOptions
from metprep.formats.table.mast import read_mast
from metprep.layer.calibration import Calibration, Score, calibration_as_json, calibration_from_json
from metprep.layer.estimate import conditions_of
from metprep.layer.hours import Hours
from metprep.series.axis import format_stamp
from metprep.series.door import admit_dataset
from metprep.series.history import records_of
from metprep.series.model import Series, reject_impossible, require_hourly
from metprep.site.place import Site
from metprep.validation.comparison import (
    LOG_LAW,
    OBSERVATIONS,
    admit_observations,
    modelled_wind,
    usable_hours,
)
from metprep.wind.best_estimate.coefficients import (
    BEST_ESTIMATE,
    OPEN_LAND,
    PHYSICAL_MODEL,
    Correction,
)
from metprep.wind.best_estimate.corrections import MastWind, cross_validated_correction
from metprep.wind.best_estimate.regression import SECTORS

CALIBRATED = "calibrated"
_FEWEST_HOURS = 100  # a height with fewer is left out
_ENOUGH_HOURS = 1000  # a height with fewer is warned of
_ENOUGH_IN_A_SECTOR = 20  # hours
_CLEARANCE = 1.25  # a height is calibrated from this multiple of the anemometer's on
_WEEKS = 52
_NEARLY_WHOLE = 0.9  # a correction that is kept with a smaller weight gets a note
_HIGHEST = 1000.0  # m
_LONGEST_LAG = 14  # hours; all time zones lie within
_CLEARLY_BETTER = 4.0  # standard errors of a correlation
_LARGEST_FILE = 2**22  # bytes
_PLAUSIBLE_SPEED_RATIOS = (0.4, 1.7)  # of the mast's mean speed to that over open land


def calibrate(
    series: xr.Dataset, observed: xr.Dataset, site: Site, *, rules: str = DEFAULT_RULES
) -> Calibration:
    """Fit the best estimate to some months of a mast or a lidar at the site.

    Parameters
    ----------
    series
        The station's series. It may be far longer than the measurements.
    observed
        Hourly `wind_speed` [m/s] and `wind_from_direction` [degrees] on `time` (UTC, the end of
        the hour) and `height` [m above ground]. NaN is a gap.
    site
        The site, as it will be given when the calibration is applied.
    rules
        The edition of TA Luft, for the `two-layer` profile that the scores compare with.

    Returns
    -------
    The calibration, with its errors in cross-validation as `scores`.

    Examples
    --------
    >>> import warnings, metprep
    >>> series = metprep.read("example.akterm").sel(time=slice("2021-03", "2021-05"))
    >>> site = metprep.Site(z0=0.2, latitude=52, longitude=10)
    >>> mast = metprep.profiles(series, site, [100], wind="numerical")
    >>> with warnings.catch_warnings(action="ignore"):  # the example has no cloud cover
    ...     calibration = metprep.validation.calibrate(series, mast, site)
    >>> calibration.first[:7], calibration.last[:7]
    ('2021-03', '2021-05')
    """
    return calibrate_records(records_of(admit_dataset(series)), observed, site, rules)


def calibrate_records(records: Series, observed: xr.Dataset, site: Site, rules: str) -> Calibration:
    """`calibrate` for records that `admit_dataset` has checked."""
    with record_notices("read") as notices:
        whole = _require_hourly_winds(admit_observations(observed))
    # A model's result may stand in for a mast, but its notices are not those of reading one.
    read = [n for n in notices_from_attribute(observed.attrs.get("notices")) if n.step == "read"]
    model = pipeline.Model(rules, BEST_ESTIMATE, spread=False, to_calibrate=True)
    hours = pipeline.run_pipeline(records, site, model).hours
    usable = usable_hours(hours.series, whole)
    observed = whole.reindex(time=hours.series.times.astype("M8[ns]"))
    with record_notices("fit") as found:
        masts = _usable_heights(hours, observed, usable)
        used = usable & np.any([~np.isnan(mast.speed) for mast in masts], axis=0)
        _warn_of_a_clock_offset(hours.series, observed)
        _warn_of_empty_sectors(hours.series["anemometer_from_direction"][used])
        by_height = [_calibrate_height(hours, mast, usable) for mast in masts]
    first, last = hours.series.times[used][[0, -1]]
    return Calibration(
        first=format_stamp(first),
        last=format_stamp(last),
        scores=tuple(score for _, scores in by_height for score in scores),
        setting=conditions_of(hours.series, hours.site),
        model=OPEN_LAND._replace(corrections=tuple(correction for correction, _ in by_height)),
        notices=distinct_notices([*hours.series.notices, *read, *notices, *found]),
    )


def read_observed(
    *inputs: str | os.PathLike[str],
    timezone: str | None = None,
    stamps: str | None = None,
    date_order: str | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    skip_invalid: bool = False,
    dialect: str | os.PathLike[str] | None = None,
) -> xr.Dataset:
    """Read the table of a mast or a lidar, for `calibrate` and `compare`.

    Parameters
    ----------
    inputs
        CSV or xlsx files whose headings name the heights, as in "speed 80 m" or "wd80".
    timezone, stamps, date_order, columns, units, skip_invalid, dialect
        As in `metprep.read`. A unit holds for all heights.

    Returns
    -------
    Hourly means of `wind_speed` [m/s] and `wind_from_direction` [degrees] on `time` and `height`.

    Examples
    --------
    >>> _ = Path("lidar.csv").write_text("time,ws80,wd80\\n2021-06-01T01:00Z,6.5,250")
    >>> read_observed("lidar.csv")["height"].item()
    80.0
    """
    if not inputs:
        raise error_of("no_input_named")
    options = ReadOptions(
        skip_invalid=skip_invalid,
        timezone=timezone,
        stamps=stamps,
        date_order=date_order,
        columns=columns or {},
        units=units or {},
        dialect=None if dialect is None else Path(dialect),
    )
    return read_mast([Path(path) for path in inputs], options)


def write_calibration(calibration: Calibration, path: str | os.PathLike[str]) -> None:
    """Write a calibration to a file, as `metprep calibrate` does.

    Parameters
    ----------
    calibration
        What `calibrate` returns.
    path
        The file, whose name ends in .json.

    Examples
    --------
    >>> import warnings, metprep
    >>> series = metprep.read("example.akterm").sel(time=slice("2021-03", "2021-05"))
    >>> site = metprep.Site(z0=0.2, latitude=52, longitude=10)
    >>> mast = metprep.profiles(series, site, [100], wind="numerical")
    >>> with warnings.catch_warnings(action="ignore"):  # the example has no cloud cover
    ...     calibration = metprep.validation.calibrate(series, mast, site)
    >>> write_calibration(calibration, "site.json")
    """
    if not isinstance(calibration, Calibration):
        raise MetprepError(
            f"the calibration must be a Calibration, not a {type(calibration).__name__}",
            "give it first, as in write_calibration(calibration, 'site.json')",
        )
    suffix_of(Path(path), [".json"])
    with replacing(Path(path)) as draft:
        draft.write_text(calibration_as_json(calibration, indent=1) + "\n", "utf-8")


def read_calibration(path: str | os.PathLike[str]) -> Calibration:
    """Read a calibration from its file.

    Parameters
    ----------
    path
        A file that `write_calibration` or `metprep calibrate` wrote.

    Returns
    -------
    The calibration, for `metprep.profiles(..., calibration=...)`.

    Examples
    --------
    >>> import warnings, metprep
    >>> series = metprep.read("example.akterm").sel(time=slice("2021-03", "2021-05"))
    >>> site = metprep.Site(z0=0.2, latitude=52, longitude=10)
    >>> mast = metprep.profiles(series, site, [100], wind="numerical")
    >>> with warnings.catch_warnings(action="ignore"):  # the example has no cloud cover
    ...     calibration = metprep.validation.calibrate(series, mast, site)
    >>> write_calibration(calibration, "site.json")
    >>> read_calibration("site.json") == calibration
    True
    """
    file = Path(path)
    if file.is_file() and file.stat().st_size > _LARGEST_FILE:
        raise error_of("calibration_too_large", file=file)
    text = "".join(decode_text(source.data()) for source in open_file(file)[0])
    return calibration_from_json(text, file.as_posix())


def _require_hourly_winds(observed: xr.Dataset) -> xr.Dataset:
    """The observations in time order, refused unless they are hourly winds at distinct heights."""
    observed = observed.sortby("time")
    heights = as_floats(observed["height"])
    require_hourly(observed["time"].to_numpy(), OBSERVATIONS)
    if not ((heights >= 0) & (heights <= _HIGHEST)).all() or (np.diff(heights) == 0).any():
        raise error_of("mast_heights_unusable", highest=_HIGHEST)
    reject_impossible(
        "anemometer_from_direction", as_floats(observed["wind_from_direction"]), OBSERVATIONS
    )
    return observed


def _usable_heights(hours: Hours, observed: xr.Dataset, usable: Mask) -> list[MastWind]:
    """The heights that can be calibrated, with their wind in all hours of the series."""
    anemometer = float(hours.layer.anemometer_height[usable].max())
    heights = as_floats(observed["height"])
    speeds = as_floats(observed["wind_speed"]).T
    directions = as_floats(observed["wind_from_direction"]).T
    masts = []
    for height, speed, direction in zip(heights, speeds, directions, strict=True):
        count = np.sum(usable & ~np.isnan(speed))
        if height < _CLEARANCE * anemometer:
            note("campaign_height_low", height=height, anemometer=anemometer)
        elif count < _FEWEST_HOURS:
            warn("campaign_height_sparse", height=height, hours=count)
        else:
            direction = np.where(speed > 0, direction, np.nan)  # a calm has none
            masts.append(MastWind(float(height), speed, direction))
    if not masts:
        raise error_of(
            "mast_has_too_few_hours",
            lowest=_CLEARANCE * anemometer,
            fewest=_FEWEST_HOURS,
            anemometer=anemometer,
        )
    return masts


def _calibrate_height(hours: Hours, mast: MastWind, usable: Mask) -> tuple[Correction, list[Score]]:
    """The correction at one height, and its errors beside those of the other models."""
    height = mast.height
    rows = usable & ~np.isnan(mast.speed)
    mast = MastWind(height, mast.speed[rows], mast.direction[rows])
    layer = hours.layer.take(rows)
    if rows.sum() < _ENOUGH_HOURS:
        warn("campaign_short", hours=rows.sum(), height=height, wanted=_ENOUGH_HOURS)
    if np.sum(~np.isnan(mast.direction)) < _FEWEST_HOURS:
        note("campaign_without_direction", height=height)
        mast = mast._replace(direction=np.full(mast.speed.size, np.nan))
    assert layer.estimate is not None
    share = _share_of_year(hours.series.times[rows])
    correction, trial, weight = cross_validated_correction(layer.estimate, mast, share)
    if weight < _NEARLY_WHOLE:
        note("campaign_correction_reduced", height=height, percent=100 * weight, year=100 * share)

    def score_of(model: str) -> Score:
        speed, direction = modelled_wind(layer, as_floats([height]), model)
        return _score(model, mast, speed[:, 0], direction[:, 0])

    log_law, physical, open_land = map(score_of, (LOG_LAW, PHYSICAL_MODEL, BEST_ESTIMATE))
    own = _score(CALIBRATED, mast, trial.speed, trial.direction)._replace(
        speed_half_width=_rounded_mean(trial.speed_width),
        direction_half_width=_rounded_mean(
            trial.direction_width[~np.isnan(mast.direction)].clip(0, 180)
        ),
    )
    best = min(log_law, physical, key=lambda score: score.speed_rmse)
    if best.speed_rmse < own.speed_rmse:
        warn("campaign_no_gain", height=height, model=best.model)
    ratio = mast.speed.mean() / (mast.speed.mean() + open_land.speed_bias)
    lowest, highest = _PLAUSIBLE_SPEED_RATIOS
    if not lowest < ratio < highest:
        warn("campaign_speeds_odd", height=height, ratio=ratio)
    return correction, [log_law, physical, open_land, own]


def _share_of_year(times: Times) -> float:
    """The share of the year's 52 weeks that have a measurement, in whichever year."""
    days = (times.astype("M8[D]") - times.astype("M8[Y]")).astype(np.int64)
    return np.unique(np.minimum(days // 7, _WEEKS - 1)).size / _WEEKS


def _score(model: str, mast: MastWind, speed: Array, direction: Array) -> Score:
    """The errors of a model's `speed` [m/s] and `direction` [degrees]."""
    miss = speed - mast.speed
    turn = np.abs(angle_between(mast.direction, direction))
    return Score(
        mast.height,
        model,
        miss.size,
        speed_bias=round(float(np.nanmean(miss)), 3),
        speed_rmse=round(float(np.sqrt(np.nanmean(miss**2))), 3),
        direction_mae=_rounded_mean(turn),
    )


def _rounded_mean(values: Array) -> float | None:
    return None if np.isnan(values).all() else round(float(np.nanmean(values)), 3)


def _warn_of_empty_sectors(directions: Array) -> None:
    """Warn of sectors that hold too few of the station's `directions` [degrees]."""
    nearest = np.abs(angle_between(SECTORS, directions[:, np.newaxis])).argmin(axis=1)
    empty = np.bincount(nearest, minlength=SECTORS.size) < _ENOUGH_IN_A_SECTOR
    if empty.any():
        names = [int(centre) or 360 for centre in SECTORS[empty]]
        warn("campaign_sectors_empty", sectors=names, wanted=_ENOUGH_IN_A_SECTOR)


def _warn_of_a_clock_offset(series: Series, observed: xr.Dataset) -> None:
    """Warn if the mast follows the station best at a lag of some hours.

    It compares the changes from hour to hour, since the winds themselves are alike at any lag.
    """
    speeds = as_floats(observed["wind_speed"])
    directions = as_floats(observed["wind_from_direction"])
    station = from_polar(
        series["anemometer_speed"], np.radians(series["anemometer_from_direction"])
    )
    mast = from_polar(speeds, np.radians(directions))
    # Without enough directions, the speeds must do.
    if 2 * np.sum(~np.isnan(mast), axis=0).max() < np.sum(~np.isnan(speeds), axis=0).max():
        station, mast = from_polar(np.abs(station), 0), from_polar(speeds, 0)
    counts = np.sum(~np.isnan(mast), axis=0)
    ours = np.diff(station)
    # The lowest height that has many hours follows the station most closely.
    lowest = mast[:, np.argmax(counts > counts.max() / 2)]
    theirs = np.pad(np.diff(lowest), _LONGEST_LAG, constant_values=np.nan)

    def correlation(lag: int) -> float:
        moved = theirs[lag + _LONGEST_LAG :][: ours.size]
        both = ~np.isnan(moved * ours)
        first, second = moved[both], ours[both]
        # Plain sums keep clear of BLAS, whose threads are slow on a busy machine.
        size = np.sqrt(np.sum(np.abs(first) ** 2) * np.sum(np.abs(second) ** 2))
        return float(abs(np.sum(first.conj() * second)) / size) if size else 0.0

    lag = max(range(-_LONGEST_LAG, _LONGEST_LAG + 1), key=correlation)
    pairs = max(np.sum(~np.isnan(theirs)), 1)
    if correlation(lag) > max(correlation(0), _CLEARLY_BETTER / np.sqrt(pairs)):
        if lag > 0:
            warn("campaign_clock_ahead", hours=lag)
        else:
            warn("campaign_clock_behind", hours=-lag)
