"""All checks by their topic, the files that they concern, and the verdict."""

import hashlib
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from metprep.austal.audit import fields, run, series, site, source, start
from metprep.austal.audit.evidence import Evidence
from metprep.austal.audit.findings import (
    FORMAT_VERSION,
    Audit,
    Finding,
    StoredFinding,
    UsedFile,
    unchecked,
)
from metprep.core.errors import MetprepError, one_line
from metprep.core.messages import Message, OptionMention, message, message_of, system_reason
from metprep.core.notices import unspoken_notices
from metprep.formats.austal import library, log
from metprep.quality.checks import worst_status
from metprep.series.provenance import inputs_of
from metprep.version import __version__

Check = Callable[[Evidence], Iterable[Finding]]

CHECKS: dict[str, list[Check]] = {
    "start": [start.input_file, start.grid, start.weather_file, start.rival_series],
    "series": [
        series.time_axis,
        series.site_of_header,
        series.obukhov_lengths,
        series.hourly_columns,
        series.unasked_columns,
        source.hours_of_source,
        source.height_of_source,
    ],
    "run": [run.last_run, run.run_of_library, run.since_report],
    "ground": [start.ground_files],
    "library": [fields.wind_library],
    "site": [site.weather, site.rain, site.station, site.slopes, site.roughness],
    "buildings": [site.buildings],
    "anemometer": [site.anemometer],
}
# The options that an audit takes: for its inputs, for their treatment, and for the project.
_OPTIONS = {
    "format", "year", "skip_invalid", "latitude", "longitude", "station_z0", "sensor_height",
    "timezone", "stamps", "date_order", "columns", "units", "dialect",
    "rules", "stability", "seed",
    "crs", "terrain", "terrain_crs", "land_cover", "classes",
}  # fmt: skip


def audit_of(
    evidence: Evidence,
    language: str = "en",
    *,
    left_out: Collection[Check] = (),
    further: Iterable[StoredFinding] = (),
) -> Audit:
    """Judge the evidence. What the readers assume on the way is no finding, and is not told."""
    findings = list(further)
    causes = []  # each is told once, though one unreadable file may stop many checks
    with unspoken_notices():
        for topic, checks in CHECKS.items():
            for check in (check for check in checks if check not in left_out):
                for finding in outcomes(check, evidence):
                    cause = finding.message.values.get("problem", finding.message)
                    if cause not in causes:
                        causes.append(cause)
                        findings.append(finding.stored(topic, language))
        files = list(_used_files(evidence))
    return Audit(
        format_version=FORMAT_VERSION,
        metprep_version=__version__,
        verdict=worst_status(finding["status"] for finding in findings),
        austal=evidence.project.name,
        title=one_line(evidence.project.entries.text("ti") or ""),
        rules=evidence.project.rules,
        files=files,
        findings=findings,
    )


def outcomes(check: Check, evidence: Evidence) -> Iterator[Finding]:
    """A check's findings. An error ends only this check, so it cannot hide what others show."""
    try:
        yield from check(evidence)
    except MetprepError as error:
        yield unchecked(message("audit_not_checked", problem=_for_an_audit(message_of(error))))
    except OSError as error:
        name = one_line(Path(error.filename or "").name)
        yield unchecked(message("audit_file_unreadable", file=name, reason=system_reason(error)))


def _for_an_audit(problem: Message) -> Message:
    """An error without its advice, if that names an option which only other commands have."""
    options = {p.keyword for p in problem.advice_pieces("en") if isinstance(p, OptionMention)}
    return problem if options <= _OPTIONS else message("without_advice", problem=problem)


def _used_files(evidence: Evidence) -> Iterator[UsedFile]:
    for list_files in (_weather_files, _terrain_files, _source_files):
        with suppress(MetprepError, OSError):  # the findings tell why
            yield from list_files(evidence)


def _weather_files(evidence: Evidence) -> Iterator[UsedFile]:
    for path in evidence.series_paths:
        yield _used(evidence, path, "series", log.series_sum(evidence.tables[path.name]))
    if evidence.series_paths:
        return
    for key, role in (("az", "akterm"), ("as", "statistic")):
        named = evidence.named(key)
        if named:
            yield _used(evidence, named, role, log.file_sums(evidence.source(named).data())[0])


def _terrain_files(evidence: Evidence) -> Iterator[UsedFile]:
    if "gh" in evidence.project.entries:
        for path in filter(evidence.exists, reversed(evidence.ground_paths)):
            yield _used(evidence, path, "ground")
    raster = evidence.named("rb")
    if raster:
        yield _used(evidence, raster, "buildings")
    is_planned = evidence.planned and evidence.planned.library_recipe
    if evidence.needs_fields and (is_planned or evidence.exists(evidence.library)):
        digest = evidence.library_digest
        yield UsedFile(name=library.FOLDER, role="library", sha256=digest, austal_sum=None)


def _source_files(evidence: Evidence) -> Iterator[UsedFile]:
    if evidence.series_paths and evidence.original:
        for name, _, digest in inputs_of(evidence.original.run.classified.series.attrs):
            yield UsedFile(name=name, role="source", sha256=digest, austal_sum=None)


def _used(evidence: Evidence, path: Path, role: str, austal_sum: str | None = None) -> UsedFile:
    digest = hashlib.sha256(evidence.source(path).data()).hexdigest()
    return UsedFile(name=one_line(path.name), role=role, sha256=digest, austal_sum=austal_sum)
