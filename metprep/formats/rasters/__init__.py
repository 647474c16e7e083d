"""Terrain as it is delivered: single files, or folders and zips with a whole state's tiles.

The tiles that a grid needs are found in steps: by the kilometres in their names, by their headers
or first lines, and only then by reading them.
"""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from metprep.core.errors import MetprepError
from metprep.core.messages import error_of, message_of
from metprep.core.notices import warn
from metprep.flow.raster import Box
from metprep.formats.rasters import delivery
from metprep.formats.rasters.delivery import Delivered
from metprep.formats.rasters.systems import named_system
from metprep.formats.rasters.tile import Tile

SUFFIXES = (".tif", ".tiff", ".hgt", ".asc", ".grid", ".grd", ".dmna", ".xyz")
_OF_ANY_TEXT = (".txt", ".csv")  # which may as well be a licence
# Easting and northing in km, as in dgm1_32_500_5600_1_nw, dgm_33250-5888 or dgm1_3500_5600.
_KILOMETRES = re.compile(r"(?<!\d)(?:\d{1,2})?(\d{3})[_-](\d{4})(?!\d)")
_FEW = 16  # files, which are simply all opened

# An area in the coordinates of a tile's system.
Area = Callable[[Tile], Box]


class TerrainFile:
    """A file or a folder that the user named, or a zip within it. It may hold many tiles."""

    def __init__(self, files: Sequence[Delivered], crs: str | None) -> None:
        self._files, self._crs = files, crs
        self._opened: dict[Delivered, Tile | TerrainFile | MetprepError] = {}
        # For files that need not be opened: a tile of their kind, and where their names put them.
        self._named: dict[Delivered, tuple[Tile, Box]] = {}
        for series in _series_by_name(files):
            self._trust_names(series)
        for file in files:
            if file not in self._named:
                self._open(file)

    def tiles(self, area: Area | None = None) -> Iterator[Tile]:
        """The tiles opened so far, after opening those whose names put them near an area."""
        for file in self._files:
            if area and file in self._named:
                sample, box = self._named[file]
                if box.meets(area(sample)):
                    self._open(file)
            found = self._opened.get(file)
            if isinstance(found, TerrainFile):
                yield from found.tiles(area)
            elif isinstance(found, Tile):
                yield found

    @property
    def count(self) -> int:
        """How many tiles it has; a file that is not opened yet counts as one."""
        found = [self._opened.get(file) for file in self._files]
        usable = [item for item in found if not isinstance(item, MetprepError)]
        return sum(item.count if isinstance(item, TerrainFile) else 1 for item in usable)

    def problems(self) -> Iterator[MetprepError]:
        """Why files that were opened, and are named like terrain, gave no tile."""
        is_alone = len(self._files) == 1
        for file, found in self._opened.items():
            if isinstance(found, TerrainFile):
                yield from found.problems()
            elif isinstance(found, MetprepError) and (
                is_alone or file.key.suffix not in _OF_ANY_TEXT
            ):
                yield found

    def _open(self, file: Delivered) -> "Tile | TerrainFile | MetprepError":
        if file not in self._opened:
            try:
                self._opened[file] = self._content_of(delivery.without_gzip(file))
            except MetprepError as error:
                self._opened[file] = error.with_traceback(None)
        return self._opened[file]

    def _content_of(self, file: Delivered) -> "Tile | TerrainFile":
        if not delivery.is_zip(file):
            return Tile(file, self._crs)
        with delivery.files_in_zip(file) as members:
            return TerrainFile(members if len(members) == 1 else _like_terrain(members), self._crs)

    def _trust_names(self, series: dict[Delivered, tuple[float, float]]) -> None:
        """Place a series of files by their names, if the outermost ones lie where theirs say."""
        files, places = list(series), np.array(list(series.values()))
        gaps = [np.diff(np.unique(axis)) for axis in places.T]
        side = max((float(gap.min()) for gap in gaps if gap.size), default=np.inf)
        # A name may give any corner of its tile, or the middle.
        boxes = [Box(x, y, x, y).grown(side) for x, y in places.tolist()]
        samples = []
        for index in sorted({*places.argmin(axis=0), *places.argmax(axis=0)}):
            found = self._open(files[index])
            if not isinstance(found, MetprepError):
                for tile in [found] if isinstance(found, Tile) else found.tiles():
                    if not boxes[index].grown(side / 10).holds(tile.box):
                        return
                    samples.append(tile)
        if len({tile.crs for tile in samples}) == 1:
            self._named |= {file: (samples[0], box) for file, box in zip(files, boxes, strict=True)}


def open_terrain(paths: Sequence[Path], crs: str | None = None) -> list[TerrainFile]:
    """One for each path. `crs` is the system of the tiles that name none."""
    system = None if crs is None else named_system(crs)
    opened, empty = [], []
    for path, file in zip(paths, delivery.named_files(paths), strict=True):
        # Unlike `Path.is_dir`, this raises no error for a name that the system refuses.
        is_folder = os.path.isdir(path)  # noqa: PTH112
        files = _like_terrain(delivery.files_in_folder(path)) if is_folder else [file]
        opened.append(TerrainFile(files, system))
        if not any(opened[-1].tiles()):
            suffixes = [*SUFFIXES, *_OF_ANY_TEXT]
            nothing = error_of("terrain_none_found", path=str(path), suffixes=suffixes)
            problem = next(opened[-1].problems(), nothing)
            if message_of(problem).code != "terrain_empty":
                raise problem
            empty.append(problem)
    if empty and len(empty) == len(paths):
        raise empty[0]
    return opened


def known_tiles(files: Sequence[TerrainFile], area: Area | None = None) -> list[Tile]:
    """The tiles that are open, in the order in which they count; among them all near an area."""
    return [tile for file in files for tile in file.tiles(area)]


def warn_of_files_passed_over(files: Sequence[TerrainFile]) -> None:
    """Say how many of the files that were opened gave no tile, and why the first did not."""
    problems = [problem for file in files for problem in file.problems()]
    if problems:
        warn("terrain_passed_over", count=len(problems), problem=message_of(problems[0]))


def _like_terrain(files: Sequence[Delivered]) -> list[Delivered]:
    return [file for file in files if file.key.suffix in (*SUFFIXES, *_OF_ANY_TEXT, ".zip")]


def _series_by_name(files: Sequence[Delivered]) -> list[dict[Delivered, tuple[float, float]]]:
    """Large sets of files that are named alike, with the place [m] that each name gives."""
    series: dict[tuple[str, str], dict[Delivered, tuple[float, float]]] = defaultdict(dict)
    for file in files:
        name = file.key.name
        found = _KILOMETRES.search(name)
        if found:
            # The zone and the size of a tile are part of its kind; the year of its survey is not.
            kind = name[: found.start(1)], re.sub(r"\d{4,}", "", name[found.end() :])
            series[kind][file] = 1000.0 * int(found[1]), 1000.0 * int(found[2])
    return [found for found in series.values() if len(found) > _FEW]
