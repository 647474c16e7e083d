"""Writing AUSTAL's time series: its columns, its header, and the year that its hours must fill."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from metprep.core.arrays import Array, any_in_row, as_floats, round_half_up, wrap_direction
from metprep.core.errors import MetprepError
from metprep.core.flags import Flag
from metprep.core.messages import error_of
from metprep.core.notices import warn
from metprep.core.rules import ROUGHNESS_CLASSES
from metprep.formats.austal.dmna import DmnaColumn
from metprep.formats.austal.dmna_header import REQUIRED_COLUMNS, Form
from metprep.formats.files.numbers import decimals_for_rain, format_block
from metprep.formats.files.text import encode_lines
from metprep.formats.options import WriteOptions
from metprep.series.axis import CET, austal_year_axis, calendar_fields, exceeds_a_year, format_stamp
from metprep.series.model import Series
from metprep.series.station import Station, prevailing_value, varies_by_hour
from metprep.stability.obukhov import length_for_text

_USUAL_BUFFER = 4000  # bytes that AUSTAL reads of a line, unless `buff` allows more
_STANDARD_FORMS = "te%20lt ra%5.0f ua%5.1f lm%7.1f hm%7.1f ri%5.1f"
_OF_THE_HEADER = ("roughness_length", "displacement_height", "anemometer_height")


def write(hours: Series, path: Path, options: WriteOptions) -> None:
    """Write hourly parameters, or a series that was read from a DMNA file."""
    require_treated(hours, "a DMNA file")
    hours = on_austal_year(hours)
    path.write_bytes(file_content(hours, columns_of(hours, options.with_mixing_height)))


def columns_of(hours: Series, with_mixing_height: bool) -> dict[str, DmnaColumn]:
    """The columns that follow the time: the weather, and any that came with a DMNA input."""
    varying = [name for name in _OF_THE_HEADER if varies_by_hour(hours[name])]
    if varying:
        warn("dmna_one_site", names=varying)
    own, standard = _forms_of_the_input(hours), _forms(_STANDARD_FORMS)
    values = _column_values(hours, [key for key in own if key not in standard])
    forms = standard | own
    for name in own.keys() & standard.keys() & values.keys():
        # The input may have held more digits than its form shows, as it does with `fact`.
        if own[name] != standard[name] and _rounds_more(own[name], standard[name], values[name]):
            forms[name] = standard[name]
    if "ra" not in own:
        values["ra"] = wrap_direction(round_half_up(values["ra"]))
    decimals = decimals_for_rain(values["ri"], 1) if "ri" in values else 1
    if decimals > 1:
        forms["ri"] = Form("ri", f"{decimals + 4}.{decimals}", "f")
    return {
        name: DmnaColumn(forms[name], values[name], keeps_digits=name not in standard)
        for name in column_names(hours, with_mixing_height)[1:]
    }


def file_content(hours: Series, columns: Mapping[str, DmnaColumn], buffer: int = 0) -> bytes:
    """The file with the times and the site of these hours. `buffer` is the least `buff` to give."""
    days, clock = np.divmod((hours.times + CET).astype("M8[h]").astype(np.int64), 24)
    template = " ".join(["  %s.%02d:00:00", *map(_template, columns.values())])
    cells = (column.values for column in columns.values())
    rows = format_block(template, days.astype("M8[D]"), clock, *cells)
    time = (_forms(_STANDARD_FORMS) | _forms_of_the_input(hours))["te"]
    header = _header(hours, [time, *(column.form for column in columns.values())])
    # No row of a few columns is that long, and looking at each takes time.
    lines = [header[0], *rows.splitlines()] if len(columns) > 20 else header[:1]
    needed = max(map(len, lines)) + 100
    if needed > _USUAL_BUFFER:
        buffer = max(buffer, math.ceil(needed / 1000) * 1000)
    if buffer:
        header.insert(0, f"buff  {buffer}")
    return encode_lines([*header, "*", rows, "", "***"])


def on_austal_year(hours: Series) -> Series:
    """The series on the hours that its DMNA file will have, with a notice of each difference."""
    axis = austal_year_axis(hours.times)
    if exceeds_a_year(axis):
        years, *_ = calendar_fields(hours.times)
        year = years[years.size // 2]
        raise error_of(
            "more_than_a_year", first=format_stamp(axis[0]), last=format_stamp(axis[-1]), year=year
        )
    kept = int(np.sum((hours.times >= axis[0]) & (hours.times <= axis[-1])))
    if hours.times.size > kept:
        warn(
            "dmna_cut_to_a_year",
            hours=hours.times.size - kept,
            first=format_stamp(axis[0]),
            last=format_stamp(axis[-1]),
        )
    if axis.size > kept:
        warn("dmna_padded", hours=axis.size - kept)
    return hours.on_axis(axis)


def require_treated(hours: Series, output: str) -> None:
    """Refuse a series that is not ready for a dispersion model."""
    if "obukhov_length" not in hours or (hours["treated"] == 0).any():
        raise MetprepError(
            f"{output} needs conditioned hours with their Obukhov lengths",
            "write the result of metprep.hourly_parameters(series, site)",
        )


def column_names(hours: Series, with_mixing_height: bool) -> list[str]:
    """The columns to write. Those of a DMNA input keep their order."""
    own = _forms_of_the_input(hours)
    has_own_heights = "hm" in own and (
        "friction_velocity" not in hours or hours.flagged(Flag.MIXING_HEIGHT_GIVEN).any()
    )
    present = dict.fromkeys(REQUIRED_COLUMNS, True) | {
        "hm": "mixing_height" in hours and (with_mixing_height or bool(has_own_heights)),
        "ri": "precipitation" in hours,
    }
    # The columns that are new stand before the user's own, unless the input gave them a place.
    order = own | present if "te" in own else present | own
    return [key for key in order if present.get(key, "emissions" in hours)]


def _forms_of_the_input(hours: Series) -> dict[str, Form]:
    """The forms of the DMNA file that the series was read from; none for any other input."""
    return _forms(str(hours.attrs.get("dmna_form", "")))


def _forms(text: str) -> dict[str, Form]:
    return {form.name.lower(): form for form in map(Form.parse, text.split()) if form}


def weather_columns(hours: Series) -> dict[str, Array]:
    """The columns by their DMNA names, with AUSTAL's marks in place of NaN."""

    def first_known(mark: float, *names: str) -> Array:
        column = as_floats(mark)
        for name in reversed(names):
            column = np.where(np.isnan(hours[name]), column, hours[name])
        return column

    valid = ~hours.flagged(Flag.INVALID) & hours.known("obukhov_length")
    valid &= hours.known("anemometer_speed") & hours.known("anemometer_from_direction")
    columns = {
        "ra": first_known(360, "anemometer_from_direction", "leftover_direction"),
        "ua": first_known(0, "anemometer_speed", "leftover_speed"),
        "lm": length_for_text(np.where(valid, hours["obukhov_length"], 0)),
    }
    if "mixing_height" in hours:
        columns["hm"] = first_known(-1, "mixing_height")
    if "precipitation" in hours:
        columns["ri"] = first_known(-1, "precipitation")
    return columns


def _column_values(hours: Series, further: list[str]) -> dict[str, Array]:
    """The weather, and the user's own columns under the names `further`."""
    columns = weather_columns(hours)
    if "emissions" in hours:
        unknown = np.isnan(hours["emissions"])
        lacking = (columns["lm"] != 0) & any_in_row(unknown)
        if lacking.any():
            warn("emissions_missing", hours=lacking.sum())
        columns |= dict(zip(further, np.where(unknown, 0, hours["emissions"]).T, strict=True))
    return columns


def _rounds_more(form: Form, other: Form, values: Array) -> bool:
    """Whether any of the values is written less exactly in `form` than in the `other`."""
    return any(
        abs(float(form.template % x) - x) > abs(float(other.template % x) - x)
        for x in np.unique(values).tolist()
    )


def _template(column: DmnaColumn) -> str:
    """The %-format of a column: that of its form, unless that would cost the user's own digits."""
    template = column.form.template
    if column.keeps_digits and any(float(template % x) != x for x in np.unique(column.values)):
        return "%r"
    return template


def _header(hours: Series, forms: list[Form]) -> list[str]:
    z0 = prevailing_value(hours, "roughness_length")
    d0 = prevailing_value(hours, "displacement_height")
    used = prevailing_value(hours, "anemometer_height")
    heights = Station.of(hours).effective_heights
    # The height that the hours were fitted with must be the one that AUSTAL picks for their z0.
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
        "hghb": hours.times.size,
    }
    return [f"{key}  {value}" for key, value in entries.items() if value is not None]


def _decimal(value: float, digits: int) -> str:
    """With AUSTAL's number of digits, or more if the value has them."""
    return np.format_float_positional(round(value, 6), min_digits=digits)
