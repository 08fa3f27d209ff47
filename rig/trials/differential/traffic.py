"""Draws some sites, and what their users do.

The traffic comes in rounds. Pages and their objects expire between two rounds, so that there is
something to prefetch again; the rest lasts, and is found by numbers and Link headers.
"""

import hashlib
import random
from dataclasses import dataclass, field, replace
from typing import Callable

from rig.servers.origin import ADVICE_PATH, Page, Request
from rig.trials.differential.content import NOISE, type_of
from rig.trials.differential.setups import KB
from rig.video import WRITTEN_LONG_AGO

LIFETIME_S = 3
ROUNDS = 3
PLAIN, PICKY, FAILING = HOSTS = ("plain.test", "picky.test", "failing.test")

_ROUND_TRIP_S = 0.02
_BYTES_PER_S = 1e6  # of a body that may be broken off: loopback's buffers would take all of it

# What an origin may do to a prefetch, in place of answering it.
_SNUBS = [
    Page(b"no hotlinks\n", 403, None),
    Page(NOISE[:30 * KB], 404, None),
    Page(b"", 302, None, {"Location": "/login"}),
    Page(b"busy\n", 503, None, {"Retry-After": "1"}),
    Page(b"", 503, None, {"cf-speculation-refused": "prefetch refused"}),
    Page(b"are you human?\n", 200, None, {"Cache-Control": "private, no-store"}),
    Page(b"", 200, None, {"Cache-Control": "no-store"}, delay_s=1.5),
]


@dataclass
class Step:
    client: str
    host: str
    path: str
    method: str = "GET"
    headers: dict[str, str] = field(default_factory=dict)
    referrer: tuple[str, str] | None = None  # a host and a path
    body: bytes | None = None
    pause_s: float = 0  # before it


class Traffic:
    def __init__(self, draws: random.Random) -> None:
        self.draws = draws
        self.pages: dict[str, dict[str, Page | Callable[[Request], Page]]] = {
            host: {} for host in HOSTS}
        self.round = 0  # the one that is being played
        self._files: list[tuple[str, Page]] = []  # that last
        self._clients = 0

        self.pages[PLAIN]["/upload"] = lambda request: Page(
            hashlib.sha256(request.body).digest(), max_age_s=None)
        self.pages[draws.choice(HOSTS)][ADVICE_PATH] = Page(NOISE[:40 * KB], 404, None)
        visits = [self._draw_page(number) for number in range(3)]
        self.rounds: list[list[Step]] = []
        for number in range(ROUNDS):
            acts = [visit() for visit in visits for _ in range(1 if number else 3)]
            acts += [self._watch(number), self._follow_links(number), self._download(number)]
            acts += [self._meddle() for _ in range(8)]
            draws.shuffle(acts)
            self.rounds.append([step for act in acts for step in act])

    def _client(self) -> str:
        self._clients += 1
        return f"127.77.1.{self._clients}"

    def _add(self, host: str, path: str, size: int, **options: object) -> Page:
        start = self.draws.randrange(len(NOISE) - size)
        page = replace(Page(NOISE[start:start + size], delay_s=_ROUND_TRIP_S, ranges=True),
                       **options)
        page.headers = {"Content-Type": type_of(path), **page.headers}
        snub = self.draws.choice(_SNUBS) if host == PICKY and self.draws.random() < 0.6 else page

        def serve(request: Request) -> Page:
            if host == FAILING and self.round == ROUNDS - 1:
                return Page(b"down\n", 503, None)
            return snub if request.is_prefetch else page

        self.pages[host][path] = serve
        return page

    def _draw_page(self, number: int) -> Callable[[], list[Step]]:
        draws = self.draws
        path = f"/{'abc'[number]}/index.html"
        self._add(PLAIN, path, 20 * KB, max_age_s=LIFETIME_S,
                  headers=draws.choice(({}, {"Cache-Control": "private"})))
        objects = []
        for letter in "pqrstu":
            host = draws.choices(HOSTS, (4, 1, 1))[0]
            name = f"/{'abc'[number]}/{letter}.{draws.choice(('css', 'js', 'png'))}"
            self._add(host, name, draws.randrange(5, 80) * KB, max_age_s=LIFETIME_S,
                      etag=draws.choice((None, None, '"1"')), chunked=draws.random() < 0.2,
                      headers=draws.choice(({}, {"Vary": "Accept-Encoding"})))
            objects.append((host, name))

        def visit() -> list[Step]:
            client = self._client()
            steps = [Step(client, PLAIN, path, headers={"Accept": "text/html"})]
            steps += [Step(client, host, name, referrer=(PLAIN, path)) for host, name in objects
                      if draws.random() < 0.9]
            steps[min(1, len(steps) - 1)].pause_s = draws.choice((0, 0.1))
            return steps

        return visit

    def _watch(self, number: int) -> list[Step]:
        """A viewer who stops before the end of a stream, whose next segment may be a surprise."""
        host = self.draws.choices(HOSTS[:2], (4, 1))[0]
        watched = self.draws.randrange(5, 10)
        paths = [f"/film-{'abc'[number]}/part{part}.ts" for part in range(1, watched + 5)]
        for path in paths:
            self._add(host, path, self.draws.randrange(60, 120) * KB, headers=WRITTEN_LONG_AGO)
        if self.draws.random() < 0.3:
            self._add(host, paths[watched], 5 << 20, chunked=self.draws.random() < 0.3,
                      bytes_per_s=_BYTES_PER_S)
        client = self._client()
        return [Step(client, host, path, pause_s=0.04) for path in paths[:watched]]

    def _follow_links(self, number: int) -> list[Step]:
        folder = f"/files/{'abc'[number]}"
        targets = [f"{folder}/used.css", f"{folder}/unused.js", f"{folder}/setup.exe",
                   f"/former/{'abc'[number]}/moved.png", f"/advert/{'abc'[number]}.png"]
        for path in targets + [f"{folder}/moved.png"]:
            page = self._add(PLAIN, path, self.draws.randrange(10, 60) * KB, etag='"1"')
            self._files.append((path, page))
        links = ", ".join(f"<{path}>; rel=preload" for path in targets + [f"{folder}/gone.css"])
        self._add(PLAIN, f"{folder}/", 10 * KB, headers={"Link": links})
        client = self._client()
        return [Step(client, PLAIN, f"{folder}/"), Step(client, PLAIN, targets[0], pause_s=0.05),
                *(Step(client, PLAIN, path) for path in targets[2:] + [f"{folder}/gone.css"]
                  if self.draws.random() < 0.5)]

    def _download(self, number: int) -> list[Step]:
        """Machines that take one update in ranges, and a large download that earns a budget."""
        update, image = f"/update-{'abc'[number]}.bin", f"/image-{'abc'[number]}.bin"
        size = self.draws.randrange(300, 500) * KB
        self._add(PLAIN, update, size, etag='"1"', bytes_per_s=3 * _BYTES_PER_S)
        self._add(PLAIN, image, 2 << 20)
        steps = [Step(self._client(), PLAIN, image)]
        for _ in range(3):
            client = self._client()
            firsts = list(range(0, size, 128 * KB))
            steps += [Step(client, PLAIN, update,
                           headers={"Range": f"bytes={first}-{first + 128 * KB - 1}"})
                      for first in self.draws.choice((firsts, firsts[::-1], firsts[1:2]))]
        return steps

    def _meddle(self) -> list[Step]:
        """One request of the kinds that are no plain GET."""
        path, page = self.draws.choice(self._files)
        step = Step(self._client(), PLAIN, path)
        return [self.draws.choice((
            replace(step, method="HEAD"),
            replace(step, headers={"If-None-Match": str(page.etag)}),
            replace(step, headers={"Range": "bytes=100-4999"}),
            replace(step, headers={"Cache-Control": "no-cache"}),
            replace(step, headers={"Cache-Control": "max-age=0"}),
            replace(step, headers={"Authorization": "Basic dXNlcjpzZWNyZXQ="}),
            replace(step, method="POST", path="/upload", body=page.body * 4),
            replace(step, method="PUT", path="/upload", body=page.body),
        ))]
