"""A copy of Debian's archive on a local origin, made by this machine's own apt.

It has the real lists of the release and of its security suite, and those real packages that are
asked for, which are kept between runs.
"""

import hashlib
import lzma
import os
import re
import subprocess
import threading
import time
from email.utils import formatdate
from pathlib import Path
from typing import Any, Sequence
from urllib.parse import unquote

import rig
from bench import BenchError
from rig.folder import Folder
from rig.repositories import AptMachine
from rig.repositories.common import DAY_S

STORE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "inkling-bench/debian"
ROOTS = {"Debian": "debian", "Debian-Security": "debian-security"}  # by the suite's label
_PLACEHOLDER = b"Package: placeholder\nVersion: 1\nArchitecture: all\n"  # apt skips an empty list


def _own_apt(*command: str) -> bytes:
    STORE.mkdir(parents=True, exist_ok=True)
    result = subprocess.run(command, cwd=STORE, capture_output=True, check=False)
    if result.returncode:
        raise BenchError(f"{command[0]} failed. Is `apt-get update` due?\n{result.stderr.decode()}")
    return result.stdout


def real_list(label: str) -> bytes:
    targets = _own_apt("apt-get", "indextargets", "--format", "$(CODENAME) $(FILENAME)",
                       "Identifier: Packages", f"Label: {label}", "Component: main",
                       "Architecture: amd64").decode().splitlines()
    if not targets:
        raise BenchError(f"this machine's apt has no amd64 suite with the label {label}")
    shortest = min(targets, key=lambda target: target.index(" "))  # not "bookworm-updates"
    return _own_apt("/usr/lib/apt/apt-helper", "cat-file", shortest.partition(" ")[2])


def _packed(text: bytes) -> bytes:
    """With the dictionary of Debian's own files."""
    kept = STORE / f"{hashlib.sha256(text).hexdigest()}.xz"
    if not kept.exists():
        kept.write_bytes(lzma.compress(
            text, filters=[{"id": lzma.FILTER_LZMA2, "preset": 1, "dict_size": 8 << 20}]))
    return kept.read_bytes()


def file_name(url: str) -> str:
    return unquote(url).rpartition("/")[2]


def package_name(url: str) -> str:
    return file_name(url).partition("_")[0]


class Archive(Folder):
    """It begins as on the day of the last point release, when the security suite had nothing."""

    def __init__(self, origin: rig.Origin, root: Path) -> None:
        self.lists = {name: real_list(label) for label, name in ROOTS.items()}
        self.sources = "".join(f"deb [trusted=yes] {origin.url('/' + name)} stable main\n"
                               for name in self.lists)
        self._by_path = {found[1]: stanza for text in self.lists.values()
                         for stanza in text.decode().split("\n\n")
                         if (found := re.search(r"\nFilename: (.*)", stanza))}
        # Where both suites have a version, machines take it from the first.
        self._by_version = {
            (found[1], found[2]): stanza for stanza in reversed(self._by_path.values())
            if (found := re.match(r"Package: (\S+).*?\nVersion: (\S+)", stanza, re.S))}
        self._copying = threading.Lock()
        super().__init__(root, lambda path: 30 * DAY_S if path.endswith(".deb") else 120)
        origin.pages = self

    def get(self, path: str, default: Any = None) -> Any:
        """Whatever a proxy may ask for is there, as in the real archive."""
        if stanza := self._by_path.get(unquote(path).split("/", 2)[-1]):
            with self._copying:
                self.stock([stanza])
        return super().get(path, default)

    def publish(self, with_security: bool) -> None:
        changed_s = time.time() - (0 if with_security else DAY_S)
        for name, text in self.lists.items():
            if name == "debian" and with_security:
                continue
            text = text if name == "debian" or with_security else _PLACEHOLDER
            packed, suite = _packed(text), self.root / name / "dists/stable"
            digest = hashlib.sha256(packed).hexdigest()
            release = (f"Suite: stable\nDate: {formatdate(changed_s, usegmt=True)}\n"
                       "Architectures: amd64\nComponents: main\nAcquire-By-Hash: yes\nSHA256:\n"
                       f" {hashlib.sha256(text).hexdigest()} {len(text)} "
                       f"main/binary-amd64/Packages\n"
                       f" {digest} {len(packed)} main/binary-amd64/Packages.xz\n")
            for path, content in {f"main/binary-amd64/by-hash/SHA256/{digest}": packed,
                                  "main/binary-amd64/Packages.xz": packed,
                                  "Release": release.encode()}.items():
                (suite / path).parent.mkdir(parents=True, exist_ok=True)
                (suite / path).write_bytes(content)
                os.utime(suite / path, (changed_s, changed_s))

    def plan(self, machine: AptMachine, *command: str) -> list[str]:
        """The stanzas that the command would add to the machine's status."""
        found = re.findall(r"^Inst (\S+) (?:\[\S+\] )?\((\S+)", machine.apt("-s", *command), re.M)
        return [f"{self._by_version[each]}\nStatus: install ok installed\n\n" for each in found]

    def stock(self, stanzas: Sequence[str]) -> None:
        """Puts those packages on the origin, much faster than one request at a time would."""
        fields = [dict(re.findall(r"^(\w+): (.*)", stanza, re.M)) for stanza in stanzas]
        kept = [STORE / "{Package}_{Version}_{Architecture}.deb".format(**each).replace(":", "%3a")
                for each in fields]
        lacking = ["{Package}={Version}".format(**each)
                   for each, file in zip(fields, kept) if not file.exists()]
        if lacking:
            _own_apt("apt-get", "download", *lacking)
        for each, file in zip(fields, kept):
            root = "debian-security" if each["Filename"].startswith("pool/updates/") else "debian"
            link = self.root / root / each["Filename"]
            link.parent.mkdir(parents=True, exist_ok=True)
            if not link.exists():
                link.symlink_to(file)
