"""Package repositories that publish new versions, and machines that run the real apt and dnf."""

import gzip
import hashlib
import lzma
import os
import random
import shutil
import string
import subprocess
import time
from email.utils import formatdate
from pathlib import Path
from typing import Mapping, Sequence

from rig.folder import Folder
from rig.servers.origin import Origin
from rig.support import TIMEOUT_S

_DAY_S = 86400


def _run(*command: str | Path, environment: Mapping[str, str] | None = None) -> None:
    if not shutil.which(command[0]):
        raise AssertionError(f"{command[0]} is not installed")
    clean = {name: value for name, value in os.environ.items() if "proxy" not in name.lower()}
    result = subprocess.run(command, env=clean | dict(environment or {}), capture_output=True,
                            text=True, timeout=10 * TIMEOUT_S)
    if result.returncode:
        raise AssertionError(f"{command} failed:\n{result.stdout}{result.stderr}")


class Repository:
    """Serves `count` packages of 20 to 400 KB, a third of them with "+" in their names.

    With `lifetimes` it sends those of Debian's mirrors, and else none, as a plain file server does.
    """

    ending = ""

    def __init__(self, origin: Origin, directory: Path, count: int, lifetimes: bool) -> None:
        self.origin = origin
        self.directory = directory
        self.root = directory / "served"
        self.root.mkdir()
        self.names = ["".join(random.Random(number).choices(string.ascii_lowercase, k=6))
                      + ("" if number % 3 else "++") for number in range(count)]
        self.version = 0
        self.published_s = int(time.time()) - _DAY_S
        self.index_lifetime_s = 120 if lifetimes else 0
        origin.pages = Folder(self.root, lambda path: None if not lifetimes else 30 * _DAY_S
                              if path.endswith(self.ending) else self.index_lifetime_s)

    def publish(self) -> None:
        """A new version of every package. The first dates from yesterday."""
        if self.version:
            self.published_s = max(int(time.time()), self.published_s + 1)
        self.version += 1
        draft = self.directory / f"draft{self.version}"
        draft.mkdir()
        self._build(draft)
        # As a mirror does: the top index comes last.
        for file in sorted(draft.rglob("*"), key=lambda file: (
                file.name in ("Release", "repomd.xml"))):
            if file.is_file():
                os.utime(file, (self.published_s, self.published_s))
                target = self.root / file.relative_to(draft)
                target.parent.mkdir(parents=True, exist_ok=True)
                file.replace(target)

    def _build(self, draft: Path) -> None:
        raise NotImplementedError

    def _content(self, name: str) -> bytes:
        size = random.Random(name).randint(20_000, 400_000)
        return random.Random(f"{name} {self.version}").randbytes(size)

    def downloads(self, prefetched: bool) -> list[str]:
        """The packages whose bodies the origin has sent."""
        return [request.path for request in self.origin.requests
                if request.path.endswith(self.ending) and request.sent_bytes
                and request.is_prefetch == prefetched]

    def machine(self, name: str, proxy_port: int) -> "Machine":
        raise NotImplementedError


class Machine:
    def update(self) -> None:
        """Fetches the indexes."""
        raise NotImplementedError

    def download(self, names: Sequence[str]) -> None:
        """Fetches packages as an installation would, and checks them."""
        raise NotImplementedError


def _sums(content: bytes, name: str = "") -> str:
    return f" {hashlib.sha256(content).hexdigest()} {len(content)} {name}".rstrip() + "\n"


class AptRepository(Repository):
    """`others` are stanzas of packages that nobody takes."""

    ending = ".deb"

    def __init__(self, origin: Origin, directory: Path, count: int, lifetimes: bool = False, *,
                 packing: str = "xz", by_hash: bool = False, diffs: bool = False,
                 others: bytes = b"") -> None:
        super().__init__(origin, directory, count, lifetimes)
        self.packing = packing
        self.by_hash = by_hash
        self.diffs = diffs
        self.others = others
        self._earlier = b""

    def _pack(self, text: bytes) -> bytes:
        # Quick, but with the dictionary of Debian's own files.
        return gzip.compress(text) if self.packing == "gz" else lzma.compress(
            text, filters=[{"id": lzma.FILTER_LZMA2, "preset": 0, "dict_size": 8 << 20}])

    def _stanza(self, draft: Path, name: str) -> str:
        version = f"1.{self.version}-1~deb12u1"
        path = f"pool/main/t/{name}_{version}_amd64.deb"
        content = self._content(name)
        (draft / path).parent.mkdir(parents=True, exist_ok=True)
        (draft / path).write_bytes(content)
        return (f"Package: {name}\nVersion: {version}\nArchitecture: amd64\nFilename: {path}\n"
                f"Size: {len(content)}\nSHA256: {hashlib.sha256(content).hexdigest()}\n\n")

    def _diffs(self, listed: bytes) -> dict[str, bytes]:
        """One step, which replaces the lines that follow `others`."""
        kept = self.others.count(b"\n")
        patch = b"%d,%dc\n%s.\n" % (kept + 1, self._earlier.count(b"\n"), listed[len(self.others):])
        name, packed = f"step{self.version}", gzip.compress(patch)
        index = (f"SHA256-Current:{_sums(listed)}SHA256-History:\n{_sums(self._earlier, name)}"
                 f"SHA256-Patches:\n{_sums(patch, name)}"
                 f"SHA256-Download:\n{_sums(packed, name + '.gz')}")
        return {"Packages.diff/Index": index.encode(), f"Packages.diff/{name}.gz": packed}

    def _build(self, draft: Path) -> None:
        own = "".join(self._stanza(draft, name) for name in self.names).encode()
        listed = self.others + own
        files = {f"Packages.{self.packing}": self._pack(listed)}
        if self.diffs and self._earlier:
            files |= self._diffs(listed)
        self._earlier = listed

        release = (f"Suite: stable\nDate: {formatdate(self.published_s, usegmt=True)}\n"
                   f"Architectures: amd64\nComponents: main\n"
                   f"Acquire-By-Hash: {'yes' if self.by_hash else 'no'}\nSHA256:\n"
                   + _sums(listed, "main/binary-amd64/Packages"))
        for name, content in files.items():
            path = draft / "dists/stable/main/binary-amd64" / name
            if self.by_hash:
                path = path.parent / "by-hash/SHA256" / hashlib.sha256(content).hexdigest()
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
            release += _sums(content, f"main/binary-amd64/{name}")
        (draft / "dists/stable/Release").write_text(release)

    def machine(self, name: str, proxy_port: int) -> Machine:
        return _AptMachine(self.directory / name, self.origin.url("/"), proxy_port)


class _AptMachine(Machine):
    def __init__(self, home: Path, url: str, proxy_port: int) -> None:
        for folder in ("lists/partial", "archives/partial", "apt.conf.d", "preferences.d"):
            (home / folder).mkdir(parents=True)
        (home / "status").touch()
        (home / "sources.list").write_text(f"deb [trusted=yes] {url} stable main\n")
        self.config = home / "apt.conf"
        self.config.write_text("".join(f'{name} "{value}";\n' for name, value in {
            "Dir::Etc": home, "Dir::State": home, "Dir::Cache": home, "Dir::Log": home,
            "Dir::State::status": home / "status", "APT::Architecture": "amd64",
            "APT::Architectures::": "amd64", "APT::Sandbox::User": "root",
            "Acquire::Languages": "none", "Acquire::http::Proxy": f"http://127.0.0.1:{proxy_port}",
        }.items()))

    def _apt(self, *arguments: str) -> None:
        _run("apt-get", "-y", *arguments, environment={"APT_CONFIG": str(self.config)})

    def update(self) -> None:
        self._apt("update")

    def download(self, names: Sequence[str]) -> None:
        # Without a version, apt would take a last "+" for an order.
        self._apt("install", "--download-only", *(f"{name}/stable" for name in names))


class RpmRepository(Repository):
    ending = ".rpm"

    def _build(self, draft: Path) -> None:
        work = self.directory / f"work{self.version}"
        work.mkdir()
        spec = (f"Name: all\nVersion: 1.{self.version}~a\nRelease: 1\nSummary: x\nLicense: MIT\n"
                f"BuildArch: noarch\n%description\nx\n%install\nmkdir -p %{{buildroot}}/opt\n"
                f"cp {work}/*.data %{{buildroot}}/opt\n")
        for name in self.names:
            (work / f"{name}.data").write_bytes(self._content(name))
            spec += (f"%package -n {name}\nSummary: x\nAutoReqProv: no\n%description -n {name}\nx\n"
                     f"%files -n {name}\n/opt/{name}.data\n")
        (work / "all.spec").write_text(spec)
        _run("rpmbuild", "-bb", "--nodeps", f"--define=_topdir {work}", f"--define=_tmppath {work}",
             f"--define=_dbpath {work}", f"--define=_rpmdir {draft}",
             "--define=__os_install_post %{nil}", "--define=_binary_payload w0.ufdio",
             work / "all.spec")
        _run("createrepo_c", "--no-database", draft)

    def machine(self, name: str, proxy_port: int) -> Machine:
        return _DnfMachine(self.directory / name, self.origin.url("/"), proxy_port)


class _DnfMachine(Machine):
    def __init__(self, home: Path, url: str, proxy_port: int) -> None:
        home.mkdir()
        self.home = home
        (home / "dnf.conf").write_text(
            f"[main]\nproxy=http://127.0.0.1:{proxy_port}\nreposdir={home}/none\nplugins=0\n"
            f"[updates]\nname=updates\nbaseurl={url}\ngpgcheck=0\n")

    def _dnf(self, *arguments: str) -> None:
        # It refuses even to download unless it takes itself for root.
        _run(*(["unshare", "--map-root-user"] if os.geteuid() else []), "dnf", "-y",
             f"--config={self.home}/dnf.conf", f"--installroot={self.home}/root", "--releasever=1",
             *arguments)

    def update(self) -> None:
        self._dnf("makecache", "--refresh")

    def download(self, names: Sequence[str]) -> None:
        self._dnf("install", "--downloadonly", *names)
