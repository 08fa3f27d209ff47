"""Machines take a large file as Windows' Delivery Optimization does, and check every byte. The
origin is 100 ms away, behind a link of 40 Mbit/s, or 400 for the largest file. Squid has a `ufs`
store. Each cell gives the MB from the origin, and the seconds that a machine took on average.
For signed URLs, both Squids have the store ID line that `doctor` gives, and nginx ignores the
query."""

import random
import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Callable

import rig
from bench import print_table
from bench.workloads import proxy
from rig.clients.updater import Part, Updater, parts_of
from rig.ranges import MB, disk_store, large_file, make_body
from rig.servers.nginx import SlicingNginx
from rig.store_ids import doctors_lines, helper_lines

ORIGIN_DELAY_S = 0.1
LINK_BYTES_PER_S = 5e6
ARMS = ("Squid alone", "with inkling", "nginx with slice")


def scattered(size: int) -> list[Part]:
    """An eighth of the file, as for a differential update."""
    starts = range(0, size, MB // 2)
    return [part for at in sorted(random.Random(1).sample(starts, len(starts) // 8))
            for part in parts_of(at, at + MB // 2, MB // 8)]


def zip_member(size: int) -> list[Part]:
    """The directory at the end, and then the first member."""
    return [(size - MB // 16, size), *parts_of(0, size // 8, MB // 4)]


@dataclass
class Row:
    name: str
    megabytes: int = 48
    machines: int = 4
    apart_s: float | None = None  # between their starts; None if each waits for the last
    connections: int = 4
    parts: Callable[[int], list[Part]] | None = None
    headers: dict[str, str] = field(default_factory=dict)
    is_later: bool = False  # a machine has taken another file from that host before
    is_signed: bool = False  # each machine has a signature of its own in the query
    link_factor: int = 1
    most_files: float | None = None  # the targets
    most_of_alone: float | None = None
    most_of_time: float | None = None


ROWS = [
    Row("four, 2 s apart", apart_s=2, most_files=1.6, most_of_time=0.5),
    Row("four at once, six connections each", apart_s=0, connections=6, most_files=1.6,
        most_of_time=0.5),
    Row("four in turn, the host's first file", most_files=2.1),
    Row("four in turn, a later file", is_later=True, connections=6, most_files=1.25),
    Row("the same, of 600 MB", 600, is_later=True, link_factor=10, most_files=1.25),
    Row("signed URLs, four 2 s apart", apart_s=2, is_signed=True, most_files=1.6, most_of_time=0.5),
    Row("signed URLs, four in turn, the first file", is_signed=True, most_files=2.1),
    Row("signed URLs, four in turn, a later file", is_signed=True, is_later=True, connections=6,
        most_files=1.25),
    Row("four take a scattered eighth of 96 MB", 96, apart_s=2, parts=scattered, is_later=True,
        most_of_alone=1.1),
    Row("four read a zip's member", parts=zip_member, connections=1, is_later=True,
        most_of_alone=1.1),
    Row("four send no-cache", 24, apart_s=2, headers={"Pragma": "no-cache"}, is_later=True,
        most_of_alone=1.1),
    Row("one lone machine", machines=1, most_of_alone=1.1),
]


@dataclass
class Result:
    sent_bytes: int
    mean_s: float


def serve(origin: rig.Origin, path: str, body: memoryview, signed_for: int | None) -> str:
    """Returns the file's URL, with that machine's signature."""
    query = "" if signed_for is None else (
        f"?P1={int(time.time()) + 600 + signed_for}&P2=404&P3=2&P4=signature{signed_for}%3d")
    origin.pages[path + query] = origin.pages.setdefault(path, large_file(body))
    return origin.url(path + query)


def advised_helper(stack: ExitStack, origin: rig.Origin) -> str:
    """Three machines take a small file through another Squid, whose doctor is then followed."""
    body = make_body(3 * MB)
    with proxy([origin], True) as squid:
        assert squid.daemon
        for number in range(3):
            Updater(squid.port, f"127.77.2.{number + 1}").download(
                serve(origin, "/sample.cab", body, number), body)
        squid.daemon.wait_for("model.duplicate_kinds")
        lines = doctors_lines(squid.daemon)
    origin.requests.clear()
    return helper_lines(Path(stack.enter_context(tempfile.TemporaryDirectory())) / "rules", lines)


def start_proxy(stack: ExitStack, arm: str, origin: rig.Origin, is_signed: bool) -> int:
    if arm == "nginx with slice":
        key = "$host$uri" if is_signed else "$host$request_uri"
        return stack.enter_context(SlicingNginx(origin, key)).port
    extra = stack.enter_context(disk_store())
    if is_signed:
        extra += "\n" + advised_helper(stack, origin)
    return stack.enter_context(proxy([origin], arm == "with inkling", extra=extra)).port


def measure(row: Row, arm: str, body: memoryview) -> Result:
    with ExitStack() as stack:
        origin = stack.enter_context(rig.Origin(
            delay_s=ORIGIN_DELAY_S, bytes_per_s=LINK_BYTES_PER_S * row.link_factor))
        port = start_proxy(stack, arm, origin, row.is_signed)
        if row.is_later:
            earlier = serve(origin, "/earlier.cab", body[:16 * MB], 99 if row.is_signed else None)
            Updater(port, "127.77.1.99").download(earlier, body[:16 * MB])
            origin.requests.clear()

        def download(number: int) -> float:
            time.sleep(number * (row.apart_s or 0))
            machine = Updater(port, f"127.77.1.{number + 1}", row.connections, row.headers)
            url = serve(origin, "/update.cab", body, number if row.is_signed else None)
            return machine.download(url, body, row.parts(len(body)) if row.parts else None)

        with ThreadPoolExecutor(1 if row.apart_s is None else row.machines) as pool:
            seconds = list(pool.map(download, range(row.machines)))
        rig.wait_for(lambda: all(request.ended for request in origin.requests), "the origin")
        return Result(origin.sent_bytes, statistics.mean(seconds))


def missed_targets(row: Row, alone: Result, ours: Result) -> list[str]:
    targets = [(row.most_files, ours.sent_bytes / (row.megabytes * MB), "the file"),
               (row.most_of_alone, ours.sent_bytes / alone.sent_bytes, "the bytes of Squid alone"),
               (row.most_of_time, ours.mean_s / alone.mean_s, "the time of Squid alone")]
    return [f"{row.name}: at most {most} times {what}, but {seen:.2f}"
            for most, seen, what in targets if most and seen > most]


def run(only: str) -> list[str]:
    table, missed = [], []
    for row in (row for row in ROWS if only in row.name):
        body = make_body(row.megabytes * MB)
        # Each arm has an origin and a link of its own, and mostly waits for them.
        with ThreadPoolExecutor(len(ARMS)) as pool:
            results = list(pool.map(lambda arm: measure(row, arm, body), ARMS))
        table.append([row.name, *(f"{result.sent_bytes / MB:.0f} MB, {result.mean_s:.1f} s"
                                  for result in results)])
        missed += missed_targets(row, *results[:2])
    if table:
        print_table(["machines", *ARMS], table)
    return missed
