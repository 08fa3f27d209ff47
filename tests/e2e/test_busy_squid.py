"""A busy Squid is spared ICAP and prefetches, and outlives the loss of its ICAP service."""

import socket

import rig
from rig.clients.bulk import flood
from rig.cases.scenario import Scenario


class LosingIcap(Scenario):
    """Without spares, Squid aborts in most of these rounds."""

    settings = {"squid.most_busy": "unlimited"}

    def lose(self, end, url):
        self.squid.reload()
        losses = self.squid.log().count("optional ICAP service is")
        with flood(self.squid, url):
            self.daemon.wait_for("icap.reqmod", 300)
            end()
            rig.wait_for(lambda: self.squid.log().count("optional ICAP service is") > losses,
                         "Squid to give the service up")
            self.assertEqual(self.visitor().get(url).status, 200)

    def test_the_daemon_stops_or_dies(self):
        url, = self.origin.add("/popular")
        self.start()
        for end in [self.daemon.stop, self.daemon.kill] * 2:
            self.lose(end, url)
            self.daemon.start()

    def test_squid_is_reloaded_while_the_daemon_is_away(self):
        url, = self.origin.add("/popular")
        self.start()
        self.daemon.stop()
        with flood(self.squid, url):
            for _ in range(4):
                self.squid.reload()
                self.assertEqual(self.visitor().get(url).status, 200)


class BusySquid(Scenario):
    settings = {"squid.most_busy": "1%"}

    def options(self, path):
        with socket.create_connection(("127.0.0.1", self.daemon.icap_port)) as connection:
            connection.sendall(b"OPTIONS icap://h/%s ICAP/1.0\r\nConnection: close\r\n\r\n" % path)
            return connection.makefile().read()

    def test_requests_come_by_the_feed(self):
        popular, other = self.origin.add("/popular", "/other")
        self.start()
        self.assertIn("Options-TTL: 50\n", self.options(b"reqmod/yielding"))
        with flood(self.squid, popular):
            self.daemon.wait_for("squid.icap_spared")
            self.assertEqual(self.daemon.counter("prefetch.state"), "squid_busy")
            for _ in range(3):
                self.squid.reload()  # rather than wait half a minute for it to ask
                self.assertEqual(self.visitor().get(popular).status, 200)
        self.assertIn("too busy for ICAP", self.daemon.command("status").stdout)
        self.assertIn("too busy for ICAP", self.daemon.command("doctor").stdout)
        self.assertNotIn("Transfer-Ignore", self.options(b"reqmod"))
        self.squid.reload()
        self.wait_for_feed()
        self.get(popular)
        before = self.daemon.status()

        replies = self.visitor().walk([other] * 5)

        self.daemon.wait_for("requests", before["requests"] + 5)
        self.assertEqual([reply.status for reply in replies], [200] * 5)
        self.assertEqual(self.daemon.counter("icap.reqmod"), before["icap"]["reqmod"])

    def test_a_chain_has_no_spares_and_keeps_icap(self):
        scanner = self.enterContext(rig.Scanner())
        popular, = self.origin.add("/popular")
        self.start(extra=scanner.squid_lines())
        with flood(self.squid, popular, connections=2):
            rig.wait_for(lambda: self.daemon.counter("prefetch.state") == "squid_busy",
                         "prefetches to be held back")
            self.daemon.wait_for("icap.reqmod", 2000)
            self.assertEqual(self.daemon.counter("squid.icap_spared"), 0)
        self.assertNotIn("yielding", self.squid.snippet_path.read_text())

    def test_prefetches_wait_until_it_has_time(self):
        walk = self.origin.add("/first", "/next")
        popular, = self.origin.add("/popular")
        self.start({"squid.most_busy": "3%", "link.interface": "lo", "link.capacity": "100Gbit"})
        self.learn(walk)
        with flood(self.squid, popular, connections=2):
            rig.wait_for(lambda: self.daemon.counter("squid.busy_percent") > 3, "a busy Squid")
            self.visitor().get(walk[0])
            self.daemon.wait_for("prefetch.queued")
            self.assertEqual(self.origin.prefetches(), [])
        rig.wait_for(lambda: self.origin.prefetched_paths() == ["/next"], "the prefetch")
