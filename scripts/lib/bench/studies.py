"""Reruns three published studies on the logs given, and on the synthetic ones.

docs/measurements/studies.md explains the tables.
No run has a traffic budget, since the studies had none.
"""

import argparse
import tempfile
from pathlib import Path

from bench import Run, hardware, print_table, run_inkling, run_replay

SUPPORTS = "2,4,6,8"
CONFIDENCES = "0.1,0.3,0.6,0.9"

POLICIES = "lru,lfu,size,gd-size,gdsf,lfuda,fres-car,crf,p-gdsf,p-gdsf-bytes"
CACHE_SIZES = ("0.01%", "0.1%", "1%")

SYNTHETIC_LOGS = ("ds1", "ds2", "ds3", "ds4", "ds5")
BANDWIDTH_RATIOS = (1.1, 1.5, 3.0)
# For each predictor, the replays that trace its curve from cautious to eager.
SWEEPS = {
    "top-n": [("--set", f"predict.top={top}") for top in (1, 3, 10, 30)],
    "pairwise": [("--set", f"predict.count={count}", "--support", 8, "--confidence", "0.4,0.2,0")
                 for count in (1, 4)],
    "rules": [("--support", 8, "--confidence", "0.8,0.4,0.2,0.1")],
}


def replay(log: Path, *arguments: object) -> list[Run]:
    return run_replay(log, "--budget", "unlimited", *arguments)


def name_of(log: Path) -> str:
    return log.name.removesuffix(".gz").removesuffix(".zst").removesuffix(".log")


def percent(share: float) -> str:
    return f"{100 * share:.1f}"


def study_clusters(logs: list[Path]) -> None:
    print("Clusters: LRU at 1.5%, 70% warm-up. The best and worst hit rates of the grid.\n")
    rows = []
    for log in logs:
        cache = ("--policy", "lru", "--cache-size", "1.5%", "--warm-up", "70%")
        [alone] = replay(log, *cache, "--predictor", "none")
        grid = replay(log, *cache, "--predictor", "clusters", "--support", SUPPORTS,
                      "--confidence", CONFIDENCES)
        grid.sort(key=lambda run: run["hit_rate"])
        for title, run in (("LRU alone", alone), ("best", grid[-1]), ("worst", grid[0])):
            thresholds = "" if run is alone else f"{run['support']}, {run['confidence']:.1f}"
            rows.append((name_of(log), title, thresholds, percent(run["hit_rate"]),
                         percent(run["byte_hit_rate"]), f"{run['traffic_ratio']:.2f}"))
    print_table(("log", "run", "support, confidence", "hits %", "byte hits %", "traffic ratio"),
                rows, labels=3)


def study_replacement(logs: list[Path]) -> None:
    print("Replacement: no prefetching, 50% warm-up. Hits % / byte hits %, by cache size.\n")
    for log in logs:
        rows = {policy: [policy] for policy in POLICIES.split(",")}
        for run in replay(log, "--policy", POLICIES, "--cache-size", ",".join(CACHE_SIZES),
                          "--predictor", "none", "--warm-up", "50%", "--confidence", 0):
            rows[run["policy"]].append(
                f"{percent(run['hit_rate'])} / {percent(run['byte_hit_rate']):>4}")
        print_table((name_of(log), *CACHE_SIZES), rows.values())


def hit_rate_within(runs: list[Run], bandwidth_ratio: float) -> float:
    """The best that the runs reach within a bandwidth ratio, alone or by mixing two of them."""
    points = [(run["bandwidth_ratio"], run["hit_rate"]) for run in runs]
    within = [point for point in points if point[0] <= bandwidth_ratio]
    mixed = [low + (high - low) * (bandwidth_ratio - cheap) / (dear - cheap)
             for cheap, low in within for dear, high in points if dear > bandwidth_ratio]
    return max([hit_rate for _, hit_rate in within] + mixed)


def compare_predictors(log: Path) -> list[str]:
    cache = ("--per-visit", "--cache-size", "unlimited", "--warm-up", "70%")
    [alone] = replay(log, *cache, "--predictor", "none")
    row = [name_of(log), percent(alone["hit_rate"])]
    for predictor, sweep in SWEEPS.items():
        runs = [run for arguments in sweep
                for run in replay(log, *cache, "--predictor", predictor, *arguments)]
        row.append(" / ".join(f"{percent(hit_rate_within([alone, *runs], ratio)):>4}"
                              for ratio in BANDWIDTH_RATIOS))
    return row


def study_orders(logs: list[Path]) -> None:
    print("Orders of prediction: a cache for each visit, 70% warm-up. Hits % within a bandwidth "
          f"ratio of {' / '.join(map(str, BANDWIDTH_RATIOS))}.\n", flush=True)
    with tempfile.TemporaryDirectory(prefix="inkling-studies-") as folder:
        synthetic = [Path(folder, name) for name in SYNTHETIC_LOGS]
        for log in synthetic:
            log.write_text(run_inkling("synth", log.name), encoding="ascii")
        print_table(("log", "none", *SWEEPS), map(compare_predictors, synthetic + logs))


STUDIES = {"clusters": study_clusters, "replacement": study_replacement, "orders": study_orders}


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("logs", metavar="TRACE", nargs="*", type=Path,
                        help="an access log; with none, only the synthetic logs are studied")
    parser.add_argument("--only", choices=STUDIES, help="run one study")
    options = parser.parse_intermixed_args(arguments)
    if options.only not in (None, "orders") and not options.logs:
        parser.error(f"the {options.only} study needs a trace")
    for log in options.logs:
        if not log.is_file():
            parser.error(f"{log} is not a file")

    print(hardware() + "\n")
    for name, study in STUDIES.items():
        if options.only in (None, name) and (options.logs or name == "orders"):
            study(options.logs)
    return 0
