"""AUSTAL's time series, `zeitreihe.dmna`. Its hours are treated, and are not spread again."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from metprep.core.arrays import (
    Array,
    Mask,
    Times,
    any_in_row,
    as_floats,
    round_half_up,
    wrap_direction,
)
from metprep.core.errors import MetprepError, quote_input
from metprep.core.flags import Flag
from metprep.core.messages import error_of, message, message_of
from metprep.core.notices import warn
from metprep.core.rules import ROUGHNESS_CLASSES
from metprep.core.variables import VARIABLES, within_limits
from metprep.formats.austal.dmna_header import RAIN_COLUMNS, REQUIRED_COLUMNS, Form, Header
from metprep.formats.files.numbers import (
    count_fields,
    decimals_for_rain,
    format_block,
    keep_complete,
    parse_numbers,
    parse_times,
    select_lines,
    within_bounds_as_written,
)
from metprep.formats.files.source import MOST_CELLS, MOST_HOURS, Source, files_named, limit_error
from metprep.formats.files.text import encode_lines
from metprep.formats.options import ReadOptions, WriteOptions
from metprep.series.axis import CET, austal_year_axis, calendar_fields, exceeds_a_year, format_stamp
from metprep.series.model import Series, Values, make_series
from metprep.series.origin import Origin
from metprep.series.station import Station, prevailing_value, varies_by_hour
from metprep.stability.obukhov import length_for_text

SERIES_NAMES = ("zeitreihe.dmna", "series.dmna")  # for the German and for the English AUSTAL
_USUAL_BUFFER = 4000  # bytes that AUSTAL reads of a line, unless `buff` allows more
_OFFSET = r"([-+]\d\d?):?(\d\d)?"
_STAMP = re.compile(rf"\s*(\d{{4}})-(\d\d)-(\d\d)[.T](\d\d):00:00(?:{_OFFSET})?\s", re.ASCII)
_ZONE = re.compile(rf"(?:GMT|UTC)(?:{_OFFSET})?", re.ASCII | re.IGNORECASE)
_STANDARD_FORMS = "te%20lt ra%5.0f ua%5.1f lm%7.1f hm%7.1f ri%5.1f"
_NO_DIRECTION = 999  # as OpenALAQS marks an hour without data
_MOST_VALUES = MOST_CELLS // 4  # a year of 2800 columns
_OF_THE_HEADER = ("roughness_length", "displacement_height", "anemometer_height")


class Column(NamedTuple):
    """The numbers of a column as the file has them, with AUSTAL's marks for what is missing."""

    form: Form
    values: Array
    keeps_digits: bool = True  # whether to depart from `form` rather than round a number


class Table(NamedTuple):
    """A time series as it stands in its file. The columns are by their names in lower case."""

    header: Header
    times: Times
    columns: dict[str, Column]
    lines: list[str]
    origin: Origin

    @property
    def buffer(self) -> int:
        """The bytes that its header allows a line; 0 if it does not say."""
        return int(self.header.number("buff") or 0)


def series_files_in(folder: Path) -> list[Path]:
    """The files of a folder that AUSTAL would take for its time series."""
    return files_named(folder, SERIES_NAMES)


def recognises(source: Source) -> bool:
    """Whether the header has a `form` that begins with the time."""
    return any(re.match(r'\s*form[\s=;]+"?te%', line, re.I) for line in source.first_lines[:100])


def holds_only_rain(source: Source) -> bool:
    """Whether the file is a DMNA file with the columns `te` and `ri` alone."""
    forms = [line for line in source.first_lines[:100] if re.match(r"\s*form\b", line, re.I)]
    return tuple(form.name for form in Form.all_in(" ".join(forms).lower())) == RAIN_COLUMNS


def read_table(source: Source, options: ReadOptions | None = None) -> Table:
    """The file's columns, whatever they mean."""
    header, lines, origin = _split(*source.lines(options or ReadOptions(), MOST_HOURS))
    forms = header.forms()
    if len(lines) * len(forms) > _MOST_VALUES:
        raise limit_error(source.name, _MOST_VALUES, "values")
    fields = count_fields(lines)
    expected = message("dmna_field_count", count=len(forms))
    lines, origin = keep_complete(lines, origin, fields, fields == len(forms), expected)
    table = parse_numbers(lines, origin, range(1, len(forms)), decimal_comma=True)
    times, keep = _times(lines, origin, header)
    keep &= ~np.isnan(table[:, 0])
    lines, origin = select_lines(lines, origin, keep)
    values = _true_values(table[keep], forms[1:], header, origin)
    columns = {form.name.lower(): Column(form, values[form.name.lower()]) for form in forms[1:]}
    return Table(header, times[keep], columns, lines, origin)


def read(source: Source, options: ReadOptions) -> Series:
    """The series, with the site of its header and any further columns; or its rain alone."""
    header, times, stored, lines, origin = read_table(source, options)
    columns = {name: column.values for name, column in stored.items()}
    if "lm" not in columns:
        rain = np.where(columns["ri"] >= 0, columns["ri"], np.nan)
        return make_series(times, {"precipitation": rain}, origin)

    valid = columns["lm"] != 0
    speed, direction = columns.pop("ua"), columns.pop("ra")
    values: Values = {
        "anemometer_speed": np.where(valid, speed, np.nan),
        "anemometer_from_direction": np.where(valid, direction, np.nan),
        "obukhov_length": np.where(valid, columns.pop("lm"), np.nan),
        "leftover_speed": np.where(valid, np.nan, speed),
        "leftover_direction": np.where(valid, np.nan, direction),
    }
    if "hm" in columns:
        values["mixing_height"] = np.where(columns["hm"] > 0, columns.pop("hm"), np.nan)
    if "ri" in columns:
        values["precipitation"] = np.where(columns["ri"] >= 0, columns.pop("ri"), np.nan)
    if columns:
        values["emissions"] = np.column_stack(list(columns.values()))
    form = " ".join(map(str, header.forms()))
    # A calm that has no direction yet still needs the treatment, or it would blow from north.
    values |= _site(header) | {"treated": as_floats(~(valid & (speed == 0) & (direction == 0)))}
    if "fact" in header:
        values = within_bounds_as_written(
            values,
            origin,
            anemometer_from_direction=lambda row: lines[row].split()[1],
            anemometer_speed=lambda row: lines[row].split()[2],
        )
    return make_series(times, values, origin, conditioned=1, dmna_form=form)


def _true_values(
    table: Array, forms: list[Form], header: Header, origin: Origin
) -> dict[str, Array]:
    """The columns by name. The file holds their values times `fact`, except whole numbers."""
    factor = header.number("fact") if "fact" in header else 1.0
    if not factor or factor < 1e-30:
        raise header.error("fact", message("dmna_factor"))
    columns = {
        form.name.lower(): column if form.kind == "d" else column / factor
        for form, column in zip(forms, table.T, strict=True)
    }
    if "ra" not in columns:
        return columns
    marked = (table[:, 0] == _NO_DIRECTION) | np.isclose(columns["ra"], _NO_DIRECTION)
    marked &= (columns["ra"] > 360) & (columns["lm"] != 0)
    if marked.any():
        warn("dmna_no_direction", place=origin.locate(int(marked.argmax())), hours=marked.sum())
        columns["ra"] = np.where(marked, np.nan, columns["ra"])
        # Such an hour's speed may be filled with nines too.
        fastest = VARIABLES["anemometer_speed"].limits[1]
        columns["ua"] = np.where(marked & (columns["ua"] > fastest), np.nan, columns["ua"])
    return columns


def _split(lines: list[str], origin: Origin) -> tuple[Header, list[str], Origin]:
    stars = [row for row, line in enumerate(lines) if line.lstrip().startswith("*")]
    if len(stars) < 2:
        place = origin.locate(len(lines) - 1) if lines else origin.name
        raise message("dmna_without_stars").at(place).as_error()
    start, end = stars[0] + 1, stars[1]
    header = Header(lines[: start - 1], origin)
    rows = [line.partition("'")[0].replace(";", " ").replace("=", " ") for line in lines[start:end]]
    has_values = np.array([bool(row.strip()) for row in rows], dtype=bool)
    rows, origin = select_lines(rows, origin.take(slice(start, end)), has_values)
    first, last = header.number("lowb"), header.number("hghb")
    if last is not None:
        announced = last - (1 if first is None else first) + 1
        if announced != len(rows):
            raise header.error(
                "hghb", message("dmna_row_count", announced=announced, count=len(rows))
            )
    return header, rows, origin


def _times(lines: list[str], origin: Origin, header: Header) -> tuple[Times, Mask]:
    matches = [_STAMP.match(line) for line in lines]
    origin.reject(
        np.array([match is None for match in matches]),
        lambda row: message("dmna_stamp", cell=quote_input(lines[row].split()[0])),
    )
    parts = as_floats([match.groups("nan") if match else ["nan"] * 6 for match in matches])
    times, dated = parse_times(parts[:, :4], origin, last_hour=24)
    offset = np.where(np.isnan(parts[:, 4]), _zone_minutes(header), _minutes(*parts[:, 4:].T))
    return times - offset.astype(np.int64) * np.timedelta64(1, "m"), dated


def _zone_minutes(header: Header) -> Array:
    if not header.words("tmzn"):
        return as_floats(CET / np.timedelta64(1, "m"))
    match = _ZONE.fullmatch("".join(header.words("tmzn")))
    if match is None:
        raise header.error("tmzn", message("dmna_zone"))
    return _minutes(*as_floats(match.groups("0")))


def _minutes(hours: Array, minutes: Array) -> Array:
    return as_floats(60 * hours + np.copysign(np.nan_to_num(minutes), hours))


def _site(header: Header) -> Values:
    one_height = len(header.words("ha")) == 1
    entries = {
        "roughness_length": ("z0", 1),
        "displacement_height": ("d0", 1),
        "anemometer_height" if one_height else "effective_heights": ("ha", 1 if one_height else 9),
    }
    values: Values = {}
    for name, (key, size) in entries.items():
        if (numbers := header.numbers(key, size)) is not None:
            try:
                for number in numbers:
                    within_limits(name, number, "in m")
            except MetprepError as error:
                raise header.error(
                    key, message("dmna_header_value", problem=message_of(error))
                ) from None
            values[name] = numbers if size == 1 else numbers[np.newaxis]
    return values


def write(hours: Series, path: Path, options: WriteOptions) -> None:
    """Write hourly parameters, or a series that was read from a DMNA file."""
    require_treated(hours, "a DMNA file")
    hours = on_austal_year(hours)
    path.write_bytes(file_content(hours, columns_of(hours, options.with_mixing_height)))


def columns_of(hours: Series, with_mixing_height: bool) -> dict[str, Column]:
    """The columns that follow the time: the weather, and any that came with a DMNA input."""
    if names := [name for name in _OF_THE_HEADER if varies_by_hour(hours[name])]:
        warn("dmna_one_site", names=names)
    own, standard = _forms(str(hours.attrs.get("dmna_form", ""))), _forms(_STANDARD_FORMS)
    values = _column_values(hours, [key for key in own if key not in standard])
    forms = standard | own
    if "ra" not in own:
        values["ra"] = wrap_direction(round_half_up(values["ra"]))
    if "ri" in values and (decimals := decimals_for_rain(values["ri"], 1)) > 1:
        forms["ri"] = Form("ri", f"{decimals + 4}.{decimals}", "f")
    return {
        name: Column(forms[name], values[name], keeps_digits=name not in standard)
        for name in column_names(hours, with_mixing_height)[1:]
    }


def file_content(hours: Series, columns: Mapping[str, Column], buffer: int = 0) -> bytes:
    """The file with the times and the site of these hours. `buffer` is the least `buff` to give."""
    days, clock = np.divmod((hours.times + CET).astype("M8[h]").astype(np.int64), 24)
    template = " ".join(["  %s.%02d:00:00", *map(_template, columns.values())])
    cells = (column.values for column in columns.values())
    rows = format_block(template, days.astype("M8[D]"), clock, *cells)
    time = _forms(f"{_STANDARD_FORMS} {hours.attrs.get('dmna_form', '')}")["te"]
    header = _header(hours, [time, *(column.form for column in columns.values())])
    # No row of a few columns is that long, and looking at each takes time.
    lines = [header[0], *rows.splitlines()] if len(columns) > 20 else header[:1]
    if (needed := max(map(len, lines)) + 100) > _USUAL_BUFFER:
        buffer = max(buffer, math.ceil(needed / 1000) * 1000)
    return encode_lines([*([f"buff  {buffer}"] if buffer else []), *header, "*", rows, "", "***"])


def on_austal_year(hours: Series) -> Series:
    """The series on the hours that its DMNA file will have, with a notice of each difference."""
    axis = austal_year_axis(hours.times)
    if exceeds_a_year(axis):
        year = calendar_fields(hours.times)[0][hours.times.size // 2]
        raise error_of(
            "more_than_a_year", first=format_stamp(axis[0]), last=format_stamp(axis[-1]), year=year
        )
    kept = int(np.sum((hours.times >= axis[0]) & (hours.times <= axis[-1])))
    if cut := hours.times.size - kept:
        warn(
            "dmna_cut_to_a_year",
            hours=cut,
            first=format_stamp(axis[0]),
            last=format_stamp(axis[-1]),
        )
    if added := axis.size - kept:
        warn("dmna_padded", hours=added)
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
    own = _forms(str(hours.attrs.get("dmna_form", "")))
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
        if (lacking := (columns["lm"] != 0) & any_in_row(unknown)).any():
            warn("emissions_missing", hours=lacking.sum())
        columns |= dict(zip(further, np.where(unknown, 0, hours["emissions"]).T, strict=True))
    return columns


def _template(column: Column) -> str:
    """The %-format of a column."""
    template = f"%{column.form.width}{column.form.kind}"
    if column.keeps_digits and any(float(template % x) != x for x in np.unique(column.values)):
        return "%r"
    return template


def _header(hours: Series, forms: list[Form]) -> list[str]:
    z0, d0 = (
        prevailing_value(hours, "roughness_length"),
        prevailing_value(hours, "displacement_height"),
    )
    heights, used = (
        Station.of(hours).effective_heights,
        prevailing_value(hours, "anemometer_height"),
    )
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
