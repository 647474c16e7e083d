"""LASAT's `meteo.def`, in the layout in which AUSTAL2000 writes it for its own particle model."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from metprep.core.arrays import Array, Mask, round_half_up, wrap_direction
from metprep.core.notices import warn
from metprep.formats.austal import dmna_writing
from metprep.formats.files.numbers import decimals_for_rain, format_rows
from metprep.formats.files.text import write_lines
from metprep.formats.options import WriteOptions
from metprep.series.axis import CET, HOUR, austal_axis, format_stamp
from metprep.series.model import Series
from metprep.series.station import prevailing_value, varies_by_hour
from metprep.version import __version__

UNTESTED = "LASAT was not run on such a file; its layout is that of AUSTAL2000's meteo.def."
_MODEL_VERSION = "2.6"  # the boundary layer of AUSTAL2000
_ITS_RULES = "ta-luft-2002"
_SITE = {"Z0": "roughness_length", "D0": "displacement_height", "Ha": "anemometer_height"}
_RULE = "-" * 57


class _Column(NamedTuple):
    name: str
    unit: str
    decimals: int


# By their names in a DMNA file.
_COLUMNS = {
    "ua": _Column("Ua", "(m/s)", 3),
    "ra": _Column("Ra", "(deg.)", 0),
    "lm": _Column("Lm", "(m)", 1),
    "hm": _Column("Hm", "(m)", 1),
    "ri": _Column("Prec", "(mm/h)", 1),
}


def write(hours: Series, path: Path, options: WriteOptions) -> None:
    """Write the same hours as a DMNA file has. An invalid one has `Lm` 0."""
    dmna_writing.require_treated(hours, "a meteo.def")
    axis = austal_axis(hours.times)
    if axis.size > hours.times.size:
        warn("dmna_padded", hours=axis.size - hours.times.size)
    varying = [name for name in _SITE.values() if varies_by_hour(hours[name])]
    if varying:
        warn("lasat_one_site", names=varying)
    if hours.attrs.get("rules", _ITS_RULES) != _ITS_RULES:
        warn("lasat_model_version", version=_MODEL_VERSION)

    wanted = dmna_writing.column_names(hours, options.with_mixing_height)
    columns = dmna_writing.weather_columns(hours.on_axis(axis))
    columns = {key: columns[key] for key in _COLUMNS if key in wanted}
    columns["ra"] = wrap_direction(round_half_up(columns["ra"]))
    if "ri" in columns:
        columns["ri"] = _without_gaps(columns["ri"], columns["lm"] != 0)
    decimals = [
        decimals_for_rain(column, 1) if key == "ri" else _COLUMNS[key].decimals
        for key, column in columns.items()
    ]
    clock = [_elapsed(hour) for hour in range(axis.size + 1)]
    template = "Z %13s %14s" + "".join(f" %8.{digits}f" for digits in decimals)
    rows = format_rows(template, clock[:-1], clock[1:], *columns.values())
    write_lines(path, [*_header(hours, axis[0], list(columns)), *rows, _RULE])


def _without_gaps(rain: Array, valid: Mask) -> Array:
    """No mark for missing rain is known in this format, so such an hour is dry."""
    unknown = (rain < 0) & valid
    if unknown.any():
        warn("lasat_rain_missing", hours=unknown.sum())
    return np.maximum(rain, 0)


def _elapsed(hours: int) -> str:
    """The time since the start, as hh:mm:ss and from the second day on as d.hh:mm:ss."""
    days, hour = divmod(hours, 24)
    return f"{days}.{hour:02d}:00:00" if days else f"{hour:02d}:00:00"


def _header(hours: Series, first: np.datetime64, keys: list[str]) -> list[str]:
    site = {key: prevailing_value(hours, name) for key, name in _SITE.items()}
    names = [_COLUMNS[key].name for key in keys]
    units = [_COLUMNS[key].unit for key in keys]
    return [
        f"- Written by metprep {__version__}",
        f"{'=' * 52} meteo.def",
        f"- {UNTESTED}",
        f"- The time 00:00:00 is {format_stamp(first - HOUR + CET)} CET (UTC+1).",
        "- Set Xa and Ya to the anemometer's position in your grid.",
        ".",
        f"  Version = {_MODEL_VERSION}",
        *(f"  {key} = {round(value, 6)}" for key, value in site.items() if value is not None),
        "  Xa = 0.0",
        "  Ya = 0.0",
        *(f"  {name} = ?" for name in names),
        _RULE,
        f"! {'T1':>13} {'T2':>14}" + "".join(f" {name:>8}" for name in names),
        "-(ddd.hh:mm:ss) (ddd.hh:mm:ss)" + "".join(f" {unit:>8}" for unit in units),
    ]
