"""From a position to the DWD's stations near it, and from a station to its files."""

import shutil
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple, TypedDict

from metprep.core.errors import one_line
from metprep.core.messages import error_of
from metprep.core.notices import Notice, record_notices
from metprep.formats.files.atomic import replacing, require_folder
from metprep.formats.files.text import encode_lines
from metprep.opendata import choice
from metprep.opendata.access import DEFAULT_TIMEOUT, Access
from metprep.opendata.catalogue import Catalogue, DayRange, DwdStation, station_id
from metprep.opendata.server import Server, Watcher
from metprep.opendata.supply import Supplement, Supply
from metprep.series.axis import FIRST_YEAR, LAST_YEAR
from metprep.site.geography import Position
from metprep.tasks.request import PathLike

ATTRIBUTION = "Quelle: Deutscher Wetterdienst"  # the DWD's wording for unchanged data
CREDIT_FILE = "DWD-SOURCE.txt"
CREDIT = encode_lines(
    [
        ATTRIBUTION,
        "The files stundenwerte_*.zip are open data of the DWD's Climate Data Center, unchanged.",
        "Name that source wherever you pass them on. Its terms of use are at opendata.dwd.de.",
    ]
)


class Days(TypedDict):
    """The first and the last day of a record, as in 2021-07-01."""

    first: str
    last: str


class NearbyStation(Days):
    """A wind station where it stood last, with the first and the last day of its wind."""

    id: str
    name: str
    state: str
    latitude: float
    longitude: float
    elevation: float  # m
    distance: float  # km
    measures: dict[str, Days]


class Download(NamedTuple):
    """A station's files, in the order in which they count, and where each product is from."""

    station: DwdStation
    sources: list[choice.ProductFiles]
    paths: list[Path]
    notices: list[Notice]


def stations(
    latitude: float,
    longitude: float,
    *,
    count: int = 10,
    year: int | None = None,
    server: str | None = None,
    cache: PathLike | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    progress: Watcher | None = None,
) -> list[NearbyStation]:
    """List the DWD's wind stations near a position. This goes online.

    Parameters
    ----------
    latitude, longitude
        Degrees north and east.
    count
        How many to list.
    year
        List only those with wind in this year. Without it, closed stations are listed too.
    server
        The address that replaces the DWD's, up to and including `climate/`; by default that in
        the environment variable METPREP_SERVER, if there is one.
    cache
        The folder for downloads; by default METPREP_CACHE, or else the user's cache folder.
    timeout
        Seconds to wait for the server, in each of three attempts.
    progress
        Is called with the name of each download and the share of it that has arrived.

    Returns
    -------
    list of dict
        The stations, the nearest first. Each has its `id`, `name`, `state`, `latitude`,
        `longitude`, `elevation` [m], `distance` [km], and the `first` and `last` day of its wind.
        `measures` has those days for each of "wind", "cloud", "cloud_type", "rain" and "gusts"
        that the station offers.

    Examples
    --------
    >>> nearest = stations(52.0, 10.0)[0]
    >>> "wind" in nearest["measures"]
    True
    """
    position = Position.if_given(latitude, longitude)
    year = calendar_year(year)
    if position is None or count < 1:
        raise error_of("station_list_needs")
    catalogue = Catalogue.of(Server(Access(server, cache, timeout), progress))
    places = choice.by_distance(catalogue.offering("wind"), position)
    if year is not None:
        days = DayRange.of_years(year, year)
        places = [place for place in places if catalogue.share(place, "wind", days)]
    return [_nearby(catalogue, place, position) for place in places[:count]]


def fetch(
    folder: PathLike,
    *,
    station: str | int | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
    year: int | None = None,
    server: str | None = None,
    cache: PathLike | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    progress: Watcher | None = None,
) -> list[Path]:
    """Download a DWD station's hourly wind, cloud, cloud type, rain and gusts. This goes online.

    Where the station's files lack cloud or rain, a neighbour's is fetched too, with a warning.

    Parameters
    ----------
    folder
        Where to put the files, which keep the DWD's names. It is made if need be.
    station
        The DWD's number of the station.
    latitude, longitude
        In place of a number: the position [degrees] whose nearest suitable station to take.
    year
        Fetch only the files that this year needs.
    server, cache, timeout, progress
        As in `metprep.stations`.

    Returns
    -------
    list of Path
        The files, in the order in which `metprep.read` should join them.

    Examples
    --------
    >>> import metprep
    >>> files = fetch("dwd", latitude=52.0, longitude=10.0, year=2021)
    >>> metprep.read(files, year=2021, station_z0=0.1).sizes["time"]
    8760
    """
    position = Position.if_given(latitude, longitude)
    access = Access(server, cache, timeout)
    return fetch_into(Path(folder), station, position, year, access, progress).paths


def fetch_into(
    folder: Path,
    station: str | int | None,
    position: Position | None,
    year: int | None,
    access: Access,
    progress: Watcher | None = None,
) -> Download:
    """`fetch`, with all that a front end has to tell. The folder gets all files or none."""
    if (station is None) == (position is None):
        raise error_of("station_or_position")
    station = None if station is None else station_id(station)
    year = calendar_year(year)
    require_folder(folder)
    with record_notices("read") as notices:
        server = Server(access, progress)
        catalogue = Catalogue.of(server)
        supply = Supply(server, catalogue)
        if position is None:
            place = choice.named_station(catalogue, station or "", year)
        else:
            place = supply.nearest_station(position, year)
        sources = supply.files_for_a_run(place, year).sources
    return Download(place, sources, copy_with_credit(supply.paths(sources), folder), notices)


def fetch_supplement(
    folder: Path,
    product: Supplement,
    position: Position,
    days: DayRange,
    access: Access,
    progress: Watcher | None = None,
) -> Download:
    """The cloud or the rain of the nearest station that has it, for a series of one's own."""
    require_folder(folder)
    with record_notices("read") as notices:
        server = Server(access, progress)
        supply = Supply(server, Catalogue.of(server))
        sources = supply.supplement(product, position, days)
    paths = copy_with_credit(supply.paths(sources), folder)
    return Download(sources[0].place, sources, paths, notices)


def copy_with_credit(files: list[Path], folder: Path) -> list[Path]:
    """Copy files from the cache into a folder, with the credit that their licence asks for."""
    require_folder(folder, make=True)
    with ExitStack() as drafts:  # no copy takes its place before all are made
        for file in files:
            shutil.copyfile(file, drafts.enter_context(replacing(folder / file.name)))
        drafts.enter_context(replacing(folder / CREDIT_FILE)).write_bytes(CREDIT)
    return [folder / file.name for file in files]


def calendar_year(year: int | str | None) -> int | None:
    """A calendar year as a number."""
    if year is not None and not (str(year).isdecimal() and FIRST_YEAR <= int(year) <= LAST_YEAR):
        raise error_of("no_calendar_year", text=one_line(repr(year), 60))
    return None if year is None else int(year)


def _nearby(catalogue: Catalogue, place: DwdStation, position: Position) -> NearbyStation:
    measures = {
        product: Days(first=str(held[place.id].span.first), last=str(held[place.id].span.last))
        for product, held in catalogue.holdings.items()
        if place.id in held
    }
    return {
        "id": place.id,
        "name": place.name,
        "state": place.state,
        "latitude": place.latitude,
        "longitude": place.longitude,
        "elevation": place.elevation,
        "distance": choice.kilometres_to_station(position, place),
        **measures["wind"],
        "measures": measures,
    }
