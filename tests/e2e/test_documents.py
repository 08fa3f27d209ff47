"""Pages and style sheets are read from Squid's cache, so that first visits gain too."""

import gzip
import subprocess

from rig.clients.surfer import Surfer, only_hosts
from rig.cases.scenario import Scenario

CSS = {"Content-Type": "text/css"}


class FirstVisits(Scenario):
    def add_book(self, origin):
        origin.add("/one", body=b'<link rel=next href="two"><a href="/logout">out</a>')
        origin.add("/two", body='<link rel=stylesheet href="s.css"><img src="é 1.png">'.encode(),
                   headers={"Content-Type": "text/html; charset=utf-8"})
        origin.add("/s.css", body=b"@import 'more.css';", headers=CSS)
        origin.add("/more.css", body=b"p {}", headers=CSS)
        origin.add("/%C3%A9%201.png", headers={"Content-Type": "image/png"})
        origin.add("/logout")
        return ["/%C3%A9%201.png", "/more.css", "/s.css", "/two"]

    def test_chromium_finds_the_next_page_whole_through_ssl_bump(self):
        origin = self.add_origin("secure.test", tls=True)
        ahead = self.add_book(origin)
        self.start(ssl_bump=True, rules=only_hosts(origin.host))

        with Surfer(self.squid, "127.77.1.1") as surfer:
            surfer.open(origin.url("/one"))
            self.daemon.wait_for("sources.document.fetched", len(ahead))
            surfer.follow_next()

        self.assertEqual(origin.prefetched_paths(), ahead)
        self.assertEqual({request.path for request in origin.requests if not request.is_prefetch}
                         - {"/favicon.ico"}, {"/one"})
        self.assert_counters({"sources.document.used": len(ahead)})

    def test_each_encoding_is_read_in_the_users_variant(self):
        self.start()
        for encoding, program in {"gzip": "gzip", "br": "brotli", "zstd": "zstd"}.items():
            text = f'<link rel=prefetch href="/after-{encoding}">'.encode()
            packed = subprocess.run([program, "-c"], input=text, capture_output=True, check=True)
            after, = self.origin.add(f"/after-{encoding}")
            page, = self.origin.add(f"/{encoding}", body=packed.stdout, headers={
                "Content-Encoding": encoding, "Vary": "Accept-Encoding"})

            self.get(page, self.visitor(headers={"Accept-Encoding": encoding}))

            self.wait_until_held(after)
            self.assertEqual(self.origin.prefetches(f"/{encoding}"), [])

    def test_bad_documents_are_dropped_and_counted(self):
        hint = b'<link rel=next href="/next">'
        pages = (self.origin.add("/bomb", body=gzip.compress(hint + b" " * 20_000_000),
                                 headers={"Content-Encoding": "gzip"})
                 + self.origin.add("/deep", body=hint + b"<div>" * 100_000)
                 + self.origin.add("/cut", body=gzip.compress(hint)[:-4],
                                   headers={"Content-Encoding": "gzip"}))
        self.start()

        self.visitor().walk(pages)

        self.assert_counters({"documents.too_large": 1, "documents.too_deep": 1,
                              "documents.malformed": 1, "documents.read": 0})
        self.assertEqual(self.origin.prefetches(), [])

    def test_of_a_private_page_only_the_link_header_is_followed(self):
        style, = self.origin.add("/s.css", headers=CSS)
        page, = self.origin.add("/home", body=b'<link rel=next href="/mine">', headers={
            "Cache-Control": "private", "Link": "</s.css>; rel=preload; as=style"})
        self.start()

        self.get(page)

        self.wait_until_held(style)
        self.assertEqual(self.origin.prefetched_paths(), ["/s.css"])

    def test_a_page_that_squid_did_not_keep_is_not_fetched_again(self):
        page, = self.origin.add("/large", body=b'<link rel=next href="/next">' + b" " * 600_000)
        self.start()

        self.get(page)

        self.assert_counters({"documents.absent": 1})
        self.assertEqual(len(self.origin.requests), 1)
