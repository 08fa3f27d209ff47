"""explain, graph, pause, resume, forget, status and /metrics."""

import json
import re
import socket
import struct
import subprocess
import time
from pathlib import Path

from rig import Daemon, TestCase, inkling, wait_for
from rig.clients.bulk import send_requests
from rig.support import TIMEOUT_S
from rig.cases.scenario import QUICK_CLUSTERS, Scenario

MARKUP = "/<img/src=x/onerror=alert(1)>\"'&amp;\\<script>"
ALERTS = Path(__file__).parents[2] / "conf" / "alerts.yml"
GRAFANA = ALERTS.with_name("grafana.json")
SO_TIMESTAMPNS = 35


def arrival_ns(peer):
    """When the kernel received the first bytes that wait on a socket."""
    peer.settimeout(TIMEOUT_S)
    _, [(_, _, stamp)], _, _ = peer.recvmsg(1, 64)
    seconds, nanoseconds = struct.unpack("ll", stamp)
    return seconds * 10**9 + nanoseconds


class Commands(Scenario):
    def output(self, *words):
        result = self.daemon.command(*words)
        self.assertEqual(result.returncode, 0, result.stderr)
        return result.stdout

    def test_explain_says_why_and_what_comes_next(self):
        first, good = self.origin.add("/first", "/good")
        private, = self.origin.add("/private", headers={"Cache-Control": "private"})
        self.start()
        self.learn([first, good, private])
        self.browse([first, good])

        self.assertRegex(self.output("explain", first), rf"no other URL leads(.|\n)*100%  {good}")
        self.assertRegex(self.output("explain", good), r"may be prefetched(.|\n)*a user had a hit")
        obstacle = json.loads(self.output("explain", "--json", private))["obstacle"]
        self.assertEqual(obstacle["counter"], "skipped.unstorable")
        self.assertIn("Nobody has asked", self.output("explain", self.origin.url("/never")))
        for typed in (f"'{good}'", good.removeprefix("http://"), good.replace("origin", "ORIGIN")):
            self.assertRegex(self.output("explain", typed), "Sent .* ago, for where other users")
        self.assertIn("/%C3%A9%20x", self.output("explain", self.origin.url("/é x")))
        self.assertIn("without ssl_bump", self.output("explain", "https://origin.test/"))
        self.assertIn("private address", self.output("explain", "http://127.0.0.9/"))

    def test_explain_lists_every_refusal_and_the_lack_of_budget(self):
        large, = self.origin.add("/large.iso", body=bytes(300_000))
        self.start({"fetch.exclude": "origin.test", "fetch.max_object_size": "100KB",
                    "budget.extra_traffic": "1%", "budget.allowance": "0", "budget.loans": "0"})
        self.get(large)
        answer = json.loads(self.output("explain", "--json", large))
        self.assertLessEqual({"skipped.excluded", "skipped.too_large"},
                             {refusal["counter"] for refusal in answer["refusals"]})
        self.assertEqual([one["counter"] for one in answer["shortages"]], ["skipped.budget"])
        self.assertRegex(self.output("explain", large), r"fetch.exclude(.|\n)*budget")

    def test_status_reads_as_plain_words(self):
        walk = self.origin.add("/first", "/next", body=bytes(50_000))
        self.start()
        self.assertIn("no gain to measure", self.output("status"))
        self.learn(walk)
        self.browse(walk)
        self.daemon.wait_for("prefetch.used")
        text = self.output("status")
        self.assertIn("12.5 points of it came from prefetching", text)
        self.assertRegex(text, r"Squid served \d+\.\d% more requests, and origins saw \d")
        self.assertIn("too little data", text)
        self.assertNotRegex(text, r"\d(m|s|ms|h|bit|kbit|B|KB|MB)\b|of late")
        self.assertEqual([self.daemon.counter(f"experiment.{name}_points")
                          for name in ("gain", "low", "high")], [None] * 3)

    def test_the_hint_does_not_deny_what_was_learned(self):
        walk = self.origin.add("/InRelease", "/Packages.xz", headers={"Cache-Control": "no-cache"})
        self.start()
        self.teach(walk)
        self.assertRegex(self.daemon.counter("prefetch.hint"), "may not store")

    def test_graph_prints_one_groups_clusters(self):
        home, odd, other = self.origin.add("/home", MARKUP, "/other")
        self.start(QUICK_CLUSTERS)
        self.teach([home, odd], visitors=4)
        self.teach([home, other], group=2)

        self.assertRegex(self.output("graph", "--list"), r"8  127.77.1.0/24\n.* 6  127.77.2.0/24\n")
        cluster, = json.loads(self.output("graph", "127.77.2.0/24", "--json"))["clusters"]
        edge, = cluster["edges"]
        self.assertEqual([cluster["nodes"][edge[end]]["url"] for end in ("from", "to")],
                         [home, other])
        self.assertEqual((edge["support"], edge["confidence"]), (3, 1))
        self.assertIn(r'''alert(1)>\"'&amp;amp;\\<script>"];''', self.output("graph"))
        self.assertIn("no such group", self.daemon.command("graph", "nobody").stderr)

    def test_a_pause_holds_until_resume_even_over_a_restart(self):
        walk = self.origin.add("/first", "/next")
        self.start()
        self.learn(walk)
        self.assertIn("paused", self.output("pause"))
        self.daemon.restart()
        self.empty_cache()
        self.assertFalse(self.browse(walk)[1].is_hit)
        self.assert_counters({"skipped.paused": 1, "prefetch.state": "paused"})
        self.output("resume")
        self.empty_cache()
        self.assertTrue(self.browse(walk)[1].is_hit)

    def test_forget_removes_a_host_from_memory_and_from_disk(self):
        secret = self.add_origin("www.secret.test")
        walk = self.origin.add("/first") + secret.add("/a", "/b")
        self.start(QUICK_CLUSTERS)
        self.teach(walk)
        self.assertIn("Forgot 2 URLs", self.output("forget", "secret.test"))
        self.assert_counters({"urls": 1, "edges": 0, "clusters": 0, "tier.objects": 1})
        self.daemon.wait_for("store.saves")
        self.assertNotIn(b"secret", (self.daemon.state_dir / "model.db").read_bytes())

    def test_slow_dns_for_tunnels_is_reported_with_a_fix(self):
        self.start()
        line = (f"inkling/1 {int(time.time())}.000 900 192.0.2.1 TCP_TUNNEL 200 5000 "
                "CONNECT a.test:443 dns=80\n")
        with socket.create_connection(("127.0.0.1", self.daemon.feed_port)) as feed:
            feed.sendall(line.encode() * 100)
            self.daemon.wait_for("traffic.tunnels", 100)
        self.assertIn("A tunnel waits 80 ms for DNS", self.output("status"))
        self.assertIn("serve-expired: yes", self.daemon.command("doctor").stdout)

    def test_an_idle_daemon_says_why(self):
        url, = self.origin.add("/form")
        self.start()
        self.assertIn("No request has come", self.output("status"))
        self.visitor().request("POST", url, body=b"")
        wait_for(lambda: "cannot learn from most requests" in self.output("status"), "the hint")


class AdminPort(TestCase):
    def setUp(self):
        self.daemon = self.enterContext(Daemon())

    def test_what_shows_urls_or_changes_state_needs_the_token(self):
        for method, path in [("GET", "/explain?url=http://a.example/"), ("GET", "/groups"),
                             ("GET", "/outcomes"), ("GET", "/ranges"), ("GET", "/duplicates"),
                             ("GET", "/graph"), ("POST", "/pause"), ("POST", "/resume"),
                             ("POST", "/forget?host=a.example")]:
            for headers in ({}, {"Authorization": "Bearer " + "0" * len(self.daemon.token())}):
                self.assertEqual(self.daemon.admin(path, method, headers)[0], 401, path)
        self.assertEqual(self.daemon.counter("prefetch.state"), "ready")

    def test_a_page_that_rebinds_a_name_reads_nothing(self):
        port = self.daemon.admin_port
        signs = [{"User-Agent": "Mozilla/5.0 (X11; Linux x86_64)"}, {"Accept-Language": ""},
                 {"Origin": "http://rebind.test"}]
        for path in ("/", "/status", "/metrics"):
            for host in ("rebind.test", f"localhost.rebind.test:{port}", "127.0.0.1.rebind.test"):
                for sign in signs:
                    code, body = self.daemon.admin(path, headers={"Host": host} | sign)
                    self.assertEqual(code, 403, (path, host, sign))
                    self.assertIn(b"admin.names", body)
        for host in (f"127.0.0.1:{port}", f"[::1]:{port}", "LOCALHOST", socket.gethostname()):
            code, _ = self.daemon.admin("/status", headers={"Host": host} | signs[0])
            self.assertEqual(code, 200, host)

    def test_scrapers_use_any_name_and_browsers_a_listed_one(self):
        named = {"Host": "proxy.example.net:1346"}
        scraper = named | {"User-Agent": "Prometheus/2.42.0"}
        self.assertEqual(self.daemon.admin("/metrics", headers=scraper)[0], 200)
        self.daemon.settings["admin.names"] = "other.example.net, Proxy.example.net"
        self.daemon.restart()
        self.assertEqual(self.daemon.admin("/", headers=named | {"Accept-Language": "en"})[0], 200)

    def test_status_runs_beside_a_bad_settings_file(self):
        path = self.temporary_directory() / "inkling.conf"
        path.write_text("[budget]\nextra_traffic = lots\n"
                        f"[admin]\nlisten = 127.0.0.1:{self.daemon.admin_port}\n")
        result = inkling("status", "-c", path)
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertIn("inkling.conf:2", result.stderr)
        self.assertIn("running for", result.stdout)

    def test_metrics_and_alert_rules_pass_promtool(self):
        metrics = self.daemon.admin("/metrics")[1].decode()
        for command in (["metrics"], ["rules", ALERTS]):
            check = subprocess.run(["promtool", "check", *command], input=metrics, text=True,
                                   capture_output=True)
            self.assertEqual(check.returncode, 0, check.stdout + check.stderr)
        self.assertIn('inkling_skipped_total{reason="budget"} 0\n', metrics)
        for name in re.findall(r"inkling_\w+", ALERTS.read_text()):
            self.assertIn(f"# TYPE {name} ", metrics)

    def test_the_grafana_dashboard_has_valid_queries_of_metrics_that_exist(self):
        metrics = self.daemon.admin("/metrics")[1].decode()
        panels = json.loads(GRAFANA.read_text())["panels"]
        queries = [target["expr"] for panel in panels for target in panel["targets"]]
        self.assertTrue(all(panel["description"] and panel["targets"] for panel in panels))
        for name in re.findall(r"inkling_\w+", GRAFANA.read_text()):
            self.assertIn(f"# TYPE {name} ", metrics)
        rules = self.temporary_directory() / "rules.json"
        rules.write_text(json.dumps({"groups": [{"name": "panels", "rules": [
            {"record": f"query{number}", "expr": re.sub(r"\$__\w+", "5m", query)}
            for number, query in enumerate(queries)]}]}))
        check = subprocess.run(["promtool", "check", "rules", rules], text=True,
                               capture_output=True)
        self.assertEqual(check.returncode, 0, check.stdout + check.stderr)


class LargeModel(TestCase):
    """Enough nodes that a walk through them takes many slices."""

    def setUp(self):
        self.daemon = self.enterContext(Daemon({"model.recluster_every": "1s"}))
        for first in range(0, 6000, 1000):
            send_requests(self.daemon, [
                (f"10.0.0.{client}", f"http://site.example/{page}")
                for client in (1, 2) for page in range(first, first + 1000)])
            self.daemon.wait_for("requests", 2 * first + 2000)
        self.daemon.wait_for("model.reclusterings", self.daemon.counter("model.reclusterings") + 2)

    def send(self, path):
        peer = self.enterContext(socket.create_connection(("127.0.0.1", self.daemon.admin_port)))
        peer.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        peer.sendall(f"GET {path} HTTP/1.1\r\nAuthorization: Bearer {self.daemon.token()}\r\n\r\n"
                     .encode())
        return peer

    def test_the_daemon_works_on_while_it_walks_the_model(self):
        for path in ("/graph", "/explain?url=http://site.example/5"):
            self.daemon.freeze()
            walk, other = self.send(path), self.send("/healthz")
            self.daemon.thaw()
            self.assertLess(arrival_ns(other), arrival_ns(walk), path)

        graph = json.loads(self.daemon.command("graph", "--json").stdout)
        urls = [node["url"] for cluster in graph["clusters"] for node in cluster["nodes"]]
        self.assertTrue(graph["truncated"])
        self.assertTrue(2000 <= len(urls) == len(set(urls)) <= 4000, len(urls))

    def test_peers_may_leave_or_be_closed_during_a_walk(self):
        for number in range(80):
            peer = self.send("/graph")
            if number % 3 == 0:
                peer.close()
            elif number % 3 == 1:
                peer.sendall(b"GET /healthz HTTP/1.1\r\n\r\n")
        self.daemon.wait_for("admin.evicted")
