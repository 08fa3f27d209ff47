"""inkling opens no door, keeps the operator's set-up working, and keeps no personal data."""

import base64
import socket

import rig
from rig.cases.scenario import Scenario


class Doors(Scenario):
    def test_users_cannot_purge(self):
        url, = self.origin.add("/page")
        self.start()
        self.get(url)

        # A user on the proxy's own machine is a user too.
        for client in (self.visitor(), self.squid.client("127.0.0.1")):
            self.assertEqual(client.request("PURGE", url).status, 403)

        self.assertTrue(self.squid.holds(url))

    def test_users_cannot_reach_our_ports(self):
        self.start(hosts={"alias.test": "127.0.0.1"})
        daemon = self.daemon
        for port in (daemon.icap_port, daemon.feed_port, daemon.admin_port, daemon.proxy_port):
            for host in ("127.0.0.1", "localhost", "alias.test"):
                with self.subTest(host=host, port=port):
                    reply = self.visitor().get(f"http://{host}:{port}/status")
                    self.assertEqual(reply.status, 403)
                    self.assertIn("ERR_ACCESS_DENIED", reply.headers["X-Squid-Error"])
        self.assert_counters({"icap.malformed": 0, "feed.bad_lines": 0})

    def test_users_cannot_tunnel_to_our_ports(self):
        self.start(extra="acl SSL_ports port 1025-65535", stock=12)
        daemon = self.daemon
        for port in (daemon.icap_port, daemon.feed_port, daemon.admin_port, daemon.proxy_port):
            self.assertEqual(self.visitor().request("CONNECT", f"127.0.0.1:{port}").status, 403)
        self.assertEqual(
            self.visitor().request("CONNECT", f"127.0.0.1:{self.origin.port}").status, 200)

    def test_second_icap_service_sees_everything(self):
        scanner = self.enterContext(rig.Scanner())
        first, following = self.origin.add("/first", "/next")
        self.start(extra=scanner.squid_lines())
        self.learn([first, following])
        scanner.seen.clear()

        self.browse([first])

        self.assertEqual(self.origin.prefetched_paths(), ["/next"])
        for url in (first, following):
            self.assertIn(("REQMOD", "GET", url), scanner.seen)
            self.assertIn(("RESPMOD", "GET", url), scanner.seen)

    def test_access_log_stays_on(self):
        url, = self.origin.add("/page")
        self.start()

        self.get(url)

        rig.wait_for(lambda: url in self.squid.access_log(), "the line in access.log")
        self.assertEqual(self.squid.access_log().count(url), 1)

    def test_no_address_or_credential_in_log_state_or_status(self):
        walk = self.origin.add("/first", "/next")
        credential = base64.b64encode(b"alice:hunter2")
        headers = {"Proxy-Authorization": f"Basic {credential.decode()}", "Cookie": "id=hunter2"}
        self.start()
        self.learn(walk, headers=headers)
        visitor = self.squid.client("127.77.1.213", headers)
        self.assertTrue(self.browse(walk, visitor)[1].is_hit)
        visitor.get(walk[0], {"Authorization": headers["Proxy-Authorization"]})
        self.daemon.wait_for("ignored.authorized")
        status = self.daemon.admin("/status")[1]
        self.daemon.stop()

        written = status + b"".join(
            path.read_bytes() for path in self.daemon.directory.rglob("*") if path.is_file())
        for secret in (b"127.77.1.213", socket.inet_aton("127.77.1.213"), credential, b"alice",
                       b"hunter2"):
            self.assertNotIn(secret, written)
        self.assertNotIn(b"origin.test", status)
