"""`metprep stations` and `metprep fetch`, and what all commands that go online share."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from metprep.cli.console import Summary, aligned_table, json_text
from metprep.cli.help import with_examples
from metprep.cli.options import AsJson, number, option, output_option
from metprep.core.spelling import command_line
from metprep.opendata.access import DEFAULT_TIMEOUT, Access

if TYPE_CHECKING:
    from metprep.opendata.server import Watcher
    from metprep.tasks.opendata import NearbyStation


_ONLINE = "Online"

_NORTH = number(None, "DEG", "The site, in degrees north.")
_EAST = number(None, "DEG", "The site, in degrees east.")
Latitude = Annotated[float | None, _NORTH]
Longitude = Annotated[float | None, _EAST]


@dataclass(frozen=True)
class OnlineOptions:
    """How to reach the DWD's open data."""

    server: Annotated[
        str | None,
        option(_ONLINE, "URL", "A mirror of the DWD's server: its address up to climate/."),
    ] = None
    cache: Annotated[
        Path | None,
        option(_ONLINE, "FOLDER", "Where downloads are kept; default the user's cache."),
    ] = None
    timeout: Annotated[
        float, number(_ONLINE, "S", f"Seconds to wait for the server; default {DEFAULT_TIMEOUT:g}.")
    ] = DEFAULT_TIMEOUT

    def for_tasks(self) -> Access:
        """The same for the tasks."""
        return Access(self.server, self.cache, self.timeout)

    @contextmanager
    def watching(self) -> Iterator["Watcher"]:
        """A function that says when the first request goes out, and shows what is under way."""
        announced = False
        with ExitStack() as stack:
            show = _download_bar(stack) if sys.stderr.isatty() else _log_download

            def watch(name: str, share: float) -> None:
                nonlocal announced
                if not announced and name.startswith("hourly/"):
                    print(f"going online: {self.for_tasks().address}", file=sys.stderr)
                    announced = True
                show(name, share)

            yield watch


def _log_download(name: str, share: float) -> None:
    """For a log: a line as each data file begins."""
    if share == 0 and name.endswith(".zip"):
        print(f"fetching {name}", file=sys.stderr)


def _download_bar(stack: ExitStack) -> "Watcher":
    """For a terminal: a bar that is there only while something arrives."""
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task("", total=1)
    stack.callback(bar.stop)

    def show(name: str, share: float) -> None:
        bar.update(task, description=name.rpartition("/")[2] or name, completed=share)
        if share < 1:
            bar.start()
        else:
            bar.stop()

    return show


@with_examples(
    "--latitude 53.55 --longitude 10.0",
    "--latitude 48.1 --longitude 11.6 --year 2021 --json",
)
def stations(
    *,
    latitude: Annotated[float, _NORTH],
    longitude: Annotated[float, _EAST],
    count: Annotated[int, option(None, "N", "Number of stations to list; default 10.")] = 10,
    year: Annotated[int | None, option(None, "YEAR", "Only those with wind in this year.")] = None,
    as_json: AsJson = False,
    online: OnlineOptions,
) -> Summary:
    """List the DWD's wind stations near a position.

    This command goes online.
    """
    from metprep.tasks import opendata

    with online.watching() as progress:
        found = opendata.stations(
            latitude, longitude, count=count, year=year, progress=progress, **vars(online)
        )
    if as_json:
        data = {"format_version": 1, "attribution": opendata.ATTRIBUTION, "stations": found}
        return Summary(text=json_text(data))
    header = ["station", "name", "km", "height", "wind", "cloud", "cloud type", "rain", "gusts"]
    rows = [header, *map(_station_row, found)]
    table = aligned_table(rows, right=(2, 3)) if found else "No station is left."
    return Summary(text=f"{table}\n\nThe periods may hide gaps. {opendata.ATTRIBUTION}")


def _station_row(station: "NearbyStation") -> list[str]:
    from metprep.opendata.catalogue import PRODUCTS

    periods = (station["measures"].get(product) for product in PRODUCTS)
    return [
        station["id"],
        station["name"],
        f"{station['distance']:.1f}",
        f"{station['elevation']:.0f} m",
        *(f"{days['first'][:4]}-{days['last'][:4]}" if days else "-" for days in periods),
    ]


@with_examples("--station 1975 -o hamburg", "--latitude 53.55 --longitude 10.0 --year 2021 -o dwd")
def fetch(
    *,
    output: Annotated[Path, output_option("FOLDER", "Where to put the files.")],
    station: Annotated[str | None, option(None, "ID", "The DWD's number of the station.")] = None,
    latitude: Latitude = None,
    longitude: Longitude = None,
    year: Annotated[int | None, option(None, "YEAR", "Fetch only what this year needs.")] = None,
    online: OnlineOptions,
) -> Summary:
    """Download a DWD station's wind, cloud, rain and gusts.

    Name the station, or give the site's position to take the nearest suitable one. This command
    goes online.
    """
    from metprep.opendata.choice import kilometres_to_station
    from metprep.site.geography import Position
    from metprep.tasks import opendata

    position = Position.if_given(latitude, longitude)
    with online.watching() as progress:
        got = opendata.fetch_into(output, station, position, year, online.for_tasks(), progress)
    place = got.station
    chosen = f"{place.id} {place.name}, {place.elevation:.0f} m above sea level"
    if position:
        chosen += f", {kilometres_to_station(position, place):.1f} km away; --station takes another"
    rows = [("station", chosen)]
    for source in got.sources:
        other = "" if source.place == place else f" ({source.place.name}, {source.distance:.1f} km)"
        rows += [(source.product.replace("_", " "), file.name + other) for file in source.files]
    rows += [("output", str(output)), ("source", opendata.ATTRIBUTION)]
    words = [path.as_posix() for path in got.paths] + (["--year", str(year)] if year else [])
    advice = "Name the files in this order, so that checked data and the station's own come first:"
    command = command_line(["metprep", "check", *words])
    return Summary(rows, f"{advice}\n    {command}", notices=got.notices)
