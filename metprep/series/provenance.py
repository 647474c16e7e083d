"""Which files a series was read from, and whether a dataset still is what metprep handed out."""

import json
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from metprep.core.arrays import Mask, Times, as_floats
from metprep.core.errors import one_line
from metprep.series.axis import format_stamp

try:
    from isal.isal_zlib import crc32  # zlib's values, in a tenth of the time
except ImportError:
    from zlib import crc32

METADATA = "dwd-metadata"  # the format of a file that was read, but not named by the user
CONTENTS = "metprep_contents"  # the attribute that holds a dataset's Contents
NOT_STORED = ("opened_from", "input_paths")  # attributes that hold only for this process
GROUND = ("roughness_length", "displacement_height")
_DMNA_WEATHER = ("te", "ra", "ua", "lm", "hm", "ri")


class Input(NamedTuple):
    """One input file."""

    name: str
    format: str
    sha256: str


def inputs_attribute(inputs: Iterable[Input]) -> str:
    """The attribute `inputs`: JSON, since NetCDF attributes cannot nest."""
    return json.dumps([item._asdict() for item in inputs])


def inputs_of(attrs: Mapping[Any, Any]) -> list[Input]:
    """The files behind a series or a result; none if it was built in Python."""
    try:
        return [
            Input(*(str(item[key]) for key in Input._fields))
            for item in json_attribute(attrs, "inputs", list)
        ]
    except (TypeError, KeyError):
        return []


def describe_inputs(attrs: Mapping[Any, Any]) -> str:
    """The names of the files behind a series, for a message."""
    return ", ".join(one_line(item.name) for item in inputs_of(attrs)) or "the series"


def emission_forms(attrs: Mapping[Any, Any]) -> list[str]:
    """The user's own columns of a DMNA input, each with its format, as in `01.so2%10.3e`."""
    forms = str(attrs.get("dmna_form", "")).split()
    return [form for form in forms if form.partition("%")[0].lower() not in _DMNA_WEATHER]


def emission_names(attrs: Mapping[Any, Any]) -> list[str]:
    """The names of the user's own columns of a DMNA input."""
    return [form.partition("%")[0] for form in emission_forms(attrs)]


def json_attribute(attrs: Mapping[Any, Any], name: str, kind: type) -> Any:
    """A JSON attribute as a list or a dict; empty if it is absent, or a user's own of that name."""
    try:
        value = json.loads(attrs.get(name, ""))
    except (ValueError, TypeError):
        return kind()
    return value if isinstance(value, kind) else kind()


class Contents(NamedTuple):
    """What a dataset held when metprep handed it out. It serves only to say what has changed."""

    first: str  # the hours for which the attributes hold
    last: str
    checksums: dict[str, int]  # of the time, of each hourly variable, and of the station attributes
    varying: list[str]  # the station variables of which an attribute has only the commonest value
    site: dict[str, float]  # z0 and d0 of the run, if the dataset is a result

    @classmethod
    def of(cls, attrs: Mapping[Any, Any]) -> "Contents | None":
        """The contents that a dataset's attributes record, if they do."""
        try:
            first, last, checksums, varying, site = cls(**json_attribute(attrs, CONTENTS, dict))
            first, last = (format_stamp(np.datetime64(time, "m")) for time in (first, last))
            site = {name: float(value) for name, value in dict(site).items() if name in GROUND}
            return cls(first, last, dict(checksums), list(varying), site)
        except (TypeError, ValueError):
            return None

    def attribute(self) -> str:
        """The contents as JSON."""
        return json.dumps(self._asdict())

    def covers(self, times: Times) -> Mask:
        """Which of `times` lie in the period that the dataset had when it was handed out."""
        return np.asarray(
            (times >= np.datetime64(self.first)) & (times <= np.datetime64(self.last))
        )


def content_checksums(
    times: Times, variables: Mapping[str, ArrayLike], attributes: Mapping[str, ArrayLike]
) -> dict[str, int]:
    """A CRC-32 of the time, of each variable and, marked by @, of each attribute."""
    named = {**variables, **{f"@{name}": value for name, value in attributes.items()}}
    return {"time": crc32(times.astype("M8[s]").tobytes())} | {
        name: crc32(np.ascontiguousarray(as_floats(values)).data) for name, values in named.items()
    }
