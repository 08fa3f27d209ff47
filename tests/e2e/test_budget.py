"""The budget's bound holds when objects prove larger than expected, and across a restart."""

import rig
from rig.cases.scenario import Scenario
from rig.repositories import AptRepository

MB = 1 << 20
HTML = {"Content-Type": "text/html"}


class Budget(Scenario):
    def test_a_page_of_large_photos_that_nobody_opens_stays_within_the_bound(self):
        photos = [f"/photo-{chr(97 + number // 26)}{chr(97 + number % 26)}.jpg"
                  for number in range(60)]
        self.origin.add(*photos, body=bytes(MB // 2 - 1000), headers={"Content-Type": "image/jpeg"})
        self.origin.add("/gallery", headers=HTML,
                        body="".join(f'<img src="{photo}">' for photo in photos).encode())
        start, = self.origin.add("/start", headers=HTML, body=b'<link rel=next href="/gallery">')
        self.start({"budget.loans": "4MB"})

        self.get(start)
        self.daemon.wait_for("prefetch.predicted", 1 + len(photos))
        self.settle()

        self.assertGreater(self.daemon.counter("prefetch.bytes"), MB)
        self.assertLessEqual(self.daemon.counter("prefetch.bytes"), 5 * MB + MB // 2)

    def test_pause_and_a_dry_run_make_no_request_of_squid(self):
        page, = self.origin.add("/page", headers=HTML, body=b'<link rel=next href="/next">')
        playlist, = self.origin.add("/film.m3u8", body=b"#EXTM3U\n#EXTINF:4,\na.ts\n")
        for settings in ({}, {"fetch.dry_run": "yes"}):
            with self.subTest(settings):
                self.start(settings)
                if not settings:
                    self.daemon.command("pause").check_returncode()

                self.browse([page, playlist])

                self.assertEqual(self.daemon.counter("traffic.squid_requests"), 0)

    def test_prefetches_that_wait_for_their_user_survive_a_restart(self):
        self.start()
        repository = AptRepository(self.origin, self.temporary_directory(), 4)
        repository.publish()
        machine = repository.machine("first", self.squid.port)
        machine.update()
        machine.download(repository.names)
        self.daemon.wait_for("updates.packages", 4)
        repository.publish()
        machine.update()
        self.daemon.wait_for("sources.package.fetched", 4)
        lent = self.daemon.counter("budget.lent_bytes")

        self.daemon.restart()
        # Squid connects the feed again when it has a line to send.
        rig.wait_for(lambda: self.visitor().get(self.origin.url("/absent"))
                     and self.daemon.counter("feed.connections"), "the feed")

        self.assertGreater(lent, 0)
        self.assertEqual(self.daemon.counter("budget.lent_bytes"), lent)
        machine.download(repository.names)
        rig.wait_for(lambda: self.daemon.counter("sources.package.used") == 4,
                     lambda: f"four uses: {self.daemon.status()}")
        self.assert_counters({"prefetch.unused": 0, "budget.lent_bytes": 0})
