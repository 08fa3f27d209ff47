"""Each fault that `inkling doctor` knows is caused, and seen named."""

import json

from rig import Scenario


class Doctor(Scenario):
    def findings(self, severity, *arguments):
        result = self.daemon.command("doctor", "--json", *arguments)
        report = json.loads(result.stdout)
        self.assertEqual(result.returncode, 1 if report["faults"] else 0)
        found = [each for each in report["findings"] if each["severity"] == severity]
        self.assertTrue(severity == "ok" or all(each["fix"] for each in found), found)
        return {each["check"]: each["finding"] for each in found}

    def assert_fault(self, check, words):
        faults = self.findings("fault")
        self.assertIn(words, faults.get(check, ""), faults)

    def edit(self, path, old, new):
        self.assertIn(old, path.read_text())
        path.write_text(path.read_text().replace(old, new))

    def restart_with(self, path, old, new):
        self.edit(path, old, new)
        self.squid.stop()
        self.squid.start()

    def test_a_sound_set_up_has_no_fault(self):
        self.start()
        self.assertEqual(set(self.findings("ok")), {
            "rule_order", "snippet", "daemon", "prefetch_port", "counters", "requests", "feed",
            "open_door", "object_size"})
        self.assertIn("No fault found", self.daemon.command("doctor").stdout)
        self.assertEqual(self.origin.requests, [])

    def test_faults_in_the_files(self):
        self.start()
        conf, snippet = self.squid.config_path, self.squid.snippet_path
        scanner = ("icap_enable on\n"
                   "icap_service scan reqmod_precache icap://127.0.0.1:9/scan\n"
                   "adaptation_access scan allow all\n")
        for path, old, new, check, words in [
                (conf, "include ", "http_access allow localnet\ninclude ", "rule_order", "before"),
                (conf, "include ", "#include ", "rule_order", "no include line"),
                (conf, "coredump_dir", f"http_port {self.daemon.icap_port}\ncoredump_dir",
                 "squid_conf", "already uses port"),
                (conf, "coredump_dir", scanner + "coredump_dir", "other_service", "displace"),
                (conf, "access_log ", "#access_log ", "access_log", "displaced"),
                (conf, "coredump_dir", "maximum_object_size 1 MB\ncoredump_dir",
                 "object_size", "1MB"),
                (conf, "coredump_dir", "cache deny all\ncoredump_dir", "caching", "caches nothing"),
                (snippet, "http_access deny inkling_port inkling_private", "", "guard", "private"),
                (snippet, "icap_preview_enable on", "", "snippet", "out of date")]:
            with self.subTest(check=check, change=new):
                original = path.read_text()
                self.edit(path, old, new)
                try:
                    self.assert_fault(check, words)
                finally:
                    path.write_text(original)
        snippet.unlink()
        self.assert_fault("snippet", "not installed")

    def test_warnings(self):
        self.start({"feed.listen": "off"})
        self.daemon.command("pause")
        self.assertEqual(set(self.findings("warning")), {"object_size", "prefetching", "feed"})
        warnings = self.findings("warning", "--squid-conf", "/none")
        self.assertIn("not checked", warnings["squid_conf"])

    def test_nothing_is_running(self):
        self.start()
        self.daemon.stop()
        self.squid.stop()
        self.assertEqual(set(self.findings("fault")), {"daemon", "prefetch_port"})

    def test_requests_do_not_arrive(self):
        self.start()
        self.restart_with(self.squid.snippet_path, "adaptation_access ", "#adaptation_access ")
        self.assert_fault("requests", "did not reach the daemon")

    def test_requests_have_no_client_address(self):
        self.start()
        self.restart_with(self.squid.snippet_path, "send_client_ip on", "send_client_ip off")
        self.assert_fault("client_addresses", "without client addresses")

    def test_squid_is_not_an_allowed_peer(self):
        self.start()
        self.daemon.settings |= {"icap.allow": "192.0.2.1", "feed.allow": "192.0.2.1"}
        self.daemon.restart()
        self.squid.stop()
        self.squid.start()
        faults = self.findings("fault")
        self.assertIn("refused", faults["requests"])
        self.assertIn("refused", faults["feed"])

    def test_the_feed_is_garbled_or_missing(self):
        self.start()
        self.restart_with(self.squid.snippet_path, "logformat=inkling_feed", "logformat=squid")
        self.assert_fault("feed", "not in inkling's format")
        self.restart_with(self.squid.snippet_path, "access_log tcp", "#access_log tcp")
        self.assert_fault("feed", "does not arrive")

    def test_prefetches_and_counters_are_denied(self):
        self.start()
        self.restart_with(self.squid.snippet_path, "http_access allow inkling_port\n",
                          "http_access deny inkling_port\ncachemgr_passwd secret all\n")
        faults = self.findings("fault")
        self.assertIn("403", faults["prefetch_port"])
        self.assertIn("401", faults["counters"])

    def test_users_reach_the_admin_port(self):
        self.start()
        self.restart_with(self.squid.config_path, "include ", "http_access allow all\ninclude ")
        self.assert_fault("open_door", "can reach")

    def test_the_model_cannot_be_saved(self):
        self.start({"state.dir": "/dev/null/state"})
        self.assert_fault("state", "not being saved")
