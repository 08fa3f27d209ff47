"""Many requests quickly: to a daemon with no Squid, or to a Squid."""

import socket
import time
from contextlib import contextmanager
from typing import Iterator, Sequence
from urllib.parse import urlsplit

from rig.servers.daemon import Daemon
from rig.servers.squid import Squid
from rig.support import TIMEOUT_S, spawn

_PIPELINED = 250


def _reqmod(client: str, url: str) -> str:
    head = f"GET {url} HTTP/1.1\r\n\r\n"
    return ("REQMOD icap://127.0.0.1/reqmod ICAP/1.0\r\nHost: 127.0.0.1\r\nAllow: 204\r\n"
            f"X-Client-IP: {client}\r\nEncapsulated: req-hdr=0, null-body={len(head)}\r\n\r\n"
            + head)


def send_requests(daemon: Daemon, requests: Sequence[tuple[str, str]]) -> None:
    """Each is a client and a URL. Returns once they are answered, and perhaps not yet learned."""
    with socket.create_connection(("127.0.0.1", daemon.icap_port), TIMEOUT_S) as icap:
        for first in range(0, len(requests), _PIPELINED):
            batch = requests[first:first + _PIPELINED]
            icap.sendall("".join(_reqmod(*request) for request in batch).encode())
            answers = b""
            while answers.count(b"\r\n\r\n") < len(batch):
                more = icap.recv(1 << 16)
                assert more, answers
                answers += more


def send_replies(daemon: Daemon, requests: Sequence[tuple[str, str]]) -> None:
    """Logs a storable page for each."""
    head = f"inkling/1 {time.time():.3f} 1"
    with socket.create_connection(("127.0.0.1", daemon.feed_port), TIMEOUT_S) as feed:
        feed.sendall("".join(
            f"{head} {client} TCP_MISS 200 9000 GET {url} cc=max-age=3600 type=text/html\n"
            for client, url in requests).encode())


@contextmanager
def flood(squid: Squid, url: str, connections: int = 20) -> Iterator[None]:
    """Asks for the URL so fast that Squid always has several requests in hand."""
    script = squid.directory / "flood.lua"
    script.write_text(f'wrk.path = "{url}"\nwrk.headers["Host"] = "{urlsplit(url).netloc}"\n'
                      'wrk.headers["Connection"] = "close"\n')
    log = squid.directory / "flood.log"
    process = spawn(["wrk", "-t1", f"-c{connections}", "-d120s", "--timeout", "30s", "-s",
                     str(script), f"http://127.0.0.1:{squid.port}"], log)
    try:
        yield
    finally:
        process.kill()
        process.wait()
