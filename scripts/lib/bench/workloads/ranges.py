"""Three machines take a file of 200 MB in ranges of 1 MB. The origin waits 10 ms for each.
A hit is a range that did not reach the origin."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import rig
from bench import BenchError, print_table
from bench.workloads import proxy
from rig.ranges import ranged
from rig.video import LARGE_OBJECTS

FILE_BYTES = 200_000_000
RANGE_BYTES = 1_000_000
ORIGIN_DELAY_S = 0.01
MOST_BYTES = 450_000_000


@dataclass
class Row:
    name: str
    machines: int = 3
    at_once: int = 1
    lines: str = ""


ROWS = [
    Row("one after another"),
    Row("all at once", at_once=3),
    Row("one machine only", machines=1),
    Row("one after another, with range_offset_limit", lines="range_offset_limit none"),
]


def download(client: rig.Client, url: str, body: bytes) -> None:
    for first in range(0, FILE_BYTES, RANGE_BYTES):
        reply = client.get(url, {"Range": f"bytes={first}-{first + RANGE_BYTES - 1}"})
        if reply.status != 206 or reply.body != body[first:first + RANGE_BYTES]:
            raise BenchError(f"the range from {first} got {reply.status}, {len(reply.body)} bytes")


def measure(row: Row, body: bytes, with_inkling: bool) -> tuple[str, int]:
    with rig.Origin(delay_s=ORIGIN_DELAY_S) as origin:
        origin.pages["/update.cab"] = ranged(
            rig.Page(body, headers={"Content-Type": "application/octet-stream"}))
        with (proxy([origin], with_inkling, extra=LARGE_OBJECTS + row.lines) as squid,
              ThreadPoolExecutor(row.at_once) as pool):
            for machine in [pool.submit(download, squid.client(f"127.77.1.{number + 1}"),
                                        origin.url("/update.cab"), body)
                            for number in range(row.machines)]:
                machine.result()
        ranges = row.machines * FILE_BYTES // RANGE_BYTES
        misses = len(origin.requests) - len(origin.prefetches())
        return f"{ranges - misses} of {ranges}", origin.sent_bytes


def run(only: str) -> list[str]:
    body = bytes(range(251)) * (FILE_BYTES // 251 + 1)
    body = body[:FILE_BYTES]
    table, missed = [], []
    for row in (row for row in ROWS if only in row.name):
        (alone_hits, alone_bytes), (hits, sent_bytes) = (
            measure(row, body, with_inkling) for with_inkling in (False, True))
        table.append([row.name, alone_hits, hits, alone_bytes // 10**6, sent_bytes // 10**6])
        if sent_bytes > MOST_BYTES:
            missed.append(f"{row.name}: at most {MOST_BYTES // 10**6} MB from the origin")
    if table:
        print_table(["machines", "hits, Squid alone", "with inkling", "MB, Squid alone",
                     "with inkling"], table)
    return missed
