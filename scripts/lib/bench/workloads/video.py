"""ffmpeg, the first viewer, plays 40 segments of a second each. The origin waits 100 ms."""

import os
import re
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Callable

import rig
from bench import print_table
from bench.workloads import proxy
from bench.workloads._media import SEGMENTS, Stream, Studio, ffmpeg
from rig.video import LARGE_OBJECTS, digest

ORIGIN_DELAY_S = 0.1
PLAYERS_AT_ONCE = 12
EARLY_S = 10
FEW_SEGMENTS = 3

# Of the segments in the access log, and not of initialization segments.
_SEGMENT = re.compile(r" (TCP_\w+)/20[06] \d+ GET \S+(?:\.ts\S*|chunk\S+\.m4s) ")
_PLAYER_LOG = """
strip_query_terms off
acl player browser Lavf
access_log stdio:{path} logformat=squid player
"""


@dataclass
class Row:
    """A row with neither target is there to show a limit."""

    name: str
    make: Callable[[Studio], Stream]
    least_hits: float = 0.9
    most_extra: float = 0.05
    in_passing: bool = False
    leaves_early: bool = False


@dataclass
class Showing:
    hits: int
    segments: int
    origin_bytes: int
    unasked: int  # prefetches of what the player never asked for


def hashed(number: int) -> str:
    return f"{digest(number)}.ts"


def signed(number: int) -> str:
    return f"{number}.ts?signature={digest(number)}"


NO_LIMIT = float("inf")
ROWS = [
    Row("HLS, numbered", lambda studio: studio.hls("s{}.ts".format)),
    Row("HLS, hashed names", lambda studio: studio.hls(hashed)),
    Row("HLS, signed segments", lambda studio: studio.hls(signed)),
    Row("HLS, 1 to 6 MB segments", Studio.large_hls),
    Row("HLS, fMP4 with separate audio", Studio.fmp4_hls),
    Row("HLS, live", Studio.live_hls),
    Row("HLS, byte ranges", Studio.ranged_hls, 0.7, 0.3),
    Row("HLS, three variants", Studio.variants_hls, 0),
    Row("private playlist, numbered", lambda studio: studio.hls("s{}.ts".format, "no-store")),
    Row("private playlist, numbered, no Last-Modified",
        lambda studio: studio.hls("s{}.ts".format, "no-store", dated=False), 0),
    Row("private playlist, signed", lambda studio: studio.hls(signed, "no-store"), 0),
    Row("private playlist, signed, video.in_passing", lambda studio: studio.hls(signed, "no-store"),
        in_passing=True),
    Row("DASH, $Number$", lambda studio: studio.dash("-use_timeline", "0")),
    Row("DASH, $Time$", lambda studio: studio.dash(
        "-media_seg_name", "chunk-$RepresentationID$-$Time$.m4s")),
    Row("DASH, a list", lambda studio: studio.dash("-use_template", "0")),
    Row("DASH, live, a timeline", lambda studio: studio.live_dash(True)),
    Row("DASH, live, by the clock", lambda studio: studio.live_dash(False), 0),
    Row("leaving early, 1 to 6 MB segments", Studio.large_hls, 0, NO_LIMIT, leaves_early=True),
    Row("leaving early, byte ranges", Studio.ranged_hls, 0, NO_LIMIT, leaves_early=True),
]


def show(row: Row, stream: Stream, with_inkling: bool) -> Showing:
    with rig.Origin(delay_s=ORIGIN_DELAY_S) as origin, tempfile.TemporaryDirectory() as folder:
        origin.pages.update(stream.pages)
        os.chmod(folder, 0o777)  # for Squid's user
        log = Path(folder) / "player.log"
        settings = {"video.in_passing": "yes"} if row.in_passing else {}
        with proxy([origin], with_inkling, settings,
                   extra=LARGE_OBJECTS + _PLAYER_LOG.format(path=log)) as squid:
            options = stream.options + (["-t", str(EARLY_S)] if row.leaves_early else [])
            ffmpeg("-re", "-i", origin.url(stream.entry), *options, "-c", "copy", "-f", "null", "-",
                   environment={"PATH": os.environ["PATH"],
                                "http_proxy": f"http://127.0.0.1:{squid.port}"})
            # Squid logs this after all that came before.
            squid.client("127.0.0.1", {"User-Agent": "Lavf"}).request("HEAD", origin.url("/end"))
            rig.wait_for(lambda: "/end " in log.read_text(), "Squid's log")
            text = log.read_text()
        tags = _SEGMENT.findall(text)
        return Showing(sum("HIT" in tag for tag in tags), len(tags), origin.sent_bytes,
                       sum(f"{request.path} " not in text for request in origin.prefetches()))


def run(only: str) -> list[str]:
    rows = [row for row in ROWS if only in row.name]
    if not rows:
        return []
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(PLAYERS_AT_ONCE) as pool:
        studio = Studio(Path(folder))
        pairs = [[pool.submit(show, row, row.make(studio), with_inkling)
                  for with_inkling in (False, True)] for row in rows]
    table, missed = [], []
    for row, pair in zip(rows, pairs):
        alone, helped = (future.result() for future in pair)
        extra = helped.origin_bytes / alone.origin_bytes - 1
        table.append([row.name, f"{alone.hits} of {alone.segments}",
                      f"{helped.hits} of {helped.segments}", f"{alone.origin_bytes / 1e6:.1f}",
                      f"{extra:+.1%}", helped.unasked])
        if not row.leaves_early and helped.segments < SEGMENTS:
            missed.append(f"{row.name}: all {SEGMENTS} segments played")
        if helped.hits < row.least_hits * helped.segments or extra > row.most_extra:
            missed.append(f"{row.name}: {row.least_hits:.0%} hits for {row.most_extra:.0%} more")
        if row.leaves_early and helped.unasked > FEW_SEGMENTS:
            missed.append(f"{row.name}: at most {FEW_SEGMENTS} prefetches in vain")
    print_table(["stream", "hits, Squid alone", "with inkling", "MB, Squid alone", "with inkling",
                 "never asked for"], table)
    return missed
