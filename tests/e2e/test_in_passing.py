"""video.in_passing shows inkling the playlists that Squid may not store, and harms no viewer."""

import gzip
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import rig
import test_video
from rig.video import HLS_TYPE, digest, hls_playlist


def signed(count: int) -> list[str]:
    return [f"{number}.ts?signature={digest(number)}" for number in range(count)]


def unread_bytes(port: int) -> int:
    """What waits in the sockets of a server on this port."""
    rows = [line.split() for line in Path("/proc/self/net/tcp").read_text().splitlines()[1:]]
    return sum(int(row[4].partition(":")[2], 16) for row in rows
               if row[1].endswith(f":{port:04X}"))


def is_stopped(daemon: rig.Daemon) -> bool:
    assert daemon.process
    return all(stat.read_text().rpartition(")")[2].split()[0] == "T"
               for stat in Path(f"/proc/{daemon.process.pid}/task").glob("*/stat"))


class Private(test_video.Cinema):
    def add_playlist(self, body: bytes, **headers: str) -> str:
        return self.add("index.m3u8", body, HLS_TYPE, Cache_Control="private, no-store", **headers)


class ByDefault(Private):
    def test_no_reply_is_shown(self):
        self.start()

        self.get(self.add_playlist(hls_playlist(signed(5), 4)))

        self.assert_counters({"video.unstorable": 1, "icap.respmod": 0, "documents.read": 0})


class InPassing(Private):
    settings = {"video.in_passing": "yes"}

    def test_signed_segments_are_prefetched_and_only_playlists_are_shown(self):
        names = signed(8)
        playlist = self.add_playlist(gzip.compress(hls_playlist(names, 4)), Content_Encoding="gzip")
        self.start()

        self.check_film(playlist, self.add_segments(names), headers={"Range": "bytes=0-"})
        self.get(playlist, self.visitor(headers={"Authorization": "Bearer secret"}))

        self.assert_counters({"icap.respmod": 1, "icap.echoed": 0, "video.unstorable": 0})
        self.assertEqual(self.origin.prefetches("/film/index.m3u8"), [])

    def test_a_long_playlist_arrives_whole_and_its_start_is_used(self):
        names = signed(10_000)
        body = hls_playlist(names, 4)
        playlist = self.add_playlist(body)
        self.start()
        viewer = self.visitor()

        self.assertTrue(self.get(playlist, viewer).body == body)

        self.assert_counters({"video.cut_short": 1, "video.playlists": 1})
        self.assertEqual(self.misses(self.add_segments(names[:10])[:4], viewer), [0])

    def test_a_frozen_or_dead_daemon_costs_a_viewer_only_a_short_wait(self):
        bodies = [hls_playlist(signed(count), 4) for count in (5, 10_000)]
        urls = [self.add(f"{len(body)}.m3u8", body, HLS_TYPE, Cache_Control="no-store")
                for body in bodies]
        self.start()
        self.get(urls[0])

        for fail in (self.daemon.freeze, self.daemon.kill):
            fail()
            with ThreadPoolExecutor() as pool:
                replies = list(pool.map(self.visitor().get, urls))
            self.assertEqual([(reply.status, reply.body) for reply in replies],
                             [(200, body) for body in bodies])

    def test_a_daemon_that_dies_with_playlists_in_hand(self):
        """One is on a connection that Squid has used before, and the others on new ones."""
        body = hls_playlist(signed(200), 4)
        gate = threading.Event()
        urls = self.origin.add("/a", "/b", "/c", body=body, max_age_s=None, gate=gate,
                               headers={"Content-Type": HLS_TYPE})
        self.start(extra="icap_io_timeout 20 seconds")
        self.get(self.add_playlist(body))

        with ThreadPoolExecutor() as pool:
            replies = pool.map(self.visitor().get, urls)
            rig.wait_for(lambda: len(self.origin.requests) == 1 + len(urls), "the requests")
            self.daemon.freeze()
            rig.wait_for(lambda: is_stopped(self.daemon), "the daemon to stop")
            gate.set()
            rig.wait_for(lambda: unread_bytes(self.daemon.icap_port) > len(urls) * len(body),
                         "Squid's previews")
            self.daemon.kill()

        self.assertEqual([(reply.status, reply.body == body) for reply in replies],
                         [(200, True)] * len(urls))

    def test_a_squid_in_which_it_could_harm_is_refused(self):
        self.start()
        usual = self.squid.config_path.read_text()
        for lines in ("icap_preview_enable off", "icap_retry_limit 1", rig.Scanner().squid_lines()):
            self.squid.config_path.write_text(usual + lines)
            result = self.daemon.command("squid-conf")
            self.assertEqual(result.returncode, 1)
            self.assertIn("set video.in_passing = no", result.stderr)

    def test_the_operators_own_service_keeps_its_replies(self):
        scanner = self.enterContext(rig.Scanner())
        playlist = self.add_playlist(hls_playlist(signed(5), 4))
        self.start(extra=scanner.squid_lines() + "icap_retry_limit 3")

        self.get(playlist)

        self.assertIn(("RESPMOD", "GET", playlist), scanner.seen)
        self.assertIn("does not see in passing", self.daemon.command("squid-conf").stderr)
