"""A machine installs through the proxy, and the repository then publishes. The machine's nightly
`update` runs, inkling is restarted once it is idle, and the machine upgrades. Hits are the share of
the upgrade's bytes that did not come from the origin then. "Known" leaves out the packages that
came with the machine, which the proxy has never seen. The forecast is that of `advise`, from the
log of Squid alone."""

import json
import tempfile
import urllib.request
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Callable, Iterator, Sequence

import rig
from bench import print_table
from bench.soak import MB
from bench.workloads import proxy
from bench.workloads._debian import Archive, file_name, package_name
from rig.repositories import (AptMachine, PacmanRepository, Repository, RpmRepository,
                              SignedRpmRepository, upgrades)
from rig.support import spawn

SERVER = ["linux-image-amd64", "linux-headers-amd64", "openssh-server", "nginx", "postgresql",
          "curl", "git", "rsync", "sudo", "bind9-dnsutils"]
DESKTOP = ["linux-image-amd64", "xfce4", "firefox-esr", "thunderbird", "libreoffice-writer",
           "libreoffice-calc", "gimp", "vlc"]
BASE = ["?and(?priority(required),?architecture(amd64))", "apt", "systemd-sysv", "udev", "kmod"]
ALONE, CACHER, INKLING = "Squid alone", "apt-cacher-ng", "inkling"
PATIENCE_S = 900


@dataclass
class Proxy:
    port: int
    catch_up: Callable[[], None] = lambda: None  # it fetches ahead all that it will
    forecast: Callable[[], int] = lambda: 0  # the bytes that inkling would turn into hits


def _advise(squid: rig.Squid) -> int:
    advice = rig.inkling("advise", "-", "--json", stdin=squid.access_log())
    return int(json.loads(advice.stdout)["estimates"]["updates"]["gained_bytes"])


def _settle_and_restart(squid: rig.Squid, origin: rig.Origin) -> None:
    daemon = squid.daemon
    assert daemon
    quiet = 0

    def is_idle() -> bool:
        nonlocal quiet
        status = daemon.status()
        updates = status["updates"]
        is_busy = updates["waiting"] or updates["unread_lists"] or status["prefetch"]["queued"]
        quiet = status["uptime_seconds"] if is_busy or not quiet else quiet
        return bool(status["uptime_seconds"] > quiet + 3)

    rig.wait_for(is_idle, lambda: f"inkling to be idle: {daemon.status()}", timeout_s=PATIENCE_S)
    daemon.restart()
    rig.wait_for(lambda: squid.client("127.0.0.1").get(origin.url("/absent"))
                 and daemon.counter("feed.connections"), "the feed")


@contextmanager
def _cacher(origin: rig.Origin, directory: Path) -> Iterator[Proxy]:
    """With its precaching of packages that are related to those it holds."""
    port = rig.free_port()
    process = spawn(["/usr/sbin/apt-cacher-ng", "ForeGround=1", f"Port={port}",
                     "BindAddress=127.0.0.1", f"CacheDir={directory}", f"LogDir={directory}",
                     f"SocketPath={directory}/socket", "SupportDir=/usr/lib/apt-cacher-ng",
                     "ReportPage=acng-report.html", "AllowUserPorts=0",
                     f"Remap-origin={origin.url('/')} ; {origin.url('/')}",
                     "PrecacheFor=origin/*/dists/*/*/binary-amd64/Packages*"],
                    directory / "log")

    def precache() -> None:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://127.0.0.1:{port}/acng-report.html?doDownload=dd&asNeeded=an"
                         "&doMirror=Start+Mirroring", timeout=PATIENCE_S) as report:
            report.read()

    try:
        rig.wait_for(lambda: rig.is_listening(port), "apt-cacher-ng to listen")
        yield Proxy(port, precache)
    finally:
        process.kill()
        process.wait()


@contextmanager
def _site(kind: str) -> Iterator[tuple[rig.Origin, Proxy, Path]]:
    with ExitStack() as stack:
        origin = stack.enter_context(rig.Origin("127.0.0.1"))
        store, directory = (Path(stack.enter_context(tempfile.TemporaryDirectory(
            prefix="inkling-bench-"))) for _ in range(2))
        store.chmod(0o777)
        if kind == CACHER:
            yield origin, stack.enter_context(_cacher(origin, store)), directory
            return
        squid = stack.enter_context(proxy(
            [origin], kind == INKLING,
            extra=f"maximum_object_size 512 MB\ncache_dir aufs {store} 20000 4 16"))
        if squid.daemon:
            yield origin, Proxy(squid.port, partial(_settle_and_restart, squid, origin)), directory
        else:
            yield origin, Proxy(squid.port, forecast=partial(_advise, squid)), directory


def _sent(requests: Sequence[rig.Request], ending: str) -> dict[str, int]:
    return {file_name(request.path): request.sent_bytes for request in requests
            if request.path.endswith(ending) and request.sent_bytes}


def _judge(taken: dict[str, int], unseen: set[str], ahead: dict[str, int], missed: dict[str, int],
           traffic: int, forecast: int) -> dict[str, float]:
    """The dictionaries give the bytes of each file. `unseen` are files of `taken`."""
    def hit_share(files: set[str]) -> float:
        return sum(taken[name] for name in files - set(missed)) / sum(taken[name] for name in files)

    unused = sum(size for name, size in ahead.items() if name not in taken)
    return {"files": len(taken), "bytes": sum(taken.values()), "all": hit_share(set(taken)),
            "known": hit_share(set(taken) - unseen), "unused": unused / (sum(ahead.values()) or 1),
            "traffic": traffic, "forecast": forecast / sum(taken.values())}


def debian(names: Sequence[str], kind: str) -> dict[str, float]:
    with _site(kind) as (origin, cache, directory):
        archive = Archive(origin, directory / "served")
        archive.publish(with_security=False)
        machine = AptMachine(directory / "machine", archive.sources, cache.port)
        machine.update()
        base = archive.plan(machine, "install", *BASE)
        (machine.home / "status").write_text("".join(base))
        added = archive.plan(machine, "install", *names)
        archive.stock(added)
        machine.download(names)
        machine.apt("clean")
        (machine.home / "status").write_text("".join(base + added))
        cache.catch_up()

        began = len(origin.requests)
        archive.publish(with_security=True)
        machine.update()
        cache.catch_up()
        if kind == ALONE:
            archive.stock(archive.plan(machine, "dist-upgrade"))
        asked = len(origin.requests)
        machine.apt("dist-upgrade", "--download-only")
        taken = {f"{name}_{rest.rpartition('%3a')[2]}": file.stat().st_size
                 for file in machine.home.glob("archives/*.deb")
                 for name, _, rest in [file.name.partition("_")]}
        came_with = {stanza.split()[1] for stanza in base}
        return _judge(taken, {name for name in taken if package_name(name) in came_with},
                      _sent(origin.requests[began:asked], ".deb"),
                      _sent(origin.requests[asked:], ".deb"),
                      sum(request.sent_bytes for request in origin.requests[began:]),
                      cache.forecast())


def made_up(make: type[Repository], upgrade: upgrades.Upgrade, kind: str) -> dict[str, float]:
    with _site(kind) as (origin, cache, directory):
        repository = make(origin, directory, lifetimes=True)
        repository.index_lifetime_s = 0
        repository.publish(upgrade.before)
        machine = repository.machine("machine", cache.port)
        machine.pretend_installed(upgrade.installed)
        machine.update()
        machine.download(upgrade.names)
        cache.catch_up()
        began = len(origin.requests)
        repository.publish(upgrade.after)
        machine.update()
        cache.catch_up()
        asked = len(origin.requests)
        machine.download(upgrade.names)
        taken = {name: next(repository.root.rglob(name)).stat().st_size
                 for name in map(repository.file_name, upgrade.taken)}
        return _judge(taken, set(), _sent(origin.requests[began:asked], repository.ending),
                      _sent(origin.requests[asked:], repository.ending),
                      sum(request.sent_bytes for request in origin.requests[began:]),
                      cache.forecast())


ROWS = {
    "apt, Debian server": (partial(debian, SERVER), (ALONE, CACHER, INKLING)),
    "apt, Debian desktop": (partial(debian, DESKTOP), (ALONE, CACHER, INKLING)),
    "dnf, made up": (partial(made_up, RpmRepository, upgrades.RED_HAT), (ALONE, INKLING)),
    "zypper, made up": (partial(made_up, SignedRpmRepository, upgrades.SUSE), (ALONE, INKLING)),
    "pacman, made up": (partial(made_up, PacmanRepository, upgrades.ARCH), (ALONE, INKLING)),
}


def run(only: str) -> list[str]:
    rows, missed = [], []
    for name, (measure, kinds) in ROWS.items():
        if only not in name:
            continue
        results = {kind: measure(kind) for kind in kinds}
        rows += [[name, kind, result["files"], f"{result['bytes'] / MB:.1f} MB",
                  *(f"{result[share]:.1%}" for share in ("all", "known", "unused")),
                  f"{results[ALONE]['forecast']:.1%}" if kind == INKLING else "",
                  f"{result['traffic'] / results[ALONE]['traffic']:.2f}"]
                 for kind, result in results.items()]
        gain = results[INKLING]["all"] - results[ALONE]["all"]
        missed += [f"{name}: {target}" for target, met in {
            "95% of the known bytes are hits": results[INKLING]["known"] >= 0.95,
            "the forecast is within a quarter": abs(results[ALONE]["forecast"] - gain) <= gain / 4,
            "at most 5% goes unused": results[INKLING]["unused"] <= 0.05}.items() if not met]
    print_table(["", "", "files", "upgrade", "hits", "of known", "unused",
                 "forecast", "traffic ratio"], rows, labels=2)
    return missed
