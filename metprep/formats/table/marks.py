"""What further columns say of a value: that it is doubted, modelled, or of a poor grade."""

import re
from collections.abc import Mapping

import numpy as np

from metprep.core.errors import one_line, quote_input
from metprep.core.notices import note, warn
from metprep.formats.files.numbers import number_in
from metprep.formats.table.cells import Cells
from metprep.formats.table.headings import Column, without_brackets
from metprep.formats.table.quantities import letters_and_digits
from metprep.formats.table.structure import DataTable
from metprep.series.origin import Origin

_WORST_GRADES = (2, 5, 9)  # of the three scales that EddyPro offers
_SOURCE_WORDS = ("source", "quelle", "herkunft")
_MODEL = re.compile(
    r"forecast|fcst|mosmix|model|vorhersage|prognose|reanalys|era5|merra"
    r"|(?<![a-z])(?:nwp|gfs|icon|ecmwf|cosmo|wrf)(?![a-z])",
    re.IGNORECASE,
)


def mark_indexes(table: DataTable, columns: list[Column]) -> set[int]:
    """The indexes of the columns that say something of these."""
    own = [find(table, column) for column in columns for find in (_quality_index, _source_index)]
    return {*_grade_indexes(table), *(index for index in own if index is not None)}


def without_doubted(table: DataTable, column: Column, cells: Mapping[int, Cells]) -> Cells:
    """The column's cells, empty where the source doubts them or did not measure them."""
    own, index = cells[column.index_in_row], _quality_index(table, column)
    if index is None or index not in cells:
        return own
    doubted = cells[index].where(re.compile(table.dialect.quality["doubted"]).fullmatch)
    if (doubted := doubted & own.where(bool)).any():
        note("doubted_values", heading=quote_input(column.heading), count=doubted.sum())
    codes = np.where(doubted, len(own.distinct), own.codes)
    return Cells([*own.distinct, ""], codes).take(np.arange(len(own)))


def warn_of_model_values(table: DataTable, column: Column, cells: Mapping[int, Cells]) -> None:
    """Say how many of a column's values a model has given, and which. They are kept."""
    index = _source_index(table, column)
    if index is None or index not in cells:
        return
    has_value = cells[column.index_in_row].where(bool)
    modelled = has_value & cells[index].where(_MODEL.search)
    if modelled.any():
        models = sorted({one_line(name, 40) for name in cells[index].take(modelled).distinct})
        warn(
            "model_values",
            file=table.name,
            heading=quote_input(column.heading),
            count=modelled.sum(),
            values=has_value.sum(),
            models=models[:5],
        )


def warn_of_unfit_fluxes(table: DataTable, cells: Mapping[int, Cells], origin: Origin) -> None:
    """Say how many fluxes have the worst grade of their scale.

    They are kept. Such grades gather in weak wind and at small fluxes, so that gaps in their place
    would bias the series.
    """
    if indexes := [index for index in _grade_indexes(table) if index in cells]:
        grades = np.nan_to_num([cells[index].numbers(number_in) for index in indexes]).max(axis=0)
        worst = next((top for top in _WORST_GRADES if top >= grades.max()), np.nan)
        if (unfit := grades == worst).any():
            place = origin.locate(int(unfit.argmax()))
            warn("fluxes_unfit", place=place, grade=worst, count=unfit.sum(), rows=unfit.size)


def _grade_indexes(table: DataTable) -> list[int]:
    names = {name.lower() for name in table.dialect.flux_grades}
    return [k for k, heading in enumerate(table.header.headings) if heading.lower() in names]


def _quality_index(table: DataTable, column: Column) -> int | None:
    quality = table.dialect.quality
    return _index_of(table, [column.heading + quality["suffix"]]) if quality else None


def _source_index(table: DataTable, column: Column) -> int | None:
    """The column that names the source of this one's values, or else that of whole rows."""
    own = [without_brackets(column.heading) + word for word in _SOURCE_WORDS]
    return _index_of(table, [*own, *_SOURCE_WORDS])


def _index_of(table: DataTable, names: list[str]) -> int | None:
    """The index of the first of these headings that the table has."""
    headings = list(map(letters_and_digits, table.header.headings))
    present = (name for name in map(letters_and_digits, names) if name in headings)
    return next(map(headings.index, present), None)
