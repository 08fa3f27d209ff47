"""The books stay true where Squid's log, or what it keeps, could mislead."""

import time

import rig
from rig.cases.manual import ManualScenario
from rig.video import WRITTEN_LONG_AGO

SIZE = 100_000


class Accounts(ManualScenario):
    def test_a_prefetch_that_a_user_joins_is_no_extra_traffic(self):
        first, film = self.origin.add("/first") + self.origin.add("/film", body=bytes(4 * SIZE))
        self.start()
        self.learn([first, film])
        self.origin.add("/film", body=bytes(4 * SIZE), bytes_per_s=SIZE)
        self.origin.requests.clear()
        visitor = self.visitor()
        self.get(first, visitor)
        rig.wait_for(lambda: any(each.sent_bytes for each in self.origin.prefetches()), "the head")

        self.assertEqual(len(self.get(film, visitor).body), 4 * SIZE)

        self.assertEqual([request.path for request in self.origin.requests], ["/first", "/film"])
        self.daemon.wait_for("prefetch.late")
        self.assertLess(self.daemon.counter("budget.extra_bytes"), SIZE / 10)

    def test_one_transfer_is_refunded_once_though_squid_outlasts_its_lifetime(self):
        walk = self.origin.add("/first") + self.origin.add("/brief", body=bytes(SIZE), max_age_s=2)
        self.start(rules="refresh_pattern brief 10 20% 60 override-expire")
        self.learn(walk)
        self.assertTrue(self.browse(walk)[1].is_hit)

        rig.wait_for(lambda: int(self.get(walk[1]).headers["Age"]) > 6, "three lifetimes to pass")

        self.assertEqual(self.origin.prefetched_paths(), ["/brief"])
        self.assertAlmostEqual(self.daemon.counter("budget.spared_bytes"), SIZE, delta=2000)

    def test_a_forced_reload_is_no_eviction(self):
        urls = self.origin.add(*(f"/{letter}" for letter in "abcdefgh"), body=bytes(SIZE))
        self.start()
        self.browse(urls)
        estimate = self.daemon.counter("tier.estimated_cache_bytes")

        for headers in {"Cache-Control": "no-cache"}, {"Pragma": "no-cache"}:
            # A miss in the second of the copy's arrival is never held against it.
            rig.wait_for(lambda: int(self.get(urls[-1]).headers["Age"]) > 1, "the copies to age")
            replies = self.browse(urls, self.visitor(headers=headers))
            self.assertFalse(any(reply.is_hit for reply in replies))
            self.assertGreaterEqual(self.daemon.counter("tier.estimated_cache_bytes"), estimate)

    def check_few_are_wasted(self, size, extra="", most=5):
        segments = self.origin.add(*(f"/film/{number}.ts" for number in range(30)),
                                   body=bytes(size),
                                   headers={"Content-Type": "video/mp2t", **WRITTEN_LONG_AGO})
        # The budget must not be what stops the waste.
        self.start({"budget.extra_traffic": "unlimited"}, extra=extra)

        self.assertFalse(any(reply.is_hit for reply in self.browse(segments)))

        self.assertLessEqual(len(self.origin.prefetches()), most)

    def test_what_a_stock_squid_is_too_small_for_is_not_prefetched(self):
        self.check_few_are_wasted(1_500_000)

    def test_what_squid_declines_by_the_reply_is_given_up_after_a_few(self):
        # Three losses bar the size, and by then the run may be seven more ahead.
        self.check_few_are_wasted(SIZE, "acl films rep_mime_type ^video/\nstore_miss deny films",
                                  most=10)
        self.daemon.wait_for("skipped.not_kept")

    def test_candidates_that_go_stale_do_not_use_up_the_asks(self):
        hour = time.localtime().tm_hour
        self.start({"link.hours": f"{(hour + 3) % 24}:00-{(hour + 22) % 24}:00",
                    "fetch.max_wait": "100ms"})
        # Each page earns less than one ask and names 16, so all of them name more than are saved.
        for page in "abcdefghijklmnopqrst":
            links = ", ".join(f"</{page}/{part}>; rel=preload" for part in "abcdefghijklmnop")
            self.browse(self.origin.add(f"/{page}", headers={"Link": links}))

        self.assertEqual(self.daemon.counter("skipped.asks"), 0)
        self.assertEqual(self.daemon.counter("skipped.stale"), 20 * 16)
