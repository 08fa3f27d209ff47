"""Measures the bytes and the processor time that sharing through Redis costs a request.

docs/measurements/speed.md explains the table.
"""

import argparse
import random
from typing import Iterator

from bench import BenchError, hardware, print_table
from bench.model import LETTERS, VISIT_URLS, used_cpu_s
from rig import Daemon, Redis, wait_for
from rig.clients.bulk import send_replies, send_requests

CHUNK_VISITS = 500


def visits(count: int, walks: int | None) -> Iterator[list[tuple[str, str]]]:
    """Each client takes one of so many walks, or a new one, over URLs of 60 bytes."""
    chooser = random.Random(1)
    for visit in range(count):
        walk = chooser.randrange(walks) if walks else visit
        client = f"10.{visit >> 16}.{visit >> 8 & 255}.{visit & 255}"
        yield [(client, f"http://www.site-{walk // 10:06x}.example/articles/{walk:014x}{step}.html"
                .translate(LETTERS)) for step in range(VISIT_URLS)]


def teach(daemon: Daemon, traffic: list[list[tuple[str, str]]]) -> None:
    sent = 0
    for first in range(0, len(traffic), CHUNK_VISITS):
        requests = [request for visit in traffic[first:first + CHUNK_VISITS] for request in visit]
        sent += len(requests)
        send_requests(daemon, requests)
        daemon.wait_for("requests", sent)
        send_replies(daemon, requests)
        daemon.wait_for("traffic.replies", sent)


def measure(count: int, walks: int | None) -> list[str]:
    traffic = list(visits(count, walks))
    requests = count * VISIT_URLS
    # With no predictor, no daemon skips predictions to keep up, and the two do the same work.
    settings: dict[str, object] = {"predict.method": "none", "tier.layout": "off"}
    with Daemon(settings) as alone:
        start_s = used_cpu_s(alone)
        teach(alone, traffic)
        alone_s = used_cpu_s(alone) - start_s
    with Redis() as redis:
        settings["fleet.redis"] = redis.address
        with Daemon(settings) as sender:
            start_s = used_cpu_s(sender)
            teach(sender, traffic)
            sender_s = used_cpu_s(sender) - start_s
            if sender.counter("fleet.dropped") or sender.counter("fleet.failures"):
                raise BenchError(f"batches were lost:\n{sender.log()}")
        batches = int(redis.command("XLEN", "inkling:batches"))
        size = int(redis.command("GET", "inkling:bytes"))
        redis.freeze()
        with Daemon(settings) as reader:
            start_s = used_cpu_s(reader)
            redis.thaw()
            wait_for(lambda: reader.counter("fleet.merged") == batches, "the batches to be merged")
            reader_s = used_cpu_s(reader) - start_s
    return [f"{size / requests:.1f}"] + [
        f"{seconds * 1e6 / requests:.2f}" for seconds in (alone_s, sender_s, reader_s)]


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="scripts/bench fleet", description=__doc__)
    parser.add_argument("--visits", type=int, default=15000, help="of seven requests each")
    options = parser.parse_args(arguments)
    print(hardware(), end="\n\n")
    kinds = {"100 walks": 100, "2,000 walks": 2000, "every URL new": None}
    print_table(["traffic", "bytes", "µs alone", "µs sharing", "µs to merge"],
                [[name, *measure(options.visits, walks)] for name, walks in kinds.items()])
    return 0
