"""From candidate stations, the user's own or the DWD's, to their screening."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from metprep.core.errors import MetprepError
from metprep.core.language import Language
from metprep.core.messages import error_of, message_of
from metprep.core.notices import (
    Notice,
    distinct_notices,
    note,
    record_notices,
    redirect_warnings,
    warn,
)
from metprep.core.rules import ROUGHNESS_CLASSES
from metprep.core.variables import within_limits
from metprep.formats.files.atomic import require_writable, suffix_of
from metprep.formats.options import ReadOptions
from metprep.formats.reading import read_records
from metprep.opendata import choice
from metprep.opendata.access import DEFAULT_TIMEOUT, Access
from metprep.opendata.catalogue import Catalogue, DwdStation, station_id
from metprep.opendata.server import Server, Watcher
from metprep.opendata.supply import Supply
from metprep.quality.overview import FORMAT_VERSION, listed_inputs
from metprep.report import rendering
from metprep.report.numbers import ScreeningNumbers
from metprep.series.axis import HOUR, format_stamp
from metprep.series.door import admit_dataset
from metprep.series.history import records_of
from metprep.series.model import Series
from metprep.series.provenance import inputs_of
from metprep.series.representative import last_years
from metprep.series.station import Station, with_given_station
from metprep.site import screening
from metprep.site.expectation import REFERENCE_Z0, Expectation, as_numbers, has_graded_part
from metprep.site.geography import Position
from metprep.site.station_roughness import hourly_station_z0
from metprep.tasks.opendata import calendar_year
from metprep.tasks.request import PathLike
from metprep.version import __version__

DEFAULT_COUNT = 5
MOST_CANDIDATES = 12  # more do not fit the table of overlaps
_HOURS_IN_A_YEAR = 8760
_DWD_NAME = re.compile(r"(?:stundenwerte_[A-Z]+|produkt_[a-z]+_stunde_\d{8}_\d{8})_(\d{5})[_.]")


class Yardstick(NamedTuple):
    """What the candidates are held against."""

    expected: Expectation | Series | None = None
    reference_z0: float = REFERENCE_Z0  # m

    @property
    def gives_a_ranking(self) -> bool:
        """Whether anything is expected that the candidates are graded by."""
        if isinstance(self.expected, Expectation):
            return has_graded_part(as_numbers(self.expected))
        return self.expected is not None


class Wanted(NamedTuple):
    """Which of the DWD's stations to add to the user's own candidates."""

    position: Position | None
    stations: Sequence[str | int]
    how_many: int | None  # of those near the position
    year: int | None


class Candidates(NamedTuple):
    """Records to compare; and by their ids, whether the DWD's stations have their own cloud."""

    series: list[Series]
    own_cloud: dict[str, bool]


class Screened(NamedTuple):
    """The numbers of a screening, and its notices."""

    numbers: ScreeningNumbers
    notices: tuple[Notice, ...]


def screen(
    *candidates: xr.Dataset,
    expected: Expectation | xr.Dataset | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
    elevation: float | None = None,
    stations: Sequence[str | int] = (),
    count: int | None = None,
    year: int | None = None,
    reference_z0: float = REFERENCE_Z0,
    output: PathLike | None = None,
    language: str = "en",
    server: str | None = None,
    cache: PathLike | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    progress: Watcher | None = None,
) -> ScreeningNumbers:
    """Compare candidate stations for a site. This goes online if it is to find or fetch any.

    It is a screening by metprep's own limits, and no expert opinion.

    Parameters
    ----------
    *candidates
        Series of your own, as `metprep.read` returns them.
    expected
        A `metprep.Expectation`, or a modelled series for the site. Without either, the candidates
        get no grades and no rank.
    latitude, longitude, elevation
        The site [degrees north and east, m above sea level].
    stations
        Numbers of DWD stations to add.
    count
        How many DWD stations near the site to add; by default 5 if no others are given.
    year
        Compare this calendar year, and not the last common years.
    reference_z0
        The roughness length [m] over which the speeds at 10 m are compared.
    output
        A .pdf, .html or .json file to write.
    language
        Of that file: "en" or "de".
    server, cache, timeout, progress
        As in `metprep.stations`.

    Returns
    -------
    dict
        The period from `first` to `last`, what was `expected`, the `notices`, and the
        `candidates`, the best first. Each has its `name`, the shares [%] of its twelve `sectors`,
        its `main_maximum`, `secondary_maximum` and `minimum` [degrees], its `mean_speed` and
        `reduced_speed` [m/s], and its `grades`.

    Notes
    -----
    Speeds are reduced to 10 m over `reference_z0` by neutral profiles that meet at 60 m.

    Examples
    --------
    >>> import metprep
    >>> found = screen(metprep.read("example.akterm"), expected=Expectation(main_maximum="SSW-W"))
    >>> found["candidates"][0]["grades"]
    {'main_maximum': 'good'}
    """
    position = Position.if_given(latitude, longitude, elevation)
    if isinstance(stations, str | int):
        stations = [stations]
    return screen_records(
        [records_of(admit_dataset(series)) for series in candidates],
        Wanted(position, stations, count, year),
        yardstick_of(expected, reference_z0),
        Access(server, cache, timeout),
        output=None if output is None else Path(output),
        language=language,
        progress=progress,
    ).numbers


def screen_records(
    own: list[Series],
    wanted: Wanted,
    yardstick: Yardstick,
    access: Access,
    *,
    output: Path | None,
    language: str,
    progress: Watcher | None = None,
) -> Screened:
    """`screen` for records that are read and checked already."""
    locale = Language(language)
    year = calendar_year(wanted.year)
    numbers = [station_id(station) for station in wanted.stations]
    count = wanted.how_many
    if count is None:
        count = 0 if own or numbers else DEFAULT_COUNT
    if count and wanted.position is None:
        raise error_of("nothing_to_screen")
    require_comparable(len(own) + len(numbers) + count, count, yardstick)
    if output is not None:
        require_writable(output)
        suffix_of(output, rendering.SUFFIXES)

    with record_notices("read") as notices:
        found = Candidates([s if year is None else s.of_year(year) for s in own], {})
        if numbers or count:
            server = Server(access, progress)
            catalogue = Catalogue.of(server)
            named = [choice.named_station(catalogue, number, year) for number in numbers]
            near = []
            if wanted.position and count:
                nearby = choice.nearby_candidates(catalogue, wanted.position, year)
                near = [place for place in nearby if place not in named][:count]
            found = with_dwd_candidates(server, catalogue, year, found.series, named, near)
    screened = screen_candidates(found, yardstick, wanted.position, locale, notices)
    if output is not None:
        rendering.write_screening(screened.numbers, output, locale)
    return screened


def yardstick_of(expected: Expectation | xr.Dataset | None, reference_z0: float) -> Yardstick:
    """The yardstick that the keywords of a public function describe."""
    if isinstance(expected, xr.Dataset):
        return Yardstick(records_of(admit_dataset(expected)), reference_z0)
    if not isinstance(expected, Expectation | None):
        raise MetprepError(
            f"`expected` must be a metprep.Expectation or a series, not {expected!r}"
        )
    return Yardstick(expected, reference_z0)


def require_comparable(candidates: int, count: int, yardstick: Yardstick) -> None:
    """Refuse what cannot be screened, before anything is fetched."""
    within_limits("roughness_length", yardstick.reference_z0, "the reference z0 [m]")
    if yardstick.reference_z0 > ROUGHNESS_CLASSES[-1]:
        raise error_of("reference_z0_too_rough", most=ROUGHNESS_CLASSES[-1])
    if count < 0 or not 1 <= candidates <= MOST_CANDIDATES:
        raise error_of("candidate_count", most=MOST_CANDIDATES)


def read_candidates(paths: Iterable[Path], options: ReadOptions) -> list[Series]:
    """Each file is a candidate, except that the DWD's files of one station make one together."""
    groups: dict[str, list[Path]] = {}
    for path in paths:
        match = _DWD_NAME.match(path.name)
        groups.setdefault(match[1] if match else str(path), []).append(path)
    return [read_records(group, options) for group in groups.values()]


def with_dwd_candidates(
    server: Server,
    catalogue: Catalogue,
    year: int | None,
    own: Sequence[Series] = (),
    named: Sequence[DwdStation] = (),
    near: Sequence[DwdStation] = (),
) -> Candidates:
    """The user's own candidates, and then the wind and the gusts of the DWD's stations.

    A station that is merely near is left out if it cannot be had, or lacks the others' period.
    """
    found = Candidates(list(own), {})
    for place in dict.fromkeys([*named, *near]):
        try:
            series = _wind_of(server, catalogue, place, year)
            if found.series and place not in named:
                series = _within_period_of(series, found.series[0])
        except MetprepError as error:
            if place in named or (place == near[-1] and not found.series):
                raise
            warn("candidate_left_out", name=f"{place.id} {place.name}", problem=message_of(error))
            continue
        found.series.append(series if own else last_years(series))
        found.own_cloud[Station.of(series).id] = choice.lists_cloud(catalogue, place, year)
    return found


def screen_candidates(
    found: Candidates,
    yardstick: Yardstick,
    position: Position | None,
    locale: Language,
    earlier: Sequence[Notice] = (),
) -> Screened:
    """The screening, and all notices of the candidates and of itself."""
    given = yardstick.expected
    expected = _named(given, "the expected series") if isinstance(given, Series) else given
    modelled = [expected] if isinstance(expected, Series) else []
    with record_notices("site") as raised:
        named = [_named(series, f"series {n}") for n, series in enumerate(found.series, start=1)]
        result = screening.compare_candidates(
            [_with_roughness(series) for series in named],
            as_numbers(expected) if isinstance(expected, Expectation) else expected,
            position,
            float(yardstick.reference_z0),
            found.own_cloud,
        )
    of_reading = (n for series in named + modelled for n in series.notices if n.step == "read")
    notices = distinct_notices([*earlier, *of_reading, *raised])
    data = ScreeningNumbers(
        format_version=FORMAT_VERSION,
        metprep_version=__version__,
        **result,
        inputs=[item for series in named + modelled for item in listed_inputs(series)],
        notices=[notice.stored(locale.code) for notice in notices],
    )
    return Screened(data, notices)


def lacks_roughness(series: Series) -> bool:
    """Whether gusts could tell the station's z0, and nothing else does."""
    told = ("station_z0", "effective_heights", "roughness_length")
    return bool(series.known("gust_speed").any()) and not any(series.known(n).any() for n in told)


def _wind_of(server: Server, catalogue: Catalogue, place: DwdStation, year: int | None) -> Series:
    """A station's wind and gusts, without the few impossible hours that long records have."""
    sources = choice.own_files(catalogue, place, year)
    sources = [source for source in sources if source.product in ("wind", "gusts")]
    files = Supply(server, catalogue).paths(sources)
    with redirect_warnings(lambda notice: None):
        series = read_records(files, ReadOptions(year=year, skip_invalid=True))
    return replace(series, notices=tuple(n for n in series.notices if n.code != "half_calms"))


def _within_period_of(series: Series, first: Series) -> Series:
    """The hours within the first candidate's period. A file may hold less than its name says."""
    last_year = first.times[-_HOURS_IN_A_YEAR:]
    if series.on_axis(last_year).known("anemometer_speed").mean() < 0.5:
        raise error_of("candidate_lacks_year", last=format_stamp(last_year[-1]))
    start, stop = np.searchsorted(series.times, [first.times[0], first.times[-1] + HOUR])
    return series.take(slice(start, stop))


def _with_roughness(series: Series) -> Series:
    """The series with a z0 from its gusts, if it needs one and they give one.

    The estimate's notices do not say which station they are about, so one note stands for all.
    """
    if not lacks_roughness(series):
        return series
    try:
        with redirect_warnings(lambda notice: None), record_notices("site"):
            series = with_given_station(series, station_z0=hourly_station_z0(series, "gusts"))
    except MetprepError:
        return series  # the screening says that the roughness is not known
    note("candidate_z0_from_gusts")
    return series


def _named(series: Series, fallback: str) -> Series:
    """The series with a station's name: its own, else that of its first file, else `fallback`."""
    if Station.of(series).label:
        return series
    name = next((item.name for item in inputs_of(series.attrs)), fallback)
    return series.with_attrs(station_name=name)
