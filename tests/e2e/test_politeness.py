"""Origins and the uplink are spared: back-off, limits on concurrency, and the budget."""

import threading

import rig
from rig.cases.scenario import QUICK_CLUSTERS, Scenario


class Backoff(Scenario):
    def check_backs_off(self, **refusal):
        other = self.add_origin("other.test")
        walk = self.origin.add("/first", "/busy")
        same_host = self.origin.add("/second", "/spared")
        other_host = other.add("/first", "/next")
        self.start()
        self.teach(walk)
        self.teach(same_host)
        self.learn(other_host)
        self.origin.add("/busy", max_age_s=None, **refusal)

        for urls in (walk, same_host, other_host):
            self.browse(urls[:1])

        self.assertEqual(self.origin.prefetched_paths(), ["/busy"])
        self.assertEqual(other.prefetched_paths(), ["/next"])
        self.daemon.wait_for("skipped.backoff")
        self.assert_counters({"prefetch.failed": 1})

    def test_429(self):
        self.check_backs_off(status=429)

    def test_503_with_retry_after(self):
        self.check_backs_off(status=503, headers={"Retry-After": "600"})

    def test_refusal_sent_to_a_user_counts_too(self):
        walk = self.origin.add("/first", "/next")
        busy = self.origin.add("/busy", status=429, max_age_s=None, headers={"Retry-After": "600"})
        self.start()
        self.learn(walk)

        self.browse(busy)
        self.browse(walk[:1])

        self.assertEqual(self.origin.prefetches(), [])
        self.daemon.wait_for("skipped.backoff")

    def test_failed_url_is_not_tried_again(self):
        walk = self.origin.add("/first", "/gone")
        self.start()
        self.learn(walk)
        del self.origin.pages["/gone"]

        self.browse(walk[:1])
        self.browse(walk[:1])

        self.assertEqual(self.origin.prefetched_paths(), ["/gone"])
        self.assert_counters({"prefetch.failed": 1})


class Limits(Scenario):
    PATHS = ("/a", "/b", "/c", "/d")

    def check_under_way(self, settings, expected):
        """With two hosts of four stalled pages each, `expected` prefetches are under way."""
        self.add_origin("other.test")
        walk = self.origin.add("/first") + [
            url for origin in self.origins for url in origin.add(*self.PATHS)]
        # The default predictor names only the next few pages.
        self.start({"predict.method": "clusters"} | QUICK_CLUSTERS | settings)
        self.learn(walk)
        gate = threading.Event()
        self.addCleanup(gate.set)
        for origin in self.origins:
            origin.add(*self.PATHS, gate=gate)

        self.get(walk[0])

        self.assert_counters({"prefetch.open": expected, "prefetch.queued": 8 - expected})
        rig.wait_for(lambda: sum(len(origin.prefetches()) for origin in self.origins) == expected)
        under_way = [len(origin.prefetches()) for origin in self.origins]
        gate.set()
        self.assert_counters({"prefetch.fetched": 8})
        return under_way

    def test_concurrency_in_all(self):
        self.check_under_way({"fetch.concurrency": 3}, 3)

    def test_concurrency_per_host(self):
        self.assertEqual(self.check_under_way({"fetch.per_host": 2}, 4), [2, 2])

    def test_duplicates_are_merged(self):
        walk = self.origin.add("/first", "/next")
        self.start()
        self.learn(walk)
        gate = threading.Event()
        self.origin.add("/next", gate=gate)

        for _ in range(3):
            self.get(walk[0])
        gate.set()
        self.settle()

        self.assertEqual(self.origin.prefetched_paths(), ["/next"])
        self.daemon.wait_for("skipped.duplicate", 2)

    def test_budget_bounds_what_nobody_uses(self):
        walk = self.origin.add("/first") + self.origin.add(*self.PATHS, body=bytes(100_000))
        self.start({"budget.extra_traffic": "10%", "budget.allowance": "200KB"})
        self.learn(walk)

        self.get(walk[0])
        self.daemon.wait_for("skipped.budget")
        self.settle()

        prefetched = sum(request.sent_bytes for request in self.origin.prefetches())
        self.assertGreater(prefetched, 0)
        self.assertLessEqual(prefetched, 200 * 1024 + 0.1 * (self.origin.sent_bytes - prefetched))

    def test_object_that_grew_too_large_is_abandoned(self):
        walk = self.origin.add("/first", "/next")
        self.start({"fetch.max_object_size": "10KB"})
        self.learn(walk)
        self.origin.add("/next", body=bytes(3_000_000))

        self.browse(walk[:1])

        self.assert_counters({"prefetch.failed": 1})
        self.assertLess(self.daemon.counter("prefetch.bytes"), 1_000_000)
