"""Jobs on the local cores or on a Dask cluster. One that is complete and unchanged is skipped."""

import json
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple

import dask.multiprocessing
from dask.callbacks import Callback
from dask.system import CPU_COUNT

from metprep.core.errors import MetprepError
from metprep.core.messages import Message, error_of, message, message_of, system_reason
from metprep.core.notices import Notice, notices_from_attribute, redirect_warnings, warn
from metprep.formats.files.atomic import replacing
from metprep.formats.files.source import sha256_of
from metprep.formats.options import Progress
from metprep.formats.stations.dwd_metadata import metadata_beside
from metprep.version import __version__

_RECEIPT_VERSION = 2  # a job with a receipt of another version is done again
_CONNECT_SECONDS = 10
_RESTART_SECONDS = 60
_MOST_ON_WINDOWS = 61  # Python's pool waits for its workers by a call that takes no more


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


Task = Callable[[], Outcome]
Collect = Callable[[str, Outcome], None]  # is told each task's key and outcome

_LOST = Outcome("failed", [message("worker_died")])
_NO_WORKER_LEFT = Outcome("failed", [message("no_worker_left")])


def run_jobs(
    jobs: list[Work],
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> list[Outcome]:
    """The outcome of each job."""
    tasks: dict[str, Task] = {f"job-{k}": partial(perform_job, job) for k, job in enumerate(jobs)}
    outcomes: dict[str, Outcome] = {}

    def collect(key: str, outcome: Outcome) -> None:
        outcomes[key] = outcome
        if progress:
            progress(len(outcomes) / len(tasks))

    if scheduler is None:
        _run_locally(tasks, pool_size(workers, len(tasks)), collect)
    else:
        _run_on_cluster(tasks, scheduler, collect)
    return [outcomes[key] for key in tasks]


def pool_size(workers: int | None, jobs: int, platform: str = sys.platform) -> int:
    """The number of local processes: as many as asked for or as there are cores, within reason."""
    size = min(workers or CPU_COUNT, jobs)
    return min(size, _MOST_ON_WINDOWS) if platform == "win32" else size


def perform_job(job: Work) -> Outcome:
    """Run a job, or skip it. A bad job raises nothing, so that the others go on."""
    try:
        return _perform_unless_done(job)
    except Exception as error:
        return _failure(error)


def _failure(error: Exception) -> Outcome:
    """The outcome of a job that has raised this."""
    if isinstance(error, MetprepError):
        return Outcome("failed", [message_of(error)])
    return Outcome("failed", [message("plain", text=f"{type(error).__name__}: {error}")])


def _perform_unless_done(job: Work) -> Outcome:
    """A hidden receipt beside the output says what it was made from, and with which warnings."""
    receipt_file = job.output.with_name(f".{job.output.name}.done")
    read = [*job.reads, *(beside for path in job.reads for beside in metadata_beside(path))]
    recipe = [__version__, list(job.options), [[path.name, _digest(path)] for path in read]]
    receipt = {"format_version": _RECEIPT_VERSION, "recipe": recipe}
    earlier = _read_receipt(receipt_file)
    is_same_job = all(earlier.get(key) == value for key, value in receipt.items())
    if is_same_job and earlier.get("output", "") == _digest(job.output):
        stored = notices_from_attribute(json.dumps(earlier.get("notices")))
        return Outcome("skipped", [notice.coded for notice in stored])
    job.output.parent.mkdir(parents=True, exist_ok=True)
    notices: list[Notice] = []
    with redirect_warnings(notices.append):
        job.call()
    result = {"output": _digest(job.output), "notices": [notice.stored() for notice in notices]}
    with replacing(receipt_file) as draft:
        draft.write_text(json.dumps(receipt | result), encoding="utf-8")
    return Outcome("done", [notice.coded for notice in notices])


def _digest(path: Path) -> str | None:
    try:
        return sha256_of(path)
    except OSError:
        return None


def _read_receipt(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _run_locally(tasks: dict[str, Task], workers: int, collect: Collect) -> None:
    waiting = dict(tasks)
    while waiting:
        # A dying process breaks its whole pool. Run alone, the job to blame shows itself.
        for key in _run_pool(waiting, workers, collect):
            if _run_pool({key: waiting.pop(key)}, 1, collect):
                collect(key, _LOST)


def _run_pool(waiting: dict[str, Task], workers: int, collect: Collect) -> list[str]:
    """Take finished tasks out of `waiting`; if the pool breaks, return those under way."""
    started: list[str] = []

    def finished(key: str, outcome: Outcome, *_: Any) -> None:
        del waiting[key]
        collect(key, outcome)

    graph = {key: (task,) for key, task in waiting.items()}
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(workers, context, initializer=_end_with_parent)
    try:
        with Callback(pretask=lambda key, *_: started.append(key), posttask=finished):
            dask.multiprocessing.get(graph, list(graph), pool=pool, chunksize=1)
    except BrokenProcessPool:
        return [key for key in started if key in waiting] or list(waiting)[:1]
    finally:
        pool.shutdown(cancel_futures=True)
    return []


def _end_with_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        parent = multiprocessing.parent_process()
        if parent:
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _run_on_cluster(tasks: dict[str, Task], address: str, collect: Collect) -> None:
    try:
        import distributed
    except ImportError:
        raise error_of("cluster_package_absent") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise error_of(
            "scheduler_unreachable", address=address, reason=system_reason(error)
        ) from error
    with client:
        if not client.nthreads():
            warn("no_worker_yet", address=address)
        suspects = _submit(client, tasks, collect)
        # Dask blames every job that a dying worker held. Run alone, the one to blame shows itself.
        while suspects and _has_a_worker(client):
            key = suspects.pop(0)
            if _submit(client, {key: tasks[key]}, collect):
                collect(key, _LOST)
        for key in suspects:
            collect(key, _NO_WORKER_LEFT)


def _submit(client: Any, tasks: dict[str, Task], collect: Collect) -> list[str]:
    """Run tasks on the cluster, and return those that were given up because workers died."""
    import distributed

    keys = {client.submit(task, pure=False): key for key, task in tasks.items()}
    suspects = []
    for future in distributed.as_completed(keys, loop=client.loop):
        try:
            collect(keys[future], future.result())
        except distributed.KilledWorker:
            suspects.append(keys[future])
        except Exception as error:  # its workers lack metprep, or the scheduler is gone
            collect(keys[future], _failure(error))
    return suspects


def _has_a_worker(client: Any) -> bool:
    try:
        client.wait_for_workers(1, timeout=_RESTART_SECONDS)
    except OSError:  # which a timeout is too
        return False
    return True
