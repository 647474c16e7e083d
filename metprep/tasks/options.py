"""The options that the command line and the page share, and what the tasks make of their values.

Each has the name of its keyword in Python, from which its flag and its field's name follow. This
module loads no large library, since `--help` needs it.
"""

from collections.abc import Collection, Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from metprep.core.language import LANGUAGES
from metprep.core.rules import (
    DEFAULT_HEIGHTS,
    DEFAULT_RULES,
    DEFAULT_SEED,
    RULES,
    RULES_BY_DEFAULT,
)
from metprep.core.variables import VARIABLES
from metprep.flow.models import DEFAULT_FLOW, FLOWS
from metprep.formats.options import DATE_ORDERS, FROM_THE_WIND, REPRESENTATIVE, STAMPS, ReadOptions
from metprep.stability.energy_balance import KLUG_MANIER, STABILITY_METHODS
from metprep.turbulence import SCHEMES
from metprep.wind.best_estimate.coefficients import BEST_ESTIMATE
from metprep.wind.models import WIND_MODELS

if TYPE_CHECKING:
    from metprep.austal.project import ProjectOptions
    from metprep.layer.fields import Levels
    from metprep.report.rendering import Cover
    from metprep.tasks.request import Request

Values = dict[str, Any]  # by the option's name; only those that the user gave
Kind = Literal[
    "number", "integer", "numbers", "text", "choice", "switch", "by_quantity", "file", "files"
]

LEGENDS = ("corine", "worldcover")  # of a raster of land cover; any other `classes` is a file
SERIES_NAMES = ("zeitreihe.dmna", "series.dmna")  # for the German and the English AUSTAL


class Option(NamedTuple):
    """What an option takes. The texts are those of `--help`; the page has its own."""

    kind: Kind
    metavar: str = ""
    help: str = ""
    limits: tuple[float, float] = (-float("inf"), float("inf"))
    words: Collection[str] = ()  # those of a choice, or what may stand in place of a number
    default: object = None
    topic: str | None = None  # its heading in `--help`
    is_hidden: bool = False  # from `--help`; it is still taken


def _of_topic(topic: str, **options: Option) -> dict[str, Option]:
    return {name: option._replace(topic=topic) for name, option in options.items()}


def _number(variable: str, metavar: str, text: str, *words: str) -> Option:
    return Option("number", metavar, text, VARIABLES[variable].limits, words)


def _choice(words: Collection[str], text: str, default: str | None = None) -> Option:
    return Option("choice", help=text, words=words, default=default)


def _switch(text: str) -> Option:
    return Option("switch", help=text, default=False)


SITE = _of_topic(
    "Site",
    z0=_number("roughness_length", "M", "Roughness length of the site, in m."),
    exact_z0=_switch("Do not round z0 to a class of TA Luft."),
    d0=_number("displacement_height", "M", "Displacement height in m; default 6 z0."),
    anemometer_height=_number(
        "anemometer_height",
        "M",
        "Height in m at which the wind applies at the site; default from the input.",
    ),
    latitude=_number("station_latitude", "DEG", "Degrees north; default from the files."),
    longitude=_number("station_longitude", "DEG", "Degrees east; default from the files."),
    coriolis=_number(
        "coriolis_parameter",
        "F",
        "Coriolis parameter in 1/s; default from the latitude, else 1.1e-4.",
    ),
)
INPUT = _of_topic(
    "Input",
    year=Option(
        "integer",
        "YEAR",
        "Use one calendar year: a number, or 'representative'.",
        (1000, 9999),
        [REPRESENTATIVE],
    ),
    station_z0=_number(
        "station_z0",
        "M",
        "Roughness length at the station, in m; or 'gusts' or 'sigma' to estimate it.",
        *FROM_THE_WIND,
    ),
    sensor_height=_number("sensor_height", "M", "Height of the station's wind sensor, in m."),
    skip_invalid=_switch("Treat impossible values as gaps, not as errors."),
    format=Option("text", "NAME", "Force a format, such as akterm, dwd or table."),
    timezone=Option(
        "text", "TZ", "Zone of time stamps that name none: UTC, CET (UTC+1), Europe/Berlin, ..."
    ),
) | _of_topic(
    "CSV and xlsx input",
    stamps=_choice(STAMPS, "Which end of its interval a time stamp marks; default end."),
    date_order=_choice(DATE_ORDERS, "Order of day, month and year in 01/02/2024."),
    columns=Option(
        "by_quantity",
        "WHAT=HEADING",
        "Name a column, as in speed=v_mean; cloud_cover=none ignores one.",
    ),
    units=Option("by_quantity", "WHAT=UNIT", "Give a column's unit, as in speed=km/h."),
    dialect=Option("file", "FILE.toml", "How to read the tables, as the command `check` saves it."),
)
MODEL = _of_topic(
    "Model",
    rules=_choice(
        RULES,
        f"Edition of TA Luft; default {DEFAULT_RULES}, except for an austal2000.txt.",
        RULES_BY_DEFAULT,
    ),
    wind=_choice([*WIND_MODELS, BEST_ESTIMATE], "Wind model; default by the edition."),
    calibration=Option("file", "FILE", f"A file that `calibrate` wrote; implies {BEST_ESTIMATE}."),
    stability=_choice(
        STABILITY_METHODS, f"How stability is derived; default {KLUG_MANIER}.", KLUG_MANIER
    ),
    seed=Option(
        "integer",
        "N",
        f"Seed of the random numbers; default AUSTAL's, {DEFAULT_SEED}.",
        default=DEFAULT_SEED,
    ),
    no_spread=_switch("Do not spread rounded speeds and directions at random within their steps."),
)
# No permit can use the best estimate, and so none can use a calibration.
MODEL_FOR_A_PERMIT = MODEL | {
    "wind": MODEL["wind"]._replace(
        help=f"Wind model; default by the edition. A permit cannot use {BEST_ESTIMATE}."
    ),
    "calibration": MODEL["calibration"]._replace(is_hidden=True),
}
RULES_OF_A_PROJECT = {"rules": MODEL["rules"]._replace(default=None)}  # it has its own edition
PROFILES = _of_topic(
    "Model",
    heights=Option(
        "numbers", "LIST", "Heights in m, as in 0,3,10 or 0:1500:10; default AUSTAL's 20 levels."
    ),
    turbulence=_choice(SCHEMES, "Turbulence scheme; default by the edition."),
)
LAND_COVER = _of_topic(
    "Land cover",
    land_cover=Option(
        "files",
        "FILE",
        "AUSTAL's register of z0, or a raster of land cover. For tiles, repeat the option.",
    ),
    classes=Option(
        "text", "WHAT", f"The raster's codes: {', '.join(LEGENDS)}, or a CSV file of code and z0."
    ),
)
TERRAIN = _of_topic(
    "Terrain",
    terrain=Option(
        "files",
        "FILE",
        "GeoTIFF, Arcinfo grid, XYZ or DMNA, in place of gh. For tiles, repeat the option or name "
        "their folder.",
    ),
    flow=_choice(FLOWS, f"Flow model; default {DEFAULT_FLOW}."),
    crs=Option("text", "NAME", "Map projection, such as EPSG:25832, if austal.txt names no zone."),
    terrain_crs=Option(
        "text", "NAME", "Map projection of terrain files that name none, such as EPSG:25832."
    ),
)
PROJECT = _of_topic("Terrain", austal=Option("file", "FILE", "The project's austal.txt.")) | TERRAIN
COVER = {
    "language": _choice(LANGUAGES, "Language and decimal mark of the output; default en.", "en")
} | _of_topic(
    "First page of the report",
    title=Option("text", "TEXT", "Title of the report.", default=""),
    project=Option("text", "TEXT", "Name of the project.", default=""),
    author=Option("text", "TEXT", "Who made the report.", default=""),
    signature=_switch("Add a block to sign."),
)


def among(values: Values, names: Collection[str]) -> Values:
    """The values of some of the options."""
    return {name: value for name, value in values.items() if name in names}


def without(options: dict[str, Option], name: str) -> dict[str, Option]:
    """All of the options but one."""
    return {other: option for other, option in options.items() if other != name}


def request_of(inputs: Sequence[Path], values: Values) -> "Request":
    """The files, the site and the model of a task. A project that `austal` names is read here."""
    from metprep import pipeline
    from metprep.site.place import Site
    from metprep.tasks.request import Request

    site = Site(**among(values, [field.name for field in fields(Site)]))
    reading = among(values, [*INPUT, "latitude", "longitude"])
    options = ReadOptions(**reading, fallback_sensor_height=site.anemometer_height)
    model = pipeline.Model(
        **among(values, ("rules", "wind", "seed", "stability")),
        spread=not values.get("no_spread"),
        representative=values.get("year") == REPRESENTATIVE,
    )
    if "calibration" in values:
        from metprep.validation import read_calibration

        model = model._replace(calibration=read_calibration(values["calibration"]))
    request = Request(list(inputs), options, site, model)
    if "austal" not in values:
        return request
    from metprep.austal.project import Project

    return request.in_project(Project(project_options_of(values["austal"], values)))


def project_options_of(path: Path, values: Values) -> "ProjectOptions":
    """What the user says about the project at a path."""
    from metprep.austal.project import ProjectOptions

    named = among(values, ("rules", "crs", "terrain_crs", "flow", *LAND_COVER))
    return ProjectOptions(path, terrain=tuple(values.get("terrain", ())), **named)


def levels_of(values: Values, rules: str, heights: Sequence[float] | None = None) -> "Levels":
    """The heights and the turbulence scheme. `heights` count if the user gave none."""
    from metprep.layer.fields import Levels

    heights = values.get("heights") or heights or DEFAULT_HEIGHTS
    return Levels.checked(heights, values.get("turbulence"), rules)


def cover_of(values: Values) -> "Cover":
    """The report's language and first page."""
    from metprep.report.rendering import Cover

    return Cover(**among(values, COVER))
