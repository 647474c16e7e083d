"""What the commands print."""

import json
import os
import sys
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from metprep.core.language import LANGUAGES, Language
from metprep.core.messages import Message
from metprep.core.notices import Notice
from metprep.core.spelling import as_on_the_command_line
from metprep.formats.options import Progress

Rows = list[tuple[str, str]]  # of a summary, each a label and its text

_COLOURS = {"error": "bold red", "warning": "yellow", "hint": "cyan"}
_LABEL_WIDTH = 14
_IN_THE_ROWS = ("coriolis_assumed", "height_not_carried_over")  # a run's summary says these itself
UNATTENDED = ContextVar("unattended", default=False)  # whether this thread runs a batch's job


@dataclass
class Summary:
    """What a command prints when it is done."""

    rows: Rows = field(default_factory=list)
    text: str = ""  # it follows the rows
    failed: bool = False  # whether the exit status is 1
    notices: Sequence[Notice] = ()  # all that the result rests on

    def show(self, already_printed: Collection[Notice] = ()) -> None:
        """Print to standard output, with the notices that were not raised as warnings."""
        notes = [
            worded(notice.coded)
            for notice in self.notices
            if notice not in already_printed and notice.code not in _IN_THE_ROWS
        ]
        locale = Language(console_language())
        for label, value in [*self.rows, *(("note", text) for text in notes)]:
            if label in ("note", "choice"):  # these rows hold messages, which follow the language
                label = locale(f"console.{label}")
            print(f"{label:<{_LABEL_WIDTH}}{value}")
        if self.text:
            print(f"\n{self.text}" if self.rows else self.text)


def console_language() -> str:
    """The language of errors, warnings and notes: METPREP_LANGUAGE (de, de_DE), else English."""
    code = os.environ.get("METPREP_LANGUAGE", "").strip()[:2].lower()
    return code if code in LANGUAGES else "en"


def worded(message: Message) -> str:
    """A message with its advice, as the command line shows it."""
    return message.in_full(console_language(), as_on_the_command_line)


def print_error(message: Message) -> None:
    """Print an error, and its hint if it has one."""
    print_message("error", message.text(console_language(), as_on_the_command_line))
    advice = message.advice(console_language(), as_on_the_command_line)
    if advice:
        print_message("hint", advice)


def print_message(kind: str, message: str) -> None:
    """Print an error, a warning or a hint to standard error; its label in colour on a terminal."""
    label = Language(console_language())(f"console.{kind}")
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        Console(stderr=True).print(
            Text.assemble((f"{label}: ", _COLOURS[kind]), message), soft_wrap=True
        )
    else:
        print(f"{label}: {message}", file=sys.stderr)


@contextmanager
def progress_bar(label: str) -> Iterator[Progress | None]:
    """A function that moves a bar on the terminal; None if there is no terminal, or in a batch."""
    if UNATTENDED.get() or not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress as Bar

    with Bar(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda share: bar.update(task, total=1, completed=share)


def json_text(data: object) -> str:
    """What `--json` prints."""
    return json.dumps(data, indent=1, allow_nan=False)


def aligned_table(rows: Sequence[Sequence[str]], right: Collection[int] = ()) -> str:
    """A table as lines of text. The columns numbered in `right` are flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.rjust(width) if column in right else cell.ljust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )
