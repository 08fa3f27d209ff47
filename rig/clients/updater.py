"""A machine that downloads as Windows' Delivery Optimization does: it asks for the first 2 bytes
to learn the size, and then for ranges of 1 MB, on several connections that it keeps open."""

import http.client
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import Iterable, Mapping
from urllib.parse import urlsplit

RANGE_BYTES = 1 << 20
PATIENCE_S = 60
HEADERS = {"Connection": "Keep-Alive", "Accept": "*/*", "Content-Length": "0",
           "User-Agent": "Microsoft-Delivery-Optimization/10.1"}

Part = tuple[int, int]  # the first byte, and the one after the last


def parts_of(first: int, end: int, step: int = RANGE_BYTES) -> list[Part]:
    return [(at, min(at + step, end)) for at in range(first, end, step)]


class Updater:
    def __init__(self, proxy_port: int, address: str, connections: int = 4,
                 headers: Mapping[str, str] | None = None) -> None:
        self.proxy_port = proxy_port
        self.address = address
        self.connections = connections
        self.headers = HEADERS | dict(headers or {})

    def download(self, url: str, body: bytes | memoryview,
                 parts: Iterable[Part] | None = None) -> float:
        """Takes the parts, or else the whole file, and checks every byte against `body`.
        Returns the seconds that it took."""
        started = time.monotonic()
        self._take(url, body, [(0, 2)])
        due = iter(list(parts or parts_of(0, len(body))))
        with ThreadPoolExecutor(self.connections) as pool:
            list(pool.map(lambda _: self._take(url, body, due), range(self.connections)))
        return time.monotonic() - started

    def _take(self, url: str, body: bytes | memoryview, parts: Iterable[Part]) -> None:
        with closing(http.client.HTTPConnection("127.0.0.1", self.proxy_port, PATIENCE_S,
                                                (self.address, 0))) as connection:
            for first, end in parts:
                connection.putrequest("GET", url, skip_host=True, skip_accept_encoding=True)
                for name, value in (self.headers | {"Range": f"bytes={first}-{end - 1}",
                                                    "Host": urlsplit(url).netloc}).items():
                    connection.putheader(name, value)
                connection.endheaders()
                reply = connection.getresponse()
                got = reply.read()
                if reply.status != 206 or got != bytes(body[first:end]):
                    raise AssertionError(f"bytes {first}-{end - 1} of {url} got status "
                                         f"{reply.status}, and {len(got)} bytes that differ")
