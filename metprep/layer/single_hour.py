"""One hour's profile in one call, and the way from such an hour back to its layer."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from metprep import stability
from metprep.core.arrays import as_floats
from metprep.core.errors import MetprepError
from metprep.core.flags import Flag
from metprep.core.messages import error_of
from metprep.core.notices import notices_attribute, record_notices, warn
from metprep.core.rules import DEFAULT_HEIGHTS, DEFAULT_RULES, edition_name, rules_named
from metprep.core.variables import cf_attributes, require_number
from metprep.layer.fields import Levels
from metprep.layer.hours import physical_model
from metprep.layer.state import Layer
from metprep.series.door import values_in_our_unit
from metprep.series.model import Series
from metprep.site.place import Site, resolve_site, seen_from
from metprep.stability.obukhov import class_code
from metprep.wind import solve
from metprep.wind.best_estimate.coefficients import BEST_ESTIMATE


def profile(
    site: Site,
    heights: ArrayLike = DEFAULT_HEIGHTS,
    *,
    speed: float | None = None,
    friction_velocity: float | None = None,
    geostrophic_speed: float | None = None,
    direction: float = 270.0,
    stability_class: int | str | None = None,
    obukhov_length: float | None = None,
    mixing_height: float | None = None,
    rules: str = DEFAULT_RULES,
    wind: str | None = None,
    turbulence: str | None = None,
) -> xr.Dataset:
    """Compute wind, K and turbulence for a single hour. Nothing is spread or rounded.

    Give exactly one of `speed`, `friction_velocity` and `geostrophic_speed`, and exactly one of
    `stability_class` and `obukhov_length`.

    Parameters
    ----------
    site
        The site, with its z0.
    heights
        Heights [m] above ground; by default AUSTAL's twenty.
    speed
        Wind speed [m/s] at the anemometer.
    friction_velocity
        Friction velocity [m/s].
    geostrophic_speed
        Speed [m/s] of the geostrophic wind.
    direction
        Where the wind comes from [degrees]: aloft if `geostrophic_speed` is given, else at the
        anemometer.
    stability_class
        The Klug/Manier class, as 1 to 6 or as "I", "II", "III/1", "III/2", "IV" or "V".
    obukhov_length
        Obukhov length [m].
    mixing_height
        Mixing height [m]; by default that of the rules.
    rules, wind, turbulence
        As in `metprep.profiles`, but without the best estimate, which needs a series.

    Returns
    -------
    A dataset on `height`, with the variables of `metprep.profiles`.

    Examples
    --------
    >>> hour = profile(Site(z0=0.2, anemometer_height=10), [10, 100], speed=3, stability_class="I")
    >>> float(hour["obukhov_length"]), round(float(hour["wind_speed"][0]), 3)
    (17.0, 3.0)
    """
    if wind == BEST_ESTIMATE:
        raise error_of("single_hour_estimated")
    numbers = {
        "speed": speed,
        "friction_velocity": friction_velocity,
        "geostrophic_speed": geostrophic_speed,
        "direction": direction,
        "obukhov_length": obukhov_length,
        "mixing_height": mixing_height,
    }
    for name, value in numbers.items():
        if value is not None:
            require_number(value, name)
    levels = Levels.checked(heights, turbulence, rules)
    # The site is completed as for a series, from one hour that says nothing.
    empty = seen_from(Series(np.zeros(1, "M8[h]"), {"quality_flag": np.zeros(1, np.int32)}), site)
    with record_notices("fit") as notices:
        place = resolve_site(site, empty)
    length = _obukhov_length(stability_class, obukhov_length, place.z0, rules)
    wind = wind or rules_named(rules).wind
    fitted = solve(
        place.anemometer_height,
        z0=place.z0,
        d0=place.d0,
        coriolis=place.coriolis,
        anemometer_height=place.anemometer_height,
        speed=speed,
        friction_velocity=friction_velocity,
        geostrophic_speed=geostrophic_speed,
        direction=direction,
        obukhov_length=length,
        mixing_height=mixing_height,
        wind=wind,
        rules=rules,
    )
    if np.isnan(fitted.wind_from_direction):
        raise MetprepError("no profile fits these values", "check that none of them is NaN")
    scalars = {
        "anemometer_speed": fitted.wind_speed,
        "anemometer_from_direction": fitted.wind_from_direction,
        "stability_class": stability.stability_class(length, place.z0, rules),
        "obukhov_length": length,
        "mixing_height": fitted.mixing_height,
        "friction_velocity": fitted.friction_velocity,
        "geostrophic_speed": fitted.geostrophic_speed,
        "geostrophic_from_direction": fitted.geostrophic_from_direction,
    }
    attrs = {"rules": rules, "wind": wind, "turbulence": levels.turbulence}
    told = empty.with_notices(notices).notices
    if told:
        attrs["notices"] = notices_attribute(told)
    hour = xr.Dataset(
        {
            name: ((), value, cf_attributes(name))
            for name, value in (scalars | place.scalars()).items()
            if value is not None
        },
        {"height": ("height", levels.heights, cf_attributes("height"))},
        attrs,
    )
    fields = layer_of(hour).fields(*levels)
    return hour.assign(
        {name: ("height", field, cf_attributes(name)) for name, field in fields.items()}
    )


def layer_of(hour: xr.Dataset) -> Layer:
    """The layer of what `profile` returns, or of one hour of a result."""

    def value(name: str) -> float:
        if name not in hour.variables or hour.variables[name].size != 1:
            raise MetprepError(
                f"one hour of a result is needed, with its {name}",
                "pass metprep.profile(...), or fields.sel(time='2021-07-01 12:00')",
            )
        return float(values_in_our_unit(name, hour.variables[name]).item())

    if np.isnan(value("friction_velocity")):
        raise error_of("single_hour_invalid")
    if "rules" not in hour.attrs:
        warn("rules_assumed", rules=edition_name(DEFAULT_RULES))
    rules = hour.attrs.get("rules", DEFAULT_RULES)
    if "derived_mixing_height" in hour:
        own = not np.isclose(value("mixing_height"), value("derived_mixing_height"))
    elif "quality_flag" in hour:
        own = bool(int(value("quality_flag")) & Flag.MIXING_HEIGHT_GIVEN)
    else:
        own = True
    by_hour = "hourly_anemometer_height" in hour
    return Layer(
        speed=as_floats(value("anemometer_speed")),
        direction=as_floats(value("anemometer_from_direction")),
        stability_class=as_floats(value("stability_class")),
        obukhov_length=as_floats(value("obukhov_length")),
        mixing_height=as_floats(value("mixing_height")),
        has_own_mixing_height=np.asarray(own),
        friction_velocity=as_floats(value("friction_velocity")),
        anemometer_height=as_floats(
            value("hourly_anemometer_height" if by_hour else "anemometer_height")
        ),
        z0=value("roughness_length"),
        d0=value("displacement_height"),
        coriolis=value("coriolis_parameter"),
        rules=rules,
        wind=physical_model(hour.attrs.get("wind", rules_named(rules).wind)),
    )


def _obukhov_length(code: int | str | None, length: float | None, z0: float, rules: str) -> float:
    if code is not None and length is None:
        return float(stability.obukhov_length(class_code(code), z0, rules))
    if length is not None and code is None:
        return float(length)
    raise MetprepError("give exactly one of stability_class and obukhov_length")
