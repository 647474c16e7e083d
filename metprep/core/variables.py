"""Each variable's name, unit, possible range and CF attributes."""

from typing import Any, NamedTuple

from metprep.core.errors import one_line
from metprep.core.flags import Flag
from metprep.core.messages import Message, error_of, message
from metprep.core.rules import CLASS_NAMES, ROUGHNESS_CLASSES

INF = float("inf")


class Variable(NamedTuple):
    """A variable's CF names and unit. An input beyond its `limits` cannot occur on Earth."""

    long_name: str
    units: str | None
    standard_name: str | None = None
    limits: tuple[float, float] = (-INF, INF)


HOURLY = {
    # What a station reports
    "anemometer_speed": Variable("wind speed", "m s-1", "wind_speed", (0, 75)),
    "anemometer_from_direction": Variable(
        "wind direction", "degree", "wind_from_direction", (0, 360)
    ),
    "gust_speed": Variable("highest gust of the hour", "m s-1", "wind_speed_of_gust", (0, 115)),
    "speed_deviation": Variable(
        "standard deviation of the wind speed within the hour", "m s-1", None, (0, 30)
    ),
    "speed_resolution": Variable("step in which the speed was reported", "m s-1", None, (0, 5)),
    "direction_resolution": Variable(
        "step in which the direction was reported", "degree", None, (0, 90)
    ),
    "stability_class": Variable("Klug/Manier class", None, None, (1, 6)),
    "obukhov_length": Variable("Obukhov length", "m", "atmosphere_obukhov_length"),
    "mixing_height": Variable(
        "mixing height", "m", "atmosphere_boundary_layer_thickness", (5, 9000)
    ),
    "precipitation": Variable("precipitation", "mm h-1", "lwe_precipitation_rate", (0, 989)),
    "cloud_cover": Variable("cloud cover in eighths", "0.125", None, (0, 8)),
    "cloud_type": Variable("genus of the lowest cloud, WMO code 0500", None, None, (0, 9)),
    "cloud_base": Variable("base of the lowest cloud above ground", "m", None, (0, 30000)),
    "measured_friction_velocity": Variable("measured friction velocity", "m s-1", None, (0, 10)),
    "heat_flux": Variable(
        "sensible heat flux", "W m-2", "surface_upward_sensible_heat_flux", (-900, 1500)
    ),
    "latent_heat_flux": Variable(
        "latent heat flux", "W m-2", "surface_upward_latent_heat_flux", (-900, 2500)
    ),
    "temperature": Variable("air temperature", "K", "air_temperature", (180, 340)),
    "pressure": Variable("air pressure", "Pa", "surface_air_pressure", (30000, 110000)),
    "quality_flag": Variable("what was done to the hour", None, "status_flag", (0, 2**31 - 1)),
    "treated": Variable("whether the hour has had the treatment of TA Luft", None, None, (0, 1)),
    # The station, hour by hour, since it may move
    "station_number": Variable("number of the station, or a checksum of its identifier", None),
    "station_latitude": Variable("latitude", "degrees_north", "latitude", (-90, 90)),
    "station_longitude": Variable("longitude", "degrees_east", "longitude", (-180, 360)),
    "station_elevation": Variable("elevation of the station", "m", None, (-500, 9000)),
    "station_z0": Variable("roughness length at the station", "m", None, (1e-6, 10)),
    "sensor_height": Variable("height of the wind sensor", "m", None, (0.5, 1000)),
    "sensor_since": Variable("date, as YYYYMMDD, since which this type of sensor is used", None),
    "effective_heights": Variable("anemometer height by roughness class", "m", None, (0.1, 1000)),
    # What only a file's own writer needs
    "akterm_record": Variable("the AKTerm fields from the minute on, as they were read", None),
    "emissions": Variable("further columns of a DMNA time series", None),
    "leftover_speed": Variable("speed that AUSTAL lists for an invalid hour", "m s-1"),
    "leftover_direction": Variable("direction that AUSTAL lists for an invalid hour", "degree"),
    # The site
    "roughness_length": Variable("roughness length", "m", "surface_roughness_length", (1e-6, 10)),
    "displacement_height": Variable("displacement height", "m", None, (0, 100)),
    "anemometer_height": Variable("anemometer height above ground", "m", None, (0.1, 1000)),
    "coriolis_parameter": Variable(
        "Coriolis parameter", "s-1", "coriolis_parameter", (-1.46e-4, 1.46e-4)
    ),
    # Results by hour
    "friction_velocity": Variable(
        "friction velocity", "m s-1", "magnitude_of_surface_friction_velocity_in_air"
    ),
    "geostrophic_speed": Variable("geostrophic wind speed", "m s-1"),
    "geostrophic_from_direction": Variable("geostrophic wind direction", "degree"),
    "hourly_anemometer_height": Variable("anemometer height used in the hour", "m"),
    "given_anemometer_height": Variable(
        "anemometer height, where it was given and not derived", "m", None, (0.1, 1000)
    ),
    "given_coriolis_parameter": Variable(
        "Coriolis parameter, where it was given and not derived", "s-1", None, (-1.46e-4, 1.46e-4)
    ),
    "earlier_class": Variable("class that an earlier run derived; only until it is compared", None),
    # Copies of what was derived, 0 where it was given. A value unlike its copy was edited.
    "derived_stability_class": Variable("Klug/Manier class as derived by metprep", None),
    "derived_obukhov_length": Variable("Obukhov length as derived by metprep", "m"),
    "derived_mixing_height": Variable("mixing height as derived by metprep", "m"),
    "derived_anemometer_height": Variable("anemometer height as derived by metprep", "m"),
    "derived_coriolis_parameter": Variable("Coriolis parameter as derived by metprep", "s-1"),
}
_FIELDS_AND_AXES = {
    # Results by hour and height
    "u": Variable("eastward wind", "m s-1", "eastward_wind"),
    "v": Variable("northward wind", "m s-1", "northward_wind"),
    "wind_speed": Variable("wind speed", "m s-1", "wind_speed"),
    "wind_from_direction": Variable("wind direction", "degree", "wind_from_direction"),
    "wind_speed_lower": Variable("lower end of the wind speed's 90 % interval", "m s-1"),
    "wind_speed_upper": Variable("upper end of the wind speed's 90 % interval", "m s-1"),
    "wind_from_direction_half_width": Variable(
        "half the width of the wind direction's 90 % interval", "degree"
    ),
    "eddy_viscosity": Variable(
        "exchange coefficient for momentum", "m2 s-1", "atmosphere_momentum_diffusivity"
    ),
    "sigma_u": Variable("standard deviation of the velocity along the wind", "m s-1"),
    "sigma_v": Variable("standard deviation of the velocity across the wind", "m s-1"),
    "sigma_w": Variable("standard deviation of the vertical velocity", "m s-1"),
    "tl_u": Variable("Lagrangian time scale along the wind", "s"),
    "tl_v": Variable("Lagrangian time scale across the wind", "s"),
    "tl_w": Variable("vertical Lagrangian time scale", "s"),
    "k_u": Variable("diffusivity along the wind", "m2 s-1"),
    "k_v": Variable("diffusivity across the wind", "m2 s-1"),
    "k_w": Variable("vertical diffusivity", "m2 s-1"),
    "dissipation": Variable("dissipation rate of turbulent kinetic energy", "m2 s-3"),
    # On a map grid
    "x_wind": Variable("wind along the grid's x axis", "m s-1", "x_wind"),
    "y_wind": Variable("wind along the grid's y axis", "m s-1", "y_wind"),
    "w": Variable("vertical wind", "m s-1", "upward_air_velocity"),
    "height_rate": Variable("change of a parcel's height above ground", "m s-1"),
    "surface_altitude": Variable("height of the ground above sea level", "m", "surface_altitude"),
    "anemometer_x": Variable("easting of the anemometer", "m"),
    "anemometer_y": Variable("northing of the anemometer", "m"),
    # In a compact file
    "compact_version": Variable("version of the compact format", None),
    "field_class": Variable("Klug/Manier class of the base field; 0 if it serves all", None),
    "field_direction": Variable("direction of the base field's inflow, from the y axis", "degree"),
    "field_number": Variable("number of a base field, from 0", None),
    "factor": Variable("factor of that base field", "1"),
    "layer_weight": Variable("weight of the layer in the wind at the height", "1"),
    "share": Variable("share of the stored field in the base field", "1"),
    "roof_height": Variable("height of the roof above ground; 0 without a building", "m"),
    "added_sigma": Variable("standard deviation of the velocity that buildings add", "m s-1"),
    "added_k": Variable("diffusivity that buildings add", "m2 s-1"),
    "first_row": Variable("number of the hour's first row of turbulence, from 0", None),
    "row_count": Variable("number of the hour's rows of turbulence; 0 if it is invalid", None),
    "row_height": Variable("height of the row above ground", "m"),
    "level": Variable("height of the level above ground", "m"),
    "x_centre": Variable("easting of the cell centre", "m"),
    "y_centre": Variable("northing of the cell centre", "m"),
    "x_edge": Variable("easting of the cell edge", "m"),
    "y_edge": Variable("northing of the cell edge", "m"),
    # Coordinates
    "time": Variable("end of the hour, UTC", None, "time"),
    "height": Variable("height above ground", "m", "height"),
    "x": Variable("easting of the cell centre", "m", "projection_x_coordinate"),
    "y": Variable("northing of the cell centre", "m", "projection_y_coordinate"),
    "latitude": Variable("latitude", "degrees_north", "latitude"),
    "longitude": Variable("longitude", "degrees_east", "longitude"),
}
# A result has `effective_heights` in these variables, as a further axis would multiply its rows.
EFFECTIVE_HEIGHT_BY_CLASS = {
    f"effective_height_z0_{100 * z0:.0f}cm": Variable(f"anemometer height for z0 = {z0:g} m", "m")
    for z0 in ROUGHNESS_CLASSES
}
VARIABLES = HOURLY | _FIELDS_AND_AXES | EFFECTIVE_HEIGHT_BY_CLASS

CODES = ("stability_class", "cloud_type", "treated")  # these hold whole numbers only
WIND = ("anemometer_speed", "anemometer_from_direction")
WIND_AND_CLASS = (*WIND, "stability_class")
STATION_VARIABLES = (
    "station_latitude",
    "station_longitude",
    "station_elevation",
    "station_z0",
    "sensor_height",
    "sensor_since",
    "effective_heights",
)
SITE_VARIABLES = (
    "roughness_length",
    "displacement_height",
    "anemometer_height",
    "coriolis_parameter",
)
ONLY_FOR_DMNA = ("emissions", "leftover_speed", "leftover_direction")
SECOND_DIMENSION = {
    "effective_heights": "roughness_class",
    "akterm_record": "akterm_field",
    "emissions": "emission",
}

_FURTHER_ATTRIBUTES: dict[str, dict[str, Any]] = {
    "time": {"axis": "T"},
    "height": {"axis": "Z", "positive": "up"},
    "x": {"axis": "X"},
    "y": {"axis": "Y"},
    "temperature": {"units_metadata": "temperature: on_scale"},
    "stability_class": {
        "flag_values": [1, 2, 3, 4, 5, 6],
        "flag_meanings": " ".join(name.replace("/", "_") for name in CLASS_NAMES),
    },
    "treated": {"flag_values": [0, 1], "flag_meanings": "as_reported treated"},
    "quality_flag": {
        "flag_masks": [flag.value for flag in Flag],
        "flag_meanings": " ".join(flag.label for flag in Flag),
    },
}


def cf_attributes(name: str) -> dict[str, Any]:
    """The CF attributes of a variable."""
    long_name, units, standard_name, _ = VARIABLES[name]
    known = {"long_name": long_name, "units": units, "standard_name": standard_name}
    return {key: value for key, value in known.items() if value} | _FURTHER_ATTRIBUTES.get(name, {})


def require_number(value: object, called: Message | str) -> None:
    """Refuse a setting that is not one number. `called` is a term or a message."""
    if getattr(value, "ndim", 0) or not hasattr(value, "__float__") or isinstance(value, str):
        raise error_of("not_one_number", called=called, value=one_line(repr(value), 60))


def within_limits(
    name: str, value: float | None, called: Message | str, option: str | None = None
) -> None:
    """Refuse a setting that is outside the limits of variable `name`. `option` has given it."""
    if value is None:
        return
    require_number(value, called)
    low, high = VARIABLES[name].limits
    if not low <= value <= high:
        fault = message("setting_outside_limits", called=called, low=low, high=high, value=value)
        if option is not None:
            fault = message("mended_by_option", problem=fault, option=option)
        raise fault.as_error()


def store_as_floats(settings: object, *names: str) -> None:
    """Make plain floats of a frozen dataclass's numbers, which may be arrays or decimals."""
    for name in names:
        value = getattr(settings, name)
        if not isinstance(value, int | float | str | None):
            object.__setattr__(settings, name, float(value))
