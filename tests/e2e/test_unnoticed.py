"""Users never notice inkling: it changes no message, and its failures are not theirs."""

import random

import rig
from rig.cases.scenario import Scenario

LARGE = random.Random(1).randbytes(5_000_000)


class Unnoticed(Scenario):
    def check_transfers(self):
        download, = self.origin.add("/download", body=LARGE)
        upload, = self.origin.add("/upload")

        self.assertTrue(self.visitor().get(download).body == LARGE, "the download differs")
        self.assertEqual(self.visitor().request("POST", upload, body=LARGE).status, 200)

        self.assertTrue(self.origin.requests[-1].body == LARGE, "the upload differs")
        self.assert_counters({"requests": 2, "icap.malformed": 0, "events_dropped": 0})

    def check_browsing_goes_on(self):
        for number in range(8):
            url, = self.origin.add(f"/meanwhile/{number}", body=b"page %d" % number)
            reply = self.visitor(group=2).get(url)
            self.assertEqual((reply.status, reply.body), (200, b"page %d" % number))

    def check_learning_resumes(self):
        walk = self.origin.add("/first", "/next")
        probe, = self.origin.add("/probe")

        # Squid leaves a failed service alone for a while.
        def is_heard():
            heard = self.daemon.counter("requests")
            self.squid.client("127.77.3.1").get(probe)
            return self.daemon.counter("requests") > heard

        self.wait_for_feed()
        rig.wait_for(is_heard, "Squid to report requests again", timeout_s=90)
        self.learn(walk)
        self.assertTrue(self.browse(walk)[1].is_hit)

    def test_large_upload_and_download_arrive_intact(self):
        self.start()
        self.check_transfers()

    def test_large_transfers_through_respmod(self):
        self.start({"feed.listen": "off", "squid.requests": "icap"})
        self.check_transfers()
        self.daemon.wait_for("icap.respmod")

    def test_messages_are_the_same_as_through_squid_alone(self):
        url, = self.origin.add("/page", headers={"X-Reply": "a,  b", "Set-Cookie": "c=d"})
        self.start()
        alone = self.enterContext(rig.Squid(None, self.origins))

        replies = [squid.client("127.77.1.1", {"Cookie": "a=b", "X-Request": "c,  d"}).get(url)
                   for squid in (self.squid, alone)]

        for reply in replies:
            del reply.headers["Date"], reply.headers["X-Cache-Lookup"]
        self.assertEqual(*(sorted(reply.headers.items()) for reply in replies))
        self.assertEqual(*(sorted(request.headers.items()) for request in self.origin.requests))
        self.assert_counters({"requests": 1})

    def test_daemon_killed(self):
        self.start()
        self.get(*self.origin.add("/before"))
        self.daemon.kill()
        self.check_browsing_goes_on()
        self.daemon.start()
        self.check_learning_resumes()

    def test_daemon_frozen(self):
        self.start()
        self.get(*self.origin.add("/before"))
        self.daemon.freeze()
        self.check_browsing_goes_on()
        self.daemon.thaw()
        self.check_learning_resumes()

    def test_squid_starts_before_the_daemon(self):
        self.start()
        self.daemon.stop()
        self.squid.stop()
        self.squid.start()
        self.check_browsing_goes_on()
        self.daemon.start()
        self.check_learning_resumes()
