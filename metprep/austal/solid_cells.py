"""A project's solid cells: its `volout` files in a plan, and those of its library."""

from collections.abc import Sequence
from pathlib import Path

from metprep.austal.plan import Plan
from metprep.austal.project import Project
from metprep.core.notices import note, warn
from metprep.formats.austal.library import LibraryRecord
from metprep.formats.austal.solid_cells import (
    solid_file_name,
    solid_files_in,
    solid_lines,
)
from metprep.formats.files.text import encode_lines
from metprep.grid.building_numbers import digest_of_solid_cells


def plan_solid_files(plan: Plan, project: Project) -> None:
    """Put the `volout` files into a plan that writes the library. Another's are kept as backups."""
    paths = []
    if project.buildings:
        domain, reference = project.domain, project.settings.reference()
        for index, solids in domain.solids.items():
            paths.append(path := plan.folder / solid_file_name(index, len(domain.meshes)))
            if backup := plan.put(path, encode_lines(solid_lines(solids, reference))).backup:
                note("solid_file_replaced", file=path.name, backup=backup.name)
    remove_solid_files(plan, but=paths)


def remove_solid_files(plan: Plan, but: Sequence[Path] = ()) -> None:
    """Remove the `volout` files of ours that belong to no library any more."""
    for path in solid_files_in(plan.folder):
        if path not in but and plan.is_ours(path):
            plan.remove(path)


def warn_of_other_buildings(record: LibraryRecord, project: Project) -> None:
    """Warn if a library of ours has other solid cells than the project, or none."""
    recorded = record.run.get("buildings")
    theirs = recorded.get("solid_cells_sha256") if isinstance(recorded, dict) else None
    if theirs != (digest_of_solid_cells(project.domain) if project.buildings else None):
        warn("library_of_other_buildings")
