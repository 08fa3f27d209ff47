"""hls.js and dash.js in Chromium, as a film's first viewer. It has renditions of 0.5, 1.5 and
4 Mbit/s in segments of 2 s. The viewer's line has 20 Mbit/s, and the origin waits 100 ms."""

import itertools
import re
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import mean
from typing import Iterator
from urllib.parse import urlencode

import rig
from bench import BenchError, print_table
from bench.workloads import proxy
from bench.workloads._media import ffmpeg
from rig.clients.surfer import Surfer, only_hosts
from rig.folder import Folder
from rig.store_ids import doctors_lines, helper_lines
from rig.video import LARGE_OBJECTS

# By name: npm's package, its script, and what it plays.
PLAYERS = {
    "hls.js": ("hls.js@1.7.5", "hls.js/dist/hls.min.js", "master.m3u8"),
    "dash.js": ("dashjs@5.3.0", "dashjs/dist/modern/umd/dash.all.min.js", "film.mpd"),
}
MBITS_BY_HEIGHT = {54: 0.5, 72: 1.5, 90: 4.0}
MBIT = 1e6 / 8
LINE_MBITS = 20
GOOD_MBITS = 40
TIGHT_MBITS = 3
ORIGIN_DELAY_S = 0.1
FILM_S = 160  # more than is watched, and than a player buffers beyond that
WATCHED_S = 45
SAMPLE_BYTES = 3_500_000
MOST_SAMPLES = 8  # the doctor wants three visits or more
LEAST_HITS = 0.9
MOST_BYTES = 1.1
LEAST_PLAYED = 0.9  # of the rate with Squid alone, which differs by that much from run to run

_SEGMENT = re.compile(r" (TCP_\w+)/200 \d+ GET \S+/chunk")
_PLAYER_LOG = """
acl player browser Chrome
acl prefetch req_header Sec-Purpose .
access_log stdio:{path} logformat=squid player !prefetch
"""


@dataclass
class Row:
    player: str
    path_mbits: float
    cmcd: bool = False

    @property
    def name(self) -> str:
        return f"{self.player}, {self.path_mbits:g} Mbit/s" + ", CMCD" * self.cmcd


@dataclass
class Showing:
    hits: int
    segments: int
    origin_bytes: int
    switches: int
    played_mbits: float


ROWS = [Row(player, mbits, cmcd) for player in PLAYERS
        for mbits, cmcd in ((GOOD_MBITS, False), (GOOD_MBITS, True), (TIGHT_MBITS, False))]


def prepare(folder: Path) -> None:
    """Installs the players, and makes the film. x264 pads its tiny pictures to each rate."""
    try:
        subprocess.run(["npm", "install", "--silent", "--no-audit", "--no-fund", "--ignore-scripts",
                        "--prefix", folder, *(each[0] for each in PLAYERS.values())], check=True)
    except (FileNotFoundError, subprocess.CalledProcessError) as error:
        raise BenchError(f"npm could not install the players: {error}") from None
    inputs, outputs = [], []
    for index, (height, mbits) in enumerate(MBITS_BY_HEIGHT.items()):
        inputs += ["-f", "lavfi", "-i", f"color=blue:s={height * 16 // 9}x{height}:r=5"]
        outputs += ["-map", str(index)]
        for option in ("b", "minrate", "maxrate", "bufsize"):
            outputs += [f"-{option}:v:{index}", f"{mbits}M"]
    (folder / "film").mkdir()
    ffmpeg(*inputs, "-f", "lavfi", "-i", "anullsrc=r=32000:cl=mono", *outputs,
           "-map", str(len(MBITS_BY_HEIGHT)), "-t", str(FILM_S), "-c:v", "libx264", "-preset",
           "ultrafast", "-g", "10", "-x264-params", "nal-hrd=cbr", "-c:a", "aac", "-b:a", "64k",
           "-f", "dash", "-seg_duration", "2", "-use_timeline", "0", "-hls_playlist", "1",
           "-adaptation_sets", "id=0,streams=v id=1,streams=a", folder / "film/film.mpd")


@contextmanager
def playing(squid: rig.Squid, page: str) -> Iterator[Surfer]:
    with Surfer(squid, "127.77.1.1", LINE_MBITS * MBIT) as surfer:
        surfer.open(page)
        yield surfer


def ask_doctor(site: rig.Origin, cdn: rig.Origin, page: str) -> list[str]:
    """The doctor's lines for a store ID helper, after short visits through a Squid with none."""
    with proxy([site, cdn], True, extra=LARGE_OBJECTS,
               rules=only_hosts(site.host, cdn.host)) as squid:
        assert squid.daemon
        for _ in range(MOST_SAMPLES):
            cdn.requests.clear()
            with playing(squid, page):
                rig.wait_for(lambda: cdn.sent_bytes >= SAMPLE_BYTES, "the player", FILM_S)
            if lines := doctors_lines(squid.daemon):
                return lines
    raise BenchError(f"the doctor gave no line after {MOST_SAMPLES} visits with CMCD")


def show(row: Row, folder: Path, with_inkling: bool) -> Showing:
    _, script, entry = PLAYERS[row.player]
    with (rig.Origin("www.test") as site, tempfile.TemporaryDirectory() as name,
          rig.Origin("cdn.test", delay_s=ORIGIN_DELAY_S, bytes_per_s=row.path_mbits * MBIT) as cdn):
        cdn.pages = Folder(folder / "film", lambda path: 3600,
                           headers={"Access-Control-Allow-Origin": "*"})
        site.add("/player.js", body=(folder / "node_modules" / script).read_bytes(),
                 headers={"Content-Type": "text/javascript; charset=utf-8"})
        query = {"player": row.player, "stream": cdn.url(f"/{entry}")} | (
            {"cmcd": "on"} if row.cmcd else {})
        page, = site.add(f"/?{urlencode(query)}",
                         body=Path(__file__).with_name("_player.html").read_bytes())
        log = Path(name) / "log/player.log"
        log.parent.mkdir()
        extra = LARGE_OBJECTS + _PLAYER_LOG.format(path=log)
        if row.cmcd:
            extra += helper_lines(Path(name) / "store_ids", ask_doctor(site, cdn, page))
            cdn.requests.clear()
        for each in (Path(name), log.parent):
            each.chmod(0o777)  # for Squid's user
        with proxy([site, cdn], with_inkling, extra=extra,
                   rules=only_hosts(site.host, cdn.host)) as squid, playing(squid, page) as tab:
            time.sleep(WATCHED_S)
            heights = tab.evaluate("heights")
            origin_bytes = cdn.sent_bytes
        tags = _SEGMENT.findall(log.read_text())
    if not heights:
        raise BenchError(f"{row.name}: nothing was played")
    return Showing(sum("HIT" in tag for tag in tags), len(tags), origin_bytes,
                   len(list(itertools.groupby(heights))) - 1,
                   mean(MBITS_BY_HEIGHT[height] for height in heights))


def judge(row: Row, alone: Showing, helped: Showing) -> list[str]:
    if row.path_mbits == GOOD_MBITS:
        targets = {f"{LEAST_HITS:.0%} hits": helped.hits >= LEAST_HITS * helped.segments}
    else:
        targets = {
            f"at most {MOST_BYTES} times the bytes":
                helped.origin_bytes <= MOST_BYTES * alone.origin_bytes,
            "no more switches": helped.switches <= alone.switches,
            "no lower rate": helped.played_mbits >= LEAST_PLAYED * alone.played_mbits}
    return [f"{row.name}: {target}" for target, is_met in targets.items() if not is_met]


def run(only: str) -> list[str]:
    rows = [row for row in ROWS if only in row.name]
    if not rows:
        return []
    table, missed = [], []
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor() as pool:
        prepare(Path(folder))
        for row in rows:
            # Side by side, so that whatever else the machine does slows both.
            alone, helped = pool.map(partial(show, row, Path(folder)), (False, True))
            missed += judge(row, alone, helped)
            table.append([row.name, f"{helped.hits} of {helped.segments}",
                          *(f"{each.origin_bytes / 1e6:.1f}" for each in (alone, helped)),
                          alone.switches, helped.switches,
                          *(f"{each.played_mbits:.2f}" for each in (alone, helped))])
    print_table(["player, path to the origin", "hits", "MB, Squid alone", "with inkling",
                 "switches, Squid alone", "with inkling", "Mbit/s played, Squid alone",
                 "with inkling"], table)
    return missed
