"""Chromium reads six pages of Python's tutorial along rel=next, from an origin 300 ms away. Each
visitor has an empty browser cache. The later ones come when all of the site has expired."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import rig
from bench import BenchError, print_table
from bench.workloads import proxy
from rig.clients.surfer import Load, Surfer, only_hosts
from rig.folder import Folder

SITE = Path("/usr/share/doc/python3/html")
START = "/tutorial/index.html"
PAGES = 6
ROUND_TRIP_S = 0.3
READING_S = 1
LIFETIME_S = 30  # longer than a visit, even on a busy machine
VISITORS = 4
ONLY_PAGES = "ICAP for pages alone"  # for comparison: it has no targets


class TimedSite(Folder):
    """Notes when the origin was asked for each URL."""

    def __init__(self, origin: rig.Origin, lifetime_s: int) -> None:
        super().__init__(SITE, lambda path: lifetime_s, validators=False)
        self.origin = origin
        self.asked: list[tuple[str, float]] = []

    def get(self, path: str, default: Any = None) -> Any:
        self.asked.append((self.origin.url(path), time.time()))
        return super().get(path, default)


@dataclass
class Visit:
    loads: list[Load]
    asked: list[tuple[str, float]]
    origin_bytes: int

    def round_trips(self, pages: int = PAGES) -> float:
        """The time for which the browser waited for a reply that the origin had yet to send. The
        time that Squid and the browser take to compute is left out."""
        waits = [(max(start, asked), min(end, asked + ROUND_TRIP_S))
                 for load in self.loads[:pages] for url, start, end in load.waits
                 for other, asked in self.asked if other == url]
        total = reached = 0.0
        for start, end in sorted(waits):
            if end > max(start, reached):
                total += end - max(start, reached)
                reached = end
        return total / ROUND_TRIP_S


def visit(squid: rig.Squid, site: TimedSite, number: int) -> Visit:
    origin = site.origin
    before = origin.sent_bytes
    with Surfer(squid, f"127.77.1.{number}") as surfer:
        time.sleep(READING_S)  # Chromium is still starting.
        loads = [surfer.open(origin.url(START))]
        for _ in range(PAGES - 1):
            time.sleep(READING_S)
            loads.append(surfer.follow_next())
        time.sleep(READING_S)
    return Visit(loads, site.asked, origin.sent_bytes - before)


def show_only_pages(squid: rig.Squid) -> None:
    """Keeps a page's objects from ICAP, so that the feed reports them."""
    rule = "adaptation_access inkling_reqmod deny !inkling_port "
    squid.snippet_path.write_text(squid.snippet_path.read_text().replace(
        rule, "acl wants_page req_header Accept text/html\n"
        f"adaptation_access inkling_reqmod deny !wants_page inkling_note_unshown\n{rule}"))
    squid.reload()


def visits(tls: bool, with_inkling: bool, only_pages: bool = False) -> list[Visit]:
    """Without inkling, a cold cache is as good as an expired one, and the second finds it full."""
    with (rig.Origin(tls=tls, delay_s=ROUND_TRIP_S) as origin,
          proxy([origin], with_inkling, ssl_bump=tls, rules=only_hosts(origin.host)) as squid):
        if only_pages:
            show_only_pages(squid)
        site = origin.pages = TimedSite(origin, LIFETIME_S if with_inkling else 3600)
        done = [visit(squid, site, 1)]
        while len(done) < (VISITORS if with_inkling else 2):
            time.sleep(LIFETIME_S + 1 if with_inkling else 0)
            done.append(visit(squid, site, len(done) + 1))
        return done


def run(only: str) -> list[str]:
    if not SITE.is_dir():
        raise BenchError(f"{SITE} is missing: the package is python3-doc")
    rows, missed = [], []
    for name, tls in (("HTTP", False), ("ssl_bump", True), (ONLY_PAGES, False)):
        if only not in name:
            continue
        alone, full = visits(tls, with_inkling=False)
        beside = visits(tls, with_inkling=True, only_pages=name == ONLY_PAGES)
        named = {"Squid alone": alone, "inkling, first visit": beside[0],
                 **{f"inkling, visitor {at + 1}": beside[at] for at in range(1, VISITORS)},
                 "a full cache": full}
        rows += [[name, label, f"{each.round_trips(1):.1f}", f"{each.round_trips():.1f}",
                  f"{sum(load.elapsed_s for load in each.loads):.1f} s",
                  f"{each.origin_bytes / alone.origin_bytes:.2f}"] for label, each in named.items()]
        missed += [f"{name}: {target}" for target, met in {
            "a third fewer round trips on a first visit":
                beside[0].round_trips() <= alone.round_trips() * 2 / 3,
            "two round trips on an expired site": round(beside[-1].round_trips()) <= 2,
            "at most 15% more bytes":
                all(each.origin_bytes <= 1.15 * alone.origin_bytes for each in beside),
        }.items() if not met and name != ONLY_PAGES]
    print_table(["", "", "round trips: first page", "all pages", "loading", "traffic ratio"], rows,
                labels=2)
    return missed
