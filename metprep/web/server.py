"""The page's server: its port, its token, its temporary folder, and an end that leaves nothing."""

import asyncio
import os
import secrets
import socket
import tempfile
import threading
from contextlib import ExitStack
from pathlib import Path
from typing import Self

import uvicorn

from metprep.core.messages import error_of
from metprep.web.files import Limits
from metprep.web.guard import LOOPBACK, Guard
from metprep.web.pool import WorkerPool
from metprep.web.routes import Routes
from metprep.web.workspace import Workspaces

_HIGHEST_PORT = 65535
_POLL = 0.1  # s; on Windows, a wait without a time-out does not notice Ctrl-C


class PageServer:
    """Serves the page from a thread, for as long as its `with` block lasts."""

    def __init__(self, port: int = 0, limits: Limits | None = None) -> None:
        self._port, self._limits = port, limits or Limits()
        self._token = secrets.token_hex(16)
        self._stopping, self._stopped = threading.Event(), threading.Event()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            listener = stack.enter_context(_listen(self._port))
            self._port = listener.getsockname()[1]
            folder = tempfile.TemporaryDirectory(prefix="metprep-page-", ignore_cleanup_errors=True)
            self.folder = Path(stack.enter_context(folder)).resolve()
            thread = threading.Thread(target=self._run, args=[listener], name="metprep page")
            thread.start()
            stack.callback(thread.join)
            stack.callback(self._stopping.set)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    @property
    def address(self) -> str:
        """The address to open, with its token."""
        return f"http://{LOOPBACK}:{self._port}/{self._token}/"

    def wait(self) -> None:
        """Block until a signal interrupts this thread."""
        while not self._stopped.wait(_POLL):
            pass
        raise error_of("server_stopped")

    def _run(self, listener: socket.socket) -> None:
        try:
            asyncio.run(self._serve(listener))
        finally:
            self._stopped.set()

    async def _serve(self, listener: socket.socket) -> None:
        pool = WorkerPool(self.folder)
        routes = Routes(Workspaces(self.folder, self._limits), pool, self.folder / "cache")
        config = uvicorn.Config(
            Guard(routes.app(self._token), self._token, self._port),
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="error",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=1,
        )
        server = uvicorn.Server(config)
        serving = asyncio.create_task(server.serve([listener]))
        try:
            await pool.warm_up()
            while not (self._stopping.is_set() or serving.done()):
                await asyncio.sleep(_POLL)
        finally:
            # The workers go first: that ends their requests, and closes the files that they hold.
            await pool.close()
            server.should_exit = True
            await serving


def _listen(port: int) -> socket.socket:
    if not 0 <= port <= _HIGHEST_PORT:
        raise error_of("port_out_of_range", highest=_HIGHEST_PORT, port=port)
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        reason = os.strerror(error.errno or 0)
        raise error_of("port_not_free", port=port, reason=reason) from error
