"""The real apt and dnf find new versions of their packages in the cache, at default settings."""

import rig
from rig.repositories import AptRepository, RpmRepository

COUNT, TAKEN = 8, 6


def other_packages(count):
    return b"".join(b"Package: other%d\nVersion: 1\nArchitecture: amd64\nSHA256: %064x\n\n"
                    % (number, pow(7, number, 16 ** 64)) for number in range(count))


class Updates(rig.TestCase):
    def start(self, kind, extra="", **options):
        """A first machine takes some packages."""
        self.origin = self.enterContext(rig.Origin())
        self.daemon = self.enterContext(rig.Daemon({"fetch.allow_networks": "127.0.0.1"}))
        self.squid = self.enterContext(rig.Squid(self.daemon, [self.origin], extra=extra))
        self.daemon.wait_for("feed.connections")
        self.repository = kind(self.origin, self.temporary_directory(), COUNT, **options)
        self.repository.publish()
        self.machine = self.repository.machine("first", self.squid.port)
        self.machine.update()
        self.machine.download(self.repository.names[:TAKEN])
        self.daemon.wait_for("updates.packages", TAKEN)

    def assert_only_hits(self):
        self.machine.download(self.repository.names[:TAKEN])
        self.assertEqual(len(self.repository.downloads(prefetched=False)), TAKEN)
        self.assertEqual(len(self.repository.downloads(prefetched=True)), TAKEN)
        self.daemon.wait_for("sources.package.used", TAKEN)

    def check_update(self, index_requests=0):
        self.repository.publish()
        self.machine.update()
        self.daemon.wait_for("sources.package.fetched", TAKEN)
        self.assert_only_hits()
        lists = [request for request in self.origin.prefetches()
                 if "/binary-" in request.path or "primary" in request.path]
        self.assertEqual(len(lists), index_requests)

    def test_apt_by_hash(self):
        self.start(AptRepository, lifetimes=True, by_hash=True)
        self.check_update()

    def test_apt_that_takes_only_diffs(self):
        self.start(AptRepository, packing="gz", diffs=True, others=other_packages(1000))
        self.check_update(index_requests=1)
        self.assertIn("/dists/stable/main/binary-amd64/Packages.diff/step2.gz",
                      [request.path for request in self.origin.requests])

    def test_an_index_is_read_though_squid_breaks_off_prefetches_of_its_size(self):
        store = self.temporary_directory()
        store.chmod(0o777)
        self.start(AptRepository, f"cache_dir rock {store} 16\nmaximum_object_size 500 KB",
                   packing="gz", others=other_packages(20_000))
        self.assertIn("reply_body_max_size", self.squid.snippet_path.read_text())
        self.check_update(index_requests=1)
        self.assertFalse([name for request in self.origin.requests for name in request.headers
                          if "inkling" in name.lower()])

    def test_dnf(self):
        self.start(RpmRepository, lifetimes=False)
        self.check_update()

    def test_a_restarted_daemon_finds_new_versions_by_itself(self):
        self.start(AptRepository)
        self.daemon.restart()
        self.repository.publish()

        rig.wait_for(lambda: self.daemon.counter("sources.package.fetched") >= TAKEN,
                     lambda: f"the check of the index: {self.daemon.status()}", timeout_s=60)

        self.machine.update()
        self.assert_only_hits()
