"""URLs that nobody has asked for yet are prefetched, within the default budget."""

import time

import rig
from rig.ranges import ranged
from rig.cases.scenario import Scenario
from rig.video import WRITTEN_LONG_AGO


class Sequences(Scenario):
    def segments(self, numbers, size=10_000, **page):
        return self.origin.add(*(f"/film/{number:03}/v2.ts?rate=720" for number in numbers),
                               body=bytes(size), **page,
                               headers={"Content-Type": "video/mp2t", **WRITTEN_LONG_AGO})

    def check_player_misses_little(self, size, delay_s):
        segments = self.segments(range(85, 115), size, delay_s=delay_s)
        self.start(extra="cache_mem 128 MB\nmaximum_object_size_in_memory 4 MB")
        player = self.visitor()
        missed = []
        for url in segments:
            if not player.get(url).is_hit:
                missed.append(url)
            time.sleep(0.5)
        self.assertLessEqual(len(missed), 5, (missed, self.daemon.status()))

    def test_a_player_of_small_segments(self):
        self.check_player_misses_little(10_000, 0)

    def test_a_player_of_large_segments_from_a_slow_origin(self):
        self.check_player_misses_little(2_000_000, 1)

    def test_a_run_stops_at_the_first_404(self):
        segments = self.segments(range(1, 9))
        self.start({"fetch.per_host": "1"})

        self.browse(segments)

        self.assertEqual(self.origin.prefetched_paths()[-1], "/film/009/v2.ts?rate=720")
        self.assert_counters({"prefetch.failed": 1, "skipped.backoff": 0})

    def test_a_series_that_grows_despite_its_old_dates_is_left_alone(self):
        self.start(extra="negative_ttl 1 minute")
        player = self.visitor()

        statuses = [self.browse(self.segments([number]), player)[0].status for number in range(8)]

        self.assertEqual(statuses, [200] * 8)
        guesses = len(self.origin.prefetches())
        self.assertGreater(guesses, 0)
        self.browse(self.segments(range(8, 12)), player)
        self.assertEqual(len(self.origin.prefetches()), guesses)


class Links(Scenario):
    def test_hints_are_followed_within_the_origin(self):
        other = self.add_origin("other.test")
        elsewhere, = other.add("/font")
        targets = self.origin.add("/book/two") + self.origin.add(
            "/style.css", headers={"Vary": "Accept-Encoding"})
        self.origin.add("/about")
        page, = self.origin.add("/book/one", headers={"Link": (
            '<two#top>; rel="next", <../style.css>; as=style; rel=preload, '
            f'</about>; rel=author, <{elsewhere}>; rel=preload')})
        self.start()

        replies = self.browse([page, *targets], self.visitor(headers={"Accept-Encoding": "gzip"}))

        self.assertEqual([reply.is_hit for reply in replies], [False, True, True])
        self.assertEqual(self.origin.prefetched_paths(), ["/book/two", "/style.css"])
        self.assertEqual(other.requests, [])
        self.assert_counters({"sources.link.used": 2})


class Fill(Scenario):
    def test_a_file_that_clients_take_in_ranges_is_fetched_once(self):
        body = bytes(range(250)) * 2000
        self.origin.pages["/update.cab"] = ranged(rig.Page(body))
        self.start()

        replies = [self.browse([self.origin.url("/update.cab")],
                               self.visitor(headers={"Range": f"bytes={first}-{first + 9999}"}))[0]
                   for first in range(0, 40_000, 10_000)]

        self.assertEqual([reply.is_hit for reply in replies], [False, False, True, True])
        self.assertEqual(b"".join(reply.body for reply in replies), body[:40_000])
        self.assertEqual(self.origin.prefetched_paths(), ["/update.cab"])
        self.assert_counters({"sources.fill.used": 1})
        self.daemon.wait_for("budget.spared_bytes", 20_000)
