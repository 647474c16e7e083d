"""The worker processes, as the server sees them.

A library may crash on a bad file, and long work cannot be interrupted from within. So each job runs
in a process that can be killed. It is sent one line of JSON, and answers with a line per event.
"""

import asyncio
import json
import os
import signal
import subprocess
import sys
from asyncio.subprocess import PIPE, Process
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

Event = dict[str, Any]

MOST_WORKERS = 4  # further jobs wait for their turn
_MOST_IDLE = 2
_LONGEST_EVENT = 2**26  # bytes; a figure is sent inside of one


class WorkerLostError(Exception):
    """The worker ended in the middle of its job."""


class WorkerPool:
    """Starts workers as they are needed, and always has one that has loaded its libraries."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._workers: set[Process] = set()
        self._idle: list[Process] = []
        self._turns = asyncio.Semaphore(MOST_WORKERS)
        self._starting = asyncio.Lock()
        self.is_closed = False

    async def warm_up(self) -> None:
        """Start a worker if there is none, so that the next job need not wait for its imports."""
        with suppress(WorkerLostError):
            if not self._workers:
                self._idle.append(await self._start())

    async def run(self, order: Event, forward: Callable[[Event], Awaitable[None]]) -> None:
        """Run a job, and forward its events. Cancelling this kills the worker."""
        async with self._turns:
            worker = await self._take()
            try:
                await _converse(worker, order, forward)
            except BaseException:
                await self._kill(worker)
                await self.warm_up()
                raise
            self._idle.append(worker)
            if len(self._idle) > _MOST_IDLE:
                await self._kill(self._idle.pop(0))

    async def close(self) -> None:
        """Kill all workers, and start no more."""
        async with self._starting:
            self.is_closed = True
        for worker in list(self._workers):
            await self._kill(worker)

    async def _take(self) -> Process:
        """The worker that was used last, as it may still have the tab's records in memory."""
        while self._idle:
            worker = self._idle.pop()
            if worker.returncode is None:
                return worker
            await self._kill(worker)
        return await self._start()

    async def _start(self) -> Process:
        # A worker runs among the uploads, so no module may be looked for in its current folder.
        modules = os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path if entry)
        environment = os.environ | {"PYTHONPATH": modules, "TMPDIR": str(self._folder)}
        # In a group of its own, a worker is spared the Ctrl-C that is meant for the server.
        group: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "win32":
            group = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        async with self._starting:
            if self.is_closed:
                raise WorkerLostError
            worker = await asyncio.create_subprocess_exec(
                sys.executable,
                "-P",
                "-m",
                "metprep.web.worker",
                stdin=PIPE,
                stdout=PIPE,
                cwd=self._folder,
                env=environment,
                limit=_LONGEST_EVENT,
                **group,
            )
            self._workers.add(worker)
        return worker

    async def _kill(self, worker: Process) -> None:
        if worker.returncode is None:
            with suppress(OSError):
                if sys.platform == "win32":
                    worker.kill()
                else:  # with the process in which it may be reading a workbook
                    os.killpg(worker.pid, signal.SIGKILL)
        await worker.wait()
        self._workers.discard(worker)


async def _converse(
    worker: Process, order: Event, forward: Callable[[Event], Awaitable[None]]
) -> None:
    """Send the order, and forward events up to the empty one that ends the job."""
    assert worker.stdin
    assert worker.stdout
    worker.stdin.write(json.dumps(order).encode() + b"\n")
    while True:
        try:
            event = json.loads(await worker.stdout.readline())
        except ValueError as error:
            raise WorkerLostError from error
        if not event:
            return
        await forward(event)
