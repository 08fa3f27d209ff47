"""The systemd unit and the daemon's side of it, the man pages, completion and --help."""

import os
import re
import socket
import subprocess
from pathlib import Path
from unittest import mock

from rig import Daemon, TestCase, inkling
from rig.servers.daemon import program

PACKAGING = Path(__file__).parents[2] / "packaging"


class Packaging(TestCase):
    def test_the_daemon_notifies_systemd(self):
        path = str(self.temporary_directory() / "notify")
        systemd = self.enterContext(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        systemd.bind(path)
        systemd.settimeout(30)
        with mock.patch.dict(os.environ, NOTIFY_SOCKET=path, WATCHDOG_USEC="1500000"):
            daemon = self.enterContext(Daemon())
        self.assertEqual(systemd.recv(999), b"READY=1")
        self.assertRegex(systemd.recv(999), b"^WATCHDOG=1\nSTATUS=.")
        daemon.stop()
        while (message := systemd.recv(999)) != b"STOPPING=1":
            self.assertIn(b"WATCHDOG", message)

    def test_the_unit_is_locked_down(self):
        unit = self.temporary_directory() / "inkling.service"
        unit.write_text((PACKAGING / "inkling.service.in").read_text().replace("@bindir@", "/bin"))
        report = subprocess.run(["systemd-analyze", "security", "--offline=true", unit],
                                capture_output=True, text=True, check=True).stdout
        exposure = re.search(r"Overall exposure.*: ([\d.]+)", report).group(1)
        self.assertLessEqual(float(exposure), 1.5)

    def test_the_unit_does_not_restart_what_an_operator_must_mend(self):
        status = inkling("run", "-c", "/no/such/file").returncode
        self.assertRegex((PACKAGING / "inkling.service.in").read_text(),
                         rf"\nRestartPreventExitStatus=.*\b{status}\b")

    def test_the_path_unit_is_sound(self):
        folder = self.temporary_directory()
        for source in PACKAGING.glob("inkling-connect.*"):
            (folder / source.name.removesuffix(".in")).write_text(
                source.read_text().replace("@bindir@", os.path.dirname(program())))
        result = subprocess.run(["systemd-analyze", "verify", "--man=no",
                                 folder / "inkling-connect.path"], capture_output=True, text=True)
        self.assertEqual((result.returncode, "inkling-connect" in result.stderr), (0, False))

    def test_the_packages_have_the_programs_version(self):
        version = inkling("--version").stdout.split()[1]
        self.assertIn(f"inkling ({version})", (PACKAGING / "debian/changelog").read_text())
        self.assertRegex((PACKAGING / "rpm/inkling.spec").read_text(), f"Version: +{version}\n")

    def test_the_spec_asks_for_the_libraries_that_configure_does(self):
        modules = re.search(r"\[DEPS\], \[([^$]*)", (PACKAGING.parent / "configure.ac").read_text())
        spec = (PACKAGING / "rpm/inkling.spec").read_text()
        for module in re.findall(r"[a-z][\w.-]*", modules[1]):
            self.assertIn(f"pkgconfig({module})", spec)

    def test_the_compose_example_gives_a_snippet(self):
        example = PACKAGING / "container"
        result = inkling("squid-conf", "-c", example / "inkling.conf",
                         "--squid-conf", example / "squid.conf")
        self.assertEqual((result.returncode, result.stderr), (0, ""))
        self.assertIn("http_port 3129 ", result.stdout)

    def complete(self, *words):
        script = ('source "$1"; shift; COMP_WORDS=(inkling "$@"); COMP_CWORD=$#; _inkling; '
                  'echo "${COMPREPLY[@]}"')
        completion = PACKAGING / "completion" / "inkling"
        return subprocess.run(["bash", "-c", script, "bash", completion, *words],
                              capture_output=True, text=True, check=True).stdout.split()

    def test_completion(self):
        self.assertEqual(self.complete("ex"), ["explain"])
        self.assertEqual(self.complete("replay", "--po"), ["--policy"])
        self.assertEqual(self.complete("run", "--set", "budget.ex"), ["budget.extra_traffic="])

    def test_every_command_has_help_with_an_example(self):
        commands = [word for word in self.complete("") if not word.startswith("-")]
        self.assertEqual(commands, re.findall(r"^  ([a-z-]+)  ", inkling("--help").stdout, re.M))
        for command in commands:
            self.assertRegex(inkling(command, "--help").stdout, f"Example:\n.*inkling {command}")
