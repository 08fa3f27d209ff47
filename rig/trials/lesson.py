"""A job warms a lesson. The daemon restarts in the middle, and other traffic turns the cache over.
Then the class comes."""

import json
import time
from pathlib import Path
from typing import Any, Callable, Iterable

from rig.clients.surfer import Surfer, only_hosts
from rig.servers.daemon import Daemon
from rig.servers.origin import Origin
from rig.servers.squid import Squid
from rig.support import TIMEOUT_S, wait_for
from rig.video import digest

Report = dict[str, Any]
CLASS_ADDRESS = "127.0.0.1"
_OTHER_BYTES = 256 << 10
_EVICTION_S = 1


def squid_options(origin: Origin, folder: Path, cache_mb: int) -> dict[str, Any]:
    """`folder` is for the cache."""
    folder.chmod(0o777)
    return {"rules": only_hosts(origin.host),
            "extra": f"cache_mem 0 MB\ncache_dir ufs {folder}/store {cache_mb} 1 1"}


def submit(daemon: Daemon, *arguments: Any) -> Report:
    result = daemon.command("prefetch", "--json", *arguments)
    assert result.returncode == 0, result.stderr
    return dict(json.loads(result.stdout)["job"])


def report(daemon: Daemon, number: int) -> Report:
    code, body = daemon.admin(f"/jobs?id={number}",
                              headers={"Authorization": f"Bearer {daemon.token()}"})
    assert code == 200, body
    return dict(json.loads(body))


def await_report(daemon: Daemon, number: int,
                 condition: Callable[[Report], Any] = lambda job: job["finished"],
                 timeout_s: float = TIMEOUT_S) -> Report:
    wait_for(lambda: condition(report(daemon, number)),
             lambda: f"the job: {report(daemon, number)}\n{daemon.log()}", timeout_s)
    return report(daemon, number)


def turn_over(squid: Squid, origin: Origin, cache_mb: int, times: int) -> None:
    """One client takes objects that nobody asks for again, until so many times the first of them
    has been pushed out. Squid evicts once a second, and is given that time."""
    client = squid.client("127.77.9.1")
    body = bytes(_OTHER_BYTES)
    quarter = (cache_mb << 20) // _OTHER_BYTES // 4

    def take(*name: int) -> str:
        url, = origin.add(f"/other/{digest(name)}", body=body, headers={"Content-Type": "a/b"})
        client.get(url)
        return url

    for turn in range(times):
        # Looking for an object is a use, so each is looked for only once.
        markers = [take(turn, number) for number in range(quarter)]
        for step, marker in enumerate(markers):
            for number in range(quarter):
                take(turn, step, number)
            time.sleep(_EVICTION_S)
            if step >= 2 and not squid.holds(marker):
                break
        else:
            raise AssertionError("the cache does not turn over")


def browse(squid: Squid, urls: Iterable[str]) -> None:
    with Surfer(squid, CLASS_ADDRESS) as surfer:
        for url in urls:
            surfer.open(url)


def share_of_hits(squid: Squid, origin: Origin, use: Callable[[], object]) -> tuple[float, int]:
    """The share of the bytes that `use` takes from the origin's site as hits, and all of them."""
    before = len(squid.access_log())
    use()
    marker = origin.url("/end-of-lesson")
    squid.client(CLASS_ADDRESS).get(marker)
    wait_for(lambda: marker in squid.access_log()[before:], "Squid's log")
    lines = [line.split() for line in squid.access_log()[before:].splitlines()]
    taken = [("HIT" in fields[3], int(fields[4])) for fields in lines
             if fields[2] == CLASS_ADDRESS and fields[6].startswith(origin.url("/"))
             and fields[6] != marker]
    total = sum(size for _, size in taken)
    return sum(size for hit, size in taken if hit) / total, total
