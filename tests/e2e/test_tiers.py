"""The long-term tier in real Squids, in both layouts."""

import itertools

from rig import Client, Page, TestCase, inkling, wait_for
from rig.cases.scenario import ALWAYS_ASKING, Scenario

BODY = b"x" * 16_000
GZIP = {"Accept-Encoding": "gzip"}


class Tiers(Scenario):
    settings = {"tier.cache_size": "3MB", "predict.method": "none"}
    squid_options = {"extra": "cache_mem 2 MB"}
    numbers = itertools.count()

    def fetches(self, path):
        return sum(request.path == path for request in self.origin.requests)

    def promote(self, path, headers=None, serve=None, **page):
        (url,) = self.origin.add(path, **{"body": BODY, **page})
        if serve:
            self.origin.pages[path] = serve
        promoted = self.daemon.counter("tier.promoted")
        for _ in range(3):
            self.get(url, self.visitor(headers=headers))
        self.daemon.wait_for("tier.promoted", promoted + 1)
        if hasattr(self, "long_term"):
            wait_for(lambda: self.long_term.holds(url, headers), self.long_term.log)
        return url

    def flood(self, count=64):
        visitor = self.visitor()
        for _ in range(count):
            self.get(*self.origin.add(f"/once/{next(self.numbers):x}x", body=BODY), visitor)

    def flood_out(self, url):
        """Floods until an idle object is gone. Asking would be a use, so witnesses that are just
        younger stand in for it, one a round. They all enter now: once a memory cache is full, it
        evicts only once a second."""
        witnesses = self.origin.add(*(f"/witness/{number}x" for number in range(100)), body=b"x")
        unseen = self.visitor(headers={"Sec-Purpose": "prefetch"})  # the daemon ignores these
        unseen.walk(witnesses)
        for witness in witnesses:
            self.flood(32)
            if not self.squid.holds(witness):
                return
        self.fail(f"the flood did not displace {url}")


class Flood:
    def test_a_promoted_object_outlives_a_flood_and_its_twin_does_not(self):
        self.start()
        kept = self.promote("/kept", GZIP)
        (twin,) = self.origin.add("/twin", body=BODY)
        self.get(twin)
        self.flood_out(twin)
        hits = self.daemon.counter("tier.hits")
        self.assertEqual(self.get(kept, self.visitor(headers=GZIP)).body, BODY)
        self.get(twin)
        self.assertEqual((self.fetches("/kept"), self.fetches("/twin")), (1, 2))
        self.assert_counters({"tier.hits": hits + 1, "tier.lost": 0})


class Keeping(Flood):
    def test_an_object_is_refreshed_while_somebody_asks_for_it(self):
        self.start()
        url = self.promote("/brief", max_age_s=6)
        self.daemon.wait_for("tier.refreshes")
        self.assertEqual(len(self.origin.prefetches("/brief")), 1)
        cache = getattr(self, "long_term", self.squid)
        wait_for(lambda: cache.holds(url, {"Cache-Control": "only-if-cached, min-fresh=3"}),
                 "the new copy")
        wait_for(lambda: not cache.holds(url), "the new copy to expire")
        self.assertEqual(self.fetches("/brief"), 2)

    def test_a_refresh_of_an_unchanged_object_moves_no_body(self):
        def page(request):
            status, body = (304, b"") if "If-None-Match" in request.headers else (200, BODY)
            return Page(body, status, 6, {"ETag": '"1"', "Content-Length": str(len(BODY))})

        self.start()
        url = self.promote("/brief", serve=page)
        if hasattr(self, "long_term"):
            self.empty_cache()
        self.daemon.wait_for("tier.refreshes")
        cache = getattr(self, "long_term", self.squid)
        wait_for(lambda: cache.holds(url, {"Cache-Control": "only-if-cached, min-fresh=3"}),
                 "the renewed copy")
        self.assertEqual(self.origin.sent_bytes, len(BODY))


class OneSquid(Keeping, Tiers):
    def test_a_lost_object_is_noticed(self):
        self.start()
        url = self.promote("/kept")
        self.empty_cache()
        # A miss in the second of the last sighting could have been under way beside it.
        later_s = self.daemon.counter("uptime_seconds") + 2
        wait_for(lambda: self.daemon.counter("uptime_seconds") >= later_s, "a second to pass")
        self.get(url)
        self.assert_counters({"tier.lost": 1})


class OnDisk(Flood, Tiers):
    def start(self):
        folder = self.temporary_directory()
        folder.chmod(0o777)
        super().start(extra=f"cache_mem 0 MB\ncache_dir ufs {folder}/store 3 2 2")


class Defaults(Flood, Tiers):
    def _merged(self, name):
        if name == "settings":
            return {"fetch.allow_networks": "127.0.0.1"}
        return super()._merged(name)


class TwoSquidsOnDisk(OnDisk):
    settings = {"tier.layout": "two"}


class TwoSquids(Keeping, Tiers):
    settings = {"tier.layout": "two"}

    def test_a_variant_is_served_from_the_long_term_and_not_stored_again(self):
        self.start()
        url = self.origin.url("/varies")
        self.origin.add("/varies", body=BODY, headers={"Vary": "Accept-Encoding"})
        for _ in range(3):
            self.get(url, self.visitor(headers=GZIP))
        wait_for(lambda: self.long_term.holds(url, GZIP), self.long_term.log)
        self.empty_cache()
        self.assertEqual(self.get(url, self.visitor(headers=GZIP)).body, BODY)
        self.assertEqual(self.fetches("/varies"), 1)
        self.assertFalse(self.squid.holds(url, GZIP))
        self.assert_counters({"tier.hits": 1, "tier.lost": 0})

    def test_a_prefetch_of_a_long_term_object_costs_nothing(self):
        self.start(ALWAYS_ASKING)
        urls = self.origin.add("/first", "/second", body=BODY)
        self.teach(urls)
        wait_for(lambda: self.long_term.holds(urls[1]), self.long_term.log)
        self.empty_cache()
        self.browse(urls)
        self.assertEqual(self.origin.sent_bytes, 2 * len(BODY))
        self.assert_counters({"prefetch.bytes": 0})

    def test_bumped_traffic_goes_direct_and_is_not_promoted(self):
        secure = self.add_origin("secure.test", tls=True)
        self.start(ssl_bump=True)
        (url,) = secure.add("/page")
        self.assertEqual([self.visitor().get(url).status for _ in range(4)], [200] * 4)
        self.promote("/kept")
        self.assertEqual(self.daemon.counter("tier.promoted"), 1)

    def test_only_promotions_are_stored_and_none_fetches(self):
        self.start()
        passing, unknown = self.origin.add("/passing", "/unknown")
        self.get(passing)
        wait_for(lambda: "PARENT" in self.squid.access_log(), self.squid.access_log)
        self.assertFalse(self.long_term.holds(passing))
        self.assertEqual(self.long_term.client("127.0.0.1").get(unknown).status, 504)
        self.assertEqual(self.fetches("/unknown"), 0)

    def test_the_daemon_may_read_its_counters(self):
        self.start()
        reply = self.long_term.client("127.0.0.1").get("/squid-internal-mgr/counters",
                                                       {"Host": f"127.0.0.1:{self.long_term.port}"})
        self.assertIn(b"client_http.kbytes_out", reply.body)

    def test_an_audit_notices_a_lost_object(self):
        self.start()
        url = self.promote("/kept")
        self.assertEqual(self.long_term.client("127.0.0.1").request("PURGE", url).status, 200)
        self.flood(130)
        self.assert_counters({"tier.lost": 1, "tier.objects": 0})

    def test_eviction_from_the_bottom_purges(self):
        self.start({"tier.cache_size": "1600KB"})
        urls = []
        while not self.daemon.counter("tier.evicted"):
            urls.append(self.promote(f"/kept/{len(urls)}x"))
        wait_for(lambda: not self.long_term.holds(urls[0]), "the purge")
        self.assertTrue(all(map(self.long_term.holds, urls[1:])))

    def test_killing_the_long_term_squid_breaks_no_request(self):
        self.start()
        self.promote("/kept")
        self.long_term.stop()
        for url in self.origin.add(*(f"/after/{number}x" for number in range(15))):
            self.assertEqual([self.get(url).status for _ in range(3)], [200] * 3)
        self.daemon.wait_for("tier.unreachable")

    def test_it_opens_no_door(self):
        private = self.add_origin("private.test", "127.0.0.2")
        self.start()
        url = self.promote("/kept")
        parent, promotion = (self.daemon.settings[f"tier.{key}"] for key in ("parent", "promotion"))
        for port in parent, promotion:
            self.assertEqual(self.visitor().get(f"http://{port}/").status, 403)
        self.visitor().request("PURGE", url)
        behind = Client(int(parent.rpartition(":")[2]), "127.0.0.1")
        self.assertEqual(behind.request("PURGE", url).status, 403)
        self.assertTrue(self.long_term.holds(url))
        (inside,) = private.add("/inside")
        self.assertEqual(behind.get(inside, {"Sec-Purpose": "prefetch"}).status, 403)
        self.assertEqual(private.requests, [])


class Refusals(TestCase):
    def squid_conf(self, line, *arguments):
        folder = self.temporary_directory()
        (folder / "conf.d").mkdir()
        path = folder / "squid.conf"
        path.write_text(f"include {folder}/conf.d/*.conf\nhttp_access allow localhost\n{line}\n")
        return inkling("squid-conf", "--squid-conf", path, "--set", "tier.layout=two",
                       "--set", "tier.cache_size=1GB", *arguments)

    def test_what_cannot_be_merged_is_named(self):
        for line in "cache_peer up.test parent 80 0", "never_direct allow all", "prefer_direct on":
            result = self.squid_conf(line)
            self.assertEqual((result.returncode, result.stdout), (1, ""))
            self.assertIn(f"squid.conf:3: {line.split()[0]} would", result.stderr)

    def test_the_long_term_squid_stays_on_loopback(self):
        result = self.squid_conf("", "--long-term", "--set", "tier.parent=0.0.0.0:3131")
        self.assertEqual((result.returncode, result.stdout), (1, ""))
        self.assertIn("tier.parent", result.stderr)

    def test_long_term_needs_the_layout(self):
        self.assertEqual(inkling("squid-conf", "--long-term").returncode, 2)
