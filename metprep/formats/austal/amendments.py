"""The lines that a series needs in `austal.txt`, and putting them in without harm to the rest."""

import codecs
import re
from collections.abc import Mapping
from math import isclose
from typing import NamedTuple

from metprep.formats.austal.dmna_writing import column_names, weather_columns
from metprep.formats.austal.entries import words_of
from metprep.formats.austal.settings import Settings
from metprep.formats.files.numbers import decimal_in
from metprep.series.model import Series
from metprep.series.station import prevailing_value

OTHER_WEATHER = ("az", "as")  # the keys that name an AKTerm or a statistic in place of the series
WET_DEPOSITION = "For wet deposition, use AUSTAL2000N and add the line `ri ?`."

_SITE = {"z0": "roughness_length", "d0": "displacement_height", "ha": "anemometer_height"}
_WIDE = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
_LINE = re.compile(r"([^\r\n]*)(\r*\n|\r|$)")
# The key with what separates it from the values; the values; blanks and a comment.
_ENTRY = re.compile(r"""([^\s=;"']+[\s=;]*)((?:"[^"]*"?|[^'"])*?)(\s*(?:'.*)?)""")


def entries_for(hours: Series, with_mixing_height: bool = False) -> dict[str, str]:
    """What `austal.txt` must say for AUSTAL to run on the DMNA file of these hours."""
    entries = {key: f"{prevailing_value(hours, name):.6g}" for key, name in _SITE.items()}
    if "hm" in column_names(hours, with_mixing_height):
        entries |= {"os": "NOSTANDARD", "hm": "?"}
    # Plain AUSTAL2000 does not know this key.
    if has_rain(hours) and hours.attrs["rules"] != "ta-luft-2002":
        entries["ri"] = "?"
    return entries


def has_rain(hours: Series) -> bool:
    """Whether it rains in any valid hour."""
    columns = weather_columns(hours)
    return "ri" in columns and bool((columns["ri"][columns["lm"] != 0] > 0).any())


class Amendments(NamedTuple):
    """What an `austal.txt` lacks or has wrong."""

    entries: dict[str, str]  # the values that it should have, by their keys
    retired: list[str]  # the keys that it should not have

    @classmethod
    def of(cls, settings: Settings, needed: Mapping[str, str]) -> "Amendments":
        """What is left to do, given what the file says already."""
        entries = {k: value for k, value in needed.items() if not says(settings, k, value)}
        return cls(entries, [key for key in OTHER_WEATHER if key in settings])

    @property
    def lines(self) -> list[str]:
        """The entries as the file should have them."""
        return [f"{key} {value}" for key, value in self.entries.items()]

    def applied(self, content: bytes) -> bytes:
        """The file with these changes. Comments, encoding and line ends stay as they are."""
        content, end_mark = _split_off_end(content)
        mark = next((m for m in (codecs.BOM_UTF8, *_WIDE) if content.startswith(m)), b"")
        # Latin-1 gives back every byte as it was, whatever the true encoding is.
        encoding = _WIDE.get(mark) or _unmarked_encoding(content)
        text = content.removeprefix(mark).decode(encoding, "surrogatepass")
        lines = [[line, end] for line, end in _LINE.findall(text) if line or end]  # text and break
        newline = next((end for _, end in lines if end), "\r\n")
        keys = [words_of(line)[0].lower() if _is_entry(line) else "" for line, _ in lines]

        for row, key in enumerate(keys):
            if key in self.retired:
                lines[row][0] = f"' {lines[row][0]}"
            elif key in self.entries:
                lines[row][0] = _with_value(lines[row][0], self.entries[key])
        added = [[f"{k} {value}", newline] for k, value in self.entries.items() if k not in keys]
        if added:
            row = _after_last_entry(keys, [line for line, _ in lines])
            if row and not lines[row - 1][1]:
                lines[row - 1][1] = newline
            lines[row:row] = added
        return mark + "".join(map("".join, lines)).encode(encoding, "surrogatepass") + end_mark


def says(settings: Settings, key: str, value: str) -> bool:
    """Whether the file gives a key this value, however its numbers are written."""
    stated, wanted = settings.words(key), words_of(value)
    if key not in settings or len(stated) != len(wanted):
        return False
    return all(
        first == second or isclose(decimal_in(first), decimal_in(second))
        for first, second in zip(stated, wanted, strict=True)
    )


def hides_first_line(content: bytes) -> bool:
    """Whether an entry begins with UTF-8's byte-order mark, for which AUSTAL skips it."""
    return content.startswith(codecs.BOM_UTF8) and content[3:4].isalpha()


def with_first_line_freed(content: bytes) -> bytes:
    """The file with a comment between such a mark and its first entry."""
    if not hides_first_line(content):
        return content
    newline = b"\r\n" if b"\r" in content else b"\n"
    comment = b"' AUSTAL skips this line, as it begins with a byte-order mark."
    return codecs.BOM_UTF8 + comment + newline + content.removeprefix(codecs.BOM_UTF8)


def _is_entry(line: str) -> bool:
    return line[:1].isalpha()


def _with_value(line: str, value: str) -> str:
    """An entry with another value. Its key, its separators and its comment stay."""
    parts = _ENTRY.fullmatch(line)
    if parts is None:
        return line
    key, _, comment = parts.groups()
    blank = "" if key[-1] in " \t=;" else " "
    return f"{key}{blank}{value}{comment}"


def _after_last_entry(keys: list[str], lines: list[str]) -> int:
    """The row for new entries. It lies above any line with a star, which may end the input."""
    rows = [row for row, key in enumerate(keys) if key]
    if not rows:
        return 0
    stars = (row for row in range(rows[0], len(lines)) if lines[row].startswith("*"))
    end = next(stars, len(lines))
    return 1 + max(row for row in rows if row < end)


def _split_off_end(content: bytes) -> tuple[bytes, bytes]:
    """The text, and the Ctrl-Z with which DOS may have ended it."""
    text = content if b"\0" in content else content.rstrip(b"\x1a")
    return text, content[len(text) :]


def _unmarked_encoding(content: bytes) -> str:
    if b"\0" not in content[:200]:
        return "latin-1"
    return "utf-16-be" if content[::2].count(0) > content[1::2].count(0) else "utf-16-le"
