"""The boundary layer of each hour of a treated series: L, u*, h_m and the wind aloft."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from metprep import stability
from metprep.core.arrays import Array
from metprep.core.errors import look_up_choice
from metprep.core.flags import Flag
from metprep.core.notices import Notice, record_notices, warn
from metprep.core.rules import edition_name
from metprep.core.variables import ONLY_FOR_DMNA, STATION_VARIABLES, WIND_AND_CLASS
from metprep.layer.calibration import Calibration, calibration_as_json
from metprep.layer.estimate import (
    conditions_of,
    estimate_for,
    tell_what_it_holds_for,
    with_estimate_flags,
)
from metprep.layer.state import Layer
from metprep.series import stability_source
from metprep.series.availability import count_availability
from metprep.series.export import as_dataset
from metprep.series.model import Series, Values
from metprep.series.stability_source import stability_sources, tables_of_given_lengths
from metprep.site.place import ResolvedSite, Site, resolve_site
from metprep.stability.energy_balance import ENERGY_BALANCE
from metprep.wind.best_estimate.coefficients import BEST_ESTIMATE, PHYSICAL_MODEL
from metprep.wind.best_estimate.profile import BestEstimate
from metprep.wind.models import WIND_MODELS

_KEPT = (
    *WIND_AND_CLASS,
    "precipitation",
    "quality_flag",
    "treated",
    "station_number",
    *STATION_VARIABLES,
    *ONLY_FOR_DMNA,
)
_OF_THE_SKY = ("cloud_cover", "temperature")  # kept where a later run needs them to do the same
_ONLY_IF_USED = ("stability", "calibration")  # attributes
_GEOSTROPHIC = ("geostrophic_speed", "geostrophic_from_direction")


@dataclass(frozen=True)
class Hours:
    """The result of a run, without the fields by height."""

    series: Series  # treated, with L, u* and h_m
    site: ResolvedSite
    rules: str
    wind: str
    estimate: BestEstimate | None = None

    @property
    def layer(self) -> Layer:
        """What the profiles follow from."""
        layer = _layer(self.series, self.site, self.rules, physical_model(self.wind))
        return layer._replace(estimate=self.estimate)

    def with_notices(self, notices: Iterable[Notice]) -> "Hours":
        """The same, with more notices in its series."""
        return replace(self, series=self.series.with_notices(notices))

    def with_site_by_hour(self) -> Series:
        """The series with the site's values in every hour, as the text formats take it."""
        size = self.series.times.size
        site = {name: np.full(size, value) for name, value in self.site.scalars().items()}
        site["anemometer_height"] = self.site.hourly_anemometer_height
        return self.series.with_values(**site)

    def dataset(self, by_height: Mapping[str, Any] | None = None) -> xr.Dataset:
        """The dataset that users get: the site as scalars, and every setting as an attribute."""
        scalars = self.site.scalars()
        copies = {
            f"derived_{name}": scalars[name] for name in ("anemometer_height", "coriolis_parameter")
        }
        return as_dataset(self.series, scalars | copies, by_height)


def fit_hours(
    series: Series,
    site: Site,
    rules: str,
    wind: str,
    grid_latitude: float | None = None,
    *,
    energy_balance: bool = False,
    calibration: Calibration | None = None,
) -> Hours:
    """Find each hour's Obukhov length, and the u* that gives its wind at the anemometer."""
    with record_notices("fit") as notices:
        place = resolve_site(site, series, grid_latitude)
        _warn_of_foreign_lengths(series, place.z0, rules)
        attrs = {name: value for name, value in series.attrs.items() if name not in _ONLY_IF_USED}
        if energy_balance:
            series = _with_balance_lengths(series, place, rules)
            attrs["stability"] = ENERGY_BALANCE
        attrs |= _settings(series, place, rules, wind)
        values = _fitted(series, place, rules, physical_model(wind)) | _site_by_hour(place)
        if energy_balance or wind == BEST_ESTIMATE:
            values |= {name: series[name] for name in _OF_THE_SKY if name in series}
        hours = Hours(replace(series, values=values, attrs=attrs), place, rules, wind)
        if wind == BEST_ESTIMATE:
            hours = _with_estimate(hours, calibration)
    return hours.with_notices(notices)


def with_caveats(hours: Hours, calibration: Calibration | None) -> Hours:
    """The hours with the notices of what a best estimate holds for."""
    with record_notices("fit") as notices:
        if hours.estimate:
            tell_what_it_holds_for(conditions_of(hours.series, hours.site), calibration)
    return hours.with_notices(notices)


def physical_model(wind: str) -> str:
    """The model that gives u* and K under a choice of wind."""
    return PHYSICAL_MODEL if wind == BEST_ESTIMATE else wind


def _with_balance_lengths(series: Series, site: ResolvedSite, rules: str) -> Series:
    """L and its class from the treated wind over the site's ground."""
    hours = stability_source.open_to_energy_balance(series)
    lengths = stability_source.balance_lengths(
        series, site.hourly_anemometer_height, site.z0, site.d0
    )
    classes = stability.stability_class(lengths, site.z0, rules)
    return stability_source.with_balance_classes(series, hours, classes).with_values(
        obukhov_length=np.where(hours, lengths, series["obukhov_length"])
    )


def _with_estimate(hours: Hours, calibration: Calibration | None) -> Hours:
    """The hours with the best estimate of their wind, and marked as such."""
    estimate = estimate_for(hours.series, hours.site, hours.layer, calibration)
    # The estimate does not tend to the physical model's geostrophic wind.
    series = with_estimate_flags(hours.series).without(*_GEOSTROPHIC)
    if stability_source.has_position(series):  # the cloud is used now, if not for the stability
        series = replace(
            series, notices=tuple(n for n in series.notices if n.code != "cloud_unused")
        )
    if calibration:
        series = series.with_attrs(calibration=calibration_as_json(calibration))
    return replace(hours, series=series, estimate=estimate)


def _layer(series: Series, site: ResolvedSite, rules: str, wind: str) -> Layer:
    return Layer(
        speed=series["anemometer_speed"],
        direction=series["anemometer_from_direction"],
        stability_class=series["stability_class"],
        obukhov_length=series["obukhov_length"],
        mixing_height=series["mixing_height"],
        has_own_mixing_height=series.flagged(Flag.MIXING_HEIGHT_GIVEN),
        friction_velocity=series["friction_velocity"],
        anemometer_height=site.hourly_anemometer_height,
        z0=site.z0,
        d0=site.d0,
        coriolis=site.coriolis,
        rules=rules,
        wind=wind,
    )


def _fitted(series: Series, site: ResolvedSite, rules: str, wind: str) -> Values:
    """The hourly variables of a result: L, u*, h_m and the wind aloft, beside those kept."""
    by_class = stability.obukhov_length(series["stability_class"], site.z0, rules)
    length = np.where(series.known("obukhov_length"), series["obukhov_length"], by_class)
    has_own = series.known("mixing_height")
    layer = _layer(series, site, rules, wind)
    layer = layer._replace(obukhov_length=length, has_own_mixing_height=has_own)
    solved = layer.fitted(heights=[], wind=wind)
    results: dict[str, Array | None] = {
        "obukhov_length": length,
        "mixing_height": solved.mixing_height,
        "friction_velocity": solved.friction_velocity,
        "geostrophic_speed": solved.geostrophic_speed,
        "geostrophic_from_direction": solved.geostrophic_from_direction,
    }
    values = {name: series.values[name] for name in _KEPT if name in series}
    values |= {name: result for name, result in results.items() if result is not None}
    of_the_fit = Flag.MIXING_HEIGHT_GIVEN | Flag.BEST_ESTIMATE
    flags = (series.flags & ~of_the_fit).astype(np.int32)
    has_fit = ~np.isnan(solved.friction_velocity)
    given = has_own & has_fit
    if given.any():
        flags[given] |= Flag.MIXING_HEIGHT_GIVEN
        warn("mixing_heights_given", hours=given.sum())
    failed = series.known("anemometer_speed") & ~has_fit
    if failed.any():
        flags[failed] |= Flag.FIT_FAILED | Flag.INVALID
        for name in (*WIND_AND_CLASS, "obukhov_length"):
            values[name] = np.where(failed, np.nan, values[name])
        warn("fit_failed", hours=failed.sum())
    return values | {"quality_flag": flags}


def _site_by_hour(site: ResolvedSite) -> Values:
    """Each hour's anemometer height, and what of the site was given and a later run must keep."""
    values = {"hourly_anemometer_height": site.hourly_anemometer_height}
    if not np.isnan(site.given_anemometer_height).all():
        values["given_anemometer_height"] = site.given_anemometer_height
    if site.coriolis_source in ("option", "input", "grid"):
        size = site.hourly_anemometer_height.size
        values["given_coriolis_parameter"] = np.full(size, site.coriolis)
    return values


def _warn_of_foreign_lengths(series: Series, z0: float, rules: str) -> None:
    """Given Obukhov lengths are never changed, even if they plainly belong to another run."""
    tables = [table for _, table in tables_of_given_lengths(series, rules)]
    named = series["roughness_length"][
        series.known("obukhov_length") & series.known("roughness_length")
    ]
    for other in sorted({*np.unique(named).tolist(), *(table.z0 for table in tables)} - {z0}):
        warn("lengths_of_other_z0", z0=other)
    for table in tables:
        if table.rules != rules:
            theirs, ours = edition_name(table.rules), edition_name(rules)
            warn("lengths_of_other_rules", theirs=theirs, ours=ours, rules=table.rules)


def _settings(series: Series, site: ResolvedSite, rules: str, wind: str) -> dict[str, object]:
    """The attributes that record how the run was made."""
    settings = {
        "rules": rules,
        "wind": wind,
        "availability": count_availability(series).share,
        "stability_source": " ".join(stability_sources(series)),
        "anemometer_height_source": site.anemometer_height_source,
        "coriolis_source": site.coriolis_source,
    }
    if look_up_choice(WIND_MODELS, physical_model(wind), "wind model").neutral:
        warn("neutral_model", wind=wind)
        settings["comment"] = "Neutral wind model: the profiles ignore the Obukhov length."
    return settings
