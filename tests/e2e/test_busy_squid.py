"""A Squid that is short of processor time is spared ICAP and prefetches."""

import socket
import threading
from contextlib import contextmanager

import rig


class BusySquid(rig.Scenario):
    settings = {"squid.most_busy": "1%"}

    @contextmanager
    def flooded(self, url):
        """Another user asks for the URL as fast as one connection allows."""
        done = threading.Event()

        def flood():
            client = self.squid.client("127.78.0.1")
            while not done.is_set():
                try:
                    client.get(url)
                except OSError:
                    pass  # Squid is being reloaded

        thread = threading.Thread(target=flood)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()

    def options(self):
        with socket.create_connection(("127.0.0.1", self.daemon.icap_port)) as connection:
            connection.sendall(b"OPTIONS icap://h/reqmod ICAP/1.0\r\nConnection: close\r\n\r\n")
            return connection.makefile().read()

    def test_requests_come_by_the_feed_and_the_scanner_still_sees_them(self):
        scanner = self.enterContext(rig.Scanner())
        popular, other = self.origin.add("/popular", "/other")
        self.start(extra=scanner.squid_lines())
        self.assertIn("Options-TTL: 50\n", self.options())
        with self.flooded(popular):
            self.daemon.wait_for("squid.icap_spared")
            self.assertEqual(self.daemon.counter("prefetch.state"), "squid_busy")
        self.assertIn("too busy for ICAP", self.daemon.command("status").stdout)
        self.assertIn("too busy for ICAP", self.daemon.command("doctor").stdout)
        self.squid.reload()  # rather than wait half a minute for it to ask
        self.wait_for_feed()
        self.get(popular)
        before = self.daemon.status()

        replies = self.visitor().walk([other] * 5)

        self.daemon.wait_for("requests", before["requests"] + 5)
        self.assertEqual([reply.status for reply in replies], [200] * 5)
        self.assertEqual(self.daemon.counter("icap.reqmod"), before["icap"]["reqmod"])
        self.assertEqual(scanner.seen.count(("REQMOD", "GET", other)), 5)

    def test_prefetches_wait_until_it_has_time(self):
        walk = self.origin.add("/first", "/next")
        popular, = self.origin.add("/popular")
        self.start({"squid.most_busy": "3%", "link.interface": "lo", "link.capacity": "100Gbit"})
        self.learn(walk)
        with self.flooded(popular):
            rig.wait_for(lambda: self.daemon.counter("squid.busy_percent") > 3, "a busy Squid")
            self.visitor().get(walk[0])
            self.daemon.wait_for("prefetch.queued")
            self.assertEqual(self.origin.prefetches(), [])
        rig.wait_for(lambda: self.origin.prefetched_paths() == ["/next"], "the prefetch")
