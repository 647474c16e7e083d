"""The program of a worker process, which runs one job after another for `pool`."""

import json
import os
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import chdir, suppress
from typing import Any

# Matplotlib reads a `matplotlibrc` in the current folder as it loads, and that may be an upload.
import matplotlib  # noqa: F401

from metprep.core.errors import MetprepError, one_line
from metprep.core.notices import redirect_warnings
from metprep.web import downloads, figures, project_checks, review, sources
from metprep.web.job import Job, Memory
from metprep.web.problems import FieldError, TaskError

_JOBS: dict[str, Callable[[Job], None]] = {
    "example": sources.take_example,
    "stations": sources.list_stations,
    "fetch": sources.fetch_station,
    "supplement": sources.fetch_supplement,
    "unpack": sources.unpack_project,
    "review": review.review_choices,
    "plan": review.review_plan,
    "profile": figures.show_profile,
    "map": figures.show_map,
    "audit": project_checks.show_audit,
    "cold-air": project_checks.show_cold_air,
    "download": downloads.make_download,
}


def serve_orders() -> None:
    """Answer each line of standard input, until the server closes it or is gone."""
    # Whatever a library prints must not get among the events.
    with os.fdopen(os.dup(1), "wb") as channel:
        os.dup2(2, 1)
        lock = threading.Lock()  # the flow solver tells its progress from several threads
        memory: Memory = {}

        def send(event: dict[str, Any]) -> None:
            with lock:
                channel.write(json.dumps(event).encode() + b"\n")
                channel.flush()

        for line in sys.stdin.buffer:
            order = json.loads(line)
            _run_job(order["kind"], Job(order, send, memory))
            send({})


def _run_job(kind: str, job: Job) -> None:
    try:
        if kind not in _JOBS:
            raise FieldError("job", "bad_request")
        # Notices are taken from the results, which have the mere notes as well.
        with chdir(job.inputs), redirect_warnings(lambda notice: None):
            _JOBS[kind](job)
    except (FieldError, TaskError) as error:
        job.show_problem(error)
    except MetprepError as error:
        job.show_problem(TaskError(error, "job"))
    except MemoryError:
        job.show_problem(FieldError("job", "out_of_memory"))
    except BrokenPipeError:
        raise
    except Exception as error:
        traceback.print_exc()
        job.show_problem(FieldError("job", "unexpected", error=one_line(type(error).__name__)))


if __name__ == "__main__":
    with suppress(BrokenPipeError):
        serve_orders()
