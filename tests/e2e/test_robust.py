"""Hard times are survived and counted: no descriptors, a jumping clock, and bad origins."""

import json
import os
import resource
import select
import socketserver
import threading
import time
from contextlib import contextmanager, suppress

import rig
from rig.servers.clock import ShiftedClock
from rig.servers.origin import ADVICE_PATH
from rig.support import TIMEOUT_S
from rig.cases.scenario import ALWAYS_ASKING, QUICK_CLUSTERS, Scenario
from test_icap import FEED_LINE, PortTest, reqmod

HEALTH = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"
HOUR_S = 3600
DAY_S = 24 * HOUR_S


@contextmanager
def descriptors_used_up(daemon):
    """The daemon keeps what it has open, and can open nothing more."""
    limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE, (3, limits[1]))
    try:
        yield
    finally:
        resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE, limits)


def wait_for_log(daemon, text):
    rig.wait_for(lambda: text in daemon.log(), lambda: f"{text!r} in:\n{daemon.log()}")


class Ports(PortTest):
    def test_a_save_and_the_admin_port_wait_for_descriptors(self):
        self.start({"state.save_every": "1s"})
        icap = self.connect()
        self.assertEqual(icap.ask(reqmod()), 204)
        self.daemon.wait_for("store.saves")
        started = time.monotonic()
        with descriptors_used_up(self.daemon):
            admin = self.connect(self.daemon.admin_port)
            admin.send(HEALTH)
            self.assertEqual(icap.ask(reqmod()), 204)
            wait_for_log(self.daemon, "cannot save")
        elapsed_s = time.monotonic() - started

        self.assertEqual(admin.status(), 200)
        wait_for_log(self.daemon, "being saved again")
        self.daemon.wait_for("store.failures")
        # A loop that spun would count thousands.
        self.assertIn(self.daemon.counter("admin.pauses"), range(1, int(elapsed_s * 12) + 3))
        self.assertLess(len(self.daemon.log().splitlines()), 12, self.daemon.log())

    def test_the_feed_refuses_peers_when_descriptors_run_out(self):
        self.start()
        first = self.connect(self.daemon.feed_port)
        self.expect("feed.connections", 1)
        pid = self.daemon.process.pid
        highest = max(map(int, os.listdir(f"/proc/{pid}/fd")))
        limits = resource.prlimit(pid, resource.RLIMIT_NOFILE)
        resource.prlimit(pid, resource.RLIMIT_NOFILE, (highest + 1, limits[1]))
        try:
            peers = [self.connect(self.daemon.feed_port) for _ in range(20)]
            # Another thread may free a descriptor at any time, so any one peer may get in.
            by_socket = {peer.socket: peer for peer in peers}
            ready, _, _ = select.select(list(by_socket), [], [], TIMEOUT_S)
            self.assertTrue(ready and by_socket[ready[0]].is_cut_off())
        finally:
            resource.prlimit(pid, resource.RLIMIT_NOFILE, limits)
        first.send(FEED_LINE)
        self.expect("traffic.replies", 1)
        self.daemon.wait_for("feed.no_descriptor")

    def test_slow_admin_peers_make_way(self):
        self.start()
        peers = [self.connect(self.daemon.admin_port) for _ in range(40)]
        peers[-1].send(HEALTH[:-1])
        self.assertTrue(peers[0].is_cut_off())
        self.daemon.wait_for("admin.evicted", 8)
        self.assertLessEqual(self.daemon.counter("admin.connections"), 32)
        self.assertEqual(peers[-1].ask(HEALTH[-1:]), 200)
        for peer in peers:
            peer.close()
        rig.wait_for(lambda: self.daemon.counter("admin.connections") == 1)

    def test_admin_heads_and_bodies_are_bounded(self):
        self.start()
        self.assertEqual(self.daemon.admin("/healthz", headers={"Long": "x" * 30_000})[0], 200)
        for request in (HEALTH[:-2] + b"Long: " + b"x" * 33_000 + b"\r\n\r\n",
                        b"POST /prefetch HTTP/1.1\r\nContent-Length: 5000000\r\n\r\n"):
            self.assertIn(self.connect(self.daemon.admin_port).ask(request), (400, 413))
        self.assertEqual(self.daemon.admin("/prefetch", "POST", body=bytes(4 << 20))[0], 401)

    def test_feed_connections_are_bounded(self):
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 2048), hard))
        self.addCleanup(resource.setrlimit, resource.RLIMIT_NOFILE, (soft, hard))
        self.start()
        peers = [self.connect(self.daemon.feed_port) for _ in range(1024)]
        self.expect("feed.connections", 1024)
        self.assertTrue(self.connect(self.daemon.feed_port).is_cut_off())
        self.expect("feed.over_limit", 1)
        peers[0].send(FEED_LINE)
        self.expect("traffic.replies", 1)

    def test_unfinished_feed_lines_share_a_bounded_memory(self):
        self.start()
        for _ in range(160):
            with suppress(ConnectionError):
                self.connect(self.daemon.feed_port).send(b"x" * 120_000)
        self.daemon.wait_for("feed.evicted", 160 - (16 << 20) // 120_000)
        self.connect(self.daemon.feed_port).send(FEED_LINE)
        self.expect("traffic.replies", 1)


class Warmed(Scenario):
    def is_prefetched(self, url):
        result = self.daemon.command("prefetch", "--json", url)
        self.assertTrue(result.stdout, result.stderr)
        return json.loads(result.stdout)["urls"][0]["held"]


class Interruptions(Warmed):
    def test_the_fetcher_waits_for_descriptors(self):
        walk = self.origin.add("/first", "/next")
        self.start(extra="client_persistent_connections off\n")
        self.learn(walk)
        self.browse(self.origin.add("/opens-icap"))
        with descriptors_used_up(self.daemon):
            self.assertEqual(self.visitor().get(walk[0]).status, 200)
            wait_for_log(self.daemon, "prefetch port")
        self.assert_counters({"prefetch.failed": 1, "prefetch.open": 0})
        self.assertTrue(self.is_prefetched(walk[1]))

    def test_squid_restarts_with_an_ask_under_way(self):
        walk = self.origin.add("/first", "/next")
        other = self.add_origin("other.test").add("/other")
        self.start()
        self.learn(walk)
        gate = self.origin.pages["/next"].gate = threading.Event()
        self.addCleanup(gate.set)
        self.get(walk[0])
        rig.wait_for(self.origin.prefetches)

        self.squid.stop()
        self.assert_counters({"prefetch.failed": 1, "prefetch.open": 0, "feed.connections": 0})
        self.squid.start()
        self.wait_for_feed()
        self.assertTrue(self.is_prefetched(other[0]))

    def test_urls_and_heads_just_under_squids_limits_pass(self):
        padding = {"Padding": "x" * 56_000}
        path = "/" + "p" * (8190 - len(self.origin.url("/")))
        walk = self.origin.add("/first", path, headers=padding)
        self.start({"feed.listen": "off"} | ALWAYS_ASKING)  # only the feed shows Squid's restart
        self.learn(walk, headers=padding)
        replies = self.browse(walk, self.visitor(headers=padding))
        self.assertEqual([(reply.status, reply.is_hit) for reply in replies],
                         [(200, False), (200, True)])
        self.assert_counters({"icap.malformed": 0, "icap.unreadable": 0, "ignored.url": 0})


class Clock(Warmed):
    settings = QUICK_CLUSTERS  # the timer that jump() waits for

    def start_at_noon(self, settings):
        self.start(settings)
        self.clock = ShiftedClock(self.temporary_directory())
        self.clock.shift(DAY_S // 2 - int(time.time()) % DAY_S)
        self.clock.restart(self.daemon)
        self.squid.stop()
        self.squid.start()
        self.wait_for_feed()

    def shift(self, seconds):
        self.clock.shift(seconds)

    def jump(self, seconds):
        """Returns once a timer has fired after the jump."""
        jumps = self.daemon.counter("clock.jumps")
        self.shift(seconds)
        self.assert_counters({"clock.jumps": jumps + 1})
        self.wait_for_clusters()

    def test_the_model_and_a_prefetched_reply_do_not_age(self):
        walk = self.origin.add("/first", "/next")
        self.start_at_noon({"model.half_life": "1d"})
        self.learn(walk)
        edges = self.daemon.counter("edges")
        self.jump(400 * DAY_S)
        self.browse(walk[:1])
        for days in (400, -1200):
            self.jump(days * DAY_S)
            self.assert_counters({"edges": edges, "prefetch.open": 1})
        self.assertTrue(self.get(walk[1]).is_hit)
        self.assert_counters({"prefetch.used": 1})
        self.assertLess(self.daemon.counter("uptime_seconds"), HOUR_S)

    def test_the_hours_follow_and_going_back_renews_no_cap(self):
        self.start_at_noon({"link.hours": "11:00-13:00", "link.daily_cap": "1MB"})
        self.assertTrue(self.is_prefetched(self.origin.add("/a")[0]))
        self.daemon.wait_for("link.today_bytes")
        spent = self.daemon.counter("link.today_bytes")
        self.jump(-DAY_S - 3 * HOUR_S)
        self.assert_counters({"link.today_bytes": spent, "prefetch.state": "outside_hours"})
        self.jump(DAY_S + 3 * HOUR_S)
        self.assert_counters({"link.today_bytes": 0})
        self.assertTrue(self.is_prefetched(self.origin.add("/b")[0]))


class BadOrigins(Warmed):
    HEAD = b"HTTP/1.1 200 OK\r\nCache-Control: max-age=600\r\n"

    def check_fails(self, start, repeated, pause_s, timeout="10m"):
        """The origin sends `start`, and then `repeated` for as long as anybody listens."""
        over = threading.Event()

        class Handler(socketserver.StreamRequestHandler):
            def handle(self):
                is_advice = ADVICE_PATH.encode() in self.rfile.readline()
                while self.rfile.readline().strip():
                    pass
                with suppress(OSError):
                    self.wfile.write(b"HTTP/1.0 404 Absent\r\n\r\n" if is_advice else start)
                    while not is_advice and not over.wait(pause_s):
                        self.wfile.write(repeated)

        server = self.enterContext(
            socketserver.ThreadingTCPServer(("127.0.0.1", rig.free_port()), Handler))
        threading.Thread(target=server.serve_forever, args=(0.05,)).start()
        self.addCleanup(server.shutdown)
        self.addCleanup(over.set)
        self.start({"fetch.timeout": timeout, "fetch.max_object_size": "1MB",
                    "fetch.concurrency": 1})

        self.assertFalse(self.is_prefetched(f"http://127.0.0.1:{server.server_address[1]}/"))
        self.assert_counters({"prefetch.failed": 1, "prefetch.open": 0})
        self.assertLess(self.daemon.counter("prefetch.bytes"), 2 << 20)
        self.assertTrue(self.is_prefetched(self.origin.add("/good")[0]))

    def test_silence(self):
        self.check_fails(b"", b"", 1, timeout="3s")

    def test_a_trickle(self):
        self.check_fails(self.HEAD + b"\r\n", b"x", 0.05, timeout="3s")

    def test_a_body_without_end(self):
        self.check_fails(self.HEAD + b"\r\n", bytes(65536), 0.005)

    def test_a_head_without_end(self):
        self.check_fails(self.HEAD, b"Padding: " + b"x" * 8000 + b"\r\n", 0.005)
