"""Streams of each kind for ffmpeg to play. One short clip is encoded, and the rest are copies."""

import random
import re
import subprocess
import time
from dataclasses import dataclass, field
from datetime import datetime, timezone
from pathlib import Path
from typing import Callable

import rig
from bench import BenchError
from rig.ranges import ranged
from rig.video import DASH_TYPE, HLS_TYPE, WRITTEN_LONG_AGO, digest, hls_playlist

SEGMENTS = 40
SEGMENT_S = 1
LIVE_WINDOW = 6  # segments
_SPARE_SEGMENTS = 20  # that a live stream has beyond those played
_NULL_PACKET = b"\x47\x1f\xff\x10" + b"\xff" * 184

Serve = Callable[[rig.Request], rig.Page]


@dataclass
class Stream:
    """`pages` are by path. The player is given `entry`, with `options` after it."""

    entry: str
    pages: dict[str, Serve]
    options: list[str] = field(default_factory=list)


def ffmpeg(*arguments: str | Path, environment: dict[str, str] | None = None) -> None:
    try:
        result = subprocess.run(["ffmpeg", "-nostdin", "-v", "error", *arguments], env=environment,
                                capture_output=True, text=True, timeout=4 * SEGMENTS * SEGMENT_S)
    except FileNotFoundError:
        raise BenchError("ffmpeg is missing: the package is ffmpeg") from None
    if result.returncode:
        raise BenchError(f"ffmpeg ended with status {result.returncode}:\n{result.stderr}")


def _page(name: str, body: bytes, control: str = "max-age=3600", dated: bool = False) -> Serve:
    types = {".m3u8": HLS_TYPE, ".mpd": DASH_TYPE, ".ts": "video/mp2t"}
    media = types.get(Path(name.partition("?")[0]).suffix, "video/mp4")
    return ranged(rig.Page(body, headers={"Content-Type": media, "Cache-Control": control}
                           | (WRITTEN_LONG_AGO if dated else {})))


def _stream(entry: str, files: dict[str, bytes], dated: bool = False) -> Stream:
    return Stream(f"/{entry}", {f"/{name}": _page(name, body, dated=dated)
                                for name, body in files.items()})


class Studio:
    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self.clip = directory / "clip.mp4"
        ffmpeg("-f", "lavfi", "-i", "testsrc2=size=320x180:rate=25", "-f", "lavfi", "-i",
               "sine=sample_rate=48000", "-t", str(SEGMENTS + _SPARE_SEGMENTS), "-c:v", "libx264",
               "-preset", "ultrafast", "-g", str(25 * SEGMENT_S), "-b:v", "1M", "-c:a", "aac",
               "-aac_coder", "fast", self.clip)
        files = self._package("s.m3u8", "-f", "hls", "-hls_time", str(SEGMENT_S), "-hls_list_size",
                              "0", seconds=SEGMENTS + _SPARE_SEGMENTS)
        self.segments = [files[f"s{number}.ts"] for number in range(SEGMENTS + _SPARE_SEGMENTS)]

    def _package(self, output: str, *options: str, seconds: int = SEGMENTS) -> dict[str, bytes]:
        folder = self.directory / str(len(list(self.directory.iterdir())))
        folder.mkdir()
        ffmpeg("-i", self.clip, "-t", str(seconds * SEGMENT_S), "-c", "copy", *options,
               folder / output)
        return {path.name: path.read_bytes() for path in folder.iterdir()}

    def hls(self, naming: Callable[[int], str], control: str = "max-age=3600",
            dated: bool = True) -> Stream:
        """`control` is the playlist's Cache-Control. Dated segments have a Last-Modified."""
        names = [naming(number) for number in range(SEGMENTS)]
        stream = _stream("film.m3u8", dict(zip(names, self.segments)), dated)
        stream.pages[stream.entry] = _page(stream.entry, hls_playlist(names, SEGMENT_S), control)
        return stream

    def large_hls(self) -> Stream:
        """Null packets bring each segment to between 1 and 6 MB."""
        chance = random.Random(1)
        files = {}
        for number, body in enumerate(self.segments[:SEGMENTS]):
            missing = chance.randrange(1_000_000, 6_000_000) - len(body)
            files[f"{digest(number)}.ts"] = body + _NULL_PACKET * (missing // len(_NULL_PACKET))
        return _stream("film.m3u8", files | {"film.m3u8": hls_playlist(list(files), SEGMENT_S)})

    def ranged_hls(self) -> Stream:
        parts = self.segments[:SEGMENTS]
        playlist = hls_playlist(["all.ts"] * SEGMENTS, SEGMENT_S, [len(part) for part in parts])
        return _stream("film.m3u8", {"film.m3u8": playlist, "all.ts": b"".join(parts)})

    def live_hls(self) -> Stream:
        names = [f"{digest(number)}.ts" for number in range(len(self.segments))]
        stream = _stream("live.m3u8", dict(zip(names, self.segments)))
        clock = _Clock()

        def playlist(request: rig.Request) -> rig.Page:
            first = clock.segments_made() - LIVE_WINDOW
            text = hls_playlist(names[first:first + LIVE_WINDOW], SEGMENT_S, live_from=first)
            return _page(stream.entry, text, "max-age=1")(request)

        stream.pages[stream.entry] = playlist
        stream.options = ["-t", str(SEGMENTS * SEGMENT_S)]
        return stream

    def fmp4_hls(self) -> Stream:
        """A master playlist, with video and audio apart, in files that differ by one digit."""
        return _stream("master.m3u8", self._dash("-hls_playlist", "1"))

    def variants_hls(self) -> Stream:
        """ffmpeg samples all three, and plays the last."""
        files = {"master.m3u8": b"#EXTM3U\n"}
        for variant in range(3):
            names = [f"{digest(variant, number)}.ts" for number in range(SEGMENTS)]
            files |= dict(zip(names, self.segments))
            files[f"v{variant}.m3u8"] = hls_playlist(names, SEGMENT_S)
            files["master.m3u8"] += b"#EXT-X-STREAM-INF:BANDWIDTH=1000000\nv%d.m3u8\n" % variant
        stream = _stream("master.m3u8", files)
        stream.options = ["-map", "p:2"]
        return stream

    def _dash(self, *options: str, seconds: int = SEGMENTS) -> dict[str, bytes]:
        return self._package("film.mpd", "-f", "dash", "-seg_duration", str(SEGMENT_S), *options,
                             seconds=seconds)

    def dash(self, *options: str) -> Stream:
        return _stream("film.mpd", self._dash(*options))

    def live_dash(self, timeline: bool) -> Stream:
        """Numbers that a timeline lists, or else that follow the clock. The next is a 404."""
        files = self._dash("-use_timeline", "0", seconds=len(self.segments))
        stream = _stream("film.mpd", files)
        clock = _Clock()

        def manifest(request: rig.Request) -> rig.Page:
            start = datetime.fromtimestamp(clock.start_s(), timezone.utc)
            text = re.sub(
                r'type="static"\s+mediaPresentationDuration="[^"]*"',
                f'type="dynamic" availabilityStartTime="{start:%Y-%m-%dT%H:%M:%SZ}" '
                f'timeShiftBufferDepth="PT{2 * LIVE_WINDOW * SEGMENT_S}S" '
                f'suggestedPresentationDelay="PT{LIVE_WINDOW * SEGMENT_S}S"',
                files["film.mpd"].decode())
            if timeline:
                text = re.sub(r' duration="(\d+)"([^>]*>)', r'\2<SegmentTimeline><S t="0" d="\1" '
                              f'r="{clock.segments_made() - 1}"/></SegmentTimeline>', text)
            return _page(stream.entry, text.encode(), "max-age=2")(request)

        def once_made(number: int, serve: Serve) -> Serve:
            return lambda request: (serve(request) if number <= clock.segments_made()
                                    else rig.Page(b"", 404, None))

        for path, serve in stream.pages.items():
            if numbered := re.search(r"-(\d{5})\.m4s", path):
                stream.pages[path] = once_made(int(numbered[1]), serve)
        stream.pages[stream.entry] = manifest
        stream.options = ["-t", str(SEGMENTS * SEGMENT_S)]
        return stream


class _Clock:
    """Of a live stream, which is two windows old when it is first asked for."""

    def __init__(self) -> None:
        self._start_s = 0

    def start_s(self) -> int:
        self._start_s = self._start_s or int(time.time()) - 2 * LIVE_WINDOW * SEGMENT_S
        return self._start_s

    def segments_made(self) -> int:
        start_s = self.start_s()
        return int(time.time() - start_s) // SEGMENT_S
