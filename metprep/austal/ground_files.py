"""A project's `zg` and `volout` files, its ground and its solid cells, as parts of a plan."""

from collections.abc import Sequence
from pathlib import Path

from metprep.austal.audit import agreement
from metprep.austal.plan import Plan
from metprep.austal.project import Project
from metprep.core.notices import note, warn
from metprep.formats.austal.ground import (
    ground_file_name,
    ground_files_in,
    ground_lines,
    has_ground_of,
)
from metprep.formats.austal.library import (
    solid_file_name,
    solid_files_in,
    solid_lines,
)
from metprep.formats.files.source import Source
from metprep.formats.files.text import encode_lines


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


def plan_ground_files(plan: Plan, project: Project, *, replaces_foreign: bool) -> None:
    """Put the `zg` files into a plan, since AUSTAL prefers them to `gh` however old they are.

    One of ours that is an input of this run may be the only ground there is, so it is not lost.
    A run that writes the library `replaces_foreign` files, and writes the `volout` files too.
    """
    if replaces_foreign:
        plan_solid_files(plan, project)
    if not project.has_terrain:
        remove_ground_files(plan)
        return
    grounds, reference = project.domain.grounds, project.settings.reference()
    inputs = [digest for _, digest in project.domain.files]
    paths = [plan.folder / ground_file_name(index, len(grounds)) for index in range(len(grounds))]
    for index, (path, mesh) in enumerate(zip(paths, grounds, strict=True)):
        content, digest = encode_lines(ground_lines(mesh, reference)), plan.digest_on_disk(path)
        if digest is None or (plan.is_ours(path) and digest not in inputs):
            plan.put(path, content)
        elif has_ground_of(Source.on_disk(path), mesh, reference):
            plan.keep(path)
        elif replaces_foreign or plan.is_ours(path):
            backup = plan.put(path, content, backup=True).backup
            warn("ground_file_replaced", file=path.name, backup=backup and backup.name)
        else:
            agreement.warn_of_other_ground(project, index)
            plan.keep(path)
    read = [path for path in ground_files_in(plan.folder) if plan.digest_on_disk(path) in inputs]
    remove_ground_files(plan, but=paths + read)


def remove_ground_files(plan: Plan, but: Sequence[Path] = ()) -> None:
    """Remove the `zg` files of ours that no grid needs any more."""
    for path in ground_files_in(plan.folder):
        if path not in but and plan.is_ours(path):
            plan.remove(path)
