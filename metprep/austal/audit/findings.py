"""A finding is a message with a status. This is also how the audit's JSON holds it."""

import json
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

from metprep.core.arrays import Times
from metprep.core.messages import Message
from metprep.core.notices import Notice, unspoken_notices
from metprep.quality.checks import Status
from metprep.series.axis import format_stamps

FORMAT_VERSION = 1  # of the audit's JSON; added keys do not change it


class Finding(NamedTuple):
    """The outcome of one check, with the hours that it points at."""

    status: Status
    message: Message
    hours: Times | None = None

    def stored(self, topic: str, language: str) -> "StoredFinding":
        """As JSON holds it, with its words in one language."""
        values = json.loads(json.dumps(self.message.values, default=_as_json))
        said = Notice(self.message.code, values).coded
        return StoredFinding(
            topic=topic,
            status=self.status,
            code=self.message.code,
            values=values,
            text=said.text(language),
            advice=said.advice(language),
            hours=[] if self.hours is None else format_stamps(self.hours),
        )


class StoredFinding(TypedDict):
    """A finding in the audit's JSON. `code` and `values` are for programs, the words for people."""

    topic: str  # in an audit, a key of `verdict.CHECKS`
    status: Status
    code: str
    values: dict[str, Any]
    text: str
    advice: str
    hours: list[str]  # in UTC


class UsedFile(TypedDict):
    """A file that AUSTAL will read, or that the series was compared with."""

    name: str
    role: str  # "series", "akterm", "statistic", "ground", "buildings", "library" or "source"
    sha256: str | None  # of a library of metprep's, that of all that it was made from
    austal_sum: str | None  # as AUSTAL2000's log gives it


class Audit(TypedDict):
    """What `metprep.audit` returns. The verdict is the worst status of any finding."""

    format_version: int
    metprep_version: str
    verdict: Status
    austal: str  # the name of the input file
    title: str
    rules: str
    files: list[UsedFile]
    findings: list[StoredFinding]


def passed(what: Message) -> Finding:
    """A check that holds."""
    return Finding("pass", what)


def doubted(what: Message, hours: Times | None = None) -> Finding:
    """Something that may be right, but needs a person's decision."""
    return Finding("warn", what, hours)


def failed(what: Message, hours: Times | None = None) -> Finding:
    """Something that cannot be right."""
    return Finding("fail", what, hours)


def unchecked(what: Message) -> Finding:
    """A check that could not be made. Its advice says what would allow it."""
    return Finding("not-checked", what)


def findings_of(check: Callable[[], object], failing: Collection[str] = ()) -> list[Finding]:
    """The notices that a function raises, as findings. Warnings with these codes are failures."""
    with unspoken_notices() as notices:
        check()

    def status(notice: Notice) -> Status:
        if notice.level == "note":
            return "pass"
        return "fail" if notice.code in failing else "warn"

    return [Finding(status(notice), notice.coded) for notice in notices]


def message_in(finding: StoredFinding) -> Message:
    """A stored finding's words as data, for any language."""
    return Notice(finding["code"], finding["values"]).coded


def with_status(findings: Sequence[StoredFinding], *statuses: Status) -> list[StoredFinding]:
    """The findings with these statuses, in the order of the statuses."""
    return [finding for status in statuses for finding in findings if finding["status"] == status]


def _as_json(value: Any) -> object:
    if isinstance(value, Message):
        return value.stored()
    return value.name if isinstance(value, Path) else value.tolist()
