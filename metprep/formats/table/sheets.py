"""A workbook's sheets as text, with each cell as the spreadsheet shows it.

`workbook.py` runs this file as a script, which starts quickly because it imports nothing of ours.
Calamine gives only values, so number formats and formulas are looked up in the XML of an .xlsx.
"""

import io
import json
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import NamedTuple, TypedDict
from xml.etree import ElementTree

MOST_SHEET_CELLS = 12_000_000  # in all sheets; ten years of 10-minute rows in 20 columns fit
MOST_COLUMNS = 1000  # further ones are not read
_MOST_MEMORY = 3 * 2**29  # bytes
_LONGEST_CELL = 500  # characters
_BLOCK = 2**23  # bytes of XML that are searched at a time
_DAY_ONE = (datetime(1900, 1, 1), datetime(1904, 1, 2))  # what 24:00 is in either date system
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_CELL = re.compile(rb"<(?:\w{1,20}:)?c\s([^<>]{0,300}[^<>/])>(?!</)")  # one that is not empty
_PLACE = re.compile(rb"\br=[\"']([A-Z]{1,3})(\d{1,10})")
_BEYOND_Z = re.compile(rb'c r="([A-Z]{2,3})\d+"[^<>/]{0,99}>(?!</)')
_STYLE = re.compile(rb"\bs=[\"'](\d{1,9})")
_UNSTORED_FORMULA = re.compile(
    rb"c r=[\"']([A-Z]{1,3})\d+(?![^<>]{0,99}t=.str)[^<>]{0,99}><f\b[^<>]{0,99}(?:/>|>[^<]*</f>)"
    rb"(?:<v ?/>|<v></v>)?</c>"
)
_UNITS_IN_FORMATS = ("km/h", "kph", "mph", "kn", "kt", "kts", "knots", "Knoten")


class Sheet(NamedTuple):
    """A sheet's rows as lines with tabs."""

    title: str
    text: str
    shown_units: str  # those in the workbook's formats that could not be traced to their cells
    unstored_formulas: list[int]  # the columns that have formulas without results


class Answer(TypedDict, total=False):
    """One of: the sheets, the sheet at which they become too large, or the workbook's fault."""

    sheets: list[Sheet]
    too_large: tuple[str, int]  # its title, and its width if that is the cause
    fault: str  # empty if time or memory ran out


class _Survey(NamedTuple):
    """What the XML of a sheet adds to its values."""

    cells: int  # at least
    suffixes: dict[int, dict[int, str]]  # what is shown after a number, by row and column
    unstored_formulas: list[int]


class _TooLargeError(Exception):
    pass


def sheets_or_refusal(stream: io.BytesIO) -> Answer:
    """The sheets of a workbook, or why there are none."""
    try:
        return {"sheets": list(_sheets(stream))}
    except _TooLargeError as error:
        return {"too_large": error.args}
    except Exception as error:  # the zip, XML and workbook layers each raise errors of their own
        return {"fault": str(error)}


def _sheets(stream: io.BytesIO) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    surveys, units = _surveys(stream)
    stream.seek(0)
    book = CalamineWorkbook.from_filelike(stream)
    cells = 0
    for title in [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]:
        sheet = book.get_sheet_by_name(title)
        if sheet.start is None or sheet.end is None:
            continue
        cells += (sheet.end[0] + 1) * (sheet.end[1] + 1)
        _require_few(cells, title)
        survey = surveys.get(title, _Survey(0, {}, []))
        indent = [""] * sheet.start[1]
        lines = []
        for number, values in enumerate(sheet.iter_rows()):
            row = (indent + values)[:MOST_COLUMNS]
            texts = [_stamp(cell) if type(cell) is datetime else _text(cell) for cell in row]
            for column, suffix in survey.suffixes.get(number, {}).items():
                value = row[column] if column < len(row) else None
                if isinstance(value, int | float):
                    texts[column] = _text(round(100 * value, 10) if suffix == "%" else value)
                    texts[column] += _text(suffix)
            lines.append("\t".join(texts))
        yield Sheet(title, "\n".join(lines), units, survey.unstored_formulas)


def _require_few(cells: int, title: str, width: int = 1) -> None:
    if cells > MOST_SHEET_CELLS:
        raise _TooLargeError(title, width)


def _stamp(value: datetime) -> str:
    if value.microsecond:  # stamps that were filled down by adding 1/24 drift by milliseconds
        value = (value + timedelta(seconds=0.5)).replace(microsecond=0)
    return "24:00" if value in _DAY_ONE else value.isoformat(" ")


@lru_cache(maxsize=2**16, typed=True)
def _text(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, date):
        return _stamp(datetime.combine(value, time()))
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
    text = " ".join(str(value)[:_LONGEST_CELL].split())
    return '"{}"'.format(text.replace('"', '""')) if '"' in text else text


def _surveys(stream: io.BytesIO) -> tuple[dict[str, _Survey], str]:
    """For an .xlsx the survey of each sheet, and for the others the units in their formats."""
    if not stream.getvalue().startswith(b"PK"):
        return {}, _speed_units_in(stream.getvalue())
    archive = zipfile.ZipFile(stream)
    if "xl/workbook.xml" not in archive.namelist():
        parts = {"content.xml", "styles.xml", "xl/styles.bin"}.intersection(archive.namelist())
        starts = (archive.open(part).read(_BLOCK) for part in sorted(parts))
        return {}, _speed_units_in(b"".join(starts))
    suffixes = _suffixes_by_style(archive)
    surveys = {}
    cells = 0
    for title, part in _sheet_parts(archive).items():
        surveys[title] = _survey(archive, part, suffixes, cells, title)
        cells += surveys[title].cells
    return surveys, ""


def _speed_units_in(data: bytes) -> str:
    """The units that stand as a format's literal: in quotes, or in an element of an .ods."""
    text = data.replace(b"\0", b"").decode("latin-1")
    literals = re.findall(r'[0#] ?" ?([^"<>]{2,6})"|<number:text> ?([^<]{2,6})<', text)
    found = {quoted or element for quoted, element in literals}
    return " ".join(unit for unit in _UNITS_IN_FORMATS if unit in found)


def _elements(archive: zipfile.ZipFile, part: str, path: str) -> list[ElementTree.Element]:
    if part not in archive.namelist():
        return []
    return ElementTree.fromstring(archive.read(part)).findall(path)


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """The file in the archive for each sheet's title."""
    links = _elements(archive, "xl/_rels/workbook.xml.rels", "*")
    targets = {link.get("Id"): link.get("Target", "").lstrip("/") for link in links}
    return {
        sheet.get("name", ""): "xl/" + targets[link].removeprefix("xl/")
        for sheet in _elements(archive, "xl/workbook.xml", "{*}sheets/*")
        for attribute, link in sheet.items()
        if attribute.endswith("}id")
    }


def _suffixes_by_style(archive: zipfile.ZipFile) -> dict[bytes, str]:
    """What each style shows after a number. A bare % stands for one that multiplies by 100."""
    codes = _BUILT_IN_FORMATS | {
        element.get("numFmtId", ""): element.get("formatCode", "")
        for element in _elements(archive, "xl/styles.xml", "{*}numFmts/*")
    }
    suffixes = {}
    for index, style in enumerate(_elements(archive, "xl/styles.xml", "{*}cellXfs/*")):
        code = codes.get(style.get("numFmtId", ""), "").partition(";")[0]
        literals = re.findall(r'"([^"]*)"|\\(.)', code)
        literal = "".join(quoted or escaped for quoted, escaped in literals).strip()
        if "%" in code and "%" not in literal:
            suffixes[b"%d" % index] = "%"
        elif literal and not re.search("[dyh]", re.sub(r'"[^"]*"|\\.|\[.*?]', "", code.lower())):
            suffixes[b"%d" % index] = f" {literal}"
    return suffixes


def _survey(
    archive: zipfile.ZipFile, part: str, by_style: dict[bytes, str], earlier: int, title: str
) -> _Survey:
    """Go through a sheet's XML, and stop as soon as it proves too large for Calamine."""
    height = width = cells = 0
    suffixes: dict[int, dict[int, str]] = {}
    unstored: set[bytes] = set()
    for block in _blocks(archive, part):
        # Up to column Z, even the longest sheet fits into memory.
        width = max(width, *(_column_index(c) + 1 for c in {b"A", *_BEYOND_Z.findall(block)}))
        last_cells = _PLACE.findall(block[-200:]) if block.endswith(b"c>") else []
        height = max([height, *(int(row) for _, row in last_cells)])
        cells += max(block.count(b"c>"), block.count(b"/>"))
        _require_few(earlier + max(cells, height * width), title, width)
        unstored.update(_UNSTORED_FORMULA.findall(block) if b"<f" in block else ())
        for cell in _CELL.findall(block) if by_style else ():
            style = _STYLE.search(cell)
            if style is None or style[1] not in by_style:
                continue
            place = _PLACE.search(cell)
            if place:
                row = suffixes.setdefault(int(place[2]) - 1, {})
                row[_column_index(place[1])] = by_style[style[1]]
    return _Survey(cells, suffixes, sorted(map(_column_index, unstored)))


def _blocks(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """The XML in pieces that end with a filled cell, if they have any."""
    rest = b""
    with archive.open(part) as stream:
        while block := stream.read(_BLOCK):
            whole, end, after = (rest + block).rpartition(b"c>")
            yield whole + end if end else after
            rest = after if end else b""


@lru_cache(maxsize=2**10)
def _column_index(letters: bytes) -> int:
    return sum(26**k * (code - ord("@")) for k, code in enumerate(reversed(letters))) - 1


if __name__ == "__main__":
    if sys.platform != "win32":
        import resource

        with suppress(ValueError):  # the system's own limit is lower, or it takes none
            resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY, _MOST_MEMORY))
    json.dump(sheets_or_refusal(io.BytesIO(sys.stdin.buffer.read())), sys.stdout)
