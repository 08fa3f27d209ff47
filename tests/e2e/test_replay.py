"""The replay's rules and measures, on logs small enough to work out by hand."""

import csv
import random
import re

from rig import TestCase, inkling, wait_for
from rig.logs import drifting_urls, native_line, replay
from rig.cases.scenario import Scenario


def walks(*gaps_s, pages="abc"):
    """One visitor every two hours, each pausing for their own time between pages."""
    return "".join(native_line(7200 * number + gap * step, f"192.0.2.{number}", page)
                   for number, gap in enumerate(gaps_s) for step, page in enumerate(pages))


def random_log(seed, lines=3000):
    chance = random.Random(seed)
    at = {client: 0 for client in range(20)}
    log = []
    for second in range(lines):
        client = chance.randrange(20)
        at[client] = (at[client] + 1) % 200 if chance.random() < 0.7 else chance.randrange(200)
        log.append(native_line(second, f"192.0.{client % 2}.{client}", f"p{at[client]}",
                               500 + 37 * at[client], chance.randrange(3000)))
    return "".join(log)


def choices(option):
    refusal = inkling("replay", "-", option, "?").stderr
    return re.search(r"one of: (.*)", refusal).group(1).split()


class Rules(TestCase):
    def run_one(self, log, *arguments):
        run, = replay(log, "--predictor", "clusters", "--cache-size", "unlimited", *arguments)
        return run

    def assert_measures(self, run, **expected):
        for name, value in expected.items():
            self.assertAlmostEqual(run[name], value, 6, name)

    def test_a_learned_walk_is_prefetched_in_time(self):
        self.assert_measures(
            self.run_one(walks(10, 10, 10), "--ttl", "1h"),
            requests=3, hits=2, baseline_hit_rate=0, byte_hit_rate=2 / 3, traffic_ratio=1,
            bandwidth_ratio=1, prefetched=2, precision=1, usefulness=2 / 3, late=0,
            accuracy=2 / 4, waiting_saved_seconds=0.4)

    def test_a_user_who_is_quicker_has_a_late_miss_and_no_second_transfer(self):
        self.assert_measures(
            self.run_one(walks(10, 10, 0.15), "--ttl", "1h"),
            hits=1, late=1, traffic_ratio=1, precision=0.5, waiting_seconds=0.25)

    def test_an_unused_prefetch_is_extra_traffic(self):
        log = walks(10, 10) + native_line(20000, "192.0.2.9", "a")
        self.assert_measures(self.run_one(log, "--ttl", "1h", "--warm-up", "90%"),
                             requests=1, traffic_ratio=3, bandwidth_ratio=3, precision=0)

    def test_an_ask_for_a_held_object_costs_nothing(self):
        self.assert_measures(self.run_one(walks(10, 10, 10)), hits=3, asks=2, upstream_bytes=0)

    def test_each_visit_can_have_a_cache_of_its_own(self):
        self.assert_measures(self.run_one(walks(10, 10, 10), "--per-visit"),
                             hits=2, baseline_hit_rate=0, prefetched=2)

    def test_a_miss_in_the_cache_of_one_visit_does_not_stop_prefetches_for_others(self):
        def visits(number):
            """Two visitors in three leave after the first page, and a stranger wants the second."""
            steps = [(0, 2, "a"), (5, 3, "b"), (10, 2, "b")][:2 if number % 3 else 3]
            return "".join(native_line(20 * number + time_s, f"192.0.{group}.{number}", page)
                           for time_s, group, page in steps)

        run, = replay("".join(map(visits, range(120))), "--per-visit", "--predictor", "pairwise",
                      "--confidence", "0", "--cache-size", "unlimited", "--budget", "unlimited",
                      "--warm-up", "50%")
        self.assert_measures(run, hits=20)

    def test_requests_are_played_in_order_of_start(self):
        log = (native_line(1, "192.0.2.1", "b") + native_line(2, "192.0.2.1", "a")
               + native_line(0, "192.0.2.1", "a", duration_ms=5000))
        run, = replay(log, "--predictor", "none", "--cache-size", "1000", "--warm-up", "0")
        self.assert_measures(run, requests=3, hits=0)


def with_heads(line, request, reply):
    """Adds headers to a native line, as log_mime_hdrs does."""
    heads = ("".join(rf"{name}: {value}\r\n" for name, value in head.items())
             for head in (request, reply))
    return line.rstrip() + r" [{}] [HTTP/1.1 200 OK\r\n{}\r\n]".format(*heads) + "\n"


class Headers(TestCase):
    VARIES = {"Cache-Control": "max-age=3600", "Vary": "Accept-Encoding"}

    def test_each_variant_is_an_object_of_its_own(self):
        log = "".join(with_heads(native_line(second, "192.0.2.1", "a"),
                                 {"Accept-Encoding": coding}, self.VARIES)
                      for second, coding in enumerate(["gzip", "br", "gzip", "br", "zstd"]))
        run, = replay(log, "--predictor", "none", "--cache-size", "1MB", "--warm-up", "0")
        self.assertEqual(run["hits"], 2)

    def test_a_prefetch_asks_for_the_variant_of_its_visitor(self):
        log = "".join(with_heads(line, {"Accept-Encoding": "br"}, self.VARIES)
                      for line in walks(10, 10, 10).splitlines())
        run, = replay(log, "--predictor", "clusters", "--cache-size", "1MB", "--ttl", "log")
        self.assertEqual((run["baseline_hit_rate"], run["hits"]), (0, 2))
        self.assertEqual(run["origin_request_ratio"], 1)
        self.assertGreaterEqual(run["squid_request_ratio"], 5 / 3 - 1e-6)

    def test_gdsf_loses_variants_with_their_markers(self):
        lines = [native_line(second, "192.0.2.1", url, 20_000)
                 for second, url in enumerate(drifting_urls(8000))]

        def lead_of_gdsf(reply):
            lru, gdsf = replay("".join(with_heads(line, {}, reply) for line in lines), "--policy",
                               "lru,gdsf", "--predictor", "none", "--cache-size", "3MB")
            return gdsf["hit_rate"] - lru["hit_rate"]

        self.assertGreater(lead_of_gdsf({}), 0)
        self.assertLess(lead_of_gdsf(self.VARIES), -0.02)


class Grid(TestCase):
    def test_every_policy_and_predictor_is_repeatable_and_adds_up(self):
        policies, predictors = choices("--policy"), choices("--predictor")
        grid = ["--policy", ",".join(policies), "--predictor", ",".join(predictors),
                "--cache-size", "2%", "--ttl", "10m"]
        log = random_log(1, 1500)
        runs = replay(log, *grid)
        self.assertEqual(len(runs), len(policies) * len(predictors))
        self.assertEqual(runs, replay(log, *grid))
        for run in runs:
            self.assertEqual(run["requests"], 450)
            self.assertLessEqual(run["used"], run["prefetched"])
            self.assertLessEqual(run["prefetched"], run["asks"])
            self.assertEqual(round(run["bandwidth_ratio"] * 450),
                             450 - run["hits"] - run["late"] + run["prefetched"])

    def test_the_three_outputs_agree(self):
        grid = ["--predictor", "pairwise", "--support", "1,3", "--confidence", "0.1, 60%"]
        log = random_log(2)
        runs = replay(log, *grid)
        self.assertEqual([(run["support"], run["confidence"]) for run in runs],
                         [(1, 0.1), (1, 0.6), (3, 0.1), (3, 0.6)])
        rows = csv.DictReader(inkling("replay", "--csv", *grid, stdin=log).stdout.splitlines())
        self.assertEqual([int(row["hits"]) for row in rows], [run["hits"] for run in runs])
        table = inkling("replay", *grid, stdin=log).stdout.splitlines()
        for line, run in zip(table[1:], runs, strict=True):
            self.assertIn(f" {run['hit_rate']:.2%} ", line)

    def test_wrong_usage_is_named_before_any_log_is_read(self):
        for option, value in [("--policy", "lru,fifo"), ("--predictor", "oracle"), ("--ttl", "5"),
                              ("--cache-size", "big"), ("--warm-up", "100%"), ("--support", "0")]:
            result = inkling("replay", "/no/such/log", option, value)
            self.assertEqual(result.returncode, 2)
            self.assertIn(option, result.stderr)


class SameEngine(Scenario):
    """Users browse through a real Squid and the daemon, and Squid's log is then replayed."""

    def decisions_agree(self, method):
        settings = {"predict.method": method, "model.support": 1, "fetch.concurrency": 1,
                    "squid.log_asks": "yes",
                    "fetch.recheck_after": "0"}  # or nothing is asked, since Squid keeps all
        urls = self.origin.add(*(f"/{number}" for number in range(8)))
        self.start(settings)
        chance = random.Random(3)
        visitors = {self.visitor(group): 0 for group in (1, 1, 2, 2)}
        for count in range(1, 61):
            visitor = chance.choice(list(visitors))
            visitors[visitor] = (visitors[visitor] + chance.choice((1, 1, 1, 3))) % len(urls)
            visitor.get(urls[visitors[visitor]])
            self.assert_counters({"traffic.replies": count, "prefetch.queued": 0,
                                  "prefetch.open": 0})

        def logged(own):
            return [line for line in self.squid.access_log().splitlines(keepends=True)
                    if self.origin.url("/") in line and "traffic-advice" not in line
                    and (" 127.0.0.1 " in line) == own]

        def asks_logged():
            """A probe that finds nothing is followed by the fetch of the same ask."""
            return [line.split()[6] for line in logged(own=True) if "/504 " not in line]

        asked = self.daemon.counter("prefetch.asked")
        self.assertGreater(asked, 15)
        wait_for(lambda: len(asks_logged()) == asked, "Squid to log every ask")
        asks = self.temporary_directory() / "asks"
        replay("".join(logged(own=False)), *self.daemon.options(), "--cache-size", "unlimited",
               "--asks", str(asks))
        self.assertEqual([line.split()[1] for line in asks.read_text().splitlines()],
                         asks_logged())

    def test_pairwise(self):
        self.decisions_agree("pairwise")

    def test_ngram(self):
        self.decisions_agree("ngram")
