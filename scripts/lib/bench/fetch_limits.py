"""Replays a made-up ISP at a high rate, with the default fetch limits and with fixed ones.

The traffic is that of `inkling synth isp`. It is a stress test, and its gain is no forecast.
"""

import argparse
import subprocess
import tempfile

from bench import print_table, program, run_replay

# Of fetch.concurrency, fetch.per_host and fetch.queue.
LIMITS = [("auto", "auto", "auto"), (16, 4, 1024), (256, 32, 4096), (1024, 256, 16384)]


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", default="1", help="(default %(default)s)")
    parser.add_argument("--rate", default="5000", help="requests a second (default %(default)s)")
    parser.add_argument("--length", default="3m", help="(default %(default)s)")
    parser.add_argument("--cache-size", default="256MB", help="(default %(default)s)")
    options = parser.parse_args(arguments)
    rows = []
    with tempfile.NamedTemporaryFile(prefix="inkling-limits-") as log:
        subprocess.run([program(), "synth", "isp", "--seed", options.seed, "--rate", options.rate,
                        "--length", options.length, "--users", "20000", "--addresses", "2000"],
                       stdout=log, check=True)
        for limits in LIMITS:
            settings = [word for name, value in zip(("concurrency", "per_host", "queue"), limits)
                        for word in ("--set", f"fetch.{name}={value}")]
            [run] = run_replay(log.name, "--store", "disk", "--cache-size", options.cache_size,
                               *settings)
            rows.append([*limits, f"{100 * (run['hit_rate'] - run['baseline_hit_rate']):.1f}",
                         f"{run['traffic_ratio']:.3f}", f"{run['squid_request_ratio']:.2f}"])
    print_table(("concurrency", "per host", "queue", "points gained", "traffic ratio",
                 "requests to Squid"), rows, labels=0)
    return 0
