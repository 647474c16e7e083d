"""A web server's folders and files, as complete copies in the cache.

urllib takes its proxies from the system, and truststore its certificates, as the networks of firms
and authorities require.
"""

import hashlib
import html
import http.client
import io
import os
import re
import ssl
import time
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple
from urllib import request
from urllib.error import HTTPError, URLError
from urllib.parse import unquote, urlsplit

import truststore

from metprep.core.errors import MetprepError, one_line
from metprep.core.messages import Message, error_of, message, system_reason
from metprep.core.notices import warn
from metprep.formats.files.atomic import replacing
from metprep.formats.files.source import LARGEST_INPUT
from metprep.opendata.access import Access
from metprep.version import __version__

PAUSES = (1.0, 3.0)  # s before the second and the third attempt, which is the last
_LARGEST_TEXT = 32 * 2**20  # bytes; the DWD's longest station list has 2 MB
_SLOWEST = 2000  # bytes/s; an answer that trickles in more slowly has timed out
_UNDATED_LIFE = 12 * 3600  # s for which a copy is trusted if the listing gives no date
_TRY_AGAIN = (408, 429, 500, 502, 503, 504)
_CACHE_LAYOUT = "v1"  # a folder in the cache; another layout needs another name
_LINK = re.compile(r"""<a\s[^<>]*?href\s*=\s*["']([^"'<>]*)["'][^<>]*>[^<]*</a>([^<\n]*)""", re.I)
_PLAIN_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,150}\.(?:zip|txt)")

Watcher = Callable[[str, float], None]  # is told a file's name, and the share that has arrived


class Entry(NamedTuple):
    """A file in a listing."""

    folder: str
    name: str
    remark: str  # the date and the size that stand beside its link


class DownloadError(MetprepError):
    """The server did not deliver. `status` is None if it gave no answer of its own."""

    def __init__(self, url: str, problem: Message, status: int | None = None) -> None:
        coded = message("cannot_fetch", url=url, problem=problem)
        super().__init__(coded.text(), coded.advice() or None)
        self.coded, self.problem, self.status = coded, problem, status

    def __reduce__(self) -> tuple[Any, ...]:
        return Message.as_error, (self.coded,)


class Server:
    """The connection of one job. It is not shared between threads."""

    def __init__(self, access: Access, watcher: Watcher | None = None) -> None:
        self.address = access.address
        self._timeout = access.timeout
        self._watcher = watcher or (lambda name, share: None)
        digest = hashlib.sha256(self.address.encode()).hexdigest()[:12]
        self._cache = access.cache_folder / _CACHE_LAYOUT / digest
        secure = request.HTTPSHandler(context=_trust_of_the_system())
        self._opener = request.build_opener(_RedirectsOnTheSameHost, secure)
        self._unreachable: DownloadError | None = None

    def listing(self, folder: str) -> list[Entry]:
        """The files of a folder; none if there is no such folder.

        Every job asks anew. The cached listing serves only if the server is out of reach.
        """
        copy = self._cache / folder / "index.html"
        try:
            page = self._get(f"{folder}/", _LARGEST_TEXT, _require_whole_page)
        except DownloadError as error:
            if error.status == http.HTTPStatus.NOT_FOUND:
                self._store(copy, b"")
                return []
            if error.status is not None or not copy.is_file():
                raise
            if self._unreachable is None:
                day = time.strftime("%Y-%m-%d %H:%M", time.gmtime(copy.stat().st_mtime))
                warn("server_unreachable", server=self.address, cached=day)
                if error.problem.code == "certificate_unverified":  # which will not pass by itself
                    warn("cache_for_want_of_trust", problem=error.problem)
            self._unreachable = error
            return entries_of(folder, copy.read_bytes())
        self._store(copy, page)
        return entries_of(folder, page)

    def file(self, entry: Entry) -> Path:
        """The file in the cache, under its own name. It is fetched unless the copy is current."""
        copy = self._cache / entry.folder / entry.name
        record = copy.with_name(f"{entry.name}.listed")
        with suppress(OSError):
            young = time.time() - copy.stat().st_mtime < _UNDATED_LIFE
            lasting = entry.remark or entry.name.endswith("_hist.zip") or self._unreachable
            if (lasting or young) and record.read_bytes() == _record_of(entry, copy.read_bytes()):
                return copy
        path = f"{entry.folder}/{entry.name}"
        if entry.name.endswith(".zip"):
            data = self._get(path, LARGEST_INPUT, _require_whole_zip)
        else:
            data = self._get(path, _LARGEST_TEXT, _require_station_list)
        self._store(copy, data)
        self._store(record, _record_of(entry, data))
        return copy

    def _get(self, path: str, largest: int, check: Callable[[bytes], None]) -> bytes:
        url = self.address + path
        if self._unreachable is not None:
            raise DownloadError(url, message("not_in_cache", problem=self._unreachable.problem))
        pauses = list(PAUSES)
        while True:
            try:
                data = self._receive(url, largest)
                check(data)
                return data
            except (OSError, http.client.HTTPException) as error:
                if isinstance(error, HTTPError):
                    error.close()
                if not pauses or _is_final(error):
                    attempts = 1 + len(PAUSES) - len(pauses)
                    raise self._failure(url, error, attempts) from error
            time.sleep(pauses.pop(0))

    def _receive(self, url: str, largest: int) -> bytes:
        name = url.removeprefix(self.address)
        start = time.monotonic()
        self._watcher(name, 0.0)
        asking = request.Request(url, headers={"User-Agent": f"metprep/{__version__}"})
        with self._opener.open(asking, timeout=self._timeout) as answer:
            announced = answer.length or 0
            data = bytearray()
            while max(announced, len(data)) <= largest and (piece := answer.read1(2**16)):
                data += piece
                if time.monotonic() - start > self._timeout + len(data) / _SLOWEST:
                    raise TimeoutError
                if len(data) < announced:
                    self._watcher(name, len(data) / announced)
        if max(announced, len(data)) > largest:
            problem = message("answer_too_large", mebibytes=largest // 2**20)
            raise DownloadError(url, problem, http.HTTPStatus.OK)
        if len(data) < announced:
            raise _BadAnswerError(message("answer_cut", size=len(data), announced=announced))
        self._watcher(name, 1.0)
        return bytes(data)

    def _failure(self, url: str, error: Exception, attempts: int) -> DownloadError:
        cause: Any = error.reason if isinstance(error, URLError) else error
        status = None
        problem = message("no_connection", reason=system_reason(cause))
        if isinstance(error, HTTPError):
            status = error.code
            answer = f"{status} {one_line(error.reason, 80)}"
            problem = message("answer_refusal", answer=answer)
            if status == http.HTTPStatus.PROXY_AUTHENTICATION_REQUIRED:
                problem = message("answer_of_proxy", answer=answer)
        elif isinstance(cause, ssl.SSLCertVerificationError):
            reason = one_line(getattr(cause, "verify_message", None) or cause)
            problem = message("certificate_unverified", reason=reason)
        elif isinstance(cause, TimeoutError):
            problem = message("server_too_slow", seconds=self._timeout)
        elif isinstance(cause, _BadAnswerError):
            status = http.HTTPStatus.OK
            (problem,) = cause.args
        if attempts > 1:
            problem = message("after_attempts", problem=problem, attempts=attempts)
        return DownloadError(url, problem, status)

    def _store(self, path: Path, data: bytes) -> None:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            reason = system_reason(error)
            raise error_of("cache_not_made", folder=str(path.parent), reason=reason) from error
        with replacing(path) as draft:
            draft.write_bytes(data)


def _trust_of_the_system() -> ssl.SSLContext:
    """Certificates are verified as by the system's browser, which knows a company's proxy.

    Only on Linux would that heed SSL_CERT_FILE by itself.
    """
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    name = os.environ.get("SSL_CERT_FILE", "").strip('" ')
    if name:
        try:
            data = Path(name).read_bytes()
            if b"-----BEGIN" in data:
                context.load_verify_locations(cafile=name)
            else:  # Windows exports a certificate as binary unless it is told otherwise
                context.load_verify_locations(cadata=data)
        except (OSError, ValueError) as error:
            warn("certificate_file_unusable", file=one_line(name), reason=system_reason(error))
    return context


def entries_of(folder: str, page: bytes) -> list[Entry]:
    """The files that a listing links to. Only a plain name counts, so none can lead elsewhere."""
    links = _LINK.findall(page.decode("latin-1"))
    names = ((unquote(html.unescape(target)).removeprefix("./"), rest) for target, rest in links)
    return [
        Entry(folder, name, " ".join(rest.split()))
        for name, rest in names
        if _PLAIN_NAME.fullmatch(name)
    ]


class _RedirectsOnTheSameHost(request.HTTPRedirectHandler):
    """Follows no redirect to a host that the user was not told of, or from https to http."""

    def redirect_request(self, req: request.Request, *answer: Any) -> request.Request | None:
        *_, new_url = answer
        old, new = urlsplit(req.full_url), urlsplit(new_url)
        if new.netloc == old.netloc and new.scheme in (old.scheme, "https"):
            return super().redirect_request(req, *answer)
        return None


class _BadAnswerError(OSError):
    """What arrived is not the whole of what was asked for."""


def _is_final(error: Exception) -> bool:
    """Whether another attempt would fail in the same way."""
    if isinstance(error, HTTPError):
        return error.code not in _TRY_AGAIN
    return isinstance(getattr(error, "reason", None), ssl.SSLCertVerificationError)


def _record_of(entry: Entry, data: bytes) -> bytes:
    """The checksum and the listing's remark, which show that a copy is unharmed and current."""
    return f"{hashlib.sha256(data).hexdigest()} {entry.remark}".encode()


def _require_whole_page(data: bytes) -> None:
    if b"<html" in data.lower() and b"</html>" not in data.lower():
        raise _BadAnswerError(message("listing_cut"))


def _require_station_list(data: bytes) -> None:
    if b"stations_id" not in data[:1000].lower().replace(b"\0", b""):
        raise _BadAnswerError(message("answer_no_list"))


def _require_whole_zip(data: bytes) -> None:
    with suppress(zipfile.error, zlib.error, EOFError, RuntimeError, ValueError):
        archive = zipfile.ZipFile(io.BytesIO(data))
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked <= LARGEST_INPUT and archive.testzip() is None:
            return
    raise _BadAnswerError(message("answer_no_zip"))
