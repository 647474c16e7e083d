"""AUSTAL's input file, `austal.txt` or `austal2000.txt`, read as AUSTAL reads it."""

import copy
import os
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np

from metprep.core.messages import Message, error_of, message
from metprep.core.rules import DEFAULT_RULES
from metprep.formats.austal.entries import Entries, words_of
from metprep.formats.files.numbers import select_lines
from metprep.formats.files.source import files_named, open_file
from metprep.formats.options import ReadOptions
from metprep.series.origin import Origin

# Each name, with the rules of the program that reads it.
INPUT_FILES = {"austal.txt": DEFAULT_RULES, "austal2000.txt": "ta-luft-2002"}
_MOST_LINES = 100_000
_ZONE_32 = 32e6  # m; AUSTAL adds this to a UTM easting that names no zone


class Reference(NamedTuple):
    """The point [m] on the map from which all other coordinates of the file count."""

    key: str  # "ux" for UTM, "gx" for Gauss-Krüger
    east: float  # as AUSTAL takes it, with the number of the zone or strip in the millions
    north: float
    lacks_zone: bool = False  # whether that number is only AUSTAL's default


class Settings(Entries):
    """The entries of the file. Like AUSTAL, this skips each line that begins with no letter."""

    def __init__(self, lines: list[str], origin: Origin) -> None:
        is_entry = np.array([line[0].isalpha() for line in lines], dtype=bool)
        super().__init__(*select_lines(lines, origin, is_entry))
        self._indented = {
            key.lower(): origin.locate(row)
            for row, line in enumerate(lines)
            if line[0].isspace()
            for key in words_of(line[:100])[:1]
        }

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Settings":
        """The settings in a file."""
        sources, _ = open_file(Path(path))
        if len(sources) != 1:
            raise error_of("settings_in_archive", file=Path(path).name)
        return cls(*sources[0].lines(ReadOptions(), _MOST_LINES))

    def require(self, *keys: str, hint: Message) -> None:
        """Stop unless all the keys are given."""
        missing = [key for key in keys if key not in self]
        if not missing:
            return
        skipped = [self._indented[key] for key in missing if key in self._indented]
        if skipped:
            hint = message("indented_line", place=skipped[0])
        raise error_of("settings_lack_keys", file=self.name, keys=missing, hint=hint)

    def without(self, keys: Collection[str]) -> "Settings":
        """The same, as if the file lacked these keys."""
        fewer = copy.copy(self)
        fewer._words = {key: words for key, words in self._words.items() if key not in keys}
        return fewer

    def has_option(self, name: str) -> bool:
        """Whether `os` holds an option. Like AUSTAL, this looks for it anywhere in the text."""
        return name in (self.text("os") or "")

    @property
    def is_nonstandard(self) -> bool:
        """Whether AUSTAL may depart from TA Luft, as with its own levels or an unrounded z0."""
        return self.has_option("NOSTANDARD") or self.has_option("NONSTANDARD")

    def reference(self) -> Reference | None:
        """The reference point; None if the file has none. An easting of 0 is not given."""
        for east_key, north_key in (("gx", "gy"), ("ux", "uy")):
            east = self.number(east_key)
            if east:
                self.require(north_key, hint=message("key_needs_it", key=east_key))
                north = self.number(north_key) or 0.0
                if east_key == "ux" and 0 < east < 1e6:
                    return Reference(east_key, east + _ZONE_32, north, lacks_zone=True)
                return Reference(east_key, east, north)
        return None


def input_files_in(folder: Path) -> list[Path]:
    """A folder's `austal.txt` and `austal2000.txt`."""
    return files_named(folder, INPUT_FILES)
