"""Small access logs for tests, and `inkling replay` on them."""

import json
import random
from typing import Any

from rig.servers.daemon import inkling


def native_line(time_s: float, client: str, url: str, size: int = 1000, duration_ms: int = 0,
                result: str = "TCP_MISS/200", method: str = "GET") -> str:
    """A line of Squid's native format for a request that starts at `time_s`."""
    if "://" not in url and method != "CONNECT":
        url = f"http://site.example/{url}"
    return (f"{1_700_000_000 + time_s + duration_ms / 1000:.3f} {duration_ms:6d} {client} {result} "
            f"{size} {method} {url} - HIER_DIRECT/203.0.113.1 text/html\n")


def drifting_urls(count: int) -> list[str]:
    """Of skewed popularity. A third are news, which is new again every 500 requests."""
    chance = random.Random(1)
    return [f"news-{number // 500}-{chance.randrange(20)}" if number % 3 == 0
            else str(int(4000 ** chance.random())) for number in range(count)]


def replay(log: str, *arguments: str) -> list[dict[str, Any]]:
    result = inkling("replay", "-", "--json", *arguments, stdin=log)
    if result.returncode != 0:
        raise AssertionError(result.stderr)
    return list(json.loads(result.stdout)["runs"])
