"""Reading AKTerm, the DWD's hourly series of wind and stability class, in its three layouts."""

import re
from collections.abc import Sequence

import numpy as np
import xarray as xr

from metprep.arrays import Array, floats
from metprep.errors import warn
from metprep.flags import Flag
from metprep.formats.akterm.codes import Field, decode, reject_impossible
from metprep.formats.akterm.layouts import FIXED_RECORD, parse_records
from metprep.formats.numbers import (
    parse_times,
    select,
)
from metprep.formats.options import ReadOptions
from metprep.formats.source import Source
from metprep.formats.text import one_line, quoted
from metprep.series.build import make_series
from metprep.series.origin import Origin
from metprep.series.raw_wind import warn_of_half_calms

_HEIGHT = re.compile(r"0*[1-9]\d{0,3}", re.ASCII)
PRECIPITATION_WORD = re.compile("niederschlag|precipitation", re.IGNORECASE)


def recognises(source: Source) -> bool:
    """Whether the first lines hold an AKTerm record or its header of heights."""
    lines = source.first_lines[:200]
    records = [line for line in lines if line.lstrip()[0] not in "*+"]
    if any(line.upper().split()[0] == "AK" for line in records):
        return True
    if not records:
        return any(line.lstrip().startswith("+") for line in lines)
    return FIXED_RECORD.fullmatch(records[0].rstrip()) is not None


def read(source: Source, options: ReadOptions) -> xr.Dataset:
    """The series of an AKTerm of any length."""
    every_line, everywhere = source.lines(options)
    marks = np.array([line.lstrip()[0] for line in every_line], dtype="U1")
    lines, origin = select(every_line, everywhere, (marks != "*") & (marks != "+"))
    leading = every_line[: every_line.index(lines[0])] if lines else []
    comments = [one_line(line.lstrip()[1:], 1000) for line in leading if line.lstrip()[0] == "*"]

    stations, table, origin = parse_records(lines, origin)
    times, dated = parse_times(table[:, :4], origin)
    station = _the_one_station(stations, origin)
    times, record, origin = times[dated], table[dated, 4:], origin.take(dated)
    origin.refuse(record[:, Field.MINUTE] != 0, "the minute is not 0", "AKTerm holds full hours")

    rejected = reject_impossible(record, origin)
    values = decode(record)
    values["akterm_record"] = record
    values["quality_flag"] |= rejected * Flag.VALUE_REJECTED
    warn_of_half_calms(values["anemometer_speed"], values["anemometer_from_direction"], origin)
    if np.isnan(values["mixing_height"]).all():
        del values["mixing_height"]
    if np.isnan(record[:, Field.QPP]).all():
        del values["precipitation"]
    elif not PRECIPITATION_WORD.search(" ".join(comments)):
        warn(f"{source.name} has precipitation, which AUSTAL would ignore: no comment names it")
    if (marks == "+").any():
        values["effective_heights"] = _heights(
            *select(every_line, everywhere, marks == "+"), origin
        )
    return make_series(times, values, origin, station_id=station, comments="\n".join(comments))


def _the_one_station(stations: Sequence[str], origin: Origin) -> str:
    names = {name: name.lstrip("0") or "0" for name in set(stations)}
    first = names[stations[0]]
    if len(set(names.values())) > 1:
        origin.refuse(
            np.array([names[name] != first for name in stations]),
            lambda row: f"station {quoted(stations[row])} follows station {quoted(stations[0])}",
            "a series is of one station; split the file",
        )
    return one_line(first)


def _heights(headers: list[str], where: Origin, records: Origin) -> Array:
    """For each record, the nine heights [m] of the last `+` line before it."""
    cells = [re.split(r"[:)]", line.lstrip()[1:])[-1].split() for line in headers]
    cells = [row[-9:] if row and not row[0][0].isdigit() and len(row) > 9 else row for row in cells]
    where.refuse(
        np.array([len(row) != 9 or not all(_HEIGHT.fullmatch(c) for c in row) for row in cells]),
        lambda row: f"{quoted(headers[row])} does not end in nine heights above 0",
        "give one whole number, in 0.1 m, for each roughness class, or remove the line",
    )
    return floats(cells)[np.maximum(np.searchsorted(where.lines, records.lines) - 1, 0)] / 10
