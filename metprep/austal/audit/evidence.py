"""What AUSTAL will read in a folder: as it is on disk, or as a plan will leave it."""

import io
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

from metprep import pipeline
from metprep.austal.hourly import has_our_weather
from metprep.austal.project import Project
from metprep.austal.project_flow import solve_flow
from metprep.austal.site import ProjectRun, run_at_project, site_position, z0_in_austal
from metprep.core.errors import MetprepError, one_line
from metprep.flow.models import DEFAULT_FLOW
from metprep.formats.austal import akterm, dmna, library
from metprep.formats.austal.dmna import SERIES_NAMES, DmnaTable
from metprep.formats.austal.ground import ground_file_name
from metprep.formats.files.source import Source, sha256_of
from metprep.formats.options import ReadOptions
from metprep.grid.domain import Domain
from metprep.grid.study import Study
from metprep.series.model import Series
from metprep.series.provenance import METADATA, inputs_of
from metprep.series.station import Station
from metprep.site.geography import Position
from metprep.site.place import Site

NOT_NAMED = (METADATA, "dialect")  # the formats of files that only help to read the inputs
_ANY_Z0 = 0.2  # m


class Original(NamedTuple):
    """The station's records that a series should come from, run at the project's site."""

    names: list[str]
    run: ProjectRun
    model: pipeline.Model
    station: Station  # as the records have it, since a run may lend it the site's position

    @classmethod
    def of(cls, records: Series, run: ProjectRun, model: pipeline.Model) -> "Original":
        """A run, and the records that went into it."""
        names = [item.name for item in inputs_of(records.attrs) if item.format not in NOT_NAMED]
        return cls(names, run, model, Station.of(records))

    def site_position(self, project: Project) -> Position | None:
        """The project's, or else one that the user gave and that is not just the station's."""
        given = site_position(project, self.run.given)
        of_station = self.station.latitude, self.station.longitude
        if given and (given.latitude, given.longitude) == of_station:
            given = None
        return project.position or given


class Planned(NamedTuple):
    """What a run of `project` knows of the state that it will leave."""

    files: Mapping[Path, bytes | None]  # None for a file or folder that goes
    library_recipe: str | None  # if the library is the one that this run writes or keeps


@dataclass
class Evidence:
    """A project as it stands, and whatever else the checks may draw on."""

    project: Project
    # Finds the source of the series. It takes a while, and may raise an error.
    find_original: Callable[["Evidence"], Original | None] = lambda evidence: None
    planned: Planned | None = None
    mapped_as: Project | None = None  # another reading of it, which has loaded its maps already
    study: Study | None = None  # the flow over the project's ground, if it is solved already

    @property
    def mapped(self) -> Project:
        """The reading to ask for the position, the land cover and the ground of `gh`."""
        return self.mapped_as or self.project

    def exists(self, path: Path) -> bool:
        """Whether a file or folder is, or will be, there."""
        if self.planned and path in self.planned.files:
            return self.planned.files[path] is not None
        with suppress(OSError, ValueError):  # the system may refuse the name
            return path.is_file() or path.is_dir()
        return False

    def source(self, path: Path) -> Source:
        """A file's present or planned content."""
        content = self.planned.files.get(path) if self.planned else None
        if content is not None:
            return Source(path.name, partial(io.BytesIO, content))
        return Source.on_disk(path)

    def named(self, key: str) -> Path | None:
        """The file that a line names, if it is there."""
        if not self.project.entries.text(key):
            return None
        with suppress(MetprepError):
            path = self.project.named_file(key)
            return path if self.exists(path) and not path.is_dir() else None
        return None

    @cached_property
    def series_paths(self) -> list[Path]:
        """The time series. AUSTAL prefers the one in its language to `az`."""
        paths = {name: self.project.folder / name for name in SERIES_NAMES}
        paths |= {path.name.lower(): path for path in dmna.series_files_in(self.project.folder)}
        return [path for path in paths.values() if self.exists(path) and not path.is_dir()]

    @cached_property
    def tables(self) -> dict[str, DmnaTable]:
        """The time series by their names."""
        paths = self.series_paths
        if len(paths) == 2 and self.source(paths[0]).data() == self.source(paths[1]).data():
            return dict.fromkeys((p.name for p in paths), dmna.read_table(self.source(paths[0])))
        return {path.name: dmna.read_table(self.source(path)) for path in paths}

    @property
    def table(self) -> DmnaTable | None:
        """The first time series."""
        return next(iter(self.tables.values()), None)

    @cached_property
    def has_our_weather(self) -> bool:
        """Whether the series' wind and stability are as metprep wrote them."""
        if self.planned:
            return True
        return self.table is not None and has_our_weather(self.project, self.table)

    @cached_property
    def z0(self) -> float | None:
        """The roughness length [m] of the line `z0`, as AUSTAL takes it."""
        stated = self.project.entries.number("z0")
        return None if stated is None else z0_in_austal(self.project, stated)

    @cached_property
    def likely_z0(self) -> float | None:
        """The z0 [m] of the line; else of the series' header; else of the land cover."""
        of_series = self.table.header.number("z0") if self.table else None
        if self.z0 or of_series:
            return self.z0 or of_series
        return self.mapped.survey.numbers["z0"] if self.mapped.survey else None

    @property
    def z0_for_hours(self) -> float:
        """The likely z0 [m], or any: the wind and the classes of the hours do not depend on it."""
        return self.likely_z0 or _ANY_Z0

    @cached_property
    def records(self) -> Series | None:
        """The weather that AUSTAL will read; None for a statistic, or if there is none."""
        if self.series_paths:
            return dmna.read(self.source(self.series_paths[0]), ReadOptions())
        path = self.named("az")
        return None if path is None else akterm.read(self.source(path), ReadOptions())

    @cached_property
    def original(self) -> Original | None:
        """The source of the series, if one is at hand."""
        return self.find_original(self)

    @cached_property
    def run(self) -> ProjectRun | None:
        """The hours as AUSTAL will compute them."""
        if self.planned or self.records is None:
            return self.original.run if self.original else None
        made = library.read_library_record(self.library) if self.library_is_readable else None
        # Neither the wind model nor f is written anywhere but in a library of ours.
        wind, coriolis = None, None
        with suppress(KeyError, TypeError, ValueError):
            if made and made.run["rules"] == self.project.rules:
                wind, coriolis = str(made.run["wind"]), float(made.run["coriolis_parameter"])
        height = self.project.entries.number("ha")
        site = Site(z0=self.z0_for_hours, anemometer_height=height, coriolis=coriolis)
        return run_at_project(self.project, self.records, site, pipeline.Model(wind=wind))

    def solved_flow(self, flow: str | None = None) -> Study | None:
        """The flow for the hours of `run` on AUSTAL's ground, by this flow model or by any.

        None if the hours or z0 are unknown. A plan's audit solves nothing itself.
        """
        if self.study is not None and flow in (None, self.study.flow):
            return self.study
        if self.planned or self.run is None or self.likely_z0 is None:
            return None
        self.study = solve_flow(self.grounded, self.run.hours, flow or DEFAULT_FLOW, progress=None)
        return self.study

    @property
    def needs_fields(self) -> bool:
        """Whether AUSTAL reads a wind library. It does for `gh` or buildings."""
        return "gh" in self.project.entries or bool(self.project.buildings)

    @property
    def library(self) -> Path:
        """The folder of the wind library."""
        return self.project.folder / library.FOLDER

    @property
    def library_digest(self) -> str | None:
        """The digest of all that a library of metprep's was made from; None for any other."""
        if self.planned and self.planned.library_recipe:
            return self.planned.library_recipe
        record = library.read_library_record(self.library)
        if record is None:
            return None
        # Release 1.1.0 kept no such digest, so that of its record stands in.
        return one_line(record.made_from, 64) or sha256_of(self.library / library.RECORD_NAME)

    @property
    def library_is_readable(self) -> bool:
        """False only for a library that a later version of metprep wrote."""
        try:
            library.read_library_record(self.library)
        except library.LaterRecordError:
            return False
        return True

    @cached_property
    def ground_paths(self) -> list[Path]:
        """The `zg` files of the grids, from the coarsest, whether they exist or not."""
        count = len(self.project.layout.grids)
        return [self.project.folder / ground_file_name(index, count) for index in range(count)]

    @cached_property
    def grounded(self) -> Project:
        """The reading whose ground is AUSTAL's, which prefers the `zg` files to `gh`."""
        has_files = "gh" in self.project.entries and all(map(self.exists, self.ground_paths))
        if self.planned or not has_files:
            return self.mapped
        return self.project.as_it_stands(own_ground=True)

    @property
    def domain(self) -> Domain:
        """The grids with AUSTAL's ground."""
        return self.grounded.domain
