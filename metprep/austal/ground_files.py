"""A project's `zg` files (its ground) and `volout` files (its solid cells) as parts of a plan."""

from collections.abc import Collection, Iterable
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
from metprep.formats.austal.library import solid_file_name, solid_files_in, solid_lines
from metprep.formats.files.source import Source
from metprep.formats.files.text import encode_lines


def plan_ground_files(plan: Plan, project: Project, *, with_library: bool) -> None:
    """Put the `zg` files into a plan, since AUSTAL prefers them to `gh` however old they are.

    If the plan writes the library too, all must fit that: it gets the `volout` files, and another
    program's `zg` file with another ground is replaced. Otherwise such a file is only warned of.
    """
    if with_library:
        _plan_solid_files(plan, project)
    if not project.has_terrain:
        remove_ground_files(plan)
        return
    grounds, reference = project.domain.grounds, project.settings.reference()
    # A file that this run read its ground from may be the only copy, so it must not be lost.
    inputs = [digest for _, digest in project.domain.files]
    paths = [plan.folder / ground_file_name(index, len(grounds)) for index in range(len(grounds))]
    for index, (path, mesh) in enumerate(zip(paths, grounds, strict=True)):
        content = encode_lines(ground_lines(mesh, reference))
        digest = plan.digest_on_disk(path)
        if digest is None or (plan.is_ours(path) and digest not in inputs):
            plan.put(path, content)
        elif has_ground_of(Source.on_disk(path), mesh, reference):
            plan.keep(path)
        elif with_library or plan.is_ours(path):
            backup = plan.put(path, content, backup=True).backup
            warn("ground_file_replaced", file=path.name, backup=backup.name if backup else None)
        else:
            agreement.warn_of_other_ground(project, index)
            plan.keep(path)
    present = ground_files_in(plan.folder)
    read = [path for path in present if plan.digest_on_disk(path) in inputs]
    _remove_ours(plan, present, but=paths + read)


def remove_ground_files(plan: Plan) -> None:
    """Remove all `zg` files of ours, from a project that has no terrain any more."""
    _remove_ours(plan, ground_files_in(plan.folder))


def remove_solid_files(plan: Plan) -> None:
    """Remove all `volout` files of ours, from a project that has no library any more."""
    _remove_ours(plan, solid_files_in(plan.folder))


def _plan_solid_files(plan: Plan, project: Project) -> None:
    """A `volout` file for each grid with buildings. Another program's is kept as a backup."""
    paths = []
    if project.buildings:
        domain, reference = project.domain, project.settings.reference()
        for index, solids in domain.solids.items():
            path = plan.folder / solid_file_name(index, len(domain.meshes))
            paths.append(path)
            change = plan.put(path, encode_lines(solid_lines(solids, reference)))
            if change.backup:
                note("solid_file_replaced", file=path.name, backup=change.backup.name)
    _remove_ours(plan, solid_files_in(plan.folder), but=paths)


def _remove_ours(plan: Plan, paths: Iterable[Path], but: Collection[Path] = ()) -> None:
    for path in paths:
        if path not in but and plan.is_ours(path):
            plan.remove(path)
