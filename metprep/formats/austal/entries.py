"""The `key value ...` lines that `austal.txt` and the header of a DMNA file are made of."""

import re
from collections.abc import Iterator

from metprep.core.arrays import Array, as_floats
from metprep.core.errors import MetprepError, quote_input
from metprep.core.messages import Message, message
from metprep.formats.files.numbers import decimal_in
from metprep.formats.files.source import limit_error
from metprep.series.origin import Origin

# A text in quotes, a bare word, or the comment that an apostrophe starts.
_WORD = re.compile(r'"([^"]*)"?|([^\s"\';=]+)|(\'.*)')
_MOST_CHARACTERS = 4_000_000
_LARGEST = 1e15  # beyond any coordinate, count or factor


def words_of(line: str) -> list[str]:
    """The words of a line. Blanks, `=` and `;` separate them, except inside double quotes."""
    return [in_quotes or bare for in_quotes, bare, comment in _WORD.findall(line) if not comment]


class Entries:
    """Values by their key in lower case, which can name their line in an error.

    Of a key that stands twice, the last line counts.
    """

    CONTINUED: tuple[str, ...] = ()  # keys whose lines are joined instead

    def __init__(self, lines: list[str], origin: Origin) -> None:
        if sum(map(len, lines)) > _MOST_CHARACTERS:
            raise limit_error(origin.name, _MOST_CHARACTERS, "characters in its entries")
        self.name = origin.name
        self._origin = origin
        self._rows: dict[str, int] = {}
        self._words: dict[str, list[str]] = {}
        for row, line in enumerate(lines):
            words = words_of(line)
            if words:
                key = words[0].lower()
                if key not in self.CONTINUED:
                    self._words.pop(key, None)
                self._words.setdefault(key, []).extend(words[1:])
                self._rows[key] = row

    def __contains__(self, key: str) -> bool:
        return key in self._words

    def __iter__(self) -> Iterator[str]:
        return iter(self._words)

    def words(self, key: str) -> list[str]:
        """The values of an entry, without their quotes; none if it is absent."""
        return self._words.get(key, [])

    def text(self, key: str) -> str | None:
        """The values of an entry as one text; None if it is absent."""
        return " ".join(self.words(key)) if key in self else None

    def numbers(self, key: str, size: int | None = None) -> Array | None:
        """The numbers of an entry, with either decimal mark; None if it is absent.

        There must be `size` of them or, without a size, at least one.
        """
        if key not in self:
            return None
        words = self.words(key)
        values = [decimal_in(word) for word in words]
        for word, value in zip(words, values, strict=True):
            if not abs(value) < _LARGEST:
                raise self.error(key, message("entry_not_a_number", word=quote_input(word)))
        if not values or size not in (None, len(values)):
            raise self.error(key, message("entry_number_count", count=size or 1))
        return as_floats(values)

    def number(self, key: str) -> float | None:
        """The one number of an entry; None if it is absent."""
        values = self.numbers(key, 1)
        return None if values is None else float(values[0])

    def error(self, key: str, problem: Message) -> MetprepError:
        """An error at the line of an entry. `problem` goes on from the key's name."""
        place = self._origin.locate(self._rows[key]) if key in self else self.name
        return message("entry_fault", key=key, problem=problem).at(place).as_error()
