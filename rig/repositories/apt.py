"""A Debian repository, and apt."""

import gzip
import hashlib
import lzma
from email.utils import formatdate
from pathlib import Path
from typing import Sequence

from rig.repositories.common import Machine, Package, Repository, run
from rig.servers.origin import Origin


def _sums(content: bytes, name: str = "") -> str:
    return f" {hashlib.sha256(content).hexdigest()} {len(content)} {name}".rstrip() + "\n"


def _control(package: Package) -> str:
    depends = ", ".join(each.replace("=", " (= ") + ")" * ("=" in each) for each in package.depends)
    return (f"Package: {package.name}\nVersion: {package.version}\nArchitecture: amd64\n"
            + (f"Depends: {depends}\n" if depends else ""))


class AptRepository(Repository):
    """`others` are stanzas of packages that nobody takes."""

    ending = ".deb"
    top_indexes = ("Release",)
    lacks_hashes = False  # it is a mirror that announces the by-hash folders, but has none

    def __init__(self, origin: Origin, directory: Path, count: int = 0, lifetimes: bool = False, *,
                 packing: str = "xz", by_hash: bool = False, diffs: bool = False,
                 others: bytes = b"", suite: str = "stable") -> None:
        super().__init__(origin, directory, count, lifetimes)
        self.packing = packing
        self.by_hash = by_hash
        self.diffs = diffs
        self.others = others
        self.suite = suite
        self.source = f"deb [trusted=yes] {origin.url('/')} {suite} main\n"
        self._earlier = b""

    def file_name(self, package: Package) -> str:
        return f"{package.name}_{package.plain_version}_amd64.deb"

    def _pack(self, text: bytes) -> bytes:
        # Quick, but with the dictionary of Debian's own files.
        return gzip.compress(text) if self.packing == "gz" else lzma.compress(
            text, filters=[{"id": lzma.FILTER_LZMA2, "preset": 0, "dict_size": 8 << 20}])

    def _stanza(self, draft: Path, package: Package) -> str:
        path = f"pool/main/t/{self.file_name(package)}"
        content = package.content
        (draft / path).parent.mkdir(parents=True, exist_ok=True)
        (draft / path).write_bytes(content)
        return (f"{_control(package)}Filename: {path}\nSize: {len(content)}\n"
                f"SHA256: {hashlib.sha256(content).hexdigest()}\n\n")

    def _diffs(self, listed: bytes) -> dict[str, bytes]:
        """One step, which replaces the lines that follow `others`."""
        kept = self.others.count(b"\n")
        patch = b"%d,%dc\n%s.\n" % (kept + 1, self._earlier.count(b"\n"), listed[len(self.others):])
        name, packed = f"step{self.edition}", gzip.compress(patch)
        index = (f"SHA256-Current:{_sums(listed)}SHA256-History:\n{_sums(self._earlier, name)}"
                 f"SHA256-Patches:\n{_sums(patch, name)}"
                 f"SHA256-Download:\n{_sums(packed, name + '.gz')}")
        return {"Packages.diff/Index": index.encode(), f"Packages.diff/{name}.gz": packed}

    def _build(self, draft: Path, packages: Sequence[Package]) -> None:
        listed = self.others + "".join(self._stanza(draft, each) for each in packages).encode()
        files = {f"Packages.{self.packing}": self._pack(listed)}
        if self.diffs and self._earlier:
            files |= self._diffs(listed)
        self._earlier = listed

        release = (f"Suite: {self.suite}\nDate: {formatdate(self.published_s, usegmt=True)}\n"
                   f"Architectures: amd64\nComponents: main\n"
                   f"Acquire-By-Hash: {'yes' if self.by_hash else 'no'}\nSHA256:\n"
                   + _sums(listed, "main/binary-amd64/Packages"))
        for name, content in files.items():
            path = draft / "dists" / self.suite / "main/binary-amd64" / name
            if self.by_hash and not self.lacks_hashes:
                path = path.parent / "by-hash/SHA256" / hashlib.sha256(content).hexdigest()
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
            release += _sums(content, f"main/binary-amd64/{name}")
        (draft / "dists" / self.suite / "Release").write_text(release)

    def machine(self, name: str, proxy_port: int) -> Machine:
        return AptMachine(self.directory / name, self.source, proxy_port)


class AptMachine(Machine):
    """`sources` is the text of its sources.list."""

    def __init__(self, home: Path, sources: str, proxy_port: int) -> None:
        self.home = home
        for folder in ("lists/partial", "archives/partial", "apt.conf.d", "preferences.d"):
            (home / folder).mkdir(parents=True)
        (home / "status").touch()
        (home / "sources.list").write_text(sources)
        (home / "apt.conf").write_text("".join(f'{name} "{value}";\n' for name, value in {
            "Dir::Etc": home, "Dir::State": home, "Dir::Cache": home, "Dir::Log": home,
            "Dir::State::status": home / "status", "APT::Architecture": "amd64",
            "APT::Architectures::": "amd64", "APT::Sandbox::User": "root",
            "Acquire::Languages": "none", "Acquire::http::Proxy": f"http://127.0.0.1:{proxy_port}",
            "Acquire::http::User-Agent": f"Debian APT-HTTP/1.3 ({home.name})",
        }.items()))

    def apt(self, *arguments: str) -> str:
        return run("apt-get", "-y", *arguments,
                   environment={"APT_CONFIG": str(self.home / "apt.conf")})

    def pretend_installed(self, packages: Sequence[Package]) -> None:
        (self.home / "status").write_text(
            "".join(f"{_control(each)}Status: install ok installed\n\n" for each in packages))

    def update(self) -> None:
        self.apt("update", "--error-on=any")

    def download(self, names: Sequence[str]) -> None:
        # Without an architecture, apt would take a last "+" for an order.
        self.apt("install", "--download-only", *(f"{name}:amd64" for name in names))
