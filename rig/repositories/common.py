"""What the repositories and machines of every ecosystem share."""

import os
import random
import shutil
import string
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Mapping, Sequence
from urllib.parse import unquote

from rig.folder import Folder
from rig.servers.origin import Origin
from rig.support import TIMEOUT_S

DAY_S = 86400


def run(*command: str | Path, environment: Mapping[str, str] | None = None,
        as_root: bool = False, directory: Path | None = None) -> str:
    """`as_root` is for a client that refuses even to download unless it takes itself for root."""
    if not shutil.which(command[0]):
        raise AssertionError(f"{command[0]} is not installed")
    if as_root and os.geteuid():
        command = ("unshare", "--map-root-user", *command)
    clean = {name: value for name, value in os.environ.items() if "proxy" not in name.lower()}
    result = subprocess.run(command, env=clean | {"LC_ALL": "C"} | dict(environment or {}),
                            cwd=directory, capture_output=True, text=True, timeout=30 * TIMEOUT_S)
    if result.returncode:
        raise AssertionError(f"{command} failed:\n{result.stdout}{result.stderr}")
    return result.stdout


@dataclass(frozen=True)
class Package:
    name: str
    version: str  # [EPOCH:]VERSION-RELEASE
    depends: tuple[str, ...] = ()  # each NAME or NAME=VERSION
    size: int = 20_000
    build: int = 0  # another number gives other bytes under the same file name
    stream: str = ""  # of an RPM module

    @property
    def content(self) -> bytes:
        return random.Random(f"{self.name} {self.version} {self.build}").randbytes(self.size)

    @property
    def plain_version(self) -> str:
        """Without the epoch."""
        return self.version.rpartition(":")[2]


class Machine:
    def pretend_installed(self, packages: Sequence[Package]) -> None:
        """As if they had come with the machine, and not through the proxy."""
        raise NotImplementedError

    def update(self) -> None:
        """Fetches the indexes."""
        raise NotImplementedError

    def download(self, names: Sequence[str]) -> None:
        """Fetches packages and their dependencies as an installation would, and checks them."""
        raise NotImplementedError


class Repository:
    """Unless told which packages to publish, it makes up `count` of 20 to 400 KB.

    With `lifetimes` it sends those of Debian's mirrors, and else none, as a plain file server does.
    """

    ending = ""
    top_indexes: tuple[str, ...] = ()

    def __init__(self, origin: Origin, directory: Path, count: int = 0,
                 lifetimes: bool = False) -> None:
        self.origin = origin
        self.directory = directory
        self.root = directory / "served"
        self.root.mkdir(parents=True)
        self.names = ["".join(random.Random(number).choices(string.ascii_lowercase, k=6))
                      + ("" if number % 3 else "++") for number in range(count)]
        self.edition = 0
        self.published_s = int(time.time()) - DAY_S
        self.index_lifetime_s = 120 if lifetimes else 0
        origin.pages = Folder(self.root, lambda path: None if not lifetimes else 30 * DAY_S
                              if path.endswith(self.ending) else self.index_lifetime_s)

    def publish(self, packages: Sequence[Package] = ()) -> None:
        """Lists these packages alone. They date from yesterday, and so does the first index."""
        built_s = int(time.time()) - DAY_S + self.edition
        if self.edition:
            self.published_s = max(int(time.time()), self.published_s + 1)
        self.edition += 1
        draft = self.directory / f"draft{self.edition}"
        draft.mkdir()
        self._build(draft, packages or [
            Package(name, f"1.{self.edition}-1", size=random.Random(name).randint(20_000, 400_000))
            for name in self.names])
        # As a mirror does: the top index comes last.
        for file in sorted(draft.rglob("*"), key=lambda file: file.name in self.top_indexes):
            if file.is_file():
                changed_s = built_s if file.name.endswith(self.ending) else self.published_s
                os.utime(file, (changed_s, changed_s))
                target = self.root / file.relative_to(draft)
                target.parent.mkdir(parents=True, exist_ok=True)
                file.replace(target)

    def _build(self, draft: Path, packages: Sequence[Package]) -> None:
        raise NotImplementedError

    def file_name(self, package: Package) -> str:
        raise NotImplementedError

    def downloads(self, prefetched: bool) -> list[str]:
        """The file names of the packages whose bodies the origin has sent."""
        return [unquote(request.path).rpartition("/")[2] for request in self.origin.requests
                if request.path.endswith(self.ending) and request.sent_bytes
                and request.is_prefetch == prefetched]

    def machine(self, name: str, proxy_port: int) -> Machine:
        raise NotImplementedError
