"""The header of a DMNA file: `key value ...` lines up to a line with one star."""

import re
from dataclasses import dataclass
from itertools import takewhile

from metprep.core.errors import quote_input
from metprep.core.messages import message
from metprep.core.rules import ROUGHNESS_CLASSES
from metprep.formats.austal.entries import Entries
from metprep.formats.files.source import Source
from metprep.series.origin import Origin
from metprep.stability.roughness import interpolate_in_roughness

REQUIRED_COLUMNS = ("te", "ra", "ua", "lm")
RAIN_COLUMNS = ("te", "ri")  # of a file that holds only rain
_FORM = re.compile(r"([\w.+-]{1,80})%(\d{0,2}(?:\.\d{1,2})?)[lh]?([fedt])", re.ASCII)


@dataclass(frozen=True)
class Form:
    """A column's name and its format, as in `ua%5.1f`."""

    name: str
    width: str  # with any decimals, as in "5.1"
    kind: str  # "f", "e" or "d" as in printf, or "t" for a time

    @classmethod
    def parse(cls, text: str) -> "Form | None":
        """The form, or None if it is not a plain one."""
        match = _FORM.fullmatch(text)
        return cls(*match.groups()) if match else None

    @classmethod
    def all_in(cls, text: str) -> list["Form"]:
        """The plain forms in a text, with or without blanks between them."""
        return [cls(*parts) for parts in _FORM.findall(text)]

    @property
    def template(self) -> str:
        """The %-format for a number."""
        return f"%{self.width}{self.kind}"

    def __str__(self) -> str:
        kind = "lt" if self.kind == "t" else self.kind
        return f"{self.name}%{self.width}{kind}"


def star_rows(lines: list[str]) -> list[int]:
    """The lines that begin with a star. The first ends a file's header, and the next its values."""
    return [row for row, line in enumerate(lines) if line.lstrip().startswith("*")]


def split_at_stars(lines: list[str]) -> tuple[slice, slice]:
    """Where a file's header and its values stand. The end of the file does for a missing star."""
    stars = iter(star_rows(lines))
    end_of_header = next(stars, len(lines))
    return slice(end_of_header), slice(end_of_header + 1, next(stars, len(lines)))


class Header(Entries):
    """The entries of the header of any DMNA file."""

    CONTINUED = ("form",)

    @classmethod
    def of(cls, source: Source) -> "Header":
        """The header of a file, without reading the rest."""
        lines = takewhile(lambda line: not line.lstrip().startswith("*"), source.first_lines)
        return cls(list(lines), Origin(source.name))

    def anemometer_height(self, z0: float) -> float | None:
        """The height [m] that a time series gives for a roughness length [m]."""
        heights = self.numbers("ha", 1 if len(self.words("ha")) == 1 else len(ROUGHNESS_CLASSES))
        if heights is None:
            return None
        return float(heights[0] if heights.size == 1 else interpolate_in_roughness(z0, heights))

    def forms(self) -> list[Form]:
        """The columns of a time series. One quoted text may hold several."""
        for word in self.words("form"):
            if _FORM.sub("", word).strip() or not word:
                raise self.error("form", message("dmna_form_entry", word=quote_input(word)))
        columns = Form.all_in(" ".join(self.words("form")))
        names = [form.name.lower() for form in columns]
        is_series = tuple(names[:4]) == REQUIRED_COLUMNS or tuple(names) == RAIN_COLUMNS
        if not is_series or any(form.kind == "t" for form in columns[1:]):
            raise self.error("form", message("dmna_form_start"))
        if len(set(names)) < len(names):
            raise self.error("form", message("dmna_form_repeats"))
        return columns
