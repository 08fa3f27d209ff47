"""Compares the priority list with arrival order on the logs given, as idle time grows.

docs/measurements/uplink.md explains the table.
No run has a traffic budget, since the study had none.
"""

import argparse
from pathlib import Path

from bench import print_table, run_replay
from bench.studies import name_of, percent

IDLE_TIMES = ("3s", "5s", "10s", "30s")
ORDERS = ("arrival", "priority", "auto")


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("logs", nargs="+", type=Path, metavar="TRACE")
    parser.add_argument("--link", default="128kbit", help="the link's rate (default %(default)s)")
    parser.add_argument("--predictor", default="clusters", help="(default %(default)s)")
    options = parser.parse_args(arguments)

    print(f"{options.predictor}, LRU at 1.5%, a link of {options.link} that is idle for a part of "
          "every 30 s.\nEach cell is the hit rate, with the precision in brackets.\n")
    rows = []
    for log in options.logs:
        runs = run_replay(log, "--policy", "lru", "--cache-size", "1.5%", "--budget", "unlimited",
                          "--predictor", options.predictor, "--link", options.link,
                          "--idle", ",".join(IDLE_TIMES), "--order", ",".join(ORDERS))
        for index, idle in enumerate(IDLE_TIMES):
            row = runs[index * len(ORDERS):][:len(ORDERS)]
            rows.append((name_of(log), idle, percent(row[0]["baseline_hit_rate"]),
                         *(f"{percent(run['hit_rate'])} ({percent(run['precision'])})"
                           for run in row)))
    print_table(("log", "idle", "no prefetching", *ORDERS), rows)
    return 0
