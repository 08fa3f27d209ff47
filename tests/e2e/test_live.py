"""Nothing is asked for that the origin may still be writing."""

import os
import subprocess
import time
from datetime import datetime, timezone
from email.utils import formatdate

import rig
from rig.servers.broadcaster import Broadcaster
from rig.support import TIMEOUT_S
from rig.video import DASH_TYPE, HLS_TYPE, hls_playlist

COUNT = 10
WINDOW = 3
DAY_S = 24 * 3600


def body_of(number):
    return b"%04d" % number * 5000


def dated(body, age_s, media="video/mp2t", clock_s=0):
    """`age_s` is None for no Last-Modified. `clock_s` is how far the origin's clock is off."""
    now_s = time.time() + clock_s
    headers = {"Content-Type": media, "Date": formatdate(now_s, usegmt=True)}
    if age_s is not None:
        headers["Last-Modified"] = formatdate(now_s - age_s, usegmt=True)
    return rig.Page(body, headers=headers)


class Stream(rig.Scenario):
    """A stream whose edge moves on each time that its viewer has caught up."""

    def watch(self, early, age_s=lambda behind: 2 * behind, listing="no-cache", name="cam-{}.ts",
              **dating):
        """`early` answers a request beyond the edge. `listing` is the playlist's Cache-Control."""
        edge = WINDOW

        def serve(number):
            return lambda request: (dated(body_of(number), age_s(edge - number), **dating)
                                    if number < edge else early)

        def playlist(request):
            names = [name.format(number) for number in range(edge - WINDOW, edge)]
            return rig.Page(hls_playlist(names, 2, live_from=edge - WINDOW),
                            headers={"Content-Type": HLS_TYPE, "Cache-Control": listing})

        paths = ["/" + name.format(number) for number in range(2 * COUNT)]
        self.origin.pages.update({path: serve(number) for number, path in enumerate(paths)})
        self.origin.pages["/cam.m3u8"] = playlist
        self.start()
        viewer, premature = self.visitor(), set()
        for number in range(COUNT):
            if number == 0 or number == edge:
                edge = max(edge, number + 1)
                if listing:
                    self.browse([self.origin.url("/cam.m3u8")], viewer)
            reply, = self.browse([self.origin.url(paths[number])], viewer)
            self.assertTrue(reply.body == body_of(number), f"segment {number} is wrong")
            premature |= set(self.origin.prefetched_paths()) & set(paths[edge:])
        self.assertEqual(premature, set())
        self.assertGreater(self.daemon.counter("skipped.unfinished"), 0)

    def test_no_404_is_provoked_that_a_cdn_could_remember(self):
        self.watch(rig.Page(b"", 404, None))

    def test_the_files_of_an_earlier_broadcast_remain(self):
        self.watch(dated(bytes(20_000), 7 * DAY_S))

    def test_a_missing_segment_gets_a_page_and_nothing_is_dated(self):
        self.watch(rig.Page(b"<html>home</html>"), age_s=lambda behind: None)

    def test_every_segment_has_the_date_of_the_channel(self):
        self.watch(dated(b"half", 0), age_s=lambda behind: 30 * DAY_S)

    def test_a_camera_with_no_playlist_and_a_clock_that_was_never_set(self):
        self.watch(dated(b"half", 0, "image/jpeg"), listing=None, name="picture{:04}.jpg",
                   media="image/jpeg", clock_s=-9000 * DAY_S)


class Clock(rig.Scenario):
    def test_a_segment_that_is_due_by_the_clock_may_be_late(self):
        start = datetime.fromtimestamp(time.time() - 60, timezone.utc)
        manifest, = self.origin.add("/live.mpd", headers={"Content-Type": DASH_TYPE}, body=(
            f'<MPD type="dynamic" availabilityStartTime="{start:%FT%TZ}"><Period><AdaptationSet>'
            '<SegmentTemplate duration="2" media="$Number$.m4s"/><Representation id="v"/>'
            "</AdaptationSet></Period></MPD>").encode())
        self.start()
        viewer = self.visitor()
        self.browse([manifest], viewer)
        self.daemon.wait_for("documents.read", 1)

        for number in range(20, 26):
            self.origin.pages[f"/{number}.m4s"] = dated(body_of(number), 1)
            self.browse([self.origin.url(f"/{number}.m4s")], viewer)

        self.assertEqual(self.origin.prefetched_paths(), [])
        self.assert_counters({"video.segments": 6})


class RealServer(rig.Scenario):
    def test_ffmpeg_watches_nginx_rtmp(self):
        live = self.enterContext(Broadcaster())
        self.start(hosts={live.host: "127.0.0.1"})

        subprocess.run(["ffmpeg", "-nostdin", "-v", "error", "-i", live.url("cam.m3u8"), "-t", "7",
                        "-c", "copy", "-f", "null", "-"], check=True, timeout=2 * TIMEOUT_S,
                       env={"PATH": os.environ["PATH"],
                            "http_proxy": f"http://127.0.0.1:{self.squid.port}"})

        listed = [line for line in (live.root / "cam.m3u8").read_text().split() if line[0] != "#"]
        self.assertGreaterEqual(len(listed), 6)
        self.assertEqual([name for name in listed if self.visitor().get(live.url(name)).body
                          != (live.root / name).read_bytes()], [])
        self.assertGreater(self.daemon.counter("skipped.unfinished"), 0)
