"""With Squid's own store ID helper, signed URLs, CMCD and mirrors gain like any other URL."""

import random
import re
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import rig
from rig.cases.scenario import Scenario
from rig.repositories import AptMachine, AptRepository
from rig.servers.squid import helper_program
from rig.store_ids import doctors_lines, helper_lines
from rig.video import HLS_TYPE, LARGE_OBJECTS, hls_playlist

MB = 1 << 20
NAMES = [f"part%2b{letter}.ts" for letter in "abcdefgh"]
BINARY = {"Content-Type": "application/octet-stream"}


class AnyQuery(dict):
    """An origin's pages, by path alone."""

    def get(self, path, default=None):
        return super().get(path.partition("?")[0], default)


def signed(page):
    return lambda request: page if "SECRET" in request.path else rig.Page(b"no\n", 403, None)


class StoreIds(Scenario):
    def setUp(self):
        super().setUp()
        self.origin.pages = AnyQuery()
        self.rules = self.temporary_directory() / "store_id.txt"

    def start_with(self, *lines):
        self.start(extra=f"{LARGE_OBJECTS}\n{helper_lines(self.rules, lines)}")

    def start_dropping_queries(self):
        self.start_with(rf"^{re.escape(self.origin.url('/'))}([^?\s]*)"
                        "\thttp://origin.squid.internal/$1")

    def follow_the_doctor(self):
        lines = doctors_lines(self.daemon)
        self.assertEqual(len(lines), 1, self.daemon.status())
        with self.squid.config_path.open("a") as config:
            config.write("\n" + helper_lines(self.rules, lines))
        self.squid.reload()
        self.wait_for_feed()
        self.origin.requests.clear()

    def keys_of(self, *urls):
        answers = subprocess.run([helper_program("storeid_file_rewrite"), self.rules], text=True,
                                 input="".join(f"{url} 127.0.0.1/- - GET\n" for url in urls),
                                 capture_output=True, check=True).stdout
        return [answer.partition("store-id=")[2] or None for answer in answers.splitlines()]

    def assert_no_signature_is_kept(self):
        self.daemon.restart()
        kept = [path.read_bytes() for path in self.daemon.state_dir.rglob("*") if path.is_file()]
        self.assertFalse(any(b"SECRET" in text for text in [*kept, self.daemon.log().encode()]))

    def add_film(self, directory, query="", wrap=lambda page: page):
        for name in NAMES:
            self.origin.pages[f"/{directory}/{name}"] = wrap(rig.Page(
                bytes(300_000), etag=f'"{name}"', headers={"Content-Type": "video/mp2t"}))
        self.origin.add(f"/{directory}/index.m3u8", headers={"Content-Type": HLS_TYPE},
                        body=hls_playlist([name + query for name in NAMES], 4))

    def watch(self, directory, query):
        """Returns the positions of the segments that were misses."""
        viewer = self.visitor()
        read = self.daemon.counter("documents.read")
        self.get(self.origin.url(f"/{directory}/index.m3u8?CMCD=ot%3Dm,{viewer.address}"), viewer)
        self.daemon.wait_for("documents.read", read + 1)
        replies = self.browse([self.origin.url(f"/{directory}/{name}{query}CMCD=bl%3D{number},"
                                               f"{viewer.address}")
                               for number, name in enumerate(NAMES)], viewer)
        return [number for number, reply in enumerate(replies) if not reply.is_hit]

    def test_cmcd_with_the_doctors_line(self):
        self.add_film("first")
        self.add_film("second")
        self.start(extra=LARGE_OBJECTS)
        for _ in range(3):
            self.assertEqual(len(self.watch("first", "?")), len(NAMES))
        self.follow_the_doctor()

        self.assertEqual(self.watch("second", "?"), [0])

        self.assertEqual(len(self.origin.requests), 1 + len(NAMES))
        self.assertEqual(doctors_lines(self.daemon), [])

    def test_signed_segments_under_a_key_that_is_no_real_url(self):
        self.add_film("film", "?token=SECRET", signed)
        self.start_with(r"^http://origin\.test:\d+/([^?\s]*\.ts)\?" "\thttp://a.squid.internal/$1")

        self.assertEqual(self.watch("film", "?token=SECRET&"), [0])

        self.assertEqual(self.origin.prefetched_paths(),
                         [f"/film/{name}?token=SECRET" for name in NAMES[1:]])
        self.assert_counters({"prefetch.used": len(NAMES) - 1})
        self.assert_no_signature_is_kept()

    def test_a_viewer_who_asks_too_early_joins_the_prefetch(self):
        self.add_film("film")
        gate = self.origin.pages[f"/film/{NAMES[1]}"].gate = threading.Event()
        self.start_dropping_queries()
        viewer = self.visitor()
        self.get(self.origin.url("/film/index.m3u8"), viewer)
        self.daemon.wait_for("documents.read")
        self.get(self.origin.url(f"/film/{NAMES[0]}?CMCD=1"), viewer)
        rig.wait_for(self.origin.prefetches, "the prefetch")
        with ThreadPoolExecutor() as pool:
            reply = pool.submit(viewer.get, self.origin.url(f"/film/{NAMES[1]}?CMCD=2"))
            self.daemon.wait_for("requests", 3)
            gate.set()
        self.assertEqual(reply.result().status, 200)
        self.assertEqual(sum(NAMES[1] in request.path for request in self.origin.requests), 1)

    def test_machines_with_their_own_signatures_share_a_fill(self):
        body = random.Random(1).randbytes(16 * MB)
        self.origin.pages["/update"] = signed(rig.Page(body, ranges=True, etag='"1"',
                                                       headers=BINARY))
        self.start_dropping_queries()
        machines = [self.visitor() for _ in range(4)]
        for at in range(0, len(body), MB):
            for machine in machines:
                reply = machine.get(self.origin.url(f"/update?P4=SECRET{machine.address}"),
                                    {"Range": f"bytes={at}-{at + MB - 1}"})
                self.assertEqual(reply.body, body[at:at + MB])
            self.daemon.wait_for("traffic.replies", (at // MB + 1) * len(machines))
            self.settle()

        self.assertEqual(self.daemon.counter("sources.fill.fetched"), 1)
        self.assertLess(self.origin.sent_bytes, 1.6 * len(body))
        self.assert_no_signature_is_kept()

    def test_the_graph_learns_from_visitors_who_share_no_url(self):
        paths = ["/one", "/two"]
        self.origin.pages.update({path: signed(rig.Page()) for path in paths})
        self.start_dropping_queries()

        def walk(number):
            query = f"?e={int(time.time()) + 3600}&s=SECRET{number}"
            return self.browse([self.origin.url(path + query) for path in paths])

        for number in range(4):
            walk(number)
        self.empty_cache()

        self.assertEqual([reply.is_hit for reply in walk(9)], [False, True])

        self.assertRegex(self.origin.prefetched_paths()[-1], r"^/two\?.*SECRET3$")
        self.assert_no_signature_is_kept()
        self.assertEqual(self.daemon.counter("urls"), len(paths))

    def test_the_doctors_line_matches_nothing_else(self):
        self.origin.add("/a/f.cab", body=bytes(3 * MB), etag='"1"', headers=BINARY)
        self.start(extra=LARGE_OBJECTS)
        for number in range(3):
            self.get(self.origin.url(f"/a/f.cab?P1={number}&lang=en&P4=SECRET{number}"))
        report = self.daemon.command("doctor").stdout
        self.assertNotIn("SECRET", report)
        command = re.search(r"^(printf .*) \| sudo tee -a /etc/squid/\S+$", report, re.M)[1]
        self.rules.write_bytes(subprocess.check_output(["sh", "-c", command]))

        url = self.origin.url("/b/g.cab?P1=7&lang=de&P4=x")
        self.assertEqual(self.keys_of(url), [f'"{self.origin.url("/b/g.cab?lang=de")}"'])
        others = [url.replace("origin.test", "originxtest"), f"http://evil.test/{url}",
                  url.replace("/b/", "@evil.test/"), url.replace("/b/", "0/"), url + "&more=1",
                  url.replace(".cab", ".html"), url.replace("/g.", "/$2."),
                  url.replace("=de", '=de"')]
        self.assertEqual(self.keys_of(*others), [None] * len(others))

    def test_two_mirrors_with_the_doctors_line(self):
        count = 24
        repository = AptRepository(self.origin, self.temporary_directory(), count, lifetimes=True)
        mirror = self.add_origin("mirror.test")
        mirror.pages = self.origin.pages
        self.start()
        machines = [AptMachine(self.temporary_directory(),
                               repository.source.replace(self.origin.url("/"), host.url("/")),
                               self.squid.port) for host in (self.origin, mirror)]

        def upgrade():
            """Returns whether each transfer of a package was a prefetch."""
            mirror.requests.clear()
            self.origin.requests.clear()
            fetched = self.daemon.counter("sources.package.fetched")
            repository.publish()
            for machine in machines:
                machine.update()
            if repository.edition > 1:
                self.daemon.wait_for("sources.package.fetched", fetched + count)
                self.settle()
            for machine in machines:
                machine.download(repository.names)
            return [request.is_prefetch for request in self.origin.requests + mirror.requests
                    if request.path.endswith(".deb")]

        self.assertEqual(upgrade(), [False] * 2 * count)
        self.daemon.wait_for("updates.packages", 2 * count)
        self.follow_the_doctor()
        # The daemon learns of the line from the machines' replies.
        self.assertNotIn(False, upgrade())
        self.assertEqual(upgrade(), [True] * count)
