"""The real apt, dnf, zypper and pacman find their upgrades in the cache, at default settings, and
never a wrong file."""

from dataclasses import replace

import rig
from rig.clients.tab import Tab
from rig.repositories import (AptMachine, AptRepository, Package, PacmanRepository, RpmRepository,
                              SignedRpmRepository, upgrades)
from rig.servers.squid import helper_program

NAMES = ["alpha", "beta++", "gamma"]


def edition(number, **more):
    return [Package(name, f"1.{number}-1~a", **more) for name in NAMES]


def other_packages(count):
    return b"".join(b"Package: other%d\nVersion: 1\nArchitecture: amd64\nSHA256: %064x\n\n"
                    % (number, pow(7, number, 16 ** 64)) for number in range(count))


class Intercepted(dict):
    """An origin's pages, of which `hook` replaces those for which it returns a Page."""

    def __init__(self, pages, hook):
        self.pages, self.hook = pages, hook

    def get(self, path, default=None):
        return self.hook(path) or self.pages.get(path, default)


class Site(rig.Scenario):
    def open(self, kind, squid=None, **options):
        self.start(**squid or {})
        self.repository = self.add_repository(kind, self.origin, **options)

    def add_repository(self, kind, origin, **options):
        return kind(origin, self.temporary_directory(), **options)

    def restart(self):
        """Squid notices that the feed has closed only when it has a line to write."""
        self.daemon.restart()
        rig.wait_for(lambda: self.visitor().get(self.origin.url("/absent"))
                     and self.daemon.counter("feed.connections"), "the feed")

    def intercept(self, hook):
        self.origin.pages = Intercepted(self.origin.pages, hook)

    def first_visit(self, packages=edition(1), names=NAMES, installed=()):
        self.repository.publish(packages)
        self.machine = self.repository.machine("first", self.squid.port)
        if installed:
            self.machine.pretend_installed(installed)
        self.machine.update()
        self.machine.download(names)
        self.wait_for_lists(len(names))

    def wait_for_lists(self, packages):
        """Until inkling knows what the packages that were taken depend on."""
        def is_read():
            updates = self.daemon.status()["updates"]
            return updates["packages"] >= packages and not updates.get("unread_lists")
        rig.wait_for(is_read, lambda: f"the lists to be read: {self.daemon.status()}")

    def wait_for_updates(self, count):
        rig.wait_for(lambda: self.daemon.counter("sources.package.fetched") >= count
                     and not self.daemon.counter("updates.waiting"),
                     lambda: f"{count} updates: {self.daemon.status()}", timeout_s=60)

    def assert_only_hits(self, packages, names=NAMES, source=None):
        source = source or self.repository
        before = source.downloads(prefetched=False)
        self.machine.download(names)
        self.assertEqual(source.downloads(prefetched=False), before,
                         [request.path for request in source.origin.requests])
        self.assertCountEqual(source.downloads(prefetched=True), map(source.file_name, packages))
        self.daemon.wait_for("sources.package.used", len(packages))

    def check_update(self, packages=edition(2), names=NAMES, source=None):
        self.repository.publish(packages)
        self.machine.update()
        self.wait_for_updates(len(names))
        self.assert_only_hits(packages, names, source)


class Upgrades(Site):
    """A kernel and new dependencies arrive, and nothing else does."""

    def check(self, kind, upgrade, expiring=(), **options):
        """zypper and pacman are content with indexes that Squid takes for fresh, until those
        in `expiring` are replaced."""
        self.open(kind, **options)
        self.first_visit(upgrade.before, upgrade.names, upgrade.installed)
        self.restart()
        self.repository.publish(upgrade.after)
        for path in expiring:
            self.visitor(headers={"Cache-Control": "no-cache"}).get(self.origin.url(path))
        self.machine.update()
        self.wait_for_updates(len(upgrade.taken))
        self.assert_only_hits(upgrade.taken, upgrade.names)

    def test_apt(self):
        self.check(AptRepository, upgrades.DEBIAN, lifetimes=True, by_hash=True)

    def test_dnf(self):
        self.check(RpmRepository, upgrades.RED_HAT)

    def test_zypper(self):
        self.check(SignedRpmRepository, upgrades.SUSE,
                   ["/repodata/repomd.xml", "/repodata/repomd.xml.asc"])

    def test_pacman(self):
        self.check(PacmanRepository, upgrades.ARCH, ["/core.db"])

    def test_a_machine_keeps_to_its_module_stream(self):
        def streams(minor):
            return [Package("nodejs", f"{major}.{minor}-1.module_el9", stream=str(major))
                    for major in (18, 22)]
        self.open(RpmRepository)
        self.first_visit(streams(1), ["nodejs"])
        self.repository.publish(streams(2))
        self.machine.update()
        self.wait_for_updates(1)
        self.assert_only_hits(streams(2)[:1], ["nodejs"])


class Lists(Site):
    def list_requests(self):
        return [request for request in self.origin.prefetches() if "/binary-" in request.path]

    def test_a_list_that_a_machine_fetched_is_read_from_the_cache(self):
        self.open(AptRepository, lifetimes=True, by_hash=True)
        self.first_visit()
        self.check_update()
        self.assertFalse(self.list_requests())

    def test_a_restarted_daemon_finds_new_versions_though_squid_ignores_reloads(self):
        self.open(AptRepository, {"rules": "refresh_pattern Release 60 100% 60 ignore-reload"})
        self.first_visit()
        self.daemon.restart()
        self.repository.publish(edition(2))
        self.wait_for_updates(len(NAMES))
        self.assertCountEqual(self.repository.downloads(prefetched=True),
                              map(self.repository.file_name, edition(2)))

    def test_apt_that_takes_only_diffs(self):
        self.open(AptRepository, packing="gz", diffs=True, others=other_packages(1000))
        self.first_visit()
        self.check_update()
        self.assertEqual(len(self.list_requests()), 1)
        self.assertIn("/dists/stable/main/binary-amd64/Packages.diff/step2.gz",
                      [request.path for request in self.origin.requests])

    def test_an_index_is_read_though_squid_breaks_off_prefetches_of_its_size(self):
        store = self.temporary_directory()
        store.chmod(0o777)
        lines = f"cache_dir rock {store} 16\nmaximum_object_size 500 KB"
        self.open(AptRepository, {"extra": lines}, packing="gz", others=other_packages(20_000))
        self.assertIn("reply_body_max_size", self.squid.snippet_path.read_text())
        self.first_visit()
        self.check_update()
        self.assertTrue(self.list_requests())
        self.assertFalse([name for request in self.origin.requests for name in request.headers
                          if "inkling" in name.lower()])

    def test_a_mirror_that_lacks_by_hash_and_publishes_its_list_late(self):
        self.open(AptRepository, by_hash=True)
        self.repository.lacks_hashes = True
        self.first_visit()
        old = (self.repository.root / "dists/stable/main/binary-amd64/Packages.xz").read_bytes()
        self.intercept(lambda path: path.endswith(".xz") and not any(
            request.ended and request.path == path for request in self.list_requests())
            and rig.Page(old))
        self.repository.publish(edition(2))
        self.visitor(headers={"Cache-Control": "max-age=0"}).get(
            self.origin.url("/dists/stable/Release"))
        self.wait_for_updates(len(NAMES))
        self.machine.update()
        self.assert_only_hits(edition(2))


class Reports(Site):
    def test_status_and_the_dashboard_show_what_is_ready_and_what_was_served(self):
        self.open(AptRepository)
        self.first_visit()
        self.repository.publish(edition(2))
        self.machine.update()
        self.daemon.wait_for("updates.ready", len(NAMES))
        self.machine.download(NAMES[:1])
        self.assert_counters({"updates.served_bytes": 20_000, "updates.ready_bytes": 40_000})
        url = self.origin.url("/dists/stable/Release")
        self.assertRegex(self.daemon.command("status").stdout,
                         rf"3 +0 \w+ +39[.\d]* KB +(19.5|20) KB  {url}\n")
        self.assertEqual(self.daemon.admin("/updates")[0], 401)
        self.assertNotIn(self.origin.host, str(self.daemon.status()))
        tab = self.enterContext(Tab(self.daemon.dashboard_url()))
        tab.wait_for_text(url, "#repositories")
        tab.wait_for_text("2 (", "#updates")


class Places(Site):
    """Each file is fetched once, from where machines take it."""

    def add_mirror(self, kind):
        mirror = self.add_repository(kind, self.origins[1])
        mirror.origin.pages = self.origin.pages
        return mirror

    def setUp(self):
        super().setUp()
        self.add_origin("mirror.test")

    def test_packages_that_are_redirected(self):
        self.open(AptRepository)
        mirror = self.add_mirror(AptRepository)
        self.intercept(lambda path: path.endswith(".deb") and rig.Page(
            b"", 302, None, {"Location": mirror.origin.url(path)}))
        self.first_visit()
        self.check_update(source=mirror)

    def test_packages_under_an_xml_base(self):
        self.open(RpmRepository)
        mirror = self.add_mirror(RpmRepository)
        self.repository.base_url = mirror.origin.url("/")
        self.first_visit()
        self.check_update(source=mirror)

    def test_two_suites_that_list_one_file(self):
        self.open(AptRepository)
        security = self.add_repository(AptRepository, self.origins[1], suite="security")
        self.machine = AptMachine(self.temporary_directory() / "machine",
                                  self.repository.source + security.source, self.squid.port)
        for repository in (security, self.repository):
            repository.publish(edition(1))
        self.machine.update()
        self.machine.download(NAMES)
        self.wait_for_lists(2 * len(NAMES))
        security.publish(edition(2))
        self.check_update()
        self.assertFalse(security.downloads(prefetched=True))

    def test_two_mirrors_that_a_store_id_joins(self):
        rules = self.temporary_directory() / "rules"
        rules.parent.chmod(0o755)
        rules.write_text("^http://\\w+\\.test:\\d+/(pool/\\S+)\thttp://archive.test/$1\n")
        helper = helper_program("storeid_file_rewrite")
        self.open(AptRepository, {"extra": f"store_id_program {helper} {rules}"}, lifetimes=True)
        mirror = self.add_mirror(AptRepository)
        self.first_visit()
        other = mirror.machine("other", self.squid.port)
        other.update()
        other.download(NAMES)
        self.wait_for_lists(2 * len(NAMES))
        self.repository.publish(edition(2))
        for machine in (self.machine, other):
            machine.update()
        self.daemon.wait_for("updates.ready", 2 * len(NAMES))
        for machine in (other, self.machine):
            machine.download(NAMES)
        self.assertCountEqual(
            [name for source in (self.repository, mirror) for name in source.downloads(True)],
            map(mirror.file_name, edition(2)))
        self.assertEqual(len(self.repository.downloads(False) + mirror.downloads(False)),
                         len(NAMES))


class Keeping(Site):
    def test_an_update_outlasts_traffic_that_fills_the_cache_many_times(self):
        self.open(AptRepository, {"extra": "cache_mem 4 MB"}, lifetimes=True)
        self.first_visit()
        self.repository.publish(edition(2))
        self.machine.update()
        self.daemon.wait_for("updates.ready", len(NAMES))
        self.restart()
        self.daemon.wait_for("updates.ready", len(NAMES))
        self.intercept(lambda path: path.startswith("/film") and rig.Page(bytes(200_000)))
        for number in range(60):
            self.get(self.origin.url(f"/film?{number}"), self.visitor())
        self.assert_only_hits(edition(2))


class WrongFiles(Site):
    """In each case Squid alone would serve every machine correctly."""

    def assert_new_machine_succeeds(self):
        machine = self.repository.machine("second", self.squid.port)
        machine.update()
        machine.download(NAMES)

    def check_spoiled(self, kind, spoil):
        self.open(kind, lifetimes=True)
        self.first_visit()
        sound = self.origin.pages
        self.repository.publish(edition(2))
        self.intercept(lambda path: path.endswith(self.repository.ending) and rig.Page(
            spoil(next(self.repository.root.rglob(self.repository.file_name(edition(2)[0])))
                  .read_bytes()), headers={"Content-Type": "application/octet-stream"}))
        self.machine.update()
        rig.wait_for(lambda: self.repository.downloads(prefetched=True), "a prefetch")
        self.settle()
        self.origin.pages = sound
        self.assert_new_machine_succeeds()

    def test_a_package_that_is_half_uploaded(self):
        self.check_spoiled(AptRepository, lambda content: content[:len(content) // 2])

    def test_a_page_in_place_of_a_package(self):
        self.check_spoiled(RpmRepository, lambda content: b"<html>Syncing</html>")

    def test_a_package_of_the_right_size_with_a_hole_in_it(self):
        self.check_spoiled(AptRepository, lambda content: content[:-100] + bytes(100))

    def test_a_package_that_is_rebuilt_under_its_old_name(self):
        self.open(AptRepository, lifetimes=True)
        self.first_visit()
        self.repository.publish(edition(2))
        self.machine.update()
        self.wait_for_updates(len(NAMES))
        self.machine.download(NAMES[:1])
        self.restart()
        self.repository.publish([replace(package, build=1) for package in edition(2)])
        self.machine.update()
        rig.wait_for(lambda: len(self.repository.downloads(prefetched=True)) == 2 * len(NAMES) - 1,
                     lambda: f"the new builds: {self.daemon.status()}")
        self.assert_new_machine_succeeds()

    def test_an_index_is_not_renewed_without_its_signature(self):
        self.open(SignedRpmRepository)
        self.first_visit()
        self.repository.publish(edition(2))
        self.wait_for_updates(len(NAMES))
        self.assert_new_machine_succeeds()
