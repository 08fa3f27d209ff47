"""A web server whose pages the caller programs, and which records what it is asked."""

import re
import select
import shutil
import socket
import ssl
import sys
import tempfile
import threading
import time
from dataclasses import dataclass, field
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any, Callable, Self

from rig.support import TIMEOUT_S, Certificate, free_port

ADVICE_PATH = "/.well-known/traffic-advice"
PIECE_BYTES = 32 * 1024
TYPES = {"css": "text/css", "js": "text/javascript", "png": "image/png", "jpg": "image/jpeg",
         "gif": "image/gif", "svg": "image/svg+xml", "woff2": "font/woff2"}


@dataclass
class Page:
    body: bytes = b"page\n" * 200
    status: int = 200
    max_age_s: int | None = 3600  # None sends no lifetime; `headers` overrides it
    headers: dict[str, str] = field(default_factory=dict)
    delay_s: float = 0
    gate: threading.Event | None = None  # the reply is held back until this is set
    etag: str | None = None  # sent, and If-None-Match is answered
    ranges: bool = False  # a Range is answered with 206
    chunked: bool = False
    bytes_per_s: float | None = None  # the body goes in pieces, and ends when Squid hangs up

    def answer(self, asked: Message) -> tuple[int, dict[str, str], bytes]:
        """The status, headers and body for a request with these headers."""
        status, body = self.status, self.body
        headers = {"Content-Type": "text/html"}
        if self.max_age_s is not None:
            headers["Cache-Control"] = f"max-age={self.max_age_s}"
        if self.etag:
            headers["ETag"] = self.etag
        if self.ranges:
            headers["Accept-Ranges"] = "bytes"
        wanted = re.fullmatch(r"bytes=(\d+)-(\d*)", asked.get("Range", ""))
        if status == 200 and self.etag and self.etag == asked.get("If-None-Match"):
            status, body = 304, b""
        elif status == 200 and self.ranges and wanted and int(wanted[1]) < len(body):
            first, last = int(wanted[1]), min(int(wanted[2] or len(body)), len(body) - 1)
            headers["Content-Range"] = f"bytes {first}-{last}/{len(body)}"
            status, body = 206, body[first:last + 1]
        return status, headers | self.headers, body


NOT_FOUND = Page(b"not found\n", 404, None)


@dataclass
class Request:
    method: str
    path: str
    headers: Message
    body: bytes
    source: str = ""  # the address that it came from
    sent_bytes: int = 0  # of the reply's body
    wire_bytes: int = 0  # with its head; nothing if Squid had hung up before
    ended: bool = False

    @property
    def is_prefetch(self) -> bool:
        return "prefetch" in self.headers.get("Sec-Purpose", "")


class Origin:
    """`pages` maps a path, with its query, to a Page or to a function from Request to Page.
    `bytes_per_s` is the rate of a link that all replies share."""

    def __init__(self, host: str = "origin.test", address: str = "127.0.0.1", tls: bool = False,
                 delay_s: float = 0, port: int | None = None,
                 bytes_per_s: float | None = None) -> None:
        self.link = Link(bytes_per_s) if bytes_per_s else None
        self.host = host
        self.address = address
        self.port = port or free_port()
        self.tls = tls
        self.delay_s = delay_s
        self.pages: dict[str, Page | Callable[[Request], Page]] = {}
        self.otherwise: Page | Callable[[Request], Page] = NOT_FOUND  # for all other paths
        self.requests: list[Request] = []
        self.advice_requests: list[Request] = []  # which `requests` leaves out

    def __enter__(self) -> Self:
        self._directory = Path(tempfile.mkdtemp(prefix="inkling-origin-"))
        self._server = _Server(self)
        if self.tls:
            self.certificate = Certificate(self._directory, self.host)
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(self.certificate.path, self.certificate.key_path)
            self._server.socket = context.wrap_socket(
                self._server.socket, server_side=True, do_handshake_on_connect=False)
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._server.shutdown()
        self._server.server_close()
        shutil.rmtree(self._directory)

    def url(self, path: str) -> str:
        return f"{'https' if self.tls else 'http'}://{self.host}:{self.port}{path}"

    def add(self, *paths: str, **page: Any) -> list[str]:
        """Serves Page(**page) at each path, and returns the URLs."""
        for path in paths:
            self.pages[path] = Page(**page)
        return [self.url(path) for path in paths]

    def prefetches(self, path: str | None = None) -> list[Request]:
        return [request for request in self.requests
                if request.is_prefetch and path in (None, request.path)]

    def prefetched_paths(self) -> list[str]:
        return sorted(request.path for request in self.prefetches())

    @property
    def sent_bytes(self) -> int:
        return sum(request.sent_bytes for request in self.requests)


class Link:
    SLACK_S = 0.02  # that a sender who was woken late may make up for

    def __init__(self, bytes_per_s: float) -> None:
        self.bytes_per_s = bytes_per_s
        self.free_at = 0.0
        self.lock = threading.Lock()

    def carry(self, count: int) -> None:
        with self.lock:
            now = time.monotonic()
            self.free_at = max(self.free_at, now - self.SLACK_S) + count / self.bytes_per_s
            wait_s = self.free_at - now
        time.sleep(max(wait_s, 0))


class _Server(ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self, origin: Origin) -> None:
        self.origin = origin
        super().__init__((origin.address, origin.port), _Handler)

    def server_bind(self) -> None:
        # The inherited method looks the address up in the DNS.
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self.socket.bind(self.server_address)

    def handle_error(self, request: Any, client_address: Any) -> None:
        # Squid is free to hang up.
        if not isinstance(sys.exception(), OSError):
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: _Server

    def answer(self) -> None:
        origin = self.server.origin
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        request = Request(self.command, self.path, self.headers, body, self.client_address[0])
        (origin.advice_requests if self.path == ADVICE_PATH else origin.requests).append(request)
        page = origin.pages.get(self.path, origin.otherwise)
        if callable(page):
            page = page(request)
        if page.gate:
            page.gate.wait(TIMEOUT_S)
        time.sleep(origin.delay_s + page.delay_s)

        try:
            self.reply(request, page)
        finally:
            request.ended = True

    def reply(self, request: Request, page: Page) -> None:
        status, headers, body = page.answer(self.headers)
        extension = self.path.partition("?")[0].rpartition(".")[2]
        if extension in TYPES and "Content-Type" not in page.headers:
            headers["Content-Type"] = TYPES[extension]
        chunked = page.chunked and status == 200
        framing = ({"Transfer-Encoding": "chunked"} if chunked
                   else {} if status == 304 else {"Content-Length": str(len(body))})
        headers = {"Date": self.date_time_string()} | framing | headers

        if self.has_hung_up():
            return
        lines = [f"HTTP/1.1 {status} {self.responses.get(status, ('',))[0]}",
                 *(f"{name}: {value}" for name, value in headers.items()), "", ""]
        self.close_connection |= headers.get("Connection") == "close"
        self.send(request, "\r\n".join(lines).encode("latin-1"))
        if self.command != "HEAD":
            self.send_body(request, body, chunked, page.bytes_per_s)

    def send_body(self, request: Request, body: bytes, chunked: bool, rate: float | None) -> None:
        link = self.server.origin.link
        step = PIECE_BYTES if rate or link else len(body) or 1
        for at in range(0, len(body), step):
            if rate and at:
                time.sleep(step / rate)
                if self.has_hung_up():
                    return
            piece = body[at:at + step]
            if link:
                link.carry(len(piece))
            request.sent_bytes += len(piece)
            self.send(request, b"%x\r\n%b\r\n" % (len(piece), piece) if chunked else piece)
        if chunked:
            self.send(request, b"0\r\n\r\n")

    def send(self, request: Request, data: bytes) -> None:
        request.wire_bytes += len(data)
        self.wfile.write(data)

    def has_hung_up(self) -> bool:
        poll = select.poll()
        poll.register(self.connection, select.POLLRDHUP)
        self.close_connection |= (closed := bool(poll.poll(0)))
        return closed

    do_GET = do_HEAD = do_POST = do_PUT = answer

    def log_message(self, format: str, *arguments: Any) -> None:
        pass
