"""What the options say about tables, as a file that the option `dialect` takes in their place."""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from metprep.core.errors import one_line
from metprep.core.messages import error_of
from metprep.core.notices import unspoken_notices
from metprep.formats.files.atomic import replacing
from metprep.formats.options import ReadOptions
from metprep.formats.reading import recognised_parts
from metprep.formats.stations import cf
from metprep.formats.table.column_units import given_unit
from metprep.formats.table.columns import IGNORE
from metprep.formats.table.dialects import GENERAL, pattern_for
from metprep.formats.table.headings import Column
from metprep.formats.table.long_rows import widened
from metprep.formats.table.own_dialects import VERSION
from metprep.formats.table.reader import columns_to_read
from metprep.formats.table.structure import DataTable, find_table

_TABLE_FINDERS = {"table": find_table, "cf": cf.table_in}
_NOT_IN_A_FILE = ("name", "is_own")


def write_dialect(paths: Iterable[Path], options: ReadOptions, target: Path) -> None:
    """Save `dialect_text` as a file."""
    text = dialect_text(paths, options)
    with replacing(target) as draft:
        draft.write_text(text, encoding="utf-8")


def dialect_text(paths: Iterable[Path], options: ReadOptions) -> str:
    """The TOML of a file of dialects, with one for each kind of table among the inputs."""
    entries: dict[str, dict[str, Any]] = {}
    with unspoken_notices():  # reading the inputs gives them
        for format_name, source in recognised_parts(paths, options):
            if format_name in _TABLE_FINDERS:
                entry = _entry(_TABLE_FINDERS[format_name](source, options), options)
                if entry not in entries.values():
                    name = one_line(Path(source.name).stem, 50)
                    is_taken = name in (*entries, "version")
                    entries[f"{name} {len(entries) + 1}" if is_taken else name] = entry
    if not entries:
        raise error_of("no_table_to_describe")
    sections = [line for name, entry in entries.items() for line in _section(name, entry)]
    return "\n".join([f"version = {VERSION}", *sections, ""])


def _entry(table: DataTable, options: ReadOptions) -> dict[str, Any]:
    """The dialect that the table was read in, with what the options add to it."""
    dialect, headings = table.dialect, table.header.headings
    entry: dict[str, Any] = {"like": dialect.name} if dialect.name else {}
    if dialect.is_own:  # the new file must stand without the old one
        names = [field.name for field in fields(dialect) if field.name not in _NOT_IN_A_FILE]
        entry = {
            n: getattr(dialect, n) for n in names if getattr(dialect, n) != getattr(GENERAL, n)
        }
    if not any(headings):
        headings = [f"column_{number}" for number in range(1, len(headings) + 1)]
        entry["unwritten_header"] = " ".join(headings)
        entry["first_row"] = f"[^;]*(;[^;]*){{{len(headings) - 1}}}"
    chosen = columns_to_read(widened(table, options), options)
    # The file's own columns go first, since those that were made of its rows have other numbers.
    chosen |= {key: rivals[0] for key, rivals in table.found.items() if len(rivals) == 1}
    indexes = sorted({column.index_in_row for column in chosen.values()})
    in_use = [headings[index] for index in indexes if index < len(headings)]
    entry["headings"] = [pattern_for(heading) for heading in dict.fromkeys(in_use) if heading]

    told = {"zone": options.timezone, "stamps": options.stamps, "date_order": options.date_order}
    entry |= {key: value for key, value in told.items() if value}
    station = {
        "sensor_height": options.sensor_height,
        "station_z0": options.station_z0,
        "station_latitude": options.latitude,
        "station_longitude": options.longitude,
    }
    numbers = {name: value for name, value in station.items() if isinstance(value, int | float)}
    if numbers:
        entry["station"] = {**dialect.station, **numbers}
    entry["columns"] = {**entry.get("columns", {}), **_told_columns(chosen, headings, options)}
    return entry


def _told_columns(
    chosen: Mapping[str, Column], headings: list[str], options: ReadOptions
) -> dict[str, dict[str, str]]:
    """The columns that the options name, ignore or give a unit."""
    columns: dict[str, dict[str, str]] = {
        key: {} for key, name in options.columns.items() if name == IGNORE
    }
    for key, column in chosen.items():
        unit = given_unit(key, options)
        if unit or key in options.columns:
            index = column.index_in_row
            heading = headings[index] if index < len(headings) else column.heading
            is_clear = heading and not heading.isdigit() and headings.count(heading) <= 1
            pattern = pattern_for(heading) if is_clear else str(index + 1)
            columns[key] = {pattern: unit or column.usual_unit}
    return columns


def _section(name: str, entry: Mapping[str, Any]) -> list[str]:
    lines = ["", f"[{_key(name)}]"]
    lines += [f"{key} = {_value(value)}" for key, value in entry.items() if key != "columns"]
    if entry["columns"]:
        lines.append(f"[{_key(name)}.columns]")
        lines += [f"{key} = {_value(value)}" for key, value in entry["columns"].items()]
    return lines


def _key(text: str) -> str:
    return text if re.fullmatch(r"[\w-]+", text, re.ASCII) else _value(text)


def _value(value: object) -> str:
    """A value as TOML spells it. A pattern is easier to read between single quotes."""
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{_key(key)} = {_value(item)}" for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, str) and "\\" in value and "'" not in value and value.isprintable():
        return f"'{value}'"
    if isinstance(value, float):
        return repr(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
