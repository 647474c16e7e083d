"""`metprep screen`."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from metprep.cli.console import Summary, aligned_table, json_text
from metprep.cli.help import with_examples
from metprep.cli.opendata import Latitude, Longitude, OnlineOptions
from metprep.cli.options import (
    AsJson,
    OutputLanguage,
    Shared,
    argument,
    number,
    option,
    output_option,
)
from metprep.core.messages import error_of
from metprep.tasks.options import INPUT, Values, request_of

if TYPE_CHECKING:
    from metprep.site.screening import Screening
    from metprep.tasks.screening import Yardstick

_EXPECTED = "Wind expected at the site, to rank the stations by"


@dataclass(frozen=True)
class ExpectationOptions:
    """What a screening holds the stations against."""

    main_maximum: Annotated[
        str | None,
        option(_EXPECTED, "SECTORS", "Commonest directions, as in WSW, SSW-W or 210-270."),
    ] = None
    secondary_maximum: Annotated[
        str | None, option(_EXPECTED, "SECTORS", "Directions of the second maximum.")
    ] = None
    minimum: Annotated[str | None, option(_EXPECTED, "SECTORS", "Rarest directions.")] = None
    mean_speed: Annotated[
        str | None, option(_EXPECTED, "RANGE", "In m/s at 10 m over --reference-z0, as in 3.3-4.1.")
    ] = None
    weak_wind: Annotated[
        str | None, option(_EXPECTED, "RANGE", "Share of speeds below 1 m/s, in %, as in 8-15.")
    ] = None
    expected: Annotated[
        Path | None, option(_EXPECTED, "FILE", "In place of these, a modelled series for the site.")
    ] = None
    reference_z0: Annotated[
        float | None,
        number(_EXPECTED, "M", "Roughness length in m to which speeds are reduced; default 0.03."),
    ] = None

    def for_tasks(self) -> "Yardstick":
        """The same for the tasks."""
        from metprep.formats.options import ReadOptions
        from metprep.formats.reading import read_records
        from metprep.site.expectation import REFERENCE_Z0, Expectation
        from metprep.tasks.screening import Yardstick

        numbers = Expectation(
            main_maximum=self.main_maximum,
            secondary_maximum=self.secondary_maximum,
            minimum=self.minimum,
            mean_speed=self.mean_speed,
            weak_wind=self.weak_wind,
        )
        z0 = REFERENCE_Z0 if self.reference_z0 is None else self.reference_z0
        if self.expected is None:
            return Yardstick(None if numbers == Expectation() else numbers, z0)
        if numbers != Expectation():
            raise error_of("expectation_twice")
        return Yardstick(read_records([self.expected], ReadOptions()), z0)


@with_examples(
    "--latitude 52.3 --longitude 10.4 --main-maximum SSW-W --mean-speed 3.3-4.1 -o screening.pdf",
    "north.akterm south.akterm --expected modelled.akterm",
)
def screen(
    inputs: Annotated[
        list[Path] | None,
        argument(
            "INPUT",
            "Candidates of your own: a file each, or the DWD's files of a station together.",
        ),
    ] = None,
    *,
    latitude: Latitude = None,
    longitude: Longitude = None,
    elevation: Annotated[
        float | None, number(None, "M", "The site's height above sea level, in m.")
    ] = None,
    station: Annotated[
        list[str] | None, option(None, "ID", "Add this DWD station; may be repeated.")
    ] = None,
    count: Annotated[
        int | None,
        option(
            None, "N", "Number of DWD stations near the site to add; default 5 if none is given."
        ),
    ] = None,
    output: Annotated[
        Path | None, output_option("OUT", "Also write the screening as .pdf, .html or .json.")
    ] = None,
    language: OutputLanguage = "en",
    as_json: AsJson = False,
    expecting: ExpectationOptions,
    given: Annotated[Values, Shared(INPUT)],
    online: OnlineOptions,
) -> Summary:
    """Compare candidate stations for a site.

    This is a screening, and no expert opinion. The command goes online for the DWD's stations.
    """
    from metprep.cli import describe
    from metprep.site.geography import Position
    from metprep.tasks import screening
    from metprep.tasks.opendata import calendar_year

    position = Position.if_given(latitude, longitude, elevation)
    year = calendar_year(given.get("year"))
    paths = list(inputs or [])
    request = request_of([*paths, expecting.expected] if expecting.expected else paths, given)
    if output is not None:
        request.check_output(output, (".pdf", ".html", ".json"))
    yardstick = expecting.for_tasks()
    own = screening.read_candidates(paths, replace(request.options, year=None))
    wanted = screening.Wanted(position, station or [], count, year)
    with online.watching() as progress:
        data, notices = screening.screen_records(
            own,
            wanted,
            yardstick,
            online.for_tasks(),
            output=output,
            language=language,
            progress=progress,
        )
    if as_json:
        return Summary(text=json_text(data))
    rows = [("period", f"{data['first']} to {data['last']} UTC"), *describe.output_rows(output)]
    return Summary(rows, screening_text(data), notices=notices)


def screening_text(found: "Screening") -> str:
    """The screening for the terminal."""
    from metprep.core.language import Language
    from metprep.quality import wording

    english = Language("en")
    parts = [
        aligned_table(wording.station_table(found, english), right=range(2, 8)),
        aligned_table(wording.feature_table(found, english), right=range(4, 8)),
        aligned_table(wording.grade_table(found, english), right=[5]) if found["expected"] else "",
        wording.conclusion_text(found, english),
        "This is a screening by metprep's own limits, and not an expert opinion.",
    ]
    # A Windows console may lack these letters.
    return "\n\n".join(filter(None, parts)).replace("z₀", "z0").replace("\N{EN DASH}", "-")
