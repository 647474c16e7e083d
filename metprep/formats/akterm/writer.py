"""Writing AKTerm as AUSTAL wants it."""

import re
from pathlib import Path

import numpy as np
import xarray as xr

from metprep.errors import count, warn
from metprep.formats.akterm.codes import Field, encode
from metprep.formats.akterm.reader import PRECIPITATION_WORD
from metprep.formats.numbers import (
    format_rows,
)
from metprep.formats.options import WriteOptions
from metprep.formats.text import one_line, write_lines
from metprep.series.axis import austal_axis, decompose, exceeds_a_year
from metprep.series.build import spread_over, take_apart
from metprep.series.conditioning import as_reported
from metprep.series.provenance import describe_inputs
from metprep.series.station import Station
from metprep.stability.roughness import REFERENCE_HEIGHT


def write(series: xr.Dataset, path: Path, options: WriteOptions) -> None:
    """Write the records as they were reported, from hour 0 on and with no hour left out."""
    times, values = take_apart(series)
    if series.attrs.get("conditioned"):
        warn("these hours are already spread, and AUSTAL spreads an AKTerm again; prefer .dmna")
        values |= as_reported(values)
    axis = austal_axis(times)
    if exceeds_a_year(axis):
        warn("the series is longer than the one year that AUSTAL takes; choose one with --year")
    wet = "precipitation" in values
    record = encode(spread_over(axis, times, values)).astype(np.int64)
    if wet and (
        rounded := int(np.sum((values["precipitation"] > 1) & (values["precipitation"] % 1 > 0)))
    ):
        warn(f"AKTerm holds rain above 1 mm in whole mm only: {count(rounded, 'hour')} rounded")
    station = Station.of(series)
    number = int(station.id) if re.fullmatch(r"\d{1,5}", station.id, re.ASCII) else 99999
    template = f"AK {number:05d} %4d %02d %02d %02d %02d %d %d %3d %3d %d %d %d %4d %d"
    fields = [*decompose(axis), *record.T[: len(Field) if wet else Field.PP]]
    rows = format_rows(template + " %3d %d" * wet, *(field.tolist() for field in fields))
    write_lines(path, [*_header(series, station, wet), *rows])


def _header(series: xr.Dataset, station: Station, wet: bool) -> list[str]:
    if "comments" in series.attrs:
        comments = str(series.attrs["comments"]).splitlines()
    else:
        comments = [
            f"AKTerm of station {station.label or 'unknown'}, times in UTC",
            f"Made by metprep from {describe_inputs(series)}",
        ]
    heights = station.effective_heights
    if heights is None:
        warn(
            "no anemometer heights are written, as the sensor's is not known: give --sensor-height"
        )
    elif station.listed_heights is None and station.z0 is None:
        warn("all nine anemometer heights are the sensor's own; --station-z0 gives effective ones")
        comments.append(f"Sensor at {station.sensor_height:g} m, roughness at the station unknown")
    elif station.listed_heights is None:
        comments.append(
            f"Effective heights for hs = {station.sensor_height:g} m, z0s = {station.z0:g} m, "
            f"H = {REFERENCE_HEIGHT:g} m"
        )
    # This word in a comment is what makes AUSTAL read two more columns, so it must tell the truth.
    if not wet:
        comments = [
            PRECIPITATION_WORD.sub(lambda word: word[0][:6] + ".", line) for line in comments
        ]
    elif not PRECIPITATION_WORD.search(" ".join(comments)):
        # In the first line and in German, where other readers look for it.
        comments[:1] = [", ".join([*comments[:1], "mit Niederschlag"])]
    lines = [f"* {one_line(line, 1000)}".rstrip() for line in comments]
    if heights is not None:
        tenths = "".join(f" {10 * height:4.0f}" for height in heights)
        lines.append(f"+ Anemometerhoehen (0.1 m):{tenths}")
    return lines
