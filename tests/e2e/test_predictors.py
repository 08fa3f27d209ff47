"""Each predictor turns a learned walk into a hit."""

from rig.cases.scenario import QUICK_CLUSTERS, Scenario


class Predictors(Scenario):
    settings = QUICK_CLUSTERS

    def check_next_page_is_a_hit(self, method, settings=None, visits_must_end=False):
        walk = self.origin.add("/first", "/next")
        self.start({"predict.method": method} | (settings or {}))
        self.teach(walk)
        if visits_must_end:
            self.assert_counters({"visits": 0})
            # Rules are mined at the same interval as clusters, but not in step with them.
            self.wait_for_clusters(rounds=2)
        self.empty_cache()

        replies = self.browse(walk)

        self.assertEqual([reply.is_hit for reply in replies], [False, True])
        self.assertEqual(self.origin.prefetched_paths(), ["/next"])
        self.assert_counters({"prefetch.fetched": 1, "prefetch.used": 1})

    def test_clusters(self):
        self.check_next_page_is_a_hit("clusters")

    def test_sites(self):
        self.check_next_page_is_a_hit("sites")

    def test_pairwise(self):
        self.check_next_page_is_a_hit("pairwise")

    def test_ngram(self):
        self.check_next_page_is_a_hit("ngram")

    def test_top_n(self):
        self.check_next_page_is_a_hit("top-n")

    def test_rules(self):
        self.check_next_page_is_a_hit("rules", {"model.visit_timeout": "3s"}, visits_must_end=True)
