"""A real Squid near its limit, with hits and misses: alone, and with inkling.

docs/measurements/speed.md explains the table.
"""

import argparse
import asyncio
import multiprocessing
import shutil
import socket
import tempfile
from contextlib import ExitStack
from email.utils import formatdate
from pathlib import Path

from rig import Daemon, Squid

from bench import BenchError, hardware, print_table
from bench._contest import cpu_s, output_of, positive

ORIGIN_DELAY_S = 0.05
PAGE_BYTES = 4000
LIFETIME_S = 20
# Squid stores a reply that lasts under a minute only if it has a validator, and takes one with no
# date to have expired.
HEAD = (f"HTTP/1.1 200 OK\r\nDate: %s\r\nCache-Control: max-age={LIFETIME_S}\r\n"
        f"Last-Modified: Mon, 01 Jan 2024 00:00:00 GMT\r\nContent-Length: {PAGE_BYTES}\r\n\r\n")

# Readers take turns, so each has some time between two pages. From a page they go to one of two
# others, and now and then anywhere. They share one address, and differ in their browser.
WRK_SCRIPT = """\
local places, turn, threads = {{}}, 0, {{}}
hits = 0
local function name(page)
  return (string.gsub(tostring(page), "%d", function(d) return string.char(97 + d) end))
end
function setup(thread) table.insert(threads, thread) end
function init() math.randomseed(1) end
function delay() return math.random({pause_ms} / 2, {pause_ms} * 3 / 2) end
function request()
  turn = turn % {readers} + 1
  local at = places[turn]
  at = (not at or math.random() < 0.1) and math.floor({pages} * math.random() ^ 2)
       or (at * 37 + (math.random() < 0.8 and 101 or 211)) % {pages}
  places[turn] = at
  return wrk.format("GET", "http://{host}/" .. name(at), {{
    ["Host"] = "{host}", ["User-Agent"] = "Mozilla/5.0 (reader " .. name(turn) .. ")"}})
end
function response(status, headers)
  if (headers["X-Cache"] or ""):find("^HIT") or (headers["Cache-Status"] or ""):find(";hit") then
    hits = hits + 1
  end
end
function done(summary, latency)
  print(summary.requests, threads[1]:get("hits"), latency.mean, latency:percentile(95),
        summary.errors.status + summary.errors.read + summary.errors.timeout)
end
"""


class SlowOrigin(asyncio.Protocol):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)
        self.transport = transport
        self.pending = b""

    def data_received(self, data: bytes) -> None:
        *heads, self.pending = (self.pending + data).split(b"\r\n\r\n")
        for _ in heads:
            reply = (HEAD % formatdate(usegmt=True)).encode() + bytes(PAGE_BYTES)
            asyncio.get_running_loop().call_later(ORIGIN_DELAY_S, self.transport.write, reply)


async def serve(listener: socket.socket) -> None:
    server = await asyncio.get_running_loop().create_server(SlowOrigin, sock=listener, backlog=4096)
    await server.serve_forever()


def measure(options: argparse.Namespace, script: Path, prefetching: bool) -> list[str]:
    with ExitStack() as stack:
        daemon = None
        if prefetching:
            daemon = stack.enter_context(Daemon({"fetch.allow_networks": "127.0.0.1"}))
        squid = stack.enter_context(Squid(daemon, hosts={"origin.test": "127.0.0.1"}))
        assert squid.process

        def run(seconds: int) -> list[float]:
            text = output_of(["wrk", "-t1", f"-c{options.connections}", f"-d{seconds}s",
                              "--timeout", "10s", "-s", script, f"http://127.0.0.1:{squid.port}"])
            return [float(word) for word in text.splitlines()[-1].split()]

        run(options.seconds // 2)
        pids = [squid.process.pid, *([daemon.pid] if daemon else [])]
        before = [cpu_s(pid) for pid in pids]
        seconds = options.seconds - options.seconds // 2
        requests, hits, mean_us, high_us, errors = run(seconds)
        used = [cpu_s(pid) - earlier for pid, earlier in zip(pids, before)]
    if not hits:
        raise BenchError("Squid answered nothing from its cache")
    return ["with inkling" if prefetching else "alone", f"{requests / seconds:,.0f}",
            f"{hits / requests:.1%}", f"{mean_us / 1000:.1f}", f"{high_us / 1000:.1f}",
            f"{used[0] / requests * 1e6:.0f}", f"{used[0] / seconds:.0%}",
            f"{used[1] / seconds:.0%}" if prefetching else "", f"{errors:.0f}"]


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=positive, default=600,
                        help="for each Squid; the second half counts")
    parser.add_argument("--rate", type=positive, default=3000, help="requests a second, about")
    parser.add_argument("--pages", type=positive, default=50_000)
    parser.add_argument("--connections", type=positive, default=900)
    options = parser.parse_args(arguments)
    if not shutil.which("wrk"):
        raise BenchError("wrk is not installed")
    print(hardware(), end="\n\n", flush=True)

    with socket.create_server(("127.0.0.1", 0), backlog=4096) as listener, \
            tempfile.TemporaryDirectory() as directory:
        script = Path(directory) / "walk.lua"
        script.write_text(WRK_SCRIPT.format(
            host=f"origin.test:{listener.getsockname()[1]}", pages=options.pages,
            readers=2 * options.rate, pause_ms=1000 * options.connections // options.rate // 2 * 2),
            encoding="utf-8")
        origin = multiprocessing.get_context("fork").Process(
            target=lambda: asyncio.run(serve(listener)))
        origin.start()
        try:
            rows = [measure(options, script, prefetching) for prefetching in (False, True)]
        finally:
            origin.kill()
            origin.join()
    print_table(["Squid", "requests/s", "hits", "mean wait (ms)", "95th (ms)", "Squid's CPU (µs)",
                 "Squid busy", "inkling busy", "errors"], rows)
    return 0
