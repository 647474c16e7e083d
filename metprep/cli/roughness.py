"""`metprep roughness` and `metprep station-roughness`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import metprep
from metprep.cli.console import Summary, json_text, worded
from metprep.cli.help import with_examples
from metprep.cli.options import (
    AsJson,
    Language,
    Shared,
    choice,
    number,
    option,
)
from metprep.core.messages import message
from metprep.core.notices import restore_notice
from metprep.core.rules import DEFAULT_RULES, RULES, edition_name
from metprep.formats.options import FROM_THE_WIND, REPRESENTATIVE
from metprep.tasks.options import (
    INPUT,
    Values,
    request_of,
)

if TYPE_CHECKING:
    from metprep.formats.land_cover.reading import MapFacts
    from metprep.site.roughness import SourceMean
    from metprep.site.station_roughness import SectorEstimate


MAP, _SOURCES = "Land cover", "Sources"
_MOST_LISTED = 20  # sources
_RATIOS = {"gusts": "gust/mean", "sigma": "sigma/mean", "land-cover": ""}
_LEGENDS = {
    "register": "AUSTAL's register",
    "corine": "CORINE",
    "worldcover": "ESA WorldCover",
    "table": "your classes",
}

Classes = Annotated[
    str | None,
    option(MAP, "WHAT", "A raster's codes: corine, worldcover, or a CSV file of code and z0."),
]


@with_examples(
    "--land-cover z0-utm.dmna --austal austal.txt -o z0.png",
    "--land-cover corine.tif --latitude 50.78 --longitude 6.09 --stack-height 40 --json",
)
def roughness(
    *,
    land_cover: Annotated[
        list[Path],
        option(MAP, "FILE", "AUSTAL's register or a raster; repeat it for tiles."),
    ],
    classes: Classes = None,
    rules: Annotated[
        str | None,
        choice(MAP, RULES, f"Default {DEFAULT_RULES}, except for an austal2000.txt."),
    ] = None,
    austal: Annotated[
        Path | None, option(_SOURCES, "FILE", "Take the sources from an austal.txt.")
    ] = None,
    crs: Annotated[
        str | None, option(_SOURCES, "NAME", "Its projection, if ux or gx has no zone.", "--crs")
    ] = None,
    latitude: Annotated[float | None, number(_SOURCES, "DEG", "Of one stack; north.")] = None,
    longitude: Annotated[float | None, number(_SOURCES, "DEG", "Of one stack; east.")] = None,
    stack_height: Annotated[float | None, number(_SOURCES, "M", "Its height, in m.")] = None,
    output: Annotated[
        Path | None, option(None, "OUT", "Draw a map: .png, .svg or .pdf.", "--output", "-o")
    ] = None,
    language: Language = "en",
    as_json: AsJson = False,
) -> Summary:
    """Find the site's roughness length from land cover."""
    from metprep.cli import describe

    found = metprep.site_roughness(
        land_cover,
        austal=austal,
        latitude=latitude,
        longitude=longitude,
        stack_height=stack_height,
        rules=rules,
        classes=classes,
        crs=crs,
        output=output,
        language=language,
    )
    if as_json:
        return Summary(text=json_text(found))
    basis = "an estimate, with the radius of " * found["land_cover"]["estimate"]
    rows = [
        *_map_rows(found["land_cover"]),
        *_source_rows(found["sources"]),
        *(
            (
                "share",
                f"{share['percent']:5.1f} % with {share['z0']:g} m ({_codes(share['codes'])})",
            )
            for share in found["shares"]
        ),
        ("mean", f"{found['mean']:.4f} m"),
        ("z0", f"{found['z0']:g} m ({basis}{edition_name(found['rules'])})"),
        *(describe.output_rows(output) if output else []),
    ]
    return Summary(rows, notices=list(map(restore_notice, found["notices"])))


def _map_rows(facts: "MapFacts") -> list[tuple[str, str]]:
    """Which map was read, and whose it is."""
    kind = f"{_LEGENDS[facts['legend']]}, cells of {facts['cell_size']:.3g} m"
    rows = [("land cover", f"{facts['name']} ({kind})"), ("credit", facts["credit"])]
    return [row for row in rows if row[1]]


def _source_rows(sources: list["SourceMean"]) -> list[tuple[str, str]]:
    if len(sources) == 1:
        return [("radius", f"{sources[0]['radius']:g} m")]
    if len(sources) > _MOST_LISTED:
        return [("sources", f"{len(sources)}; --json lists them")]
    row = "{mean:.4f} m within {radius:g} m, weight {weight_percent:.1f} %"
    return [(f"source {k}", row.format(**source)) for k, source in enumerate(sources, 1)]


def _codes(codes: list[int]) -> str:
    return f"code{'s' * (len(codes) > 1)} {', '.join(map(str, codes))}"


@with_examples(
    "wind.zip gusts.zip",
    "mast.csv --method sigma --sensor-height 20",
    "wind.zip --land-cover corine.tif",
)
def station_roughness(
    inputs: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="INPUT",
            help="The station's files; with --land-cover they only weight the sectors.",
            show_default=False,
        ),
    ] = None,
    *,
    method: Annotated[
        str | None,
        choice(None, [*FROM_THE_WIND, "land-cover"], "Default gusts, unless a map is given."),
    ] = None,
    as_json: AsJson = False,
    land_cover: Annotated[
        list[Path] | None, option(MAP, "FILE", "A map, as for the command roughness.")
    ] = None,
    classes: Classes = None,
    rules: Annotated[
        str, choice(MAP, RULES, f"Whose classes CORINE gets; default {DEFAULT_RULES}.")
    ] = DEFAULT_RULES,
    latitude: Annotated[float | None, number(MAP, "DEG", "North; default from the input.")] = None,
    longitude: Annotated[float | None, number(MAP, "DEG", "East; default from the input.")] = None,
    given: Annotated[Values, Shared(INPUT)],
) -> Summary:
    """Estimate a station's roughness length by sector.

    It comes from the gusts, from the standard deviation of the speed, or from land cover.
    """
    from metprep.tasks.roughness import estimate_station_roughness

    if given.get("year") == REPRESENTATIVE or "station_z0" in given:
        raise typer.BadParameter(worded(message("station_roughness_options")))
    if land_cover is None and (latitude, longitude) != (None, None):
        raise typer.BadParameter(worded(message("position_needs_map")))
    place = {"latitude": latitude, "longitude": longitude}
    series = request_of(inputs, given | place).records() if inputs else None
    found = estimate_station_roughness(
        series, method, land_cover, classes, rules, (latitude, longitude)
    )
    if as_json:
        return Summary(text=json_text(found))
    ratio, rows = _RATIOS[found["method"]], []
    if found["land_cover"]:
        rows = _map_rows(found["land_cover"]) + _sector_rows(found, ratio)
    for period in found["periods"]:
        span = "{first} to {last} UTC, sensor at {sensor_height:g} m".format(**period)
        rows += [("period", span), *_sector_rows(period, ratio)]
    return Summary(rows, notices=list(map(restore_notice, found["notices"])))


def _sector_rows(found: "SectorEstimate", ratio: str) -> list[tuple[str, str]]:
    """The table of the sectors, and their mean."""
    from metprep.site.station_roughness import FEWEST_HOURS

    rows = [("wind from", f"z0 (m)   hours  {ratio}".rstrip())]
    for sector in found["sectors"]:
        cells = "     -" if sector["z0"] is None else f"{sector['z0']:6.4f}"
        cells += f"{sector['hours']:8}"
        if sector["ratio"] is not None:
            cells += f"  {sector['ratio']:.3f}" + "  few hours" * (sector["hours"] < FEWEST_HOURS)
        rows.append((f"{sector['direction']:5} deg", cells))
    return [*rows, ("station z0", f"{found['z0']:.3g} m")]
