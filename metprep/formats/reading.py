"""`read`: any inputs, recognised by their content, as one series."""

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from io import IOBase
from pathlib import Path
from typing import NamedTuple, cast

import xarray as xr

from metprep import pipeline
from metprep.core.errors import MetprepError, look_up_choice, one_line
from metprep.core.messages import error_of
from metprep.core.notices import note, record_notices, warn
from metprep.formats import netcdf
from metprep.formats.files.source import Source, is_netcdf, open_file, sha256_of
from metprep.formats.options import REPRESENTATIVE, ReadOptions
from metprep.formats.readers import HAVE_COLUMNS, READERS, TAKE_A_DATE_ORDER, TAKE_A_TIME_ZONE
from metprep.formats.stations import cf
from metprep.formats.stations.dwd_metadata import metadata_beside
from metprep.formats.table.own_dialects import own_dialects
from metprep.series.export import as_dataset
from metprep.series.merge import merge_inputs
from metprep.series.model import Series
from metprep.series.provenance import METADATA, Input, inputs_attribute
from metprep.series.station import with_given_station
from metprep.site.place import Site
from metprep.site.station_roughness import hourly_station_z0

PathLike = str | os.PathLike[str]


class _File(NamedTuple):
    """A file that the user named, and the format of each of its parts."""

    path: Path
    parts: list[tuple[str, Source]]
    inputs: list[Input]  # the file itself, and any metadata beside it


def read(
    *inputs: PathLike | Iterable[PathLike],
    format: str | None = None,
    year: int | str | None = None,
    skip_invalid: bool = False,
    latitude: float | None = None,
    longitude: float | None = None,
    station_z0: float | str | None = None,
    sensor_height: float | None = None,
    timezone: str | None = None,
    stamps: str | None = None,
    date_order: str | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    dialect: PathLike | None = None,
) -> xr.Dataset:
    """Read one or more files as one hourly series in UTC.

    Parameters
    ----------
    *inputs
        The files. They are merged by time.
    format
        The name of their format, in place of recognising it.
    year
        A calendar year, or "representative".
    skip_invalid
        Make gaps of impossible values, which are otherwise errors.
    latitude
        The station's latitude [degrees north], in place of what the input says.
    longitude
        The station's longitude [degrees east], in place of what the input says.
    station_z0
        The station's roughness length [m], in place of what the input says. With "gusts" or
        "sigma", it is estimated from the series as in `metprep.station_roughness`.
    sensor_height
        The height [m] of the wind sensor above ground, in place of what the input says.
    timezone
        The zone of stamps that have none, such as "UTC", "CET" or "Europe/Berlin".
    stamps
        Whether a table's stamps mark the "start" or the "end" of their interval.
    date_order
        "dmy", "mdy" or "ymd", for a table whose dates do not show it.
    columns
        A table's headings or a NetCDF file's variables by quantity, as in `{"speed": "v_mean"}`.
    units
        A table's units by quantity, as in `{"speed": "km/h"}`.
    dialect
        A TOML file that describes your own kind of table, as `metprep check` saves it.

    Returns
    -------
    The records on `time`, with the classes that they imply. A single NetCDF file of ours, read
    without options, comes back whole.

    Examples
    --------
    >>> read("example.akterm").sizes["time"]
    8760
    """
    options = ReadOptions(
        format=format,
        year=year,
        skip_invalid=skip_invalid,
        latitude=latitude,
        longitude=longitude,
        station_z0=station_z0,
        sensor_height=sensor_height,
        timezone=timezone,
        stamps=stamps,
        date_order=date_order,
        columns=columns or {},
        units=units or {},
        dialect=None if dialect is None else _paths_in([dialect])[0],
    )
    files = _open([path for item in inputs for path in _paths_in(item)], options)
    parts = [part for file in files for part in file.parts]
    first_format, first = parts[0]
    if first_format == "netcdf" and len(parts) == 1 and options == ReadOptions():
        provenance = {
            "opened_from": inputs_attribute(files[0].inputs),
            "input_paths": _paths(files),
        }
        return netcdf.read_whole(first).assign_attrs(provenance)
    model = pipeline.Model(representative=year == REPRESENTATIVE)
    return as_dataset(pipeline.classify_records(_records(files, options), Site(), model).series)


def read_records(paths: Iterable[Path], options: ReadOptions) -> Series:
    """The records of the files as one series, with nothing derived yet.

    A numbered year is cut out here. The representative one needs the classes, and so is left to
    the pipeline.
    """
    return _records(_open(list(paths), options), options)


def recognised_parts(paths: Iterable[Path], options: ReadOptions) -> list[tuple[str, Source]]:
    """The files, or those in their archives, each with the name of its format."""
    return [part for file in _open(list(paths), options) for part in file.parts]


def _paths_in(item: PathLike | Iterable[PathLike]) -> list[Path]:
    """The files that one argument of `read` names."""
    is_group = isinstance(item, Iterable) and not isinstance(item, str | IOBase | xr.Dataset)
    names = list(cast(Iterable[PathLike], item)) if is_group else [item]
    paths = [Path(name) for name in names if isinstance(name, str | os.PathLike)]
    if len(paths) < len(names):
        raise MetprepError(f"read() takes the names of files, not this {type(item).__name__}")
    return paths


def _open(paths: list[Path], options: ReadOptions) -> list[_File]:
    if not paths:
        raise error_of("no_input_named")
    files = []
    for path in paths:
        sources, digest = open_file(path)
        parts = _recognise(path, sources, options.format)
        if options.format is None and (options.columns or options.dialect):
            parts = [(_with_named_wind(name, source, options), source) for name, source in parts]
        first_format, _ = parts[0]
        inputs = [Input(one_line(path.name, 255), first_format, digest)]
        if first_format == "dwd":
            for metadata in metadata_beside(path):
                _, metadata_digest = open_file(metadata)
                inputs.append(Input(metadata.name, METADATA, metadata_digest))
        files.append(_File(path, parts, inputs))
    return files


def _with_named_wind(format_name: str, source: Source, options: ReadOptions) -> str:
    """A file that shares some names with ERA5 is a general one if the user names its wind."""
    if format_name != "era5" or not is_netcdf(source):
        return format_name
    with netcdf.open_netcdf(source) as dataset:
        return "cf" if cf.is_wind_named(dataset, options) else format_name


def _records(files: list[_File], options: ReadOptions) -> Series:
    """The files' merged series, with the notices of reading and a record of inputs and options."""
    inputs = list(dict.fromkeys(item for file in files for item in file.inputs))
    if options.dialect and own_dialects(options.dialect):
        inputs.append(Input(one_line(options.dialect.name), "dialect", sha256_of(options.dialect)))
    with record_notices("read") as notices:
        parts = [
            (source.name, READERS[name].read(source, options))
            for file in files
            for name, source in file.parts
        ]
        _warn_of_idle_options(options, {item.format for item in inputs})
        if any(item.format == "dwd" for item in inputs):
            note("dwd_attribution")
        series = merge_inputs(parts)
        if options.calendar_year is not None:
            series = series.of_year(options.calendar_year)
        series = _with_station(series, options)
    defaults = asdict(ReadOptions())
    given = {name: value for name, value in asdict(options).items() if value != defaults[name]}
    if options.dialect:
        given["dialect"] = options.dialect.as_posix()
    series = series.with_notices(notices).with_attrs(
        inputs=inputs_attribute(inputs),
        input_paths=_paths(files),
        read_options=json.dumps(given, default=lambda number: number.item()),
    )
    return replace(series, already_told=(), as_read=True)


def _with_station(series: Series, options: ReadOptions) -> Series:
    """The series with what the options say of its station."""
    series = with_given_station(series, sensor_height=options.sensor_height)
    # The estimate needs the sensor's height, and the moves that a given position would hide.
    z0 = options.station_z0
    return with_given_station(
        series,
        station_latitude=options.latitude,
        station_longitude=options.longitude,
        station_z0=hourly_station_z0(series, z0) if isinstance(z0, str) else z0,
    )


def _paths(files: list[_File]) -> str:
    return json.dumps([file.path.as_posix() for file in files])


def _recognise(path: Path, sources: list[Source], forced: str | None) -> list[tuple[str, Source]]:
    """Those of a file's sources that are to be read, each with the name of its format."""
    sources = [source for source in sources if source.first_lines]
    if not sources:
        raise error_of("input_empty", file=path.name)
    readers = READERS if forced is None else {forced: look_up_choice(READERS, forced, "format")}
    if forced is not None and len(sources) == 1:
        return [(forced, sources[0])]
    formats = [next((n for n, r in readers.items() if r.recognises(s)), None) for s in sources]
    found = [(name, source) for name, source in zip(formats, sources, strict=True) if name]
    # Beside a known format, an archive's other text files are its notes and metadata.
    found = [(name, source) for name, source in found if name != "table"] or found
    if not found:
        raise error_of("input_binary", file=path.name, formats=list(READERS))
    return found


def _warn_of_idle_options(options: ReadOptions, formats: set[str]) -> None:
    if options.timezone and formats.isdisjoint(TAKE_A_TIME_ZONE):
        warn("timezone_unused")
    date_order = options.date_order and formats.isdisjoint(TAKE_A_DATE_ORDER)
    for_tables = options.columns or options.units or options.stamps or options.dialect
    if (for_tables or date_order) and formats.isdisjoint(HAVE_COLUMNS):
        warn("table_options_unused")
