"""The best estimate of a run's hours: its inputs, its notices, and its refusal for permits."""

import numpy as np

from metprep.core.arrays import as_floats
from metprep.core.flags import Flag
from metprep.core.messages import Message, error_of
from metprep.core.notices import note, warn
from metprep.layer.calibration import Calibration, CampaignConditions
from metprep.layer.state import Layer
from metprep.series.model import Series
from metprep.series.stability_source import has_position, sky_of, tell_of_assumed_cloud
from metprep.site.place import ResolvedSite
from metprep.stability.energy_balance import Sky, reference_speed, usable_displacement
from metprep.wind.best_estimate.coefficients import BEST_ESTIMATE, HIGHEST_FITTED, OPEN_LAND
from metprep.wind.best_estimate.profile import BestEstimate, LevelScale
from metprep.wind.best_estimate.regression import Anchor, terms_of

# Where the sun is not known, each class stands for a sky: a fair night, a dull dusk, or noon.
_SKY_OF_CLASS = Sky(sun=as_floats([-1, -1, 0.15, 1, 1, 1]), cloud=as_floats([3, 3, 6, 6, 6, 6]) / 8)
_DRAWN = Flag.CALM | Flag.VARIABLE_DIRECTION
_LENGTHS = ("roughness_length", "displacement_height", "anemometer_height")


def estimate_for(
    series: Series, site: ResolvedSite, layer: Layer, calibration: Calibration | None
) -> BestEstimate:
    """The estimate for the fitted hours of `series`, whose physical profiles `layer` gives."""
    model = calibration.model if calibration else OPEN_LAND
    top = max([HIGHEST_FITTED, *(correction.height for correction in model.corrections)])
    frame = LevelScale(float(usable_displacement(site.anemometer_height, site.d0)), top)
    above_d0 = np.maximum(layer.anemometer_height - frame.displacement, site.z0)
    speed = reference_speed(layer.speed, above_d0, site.z0)
    sky = _sky_by_hour(series)
    terms = terms_of(speed, layer.direction, sky, site.z0, hemisphere=np.sign(site.coriolis))
    has_direction = ~series.flagged(_DRAWN) | np.isnan(layer.speed)
    if any(notice.code == "already_treated" for notice in series.notices):
        note("memory_restarted")
    return BestEstimate(terms, _anchor(layer, frame), has_direction, frame, model)


def with_estimate_flags(series: Series) -> Series:
    """The series with every hour flagged as a best estimate, so that any part shows it."""
    flags = series.flags | Flag.BEST_ESTIMATE
    if has_position(series):
        flags[series.known("anemometer_speed") & ~series.known("cloud_cover")] |= Flag.CLOUD_ASSUMED
    return series.with_values(quality_flag=flags.astype(np.int32))


def conditions_of(series: Series, site: ResolvedSite) -> CampaignConditions:
    """What a calibration depends on."""
    has_cloud = series.known("cloud_cover")[series.known("anemometer_speed")].mean() > 0.5
    sky = "class"
    if has_position(series):
        sky = "cloud" if has_cloud else "sun"
    return CampaignConditions(
        station=str(series.attrs.get("station_id", "")),
        roughness_length=site.z0,
        displacement_height=site.d0,
        anemometer_height=site.anemometer_height,
        hemisphere=float(np.sign(site.coriolis)),
        sky=sky,
    )


def refuse_for_permit(output: Message | str, wind: str | None, series: Series) -> None:
    """Refuse an `output` that goes into a permit, if it would come from a best estimate.

    That is so if `wind` names it, or if the hours are a best estimate's and `wind` names no other.
    """
    is_named = str(series.attrs.get("wind")) == BEST_ESTIMATE
    stored = is_named or series.flagged(Flag.BEST_ESTIMATE).any()
    if wind == BEST_ESTIMATE or (stored and wind is None):
        raise error_of("best_estimate_in_permit", output=output, model=BEST_ESTIMATE)


def tell_what_it_holds_for(now: CampaignConditions, calibration: Calibration | None) -> None:
    """Say what the estimate is, and where a calibration does not fit this run."""
    warn("best_estimate")
    if calibration is None:
        warn("best_estimate_uncalibrated")
        return
    then = calibration.setting
    if now.hemisphere != then.hemisphere:
        raise error_of("calibration_of_other_hemisphere")
    note("calibrated", first=calibration.first, last=calibration.last)
    for notice in calibration.notices:
        if notice.level == "warning" and notice.code.startswith("campaign_"):
            warn("calibration_doubtful", en=notice.text("en"), de=notice.text("de"))
    if not all(np.isclose(getattr(now, name), getattr(then, name), rtol=0.01) for name in _LENGTHS):
        warn(
            "calibration_of_other_site",
            z0=then.roughness_length,
            d0=then.displacement_height,
            height=then.anemometer_height,
        )
    if now.station and then.station and now.station != then.station:
        warn("calibration_of_other_station", theirs=then.station, ours=now.station)
    if now.sky != then.sky:
        warn("calibration_of_other_sky")


def tell_of_heights(estimate: BestEstimate, highest: float) -> None:
    """Say if the wind is wanted up to a height [m] that no measurement has checked."""
    corrections = estimate.model.corrections
    if corrections:
        if highest > corrections[-1].height:
            warn("above_calibration", height=corrections[-1].height)
    elif highest > HIGHEST_FITTED:
        note("above_fitted_heights", height=HIGHEST_FITTED)


def _sky_by_hour(series: Series) -> Sky:
    """Each hour's sun and cloud; without a position, those that its class stands for."""
    if has_position(series):
        # The energy balance has told of its own hours.
        others = series.known("anemometer_speed") & ~series.flagged(Flag.ENERGY_BALANCE)
        tell_of_assumed_cloud(series, others)
        return sky_of(series)
    warn("sky_from_classes")
    rows = np.nan_to_num(series["stability_class"], nan=1).astype(int) - 1
    return Sky._make(column[rows] for column in _SKY_OF_CLASS)


def _anchor(layer: Layer, frame: LevelScale) -> Anchor:
    """The measured wind, carried into the regression's range if the anemometer lies beyond."""
    levels, stand_ins = frame.levels_and_stand_ins(layer.anemometer_height)
    speed, direction = layer.speed.copy(), layer.direction.copy()
    for height in np.unique(stand_ins[stand_ins != layer.anemometer_height]):
        rows = stand_ins == height
        wind = layer.take(rows).wind_at(height)
        speed[rows], direction[rows] = wind.wind_speed, wind.wind_from_direction
    return Anchor(levels, speed, direction)
