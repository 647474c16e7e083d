"""A project's solid cells: its `volout` files in a plan, and what any library makes of them."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from metprep.austal.plan import Plan
from metprep.austal.project import Project
from metprep.core.notices import note, warn
from metprep.formats.austal import library
from metprep.formats.austal.solid_cells import (
    SOLID_MARK,
    solid_file_name,
    solid_files_in,
    solid_lines,
)
from metprep.formats.files.text import encode_lines


class SolidComparison(NamedTuple):
    """A library's finest grid against the project's buildings. Counts are of cells."""

    file: str  # the wind field that was read
    expected: int  # solid by the project's buildings
    missing: int  # of these, not marked in the library
    surplus: int  # marked there, but air by the project's buildings
    lacks_turbulence: bool  # whether a wind field among buildings has no `v` or no `k` file
    has_negative_diffusion: bool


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


def compare_solid_cells(project: Project) -> SolidComparison | None:
    """Compare the project's library, whoever made it, with its buildings, if any.

    One field stands for all. The result is None if none can be read on the finest grid.
    """
    domain, folder = project.domain, project.folder / library.FOLDER
    index = len(domain.meshes) - 1
    mesh = domain.meshes[index]
    winds = library.files_of_grid(folder, "w", index, index + 1)
    if not winds or (values := library.read_values(winds[0], mesh)) is None:
        return None
    marked = np.isclose(values[1:, 1:, :-1, -1].T, SOLID_MARK)
    expected = domain.solids[index].cells if domain.solids else np.zeros_like(marked)
    sigmas, diffusions = (library.files_of_grid(folder, kind, index, index + 1) for kind in "vk")
    diffusion = library.read_values(diffusions[0], mesh) if diffusions else None
    return SolidComparison(
        winds[0].name,
        expected=int(expected.sum()),
        missing=int((expected & ~marked).sum()),
        surplus=int((marked & ~expected).sum()),
        lacks_turbulence=bool(expected.any()) and min(len(sigmas), len(diffusions)) < len(winds),
        has_negative_diffusion=diffusion is not None and bool((diffusion < 0).any()),
    )


def warn_of_other_buildings(project: Project) -> None:
    """Warn of what AUSTAL accepts in silence: a library for other buildings, or no turbulence."""
    if (found := compare_solid_cells(project)) is None:
        return
    if found.missing or found.surplus:
        warn("library_of_other_buildings", missing=found.missing, surplus=found.surplus)
    if found.lacks_turbulence:
        warn("library_lacks_turbulence")
    if found.has_negative_diffusion:
        warn("library_negative_diffusion")
