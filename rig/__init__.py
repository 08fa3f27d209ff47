"""A private Squid, daemon, origin and visitors on loopback, for tests, the demo and benchmarks.

Origin, Daemon and Squid are context managers, which start on entry and leave nothing behind on
exit. Scenario puts them together for a test. The modules beside this file, but for `support`, make
up what is served and replayed.
"""

from rig.cases.scenario import Scenario, TestCase
from rig.clients.client import Client, Reply
from rig.servers.daemon import Daemon, inkling
from rig.servers.origin import Origin, Page, Request
from rig.servers.redis import Redis
from rig.servers.scanner import Scanner
from rig.servers.squid import LongTermSquid, Squid, squid_program, squid_version
from rig.support import Certificate, free_port, is_listening, wait_for

__all__ = [
    "Certificate", "Client", "Daemon", "Origin", "Page", "Reply", "Request", "Scanner",
    "Scenario", "Squid", "TestCase", "free_port", "inkling", "is_listening", "wait_for",
    "LongTermSquid", "Redis", "squid_program", "squid_version",
]
