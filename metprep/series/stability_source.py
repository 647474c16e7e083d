"""Each hour's stability, from the best that the input has.

The order is: a given Obukhov length, fluxes, a given class, Klug/Manier. The energy balance, if it
is asked for, takes the place of the last two.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from metprep import stability
from metprep.core.arrays import Array, Mask, as_floats
from metprep.core.errors import look_up_choice
from metprep.core.flags import DERIVED_CLASS, KLUG_MANIER_CLASS, OWN_OBUKHOV_LENGTH, Flag
from metprep.core.messages import Message, error_of, message
from metprep.core.notices import note, warn
from metprep.core.rules import DISPLACEMENT_PER_ROUGHNESS
from metprep.series.model import Series, pipeline_step
from metprep.series.provenance import describe_inputs
from metprep.series.station import Station, prevailing_value
from metprep.stability import energy_balance
from metprep.stability.cloud_scheme import STANDARD_HEIGHT, STANDARD_Z0, is_cirrus
from metprep.stability.energy_balance import (
    ENERGY_BALANCE,
    KLUG_MANIER,
    STABILITY_METHODS,
    USUAL_CLOUD,
    USUAL_TEMPERATURE,
    Sky,
)
from metprep.stability.obukhov import (
    SHORTEST_OBUKHOV_LENGTH,
    STANDARD_PRESSURE,
    STANDARD_TEMPERATURE,
    LengthTable,
    length_table_of,
)
from metprep.stability.roughness import LOWEST_ANEMOMETER
from metprep.stability.sun import in_central_europe, sine_of_elevation

_HALF_AN_HOUR = np.timedelta64(30, "m")  # from a stamp back to the middle of its hour
_LOWEST_SENSOR_PER_ROUGHNESS = 12  # for Klug/Manier classes, by VDI 3782 Part 6
_SOURCES = {
    "obukhov-length": Flag.OBUKHOV_LENGTH_GIVEN,
    "fluxes": Flag.OBUKHOV_LENGTH_FROM_FLUXES,
    "klug-manier": Flag.CLASS_FROM_CLOUD,
    "klug-manier-without-cloud": Flag.CLASS_WITHOUT_CLOUD,
    ENERGY_BALANCE: Flag.ENERGY_BALANCE,
}


def has_position(series: Series) -> bool:
    """Whether the series has a latitude and a longitude, which the sun's course needs."""
    return bool(series.known("station_latitude").any() and series.known("station_longitude").any())


def sky_of(series: Series) -> Sky:
    """The sky over a station that has a position, with the usual cloud where none is reported."""
    latitude, longitude = (
        series.with_default(name, prevailing_value(series, name))
        for name in ("station_latitude", "station_longitude")
    )
    sun = sine_of_elevation(series.times - _HALF_AN_HOUR, latitude, longitude)
    return Sky(sun, series.with_default("cloud_cover", 8 * USUAL_CLOUD) / 8)


def tell_of_assumed_cloud(series: Series, hours: Mask) -> None:
    """Say how many of `hours` lack a cloud cover; as a warning if over a tenth of all do."""
    lacking = int(np.sum(hours & ~series.known("cloud_cover")))
    if lacking > series.known("anemometer_speed").sum() / 10:
        warn("cloud_assumed", hours=lacking)
    elif lacking:
        note("cloud_assumed", hours=lacking)


def open_to_energy_balance(series: Series) -> Mask:
    """The hours that have a wind and no Obukhov length of their own."""
    return series.known("anemometer_speed") & ~series.has_own_length & ~series.flagged(Flag.INVALID)


def balance_lengths(series: Series, height: ArrayLike, z0: ArrayLike, d0: ArrayLike) -> Array:
    """Each hour's Obukhov length [m], if its wind is that at `height` over z0 and d0 [m]."""
    above_d0 = as_floats(height) - energy_balance.usable_displacement(height, d0)
    speed = energy_balance.reference_speed(series["anemometer_speed"], above_d0, z0)
    temperature = series.with_default("temperature", USUAL_TEMPERATURE)
    inverse = energy_balance.surface_fluxes(speed, sky_of(series), z0, temperature).inverse_length
    return as_floats(np.divide(1, inverse, out=np.full(inverse.size, np.inf), where=inverse != 0))


def with_balance_classes(series: Series, hours: Mask, classes: Array) -> Series:
    """The series with `classes` in `hours`, flagged as the energy balance's."""
    earlier = KLUG_MANIER_CLASS | Flag.CIRRUS_CORRECTED | Flag.CLASS_UNDETERMINED
    flags = (series.flags & ~(earlier | Flag.CLOUD_ASSUMED)) | Flag.ENERGY_BALANCE
    flags = np.where(series.known("cloud_cover"), flags, flags | Flag.CLOUD_ASSUMED)
    return series.with_values(
        stability_class=np.where(hours, classes, series["stability_class"]),
        quality_flag=np.where(hours, flags, series.flags).astype(np.int32),
    )


@pipeline_step("classify")
def classify_stability(
    records: Series, z0: float | None, rules: str, method: str = KLUG_MANIER
) -> Series:
    """Add the Obukhov lengths and classes that the records imply, and flag where each came from.

    An hour with its own Obukhov length gets the nearest class over `z0` [m], else over the
    roughness that the input names. Without either, it stays without a class.
    """
    look_up_choice(dict.fromkeys(STABILITY_METHODS), method, "stability method")
    series = _with_own_lengths(records)
    if method == ENERGY_BALANCE:
        series = _with_classes_from_the_balance(series, rules)
    else:
        series = _with_classes_from_the_sky(series)
    own = series.flagged(OWN_OBUKHOV_LENGTH) & series.known("anemometer_speed")
    z0 = z0 or own_roughness(series)
    if z0 is None or not own.any():
        return series
    lengths, classes = series["obukhov_length"], series["stability_class"].copy()
    classes[own] = stability.stability_class(lengths[own], z0, rules)
    # Lengths that are those of another z0 or edition stand for the classes that they have there.
    for hours, table in tables_of_given_lengths(series, rules):
        classes[hours & own] = table.classes(lengths[hours & own])
    return series.with_values(stability_class=classes)


def require_classes(series: Series) -> None:
    """Refuse a classified series whose stability has not become classes."""
    has_wind, has_class = series.known("anemometer_speed"), series.known("stability_class")
    if (series.flagged(OWN_OBUKHOV_LENGTH) & has_wind & ~has_class).any():
        raise error_of("lengths_need_z0")
    if has_wind.any() and not has_class.any():
        raise error_of(
            "no_hour_with_stability",
            files=describe_inputs(series.attrs),
            remedy=how_to_get_classes(series),
        )


def how_to_get_classes(series: Series) -> Message:
    """The advice for a series without any stability."""
    if series.known("akterm_record").any():
        return message("mark_the_classes")
    return message("classes_need_position")


def own_roughness(series: Series) -> float | None:
    """The roughness length [m] that the input names: its site's, else its station's."""
    return prevailing_value(series, "roughness_length") or prevailing_value(series, "station_z0")


def tables_of_given_lengths(series: Series, rules: str) -> list[tuple[Mask, LengthTable]]:
    """Groups of hours whose given Obukhov lengths all stand in one column of TA Luft's tables."""
    given = series.flagged(Flag.OBUKHOV_LENGTH_GIVEN) & series.known("obukhov_length")
    if not given.any():
        return []
    z0 = series["roughness_length"]
    groups = {value: given & (z0 == value) for value in np.unique(z0[~np.isnan(z0)]).tolist()}
    groups[None] = given & np.isnan(z0)
    tables = {
        key: length_table_of(series["obukhov_length"][hours], key, rules)
        for key, hours in groups.items()
    }
    return [(groups[key], table) for key, table in tables.items() if table]


def stability_sources(series: Series) -> dict[str, int]:
    """How many hours have their stability from each source."""
    hours = {name: series.flagged(flag) for name, flag in _SOURCES.items()}
    derived = np.any([*hours.values(), series.flagged(Flag.GAP_FILLED)], axis=0)
    hours["class"] = series.known("stability_class") & ~derived
    return {name: int(mask.sum()) for name, mask in hours.items() if mask.any()}


def _with_own_lengths(series: Series) -> Series:
    """The given Obukhov lengths, and those of the fluxes, none shorter than 1 m."""
    flags, lengths = series.flags.copy(), series["obukhov_length"].copy()
    flags[~np.isnan(lengths) & ~series.flagged(OWN_OBUKHOV_LENGTH)] |= Flag.OBUKHOV_LENGTH_GIVEN
    if "heat_flux" in series and "measured_friction_velocity" in series:
        from_fluxes = stability.obukhov_length_from_fluxes(
            series["measured_friction_velocity"],
            series["heat_flux"],
            series.with_default("latent_heat_flux", 0),
            series.with_default("temperature", STANDARD_TEMPERATURE),
            series.with_default("pressure", STANDARD_PRESSURE),
        )
        use = np.isnan(lengths) & ~np.isnan(from_fluxes)
        lengths[use] = from_fluxes[use]
        flags[use] |= Flag.OBUKHOV_LENGTH_FROM_FLUXES
    if np.isnan(lengths).all():
        return series
    short = np.abs(lengths) < SHORTEST_OBUKHOV_LENGTH
    lengths[short] = np.copysign(SHORTEST_OBUKHOV_LENGTH, lengths[short])
    flags[short] |= Flag.OBUKHOV_LENGTH_LIMITED
    return series.with_values(obukhov_length=lengths, quality_flag=flags)


def _with_classes_from_the_sky(series: Series) -> Series:
    """Klug/Manier classes for the hours that have wind and no other stability."""
    classes, has_cloud = series["stability_class"], series.known("cloud_cover")
    lacking = np.isnan(classes) & ~series.known("obukhov_length")
    was_derived = series.flagged(DERIVED_CLASS)
    if (series.flagged(KLUG_MANIER_CLASS) & ~lacking & series.treated & has_cloud).any():
        warn("classes_kept")
    of_the_balance = series.flagged(Flag.ENERGY_BALANCE) & ~lacking
    if of_the_balance.any():
        warn("balance_classes_kept", hours=of_the_balance.sum())
    if has_cloud.any() and not lacking[has_cloud].any() and not was_derived.any():
        note("cloud_unused")
    flags = np.where(
        np.isnan(classes), series.flags & ~(DERIVED_CLASS | Flag.CIRRUS_CORRECTED), series.flags
    )
    wanted = lacking & series.known("anemometer_speed") & (has_cloud | ~series.treated)
    if wanted.any():
        # Where the input states its own stability, a hole in it is a gap, not a case for guessing.
        year = series.times.astype("M8[Y]")
        stated = np.isin(year, np.unique(year[~lacking | series.known("akterm_record")]))
        wanted &= has_cloud | was_derived | ~stated
    if wanted.any() and has_position(series):
        derived, cirrus = _from_sky(series, wanted)
        classes = np.where(wanted, derived, classes)
        flags[wanted & has_cloud] |= Flag.CLASS_FROM_CLOUD
        flags[wanted & has_cloud & cirrus] |= Flag.CIRRUS_CORRECTED
        flags[wanted & ~has_cloud] |= Flag.CLASS_WITHOUT_CLOUD
        without = (wanted & ~has_cloud).sum()
        if without > wanted.sum() / 10:
            warn("no_cloud", hours=without)
        changed = wanted & series.known("earlier_class") & (series["earlier_class"] != classes)
        if changed.any():
            warn("classes_derived_anew", hours=changed.sum())
    return series.with_values(stability_class=classes, quality_flag=flags).without("earlier_class")


def _with_classes_from_the_balance(series: Series, rules: str) -> Series:
    """The classes at the station, which the treatment needs. The fit finds L over the site."""
    if not has_position(series):
        raise error_of("balance_needs_position")
    wanted = open_to_energy_balance(series)
    if series.has_own_length.any():
        warn("own_lengths_kept", hours=series.has_own_length.sum())
    if not wanted.any():
        return series.without("earlier_class")
    warn("energy_balance")
    given = series.known("stability_class") & ~series.flagged(DERIVED_CLASS | Flag.GAP_FILLED)
    replaced = wanted & given
    if replaced.any():
        warn("classes_replaced", hours=replaced.sum())
    if series.flagged(KLUG_MANIER_CLASS).any():  # what was assumed for those no longer matters
        series = replace(series, notices=tuple(n for n in series.notices if n.step != "classify"))
    tell_of_assumed_cloud(series, wanted)
    height, z0 = _sensor(series)
    lengths = balance_lengths(series, height, z0, DISPLACEMENT_PER_ROUGHNESS * z0)
    classes = stability.stability_class(lengths, z0, rules)
    return with_balance_classes(series, wanted, classes).without("earlier_class")


def _sensor(series: Series) -> tuple[Array, Array]:
    """Each hour's sensor height and roughness length [m], or the standard ones."""
    height, z0 = prevailing_value(series, "sensor_height"), prevailing_value(series, "station_z0")
    return (
        series.with_default("sensor_height", height or STANDARD_HEIGHT),
        series.with_default("station_z0", z0 or STANDARD_Z0),
    )


def _from_sky(series: Series, wanted: Mask) -> tuple[Array, Mask]:
    """Klug/Manier classes for every hour, and where the sky counts as cirrus."""
    station = Station.of(series)
    latitude = series.with_default("station_latitude", station.latitude)
    longitude = series.with_default("station_longitude", station.longitude)
    height, z0 = _sensor(series)
    if station.sensor_height is None:
        warn("sensor_height_assumed", height=STANDARD_HEIGHT)
    if station.z0 is None:
        warn("station_z0_assumed", z0=STANDARD_Z0)
    if (height < np.maximum(LOWEST_ANEMOMETER, _LOWEST_SENSOR_PER_ROUGHNESS * z0))[wanted].any():
        warn("sensor_too_low")
    if not in_central_europe(latitude, longitude)[wanted].all():
        warn("outside_central_europe")
    clouds = {
        "cloud_type": series["cloud_type"],
        "cloud_base": series["cloud_base"],
        "elevation": series.with_default("station_elevation", station.elevation or 0),
    }
    classes = stability.klug_manier(
        series.times,
        series["anemometer_speed"],
        series["cloud_cover"],
        latitude,
        longitude,
        sensor_height=height,
        station_z0=z0,
        **clouds,
    )
    return classes, is_cirrus(**clouds)
