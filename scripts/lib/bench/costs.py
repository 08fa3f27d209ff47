"""Switches off each way in which `auto` weighs its costs, on the logs given and on made-up ones.

A mechanism stays in the engine only if some log loses 0.3 points of hit rate without it, or if it
keeps a promise, such as the budget. docs/measurements/replay.md has the table.
"""

import argparse
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from bench import Run, print_table, run_inkling, run_replay
from rig.workloads import BUSY_ISP, random_requests, with_downloads

MECHANISMS = ("trust", "byte-price", "price-reset", "ask-price", "displacement", "promotion",
              "standing", "lasting", "skew", "repaying")
JOBS = 2

Replay = tuple[object, ...]  # the arguments of `inkling replay`


def workloads(traces: list[Path], seeds: range, folder: Path) -> dict[str, list[Replay]]:
    def saved(name: str, text: str) -> Path:
        (folder / name).write_text(text, encoding="utf-8")
        return folder / name

    both = ("--policy", "lru,gdsf")
    return {
        "traces": [(trace, *cache) for trace in traces
                   for cache in (both, ("--cache-size", "unlimited", "--ttl", "1h"))],
        "ISP": [(saved(f"isp-{seed}", run_inkling("synth", "isp", "--seed", seed, *BUSY_ISP)),
                 "--store", "disk", "--cache-size", "32MB", "--budget", "4%") for seed in seeds],
        "downloads": [(saved(f"downloads-{seed}", with_downloads(seed)), *both,
                       "--cache-size", "10MB") for seed in seeds],
        "random": [(saved(f"random-{urls}", random_requests(urls, False)), *both)
                   for urls in (300, 3000)],
    }


def replay_without(mechanism: str, replays: list[Replay]) -> list[Run]:
    with ThreadPoolExecutor(JOBS) as pool:
        results = pool.map(lambda replay: run_replay(
            *replay, "--predictor", "auto", "--set", f"predict.without={mechanism}"), replays)
        return [run for runs in results for run in runs]


def outcome(runs: list[Run], complete: list[Run]) -> str:
    lost = [100 * (whole["hit_rate"] - run["hit_rate"])
            for run, whole in zip(runs, complete, strict=True)]
    traffic = max(run["traffic_ratio"] for run in runs)
    requests = max(run["squid_request_ratio"] for run in runs)
    return f"{min(lost):z.1f} to {max(lost):z.1f} ({traffic:.2f}, {requests:.2f})"


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("traces", nargs="*", type=Path, metavar="TRACE")
    parser.add_argument("--seeds", type=int, default=8, help="how many (%(default)s)")
    parser.add_argument("--only", choices=MECHANISMS, action="append",
                        help="switch off only this one; may be repeated")
    parser.add_argument("--workload", choices=("traces", "ISP", "downloads", "random"),
                        action="append", help="replay only this one; may be repeated")
    options = parser.parse_intermixed_args(arguments)
    print("Points of hit rate lost without each mechanism, least to most. In brackets are the\n"
          "worst ratios of traffic and of requests to Squid.\n")
    with tempfile.TemporaryDirectory(prefix="inkling-costs-") as folder:
        columns = workloads(options.traces, range(1, options.seeds + 1), Path(folder))
        columns = {name: replays for name, replays in columns.items()
                   if replays and name in (options.workload or columns)}
        results = {mechanism: [replay_without(mechanism, replays) for replays in columns.values()]
                   for mechanism in ("", *(options.only or MECHANISMS))}
    print_table(("without", *columns), ((mechanism or "nothing", *map(outcome, row, results[""]))
                                        for mechanism, row in results.items()))
    return 0
