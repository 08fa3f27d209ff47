"""explain, graph, pause, resume, forget, /metrics and the dashboard."""

import json
import re
import socket
import subprocess
from pathlib import Path

from rig import Daemon, Scenario, TestCase, wait_for
from rig.browser import Rendered

MARKUP = "/<img/src=x/onerror=alert(1)>\"'&amp;\\<script>"
ALERTS = Path(__file__).parents[2] / "conf" / "alerts.yml"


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
        self.assertIn("private address", self.output("explain", "http://127.0.0.9/"))

    def test_graph_prints_one_groups_clusters(self):
        home, odd, other = self.origin.add("/home", MARKUP, "/other")
        self.start()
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
        self.start({"tier.layout": "one"})
        self.teach(walk)
        self.assertIn("Forgot 2 URLs", self.output("forget", "secret.test"))
        self.assert_counters({"urls": 1, "edges": 0, "clusters": 0, "tier.objects": 1})
        self.daemon.wait_for("store.saves")
        self.assertNotIn(b"secret", (self.daemon.state_dir / "model.db").read_bytes())

    def test_an_idle_daemon_says_why(self):
        url, = self.origin.add("/form")
        self.start()
        self.assertIn("No request has come", self.output("status"))
        self.visitor().request("POST", url, body=b"")
        wait_for(lambda: "teach nothing: not a GET" in self.output("status"), "the hint")

    def test_the_dashboard_shows_urls_as_text_and_only_with_the_token(self):
        walk = self.origin.add("/first", MARKUP)
        self.start()
        self.learn(walk)
        self.browse(walk)
        public = Rendered(f"http://127.0.0.1:{self.daemon.admin_port}/")
        self.assertIn("12.5% prefetched", public.text)
        self.assertNotIn("/first", public.text)
        self.assertNotIn("No request has come", public.text)
        page = Rendered(self.daemon.dashboard_url())
        self.assertIn(walk[1], page.text)
        self.assertIn("circle", page.tags)
        self.assertNotIn("img", page.tags)


class AdminPort(TestCase):
    def setUp(self):
        self.daemon = self.enterContext(Daemon())

    def test_what_shows_urls_or_changes_state_needs_the_token(self):
        for method, path in [("GET", "/explain?url=http://a.example/"), ("GET", "/groups"),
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

    def test_metrics_and_alert_rules_pass_promtool(self):
        metrics = self.daemon.admin("/metrics")[1].decode()
        for command in (["metrics"], ["rules", ALERTS]):
            check = subprocess.run(["promtool", "check", *command], input=metrics, text=True,
                                   capture_output=True)
            self.assertEqual(check.returncode, 0, check.stdout + check.stderr)
        self.assertIn('inkling_skipped_total{reason="budget"} 0\n', metrics)
        for name in re.findall(r"inkling_\w+", ALERTS.read_text()):
            self.assertIn(f"# TYPE {name} ", metrics)

    def test_the_empty_dashboard_says_what_to_do_and_loads_nothing_from_outside(self):
        self.assertIn("inkling squid-conf", Rendered(self.daemon.dashboard_url()).text)
        for path in ("/", "/dashboard.css", "/dashboard.js", "/clusters.js"):
            self.assertLessEqual(set(re.findall(rb"https?://[^\"]*", self.daemon.admin(path)[1])),
                                 {b"http://www.w3.org/2000/svg"})
