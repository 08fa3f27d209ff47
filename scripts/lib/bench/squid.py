"""Squid's throughput on small memory hits: bare, with a responder that does nothing, with inkling.

A set-up is a function that starts a Squid and what stands beside it. `compare` takes any number.
"""

import argparse
import http.client
import re
import shutil
import tempfile
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Mapping

from rig import Daemon, Origin, Squid

from bench import BenchError, hardware, print_table, tool
from bench._contest import (Contestant, Figures, add_options, cpu_s, median, output_of,
                            rate_ratio, server, take_turns)

PAGES = 1000
PAGE_BYTES = 1000

# A walk: from each page, one of three others, and now and then any.
WRK_SCRIPT = """\
local requests, at = {{}}, 0
function init()
  math.randomseed(1)
  for page = 0, {pages} - 1 do
    requests[page] = wrk.format("GET", "{prefix}" .. page .. "/index.html", {{
      ["Host"] = "{host}",
      ["User-Agent"] = "Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0",
      ["Accept"] = "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8",
      ["Accept-Language"] = "en-US,en;q=0.5",
      ["Accept-Encoding"] = "gzip, deflate"}})
  end
end
function request()
  at = (math.random() < 0.15 and math.random({pages}) or at * 37 + math.random(3) * 101) % {pages}
  return requests[at]
end
"""


@dataclass
class Running:
    squid: Squid
    beside: int | None = None  # the id of the process that Squid reports to
    daemon: Daemon | None = None  # if that is inkling


SetUp = Callable[[ExitStack, Origin], Running]


def bare(stack: ExitStack, origin: Origin) -> Running:
    return Running(stack.enter_context(Squid(None, [origin])))


def with_nothing(stack: ExitStack, origin: Origin) -> Running:
    """Squid gets the snippet of a daemon that never runs, whose ports the responder takes."""
    absent = Daemon()
    stack.callback(shutil.rmtree, absent.directory)
    pid = stack.enter_context(
        server([tool("icap_null"), absent.icap_port, absent.feed_port], absent.feed_port))
    squid = stack.enter_context(Squid(absent, [origin]))
    # Without the daemon's greeting, Squid would not use ICAP.
    with closing(http.client.HTTPConnection("127.0.0.1", absent.proxy_port)) as port:
        port.request("GET", "/squid-internal-mgr/counters", headers={"X-Inkling-Greeting": "yes"})
        port.getresponse().read()
    return Running(squid, pid)


def with_inkling(**settings: object) -> SetUp:
    def start(stack: ExitStack, origin: Origin) -> Running:
        # wrk fills Squid, and the cost to be measured is that of not stepping aside.
        daemon = stack.enter_context(Daemon(
            {"fetch.allow_networks": origin.address, "squid.most_busy": "unlimited"} | settings))
        squid = stack.enter_context(Squid(daemon, [origin]))
        daemon.wait_for("feed.connections")
        return Running(squid, daemon.pid, daemon)

    return start


def contestant(options: argparse.Namespace, running: Running, script: Path) -> Contestant:
    assert running.squid.process
    pids = {"squid_us": running.squid.process.pid, "beside_us": running.beside}

    def learned() -> int:
        return int(running.daemon.counter("requests")) if running.daemon else 0

    def turn() -> Figures:
        learned_before = learned()
        before = {name: cpu_s(pid) for name, pid in pids.items() if pid}
        text = output_of(["wrk", "-t1", f"-c{options.connections}", f"-d{options.seconds}s",
                          "-s", script, f"http://127.0.0.1:{running.squid.port}"])
        found = re.search(r"(\d+) requests in .*^Requests/sec: +([\d.]+)", text, re.S | re.M)
        if not found or not int(found[1]) or "Non-2xx" in text or "Socket errors" in text:
            raise BenchError(f"not every request was served:\n{text}")
        requests = int(found[1])
        figures = {name: (cpu_s(pid) - before[name]) / requests * 1e6
                   for name, pid in pids.items() if pid}
        if running.daemon:
            figures["learned"] = min((learned() - learned_before) / requests, 1)
        return figures | {"rate": float(found[2])}

    return turn


def compare(options: argparse.Namespace, set_ups: Mapping[str, SetUp], *yardsticks: str) -> None:
    """Prints a row for each set-up, with its throughput against each of the `yardsticks`."""
    if not shutil.which("wrk"):
        raise BenchError("wrk is not installed")
    print(hardware(), end="\n\n", flush=True)
    with ExitStack() as stack:
        origin = stack.enter_context(Origin())
        urls = origin.add(*(f"/{page}/index.html" for page in range(PAGES)), body=b"x" * PAGE_BYTES)
        script = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "walk.lua"
        script.write_text(WRK_SCRIPT.format(pages=PAGES, prefix=origin.url("/"),
                                            host=f"{origin.host}:{origin.port}"), encoding="utf-8")
        started = {name: set_up(stack, origin) for name, set_up in set_ups.items()}
        for running in started.values():
            client = running.squid.client("127.0.0.1")
            for url in urls:
                client.get(url)
        misses = len(origin.requests)
        results = take_turns({name: contestant(options, running, script)
                              for name, running in started.items()}, options.rounds)
        misses = len(origin.requests) - misses
        for name, running in started.items():
            # A Squid that bypasses its service would look fast.
            if re.search(r"ICAP service is (down|suspended)", running.squid.log()):
                raise BenchError(f"Squid gave up on ICAP in {name!r}:\n{running.squid.log()}")

    def cell(turns: list[Figures], figure: str, form: str) -> str:
        return format(median(turns, figure), form) if figure in turns[0] else ""

    print_table(["set-up", "requests/s", *(f"against {name}" for name in yardsticks),
                 "Squid's CPU (µs)", "CPU beside it (µs)", "learned from"],
                ([name, cell(turns, "rate", ",.0f"),
                  *(rate_ratio(turns, results[yardstick]) for yardstick in yardsticks),
                  cell(turns, "squid_us", ".1f"), cell(turns, "beside_us", ".1f"),
                  cell(turns, "learned", ".0%")] for name, turns in results.items()))
    print(f"{misses} requests reached the origin while Squid was measured.")


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_options(parser)
    compare(parser.parse_args(arguments),
            {"bare": bare, "nothing": with_nothing, "inkling": with_inkling()}, "bare", "nothing")
    return 0
