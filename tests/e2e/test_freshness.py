"""inkling and Squid agree on which replies stay fresh, and on what users' replies cost."""

import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from email.utils import formatdate

import rig
from rig.cases.scenario import Scenario


def date(offset_s, zone="GMT"):
    return formatdate(time.time() + offset_s, usegmt=True).replace("GMT", zone)


class Freshness(Scenario):
    def replies(self):
        return {
            "/plain": {"Cache-Control": "max-age=3600"},
            "/young": {"Cache-Control": "max-age=3600", "Age": "600"},
            "/spent": {"Cache-Control": "max-age=3600", "Age": "4000"},
            "/quoted": {"Cache-Control": 'max-age="3600"'},
            "/semicolon": {"Cache-Control": "max-age=3600; public"},
            "/negative": {"Cache-Control": "max-age=-1", "Expires": date(3600)},
            "/shared": {"Cache-Control": "max-age=0, s-maxage=3600"},
            "/expires": {"Expires": date(3600)},
            "/utc": {"Expires": date(3600, "UTC")},
            "/offset": {"Expires": date(3600, "+0000")},
            "/old-date": {"Cache-Control": "max-age=3600", "Date": date(-7200)},
            "/ancient-date": {"Cache-Control": "max-age=3600", "Date": date(-200_000)},
            "/future-date": {"Cache-Control": "max-age=3600", "Date": date(7200)},
            "/heuristic": {"Last-Modified": date(-86400)},
            "/heuristic?query": {"Last-Modified": date(-86400)},
            "/pragma": {"Pragma": "no-cache", "Expires": date(3600)},
            "/stream": {"Cache-Control": "max-age=3600",
                        "Content-Type": "multipart/x-mixed-replace"},
            "/bare": {},
            "/bare.ts": {},
            "/brief.ts": {"Cache-Control": "max-age=0"},
            "/strict.ts": {"Cache-Control": "max-age=0, must-revalidate"},
            "/refused.iso": {"Cache-Control": "max-age=3600"},
        }

    def check_agreement(self, rules):
        self.start(rules=rules)
        verdicts = {}
        for path, headers in self.replies().items():
            url, = self.origin.add(path, max_age_s=None, headers=headers)
            self.get(url)
            explained = json.loads(self.daemon.command("explain", "--json", url).stdout)
            verdicts[path] = (explained["reply"]["storable"], self.squid.holds(url))
        self.assertEqual({path for path, (ours, its) in verdicts.items() if ours != its}, set())
        return {path for path, (_, its) in verdicts.items() if its}

    def test_under_the_stock_rules(self):
        self.assertLessEqual({"/plain", "/semicolon"}, self.check_agreement(""))

    def test_under_an_operators_rules(self):
        held = self.check_agreement("refresh_pattern \\.ts$ 10 20% 60 override-expire\n"
                                    "acl images urlpath_regex \\.iso$\ncache deny images")
        self.assertLessEqual({"/bare.ts", "/brief.ts"}, held)


class UpstreamBytes(Scenario):
    def assert_upstream_bytes(self, replies):
        self.daemon.wait_for("traffic.replies", replies)
        self.assertAlmostEqual(self.daemon.counter("traffic.upstream_bytes"),
                               self.origin.sent_bytes, delta=2000)

    def test_users_who_share_a_transfer_count_once(self):
        gate = threading.Event()
        url, = self.origin.add("/file", body=bytes(400_000), gate=gate)
        self.start(extra="collapsed_forwarding on")

        with ThreadPoolExecutor(5) as pool:
            replies = [pool.submit(self.visitor().get, url) for _ in range(5)]
            self.daemon.wait_for("requests", 5)
            gate.set()

        self.assertEqual([reply.result().status for reply in replies], [200] * 5)
        self.assert_upstream_bytes(5)

    def test_a_range_that_squid_fetches_whole_counts_whole(self):
        url, = self.origin.add("/file", body=bytes(400_000))
        self.start(extra="range_offset_limit none")

        self.assertEqual(self.visitor().get(url, {"Range": "bytes=0-999"}).status, 206)

        self.assert_upstream_bytes(1)

    def test_so_does_one_that_quick_abort_lets_it_finish(self):
        url, = self.origin.add("/file", body=bytes(400_000), bytes_per_s=400_000)
        self.start(extra="range_offset_limit 100 KB\nquick_abort_min 1024 KB")

        self.assertEqual(self.visitor().get(url, {"Range": "bytes=0-999"}).status, 206)

        rig.wait_for(lambda: self.origin.sent_bytes == 400_000, "Squid to finish")
        self.assert_upstream_bytes(1)
