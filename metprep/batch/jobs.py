"""The jobs of a batch: from a table, or from many files and a pattern for their outputs."""

import os
import re
import shlex
import sys
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from metprep.core.errors import quote_input
from metprep.core.messages import Place, error_of, message, system_reason
from metprep.formats.files.source import open_file
from metprep.formats.table.cells import possible_layouts

_COMMANDS = {".nc": "profiles", ".pdf": "report", ".html": "report", ".json": "report"}
_HEADINGS = {"input": "inputs", "eingabe": "inputs", "ausgabe": "output", "optionen": "options"}
_REMARKS = ("", "remark", "remarks", "comment", "note", "notes", "bemerkung", "kommentar")
_SWITCHES = {"yes": True, "ja": True, "true": True, "wahr": True, "x": True, "1": True}
_SWITCHES |= {"no": False, "nein": False, "false": False, "falsch": False, "0": False}
_SEARCHED_ROWS = 20  # for the headings


@dataclass(frozen=True)
class BatchJob:
    """One run of one command."""

    inputs: tuple[Path, ...]
    output: Path
    options: tuple[str, ...] = ()
    switched_off: tuple[str, ...] = ()  # common switches that this job says no to
    folder: Path = field(default_factory=Path.cwd)  # from which its paths count

    @property
    def command(self) -> str:
        """The command that writes this kind of output."""
        return _COMMANDS.get(self.output.suffix.lower(), "convert")


def jobs_for_files(paths: list[Path], pattern: str) -> list[BatchJob]:
    """A job for each file. In `pattern`, {name} is the file's name; a folder gets NetCDF files."""
    if "{name}" not in pattern and Path(pattern).suffix and not Path(pattern).is_dir():
        raise error_of("one_output_for_all", pattern=pattern)
    if "{name}" not in pattern:
        pattern = str(Path(pattern) / "{name}.nc")
    jobs = []
    for path in paths:
        name = Path(path.name.removesuffix(".gz")).stem
        jobs.append(BatchJob((path.absolute(),), Path(pattern.replace("{name}", name)).absolute()))
    return _distinct(jobs)


def jobs_from_table(path: Path, switches: Collection[str]) -> list[BatchJob]:
    """A job for each row. Paths count from the table's folder; any other column is an option."""
    sources, _ = open_file(path)
    for layout in (layout for source in sources for layout in possible_layouts(source)):
        rows = layout.rows()
        for _, header in islice(rows, _SEARCHED_ROWS):
            headings = _as_headings(header)
            if "inputs" in headings and "output" in headings:
                folder = path.absolute().parent
                jobs = [
                    _job(headings, cells, folder, switches, (layout.name, "line", line))
                    for line, cells in rows
                    if not cells[0].startswith("#") and _as_headings(cells) != headings
                ]
                if not jobs:
                    raise error_of("no_jobs", file=layout.name)
                return _distinct(jobs, path)
    raise error_of("not_a_table_of_jobs", file=path.name)


def _as_headings(cells: list[str]) -> list[str]:
    """The cells in the spelling of flags, in English and without the leading dashes."""
    names = [re.sub(r"[\s_]+", "-", cell.lower()).lstrip("-") for cell in cells]
    return [_HEADINGS.get(name, name) for name in names]


def _job(
    headings: list[str], cells: list[str], folder: Path, switches: Collection[str], place: Place
) -> BatchJob:
    """The job of one row. A heading may be repeated, as an option may on the command line."""
    row: dict[str, list[str]] = defaultdict(list)
    for heading, cell in zip(headings, cells, strict=False):
        if cell and heading not in _REMARKS:
            row[heading].append(cell)
    inputs = [name.strip() for cell in row.pop("inputs", []) for name in cell.split("|")]
    outputs = row.pop("output", [])
    has_stray_cells = any(cells[len(headings) :])
    if not inputs or len(outputs) != 1 or has_stray_cells or "\0" in "".join(cells):
        raise message("job_incomplete").at(place).as_error()

    words = _split_options(" ".join(row.pop("options", [])), place)
    switched_off = []
    for heading, values in row.items():
        flag = f"--{heading}"
        if flag not in switches:
            words += [f"{flag}={value}" for value in values]
        elif _is_on(values[-1], heading, place):
            words.append(flag)
        else:
            switched_off.append(flag)
    return BatchJob(
        inputs=tuple(folder / name for name in inputs),
        output=folder / outputs[0],
        options=tuple(words),
        switched_off=tuple(switched_off),
        folder=folder,
    )


def _split_options(text: str, place: Place) -> list[str]:
    """The words of a command line, in which a backslash is an ordinary letter."""
    try:
        return shlex.split(text.replace("\\", "\\\\"))
    except ValueError as error:
        problem = message("job_options_unreadable", reason=system_reason(error))
        raise problem.at(place).as_error() from None


def _is_on(cell: str, heading: str, place: Place) -> bool:
    if cell.lower() not in _SWITCHES:
        raise message("job_switch", cell=quote_input(cell), heading=heading).at(place).as_error()
    return _SWITCHES[cell.lower()]


def _distinct(jobs: list[BatchJob], *tables: Path) -> list[BatchJob]:
    """The jobs, if none would overwrite another's output, any input, or their own table."""
    outputs = Counter(_comparable(job.output) for job in jobs)
    output, uses = outputs.most_common(1)[0]
    if uses > 1:
        raise error_of("jobs_share_output", count=uses, output=output)
    for path in (*tables, *(path for job in jobs for path in job.inputs)):
        if _comparable(path) in outputs:
            raise error_of("job_overwrites_input", path=path)
    return jobs


def _comparable(path: Path) -> str:
    """One spelling of a path. Windows and macOS take A.nc and a.nc for the same file."""
    name = os.path.realpath(path)
    return name.casefold() if sys.platform in ("win32", "darwin") else name
