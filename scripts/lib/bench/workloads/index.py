"""inkling reads Debian's main list of packages, as this machine's apt has it.
ICAP is asked 1,000 times a second, before and meanwhile."""

import json
import subprocess
import tempfile
import time
from pathlib import Path

import rig
from bench import print_table, tool
from bench.soak import MB
from bench.workloads import proxy
from bench.workloads._debian import real_list
from rig.repositories import AptRepository

MOST_MB = 32
COUNT, TAKEN = 30, 25


def peak_mb(daemon: rig.Daemon) -> float:
    return daemon.resident_bytes("VmHWM") / MB


def icap_p99_us(daemon: rig.Daemon) -> int:
    options = f"--port {daemon.icap_port} --connections 4 --rate 1000 --count 500 --urls 10"
    output = subprocess.run([tool("icap_load"), *options.split()], check=True, capture_output=True)
    return int(json.loads(output.stdout)["latency_us"]["p99"])


def run(only: str) -> list[str]:
    name = "Packages.xz"
    if only not in name:
        return []
    with (tempfile.TemporaryDirectory(prefix="inkling-bench-") as directory,
          rig.Origin() as origin, proxy([origin], with_inkling=True) as squid):
        daemon = squid.daemon
        assert daemon
        repository = AptRepository(origin, Path(directory), COUNT,
                                   others=real_list("Debian") + b"\n")
        repository.publish()
        before_mb = peak_mb(daemon)
        machine = repository.machine("first", squid.port)
        machine.update()
        machine.download(repository.names[:TAKEN])
        path = "/dists/stable/main/binary-amd64/Packages.xz"
        rig.wait_for(lambda: origin.prefetches(path) and not daemon.counter("updates.unread_lists"),
                     "the first reading", timeout_s=180)
        repository.publish()
        before_us = icap_p99_us(daemon)

        # No apt this time, since it would keep a core busy itself.
        squid.client("127.0.0.1").get(origin.url("/dists/stable/Release"),
                                      {"Cache-Control": "max-age=0"})
        rig.wait_for(lambda: origin.prefetches(path)[1:], "the index to be read", timeout_s=180)
        started = time.monotonic()
        during_us = icap_p99_us(daemon)
        rig.wait_for(lambda: daemon.counter("sources.package.fetched"), "an update", timeout_s=180)
        read_s, grew_mb = time.monotonic() - started, peak_mb(daemon) - before_mb
    print_table(["", "unpacked", "read in", "peak memory grew", "ICAP p99: before", "meanwhile"],
                [[name, f"{len(repository.others) / 2**20:.0f} MB", f"{read_s:.1f} s",
                  f"{grew_mb:.0f} MB", f"{before_us} us", f"{during_us} us"]])
    return [f"within {MOST_MB} MB"] if grew_mb > MOST_MB else []
