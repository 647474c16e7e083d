"""What the browser can ask for.

Most answers are events for the page's script, as JSON on a line each: `html` by the id of the
element that it fills, a `problem` at a field, `values` for fields, `progress`, or a `download`.
"""

import asyncio
import json
import os
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, HTMLResponse, JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.types import Receive, Scope, Send

from metprep.core.language import LANGUAGES
from metprep.web.choices import FIELDS, READING
from metprep.web.files import ROLES, StoredFile, entries_of, input_file_among
from metprep.web.pool import Event, WorkerLostError, WorkerPool
from metprep.web.problems import FieldError, problem_event
from metprep.web.wording import Wording
from metprep.web.workspace import Workspace, Workspaces, remove_folder

Forward = Callable[[Event], Awaitable[None]]

# Windows takes the types from its registry, where that of .js is often wrong.
_STATIC_FILES = {
    "page.css": "text/css",
    "page.js": "text/javascript",
    "requests.js": "text/javascript",
    "state.js": "text/javascript",
    "steady.js": "text/javascript",
    "tasks.js": "text/javascript",
    "uploads.js": "text/javascript",
    "view.js": "text/javascript",
    "icon.svg": "image/svg+xml",
}
_LARGEST_FORM = 2**16  # bytes
_GRACE = 0.5  # s that an abandoned job may go on, as a new worker takes longer to start


class Routes:
    """The page, its tabs' files, and their jobs."""

    def __init__(self, workspaces: Workspaces, pool: WorkerPool, cache: Path) -> None:
        self._workspaces, self._pool, self._cache = workspaces, pool, cache

    def app(self, token: str) -> Starlette:
        """All routes, below the token."""
        routes = [
            Route("/", self._page),
            Route("/static/{name}", _static_file),
            Route("/tabs", self._open_tab, methods=["POST"]),
            Route("/tabs/{tab}/close", self._close_tab, methods=["POST"]),
            Route("/tabs/{tab}/files/{role}", self._change_files, methods=["PUT", "DELETE"]),
            Route("/tabs/{tab}/folder", self._take_folder, methods=["PUT"]),
            Route("/tabs/{tab}/jobs/{kind}", self._start_job, methods=["POST"]),
            Route("/tabs/{tab}/downloads/{key}", self._download),
        ]
        handlers: dict[Any, Any] = {
            FieldError: _refusal,
            ClientDisconnect: lambda *_: Response(status_code=400),
        }
        return Starlette(routes=[Mount(f"/{token}", routes=routes)], exception_handlers=handlers)

    async def _page(self, request: Request) -> Response:
        page = _wording(request).page(
            fields=FIELDS,
            station_fields=[*(name for name in READING if name != "year"), "anemometer_height"],
            zones=_time_zones(),
            limits=self._workspaces.limits,
        )
        return HTMLResponse(page)

    async def _open_tab(self, request: Request) -> Response:
        key, workspace = self._workspaces.open(request.query_params.get("previous", ""))
        return JSONResponse({"tab": key} | _files_event(workspace, request))

    async def _close_tab(self, request: Request) -> Response:
        """The files stay for now, since the tab may only be reloading."""
        self._workspace(request).is_open = False
        return Response(status_code=204)

    async def _change_files(self, request: Request) -> Response:
        workspace = self._workspace(request)
        role = request.path_params["role"]
        name = request.query_params.get("name")
        if role not in ROLES:
            raise HTTPException(404)
        async with workspace.lock:
            if request.method == "DELETE":
                workspace.remove(role, name)
                return JSONResponse(_files_event(workspace, request) | {"replaced": False})
            size = int(request.headers.get("content-length", 0))
            file, replaced = await workspace.receive(role, name or "", size, request.stream())
            event = {"replaced": replaced, "stored": {"role": file.role, "name": file.base_name}}
            if file.name.lower().endswith(".zip") and file.role != "land_cover":
                event |= await self._unpack_if_project(request, workspace, file)
        status = 400 if "problem" in event else 200
        return JSONResponse(event | _files_event(workspace, request), status)

    async def _unpack_if_project(
        self, request: Request, workspace: Workspace, archive: StoredFile
    ) -> Event:
        """Let a worker look into a zip. A project's is not kept, whether it can be taken or not."""
        outcome: Event = {}

        async def note(event: Event) -> None:
            outcome.update(event)

        await self._run_job("unpack", request, workspace, {"name": archive.name}, note)
        if not outcome:
            return {}
        if archive in workspace.files:
            workspace.remove(archive.role, archive.name)
        return outcome | {"stored": None, "is_project": "problem" not in outcome}

    async def _take_folder(self, request: Request) -> Response:
        workspace = self._workspace(request)
        async with workspace.lock:
            await workspace.receive_folder(request.query_params.get("name", ""), request.stream())
        return JSONResponse(_files_event(workspace, request) | {"is_project": True})

    async def _start_job(self, request: Request) -> Response:
        workspace = self._workspace(request)
        form = await _form(request)

        async def work(forward: Forward) -> None:
            async with workspace.lock:
                await self._run_job(request.path_params["kind"], request, workspace, form, forward)

        return _EventStream(work)

    async def _run_job(
        self, kind: str, request: Request, workspace: Workspace, form: Event, forward: Forward
    ) -> None:
        scratch = workspace.new_scratch()
        wording = _wording(request)
        order = {
            "kind": kind,
            "language": wording.code,
            "form": form,
            "files": workspace.files,
            "limits": self._workspaces.limits,
            "revision": workspace.revision,
            "inputs": str(workspace.inputs),
            "scratch": str(scratch),
            "server": os.environ.get("METPREP_SERVER"),
            "cache": str(self._cache),
        }

        async def act_on(event: Event) -> None:
            if "new_files" in event:
                new, roles = event.pop("new_files"), event.pop("replaced_roles")
                workspace.adopt([StoredFile(*file) for file in new], scratch, roles)
                event |= _files_event(workspace, request) | {"is_new_station": "series" in roles}
            if "download" in event:
                event["download"] = f"downloads/{workspace.offer(scratch / event['download'])}"
            await forward(event)

        try:
            await self._pool.run(order, act_on)
        except WorkerLostError:
            cause = "server_ended" if self._pool.is_closed else "worker_lost"
            await forward(problem_event(FieldError("job", cause), wording))
        finally:
            if scratch.name not in workspace.downloads:
                remove_folder(scratch)

    async def _download(self, request: Request) -> Response:
        path = self._workspace(request).downloads.get(request.path_params["key"])
        if path is None:
            raise HTTPException(404)
        return FileResponse(path, filename=path.name, media_type="application/octet-stream")

    def _workspace(self, request: Request) -> Workspace:
        return self._workspaces.get(request.path_params["tab"])


class _EventStream(Response):
    """Sends a job's events as they come. A browser cancels the job by hanging up."""

    def __init__(self, work: Callable[[Forward], Awaitable[None]]) -> None:
        self._work = work

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_body(body: bytes) -> None:
            with suppress(OSError):
                await send({"type": "http.response.body", "body": body, "more_body": bool(body)})

        headers = [(b"content-type", b"application/x-ndjson")]
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        working = asyncio.ensure_future(
            self._work(lambda event: send_body(json.dumps(event).encode() + b"\n"))
        )
        hanging_up = asyncio.ensure_future(receive())  # the body is read, so nothing else can come
        try:
            await asyncio.wait([working, hanging_up], return_when=asyncio.FIRST_COMPLETED)
            await asyncio.wait([working], timeout=_GRACE)
        finally:
            hanging_up.cancel()
            working.cancel()
        with suppress(asyncio.CancelledError):
            await working
        await send_body(b"")


async def _static_file(request: Request) -> Response:
    name = request.path_params["name"]
    if name not in _STATIC_FILES:
        raise HTTPException(404)
    content = files("metprep.web").joinpath("static", name).read_bytes()
    return Response(content, media_type=_STATIC_FILES[name])


async def _form(request: Request) -> dict[str, Any]:
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > _LARGEST_FORM:
            raise FieldError("job", "bad_request", 413)
    with suppress(ValueError, RecursionError):
        form = json.loads(body)
        if isinstance(form, dict):
            return form
    raise FieldError("job", "bad_request")


async def _refusal(request: Request, error: Exception) -> Response:
    assert isinstance(error, FieldError)
    return JSONResponse(problem_event(error, _wording(request)), error.status)


def _files_event(workspace: Workspace, request: Request) -> Event:
    """The event that lists a tab's files."""
    parts = _wording(request).parts
    stored = workspace.files
    entries = {role: entries_of(role, stored) for role in ROLES}
    return {
        "files": {role: [file.name for file in stored if file.role == role] for role in ROLES},
        # What the user would have to bring again, as the lists name it.
        "own": {
            role: [row.name for row in rows if row.name and row.files[0].command is None]
            for role, rows in entries.items()
        },
        "is_example": any(file.is_example for file in stored if file.role == "series"),
        "has_project": input_file_among(stored) is not None,
        "html": {f"files-{role}": parts.file_list(role, entries[role]) for role in ROLES},
    }


@cache
def _time_zones() -> list[str]:
    """Every whole offset from UTC, and the zones that are named after a place."""
    names = files("tzdata").joinpath("zones").read_text("ascii").split()
    places = [name for name in names if "/" in name and not name.startswith("Etc/")]
    return [f"UTC{hours:+d}" for hours in range(-12, 15) if hours] + sorted(places)


def _wording(request: Request) -> Wording:
    """In the language that the address names, or else in the one that the browser prefers."""
    preferred = request.headers.get("accept-language", "").lower().split(",")
    wishes = [request.query_params.get("language"), *(wish.strip()[:2] for wish in preferred)]
    return Wording.of(next((wish for wish in wishes if wish and wish in LANGUAGES), "en"))
