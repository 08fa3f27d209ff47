"""The command line: exit codes, options, check and status."""

import json
import re
import signal

import rig
from rig import inkling
from rig.cases.scenario import Scenario


class Usage(rig.TestCase):
    def test_every_command_has_help(self):
        overview = inkling("--help")
        commands = re.findall(r"^  ([a-z-]+)  ", overview.stdout, re.MULTILINE)
        self.assertEqual(overview.returncode, 0)
        self.assertLessEqual({"run", "check", "status", "squid-conf"}, set(commands))
        for command in commands:
            result = inkling(command, "--help")
            self.assertEqual((result.returncode, result.stderr), (0, ""))
            self.assertIn(f"Usage: inkling {command}", result.stdout)

    def test_version(self):
        self.assertRegex(inkling("--version").stdout, r"^inkling \d+\.\d+")

    def test_wrong_usage_exits_2_and_names_the_cause(self):
        for words, cause in {
            "": "Usage:",
            "chek": "did you mean check?",
            "check --colour": "--colour",
            "check -c": "needs a value",
            "check surplus": "surplus",
            "check --set model.memory": "model.memory",
            "check --set model.memory=plenty": "plenty",
            "check --set model.memroy=1GB": "memroy",
        }.items():
            with self.subTest(words):
                result = inkling(*words.split())
                self.assertEqual((result.returncode, result.stdout), (2, ""))
                self.assertIn(cause, result.stderr)


class Settings(rig.TestCase):
    def write(self, text):
        path = self.temporary_directory() / "inkling.conf"
        path.write_text(text)
        return path

    def test_valid_file(self):
        result = inkling("check", "-c", self.write("# a comment\n[model]\nmemory = 64MB\n"))
        self.assertEqual((result.returncode, result.stderr), (0, ""))

    def test_missing_file(self):
        path = self.temporary_directory() / "absent.conf"
        result = inkling("check", "-c", path)
        self.assertEqual(result.returncode, 1)
        self.assertIn(str(path), result.stderr)

    def test_bad_setting_gives_file_line_and_reason(self):
        path = self.write("[model]\nsupport = 3\nmemory = plenty\n")
        for command in ("check", "run"):
            result = inkling(command, "-c", path)
            self.assertEqual((result.returncode, result.stdout), (1, ""))
            self.assertRegex(result.stderr, re.escape(f"{path}:3") + ".*memory.*plenty")

    def test_set_overrides_the_file_wherever_it_stands(self):
        daemon = self.enterContext(rig.Daemon())
        file = ["-c", self.write(f"[admin]\nlisten = 127.0.0.1:{rig.free_port()}\n")]
        override = ["--set", f"admin.listen=127.0.0.1:{daemon.admin_port}"]
        for words in (file + override + ["--json"], ["--json"] + override + file):
            self.assertEqual(json.loads(inkling("status", *words).stdout)["requests"], 0)


class Running(rig.TestCase):
    def test_status_without_a_daemon(self):
        address = f"127.0.0.1:{rig.free_port()}"
        result = inkling("status", "--set", f"admin.listen={address}")
        self.assertEqual((result.returncode, result.stdout), (1, ""))
        self.assertIn(address, result.stderr)

    def test_port_in_use(self):
        daemon = self.enterContext(rig.Daemon())
        result = daemon.command("run", "--set", f"state.dir={self.temporary_directory()}")
        self.assertEqual(result.returncode, 1)
        self.assertRegex(result.stderr, r"127\.0\.0\.1:\d+.*in use")

    def test_interrupt_is_a_clean_exit(self):
        daemon = self.enterContext(rig.Daemon())
        daemon.signal(signal.SIGINT)
        self.assertEqual(daemon.process.wait(30), 0)

    def test_unknown_admin_page(self):
        daemon = self.enterContext(rig.Daemon())
        self.assertEqual(daemon.admin("/absent")[0], 404)


class Status(Scenario):
    def setUp(self):
        super().setUp()
        self.start()
        self.browse(self.origin.add("/first", "/second", "/third"))

    def test_json_has_the_promised_names(self):
        result = self.daemon.command("status", "--json")
        status = json.loads(result.stdout)
        self.assertEqual((result.returncode, result.stderr), (0, ""))
        expected = {"requests": 3, "groups": 1, "urls": 3, "edges": 6, "clusters": 0,
                    "events_dropped": 0}
        self.assertEqual({name: status[name] for name in expected}, expected)
        for name in ("asked", "fetched", "used", "late", "unused", "failed", "bytes", "used_bytes"):
            self.assertEqual(status["prefetch"][name], 0)

    def test_text(self):
        result = self.daemon.command("status")
        self.assertEqual((result.returncode, result.stderr), (0, ""))
        self.assertRegex(result.stdout, r"(?i)requests\W+3\b|\b3 requests")
