"""Squid's CPU time on two everyday mixes, bare and with inkling at its default settings.

In "tunnels", 9 requests in 10 are a CONNECT that carries one HTTPS request, and the rest are plain
HTTP. In "bumped", Squid decrypts connections of 8 requests each. A third of what Squid can see are
hits. Every set-up gets the same requests in each round.
"""

import argparse
import http.client
import itertools
import random
import ssl
import statistics
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from rig import Daemon, Origin, Page, Squid

from bench import BenchError, hardware, print_table
from bench._contest import Contestant, Figures, median, positive, take_turns

PAGE = Page(b"x" * 10_000)
POPULAR = 50
REQUESTS_PER_CONNECTION = 8
CLIENTS = 4
HEADERS = {
    "User-Agent": "Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0",
    "Accept": "image/avif,image/webp,image/png,image/svg+xml,image/*;q=0.8,*/*;q=0.5",
    "Accept-Language": "en-US,en;q=0.5", "Accept-Encoding": "gzip, deflate, br, zstd",
    "Sec-Fetch-Dest": "image", "Sec-Fetch-Mode": "no-cors", "Sec-Fetch-Site": "same-origin",
}
WAYS_IN = {"ICAP": "icap", "eCAP": "ecap", "log only": "log"}


@dataclass
class Visit:
    """One connection to Squid."""

    origin: Origin
    paths: list[str]


def draw_visits(mix: str, plain: Origin, secure: Origin, count: int, seed: int) -> list[Visit]:
    draw = random.Random(seed)

    def visit(origin: Origin, length: int) -> Visit:
        paths = [f"/popular/{draw.randrange(POPULAR):x}x" if draw.random() < 1 / 3
                 else f"/{draw.getrandbits(64):x}x" for _ in range(length)]
        origin.pages.update(dict.fromkeys(paths, PAGE))
        return Visit(origin, paths)

    if mix == "tunnels":
        return [visit(plain if number % 10 == 0 else secure, 1) for number in range(count)]
    return [visit(secure, REQUESTS_PER_CONNECTION) for _ in range(count // REQUESTS_PER_CONNECTION)]


def make_visit(squid: Squid, context: ssl.SSLContext, visit: Visit) -> None:
    origin = visit.origin
    connection = http.client.HTTPConnection("127.0.0.1", squid.port, 60)
    if origin.tls:
        connection = http.client.HTTPSConnection("127.0.0.1", squid.port, timeout=60,
                                                 context=context)
        connection.set_tunnel(origin.host, origin.port, {"User-Agent": HEADERS["User-Agent"]})
    with closing(connection):
        for path in visit.paths:
            connection.request("GET", path if origin.tls else origin.url(path),
                               headers=HEADERS | {"Referer": origin.url("/")})
            reply = connection.getresponse()
            if reply.read() != PAGE.body:
                raise BenchError(f"{origin.url(path)} was answered with {reply.status}")


def run_time_s(pid: int) -> float:
    """Finer than the clock ticks of /proc/PID/stat."""
    return int(Path(f"/proc/{pid}/schedstat").read_text(encoding="utf-8").split()[0]) / 1e9


def contestant(mix: str, squid: Squid, requests: int) -> Contestant:
    plain, secure = squid.origins
    context = ssl.create_default_context(cafile=(squid.authority or secure.certificate).path)
    # The certificates that Squid makes lack a key identifier.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    seeds = itertools.count()
    pid = squid.pids()[0]

    def calls() -> int:
        status = squid.daemon.status() if squid.daemon else None
        return int(status["icap"]["reqmod"] + status["ecap"]["datagrams"]) if status else 0

    def turn() -> Figures:
        visits = draw_visits(mix, plain, secure, requests, next(seeds))
        count = sum(len(visit.paths) for visit in visits)
        calls_before, before_s = calls(), run_time_s(pid)
        with ThreadPoolExecutor(CLIENTS) as pool:
            list(pool.map(lambda visit: make_visit(squid, context, visit), visits))
        return {"squid_us": (run_time_s(pid) - before_s) / count * 1e6,
                "calls": (calls() - calls_before) / count}

    return turn


def measure(mix: str, options: argparse.Namespace) -> dict[str, list[Figures]]:
    with ExitStack() as stack:
        origins = [stack.enter_context(Origin()),
                   stack.enter_context(Origin("secure.test", tls=True))]
        daemons: dict[str, Daemon | None] = {"bare": None}
        for name, way in WAYS_IN.items():
            daemons[name] = stack.enter_context(
                Daemon({"fetch.allow_networks": "127.0.0.1", "squid.requests": way}))
        squids = {name: stack.enter_context(Squid(daemon, origins, ssl_bump=mix == "bumped"))
                  for name, daemon in daemons.items()}
        return take_turns({name: contestant(mix, squid, options.requests)
                           for name, squid in squids.items()}, options.rounds)


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=positive, default=15, help="turns for each set-up")
    parser.add_argument("--requests", type=positive, default=400, help="in each turn")
    parser.add_argument("--mix", choices=["tunnels", "bumped"], help="only this one")
    options = parser.parse_args(arguments)
    print(hardware(), end="\n\n", flush=True)
    rows = []
    for mix in [options.mix] if options.mix else ["tunnels", "bumped"]:
        results = measure(mix, options)
        for name, turns in results.items():
            ratios = [ours["squid_us"] / bare["squid_us"]
                      for ours, bare in zip(turns, results["bare"], strict=True)]
            middle = statistics.median(ratios)
            rows.append([mix, name, f"{median(turns, 'squid_us'):.0f}",
                         f"{middle:.2f} ({min(ratios):.2f} to {max(ratios):.2f})",
                         f"{median(turns, 'calls'):.2f}"])
    print_table(["mix", "set-up", "Squid's CPU a request (µs)", "against bare",
                 "ICAP or eCAP calls a request"], rows)
    return 0
