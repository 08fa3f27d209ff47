"""Chromium reads six pages of Python's tutorial along rel=next, from an origin 300 ms away. Each
visitor has an empty browser cache. The later ones come when all of the site has expired."""

import time
from dataclasses import dataclass
from pathlib import Path

import rig
from bench import BenchError, print_table
from bench.workloads import proxy
from rig.folder import Folder
from rig.surfer import Load, Surfer, only_hosts

SITE = Path("/usr/share/doc/python3/html")
START = "/tutorial/index.html"
PAGES = 6
ROUND_TRIP_S = 0.3
READING_S = 1
LIFETIME_S = 15
VISITORS = 4


@dataclass
class Visit:
    loads: list[Load]
    origin_bytes: int

    def round_trips(self, pages: int = PAGES) -> float:
        """The time for which the browser was waiting for replies that were slow to begin."""
        return sum(load.waited_s(ROUND_TRIP_S / 5) for load in self.loads[:pages]) / ROUND_TRIP_S


def visit(squid: rig.Squid, origin: rig.Origin, number: int) -> Visit:
    before = origin.sent_bytes
    with Surfer(squid, f"127.77.1.{number}") as surfer:
        time.sleep(READING_S)  # Chromium is still starting.
        loads = [surfer.open(origin.url(START))]
        for _ in range(PAGES - 1):
            time.sleep(READING_S)
            loads.append(surfer.follow_next())
        time.sleep(READING_S)
    return Visit(loads, origin.sent_bytes - before)


def visits(tls: bool, with_inkling: bool) -> list[Visit]:
    """Without inkling, a cold cache is as good as an expired one, and the second finds it full."""
    with (rig.Origin(tls=tls, delay_s=ROUND_TRIP_S) as origin,
          proxy([origin], with_inkling, ssl_bump=tls, rules=only_hosts(origin.host)) as squid):
        origin.pages = Folder(SITE, lambda path: LIFETIME_S if with_inkling else 3600, False)
        done = [visit(squid, origin, 1)]
        while len(done) < (VISITORS if with_inkling else 2):
            time.sleep(LIFETIME_S + 1 if with_inkling else 0)
            done.append(visit(squid, origin, len(done) + 1))
        return done


def run(only: str) -> list[str]:
    if not SITE.is_dir():
        raise BenchError(f"{SITE} is missing: the package is python3-doc")
    rows, missed = [], []
    for name, tls in (("HTTP", False), ("ssl_bump", True)):
        if only not in name:
            continue
        alone, full = visits(tls, with_inkling=False)
        beside = visits(tls, with_inkling=True)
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
        }.items() if not met]
    print_table(["", "", "round trips: first page", "all pages", "loading", "traffic ratio"], rows,
                labels=2)
    return missed
