"""`inkling connect` and `inkling disconnect`, on files and Squids that were not made for them."""

import fcntl
import os
import re
import socket
import subprocess
from unittest import mock

from rig import Squid, free_port, inkling, wait_for
from rig.cases.unconnected import END, INCLUDE, STOCK, Connecting
from rig.servers.squid import squid_program

RED_HAT = STOCK["Red Hat"]
# Files that are awkward in one way each.
AWKWARD = {
    "the default allows": "acl far src 127.9.0.0/16\nhttp_access deny far\n" + INCLUDE
                          + "http_port 127.0.0.1:{port}\n",
    "the include comes last": RED_HAT.replace("http_access allow localhost\n", "") + INCLUDE,
    "lists that pick clients": "acl localnet src 127.8.0.0/16\nacl Safe_ports port 80 {origin}\n"
                               "access_log stdio:{directory}/early.log\n"
                               "http_access deny !Safe_ports\n"
                               "adapted_http_access allow localnet\nmiss_access allow localnet\n"
                               "configuration_includes_quoted_values on\n" + INCLUDE
                               + "configuration_includes_quoted_values off\n"
                               "no_cache allow localnet\nno_cache deny all\n" + END,
}


class Running(Connecting):
    asks_manager = False  # by Squid's own port, which an include above it changes

    def decisions(self):
        """What becomes of each kind of request from each kind of client."""
        requests = [
            ("GET", self.origin.url("/page")), ("POST", self.origin.url("/page")),
            ("PURGE", self.origin.url("/page")), ("CONNECT", f"origin.test:{self.origin.port}"),
            ("GET", "http://localhost:25/"),
            ("GET", f"http://squid.test:{self.squid.port}/squid-internal-static/icons/SN.png"),
        ]
        if self.asks_manager:
            requests.append(("GET", f"http://squid.test:{self.squid.port}/squid-internal-mgr/info"))
        return {(address, *request): self.squid.client(address).request(*request, body=b"").status
                for address in ("127.0.0.1", "127.8.0.1", "127.9.0.1") for request in requests}

    def assert_prefetch_hits(self):
        url, = self.origin.add("/prefetched")
        self.succeed("prefetch", "--now", url)
        self.assertTrue(self.squid.client("127.0.0.1").get(url).is_hit
                        or self.squid.client("127.8.0.1").get(url).is_hit)
        self.assertEqual(self.origin.prefetched_paths(), ["/prefetched"])

    def round_trip(self, text, logs=("access.log",), manager=False):
        """Returns whether squid.conf had to be edited. `logs` must show users alone."""
        self.asks_manager = manager
        self.origin.add("/page")
        self.prepare(text.replace("{origin}", str(self.origin.port)))
        self.squid.start()
        self.daemon.start()
        files, decisions = self.squid.files(), self.decisions()
        self.assertLessEqual({200, 403}, set(decisions.values()))

        self.assertIn("No fault found", self.succeed("connect", "--yes"))

        self.assertEqual(self.decisions(), decisions)
        self.assert_prefetch_hits()
        for address in "127.0.0.1", "127.8.0.1":
            for port in self.daemon.admin_port, self.daemon.proxy_port:
                reply = self.squid.client(address).get(f"http://127.0.0.1:{port}/status")
                self.assertEqual(reply.status, 403)
        for name in logs:
            lines = (self.squid.directory / name).read_text().splitlines()
            self.assertEqual([line for line in lines if re.search("counters|HEAD", line)], [])
        connected = self.squid.files()
        self.assertIn("nothing to change", self.succeed("connect", "--no-reload"))
        self.assertEqual(self.squid.files(), connected)

        self.succeed("disconnect", "--yes")

        self.assertEqual(self.squid.files(), files)
        self.assertEqual(self.decisions(), decisions)
        wait_for(lambda: self.daemon.counter("feed.connections") == 0, "the feed to close")
        return connected["squid.conf"] != files["squid.conf"]

    def test_debian_12(self):
        self.assertFalse(self.round_trip(STOCK["Debian 12"]))

    def test_debian_13(self):
        self.assertFalse(self.round_trip(STOCK["Debian 13"]))

    def test_squids_own_file(self):
        self.assertTrue(self.round_trip(STOCK["Squid 6 and 7, FreeBSD"], manager=True))

    def test_red_hat_with_logins(self):
        helper = self.temporary_directory() / "logins"
        helper.parent.chmod(0o755)
        helper.write_text("#!/bin/sh\nwhile read -r line; do echo OK; done\n")
        helper.chmod(0o755)
        self.assertTrue(self.round_trip(RED_HAT.replace(
            "http_access allow localhost\n", f"auth_param basic program {helper}\n"
            "acl users proxy_auth REQUIRED\nhttp_access deny !localnet !users\n")))

    def test_opnsense(self):
        self.assertFalse(self.round_trip(STOCK["OPNsense"]))

    def test_pfsense(self):
        self.assertFalse(self.round_trip(STOCK["pfSense"]))

    def test_a_list_whose_default_allows(self):
        self.assertFalse(self.round_trip(AWKWARD["the default allows"]))

    def test_an_include_below_every_rule(self):
        self.assertTrue(self.round_trip(AWKWARD["the include comes last"]))

    def test_lists_that_pick_clients(self):
        self.assertTrue(self.round_trip(AWKWARD["lists that pick clients"], ["early.log"]))

    def test_a_running_daemon_follows_its_port(self):
        self.prepare(RED_HAT + f"http_port 127.0.0.1:{self.daemon.proxy_port}\n")
        self.squid.start()
        self.daemon.start()
        settings = self.daemon.config_path.read_bytes()

        self.assertIn("squid.proxy moves", self.succeed("connect", "--yes"))

        self.assert_prefetch_hits()
        self.assertNotIn("HEAD", self.squid.access_log())
        self.succeed("disconnect", "--yes")
        self.assertEqual(self.daemon.config_path.read_bytes(), settings)

    def test_only_its_own_squid_is_reloaded(self):
        other = self.enterContext(Squid())
        self.prepare(RED_HAT)
        files = self.squid.files()
        self.assertIn("no Squid is running", self.daemon.command("connect", "--yes").stderr)
        self.assertEqual(self.squid.files(), files)

        self.squid.start()
        self.assertIn("not running", self.succeed("connect", "--yes"))

        self.assertIn("Reconfiguring", self.squid.log())
        self.assertNotIn("Reconfiguring", other.log())
        with self.squid.config_path.open("a") as conf:
            conf.write("coredump_dir /\ninclude hooks/other.conf\n")
        self.assertIn("relative path", self.daemon.command("disconnect", "--yes").stderr)

    def test_a_squid_with_workers(self):
        self.prepare(RED_HAT + "workers 2\n")
        self.squid.workers = 2
        self.squid.start()
        self.daemon.start()
        self.succeed("connect", "--yes")
        self.daemon.wait_for("feed.connections", 4)
        self.succeed("disconnect", "--yes")
        self.assertNotIn("moves", self.succeed("connect", "--yes"))

    def test_a_connection_that_does_not_work_is_taken_back(self):
        self.origin.add("/page")
        self.prepare("acl robot req_header Cache-Control only-if-cached\nhttp_access deny robot\n"
                     + STOCK["Debian 12"])
        self.squid.start()
        files, decisions = self.squid.files(), self.decisions()

        result = self.daemon.command("connect", "--yes")

        self.assertEqual(result.returncode, 1)
        self.assertIn("every file is as it was", result.stderr)
        self.assertEqual(self.squid.files(), files)
        self.assertEqual(self.decisions(), decisions)
        with socket.socket() as probe:
            self.assertNotEqual(probe.connect_ex(("127.0.0.1", self.daemon.proxy_port)), 0)


class Files(Connecting):
    def change(self, command):
        return self.succeed(command, "--yes", "--no-reload")

    def assert_refused(self, words, *arguments):
        files, settings = self.squid.files(), self.daemon.config_path.read_bytes()
        result = self.daemon.command(*arguments or ("connect", "--yes", "--no-reload"))
        self.assertEqual(result.returncode, 1, result.stderr)
        self.assertIn(words, result.stderr)
        self.assertEqual(self.squid.files(), files)
        self.assertEqual(self.daemon.config_path.read_bytes(), settings)

    def edit(self, old, new):
        text = self.squid.config_path.read_bytes()
        self.assertIn(old, text)
        self.squid.config_path.write_bytes(text.replace(old, new))

    def test_only_a_run_that_changes_files_needs_the_lock(self):
        self.prepare(RED_HAT)
        self.change("connect")
        with self.squid.config_path.open() as conf:
            fcntl.flock(conf, fcntl.LOCK_EX)
            self.assert_refused("another connect", "disconnect", "--yes", "--no-reload")
            self.succeed("connect", "--check")

    def test_it_shows_a_diff_and_asks(self):
        self.prepare(RED_HAT)
        files = self.squid.files()
        diff = self.daemon.command("connect", "--dry-run").stdout
        for answer in "", "n\n":
            result = inkling("connect", "--no-reload", *self.daemon.options(), stdin=answer)
            self.assertEqual((result.returncode, result.stdout), (1, diff))
        self.assertEqual(self.squid.files(), files)
        self.assertRegex(diff, r"\n\+include \S+/inkling.d/inkling.conf\n pid_filename")

        result = inkling("connect", "--no-reload", *self.daemon.options(), stdin="y\n")

        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertEqual(self.squid.files()["inkling.d/squid.conf.backup"], files["squid.conf"])

    def test_links_modes_line_endings_and_later_edits_are_kept(self):
        self.prepare(RED_HAT)
        real = self.squid.directory / "real.conf"
        real.write_bytes(b"# caf\xe9\r\n"
                         + self.squid.config_path.read_bytes().replace(b"\n", b"\r\n").rstrip())
        real.chmod(0o640)
        if os.geteuid() == 0:
            os.chown(real, 12, 34)
        self.squid.config_path.unlink()
        self.squid.config_path.symlink_to("real.conf")
        files = self.squid.files()

        self.change("connect")

        self.assertEqual(real.read_bytes().count(b"\n"), real.read_bytes().count(b"\r\n"))
        self.assertEqual(self.squid.files()["inkling.d/inkling.conf"][1:], files["real.conf"][1:])
        edit = b"http_access deny manager", b"http_access deny manager\r\ncache_mem 8 MB"
        self.edit(*edit)
        self.change("disconnect")
        self.edit(*reversed(edit))
        self.assertEqual(self.squid.files(), files)

    def test_it_moves_off_ports_that_others_have(self):
        self.prepare(RED_HAT + "icap_service scan respmod_precache "
                     f"icap://localhost:{self.daemon.icap_port}/\n")
        self.daemon.config_path.write_text(self.daemon.config_path.read_text() + "[budget]")
        settings = self.daemon.config_path.read_bytes()
        with socket.create_server(("127.0.0.1", self.daemon.proxy_port)):
            self.assert_refused("--set keeps", "connect", "--yes", "--no-reload", "--set",
                                f"squid.proxy=127.0.0.1:{self.daemon.proxy_port}")
            self.assertRegex(self.change("connect"), "(?s)squid.proxy moves.*icap.listen moves")
            self.assertIn("nothing to change", self.change("connect"))
        snippet = self.succeed("squid-conf")
        for port in self.daemon.proxy_port, self.daemon.icap_port:
            self.assertNotIn(f"127.0.0.1:{port}", snippet)
        self.change("disconnect")
        self.assertEqual(self.daemon.config_path.read_bytes(), settings)

    def test_a_failed_step_leaves_nothing_behind(self):
        self.prepare(RED_HAT + f"http_port {self.daemon.proxy_port}\nno_such_directive on\n")
        self.assert_refused("no_such_directive")

        self.edit(b"no_such_directive on\n", b"")
        (self.squid.directory / "inkling.d").mkdir()
        (self.squid.directory / "inkling.d/inkling.conf").symlink_to("/none/at/all")
        self.assert_refused("cannot write")

        (self.squid.directory / "inkling.d/inkling.conf").unlink()
        impatient = self.temporary_directory() / "squid"
        impatient.write_text('#!/bin/sh\nkill -INT "$PPID"\n')
        impatient.chmod(0o755)
        with mock.patch.dict(os.environ, PATH=str(impatient.parent)):
            self.assert_refused("interrupted")

    def test_what_cannot_be_merged_is_refused_with_its_line(self):
        self.prepare(RED_HAT + "cache deny all\nicap_enable off\n")
        line = RED_HAT.count("\n") + 1
        self.assert_refused(f"squid.conf:{line}: by this cache rule")
        self.assert_refused(f"squid.conf:{line + 1}: this would turn off")

        self.edit(b"cache deny all\nicap_enable off\n", b"")
        self.edit(b"acl localnet", b"# Do not edit.\nacl localnet")
        self.assert_refused("where it is generated")

        self.edit(b"# Do not edit.\n", f"include {self.squid.snippet_path}\n".encode())
        self.squid.snippet_path.write_text("cache_mem 8 MB\n")
        self.assert_refused("holds something else")

    def test_an_older_snippet_is_upgraded_or_removed(self):
        self.prepare(STOCK["Debian 12"])
        files = self.squid.files()
        older = f"http_port 127.0.0.1:{free_port()} name=inkling\n" \
                "acl inkling_port myportname inkling\nhttp_access allow inkling_port\n"
        for commands in ["connect", "disconnect"], ["disconnect"]:
            self.squid.snippet_path.write_text(older)
            for command in commands:
                self.assertIn("\n-http_port", self.change(command))
            self.assertEqual(self.squid.files(), files)

    def test_squid_still_starts_after_disconnect(self):
        self.prepare(STOCK["Debian 12"])
        self.change("connect")
        (self.squid.directory / "conf.d/other.conf").unlink()
        self.edit(b"http_access deny all", b"http_access deny all\nsend_hit deny inkling_probe")
        self.assertIn("names inkling_probe", self.change("disconnect"))
        self.edit(b"\nsend_hit deny inkling_probe", b"")
        self.change("disconnect")

        self.assertEqual(self.squid.snippet_path.read_text(), "")
        subprocess.run([squid_program(), "-k", "parse", "-f", self.squid.config_path], check=True,
                       capture_output=True)

    def test_disconnect_works_beside_other_faults(self):
        self.prepare(RED_HAT)
        files = self.squid.files()
        self.change("connect")
        self.edit(b"pinger_enable", b"pinger_unable")
        with self.daemon.config_path.open("a") as settings:
            settings.write("nonsense = 1\n")

        self.assertIn("before too", self.succeed("disconnect", "--yes"))

        self.edit(b"pinger_unable", b"pinger_enable")
        self.assertEqual(self.squid.files(), files)
        self.assertIn("nothing to change", self.succeed("disconnect"))
