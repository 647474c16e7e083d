"""ERA5 and ERA5-Land by the hour, as NetCDF from the Copernicus Climate Data Store."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from metprep.core.arrays import Array, Times, as_floats, wrap_direction
from metprep.core.errors import one_line, quote_input
from metprep.core.messages import error_of, message
from metprep.core.notices import note, warn
from metprep.core.units import parse_unit, tenths_in_eighths
from metprep.formats.files.source import MOST_HOURS, Source, is_netcdf, limit_error
from metprep.formats.netcdf import open_netcdf
from metprep.formats.netcdf.cell import nearest_cell, position_names
from metprep.formats.options import ReadOptions
from metprep.formats.stations.era5_sums import are_sums_since_midnight, hourly_sums
from metprep.series.axis import require_rising
from metprep.series.model import Series, Values, make_series
from metprep.series.origin import Origin
from metprep.series.raw_wind import direction_with_calms
from metprep.stability.obukhov import STANDARD_PRESSURE, STANDARD_TEMPERATURE


class _Field(NamedTuple):
    """What one of ERA5's variables holds, in which unit, and the factor that gives ours."""

    quantity: str
    unit: str
    factor: float = 1.0


_HOUR = 3600.0  # s
_VAPORISATION_HEAT = 2.5e6  # J/kg
_GAS_CONSTANT = 287.05  # J/(kg K), dry air
# Of several for one quantity, the first counts. ERA5's fluxes are positive downward.
_FIELDS = {
    "u10": _Field("u", "m s-1"),
    "v10": _Field("v", "m s-1"),
    "t2m": _Field("temperature", "K"),
    "sp": _Field("pressure", "Pa"),
    "blh": _Field("mixing_height", "m"),
    "tcc": _Field("cloud_cover", "0-1", 10),
    "tp": _Field("precipitation", "m", 1000),
    "avg_tprate": _Field("precipitation", "kg m-2 s-1", _HOUR),
    "mtpr": _Field("precipitation", "kg m-2 s-1", _HOUR),
    "sshf": _Field("heat_flux", "J m-2", -1 / _HOUR),
    "avg_ishf": _Field("heat_flux", "W m-2", -1),
    "msshf": _Field("heat_flux", "W m-2", -1),
    "ishf": _Field("heat_flux", "W m-2", -1),
    "slhf": _Field("latent_heat_flux", "J m-2", -1 / _HOUR),
    "avg_slhtf": _Field("latent_heat_flux", "W m-2", -1),
    "mslhf": _Field("latent_heat_flux", "W m-2", -1),
    "ie": _Field("latent_heat_flux", "kg m-2 s-1", -_VAPORISATION_HEAT),
    "iews": _Field("eastward_stress", "Pa"),
    "inss": _Field("northward_stress", "Pa"),
    "avg_iews": _Field("eastward_stress", "Pa"),
    "avg_inss": _Field("northward_stress", "Pa"),
    "metss": _Field("eastward_stress", "Pa"),
    "mntss": _Field("northward_stress", "Pa"),
    "ewss": _Field("eastward_stress", "Pa s", 1 / _HOUR),
    "nsss": _Field("northward_stress", "Pa s", 1 / _HOUR),
    "zust": _Field("zust", "m s-1"),
    "fsr": _Field("roughness", "m"),
    "lsm": _Field("share_of_land", "0-1"),
}
_OF_THE_SURFACE = ("fsr", "lsm")  # these alone make no series
_SUMS = ("tp", "sshf", "slhf")  # those that ERA5-Land has
_AS_THEY_ARE = ("temperature", "pressure", "mixing_height", "heat_flux", "latent_heat_flux")
_OPEN_GRASS = 0.03  # m; over land, ERA5 gives its 10 m wind for this roughness
_ROUGHEST_WATER = 0.001  # m


def recognises(source: Source) -> bool:
    """Whether this is NetCDF or GRIB; in an archive, only with one of ERA5's variables."""
    if not is_netcdf(source) or not source.siblings:
        return is_netcdf(source) or _is_grib(source)
    with open_netcdf(source) as dataset:
        return len(source.siblings) == 1 or has_weather(dataset)


def read(source: Source, options: ReadOptions) -> Series:
    """The cell at the given position, or the only one."""
    if _is_grib(source):
        raise error_of("grib_not_read", file=source.name)
    origin = Origin(source.name, skip_invalid=options.skip_invalid)
    with open_netcdf(source) as dataset:
        _require_weather(dataset, source.name)
        cell = nearest_cell(dataset, source.name, options)
        times, raw = _by_time(cell, source.name)
        position = {
            f"station_{axis}": np.round(cell[name].item(), 4)
            for axis, name in position_names(cell).items()
        }
    require_rising(times, origin)
    fluxes = [raw[name] for name in ("sshf", "slhf") if name in raw]
    if are_sums_since_midnight(times, raw.get("tp"), fluxes):
        sums = [name for name in _SUMS if name in raw]
        raw |= {name: hourly_sums(times, raw[name]) for name in sums}
        note("era5_land_sums", file=source.name, names=sums)
    found = {_FIELDS[name].quantity: raw[name] * _FIELDS[name].factor for name in reversed(raw)}

    values = _weather(found) | _friction_velocity(found, source.name)
    if "u" in found:
        values |= _wind(found, source.name, options) | position
    return make_series(times, values, origin)


def _is_grib(source: Source) -> bool:
    """The eighth byte of a GRIB message is its edition."""
    return source.head.startswith(b"GRIB") and source.head[7:8] in (b"\1", b"\2")


def has_wind_names(dataset: xr.Dataset) -> bool:
    """Whether a dataset has any component of the wind under ERA5's name."""
    return any(name in dataset for name in ("u10", "v10", "u100", "v100"))


def has_weather(dataset: xr.Dataset) -> bool:
    """Whether a dataset has any of the variables that are read from ERA5."""
    return any(name in dataset for name in _FIELDS if name not in _OF_THE_SURFACE)


def _require_weather(dataset: xr.Dataset, name: str) -> None:
    if not has_weather(dataset) or ("u10" in dataset) != ("v10" in dataset):
        lacking = [key for key in ("u10", "v10") if key not in dataset]
        held = one_line(", ".join(map(str, dataset.data_vars))) or message("no_variable")
        raise error_of("netcdf_without_wind", file=name, lacking=lacking, held=held)


def _by_time(cell: xr.Dataset, name: str) -> tuple[Times, dict[str, Array]]:
    """The stamps, and the variables that we know, in ERA5's units."""
    axis = "valid_time" if "valid_time" in cell.dims else "time"
    if cell.sizes.get(axis, 0) > MOST_HOURS:
        raise limit_error(name, MOST_HOURS, "times")
    if axis not in cell.dims or cell[axis].dtype.kind != "M" or cell[axis].isnull().any():
        raise error_of("netcdf_without_time", file=name)
    times = cell[axis].to_numpy()
    raw = {}
    for key in (key for key in _FIELDS if key in cell):
        array = cell[key]
        # Final and preliminary data stand side by side, each NaN where the other is given.
        values = array.mean("expver") if array.sizes.get("expver") in (1, 2) else array
        others = [dim for dim in values.dims if dim != axis]
        several = [dim for dim in others if values.sizes[dim] != 1]
        if several:
            raise error_of(
                "several_values_an_hour", file=name, variable=key, dimension=one_line(several[0])
            )
        column = np.broadcast_to(as_floats(values.squeeze(others)), times.shape)
        raw[key] = _in_era5_unit(column, key, str(array.attrs.get("units", "")), name)
    return times, raw


def _in_era5_unit(values: Array, key: str, stated: str, name: str) -> Array:
    """The values in ERA5's unit, if a user has converted them. An unknown unit counts as ERA5's."""
    theirs, usual = parse_unit(stated), parse_unit(_FIELDS[key].unit)
    if theirs is None or usual is None or theirs == usual:
        return values
    if theirs.powers != usual.powers:
        raise error_of(
            "era5_other_unit",
            file=name,
            variable=key,
            unit=quote_input(stated),
            usual=_FIELDS[key].unit,
        )
    return as_floats((values * theirs.scale + theirs.offset) / usual.scale)


def _weather(found: dict[str, Array]) -> Values:
    values: Values = {name: found[name] for name in _AS_THEY_ARE if name in found}
    if "cloud_cover" in found:
        tenths = np.clip(np.round(found["cloud_cover"], 2), 0, 10)
        values["cloud_cover"] = tenths_in_eighths(tenths)
    if "precipitation" in found:
        # Packing leaves values just below 0.
        rain = np.round(found["precipitation"], 3) + 0.0
        values["precipitation"] = np.where((rain < 0) & (rain > -0.01), 0, rain)
    return values


def _friction_velocity(found: dict[str, Array], name: str) -> Values:
    """u* = sqrt(|stress| / density) [m/s], as in ECMWF's own recipe for the Obukhov length."""
    if "eastward_stress" not in found or "northward_stress" not in found:
        if "zust" in found:
            warn("era5_zust_unused", file=name)
        elif "heat_flux" in found:
            note("era5_flux_needs_stress", file=name)
        return {}
    temperature = found.get("temperature", STANDARD_TEMPERATURE)
    stress = np.hypot(found["eastward_stress"], found["northward_stress"])
    with np.errstate(divide="ignore", invalid="ignore"):  # the limits refuse such a pressure later
        density = found.get("pressure", STANDARD_PRESSURE) / as_floats(_GAS_CONSTANT * temperature)
        return {"measured_friction_velocity": np.sqrt(stress / density)}


def _wind(found: dict[str, Array], name: str, options: ReadOptions) -> Values:
    speed = np.hypot(found["u"], found["v"])
    if np.isnan(speed).all():
        raise error_of("cell_without_wind", file=name)
    direction = wrap_direction(np.degrees(np.arctan2(-found["u"], -found["v"])))
    values: Values = {
        "anemometer_speed": speed,
        "anemometer_from_direction": direction_with_calms(speed, direction),
        "sensor_height": as_floats(10),
    }
    note("spot_values", file=name)
    if options.station_z0 is None and not _is_water(found):
        values["station_z0"] = as_floats(_OPEN_GRASS)
        note("era5_open_grass", z0=_OPEN_GRASS)
    return values


def _is_water(found: dict[str, Array]) -> bool:
    if "share_of_land" in found:
        return bool((found["share_of_land"] < 0.5).all())
    return "roughness" in found and bool((found["roughness"] < _ROUGHEST_WATER).mean() > 0.5)
