"""One job in a worker: what the server sent, and the way back to the page."""

import time
from collections.abc import Callable, Hashable, Iterable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from metprep.core.notices import Notice, distinct_notices
from metprep.formats.options import ReadOptions
from metprep.formats.reading import read_records
from metprep.opendata.access import Access
from metprep.series.model import Series
from metprep.tasks.options import Values
from metprep.web.choices import parse_form
from metprep.web.files import Limits, StoredFile, input_file_among
from metprep.web.problems import Obstacle, problem_event, shown_notice
from metprep.web.wording import Wording

T = TypeVar("T")

_BETWEEN_PROGRESS = 0.1  # s


class Remembered(NamedTuple):
    """A result that a worker keeps for its next jobs."""

    made_from: object
    result: Any


Memory = dict[Hashable, Remembered]  # the last result of each kind


class Job:
    """A job runs in the folder of the tab's files, so it names them as the shown commands do."""

    def __init__(
        self, order: dict[str, Any], send: Callable[[dict[str, Any]], None], memory: Memory
    ) -> None:
        self.form: dict[str, Any] = order["form"]
        self.wording = Wording.of(order["language"])
        self.inputs, self.scratch = Path(order["inputs"]), Path(order["scratch"])
        self.access = Access(order["server"], order["cache"])
        self.files = [StoredFile(*file) for file in order["files"]]
        self.limits = Limits(*order["limits"])
        self.has_project = input_file_among(self.files) is not None
        self._troubled_fields: set[str] = set()
        self.send = send
        self._files_key = (self.inputs, order["revision"])
        self._memory = memory

    def values(self, *names: str) -> Values:
        """What the user has chosen in these fields."""
        return parse_form(self.form, names)

    def paths(self, role: str) -> list[Path]:
        """The files that were given in one of the file fields."""
        return [Path(file.name) for file in self.files if file.role == role]

    def hand_over(self, files: list[StoredFile], *replaced_roles: str, **more: object) -> None:
        """Make files of the scratch folder the tab's, in place of those of some roles."""
        self.send({"new_files": files, "replaced_roles": replaced_roles, **more})

    def show(self, element: str, html: str) -> None:
        """Fill an element of the page."""
        self.send({"html": {element: self._without_folders(html)}})

    def show_notices(self, element: str, notices: Iterable[Notice]) -> None:
        """Fill an element with a list of notices."""
        shown = [shown_notice(notice, self.wording) for notice in distinct_notices(notices)]
        self.show(element, self.wording.results.notices(shown))

    def show_problem(self, error: Obstacle) -> None:
        """Show an error at its field, unless that has one: a later one may only follow from it."""
        event = problem_event(error, self.wording)
        if event["problem"]["field"] in self._troubled_fields:
            return
        self._troubled_fields.add(event["problem"]["field"])
        event["problem"]["html"] = self._without_folders(event["problem"]["html"])
        self.send(event)

    def begin(self, key: str, /, **values: object) -> Callable[[float], None]:
        """Say what is under way, and return a function that tells which share of it is done."""
        label = self.wording(f"progress.{key}", **values)
        last = 0.0
        self.send({"progress": {"label": label}})

        def tell_share(share: float) -> None:
            nonlocal last
            if time.monotonic() - last > _BETWEEN_PROGRESS:
                last = time.monotonic()
                self.send({"progress": {"label": label, "share": share}})

        return tell_share

    def remembered(self, kind: Hashable, key: object, compute: Callable[[], T]) -> T:
        """The last result of its kind if the files and the key are the same, or else a new one."""
        made_from = (self._files_key, key)
        if kind not in self._memory or self._memory[kind].made_from != made_from:
            self._memory.pop(kind, None)  # so that the two are never held at once
            self._memory[kind] = Remembered(made_from, compute())
        result: T = self._memory[kind].result
        return result

    def records(self, paths: list[Path], options: ReadOptions) -> Series:
        """The records, which are read anew only if a field that concerns them has changed."""
        kind = "records", options.year is None  # the whole series is kept beside one year of it
        return self.remembered(kind, (paths, options), lambda: read_records(paths, options))

    def _without_folders(self, html: str) -> str:
        """The temporary folders would mean nothing to the user."""
        for folder in (self.inputs, self.scratch, self.inputs.parents[1]):
            for spelling in (str(folder), folder.as_posix()):
                html = str(html).replace(f"{spelling}/", "").replace(f"{spelling}\\", "")
                html = html.replace(spelling, ".")
        return html
