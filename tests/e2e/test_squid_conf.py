"""`inkling squid-conf`: what it merges with and what it refuses, judged by a real Squid."""

import http.client
import os
import select
import shutil
import socket
import socketserver
import subprocess
import threading
from contextlib import closing

from rig import Daemon, Origin, Squid, TestCase, free_port, inkling, wait_for

INCLUDE = "include {directory}/conf.d/*.conf\n"
BEFORE = "http_access allow localhost manager\nhttp_access deny manager\n"
AFTER = "http_access allow localhost\nhttp_access deny all\nhttp_port 3128\n"
STOCK = BEFORE + INCLUDE + AFTER
SCANNER = """\
icap_enable on
icap_service scan reqmod_precache icap://127.0.0.1:11344/scan
icap_service spare reqmod_precache icap://127.0.0.1:11345/scan
"""
LOGIN = """\
auth_param basic program /usr/lib/squid/basic_fake_auth
acl users proxy_auth REQUIRED
"""
PREFETCH = {"Sec-Purpose": "prefetch"}


class Files(TestCase):
    """Configurations that Squid parses but does not run."""

    def setUp(self):
        self.directory = self.temporary_directory()
        self.directory.chmod(0o755)
        (self.directory / "conf.d").mkdir()
        self.path = self.directory / "squid.conf"
        self.snippet = self.directory / "conf.d" / "inkling.conf"

    def run_on(self, text, *settings):
        self.path.write_text(text.replace("{directory}", str(self.directory)))
        return inkling("squid-conf", "--squid-conf", self.path,
                       *(word for setting in settings for word in ("--set", setting)))

    def merged(self, text, *settings):
        """The snippet's directives, once Squid has read them without complaint."""
        result = self.run_on(text, *settings)
        self.assertEqual(result.returncode, 0, result.stderr)
        self.snippet.write_text(result.stdout)
        with self.path.open("a") as conf:
            conf.write("visible_hostname squid.test\n")
        squid = shutil.which("squid", path=os.environ["PATH"] + ":/usr/sbin") or "squid"
        parsed = subprocess.run([squid, "-k", "parse", "-f", self.path], capture_output=True,
                                text=True)
        self.assertEqual(parsed.returncode, 0, parsed.stderr)
        self.assertNotRegex(parsed.stderr, "WARNING|ERROR")
        self.assertIn("name=inkling", parsed.stderr)
        return "".join(line for line in result.stdout.splitlines(True) if line[0] not in "#\n")

    def test_it_gives_the_same_snippet_when_installed_or_emptied(self):
        first = self.run_on(STOCK).stdout
        for installed in first, "":
            self.snippet.write_text(installed)
            self.assertEqual(self.run_on(STOCK).stdout, first)

    def test_the_default_log_is_repeated_only_where_it_was_in_use(self):
        default = "access_log daemon:/var/log/squid/access.log"
        self.assertIn(default, self.merged(STOCK))
        self.assertNotIn(default, self.merged(STOCK + "access_log stdio:{directory}/log\n"))
        self.assertNotIn(default, self.merged(STOCK + "access_log none\n"))
        self.assertNotIn("access_log tcp", self.merged(STOCK, "feed.listen=off"))

    def test_respmod_only_stands_in_for_the_feed(self):
        self.assertNotIn("respmod", self.merged(STOCK))
        self.assertIn("icap://127.0.0.1:1344/respmod", self.merged(STOCK, "feed.listen=off"))

    def test_time_outs_are_short_unless_they_would_bind_another_service(self):
        self.assertIn("icap_io_timeout 2 seconds", self.merged(STOCK))
        shared = self.merged(STOCK + SCANNER + "adaptation_access scan allow all\nworkers 3\n")
        self.assertNotRegex(shared, "_timeout|failure_limit|username")
        self.assertIn("max-conn=48", shared)

    def test_the_operators_rule_for_all_headers_is_not_overridden(self):
        self.assertNotIn("request_header_access",
                         self.merged(STOCK + "request_header_access All deny all\n"))

    def test_other_addresses(self):
        snippet = self.merged(STOCK, "icap.listen=[::1]:1344", "feed.listen=0.0.0.0:1345",
                              "admin.listen=192.0.2.1:1346",
                              "fetch.allow_networks=::1 10.1.0.0/16 0.1.0.0/16")
        self.assertIn("icap://[::1]:1344/reqmod", snippet)
        self.assertIn("tcp://127.0.0.1:1345", snippet)
        self.assertIn("port 1345\nhttp_access deny inkling_own_2\n", snippet)
        self.assertIn("dst 192.0.2.1\n", snippet)

    def test_common_set_ups_merge(self):
        for text in [
            BEFORE + INCLUDE + LOGIN + "http_access deny !users\n" + AFTER,
            LOGIN + "http_access deny !localhost !users\n" + STOCK,
            "acl ads dstdomain .ads.test\nhttp_access deny ads\n" + STOCK,
            "acl purge method PURGE\nhttp_access allow localhost purge\n" + STOCK,
            "http_access allow localhost\nhttp_access deny to_localhost\n" + INCLUDE + AFTER,
            "acl ftp proto FTP\nhttp_access allow ftp\n" + STOCK,
            "configuration_includes_quoted_values on\n" + BEFORE + INCLUDE
            + 'acl ads dstdomain ".ads.test"\nhttp_access deny ads\n' + AFTER,
            "if false\nhttp_access allow all\nendif\n" + STOCK,
            STOCK + "cache_peer 127.0.0.1 parent 8080 0 no-query\nnever_direct allow all\n",
            STOCK + "workers 2\nif ${process_number} = 1\nhttp_port 3130\nendif\n",
            STOCK + "http_port 127.0.0.2:3129\n",
            SCANNER + "adaptation_service_chain both inkling_reqmod scan\n"
            "adaptation_access both allow all\n" + STOCK,
        ]:
            with self.subTest(text):
                snippet = self.merged(text)
                self.assertEqual("PURGE" in snippet,
                                 "adapted_http_access deny inkling_purge !inkling_port" in snippet)

    def test_refusals_name_the_line_and_the_fix(self):
        """The line to be named ends in #here."""
        scan = "adaptation_access scan allow all\n"
        for text, fix in [
            ("http_access allow localhost\nadapted_http_access allow localhost #here\n" + STOCK,
             "below the include"),
            ("acl lan src 10.0.0.0/8\nhttp_access deny !lan #here\n" + STOCK, "every prefetch"),
            (LOGIN + "http_access deny !users #here\n" + STOCK, "proxy credentials"),
            (INCLUDE + "if ${process_number} = 1\nhttp_access deny CONNECT #here\nendif\n",
             "outside the 'if'"),
            (SCANNER + scan + "icap_preview_enable off #here\n" + STOCK, "Turn previews on"),
            (STOCK + "http_port 3129 intercept #here\n", "squid.proxy"),
            (STOCK + "icap_service av respmod_precache icap://localhost/av #here\n", "icap.listen"),
            (STOCK + "icap_enable off #here\n", "Remove the line"),
            (STOCK + "icap_service scan reqmod_precache icap://av.test/ #here\n" + scan,
             "icap_enable on"),
            (SCANNER + scan + "icap_send_client_ip off #here\n" + STOCK, "Turn this on"),
            (SCANNER + "adaptation_service_chain both scan spare #here\n"
             "adaptation_access both allow all\n" + STOCK, "begins with inkling_reqmod"),
            (STOCK + SCANNER + "adaptation_service_set any scan spare #here\n"
             "adaptation_access any allow all\n", "failover"),
            ("access_log none #here\n" + STOCK, "feed.listen = off"),
            (STOCK + "acl inkling_daemon src 127.0.0.0/8 #here\n", "remove that copy"),
            (STOCK + "include {directory}/conf.d/* #here\n", "a second time"),
            (STOCK + "include {directory}/absent.conf #here\n", "absent.conf"),
        ]:
            with self.subTest(text):
                result = self.run_on(text)
                line = text[:text.index("#here")].count("\n") + 1
                self.assertEqual((result.returncode, result.stdout), (1, ""))
                self.assertIn(f"{self.path}:{line}: ", result.stderr)
                self.assertIn(fix, result.stderr)

    def test_every_obstacle_is_listed_at_once(self):
        result = self.run_on("http_port 3129 intercept\n" + BEFORE + AFTER + "icap_enable off\n")
        self.assertEqual((result.returncode, result.stdout), (1, ""))
        self.assertRegex(result.stderr, f"{self.path}:2: no include.*create the folder.*empty file")
        self.assertRegex(result.stderr, f"{self.path}:1: .*squid.proxy")
        self.assertRegex(result.stderr, f"{self.path}:7: .*ICAP")

    def test_any_folder_that_is_included_will_do(self):
        result = self.run_on(BEFORE + "include {directory}/hooks/*.conf\n" + AFTER)
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertIn(f"{self.directory}/hooks/inkling.conf", result.stdout)

    def test_a_named_file_must_exist(self):
        result = inkling("squid-conf", "--squid-conf", self.path)
        self.assertEqual((result.returncode, result.stdout), (1, ""))
        self.assertIn(str(self.path), result.stderr)


class Recorder(socketserver.ThreadingTCPServer):
    """An ICAP server that changes nothing, and notes the paths that each service is shown."""

    daemon_threads = True

    def __init__(self, port):
        self.port = port
        self.seen = {}
        super().__init__(("127.0.0.1", port), RecorderHandler)
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def __exit__(self, *exception):
        self.shutdown()
        self.server_close()

    def service(self, name, method):
        return (f"icap_enable on\nicap_service {name} {method}_precache "
                f"icap://127.0.0.1:{self.port}/{method}-{name}\n")


class RecorderHandler(socketserver.StreamRequestHandler):
    def block(self):
        return b"".join(iter(lambda: self.rfile.readline() or b"\r\n", b"\r\n")).decode()

    def handle(self):
        while head := self.block():
            method, service = head.split()[0], head.split()[1].split("/")[3]
            if method == "OPTIONS":
                point = "RESPMOD" if service.startswith("respmod") else "REQMOD"
                transfer = "Ignore" if service == "check" else "Preview"
                self.wfile.write(
                    f"ICAP/1.0 200 OK\r\nMethods: {point}\r\nISTag: \"1\"\r\nPreview: 0\r\n"
                    f"Transfer-{transfer}: *\r\nAllow: 204\r\n\r\n".encode())
                continue
            path = self.block().split()[1].rpartition("/")[2]
            for _ in range(head.count("res-hdr=") + head.count("res-body=")):
                self.block()
            self.server.seen.setdefault(service.split("-")[-1], []).append(path)
            self.wfile.write(b"ICAP/1.0 204 No Content\r\nISTag: \"1\"\r\n\r\n")


class Running(TestCase):
    """A running Squid, with the test in the daemon's place."""

    def setUp(self):
        self.origin = self.enterContext(Origin())
        self.origin.add("/user", "/other", "/prefetch")
        self.daemon = Daemon({"fetch.allow_networks": "127.0.0.1"})
        self.addCleanup(shutil.rmtree, self.daemon.directory)
        self.ours = self.enterContext(Recorder(self.daemon.icap_port))
        self.theirs = self.enterContext(Recorder(free_port()))

    def start(self, earlier="", hosts="", **options):
        self.squid = Squid(self.daemon, [self.origin], **options)
        self.addCleanup(self.squid.__exit__)
        self.squid.configure()
        with (self.squid.directory / "hosts").open("a") as file:
            file.write(hosts)
        (self.squid.snippet_path.parent / "antivirus.conf").write_text(earlier)
        result = self.daemon.command("squid-conf")
        self.assertEqual(result.returncode, 0, result.stderr)
        self.squid.snippet_path.write_text(result.stdout)
        self.squid.start()
        self.ask("/squid-internal-mgr/counters", {"X-Inkling-Greeting": "yes"})
        for recorder in self.ours, self.theirs:
            recorder.seen.clear()

    def ask(self, url, headers=PREFETCH, method="GET"):
        with closing(http.client.HTTPConnection("127.0.0.1", self.daemon.proxy_port, 30)) as port:
            port.request(method, url, headers=headers)
            return port.getresponse().status

    def browse(self, headers=None):
        """Two users and a prefetch. Returns what our service saw."""
        for address, path in ("127.9.0.1", "/user"), ("127.8.0.1", "/other"):
            reply = self.squid.client(address, headers).get(self.origin.url(path))
            self.assertEqual(reply.status, 200)
        self.assertEqual(self.ask(self.origin.url("/prefetch")), 200)
        return self.ours.seen.get("reqmod")

    def test_the_port_serves_prefetches_probes_and_counters_only(self):
        self.start(rules=LOGIN + "http_access deny !users")
        url = self.origin.url("/prefetch")
        probe = {"Cache-Control": "only-if-cached"}
        self.assertEqual(self.ask(url, probe, "HEAD"), 504)
        self.assertEqual(self.ask(url), 200)
        self.assertEqual(self.ask(url, probe, "HEAD"), 200)
        self.assertEqual(self.ask("/squid-internal-mgr/counters", {}), 200)
        self.assertEqual(self.ask(url, {}), 403)
        self.assertEqual(self.ask(url, method="POST"), 403)
        self.assertEqual(self.ask(url, PREFETCH | {"X-Forwarded-For": "127.9.0.1"}), 403)
        self.assertEqual([request.headers["X-Forwarded-For"] for request in self.origin.requests],
                         [None])
        self.assertEqual(self.ours.seen, {})
        self.squid.client("127.9.0.1").get(self.origin.url("/user"))
        wait_for(self.squid.access_log)
        self.assertRegex(self.squid.access_log(), r"\A.*/user .*\n\Z")

    def test_prefetches_are_logged_on_request(self):
        self.daemon.settings["squid.log_asks"] = "yes"
        self.start()
        self.ask("/squid-internal-mgr/counters", {})
        self.ask(self.origin.url("/prefetch"))
        wait_for(self.squid.access_log)
        self.assertRegex(self.squid.access_log(), r"\A.*/prefetch .*\n\Z")

    def test_private_addresses_and_our_ports_are_closed(self):
        private = self.enterContext(Origin("private.test", "127.0.0.2"))
        self.start(hosts="127.0.0.2 private.test\n")
        for host in "private.test", "127.0.0.2", "[::ffff:127.0.0.2]":
            self.assertEqual(self.ask(f"http://{host}:{private.port}/"), 403, host)
        self.assertEqual(self.ask(private.url("/squid-internal-mgr/counters")), 403)
        self.assertEqual(self.ask(f"http://0.0.0.0:{self.origin.port}/user"), 403)
        for host in "localhost", "127.0.0.1", "0.0.0.0", "[::ffff:127.0.0.1]":
            for port in self.daemon.icap_port, self.daemon.proxy_port:
                url = f"http://{host}:{port}/"
                self.assertEqual(self.ask(url), 403, url)
                self.assertEqual(self.squid.client("127.9.0.1").get(url).status, 403, url)
        self.assertEqual(private.requests + self.origin.requests, [])

    def test_users_still_get_squids_icons(self):
        self.start()
        url = self.origin.url("/squid-internal-static/icons/SN.png")
        self.assertEqual(self.squid.client("127.9.0.1").get(url).status, 200)

    def test_a_later_service_keeps_its_conditions_and_sees_prefetches(self):
        self.start(extra=self.theirs.service("scan", "reqmod")
                   + "acl lab src 127.9.0.0/16\nadaptation_access scan allow lab")
        self.assertEqual(self.browse(), ["user", "other"])
        self.assertEqual(self.theirs.seen, {"scan": ["user", "prefetch"]})

    def test_conditions_on_the_url_bind_prefetches_too(self):
        self.start(earlier="acl trusted urlpath_regex other prefetch\n",
                   extra=self.theirs.service("scan", "reqmod")
                   + "adaptation_access scan deny trusted")
        self.assertEqual(self.browse(), ["user", "other"])
        self.assertEqual(self.theirs.seen, {"scan": ["user"]})

    def test_an_earlier_service_is_chained(self):
        self.start(earlier=self.theirs.service("scan", "reqmod")
                   + "adaptation_access scan allow all\n")
        self.assertEqual(self.browse()[:2], ["user", "other"])
        self.assertEqual(self.theirs.seen, {"scan": ["user", "other", "prefetch"]})

    def test_reads_of_the_counters_pass_a_later_service_by(self):
        self.start(extra=self.theirs.service("scan", "reqmod") + "adaptation_access scan allow all")
        self.assertEqual(self.ask("/squid-internal-mgr/counters", {}), 200)
        self.assertEqual(self.theirs.seen, {})

    def test_a_later_chain_is_extended(self):
        self.start(extra=self.theirs.service("a", "reqmod") + self.theirs.service("b", "reqmod")
                   + "adaptation_service_chain both a b\nadaptation_access both allow all")
        self.assertEqual(self.browse(), ["user", "other"])
        self.assertEqual(self.theirs.seen, dict.fromkeys("ab", ["user", "other", "prefetch"]))

    def test_a_set_for_logged_in_users_sees_prefetched_replies(self):
        self.start(earlier=LOGIN + self.theirs.service("a", "respmod")
                   + self.theirs.service("b", "respmod")
                   + "adaptation_service_set any a b\nadaptation_access any allow users\n",
                   rules="http_access deny !users")
        self.assertEqual(self.browse({"Proxy-Authorization": "Basic eDp5"}), ["user", "other"])
        self.assertEqual(self.theirs.seen, {"a": ["user", "other", "prefetch"]})

    def test_respmod_is_chained_when_the_feed_is_off(self):
        self.daemon.settings["feed.listen"] = "off"
        self.start(extra=self.theirs.service("scan", "respmod")
                   + "adaptation_access scan allow all")
        self.browse()
        self.assertEqual(self.ours.seen["respmod"], ["user", "other"])
        self.assertEqual(self.theirs.seen, {"scan": ["user", "other", "prefetch"]})

    def test_a_chained_service_works_without_inkling(self):
        self.ours.__exit__()
        self.start(extra=self.theirs.service("scan", "reqmod") + "adaptation_access scan allow all")
        self.assertIsNone(self.browse())
        self.assertEqual(self.theirs.seen, {"scan": ["user", "other", "prefetch"]})

    def test_the_feed_carries_labels_but_no_credential_or_prefetch(self):
        feed = self.listen_to_feed()
        self.start(extra="acl lab src 127.9.0.0/16\nadaptation_meta X-Inkling-Group lab lab")
        self.ask(self.origin.url("/prefetch"))
        user = self.squid.client("127.9.0.1")
        user.get(self.origin.url("/user"), {"Authorization": "Basic secret"})
        line = self.first_line(feed)
        self.assertRegex(line, "/user .* group=lab auth=yes ")
        self.assertNotIn("secret", line)

    def test_a_login_in_the_url_reaches_the_origin_and_is_noted(self):
        feed = self.listen_to_feed()
        self.start()
        self.squid.client("127.9.0.1").get(self.origin.url("/user").replace("//", "//me:secret@"))
        line = self.first_line(feed)
        self.assertIn("Authorization", self.origin.requests[0].headers)
        self.assertIn(" auth=yes ", line)
        self.assertNotIn("secret", line)

    def test_a_tunnel_gets_a_short_line_and_goes_only_to_the_operators_service(self):
        feed = self.listen_to_feed()
        self.start(extra=self.theirs.service("scan", "reqmod") + "adaptation_access scan allow all")
        self.squid.config_path.write_text(self.squid.config_path.read_text().replace(
            "port 443 ", f"port 443 {self.origin.port}"))
        self.squid.reload()
        for _ in range(2):
            feed.accept()[0].close()
        self.ask("/squid-internal-mgr/counters", {"X-Inkling-Greeting": "yes"})
        self.ours.seen.clear()
        target = f"{self.origin.host}:{self.origin.port}"
        user = self.squid.client("127.9.0.1")
        self.assertEqual(user.request("CONNECT", target).status, 200)
        self.assertRegex(self.first_line(feed), r" 127.9.0.1 TCP_TUNNEL 200 \d+ CONNECT "
                         rf"{target} via=HIER_DIRECT squid=- unshown=yes dns=\S+\n")
        self.assertEqual((self.ours.seen, self.theirs.seen), ({}, {"scan": [target]}))
        user.get(self.origin.url("/user"))
        self.assertEqual(self.ours.seen, {"reqmod": ["user"]})

    def listen_to_feed(self):
        feed = self.enterContext(socket.create_server(("127.0.0.1", self.daemon.feed_port)))
        feed.settimeout(30)
        return feed

    def first_line(self, feed):
        """Squid opens a second connection for tunnels."""
        connections = [self.enterContext(feed.accept()[0]) for _ in range(2)]
        ready, = select.select(connections, [], [], 30)[0]
        with ready.makefile() as lines:
            return lines.readline()
