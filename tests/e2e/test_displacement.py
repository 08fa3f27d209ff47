"""What inkling pushes out of a full cache does not cost many times its budget."""

import itertools
import re
import statistics

import rig
from rig.logs import replay
from rig.workloads import with_downloads
from rig.cases.scenario import Scenario


class Replayed(rig.TestCase):
    """It is chance whether a download is pushed out, so the budget holds only on average."""

    def replay_downloads(self, policy, sizes):
        """Returns the gains in hit rate."""
        runs = [run for seed in range(1, 5)
                for run in replay(with_downloads(seed), "--policy", policy, "--cache-size", sizes,
                                  "--predictor", "auto")]
        budgets_spent = [(run["traffic_ratio"] - 1) / run["budget"] for run in runs]
        self.assertLess(statistics.mean(budgets_spent), 1)
        self.assertLess(max(budgets_spent), 3)
        return [run["hit_rate"] - run["baseline_hit_rate"] for run in runs]

    def test_the_budget_holds_on_average_under_lru(self):
        self.assertGreater(min(self.replay_downloads("lru", "5MB")), 0.05)

    def test_and_under_gdsf_where_the_downloads_only_just_stay_in(self):
        self.assertGreater(min(self.replay_downloads("gdsf", "10MB,11MB")), -0.03)


class Live(Scenario):
    def is_evicted(self, url):
        log = self.store_log.read_text()
        *_, stored = re.finditer(rf"SWAPOUT (00 \w+) .* {re.escape(url)}$", log, re.MULTILINE)
        return f"RELEASE {stored[1]}" in log[stored.end():]

    def flood_until(self, condition):
        """Small objects, whose names hold no number to guess from."""
        visitor = self.visitor()

        def step():
            paths = ["/" + "".join(next(self.names)) for _ in range(5)]
            visitor.walk(self.origin.add(*paths, body=bytes(11_000)))

        rig.wait_for(lambda: condition() or step(), "Squid to evict")

    def test_under_gdsf_a_large_popular_object_gets_back_the_uses_that_it_lost(self):
        folder = self.temporary_directory()
        folder.chmod(0o777)
        self.store_log = folder / "store.log"
        self.names = itertools.product("ghijklmn", repeat=4)
        self.start(extra="cache_replacement_policy heap GDSF\ncache_mem 0 MB\ncache_swap_low 70\n"
                         f"cache_dir ufs {folder}/cache 2 4 4\n"
                         f"cache_store_log stdio:{self.store_log}\n")
        popular, other = both = self.origin.add("/popular", "/other", body=bytes(160_000))
        for url in 10 * [popular] + [other]:
            self.get(url)
        # A miss in the second of the last hit says nothing of an eviction.
        self.daemon.wait_for("uptime_seconds", self.daemon.counter("uptime_seconds") + 2)
        # Once small objects go too, the oldest of them rank below whatever comes next.
        self.flood_until(lambda: self.store_log.read_text().count("RELEASE 00") > len(both))
        self.assertFalse(any(self.get(url).is_hit for url in both))
        self.daemon.wait_for("tier.restored_uses", 20)

        self.flood_until(lambda: self.is_evicted(other))

        self.assertTrue(self.squid.holds(popular))
        self.assertEqual(self.daemon.counter("tier.restored_uses"), 20)
        self.assertEqual(self.origin.prefetches(), [])
