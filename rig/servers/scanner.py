"""An ICAP service in the place of the operator's antivirus. It passes and records everything."""

import socketserver
import threading
from typing import Self

from rig.support import free_port

_OPTIONS = (b'ICAP/1.0 200 OK\r\nMethods: %s\r\nISTag: "scanner"\r\nAllow: 204\r\nPreview: 0\r\n'
            b"Transfer-Preview: *\r\nEncapsulated: null-body=0\r\n\r\n")
_UNCHANGED = b'ICAP/1.0 204 No Content\r\nISTag: "scanner"\r\nEncapsulated: null-body=0\r\n\r\n'


class Scanner:
    """`seen` holds (ICAP method, HTTP method, URL) for each message."""

    def __init__(self) -> None:
        self.port = free_port()
        self.seen: list[tuple[str, str, str]] = []

    def __enter__(self) -> Self:
        self._server = _Server(("127.0.0.1", self.port), _Handler)
        self._server.scanner = self
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._server.shutdown()
        self._server.server_close()

    def squid_lines(self) -> str:
        return "icap_enable on\nicap_preview_enable on\n" + "".join(
            f"icap_service scan_{point} {point}_precache icap://127.0.0.1:{self.port}/{point}\n"
            f"adaptation_access scan_{point} allow all\n" for point in ("reqmod", "respmod"))


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 128
    scanner: Scanner


class _Handler(socketserver.StreamRequestHandler):
    server: _Server

    def read_block(self) -> list[str]:
        lines = []
        while line := self.rfile.readline().strip():
            lines.append(line.decode())
        return lines

    def handle(self) -> None:
        try:
            while head := self.read_block():
                self.answer(head)
        except ConnectionError:
            pass

    def answer(self, head: list[str]) -> None:
        method, service, _ = head[0].split()
        if method == "OPTIONS":
            self.wfile.write(_OPTIONS % service.rpartition("/")[2].upper().encode())
            return
        parts = next(line for line in head if line.startswith("Encapsulated:")).split(",")
        blocks = [self.read_block() for part in parts if "-hdr" in part]
        if "null-body" not in parts[-1]:
            while size := int(self.rfile.readline().split(b";")[0] or b"0", 16):
                self.rfile.read(size + len(b"\r\n"))
            self.read_block()
        http_method, url, _ = blocks[0][0].split()
        self.server.scanner.seen.append((method, http_method, url))
        self.wfile.write(_UNCHANGED)
