"""The operator's own directives, under which a prefetch or inkling's service could do harm."""

import http.client
from contextlib import closing

from rig import Origin, Scanner, wait_for
from rig.cases.unconnected import END, INCLUDE, STOCK, Connecting

DEBIAN_12 = STOCK["Debian 12"]
DENIALS = """\
acl programs urlpath_regex -i \\.exe$
acl tools urlpath_regex ^/tools/
acl listed urlpath_regex "{directory}/list"
acl games urlpath_regex ^/games/
acl large urlpath_regex \\.iso$
acl large_games all-of games large
acl chat urlpath_regex ^/chat/
acl news urlpath_regex ^/news/
acl pupils src 127.8.7.0/24
acl closed dstdomain closed.test
acl SSL_ports port 1025-65535
http_access deny listed
http_access allow localnet tools
http_access deny programs
http_access deny large_games
http_access deny pupils chat
http_access deny localnet news
http_access deny CONNECT closed
"""


class Rules(Connecting):
    def prefetch(self, url):
        """The status with which Squid answers a prefetch."""
        with closing(http.client.HTTPConnection("127.0.0.1", self.daemon.proxy_port, 30)) as port:
            port.request("GET", url, headers={"Sec-Purpose": "prefetch"})
            return port.getresponse().status

    def check_denials(self, stock):
        denied = ["/setup.EXE", "/secret", "/tools/secret", "/games/a.iso", "/news/"]
        allowed = ["/tools/setup.exe", "/games/a", "/a.iso", "/chat/"]
        self.origin.add(*denied, *allowed)
        listed = self.temporary_directory()
        listed.chmod(0o755)
        (listed / "list").write_text("secret\n")
        closed = self.enterContext(Origin("closed.test", tls=True))
        rules = DENIALS.replace("{directory}", str(listed))
        self.connect(STOCK[stock].replace(INCLUDE, INCLUDE + rules), origins=[closed])

        self.assertEqual([path for path in denied + allowed
                          if self.prefetch(self.origin.url(path)) == 403], denied)
        self.assertEqual(self.prefetch(closed.url("/")), 403)
        self.assertEqual(self.origin.prefetched_paths(), sorted(allowed))

    def test_denials_below_the_include_bind_prefetches(self):
        self.check_denials("Debian 12")

    def test_denials_bind_prefetches_that_were_let_in_as_localhost(self):
        self.check_denials("Debian 13")
        private = self.enterContext(Origin("private.test", "127.0.0.2"))
        self.assertEqual(self.prefetch(f"http://127.0.0.2:{private.port}/"), 403)

    def test_a_list_of_allowed_sites_binds_prefetches(self):
        other = self.enterContext(Origin("other.test"))
        self.origin.add("/page")
        self.connect(DEBIAN_12.replace("http_access allow localnet", "acl sites dstdomain "
                                       "origin.test\nhttp_access allow localnet sites"),
                     origins=[other])
        self.assertEqual(self.prefetch(self.origin.url("/page")), 200)
        self.assertEqual(self.prefetch(other.url("/page")), 403)

    def behind_parent(self, lines, settings=None):
        """Returns the status of an HTTPS prefetch, which the parent must not see."""
        parent = self.enterContext(Origin("parent.test"))
        secure = self.enterContext(Origin("secure.test", tls=True))
        secure.add("/page?token")
        self.connect(DEBIAN_12 + f"cache_peer 127.0.0.1 parent {parent.port} 0 no-query no-digest "
                     f"no-netdb-exchange {lines}\ntls_outgoing_options flags=DONT_VERIFY_PEER\n",
                     settings, [secure])
        status = self.prefetch(secure.url("/page?token"))
        self.prefetch(secure.url("/.well-known/traffic-advice"))
        self.prefetch(self.origin.url("/plain"))
        self.assertEqual([request.path for request in parent.requests], [self.origin.url("/plain")])
        return status

    def test_https_is_refused_where_it_must_pass_a_parent(self):
        self.assertEqual(self.behind_parent("default\nnever_direct allow all"), 403)

    def test_https_is_refused_at_the_front_of_an_array(self):
        self.assertEqual(self.behind_parent("carp", {"squid.carp": "yes"}), 403)

    def test_https_goes_direct_where_tunnels_do(self):
        self.assertEqual(self.behind_parent("default"), 200)

    def upload_without_inkling(self, lines):
        """Uploads, each of which the daemon would hold up and then fail."""
        url, = self.origin.add("/upload")
        self.connect(DEBIAN_12 + lines + "icap_preview_enable off\nicap_io_timeout 1 hour\n")
        user = self.squid.client("127.8.0.1")
        wait_for(lambda: user.get(url) and self.daemon.counter("requests"), "ICAP to work")
        self.daemon.freeze()
        for method in "POST", "PUT":
            self.assertEqual(user.request(method, url, body=b"x" * 50_000).status, 200)
            self.assertEqual(len(self.origin.requests[-1].body), 50_000)
        with closing(http.client.HTTPConnection("127.0.0.1", self.squid.port, 30)) as proxy:
            proxy.request("POST", url, iter([b"chunk"]))
            self.assertEqual(proxy.getresponse().status, 200)
        return url

    def test_no_body_passes_through_inkling(self):
        self.upload_without_inkling("")

    def test_bodies_still_pass_through_the_operators_service(self):
        scanner = self.enterContext(Scanner())
        url = self.upload_without_inkling(scanner.squid_lines())
        self.assertIn(("REQMOD", "POST", url), scanner.seen)

    def check_hidden_headers(self, text):
        shared, = self.origin.add("/shared", headers={"Vary": "Accept-Encoding, User-Agent"})
        personal, = self.origin.add("/personal", headers={"Vary": "Cookie", "vary": "Accept"})
        self.connect(text)
        self.assertEqual(self.squid.client("127.8.0.1").get("no-url").status, 400)
        for url in shared, personal:
            reply = self.squid.client("127.8.0.1").get(url)
            self.assertEqual((reply.status, reply.headers["Vary"]), (200, None))
        wait_for(lambda: "varies" in self.daemon.command("explain", personal).stdout, "the reply")

        self.assertRegex(self.succeed("explain", shared), "(?s)fresh for.*Agent.*may be pref")
        self.assertNotIn("may be prefetched", self.succeed("explain", personal))
        self.assertIn("varies", self.daemon.command("prefetch", "--now", personal).stdout)

    def test_headers_are_read_before_they_are_hidden(self):
        self.check_hidden_headers(DEBIAN_12 + "reply_header_access Content-Length allow all\n"
                                  "reply_header_access All deny all\n")

    def test_headers_that_are_hidden_above_the_include(self):
        self.check_hidden_headers("reply_header_access Vary deny all\n"
                                  "acl localnet src 127.8.0.0/16\n" + INCLUDE + END)
