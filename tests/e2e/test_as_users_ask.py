"""A prefetch brings only what the user would have got, or is removed again."""

import gzip
import json
import sqlite3
import threading
import urllib.request

import rig
from rig.cases.scenario import Scenario
from rig.video import WRITTEN_LONG_AGO

SITE = "http://player.example"
SEGMENT = bytes(50_000)
VIDEO = {"Content-Type": "video/mp2t"} | WRITTEN_LONG_AGO
ALLOW = "Access-Control-Allow-Origin"


class AsUsersAsk(Scenario):
    def film(self, answer, count=8):
        """`answer` gives the page for a request and the segment's number."""
        paths = [f"/film/{number}.ts" for number in range(count)]
        for number, path in enumerate(paths):
            self.origin.pages[path] = lambda request, number=number: answer(request, number)
        return [self.origin.url(path) for path in paths]

    def watch(self, urls, headers):
        return self.browse(urls, self.visitor(headers=headers))

    def test_a_cors_header_that_is_sent_only_for_an_origin_and_without_vary(self):
        urls = self.film(lambda request, _: rig.Page(SEGMENT, headers=VIDEO | (
            {ALLOW: request.headers["Origin"]} if "Origin" in request.headers else {})))
        self.start()

        replies = self.watch(urls, {"Origin": SITE})

        self.assertEqual({reply.headers[ALLOW] for reply in replies}, {SITE})
        self.assertTrue(replies[-1].is_hit)

    def test_it_has_the_users_headers_but_none_that_identifies_them(self):
        urls = self.film(lambda *_: rig.Page(SEGMENT, headers=VIDEO))
        repeated = {"User-Agent": "Player/1", "Accept": "video/*", "Accept-Language": "fi",
                    "Accept-Encoding": "identity", "Origin": SITE, "Sec-Fetch-Dest": "empty",
                    "Sec-Fetch-Mode": "cors", "Sec-Fetch-Site": "cross-site"}
        self.start()

        self.watch(urls, repeated | {"Referer": f"{SITE}/watch?user=ann", "Cookie": "id=ann",
                                     "X-Session": "ann"})

        self.assertGreater(len(self.origin.prefetches()), 2)
        for request in self.origin.prefetches():
            self.assertEqual({name: request.headers[name] for name in repeated}, repeated)
            self.assertEqual(request.headers["Referer"], f"{SITE}/")
            self.assertNotIn("ann", str(request.headers))

    def hotlink_protected(self):
        return self.film(lambda request, _: rig.Page(
            SEGMENT if "Referer" in request.headers else b"no hotlinking\n", headers=VIDEO))

    def test_a_host_that_wants_a_referer_gains_and_the_referer_is_not_saved(self):
        urls = self.hotlink_protected()
        self.start()

        replies = self.watch(urls, {"Referer": f"{SITE}/watch"})

        self.assertEqual({reply.body for reply in replies}, {SEGMENT})
        self.assertTrue(replies[-1].is_hit)
        self.daemon.stop()
        with sqlite3.connect(f"{self.daemon.settings['state.dir']}/model.db") as model:
            dump = "".join(model.iterdump()).lower()
        for spelling in ("player.example", b"player.example".hex()):
            self.assertNotIn(spelling, dump)

    def test_a_stand_in_is_removed_and_its_host_left_alone(self):
        urls = self.hotlink_protected()
        self.start({"fetch.referrer": "no"})

        replies = self.watch(urls, {"Referer": f"{SITE}/watch"})

        self.assertEqual({reply.body for reply in replies}, {SEGMENT})
        removed = self.origin.prefetched_paths()
        self.assert_counters({"prefetch.removed": len(removed), "prefetch.used": 0,
                              "prefetch.removals_failed": 0})
        self.assertIn(len(removed), (1, 2))
        self.assertGreater(self.daemon.counter("skipped.wrong_replies"), 0)
        explained = json.loads(
            self.daemon.command("explain", "--json", self.origin.url(removed[0])).stdout)
        self.assertEqual(explained["prefetch"]["counter"], "prefetch.removed")

    def test_an_image_whose_guard_looks_at_the_path_in_the_referer(self):
        image = {"Content-Type": "image/jpeg"} | WRITTEN_LONG_AGO
        urls = self.film(lambda request, _: rig.Page(
            SEGMENT if "/album" in request.headers["Referer"] else b"x" * 40_000, headers=image))
        self.start()

        replies = self.watch(urls, {"Referer": self.origin.url("/album")})

        self.assertEqual({reply.body for reply in replies}, {SEGMENT})
        self.assertEqual(self.daemon.counter("traffic.comparisons"), 1)

    def test_the_time_in_a_gzip_header_is_no_difference(self):
        image = {"Content-Type": "image/svg+xml", "Content-Encoding": "gzip"} | WRITTEN_LONG_AGO
        urls = self.film(lambda *_: rig.Page(
            gzip.compress(SEGMENT, mtime=len(self.origin.requests)), headers=image))
        self.start()

        self.watch(urls, {"Referer": self.origin.url("/album")})

        self.assert_counters({"traffic.comparisons": 1, "skipped.cookies": 0})
        self.assertGreater(self.daemon.counter("prefetch.used"), 0)

    def test_a_variant_that_is_a_page_in_place_of_a_segment_is_removed(self):
        varies = {"Vary": "Accept-Encoding"}
        urls = self.film(lambda request, _: rig.Page(SEGMENT, headers=varies | (
            {"Content-Type": "text/html"} if request.is_prefetch else VIDEO)))
        self.start()
        self.watch(urls[:3], {"Accept-Encoding": "gzip"})
        self.daemon.wait_for("prefetch.removed")

        for encoding in ("br", "gzip"):
            reply = self.visitor(headers={"Accept-Encoding": encoding}).get(urls[3])
            self.assertEqual(reply.headers["Content-Type"], "video/mp2t")

    def test_squid_stores_no_stand_in_though_the_daemon_is_frozen(self):
        gate = threading.Event()
        urls = self.film(lambda request, _: rig.Page(b"no\n", headers=VIDEO, gate=gate)
                         if request.is_prefetch else rig.Page(SEGMENT, headers=VIDEO))
        self.start()
        self.visitor().walk(urls[:3])
        rig.wait_for(self.origin.prefetches, "a prefetch")
        prefetch = self.origin.prefetches()[0]

        self.daemon.freeze()
        self.addCleanup(self.daemon.thaw)
        gate.set()
        rig.wait_for(lambda: prefetch.ended, "its reply")

        self.assertEqual(self.visitor().get(self.origin.url(prefetch.path)).body, SEGMENT)
        self.assertNotIn("inkling", str(prefetch.headers.keys()).lower())

    def test_an_image_that_answers_with_a_page_is_neither_kept_nor_read(self):
        first, = self.origin.add("/first", body=b'<link rel=next href="/next">')
        self.origin.add("/next", body=b'<img src="/gone.png">')
        image, = self.origin.add("/gone.png", body=b'<img src="/more.png">',
                                 headers={"Content-Type": "text/html"})
        self.start()

        self.get(first)

        self.daemon.wait_for("prefetch.removed")
        self.assertFalse(self.squid.holds(image))
        self.assertEqual(self.origin.prefetched_paths(), ["/gone.png", "/next"])

    def test_a_font_of_another_origin_waits_for_an_example(self):
        fonts = self.add_origin("fonts.test")
        font, = fonts.add("/face.woff2")
        first, = self.origin.add("/first", body=b'<link rel=next href="/next">')
        self.origin.add("/next", body=f"<style>@font-face {{ src: url({font}) }}</style>".encode())
        self.start()

        self.get(first)

        self.daemon.wait_for("skipped.no_example")
        self.assertEqual(fonts.requests, [])

    def test_nothing_is_stored_where_a_request_without_cookies_gets_another_reply(self):
        urls = self.film(lambda request, _: rig.Page(
            SEGMENT if "Cookie" in request.headers else b"x" * len(SEGMENT), headers=VIDEO))
        self.start()

        replies = self.watch(urls, {"Cookie": "member=1"})
        replies += self.watch(urls, {"Cookie": "member=2"})

        self.assertEqual({reply.body for reply in replies}, {SEGMENT})
        self.assertEqual([request.headers["Cache-Control"] for request in self.origin.prefetches()],
                         ["no-cache, no-store"])
        self.assertTrue(all(reply.is_hit for reply in replies[len(urls):]))
        self.assertGreater(self.daemon.counter("skipped.cookies"), 0)

    def test_cookies_that_make_no_difference_cost_one_request(self):
        urls = self.film(lambda *_: rig.Page(SEGMENT, headers=VIDEO))
        self.start()

        replies = self.watch(urls, {"Cookie": "visitor=1"})

        self.assertTrue(replies[-1].is_hit)
        self.assertEqual(self.daemon.counter("traffic.comparisons"), 1)

    def test_users_cannot_purge(self):
        url, = self.origin.add("/page")
        self.start()
        self.get(url)
        opener = urllib.request.build_opener(
            urllib.request.ProxyHandler({"http": f"http://127.0.0.1:{self.squid.port}"}))

        with self.assertRaisesRegex(OSError, "403"):
            opener.open(urllib.request.Request(url, method="PURGE"))

        self.assertTrue(self.squid.holds(url))
