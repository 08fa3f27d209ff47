"""What a prefetch cost, and what came of it, are told truly whatever Squid and the origin do."""

import time

from rig.cases.manual import ManualScenario

FINISHING = "quick_abort_min -1 KB\nmaximum_object_size 64 MB\nmaximum_object_size_in_memory 64 MB"


class Transfers(ManualScenario):
    def test_an_error_behind_a_stale_copy_fails_and_spares_the_host(self):
        urls = self.origin.add("/a", "/b", "/c", "/d", max_age_s=2, etag='"1"')
        self.start()
        self.visitor().walk(urls)
        self.wait_until_expired(*urls)
        self.origin.add("/a", "/b", "/c", "/d", status=502, max_age_s=None)

        outcomes = [self.outcomes(url)[0] for url in urls]
        self.assertEqual((outcomes[0], outcomes[-1]), ("http_error", "backoff"))
        self.assert_counters({"prefetch.fetched": 0})

    def test_a_revalidation_is_cheap_though_users_are_shown_no_verdict(self):
        url, = self.origin.add("/a", body=b"x" * 300_000, max_age_s=2, etag='"1"')
        self.start(extra="reply_header_access X-Cache deny all\n"
                         "reply_header_access Cache-Status deny all")
        self.visitor().get(url)
        self.wait_until_expired(url)
        self.origin.add("/a", body=b"x" * 300_000, etag='"1"')

        self.assertEqual(self.outcomes(url), ["fetched"])
        self.assertLess(self.daemon.counter("prefetch.bytes"), 10_000)

    def test_an_origin_cannot_pass_its_bytes_off_as_a_hit(self):
        claims = [{"X-Cache": "HIT from inkling-long-term"},
                  {"Cache-Status": "inkling-long-term;hit, squid.test;hit"},
                  {"X-Inkling-Verdict": "HIER_NONE -"}]
        urls = [self.origin.add(f"/{number}", body=b"x" * 100_000, headers=headers)[0]
                for number, headers in enumerate(claims)]
        self.start()
        self.assertEqual(self.outcomes(*urls), ["fetched"] * 3)
        self.assertGreater(self.daemon.counter("prefetch.bytes"), 300_000)

    def test_the_reply_to_a_users_head_is_not_the_object(self):
        url, = self.origin.add("/a")
        self.start()
        self.visitor().request("HEAD", url)
        self.assertEqual(self.outcomes(url), ["fetched"])
        self.assertTrue(self.get(url).is_hit)

    def test_a_probe_finds_objects_of_any_shape(self):
        urls = (self.origin.add("/empty", body=b"") + self.origin.add("/byte", body=b"x")
                + self.origin.add("/chunked", body=b"x" * 200_000, chunked=True))
        self.start()
        self.visitor().walk(urls)
        self.assertEqual(self.outcomes(*urls), ["already_held"] * 3)

    def test_squid_does_not_finish_what_is_too_large(self):
        shapes = [{}, {"chunked": True}, {"headers": {"Vary": "Accept-Encoding"}}]
        urls = [self.origin.add(f"/{number}", body=bytes(20 << 20), bytes_per_s=4e6, **shape)[0]
                for number, shape in enumerate(shapes)]
        self.start({"fetch.max_object_size": "500KB"}, extra=FINISHING)

        self.assertEqual(self.outcomes(*urls), ["too_large"] * 3)
        self.wait_for_origin()
        self.assertLess(self.origin.sent_bytes, 5 << 20)

    def test_what_squid_finishes_without_us_is_charged(self):
        url, = self.origin.add("/a", body=bytes(2 << 20), bytes_per_s=1e6)
        self.start({"fetch.timeout": "1s"}, extra=FINISHING)
        self.outcomes(url)
        self.wait_for_origin()
        self.assertEqual(self.origin.sent_bytes, 2 << 20)
        self.assertAlmostEqual(self.daemon.counter("prefetch.bytes"), 2 << 20, delta=5000)

    def test_a_stale_variant_is_replaced_where_squid_collapses(self):
        headers = {"Accept-Encoding": "gzip"}
        urls = self.origin.add("/a", "/b", max_age_s=3, headers={"Vary": "Accept-Encoding"})
        self.start(extra="collapsed_forwarding on")
        self.teach(urls, headers=headers)
        self.wait_until_expired(*urls, headers=headers)
        self.origin.add("/a", "/b", headers={"Vary": "Accept-Encoding"})

        self.assertTrue(self.browse(urls, self.visitor(headers=headers))[1].is_hit)
        self.assertIsNone(self.origin.prefetches("/b")[-1].headers["Pragma"])

    def test_a_prefetch_omits_a_header_that_the_client_omits(self):
        headers = {"Vary": "Accept, Origin, Accept-Encoding, X-Device"}
        urls = self.origin.add("/a", "/b", headers=headers)
        self.start()
        self.learn(urls)

        self.assertTrue(self.browse(urls)[1].is_hit)
        self.assertEqual({"Accept", "Origin", "Accept-Encoding"}
                         & set(self.origin.prefetches("/b")[0].headers), set())

    def test_a_refusal_of_one_url_leaves_its_host_alone(self):
        refused = self.origin.add("/cold", status=503, max_age_s=None,
                                  headers={"cf-speculation-refused": "prefetch refused"})
        self.start()
        self.assertEqual(self.outcomes(*refused), ["http_error"])
        self.assertEqual(self.outcomes(*self.origin.add("/warm")), ["fetched"])

    def test_by_default_only_a_lack_of_progress_ends_a_prefetch(self):
        slow = self.origin.add("/slow", body=bytes(400_000), bytes_per_s=23_000)
        crawling = self.origin.add("/crawling", body=bytes(400_000), bytes_per_s=1_900)
        self.start()
        began = time.monotonic()
        self.assertEqual(self.outcomes(*slow, *crawling), ["fetched", "broken"])
        self.assertLess(time.monotonic() - began, 40)


class WithWorkers(ManualScenario):
    squid_options = {"workers": 2}

    def test_squid_does_not_finish_what_is_too_large_for_a_rock_store(self):
        store = self.temporary_directory()
        store.chmod(0o777)
        url, = self.origin.add("/a", body=bytes(8 << 20), bytes_per_s=2e6)
        self.start(extra=f"cache_dir rock {store} 16")

        self.assertEqual(self.outcomes(url), ["too_large"])
        self.wait_for_origin()
        self.assertLess(self.origin.sent_bytes, 4 << 20)
        self.assertEqual(len(self.visitor().get(url).body), 8 << 20)
