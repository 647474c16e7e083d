"""The findings on cold air in words, for the command line, the report and the page."""

import numpy as np

from metprep.core.arrays import angle_between, as_floats
from metprep.core.language import NO_VALUE, Language
from metprep.grid.cold_air.numbers import AirAtSource, ClassNumbers, ColdAirNumbers
from metprep.site.geography import SECTOR_CENTRES


def domain_text(numbers: ColdAirNumbers, locale: Language) -> str:
    """A sentence on the domain's cells and the heights of its ground."""
    return locale("cold_air.domain", **numbers["domain"])


def verdict_text(number: int, source: AirAtSource, locale: Language) -> str:
    """Whether cold air matters for a source, which is counted from 1, and how often."""
    deepest = max(source["hours"], key=lambda hour: hour["depth"])
    values = {**source, "number": number, "depth": deepest["depth"]}
    sentences = [locale(f"cold_air.source_{source['verdict']}", **values)]
    directions = as_floats([hour["from_direction"] for hour in source["hours"]])
    turns = np.abs(angle_between(directions[:, np.newaxis], directions))
    if source["verdict"] in ("matters", "doubtful") and (turns > 90).any():
        sentences.append(locale("cold_air.turns"))
    if source["hours_in_cold_air"]:
        sentences.append(locale("cold_air.hours_in_cold_air", **source))
    if source["percent_alike"] is not None:
        sentences.append(locale("cold_air.alike", **source))
    return " ".join(sentences)


def hourly_table(source: AirAtSource, locale: Language) -> list[list[str]]:
    """The heading, and a row for each hour after sunset."""
    rows = [locale.words("cold_air.hour_columns")]
    for hour in source["hours"]:
        direction, path = NO_VALUE, NO_VALUE
        degrees = hour["from_direction"]
        if degrees is not None:
            towards = locale.words("cold_air.compass")[round((degrees + 180) / 45) % 8]
            direction = locale("cold_air.direction", degrees=degrees, towards=towards)
            path = "{}; {}".format(*hour["path_end"])
        rows.append(
            [
                str(hour["hour"]),
                locale.number(hour["depth"], 1),
                direction,
                locale.number(hour["speed"], 1),
                locale.number(hour["volume_flux"], 0),
                path,
                locale(f"cold_air.verdict_{hour['verdict']}"),
            ]
        )
    return rows


def nights_text(name: str, found: ClassNumbers, locale: Language) -> str:
    """How many night hours a class has, and where the station's wind comes from in them."""
    sentences = [locale("cold_air.class_hours", name=name, **found)]
    if found["hours_per_year"] is not None:
        sentences.append(locale("cold_air.per_year", **found))
    sector = found["commonest_sector"]
    if sector is not None:
        percent = 100 * max(found["by_sector"]) / found["hours"]
        calm = 100 * found["without_direction"] / found["hours"]
        sentences.append(locale("cold_air.commonest", sector=sector, percent=percent, calm=calm))
    return " ".join(sentences)


def sector_table(classes: dict[str, ClassNumbers], locale: Language) -> list[list[str]]:
    """The heading, and for each class its night hours by the direction of the station's wind."""
    sectors = [f"{degrees or 360}°" for degrees in SECTOR_CENTRES]
    return [
        [locale("cold_air.class"), *sectors, locale("cold_air.no_direction")],
        *(
            [name, *map(str, found["by_sector"]), str(found["without_direction"])]
            for name, found in classes.items()
        ),
    ]
