"""Made-up upgrades of a server, with each ecosystem's real names and version schemes."""

from dataclasses import dataclass, replace

from rig.repositories.common import Package

_BASE = [Package("coreutils", "9.1-1", ("glibc",)), Package("glibc", "2.36-9"),
         Package("kmod", "30-1", ("glibc",))]


@dataclass
class Upgrade:
    """Machines come with `installed`, and ask for `names`. They get `taken` from `after`."""

    names: list[str]
    before: list[Package]
    after: list[Package]
    taken: list[Package]
    installed: list[Package]


def _upgrade(names: list[str], before: list[Package], taken: list[Package],
             passed_over: list[Package]) -> Upgrade:
    """It adds a program that gains a library, which needs another, and a package with an epoch."""
    tool = Package("g++", "1.9-1", ("coreutils",))
    taken = [*taken, replace(tool, version="1.10-1", depends=("coreutils", "libnew")),
             Package("libnew", "1.0-1", ("glibc", "libdeep")), Package("libdeep", "0.1-1"),
             Package("viewer", "2:1.0-1")]
    return Upgrade([*names, "g++", "viewer"],
                   [*_BASE, *before, tool, Package("viewer", "1:9.0-1"), Package("other", "1-1")],
                   [*_BASE, *taken, *passed_over, Package("other", "2-1")], taken, _BASE)


def _debian_kernel(flavour: str, abi: int, version: str) -> list[Package]:
    image, headers = (f"linux-{kind}-6.1.0-{abi}-{flavour}" for kind in ("image", "headers"))
    return [Package(f"linux-image-{flavour}", version, (f"{image}={version}",), size=1000),
            Package(image, version, ("kmod", f"linux-modules-6.1.0-{abi}-{flavour}"), size=200_000),
            Package(f"linux-modules-6.1.0-{abi}-{flavour}", version, size=300_000),
            Package(f"linux-headers-{flavour}", version, (headers,), size=1000),
            Package(headers, version, ("glibc",))]


def _kernel(name: str, version: str) -> list[Package]:
    return [Package(name, version, (f"{name}-core={version}",), size=1000),
            Package(f"{name}-core", version, ("kmod",), size=300_000)]


DEBIAN = _upgrade(
    ["linux-image-amd64", "linux-headers-amd64"],
    _debian_kernel("amd64", 9, "6.1.99-1") + _debian_kernel("cloud-amd64", 9, "6.1.99-1"),
    _debian_kernel("amd64", 10, "6.1.106-3~deb12u1"),
    _debian_kernel("cloud-amd64", 10, "6.1.106-3~deb12u1"))

RED_HAT = _upgrade(
    ["kernel"], _kernel("kernel", "4.18.0-553.el8_10"), _kernel("kernel", "4.18.0-553.16.1.el8_10"),
    _kernel("kernel", "4.18.0-553.el8_10") + _kernel("kernel", "4.18.0-553.8.1.el8_10")
    + _kernel("kernel-rt", "4.18.0-553.16.1.rt7.el8_10"))

SUSE = _upgrade(
    ["kernel-default"], _kernel("kernel-default", "6.4.0-150600.23.7.3"),
    _kernel("kernel-default", "6.4.0+git2~rc^1-150600.23.14.2"),
    _kernel("kernel-azure", "6.4.0-150600.23.14.2"))

ARCH = _upgrade(["linux"], _kernel("linux", "6.9rc7.arch1-1"), _kernel("linux", "6.9.arch1-1"),
                _kernel("linux-zen", "6.9.zen1-1"))
