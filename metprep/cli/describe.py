"""The rows of a summary that several commands print. Commands import this only as they run."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from metprep.austal.audit.findings import Audit, message_in, with_status
from metprep.cli.console import Rows, console_language, worded
from metprep.core.flags import Flag
from metprep.core.language import Language
from metprep.core.notices import Notice
from metprep.core.rules import edition_name
from metprep.core.spelling import as_on_the_command_line
from metprep.formats.files.text import readable_size
from metprep.quality import wording
from metprep.quality.overview import CommonFacts
from metprep.series.availability import count_availability, shown_availability
from metprep.series.axis import format_span
from metprep.series.model import Series
from metprep.series.stability_source import stability_sources
from metprep.series.station import Station, prevailing_value, varies_by_hour

if TYPE_CHECKING:
    from metprep.report.numbers import Numbers

_MOST_HOURS = 12  # that a finding of the audit lists
_HEIGHT_SOURCES = {
    "option": "from --anemometer-height",
    "input": "as in the input",
    "header": "from the input's header, for this z0",
    "effective": "the station's, carried over to this z0",
    "sensor": "the station's own; --station-z0 would carry it over to this z0",
    "project": "from ha",
    "default": "assumed: 10 m + d0",
}
_CORIOLIS_SOURCES = {
    "option": "from --coriolis",
    "input": "as in the input",
    "site": "from the latitude of the site",
    "latitude": "from the latitude",
    "grid": "from the latitude of the grid",
    "standard": "the standard value; --latitude would set it",
}


def _period_rows(series: Series) -> Rows:
    """First and last hour."""
    hours = Language("en").count(series.times.size, "hour")
    return [("period", f"{format_span(series.times)}, {hours}")]


def run_rows(hours: Series, turbulence: str | None = None) -> Rows:
    """Period, availability, site and model of a result that has its site by hour."""
    filled, invalid = (int(hours.flagged(flag).sum()) for flag in (Flag.GAP_FILLED, Flag.INVALID))
    z0 = prevailing_value(hours, "roughness_length")
    d0 = prevailing_value(hours, "displacement_height")
    height = prevailing_value(hours, "anemometer_height")
    coriolis = prevailing_value(hours, "coriolis_parameter")
    mostly = "mostly " if varies_by_hour(hours["anemometer_height"]) else ""
    attrs = hours.attrs
    height_source = _HEIGHT_SOURCES[attrs["anemometer_height_source"]]
    return [
        *_period_rows(hours),
        ("availability", f"{_percent_available(hours)} % ({filled} filled, {invalid} invalid)"),
        ("z0, d0", f"{z0:g} m, {d0:g} m"),
        ("anemometer", f"{mostly}{height:.4g} m, {height_source}"),
        ("Coriolis f", f"{coriolis:.4g} 1/s, {_CORIOLIS_SOURCES[attrs['coriolis_source']]}"),
        ("model", ", ".join(filter(None, (attrs["rules"], attrs["wind"], turbulence)))),
    ]


def record_rows(series: Series) -> Rows:
    """Station, period, availability and stability of a series."""
    sources = ", ".join(f"{name} ({hours} h)" for name, hours in stability_sources(series).items())
    return [
        ("station", Station.of(series).label or "unknown"),
        *_period_rows(series),
        ("availability", f"{_percent_available(series)} %"),
        ("stability", sources or "none"),
    ]


def _percent_available(series: Series) -> float:
    """The availability [%], rounded for display."""
    return shown_availability(100 * count_availability(series).share)


def finding_rows(facts: CommonFacts) -> Rows:
    """The checks that did not pass, and the verdict."""
    verdict = wording.verdict_text(facts["verdict"], facts["checks"], Language(console_language()))
    return [*_check_rows(facts), ("verdict", verdict)]


def report_rows(data: "Numbers", told: Sequence[Notice]) -> Rows:
    """A report's checks and findings that did not pass and were not `told`, and its verdict."""
    from metprep.report.verdict import all_findings, verdict_text

    codes = {notice.code for notice in told}
    if "project_emissions_wanted" in codes:  # this warning and that finding say the same
        codes.add("audit_columns_empty")
    found = [f for f in with_status(all_findings(data), "warn", "fail") if f["code"] not in codes]
    rows: Rows = [(finding["status"], worded(message_in(finding))) for finding in found]
    verdict = verdict_text(data, Language(console_language()))
    return [*_check_rows(data), *rows, ("verdict", verdict)]


def _check_rows(facts: CommonFacts) -> Rows:
    english = Language("en")
    rows: Rows = []
    for check in facts["checks"]:
        if check["status"] not in ("warn", "fail"):
            continue
        limit = wording.limit_text(check, english).replace("≤", "<=").replace("≥", ">=")
        name = english(f"check.{check['name']}")
        text = f"{name}: {wording.value_text(check, english)}, should be {limit}"
        where = wording.where_text(check, english)
        rows.append((check["status"], f"{text} ({where})" if where else text))
    return rows


def audit_rows(found: Audit, language: str) -> Rows:
    """The files, each finding from the best to the worst, and the verdict."""
    from metprep.report.audit_chapter import verdict_text

    locale = Language(language)
    rows = [("project", f"{found['austal']}, {edition_name(found['rules'])}")]
    for file in found["files"]:
        sums = {"SHA-256": file["sha256"], "AUSTAL": file["austal_sum"]}
        known = [f"{name} {value}" for name, value in sums.items() if value]
        rows.append((file["role"], ", ".join([file["name"], *known])))
    for finding in with_status(found["findings"], "pass", "not-checked", "warn", "fail"):
        said = message_in(finding)
        words = said.text if finding["status"] == "pass" else said.in_full
        rows.append((finding["status"].replace("-", " "), words(language, as_on_the_command_line)))
        hours = finding["hours"]
        if finding["status"] == "fail" and hours:
            more = ", ..." if len(hours) > _MOST_HOURS else ""
            rows.append(("hours (UTC)", ", ".join(map(locale.time, hours[:_MOST_HOURS])) + more))
    return [*rows, ("verdict", verdict_text(found, locale))]


def output_rows(output: Path | None) -> Rows:
    """The output and its size; no row if there is no output."""
    if output is None:
        return []
    return [("output", f"{output} ({readable_size(output.stat().st_size)})")]
