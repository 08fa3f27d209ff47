"""Backup and restore beside a running daemon, and a state.dir that is not as it should be."""

import io
import os
import subprocess
import tarfile

from rig import Daemon, TestCase, wait_for
from rig.clients.bulk import send_replies, send_requests
from rig.servers.daemon import program


class Backup(TestCase):
    def setUp(self):
        self.daemon = self.enterContext(Daemon())
        self.daemon.status()  # it listens a moment before it has made its token
        self.state = self.daemon.state_dir
        self.file = self.temporary_directory() / "backup.tar.gz"

    def learn(self, *names):
        before = self.daemon.counter("urls")
        requests = [("192.0.2.1", f"http://site.example/{name}") for name in names]
        send_requests(self.daemon, requests)
        send_replies(self.daemon, requests)
        self.daemon.wait_for("urls", before + len(names))

    def succeed(self, *arguments):
        result = self.daemon.command(*arguments)
        self.assertEqual(result.returncode, 0, result.stderr)

    def test_what_was_just_learned_comes_back(self):
        self.learn("a", "b", "c")
        self.daemon.wait_for("traffic.replies", 3)
        (self.state / "jobs").mkdir(exist_ok=True)
        (self.state / "jobs/notes").write_text("kept")
        (self.state / "jobs/link").symlink_to(self.daemon.config_path)
        token = self.daemon.token()
        self.succeed("backup", self.file)
        with tarfile.open(self.file) as archive:
            self.assertEqual(sorted(archive.getnames()), ["history.json", "jobs/notes", "model.db"])
        self.assertEqual(self.file.stat().st_mode & 0o777, 0o600)

        self.learn("d", "e")
        (self.state / "jobs/notes").rename(self.state / "jobs/later")
        self.succeed("restore", self.file)
        self.daemon.restart()

        self.assertEqual(self.daemon.counter("urls"), 3)
        self.assertEqual(os.listdir(self.state / "jobs"), ["notes"])
        self.assertTrue((self.state / "replaced/jobs/later").exists())
        self.assertEqual(self.daemon.token(), token)
        self.learn("f")
        self.daemon.restart()
        self.assertEqual(self.daemon.counter("urls"), 4)

    def write_archive(self, files):
        with tarfile.open(self.file, "w") as archive:
            for name, content in files.items():
                entry = tarfile.TarInfo(name)
                entry.size = len(content)
                archive.addfile(entry, io.BytesIO(content))

    def assert_refused(self, words):
        files = sorted(os.listdir(self.state))
        result = self.daemon.command("restore", self.file)
        self.assertEqual((result.returncode, sorted(os.listdir(self.state))), (1, files))
        self.assertIn(words, result.stderr)

    def test_a_bad_backup_changes_nothing(self):
        self.assert_refused("No such file")
        self.learn("a")
        self.succeed("backup", self.file)
        whole, model = self.file.read_bytes(), (self.state / "model.db").read_bytes()
        for content in b"", b"no archive", whole[:400]:
            self.file.write_bytes(content)
            self.assert_refused("cannot be restored")
        self.write_archive({"history.json": b"{}"})
        self.assert_refused("no model.db")
        self.write_archive({"model.db": model[:len(model) // 2]})
        self.assert_refused("damaged")

        self.write_archive({"./model.db": model, "jobs/../../stray": b"", "admin.token": b""})
        self.succeed("restore", self.file)
        self.daemon.restart()
        self.assertEqual(sorted(self.daemon.directory.rglob("stray")), [])

    def test_an_unreadable_model_is_named_once_with_its_fix(self):
        self.daemon.stop()
        (self.state / "model.db").chmod(0)
        # Root reads any file, except from a user namespace.
        prefix = ["unshare", "--user"] if os.geteuid() == 0 else []
        result = subprocess.run([*prefix, program(), "run", *self.daemon.options()],
                                capture_output=True, text=True, timeout=60)
        self.assertEqual(result.returncode, 1)
        self.assertRegex(result.stderr, r"^[^\n]*Permission denied.*chown --reference.*\n$")

    def start_without_directory(self):
        self.daemon.stop()
        self.parent = self.daemon.directory / "later"
        self.daemon.settings["state.dir"] = self.parent / "state"
        self.daemon.start()
        self.assertIn("cannot use", self.daemon.counter("store.error"))

    def test_saving_begins_once_the_directory_can_be_made(self):
        self.start_without_directory()
        self.learn("a", "b")
        self.parent.mkdir()
        wait_for(lambda: self.daemon.counter("store.error") is None, "a save")
        self.daemon.kill()
        self.daemon.start()
        self.assertEqual(self.daemon.counter("urls"), 2)

    def test_a_model_that_turns_up_late_is_not_saved_over(self):
        self.learn("a", "b")
        self.start_without_directory()
        self.parent.symlink_to(self.daemon.directory)
        wait_for(lambda: "Restart it" in self.daemon.counter("store.error"), "the warning")
        self.daemon.restart()
        self.assertEqual(self.daemon.counter("urls"), 2)
