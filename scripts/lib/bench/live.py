"""Plays part of a trace through a real Squid, with and without inkling, beside its replay.

No URL of the trace is requested: each is mapped to a made-up path on a local origin. The trace
must be in Squid's native format. docs/measurements/replay.md explains the table.
"""

import argparse
import gzip
import hashlib
import ipaddress
import itertools
import mimetypes
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Iterator

import rig
from bench import BenchError, Run, hardware, print_table, program, run_replay
from bench.studies import name_of, percent
from rig.logs import native_line

WARM_UP = 0.5
ORIGIN_DELAY_MS = 20
LONGEST_GAP_S = 30  # of the trace's own time, so that nights take none of the run
LARGEST_BYTES = 256 * 1024
HEADER_BYTES = 300
SQUID_LINES = "cache_mem 256 MB\nminimum_expiry_time 0 seconds"


@dataclass(frozen=True)
class Click:
    time_s: float
    client: str
    host: str
    path: str
    size: int


@dataclass
class Result:
    hit_rate: float
    upstream_bytes: int
    lag_s: float  # the furthest that a request fell behind its time


def disguise(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12] + "x"


def read_clicks(trace: Path) -> Iterator[Click]:
    """The requests that a replay would play. Clients of one /24 stay in one."""
    networks: dict[str, dict[str, str]] = {}
    numbers: dict[str, int] = {}
    sizes: dict[str, int] = {}
    with (gzip.open if trace.suffix == ".gz" else open)(trace, "rt", errors="replace") as lines:
        for line in lines:
            try:
                stamp, duration, client, result, size, method, url = line.split()[:7]
                start_s, length = float(stamp) - int(duration) / 1000, int(size)
                host = url.split("/")[2]
            except (ValueError, IndexError):
                continue
            if (method != "GET" or not result.endswith("/200") or length <= 0 or "?" in url
                    or "cgi-bin" in url):
                continue
            network = client.rpartition(".")[0]
            members = networks.setdefault(network, {})
            first = ipaddress.IPv4Address("127.64.0.1") + 256 * (
                numbers.setdefault(network, len(numbers)) % 2**15)
            is_page = url.lower().endswith((".html", ".htm")) or "." not in url.rpartition("/")[2]
            path = f"/{disguise(url)}.{'html' if is_page else 'gif'}"
            yield Click(start_s, members.setdefault(client, str(first + len(members) % 254)),
                        f"{disguise(host)}.test", path,
                        sizes.setdefault(url, min(length, LARGEST_BYTES)))


def compress(clicks: list[Click], duration_s: float) -> list[Click]:
    clicks = sorted(clicks, key=lambda click: click.time_s)
    gaps_s = (min(later.time_s - earlier.time_s, LONGEST_GAP_S) + 0.1
              for earlier, later in itertools.pairwise(clicks))
    times_s = list(itertools.accumulate(gaps_s, initial=0))
    return [replace(click, time_s=time_s * duration_s / times_s[-1])
            for click, time_s in zip(clicks, times_s)]


def predict(clicks: list[Click], lifetime_s: int) -> Run:
    with tempfile.NamedTemporaryFile("w", prefix="inkling-live-") as log:
        log.writelines(
            native_line(click.time_s, click.client, f"http://{click.host}{click.path}",
                        click.size + HEADER_BYTES, ORIGIN_DELAY_MS)
            for click in clicks)
        log.flush()
        [run] = run_replay(log.name, "--policy", "lru", "--predictor", "auto", "--cache-size",
                           "unlimited", "--ttl", f"{lifetime_s}s", "--warm-up", f"{WARM_UP:.0%}")
    return run


def play(clicks: list[Click], lifetime_s: int, prefetching: bool) -> Result:
    with ExitStack() as stack:
        origin = stack.enter_context(rig.Origin(delay_s=ORIGIN_DELAY_MS / 1000))
        for click in clicks:
            origin.add(click.path, body=bytes(click.size), max_age_s=lifetime_s,
                       headers={"Content-Type": mimetypes.types_map[Path(click.path).suffix]})
        # As in the replay, the link is never the limit.
        settings = {"fetch.allow_networks": origin.address, "link.capacity": "10Gbit"}
        daemon = stack.enter_context(rig.Daemon(settings)) if prefetching else None
        squid = stack.enter_context(rig.Squid(
            daemon, [origin], extra=SQUID_LINES,
            hosts={click.host: origin.address for click in clicks}))
        if daemon:
            daemon.wait_for("feed.connections")
        started_s = time.monotonic()

        def send(click: Click) -> tuple[bool, float]:
            lag_s = time.monotonic() - started_s - click.time_s
            reply = squid.client(click.client).get(f"http://{click.host}:{origin.port}{click.path}")
            if reply.status != 200:
                raise BenchError(f"Squid answered {reply.status}:\n{squid.log()}")
            return reply.is_hit, lag_s

        first_scored = int(len(clicks) * WARM_UP)
        futures = []
        unscored_bytes = 0
        with ThreadPoolExecutor(64) as pool:
            for number, click in enumerate(clicks):
                time.sleep(max(started_s + click.time_s - time.monotonic(), 0))
                if number == first_scored:
                    unscored_bytes = origin.sent_bytes
                futures.append(pool.submit(send, click))
        hits, lags_s = zip(*[future.result() for future in futures][first_scored:])
        return Result(sum(hits) / len(hits), origin.sent_bytes - unscored_bytes, max(lags_s))


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trace", type=Path, metavar="TRACE")
    parser.add_argument("--skip", type=int, default=0, help="requests to pass over first")
    parser.add_argument("--requests", type=int, default=3000, help="(default %(default)s)")
    parser.add_argument("--seconds", type=int, default=60, help="(default %(default)s)")
    parser.add_argument("--lifetime", type=int, default=10,
                        help="of every object, in seconds (default %(default)s)")
    options = parser.parse_args(arguments)
    if options.skip < 0 or min(options.requests - 1, options.seconds, options.lifetime) < 1:
        parser.error("it takes two requests or more, and times above zero")
    program()
    try:
        clicks = list(itertools.islice(read_clicks(options.trace), options.skip,
                                       options.skip + options.requests))
    except (OSError, EOFError) as error:
        raise BenchError(f"cannot read {options.trace}: {error}") from error
    if len(clicks) < options.requests:
        raise BenchError(f"{options.trace} has only {len(clicks)} such requests in Squid's format")
    clicks = compress(clicks, options.seconds)

    print(f"{hardware()}\n{name_of(options.trace)}: {len(clicks)} requests in {options.seconds} s, "
          f"with lifetimes of {options.lifetime} s. The last {1 - WARM_UP:.0%} are scored.\n",
          flush=True)
    run = predict(clicks, options.lifetime)
    # Side by side, both runs meet whatever else the machine does.
    with ThreadPoolExecutor(2) as pool:
        alone, helped = pool.map(lambda on: play(clicks, options.lifetime, on), (False, True))
    rows = (("replay", run["baseline_hit_rate"], run["hit_rate"], run["traffic_ratio"]),
            ("Squid", alone.hit_rate, helped.hit_rate,
             helped.upstream_bytes / max(alone.upstream_bytes, 1)))
    print_table(("run", "hits % alone", "with inkling", "gain", "traffic ratio"),
                ((title, percent(before), percent(after), percent(after - before), f"{ratio:.2f}")
                 for title, before, after, ratio in rows))
    print(f"No request was sent more than {1000 * max(alone.lag_s, helped.lag_s):.0f} ms late.")
    return 0
