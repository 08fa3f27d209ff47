"""The model survives restarts, kills, full disks and damage; settings reload."""

import gzip
import json
import resource
import shutil
import signal
import socket
import sqlite3
import time
from contextlib import closing
from pathlib import Path

from rig import Daemon, TestCase, inkling, wait_for
from rig.logs import native_line
from rig.trials.kills import SETTINGS, Kills
from rig.cases.scenario import QUICK_CLUSTERS, Scenario

MODEL = ("urls", "edges", "groups")
FORMAT_1 = Path(__file__).parent.parent / "data" / "format-1.db.gz"
FORMAT_2 = FORMAT_1.with_name("format-2.db.gz")
FORMAT_3 = FORMAT_1.with_name("format-3.db.gz")


def walks(pages, result="TCP_HIT/200", visitors=3):
    return "".join(native_line(100 * visitor + step, f"192.0.2.{visitor}", page, result=result)
                   for visitor in range(visitors) for step, page in enumerate(pages))


class Stored(TestCase):
    def setUp(self):
        self.daemon = self.enterContext(Daemon({"state.save_every": "1s"}))
        self.file = self.daemon.state_dir / "model.db"

    def train(self, log):
        return inkling("train", *self.daemon.options(), stdin=log)

    def model(self):
        return [self.daemon.counter(name) for name in MODEL]

    def trained(self, log=walks("abc")):
        self.daemon.stop()
        self.assertEqual(self.train(log).returncode, 0)

    def test_training_builds_and_extends_and_is_refused_beside_a_daemon(self):
        refusal = self.train(walks("abc"))
        self.assertEqual(refusal.returncode, 1)
        self.assertIn("in use by a running daemon", refusal.stderr)
        self.trained()
        self.trained(walks("cde"))
        self.daemon.start()
        self.assertEqual((self.daemon.counter("urls"), self.daemon.counter("requests")), (5, 0))
        self.daemon.wait_for("clusters")

    def test_a_second_daemon_is_refused(self):
        other = Daemon({"state.dir": self.daemon.state_dir})
        self.addCleanup(shutil.rmtree, other.directory)
        self.assertIn("in use", other.command("run").stderr)

    def test_time_without_the_daemon_does_not_age_the_model(self):
        # The log is years old.
        self.daemon.settings["model.half_life"] = "1d"
        self.trained()
        self.daemon.start()
        self.daemon.wait_for("clusters")
        self.assertEqual(self.daemon.counter("urls"), 3)

    def test_format_1_opens_whole(self):
        self.daemon.stop()
        self.file.write_bytes(gzip.decompress(FORMAT_1.read_bytes()))
        self.daemon.start()
        expected = {"urls": 5, "edges": 14, "groups": 2, "requests": 21, "tier.objects": 5,
                    "prefetch.used": 2, "store.damaged_files": 0}
        self.assertEqual({path: self.daemon.counter(path) for path in expected}, expected)

    def test_format_3_opens_whole_with_its_job(self):
        """It was saved while 2 updates and the job's 2 files awaited a user. Each is still open,
        or unused if its time has run out. The job is redated, since old ones are dropped."""
        self.daemon.stop()
        self.file.write_bytes(gzip.decompress(FORMAT_3.read_bytes()))
        self.daemon.start()
        self.daemon.wait_for("updates.packages")
        self.daemon.wait_for("urls", 8)  # the 2 updates' URLs soon join them
        expected = {"groups": 1, "updates.repositories": 1, "updates.packages": 3,
                    "prefetch.used": 1, "store.damaged_files": 0}
        self.assertEqual({path: self.daemon.counter(path) for path in expected}, expected)
        prefetches = self.daemon.status()["prefetch"]
        self.assertEqual(prefetches["open"] + prefetches["unused"], 4)
        self.daemon.stop()
        (self.daemon.state_dir / "jobs").mkdir(exist_ok=True)
        (self.daemon.state_dir / "jobs/1.job").write_text(
            FORMAT_3.with_name("format-1.job").read_text()
            .replace("1798210845", str(int(time.time()))))
        self.daemon.start()
        [job] = json.loads(self.daemon.command("jobs", "--json").stdout)["jobs"]
        self.assertEqual((job["urls"], job["keep"], job["spent_bytes"]), (2, 3600, 2000))

    def columns(self):
        with closing(sqlite3.connect(self.file)) as database:
            return set(database.execute(
                "SELECT tables.name, cid, columns.name, columns.type "
                "FROM sqlite_master AS tables, pragma_table_info(tables.name) AS columns"))

    def test_a_save_keeps_every_released_column_in_its_place(self):
        self.daemon.stop()
        released = set()
        for sample in FORMAT_2, FORMAT_3:
            self.file.write_bytes(gzip.decompress(sample.read_bytes()))
            released |= self.columns()
        self.file.unlink()
        self.assertEqual(self.train(walks("abc")).returncode, 0)
        self.assertIn(("objects", 12, "hash", "INTEGER"), released)
        self.assertEqual(released - self.columns(), set())

    def test_a_file_that_has_lost_a_table_is_set_aside(self):
        self.trained()
        with closing(sqlite3.connect(self.file)) as database:
            database.execute("DROP TABLE nodes")
        self.daemon.start()
        self.assertEqual(self.daemon.counter("store.damaged_files"), 1)

    def test_a_damaged_file_is_set_aside(self):
        self.trained()
        good = self.file.read_bytes()
        damages = [b"", b"not a database" * 100, good[:len(good) // 2],
                   good.replace(b"site.example/b", b"site.example/x")]
        for number, damaged in enumerate(damages, 1):
            self.file.write_bytes(damaged)
            self.daemon.start()
            self.assertEqual(self.daemon.counter("store.damaged_files"), 1)
            self.assertEqual(self.daemon.counter("urls"), 0)
            self.assertIn(f"set aside as {self.file}.damaged-{number}", self.daemon.log())
            self.daemon.stop()
        self.assertEqual([Path(f"{self.file}.damaged-{number}").read_bytes()
                          for number in range(1, 5)], damages)

    def test_a_newer_format_is_refused_untouched(self):
        self.trained()
        with closing(sqlite3.connect(self.file)) as database:
            database.execute("PRAGMA user_version = 99")
        before = self.file.read_bytes()
        for result in (self.daemon.command("run"), self.train(walks("xy"))):
            self.assertEqual(result.returncode, 1)
            self.assertIn("has format 99", result.stderr)
        self.assertEqual(self.file.read_bytes(), before)

    def feed(self, url):
        with socket.create_connection(("127.0.0.1", self.daemon.feed_port)) as feed:
            feed.sendall(f"inkling/1 1.000 1 192.0.2.1 TCP_MISS 200 9 GET {url}\n".encode())

    def test_a_full_disk_keeps_the_earlier_copy_and_is_reported(self):
        self.trained()
        before = self.file.read_bytes()
        self.daemon.start()
        unlimited = resource.RLIM_INFINITY
        resource.prlimit(self.daemon.process.pid, resource.RLIMIT_FSIZE, (20_000, unlimited))
        self.feed("http://site.example/a")
        self.daemon.wait_for("store.failures")
        self.assertIn("cannot save", self.daemon.log())
        self.assertIn("Not saved", self.daemon.command("status").stdout)
        self.assertEqual(self.file.read_bytes(), before)

        resource.prlimit(self.daemon.process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
        self.daemon.wait_for("store.saves")
        self.assertIsNone(self.daemon.counter("store.error"))


class Killed(TestCase):
    def test_the_model_opens_whole_after_kills_before_during_and_after_saves(self):
        daemon = self.enterContext(Daemon(SETTINGS))
        kills = Kills(daemon)
        kills.feed(10_000)
        daemon.restart()
        for moment in (lambda: None, kills.await_save, lambda: daemon.wait_for("store.saves")) * 2:
            kills.feed(100)
            moment()
            kills.kill_and_check()
        self.assertGreater(daemon.counter("urls"), 10_000)


class Live(Scenario):
    settings = {"state.save_every": "1s"}

    def check_prefetches(self, walk):
        self.empty_cache()
        self.assertTrue(self.browse(walk)[1].is_hit, self.daemon.status())

    def test_a_kill_loses_nothing_that_was_saved(self):
        walk = self.origin.add("/first", "/next")
        self.start(QUICK_CLUSTERS)
        self.teach(walk)
        kept = MODEL + ("requests", "traffic.hits", "tier.objects", "budget.available_bytes")
        before = [self.daemon.counter(name) for name in kept]

        def saved_replies():
            uri = f"file:{self.daemon.state_dir}/model.db?mode=ro"
            with closing(sqlite3.connect(uri, uri=True)) as database:
                return database.execute(
                    "SELECT value FROM numbers WHERE name = 'total.traffic.replies'").fetchone()[0]

        self.daemon.wait_for("store.saves")
        wait_for(lambda: saved_replies() == 6, "a save of the whole walk")
        self.daemon.kill()
        self.daemon.start()
        self.assertEqual([self.daemon.counter(name) for name in kept], before)
        self.check_prefetches(walk)

    def test_only_what_a_log_shows_to_be_storable_is_prefetched(self):
        first, hit, missed = self.origin.add("/first", "/hit", "/missed")
        self.start()
        self.daemon.stop()
        log = walks([first, hit, missed], "TCP_MISS/200") + native_line(
            9000, "192.0.2.9", hit, result="TCP_REFRESH_UNMODIFIED/200")
        self.assertEqual(inkling("train", *self.daemon.options(), stdin=log).returncode, 0)
        self.daemon.start()
        self.empty_cache()
        self.browse([first])
        self.assertEqual(self.origin.prefetched_paths(), ["/hit"])

    def test_a_reload_keeps_connections_and_a_bad_one_keeps_the_settings(self):
        walk = self.origin.add("/first", "/next")
        self.start()
        self.teach(walk)
        icap = self.enterContext(socket.create_connection(("127.0.0.1", self.daemon.icap_port)))

        self.daemon.config_path.write_text("[fetch]\ndry_run = yes\n[model]\nmemory = 64MB\n")
        self.daemon.signal(signal.SIGHUP)
        self.daemon.wait_for("reload.done")
        self.assertIn("only at a restart: model.memory", self.daemon.log())
        self.daemon.config_path.write_text("[fetch]\ndry_run = perhaps\n")
        self.daemon.signal(signal.SIGHUP)
        self.daemon.wait_for("reload.failed")
        self.assertIn("inkling.conf:2: fetch.dry_run", self.daemon.log())
        self.assertTrue(self.daemon.counter("dry_run.enabled"))

        self.daemon.config_path.write_text("[predict]\nmethod = pairwise\n")
        self.daemon.signal(signal.SIGHUP)
        self.daemon.wait_for("reload.done", 2)
        icap.sendall(b"OPTIONS icap://x/reqmod ICAP/1.0\r\nHost: x\r\n\r\n")
        self.assertTrue(icap.recv(4096).startswith(b"ICAP/1.0 200"))
        self.check_prefetches(walk)


class Draining(TestCase):
    def test_a_message_under_way_is_answered_and_saved_before_the_exit(self):
        daemon = self.enterContext(Daemon())
        head = b"GET http://site.example/a HTTP/1.1\r\nHost: site.example\r\n\r\n"
        message = (b"REQMOD icap://x/reqmod ICAP/1.0\r\nHost: x\r\nAllow: 204\r\n"
                   b"X-Client-IP: 192.0.2.1\r\nEncapsulated: req-hdr=0, null-body=%d\r\n\r\n"
                   % len(head) + head)
        with socket.create_connection(("127.0.0.1", daemon.icap_port)) as icap:
            icap.sendall(message + message[:-10])
            self.assertTrue(icap.recv(4096).startswith(b"ICAP/1.0 204"))
            daemon.signal(signal.SIGTERM)
            wait_for(lambda: "stopping" in daemon.log(), "the daemon to begin stopping")
            icap.sendall(message[-10:])
            self.assertTrue(icap.recv(4096).startswith(b"ICAP/1.0 204"))
        daemon.process.wait()
        daemon.restart()
        self.assertEqual(daemon.counter("requests"), 2)
