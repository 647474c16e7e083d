"""`metprep roughness` and `metprep station-roughness`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import metprep
from metprep.cli.console import Rows, Summary, json_text, worded
from metprep.cli.help import with_examples
from metprep.cli.options import (
    AsJson,
    OutputLanguage,
    Shared,
    argument,
    choice,
    number,
    option,
    output_option,
)
from metprep.core.messages import message
from metprep.core.notices import restore_notice
from metprep.core.rules import DEFAULT_RULES, RULES, edition_name
from metprep.formats.options import FROM_THE_WIND, REPRESENTATIVE
from metprep.tasks.options import INPUT, LAND_COVER, MODEL, PROJECT, SITE, Values, among, request_of

if TYPE_CHECKING:
    from metprep.formats.land_cover.reading import MapFacts
    from metprep.site.roughness import SourceMean
    from metprep.site.station_roughness import SectorEstimate


_MAP = LAND_COVER["land_cover"].topic
_SOURCES = "Sources (give --austal, or else one stack)"
_MOST_LISTED = 20  # sources
_RATIOS = {"gusts": "gust/mean", "sigma": "sigma/mean", "land-cover": ""}
_LEGEND_NAMES = {
    "register": "AUSTAL's register",
    "corine": "CORINE",
    "worldcover": "ESA WorldCover",
    "table": "your classes",
}
_STATION_OPTIONS = LAND_COVER | INPUT
_STATION_OPTIONS |= {name: SITE[name]._replace(topic=_MAP) for name in ("latitude", "longitude")}
# It estimates this option's value, and so refuses it.
_STATION_OPTIONS["station_z0"] = INPUT["station_z0"]._replace(is_hidden=True)


@with_examples(
    "--land-cover z0-utm.dmna --austal austal.txt -o z0.png",
    "--land-cover corine.tif --latitude 50.78 --longitude 6.09 --stack-height 40 --json",
)
def roughness(
    *,
    land_cover: Annotated[list[Path], option(_MAP, "FILE", LAND_COVER["land_cover"].help)],
    classes: Annotated[str | None, option(_MAP, "WHAT", LAND_COVER["classes"].help)] = None,
    rules: Annotated[str | None, choice(_MAP, RULES, MODEL["rules"].help)] = None,
    austal: Annotated[Path | None, option(_SOURCES, "FILE", PROJECT["austal"].help)] = None,
    crs: Annotated[str | None, option(_SOURCES, "NAME", PROJECT["crs"].help, "--crs")] = None,
    latitude: Annotated[
        float | None, number(_SOURCES, "DEG", "The stack, in degrees north.")
    ] = None,
    longitude: Annotated[
        float | None, number(_SOURCES, "DEG", "The stack, in degrees east.")
    ] = None,
    stack_height: Annotated[float | None, number(_SOURCES, "M", "Its height, in m.")] = None,
    output: Annotated[
        Path | None, output_option("OUT", "Also draw a map, as .png, .svg or .pdf.")
    ] = None,
    language: OutputLanguage = "en",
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
    rows = _map_rows(found["land_cover"]) + _source_rows(found["sources"])
    for share in found["shares"]:
        text = f"{share['percent']:5.1f} % with {share['z0']:g} m ({_codes_text(share['codes'])})"
        rows.append(("share", text))
    basis = "an estimate, with the radius of " if found["land_cover"]["estimate"] else ""
    rows += [
        ("mean", f"{found['mean']:.4f} m"),
        ("z0", f"{found['z0']:g} m ({basis}{edition_name(found['rules'])})"),
        *describe.output_rows(output),
    ]
    return Summary(rows, notices=list(map(restore_notice, found["notices"])))


def _map_rows(facts: "MapFacts") -> Rows:
    """Which map was read, and whose it is."""
    kind = f"{_LEGEND_NAMES[facts['legend']]}, cells of {facts['cell_size']:.3g} m"
    rows = [("land cover", f"{facts['name']} ({kind})"), ("credit", facts["credit"])]
    return [(label, text) for label, text in rows if text]


def _source_rows(sources: list["SourceMean"]) -> Rows:
    if len(sources) == 1:
        return [("radius", f"{sources[0]['radius']:g} m")]
    if len(sources) > _MOST_LISTED:
        return [("sources", f"{len(sources)}; --json lists them")]
    row = "{mean:.4f} m within {radius:g} m, weight {weight_percent:.1f} %"
    return [(f"source {k}", row.format(**source)) for k, source in enumerate(sources, 1)]


def _codes_text(codes: list[int]) -> str:
    noun = "codes" if len(codes) > 1 else "code"
    return f"{noun} {', '.join(map(str, codes))}"


@with_examples(
    "wind.zip gusts.zip",
    "mast.csv --method sigma --sensor-height 20",
    "wind.zip --land-cover corine.tif",
)
def station_roughness(
    inputs: Annotated[
        list[Path] | None,
        argument("INPUT", "The station's files; with --land-cover they only weight the sectors."),
    ] = None,
    *,
    method: Annotated[
        str | None,
        choice(
            None,
            [*FROM_THE_WIND, "land-cover"],
            "What z0 is estimated from; default land-cover if a map is given, else gusts.",
        ),
    ] = None,
    as_json: AsJson = False,
    given: Annotated[Values, Shared(_STATION_OPTIONS)],
    rules: Annotated[
        str, choice(_MAP, RULES, f"Edition of TA Luft, for CORINE's z0; default {DEFAULT_RULES}.")
    ] = DEFAULT_RULES,
) -> Summary:
    """Estimate a station's roughness length by sector.

    It comes from the gusts, from the standard deviation of the speed, or from land cover.
    """
    from metprep.tasks.roughness import estimate_station_roughness

    if given.get("year") == REPRESENTATIVE or "station_z0" in given:
        raise typer.BadParameter(worded(message("station_roughness_options")))
    if "land_cover" not in given and given.keys() & {"latitude", "longitude"}:
        raise typer.BadParameter(worded(message("position_needs_map")))
    series = request_of(inputs, given).records() if inputs else None
    of_the_map = among(given, [*LAND_COVER, "latitude", "longitude"])
    found = estimate_station_roughness(series, method=method, rules=rules, **of_the_map)
    if as_json:
        return Summary(text=json_text(found))
    ratio = _RATIOS[found["method"]]
    rows: Rows = []
    if found["land_cover"]:
        rows = _map_rows(found["land_cover"]) + _sector_rows(found, ratio)
    for period in found["periods"]:
        span = "{first} to {last} UTC, sensor at {sensor_height:g} m".format(**period)
        rows += [("period", span), *_sector_rows(period, ratio)]
    return Summary(rows, notices=list(map(restore_notice, found["notices"])))


def _sector_rows(found: "SectorEstimate", ratio: str) -> Rows:
    """The table of the sectors, and their mean."""
    from metprep.site.station_roughness import FEWEST_HOURS

    rows = [("wind from", f"z0 (m)   hours  {ratio}".rstrip())]
    for sector in found["sectors"]:
        cells = "     -" if sector["z0"] is None else f"{sector['z0']:6.4f}"
        cells += f"{sector['hours']:8}"
        if sector["ratio"] is not None:
            cells += f"  {sector['ratio']:.3f}"
            if sector["hours"] < FEWEST_HOURS:
                cells += "  few hours"
        rows.append((f"{sector['direction']:5} deg", cells))
    return [*rows, ("station z0", f"{found['z0']:.3g} m")]
