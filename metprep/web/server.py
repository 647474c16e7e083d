"""The page's server, with its port and its temporary folder, and the guard on every request."""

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
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from metprep.core.messages import error_of
from metprep.web.files import Limits
from metprep.web.pool import WorkerPool
from metprep.web.routes import Routes
from metprep.web.workspace import Workspaces

LOOPBACK = "127.0.0.1"

_HIGHEST_PORT = 65535
_POLL = 0.1  # s; on Windows, a wait without a time-out does not notice Ctrl-C
_ANSWER_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_REFUSAL = (
    "Refused. Open the whole address that metprep serve has printed.\n"
    "Abgelehnt. Öffnen Sie die vollständige Adresse, die metprep serve ausgegeben hat.\n"
)


class Guard:
    """Refuses each request that lacks the token, or that has a foreign Host or Origin.

    The token is the first part of every path. A cookie would also reach the machine's other ports.
    """

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token = app, token.encode()
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in (LOOPBACK, "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_ANSWER_HEADERS)
            await send(message)

        app = self._app if self._admits(scope) else PlainTextResponse(_REFUSAL, 403)
        await app(scope, receive, send_with_headers)

    def _admits(self, scope: Scope) -> bool:
        headers = Headers(scope=scope)
        hosts = headers.getlist("host")
        token = scope["path"][1:].partition("/")[0]
        return (
            len(hosts) == 1
            and hosts[0] in self._hosts
            and all(origin == f"http://{hosts[0]}" for origin in headers.getlist("origin"))
            and secrets.compare_digest(token.encode(errors="replace"), self._token)
        )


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
