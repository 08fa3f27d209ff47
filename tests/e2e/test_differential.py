"""A few seeds of the differential test. `scripts/bench differential` runs hundreds."""

import rig
from rig.trials.differential import run_seed


class Differential(rig.TestCase):
    def check(self, seed, *behaviours):
        """A seed draws four behaviours, so it plays all of these."""
        result = run_seed(seed, behaviours)
        self.assertFalse(result.faults, result.report())
        self.assertLessEqual(set(behaviours), set(result.drawn))
        self.assertGreater(result.prefetches, 0)
        return result

    def test_accounts_of_a_first_seed(self):
        self.check(1, "accounts")

    def test_accounts_of_a_second_seed(self):
        self.check(2, "accounts")

    def test_accounts_of_a_third_seed(self):
        self.check(3, "accounts")

    def test_plain_site_with_ssl_bump(self):
        result = self.check(11, "plain")
        self.assertTrue(result.setup.ssl_bump)
        self.assertGreater(result.prefetched_replies["plain"], 0)

    def test_live_edges_with_eviction(self):
        result = self.check(10, "plain", "written-in-place", "remembered-error", "old-broadcast")
        self.assertTrue(result.setup.evicts)

    def test_live_soft_404(self):
        self.check(7, "plain", "live-soft-404")

    def test_signed_index(self):
        self.check(9, "plain", "signed-index")

    def test_replies_that_depend_on_a_browsers_headers(self):
        self.check(5, "origin", "referer", "accept", "sec-fetch")

    def test_replies_that_depend_on_the_client(self):
        self.check(6, "accept-language", "user-agent", "cookie", "hinted")

    def test_stand_ins(self):
        self.check(13, "stand-in", "soft-404", "catch-all")
