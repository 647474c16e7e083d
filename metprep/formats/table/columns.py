"""Which column is read for each quantity."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from metprep.core.errors import MetprepError, look_up_choice, quote_input
from metprep.core.messages import error_of, message
from metprep.core.notices import warn
from metprep.formats.options import ReadOptions
from metprep.formats.table.dialects import Dialect
from metprep.formats.table.headings import (
    AT_A_HEIGHT,
    Column,
    interpret_heading,
    is_filler,
    is_rate,
    is_reversed,
    is_running_total,
    marks_end,
    marks_start,
    quantity_given_remarks,
    split_height,
    unit_in_brackets,
    without_brackets,
)
from metprep.formats.table.quantities import OF_THE_SPEED, QUANTITIES, letters_and_digits, unit_of
from metprep.formats.table.stamp_columns import (
    pair_with_a_zone,
    parts_in_a_row,
    without_repetitions,
)
from metprep.stability.cloud_scheme import STANDARD_HEIGHT

Found = dict[str, list[Column]]  # the columns that might be each quantity

_FOR_FLUXES_ONLY = ("friction_velocity", "heat_flux", "latent_heat_flux", "temperature", "pressure")
_BESIDE_THE_SPEED = ("direction", *OF_THE_SPEED, "v")
_ANY_WILL_DO = ("temperature", "pressure", "station")
IGNORE = "none"  # as a heading in `columns`: do not read this quantity
_RAIN = re.compile("rain|regen", re.IGNORECASE)


@dataclass(frozen=True)
class TableHeader:
    """The headings of a table, and the rows around them that describe its columns."""

    headings: list[str]  # all empty, if the file has none
    row: list[str] = field(default_factory=list)  # as written; a heading may begin above it
    above: list[str] = field(default_factory=list)
    notes: Sequence[list[str]] = ()  # the rows between the header and the data
    sample: Sequence[list[str]] = ()  # the first rows of data

    @property
    def rows(self) -> list[list[str]]:
        """All its rows in the file."""
        return [row for row in (self.above, self.row, *self.notes) if row]

    def over(self, index: int) -> list[str]:
        """The cell above a heading, if any. Each of several heights reaches as far as the next."""
        nearest = next(filter(None, self.above[index::-1]), "")
        if _height_in(nearest) and any(_height_in(c) for c in set(self.above) - {nearest}):
            return [nearest]
        return self.above[index : index + 1]

    def under(self, index: int) -> list[str]:
        """The cells below a heading, but for comments."""
        rows = [row for row in self.notes if not row[0].startswith("# ") or len(row) > 1]
        return [row[index] for row in rows if index < len(row)]

    def name_of(self, column: Column) -> str:
        """What names this column and no other in the option `columns`."""
        is_clear = self.headings.count(column.heading) == 1 and not column.heading.isdigit()
        is_safe = re.fullmatch(r"[^`=\x00-\x1f]{1,60}", column.heading)
        return column.heading if is_clear and is_safe else str(column.index_in_row + 1)


def has_wind(keys: Collection[str]) -> bool:
    """Whether columns of these quantities give both speed and direction."""
    return ("speed" in keys and "direction" in keys) or ("u" in keys and "v" in keys)


def indexes_in(found: Found) -> set[int]:
    """The indexes of all these columns."""
    return {column.index_in_row for columns in found.values() for column in columns}


def candidate_columns(header: TableHeader, dialect: Dialect, options: ReadOptions) -> Found:
    """The columns that might be each quantity: the user's, else the dialect's, else any."""
    for quantity in (*options.columns, *options.units):
        look_up_choice(QUANTITIES, quantity, "quantity")
    general: Found = {}
    of_dialect: Found = {}
    named: Found = {}
    parts = parts_in_a_row(header.headings)
    for index, heading in enumerate(header.headings):
        remarks = [unit_in_brackets(heading), *header.over(index), *header.under(index)]
        known = {
            k: c
            for k, c in dialect.columns_for(index, heading)
            if dialect.is_own or quantity_given_remarks(k, remarks) == k
        }
        given = [k for k, name in options.columns.items() if _is_named(header, index, name)]
        if given:
            column = next(iter(known.values()), None) or _column(header, index, given[0])[1]
            named.setdefault(given[0], []).append(column)
        elif known:
            for key, column in known.items():
                of_dialect.setdefault(key, []).append(column)
        elif index in parts:
            general.setdefault(parts[index], []).append(Column(index, heading))
        elif heading:
            meaning, column = _column(header, index)
            if meaning is not None:
                general.setdefault(meaning, []).append(column)
    unread = {key for key, patterns in dialect.columns.items() if not patterns}
    unread |= options.columns.keys()
    return {key: c for key, c in (general | of_dialect).items() if key not in unread} | named


def choose_columns(
    found: Found, header: TableHeader, dialect: Dialect, options: ReadOptions, name: str
) -> dict[str, Column]:
    """One column for each quantity that is of use."""
    _require_named_columns(found, header, options, name)
    if "date" in found and "time" in found:
        found = found | pair_with_a_zone(found["date"], found["time"], options.timezone)
    useless = _useless(found.keys(), options)
    lead = "u" if "speed" in useless or "speed" not in found else "speed"
    height = options.sensor_height or options.fallback_sensor_height or STANDARD_HEIGHT
    columns: dict[str, Column] = {}
    for key in sorted((key for key in found if key not in useless), key=lambda key: key != lead):
        rivals = [c for c in found[key] if not is_reversed(key, c.heading)] or found[key]
        if key == lead:
            rivals = [column for column in rivals if column.height == height] or rivals
            if len(rivals) < len(found[key]) and options.sensor_height is None:
                warn("several_heights", file=name, height=float(height))
        elif key in _BESIDE_THE_SPEED and lead in columns and key not in options.columns:
            rivals = _beside(columns[lead], height, rivals, exactly=key != "direction")
        elif key == "precipitation":
            rivals = _best_for_rain(rivals, header)
        elif key == "minute" and key not in options.columns:
            rivals = _without_minima(rivals, found["hour"])
        elif key in ("time", "date"):
            rivals = _best_stamps(rivals, header, options)
        if not rivals and key in ("precipitation", "minute"):
            continue
        rivals = [column for column in rivals if column.rank == min(c.rank for c in rivals)]
        are_layers = dialect.reports and key == "cloud_cover"
        if len(rivals) == 1 or (rivals and (key in _ANY_WILL_DO or are_layers)):
            columns[key] = rivals[0]
        elif key not in OF_THE_SPEED or key in options.columns:  # in doubt, these are left out
            raise _undecided(key, rivals or found[key], header, name)
    if "speed" in options.columns and "speed" in columns:
        _warn_if_a_gust(columns["speed"], header, dialect)
    return columns


def at_useful_heights(key: str, columns: list[Column]) -> list[Column]:
    """The wind at all its heights, and any other column only at its lowest."""
    if key in AT_A_HEIGHT:
        return columns
    highest_first = sorted(columns, key=lambda column: -(column.height or 0))
    return list({column.heading: column for column in highest_first}.values())


def _require_named_columns(
    found: Found, header: TableHeader, options: ReadOptions, name: str
) -> None:
    """Refuse a heading in the option `columns` that the table does not have."""
    for key, heading in options.columns.items():
        if key not in found and heading != IGNORE:
            shown = list(map(quote_input, filter(None, header.headings[:20])))
            raise error_of(
                "no_such_column",
                file=name,
                heading=quote_input(heading),
                key=key,
                headings=shown or message("headings_absent"),
            )


def _is_named(header: TableHeader, index: int, name: str) -> bool:
    """Whether the user means this column. A heading as it is written goes before a likeness."""
    heading = header.headings[index]
    if name == IGNORE or name in header.headings:
        return heading == name != IGNORE
    spellings = (letters_and_digits(heading), letters_and_digits(without_brackets(heading)))
    return name == str(index + 1) or (
        bool(letters_and_digits(name)) and letters_and_digits(name) in spellings
    )


def _column(header: TableHeader, index: int, given: str | None = None) -> tuple[str | None, Column]:
    """The quantity of a column by its heading and the cells around that, unless it is `given`."""
    heading, remarks = header.headings[index], header.over(index) + header.under(index)
    key, unit, height = interpret_heading(heading, given)
    height = height or next(filter(None, map(_height_in, remarks)), None)
    column = Column(index, heading or f"column {index + 1}", unit, height)
    return quantity_given_remarks(key, remarks) if key else None, column


def _height_in(cell: str) -> float | None:
    """The height [m] in a cell that says nothing else."""
    height, rest = split_height(cell)
    return height if height and is_filler(rest) else None


def _useless(keys: Collection[str], options: ReadOptions) -> set[str]:
    """The quantities that others among `keys` outdo, or that are of no use without others."""
    useless: set[str] = set()
    if "friction_velocity" not in keys or "heat_flux" not in keys:
        useless.update(_FOR_FLUXES_ONLY)
    if "obukhov_length" in keys:
        useless.add("inverse_obukhov_length")
    if "hour" not in keys:
        useless.add("minute")
    if "date" in keys or ("month" in keys and "day" in keys):
        useless.add("day_of_year")
    has_polar, has_components = "speed" in keys and "direction" in keys, "u" in keys and "v" in keys
    if has_components and (not has_polar or {"u", "v"} <= options.columns.keys()):
        return useless | {"speed", "direction"}
    return useless | {"u", "v"}


def _beside(speed: Column, usual: float, rivals: list[Column], exactly: bool) -> list[Column]:
    """The columns of the sensor that measured the speed, or else of the one nearest in height.

    A speed without a height is at the `usual` one [m].
    """
    height = speed.height or usual
    near = [column for column in rivals if column.height == height]
    near = near or [column for column in rivals if column.height is None]
    if not near and not exactly:
        # Without the speed's own height, none can be said to be nearer.
        far = [abs((column.height or 0) - height) if speed.height else 0 for column in rivals]
        near = [column for column, gap in zip(rivals, far, strict=True) if gap == min(far)]
    same = [column for column in near if column.sensor == speed.sensor]
    return same or [column for column in near if not (exactly and column.sensor and speed.sensor)]


def _best_stamps(rivals: list[Column], header: TableHeader, options: ReadOptions) -> list[Column]:
    """The stamps to read. A start is safer than an end, which at midnight may keep the old date."""
    marks = marks_end if options.stamps == "end" else marks_start
    rivals = list(filter(marks, rivals)) or rivals
    return without_repetitions(rivals, header.sample, options.timezone)


def _best_for_rain(rivals: list[Column], header: TableHeader) -> list[Column]:
    """The whole precipitation goes before its liquid part, and an amount before a rate."""
    rivals = _without_running_totals(rivals, header)
    rivals = [column for column in rivals if not _RAIN.match(column.heading)] or rivals
    return [column for column in rivals if not is_rate(column.heading)] or rivals


def _without_running_totals(rivals: list[Column], header: TableHeader) -> list[Column]:
    """The columns that hold the rain of their own row, with a warning if that leaves none."""

    def adds_up(column: Column) -> bool:
        texts = [column.heading, *header.under(column.index_in_row)]
        unit = unit_of(column.unit, "precipitation")
        return any(map(is_running_total, texts)) and not (unit and unit.is_rate)

    kept = [column for column in rivals if not adds_up(column)]
    if not kept:
        warn("running_total", heading=quote_input(rivals[0].heading))
    return kept


def _without_minima(minutes: list[Column], hours: list[Column]) -> list[Column]:
    """A heading Min means the minute only right after the hour. Elsewhere it is a minimum."""
    after_hours = {hour.index_in_row + 1 for hour in hours}
    return [
        column
        for column in minutes
        if letters_and_digits(column.heading) != "min" or column.index_in_row in after_hours
    ]


def _undecided(key: str, rivals: list[Column], header: TableHeader, name: str) -> MetprepError:
    """The error for several columns that might equally be one quantity."""
    heights = sorted({column.height for column in rivals if column.height})
    if len({column.heading for column in rivals}) == 1 and len(heights) == len(rivals) > 1:
        return error_of("height_to_choose", file=name, heights=heights, lowest=heights[0])
    listed = [quote_input(column.heading) for column in rivals[:12]]
    choice = {key: header.name_of(rivals[0])}
    return error_of("rival_columns", file=name, headings=listed, key=key, choice=choice)


def _warn_if_a_gust(column: Column, header: TableHeader, dialect: Dialect) -> None:
    known = dict(dialect.columns_for(column.index_in_row, column.heading))
    if "gust" in known or _column(header, column.index_in_row)[0] == "gust":
        warn("gust_as_mean", heading=quote_input(column.heading))
