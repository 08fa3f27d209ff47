"""Replays downloads that only just stay in a cache, to see what pushing them out costs."""

import argparse
import statistics
import tempfile

from rig.workloads import with_downloads

from bench import Run, print_table, run_replay

POLICIES = ("lru", "gdsf", "lfuda")
SIZES = ",".join(f"{megabytes}MB" for megabytes in range(5, 13))


def row(policy: str, runs: list[Run]) -> list[str]:
    ratios = [run["traffic_ratio"] for run in runs]
    gains = [100 * (run["hit_rate"] - run["baseline_hit_rate"]) for run in runs]
    over = sum(run["traffic_ratio"] > 1 + run["budget"] for run in runs)
    return [policy, f"{statistics.mean(ratios):.2f}", f"{max(ratios):.2f}",
            f"{over} of {len(runs)}", f"{statistics.mean(gains):.1f}", f"{min(gains):.1f}"]


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=16, help="how many (%(default)s)")
    parser.add_argument("--first", type=int, default=1)
    options = parser.parse_args(arguments)
    runs = []
    for seed in range(options.first, options.first + options.seeds):
        with tempfile.NamedTemporaryFile("w", prefix="inkling-downloads-") as log:
            print(with_downloads(seed), end="", file=log, flush=True)
            runs += run_replay(log.name, "--policy", ",".join(POLICIES), "--predictor", "auto",
                               "--cache-size", SIZES)
    print_table(("policy", "traffic ratio, mean", "worst", "over the budget",
                 "points gained, mean", "worst"),
                (row(policy, [run for run in runs if run["policy"] == policy])
                 for policy in POLICIES))
    return 0
