"""The main job: a walk is learned, and its next page is a hit for the next visitor."""

from rig.cases.scenario import ALWAYS_ASKING, QUICK_CLUSTERS, Scenario

GZIP = {"Accept-Encoding": "gzip, deflate,br"}


class Learning(Scenario):
    def check_expired_page_is_a_hit(self, origin, request_headers=None, **page):
        walk = origin.add("/first") + origin.add("/next", max_age_s=3, **page)
        self.teach(walk, headers=request_headers)
        origin.add("/next", body=b"new edition", **page)
        self.wait_until_expired(walk[1], headers=request_headers)
        used = self.daemon.counter("prefetch.used")

        reply = self.browse(walk, self.visitor(headers=request_headers))[1]

        self.assertTrue(reply.is_hit, self.daemon.status())
        self.assertEqual(reply.body, b"new edition")
        self.assertTrue(origin.requests[-1].is_prefetch)
        self.assert_counters({"clusters": 1, "prefetch.used": used + 1, "prefetch.failed": 0})

    def test_url_that_squid_quotes_in_its_logs(self):
        walk = self.origin.add("/first", "/~user/[1]|%41%zz")
        self.start()
        self.learn(walk)
        self.assertTrue(self.browse(walk)[1].is_hit)

    def test_expired_page_is_a_hit_for_a_new_visitor(self):
        self.start(QUICK_CLUSTERS)
        self.check_expired_page_is_a_hit(self.origin)

    def test_expired_page_that_varies_on_encoding(self):
        self.start(QUICK_CLUSTERS)
        self.check_expired_page_is_a_hit(self.origin, GZIP, headers={"Vary": "Accept-Encoding"})
        self.assertEqual(self.origin.requests[-1].headers["Accept-Encoding"], "gzip, deflate,br")

    def test_expired_page_under_ssl_bump(self):
        secure = self.add_origin("secure.test", tls=True)
        self.start(QUICK_CLUSTERS, ssl_bump=True)
        self.check_expired_page_is_a_hit(secure)

    def test_evicted_pages_are_fetched_again(self):
        walk = self.origin.add("/first", "/second", "/third")
        self.start()
        self.learn(walk)

        replies = self.browse(walk)

        self.assertEqual([reply.is_hit for reply in replies], [False, True, True])
        self.assertEqual(self.origin.prefetched_paths(), ["/second", "/third"])
        self.assert_counters({"urls": 3, "edges": 6, "prefetch.fetched": 2, "prefetch.used": 2})

    def test_two_groups_get_different_prefetches(self):
        home, sport, finance = self.origin.add("/home", "/sport", "/finance")
        self.start(QUICK_CLUSTERS)
        self.teach([home, sport], group=1)
        self.learn([home, finance], group=2)

        self.browse([home], self.visitor(group=1))
        self.assertEqual(self.origin.prefetched_paths(), ["/sport"])
        self.browse([home], self.visitor(group=2))
        self.assertEqual(self.origin.prefetched_paths(), ["/finance", "/sport"])
        self.assert_counters({"groups": 2, "clusters": 2})

    def test_each_group_gets_its_own_variant(self):
        walk = self.origin.add("/first", "/next", headers={"Vary": "Accept-Language"})
        languages = {1: {"Accept-Language": "de"}, 2: {"Accept-Language": "fr, en;q=0.5"}}
        self.start()
        for group, headers in languages.items():
            self.teach(walk, group, headers)
        self.empty_cache()
        self.origin.requests.clear()

        for group, headers in languages.items():
            self.assertTrue(self.browse(walk, self.visitor(group, headers))[1].is_hit)

        sent = [request.headers["Accept-Language"] for request in self.origin.prefetches("/next")]
        self.assertEqual(sent, ["de", "fr, en;q=0.5"])

    def test_never_learns_from_itself(self):
        walk = self.origin.add("/first", "/second", "/third")
        self.start()
        self.learn(walk)
        before = self.daemon.status()

        self.browse(walk[:1])
        # Squid reports in order, so this comes after any report of the prefetches.
        self.browse(walk[:1])

        self.assertEqual(self.origin.prefetched_paths(), ["/second", "/third"])
        self.assert_counters({
            "requests": before["requests"] + 2, "visits": before["visits"] + 2,
            "traffic.replies": before["traffic"]["replies"] + 2,
            "groups": 1, "edges": 6, "prefetch.used": 0})

    def test_does_not_learn_from_a_browsers_prefetches(self):
        walk = self.origin.add("/first", "/next")
        self.start()

        self.visitor(headers={"Sec-Purpose": "prefetch"}).walk(walk)

        self.assert_counters({"ignored.speculative": 2, "edges": 0})

    def test_dry_run_predicts_and_fetches_nothing(self):
        walk = self.origin.add("/first", "/next")
        self.start({"fetch.dry_run": "yes"})
        self.learn(walk)

        replies = self.browse(walk)

        self.assertFalse(replies[1].is_hit)
        self.assertEqual(self.origin.prefetches(), [])
        self.daemon.wait_for("skipped.dry_run")
        self.daemon.wait_for("dry_run.wanted")
        self.assert_counters({"prefetch.asked": 0})
        self.assertRegex(self.daemon.command("status").stdout, r"added about [1-9]\d*\.\d points")


class Clusters(Scenario):
    settings = {"predict.method": "clusters"} | QUICK_CLUSTERS

    def test_cached_pages_cost_the_origin_nothing(self):
        walk = self.origin.add("/first", "/next")
        self.start(ALWAYS_ASKING)
        self.teach(walk)
        held = self.daemon.counter("prefetch.held")

        self.browse(walk[:1])

        self.assertEqual(len(self.origin.requests), 2)
        self.assert_counters({"prefetch.held": held + 1, "prefetch.bytes": 0})

    def test_one_visit_is_not_a_habit(self):
        walk = self.origin.add("/first", "/next")
        self.start()
        self.learn(walk, visitors=1)

        self.browse(walk[:1])

        self.assert_counters({"edges": 2, "clusters": 0, "prefetch.asked": 0})


class WithoutFeed(Scenario):
    settings = {"feed.listen": "off"} | ALWAYS_ASKING  # only the feed shows that Squid restarted

    def test_respmod_tells_what_may_be_prefetched(self):
        walk = (self.origin.add("/first", "/next")
                + self.origin.add("/private", headers={"Cache-Control": "private"}))
        self.start()
        self.learn(walk)

        replies = self.browse(walk)

        self.assertEqual([reply.is_hit for reply in replies], [False, True, False])
        self.assertEqual(self.origin.prefetched_paths(), ["/next"])
        self.daemon.wait_for("icap.respmod")
        self.daemon.wait_for("skipped.unstorable")
        self.assert_counters({"feed.lines": 0, "prefetch.fetched": 1})
