"""`inkling connect --disk-cache`, on a stock Squid."""

import json
import os
import re
import time
from concurrent.futures import ThreadPoolExecutor
from email.utils import formatdate

from rig import Page, inkling, wait_for
from rig.cases.unconnected import STOCK, Connecting
from rig.repositories import AptRepository

DEBIAN = STOCK["Debian 12"] + "coredump_dir {directory}\nrefresh_pattern . 0 20% 4320\n"
PACKAGES = ["/pool/libc6_2.36-9%2bdeb12u4_amd64.deb", "/pool/di_1.0_all.udeb",
            "/Packages/kernel-core-4.18.0-553.8.1.el8_10.x86_64.rpm",
            "/os/linux-6.9.1.arch1-2-x86_64.pkg.tar.zst"]
OTHERS = ["/dists/stable/InRelease", "/dists/stable/main/binary-amd64/Packages.xz",
          "/repodata/repomd.xml", "/os/core.db", "/os/core.db.tar.gz", "/zoom_amd64.deb",
          "/chrome-stable_current_amd64.deb", "/epel-release-latest-9.noarch.rpm",
          "/get?file=/a_1_all.deb"]


class DiskCache(Connecting):
    def warnings(self):
        report = json.loads(self.daemon.command("doctor", "--json").stdout)
        return {each["check"]: each["finding"] for each in report["findings"]
                if each["severity"] == "warning"}

    def connect_under_systemd(self, *arguments):
        """The test plays systemd's part, through a systemctl of its own."""
        home = self.temporary_directory()
        flag = home / "restart"
        (home / "systemctl").write_text(
            f'#!/bin/sh\n[ "$1" = show ] && exec echo {self.squid.process.pid}\n'
            f"touch {flag}; while [ -e {flag} ]; do sleep 0.05; done\n")
        (home / "systemctl").chmod(0o755)
        os.environ["PATH"] = f"{home}:{os.environ['PATH']}"
        refused = inkling("connect", *self.daemon.options(), *arguments, stdin="n\n")
        self.assertIn("and restart Squid? [y/N]", refused.stderr)
        with ThreadPoolExecutor() as pool:
            command = pool.submit(self.succeed, "connect", "--yes", *arguments)
            try:
                wait_for(lambda: flag.exists() or command.done(), "the restart")
                self.assertTrue((self.squid.directory / "inkling-cache/0F/FF").is_dir())
                self.squid.stop()
                self.squid.start()
            finally:
                flag.unlink(missing_ok=True)
            return command.result()

    def stays_fresh(self, path, size=1000):
        """Whether a file that has just been published will be fresh in ten minutes."""
        self.origin.pages[path] = Page(b"x" * size, max_age_s=None, headers={
            "Last-Modified": formatdate(time.time() - 1, usegmt=True)})
        client = self.squid.client("127.8.0.1")
        client.get(self.origin.url(path))
        return self.squid.holds(self.origin.url(path), {"Cache-Control": "only-if-cached, "
                                                                         "min-fresh=600"})

    def test_a_stock_squid_then_keeps_packages_and_no_index(self):
        self.assertIn("--disk-cache", self.connect(DEBIAN.replace("127.8.0.0/16", "127.0.0.0/8")))
        self.assertIn("nothing over 512 KB", self.warnings()["disk_cache"])
        connected = self.squid.config_path.read_bytes()

        self.assertIn("+cache_dir aufs", self.connect_under_systemd("--disk-cache", "400MB"))

        self.assertNotIn("disk_cache", self.warnings())
        wait_for(lambda: "Validation" in self.squid.log().rpartition("Starting Squid")[2],
                 "the store to open")
        self.assertTrue(self.stays_fresh("/pool/large_1.0-1_all.deb", 20 << 20))
        self.assertEqual([path for path in PACKAGES + OTHERS if self.stays_fresh(path)], PACKAGES)
        self.succeed("connect", "--check")
        self.succeed("connect", "--check", "--disk-cache", "400MB")

        store = self.squid.directory / "inkling-cache"
        self.assertIn(f"stays in {store}", self.succeed("disconnect", "--yes"))
        self.assertEqual(self.squid.config_path.read_bytes(), connected)
        self.assertTrue(store.is_dir())

    def test_pipelining_is_advised_where_it_is_safe(self):
        self.connect(STOCK["Debian 12"])
        self.assertNotIn("pipelining", self.warnings())
        repository = AptRepository(self.origin, self.temporary_directory(), 1)
        repository.publish()
        machine = repository.machine("first", self.squid.port)
        machine.update()
        machine.download(repository.names)
        self.daemon.wait_for("updates.repositories")
        self.assertIn("pipelining", self.warnings())
        with self.squid.config_path.open("a") as conf:
            conf.write("auth_param negotiate program /bin/true\n")
        self.assertNotIn("pipelining", self.warnings())

    def test_any_other_squid_is_left_for_the_operator_to_restart(self):
        self.prepare(DEBIAN + "workers 2\n")
        self.squid.workers = 2
        self.squid.start()
        self.assertIn("restart Squid", self.succeed("connect", "--yes", "--disk-cache", "100MB"))
        self.assertNotIn("Reconfiguring", self.squid.log())
        self.assertTrue((self.squid.directory / "inkling-cache/rock").is_file())
        self.assertIn("has not opened", self.warnings()["disk_cache"])
        check = self.daemon.command("connect", "--check", "--disk-cache", "100MB")
        self.assertEqual(check.returncode, 1)
        self.assertIn("restart Squid", check.stderr)
        self.succeed("connect", "--yes", "--disk-cache", "120MB")
        self.assertEqual(re.findall(r"cache_dir rock \S+ (\d+)",
                                    self.squid.config_path.read_text()), ["120"])

    def test_a_store_of_the_operators_stays(self):
        self.prepare(DEBIAN + "cache_dir ufs {directory}/mine 8000 16 256\n")
        self.succeed("connect", "--yes", "--no-reload", "--disk-cache", "50GB")
        text = self.squid.config_path.read_text()
        self.assertEqual(text.count("cache_dir"), 1)
        self.assertIn("maximum_object_size 2000 MB", text)

    def test_what_is_refused_changes_nothing(self):
        self.prepare(DEBIAN)
        files = self.squid.files()
        for status, words, *arguments in (
                (2, "such as 50GB", "50"), (2, "such as 50GB", "lots"),
                (1, "of free space", "900000GB"),
                (1, "cannot use /no/such/", "1GB", "--cache-dir", "/no/such/place"),
                (1, "absolute path", "1GB", "--cache-dir", "/tmp/a b")):
            result = self.daemon.command("connect", "--yes", "--no-reload", "--disk-cache",
                                         *arguments)
            self.assertEqual((result.returncode, self.squid.files()), (status, files))
            self.assertIn(words, result.stderr)

    def test_a_managed_file_gets_lines_that_then_suffice(self):
        self.prepare("# Ansible managed\n" + DEBIAN)
        arguments = "connect", "--yes", "--no-reload", "--disk-cache", "100MB"
        lines = re.findall(r"'(.*?)'", self.daemon.command(*arguments).stderr)
        self.assertEqual(len(lines), 5)
        text = self.squid.config_path.read_text().replace(
            "refresh_pattern .", "\n".join(lines) + "\nrefresh_pattern .")
        self.squid.config_path.write_text(text)
        self.succeed(*arguments)
        self.assertEqual(self.squid.config_path.read_text(), text)
