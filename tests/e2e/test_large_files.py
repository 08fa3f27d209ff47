"""A large file crosses the uplink about once, and no user waits for another or for the daemon."""

import hashlib
import re
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import rig
from rig.cases.manual import ManualScenario
from rig.clients.updater import Updater, parts_of
from rig.ranges import MB, disk_store, large_file, make_body
from rig.video import LARGE_OBJECTS

SIZE = 20 * MB
BODY = make_body(SIZE)


class LargeFile(ManualScenario):
    def serve(self, path="/file", kind="application/octet-stream", **for_prefetches):
        self.origin.pages[path] = lambda request: large_file(
            BODY, kind, **(for_prefetches if request.is_prefetch else {}))
        return self.origin.url(path)

    def start_on_disk(self):
        self.start(extra=self.enterContext(disk_store()))

    def start_in_memory(self):
        self.start(extra=LARGE_OBJECTS)

    def download(self, url, parts=None):
        Updater(self.squid.port, self.visitor().address).download(url, BODY, parts)

    def wait_until_prefetched(self, count):
        rig.wait_for(lambda: any(request.sent_bytes >= count
                                 for request in self.origin.prefetches()), "the prefetch to go on")

    def pause_reading(self, url, wanted):
        """A reader who takes the head, and then nothing."""
        reader = self.enterContext(socket.socket())
        reader.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        reader.bind((self.visitor().address, 0))
        reader.connect(("127.0.0.1", self.squid.port))
        reader.sendall(f"GET {url} HTTP/1.1\r\nRange: bytes={wanted}\r\n\r\n".encode())
        self.assertIn(b" 206 ", reader.recv(100))

    def check_served(self, url):
        for headers in ({"Range": "bytes=0-"}, {}):
            self.assertTrue(self.visitor().get(url, headers).body == BODY)

    def check_paused_viewer(self):
        url = self.serve(kind="video/mp4", bytes_per_s=10 * MB)
        self.begin_prefetch("/file")
        self.wait_until_prefetched(2 * MB)
        self.pause_reading(url, "0-")
        self.check_served(url)

    def test_a_paused_viewer_holds_nobody_up(self):
        self.start_on_disk()
        self.check_paused_viewer()

    def test_a_frozen_daemon_holds_nobody_up(self):
        url = self.serve(gate=(gate := threading.Event()))
        self.start_in_memory()
        outcome = self.begin_prefetch("/file")
        self.daemon.freeze()
        self.addCleanup(self.daemon.thaw)
        gate.set()
        self.wait_until_prefetched(MB)

        self.assertTrue(self.visitor().get(url).body == BODY)
        self.daemon.thaw()
        self.assertEqual(outcome.result(), ["fetched"])
        self.assertEqual(self.origin.sent_bytes, SIZE)
        self.assertNotIn("Range", self.origin.requests[0].headers)


class ByEcap(LargeFile):
    settings = {"squid.requests": "ecap"}


class FromTheLog(LargeFile):
    settings = {"squid.requests": "log"}


class ByIcap(LargeFile):
    def test_a_paused_viewer_holds_nobody_up_in_memory(self):
        self.start_in_memory()
        self.check_paused_viewer()

    def test_a_paused_downloader_holds_nobody_up_in_memory(self):
        url = self.serve(bytes_per_s=5 * MB)
        self.start_in_memory()
        self.download(url)
        self.download(url, parts_of(0, 8 * MB))
        self.pause_reading(url, f"0-{8 * MB - 1}")

        self.download(url)
        self.settle()
        self.check_served(url)

    def test_a_frozen_daemon_holds_nobody_up_under_an_older_snippet(self):
        url = self.serve(bytes_per_s=8 * MB)
        self.start_in_memory()
        snippet = self.squid.snippet_path
        snippet.write_text(re.sub(r"(?m)^range_offset_limit \d.*| unread", "", snippet.read_text()))
        self.squid.reload()
        outcome = self.begin_prefetch("/file")
        self.wait_until_prefetched(8 * MB)
        self.daemon.freeze()
        self.addCleanup(self.daemon.thaw)

        self.wait_until_prefetched(SIZE)
        self.daemon.thaw()
        self.assertEqual(outcome.result(), ["fetched"])
        self.check_served(url)
        self.assertEqual(self.origin.sent_bytes, SIZE)

    def test_machines_share_one_fill_and_the_next_file_is_filled_for_the_first(self):
        self.origin.delay_s = 0.1
        first, later = (self.serve(path, bytes_per_s=20 * MB) for path in ("/first", "/later"))
        self.start_on_disk()
        self.download(first)
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(self.download, [first] * 3))
        self.assertEqual(self.origin.prefetched_paths(), ["/first"])
        self.assertLess(self.origin.sent_bytes, 2.7 * SIZE)

        self.origin.requests.clear()
        self.download(later)
        self.assertEqual(self.origin.prefetched_paths(), ["/later"])
        self.assertLess(self.origin.sent_bytes, 1.5 * SIZE)

    def test_a_fill_that_is_outrun_is_given_up(self):
        url = self.serve(bytes_per_s=MB // 2)
        self.start_on_disk()
        self.download(url)
        self.download(url, [(SIZE - 1, SIZE)])
        self.wait_until_prefetched(1)
        self.download(url, parts_of(SIZE // 2, SIZE, MB // 8))

        self.wait_for_origin()
        fill, = self.origin.prefetches()
        self.assertLess(fill.sent_bytes, SIZE // 2)

    def test_a_file_that_was_not_read_is_still_checked(self):
        urls = [self.serve(path) for path in ("/right", "/wrong")]
        self.start_on_disk()
        listed = self.temporary_directory() / "uris"
        listed.write_text("".join(
            f"'{url}' file.deb {SIZE} SHA256:{hashlib.sha256(body).hexdigest()}\n"
            for url, body in zip(urls, (BODY, BODY[1:]))))

        self.assertEqual(self.outcomes("--file", str(listed)), ["fetched", "mismatch"])
        self.assertEqual([self.squid.holds(url) for url in urls], [True, False])
        self.assertEqual(self.origin.sent_bytes, 2 * SIZE)

    def test_a_recording_that_grows_is_not_filled(self):
        step = 300_000
        url = self.origin.url("/all.ts")
        self.start_in_memory()
        viewers = [self.visitor(), self.visitor()]
        for first in range(0, 8 * step, step):
            self.origin.add("/all.ts", body=BODY[:first + 3 * step], ranges=True, max_age_s=86400,
                            headers={"Content-Type": "video/mp2t"})
            for viewer in viewers:
                viewer.headers["Range"] = f"bytes={first}-{first + step - 1}"
                self.assertTrue(self.browse([url], viewer)[0].body == BODY[first:first + step])

        self.assertEqual(self.origin.prefetches(), [])
        self.daemon.wait_for("skipped.unfinished")


del LargeFile
