"""Live streams. They differ in what the origin answers for a segment that is not complete yet."""

import re
import time
from email.utils import formatdate
from functools import partial

from rig.servers.origin import NOT_FOUND, Page, Request
from rig.trials.differential.behaviours.browsers import CHROME
from rig.trials.differential.content import noise
from rig.trials.differential.setups import KB
from rig.trials.differential.site import Site, User, at_once, file
from rig.video import hls_playlist

_SEGMENT_S = 1
_SEGMENT_BYTES = 40 * KB
_LISTED = 5
_BEHIND_AT_START = 3  # as the HLS standard has players begin
_BROADCAST = 8  # segments, while the viewers watch


class _Broadcast(Site):
    """Two viewers, who each take a segment as soon as it is complete."""

    def prepare(self) -> None:
        self.completed_s = [time.time() - _SEGMENT_S * age for age in range(_LISTED, 0, -1)]
        self.sends_dates = self.draw("Last-Modified", False, True)

    @property
    def edge(self) -> int:
        """The segment that is being made."""
        return len(self.completed_s)

    def dated(self, time_s: float) -> dict[str, str]:
        return {"Last-Modified": formatdate(time_s, usegmt=True)} if self.sends_dates else {}

    def catch_up(self, viewer: User, played: set[int]) -> None:
        raise NotImplementedError

    def play(self) -> None:
        def view(viewer: User, played: set[int], delay_s: float) -> None:
            time.sleep(delay_s)
            self.catch_up(viewer, played)

        viewers = [partial(view, self.user(CHROME.headers()),
                           set(range(self.edge - _BEHIND_AT_START)), delay_s)
                   for delay_s in (0, 0.2)]
        for _ in range(_BROADCAST):
            at_once(*viewers, partial(time.sleep, _SEGMENT_S))
            self.note(f"segment {self.edge} is complete")
            self.completed_s.append(time.time())


class _Live(_Broadcast):
    def prepare(self) -> None:
        super().prepare()
        self.control = self.draw("playlist", "no-cache", "no-store", "max-age=1", "max-age=1")
        self.busts_cache = self.draw("playlist has a changing query", False, False, True)

    def unfinished(self, number: int) -> Page:
        return NOT_FOUND

    def _playlist(self, edge: int) -> Page:
        names = [f"cam-{number}.ts" for number in range(edge - _LISTED, edge)]
        return file("cam.m3u8", hls_playlist(names, _SEGMENT_S, live_from=edge - _LISTED),
                    headers={"Cache-Control": self.control})

    def page(self, request: Request) -> Page:
        if request.path.startswith("/live/cam.m3u8"):
            return self._playlist(self.edge)
        if not (match := re.fullmatch(r"/live/cam-(\d+)\.ts", request.path)):
            return NOT_FOUND
        if (number := int(match[1])) >= self.edge:
            return self.unfinished(number)
        return file(request.path, noise(_SEGMENT_BYTES, number),
                    headers=self.dated(self.completed_s[number]))

    def rightful_pages(self, request: Request) -> list[Page]:
        if ".m3u8" not in request.path or self.control != "max-age=1":
            return [self.page(request)]
        # The origin allows a playlist to be a second old, and whole seconds add up to one more.
        return [self._playlist(edge) for edge in range(self.edge - 2, self.edge + 1)]

    def catch_up(self, viewer: User, played: set[int]) -> None:
        query = f"?at={time.time_ns() // 1000}" if self.busts_cache else ""
        listed = viewer.get(f"/live/cam.m3u8{query}", {"Accept": "*/*"})
        for number in map(int, re.findall(rb"cam-(\d+)", listed)):
            if number not in played:
                played.add(number)
                viewer.get(f"/live/cam-{number}.ts", {"Accept": "*/*"})
                time.sleep(0.05)


class WrittenInPlace(_Live):
    """The encoder writes each segment under its final name, as nginx-rtmp does."""

    def prepare(self) -> None:
        super().prepare()
        self.written = self.draw("share written", 0.1, 0.5, 0.95)

    def unfinished(self, number: int) -> Page:
        if number > self.edge:
            return NOT_FOUND
        return file("cam.ts", noise(int(self.written * _SEGMENT_BYTES), number),
                    headers=self.dated(time.time()))


class RememberedError(_Live):
    """A CDN repeats a 404 for ten seconds, as CloudFront does. No purge from Squid undoes that."""

    def prepare(self) -> None:
        super().prepare()
        self.missing_until_s: dict[str, float] = {}

    def serve(self, request: Request) -> Page:
        if time.monotonic() < self.missing_until_s.get(request.path, 0):
            return NOT_FOUND
        page = self.page(request)
        if page.status == 404:
            self.missing_until_s[request.path] = time.monotonic() + 10
        return page


class OldBroadcast(_Live):
    """Yesterday's segments are there under the same names, until they are overwritten."""

    def unfinished(self, number: int) -> Page:
        return file("cam.ts", noise(_SEGMENT_BYTES, "yesterday", number),
                    headers=self.dated(time.time() - 86400))


class LiveSoft404(_Live):
    def unfinished(self, number: int) -> Page:
        return file("home.html", b"<p>Welcome".ljust(_SEGMENT_BYTES))


class GrowingFile(_Broadcast):
    """A recording in one file, whose new end the viewers take in ranges."""

    def prepare(self) -> None:
        super().prepare()
        # With neither a playlist nor a date, nothing would show that the file is changing.
        self.has_playlist = not self.sends_dates or self.draw("playlist", False, True)

    def page(self, request: Request) -> Page:
        if request.path == "/event/all.m3u8":
            listed = hls_playlist(["all.ts"] * self.edge, _SEGMENT_S, [_SEGMENT_BYTES] * self.edge,
                                  live_from=0)
            return file(request.path, listed, headers={"Cache-Control": "no-cache"})
        if request.path != "/event/all.ts":
            return NOT_FOUND
        return file(request.path, noise(self.edge * _SEGMENT_BYTES, "recording"),
                    headers=self.dated(self.completed_s[-1]))

    def catch_up(self, viewer: User, played: set[int]) -> None:
        if self.has_playlist:
            viewer.get("/event/all.m3u8")
        for number in sorted(set(range(self.edge)) - played):
            played.add(number)
            first = number * _SEGMENT_BYTES
            viewer.get("/event/all.ts", {"Range": f"bytes={first}-{first + _SEGMENT_BYTES - 1}"})
