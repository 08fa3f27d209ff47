"""Replay's speed against awk, and how its time and memory grow with the log.

The logs are generated in Squid's native format, and take about 2 GB in TMPDIR while it runs.
"""

import argparse
import itertools
import json
import multiprocessing
import os
import random
import shutil
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from bench import BenchError, hardware, print_table, program

LEAST_SPEED_UP = 2.0
MOST_GROWTH = 12.0
REQUESTS_PER_SECOND = 200
KINDS = [("html", "text/html"), ("js", "application/javascript"), ("css", "text/css"),
         ("jpg", "image/jpeg"), ("png", "image/png"), ("woff2", "font/woff2")]
FOLDERS = ["", "static/", "assets/images/", "news/2024/", "wp-content/uploads/2023/11/"]


@dataclass
class Cost:
    wall_s: float
    cpu_s: float
    peak_mb: float


def line_ends(count: int, objects: int) -> list[str]:
    """All that follows the stamp. Popularity follows Zipf's law; durations are log-normal, so
    starts are out of order. A tenth of the lines are of kinds that a replay leaves out."""
    chance = random.Random(1)
    clients = [f"10.{number % 7}.{number % 40}.{number % 251 + 1}" for number in range(2000)]
    weights = list(itertools.accumulate(rank ** -0.8 for rank in range(1, objects + 1)))
    ends = []
    for number in chance.choices(range(objects), cum_weights=weights, k=count):
        suffix, media = KINDS[number % len(KINDS)]
        host = f"www.site{number % 997}.example"
        url = f"http://{host}/{FOLDERS[number % len(FOLDERS)]}item-{number}.{suffix}"
        size = 300 + int(2 ** (7 + number * 7919 % 1000 / 100))
        tag, method, route = "TCP_MISS/200", "GET", f"HIER_DIRECT/192.0.2.{number % 250 + 1}"
        duration_ms = int(chance.lognormvariate(4.5, 1.3))
        kind = chance.random()
        if kind < 0.03:
            tag, method, url, media = "TCP_TUNNEL/200", "CONNECT", f"{host}:443", "-"
        elif kind < 0.06:
            url += "?"
        elif kind < 0.10:
            tag, size = "TCP_REFRESH_UNMODIFIED/304", 310
        elif kind < 0.40:
            tag, route, duration_ms = "TCP_MEM_HIT/200", "HIER_NONE/-", 0
        ends.append(f" {duration_ms:6} {chance.choice(clients)} {tag} {size} {method} {url}"
                    f" - {route} {media}\n")
    return ends


def write_logs(rounds: dict[Path, int], count: int, objects: int) -> None:
    """Each log has so many rounds of the same requests, at ever later times."""
    ends = line_ends(count, objects)
    fractions = [f".{tick * 1000 // REQUESTS_PER_SECOND:03}" for tick in range(REQUESTS_PER_SECOND)]
    for path, times in rounds.items():
        stamps = (second + fraction for second in map(str, itertools.count(1_700_000_000))
                  for fraction in fractions)
        with path.open("w", encoding="ascii") as log:
            for _ in range(times):
                log.writelines(stamp + end for end, stamp in zip(ends, stamps))
            log.flush()
            os.fsync(log.fileno())


def generate(rounds: dict[Path, int], count: int, objects: int) -> None:
    """In a process of its own: a child's peak memory starts from that of its parent."""
    writer = multiprocessing.Process(target=write_logs, args=(rounds, count, objects))
    writer.start()
    writer.join()
    if writer.exitcode:
        raise BenchError("the logs could not be written")


def measure(command: list[str]) -> Cost:
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise BenchError(f"{' '.join(command)} ended with status {child.returncode}")
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime,
                usage.ru_maxrss / 1024)


def best_costs(commands: list[list[str]], repeats: int) -> list[Cost]:
    """The commands take turns, so that other work on the machine slows them alike."""
    turns = [[measure(command) for command in commands] for _ in range(repeats)]
    return [Cost(min(cost.wall_s for cost in costs), min(cost.cpu_s for cost in costs),
                 max(cost.peak_mb for cost in costs)) for costs in zip(*turns)]


def replay_command(log: Path) -> list[str]:
    return [program(), "replay", str(log), "--policy", "lru", "--predictor", "none",
            "--cache-size", "1.5%", "--json"]


def summary(log: Path) -> list[str]:
    result = subprocess.run(replay_command(log), capture_output=True, check=True)
    counts = json.loads(result.stdout)["log"]
    return [f"{counts['lines']:,}", f"{counts['urls']:,}"]


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=1_000_000, help="in the shorter logs")
    parser.add_argument("--repeats", type=int, default=5, help="the best time counts")
    options = parser.parse_args(arguments)
    if options.lines < 1000 or options.repeats < 1:
        parser.error("it takes at least 1000 lines and 1 repeat")
    awk = shutil.which("mawk") or shutil.which("awk")
    if not awk:
        raise BenchError("awk is not installed")
    awk_name = Path(awk).resolve().name

    with tempfile.TemporaryDirectory(prefix="inkling-bench-") as folder:
        few, many, long = logs = [Path(folder, name) for name in ("few", "many", "long")]
        generate({few: 1}, options.lines, options.lines // 200)
        generate({many: 1, long: 10}, options.lines, options.lines // 5)
        commands = [[awk, "{s[$7]+=$5}", str(log)] for log in (few, many)]
        costs = best_costs([*commands, *map(replay_command, logs)], options.repeats)
        counts = [summary(log) for log in logs]

    print(hardware(), end="\n\n")
    labels = [[awk_name, *row] for row in counts[:2]] + [["inkling", *row] for row in counts]
    print_table(["program", "lines", "URLs kept", "time (s)", "CPU (s)", "peak memory (MB)"],
                [[*label, f"{cost.wall_s:.3f}", f"{cost.cpu_s:.3f}", f"{cost.peak_mb:.0f}"]
                 for label, cost in zip(labels, costs)])
    awk_few, awk_many, on_few, on_many, on_long = costs
    ratios = [(f"speed against {awk_name}, few URLs", awk_few, on_few, f">= {LEAST_SPEED_UP:g}"),
              (f"speed against {awk_name}, many URLs", awk_many, on_many, f">= {LEAST_SPEED_UP:g}"),
              ("time for ten times the lines", on_long, on_many, f"<= {MOST_GROWTH:g}")]
    print_table(["ratio", "by time", "by CPU", "aim"],
                [[name, f"{a.wall_s / b.wall_s:.2f}", f"{a.cpu_s / b.cpu_s:.2f}", aim]
                 for name, a, b, aim in ratios])
    print(f"Ten times the lines take {on_long.peak_mb / on_many.peak_mb:.2f} times the memory.")
    *speed_ups, growth = (a.wall_s / b.wall_s for _, a, b, _ in ratios)
    return 0 if min(speed_ups) >= LEAST_SPEED_UP and growth <= MOST_GROWTH else 1
