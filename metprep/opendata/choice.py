"""Choosing a station, and its neighbours for what it lacks. All limits here are our own."""

import re
from collections.abc import Collection
from statistics import median
from typing import NamedTuple

from metprep.core.messages import error_of
from metprep.core.notices import note, warn
from metprep.core.rules import REQUIRED_AVAILABILITY
from metprep.opendata.catalogue import Catalogue, DayRange, DwdStation, station_id
from metprep.opendata.server import Entry
from metprep.series.representative import YEARS_COMPARED
from metprep.site.geography import NEAR_STATION, Position

_FARTHEST = 300.0  # km; beyond it, the position is not in or near Germany
_OTHER_CLIMATE = 300.0  # m of height difference
_FEWEST_YEARS = 3  # for a representative year worth the name
_AT_SEA = re.compile(r"\b(UFS|Feuerschiff|Leuchtturm)\b")


class ProductFiles(NamedTuple):
    """The files of one product from one station."""

    product: str
    place: DwdStation
    distance: float  # km from the station of the wind
    files: list[Entry]


def by_distance(places: list[DwdStation], position: Position) -> list[DwdStation]:
    """The stations, the nearest first."""
    return sorted(places, key=lambda place: kilometres_to_station(position, place))


def kilometres_to_station(position: Position, place: DwdStation) -> float:
    """How far [km] a station is from a position."""
    return position.kilometres_to(place.latitude, place.longitude)


def station_position(place: DwdStation) -> Position:
    """Where a station stands."""
    return Position(place.latitude, place.longitude, place.elevation)


def named_station(catalogue: Catalogue, station: str | int, year: int | None) -> DwdStation:
    """The station of that number, if it has wind."""
    key = station_id(station)
    if key not in catalogue.holdings["wind"] or key not in catalogue.places:
        name = f" ({catalogue.places[key].name})" if key in catalogue.places else ""
        raise error_of("station_without_wind", station=key + name)
    place = catalogue.places[key]
    if year is not None and not catalogue.share(place, "wind", DayRange.of_years(year, year)):
        first, last = map(str, catalogue.wind_span(place))
        raise error_of(
            "station_lacks_year", station=key, name=place.name, year=year, first=first, last=last
        )
    return place


def suitable_stations(
    catalogue: Catalogue, position: Position, year: int | None
) -> list[DwdStation]:
    """The wind stations that could stand for a position, in the order in which we would take them.

    They have the year or, without one, some of the last ten years.
    """
    places = by_distance(catalogue.offering("wind"), position)
    wanted = _wanted_days(year, catalogue.latest.year)
    shares = {place: catalogue.share(place, "wind", wanted) for place in places}
    enough = REQUIRED_AVAILABILITY / (YEARS_COMPARED if year is None else 1)
    usable = [place for place in places if shares[place] >= enough]
    usable = usable or [place for place in places if shares[place]]
    if not usable:
        if year is not None:
            raise error_of("no_station_in_year", year=year, last=str(catalogue.latest))
        usable = places
    if year is None:  # nearby, a long and current record comes before a short or an old one
        best = [
            place
            for place in usable
            if shares[place] >= _FEWEST_YEARS * enough
            and catalogue.wind_span(place).last.year >= catalogue.latest.year - 1
            and kilometres_to_station(position, place) <= NEAR_STATION
        ]
        usable = list(dict.fromkeys(best + usable))
    return _alike_first(usable, position)


def stations_to_try(catalogue: Catalogue, position: Position, year: int | None) -> list[DwdStation]:
    """The suitable stations. A position far outside Germany is refused."""
    places = by_distance(catalogue.offering("wind"), position)
    nearest = kilometres_to_station(position, places[0])
    if nearest > _FARTHEST:
        raise error_of(
            "no_station_near",
            distance=nearest,
            latitude=position.latitude,
            longitude=position.longitude,
        )
    return suitable_stations(catalogue, position, year)


def warn_if_far(position: Position, station: DwdStation) -> None:
    """Say if the station that is used lies far from the site."""
    away = kilometres_to_station(position, station)
    if away > NEAR_STATION:
        warn("station_far", station=station.id, name=station.name, distance=away)


def note_nearer_stations(
    catalogue: Catalogue,
    position: Position,
    year: int | None,
    chosen: DwdStation,
    tried: Collection[DwdStation],
) -> None:
    """Say why each nearer station with such data was not even tried, and if the chosen is far."""
    away = kilometres_to_station(position, chosen)
    wanted = _wanted_days(year, catalogue.latest.year)
    for place in catalogue.offering("wind"):
        is_nearer = kilometres_to_station(position, place) < away
        if is_nearer and place not in tried and catalogue.share(place, "wind", wanted):
            first, last = catalogue.wind_span(place)
            note(
                "station_passed_over",
                station=place.id,
                name=place.name,
                distance=kilometres_to_station(position, place),
                elevation=place.elevation,
                first=first.year,
                last=last.year,
            )
    warn_if_far(position, chosen)


def nearby_candidates(
    catalogue: Catalogue, position: Position, year: int | None
) -> list[DwdStation]:
    """The most suitable station, and then those that can be compared with it."""
    first = stations_to_try(catalogue, position, year)[0]
    return [first, *comparable_stations(catalogue, position, first, year)]


def comparable_stations(
    catalogue: Catalogue, position: Position, chosen: DwdStation, year: int | None
) -> list[DwdStation]:
    """The other suitable stations that share the year, or the chosen one's last years."""
    wind = catalogue.wind_span(chosen)
    first, last = (wind.last.year - _FEWEST_YEARS, wind.last.year) if year is None else (year, year)
    wanted = DayRange.of_years(first, last).within(wind)
    return [
        place
        for place in suitable_stations(catalogue, position, year)
        if place != chosen
        and catalogue.share(place, "wind", wanted) >= REQUIRED_AVAILABILITY
        and kilometres_to_station(position, place) <= _FARTHEST
    ]


def own_files(catalogue: Catalogue, station: DwdStation, year: int | None) -> list[ProductFiles]:
    """Each product that a station has for the year, or for any of the time of its wind."""
    only = None if year is None else DayRange.of_years(year, year)
    position = station_position(station)
    days = only or catalogue.wind_span(station)
    return [
        found
        for product in catalogue.holdings
        for found in product_files(catalogue, product, station, position, days, only)
    ]


def lists_cloud(catalogue: Catalogue, station: DwdStation, year: int | None) -> bool:
    """Whether a station has files of cloud cover for most of the time that a run would use.

    Those of the cloud's type prove nothing: they go on for years after the cover has ended.
    """
    return catalogue.share(station, "cloud", period_of_a_run(catalogue, station, year)) > 0.5


def product_files(
    catalogue: Catalogue,
    product: str,
    place: DwdStation,
    position: Position,
    days: DayRange,
    only: DayRange | None,
) -> list[ProductFiles]:
    """A station's product if it has any in the `days`: all files, or those that `only` needs."""
    if not catalogue.share(place, product, days):
        return []
    files = catalogue.holdings[product][place.id].files(only)
    return [ProductFiles(product, place, kilometres_to_station(position, place), files)]


def period_of_a_run(catalogue: Catalogue, station: DwdStation, year: int | None) -> DayRange:
    """The days of a station's wind in the year, or else in its last ten years."""
    wind = catalogue.wind_span(station)
    return _wanted_days(year, wind.last.year).within(wind)


def neighbours(
    catalogue: Catalogue, product: str, position: Position, days: DayRange
) -> tuple[list[DwdStation], float]:
    """The stations to try for a product, in order, and the share of the days that is enough."""
    shares = {
        place: catalogue.share(place, product, days)
        for place in by_distance(catalogue.offering(product), position)
        if kilometres_to_station(position, place) <= _FARTHEST
    }
    enough = REQUIRED_AVAILABILITY * max(shares.values(), default=0)
    places = [place for place, share in shares.items() if share and share >= enough]
    return _alike_first(places, position), enough


def _alike_first(places: list[DwdStation], position: Position) -> list[DwdStation]:
    """The same stations, with those first that are near, at a similar height and not at sea."""
    close = [place for place in places if kilometres_to_station(position, place) <= NEAR_STATION]
    level = position.elevation
    if level is None and len(close) > 2:
        level = median(place.elevation for place in close)
    alike = [
        place
        for place in close
        if not _AT_SEA.search(place.name)
        and (level is None or abs(place.elevation - level) <= _OTHER_CLIMATE)
    ]
    return list(dict.fromkeys(alike + places))


def _wanted_days(year: int | None, last_year: int) -> DayRange:
    """The year, or else the ten calendar years that end with `last_year`."""
    if year is None:
        return DayRange.of_years(last_year - YEARS_COMPARED + 1, last_year)
    return DayRange.of_years(year, year)
