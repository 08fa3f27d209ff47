"""Mixed traffic from `inkling synth isp`, played in real time through real Squids.

Sizes and lifetimes are scaled down, so that a few minutes see both eviction and expiry. Every host
resolves to an origin on loopback.
"""

import functools
import heapq
import ipaddress
import re
import select
import socket
import time
from collections import defaultdict, deque
from contextlib import closing, suppress
from dataclasses import dataclass
from email.utils import formatdate
from typing import Callable, Iterator, Sequence

from bench import BenchError, run_inkling

ORIGIN_DELAY_S = 0.06
SIZE_DIVISOR = 4
LIFETIMES_S = {300: 20, 3600: 60}  # longer ones outlast the run as they are
UNSEEN_BYTES = 8_000
SEGMENT_BYTES = 40_000
RAMP_S = 120  # of the log are passed over, while its visits build up
STAGGER_S = 1.7  # between Squids, so that a page's burst does not take the processors from them all
IDLE_S = 60  # Squid closes a connection after two minutes, and a request could cross with that
PORT = "{port}"
CHANGED = "Mon, 05 Jan 2015 00:00:00 GMT"
LINE = re.compile(r"(\S+) +(\d+) (\S+) \w+/(\d+) (\d+) GET https://([^/]+)(\S+) "
                  r"- \S+ (\S+) \[(.*)\] \[(.*)\]")


@dataclass
class Click:
    time_s: float
    client: str
    host: str
    head: bytes  # with PORT for that of the origin


@dataclass
class Object:
    status: int = 200
    size: int = UNSEEN_BYTES
    content_type: str = "application/octet-stream"
    lifetime_s: int = 86400  # 0: private
    vary: str = ""


class Traffic:
    def __init__(self, seed: int, rate: int, seconds: int, sites: int) -> None:
        self.clicks: list[Click] = []
        self.objects: dict[str, Object] = {}
        log = run_inkling("synth", "isp", "--seed", seed, "--rate", rate, "--length",
                          f"{RAMP_S + seconds}s", "--sites", sites, "--users", 250,
                          "--addresses", 250)
        for match in filter(None, map(LINE.match, log.splitlines())):
            self._add(*match.groups())
        self.clicks.sort(key=lambda click: click.time_s)
        first_s = self.clicks[0].time_s + RAMP_S
        self.clicks = [click for click in self.clicks if click.time_s >= first_s]
        for click in self.clicks:
            click.time_s -= first_s
        self.hosts = {click.host: "127.0.0.1" for click in self.clicks}

    def _add(self, stamp: str, duration_ms: str, client: str, status: str, size: str, host: str,
             path: str, content_type: str, request: str, reply: str) -> None:
        if status == "503":
            return
        headers = re.sub(r"https://([^/]+)", rf"http://\1:{PORT}", request).replace(r"\r\n", "\r\n")
        if status == "304":
            headers += f"If-Modified-Since: {CHANGED}\r\n"
        address = ipaddress.IPv4Address("127.64.0.1") + int(client.rpartition(".")[2])
        head = f"GET http://{host}:{PORT}{path} HTTP/1.1\r\nHost: {host}:{PORT}\r\n{headers}\r\n"
        self.clicks.append(
            Click(float(stamp) - int(duration_ms) / 1000, str(address), host, head.encode()))
        age, vary = re.search(r"max-age=(\d+)", reply), re.search(r"Vary: ([\w-]+)", reply)
        lifetime_s = int(age[1]) if age else 0
        known = self.objects.setdefault(host + path, Object(
            404 if status == "404" else 200, UNSEEN_BYTES, content_type,
            LIFETIMES_S.get(lifetime_s, lifetime_s), vary[1] if vary else ""))
        if status != "304":
            known.size = min(int(size) // SIZE_DIVISOR, SEGMENT_BYTES)


class Origin:
    """`vary` is "some" as the traffic has it, "all" for Accept-Encoding on the rest, or "none"."""

    def __init__(self, traffic: Traffic, private: bool, vary: str) -> None:
        self.traffic = traffic
        self.private = private
        self.vary = vary

    @functools.cache
    def _reply(self, host: str, path: str, conditional: bool) -> tuple[bytes, bytes]:
        """What comes before the date, and after it."""
        known = self.traffic.objects.get(host + path) or (
            Object(size=SEGMENT_BYTES) if path.endswith(".ts") else Object(404, 200))
        shared = known.lifetime_s and known.status == 200 and not self.private
        unchanged = known.status == 200 and conditional
        vary = {"none": "", "some": known.vary, "all": known.vary or "Accept-Encoding"}[self.vary]
        lines = [f"HTTP/1.1 {304 if unchanged else known.status} -", f"Last-Modified: {CHANGED}",
                 f"Cache-Control: {f'max-age={known.lifetime_s}' if shared else 'private'}",
                 f"Content-Type: {known.content_type}", f"Content-Length: {known.size}",
                 *([f"Vary: {vary}"] if vary else []), "Date: "]
        return "\r\n".join(lines).encode(), b"\r\n\r\n" + bytes(0 if unchanged else known.size)

    def reply_to(self, head: str) -> bytes:
        host = head.partition("\nHost: ")[2].partition(":")[0]
        before, after = self._reply(host, head.split(" ", 2)[1], "\nIf-Modified-Since:" in head)
        return before + _date(int(time.time())) + after


@functools.lru_cache(1)
def _date(time_s: int) -> bytes:
    return formatdate(time_s, usegmt=True).encode()


class _Loop:
    """Blocking sockets under epoll: the traffic of six Squids must cost little, or it runs late."""

    def __init__(self) -> None:
        self.poll = select.epoll()
        self.readers: dict[int, tuple[socket.socket, Callable[[socket.socket], None]]] = {}
        self.replies: deque[tuple[float, socket.socket, bytes]] = deque()
        self.unanswered = 0

    def watch(self, link: socket.socket, read: Callable[[socket.socket], None]) -> None:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.readers[link.fileno()] = link, read
        self.poll.register(link, select.EPOLLIN)

    def drop(self, link: socket.socket) -> None:
        del self.readers[link.fileno()]
        link.close()

    def close(self) -> None:
        for link, _ in list(self.readers.values()):
            self.drop(link)
        self.poll.close()

    def run_until(self, until_s: float) -> None:
        while True:
            while self.replies and self.replies[0][0] <= time.monotonic():
                _, link, reply = self.replies.popleft()
                with suppress(OSError):  # Squid is free to hang up
                    link.sendall(reply)
            wake_s = min(until_s, self.replies[0][0]) if self.replies else until_s
            for number, _ in self.poll.poll(max(wake_s - time.monotonic(), 0)):
                link, read = self.readers[number]
                read(link)
            if time.monotonic() >= until_s:
                return

    def serve(self, port: int, origin: Origin) -> None:
        def answer(link: socket.socket) -> None:
            head = _receive(link)
            if head:
                self.replies.append((time.monotonic() + ORIGIN_DELAY_S, link,
                                     origin.reply_to(head.decode())))
            else:
                self.drop(link)

        listener = socket.create_server(("127.0.0.1", port), backlog=1024)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 20)
        self.watch(listener, lambda link: self.watch(link.accept()[0], answer))


def _receive(link: socket.socket) -> bytes:
    try:
        return link.recv(1 << 16)
    except ConnectionError:
        return b""


class _Users:
    """Those of one Squid. Each keeps a few connections, as a browser does."""

    def __init__(self, loop: _Loop, squid_port: int, origin_port: int) -> None:
        self.loop = loop
        self.squid_port = squid_port
        self.port = str(origin_port).encode()
        self.idle: dict[str, list[socket.socket]] = defaultdict(list)
        self.lacking: dict[socket.socket, int] = {}  # bytes of a body under way
        self.last_s: dict[socket.socket, float] = {}  # when its last request was sent

    def send(self, click: Click) -> None:
        idle = self.idle[click.client]
        while idle and (idle[-1].fileno() < 0 or self.last_s[idle[-1]] < click.time_s - IDLE_S):
            if (stale := idle.pop()).fileno() >= 0:
                self.loop.drop(stale)
        link = idle.pop() if idle else self._connect(click.client)
        self.last_s[link] = click.time_s
        link.sendall(click.head.replace(PORT.encode(), self.port))
        self.loop.unanswered += 1

    def _connect(self, client: str) -> socket.socket:
        link = socket.socket()
        link.bind((client, 0))
        link.connect(("127.0.0.1", self.squid_port))
        self.loop.watch(link, lambda _: self._read(link, self.idle[client]))
        return link

    def _read(self, link: socket.socket, idle: list[socket.socket]) -> None:
        data = _receive(link)
        if not data and link in idle:
            self.loop.drop(link)
            return
        if link not in self.lacking:
            head, _, body = data.partition(b"\r\n\r\n")
            if head[9:12] not in (b"200", b"304", b"404"):
                raise BenchError(f"Squid answered {head!r}")
            length = head.partition(b"\nContent-Length: ")[2].partition(b"\r")[0]
            self.lacking[link] = (0 if head[9:12] == b"304" else int(length)) - len(body)
        elif data:
            self.lacking[link] -= len(data)
        else:
            raise BenchError("Squid broke off a reply")
        if self.lacking[link] > 0:
            return
        del self.lacking[link]
        self.loop.unanswered -= 1
        if len(idle) < 2:
            idle.append(link)
        else:
            self.loop.drop(link)


def play(traffic: Traffic, proxies: Sequence[tuple[int, int, Origin]],
         before: Callable[[int, int], None]) -> None:
    """Sends all clicks to each (Squid's port, its origin's port, the origin) at the same pace.

    `before` first gets the index of the proxy and the number of the click.
    """
    def schedule(index: int) -> Iterator[tuple[float, int, int]]:
        for number, click in enumerate(traffic.clicks):
            yield click.time_s + index * STAGGER_S, index, number

    with closing(_Loop()) as loop:
        for _, origin_port, origin in proxies:
            loop.serve(origin_port, origin)
        crowds = [_Users(loop, squid_port, origin_port) for squid_port, origin_port, _ in proxies]
        started_s = time.monotonic()
        for time_s, index, number in heapq.merge(*map(schedule, range(len(proxies)))):
            loop.run_until(started_s + time_s)
            before(index, number)
            crowds[index].send(traffic.clicks[number])
        deadline_s = time.monotonic() + 30
        while loop.unanswered:
            if time.monotonic() > deadline_s:
                raise BenchError(f"Squid left {loop.unanswered} requests unanswered")
            loop.run_until(time.monotonic() + 0.1)
