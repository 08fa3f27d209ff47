"""A machine takes 25 of 30 packages. Then all get new versions, twice. After the first time another
machine fetches the index, and the 25 three seconds later. After the second, it comes only once the
link has been idle for a while. A hit is a package whose body did not come from the origin then."""

import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Callable

import rig
from bench import print_table
from bench.workloads import proxy
from rig.repositories import AptRepository, Machine, Repository, RpmRepository

COUNT, TAKEN = 30, 25
IDLE_S = 30  # beyond the time at which the next check is due

Maker = Callable[[rig.Origin, Path, int], Repository]


def others(count: int | None) -> bytes:
    """Stanzas of the packages that this machine's own apt knows."""
    text = subprocess.run(["apt-cache", "dumpavail"], check=True, capture_output=True).stdout
    return b"".join(stanza + b"\n\n" for stanza in text.strip().split(b"\n\n")[:count])


ROWS: dict[str, Callable[[], Maker]] = {
    "apt, gzip, no lifetimes": lambda: partial(AptRepository, packing="gz"),
    "apt, xz by hash, lifetimes": lambda: partial(AptRepository, lifetimes=True, by_hash=True),
    "apt, diffs": lambda: partial(AptRepository, diffs=True, others=others(500)),
    "apt, an index of Debian's size": lambda: partial(AptRepository, others=others(None)),
    "dnf, no lifetimes": lambda: partial(RpmRepository, lifetimes=False),
}


def hits(repository: Repository, machine: Machine) -> int:
    before = len(repository.downloads(prefetched=False))
    machine.download(repository.names[:TAKEN])
    return TAKEN - len(repository.downloads(prefetched=False)) + before


def measure(make: Maker, with_inkling: bool) -> dict[str, float]:
    with (tempfile.TemporaryDirectory(prefix="inkling-bench-") as directory,
          rig.Origin(delay_s=0.03) as origin, proxy([origin], with_inkling) as squid):
        repository = make(origin, Path(directory), COUNT)
        repository.publish()
        first, second = (repository.machine(name, squid.port) for name in ("first", "second"))
        first.update()
        hits(repository, first)
        second.update()

        repository.publish()
        changed = time.monotonic()
        second.update()
        time.sleep(3)
        result: dict[str, float] = {"soon": hits(repository, second)}
        repository.publish()
        # Checks grow rarer while nothing changes, and packing a large index takes a while.
        next_check_s = max(repository.index_lifetime_s, (time.monotonic() - changed) / 2)
        time.sleep(next_check_s + IDLE_S if with_inkling else 0)
        second.update()
        result["idle"] = hits(repository, second)
        taken = [f"/{name.replace('+', '%2b')}{mark}"
                 for name in repository.names[:TAKEN] for mark in "_-"]
        result["strays"] = sum(not any(name in path for name in taken)
                               for path in repository.downloads(prefetched=True))
        result["bytes"] = origin.sent_bytes
        return result


def run(only: str) -> list[str]:
    rows, missed = [], []
    for name, prepare in ROWS.items():
        if only not in name:
            continue
        make = prepare()
        alone, beside = (measure(make, with_inkling) for with_inkling in (False, True))
        rows.append([name, alone["soon"], beside["soon"], alone["idle"], beside["idle"],
                     beside["strays"], f"{beside['bytes'] / alone['bytes']:.2f}"])
        missed += [f"{name}: {target}" for target, met in {
            "20 hits after 3 s": beside["soon"] >= 20,
            "25 hits after an idle spell": beside["idle"] == TAKEN,
            "nothing fetched that no machine took": not beside["strays"]}.items() if not met]
    print_table(["", "after 3 s: alone", "inkling", "after idling: alone", "inkling",
                 "never taken", "traffic ratio"], rows)
    return missed
