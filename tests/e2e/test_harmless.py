"""A prefetch is anonymous and harmless, whichever predictor named it.

Each walk holds /allowed, whose prefetch shows that the others were left out on purpose.
"""

import email.utils

import rig
from rig.cases.scenario import Scenario

AUTHORIZATION = {"Authorization": "Basic c2VjcmV0"}


class Harmless(Scenario):
    def check_left_out(self, url, reason):
        walk = self.origin.add("/first", "/allowed") + [url]
        self.learn(walk)
        self.browse(walk)
        self.assertEqual([path for origin in self.origins for path in origin.prefetched_paths()],
                         ["/allowed"])
        self.daemon.wait_for(f"skipped.{reason}")

    def check_page_left_out(self, reason, path="/page", settings=None, **page):
        self.start(settings)
        self.check_left_out(*self.origin.add(path, **page), reason)

    def test_no_cookie_credential_or_referring_page_is_sent(self):
        personal = {"Cookie": "session=secret", "Referer": "http://site.test/secret?secret",
                    "Proxy-Authorization": "Basic secret", "X-Api-Key": "secret"}
        walk = self.origin.add("/first", "/allowed", headers={"Set-Cookie": "origin=secret"})
        self.start()
        self.learn(walk, headers=personal)

        self.browse(walk, self.visitor(headers=personal))

        self.assertIn("/allowed", self.origin.prefetched_paths())
        for prefetch in self.origin.prefetches():
            self.assertEqual(prefetch.method, "GET")
            self.assertEqual(prefetch.headers["Sec-Purpose"], "prefetch")
            self.assertIn("squid.test", prefetch.headers["Via"])
            self.assertNotRegex(str(prefetch.headers), r"(?i)secret|cookie|authoriz|127\.77\.")

    def test_redirect_is_not_followed(self):
        walk = self.origin.add("/first", "/moved")
        self.start()
        self.learn(walk)
        target, = self.origin.add("/target")
        self.origin.add("/moved", status=302, max_age_s=None, headers={"Location": target})

        self.browse(walk[:1])

        self.assertEqual(self.origin.prefetched_paths(), ["/moved"])
        self.assertNotIn("/target", [request.path for request in self.origin.requests])
        self.assert_counters({"prefetch.failed": 1})

    def test_no_store(self):
        self.check_page_left_out("unstorable", headers={"Cache-Control": "no-store"})

    def test_private_reply(self):
        self.check_page_left_out("unstorable", headers={"Cache-Control": "private, max-age=3600"})

    def test_no_lifetime(self):
        self.check_page_left_out("unstorable", max_age_s=None)

    def test_vary_on_cookie(self):
        self.check_page_left_out("vary", headers={"Vary": "Accept-Encoding, Cookie"})

    def test_vary_on_cookie_that_squid_hides_from_users(self):
        self.start(extra="reply_header_access Vary deny all")
        self.check_left_out(*self.origin.add("/page", headers={"Vary": "Cookie"}), "vary")

    def test_vary_on_anything(self):
        self.check_page_left_out("vary", headers={"Vary": "*"})

    def test_too_large(self):
        self.check_page_left_out("too_large", settings={"fetch.max_object_size": "10KB"},
                                 body=bytes(20_000))

    def test_exclude_rule(self):
        self.check_page_left_out("excluded", settings={"fetch.exclude": self.origin.url("/pa*")})

    def test_include_rule(self):
        other = self.add_origin("other.test")
        self.start({"fetch.include": "origin.test"})
        self.check_left_out(*other.add("/page"), "excluded")

    def test_walk_with_authorization_is_not_learned(self):
        walk = self.origin.add("/first", "/next", headers={"Cache-Control": "public, max-age=3600"})
        self.start()
        self.learn(walk, headers=AUTHORIZATION)

        self.browse(walk[:1])

        self.assert_counters({"ignored.authorized": 6, "urls": 1, "prefetch.asked": 0})

    def test_known_url_is_out_once_requested_with_authorization(self):
        walk = self.origin.add("/first", "/allowed", "/account")
        self.start()
        self.learn(walk)
        self.get(walk[2], self.visitor(2, AUTHORIZATION))

        self.browse(walk[:2])

        self.assertEqual(self.origin.prefetched_paths(), ["/allowed"])
        self.daemon.wait_for("skipped.authorized")

    def test_post_is_never_repeated(self):
        first, allowed, form = self.origin.add("/first", "/allowed", "/form")
        self.start()
        for _ in range(3):
            visitor = self.visitor()
            self.browse([first], visitor)
            visitor.request("POST", form, body=b"order=1")
            self.browse([allowed], visitor)
        self.learn([first, allowed])

        self.browse([first, allowed])

        self.assertEqual(self.origin.prefetched_paths(), ["/allowed"])
        self.assert_counters({"ignored.method": 3, "edges": 2})

    def test_query_without_an_explicit_lifetime(self):
        modified = email.utils.formatdate(1_000_000_000, usegmt=True)
        url, = self.origin.add("/search?q=word", max_age_s=None,
                               headers={"Last-Modified": modified})
        # Under the stock pattern for queries, Squid would give it no lifetime at all.
        self.start(rules="refresh_pattern . 0 20% 4320")
        self.check_left_out(url, "query")

    def test_query_needs_a_second_client(self):
        walk = self.origin.add("/first", "/allowed", "/search?q=word")
        self.start()
        regular = self.visitor()
        self.browse(walk * 4, regular)
        self.learn(walk, visitors=0)

        self.browse(walk[:2], regular)
        self.assertEqual(self.origin.prefetched_paths(), ["/allowed"])
        self.daemon.wait_for("skipped.query")

        self.learn(walk, visitors=1)
        self.browse(walk[:2])
        self.assertEqual(len(self.origin.prefetches("/search?q=word")), 1)

    def test_private_address(self):
        inside = self.add_origin("127.0.0.2", "127.0.0.2")
        self.start(stock=12)
        self.check_left_out(*inside.add("/page"), "private")

    def test_name_that_resolves_to_a_private_address(self):
        inside = self.add_origin("intranet.test", "127.0.0.2")
        self.start()
        self.check_left_out(*inside.add("/page"), "private")

    def test_name_that_moves_to_a_private_address(self):
        inside = self.enterContext(rig.Origin(address="127.0.0.2", port=self.origin.port))
        walk = self.origin.add("/first", "/next")
        inside.add("/first", "/next")
        self.start()
        self.teach(walk)
        self.squid.hosts["origin.test"] = inside.address
        self.empty_cache()

        self.browse(walk[:1])

        self.assertEqual([request.path for request in inside.requests], ["/first"])
        self.assert_counters({"prefetch.failed": 1})

    def test_loopback_is_out_unless_allowed(self):
        walk = self.origin.add("/first", "/next")
        self.start({"fetch.allow_networks": ""})
        self.learn(walk)

        self.browse(walk)

        self.assertEqual(self.origin.prefetches(), [])
        self.daemon.wait_for("prefetch.predicted")
        self.assert_counters({"prefetch.fetched": 0})
