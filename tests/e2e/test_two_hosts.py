"""The daemon and Squid on hosts of their own, which know each other by name."""

import os
import socket
import subprocess
import sys
from pathlib import Path

from rig import Daemon, Scenario, Squid, TestCase, inkling, wait_for
from rig.network import OtherHost, ip, isolated, replace_file

DAEMON = "10.13.0.1"


class DaemonElsewhere(Daemon):
    def __init__(self, settings):
        super().__init__(settings)
        self.host = OtherHost(DAEMON)
        self.settings |= {
            "squid.proxy": f"proxy.test:{self.proxy_port}",
            "icap.listen": f"inkling.test:{self.icap_port}", "icap.allow": "proxy.test",
            "feed.listen": f"inkling.test:{self.feed_port}", "feed.allow": "::1, proxy.test"}

    def start(self):
        with self.host.visit():
            super().start()

    def admin(self, *arguments):
        with self.host.visit():
            return super().admin(*arguments)


class TwoHosts(Scenario):
    def test_a_hit_before_and_after_squid_moves(self):
        if "INKLING_ISOLATED" in os.environ:
            return self.walk()
        result = subprocess.run(
            isolated([sys.executable, "-B", "-m", "unittest", self.id()]),
            cwd=Path(__file__).parent,
            env=os.environ | {"INKLING_ISOLATED": "yes",
                              "INKLING": os.path.abspath(os.environ["INKLING"])},
            capture_output=True, text=True)
        self.assertEqual(result.returncode, 0, result.stderr)

    def setUp(self):
        if "INKLING_ISOLATED" in os.environ:
            ip("link set lo up")
            super().setUp()

    def move_squid(self, address):
        ip("address flush dev near", f"address add {address}/24 dev near")
        self.hosts.write_text(f"{DAEMON} inkling.test\n{address} proxy.test\n")

    def assert_hit(self, *paths):
        urls = self.origin.add(*paths)
        self.teach(urls)
        self.empty_cache()
        self.assertEqual([reply.is_hit for reply in self.browse(urls)], [False, True])

    def walk(self):
        folder = self.temporary_directory()
        self.hosts, resolver = folder / "hosts", folder / "resolv.conf"
        self.hosts.write_text(f"{DAEMON} inkling.test\n")
        resolver.write_text("nameserver 127.0.0.1\noptions timeout:1 attempts:1\n")
        replace_file("/etc/hosts", self.hosts)
        replace_file("/etc/resolv.conf", resolver)
        daemon = DaemonElsewhere(self.settings)
        with daemon.host.visit():
            silent_dns = self.enterContext(socket.socket(type=socket.SOCK_DGRAM))
            silent_dns.bind(("127.0.0.1", 53))
        self.daemon = self.enterContext(daemon)
        self.assertIn("cannot find the address of proxy.test", daemon.log())

        self.move_squid("10.13.0.2")
        wait_for(lambda: "proxy.test is at 10.13.0.2" in daemon.log(), "the name to resolve")
        self.squid = self.enterContext(Squid(daemon, self.origins))
        self.assertNotIn("inkling.test", self.squid.snippet_path.read_text())
        self.wait_for_feed()
        self.assert_hit("/first", "/next")

        self.squid.stop()
        wait_for(lambda: daemon.counter("feed.connections") == 0, "the feed to close")
        self.move_squid("10.13.0.3")
        wait_for(lambda: "proxy.test is at 10.13.0.3" in daemon.log(), "the name to follow")
        self.squid.start()
        self.wait_for_feed()
        self.assert_hit("/third", "/fourth")

        ip("address add 10.13.0.2/24 dev near")
        with socket.create_connection((DAEMON, daemon.icap_port), 30, ("10.13.0.2", 0)):
            daemon.wait_for("icap.refused_peers")


class Spelling(TestCase):
    def check(self, setting):
        return inkling("check", "-c", "/dev/null", "--set", setting).returncode

    def test_names_are_taken_and_mistyped_addresses_are_not(self):
        for good in ("squid.proxy=squid:3129", "squid.proxy=my_squid-1.example.:3129",
                     "icap.allow=10.0.0.0/8, squid", "squids.east.proxy=east:3129"):
            self.assertEqual(self.check(good), 0, good)
        for bad in ("squid.proxy=10.0.0.256:3129", "squid.proxy=squid", "squid.proxy=a/b:1",
                    "squid.proxy=a..b:1", f"squid.proxy={'a' * 300}:1", "icap.allow=10.0.1",
                    "fetch.allow_networks=intranet", "groups.staff=office"):
            self.assertEqual(self.check(bad), 2, bad)
