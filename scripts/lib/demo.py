"""Sends the same visitors through two Squids, one with inkling beside it, and compares them.

Each Squid has an origin of its own. Hits and waiting are measured at the clients, and bytes at
the origins; nothing in the table comes from inkling's own counters.
"""

import random
import signal
import statistics
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Callable

from rig import Daemon, Origin, Reply, Squid

OFFICES = ("sales", "support", "finance")
ROUNDS = 10  # each office sends one visitor a round
LEARNING_ROUNDS = 2
ROUND_S = 5.5
STAY_REPEATS = 65  # of all the rounds: an hour
ROUTE_PAGES = 6
READING_S = 0.3
STRAY_CHANCE = 0.1  # at each step, of a detour to a page that nobody else reads
LEAVE_CHANCE = 0.05
PAGE_BYTES = 40_000
PAGE_LIFETIME_S = 3
ORIGIN_DELAY_S = 0.2

# All else is at its default, the traffic budget included.
SETTINGS = {"fetch.allow_networks": "127.0.0.1", "model.recluster_every": "1s"}


@dataclass
class Visit:
    round: int
    address: str
    paths: list[str]


def plan_visits() -> list[Visit]:
    chance = random.Random(1)
    visits = []
    for number in range(ROUNDS):
        for network, office in enumerate(OFFICES, 1):
            paths = []
            for step in range(ROUTE_PAGES):
                paths.append(f"/{office}/{chr(ord('a') + step)}")
                if chance.random() < LEAVE_CHANCE:
                    break
                if chance.random() < STRAY_CHANCE:
                    paths.append("/archive/" + "".join(chance.choices("abcdefgh", k=8)))
            visits.append(Visit(number, f"127.77.{network}.{number + 1}", paths))
    return visits


class Site:
    """An origin and a Squid, and the replies that visitors got from them in each round."""

    def __init__(self, stack: ExitStack, visits: list[Visit], daemon: Daemon | None) -> None:
        self.origin = stack.enter_context(Origin(delay_s=ORIGIN_DELAY_S))
        for visit in visits:
            self.origin.add(*visit.paths, body=bytes(PAGE_BYTES), max_age_s=PAGE_LIFETIME_S)
        self.squid = stack.enter_context(Squid(daemon, [self.origin]))
        self.rounds: list[list[Reply]] = [[] for _ in range(ROUNDS)]

    def receive(self, visit: Visit, stopping: threading.Event) -> None:
        client = self.squid.client(visit.address)
        for path in visit.paths:
            reply = client.get(self.origin.url(path))
            if reply.status != 200:
                raise RuntimeError(f"Squid answered {reply.status} for {path}:\n{self.squid.log()}")
            self.rounds[visit.round].append(reply)
            if stopping.wait(READING_S):
                return

    def replies(self, first_round: int = 0) -> list[Reply]:
        return [reply for replies in self.rounds[first_round:] for reply in replies]


def hit_rate(replies: list[Reply]) -> str:
    return f"{statistics.mean(reply.is_hit for reply in replies):.0%}"


def mean_wait(replies: list[Reply]) -> str:
    return f"{statistics.mean(reply.elapsed_s for reply in replies) * 1000:.0f} ms"


def print_row(title: str, sites: list[Site], measure: Callable[[Site], object]) -> None:
    print(f"{title:34}" + "".join(f"{measure(site):>14}" for site in sites), flush=True)


def run_rounds(sites: list[Site], visits: list[Visit], quiet: bool = False) -> None:
    stopping = threading.Event()
    with ThreadPoolExecutor(len(sites) * len(OFFICES)) as pool:
        try:
            for number in range(ROUNDS):
                running = [pool.submit(site.receive, visit, stopping)
                           for site in sites for visit in visits if visit.round == number]
                stopping.wait(ROUND_S)
                for future in running:
                    future.result()
                if not quiet:
                    print_row(f"hit rate in round {number + 1}", sites,
                              lambda site: hit_rate(site.rounds[number]))
        finally:
            stopping.set()


def print_totals(sites: list[Site]) -> None:
    print_row("requests", sites, lambda site: len(site.replies()))
    print_row("hit rate", sites, lambda site: hit_rate(site.replies()))
    print_row(f"  after {LEARNING_ROUNDS} rounds of learning", sites,
              lambda site: hit_rate(site.replies(LEARNING_ROUNDS)))
    print_row("mean wait for a page", sites, lambda site: mean_wait(site.replies()))
    print_row(f"  after {LEARNING_ROUNDS} rounds of learning", sites,
              lambda site: mean_wait(site.replies(LEARNING_ROUNDS)))
    print_row("bytes sent by the origin", sites, lambda site: f"{site.origin.sent_bytes:,}")


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, frame: sys.exit(128 + received))
    print(f"{len(OFFICES)} offices each have a usual route of {ROUTE_PAGES} pages; "
          "some visitors stray or leave early.\n"
          f"The origin takes {ORIGIN_DELAY_S * 1000:.0f} ms a page, and pages expire between "
          "visits. That is the case\nthat prefetching is for: expect less from real traffic.\n"
          f"This takes {ROUNDS * ROUND_S:.0f} seconds.\n")
    visits = plan_visits()
    with ExitStack() as stack:
        daemon = stack.enter_context(Daemon(SETTINGS))
        sites = [Site(stack, visits, None), Site(stack, visits, daemon)]
        print(f"The dashboard is at {daemon.dashboard_url()}\n")
        print_row("", sites, lambda site: "with inkling" if site.squid.daemon else "Squid alone")
        run_rounds(sites, visits)
        print()
        print_totals(sites)
        ledger = daemon.status()["prefetch"]
        print(f"\nBy its own count, inkling prefetched {ledger['fetched']} pages, "
              f"of which visitors used {ledger['used']}.\n"
              "The rest are the extra bytes, which the default budget holds to 10% plus 1 MB.")
        if "--stay" in sys.argv:
            print(f"\nVisitors keep coming until Ctrl-C. See {daemon.dashboard_url()}", flush=True)
            for _ in range(STAY_REPEATS):
                run_rounds(sites[1:], visits, quiet=True)


if __name__ == "__main__":
    main()
