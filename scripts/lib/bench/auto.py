"""Measures the default predictor on the logs given: hits, budgets, aims and ingredients.

docs/measurements/replay.md has the tables.
"""

import argparse
import functools
import tempfile
from pathlib import Path

from bench import Run, print_table, run_replay
from bench.studies import name_of, percent
from rig.workloads import random_requests

CACHES = {"LRU": ("--policy", "lru", "--cache-size", "1.5%"),
          "GDSF": ("--policy", "gdsf", "--cache-size", "1.5%"),
          "1h": ("--policy", "lru", "--cache-size", "unlimited", "--ttl", "1h")}
PUBLISHED = "clusters,sites,pairwise,ngram,top-n,rules"
INGREDIENTS = ("groups", "pages", "calibration", "popularity", "touches",
               "refreshes", "sequences")


@functools.cache
def replay(log: Path, cache: str, *arguments: str) -> Run:
    [run] = run_replay(log, *CACHES[cache], "--predictor", "auto", *arguments)
    return run


def outcome(run: Run) -> str:
    return f"{percent(run['hit_rate'])} ({run['traffic_ratio']:.3f})"


def measure_budgets(logs: list[Path]) -> None:
    print("Hits % (traffic ratio) at three budgets, and the most asks for a request.\n")
    rows = []
    for log in logs:
        for cache in CACHES:
            runs = (replay(log, cache, "--budget", "2%"), replay(log, cache),
                    replay(log, cache, "--budget", "30%"))
            rows.append((name_of(log), cache, percent(runs[0]["baseline_hit_rate"]),
                         *map(outcome, runs),
                         f"{max(run['asks'] / max(run['requests'], 1) for run in runs):.2f}"))
    print_table(("log", "cache", "none", "2%", "10%", "30%", "asks"), rows, labels=2)


def measure_rivals(logs: list[Path]) -> None:
    print("Hits % (traffic ratio) beside the best published predictor, at the same budget.\n")
    rows = []
    for log in logs:
        for cache, options in CACHES.items():
            best = max(run_replay(log, *options, "--predictor", PUBLISHED),
                       key=lambda run: run["hit_rate"])
            rows.append((name_of(log), cache, best["predictor"], outcome(best),
                         outcome(replay(log, cache))))
    print_table(("log", "cache", "best published", "its result", "auto"), rows, labels=3)


def measure_random(_: list[Path]) -> None:
    print("Random requests. Points of hit rate gained (traffic ratio).\n")
    rows = []
    with tempfile.TemporaryDirectory(prefix="inkling-auto-") as folder:
        for urls in (300, 3000, 30_000):
            for sizes in ("equal", "heavy-tailed"):
                log = Path(folder, f"{urls}-{sizes}.log")
                log.write_text(random_requests(urls, sizes == "equal"), encoding="ascii")
                rows.append((f"{urls:,}", sizes, *(
                    f"{100 * (run['hit_rate'] - run['baseline_hit_rate']):+.1f} "
                    f"({run['traffic_ratio']:.3f})"
                    for run in (replay(log, cache) for cache in CACHES))))
    print_table(("URLs", "sizes", *CACHES), rows, labels=2)


def measure_aims(logs: list[Path]) -> None:
    print("Hits % / seconds of waiting saved, by predict.aim.\n")
    print_table(("log", "cache", "hits", "time"), (
        (name_of(log), cache, *(
            f"{percent(run['hit_rate'])} / {run['waiting_saved_seconds']:.0f}"
            for run in (replay(log, cache), replay(log, cache, "--set", "predict.aim=time"))))
        for log in logs for cache in CACHES), labels=2)


def measure_ingredients(logs: list[Path]) -> None:
    print(f"Points of hit rate lost without each ingredient: {' / '.join(CACHES)}.\n")

    def loss(log: Path, cache: str, setting: str) -> str:
        lost = replay(log, cache)["hit_rate"] - replay(log, cache, "--set", setting)["hit_rate"]
        return f"{100 * lost:z4.1f}"

    settings = {name: f"predict.without={name}" for name in INGREDIENTS}
    settings["long-term tier"] = "tier.layout=off"
    print_table(("ingredient", *map(name_of, logs)), (
        (name, *(" / ".join(loss(log, cache, setting) for cache in CACHES) for log in logs))
        for name, setting in settings.items()))


TABLES = {"budgets": measure_budgets, "rivals": measure_rivals, "random": measure_random,
          "aims": measure_aims, "ingredients": measure_ingredients}


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("logs", nargs="+", type=Path, metavar="TRACE")
    parser.add_argument("--only", choices=TABLES, action="append",
                        help="print this table; rivals is slow, and is left out unless named")
    options = parser.parse_intermixed_args(arguments)
    print("The caches are LRU and GDSF at 1.5%, and an unlimited one with lifetimes of 1h.\n")
    for name in options.only or [name for name in TABLES if name != "rivals"]:
        TABLES[name](options.logs)
    return 0
