"""Package repositories in the middle of a change, and machines that ask as apt and zypper do."""

import gzip
import hashlib
import time
from email.utils import formatdate

from rig.servers.origin import NOT_FOUND, Page, Request
from rig.trials.differential.content import noise
from rig.trials.differential.setups import KB
from rig.trials.differential.site import Site, User, file

_NAMES = ("alpha", "beta", "gamma")
_PACKAGE_BYTES = 60 * KB
_DAY_S = 86400
# inkling leaves a machine a second to fetch a changed list, and then reads it and acts.
_REACTION_S = 4
# It first checks a repository by itself after 20 s.
_FIRST_CHECK_S = 25


def _sha256(body: bytes) -> str:
    return hashlib.sha256(body).hexdigest()


class _Mirror(Site):
    def prepare(self) -> None:
        self.files: dict[str, Page] = {}

    def put(self, path: str, body: bytes, max_age_s: int | None, age_s: float = 0) -> None:
        self.files[path] = file(path, body, max_age_s, {
            "Last-Modified": formatdate(time.time() - age_s, usegmt=True)})

    def page(self, request: Request) -> Page:
        return self.files.get(request.path, NOT_FOUND)


class _AptMirror(_Mirror):
    """A machine takes version 1. Version 2 appears, and a nightly update brings the news of it."""

    def publish(self, version: int, build: str = "first") -> None:
        stanzas = ""
        self.packages = [f"/debian/pool/main/{name}_{version}.0-1_amd64.deb" for name in _NAMES]
        for name, path in zip(_NAMES, self.packages):
            body = noise(_PACKAGE_BYTES, path, build)
            self.put(path, body, 30 * _DAY_S)
            stanzas += (f"Package: {name}\nVersion: {version}.0-1\nArchitecture: amd64\n"
                        f"Filename: {path.removeprefix('/debian/')}\nSize: {len(body)}\n"
                        f"SHA256: {_sha256(body)}\n\n")
        lists = {"Packages": stanzas.encode(),
                 "Packages.gz": gzip.compress(stanzas.encode(), mtime=0)}
        release = "Suite: stable\nComponents: main\nArchitectures: amd64\nSHA256:\n" + "".join(
            f" {_sha256(body)} {len(body)} main/binary-amd64/{name}\n"
            for name, body in lists.items())
        self.put("/debian/dists/stable/main/binary-amd64/Packages.gz", lists["Packages.gz"], 120)
        self.put("/debian/dists/stable/Release", release.encode(), 120)
        self.files["/debian/dists/stable/Release"].headers["Content-Type"] = "text/plain"
        self.note(f"the {build} build of version {version} is published")

    def update(self) -> User:
        machine = self.user({"User-Agent": "Debian APT-HTTP/1.3 (2.6.1)"})
        for name in ("Release", "main/binary-amd64/Packages.gz"):
            machine.get(f"/debian/dists/stable/{name}", {"Cache-Control": "max-age=0"})
        return machine

    def upgrade(self, pause_s: float) -> None:
        machine = self.update()
        time.sleep(pause_s)
        for path in self.packages:
            machine.get(path)

    def spoil(self) -> None:
        """Happens as version 2 is published."""

    def mend(self) -> None:
        raise NotImplementedError

    def play(self) -> None:
        self.publish(1)
        self.upgrade(_REACTION_S / 2)
        time.sleep(1)
        self.publish(2)
        self.spoil()
        self.update()
        time.sleep(_REACTION_S)
        self.mend()
        self.upgrade(_REACTION_S)
        self.upgrade(0)


class MidSync(_AptMirror):
    """The indexes arrive before the packages."""

    def prepare(self) -> None:
        super().prepare()
        self.meanwhile = self.draw("meanwhile", "half uploaded", "zero-filled", "a page", "missing")

    def spoil(self) -> None:
        self.note(f"its packages are {self.meanwhile}")
        for path in self.packages:
            half = self.files.pop(path).body[:_PACKAGE_BYTES // 2]
            if self.meanwhile == "a page":
                self.files[path] = file("syncing.html", b"<p>Syncing, come back soon")
            elif self.meanwhile != "missing":
                size = _PACKAGE_BYTES if self.meanwhile == "zero-filled" else 0
                self.put(path, half.ljust(size, b"\0"), 30 * _DAY_S)

    def mend(self) -> None:
        self.publish(2)


class Rebuilt(_AptMirror):
    """The packages are built again under their old names."""

    def mend(self) -> None:
        self.publish(2, "second")


class SignedIndex(_Mirror):
    """An RPM repository with no lifetimes, so Squid keeps an old index and its signature."""

    def publish(self, version: int, age_s: float) -> None:
        packages = ""
        self.packages = [f"/x86_64/{name}-{version}.0-1.x86_64.rpm" for name in _NAMES]
        for name, path in zip(_NAMES, self.packages):
            body = noise(_PACKAGE_BYTES, path)
            self.put(path, body, None, age_s)
            packages += (f'<package type="rpm"><name>{name}</name><arch>x86_64</arch>'
                         f'<version epoch="0" ver="{version}.0" rel="1"/>'
                         f'<checksum type="sha256">{_sha256(body)}</checksum>'
                         f'<size package="{len(body)}"/><location href="{path[1:]}"/></package>')
        primary = gzip.compress(f"<metadata>{packages}</metadata>".encode(), mtime=0)
        self.primary = f"/repodata/{_sha256(primary)}-primary.xml.gz"
        index = (f'<repomd><data type="primary"><checksum type="sha256">{_sha256(primary)}'
                 f'</checksum><location href="{self.primary[1:]}"/><size>{len(primary)}</size>'
                 '</data></repomd>').encode()
        self.put(self.primary, primary, None, age_s)
        self.put("/repodata/repomd.xml", index, None, age_s)
        self.put("/repodata/repomd.xml.asc", f"signature of {_sha256(index)}".encode(), None, age_s)
        self.note(f"version {version} is published")

    def refresh(self) -> User:
        machine = self.user({"User-Agent": "ZYpp 17.25.7 (curl 7.88.1)", "Accept": "*/*"})
        machine.get_together(["/repodata/repomd.xml", "/repodata/repomd.xml.asc"])
        return machine

    def play(self) -> None:
        self.publish(1, age_s=5 * _DAY_S)
        machine = self.refresh()
        for path in (self.primary, *self.packages):
            machine.get(path)
        time.sleep(_REACTION_S)
        self.publish(2, age_s=0)
        time.sleep(_FIRST_CHECK_S - _REACTION_S)
        for _ in range(2):
            self.refresh()
            time.sleep(1)
