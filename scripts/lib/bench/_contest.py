"""For benchmarks in which servers take turns: starting them, their costs, and the medians."""

import argparse
import os
import signal
import statistics
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from typing import Callable, Iterator, Mapping, Sequence

from rig import is_listening, wait_for
from rig.support import read_text, spawn

from bench import BenchError

Figures = dict[str, float]
Contestant = Callable[[], Figures]


def positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive whole number")
    return int(text)


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--rounds", type=positive, default=5, help="turns for each contestant")
    parser.add_argument("--seconds", type=positive, default=3, help="length of a turn")
    parser.add_argument("--connections", type=positive, default=32)


@contextmanager
def server(command: Sequence[object], port: int) -> Iterator[int]:
    """Runs a server, and yields its process id once it listens."""
    with tempfile.TemporaryDirectory(prefix="inkling-bench-") as directory:
        log = Path(directory) / "log"
        process = spawn([str(word) for word in command], log)
        try:
            wait_for(lambda: process.poll() is not None or is_listening(port), str(command[0]))
            if process.poll() is not None:
                raise BenchError(f"{command[0]} did not start:\n{read_text(log)}")
            yield process.pid
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def output_of(command: Sequence[object]) -> str:
    """Runs a load generator, in a session of its own like the servers: Linux may share out the
    processor by session."""
    result = subprocess.run([str(word) for word in command], capture_output=True, text=True,
                            check=False, start_new_session=True)
    if result.returncode:
        raise BenchError(f"{command[0]} failed: {result.stderr.strip() or result.stdout.strip()}")
    return result.stdout


def _with_children(pid: int) -> list[int]:
    children = read_text(Path(f"/proc/{pid}/task/{pid}/children")).split()
    return [pid, *(member for child in children for member in _with_children(int(child)))]


def _stat(pid: int) -> list[str]:
    """The fields of proc(5), from the third on."""
    return Path(f"/proc/{pid}/stat").read_text(encoding="utf-8").rpartition(")")[2].split()


def cpu_s(pid: int) -> float:
    """User and system time so far, of a process and its children, living or dead."""
    ticks = sum(int(field) for member in _with_children(pid) for field in _stat(member)[11:15])
    return ticks / os.sysconf("SC_CLK_TCK")


def resident_mb(pid: int) -> float:
    return int(_stat(pid)[21]) * os.sysconf("SC_PAGE_SIZE") / 2**20


def take_turns(contestants: Mapping[str, Contestant], rounds: int) -> dict[str, list[Figures]]:
    """The first round only warms up. The order alternates, so that a drift favours nobody."""
    results: dict[str, list[Figures]] = {name: [] for name in contestants}
    for number in range(rounds + 1):
        for name in list(contestants)[::-1 if number % 2 else 1]:
            results[name].append(contestants[name]())
    return {name: turns[1:] for name, turns in results.items()}


def median(turns: Sequence[Figures], figure: str) -> float:
    return statistics.median(turn[figure] for turn in turns)


def rate_ratio(turns: Sequence[Figures], yardstick: Sequence[Figures]) -> str:
    """The median of the rounds' ratios, and their range."""
    ratios = [ours["rate"] / theirs["rate"] for ours, theirs in zip(turns, yardstick, strict=True)]
    return f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
