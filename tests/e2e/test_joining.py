"""A user who asks for what is being prefetched gets it once, whole, and no later than need be."""

import random
import threading

import rig
from rig.cases.manual import ManualScenario

BODY = random.Random(1).randbytes(1_500_000)
SMALL = BODY[:50_000]
USUAL_WAIT_S = 0.8


class Joining(ManualScenario):
    def gate(self):
        gate = threading.Event()
        self.addCleanup(gate.set)
        return gate

    def ask_meanwhile(self, url, headers=None):
        """Returns once the daemon has been shown the request."""
        before = self.daemon.counter("requests")
        reply = self.meanwhile(self.visitor().get, url, headers)
        rig.wait_for(lambda: self.daemon.counter("requests") > before, "the request")
        return reply

    def bodies_sent(self):
        self.wait_for_origin()
        return sum(request.sent_bytes > 0 for request in self.origin.requests)

    def treat_prefetches(self, path, **page):
        self.origin.pages[path] = lambda request: (
            rig.Page(**page) if request.is_prefetch else rig.Page(SMALL))
        return self.origin.url(path)

    def check_given_up(self):
        url = self.treat_prefetches("/slow", body=SMALL, gate=(gate := self.gate()))
        self.start()
        outcome = self.begin_prefetch("/slow")

        self.assertEqual(self.visitor().get(url).body, SMALL)
        outcome.result()
        gate.set()
        self.assertEqual(self.bodies_sent(), 1)


class ByIcap(Joining):
    def test_users_join_a_prefetch_that_has_no_head_yet(self):
        self.start()
        # A loaded machine can take longer to open the gate than a user waits.
        for path in (f"/late{attempt}" for attempt in range(10)):
            url, = self.origin.add(path, body=SMALL, gate=(gate := self.gate()))
            outcome = self.begin_prefetch(path)
            reply = self.ask_meanwhile(url)
            gate.set()
            if reply.result().elapsed_s < USUAL_WAIT_S:
                break

        self.assertEqual(reply.result().body, SMALL)
        self.assertEqual(outcome.result(), ["fetched"])
        self.assertEqual([request.path for request in self.origin.requests].count(path), 1)
        self.daemon.wait_for("prefetch.awaited")

    def test_a_user_waits_as_long_as_the_origin_is_known_to_need(self):
        urls = self.origin.add("/first") + self.origin.add("/far", body=SMALL, delay_s=3)
        self.start()
        self.learn(urls)
        self.origin.requests.clear()
        visitor = self.visitor()
        visitor.get(urls[0])
        rig.wait_for(lambda: self.origin.prefetches("/far"), "the prefetch")

        self.assertEqual(visitor.get(urls[1]).body, SMALL)
        self.assertEqual([request.path for request in self.origin.requests].count("/far"), 1)

    def test_a_prefetch_that_keeps_a_user_waiting_is_given_up(self):
        self.check_given_up()
        self.assertNotIn("suspending ICAP", self.squid.log())

    def test_users_do_not_collapse_on_what_a_prefetch_met(self):
        self.check_refusals("collapsed_forwarding on")

    def test_what_a_prefetch_met_is_not_kept_for_users(self):
        self.check_refusals("negative_ttl 1 minute")

    def test_a_challenge_is_not_kept_though_squid_ignores_no_store(self):
        url = self.treat_prefetches("/a", headers={"Cache-Control": "no-store"})
        self.start(rules="refresh_pattern . 10 20% 60 ignore-no-store")
        self.assertEqual(self.outcomes(url), ["unstorable"])
        self.assertEqual(self.visitor().get(url).body, SMALL)

    def check_refusals(self, extra):
        self.start(extra=extra)
        for status in (403, 404, 302, 200):
            with self.subTest(status):
                url = self.treat_prefetches(f"/{status}", body=b"no robots", status=status,
                                            max_age_s=None if status == 200 else 60,
                                            gate=(gate := self.gate()))
                self.begin_prefetch(f"/{status}")
                reply = self.ask_meanwhile(url)
                gate.set()
                self.assertEqual((reply.result().status, reply.result().body), (200, SMALL))

    def test_users_do_not_wait_for_each_other(self):
        url, = self.origin.add("/poll", gate=(gate := self.gate()), max_age_s=None)
        self.start()
        replies = [self.meanwhile(self.visitor().get, url) for _ in range(3)]
        rig.wait_for(lambda: len(self.origin.requests) == 3, "each request to reach the origin")
        gate.set()
        self.assertEqual([reply.result().status for reply in replies], [200] * 3)

    def test_a_range_ahead_of_a_prefetch_passes_it_by(self):
        for extra in ("", "collapsed_forwarding on"):
            with self.subTest(extra):
                self.origin.requests.clear()
                self.origin.pages["/film"] = lambda request: rig.Page(
                    BODY, ranges=True, bytes_per_s=500_000 if request.is_prefetch else None)
                self.start(extra=extra + "\nmaximum_object_size_in_memory 2 MB")
                outcome = self.begin_prefetch("/film")
                prefetch, = self.origin.requests
                rig.wait_for(lambda: prefetch.sent_bytes > 200_000, "the first part")

                for first, upstream in ((1000, 0), (1_400_000, 1)):
                    reply = self.visitor().get(self.origin.url("/film"),
                                               {"Range": f"bytes={first}-{first + 63_999}"})
                    self.assertEqual((reply.status, reply.body), (206, BODY[first:first + 64_000]))
                    self.assertEqual(len(self.origin.requests), 1 + upstream)
                self.assertEqual(outcome.result(), ["fetched"])


class WithWorkers(Joining):
    squid_options = {"workers": 2}

    test_users_join = ByIcap.test_users_join_a_prefetch_that_has_no_head_yet


class ByEcap(Joining):
    settings = {"squid.requests": "ecap"}

    def test_a_prefetch_that_a_user_overtakes_is_given_up(self):
        self.check_given_up()

    def test_a_range_of_a_prefetch_under_way_is_that_range(self):
        url, = self.origin.add("/film", body=BODY, ranges=True, bytes_per_s=1_000_000)
        self.start(extra="maximum_object_size_in_memory 2 MB")
        self.begin_prefetch("/film")
        rig.wait_for(lambda: self.origin.sent_bytes > 100_000, "the first part")

        reply = self.visitor().get(url, {"Range": "bytes=1400000-"})
        self.assertEqual(reply.status, 206)
        self.assertEqual(reply.body, BODY[1_400_000:])
