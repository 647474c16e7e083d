"""The `Metadaten_*.txt` files of a DWD download: what held in which period."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from metprep.core.arrays import Array, Times
from metprep.core.errors import MetprepError, one_line, quote_input
from metprep.core.messages import Place, error_of, message
from metprep.core.notices import note
from metprep.formats.files.source import Source, limit_error, open_file
from metprep.formats.options import ReadOptions
from metprep.series.axis import times_from_fields

_KINDS = ("Geographie", "Geraete_Windgeschwindigkeit", "Parameter")
_MOST_PERIODS = 2000


class MetadataPeriod(NamedTuple):
    """One row of a metadata file. Its dates are as the product's, both included."""

    first: np.datetime64
    last: np.datetime64
    fields: dict[str, str]  # by column name in lower case
    place: Place

    def text(self, column: str) -> str:
        """The field whose column name begins with `column`; empty if there is none."""
        return next((value for name, value in self.fields.items() if name.startswith(column)), "")

    def number(self, column: str) -> float:
        """That field as a number; NaN if it is empty."""
        try:
            return float(self.text(column).replace(",", ".") or "nan")
        except ValueError:
            fault = message("dwd_metadata_number", cell=quote_input(self.text(column)))
            raise fault.at(self.place).as_error() from None


class Metadata:
    """The metadata of a product's station.

    They lie in its archive or, if that was unpacked, in its folder. Those of the 10-minute products
    are a download of their own, which is looked for in the same folder.
    """

    def __init__(self, product: Source, station: str) -> None:
        self._station = station
        self._files = [source for source in product.siblings if _kind_of(source)]
        path = product.path or product.archive
        if path and not self._files:
            for beside in metadata_beside(path):
                files = [source for source in open_file(beside)[0] if _kind_of(source)]
                self._files += files
                if files and beside.suffix == ".zip":
                    note("dwd_metadata_beside", file=product.name, metadata=one_line(beside.name))

    def periods(self, kind: str) -> list[MetadataPeriod]:
        """The station's rows in the files `Metadaten_{kind}*.txt`, in time order."""
        rows: list[MetadataPeriod] = []
        for source in self._files:
            if _kind_of(source) == kind:
                rows += self._rows_in(source)
                if len(rows) > _MOST_PERIODS:
                    raise limit_error(source.name, _MOST_PERIODS, "periods")
        return sorted(rows, key=lambda period: period.first)

    def _rows_in(self, source: Source) -> Iterator[MetadataPeriod]:
        lines, origin = source.lines(ReadOptions(), _MOST_PERIODS)
        names = [name.strip().lower() for name in lines[0].split(";", 50)] if lines else []
        for row, line in enumerate(lines[1:], start=1):
            cells = [cell.strip() for cell in line.split(";", 50)]
            if cells[0].lstrip("0") == self._station:  # this also passes over the legend below
                fields, place = dict(zip(names, cells, strict=False)), origin.locate(row)
                first = _date(fields.get("von_datum", ""), place)
                last = _date(fields.get("bis_datum") or "22001231", place)
                yield MetadataPeriod(first, last, fields, place)


def by_period(
    rows: list[MetadataPeriod], times: Times, value: Callable[[MetadataPeriod], float]
) -> Array:
    """For each of the rising stamps the value of its period; NaN if it lies in none.

    The last period reaches one week further, as the DWD's files often end a day before its data.
    """
    days = times.astype("M8[D]")
    result = np.full(times.size, np.nan)
    for period in rows:
        grace = np.timedelta64(7 if period is rows[-1] else 0, "D")
        start = days.searchsorted(period.first)
        stop = days.searchsorted(period.last + grace, "right")
        result[start:stop] = value(period)
    return result


def metadata_beside(product: Path) -> list[Path]:
    """The files in its folder that have a say in how a product is read."""
    patterns = [] if product.suffix.lower() == ".zip" else [f"Metadaten_{k}*.txt" for k in _KINDS]
    if re.search("10minuten|zehn_min", product.name):
        numbers = re.findall(r"(?<!\d)\d{5}(?!\d)", product.name)
        patterns += [f"Meta_Daten_zehn_min_ff_{number}.zip" for number in numbers]
    return sorted(path for pattern in patterns for path in product.parent.glob(pattern))


def error_for_metadata(source: Source) -> MetprepError | None:
    """The error for a list of stations, or for metadata that came without a product; else None."""
    heading = "".join(source.first_lines[:1]).lower()
    names = re.split(r"[;\s]+", heading.strip())
    if names[0] != "stations_id" or "von_datum" not in names:
        return None
    if "geobreite" in names and not source.siblings:
        return error_of("dwd_list_of_stations", file=source.name)
    if any("/Metadaten_" not in sibling.name for sibling in source.siblings):
        return None
    return error_of("dwd_only_metadata", file=source.name)


def _kind_of(source: Source) -> str | None:
    name = source.name.rpartition("/")[2]
    kinds = (kind for kind in _KINDS if name.startswith(f"Metadaten_{kind}"))
    return next(kinds, None) if name.endswith(".txt") else None


def _date(text: str, place: Place) -> np.datetime64:
    digits = int(text) if len(text) == 8 and text.isascii() and text.isdigit() else 0
    date: np.datetime64 = times_from_fields(
        [digits // 10000], [digits // 100 % 100], [digits % 100], [0]
    )[0]
    if np.isnat(date):
        raise message("dwd_metadata_date", cell=quote_input(text)).at(place).as_error()
    return date
