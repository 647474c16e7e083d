"""The one reading of a project. It holds what AUSTAL will do, not what the text seems to say."""

import copy
import io
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

import numpy as np

from metprep.austal import grids, placement, plant
from metprep.austal.plan import Snapshot
from metprep.austal.record import RECORD_FILE, Line, digest_of, read_record
from metprep.austal.roughness import Sources, Survey, survey_land_cover
from metprep.core.arrays import as_floats, round_half_up
from metprep.core.errors import MetprepError, look_up_choice
from metprep.core.messages import error_of, message, system_reason
from metprep.core.notices import Notice, note, record_notices, warn
from metprep.core.rules import DEFAULT_RULES, chosen_rules, edition_name, rules_named
from metprep.flow.buildings.plant import Plant
from metprep.flow.mesh import Extent, Mesh, Point
from metprep.flow.models import DEFAULT_FLOW, FLOWS
from metprep.flow.slopes import Emitter
from metprep.formats.austal import dmna, library
from metprep.formats.austal.amendments import says
from metprep.formats.austal.ground import ground_file_name, ground_files_in
from metprep.formats.austal.settings import INPUT_FILES, Settings, input_files_in
from metprep.formats.files.source import Paths, Source, as_paths
from metprep.formats.land_cover.cutting import Points
from metprep.formats.land_cover.reading import Classes
from metprep.formats.options import ReadOptions
from metprep.formats.rasters import TerrainFile, open_terrain
from metprep.grid.domain import Domain
from metprep.grid.geometry import Grid
from metprep.grid.ground import Ground, MapFrame, read_ground
from metprep.site.geography import Position

# Lines that only mean something together. If the user has changed one, all are the user's.
_LINE_GROUPS = (grids.GRID_KEYS, ("xa", "ya"))


class ProjectOptions(NamedTuple):
    """Where a project is, and what the user says about it. `metprep.project` describes these."""

    path: Path  # the folder, or the input file
    rules: str | None = None
    crs: str | None = None
    terrain: tuple[Path, ...] = ()
    flow: str | None = None
    land_cover: Paths | None = None
    classes: Classes | None = None
    terrain_crs: str | None = None
    # For a project from a stranger: whether a file that it names may be opened.
    may_open: Callable[[str], bool] | None = None


class Project:
    """A project as AUSTAL will take it. Each part is read when it is first needed, and once."""

    def __init__(self, options: ProjectOptions) -> None:
        self.options = options
        self.notices: list[Notice] = []  # of all that was read so far
        self.snapshot = Snapshot()
        with self._reading():
            self.file = _input_file(options.path)
            self.folder = self.file.parent
            self.snapshot.take(self.file, self.folder / RECORD_FILE)
            self.entries = Settings.read(self.file)  # all, with the lines that metprep asked for
            self.record = read_record(self.folder, self.file)
            self.rules = _edition(self.file, chosen_rules(options.rules))
        self.flow = options.flow or DEFAULT_FLOW
        look_up_choice(FLOWS, self.flow, "flow model")
        self.our_lines = self._lines_that_are_ours()
        # The user's own. Ours follow from these, and may be left from an earlier state.
        self.settings = self.entries.without(self.our_lines)

    def as_it_stands(self, content: bytes | None = None, *, own_ground: bool = False) -> "Project":
        """The project with metprep's lines too, however stale; or with this content of its file.

        With `own_ground`, the ground is that of the `zg` files, whatever `gh` or an option names.
        """
        other = copy.copy(self)
        for name, member in vars(Project).items():
            if isinstance(member, cached_property):
                vars(other).pop(name, None)
        if content is not None:
            source = Source(self.name, partial(io.BytesIO, content))
            other.entries = Settings(*source.lines(ReadOptions()))
        other.settings, other.our_lines, other.notices = other.entries, {}, list(self.notices)
        if own_ground:
            other.named_terrain = []
        return other

    @property
    def name(self) -> str:
        """The name of the input file."""
        return self.settings.name

    @property
    def has_terrain(self) -> bool:
        """Whether `gh` or an option gives the ground. Otherwise it is flat."""
        return "gh" in self.settings or bool(self.options.terrain)

    @property
    def has_flow(self) -> bool:
        """Whether AUSTAL takes its wind from a library."""
        return self.has_terrain or bool(self.buildings)

    @property
    def has_automatic_grids(self) -> bool:
        """Whether the grids are left to AUSTAL's rules."""
        return grids.are_automatic(self.settings)

    @property
    def has_grids(self) -> bool:
        """Whether the grids are known. How AUSTAL completes one that is given in part is not."""
        return self.has_automatic_grids or all(key in self.settings for key in grids.EXTENT_KEYS)

    @cached_property
    def sources(self) -> list[plant.EmissionSource]:
        """The sources, in the order of the file."""
        return plant.read_sources(self.settings)

    @cached_property
    def buildings(self) -> list[plant.Building]:
        """The boxes and cooling towers, or the cells of the raster."""
        raster = self.named_file("rb") if self.settings.text("rb") else None
        return plant.read_buildings(self.settings, raster)

    @cached_property
    def layout(self) -> grids.Layout:
        """The grids and the levels."""
        with self._reading():
            layout = grids.layout_of(self.settings, self.sources, self.buildings)
            if layout.is_automatic:
                note("grids_automatic", file=self.name)
        return layout

    @cached_property
    def anemometer(self) -> Point | None:
        """The user's `xa` and `ya` [m], if any."""
        if "xa" not in self.settings and "ya" not in self.settings:
            return None
        self.settings.require("xa", "ya", hint=message("give_both_coordinates"))
        x, y = (round(self.settings.number(key) or 0.0, 1) for key in ("xa", "ya"))
        return x, y

    @cached_property
    def frame(self) -> MapFrame:
        """The project's place on the map. Its terrain files may tell the projection."""
        files: list[TerrainFile] = []
        if self.has_terrain and self.options.crs is None:
            with suppress(MetprepError):  # whoever needs the ground is told
                files = self.terrain_files
        with self._reading():
            return placement.frame_of(self.settings, self.options.crs, files)

    @cached_property
    def position(self) -> Position | None:
        """The middle of the sources, or else the reference point; None if it is not on a map."""
        x, y = np.mean([(source.x, source.y) for source in self.sources] or [(0, 0)], axis=0)
        if self.settings.reference() is None and not self.options.crs and not self.has_terrain:
            return None
        return placement.position_in(self.frame, (x, y))

    @property
    def land_cover_paths(self) -> tuple[Path, ...]:
        """The files of the map that the options name, which may lie in the project's folder."""
        return tuple(map(self._in_folder_if_there, as_paths(self.options.land_cover)))

    @cached_property
    def survey(self) -> Survey | None:
        """The roughness around the sources, if land cover is given."""
        paths = self.land_cover_paths
        if not paths:
            if self.options.classes is not None:
                raise error_of("classes_without_map")
            return None
        survey = self.survey_of(*paths)
        self.notices += survey.notices
        return survey

    def survey_of(self, *land_cover: Path) -> Survey:
        """The roughness around the sources by the files of a map."""
        paths = [self._in_folder_if_there(path) for path in land_cover]
        self.settings.require("hq", hint=message("give_source_heights"))
        x, y, heights = as_floats([(s.x, s.y, s.height) for s in self.sources]).T
        points = Points(self.require_crs(), self.frame.east + x, self.frame.north + y)
        sources = Sources(points, heights, self.settings.number("z0"))
        return survey_land_cover(paths, sources, self.rules, self.options.classes)

    @cached_property
    def domain(self) -> Domain:
        """The grids with their ground and their buildings."""
        layout, anemometer = self.layout, self.anemometer
        grids.require_austal_takes(layout, self.settings)
        extents = layout.grids[::-1]
        ground = self._read_ground(extents)
        meshes = [
            Mesh(grid.x0, grid.y0, grid.cell, round_half_up(heights, 1), as_floats(layout.levels))
            for grid, heights in zip(extents, ground.heights, strict=True)
        ]
        emitters = [Emitter(source.x, source.y, source.height) for source in self.sources]
        built = None
        if self.buildings:
            built = Plant(
                self.buildings,
                self.sources,
                finest_layers=layout.layers[0],
                has_turbulence_on_second_grid=layout.has_turbulence_on_second_grid,
                is_raster=bool(self.settings.text("rb")),
            )
        return Domain(
            meshes,
            self.frame,
            files=ground.files,
            anemometer=anemometer,
            sources=emitters,
            notices=tuple(self.notices),
            plant=built,
        )

    def grid(self, level: int) -> Grid:
        """One of the grids on the map, counted from 1, the finest."""
        extents = self.layout.grids
        if not 1 <= level <= len(extents):
            raise error_of("no_such_grid_level", file=self.name, count=len(extents), level=level)
        x0, y0, cell, nx, ny = extents[level - 1]
        crs = self.require_crs()
        return Grid(crs, (self.frame.east + x0, self.frame.north + y0), cell, (nx, ny))

    @property
    def heights(self) -> list[float] | None:
        """The heights [m] of `hh`, or those that buildings call for; else None."""
        given = self.settings.numbers("hh")
        if given is not None:
            return list(given.tolist())
        return self.layout.levels if self.buildings else None

    def require_crs(self) -> str:
        """The map projection, or an error that says why it is not known."""
        return self.frame.crs or placement.reference_on_map(self.settings)[0]

    def named_file(self, key: str) -> Path:
        """The file that an entry such as `gh` names."""
        name, may_open = self.settings.text(key) or "", self.options.may_open
        if may_open and not may_open(name):
            raise self.settings.error(key, message("file_outside_project"))
        return self.folder / PureWindowsPath(name).as_posix()

    def digests_of_parts(self) -> dict[str, str]:
        """A digest of each part that a report describes, unless it is absent or unreadable.

        Stored records hold these, so what goes into each must not change.
        """
        digests = {}
        with suppress(MetprepError):
            reference = self.settings.reference()
            origin = (reference.east, reference.north) if reference else None
            places = [(s.x, s.y, s.base_height, s.height) for s in self.sources]
            digests["sources"] = digest_of(origin, places)
        with suppress(MetprepError):
            boxes = [(b.x, b.y, b.length, b.width, b.height, b.angle) for b in self.buildings]
            digests["buildings"] = digest_of(boxes)
        with suppress(MetprepError):
            digests["grids"] = digest_of(self.layout.entries())
        with suppress(MetprepError):
            if self.has_flow and self.anemometer:
                digests["anemometer"] = digest_of(self.anemometer)
        return digests

    def files(self) -> list[Path]:
        """All files whose content may enter a run on this project."""
        named = list(self.options.terrain)
        for key in ("gh", "rb"):
            with suppress(MetprepError):
                if self.settings.text(key):
                    named.append(self.named_file(key))
        with suppress(MetprepError):  # the tiles that the grids need, and the files beside them
            named += self._read_ground(self.layout.grids[::-1]).paths
        paths = [self.file, self.folder / RECORD_FILE, *dmna.series_files_in(self.folder)]
        paths += ground_files_in(self.folder) + sorted(self.folder.glob(f"{library.FOLDER}/*"))
        paths += sorted(self.folder.glob("volout0[0-2].dmna"))
        return [*paths, *named]

    @cached_property
    def named_terrain(self) -> list[Path]:
        """The option's files, or that of `gh`; none if the ground is that of the `zg` files."""
        if self.options.terrain:
            return list(self.options.terrain)
        name = self.settings.text("gh") or "*"
        if name == "*" or re.fullmatch(r"zg0\d\.dmna", name, re.IGNORECASE):
            return []
        may_open = self.options.may_open or (lambda name: True)
        # Unlike `Path.exists`, this raises no error for a name that the system refuses.
        is_there = may_open(name) and os.path.exists(self.named_file("gh"))  # noqa: PTH110
        if not is_there and ground_files_in(self.folder):
            warn("ground_from_project", name=name)
            return []
        return [self.named_file("gh")]

    @cached_property
    def terrain_files(self) -> list[TerrainFile]:
        """The files of the ground. Their heights are read only where a grid needs them."""
        with self._reading():
            if not self.named_terrain:
                paths = self._own_ground_files()
                self.snapshot.take(*paths)
                return open_terrain(paths)
            self.snapshot.take(*self.named_terrain, by_content=False)  # there may be thousands
            return open_terrain(self.named_terrain, self.options.terrain_crs)

    def _read_ground(self, extents: list[Extent]) -> Ground:
        if self.buildings and not self.has_terrain:
            return Ground([np.zeros((grid.ny + 1, grid.nx + 1)) for grid in extents], [], [])
        files, frame = self.terrain_files, self.frame
        with self._reading():
            if self.named_terrain:
                return read_ground(files, frame, extents)
            pairs = zip(files, extents, strict=True)  # each grid has a `zg` file of its own
            parts = [read_ground([file], frame, [extent]) for file, extent in pairs]
        return Ground(
            [part.heights[0] for part in parts],
            [file for part in parts for file in part.files],
            [path for part in parts for path in part.paths],
        )

    def _own_ground_files(self) -> list[Path]:
        count = len(self.layout.grids)
        paths = [self.folder / ground_file_name(index, count) for index in range(count)]
        missing = [path.name for path in paths if not path.is_file()]
        if missing:
            if "gh" not in self.settings:
                raise error_of("project_without_gh", file=self.name)
            raise error_of("ground_file_missing", file=self.name, missing=missing[0])
        return paths

    def _in_folder_if_there(self, path: Path) -> Path:
        return self.folder / path if not path.exists() and (self.folder / path).exists() else path

    def _lines_that_are_ours(self) -> dict[str, Line]:
        """The record's lines that the file still has, by their keys."""
        recorded = sorted(self.record.lines)
        ours = {line.key: line for line in recorded if says(self.entries, line.key, line.value)}
        for group in _LINE_GROUPS:
            if any(key in self.entries and key not in ours for key in group):
                ours = {key: line for key, line in ours.items() if key not in group}
        return ours

    @contextmanager
    def _reading(self) -> Iterator[None]:
        """Keep the block's notices with the project, so that every run on it can name them."""
        with record_notices("output", self.notices) as notices:
            yield
        self.notices += [notice for notice in notices if notice not in self.notices]


def from_austal(
    path: str | os.PathLike[str], *, level: int = 1, crs: str | None = None
) -> tuple[Grid, list[float] | None]:
    r"""Read the grid of an AUSTAL project.

    Parameters
    ----------
    path
        The project's `austal.txt` or `austal2000.txt`. If that gives no grid, it is the one that
        AUSTAL2000 chooses for its sources and buildings.
    level
        Which of the nested grids, counted from 1, the finest.
    crs
        The map projection. It is needed only if `gx` or `ux` does not begin with the number of
        a European strip or zone, and must not contradict that number.

    Returns
    -------
    grid : Grid
        The cells on the map.
    heights : list of float or None
        The heights [m] of `hh`, or those that AUSTAL2000 chooses for the buildings. Without
        either, None stands for its standard ones.

    Examples
    --------
    >>> from pathlib import Path
    >>> lines = "ux 32565000, uy 5943000, dd 16, x0 -160, y0 -80, nx 20, ny 10"
    >>> _ = Path("project.txt").write_text(lines.replace(", ", "\n"))
    >>> from_austal("project.txt")
    (Grid(crs='EPSG:25832', origin=(564840.0, 5942920.0), cell=16.0, size=(20, 10)), None)
    """
    project = Project(ProjectOptions(Path(path), crs=crs))
    return project.grid(level), project.heights


def _input_file(path: Path) -> Path:
    try:
        if not path.is_dir():
            return path
        found = input_files_in(path)
    except OSError as error:
        raise error_of("project_unreadable", path=path, cause=system_reason(error)) from error
    if not found:
        raise no_project_error(path)
    if len(found) > 1:
        warn("project_two_files", file=found[0].name, other=found[1].as_posix())
    return found[0]


def no_project_error(path: Path) -> MetprepError:
    """The error for a path that leads to no input file."""
    return error_of("no_project", path=path)


def _edition(file: Path, chosen: str | None) -> str:
    """The edition of TA Luft: the chosen one, or else that which the file's name implies."""
    implied = INPUT_FILES.get(file.name.lower(), DEFAULT_RULES)
    if chosen is None:
        other = next(name for name in INPUT_FILES.values() if name != implied)
        note("project_rules", name=edition_name(implied), file=file.name, other=other)
        return implied
    rules_named(chosen)
    if implied not in (chosen, DEFAULT_RULES):
        warn("rules_unlike_project", file=file.name)
    return chosen
