"""Every prefetch ends in exactly one outcome, and every skipped candidate has a reason."""

import threading
from concurrent.futures import ThreadPoolExecutor

import rig
from rig.cases.scenario import Scenario

OUTCOMES = ("held", "failed", "used", "late", "unused")


class Ledger(Scenario):
    def prepare(self, settings=None, **next_page):
        """Learns /first and /next, after which /next changes to `next_page`."""
        self.first, self.next = self.origin.add("/first", "/next")
        self.start(settings)
        self.learn([self.first, self.next])
        self.origin.add("/next", **next_page)

    def assert_outcome(self, outcome):
        self.settle()
        self.assert_counters({"prefetch.open": 0} | {
            f"prefetch.{name}": int(name == outcome) for name in OUTCOMES if name != "held"})
        status = self.daemon.status()
        ledger = status["prefetch"]
        self.assertEqual(ledger["asked"], sum(ledger[name] for name in OUTCOMES))
        self.assertEqual(ledger["predicted"], ledger["asked"] + sum(status["skipped"].values()))

    def test_used_once_however_many_hits(self):
        self.prepare(body=bytes(50_000))

        self.browse([self.first, self.next])
        self.browse([self.next])

        self.assert_outcome("used")
        self.assertAlmostEqual(self.daemon.counter("prefetch.bytes"), 50_000, delta=1000)
        self.assertAlmostEqual(self.daemon.counter("prefetch.used_bytes"), 50_000, delta=1000)

    def test_late(self):
        gate = threading.Event()
        self.prepare(gate=gate)
        self.get(self.first)
        rig.wait_for(self.origin.prefetches, "the prefetch to begin")
        requests = self.daemon.counter("requests")

        with ThreadPoolExecutor() as pool:
            reply = pool.submit(self.visitor().get, self.next)
            self.daemon.wait_for("requests", requests + 1)
            gate.set()

        self.assertEqual(reply.result().status, 200)
        self.assert_outcome("late")

    def test_unused_when_it_expires(self):
        self.prepare(max_age_s=3)
        self.browse([self.first])
        self.assert_outcome("unused")

    def test_unused_when_squid_loses_it(self):
        self.prepare()
        self.browse([self.first])
        self.empty_cache()

        # Another group, which has no walk to set off.
        self.browse([self.next], self.visitor(group=2))

        self.assert_outcome("unused")

    def test_failed_on_an_error(self):
        self.prepare(status=500, max_age_s=None)
        self.browse([self.first])
        self.assert_outcome("failed")

    def test_failed_when_no_longer_storable(self):
        self.prepare(headers={"Cache-Control": "no-store"})
        self.browse([self.first])
        self.assert_outcome("failed")

    def test_failed_on_a_time_out(self):
        gate = threading.Event()
        self.addCleanup(gate.set)
        self.prepare({"fetch.timeout": "2s"}, gate=gate)
        self.browse([self.first])
        self.assert_outcome("failed")

    def test_clean_exit_with_a_prefetch_under_way(self):
        gate = threading.Event()
        self.addCleanup(gate.set)
        self.prepare(gate=gate)
        self.get(self.first)
        rig.wait_for(self.origin.prefetches, "the prefetch to begin")
        self.assert_counters({"prefetch.open": 1})

        self.daemon.stop()
