"""One report of NOAA's Integrated Surface Database, from its fixed columns or its CSV row."""

import re
from collections.abc import Callable
from functools import lru_cache
from math import isnan
from typing import NamedTuple

import numpy as np

from metprep.core.arrays import as_floats
from metprep.formats.files.numbers import decimal_in

DOUBTED = "2367"  # the quality codes for suspect and erroneous
# Codes 9 and 10 are an obscured sky; 11 to 19 are thin, plain and dark SCT, BKN and OVC.
EIGHTHS = as_floats([*range(9), np.nan, np.nan, 4, 4, 4, 7, 7, 7, 8, 8, 8])
CSV_KEYS = {"STATION", "DATE", "WND"}

_WIND = r"\d{3}..\d{4}."  # direction, its quality, type, speed, its quality
_RECORD = re.compile(
    r"\d{4}(?P<station>\w{6}\d{5})(?P<stamp>\d{12}).(?P<latitude>[-+]\d{5})"
    r"(?P<longitude>[-+]\d{6})(?P<kind>.{5})(?P<elevation>[-+]\d{4}).{9}"
    rf"(?P<wind>{_WIND}).{{35}}(?P<groups>.{{0,3000}})",
    re.ASCII,
)
_CSV_WIND = re.compile(_WIND, re.ASCII)
_REMARKS = re.compile("REM|EQD|QNN")
_SKY_COLUMN = re.compile("G[ADF][1-6]")
_TOTAL = re.compile(r"GF1(\d\d)\d\d(.)", re.ASCII)
_LAYER = re.compile(r"GA[1-6](\d\d)(.)([-+]\d{5})(.)(\d\d)(.?)", re.ASCII)
_SUMMATION = re.compile(r"GD[1-6](\d)(\d\d)(.)([-+]\d{5})(.)", re.ASCII)
# CLR, FEW, SCT, BKN, OVC and two kinds of obscured sky, as the coverage codes of the other groups.
_SUMMATION_CODES = {"0": "00", "1": "02", "2": "04", "3": "07", "4": "08", "5": "09", "6": "10"}
_NO_CODE, _NO_BASE = "99", "+99999"


class Report(NamedTuple):
    """What both layouts give. The position is in degrees and m, and NaN if it is missing."""

    station: str
    stamp: str
    kind: str  # FM-12 is a SYNOP, FM-15 a METAR, SOD a summary of the day
    position: tuple[float, float, float]
    wind: str  # as in the fixed columns
    sky: "ReportedSky"


class ReportedSky(NamedTuple):
    """The cover in eighths, and the genus and base [m] of the lowest layer."""

    cover: float
    genus: float
    base: float
    is_total: bool  # whether the cover was reported as such, and not only by layers


def from_fixed_columns(line: str) -> Report | None:
    """The report in a line; None if it is malformed."""
    record = _RECORD.match(line.lstrip())
    if record is None:
        return None

    def value(name: str, scale: int) -> float:
        return int(record[name]) / scale if record[name].strip("+9") else np.nan

    position = value("latitude", 1000), value("longitude", 1000), value("elevation", 1)
    sky = _sky(_REMARKS.split(record["groups"], maxsplit=1)[0])
    return Report(record["station"], record["stamp"], record["kind"], position, record["wind"], sky)


def csv_parser(names: list[str]) -> Callable[[str], Report | None]:
    """A function that gives the report in a row below these headings, split by semicolons."""
    sky_columns = sorted(set(filter(_SKY_COLUMN.fullmatch, names)))

    def parse(line: str) -> Report | None:
        if line.count(";") != len(names) - 1:
            return None
        cells = dict(zip(names, line.split(";"), strict=True))
        wind = cells["WND"].strip().replace(",", "")
        if not _CSV_WIND.fullmatch(wind):
            return None
        latitude, longitude, elevation = (
            decimal_in(cells.get(name, "")) for name in ("LATITUDE", "LONGITUDE", "ELEVATION")
        )
        # The marks for a missing position lie beyond these limits.
        position = (
            latitude if abs(latitude) <= 90 else np.nan,
            longitude if abs(longitude) <= 180 else np.nan,
            elevation if -999 < elevation < 9999 else np.nan,
        )
        groups = " ".join(name + cells[name].strip().replace(",", "")[:30] for name in sky_columns)
        # A program that takes the station for a number drops its leading zeros, and may add ".0".
        station = cells["STATION"].strip().removesuffix(".0").zfill(11)
        kind = cells.get("REPORT_TYPE", "").strip()
        return Report(station, cells["DATE"], kind, position, wind, _sky(groups))

    return parse


@lru_cache(maxsize=1024)
def _sky(groups: str) -> ReportedSky:
    """The sky in a report's additional groups: GF1 (total), GA (layers) and GD (summations)."""
    totals, layers, sums = (pattern.findall(groups) for pattern in (_TOTAL, _LAYER, _SUMMATION))
    total = [(code, quality) for code, quality in totals if quality not in DOUBTED]
    summed = [
        (_SUMMATION_CODES.get(coarse, _NO_CODE) if code == _NO_CODE else code, quality)
        for coarse, code, quality, *_ in sums
    ]
    # METAR has no total cover; its layers are cumulative, so the largest is the total.
    covers = [_largest_cover(codes) for codes in (total, summed, [layer[:2] for layer in layers])]
    cover = next((cover for cover in covers if cover is not None), np.nan)

    base, genus = _NO_BASE, _NO_CODE
    if layers:
        _, _, base, base_quality, genus, genus_quality = layers[0]
        base = _NO_BASE if base_quality in DOUBTED else base
        genus = _NO_CODE if genus_quality and genus_quality in DOUBTED else genus
    elif sums:
        *_, base, base_quality = sums[0]
        base = _NO_BASE if base_quality in DOUBTED else base
    return ReportedSky(
        cover,
        int(genus) if int(genus) <= 9 else np.nan,
        np.nan if base == _NO_BASE else max(int(base), 0),
        is_total=covers[0] is not None,
    )


def _largest_cover(codes: list[tuple[str, str]]) -> float | None:
    """The eighths of pairs of code and quality; NaN if one is obscured or doubted, None if none."""
    covers = [
        np.nan if quality in DOUBTED else float(EIGHTHS[int(code)])
        for code, quality in codes
        if int(code) < EIGHTHS.size
    ]
    if not covers:
        return None
    return np.nan if any(map(isnan, covers)) else max(covers)
