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
    width: str
    kind: str

    @classmethod
    def parse(cls, text: str) -> "Form | None":
        """The form, or None if it is not a plain one."""
        match = _FORM.fullmatch(text)
        return cls(*match.groups()) if match else None

    @classmethod
    def all_in(cls, text: str) -> list["Form"]:
        """The plain forms in a text, with or without blanks between them."""
        return [cls(*parts) for parts in _FORM.findall(text)]

    def __str__(self) -> str:
        return f"{self.name}%{self.width}{'l' * (self.kind == 't')}{self.kind}"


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
