"""`inkling prefetch`, and the admin token that it needs."""

import json
import os
import resource
import signal
import stat
import subprocess
import threading
import time

import rig
from rig.cases.scenario import Scenario


class Warming(Scenario):
    def prefetch(self, *arguments):
        result = self.daemon.command("prefetch", "--json", *arguments)
        self.assertTrue(result.stdout, result.stderr)
        entries = json.loads(result.stdout)["urls"]
        return result, entries

    def outcomes(self, *arguments):
        result, entries = self.prefetch(*arguments)
        self.assertEqual(result.returncode, 0 if all(entry["held"] for entry in entries) else 1)
        return [entry["outcome"] for entry in entries]

    def test_fetches_what_nobody_asked_for_outside_the_budget(self):
        urls = self.origin.add("/a", "/b?page=1", body=b"x" * 100_000)
        self.start()
        budget = self.daemon.status()["budget"]

        self.assertEqual(self.outcomes(*urls), ["fetched"] * 2)
        self.assertEqual(self.outcomes(*urls), ["already_held"] * 2)

        self.assertEqual(self.daemon.status()["budget"], budget)
        self.assertEqual(self.origin.prefetched_paths(), ["/a", "/b?page=1"])
        self.assertTrue(self.get(urls[0]).is_hit)
        self.assert_counters({"sources.operator.fetched": 2, "sources.operator.used": 1,
                              "prefetch.predicted": 4, "prefetch.asked": 4, "prefetch.held": 2})

    def test_says_why_a_url_is_not_held(self):
        add = self.origin.add
        cases = {
            "fetched": add("/good"),
            "unstorable": add("/secret", headers={"Cache-Control": "no-store"}),
            "http_error": [self.origin.url("/absent")],
            "redirect": add("/moved", status=302, headers={"Location": "/good"}),
            "too_large": add("/large", body=b"x" * 200_000),
            "vary": add("/personal", headers={"Vary": "Cookie"}),
            "excluded": add("/excluded"),
            "not_kept": add("/denied"),
        }
        self.start({"fetch.max_object_size": "100KB", "fetch.exclude": "*/excluded"},
                   extra="acl denied urlpath_regex denied\ncache deny denied")
        self.assertEqual(self.outcomes(*(url for url, in cases.values())), list(cases))
        self.assertRegex(self.daemon.command("prefetch", *cases["http_error"]).stdout,
                         r"not held .*/absent .*answered with an error.*404")
        self.assertIn("larger than Squid stores",
                      self.daemon.command("prefetch", *add("/large2", body=b"x" * 200_000)).stdout)

    def test_a_query_lacks_a_lifetime_under_the_stock_patterns(self):
        url, = self.origin.add("/style.css?v=3", headers={
            "Cache-Control": None, "Last-Modified": "Mon, 01 Jan 2024 00:00:00 GMT"})
        self.start()
        self.assertEqual(self.outcomes(url), ["unstorable"])

    def test_private_addresses_stay_closed(self):
        url, = self.origin.add("/page")
        self.start({"fetch.allow_networks": ""})
        self.assertEqual(self.outcomes("--now", url, f"http://127.0.0.1:{self.origin.port}/page"),
                         ["private"] * 2)
        self.assertEqual(self.origin.requests + self.origin.advice_requests, [])

    def test_dry_run_sends_nothing(self):
        self.start({"fetch.dry_run": "yes"})
        self.assertEqual(self.outcomes("--now", *self.origin.add("/page")), ["dry_run"])
        self.assertEqual(self.origin.requests + self.origin.advice_requests, [])

    def test_backs_off(self):
        urls = self.origin.add("/a", "/b", status=429)
        self.start({"fetch.per_host": 1})
        self.assertEqual(self.outcomes("--now", *urls), ["http_error", "backoff"])
        self.assertEqual(self.origin.prefetched_paths(), ["/a"])

    def test_holds_the_variant_that_clients_ask_for(self):
        first, second = self.origin.add("/first", "/second", headers={"Vary": "Accept-Encoding"})
        third, = self.origin.add("/third", headers={"Vary": "Accept-Encoding, Accept-Language"})
        page, = self.origin.add("/page")
        self.start()
        _, entries = self.prefetch(first)
        self.assertEqual(entries[0]["variant"], {"Accept-Encoding": "gzip, deflate"})

        usual = {"Accept-Encoding": "br,gzip", "Accept-Language": "sw"}
        script = {"Accept-Encoding": ""}
        for headers in (usual, usual, {"Accept-Encoding": "identity"}, script, script, script):
            self.get(page, self.visitor(headers=headers))
        _, entries = self.prefetch(second, third)

        self.assertEqual((entries[1]["outcome"], entries[1]["variant"]), ("fetched", usual))
        self.assertEqual(len(self.origin.prefetches("/second")), 1)
        for url in (second, third):
            self.assertTrue(self.get(url, self.visitor(headers=usual)).is_hit)
        self.assert_counters({"sources.operator.used": 2})

    def test_long_untidy_list(self):
        urls = self.origin.add(*(f"/{number}" for number in range(260)), "/caf%C3%A9")
        lines = ["# lesson", "", "www.example.test", f"  {urls[0].upper()}  # first", *urls[:-1],
                 self.origin.url("/café#top")]
        path = self.temporary_directory() / "list.txt"
        path.write_bytes("\r\n".join(lines).encode("utf-16"))
        self.start()

        result, entries = self.prefetch("--now", "--file", path)

        self.assertEqual(result.returncode, 1)
        self.assertIn("list.txt:3: a URL must start with http", result.stderr)
        self.assertEqual([entry["url"] for entry in entries if entry["held"]], urls)
        piped = rig.inkling("prefetch", *self.daemon.options(), "--file", "-", stdin=urls[0])
        self.assertEqual(piped.returncode, 0, piped.stderr)

    def test_waits_for_its_hours_until_interrupted(self):
        url, = self.origin.add("/page")
        hour = time.localtime().tm_hour
        self.start({"link.hours": f"{(hour + 3) % 24:02}:00-{(hour + 4) % 24:02}:00"})
        with subprocess.Popen([os.environ["INKLING"], "prefetch", *self.daemon.options(), url],
                              stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as command:
            self.addCleanup(command.kill)
            reason = command.stderr.readline()
            command.send_signal(signal.SIGINT)
            output, _ = command.communicate()

        self.assertIn("link.hours", reason)
        self.assertEqual(command.returncode, 1)
        self.assertIn("not held", output)
        self.assertEqual(self.origin.requests, [])
        self.assertEqual(self.outcomes("--now", url), ["fetched"])

    def test_daemon_stops_with_a_fetch_under_way(self):
        gate = threading.Event()
        self.addCleanup(gate.set)
        urls = self.origin.add("/slow", gate=gate)
        self.start()
        token = (self.daemon.state_dir / "admin.token").read_text().strip()
        self.daemon.admin("/prefetch", "POST", {"Authorization": f"Bearer {token}"},
                          json.dumps({"urls": urls}).encode())
        rig.wait_for(self.origin.prefetches, "the fetch to begin")
        self.daemon.stop()
        self.assertIn("stopping", self.daemon.log())


class Token(rig.TestCase):
    def test_guards_its_routes_and_survives_a_restart(self):
        daemon = self.enterContext(rig.Daemon())
        self.assertEqual(daemon.admin("/healthz"), (200, b"ok\n"))
        path = daemon.state_dir / "admin.token"
        token = path.read_text().strip()
        self.assertEqual(stat.S_IMODE(path.stat().st_mode), 0o640)
        daemon.restart()

        for given, code in (("", 401), ("0" * 64, 401), (token[:-1], 401), (token, 400)):
            headers = {"Authorization": f"Bearer {given}"}
            self.assertEqual(daemon.admin("/prefetch", "POST", headers, b"")[0], code)
        self.assertEqual(daemon.admin("/status", "POST", body=b"")[0], 405)
        self.assertNotIn(token, daemon.log())

        path.unlink()
        self.assertIn("cannot read the admin token",
                      daemon.command("prefetch", "http://origin.test/").stderr)

    def test_is_made_once_a_disk_that_was_full_at_the_first_start_has_room(self):
        daemon = rig.Daemon()
        limits = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))  # the daemon inherits it
        try:
            self.enterContext(daemon)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        self.assertIn("no admin token: cannot write", daemon.command("pause").stderr)

        resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, limits)
        rig.wait_for((daemon.state_dir / "admin.token").exists, "the token")
        self.assertEqual(daemon.command("pause").returncode, 0)
        self.assertEqual(list(daemon.state_dir.glob("admin.token.*")), [])

    def test_daemon_runs_without_a_state_directory(self):
        daemon = self.enterContext(rig.Daemon({"state.dir": "/dev/null/state"}))
        result = daemon.command("prefetch", "http://origin.test/")
        self.assertEqual(result.returncode, 1)
        for text in (result.stderr, daemon.log()):
            self.assertIn("no admin token: cannot make /dev/null/state", text)
