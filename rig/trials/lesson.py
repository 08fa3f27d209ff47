"""A job warms a lesson. The daemon restarts in the middle, and other traffic turns the cache over.
Then the class comes."""

import json
from typing import Any, Callable, Iterable

from rig.clients.surfer import Surfer, only_hosts
from rig.servers.daemon import Daemon
from rig.servers.origin import Origin
from rig.servers.squid import Squid
from rig.support import TIMEOUT_S, wait_for

Report = dict[str, Any]
CLASS_ADDRESS = "127.0.0.1"
_OTHER_BYTES = 256 << 10


def squid_options(origin: Origin, cache_mb: int) -> dict[str, Any]:
    return {"rules": only_hosts(origin.host),
            "extra": f"cache_mem {cache_mb} MB\nmaximum_object_size_in_memory 4 MB"}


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


def turn_over(squid: Squid, origin: Origin, megabytes: int) -> None:
    """One client takes objects that nobody asks for again."""
    client = squid.client("127.77.9.1")
    for number in range((megabytes << 20) // _OTHER_BYTES):
        url, = origin.add(f"/other/{hash((number, megabytes)):x}.bin", body=bytes(_OTHER_BYTES),
                          headers={"Content-Type": "application/octet-stream"})
        client.get(url)
        del origin.pages[url.removeprefix(origin.url(""))]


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
