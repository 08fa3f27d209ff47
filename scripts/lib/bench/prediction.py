"""The rate of requests at which inkling still predicts from all, and sends the asks.

docs/measurements/speed.md explains the table.
"""

import argparse
import json
from contextlib import ExitStack

from rig import Daemon, free_port

from bench import hardware, print_table, tool
from bench._contest import cpu_s, output_of, positive, server
from bench.icap import drain_s

ENOUGH = 0.99


def load(daemon: Daemon, options: argparse.Namespace, *more: object) -> dict[str, float]:
    run = json.loads(output_of([
        tool("icap_load"), "--port", daemon.icap_port, "--feed", daemon.feed_port,
        "--urls", 4 * options.urls, "--clients", 20_000, "--hits", 70, *more]))
    drain_s(daemon)
    return dict(run)


def measure(daemon: Daemon, options: argparse.Namespace, rate: int) -> list[float]:
    pid = daemon.pid
    before, engine_s, all_s = daemon.status(), daemon.engine_cpu_s(), cpu_s(pid)
    run = load(daemon, options, "--rate", rate, "--seconds", options.seconds, "--seed", rate)
    after, requests = daemon.status(), run["requests"]
    lost = sum(after[name] - before[name] for name in ("events_unpredicted", "events_dropped"))
    return [requests / run["seconds"], max(1 - lost / requests, 0),
            (after["prefetch"]["asked"] - before["prefetch"]["asked"]) / requests,
            (after["traffic"]["squid_requests"] - before["traffic"]["squid_requests"]) / requests,
            (daemon.engine_cpu_s() - engine_s) / requests * 1e6,
            (cpu_s(pid) - all_s) / requests * 1e6]


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--urls", type=positive, default=1_000_000, help="to learn first")
    parser.add_argument("--seconds", type=positive, default=5, help="at each rate")
    parser.add_argument("--rates", type=positive, nargs="+",
                        default=[5000, 10_000, 20_000, 30_000, 40_000, 50_000])
    options = parser.parse_args(arguments)
    print(hardware(), end="\n\n", flush=True)

    with ExitStack() as stack:
        daemon = Daemon({"state.save_every": "1d", "model.memory": "1GB"})
        stack.enter_context(server([tool("icap_null"), free_port(), free_port(), daemon.proxy_port],
                                   daemon.proxy_port))
        stack.enter_context(daemon)
        for seed in range(1, 41):
            if daemon.counter("urls") >= options.urls or daemon.counter("model.forgotten_urls"):
                break
            load(daemon, options, "--count", options.urls // 4, "--churn", 50, "--seconds", 600,
                 "--seed", seed)
        print(f"The model holds {daemon.counter('urls'):,} URLs.", end="\n\n", flush=True)
        rows = [measure(daemon, options, rate) for rate in options.rates]
        daemon.kill()  # saving this model would only delay the end
    print_table(["requests/s", "predicted from", "prefetches a request", "requests to Squid",
                 "engine's CPU (µs)", "all CPU (µs)"],
                ([f"{rate:,.0f}", f"{share:.1%}", f"{asks:.2f}", f"{sent:.2f}", f"{engine:.1f}",
                  f"{whole:.1f}"] for rate, share, asks, sent, engine, whole in rows))
    print(f"It predicts from {ENOUGH:.0%} at "
          f"{max((row[0] for row in rows if row[1] >= ENOUGH), default=0):,.0f} requests a second.")
    return 0
