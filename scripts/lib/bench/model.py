"""Measures a model of a million URLs: its memory, the cap, and ICAP answer times while it saves.

docs/measurements/speed.md explains the tables.
"""

import argparse
import json
import random
import signal
import statistics
import subprocess
import time
from typing import Iterator

from bench import BenchError, hardware, print_table, program
from bench.soak import MB, OTHER_BYTES, QUEUE_BYTES, load_command, megabytes
from rig import Daemon
from rig.clients.bulk import send_replies, send_requests

CAP_BYTES = 256 * MB
VISIT_URLS = 7  # with the default window, these give 36 edges
SITE_URLS = 70
CLIENTS = 200_000  # more than the visits that are kept open, so each visit is a new one
REPEATED_SHARE = 0.05
LEAST_KEPT_SHARE = 0.95  # of the first million
MOST_SETTLING_S = 120
BATCH_URLS = 5000
LETTERS = str.maketrans("0123456789", "ghijklmnop")  # so that no URL looks numbered


class Traffic:
    """Visits to ever new URLs of 60 bytes. Some are made twice, which makes them clusters."""

    def __init__(self) -> None:
        self.random = random.Random(1)
        self.urls = 0
        self.visits = 0

    def requests(self, count: int, padding: int) -> Iterator[tuple[str, str]]:
        for first in range(self.urls, self.urls + count, VISIT_URLS):
            site = f"http://www.site-{first // SITE_URLS:06x}.example/articles/" + "x" * padding
            urls = [f"{site}{self.random.getrandbits(60):015x}.html".translate(LETTERS)
                    for _ in range(VISIT_URLS)]
            self.urls += VISIT_URLS
            self.visits += 1
            network, host = divmod(self.visits % CLIENTS, 100)
            for repeat in range(1 + (self.random.random() < REPEATED_SHARE)):
                client = f"10.{network // 256}.{network % 256}.{host + 100 * repeat}"
                yield from ((client, url) for url in urls)

    def send(self, daemon: Daemon, count: int, padding: int = 0) -> float:
        """Goes no faster than the daemon learns. Returns its microseconds of CPU a request."""
        first = sent = daemon.counter("requests")
        cpu_s = daemon.engine_cpu_s()
        batch = BATCH_URLS * 500 // (500 + 2 * padding)
        for left in range(count, 0, -batch):
            requests = list(self.requests(min(left, batch), padding))
            send_requests(daemon, requests)
            send_replies(daemon, requests)
            daemon.wait_for("requests", sent)
            sent += len(requests)
        daemon.wait_for("requests", sent)
        return (daemon.engine_cpu_s() - cpu_s) * 1e6 / (sent - first)


def time_answers(command: list[str]) -> dict[str, int]:
    with subprocess.Popen(command, stdout=subprocess.PIPE) as load:
        output, _ = load.communicate()
    if load.returncode:
        raise BenchError("the load generator failed")
    return dict(json.loads(output)["latency_us"])


def set_upkeep(daemon: Daemon, every: str) -> None:
    daemon.config_path.write_text(f"[model]\nrecluster_every = {every}\n"
                                  f"[state]\nsave_every = {every}\n", encoding="utf-8")
    daemon.signal(signal.SIGHUP)


def end_upkeep(daemon: Daemon) -> None:
    """Waits out the last save, and the clustering that a reload begins."""
    set_upkeep(daemon, "7d")
    for _ in range(MOST_SETTLING_S * 2):
        cpu_s = daemon.engine_cpu_s()
        time.sleep(0.5)
        saving = (daemon.state_dir / "model.db.new").exists()
        if daemon.engine_cpu_s() - cpu_s < 0.01 and not saving:
            return
    raise BenchError("the daemon did not come to rest")


def measure_answers(daemon: Daemon, options: argparse.Namespace) -> float:
    """Prints answer times with upkeep and without, and returns the ratio at the 99.9th."""
    rounds: dict[str, list[dict[str, int]]] = {"7d": [], "1s": []}
    busy_s = dict.fromkeys(rounds, 0.0)
    saves = dict.fromkeys(rounds, 0)
    command = load_command(daemon, seconds=options.seconds, rate=options.rate, urls=2000)
    assert daemon.process
    end_upkeep(daemon)
    for _ in range(options.rounds):
        for every, results in rounds.items():
            if every != "7d":
                set_upkeep(daemon, every)
            saved, cpu_s = daemon.counter("store.saves"), daemon.engine_cpu_s()
            results.append(time_answers(command))
            busy_s[every] += daemon.engine_cpu_s() - cpu_s
            if every != "7d":
                end_upkeep(daemon)
            saves[every] += daemon.counter("store.saves") - saved

    def median(every: str, name: str) -> float:
        return statistics.median(result[name] for result in rounds[every])

    print_table(["reclustering and saving", "saves", "engine busy", "median, us", "99%", "99.9%",
                 "99.9% in each round"],
                [[label, saves[every], f"{busy_s[every] / options.rounds / options.seconds:.0%}",
                  *(f"{median(every, name):.0f}" for name in ("p50", "p99", "p999")),
                  " ".join(str(result["p999"]) for result in rounds[every])]
                 for every, label in (("7d", "never"), ("1s", "every second"))])
    return median("1s", "p999") / median("7d", "p999")


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5, help="of answer times; 0: none")
    parser.add_argument("--seconds", type=int, default=4, help="of each round")
    parser.add_argument("--rate", type=int, default=3000, help="ICAP requests a second")
    parser.add_argument("--times", type=int, default=10, help="millions of URLs in all")
    options = parser.parse_args(arguments)
    program()
    print(hardware(), end="\n\n")
    traffic = Traffic()
    rows: list[list[object]] = []
    peaks: list[int] = []
    ratio = 0.0
    with Daemon() as daemon:
        baseline = daemon.resident_bytes() + QUEUE_BYTES

        def note(label: str, cost_us: float = 0) -> None:
            status = daemon.status()
            peaks.append(daemon.resident_bytes("VmHWM") - baseline)
            rows.append([label, status["urls"], status["edges"], status["model"]["forgotten_urls"],
                         megabytes(status["model"]["bytes"]), megabytes(peaks[-1]),
                         f"{cost_us:.1f}" if cost_us else ""])

        def restart() -> None:
            daemon.restart()
            daemon.wait_for("clusters")

        note("a million URLs", traffic.send(daemon, 1_000_000))
        restart()
        note("loaded and clustered")
        fits = daemon.counter("urls") >= LEAST_KEPT_SHARE * traffic.urls
        if options.rounds:
            ratio = measure_answers(daemon, options)
            print(f"Upkeep multiplies the 99.9th percentile by {ratio:.2f}.\n")
            note("the answer times")
        if options.times > 1:
            set_upkeep(daemon, "20s")
            note("twice the traffic", traffic.send(daemon, 1_000_000))
            if options.times > 2:
                note(f"{options.times} times", traffic.send(daemon, (options.times - 2) * 10**6))
            note("then URLs of 2,000 bytes", traffic.send(daemon, 100_000, 1940))
            note("then short ones again", traffic.send(daemon, 500_000))
            restart()
            note("loaded and clustered")
    print_table(["after", "URLs", "edges", "forgotten", "model, MB", "peak resident, MB",
                 "us a request"], rows)
    print(f"Resident memory is above {megabytes(baseline)} MB: the idle daemon and its queue.")
    return int(not fits or ratio > 2 or max(peaks) > CAP_BYTES + OTHER_BYTES)
