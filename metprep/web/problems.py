"""Errors and notices as the page shows them: at the field that mends them, and in its language.

Each option that a message names becomes a link to its field, and the first tells where the message
is shown. Advice that needs an option which the page does not have is left out.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from typing import Any, NamedTuple

from metprep.core import messages
from metprep.core.errors import MetprepError
from metprep.core.messages import Message, OptionMention, message_of
from metprep.core.notices import Notice
from metprep.web.wording import Wording

# A first word that may get a capital, unlike the program's name and the keys of austal.txt.
_PLAIN_WORD = re.compile(r"(?!metprep|(?:ha|xa|ya|gh|lib) )[a-zäöüß]+[:,]? ")
# Where an option's field has another name; and the same beside a particular field.
_FIELD_OF_OPTION = {
    "austal": "project",
    "terrain": "project",
    "emissions": "project",
    "library": "no_library",
    "time": "day",
    "dialect": "series",
    "fallback_sensor_height": "anemometer_height",
}
_FIELD_BESIDE = {
    "land_cover": {"latitude": "stack_latitude", "longitude": "stack_longitude"},
    "search": {name: f"search_{name}" for name in ("latitude", "longitude", "year")},
}
_VARIABLE_OF_OPTION = {"server": "METPREP_SERVER"}  # the page takes it from the environment
# By its code, the field of an error that names none, or not the best one.
_FIELD_OF_CODE = {
    "library_not_ours": "project",
    "unit_is_beaufort": "units",
    "angles_anticlockwise": "columns",
}
# The codes and keys of what is merely still missing, and no mistake.
_REQUESTS = (
    "stack_needed", "terrain_needed", "station_position_needed", "no_files", "one_austal",
    "z0_missing", "project_without_z0", "lengths_need_z0", "more_than_a_year",
)  # fmt: skip


class FieldError(Exception):
    """Something that the page itself objects to. `key` is that of its text in `problem`."""

    def __init__(self, field: str, key: str, status: int = 400, /, **values: object) -> None:
        super().__init__(field, key)
        self.field, self.key, self.status, self.values = field, key, status, values


class TaskError(Exception):
    """A task's error, with the field to show it at if it names none."""

    def __init__(self, error: MetprepError, field: str) -> None:
        super().__init__(error, field)
        self.error, self.field = error, field


Obstacle = FieldError | TaskError


class Piece(NamedTuple):
    """A piece of a sentence: plain text, the link to a field, or a word of a file."""

    text: str
    field: str = ""
    is_code: bool = False


class Worded(NamedTuple):
    """A message, ready to be shown."""

    text: list[Piece]
    advice: list[Piece]


class Problem(NamedTuple):
    """An error, ready to be shown."""

    field: str
    words: Worded
    is_request: bool


class ShownNotice(NamedTuple):
    """A notice, ready to be shown."""

    level: str
    words: Worded


@contextmanager
def errors_at(field: str) -> Iterator[None]:
    """Show the block's errors at this field, unless they name another."""
    try:
        yield
    except MetprepError as error:
        raise TaskError(error, field) from error


def problem_of(error: Obstacle, wording: Wording) -> Problem:
    """The field and the words for an error."""
    if isinstance(error, FieldError):
        text = wording(f"problem.{error.key}", **error.values)
        return Problem(error.field, Worded([Piece(text)], []), error.key in _REQUESTS)
    message = message_of(error.error)
    pieces = [*message.advice_pieces(wording.code), *message.pieces(wording.code)]
    field = _FIELD_OF_CODE.get(message.code)
    field = field or next(filter(None, _fields_in(pieces, wording, error.field)), error.field)
    return Problem(field, worded(message, wording, error.field), message.code in _REQUESTS)


def problem_event(error: Obstacle, wording: Wording) -> dict[str, Any]:
    """The event that shows an error."""
    problem = problem_of(error, wording)
    return {
        "problem": {
            "field": problem.field,
            "html": wording.parts.problem(problem),
            "is_request": problem.is_request,
        }
    }


def shown_notice(notice: Notice, wording: Wording) -> ShownNotice:
    """A notice in the page's language."""
    return ShownNotice(notice.level, worded(notice.coded, wording))


def worded(message: Message, wording: Wording, beside: str = "") -> Worded:
    """What happened and what to do, as sentences. The page's own advice for a code goes first."""
    own = wording.texts["advice"].get(message.code)
    advice = [own] if own else message.advice_pieces(wording.code)
    if None in _fields_in(advice, wording, beside):
        advice = []
    text = message.pieces(wording.code)
    return Worded(_sentence(text, wording, beside), _sentence(advice, wording, beside))


def _fields_in(parts: Sequence[messages.Piece], wording: Wording, beside: str) -> list[str | None]:
    """The field of each option that is named; None for one that the page does not have."""
    options = (p for p in parts if not isinstance(p, str) and p.keyword not in _VARIABLE_OF_OPTION)
    return [_field_of(option, wording, beside) for option in options]


def _field_of(option: OptionMention, wording: Wording, beside: str) -> str | None:
    field = (_FIELD_OF_OPTION | _FIELD_BESIDE.get(beside, {})).get(option.keyword, option.keyword)
    return field if field in wording.texts["field"] else None


def _sentence(parts: Sequence[messages.Piece], wording: Wording, beside: str) -> list[Piece]:
    pieces: list[Piece] = []
    for is_text, run in groupby(filter(None, parts), lambda part: isinstance(part, str)):
        if is_text:
            between_backticks = enumerate("".join(map(str, run)).split("`"))
            pieces += [Piece(text, is_code=k % 2 == 1) for k, text in between_backticks if text]
        else:
            options = (option for option in run if not isinstance(option, str))
            pieces += [piece for option in options for piece in _link(option, wording, beside)]
    if not pieces:
        return []
    first = pieces[0]
    if not first.is_code and _PLAIN_WORD.match(first.text):
        pieces[0] = first._replace(text=first.text[0].upper() + first.text[1:])
    return [*pieces, Piece(".")]


def _link(option: OptionMention, wording: Wording, beside: str) -> list[Piece]:
    """The link to an option's field, with the value that the message proposes."""
    field = _field_of(option, wording, beside)
    if field is None:
        return [Piece(_VARIABLE_OF_OPTION.get(option.keyword, option.keyword), is_code=True)]
    texts = wording.texts["field"][field]
    value = option.value
    link = Piece(wording("page.quoted", text=texts["label"]), field)
    if field == "units" and isinstance(value, dict):
        value = ", ".join(wording.shared.unit(str(unit)) for unit in value.values())
    if field == "columns" and isinstance(value, dict) and "none" in value.values():
        value = wording("table.not_read")
    is_file_field = "drop" in texts
    if isinstance(value, bool) or not isinstance(value, str | int | float) or is_file_field:
        return [link]
    proposal = texts.get("options", {}).get(value) or wording.shared.word(value, "")
    return [link, Piece(f" ({proposal})")]
