"""An origin's /.well-known/traffic-advice is honoured."""

import json
import threading

from rig import wait_for
from rig.cases.manual import ManualScenario
from rig.servers.clock import ShiftedClock
from rig.servers.origin import ADVICE_PATH

MEDIA_TYPE = "application/trafficadvice+json"
NOBODY = [{"user_agent": "*", "disallow": True}]


def advise(origin, entries, media_type=MEDIA_TYPE, **page):
    body = entries if isinstance(entries, bytes) else json.dumps(entries).encode()
    origin.add(ADVICE_PATH, body=body, headers={"Content-Type": media_type}, **page)
    return origin


class Advice(ManualScenario):
    def test_absent_advice_costs_one_anonymous_request(self):
        urls = self.origin.add("/a", "/b", "/c")
        self.start()
        self.learn(urls)
        self.browse(urls[:1], self.visitor(headers={"Cookie": "id=1"}))
        self.wait_until_held(*urls)

        request, = self.origin.advice_requests
        self.assertIsNone(request.headers["Cookie"])
        self.assertIsNone(request.headers["Sec-Purpose"])
        self.assertIn("inkling", request.headers["User-Agent"])
        self.assert_counters({"advice.asked": 1, "prefetch.failed": 0, "urls": 3})

    def test_disallow_stops_predicted_prefetches(self):
        urls = advise(self.origin, NOBODY).add("/a", "/b", "/c")
        self.start()
        self.learn(urls)
        self.browse(urls[:1])

        self.daemon.wait_for("skipped.traffic_advice")
        self.assertEqual(self.origin.prefetches(), [])
        self.assert_counters({"advice.asked": 1, "advice.restrictive": 1, "prefetch.asked": 0})

    def test_reading_of_the_advice(self):
        proxies = [{"user_agent": "prefetch-proxy", "disallow": True}]
        cases = [
            ("traffic_advice", [{"user_agent": "*"}, 7, *proxies], {}),
            ("traffic_advice", NOBODY, {"media_type": MEDIA_TYPE + "; charset=utf-8"}),
            ("traffic_advice", [{"user_agent": "inkling", "fraction": 0}], {}),
            ("fetched", [*NOBODY, *proxies, {"user_agent": "inkling"}], {}),
            ("fetched", [{"user_agent": "other", "disallow": True}], {}),
            ("fetched", [{"user_agent": "*", "disallow": "true", "fraction": -1}], {}),
            ("fetched", NOBODY, {"media_type": "application/json"}),
            ("fetched", NOBODY, {"status": 404}),
            ("fetched", NOBODY * 5000, {}),
            ("fetched", b"[{", {}),
            ("backoff", [], {"status": 429}),
            ("backoff", [], {"status": 503}),
        ]
        urls = [advise(self.add_origin(f"site{number}.test"), entries, **page).add("/page")[0]
                for number, (_, entries, page) in enumerate(cases)]
        self.start()
        self.assertEqual(self.outcomes(*urls), [outcome for outcome, _, _ in cases])

    def test_fraction_is_not_worn_down_by_asking_again(self):
        advise(self.origin, [{"user_agent": "*", "fraction": 0.5}], max_age_s=0)
        urls = self.origin.add(*(f"/{number}" for number in range(60)))
        self.start()
        self.assertEqual(set(self.outcomes(*urls)), {"fetched", "traffic_advice"})
        self.assertEqual(set(self.outcomes(*urls)), {"already_held", "traffic_advice"})
        self.assertEqual(len(self.origin.advice_requests), 1)

    def test_a_large_page_in_its_place_is_left_unread_and_charged(self):
        self.origin.add(ADVICE_PATH, status=404, body=bytes(3_000_000), bytes_per_s=200_000)
        urls = self.origin.add("/a", "/b")
        self.start()
        self.learn(urls)
        self.browse(urls[:1])
        self.wait_until_held(*urls)

        request, = self.origin.advice_requests
        wait_for(lambda: request.ended, "Squid to hang up")
        self.assertLess(request.sent_bytes, 1_000_000)
        self.assertGreater(self.daemon.counter("budget.charged_bytes"), 32_000)
        self.assertGreater(self.daemon.counter("advice.bytes"), 32_000)

    def test_renewing_delays_no_prefetch_and_is_then_obeyed(self):
        first, second, third = self.origin.add("/a", "/b", "/c", max_age_s=86400)
        self.start()
        clock = ShiftedClock(self.temporary_directory())
        clock.restart(self.daemon, CLOCK_SHIFT_UPTIME="yes")
        self.assertEqual(self.outcomes(first), ["fetched"])

        advise(self.origin, NOBODY, gate=(gate := threading.Event()))
        clock.shift(3600)
        self.assertEqual(self.outcomes(second), ["fetched"])
        gate.set()
        self.assert_counters({"advice.asked": 2, "advice.restrictive": 1})
        self.assertEqual(self.outcomes(third), ["traffic_advice"])
