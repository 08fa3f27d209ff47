"""Measures users' waiting on a rate-limited link, busy and quiet, with and without prefetching.

It needs root. Each run has two network namespaces of its own, joined by the link: one for Squid,
the daemon and the users, and one for the origins. They have no name and no way out, and vanish
with their processes. All runs go on at once, so that they share whatever else the machine does.
"""

import argparse
import ctypes
import itertools
import multiprocessing
import os
import random
import signal
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from multiprocessing.connection import Connection

import rig
from bench import BenchError, hardware, print_table, program

LINK_BITS_PER_S = 10_000_000
WIRE_BYTES_PER_BYTE = 1514 / 1448  # Ethernet, IP and TCP headers
NEAR, FAR = "198.51.100.1", "198.51.100.2"
ORIGIN_PORT = 8000
ORIGIN_DELAY_S = 0.08
HOSTS = [f"site{number}.test" for number in range(8)]

PAGE_BYTES = (30_000, 55_000, 40_000, 25_000, 50_000, 45_000)  # along a walk
THINK_S = 1.0
LIFETIME_S = 6
REST_S = 14  # before a walk is taken again: all its pages have expired by then
WARM_UP_S = 30
LOADS = (0.9, 0.3)

# The budget is lifted, so that only the use of idle time protects the users.
COMMON = {"fetch.allow_networks": FAR, "fetch.recheck_after": "0", "tier.layout": "off",
          "predict.method": "clusters", "model.support": 1, "model.ipv4_prefix": 16,
          "model.recluster_every": "1s", "budget.extra_traffic": "unlimited"}
SETUPS: dict[str, dict[str, object] | None] = {
    "no inkling": None,
    "inkling": {"link.capacity": f"{LINK_BITS_PER_S}bit"},
    "inkling, capacity not given": {},
    # A load that cannot be read leaves only the fallback rate.
    "unthrottled": {"link.interface": "absent", "link.fallback_rate": "1000Gbit"},
}
BRIEF_SETUPS = ("no inkling", "inkling, capacity not given")

_CLONE_NEWNET = 0x40000000
_PR_SET_PDEATHSIG = 1


@dataclass(order=True)
class Click:
    time_s: float
    client: str
    url: str


@dataclass
class Result:
    waits_s: list[float]
    hits: int
    prefetched: int


def plan_clicks(load: float, duration_s: float, seed: int) -> list[Click]:
    """Visits that begin at random and follow two to six pages of a walk. Without prefetching
    every click is a miss, and together they put `load` on the link."""
    chance = random.Random(seed)
    lengths = []
    wanted_bytes = load * LINK_BITS_PER_S / 8 * duration_s / WIRE_BYTES_PER_BYTE
    while wanted_bytes > 0:
        lengths.append(chance.randint(2, len(PAGE_BYTES)))
        wanted_bytes -= sum(PAGE_BYTES[:lengths[-1]])
    starts_s = sorted(chance.uniform(0, duration_s) for _ in lengths)

    taken_s: dict[int, float] = {}
    clicks = []
    for visit, (start_s, length) in enumerate(zip(starts_s, lengths)):
        rested = [walk for walk, time_s in taken_s.items() if start_s - time_s >= REST_S]
        walk = rested[0] if rested else len(taken_s)
        taken_s[walk] = start_s
        site = f"http://{HOSTS[walk % len(HOSTS)]}:{ORIGIN_PORT}"
        clicks += [Click(start_s + step * THINK_S, f"127.77.{visit // 250}.{visit % 250 + 1}",
                         f"{site}/{walk}/{step}") for step in range(length)]
    return sorted(click for click in clicks if click.time_s < duration_s)


def run(command: str) -> None:
    result = subprocess.run(command.split(), capture_output=True, text=True, check=False)
    if result.returncode:
        raise BenchError(f"{command}: {result.stderr.strip()}")


def enter_new_namespace() -> None:
    libc = ctypes.CDLL(None, use_errno=True)
    libc.prctl(_PR_SET_PDEATHSIG, int(signal.SIGTERM))
    if libc.unshare(_CLONE_NEWNET):
        raise BenchError(f"cannot make a network namespace: {os.strerror(ctypes.get_errno())}")
    run("ip link set lo up")


def serve_origins(clicks: list[Click], parent: Connection) -> None:
    try:
        enter_new_namespace()
        run(f"ip link add far type veth peer name near netns {os.getppid()}")
        run(f"ip address add {FAR}/30 dev far")
        run("ip link set far up")
        run(f"tc qdisc add dev far root tbf rate {LINK_BITS_PER_S}bit burst 16kb latency 2s")
    except BenchError as error:
        parent.send(error)
        return
    pages = [rig.Page(bytes(size), max_age_s=LIFETIME_S) for size in PAGE_BYTES]
    with rig.Origin(address=FAR, port=ORIGIN_PORT, delay_s=ORIGIN_DELAY_S) as origin:
        for click in clicks:
            walk, step = click.url.split("/")[-2:]
            origin.pages[f"/{walk}/{step}"] = pages[int(step)]
        parent.send(None)
        signal.pause()


def play(squid: rig.Squid, clicks: list[Click]) -> list[rig.Reply]:
    """An open loop: each click is sent on time, whether or not the one before was answered."""
    def fetch(click: Click) -> rig.Reply:
        reply = squid.client(click.client).get(click.url)
        if reply.status != 200:
            raise BenchError(f"{click.url} gave status {reply.status}")
        reply.body = b""
        return reply

    began_s = time.monotonic()
    with ThreadPoolExecutor(512) as pool:
        replies = []
        for click in clicks:
            time.sleep(max(0, began_s + click.time_s - time.monotonic()))
            replies.append(pool.submit(fetch, click))
    return [reply.result() for reply in replies]


def measure(clicks: list[Click], settings: dict[str, object] | None) -> Result:
    enter_new_namespace()
    with ExitStack() as stack:
        ours, theirs = multiprocessing.Pipe()
        origins = multiprocessing.Process(target=serve_origins, args=(clicks, theirs))
        origins.start()
        theirs.close()
        stack.callback(origins.join)
        stack.callback(origins.terminate)
        if error := ours.recv():
            raise error
        run(f"ip address add {NEAR}/30 dev near")
        run("ip link set near up")

        daemon = None if settings is None else stack.enter_context(rig.Daemon(COMMON | settings))
        squid = stack.enter_context(rig.Squid(daemon, hosts=dict.fromkeys(HOSTS, FAR)))
        scored = [reply for click, reply in zip(clicks, play(squid, clicks))
                  if click.time_s >= WARM_UP_S]
        return Result([reply.elapsed_s for reply in scored], sum(reply.is_hit for reply in scored),
                      daemon.counter("prefetch.fetched") if daemon else 0)


def measure_for(parent: Connection, clicks: list[Click],
                settings: dict[str, object] | None) -> None:
    try:
        parent.send(measure(clicks, settings))
    except (BenchError, AssertionError, OSError) as error:
        parent.send(BenchError(str(error)))


def measure_all(duration_s: float, seeds: list[int],
                setups: list[str]) -> dict[tuple[float, int, str], Result]:
    pipes = {}
    with ExitStack() as stack:
        for load, seed in itertools.product(LOADS, seeds):
            clicks = plan_clicks(load, duration_s, seed)
            for name in setups:
                pipes[load, seed, name], theirs = multiprocessing.Pipe()
                process = multiprocessing.Process(target=measure_for,
                                                  args=(theirs, clicks, SETUPS[name]))
                process.start()
                theirs.close()
                stack.callback(process.join)
                stack.callback(process.terminate)
        results = {key: pipe.recv() for key, pipe in pipes.items()}
    for result in results.values():
        if isinstance(result, BenchError):
            raise result
    return results


def mean_ms(result: Result) -> float:
    return 1000 * statistics.fmean(result.waits_s)


def tail_ms(result: Result) -> float:
    return 1000 * statistics.quantiles(result.waits_s, n=20)[-1]


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=80, help="scored, after the warm-up")
    parser.add_argument("--seed", type=int, nargs="+", default=[1], help="up to four")
    parser.add_argument("--brief", action="store_true",
                        help="only without inkling, and with it but no capacity given")
    options = parser.parse_args(arguments)
    if not 10 <= options.seconds <= 3600:
        parser.error("--seconds must be from 10 to 3600")
    seeds = sorted(set(options.seed))
    if len(seeds) > 4:
        parser.error("--seed takes up to four seeds, since all runs go on at once")
    program()
    if os.geteuid() != 0:
        raise BenchError("busy-link needs root, to make network namespaces")
    os.environ["PATH"] += ":/usr/sbin:/sbin"
    multiprocessing.set_start_method("fork")

    print(f"This takes about {WARM_UP_S + options.seconds} seconds.", file=sys.stderr)
    results = measure_all(WARM_UP_S + options.seconds, seeds,
                          list(BRIEF_SETUPS if options.brief else SETUPS))
    print(f"{hardware()}; load average {os.getloadavg()[0]:.1f}\n")
    rows = []
    for (load, seed, name), result in results.items():
        alone = results[load, seed, "no inkling"]
        rows.append((f"{load:.0%}", str(seed), name, len(result.waits_s),
                     f"{result.hits / len(result.waits_s):.0%}", result.prefetched,
                     f"{mean_ms(result):.0f}", f"{mean_ms(result) / mean_ms(alone):.2f}",
                     f"{tail_ms(result):.0f}", f"{tail_ms(result) / tail_ms(alone):.2f}"))
    print_table(("load", "seed", "set-up", "requests", "hits", "prefetches", "mean (ms)", "ratio",
                 "95th (ms)", "ratio"), rows, labels=3)
    print("Aims for inkling: a ratio of 95th percentiles up to 1.10 at both loads, "
          "and at 30% a mean about halved.")
    return 0
