"""Prefetching keeps to idle time, and to the operator's caps and hours."""

import threading
import time
from contextlib import contextmanager

import rig
from rig.logs import native_line, replay
from rig.cases.scenario import Scenario


class Idle(Scenario):
    def wait_for_state(self, state):
        rig.wait_for(lambda: self.daemon.counter("prefetch.state") == state,
                     lambda: f"the state {state}: {self.daemon.status()}")

    def wait_for_readings(self, count):
        self.daemon.wait_for("link.readings", self.daemon.counter("link.readings") + count)

    @contextmanager
    def downloading(self, url):
        """Another user fetches the URL over and over."""
        done = threading.Event()

        def download():
            while not done.wait(0.1):
                self.squid.client("127.78.0.1").get(url)

        thread = threading.Thread(target=download)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()


class Load(Idle):
    settings = {"link.capacity": "4Mbit"}

    def check_waits_for_idle_link(self, settings=None, tls=False, **squid_options):
        walk = self.origin.add("/first", "/next", max_age_s=3)
        large, = self.add_origin("large.test", tls=tls).add(
            "/large", body=bytes(1_000_000), headers={"Cache-Control": "no-store"})
        self.start(settings, **squid_options)
        self.teach(walk)
        self.wait_until_expired(*walk)
        self.origin.requests.clear()
        if tls:
            self.squid.authority = self.origins[-1].certificate

        with self.downloading(large):
            self.wait_for_state("link_busy")
            self.visitor().get(walk[0])
            self.daemon.wait_for("prefetch.queued")
            self.wait_for_readings(2)
            self.assertEqual(self.origin.prefetches(), [])
            self.assertIn("link.busy_threshold", self.daemon.command("status").stdout)

        rig.wait_for(lambda: self.origin.prefetched_paths() == ["/next"], "the prefetch")

    def test_no_prefetch_on_a_full_link_and_again_once_idle(self):
        self.check_waits_for_idle_link()

    def test_tunnels_count_with_two_workers(self):
        self.check_waits_for_idle_link(tls=True, workers=2)

    def test_load_of_an_interface(self):
        # Other tests share this interface, so only the full link can be shown.
        large, = self.origin.add("/large", body=bytes(1_000_000))
        self.start({"link.interface": "lo"})
        with self.downloading(large):
            self.wait_for_state("link_busy")

    def test_own_fetches_and_hits_are_no_load(self):
        walk = self.origin.add("/first") + self.origin.add("/large", body=bytes(400_000))
        self.start({"link.capacity": "1000Gbit"})
        self.learn(walk)
        self.wait_for_readings(2)

        self.browse(walk[:1])
        link = rig.wait_for(lambda: (link := self.daemon.counter("link"))["own_bytes_per_second"]
                            and link, "a reading with the prefetch in it")
        self.assertLess(link["load_bytes_per_second"], 40_000)
        self.assertTrue(self.get(walk[1]).is_hit)
        for _ in range(2):
            self.wait_for_readings(1)
            self.assertLess(self.daemon.counter("link.load_bytes_per_second"), 40_000)


class Fallback(Idle):
    def test_unreadable_load_is_said_once_and_prefetching_goes_on(self):
        walk = self.origin.add("/first", "/a", "/b")
        self.start({"link.interface": "absent0"})
        self.learn(walk)
        self.wait_for_state("fallback")
        self.browse(walk[:1])
        self.assertEqual(self.origin.prefetched_paths(), ["/a", "/b"])
        self.assertEqual(self.daemon.log().count("cannot read the load from interface absent0"), 1)
        self.assertIn("The load is unknown", self.daemon.command("status").stdout)

    def test_the_meter_outlives_squid(self):
        self.start()
        self.wait_for_readings(1)
        self.squid.stop()
        self.assert_counters({"link.unreadable": 1})
        self.squid.start()
        self.assert_counters({"link.unreadable": 0})
        self.assertIn("the load can be read again", self.daemon.log())
        self.assertEqual(self.daemon.counter("link.capacity_source"), "unknown")


class Caps(Idle):
    def trigger(self, settings):
        walk = self.origin.add("/first", "/a", "/b", "/c", body=bytes(100_000), max_age_s=3)
        self.start(settings)
        for _ in range(2):
            self.visitor().walk(walk)
        self.daemon.wait_for("traffic.replies", 2 * len(walk))
        self.wait_until_expired(*walk)
        self.get(walk[0])

    def test_rate_cap(self):
        self.trigger({"link.rate_cap": "1kbit"})
        self.daemon.wait_for("prefetch.fetched")
        self.wait_for_readings(1)
        self.assert_counters({"prefetch.state": "rate_cap", "prefetch.queued": 2})
        self.assertEqual(len(self.origin.prefetches()), 1)

    def test_daily_cap(self):
        self.trigger({"link.daily_cap": "250KB"})
        self.assert_counters({"prefetch.state": "daily_cap", "skipped.daily_cap": 1})
        self.assertEqual(len(self.origin.prefetches()), 2)

    def test_outside_the_hours(self):
        hour = time.localtime().tm_hour
        self.trigger({"link.hours": f"{(hour + 3) % 24}:00-{(hour + 22) % 24}:00"})
        self.wait_for_readings(1)
        self.assert_counters({"prefetch.state": "outside_hours", "prefetch.queued": 3})
        self.assertEqual(self.origin.prefetches(), [])

    def test_within_the_hours(self):
        hour = time.localtime().tm_hour
        self.trigger({"link.hours": f"{(hour + 23) % 24}:00-{(hour + 2) % 24}:00"})
        self.settle()
        self.assertEqual(self.origin.prefetched_paths(), ["/a", "/b", "/c"])

    def test_bad_hours_are_refused_with_their_line(self):
        path = self.temporary_directory() / "inkling.conf"
        path.write_text("[link]\nhours = 22:00-06:00, noon\n")
        result = rig.inkling("check", "-c", path)
        self.assertNotEqual(result.returncode, 0)
        self.assertRegex(result.stderr, r'inkling.conf:2: .*"noon" is not a range')


class Replay(rig.TestCase):
    def test_misses_queue_for_the_link(self):
        log = native_line(0, "192.0.2.1", "a", 10_000) + native_line(0, "192.0.2.2", "b", 10_000)
        slow, fast = replay(log, "--predictor", "none", "--warm-up", "0", "--link", "80kbit,8Mbit")
        self.assertAlmostEqual(slow["waiting_seconds"], 1.2 + 2.2)
        self.assertAlmostEqual(fast["waiting_seconds"], 0.21 + 0.22)

    def test_prefetching_needs_idle_time(self):
        log = "".join(native_line(7200 * visit + 29 * step, f"192.0.2.{visit}", page)
                      for visit in range(10) for step, page in enumerate("abc"))
        full, some, free = replay(log, "--predictor", "clusters", "--cache-size", "unlimited",
                                  "--ttl", "1h", "--link", "1Mbit", "--idle", "0,15s,30s")
        self.assertEqual([run["prefetched"] for run in (full, some, free)], [0, 6, 6])

    def test_bad_options_are_refused(self):
        for arguments in (["--link", "fast"], ["--link", "0bit"], ["--idle", "5s"],
                          ["--link", "1Mbit", "--idle", "1m"], ["--order", "random"]):
            result = rig.inkling("replay", "-", *arguments)
            self.assertEqual(result.returncode, 2)
            self.assertIn(arguments[-2], result.stderr)
