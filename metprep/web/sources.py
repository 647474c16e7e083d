"""The jobs that bring files: the examples, the DWD's stations, and the project in a zip."""

import shutil
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from metprep.opendata.catalogue import DayRange
from metprep.tasks import example, opendata
from metprep.web.files import FETCHED, StoredFile, files_of_listing, is_hidden, is_input_file
from metprep.web.job import Job
from metprep.web.problems import FieldError, errors_at
from metprep.web.setup import Setup

_LISTED_STATIONS, _SEARCHED_STATIONS = 8, 40
_EXAMPLE_Z0 = 0.2  # m
_NAME_IS_UTF8 = 0x800  # a flag of a zip's member
# The other methods can unpack without bound in one step, whatever size the zip declares.
_SAFE_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


def take_example(job: Job) -> None:
    """Put the synthetic year, or the hilly project, in place of the tab's files of its kind."""
    if job.form.get("hilly"):
        example.write_hilly_project(job.scratch)
    else:
        example.write_example_year(job.scratch / example.SERIES)
    files = [
        _stored_file(job, path, "series", ["example"])
        if path.name == example.SERIES
        else _stored_file(job, path, "project", ["example", "--hilly", "-o", "."])
        for path in sorted(job.scratch.iterdir())
    ]
    z0 = "" if job.form.get("hilly") else job.wording.shared.number(_EXAMPLE_Z0)
    job.hand_over(files, *{file.role for file in files}, values={"z0": z0}, is_proposal=True)


def list_stations(job: Job) -> None:
    """Show the wind stations near a position."""
    values = job.values("search_latitude", "search_longitude", "search_year")
    for name in ("search_latitude", "search_longitude"):
        if name not in values:
            raise FieldError(name, "position_needed")
    job.begin("stations")
    with errors_at("search"):
        stations = opendata.stations(
            values["search_latitude"],
            values["search_longitude"],
            count=_SEARCHED_STATIONS,
            year=values.get("search_year"),
            server=job.access.server,
            cache=job.access.cache,
        )
    if stations and "search_year" not in values:  # closed stations would crowd out the others
        last_year = max(int(station["last"][:4]) for station in stations)
        stations = [station for station in stations if int(station["last"][:4]) >= last_year - 1]
    job.show("stations", job.wording.results.stations(stations[:_LISTED_STATIONS]))


def fetch_station(job: Job) -> None:
    """Put a station's files in place of the tab's series."""
    year = job.values("search_year").get("search_year")
    station = str(job.form.get("station"))
    job.begin("stations")
    with errors_at("search"):
        folder = job.scratch / FETCHED
        got = opendata.fetch_into(folder, station, None, year, job.access, _watcher(job))
    of_the_year = ["--year", str(year)] if year else []
    command = ["fetch", "--station", got.station.id, *of_the_year, "-o", FETCHED]
    files = [_stored_file(job, path, "series", command) for path in got.paths]
    job.hand_over(files, "series", values={"year": str(year)} if year else {})
    job.show_notices("fetch-notices", got.notices)


def fetch_supplement(job: Job) -> None:
    """Add the cloud or the rain of the DWD's nearest station to the user's own wind."""
    setup = Setup(job)
    product = job.form.get("product")
    if product not in ("cloud", "rain") or not job.paths("series"):
        raise FieldError("job", "bad_request")
    position = setup.station_position
    if position is None:
        raise FieldError("latitude", "neighbour_needs_position")
    days = DayRange(*setup.records.times[[0, -1]].astype("M8[D]").tolist())
    job.begin("stations")
    with errors_at("series"):
        folder = job.scratch / FETCHED
        got = opendata.fetch_supplement(folder, product, position, days, job.access, _watcher(job))
    job.hand_over([_stored_file(job, path, "series", []) for path in got.paths])
    job.show_notices(f"{product}-notices", got.notices)


def unpack_project(job: Job) -> None:
    """If one of the tab's zips holds an input file, take its contents as the project."""
    name = next((file.name for file in job.files if file.name == job.form.get("name")), None)
    if name is None:
        raise FieldError("job", "bad_request")
    try:
        archive = zipfile.ZipFile(name)
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        return  # whichever reader gets it will say what is wrong
    with archive:
        named = [(_member_name(item), item) for item in archive.infolist()]
        members = [(n, item) for n, item in named if not (n.endswith("/") or is_hidden(n))]
        if any(is_input_file(member_name) for member_name, _ in members):
            job.hand_over(_unpacked(job, archive, members, Path(name)), "project")


def _unpacked(
    job: Job, archive: zipfile.ZipFile, members: list[tuple[str, zipfile.ZipInfo]], path: Path
) -> list[StoredFile]:
    """The members, in one folder. No more is ever read than the size that each declares."""
    tops = {name.partition("/")[0] if "/" in name else "" for name, _ in members}
    prefix = "" if len(tops) == 1 and "" not in tops else f"{path.stem}/"
    listing = [(prefix + name, item.file_size) for name, item in members]
    files = files_of_listing(path.name, listing, job.limits)
    if any(item.compress_type not in _SAFE_METHODS for _, item in members):
        raise FieldError("project", "zip_unreadable", name=path.name)
    try:
        for file, (_, item) in zip(files, members, strict=True):
            target = job.scratch / file.name
            target.parent.mkdir(parents=True, exist_ok=True)
            with archive.open(item) as packed, target.open("wb") as unpacked:
                shutil.copyfileobj(packed, unpacked)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise FieldError("project", "zip_unreadable", name=path.name) from error
    except OSError as error:
        raise FieldError("project", "not_stored", name=path.name, reason=error.strerror) from error
    return files


def _member_name(item: zipfile.ZipInfo) -> str:
    """Some packers write backslashes, and some write UTF-8 without saying so."""
    name = item.filename
    if not item.flag_bits & _NAME_IS_UTF8:
        with suppress(UnicodeError):
            name = name.encode("cp437").decode("utf-8")
    return name.replace("\\", "/").removeprefix("./")


def _watcher(job: Job) -> Callable[[str, float], None]:
    """A function that shows the progress of each file that arrives."""
    bars: dict[str, Callable[[float], None]] = {}

    def watch(name: str, share: float) -> None:
        if name.endswith(".zip"):
            if name not in bars:
                bars[name] = job.begin("fetch", name=name.rpartition("/")[2])
            bars[name](share)

    return watch


def _stored_file(job: Job, path: Path, role: str, command: list[str]) -> StoredFile:
    return StoredFile(path.relative_to(job.scratch).as_posix(), role, path.stat().st_size, command)
