"""A visitor who browses through Squid from a loopback address of their own."""

import http.client
import ssl
import time
from contextlib import closing
from dataclasses import dataclass
from email.message import Message
from pathlib import Path
from typing import Iterable, Mapping
from urllib.parse import urlsplit

from rig.support import TIMEOUT_S


@dataclass
class Reply:
    status: int
    headers: Message
    body: bytes
    elapsed_s: float

    @property
    def is_hit(self) -> bool:
        # Squid 5 sends the first header, and later versions the second.
        return (self.headers.get("X-Cache", "").startswith("HIT")
                or ";hit" in self.headers.get("Cache-Status", ""))


class Client:
    """`headers` go with every request. `authority` is the certificate trusted for HTTPS."""

    def __init__(self, proxy_port: int, address: str, headers: Mapping[str, str] | None = None,
                 authority: Path | None = None) -> None:
        self.proxy_port = proxy_port
        self.address = address
        self.headers = {"User-Agent": "Mozilla/5.0", **(headers or {})}
        self.authority = authority

    def get(self, url: str, headers: Mapping[str, str] | None = None) -> Reply:
        return self.request("GET", url, headers)

    def walk(self, urls: Iterable[str]) -> list[Reply]:
        return [self.get(url) for url in urls]

    def request(self, method: str, url: str, headers: Mapping[str, str] | None = None,
                body: bytes | None = None) -> Reply:
        """Sends the headers given, and only Host and Content-Length besides."""
        sent = {**self.headers, **(headers or {})}
        if body is not None:
            sent["Content-Length"] = str(len(body))
        connection, target = self.route(url)
        started = time.monotonic()
        with closing(connection):
            connection.putrequest(method, target, skip_host=True, skip_accept_encoding=True)
            for name, value in {"Host": urlsplit(url).netloc or url, **sent}.items():
                connection.putheader(name, value)
            connection.endheaders(body)
            reply = connection.getresponse()
            content = b"" if method == "CONNECT" else reply.read()
            return Reply(reply.status, reply.headers, content, time.monotonic() - started)

    def route(self, url: str) -> tuple[http.client.HTTPConnection, str]:
        """A connection that is not yet open, and the target to ask it for."""
        parts = urlsplit(url)
        source = (self.address, 0)
        if parts.scheme != "https":
            return http.client.HTTPConnection("127.0.0.1", self.proxy_port, TIMEOUT_S, source), url
        context = ssl.create_default_context(cafile=self.authority)
        # The certificates that Squid makes lack a key identifier.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        tunnel = http.client.HTTPSConnection(
            "127.0.0.1", self.proxy_port, timeout=TIMEOUT_S, source_address=source,
            context=context)
        tunnel.set_tunnel(parts.netloc)
        return tunnel, parts._replace(scheme="", netloc="").geturl()
