"""Choosing a station, and its neighbours for what it lacks. All limits here are our own."""

import re
from statistics import median
from typing import NamedTuple

from metprep.core.errors import MetprepError
from metprep.core.notices import note, warn
from metprep.core.rules import REQUIRED_AVAILABILITY
from metprep.opendata.catalogue import Catalogue, DayRange, DwdStation, station_id
from metprep.opendata.server import Entry
from metprep.series.representative import YEARS_COMPARED
from metprep.site.geography import NEAR_STATION, Position

_FARTHEST = 300.0  # km; beyond it, the position is not in or near Germany
_OTHER_CLIMATE = 300.0  # m of height difference
_FEWEST_YEARS = 3  # for a representative year worth the name
_CLOUD = ("cloud", "cloud_type")  # both products hold the cloud cover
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
        raise MetprepError(
            f"the server has no hourly wind of the station {key}{name}",
            "give the DWD's own number, not the WMO's; `metprep stations` lists them",
        )
    place = catalogue.places[key]
    if year is not None and not catalogue.share(place, "wind", DayRange.of_years(year, year)):
        first, last = catalogue.wind_span(place)
        raise MetprepError(
            f"the station {key} ({place.name}) has no wind in {year}",
            f"its records run from {first} to {last}",
        )
    return place


def suitable_stations(
    catalogue: Catalogue, position: Position, year: int | None
) -> list[DwdStation]:
    """The wind stations that could stand for a position, in the order in which we would take them.

    They have the year or, without one, some of the last ten years.
    """
    places = by_distance(catalogue.offering("wind"), position)
    wanted = _last_years(catalogue.latest.year) if year is None else DayRange.of_years(year, year)
    shares = {place: catalogue.share(place, "wind", wanted) for place in places}
    enough = REQUIRED_AVAILABILITY / (YEARS_COMPARED if year is None else 1)
    usable = [place for place in places if shares[place] >= enough]
    if not (usable := usable or [place for place in places if shares[place]]):
        if year is not None:
            raise MetprepError(
                f"no station has wind in {year}", f"the records end on {catalogue.latest}"
            )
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


def _most_suitable(catalogue: Catalogue, position: Position, year: int | None) -> DwdStation:
    """The first of the suitable stations. A position far outside Germany is refused."""
    places = by_distance(catalogue.offering("wind"), position)
    if (nearest := kilometres_to_station(position, places[0])) > _FARTHEST:
        raise MetprepError(
            f"the nearest station of the DWD is {nearest:.0f} km from {position.latitude:.3f} N, "
            f"{position.longitude:.3f} E",
            "check the position; outside Germany, bring a station's files yourself",
        )
    return suitable_stations(catalogue, position, year)[0]


def warn_if_far(position: Position, station: DwdStation) -> None:
    """Say if the station that is used lies far from the site."""
    if (away := kilometres_to_station(position, station)) > NEAR_STATION:
        warn("station_far", station=station.id, name=station.name, distance=away)


def nearest_station(catalogue: Catalogue, position: Position, year: int | None) -> DwdStation:
    """The first of the suitable stations, with a word on each nearer one that has such data."""
    chosen = _most_suitable(catalogue, position, year)
    away = kilometres_to_station(position, chosen)
    wanted = _last_years(catalogue.latest.year) if year is None else DayRange.of_years(year, year)
    for place in catalogue.offering("wind"):
        if kilometres_to_station(position, place) < away and catalogue.share(place, "wind", wanted):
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
    return chosen


def nearby_candidates(
    catalogue: Catalogue, position: Position, year: int | None
) -> list[DwdStation]:
    """The most suitable station, and then those that can be compared with it."""
    first = _most_suitable(catalogue, position, year)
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
    return [
        found
        for product in catalogue.holdings
        for found in _product_files(catalogue, product, station, station, year)
    ]


def has_cloud(catalogue: Catalogue, station: DwdStation, year: int | None) -> bool:
    """Whether a station has its own cloud cover for most of the time that a run would use."""
    wanted = _period(catalogue, station, year)
    return any(catalogue.share(station, product, wanted) > 0.5 for product in _CLOUD)


def files_for_a_run(
    catalogue: Catalogue, station: DwdStation, year: int | None, with_rain: bool = True
) -> list[ProductFiles]:
    """All that a run can use, in the order in which it counts: the station's own files first."""
    found, wanted = own_files(catalogue, station, year), _period(catalogue, station, year)
    if neighbour := _neighbour(catalogue, station, _CLOUD, wanted):
        for product in _CLOUD:
            found += _product_files(catalogue, product, neighbour, station, year)
        warn("cloud_of_neighbour", **_described(neighbour, station))
    if not any(item.product in _CLOUD for item in found):
        warn("not_on_offer", names=["cloud_cover"])
    if not with_rain:
        return [item for item in found if item.product != "rain"]
    if neighbour := _neighbour(catalogue, station, ("rain",), wanted):
        found += _product_files(catalogue, "rain", neighbour, station, year)
        warn("rain_of_neighbour", **_described(neighbour, station))
    if not any(item.product == "rain" for item in found):
        warn("not_on_offer", names=["precipitation"])
    return found


def _product_files(
    catalogue: Catalogue, product: str, place: DwdStation, station: DwdStation, year: int | None
) -> list[ProductFiles]:
    """The product of `place`, if it has any while `station` has wind."""
    only = None if year is None else DayRange.of_years(year, year)
    if not catalogue.share(place, product, only or catalogue.wind_span(station)):
        return []
    files = catalogue.holdings[product][place.id].files(only)
    return [
        ProductFiles(product, place, kilometres_to_station(station_position(station), place), files)
    ]


def _period(catalogue: Catalogue, station: DwdStation, year: int | None) -> DayRange:
    """The days of a station's wind in the year, or else in its last ten years."""
    wind = catalogue.wind_span(station)
    return (_last_years(wind.last.year) if year is None else DayRange.of_years(year, year)).within(
        wind
    )


def _neighbour(
    catalogue: Catalogue, station: DwdStation, products: tuple[str, ...], wanted: DayRange
) -> DwdStation | None:
    """The nearest station that has one of the products, unless the station itself will do."""

    def share(place: DwdStation) -> float:
        return max(catalogue.share(place, product, wanted) for product in products)

    position = station_position(station)
    offering = {place for product in products for place in catalogue.offering(product)}
    places = [
        p
        for p in by_distance(sorted(offering), position)
        if kilometres_to_station(position, p) <= _FARTHEST
    ]
    enough = REQUIRED_AVAILABILITY * max(map(share, places), default=0)
    if share(station) >= enough:
        return None
    return _alike_first([place for place in places if share(place) >= enough], position)[0]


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


def _last_years(current: int) -> DayRange:
    """The ten calendar years that end with the current one."""
    return DayRange.of_years(current - YEARS_COMPARED + 1, current)


def _described(neighbour: DwdStation, station: DwdStation) -> dict[str, object]:
    return {
        "station": neighbour.id,
        "name": neighbour.name,
        "distance": kilometres_to_station(station_position(station), neighbour),
        "higher": neighbour.elevation - station.elevation,
        "wind_station": station.id,
    }
