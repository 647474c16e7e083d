"""Errors and notices as data: a code and values, put into words only when they are shown.

The texts are in `language/errors/` and `language/notices/`, each with its advice, in every
language. A text names an option as Python does, in backticks, such as `year={year}` or
`Site(z0=...)`. That is read from the text before any value is filled in, so each front end can
spell the option in its own way, and a user's words never pass for one. A value may be a `Message`.
"""

import ast
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from string import Formatter
from typing import Any, NamedTuple

from metprep.core.errors import MetprepError
from metprep.core.language import Language, message_texts

_OPTION = re.compile(r"`(Site\()?([a-z][a-z0-9_]*|\{\w+\})=([^`]+?)(?(1)\))`")
_ONE_VALUE = re.compile(r"'?\{(\w+)(?::g)?\}'?")

Place = tuple[str, str, int]  # a file's name, "line" or "record", and its number


class OptionMention(NamedTuple):
    """An option that a message names. Its value is `...` if the message proposes none."""

    keyword: str
    value: object
    in_python: str


Piece = str | OptionMention
Spelling = Callable[[OptionMention], str]


def as_in_python(option: OptionMention) -> str:
    """An option as Python's callers write it."""
    return option.in_python


@dataclass(frozen=True)
class Message:
    """What happened, and what to do about it."""

    code: str
    values: dict[str, Any] = field(default_factory=dict)
    place: Place | str | None = None  # it stands in front; a text is a file's name
    alternative: "Message | None" = None  # a further remedy, after the advice
    # By an option's usual keyword, the one that has its job here, such as for a second input.
    renamed: dict[str, str] = field(default_factory=dict)

    def at(self, place: Place | str) -> "Message":
        """The same about a file, or a line of it."""
        return replace(self, place=place)

    def pieces(self, language: str) -> list[Piece]:
        """What happened."""
        form = "{place}: " if isinstance(self.place, str) else "{place:place}: "
        lead = [Language(language).fill(form, {"place": self.place})] if self.place else []
        text = _filled(message_texts()[self.code][language], self.values, language)
        return self._with_renamed_options([*lead, *text])

    def advice_pieces(self, language: str) -> list[Piece]:
        """What to do. A message without advice of its own has that of the one that it quotes."""
        if advice := message_texts()[self.code].get("advice"):
            pieces = list(_filled(advice.get(language, advice["en"]), self.values, language))
        else:
            quoted = (value for value in self.values.values() if isinstance(value, Message))
            pieces = next((found for m in quoted if (found := m.advice_pieces(language))), [])
        if self.alternative is not None:
            between = [Language(language)("word.or_else")] if pieces else []
            pieces = [*pieces, *between, *self.alternative.pieces(language)]
        return self._with_renamed_options(pieces)

    def text(self, language: str = "en", spelling: Spelling = as_in_python) -> str:
        """What happened, in words."""
        return _joined(self.pieces(language), spelling)

    def advice(self, language: str = "en", spelling: Spelling = as_in_python) -> str:
        """What to do, in words; empty if there is no advice."""
        return _joined(self.advice_pieces(language), spelling)

    def in_full(self, language: str = "en", spelling: Spelling = as_in_python) -> str:
        """Both, as one sentence."""
        parts = self.text(language, spelling), self.advice(language, spelling)
        return "; ".join(filter(None, parts))

    def as_error(self) -> MetprepError:
        """The error that says this. Its own `message` and `hint` are in English."""
        error = MetprepError(self.text(), self.advice() or None)
        error.coded = self
        return error

    def stored(self) -> dict[str, Any]:
        """As JSON holds it among the values of a notice."""
        further = {"place": self.place, "renamed": self.renamed}
        return {"message": self.code, "values": self.values} | {
            k: v for k, v in further.items() if v
        }

    def _with_renamed_options(self, pieces: list[Piece]) -> list[Piece]:
        def renamed(option: OptionMention) -> OptionMention:
            keyword = self.renamed.get(option.keyword, option.keyword)
            in_python = option.in_python.replace(option.keyword, keyword, 1)
            return OptionMention(keyword, option.value, in_python)

        return [piece if isinstance(piece, str) else renamed(piece) for piece in pieces]


def message(code: str, /, **values: object) -> Message:
    """The catalogue's message of that code."""
    return Message(code, values)


def error_of(code: str, /, **values: object) -> MetprepError:
    """The catalogue's error of that code."""
    return Message(code, values).as_error()


def message_of(error: MetprepError) -> Message:
    """What an error says. One in plain English is for a mistake that only Python callers make."""
    if error.coded is not None:
        return error.coded
    if error.hint:
        return message("plain_with_hint", text=error.message, hint=error.hint)
    return message("plain", text=error.message)


def _joined(pieces: list[Piece], spelling: Spelling) -> str:
    return "".join(piece if isinstance(piece, str) else spelling(piece) for piece in pieces)


def _filled(template: str, values: Mapping[str, Any], language: str) -> Iterator[Piece]:
    start = 0
    for option in _OPTION.finditer(template):
        yield from _filled_text(template[start : option.start()], values, language)
        yield _mention(option, values)
        start = option.end()
    yield from _filled_text(template[start:], values, language)


def _filled_text(template: str, values: Mapping[str, Any], language: str) -> Iterator[Piece]:
    """A quoted message gives its own words; `{name:advice}` gives its advice."""
    locale = Language(language)
    for text, name, form, _ in Formatter().parse(template):
        yield text
        if name is None:
            continue
        value = values[name]
        if isinstance(value, dict) and "message" in value:  # as a stored notice has it
            value = Message(
                value["message"],
                value["values"],
                value.get("place"),
                None,
                value.get("renamed", {}),
            )
        if not isinstance(value, Message):
            yield locale.word(value, form or "")
        else:
            yield from value.advice_pieces(language) if form == "advice" else value.pieces(language)


def _mention(option: re.Match[str], values: Mapping[str, Any]) -> OptionMention:
    whole, keyword, source = (Language("en").fill(option[k], values) for k in (0, 2, 3))
    if one := _ONE_VALUE.fullmatch(option[3]):
        return OptionMention(keyword, values[one[1]], whole)
    try:
        return OptionMention(keyword, ast.literal_eval(source), whole)
    except (ValueError, SyntaxError, TypeError):
        return OptionMention(keyword, ..., whole)
