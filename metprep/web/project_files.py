"""Which of a tab's files are the project's terrain, weather and emissions.

Some files name other files. This is where the page makes sure that none outside the tab is read.
"""

import posixpath
import re
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from metprep.austal import hourly
from metprep.austal.project import Project, ProjectOptions
from metprep.core.notices import unspoken_notices
from metprep.formats.austal import dmna, emissions
from metprep.formats.austal.ground import ground_files_in
from metprep.formats.files.source import sha256_of
from metprep.formats.options import ReadOptions
from metprep.site.place import Site
from metprep.tasks.last_run import EarlierRun
from metprep.tasks.options import Values, project_options_of
from metprep.web.files import FETCHED, comparable, input_file_among, is_plain_name
from metprep.web.job import Job
from metprep.web.problems import FieldError

_SIDECARS = (
    ".prj", ".dmnb", ".dmnt", ".dmnt.gz", ".tfw", ".tifw", ".wld", ".xml", ".ovr", ".dbf", ".cpg",
)  # fmt: skip
# What AUSTAL and metprep keep in a project's folder, none of which is a terrain file.
_NO_TERRAIN = re.compile(
    r"(zg0\d|zeitreihe|series|niederschlag|precipitation|volout\d*|.+-[a-z0-9]{4}(\d\d)?)\.dmna"
    r"|night\.nc|austal.*|.*\.(log|json|pdf|html|bak\d*|akterm|akt|aks)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class WithinTheTab:
    """Tells whether a name in a project's file stays among the tab's files."""

    folder: str  # the project's, from which such names count

    def __call__(self, name: str) -> bool:
        parts = PureWindowsPath(name).parts
        if not all(part == ".." or is_plain_name(part) for part in parts):
            return False
        # Each step must stay inside, since a way out and back in would tell what lies outside.
        steps = (posixpath.join(self.folder, *parts[: k + 1]) for k in range(len(parts)))
        return not any(posixpath.normpath(step).split("/")[0] == ".." for step in steps)


def project_of(job: Job, values: Values) -> Project | None:
    """The tab's project, if it has one."""
    input_file = input_file_among(job.files)
    if input_file is None:
        if job.paths("project") and emissions_file(job) is None:
            raise FieldError("project", "one_austal")
        return None
    may_open = WithinTheTab(str(input_file.parent))
    options = project_options_of(Path(input_file.parent), values)._replace(may_open=may_open)
    return job.remembered("project", options, lambda: Project(_with_terrain(job, options)))


def require_terrain(project: Project) -> None:
    """Ask for the terrain that `gh` names, if nothing stands in for it."""
    name = project.settings.text("gh") or "*"
    has_other = project.options.terrain or ground_files_in(project.folder)
    if not has_other and _named_file(project, "gh") is None:
        raise FieldError("project", "terrain_needed", file=project.name, name=name[:150])


def emissions_file(job: Job) -> Path | None:
    """An earlier series that was given without a project, for the sake of its emission columns."""
    paths = job.paths("project")
    if len(paths) == 1 and paths[0].suffix.lower() == ".dmna" and emissions.columns_in(paths[0]):
        return paths[0]
    return None


def weather_of(project: Project) -> list[Path]:
    """The file of `az`; else those that metprep made the series from; else the series itself."""
    named = _named_file(project, "az")
    if named and named.is_file():
        return [named]
    # Files that were read with options, such as a unit, would now give another series.
    earlier = EarlierRun.of(project)
    if (
        earlier
        and earlier.inputs
        and (earlier.reading, earlier.position) == (ReadOptions(), Site())
    ):
        near = sorted([*project.folder.iterdir(), *project.folder.glob(f"{FETCHED}/*")])
        by_digest = {sha256_of(path): path for path in near if path.is_file()}
        if all(digest in by_digest for digest in earlier.inputs.values()):
            return [by_digest[digest] for digest in earlier.inputs.values()]
    return dmna.series_files_in(project.folder)[:1]


def as_inputs(project: Project, paths: list[Path]) -> list[Path]:
    """The files that `metprep project` reads when it is given these."""
    return [hourly.original_input(project, path) for path in paths]


def main_files(paths: list[Path]) -> list[Path]:
    """The files that a command names; the readers find those that only accompany them."""
    return [path for path in paths if not path.name.lower().endswith(_SIDECARS)]


def _with_terrain(job: Job, options: ProjectOptions) -> ProjectOptions:
    """Where `gh` leads to no file, take one of the same name, or those that were added singly."""
    with unspoken_notices():
        project = Project(options)
    if _named_file(project, "gh"):
        return options
    files = [file for file in job.files if file.role == "project"]
    wanted = comparable(PureWindowsPath(project.settings.text("gh") or "").name)
    namesakes = [file for file in files if comparable(file.base_name) == wanted]
    singles = [f for f in files if not f.came_in_folder and not _NO_TERRAIN.fullmatch(f.base_name)]
    of_other_use = [_named_file(project, key) for key in ("rb", "az", "as")]
    paths = main_files([Path(file.name) for file in namesakes[:1] or singles])
    return options._replace(terrain=tuple(path for path in paths if path not in of_other_use))


def _named_file(project: Project, key: str) -> Path | None:
    """What an entry names, if that is among the tab's files."""
    name = project.settings.text(key)
    may_open = project.options.may_open
    if name and may_open and may_open(name) and project.named_file(key).exists():
        return project.named_file(key)
    return None
