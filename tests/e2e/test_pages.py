"""A request for a page brings in the objects that its earlier loads asked for."""

import rig
from rig import inkling
from rig.cases.scenario import Scenario

NAVIGATE = {"Accept": "text/html,*/*;q=0.8"}
PRIVATE = {"Cache-Control": "private, no-store", "Content-Type": "text/html"}
NEVER_STORED = {"Cache-Control": "no-store"}


class Site(Scenario):
    """A private page with objects on two hosts, over plain HTTP."""

    def setUp(self):
        super().setUp()
        self.cdn = self.add_origin("cdn.test")
        self.page, = self.origin.add("/inbox-of-the-day", headers=PRIVATE)
        self.style, *self.own = self.origin.add("/style.css", "/logo.png", "/photo.png")
        self.fonts = self.origin.add("/serif.woff2", headers={"Vary": "X-User-State"})
        self.foreign = self.cdn.add(*(f"/{name}.js" for name in "abcdefgh"))
        self.objects = [self.style, *self.own, *self.fonts, *self.foreign]
        self.beacons = 0

    def begin(self, visitor):
        requests = self.daemon.counter("requests")
        visitor.get(self.page, NAVIGATE)
        self.daemon.wait_for("requests", requests + 1)
        self.settle()

    def load(self):
        visitor = self.visitor()
        replies = self.daemon.counter("traffic.replies")
        self.begin(visitor)
        for url in self.objects:
            referrer = (self.origin.url("/") if url in self.foreign
                        else self.style if url in self.fonts else self.page)
            visitor.get(url, {"Accept": "*/*", "Referer": referrer})
            self.beacons += 1
            beacon, = self.cdn.add(f"/seen/{self.beacons:x}z", headers=NEVER_STORED)
            visitor.get(beacon, {"Accept": "*/*", "Referer": self.origin.url("/")})
        self.daemon.wait_for("traffic.replies", replies + 1 + 2 * len(self.objects))

    def check_whole_page_is_prefetched(self):
        self.empty_cache()
        self.begin(self.visitor())
        self.wait_until_held(*self.objects)
        prefetches = self.origin.prefetches() + self.cdn.prefetches()
        # One image may also be compared, by a request that stores nothing.
        stored = [f"http://{request.headers['Host']}{request.path}" for request in prefetches
                  if "no-store" not in request.headers["Cache-Control"]]
        self.assertCountEqual(stored, self.objects)
        self.assertLessEqual(len(prefetches), len(self.objects) + 1)
        self.assertLessEqual({request.headers["Referer"] for request in prefetches},
                             {self.origin.url("/"), None})


class Pages(Site):
    def test_the_whole_page_is_prefetched_after_a_restart_of_both(self):
        self.start()
        self.load()
        self.load()
        self.daemon.restart()
        self.assertNotIn(b"inbox", (self.daemon.state_dir / "model.db").read_bytes())
        self.check_whole_page_is_prefetched()

    def test_a_page_learned_at_one_squid_is_prefetched_at_another(self):
        redis = self.enterContext(rig.Redis())
        fleet = {"fleet.redis": redis.address, "fleet.share_every": "1h"}
        self.start(fleet)
        self.load()
        self.load()
        self.daemon.stop()
        self.assertNotIn(b"inbox", redis.command("XRANGE", "inkling:batches", "-", "+"))
        self.start(fleet)
        self.daemon.wait_for("model.page_members", len(self.objects))
        self.check_whole_page_is_prefetched()

    def test_training_from_a_log_with_referrers(self):
        self.start()
        self.daemon.stop()
        lines = [(self.page, "-", "TCP_MISS")]
        lines += [(url, self.page, "TCP_HIT") for url in self.objects if url not in self.fonts]
        log = "".join(f'192.0.2.{visitor} - - [01/Mar/2026:10:0{visitor}:00 +0000] "GET {url} '
                      f'HTTP/1.1" 200 1000 "{referrer}" "Mozilla/5.0" {result}:HIER_DIRECT\n'
                      for visitor in (1, 2, 3) for url, referrer, result in lines)
        self.assertEqual(inkling("train", *self.daemon.options(), stdin=log).returncode, 0)
        self.daemon.start()
        self.objects.remove(*self.fonts)
        self.check_whole_page_is_prefetched()


class WaysIn(Site):
    def check_way(self):
        self.load()
        self.load()
        self.check_whole_page_is_prefetched()

    def test_ecap(self):
        self.start({"squid.requests": "ecap"})
        self.check_way()

    def test_the_log_alone(self):
        self.start({"squid.requests": "log"})
        self.check_way()
