"""Reading a DMNA time series. It has been through AUSTAL's treatment and is not spread again."""

import re

import numpy as np
import xarray as xr

from metprep.arrays import Array, Mask, Times, floats
from metprep.errors import MetprepError
from metprep.formats.dmna.header import Header
from metprep.formats.numbers import count_fields, keep_complete, parse_numbers, parse_times
from metprep.formats.options import ReadOptions
from metprep.formats.source import Source
from metprep.formats.text import quoted
from metprep.series.axis import CET
from metprep.series.build import Values, make_series
from metprep.series.origin import Origin
from metprep.variables import within_limits

_OFFSET = r"([-+]\d\d?):?(\d\d)?"
_STAMP = re.compile(rf"\s*(\d{{4}})-(\d\d)-(\d\d)[.T](\d\d):00:00(?:{_OFFSET})?\s", re.ASCII)
_ZONE = re.compile(rf"(?:GMT|UTC)(?:{_OFFSET})?", re.ASCII | re.IGNORECASE)


def recognises(source: Source) -> bool:
    """Whether the header has a `form` that begins with the time."""
    return any(re.match(r'\s*form\s+"?te%', line, re.I) for line in source.first_lines[:100])


def read(source: Source, options: ReadOptions) -> xr.Dataset:
    """The series, with the site of its header and any further columns."""
    header, lines, origin = _split(*source.lines(options))
    forms = header.forms()
    fields = count_fields(lines)
    expected = f"the {len(forms)} of `form`"
    lines, origin = keep_complete(lines, origin, fields, fields == len(forms), expected)
    table = parse_numbers([line.replace(",", ".") for line in lines], origin, range(1, len(forms)))
    times, keep = _times(lines, origin, header)
    keep &= ~np.isnan(table[:, 0])
    columns = {form.name.lower(): c for form, c in zip(forms[1:], table[keep].T, strict=True)}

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
    form = " ".join(map(str, forms))
    values |= _site(header)
    return make_series(times[keep], values, origin.take(keep), conditioned=1, dmna_form=form)


def _split(lines: list[str], origin: Origin) -> tuple[Header, list[str], Origin]:
    stars = [row for row, line in enumerate(lines) if line.lstrip().startswith("*")]
    if len(stars) < 2:
        place = origin.place(len(lines) - 1) if lines else origin.name
        raise MetprepError(
            f"{place}: the file ends without the lines `*` and `***` around its rows",
            "it may be cut short; only DMNA files that hold their rows as text can be read",
        )
    start, end = stars[0] + 1, stars[1]
    header = Header(lines[: start - 1], origin)
    first, last = header.numbers("lowb"), header.numbers("hghb")
    if last is not None:
        announced = last[0] - (1 if first is None else first[0]) + 1
        if announced != end - start:
            problem = f"announces {announced:g} rows, but {end - start} follow"
            raise header.error("hghb", problem, "restore the rows, or correct `hghb`")
    return header, lines[start:end], origin.take(slice(start, end))


def _times(lines: list[str], origin: Origin, header: Header) -> tuple[Times, Mask]:
    matches = [_STAMP.match(line) for line in lines]
    origin.reject(
        np.array([match is None for match in matches]),
        lambda row: f"{quoted(lines[row].split()[0])} is no full hour like 2020-01-31.13:00:00",
        "mend the time",
    )
    parts = floats([match.groups("nan") if match else ["nan"] * 6 for match in matches])
    times, dated = parse_times(parts[:, :4], origin, last_hour=24)
    offset = np.where(np.isnan(parts[:, 4]), _zone_minutes(header), _minutes(*parts[:, 4:].T))
    return times - offset.astype(np.int64) * np.timedelta64(1, "m"), dated


def _zone_minutes(header: Header) -> Array:
    if not header.words("tmzn"):
        return floats(CET / np.timedelta64(1, "m"))
    match = _ZONE.fullmatch("".join(header.words("tmzn")))
    if match is None:
        raise header.error("tmzn", "is no time zone like GMT+01:00", "mend the header")
    return _minutes(*floats(match.groups("0")))


def _minutes(hours: Array, minutes: Array) -> Array:
    return floats(60 * hours + np.copysign(np.nan_to_num(minutes), hours))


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
                raise header.error(key, error.message, "mend the header") from None
            values[name] = numbers if size == 1 else numbers[np.newaxis]
    return values
