"""ICAP requests a second: inkling, c-icap's echo service and a responder that does nothing."""

import argparse
import itertools
import json
import shutil
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from rig import Daemon, free_port, wait_for

from bench import BenchError, hardware, print_table, tool
from bench._contest import (Contestant, Figures, add_options, cpu_s, median, output_of,
                            positive, rate_ratio, resident_mb, server, take_turns)

# Its best case: a thread ready for every connection, no access log, and no reconnecting.
C_ICAP_CONFIG = """\
Port 127.0.0.1:{port}
PidFile {directory}/pid
CommandsSocket {directory}/commands
ServerLog {directory}/server.log
TmpDir {directory}
StartServers 1
MaxServers 1
ThreadsPerChild {threads}
MinSpareThreads 1
MaxSpareThreads {threads}
MaxKeepAliveRequests -1
DebugLevel 0
Service echo srv_echo.so
ServiceAlias reqmod echo
"""


def start_c_icap(stack: ExitStack, connections: int) -> tuple[int, int]:
    """Returns the process id and the port."""
    if not shutil.which("c-icap"):
        raise BenchError("c-icap is not installed")
    directory = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="inkling-c-icap-")))
    port = free_port()
    config = directory / "c-icap.conf"
    config.write_text(C_ICAP_CONFIG.format(port=port, directory=directory, threads=connections + 8),
                      encoding="utf-8")
    return stack.enter_context(server(["c-icap", "-N", "-f", config], port)), port


def contestant(options: argparse.Namespace, pid: int, port: int, feed: int = 0, idle: int = 0,
               daemon: Daemon | None = None) -> Contestant:
    seeds = itertools.count(1)

    def turn() -> Figures:
        before = daemon.status() if daemon else {}
        cpu_before_s = cpu_s(pid)
        run = json.loads(output_of([
            tool("icap_load"), "--port", port, "--feed", feed, "--idle", idle,
            "--connections", options.connections, "--seconds", options.seconds,
            "--urls", options.urls, "--seed", next(seeds)]))
        requests = run["requests"] + 2 * idle
        figures = {"p99": run["latency_us"]["p99"]}
        if daemon:
            # What is still in the queue has not been learned, so the clock runs on.
            run["seconds"] += drain_s(daemon)
            after = daemon.status()
            figures["dropped"] = after["events_dropped"] - before["events_dropped"]
            figures["events"] = requests * (2 if feed else 1)
            unpredicted = after["events_unpredicted"] - before["events_unpredicted"]
            figures["predicting"] = max(
                1 - unpredicted / requests - figures["dropped"] / figures["events"], 0)
        return figures | {"rate": run["requests"] / run["seconds"],
                          "cpu_us": (cpu_s(pid) - cpu_before_s) / requests * 1e6}

    return turn


def drain_s(daemon: Daemon) -> float:
    def drained() -> bool:
        status = daemon.status()
        return bool(status["requests"] + status["traffic"]["replies"] + status["events_dropped"]
                    >= status["icap"]["reqmod"] + status["feed"]["lines"])

    started = time.monotonic()
    wait_for(drained, "the engine to catch up")
    return time.monotonic() - started


def idle_memory_mb(connections: int) -> float:
    """What the connections add to a new daemon. With one URL and one client, the model and the
    queue cost the same in both runs."""
    sizes = []
    for idle in (0, connections):
        with Daemon() as daemon:
            output_of([tool("icap_load"), "--port", daemon.icap_port, "--idle", idle, "--urls", 1,
                       "--clients", 1, "--count", 2 * (connections - idle) + 1, "--seconds", 60])
            drain_s(daemon)
            sizes.append(resident_mb(daemon.pid))
    return sizes[1] - sizes[0]


def report(results: dict[str, list[Figures]]) -> None:
    rows = []
    for name, turns in results.items():
        with_feed = name.endswith("feed")
        learning = ["", ""]
        if "dropped" in turns[0]:
            dropped = sum(turn["dropped"] for turn in turns) / sum(turn["events"] for turn in turns)
            learning = [f"{dropped:.2%}",
                        "" if "no predictor" in name else f"{median(turns, 'predicting'):.0%}"]
        rows.append([name, f"{median(turns, 'rate'):,.0f}",
                     rate_ratio(turns, results["nothing, with feed" if with_feed else "nothing"]),
                     rate_ratio(turns, results["c-icap"]), f"{median(turns, 'cpu_us'):.1f}",
                     f"{median(turns, 'p99'):,.0f}", *learning])
    print_table(["server", "requests/s", "against nothing", "against c-icap", "CPU (µs)",
                 "p99 (µs)", "dropped", "predicted from"], rows)


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_options(parser)
    parser.add_argument("--urls", type=positive, default=100_000)
    parser.add_argument("--idle", type=positive, default=5000, help="connections to hold open")
    options = parser.parse_args(arguments)
    print(hardware(), end="\n\n", flush=True)

    with ExitStack() as stack:
        port, feed = free_port(), free_port()
        nothing = stack.enter_context(server([tool("icap_null"), port, feed], feed))
        alone, fed = (stack.enter_context(Daemon()) for _ in range(2))
        learner = stack.enter_context(Daemon({"predict.method": "none"}))
        report(take_turns({
            "nothing": contestant(options, nothing, port),
            "c-icap": contestant(options, *start_c_icap(stack, options.connections)),
            "inkling": contestant(options, alone.pid, alone.icap_port, daemon=alone),
            f"inkling, {options.idle:,} idle": contestant(
                options, alone.pid, alone.icap_port, idle=options.idle, daemon=alone),
            "inkling, no predictor": contestant(options, learner.pid, learner.icap_port,
                                                daemon=learner),
            "nothing, with feed": contestant(options, nothing, port, feed),
            "inkling, with feed": contestant(options, fed.pid, fed.icap_port, fed.feed_port,
                                             daemon=fed),
        }, options.rounds))
        # Saving these models would only delay the end.
        for daemon in alone, fed, learner:
            daemon.kill()
    print(f"{options.idle:,} idle connections take {idle_memory_mb(options.idle):.1f} MB.")
    return 0
