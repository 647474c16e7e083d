"""What the commands print."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from metprep.formats.options import Progress

_COLOURS = {"error": "bold red", "warning": "yellow", "hint": "cyan"}
_LABEL_WIDTH = 14


@dataclass
class Summary:
    """What a command has to say when it is done."""

    rows: list[tuple[str, str]] = field(default_factory=list)
    text: str = ""
    failed: bool = False

    def show(self) -> None:
        """Print to standard output."""
        for label, value in self.rows:
            print(f"{label:<{_LABEL_WIDTH}}{value}")
        if self.text:
            print("\n" * bool(self.rows) + self.text)


def tell(kind: str, message: str) -> None:
    """Print an error, a warning or a hint to standard error; its label in colour on a terminal."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        Console(stderr=True).print(
            Text.assemble((f"{kind}: ", _COLOURS[kind]), message), soft_wrap=True
        )
    else:
        print(f"{kind}: {message}", file=sys.stderr)


@contextmanager
def progress_bar(label: str) -> Iterator[Progress | None]:
    """A function that moves a bar on the terminal; None if there is no terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress as Bar

    with Bar(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda share: bar.update(task, total=1, completed=share)
