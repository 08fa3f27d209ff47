"""A test with an origin, a daemon and a Squid."""

import itertools
import tempfile
import unittest
from pathlib import Path
from typing import Any, Mapping, Sequence

from rig.clients.client import Client, Reply
from rig.servers.daemon import Daemon
from rig.servers.origin import Origin
from rig.servers.squid import LongTermSquid, Squid
from rig.support import release_ports, wait_for

Headers = Mapping[str, str]

# For a test that looks at clusters or predicts from them. By default they take minutes to appear.
QUICK_CLUSTERS = {"model.recluster_every": "1s"}
# For a test of what an ask finds. The default predictor does not ask for what it has just seen.
ALWAYS_ASKING = {"predict.method": "clusters", "fetch.recheck_after": "0"} | QUICK_CLUSTERS


class TestCase(unittest.TestCase):
    """Start any part of the rig with self.enterContext(), and it is stopped after the test."""

    @classmethod
    def tearDownClass(cls) -> None:
        # All the tests together need more ports than there are.
        release_ports()

    def temporary_directory(self) -> Path:
        return Path(self.enterContext(tempfile.TemporaryDirectory(prefix="inkling-test-")))


class Scenario(TestCase):
    """A test with an origin, a daemon and a Squid. Add pages to self.origin, then call start().

    The daemon has its default settings, as an operator runs it. A test changes one only if it is
    about that setting. To run the same tests in another set-up, derive from their class:

        class LearningFromTheLog(test_learning.Learning):
            settings = {"squid.requests": "log"}
            squid_options = {"workers": 2}

    Both dictionaries are merged with those of the base classes.
    """

    settings: dict[str, object] = {"fetch.allow_networks": "127.0.0.1"}
    squid_options: dict[str, Any] = {}

    def setUp(self) -> None:
        self.origins: list[Origin] = []
        self.origin = self.add_origin()
        self._visitor_numbers = itertools.count(1)

    def add_origin(self, *arguments: Any, **options: Any) -> Origin:
        self.origins.append(self.enterContext(Origin(*arguments, **options)))
        return self.origins[-1]

    def start(self, settings: Mapping[str, object] | None = None, **squid_options: Any) -> None:
        self.daemon = self.enterContext(Daemon(self._merged("settings") | dict(settings or {})))
        self.squid = self.enterContext(
            Squid(self.daemon, self.origins, **self._merged("squid_options") | squid_options))
        if self.daemon.settings.get("tier.layout") == "two":
            self.long_term = self.enterContext(LongTermSquid(self.squid))
            # Each Squid must find the other alive, and the front one started alone.
            promoter = self.long_term.client("127.0.0.1")
            wait_for(lambda: promoter.get(self.origin.url("/absent")).status == 504,
                     "the long-term Squid to reach the front one")
            self.empty_cache()
        self.wait_for_feed()

    def wait_for_feed(self) -> None:
        if self._has_feed():
            self.daemon.wait_for("feed.connections", self.squid.workers)

    def _has_feed(self) -> bool:
        return self.daemon.settings["feed.listen"] != "off"

    def _merged(self, name: str) -> dict[str, Any]:
        return {key: value for base in reversed(type(self).__mro__)
                for key, value in vars(base).get(name, {}).items()}

    def visitor(self, group: int = 1, headers: Headers | None = None) -> Client:
        """A client never seen before, in the network 127.77.GROUP.0/24."""
        return self.squid.client(f"127.77.{group}.{next(self._visitor_numbers)}", headers)

    def teach(self, urls: Sequence[str], group: int = 1, headers: Headers | None = None,
              visitors: int = 3) -> None:
        """Sends visitors along the URLs. With QUICK_CLUSTERS, waits for the clusters too."""
        for _ in range(visitors):
            self.browse(urls, self.visitor(group, headers))
        if QUICK_CLUSTERS.items() <= self.daemon.settings.items():
            # Without the feed a hit has no reply, and is taken to be under way for a second.
            self.wait_for_clusters(rounds=1 if self._has_feed() else 2)

    def wait_for_clusters(self, rounds: int = 1) -> None:
        self.daemon.wait_for("model.reclusterings",
                             self.daemon.counter("model.reclusterings") + rounds)

    def browse(self, urls: Sequence[str], visitor: Client | None = None) -> list[Reply]:
        """Walks as a slow reader does: the prefetches that a page sets off end before the next."""
        visitor = visitor or self.visitor()
        replies = []
        for url in urls:
            replies.append(self.get(url, visitor))
            self.settle()
        return replies

    def get(self, url: str, visitor: Client | None = None) -> Reply:
        """Makes one request, and returns once the daemon has heard of it."""
        before = self.daemon.status()
        reply = (visitor or self.visitor()).get(url)
        self.daemon.wait_for("requests", before["requests"] + 1)
        if self._has_feed() or not reply.is_hit:
            self.daemon.wait_for("traffic.replies", before["traffic"]["replies"] + 1)
        return reply

    def settle(self) -> None:
        """Waits until no candidate is queued and no ask is under way."""
        def is_idle() -> bool:
            ledger = self.daemon.status()["prefetch"]
            answered = ledger["held"] + ledger["failed"] + ledger["fetched"]
            return bool(ledger["queued"] == 0 and answered >= ledger["asked"])

        wait_for(is_idle, lambda: f"prefetching to end: {self.daemon.status()}")

    def empty_cache(self) -> None:
        """Has Squid lose every object, behind the daemon's back."""
        self.settle()
        self.squid.stop()
        self.assert_counters({"feed.connections": 0})
        self.squid.start()
        self.wait_for_feed()

    def learn(self, urls: Sequence[str], **options: Any) -> None:
        """teach() and empty_cache(): the next visitor finds a known walk and a cold cache."""
        self.teach(urls, **options)
        self.empty_cache()

    def wait_until_expired(self, *urls: str, headers: Headers | None = None) -> None:
        for url in urls:
            wait_for(lambda: not self.squid.holds(url, headers), f"{url} to expire")

    def wait_until_held(self, *urls: str, headers: Headers | None = None) -> None:
        for url in urls:
            wait_for(lambda: self.squid.holds(url, headers),
                     lambda: f"Squid to hold {url}: {self.daemon.status()}")

    def assert_counters(self, expected: Mapping[str, int]) -> None:
        """Waits for these exact values, since the daemon hears of a reply after the client."""
        def actual() -> dict[str, int]:
            return {path: self.daemon.counter(path) for path in expected}

        wait_for(lambda: actual() == expected,
                 lambda: f"{expected}, but got {actual()}: {self.daemon.status()}")
