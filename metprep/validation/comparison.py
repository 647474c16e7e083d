"""The wind models against a mast or a lidar."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from metprep import pipeline
from metprep.core.arrays import Array, Mask, Times, angle_between, as_floats
from metprep.core.errors import MetprepError, look_up_choice
from metprep.core.flags import Flag
from metprep.core.messages import error_of
from metprep.core.rules import CLASS_NAMES, DEFAULT_RULES
from metprep.core.variables import cf_attributes
from metprep.layer.calibration import Calibration
from metprep.layer.state import Layer
from metprep.series.axis import format_stamp
from metprep.series.door import admit_dataset, utc_times, values_in_our_unit
from metprep.series.history import records_of
from metprep.series.model import Series, reject_impossible
from metprep.series.origin import Origin
from metprep.site.place import Site
from metprep.stability.energy_balance import KLUG_MANIER
from metprep.wind.best_estimate.coefficients import BEST_ESTIMATE
from metprep.wind.layer import RAMP_PER_ROUGHNESS
from metprep.wind.models import WIND_MODELS

LOG_LAW = "log-law"
OBSERVATIONS = Origin("the observations", skip_invalid=None)
_MODELS = (*WIND_MODELS, LOG_LAW)
_OBSERVED_WIND = ("wind_speed", "wind_from_direction")
_NOT_MEASURED = Flag.INVALID | Flag.GAP_FILLED | Flag.CALM | Flag.VARIABLE_DIRECTION


def errors(
    series: xr.Dataset,
    observed: xr.Dataset,
    site: Site,
    *,
    models: Sequence[str] = _MODELS,
    rules: str = DEFAULT_RULES,
    lowest_speed: float = 1.0,
    stability: str = KLUG_MANIER,
    calibration: Calibration | None = None,
) -> xr.Dataset:
    """Compute each hour's error of the wind models against a mast or a lidar.

    The models are driven by the station's wind as it was reported, without the spreading of TA
    Luft. Only hours count in which the station measured both speed and direction.

    Parameters
    ----------
    series
        The station's series.
    observed
        `wind_speed` [m/s] and `wind_from_direction` [degrees] on `time` (UTC, the end of the hour)
        and `height` [m above ground], as `read_observed` returns them. NaN is a gap.
    site
        The site of the mast.
    models
        The wind models. "log-law" is the neutral logarithm through the anemometer, without turning.
        "best-estimate" is compared only if it is named here.
    rules
        The edition of TA Luft: "ta-luft-2021" or "ta-luft-2002".
    lowest_speed
        Hours with less wind [m/s] at the station are left out.
    stability, calibration
        As in `metprep.hourly_parameters`.

    Returns
    -------
    Model minus observation, as `speed_error` [m/s] and `direction_error` [degrees, clockwise] on
    `model`, `time` and `height`; and each hour's `stability_class`.

    Examples
    --------
    >>> import metprep
    >>> series, site = metprep.read("example.akterm"), Site(z0=0.2)
    >>> mast = metprep.profiles(series, site, [100], wind="numerical", spread=False)
    >>> errors(series, mast, site, models=["two-layer"])["speed_error"].dims
    ('model', 'time', 'height')
    """
    models = [models] if isinstance(models, str) else list(models)
    if not models:
        raise MetprepError("no model was named", "leave out `models=...` to compare them all")
    for model in models:
        look_up_choice(dict.fromkeys([*_MODELS, BEST_ESTIMATE]), model, "wind model")
    if calibration is not None and BEST_ESTIMATE not in models:
        raise MetprepError(f"a calibration is for {BEST_ESTIMATE}", "add that to `models=...`")
    observed = admit_observations(observed)
    heights = as_floats(observed["height"])
    wind = BEST_ESTIMATE if BEST_ESTIMATE in models else None
    chosen = pipeline.Model(rules, wind, spread=False, stability=stability, calibration=calibration)
    records = records_of(admit_dataset(series))
    classified, hours = pipeline.run_pipeline(records, site, chosen)
    # The treatment has raised weak winds to 0.7 m/s, but the limit is for what was reported.
    reported = hours.series.with_values(anemometer_speed=classified.series["anemometer_speed"])
    usable = usable_hours(reported, observed, lowest_speed)
    times = hours.series.times[usable]
    observed = observed.sel(time=times)
    layer = hours.layer.take(usable)
    winds = [modelled_wind(layer, heights, model) for model in models]
    speed, direction = np.moveaxis(as_floats(winds), 1, 0)
    dims = ("model", "time", "height")
    return xr.Dataset(
        {
            "speed_error": (dims, speed - observed["wind_speed"].to_numpy(), {"units": "m s-1"}),
            "direction_error": (
                dims,
                angle_between(observed["wind_from_direction"], direction),
                {"units": "degree"},
            ),
            "stability_class": ("time", layer.stability_class, cf_attributes("stability_class")),
        },
        {
            "model": models,
            "time": ("time", times, cf_attributes("time")),
            "height": heights,
        },
    )


def compare(
    series: xr.Dataset,
    observed: xr.Dataset,
    site: Site,
    *,
    models: Sequence[str] = _MODELS,
    rules: str = DEFAULT_RULES,
    lowest_speed: float = 1.0,
    stability: str = KLUG_MANIER,
    calibration: Calibration | None = None,
) -> xr.Dataset:
    """Compute the error statistics of the wind models against a mast or a lidar.

    Parameters
    ----------
    series, observed, site, models, rules, lowest_speed, stability, calibration
        As in `errors`.

    Returns
    -------
    `hours`, `speed_bias` and `speed_rmse` [m/s], and `direction_bias` and `direction_mae`
    [degrees], on `model`, `stability` ("all", and "I" to "V") and `height`.
    `metprep.plot.comparison` draws them.

    Examples
    --------
    >>> import metprep
    >>> series, site = metprep.read("example.akterm"), Site(z0=0.2)
    >>> mast = metprep.profiles(series, site, [100], wind="numerical", spread=False)
    >>> found = compare(series, mast, site, models=["two-layer", "log-law"])
    >>> found["speed_rmse"].sel(stability="all", height=100).values.round(1).tolist()
    [0.1, 1.2]
    """
    found = errors(
        series,
        observed,
        site,
        models=models,
        rules=rules,
        lowest_speed=lowest_speed,
        stability=stability,
        calibration=calibration,
    )
    names = ["all", *CLASS_NAMES]
    codes = xr.DataArray(np.arange(len(names)), {"stability": names})
    member = (codes == 0) | (codes == found["stability_class"])
    speed, direction = (found[f"{name}_error"].where(member) for name in ("speed", "direction"))

    def mean(values: xr.DataArray) -> xr.DataArray:
        known = values.count("time")
        return values.sum("time") / known.where(known > 0)

    statistics = {
        "hours": speed.count("time").drop_attrs(),
        "speed_bias": mean(speed).assign_attrs(units="m s-1"),
        "speed_rmse": (mean(speed**2) ** 0.5).assign_attrs(units="m s-1"),
        "direction_bias": mean(direction).assign_attrs(units="degree"),
        "direction_mae": mean(abs(direction)).assign_attrs(units="degree"),
    }
    return xr.Dataset(statistics).transpose("model", "stability", "height")


def usable_hours(series: Series, observed: xr.Dataset, lowest_speed: float = 1.0) -> Mask:
    """The observed hours in which the station measured a wind of at least `lowest_speed` [m/s]."""
    usable = ~series.flagged(_NOT_MEASURED) & (series["anemometer_speed"] >= lowest_speed)
    usable &= np.isin(series.times, observed["time"])
    if not usable.any():
        raise error_of("mast_shares_no_hour")
    return usable


def modelled_wind(layer: Layer, heights: Array, model: str) -> tuple[Array, Array]:
    """A model's speed [m/s] and direction [degrees] by hour and by height [m]."""
    if model == LOG_LAW:
        return _log_law(layer, heights)
    wind = layer.wind_at(heights) if model == BEST_ESTIMATE else layer.fitted(heights, model)
    return wind.wind_speed, wind.wind_from_direction


def admit_observations(observed: xr.Dataset) -> xr.Dataset:
    """The observations in UTC and in our units, on (time, height) with the heights rising."""
    needed = {*_OBSERVED_WIND, "time", "height"}
    if not isinstance(observed, xr.Dataset) or not needed <= set(observed.variables):
        raise error_of("mast_lacks_variables", names=sorted(needed))
    observed = observed.expand_dims(
        [name for name in ("time", "height") if not observed[name].dims]
    )
    for name in _OBSERVED_WIND:
        if set(observed[name].dims) != {"time", "height"}:
            raise error_of("mast_on_other_axes", name=name, axes=str(observed[name].dims))
    given = observed.transpose("time", "height", ...).variables
    wind = {name: values_in_our_unit(name, given[name]) for name in _OBSERVED_WIND}
    times = utc_times(observed).astype("M8[ns]")
    _refuse_repeats_and_codes(times, wind["wind_speed"], wind["wind_from_direction"])
    return xr.Dataset(
        {name: (("time", "height"), values) for name, values in wind.items()},
        {"time": times, "height": values_in_our_unit("height", given["height"])},
    ).sortby("height")


def _refuse_repeats_and_codes(times: Times, speed: Array, direction: Array) -> None:
    """Refuse a stamp that stands twice, and numbers such as -999 that can only mark a gap."""
    OBSERVATIONS.require_records(speed.size)
    distinct, counts = np.unique(times, return_counts=True)
    if (counts > 1).any():
        raise error_of("mast_repeats_time", time=format_stamp(distinct[counts > 1][0]))
    reject_impossible("anemometer_speed", speed, OBSERVATIONS)
    # A direction need not be wrapped, so one turn too many in either sense is still a direction.
    beyond = np.where((direction < -360) | (direction > 720), direction, np.nan)
    reject_impossible("anemometer_from_direction", beyond, OBSERVATIONS)


def _log_law(layer: Layer, heights: Array) -> tuple[Array, Array]:
    """u = ua ln((h - d0) / z0) / ln((ha - d0) / z0) by hour and by height h [m], without turning.

    ua [m/s] is the speed at the anemometer, and ha [m] its height.
    """
    anemometer = layer.anemometer_height[:, np.newaxis]
    # No logarithm passes through an anemometer below d0 + z0, where it has no wind. In such hours
    # the speed falls linearly near the ground, as it does in the other models.
    is_sheltered = anemometer - layer.d0 <= layer.z0
    lowest = np.where(is_sheltered, RAMP_PER_ROUGHNESS, 1) * layer.z0

    def shape(height: Array) -> Array:
        ramp = np.where(is_sheltered, np.minimum(height / (layer.d0 + lowest), 1), 1)
        return as_floats(ramp * np.log(np.maximum(height - layer.d0, lowest) / layer.z0))

    speed = layer.speed[:, np.newaxis] / shape(anemometer) * shape(heights)
    return speed, np.outer(layer.direction, np.ones(heights.size))
