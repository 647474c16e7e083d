"""Reading AUSTAL's time series, `zeitreihe.dmna`. Its hours are treated, so not spread again."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from metprep.core.arrays import Array, Mask, Times, as_floats
from metprep.core.errors import MetprepError, quote_input
from metprep.core.messages import message, message_of
from metprep.core.notices import warn
from metprep.core.rules import ROUGHNESS_CLASSES
from metprep.core.variables import VARIABLES, within_limits
from metprep.formats.austal.dmna_header import RAIN_COLUMNS, Form, Header, star_rows
from metprep.formats.files.numbers import (
    count_fields,
    keep_complete,
    parse_numbers,
    parse_times,
    select_lines,
    within_bounds_as_written,
)
from metprep.formats.files.source import MOST_CELLS, MOST_HOURS, Source, files_named, limit_error
from metprep.formats.options import ReadOptions
from metprep.series.axis import CET
from metprep.series.model import Series, Values, make_series
from metprep.series.origin import Origin

SERIES_NAMES = ("zeitreihe.dmna", "series.dmna")  # for the German and for the English AUSTAL
_OFFSET = r"([-+]\d\d?):?(\d\d)?"
_STAMP = re.compile(rf"\s*(\d{{4}})-(\d\d)-(\d\d)[.T](\d\d):00:00(?:{_OFFSET})?\s", re.ASCII)
_ZONE = re.compile(rf"(?:GMT|UTC)(?:{_OFFSET})?", re.ASCII | re.IGNORECASE)
_FORM_OF_A_SERIES = re.compile(r'\s*form[\s=;]+"?te%', re.IGNORECASE)
_NO_DIRECTION = 999  # as OpenALAQS marks an hour without data
_MOST_VALUES = MOST_CELLS // 4  # a year of 2800 columns


class DmnaColumn(NamedTuple):
    """The numbers of a column as the file has them, with AUSTAL's marks for what is missing."""

    form: Form
    values: Array
    keeps_digits: bool = True  # whether to depart from `form` rather than round a number


class DmnaTable(NamedTuple):
    """A time series as it stands in its file. The columns are by their names in lower case."""

    header: Header
    times: Times
    columns: dict[str, DmnaColumn]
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
    return any(map(_FORM_OF_A_SERIES.match, source.first_lines[:100]))


def holds_only_rain(source: Source) -> bool:
    """Whether the file is a DMNA file with the columns `te` and `ri` alone."""
    forms = [line for line in source.first_lines[:100] if re.match(r"\s*form\b", line, re.I)]
    return tuple(form.name for form in Form.all_in(" ".join(forms).lower())) == RAIN_COLUMNS


def read_table(source: Source, options: ReadOptions | None = None) -> DmnaTable:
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
    columns = {form.name.lower(): DmnaColumn(form, values[form.name.lower()]) for form in forms[1:]}
    return DmnaTable(header, times[keep], columns, lines, origin)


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
        height = columns.pop("hm")
        values["mixing_height"] = np.where(height > 0, height, np.nan)
    if "ri" in columns:
        rain = columns.pop("ri")
        values["precipitation"] = np.where(rain >= 0, rain, np.nan)
    if columns:  # all that are left are the user's own
        values["emissions"] = np.column_stack(list(columns.values()))
    form = " ".join(map(str, header.forms()))
    # A calm that has no direction yet still needs the treatment, or it would blow from north.
    is_raw_calm = valid & (speed == 0) & (direction == 0)
    values |= _site(header) | {"treated": as_floats(~is_raw_calm)}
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
    """The header, and the rows with blanks between their values and without comments."""
    stars = star_rows(lines)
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
    """The rows' stamps in UTC, and the rows that have one."""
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
    """The minutes east of UTC of stamps that name no zone: by `tmzn`, or else those of CET."""
    if not header.words("tmzn"):
        return as_floats(CET / np.timedelta64(1, "m"))
    match = _ZONE.fullmatch("".join(header.words("tmzn")))
    if match is None:
        raise header.error("tmzn", message("dmna_zone"))
    return _minutes(*as_floats(match.groups("0")))


def _minutes(hours: Array, minutes: Array) -> Array:
    """An offset such as -03:30 in minutes. The sign of the hours holds for both parts."""
    return as_floats(60 * hours + np.copysign(np.nan_to_num(minutes), hours))


def _site(header: Header) -> Values:
    """z0, d0 and the anemometer's height or its nine heights [m], as far as the header has them."""
    entries = {"roughness_length": ("z0", 1), "displacement_height": ("d0", 1)}
    if len(header.words("ha")) == 1:
        entries["anemometer_height"] = "ha", 1
    else:
        entries["effective_heights"] = "ha", len(ROUGHNESS_CLASSES)
    values: Values = {}
    for name, (key, size) in entries.items():
        numbers = header.numbers(key, size)
        if numbers is None:
            continue
        try:
            for number in numbers:
                within_limits(name, number, "in m")
        except MetprepError as error:
            problem = message("dmna_header_value", problem=message_of(error))
            raise header.error(key, problem) from None
        values[name] = numbers if size == 1 else numbers[np.newaxis]
    return values
