"""One job on a worker: skip it if it is complete and unchanged, else run it and note that."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, NamedTuple

from metprep.core.errors import MetprepError
from metprep.core.messages import Message, message, message_of
from metprep.core.notices import Notice, notices_from_attribute, redirect_warnings
from metprep.formats.files.atomic import replacing
from metprep.formats.files.source import sha256_of
from metprep.formats.stations.dwd_metadata import metadata_beside
from metprep.version import __version__

_RECEIPT_VERSION = 2  # a job with a receipt of another version is done again


class Work(NamedTuple):
    """A call that writes `output`, and all that its result depends on."""

    call: Callable[[], object]
    reads: tuple[Path, ...]
    output: Path
    options: tuple[str, ...]


class Outcome(NamedTuple):
    """How a job ended, with its warnings or its error. Whoever shows them chooses the language."""

    status: Literal["done", "skipped", "failed"]
    messages: list[Message]


def perform_job(job: Work) -> Outcome:
    """Never raises for a bad job, so that the others go on."""
    try:
        return _perform(job)
    except Exception as error:
        return failure(error)


def failure(error: Exception) -> Outcome:
    """The outcome of a job that has raised this."""
    if isinstance(error, MetprepError):
        return Outcome("failed", [message_of(error)])
    return Outcome("failed", [message("plain", text=f"{type(error).__name__}: {error}")])


def _perform(job: Work) -> Outcome:
    receipt = job.output.with_name(f".{job.output.name}.done")
    read = [*job.reads, *(beside for path in job.reads for beside in metadata_beside(path))]
    recipe = [__version__, list(job.options), [[path.name, _digest(path)] for path in read]]
    earlier = _read(receipt)
    same = {"format_version": _RECEIPT_VERSION, "recipe": recipe}
    if all(earlier.get(key) == same[key] for key in same) and _is_intact(job.output, earlier):
        stored = notices_from_attribute(json.dumps(earlier.get("notices")))
        return Outcome("skipped", [notice.coded for notice in stored])
    job.output.parent.mkdir(parents=True, exist_ok=True)
    notices: list[Notice] = []
    with redirect_warnings(notices.append):
        job.call()
    with replacing(receipt) as draft:
        note = same | {"output": _digest(job.output), "notices": [n.stored() for n in notices]}
        draft.write_text(json.dumps(note), encoding="utf-8")
    return Outcome("done", [notice.coded for notice in notices])


def _is_intact(output: Path, receipt: dict[str, Any]) -> bool:
    return bool(receipt.get("output", "") == _digest(output))


def _digest(path: Path) -> str | None:
    try:
        return sha256_of(path)
    except OSError:
        return None


def _read(receipt: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(receipt.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}
