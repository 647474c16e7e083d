"""The words and number formats of notices, figures and reports, in German and English."""

import tomllib
from collections.abc import Iterable, Mapping
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from string import Formatter
from typing import Any

from metprep.core.errors import look_up_choice

LANGUAGES = ("de", "en")
NO_VALUE = "\N{EN DASH}"


class Language:
    """One language. Call it with a key of its catalogue, such as "axis.height", for the text."""

    def __init__(self, code: str) -> None:
        look_up_choice(dict.fromkeys(LANGUAGES), code, "language")
        self.code = code
        self._texts = language_texts(code)

    def __call__(self, key: str, /, **values: object) -> str:
        return self.fill(self._entry(key), values)

    def fill(self, template: str, values: Mapping[str, object]) -> str:
        """The template with its placeholders filled.

        Besides Python's own formats, a placeholder can be `{n:hour}` for a count of any noun in
        the catalogue, `{t:time}`, `{names:variables}`, `{u:unit}`, `{p:place}` for a line of a
        file, or `{what:term}` for an English term that `terms.toml` translates. Any section of the
        catalogue is a format too: `{key:quantity}` gives that section's words for the keys.
        """
        return "".join(
            text + ("" if name is None else self.word(values[name], form or ""))
            for text, name, form, _ in Formatter().parse(template)
        )

    def words(self, key: str) -> list[str]:
        """An entry that is a list."""
        return list(self._entry(key))

    def number(self, value: float | None, decimals: int | None = None) -> str:
        """With this language's decimal mark; without `decimals`, with as many as it has."""
        if value is None:
            return NO_VALUE
        text = f"{value + 0.0:g}" if decimals is None else f"{value:z.{decimals}f}"
        return self._with_decimal_mark(text)

    def count(self, number: int, noun: str) -> str:
        """'1 hour', '2 hours'."""
        return f"{number} {self._texts['noun'][noun][0 if number == 1 else 1]}"

    def unit(self, unit: str) -> str:
        """A unit of a table in words, if it has any: 'Grad' for 'deg'."""
        return str(self._texts["unit"].get(unit, self._with_decimal_mark(unit)))

    def time(self, stamp: str) -> str:
        """'2020-02-10 06:00' as this language writes it."""
        return self(
            "format.time", year=stamp[:4], month=stamp[5:7], day=stamp[8:10], clock=stamp[11:]
        )

    def word(self, value: Any, form: str) -> str:
        """One value, in one of the forms that `fill` lists."""
        if form in self._texts["noun"]:
            return self.count(value, form)
        if form == "time":
            return self.time(value)
        if form == "unit":
            return self.unit(value)
        if form == "term":
            return term_texts().get(self.code, {}).get(value, str(value))
        if form == "variables":
            return ", ".join(self._texts["variable"].get(name, name) for name in value)
        if form == "place":
            file, kind, number = value
            if kind == "record":  # these may be in no file, but in "the series"
                file = self.word(file, "term")
            return f"{file}, {self._texts['word'][kind]} {number}"
        if form in self._texts:
            keys = value if isinstance(value, list | tuple) else [value]
            return ", ".join(str(self._texts[form].get(key, key)) for key in keys)
        if form:
            return self._with_own_marks(format(value, form))
        if isinstance(value, list | tuple):
            return ", ".join(map(str, value))
        return self.number(value) if isinstance(value, float) else str(value)

    def _with_decimal_mark(self, number: str) -> str:
        return number.replace(".", self._entry("format.decimal_mark"))

    def _with_own_marks(self, number: str) -> str:
        """Where the comma is the decimal mark, the point separates thousands."""
        if self._entry("format.decimal_mark") == ",":
            return number.translate(str.maketrans(".,", ",."))
        return number

    def _entry(self, key: str) -> Any:
        section, name = key.split(".", 1)
        return self._texts[section][name]


@cache
def language_texts(code: str) -> dict[str, dict[str, Any]]:
    """All texts of a language, by section and name: those of `de.toml`, and of `TOPIC.de.toml`."""
    own = (file for file in files(__name__).iterdir() if f".{file.name}".endswith(f".{code}.toml"))
    return _sections_of(own)


@cache
def message_texts() -> dict[str, dict[str, Any]]:
    """By its code, each error's and notice's text in every language, and any `advice` likewise."""
    folders = (files(__name__).joinpath(name) for name in ("errors", "notices"))
    return _sections_of(
        f for folder in folders for f in folder.iterdir() if f.name.endswith(".toml")
    )


@cache
def term_texts() -> dict[str, dict[str, str]]:
    """By language, the translation of each English term."""
    return _sections_of([files(__name__).joinpath("terms.toml")])


def _sections_of(catalogues: Iterable[Traversable]) -> dict[str, dict[str, Any]]:
    """Several files may add to one section, such as `noun`."""
    sections: dict[str, dict[str, Any]] = {}
    for catalogue in catalogues:
        for name, section in tomllib.loads(catalogue.read_text(encoding="utf-8")).items():
            sections.setdefault(name, {}).update(section)
    return sections
