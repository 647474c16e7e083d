"""`write`: a series or a result, in the format that the file's suffix names."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import xarray as xr

from metprep import pipeline
from metprep.core.errors import MetprepError
from metprep.core.flags import OWN_OBUKHOV_LENGTH, Flag
from metprep.core.messages import error_of, message
from metprep.core.notices import redirect_warnings, warn
from metprep.core.rules import DEFAULT_RULES, RULES
from metprep.core.variables import SITE_VARIABLES
from metprep.formats import hourly_csv, netcdf
from metprep.formats.austal import aks, akterm, dmna_writing, emissions, meteo_def
from metprep.formats.files.atomic import replacing, suffix_of
from metprep.formats.options import Progress, WriteOptions
from metprep.formats.stations import gral
from metprep.layer.estimate import refuse_for_permit
from metprep.layer.hours import physical_model
from metprep.series.door import admit_dataset
from metprep.series.history import records_of
from metprep.series.model import Series
from metprep.series.stability_source import require_classes
from metprep.site.place import Site
from metprep.stability import obukhov_length
from metprep.stability.energy_balance import ENERGY_BALANCE, KLUG_MANIER
from metprep.wind.best_estimate.coefficients import BEST_ESTIMATE
from metprep.wind.models import WIND_MODELS

NETCDF = ".nc"
# What is derived anew when an edited result is written.
_DERIVED = (
    "stability_class", "obukhov_length", "mixing_height", "friction_velocity", "geostrophic_speed",
    "geostrophic_from_direction", *SITE_VARIABLES,
)  # fmt: skip


class Writer(NamedTuple):
    """A text format's function, and how far through the pipeline its hours must have come."""

    write: Callable[[Series, Path, WriteOptions], None]
    needs: Literal["classified", "unspread", "treated", "fitted"]
    for_permits: bool = False  # if so, it is refused for a best estimate


WRITERS = {
    ".akterm": Writer(akterm.write, "classified"),
    ".akt": Writer(akterm.write, "classified"),
    ".dmna": Writer(dmna_writing.write, "fitted", for_permits=True),
    # Frequencies are counted in the steps of the records, which spreading would blur.
    ".aks": Writer(aks.write, "unspread", for_permits=True),
    ".met": Writer(gral.write, "treated"),
    ".def": Writer(meteo_def.write, "fitted", for_permits=True),
    ".csv": Writer(hourly_csv.write, "fitted"),
}
SUFFIXES = (NETCDF, *WRITERS)


def write(
    dataset: xr.Dataset,
    path: str | os.PathLike[str],
    *,
    language: str = "en",
    with_mixing_height: bool = False,
    progress: Progress | None = None,
    emissions: str | os.PathLike[str] | None = None,
) -> None:
    """Write a series or a result. An existing file is replaced only by a complete one.

    Parameters
    ----------
    dataset
        A series or a result. A DMNA file needs a result, or a series read from a DMNA file.
    path
        Its suffix names the format: .nc, .akterm, .dmna, .aks, .met (GRAL), .def (LASAT) or .csv.
    language
        "de" gives a CSV file semicolons and decimal commas.
    with_mixing_height
        Add the mixing height to a DMNA or LASAT file.
    progress
        A function that is told, from 0 to 1, how much of a NetCDF file has been written.
    emissions
        A DMNA file of the same hours, whose emission columns a new DMNA file takes over.

    Examples
    --------
    >>> import metprep
    >>> hours = metprep.hourly_parameters(metprep.read("example.akterm"), Site(z0=0.2))
    >>> write(hours, "zeitreihe.dmna")
    """
    if not isinstance(dataset, xr.Dataset):
        raise MetprepError(f"write(dataset, path) needs a Dataset, not a {type(dataset).__name__}")
    target = Path(path)
    suffix = suffix_of(target, SUFFIXES)
    options = WriteOptions(
        language=language,
        with_mixing_height=with_mixing_height,
        progress=progress,
        emissions=Path(emissions) if emissions else None,
    )
    if 0 in dataset.sizes.values():
        raise MetprepError(f"nothing to write to {target}: the dataset is empty")
    if suffix == NETCDF:
        _refuse_emissions(options)
        with replacing(target) as draft:
            netcdf.write(dataset, draft, options)
        return
    series = admit_dataset(dataset)
    if WRITERS[suffix].for_permits:
        has_intervals = "wind_speed_upper" in dataset
        wind = BEST_ESTIMATE if has_intervals else None
        refuse_for_permit(message("file_with_suffix", suffix=suffix), wind, series)
    if WRITERS[suffix].needs == "fitted":
        if not dataset["time"].dims:
            raise MetprepError("this format holds a series of hours, not a single one")
        series = _up_to_date(series)
    else:
        # A result's classes were found under its own rules.
        rules = str(series.attrs.get("rules"))
        model = pipeline.Model(rules if rules in RULES else DEFAULT_RULES)
        series = prepare_for_format(records_of(series), suffix, Site(), model)
    write_prepared(series, target, options)


def prepare_for_format(records: Series, suffix: str, site: Site, model: pipeline.Model) -> Series:
    """The records, taken as far through the pipeline as the format of that suffix needs."""
    needs = WRITERS[suffix].needs
    if WRITERS[suffix].for_permits:
        refuse_for_permit(message("file_with_suffix", suffix=suffix), model.chosen_wind, records)
    if needs == "fitted":
        return pipeline.run_pipeline(records, site, model).hours.with_site_by_hour()
    series = pipeline.classify_records(records, site, model).series
    if needs == "classified":
        require_classes(series)
        return series
    unspread = needs == "unspread" and not series.treated.any()
    return pipeline.treat_classified(series, model._replace(spread=False) if unspread else model)


def write_prepared(series: Series, target: Path, options: WriteOptions) -> Series:
    """Write what `prepare_for_format` gave, and return it with any added emission columns."""
    suffix = suffix_of(target, WRITERS)
    if suffix != ".dmna":
        _refuse_emissions(options)
    elif options.emissions is not None:
        series = emissions.with_emissions_from(series, options.emissions)
    with replacing(target) as draft:
        WRITERS[suffix].write(series, draft, options)
        if suffix == ".dmna":
            emissions.back_up(target, draft)
    return series


def _refuse_emissions(options: WriteOptions) -> None:
    if options.emissions is not None:
        raise error_of("emissions_need_dmna")


def _up_to_date(hours: Series) -> Series:
    """The hours of an edited result, with all that follows from the edits derived anew."""
    derived = hours.known("obukhov_length") & hours.known("stability_class")
    derived &= ~hours.flagged(OWN_OBUKHOV_LENGTH) & hours.known("roughness_length")
    if not hours.changed or not (derived.any() or "friction_velocity" in hours):
        return hours
    if (hours["treated"] == 0).any() or not hours.known("anemometer_speed").any():
        return hours
    rules = str(hours.attrs.get("rules"))
    wind = physical_model(str(hours.attrs.get("wind")))
    balanced = hours.flagged(Flag.ENERGY_BALANCE)
    method = ENERGY_BALANCE if balanced.any() else KLUG_MANIER
    # The energy balance can be repeated only if it gave all hours, as it does in a single run.
    is_one_run = not balanced.any() or (
        balanced[derived].all() and str(hours.attrs.get("stability")) == method
    )
    if rules in RULES and wind in WIND_MODELS and "roughness_length" in hours and is_one_run:
        model = pipeline.Model(rules, wind, stability=method)
        with redirect_warnings(lambda notice: None):  # the run itself has said all this
            again = pipeline.run_pipeline(records_of(hours), Site(), model).hours
        anew = again.with_site_by_hour().values
        return hours.with_values(
            **{name: anew[name] for name in _DERIVED if name in hours and name in anew}
        )
    # Without its attributes the run cannot be repeated, but a stale length still shows.
    derived &= ~balanced
    classes, z0 = hours["stability_class"][derived], hours["roughness_length"][derived]
    listed = [obukhov_length(classes, z0, name) for name in RULES]
    stale = ~np.isclose(listed, hours["obukhov_length"][derived]).any(axis=0)
    if stale.any():
        warn("stale_lengths", hours=stale.sum())
    return hours
