"""What is on the disk and in Redis names no private URL, and ties none to a person."""

import gzip
import json
import socket
import sqlite3
import time
from contextlib import closing
from pathlib import Path

from rig import Daemon, Redis, TestCase

SITE = "http://site.example/"
DATA = Path(__file__).parent.parent / "data"
PUBLIC = "cc=max-age=3600"
PRIVATE = "cc=private,no-store type=text/html"
DEVICE = "ua=Rare-Device/1 al=cy ae=gzip"
SECRETS = [b"SECRET", b"alice", b"Rare-Device", b"2001:db8", b"bank.example"]
SETTINGS = {"squid.requests": "log", "fetch.exclude": "bank.example", "tier.layout": "one",
            "groups.campus": "2001:db8:100::/40", "groups.boss": "198.51.100.8/30"}

# Client, URL, and the rest of a line of the feed.
DAY = [
    *((client, SITE + path, PRIVATE)
      for client in ("203.0.113.7", "2001:db8:7::1")
      for path in ("reset/SECRET", "cart;jsessionid=SECRET", "me?access_token=SECRET")),
    *((client, SITE + "photo?signature=SIGNED", PUBLIC)
      for client in ("203.0.113.7", "2001:db8:7::1")),
    ("203.0.113.7", SITE + "later-guarded/SECRET", PUBLIC),
    ("203.0.113.7", SITE + "later-guarded/SECRET", PUBLIC + " auth=1"),
    ("203.0.113.7", SITE + "by-cookie/SECRET", PUBLIC + " vary=Cookie"),
    ("203.0.113.7", "http://bank.example/logo", PUBLIC),
    *((client, SITE + path, f"{PUBLIC} vary=Accept-Encoding {DEVICE} {label}")
      for client, label in (("203.0.113.9", "group=alice"), ("2001:db8:9::1", ""),
                            ("198.51.100.9", ""), ("2001:db8:101::1", ""), ("192.0.2.1", ""))
      for path in ("first", "next")),
]
WIDE_GROUPS = 3  # campus, 192.0.2.0/24 and 203.0.113.0/24


def live_the_day(daemon, day=DAY):
    with socket.create_connection(("127.0.0.1", daemon.feed_port)) as feed:
        feed.sendall("".join(
            f"inkling/1 {time.time():.3f} 1 {client} TCP_MISS 200 900 GET {url} {rest.strip()}\n"
            for client, url, rest in day).encode())
    daemon.wait_for("traffic.replies", len(day))


class StoredPrivacy(TestCase):
    def start(self, settings=None):
        self.daemon = self.enterContext(Daemon(SETTINGS | (settings or {})))
        self.file = self.daemon.state_dir / "model.db"

    def open_pinned(self, name):
        self.start()
        self.daemon.stop()
        self.file.write_bytes(gzip.decompress((DATA / name).read_bytes()))
        self.daemon.start()
        self.assertEqual(self.daemon.counter("store.damaged_files"), 0)

    def explain(self, path):
        return json.loads(self.daemon.command("explain", "--json", SITE + path).stdout)

    def assert_discreet(self, stored):
        self.assertEqual([secret for secret in SECRETS if secret in stored], [])
        self.assertIn(b"site.example/next", stored)

    def check_next_save(self):
        self.daemon.restart()
        self.assert_discreet(self.file.read_bytes())
        with closing(sqlite3.connect(self.file)) as database:
            named = {scope for scope, in database.execute("SELECT scope FROM groups")}
            graphs = {scope for scope, in database.execute("SELECT scope FROM nodes WHERE kind=0")}
        self.assertEqual((len(named), graphs), (WIDE_GROUPS, named))
        self.assertEqual(self.explain("reset/SECRET")["requests"], 2)
        self.assertEqual(self.explain("later-guarded/SECRET")["obstacle"]["counter"],
                         "skipped.authorized")

    def test_a_save_has_text_only_for_what_may_be_prefetched(self):
        self.start()
        live_the_day(self.daemon)
        self.check_next_save()
        self.assertNotIn(b"SIGNED", self.file.read_bytes())
        self.assertEqual(self.file.stat().st_mode & 0o777, 0o600)

    def test_no_graph_of_a_label_or_a_narrow_network_is_saved(self):
        self.start()
        live_the_day(self.daemon)
        self.daemon.stop()
        with closing(sqlite3.connect(self.file)) as database:
            graphs = database.execute("SELECT DISTINCT scope FROM nodes WHERE kind=0").fetchall()
        self.assertEqual(len(graphs), WIDE_GROUPS)

    def test_repositories_are_saved_by_the_same_rule(self):
        top = "/dists/stable/InRelease"
        self.start()
        live_the_day(self.daemon, [("203.0.113.7", url + top, rest) for url, rest in (
            (SITE + "debian", PUBLIC), ("http://bank.example/debian", PUBLIC),
            (SITE + "SECRET", PUBLIC), (SITE + "SECRET", PUBLIC + " auth=1"))])
        self.daemon.stop()
        with closing(sqlite3.connect(self.file)) as database:
            saved = [url for url, in database.execute("SELECT CAST(url AS TEXT) FROM repositories")]
        self.assertEqual(saved, [SITE + "debian" + top])

    def test_the_fleet_hears_no_more(self):
        redis = self.enterContext(Redis())
        self.start({"fleet.redis": redis.address, "fleet.share_every": "1h"})
        live_the_day(self.daemon)
        self.daemon.stop()
        self.assert_discreet(redis.command("XRANGE", "inkling:batches", "-", "+"))

    def test_format_1_opens_whole_and_its_secrets_miss_the_next_save(self):
        self.open_pinned("format-1-private.db.gz")
        with closing(sqlite3.connect(self.file)) as database:
            stored = [database.execute(query).fetchone()[0] for query in (
                "SELECT count(*) FROM objects", "SELECT sum(length(edges)) / 8 FROM nodes",
                "SELECT count(*) FROM groups")]
        self.assertIn(b"reset/SECRET", self.file.read_bytes())
        self.assertEqual([self.daemon.counter(name) for name in ("urls", "edges", "groups")],
                         stored)
        self.daemon.kill()
        self.daemon.settings["state.save_every"] = "1s"
        self.daemon.start()
        self.daemon.wait_for("store.saves")
        self.assert_discreet(self.file.read_bytes())
        self.check_next_save()

    def test_format_2_opens_whole(self):
        self.open_pinned("format-2.db.gz")
        expected = {"urls": 11, "edges": 25, "groups": 3, "requests": 30, "tier.objects": 2,
                    "model.page_sets": 2, "model.page_members": 4}
        self.assertEqual({path: self.daemon.counter(path) for path in expected}, expected)
        self.assertEqual(self.explain("reset/SECRET")["requests"], 2)

    def test_what_is_saved_as_a_hash_is_still_forgotten_with_its_host(self):
        self.start()
        live_the_day(self.daemon)
        self.daemon.restart()
        self.daemon.command("forget", "site.example")
        self.assertEqual(self.daemon.counter("urls"), 1)
        self.daemon.command("forget", "www.bank.example")
        self.assertEqual(self.daemon.counter("urls"), 1)
        self.daemon.command("forget", "BANK.example")
        self.assertEqual(self.daemon.counter("urls"), 0)
