"""`inkling restart`, by which an upgrade of the package cannot abort a busy Squid."""

import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from rig import Scenario, wait_for
from rig.clients.bulk import flood
from rig.servers.scanner import Scanner

OLD_SNIPPET = Path(__file__).with_name("snippet-0.1.0.conf")


class Restart(Scenario):
    settings = {"squid.most_busy": "unlimited"}

    def setUp(self):
        super().setUp()
        self.url, = self.origin.add("/popular")

    def restart(self, meanwhile=lambda: None):
        """The command that restarts the daemon only waits for the test to do so."""
        flag = self.temporary_directory() / "restarting"
        script = 'touch "$0"; while [ -e "$0" ]; do sleep 0.05; done'
        with ThreadPoolExecutor() as pool:
            command = pool.submit(self.daemon.command, "restart", "--", "sh", "-c", script, flag)
            try:
                wait_for(lambda: flag.exists() or command.done(), "the restart to begin")
                if flag.exists():
                    self.daemon.stop()
                    meanwhile()
                    self.daemon.start()
            finally:
                flag.unlink(missing_ok=True)
            return command.result()

    def assert_unnoticed(self, meanwhile, connections=20):
        snippet = self.squid.snippet_path.read_bytes()
        with flood(self.squid, self.url, connections):
            self.daemon.wait_for("icap.reqmod", 100)
            result = self.restart(meanwhile)
            self.assertEqual(result.returncode, 0, result.stderr)
            self.daemon.wait_for("icap.reqmod", 100)
        self.assertNotIn("optional ICAP service is", self.squid.log())
        self.assertEqual(self.squid.snippet_path.read_bytes(), snippet)

    def test_the_snippet_of_the_first_release(self):
        self.start(stock=12)
        ports = {"3129": self.daemon.proxy_port, "1344": self.daemon.icap_port,
                 "1345": self.daemon.feed_port, "1346": self.daemon.admin_port}
        self.squid.snippet_path.write_text(re.sub(
            r"\b(3129|134[456])\b", lambda port: str(ports[port[0]]), OLD_SNIPPET.read_text()))
        self.empty_cache()
        self.assert_unnoticed(lambda: self.assertEqual(self.visitor().get(self.url).status, 200))

    def test_a_filter_in_a_chain_goes_on_filtering(self):
        scanner = self.enterContext(Scanner())
        other, = self.origin.add("/other")
        self.start(extra=scanner.squid_lines())

        def is_filtered():
            self.assertEqual(self.visitor().get(other).status, 200)
            self.assertIn(("REQMOD", "GET", other), scanner.seen)

        # With more than max-conn at once, Squid would suspend the service of its own accord.
        self.assert_unnoticed(is_filtered, connections=14)

    def test_a_squid_with_spares_is_not_reloaded(self):
        self.start()
        self.assertEqual(self.restart().returncode, 0)
        self.assertNotIn("Reconfiguring", self.squid.log())

    def test_the_daemon_stays_if_squid_cannot_be_judged(self):
        self.start()
        self.get(self.url)
        pid = self.daemon.pid
        self.daemon.settings["squid.config"] = "/on/another/machine"
        result = self.restart()
        self.assertEqual((result.returncode, self.daemon.pid), (1, pid))
        self.assertIn("was not restarted", result.stderr)
