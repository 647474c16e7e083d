"""Whether the folder is what was run: its files against the logs, and against metprep's report."""

import re
from collections.abc import Iterable, Iterator
from math import isclose
from pathlib import Path

from metprep.austal.audit.evidence import Evidence
from metprep.austal.audit.findings import Finding, doubted, failed, passed, unchecked
from metprep.austal.grids import GRID_KEYS
from metprep.core.errors import one_line
from metprep.core.messages import message
from metprep.core.rules import DEFAULT_RULES
from metprep.formats.austal import library, log
from metprep.formats.austal.settings import INPUT_FILES, Settings
from metprep.formats.files.numbers import decimal_in
from metprep.formats.files.source import files_named, sha256_of

_OF_THE_FIELDS = (*GRID_KEYS, "hh", "z0", "d0", "qb", "rb", "xb", "yb", "ab", "bb", "cb", "wb")
_FILE_KEYS = {"AKTERM": "az", "AKS": "as"}  # the line that names each file with a sum in the log
_PARTS = {  # by their keys in `Project.digests_of_parts`
    "anemometer": message("part_anemometer"),
    "sources": message("part_sources"),
    "grids": message("part_grids"),
    "buildings": message("part_buildings"),
}
_MOST_NAMED = 5


def last_run(evidence: Evidence) -> Iterator[Finding]:
    """The log's echo of the input, and its check sum of the weather."""
    project = evidence.project
    path = log.run_log_in(project.folder, project.file.name)
    if path is None:
        name = log.RUN_LOGS.get(project.file.name.lower(), ["austal.log"])[0]
        yield unchecked(message("audit_no_log", log=name))
        return
    logged = log.read_last_run(path)
    names = {"log": path.name, "file": project.name}
    keys = _differing_keys(logged.entries, project.entries, {*logged.entries, *project.entries})
    if keys:
        then, now = (_line(entries, keys[0]) for entries in (logged.entries, project.entries))
        yield failed(message("audit_input_unlike_log", keys=keys, then=then, now=now, **names))
    else:
        yield passed(message("audit_input_as_logged", **names))
    if not logged.sums:
        yield doubted(message("audit_log_without_sum", log=path.name))
    for kind, value in logged.sums.items():
        yield _check_sum(evidence, path.name, kind, value)
    if evidence.series_paths and logged.sums and "SERIES" not in logged.sums:
        series = evidence.series_paths[0].name
        yield doubted(message("audit_series_not_run", log=path.name, file=series))


def run_of_library(evidence: Evidence) -> Iterator[Finding]:
    """TALdia's log tells for which grids, site and buildings its library was made."""
    project = evidence.project
    logs = files_named(project.folder, [log.LIBRARY_LOG])
    is_ours = (evidence.library / library.RECORD_NAME).exists() or (
        evidence.planned and evidence.planned.library_recipe
    )
    if not logs or is_ours or not (evidence.needs_fields and evidence.library.is_dir()):
        return
    logged = log.read_last_run(logs[0])
    names = {"log": logs[0].name, "file": project.name}
    # A line that only one of them has may just spell out what AUSTAL takes without it.
    in_both = [key for key in _OF_THE_FIELDS if key in logged.entries and key in project.entries]
    keys = _differing_keys(logged.entries, project.entries, in_both)
    if keys:
        then, now = (_line(entries, keys[0]) for entries in (logged.entries, project.entries))
        yield failed(message("audit_library_unlike_log", keys=keys, then=then, now=now, **names))
    else:
        yield passed(message("audit_library_as_logged", **names))


def since_report(evidence: Evidence) -> Iterator[Finding]:
    """Whether the files and the parts of the project are still as metprep's last report states."""
    project, record = evidence.project, evidence.project.record
    paths = {path.name: path for path in project.folder.iterdir()}
    changed = [
        one_line(name)
        for name, digest in record.reported_files.items()
        if name not in paths or _digest_of(evidence, paths[name]) != digest
    ]
    if changed:
        yield doubted(message("audit_changed_since_report", files=changed[:_MOST_NAMED]))
    elif record.reported_files:
        ours = [digest for digest in record.reported_files.values() if digest]
        yield passed(message("audit_as_in_report", count=len(ours)))

    # A part that cannot be read now is a finding of another check.
    present = project.digests_of_parts() if record.reported_parts else {}
    reported = record.reported_parts
    parts = [
        words
        for name, words in _PARTS.items()
        if name in present and name in reported and present[name] != reported[name]
    ]
    if parts:
        yield doubted(message("audit_input_unlike_report", file=project.name, parts=parts))


def _digest_of(evidence: Evidence, path: Path) -> str:
    """A file's SHA-256, or our library's digest. It is empty for another program's library."""
    if path == evidence.library:
        return evidence.library_digest or ""
    return sha256_of(path) if path.is_file() else ""


def _check_sum(evidence: Evidence, log_name: str, kind: str, value: str) -> Finding:
    # The method is known only for AUSTAL2000, and there only for plain numbers.
    is_certain = INPUT_FILES.get(evidence.project.file.name.lower()) != DEFAULT_RULES
    if kind == "SERIES":
        sums = {name: [log.series_sum(table)] for name, table in evidence.tables.items()}
        for table in evidence.tables.values():
            kinds = {column.form.kind for column in table.columns.values()}
            is_certain &= "fact" not in table.header and "d" not in kinds
    else:
        path = evidence.named(_FILE_KEYS[kind])
        sums = {path.name: log.file_sums(evidence.source(path).data())} if path else {}
    if not sums:
        return failed(message("audit_run_file_missing", log=log_name, kind=kind))
    for name, found in sums.items():
        if value in found:
            return passed(message("audit_sum_agrees", file=name, log=log_name, value=value))
    name = next(iter(sums))
    values = {"file": name, "log": log_name, "logged": value, "value": sums[name][0]}
    if is_certain:
        return failed(message("audit_sum_differs", **values))
    return doubted(message("audit_sum_differs_perhaps", **values))


def _differing_keys(logged: Settings, present: Settings, keys: Iterable[str]) -> list[str]:
    def is_same(key: str) -> bool:
        then, now = logged.words(key), present.words(key)
        return len(then) == len(now) and all(map(_is_same_word, then, now))

    return [one_line(key, 20) for key in sorted(keys) if not is_same(key)][:_MOST_NAMED]


def _is_same_word(first: str, second: str) -> bool:
    """Umlauts do not count, since the log and the input file may differ in their encoding."""
    first, second = (re.sub(r"[^ -~]", "", word) for word in (first, second))
    if first == second:
        return True
    return isclose(decimal_in(first), decimal_in(second))


def _line(entries: Settings, key: str) -> str:
    return one_line(f"{key} {entries.text(key)}", 80) if key in entries else "\N{EN DASH}"
