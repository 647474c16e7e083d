"""The logs of AUSTAL and TALdia, in any language, and the check sums that they give."""

import re
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from metprep.core.messages import error_of
from metprep.formats.austal.dmna import DmnaTable
from metprep.formats.austal.settings import Settings
from metprep.formats.files.source import Source, files_named
from metprep.formats.files.text import decode_text
from metprep.series.axis import CET
from metprep.series.origin import Origin

# By the input file: the logs of the programs that read it.
RUN_LOGS = {"austal.txt": ["austal.log"], "austal2000.txt": ["austal2000.log", "austal2000n.log"]}
LIBRARY_LOG = "taldia.log"
LARGEST_LOG = 64 * 2**20  # bytes
_MOST_LINES = 1_000_000
# The sentence around it differs by language.
_CHECK_SUM = re.compile(r"\b(AKTerm|AKS|SERIES) {1,20}([0-9a-f]{8})\s*$", re.IGNORECASE)
_START_OF_A_RUN = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d -{20}")
# AUSTAL holds a time as the days since this one, plus a million.
_DAY_ZERO, _DAY_OFFSET = np.datetime64("1899-12-30", "h"), 1e6


class LoggedRun(NamedTuple):
    """The last run in a log."""

    entries: Settings  # the input file, as the program read it
    sums: dict[str, str]  # by "AKTERM", "AKS" or "SERIES"


def run_log_in(folder: Path, input_file: str) -> Path | None:
    """The log that belongs to an input file; of several, the one that was written last."""
    logs = files_named(folder, RUN_LOGS.get(input_file.lower(), []))
    return max(logs, key=lambda path: path.stat().st_mtime, default=None)


def read_last_run(path: Path) -> LoggedRun:
    """The last run in a log, which is the one that gave the present results."""
    if path.stat().st_size > LARGEST_LOG:
        raise error_of("log_too_large", file=path.name, mebibytes=LARGEST_LOG // 2**20)
    data = Source.on_disk(path).text_data(_MOST_LINES)
    lines = decode_text(data).split("\n")
    echoed = [row for row, line in enumerate(lines) if line.startswith(">")]
    if not echoed:
        raise error_of("log_without_input", file=path.name)
    start = echoed[-1]
    while start and not (lines[start].startswith("====") or _START_OF_A_RUN.match(lines[start])):
        start -= 1
    rows = [row for row in echoed if row >= start and lines[row][2:].strip()]
    entries = Settings([lines[row][2:] for row in rows], Origin(path.name, np.array(rows) + 1))
    found = (_CHECK_SUM.search(line[:200]) for line in lines[echoed[-1] :])
    return LoggedRun(entries, {match[1].upper(): match[2].lower() for match in found if match})


def file_sums(content: bytes) -> list[str]:
    """The check sum of an AKTerm or a statistic; then those that it has with other line ends."""
    unix = content.replace(b"\r\n", b"\n")
    return [_as_logged(data) for data in (content, unix, unix.replace(b"\n", b"\r\n"))]


def series_sum(table: DmnaTable) -> str:
    """The check sum of a time series: of its rows as AUSTAL holds them, without the header."""
    times = table.times if table.header.words("tmzn") else table.times + CET
    days, hours = np.divmod((times.astype("M8[h]") - _DAY_ZERO).astype(np.int64), 24)
    rows = np.empty(times.size, [("time", "<f8"), ("values", "<f4", (len(table.columns),))])
    rows["time"] = _DAY_OFFSET + days + hours / 24
    with np.errstate(over="ignore"):
        rows["values"] = np.column_stack([column.values for column in table.columns.values()])
    return _as_logged(rows.tobytes())


def _as_logged(data: bytes) -> str:
    return f"{zlib.crc32(data):08x}"
