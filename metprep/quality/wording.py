"""Findings and screenings in words, the same on the terminal and in the report.

Each table of a screening starts with its header.
"""

from collections import Counter
from collections.abc import Callable, Sequence

from metprep.core.language import NO_VALUE, Language
from metprep.quality.checks import CheckResult
from metprep.series.availability import shown_availability
from metprep.site.expectation import has_graded_part
from metprep.site.geography import SECTOR_WIDTH
from metprep.site.screening import FEATURES, Candidate, Screening

Rows = list[list[str]]

_SIGNS = {"<": "<", "<=": "≤", ">=": "≥"}
_DECIMALS = {"%": 1, "m/s": 1, "h": 1, "": 2}


def verdict_text(verdict: str, findings: Sequence[CheckResult], locale: Language) -> str:
    """One sentence on all checks."""
    found = Counter(finding["status"] for finding in findings)
    checked = len(findings) - found["not-checked"]
    return locale(f"verdict.{verdict}", checked=checked, warn=found["warn"], fail=found["fail"])


def value_text(finding: CheckResult, locale: Language) -> str:
    """The value with its unit, and with enough digits to tell it from the limit and from none."""
    value = finding["value"]
    if value is None:
        return NO_VALUE
    decimals = 0 if isinstance(value, int) else _DECIMALS.get(finding["unit"], 0)
    marks = {finding["limit"], 0} if finding["unit"] == "%" else {finding["limit"]}
    while decimals < 4 and value not in marks and round(value, decimals) in marks:
        decimals += 1
    return _with_unit(locale.number(value, decimals), finding["unit"])


def limit_text(finding: CheckResult, locale: Language) -> str:
    """The limit with its sign and unit."""
    return _with_unit(
        f"{_SIGNS[finding['relation']]} {locale.number(finding['limit'])}", finding["unit"]
    )


def where_text(finding: CheckResult, locale: Language) -> str:
    """The hours, the sector or the years at which a finding points."""
    hours = finding["hours"]
    if hours:
        return locale("plausibility.hours", count=len(hours), first=locale.time(hours[0]))
    return str(finding["where"])


def sector_name(centre: int | None, locale: Language) -> str:
    """The name of the one of twelve sectors that has this centre [degrees]."""
    return NO_VALUE if centre is None else locale.words("format.sectors")[centre // SECTOR_WIDTH]


def conclusion_text(found: Screening, locale: Language) -> str:
    """Which station comes first and why, or that there is no ranking."""
    if found["expected"] is None:
        return locale("screening.no_expectation")
    if not has_graded_part(found["expected"]):
        return locale("screening.nothing_graded")
    second = locale(f"screening.by_{found['expected']['source']}")
    return locale("screening.ranking", name=found["candidates"][0]["name"], second=second)


def station_table(found: Screening, locale: Language) -> Rows:
    """Where each station is, and how complete."""

    def cells(station: Candidate) -> list[str]:
        higher = station["height_difference"]
        return [
            station["name"],
            locale.number(station["distance"], 1),
            locale.number(station["elevation"], 0)
            + ("" if higher is None else f" ({higher:+z.0f})"),
            locale.number(station["sensor_height"], 1),
            locale.number(station["z0"], 3),
            locale.number(shown_availability(station["availability"]), 1),
            str(station["station_changes"]),
            locale("word.yes" if station["has_cloud"] else "word.no"),
        ]

    return [locale.words("screening.station_columns"), *_numbered(found, cells)]


def feature_table(found: Screening, locale: Language) -> Rows:
    """The three features and the speeds, below what is expected of them."""

    def cells(station: Candidate) -> list[str]:
        centres = (station["main_maximum"], station["secondary_maximum"], station["minimum"])
        return [
            *(sector_name(centre, locale) for centre in centres),
            locale.number(station["mean_speed"], 2),
            locale.number(station["reduced_speed"], 2),
            locale.number(station["weak_wind"], 1),
            locale.number(station["calm"], 1),
        ]

    def span(ends: list[float], decimals: int) -> str:
        return "\N{EN DASH}".join(dict.fromkeys(locale.number(end, decimals) for end in ends))

    rows = [locale.words("screening.feature_columns")]
    expected = found["expected"]
    if expected:
        wanted = (expected["main_maximum"], expected["secondary_maximum"], expected["minimum"])
        names = [", ".join(sector_name(centre, locale) for centre in centres) for centres in wanted]
        speed, weak = span(expected["mean_speed"], 2), span(expected["weak_wind"], 1)
        rows.append([locale("screening.expected"), *names, "", speed, weak, ""])
    return rows + _numbered(found, cells)


def grade_table(found: Screening, locale: Language) -> Rows:
    """How each station meets the expectation."""

    def cells(station: Candidate) -> list[str]:
        given = (station["grades"].get(key) for key in (*FEATURES, "mean_speed"))
        words = [locale(f"screening.{grade}") if grade else NO_VALUE for grade in given]
        return [*words, locale.number(station["overlap"], 1)]

    return [locale.words("screening.grade_columns"), *_named(found, cells)]


def frequency_table(found: Screening, locale: Language) -> Rows:
    """The roses in numbers."""
    rows = [[locale("cover.station"), *locale.words("format.sectors")]]
    modelled = found["expected_series"]
    if modelled:
        rows.append([locale("screening.expected"), *_percentages(modelled["sectors"], locale)])
    return rows + _named(found, lambda station: _percentages(station["sectors"], locale))


def overlap_table(found: Screening, locale: Language) -> Rows:
    """Each rose against each other one."""
    rows = _named(found, lambda station: _percentages(station["overlaps"], locale))
    return [[locale("cover.station"), *map(str, range(1, len(rows) + 1))], *rows]


def _with_unit(text: str, unit: str) -> str:
    return f"{text} {unit}".strip().replace(" °", "°")


def _named(found: Screening, cells: Callable[[Candidate], list[str]]) -> Rows:
    numbered = enumerate(found["candidates"], start=1)
    return [[f"{number}: {station['name']}", *cells(station)] for number, station in numbered]


def _numbered(found: Screening, cells: Callable[[Candidate], list[str]]) -> Rows:
    return [[str(number), *cells(c)] for number, c in enumerate(found["candidates"], start=1)]


def _percentages(shares: list[float], locale: Language) -> list[str]:
    return [locale.number(share, 1) for share in shares]
