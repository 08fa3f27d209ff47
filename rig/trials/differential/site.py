"""A site with its users, in front of one Squid. It records all that the rule needs."""

import http.client
import random
import threading
import time
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field, replace
from email.message import Message
from typing import Callable, Mapping, Sequence, TypeVar

from rig.clients.client import Client
from rig.servers.origin import ADVICE_PATH, NOT_FOUND, Origin, Page, Request
from rig.servers.squid import Squid
from rig.trials.differential.content import type_of

T = TypeVar("T")
Headers = Mapping[str, str]

# The origin numbers its replies, so that a copy can be traced to the request that brought it.
_TRANSFER = "X-Transfer"
_ROUND_TRIP_S = 0.02
_BYTES_BEFORE_PAUSE = 256 * 1024


@dataclass(frozen=True)
class Seen:
    """The part of a reply that the rule is about. One that broke off has the status 0."""

    status: int
    size: int = 0
    checksum: int = 0
    cors: tuple[str, ...] = ()
    remark: str = field(default="", compare=False)

    def __str__(self) -> str:
        return (f"{self.status} {self.remark}, {self.size} bytes, CRC {self.checksum:08x}"
                + "".join(f", {header}" for header in self.cors))


@dataclass
class Transfer:
    """A request that reached the origin."""

    time_s: float
    request: Request
    reply: Seen


@dataclass
class Exchange:
    """A user's request, or the requests for files that belong together."""

    time_s: float
    user: str
    paths: tuple[str, ...]
    headers: dict[str, str]
    rightful: list[tuple[Seen, ...]]  # what the origin would have given
    seen: tuple[Seen, ...] = ()
    brought_by: list[Transfer] = field(default_factory=list)
    waited_s: float = 0

    @property
    def subject(self) -> tuple[tuple[str, ...], str]:
        return self.paths, self.headers.get("Range", "")

    @property
    def was_prefetched(self) -> bool:
        return any(transfer.request.is_prefetch for transfer in self.brought_by)


class Site:
    """A behaviour derives from this. Each Squid has an instance, made from the same draws.

    What the origin holds changes only in `play`, and never by the clock, so a slow machine changes
    no answer.
    """

    has_large_files = False
    freezes_daemon = False

    def __init__(self, name: str, draws: random.Random, tls: bool) -> None:
        self.name = name
        self.origin = Origin(f"{name}.test", tls=tls, delay_s=_ROUND_TRIP_S)
        self.origin.pages[ADVICE_PATH] = NOT_FOUND
        self.origin.otherwise = self._serve
        self.squid: Squid
        self.transfers: list[Transfer] = []
        self.exchanges: list[Exchange] = []
        self.events: list[tuple[float, str]] = []
        self.drawn: dict[str, object] = {}
        self._draws = draws
        self._lock = threading.Lock()
        self._users: list[User] = []
        self._network = zlib.crc32(name.encode()) % 250
        self.prepare()

    def prepare(self) -> None:
        """Draws the details."""

    def page(self, request: Request) -> Page:
        """What the origin has for this request now. Asking changes nothing."""
        raise NotImplementedError

    def play(self) -> None:
        """What the users and the publisher do."""
        raise NotImplementedError

    def serve(self, request: Request) -> Page:
        """The answer to a request that really arrives, which may leave a trace."""
        return self.page(request)

    def rightful_pages(self, request: Request) -> list[Page]:
        return [self.page(request)]

    def other_faults(self) -> list[str]:
        """Harm that no user sees."""
        return []

    def draw(self, what: str, *choices: T) -> T:
        self.drawn[what] = choice = self._draws.choice(choices)
        return choice

    def note(self, event: str) -> None:
        self.events.append((time.monotonic(), event))

    def user(self, headers: Headers) -> "User":
        with self._lock:
            address = f"127.77.{self._network}.{len(self._users) + 1}"
            self._users.append(User(self, self.squid.client(address, headers)))
            return self._users[-1]

    def run(self) -> None:
        try:
            self.play()
        finally:
            for user in self._users:
                user.hang_up()

    def seen(self, status: int, headers: Headers | Message, body: bytes) -> Seen:
        # The two Squids' origins differ in their ports.
        cors = sorted(f"{name.title()}: {value}".replace(f":{self.origin.port}", "")
                      for name, value in headers.items()
                      if name.lower().startswith("access-control-"))
        # Squid's own error pages hold the time.
        body = b"" if status >= 400 and b"<!-- ERR_" in body else body
        return Seen(status, len(body), zlib.crc32(body), tuple(cors),
                    str(headers.get("Content-Type")))

    def _serve(self, request: Request) -> Page:
        page = self.serve(request)
        transfer = Transfer(time.monotonic(), request, self.seen(*page.answer(request.headers)))
        with self._lock:
            self.transfers.append(transfer)
            return replace(page, headers={**page.headers, _TRANSFER: str(len(self.transfers) - 1)})


class User:
    """Keeps one connection open, as browsers, players and package managers do."""

    def __init__(self, site: Site, client: Client) -> None:
        self._site = site
        self._client = client
        self._connection = client.route(site.origin.url("/"))[0]

    def get(self, path: str, headers: Headers | None = None,
            pause: Callable[[], object] | None = None) -> bytes:
        """With `pause`, the user stops reading early in the body until that has returned."""
        return self.get_together([path], headers, pause)[0]

    def get_together(self, paths: Sequence[str], headers: Headers | None = None,
                     pause: Callable[[], object] | None = None) -> list[bytes]:
        """Files of which a mixed set is of no use. They are judged as one reply."""
        sent = {**self._client.headers, **(headers or {})}
        exchange = Exchange(time.monotonic(), self._client.address, tuple(paths), sent,
                            list(zip(*(self._rightful(path, sent) for path in paths))))
        bodies = [self._fetch(path, exchange, pause) for path in paths]
        exchange.waited_s = 0 if pause else time.monotonic() - exchange.time_s
        self._site.exchanges.append(exchange)
        return bodies

    def hang_up(self) -> None:
        self._connection.close()

    def _rightful(self, path: str, headers: Headers) -> list[Seen]:
        request = Request("GET", path, Message(), b"")
        for name, value in headers.items():
            request.headers[name] = value
        return [self._site.seen(*page.answer(request.headers))
                for page in self._site.rightful_pages(request)]

    def _ask(self, path: str, headers: Headers) -> http.client.HTTPResponse:
        origin = self._site.origin
        was_open = self._connection.sock is not None
        try:
            self._connection.putrequest("GET", path if origin.tls else origin.url(path),
                                        skip_host=True, skip_accept_encoding=True)
            for name, value in {"Host": f"{origin.host}:{origin.port}", **headers}.items():
                self._connection.putheader(name, value)
            self._connection.endheaders()
            return self._connection.getresponse()
        except ConnectionError:
            if not was_open:
                raise
            # A proxy may close an idle connection at any time.
            self.hang_up()
            return self._ask(path, headers)

    def _fetch(self, path: str, exchange: Exchange, pause: Callable[[], object] | None) -> bytes:
        body = b""
        try:
            with closing(self._ask(path, exchange.headers)) as reply:
                if number := reply.headers.get(_TRANSFER):
                    exchange.brought_by.append(self._site.transfers[int(number)])
                if pause:
                    body = reply.read(_BYTES_BEFORE_PAUSE)
                    pause()
                body += reply.read()
            seen = self._site.seen(reply.status, reply.headers, body)
        except (OSError, http.client.HTTPException) as error:
            self.hang_up()
            seen = Seen(0, remark=f"broken off by {error!r}")
        exchange.seen += (seen,)
        return body


def file(path: str, body: bytes, max_age_s: int | None = 600,
         headers: Headers | None = None) -> Page:
    """As a web server gives it: with its type, a validator, and in ranges."""
    return Page(body, max_age_s=max_age_s, etag=f'"{zlib.crc32(body):x}"', ranges=True,
                headers={"Content-Type": type_of(path), **(headers or {})})


def at_once(*acts: Callable[[], object]) -> None:
    with ThreadPoolExecutor(max(len(acts), 1)) as pool:
        for future in [pool.submit(act) for act in acts]:
            future.result()
