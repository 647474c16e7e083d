"""The one way from records to profiles. Each step runs once, and only here.

Records are classified and treated, a fit of u* gives the hours, and those give the profiles. Only
the choice of a representative year classifies twice: all years to rank them, and then that year.
"""

from typing import NamedTuple

import xarray as xr
from numpy.typing import ArrayLike

from metprep.core.errors import MetprepError, look_up_choice
from metprep.core.messages import error_of
from metprep.core.notices import redirect_warnings
from metprep.core.rules import DEFAULT_HEIGHTS, DEFAULT_RULES, DEFAULT_SEED, rules_named
from metprep.layer.calibration import Calibration
from metprep.layer.fields import Levels, with_fields
from metprep.layer.hours import Hours, fit_hours, with_caveats
from metprep.series.door import admit_dataset
from metprep.series.history import records_of
from metprep.series.model import Series, pipeline_step
from metprep.series.raw_wind import warn_of_implausible_speed
from metprep.series.representative import Ranking, rank_years
from metprep.series.stability_source import classify_stability, require_classes
from metprep.series.station import warn_of_changes
from metprep.series.treatment import apply_treatment
from metprep.site.place import Site, require_z0, seen_from, site_z0
from metprep.stability.energy_balance import ENERGY_BALANCE, KLUG_MANIER
from metprep.wind.best_estimate.coefficients import BEST_ESTIMATE
from metprep.wind.models import WIND_MODELS


class Model(NamedTuple):
    """How records become hourly parameters; `hourly_parameters` describes the fields."""

    rules: str = DEFAULT_RULES
    wind: str | None = None
    seed: int = DEFAULT_SEED
    spread: bool = True
    representative: bool = False  # whether to go on with the representative year only
    stability: str = KLUG_MANIER
    calibration: Calibration | None = None
    to_calibrate: bool = False  # the run of `calibrate` itself, which must not warn "uncalibrated"

    @property
    def chosen_wind(self) -> str | None:
        """The wind model that the user asked for, by its name or by giving a calibration."""
        if self.calibration is None:
            return self.wind
        if not isinstance(self.calibration, Calibration):
            raise MetprepError(
                f"the calibration must be a Calibration, not a {type(self.calibration).__name__}",
                "metprep.validation.calibrate() makes one, and read_calibration() reads its file",
            )
        if self.wind not in (None, BEST_ESTIMATE):
            raise error_of("calibration_with_other_wind", model=BEST_ESTIMATE, wind=self.wind)
        return BEST_ESTIMATE


class Classified(NamedTuple):
    """The records as reported, with their stability; and the years' ranking, if it chose one."""

    series: Series
    ranking: Ranking | None = None


class Run(NamedTuple):
    """The records with their classes, and the fitted hours."""

    classified: Classified
    hours: Hours


def classify_records(
    records: Series, site: Site, model: Model, fallback_z0: float | None = None
) -> Classified:
    """The first steps: apply the site's position, choose the year if asked, find the stability."""
    series = seen_from(records, site)
    z0 = site_z0(site, series) or fallback_z0
    ranking = None
    if model.representative:
        # The ranking needs the classes of all years, but only the chosen year's notices hold.
        with redirect_warnings(lambda notice: None):
            ranking = rank_years(classify_stability(series, z0, model.rules, model.stability))
        series = _of_year(series, ranking.chosen)
    series = classify_stability(series, z0, model.rules, model.stability)
    return Classified(_with_oddities(series), ranking)


def treat_classified(series: Series, model: Model) -> Series:
    """A classified series after the treatment of TA Luft."""
    require_classes(series)
    return apply_treatment(series, model.seed, model.spread)


def run_pipeline(
    records: Series, site: Site, model: Model, grid_latitude: float | None = None
) -> Run:
    """All steps up to the hourly parameters."""
    wind = model.chosen_wind or rules_named(model.rules).wind
    look_up_choice(dict.fromkeys([*WIND_MODELS, BEST_ESTIMATE]), wind, "wind model")
    reported = classify_records(records, site, model)
    require_z0(site, reported.series)
    series = treat_classified(reported.series, model)
    hours = fit_hours(
        series,
        site,
        model.rules,
        wind,
        grid_latitude,
        energy_balance=model.stability == ENERGY_BALANCE,
        calibration=model.calibration,
    )
    if not model.to_calibrate:
        hours = with_caveats(hours, model.calibration)
    return Run(reported, hours)


@pipeline_step("site")
def _of_year(series: Series, year: int) -> Series:
    return series.of_year(year)


@pipeline_step("site")
def _with_oddities(series: Series) -> Series:
    """The series with notices of a station that changes, and of a speed that cannot be."""
    warn_of_changes(series)
    warn_of_implausible_speed(series)
    return series


def hourly_parameters(
    series: xr.Dataset,
    site: Site | None = None,
    *,
    rules: str = DEFAULT_RULES,
    wind: str | None = None,
    seed: int = DEFAULT_SEED,
    spread: bool = True,
    stability: str = KLUG_MANIER,
    calibration: Calibration | None = None,
) -> xr.Dataset:
    """Derive each hour's treated wind, Obukhov length, friction velocity and mixing height.

    Parameters
    ----------
    series
        What `read` returns, a dataset built by hand, or an earlier result.
    site
        The site. Its z0 is needed, unless the series is a DMNA file or a result.
    rules
        The edition of TA Luft: "ta-luft-2021" or "ta-luft-2002".
    wind
        The wind model; by default that of the rules. "best-estimate" is for work outside permits.
    seed
        Seed of the random numbers of the treatment; by default AUSTAL's.
    spread
        Whether to spread values within the steps in which they were reported.
    stability
        "energy-balance" derives a continuous Obukhov length from sun, cloud and wind, in place of
        Klug/Manier classes and of any classes in the input.
    calibration
        What `metprep.validation.calibrate` returns. It implies the wind model "best-estimate".

    Returns
    -------
    A dataset on `time`. An invalid hour is NaN, and `quality_flag` tells what was done to each.

    References
    ----------
    TA Luft (2021), Annex 2, and TA Luft (2002), Annex 3, for the treatment and the Obukhov lengths.

    Examples
    --------
    >>> import metprep
    >>> hours = hourly_parameters(metprep.read("example.akterm"), Site(z0=0.2))
    >>> float(hours["anemometer_height"])
    13.1
    """
    model = Model(
        rules, wind, seed=seed, spread=spread, stability=stability, calibration=calibration
    )
    records = records_of(admit_dataset(series))
    return run_pipeline(records, site or Site(), model).hours.dataset()


def profiles(
    series: xr.Dataset,
    site: Site | None = None,
    heights: ArrayLike = DEFAULT_HEIGHTS,
    *,
    rules: str = DEFAULT_RULES,
    wind: str | None = None,
    turbulence: str | None = None,
    seed: int = DEFAULT_SEED,
    spread: bool = True,
    stability: str = KLUG_MANIER,
    calibration: Calibration | None = None,
) -> xr.Dataset:
    """Derive hourly profiles of wind, K and turbulence.

    Parameters
    ----------
    series, site, rules, wind, seed, spread, stability, calibration
        As in `metprep.hourly_parameters`.
    heights
        Heights [m] above ground; by default AUSTAL's twenty.
    turbulence
        The turbulence scheme, as in `metprep.turbulence.solve`; by default that of the rules.

    Returns
    -------
    What `hourly_parameters` gives, with the fields on `time` and `height`. Fields that are too
    large for memory are Dask arrays.

    Examples
    --------
    >>> import metprep
    >>> profiles(metprep.read("example.akterm"), Site(z0=0.2), [10, 100])["u"].shape
    (8760, 2)
    """
    levels = Levels.checked(heights, turbulence, rules)
    model = Model(
        rules, wind, seed=seed, spread=spread, stability=stability, calibration=calibration
    )
    records = records_of(admit_dataset(series))
    return with_fields(run_pipeline(records, site or Site(), model).hours, levels)
