"""Which files AUSTAL will use, whether the `zg` files fit, and whether it will start."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from metprep.austal import grids
from metprep.austal.audit import agreement
from metprep.austal.audit.evidence import Evidence
from metprep.austal.audit.findings import Finding, doubted, failed, findings_of, passed, unchecked
from metprep.austal.hourly import WEATHER_COLUMNS
from metprep.core.arrays import as_floats
from metprep.core.errors import MetprepError, one_line
from metprep.core.messages import message, message_of
from metprep.core.rules import edition_name
from metprep.flow.mesh import Mesh
from metprep.formats.austal.amendments import OTHER_WEATHER
from metprep.formats.austal.ground import ground_difference
from metprep.formats.austal.library import ALTITUDE_TOLERANCE
from metprep.formats.austal.settings import INPUT_FILES, input_files_in

# The warnings of `agreement.warn_of_faults` with which AUSTAL stops, or misreads the file.
_STOPPING = (
    "levels_need_nostandard",
    "interval_not_an_hour",
    "input_file_not_text",
    "first_line_skipped",
    "automatic_grid_too_large",
)
_NOT_FOR_AUSTAL = (".tif", ".tiff", ".hgt", ".zip", ".gz")  # terrain that only metprep reads
_MOST_NAMED = 6


def input_file(evidence: Evidence) -> Iterator[Finding]:
    """The lines by themselves, whatever the weather is."""
    project = evidence.project
    is_edited = evidence.planned is not None and project.file in evidence.planned.files
    try:
        check = partial(agreement.warn_of_faults, project, is_edited=is_edited)
        found = findings_of(check, failing=_STOPPING)
        # Reading a value raises the error of a line that AUSTAL cannot read either.
        for key in ("z0", "d0", "ha"):
            project.entries.number(key)
        needs_position = evidence.needs_fields and project.anemometer is None
        _ = project.sources
    except MetprepError as error:
        yield failed(message("audit_would_stop", problem=message_of(error)))
        return
    if needs_position:
        found.append(failed(message("project_needs_position", file=project.name)))
    yield from found
    if project.record.is_unfinished and not evidence.planned:
        yield failed(message("project_unfinished"))
    if len(input_files_in(project.folder)) > 1:
        yield doubted(message("audit_two_input_files", file=project.name))
    usual = INPUT_FILES.get(project.file.name.lower(), project.rules)
    if usual != project.rules:
        ours, theirs = edition_name(project.rules), edition_name(usual)
        yield doubted(message("audit_other_edition", ours=ours, theirs=theirs, file=project.name))


def grid(evidence: Evidence) -> Iterator[Finding]:
    """The grids, and what must lie on them."""
    project = evidence.project
    cells = project.entries.words("dd")
    if not project.has_grids or len(set(cells)) < len(cells):
        yield unchecked(message("audit_grid_unknown", file=project.name))
        return
    try:
        layout = project.layout
        if not layout.is_automatic:
            # AUSTAL rounds the corners itself.
            grids.require_austal_takes(layout, project.entries.without(("x0", "y0")))
    except MetprepError as error:
        yield failed(message("audit_would_stop", problem=message_of(error)))
        return
    x0, y0, cell, nx, ny = layout.grids[-1]

    def is_outside(x: float, y: float) -> bool:
        return not (x0 <= x <= x0 + nx * cell and y0 <= y <= y0 + ny * cell)

    outside = [source for source in project.sources if is_outside(source.x, source.y)]
    if outside:
        yield doubted(message("source_outside_grid", x=outside[0].x, y=outside[0].y))
    if evidence.needs_fields and project.anemometer and is_outside(*project.anemometer):
        x, y = project.anemometer
        yield failed(message("anemometer_outside", x=x, y=y))


def weather_file(evidence: Evidence) -> Iterator[Finding]:
    """Which file gives the weather, and whether it can be read."""
    entries = evidence.project.entries
    key = next((key for key in OTHER_WEATHER if key in entries), None)
    name = one_line(entries.text(key) or "") if key else ""
    if not evidence.series_paths and key is None:
        yield failed(message("audit_no_weather", file=entries.name))
    elif not evidence.series_paths and key and not evidence.named(key):
        yield failed(message("audit_file_missing", key=key, name=name))
    elif not evidence.series_paths and key == "as":
        yield unchecked(message("audit_statistic", name=name))
    else:
        try:
            tables = evidence.tables
            if not evidence.planned:  # a planned series is known to be readable
                _ = evidence.records
        except MetprepError as error:
            yield failed(message("audit_weather_unreadable", problem=message_of(error)))
            return
        if tables and key:
            yield passed(message("audit_series_preferred", files=list(tables), key=key, name=name))
        else:
            yield passed(message("audit_weather_used", files=list(tables) or [name]))


def rival_series(evidence: Evidence) -> Iterator[Finding]:
    """The German and the English AUSTAL each read their own series."""
    if len(evidence.tables) < 2:
        return
    first, second = evidence.tables.values()
    names = [
        name
        for name in first.columns | second.columns
        if name not in first.columns.keys() & second.columns.keys()
        or not np.array_equal(first.columns[name].values, second.columns[name].values)
    ]
    if not np.array_equal(first.times, second.times):
        names.append("te")
    of_header = [
        key for key in ("z0", "d0", "ha") if first.header.words(key) != second.header.words(key)
    ]
    if names or of_header:
        shown = [*names, *of_header][:_MOST_NAMED]
        what = message("audit_two_series", files=list(evidence.tables), names=shown)
        yield failed(what) if set(names) & {"te", *WEATHER_COLUMNS} else doubted(what)


def ground_files(evidence: Evidence) -> Iterator[Finding]:
    """AUSTAL prefers the `zg` files to `gh`, however old they are."""
    project = evidence.project
    if "gh" not in project.entries:
        if evidence.exists(evidence.library) and not evidence.needs_fields:
            yield doubted(message("audit_library_ignored", file=project.name))
        return
    paths, reference = evidence.ground_paths, project.entries.reference()
    present = [path for path in paths if evidence.exists(path)]
    terrain, name = evidence.named("gh"), one_line(project.entries.text("gh"))
    if len(present) < len(paths):
        missing = next(path.name for path in paths if path not in present)
        if terrain is None or terrain.suffix.lower() in _NOT_FOR_AUSTAL:
            yield failed(message("audit_no_ground", file=missing, name=name))
            return
        yield passed(message("audit_ground_from_gh", name=name))

    is_fit = True
    for path, (x0, y0, cell, nx, ny) in zip(paths, project.layout.grids[::-1], strict=True):
        grid = Mesh(x0, y0, cell, np.zeros((ny + 1, nx + 1)), as_floats(project.layout.levels))
        if path in present and ground_difference(evidence.source(path), grid, reference) is None:
            is_fit = False
            yield failed(message("ground_file_unfit", file=path.name, project=project.name))
    if is_fit and present:
        yield from _against_terrain(evidence)


def _against_terrain(evidence: Evidence) -> Iterator[Finding]:
    """The heights of the `zg` files against those of the terrain that `gh` or an option names."""
    project = evidence.project
    try:
        grounds = evidence.mapped.domain.grounds if evidence.mapped.named_terrain else None
    except MetprepError as error:
        yield unchecked(message("audit_not_checked", problem=message_of(error)))
        return
    if grounds is None:
        yield unchecked(message("audit_no_terrain_file"))
        return
    reference = project.entries.reference()
    metres = {
        path.name: round(ground_difference(evidence.source(path), mesh, reference) or 0.0, 1)
        for path, mesh in zip(evidence.ground_paths, grounds, strict=True)
        if evidence.exists(path)
    }
    worst = max(metres, key=metres.__getitem__)
    if metres[worst] > ALTITUDE_TOLERANCE:
        values = {"file": worst, "metres": metres[worst], "project": project.name}
        yield failed(message("ground_unlike_project", **values))
    else:
        yield passed(message("audit_ground_fits", files=sorted(metres)))
