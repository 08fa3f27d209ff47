"""A private Squid, daemon, origin and visitors on loopback, for tests, the demo and benchmarks.

Origin, Daemon and Squid are context managers, which start on entry and leave nothing behind on
exit. Scenario puts them together for a test.
"""

from .client import Client, Reply
from .daemon import Daemon, inkling
from .origin import Origin, Page, Request
from .redis import Redis
from .scanner import Scanner
from .scenario import Scenario, TestCase
from .squid import LongTermSquid, Squid, squid_program, squid_version
from .support import Certificate, free_port, is_listening, wait_for

__all__ = [
    "Certificate", "Client", "Daemon", "Origin", "Page", "Reply", "Request", "Scanner",
    "Scenario", "Squid", "TestCase", "free_port", "inkling", "is_listening", "wait_for",
    "LongTermSquid", "Redis", "squid_program", "squid_version",
]
