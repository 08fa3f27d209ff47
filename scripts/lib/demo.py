"""Sends the same readers, viewer and machines through two Squids, one with inkling beside it.

Each Squid has origins of its own. Hits and waiting are measured at the clients, and bytes at the
origins; nothing in the table comes from inkling's own counters.
"""

import random
import signal
import statistics
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Callable

from rig import Client, Daemon, Origin, Reply, Squid
from rig.repositories import AptRepository
from rig.video import HLS_TYPE, LARGE_OBJECTS, digest, hls_playlist

SECONDS = 50
PROGRESS_S = 10
STAY_REPEATS = 72  # an hour
ORIGIN_DELAY_S = 0.2

OFFICES = ("sales", "support", "finance")
ROUNDS = 5  # each office sends one reader a round
ROUTE_PAGES = 5
READING_S = 0.5
STRAY_CHANCE = 0.1  # at each step, of a detour to a page that nobody else reads
LEAVE_CHANCE = 0.05
LIFETIME_S = 5
IMAGES = 3
OBJECT_BYTES = 20_000

SEGMENTS = 45  # of a second each
SEGMENT_BYTES = 500_000

PACKAGES, INSTALLED = 30, 25
INSTALL_AFTER_S = 5

# All else is at its default, the traffic budget included.
SETTINGS = {"fetch.allow_networks": "127.0.0.1", "model.recluster_every": "1s"}

stopping = threading.Event()


class Stopped(Exception):
    """Ends a scene when the demo is interrupted."""


def pause_until(moment_s: float) -> None:
    if stopping.wait(max(moment_s - time.monotonic(), 0)):
        raise Stopped


def get(client: Client, url: str, headers: dict[str, str] | None = None) -> Reply:
    reply = client.get(url, headers)
    if reply.status != 200:
        raise RuntimeError(f"Squid answered {reply.status} for {url}")
    return reply


@dataclass
class Scene:
    """One kind of traffic, at an origin of its own."""

    origin: Origin
    hits: list[bool] = field(default_factory=list)
    waits_s: list[float] = field(default_factory=list)


def plan_route(office: str, chance: random.Random) -> list[str]:
    paths = []
    for step in range(ROUTE_PAGES):
        paths.append(f"/{office}/{chr(ord('a') + step)}")
        if chance.random() < LEAVE_CHANCE:
            break
        if chance.random() < STRAY_CHANCE:
            paths.append("/archive/" + "".join(chance.choices("abcdefgh", k=8)))
    return paths


def add_page(origin: Origin, path: str) -> list[list[str]]:
    """Returns its URLs in the order in which a browser finds them: the page, what the page names,
    and what its style sheet names."""
    def add(name: str, media: str, text: str = "") -> str:
        return origin.add(path + name, body=text.encode().ljust(OBJECT_BYTES),
                          max_age_s=LIFETIME_S, headers={"Content-Type": media})[0]

    font = add(".woff2", "font/woff2")
    style = add(".css", "text/css", f"@font-face {{ font-family: own; src: url({font}) }}\n"
                                    "body { font-family: own }")
    images = [add(f"-{digest(number)}.png", "image/png") for number in range(IMAGES)]
    page = add("", "text/html", f'<!doctype html><link rel="stylesheet" href="{style}">'
               + "".join(f'<img src="{image}">' for image in images))
    return [[page], [style, *images], [font]]


def read(scene: Scene, client: Client, pages: list[list[list[str]]]) -> None:
    with ThreadPoolExecutor(1 + IMAGES) as connections:
        for (page,), *later in pages:
            started_s = time.monotonic()
            replies = [get(client, page, {"Sec-Fetch-Dest": "document"})]
            headers = {"Sec-Fetch-Dest": "empty", "Referer": page}
            for urls in later:
                replies += connections.map(lambda url: get(client, url, headers), urls)
            scene.waits_s.append(time.monotonic() - started_s)
            scene.hits += [reply.is_hit for reply in replies]
            pause_until(time.monotonic() + READING_S)


def show_pages(scene: Scene, squid: Squid, repeat: int) -> None:
    chance = random.Random(repeat)
    started_s = time.monotonic()
    with ThreadPoolExecutor(len(OFFICES)) as readers:
        for number in range(ROUNDS):
            pause_until(started_s + number * SECONDS / ROUNDS)
            for reader in [
                    readers.submit(read, scene, squid.client(f"127.77.{network}.{number + 1}"),
                                   [add_page(scene.origin, path)
                                    for path in plan_route(office, chance)])
                    for network, office in enumerate(OFFICES, 1)]:
                reader.result()


def show_video(scene: Scene, squid: Squid, repeat: int) -> None:
    names = [f"/{digest(repeat, number)}.ts" for number in range(SEGMENTS)]
    segments = scene.origin.add(*names, body=bytes(SEGMENT_BYTES),
                                headers={"Content-Type": "video/mp2t"})
    playlist, = scene.origin.add(f"/{digest(repeat)}.m3u8", body=hls_playlist(names, 1),
                                 headers={"Content-Type": HLS_TYPE})
    viewer = squid.client("127.77.9.1")
    get(viewer, playlist)
    started_s = time.monotonic()
    for number, url in enumerate(segments):
        pause_until(started_s + number)
        reply = get(viewer, url)
        scene.hits.append(reply.is_hit)
        scene.waits_s.append(reply.elapsed_s)


def show_update(scene: Scene, squid: Squid, repeat: int) -> None:
    with tempfile.TemporaryDirectory(prefix="inkling-demo-") as directory:
        repository = AptRepository(scene.origin, Path(directory), PACKAGES, lifetimes=True,
                                   by_hash=True)
        machine = repository.machine("machine", squid.port)
        installed = repository.names[:INSTALLED]
        repository.publish()
        machine.update()
        machine.download(installed)

        repository.publish()
        machine.update()
        pause_until(time.monotonic() + INSTALL_AFTER_S)
        before = len(repository.downloads(prefetched=False))
        started_s = time.monotonic()
        machine.download(installed)
        scene.waits_s.append(time.monotonic() - started_s)
        misses = len(repository.downloads(prefetched=False)) - before
        scene.hits += [False] * misses + [True] * (INSTALLED - misses)


@dataclass
class Kind:
    name: str
    story: str
    waiting: str
    show: Callable[[Scene, Squid, int], None]
    repeats: bool = True


KINDS = [
    Kind("pages", f"readers in {len(OFFICES)} offices follow their usual routes, or stray; "
         "pages expire between readers", "mean time to load a page", show_pages),
    Kind("video", "the first viewer of a film whose segments have hashed names",
         "mean wait for a segment", show_video),
    Kind("update", f"apt fetches new versions of the {INSTALLED} packages that it took before",
         "time to download them", show_update, repeats=False),
]


class Site:
    """A Squid, and a scene of each kind."""

    def __init__(self, stack: ExitStack, daemon: Daemon | None) -> None:
        self.scenes = {kind.name: Scene(stack.enter_context(
            Origin(f"{kind.name}.test", delay_s=ORIGIN_DELAY_S))) for kind in KINDS}
        self.squid = stack.enter_context(
            Squid(daemon, [scene.origin for scene in self.scenes.values()], extra=LARGE_OBJECTS))
        if daemon:
            daemon.wait_for("feed.connections")


def play(sites: list[Site], repeat: int = 0) -> None:
    with ThreadPoolExecutor(len(sites) * len(KINDS)) as pool:
        try:
            running = [pool.submit(kind.show, site.scenes[kind.name], site.squid, repeat)
                       for site in sites for kind in KINDS if kind.repeats or not repeat]
            while wait(running, PROGRESS_S).not_done:
                if not repeat:
                    print_row("hits so far", [hits(*site.scenes.values()) for site in sites])
        except BaseException:
            stopping.set()
            raise
    for scene in running:
        scene.result()


def hits(*scenes: Scene) -> str:
    outcomes = [hit for scene in scenes for hit in scene.hits]
    return f"{sum(outcomes)} of {len(outcomes)}"


def print_row(title: str, cells: list[str]) -> None:
    print(f"{title:30}" + "".join(f"{cell:>16}" for cell in cells), flush=True)


def print_results(kind: Kind, scenes: list[Scene]) -> None:
    print(f"\n{kind.name}")
    print_row("  hits", [hits(scene) for scene in scenes])
    print_row(f"  {kind.waiting}",
              [f"{statistics.mean(scene.waits_s) * 1000:,.0f} ms" for scene in scenes])
    print_row("  sent by the origin", [f"{scene.origin.sent_bytes / 1e6:.1f} MB"
                                       for scene in scenes])


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, frame: sys.exit(128 + received))
    print("".join(f"{kind.name:8}{kind.story}\n" for kind in KINDS))
    print(f"Each origin takes {ORIGIN_DELAY_S * 1000:.0f} ms to answer. These are the cases that "
          f"prefetching is for:\nexpect less from real traffic. This takes {SECONDS} seconds.\n")
    with ExitStack() as stack:
        daemon = stack.enter_context(Daemon(SETTINGS))
        sites = [Site(stack, None), Site(stack, daemon)]
        print(f"The dashboard is at {daemon.dashboard_url()}\n")
        print_row("", ["Squid alone", "with inkling"])
        play(sites)
        for kind in KINDS:
            print_results(kind, [site.scenes[kind.name] for site in sites])
        ledger = daemon.status()["prefetch"]
        print(f"\nBy its own count, inkling prefetched {ledger['fetched']} objects. Clients used "
              f"{ledger['used']},\nand asked for {ledger['late']} more while they were on the way.")
        if "--stay" in sys.argv:
            print(f"\nClients keep coming until Ctrl-C. See {daemon.dashboard_url()}", flush=True)
            for repeat in range(1, STAY_REPEATS):
                play(sites[1:], repeat)


if __name__ == "__main__":
    main()
