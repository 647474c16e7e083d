"""Which files a series was read from."""

import json
from collections.abc import Iterable
from typing import NamedTuple

import xarray as xr

METADATA = "dwd-metadata"  # the format of a file that was read, but not named by the user


class Input(NamedTuple):
    """One input file."""

    name: str
    format: str
    sha256: str


def inputs_attribute(inputs: Iterable[Input]) -> str:
    """The attribute `inputs`: JSON, since NetCDF attributes cannot nest."""
    return json.dumps([item._asdict() for item in inputs])


def inputs_of(series: xr.Dataset) -> list[Input]:
    """The files behind a series or a result; none if it was built in Python."""
    return [Input(**item) for item in json.loads(series.attrs.get("inputs", "[]"))]


def describe_inputs(series: xr.Dataset) -> str:
    """Their names, for a message."""
    return ", ".join(item.name for item in inputs_of(series)) or "the series"
