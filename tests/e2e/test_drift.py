"""The operator changes squid.conf and reloads Squid, and does not run `inkling connect`."""

import itertools
import os
import random
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from rig import Page, Scanner, Scenario, Squid, free_port, is_listening, wait_for
from rig.trials import lesson
from rig.video import WRITTEN_LONG_AGO

RULES = "http_access allow localnet\n"
DENY = "acl programs urlpath_regex \\.exe$\nhttp_access deny programs\n"


def service(name, scanner, terms="all"):
    return (f"icap_enable on\nicap_service {name} reqmod_precache "
            f"icap://127.0.0.1:{scanner.port}/reqmod\nadaptation_access {name} allow {terms}\n")


def saw(scanner, url):
    return any(seen[2] == url for seen in scanner.seen)


class Editing(Scenario):
    def setUp(self):
        super().setUp()
        self.numbers = itertools.count()

    def edit(self, old, new, reload=True):
        """Returns as soon as Squid listens again, so that the next request is its first."""
        text = self.squid.config_path.read_text()
        self.assertIn(old, text)
        self.squid.config_path.write_text(text.replace(old, new, 1))
        self.squid.awaits_check = False
        if reload:
            self.squid.reload()
        self.squid.awaits_check = True

    def add(self, lines, reload=True):
        self.edit(RULES, lines + RULES, reload)

    def write_snippet(self):
        self.squid.snippet_path.write_text(self.daemon.command("squid-conf").stdout)

    def wait_for_state(self, state):
        self.assert_counters({"connection.state": state})
        return self.daemon.counter("connection")

    def place_of(self, words):
        lines = self.squid.config_path.read_text().splitlines()
        return next(number for number, line in enumerate(lines, 1) if words in line)

    def hint(self, ending):
        """A user gets a page that names a new file. Returns the file's URL."""
        name = "/" + "".join(chr(ord("a") + int(digit)) for digit in str(next(self.numbers)))
        url, = self.origin.add(name + ending)
        hint, = self.origin.add(name, headers={"Content-Type": "text/html",
                                               "Link": f"<{name}{ending}>; rel=prefetch"})
        self.get(hint)
        return url

    def assert_filtered_from_the_first_request(self, scanner, spared=0):
        urls = self.origin.add(*(f"/{next(self.numbers)}x" for _ in range(6)))
        for url in urls:
            self.assertEqual(self.visitor().get(url).status, 200)
        self.assertEqual([url for url in urls[spared:] if not saw(scanner, url)], [])


class NewRules(Editing):
    def test_a_new_filter_sees_every_request(self):
        scanner = self.enterContext(Scanner())
        self.start()
        self.add(service("filter", scanner))
        self.assert_filtered_from_the_first_request(scanner)
        self.assertEqual(self.wait_for_state("outdated")["problems"][0]["line"],
                         self.place_of("adaptation_access"))
        self.daemon.wait_for("requests", 6)

        self.write_snippet()
        self.wait_for_state("reload_due")
        self.squid.reload()
        self.wait_for_state("connected")
        url = self.hint(".css")
        self.wait_until_held(url)
        self.assertTrue(saw(scanner, url))

    def test_other_allowed_networks_outdate_the_snippet(self):
        self.start()
        self.daemon.settings["fetch.allow_networks"] = "127.0.0.1 10.1.0.0/16"
        self.daemon.restart()
        problem, = self.wait_for_state("outdated")["problems"]
        self.assertIn("fetch.allow_networks", problem["text"])

    def test_a_filter_that_is_put_before_another_takes_its_place(self):
        old, new = self.enterContext(Scanner()), self.enterContext(Scanner())
        self.start(rules=service("old", old))
        self.edit("icap_enable on\n", service("new", new))
        self.assert_filtered_from_the_first_request(new)
        self.assertEqual(old.seen, [])

    def test_a_new_denial_binds_prefetches(self):
        self.start()
        self.add(DENY)
        self.hint(".exe")
        self.daemon.wait_for("skipped.snippet_outdated")
        self.assertEqual(self.origin.prefetched_paths(), [])

        # Squid still has the old snippet.
        self.write_snippet()
        self.wait_for_state("reload_due")
        self.hint(".exe")
        self.daemon.wait_for("skipped.snippet_outdated", 2)
        self.squid.reload()
        self.wait_for_state("connected")
        self.hint(".exe")
        self.wait_until_held(self.hint(".css"))
        self.assertEqual([path for path in self.origin.prefetched_paths() if "exe" in path], [])


class NewRulesByEcap(NewRules):
    settings = {"squid.requests": "ecap"}


class Giving(Editing):
    def test_a_new_filter_sees_every_request_while_the_daemon_is_down(self):
        scanner = self.enterContext(Scanner())
        self.start()
        self.daemon.stop()
        self.add(service("filter", scanner))
        self.assert_filtered_from_the_first_request(scanner)

    def test_a_service_that_joins_a_chain_sees_every_request(self):
        old, new = self.enterContext(Scanner()), self.enterContext(Scanner())
        definitions = service("a", old, "!all") + service("b", new, "!all")
        self.start(rules=re.sub("adaptation_access.*\n", "", definitions)
                   + "adaptation_service_chain both a\nadaptation_access both allow all\n")
        self.edit("both a\n", "both a b\n")
        self.assert_filtered_from_the_first_request(new)

    def test_every_worker_is_let_use_icap(self):
        self.start(workers=2)
        self.daemon.wait_for("icap.checks", 2)

    def test_a_harmless_edit_stops_nothing(self):
        self.start(rules=DENY.replace("$", "$ \\.msi$"))
        checks = self.daemon.counter("icap.checks")
        self.edit(" \\.msi$\n", "\n# A note.\ncache_mem 64 MB\n"
                  f"http_port 127.0.0.1:{free_port()}\n")
        self.daemon.wait_for("icap.checks", checks + 1)
        self.wait_until_held(self.hint(".css"))
        self.assert_counters({"connection.state": "connected", "skipped.snippet_outdated": 0,
                              "icap.reqmod": 1})

    def test_a_denial_that_was_never_loaded_needs_no_reload(self):
        self.start()
        self.add(DENY, reload=False)
        self.wait_for_state("outdated")
        self.edit(DENY, "", reload=False)
        self.wait_for_state("connected")

    def test_a_job_waits_for_the_operator_and_loses_no_url(self):
        self.origin.add("/a.png")
        page, = self.origin.add("/lesson", body=b"<img src=a.png>",
                                headers={"Content-Type": "text/html"})
        self.start()
        self.add(DENY)
        self.wait_for_state("outdated")
        job = lesson.submit(self.daemon, "--now", "--follow", "--by", "1h", page)
        self.assertEqual(job["pending"], 1)
        self.assertIn("inkling connect", job["late"])

        self.daemon.command("pause")
        self.write_snippet()
        self.squid.reload()
        self.wait_for_state("connected")
        lesson.await_report(self.daemon, job["id"], lambda job: "paused" in (job["waiting"] or ""))
        self.daemon.command("resume")

        report = lesson.await_report(self.daemon, job["id"])
        self.assertEqual((report["held"], report["problems"]), (2, []))
        self.assertIn(f"Job {job['id']} keeps it", self.daemon.command("explain", page).stdout)

    def test_a_new_parent_stops_only_https(self):
        secure = self.add_origin("secure.test", tls=True)
        self.start(ssl_bump=True)
        self.add(f"cache_peer 127.0.0.1 parent {free_port()} 0 no-query no-digest name=up\n"
                 "acl secure dstdomain secure.test\ncache_peer_access up allow secure\n")
        self.assertFalse(self.wait_for_state("outdated")["stops_prefetches"])
        self.daemon.command("prefetch", "--now", *secure.add("/a"), *self.origin.add("/b"))
        self.assertEqual(self.origin.prefetched_paths(), ["/b"])
        self.assert_counters({"skipped.snippet_outdated": 1})

    def test_an_edit_that_cannot_be_read_stops_prefetches(self):
        self.start()
        self.add("if so\nendif\n", reload=False)
        connection = self.wait_for_state("outdated")
        self.assertTrue(connection["stops_prefetches"])
        self.assertIn(f":{self.place_of('if so')}: ", connection["problems"][0]["text"])

    def check_older_snippet(self, version):
        scanner = self.enterContext(Scanner())
        self.start(stock=12)
        ports = {"3129": self.daemon.proxy_port, "1344": self.daemon.icap_port,
                 "1345": self.daemon.feed_port, "1346": self.daemon.admin_port}
        text = Path(__file__).with_name(f"snippet-{version}.conf").read_text()
        self.squid.snippet_path.write_text(
            re.sub(r"\b(3129|134[456])\b", lambda port: str(ports[port[0]]), text))
        self.empty_cache()
        self.wait_for_state("connected")
        self.wait_until_held(self.hint(".css"))

        self.add(DENY + service("filter", scanner))
        self.assert_filtered_from_the_first_request(scanner, spared=1)
        self.hint(".exe")
        self.daemon.wait_for("skipped.snippet_outdated")
        self.assertEqual(len(self.origin.prefetches()), 1)

    def test_the_snippet_of_the_first_release_gives_way(self):
        self.check_older_snippet("0.1.0")

    def test_the_snippet_of_the_second_release_gives_way(self):
        self.check_older_snippet("0.2.0")


class Reports(Editing):
    def assert_reported(self, state, *phrases):
        self.wait_for_state(state)
        status = self.daemon.command("status").stdout
        for phrase in phrases:
            self.assertIn(phrase, status)
            wait_for(lambda: phrase in self.daemon.log(), lambda: self.daemon.log())
        self.assertIn(f'inkling_squid_connection{{squid="",state="{state}"}} 1',
                      self.daemon.admin("/metrics")[1].decode())

    def test_a_misfit_is_named_with_its_line_and_fix(self):
        self.start()
        self.assertEqual(self.daemon.admin("/healthz"), (200, b"ok\n"))
        self.add(DENY)
        self.assert_reported(
            "outdated", f"/squid.conf:{self.place_of('deny programs')}: ",
            "Run sudo inkling connect.", "nothing is prefetched")
        self.assertEqual(self.daemon.admin("/healthz")[0], 503)

    def test_a_log_that_should_replace_the_default_is_reported(self):
        self.start()
        own = f"access_log stdio:{self.squid.directory}/access.log\n"
        self.edit(own, "", reload=False)
        self.assert_reported("outdated", "nothing is logged")
        self.write_snippet()
        self.wait_for_state("connected")
        self.add("access_log none\n", reload=False)
        self.assert_reported("outdated", f":{self.place_of('access_log none')}: ", "still writes")
        self.assertIsNone(self.daemon.counter("connection.effect"))

    def test_a_squid_that_has_lost_the_include_is_reported(self):
        self.start()
        self.squid.daemon = None
        self.edit(f"include {self.squid.directory}/conf.d/*.conf\n", "")
        self.assert_reported("disconnected", "does not include", "template")
        self.assertEqual(self.daemon.admin("/healthz")[0], 503)
        local = self.squid.client("127.0.0.1")
        self.assertEqual(local.get(f"http://127.0.0.1:{self.daemon.admin_port}/status").status, 403)

    def test_a_squid_that_has_stopped_is_reported(self):
        self.start()
        self.daemon.wait_for("icap.checks")
        wait_for(lambda: len(self.daemon.counter("link.recent")) > 0, "a reading of the load")
        self.squid.stop()
        self.assert_reported("stopped", "Start Squid")
        self.assertEqual(self.daemon.admin("/healthz")[0], 503)
        self.squid.start()
        self.wait_for_state("connected")


class Stores(Editing):
    def test_what_squid_did_not_keep_is_tried_again_in_a_new_store(self):
        unkept = "acl films rep_mime_type ^video/\nstore_miss deny films\n"
        segments = self.origin.add(*(f"/film/{number}.ts" for number in range(30)),
                                   body=bytes(100_000),
                                   headers={"Content-Type": "video/mp2t", **WRITTEN_LONG_AGO})
        self.start(rules=unkept)
        viewer = self.visitor()
        self.browse(segments[:20], viewer)
        self.daemon.wait_for("skipped.not_kept")

        self.edit(unkept, f"cache_dir ufs {self.squid.directory}/ufs 50 2 2\n", reload=False)
        self.empty_cache()
        self.assertTrue(any(reply.is_hit for reply in self.browse(segments[20:], viewer)))

    def test_nothing_is_sent_to_workers_with_stores_of_their_own(self):
        store = self.temporary_directory()
        store.chmod(0o777)
        self.start(workers=2, extra=f"cache_dir ufs {store}/${{process_number}} 50 2 2\n")
        place = f"/squid.conf:{self.place_of('cache_dir')}: "
        self.assertIn(place, self.daemon.command("squid-conf").stderr)
        self.assertIn(place, self.wait_for_state("outdated")["problems"][0]["text"])
        self.hint(".css")
        self.assert_counters({"skipped.snippet_outdated": 1, "prefetch.asked": 0})


class OutgoingAddress(Editing):
    def test_icap_is_taken_from_any_address_of_this_machine(self):
        if "192.0.2.7" not in Path("/proc/self/net/fib_trie").read_text():
            script = 'ip link set lo up && ip address add 192.0.2.7/32 dev lo && exec "$@"'
            as_user = ["--map-current-user", "--keep-caps"] if os.geteuid() else []
            inside = subprocess.run(
                ["unshare", "--net", *as_user,
                 "sh", "-c", script, "sh", sys.executable, "-B", "-m", "unittest", self.id()],
                cwd=Path(__file__).parent, capture_output=True, text=True)
            self.assertEqual(inside.returncode, 0, inside.stderr)
            return
        self.start(extra="tcp_outgoing_address 192.0.2.7\n")
        self.wait_until_held(self.hint(".css"))
        self.assert_counters({"icap.reqmod": 1, "icap.refused_peers": 0})
        self.assertEqual(self.origin.requests[0].source, "192.0.2.7")


class DrawnEdits(Scenario):
    """A connected Squid and one without the snippet get the same edits."""

    # After a reload, Squid 5 takes an idle connection to a parent for one to an origin.
    squid_options = {"extra": "server_persistent_connections off\n"}
    KINDS = ("plain", "exe", "iso", "zip")

    def setUp(self):
        super().setUp()
        self.filters = [self.enterContext(Scanner()) for _ in range(2)]
        self.parent = self.enterContext(Squid(None, self.origins, extra="visible_hostname up.test"))
        self.numbers = itertools.count()
        self.edition = 0
        self.spare_ports = {}

    def lines(self, squid, chosen):
        """The operator's lines for a list of features, in its order."""
        port = self.spare_ports.setdefault(squid.port, free_port())
        features = {
            "filter": service("first", self.filters[0]),
            "filter zip": service("second", self.filters[1], "zip"),
            "deny exe": "http_access deny exe\n",
            "deny iso": "http_access deny iso\n",
            "parent": f"cache_peer 127.0.0.1 parent {self.parent.port} 0 no-query no-digest "
                      "no-netdb-exchange name=up\nnever_direct allow zip\n"
                      "cache_peer_access up allow zip\n",
            "log": f"access_log stdio:{squid.directory}/second.log\n",
            "store": "cache_mem 32 MB\nmaximum_object_size 1 MB\n",
            "port": f"http_port 127.0.0.1:{port}\n",
        }
        acls = "".join(f"acl {kind} urlpath_regex \\.{kind}$\n" for kind in self.KINDS)
        return "# From here.\n" + acls + "".join(map(features.get, chosen)) + "# To here.\n"

    def apply(self, squid, chosen):
        text = re.sub(r"(?s)# From here\..*# To here\.\n", lambda _: self.lines(squid, chosen),
                      squid.config_path.read_text())
        squid.config_path.write_text(text)

    def decide(self, squid, kind):
        """What becomes of a request for a new page, which names a new file of each kind."""
        name = f"/{self.edition}/{next(self.numbers) * 7919:x}x"
        self.origin.add(*(f"{name}-file.{each}" for each in self.KINDS), body=b"x")
        self.origin.pages[f"{name}.{kind}"] = lambda request: Page(headers={
            "Content-Type": "text/html", "X-Hops": str(request.headers["Via"].count("squid/")),
            "Link": ", ".join(f"<{name}-file.{each}>; rel=prefetch" for each in self.KINDS)})
        url = self.origin.url(f"{name}.{kind}")
        reply = squid.client("127.77.1.1").get(url)
        return reply.status, reply.headers["X-Hops"], *(saw(each, url) for each in self.filters)

    def browse_meanwhile(self, done):
        """Gives the decisions for the requests that no reload overlapped."""
        decisions = []
        for kind in itertools.cycle(self.KINDS):
            if done.wait(0.05):
                return decisions
            edition, steady = self.edition, self.steady
            try:
                decision = self.decide(self.squid, kind)
            except OSError as error:
                decision = error
            if steady and self.steady and edition == self.edition:
                decisions.append((edition, kind, decision))

    def check_prefetches(self, right):
        """Those of the pages' links, and of a list, which the daemon cannot find unprofitable."""
        self.daemon.command("prefetch", "--now", *self.origin.add(
            *(f"/{self.edition}/listed.{kind}" for kind in self.KINDS)))
        for request in self.origin.prefetches():
            if request.path.startswith(f"/{self.edition}/"):
                url = self.origin.url(request.path)
                decision = (200, str(request.headers["Via"].count("squid/")),
                            *(saw(each, url) for each in self.filters))
                self.assertEqual(decision, right[request.path.rpartition(".")[2]], request.path)

    def check_seed(self, seed, settings=None):
        draw = random.Random(seed)
        names = ["filter", "filter zip", "deny exe", "deny iso", "parent", "log", "store", "port"]
        first = draw.sample(names, 2)
        empty = "# From here.\n# To here.\n"
        self.start(settings, rules=empty)
        bare = self.enterContext(Squid(None, self.origins, rules=empty, extra=self.squid.extra))
        self.apply(self.squid, first)
        self.squid.snippet_path.write_text(self.daemon.command("squid-conf").stdout)
        self.squid.reload()
        self.squid.awaits_check = self.steady = False
        right, done, chosen = {}, threading.Event(), first
        with ThreadPoolExecutor() as pool:
            traffic = pool.submit(self.browse_meanwhile, done)
            try:
                for last in [False] * 7 + [True]:
                    name = draw.choice(names)
                    others = [each for each in chosen if each != name]
                    at = draw.randint(0, len(others))
                    chosen = (first if last or draw.random() < 0.25 else others if name in chosen
                              else others[:at] + [name] + others[at:])
                    self.steady = False
                    for squid in bare, self.squid:
                        self.apply(squid, chosen)
                        squid.reload()
                        wait_for(lambda: is_listening(squid.port))
                    self.edition += 1
                    self.steady = True
                    seen = {kind: self.decide(self.squid, kind) for kind in self.KINDS}
                    right[self.edition] = {kind: self.decide(bare, kind) for kind in self.KINDS}
                    self.assertEqual(seen, right[self.edition], (first, chosen))
                    self.check_prefetches(right[self.edition])
                self.assert_counters({"connection.state": "connected"})
                self.check_prefetches(right[self.edition])
                self.assertTrue(self.origin.prefetches(f"/{self.edition}/listed.plain"))
            finally:
                done.set()
        self.assertTrue(traffic.result())
        for edition, kind, decision in traffic.result():
            self.assertEqual(decision, right[edition][kind], (edition, kind))

    def test_seed_1(self):
        self.check_seed(1)

    def test_seed_2(self):
        self.check_seed(2)

    def test_seed_3_by_ecap(self):
        self.check_seed(3, {"squid.requests": "ecap"})
