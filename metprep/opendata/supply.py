"""The files for a run, judged by the values that arrive. A file's name tells only a period."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from metprep.core.arrays import Mask
from metprep.core.errors import MetprepError
from metprep.core.messages import error_of
from metprep.core.notices import note, unspoken_notices, warn
from metprep.core.rules import REQUIRED_AVAILABILITY
from metprep.formats.files.source import open_file
from metprep.formats.options import ReadOptions
from metprep.formats.stations import dwd
from metprep.opendata import choice
from metprep.opendata.catalogue import Catalogue, DayRange, DwdStation
from metprep.opendata.choice import ProductFiles
from metprep.opendata.server import Server
from metprep.site.geography import Position

Supplement = Literal["cloud", "rain"]

_MOST_TRIED = 5  # stations, for each quantity
_HOURS_IN_A_YEAR = 8760


class _Quantity(NamedTuple):
    variable: str  # whose hours are counted
    products: tuple[str, ...]  # that may hold it; only the dates of the first promise it


_QUANTITIES = {
    "wind": _Quantity("anemometer_speed", ("wind",)),
    "cloud": _Quantity("cloud_cover", ("cloud", "cloud_type")),
    "rain": _Quantity("precipitation", ("rain",)),
}


class RunFiles(NamedTuple):
    """All that a run can use, in the order in which it counts: the station's own files first."""

    sources: list[ProductFiles]
    has_own_cloud: bool  # for most of the time


class Supply:
    """What the stations of a server really deliver."""

    def __init__(self, server: Server, catalogue: Catalogue) -> None:
        self._server, self._catalogue = server, catalogue

    def paths(self, sources: Iterable[ProductFiles]) -> list[Path]:
        """The sources' files, each fetched into the cache."""
        return [self._server.file(entry) for source in sources for entry in source.files]

    def nearest_station(self, position: Position, year: int | None) -> DwdStation:
        """The first suitable station whose wind fills the year, or else one of its last ten."""
        hours: dict[DwdStation, float] = {}
        for place in choice.stations_to_try(self._catalogue, position, year)[:_MOST_TRIED]:
            days = choice.period_of_a_run(self._catalogue, place, year)
            known = self._known("wind", choice.own_files(self._catalogue, place, year), days)
            hours[place] = known.sum()
            if hours[place] >= REQUIRED_AVAILABILITY * min(known.size, _HOURS_IN_A_YEAR):
                chosen = place
                break
        else:
            chosen = max(hours, key=lambda place: hours[place])
        for place in hours:
            if hours[place] < hours[chosen]:
                _note_too_few(place, "wind", hours[place])
        choice.note_nearer_stations(self._catalogue, position, year, chosen, tried=hours)
        return chosen

    def files_for_a_run(
        self, station: DwdStation, year: int | None, with_rain: bool = True
    ) -> RunFiles:
        """A station's files, and a neighbour's for the cloud or the rain that it lacks."""
        own = choice.own_files(self._catalogue, station, year)
        own = [source for source in own if with_rain or source.product != "rain"]
        self.paths(own)  # without them there is no use in asking the neighbours
        days = choice.period_of_a_run(self._catalogue, station, year)
        only = days if year else None
        position = choice.station_position(station)
        sources = list(own)
        shares = {}  # of the hours that the station's own files have
        for quantity in ("cloud", "rain") if with_rain else ("cloud",):
            known = self._known(quantity, own, days)
            found = self._of_a_neighbour(quantity, position, days, known, only=only, but=station)
            sources += found
            shares[quantity] = known.mean()
            if found:
                facts = _described(found[0]) | {
                    "higher": found[0].place.elevation - station.elevation,
                    "wind_station": station.id,
                }
                if quantity == "cloud":
                    warn("cloud_of_neighbour", **facts)
                else:
                    warn("rain_of_neighbour", **facts)
            elif not known.any():
                warn("not_on_offer", names=[_QUANTITIES[quantity].variable])
        return RunFiles(sources, bool(shares["cloud"] > 0.5))

    def supplement(
        self, quantity: Supplement, position: Position, days: DayRange
    ) -> list[ProductFiles]:
        """The nearest cloud or rain for a series that is not the DWD's."""
        names = [_QUANTITIES[quantity].variable]
        no_hours = self._known(quantity, [], days)
        found = self._of_a_neighbour(quantity, position, days, no_hours, only=days)
        if not found:
            first, last = map(str, days)
            raise error_of("no_supplement", names=names, first=first, last=last)
        warn("supplement_of_neighbour", names=names, **_described(found[0]))
        return found

    def _of_a_neighbour(
        self,
        quantity: str,
        position: Position,
        days: DayRange,
        known: Mask,
        *,
        only: DayRange | None,
        but: DwdStation | None = None,
    ) -> list[ProductFiles]:
        """The files of the first station that completes the `known` hours, or else of the best.

        There are none if those hours are enough already, or if no station adds any. `only` limits
        the files to those of a period, and the station `but` is not tried.
        """
        places, enough = choice.neighbours(self._catalogue, quantity, position, days)
        best: list[ProductFiles] = []
        most = known.mean()
        tried = {}
        for place in [place for place in places if place != but][:_MOST_TRIED]:
            if most >= enough:
                break
            sources = [
                source
                for product in _QUANTITIES[quantity].products
                for source in choice.product_files(
                    self._catalogue, product, place, position, days, only
                )
            ]
            offered = self._known(quantity, sources, days)
            tried[place] = offered.sum()
            share = (known | offered).mean()
            if share > most:
                best, most = sources, share
        for place, hours in tried.items():
            if not best or place != best[0].place:
                _note_too_few(place, quantity, hours)
        return best

    def _known(self, quantity: str, sources: Iterable[ProductFiles], days: DayRange) -> Mask:
        """For each hour of the days, whether the files have a value. An unreadable one has none."""
        variable, products = _QUANTITIES[quantity]
        hours = np.arange(np.datetime64(days.first, "h"), np.datetime64(days.last, "h") + 24)
        known = np.zeros(hours.size, bool)
        for path in self.paths(source for source in sources if source.product in products):
            with suppress(MetprepError), unspoken_notices():
                members, _ = open_file(path)
                for member in members:
                    if "/produkt" in member.name.lower():
                        series = dwd.read(member, ReadOptions(skip_invalid=True))
                        with_a_value = series.times[series.known(variable)]
                        known |= np.isin(hours, with_a_value.astype("M8[h]"))
        return known


def _note_too_few(place: DwdStation, quantity: str, hours: float) -> None:
    names = [_QUANTITIES[quantity].variable]
    note("too_few_values", station=place.id, name=place.name, names=names, count=int(hours))


def _described(source: ProductFiles) -> dict[str, object]:
    return {"station": source.place.id, "name": source.place.name, "distance": source.distance}
