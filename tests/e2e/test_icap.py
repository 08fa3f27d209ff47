"""The ICAP port and the feed port, driven without Squid."""

import os
import random
import resource
import select
import socket
import subprocess
import threading

from rig import Daemon, TestCase, free_port, wait_for
from rig.support import TIMEOUT_S

GET = b"GET http://a.test/ HTTP/1.1\r\nHost: a.test\r\n\r\n"
POST = b"POST http://a.test/ HTTP/1.1\r\nHost: a.test\r\n\r\n"
FOUND = b"HTTP/1.1 200 OK\r\nContent-Length: 700\r\nCache-Control: max-age=60\r\n\r\n"
FEED_LINE = b"inkling/1 1700000000.250 40 10.0.0.7 TCP_MISS 200 1234 GET http://a.test/\n"


def reqmod(head=GET, headers=b"Preview: 0\r\n", body=b"null"):
    return (b"REQMOD icap://localhost/reqmod ICAP/1.0\r\nX-Client-IP: 10.0.0.7\r\n%s"
            b"Encapsulated: req-hdr=0, %s-body=%d\r\n\r\n%s" % (headers, body, len(head), head))


def respmod(request=GET):
    return (b"RESPMOD icap://localhost/respmod ICAP/1.0\r\nX-Client-IP: 10.0.0.7\r\nPreview: 0\r\n"
            b"Encapsulated: %sres-hdr=%d, res-body=%d\r\n\r\n%s0\r\n\r\n"
            % (b"req-hdr=0, " if request else b"", len(request), len(request + FOUND),
               request + FOUND))


class Peer:
    def __init__(self, port, host="127.0.0.1", source=None):
        self.socket = socket.create_connection((host, port), TIMEOUT_S, source and (source, 0))
        self.reader = self.socket.makefile("rb")
        self.send = self.socket.sendall

    def close(self):
        self.reader.close()
        self.socket.close()

    def status(self):
        """Reads the head of one reply."""
        status = int(self.reader.readline().split()[1])
        while self.reader.readline().strip():
            pass
        return status

    def ask(self, message):
        self.send(message)
        return self.status()

    def is_cut_off(self):
        try:
            return self.reader.read(1) == b""
        except ConnectionResetError:
            return True


class PortTest(TestCase):
    def start(self, settings=None):
        self.daemon = self.enterContext(Daemon(settings))

    def connect(self, port=None, **options):
        peer = Peer(port or self.daemon.icap_port, **options)
        self.addCleanup(peer.close)
        return peer

    def expect(self, path, value):
        self.daemon.wait_for(path, value)
        self.assertEqual(self.daemon.counter(path), value, path)


class Messages(PortTest):
    def test_pipelined_requests_are_answered_and_learned(self):
        self.start()
        peer = self.connect()
        peer.send((reqmod(POST, body=b"req") + b"0\r\n\r\n" + reqmod()) * 100)
        self.assertEqual([peer.status() for _ in range(200)], [204] * 200)
        self.expect("icap.reqmod", 200)
        self.expect("ignored.method", 100)

    def test_ipv6_beside_ipv4(self):
        port = free_port()
        self.start({"icap.listen": f"127.0.0.1:{port}, [::1]:{port}"})
        for host in "127.0.0.1", "::1":
            self.assertEqual(self.connect(port, host=host).ask(reqmod()), 204)

    def test_large_and_unreadable_heads_are_let_through(self):
        self.start()
        peer = self.connect()
        self.assertEqual(peer.ask(reqmod(b"\0\xff\r\n\r\n")), 204)
        self.assertEqual(peer.ask(respmod(request=b"")), 204)
        self.assertEqual(peer.ask(reqmod(GET[:-2] + b"Cookie: %s\r\n\r\n" % (b"x" * 200000))), 204)
        self.expect("icap.unreadable", 2)
        self.expect("requests", 1)

    def test_five_megabytes_are_echoed_exactly(self):
        self.start()
        data = random.Random(1).randbytes(5 << 20)
        parts = [data[at:at + 100003] for at in range(0, len(data), 100003)] + [b""]
        chunks = b"".join(b"%x\r\n%s\r\n" % (len(part), part) for part in parts)
        peer = self.connect()
        sender = threading.Thread(
            target=peer.send, args=[reqmod(POST, b"", b"req") + chunks + reqmod()])
        sender.start()
        self.addCleanup(sender.join)
        self.assertEqual(peer.status(), 200)
        self.assertTrue(peer.reader.read(len(POST + chunks)) == POST + chunks)
        self.assertEqual(peer.status(), 204)
        self.expect("icap.echoed", 1)

    def test_a_malformed_message_costs_only_its_own_connection(self):
        self.start()
        bystander = self.connect()
        bystander.send(reqmod()[:70])
        cases = [(b"GET / HTTP/1.1\r\n", 400), (b"x" * 300000, 400),
                 (reqmod().replace(b"/reqmod", b"/other"), 404),
                 (reqmod().replace(b"/reqmod", b"/respmod"), 405)]
        for message, status in cases:
            peer = self.connect()
            self.assertEqual(peer.ask(message), status)
            self.assertTrue(peer.is_cut_off())
        self.assertEqual(bystander.ask(reqmod()[70:]), 204)
        self.expect("icap.malformed", len(cases))

    def c_icap_client(self, service, *arguments):
        return subprocess.run(
            ["c-icap-client", "-i", "127.0.0.1", "-p", str(self.daemon.icap_port), "-s", service,
             "-v", *arguments], check=True, text=True, timeout=TIMEOUT_S, stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT).stdout

    def test_c_icap_client(self):
        self.start()
        self.assertIn("Methods: REQMOD", self.c_icap_client("reqmod"))
        self.assertIn("ICAP/1.0 204", self.c_icap_client("reqmod", "-req", "http://a.test/"))
        sent, returned = self.daemon.directory / "sent", self.daemon.directory / "returned"
        sent.write_bytes(random.Random(2).randbytes(300000))
        self.assertIn("ICAP/1.0 204", self.c_icap_client("respmod", "-f", sent))
        self.c_icap_client("respmod", "-f", sent, "-o", returned, "-nopreview", "-no204")
        self.assertTrue(returned.read_bytes() == sent.read_bytes())


class Limits(PortTest):
    def test_only_configured_peers_are_served(self):
        self.start({"icap.allow": "127.0.0.2", "feed.allow": "127.0.0.2"})
        self.assertTrue(self.connect().is_cut_off())
        self.assertTrue(self.connect(self.daemon.feed_port).is_cut_off())
        self.assertEqual(self.connect(source="127.0.0.2").ask(reqmod()), 204)
        self.expect("icap.refused_peers", 1)
        self.expect("feed.refused_peers", 1)

    def test_connections_are_bounded(self):
        self.start({"icap.max_connections": 1})
        first = self.connect()
        self.assertEqual(first.ask(reqmod()), 204)
        self.assertTrue(self.connect().is_cut_off())
        self.expect("icap.over_limit", 1)
        first.close()
        wait_for(lambda: self.daemon.counter("icap.connections") == 0)
        self.assertEqual(self.connect().ask(reqmod()), 204)

    def test_a_stalled_peer_is_cut_off_and_an_idle_one_stays(self):
        self.start({"icap.stall_timeout": "200ms"})
        idle, stalled = self.connect(), self.connect()
        self.assertEqual(idle.ask(reqmod()), 204)
        stalled.send(reqmod()[:-1])
        self.assertTrue(stalled.is_cut_off())
        self.assertEqual(idle.ask(reqmod()), 204)
        self.expect("icap.stalled", 1)

    def test_a_peer_that_does_not_read_is_held_back_and_then_cut_off(self):
        self.start({"icap.stall_timeout": "500ms", "icap.max_buffered": "4MB"})
        peer = self.connect()
        peer.send(reqmod(POST, b"", b"req") + b"ffffffffff\r\n")
        with self.assertRaises(ConnectionError):
            for _ in range(256):
                peer.send(bytes(1 << 20))
        self.expect("icap.stalled", 1)
        self.expect("icap.evicted", 0)

    def test_unfinished_messages_share_a_bounded_memory(self):
        self.start({"icap.max_buffered": "4MB"})
        peers = [self.connect() for _ in range(12)]
        for peer in peers:
            peer.send(reqmod(b"x" * 400000)[:-1])
        self.daemon.wait_for("icap.evicted", 2)
        self.assertEqual(self.connect().ask(reqmod()), 204)

    def test_peers_are_refused_at_once_when_descriptors_run_out(self):
        self.start()
        first = self.connect()
        self.assertEqual(first.ask(reqmod()), 204)
        pid = self.daemon.process.pid
        highest = max(map(int, os.listdir(f"/proc/{pid}/fd")))
        limits = resource.prlimit(pid, resource.RLIMIT_NOFILE)
        resource.prlimit(pid, resource.RLIMIT_NOFILE, (highest + 1, limits[1]))
        try:
            sockets = [self.connect().socket for _ in range(20)]
            self.assertTrue(select.select(sockets, [], [], TIMEOUT_S)[0], "none was refused")
            self.assertEqual(first.ask(reqmod()), 204)
        finally:
            resource.prlimit(pid, resource.RLIMIT_NOFILE, limits)
        self.daemon.wait_for("icap.no_descriptor")
        self.assertEqual(self.connect().ask(reqmod()), 204)


class Feed(PortTest):
    def test_bad_lines_are_counted_and_skipped(self):
        self.start()
        feed = self.connect(self.daemon.feed_port)
        overlong = FEED_LINE[:-1] + b"x" * 500000 + b"\n"
        feed.send(FEED_LINE + b"\0\xff\n\n" + overlong + FEED_LINE[:30])
        self.expect("feed.lines", 4)
        feed.send(FEED_LINE[30:-1] + b"\r\n")
        self.expect("traffic.replies", 2)
        self.expect("feed.bad_lines", 3)

    def test_respmod_reports_replies_only_while_there_is_no_feed(self):
        self.start()
        peer = self.connect()
        self.assertEqual(peer.ask(respmod()), 204)
        self.expect("traffic.bytes", 700)
        feed = self.connect(self.daemon.feed_port)
        self.expect("feed.connections", 1)
        self.assertEqual(peer.ask(respmod()), 204)
        feed.send(FEED_LINE)
        self.expect("traffic.bytes", 700 + 1234)
