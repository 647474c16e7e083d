"""Errors and notices as data: a code and values, put into words only when they are shown.

The texts are in `language/errors/` and `language/notices/`, each with its advice, in every
language. A text names an option as Python does, in backticks, such as `year={year}` or
`Site(z0=...)`. That is read from the text before any value is filled in, so each front end can
spell the option in its own way, and a user's words never pass for one.

A value may be a `Message`, whose advice `{name:advice}` gives. A list may hold messages too;
`{names:and}` and `{names:or}` put that word between its items. `Language.fill` has the other forms.
"""

import ast
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from string import Formatter
from typing import Any, NamedTuple

from metprep.core.errors import MetprepError, one_line
from metprep.core.language import Language, message_texts

_OPTION = re.compile(r"`(Site\()?(?P<keyword>[a-z][a-z0-9_]*|\{\w+\})=(?P<value>[^`]+?)(?(1)\))`")
_ONE_VALUE = re.compile(r"'?\{(?P<name>\w+)(?::g)?\}'?")
_BETWEEN_ITEMS = {
    "": {"en": ", ", "de": ", "},
    "and": {"en": " and ", "de": " und "},
    "or": {"en": " or ", "de": " oder "},
}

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
        """The same message, led by the name of a file or by a line of it."""
        return replace(self, place=place)

    def pieces(self, language: str) -> list[Piece]:
        """The text of what happened, as words and the options that stand between them."""
        form = "{place}: " if isinstance(self.place, str) else "{place:place}: "
        lead = [Language(language).fill(form, {"place": self.place})] if self.place else []
        text = _filled(message_texts()[self.code][language], self.values, language)
        return self._with_renamed_options([*lead, *text])

    def advice_pieces(self, language: str) -> list[Piece]:
        """What to do. A message without advice of its own has that of the one that it quotes.

        An empty `advice` in the catalogue prevents that.
        """
        advice = message_texts()[self.code].get("advice")
        if advice:
            pieces = list(filter(None, _filled(advice[language], self.values, language)))
        else:
            quoted = (value for value in self.values.values() if isinstance(value, Message))
            pieces = next(filter(None, (other.advice_pieces(language) for other in quoted)), [])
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
        """The text and the advice, as one sentence."""
        parts = self.text(language, spelling), self.advice(language, spelling)
        return "; ".join(filter(None, parts))

    def as_error(self) -> MetprepError:
        """The error that says this. Its own `message` and `hint` are in English."""
        error = MetprepError(self.text(), self.advice() or None)
        error.coded = self
        return error

    def stored(self) -> dict[str, Any]:
        """The message as JSON holds it among the values of a notice."""
        further = {"place": self.place, "renamed": self.renamed}
        return {"message": self.code, "values": self.values} | {
            key: value for key, value in further.items() if value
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


def system_reason(error: Exception) -> Message:
    """Why the operating system or a library has failed; the common reasons are translated."""
    return message("term", term=one_line(getattr(error, "strerror", None) or error))


def restore_value(value: Any) -> Any:
    """A stored value, with each message in it as it was before `Message.stored`."""
    if isinstance(value, list):
        return [restore_value(item) for item in value]
    if isinstance(value, dict) and "message" in value:
        values = {name: restore_value(item) for name, item in value["values"].items()}
        renamed = value.get("renamed", {})
        return Message(value["message"], values, place=value.get("place"), renamed=renamed)
    return value


def _joined(pieces: list[Piece], spelling: Spelling) -> str:
    return "".join(piece if isinstance(piece, str) else spelling(piece) for piece in pieces)


def _filled(template: str, values: Mapping[str, Any], language: str) -> Iterator[Piece]:
    """A catalogue's template as pieces: its text with the values filled in, and its options."""
    start = 0
    for option in _OPTION.finditer(template):
        yield from _filled_text(template[start : option.start()], values, language)
        yield _mention(option, values)
        start = option.end()
    yield from _filled_text(template[start:], values, language)


def _filled_text(template: str, values: Mapping[str, Any], language: str) -> Iterator[Piece]:
    for text, name, form, _ in Formatter().parse(template):
        yield text
        if name is not None:
            yield from _worded(values[name], form or "", language)


def _worded(value: Any, form: str, language: str) -> Iterator[Piece]:
    """One value as pieces, in the `form` that its placeholder names."""
    if isinstance(value, Message):
        yield from value.advice_pieces(language) if form == "advice" else value.pieces(language)
    elif isinstance(value, list | tuple) and form in _BETWEEN_ITEMS:
        for number, item in enumerate(value):
            if number:
                yield _BETWEEN_ITEMS[form][language]
            yield from _worded(item, "", language)
    elif form != "advice":  # an older file has only the words of what it quotes
        yield Language(language).word(value, form)


def _mention(option: re.Match[str], values: Mapping[str, Any]) -> OptionMention:
    """The option that `_OPTION` has matched in a template, with the value that it proposes."""
    fill = Language("en").fill
    in_python, keyword = fill(option.group(), values), fill(option["keyword"], values)
    placeholder = _ONE_VALUE.fullmatch(option["value"])
    if placeholder:
        return OptionMention(keyword, values[placeholder["name"]], in_python)
    literal = fill(option["value"], values)
    try:
        return OptionMention(keyword, ast.literal_eval(literal), in_python)
    except (ValueError, SyntaxError, TypeError):
        return OptionMention(keyword, ..., in_python)
