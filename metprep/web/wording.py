"""The page's texts and templates in one language."""

import math
import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

import jinja2

from metprep.core.language import LANGUAGES, Language
from metprep.version import __version__

_MOST_NAMED = 6


class Wording:
    """Call it with a key such as "field.z0.label" for the text."""

    def __init__(self, code: str) -> None:
        self.code = code
        self.shared = Language(code)  # the texts that figures and reports have too
        text = files("metprep.web").joinpath("language", f"{code}.toml").read_text("utf-8")
        self.texts: dict[str, Any] = tomllib.loads(text)
        self._templates = jinja2.Environment(
            loader=jinja2.PackageLoader("metprep.web"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        self._templates.globals |= {"t": self, "shared": self.shared}

    @staticmethod
    @cache
    def of(code: str) -> "Wording":
        """The wording of a language. It never changes, so all tabs share it."""
        return Wording(code)

    def __call__(self, key: str, /, **values: object) -> str:
        entry: Any = self.texts
        for name in key.split("."):
            entry = entry[name]
        return self.shared.fill(entry, values)

    def size(self, size: int) -> str:
        """Bytes as '3,4 MB'."""
        if size < 999_500:
            return f"{math.ceil(size / 1000)} kB"
        return f"{self.shared.number(size / 1e6, 1)} MB"

    @staticmethod
    def first_few(names: list[str]) -> list[str]:
        """The first names of a list, and an ellipsis if there are more."""
        return names if len(names) <= _MOST_NAMED else [*names[:_MOST_NAMED], "…"]

    @property
    def parts(self) -> Any:
        """The macros for lists of files and for problems, as functions."""
        return self._templates.get_template("parts.html").module

    @property
    def results(self) -> Any:
        """The macros for what the jobs find, as functions."""
        return self._templates.get_template("results.html").module

    @property
    def figures(self) -> Any:
        """The macros for the figures of an hour or a night, as functions."""
        return self._templates.get_template("figures.html").module

    def page(self, **values: object) -> str:
        """The whole page, before any file is given."""
        return self._templates.get_template("page.html").render(
            languages=LANGUAGES, version=__version__, **values
        )
