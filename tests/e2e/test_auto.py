"""The default predictor: its budget on generated logs, and its choices through a real Squid."""

import random

import rig
from rig.logs import native_line, replay
from rig.workloads import linked_site, random_requests
from rig.cases.scenario import Scenario

CACHES = {"lru": ("--policy", "lru", "--cache-size", "1.5%"),
          "gdsf": ("--policy", "gdsf", "--cache-size", "1.5%"),
          "expiry": ("--policy", "lru", "--cache-size", "unlimited", "--ttl", "1h")}


def gain(run):
    return run["hit_rate"] - run["baseline_hit_rate"]


class Replayed(rig.TestCase):
    def test_each_budget_holds_and_a_larger_one_buys_more(self):
        log = linked_site()
        for name, cache in CACHES.items():
            with self.subTest(name):
                runs = replay(log, *cache, "--predictor", "auto", "--budget", "2%,10%,30%")
                for run in runs:
                    self.assertLessEqual(run["traffic_ratio"], 1 + run["budget"])
                    self.assertLessEqual(run["asks"], run["requests"])
                    self.assertGreater(gain(run), 0.01)
                self.assertGreater(gain(runs[2]), gain(runs[0]))

    def test_it_beats_the_published_predictors_at_the_same_budget(self):
        auto, *published = replay(linked_site(), *CACHES["expiry"], "--predictor",
                                  "auto,clusters,sites,pairwise,ngram,top-n,rules")
        for run in published:
            self.assertGreater(auto["hit_rate"], run["hit_rate"], run["predictor"])

    def test_random_requests_cost_next_to_nothing(self):
        for urls, equal_sizes in ((300, True), (3000, False), (30_000, True)):
            log = random_requests(urls, equal_sizes)
            for name, cache in CACHES.items():
                with self.subTest(name, urls=urls):
                    [run] = replay(log, *cache, "--predictor", "auto")
                    self.assertLess(run["traffic_ratio"], 1.015)
                    self.assertLess(run["asks"], run["requests"] / 20)
                    self.assertGreater(gain(run), -0.005)

    def test_aiming_at_time_spends_on_slow_objects(self):
        # Each visit goes on to one of ten pages. The slow ones are larger, so dearer per hit.
        chance = random.Random(1)
        lines = []
        for visit in range(1500):
            client, page = f"192.0.2.{visit % 250}", chance.randrange(10)
            size, duration_ms = (20_000, 4000) if page % 2 else (10_000, 50)
            lines += [native_line(600 * visit, client, "start", 200_000, 50),
                      native_line(600 * visit + 10, client, f"{page}x", size, duration_ms)]
        hits, time = (replay("".join(lines), "--predictor", "auto", "--cache-size", "unlimited",
                             "--ttl", "1m", "--budget", "20%", "--set", f"predict.aim={aim}")[0]
                      for aim in ("hits", "time"))
        self.assertGreater(hits["hits"], time["hits"])
        self.assertGreater(time["waiting_saved_seconds"], 2 * hits["waiting_saved_seconds"])


class Live(Scenario):
    def test_a_walk_is_learned_from_three_visitors(self):
        walk = self.origin.add("/home", "/news", "/story", max_age_s=4)
        self.start()
        self.teach(walk)
        self.wait_until_expired(*walk)

        replies = self.browse(walk)

        self.assertEqual([reply.is_hit for reply in replies], [False, True, True])
