"""The request that every task takes: station files, and the site and the model for them."""

import os
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from metprep import pipeline
from metprep.core.messages import error_of
from metprep.formats.files.atomic import require_writable, suffix_of
from metprep.formats.options import ReadOptions
from metprep.formats.reading import read_records
from metprep.series.model import Series
from metprep.site.place import Site

if TYPE_CHECKING:
    from metprep.austal.project import Project

PathLike = str | os.PathLike[str]


class Request(NamedTuple):
    """Station files, how to read them, and the site and the model to run them with."""

    paths: list[Path]
    options: ReadOptions
    site: Site
    model: pipeline.Model
    project: "Project | None" = None  # it completes the site

    def in_project(self, project: "Project") -> "Request":
        """The same at a project's site, and under its rules."""
        return self._replace(project=project, model=self.model._replace(rules=project.rules))

    def records(self) -> Series:
        """The records of the files."""
        return read_records(self.paths, self.options)

    def run(self, records: Series | None = None) -> pipeline.Run:
        """The records, by default those of the files, taken through the pipeline."""
        records = self.records() if records is None else records
        if self.project is None:
            return pipeline.run_pipeline(records, self.site, self.model)
        from metprep.austal.site import run_at_project

        run = run_at_project(self.project, records, self.site, self.model)
        return pipeline.Run(run.classified, run.hours)

    def check_output(self, output: Path, suffixes: Collection[str]) -> str:
        """Refuse a bad output before any work is done; return its suffix."""
        read = self._named_files() if output.exists() else []
        if any(path.exists() and path.samefile(output) for path in read):
            raise error_of("output_is_input", output=output)
        require_writable(output)
        return suffix_of(output, suffixes)

    def _named_files(self) -> list[Path]:
        """The station's files, and those of the options that an output might be named like."""
        paths = list(self.paths)
        if self.model.calibration and self.model.calibration.path:
            paths.append(Path(self.model.calibration.path))
        if self.project:
            paths += [*self.project.options.terrain, *self.project.land_cover_paths]
        return paths
