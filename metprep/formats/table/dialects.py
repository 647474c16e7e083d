"""Known sources of tables, and what their preambles say. The sources are in `dialects.toml`."""

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any, NamedTuple

from metprep.formats.table.headings import (
    Column,
    interpret_heading,
    unit_in_brackets,
    without_brackets,
)
from metprep.formats.table.quantities import is_measured

_START_OF_A_PREAMBLE = 5000  # characters


@dataclass(frozen=True)
class Dialect:
    """How one source writes its tables. What it leaves open is read as in any other table.

    Patterns are regular expressions that ignore case. One for a heading must match all of it,
    with or without its brackets, and has _ for a blank. One for the preamble is searched in the
    file's name and the rows above the header, whose cells are joined by blanks.
    """

    name: str = ""
    is_own: bool = False  # it is the user's, so it counts like the options, also against the file

    # How it is recognised
    headings: Sequence[str] = ()  # each must match some heading
    preamble: str = ""
    unwritten_header: str = ""  # the headings of a file without any, if it has a `first_row`
    first_row: str = ""  # of data, with semicolons between its cells
    # For a table that was cut from one of the source's: a heading that makes the source likely,
    # and all its headings in their order.
    telltale: str = ""
    all_headings: str = ""

    # By quantity, the patterns of its columns with their units, the best first. A unit that ends
    # in ? is only a guess, and an empty one is left to the file. A pattern may have the groups
    # height, unit and sensor, and goes on with any of the `qualifiers`, again the best first. A
    # whole number is that of a column, and a quantity without any pattern is not read.
    columns: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    qualifiers: Sequence[str] = ("",)
    # By quantity, patterns of special cells, each with a number (nan for missing) or another word.
    codes: Mapping[str, Mapping[str, float | str]] = field(default_factory=dict)
    # The `suffix` of a column's quality code, and the pattern of the `doubted` codes.
    quality: Mapping[str, str] = field(default_factory=dict)
    flux_grades: Sequence[str] = ()  # the headings of the grades that Foken's tests give the fluxes

    zone: str | None = None
    stamps: str | None = None  # "start", "middle" or "end"
    date_order: str | None = None
    year: int | None = None  # for stamps that have none
    reports: bool = False  # rows are spot readings, with the rain since the last routine one
    in_steps: bool = False  # the wind may lie on whole knots or m/s, and on tens of degrees
    calm_is_two_zeros: bool = False  # and north is 360, so that one zero alone is suspect
    rain_may_add_up: bool = False  # over each day

    station: Mapping[str, float] = field(default_factory=dict)  # variables that always hold
    # Patterns for the preamble, in which {station} is the station's number. Their groups are any
    # of: zone, offset_seconds, offset_hours, stamps, year, station, latitude, longitude, elevation,
    # and easting and northing in the `crs`.
    facts: Sequence[str] = ()
    crs: str | None = None

    def columns_for(self, index: int, heading: str) -> Iterator[tuple[str, Column]]:
        """The quantity that a heading stands for, if it is one of this source's."""
        for key, units in self.columns.items():
            if str(index + 1) in units:
                _, unit, height = interpret_heading(heading, key)
                named = heading or f"column {index + 1}"
                yield key, Column(index, named, unit, height, usual_unit=units[str(index + 1)])
                return
            patterns = [
                (f"(?:{pattern}){qualifier}", unit)
                for pattern, unit in units.items()
                for qualifier in self.qualifiers
                if not pattern.isdigit()
            ]
            for rank, (pattern, usual) in enumerate(patterns):
                match = _match(pattern, heading)
                if match:
                    yield key, _column(index, heading, key, match, usual)._replace(rank=rank)
                    return

    def is_named_in(self, text: str) -> bool:
        """Whether the start of a text has the mark of this source's preamble."""
        flags = re.IGNORECASE | re.MULTILINE
        return bool(self.preamble and re.search(self.preamble, text[:_START_OF_A_PREAMBLE], flags))

    def facts_in(self, preamble: str, station: str) -> dict[str, str]:
        """What the preamble says, by the names of the groups in `facts`."""
        patterns = [fact.replace("{station}", re.escape(station)) for fact in self.facts]
        matches = [
            re.search(pattern, preamble, re.IGNORECASE | re.MULTILINE) for pattern in patterns
        ]
        return {name: text for m in matches if m for name, text in m.groupdict().items() if text}


class LikelySource(NamedTuple):
    """The source that a table seems to be cut from, and its unit of speed."""

    name: str
    unit: str
    is_certain: bool  # several headings are the source's, in its order, and no other is there


GENERAL = Dialect()


@cache
def known_dialects() -> list[Dialect]:
    """All known sources."""
    entries = tomllib.loads(files(__package__).joinpath("dialects.toml").read_text("utf-8"))
    dialects: list[Dialect] = []
    for name, entry in entries.items():
        dialects.append(dialect_from(name, entry, dialects))
    return dialects


def dialect_from(name: str, entry: Mapping[str, Any], earlier: Sequence[Dialect]) -> Dialect:
    """A section of TOML. One that is `like` an earlier one takes over what it does not set."""
    base = {dialect.name: dialect for dialect in earlier}.get(entry.get("like", ""), GENERAL)
    own = {key: value for key, value in entry.items() if key not in ("like", "columns")}
    columns = dict(entry.get("columns", {}))
    columns |= {key: patterns for key, patterns in base.columns.items() if key not in columns}
    return replace(base, name=name, columns=columns, **own)


def dialect_of(
    headings: list[str],
    preamble: str,
    first_row: Sequence[str] = (),
    among: Sequence[Dialect] | None = None,
) -> Dialect:
    """The source that writes this header and this first row of data; by default a known one."""
    for dialect in known_dialects() if among is None else among:
        fits = all(any(_match(p, heading) for heading in headings) for p in dialect.headings)
        needs_its_row = dialect.first_row and not dialect.unwritten_header
        if (
            fits
            and (not dialect.preamble or dialect.is_named_in(preamble))
            and (not needs_its_row or re.fullmatch(dialect.first_row, ";".join(first_row)))
        ):
            return dialect
    return GENERAL


def pattern_for(heading: str) -> str:
    """A dialect's pattern for exactly this heading."""
    return re.escape(_spellings(heading)[0])


def suggested_by(headings: list[str], speed: Column) -> LikelySource | None:
    """The source that a table's headings hint at, and its unit for this column of speeds."""
    for dialect in known_dialects():
        if dialect.telltale and dialect.telltale in headings:
            known = dict(dialect.columns_for(speed.index_in_row, speed.heading))
            if "speed" in known:
                own = [name for name in dialect.all_headings.split() if name in headings]
                is_certain = len(own) > 3 and own == list(filter(None, headings))
                return LikelySource(dialect.name, known["speed"].usual_unit, is_certain)
    return None


def unwritten_header(first_row: list[str], dialects: Sequence[Dialect]) -> list[str] | None:
    """The headings of a source that starts its files with such a row of data."""
    for dialect in dialects:
        if dialect.unwritten_header and re.fullmatch(dialect.first_row, ";".join(first_row)):
            return dialect.unwritten_header.split()
    return None


def _match(pattern: str, heading: str) -> re.Match[str] | None:
    """The match with the heading as it is, or else without its brackets."""
    return next(filter(None, map(_compiled(pattern).fullmatch, _spellings(heading))), None)


@cache
def _compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE)


@lru_cache(maxsize=2**12)
def _spellings(heading: str) -> list[str]:
    texts = dict.fromkeys([heading, without_brackets(heading)])
    return [re.sub(r"[\s_-]+", "_", text.strip("# ")) for text in texts]


def _column(index: int, heading: str, key: str, match: re.Match[str], usual: str) -> Column:
    groups = match.groupdict()
    unit, height = "", None
    if groups.get("unit"):
        unit = groups["unit"]
    elif not usual and not match.string.endswith(")"):
        _, unit, height = interpret_heading(heading, key)
    elif "(" not in match.string or not is_measured(key):
        unit = unit_in_brackets(heading)
    if re.fullmatch(r"\d+(\.\d+)?", groups.get("height") or ""):
        height = float(groups["height"]) or None
    return Column(index, heading, unit, height, groups.get("sensor") or "", usual_unit=usual)
