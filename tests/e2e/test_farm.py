"""One daemon for several Squids, and for the front of a CARP array."""

import json
import subprocess

from rig import Daemon, Squid, TestCase, free_port, inkling
from rig.cases.scenario import Scenario

MEMBER = """\
visible_hostname member{}
acl inkling_stayed hier_code HIER_NONE
reply_header_add X-Inkling-Member hit inkling_stayed
"""


class Farm(Scenario):
    def start_farm(self, **overrides):
        farm = {f"squids.{name}.proxy": f"127.0.0.1:{free_port()}" for name in ("east", "west")}
        self.daemon = self.enterContext(Daemon(self._merged("settings") | farm | overrides))
        self.east, self.west = (self.enterContext(Squid(self.daemon, self.origins, known_as=name))
                                for name in ("east", "west"))
        self.daemon.wait_for("feed.connections", 4)
        self.squid = self.east

    def test_a_walk_learned_on_one_squid_is_prefetched_into_the_one_that_is_asked(self):
        walk = self.origin.add("/first", "/next")
        self.start_farm()
        self.teach(walk)
        self.squid = self.west
        self.assertTrue(self.browse(walk)[1].is_hit)
        ledgers = {"squids.east.requests": 6, "squids.west.requests": 2, "requests": 8, "urls": 2,
                   "squids.east.prefetch.used": 0, "squids.west.prefetch.used": 1}
        self.assert_counters(ledgers)
        self.daemon.wait_for("squids.west.link.readings")

        metrics = self.daemon.admin("/metrics")[1]
        self.assertIn(b'inkling_squid_prefetch_used_total{squid="west"} 1\n', metrics)
        subprocess.run(["promtool", "check", "metrics"], input=metrics, check=True)
        self.daemon.restart()
        self.assert_counters(ledgers)

    def test_each_squid_has_its_own_budget(self):
        walk = self.origin.add("/first", "/next")
        self.start_farm(**{"squids.west.extra_traffic": 0})
        self.learn_on_east(walk)
        self.squid = self.west
        self.assertFalse(self.browse(walk)[1].is_hit)
        self.squid = self.east
        self.assertTrue(self.browse(walk)[1].is_hit)

    def learn_on_east(self, walk):
        self.teach(walk)
        self.east.stop()
        self.assert_counters({"feed.connections": 2})
        self.east.start()
        self.daemon.wait_for("feed.connections", 4)

    def test_commands_name_their_squid(self):
        url, = self.origin.add("/lesson")
        self.start_farm()
        for words in (["prefetch", url], ["squid-conf"], ["doctor"]):
            self.assertIn("--squid", self.daemon.command(*words).stderr)
        self.assertEqual(self.daemon.command("prefetch", "--squid", "west", url).returncode, 0)
        self.assertEqual((self.east.holds(url), self.west.holds(url)), (False, True))
        report = json.loads(self.daemon.command("doctor", "--squid", "west", "--json").stdout)
        self.assertEqual(report["faults"], 0, report)

    def test_events_from_an_unknown_squid_are_counted_and_dropped(self):
        url, = self.origin.add("/page")
        self.start_farm()
        self.east.snippet_path.write_text(self.east.snippet_path.read_text().replace("east", "up"))
        self.east.stop()
        self.east.start()
        self.visitor().get(url)
        self.assert_counters({"events_stray": 2, "requests": 0})


class Carp(Scenario):
    def test_a_prefetch_lands_in_the_member_that_users_will_ask(self):
        # An origin's own cache must not be taken for a member.
        walk = self.origin.add(*(f"/{page}" for page in "abcd"),
                               headers={"X-Cache": "HIT from cdn.test"})
        members = [self.enterContext(Squid(None, self.origins, extra=MEMBER.format(number)))
                   for number in range(2)]
        self.start({"squid.carp": "yes"}, extra="never_direct allow all\n" + "".join(
            f"cache_peer 127.0.0.1 parent {member.port} 0 carp proxy-only no-query no-digest "
            f"no-netdb-exchange name=member{number}\n" for number, member in enumerate(members)))
        self.teach(walk)
        self.assert_counters({"traffic.hits": 8, "prefetch.fetched": 0})
        for member in members:
            member.stop()
            member.start()
        self.empty_cache()

        self.browse(walk)
        self.assert_counters({"prefetch.used": 3, "traffic.hits": 11})
        self.assertEqual(self.origin.prefetched_paths(), ["/b", "/c", "/d"])
        self.assertEqual([sum(member.holds(url) for member in members) for url in walk], [1] * 4)

        # A probe reaches the member, and never the origin.
        self.assertIn("already", self.daemon.command("prefetch", walk[1]).stdout)
        self.assertEqual({request.method for request in self.origin.requests}, {"GET"})


class Settings(TestCase):
    def test_a_bad_farm_is_refused_with_its_reason(self):
        path = self.temporary_directory() / "inkling.conf"
        for text, reason in [("[squids.a]\nmemory = 1GB\n", ":2: a Squid has no setting"),
                             ("[squids.a b]\nproxy = 127.0.0.1:1\n", "letters, digits"),
                             ("[squids.a]\ncapacity = 1Gbit\n[squids.b]\ncarp = no\n", "are both")]:
            path.write_text(text)
            self.assertIn(reason, inkling("check", "-c", path).stderr)
