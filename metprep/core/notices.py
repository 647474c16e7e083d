"""Assumptions as data: raised where they are made, stored with the result, worded when shown.

The texts are in `language/notices/`. Who listens is a context variable, so each thread hears only
its own notices.
"""

import inspect
import json
import os
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from types import FrameType
from typing import Any, Literal, NotRequired, TypedDict

from metprep.core.errors import MetprepWarning, one_line
from metprep.core.messages import Message, restore_value

# A later run on a result keeps the notices of the steps that it does not repeat.
Step = Literal["read", "site", "classify", "treat", "fit", "output"]
Level = Literal["warning", "note"]


class StoredNotice(TypedDict):
    """A notice as NetCDF and JSON hold it."""

    code: str
    level: Level
    step: Step
    values: dict[str, Any]
    text: str
    quoted: NotRequired[dict[str, Any]]  # as data, the messages whose English is among the values


@dataclass(frozen=True)
class Notice:
    """An assumption or a doubt behind a result. A warning is raised; a note is only listed."""

    code: str
    values: dict[str, Any] = field(default_factory=dict)
    level: Level = "warning"
    step: Step = field(default="output", compare=False)

    @property
    def coded(self) -> Message:
        """Its words as data, for the front ends."""
        return Message(self.code, {name: restore_value(v) for name, v in self.values.items()})

    def text(self, language: str = "en") -> str:
        """What happened."""
        return self.coded.text(language)

    @property
    def message(self) -> str:
        """What happened and what to do about it, in English."""
        return self.coded.in_full()

    def stored(self, language: str = "en") -> StoredNotice:
        """The notice with its words, for those who read the file without metprep."""
        text = self.message if language == "en" else self.text(language)
        quoted = {name: v for name, v in self.values.items() if _holds_a_message(v)}
        values = self.values | {name: _in_english(restore_value(v)) for name, v in quoted.items()}
        stored = StoredNotice(
            code=self.code, level=self.level, step=self.step, values=values, text=text
        )
        if quoted:
            stored["quoted"] = quoted
        return stored


@dataclass(frozen=True)
class _Recorder:
    step: Step
    notices: list[Notice]
    already_told: Collection[Notice]


_RECORDER: ContextVar[_Recorder | None] = ContextVar("recorder", default=None)
_LISTENER: ContextVar[Callable[[Notice], None] | None] = ContextVar("listener", default=None)


def warn(code: str, /, **values: object) -> None:
    """Record a notice, and tell the listener or raise a MetprepWarning."""
    notice = _notice(code, values, "warning")
    if _record(notice):
        _announce(notice)


def note(code: str, /, **values: object) -> None:
    """Record a notice that summaries, files and reports show, but that raises no warning."""
    _record(_notice(code, values, "note"))


@contextmanager
def record_notices(step: Step, already_told: Collection[Notice] = ()) -> Iterator[list[Notice]]:
    """Collect the notices of a block, each once. Those `already_told` are not raised again."""
    recorder = _Recorder(step, [], already_told)
    token = _RECORDER.set(recorder)
    try:
        yield recorder.notices
    finally:
        _RECORDER.reset(token)


@contextmanager
def redirect_warnings(listener: Callable[[Notice], None]) -> Iterator[None]:
    """Hand this thread's warnings to `listener`, in place of Python's warning system."""
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)


@contextmanager
def unspoken_notices() -> Iterator[list[Notice]]:
    """Collect the notices of a block without telling anybody."""
    with record_notices("output") as notices, redirect_warnings(lambda notice: None):
        yield notices


def tell_again(notices: Iterable[Notice], *, aloud: bool = True) -> None:
    """Record notices that were raised elsewhere; and unless `aloud` is off, repeat the warnings."""
    for notice in notices:
        if _record(notice) and aloud and notice.level == "warning":
            _announce(notice)


def distinct_notices(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """Each notice once, in the order of first appearance."""
    kept: list[Notice] = []
    for notice in notices:
        if notice not in kept:
            kept.append(notice)
    return tuple(kept)


def notices_attribute(notices: Iterable[Notice]) -> str:
    """The attribute `notices`: JSON, since NetCDF attributes cannot nest."""
    return json.dumps([notice.stored() for notice in notices])


def notices_from_attribute(attribute: object) -> tuple[Notice, ...]:
    """The notices in the attribute; none if it is a user's own of that name."""
    try:
        return tuple(map(restore_notice, json.loads(str(attribute))))
    except (ValueError, TypeError, KeyError, AttributeError):
        return ()


def restore_notice(stored: StoredNotice) -> Notice:
    """The notice that was stored: the reverse of `Notice.stored`."""
    for quoted in (stored.get("quoted", {}), {}):  # another version may quote unknown messages
        notice = Notice(stored["code"], stored["values"] | quoted, stored["level"], stored["step"])
        with suppress(ValueError, TypeError, LookupError, AttributeError):
            # Wording it in both languages shows whether this version's catalogue knows it.
            if notice.message and notice.coded.in_full("de"):
                return notice
    # Another version of metprep wrote it, so only its stored words are left.
    return Notice("stored", {"text": one_line(stored["text"], 1000)}, notice.level, notice.step)


def _notice(code: str, values: dict[str, object], level: Level) -> Notice:
    recorder = _RECORDER.get()
    as_stored = json.loads(json.dumps(values, default=_as_json))
    return Notice(code, as_stored, level, recorder.step if recorder else "output")


def _as_json(value: Any) -> object:
    if isinstance(value, Message):
        return value.stored()
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _holds_a_message(value: Any) -> bool:
    if isinstance(value, list):
        return any(map(_holds_a_message, value))
    return isinstance(restore_value(value), Message)


def _in_english(value: Any) -> Any:
    if isinstance(value, list):
        return [_in_english(item) for item in value]
    return value.text() if isinstance(value, Message) else value


def _record(notice: Notice) -> bool:
    """Add the notice to the current recording, and return whether it is news."""
    recorder = _RECORDER.get()
    if recorder is None:
        return True
    if notice in recorder.notices:
        return False
    recorder.notices.append(notice)
    # A part of a series has fewer hours to count, but that makes the notice no news.
    return not any(_but_for_hours(notice) == _but_for_hours(old) for old in recorder.already_told)


def _but_for_hours(notice: Notice) -> tuple[str, dict[str, Any]]:
    """A notice's code and values, apart from its count of hours."""
    return notice.code, {name: value for name, value in notice.values.items() if name != "hours"}


def _announce(notice: Notice) -> None:
    """Hand a warning to this thread's listener, or to Python's warning system."""
    listener = _LISTENER.get() or _raise_warning
    listener(notice)


def _raise_warning(notice: Notice) -> None:
    """The warning points at the first caller outside the package."""
    package = f"{Path(__file__).parents[1]}{os.sep}"
    frame: FrameType | None = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(notice.message, MetprepWarning, stacklevel=level)
