"""What a folder's record keeps of the last run of `project`: for the next one, and for audits."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from typing import NamedTuple

import numpy as np

from metprep import pipeline
from metprep.austal.audit.evidence import NOT_NAMED, Original
from metprep.austal.audit.findings import Audit
from metprep.austal.project import Project
from metprep.austal.record import digest_of
from metprep.austal.site import ProjectRun
from metprep.core.notices import Notice, restore_notice
from metprep.core.rules import rules_named
from metprep.flow.mesh import Point
from metprep.formats.options import ReadOptions
from metprep.report.numbers import Numbers
from metprep.series.provenance import inputs_of
from metprep.site.place import Site
from metprep.tasks.weather import Inputs

# These tell of one run's changes and not of the project, so they outdate no report.
SAID_ONCE = (
    "ground_file_replaced",
    "height_overruled",
    "project_other_weather",
    "project_rain_replaced",
    "record_damaged",
    "written_through_link",
)
# Nor does a report tell of these, since it states the project as it is left.
_OF_THE_CHANGES = (
    "library_removed",
    "project_emissions",
    "project_series_in_both_names",
    "project_series_name",
    "project_two_files",
    "project_unfinished",
    "solid_file_replaced",
)
_OF_THE_TREATMENT = ("rules", "seed", "spread", "stability")


class Outcome(NamedTuple):
    """What the flow model and the report found. An unchanged run takes it from the record."""

    numbers: Numbers
    anemometer: Point | None
    notices: Sequence[Notice]  # those of the flow model

    def sealed(self, *circumstances: object) -> dict[str, str]:
        """As the record keeps it. It holds only while these, and its own text, stay the same."""
        notices = [notice.stored() for notice in self.notices]
        stored = _as_json([self.numbers, self.anemometer, notices])
        return {"seal": digest_of(stored, *circumstances), "findings": stored}

    @classmethod
    def unsealed(cls, last_run: Mapping[str, str], *circumstances: object) -> "Outcome | None":
        """The recorded one, if it was sealed under the same circumstances."""
        stored = last_run.get("findings", "")
        if last_run.get("seal") != digest_of(stored, *circumstances):
            return None
        numbers, anemometer, notices = json.loads(stored)
        return cls(numbers, anemometer, list(map(restore_notice, notices)))


class EarlierRun(NamedTuple):
    """How `project` made a series, as the folder's record keeps it for the audit."""

    inputs: dict[str, str]  # the SHA-256 by the file's name
    reading: ReadOptions
    position: Site  # that which the user gave the station
    model: pipeline.Model
    sums: dict[str, str]  # of the files that it wrote, as its report gives them

    @classmethod
    def of_run(cls, inputs: Inputs, original: Original, audit: Audit) -> "EarlierRun":
        """What a later audit needs in order to read the inputs as this run did."""
        series, given, reading = original.run.classified.series, original.run.given, inputs.options
        named = inputs_of(series.attrs) if series.as_read else []
        position = Site(latitude=given.latitude, longitude=given.longitude)
        if not inputs.have_wind:  # the position only served to find the station
            position, reading = Site(), replace(reading, latitude=None, longitude=None)
        written = [file for file in audit["files"] if file["role"] in ("series", "ground")]
        return cls(
            {item.name: item.sha256 for item in named if item.format not in NOT_NAMED},
            reading,
            position,
            original.model,
            {file["name"]: str(file["sha256"]) for file in written},
        )

    def stored(self) -> str:
        """As JSON. Inputs that need a dialect file are left out."""
        content = {
            "inputs": {} if self.reading.dialect else self.inputs,
            "reading": asdict(replace(self.reading, dialect=None)),
            "position": {"latitude": self.position.latitude, "longitude": self.position.longitude},
            "model": {name: getattr(self.model, name) for name in _OF_THE_TREATMENT},
            "sums": self.sums,
        }
        return _as_json(content)

    @classmethod
    def of(cls, project: Project) -> "EarlierRun | None":
        """The record may come from a stranger, so one with anything odd counts as absent."""
        with suppress(ValueError, TypeError, LookupError, AttributeError, RecursionError):
            content = json.loads(project.record.last_run["made"])
            inputs, sums = (
                {name: str(digest) for name, digest in content[key].items()}
                for key in ("inputs", "sums")
            )
            model = pipeline.Model(**{name: content["model"][name] for name in _OF_THE_TREATMENT})
            rules_named(model.rules)
            reading = ReadOptions(**content["reading"] | {"dialect": None})
            return cls(inputs, reading, Site(**content["position"]), model, sums)
        return None


def run_as_left(run: ProjectRun, edit: bool) -> ProjectRun:
    """The run without the notices of what it changes."""
    passing = {*SAID_ONCE, *_OF_THE_CHANGES}
    if not edit:  # the user's `ha` is still in the file
        passing.remove("height_overruled")
    series = run.hours.series
    series = replace(series, notices=tuple(n for n in series.notices if n.code not in passing))
    return run._replace(hours=replace(run.hours, series=series))


def _as_json(content: object) -> str:
    return json.dumps(content, separators=(",", ":"), default=np.generic.item)
