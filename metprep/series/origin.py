"""Where records came from, so that an error can name the file and the line."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from metprep.core.arrays import Integers, Mask
from metprep.core.messages import Message, Place, error_of, message
from metprep.core.notices import warn

# What is wrong, or a function that says it for a record.
Problem = Message | Callable[[int], Message]


@dataclass(frozen=True)
class Origin:
    """A file's name and the line of each of its records; none, if it has no lines."""

    name: str
    lines: Integers = field(default_factory=lambda: np.empty(0, np.int64))
    skip_invalid: bool | None = False  # None where there is no such option, as for a dataset

    def take(self, rows: Integers | Mask | slice) -> "Origin":
        """The origin of some of the records."""
        return replace(self, lines=self.lines[rows]) if self.lines.size else self

    def locate(self, row: int) -> Place:
        """The file and the line of a record, as a notice takes them."""
        if not self.lines.size:
            return self.name, "record", row + 1
        return self.name, "line", int(self.lines[row])

    def require_records(self, number: int) -> None:
        """Stop if there are none, or none are left."""
        if not number:
            raise error_of("no_record", file=self.name)

    def refuse(self, bad: Mask, problem: Problem) -> None:
        """Stop at the first bad record."""
        if bad.any():
            row = int(np.argmax(bad))
            raise _describe(problem, row).at(self.locate(row)).as_error()

    def reject(self, bad: Mask, problem: Problem) -> Mask:
        """Like `refuse`, unless invalid records are to be skipped: then warn and return them."""
        if not bad.any():
            return bad
        row = int(np.argmax(bad))
        fault = _describe(problem, row)
        if self.skip_invalid:
            warn("records_skipped", place=self.locate(row), problem=fault, count=bad.sum())
            return bad
        if self.skip_invalid is not None and not bad.all():
            fault = replace(fault, alternative=message("skip_invalid_hours"))
        raise fault.at(self.locate(row)).as_error()


def _describe(problem: Problem, row: int) -> Message:
    return problem(row) if callable(problem) else problem
