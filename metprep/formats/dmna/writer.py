"""Writing a DMNA time series as `austal -z` does."""

from pathlib import Path

import numpy as np
import xarray as xr

from metprep.arrays import Array, floats, round_half_up, wrap_direction
from metprep.errors import MetprepError, count, warn
from metprep.flags import Flag
from metprep.formats.dmna.header import REQUIRED_COLUMNS, Form
from metprep.formats.numbers import format_rows
from metprep.formats.options import WriteOptions
from metprep.formats.text import write_lines
from metprep.rules import ROUGHNESS_CLASSES
from metprep.series.axis import CET, austal_axis, exceeds_a_year, stamp
from metprep.series.build import Values, flagged, spread_over, take_apart
from metprep.series.station import Station, prevailing
from metprep.stability.obukhov import finite

_STANDARD_FORMS = "te%20lt ra%5.0f ua%5.1f lm%7.1f hm%7.1f ri%5.1f"


def write(hours: xr.Dataset, path: Path, options: WriteOptions) -> None:
    """Write hourly parameters, or a series that was read from a DMNA file."""
    if "obukhov_length" not in hours or not hours.attrs.get("conditioned"):
        raise MetprepError(
            "a DMNA file needs conditioned hours with their Obukhov lengths",
            "write the result of metprep.hourly_parameters(series, site)",
        )
    times, values = take_apart(hours)
    axis = austal_axis(times)
    if exceeds_a_year(axis):
        raise MetprepError(
            f"AUSTAL takes at most one year, but the series runs from {stamp(axis[0])} "
            f"to {stamp(axis[-1])}",
            f"choose one with --year, such as --year {str(times[times.size // 2])[:4]}",
        )
    if added := axis.size - times.size:
        warn(f"added {count(added, 'invalid hour')}: AUSTAL wants at least a day, from 01:00 CET")

    own, standard = _forms(hours.attrs.get("dmna_form", "")), _forms(_STANDARD_FORMS)
    further = [key for key in own if key not in standard]
    columns = _columns(spread_over(axis, times, values), further)
    forms = [(standard | own)[key] for key in column_names(hours, options.with_mixing_height)]
    if "ra" not in own:
        columns["ra"] = wrap_direction(round_half_up(columns["ra"]))

    stamps = np.datetime_as_string(axis + CET, unit="s").tolist()
    templates = [_template(form, columns[form.name.lower()], standard) for form in forms[1:]]
    cells = [columns[form.name.lower()].tolist() for form in forms[1:]]
    rows = format_rows(
        " ".join(["  %s", *templates]), [s.replace("T", ".") for s in stamps], *cells
    )
    write_lines(path, [*_header(hours, forms, axis.size), "*", *rows, "", "***"])


def column_names(hours: xr.Dataset, with_mixing_height: bool) -> list[str]:
    """The columns to write. Those of a DMNA input keep their order."""
    own = _forms(hours.attrs.get("dmna_form", ""))
    has_own_heights = "hm" in own and (
        "friction_velocity" not in hours or flagged(hours, Flag.MIXING_HEIGHT_GIVEN).any()
    )
    present = dict.fromkeys(REQUIRED_COLUMNS, True) | {
        "hm": "mixing_height" in hours and (with_mixing_height or bool(has_own_heights)),
        "ri": "precipitation" in hours,
    }
    return [key for key in own | present if present.get(key, "emissions" in hours)]


def _forms(text: str) -> dict[str, Form]:
    return {form.name.lower(): form for form in map(Form.parse, text.split()) if form}


def _columns(values: Values, further: list[str]) -> dict[str, Array]:
    """The columns by their DMNA names, with AUSTAL's marks in place of NaN."""

    def filled(name: str, mark: float, fallback: str | None = None) -> Array:
        column = values[name]
        if fallback in values:
            column = np.where(np.isnan(column), values[fallback], column)
        return floats(np.where(np.isnan(column), mark, column))

    columns = {
        "ra": filled("anemometer_from_direction", 360, "leftover_direction"),
        "ua": filled("anemometer_speed", 0, "leftover_speed"),
        "lm": finite(filled("obukhov_length", 0)),
    }
    if "mixing_height" in values:
        columns["hm"] = filled("mixing_height", -1)
    if "precipitation" in values:
        columns["ri"] = filled("precipitation", -1)
    if "emissions" in values:
        columns |= dict(zip(further, filled("emissions", 0).T, strict=True))
    return columns


def _template(form: Form, column: Array, standard: dict[str, Form]) -> str:
    """The %-format of a column; a user's own column gets more digits if it would lose some."""
    template = f"%{form.width}{form.kind}"
    if form.name.lower() in standard:
        return template
    return template if all(float(template % x) == x for x in np.unique(column)) else "%r"


def _header(hours: xr.Dataset, forms: list[Form], rows: int) -> list[str]:
    z0, d0 = prevailing(hours, "roughness_length"), prevailing(hours, "displacement_height")
    heights, used = Station.of(hours).effective_heights, prevailing(hours, "anemometer_height")
    if used is not None and heights is not None and z0 in ROUGHNESS_CLASSES:
        heights = np.where(np.equal(ROUGHNESS_CLASSES, z0), used, heights)
    elif used is not None:
        heights = np.full(len(ROUGHNESS_CLASSES), used)
    entries = {
        "form": "".join(f'"{form}" ' for form in forms),
        "locl": '"C"',
        "mode": '"text"',
        "ha": None if heights is None else "  ".join(_decimal(height, 1) for height in heights),
        "z0": None if z0 is None else _decimal(z0, 2),
        "d0": None if d0 is None else _decimal(d0, 2),
        "artp": '"ZA"',
        "sequ": '"i"',
        "dims": 1,
        "size": 8 + 4 * (len(forms) - 1),
        "lowb": 1,
        "hghb": rows,
    }
    return [f"{key}  {value}" for key, value in entries.items() if value is not None]


def _decimal(value: float, digits: int) -> str:
    """With AUSTAL's number of digits, or more if the value has them."""
    return np.format_float_positional(round(value, 6), min_digits=digits)
