"""Options as the command line spells them, and commands as shells take them."""

import re
import shlex
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import PurePath

from metprep.core.messages import OptionMention

_FLAGS = {"columns": "column", "units": "unit", "fallback_sensor_height": "anemometer_height"}
_ON_BY_DEFAULT = ("library",)  # keywords whose flag turns them off
_PLAIN = re.compile(r"[\w.+=/:-]+")
# Between double quotes, at least one of the shells gives these a meaning.
_SPECIAL = re.compile('["$`\\\\!%\u201c\u201d\u201e]')


def flag_of(keyword: str) -> str:
    """'--station-z0' for 'station_z0'."""
    return "--" + _FLAGS.get(keyword, keyword).replace("_", "-")


def option_words(options: Mapping[str, object]) -> list[str]:
    """The command-line words that give these options their values. None gives no word."""
    return [word for keyword, value in options.items() for word in _words_of(keyword, value)]


def file_word(path: PurePath) -> str:
    """A path such that no command takes it for an option, and no shell for a home folder."""
    name = path.as_posix()
    return f"./{name}" if name.startswith(("-", "~")) else name


def command_line(words: Iterable[str], shell: str | None = None) -> str:
    """The words, quoted where they need it for one of `SHELLS`; by default for this system's."""
    usual_shell = "cmd" if sys.platform == "win32" else "posix"
    quote = SHELLS[shell or usual_shell]

    def quoted(word: str) -> str:
        if _PLAIN.fullmatch(word):
            return word
        return quote(word) if _SPECIAL.search(word) else f'"{word}"'

    return " ".join(map(quoted, words))


def as_on_the_command_line(option: OptionMention) -> str:
    """An option that a message names, as the command line takes it."""
    return command_line(_words_of(option.keyword, option.value)) or flag_of(option.keyword)


def _words_of(keyword: str, value: object) -> list[str]:
    flag = flag_of(keyword)
    if keyword in _ON_BY_DEFAULT:
        return [f"--no-{keyword}"] if value is False else []
    if value is None or value is False:
        return []
    if value is True or value is ...:
        return [flag]
    if isinstance(value, Mapping):
        return [word for key, item in value.items() for word in (flag, f"{key}={item}")]
    if isinstance(value, list | tuple) and all(isinstance(item, PurePath) for item in value):
        return [word for path in value for word in (flag, file_word(path))]
    return [flag, _text_of(value)]


def _text_of(value: object) -> str:
    """Numbers get all their digits, but no needless '.0'."""
    if isinstance(value, list):
        return ",".join(map(_text_of, value))
    if isinstance(value, PurePath):
        return file_word(value)
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _quoted_for_cmd(word: str) -> str:
    """cmd expands %NAME% even between quotes. It leaves %"NAME"%, since no variable is so named."""
    parts = (re.sub(r'(\\+)(?="|$)', r"\1\1", part).replace('"', '""') for part in word.split("%"))
    return "%".join(f'"{part}"' if part else "" for part in parts)


def _quoted_for_powershell(word: str) -> str:
    """PowerShell also takes the typographic single quotes for quotes."""
    return "'" + re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", word) + "'"


SHELLS: dict[str, Callable[[str], str]] = {
    "cmd": _quoted_for_cmd,
    "powershell": _quoted_for_powershell,
    "posix": shlex.quote,
}
