"""Which station measures what and when, from the DWD's listings and station lists."""

import re
import time
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

from metprep.core.errors import one_line, quote_input
from metprep.core.messages import error_of
from metprep.core.notices import warn
from metprep.formats.files.text import decode_text
from metprep.opendata.server import Entry, Server


class Product(NamedTuple):
    """A folder below `hourly/`, and the letters that the names of its files carry."""

    folder: str
    code: str


PRODUCTS = {
    "wind": Product("wind", "FF"),
    "cloud": Product("cloudiness", "N"),
    "cloud_type": Product("cloud_type", "CS"),
    "rain": Product("precipitation", "RR"),
    "gusts": Product("extreme_wind", "FX"),
}
_FIRST_YEAR = 1700
_RECENT = timedelta(days=500)  # about what a recent file holds
_NUMBER = r"(-?\d+(?:[.,]\d+)?)"
# A station's number, first and last day, height, latitude, longitude, and then name and state.
_ROW = re.compile(
    rf"\s*(\d{{1,5}})\s+(\d{{8}})\s+(\d{{8}})\s+{_NUMBER}\s+{_NUMBER}\s+{_NUMBER}\s(.*)"
)


class DayRange(NamedTuple):
    """The days from `first` to `last`, both included."""

    first: date
    last: date

    @classmethod
    def of_years(cls, first: int, last: int) -> "DayRange":
        """Whole calendar years."""
        return cls(date(first, 1, 1), date(last, 12, 31))

    @classmethod
    def around(cls, spans: Iterable["DayRange"]) -> "DayRange":
        """The shortest span that holds them all."""
        firsts, lasts = zip(*spans, strict=True)
        return cls(min(firsts), max(lasts))

    def within(self, other: "DayRange") -> "DayRange":
        """The days that it has in common with a span that it overlaps."""
        return DayRange(max(self.first, other.first), min(self.last, other.last))

    def share_of(self, other: "DayRange") -> float:
        """The share of the other's days that lie in this span."""
        first, last = self.within(other)
        return max((last - first).days + 1, 0) / ((other.last - other.first).days + 1)


class DwdStation(NamedTuple):
    """A station where it stood last."""

    id: str
    name: str
    state: str
    latitude: float
    longitude: float
    elevation: float  # m


class HistoricalFile(NamedTuple):
    """A file of checked data, and the days that its name gives."""

    entry: Entry
    span: DayRange


class Holding(NamedTuple):
    """One station's files of one product. The span may hide gaps."""

    span: DayRange
    historical: list[HistoricalFile]  # the latest first
    recent: Entry | None

    def files(self, wanted: DayRange | None) -> list[Entry]:
        """The files that a period needs. The historical ones are checked data, so come first."""
        files = [entry for entry, span in self.historical if not wanted or span.share_of(wanted)]
        complete = wanted and any(span.last >= wanted.last for _, span in self.historical)
        return files + ([self.recent] if self.recent and not complete else [])


@dataclass
class Catalogue:
    """What a server offers."""

    places: dict[str, DwdStation]
    holdings: dict[str, dict[str, Holding]]  # by product and station

    @classmethod
    def of(cls, server: Server) -> "Catalogue":
        """Ask the server. A station counts only if it has a file, which many listed ones lack."""
        catalogue = cls({}, {})
        for name, product in PRODUCTS.items():
            catalogue._add(name, product, server)
            if not catalogue.offering("wind"):
                raise error_of("server_lists_no_station", server=server.address)
        return catalogue

    def offering(self, product: str) -> list[DwdStation]:
        """The stations that have files of a product, and a known position."""
        return [self.places[key] for key in self.holdings[product] if key in self.places]

    def share(self, place: DwdStation, product: str, wanted: DayRange) -> float:
        """The share of a period for which a station has a product."""
        holding = self.holdings[product].get(place.id)
        return holding.span.share_of(wanted) if holding else 0.0

    def wind_span(self, place: DwdStation) -> DayRange:
        """The days for which a station has wind."""
        return self.holdings["wind"][place.id].span

    @cached_property
    def latest(self) -> date:
        """The last day of any wind. It serves as today, so that no choice depends on the clock."""
        return max(self.wind_span(place).last for place in self.offering("wind"))

    def _add(self, name: str, product: Product, server: Server) -> None:
        """Add the stations and the holdings of one product. The wind must come first."""
        pattern = re.compile(
            rf"stundenwerte_{product.code}_(\d{{5}})_(?:akt|(\d{{8}})_(\d{{8}})_hist)\.zip"
        )
        listed: dict[str, list[DayRange]] = defaultdict(list)
        historical: dict[str, list[HistoricalFile]] = defaultdict(list)
        recent: dict[str, Entry] = {}
        for age in ("recent", "historical"):
            for entry in server.listing(f"hourly/{product.folder}/{age}"):
                if entry.name.endswith("_Beschreibung_Stationen.txt"):
                    for place, span in station_list(entry.name, server.file(entry).read_bytes()):
                        self.places.setdefault(place.id, place)
                        listed[place.id].append(span)
                match = pattern.fullmatch(entry.name)
                if match is None:
                    continue
                key, first, last = match.groups()
                if first is None:
                    recent[key] = entry
                    continue
                named = _day_range(first, last)
                if named:
                    historical[key].append(HistoricalFile(entry, named))

        if name == "wind":
            today = max((span.last for spans in listed.values() for span in spans), default=None)
        else:
            today = self.latest
        self.holdings[name] = {}
        for key in sorted({*historical, *recent}):
            spans = [span for _, span in historical[key]]
            if key in recent and (listed[key] or today):
                # The list has the station's whole life, of which a recent file holds only the end.
                life = DayRange.around(listed[key] or [DayRange(date.min, today or date.min)])
                spans.append(DayRange(life.last - _RECENT, life.last).within(life))
            if spans:
                files = sorted(historical[key], key=lambda file: file.span.last, reverse=True)
                self.holdings[name][key] = Holding(DayRange.around(spans), files, recent.get(key))


def station_list(name: str, data: bytes) -> list[tuple[DwdStation, DayRange]]:
    """The rows of a `Beschreibung_Stationen.txt`, whose columns have no fixed widths."""
    lines = [line for line in decode_text(data).split("\n") if line.lstrip()[:1].isdigit()]
    rows = [_station_in(line) for line in lines]
    bad = [line for line, row in zip(lines, rows, strict=True) if row is None]
    if bad and len(bad) == len(rows):
        raise error_of("station_list_unknown", file=name, line=quote_input(bad[0]))
    if bad:
        warn("station_rows_skipped", file=name, count=len(bad), line=quote_input(bad[0]))
    return list(filter(None, rows))


def _station_in(line: str) -> tuple[DwdStation, DayRange] | None:
    match = _ROW.fullmatch(line)
    if match is None:
        return None
    number, first, last, *position, names = match.groups()
    span = _day_range(first, last)
    elevation, latitude, longitude = (float(text.replace(",", ".")) for text in position)
    if span is None or abs(latitude) > 90 or abs(longitude) > 180:
        return None
    name, state, *_ = map(one_line, [*re.split(r"\s{2,}|\t", names.strip()), ""])
    return DwdStation(number.zfill(5), name, state, latitude, longitude, elevation), span


def station_id(text: str | int) -> str:
    """The DWD's five digits."""
    digits = str(text).strip()
    if not re.fullmatch(r"\d{1,5}", digits, re.ASCII):
        raise error_of("no_station_number", text=quote_input(digits))
    return digits.zfill(5)


def _day_range(first: str, last: str) -> DayRange | None:
    try:
        span = DayRange(date.fromisoformat(first), date.fromisoformat(last))
    except ValueError:
        return None
    # One day in the far future would become the catalogue's `latest`.
    is_possible = _FIRST_YEAR <= span.last.year <= time.gmtime().tm_year + 1
    return span if span.first <= span.last and is_possible else None
