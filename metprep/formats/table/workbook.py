"""The sheets of a workbook, read in a process of their own.

Calamine is fast, but a damaged or oversized workbook makes it take all memory and abort. In a
process with little memory, that is an error like any other.
"""

import io
import json
import os
import subprocess
import sys
from pathlib import Path

from metprep.core.errors import one_line
from metprep.core.messages import error_of, message
from metprep.formats.files.source import Source
from metprep.formats.table import sheets

_PATIENCE = 300  # seconds


def read_sheets(source: Source) -> list[sheets.Sheet]:
    """Each sheet as text with tabs."""
    # Inside another program, such as QGIS, there is no interpreter to start.
    has_interpreter = Path(sys.executable or "").name.lower().startswith("python")
    data = source.data()
    if has_interpreter:
        answer = _answer_of_a_process(data)
    else:
        answer = sheets.sheets_or_refusal(io.BytesIO(data))
    if "too_large" in answer:
        title, width = answer["too_large"]
        sheet = message("sheet_named", title=one_line(title))
        if width > 1:
            sheet = message("sheet_with_width", title=one_line(title), width=width)
        most = sheets.MOST_SHEET_CELLS
        raise error_of("workbook_too_large", file=source.name, most=most, sheet=sheet)
    if answer.get("fault") == "":
        raise error_of("workbook_exhausts", file=source.name)
    if "fault" in answer:
        raise error_of("workbook_unreadable", file=source.name, reason=one_line(answer["fault"]))
    return answer["sheets"]


def _answer_of_a_process(data: bytes) -> sheets.Answer:
    try:
        run = subprocess.run(
            [sys.executable, "-P", sheets.__file__],
            input=data,
            capture_output=True,
            check=True,
            timeout=_PATIENCE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))},
        )
    except OSError:  # the system does not let us start a process
        return sheets.sheets_or_refusal(io.BytesIO(data))
    except subprocess.SubprocessError:
        return {"fault": ""}
    answer: sheets.Answer = json.loads(run.stdout)
    return answer
