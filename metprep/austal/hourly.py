"""A project's time series: new weather, the user's own columns, and a column for each `?`."""

import io
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from metprep.austal.plan import Plan
from metprep.austal.project import Project
from metprep.austal.record import digest_of
from metprep.austal.site import ProjectRun
from metprep.core.arrays import Array, Times
from metprep.core.errors import MetprepError, look_up_choice
from metprep.core.messages import error_of, message_of
from metprep.core.notices import note, warn
from metprep.core.rules import REQUIRED_AVAILABILITY
from metprep.formats.austal import dmna, dmna_writing, emissions
from metprep.formats.austal.amendments import OTHER_WEATHER
from metprep.formats.austal.dmna import SERIES_NAMES, DmnaColumn, DmnaTable
from metprep.formats.austal.dmna_header import REQUIRED_COLUMNS, Form
from metprep.formats.files.atomic import backups_of
from metprep.formats.files.source import Source, sha256_of
from metprep.series.axis import span_of
from metprep.series.model import Series
from metprep.series.provenance import inputs_attribute, inputs_of

WEATHER_COLUMNS = REQUIRED_COLUMNS[1:]  # direction, speed and Obukhov length
_OF_THE_SITE = ("hm", "ri")  # a `?` after any other key stands for a source's value
_OF_A_SOURCE = re.compile(r"\d+\..+")  # a column's name, such as 01.so2
_SAME_VALUE = 0.051  # m/s or mm/h, which a series gives with one decimal
_MOST_NAMED = 6  # columns in a notice


class PlannedSeries(NamedTuple):
    """The files that AUSTAL may read, and what the first of them holds."""

    paths: list[Path]
    times: Times
    rain: Array | None  # mm/h; NaN where it is unknown
    has_own_rain: bool  # whether that is the user's column


def series_paths(project: Project, name: str | None) -> list[Path]:
    """The files to write. AUSTAL reads the one of its language, so none may be left as it was."""
    existing = dmna.series_files_in(project.folder)
    if name is not None:
        look_up_choice(dict.fromkeys(SERIES_NAMES), name, "name of the series")
        chosen = [path for path in existing if path.name.lower() == name] or [project.folder / name]
        return chosen + [path for path in existing if path not in chosen]
    if existing:
        return existing
    # With `az`, the project runs in either language, and it must go on doing so.
    if any(key in project.settings for key in OTHER_WEATHER):
        note("project_series_in_both_names", names=list(SERIES_NAMES))
        return [project.folder / name for name in SERIES_NAMES]
    note("project_series_name", name=SERIES_NAMES[0], other=SERIES_NAMES[1])
    return [project.folder / SERIES_NAMES[0]]


def original_input(project: Project, path: Path) -> Path:
    """The file to read for an input: if that is our own series, the one that it was made from.

    Our header would otherwise pass for the station's, and outlive a change of the site.
    """
    with suppress(OSError, MetprepError):
        if any(path.samefile(series) for series in dmna.series_files_in(project.folder)):
            table = dmna.read_table(Source.on_disk(path))
            if has_our_weather(project, table):
                inputs = project.record.inputs
                return next((old for old in backups_of(path) if sha256_of(old) in inputs), path)
    return path


def with_backups_named_as_series(project: Project, records: Series) -> Series:
    """The records, with an input that is a backup of the project's series under that name.

    A series that is its own input is read from its backup from the second run on. It is still the
    same input, so the report and the record must go on calling it the same.
    """
    first_names = {
        backup.name: series.name
        for series in dmna.series_files_in(project.folder)
        for backup in backups_of(series)
    }
    inputs = inputs_of(records.attrs)
    renamed = [item._replace(name=first_names.get(item.name, item.name)) for item in inputs]
    return records if renamed == inputs else records.with_attrs(inputs=inputs_attribute(renamed))


def plan_series(
    plan: Plan, project: Project, hours: Series, paths: Sequence[Path], *, only_first: bool
) -> PlannedSeries:
    """Put the series into the plan. With `only_first`, a file under the other name may go."""
    hours = dmna_writing.on_austal_year(hours)
    ours = dmna_writing.columns_of(hours, with_mixing_height=project.settings.words("hm") == ["?"])
    for name in source_columns(project):  # as `austal2000 -z` writes them
        ours.setdefault(name, DmnaColumn(Form(name, "10.3", "e"), np.zeros(hours.times.size)))
    tables = {path: _earlier_table(path) for path in paths}
    own = {path: _users_columns(project, tables[path], hours.times, ours) for path in paths}
    _warn_of_rival_columns(own)

    plan.record.columns = set()
    files: dict[Path, dict[str, DmnaColumn]] = {}
    for path in paths:
        if files and only_first and not own[path] and plan.is_ours(path):
            plan.remove(path)
        elif not any(path.resolve() == other.resolve() for other in files):  # one may be a link
            users, earlier = _from_all_files(own, path), tables[path]
            files[path] = _in_earlier_order(ours | users, earlier)
            content = dmna_writing.file_content(
                hours, files[path], earlier.buffer if earlier else 0
            )
            plan.put(path, content)
            written = dmna.read_table(Source(path.name, partial(io.BytesIO, content)))
            plan.record.columns |= {
                _column_digest(written, name) for name in ours if name not in users
            }

    first, users = files[paths[0]], _from_all_files(own, paths[0])
    if users:
        note("project_emissions", columns=_some(list(users)), file=paths[0].name)
    if "ri" in users and "ri" in ours:
        warn("project_own_rain", file=paths[0].name)
    _warn_of_empty_columns(project, first, paths[0])
    warn_of_unasked_columns(project, first, paths[0].name)
    rain = np.where(first["ri"].values >= 0, first["ri"].values, np.nan) if "ri" in first else None
    _warn_of_missing_rain(project, rain)
    return PlannedSeries(list(files), hours.times, rain, "ri" in users)


def with_rain_of(series: PlannedSeries, run: ProjectRun) -> ProjectRun:
    """The run with the planned file's rain in place of the station's."""

    def with_rain(hours: Series) -> Series:
        rain = np.full(hours.times.size, np.nan)
        _, here, there = np.intersect1d(hours.times, series.times, return_indices=True)
        rain[here] = np.asarray(series.rain)[there]
        return hours.with_values(precipitation=rain)

    return run._replace(
        classified=run.classified._replace(series=with_rain(run.classified.series)),
        hours=replace(run.hours, series=with_rain(run.hours.series)),
    )


def source_columns(project: Project) -> list[str]:
    """The columns that the `?` in the input file call for, such as 01.so2, by source."""
    wanted = [
        (number, key)
        for key in project.settings
        for number, word in enumerate(project.settings.words(key), start=1)
        if word == "?" and key not in (*_OF_THE_SITE, "ti")
    ]
    return [f"{number:02d}.{key}" for number, key in sorted(wanted, key=lambda pair: pair[0])]


def warn_of_unasked_columns(project: Project, columns: Mapping[str, DmnaColumn], file: str) -> None:
    """Warn of filled columns that no `?` asks for.

    They are the only trace of a removed source, whose number and columns pass to the next one.
    """
    asked = set(source_columns(project))
    unasked = [
        name
        for name, column in columns.items()
        if _OF_A_SOURCE.fullmatch(name) and name not in asked and column.values.any()
    ]
    if unasked:
        warn("columns_unasked", columns=_some(unasked), file=file, project=project.name)


def has_our_weather(project: Project, table: DmnaTable) -> bool:
    """Whether a series' wind and stability are as metprep wrote them, by the project's record."""
    return all(_column_digest(table, name) in project.record.columns for name in WEATHER_COLUMNS)


def _column_digest(table: DmnaTable, name: str) -> str:
    """How the record knows a column: by its name, its hours and its numbers."""
    column = table.columns.get(name)
    return digest_of(name, table.times.astype("M8[m]"), column.values if column else None)


def _earlier_table(path: Path) -> DmnaTable | None:
    """None if there is no such file, or only one that is unreadable and has nothing to keep."""
    if not path.is_file():
        return None
    try:
        return dmna.read_table(Source.on_disk(path))
    except MetprepError as error:
        names = emissions.columns_in(path)
        if names:
            problem, columns = message_of(error), _some(names)
            raise error_of("own_columns_unreadable", problem=problem, columns=columns) from error
        return None


def _users_columns(
    project: Project, table: DmnaTable | None, times: Times, ours: Mapping[str, DmnaColumn]
) -> dict[str, DmnaColumn]:
    """The columns of an earlier series that metprep did not make, on the hours of the new one."""
    if table is None:
        return {}
    own = {
        name: column
        for name, column in table.columns.items()
        if name not in WEATHER_COLUMNS and _column_digest(table, name) not in project.record.columns
    }
    same_hours = np.array_equal(table.times, times)
    if "ri" in own and _is_a_stations_rain(project, table, same_hours, ours):
        del own["ri"]
    if same_hours:
        return own
    filled = [name for name, column in own.items() if column.values.any()]
    if filled:
        raise error_of(
            "own_columns_of_other_hours",
            file=table.header.name,
            span=span_of(table.times),
            new_span=span_of(times),
            columns=_some(filled),
        )
    return {name: column._replace(values=np.zeros(times.size)) for name, column in own.items()}


def _is_a_stations_rain(
    project: Project, table: DmnaTable, same_hours: bool, ours: Mapping[str, DmnaColumn]
) -> bool:
    """Whether a column `ri` that the record does not list is a station's all the same."""

    def is_as_ours(name: str) -> bool:
        both = same_hours and name in ours and name in table.columns
        return both and np.allclose(table.columns[name].values, ours[name].values, atol=_SAME_VALUE)

    if is_as_ours("ri"):
        return True
    if project.record.columns:
        return False
    # Release 1.1.0 kept no record, and AUSTAL itself writes that column too.
    is_users = is_as_ours("ua") or (same_hours and "ri" in project.settings)
    if not is_users:
        warn("project_rain_replaced", file=table.header.name)
    return not is_users


def _from_all_files(
    own: Mapping[Path, Mapping[str, DmnaColumn]], path: Path
) -> dict[str, DmnaColumn]:
    """A file's own columns, and the other file's where it has none or only zeros."""
    columns = dict(own[path])
    for others in own.values():
        for name, column in others.items():
            if name not in columns or not columns[name].values.any():
                columns[name] = column
    return columns


def _in_earlier_order(
    columns: dict[str, DmnaColumn], table: DmnaTable | None
) -> dict[str, DmnaColumn]:
    order = dict.fromkeys([*WEATHER_COLUMNS, *(table.columns if table else ()), *columns])
    return {name: columns[name] for name in order if name in columns}


def _warn_of_rival_columns(own: Mapping[Path, Mapping[str, DmnaColumn]]) -> None:
    if len(own) < 2:
        return
    first, second = (_from_all_files(own, path) for path in own)
    names = [name for name in first if not np.array_equal(first[name].values, second[name].values)]
    if names:
        warn("project_columns_differ", columns=_some(names), files=[path.name for path in own])


def _warn_of_empty_columns(project: Project, columns: dict[str, DmnaColumn], path: Path) -> None:
    empty = [name for name in source_columns(project) if not columns[name].values.any()]
    if empty:
        keys = list(dict.fromkeys(name.partition(".")[2] for name in empty))
        warn("project_emissions_wanted", keys=keys, columns=_some(empty), file=path.name)


def _warn_of_missing_rain(project: Project, rain: Array | None) -> None:
    if rain is None:
        if project.settings.words("ri") == ["?"]:
            warn("project_rain_wanted", file=project.name)
        return
    share = np.mean(~np.isnan(rain))
    if share < REQUIRED_AVAILABILITY:
        warn("project_rain_incomplete", percent=100 * share)


def _some(names: list[str]) -> str:
    """The first few of what may be hundreds."""
    more = f" (+{len(names) - _MOST_NAMED})" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
