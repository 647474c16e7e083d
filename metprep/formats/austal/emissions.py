"""The user's own columns in a DMNA time series, which a new series must never cost them."""

import filecmp
import itertools
import re
import shutil
from pathlib import Path

import numpy as np

from metprep.core.errors import MetprepError, one_line
from metprep.core.messages import error_of
from metprep.core.notices import unspoken_notices, warn
from metprep.formats.austal import dmna, dmna_writing
from metprep.formats.austal.dmna_header import REQUIRED_COLUMNS
from metprep.formats.files.atomic import backup_name
from metprep.formats.files.source import Source, open_file
from metprep.formats.options import ReadOptions
from metprep.series.axis import span_of
from metprep.series.model import Series
from metprep.series.provenance import emission_forms, emission_names

_COLUMN_NAME = re.compile(r'([^\s"%=;]{1,80})%')
_OPTIONAL_WEATHER = ("hm", "ri")


def with_emissions_from(series: Series, source: Path) -> Series:
    """The series with the emission columns of a DMNA file of the same hours."""
    theirs = _read(source)
    series = dmna_writing.on_austal_year(series)
    if "emissions" not in theirs:
        raise error_of("emissions_file_has_none", file=source)
    if not np.array_equal(theirs.times, series.times):
        raise error_of(
            "emissions_of_other_hours",
            file=source,
            theirs=span_of(theirs.times),
            ours=span_of(series.times),
        )
    forms = str(series.attrs.get("dmna_form", "")).split()
    weather = [form for form in forms if form not in emission_forms(series.attrs)]
    series = series.with_values(emissions=theirs["emissions"])
    return series.with_attrs(dmna_form=" ".join(weather + emission_forms(theirs.attrs)))


def columns_in(path: Path) -> list[str]:
    """The user's own columns in a DMNA file; none if there is no such file."""
    weather = (*REQUIRED_COLUMNS, *_OPTIONAL_WEATHER)
    return [name for name in _column_names(path) if name not in weather]


def back_up(old: Path, new: Path) -> None:
    """Keep a copy of the file `old`, and say so, if it holds columns that `new` would lose."""
    further = [name for name in _column_names(old) if name not in REQUIRED_COLUMNS]
    if not further or filecmp.cmp(old, new, shallow=False):
        return
    kept = _column_names(new)
    dropped = [name for name in further if name not in kept]
    # An emission column is also lost if the new file has other values under its name.
    lost = [name for name in further if name in dropped or name not in _OPTIONAL_WEATHER]
    if not lost:
        return
    same_hours, same_values = _compare_emissions(old, new)
    if same_values:
        lost = dropped
    if lost:
        backup = backup_name(old)
        shutil.copy2(old, backup)
        facts = {"file": old.name, "columns": lost, "backup": backup.name}
        if same_hours and not same_values:
            warn("emissions_on_offer", path=backup.as_posix(), **facts)
        else:
            warn("dmna_backed_up", **facts)


def _compare_emissions(old: Path, new: Path) -> tuple[bool, bool]:
    """Whether `old` has emissions for the hours of `new`, and whether `new` has the same ones."""
    try:
        before, after = _read(old), _read(new)
    except MetprepError:  # a file that we cannot read is worth keeping all the more
        return False, False
    if "emissions" not in before or not np.array_equal(before.times, after.times):
        return False, False
    return True, _emissions_of(before) == _emissions_of(after)


def _read(path: Path) -> Series:
    """A DMNA series, read without notices, since only its hours and columns matter here."""
    sources, _ = open_file(path)
    if len(sources) != 1 or not dmna.recognises(sources[0]):
        raise error_of("not_a_dmna_series", file=path)
    with unspoken_notices():
        return dmna.read(sources[0], ReadOptions())


def _emissions_of(series: Series) -> tuple[list[str], bytes]:
    return emission_names(series.attrs), series["emissions"].tobytes()


def _column_names(path: Path) -> list[str]:
    """Those in the header's `form`, however odd the rest of the file may be."""
    lines = Source.on_disk(path).first_lines if path.is_file() else []
    # The header ends at the first star below an entry. One above all entries may be a title's.
    body = itertools.dropwhile(lambda line: line.lstrip().startswith("*"), lines)
    header = itertools.takewhile(lambda line: not line.lstrip().startswith("*"), body)
    forms = [line for line in header if line.lstrip().lower().startswith("form")]
    return [one_line(name).lower() for name in _COLUMN_NAME.findall(" ".join(forms))]
