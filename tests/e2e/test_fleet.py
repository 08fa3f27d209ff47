"""Daemons share what they learn through Redis, and count nothing twice."""

import json

from rig import Daemon, Redis, TestCase, wait_for
from rig.clients.bulk import send_replies, send_requests
from rig.cases.scenario import Scenario

SITE = "http://site.example/"
STREAM = "inkling:batches"


def settings_for(redis):
    return {"fleet.redis": redis.address, "fleet.share_every": "100ms"}


def explain(daemon, url):
    return json.loads(daemon.command("explain", "--json", url).stdout)


def wait_for_requests(daemon, url, count):
    wait_for(lambda: explain(daemon, url).get("requests") == count,
             lambda: f"{count} requests: {explain(daemon, url)}\n{daemon.log()}")


class TwoSquids(Scenario):
    def setUp(self):
        super().setUp()
        self.redis = self.enterContext(Redis())
        self.nodes = []
        for _ in range(2):
            self.start(settings_for(self.redis))
            self.nodes.append((self.daemon, self.squid))

    def use(self, number):
        self.daemon, self.squid = self.nodes[number]

    def test_a_walk_learned_on_the_first_is_prefetched_on_the_second(self):
        urls = self.origin.add("/a", "/b", "/c")
        self.use(0)
        self.teach(urls, visitors=4)
        self.use(1)
        wait_for_requests(self.daemon, urls[2], 4)
        wait_for(lambda: explain(self.daemon, urls[2])["reply"], "the last reply's facts")
        replies = self.browse(urls, self.visitor(group=2))
        self.assertEqual([reply.is_hit for reply in replies], [False, True, True])
        self.assert_counters({"requests": 3, "prefetch.used": 2})
        self.assertNotIn(b"127.77.", self.redis.command("XRANGE", STREAM, "-", "+"))

    def test_killing_redis_loses_no_request_and_doubles_no_count(self):
        urls = self.origin.add("/a", "/b")
        for event in (self.redis.kill, self.redis.start, lambda: None):
            for number in range(2):
                self.use(number)
                self.assertEqual([reply.status for reply in self.browse(urls)], [200, 200])
            event()
        for daemon, _ in self.nodes:
            wait_for_requests(daemon, urls[1], 6)
            self.assertEqual(explain(daemon, urls[0])["requests"], 6)
            self.assertEqual(explain(daemon, urls[0])["predicts"], [{"url": urls[1], "odds": 1}])


class Daemons(TestCase):
    def setUp(self):
        self.redis = self.enterContext(Redis())
        self.visits = 0

    def node(self, settings=None):
        return self.enterContext(Daemon(settings_for(self.redis) | (settings or {})))

    def visit(self, daemon, *paths):
        self.visits += 1
        requests = [(f"192.0.2.{self.visits}", SITE + path) for path in paths]
        before = daemon.status()
        send_requests(daemon, requests)
        daemon.wait_for("requests", before["requests"] + len(paths))
        send_replies(daemon, requests)
        daemon.wait_for("traffic.replies", before["traffic"]["replies"] + len(paths))

    def assert_everywhere(self, daemons, count):
        """A fresh URL goes round first: all that was sent before it has then been read."""
        for sender in daemons:
            marker = f"marker-{self.visits}"
            self.visit(sender, marker)
            for daemon in daemons:
                wait_for_requests(daemon, SITE + marker, 1)
        self.assertEqual([explain(daemon, SITE + "a")["requests"] for daemon in daemons],
                         [count] * len(daemons))

    def test_a_new_node_starts_warm_from_one_that_has_stopped(self):
        first = self.node({"fleet.share_every": "1h"})
        self.visit(first, "a", "b")
        first.stop()
        other_fleet = self.node({"fleet.prefix": "other"})
        second = self.node()
        wait_for_requests(second, SITE + "b", 1)
        self.assertEqual(explain(second, SITE + "a")["predicts"], [{"url": SITE + "b", "odds": 1}])
        other_fleet.wait_for("fleet.connected")
        self.assertEqual(other_fleet.counter("urls"), 0)

    def test_restarts_and_kills_of_a_daemon(self):
        nodes = first, second = self.node(), self.node()
        for daemon in nodes:
            self.visit(daemon, "a")
        self.assert_everywhere(nodes, 2)
        second.restart()
        self.assert_everywhere(nodes, 2)
        for daemon in nodes:
            self.visit(daemon, "a")
        self.assert_everywhere(nodes, 4)
        second.kill()
        second.start()
        self.assert_everywhere(nodes, 4)

    def test_what_was_merged_is_saved_though_no_request_came(self):
        first, second = self.node(), self.node({"state.save_every": "1s"})
        self.visit(first, "a")
        second.wait_for("store.saves")
        second.kill()
        second.start()
        self.assert_everywhere([first, second], 1)

    def test_redis_returns_from_an_older_snapshot(self):
        first, second = self.node(), self.node()
        self.visit(first, "a")
        self.assert_everywhere([first, second], 1)
        self.redis.command("SAVE")
        self.visit(first, "a")
        self.assert_everywhere([first, second], 2)
        self.redis.kill()
        self.visit(first, "a")
        wait_for(lambda: "Not shared" in first.command("status").stdout, "the status to say so")
        self.assertIn("carrying on alone", first.log())
        self.assertIn("Nothing is shared through Redis", first.command("doctor").stdout)
        self.redis.start()
        self.assert_everywhere([first, second, self.node()], 3)
        self.assertIsNone(first.counter("fleet.error"))

    def test_redis_is_emptied_while_the_daemons_are_connected_and_idle(self):
        first, second = self.node(), self.node()
        self.visit(first, "a")
        self.assert_everywhere([first, second], 1)
        for command in (["FLUSHALL"], ["DEL", STREAM]):
            self.redis.command(*command)
            newcomer = self.node()
            wait_for_requests(newcomer, SITE + "a", 1)
            self.assert_everywhere([first, second, newcomer], 1)
        self.assertEqual(first.counter("fleet.failures"), 0)

    def test_what_redis_lost_is_sent_again_before_the_next_batch(self):
        # This daemon does not read, and sends only when a batch is full or when it stops.
        first = self.node({"fleet.share_every": "1h"})
        first.wait_for("fleet.connected")
        self.visit(first, "a")
        self.visit(first, *(f"{number:x}x" * 225 for number in range(256, 600)))
        first.wait_for("fleet.sent")
        self.redis.command("FLUSHALL")
        self.visit(first, "a")
        first.stop()
        wait_for_requests(self.node(), SITE + "a", 2)

    def test_trimming_makes_no_daemon_send_again(self):
        first, second = (self.node({"fleet.retain_size": "1KB"}) for _ in range(2))
        self.visit(first, "a")
        wait_for_requests(second, SITE + "a", 1)
        for path in ("b" * 600, "c" * 600, "d" * 600):
            self.visit(second, path)
            wait_for_requests(first, SITE + path, 1)
        self.assertNotIn(SITE.encode() + b"a", self.redis.command("XRANGE", STREAM, "-", "+"))
        wait_for(lambda: first.counter("fleet.sent") == second.counter("fleet.merged"),
                 "each batch to have been sent once")

    def test_a_hung_redis_holds_nothing_up(self):
        first, second = self.node(), self.node()
        first.wait_for("fleet.connected")
        self.redis.freeze()
        self.visit(first, "a")
        first.wait_for("fleet.failures")
        self.assertIn("does not answer", first.counter("fleet.error"))
        self.visit(first, "a")
        self.redis.thaw()
        self.assert_everywhere([first, second], 2)

    def test_the_backlog_and_the_stream_are_bounded(self):
        first = self.node({"fleet.backlog": "4KB", "fleet.retain_size": "2KB"})
        self.redis.kill()
        while not first.counter("fleet.dropped"):
            self.visit(first, f"{self.visits % 2}" + "x" * 900)
            self.visits %= 200
        self.assertLessEqual(first.counter("fleet.backlog_bytes"), 4096)
        self.redis.start()
        first.wait_for("fleet.sent_bytes", 2049)
        self.assertLessEqual(int(self.redis.command("GET", "inkling:bytes")), 2048)
        self.assertGreater(int(self.redis.command("TTL", STREAM)), 0)

    def test_old_and_bad_batches(self):
        self.redis.command("XADD", STREAM, "1-1", "batch", "from 1970")
        for batch in (b"inkl\x63", b"inkl\x01\x07\x01\x03", b"x" * (5 << 20)):
            self.redis.command("XADD", STREAM, "*", "batch", last=batch)
        first = self.node()
        first.wait_for("fleet.malformed", 3)
        self.assertEqual(first.counter("fleet.newer"), 1)
        self.visit(first, "a")
        first.wait_for("fleet.sent")
        self.assertEqual(self.redis.command("XRANGE", STREAM, "1-1", "1-1"), b"")

    def test_authentication(self):
        self.redis = self.enterContext(Redis("open-sesame"))
        self.redis.command("ACL", "SETUSER", "inkling", "on", ">its-own", "~inkling:*", "+eval",
                           "+exists", "+del", "+xadd", "+xrange", "+xdel", "+incrby", "+decrby",
                           "+pexpire")
        folder = self.temporary_directory()
        (folder / "own").write_text("its-own\n")
        (folder / "default").write_text("not-that-one\n")
        first = self.node({"fleet.user": "inkling", "fleet.password_file": folder / "own"})
        second = self.node({"fleet.password_file": folder / "default"})
        without = self.node()
        second.wait_for("fleet.failures", 2)
        self.assertEqual(second.log().count("refused the password"), 1)
        self.assertNotIn("not-that-one", second.log() + str(second.status()))
        without.wait_for("fleet.failures")
        self.assertIn("wants a password", without.log())

        (folder / "default").write_text("open-sesame\n")
        self.visit(first, "a")
        self.assert_everywhere([first, second], 1)

        first.stop()
        (folder / "own").unlink()
        self.assertIn("fleet.password_file", first.command("run").stderr)
