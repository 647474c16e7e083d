"""What a folder's record keeps of the last run of `project`.

`Outcome` spares the next run the flow model and the report, if nothing has changed. `EarlierRun`
lets an audit read and treat the station's files as that run did.
"""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np

from metprep import pipeline
from metprep.austal.audit.evidence import NOT_NAMED, Original
from metprep.austal.project import Project
from metprep.austal.record import digest_of
from metprep.core.notices import Notice, restore_notice
from metprep.core.rules import rules_named
from metprep.flow.mesh import Point
from metprep.formats.options import REPRESENTATIVE, ReadOptions
from metprep.report.numbers import Numbers
from metprep.series.model import Series
from metprep.series.provenance import inputs_of
from metprep.site.place import Site
from metprep.tasks.weather import WeatherInputs

# The fields of `pipeline.Model` that decide a series' wind and Obukhov lengths.
_TREATMENT_OPTIONS = ("rules", "seed", "spread", "stability")


class Outcome(NamedTuple):
    """What the flow model and the report found. An unchanged run takes it from the record."""

    numbers: Numbers
    anemometer: Point | None
    notices: Sequence[Notice]  # those of the flow model

    def sealed(self, circumstances: Sequence[object]) -> dict[str, str]:
        """As the record keeps it: as a text, with a digest of that text and the circumstances."""
        notices = [notice.stored() for notice in self.notices]
        text = _as_json([self.numbers, self.anemometer, notices])
        return {"seal": digest_of(text, circumstances), "outcome": text}

    @classmethod
    def unsealed(
        cls, last_run: Mapping[str, str], circumstances: Sequence[object]
    ) -> "Outcome | None":
        """The recorded one; None if it was edited, or sealed under other circumstances."""
        text = last_run.get("outcome", "")
        if last_run.get("seal") != digest_of(text, circumstances):
            return None
        numbers, anemometer, notices = json.loads(text)
        return cls(numbers, anemometer, list(map(restore_notice, notices)))


class EarlierRun(NamedTuple):
    """How `project` made a series, as the folder's record keeps it for the audit."""

    inputs: dict[str, str]  # the SHA-256 by the file's name; empty if they cannot be read again
    reading: ReadOptions
    position: Site  # the latitude and longitude that the user gave the station
    model: pipeline.Model

    @classmethod
    def of_run(cls, inputs: WeatherInputs, original: Original) -> "EarlierRun":
        """What a later audit needs in order to read the inputs as this run did."""
        reading, given = inputs.options, original.run.given
        position = Site(latitude=given.latitude, longitude=given.longitude)
        if not inputs.have_wind:  # the position only served to find the station
            position = Site()
            reading = replace(reading, latitude=None, longitude=None)
        return cls(
            # The record holds no dialect file, without which the inputs cannot be read.
            inputs={} if reading.dialect else _digests_by_name(original.run.classified.series),
            reading=replace(reading, dialect=None),
            position=position,
            model=original.model,
        )

    @classmethod
    def of(cls, project: Project) -> "EarlierRun | None":
        """The record may come from a stranger, so one with anything odd counts as absent."""
        stored = project.record.series
        with suppress(ValueError, TypeError, LookupError, AttributeError):
            model = pipeline.Model(**{name: stored["model"][name] for name in _TREATMENT_OPTIONS})
            rules_named(model.rules)
            return cls(
                inputs={name: str(digest) for name, digest in stored["inputs"].items()},
                reading=ReadOptions(**stored["reading"] | {"dialect": None}),
                position=Site(**stored["position"]),
                model=model,
            )
        return None

    def options_lacking_in(self, reading: ReadOptions, model: pipeline.Model) -> dict[str, Any]:
        """The options that this run was given and that another leaves at their default."""
        then = _options(self.reading, self.model)
        now = _options(reading, model)
        default = _options(ReadOptions(), pipeline.Model())
        return {
            name: then[name]
            for name in then
            if then[name] != default[name] and now[name] == default[name]
        }

    def stored(self) -> dict[str, Any]:
        """As the record has it. Options at their default are left out, as releases add some."""
        defaults = asdict(ReadOptions())
        reading = asdict(self.reading)
        content = {
            "inputs": self.inputs,
            "reading": {name: value for name, value in reading.items() if value != defaults[name]},
            "position": {"latitude": self.position.latitude, "longitude": self.position.longitude},
            "model": {name: getattr(self.model, name) for name in _TREATMENT_OPTIONS},
        }
        return dict(json.loads(_as_json(content)))


def _options(reading: ReadOptions, model: pipeline.Model) -> dict[str, Any]:
    """By their keywords. The edition is left out, since its default depends on the project."""
    options = asdict(reading)
    options["anemometer_height"] = options.pop("fallback_sensor_height")
    if reading.year == REPRESENTATIVE:  # which `project` takes anyway
        options["year"] = None
    return options | {"seed": model.seed, "stability": model.stability, "spread": model.spread}


def _digests_by_name(series: Series) -> dict[str, str]:
    """The SHA-256 of each input by its name; none if that does not tell all inputs apart."""
    inputs = inputs_of(series.attrs) if series.as_read else []
    named = [item for item in inputs if item.format not in NOT_NAMED]
    digests = {item.name: item.sha256 for item in named}
    return digests if len(digests) == len(named) else {}


def _as_json(content: object) -> str:
    """A user's option may be a NumPy number."""
    return json.dumps(content, separators=(",", ":"), default=np.generic.item)
