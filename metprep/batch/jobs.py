"""The jobs of a batch: from a table, or from many files and a pattern for their outputs."""

import os
import re
import shlex
import sys
from collections import Counter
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
    pattern = pattern if "{name}" in pattern else str(Path(pattern) / "{name}.nc")
    names = [Path(path.name.removesuffix(".gz")).stem for path in paths]
    outputs = [Path(pattern.replace("{name}", name)).absolute() for name in names]
    return _distinct(
        [BatchJob((path.absolute(),), out) for path, out in zip(paths, outputs, strict=True)]
    )


def jobs_from_table(path: Path, switches: Collection[str]) -> list[BatchJob]:
    """A job for each row. Paths count from the table's folder; any other column is an option."""
    for layout in (layout for source in open_file(path)[0] for layout in possible_layouts(source)):
        name, rows = layout.name, layout.rows()
        for _, cells in islice(rows, 20):
            headings = [re.sub(r"[\s_]+", "-", cell.lower()).lstrip("-") for cell in cells]
            headings = [_HEADINGS.get(heading, heading) for heading in headings]
            if "inputs" in headings and "output" in headings:
                folder = path.absolute().parent
                jobs = [
                    _job(headings, cells, folder, switches, (name, "line", line))
                    for line, cells in rows
                    if not cells[0].startswith("#") and [c.lower() for c in cells] != headings
                ]
                if not jobs:
                    raise error_of("no_jobs", file=name)
                return _distinct(jobs, path)
    raise error_of("not_a_table_of_jobs", file=path.name)


def _job(
    headings: list[str], cells: list[str], folder: Path, switches: Collection[str], place: Place
) -> BatchJob:
    row = {
        heading: cell
        for heading, cell in zip(headings, cells, strict=False)
        if cell and heading not in _REMARKS
    }
    if (
        any(cells[len(headings) :])
        or not row.keys() >= {"inputs", "output"}
        or "\0" in "".join(cells)
    ):
        raise message("job_incomplete").at(place).as_error()
    inputs = tuple(folder / name.strip() for name in row.pop("inputs").split("|"))
    output = folder / row.pop("output")
    try:
        words = shlex.split(row.pop("options", "").replace("\\", "\\\\"))
    except ValueError as error:
        raise (
            message("job_options_unreadable", reason=system_reason(error)).at(place).as_error()
        ) from None
    off: list[str] = []
    for heading, cell in row.items():
        if f"--{heading}" not in switches:
            words.append(f"--{heading}={cell}")
        elif cell.lower() not in _SWITCHES:
            raise (
                message("job_switch", cell=quote_input(cell), heading=heading).at(place).as_error()
            )
        else:
            (words if _SWITCHES[cell.lower()] else off).append(f"--{heading}")
    return BatchJob(inputs, output, tuple(words), tuple(off), folder)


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
