"""Whether the `zg` files fit the grids, and the terrain that `gh` names."""

from collections.abc import Iterator

import numpy as np

from metprep.austal.audit.evidence import Evidence
from metprep.austal.audit.findings import Finding, doubted, failed, passed, unchecked
from metprep.core.arrays import as_floats
from metprep.core.errors import MetprepError, one_line
from metprep.core.messages import message, message_of
from metprep.flow.mesh import Mesh
from metprep.formats.austal.ground import ground_difference
from metprep.formats.austal.library import ALTITUDE_TOLERANCE

_NOT_FOR_AUSTAL = (".tif", ".tiff", ".hgt", ".zip", ".gz")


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
